"""Routes that use the lifetimes' joint survival function alone. Integrals run over time, where no inverse is needed."""

from collections.abc import Callable, Iterator, Mapping
from itertools import combinations
from typing import TYPE_CHECKING, Any

import sympy as sp

from symcop.copulas import checks
from symcop.copulas.construction import joined
from symcop.copulas.models.common_shock.system import System
from symcop.core.nodes import Integral, Inverse, differentiate, substitute
from symcop.core.symbols import lifetimes, t, u, v, x
from symcop.formulas.comparison import Route
from symcop.numeric.balls.preparation import plugged

if TYPE_CHECKING:
    from symcop.copulas.models.common_shock.model import ShockCopula

t1, t2 = lifetimes(2)
QUICK: dict[str, Any] = {"enough_work": 0.5, "optimistic": True}


def root_of(survival: sp.Expr, time: sp.Symbol, level: sp.Expr) -> sp.Expr:
    return Inverse.of(survival, time, level, (0, sp.oo), -1)


def surviving(system: System, times: Mapping[int, sp.Expr]) -> sp.Expr:
    """P(these lifetimes pass these times): the shocks' copula at their survival functions."""
    at = {**times, 0: sp.Max(*times.values(), evaluate=False)}
    shocks = dict(system.shocks)

    def level(k: int) -> sp.Expr:
        if k not in at:
            return sp.S.One
        value, G = plugged(shocks[k].expr, {t: at[k]}), shocks[k].generator
        return value if G is None else plugged(G._pair.psi, {x: value})

    return joined(system.tree, level)


def cdf(model: "ShockCopula") -> Iterator[Route]:
    """The other routes start from the lifetimes' law, so that is compared with the cdf too."""
    yield from checks.cdf(model)
    if model.dim == 2:
        roots = {
            time: root_of(margin, time, at) for margin, time, at in zip(model._margins, (t1, t2), (u, v), strict=True)
        }
        joint = sp.Piecewise((model._joint(t1), t1 > t2), (model._joint(t2), True))
        yield Route("the lifetimes' law at its margins' quantiles", (plugged(joint, roots),), enough_work=0.5)


def kink_mass(system: System, group: tuple[int, ...]) -> sp.Expr:
    """P(these lifetimes are equal): the jump of the survival function's slope as one passes the others."""
    first, *others = group
    margin = system.margin(*group)

    def slope(latest: sp.Symbol) -> sp.Expr:
        joint = margin.tree(margin.terms({first: t1} | dict.fromkeys(others, t2) | {0: latest}))
        return differentiate(joint, t1)

    return Integral(substitute(slope(t2) - slope(t1), {t1: t, t2: t}), (t, 0, sp.oo))


def over_quadrant(model: "ShockCopula", integrand: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """The integral of a function of the joint survival function, on each side of the diagonal."""
    earlier = sp.Symbol("s", positive=True)
    sides = (
        substitute(integrand(model._joint(latest)), {latest: t, other: t * earlier})
        for latest, other in ((t1, t2), (t2, t1))
    )
    return Integral(t * sp.Add(*sides), (earlier, 0, 1), (t, 0, sp.oo))


def kendall(model: "ShockCopula") -> Iterator[Route]:
    first, second = model._joint(t1), model._joint(t2)
    corner = root_of(substitute(first, {t2: t1}), t1, t)
    last = root_of(model._system.lifetime_survival(model._lifetimes[0], t1), t1, t)
    before = substitute(differentiate(second, t1), {t2: root_of(second, t2, t)})
    after = substitute(differentiate(first, t1), {t2: root_of(first, t2, t)})
    mass = -Integral(before, (t1, 0, corner)) - Integral(after, (t1, corner, last))
    yield Route("the mass beyond the survival function's level curve", (t + mass,), 12, 4, **QUICK)


def tau(model: "ShockCopula") -> Iterator[Route]:
    discordant = over_quadrant(model, lambda S: differentiate(S, t1) * differentiate(S, t2))
    yield checks.double_integral("the survival function's partial derivatives over the quadrant", 1 - 4 * discordant)


def rho(model: "ShockCopula") -> Iterator[Route]:
    first, second = model._margins
    moment = over_quadrant(model, lambda S: first * differentiate(S, t1) * differentiate(second, t2))
    yield checks.double_integral("E[UV] from the conditional law", 3 - 12 * moment)


def singular_mass(model: "ShockCopula") -> Iterator[Route]:
    system = model._system
    if model.dim == 2:
        missing = 1 - over_quadrant(model, lambda S: differentiate(differentiate(S, t1), t2))
        yield checks.double_integral("one minus the density's integral", missing)
    # One, less the chances that the systemic shock ends no lifetime and just one, each by inclusion and exclusion.
    groups = (group for size in range(2, model.dim + 1) for group in combinations(model._lifetimes, size))
    ties = sp.Add(*(-((-1) ** len(g) + (-1) ** (len(g) - 1) * len(g)) * kink_mass(system, g) for g in groups))
    yield Route("the survival function's kinks", (ties,), 12, 3, absolute=True, **QUICK)


def singular_curve(model: "ShockCopula") -> Iterator[Route]:
    first, second = model._margins
    tie = root_of(second, t2, v)
    curve = Inverse.of(substitute(first, {t1: tie}), v, u, (0, 1), 1)
    yield Route("root finding on where the two lifetimes are equal", (curve,), digits=15, points=6)
