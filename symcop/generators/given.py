"""A function of one variable as the user gave it, with the domain of its parameters."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import UndefinedFunction

from symcop.algebra.cases import singular_values
from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import DomainError, DomainWarning, ModelError, SymcopError, suggest
from symcop.core.nodes import substitute, substitute_or_nan
from symcop.core.symbols import by_name
from symcop.formulas.calls import require_inside
from symcop.formulas.comparison import Verdict
from symcop.notation.read import read, read_conditions, read_statement
from symcop.verification.ranges import proved_range

VARIABLE_NAMES = ("x", "t", "s", "u", "z")
RESERVED_NAMES = ("x", "t", "u", "v")
NO_PARAMETERS = Domain()


@dataclass(frozen=True)
class Given:
    """`undeclared` lists the parameters of which neither a condition nor an assumption speaks."""

    expr: sp.Expr
    domain: Domain
    undeclared: tuple[sp.Symbol, ...]


class Parametrised(ABC):
    """A function with the domain of its parameters."""

    _domain: Domain
    _notes: tuple[str, ...]
    _kind = "a distribution"

    @property
    def domain(self) -> Domain:
        return self._domain

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The free parameters, in alphabetical order."""
        return tuple(sorted(self.domain.symbols, key=str))

    @property
    def notes(self) -> tuple[str, ...]:
        """What was decided for the user, such as a domain that was found or narrowed."""
        return self._notes

    @cached_property
    def validity(self) -> Verdict:
        """Whether it is what its kind must be, on the whole domain. The proof runs on first use."""
        return replace(Verdict.weakest(self._properties()), read_as=f"it is {self._kind} on the whole domain")

    @abstractmethod
    def _properties(self) -> Iterable[Verdict]:
        """A verdict on each of the properties that together make it valid."""


def read_function(
    source: Any, target: sp.Symbol, where: Any = None, variable: Any = None, known: Domain = NO_PARAMETERS
) -> Given:
    """Read a function and write it in `target`. Names in `known` mean those parameters, with their conditions."""
    symbols = {symbol.name: symbol for symbol in known.symbols}
    if isinstance(source, UndefinedFunction):
        source, variable = source(target), target
    if isinstance(source, sp.Lambda) and len(source.variables) == 1:
        source, variable = source.expr, source.variables[0]
    statement = read_statement(source, symbols)
    present = by_name(statement.expr)
    conditions = (*statement.conditions, *read_conditions(where, {**symbols, **present}))
    spoken_of = by_name(*conditions)
    named = statement.variables[0] if len(statement.variables) == 1 else variable
    own = _variable(statement.expr, named, target, {*spoken_of, *symbols})
    parameters = {name: symbol for name, symbol in present.items() if symbol != own}
    require_usable_names(parameters)
    if any(node.has(own) for node in statement.expr.atoms(sp.floor, sp.ceiling, sp.frac)):
        raise ModelError(f"{statement.expr} has endless cases, which cannot be tested. Write them out with Piecewise.")
    conditions = tuple(c for c in conditions if own.name not in by_name(c))  # the variable's own range
    require_known(conditions, {**symbols, **parameters})
    undeclared = (s for n, s in parameters.items() if n not in spoken_of and n not in symbols and not s.is_real)
    domain = known.where(*conditions, symbols=parameters.values())
    return Given(substitute(statement.expr, {own: target}), nonempty(domain), tuple(undeclared))


def _variable(expr: sp.Expr, named: Any, target: sp.Symbol, parameters: set[str]) -> sp.Symbol:
    present = by_name(expr)
    if named is not None:
        if str(named) not in present:
            raise ModelError(f"The variable {named} does not occur in {expr}. {suggest(str(named), present)}")
        return present[str(named)]
    candidates = [symbol for name, symbol in present.items() if name in VARIABLE_NAMES]
    if len(candidates) > 1:
        candidates = [target] if target in candidates else [s for s in candidates if s.name not in parameters]
    if len(candidates) == 1:
        return candidates[0]
    if not present:
        raise ModelError(f"{expr} is a constant. Give a function of {target}.")
    raise ModelError(
        f"The variable of {expr} is not clear: it should hold exactly one of {', '.join(VARIABLE_NAMES)}. "
        f"Write it in {target}, or name the variable with variable= or a left-hand side such as f(y) = ..."
    )


def undefined_values(expr: sp.Expr, domain: Domain) -> list[tuple[sp.Symbol, sp.Expr]]:
    """The values of a parameter, inside the domain, at which the expression is undefined whatever the others are."""
    found = [pair for values in singular_values(expr, domain) for pair in values.items() if pair[1].is_number]
    for power in sorted(expr.atoms(sp.Pow), key=sp.default_sort_key):
        base, symbols = power.base, power.base.free_symbols
        if power.exp.is_negative and len(symbols) == 1 and symbols <= set(domain.symbols):
            (symbol,) = symbols
            roots = sp.roots(base, symbol, filter="Q") if base.is_polynomial(symbol) else (sp.S.Zero, sp.S.One)
            found += [(symbol, root) for root in roots if not domain.subs({symbol: root}).is_empty]
    return [pair for pair in dict.fromkeys(found) if substitute_or_nan(expr, dict([pair])).has(sp.nan, sp.zoo)]


def require_usable_names(parameters: Mapping[str, sp.Symbol]) -> None:
    for name in RESERVED_NAMES:
        if name in parameters:
            raise ModelError(f"A parameter cannot be called {name}, which is a variable of the results. Rename it.")


def require_known(conditions: tuple[sp.Basic, ...], parameters: Mapping[str, sp.Symbol]) -> None:
    for name in by_name(*conditions):
        if name not in parameters:
            raise DomainError(f"A condition names {name}, which is not a parameter. {suggest(name, parameters)}")


def nonempty(domain: Domain) -> Domain:
    if domain.is_empty:
        shown = ", ".join(str(c) for c in (*domain.assumed, *domain.conditions) if c is not sp.false)
        raise DomainError(f"No value meets all of the conditions{shown and ': '}{shown}. Loosen or correct one.")
    return domain


def narrowed(domain: Domain, where: Any) -> Domain:
    """The domain under further conditions on its parameters."""
    symbols = {symbol.name: symbol for symbol in domain.symbols}
    conditions = read_conditions(where, symbols)
    require_known(conditions, symbols)
    return nonempty(domain.where(*conditions))


def shared_domain(known: Domain, sources: Iterable[Any], where: Any) -> Domain:
    """`known` with the conditions that a model's `where` puts on the parameters of its several functions."""
    symbols = {symbol.name: symbol for symbol in known.symbols}
    for source in sources:
        found = by_name(source if isinstance(source, sp.Lambda) else read(source, symbols))
        symbols = {name: symbol for name, symbol in found.items() if name not in RESERVED_NAMES} | symbols
    conditions = read_conditions(where, symbols)
    require_known(conditions, symbols)
    return nonempty(known.where(*conditions, symbols=(s for s in symbols.values() if s.name in by_name(*conditions))))


def replacements(domain: Domain, given: Mapping[sp.Symbol, Any]) -> Point:
    """New values for parameters: numbers, which must lie in the domain, or expressions in other parameters."""
    kept = {symbol.name: symbol for symbol in domain.symbols}
    # A SymPy symbol is taken as it is, since it may bring assumptions under a name already in use.
    values = {
        s: read(value, {} if isinstance(value, sp.Basic) and s.name in by_name(value) else kept)
        for s, value in given.items()
    }
    for symbol, value in values.items():
        if value.is_number and not value.is_extended_real:
            raise DomainError(f"{symbol} must be a real number, not {value}.")
    require_usable_names(by_name(*values.values()))
    require_inside(domain, {symbol: value for symbol, value in values.items() if value.is_number})
    nonempty(domain.without_excluded().subs(values))
    return values


def only_about(domain: Domain, expr: sp.Basic) -> Domain:
    """The part of a domain that concerns the parameters of an expression."""
    symbols = [symbol for symbol in domain.symbols if expr.has(symbol)]
    conditions = [condition for condition in domain.conditions if condition.free_symbols <= set(symbols)]
    for symbol in symbols if len(conditions) < len(domain.conditions) else ():
        inferred = domain.bounds(symbol).as_relational(symbol)
        conditions += [c for c in sp.And.make_args(inferred) if not Domain.of(symbols, conditions).holds(c)]
    return Domain.of(symbols, conditions)


def new_parameter(
    source: Any, where: Any, known: Domain, usual: Callable[[sp.Expr], sp.Basic]
) -> tuple[sp.Expr, Domain]:
    """A transform's parameter. A new symbol with no stated domain gets the `usual` one, which is always valid."""
    names = {symbol.name: symbol for symbol in known.symbols}
    value = read(source, names)
    symbols = by_name(value)
    require_usable_names(symbols)
    if value == 0 or value.is_extended_real is False or value.is_finite is False:
        raise DomainError(f"{value} cannot transform a generator. Give a positive number or a parameter.")
    stated = by_name(*read_conditions(where, names | symbols))
    new = [usual(value)] if set(symbols) - set(names) - set(stated) else []
    return value, narrowed(known.where(*new, symbols=symbols.values()), where)


def scale_factor(source: Any, where: Any, known: Domain) -> tuple[sp.Expr, Domain]:
    factor, domain = new_parameter(source, where, known, lambda m: m > 0)
    if not domain.holds(factor > 0):
        raise DomainError(f"The scale {factor} must be positive. Choose another, or narrow the domain.")
    return factor, domain


def declared_domain(
    given: Given,
    what: str,
    build: Callable[[dict[sp.Symbol, sp.Expr]], object],
    properties: Callable[[Domain], Iterable[Verdict]],
) -> tuple[Domain, tuple[str, ...]]:
    """The user's domain, or the one found for a lone parameter without one, with a note that says so.

    `build` refuses a value that tests find invalid, and `properties` are proved on the range that is left.
    """
    if not given.undeclared:
        return given.domain, ()
    symbol = given.undeclared[0]

    def builds(value: sp.Expr) -> bool:
        try:
            build({symbol: value})
        except SymcopError:
            return False
        return True

    def holds(part: Domain) -> bool | None:
        return {"proved": True, "confirmed": None}.get(Verdict.weakest(properties(part)).status, False)

    alone = {other for other in given.domain.symbols if given.expr.has(other)} == {symbol}
    found = proved_range(Domain.of([symbol]), builds, holds) if alone else None
    if found is None:
        names = ", ".join(map(str, given.undeclared))
        tried = f"No interval of {symbol} was found on which {given.expr} is {what}. " if alone else ""
        raise DomainError(f'{tried}State the domain of {names}, as in where="{symbol} > 0".')
    note = f"No domain was given for {symbol}. {given.expr} is {what} under: {found.domain}. That is {found.standing}."
    return given.domain & found.domain, announce(note)


def announce(note: str) -> tuple[str, ...]:
    """Say that a domain is not the one that the user wrote, and return the note for reports to repeat."""
    warnings.warn(note, DomainWarning, stacklevel=4)
    return (note,)
