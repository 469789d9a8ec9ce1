"""Verified roots of monotone functions, over any number of orders of magnitude."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from flint import arb, ctx

from symcop.core.errors import PrecisionError, UndefinedError
from symcop.numeric.balls import limits
from symcop.numeric.balls.chart import Chart
from symcop.numeric.balls.effort import NAN, ONE, ZERO, Exhausted, Real, is_infinite, sign, two_to

if TYPE_CHECKING:
    from symcop.numeric.balls.interpreter import Function


class Bracket(NamedTuple):
    """Coordinates at which the residual is certainly negative and positive (None if not found), and the best guess."""

    low: arb | None
    high: arb | None
    guess: arb
    slope: arb | None


def invert(function: "Function", direction: int, value: arb, lower: Real, upper: Real) -> arb:
    """A ball that holds the point where the function takes `value`, or the nearer end if it never does."""
    ends = (lower, upper)
    if not value.is_finite():
        return ends[sign(value) == direction]() if is_infinite(value) else NAN
    gaps = [direction * (_end_value(function, ends, side) - value) for side in (0, 1)]
    if gaps[0] > 0 or gaps[1] < 0:
        return lower() if gaps[0] > 0 else upper()
    chart = Chart(lower, upper)
    if not chart.width > 0:
        return lower()
    level, flat = direction * value, ONE if gaps[1].is_zero() else -ONE if gaps[0].is_zero() else ZERO

    def residual(s: arb) -> arb:
        gap = function(chart.place(s, 4)) - value
        return flat if gap.is_zero() else gap if direction > 0 else -gap  # a flat end yields to its inner edge

    function.run.spend(200)
    farthest = 2.0 ** min(ctx.prec - 16, 1000)
    edges = [arb((2 * side - 1) * min(chart.reach(side, ctx.prec - 8), farthest)) for side in (0, 1)]
    guess, slope = function.run.warm_starts.get(id(function.plan), (ZERO, None))
    found = search(residual, Bracket(None, None, guess if edges[0] < guess < edges[1] else ZERO, slope), edges, level)
    if found.low is not None and found.high is not None:
        function.run.warm_starts[id(function.plan)] = found.guess, found.slope
    for side in (0, 1):
        if found[side] is None:
            gap = direction * (_end_value(function, ends, side, by_limit=True) - value)
            if gap <= 0 if side else gap >= 0:
                return ends[side]()
    low, high = (end() if s is None else chart.place(s, 4) for end, s in zip(ends, found, strict=False))
    return low.union(high) if low.is_finite() and high.is_finite() else NAN


def clamp_margins(function: "Function", value: arb, lower: Real, upper: Real) -> dict[object, arb]:
    """Values that change sign where the root reaches an end."""
    margins = {end: _end_value(function, (lower, upper), side) - value for side, end in enumerate(("lower", "upper"))}
    return {end: margin for end, margin in margins.items() if margin.is_finite()}


def _end_value(function: "Function", ends: tuple[Real, Real], side: int, by_limit: bool = False) -> arb:
    """The function at an end, or NaN. Its limit there is costly, and is taken only on request."""
    known = function.end_values
    key = (ends[side], ctx.prec, by_limit)
    if key not in known:
        try:
            if not by_limit:
                known[key] = NAN if function.heavy else function(ends[side]())
            elif (value := _end_value(function, ends, side)).is_finite() or is_infinite(value):
                known[key] = value
            else:
                known[key] = limits.limit(function, ends[side], 1 - 2 * side)
                function.run.rigorous = False
        except Exhausted:
            raise
        except (UndefinedError, PrecisionError):
            known[key] = NAN
    return known[key]


def search(residual: Callable[[arb], arb], start: Bracket, edges: list[arb], level: arb = ZERO) -> Bracket:
    """Narrow a bracket of an increasing residual by secant steps, with bisection where they do not gain.

    `level` is what was subtracted to make the residual: long steps work on logarithms, in which powers are lines.
    """
    bounds, s, slope = [start.low, start.high], start.guess, start.slope
    fence = list(edges)  # the bounds, or else how far it is worth looking
    resolution, close = two_to(6 - ctx.prec), two_to(-ctx.prec // 4)
    previous: tuple[arb, arb] | None = None
    moves = [arb.pos_inf()] * 2
    noise, overflows = ZERO, 0
    for _ in range(min(3 * ctx.prec, 1500) + 100):
        value = residual(s)
        side = sign(value)
        if not side and _is_swamped(value, s, previous, level):
            value = NAN
        if side:
            bounds[side > 0] = fence[side > 0] = s
            if s == edges[side < 0]:
                return Bracket(bounds[0], bounds[1], s, slope)
        elif value.is_finite():
            noise = value.abs_upper()
            break
        else:  # an overflow, taken to lie beyond the root: the verification does not rely on that
            overflows += 1
            if overflows > 12 or (previous is None and s.is_zero()):
                return Bracket(bounds[0], bounds[1], s, None)
            fence[s > (previous[0] if previous else ZERO)] = s
        step = NAN
        if value.is_finite():
            step, slope = _secant(s, value, previous, slope, level)
            tolerance = resolution * (ONE + abs(s))
            if previous and abs(s - previous[0]) < close and abs(step * (s - previous[0])) < tolerance:
                s, noise = (s + step).mid(), value.rad()
                break
            if abs(step) < tolerance:
                step = -side * tolerance
            previous = s, value
        proposal = (s + step).mid()
        if (brink := bounds[step > 0]) is not None and ZERO <= (proposal - brink) / step < 0.125:
            # The root may lie at the very end of the bracket, where halving would gain one bit at a time.
            proposal = (2 * brink - proposal - sign(step) * resolution * (ONE + abs(s)) / 4).mid()
        if not (fence[0] < proposal < fence[1] and abs(step) < moves[0] * 0.75):
            proposal = _split(fence, [bounds[end] is None and fence[end] == edges[end] for end in (0, 1)])
            if fence[1] - fence[0] < resolution * (ONE + abs(s)):
                break
        moves, s = [moves[1], abs(proposal - s)], proposal
    radius = resolution * (ONE + abs(s)) + (ZERO if slope is None else 4 * noise / slope)
    low, high = (
        _verified(residual, s, side, radius.abs_upper(), bounds[side > 0], edges[side > 0]) for side in (-1, 1)
    )
    return Bracket(low, high, s, slope)


def _is_swamped(value: arb, s: arb, previous: tuple[arb, arb] | None, level: arb) -> bool:
    """Whether a residual holds zero because cancellation took all its digits, and not because this is the root."""
    if previous is None:
        return not (s.is_zero() or level.is_zero()) and value.rad() > abs(level) / 16
    return abs(s - previous[0]) > 0.5 and value.rad() > abs(previous[1]) / 4


def _secant(
    s: arb, value: arb, previous: tuple[arb, arb] | None, slope: arb | None, level: arb
) -> tuple[arb, arb | None]:
    """The step to take, and the slope to remember."""
    if previous is None:
        return arb(-sign(value)) / 4 if slope is None else (-value / slope).mid().max(-ONE).min(ONE).mid(), slope
    run, rise = s - previous[0], value - previous[1]
    if abs(run) > 0.5 and not level.is_zero():
        here, there = (value / level).log1p(), (previous[1] / level).log1p()
        if (step := run * here / (there - here)).is_finite():
            return step.mid(), slope
    if not rise / run > 0:
        return NAN, slope
    slope = (rise / run).mid()
    return (-value / slope).mid(), slope


def _split(fence: list[arb], open_ends: list[bool]) -> arb:
    """A point that halves a short range, and the orders of magnitude in a long one."""
    low, high = fence
    if low < 0 < high and high - low > 8:
        return ZERO
    side = abs(high) > abs(low)
    near, far = abs(fence[not side]), abs(fence[side])
    if far > 4 * (near + 1):
        return ((2 * side - 1) * ((near + 1) * far).sqrt().min(2 * (near + 1) ** 1.5)).mid()
    return fence[side] if open_ends[side] else ((low + high) / 2).mid()


def _verified(
    residual: Callable[[arb], arb], s: arb, side: int, radius: arb, bound: arb | None, edge: arb
) -> arb | None:
    """The nearest coordinate found on one side of s at which the residual has that side's sign."""
    growth = 4
    while radius.is_finite():
        probe = (s + side * radius).mid()
        if not side * ((edge if bound is None else bound) - probe) > 0:
            break
        if sign(residual(probe)) == side:
            return probe
        radius, growth = radius * two_to(growth), growth * 3 // 2
    return bound
