"""Routes to an Archimedean copula's quantities in many dimensions, where 2**d corners of the cdf are out of reach."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symcop.copulas import checks
from symcop.copulas.checks import phi_of, single_integral
from symcop.copulas.copula import Copula
from symcop.copulas.radial import Radial
from symcop.core.nodes import Integral, differentiate, fresh, substitute
from symcop.core.symbols import t, x
from symcop.formulas.comparison import Route
from symcop.formulas.formula import Formula
from symcop.numeric.lowering import plugged

MOST_CORNERS = 4  # coordinates, up to which the cdf itself is differenced
STEP = sp.pi / 10**15  # irrational, so that SymPy does not multiply a long sum out


def _difference(model: Radial, at: sp.Expr, order: int) -> sp.Expr:
    """The cdf sees the coordinates only through their sum, so the corners of a box merge into order + 1 values."""
    psi = model.generator.derivative(x, 0)
    shifts = (1 + (j - sp.Rational(order, 2)) * STEP for j in range(order + 1))
    terms = ((-1) ** (order - j) * sp.binomial(order, j) * plugged(psi, {x: at * a}) for j, a in enumerate(shifts))
    return sp.Add(*terms) / (at * STEP) ** order


def _total(model: Radial, without: sp.Symbol | None = None) -> sp.Expr:
    return sp.Add(*(plugged(model.generator.phi, {t: symbol}) for symbol in model.coordinates if symbol != without))


def _by_differences(model: Radial, value: sp.Expr) -> Route:
    form = model.generator.cut(value, _total(model))
    return Route("differences of the cdf along the sum of phi", (form,), digits=18, points=6, enough_work=0.5)


def _density_within(model: Radial, radius: sp.Expr) -> sp.Expr:
    """The density's mass where the sum of phi is below the radius."""
    d = model.dim
    return Integral((-1) ** d * model.generator.derivative(x, d) * x ** (d - 1) / sp.factorial(d - 1), (x, 0, radius))


def pdf(model: Radial) -> Iterator[Route]:
    if model.dim <= MOST_CORNERS:
        yield from checks.pdf(model._own_law)
    else:
        slope = differentiate(model.generator.phi, t)
        slopes = sp.Mul(*(plugged(slope, {t: symbol}) for symbol in model.coordinates))
        yield _by_differences(model, _difference(model, _total(model), model.dim) * slopes)


def conditional(model: Radial, position: int) -> Iterator[Route]:
    if model.dim <= MOST_CORNERS:
        yield from checks.conditional(model._own_law, position)
    else:
        sums = (_total(model), _total(model, without=model.coordinates[position]))
        joint, margin = (_difference(model, at, model.dim - 1) for at in sums)
        yield replace(_by_differences(model, joint), of=lambda conditional: conditional * margin)


def kendall(model: Radial) -> Iterator[Route]:
    G = model.generator
    if model.dim == 2:
        yield from checks.kendall(model._law)
    elif G.has_kinks:  # the density lacks the mass on their level curves

        def back(K: sp.Expr) -> sp.Expr:
            survival = G.cut(plugged(K, {t: G(x)}), x)  # K(0) is the mass at the last radius, and none lies beyond
            return substitute(_williamson(model, survival), {x: G.phi})

        yield replace(next(radial_cdf(model)), forms=(t,), of=back)
    else:
        above = _density_within(model, phi_of(G, t))
        yield single_integral("one minus the density's mass above the level", 1 - above)


def singular_mass(model: Radial) -> Iterator[Route]:
    if model.dim == 2:
        yield from Copula.singular_mass.check(model)
    elif model.generator.has_kinks:  # the theorem is the density's integral
        smooth = Integral(differentiate(model.kendall.definition, t), (t, 0, 1))
        yield single_integral("the jumps of the Kendall function", 1 - smooth, absolute=True)
    else:
        smooth = _density_within(model, model.generator.end)
        yield single_integral("one minus the density's integral", 1 - smooth, absolute=True)


def singular_premises(model: Radial) -> list[Formula]:
    return [model.kendall] if model.dim > 2 and model.generator.has_kinks else []


def radial_cdf(model: Radial) -> Iterator[Route]:
    route = single_integral("the Williamson transform, back to psi", model.generator(x), points=5, absolute=True)
    yield replace(route, of=lambda cdf: _williamson(model, 1 - cdf))


def _williamson(model: Radial, survival: sp.Expr) -> sp.Expr:
    """psi(x) from the radius's survival function in x."""
    r, d = fresh(sp.Symbol("r", positive=True), survival), model.dim
    return Integral((d - 1) * x / r**2 * (1 - x / r) ** (d - 2) * plugged(survival, {x: r}), (r, x, sp.oo))
