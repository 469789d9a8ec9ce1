"""Implicit inverses and integrals, in wide numbers."""

from collections.abc import Callable, Sequence

import numpy as np

from symcop.numeric.export.runtime.functions import exp
from symcop.numeric.export.runtime.wide import (
    EPS,
    Real,
    Wide,
    best,
    choose,
    exact,
    magnitude,
    real,
    relative,
    scaled,
    sharp,
    shifted,
    widened,
)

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
