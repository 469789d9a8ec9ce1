"""Cherubini and Mulinacci's common-shock models: lifetimes min(X_0, X_k), for shocks with a nested survival copula."""

from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import Any, cast

import numpy as np
import sympy as sp

from symcop.copulas.copula import Copula, along_u
from symcop.copulas.model import Model, quantity
from symcop.copulas.models.archimedean.model import MAX_DIMENSION
from symcop.copulas.models.common_shock import checks
from symcop.copulas.models.common_shock.checks import kink_mass, over_quadrant, root_of, surviving, t1, t2
from symcop.copulas.models.common_shock.sampler import levels_of, log_lifetimes
from symcop.copulas.models.common_shock.system import Shock, System, kendall_forms, tau_forms
from symcop.copulas.models.marshall_olkin.lifetimes import one_time
from symcop.copulas.models.marshall_olkin.shocks import read_hazard
from symcop.copulas.models.nested.model import Nested, require_pair, tau_matrix
from symcop.copulas.models.nested.tree import composed, link
from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import ModelError
from symcop.core.nodes import differentiate, is_abstract, substitute
from symcop.core.symbols import lifetimes, t, u, v, x
from symcop.formulas.calls import Floats, Params
from symcop.formulas.comparison import Route
from symcop.formulas.definition import Argument
from symcop.formulas.formula import Formula
from symcop.generators.distortion import Distortion, trusted
from symcop.generators.generator import Generator, require_generator
from symcop.generators.given import Given, new_parameter, only_about, read_function, shared_domain
from symcop.generators.search import announce, declared_domain
from symcop.generators.shape import Shape
from symcop.notation.read import read
from symcop.notation.write.text import text
from symcop.numeric.balls.preparation import plugged
from symcop.sampling.inputs import Values
from symcop.sampling.rosenblatt import Law

MAX_TIE_DIMENSION = 8  # the chance of any tie is a sum over all groups of lifetimes
RULE = "A shock's survival function must start at 1, be continuous, and fall strictly to 0 as t grows without bound."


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
        return ShockCopula(self._given.subs(values), self._lifetimes, self._given.caveats)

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


def _by_construction(system: System, times: dict[int, sp.Expr]) -> Route:
    return Route("root finding on the shocks' copula", (surviving(system, times),))


def _check_survival(model: "CommonShock") -> Iterator[Route]:
    yield _by_construction(model._system, dict(enumerate(lifetimes(model.dim), start=1)))


def _check_ties(model: "CommonShock") -> Iterator[Route]:
    mass = kink_mass(model._system, tuple(model._times))
    yield Route("the survival function's kink on the diagonal", (mass,), digits=12, points=4, absolute=True)


def _all_times(model: "CommonShock") -> tuple[Argument, ...]:
    return tuple(Argument(time, upper=sp.oo) for time in lifetimes(model.dim))


class CommonShock(Model):
    """The lifetimes 1 to d, each ended by its own shock or by the systemic shock 0, whichever comes first.

    `dependence` is the shocks' survival copula: a strict generator, or a `Nested` copula of strict ones with leaves
    0 to d. `survival` lists the d + 1 shocks' survival functions of t.
    """

    def __init__(self, dependence: Generator | Nested, survival: Iterable[Any], *, where: Any = None) -> None:
        sources = _listed(survival, "survival functions")
        copula = _read_dependence(dependence, len(sources))
        domain, shocks, notes = shared_domain(copula.domain, sources, where), [], copula.notes
        for k, source in enumerate(sources):
            given = read_function(source, t, known=domain)
            domain, new = _require_survival(given, f"The margin of shock {k}")
            shocks.append(Shock(given.expr))
            notes += new
        self._system, self._notes = _system(copula, shocks, domain), notes

    @classmethod
    def from_intensities(
        cls, dependence: Generator | Nested, intensities: Iterable[Any], clock: Any = "t", *, where: Any = None
    ) -> "CommonShock":
        """The model with linear distortions, where shock k has survival function psi(intensity_k*clock).

        A shock that an inner generator joins to the systemic one has that psi, and a clock to match (Example 3.1).
        An intensity that is a symbol is positive.
        """
        sources = _listed(intensities, "intensities")
        model = object.__new__(cls)
        copula = _read_dependence(dependence, len(sources))
        domain, rates = shared_domain(copula.domain, [*sources, clock], where), []
        for source in sources:
            if read(source).is_positive is False:
                raise ModelError(f"The intensity {source} must be positive. Choose another.")
            rate, domain = new_parameter(source, None, domain, lambda rate: rate > 0)
            if not domain.holds(rate > 0):
                raise ModelError(f"The intensity {rate} must be positive. Choose another, or narrow the domain.")
            rates.append(rate)
        tree = copula._tree
        K, domain, notes = read_hazard(clock, "The clock", tree.generator, domain)
        shocks = [Shock(rates[0] * K, tree.generator)]
        for k, rate in enumerate(rates[1:], start=1):
            G = tree.joining(0, k).generator
            carried = (substitute(link(G, tree.generator), {x: at}) for at in (rates[0] * K, rates[0]))
            pace = [composed(part, t, domain) for part in carried]
            shocks.append(Shock(rate * pace[0] / pace[1], G))
        model._system, model._notes = _system(copula, shocks, domain), (*copula.notes, *notes)
        return model

    @property
    def dim(self) -> int:
        """The number of lifetimes."""
        return len(self._system.shocks) - 1

    @property
    def generator(self) -> Generator:
        """The outermost generator."""
        return self._system.tree.generator

    @property
    def domain(self) -> Domain:
        return self._system.domain

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes

    @property
    def ingredients(self) -> dict[str, sp.Expr]:
        return self._system.ingredients

    def _with(self, values: Point) -> "CommonShock":
        model = object.__new__(CommonShock)
        model._system, model._notes = self._system.subs(values), self._system.caveats
        return model

    def _premises(self, name: str) -> Iterator[Formula]:
        if name != "survival":
            yield self.survival

    def _pair_of(self, first: int, second: int) -> ShockCopula:
        return self.pair(first + 1, second + 1)

    def _draw(self, n: int, rng: np.random.Generator, values: Values) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(log_lifetimes(self._system, tuple(self._times), n, rng, values))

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
    )
    def survival(self) -> sp.Expr:
        return self._system.survival(self._times)

    @quantity(
        "the probability of a tie", r"P(T_1 = \dots = T_d)", _check_ties, source="the systemic shock coming first"
    )
    def tie_probability(self) -> sp.Expr:
        """P(the systemic shock ends all the lifetimes). That of any tie at all is the copula's `singular_mass`."""
        return self._system.all_tied()


class Lifetime(Model):
    """One lifetime on its own."""

    def __init__(self, system: System, k: int) -> None:
        self._whole, self._system, self._k = system, system.margin(k), k

    @property
    def domain(self) -> Domain:
        return self._system.domain

    @property
    def ingredients(self) -> dict[str, sp.Expr]:
        return self._system.ingredients

    def _with(self, values: Point) -> "Lifetime":
        return Lifetime(self._system.subs(values), self._k)

    @quantity(
        "a lifetime's survival function",
        r"\bar F",
        lambda model: [_by_construction(model._whole, {model._k: t})],
        one_time,
        source="Cherubini and Mulinacci, equation 2",
    )
    def survival(self) -> sp.Expr:
        return self._system.lifetime_survival(self._k)


def _system(copula: Nested, shocks: list[Shock], domain: Domain) -> System:
    return System(copula._tree.map(lambda G: G.within(domain)), tuple(enumerate(shocks)), domain, copula._caveats)


def _listed(sources: Any, what: str) -> list[Any]:
    if isinstance(sources, str | dict | set) or not isinstance(sources, Iterable):
        raise ModelError(f"Give the {what} as a list, with the systemic shock's first, not as {sources!r}.")
    found = list(sources)
    if not 2 <= len(found) <= MAX_DIMENSION:
        raise ModelError(f"Give 2 to {MAX_DIMENSION} {what}, the systemic shock's first. There are {len(found)}.")
    return found


def _read_dependence(dependence: Any, count: int) -> Nested:
    if not isinstance(dependence, Nested):
        strict, notes = _strict_part(require_generator(dependence).domain, [dependence])
        return Nested(dependence.where(strict.conditions, notes), range(count))
    if dependence.dim != count:
        raise ModelError(f"The tree has {dependence.dim} leaves, and there are {count} shocks. Give each leaf one.")
    strict, notes = _strict_part(dependence.domain, [node.generator for node in dependence._tree.nodes()])
    copula = Nested._trusted(dependence._tree.map(lambda G: G.within(strict)), strict, dependence._caveats)
    copula._notes = (*dependence._notes, *notes)
    return copula


def _strict_part(domain: Domain, generators: list[Generator]) -> tuple[Domain, tuple[str, ...]]:
    need, strict = "A common-shock model needs strict generators", domain
    for G in generators:
        if G.strict is not True:
            strict = strict.where(G.strict) if not isinstance(G.strict, sp.Or) else strict.where(sp.false)
            if strict.is_empty:
                raise ModelError(f"{need}, and psi = {text(G.psi)} reaches 0 at x = {G.end}. Choose one that does not.")
    return strict, () if strict == domain else announce(f"{need}, so the domain is narrowed to {strict}.")


def _require_survival(given: Given, name: str) -> tuple[Domain, tuple[str, ...]]:
    """The domain on which a margin is a survival function. It is searched for if a lone parameter has none."""

    def require(expr: sp.Expr, domain: Domain) -> None:
        fault = _survival_fault(expr, domain)
        if fault:
            raise ModelError(f"{name}, {text(expr)}, is no survival function: {fault}. {RULE}")

    if is_abstract(given.expr):
        return given.domain, ()
    domain, notes = declared_domain(
        given, "a survival function", lambda at: require(substitute(given.expr, at), Domain())
    )
    require(given.expr, only_about(domain, given.expr))
    return domain, notes


@lru_cache(maxsize=1024)
def _survival_fault(expr: sp.Expr, domain: Domain) -> str | None:
    shape = Shape(expr, t, sp.oo, domain)
    for place, wanted, words in ((sp.S.Zero, sp.S.One, "starts at"), (sp.oo, sp.S.Zero, "tends to")):
        fault = shape.wrong_value(place, wanted)
        if fault:
            return f"it {words} {fault.number}{fault.place and ' for '}{fault.place}"
    fault = next(shape.jumps(0), None) or shape.fault(1, -1, strict=True)
    return fault.of_derivative(1) if fault else None
