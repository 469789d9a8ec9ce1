"""The table of integrals that are known over the whole interval only. Where one diverges, its finite part is given."""

from collections.abc import Callable

import sympy as sp

from symcop.algebra.integral.ring import canonical, shortest
from symcop.algebra.integral.shapes import Shape, line
from symcop.algebra.integral.special import as_series, hypergeometric
from symcop.algebra.integral.terms import Span

Rule = Callable[[Shape, Span], sp.Expr | None]

EPSILON, DELTA = sp.Dummy("epsilon"), sp.Dummy("delta")


def beta(shape: Shape, span: Span) -> sp.Expr | None:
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


def gamma(shape: Shape, span: Span) -> sp.Expr | None:
    """z**a * exp(-k*z**n) on (0, oo). Logarithms are derivatives in a."""
    rate, degree = (-shape.exponent).as_coeff_exponent(span.z)
    if span.end == 1 or degree <= 0 or rate.has(span.z) or not _holds_only(shape, span.z):
        return None
    a = (shape.power(span.z) + 1) / degree
    value = _gamma(a, EPSILON / degree) / (degree * rate ** (a + EPSILON / degree))
    return _derivative(value, EPSILON, shape.logs(span.z))


def euler(shape: Shape, span: Span) -> sp.Expr | None:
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


def digamma(shape: Shape, span: Span) -> sp.Expr | None:
    """z**a * log(z)**m / (1 + z**n) on (0, 1)."""
    z = span.z
    for base in shape.powers if span.end == 1 and shape.exponent == 0 else ():
        one, n = (base - 1).as_coeff_exponent(z)
        alone = set(shape.powers) <= {z, base} and set(shape.functions) <= {sp.log(z)}
        if one == 1 and n > 0 and shape.powers[base] == -1 and alone and not _is_pole(a := (shape.power(z) + 1) / n):
            m = shape.logs(z)
            return (sp.polygamma(m, canonical((a + 1) / 2)) - sp.polygamma(m, canonical(a / 2))) / (2 * n) ** (m + 1)
    return None


def stieltjes(shape: Shape, span: Span) -> sp.Expr | None:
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


def bessel(shape: Shape, span: Span) -> sp.Expr | None:
    """z**a * exp(-k*z - m/z) on (0, oo)."""
    z = span.z
    k, m = -shape.exponent.coeff(z), -shape.exponent.coeff(z, -1)
    if span.end == 1 or shape.functions or not _holds_only(shape, z) or 0 in (k, m):
        return None
    if sp.expand_mul(shape.exponent + k * z + m / z) != 0:
        return None
    a = shape.power(z) + 1
    return 2 * (m / k) ** (a / 2) * sp.besselk(a, 2 * sp.sqrt(k * m))


def _holds_only(shape: Shape, *bases: sp.Expr) -> bool:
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
