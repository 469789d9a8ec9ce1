"""Taylor coefficients on arrays, each with an error bound.

The coefficient k >= 1 of a part is held as row[k] * 2**(size + (k - 1)*rate). Each part has a `size` at each point,
and all share one `rate`, so that the rows stay within the range of floats however large the point or the order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from symcop.numeric.floats.bounded import Array, Bounded
from symcop.numeric.floats.rounding import EPS, TINY
from symcop.numeric.floats.wide import Wide
from symcop.numeric.recurrences import Convolution, Series

STRETCH = 3  # in bits an order: it lifts 1/k! without letting a geometric series overflow


@dataclass
class _Part:
    values: np.ndarray
    errors: np.ndarray
    length: int = 1  # the rows from here on are zero


def coefficients(series: Series, weights: Sequence[Wide], count: int) -> Wide:
    """The coefficients from order 1 to the series' own, as rows of `count` points."""
    sizes, rate = _scales(series, weights)
    parts = [_Part(*np.zeros((2, series.order + 1, count))) for _ in series.recurrences]
    parts[0].values[1], parts[0].length = 1, 2
    plans = []
    for size, part, recurrence in list(zip(sizes, parts, series.recurrences, strict=True))[1:]:
        terms = [(*_floats(weights[w], sizes[other] - size), parts[other]) for w, other in recurrence.terms]
        convolve = None
        if step := recurrence.convolution:
            factor = _floats(weights[step.factor], sizes[step.a] + sizes[step.b] - size - rate)
            convolve = _Convolver(parts[step.a], parts[step.b], factor, weights[step.left], weights[step.right])
        plans.append((part, terms, convolve))
    for k in range(1, series.order + 1):
        for part, terms, convolve in plans:
            found = [_times(w, e, other.values[k], other.errors[k]) for w, e, other in terms if k < other.length]
            found += convolve(k) if convolve else []
            if found:
                part.values[k], part.errors[k] = reduce(_plus, found)
                part.errors[k] += TINY  # for whatever underflowed
                part.length = k + 1
    result = parts[series.result]
    exponents = sizes[series.result] + np.arange(series.order)[:, None] * rate
    return Wide.of(Bounded(result.values[1:], absolute=result.errors[1:]), exponents)


def _scales(series: Series, weights: Sequence[Wide]) -> tuple[list[Array], Array]:
    """Each part's size is that of its first coefficient's largest term, and the rate is that of the fastest part."""
    sizes: list[Array] = [0.0]
    for recurrence in series.recurrences[1:]:
        sizes.append(reduce(np.maximum, (_exponent(weights[w]) + sizes[part] for w, part in recurrence.terms)))

    def rate(step: Convolution, size: Array) -> Array:
        steepness = np.maximum(_exponent(weights[step.left]), 0)
        return _exponent(weights[step.factor]) + sizes[step.a] + sizes[step.b] - size + steepness

    steps = zip(series.recurrences, sizes, strict=True)
    rates = [rate(recurrence.convolution, size) for recurrence, size in steps if recurrence.convolution]
    return sizes, reduce(np.maximum, rates) - STRETCH if rates else 0.0


def _exponent(weight: Wide) -> Array:
    """The size in bits. That of a zero is merely very small, so that sums of sizes stay exact."""
    return np.maximum(weight.exponent + np.frexp(weight.mantissa.value)[1], -(2.0**40))


def _floats(weight: Wide, shift: Array = 0.0) -> tuple[Array, Array]:
    """weight * 2**shift and its error."""
    exponent = np.clip(weight.exponent + shift, -1100, 1100).astype(np.int32)
    value, error = (np.ldexp(part, exponent) for part in (weight.mantissa.value, weight.mantissa.absolute))
    lost = np.where((np.abs(value) < TINY) & (weight.mantissa.value != 0), TINY, 0)
    return value, np.where((weight.blur == 0) & (np.abs(shift) < 2.0**50), error + lost, np.inf)


def _times(a: Array, a_error: Array, b: Array, b_error: Array) -> tuple[Array, Array]:
    size = np.abs(a)
    return a * b, (size + a_error) * b_error + (a_error + EPS * size) * np.abs(b)


def _plus(a: tuple[Array, Array], b: tuple[Array, Array]) -> tuple[Array, Array]:
    total = a[0] + b[0]
    return total, a[1] + b[1] + EPS * np.abs(total)


class _Convolver:
    def __init__(self, a: _Part, b: _Part, factor: tuple[Array, Array], left: Wide, right: Wide) -> None:
        self.a, self.b, self.factor = a, b, factor
        self.left, self.left_error = _floats(left)
        self.right = _floats(right)[0]

    def __call__(self, k: int) -> list[tuple[Array, Array]]:
        first, last = max(1, k - self.b.length + 1), min(k, self.a.length)
        if first >= last:
            return []
        j = np.arange(first, last)[:, None]
        rising, falling = slice(first, last), slice(k - first, k - last, -1)
        share = (self.left * j + self.right * (k - j)) / k
        roundings = 4 + (last - first - 1).bit_length()
        slack = (self.left_error + EPS * np.abs(self.left)) * j / k + roundings * EPS * np.abs(share)
        a, b, b_errors = self.a.values[rising] * share, self.b.values[falling], self.b.errors[falling]
        a_errors = self.a.errors[rising] * (np.abs(share) + slack) + np.abs(self.a.values[rising]) * slack
        error = np.einsum("jn,jn->n", a_errors, np.abs(b) + b_errors) + np.einsum("jn,jn->n", np.abs(a), b_errors)
        a *= b
        return [_times(*self.factor, halving_sum(a), error + TINY)]


def halving_sum(rows: np.ndarray) -> np.ndarray:
    """The sum of n rows, each of which passes through at most log2(n) roundings, rounded up. The rows are spoilt."""
    count = len(rows)
    while count > 1:
        half = count // 2
        count -= half
        rows[:half] += rows[count : count + half]
    return rows[0]
