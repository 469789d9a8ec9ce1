"""A quantity as a model states it: exact, possibly open, and ready to print, evaluate and compile."""

from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from symcop.core.depth import inner_first
from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.nodes import LONGEST_ORDER, TaylorNode

Edge = tuple[sp.Symbol, sp.Expr, sp.Expr]


@dataclass(frozen=True)
class Argument:
    """A variable of a formula, and the closed interval that it ranges over."""

    symbol: sp.Symbol
    lower: sp.Expr = sp.S.Zero
    upper: sp.Expr = sp.S.One


@dataclass(frozen=True)
class Definition:
    """`forms` are equal ways to write the quantity. The first is printed if none closes.

    `label` is its left-hand side in LaTeX, without arguments. `edges` gives exact values at the ends of an argument's
    interval. `logarithmic` marks a logarithm, whose accuracy near zero is absolute. `about` describes the model, and
    `ingredients` holds its functions, for reports.
    """

    name: str
    title: str
    label: str
    forms: tuple[sp.Expr, ...]
    domain: Domain
    arguments: tuple[Argument, ...] = ()
    source: str = ""
    edges: tuple[Edge, ...] = ()
    logarithmic: bool = False
    about: str = field(default="", compare=False)
    ingredients: tuple[tuple[str, sp.Expr], ...] = field(default=(), compare=False)

    def __getstate__(self) -> tuple[list[sp.Basic], dict[str, object]]:
        return inner_first(*self.forms), vars(self)

    def __setstate__(self, state: tuple[list[sp.Basic], dict[str, object]]) -> None:
        vars(self).update(state[1])

    @cached_property
    def region(self) -> Domain:
        """The parameters' domain together with the arguments' open intervals."""
        return self._with_arguments(self.domain)

    @cached_property
    def unexpanded(self) -> bool:
        """Whether there are so many arguments or derivatives that no other form would be easier to read."""
        orders = (node.order for node in self.forms[0].atoms(TaylorNode))
        return max(0, len(self.arguments), *orders) > LONGEST_ORDER

    def points(self, count: int, extreme: bool = False, domain: Domain | None = None) -> list[Point]:
        """Test points. Those whose arguments are all equal are left out, since that is where kinks lie."""
        region = self.region if domain is None else self._with_arguments(domain)
        symbols = [argument.symbol for argument in self.arguments]
        points = region.points(count + 4 * min(len(symbols), 3), extreme)
        apart = [point for point in points if len({point[symbol] for symbol in symbols}) >= min(2, len(symbols))]
        return apart[:count]

    def _with_arguments(self, domain: Domain) -> Domain:
        ranges = [Domain().between(argument.symbol, argument.lower, argument.upper) for argument in self.arguments]
        conditions = (condition for each in ranges for condition in each.conditions)
        return domain.where(*conditions, symbols=(argument.symbol for argument in self.arguments))
