"""The prover for signs: cells first, then rules, then boxes. It answers true, false with a witness, or unknown.

A proof rests on exact algebra and rigorous bounds alone. Points and floats only choose what to try.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from itertools import combinations_with_replacement

import sympy as sp

from symcop.algebra.proofs.bounds import OutOfSteps
from symcop.algebra.proofs.boxes import Boxes, Goal, Witness
from symcop.algebra.proofs.cells import LINE, Cell, number, plug, samples, variables
from symcop.algebra.proofs.reading import Mixed, NoValue, Reading
from symcop.algebra.proofs.rules import signed
from symcop.core.domains.domain import SATISFYING, Domain
from symcop.core.domains.points import Point
from symcop.core.domains.signs import POSITIVE, ZERO, Signs
from symcop.core.nodes import differentiate, substitute
from symcop.core.steps import Stuck
from symcop.core.trees import rewritten
from symcop.numeric.balls.intervals import Interval

STEPS = 1_000_000
DEPTHS = (0, 1, 2, 3, 5)  # how many derivatives each round of rules may take
MOST_SUSPECTS = 60
FARTHEST = (*(sp.Integer(10) ** k for k in (12, 30, 90)), *(sp.exp(10**k) for k in (3, 6, 15)))  # and as near to ends
NEVER_NEGATIVE = POSITIVE | ZERO


@dataclass(frozen=True)
class Proof:
    """`holds` is None where it is unknown. The region that stayed `open` is given by a range for each symbol.

    `suspects` are points worth a test: the witness if there is one, and a point of each thin or unsettled cell.
    """

    holds: bool | None
    witness: Point | None = None
    suspects: tuple[Point, ...] = ()
    open: dict[sp.Symbol, tuple[float, float]] = field(default_factory=dict)
    cells: int = 0
    boxes: int = 0
    steps: int = 0


def prove(gap: sp.Expr, relation: str, domain: Domain, steps: int = STEPS) -> Proof:
    """That `gap relation 0` throughout the domain. At a removable singularity the value is the limit."""
    attempt = _Attempt(domain, (), steps)
    return attempt.run(attempt.of_value(*_turned(gap, relation)))


def prove_slope(
    expr: sp.Expr, symbols: Sequence[sp.Symbol], relation: str, domain: Domain, steps: int = STEPS
) -> Proof:
    """That a repeated or a mixed derivative has a sign as a measure: at each kink too, where it is a jump.

    So (x,) asks for a monotone function, (x, x) for a convex one and (u, v) for a 2-increasing one. A strict relation
    allows isolated zeros. An excluded value stands for its limit.
    """
    attempt = _Attempt(domain.without_excluded(symbols), symbols, steps)
    return attempt.run(attempt.of_slope(*_turned(expr, relation), symbols))


def _turned(expr: sp.Expr, relation: str) -> tuple[sp.Expr, Signs]:
    side = -1 if relation in ("<", "<=") else 1
    return side * expr, frozenset(side * sign for sign in SATISFYING[relation])


class _Attempt(Boxes):
    def __init__(self, domain: Domain, last: Sequence[sp.Symbol], steps: int) -> None:
        super().__init__(steps)
        self.domain, self.condition = domain, (*domain.assumed, *domain.conditions)
        self.start = Cell.around(sorted(domain.symbols, key=lambda symbol: symbol in last))
        self.symbols = tuple(last)
        self.last = frozenset(self.start.origin[symbol] for symbol in last)
        self.open: list[Cell] = []
        self.suspects: list[Point] = []

    def run(self, goals: Iterator[Goal]) -> Proof:
        pending: list[Goal] = []
        witness, is_listed, cells = None, False, 0
        try:
            with self.within(self.allowed * 2 // 3):
                for cells, goal in enumerate(goals, start=1):  # noqa: B007
                    self._try_points(goal)
                    pending.append(goal)
                is_listed = True
            self._settle(pending)
        except Witness as found:
            witness = found.point
        except OutOfSteps:
            pass
        left = [*self.open, *(goal.cell for goal in pending), *([] if is_listed else [self.start])]
        self.allowed, steps = 10**12, self.spent
        suspects = [witness] if witness is not None else self.suspects + [cell.point({}) for cell in left[:8]]
        holds = False if witness is not None else None if left else True
        extent = self._extent(left) if holds is None else {}
        return Proof(holds, witness, tuple(suspects[:MOST_SUSPECTS]) * (not holds), extent, cells, self.boxes, steps)

    # From a statement to goals

    def _inside(self) -> Iterator[tuple[Cell, bool]]:
        """The domain's cells, each with whether it lies wholly inside. Plain bounds go first, to keep cells plain."""
        conditions = sorted(self.condition, key=lambda each: len(each.free_symbols))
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

    def _goals(self, expr: sp.Expr, allowed: Signs, cell: Cell, may_touch: bool = False) -> Iterator[Goal]:
        for part, value in self.read(expr, cell):
            is_thin = len(part.ranges) < len(cell.ranges)
            if len(part.ranges) < len(self.start.ranges) or isinstance(value, Stuck):
                self.suspects.append(part.point({}))
            if may_touch and self._is_thin(part):
                continue
            if not isinstance(value, Stuck):
                yield Goal(value, allowed, part, may_touch=may_touch)
            elif not isinstance(value, NoValue):
                yield from self._under_the_integral(expr, allowed, part) or [self._rough(expr, allowed, part)]
            elif not value.singular:
                self.open.append(part)
            elif not (is_thin and 0 in allowed):  # else the limit inherits its sign from the cells beside it
                yield from self._of_limit(expr, allowed, part)

    def _rough(self, expr: sp.Expr, allowed: Signs, cell: Cell) -> Goal:
        return Goal(_in_coordinates(expr, cell), allowed, cell, rough=True)

    def _under_the_integral(self, expr: sp.Expr, allowed: Signs, cell: Cell) -> list[Goal]:
        """A + c*Integral(f, (s, a, b)) is the mean of A + c*(b - a)*f, so it has any sign that this has throughout."""
        integrals = [node for node in expr.atoms(sp.Integral) if len(node.limits) == 1]
        if len(integrals) != 1 or expr.xreplace({integrals[0]: (mark := sp.Dummy())}).diff(mark).has(mark):
            return []
        (variable, start, stop), share = integrals[0].limits[0], sp.Dummy("s")
        if start.is_infinite or stop.is_infinite:
            return []
        mean = (stop - start) * substitute(integrals[0].function, {variable: start + (stop - start) * share})
        inner = sp.Symbol(f"_{len(self.start.ranges)}")
        wider = Cell({**cell.ranges, inner: LINE}, {**cell.origin, share: inner}, cell.facts).between(
            inner, sp.S.Zero, sp.S.One
        )
        for part, value in self.read(expr.xreplace({integrals[0]: mean}), wider):
            if inner in part.ranges and (isinstance(value, Stuck) or not self.signs(value, part, 3) <= allowed):
                return []
        return [Goal(sp.S(max(allowed)), allowed, cell)]

    def _of_limit(self, expr: sp.Expr, allowed: Signs, cell: Cell) -> Iterator[Goal]:
        """Where a symbol is held at a number, the limit from each side on which the domain goes on."""
        for symbol in (symbol for symbol in self.domain.symbols if not variables(cell.origin[symbol])):
            bounds, value = self.domain.bounds(symbol), cell.origin[symbol]
            sides = [side for side, end in (("+", bounds.end), ("-", bounds.start)) if end != value] or ["+", "-"]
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

    def _is_thin(self, cell: Cell) -> bool:
        return not self.last <= set(cell.ranges)

    def of_slope(self, expr: sp.Expr, allowed: Signs, symbols: Sequence[sp.Symbol]) -> Iterator[Goal]:
        def read(cell: Cell) -> list[tuple[sp.Expr, Signs]]:
            if self._is_thin(cell):
                return self._across(expr, symbols, cell)
            reading = Reading(self, cell)
            reading.value(expr)
            return [(reading.value(self._derivative(reading, expr, symbols)), allowed)]

        for whole, is_inside in self._inside():
            for cell, found in self.parts(read, whole) if is_inside else [(whole, Stuck())]:
                if not isinstance(found, Stuck):
                    yield from (Goal(value, signs, cell, may_touch=not self._is_thin(cell)) for value, signs in found)
                    continue
                self.open.append(cell)
                self.suspects.append(cell.point({}))
                if is_inside and not self._is_thin(cell):  # no proof, but the boxes may find a witness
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
        sides = [side for side, end in ((1, bounds.end), (-1, bounds.start)) if end != place]
        if is_point and not expr.has(sp.Piecewise, sp.sign, sp.floor, sp.ceiling):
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

    # From goals to an answer

    def _try_points(self, goal: Goal) -> None:
        symbols = variables(goal.expr)
        for point in samples(goal.cell.box(goal.expr)):
            if not self.enclosure(goal.expr, point).signs & (goal.allowed | ZERO):
                raise Witness(goal.cell.point({s: number(at) for s, (at, _) in zip(symbols, point, strict=True)}))

    def _try_far_points(self, goal: Goal) -> None:
        centre = goal.cell.centre()
        for size in FARTHEST:
            moves = []
            for symbol in variables(goal.expr):
                for side, end in zip((1, -1), goal.cell.ranges[symbol], strict=True):
                    if isinstance(end, float):
                        moves.append({symbol: -side * size})
                    elif end == 0 or size.is_Integer:
                        moves.append({symbol: number(end) + side / size})
            moves = [move for move in moves if goal.cell.domain.contains(move)]
            for point in (centre | first | second for first, second in combinations_with_replacement(moves, 2)):
                if not self.at(goal.expr, point).signs & (goal.allowed | ZERO):
                    raise Witness(goal.cell.point(point))

    def _settle(self, pending: list[Goal]) -> None:
        """Each method in turn takes goals off the list, within its share of the steps that are left."""
        rules = [partial(self._is_proved, depth=depth) for depth in DEPTHS]
        methods: list[Callable[[Goal], object]] = [
            *rules[:2],
            self._try_far_points,
            rules[2],
            self._is_solved,
            *rules[3:],
        ]
        for method in methods:
            for goal in [goal for goal in pending if not goal.rough or method == self._try_far_points]:
                with self.within((self.allowed - self.spent) // (4 + len(pending))):
                    if method(goal):
                        pending.remove(goal)
        for goal in [goal for goal in pending if goal.allowed != ZERO or goal.rough]:
            self.open += self.bisect(goal, (self.allowed - self.spent) // len(pending) - 1)
            pending.remove(goal)

    def _is_proved(self, goal: Goal, depth: int) -> bool:
        signs = self.signs(goal.expr, goal.cell, depth)
        if not signs & goal.allowed:
            raise Witness(goal.cell.point({}))
        return signs <= goal.allowed

    def _is_solved(self, goal: Goal, splits: int = 3) -> bool:
        """Split the cell at the expression's zeros, or else where it turns. That finds the points where sides touch."""
        slopes = (self.slope(goal.expr, symbol) for symbol in variables(goal.expr))
        with suppress(Stuck):
            for switch in (goal.expr, *slopes) if splits and goal.allowed != ZERO else ():
                is_worth = switch is goal.expr or len(self.seen(switch, goal.cell)) == 2
                if is_worth and (parts := self.split(switch, goal.cell.afresh())):
                    parts = [part for part in parts if not (goal.may_touch and self._is_thin(part))]
                    goals = [replace(goal, expr=plug(goal.expr, part.origin), cell=part) for part in parts]
                    left = [each for each in goals if self._try_points(each) or not self._is_proved(each, 2)]  # type: ignore[func-returns-value]
                    self.suspects += [each.cell.point({}) for each in left]
                    return all([self._is_solved(each, splits - 1) for each in left])  # noqa: C419 - any may hold a witness
        return False

    def _extent(self, cells: list[Cell]) -> dict[sp.Symbol, tuple[float, float]]:
        extent = {}
        for symbol in self.domain.symbols:
            values = (self.enclosure(cell.origin[symbol], cell.box(cell.origin[symbol])) for cell in cells)
            hull, bounds = reduce(Interval.hull, values), self.domain.bounds(symbol)
            extent[symbol] = max(float(hull.lower), float(bounds.start)), min(float(hull.upper), float(bounds.end))
        return extent


def _in_coordinates(expr: sp.Expr, cell: Cell) -> sp.Expr:
    """With no evaluation, which would compare the sides of every kink."""

    def rule(node: sp.Basic) -> sp.Basic | None:
        return (
            substitute(node, cell.origin)
            if node.is_Symbol or isinstance(node, sp.Integral | sp.Sum | sp.Limit)
            else None
        )

    return rewritten(expr, rule)
