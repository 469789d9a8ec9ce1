"""Hypergeometric functions, with estimates where arb has no enclosure."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import accumulate

import sympy as sp
from flint import arb, ctx
from mpmath.libmp import NoConvergence

from symcop.core.errors import UndefinedError
from symcop.numeric import lowering
from symcop.numeric.balls.effort import NAN, ONE, ZERO, from_mpf, private_mpmath, to_mpf, two_to, widen
from symcop.numeric.balls.operations import singular
from symcop.numeric.program import Program

_MOST_TERMS = 5000  # the cost is their square


def surcharge(parameters: Sequence[arb]) -> float:
    """The steps to charge ahead for huge parameters, at which arb can take minutes and cannot be stopped."""
    size = max((min(abs(float(a)), 1e100) for a in parameters if a.is_finite()), default=0.0)
    return size * size / 30 if size > 1000 else 0.0


def summed(upper: Sequence[arb], lower: Sequence[arb], z: arb) -> arb:
    """The series itself, where its terms fall fast: that holds for many huge parameters. A rigorous ball, or NaN."""
    if len(upper) != len(lower) + 1 or not abs(z) < 0.95 or not all(a > 0 for a in (*upper, *lower)):
        return NAN
    pairs = list(zip(sorted(upper, key=float), sorted([*lower, ONE], key=float), strict=True))
    total = term = ONE
    for k in range(min(16 * ctx.prec, _MOST_TERMS)):
        factors = [(a + k) / (b + k) for a, b in pairs]
        ratio = abs(z) * math.prod(factor.max(ONE) for factor in factors)  # each factor moves towards 1 from here
        term *= z * math.prod(factors)
        if ratio < 1 and (rest := abs(term) / (1 - ratio)) < total.abs_upper() * two_to(-ctx.prec):
            return widen(total, rest)
        total += term
    return NAN


def enclose(upper: Sequence[arb], lower: Sequence[arb], z: arb) -> arb:
    """A rigorous ball, or NaN."""
    if len(upper) == len(lower) + 1 > 2 and not abs(z) < 0.95:
        return NAN
    if len(upper) == len(lower) + 1 == 2:
        differences = upper[0] - upper[1], upper[0] + upper[1] - lower[0]
        if not abs(z) < 0.7 and any(gap.contains_integer() and not gap.is_exact() for gap in differences):
            return NAN
    return z.hypgeom(list(upper), list(lower))


def estimate(upper: Sequence[arb], lower: Sequence[arb], z: arb, run: Callable[[Program], arb]) -> arb:
    """The value where the transformations are degenerate, or where the series converges slowly or not at all.

    `run` gives the value of another program at the same operands.
    """
    operands = [*upper, *lower, z]
    if not all(operand.is_finite() for operand in operands):
        if any(operand.is_nan() for operand in operands):
            return NAN
        raise singular()
    if any(a.is_integer() and a <= 0 for a in upper):
        value = z.hypgeom(list(upper), list(lower))
        if value.is_finite():
            return value
    if any(b.is_integer() and b <= 0 for b in lower):
        raise singular()
    if any(b.contains_integer() and b < 0.5 for b in lower) or len(upper) != len(lower) + 1:
        return NAN
    if z > 1:
        raise UndefinedError("The expression has no real value here: a hypergeometric function is past its cut.")
    if z == 1 and sum(lower) - sum(upper) <= 0:
        raise singular()
    if not z <= 1 or min(operand.rel_one_accuracy_bits() for operand in operands) < ctx.prec // 2:
        return NAN
    if len(upper) == 2 and z < 1:
        (a, b), (c,) = upper, lower
        return z.hypgeom_2f1(a, b, c, ab=(a - b).contains_integer(), abc=(a + b - c).contains_integer())
    if z > 0:
        return run(_series(len(upper)))
    # Near -1, mpmath extrapolates the series, and can be wrong at every precision alike.
    return _by_mpmath(operands, len(upper)) if z < -1.2 else _by_norlund(upper, lower, z)


def _by_norlund(upper: Sequence[arb], lower: Sequence[arb], z: arb) -> arb:
    """The series in z/(z - 1), whose coefficients are differences of those in z (Norlund, 1955)."""
    first, *others = sorted(upper, key=lambda a: abs(float(a)))
    total, weight, coefficient, quiet = ZERO, (1 - z) ** -first, ONE, 0
    past_the_peak = 2 * max(abs(float(a)) for a in (*upper, *lower)) + 8
    differences: list[arb] = []
    for k in range(_MOST_TERMS if past_the_peak < _MOST_TERMS / 4 else 0):
        differences = list(accumulate(differences, lambda new, old: old - new, initial=coefficient))
        term = weight * differences[-1]
        total += term
        quiet = quiet + 1 if k > past_the_peak and term.abs_lower() <= total.rad() else 0
        if quiet == 8:
            return widen(total, 16 * (abs(term) + total.rad()))
        weight *= (first + k) / (k + 1) * z / (z - 1)
        coefficient *= math.prod(a + k for a in others) / math.prod(b + k for b in lower)
    return NAN


@cache
def _series(count: int) -> Program:
    """The defining series with `count` upper parameters, whose tail the summation replaces by an integral."""
    k, z, *parameters = sp.symbols(f"k z a:{2 * count - 1}")
    rising = [sp.gamma(a + k) / sp.gamma(a) for a in parameters]
    term = sp.Mul(*rising[:count]) / sp.Mul(*rising[count:]) * z**k / sp.gamma(k + 1)
    return lowering.lower(sp.Sum(term, (k, 0, sp.oo)), (*parameters, z))


def _by_mpmath(operands: Sequence[arb], count: int) -> arb:
    """Two precisions, at two points of the operands' balls, so that the difference shows both kinds of error."""
    context, values = private_mpmath(), []
    for extra, points in ((0, [operand.mid() + operand.rad() for operand in operands]), (24, operands)):
        with context.workprec(ctx.prec + extra):
            *parameters, z = (to_mpf(point, context) for point in points)
            try:
                values.append(from_mpf(context.hyper(parameters[:count], parameters[count:], z).real))
            except (NoConvergence, ValueError, ZeroDivisionError):
                return NAN
    rough, fine = values
    return widen(fine, 256 * abs(fine - rough) + abs(fine) * two_to(8 - ctx.prec))
