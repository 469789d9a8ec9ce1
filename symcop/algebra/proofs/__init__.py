"""The prover for signs: cells first, then rules, then boxes. It answers true, false with a witness, or unknown.

A proof rests on exact algebra and rigorous bounds alone. Points only choose what to try.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from itertools import combinations_with_replacement

import sympy as sp

from symcop.algebra.proofs.bounds import OutOfSteps
from symcop.algebra.proofs.boxes import Goal, Witness
from symcop.algebra.proofs.cells import Cell, number, plug, samples, variables
from symcop.algebra.proofs.goals import End, Goals
from symcop.core.domains.domain import SATISFYING, Domain
from symcop.core.domains.points import Point
from symcop.core.domains.signs import ZERO
from symcop.core.nodes import Inverse, TaylorNode, is_abstract
from symcop.core.steps import Stuck
from symcop.core.trees import size
from symcop.numeric.balls.effort import precision
from symcop.numeric.balls.intervals import Interval

STEPS = 800_000
DEPTHS = (0, 1, 2, 3, 5)  # how many derivatives each round of rules may take
MOST_SUSPECTS, LONGEST_EXACT, LARGEST = 12, 24, 20_000
FARTHEST = (*(sp.Integer(10) ** k for k in (12, 30, 90)), *(sp.exp(10**k) for k in (3, 6, 15)))  # and as near to ends


@dataclass(frozen=True)
class Question:
    """Whether `expr relation 0` holds throughout the domain. At a removable singularity, the value is the limit.

    With `slope`, it is asked of that repeated or mixed derivative as a measure, so at each kink too: (x,) asks for a
    monotone function, (x, x) for a convex one and (u, v) for a 2-increasing one. A strict relation then allows isolated
    zeros. With `ends`, it is asked of the limit there, for the other symbols. It is not asked where a cell fixes one of
    the symbols `apart_from`. The relation "real" asks only that it be real, apart from its poles.
    """

    expr: sp.Expr
    relation: str
    domain: Domain
    slope: tuple[sp.Symbol, ...] = ()
    ends: tuple[End, ...] = ()
    apart_from: tuple[sp.Symbol, ...] = ()

    @property
    def obstacle(self) -> str:
        """What puts it beyond the prover, if anything."""
        expr = self.expr
        integrals = expr.atoms(sp.Integral)
        obstacles = {
            "an undefined function": is_abstract(expr),
            "an implicit inverse": any(node.free_symbols for node in expr.atoms(Inverse)),
            "a double integral": any(len(node.limits) > 1 or node.function.has(sp.Integral) for node in integrals),
            "a limit or a series": expr.has(sp.Limit, sp.Sum, sp.Product),
            "an unexpanded derivative": expr.has(sp.Derivative, TaylorNode),
            "complex numbers": expr.has(sp.I),
            "too long a formula": size(expr) > LARGEST,
        }
        return next((name for name, is_met in obstacles.items() if is_met), "")


@dataclass(frozen=True)
class Proof:
    """`holds` is None where it is unknown. Then `open` has a range for each symbol, around the cells that stayed open,
    and `suspects` has a point in some of them.
    """

    holds: bool | None
    witness: Point | None = None
    suspects: tuple[Point, ...] = ()
    open: dict[sp.Symbol, tuple[float, float]] = field(default_factory=dict)
    cells: int = 0
    boxes: int = 0
    steps: int = 0
    failure: str = ""  # why the attempt broke off, if it did


def prove(question: Question, steps: int = STEPS) -> Proof:
    if question.obstacle:
        return Proof(None)
    last = question.slope or question.apart_from
    attempt = _Settling(question.domain.without_excluded(question.slope), last, steps)
    if question.relation == "real":
        return attempt.run(attempt.of_being_real(question.expr))
    side = -1 if question.relation in ("<", "<=") else 1
    expr, allowed = side * question.expr, frozenset(side * sign for sign in SATISFYING[question.relation])
    if question.slope:
        return attempt.run(attempt.of_slope(expr, allowed, question.slope))
    return attempt.run(
        attempt.of_end(expr, allowed, question.ends) if question.ends else attempt.of_value(expr, allowed)
    )


class _Settling(Goals):
    def __init__(self, domain: Domain, last: Sequence[sp.Symbol], steps: int) -> None:
        super().__init__(domain, last, steps)
        self.doubted: list[Cell] = []

    def run(self, goals: Iterator[Goal]) -> Proof:
        pending: list[Goal] = []
        witness, is_listed, cells = None, False, 0
        with suppress(OutOfSteps):
            try:
                with self.within(self.allowed * 2 // 3):
                    for goal in goals:
                        self._try_points(goal)
                        pending.append(goal)
                    is_listed = True
                cells = len(pending)
                self._settle(pending)
            except Witness as found:
                witness = found.point
        left = [*self.open, *(goal.cell for goal in pending), *([] if is_listed else [self.start])]
        effort, self.allowed = (cells, self.boxes, self.spent), 10**12
        if witness is not None:
            witness = self._written(witness)
            if self.domain.contains(witness):
                return Proof(False, witness, (), {}, *effort)
            # Cells take a whole number for a real one, so only its neighbours can refute.
            whole = [symbol for symbol in witness if symbol.is_integer]
            near = (witness | {s: rounding(witness[s]) for s in whole} for rounding in (sp.floor, sp.ceiling))
            return Proof(None, None, tuple(near), {}, *effort)
        if not left:
            return Proof(True, None, (), {}, *effort)
        thinnest = sorted([*self.doubted, *left], key=lambda cell: len(cell.ranges))[:MOST_SUSPECTS]
        suspects = tuple(self._written(cell.point({})) for cell in thinnest)
        return Proof(None, None, suspects, self._extent(left), *effort)

    def _try_points(self, goal: Goal) -> None:
        symbols = variables(goal.expr)
        for point in samples(goal.cell.box(goal.expr)):
            if not self.enclosure(goal.expr, point).signs & (goal.allowed | ZERO):
                raise Witness(goal.cell.point({s: number(at) for s, (at, _) in zip(symbols, point, strict=True)}))

    def _try_far_points(self, goal: Goal) -> None:
        centre = goal.cell.centre()
        for far in FARTHEST:
            moves = []
            for symbol in variables(goal.expr):
                for side, end in zip((1, -1), goal.cell.ranges[symbol], strict=True):
                    if isinstance(end, float):
                        moves.append({symbol: -side * far})
                    elif end == 0 or far.is_Integer:
                        moves.append({symbol: number(end) + side / far})
            moves = [move for move in moves if goal.cell.domain.contains(move)]
            for point in (centre | first | second for first, second in combinations_with_replacement(moves, 2)):
                if not self.at(goal.expr, point).signs & (goal.allowed | ZERO):
                    raise Witness(goal.cell.point(point))

    def _settle(self, pending: list[Goal]) -> None:
        """Each method in turn takes goals off the list, within one of so many parts of the steps that are left."""
        rules = [partial(self._is_proved, depth=depth) for depth in DEPTHS]
        methods: list[tuple[Callable[[Goal], object], int]] = [
            (rules[0], 5), (rules[1], 5), (self._try_far_points, 10), (rules[2], 4), (self._is_bounded_quickly, 8),
            (self._is_solved, 4), (self._try_first_zero, 10), (rules[3], 3), (rules[4], 3),
        ]  # fmt: skip
        for method, parts in methods:
            for goal in [goal for goal in pending if not goal.rough or method == self._try_far_points]:
                with self.within((self.allowed - self.spent) // (parts + len(pending) - 1)):
                    if method(goal):
                        pending.remove(goal)
        for goal in [goal for goal in pending if goal.allowed != ZERO or goal.rough]:
            share = len(pending) * (10 if goal.allowed == ZERO else 1)  # no halving proves an identity
            self.open += self.bisect(goal, (self.allowed - self.spent) // share - 1)
            pending.remove(goal)

    def _is_proved(self, goal: Goal, depth: int) -> bool:
        signs = self.signs(goal.expr, goal.cell, depth)
        if not signs & goal.allowed:
            raise Witness(goal.cell.point({}))
        return signs <= goal.allowed

    def _is_solved(self, goal: Goal, splits: int = 3) -> bool:
        """Split the cell where the expression turns, or else at its zeros. That finds the points where sides touch."""
        if not splits or goal.allowed == ZERO:
            return False
        turns = []
        with suppress(Stuck):
            slopes = (self.slope(goal.expr, symbol) for symbol in variables(goal.expr))
            turns = [slope for slope in slopes if len(self.seen(slope, goal.cell)) == 2]
        for switches in (turns, [goal.expr]):
            with suppress(Stuck), self.within((self.allowed - self.spent) * 2 // 3):
                parts = next(filter(None, (self.split(switch, goal.cell.afresh()) for switch in switches)), [])
                kept = (part for part in parts if self.is_thin(goal.cell) or not self.is_thin(part))
                goals = [replace(goal, expr=plug(goal.expr, part.origin), cell=part) for part in kept]
                for each in goals:
                    self._try_points(each)
                left = [each for each in goals[::-1] if not self._is_proved(each, 2)]  # the thin ones first
                self.doubted += [each.cell for each in left]
                solved = [self._is_solved(each, splits - 1) for each in left]  # any may hold a witness
                if parts and all(solved):
                    return True
        return False

    def _try_first_zero(self, goal: Goal) -> None:
        """A strict inequality fails at a zero of any factor, though there be too many to split the cell at."""
        with suppress(Stuck):
            factors = self.product(goal.expr, goal.cell)[1] if 0 not in goal.allowed and not self.last else {}
            for factor in (factor for factor in factors if len(variables(factor)) == 1 and factors[factor] > 0):
                for root in self.zeros(factor, variables(factor)[0], goal.cell):
                    raise Witness(goal.cell.point({variables(factor)[0]: root}))

    def _is_bounded_quickly(self, goal: Goal) -> bool:
        """A short search by boxes, before the deeper rules spend their steps on what may be false."""
        return goal.allowed != ZERO and not self.bisect(goal, self.allowed - self.spent, with_rules=False)

    def _extent(self, cells: list[Cell]) -> dict[sp.Symbol, tuple[float, float]]:
        extent = {}
        for symbol in self.domain.symbols:
            values = (self.enclosure(cell.origin[symbol], cell.box(cell.origin[symbol])) for cell in cells)
            hull, bounds = reduce(Interval.hull, values), self.domain.bounds(symbol)
            extent[symbol] = max(float(hull.lower), float(bounds.inf)), min(float(hull.upper), float(bounds.sup))
        return extent

    def _written(self, point: Point) -> Point:
        """Each coordinate exactly if it is short, since a statement may fail at that one point. Else to 60 digits."""
        written = {}
        for symbol in self.domain.symbols:
            value = written[symbol] = point[symbol]
            powers = (power.exp for power in value.atoms(sp.Pow) if power.exp.is_Rational)
            if size(value) > LONGEST_EXACT or any(abs(power.p) + power.q > 1000 for power in powers):
                found = self.at(value, {})
                if found.is_bounded and found.signs in ({1}, {-1}):
                    with precision(400):
                        middle = found.ball.mid()
                        logarithm = abs(middle).log()
                    if abs(logarithm) < 200:
                        written[symbol] = sp.Rational(middle.str(60, radius=False))
                    else:
                        written[symbol] = min(found.signs) * sp.exp(sp.Rational(logarithm.mid().str(30, radius=False)))
        return written
