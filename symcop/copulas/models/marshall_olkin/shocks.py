"""The three cumulative hazards behind a Marshall-Olkin copula, and its distortions (Mulinacci, Lemma 3.1)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.errors import ModelError
from symcop.core.nodes import is_abstract, substitute
from symcop.core.symbols import t, x
from symcop.generators.completion import cases
from symcop.generators.distortion import Distortion
from symcop.generators.generator import Generator
from symcop.generators.given import read_function
from symcop.generators.inversion import inverse_of
from symcop.generators.search import declared_domain
from symcop.generators.shape import Shape

RULE = "A cumulative hazard must start at 0, be continuous, and increase strictly up to the generator's end."


@dataclass(frozen=True)
class Shocks:
    """H1, H2 and H3 in t, for t up to `horizon`. `reach` is the generator's end, up to which inverses are needed."""

    hazards: tuple[sp.Expr, sp.Expr, sp.Expr]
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
        return cls((own[0], own[1], t), sp.Min(*tops), reach, domain)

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


def read_hazard(source: Any, name: str, generator: Generator, known: Domain) -> tuple[sp.Expr, Domain, tuple[str, ...]]:
    """A cumulative hazard in t, tested across its domain."""
    given = read_function(source, t, known=known)
    if is_abstract(given.expr):
        return given.expr, given.domain, ()

    def at(values: dict[sp.Symbol, sp.Expr]) -> None:
        _require_hazard(substitute(given.expr, values), name, sp.oo, Domain())

    domain, notes = declared_domain(given, "a cumulative hazard", at)
    _require_hazard(given.expr, name, generator.end, domain)
    return given.expr, domain, notes


def _require_hazard(expr: sp.Expr, name: str, end: sp.Expr, domain: Domain) -> None:
    start, shape = f"{name} = {expr} is no cumulative hazard", Shape(expr, t, sp.oo, domain)
    fault = shape.wrong_value(sp.S.Zero, sp.S.Zero)
    if fault:
        raise ModelError(f"{start}: {name}(0) is {fault.number}{fault.place and ' at '}{fault.place}. {RULE}")
    fault = next(shape.jumps(0), None) or shape.fault(1, 1, strict=True)
    if fault:
        raise ModelError(f"{start}: {fault.of_derivative(1)}. {RULE}")
    for value, part in cases(end, domain):
        fault = Shape(expr, t, sp.oo, part).wrong_value(sp.oo, value, at_least=True)
        if fault:
            raise ModelError(f"{start}: it only rises to {fault.number}, short of the generator's end {value}. {RULE}")
