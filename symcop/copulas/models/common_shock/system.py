"""Shocks joined by a tree of generators, and the lifetimes T_k = min(X_0, X_k) (Cherubini and Mulinacci, 2021).

A shock's hazard under a generator is phi of its survival function. Lifetime 0 is the systemic shock X_0 itself.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import combinations

import sympy as sp

from symcop.copulas.checks import JointLaw, Patch
from symcop.copulas.models.archimedean import model as archimedean
from symcop.copulas.models.nested.tree import Leaf, Tree, composed, construct, link
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Integral, Inverse, differentiate, is_abstract, substitute
from symcop.core.symbols import lifetimes, t, x
from symcop.generators.completion import inverse_of
from symcop.generators.generator import Generator
from symcop.generators.given import only_about
from symcop.numeric.lowering import plugged

Times = Mapping[int, sp.Expr]
LONGEST_INVERTED = 12  # operations; a longer hazard is left to closing, which has a time budget
t1, t2 = lifetimes(2)
y, z = sp.symbols("y z", positive=True)


@dataclass(frozen=True)
class Shock:
    """A survival function in t: `expr` itself, or psi of it if a generator is named."""

    expr: sp.Expr
    generator: Generator | None = None

    @property
    def survival(self) -> sp.Expr:
        return self.expr if self.generator is None else self.generator(self.expr)


@dataclass(frozen=True)
class System:
    """`shocks` go by the tree's leaves, which are 0 and the lifetimes' numbers. `caveats` are the tree's."""

    tree: Tree
    shocks: tuple[tuple[int, Shock], ...]
    domain: Domain
    caveats: tuple[str, ...] = ()

    def margin(self, *lifetimes: int) -> "System":
        """The shocks that end these lifetimes."""
        kept = {0, *lifetimes}
        return replace(self, tree=self.tree.margin(kept), shocks=tuple(item for item in self.shocks if item[0] in kept))

    def of_pair(self, first: int, second: int) -> tuple["System", tuple[int, int]]:
        """The margin of two lifetimes under new numbers, so that pairs with the same law compare equal."""
        numbers = {0: 0} | {k: new for new, k in enumerate(filter(None, (first, second)), start=1)}
        margin = self.margin(first, second)
        shocks = tuple((new, self._by_leaf[k]) for k, new in numbers.items())
        return replace(self, tree=margin.tree.renumbered(numbers), shocks=shocks), (numbers[first], numbers[second])

    @property
    def ingredients(self) -> dict[str, sp.Expr]:
        return self.tree.ingredients | {f"Fbar_{k}(t)": shock.survival for k, shock in self.shocks}

    def hazard(self, k: int, generator: Generator, time: sp.Expr = t) -> sp.Expr:
        return substitute(_hazard(self._by_leaf[k], generator, self.domain), {t: time})

    def terms(self, times: Times) -> Leaf:
        """The shocks' hazards, each at its own time."""
        return lambda k, generator: self.hazard(k, generator, times[k])

    def survival(self, times: Times) -> sp.Expr:
        """P(T_k > times[k] for every k), by equation 1."""
        return self.tree(self.terms({**times, 0: sp.Max(*times.values(), evaluate=False)}))

    def law_of_pair(self, first: int, second: int) -> JointLaw:
        """Two lifetimes' joint survival function, which is smooth on each side of the diagonal."""
        margins, earlier = (
            (self.lifetime_survival(first, t1), self.lifetime_survival(second, t2)),
            sp.Symbol("s", positive=True),
        )
        sides = [self.tree(self.terms({first: t1, second: t2} | {0: latest})) for latest in (t1, t2)]
        charts, limits = ({t1: t, t2: t * earlier}, {t1: t * earlier, t2: t}), ((earlier, 0, 1), (t, 0, sp.oo))
        return JointLaw(
            (t1, t2),
            sp.Piecewise((sides[0], t1 > t2), (sides[1], True)),
            margins,
            ((sp.S.Zero, sp.oo),) * 2,
            direction=-1,
            patches=tuple(Patch(side, margins, limits, chart, t) for side, chart in zip(sides, charts, strict=True)),
            title="the survival function",
            region="the quadrant",
        )

    def slope(self, times: Times, among: Collection[int]) -> sp.Expr:
        """The survival function's mixed derivative in some of the times, away from ties."""

        def branch(latest: int) -> sp.Expr:
            at = {**times, 0: times[latest]}
            # The latest time acts through its own shock, and through the systemic one.
            groups = [among, *([{0, *among} - {latest}] if latest in among else [])]
            paces = (sp.Mul(*(self.pace(k, at[k]) for k in group)) for group in groups)
            return sp.Add(*(self.tree.derivative(self.terms(at), g) * p for g, p in zip(groups, paces, strict=True)))

        order = list(times)
        conditions = (sp.And(*(times[k] >= times[j] for j in order[i + 1 :])) for i, k in enumerate(order))
        return sp.Piecewise(*zip(map(branch, order), conditions, strict=True))

    def pace(self, k: int, time: sp.Expr = t) -> sp.Expr:
        """The derivative of a shock's hazard under the generator just above it."""
        return substitute(differentiate(self.hazard(k, self.tree.joining(k).generator), t), {t: time})

    def generator_of(self, k: int) -> Generator:
        """The generator that joins shock k to the systemic one."""
        return self.tree.joining(0, k).generator

    def lifetime_hazard(self, k: int) -> sp.Expr:
        """H_k in t, under the lifetime's own generator (equation 2)."""
        return composed(sp.Add(*(self.hazard(shock, self.generator_of(k)) for shock in {0, k})), t, self.domain)

    def lifetime_survival(self, k: int, time: sp.Expr = t) -> sp.Expr:
        return self.generator_of(k)(substitute(self.lifetime_hazard(k), {t: time}))

    def time_of(self, k: int, level: sp.Expr) -> sp.Expr:
        """The time at which H_k reaches a level."""
        return self.when(self.lifetime_hazard(k), level, f"H_{k}")

    def when(self, hazard: sp.Expr, level: sp.Expr, label: str) -> sp.Expr:
        return substitute(_inverse(hazard, self.domain, label), {x: level})

    def share(self, shock: int, generator: Generator, k: int, level: sp.Expr) -> sp.Expr:
        """A shock's hazard at the time when H_k reaches a level. For shock k itself, it is the distortion D_k."""
        part = composed(self.hazard(shock, generator, self.time_of(k, x)), x, self.domain)
        return substitute(part, {x: level})

    @cached_property
    def diagonal(self) -> sp.Expr:
        """The outermost sum when all shocks are at time t: the paper's G."""
        return composed(self.tree.total(self.hazard), t, self.domain)

    @cached_property
    def retimed(self) -> "System":
        """The same copula on the clock of the shocks' common factor, if their hazards are proportional."""
        G = self.tree.generator
        parts = {k: sp.factor_terms(self.hazard(k, G)).as_independent(t, as_Add=False) for k in self.tree.leaves}
        if len({clock for _, clock in parts.values()}) > 1 or any(self.domain.sign(c) != 1 for c, _ in parts.values()):
            return self
        return replace(self, shocks=tuple((k, Shock(parts[k][0] * t, G)) for k, _ in self.shocks))

    def all_tied(self) -> sp.Expr:
        """The probability that the systemic shock comes before all of the others."""
        system = self.retimed
        pace = composed(system.tree.weights(system.hazard, [0])[1] * system.pace(0), t, self.domain)
        share = pace / differentiate(system.diagonal, t)  # the systemic shock's, in the diagonal's growth
        if share.has(t):
            return -Integral(system.tree.generator.derivative(system.diagonal) * pace, (t, 0, sp.oo))
        return share

    def groups(self, lifetimes: tuple[int, ...]) -> list[tuple[int, tuple[int, ...]]]:
        """Weights that turn the chances of whole groups being tied into the chance of any tie (Waring's formula)."""
        sizes = range(2, len(lifetimes) + 1)
        return [((-1) ** size * (size - 1), group) for size in sizes for group in combinations(lifetimes, size)]

    @cached_property
    def _by_leaf(self) -> dict[int, Shock]:
        return dict(self.shocks)


def linear_shocks(tree: Tree, rates: Sequence[sp.Expr], clock: sp.Expr, domain: Domain) -> list[Shock]:
    """The shocks that give linear distortions (Example 3.1)."""
    shocks = [Shock(rates[0] * clock, tree.generator)]
    for k, rate in enumerate(rates[1:], start=1):
        G = tree.joining(0, k).generator
        carried = (substitute(link(G, tree.generator), {x: at}) for at in (rates[0] * clock, rates[0]))
        pace = [composed(part, t, domain) for part in carried]
        shocks.append(Shock(rate * pace[0] / pace[1], G))
    return shocks


@lru_cache(maxsize=4096)
def _hazard(shock: Shock, generator: Generator, domain: Domain) -> sp.Expr:
    if shock.generator is None:
        hazard = generator.inverse(shock.expr)
    else:
        hazard = substitute(link(generator, shock.generator), {x: shock.expr})
    return composed(hazard, t, domain)


@lru_cache(maxsize=4096)
def _inverse(hazard: sp.Expr, domain: Domain, label: str) -> sp.Expr:
    factor, clock = hazard.as_independent(t, as_Add=False)
    base, exponent = clock.as_base_exp()
    if base == t and not exponent.has(t):
        return (x / factor) ** (1 / exponent)
    if sp.count_ops(hazard) > LONGEST_INVERTED:
        return Inverse.of(hazard, t, x, (sp.S.Zero, sp.oo), 1, label)
    return inverse_of(hazard, t, sp.oo, 1, x, sp.oo, only_about(domain, hazard), label)


# Kendall's function and tau of two lifetimes (Theorems 3.1 and 3.2, corrected)
#
# With s = phi(t) for the outer generator, K(t) = t - psi'(s) W(s), and tau = 1 - 4 times the integral of
# psi'(s)**2 W(s). The width W is a sum of shares and bends.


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


# For checks


def construct_survival(system: System, times: Times) -> sp.Expr:
    """P(these lifetimes pass these times): the shocks' copula at their survival functions."""
    at = {**times, 0: sp.Max(*times.values(), evaluate=False)}
    shocks = dict(system.shocks)

    def level(k: int) -> sp.Expr:
        if k not in at:
            return sp.S.One
        value, G = plugged(shocks[k].expr, {t: at[k]}), shocks[k].generator
        return value if G is None else plugged(G._pair.psi, {x: value})

    return construct(system.tree, level)


def construct_ties(system: System, group: tuple[int, ...]) -> sp.Expr:
    """P(these lifetimes are equal): the jump of the survival function's slope as one passes the others."""
    first, *others = group
    margin = system.margin(*group)

    def slope(latest: sp.Symbol) -> sp.Expr:
        joint = margin.tree(margin.terms({first: t1} | dict.fromkeys(others, t2) | {0: latest}))
        return differentiate(joint, t1)

    return Integral(substitute(slope(t2) - slope(t1), {t1: t, t2: t}), (t, 0, sp.oo))
