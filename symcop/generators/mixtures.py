"""Generators that are means over a law: compounding over a parameter, and the Williamson transform of a radius."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import mpmath
import sympy as sp

from symcop.algebra import budget
from symcop.core.domains.domain import Domain
from symcop.core.errors import (
    DivergenceError,
    DomainError,
    EvaluationError,
    ModelError,
    PrecisionError,
    UndefinedError,
    suggest,
)
from symcop.core.nodes import Integral, Inverse, fresh, is_abstract, is_closed, substitute
from symcop.core.symbols import by_name, t, x
from symcop.formulas.closing import close, close_nodes
from symcop.formulas.definition import Argument, Definition
from symcop.generators.completion import Pair, inverse_of
from symcop.generators.generator import Generator, require_generator, trusted_generator
from symcop.generators.given import NO_PARAMETERS, nonempty, only_about, require_known, require_usable_names
from symcop.generators.shape import cases, value_at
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


# Levels t at which a mean is tested for being finite, down to exp(-exp(300)).
LEVELS = (sp.S.Half, sp.Rational(1, 1000), *(sp.exp(-sp.exp(sp.Integer(k))) for k in (5, 30, 300)))


def compound(
    generator: Generator,
    parameter: Any,
    *,
    density: Any = None,
    support: Any = None,
    law: Any = None,
    where: Any = None,
) -> Generator:
    """The mean of phi over a law of one parameter (Kelner, Landsman and Makov). The generator's scale matters.

    The law is a `density` in the parameter with its `support`, a sympy.stats variable, or a dict of probabilities.
    """
    names = {symbol.name: symbol for symbol in require_generator(generator).parameters}
    if str(parameter) not in names:
        raise ModelError(f"Unknown parameter {parameter}. {suggest(str(parameter), names)}")
    mixed = names.pop(str(parameter))
    mixing = read_law(mixed.name, density, support, law, where, only_about(generator.domain, sp.Tuple(*names.values())))
    domain = mixing.domain
    if not is_abstract(generator.phi):
        allowed = generator.domain.without_excluded()
        for condition in (c for c in (*allowed.assumed, *allowed.conditions) if c.has(mixed) and c.rel_op != "!="):
            mixing.require(lambda value, c=condition: substitute(c, {mixed: value}), f"the domain ({generator.domain})")  # type: ignore[misc]

    def member(value: sp.Expr) -> sp.Expr:
        return generator.subs({mixed: value}).phi if value.is_number else substitute(generator.phi, {mixed: value})

    phi = mixing.mean(member)
    if not (mixing.atoms or is_abstract(phi)):
        _require_finite(mixing, member(mixing.value))
        phi = _closed(phi, domain, Argument(t))
    if is_closed(phi) and not is_abstract(phi):
        return Generator(phi=phi, where=only_about(domain, phi).conditions, variable=t)
    end = (
        sp.oo
        if generator.strict is True
        else _mean_end(mixing, substitute(generator.end, {mixed: mixing.value}), generator, mixed)
    )
    return trusted_generator("phi", Pair(Inverse.of(phi, t, x, (0, 1), -1, "phi"), phi, end), domain)


def williamson(
    *, density: Any = None, support: Any = None, law: Any = None, dim: int = 2, where: Any = None, variable: Any = "r"
) -> Generator:
    """The generator E[max(1 - x/R, 0)**(dim - 1)] of a positive radius R (McNeil and Neslehova, 2009).

    `Archimedean(G, dim).radial_cdf` goes the other way.
    """
    if not isinstance(dim, int) or dim < 2:
        raise ModelError(f"dim must be a whole number, 2 or more, not {dim!r}.")
    radius = read_law(str(variable), density, support, law, where, NO_PARAMETERS)
    radius.require(lambda value: value > 0, "the positive numbers")
    domain, r, lower, upper = radius.domain, radius.variable, radius.lower, radius.upper
    if radius.atoms or radius.discrete or radius.value != r:
        psi = radius.mean(lambda value: sp.Max(1 - x / value, 0) ** (dim - 1))
        end = sp.Max(*(value for value, _ in radius.atoms)) if radius.atoms else _largest(radius)
    else:
        kernel, end = (1 - x / r) ** (dim - 1) * radius.weight, upper
        psi = _closed(Integral(kernel, (r, x, upper)), domain, Argument(x, lower, upper))
        if lower != 0:
            psi = sp.Piecewise(
                (_closed(Integral(kernel, (r, lower, upper)), domain, Argument(x, upper=lower)), x < lower), (psi, True)
            )
    if is_closed(psi) and end is sp.oo:
        return Generator(psi=psi, where=only_about(domain, psi).conditions, variable=x)
    return trusted_generator("psi", Pair(psi, inverse_of(psi, x, end, -1, t, sp.S.One, domain, "psi"), end), domain)


def _largest(law: Law) -> sp.Expr:
    ends = (
        close_nodes(sp.Limit(law.value, law.variable, end, side), law.domain).expr
        for end, side in ((law.lower, "+"), (law.upper, "-"))
    )
    return sp.Max(*ends)


def _closed(mean: sp.Expr, domain: Domain, *arguments: Argument) -> sp.Expr:
    with budget.ample():
        return close(Definition("mean", "the mean", "", (mean,), domain, arguments)).closure.expr


def _require_finite(law: Law, member: sp.Expr) -> None:
    """Decide divergence from the integrand's decay at each end of the support, since quadrature can miss it."""
    region = law.domain.between(t, sp.S.Zero, sp.S.One)
    for end, side, distance in _ends(law):
        # The integrand must vanish faster than 1/distance, and a little faster still is enough.
        scaled = member * law.weight * distance
        margin = distance ** sp.Rational(1 if end.is_infinite else -1, 64)
        with suppress(UndefinedError):
            if close_nodes(sp.Limit(scaled * margin, law.variable, end, side), region).expr == 0:
                continue
            growth = close_nodes(sp.Limit(scaled, law.variable, end, side), region).expr
            for value, _ in cases(growth, region) if is_closed(growth) else ():
                if value != 0:
                    raise _divergent(
                        f"phi times the density does not decay fast enough as {law.variable} tends to {end}"
                    )
        _require_finite_by_numbers(law, member)
        return


def _ends(law: Law) -> Iterator[tuple[sp.Expr, str, sp.Expr]]:
    for end, side, sign in ((law.upper, "-", 1), (law.lower, "+", -1)):
        if end.is_infinite or not law.discrete:
            yield end, side, sign * law.variable if end.is_infinite else sign * (end - law.variable)


def _require_finite_by_numbers(law: Law, member: sp.Expr) -> None:
    for point in law.domain.points(3):
        for level in LEVELS:
            try:
                mean = law.mean(lambda value, level=level: substitute(member, {t: level}))  # type: ignore[misc]
                finite = precise.evaluate(mean, point, 6, work=5).mid < float("inf")
            except UndefinedError:
                finite = False
            except PrecisionError:
                finite = (
                    law.upper.is_finite is not False and law.lower.is_finite is not False and level not in LEVELS[:2]
                )
            if not finite:
                raise _divergent(f"the mean of phi does not converge at t = {level}")


def _divergent(reason: str) -> DivergenceError:
    return DivergenceError(f"The mixture diverges, so it is no generator: {reason}. Cut the law's support short.")


def _mean_end(law: Law, end: sp.Expr, generator: Generator, mixed: sp.Symbol) -> sp.Expr:
    """phi(0) of the mixture, which is infinite if any strict members have weight, or if the mean diverges."""
    if law.atoms:
        return law.mean(lambda value: generator.subs({mixed: value}).end)
    end = law.region.refine(end)
    mean = law.mean(lambda value: end)
    if is_abstract(mean):
        return sp.oo if end.has(sp.oo) else mean
    infinite = set()
    for point in law.domain.points(6):
        if any(value is sp.oo for value, _ in cases(substitute(end, point), law.region.subs(point).interior())):
            infinite.add(True)
            continue
        try:
            infinite.add(precise.evaluate(mean, point, 6).mid == float("inf"))
        except DivergenceError:
            infinite.add(True)
    if len(infinite) > 1:
        raise ModelError("The mixture is strict on only part of its domain. Narrow the domain to one part with where=.")
    return sp.oo if infinite == {True} else _closed(mean, law.domain)
