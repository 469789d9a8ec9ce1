"""The distortions of Mulinacci's Marshall-Olkin copulas."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.errors import ModelError, suggest
from symcop.core.nodes import is_abstract, substitute
from symcop.core.symbols import x
from symcop.formulas.calls import Params, by_symbol
from symcop.formulas.comparison import Verdict
from symcop.formulas.definition import ingredients_in_notebook
from symcop.generators.generator import Generator
from symcop.generators.given import (
    NO_PARAMETERS,
    Parametrised,
    declared_domain,
    only_about,
    read_function,
    replacements,
    shared_domain,
)
from symcop.generators.shape import Shape, cases
from symcop.notation.read import read
from symcop.notation.write.text import conditions_text, text

# Mulinacci, Example 3.1
NAMED = {
    "linear": ("alpha*x", "0 < alpha < 1"),
    "logarithmic": ("x - log(alpha*x + 1)/alpha", "alpha > 0"),
    "root_complement": ("x - (sqrt(alpha*x + 1) - 1)/alpha", "alpha > 0"),
    "root": ("(sqrt(alpha*x + 1) - 1)/alpha", "alpha > 0"),
}
RULE = "D and x - D must both start at 0, be continuous and increase strictly."


class Distortion(Parametrised):
    """A function D on [0, end] such that D(x) and x - D(x) both increase from 0, without bound if `end` is infinite.

    A finite `end` serves a non-strict generator whose psi reaches zero no later.
    """

    _kind = "a distortion"

    def __init__(self, expr: Any, where: Any = None, *, variable: Any = None, end: Any = sp.oo) -> None:
        self._expr, self._domain, self._notes = read_distortion(expr, where, variable, NO_PARAMETERS, read(end))
        self._end = read(end, {symbol.name: symbol for symbol in self._domain.symbols})
        if self._end.free_symbols - set(self._domain.symbols) or self._domain.sign(self._end) != 1:
            raise ModelError(f"The end of a distortion's interval must be positive, not {end}.")
        require_distortion(self._expr, self._end, self._domain)

    @classmethod
    def named(cls, name: str, alpha: Any = "alpha", where: Any = None) -> "Distortion":
        """One of the four distortions of Mulinacci's Example 3.1. `alpha` is a number or a name."""
        if name not in NAMED:
            raise ModelError(f"Unknown distortion {name}. {suggest(str(name), NAMED)}")
        distortion = cls(*NAMED[name]).subs(alpha=alpha)
        return distortion if where is None else cls(distortion.expr, [*distortion.domain.conditions, where])

    @property
    def expr(self) -> sp.Expr:
        """D in x."""
        return self._expr

    @property
    def end(self) -> sp.Expr:
        return self._end

    def __call__(self, at: sp.Expr) -> sp.Expr:
        return substitute(self.expr, {x: at})

    def subs(self, params: Params = None, /, **named: Any) -> "Distortion":
        """Fix parameters at numbers, or replace them by other symbols."""
        values = replacements(self.domain, by_symbol(self.parameters, params or named.pop("params", None), named))
        return trusted(substitute(self.expr, values), substitute(self.end, values), self.domain.subs(values))

    def _properties(self) -> Iterator[Verdict]:
        return distortion_properties(self.expr, self.end, self.domain)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Distortion) and (self.expr, self.domain) == (other.expr, other.domain)

    def __hash__(self) -> int:
        return hash((self.expr, self.domain))

    def __repr__(self) -> str:
        where = f", where {conditions_text(self.domain.stated)}" if self.domain.stated else ""
        return "\n".join([f"Distortion({text(self.expr)}{where})", *self.notes])

    def _repr_latex_(self) -> str:
        return ingredients_in_notebook({"D(x)": self.expr}, self.domain.stated)


def trusted(expr: sp.Expr, end: sp.Expr, domain: Domain) -> Distortion:
    """A distortion that has been tested already, or is one by construction."""
    distortion = object.__new__(Distortion)
    distortion._expr, distortion._end, distortion._domain, distortion._notes = expr, end, domain, ()
    return distortion


def read_distortion(
    source: Any, where: Any, variable: Any, known: Domain, end: sp.Expr
) -> tuple[sp.Expr, Domain, tuple[str, ...]]:
    """The expression and its domain, which is searched for if a lone parameter has none."""
    given = read_function(source, x, where, variable, known)
    if is_abstract(given.expr):
        return given.expr, given.domain, ()
    reach = end if end.is_number else sp.oo

    def at(values: dict[sp.Symbol, sp.Expr]) -> None:
        require_distortion(substitute(given.expr, values), reach, NO_PARAMETERS)

    return given.expr, *declared_domain(given, "a distortion", at, partial(distortion_properties, given.expr, reach))


def read_pair(
    d1: Any, d2: Any, where: Any, generator: Generator
) -> tuple[tuple[Distortion, Distortion], Domain, tuple[str, ...]]:
    """Two distortions fit for the generator, with the domain of all three. Equal names mean one parameter."""
    sources, domain = [d1] if d2 is None else [d1, d2], generator.domain
    notes: tuple[str, ...] = ()
    for index, source in enumerate(sources):
        if isinstance(source, str) and source in NAMED:
            source = Distortion.named(source, "alpha" if d2 is None else f"alpha_{index + 1}")
        if isinstance(source, Distortion):
            known = {symbol.name: symbol for symbol in domain.symbols}
            renamed = {symbol: known[symbol.name] for symbol in source.parameters if symbol.name in known}
            domain &= source.domain.subs({old: new for old, new in renamed.items() if old != new})
            sources[index], notes = substitute(source.expr, renamed), notes + source.notes
    domain = shared_domain(domain, sources, where)
    expressions = []
    for source in sources:
        expr, domain, new = read_distortion(source, None, None, domain, generator.end)
        expressions.append(expr)
        notes += new
    fitted = [_fitted(expr, domain.refine(generator.end), domain) for expr in expressions]
    return (fitted[0], fitted[-1]), domain, notes


def _fitted(expr: sp.Expr, end: sp.Expr, domain: Domain) -> Distortion:
    """The distortion on the half-line if it is one there, which keeps formulas short; else up to `end`."""
    own = only_about(domain, expr)
    try:
        require_distortion(expr, sp.oo, own)
    except ModelError:
        if end is sp.oo:
            raise
        require_distortion(expr, end, domain)
        return trusted(expr, end, domain)
    return trusted(expr, sp.oo, own)


def distortion_properties(expr: sp.Expr, end: sp.Expr, domain: Domain, name: str = "D") -> Iterator[Verdict]:
    """Two functions that rise and add up to x have no jumps."""
    yield Shape(expr, x, end, domain).tends_to(f"{name}(0) = 0", sp.S.Zero, sp.S.Zero)
    for label, part in ((name, expr), (f"x - {name}", x - expr)):
        yield Shape(part, x, end, domain).keeps_sign(f"{label} is increasing", 1, 1, strict=True)
        for strict in (cell for value, cell in cases(end, domain) if value is sp.oo):
            yield Shape(part, x, sp.oo, strict).tends_to(f"{label} is unbounded", sp.oo, sp.oo)


@lru_cache(maxsize=256)
def require_distortion(expr: sp.Expr, end: sp.Expr, domain: Domain) -> None:
    """Refuse a function that is no distortion on [0, end], naming the property and a point."""
    if is_abstract(expr):
        return
    start = f"D = {expr} is no distortion"
    fault = Shape(expr, x, end, domain).wrong_value(sp.S.Zero, sp.S.Zero)
    if fault:
        raise ModelError(f"{start}: D(0) is {fault.number}{fault.place and ' at '}{fault.place}. {RULE}")
    fault = next(Shape(expr, x, end, domain).jumps(0), None)
    if fault:
        raise ModelError(f"{start}, as it is not continuous: {fault.of_derivative(1)}. {RULE}")
    parts = (("D", expr), ("x - D", x - expr))
    for name, part in parts:
        fault = Shape(part, x, end, domain).fault(1, 1, strict=True)
        if fault:
            raise ModelError(f"{start}, as {name} is not increasing: {fault.of_derivative(1)}. {RULE}")
    for name, part in parts:
        for strict in (cell for value, cell in cases(end, domain) if value is sp.oo):
            fault = Shape(part, x, sp.oo, strict).wrong_value(sp.oo, sp.oo)
            if fault:
                raise ModelError(
                    f"{start}, as {name} is bounded: it tends to {fault.number} as x grows{fault.place and ', at '}"
                    f"{fault.place}. Only a non-strict generator takes such a function; give it an end."
                )
