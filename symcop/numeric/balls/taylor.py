"""Taylor coefficients in ball arithmetic."""

from collections.abc import Sequence
from operator import mul

from flint import arb

from symcop.numeric.balls.effort import ZERO, Singular, is_infinite
from symcop.numeric.recurrences import TaylorRule


def coefficients(series: TaylorRule, weights: Sequence[arb]) -> list[arb]:
    """The function's Taylor coefficients, from order 0 to the series' own."""
    # A row ends at its last coefficient other than zero, which makes polynomials cheap.
    rows: list[list[arb]] = [[ZERO, arb(1)], *([ZERO] for _ in series.recurrences[1:])]
    for k in range(1, series.order + 1):
        for row, recurrence in zip(rows[1:], series.recurrences[1:], strict=True):
            value = sum((weights[w] * rows[part][k] for w, part in recurrence.terms if k < len(rows[part])), ZERO)
            if step := recurrence.convolution:
                a, b = rows[step.a], rows[step.b]
                first, last = max(1, k - len(b) + 1), min(k, len(a))
                products = list(map(mul, a[first:last], b[k - first : max(k - last, 0) : -1]))
                total = _weighted(products, range(first, last), k, weights[step.left], weights[step.right])
                value += weights[step.factor] * total / k
            if not value.is_zero():
                row += [ZERO] * (k - len(row)) + [value]
    found = rows[series.result]
    return [weights[1], *found[1:], *[ZERO] * (series.order + 1 - len(found))]


def _weighted(products: list[arb], positions: range, k: int, left: arb, right: arb) -> arb:
    """The sum of product*(left*j + right*(k - j))."""
    if len(products) == 1:  # the two halves may cancel, which costs nothing in a single factor
        return products[0] * (left * positions[0] + right * (k - positions[0]))
    if left == right:
        return left * k * sum(products, ZERO)
    total = left * sum(map(mul, products, positions), ZERO)
    return total if right.is_zero() else total + right * sum(map(mul, products, (k - j for j in positions)), ZERO)


def enclose(series: TaylorRule, weights: Sequence[arb]) -> arb:
    """The value of the node that the series stands for."""
    if any(map(is_infinite, weights)):
        raise Singular("The function's derivatives are infinite here.")
    found = coefficients(series, weights)
    if series.summed:
        return sum((coefficient * (-weights[0]) ** k for k, coefficient in enumerate(found)), ZERO)
    return found[-1] * arb.fac_ui(series.order)
