"""Routes for the tilted model. They work on X itself, where no margin has to be inverted."""

from collections.abc import Callable, Iterator
from itertools import pairwise, product
from typing import TYPE_CHECKING

import sympy as sp

from symcop.copulas.checks import double_integral
from symcop.copulas.construction import before_end
from symcop.copulas.models.tilted.cone import Cone, Entry, Place
from symcop.copulas.models.tilted.given import x1, x2
from symcop.core.nodes import Integral, Inverse, differentiate, fresh, substitute
from symcop.core.symbols import t, u, v, x
from symcop.formulas.comparison import Route
from symcop.numeric.balls.preparation import plugged

if TYPE_CHECKING:
    from symcop.copulas.models.tilted.model import Tilted


def _exceedance(model: "Tilted", rows: tuple[int, ...]) -> sp.Expr:
    """P(X > x) in the rows given: for each U = (u, 1 - u), R must lie in an interval."""
    psi = model.generator._pair.psi
    beyond = before_end(model.generator, psi - x * differentiate(psi, x), x)  # P(R > x), by Williamson's transform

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

    share = fresh(sp.Symbol("w", positive=True), psi, *model.matrix)
    direction = model.matrix @ sp.Matrix([share, 1 - share])
    return Integral(choose(), (share, 0, 1))


def survival(model: "Tilted") -> Iterator[Route]:
    yield Route("quadrature over U in X = RAU", (_exceedance(model, (0, 1)),), digits=20, points=24)


def margin(model: "Tilted", row: int) -> Iterator[Route]:
    yield Route("quadrature over U in X = RAU", (_exceedance(model, (row,)),), digits=20, points=24)


def construction(model: "Tilted") -> sp.Expr:
    """P(RAU > x) where root finding puts the margins at u and v. The margins are premises, checked in the same way."""

    def quantile(at: sp.Symbol, margin: sp.Expr, level: sp.Symbol) -> sp.Expr:
        above, below = (substitute(margin, {at: sign * x}) for sign in (1, -1))
        root = Inverse.of(above, x, level, (0, sp.oo), -1)
        return root if below == 1 else root - Inverse.of(below, x, level, (0, sp.oo), 1)

    first, second = (margin.definition for margin in model.margins)
    return plugged(_exceedance(model, (0, 1)), {x1: quantile(x1, first, u), x2: quantile(x2, second, v)})


def _over_plane(cone: Cone, integrand: Callable[[sp.Expr, sp.Expr, sp.Expr], sp.Expr]) -> sp.Expr:
    """The integral of a function of S and the margins, in sectors between the axes and the edges of the cone."""
    total, (a, b) = sp.S.Zero, (row.tilt for row in cone.rows)
    for s1, s2 in product(cone.first.signs, cone.second.signs):
        stops = [sp.S.Zero]
        stops += [s1 * a / (s1 * a + 1)] if s2 > 0 and (s1 < 0 or cone.first.squeezed) else []
        stops += [1 / (1 + s2 * b)] if s1 > 0 and (s2 < 0 or cone.second.squeezed) else []
        joint = cone.survival_in_quadrant(Place(x1, x2, (s1, s2)))
        value = integrand(joint, cone.first.margin(x1, s1), cone.second.margin(x2, s2))
        polar = x * substitute(value, {x1: s1 * x * u, x2: s2 * x * (1 - u)})
        for start, stop in pairwise([*stops, sp.S.One]):
            total += Integral(polar, (x, 0, sp.oo), (u, start, stop))
    return total


def tau(model: "Tilted") -> Iterator[Route]:
    def slopes(joint: sp.Expr, first: sp.Expr, second: sp.Expr) -> sp.Expr:
        return differentiate(joint, x1) * differentiate(joint, x2)

    value = model._by_case(lambda cone: 1 - 4 * _over_plane(cone, slopes))
    yield double_integral("the survival function's partial derivatives over the plane", value)


def rho(model: "Tilted") -> Iterator[Route]:
    def weighted(joint: sp.Expr, first: sp.Expr, second: sp.Expr) -> sp.Expr:
        return joint * differentiate(first, x1) * differentiate(second, x2)

    value = model._by_case(lambda cone: 12 * _over_plane(cone, weighted) - 3)
    yield double_integral("the survival function against its margins over the plane", value)


def singular_mass(model: "Tilted") -> Iterator[Route]:
    def density(joint: sp.Expr, first: sp.Expr, second: sp.Expr) -> sp.Expr:
        return differentiate(differentiate(joint, x1), x2)

    value = model._by_case(lambda cone: 1 - _over_plane(cone, density))
    yield double_integral("one minus the density's integral", value)


def kendall(model: "Tilted") -> Iterator[Route]:
    def under_level_curve(cone: Cone) -> sp.Expr:
        def joint(sign: int) -> sp.Expr:
            right, left = (cone.survival_in_quadrant(Place(x1, x2, (sign, side))) for side in (1, -1))
            return sp.Piecewise((right, x2 > 0), (left, True))

        def mass(sign: int, start: sp.Expr, stop: sp.Expr) -> sp.Expr:
            lowest = -sp.oo if cone.second.kind is Entry.NEGATIVE else sp.S.Zero
            level = Inverse.of(joint(sign), x2, t, (lowest, sp.oo), -1)
            slope = plugged(differentiate(joint(sign), x1), {x2: level})
            return -Integral(plugged(slope, {x1: sign * x}), (x, start, stop))

        def side(sign: int) -> sp.Expr:
            reach = sign * cone.first.quantile(t, sign)
            if sign < 0:
                return mass(-1, reach, sp.oo)
            return mass(1, sp.S.Zero, reach) + (mass(-1, sp.S.Zero, sp.oo) if -1 in cone.first.signs else 0)

        return t + cone.first.by_side(t, side)

    yield Route(
        "the mass under the level curve", (model._by_case(under_level_curve),), 12, 4, enough_work=0.5, optimistic=True
    )


def boundary(model: "Tilted", upper: bool) -> Iterator[Route]:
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

    yield Route("root finding on the inverse matrix", (model._by_case(border),), digits=12, points=6, absolute=True)
