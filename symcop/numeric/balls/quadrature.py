"""Integrals by the double-exponential rule, split at switches, with adaptive panels where that rule is slow."""

import math
from functools import lru_cache
from itertools import count, pairwise
from typing import TYPE_CHECKING

from flint import arb, ctx

from symcop.core.errors import DivergenceError, PrecisionError
from symcop.numeric.balls import panels, peaks, switches
from symcop.numeric.balls.chart import DEEPEST, Chart, Spot, spot, width
from symcop.numeric.balls.effort import (
    GUARD,
    ONE,
    ZERO,
    Exhausted,
    Real,
    is_infinite,
    magnitude,
    precision,
    rung,
    two_to,
    widen,
)

if TYPE_CHECKING:
    from symcop.numeric.balls.interpreter import Function

_STEP = 0.25  # of the first pass, which finds how far the tails reach


def integrate(function: "Function", lower: Real, upper: Real) -> arb:
    """The integral, with its estimated error in the radius. The aim is relative to the integral of |function|."""
    goal, run = max(ctx.prec - GUARD, 16), function.run
    negligible, run.negligible = run.negligible, ZERO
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
            if run.depth == 1 and not run.optimistic:
                charts = [part for chart in charts for part in _split_at_peaks(function, chart)]
            pieces = [_Piece(function, chart, goal, negligible) for chart in charts if not chart.width.is_zero()]
            total = ZERO
            for piece in pieces:
                total += piece.integral(sum((other.size for other in pieces if other is not piece), piece.slack))
            return -total if length < 0 else total
    finally:
        run.depth, run.negligible = run.depth - 1, negligible


def _split_at_peaks(function: "Function", chart: Chart) -> list[Chart]:
    tops = [] if chart.width.is_zero() else peaks.find(function, chart)
    return [Chart(*ends) for ends in pairwise([chart.ends[0], *tops, chart.ends[1]])] if tops else [chart]


def _stretch(t: arb, finite_ends: int) -> tuple[Spot, arb]:
    """The place in a chart that t stands for, and the derivative of the chart's coordinate."""
    sinh, cosh = (t + switches.SKEW).sinh_cosh()
    rate = 3 if finite_ends == 2 else 1.5
    return spot((rate * sinh).mid(), finite_ends), rate * cosh


@lru_cache(maxsize=1 << 15)
def _node(t: float, finite_ends: int, bits: int) -> tuple[Spot, arb]:
    return _stretch(arb(t), finite_ends)


class _Piece:
    """A smooth stretch, as a function of t on the whole line that decays doubly exponentially.

    Making one runs the first pass. `size` estimates the integral of its absolute value.
    """

    def __init__(self, function: "Function", chart: Chart, goal: int, negligible: arb) -> None:
        self.function, self.run, self.chart, self.goal = function, function.run, chart, goal
        self.bits = self.last_bits = ctx.prec
        self.finite_ends = sum(chart.finite)
        self.unit = two_to(-goal - 2)
        self.slack = negligible / self.unit  # the size of an integral whose last digit is negligible
        self.size, self.tolerance, self.tail = ZERO, negligible, ZERO
        self.terms: dict[float, arb] = {}
        self.wary = self.run.depth == 1 and not self.run.optimistic
        self._visit(0.0, None)
        self.span = min(function.span(), 1 << 40) if self.wary else 0
        self.range = self._walk(-1), self._walk(1)

    def _visit(self, t: float, expected: arb | None) -> arb:
        term = self.terms[t] = self._term(*_node(t, self.finite_ends, self.bits), expected)
        size = term.abs_upper()
        self.size += _STEP * size
        self.tolerance = (self.size + self.slack) * self.unit
        return size

    def _walk(self, direction: int) -> float:
        """Step outwards, past every scale in sight, until the terms are negligible. Returns the last t."""
        side, optimistic = direction > 0, self.run.optimistic
        plain = 0.7 * (max(self.goal, self.run.bits) + 4)
        wary = plain + 0.7 * (self.span if self.chart.excess[side] is None else min(self.span, 1024))
        farthest = min(self.chart.reach(side, max(DEEPEST, 8 * self.goal)), 2.0 ** min(self.bits, 1000))
        last, quiet = self.terms[0.0].abs_upper(), False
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
                if quiet:  # only looking for surprises by now
                    return t - direction * _STEP
                before, after = densities
                if after > before * two_to(64) > 0 and after > two_to(1024) or abs(after / before - 1) < two_to(-30):
                    raise DivergenceError("An integral diverges at an end of its range.") from None
                raise
            if distance >= plain or (optimistic and distance >= 10 and self.size > self.tolerance):
                # A geometric bound on the rest, which the terms beat unless they decay like a power of the logarithm.
                rest = size / (1 - size / last) if size < last else size * two_to(20)
                if optimistic and (self.terms[t].contains(0) or 16 * size < self.slack * self.unit):
                    rest = size
                quiet = rest <= self.tolerance
                if quiet and (optimistic or distance >= wary):
                    self.tail += rest * _STEP
                    break
            last, densities = size, [densities[1], size / rate]
        return t

    def _term(self, place: Spot, rate: arb, expected: arb | None) -> arb:
        """The integrand times its weight, at whatever precision makes the error negligible."""
        function, goal, run = self.function, self.goal, self.run
        run.spend(25)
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
            run.negligible = ZERO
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
        if self.run.optimistic:
            self.run.negligible = (self.tolerance / weight / 8).abs_lower()
            return GUARD + self.goal + 2
        if expected is not None and expected < self.tolerance:
            self.run.negligible = (self.tolerance / weight / 4096).abs_lower()
        known = expected is not None and expected > 0 and self.size > 0
        spare = magnitude(self.size) - magnitude(expected) - 4 if known else 0
        return GUARD + max(16, self.goal + 6 - max(0, spare) // 8 * 8)

    def _is_noise(self, term: arb) -> bool:
        """True for a ball so tight around zero that the integrand may well vanish. Its radius still counts."""
        if not term.contains(0):
            return False
        rough = self.function.heavy or self.run.optimistic
        bits = self.goal if rough else 2 * (self.bits + min(self.function.span(), 1 << 12))
        return bool(term.rad() < two_to(-bits))

    def integral(self, others: arb) -> arb:
        """`others` is the size of the other pieces, beside which this one may need few digits."""
        value = self._trapezoids(others)
        if value is None:
            value = self._panels(panels.clenshaw_curtis(self._at, self.goal), others)
        return widen(value, self.tail)

    def _trapezoids(self, others: arb) -> arb | None:
        """Halve the step until two rules agree, or give None once that looks costlier than panels."""
        terms, step, (first, last), optimistic = self.terms, _STEP, self.range, self.run.optimistic
        total = sum(terms.values(), ZERO) * step
        coarse = sum((term for t, term in terms.items() if t % (2 * step) == 0), ZERO) * 2 * step
        levels = int(math.log2(1.3 * max(self.goal, 28) * _STEP)) + optimistic
        fewest = (
            0 if optimistic or self.size < self.slack * self.unit else 3 if self.wary and not self.function.heavy else 1
        )
        # Between two terms this far below the tolerance, nothing more is looked for.
        idle = ONE if optimistic else two_to(-16) if self.function.heavy else ZERO
        for level in count():
            change, scale = total - coarse, self.size + others
            self.tolerance = scale * self.unit
            if optimistic and (error := self._hoped_error(change)) <= self.tolerance:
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
                if expected < idle * self.tolerance:
                    term = widen(ZERO, expected / 2)
                else:
                    term = self._term(*_node(t, self.finite_ends, self.bits), expected)
                terms[t], added, size = term, added + term, size + abs(term)
            coarse, total = total, total / 2 + added * step
            self.size = (self.size / 2 + size * step).abs_upper()
        return None

    def _hoped_error(self, change: arb) -> arb:
        """The error of the finer of two rules, if it has half as many digits again as the coarser."""
        error = change.mid().abs_upper()
        return error if error.is_zero() else (error * (error / self.size).sqrt()).abs_upper()

    def _at(self, t: arb) -> arb:
        expected = None
        if self.function.heavy:
            near = math.floor(float(t) / _STEP) * _STEP
            expected = abs(self.terms.get(near, ZERO)) + abs(self.terms.get(near + _STEP, ZERO))
        self.run.spend(25)
        return self._term(*_stretch(t, self.finite_ends), expected)

    def _panels(self, rule: panels.Rule, others: arb) -> arb:
        def tolerance(size: arb) -> arb:
            self.tolerance = (size + others).abs_upper() * self.unit
            return self.tolerance

        return panels.bisect(rule, *self.range, tolerance, 100 + 4 * self.goal)
