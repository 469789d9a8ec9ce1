"""How each function behaves at its singular points. Everywhere else it has a Taylor series.

A formula takes the argument z, the number of terms n and the function's other arguments.
"""

from collections.abc import Callable

import sympy as sp
from sympy import EulerGamma, Rational, exp, factorial, gamma, log, oo, pi, rf, sqrt

from symcop.algebra.limit.series import Unsupported
from symcop.core.nodes import Inverse

Formula = Callable[..., sp.Expr]
Place = sp.Expr | int | Formula  # a point, or a function that vanishes at the points meant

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
        raise Unsupported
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
    regular = gamma(a) - _gamma_head(z, n, a)
    if a.is_number:
        return regular
    shifted = (sp.uppergamma(a + 1, z) - z**a * exp(-z)) / a
    return sp.Piecewise((regular, a > 0), (_upper_gamma_near_zero(z, n, sp.S.Zero), sp.Eq(a, 0)), (shifted, True))


def _ei_near_zero(z: sp.Expr, n: int) -> sp.Expr:
    return EulerGamma + log(sp.Abs(z)) + z * _terms(lambda k: 1 / ((k + 1) * factorial(k + 1)), z, n)


def _ei_far(z: sp.Expr, n: int) -> sp.Expr:
    return exp(z) / z * _terms(factorial, 1 / z, n)


def _polylog_near_one(z: sp.Expr, n: int, s: sp.Expr) -> sp.Expr:
    mu = log(z)
    if s.is_Integer and s > 0:
        singular = mu ** (s - 1) / factorial(s - 1) * (sp.harmonic(s - 1) - log(-mu))
        return singular + _terms(lambda k: 0 if k == s - 1 else sp.zeta(s - k) / factorial(k), mu, n)
    general = gamma(1 - s) * (-mu) ** (s - 1) + _terms(lambda k: sp.zeta(s - k) / factorial(k), mu, n)
    if s.is_number:
        return general
    # A symbolic order may be an integer, where single terms have poles: keep only what holds for all of them.
    return sp.Piecewise((general, s < 1), (-log(1 - z), sp.Eq(s, 1)), (_polylog_at_one(mu, s), True))


def _polylog_at_one(mu: sp.Expr, s: sp.Expr) -> sp.Expr:
    return sp.zeta(s) + Remainder(mu * log(-mu)) + Remainder((-mu) ** (s - 1) * log(-mu))


def _polylog_far(z: sp.Expr, n: int, s: sp.Expr) -> sp.Expr:
    if not (s.is_Integer and s > 0):
        raise Unsupported
    weights = {k: (1 - Rational(2) ** (1 - k)) * sp.zeta(k) for k in range(0, s + 1, 2)}
    main = sp.Add(*(weight * log(-z) ** (s - k) / factorial(s - k) for k, weight in weights.items()))
    return -2 * main - (-1) ** s * sp.polylog(s, 1 / z)


def _hyper_near_zero(z: sp.Expr, n: int, above: sp.Tuple, below: sp.Tuple) -> sp.Expr:
    if len(above) > len(below) + 1:
        raise Unsupported
    return _terms(lambda k: sp.prod(rf(a, k) for a in above) / sp.prod(rf(b, k) for b in (*below, 1)), z, n)


def _hyper_near_one(z: sp.Expr, n: int, above: sp.Tuple, below: sp.Tuple) -> sp.Expr:
    """Gauss's value where it is finite, and the leading singular term elsewhere. All parameters must be positive."""
    if (len(above), len(below)) != (2, 1):
        raise Unsupported
    (a, b), (c,), w = above, below, 1 - z
    s = c - a - b
    error = Remainder(w * log(w)) + Remainder(w ** sp.Abs(s) * log(w))
    logarithmic = 2 * sp.digamma(1) - sp.digamma(a) - sp.digamma(b) - log(w) + Remainder(w * log(w))
    return gamma(c) * sp.Piecewise(
        (sp.nan, sp.Min(a, b, c) <= 0),
        (gamma(s) / (gamma(c - a) * gamma(c - b)) + error, s > 0),
        (logarithmic / (gamma(a) * gamma(b)), sp.Eq(s, 0)),
        (w**s * (gamma(-s) / (gamma(a) * gamma(b)) + error), True),
    )


def _lambert_as_inverse(z: sp.Expr, n: int, branch: sp.Expr = sp.S.Zero) -> sp.Expr:
    if branch not in (0, -1):
        raise Unsupported
    interval, direction = ((-1, oo), 1) if branch == 0 else ((-oo, -1), -1)
    return sp.Piecewise((Inverse.of(W * exp(W), W, z, interval, direction), z >= -exp(-1)))


def _lambert_near_zero(z: sp.Expr, n: int, branch: sp.Expr = sp.S.Zero) -> sp.Expr:
    if branch != 0:
        return sp.Piecewise((_lambert_as_inverse(z, n, branch), z < 0))
    return z * _terms(lambda k: (-k - 1) ** k / factorial(k + 1), z, n)


def _zeta_pole(z: sp.Expr, n: int) -> sp.Expr:
    return 1 / (z - 1) + _terms(lambda k: sp.stieltjes(k) / factorial(k), 1 - z, n)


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
    sp.hyper: ((0, _hyper_near_zero), (1, _hyper_near_one)),
    sp.LambertW: ((oo, _lambert_as_inverse), (0, _lambert_near_zero), (-exp(-1), _lambert_as_inverse)),
    sp.zeta: ((1, _zeta_pole),),
}

# Functions that are expanded through others at every point.
REWRITES: dict[type, Formula] = {
    sp.asec: lambda z: sp.acos(1 / z),
    sp.acsc: lambda z: sp.asin(1 / z),
    sp.acoth: lambda z: sp.atanh(1 / z),
    sp.asech: lambda z: sp.acosh(1 / z),
    sp.acsch: lambda z: sp.asinh(1 / z),
    sp.beta: lambda a, b: gamma(a) * gamma(b) / gamma(a + b),
    sp.factorial: lambda z: gamma(z + 1),
    sp.harmonic: lambda z, m=1: sp.digamma(z + 1) + EulerGamma if m == 1 else sp.nan,
    sp.li: lambda z: sp.Ei(log(z)),
}
