"""Kendall's function and tau of two lifetimes (Cherubini and Mulinacci, 2021, Theorems 3.1 and 3.2, corrected).

With s = phi(t) for the outer generator, K(t) = t - psi'(s) W(s), and tau = 1 - 4 times the integral of psi'(s)**2 W(s).
The width W is a sum of shares and bends.
"""

from dataclasses import dataclass

import sympy as sp

from symcop.copulas.models.archimedean import model as archimedean
from symcop.copulas.models.common_shock.system import System
from symcop.copulas.models.nested.tree import link
from symcop.core.nodes import Integral, differentiate, is_abstract, substitute
from symcop.core.symbols import t, x

y, z = sp.symbols("y z", positive=True)


@dataclass(frozen=True)
class Share:
    """`weight` times a shock's hazard at the time when lifetime `k`'s reaches s, or, with no k, the diagonal's."""

    system: System
    weight: int
    shock: int
    k: int | None = None

    def width(self, s: sp.Expr) -> sp.Expr:
        S = self.system
        time = S.when(S.diagonal, s, "G") if self.k is None else S.time_of(self.k, s)
        return self.weight * S.hazard(self.shock, S.tree.generator, time)

    def over_time(self) -> sp.Expr:
        """The integral of psi'(s)**2 times the width, in a form that needs no inverse."""
        S, G = self.system, self.system.tree.generator
        s = S.diagonal if self.k is None else S.lifetime_hazard(self.k)
        integrand = G.derivative(s) ** 2 * S.hazard(self.shock, G) * differentiate(s, t)
        return self.weight * Integral(integrand, (t, 0, sp.oo))


@dataclass(frozen=True)
class Bend:
    """The stretch of the level curve where lifetime `k` is the later one. One of its shocks is inner, and one outer."""

    system: System
    inner: int
    outer: int
    k: int

    def width(self, s: sp.Expr) -> sp.Expr:
        S, G, (branch,) = self.system, self.system.tree.generator, self.system.tree.branches
        undone = differentiate(link(branch.generator, G), x)  # 1/rho' at the inverse of rho
        pace = differentiate(S.hazard(self.inner, branch.generator, z), z)
        integrand = pace / substitute(undone, {x: s - S.hazard(self.outer, G, z)})
        return Integral(integrand, (z, S.when(S.diagonal, s, "G"), S.time_of(self.k, s)))

    def over_time(self) -> sp.Expr:
        """The same integral as a share's, with the order changed, and the inner sum running from `least` to `most`."""
        S, G, (branch,) = self.system, self.system.tree.generator, self.system.tree.branches
        least, most = S.hazard(self.inner, branch.generator), branch.total(S.hazard)
        rho, inner_sum = link(G, branch.generator), least * (most / least) ** y
        slope = G.derivative(rho + S.hazard(self.outer, G)) * differentiate(rho, x)
        integrand = substitute(x * slope**2, {x: inner_sum}) * sp.log(most / least) * differentiate(least, t)
        return Integral(S.domain.where(symbols=[t]).refine(integrand), (y, 0, 1), (t, 0, sp.oo))


def kendall_forms(system: System, lifetimes: tuple[int, ...]) -> tuple[sp.Expr, ...]:
    G, parts = system.tree.generator, _parts(system, lifetimes)
    s = G.inverse(t)
    width = s * _width(system, parts, sp.S.One) if _is_linear(system) else substitute(_width(system, parts, x), {x: s})
    return (t - G.slope_at_level(t) * width,)


def tau_forms(system: System, lifetimes: tuple[int, ...]) -> tuple[sp.Expr, ...]:
    G, parts = system.tree.generator, _parts(system, lifetimes)
    undistorted = archimedean.tau_forms(G)
    if _is_linear(system):
        return tuple(1 - _width(system, parts, sp.S.One) * (1 - tau) for tau in undistorted)
    starts = (sp.S.One,) if system.tree.branches else undistorted
    by_level = Integral(G.derivative(x) ** 2 * sp.Add(*(part.width(x) for part in parts)), (x, 0, sp.oo))
    by_time = sp.Add(*(part.over_time() for part in parts))
    losses = (by_level, by_time) if is_abstract(by_level) else (by_time, by_level)
    return tuple(start - 4 * loss for start in starts for loss in losses)


def _parts(S: System, lifetimes: tuple[int, ...]) -> list[Share | Bend]:
    """The terms of the width. Under one generator, s itself is a further term."""
    if not S.tree.branches:
        return [Share(S, -1, 0)]
    if 0 in S.tree.branches[0].leaves:
        (k,) = set(lifetimes) - set(S.tree.branches[0].leaves)
        return [Share(S, 1, k, k), Bend(S, 0, k, k)]
    return [*(Share(S, 1, 0, k) for k in lifetimes), Share(S, -2, 0), *(Bend(S, k, 0, k) for k in lifetimes)]


def _width(S: System, parts: list[Share | Bend], s: sp.Expr) -> sp.Expr:
    return sp.Add(*(part.width(s) for part in parts), 0 if S.tree.branches else s)


def _is_linear(S: System) -> bool:
    """Whether the width is proportional to s, as it is for proportional hazards and a link that is a power."""
    G = S.tree.generator
    links = (link(G, branch.generator).as_independent(x, as_Add=False)[1] for branch in S.tree.branches)
    powers = all(base == x and not exponent.has(x) for base, exponent in (rho.as_base_exp() for rho in links))
    return powers and not any((S.hazard(k, G) / t).has(t) for k in S.tree.leaves)
