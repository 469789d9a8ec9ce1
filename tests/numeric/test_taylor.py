import math

import numpy as np
import pytest
import sympy as sp
from flint import arb, arb_series, ctx

from symcop.core.domains.domain import Domain
from symcop.core.nodes import Integral, Inverse, NthDerivative, TaylorSum, differentiate, is_closed, substitute
from symcop.core.symbols import x
from symcop.numeric.balls import precise
from symcop.numeric.floats import compile_function
from symcop.numeric.floats.stages import log_scaled_derivatives, stages

a = sp.Symbol("a", positive=True)
DOMAIN = Domain.of([a, x])
POINT = {x: sp.Rational(7, 10), a: sp.Rational(3, 2)}

# Each function beside the same in FLINT's own power series, at a = 3/2.
SERIES = [
    (sp.exp(-(x ** (1 / a))), lambda s: (-(s.log() / 1.5).exp()).exp()),
    ((1 + a * x) ** (-1 / a), lambda s: (-(1 + 1.5 * s).log() / 1.5).exp()),
    (1 - (1 - sp.exp(-x)) ** (1 / a), lambda s: 1 - ((1 - (-s).exp()).log() / 1.5).exp()),
    (1 / (sp.exp(x) - 1 / a), lambda s: 1 / (s.exp() - arb(2) / 3)),
    (sp.log(1 + x) / x, lambda s: (1 + s).log() / s),
    (sp.erfc(sp.sqrt(x)), lambda s: s.sqrt().erfc()),
    (sp.sin(x) ** 3 * sp.atan(a * x), lambda s: s.sin() ** 3 * (1.5 * s).atan()),
    (sp.LambertW(x), lambda s: s.lambertw()),
    (x**x, lambda s: (s * s.log()).exp()),
    (Inverse.of(x * sp.exp(x), x, x, (0, sp.oo), 1), lambda s: s.lambertw()),
]
NAMES = [str(function) for function, _ in SERIES]


def flint_coefficients(function, at, order):
    saved = ctx.prec, ctx.cap
    ctx.prec, ctx.cap = 3000, order + 1
    try:
        return function(arb_series([arb(at.p) / at.q, 1], order + 1)).coeffs()
    finally:
        ctx.prec, ctx.cap = saved


@pytest.mark.parametrize(("function", "series"), SERIES, ids=NAMES)
def test_a_derivative_of_order_sixty_agrees_with_flints_series(function, series):
    expected = float(flint_coefficients(series, POINT[x], 60)[60]) * math.factorial(60)
    node = NthDerivative.of(function, x, 60, x)
    assert float(precise.evaluate(node, POINT, 20).mid) == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize(("function", "series"), SERIES[:7], ids=NAMES[:7])
def test_floats_keep_the_promise_where_terms_cancel_and_where_they_do_not(function, series):
    places = [sp.Rational(1, 1024), sp.Rational(3, 4), sp.Integer(40)]
    found = compile_function(NthDerivative.of(function, x, 20, x), (x,), (a,), DOMAIN)(np.array(places, float), 1.5)
    expected = [float(flint_coefficients(series, place, 20)[20]) * math.factorial(20) for place in places]
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def left_to_balls(function, order, places):
    staged = stages(sp.log(sp.Abs(NthDerivative.of(function, x, order, x))), (x, a), 1, DOMAIN, True)
    with np.errstate(all="ignore"):
        return list(staged.refine([np.array(places), 1.5], np.empty(len(places)), np.arange(len(places))))


@pytest.mark.parametrize("function", [function for function, _ in SERIES[:4]], ids=str)
def test_compositions_of_bernstein_functions_need_no_balls_at_any_scale(function):
    assert left_to_balls(function, 100, [1e-300, 1e-9, 0.5, 300.0, 1e4]) == []


def test_cancellation_is_detected_point_by_point():
    assert left_to_balls(sp.log(1 + x) / x, 20, [1e-3, 1e6]) == [0]


@pytest.mark.parametrize(
    "function", [sp.besselk(a, x), sp.hyper([a], [2], -x), sp.polylog(3, x), sp.expint(a, x), sp.gamma(x)], ids=str
)
def test_special_functions_agree_with_their_written_out_derivatives(function):
    node = NthDerivative.of(function, x, 5, x)
    found, expected = (precise.evaluate(form, POINT, 20).mid for form in (node, function.diff(x, 5)))
    assert abs(found / expected - 1) < 1e-18


@pytest.mark.slow
@pytest.mark.parametrize("kind", [NthDerivative, TaylorSum])
@pytest.mark.parametrize("symbol", [a, x])
def test_a_node_is_differentiated_without_being_expanded(kind, symbol):
    node = kind.of(SERIES[0][0], x, 5, a * x)
    slope = differentiate(node, symbol)
    assert not is_closed(slope)
    found, expected = (precise.evaluate(form, POINT, 20).mid for form in (slope, node.doit().diff(symbol)))
    assert abs(found / expected - 1) < 1e-18


def test_a_node_goes_inside_cases_and_integrals():
    node = NthDerivative.of(sp.Max(1 - x, 0) ** 7 + sp.exp(-x), x, 6, x)
    values = [float(precise.evaluate(node, {x: sp.S(at)}).mid) for at in (sp.S.Half, 2)]
    assert values == pytest.approx([2520 + math.exp(-0.5), math.exp(-2)])
    mixture = NthDerivative.of(Integral(sp.exp(-a * x), (a, 0, sp.oo)), x, 6, x)
    assert float(precise.evaluate(mixture, {x: sp.S(2)}, 12).mid) == pytest.approx(720 / 2**7)


def test_only_short_derivatives_are_written_out():
    assert is_closed(NthDerivative.of(SERIES[0][0], x, 8, x).written_out())
    long = NthDerivative.of(SERIES[0][0], x, 80, x)
    assert long.written_out() == long
    assert substitute(long, {x: sp.S(2), a: sp.S(2)}).free_symbols == set()


def test_scaled_derivatives_reach_points_beyond_the_range_of_floats():
    found = log_scaled_derivatives(1 / (1 + a * x), x, 30, [0.0, 5000.0], {a: 1.0}, Domain.of([a]))
    np.testing.assert_allclose(found[:, 0], -np.arange(1, 32) * math.log(2), rtol=1e-11)
    np.testing.assert_allclose(found[:, 1], -5000, rtol=1e-11)


def test_scaled_derivatives_fall_back_on_balls():
    found = log_scaled_derivatives(sp.log(1 + x) / x, x, 12, [-40.0], {}, Domain())
    np.testing.assert_allclose(found[:, 0], -40 * np.arange(13) - np.log(np.arange(1, 14)), rtol=1e-11, atol=1e-11)
