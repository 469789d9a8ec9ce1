"""Mulinacci's three shocks (Lemma 3.1), and the lifetimes min(X1, X3) and min(X2, X3) that they end (section 2)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import sympy as sp

from symcop.copulas.checks import difference, phi_of, psi_of
from symcop.copulas.model import Model, one_time, quantity
from symcop.copulas.models.marshall_olkin import draw_lifetimes, hazard_properties
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Integral, Inverse, differentiate, substitute
from symcop.core.symbols import lifetimes, t, x
from symcop.formulas.calls import Floats
from symcop.formulas.comparison import Route, Verdict
from symcop.formulas.definition import Argument
from symcop.formulas.formula import Formula
from symcop.generators.completion import inverse_of
from symcop.generators.distortion import Distortion, distortion_properties
from symcop.generators.generator import Generator
from symcop.generators.monotonicity import monotone_properties
from symcop.numeric.lowering import plugged
from symcop.sampling import Values

t1, t2 = lifetimes(2)


@dataclass(frozen=True)
class Shocks:
    """H1, H2 and H3 in t, for t up to `horizon`. `reach` is the generator's end, up to which inverses are needed."""

    hazards: tuple[sp.Expr, ...]
    horizon: sp.Expr
    reach: sp.Expr
    domain: Domain

    @classmethod
    def from_distortions(cls, first: Distortion, second: Distortion, reach: sp.Expr, domain: Domain) -> "Shocks":
        """The hazards on the clock H3(t) = t."""
        tops = [complement_at_end(distortion) for distortion in (first, second)]
        own = [
            inverse_of(x - D.expr, x, D.end, 1, t, top, domain, "Dhat" if first == second else f"Dhat_{index}") - t
            for index, (D, top) in enumerate(zip((first, second), tops, strict=True), start=1)
        ]
        return cls((*own, t), sp.Min(*tops), reach, domain)

    def at(self, index: int, time: sp.Expr) -> sp.Expr:
        return substitute(self.hazards[index - 1], {t: time})

    def total(self, time: sp.Expr) -> sp.Expr:
        """H1 + H2 + H3, which is the paper's T on the clock H3(t) = t."""
        return substitute(sp.Add(*self.hazards), {t: time})

    def time_of_total(self, level: sp.Expr) -> sp.Expr:
        return sp.oo if level is sp.oo else substitute(self._total_inverse, {x: level})

    def systemic_share(self, level: sp.Expr) -> sp.Expr:
        """H3 at the time when the total reaches a level: the inverse of T."""
        return self.at(3, self.time_of_total(level))

    def distortion(self, index: int) -> sp.Expr:
        """H_i at the time when H_i + H3 reaches x."""
        time = self._inverse(self.hazards[index - 1] + self.hazards[2], f"K_{index}")
        return x - self.at(3, time)

    @cached_property
    def _total_inverse(self) -> sp.Expr:
        return self._inverse(self.total(t), "T" if self.hazards[2] == t else "Hhat")

    def _inverse(self, function: sp.Expr, label: str) -> sp.Expr:
        return inverse_of(function, t, self.horizon, 1, x, self.reach, self.domain, label)


def complement_at_end(distortion: Distortion) -> sp.Expr:
    """x - D(x) at the end of the distortion's interval."""
    pieces = distortion.end.args if isinstance(distortion.end, sp.Piecewise) else ((distortion.end, sp.true),)
    return sp.Piecewise(*((end if end is sp.oo else end - distortion(end), condition) for end, condition in pieces))


def construct_distorted(distortions: Sequence[sp.Expr], first: sp.Expr, second: sp.Expr) -> sp.Expr:
    """For checks: the argument of psi in the copula, from phi of its two coordinates."""
    D1, D2 = distortions
    return sp.Max(plugged(D1, {x: first}) + second, first + plugged(D2, {x: second}), evaluate=False)


def two_times(model: Model) -> tuple[Argument, ...]:
    return Argument(t1, upper=sp.oo), Argument(t2, upper=sp.oo)


def _check_survival(model: "Lifetimes") -> Iterator[Route]:
    """A model that was made from distortions must have their copula."""
    G, clock = model.generator, model.hazards[2]
    if model._distortions is None:
        times = t1, t2, sp.Max(t1, t2, evaluate=False)
        margins = (psi_of(G, plugged(hazard, {t: time})) for hazard, time in zip(model.hazards, times, strict=True))
        yield Route("root finding on the shocks' copula", (psi_of(G, sp.Add(*(phi_of(G, at) for at in margins))),))
        return
    first, second = (
        Inverse.of(x - D, x, plugged(clock, {t: time}), (0, G._pair.end), 1)
        for D, time in zip(model._distortions, (t1, t2), strict=True)
    )
    yield Route(
        "the distorted copula at the margins", (psi_of(G, construct_distorted(model._distortions, first, second)),)
    )


def _check_margin(model: "Lifetimes", own: sp.Symbol, other: sp.Symbol) -> Iterator[Route]:
    joint = substitute(model.survival.definition, {own: t})
    yield Route("the joint survival function", (sp.Limit(joint, other, 0, "+"),), digits=15, points=6)


def _check_density(model: "Lifetimes") -> Iterator[Route]:
    yield Route("differences of the survival function", (difference(model.survival.definition, (t1, t2)),))


def _check_ties(model: "Lifetimes", time: sp.Expr) -> Route:
    """The mass on the diagonal is the jump of the survival function's slope across it."""
    slope, gap = differentiate(model.survival.definition, t1), sp.Rational(1, 10**40)
    before, after = (substitute(slope, {t1: x, t2: x * (1 + side * gap)}) for side in (-1, 1))
    jumps = Integral(after - before, (x, 0, time))
    return Route("the survival function's kink on the diagonal", (jumps,), digits=12, points=4)


class Lifetimes(Model):
    """The joint law of two lifetimes. `MarshallOlkin.lifetimes` makes one."""

    def __init__(
        self,
        generator: Generator,
        hazards: tuple[sp.Expr, ...],
        domain: Domain,
        distortions: Sequence[sp.Expr] | None = None,
    ) -> None:
        self._generator, self._shocks = generator, Shocks(hazards, sp.oo, generator.end, domain)
        self._distortions = distortions
        super().__init__(partial(type(self), generator, hazards, domain, distortions), domain)

    @classmethod
    def from_distortions(
        cls, generator: Generator, distortions: tuple[Distortion, Distortion], clock: sp.Expr, domain: Domain
    ) -> "Lifetimes":
        """Lemma 3.1. Where a distortion's interval ends, its lifetime is over, and the hazard goes on at H3's pace."""
        shocks = Shocks.from_distortions(*distortions, generator.end, domain)
        own = []
        for index, D in enumerate(distortions, start=1):
            top = complement_at_end(D)
            beyond = D.end - 2 * top + clock
            own.append(
                shocks.at(index, clock)
                if top is sp.oo
                else sp.Piecewise((shocks.at(index, clock), clock < top), (beyond, True))
            )
        return cls(generator, (*own, clock), domain, [D.expr for D in distortions])

    @property
    def generator(self) -> Generator:
        return self._generator

    @property
    def hazards(self) -> tuple[sp.Expr, ...]:
        """H1, H2 and H3, in t."""
        return self._shocks.hazards

    def _properties(self) -> Iterator[Verdict]:
        """Three shocks need a 3-monotone psi. Distortions give the first two hazards from the third."""
        yield from monotone_properties(self._generator, 3)
        end, hazards = self._generator.end, list(enumerate(self._shocks.hazards, start=1))
        for index, hazard in hazards if self._distortions is None else hazards[2:]:
            yield from hazard_properties(hazard, f"H{index}", end, self.domain)
        for index, distortion in enumerate(self._distortions or (), start=1):
            yield from distortion_properties(distortion, end, self.domain, f"D{index}")

    @property
    def ingredients(self) -> dict[str, sp.Expr]:
        return {"psi(x)": self.generator.psi} | {f"H_{index}(t)": H for index, H in enumerate(self.hazards, start=1)}

    def _draw(self, n: int, rng: np.random.Generator, values: Values) -> Floats:
        return draw_lifetimes(self.generator, self.hazards, self.domain, n, rng, values)

    @property
    def margins(self) -> tuple[Formula, Formula]:
        """The survival functions of the two lifetimes."""
        return self.margin1, self.margin2

    @quantity(
        "the joint survival function",
        r"\bar F",
        _check_survival,
        two_times,
        source="Mulinacci, equation 3",
        shown="everywhere",
    )
    def survival(self) -> sp.Expr:
        G, H = self.generator, self._shocks
        return G(H.at(1, t1) + H.at(2, t2) + H.at(3, sp.Max(t1, t2)))

    @quantity("the first margin", r"\bar F_1", partial(_check_margin, own=t1, other=t2), one_time, shown="on sheets")
    def margin1(self) -> sp.Expr:
        return self.generator(self.hazards[0] + self.hazards[2])

    @quantity("the second margin", r"\bar F_2", partial(_check_margin, own=t2, other=t1), one_time, shown="on sheets")
    def margin2(self) -> sp.Expr:
        return self.generator(self.hazards[1] + self.hazards[2])

    @quantity("the density", "f", _check_density, two_times, source="Mulinacci, Proposition 2.1")
    def density(self) -> sp.Expr:
        G, H = self.generator, self._shocks

        def branch(later: sp.Symbol) -> sp.Expr:
            total = H.at(1, t1) + H.at(2, t2) + H.at(3, later)
            return G.cut(G.derivative(total, 2) * differentiate(total, t1) * differentiate(total, t2), total)

        return sp.Piecewise((branch(t2), t1 < t2), (branch(t1), True))

    @quantity(
        "the singular part",
        r"F^{s}",
        lambda model: [_check_ties(model, t)],
        one_time,
        source="Mulinacci, Proposition 2.1",
    )
    def singular_part(self) -> sp.Expr:
        """P(both lifetimes end together, no later than t)."""
        last = self.generator.per_case(self._shocks.time_of_total)
        return self._ties(sp.Min(t, last))

    @quantity(
        "the probability of a tie",
        r"P(M_1 = M_2)",
        lambda model: [_check_ties(model, sp.oo)],
        source="Mulinacci, section 2.1",
        shown="everywhere",
    )
    def tie_probability(self) -> sp.Expr:
        return self.generator.per_case(lambda end: self._ties(self._shocks.time_of_total(end)))

    def _ties(self, until: sp.Expr) -> sp.Expr:
        H = self._shocks
        return -Integral(differentiate(H.at(3, x), x) * self.generator.derivative(H.total(x)), (x, 0, until))
