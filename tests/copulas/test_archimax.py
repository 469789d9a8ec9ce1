import mpmath
import pytest
import sympy as sp
from references import load

import symcop as sc

CASES = [case for case in load("nested_archimax") if case["model"]["kind"] == "archimax"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_reference_values(case):
    model = sc.Archimax(sc.Generator(psi=case["model"]["psi"]), pickands=case["model"]["pickands"])
    formula = getattr(model, case["quantity"])
    with mpmath.workdps(40):
        assert abs(formula.evaluate(*case["at"], digits=23) / mpmath.mpf(case["value"]) - 1) < 1e-21
    assert formula(*map(float, case["at"])) == pytest.approx(float(case["value"]), rel=1e-11)


def test_a_constant_pickands_function_gives_the_archimedean_copula():
    G = sc.family("frank")
    assert sc.verify(sc.Archimax(G, 1), sc.Archimedean(G))


def test_linear_distortions_give_an_archimax_copula():
    model = sc.MarshallOlkin(sc.family("clayton", theta=2), "3*x/10", "3*x/5")
    archimax = sc.Archimax(model.generator, model.pickands)
    assert sc.verify(archimax, model)
    for name in ("tau", "singular_mass", "lambda_lower", "lambda_upper"):
        assert getattr(archimax, name)() == pytest.approx(getattr(model, name)(), rel=1e-12)


def test_other_distortions_have_no_pickands_function():
    with pytest.raises(sc.SymcopError, match="Only linear"):
        _ = sc.MarshallOlkin(sc.family("clayton", theta=2), "log(1 + x)/2").pickands


def test_the_logistic_pickands_function_gives_gumbels_tau():
    model = sc.Archimax(sc.family("independence"), "(t^r + (1 - t)^r)^(1/r)", where="r >= 1")
    assert float(model.tau.evaluate(r=3, digits=15)) == pytest.approx(2 / 3, rel=1e-14)


def test_the_domain_of_a_pickands_function_is_found():
    with pytest.warns(UserWarning):
        model = sc.Archimax(sc.family("independence"), "1 - a*t*(1 - t)")
    assert model.domain.bounds(sp.Symbol("a")) == sp.Interval(0, 1)


@pytest.mark.parametrize(
    ("pickands", "words"),
    [("1 - t/2", r"A\(1\) is 0.5"), ("1 + t*(1 - t)", "not convex"), ("1 - 3*t*(1 - t)/2", "below")],
)
def test_what_is_no_pickands_function_is_refused(pickands, words):
    with pytest.raises(sc.SymcopError, match=words):
        sc.Archimax(sc.family("gumbel"), pickands)
