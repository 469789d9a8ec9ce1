"""Verdicts that rest on proofs, as a referee meets them."""

import json
from functools import cache
from pathlib import Path

import pytest
import sympy as sp

import symcop as sc

STATEMENTS = json.loads((Path(__file__).parents[1] / "reference" / "statements.json").read_text("utf-8"))


@cache
def quantity(path):
    family, name = path.split(".")
    return getattr(sc.Archimedean(sc.family(family)), name)


@pytest.mark.parametrize(
    "row",
    [
        pytest.param(row, id=row["claim"][:40], marks=[pytest.mark.slow] * (k % 3 > 0))
        for k, row in enumerate(STATEMENTS)
    ],
)
def test_a_true_statement_is_proved_and_a_false_one_refuted(row):
    formula = quantity(row["of"]) if "of" in row else None
    verdict = sc.verify(row["claim"], formula, where=row.get("where"), relation=row.get("relation", "=="), repair=False)
    assert verdict.status == ("proved" if row["true"] else "refuted")
    assert row["true"] or all(len(str(value)) <= 100 for value in verdict.counterexample.values())


def test_a_proof_names_its_method_and_the_closed_form_that_it_takes_as_given():
    direct, through = sc.verify("log(x) <= x - 1"), sc.verify("tau < 1", quantity("gumbel.tau"))
    assert direct.routes[-1].is_proof and direct.evidence == "Proved on the whole domain by exact algebra."
    assert through.status == "proved" and "closed form of tau as given" in through.evidence


def test_what_is_not_proved_names_the_open_region_and_fails_a_required_proof():
    implicit = sc.Archimedean(sc.Generator(psi="(exp(-x) + 1/(1 + x))/2")).cdf
    confirmed, required = (sc.verify("cdf >= u*v", implicit, require=need) for need in (None, "proof"))
    assert (confirmed.status, required.status, required.holds) == ("confirmed", "undecided", False)
    assert "stayed open is the whole domain" in confirmed.note and "implicit inverse" in confirmed.note
    assert confirmed.evidence.startswith("Not proved") and "A proof was required" in required.note
    assert sc.verify("log(x) <= x - 1", require="proof").status == "proved"
    with pytest.raises(sc.SymcopError, match="Choose from: proof"):
        sc.verify("x > 0", require="proved")


@pytest.mark.slow
def test_the_open_region_is_no_wider_than_what_the_boxes_left():
    verdict = sc.verify("sin(x) + sin(sqrt(2)*x) < 2")
    assert verdict.status == "confirmed" and " <= x" in verdict.note


@pytest.mark.parametrize(
    ("claim", "of", "place"),
    [
        ("theta/(theta + 2) + exp(-10^20*(theta - pi)^2)", "clayton.tau", lambda theta: abs(theta - sp.pi) < 1e-8),
        ("Piecewise((0, Eq(theta^2, 7)), (1 - 1/theta, True))", "gumbel.tau", lambda theta: theta**2 == 7),
        ("1 - 1/theta + exp(-200 - theta)", "gumbel.tau", lambda theta: theta >= 1),
        ("sqrt((x^2 - 3)^2 - 10^-14) >= 0", None, lambda x: abs(x**2 - 3) < 1e-7),
        ("(u - v)^2 > 0", None, lambda u, v: u == v),
    ],
)
def test_a_failure_between_the_points_is_found(claim, of, place):
    verdict = sc.verify(claim, of and quantity(of), repair=False)
    assert verdict.status == "refuted" and place(**verdict.counterexample)


def test_a_value_on_a_jump_is_a_convention():
    conditional = sc.Archimedean(sc.Generator(phi="1 - t")).conditional
    for sign in (">", ">="):
        assert sc.verify(f"Piecewise((1, u + v {sign} 1), (0, True))", conditional).status == "proved"


def test_negative_mass_on_a_curve_is_found():
    verdict = sc.verify("Min(u, v)^a*(u*v)^(1 - a)", relation="copula", where="a = -1/10^12")
    assert verdict.status == "refuted" and "mass of a box" in verdict.routes[0].route


def test_a_cdf_with_no_range_gets_its_exact_one():
    verdict = sc.verify("u*v*(1 + a*(1 - u)*(1 - v))", relation="copula")
    assert (verdict.status, verdict.held_on) == ("refuted", "for -1 <= a <= 1, which is proved, with exact ends")


@pytest.mark.slow
def test_orderings_in_a_parameter():
    clayton = sc.Archimedean(sc.family("clayton", where="theta > 0"))
    assert sc.verify(quantity("amh.tau"), relation="increasing").status == "proved"
    assert sc.verify(quantity("clayton.tau"), relation="increasing").status == "proved"  # across theta = 0
    assert sc.verify(clayton, "theta", relation="increasing").status == "proved"
    assert (
        sc.verify(clayton.tau.subs(theta="a"), clayton.tau.subs(theta="b"), relation="<=", where="a <= b").status
        == "proved"
    )
    weaker, stronger = (clayton.subs(theta=name) for name in "ab")
    assert sc.verify(weaker, stronger, relation="<=", where="a <= b").status == "proved"
    assert sc.verify("a*exp(-a)", "b*exp(-b)", relation="<=", where="0 < a <= b < 1.000001").status == "refuted"
    assert sc.verify(clayton, relation="decreasing").status == "refuted"
    dented = sc.verify("a - exp(-10^8*(a - 7/3)^2)/1000", relation="increasing")
    assert dented.status == "refuted" and abs(dented.counterexample["a"] - sp.Rational(7, 3)) < 0.03


@pytest.mark.slow
def test_a_claim_file_may_require_a_proof(tmp_path):
    claims = "".join(
        f'[[claims]]\nprinted = "{words}"\nrequire = "proof"\n' for words in ("x > log(x)", "pi = 3.14159")
    )
    (tmp_path / "claims.toml").write_text(f"format = 1\n{claims}")
    results = sc.verify_claims(sc.load_claims(tmp_path / "claims.toml"))
    assert results[0].verdict.status == "proved" and results[1].verdict.status != "confirmed"


def test_a_witness_between_whole_numbers_refutes_nothing():
    n = sp.Symbol("n", integer=True, positive=True)
    assert sc.verify((n - 1) * (n - 2), sp.S.Zero, relation=">=").status == "confirmed"
    assert sc.verify((n - 40) * (n - 42), sp.S.Zero, relation=">=").counterexample == {"n": 41}


def test_the_laws_of_powers_prove_nothing_where_a_part_is_not_real():
    assert sc.verify("sqrt(a*b) = sqrt(a)*sqrt(b)", where="a > -1/1000, b > -1/1000", repair=False).status == "refuted"
    # Where neither side has a value there is nothing to refute.
    for claim in (
        "log(1/(50 - log(x))) = -log(50 - log(x))",
        "log((x^2 - 3)^2 - 10^-20) + 1 > log((x^2 - 3)^2 - 10^-20)",
    ):
        verdict = sc.verify(claim)
        assert verdict.status == "confirmed" and " <= x" in verdict.note


def test_a_root_with_no_formula_is_given_by_its_digits():
    verdict = sc.verify("(exp(-x) - x)^2 > 0")
    assert abs(verdict.counterexample["x"] - sp.LambertW(1)) < 1e-25 and "exactly at a zero of" in verdict.note
