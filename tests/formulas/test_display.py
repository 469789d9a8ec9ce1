import pytest
import sympy as sp
from typesetting import article, faults, needs_tex

import symcop as sc


@pytest.fixture(scope="module")
def clayton():
    return sc.Archimedean(sc.Generator(psi="(1 + x)^(-1/theta)", where="theta > 0"))


def test_latex_is_bare_unless_an_equation_is_asked_for(clayton):
    assert clayton.tau.latex() == r"\frac{\theta}{\theta + 2}"
    assert clayton.tau.latex(equation=True) == (
        "\\begin{equation*}\n\\tau = \\frac{\\theta}{\\theta + 2}, \\qquad \\theta > 0\n\\end{equation*}"
    )
    assert clayton.tau.latex(label="eq:tau").startswith("\\begin{equation}\n\\label{eq:tau}\n")


def test_names_reach_the_side_the_formula_and_the_conditions(clayton):
    shown = clayton.psi.latex(equation=True, names={"psi": r"\varphi^{[-1]}", "theta": "alpha", "x": "s"})
    assert r"{\varphi^{[-1]}}(s) = (1 + s)^{-1/\alpha}, \qquad \alpha > 0" in shown


def test_a_quantity_does_not_share_its_letter_with_a_parameter(clayton):
    assert r"\tau_{C} = \frac{\tau}{\tau + 2}" in clayton.subs(theta="tau").tau.latex(equation=True)


@pytest.mark.parametrize(
    "options, words",
    [
        ({"names": {"thetta": "a"}}, "Did you mean theta"),
        ({"names": {"theta": "u"}}, "both be printed"),
        ({"width": 3}, "points"),
        ({"width": "wide"}, "points"),
        ({"label": "50%"}, "label"),
    ],
)
def test_bad_options_are_refused(clayton, options, words):
    with pytest.raises(sc.SymcopError, match=words):
        clayton.cdf.latex(**options)


@needs_tex
@pytest.mark.parametrize("size", ["10pt", "11pt", "12pt"])
def test_an_equation_fits_the_article_class_and_verifies_as_pasted(size, tmp_path):
    density = sc.Archimedean(sc.family("gumbel")).pdf
    shown = density.latex(label="eq:density")
    assert faults(article(shown, size), tmp_path) == []
    assert size != "10pt" or sc.verify(shown, density).holds


def test_notebooks_show_mathematics(clayton):
    assert r"\tau = \frac{\theta}{\theta + 2}" in clayton.tau._repr_latex_()
    for subject in (clayton, clayton.generator):
        assert r"\varphi(t) = t^{-\theta} - 1" in subject._repr_latex_() and r"\theta > 0" in subject._repr_latex_()
    assert r"0 < \alpha < 1" in sc.Distortion.named("linear")._repr_latex_()


def test_an_implicit_inverse_refers_to_the_generator_beside_it():
    shown = sc.Generator(psi="(exp(-x) + 1/(1 + x)^2 + exp(-sqrt(x)))/3")._repr_latex_()
    assert r"\varphi(t) = \psi^{-1}(t)" in shown and "where" not in shown


def test_steps_show_as_a_numbered_list(clayton):
    steps = clayton.tau.steps
    assert repr(steps).startswith("1. Start from") and repr(steps[-1:]).endswith("theta/(theta + 2)")
    assert steps._repr_markdown_().count("$$") == 2 * len(steps) and r"\int_{0}" in steps._repr_markdown_()


def test_a_verdict_shows_its_repair_and_keeps_text_as_text():
    shown = sc.Verdict("refuted", note="a*b <b> $x$", repair=1 / sp.Symbol("theta"))._repr_markdown_()
    assert shown.startswith("**refuted**") and r"$\displaystyle \frac{1}{\theta}$" in shown
    assert "<b>" not in shown and "a*b" not in shown and "$x$" not in shown
