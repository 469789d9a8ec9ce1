"""What the tilted model is checked against. It works on X itself, where no margin has to be inverted."""

from collections.abc import Iterator
from itertools import pairwise, product

import sympy as sp

from symcop.copulas.checks import JointLaw, Patch, before_end
from symcop.copulas.models.tilted.cone import Cases, Cone, Entry, Place, by_case, x1, x2
from symcop.core.nodes import Integral, Inverse, differentiate, fresh, substitute
from symcop.core.symbols import u, v, x
from symcop.formulas.comparison import Route
from symcop.generators.generator import Generator
from symcop.numeric.lowering import plugged

NUDGE = sp.Rational(1, 10**45)  # far below the digits that are compared


def _exceedance(G: Generator, matrix: sp.ImmutableMatrix, rows: tuple[int, ...]) -> sp.Expr:
    """P(X > x) in the rows given: for each U = (u, 1 - u), R must lie in an interval."""
    psi = G._pair.psi
    beyond = before_end(G, psi - x * differentiate(psi, x), x)  # P(R > x), by Williamson's transform

    def given_signs(*signs: int) -> sp.Expr:
        limits: dict[int, list[sp.Expr]] = {1: [], -1: []}
        for row, sign in zip(rows, signs, strict=True):
            limits[sign].append((x1, x2)[row] / direction[row])
        mass = tail(limits[1], sp.Min) - (tail(limits[-1], sp.Max) if limits[-1] else 0)
        return sp.Max(mass, 0, evaluate=False) if limits[1] and limits[-1] else mass

    def tail(points: list[sp.Expr], pick: type[sp.Expr]) -> sp.Expr:
        values = [sp.Piecewise((substitute(beyond, {x: point}), point > 0), (1, True)) for point in points]
        return pick(*values, evaluate=False) if len(values) > 1 else values[0] if values else sp.S.One

    def choose(*signs: int) -> sp.Expr:
        if len(signs) == len(rows):
            return given_signs(*signs)
        return sp.Piecewise((choose(*signs, 1), direction[rows[len(signs)]] > 0), (choose(*signs, -1), True))

    share = fresh(sp.Symbol("w", positive=True), psi, *matrix)
    direction = matrix @ sp.Matrix([share, 1 - share])
    return Integral(choose(), (share, 0, 1))


def survival(G: Generator, matrix: sp.ImmutableMatrix, *rows: int) -> Iterator[Route]:
    yield Route("quadrature over U in X = RAU", (_exceedance(G, matrix, rows),), digits=20, points=24)


def construction(G: Generator, matrix: sp.ImmutableMatrix, first: sp.Expr, second: sp.Expr) -> sp.Expr:
    """P(RAU > x) where root finding puts the margins at u and v. The margins are premises, checked in the same way."""

    def quantile(at: sp.Symbol, margin: sp.Expr, level: sp.Expr) -> sp.Expr:
        # A gap in R's law makes a margin flat, with no single root at that level. A copula is Lipschitz, so a level
        # just beside it serves as well.
        level -= NUDGE * level * (1 - level) if G.has_kinks else 0
        above, below = (substitute(margin, {at: sign * x}) for sign in (1, -1))
        root = Inverse.of(above, x, level, (0, sp.oo), -1)
        return root if below == 1 else root - Inverse.of(below, x, level, (0, sp.oo), 1)

    return plugged(_exceedance(G, matrix, (0, 1)), {x1: quantile(x1, first, u), x2: quantile(x2, second, v)})


def law(cases: Cases) -> JointLaw:
    """That of X, with each row of the matrix divided by its diagonal entry."""

    def margin(row: int) -> sp.Expr:
        return by_case(cases, lambda cone: cone.rows[row].margin_anywhere((x1, x2)[row]))

    signed = (any(cone.rows[row].kind is Entry.NEGATIVE for cone, _ in cases) for row in (0, 1))
    return JointLaw(
        (x1, x2),
        by_case(cases, lambda cone: cone.survival_anywhere(x1, x2)),
        (margin(0), margin(1)),
        tuple((-sp.oo if is_signed else sp.S.Zero, sp.oo) for is_signed in signed),
        direction=-1,
        patches=tuple(patch for cone, case in cases for patch in _sectors(cone, case)),
        title="the survival function",
        region="the plane",
    )


def _sectors(cone: Cone, case: sp.Basic) -> Iterator[Patch]:
    """Between the axes and the edges of the cone."""
    a, b = (row.tilt for row in cone.rows)
    for s1, s2 in product(cone.first.signs, cone.second.signs):
        stops = [sp.S.Zero]
        stops += [s1 * a / (s1 * a + 1)] if s2 > 0 and (s1 < 0 or cone.first.squeezed) else []
        stops += [1 / (1 + s2 * b)] if s1 > 0 and (s2 < 0 or cone.second.squeezed) else []
        joint = cone.survival_in_quadrant(Place(x1, x2, (s1, s2)))
        margins, polar = (cone.first.margin(x1, s1), cone.second.margin(x2, s2)), {x1: s1 * x * u, x2: s2 * x * (1 - u)}
        for start, stop in pairwise([*stops, sp.S.One]):
            yield Patch(joint, margins, ((x, sp.S.Zero, sp.oo), (u, start, stop)), polar, x, case)


def boundary(cases: Cases, upper: bool) -> Iterator[Route]:
    """Where v leaves the image of the simplices, found by undoing the matrix."""

    def border(cone: Cone) -> sp.Expr:
        undo = sp.Matrix([[1, cone.first.tilt], [cone.second.tilt, 1]]).inv()

        def step(sign1: int, sign2: int, end: sp.Expr) -> sp.Expr:
            Y1, Y2 = undo @ sp.Matrix([cone.first.quantile(u, sign1), cone.second.quantile(v, sign2)])
            if upper:
                within = (Y2 > 0) & (Y1 > 0 if sign1 < 0 else sp.true)
            else:
                within = (Y1 > 0 if cone.first.squeezed else sp.true) & (sp.true if end is sp.oo else end > Y1 + Y2)
            return sp.Piecewise((v + 1, ~within if upper else within), (v - 2, True))

        def root(sign1: int, end: sp.Expr) -> sp.Expr:
            return Inverse.of(cone.second.by_side(v, lambda sign2: step(sign1, sign2, end)), v, 0, (0, 1), 1)

        return cone.generator.per_case(lambda end: cone.first.by_side(u, lambda sign1: root(sign1, end)))

    yield Route("root finding on the inverse matrix", (by_case(cases, border),), digits=12, points=6, absolute=True)
