"""The basic integrals. A rule is a function of an integrand's shape, and a line in RULES at the end."""

from collections.abc import Callable
from itertools import permutations

import sympy as sp

from symcop.algebra.field import canonical, factored, shortest
from symcop.algebra.integral.ends import between_ends
from symcop.algebra.integral.shapes import IntegrandShape, as_series, hypergeometric, line, sign_of
from symcop.algebra.integral.terms import Polylog, Span

Rule = Callable[[IntegrandShape, Span], sp.Expr | None]

EPSILON, DELTA = sp.Dummy("epsilon"), sp.Dummy("delta")


# Integrals that are known over the whole interval only. Where one diverges, its finite part is given.


def beta(shape: IntegrandShape, span: Span) -> sp.Expr | None:
    """z**a * (1 - z)**b on (0, 1), or z**a * (p + q*z)**b on (0, oo). Logarithms are derivatives in a and b."""
    z = span.z
    others = [base for base in (*shape.powers, *(f.args[0] for f in shape.functions)) if base != z]
    other = 1 - z if span.end == 1 else next(iter(others), None)
    if other is None or shape.exponent != 0 or not _holds_only(shape, z, other) or (straight := line(other, z)) is None:
        return None
    a, b = shape.power(z) + 1, shape.power(other) + 1
    if span.end == 1:
        value = _gamma(a, EPSILON) * _gamma(b, DELTA) / _gamma(a + b, EPSILON + DELTA)
    else:
        scale = straight[0] ** (a + b - 1 + EPSILON + DELTA) / straight[1] ** (a + EPSILON)
        value = scale * _gamma(a, EPSILON) * _gamma(1 - a - b, -EPSILON - DELTA) / _gamma(1 - b, -DELTA)
    return _derivative(_derivative(value, DELTA, shape.logs(other)), EPSILON, shape.logs(z))


def gamma(shape: IntegrandShape, span: Span) -> sp.Expr | None:
    """z**a * exp(-k*z**n) on (0, oo). Logarithms are derivatives in a."""
    rate, degree = (-shape.exponent).as_coeff_exponent(span.z)
    if span.end == 1 or degree <= 0 or rate.has(span.z) or not _holds_only(shape, span.z):
        return None
    a = (shape.power(span.z) + 1) / degree
    value = _gamma(a, EPSILON / degree) / (degree * rate ** (a + EPSILON / degree))
    return _derivative(value, EPSILON, shape.logs(span.z))


def euler(shape: IntegrandShape, span: Span) -> sp.Expr | None:
    """z**a * (1 - z)**b * f(c*z) on (0, 1) with f hypergeometric, or the same in 1 - z. If b = 0, with logarithms."""
    z = span.z
    for near, far in ((z, 1 - z), (1 - z, z)) if span.end == 1 else ():
        logs = shape.logs(near)
        series = as_series(shape, near, span, apart=far)
        if series is None or (logs and shape.power(far) != 0):
            continue
        a, b = (shape.power(near) + series.power + 1) / series.stride, shape.power(far) + 1
        if _is_pole(a) or _is_pole(b) or (series.stride != 1 and b != 1):
            continue
        size = (
            sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b)
            if b != 1
            else (-1) ** logs * sp.factorial(logs) / a ** (logs + 1)
        )
        if not _is_pole(a + b):
            value = hypergeometric(
                [*series.upper, *[a] * (logs + 1)], [*series.lower, *[a + b] * (logs + 1)], series.scale
            )
            return series.factor * size * value / series.stride ** (logs + 1)
    return None


def digamma(shape: IntegrandShape, span: Span) -> sp.Expr | None:
    """z**a * log(z)**m / (1 + z**n) on (0, 1)."""
    z = span.z
    for base in shape.powers if span.end == 1 and shape.exponent == 0 else ():
        one, n = (base - 1).as_coeff_exponent(z)
        alone = set(shape.powers) <= {z, base} and set(shape.functions) <= {sp.log(z)}
        if one == 1 and n > 0 and shape.powers[base] == -1 and alone and not _is_pole(a := (shape.power(z) + 1) / n):
            m = shape.logs(z)
            return (sp.polygamma(m, canonical((a + 1) / 2)) - sp.polygamma(m, canonical(a / 2))) / (2 * n) ** (m + 1)
    return None


def stieltjes(shape: IntegrandShape, span: Span) -> sp.Expr | None:
    """z**a * exp(-k*z) * (p + q*z)**b on (0, oo), which is Tricomi's function, where that has a simpler name."""
    z = span.z
    others = [base for base in shape.powers if base != z]
    decay = line(shape.exponent, z)
    if span.end == 1 or shape.functions or len(others) != 1 or not decay or not (straight := line(others[0], z)):
        return None
    a, b, k, c = shape.power(z), shape.powers[others[0]], -decay[1], straight[0] / straight[1]
    scale = straight[1] ** b * sp.exp(decay[0]) * sp.gamma(a + 1)
    if a == 0 or _is_pole(a + 1):
        return None
    if b == -1:
        return scale * sp.exp(k * c) * sp.expint(a + 1, shortest(k * c)) / k**a
    if a == b:
        return (
            scale
            * (c / k) ** (a + sp.S.Half)
            * sp.exp(k * c / 2)
            * sp.besselk(a + sp.S.Half, k * c / 2)
            / sp.sqrt(sp.pi)
        )
    return None


def bessel(shape: IntegrandShape, span: Span) -> sp.Expr | None:
    """z**a * exp(-k*z - m/z) on (0, oo)."""
    z = span.z
    k, m = -shape.exponent.coeff(z), -shape.exponent.coeff(z, -1)
    if span.end == 1 or shape.functions or not _holds_only(shape, z) or 0 in (k, m):
        return None
    if sp.expand_mul(shape.exponent + k * z + m / z) != 0:
        return None
    a = shape.power(z) + 1
    return 2 * (m / k) ** (a / 2) * sp.besselk(a, 2 * sp.sqrt(k * m))


def _holds_only(shape: IntegrandShape, *bases: sp.Expr) -> bool:
    return set(shape.powers) <= set(bases) and set(shape.functions) <= set(map(sp.log, bases))


def _is_pole(argument: sp.Expr) -> bool:
    argument = canonical(argument)
    return bool(argument.is_Integer and argument <= 0)


def _gamma(argument: sp.Expr, shift: sp.Expr) -> sp.Expr:
    """gamma(argument + shift), with a pole at shift = 0 in plain sight."""
    argument = canonical(argument)
    if not _is_pole(argument):
        return sp.gamma(argument + shift)
    return sp.gamma(1 + shift) / sp.Mul(*(shift - n for n in range(1 - argument)))


def _derivative(expr: sp.Expr, variable: sp.Symbol, order: int) -> sp.Expr:
    """The derivative at 0 of a sum of products, each with its pole there removed."""
    total = sp.S.Zero
    for term in sp.Add.make_args(expr):
        pole = sum(-f.exp for f in sp.Mul.make_args(term) if f.is_Pow and f.base == variable and f.exp < 0)
        regular = term * variable**pole
        for _ in range(order + pole):
            regular = regular.diff(variable)
        total += regular.xreplace({variable: sp.S.Zero}) * sp.factorial(order) / sp.factorial(order + pole)
    return total


# Antiderivatives. Each is real and smooth on the open interval.


def own_derivative(shape: IntegrandShape, span: Span) -> sp.Expr | None:
    """f' * f**n"""
    if len(shape.functions) != 1:
        return None
    ((function, count),) = shape.functions.items()
    ratio = span.term(shape.kernel / function.diff(span.z)).expr
    return None if ratio.has(span.z) else ratio * function ** (count + 1) / (count + 1)


def simple_fraction(shape: IntegrandShape, span: Span) -> sp.Expr | None:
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


def polylogarithm(shape: IntegrandShape, span: Span) -> sp.Expr | None:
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


def next_polylogarithm(shape: IntegrandShape, span: Span) -> sp.Expr | None:
    """polylog(n, y) * y'/y"""
    if list(shape.functions.values()) != [1] or not isinstance(shape.tail, Polylog):
        return None
    order, y = shape.tail.args
    ratio = span.term(shape.kernel * y / y.diff(span.z)).expr
    return None if ratio.has(span.z) else ratio * Polylog(order + 1, y)


def exponential_integral(shape: IntegrandShape, span: Span) -> sp.Expr | None:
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


def error_function(shape: IntegrandShape, span: Span) -> sp.Expr | None:
    """exp(quadratic)"""
    z = span.z
    slope = line(shape.exponent.diff(z), z) if shape.exponent.is_polynomial(z) else None
    if shape.functions or shape.powers or slope is None:
        return None
    sign, peak = sign_of(slope[1], span), -slope[0] / slope[1]
    width = sp.sqrt(sign * slope[1] / 2)
    function = sp.erfi(width * (z - peak)) if sign > 0 else -sp.erfc(width * (z - peak))
    return sp.exp(shape.exponent.xreplace({z: peak})) * sp.sqrt(sp.pi) * function / (2 * width)


def power_series(shape: IntegrandShape, span: Span) -> sp.Expr | None:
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


def series_at_infinity(shape: IntegrandShape, span: Span) -> sp.Expr | None:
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


def incomplete_beta(shape: IntegrandShape, span: Span) -> sp.Expr | None:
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


def _antiderivative(rule: Rule) -> Rule:
    def definite(shape: IntegrandShape, span: Span) -> sp.Expr | None:
        primitive = rule(shape, span)
        return None if primitive is None else between_ends(primitive, span)

    return definite


def _parts_with_series(shape: IntegrandShape, span: Span) -> sp.Expr | None:
    """A function times z**a * (p + q*z)**b, whose antiderivative is a 2F1."""
    primitive = incomplete_beta(shape, span) if sum(shape.functions.values()) == 1 else None
    if primitive is None or not primitive.has(sp.hyper):
        return None
    rest = IntegrandShape.of(span.term(primitive * shape.tail.diff(span.z)), span)
    value = euler(rest, span)
    return None if value is None else between_ends(primitive * shape.tail, span) - rest.constant * value


# The first rule that applies is taken, so the hypergeometric ones come last. A key is the sentence that steps show.
RULES: dict[str, Rule] = {
    "Integrate a power of a function against its derivative": _antiderivative(own_derivative),
    "Integrate the partial fraction": _antiderivative(simple_fraction),
    "Use the Beta integral, differentiated in an exponent for each logarithm": beta,
    "Use the gamma integral, differentiated in its exponent for each logarithm": gamma,
    "Use the polylogarithm": _antiderivative(polylogarithm),
    "Use the next polylogarithm": _antiderivative(next_polylogarithm),
    "Use the exponential integral": _antiderivative(exponential_integral),
    "Use the error function": _antiderivative(error_function),
    "Use the integral for the polygamma function": digamma,
    "Use the integral for Tricomi's function": stieltjes,
    "Use the integral for Bessel's K": bessel,
    "Use Euler's integral for the hypergeometric function": euler,
    "Integrate the binomial series at infinity term by term": _antiderivative(series_at_infinity),
    "Integrate the hypergeometric series term by term": _antiderivative(power_series),
    "Integrate by parts, then use Euler's integral": _parts_with_series,
}
