"""The four papers' claims get their verdicts, and each erratum can be checked by hand."""

import importlib
import io
import re
import runpy
import sys
import tomllib
from contextlib import redirect_stdout
from dataclasses import astuple, replace
from pathlib import Path
from unittest.mock import patch

import pytest
import sympy as sp
from typesetting import article, faults, needs_tex

import symcop as sc

DERIVATIONS = Path(__file__).parents[1] / "derivations"
PAPERS = tomllib.loads((DERIVATIONS / "claims.toml").read_text("utf-8"))["modules"]

with patch.object(sys, "path", [str(DERIVATIONS), *sys.path]):
    findings, script = map(importlib.import_module, ("findings", "errata"))
ERRATA = (*findings.CHANGING, *findings.SLIPS)

# Each of these faulted a reading that the paper does not ask for. Beside it is the claim that holds on the right one.
WITHDRAWN = {
    "amo:intro.archimedean.printed": "amo:intro.archimedean.limit",
    "amo:ex4.4.1.neg.printed": "amo:ex4.4.1.neg.rescaled",
    "amo:ex4.5.frank.printed": "amo:ex4.5.frank.restricted",
    "shock:more-dependence.printed": "shock:more-dependence.gumbel",
    "shock:only-gumbel.printed": "shock:only-gumbel.exponential_shocks",
    "shock:nested-labels": "shock:nested-slots",
    "shock:tau_j0-hac.printed": "shock:tau_j0-hac.joined",
    "shock:ex3.2-K.printed": "shock:ex3.2-K.linear_G",
    "tilted:sec3.1.printed": "tilted:sec3.1.positive",
    "tilted:thm1.iv.printed": "tilted:thm1.iv.extended",
    "tilted:prop1.printed": "tilted:prop1.3.lower",
    "tilted:prop2.1.upper.printed": "tilted:prop2.1.upper.positive",
    "compound:density": "compound:density.support",
    "compound:eq22-24.printed": "compound:eq22-24.restricted",
    "compound:fig5.base": "compound:fig5.base.positive",
}

each_erratum = pytest.mark.parametrize("erratum", ERRATA, ids=lambda erratum: erratum.claims[0])


def one_run(test):
    return pytest.mark.slow(pytest.mark.xdist_group("papers")(test))


def cited(group):
    return [label for finding in group for label in finding.claims]


@each_erratum
def test_an_erratum_has_its_place_formula_counterexample_and_correction(erratum):
    assert all(astuple(erratum))
    assert re.match(r"Section \d[\d.]*, \w", erratum.place)
    assert "$" in erratum.printed
    assert len({label.partition(":")[0] for label in erratum.claims}) == 1


@each_erratum
def test_a_counterexample_shows_small_computed_numbers_that_differ(erratum):
    numbers = erratum.numbers()
    assert set(re.findall(r"@(\w+)", erratum.counterexample)) == set(numbers)
    printed, true = numbers["printed"], numbers["true"]
    assert true.is_extended_real and true.is_number and printed.is_number
    assert printed is sp.nan or abs(printed - true) > 0.01 * min(abs(printed), 1)
    exact = [part for value in numbers.values() for part in value.atoms(sp.Rational)]
    assert all(max(abs(part.p), part.q) < 30 for part in exact)
    assert not re.search(r"\d{6}|\d{3}/|/\d{3}", script.entry(1, erratum))


def test_the_errata_are_current():
    assert script.errata() == script.PAGE.read_text(encoding="utf-8"), "Run derivations/errata.py"


def independent_shocks():
    return sc.CommonShock.from_intensities(sc.family("independence"), [1, 1, 1]).copula


def tilted(a12, a21):
    return sc.Tilted(sc.family("independence"), [[1, a12], [a21, 1]])


def reciprocal_mixture():
    return sc.Archimedean(sc.compound(sc.family("nelsen8"), "theta", density="1/(theta*log(2))", support=(2, 4)))


def nested_shocks():
    tree = sc.Nested(sc.family("independence"), [sc.Nested(sc.family("gumbel", theta=2), [0, 1]), 2])
    return sc.CommonShock(tree, ["exp(-t)"] * 3).copula


def marshall_olkin(psi, distortion):
    return sc.MarshallOlkin(sc.Generator(psi=psi), distortion)


BY_SYMCOP = {
    "amo:ex3.3.piecewise": lambda: marshall_olkin("exp(-x)", "max(x/4, 3*x/4 - 1/2)").cdf.at(*[sp.exp(-2)] * 2),
    "amo:table1.clayton": lambda: marshall_olkin("(1 + x)^(-1/2)", "1 + x - sqrt(1 + 2*x)").tau,
    "amo:table1.gumbel": lambda: sc.Archimedean(sc.family("gumbel", theta="1.8")).tau,
    "amo:ex2.1.3.min": lambda: marshall_olkin("exp(-x)", "x/3").lifetimes().survival.at(1, 1),
    "shock:ex3.1-Dik": lambda: nested_shocks().cdf.at(1, sp.exp(-8)),
    "shock:ex3.1-K": lambda: independent_shocks().kendall.at(sp.exp(-1)),
    "shock:ex3.2-tau": lambda: independent_shocks().tau,
    "tilted:cor1.i": lambda: tilted(-1, 0).survival.at(0, 0),
    "tilted:prop2.1.upper.defined": lambda: tilted("1/2", "1/2").lambda_upper,
    "compound:thm3": lambda: reciprocal_mixture().tau,
    "compound:ex2.new": lambda: sc.Archimedean(sc.family("nelsen16", theta="1/4")).tau,
}


@pytest.mark.parametrize("label", BY_SYMCOP)
def test_symcop_gives_the_value_found_by_hand(label):
    (true,) = (erratum.numbers()["true"] for erratum in ERRATA if label in erratum.claims)
    value = float(BY_SYMCOP[label]().evaluate(digits=15))
    if true.is_Float:
        assert f"{value:.{len(str(true).partition('.')[2])}f}" == str(true)
    else:
        assert value == pytest.approx(float(true), rel=1e-14, abs=0)


@pytest.fixture(scope="module")
def modules():
    """Each module's claims and what it prints as a script, from one run: building the models is slow."""
    found = {}
    for paper in PAPERS:
        with redirect_stdout(io.StringIO()) as output:
            names = runpy.run_path(str(DERIVATIONS / f"{paper}.py"), run_name="__main__")
        found[paper] = [replace(each, source=names["TITLE"]) for each in names["CLAIMS"]], output.getvalue()
    return found


@pytest.fixture(scope="module")
def claims(modules):
    return [each for claims, _ in modules.values() for each in claims]


@pytest.fixture(scope="module")
def results(claims):
    return sc.verify_claims(claims)


@one_run
def test_each_module_prints_its_general_theorems(modules):
    assert [bool(re.search(r"tau = .*Integral", output)) for _, output in modules.values()] == [True] * 4


@one_run
def test_each_refuted_claim_is_in_one_erratum_or_is_set_apart(claims):
    for group, unclear in ((ERRATA, False), (findings.UNREADABLE, True)):
        refuted = [each.label for each in claims if each.expected == "refuted" and each.unclear == unclear]
        assert sorted(cited(group)) == sorted(refuted)


@one_run
def test_withdrawn_errata_stay_withdrawn(claims):
    expected = {each.label: each.expected for each in claims}
    assert [label for label in WITHDRAWN if label in expected] == []
    assert {expected[label] for label in WITHDRAWN.values()} == {"holds"}


@one_run
def test_every_claim_gets_its_expected_verdict(results):
    assert len({result.claim.label for result in results}) == len(results) >= 355
    assert [(r.claim.label, r.verdict, r.correction) for r in results if not r.as_expected] == []


@one_run
def test_each_papers_general_theorems_are_claimed_for_any_generator(results):
    general = [result for result in results if ":any." in result.claim.label]
    assert len({result.claim.source for result in general}) == len(PAPERS)
    assert all(re.search("generator|identity", repr(result.verdict)) for result in general)
    assert sum(result.verdict.status == "proved" for result in general) >= 20


@one_run
@needs_tex
def test_each_papers_report_typesets(results, tmp_path):
    sources = {result.claim.source for result in results}
    assert len(sources) == len(PAPERS)
    for source in sorted(sources):
        assert faults(sc.document([r for r in results if r.claim.source == source]), tmp_path) == []


@pytest.mark.slow
@needs_tex
def test_the_formulas_of_the_errata_typeset(tmp_path):
    formulas = re.findall(r"\$.*?\$", script.PAGE.read_text(encoding="utf-8"))
    assert formulas and faults(article("\n\n".join(formulas)), tmp_path) == []
