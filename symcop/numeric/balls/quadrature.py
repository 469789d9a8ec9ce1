"""Integrals by the double-exponential rule, split at switches, with adaptive panels where that rule is slow."""

import heapq
import math
from collections.abc import Callable
from functools import lru_cache
from itertools import count, pairwise
from typing import TYPE_CHECKING

from flint import arb, ctx

from symcop.core.errors import DivergenceError, PrecisionError
from symcop.numeric.balls import switches
from symcop.numeric.balls.chart import DEEPEST, Chart, width
from symcop.numeric.balls.effort import (
    GUARD,
    ZERO,
    Exhausted,
    Real,
    from_mpf,
    is_infinite,
    magnitude,
    precision,
    private_mpmath,
    rung,
    to_mpf,
    two_to,
    widen,
)

if TYPE_CHECKING:
    from symcop.numeric.balls.interpreter import Function

_STEP = 0.25  # of the first pass, which finds how far the tails reach


def integrate(function: "Function", lower: Real, upper: Real) -> arb:
    """The integral, with its estimated error in the radius. The aim is relative to the integral of |function|."""
    goal, run = max(ctx.prec - GUARD, 16), function.run
    run.depth += 1
    try:
        with precision(rung(goal + 64)):
            length = width(lower, upper)
            if length.is_zero():
                return ZERO
            if length < 0:
                lower, upper = upper, lower
            whole = Chart(lower, upper)
            cuts = [switch.point for switch in switches.find(function, whole)]
            charts = [Chart(*ends) for ends in pairwise([lower, *cuts, upper])] if cuts else [whole]
            pieces = [_Piece(function, chart, goal) for chart in charts if not chart.width.is_zero()]
            total = sum(
                (piece.integral(sum(other.size for other in pieces if other is not piece)) for piece in pieces), ZERO
            )
            return -total if length < 0 else total
    finally:
        run.depth -= 1


def _stretch(t: arb, half_line: bool) -> tuple[arb, arb]:
    """The chart's coordinate at t, and its derivative."""
    sinh, cosh = (t + switches.SKEW).sinh_cosh()
    rate = 1.5 if half_line else 3
    return (rate * sinh).mid(), rate * cosh


@lru_cache(maxsize=1 << 15)
def _node(t: float, half_line: bool, bits: int) -> tuple[arb, arb]:
    return _stretch(arb(t), half_line)


@lru_cache(maxsize=32)
def _clenshaw_curtis(order: int, bits: int) -> list[tuple[arb, arb]]:
    """Nodes and weights on [-1, 1]. The ends are nodes, so a thin layer cannot hide between two panels."""
    cosines = [(arb(k) / order).cos_pi() for k in range(2 * order)]
    factors = [arb(1 if 2 * j in (0, order) else 2) / (1 - 4 * j * j) for j in range(order // 2 + 1)]
    sums = [sum(f * cosines[2 * j * k % (2 * order)] for j, f in enumerate(factors)) for k in range(order + 1)]
    return [(cosines[k], sums[k] * (2 if 0 < k < order else 1) / order) for k in range(order + 1)]


class _Piece:
    """A smooth stretch, as a function of t on the whole line that decays doubly exponentially.

    Making one runs the first pass. `size` estimates the integral of its absolute value.
    """

    def __init__(self, function: "Function", chart: Chart, goal: int) -> None:
        self.function, self.chart, self.goal = function, chart, goal
        self.bits = self.last_bits = ctx.prec
        self.half_line = not all(chart.finite)
        self.unit = two_to(-goal - 2)
        self.size = self.tolerance = self.tail = ZERO
        self.terms: dict[float, arb] = {}
        self._visit(0.0, None)
        run = function.run
        self.span = min(function.span(), 1 << 40) if run.depth == 1 and not run.hasty else 0
        self.range = self._walk(-1), self._walk(1)

    def _visit(self, t: float, expected: arb | None) -> arb:
        term = self.terms[t] = self._term(*_node(t, self.half_line, self.bits), expected)
        self.size += _STEP * term.abs_upper()
        self.tolerance = self.size * self.unit
        return term.abs_upper()

    def _walk(self, direction: int) -> float:
        """Step outwards, past every scale in sight, until the terms are negligible. Returns the last t."""
        side = direction > 0
        plain = 0.7 * (max(self.goal, self.function.run.bits) + 4)
        wary = plain + 0.7 * (self.span if self.chart.excess[side] is None else min(self.span, 1024))
        farthest = min(self.chart.reach(side, max(DEEPEST, 8 * self.goal)), 2.0 ** min(self.bits, 1000))
        last, quiet = self.terms[0.0].abs_upper(), False
        densities = [ZERO, ZERO]
        for k in count(1):
            t = direction * k * _STEP
            s, rate = _node(t, self.half_line, self.bits)
            try:
                if abs(s) > farthest:
                    raise PrecisionError("An integral converges too slowly at an end, or not at all.")
                size = self._visit(t, last)
            except PrecisionError as error:
                if isinstance(error, Exhausted):
                    raise
                if quiet:  # only looking for surprises by now
                    return t - direction * _STEP
                before, after = densities
                if after > before * two_to(64) > 0 and after > two_to(1024) or abs(after / before - 1) < two_to(-30):
                    raise DivergenceError("An integral diverges at an end of its range.") from None
                raise
            # A geometric bound on the rest, which the terms beat unless they decay like a power of the logarithm.
            rest = size / (1 - size / last) if size < last else size if size.is_zero() else size * two_to(20)
            quiet = abs(s) >= plain and rest <= self.tolerance
            if quiet and abs(s) >= wary:
                self.tail += rest * _STEP
                break
            last, densities = size, [densities[1], size / rate]
        return t

    def _term(self, s: arb, rate: arb, expected: arb | None) -> arb:
        """The integrand times its weight, at whatever precision makes the error negligible."""
        function, goal = self.function, self.goal
        function.run.spend(25)
        point, slope = self.chart.place(s, goal + 8)
        weight = slope * rate
        bits = max(self.bits, self.last_bits // 2)
        if function.heavy:  # a small term needs few digits of the integrals inside it
            spare = (
                magnitude(self.size) - magnitude(expected) - 4
                if expected is not None and expected > 0 < self.size
                else 0
            )
            bits = GUARD + max(16, goal + 6 - max(0, spare) // 8 * 8)
        while bits <= function.cap:
            if bits == self.bits:
                term = function(point) * weight
            else:
                with precision(bits):
                    term = function(point)
                term *= weight
            if term.is_finite():
                if term.rad() <= self.tolerance or term.rel_accuracy_bits() > goal or self._is_noise(term):
                    self.last_bits = bits
                    return term
            elif is_infinite(term):
                raise DivergenceError("An integrand is infinite inside its range.")
            bits = max(bits + 24, GUARD + goal + 6) if function.heavy and bits < GUARD + goal + 30 else 2 * bits
        raise PrecisionError("An integrand could not be computed to enough digits.")

    def _is_noise(self, term: arb) -> bool:
        """True for a ball so tight around zero that the integrand may well vanish. Its radius still counts."""
        bits = self.goal if self.function.heavy else 2 * (self.bits + min(self.function.span(), 1 << 12))
        return term.contains(0) and term.rad() < two_to(-bits)

    def integral(self, others: arb) -> arb:
        """`others` is the size of the other pieces, beside which this one may need few digits."""
        run = self.function.run
        value = self._trapezoids(others)
        if value is None:
            rule = _clenshaw_curtis(min(2 * (self.goal // 8) + 8, 256), self.bits)
            value = self._panels(lambda left, right: self._panel(rule, left, right), others)
        if run.second_rule and run.depth == 1 and self.size > 0:
            second = self._panels(self._mpmath_panel, others)
            value = second.mid() + arb(0, (second - second.mid()).union(value - second.mid()).abs_upper())
        return widen(value, self.tail)

    def _trapezoids(self, others: arb) -> arb | None:
        """Halve the step until two rules agree, or give None once that looks costlier than panels."""
        terms, step, (first, last) = self.terms, _STEP, self.range
        total = sum(terms.values(), ZERO) * step
        levels = int(math.log2(1.3 * max(self.goal, 28) * _STEP))
        thorough = self.function.run.depth == 1 and not (self.function.heavy or self.function.run.hasty)
        for level in range(1, levels + 1):
            step /= 2
            added = size = ZERO
            self.tolerance = (self.size + others) * self.unit
            for k in range(round((last - first) / step / 2)):
                t = first + (2 * k + 1) * step
                expected = abs(terms[t - step]) + abs(terms[t + step]) if self.function.heavy else None
                term = terms[t] = self._term(*_node(t, self.half_line, self.bits), expected)
                added, size = added + term, size + abs(term)
            coarse, total = total, total / 2 + added * step
            self.size = (self.size / 2 + size * step).abs_upper()
            change, scale = total - coarse, self.size + others
            if change.abs_lower() <= 2 * scale * self.unit:
                if level >= (3 if thorough else 1):
                    return widen(total, change.mid())
            elif self.function.run.hasty and 1.6 * (magnitude(scale) - magnitude(change)) >= self.goal:
                return widen(total, scale * self.unit)
            elif level > 1 and (magnitude(scale) - magnitude(change) + 2) << (levels - level) < self.goal:
                break
        return None

    def _at(self, t: arb) -> arb:
        expected = None
        if self.function.heavy:
            near = math.floor(float(t) / _STEP) * _STEP
            expected = abs(self.terms.get(near, ZERO)) + abs(self.terms.get(near + _STEP, ZERO))
        return self._term(*_stretch(t, self.half_line), expected)

    def _panel(self, rule: list[tuple[arb, arb]], left: arb, right: arb) -> arb:
        middle, half = (left + right) / 2, (right - left) / 2
        return sum((weight * self._at(middle + half * node) for node, weight in rule), ZERO) * half

    def _mpmath_panel(self, left: arb, right: arb) -> arb:
        context = private_mpmath()
        with context.workprec(-(-self.goal // 32) * 32 + 16):
            value = context.quad(
                lambda t: to_mpf(self._at(from_mpf(t)) / self.size, context),
                [to_mpf(left, context), to_mpf(right, context)],
                method="gauss-legendre",
                maxdegree=max(3, self.goal.bit_length() - 3),
            )
        return widen(from_mpf(value) * self.size, self.tolerance * (right - left))

    def _panels(self, rule: Callable[[arb, arb], arb], others: arb) -> arb:
        """Bisect the panel that differs most from the sum of its halves, until all the differences are negligible."""
        heap: list[tuple[float, int, arb, list[tuple[arb, arb, arb]]]] = []
        order = count()

        def push(left: arb, right: arb, whole: arb) -> None:
            middle = ((left + right) / 2).mid()
            halves = [(left, middle, rule(left, middle)), (middle, right, rule(middle, right))]
            error = (halves[0][2] + halves[1][2] - whole).abs_lower()
            heapq.heappush(heap, (math.inf if error.is_zero() else -magnitude(error), next(order), error, halves))

        first, last = self.range
        parts = math.ceil((last - first) / 2)
        for left, right in pairwise(
            arb(first + (last - first) * k / parts if k < parts else last) for k in range(parts + 1)
        ):
            push(left, right, rule(left, right))
        for _ in range(100 + 4 * self.goal):
            values = [value for entry in heap for _, _, value in entry[3]]
            error = 4 * sum((entry[2] for entry in heap), ZERO)
            self.tolerance = (sum(map(abs, values), ZERO) + others).abs_upper() * self.unit
            if error <= 2 * self.tolerance:
                return widen(sum(values, ZERO), error)
            for half in heapq.heappop(heap)[3]:
                push(*half)
        raise PrecisionError("An integral did not converge. It may diverge or oscillate inside its range.")
