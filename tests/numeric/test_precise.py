"""Hard cases for high-precision values. Each true value is a closed form that mpmath evaluates."""

import math
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import pytest
import sympy as sp
from sympy import E, Limit, Max, Piecewise, Sum, cos, erf, exp, gamma, log, oo, pi, sin, sqrt
from sympy import Rational as R

from symcop.core.errors import DivergenceError, EvaluationError, PrecisionError, UndefinedError
from symcop.core.nodes import Integral, Inverse
from symcop.numeric.balls import precise
from symcop.numeric.lowering import lower

x, y, a = sp.symbols("x y a", positive=True)
k = sp.Symbol("k", integer=True, nonnegative=True)
UNIT, HALF_LINE, THIRD = (x, 0, 1), (x, 0, oo), R(1, 3)


def assert_right(expr, true, digits=30, values=None):
    found = precise.evaluate(expr, values or {}, digits)
    assert found.digits == digits
    with mpmath.workdps(digits + 30):
        true = mpmath.mpf(sp.N(true, digits + 20))
        assert abs(found.mid - true) <= abs(true) * mpmath.mpf(10) ** -digits


def cases(table):
    return pytest.mark.parametrize(("expr", "true"), table.values(), ids=table)


INTEGRALS = {
    "nearly divergent at 0": (Integral(x ** R(-99, 100), UNIT), 100),
    "nearly divergent at 1": (Integral((1 - x) ** R(-99, 100), UNIT), 100),
    "nearly divergent at infinity": (Integral((1 + x) ** R(-101, 100), HALF_LINE), 100),
    "logarithms at both ends": (Integral(log(x) * log(1 - x), UNIT), 2 - pi**2 / 6),
    "0/0 at an end": (Integral(x / (exp(x) - 1), HALF_LINE), pi**2 / 6),
    "cancellation in the integrand": (Integral((exp(-x) - 1 + x) / x ** R(5, 2), HALF_LINE), 4 * sqrt(pi) / 3),
    "kink": (Integral(abs(x - THIRD), UNIT), R(5, 18)),
    "jump": (Integral(Piecewise((1, x**2 < R(1, 2)), (0, True)), UNIT), sqrt(2) / 2),
    "narrow window": (Integral(Max(R(1, 10**8) - (x - THIRD) ** 2, 0), UNIT), R(4, 3 * 10**12)),
    "singular inside": (Integral(1 / sqrt(abs(x - THIRD)), UNIT), 2 * (1 + sqrt(2)) / sqrt(3)),
    "narrow peak": (Integral(exp(-(10**6) * (x - THIRD) ** 2), UNIT), sqrt(pi) / 1000),
    "narrow peak on a floor": (Integral(1 + exp(-(10**6) * (x - THIRD) ** 2), UNIT), 1 + sqrt(pi) / 1000),
    "needle on a floor": (Integral(1 + exp(-(10**12) * (x - THIRD) ** 2), UNIT), 1 + sqrt(pi) / 10**6),
    "pole near the range": (Integral(1 / ((x - R(1, 2)) ** 2 + R(1, 10**12)), UNIT), 2 * 10**6 * sp.atan(500000)),
    "peak far out": (Integral(x**1000 * exp(-x), HALF_LINE), sp.factorial(1000)),
    "second scale far out": (Integral(exp(-x) + exp(-x / 10**60) / 10**60, HALF_LINE), 2),
    "layer at an end": (Integral(1 + 10**40 * exp(-(10**40) * (1 - x)), UNIT), 2),
    "oscillation": (Integral(cos(200 * x), UNIT), sin(200) / 200),
    "whole line": (Integral(exp(-(y**2)), (y, -oo, oo)), sqrt(pi)),
    "reversed": (Integral(x, (x, 2, 1)), -R(3, 2)),
    "through a root": (Integral(Inverse.of(y * exp(y), y, x, (0, oo), 1), (x, 0, E)), E - 1),
}


@cases(INTEGRALS)
def test_integral_has_every_digit_right(expr, true):
    assert_right(expr, true)


@cases(
    {
        "kink on the diagonal": (Integral(sp.Min(x, y), (y, 0, 1), UNIT), THIRD),
        "kink on a curve": (Integral(Max(x**2 + y - 1, 0), (y, 0, 1), UNIT), R(1, 10)),
        "not symmetric": (Integral(x * y**2, (y, 0, 1), UNIT), R(1, 6)),
        "singular corner": (Integral(1 / (1 - x * y), (y, 0, 1), UNIT), pi**2 / 6),
        "quadrant": (Integral(1 / (1 + x + 2 * y) ** 3, (y, 0, oo), HALF_LINE), R(1, 4)),
    }
)
def test_double_integral_has_every_digit_right(expr, true):
    assert_right(expr, true, 15)


@cases(
    {
        "Poisson": (Sum(3**k / sp.factorial(k), (k, 0, oo)), exp(3)),
        "Poisson far from 0": (Sum(700**k / sp.factorial(k), (k, 0, oo)), exp(700)),
        "slow power": (Sum((k + 1) ** R(-11, 10), (k, 0, oo)), sp.zeta(R(11, 10))),
        "slow geometric": (Sum(R(9999, 10000) ** k, (k, 0, oo)), 10000),
        "alternating": (Sum((-1) ** k / (k + 1), (k, 0, oo)), log(2)),
        "finite": (Sum(k**2, (k, 1, 100)), 338350),
    }
)
def test_sum_has_every_digit_right(expr, true):
    assert_right(expr, true)


@cases(
    {
        "0/0": (Limit((1 - cos(x)) / x**2, x, 0), R(1, 2)),
        "from the left": (Limit((1 - x**3) / (1 - x), x, 1, "-"), 3),
        "continuous": (Limit(exp(2 / (x - 1)), x, 0), exp(-2)),
        "jump": (Limit(Piecewise((1, x > 1), (2, True)), x, 1, "+"), 1),
        "as slow as a logarithm": (Limit(exp(-1 / (-log(x)) ** THIRD), x, 0), 1),
        "after a long plateau": (Limit((2 * x + exp(-500)) / (x + exp(-500)), x, 0), 1),
        "small power": (Limit(1 / (1 + x ** R(1, 1000)), x, 0), 1),
        "zero": (Limit(x * log(x), x, 0), 0),
    }
)
def test_limit_has_every_digit_right(expr, true):
    assert_right(expr, true, 20)


def doubling(function):
    return Limit(function.subs(x, 2 * x) / function, x, 0)


@cases(
    {
        "hidden exponential": (doubling(a + log(1 + exp(-a - x) - exp(-x))), 2),
        "hidden power": (doubling(1 - (1 + x ** (1 / a)) ** -a), 2 ** R(1, 100003)),
        "double logarithm": (Limit(1 + 1 / log(log(1 / x)), x, 0), 1),
    }
)
def test_limit_out_of_sight_is_right_or_refused(expr, true):
    try:
        assert_right(expr, true, 15, {a: 100003})
    except PrecisionError as error:
        assert "reached" in str(error)


@cases(
    {
        "absorbed term": (1 - (1 - exp(-2 * a)) ** THIRD, exp(-2000) / 3),
        "deep difference": (sqrt(1 + exp(-100 * a)) - sqrt(1 - exp(-100 * a)), exp(-100000)),
        "saturated exponential": (log(1 + (exp(-100 * a) - 1) * (1 - exp(-50 * a))), -50000),
        "saturated erf": (1 - erf(a / 10), sp.erfc(100)),
        "root far out": (Inverse.of(1 / log(x), x, 1 / a, (1, oo), -1), exp(1000)),
        "root near an end": (1 - Inverse.of(-log(1 - x), x, a, (0, 1), 1), exp(-1000)),
        "root beyond the range": (Inverse.of(x**2, x, a, (0, 3), 1), 3),
        "exact zero": (sin(a) ** 2 + cos(a) ** 2 - 1, 0),
        "removable pole": (gamma(a - 1000) - 1 / (a - 1000), -sp.EulerGamma),
        "removable 0/0": (sin(a - 1000) / (a - 1000), 1),
    }
)
def test_closed_form_survives_cancellation(expr, true):
    assert_right(expr, true, values={a: 1000})


@pytest.mark.parametrize("z", [R(-1), R(-97, 100), R(-21, 20), R(-3)], ids=str)
@pytest.mark.parametrize("n", [R(7, 3), R(131)], ids=str)
def test_hypergeometric_function_is_right_around_its_circle_of_convergence(n, z):
    # One pair of parameters cancels and one differs by 1, which leaves two binomial series.
    true = (1 - z) ** -n + 3 * n * z * (1 - z) ** (-n - 1)
    assert_right(sp.hyper((a, 4 * y, x), (y, 5 * y), z), true, 20, {a: n, y: THIRD, x: 5 * THIRD})


@pytest.mark.parametrize("digits", [50, 200, pytest.param(1000, marks=pytest.mark.slow)])
def test_any_number_of_digits_is_reached(digits):
    assert_right(*INTEGRALS["logarithms at both ends"], digits)
    assert_right(*INTEGRALS["kink"], digits)
    assert_right(Inverse.of(x * exp(x), x, 1, (0, oo), 1), sp.LambertW(1), digits)
    assert_right(Sum(1 / sp.factorial(k), (k, 0, oo)), E, digits)
    assert_right(sin(a - 1) / (a - 1), 1, digits, {a: 1})


@pytest.mark.parametrize(
    "expr",
    [
        Integral(1 / x, UNIT),
        Integral(1 / (1 - x), UNIT),
        Integral(x**-2, UNIT),
        Integral(1 / (1 + x), HALF_LINE),
        Integral(exp(x), HALF_LINE),
        Sum(1 / (k + 1), (k, 0, oo)),
        Sum((-1) ** k, (k, 0, oo)),
    ],
    ids=str,
)
def test_divergence_is_named(expr):
    with pytest.raises(DivergenceError, match="diverge"):
        precise.evaluate(expr, {}, 15)


@pytest.mark.parametrize(
    "expr",
    [
        Integral(1 / (x - THIRD), UNIT),
        Integral(1 / (x - THIRD) ** 2, UNIT),
        Integral(1 / (x * (1 - log(x))), UNIT),
        Integral(sin(x), HALF_LINE),
        Limit(sin(1 / x), x, 0),
        Limit(sin(log(x)), x, 0),
        Limit(sin(log(-log(x))), x, 0),
    ],
    ids=str,
)
def test_what_has_no_value_is_never_a_number(expr):
    with pytest.raises(EvaluationError):
        precise.evaluate(expr, {}, 15, work=1)


@pytest.mark.parametrize("expr", [sqrt(1 - a), log(1 - a), 1 / (a - 2), abs(a - 2) / (a - 2)], ids=str)
def test_complex_value_pole_and_jump_are_undefined(expr):
    with pytest.raises(UndefinedError):
        precise.evaluate(expr, {a: 2})


def test_only_ball_arithmetic_is_called_rigorous():
    assert precise.evaluate(Inverse.of(x * exp(x), x, 1, (0, oo), 1), {}).rigorous
    assert not precise.evaluate(Integral(x, UNIT), {}).rigorous


def test_work_is_counted_in_steps_and_is_the_same_every_time():
    def cost():
        start = precise.work_spent()
        precise.evaluate(INTEGRALS["kink"][0], {})
        return precise.work_spent() - start

    assert cost() == pytest.approx(cost(), rel=1e-9)
    with pytest.raises(PrecisionError, match="work allowed"):
        precise.evaluate(INTEGRALS["kink"][0], {}, work=cost() / 2)


def test_huge_hypergeometric_parameters_respect_the_bound_on_work():
    with pytest.raises(PrecisionError, match="work allowed"):
        precise.evaluate(sp.hyper((a, a - 1), (a + 1,), x), {a: R(211393, 3), x: R(9, 50)}, work=1)


def test_threads_get_their_own_digits_and_leave_the_global_precision_alone():
    before = flint.ctx.prec, mpmath.mp.prec
    asked = [10, 90, 25, 60] * 2
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda digits: precise.evaluate(Integral(4 / (1 + x**2), UNIT), {}, digits), asked))
    assert (flint.ctx.prec, mpmath.mp.prec) == before
    with mpmath.workdps(100):
        assert all(abs(value.mid - mpmath.pi) < mpmath.mpf(10) ** -n for value, n in zip(found, asked, strict=True))


@pytest.mark.parametrize(
    ("expr", "at", "true"),
    [
        (exp(x) - 1 - x, 1e-100, 5e-201),
        (exp(-x), 1e4, 0.0),
        (-exp(x), 1e4, -math.inf),
        (x * log(x), 0.0, 0.0),
        ((1 - (1 - x) ** 3) / x, 0.0, 3.0),
        (sqrt(1 - x), 2.0, math.nan),
        (x + 1, math.nan, math.nan),
    ],
)
def test_nearest_float_covers_cancellation_range_and_edges(expr, at, true):
    assert precise.nearest_float(lower(expr, (x,)), [at]) == pytest.approx(true, rel=1e-15, abs=0, nan_ok=True)


def test_a_double_integral_whose_kinks_meet_in_one_point():
    below = Max(sqrt(x) / 2 + sqrt(y) - R(1, 2), 0) ** 2
    above = Max(sqrt(x) + sqrt(y) / 3 - R(1, 3), 0) ** 2
    cdf = Piecewise((below, sqrt(x) > (4 * sqrt(y) - 1) / 3), (above, True))
    assert_right(12 * Integral(cdf, (y, 0, 1), UNIT) - 3, R(421, 1875), digits=8)


def test_too_many_digits_of_an_open_integral_are_refused_after_a_short_trial():
    start = precise.work_spent()
    with pytest.raises(PrecisionError, match=r"five minutes' work. Ask for \d{4} or fewer"):
        precise.evaluate(Integral(x**x, UNIT), {}, 10_000)
    assert precise.work_spent() - start < 1
