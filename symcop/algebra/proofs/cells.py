"""A cell is a connected part of a domain, in coordinates that make it an open box with rational ends."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from random import Random

import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import SAMPLES, Point, place
from symcop.core.functions import RECORDS
from symcop.core.nodes import substitute

Edge = Fraction | float  # a float is infinite
Range = tuple[Edge, Edge]
Box = tuple[Range, ...]
LINE: Range = (-math.inf, math.inf)
MOST_BITS = 3000  # in an end of a box


@lru_cache(maxsize=4096)
def variables(expr: sp.Basic) -> tuple[sp.Symbol, ...]:
    """The free symbols, in the order of a cell's coordinates."""
    if not expr.args or not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function):
        return tuple(sorted(expr.free_symbols, key=_rank))
    return tuple(sorted({symbol for part in expr.args for symbol in variables(part)}, key=_rank))


def _rank(symbol: sp.Symbol) -> tuple[int, str]:
    return len(symbol.name), symbol.name


def plug(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Like `substitute`, for an analytic expression, but SymPy gets no huge power or special value to work out."""
    memo: dict[sp.Expr, sp.Expr] = {}

    def visit(node: sp.Expr) -> sp.Expr:
        if node.is_Symbol or not any(symbol in values for symbol in variables(node)):
            return values.get(node, node)
        if node not in memo:
            is_plain = node.is_Add or node.is_Mul or node.is_Pow or type(node) in RECORDS
            memo[node] = built(node, [*map(visit, node.args)]) if is_plain else substitute(node, values)
        return memo[node]

    return visit(expr)


def built(node: sp.Expr, parts: list[sp.Expr]) -> sp.Expr:
    """The node with other parts, evaluated where that is cheap."""
    if node.is_Pow:
        base, exponent = parts
        is_huge = exponent.is_Rational and max(abs(exponent.p), exponent.q) > 1000
        return sp.Pow(base, exponent, evaluate=not is_huge or base.is_Symbol or base in (0, 1))
    is_cheap = not node.is_Function or isinstance(node, sp.exp | sp.log | sp.sin | sp.cos)
    return node.func(*parts, evaluate=is_cheap or all(part in (0, 1, -1, 2, sp.S.Half) for part in parts))


def coordinate(index: int) -> sp.Symbol:
    """It has no assumptions, so that SymPy rewrites nothing on its own."""
    return sp.Symbol(f"_{index}")


def number(edge: Edge) -> sp.Expr:
    return sp.Rational(edge.numerator, edge.denominator) if isinstance(edge, Fraction) else sp.oo * int(edge > 0 or -1)


@dataclass(frozen=True, eq=False)
class Cell:
    """`origin` gives each symbol of the statement in the coordinates.

    `facts` holds expressions that are 0 throughout (True) or nowhere (False). `whole` is the cell that this one was
    halved from, on which the expressions in hand are analytic.
    """

    ranges: Mapping[sp.Symbol, Range]
    origin: Mapping[sp.Symbol, sp.Expr]
    facts: tuple[tuple[sp.Expr, bool], ...] = ()
    parent: "Cell | None" = field(default=None, repr=False)

    @classmethod
    def around(cls, symbols: Iterable[sp.Symbol]) -> "Cell":
        """All real values of the symbols."""
        origin = {symbol: coordinate(index) for index, symbol in enumerate(symbols)}
        return cls(dict.fromkeys(origin.values(), LINE), origin)

    @property
    def whole(self) -> "Cell":
        return self.parent or self

    def box(self, expr: sp.Basic) -> Box:
        return tuple(self.ranges[symbol] for symbol in variables(expr))

    @cached_property
    def domain(self) -> Domain:
        domain = Domain.of(self.ranges)
        for symbol, (lower, upper) in self.ranges.items():
            domain = domain.between(symbol, number(lower), number(upper))
        return domain

    def afresh(self) -> "Cell":
        """As a whole of its own, whose parts tell in `origin` what has become of its coordinates."""
        return Cell(self.ranges, {**self.origin, **{symbol: symbol for symbol in self.ranges}}, self.facts)

    def within(self, symbol: sp.Symbol, lower: Edge, upper: Edge) -> "Cell":
        return replace(self, ranges={**self.ranges, symbol: (lower, upper)}, parent=self.whole)

    def between(self, symbol: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> "Cell":
        """The part where a coordinate lies between two functions of the others."""
        if all(end.is_Rational or end.is_infinite for end in (lower, upper)):
            ends = tuple(Fraction(end.p, end.q) if end.is_Rational else float(end) for end in (lower, upper))
            return Cell({**self.ranges, symbol: ends}, self.origin, self.facts)  # type: ignore[dict-item]
        if lower is -sp.oo or upper is sp.oo:
            return self._changed(symbol, upper - symbol if lower is -sp.oo else lower + symbol, (Fraction(0), math.inf))
        return self._changed(symbol, lower + (upper - lower) * symbol, (Fraction(0), Fraction(1)))

    def at(self, symbol: sp.Symbol, value: sp.Expr) -> "Cell":
        """The part where a coordinate is a function of the others."""
        return self._changed(symbol, value, None)

    def face(self, symbol: sp.Symbol, end: Edge) -> "Cell":
        """A face of the box. It lies outside the cell, so what is known of that coordinate does not hold there."""
        kept = tuple(fact for fact in self.facts if symbol not in variables(fact[0]))
        return Cell(self.ranges, {other: other for other in self.ranges}, kept).at(symbol, number(end))

    def knowing(self, expr: sp.Expr, vanishes: bool) -> "Cell":
        return Cell(self.ranges, self.origin, (*self.facts, (expr, vanishes)))

    def _changed(self, symbol: sp.Symbol, value: sp.Expr, new: Range | None) -> "Cell":
        ranges = {other: new if other == symbol else old for other, old in self.ranges.items()}
        return Cell(
            {other: ends for other, ends in ranges.items() if ends},
            {name: plug(old, {symbol: value}) for name, old in self.origin.items()},
            tuple((plug(expr, {symbol: value}), vanishes) for expr, vanishes in self.facts),
        )

    def middle(self, symbol: sp.Symbol) -> Fraction:
        return middle(self.ranges[symbol], self.whole.ranges[symbol])

    def halves(self, symbol: sp.Symbol, overlap: bool) -> list["Cell"]:
        """Open halves leave out the cut between them, unless they `overlap`. None if the box is too small to halve."""
        (lower, upper), cut = self.ranges[symbol], self.middle(symbol)
        if height(cut) > MOST_BITS:
            return []
        room = (abs(cut - end) for end in (lower, upper) if isinstance(end, Fraction))
        margin = min([*room, abs(cut) or Fraction(1)]) / 16 if overlap else 0
        return [self.within(symbol, lower, cut + margin), self.within(symbol, cut - margin, upper)]

    def centre(self) -> Point:
        return {symbol: number(self.middle(symbol)) for symbol in self.ranges}

    def point(self, coordinates: Point) -> Point:
        """The statement's symbols at these coordinates. Any that are not given lie in the middle."""
        values = self.centre() | coordinates
        return {name: plug(value, values) for name, value in self.origin.items() if not name.name.startswith("_")}


def height(edge: Edge) -> int:
    return max(edge.numerator.bit_length(), edge.denominator.bit_length()) if isinstance(edge, Fraction) else 0


@lru_cache(maxsize=4096)
def middle(ends: Range, whole: Range) -> Fraction:
    """A round number inside. Towards 0, infinity or an end of the whole, it halves the orders of magnitude."""
    lower, upper = ends
    if lower < 0 < upper:
        shorter, longer = sorted((-lower, upper))
        if 8 * shorter > longer or 2 * shorter > 1:
            return Fraction(0)
        lower, upper = (Fraction(0), upper) if upper == longer else (lower, Fraction(0))  # as an overlap leaves it
    if upper <= 0:
        return -middle((-upper, -lower), (-whole[1], -whole[0]))
    if upper == math.inf:
        return Fraction(math.ceil(max(2 * lower, lower * lower, 1)))
    for anchor, side in ((Fraction(0), 1), (whole[0], 1), (whole[1], -1)):
        if isinstance(anchor, float):
            continue
        near, far = sorted((side * (lower - anchor), side * (upper - anchor)))
        if 0 <= 64 * near < far and (near or far < Fraction(1, 8)):
            power = (_log2(near) + _log2(far)) // 2 if near else 2 * _log2(far)
            return anchor + side * Fraction(2) ** power
    return _simplest((2 * lower + upper) / 3, (lower + 2 * upper) / 3)  # type: ignore[arg-type]


def _log2(value: Edge) -> int:
    assert isinstance(value, Fraction)
    return value.numerator.bit_length() - value.denominator.bit_length()


def _simplest(lower: Fraction, upper: Fraction) -> Fraction:
    """The fraction with the least denominator between two positive ones, by their continued fractions."""
    (p, q), (last_p, last_q) = (1, 0), (0, 1)
    while math.ceil(lower) > upper:
        whole = math.floor(lower)
        (p, q), (last_p, last_q) = (whole * p + last_p, whole * q + last_q), (p, q)
        lower, upper = 1 / (upper - whole), 1 / (lower - whole)
    half = round((lower + upper) / 2)
    whole = half if lower <= half <= upper else math.ceil(lower)
    return Fraction(whole * p + last_p, whole * q + last_q)


@lru_cache(maxsize=2048)
def samples(box: Box) -> tuple[Box, ...]:
    """Points inside, each as a box of no width. The first is an ordinary one."""
    random, count = Random(0), min(len(SAMPLES) + 7 * (len(box) - 1), 28) if box else 1
    ladders = [[SAMPLES[axis % 3], *random.sample(SAMPLES, len(SAMPLES))] * 3 for axis in range(len(box))]
    for ladder in ladders if len(box) > 1 else ():
        ladder[len(SAMPLES) :] = random.sample(ladder[len(SAMPLES) :], len(ladder) - len(SAMPLES))

    def inside(distance: Fraction, ends: Range) -> Range:
        value = place(distance * (random.choice((1, -1)) if ends == LINE else 1), *ends)
        return value, value

    rows = (
        tuple(inside(ladder[row], ends) for ladder, ends in zip(ladders, box, strict=True)) for row in range(count + 1)
    )
    return tuple(dict.fromkeys(rows))
