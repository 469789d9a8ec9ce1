"""Where parameters and variables may lie: validated, described, sampled and reasoned about in one place."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice, product, zip_longest

import sympy as sp
from sympy.core.relational import Relational

from symcop.core.domains.points import Point, candidates, corners, sign_at
from symcop.core.domains.region import Region, Side, triangulate
from symcop.core.domains.signs import ANY, Certifier, Signs
from symcop.core.errors import DomainError
from symcop.core.nodes import substitute

# The signs of lhs - rhs that satisfy each relation.
SATISFYING = {">": {1}, ">=": {0, 1}, "<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}}
ASSUMPTIONS = (
    ("positive", sp.Gt),
    ("negative", sp.Lt),
    ("nonnegative", sp.Ge),
    ("nonpositive", sp.Le),
    ("nonzero", sp.Ne),
)


@dataclass(frozen=True)
class Domain:
    """Real symbols and the relations that they satisfy. A symbol's SymPy assumptions count as relations."""

    symbols: tuple[sp.Symbol, ...] = ()
    conditions: tuple[sp.Basic, ...] = ()

    @classmethod
    def of(cls, symbols: Iterable[sp.Symbol] = (), conditions: Iterable[sp.Basic] = ()) -> "Domain":
        """Symbols keep the order given. Those that only a condition names come after them."""
        parts = (part for condition in conditions for part in sp.And.make_args(sp.S(condition)))
        kept = tuple(dict.fromkeys(part for part in map(_without_infinity, parts) if part is not sp.true))
        for condition in kept:
            if condition is not sp.false and not isinstance(condition, Relational):
                raise DomainError(f"{condition} is not a comparison. Write conditions such as theta > 0, a < b.")
        named = sorted(set().union(*(condition.free_symbols for condition in kept)), key=sp.default_sort_key)
        return cls(tuple(dict.fromkeys((*symbols, *named))), kept)

    def where(self, *conditions: sp.Basic, symbols: Iterable[sp.Symbol] = ()) -> "Domain":
        return Domain.of((*self.symbols, *symbols), (*self.conditions, *conditions))

    def between(self, variable: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> "Domain":
        """Add a variable on an open interval. An end that is infinite in some cases is left out."""
        lower, upper = (self.refine(sp.S(end)) for end in (lower, upper))
        ends = ((sp.Gt, lower), (sp.Lt, upper))
        finite = [relation(variable, end) for relation, end in ends if not end.has(sp.oo, -sp.oo)]
        return self.where(*finite, symbols=[variable])

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Domain, (self.symbols, self.conditions)  # unpickling would evaluate the cached assumptions

    def __and__(self, other: "Domain") -> "Domain":
        return self.where(*other.conditions, symbols=other.symbols)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Domain":
        """The domain of the symbols that are left. It is empty if the values break a condition."""
        new = [sp.S(values.get(symbol, symbol)).free_symbols for symbol in self.symbols]
        symbols = [symbol for group in new for symbol in sorted(group, key=sp.default_sort_key)]
        conditions = (*self.conditions, *(c for c in self.assumed if c.lhs in values))
        return Domain.of(symbols, (_at(condition, values) for condition in conditions))

    @cached_property
    def assumed(self) -> tuple[Relational, ...]:
        """The symbols' assumptions, as unevaluated relations."""
        found = (next((r for name, r in ASSUMPTIONS if s.assumptions0.get(name)), None) for s in self.symbols)
        return tuple(r(s, 0, evaluate=False) for s, r in zip(self.symbols, found, strict=True) if r is not None)

    @cached_property
    def stated(self) -> tuple[sp.Basic, ...]:
        """Assumptions and conditions as a reader wants them: without a bound that a tighter one implies."""
        kept = [*self.assumed, *self.conditions]
        for condition in list(kept) if not self.is_empty else ():
            plain = {symbol: sp.Symbol(symbol.name) for symbol in self.symbols}
            others = Domain.of(plain.values(), (_at(other, plain) for other in kept if other is not condition))
            if others.holds(_at(condition, plain)):
                kept = [other for other in kept if other is not condition]
        return tuple(kept)

    def __str__(self) -> str:
        def spell(c: sp.Basic) -> str:
            return f"{c.lhs} {c.rel_op.replace('==', '=')} {c.rhs}" if c.is_Relational else str(c)

        return ", ".join(map(spell, self.stated)) or "no conditions"

    # Membership

    def violated(self, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic | None:
        """The first condition that the values break, if any."""
        for symbol, value in values.items():
            if symbol.is_integer and value.is_integer is False:
                return sp.Eq(symbol, sp.floor(symbol, evaluate=False), evaluate=False)
        return next((c for c in (*self.assumed, *self.conditions) if _at(c, values) is sp.false), None)

    def contains(self, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
        return self.violated({symbol: sp.S(value) for symbol, value in values.items()}) is None

    @cached_property
    def is_empty(self) -> bool:
        """True if the conditions contradict each other, or a long search finds no point."""
        return not self.points(1) and not self.points(1, extreme=True)

    def bounds(self, symbol: sp.Symbol) -> sp.Interval:
        """A numeric interval that holds the symbol."""
        if symbol not in self._known_bounds:  # not keyed by the whole domain, which may have thousands of conditions
            self._known_bounds[symbol] = _bounds(self._about({symbol}), symbol)
        return self._known_bounds[symbol]

    @cached_property
    def _known_bounds(self) -> dict[sp.Symbol, sp.Interval]:
        return {}

    def points(self, count: int, extreme: bool = False) -> list[Point]:
        """Up to `count` exact points, taken from each cell in turn. `extreme` mixes in ends and huge values."""
        return [dict(point) for point in _points(self, count, extreme)]

    def corners(self, digits: int) -> list[Point]:
        """Points with every symbol at or next to an end."""
        return [point for cell in self._cells for point in corners(cell._region, digits) if self.contains(point)]

    # Parts

    def cells(self) -> list["Domain"]:
        """The pieces on each side of the excluded values."""
        return list(self._cells)

    def interior(self) -> "Domain":
        opened = {">=": sp.Gt, "<=": sp.Lt}
        conditions = (*self.conditions, *(c for c in self.assumed if c.rel_op in opened))
        return Domain.of(
            self.symbols,
            (opened[c.rel_op](*c.args) if c.is_Relational and c.rel_op in opened else c for c in conditions),
        )

    def faces(self) -> list[Point]:
        """Each closed end, as the value that a symbol takes there."""
        found = (_solve_linear(side.expr, self.symbols) for side in self._sides if side.closed)
        return [face for face in found if face is not None and not self.subs(face)._region.contradictory]

    @cached_property
    def excluded(self) -> tuple[sp.Ne, ...]:
        """The conditions and assumptions of the form a != b."""
        return tuple(c for c in (*self.assumed, *self.conditions) if isinstance(c, sp.Ne))

    @cached_property
    def excluded_points(self) -> tuple[tuple[sp.Symbol, sp.Expr], ...]:
        """Those that keep a symbol from a number, as pairs of the two."""
        pairs = (pair for c in self.excluded for pair in (c.args, c.args[::-1]))
        return tuple(dict.fromkeys((symbol, value) for symbol, value in pairs if symbol.is_Symbol and value.is_number))

    def without_excluded(self, of: Iterable[sp.Symbol] | None = None) -> "Domain":
        """The domain with the excluded values put back: those of the symbols given, or else all."""
        symbols = None if of is None else set(of)
        dropped = {c for c in self.excluded if symbols is None or c.free_symbols & symbols}
        return Domain.of(self.symbols, (c for c in self.conditions if c not in dropped))

    # Proofs

    def signs(self, expr: sp.Expr) -> Signs:
        """A proved superset of the signs that the expression takes wherever it is real."""
        return _signs(self, sp.S(expr))

    def sign(self, expr: sp.Expr) -> int | None:
        signs = self.signs(expr)
        return next(iter(signs)) if len(signs) == 1 else None

    def holds(self, condition: sp.Basic) -> bool | None:
        """True or False if the condition is proved or disproved on the whole domain, else None."""
        condition = _without_infinity(sp.S(condition))
        if condition in (sp.true, sp.false):
            return bool(condition)
        if condition in self.conditions:
            return True
        if isinstance(condition, sp.And | sp.Or):
            decisive = isinstance(condition, sp.Or)
            answers = [self.holds(part) for part in condition.args]
            return decisive if decisive in answers else None if None in answers else not decisive
        if not isinstance(condition, Relational):
            return self.holds(condition.to_nnf()) if isinstance(condition, sp.Not | sp.ITE) else None
        signs, wanted = self.signs(condition.lhs - condition.rhs), SATISFYING[condition.rel_op]
        return True if signs <= wanted else None if signs & wanted else False

    def refine(self, expr: sp.Expr) -> sp.Expr:
        """Drop the branches of Piecewise, Max, Min and Abs that the domain rules out."""
        kinds = (sp.Piecewise, sp.Max, sp.Min, sp.Abs)
        return expr.replace(lambda node: isinstance(node, kinds), self._choose) if expr.has(*kinds) else expr

    def _choose(self, node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.Piecewise):
            return sp.Piecewise(*((value, self._decide(condition)) for value, condition in node.args))
        if isinstance(node, sp.Abs):
            inner = node.args[0]
            return inner if self.holds(inner >= 0) else -inner if self.holds(inner <= 0) else node
        losing = {-1, 0} if isinstance(node, sp.Max) else {0, 1}
        kept = list(node.args)
        for part in node.args:
            if any(other != part and self.signs(part - other) <= losing for other in kept):
                kept.remove(part)
        return node if len(kept) == len(node.args) else node.func(*kept)

    def _decide(self, condition: sp.Basic) -> sp.Basic:
        if isinstance(condition, sp.And | sp.Or):
            return condition.func(*map(self._decide, condition.args))
        answer = self.holds(condition)
        return condition if answer is None else sp.S(answer)

    @cached_property
    def _sides(self) -> tuple[Side, ...]:
        sides = []
        for condition in (*self.assumed, *self.conditions):
            if condition is sp.false:
                sides.append(Side(sp.S.NegativeOne, False))
            elif condition.rel_op == "==":
                sides += [Side(condition.lhs - condition.rhs, True), Side(condition.rhs - condition.lhs, True)]
            elif condition.rel_op != "!=":
                sides.append(Side(condition.gts - condition.lts, "=" in condition.rel_op))
        return tuple(sides)

    @cached_property
    def _region(self) -> Region:
        return triangulate(self.symbols, self._sides)

    @cached_property
    def _cells(self) -> tuple["Domain", ...]:
        choices = product(*((c.lhs > c.rhs, c.lhs < c.rhs) for c in self.excluded))
        cells = (self.without_excluded().where(*choice) for choice in choices) if self.excluded else (self,)
        return tuple(cell for cell in cells if not cell._region.contradictory)

    @cached_property
    def _named(self) -> list[tuple[sp.Basic, set[sp.Symbol]]]:
        return [(condition, condition.free_symbols) for condition in self.conditions]

    def _about(self, symbols: set[sp.Symbol]) -> "Domain":
        """The conditions that bear on the symbols, directly or through others."""
        while True:
            conditions = [c for c, named in self._named if not symbols.isdisjoint(named)]
            reached = symbols.union(*(condition.free_symbols for condition in conditions))
            if reached == symbols:
                unlisted = sorted(symbols - set(self.symbols), key=sp.default_sort_key)
                return Domain.of([*(symbol for symbol in self.symbols if symbol in symbols), *unlisted], conditions)
            symbols = reached


def _without_infinity(condition: sp.Basic) -> sp.Basic:
    """Settle a comparison of a finite quantity with infinity."""
    if isinstance(condition, Relational) and {sp.oo, -sp.oo} & set(condition.args):
        return condition.func(*(side if side.is_infinite else sp.S.Zero for side in condition.args))
    return condition


def _at(condition: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    if not isinstance(condition, Relational):
        return condition
    sign = sign_at(condition.lhs, condition.rhs, values)
    if sign is not None:
        return sp.true if sign in SATISFYING[condition.rel_op] else sp.false
    sides = [substitute(side, values) for side in condition.args]
    if any(side is sp.nan or side.is_extended_real is False for side in sides):
        return sp.false
    gap = sides[0] - sides[1]
    return condition.func(gap, 0) if gap.is_Rational else condition.func(*sides)


def _solve_linear(expr: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> Point | None:
    numerator = expr.as_numer_denom()[0]
    slopes = [(symbol, numerator.diff(symbol)) for symbol in reversed(symbols) if numerator.has(symbol)]
    for symbol, slope in sorted(slopes, key=lambda pair: not pair[1].is_number):
        if not slope.has(symbol) and slope != 0:
            return {symbol: -numerator.xreplace({symbol: sp.S.Zero}) / slope}
    return None


@lru_cache(maxsize=2048)
def _signs(domain: Domain, expr: sp.Expr) -> Signs:
    relevant = domain._about(expr.free_symbols)
    if relevant != domain:
        return _signs(relevant, expr)
    if expr.has(sp.nan, sp.zoo):
        return ANY
    result: Signs = frozenset()
    for cell in domain._cells:
        inside = cell.interior()
        if not inside._region.contradictory and not any(isinstance(c, sp.Eq) for c in cell.conditions):
            result |= Certifier(inside._region, tuple(side.expr for side in inside._sides)).signs(expr)
        for side in cell._sides:
            if side.closed and result != ANY:
                result |= _signs_on_face(cell, side, expr)
    return result or ANY


def _signs_on_face(cell: Domain, side: Side, expr: sp.Expr) -> Signs:
    face = _solve_linear(side.expr, cell.symbols)
    if face is None:
        return ANY
    if cell.subs(face)._region.contradictory:
        return frozenset()
    try:
        value = substitute(expr, face)
    except TypeError:  # SymPy's refusal to compare an infinite value inside a Piecewise
        return ANY
    return frozenset() if value is sp.zoo else _signs(cell.subs(face), value)


@lru_cache(maxsize=1024)
def _bounds(relevant: Domain, symbol: sp.Symbol) -> sp.Interval:
    # With the symbol first, elimination projects every relation onto it.
    region = triangulate(tuple(dict.fromkeys((symbol, *relevant.symbols))), relevant._sides)
    lower = next(iter(region.lower[symbol]), Side(-sp.oo, False))
    upper = next(iter(region.upper[symbol]), Side(sp.oo, False))
    return sp.Interval(lower.expr, upper.expr, not lower.closed, not upper.closed)


@lru_cache(maxsize=1024)
def _points(domain: Domain, count: int, extreme: bool) -> tuple[Point, ...]:
    def inside(cell: Domain, extreme: bool) -> Iterator[Point]:
        tries = 1 if not cell.symbols else 200 + 4 * count
        return filter(domain.contains, islice(candidates(cell._region, extreme), tries))

    streams = [inside(cell, kind) for kind in ((False, True) if extreme else (False,)) for cell in domain._cells]
    found: list[Point] = []
    for point in (point for group in zip_longest(*streams) for point in group):
        if point is not None and point not in found:
            found.append(point)
        if len(found) == count:
            break
    return tuple(found)
