"""Cherubini and Mulinacci's common-shock models: lifetimes min(X_0, X_k), for shocks with a nested survival copula."""

from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from itertools import combinations
from typing import Any, cast

import numpy as np
import sympy as sp

from symcop.copulas import checks
from symcop.copulas.checks import JointLaw, single_integral
from symcop.copulas.copula import Copula, along_u
from symcop.copulas.model import Model, one_time, quantity
from symcop.copulas.models.common_shock import (
    levels_of,
    log_lifetimes,
    read_intensities,
    read_survivals,
    system_properties,
    times_of,
)
from symcop.copulas.models.common_shock.system import (
    System,
    construct_survival,
    construct_ties,
    kendall_forms,
    tau_forms,
)
from symcop.copulas.models.nested import require_pair
from symcop.copulas.models.nested.model import Nested
from symcop.copulas.models.nested.sampler import tau_matrix
from symcop.core.errors import ModelError
from symcop.core.nodes import Inverse, differentiate, substitute
from symcop.core.symbols import lifetimes, t, u, v, x
from symcop.formulas.calls import Floats, Params
from symcop.formulas.comparison import Route, Verdict
from symcop.formulas.definition import Argument
from symcop.formulas.formula import Formula
from symcop.generators.distortion import Distortion, trusted
from symcop.generators.generator import Generator
from symcop.numeric.lowering import plugged
from symcop.sampling import Values
from symcop.sampling.rosenblatt import Law

MAX_TIE_DIMENSION = 8  # the chance of any tie is a sum over all groups of lifetimes


def _check_cdf(model: "ShockCopula") -> Iterator[Route]:
    """The other routes start from the lifetimes' law, so that is compared with the cdf too."""
    yield from Copula.cdf.check(model)
    if model.dim == 2:
        yield from checks.quantiles(model._law)


def _check_singular_mass(model: "ShockCopula") -> Iterator[Route]:
    if model.dim == 2:
        yield from Copula.singular_mass.check(model)
    # One, less the chances that the systemic shock ends no lifetime and just one, each by inclusion and exclusion.
    groups = (group for size in range(2, model.dim + 1) for group in combinations(model._lifetimes, size))
    terms = (((-1) ** len(g) + (-1) ** (len(g) - 1) * len(g)) * construct_ties(model._system, g) for g in groups)
    yield single_integral("the survival function's kinks", -sp.Add(*terms), points=3, absolute=True)


def _check_singular_curve(model: "ShockCopula") -> Iterator[Route]:
    law = model._law
    at_tie = substitute(law.margins[0], {law.coordinates[0]: law.quantile(1, v)})
    curve = Inverse.of(at_tie, v, u, (0, 1), 1)
    yield Route("root finding on where the two lifetimes are equal", (curve,), digits=15, points=6)


class ShockCopula(Copula):
    """`CommonShock.copula` and `CommonShock.pair` make one. Coordinates go in the order of `lifetimes`."""

    def __init__(self, system: System, lifetimes: tuple[int, ...], notes: tuple[str, ...] = ()) -> None:
        self._whole, self._given, self._lifetimes = system, system.margin(*lifetimes), lifetimes
        self._system = self._given.retimed
        super().__init__(partial(type(self), self._given, lifetimes), system.domain, notes or system.caveats)

    def _properties(self) -> Iterator[Verdict]:
        return system_properties(self._given)

    @property
    def dim(self) -> int:
        return len(self._lifetimes)

    @property
    def generator(self) -> Generator:
        """The outermost generator of the shocks that end these lifetimes."""
        return self._system.tree.generator

    @property
    def ingredients(self) -> dict[str, sp.Expr]:
        return self._given.ingredients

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
        times = {k: Inverse.of(S.lifetime_survival(k), t, at, (0, sp.oo), -1) for k, at in self._arguments.items()}
        return construct_survival(S, times)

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

    @property
    def _two(self) -> tuple[int, ...]:
        """The lifetimes of a pair. More are refused."""
        return cast(ShockCopula, self._pair)._lifetimes

    @property
    def _law(self) -> JointLaw:
        return self._system.law_of_pair(*self._two)

    @Copula.cdf.by("Cherubini and Mulinacci, equations 3, 6 and 10", check=_check_cdf)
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

    @Copula.kendall.by("Cherubini and Mulinacci, Theorems 3.1 and 3.2, corrected")
    def kendall(self) -> tuple[sp.Expr, ...]:
        return kendall_forms(self._system, self._two)

    @Copula.tau.by("Cherubini and Mulinacci, section 2 and Theorems 3.1 and 3.2, corrected")
    def tau(self) -> tuple[sp.Expr, ...]:
        return tau_forms(self._system, self._two)

    rho = Copula.rho.by("the joint survival function's mean over independent lifetimes")

    @Copula.singular_mass.by("the chance that the systemic shock ends two lifetimes", check=_check_singular_mass)
    def singular_mass(self) -> sp.Expr:
        if self.dim > MAX_TIE_DIMENSION:
            raise ModelError(f"The singular mass is given for up to {MAX_TIE_DIMENSION} lifetimes. Ask it of a pair.")
        S = self._system
        if 0 in self._lifetimes and self.generator.has_kinks:
            raise ModelError("A generator with kinks can add singular mass to that of ties. Choose a smooth one.")
        return sp.Add(*(weight * S.margin(*group).all_tied() for weight, group in S.groups(self._lifetimes)))

    @quantity(
        "the singular curve",
        "h",
        _check_singular_curve,
        along_u,
        source="Cherubini and Mulinacci, section 3.1",
        is_kink=True,
    )
    def singular_curve(self) -> sp.Expr:
        """The v at which both lifetimes end together."""
        first, second = self._two
        return self._system.lifetime_survival(second, self._time(first))


def _by_construction(system: System, times: dict[int, sp.Expr]) -> Route:
    return Route("root finding on the shocks' copula", (construct_survival(system, times),))


def _check_survival(model: "CommonShock") -> Iterator[Route]:
    yield _by_construction(model._system, dict(enumerate(lifetimes(model.dim), start=1)))


def _check_ties(model: "CommonShock") -> Iterator[Route]:
    mass = construct_ties(model._system, tuple(model._times))
    yield Route("the survival function's kink on the diagonal", (mass,), digits=12, points=4, absolute=True)


def _all_times(model: "CommonShock") -> tuple[Argument, ...]:
    return tuple(Argument(time, upper=sp.oo) for time in lifetimes(model.dim))


class CommonShock(Model):
    """The lifetimes 1 to d, each ended by its own shock or by the systemic shock 0, whichever comes first.

    `dependence` is the shocks' survival copula: a strict generator, or a `Nested` copula of strict ones with leaves
    0 to d. `survival` lists the d + 1 shocks' survival functions of t.
    """

    def __init__(self, dependence: Generator | Nested, survival: Iterable[Any], *, where: Any = None) -> None:
        self._hold(*read_survivals(dependence, survival, where))

    def _hold(self, system: System, notes: tuple[str, ...]) -> None:
        self._system = system
        super().__init__(partial(self._trusted, system), system.domain, notes)

    @classmethod
    def _trusted(cls, system: System, notes: tuple[str, ...] = ()) -> "CommonShock":
        model = object.__new__(cls)
        model._hold(system, notes or system.caveats)
        return model

    @classmethod
    def from_intensities(
        cls, dependence: Generator | Nested, intensities: Iterable[Any], clock: Any = "t", *, where: Any = None
    ) -> "CommonShock":
        """The model with linear distortions, where shock k has survival function psi(intensity_k*clock).

        A shock that an inner generator joins to the systemic one has that psi, and a clock to match (Example 3.1).
        An intensity that is a symbol is positive.
        """
        return cls._trusted(*read_intensities(dependence, intensities, clock, where))

    def _properties(self) -> Iterator[Verdict]:
        return system_properties(self._system)

    @property
    def dim(self) -> int:
        """The number of lifetimes."""
        return len(self._system.shocks) - 1

    @property
    def generator(self) -> Generator:
        """The outermost generator."""
        return self._system.tree.generator

    @property
    def ingredients(self) -> dict[str, sp.Expr]:
        return self._system.ingredients

    def _pair_of(self, first: int, second: int) -> ShockCopula:
        return self.pair(first + 1, second + 1)

    def _draw(self, n: int, rng: np.random.Generator, values: Values) -> Floats:
        return times_of(log_lifetimes(self._system, tuple(self._times), n, rng, values))

    @cached_property
    def copula(self) -> ShockCopula:
        """The survival copula of the lifetimes."""
        if self.dim < 2:
            raise ModelError("One lifetime has no copula. Use pair(0, 1) for its copula with the systemic shock.")
        return ShockCopula(self._system, tuple(self._times), self.notes)

    def pair(self, first: int, second: int) -> ShockCopula:
        """The survival copula of two lifetimes. 0 stands for the systemic shock."""
        require_pair(first, second, self.dim + 1)
        return ShockCopula(self._system, (int(first), int(second)), self.notes)

    def tau_matrix(self, params: Params = None, /, **named: Any) -> Floats:
        """Kendall's tau of every `pair`, so row and column 0 belong to the systemic shock."""
        model = self.subs(params, **named)
        return tau_matrix(model.dim + 1, model._system.of_pair, lambda pair: ShockCopula(*pair))

    @cached_property
    def margins(self) -> tuple[Formula, ...]:
        """The lifetimes' survival functions, so that of lifetime 1 comes first."""
        return tuple(Lifetime(self._system, k).survival for k in self._times)

    @cached_property
    def distortions(self) -> tuple[Distortion, ...]:
        """D_1 to D_d, each on the scale of the generator that joins its shock to the systemic one."""
        S = self._system.retimed
        return tuple(trusted(S.share(k, S.generator_of(k), k, x), sp.oo, self.domain) for k in self._times)

    @cached_property
    def _times(self) -> dict[int, sp.Expr]:
        return dict(enumerate(lifetimes(self.dim), start=1))

    @quantity(
        "the joint survival function",
        r"\bar F",
        _check_survival,
        _all_times,
        source="Cherubini and Mulinacci, equation 1 and section 3.1",
        shown="everywhere",
    )
    def survival(self) -> sp.Expr:
        return self._system.survival(self._times)

    @quantity(
        "the probability of a tie",
        r"P(T_1 = \dots = T_d)",
        _check_ties,
        source="the systemic shock coming first",
        shown="everywhere",
    )
    def tie_probability(self) -> sp.Expr:
        """P(the systemic shock ends all the lifetimes). That of any tie at all is the copula's `singular_mass`."""
        return self._system.all_tied()


class Lifetime(Model):
    """One lifetime on its own."""

    def __init__(self, system: System, k: int) -> None:
        self._whole, self._system, self._k = system, system.margin(k), k
        super().__init__(partial(type(self), self._system, k), system.domain)

    def _properties(self) -> Iterator[Verdict]:
        return system_properties(self._system)

    @property
    def ingredients(self) -> dict[str, sp.Expr]:
        return self._system.ingredients

    @quantity(
        "a lifetime's survival function",
        r"\bar F",
        lambda model: [_by_construction(model._whole, {model._k: t})],
        one_time,
        source="Cherubini and Mulinacci, equation 2",
        shown="everywhere",
    )
    def survival(self) -> sp.Expr:
        return self._system.lifetime_survival(self._k)
