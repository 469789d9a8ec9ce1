"""Routes to an Archimedean copula's quantities in many dimensions, where 2**d corners of the cdf are out of reach."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import sympy as sp

from symcop.copulas import checks
from symcop.copulas.construction import phi_of
from symcop.core.nodes import Integral, differentiate, fresh, substitute
from symcop.core.symbols import t, u, v, x
from symcop.formulas.comparison import Route
from symcop.numeric.balls.preparation import plugged

if TYPE_CHECKING:
    from symcop.copulas.models.archimedean.model import Archimedean

MOST_CORNERS = 4  # coordinates, up to which the cdf itself is differenced
STEP = sp.pi / 10**15  # irrational, so that SymPy does not multiply a long sum out


def _difference(model: "Archimedean", at: sp.Expr, order: int) -> sp.Expr:
    """The cdf sees the coordinates only through their sum, so the corners of a box merge into order + 1 values."""
    psi = model.generator.derivative(x, 0)
    shifts = (1 + (j - sp.Rational(order, 2)) * STEP for j in range(order + 1))
    terms = ((-1) ** (order - j) * sp.binomial(order, j) * plugged(psi, {x: at * a}) for j, a in enumerate(shifts))
    return sp.Add(*terms) / (at * STEP) ** order


def _total(model: "Archimedean", without: sp.Symbol | None = None) -> sp.Expr:
    return sp.Add(*(plugged(model.generator.phi, {t: symbol}) for symbol in model.coordinates if symbol != without))


def _by_differences(model: "Archimedean", value: sp.Expr) -> Route:
    form = model.generator.cut(value, _total(model))
    return Route("differences of the cdf along the sum of phi", (form,), digits=18, points=6, enough_work=0.5)


def cdf(model: "Archimedean") -> Iterator[Route]:
    yield from checks.cdf(model)
    if model.dim > 2:
        first, second, *others = model.coordinates
        pair = plugged(model._pair_cdf, {u: first, v: second})
        yield Route("the pair that the measures belong to", (pair,), points=6, at=dict.fromkeys(others, sp.S.One))


def pdf(model: "Archimedean") -> Iterator[Route]:
    if model.dim <= MOST_CORNERS:
        yield from checks.pdf(model)
    else:
        slope = differentiate(model.generator.phi, t)
        slopes = sp.Mul(*(plugged(slope, {t: symbol}) for symbol in model.coordinates))
        yield _by_differences(model, _difference(model, _total(model), model.dim) * slopes)


def logpdf(model: "Archimedean") -> Iterator[Route]:
    if model.dim <= MOST_CORNERS:
        return checks.logpdf(model)
    return (replace(route, of=sp.exp) for route in pdf(model))


def conditional(model: "Archimedean", position: int = -1) -> Iterator[Route]:
    if model.dim <= MOST_CORNERS:
        yield from checks.conditional(model, position)
    else:
        sums = (_total(model), _total(model, without=model.coordinates[position]))
        joint, margin = (_difference(model, at, model.dim - 1) for at in sums)
        yield replace(_by_differences(model, joint), of=lambda conditional: conditional * margin)


def reverse_conditional(model: "Archimedean") -> Iterator[Route]:
    return conditional(model, 0)


def kendall(model: "Archimedean") -> Iterator[Route]:
    G = model.generator
    if model.dim == 2:
        yield from checks.kendall(model)
    elif G.has_kinks:  # the density lacks the mass on their level curves

        def back(K: sp.Expr) -> sp.Expr:
            survival = G.cut(plugged(K, {t: G(x)}), x)  # K(0) is the mass at the last radius, and none lies beyond
            return substitute(_williamson(model, survival), {x: G.phi})

        yield replace(next(radial_cdf(model)), forms=(t,), of=back)
    else:
        above = model._mass_within(phi_of(G, t))
        yield Route(
            "one minus the density's mass above the level", (1 - above,), 12, 4, enough_work=0.5, optimistic=True
        )


def singular_mass(model: "Archimedean") -> Iterator[Route]:
    if model.dim == 2:
        yield from checks.singular_mass(model)
        return
    if model.generator.has_kinks:  # the theorem is the density's integral
        name, smooth = (
            "the jumps of the Kendall function",
            Integral(differentiate(model.kendall.definition, t), (t, 0, 1)),
        )
    else:
        name, smooth = "one minus the density's integral", model._mass_within(model.generator.end)
    yield Route(name, (1 - smooth,), 12, 4, absolute=True, enough_work=0.5, optimistic=True)


def radial_cdf(model: "Archimedean") -> Iterator[Route]:
    def back(cdf: sp.Expr) -> sp.Expr:
        return _williamson(model, 1 - cdf)

    forms = (model.generator(x),)
    yield Route(
        "the Williamson transform, back to psi", forms, 12, 5, absolute=True, of=back, enough_work=0.5, optimistic=True
    )


def _williamson(model: "Archimedean", survival: sp.Expr) -> sp.Expr:
    """psi(x) from the radius's survival function in x."""
    r, d = fresh(sp.Symbol("r", positive=True), survival), model.dim
    return Integral((d - 1) * x / r**2 * (1 - x / r) ** (d - 2) * plugged(survival, {x: r}), (r, x, sp.oo))
