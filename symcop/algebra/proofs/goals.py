"""From a statement to goals: for each cell of its domain, an expression and the signs that it may have there."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import reduce

import sympy as sp

from symcop.algebra.proofs.boxes import Boxes, Goal
from symcop.algebra.proofs.cells import Cell, coordinate, plug, variables
from symcop.algebra.proofs.reading import Mixed, NoValue, Reading
from symcop.algebra.proofs.rules import signed
from symcop.core.domains.domain import Domain
from symcop.core.domains.signs import POSITIVE, ZERO, Signs
from symcop.core.nodes import differentiate, substitute
from symcop.core.steps import Stuck
from symcop.core.trees import rewritten, size

NEVER_NEGATIVE = POSITIVE | ZERO
JUMPING = (sp.Piecewise, sp.sign, sp.floor, sp.ceiling)

End = tuple[sp.Symbol, sp.Expr, str]  # a symbol, what it tends to, and from which side


class Goals(Boxes):
    """Cells that give no goal, and so cannot be settled, are kept in `open`."""

    def __init__(self, domain: Domain, last: Sequence[sp.Symbol], steps: int) -> None:
        super().__init__(steps)
        self.domain, self.condition = domain, (*domain.assumed, *domain.conditions)
        self.start = Cell.around(sorted(domain.symbols, key=lambda symbol: symbol in last))
        self.symbols = tuple(last)
        self.last = frozenset(self.start.origin[symbol] for symbol in last)
        self.open: list[Cell] = []

    def _inside(self) -> Iterator[tuple[Cell, bool]]:
        """The domain's cells, each with whether it lies wholly inside. Plain bounds go first, to keep cells plain."""
        conditions = sorted(self.condition, key=lambda each: (len(each.free_symbols), size(each)))
        for cell, inside in self.parts(lambda part: all(map(Reading(self, part).holds, conditions)), self.start):
            if inside is True or (isinstance(inside, Stuck) and not isinstance(inside, NoValue)):
                yield cell, inside is True

    def of_value(self, expr: sp.Expr, allowed: Signs) -> Iterator[Goal]:
        for cell, is_inside in self._inside():
            if is_inside:
                yield from self._goals(expr, allowed, cell)
            else:
                where = sp.And(*self.condition, evaluate=False)
                yield self._rough(sp.Piecewise((expr, where), (max(allowed), True), evaluate=False), allowed, cell)

    def _goals(self, expr: sp.Expr, allowed: Signs, cell: Cell) -> Iterator[Goal]:
        for part, value in self.read(expr, cell):
            if self.is_thin(part):
                continue
            if self._holds_under_the_integral(expr, allowed, part):
                yield Goal(sp.S(max(allowed)), allowed, part)
            elif not isinstance(value, Stuck):
                yield Goal(value, allowed, part)
            elif not isinstance(value, NoValue):
                yield self._rough(expr, allowed, part)
            elif not value.singular:
                self.open.append(part)
            elif len(part.ranges) == len(cell.ranges) or 0 not in allowed:  # else its limit has the sign beside it
                yield from self._of_limit(expr, allowed, part)

    def of_being_real(self, expr: sp.Expr) -> Iterator[Goal]:
        """It sets no goal, but leaves open each cell on which the expression is not real, or may not be."""
        for cell, _ in self._inside():
            for part, value in self.read(expr, cell):
                is_pole = isinstance(value, NoValue) and value.singular and len(part.ranges) < len(self.start.ranges)
                self.open += [part] * (isinstance(value, Stuck) and not is_pole)
        yield from ()

    def of_end(self, expr: sp.Expr, allowed: Signs, ends: Sequence[End]) -> Iterator[Goal]:
        """Where the expression can be read at the ends and has no jump, its value there is its limit."""
        if not expr.has(*JUMPING) and not any(value.is_infinite for _, value, _ in ends):
            found: list[tuple[Cell, sp.Expr | Stuck]] = []
            for cell, is_inside in self._inside():
                origin = {symbol: plug(value, cell.origin) for symbol, value, _ in ends}
                there = Cell(cell.ranges, {**cell.origin, **origin}, cell.facts)
                found += self.read(expr, there) if is_inside else [(cell, Stuck())]
            if not any(isinstance(value, Stuck) for _, value in found):
                yield from (Goal(value, allowed, part) for part, value in found)
                return
        for index, (symbol, value, side) in enumerate(ends):
            later = reduce(lambda d, end: d.between(end[0], sp.S.Zero, sp.S.One), ends[index + 1 :], self.domain)
            reached = self.limit(sp.Limit(expr, symbol, value, side), later)
            if reached is None:
                self.open.append(self.start)
                return
            expr = reached
        yield from self.of_value(signed(expr), allowed)

    def _rough(self, expr: sp.Expr, allowed: Signs, cell: Cell) -> Goal:
        return Goal(_in_coordinates(expr, cell), allowed, cell, rough=True)

    def _holds_under_the_integral(self, expr: sp.Expr, allowed: Signs, cell: Cell) -> bool:
        """A + c*Integral(f, (s, a, b)) is the mean of A + c*(b - a)*f, so it has any sign that this has throughout."""
        integrals, share, inner = expr.atoms(sp.Integral), sp.Dummy("s"), coordinate(len(self.start.ranges))
        if len(integrals) != 1 or len((integral := integrals.pop()).limits) != 1:
            return False
        variable, start, stop = integral.limits[0]
        if start.is_infinite or stop.is_infinite or expr.xreplace({integral: share}).diff(share).has(share):
            return False
        mean = (stop - start) * substitute(integral.function, {variable: start + (stop - start) * share})
        wider = Cell({**cell.ranges, inner: (Fraction(0), Fraction(1))}, {**cell.origin, share: inner}, cell.facts)
        with self.within(self.allowed // 10):
            values = ((p, v) for p, v in self.read(expr.xreplace({integral: mean}), wider) if inner in p.ranges)
            return all(not isinstance(value, Stuck) and self.signs(value, part, 3) <= allowed for part, value in values)
        return False

    def _of_limit(self, expr: sp.Expr, allowed: Signs, cell: Cell) -> Iterator[Goal]:
        """Where a symbol is held at a number, the limit from each side on which the domain goes on."""
        for symbol in (symbol for symbol in self.domain.symbols if not variables(cell.origin[symbol])):
            bounds, value = self.domain.bounds(symbol), cell.origin[symbol]
            sides = [side for side, end in (("+", bounds.sup), ("-", bounds.inf)) if end != value] or ["+", "-"]
            limits = [self._one_sided(expr, symbol, value, side) for side in sides]
            if None not in limits:
                for part, value in (item for each in limits for item in self.read(signed(each), cell)):
                    if isinstance(value, Stuck):
                        self.open.append(part)
                    else:
                        yield Goal(value, allowed, part)
                return
        self.open.append(cell)

    def _one_sided(self, expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr, side: str) -> sp.Expr | None:
        others = Domain.of(
            (s for s in self.domain.symbols if s != symbol), (c for c in self.domain.conditions if not c.has(symbol))
        )
        return self.limit(sp.Limit(expr, symbol, value, side), others)

    def is_thin(self, cell: Cell) -> bool:
        """Whether a last coordinate is fixed in it."""
        return not self.last <= set(cell.ranges)

    def of_slope(self, expr: sp.Expr, allowed: Signs, symbols: Sequence[sp.Symbol]) -> Iterator[Goal]:
        def read(cell: Cell) -> list[tuple[sp.Expr, Signs]]:
            if self.is_thin(cell):
                return self._across(expr, symbols, cell)
            reading = Reading(self, cell)
            reading.value(expr)
            return [(reading.value(self._derivative(reading, expr, symbols)), allowed)]

        for whole, is_inside in self._inside():
            for cell, found in self.parts(read, whole) if is_inside else [(whole, Stuck())]:
                if not isinstance(found, Stuck):
                    yield from (Goal(value, signs, cell) for value, signs in found)
                    continue
                self.open.append(cell)
                if is_inside and not self.is_thin(cell):  # no proof, but the boxes may find a witness
                    yield self._rough(reduce(differentiate, symbols, expr), allowed | ZERO, cell)

    def _derivative(self, reading: Reading, expr: sp.Expr, symbols: Sequence[sp.Symbol]) -> sp.Expr:
        """Of the branch that was read. Parameters that are held go in first, since an exponent may be 1."""
        held = {s: value for s, value in reading.cell.origin.items() if value.is_Rational and s not in self.symbols}
        return reduce(self.slope, symbols, plug(reading.branch(expr), held))

    def _across(self, expr: sp.Expr, symbols: Sequence[sp.Symbol], cell: Cell) -> list[tuple[sp.Expr, Signs]]:
        """On a kink, the function and its lower derivatives must be continuous, and the last of them must jump up."""
        free = [symbol for symbol in dict.fromkeys(symbols) if self.last & set(variables(cell.origin[symbol]))]
        is_upright = len(set(symbols)) == 2 and free == [symbols[-1]]  # a line that the last symbol runs along
        symbol, orders = symbols[0 if is_upright else -1], len(symbols)
        is_point = len(set(symbols)) > 1 and not free
        if len(set(symbols)) > 2 or (len(set(symbols)) == 2 and orders > 2):
            raise Stuck
        bounds, place = self.domain.bounds(symbol), cell.origin[symbol]
        sides = [side for side, end in ((1, bounds.sup), (-1, bounds.inf)) if end != place]
        if is_point and not expr.has(*JUMPING):
            return []
        goals = []
        for order in range(1 if is_upright or is_point else orders):
            values = [self._beside(expr, symbols[:order], cell, symbol, side) for side in sides]
            with suppress(NoValue):
                if not order:
                    values.insert(1 if sides[:1] == [1] else 0, Reading(self, cell).value(expr))
            signs = NEVER_NEGATIVE if order == orders - 1 else ZERO
            goals += [(above - below, signs) for above, below in zip(values, values[1:], strict=False)]
        return goals

    def _beside(self, expr: sp.Expr, symbols: Sequence[sp.Symbol], cell: Cell, symbol: sp.Symbol, side: int) -> sp.Expr:
        """The limit of a derivative from one side of a thin cell."""
        try:
            reading = Reading(self, cell, towards=(symbol, side))
            reading.value(expr)
            return Reading(self, cell).value(self._derivative(reading, expr, symbols))
        except Mixed:
            raise
        except Stuck:
            is_held = not variables(cell.origin[symbol])
            whole = reduce(differentiate, symbols, expr)
            found = self._one_sided(whole, symbol, cell.origin[symbol], "+" if side > 0 else "-") if is_held else None
            if found is None:
                raise Stuck from None
            return Reading(self, cell).value(found)


def _in_coordinates(expr: sp.Expr, cell: Cell) -> sp.Expr:
    """With no evaluation, which would compare the sides of every kink."""

    def rule(node: sp.Basic) -> sp.Basic | None:
        return (
            substitute(node, cell.origin)
            if node.is_Symbol or isinstance(node, sp.Integral | sp.Sum | sp.Limit)
            else None
        )

    return rewritten(expr, rule)
