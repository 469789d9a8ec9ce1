"""The base of every model: parameters, and quantities that are written as theorems and read as Formulas."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import chain
from typing import Any, Literal, Self, cast, overload

import numpy as np
import sympy as sp

from symcop.algebra import budget
from symcop.copulas.instances import concrete
from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import ModelError
from symcop.core.nodes import is_abstract, substitute
from symcop.core.symbols import by_name, t
from symcop.core.trees import deep
from symcop.fitting.calibration import calibrate
from symcop.fitting.estimation import Fit, fit
from symcop.fitting.unknowns import Bivariate
from symcop.formulas.calls import Floats, Params, by_symbol, exact, require_all, require_inside
from symcop.formulas.comparison import Route
from symcop.formulas.definition import Argument, Definition, Edge, ingredients_in_notebook, stated_ingredients
from symcop.formulas.formula import Formula
from symcop.generators.given import Parametrised, replacements
from symcop.generators.monotonicity import monotone
from symcop.notation.write.text import conditions_text, text
from symcop.sampling import Values, random_source, sample_size
from symcop.verification.panel import Instance

Theorem = Callable[[Any], sp.Expr | tuple[sp.Expr, ...]]


def nothing(model: Any) -> tuple[()]:
    return ()


def one_time(model: Any) -> tuple[Argument, ...]:
    return (Argument(t, upper=sp.oo),)


@dataclass(frozen=True)
class Quantity:
    """A Formula-valued attribute of a model. Its theorem returns an expression, or equal ones to try in turn.

    `check` gives other routes to it, and `premises` what those take for granted besides the model's own premises.
    `shown` says where it is printed without being asked for. `is_kink` marks a curve v(u) along which a cdf may
    have a kink. A quantity with no arguments is a measure, and can be calibrated.
    """

    title: str
    label: str
    check: Callable[[Any], Iterable[Route]]
    arguments: Callable[[Any], tuple[Argument, ...]] = nothing
    edges: Callable[[Any], tuple[Edge, ...]] = nothing
    logarithmic: bool = False
    premises: Callable[[Any], Iterable[Formula]] = nothing
    shown: Literal["everywhere", "on sheets", "on request"] = "on request"
    is_kink: bool = False
    source: str = ""
    theorem: Theorem | None = None
    name: str = ""

    def __call__(self, theorem: Theorem) -> "Quantity":
        return replace(self, theorem=theorem, name=theorem.__name__)

    def by(self, source: str, **changes: Any) -> "Quantity":
        """The same quantity and checks, for a model that has its own theorem for it."""
        return replace(self, source=source, **changes)

    @property
    def spelling(self) -> str:
        """Its label as a name that can be typed, as lambda_L is."""
        return re.sub(r"\\(mathrm|operatorname|mid)|\W", "", self.label)

    @overload
    def __get__(self, model: None, owner: type) -> "Quantity": ...
    @overload
    def __get__(self, model: "Model", owner: type) -> Formula: ...
    @deep
    def __get__(self, model: "Model | None", owner: type) -> "Quantity | Formula":
        if model is None:
            return self
        assert self.theorem is not None
        with budget.ample():  # a theorem may rest on another closed form
            stated = self.theorem(model)
        forms = tuple(dict.fromkeys(map(sp.S, stated if isinstance(stated, tuple) else (stated,))))
        definition = Definition(
            self.name, self.title, self.label, forms, model.domain,
            self.arguments(model), self.source, self.edges(model), self.logarithmic, model._summary,
            ingredients=tuple(model.ingredients.items()),
        )  # fmt: skip
        routes, specialise = partial(_routes, model, self.name), partial(_specialised, model, self.name)
        premises, instance = partial(all_premises, model, self.name), partial(_of_instance, model, self.name)
        formula = Formula(definition, routes, specialise, premises, instance)
        return vars(model).setdefault(self.name, formula)


quantity = Quantity


def _routes(model: "Model", name: str) -> tuple[Route, ...]:
    return tuple(getattr(type(model), name).check(model))


def all_premises(model: "Model", name: str) -> Iterator[Formula]:
    yield from model._premises(name)
    yield from getattr(type(model), name).premises(model)


def _specialised(model: "Model", name: str, values: Point) -> Formula:
    return getattr(model.subs(values), name)


def _of_instance(model: "Model", name: str, instance: Instance) -> Formula:
    return getattr(_rebuilt(model, instance), name)


class Model(Parametrised, ABC):
    """Immutable. A subclass states its quantities and its `ingredients`.

    `remake` is a call that makes the model again, such as partial(Archimax, G, A, where=domain). Parameters are
    replaced in its arguments, which may be expressions, generators, domains, models, or tuples and records of those.
    """

    _basis = "survival"  # the quantity that the checks of all others start from

    def __init__(self, remake: "partial[Any]", domain: Domain, notes: Iterable[str] = ()) -> None:
        inherited = (note for part in remake.args if isinstance(part, Parametrised) for note in part.notes)
        self._remake, self._domain, self._notes = remake, domain, (*inherited, *notes)

    @property
    @abstractmethod
    def ingredients(self) -> dict[str, sp.Expr]:
        """The functions and numbers that the model is built from, by their left-hand sides in plain text."""

    @classmethod
    def quantities(cls) -> tuple[str, ...]:
        """The names of the attributes that are Formulas."""
        names = dict.fromkeys(name for base in reversed(cls.__mro__) for name in vars(base))
        return tuple(name for name in names if isinstance(getattr(cls, name, None), Quantity))

    @classmethod
    def _measures(cls) -> tuple[str, ...]:
        """The quantities that are single numbers, and so can be calibrated."""
        return tuple(name for name in cls.quantities() if getattr(cls, name).arguments is nothing)

    @classmethod
    def _usual(cls, on_sheet: bool = False) -> tuple[str, ...]:
        """The quantities that are printed when none is named: the model's own, and then those that it inherits."""
        wanted = ("everywhere", "on sheets") if on_sheet else ("everywhere",)
        names = (name for name in cls.quantities() if getattr(cls, name).shown in wanted)
        return tuple(sorted(names, key=lambda name: sum(hasattr(base, name) for base in cls.__mro__)))

    @deep
    def subs(self, params: Params = None, /, **named: Any) -> Self:
        """Fix parameters at numbers, or replace them by other symbols."""
        values = replacements(self.domain, by_symbol(self.parameters, params or named.pop("params", None), named))
        return self._with(values) if values else self

    @deep
    def sample(self, n: int, /, rng: Any = None, params: Params = None, **named: Any) -> Floats:
        """`n` random rows. `rng` is a NumPy Generator or a seed, and free parameters are given by name."""
        model, values = self._at(params, named)
        return model._draw(sample_size(n), random_source(rng), values)

    def calibrate(self, *, solve_for: Any = None, params: Params = None, **named: Any) -> dict[str, float]:
        """The parameters at which measures, such as tau or lambda_upper, take given values.

        It takes one target for each parameter that is solved for. The other parameters are given by name.
        """
        return calibrate(self, solve_for, params, named)

    def fit(self, data: Any, /, method: str | None = None, params: Params = None, **named: Any) -> Fit:
        """Estimate the parameters that are not given by name, from an array or data frame with one column a coordinate.

        `method` is "likelihood", "tau" or "measures". The default is the first that suits the model.
        """
        return fit(self, data, method, params, named)

    def _premises(self, name: str) -> Iterable[Formula]:
        """The formulas that the routes to a quantity take for granted. None may lead back to that quantity."""
        if name != self._basis:
            yield getattr(self, self._basis)

    def _draw(self, n: int, rng: np.random.Generator, values: Values) -> Floats:
        raise ModelError(f"{type(self).__name__} has no sampler. Sample its copula instead.")

    def _pair_of(self, first: int, second: int) -> Bivariate:
        """The copula of two columns of a sample. For lifetimes, it is their survival copula."""
        raise ModelError(f"{type(self).__name__} cannot be fitted. Fit its copula instead.")

    def _with(self, values: Point) -> Self:
        """The model made again, with checked values in place of some parameters."""
        parts = replaced(self._remake.args, values)
        if "where" not in self._remake.keywords:
            return self._remake.func(*parts)
        # A value can make other parameters vanish, and a constructor refuses conditions on those.
        holders = (part.parameters if isinstance(part, Parametrised) else [sp.S(part)] for part in sp.flatten(parts))
        left = set(by_name(*chain.from_iterable(holders)))
        conditions = replaced(self._remake.keywords["where"], values).conditions
        return self._remake.func(*parts, where=[c for c in conditions if c.free_symbols and set(by_name(c)) <= left])

    def _at(self, params: Params, named: Mapping[str, Any]) -> tuple[Self, Values]:
        """The model to compute with, and a float for each of its parameters."""
        given = by_symbol(self.parameters, params, named)
        require_all(self.parameters, given)
        model, values = self._settled(given)
        return model, {symbol: float(values[symbol]) for symbol in model.parameters}

    def _settled(self, given: Mapping[sp.Symbol, Any]) -> tuple[Self, Point]:
        """The model and exact, checked values. Ends and excluded points are put in, since formulas may change there."""
        values, special = {}, {}
        for symbol, value in given.items():
            values[symbol], bounds = exact(value, symbol.name), self.domain.bounds(symbol)
            excluded = (point for other, point in self.domain.excluded_points if other == symbol)
            for point in (bounds.start, bounds.end, *excluded):
                if point.is_number and float(point) == float(values[symbol]):
                    values[symbol] = special[symbol] = point
        require_inside(self.domain, values)
        model = _with_special(self, tuple(special.items())) if special else self
        return cast(Self, model), {symbol: values[symbol] for symbol in model.parameters if symbol in values}

    @cached_property
    def _summary(self) -> str:
        parts = [f"{side} = {text(expr)}" for side, expr in stated_ingredients(self.ingredients).items()]
        parts += [f"where {conditions_text(self.domain.stated)}"] if self.domain.stated else []
        return f"{type(self).__name__}({', '.join(parts)})"

    def __repr__(self) -> str:
        return "\n".join([self._summary, *self.notes])

    def _repr_latex_(self) -> str:
        return ingredients_in_notebook(self.ingredients, self.domain.stated, type(self).__name__)


def replaced(part: Any, values: Point) -> Any:
    """Anything that a model is made of, with values in place of some parameters."""
    if isinstance(part, Parametrised):
        return cast(Any, part).subs({symbol: value for symbol, value in values.items() if symbol in part.parameters})
    if isinstance(part, Domain):  # an excluded point stands for its limit, so the condition that excludes it goes
        hit = [condition for condition in part.excluded if substitute(condition, values) is sp.false]
        return Domain.of(part.symbols, (c for c in part.conditions if c not in hit)).subs(values)
    if isinstance(part, sp.Basic):
        return substitute(part, values)
    if isinstance(part, tuple | list):
        return type(part)(replaced(item, values) for item in part)
    if is_dataclass(part) and not isinstance(part, type):
        return replace(part, **{field.name: replaced(getattr(part, field.name), values) for field in fields(part)})
    return part


@lru_cache(maxsize=32)
def _with_special(model: Model, values: tuple[tuple[sp.Symbol, sp.Expr], ...]) -> Model:
    return model.subs(dict(values))


@lru_cache(maxsize=64)
def _rebuilt(model: Model, instance: Instance) -> Model:
    """Built anew, since the formulas for an undefined generator take it to be strict, and to have no kinks."""
    if not any(map(is_abstract, model.ingredients.values())):
        return model
    parts = concrete(model._remake.args, instance)
    if "H_3(t)" in model.ingredients:  # lifetimes are made with no test, and join three shocks
        monotone(parts[0], 3, "The shock construction")
    where = {"where": model.domain.conditions} if "where" in model._remake.keywords else {}
    return model._remake.func(*parts, **where)
