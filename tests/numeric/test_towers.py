"""Values whose parts lie further apart than any precision or exponent reaches."""

import math
from fractions import Fraction

import grids
import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import arb, ctx

import symcop as sc
from symcop.numeric.balls import precise, towers
from symcop.numeric.balls.effort import Effort, Real
from symcop.numeric.balls.interpreter import Evaluator
from symcop.numeric.lowering import FUNCTIONS, lower

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
z = sp.Symbol("z", positive=True)


def archimedean(name):
    return sc.Archimedean(sc.family(name))


def generated(phi, where="theta > 0"):
    return sc.Archimedean(sc.Generator(phi=phi, where=where))


def function_of(expr, inputs, values):
    return Evaluator(lower(expr, inputs), [Real.of(arb(value)) for value in values], Effort(54, 60))


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        (lambda: archimedean("nelsen20"), {"theta": 1e4}),
        (lambda: archimedean("bb2"), {"theta": 1e4, "delta": 2}),
        (lambda: archimedean("bb3"), {"theta": 1e8, "delta": 2}),
        (lambda: generated("exp(exp(t^(-theta))) - exp(e)"), {"theta": 1e6}),
        (lambda: generated("sinh(t^(-theta) - 1)"), {"theta": 1e6}),
        (lambda: generated("exp(-2*(1 - t)^(-theta))", "theta >= 2"), {"theta": 1e6}),
        (lambda: generated("exp(t^(-theta)) - e - log(t)"), {"theta": 1e6}),
        (lambda: sc.MarshallOlkin(sc.family("nelsen20"), "3*x/10", "x - log(1 + x)"), {"theta": 1e6}),
    ],
    ids=["nelsen20", "bb2", "bb3", "three high", "sinh", "small", "implicit", "Marshall-Olkin"],
)
def test_a_tower_of_exponentials_gives_the_upper_bound_to_rounding(model, parameters):
    copula, u, v = model(), [1e-4, 0.4], [0.5, 0.3]
    assert copula.cdf(u, v, **parameters) == pytest.approx([1e-4, 0.3], rel=1e-15, abs=0)
    assert copula.conditional(u, v, **parameters).tolist() == [1, 0]
    assert copula.inverse_conditional(1e-4, 0.6, **parameters) == pytest.approx(1e-4, rel=1e-15, abs=0)
    assert float(copula.cdf.evaluate("0.4", "0.3", **parameters)) == 0.3


def test_equal_towers_cancel_on_the_diagonal():
    """The expected values drop only terms below u**theta."""
    copula, u, theta = archimedean("nelsen20"), 0.3, 1e8
    assert copula.conditional(u, u, theta=theta) == 0.5
    assert copula.logpdf(u, u, theta=theta) == pytest.approx(math.log(theta / 4 / u) - theta * math.log(u), rel=1e-14)
    assert copula.pdf(u, [u, 0.4], theta=theta).tolist() == [math.inf, 0]


@pytest.mark.parametrize("v", ["3/4", "3/10"])
def test_digits_are_reached_through_a_cancellation_of_millions_of_them(v):
    found = archimedean("frank").pdf.evaluate("3/4", v, theta=10**8, digits=40)
    with mpmath.workdps(60):
        odds = mpmath.exp(int(10**8 * (Fraction(v) - Fraction(3, 4))))
        assert abs(found / (10**8 * odds / (1 + odds) ** 2) - 1) < 1e-39


def test_a_cancellation_to_second_order_keeps_its_leading_term():
    small = sp.exp(-sp.exp(z))
    expr = (small - sp.log(1 + small)) / (1 - sp.cos(3 * small)) + (sp.pi / 2 - sp.atan(1 / small)) / small
    assert precise.nearest_float(lower(expr, (z,)), [1e9]) == pytest.approx(10 / 9, rel=1e-15)


def test_a_value_that_is_not_reached_comes_with_a_warning():
    tilted = sc.Tilted(sc.family("nelsen20"), [[1, "1/20"], ["1/2", 1]])  # here a root is itself a tower
    with pytest.MonkeyPatch.context() as patch, pytest.warns(RuntimeWarning, match="not reached"):
        patch.setattr(precise, "_WORK", 0.1)
        assert np.isnan(tilted.cdf(1e-4, 0.5, theta=1e6))


@pytest.mark.parametrize(
    "function", [f for f, op in FUNCTIONS.items() if op in {*towers.SERIES, *towers.ARITHMETIC} - {"sign"}], ids=str
)
def test_every_enclosure_holds_the_true_value(function):
    """The small terms are near enough for balls, and cancelling the others lays each remainder bare."""
    small, known = sp.exp(-z), 0
    for centre in (sp.Rational(1, 3), sp.Rational(-7, 2), sp.Rational(5, 2), 0):
        first = function(centre + small + small**2, evaluate=False) - function(centre + small / 3, evaluate=False)
        for expr in (first, function((centre or 1) / small, evaluate=False) if "h" in str(function) else first / small):
            with ctx.workprec(20_000):
                try:
                    true = function_of(expr, (z,), [150])()
                except sc.SymcopError:
                    continue
                balls = list(towers.enclosures(function_of(expr, (z,), [150]), 54, overflow=False))
                assert all(ball.overlaps(true) for ball in balls)
                known += true.rel_accuracy_bits() > 100 and balls[0].rel_accuracy_bits() > 54
    assert known


@pytest.mark.parametrize("name", [*grids.CORNER, "nelsen20", "nelsen21", "bb2", "bb7"])
def test_exact_sums_agree_with_the_oracle_where_both_can_go(name):
    copula = archimedean(name)
    parameters = grids.CORNER[name][-1] if name in grids.CORNER else grids.PARAMETERS[name][-1]
    at = [(1e-4, 0.3), (0.7, 0.7), (1 - 1e-4, 0.3), (1e-12, 1e-12)]
    true = grids.archimedean(name, at, **parameters)
    for quantity in ("cdf", "conditional", "logpdf"):
        formula = getattr(copula, quantity)
        inputs = (*formula.arguments, *formula.parameters)
        for point, expected in zip(at, true[quantity], strict=True):
            function = function_of(formula.definition, inputs, [*point, *(parameters[str(s)] for s in inputs[2:])])
            ball = next(ball for ball in towers.enclosures(function, 54, True) if ball.rel_accuracy_bits() > 54)
            assert grids.within(float(ball), expected, quantity, 1e-15), (quantity, point)


@pytest.mark.slow
@pytest.mark.parametrize("name", grids.PARAMETERS)
def test_every_family_has_values_at_the_far_ends_of_its_domain(name):
    copula = archimedean(name)
    ordinary, u, v = grids.PARAMETERS[name][1], np.array([1e-4, 0.3, 1 - 1e-12]), np.array([0.5, 0.3, 0.9])
    settings = [ordinary | {key: far} for key in ordinary for far in (1e8, -1e8, 1e-300)]
    inside = [s for s in settings if copula.domain.contains({p: sp.Rational(s[p.name]) for p in copula.parameters})]
    for parameters in inside or [ordinary | {"theta": 1 + 2**-52}]:
        cdf, share, logpdf = (getattr(copula, q)(u, v, **parameters) for q in ("cdf", "conditional", "logpdf"))
        assert np.all((u + v - 1 - 1e-15 <= cdf) & (cdf <= np.minimum(u, v) * (1 + 1e-12)))
        assert np.all((share >= 0) & (share <= 1 + 1e-12))
        with np.errstate(over="ignore"):
            assert copula.pdf(u, v, **parameters) == pytest.approx(np.exp(logpdf), rel=1e-9, abs=1e-300)
        level = copula.inverse_conditional(0.3, 0.6, **parameters)
        below, above = copula.conditional(0.3, level * np.array([1 - 1e-11, 1 + 1e-11]), **parameters)
        assert below <= 0.6 <= above
