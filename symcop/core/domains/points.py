"""The one source of test points: the same on every run, and away from round numbers where formulas coincide.

A ladder is a list of distances from an end, and `place` lays it on any interval.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import reduce
from itertools import count, islice, product
from random import Random
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, fmpq

from symcop.core.domains.region import Region, Side
from symcop.core.functions import ELEMENTARY, RECORDS
from symcop.core.nodes import substitute

Point = dict[sp.Symbol, sp.Expr]

# For the points of a region.
ORDINARY = tuple(Fraction(n, 100) for n in (137, 43, 317, 79, 23, 571, 211))
EXTREME = tuple(map(Fraction, ("0", "131", "0.0013", "-1", "2309", "0.0000017", "23", "0.031")))
MAX_CORNERS = 32
FAR_END = -1  # in EXTREME, the upper end itself

# For the shape of a function of one variable.
COARSE = tuple(map(sp.Rational, ("1", "0.5", "3", "0.1", "20", "0.001")))
MODERATE = tuple(sp.Rational(f"{10 ** (k / 16):.3g}") for k in range(-32, 33))
FAR = tuple(sp.Rational(f"{m}e{k * side}") for k in (3, 4, 5, 6, 9, 14, 30, 100) for side in (-1, 1) for m in (1, 3))
DENSE = tuple(10 ** (1.003 * math.sinh(-3 + 6 * k / 255) * 1.2 + 0.0013) for k in range(256))

# For a proof to see which way a function goes, before it tries to show so.
SAMPLES = tuple(map(Fraction, ("1.37", "0.43", "3.17", "0.13", "11.3", "0.0071", "211", "0.0000013", "1700003")))


def place(distance: Any, lower: Any, upper: Any) -> Any:
    """The point at a distance from the finite end, or from 0 if there is none. Any kind of number will do.

    On a bounded interval a distance d stands at d/(1 + d) of the way.
    """
    if lower == -math.inf:
        return distance if upper == math.inf else upper - distance
    return lower + (distance if upper == math.inf else (upper - lower) * distance / (1 + distance))


def along(ladder: Iterable[Any], lower: Any, upper: Any) -> list[Any]:
    """A ladder laid on an interval, in rising order. On the whole line it goes both ways from 0."""
    signs = (1, -1) if lower == -math.inf and upper == math.inf else (1,)
    return sorted(place(sign * distance, lower, upper) for distance in ladder for sign in signs)


def bisect(good: Any, bad: Any, passes: Callable[[Any], object], width: Callable[[Any], Any]) -> tuple[Any, Any]:
    """A point that passes and one that does not, no further apart than the `width` at the first."""
    while abs(bad - good) > width(good):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if passes(middle) else (good, middle)
    return good, bad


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
    value = _exact_place(distance, lower, upper, flip)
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


def _exact_place(distance: Fraction, lower: _End | None, upper: _End | None, flip: bool) -> Fraction | sp.Expr:
    if distance <= 0:
        end = upper if distance == FAR_END else lower
        if end is not None and end.closed:
            return end.exact
        distance = Fraction(100003) if distance == FAR_END else Fraction(1, 10007)
    if lower is None and upper is None:
        return -distance if flip else distance
    if lower is None or upper is None:
        return place(distance, lower.near if lower else -math.inf, upper.near if upper else math.inf)
    if lower.exact == upper.exact:
        return lower.exact
    share = place(distance, 0, 1)
    share = Fraction(round(share * 1000), 1000) if 0.01 < share < 0.99 else share
    return lower.near + share * (upper.near - lower.near)


CHEAP = (*ELEMENTARY, *(RECORDS[kind] for kind in (sp.erf, sp.erfc, sp.gamma)))
FUNCTIONS: dict[type, Callable[..., arb]] = {record.sympy: record.ball for record in CHEAP if record.ball}
FUNCTIONS |= {sp.Max: lambda *parts: reduce(arb.max, parts), sp.Min: lambda *parts: reduce(arb.min, parts)}
CONSTANTS = {sp.pi: arb.pi, sp.E: arb.const_e, sp.EulerGamma: arb.const_euler}
EXACT_POWER = 16
HOPELESS_POWER = 10**4


def sign_at(left: sp.Expr, right: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> int | None:
    """The sign of left - right, or None where neither fractions nor balls settle it and exact arithmetic might.

    With a power too high for exact arithmetic, sides that balls cannot tell apart count as equal.
    """
    try:
        gap = _number(left, values) - _number(right, values)
        if gap > 0 or gap < 0 or gap == 0:
            return 1 if gap > 0 else -1 if gap < 0 else 0
        powers = (power for side in (left, right) for power in side.atoms(sp.Pow))
        return 0 if any(abs(_number(power.exp, values)) > HOPELESS_POWER for power in powers) else None
    except (LookupError, ZeroDivisionError):
        return None


def strict_sign_at(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> int:
    """1 or -1 where fractions or balls prove that sign, and otherwise 0."""
    try:
        value = _number(expr, values)
    except (LookupError, ZeroDivisionError):
        return 0
    return (value > 0) - (value < 0)


def _number(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> fmpq | arb:
    if expr.is_Symbol:
        return _number(sp.S(values[expr]), {})
    if expr.is_Rational:
        return fmpq(expr.p, expr.q)
    if expr.is_Add or expr.is_Mul:
        return (sum if expr.is_Add else math.prod)(_number(part, values) for part in expr.args)
    if expr.is_Pow:
        base, power = _number(expr.base, values), _number(expr.exp, values)
        if isinstance(power, fmpq) and power.q == 1 and abs(power) <= EXACT_POWER:
            return base ** int(power.p)
        return arb(base) ** arb(power)
    if expr.is_NumberSymbol:
        return CONSTANTS[expr]()
    return FUNCTIONS[expr.func](*(arb(_number(part, values)) for part in expr.args))
