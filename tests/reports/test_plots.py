import sys

import numpy as np
import pytest
import sympy as sp

import symcop as sc

matplotlib = pytest.importorskip("matplotlib", reason="plots need the plot extra")
matplotlib.use("agg")
pyplot = pytest.importorskip("matplotlib.pyplot")


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    pyplot.close("all")


def family(name, **options):
    return sc.Archimedean(sc.family(name), **options)


def curves(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


def test_a_sample_is_the_models_own_and_lies_above_the_zero_curve():
    model = family("clayton")
    ax = sc.plot(model, theta=-0.5, size=300, rng=4)
    np.testing.assert_array_equal(ax.collections[0].get_offsets(), model.sample(300, rng=4, theta=-0.5))
    assert list(curves(ax)) == ["zero curve"]
    u, v = curves(ax)["zero curve"]
    np.testing.assert_allclose(np.sqrt(u) + np.sqrt(v), 1)


def test_a_strict_generator_has_no_curves_and_no_legend():
    ax = sc.plot(family("gumbel"), theta=2, size=10)
    assert not ax.lines and ax.get_legend() is None


def test_the_singular_curve_is_drawn():
    model = sc.MarshallOlkin(sc.family("independence"), "x/2", "3*x/4")
    u, v = curves(sc.plot(model, size=10))["singular curve"]
    np.testing.assert_allclose(v, u**2)


def test_a_tilted_sample_lies_between_its_boundaries():
    ax = sc.plot(sc.Tilted(sc.family("clayton", theta=2), [[1, "1/20"], ["1/2", 1]]), size=300)
    u, v = np.asarray(ax.collections[0].get_offsets()).T
    lower, upper = (np.interp(u, *line.get_xydata().T) for line in ax.lines)
    assert np.all((lower - 1e-3 <= v) & (v <= upper + 1e-3)) and np.mean(upper - lower) < 0.7
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["support boundary"]


def test_columns_pick_a_pair_of_a_larger_sample():
    model = family("gumbel", dim=3)
    ax = sc.plot(model, theta=2, size=20, columns=(2, 0))
    np.testing.assert_array_equal(ax.collections[0].get_offsets(), model.sample(20, rng=0, theta=2)[:, [2, 0]])


@pytest.mark.parametrize("kind", ["cdf", "pdf"])
def test_contours_follow_their_levels(kind):
    model = sc.Archimax(sc.family("clayton", theta=1), pickands="1 - t*(1 - t)*(1 + t)/4")  # not symmetric
    lines = sc.plot(model, kind).collections[1]
    assert len(lines.levels) >= 5
    for level, path in zip(lines.levels, lines.get_paths(), strict=True):
        inner = path.vertices[(np.abs(path.vertices - 0.5) < 0.4).all(axis=1)]
        np.testing.assert_allclose(getattr(model, kind)(*inner.T), level, rtol=5e-3)


def test_a_constant_density_is_said_to_be_so():
    assert sc.plot(family("independence"), "pdf").texts[0].get_text() == "constant at 1"


def test_a_list_of_values_gives_a_kendall_function_each():
    drawn = curves(sc.plot(family("gumbel"), "kendall", theta=[1, 4]))
    for theta in (1, 4):
        t, K = drawn[rf"$\theta = {theta}$"]
        np.testing.assert_allclose(K, t - t * np.log(t) / theta)


def test_a_measure_is_drawn_over_its_domain_on_the_axes_given():
    ax = pyplot.subplots()[1]
    assert sc.plot(family("clayton").tau, ax=ax) is ax and len(pyplot.get_fignums()) == 1
    theta, tau = ax.lines[0].get_xydata().T
    np.testing.assert_allclose(tau, theta / (theta + 2))
    assert ax.get_xlim() == (-1, 10) and (ax.get_xlabel(), ax.get_ylabel()) == (r"$\theta$", r"$\tau$")


def test_related_parameters_are_drawn_only_where_they_hold():
    model = sc.Archimedean(sc.Generator(phi="(-log(t))**(a/b)", where="a >= b, b > 0"))
    lines = sc.plot(model.tau).collections[1]
    a, b = np.concatenate([path.vertices for path in lines.get_paths()]).T
    assert a.size and np.all(a >= b)


def test_a_name_that_matplotlib_cannot_set_is_shown_as_text():
    ax = sc.plot(family("gumbel").tau.subs(theta=sp.Symbol(r"\nosuch{$", positive=True)))
    ax.figure.canvas.draw()
    assert "nosuch" in ax.get_xlabel()


def test_a_refuted_claim_stands_beside_the_truth():
    tau = family("gumbel").tau
    verdict = sc.verify("1 + 1/theta", tau, repair=False)
    true, claimed, marked = curves(sc.plot(verdict)).values()
    np.testing.assert_allclose(true[1], 1 - 1 / true[0], atol=1e-5)
    np.testing.assert_allclose(claimed[1], 1 + 1 / claimed[0], atol=1e-5)
    at = float(verdict.counterexample["theta"])
    np.testing.assert_allclose(marked, [[at, at], [1 - 1 / at, 1 + 1 / at]], atol=1e-5)


def test_a_claim_has_a_gap_where_it_is_undefined():
    theta, claimed = curves(sc.plot(sc.verify("sqrt(theta - 2)", family("gumbel").tau, repair=False)))["claimed"]
    np.testing.assert_array_equal(np.isnan(claimed), theta < 2)


def test_a_refuted_number_is_labelled_with_both_values():
    ax = sc.plot(sc.claim("table", family("gumbel").tau.subs(theta="1.8"), printed="0.375"))
    assert [text.get_text() for text in ax.texts] == ["0.4444", "0.375"]


def test_a_false_copula_is_marked_where_it_fails():
    verdict = sc.verify("u*v*(1 + 3*(1 - u)*(1 - v))", relation="copula")
    point = [[float(verdict.counterexample[name])] for name in "uv"]
    np.testing.assert_allclose(curves(sc.plot(verdict))["counterexample"], point)


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda C: sc.plot(C), "Missing parameter theta"),
        (lambda C: sc.plot(C, "pfd", theta=2), "Did you mean pdf"),
        (lambda C: sc.plot(C, "pdf", theta=0.5), "outside the domain"),
        (lambda C: sc.plot(C, "pdf", theta=[2, 3]), "one value"),
        (lambda C: sc.plot(C, theta=2, columns=(0, 2)), "columns must be"),
        (lambda C: sc.plot(C.tau, theta=2), "one number"),
        (lambda C: sc.plot(C.tau, span=(3, 1)), "span must be"),
        (lambda C: sc.plot(C.tau, span=(0, 3)), "outside the domain"),
        (lambda C: sc.plot(C.tau, ax="left"), "ax must be"),
        (lambda C: sc.plot(C.generator), "Archimedean"),
        (lambda C: sc.plot(C, theta=2, data=[[0.5, 0.5]]), "no option data.*draw it on the axes"),
        (lambda C: sc.plot(C.tau, Span=(1, 2)), "Did you mean span"),
        (lambda C: sc.plot(C.fit([[1, 1], [2, 3], [3, 2], [4, 4], [5, 5]], "tau")), "plot fit.model"),
        (lambda C: sc.plot(sc.verify("1 - 1/theta", C.tau)), "no counterexample"),
        (lambda C: sc.plot(family("gumbel", dim=3), "cdf", theta=2), "pair of coordinates"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_figure(draw, words):
    with pytest.raises(sc.SymcopError, match=words):
        draw(family("gumbel"))
    assert not pyplot.get_fignums()


def test_without_matplotlib_the_error_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    with pytest.raises(sc.SymcopError, match=r'pip install "\.\[plot\]"'):
        sc.plot(family("gumbel").tau)
