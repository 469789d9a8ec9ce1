"""Test points of a region: exact, the same on every run, and away from round numbers where formulas coincide."""

from collections.abc import Iterator
from itertools import count
from random import Random

import sympy as sp

from symcop.core.nodes import substitute
from symcop.core.region import Region, Side

Point = dict[sp.Symbol, sp.Expr]

# Distances from the end of a half-line. A distance d stands at d/(1 + d) of a bounded interval.
ORDINARY = tuple(sp.Rational(n, 100) for n in (137, 43, 317, 79, 23, 571, 211))
EXTREME = tuple(map(sp.Rational, ("0", "131", "0.0013", "-1", "2309", "0.0000017", "23", "0.031")))
FAR_END = sp.S.NegativeOne  # in EXTREME, the upper end itself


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
                distance *= sp.Rational(random.randrange(50, 150), 101) if distance > 0 else 1
            else:
                distance = sp.Rational(round(1009 * 12 ** random.uniform(-1, 1)), 1009)
            lower = _nearest(region.lower[symbol], point, 1)
            upper = _nearest(region.upper[symbol], point, -1)
            value = _place(distance, lower, upper, flip=(index + position + round_) % 2 == 1)
            point[symbol] = sp.ceiling(value) if symbol.is_integer else value
        yield point


def _nearest(bounds: list[Side], point: Point, direction: int) -> Side | None:
    values = [Side(substitute(bound.expr, point), bound.closed) for bound in bounds]
    finite = [value for value in values if value.expr.is_real and value.expr.is_comparable]
    return max(finite, key=lambda value: (direction * value.expr, not value.closed), default=None)


def _place(distance: sp.Rational, lower: Side | None, upper: Side | None, flip: bool) -> sp.Expr:
    if distance <= 0:
        end = upper if distance == FAR_END else lower
        if end is not None and end.closed:
            return end.expr
        distance = sp.Rational(100003) if distance == FAR_END else sp.Rational(1, 10007)
    if lower is None:
        return (-distance if flip else distance) if upper is None else _rational(upper.expr) - distance
    if upper is None:
        return _rational(lower.expr) + distance
    share = distance / (1 + distance)
    share = sp.Rational(round(share * 1000), 1000) if 0.01 < share < 0.99 else share
    if lower.expr == upper.expr:
        return lower.expr
    return _rational(lower.expr) + share * _rational(upper.expr - lower.expr)


def _rational(number: sp.Expr) -> sp.Rational:
    return number if number.is_Rational else sp.Rational(str(number.evalf(15)))
