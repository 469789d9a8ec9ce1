"""How each function behaves at its singular points. Everywhere else it has a Taylor series.

A formula takes the argument z, the number of terms n and the function's other arguments.
"""

from collections.abc import Callable
from typing import TypeAlias

import sympy as sp
from sympy import EulerGamma, Rational, exp, factorial, gamma, log, oo, pi, rf, sqrt

from symcop.algebra.constants import spellings
from symcop.core.nodes import Inverse
from symcop.core.steps import Stuck

Formula = Callable[..., sp.Expr]
Place: TypeAlias = sp.Expr | int | Formula  # a point, or a function that vanishes at the points meant

HALF = Rational(1, 2)
W = sp.Symbol("w", real=True)


class Remainder(sp.Function):
    """A quantity that is at most a constant multiple of its argument."""


def _terms(term: Callable[[sp.Integer], sp.Expr], small: sp.Expr, n: int) -> sp.Expr:
    """The sum of term(k)*small**k up to k = n, and its remainder."""
    return sp.Add(*(term(sp.Integer(k)) * small**k for k in range(n + 1)), Remainder(small ** (n + 1)))


def _bounded(z: sp.Expr, n: int) -> sp.Expr:
    return Remainder(1)


def _by_exponentials(function: type) -> tuple[tuple[Place, Formula], ...]:
    return tuple((end, lambda z, n: function(W).rewrite(exp).xreplace({W: z})) for end in (oo, -oo))


def _arc_from_one(z: sp.Expr) -> sp.Expr:
    return 2 * sp.asin(sqrt((1 - z) / 2))


def _gaussian_tail(z: sp.Expr, n: int) -> sp.Expr:
    return exp(-(z**2)) / (z * sqrt(pi)) * _terms(lambda k: (-1) ** k * rf(HALF, k), z**-2, n)


def _stirling(z: sp.Expr, n: int) -> sp.Expr:
    tail = _terms(lambda k: sp.bernoulli(2 * k + 2) / ((2 * k + 2) * (2 * k + 1)), z**-2, n)
    return (z - HALF) * log(z) - z + log(2 * pi) / 2 + tail / z


def _polygamma_far(z: sp.Expr, n: int, m: sp.Expr) -> sp.Expr:
    if not (m.is_Integer and m >= 0):
        raise Stuck
    known = _stirling(W, n).replace(Remainder, lambda _: sp.S.Zero).diff(W, m + 1)
    return known.xreplace({W: z}) + Remainder(z ** (-2 * n - 4 - m))


def _polygamma_shifted(z: sp.Expr, n: int, m: sp.Expr) -> sp.Expr:
    return sp.polygamma(m, z + 1) - (-1) ** m * factorial(m) / z ** (m + 1)


def _gamma_pole(point: sp.Expr) -> sp.Expr:
    """Zero at 0, -1, -2 and so on. A symbolic point counts as regular only where it is positive."""
    return sp.S(int(not (point.is_integer and point <= 0))) if point.is_number else sp.Max(point, 0)


def _gamma_tail(z: sp.Expr, n: int, a: sp.Expr) -> sp.Expr:
    return z ** (a - 1) * exp(-z) * _terms(lambda k: sp.ff(a - 1, k), 1 / z, n)


def _gamma_head(z: sp.Expr, n: int, a: sp.Expr) -> sp.Expr:
    return z**a * _terms(lambda k: 1 / (factorial(k) * (a + k)), -z, n)


def _upper_gamma_near_zero(z: sp.Expr, n: int, a: sp.Expr) -> sp.Expr:
    if a == 0:
        return -EulerGamma - log(z) + z * _terms(lambda k: 1 / ((k + 1) * factorial(k + 1)), -z, n)
    if a.is_Integer and -20 < a < 0:
        return (_upper_gamma_near_zero(z, n, a + 1) - z**a * exp(-z)) / a
    if a.is_number:
        return gamma(a) - _gamma_head(z, n, a)
    # Single terms have poles at the negative integers. Below -1, keep only what holds at those too.
    below = z**a * (z / (a + 1) - 1 / a + Remainder(z**2 * log(z))) + Remainder(log(z))
    return sp.Piecewise(
        (gamma(a) - _gamma_head(z, n, a), a > 0),
        *((_upper_gamma_near_zero(z, n, sp.S(pole)), sp.Eq(a, pole)) for pole in (0, -1)),
        (gamma(a + 1) / a - _gamma_head(z, n, a), a > -1),
        (below, True),
    )


def _ei_near_zero(z: sp.Expr, n: int) -> sp.Expr:
    return EulerGamma + log(sp.Abs(z)) + z * _terms(lambda k: 1 / ((k + 1) * factorial(k + 1)), z, n)


def _ei_far(z: sp.Expr, n: int) -> sp.Expr:
    return exp(z) / z * _terms(factorial, 1 / z, n)


def _polylog_near_one(z: sp.Expr, n: int, s: sp.Expr) -> sp.Expr:
    mu = log(z)
    if s.is_Integer and s > 0:
        singular = mu ** (s - 1) / factorial(s - 1) * (sp.harmonic(s - 1) - log(-mu))
        return singular + _terms(lambda k: 0 if k == s - 1 else sp.zeta(s - k) / factorial(k), mu, n)
    general = gamma(2 - s) / (1 - s) * (-mu) ** (s - 1) + _terms(lambda k: sp.zeta(s - k) / factorial(k), mu, n)
    if s.is_number:
        return general
    # Single terms have poles at the positive integers. Above 2, keep only what holds at those too.
    above = sp.zeta(s) + sp.zeta(s - 1) * mu + log(-mu) * (Remainder(mu**2) + Remainder((-mu) ** (s - 1)))
    poles = ((_polylog_near_one(z, n, sp.S(pole)), sp.Eq(s, pole)) for pole in (1, 2))
    return sp.Piecewise(*poles, (general, s < 2), (above, True))


def _polylog_far(z: sp.Expr, n: int, s: sp.Expr) -> sp.Expr:
    if not (s.is_Integer and s > 0):
        raise Stuck
    weights = {k: (1 - Rational(2) ** (1 - k)) * sp.zeta(k) for k in range(0, s + 1, 2)}
    main = sp.Add(*(weight * log(-z) ** (s - k) / factorial(s - k) for k, weight in weights.items()))
    return -2 * main - (-1) ** s * sp.polylog(s, 1 / z)


def _hyper_near_zero(z: sp.Expr, n: int, above: sp.Tuple, below: sp.Tuple) -> sp.Expr:
    if len(above) > len(below) + 1:
        raise Stuck
    return _terms(lambda k: sp.prod(rf(a, k) for a in above) / sp.prod(rf(b, k) for b in (*below, 1)), z, n)


def _hyper_near_one(z: sp.Expr, n: int, above: sp.Tuple, below: sp.Tuple) -> sp.Expr:
    """The connection formula, or only its leading term if c - a - b may be an integer."""
    if (len(above), len(below)) != (2, 1):
        raise Stuck
    (a, b), (c,), w = above, below, 1 - z
    s = c - a - b
    regular, singular = gamma(s) / (gamma(c - a) * gamma(c - b)), gamma(-s) / (gamma(a) * gamma(b))
    if s.is_integer is False:
        near = _hyper_near_zero(w, n, (a, b), (1 - s,)), _hyper_near_zero(w, n, (c - a, c - b), (1 + s,))
        return gamma(c) * (regular * near[0] + singular * w**s * near[1])
    error = Remainder(w * log(w)) + Remainder(w ** sp.Abs(s) * log(w))
    logarithmic = 2 * sp.digamma(1) - sp.digamma(a) - sp.digamma(b) - log(w) + Remainder(w * log(w))
    return gamma(c) * sp.Piecewise(
        (sp.nan, sp.Or(a <= 0, b <= 0, c <= 0)),
        (regular + error, s > 0),
        (logarithmic / (gamma(a) * gamma(b)), sp.Eq(s, 0)),
        (w**s * (singular + error), True),
    )


def _hyper_far(z: sp.Expr, n: int, above: sp.Tuple, below: sp.Tuple) -> sp.Expr:
    if (len(above), len(below)) == (2, 1):  # Pfaff's transformation
        (a, b), (c,) = above, below
        first, second = ((1 - z) ** -p * sp.hyper((p, c - q), (c,), z / (z - 1)) for p, q in ((a, b), (b, a)))
        return sp.Piecewise((first, sp.And(a > 0, c > b)), (second, True))
    if (len(above), len(below)) != (1, 1):
        raise Stuck
    (a,), (b,) = above, below
    series = _terms(lambda k: rf(a, k) * rf(a - b + 1, k) / factorial(k), -1 / z, n)
    return sp.Piecewise((gamma(b) / gamma(b - a) * (-z) ** -a * series, sp.And(b > a, b > 0)))


def _lambert_as_inverse(z: sp.Expr, n: int, branch: sp.Expr = sp.S.Zero) -> sp.Expr:
    if branch not in (0, -1):
        raise Stuck
    interval, direction = ((-1, oo), 1) if branch == 0 else ((-oo, -1), -1)
    return sp.Piecewise((Inverse.of(W * exp(W), W, z, interval, direction), z >= -exp(-1)))


def _lambert_near_zero(z: sp.Expr, n: int, branch: sp.Expr = sp.S.Zero) -> sp.Expr:
    if branch != 0:
        return sp.Piecewise((_lambert_as_inverse(z, n, branch), z < 0))
    return z * _terms(lambda k: (-k - 1) ** k / factorial(k + 1), z, n)


def _bessel_k_far(z: sp.Expr, n: int, order: sp.Expr) -> sp.Expr:
    series = _terms(lambda k: rf(HALF - order, k) * rf(HALF + order, k) / factorial(k), -1 / (2 * z), n)
    return sqrt(pi / (2 * z)) * exp(-z) * series


def _bessel_k_near_zero(z: sp.Expr, n: int, order: sp.Expr) -> sp.Expr:
    def half(nu: sp.Expr) -> sp.Expr:
        return gamma(-nu) * (z / 2) ** nu / 2 * _terms(lambda k: 1 / (factorial(k) * rf(nu + 1, k)), z**2 / 4, n)

    nu = sp.Abs(order)
    if nu.is_number and not nu.is_integer:
        return half(nu) + half(-nu)
    head = gamma(nu) * (z / 2) ** -nu / 2
    return sp.Piecewise(
        (-log(z / 2) - EulerGamma + Remainder(z**2 * log(z)), sp.Eq(nu, 0)),
        (head - gamma(1 - nu) / nu * (z / 2) ** nu / 2 + Remainder(z ** (2 - nu)), nu < 1),
        (1 / z + z * log(z) / 2 + Remainder(z), sp.Eq(nu, 1)),
        (head * (1 + z**2 / (4 - 4 * nu) + Remainder(z**4 * log(z)) + Remainder(z ** (2 * nu) * log(z))), True),
    )


FUNCTIONS: dict[type, tuple[tuple[Place, Formula], ...]] = {
    sp.sin: ((oo, _bounded), (-oo, _bounded)),
    sp.cos: ((oo, _bounded), (-oo, _bounded)),
    sp.tan: ((sp.cos, lambda z, n: sp.sin(z) / sp.cos(z)),),
    sp.cot: ((sp.sin, lambda z, n: sp.cos(z) / sp.sin(z)),),
    sp.sec: ((sp.cos, lambda z, n: 1 / sp.cos(z)),),
    sp.csc: ((sp.sin, lambda z, n: 1 / sp.sin(z)),),
    sp.sinh: _by_exponentials(sp.sinh),
    sp.cosh: _by_exponentials(sp.cosh),
    sp.tanh: _by_exponentials(sp.tanh),
    sp.sech: _by_exponentials(sp.sech),
    sp.coth: (*_by_exponentials(sp.coth), (0, lambda z, n: 1 / sp.tanh(z))),
    sp.csch: (*_by_exponentials(sp.csch), (0, lambda z, n: 1 / sp.sinh(z))),
    sp.asin: ((1, lambda z, n: pi / 2 - _arc_from_one(z)), (-1, lambda z, n: _arc_from_one(-z) - pi / 2)),
    sp.acos: ((1, lambda z, n: _arc_from_one(z)), (-1, lambda z, n: pi - _arc_from_one(-z))),
    sp.atan: ((oo, lambda z, n: pi / 2 - sp.atan(1 / z)), (-oo, lambda z, n: -pi / 2 - sp.atan(1 / z))),
    sp.acot: tuple((end, lambda z, n: sp.atan(1 / z)) for end in (oo, -oo, 0)),
    sp.asinh: ((oo, lambda z, n: log(z + sqrt(z**2 + 1))), (-oo, lambda z, n: -log(sqrt(z**2 + 1) - z))),
    sp.acosh: tuple((end, lambda z, n: log(z + sqrt(z**2 - 1))) for end in (oo, 1)),
    sp.atanh: tuple((end, lambda z, n: (log(1 + z) - log(1 - z)) / 2) for end in (1, -1)),
    sp.erf: ((oo, lambda z, n: 1 - _gaussian_tail(z, n)), (-oo, lambda z, n: -1 - _gaussian_tail(z, n))),
    sp.erfc: ((oo, _gaussian_tail), (-oo, lambda z, n: 2 + _gaussian_tail(z, n))),
    sp.erfi: (),
    sp.erfinv: tuple((end, lambda z, n: Inverse.of(sp.erf(W), W, z, (-oo, oo), 1)) for end in (1, -1)),
    sp.erfcinv: tuple((end, lambda z, n: Inverse.of(sp.erfc(W), W, z, (-oo, oo), -1)) for end in (0, 2)),
    sp.gamma: ((oo, lambda z, n: exp(_stirling(z, n))), (_gamma_pole, lambda z, n: gamma(z + 1) / z)),
    sp.loggamma: ((oo, _stirling), (0, lambda z, n: sp.loggamma(z + 1) - log(z))),
    sp.polygamma: ((oo, _polygamma_far), (_gamma_pole, _polygamma_shifted)),
    sp.uppergamma: ((oo, _gamma_tail), (0, _upper_gamma_near_zero)),
    sp.lowergamma: ((oo, lambda z, n, a: gamma(a) - _gamma_tail(z, n, a)), (0, _gamma_head)),
    sp.expint: (
        (oo, lambda z, n, order: z ** (order - 1) * _gamma_tail(z, n, 1 - order)),
        (0, lambda z, n, order: z ** (order - 1) * _upper_gamma_near_zero(z, n, 1 - order)),
    ),
    sp.Ei: ((oo, _ei_far), (-oo, _ei_far), (0, _ei_near_zero)),
    sp.polylog: (
        (-oo, _polylog_far),
        (0, lambda z, n, s: z * _terms(lambda k: (k + 1) ** -s, z, n)),
        (1, _polylog_near_one),
    ),
    sp.hyper: ((-oo, _hyper_far), (0, _hyper_near_zero), (1, _hyper_near_one)),
    sp.LambertW: ((oo, _lambert_as_inverse), (0, _lambert_near_zero), (-exp(-1), _lambert_as_inverse)),
    sp.besselk: ((oo, _bessel_k_far), (0, _bessel_k_near_zero)),
}

# Where a function is smooth in all of its arguments at once.
SMOOTH: dict[type, Callable[..., sp.Basic]] = {
    sp.uppergamma: lambda a, z: z > 0,
    sp.lowergamma: lambda a, z: sp.And(a > 0, z > 0),
    sp.expint: lambda order, z: z > 0,
    sp.besselk: lambda order, z: z > 0,
    sp.polylog: lambda s, z: z < 1,
    sp.hyper: lambda above, below, z: sp.And(z < 1, len(above) <= len(below) + 1, *(b > 0 for b in below)),
}

# Functions that are expanded through others at every point.
REWRITES: dict[type, Formula] = {
    **spellings(sp.asec, sp.acsc, sp.acoth, sp.asech, sp.acsch, sp.beta, sp.factorial, sp.li),
    sp.harmonic: lambda z, m=1: sp.digamma(z + 1) + EulerGamma if m == 1 else sp.nan,
}
