"""Numbers that neither overflow nor underflow, each with an estimate of its error."""

from collections.abc import Callable
from typing import Any

import numpy as np

Real = Any  # one double, or an array of them
Truth = Any
Function = Callable[[Real], Real]

EPS = 1.2e-16
FAR = 1e300
LN2 = 0.6931471805599453


class Wide:
    """The number (m + low +- error) * 2**e, where low is what rounding took from m."""

    def __init__(self, m: Real, low: Real, e: Real, error: Real) -> None:
        self.m = m
        self.low = low
        self.e = e
        self.error = error

    def __neg__(self) -> "Wide":
        return neg(self)

    def __add__(self, other: "Wide") -> "Wide":
        return add(self, other)

    def __sub__(self, other: "Wide") -> "Wide":
        return sub(self, other)

    def __mul__(self, other: "Wide") -> "Wide":
        return mul(self, other)

    def __truediv__(self, other: "Wide") -> "Wide":
        return div(self, other)


def exponent_of(x: Real) -> Real:
    return np.frexp(x)[1]


def shifted(x: Real, e: Real) -> Real:
    """x * 2**e."""
    return np.ldexp(x, np.fmax(np.fmin(e, 2200.0), -2200.0).astype(np.int32))


def finite(x: Real) -> Real:
    return np.where(np.isinf(x), np.nan, x)


def sum_error(a: Real, b: Real, total: Real) -> Real:
    """What rounding took from total = a + b."""
    part = total - a
    return (a - (total - part)) + (b - part)


def product_error(a: Real, b: Real, product: Real) -> Real:
    """What rounding took from product = a * b, for factors near 1."""
    a_high = np.rint(a * 33554432) / 33554432
    b_high = np.rint(b * 33554432) / 33554432
    return a_high * b_high - product + a_high * (b - b_high) + (a - a_high) * b_high + (a - a_high) * (b - b_high)


def scaled(high: Real, low: Real, e: Real, error: Real) -> Wide:
    """(high + low +- error) * 2**e, with its mantissa brought near 1. Zero and infinity get the farthest exponents."""
    infinite = np.isinf(high)
    m = np.where(infinite, high, high + low)
    low = np.where(infinite, 0, sum_error(high, low, m))
    size = np.where(m == 0, error, np.abs(m))
    shift = exponent_of(size)
    e = np.where(size == 0, -FAR, np.where(infinite, FAR, e + shift))
    error = np.where(infinite, 0, np.fmin(shifted(error, -shift), FAR))
    return Wide(shifted(m, -shift), shifted(low, -shift), e, error)


def exact(x: Real) -> Wide:
    return scaled(x, 0.0, 0.0, 0.0)


def rounded(x: Real) -> Wide:
    return scaled(x, 0.0, 0.0, EPS * np.abs(x))


def pi() -> Wide:
    return scaled(np.pi, 1.2246467991473532e-16, 0.0, 1e-32)


def log_two() -> Wide:
    return scaled(LN2, 2.3190468138462996e-17, 0.0, 1e-33)


def sharp(x: Wide) -> Wide:
    """The same number, taken to be exact."""
    return Wide(x.m, x.low, x.e, 0.0)


def spread(x: Wide) -> Real:
    """How far the nearest double may be from x."""
    return shifted(x.error + np.abs(x.low), x.e)


def real(x: Wide) -> Real:
    return shifted(x.m, x.e)


def relative(x: Wide) -> Real:
    return np.where(np.isnan(x.m), np.inf, np.where(x.error == 0, 0, np.fmin(x.error / np.abs(x.m), FAR)))


def known(x: Wide) -> Real:
    """The mantissa, or NaN for a zero that is only cancellation."""
    return np.where((x.m == 0) & (x.error > 0), np.nan, x.m)


def beyond(x: Wide) -> Truth:
    """Whether x lies outside the range of doubles, so that no digit of it is needed."""
    return (x.m != 0) & (np.abs(x.e) > 1100 + 4 * x.error) & ((x.error < 0.1) | (np.abs(x.e) > 1e9))


def result(x: Wide, tolerance: Real, floor: Real) -> Real:
    """The double, or NaN if its error may pass tolerance * max(floor, |x|)."""
    close = (relative(x) <= tolerance) | (shifted(x.error, x.e) <= tolerance * floor)
    return np.where(beyond(x) | close, real(x), np.nan)


def choose(condition: Truth, a: Wide, b: Wide) -> Wide:
    m = np.where(condition, a.m, b.m)
    low = np.where(condition, a.low, b.low)
    return Wide(m, low, np.where(condition, a.e, b.e), np.where(condition, a.error, b.error))


def best(a: Wide, b: Wide) -> Wide:
    """Of two forms of one value, the one with the smaller error."""
    return choose(relative(b) < relative(a), b, a)


def neg(x: Wide) -> Wide:
    return Wide(-x.m, -x.low, x.e, x.error)


def magnitude(x: Wide) -> Wide:
    return choose(x.m < 0, -x, x)


def sign(x: Wide) -> Wide:
    return exact(np.sign(x.m))


def add(a: Wide, b: Wide) -> Wide:
    e = np.fmax(a.e, b.e)
    a_scale = shifted(1.0, a.e - e)
    b_scale = shifted(1.0, b.e - e)
    m = a.m * a_scale + b.m * b_scale
    lows = a.low * a_scale + b.low * b_scale
    low = sum_error(a.m * a_scale, b.m * b_scale, m) + lows
    vanished = np.where((a_scale * b_scale < 1e-290) & (np.fmin(a.e, b.e) > -FAR), 1e-315, 0)
    rounding = np.where(lows == 0, 0, EPS * (np.abs(lows) + np.abs(low))) + vanished
    return scaled(m, low, e, a.error * a_scale + b.error * b_scale + rounding)


def sub(a: Wide, b: Wide) -> Wide:
    return add(a, neg(b))


def gap(a: Wide, b: Wide) -> Wide:
    """The difference of two exponents. Equal ones are taken to have been rounded alike."""
    return choose((a.m == b.m) & (a.low == b.low) & (a.e == b.e), exact(0), a - b)


def mul(a: Wide, b: Wide) -> Wide:
    m = a.m * b.m
    low = product_error(a.m, b.m, m)
    inherited = a.error * np.abs(b.m) + b.error * np.fmax(np.abs(a.m), np.fmin(a.error, 1))
    rounding = 2 * EPS * (np.abs(low) + np.abs(a.low) + np.abs(b.low)) * np.abs(m)
    return scaled(m, low + a.m * b.low + a.low * b.m, a.e + b.e, inherited + rounding)


def div(a: Wide, b: Wide) -> Wide:
    m = a.m / known(b)
    rest = np.where(m == 0, 0, a.m - m * b.m - product_error(m, b.m, m * b.m))
    rounding = 4 * EPS * (np.abs(rest) + np.abs(a.low) + np.abs(m * b.low))
    error = (a.error + rounding) / np.abs(b.m) + np.abs(m) * relative(b)
    return scaled(m, (rest + a.low - m * b.low) / b.m, a.e - b.e, error)


def sqrt(x: Wide) -> Wide:
    half = np.floor(x.e / 2)
    odd = 1 + (x.e - 2 * half)
    m = np.sqrt(x.m * odd)
    low = np.where(m == 0, 0, (x.m * odd - m * m - product_error(m, m, m * m) + x.low * odd) / (2 * m))
    return scaled(m, low, half, np.where(m == 0, np.sqrt(2 * x.error), m * relative(x) / 2 + 2 * EPS * np.abs(low)))


def widened(x: Wide, error: Wide) -> Wide:
    """The value of x, with the size of `error` added to its error."""
    return x + scaled(0.0, 0.0, error.e, np.abs(error.m) + error.error)


def unsure(x: Wide) -> Truth:
    """Whether the sign of x is not known."""
    return np.isnan(x.m) | (np.abs(x.m) < x.error)


def hedged(margin: Wide, x: Wide, other: Wide) -> Wide:
    """The branch x that the sign of the margin chose. If that is not known, it may be as far off as the other."""
    jump = x - other
    return choose(unsure(margin), choose(np.isnan(jump.m) | np.isinf(jump.m), exact(np.nan), widened(x, jump)), x)


def tied(margin: Wide, before: Wide, after: Wide) -> Wide:
    """The margin, or 0 if it is only rounding, and changes sign between two points that differ in the last digits."""
    crossed = choose(unsure(before) | unsure(after) | (before.m * after.m >= 0), margin, exact(0))
    return choose(np.abs(margin.m) < margin.error, crossed, margin)
