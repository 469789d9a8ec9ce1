"""The table of antiderivatives of the basic integrands. Each is real and smooth on the open interval."""

from itertools import permutations

import sympy as sp

from symcop.algebra.integral.polylogs import Polylog
from symcop.algebra.integral.ring import canonical, factored
from symcop.algebra.integral.shapes import Shape, line
from symcop.algebra.integral.special import as_series, hypergeometric, sign_of
from symcop.algebra.integral.terms import Span


def own_derivative(shape: Shape, span: Span) -> sp.Expr | None:
    """f' * f**n"""
    if len(shape.functions) != 1:
        return None
    ((function, count),) = shape.functions.items()
    ratio = span.term(shape.kernel / function.diff(span.z)).expr
    return None if ratio.has(span.z) else ratio * function ** (count + 1) / (count + 1)


def simple_fraction(shape: Shape, span: Span) -> sp.Expr | None:
    """1/linear, 1/quadratic and z/quadratic."""
    z = span.z
    poles = [base for base, power in shape.powers.items() if power == -1]
    if shape.functions or shape.exponent != 0 or len(poles) != 1:
        return None
    (base,) = poles
    numerator, coefficients = shape.kernel * base, sp.Poly(base, z).all_coeffs()
    if len(coefficients) == 2 and numerator == 1:
        return sp.log(base) / coefficients[0]
    if len(coefficients) != 3 or numerator not in (1, z):
        return None
    a, b, c = coefficients
    sign, slope = sign_of(4 * a * c - b**2, span), base.diff(z)
    root = span.term(sp.sqrt(sign * (4 * a * c - b**2))).expr
    if sign > 0:
        reciprocal = 2 * sp.atan(slope / root) / root
    else:
        ratio = (slope - root) / (slope + root)
        reciprocal = sp.log(ratio * sp.sign(ratio.xreplace(span.sample))) / root
    return reciprocal if numerator == 1 else (sp.log(base) - b * reciprocal) / (2 * a)


def polylogarithm(shape: Shape, span: Span) -> sp.Expr | None:
    """log(A)**n / B, with A and B linear."""
    z = span.z
    if len(shape.functions) != 1 or list(shape.powers.values()) != [-1] or shape.exponent != 0:
        return None
    ((log, count),), (base,) = shape.functions.items(), shape.powers
    inner, outer = line(log.args[0], z), line(base, z)
    if not isinstance(log, sp.log) or inner is None or outer is None:
        return None
    scale = factored(outer[1] / (inner[0] * outer[1] - inner[1] * outer[0]))
    y = scale * log.args[0]  # 1 - y is a multiple of B
    beyond = sign_of(scale * inner[1] / outer[1], span) > 0  # then y > 1, where the polylogarithm is complex
    y, sign = (1 / y, -1) if beyond else (y, 1)
    series = ((-sign) ** k * sp.ff(count, k) * log ** (count - k) * Polylog(k + 1, y) for k in range(count + 1))
    return (int(beyond) * log ** (count + 1) / (count + 1) - sp.Add(*series)) / outer[1]


def next_polylogarithm(shape: Shape, span: Span) -> sp.Expr | None:
    """polylog(n, y) * y'/y"""
    if list(shape.functions.values()) != [1] or not isinstance(shape.tail, Polylog):
        return None
    order, y = shape.tail.args
    ratio = span.term(shape.kernel * y / y.diff(span.z)).expr
    return None if ratio.has(span.z) else ratio * Polylog(order + 1, y)


def exponential_integral(shape: Shape, span: Span) -> sp.Expr | None:
    """A**a * exp(-k*z), with A linear."""
    z = span.z
    if shape.functions or len(shape.powers) != 1 or not (decay := line(shape.exponent, z)):
        return None
    ((base, power),) = shape.powers.items()
    if (straight := line(base, z)) is None:
        return None
    rate = factored(-decay[1] / straight[1])
    scale = sp.exp(decay[0] + rate * straight[0]) / straight[1]
    if power == -1 and span.domain.sign(rate) != 1:
        return scale * sp.Ei(-rate * base)
    if span.domain.sign(rate) != 1 or (base in (z, span.end - z) and power != -1):
        return None
    return -scale * base ** (power + 1) * sp.expint(-power, rate * base)


def error_function(shape: Shape, span: Span) -> sp.Expr | None:
    """exp(quadratic)"""
    z = span.z
    slope = line(shape.exponent.diff(z), z) if shape.exponent.is_polynomial(z) else None
    if shape.functions or shape.powers or slope is None:
        return None
    sign, peak = sign_of(slope[1], span), -slope[0] / slope[1]
    width = sp.sqrt(sign * slope[1] / 2)
    function = sp.erfi(width * (z - peak)) if sign > 0 else -sp.erfc(width * (z - peak))
    return sp.exp(shape.exponent.xreplace({z: peak})) * sp.sqrt(sp.pi) * function / (2 * width)


def power_series(shape: Shape, span: Span) -> sp.Expr | None:
    """A**a * log(A)**m * f(c*A) with A linear and f hypergeometric, term by term."""
    z = span.z
    logs = [function.args[0] for function in shape.functions if isinstance(function, sp.log)]
    for base in dict.fromkeys([*logs, *shape.powers]):
        straight = line(base, z)
        series = as_series(shape, base, span) if straight else None
        if straight is None or series is None:
            continue
        a, count = canonical((shape.power(base) + series.power + 1) / series.stride), shape.logs(base)
        y = series.scale * base**series.stride
        if len(series.upper) > len(series.lower) and not span.inside.holds(y < 1):
            continue
        scale = series.factor / straight[1]
        if a == 0 and count == 0:
            first = y * sp.Mul(*series.upper) / sp.Mul(*series.lower) / series.stride
            upper, lower = ([value + 1 for value in values] for values in (series.upper, series.lower))
            return scale * (sp.log(base) + first * hypergeometric([1, 1, *upper], [2, 2, *lower], y))
        if not (a.is_Integer and a <= 0):
            terms = (
                (-1) ** k * sp.ff(count, k) * sp.log(base) ** (count - k) / (a * series.stride) ** (k + 1)
                * hypergeometric([*series.upper, *[a] * (k + 1)], [*series.lower, *[a + 1] * (k + 1)], y)
                for k in range(count + 1)
            )  # fmt: skip
            return scale * base ** (a * series.stride) * sp.Add(*terms)
    return None


def series_at_infinity(shape: Shape, span: Span) -> sp.Expr | None:
    """A**a * B**b with A and B linear and no root of A in reach, integrated from infinity, where it converges."""
    z = span.z
    if len(shape.powers) != 2 or shape.exponent != 0 or shape.functions or set(shape.powers) & {z, 1 - z}:
        return None
    first, second = sorted(shape.powers, key=lambda base: bool(shape.powers[base].is_Integer))
    near, far = line(first, z), line(second, z)
    b, a = shape.powers[second], canonical(-sum(shape.powers.values()) - 1)
    if near is None or far is None or shape.powers[first].is_Integer or span.domain.sign(a) != 1:
        return None
    ratio = factored(far[1] / near[1])
    if sign_of(ratio, span) != 1:
        return None
    series = hypergeometric([-b, a], [a + 1], factored(near[0] - far[0] / ratio) / first)
    return -(ratio**b) * first**-a * series / (a * near[1])


def incomplete_beta(shape: Shape, span: Span) -> sp.Expr | None:
    """A**a * B**b with B linear and A = z or 1 - z, in the form that keeps the power of B outside the 2F1."""
    z = span.z
    if len(shape.powers) != 2 or shape.exponent != 0:
        return None
    for near, other in permutations(shape.powers):
        if near in (z, 1 - z) and other not in (z, 1 - z) and line(other, z) and not shape.powers[near].is_Integer:
            a, b, direction = shape.powers[near] + 1, shape.powers[other] + 1, near.diff(z)
            start = other.xreplace({z: (1 - direction) / 2})
            series = hypergeometric([1, a + b], [a + 1], 1 - other / start)
            return direction * near**a * other**b * series / (a * start)
    return None
