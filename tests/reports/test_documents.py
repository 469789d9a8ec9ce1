import pytest
import sympy as sp
from typesetting import article, faults, needs_tex

import symcop as sc
from symcop.generators.families import FAMILIES
from symcop.notation.read import read
from symcop.notation.write.text import text
from symcop.numeric.balls.precise import evaluate
from symcop.reports.models import available
from symcop.verification.claims import Result

AWKWARD = "50% of $5 & θ_1 ≤ 2 § #3 {a}^b ~ \\input{secret} <é> “ø” 漢 \x07 !` " + "long" * 60


@pytest.fixture(scope="module")
def clayton():
    return sc.Archimedean(sc.Generator(psi="(1 + x)^(-1/theta)", where="theta > 0"))


@pytest.fixture(scope="module")
def report(clayton):
    tau, printed = clayton.tau, "theta/(theta + 3)"
    claims = [
        sc.claim(AWKWARD, tau, printed, note=AWKWARD),
        sc.claim("corrected", tau, printed, "theta/(theta + 2)"),
        sc.claim("decimal", tau.subs(theta=2), "0.500"),
    ]
    refuted = sc.verify(printed, tau)
    verdicts = [
        (refuted,),
        (refuted, sc.verify("theta/(theta + 2)", tau)),
        (sc.Verdict("undecided", note="Too slow."),),
    ]
    return sc.document([Result(claim, *found) for claim, found in zip(claims, verdicts, strict=True)], title=AWKWARD)


def test_a_sheet_shows_the_generator_and_the_chosen_formulas_in_the_users_names(clayton):
    source = sc.document(clayton, quantities=["tau"], names={"psi": "G", "theta": "a"}, steps=True)
    assert r"\textbf{1.} Start from" in source
    assert r"G(x) = (1 + x)^{-1/a}" in source and r"\tau = \frac{a}{a + 2}" in source
    assert "density" not in source and source.count(r"\usepackage") == 1


def test_a_sheet_gives_values_and_verdicts(clayton):
    source = sc.document(clayton.subs(theta=2), quantities=["lambda_lower"], check=True)
    assert r"\approx 0.7071067812" in source and "Confirmed." in source


def test_a_derivation_shows_the_generator_and_every_step(clayton):
    source = sc.document(clayton.tau)
    assert r"\psi(x) = (1 + x)^{-1/\theta}" in source and rf"\textbf{{{len(clayton.tau.steps)}.}}" in source


def test_a_report_shows_readings_counterexamples_repairs_and_corrections(report):
    for words in (
        r"\psi(x) = (1 + x)^{-1/\theta}",
        r"\tau = \frac{\theta}{\theta + 3}",
        r"At $\theta = ",
        "This single edit verifies",
        r"The correction is \textbf{proved}",
        r"\tau = {0.500}",
        "Undecided. This is not as expected",
    ):
        assert words in report
    assert report.isascii() and r"\input" not in report


@pytest.mark.parametrize(
    "subject, options, words",
    [
        ([], {}, "nothing to write"),
        (3, {}, "cannot be made of int"),
        (["clayten"], {}, "Did you mean clayton"),
        ([sc.claim("a", printed="1 < 2")], {}, "verify_claims"),
        ("clayton", {"quantities": ["taux"]}, "Did you mean tau"),
        ("clayton", {"quantities": ["psi"], "names": {"delta": "a"}}, "Unknown name delta"),
        ("clayton", {"quantities": 3}, "list of names"),
    ],
)
def test_what_cannot_be_written_is_refused(subject, options, words):
    with pytest.raises(sc.SymcopError, match=words):
        sc.document(subject, **options)


def test_a_wrong_subject_is_named_with_the_right_one(clayton):
    fit = clayton.fit([[1, 1], [2, 3], [3, 2], [4, 4], [5, 5]], "tau")
    result = Result(sc.claim("a", printed="1 < 2"), sc.Verdict("proved"))
    subjects = {
        "fit.model": fit,
        "a Fit": [fit],
        "ndarray": fit.covariance,
        "no list": [clayton.tau],
        "both": [result, "joe"],
    }
    for words, subject in subjects.items():
        with pytest.raises(sc.SymcopError, match=words):
            sc.document(subject)


@needs_tex
def test_the_log_reader_sees_an_error(tmp_path):
    assert "! Undefined control sequence." in faults(article(r"\nosuchcommand"), tmp_path)


@needs_tex
def test_each_kind_of_document_compiles(clayton, report, tmp_path):
    table = sc.document({AWKWARD: clayton, "b": "independence"}, quantities=["phi", "tau"], title=AWKWARD)
    for source in (report, table, sc.document(clayton.tau, title=AWKWARD)):
        assert faults(source, tmp_path) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", [entry.name for entry in FAMILIES])
def test_a_familys_formulas_read_back_and_its_sheet_compiles(name, tmp_path):
    model = sc.Archimedean(sc.family(name))
    for formula in available(model, ("psi", "phi", *model._usual(on_sheet=True))).values():
        symbols = {symbol.name: symbol for symbol in (*formula.parameters, *formula.arguments)}
        for printed in (formula.latex(), formula.latex(equation=True, width=250), text(formula.expr)):
            again = read(printed, symbols)
            for point in formula.defined_by.points(2) if again != formula.expr else ():
                true = evaluate(formula.expr, point, 15).mid
                assert abs(evaluate(again, point, 15).mid - true) <= 1e-13 * abs(true), printed
    if needs_tex.args[0]:
        pytest.skip(needs_tex.kwargs["reason"])
    assert faults(sc.document(model), tmp_path) == []


@needs_tex
@pytest.mark.slow
def test_the_table_of_all_families_compiles(tmp_path):
    assert faults(sc.document([entry.name for entry in FAMILIES], quantities=["phi", "psi"]), tmp_path) == []


OTHER_MODELS = {
    "abstract": lambda G: sc.Archimedean(sc.Generator(psi=sp.Function("G")(sc.x))),
    "twelve dimensions": lambda G: sc.Archimedean(G, dim=12),
    "Marshall-Olkin": lambda G: sc.MarshallOlkin(G, "a*x", "b*x", where="0 < a < 1, 0 < b < 1"),
    "Archimax": lambda G: sc.Archimax(G.subs(theta=2), pickands="1 - t/2 + t^2/2"),
    "nested": lambda G: sc.Nested(G.subs(theta=1), [0, sc.Nested(G.subs(theta=2), [1, 2])]),
    "tilted": lambda G: sc.Tilted(G.subs(theta=1), [[1, "1/20"], ["1/2", 1]]),
    "common shock": lambda G: sc.CommonShock(G.subs(theta=1), survival=["exp(-t)", "exp(-2*t)", "exp(-t/2)"]),
}


@needs_tex
@pytest.mark.slow
@pytest.mark.parametrize("kind", OTHER_MODELS)
def test_the_sheet_of_each_kind_of_model_compiles(kind, clayton, tmp_path):
    with sc.budget(seconds=2):  # a form left open must fit the page too
        assert faults(sc.document(OTHER_MODELS[kind](clayton.generator)), tmp_path) == []
