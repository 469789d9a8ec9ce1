"""Routes to each quantity that use the cdf and the quantity's definition alone, never a model's theorem.

The cdf is a premise of them all, and is itself checked against the model's construction.
"""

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
    return Route(name, (expr,), digits=8, points=3, work=60, absolute=True, enough_work=0.5, optimistic=True)


def cdf(model: "Copula") -> Iterator[Route]:
    yield Route("root finding on the construction", (model._construction,), enough_work=1.0)
    for kept in dict.fromkeys((model.coordinates[0], model.coordinates[-1])):
        others = {symbol: sp.S.One for symbol in model.coordinates if symbol != kept}
        yield Route(f"the uniform margin in {kept}", (kept,), points=6, at=others)
    if model.dim == 2 and model._pair is not model:
        yield Route("the pair that the measures belong to", (model._pair_cdf,))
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
    margin = margin_density(model, free) if model.dim > 2 else 1
    yield Route("differences of the cdf", (slope / margin,))


def margin_density(model: "Copula", without: sp.Symbol) -> sp.Expr:
    others = [symbol for symbol in model.coordinates if symbol != without]
    return difference(plugged(model.cdf.definition, {without: sp.S.One}), others)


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
    yield Route("the mass under the level curve", (t + below,), 12, 4, enough_work=0.5, optimistic=True)


def tau(model: "Copula") -> Iterator[Route]:
    cdf = model._pair_cdf
    integrand = differentiate(cdf, u) * differentiate(cdf, v)
    yield double_integral("the cdf's partial derivatives over the square", 1 - 4 * over_square(integrand))


def rho(model: "Copula") -> Iterator[Route]:
    yield double_integral("E[UV] from the conditional law", 3 - 12 * over_square(u * differentiate(model._pair_cdf, u)))


def _corner(model: "Copula", level: sp.Expr) -> tuple[str, sp.Expr]:
    """A way to P(U <= level, V <= level) that does not evaluate the cdf there, and its name."""
    pair = model._pair
    if pair._construction != pair.cdf.definition:
        return "by root finding", plugged(pair._construction, {u: level, v: level})
    slope = plugged(differentiate(pair.cdf.definition, u), {v: level})
    return "from the conditional law", Integral(slope, (u, 0, level))


def beta(model: "Copula") -> Iterator[Route]:
    how, middle = _corner(model, sp.S.Half)
    discordant = 2 * (sp.S.Half - middle)
    yield Route(f"the quadrant masses, {how}", (1 - 2 * discordant,), absolute=True, enough_work=1.0)


def cross_ratio(model: "Copula") -> Iterator[Route]:
    cdf = model._pair_cdf
    ratio = cdf * difference(cdf, (u, v)) / (difference(cdf, (u,)) * difference(cdf, (v,)))
    yield Route("differences of the cdf", (sp.Piecewise((ratio, cdf > 0)),))


def lambda_lower_at(model: "Copula") -> Iterator[Route]:
    how, corner = _corner(model, t)
    yield Route(f"the corner's mass, {how}", (corner / t,), enough_work=1.0)


def lambda_upper_at(model: "Copula") -> Iterator[Route]:
    how, corner = _corner(model, t)
    yield Route(f"the corner's mass, {how}", (1 - (t - corner) / (1 - t),), enough_work=1.0)


def tail(model: "Copula", upper: bool) -> Iterator[Route]:
    """Where the model states nothing but the limit of the corner's mass, the limit of the diagonal's slope is taken."""
    diagonal, end = substitute(model._pair_cdf, {u: t, v: t}), (1, "-") if upper else (0, "+")
    name, limit = "the diagonal", sp.Limit((1 - 2 * t + diagonal) / (1 - t) if upper else diagonal / t, t, *end)
    if limit == (model.lambda_upper if upper else model.lambda_lower).definition:
        slope = differentiate(diagonal, t)
        name, limit = "the diagonal's slope", sp.Limit(2 - slope if upper else slope, t, *end)
    yield Route(f"{name}, far out", (limit,), digits=12, points=6, work=5.0, absolute=True)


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
