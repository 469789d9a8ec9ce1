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
    """The number (m +- error) * 2**e."""

    def __init__(self, m: Real, e: Real, error: Real) -> None:
        self.m, self.e, self.error = m, e, error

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


def scaled(m: Real, e: Real, error: Real) -> Wide:
    """The number with its mantissa brought near 1. Zero and infinity get the farthest exponents."""
    size = np.where(m == 0, error, np.abs(m))
    shift = exponent_of(size)
    e = np.where(size == 0, -FAR, np.where(np.isinf(m), FAR, e + shift))
    return Wide(shifted(m, -shift), e, np.where(np.isinf(m), 0, np.fmin(shifted(error, -shift), FAR)))


def exact(x: Real) -> Wide:
    return scaled(x, 0.0, 0.0)


def rounded(x: Real) -> Wide:
    return scaled(x, 0.0, EPS * np.abs(x))


def real(x: Wide) -> Real:
    return shifted(x.m, x.e)


def relative(x: Wide) -> Real:
    return np.where(np.isnan(x.m), np.inf, np.where(x.error == 0, 0, np.fmin(x.error / np.abs(x.m), FAR)))


def known(x: Wide) -> Real:
    """The mantissa, or NaN for a zero that is only cancellation."""
    return np.where((x.m == 0) & (x.error > 0), np.nan, x.m)


def result(x: Wide, tolerance: Real, floor: Real) -> Real:
    """The double, or NaN if its error may pass tolerance * max(floor, |x|)."""
    beyond = (x.m != 0) & (np.abs(x.e) > 1100)
    close = (relative(x) <= tolerance) | (shifted(x.error, x.e) <= tolerance * floor)
    return np.where(beyond | close, real(x), np.nan)


def choose(condition: Truth, a: Wide, b: Wide) -> Wide:
    return Wide(np.where(condition, a.m, b.m), np.where(condition, a.e, b.e), np.where(condition, a.error, b.error))


def best(a: Wide, b: Wide) -> Wide:
    """Of two forms of one value, the one with the smaller error."""
    return choose(relative(b) < relative(a), b, a)


def neg(x: Wide) -> Wide:
    return Wide(-x.m, x.e, x.error)


def magnitude(x: Wide) -> Wide:
    return Wide(np.abs(x.m), x.e, x.error)


def sign(x: Wide) -> Wide:
    return exact(np.sign(x.m))


def add(a: Wide, b: Wide) -> Wide:
    e = np.fmax(a.e, b.e)
    m = shifted(a.m, a.e - e) + shifted(b.m, b.e - e)
    return scaled(m, e, shifted(a.error, a.e - e) + shifted(b.error, b.e - e) + EPS * np.abs(m))


def sub(a: Wide, b: Wide) -> Wide:
    return add(a, neg(b))


def gap(a: Wide, b: Wide) -> Wide:
    """The difference of two exponents. Equal ones are taken to have been rounded alike."""
    return choose((a.m == b.m) & (a.e == b.e), exact(0), a - b)


def mul(a: Wide, b: Wide) -> Wide:
    m = a.m * b.m
    return scaled(
        m, a.e + b.e, a.error * np.abs(b.m) + b.error * np.fmax(np.abs(a.m), np.fmin(a.error, 1)) + EPS * np.abs(m)
    )


def div(a: Wide, b: Wide) -> Wide:
    m = a.m / known(b)
    return scaled(m, a.e - b.e, a.error / np.abs(b.m) + np.abs(m) * (relative(b) + EPS))


def sqrt(x: Wide) -> Wide:
    half = np.floor(x.e / 2)
    m = np.sqrt(shifted(x.m, x.e - 2 * half))
    return scaled(m, half, np.where(m == 0, np.sqrt(2 * x.error), m * (relative(x) / 2 + EPS)))


def exp(x: Wide) -> Wide:
    y = shifted(x.m, np.fmin(x.e, 960))
    error = shifted(x.error, x.e)
    e = np.where(np.isinf(y), 0, np.rint(y / LN2))
    # log(2) is split, so that its first part times e is exact.
    m = np.exp(np.where(np.abs(e) < 1e15, y - e * 0.6931471803691238 - e * 1.9082149292705877e-10, 0))
    m = np.where(np.isnan(y) | ((error > 1) & (relative(x) > 0.25)), np.nan, m)
    return scaled(m, e, m * np.fmin(error + 2 * EPS + np.where(np.abs(e) < 2e6, 0, EPS * np.abs(e)), FAR))


def expm1(x: Wide) -> Wide:
    y = np.expm1(real(x))
    near = scaled(y, 0, (1 + y) * shifted(x.error, x.e) + 2 * EPS * np.abs(y))
    return choose(x.e < -60, x, choose(x.e > 6, exp(x) - exact(1), near))


def log(x: Wide) -> Wide:
    near = np.where(np.abs(x.e) < 900, x.e, 0)
    y = np.log(shifted(known(x), near)) + (x.e - near) * LN2
    return scaled(y, 0, relative(x) + 2 * EPS * np.abs(y))


def log1p(x: Wide) -> Wide:
    y = np.log1p(real(x))
    near = scaled(y, 0, shifted(x.error, x.e) / (1 + real(x)) + 2 * EPS * np.abs(y))
    return choose(x.e < -60, x, choose((x.e > 60) | np.isinf(y), log(exact(1) + x), near))


def power(x: Wide, exponent: Wide) -> Wide:
    """(m * 2**e)**p is m**p * 2**(e*p). With p cut in two halves, the whole part of e*p is exact."""
    p = real(exponent)
    low = np.abs(x.m) < 0.7
    e = np.where(np.abs(x.e) == FAR, 0, np.where(low, x.e - 1, x.e))
    log_m = np.where(p == 0, 0, np.log(np.abs(known(x)) * np.where(low, 2, 1)))
    high = shifted(np.rint(shifted(p, 26 - exponent.e)), exponent.e - 26)
    whole = np.rint(high * e)
    y = exp(rounded(p * log_m + (high * e - whole + (p - high) * e) * LN2))
    error = np.abs(p) * relative(x) + shifted(exponent.error, exponent.e) * np.abs(log_m + e * LN2)
    error = y.error + np.where(y.m == 0, 0, y.m * (error + np.where(np.abs(e) < 1e8, 0, EPS * np.abs(whole))))
    return scaled(y.m * np.where(x.m < 0, np.power(-1.0, p), 1), y.e + whole, error)


def through(f: Function, x: Wide) -> Wide:
    """A function of doubles, whose error is found by moving its argument. Near a zero at 0 it is linear."""
    y = f(real(x))
    step = np.where(x.error == 0, 0, shifted(x.error + EPS, x.e))
    error = np.fmax(np.abs(f(real(x) + step) - y), np.abs(f(real(x) - step) - y)) + 4 * EPS * np.abs(y)
    underflow = np.where((np.abs(y) < 1e-300) & (x.e > 1), 1e-307, 0)
    far = scaled(np.where(np.isinf(y) & (x.m != 0), np.nan, y), 0, error + underflow)
    return choose((x.e < -300) & (f(0.0) == 0), x * rounded(f(1e-100) * 1e100), far)


def gamma(f: Function, log_f: Function, x: Wide) -> Wide:
    """The gamma function, from itself and its logarithm on doubles."""
    return choose(real(x) < 170, through(f, x), exp(through(log_f, x)))
