"""The law of a mixing parameter or a radius: from a density, a table of probabilities, or a sympy.stats variable."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import mpmath
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.errors import DomainError, EvaluationError, ModelError, PrecisionError
from symcop.core.nodes import Integral, fresh, is_abstract, substitute
from symcop.core.symbols import by_name
from symcop.generators.given import nonempty, require_known, require_usable_names
from symcop.generators.shape import value_at
from symcop.notation.read import read, read_conditions
from symcop.numeric.balls import precise


@dataclass(frozen=True)
class Law:
    """The law of `value`, a function of a `variable` that has the density or mass `weight` from `lower` to `upper`.

    A finite law has `atoms` instead: each value with its probability. `domain` holds the law's own parameters.
    """

    variable: sp.Symbol
    value: sp.Expr
    weight: sp.Expr
    lower: sp.Expr
    upper: sp.Expr
    domain: Domain
    discrete: bool = False
    atoms: tuple[tuple[sp.Expr, sp.Expr], ...] = ()

    def mean(self, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        if self.atoms:
            return sp.Add(*(probability * function(value) for value, probability in self.atoms))
        total = sp.Sum if self.discrete else Integral
        return total(function(self.value) * self.weight, (self.variable, self.lower, self.upper))

    @property
    def region(self) -> Domain:
        """The parameters, with the variable inside its support."""
        if self.discrete:
            return self.domain.where(self.variable >= self.lower, self.variable <= self.upper, symbols=[self.variable])
        return self.domain.between(self.variable, self.lower, self.upper)

    def require(self, condition: Callable[[sp.Expr], sp.Basic], what: str) -> None:
        """Refuse a law with mass where the condition on its value fails."""
        tests = [(value, self.domain) for value, _ in self.atoms] or [(self.value, self.region)]
        for value, region in tests:
            wanted = condition(value)
            outside = [] if region.holds(wanted) else region.where(~wanted).points(1, extreme=True)
            for point in outside:
                others = "".join(f", {s} = {float(n):.6g}" for s, n in point.items() if s != self.variable)
                raise ModelError(
                    f"The law has mass at {float(substitute(value, point)):.6g}{others}, outside {what}. "
                    "Narrow its support, or the domain of its parameters."
                )


def read_law(name: str, density: Any, support: Any, law: Any, where: Any, known: Domain) -> Law:
    """The law of the quantity called `name`, tested for being one. `known` holds parameters that it may share."""
    if (density is None) == (law is None) or (law is None) == (support is None):
        raise ModelError(f"Give the law of {name} either as density= with support=(lower, upper), or as law=.")
    symbols = {symbol.name: symbol for symbol in known.symbols}
    if isinstance(law, Mapping):
        atoms = tuple((read(value, symbols), read(probability, symbols)) for value, probability in law.items())
        found = Law(sp.Symbol(name), sp.S.Zero, sp.S.One, sp.S.Zero, sp.S.Zero, known, atoms=atoms)
    elif law is not None:
        found = _from_random_variable(name, law, symbols, known)
    else:
        if not isinstance(support, tuple | list) or len(support) != 2:
            raise ModelError(f"support must be a pair (lower, upper), not {support!r}.")
        variable = sp.Symbol(name, real=True)
        weight = read(density, symbols | {name: variable})
        lower, upper = (read(end, by_name(weight) | symbols) for end in support)
        if sp.Tuple(lower, upper).has(variable):
            raise ModelError(f"The support of {name} cannot depend on {name}. Give its two ends.")
        found = Law(variable, variable, weight, lower, upper, known)
    found = _with_domain(found, where, known)
    if not is_abstract(found.weight):
        _require_probability(found, name)
    return found


def _from_random_variable(name: str, law: Any, symbols: Mapping[str, sp.Symbol], known: Domain) -> Law:
    from sympy.stats.rv import RandomSymbol

    sources = law.atoms(RandomSymbol) if isinstance(law, sp.Expr) else ()
    distribution = getattr(next(iter(sources)).pspace, "distribution", None) if len(sources) == 1 else None
    if distribution is None:
        raise ModelError("law must be a sympy.stats variable, an expression in one, or a dict of probabilities.")
    source = next(iter(sources))
    if source.pspace.is_Finite:
        table = source.pspace.distribution.dict
        if not isinstance(table, Mapping):
            raise ModelError("A finite law needs a known number of values. Give that parameter a number.")
        pairs = ((law.xreplace({source: value}), probability) for value, probability in table.items())
        atoms = tuple(
            (read(value, symbols), read(probability, symbols)) for value, probability in pairs if probability != 0
        )
        return Law(sp.Symbol(name), sp.S.Zero, sp.S.One, sp.S.Zero, sp.S.Zero, known, atoms=atoms)
    discrete = bool(source.pspace.is_Discrete)
    variable = fresh(sp.Symbol("k", integer=True) if discrete else sp.Symbol(name, real=True), *distribution.args)
    value, weight = (read(part, symbols) for part in (law.xreplace({source: variable}), distribution.pdf(variable)))
    lower, upper = (read(end, symbols) for end in (distribution.set.inf, distribution.set.sup))
    return Law(variable, value, weight, lower, upper, known, discrete)


def _with_domain(law: Law, where: Any, known: Domain) -> Law:
    parts = (law.value, law.weight, law.lower, law.upper, *(part for atom in law.atoms for part in atom))
    own = {name: symbol for name, symbol in by_name(*parts).items() if symbol != law.variable}
    require_usable_names(own)
    symbols = {symbol.name: symbol for symbol in known.symbols} | own
    conditions = read_conditions(where, symbols)
    require_known(conditions, symbols)
    silent = [n for n, s in own.items() if n not in by_name(*conditions) and s not in known.symbols and not s.is_real]
    if silent:
        raise DomainError(f'State the domain of {", ".join(silent)}, as in where="{silent[0]} > 0".')
    domain = nonempty(known.where(*conditions, symbols=own.values()))
    if not law.atoms and not law.discrete and not domain.where(law.lower >= law.upper).is_empty:
        raise ModelError(f"The support ({law.lower}, {law.upper}) can be empty. Its lower end must be below its upper.")
    weight = law.weight if law.atoms else Law(**{**vars(law), "domain": domain}).region.refine(law.weight)
    return Law(law.variable, law.value, weight, law.lower, law.upper, domain, law.discrete, law.atoms)


def _require_probability(law: Law, name: str) -> None:
    weights = [(probability, law.domain) for _, probability in law.atoms] or [(law.weight, law.region)]
    for weight, region in weights:
        for point in [] if region.holds(weight >= 0) else region.points(60, extreme=True):
            with suppress(PrecisionError):
                value = value_at(weight, point)
                if value is None or value < 0:
                    place = ", ".join(f"{symbol} = {float(number):.6g}" for symbol, number in point.items())
                    raise ModelError(f"The law of {name} is negative or undefined: see {weight} at {place or 'once'}.")
    for point in law.domain.points(4):
        try:
            mass = precise.evaluate(law.mean(lambda value: sp.S.One), point, 20, at_least=10, work=20).mid
        except EvaluationError:
            mass = None
        if mass is None or abs(mass - 1) > 1e-10:
            place = "".join(f" at {symbol} = {number}" for symbol, number in point.items())
            total = "does not converge" if mass is None else f"is {mpmath.nstr(mass, 12)}"
            raise ModelError(f"The law of {name} must integrate to 1, but its total {total}{place}. Normalise it.")
