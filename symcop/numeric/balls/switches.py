"""Where an integrand stops being smooth: the zeros of the margins of its comparisons, maxima and clamped roots."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from flint import arb, ctx

from symcop.numeric.balls import roots
from symcop.numeric.balls.chart import Chart
from symcop.numeric.balls.effort import NAN, ONE, Real, precision, rung, sign, two_to

if TYPE_CHECKING:
    from symcop.numeric.balls.interpreter import Function

Margins = dict[Any, arb]
SKEW = 0.0371  # keeps nodes off the middle of an interval, where formulas like to be singular
_MOST = 256  # switches in one interval; the quadrature must cope with any others


class Sample(NamedTuple):
    s: arb
    margins: Margins


class Switch(NamedTuple):
    key: Any
    point: Real
    before: Sample
    after: Sample


def find(function: "Function", chart: Chart) -> list[Switch]:
    """The switches that a scan of the interval shows, in order."""
    if not function.plan.kinked[-1]:
        return []
    samples = [_sample(function, chart, arb(s)) for s in _grid(function, chart)]
    dips = [_dip(function, chart, *triple) for triple in zip(samples, samples[1:], samples[2:], strict=False)]
    samples = sorted([*samples, *filter(None, dips)], key=lambda sample: float(sample.s))
    found: list[Switch] = []
    gaps = list(pairwise(samples))
    while gaps and len(found) < _MOST:
        left, right = gaps.pop()
        changed = (key for key, margin in left.margins.items() if sign(margin) * sign(right.margins.get(key, NAN)) < 0)
        switch = next(filter(None, (_locate(function, chart, key, left, right) for key in changed)), None)
        if switch:
            found.append(switch)
            gaps += [gap for gap in ((left, switch.before), (switch.after, right)) if gap[0].s < gap[1].s]
    return sorted(found, key=lambda switch: switch.before.s)


def corner_margins(function: "Function", lower: Real, upper: Real) -> Margins:
    """An integral's own margins: it has a kink where a switch of its integrand meets an end or another switch."""
    chart = Chart(lower, upper)
    if not function.plan.kinked[-1] or not chart.width > 0:
        return {}
    function.run.depth += 1
    try:
        places = {side: function.margins(end()) for side, end in enumerate(chart.ends)}
        for switch in find(function, chart):
            before, after = switch.before.margins, switch.after.margins
            crossing = {key for key in before if sign(before[key]) * sign(after.get(key, NAN)) < 0}
            places["at", switch.key] = {key: margin for key, margin in (before | after).items() if key not in crossing}  # type: ignore[index]
    finally:
        function.run.depth -= 1
    return {(place, key): margin for place in places for key, margin in places[place].items() if margin.is_finite()}


def _grid(function: "Function", chart: Chart) -> list[float]:
    """Coordinates that thin out towards the ends. An outermost, cheap integrand gets many more."""
    run = function.run
    thorough = run.depth <= 1 and not (function.heavy or run.optimistic)
    step = 1 / 16 if thorough else 1 / 2
    bits = run.bits + (0 if run.optimistic else 16)
    if thorough:
        function.margins(chart.place(arb(SKEW), 8))
        bits += min(function.span(), 1 << 13)
    count = math.ceil(math.asinh(0.7 * bits / math.pi) / step)
    grid = [math.pi * math.sinh(SKEW * (1 + run.depth) + step * k) for k in range(-count, count + 1)]
    factors = () if function.heavy or run.optimistic else (4, 16, 256) if thorough else (4,)
    far = [end * factor for end in (grid[0], grid[-1]) for factor in factors]
    return sorted(s for s in grid + far if chart.depth(s) < function.cap / 4 or abs(s) < 8)


def _sample(function: "Function", chart: Chart, s: arb) -> Sample:
    """The margins whose signs are certain, at a precision raised a little if some are not."""
    point, bits = chart.place(s, ctx.prec // 2), rung(max(ctx.prec, 64 + chart.depth(float(s))))
    for factor in (1,) if function.heavy else (1, 4, 16):
        with precision(factor * bits):
            margins = function.margins(point)
        decided = {key: margin for key, margin in margins.items() if sign(margin) or margin.is_zero()}
        if len(decided) == len(margins) or 4 * factor * bits > min(function.cap, 1 << 13):
            break
    return Sample(s, decided)


def _dip(function: "Function", chart: Chart, *triple: Sample) -> Sample | None:
    """A sample inside a window so narrow that the scan saw only a margin that approaches zero and turns back."""
    for key, margin in triple[1].margins.items():
        side = sign(margin)
        left, middle, right = ((sample.s, side * sample.margins.get(key, NAN)) for sample in triple)
        if not (middle[1] < left[1] and middle[1] < right[1]):
            continue
        for _ in range(function.run.bits):
            if not left[1].max(right[1]) > 1.25 * middle[1]:
                break
            wider = left if middle[0] - left[0] > right[0] - middle[0] else right
            sample = _sample(function, chart, (middle[0] + 0.382 * (wider[0] - middle[0])).mid())
            probe = sample.s, side * sample.margins.get(key, NAN)
            if probe[1] < 0:
                return sample
            if probe[1] < middle[1]:
                left, middle, right = (left, probe, middle) if wider is left else (middle, probe, right)
            else:
                left, right = (probe, right) if wider is left else (left, probe)
    return None


def _locate(function: "Function", chart: Chart, key: Any, left: Sample, right: Sample) -> Switch | None:
    rising = sign(right.margins[key])
    found = roots.Bracket(left.s, right.s, ((left.s + right.s) / 2).mid(), None)

    def enclose() -> arb:
        nonlocal found
        fine = Chart(*chart.ends)

        def residual(s: arb) -> arb:
            return rising * function.margins(fine.place(s, ctx.prec // 2)).get(key, NAN)

        found = roots.search(residual, found._replace(low=left.s, high=right.s), [left.s, right.s])
        return fine.place(found.low, ctx.prec // 2).union(fine.place(found.high, ctx.prec // 2))

    point, bits = Real(enclose), ctx.prec
    depth = max(chart.depth(float(left.s)), chart.depth(float(right.s)))
    is_corner = _is_corner(function, key)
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


def _is_corner(function: "Function", key: Any) -> bool:
    """Whether the switch is an inner integral's. Its margin is an estimate, and places it to fewer digits."""
    return isinstance(key, tuple) and function.plan.instructions[key[0]].op == "integral"
