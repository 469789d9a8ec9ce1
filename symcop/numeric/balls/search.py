"""Searching an interval, over any number of orders of magnitude: for a root, for switches and for narrow peaks."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

from flint import arb, ctx

from symcop.core.errors import PrecisionError, UndefinedError
from symcop.numeric.balls import limits
from symcop.numeric.balls.effort import (
    NAN,
    ONE,
    ZERO,
    BallFunction,
    Exhausted,
    Margins,
    Real,
    is_infinite,
    magnitude,
    precision,
    rung,
    sharpen,
    sign,
    two_to,
)

DEEPEST = 1 << 16  # the bits that a point may need to tell it from an end
SKEW = 0.0371  # keeps nodes off the middle of an interval, where formulas like to be singular
_FAR = 1 << 60
_MOST_SWITCHES = 256  # in one interval; the quadrature must cope with any others
_PEAK_GRID = [arb(math.pi * math.sinh(SKEW + k / 2)) for k in range(-6, 7)]
_NARROW = 1 / 32  # of the chart's coordinate, or of its size where that exceeds 1

Height = tuple[arb, arb]  # a coordinate, and a value there


def width(lower: Real, upper: Real) -> arb:
    """upper - lower to most of the working precision. Ends that cannot be told apart are equal."""
    if is_infinite(lower()) or is_infinite(upper()):
        ends = (sign(end) if is_infinite(end) else 0 for end in (lower(), upper()))
        return arb.pos_inf() * direction if (direction := -next(ends) + next(ends)) else arb(0)
    bits = ctx.prec
    length = upper() - lower()
    if length.rel_accuracy_bits() >= bits - 24:
        return length
    if (start := lower.exact()) is not None and (stop := upper.exact()) is not None:
        return arb(stop - start)
    cap = max(1 << 13, 8 * bits)
    length = sharpen(lambda: upper() - lower(), lambda ball: ball.rel_accuracy_bits() >= bits - 24, 2 * bits, cap)
    if length is None and not (upper() - lower()).rad() < two_to(-cap // 4):
        raise PrecisionError("The ends of an interval could not be computed to enough digits.")
    return arb(0) if length is None else length


class Spot(NamedTuple):
    """A coordinate, the signed offset that it gives from the nearer end of a unit interval, and that offset's slope."""

    coordinate: float
    offset: arb
    slope: arb


def spot(s: arb, finite_ends: int) -> Spot:
    coordinate = float(s)
    if finite_ends == 0:
        return Spot(coordinate, *s.sinh_cosh())
    if finite_ends == 1:
        return Spot(coordinate, offset := s.exp(), offset)
    small = (-abs(s)).exp()
    whole = ONE + small
    share = small / whole
    return Spot(coordinate, -share if coordinate > 0 else share, share / whole)


class Chart:
    """Points of (lower, upper) by a coordinate s on the whole line, which is logarithmic towards both ends.

    Side 0 is the lower end and side 1 the upper one.
    """

    def __init__(self, lower: Real, upper: Real) -> None:
        self.ends = (lower, upper)
        self.width = width(lower, upper)
        self.finite = [end().is_finite() for end in self.ends]
        unit = magnitude(self.width) if self.width.is_finite() and not self.width.is_zero() else 0
        # Beside 0 or infinity a point needs no more bits than any other; elsewhere it needs these and 1.44 |s| more.
        self.excess = [
            max(-_FAR, min(magnitude(end()) - unit, _FAR)) if finite and not end().is_zero() else None
            for end, finite in zip(self.ends, self.finite, strict=True)
        ]

    def depth(self, s: float) -> float:
        """The leading bits that the point at s shares with the nearer end."""
        excess = self.excess[s > 0]
        return 0 if excess is None else max(0, excess + 1.45 * abs(s))

    def reach(self, side: int, bits: int) -> float:
        """The largest |s| on that side whose depth is at most `bits`."""
        excess = self.excess[side]
        return math.inf if excess is None else max(8.0, (bits - excess) / 1.45)

    def place(self, s: arb, bits: int) -> arb:
        """An exact point, whose distance from the nearer end is right to `bits`."""
        return self.put(spot(s, self.finite[0] + self.finite[1]), bits)[0]

    def put(self, place: Spot, bits: int) -> tuple[arb, arb]:
        """The same point from its spot, with its derivative in the coordinate."""
        s, offset, slope = place
        if not self.finite[0]:
            if not self.finite[1]:
                return offset.mid(), slope
            side, offset, slope = True, -1 / offset, 1 / slope
        elif self.finite[1]:
            side, offset, slope = s > 0, offset * self.width, slope * self.width
        else:
            side = False
        offset, excess, end = offset.mid(), self.excess[side], self.ends[side]
        if excess is None:
            return offset, slope
        needed = bits + max(0, excess if (s > 0) != side else self.depth(s))
        point = end() + offset
        if needed < ctx.prec and point.rel_accuracy_bits() >= needed:
            return point.mid(), slope

        def good(ball: arb) -> bool:
            return ball.rel_accuracy_bits() >= needed or ball.rad() < abs(offset) * two_to(-bits)

        sharp = sharpen(lambda: end() + offset, good, rung(needed + 8), max(4 * DEEPEST, 8 * bits))
        if sharp is None:
            raise PrecisionError("A point is too near the end of its interval to be told from it.")
        return sharp.mid(), slope


# Verified roots of monotone functions


class Bracket(NamedTuple):
    """Coordinates at which the residual is certainly negative and positive (None if not found), and the best guess."""

    low: arb | None
    high: arb | None
    guess: arb
    slope: arb | None


def invert(function: BallFunction, direction: int, value: arb, lower: Real, upper: Real) -> arb:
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

    function.effort.spend(200)
    farthest = 2.0 ** min(ctx.prec - 16, 1000)
    edges = [arb((2 * side - 1) * min(chart.reach(side, ctx.prec - 8), farthest)) for side in (0, 1)]
    guess, slope = function.effort.warm_starts.get(function.key, (ZERO, None))
    found = narrow(residual, Bracket(None, None, guess if edges[0] < guess < edges[1] else ZERO, slope), edges, level)
    if found.low is not None and found.high is not None:
        function.effort.warm_starts[function.key] = found.guess, found.slope
    for side in (0, 1):
        if found[side] is None:
            gap = direction * (_end_value(function, ends, side, by_limit=True) - value)
            if gap <= 0 if side else gap >= 0:
                return ends[side]()
    low, high = (end() if s is None else chart.place(s, 4) for end, s in zip(ends, found, strict=False))
    return low.union(high) if low.is_finite() and high.is_finite() else NAN


def clamp_margins(function: BallFunction, value: arb, lower: Real, upper: Real) -> Margins:
    """Values that change sign where the root reaches an end."""
    margins = {end: _end_value(function, (lower, upper), side) - value for side, end in enumerate(("lower", "upper"))}
    return {end: margin for end, margin in margins.items() if margin.is_finite()}


def _end_value(function: BallFunction, ends: tuple[Real, Real], side: int, by_limit: bool = False) -> arb:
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
                function.effort.rigorous = False
        except Exhausted:
            raise
        except (UndefinedError, PrecisionError):
            known[key] = NAN
    return known[key]


def narrow(residual: Callable[[arb], arb], start: Bracket, edges: list[arb], level: arb = ZERO) -> Bracket:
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
    stride, rise = s - previous[0], value - previous[1]
    if abs(stride) > 0.5 and not level.is_zero():
        here, there = (value / level).log1p(), (previous[1] / level).log1p()
        if (step := stride * here / (there - here)).is_finite():
            return step.mid(), slope
    if not rise / stride > 0:
        return NAN, slope
    slope = (rise / stride).mid()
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


# Switches: where a margin of a comparison, a maximum or a clamped root changes sign


class Sample(NamedTuple):
    s: arb
    margins: Margins


class Switch(NamedTuple):
    key: Any
    point: Real
    before: Sample
    after: Sample


def switches(function: BallFunction, chart: Chart) -> list[Switch]:
    """The switches that a scan of the interval shows, in order."""
    if not function.kinked:
        return []
    finite_ends, bits = sum(chart.finite), ctx.prec
    samples = [_sample(function, chart, arb(s), _grid_spot(s, finite_ends, bits)) for s in _grid(function, chart)]
    dips = [_dip(function, chart, *triple) for triple in zip(samples, samples[1:], samples[2:], strict=False)]
    samples = sorted([*samples, *filter(None, dips)], key=lambda sample: float(sample.s))
    found: list[Switch] = []
    gaps = list(pairwise(samples))
    while gaps and len(found) < _MOST_SWITCHES:
        left, right = gaps.pop()
        changed = (key for key, margin in left.margins.items() if sign(margin) * sign(right.margins.get(key, NAN)) < 0)
        switch = next(filter(None, (_locate(function, chart, key, left, right) for key in changed)), None)
        if switch:
            found.append(switch)
            gaps += [gap for gap in ((left, switch.before), (switch.after, right)) if gap[0].s < gap[1].s]
    return sorted(found, key=lambda switch: switch.before.s)


def corner_margins(function: BallFunction, lower: Real, upper: Real) -> Margins:
    """An integral's own margins: it has a kink where a switch of its integrand meets an end or another switch."""
    chart = Chart(lower, upper)
    if not function.kinked or not chart.width > 0:
        return {}
    function.effort.depth += 1
    try:
        places = {side: function.margins(end()) for side, end in enumerate(chart.ends)}
        for switch in switches(function, chart):
            before, after = switch.before.margins, switch.after.margins
            crossing = {key for key in before if sign(before[key]) * sign(after.get(key, NAN)) < 0}
            places["at", switch.key] = {key: margin for key, margin in (before | after).items() if key not in crossing}  # type: ignore[index]
    finally:
        function.effort.depth -= 1
    return {(place, key): margin for place in places for key, margin in places[place].items() if margin.is_finite()}


def _grid(function: BallFunction, chart: Chart) -> list[float]:
    """Coordinates that thin out towards the ends. An outermost, cheap integrand gets many more."""
    effort = function.effort
    thorough = effort.depth <= 1 and not (function.heavy or effort.optimistic)
    step = 1 / 16 if thorough else 1 / 2
    bits = effort.bits + (0 if effort.optimistic else 16)
    if thorough:
        function.margins(chart.place(arb(SKEW), 8))
        bits += min(function.span(), 1 << 13)
    count = math.ceil(math.asinh(0.7 * bits / math.pi) / step)
    grid = [math.pi * math.sinh(SKEW * (1 + effort.depth) + step * k) for k in range(-count, count + 1)]
    factors = () if function.heavy or effort.optimistic else (4, 16, 256) if thorough else (4,)
    far = [end * factor for end in (grid[0], grid[-1]) for factor in factors]
    return sorted(s for s in grid + far if chart.depth(s) < function.cap / 4 or abs(s) < 8)


@lru_cache(maxsize=4096)
def _grid_spot(s: float, finite_ends: int, bits: int) -> Spot:
    return spot(arb(s), finite_ends)


def _sample(function: BallFunction, chart: Chart, s: arb, known: Spot | None = None) -> Sample:
    """The margins whose signs are certain, at a precision raised a little if some are not."""
    place = known or spot(s, sum(chart.finite))
    point, bits = chart.put(place, ctx.prec // 2)[0], rung(max(ctx.prec, 64 + chart.depth(place.coordinate)))
    for factor in (1,) if function.heavy else (1, 4, 16):
        with precision(factor * bits):
            margins = function.margins(point)
        decided = {key: margin for key, margin in margins.items() if sign(margin) or margin.is_zero()}
        if len(decided) == len(margins) or 4 * factor * bits > min(function.cap, 1 << 13):
            break
    return Sample(s, decided)


def _dip(function: BallFunction, chart: Chart, *triple: Sample) -> Sample | None:
    """A sample inside a window so narrow that the scan saw only a margin that approaches zero and turns back."""
    tried: list[Sample] = []

    def height(key: Any, side: int, s: arb) -> arb:
        tried.append(_sample(function, chart, s))
        return side * tried[-1].margins.get(key, NAN)

    def is_steep(rim: arb, floor: arb) -> bool:
        return rim > 1.25 * floor and not floor < 0

    for key, margin in triple[1].margins.items():
        side, before = sign(margin), triple[0].margins.get(key, NAN)
        if not (margin < before if side > 0 else margin > before):  # the usual case, settled at little cost
            continue
        heights = [(sample.s, side * sample.margins.get(key, NAN)) for sample in triple]
        found = _valley(partial(height, key, side), heights, function.effort.bits, is_steep)
        if found and found[1][1] < 0:
            return tried[-1]
    return None


def _locate(function: BallFunction, chart: Chart, key: Any, left: Sample, right: Sample) -> Switch | None:
    rising = sign(right.margins[key])
    found = Bracket(left.s, right.s, ((left.s + right.s) / 2).mid(), None)

    def enclose() -> arb:
        nonlocal found
        fine = Chart(*chart.ends)

        def residual(s: arb) -> arb:
            return rising * function.margins(fine.place(s, ctx.prec // 2)).get(key, NAN)

        found = narrow(residual, found._replace(low=left.s, high=right.s), [left.s, right.s])
        return fine.place(found.low, ctx.prec // 2).union(fine.place(found.high, ctx.prec // 2))

    point, bits = Real(enclose), ctx.prec
    depth = max(chart.depth(float(left.s)), chart.depth(float(right.s)))
    is_corner = function.is_estimate(key)  # which places it to fewer digits
    known = bits // 4 if is_corner else bits // 2
    for factor in (1, 4, 16):
        with precision(factor * rung(max(bits, bits // 2 + depth))):
            point()
        low, high = (found.guess if end is None else end for end in (found.low, found.high))
        if high - low < two_to(-known) * (ONE + abs(low)):
            gap = two_to(8 - known) * (ONE + abs(low))
            before, after = (_sample(function, chart, s.mid()) for s in (low - gap, high + gap))
            return Switch(key, Real.of(point().mid()) if is_corner else point, before, after)
        if function.heavy or 4 * factor * bits > function.cap:
            break
    return None


# Peaks so narrow that they could lie unseen between two nodes. The exponent shows them where the integrand cannot.


def peaks(function: BallFunction, chart: Chart) -> list[Real]:
    """The tops of the narrow peaks of the exponentials in an integrand, in order."""
    tops = sorted(top for exponent in function.exponents() for top in _tops(exponent, chart, 2 * function.effort.bits))
    return [Real.of(chart.place(top, 64)) for top in tops]


def _tops(exponent: Callable[[arb], arb], chart: Chart, steps: int) -> Iterator[arb]:
    def depth(s: arb) -> arb:
        try:
            return exponent(chart.place(s, 64)).neg(exact=True)
        except UndefinedError:  # it belongs to a branch that is not taken here
            return NAN

    samples = [(s, depth(s)) for s in _PEAK_GRID]
    for triple in zip(samples, samples[1:], samples[2:], strict=False):
        if found := _valley(depth, triple, steps, lambda rim, floor: rim - floor > 4):
            (left, _), (middle, _), (right, _) = found
            if right - left < _NARROW * abs(middle).max(ONE):
                yield middle


def _valley(
    height: Callable[[arb], arb], triple: Sequence[Height], steps: int, is_steep: Callable[[arb, arb], bool]
) -> tuple[Height, Height, Height] | None:
    """Golden sections round a middle point that is the lowest, for as long as the rim is steep above it."""
    left, middle, right = triple
    if not (middle[1] < left[1] and middle[1] < right[1]):
        return None
    for _ in range(steps):
        if not is_steep(left[1].max(right[1]), middle[1]):
            break
        wider = left if middle[0] - left[0] > right[0] - middle[0] else right
        s = (middle[0] + 0.382 * (wider[0] - middle[0])).mid()
        probe = s, height(s)
        if probe[1] < middle[1]:
            left, middle, right = (left, probe, middle) if wider is left else (middle, probe, right)
        else:
            left, right = (probe, right) if wider is left else (left, probe)
    return left, middle, right
