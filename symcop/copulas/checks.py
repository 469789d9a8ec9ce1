"""Routes to each quantity that use the cdf and the quantity's definition alone, never a model's theorem."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import TYPE_CHECKING

import sympy as sp

from symcop.core.nodes import Integral, Inverse, differentiate, fresh, substitute
from symcop.core.symbols import t, u, v
from symcop.formulas.comparison import Route
from symcop.numeric.balls.preparation import plugged

if TYPE_CHECKING:
    from symcop.copulas.copula import Copula

STEP = sp.Rational(1, 10**25)  # a central difference errs by about its square
MAX_CORNERS = 6  # a mixed difference has 2**n terms, so further coordinates are differentiated exactly


def difference(expr: sp.Expr, symbols: Sequence[sp.Symbol], step: sp.Expr = STEP) -> sp.Expr:
    """The mixed central difference quotient, with steps relative to each symbol."""
    for symbol in symbols[MAX_CORNERS:]:
        expr = differentiate(expr, symbol)
    symbols = symbols[:MAX_CORNERS]
    corners = (
        sp.prod(signs) * plugged(expr, {s: s * (1 + sign * step) for s, sign in zip(symbols, signs, strict=True)})
        for signs in product((1, -1), repeat=len(symbols))
    )
    return sp.Add(*corners) / sp.prod(2 * step * symbol for symbol in symbols)


def over_square(integrand: sp.Expr) -> sp.Expr:
    """The integral over the unit square. Where phi is implicit it runs over phi(u) and phi(v), and needs no root."""
    phi = _implicit_phi(integrand)
    if phi is None:
        return Integral(integrand, (v, 0, 1), (u, 0, 1))
    first, second = (fresh(sp.Symbol(name, positive=True), integrand) for name in ("x", "y"))
    slope = differentiate(phi.body, phi.variable)
    jacobian = substitute(slope, {phi.variable: first}) * substitute(slope, {phi.variable: second})
    flat = _through(phi, integrand, {u: first, v: second})
    return Integral(flat * jacobian, (second, 0, phi.upper), (first, 0, phi.upper))


def _implicit_phi(expr: sp.Expr) -> Inverse | None:
    """The generator's inverse at u, if the expression holds it as a root."""
    found = [node for node in expr.atoms(Inverse) if node.value == u and node.label == "psi" and node.lower == 0]
    return found[0] if len(found) == 1 and not found[0].body.has(u, v) else None


def _through(phi: Inverse, expr: sp.Expr, places: dict[sp.Symbol, sp.Symbol]) -> sp.Expr:
    """The expression with each coordinate written as psi of its place."""
    roots = {phi.func(phi.args[0], symbol, *phi.args[2:]): place for symbol, place in places.items()}
    levels = {symbol: substitute(phi.body, {phi.variable: place}) for symbol, place in places.items()}
    return plugged(plugged(expr, roots), levels)


def double_integral(name: str, expr: sp.Expr) -> Route:
    return Route(name, (expr,), digits=8, points=3, absolute=True, patience=0.5, hasty=True)


def cdf(model: "Copula") -> Iterator[Route]:
    yield Route("root finding on the construction", (model._construction,))
    for kept in dict.fromkeys((model.coordinates[0], model.coordinates[-1])):
        others = {symbol: sp.S.One for symbol in model.coordinates if symbol != kept}
        yield Route(f"the uniform margin in {kept}", (kept,), points=6, at=others)
    yield Route("rectangle masses", (sp.S.Zero,), 15, 16, at_least=True, of=partial(_box_mass, model.coordinates))


def _box_mass(symbols: Sequence[sp.Symbol], cdf: sp.Expr) -> sp.Expr:
    """The mass of a box just below the point, up to a positive factor."""
    shrunk = plugged(cdf, {symbol: symbol * sp.Rational(4, 5) for symbol in symbols[:MAX_CORNERS]})
    return difference(shrunk, symbols[:MAX_CORNERS], sp.Rational(1, 4))


def pdf(model: "Copula") -> Iterator[Route]:
    yield Route("differences of the cdf", (difference(model.cdf.definition, model.coordinates),))


def logpdf(model: "Copula") -> Iterator[Route]:
    yield Route("differences of the cdf", (difference(model.cdf.definition, model.coordinates),), of=sp.exp)


def conditional(model: "Copula", position: int = -1) -> Iterator[Route]:
    free = model.coordinates[position]
    given = [symbol for symbol in model.coordinates if symbol != free]
    slope = difference(model.cdf.definition, given)
    margin = difference(model._margin_without(free), given) if model.dim > 2 else 1
    yield Route("differences of the cdf", (slope / margin,))


def reverse_conditional(model: "Copula") -> Iterator[Route]:
    return conditional(model, 0)


def kendall(model: "Copula") -> Iterator[Route]:
    cdf = model._pair_cdf
    if (phi := _implicit_phi(cdf)) is None:
        level = Inverse.of(cdf, v, t, (0, 1), 1)
        below = Integral(plugged(differentiate(cdf, u), {v: level}), (u, t, 1))
    else:
        first, second = (fresh(sp.Symbol(name, positive=True), cdf) for name in ("x", "y"))
        flat, reach = _through(phi, cdf, {u: first, v: second}), substitute(phi, {u: t})
        level = Inverse.of(flat, second, t, (0, phi.upper), -1)
        below = -Integral(plugged(differentiate(flat, first), {second: level}), (first, 0, reach))
    yield Route("the mass under the level curve", (t + below,), 12, 4, patience=0.5, hasty=True)


def tau(model: "Copula") -> Iterator[Route]:
    cdf = model._pair_cdf
    integrand = differentiate(cdf, u) * differentiate(cdf, v)
    yield double_integral("the cdf's partial derivatives over the square", 1 - 4 * over_square(integrand))


def rho(model: "Copula") -> Iterator[Route]:
    yield double_integral("E[UV] from the conditional law", 3 - 12 * over_square(u * differentiate(model._pair_cdf, u)))


def beta(model: "Copula") -> Iterator[Route]:
    middle = substitute(model._pair._construction, {u: sp.S.Half, v: sp.S.Half})
    discordant = 2 * (sp.S.Half - middle)
    yield Route("the quadrant masses, by root finding", (1 - 2 * discordant,), absolute=True)


def cross_ratio(model: "Copula") -> Iterator[Route]:
    cdf = model._pair_cdf
    ratio = cdf * difference(cdf, (u, v)) / (difference(cdf, (u,)) * difference(cdf, (v,)))
    yield Route("differences of the cdf", (sp.Piecewise((ratio, cdf > 0)),))


def lambda_lower_at(model: "Copula") -> Iterator[Route]:
    corner = substitute(model._pair._construction, {u: t, v: t})
    yield Route("the corner's mass, by root finding", (corner / t,))


def lambda_upper_at(model: "Copula") -> Iterator[Route]:
    corner = substitute(model._pair._construction, {u: t, v: t})
    yield Route("the corner's mass, by root finding", (1 - (t - corner) / (1 - t),))


def lambda_lower(model: "Copula") -> Iterator[Route]:
    yield _far_out(sp.Limit(model.lambda_lower_at.definition, t, 0, "+"))


def lambda_upper(model: "Copula") -> Iterator[Route]:
    yield _far_out(sp.Limit(model.lambda_upper_at.definition, t, 1, "-"))


def _far_out(limit: sp.Limit) -> Route:
    return Route("the diagonal, far out", (limit,), digits=12, points=6, seconds=5.0, absolute=True)


def missing_mass(model: "Copula") -> sp.Expr:
    """One minus the density's integral."""
    return 1 - over_square(differentiate(differentiate(model._pair_cdf, u), v))


def singular_mass(model: "Copula") -> Iterator[Route]:
    yield double_integral("one minus the density's integral", missing_mass(model))


def mass_on_curve(model: "Copula", curve: sp.Expr) -> sp.Expr:
    """The mass on v = curve(u): the integral of the conditional distribution's jump across it."""
    slope, gap = differentiate(model._pair_cdf, u), sp.Rational(1, 10**60)
    above, below = (substitute(slope, {v: curve * (1 + side * gap * (1 - curve))}) for side in (1, -1))
    return Integral(sp.Piecewise((above - below, curve > 0), (0, True)), (u, 0, 1))
