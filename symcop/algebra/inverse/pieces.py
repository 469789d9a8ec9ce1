"""The smooth pieces of a function that is defined by cases."""

from dataclasses import dataclass
from itertools import islice, pairwise

import sympy as sp
from sympy.core.relational import Relational

from symcop.algebra.inverse.branch import number, parameter_points
from symcop.algebra.inverse.solver import Solver
from symcop.core.domains.domain import SATISFYING, Domain
from symcop.core.domains.points import Point
from symcop.core.nodes import Inverse, substitute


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
        place = number(root, point)
        if place is not None and start < place < stop and number(substitute(gap, {z: root}), point) == 0:
            breaks.setdefault(place, root)
    pieces: list[Piece] = []
    for left, right in pairwise(sorted(breaks)):
        inside = {**point, z: sp.Rational(_between(left, right))}
        body = cases.xreplace({relation: _truth(relation, inside) for relation in cases.atoms(Relational)})
        lower = pieces.pop().lower if pieces and pieces[-1].body == body else breaks[left]
        pieces.append(Piece(body, lower, breaks[right]))
    return tuple(pieces)


def _between(left: float, right: float) -> float:
    if max(-left, right) < 1e300:
        return left + 0.43 * (right - left)
    return left + abs(left) + 1 if left > -1e300 else right - abs(right) - 1 if right < 1e300 else 0.43


def _truth(relation: Relational, point: Point) -> sp.Basic:
    gap = number(relation.lhs - relation.rhs, point)
    return relation if gap is None else sp.S((gap > 0) - (gap < 0) in SATISFYING[relation.rel_op])
