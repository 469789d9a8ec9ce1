"""Branch and bound, for what the rules leave: halve a box until its bounds settle it, or its middle refutes it."""

import heapq
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count, product
from typing import Any

import sympy as sp

from symcop.algebra.proofs.cells import Box, Cell, height, variables
from symcop.algebra.proofs.reading import Mixed, NoValue, Reading
from symcop.algebra.proofs.rules import SignRules
from symcop.core.domains.points import Point
from symcop.core.domains.signs import ANY, Signs
from symcop.core.steps import Stuck
from symcop.numeric.balls.intervals import Interval

BOX_STEPS, RULE_DEPTH, MOST_ASSUMED = 120, 4, 3
FEW_STEPS = 25_000
RULE_LEVELS = (1, 2, 4, 6, 9, 13, 18)  # halvings of each coordinate, after which a stuck box is given to the rules


class Witness(Exception):
    """A point at which the statement fails."""

    def __init__(self, point: Point) -> None:
        self.point = point


@dataclass(frozen=True)
class Goal:
    """That `expr` has only the `allowed` signs in the cell: those of >, of >= or of =. A `rough` one may have kinks."""

    expr: sp.Expr
    allowed: Signs
    cell: Cell
    rough: bool = False


@dataclass(eq=False)
class _Halved:
    box: Cell
    cuts: Counter[sp.Symbol] = field(default_factory=Counter)
    done: bool = False


class Boxes(SignRules):
    boxes = _for_rules = 0
    _is_halving = False

    def _of_factor(self, factor: sp.Expr, cell: Cell, depth: int) -> Signs:
        """What the rules have reduced to one coordinate may only need a few boxes."""
        found = super()._of_factor(factor, cell, depth)
        looks = self.seen(factor, cell)
        if found == ANY and depth > 1 and len(variables(factor)) == len(looks) == 1 and not self._is_halving:
            with suppress(Witness):
                if not self.bisect(
                    Goal(factor, looks, cell.afresh()), min(FEW_STEPS, self.allowed - self.spent), False
                ):
                    return looks
        return found

    def bisect(self, goal: Goal, steps: int, with_rules: bool = True) -> list[Cell]:
        """The boxes that are still open after so many steps. Raises Witness.

        Three queues take turns. One goes depth first outwards from ordinary values, which finds the first of endless
        peaks that is high enough. One starts at the lowest bound, where a narrow dip would be, and one at the lowest
        value, which closes in on a minimum.
        """
        root, order, stuck = _Halved(goal.cell), count(), []
        nodes = [root]
        queues: list[list[tuple[Any, ...]]] = [[(root,)], [], []]
        self._for_rules = steps // 2 * with_rules
        with self.within(steps), self._halving():
            for turn in count():
                queue = queues[turn % 3] or queues[0]
                if not queue:
                    break
                node = heapq.heappop(queue)[-1]
                if node.done:
                    continue
                halves = self._halves(goal, node)
                stuck += [node.box] if halves == [] else []
                for half in halves or ():
                    level, lowest = half.cuts.total(), self.enclosure(goal.expr, half.box.box(goal.expr)).lower
                    nodes.append(half)
                    entry = (_remoteness(half.box, goal.expr), -level, next(order), half)
                    heapq.heappush(queues[0], entry)
                    central = self._in_the_middle(goal.expr, half.box)
                    for other, value in zip(queues[1:], (lowest, central.upper), strict=True):
                        if value.is_finite():
                            heapq.heappush(other, (float(value), *entry))
                node.done = True
        return stuck + [node.box for node in nodes if not node.done]

    @contextmanager
    def _halving(self) -> Iterator[None]:
        self._is_halving = True
        try:
            yield
        finally:
            self._is_halving = False

    def _halves(self, goal: Goal, node: _Halved) -> list[_Halved] | None:
        """None if the box is settled."""
        expr, box = goal.expr, node.box
        self.boxes += 1
        self.spend(BOX_STEPS)
        symbols, ranges = variables(expr), box.box(expr)
        bounded = self.enclosure(expr, ranges).signs <= goal.allowed
        if bounded and not goal.rough:
            return None
        if not self._in_the_middle(expr, box).signs & (goal.allowed | {0}):
            raise Witness(box.point({}))
        level, rest = divmod(node.cuts.total(), len(symbols) or 1)
        is_due = not rest and level in RULE_LEVELS and self._for_rules > 3000
        losses: list[float] = []
        try:
            branches = list(self._branches(goal, box)) if goal.rough else [expr]
        except NoValue:  # nowhere real, which only the caller can judge
            return []
        if branches:
            whole = box.afresh() if goal.rough else box
            if bounded or all(self._is_settled(each, goal.allowed, whole, losses) for each in branches):
                return None
            if is_due and self._touches(expr, ranges) and self._by_rules(branches, goal.allowed, whole):
                return None
        if not symbols:
            return []
        least = min(symbols, key=node.cuts.__getitem__)
        is_guided = len(losses) == len(symbols) and all(map(math.isfinite, losses)) and any(losses)
        symbol = symbols[losses.index(max(losses))] if is_guided and not goal.rough else least
        # On a cut, continuity carries over a weak sign, but not a strict one, and not past a kink.
        halves = box.halves(symbol, overlap=goal.rough or 0 not in goal.allowed)
        return [_Halved(half, node.cuts + Counter([symbol])) for half in halves]

    def _in_the_middle(self, expr: sp.Expr, box: Cell) -> Interval:
        return self.enclosure(expr, tuple((box.middle(symbol),) * 2 for symbol in variables(expr)))

    def _by_rules(self, branches: list[sp.Expr], allowed: Signs, box: Cell) -> bool:
        """Failures may use up only a share of the search's steps, so that halving goes on."""
        start = self.spent
        with self.within(self._for_rules // 3):
            if all(self.signs(each, box, RULE_DEPTH) <= allowed for each in branches):
                return True
        self._for_rules -= self.spent - start
        return False

    def _is_settled(self, expr: sp.Expr, allowed: Signs, box: Cell, losses: list[float]) -> bool:
        with suppress(Stuck):
            bound, losses[:] = self.by_mean_value(expr, box, 1)
            return bound.signs <= allowed
        return False

    def _branches(self, goal: Goal, box: Cell) -> Iterator[sp.Expr]:
        """Every branch that the expression may take in the box, each analytic on all of it. None if one is not."""
        found, pending = [], [{}]  # type: ignore[var-annotated]
        while pending:
            assumed = pending.pop()
            try:
                found.append(Reading(_Quick(self), box.afresh(), assumed).value(goal.expr))
            except Mixed as mixed:
                if not mixed.is_kink or len(assumed) == MOST_ASSUMED:
                    return
                pending += [{**assumed, mixed.switch: sign} for sign in (-1, 0, 1)]
            except NoValue as none:
                if not assumed and not none.singular:
                    raise
                return
            except Stuck:
                return
        yield from dict.fromkeys(found)

    def _touches(self, expr: sp.Expr, ranges: Box) -> bool:
        """Whether the expression is 0 or singular at a corner, where no halving will settle it."""
        if any(isinstance(end, float) for ends in ranges for end in ends):
            return True
        values = (self.enclosure(expr, tuple((end, end) for end in corner)) for corner in product(*ranges))
        return any(0 in value.signs or not value.is_bounded for value in values)


@dataclass
class _Quick:
    """A judge for the many boxes of a search, which goes by bounds and facts alone."""

    rules: SignRules

    def __post_init__(self) -> None:
        self.enclosure, self.spend = self.rules.enclosure, self.rules.spend

    def sign(self, expr: sp.Expr, cell: Cell) -> int:
        signs = self.enclosure(expr, cell.box(expr)).signs
        signs = signs if len(signs) == 1 or signs >= {1, -1} and not cell.facts else self.rules.signs(expr, cell, 0)
        if len(signs) > 1:
            raise Mixed(expr)
        return next(iter(signs))


def _remoteness(box: Cell, expr: sp.Expr) -> float:
    """How many binary orders of magnitude the box lies from 1, or from the middle of a bounded range."""
    total = 0.0
    for symbol in variables(expr):
        at = box.middle(symbol)
        distances = [abs(at - end) for end in box.whole.ranges[symbol] if not isinstance(end, float)] or [abs(at) + 1]
        nearest = min(distances)
        total += abs(math.log2(nearest.numerator) - math.log2(nearest.denominator)) // 1 + height(at) // 128
    return total
