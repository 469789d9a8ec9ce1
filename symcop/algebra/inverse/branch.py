"""Telling the right branch from the others. Candidates are exact; numbers only choose among them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

import sympy as sp
from sympy.core.relational import Relational

from symcop.algebra.inverse.equations import Solver
from symcop.core.domains.domain import SATISFYING, Domain
from symcop.core.domains.points import Point, along, place
from symcop.core.errors import EvaluationError, UndefinedError
from symcop.core.nodes import Inverse, differentiate, substitute
from symcop.numeric.balls.precise import evaluate

DIGITS = 15
# Each step doubles the distance, so that a walk cannot jump over a whole swing of a sine.
DOUBLING = tuple(sp.Rational(101, 97) * sp.Integer(2) ** k for k in range(-14, 9))
ACROSS = tuple(sp.Rational(n, 1009 - n) for n in (2, 131, 389, 643, 877, 1007))


def number(expr: sp.Expr, point: Point) -> float | None:
    """The value at a point, with magnitudes beyond a float's kept at its limits. None if it has none."""
    if expr in (sp.oo, -sp.oo):
        return float(expr)
    try:
        value = evaluate(expr, point, DIGITS).mid
    except EvaluationError:
        return None
    return float(value) or (0.0 if value == 0 else 5e-324 if value > 0 else -5e-324)


def parameter_points(domain: Domain) -> list[Point]:
    inside = domain.interior()
    count = min(len(domain.symbols), 3) * 3 + 1
    return list({tuple(p.items()): p for p in (*inside.points(2), *inside.points(count + 2, extreme=True))}.values())


class Samples:
    """Points where the function runs in its direction without a break, from the interval's finite end on.

    Only those count at which it takes a sign that the inverse's argument can have.
    """

    def __init__(self, node: Inverse, parameters: Domain, signs: frozenset[int]) -> None:
        self.node, self.parameters, self.signs = node, parameters, signs
        self.slope = node.direction * differentiate(node.body, node.variable)

    @cached_property
    def points(self) -> list[Point]:
        found = [sample for point in parameter_points(self.parameters) for sample in self._spread(point)]
        values = [number(self.node.body, point) or 0 for point in found] if len(self.signs) < 3 else []
        return [p for p, value in zip(found, values, strict=False) if (value > 0) - (value < 0) in self.signs] or found

    def _spread(self, point: Point) -> list[Point]:
        walked = list(self._walk(point))
        count = len(walked)
        return [walked[i] for i in sorted({0, count // 2, 2 * count // 3, 5 * count // 6, count - 1}) if walked]

    def _walk(self, point: Point) -> Iterator[Point]:
        lower, upper = (number(end, point) for end in (self.node.lower, self.node.upper))
        started = False
        for value in _places(lower, upper):
            here = {**point, self.node.variable: value}
            slope = number(self.slope, here)
            if slope is not None and slope > 0:
                started = True
                yield here
            elif started or slope != 0:
                return

    def confirm(self, candidate: sp.Expr, y: sp.Symbol) -> bool:
        """Whether the candidate leads back from f(z) to z at every point that can be decided, and most can."""
        z = self.node.variable
        round_trip = _composed(candidate, y, self.node.body)
        agreed = 0
        for point in self.points:
            try:
                back = evaluate(round_trip, point, DIGITS).mid
            except UndefinedError:
                return False
            except EvaluationError:
                continue
            if abs(back - float(point[z])) > 1e-11 * abs(back):
                return False
            agreed += 1
        return 2 * agreed > len(self.points)


def _composed(outer: sp.Expr, y: sp.Symbol, inner: sp.Expr) -> sp.Expr:
    """Left as written: SymPy's own simplification of nested powers can take for ever."""
    if outer.has(y) and (outer.is_Add or outer.is_Mul or outer.is_Pow or outer.is_Function):
        return outer.func(*(_composed(part, y, inner) for part in outer.args), evaluate=False)
    return substitute(outer, {y: inner})


def _places(lower: float | None, upper: float | None) -> list[sp.Rational]:
    """Where to look, from the finite end on."""
    start, stop = _interval(lower, upper)
    if start.is_infinite and stop.is_infinite:
        return along(DOUBLING[10::2], start, stop)
    return [place(distance, start, stop) for distance in (ACROSS if (stop - start).is_finite else DOUBLING)]


def _interval(lower: float | None, upper: float | None) -> list[sp.Expr]:
    """Exact ends. One that cannot be computed is treated as infinite."""
    ends = ((lower, -sp.oo), (upper, sp.oo))
    return [sp.Rational(end) if end is not None and abs(end) < 1e300 else far for end, far in ends]


# The smooth pieces of a function that is defined by cases


@dataclass(frozen=True)
class Piece:
    body: sp.Expr
    lower: sp.Expr
    upper: sp.Expr


def smooth_pieces(node: Inverse, cases: sp.Expr, domain: Domain) -> list[Piece] | None:
    """The pieces from left to right, without the flat ones. None unless they are the same for all parameters."""
    z = node.variable
    relations = sorted(cases.atoms(Relational), key=sp.default_sort_key)
    roots = []
    for gap in (relation.lhs - relation.rhs for relation in relations):
        found = [(gap, solution.expr) for solution in islice(Solver(domain).solve(gap, z, sp.S.Zero), 4)]
        if not found:
            return None
        roots += found
    layouts = {_layout(node, cases, roots, point) for point in parameter_points(domain)}
    return [piece for piece in layouts.pop() if piece.body.has(z)] if len(layouts) == 1 else None


def _layout(node: Inverse, cases: sp.Expr, roots: list[tuple[sp.Expr, sp.Expr]], point: Point) -> tuple[Piece, ...]:
    z = node.variable
    start, stop = (number(end, point) for end in (node.lower, node.upper))
    if start is None or stop is None:
        return ()
    breaks = {start: node.lower, stop: node.upper}
    for gap, root in roots:
        value = number(root, point)
        if value is not None and start < value < stop and number(substitute(gap, {z: root}), point) == 0:
            breaks.setdefault(value, root)
    pieces: list[Piece] = []
    for left, right in pairwise(sorted(breaks)):
        inside = {**point, z: place(ACROSS[2], *_interval(left, right))}
        body = cases.xreplace({relation: _truth(relation, inside) for relation in cases.atoms(Relational)})
        lower = pieces.pop().lower if pieces and pieces[-1].body == body else breaks[left]
        pieces.append(Piece(body, lower, breaks[right]))
    return tuple(pieces)


def _truth(relation: Relational, point: Point) -> sp.Basic:
    gap = number(relation.lhs - relation.rhs, point)
    return relation if gap is None else sp.S((gap > 0) - (gap < 0) in SATISFYING[relation.rel_op])
