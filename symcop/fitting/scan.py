"""Every solution of f(x) = target on an interval of any size, where f need not be monotone."""

from collections.abc import Callable
from itertools import groupby, pairwise

import numpy as np
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.errors import EvaluationError

NEAR = 4.0 ** np.arange(-3, 5)  # distances from the end of a half-line
SHARES = np.array([0.02, 0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.9, 0.98])  # of a bounded interval
FAR = 10.0 ** np.array([3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 50, 100, 200, 300])
ROUNDING = 4e-15


class Scan:
    """f on a ladder of points. The ladder goes on towards the open ends only if no solution is found before."""

    def __init__(self, function: Callable[[float], float], target: float, domain: Domain) -> None:
        (symbol,) = domain.symbols
        bounds = domain.bounds(symbol)
        self._function, self._target = function, target
        self._ends = float(bounds.start), float(bounds.end)
        closed = [end for end, is_open in zip(self._ends, bounds.args[2:], strict=True) if not is_open]
        excluded = [float(c.rhs) for c in domain.conditions if isinstance(c, sp.Ne) and c.lhs == symbol]
        self.landmarks = {*closed, *(point for point in (*excluded, 0.0) if self._ends[0] < point < self._ends[1])}
        self.known: dict[float, float] = {}
        for point in self._ladder():
            self._try(point)
        if not self.known:
            raise EvaluationError(f"The measure has no value at any {symbol} that was tried. Choose another measure.")
        self._refine_extremes()
        if not self.solutions():
            for side in (0, 1):
                self._extend(side)
            self._refine_extremes()

    def solutions(self) -> list[tuple[float, float]]:
        """In order, the intervals across which f passes the target, and as (x, x) the points where it touches it."""
        runs = [(sign, list(run)) for sign, run in groupby(sorted(self.known), self._sign)]
        signed = [(sign, run) for sign, run in runs if sign]
        found = [(left[-1], right[0]) for (a, left), (b, right) in pairwise(signed) if a != b]
        for index, (sign, run) in enumerate(runs):
            if sign == 0 and not any(lower < run[0] < upper for lower, upper in found):
                # Towards an open end, a value that only rounds to the target is no solution.
                points = [point for point in run if point in self.landmarks or 0 < index < len(runs) - 1]
                found += [(point, point) for point in (points[-1:] if index == 0 else points[:1])]
        return sorted(found)

    def solve(self, lower: float, upper: float) -> float:
        from scipy.optimize import brentq

        exact = [point for point in self.landmarks if lower <= point <= upper and self.known.get(point) == self._target]
        if exact or lower == upper:
            return exact[0] if exact else lower

        def excess(point: float) -> float:
            value = self.known[point] if point in self.known else self._function(point)
            if np.isnan(value):
                raise EvaluationError(f"The measure has no value at {point:.10g}, near the solution. Choose another.")
            return 0.0 if abs(value - self._target) <= 2e-16 * abs(value) else value - self._target

        return float(brentq(excess, lower, upper, xtol=1e-320, rtol=1e-15, maxiter=1200))

    @property
    def is_constant(self) -> bool:
        return bool(np.ptp(list(self.known.values())) <= ROUNDING * max(map(abs, self.known.values())))

    @property
    def nearest(self) -> float:
        """The point that misses the target least."""
        return min(self.known, key=lambda point: (abs(self.known[point] - self._target), point not in self.landmarks))

    def reach(self, error: float) -> str:
        """The range of f, whose ends are open if f only tends to them."""
        points, shown = sorted(self.known), []
        for extreme in (min(self.known.values()), max(self.known.values())):
            at = [point for point in points if abs(self.known[point] - extreme) <= 1e-12 * abs(extreme)]
            attained = any(point in self.landmarks for point in at) or not {points[0], points[-1]} & set(at)
            shown.append((attained, f"{round(extreme, 5 if error else 8) + 0.0:.8g}"))
        (has_lower, lower), (has_upper, upper) = shown
        return f"{'(['[has_lower]}{lower}, {upper}{')]'[has_upper]}"

    def _sign(self, point: float) -> int:
        excess = self.known[point] - self._target
        return 0 if abs(excess) <= ROUNDING * abs(self._target) else 1 if excess > 0 else -1

    def _try(self, point: float) -> bool:
        value = self._function(float(point))
        if np.isfinite(value):
            self.known[float(point)] = value
        return bool(np.isfinite(value))

    def _ladder(self) -> list[float]:
        points = list(self.landmarks)
        for lower, upper in pairwise(sorted({*self._ends, *self.landmarks})):
            if np.isfinite(upper - lower):
                points += [*(lower + (upper - lower) * SHARES), *(lower + NEAR[(upper - lower) * SHARES[0] > 4 * NEAR])]
            else:
                points += list(lower + NEAR if np.isfinite(lower) else upper - NEAR)
        return points

    def _extend(self, side: int) -> None:
        """Go towards an open end until f has passed the target, or has settled short of it."""
        end, last = self._ends[side], (min, max)[side](self.known)
        if end == last:
            return
        change = 0.0
        for point in end + (last - end) / FAR if np.isfinite(end) else last + np.copysign(FAR, end):
            if point == last:
                continue
            if point == end or not self._try(point) or self._sign(point) * self._sign(last) < 0:
                return
            change, before, last = abs(self.known[point] - self.known[last]), change, point
            if change <= min(before, 1e-9 * abs(self.known[point] - self._target)):
                return

    def _refine_extremes(self) -> None:
        from scipy.optimize import minimize_scalar

        points = sorted(self.known)
        for left, middle, right in zip(points, points[1:], points[2:], strict=False):
            rises = [self.known[point] - self.known[middle] for point in (left, right)]
            if rises[0] * rises[1] > 0 and min(map(abs, rises)) > 1e-12:
                sign = np.sign(rises[0])
                found = minimize_scalar(
                    lambda point, sign=sign: sign * self._function(float(point)),
                    bounds=(left, right),
                    options={"xatol": 1e-9 * (right - left)},
                )
                self._try(found.x)
