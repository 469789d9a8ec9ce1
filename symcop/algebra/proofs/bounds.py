"""Bounds on an expression over a box, its derivatives, and the count of the steps that a proof has taken."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import lru_cache, reduce

import sympy as sp
from flint import arb

from symcop.algebra.proofs.cells import Box, Cell, height, samples, variables
from symcop.algebra.proofs.cells import number as exact
from symcop.core.domains.points import Point
from symcop.core.errors import EvaluationError
from symcop.core.nodes import Integral, Inverse, substitute
from symcop.core.steps import Stuck
from symcop.core.trees import rewritten, size, unevaluated
from symcop.numeric.balls import precise
from symcop.numeric.balls.effort import precision
from symcop.numeric.balls.intervals import WHOLE, Interval, add, enclose, multiply, subtract
from symcop.numeric.lowering import lower
from symcop.numeric.program import Program

BITS = 96
PANELS = 48  # of an integral
# A step is one operation on intervals. Symbolic work is charged in proportion, so much for each node.
NODE_STEPS, SPECIAL_STEPS, QUADRATURE_STEPS = 10, 20, 2000


class OutOfSteps(Exception):
    """The effort allowed has been spent."""


class Bounds:
    """Effort is counted in steps and never by the clock, so that every machine gives the same answer."""

    def __init__(self, steps: int) -> None:
        self.spent, self.allowed = 0, steps
        self._enclosures: dict[tuple[sp.Expr, Box], Interval] = {}
        self._seen: dict[tuple[sp.Expr, Box], frozenset[int]] = {}
        self._paid: set[object] = set()

    def spend(self, steps: int) -> None:
        """A job that costs more than is left is not begun."""
        self.spent = min(self.spent + steps, self.allowed + 1)
        if self.spent > self.allowed:
            raise OutOfSteps

    def spend_once(self, job: object, steps: int) -> None:
        """For work that is cached. It is charged once in each proof, whether or not an earlier one has done it."""
        if job not in self._paid:
            self.spend(steps)
            self._paid.add(job)

    @contextmanager
    def within(self, steps: int) -> Iterator[None]:
        """Leave the block once it has taken so many steps."""
        outer, self.allowed = self.allowed, min(self.allowed, self.spent + steps)
        try:
            yield
        except OutOfSteps:
            if self.spent > outer:
                raise
        finally:
            self.allowed = outer

    def enclosure(self, expr: sp.Expr, box: Box) -> Interval:
        """`box` has a range for each of the expression's variables."""
        key = expr, box
        if key not in self._enclosures:
            bits = BITS + 2 * max((height(end) for ends in box for end in ends), default=0)
            with precision(bits):
                inputs = [Interval.between(*ends) for ends in box]
                self._enclosures[key] = self.over(expr, dict(zip(variables(expr), inputs, strict=True)), bits)
        return self._enclosures[key]

    def at(self, expr: sp.Expr, point: Point, bits: int = 4 * BITS) -> Interval:
        """At a point whose coordinates may be any numbers, such as exp(-1000)."""
        with precision(bits):
            return self.over(expr, {symbol: self.over(point[symbol], {}, bits) for symbol in variables(expr)}, bits)

    def over(self, expr: sp.Expr, inputs: Mapping[sp.Symbol, Interval], bits: int) -> Interval:
        program, opaque, cost = _lowered(expr)
        if program is None:
            return WHOLE
        self.spend_once(program, NODE_STEPS * len(program.instructions))
        self.spend(cost * (1 + bits // 600))
        values = [inputs[symbol] for symbol in variables(expr)]
        values += [_root(n, bits) if isinstance(n, Inverse) else self._integral(n, inputs, bits) for n in opaque]
        return enclose(program, values)

    def _integral(self, node: sp.Integral, inputs: Mapping[sp.Symbol, Interval], bits: int) -> Interval:
        """The midpoint rule with its remainder, on the panels that need it most. A rough panel is bounded outright."""
        share, body = _on_unit_interval(node)
        if body is None or not all(inputs[symbol].is_bounded for symbol in variables(node)):
            return WHOLE
        try:
            bend = derivative(derivative(body, share), share)
        except Stuck:
            bend = sp.nan

        def panel(start: Fraction, stop: Fraction) -> tuple[float, Fraction, Fraction, Interval]:
            def value(expr: sp.Expr, lower: Fraction, upper: Fraction) -> Interval:
                return self.over(expr, {**inputs, share: Interval.between(lower, upper)}, bits)

            width, centre = stop - start, (start + stop) / 2
            error = multiply(Interval.between(width**2 / 24, width**2 / 24), value(bend, start, stop))
            mean = add(value(body, centre, centre), error) if error.is_bounded else value(body, start, stop)
            area = multiply(Interval.between(width, width), mean)
            return -float(subtract(area, area).upper), start, stop, area._replace(open=False)

        panels = [panel(Fraction(0), Fraction(1))]
        for count in range(PANELS):
            if count == PANELS // 8 and not panels[0][-1].is_bounded:
                return WHOLE
            _, start, stop, _ = heapq.heappop(panels)
            cut = (start + stop) / 2
            heapq.heappush(panels, panel(start, cut))
            heapq.heappush(panels, panel(cut, stop))
        return reduce(add, (area for *_, area in panels))

    def seen(self, expr: sp.Expr, cell: Cell) -> frozenset[int]:
        """The signs, other than 0, at a few points. They tell what is worth trying to prove, and prove nothing."""
        key = expr, cell.box(expr)
        if key not in self._seen:
            found: set[int] = set()
            for point in samples(key[1]):
                found.add(self.guess(expr, point))
                if found >= {1, -1}:
                    break
            self._seen[key] = frozenset(found - {0})
        return self._seen[key]

    def guess(self, expr: sp.Expr, point: Box) -> int:
        """The sign at a point, or 0 if it does not show. Only where there is an integral can it be wrong."""
        if not any(isinstance(node, sp.Integral) for node in _lowered(expr)[1]):
            signs = self.enclosure(expr, point).signs
            return next(iter(signs)) if len(signs) == 1 else 0
        self.spend(QUADRATURE_STEPS)
        values = {symbol: exact(value) for symbol, (value, _) in zip(variables(expr), point, strict=True)}
        try:
            value = precise.evaluate(expr, values, 3, work=0.02).mid
        except EvaluationError:
            return 0
        return int(value > 0) - int(value < 0)

    def sign_of_nonzero(self, expr: sp.Expr, cell: Cell) -> int:
        """For a continuous function that has no zero in the cell, whose sign at one point is its sign at all."""
        for point in samples(cell.box(expr)):
            if (signs := self.enclosure(expr, point).signs) in ({1}, {-1}):
                return next(iter(signs))
        raise Stuck

    def slope(self, expr: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
        self.spend_once((expr, symbol), NODE_STEPS * size(expr))
        return derivative(expr, symbol)

    def by_mean_value(self, expr: sp.Expr, cell: Cell, sign: int) -> tuple[Interval, Sequence[float]]:
        """A bound that is tight on the side where `sign` would fail, and what each variable adds to its width."""
        box = cell.box(expr)
        slopes = [self.enclosure(each, cell.box(each)) for each in (self.slope(expr, s) for s in variables(expr))]
        if not all(isinstance(end, Fraction) for ends in box for end in ends):
            return WHOLE, ()
        centre, terms = [], []
        with precision(BITS):
            for (low, high), slope in zip(box, slopes, strict=True):
                # Beside the worse end, where the function is monotone. On that end itself it may have no value.
                shares = {frozenset({sign}): Fraction(1, 4096), frozenset({-sign}): Fraction(4095, 4096)}
                at = low + (high - low) * shares.get(slope.signs - {0}, Fraction(1, 2))
                centre.append((at, at))
                terms.append(multiply(slope, Interval.between(low - at, high - at)))
            losses = [float(-term.lower if sign > 0 else term.upper) for term in terms]
            return reduce(add, terms, self.enclosure(expr, tuple(centre))), losses


@lru_cache(maxsize=4096)
def _lowered(expr: sp.Expr) -> tuple[Program | None, tuple[sp.Expr, ...], int]:
    """The program, the integrals and roots that it takes as further inputs, and the steps of one run."""
    opaque: dict[sp.Expr, sp.Symbol] = {}

    def hidden(node: sp.Basic) -> sp.Basic | None:
        if isinstance(node, sp.Integral) or (isinstance(node, Inverse) and not node.free_symbols):
            return opaque.setdefault(node, sp.Symbol(f"_open{len(opaque)}"))
        return None

    plain = rewritten(expr, hidden) if expr.has(sp.Integral, Inverse) else expr
    try:
        program = lower(plain, (*variables(expr), *opaque.values()))
    except EvaluationError:
        return None, (), 0
    special = sum(
        isinstance(f, sp.Function) and not isinstance(f, sp.exp | sp.log | sp.sin | sp.cos)
        for f in plain.atoms(sp.Function)
    )
    return program, tuple(opaque), len(program.instructions) + SPECIAL_STEPS * special + 5


@lru_cache(maxsize=256)
def _root(node: Inverse, bits: int) -> Interval:
    try:
        value = precise.evaluate(node, {}, bits // 3, work=0.5)
    except EvaluationError:
        return WHOLE
    return Interval.of(arb(value.mid) + arb(0, 1) * arb(value.radius)) if value.rigorous else WHOLE


@lru_cache(maxsize=256)
def _on_unit_interval(node: sp.Integral) -> tuple[sp.Symbol, sp.Expr | None]:
    (variable, start, stop), share = node.limits[-1], sp.Symbol("_share")
    if len(node.limits) > 1 or node.function.has(sp.Integral) or start.is_infinite or stop.is_infinite:
        return share, None
    return share, (stop - start) * substitute(node.function, {variable: start + (stop - start) * share})


@lru_cache(maxsize=4096)
def derivative(expr: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """Of an analytic expression. SymPy's own asks about assumptions at each node, and simplifies in a polylogarithm."""
    if symbol not in variables(expr) or expr == symbol:
        return sp.S(int(expr == symbol))
    if isinstance(expr, sp.Integral):
        variable, start, stop = expr.limits[0]
        inner = derivative(expr.function, symbol)
        moving = ((side, end) for side, end in ((-1, start), (1, stop)) if symbol in variables(end))
        ends = (side * substitute(expr.function, {variable: end}) * derivative(end, symbol) for side, end in moving)
        return sp.Add(*ends, Integral(inner, *expr.limits) if inner != 0 else 0)
    if isinstance(expr, sp.hyper):
        if sp.Tuple(*expr.ap, *expr.bq).has(symbol):
            raise Stuck
        return expr.fdiff(3) * derivative(expr.argument, symbol)
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function) or isinstance(expr, ROUGH):
        raise Stuck
    slopes = ((index, derivative(part, symbol)) for index, part in enumerate(expr.args))
    return sp.Add(*(_partial(expr, index) * slope for index, slope in slopes if slope != 0))


ROUGH = (sp.Piecewise, sp.Abs, sp.sign, sp.floor, sp.ceiling, sp.Max, sp.Min)


def _partial(expr: sp.Expr, index: int) -> sp.Expr:
    parts = expr.args
    if expr.is_Add or expr.is_Mul:
        return sp.Mul(*parts[:index], *parts[index + 1 :]) if expr.is_Mul else sp.S.One
    if expr.is_Pow:
        return expr * sp.log(expr.base) if index else expr.exp * expr.base ** (expr.exp - 1)
    if isinstance(expr, sp.polylog) and index:
        order, z = parts
        return -sp.log(1 - z) / z if order == 2 else unevaluated(expr, (order - 1, z)) / z
    try:
        found = expr.fdiff(index + 1)
    except sp.core.function.ArgumentIndexError:
        raise Stuck from None
    if found.has(sp.Derivative, sp.Subs, sp.meijerg):
        raise Stuck
    return found
