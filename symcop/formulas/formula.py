"""The Formula: one quantity of a model, to print, evaluate, check and compile."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from itertools import chain
from numbers import Integral, Real
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symcop.algebra.budget import DEFAULT_SECONDS, ample, current_budget
from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import DomainError, PrecisionError
from symcop.core.nodes import is_abstract, is_closed, substitute
from symcop.core.steps import Step
from symcop.core.trees import deep
from symcop.formulas.calls import (
    NumericFunction,
    Params,
    Shortcut,
    by_symbol,
    columns_of,
    exact,
    floats,
    is_lazy,
    require_all,
    require_count,
    require_floats_inside,
    require_inside,
)
from symcop.formulas.closing import Outcome, close
from symcop.formulas.comparison import Evidence, Route, Verdict, against_definition, compare, points_for
from symcop.formulas.definition import (
    ARTICLE,
    NARROWEST,
    NOTEBOOK,
    Definition,
    Steps,
    inline_math,
    left_side,
    require_known_names,
)
from symcop.notation.read import read
from symcop.notation.write.latex import Names, latex
from symcop.notation.write.lines import display, notebook_math
from symcop.notation.write.text import conditions_text, text
from symcop.numeric.balls import precise
from symcop.numeric.floats import Compiled, compile_function

MAX_DIGITS = 10_000
FEW_POINTS = 16  # up to here, evaluating an open measure point by point beats closing and compiling it


class Formula:
    """An exact quantity that always exists. Its closed form is sought on first use, under the time budget.

    Models make formulas. `routes` gives the independent ways to check this one, and `premises` the formulas that
    those take for granted. `specialise` gives the same quantity of the model with some parameters replaced, and
    `instance` that of the model with concrete functions in place of its undefined ones.
    """

    def __init__(
        self,
        definition: Definition,
        routes: Callable[[], tuple[Route, ...]],
        specialise: Callable[[Point], "Formula"],
        premises: Callable[[], Iterable["Formula"]] = tuple,
        instance: Callable[[Any], "Formula"] | None = None,
    ) -> None:
        self._make_instance = instance
        self.defined_by = definition
        self._routes = routes
        self._premises = premises
        self._specialise = specialise
        self._outcome: Outcome | None = None
        self._verdicts: dict[sp.Expr, Verdict] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("_function", "_shortcut")}

    @property
    def name(self) -> str:
        return self.defined_by.name

    @cached_property
    def arguments(self) -> tuple[sp.Symbol, ...]:
        return self.defined_by.variables

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The model's free parameters, in alphabetical order."""
        return self.defined_by.parameters

    @property
    def domain(self) -> Domain:
        """Where the parameters may lie."""
        return self.defined_by.domain

    @property
    def definition(self) -> sp.Expr:
        """The expression as the model states it, before any closing."""
        return self.defined_by.forms[0]

    @property
    def _symbols(self) -> dict[str, sp.Symbol]:
        return {symbol.name: symbol for symbol in (*self.parameters, *self.arguments)}

    # Symbols

    @property
    def expr(self) -> sp.Expr:
        """The closed form if one is found within the budget, else the open form."""
        return self._closed().closure.expr

    @property
    @deep
    def closed(self) -> bool:
        return is_closed(self.expr)

    @property
    def steps(self) -> Steps:
        outcome = self._closed()
        last = (Step(outcome.note.rstrip("."), self.expr),) if outcome.note else ()
        return Steps((*outcome.closure.steps, *last))

    @property
    def note(self) -> str:
        """Why the form is open or untidy, or nothing."""
        return self._closed().note

    def subs(self, params: Params = None, /, **named: Any) -> "Formula":
        """The same quantity with parameters fixed or renamed."""
        return self._specialise(by_symbol(self.parameters, params or named.pop("params", None), named))

    @deep
    def at(self, *arguments: Any) -> "Formula":
        """The formula at fixed arguments, such as K(3/10), which leaves only parameters."""
        require_count(self.name, self.arguments, arguments)
        point = self._exact_arguments([read(value) for value in arguments])
        old, place = self.defined_by, f"({', '.join(map(str, point.values()))})"
        on_edge = [value for symbol, end, value in old.edges if point[symbol] == end]
        forms = tuple(substitute(form, point) for form in on_edge[:1] or old.forms)
        label = rf"{old.label}({', '.join(map(latex, point.values()))})"
        fixed = replace(old, name=old.name + place, label=label, forms=forms, arguments=(), edges=())
        routes, specialise = partial(_routes_at, self, point), partial(_specialised_at, self, point)
        return Formula(fixed, routes, specialise, partial(list, [self]), partial(_instance_at, self, point))

    def _instance(self, functions: Any) -> "Formula":
        return self if self._make_instance is None else self._make_instance(functions)

    @deep
    def latex(
        self, *, equation: bool = False, names: Names = None, label: str | None = None, width: float = ARTICLE
    ) -> str:
        """The right-hand side, or with `equation` a whole display, `width` points wide. `names` sets the letters."""
        require_known_names(names, [self.defined_by])
        if not isinstance(width, Real) or not width >= NARROWEST:
            raise DomainError(f"width is the length of a line in points, {NARROWEST} or more, not {width!r}.")
        if not equation and label is None:
            return latex(self.expr, names)
        return display(left_side(self.defined_by, names), self.expr, self.domain.stated, names, width, label=label)

    @deep
    def export(self, language: str = "python", name: str | None = None) -> str:
        """Standalone source in python, c, r or mpmath: arguments first, then parameters in alphabetical order."""
        from symcop.formulas.export import export  # on use, since few programs need the printers

        return export(self, language, name)

    @deep
    def _closed(self) -> Outcome:
        # A search that ran out of time is made again under a larger budget.
        spent = None if self._outcome is None else self._outcome.ran_out_of
        if self._outcome is None or (spent is not None and spent < current_budget()):
            self._outcome = close(self.defined_by)
        return self._outcome

    @cached_property
    def _for_numbers(self) -> sp.Expr:
        """`expr`, but not left open by a small budget, which must not change a number."""
        spent = self._closed().ran_out_of
        if spent is None or spent >= DEFAULT_SECONDS:
            return self.expr
        with ample():
            return close(self.defined_by).closure.expr

    def __str__(self) -> str:
        return text(self.expr)

    def __repr__(self) -> str:
        arguments = f"({', '.join(map(str, self.arguments))})" if self.arguments else ""
        where = f", for {conditions_text(self.domain.stated)}" if self.domain.stated else ""
        return f"{self.name}{arguments} = {self}{where}" + (f"\n{self.note}" if self.note else "")

    @deep
    def _repr_latex_(self) -> str:
        return inline_math(notebook_math(left_side(self.defined_by), self.expr, self.domain.stated, NOTEBOOK))

    # Checks

    @deep
    def check(self) -> Verdict:
        """Compare `expr` with the definition, and with routes that do not rest on the theorem behind it."""
        expr = self.expr
        if is_abstract(expr):
            return Verdict("undecided", note="Undefined functions have no numbers. Check a concrete generator.")
        if expr not in self._verdicts:
            routes, evidence, note = self._other_routes(), [], self.note
            compared = (compare(expr, route, points_for(self.defined_by, route.points)) for route in routes)
            for item in chain(self._false_premises(), against_definition(expr, self.defined_by), compared):
                evidence.append(item)
                if item.disagreement:
                    break
            verdict = Verdict.of(tuple(evidence), note)
            if verdict.status != "refuted" and not any(route.independent for route in routes):
                note = f"No route is independent of the definition, so only its closing was checked. {note}"
                verdict = Verdict("undecided", verdict.routes, note.strip())
            self._verdicts[expr] = verdict
        return self._verdicts[expr]

    def _other_routes(self) -> list[Route]:
        """The model's routes, without any form that is the definition over again."""
        stated, routes = self.definition, []
        for route in self._routes():
            forms = tuple(form for form in route.forms if route.of or route.at or route.at_least or form != stated)
            routes += [replace(route, forms=forms)] if forms else []
        return routes

    def _false_premises(self) -> Iterator[Evidence]:
        """A wrong cdf gives a density that agrees with its differences, so what the routes start from is tested too."""
        for premise in self._premises():
            yield from premise._faults

    @cached_property
    def _faults(self) -> tuple[Evidence, ...]:
        """Where the definition fails a brief form of its routes, which needs no closing."""
        if fault := next(self._false_premises(), None):
            return (fault,)
        for route in self._other_routes():
            brief = replace(
                route, name=f"{self.defined_by.title}, by {route.name}", enough_work=min(route.enough_work, 0.3)
            )
            evidence = compare(self.definition, brief, points_for(self.defined_by, route.points))
            if evidence.disagreement:
                return (evidence,)
        return ()

    # Numbers

    @deep
    def evaluate(self, /, *arguments: Any, digits: int = 30, params: Params = None, **named: Any) -> mpmath.mpf:
        """The value with every one of `digits` digits right, or an error."""
        if not isinstance(digits, Integral) or not 1 <= digits <= MAX_DIGITS:
            raise DomainError(f"digits must be a whole number from 1 to {MAX_DIGITS}, not {digits!r}.")
        require_count(self.name, self.arguments, arguments)
        given = by_symbol(self.parameters, params, named)
        require_all(self.parameters, given)
        values = {symbol: exact(value, symbol.name) for symbol, value in given.items()}
        require_inside(self.domain, values)
        if not self.domain.contains(values):
            return self._specialise(values).evaluate(*arguments, digits=digits)
        values |= self._exact_arguments(arguments)
        on_edge = [value for symbol, end, value in self.defined_by.edges if values[symbol] == end]
        for form in on_edge[:1] or self._forms_for_numbers(digits):
            try:
                return precise.evaluate(form, values, int(digits)).mid
            except PrecisionError as error:
                failure = error
        raise failure

    def _exact_arguments(self, given: Sequence[Any]) -> Point:
        point = {}
        for argument, value in zip(self.defined_by.arguments, given, strict=True):
            symbol, lower, upper = argument.symbol, argument.lower, argument.upper
            point[symbol] = exact(value, symbol.name)
            if not lower <= point[symbol] <= upper:
                raise DomainError(f"{symbol} = {value} is outside [{lower}, {upper}]. Choose a value inside it.")
        return point

    def _forms_for_numbers(self, digits: int) -> Iterator[sp.Expr]:
        """Closing is waited for as a last resort, for many digits, or for a limit, which numbers merely estimate."""
        forms = self.defined_by.forms
        pays = self._outcome is not None or digits > precise.MANY_DIGITS
        early = forms[0].has(sp.Limit) or (pays and _needs_closing(forms[0]))
        if early and is_closed(best := self._for_numbers if forms[0].has(sp.Limit) else self.expr):
            yield best
        yield from forms
        if not early and self._for_numbers not in forms:
            yield self._for_numbers

    @deep
    def __call__(self, /, *arguments: Any, params: Params = None, **named: Any) -> Any:
        """Values in float64. Arguments and parameters broadcast."""
        if params is None and self.arguments and (quick := self._shortcut.values(arguments, named)) is not None:
            return quick
        given = by_symbol(self.parameters, params, named)
        if is_lazy(*arguments, *given.values()):
            return self.numeric()(*arguments, params=given)
        columns = columns_of(self.name, self.arguments, arguments)
        require_all(self.parameters, given)
        values = {symbol: floats(given[symbol], symbol.name) for symbol in self.parameters}
        require_floats_inside(self.domain, values)
        if self._excluded and all(value.ndim == 0 for value in values.values()):
            hit = {symbol: end for symbol, end, near in self._excluded if values[symbol] == near}
            if hit:
                return self._specialise(hit)(*columns, params={s: v for s, v in values.items() if s not in hit})
        if not self.arguments and _needs_closing(self.definition):
            sizes = [value.size for value in values.values()]
            if sum(sizes) <= FEW_POINTS:
                return self._point_by_point(values)
            return self.numeric()(params=values)
        return self._function(*columns, *values.values())

    @deep
    def numeric(self, params: Params = None, /, *, threads: int | None = None, **named: Any) -> NumericFunction:
        """A picklable function of the arguments and of any parameter not given here."""
        if threads is not None and (not isinstance(threads, Integral) or threads < 1):
            raise DomainError(f"threads must be a whole number, 1 or more, not {threads!r}.")
        given = by_symbol(self.parameters, params or named.pop("params", None), named)
        fixed = {symbol: floats(value, symbol.name) for symbol, value in given.items()}
        require_floats_inside(self.domain, fixed)
        hit = {s: end for s, end, near in self._excluded if s in fixed and fixed[s].ndim == 0 and fixed[s] == near}
        if hit:
            return self._specialise(hit).numeric({s: v for s, v in fixed.items() if s not in hit}, threads=threads)
        closes = _needs_closing(self.definition) and not self.definition.has(sp.Limit)
        compiled = _compile(self.defined_by, self.expr) if closes else self._function
        return NumericFunction(self.name, compiled, self.arguments, self.parameters, self.domain, fixed, threads)

    @cached_property
    def _function(self) -> Compiled:
        return _compile(self.defined_by, self._for_numbers if self.definition.has(sp.Limit) else self.definition)

    @cached_property
    def _shortcut(self) -> Shortcut:
        return Shortcut(self._function, len(self.arguments), self.parameters, self.domain)

    @cached_property
    def _excluded(self) -> list[tuple[sp.Symbol, sp.Expr, float]]:
        return [(symbol, value, float(value)) for symbol, value in self.domain.excluded_points]

    def _point_by_point(self, values: dict[sp.Symbol, Any]) -> Any:
        def one(*point: float) -> float:
            if np.isnan(point).any():
                return np.nan
            return float(self.evaluate(digits=15, params=dict(zip(values, point, strict=True))))

        try:
            grid = np.broadcast(*values.values(), 0.0)
        except ValueError:
            shapes = ", ".join(f"{symbol} {value.shape}" for symbol, value in values.items())
            raise DomainError(f"The shapes do not broadcast together: {shapes}.") from None
        return np.array([one(*point[:-1]) if values else one() for point in grid]).reshape(grid.shape)[()]


def _routes_at(formula: Formula, point: Point) -> tuple[Route, ...]:
    """The routes with the arguments fixed. One that transforms the whole function takes it from the definition.

    The point may lie on a kink or an edge, where differences are wrong. So only the general formula's check refutes.
    """
    routes = [route for route in formula._other_routes() if not route.at]
    routes = [route for route in routes if not route.at_least] or routes
    whole = Route("the general formula at this point", formula.defined_by.forms, 15, 4, at=point, independent=False)
    fixed = (
        replace(r, at=point, refutes=False, of=r.of and partial(_applied, r.of, formula.definition)) for r in routes
    )
    return (*fixed, *([whole] if any(route.of for route in routes) else []))


def _applied(change: Callable[[sp.Expr], sp.Expr], whole: sp.Expr, fixed: sp.Expr) -> sp.Expr:
    return change(whole)


def _specialised_at(formula: Formula, point: Point, values: Point) -> Formula:
    return formula._specialise(values).at(*point.values())


def _instance_at(formula: Formula, point: Point, functions: Any) -> Formula:
    return formula._instance(functions).at(*point.values())


def _needs_closing(expr: sp.Expr) -> bool:
    return bool(expr.has(sp.Integral, sp.Limit, sp.Sum))


@lru_cache(maxsize=256)
def _compile(definition: Definition, expr: sp.Expr) -> Compiled:
    arguments, parameters = definition.variables, definition.parameters
    return compile_function(
        expr, arguments, parameters, definition.region, absolute=definition.logarithmic, edges=definition.edges
    )
