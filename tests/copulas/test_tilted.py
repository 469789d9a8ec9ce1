from functools import cache

import mpmath
import numpy as np
import pytest
import sympy as sp
from references import load

import symcop as sc
from symcop.copulas.models.tilted import cone as tilted_cone
from symcop.core.errors import DomainWarning

GUMBEL, CLAYTON, SQUARE = "exp(-sqrt(x))", "(1 + x)^(-1/2)", "(1 - x)^2"
ATOM = "1 - sqrt(x)"
ENTRIES = ("-1/2", "0", "1/3", "1")
PAIRS = [(a, b) for a in ENTRIES for b in ENTRIES if (a, b) != ("1", "1")]
UNORDERED = [("1/4", "1/2"), ("-1/2", "-1/4"), ("1/3", "-1/2"), ("1", "1/4"), ("-1/2", "1"), ("0", "1/2")]


@cache
def generator(psi):
    return sc.Generator(psi=psi)


def tilted(psi, a, b, where=None):
    return sc.Tilted(generator(psi), [[1, a], [b, 1]], where=where)


def number(formula, *at, **params):
    return float(formula.evaluate(*at, digits=15, **params))


@pytest.mark.parametrize("case", load("tilted"), ids=lambda case: case["id"])
def test_reference_values(case):
    formula = getattr(sc.Tilted(generator(case["model"]["psi"]), case["model"]["matrix"]), case["quantity"])
    with mpmath.workdps(30):
        assert mpmath.almosteq(formula.evaluate(*case["at"], digits=24), mpmath.mpf(case["value"]), 1e-21, 0)
    assert formula(*(float(sp.Rational(z)) for z in case["at"])) == pytest.approx(float(case["value"]), 1e-11, 0)


@pytest.mark.slow
@pytest.mark.parametrize(("a", "b"), PAIRS)
def test_survival_is_the_law_of_the_construction_in_every_case(a, b):
    assert tilted(ATOM, a, b).survival.check().holds


@pytest.mark.slow
@pytest.mark.parametrize(("a", "b"), UNORDERED)
@pytest.mark.parametrize("name", ["tau", "kendall", "conditional", "support_lower", "support_upper", "lambda_upper"])
def test_theorems_agree_with_their_routes(name, a, b):
    assert getattr(tilted(CLAYTON, a, b), name).check().holds


@pytest.mark.parametrize(("a", "b"), PAIRS)
def test_symbolic_entries_give_each_case(a, b):
    general = tilted(CLAYTON, "a", "b", where="a <= 1, b <= 1, a*b < 1").survival
    fixed = tilted(CLAYTON, a, b).survival
    for at in (("1", "4/5"), ("-1", "3"), ("2", "-1/4"), ("-1", "-2")):
        assert number(general, *at, a=a, b=b) == pytest.approx(number(fixed, *at), 1e-14)


def test_the_identity_matrix_gives_the_archimedean_copula():
    G = sc.family("clayton", where="theta > 0")
    C, plain = sc.Tilted(G, np.eye(2)), sc.Archimedean(G)
    for name, at in (("cdf", (0.3, 0.6)), ("pdf", (0.3, 0.6)), ("conditional", (0.3, 0.6)), ("kendall", (0.4,))):
        assert getattr(C, name)(*at, theta=2) == pytest.approx(getattr(plain, name)(*at, theta=2), 1e-12)
    for name in ("tau", "beta", "lambda_lower", "lambda_upper"):
        assert getattr(C, name)(theta=2) == pytest.approx(getattr(plain, name)(theta=2), 1e-12)


def test_a_positive_diagonal_scales_x_and_keeps_the_copula():
    scaled, unit = sc.Tilted(generator(GUMBEL), [[2, "2/3"], ["-3/2", 3]]), tilted(GUMBEL, "1/3", "-1/2")
    assert scaled.survival(2, 1.5) == pytest.approx(unit.survival(1, 0.5), 1e-13)
    assert scaled.margins[1](-3) == pytest.approx(unit.margins[1](-1), 1e-13)
    assert scaled.cdf.definition == unit.cdf.definition


def test_survival_reaches_its_margins_at_infinity():
    C = tilted(GUMBEL, "1/3", "-1/2")
    assert C.survival(1, -np.inf) == pytest.approx(C.margins[0](1), 1e-13)
    assert (C.survival(np.inf, 1), C.survival(-np.inf, -np.inf), C.margins[1](np.inf)) == (0, 1, 0)


@pytest.mark.parametrize(
    ("psi", "a", "b", "name", "value"),
    [
        (CLAYTON, "1/2", "1/2", "lambda_lower", 0.9156693157),
        (CLAYTON, "1/2", "1/2", "lambda_upper", 2 / 3),
        (CLAYTON, "1/2", "0", "lambda_upper", 0),
        (GUMBEL, "1/2", "0", "lambda_upper", 0.7186954323),
        (GUMBEL, "1/20", "1/2", "lambda_upper", 0.803683772379),
        (GUMBEL, "1/20", "1/2", "lambda_lower", 0),
        ("Piecewise((1 - x + x*log(x), x < 1), (0, True))", "1/2", "1/2", "lambda_upper", 0.8300749986),
        ("1 - x", "1/2", "1/2", "lambda_upper", 0),
        ("1/log(x + E)", "-1/2", "-1/4", "lambda_lower", 7 / 12),
    ],
)
def test_tails(psi, a, b, name, value):
    assert getattr(tilted(psi, a, b), name)() == pytest.approx(value, abs=1e-10)


def test_the_upper_tail_jumps_where_the_family_reaches_the_lower_bound():
    upper = sc.Tilted(sc.family("nelsen2"), [[1, "1/2"], ["1/2", 1]]).lambda_upper
    assert (upper(theta=1), upper(theta=2)) == (0, pytest.approx(0.9148357668))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("psi", "a", "b", "value"),
    [(GUMBEL, "-1/2", "-1/4", -0.376959131880), (CLAYTON, "1/3", "-1/2", 0.191940018427)],
)
def test_rho(psi, a, b, value):
    assert float(tilted(psi, a, b).rho.evaluate(digits=13)) == pytest.approx(value, abs=1e-12)


def test_an_atom_of_the_radius_is_singular_mass():
    assert tilted(ATOM, "1/3", "-1/2").singular_mass() == pytest.approx(0.5)


def test_an_abstract_generator_gives_the_general_survival_function():
    psi, (a, b) = sp.Function("psi"), sp.symbols("a b")
    survival = sc.Tilted(sc.Generator(psi=psi(sc.x)), [[1, a], [b, 1]], where="0 < a < 1, 0 < b < 1").survival
    x1, x2 = survival.arguments
    at = survival.expr.subs({a: sp.Rational(1, 2), b: sp.Rational(1, 2), x1: 1, x2: 1})
    assert sp.expand(at) == 3 * psi(sp.Rational(4, 3)) - 2 * psi(2)
    assert r"\psi" in survival.latex()


def test_a_symbolic_matrix_is_narrowed_aloud():
    with pytest.warns(DomainWarning, match="a <= 1"):
        C = tilted(CLAYTON, "a", "1/2")
    with pytest.raises(sc.SymcopError, match="outside the domain"):
        C.subs(a="3/2")
    assert C.subs(a="1/4").cdf.definition == tilted(CLAYTON, "1/4", "1/2").cdf.definition


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[1, 2], [3, 1]], "Swap its columns"),
        ([[1, 2], ["1/4", 1]], "a12 = 2 must not exceed"),
        ([[1, 1], [1, 1]], "determinant"),
        ([[1, -2], [-1, 1]], "determinant"),
        ([[-1, 0], [0, 1]], "diagonal must be positive"),
        (np.eye(3), "2 by 2"),
        ([[1, 0], [0]], "square"),
        (0.5, "square"),
        ([[1, sp.I], [0, 1]], "real"),
        ([[1, "x1"], [0, 1]], "cannot be called x1"),
    ],
)
def test_a_matrix_outside_the_assumption_is_refused(matrix, cause):
    with pytest.raises(sc.SymcopError, match=cause):
        sc.Tilted(generator(CLAYTON), matrix)


def test_a_margin_with_an_atom_has_a_survival_function_but_no_copula():
    C = tilted(ATOM, 1, "1/2")
    assert C.margins[0]("1/4") == pytest.approx(0.75)
    with pytest.raises(sc.SymcopError, match="no unique copula"):
        C.cdf(0.5, 0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("owner", "theorem", "name"),
    [
        (tilted_cone.Cone, "survival", "survival"),
        (tilted_cone.Cone, "tau", "tau"),
        (tilted_cone.Cone, "rho", "rho"),
        (tilted_cone.Cone, "kendall", "kendall"),
        (tilted_cone.Cone, "highest_level", "support_upper"),
        (tilted_cone, "_overlap", "lambda_lower"),
    ],
)
def test_a_planted_error_is_caught(monkeypatch, owner, theorem, name):
    true = getattr(owner, theorem)
    monkeypatch.setattr(owner, theorem, lambda *args, **named: true(*args, **named) * sp.Rational(9999, 10000))
    assert getattr(tilted(CLAYTON, "-1/2", "-1/4"), name).check().status == "refuted"
