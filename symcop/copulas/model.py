"""The base of every model: parameters, and quantities that are written as theorems and read as Formulas."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Integral
from typing import Any, Self, overload

import numpy as np
import sympy as sp

from symcop.core.domain import Domain
from symcop.core.errors import DomainError, ModelError
from symcop.core.points import Point
from symcop.formulas.comparison import Route
from symcop.formulas.definition import Argument, Definition, Edge
from symcop.formulas.formula import Formula
from symcop.formulas.inputs import Floats, Params, by_symbol, require_all
from symcop.generators.given import replacements
from symcop.notation.latex import conditions_latex, latex
from symcop.notation.text import text

Theorem = Callable[[Any], sp.Expr | tuple[sp.Expr, ...]]


def nothing(model: Any) -> tuple[()]:
    return ()


@dataclass(frozen=True)
class Quantity:
    """A Formula-valued attribute of a model. Its theorem returns an expression, or equal ones to try in turn."""

    title: str
    label: str
    check: Callable[[Any], Iterable[Route]]
    arguments: Callable[[Any], tuple[Argument, ...]] = nothing
    edges: Callable[[Any], tuple[Edge, ...]] = nothing
    logarithmic: bool = False
    source: str = ""
    theorem: Theorem | None = None
    name: str = ""

    def __call__(self, theorem: Theorem) -> "Quantity":
        return replace(self, theorem=theorem, name=theorem.__name__)

    def by(self, source: str, **changes: Any) -> "Quantity":
        """The same quantity and checks, for a model that has its own theorem for it."""
        return replace(self, source=source, **changes)

    @overload
    def __get__(self, model: None, owner: type) -> "Quantity": ...
    @overload
    def __get__(self, model: "Model", owner: type) -> Formula: ...
    def __get__(self, model: "Model | None", owner: type) -> "Quantity | Formula":
        if model is None:
            return self
        assert self.theorem is not None
        stated = self.theorem(model)
        forms = tuple(dict.fromkeys(map(sp.S, stated if isinstance(stated, tuple) else (stated,))))
        definition = Definition(
            self.name, self.title, self.label, forms, model.domain,
            self.arguments(model), self.source, self.edges(model), self.logarithmic, model._summary,
        )  # fmt: skip
        formula = Formula(definition, partial(_routes, model, self.name), partial(_specialised, model, self.name))
        return vars(model).setdefault(self.name, formula)


quantity = Quantity


def _routes(model: "Model", name: str) -> tuple[Route, ...]:
    return tuple(getattr(type(model), name).check(model))


def _specialised(model: "Model", name: str, values: Point) -> Formula:
    return getattr(model.subs(values), name)


class Model(ABC):
    """Immutable. A subclass states its quantities, its `domain`, its `ingredients` and how to replace parameters."""

    @property
    @abstractmethod
    def domain(self) -> Domain:
        """Where the parameters may lie."""

    @property
    @abstractmethod
    def ingredients(self) -> dict[str, sp.Expr]:
        """The functions and numbers that the model is built from, by their left-hand sides in plain text."""

    @abstractmethod
    def _with(self, values: Point) -> Self:
        """The model with checked values in place of some parameters."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What was decided for the user, such as a domain that was found or narrowed."""
        return ()

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The free parameters, in alphabetical order."""
        return tuple(sorted(self.domain.symbols, key=str))

    @classmethod
    def quantities(cls) -> tuple[str, ...]:
        """The names of the attributes that are Formulas."""
        names = dict.fromkeys(name for base in reversed(cls.__mro__) for name in vars(base))
        return tuple(name for name in names if isinstance(getattr(cls, name, None), Quantity))

    def subs(self, params: Params = None, /, **named: Any) -> Self:
        """Fix parameters at numbers, or replace them by other symbols."""
        values = replacements(self.domain, by_symbol(self.parameters, params or named.pop("params", None), named))
        return self._with(values) if values else self

    def sample(self, n: int, /, rng: Any = None, params: Params = None, **named: Any) -> Floats:
        """`n` random rows. `rng` is a NumPy Generator or a seed, and free parameters are given by name."""
        if not isinstance(n, Integral) or n < 0:
            raise DomainError(f"The sample size must be a whole number, 0 or more, not {n!r}.")
        given = by_symbol(self.parameters, params, named)
        require_all(self.parameters, given)
        try:
            random = np.random.default_rng(rng)
        except (TypeError, ValueError):
            raise DomainError(f"rng must be a NumPy Generator or a seed of 0 or more, not {rng!r}.") from None
        return self.subs(given)._draw(int(n), random)

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        raise ModelError(f"{type(self).__name__} has no sampler. Sample its copula instead.")

    @cached_property
    def _summary(self) -> str:
        parts = [f"{side} = {text(expr)}" for side, expr in self.ingredients.items()]
        parts += [f"where {self.domain}"] if self.domain.stated else []
        return f"{type(self).__name__}({', '.join(parts)})"

    def __repr__(self) -> str:
        return "\n".join([self._summary, *self.notes])

    def _repr_latex_(self) -> str:
        parts = [f"{side_latex(side)} = {latex(expr)}" for side, expr in self.ingredients.items()]
        parts += [conditions_latex(self.domain.stated)] if self.domain.stated else []
        return rf"$\displaystyle \text{{{type(self).__name__}:}}\quad " + r", \quad ".join(parts) + "$"


def side_latex(side: str) -> str:
    """An ingredient's left-hand side, such as psi(x) or D_1(x), in LaTeX."""
    name, bracket, rest = side.partition("(")
    return (r"\varphi" if name == "phi" else latex(sp.Symbol(name))) + bracket + rest
