"""Functions of wide numbers: to the digits of a double, or at ten times the cost to twice as many."""

import numpy as np

from symcop.numeric.export.runtime.wide import (
    EPS,
    FAR,
    LN2,
    Function,
    Wide,
    best,
    choose,
    exact,
    known,
    log_two,
    magnitude,
    real,
    relative,
    rounded,
    scaled,
    sharp,
    shifted,
    spread,
)


def exp(x: Wide) -> Wide:
    huge = (x.e > 960) & (x.e < FAR)
    y = np.where(huge, np.sign(x.m) * 1e289, real(x))
    error = np.where(huge, 1e289 * relative(x), shifted(x.error, x.e))
    e = np.where(np.isinf(y), 0, np.rint(y / LN2))
    # log(2) is split, so that its first part times e is exact. Near 1, the excess is kept apart.
    reduced = y - e * 0.6931471803691238 - e * 1.9082149292705877e-10 + shifted(x.low, x.e)
    excess = np.expm1(np.where(np.abs(e) < 1e15, reduced, 0))
    error = error + 3 * EPS * np.abs(excess) + np.abs(e) * np.where(np.abs(e) < 2e6, 1e-25, EPS)
    error = error + np.where((x.e < -960) & (x.m != 0), 1e-315, 0)
    one = np.where(np.isnan(y) | ((error > 1) & (relative(x) > 0.25)), np.nan, np.where(y == np.inf, y, 1))
    return scaled(one, excess, e, (1 + excess) * np.fmin(error, FAR))


def expm1(x: Wide) -> Wide:
    y = np.expm1(real(x))
    near = scaled(y, 0.0, 0.0, (1 + y) * spread(x) + 2 * EPS * np.abs(y))
    return choose(x.e < -900, x, choose(x.e > 0, exp(x) - exact(1), near))


def log(x: Wide) -> Wide:
    near = np.where(np.abs(x.e) < 900, x.e, 0)
    y = np.log(shifted(known(x), near)) + (x.e - near) * LN2
    y = np.where(np.isinf(y) | (np.abs(y) < 1e288), y, np.nan)
    low = x.low / x.m
    return scaled(y, low, 0.0, relative(x) + 2 * EPS * (np.abs(y) + np.abs(low)))


def log1p(x: Wide) -> Wide:
    return choose(x.e < -900, x, log(exact(1) + x))


def power(x: Wide, exponent: Wide) -> Wide:
    """(m * 2**e)**p, with m near 1. Its logarithm is taken in two parts, of which e * log(2) needs more digits."""
    e = np.where(np.abs(x.e) == FAR, 0, np.where(np.abs(x.m) < 0.7, x.e - 1, x.e))
    base = magnitude(Wide(x.m, x.low, x.e - e, x.error))
    y = exp(exponent * (log(base) + exact(e) * log_two()))
    return choose(exponent.m == 0, exact(1), y * exact(np.where(x.m < 0, np.power(-1.0, real(exponent)), 1)))


def through(f: Function, x: Wide) -> Wide:
    """A function of doubles, corrected for the low part by its slope. Near a zero at 0 it is taken as linear."""
    y = f(real(x))
    step = real(x) + np.fmax(shifted(x.error, x.e), 4 * EPS * np.abs(real(x))) - real(x)
    above = (f(real(x) + step) - y) / step
    below = (y - f(real(x) - step)) / step
    lost = np.isnan(above + below)
    slope = np.where(lost, 0, (above + below) / 2)
    error = np.abs(slope) * shifted(x.error, x.e) + np.where(
        lost, np.sqrt(spread(x)), np.abs(above - below) * spread(x)
    )
    error = error + 4 * EPS * np.abs(y)
    underflow = np.where((np.abs(y) < 1e-306) & (x.e > 1), 1e-307, 0)
    far = scaled(np.where(np.isinf(y) & (x.m != 0), np.nan, y), slope * shifted(x.low, x.e), 0.0, error + underflow)
    return choose((x.e < -300) & (f(0.0) == 0), x * rounded(f(1e-100) * 1e100), far)


def gamma(f: Function, log_f: Function, x: Wide) -> Wide:
    """The gamma function, from itself and its logarithm on doubles."""
    return choose(real(x) < 170, through(f, x), exp(through(log_f, x)))


def fine_excess(x: Wide) -> Wide:
    """exp(x) - 1 for |x| <= 1, from the series at x/256 and eight doublings."""
    small = Wide(x.m, x.low, x.e - 8, x.error)
    y = exact(0)
    order = 10.0
    for _ in range(10):
        y = (exact(1) + y) * small / exact(order)
        order = order - 1
    for _ in range(8):
        y = y * (exact(2) + y)
    return y


def fine_exp(x: Wide) -> Wide:
    e = np.rint(real(x) / LN2)
    y = exact(1) + fine_excess(x - exact(e) * log_two())
    return choose((np.abs(e) < 1e15) & (shifted(x.error, x.e) < 1), Wide(y.m, y.low, y.e + e, y.error), exp(x))


def fine_expm1(x: Wide) -> Wide:
    return choose(x.e > 0, fine_exp(x) - exact(1), fine_excess(x))


def fine_log1p(x: Wide) -> Wide:
    """By one step of Newton's method."""
    y = sharp(log1p(x))
    excess = fine_expm1(y)
    step = (x - excess) / (exact(1) + excess)
    return best(log1p(x), y + step - step * step / exact(2))


def fine_log(x: Wide) -> Wide:
    y = sharp(log(x))
    step = x / fine_exp(y) - exact(1)
    far = best(log(x), y + step - step * step / exact(2))
    return choose(np.abs(real(y)) < 0.5, fine_log1p(x - exact(1)), far)


def fine_power(x: Wide, exponent: Wide) -> Wide:
    return choose(x.m > 0, fine_exp(exponent * fine_log(x)), power(x, exponent))
