"""Adaptive quadrature on a finite range."""

import heapq
import math
from collections.abc import Callable
from functools import lru_cache
from itertools import count, pairwise

from flint import arb, ctx

from symcop.core.errors import PrecisionError
from symcop.numeric.balls.effort import ZERO, magnitude, widen

Rule = Callable[[arb, arb], arb]  # the integral over one panel


def clenshaw_curtis(function: Callable[[arb], arb], goal: int) -> Rule:
    """The ends of a panel are nodes, so a thin layer cannot hide between two panels."""
    nodes = _chebyshev_nodes(min(2 * (goal // 8) + 8, 256), ctx.prec)

    def rule(left: arb, right: arb) -> arb:
        middle, half = (left + right) / 2, (right - left) / 2
        return sum((weight * function(middle + half * node) for node, weight in nodes), ZERO) * half

    return rule


@lru_cache(maxsize=32)
def _chebyshev_nodes(order: int, bits: int) -> list[tuple[arb, arb]]:
    """Nodes and weights on [-1, 1]."""
    cosines = [(arb(k) / order).cos_pi() for k in range(2 * order)]
    factors = [arb(1 if 2 * j in (0, order) else 2) / (1 - 4 * j * j) for j in range(order // 2 + 1)]
    sums = [sum(f * cosines[2 * j * k % (2 * order)] for j, f in enumerate(factors)) for k in range(order + 1)]
    return [(cosines[k], sums[k] * (2 if 0 < k < order else 1) / order) for k in range(order + 1)]


def bisect(rule: Rule, first: float, last: float, tolerance: Callable[[arb], arb], most: int) -> arb:
    """Halve the panel that differs most from the sum of its halves, until all the differences are negligible."""
    heap: list[tuple[float, int, arb, list[tuple[arb, arb, arb]]]] = []
    order = count()

    def push(left: arb, right: arb, whole: arb) -> None:
        middle = ((left + right) / 2).mid()
        halves = [(left, middle, rule(left, middle)), (middle, right, rule(middle, right))]
        error = (halves[0][2] + halves[1][2] - whole).abs_lower()
        heapq.heappush(heap, (math.inf if error.is_zero() else -magnitude(error), next(order), error, halves))

    parts = math.ceil((last - first) / 2)
    ends = [*(arb(first + (last - first) * k / parts) for k in range(parts)), arb(last)]
    for left, right in pairwise(ends):
        push(left, right, rule(left, right))
    for _ in range(most):
        values = [value for entry in heap for _, _, value in entry[3]]
        error = 4 * sum((entry[2] for entry in heap), ZERO)
        if error <= 2 * tolerance(sum(map(abs, values), ZERO)):
            return widen(sum(values, ZERO), error)
        for half in heapq.heappop(heap)[3]:
            push(*half)
    raise PrecisionError("An integral did not converge. It may diverge or oscillate inside its range.")
