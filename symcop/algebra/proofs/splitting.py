"""Splitting a cell where an expression is 0: into the parts on either side, and the thin part between them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cmp_to_key
from itertools import pairwise
from typing import TypeVar

import sympy as sp

from symcop.algebra.proofs.cells import Cell, number, plug, variables
from symcop.algebra.proofs.forms import Forms, is_positive
from symcop.algebra.proofs.reading import Mixed, Reading
from symcop.core.domains.signs import Signs
from symcop.core.nodes import Inverse
from symcop.core.steps import Stuck

Read = TypeVar("Read")
SWITCH_DEPTH = 2  # of the proof that a switch keeps its sign, before it is solved for its zeros
MOST_SPLITS, MOST_BRACKETS, MOST_ROOTS, DEEPEST_EQUATION = 24, 240, 6, 6


class Splitting(Forms, ABC):
    """`last` holds the coordinates that are solved for in terms of the others, and never the other way round."""

    last: frozenset[sp.Symbol] = frozenset()

    @abstractmethod
    def signs(self, expr: sp.Expr, cell: Cell, depth: int) -> Signs:
        """A proved superset of the signs of an analytic expression."""

    def sign(self, expr: sp.Expr, cell: Cell) -> int:
        signs = self.signs(expr, cell, 0)
        if len(signs) > 1:
            with self.within(self.allowed // 20):
                signs = self.signs(expr, cell, SWITCH_DEPTH)
        if len(signs) > 1:
            raise Mixed(expr)
        return next(iter(signs))

    def parts(self, read: Callable[[Cell], Read], cell: Cell, splits: int = 0) -> Iterator[tuple[Cell, Read | Stuck]]:
        """The parts on which `read` meets no mixed sign, each with its result or with what stopped it."""
        try:
            result: Read | Stuck = read(cell)
        except Mixed as mixed:
            result = mixed
            if splits < MOST_SPLITS and (pieces := self.split(mixed.switch, cell)):
                for piece in pieces:
                    yield from self.parts(read, piece, splits + 1)
                return
        except Stuck as stuck:
            result = stuck
        yield cell, result

    def read(self, expr: sp.Expr, cell: Cell) -> Iterator[tuple[Cell, sp.Expr | Stuck]]:
        return self.parts(lambda part: Reading(self, part).value(expr), cell)

    def split(self, expr: sp.Expr, cell: Cell) -> list[Cell]:
        """A step towards parts on which the expression keeps its sign. Empty if no equation can be solved."""
        try:
            factors = [f for f, count in self.product(expr, cell)[1].items() if len(self.signs(f, cell, 0)) > 1]
        except Stuck:
            return []
        for factor in sorted(factors, key=lambda f: (len(variables(f)), len(self.seen(f, cell)) < 2)):
            own = [symbol for symbol in variables(factor) if symbol in self.last] or variables(factor)
            obstacles = []
            for symbol in reversed(own):
                try:
                    return self._along(factor, symbol, cell)
                except Mixed as mixed:
                    obstacles.append(mixed.switch)
                except Stuck:
                    continue
            for obstacle in obstacles:
                if pieces := self.split(obstacle, cell):
                    return pieces
        return []

    def _along(self, factor: sp.Expr, symbol: sp.Symbol, cell: Cell) -> list[Cell]:
        lower, upper = map(number, cell.ranges[symbol])
        try:
            roots = self._roots(factor, symbol, cell, DEEPEST_EQUATION)
        except Stuck as stuck:
            if variables(factor) != (symbol,):
                raise stuck
            roots = list(self.zeros(factor, symbol, cell))

        def compare(left: sp.Expr, right: sp.Expr) -> int:
            return self.sign(left - right, cell)

        def is_inside(root: sp.Expr) -> bool:
            return all(
                end.is_infinite or self.sign(side * (root - end), cell) > 0 for side, end in ((1, lower), (-1, upper))
            )

        inside = sorted(filter(is_inside, roots), key=cmp_to_key(compare))
        inside = [root for k, root in enumerate(inside) if not k or compare(inside[k - 1], root)]
        sides = [cell.knowing(factor, False).between(symbol, *ends) for ends in pairwise((lower, *inside, upper))]
        return [*sides, *(cell.knowing(factor, True).at(symbol, root) for root in inside)]

    def _roots(self, expr: sp.Expr, symbol: sp.Symbol, cell: Cell, depth: int) -> list[sp.Expr]:
        """Every value of the coordinate in its range at which the expression is 0, and maybe some outside it."""
        constant, factors = self.product(expr, cell)
        if not depth or not constant:
            raise Stuck
        roots = []
        for factor in (factor for factor, count in factors.items() if count > 0 and not is_positive(factor)):
            if symbol not in variables(factor):
                if not self.sign(factor, cell):
                    raise Stuck
            elif self.signs(factor, cell, 0) not in ({1}, {-1}):
                roots += self._roots_of_factor(factor, symbol, cell, depth - 1)
        return roots

    def _roots_of_factor(self, factor: sp.Expr, symbol: sp.Symbol, cell: Cell, depth: int) -> list[sp.Expr]:
        found = self.quotient(factor, cell)
        kernel, *others = (kernel for kernel in found.kernels if symbol in variables(kernel))
        coefficients = found.coefficients(kernel)
        if others:  # a*K**n + b, with the coordinate in a and b too, may come apart in logarithms or squares
            if len(coefficients) != 2 or not is_positive(kernel):
                raise Stuck
            if math.prod(self.sign(part, cell) for part in coefficients.values()) != -1:
                raise Stuck
            return self._roots(self.balance(kernel, coefficients, cell.afresh()), symbol, cell.afresh(), depth)
        levels = self._levels(coefficients, cell)
        return [root for level in levels for root in self._reaching(kernel, level, symbol, cell.afresh(), depth)]

    def _levels(self, coefficients: dict[int, sp.Expr], cell: Cell) -> list[sp.Expr]:
        """The real roots of a polynomial with two terms, or of degree 2."""
        degree = max(coefficients)
        leading, constant = coefficients[degree], coefficients.get(0, sp.S.Zero)
        if not self.sign(leading, cell):
            raise Stuck
        if set(coefficients) <= {0, degree}:
            centre, power = sp.S.Zero, -constant / leading
        elif degree == 2:
            centre = -coefficients[1] / (2 * leading)
            power = centre**2 - constant / leading
        else:
            raise Stuck
        if degree == 1:
            return [power]
        sign = self.sign(power, cell)
        root = self.canonical((sign * power) ** sp.Rational(1, degree), cell.afresh()) if sign else sp.S.Zero
        return [centre + sign * root] if degree % 2 or not sign else [centre - root, centre + root] * (sign > 0)

    def _reaching(self, kernel: sp.Expr, level: sp.Expr, symbol: sp.Symbol, cell: Cell, depth: int) -> list[sp.Expr]:
        if kernel == symbol:
            return [self.canonical(level, cell)]
        if isinstance(kernel, sp.log):
            return self._roots(kernel.args[0] - sp.exp(level, evaluate=False), symbol, cell, depth)
        if not is_positive(kernel):
            raise Stuck
        if self.sign(level, cell) < 1:
            return []
        return self._roots(self.logarithm(kernel, cell) - self.logarithm(level, cell), symbol, cell, depth)

    def zeros(self, expr: sp.Expr, symbol: sp.Symbol, cell: Cell) -> Iterator[sp.Expr]:
        """The zeros of a function of one coordinate, each in a bracket on which the function is monotone."""
        pending, slope, count = [cell], self.slope(expr, symbol), 0

        def sign_at(place: Fraction) -> int:
            return self.sign(plug(expr, {symbol: number(place)}), cell)

        for _ in range(MOST_BRACKETS):
            if not pending:
                return
            part = pending.pop()
            ends = part.ranges[symbol]
            is_inner = not set(ends) & set(cell.ranges[symbol])
            if self.signs(expr, part, 0 if is_inner else SWITCH_DEPTH) in ({1}, {-1}):
                continue
            if is_inner and (direction := self.enclosure(slope, part.box(slope)).signs) in ({1}, {-1}):
                if math.prod(map(sign_at, ends)) < 0:  # type: ignore[arg-type]
                    yield _root(expr, symbol, tuple(map(number, ends)), *direction)
                    count += 1
            elif not (halves := part.halves(symbol, overlap=False)):
                break
            else:
                yield from [] if sign_at(part.middle(symbol)) else [number(part.middle(symbol))]
                pending += halves[::-1]
            if count > MOST_ROOTS:
                break
        raise Stuck


def _root(expr: sp.Expr, symbol: sp.Symbol, ends: tuple[sp.Expr, ...], direction: int) -> sp.Expr:
    """The one zero in a bracket: a simple multiple of pi if it is that, else an implicit inverse at 0."""
    for parts in (2, 12) if expr.has(sp.sin, sp.cos) else ():
        first, last = (int(sp.floor(end * parts / sp.pi)) for end in ends)
        for guess in (k * sp.pi / parts for k in range(first + 1, min(last, first + parts) + 1)):
            if plug(expr, {symbol: guess}) == 0:
                return guess
    return Inverse.of(expr, symbol, 0, (ends[0], ends[1]), direction)
