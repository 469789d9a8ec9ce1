"""The survival copula of some lifetimes in a common-shock model (Cherubini and Mulinacci, 2021)."""

from functools import cached_property
from typing import cast

import numpy as np
import sympy as sp

from symcop.copulas.copula import Copula, along_u
from symcop.copulas.model import quantity
from symcop.copulas.models.common_shock import checks
from symcop.copulas.models.common_shock.checks import over_quadrant, root_of, surviving, t1, t2
from symcop.copulas.models.common_shock.kendall import kendall_forms, tau_forms
from symcop.copulas.models.common_shock.sampler import levels_of, log_lifetimes
from symcop.copulas.models.common_shock.system import System
from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import ModelError
from symcop.core.nodes import differentiate, substitute
from symcop.core.symbols import t, u, v
from symcop.formulas.calls import Floats
from symcop.generators.generator import Generator
from symcop.numeric.balls.preparation import plugged
from symcop.sampling.inputs import Values
from symcop.sampling.rosenblatt import Law

MAX_TIE_DIMENSION = 8  # the chance of any tie is a sum over all groups of lifetimes


class ShockCopula(Copula):
    """`CommonShock.copula` and `CommonShock.pair` make one. Coordinates go in the order of `lifetimes`."""

    def __init__(self, system: System, lifetimes: tuple[int, ...], notes: tuple[str, ...] = ()) -> None:
        self._system, self._lifetimes, self._notes = system.margin(*lifetimes).retimed, lifetimes, notes
        self._whole, self._given = system, system.margin(*lifetimes)

    @property
    def dim(self) -> int:
        return len(self._lifetimes)

    @property
    def generator(self) -> Generator:
        """The outermost generator of the shocks that end these lifetimes."""
        return self._system.tree.generator

    @property
    def domain(self) -> Domain:
        return self._system.domain

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes

    @property
    def ingredients(self) -> dict[str, sp.Expr]:
        return self._given.ingredients

    def _with(self, values: Point) -> "ShockCopula":
        return ShockCopula(self._given.subs(values), self._lifetimes, self._given.doubts)

    def _pair_of(self, first: int, second: int) -> "ShockCopula":
        return ShockCopula(self._given, (self._lifetimes[first], self._lifetimes[second]), self._notes)

    def _draw(self, n: int, rng: np.random.Generator, values: Values) -> Floats:
        S = self._system
        return levels_of(S, self._lifetimes, log_lifetimes(S, self._lifetimes, n, rng, values), values)

    def _law_given(self, earlier: Floats, values: Values) -> Law:
        if self.dim > 2:
            raise ModelError("Given two tied lifetimes, the cdf's derivatives miss a third one's law. Take a pair.")
        return super()._law_given(earlier, values)

    @property
    def _construction(self) -> sp.Expr:
        """The times are roots of the margins' theorem. If that is wrong, this has no uniform margins, and is no cdf."""
        S = self._whole
        return surviving(S, {k: root_of(S.lifetime_survival(k), t, at) for k, at in self._arguments.items()})

    @cached_property
    def _arguments(self) -> dict[int, sp.Symbol]:
        return dict(zip(self._lifetimes, self.coordinates, strict=True))

    def _time(self, k: int) -> sp.Expr:
        """When lifetime k's survival function equals its coordinate."""
        return self._system.time_of(k, self._system.generator_of(k).inverse(self._arguments[k]))

    def _share(self, shock: int, generator: Generator, k: int) -> sp.Expr:
        """A shock's hazard at that time."""
        S = self._system
        return S.share(shock, generator, k, S.generator_of(k).inverse(self._arguments[k]))

    def _branch(self, latest: int) -> sp.Expr:
        """The cdf where that lifetime is the latest. If its two shocks stand together, they add up to its margin."""
        tree = self._system.tree
        together = tree.joining(0) is tree.joining(latest)

        def term(k: int, generator: Generator) -> sp.Expr:
            if together and k in (0, latest):
                return generator.inverse(self._arguments[latest]) if k == latest else sp.S.Zero
            return self._share(k, generator, k or latest)

        return tree(term)

    def _branches(self, tie_below: bool = False) -> sp.Expr:
        """The cdf below and above the singular curve. Its derivatives on the curve are those of the branch chosen."""
        first, second = self._lifetimes
        early, late, before = self._time(first), self._time(second), sp.Le if tie_below else sp.Lt
        below = before(v, u) if substitute(early, {u: v}) == late else before(early, late)
        return sp.Piecewise((self._branch(second), below), (self._branch(first), True))

    def _joint(self, latest: sp.Symbol) -> sp.Expr:
        """A pair's joint survival function in t1 and t2, where that one is the latest."""
        S, (first, second) = self._system, self._two
        return S.tree(S.terms({first: t1, second: t2} | {0: latest}))

    @property
    def _two(self) -> tuple[int, ...]:
        """The lifetimes of a pair. More are refused."""
        return cast(ShockCopula, self._pair)._lifetimes

    @property
    def _margins(self) -> tuple[sp.Expr, ...]:
        return tuple(map(self._system.lifetime_survival, self._two, (t1, t2)))

    @Copula.cdf.by("Cherubini and Mulinacci, equations 3, 6 and 10", check=checks.cdf)
    def cdf(self) -> sp.Expr:
        if self.dim == 2:
            return self._branches()

        def term(k: int, generator: Generator) -> sp.Expr:
            shares = (self._share(k, generator, j) for j in ([k] if k else self._lifetimes))
            return sp.Max(*shares, evaluate=False)

        return self._system.tree(term)

    @Copula.pdf.by("the lifetimes' density over those of its margins")
    def pdf(self) -> sp.Expr:
        if self.dim == 2:
            return differentiate(differentiate(self._branches(), u), v)
        S, times = self._system, self._times
        margins = (differentiate(S.lifetime_survival(k, time), time) for k, time in times.items())
        return self._at_times(S.slope(times, times) / sp.Mul(*margins))

    def _conditional_of(self, free: sp.Symbol) -> sp.Expr:
        if self.dim == 2:
            return differentiate(self._branches(tie_below=free == u), v if free == u else u)
        given = {k: time for k, time in self._times.items() if self._arguments[k] != free}
        return self._at_times(self._system.slope(self._times, given) / self._system.margin(*given).slope(given, given))

    @cached_property
    def _times(self) -> dict[int, sp.Symbol]:
        return {k: sp.Dummy(f"t{k}", positive=True) for k in self._lifetimes}

    def _at_times(self, expr: sp.Expr) -> sp.Expr:
        return plugged(expr, {time: self._time(k) for k, time in self._times.items()})

    @Copula.kendall.by("Cherubini and Mulinacci, Theorems 3.1 and 3.2, corrected", check=checks.kendall)
    def kendall(self) -> tuple[sp.Expr, ...]:
        return kendall_forms(self._system, self._two)

    @Copula.tau.by("Cherubini and Mulinacci, section 2 and Theorems 3.1 and 3.2, corrected", check=checks.tau)
    def tau(self) -> tuple[sp.Expr, ...]:
        return tau_forms(self._system, self._two)

    @Copula.rho.by("the joint survival function's mean over independent lifetimes", check=checks.rho)
    def rho(self) -> sp.Expr:
        first, second = self._margins
        return 12 * over_quadrant(self, lambda S: S * differentiate(first, t1) * differentiate(second, t2)) - 3

    @Copula.singular_mass.by("the chance that the systemic shock ends two lifetimes", check=checks.singular_mass)
    def singular_mass(self) -> sp.Expr:
        if self.dim > MAX_TIE_DIMENSION:
            raise ModelError(f"The singular mass is given for up to {MAX_TIE_DIMENSION} lifetimes. Ask it of a pair.")
        S = self._system
        if 0 in self._lifetimes and self.generator.has_kinks:
            raise ModelError("A generator with kinks can add singular mass to that of ties. Choose a smooth one.")
        return sp.Add(*(weight * S.margin(*group).all_tied() for weight, group in S.groups(self._lifetimes)))

    @quantity("the singular curve", "h", checks.singular_curve, along_u, source="Cherubini and Mulinacci, section 3.1")
    def singular_curve(self) -> sp.Expr:
        """The v at which both lifetimes end together."""
        first, second = self._two
        return self._system.lifetime_survival(second, self._time(first))
