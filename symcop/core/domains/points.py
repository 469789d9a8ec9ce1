"""Test points of a region: exact, the same on every run, and away from round numbers where formulas coincide."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import count, islice, product
from random import Random
from typing import NamedTuple

import sympy as sp

from symcop.core.domains.region import Region, Side
from symcop.core.nodes import substitute

Point = dict[sp.Symbol, sp.Expr]

# Distances from the end of a half-line. A distance d stands at d/(1 + d) of a bounded interval.
ORDINARY = tuple(Fraction(n, 100) for n in (137, 43, 317, 79, 23, 571, 211))
EXTREME = tuple(map(Fraction, ("0", "131", "0.0013", "-1", "2309", "0.0000017", "23", "0.031")))
MAX_CORNERS = 32
FAR_END = -1  # in EXTREME, the upper end itself


class _End(NamedTuple):
    near: Fraction
    exact: sp.Expr
    closed: bool


def candidates(region: Region, extreme: bool) -> Iterator[Point]:
    """An endless supply of points within the region's bounds. The caller rejects those outside its domain."""
    random = Random(0)
    for index in count():
        point: Point = {}
        for position, symbol in enumerate(region.symbols):
            ladder = EXTREME if extreme else ORDINARY
            round_, rung = divmod(index, len(ladder))
            if round_ == 0 and not extreme:
                distance = ladder[(rung + 3 * position) % len(ladder)]
            elif extreme and round_ == position:
                distance = ladder[rung]  # one symbol at a time goes to its extremes, then all do
            elif extreme and round_ >= len(region.symbols) and random.random() < 0.7:
                distance = random.choice(ladder)
                distance *= Fraction(random.randrange(50, 150), 101) if distance > 0 else 1
            else:
                distance = Fraction(round(1009 * 12 ** random.uniform(-1, 1)), 1009)
            point[symbol] = _value(symbol, distance, region, point, flip=(index + position + round_) % 2 == 1)
        yield point


def corners(region: Region, digits: int) -> Iterator[Point]:
    """Every symbol at or next to one of its ends, in each combination, for as many symbols as that is cheap."""
    for sides in islice(product((False, True), repeat=len(region.symbols)), MAX_CORNERS):
        point: Point = {}
        for position, (symbol, is_upper) in enumerate(zip(region.symbols, sides, strict=True)):
            end = _nearest((region.upper if is_upper else region.lower)[symbol], point, -1 if is_upper else 1)
            gap = Fraction(10 + position, 10 ** (digits + 1))
            gap /= 1 - gap  # as a distance
            # Only (0, 1) is followed to within 10**-digits: formulas are hard to evaluate at other open ends.
            near = (1 / gap if is_upper else gap) if _is_unit(region, symbol) and end and not end.closed else None
            point[symbol] = _value(symbol, near or Fraction(FAR_END * is_upper), region, point, flip=is_upper)
        yield point


def _is_unit(region: Region, symbol: sp.Symbol) -> bool:
    return [[side.expr for side in sides[symbol]] for sides in (region.lower, region.upper)] == [[0], [1]]


def _value(symbol: sp.Symbol, distance: Fraction, region: Region, point: Point, flip: bool) -> sp.Expr:
    lower, upper = _nearest(region.lower[symbol], point, 1), _nearest(region.upper[symbol], point, -1)
    value = _place(distance, lower, upper, flip)
    value = math.ceil(value) if symbol.is_integer else value
    return sp.Rational(value.numerator, value.denominator) if isinstance(value, Fraction | int) else value


def _nearest(bounds: list[Side], point: Point, direction: int) -> _End | None:
    ends = []
    for bound in bounds:
        value = bound.expr if bound.expr.is_Rational else substitute(bound.expr, point)
        if value.is_Rational:
            ends.append(_End(Fraction(value.p, value.q), value, bound.closed))
        elif value.is_real and value.is_comparable:
            ends.append(_End(Fraction(str(value.evalf(15))), value, bound.closed))
    return max(ends, key=lambda end: (direction * end.near, not end.closed), default=None)


def _place(distance: Fraction, lower: _End | None, upper: _End | None, flip: bool) -> Fraction | sp.Expr:
    if distance <= 0:
        end = upper if distance == FAR_END else lower
        if end is not None and end.closed:
            return end.exact
        distance = Fraction(100003) if distance == FAR_END else Fraction(1, 10007)
    if lower is None:
        return (-distance if flip else distance) if upper is None else upper.near - distance
    if upper is None:
        return lower.near + distance
    if lower.exact == upper.exact:
        return lower.exact
    share = distance / (1 + distance)
    share = Fraction(round(share * 1000), 1000) if 0.01 < share < 0.99 else share
    return lower.near + share * (upper.near - lower.near)
