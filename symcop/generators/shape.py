"""Tests of a function's shape on (0, end) across a parameter domain: by proof where possible, else on a wide grid."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import mpmath
import sympy as sp
from sympy.core.relational import Relational

from symcop.algebra.closing import close_nodes
from symcop.core.domain import Domain
from symcop.core.errors import PrecisionError, UndefinedError
from symcop.core.nodes import as_cases, differentiate, substitute
from symcop.core.points import Point
from symcop.formulas.comparison import Route, compare
from symcop.numeric import precise

# Distances from 0. On a bounded interval a distance d stands at d/(1 + d) of it.
COARSE = tuple(map(sp.Rational, ("1", "0.5", "3", "0.1", "20", "0.001")))
MODERATE = tuple(sp.Rational(f"{10 ** (k / 16):.3g}") for k in range(-32, 33))
FAR = tuple(sp.Rational(f"{m}e{k * side}") for k in (3, 4, 5, 6, 9, 14, 30, 100) for side in (-1, 1) for m in (1, 3))
SECONDS_A_POINT = 0.25
SIDE_STEP = sp.Rational(1, 10**24)


@dataclass(frozen=True)
class Fault:
    """A point where a property fails. `value` is None where the function is not real."""

    point: Point
    value: mpmath.mpf | None
    jump: bool = False

    @property
    def place(self) -> str:
        return ", ".join(f"{symbol} = {float(value):.6g}" for symbol, value in reversed(self.point.items()))

    @property
    def number(self) -> str:
        if self.value is None or mpmath.isinf(self.value):
            return "undefined" if self.value is None else "infinite"
        return str(mpmath.nstr(self.value, 6)).removesuffix(".0")

    def of_derivative(self, order: int) -> str:
        """The fault in words, for a test of the derivative of that order."""
        order -= self.jump
        subject = ("it", "its derivative", "its second derivative", f"its derivative of order {order}")[min(order, 3)]
        return f"{subject} {'jumps by' if self.jump else 'is'} {self.number} at {self.place}"


@dataclass(frozen=True)
class Shape:
    expr: sp.Expr
    variable: sp.Symbol
    end: sp.Expr
    domain: Domain

    def proves(self, order: int, sign: int, strict: bool = False) -> bool:
        """Whether the derivative of that order is proved to have the sign throughout, with no kink on the way."""
        derivative = differentiate(self.expr, self.variable, order)
        for cell in self.domain.cells():
            region = cell.between(self.variable, sp.S.Zero, self.end)
            if not region.signs(derivative) <= ({sign} if strict else {sign, 0}):
                return False
        return not self.switches

    def fault(self, order: int, sign: int, strict: bool = False) -> Fault | None:
        """A point where the derivative of that order lacks the sign. `strict` also refuses a stretch of zeros."""
        derivative = differentiate(self.expr, self.variable, order)
        distances = COARSE if self.proves(order, sign, strict) else (*COARSE, *MODERATE, *FAR)
        for parameters in self._parameter_points:
            flat = 0
            for distance, point in self._grid(parameters, distances):
                with suppress(PrecisionError):
                    value = value_at(derivative, point)
                    flat = flat + 1 if value == 0 and distance in MODERATE else 0
                    if value is None or sign * value < 0 or (strict and flat > 2):
                        return Fault(point, value)
        jumps = self.jumps(order - 1) if order else ()
        return next((jump for jump in jumps if sign * jump.value < 0), None)

    def jumps(self, order: int) -> Iterator[Fault]:
        """The jumps in the derivative of that order, where the function changes from one case to another."""
        derivative = differentiate(self.expr, self.variable, order)
        for left, right in self._kinks:
            with suppress(PrecisionError):
                before, after = (value_at(derivative, point, 15) for point in (left, right))
                if before is not None and after is not None and abs(after - before) > 1e-10 * (1 + abs(before)):
                    yield Fault(right, after - before, jump=True)

    def wrong_value(self, place: sp.Expr, wanted: sp.Expr, at_least: bool = False) -> Fault | None:
        """A parameter point at which the function does not tend to `wanted` at an end of its interval."""
        reached = limit_at(self.expr, self.variable, place, self.domain)
        for parameters in self._parameter_points:
            with suppress(PrecisionError):
                value, target = value_at(reached, parameters, 15), value_at(wanted, parameters, 15)
                if value is None or not (
                    mpmath.almosteq(value, target, 1e-14) or value == target or (at_least and value > target)
                ):
                    return Fault(parameters, value)
        return None

    @cached_property
    def switches(self) -> list[sp.Expr]:
        """The expressions that change sign where the function changes case."""
        relations = sorted(as_cases(self.expr, self.variable).atoms(Relational), key=sp.default_sort_key)
        return [relation.lhs - relation.rhs for relation in relations if relation.has(self.variable)]

    @cached_property
    def _parameter_points(self) -> list[Point]:
        return spread(self.domain)

    @cached_property
    def _kinks(self) -> list[tuple[Point, Point]]:
        """Pairs of points that closely bracket each change of case."""
        found = []
        for parameters in self._parameter_points if self.switches else ():
            grid = [point for _, point in self._grid(parameters, tuple(sorted({*MODERATE, *FAR[:16]})))]
            for switch in self.switches:
                with suppress(PrecisionError):
                    sides = [(point, _is_positive(switch, point)) for point in grid]
                    found += [self._bisect(switch, a, b) for (a, here), (b, there) in pairwise(sides) if here != there]
        return found

    def _bisect(self, switch: sp.Expr, left: Point, right: Point) -> tuple[Point, Point]:
        low, high, side = left[self.variable], right[self.variable], _is_positive(switch, left)
        while high - low > SIDE_STEP * high:
            middle = (low + high) / 2
            low, high = (
                (middle, high) if _is_positive(switch, {**left, self.variable: middle}) == side else (low, middle)
            )
        return {**left, self.variable: low * (1 - SIDE_STEP)}, {**left, self.variable: high * (1 + SIDE_STEP)}

    def _grid(self, parameters: Point, distances: tuple[sp.Rational, ...]) -> Iterator[tuple[sp.Rational, Point]]:
        end = substitute(self.end, parameters)
        if not (end.is_Rational or end is sp.oo):
            try:
                near = value_at(self.end, parameters, 40)
            except PrecisionError:
                return
            if near is None or near < 1e-300:
                return
            end = sp.oo if near > 1e300 else sp.Rational(mpmath.nstr(near, 35)) * (1 - SIDE_STEP)
        for distance in distances:
            yield distance, {**parameters, self.variable: distance if end is sp.oo else end * distance / (1 + distance)}


def spread(domain: Domain) -> list[Point]:
    """Parameter points in every cell, with the ends and the extremes of each parameter."""
    return domain.points(12 * len(domain.cells()) * len(domain.symbols) or 1, extreme=True)


def value_at(expr: sp.Expr, point: Point, digits: int = 6) -> mpmath.mpf | None:
    """The value, or None where it is not real."""
    try:
        return precise.evaluate(expr, point, digits, seconds=SECONDS_A_POINT).mid
    except UndefinedError:
        return None


def limit_at(expr: sp.Expr, variable: sp.Symbol, place: sp.Expr, domain: Domain) -> sp.Expr:
    """The limit from inside the interval that starts at 0: closed if the engine's answer stands up to numbers."""
    node = sp.Limit(expr, variable, place, "+" if place == 0 else "-")
    try:
        closed = close_nodes(node, domain).expr
    except UndefinedError:
        return sp.nan
    route = Route("the limit", (node,), digits=6, seconds=SECONDS_A_POINT)
    trusted = closed != node and not compare(closed, route, domain.points(4)).disagreement
    return closed if trusted else node


def _is_positive(expr: sp.Expr, point: Point) -> bool:
    return bool((value_at(expr, point, 2) or 0) > 0)
