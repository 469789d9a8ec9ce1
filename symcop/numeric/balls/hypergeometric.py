"""Hypergeometric functions, with estimates where arb has no enclosure."""

from collections.abc import Callable, Sequence
from functools import cache

import sympy as sp
from flint import arb, ctx
from mpmath.libmp import NoConvergence

from symcop.core.errors import UndefinedError
from symcop.numeric import lowering
from symcop.numeric.balls.effort import NAN, from_mpf, private_mpmath, to_mpf, two_to, widen
from symcop.numeric.balls.operations import singular
from symcop.numeric.program import Program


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
    return run(_series(len(upper))) if z > 0 else _by_mpmath(operands, len(upper))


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
