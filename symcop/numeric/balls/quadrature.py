"""Integrals by the double-exponential rule, split at switches, with panels where that rule is slow; and sums."""

import heapq
import math
from collections.abc import Callable
from functools import lru_cache
from itertools import accumulate, count, pairwise

from flint import arb, ctx

from symcop.core.errors import DivergenceError, PrecisionError, UndefinedError
from symcop.numeric.balls.effort import (
    GUARD,
    INF,
    NAN,
    ONE,
    ZERO,
    BallFunction,
    Exhausted,
    Real,
    Singular,
    goal_bits,
    is_infinite,
    magnitude,
    precision,
    rung,
    sharpen,
    sign,
    two_to,
    widen,
)
from symcop.numeric.balls.search import DEEPEST, SKEW, Chart, Spot, peaks, spot, switches, width

_STEP = 0.25  # of the first pass, which finds how far the tails reach


def integrate(function: BallFunction, lower: Real, upper: Real) -> arb:
    """The integral, with its estimated error in the radius. The aim is relative to the integral of |function|."""
    goal, effort = goal_bits(), function.effort
    negligible, effort.negligible = effort.negligible, ZERO
    effort.depth += 1
    try:
        with precision(rung(goal + 64)):
            length = width(lower, upper)
            if length.is_zero():
                return ZERO
            if length < 0:
                lower, upper = upper, lower
            whole = Chart(lower, upper)
            charts = _cut(whole, [switch.point for switch in switches(function, whole)])
            if effort.depth == 1 and not effort.optimistic:
                charts = [part for chart in charts for part in _cut(chart, peaks(function, chart))]
            segments = [_Segment(function, chart, goal, negligible) for chart in charts]
            total = ZERO
            for segment in segments:
                total += segment.integral(
                    sum((other.size for other in segments if other is not segment), segment.least_size)
                )
            return -total if length < 0 else total
    finally:
        effort.depth, effort.negligible = effort.depth - 1, negligible


def _cut(chart: Chart, points: list[Real]) -> list[Chart]:
    """The parts between the points, without those of no width."""
    parts = [Chart(*ends) for ends in pairwise([chart.ends[0], *points, chart.ends[1]])] if points else [chart]
    return [part for part in parts if not part.width.is_zero()]


def _stretch(t: arb, finite_ends: int) -> tuple[Spot, arb]:
    """The place in a chart that t stands for, and the derivative of the chart's coordinate."""
    sinh, cosh = (t + SKEW).sinh_cosh()
    rate = 3 if finite_ends == 2 else 1.5
    return spot((rate * sinh).mid(), finite_ends), rate * cosh


@lru_cache(maxsize=1 << 15)
def _node(t: float, finite_ends: int, bits: int) -> tuple[Spot, arb]:
    return _stretch(arb(t), finite_ends)


class _Segment:
    """A smooth stretch, as a function of t on the whole line that decays doubly exponentially.

    Making one runs the first pass. `size` estimates the integral of its absolute value.
    """

    def __init__(self, function: BallFunction, chart: Chart, goal: int, negligible: arb) -> None:
        self.function, self.effort, self.chart, self.goal = function, function.effort, chart, goal
        self.bits = self.last_bits = ctx.prec
        self.finite_ends = sum(chart.finite)
        self.unit = two_to(-goal - 2)
        self.least_size = negligible / self.unit  # the size of an integral whose last digit is negligible
        self.size, self.tolerance, self.tail = ZERO, negligible, ZERO
        self.terms: dict[float, arb] = {}
        self.thorough = self.effort.depth == 1 and not self.effort.optimistic
        self._visit(0.0, None)
        self.span = min(function.span(), 1 << 40) if self.thorough else 0
        self.range = self._walk(-1), self._walk(1)

    def _visit(self, t: float, expected: arb | None) -> arb:
        term = self.terms[t] = self._term(*_node(t, self.finite_ends, self.bits), expected)
        size = term.abs_upper()
        self.size += _STEP * size
        self.tolerance = (self.size + self.least_size) * self.unit
        return size

    def _walk(self, direction: int) -> float:
        """Step outwards, past every scale in sight, until the terms are negligible. Returns the last t."""
        side, optimistic = direction > 0, self.effort.optimistic
        beyond_digits = 0.7 * (max(self.goal, self.effort.bits) + 4)
        beyond_scales = beyond_digits + 0.7 * (self.span if self.chart.excess[side] is None else min(self.span, 1024))
        farthest = min(self.chart.reach(side, max(DEEPEST, 8 * self.goal)), 2.0 ** min(self.bits, 1000))
        last, died_away = self.terms[0.0].abs_upper(), False
        densities = [ZERO, ZERO]
        for k in count(1):
            t = direction * k * _STEP
            place, rate = _node(t, self.finite_ends, self.bits)
            distance = abs(place.coordinate)
            try:
                if distance > farthest:
                    raise PrecisionError("An integral converges too slowly at an end, or not at all.")
                size = self._visit(t, last)
            except PrecisionError as error:
                if isinstance(error, Exhausted):
                    raise
                if died_away:  # only looking for surprises by now
                    return t - direction * _STEP
                before, after = densities
                if after > before * two_to(64) > 0 and after > two_to(1024) or abs(after / before - 1) < two_to(-30):
                    raise DivergenceError("An integral diverges at an end of its range.") from None
                raise
            if distance >= beyond_digits or (optimistic and distance >= 10 and self.size > self.tolerance):
                # A geometric bound on the rest, which the terms beat unless they decay like a power of the logarithm.
                rest = size / (1 - size / last) if size < last else size * two_to(20)
                if optimistic and (self.terms[t].contains(0) or 16 * size < self.least_size * self.unit):
                    rest = size
                died_away = rest <= self.tolerance
                if died_away and (optimistic or distance >= beyond_scales):
                    self.tail += rest * _STEP
                    break
            last, densities = size, [densities[1], size / rate]
        return t

    def _term(self, place: Spot, rate: arb, expected: arb | None) -> arb:
        """The integrand times its weight, at whatever precision makes the error negligible."""
        function, goal, effort = self.function, self.goal, self.effort
        effort.spend(25)
        point, slope = self.chart.put(place, goal + 8)
        weight = slope * rate
        bits = max(self.bits, self.last_bits // 2)
        if function.heavy:
            bits = self._inner_bits(weight, expected)
        while bits <= function.cap:
            if bits == self.bits:
                term = function(point) * weight
            else:
                with precision(bits):
                    term = function(point)
                term *= weight
            effort.negligible = ZERO
            if term.is_finite():
                if term.rad() <= self.tolerance or term.rel_accuracy_bits() > goal or self._is_noise(term):
                    self.last_bits = bits
                    return term
            elif is_infinite(term):
                raise DivergenceError("An integrand is infinite inside its range.")
            bits = max(bits + 24, GUARD + goal + 6) if function.heavy and bits < GUARD + goal + 30 else 2 * bits
        raise PrecisionError("An integrand could not be computed to enough digits.")

    def _inner_bits(self, weight: arb, expected: arb | None) -> int:
        """A small term needs few digits of the integrals inside it."""
        if self.effort.optimistic:
            self.effort.negligible = (self.tolerance / weight / 8).abs_lower()
            return GUARD + self.goal + 2
        if expected is not None and expected < self.tolerance:
            self.effort.negligible = (self.tolerance / weight / 4096).abs_lower()
        known = expected is not None and expected > 0 and self.size > 0
        spare = magnitude(self.size) - magnitude(expected) - 4 if known else 0
        return GUARD + max(16, self.goal + 6 - max(0, spare) // 8 * 8)

    def _is_noise(self, term: arb) -> bool:
        """True for a ball so tight around zero that the integrand may well vanish. Its radius still counts."""
        if not term.contains(0):
            return False
        rough = self.function.heavy or self.effort.optimistic
        bits = self.goal if rough else 2 * (self.bits + min(self.function.span(), 1 << 12))
        return bool(term.rad() < two_to(-bits))

    def integral(self, others: arb) -> arb:
        """`others` is the size of the other segments, beside which this one may need few digits."""
        value = self._trapezoids(others)
        if value is None:
            value = self._panels(others)
        return widen(value, self.tail)

    def _trapezoids(self, others: arb) -> arb | None:
        """Halve the step until two rules agree, or give None once that looks costlier than panels."""
        terms, step, (first, last), optimistic = self.terms, _STEP, self.range, self.effort.optimistic
        total = sum(terms.values(), ZERO) * step
        coarse = sum((term for t, term in terms.items() if t % (2 * step) == 0), ZERO) * 2 * step
        levels = int(math.log2(1.3 * max(self.goal, 28) * _STEP)) + optimistic
        fewest = 3 if self.thorough and not self.function.heavy else 1
        if optimistic or self.size < self.least_size * self.unit:
            fewest = 0
        # Between two terms this far below the tolerance, nothing more is looked for.
        ignored = ONE if optimistic else two_to(-16) if self.function.heavy else ZERO
        for level in count():
            change, scale = total - coarse, self.size + others
            self.tolerance = scale * self.unit
            if optimistic and (error := self._predicted_error(change)) <= self.tolerance:
                return widen(total, error)
            if change.abs_lower() <= 2 * self.tolerance:
                if level >= fewest:
                    return widen(total, change.mid())
            elif level > 1 and (magnitude(scale) - magnitude(change) + 2) << (levels - level + optimistic) < self.goal:
                break
            if level >= max(levels, fewest):
                break
            step /= 2
            added = size = ZERO
            for k in range(round((last - first) / step / 2)):
                t = first + (2 * k + 1) * step
                expected = abs(terms[t - step]) + abs(terms[t + step])
                if expected < ignored * self.tolerance:
                    term = widen(ZERO, expected / 2)
                else:
                    term = self._term(*_node(t, self.finite_ends, self.bits), expected)
                terms[t], added, size = term, added + term, size + abs(term)
            coarse, total = total, total / 2 + added * step
            self.size = (self.size / 2 + size * step).abs_upper()
        return None

    def _predicted_error(self, change: arb) -> arb:
        """The error of the finer of two rules, if it has half as many digits again as the coarser."""
        error = change.mid().abs_upper()
        return error if error.is_zero() else (error * (error / self.size).sqrt()).abs_upper()

    def _at(self, t: arb) -> arb:
        expected = None
        if self.function.heavy:
            near = math.floor(float(t) / _STEP) * _STEP
            expected = abs(self.terms.get(near, ZERO)) + abs(self.terms.get(near + _STEP, ZERO))
        self.effort.spend(25)
        return self._term(*_stretch(t, self.finite_ends), expected)

    def _panel(self, left: arb, right: arb) -> arb:
        """By Clenshaw and Curtis's rule. The ends are nodes, so a thin layer cannot hide between two panels."""
        nodes = _chebyshev_nodes(min(2 * (self.goal // 8) + 8, 256), ctx.prec)
        middle, half = (left + right) / 2, (right - left) / 2
        return sum((weight * self._at(middle + half * node) for node, weight in nodes), ZERO) * half

    def _panels(self, others: arb) -> arb:
        """Halve the panel that differs most from the sum of its halves, until all the differences are negligible."""
        heap: list[tuple[float, int, arb, list[tuple[arb, arb, arb]]]] = []
        order, (first, last) = count(), self.range

        def push(left: arb, right: arb, whole: arb) -> None:
            middle = ((left + right) / 2).mid()
            halves = [(left, middle, self._panel(left, middle)), (middle, right, self._panel(middle, right))]
            error = (halves[0][2] + halves[1][2] - whole).abs_lower()
            heapq.heappush(heap, (math.inf if error.is_zero() else -magnitude(error), next(order), error, halves))

        parts = math.ceil((last - first) / 2)
        ends = [*(arb(first + (last - first) * k / parts) for k in range(parts)), arb(last)]
        for left, right in pairwise(ends):
            push(left, right, self._panel(left, right))
        for _ in range(100 + 4 * self.goal):
            values = [value for entry in heap for _, _, value in entry[3]]
            error = 4 * sum((entry[2] for entry in heap), ZERO)
            self.tolerance = (sum(map(abs, values), ZERO) + others).abs_upper() * self.unit
            if error <= 2 * self.tolerance:
                return widen(sum(values, ZERO), error)
            for half in heapq.heappop(heap)[3]:
                push(*half)
        raise PrecisionError("An integral did not converge. It may diverge or oscillate inside its range.")


@lru_cache(maxsize=32)
def _chebyshev_nodes(order: int, bits: int) -> list[tuple[arb, arb]]:
    """Nodes and weights on [-1, 1]."""
    cosines = [(arb(k) / order).cos_pi() for k in range(2 * order)]
    factors = [arb(1 if 2 * j in (0, order) else 2) / (1 - 4 * j * j) for j in range(order // 2 + 1)]
    sums = [sum(f * cosines[2 * j * k % (2 * order)] for j, f in enumerate(factors)) for k in range(order + 1)]
    return [(cosines[k], sums[k] * (2 if 0 < k < order else 1) / order) for k in range(order + 1)]


# Sums: a series by its first terms, and an estimate of the rest from two starting points


def summed(function: BallFunction, first: Real, last: Real) -> arb:
    """The sum over the integers from `first` to `last`. As in SymPy, a reversed range counts negatively."""
    start, stop = _index(first), _index(last)
    if start is None or stop is None:
        return NAN
    if start > stop:
        return -summed(function, Real.of(arb(stop + 1)), Real.of(arb(start - 1)))
    if isinstance(start, int) and isinstance(stop, int):
        return sum((function(arb(k)) for k in range(start, stop + 1)), ZERO)
    function.effort.rigorous = False
    if isinstance(start, int):
        return _series(function, start, 1)
    if isinstance(stop, int):
        return _series(function, stop, -1)
    return _series(function, 0, 1) + _series(function, -1, -1)


def _index(end: Real) -> int | float | None:
    ball = end()
    if is_infinite(ball):
        return math.inf * sign(ball)
    if not ball.contains_integer():
        raise UndefinedError("A sum runs between whole numbers. Give its ends whole values.")
    whole = ball.unique_fmpz() if ball.is_finite() else None
    return None if whole is None else int(whole)


def _series(function: BallFunction, start: int, direction: int) -> arb:
    goal = goal_bits()
    order, bits = goal // 2 + 8, ctx.prec + 8 if function.heavy else rung(3 * goal + 64)

    def term(k: int) -> arb:
        with precision(bits):
            return function(arb(start + direction * k))

    with precision(rung(3 * goal + 64)):
        length = 2 * goal + 32
        terms = [term(k) for k in range(length)]
        size = sum(map(abs, terms), ZERO)
        if not size.is_finite():
            return sum(terms, ZERO)
        # Pairs of neighbours far out show whether anything is left, and whether the terms tend to zero.
        reach = min(function.span(), 256) + 40
        far = [(k, _size(function, start + direction * k)) for k in (length << j for j in range(0, reach, 2))]
        rest = sum((4 * k * bound for k, bound in far if bound is not None), ZERO)
        if far[0][1] is not None and rest <= size * two_to(-goal):
            return widen(sum(terms, ZERO), rest)
        (_, before), (_, after) = far[-2:]
        if before is None or after is None:
            raise PrecisionError("The terms of a series could not be computed far enough out.")
        if not after < before and not after.is_zero():
            raise DivergenceError("A series diverges: its terms do not tend to zero.")
        terms += [term(k) for k in range(length, 2 * length + order + 1)]
        partial = [ZERO, *accumulate(terms)]

        def twice(rest_from: Callable[[int], arb]) -> arb:
            early, late = (partial[k] + rest_from(k) for k in (length, 2 * length))
            return widen(late, 4 * abs(late - early))

        def by_integral(k: int) -> arb:
            with precision(goal + GUARD + 4):
                ends = Real.of(arb(start + direction * k)), Real.of(direction * INF)
                integral = direction * integrate(function, *ends)
            return integral + _gregory(terms[k : k + order])

        signs = [sign(value) for value in terms[length:]]
        if len(set(signs)) == 1:
            try:
                return twice(by_integral)
            except UndefinedError as error:  # or else the terms are real at whole numbers only
                if isinstance(error, DivergenceError | Singular):
                    raise
            if not after * far[-1][0] < before * far[-2][0] * 0.999:
                raise DivergenceError("A series diverges: its terms fall no faster than 1/k.")
        elif not all(a * b < 0 for a, b in pairwise(signs)) or not after < before * 0.999:
            raise PrecisionError("A series converges too slowly and irregularly to be summed.")
        return twice(lambda k: _levin(terms[k : k + order], k))


def _size(function: BallFunction, k: int) -> arb | None:
    def good(ball: arb) -> bool:
        return ball.rel_accuracy_bits() > 16 or abs(ball) < two_to(-4 * ctx.prec)

    bits = GUARD + 24 if function.heavy else rung(64 + 2 * k.bit_length())
    ball = sharpen(lambda: abs(function(arb(k))) + abs(function(arb(k + 1))), good, bits, min(function.cap, 8 * bits))
    return None if ball is None else ball.abs_upper()


def _gregory(terms: list[arb]) -> arb:
    """The sum from the first term on less the integral from there, by Gregory's forward differences."""
    weights, correction = [ONE], ZERO
    while terms:
        weights.append(-sum(weight * (-1) ** j / (j + 1) for j, weight in enumerate(reversed(weights), 1)))
        correction += weights[-1] * terms[0]
        terms = [b - a for a, b in pairwise(terms)]
    return correction


def _levin(terms: list[arb], offset: int) -> arb:
    """The sum of the series that starts with these terms, by Levin's u-transform."""
    order = len(terms) - 1
    weights = [(-1) ** j * math.comb(order, j) * arb(offset + j) ** (order - 2) / term for j, term in enumerate(terms)]
    return sum(weight * value for weight, value in zip(weights, accumulate(terms), strict=True)) / sum(weights)
