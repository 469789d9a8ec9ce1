"""Reading an expression on a cell: each kink takes one branch, and each root, logarithm and divisor has one sign.

What comes out is analytic throughout the cell, and the expression is continuous up to it from any cell beside it
that takes the same branches.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import sympy as sp
from sympy.core.relational import Relational

from symcop.algebra.proofs.bounds import NODE_STEPS, derivative
from symcop.algebra.proofs.cells import LINE, Box, Cell, built, coordinate, samples
from symcop.core.domains.domain import SATISFYING
from symcop.core.functions import RECORDS
from symcop.core.nodes import Integral, Inverse, substitute
from symcop.core.steps import Stuck
from symcop.core.trees import rewritten
from symcop.numeric.balls.intervals import Interval


class Mixed(Stuck):
    """The sign of `switch` is needed, and is not the same throughout the cell, or not proved to be."""

    def __init__(self, switch: sp.Expr, is_kink: bool = False) -> None:
        self.switch, self.is_kink = switch, is_kink


class NoValue(Stuck):
    """The expression is undefined throughout the cell: it divides by 0, if `singular`, or else is not real."""

    def __init__(self, singular: bool) -> None:
        self.singular = singular


class Judge(Protocol):
    def sign(self, expr: sp.Expr, cell: Cell) -> int:
        """The one sign that an analytic expression has in the cell. Raises Mixed."""

    def enclosure(self, expr: sp.Expr, box: Box) -> Interval: ...

    def spend(self, steps: int) -> None: ...


@dataclass
class Reading:
    """`assumed` gives the signs of some switches. On a kink, `towards` picks the side: a symbol and a direction."""

    judge: Judge
    cell: Cell
    assumed: Mapping[sp.Expr, int] = field(default_factory=dict)
    towards: tuple[sp.Symbol, int] | None = None
    _values: dict[sp.Basic, sp.Expr] = field(default_factory=dict)
    _taken: dict[sp.Basic, sp.Expr] = field(default_factory=dict)

    def value(self, node: sp.Expr) -> sp.Expr:
        """The expression in the cell's coordinates."""
        if node.is_Symbol:
            return self.cell.origin.get(node, node)
        if node not in self._values:
            self.judge.spend(NODE_STEPS)
            self._values[node] = self._read(node)
        return self._values[node]

    def branch(self, node: sp.Expr) -> sp.Expr:
        """An expression that has been read, in its own symbols, with the branches that it takes here."""
        return rewritten(node, lambda part: self.branch(self._taken[part]) if part in self._taken else None)

    def holds(self, condition: sp.Basic) -> bool:
        if isinstance(condition, Relational):
            left, right = condition.args
            if left.is_infinite or right.is_infinite:
                return bool(condition.func(*(side if side.is_infinite else sp.S.Zero for side in condition.args)))
            return self._side(left, right) in SATISFYING[condition.rel_op]
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(self.holds, condition.args))
        if isinstance(condition, sp.Not):
            return not self.holds(condition.args[0])
        if isinstance(condition, sp.ITE):
            return self.holds(condition.args[1 if self.holds(condition.args[0]) else 2])
        return bool(condition)

    def _read(self, node: sp.Expr) -> sp.Expr:
        if node in (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
            raise NoValue(singular=False)
        if not node.args or (isinstance(node, Inverse) and not node.free_symbols):
            return sp.Rational(node) if node.is_Float else node
        if node.is_Add or node.is_Mul:
            return node.func(*map(self.value, node.args))
        if node.is_Pow:
            return self._power(node)
        if type(node) in KINKS:
            self._taken[node] = KINKS[type(node)](self, node)
            return self.value(self._taken[node])
        if isinstance(node, sp.Integral):
            return self._integral(node)
        if isinstance(node, sp.hyper):
            return self._hypergeometric(node)
        return self._function(node)

    def _side(self, left: sp.Expr, right: sp.Expr = sp.S.Zero) -> int:
        switch = self.value(left) - self.value(right)
        if switch in self.assumed:
            return self.assumed[switch]
        try:
            sign = self.judge.sign(switch, self.cell)
        except Mixed:
            raise Mixed(switch, is_kink=True) from None
        if sign or self.towards is None:
            return sign
        symbol, direction = self.towards
        slope = derivative(self.branch(left), symbol) - derivative(self.branch(right), symbol)
        sign = self.judge.sign(Reading(self.judge, self.cell).value(slope), self.cell)
        if not sign and slope != 0:
            raise Stuck  # the switch only touches 0
        return direction * sign

    def _power(self, node: sp.Pow) -> sp.Expr:
        base, exponent = map(self.value, node.args)
        if exponent.is_Integer and (exponent > 0 or base.is_Rational and base != 0):
            return built(node, [base, exponent])
        sign = self.judge.sign(base, self.cell)
        if sign == 0:
            if self.judge.sign(exponent, self.cell) > 0:
                return sp.S.Zero
            raise NoValue(singular=True)
        if sign < 0 and not exponent.is_Integer:
            raise NoValue(singular=False) if exponent.is_Rational or node.exp.is_integer is not True else Stuck
        return built(node, [base, exponent])

    def _function(self, node: sp.Expr) -> sp.Expr:
        record = RECORDS.get(type(node))
        if record is None or len(node.args) > record.operands:
            raise Stuck
        if isinstance(node, sp.tan):
            return self.value(sp.sin(*node.args) / sp.cos(*node.args))
        if record.formula:
            return self.value(record.formula(*node.args))
        *orders, argument = map(self.value, node.args)
        if isinstance(node, sp.polylog) and orders[0] in (0, 1):
            return self.value(sp.expand_func(sp.polylog(orders[0], _PLAIN)).xreplace({_PLAIN: node.args[1]}))
        if any(not (order.is_Rational and order >= 0) and self.judge.sign(order, self.cell) < 1 for order in orders):
            raise Stuck
        for ends in (sp.Tuple(*each) for each in record.smooth_on):
            sides = zip((1, -1), ends, strict=True)
            signs = [1 if end.is_infinite else side * self.judge.sign(argument - end, self.cell) for side, end in sides]
            if min(signs) == 1:
                return built(node, [*orders, argument])
            if min(signs) == 0:
                return self._on_an_end(node, orders, ends[signs.index(0)])
        if record.smooth_on and record.domain != (-math.inf, math.inf):
            raise NoValue(singular=False)
        raise Stuck

    def _on_an_end(self, node: sp.Expr, orders: list[sp.Expr], end: sp.Expr) -> sp.Expr:
        """SymPy continues some functions past the orders at which they diverge, so only whole ones are trusted."""
        value = node.func(*orders, end) if all(order.is_Integer for order in orders) else sp.nan
        if not value.is_finite or value.has(node.func):
            raise NoValue(singular=True)
        return value

    def _hypergeometric(self, node: sp.hyper) -> sp.Expr:
        upper, lower = ([self.value(part) for part in group] for group in (node.ap, node.bq))
        argument = self.value(node.argument)
        positive = [*lower, 1 - argument] if len(upper) == len(lower) + 1 else lower
        if len(upper) > len(lower) + 1 or any(self.judge.sign(part, self.cell) < 1 for part in positive):
            raise Stuck
        return sp.S.One if argument == 0 else sp.hyper(upper, lower, argument)

    def _integral(self, node: sp.Integral) -> sp.Expr:
        """The integrand must be analytic up to each end, except a fixed one of an integral with no parameter."""
        (variable, *ends), *others = node.limits
        if others or len(ends) != 2:
            raise Stuck
        start, stop = (end if end.is_infinite else self.value(end) for end in ends)
        direction = 1 if start is -sp.oo or stop is sp.oo else self.judge.sign(stop - start, self.cell)
        has_parameter = bool(node.function.free_symbols - {variable})
        if direction == 0 and not has_parameter and not all(end.free_symbols for end in ends):
            return sp.S.Zero
        inner = coordinate(100 + len(self.cell.ranges))
        around = Cell({**self.cell.ranges, inner: LINE}, {**self.cell.origin, variable: inner})
        try:
            between = Reading(self.judge, around.between(inner, *(start, stop)[::direction]) if direction else around)
            if direction:
                between.value(node.function)
            body = between.branch(node.function)
            for written, end in zip(ends, (start, stop), strict=True):
                if (has_parameter or written.free_symbols) and not self._is_analytic(body, around, inner, end):
                    raise Stuck
        except (Mixed, NoValue):
            raise Stuck from None
        values = {symbol: value for symbol, value in self.cell.origin.items() if symbol != variable}
        return Integral(substitute(body, values), (variable, start, stop)) if direction else sp.S.Zero

    def _is_analytic(self, expr: sp.Expr, around: Cell, inner: sp.Symbol, end: sp.Expr) -> bool:
        if end.is_infinite or expr.has(*KINKS):
            return False
        there = Reading(self.judge, around.at(inner, end))
        there.value(expr)
        roots = (power.base for power in expr.atoms(sp.Pow) if not power.exp.is_Integer)
        entire = (
            isinstance(f, sp.log) or (type(f) in RECORDS and RECORDS[type(f)].entire) for f in expr.atoms(sp.Function)
        )
        return all(entire) and all(self.judge.sign(there.value(base), there.cell) == 1 for base in roots)


_PLAIN = sp.Symbol("_plain")


def _extreme(reading: Reading, node: sp.Expr) -> sp.Expr:
    best, wins = node.args[0], 1 if isinstance(node, sp.Max) else -1
    for other in node.args[1:]:
        best = other if reading._side(other, best) == wins else best
    return best


def _case(reading: Reading, node: sp.Expr) -> sp.Expr:
    return next((value for value, condition in node.args if reading.holds(condition)), sp.nan)


def _floor(reading: Reading, node: sp.Expr) -> sp.Expr:
    argument = node.args[0]
    value = reading.value(argument)
    near = reading.judge.enclosure(value, samples(reading.cell.box(value))[0])
    if not near.is_bounded or abs(near.upper) > 1 << 40:
        raise Stuck
    whole = sp.Integer(math.floor(float(near.upper)))
    if reading._side(argument, whole) < 0:
        whole -= 1
    if reading._side(argument, whole) < 0 or reading._side(argument, whole + 1) >= 0:
        raise Stuck
    return whole


KINKS: dict[type, Callable[[Reading, sp.Expr], sp.Expr]] = {
    sp.Abs: lambda reading, node: (reading._side(node.args[0]) or 1) * node.args[0],
    sp.sign: lambda reading, node: sp.Integer(reading._side(node.args[0])),
    sp.Max: _extreme,
    sp.Min: _extreme,
    sp.Piecewise: _case,
    sp.floor: _floor,
    sp.ceiling: lambda reading, node: -sp.floor(-node.args[0], evaluate=False),
}
