"""Each error bound holds, and refuses what it should."""

import math

import numpy as np
import pytest
import sympy as sp
from flint import acb, arb, ctx
from sympy import Rational

import symcop as sc
from symcop.core.domains.domain import Domain
from symcop.core.functions.routines import POLYLOG_ORDERS
from symcop.core.nodes import Integral, Inverse
from symcop.numeric import floats
from symcop.numeric.balls import precise
from symcop.numeric.floats import compile_function
from symcop.numeric.floats.bounded import Bounded, special
from symcop.numeric.floats.ladder import ChebyshevTable
from symcop.numeric.floats.pointwise import run
from symcop.numeric.floats.ranges import RangeProof
from symcop.numeric.floats.wide import LongBounded, WideBounded
from symcop.numeric.forms import rewrite
from symcop.numeric.lowering import lower
from symcop.numeric.program import Instruction, Program

pytestmark = pytest.mark.filterwarnings("error")

z, a = sp.symbols("z a", positive=True)
w = sp.Symbol("w", real=True)
RNG = np.random.default_rng


@pytest.fixture
def ball_calls(monkeypatch):
    """The points that are computed one at a time."""
    calls = []
    monkeypatch.setattr(floats, "nearest_float", lambda *given: calls.append(given) or precise.nearest_float(*given))
    return calls


@pytest.fixture
def without_balls(ball_calls):
    yield
    assert len(ball_calls) <= 8


def by_balls(expr, inputs, *columns):
    program = lower(expr, inputs)
    return np.array([precise.nearest_float(program, point) for point in np.broadcast(*columns, 0.0)])


def function_of(expr, symbol=z):
    return compile_function(expr, (symbol,), (), Domain.of([symbol]))


def plain(*steps):
    return Program(1, tuple(Instruction(*step) for step in (("input", (), 0), *steps)))


def test_the_range_proof_refuses_a_cancellation_only_where_it_harms():
    naive = plain(("exp", (0,)), ("constant", (), 1), ("sub", (1, 2)))
    assert RangeProof(naive, ((0.01, 1.0),), False).holds({})
    assert not RangeProof(naive, ((1e-6, 1.0),), False).holds({})
    assert RangeProof(naive, ((1e-6, 1.0),), True).holds({})
    assert RangeProof(plain(("expm1", (0,))), ((1e-200, 1.0),), False).holds({})


@pytest.mark.parametrize("box", [(1.0, 710.0), (-800.0, 0.0)])
def test_the_range_proof_refuses_overflow_and_underflow(box):
    assert not RangeProof(plain(("exp", (0,))), (box,), False).holds({})


@pytest.mark.parametrize("kind", [Bounded, WideBounded, LongBounded])
@pytest.mark.parametrize(
    "expr",
    [
        sp.exp(z) - 1 - z,
        sp.log(1 + z) / z - 1,
        (1 + z) ** Rational(1000, 3) - z**2,
        sp.exp(-37 * z) * sp.sqrt(z + sp.pi) - sp.log(z) / 7,
        sp.log(sp.exp(z**2) + z ** Rational(-7, 3)) - z**2,
        sp.LambertW(-sp.exp(-1 - sp.sqrt(z))) + sp.LambertW(-sp.exp(-1 - sp.sqrt(z)), -1) + sp.LambertW(z),
        sp.sin(sp.pi * z) + sp.atan(1 / z) - sp.pi / 2,
    ],
    ids=str,
)
def test_a_bound_for_each_point_holds_the_true_value(kind, expr):
    points = 10.0 ** RNG(0).uniform(-9, 1.5, 40)
    with np.errstate(all="ignore"):
        found = run(rewrite(expr, (z,), 1, Domain.of([z])), kind, [kind.of(Bounded(points, 0.0))]).rounded()
    known = np.flatnonzero(found.absolute < np.inf)
    assert len(known) > 25
    for point in known:
        true = precise.evaluate(expr, {z: Rational(points[point])}, 30).mid
        value, error = (Rational(*part[point].as_integer_ratio()) for part in (found.value, found.absolute))
        assert abs(value - Rational(sp.Float(true, 40))) <= error


CLOSED_FORMS = [
    sp.hyper((1, 2 / z), (1 + 2 / z,), sp.S.Half),
    sp.hyper((1, Rational(4, 3)), (Rational(5, 2),), -10 * z),
    sp.hyper((1, 1, 1 + 2 / z), (2, 2), 1 - 2**-z),
    sp.hyper((Rational(3, 2),), (Rational(7, 2),), -20 * z),
    sp.polylog(2, 1 - sp.exp(-z)),
    sp.polylog(3, -sp.exp(z)),
    sp.expint(z - 1, 2),
    sp.expint(Rational(7, 3), z),
    sp.uppergamma(Rational(-4, 3), z),
    sp.lowergamma(z, 2),
    (sp.digamma(2) - sp.digamma(1 + 2 / z)) / (2 - z),
    sp.LambertW(z),
    -1 / (1 + z) - sp.LambertW(-sp.exp(-1 / (1 + z)) / (1 + z), -1),
]


@pytest.mark.parametrize("expr", CLOSED_FORMS, ids=str)
def test_every_function_of_a_closed_form_is_right_on_few_points(expr):
    points = np.array([1e-6, 0.03, 0.7, 1.0, 2.0, 2 + 1e-9, 4.5, 40.0])
    assert function_of(expr)(points) == pytest.approx(by_balls(expr, (z,), points), rel=1e-12, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("expr", CLOSED_FORMS, ids=str)
def test_every_function_of_a_closed_form_is_vectorised(expr, without_balls):
    points = RNG(2).uniform(2.1, 3.9, 5000)
    assert function_of(expr)(points)[:40] == pytest.approx(by_balls(expr, (z,), points[:40]), rel=1e-12, abs=0)


def tabulated(function, points):
    with np.errstate(all="ignore"):
        return ChebyshevTable(lambda nodes: Bounded(function(nodes), 2e-16))(Bounded(points, 0.0))


def test_a_table_keeps_its_digits_beside_zero_and_one():
    distances = 10.0 ** RNG(3).uniform(-10, 0, 500)
    points = np.concatenate([distances, 1 - distances, 1 + distances, 1 / distances])
    found = tabulated(np.log, points)
    assert np.all(np.abs(found.value - np.log(points)) <= found.absolute)
    assert found.relative.max() < 1e-14


def test_a_table_does_not_vouch_for_a_kink_or_for_what_it_cannot_reach():
    found = tabulated(lambda at: 1 + np.abs(at - 0.3), np.array([0.301, 0.0, 1.0, 1e-30, np.inf, np.nan, 0.4]))
    assert (found.relative < 1e-12).tolist() == [False] * 6 + [True]


@pytest.mark.parametrize("size", [1, 50, 5000])
def test_roots_are_vectorised(size, without_balls):
    targets = 10.0 ** RNG(4).uniform(-8, 2, size)
    roots = function_of(Inverse.of(a * sp.exp(a), a, z, (0, sp.oo), 1))(targets)
    assert roots[:50] == pytest.approx(by_balls(sp.LambertW(z), (z,), targets[:50]), rel=1e-12, abs=0)


def test_a_root_is_found_at_a_jump_and_beyond_the_range(without_balls):
    steps = sp.Piecewise((a, a < Rational(1, 3)), (a + 1, True))
    roots = function_of(Inverse.of(steps, a, w, (0, 1), 1), w)(np.repeat([-1, 0.25, 0.5, 1.2, 1.5, 3], 10))
    assert roots[::10] == pytest.approx([0, 0.25, 1 / 3, 1 / 3, 0.5, 1], rel=1e-12, abs=0)


def test_integrals_are_vectorised_with_singular_and_infinite_ends(without_balls):
    points = RNG(5).uniform(0.5, 6, 60)
    values = function_of(Integral(a ** (z - 1) * sp.exp(-a), (a, 0, sp.oo)))(points)
    assert values == pytest.approx([math.gamma(point) for point in points], rel=1e-12, abs=0)


def test_an_integral_with_a_kink_is_still_right():
    assert function_of(Integral(sp.Abs(a - z), (a, 0, 1)))([0.25, 0.5]) == pytest.approx([0.3125, 0.25], rel=1e-12)


def test_an_integral_at_a_root_is_vectorised(without_balls):
    root = Inverse.of(a + a**3, a, z, (0, sp.oo), 1)
    roots = RNG(6).uniform(0.1, 3, 30)
    values = function_of(Integral(sp.exp(-root * w), (w, 0, 1)))(roots + roots**3)
    assert values == pytest.approx(-np.expm1(-roots) / roots, rel=1e-12, abs=0)


def test_long_products_and_maxima_do_not_nest_deeply():
    symbols = sp.symbols("y:200", positive=True)
    expr, values = sp.Max(*symbols, evaluate=False) + sp.Mul(*symbols), RNG(9).uniform(0.9, 1.1, 200)
    function = compile_function(expr, symbols, (), Domain.of(symbols))
    assert function(*values) == pytest.approx(values.max() + values.prod(), rel=1e-12)


OPEN_MODELS = {
    "no closed inverse": lambda: sc.Archimedean(sc.Generator(phi="(1 - t)**2 - log(t)")),
    "Lambert W": lambda: sc.Archimedean(sc.Generator(psi="(1 - exp(-x))/x")),
    "compound": lambda: sc.Archimedean(sc.compound(sc.family("gumbel"), "theta", density="1/2", support=(1, 3))),
    "tilted": lambda: sc.Tilted(sc.family("gumbel", theta=2), [[1, "1/20"], ["1/2", 1]]),
    "common shock": lambda: (
        sc.CommonShock(sc.family("clayton", theta=2), ["exp(-t/2)", "(1+t)^(-2)", "exp(-t^(3/2))"]).copula
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", OPEN_MODELS)
def test_a_cdf_with_a_numeric_inverse_is_right_on_many_points(name, ball_calls):
    cdf, (u, v) = OPEN_MODELS[name]().cdf, RNG(7).random((2, 100_000))
    values = cdf(u, v)
    assert len(ball_calls) < len(values) / 1000
    for point in (*range(8), u.argmin(), v.argmax(), values.argmax()):
        assert values[point] == pytest.approx(float(cdf.evaluate(u[point], v[point], digits=15)), rel=1e-12, abs=0)


@pytest.mark.parametrize(("name", "theta"), [("clayton", 500), ("gumbel", 3000), ("frank", -500), ("amh", 1 - 1e-8)])
def test_extreme_dependence_is_vectorised(name, theta, without_balls):
    assert np.isfinite(sc.Archimedean(sc.family(name)).pdf(RNG(8).random((1000, 2)), theta=theta)).all()


@pytest.mark.parametrize("kind", [np.float64, np.longdouble])
@pytest.mark.parametrize("order", [1, *POLYLOG_ORDERS])
def test_the_polylogarithm_is_within_its_bound_in_each_expansion(order, kind):
    def exact(number):
        return arb(float(number)) + arb(float(number - float(number)))

    points = np.r_[np.linspace(-2.5, 1, 141), 1 - np.logspace(-15, -1, 9), -np.logspace(-30, 60, 19)].astype(kind)
    points = points[(points < 1) | (order > 1)]  # the first order has a pole at 1
    found = special("polylog", [Bounded(np.float64(order), 0.0), Bounded(points, 0.0)], None)
    with ctx.workprec(400):
        for point, value, bound in zip(points, found.value, found.absolute, strict=True):
            assert (
                abs(acb(exact(point)).polylog(order).real - exact(value))
                <= exact(bound) / 2
                <= abs(exact(value)) / 1e14
            )
