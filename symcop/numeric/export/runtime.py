"""Numbers that neither overflow nor underflow, each with an estimate of its error."""

from collections.abc import Callable, Sequence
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


Given = Sequence[Wide]
Body = Callable[[Wide, Given], Wide]


def place(odds: Wide, lower: Wide, upper: Wide) -> Wide:
    """The point of an interval or a half-line that moves from lower to upper as the odds go from 0 to infinity."""
    between = (lower + upper * odds) / (exact(1) + odds)
    return choose(np.isinf(upper.m), lower + odds, choose(np.isinf(lower.m), upper - exact(1) / odds, between))


def root(f: Body, slope: Body, given: Given, direction: Real, target: Wide, lower: Wide, upper: Wide) -> Wide:
    """Where a monotone f reaches the target, or else the nearer end: by bisection, then Newton's method."""
    zero = exact(0)
    around = (lower.m < 0) & (upper.m > 0)
    past = direction * (f(zero, given) - target).m
    lower = choose(around & (past <= 0), zero, lower)
    upper = choose(around & (past > 0), zero, upper)
    s = zero.m
    width = 32.0
    miss = zero
    for _ in range(46):
        miss = f(sharp(place(exp(exact(np.sinh(s))), lower, upper)), given) - target
        width = width / 2
        # Where the sign is only rounding, go towards the middle.
        s = s + np.where(np.where(relative(miss) < 1, direction * miss.m, s) < 0, width, -width)
    x = sharp(place(exp(exact(np.sinh(s))), lower, upper))
    width = 4 * width * np.cosh(s)
    error = zero
    for _ in range(3):
        miss = f(x, given) - target
        step = miss / slope(x, given)
        # A step that leaves the bracket belongs to a jump or a flat of f, which bisection has found.
        inside = np.abs(real(step / x)) < 1e-6 + width
        error = choose(inside | (relative(step) > 0.1), step, x * exact(width))
        x = choose(inside, sharp(x - step), x)
    x = choose(np.isnan(miss.m), miss, widened(x, choose(np.isnan(error.m), x, error)))
    return choose(around & (past == 0), zero, choose(s < -31.99, lower, choose(s > 31.99, upper, x)))


def polished(f: Body, slope: Body, given: Given, target: Wide, rough: Wide) -> Wide:
    """A root to more digits, by Newton's method."""
    x = rough
    for _ in range(4):
        step = (f(sharp(x), given) - target) / slope(sharp(x), given)
        x = widened(sharp(x) - step, step)
    return best(rough, x)


def term(f: Body, given: Given, lower: Wide, upper: Wide, s: Real) -> Wide:
    """The integrand times its weight, at the node s. A value that cannot be had counts as 0 +- 1."""
    odds = exp(exact(np.pi * np.sinh(s)))
    inverse = exact(1) / odds
    between = (upper - lower) / (odds + exact(2) + inverse)
    weight = choose(np.isinf(upper.m), odds, choose(np.isinf(lower.m), inverse, between))
    y = f(place(odds, lower, upper), given) * weight * exact(np.pi * np.cosh(s))
    share = np.exp(-np.pi * np.abs(np.sinh(s))) * np.pi * np.cosh(s)
    lost = np.isnan(y.m) | np.isinf(y.m) | ((relative(y) > 0.1) & (shifted(y.error, y.e) > share))
    return choose(weight.m == 0, exact(0), choose(lost, scaled(0.0, 0.0, 0.0, share), y))


def node_sum(f: Body, given: Given, lower: Wide, upper: Wide, first: Real, step: Real) -> Wide:
    """The terms at first, first + step, ... up to 5, added up."""

    def column(x: Wide) -> Wide:
        return Wide(*(np.asarray(part)[..., None] for part in (x.m, x.low, x.e, x.error)))

    terms = term(f, [column(x) for x in given], column(lower), column(upper), np.arange(first, 5.0001, step))
    shift = terms.e - terms.e.max(axis=-1, keepdims=True)
    m, error = (shifted(part, shift).sum(axis=-1) for part in (terms.m, terms.error + 4 * EPS * np.abs(terms.m)))
    return scaled(m, 0.0, terms.e.max(axis=-1), error)


def integral(f: Body, given: Given, lower: Wide, upper: Wide) -> Wide:
    """By the double-exponential rule, with the step halved until the sum settles."""
    step = 0.125
    total = node_sum(f, given, lower, upper, -5, step) * exact(step)
    change = total
    for _ in range(4):
        added = node_sum(f, given, lower, upper, step / 2 - 5, step) * exact(step)
        change = magnitude(added - total) * exact(0.5)
        total = (total + added) * exact(0.5)
        step = step / 2
        if np.all(np.isnan(total.m) | (change.m <= change.error) | (change.e < total.e - 42)):
            break
    return widened(total, change)


def arrays(*inputs: Any) -> Sequence[Real]:
    return np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in inputs))


def first_case(inputs: Sequence[Real], block: int, valid: Truth, *cases: tuple[Truth, Any]) -> Real:
    """At each valid point, the first case that applies and gives a number. A function gets a block at a time."""
    shape = np.shape(inputs[0]) if inputs else ()
    values, columns = np.full(shape, np.nan).ravel(), [np.ravel(x) for x in inputs]
    with np.errstate(all="ignore"):
        for condition, case in cases:
            points = np.flatnonzero(valid & condition & np.isnan(values).reshape(shape))
            if callable(case):
                for start in range(0, len(points), block):
                    part = points[start : start + block]
                    values[part] = case(*(column[part] for column in columns))
            else:
                values[points] = np.broadcast_to(case, shape).flat[points]
    return values.reshape(shape)[()]
