"""A quantity as a model states it: exact, possibly open, and ready to print, evaluate and compile."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import DomainError, suggest
from symcop.core.nodes import LONGEST_ORDER, Inverse, TaylorNode, substitute
from symcop.core.steps import Step
from symcop.core.trees import inner_first, rewritten
from symcop.notation import loosely
from symcop.notation.write.latex import Names, chosen_names, conditions_latex, function_latex, latex, require_distinct
from symcop.notation.write.lines import notebook_math
from symcop.notation.write.text import text

Edge = tuple[sp.Symbol, sp.Expr, sp.Expr]
ARTICLE = 320.0  # the line of LaTeX's article class at its narrowest, in points of 10 pt type
NARROWEST = 150
NOTEBOOK = 440.0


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
    def variables(self) -> tuple[sp.Symbol, ...]:
        return tuple(argument.symbol for argument in self.arguments)

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The model's free parameters, in alphabetical order."""
        return tuple(sorted(self.domain.symbols, key=str))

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
        symbols = self.variables
        points = region.points(count + 4 * min(len(symbols), 3), extreme)
        apart = [point for point in points if len({point[symbol] for symbol in symbols}) >= min(2, len(symbols))]
        return apart[:count]

    def _with_arguments(self, domain: Domain) -> Domain:
        ranges = [Domain().between(argument.symbol, argument.lower, argument.upper) for argument in self.arguments]
        conditions = (condition for each in ranges for condition in each.conditions)
        return domain.where(*conditions, symbols=self.variables)


def require_known_names(names: Names, definitions: Iterable[Definition], others: Iterable[str] = ()) -> None:
    """Each key of `names` must be a symbol, a function or a quantity that could be printed."""
    chosen, known = chosen_names(names), {"psi", "phi", *others}
    for definition in definitions if chosen else ():
        symbols = (*definition.parameters, *definition.variables)
        require_distinct({symbol.name: latex(symbol, names) for symbol in symbols})
        parts = definition.forms[0].atoms(sp.Symbol, AppliedUndef)
        known |= {definition.name, *(part.name for part in (*symbols, *parts))}
    for name in names or ():
        if loosely(str(name)) not in set(map(loosely, known)):
            raise DomainError(f"Unknown name {name} in names. {suggest(str(name), sorted(known))}")


def left_side(definition: Definition, names: Names = None) -> str:
    """The quantity's letter with its arguments. A letter that a parameter has too is marked as the copula's."""
    label = re.sub(r"\\frac\{(\d+)\}\{(\d+)\}", r"\1/\2", definition.label)
    if definition.name not in map(str, definition.parameters):
        label = chosen_names(names).get(loosely(definition.name), label)
    if label in (latex(symbol, names) for symbol in definition.parameters):
        label = f"{label}_{{C}}" if "_" not in label else f"{label}^{{C}}"
    arguments = [latex(symbol, names) for symbol in definition.variables]
    arguments = arguments if len(arguments) < 5 else [arguments[0], r"\dots", arguments[-1]]
    return label + (f"({', '.join(arguments)})" if arguments else "")


def side_latex(side: str, names: Names = None) -> str:
    """A left-hand side given in plain text, such as psi(x), D_1(x) or a_11."""
    name, _, rest = side.partition("(")
    arguments = ", ".join(latex(sp.Symbol(word), names) for word in re.findall(r"\w+", rest))
    return function_latex(name, chosen_names(names)) + (f"({arguments})" if rest else "")


def by_reference(expr: sp.Basic, ingredients: Mapping[str, sp.Expr]) -> sp.Basic:
    """With no "where" clause for the inverse or a derivative of a function that is shown anyway."""

    def rule(node: sp.Basic) -> sp.Basic | None:
        for side, function in ingredients.items() if isinstance(node, Inverse | TaylorNode) else ():
            name, _, rest = side.partition("(")
            variables = [symbol for symbol in function.free_symbols if f"{symbol})" == rest]
            is_named = isinstance(function, AppliedUndef)
            if variables and not is_named and substitute(node.body, {node.variable: variables[0]}) == function:
                named = sp.Lambda(node.variable, sp.Function(name)(node.variable))
                return node.func(named, *(rewritten(part, rule) for part in node.args[1:]))
        return None

    return rewritten(expr, rule)


def stated_ingredients(ingredients: Mapping[str, sp.Expr]) -> dict[str, sp.Basic]:
    """The ingredients as they are printed. An abstract psi(x) = psi(x) says nothing, and is left out."""
    shown = {side: by_reference(expr, ingredients) for side, expr in ingredients.items()}
    return {side: expr for side, expr in shown.items() if text(expr) != side}


# Notebooks


def ingredients_in_notebook(ingredients: Mapping[str, sp.Expr], conditions: Iterable[sp.Basic], kind: str = "") -> str:
    """The `_repr_latex_` of a generator, a distortion or a model: its functions, a line each, and their domain."""
    shown = stated_ingredients(ingredients).items()
    rows = [rf"\textbf{{{kind}}}"] * bool(kind) + [notebook_math(side_latex(s), e, (), NOTEBOOK) for s, e in shown]
    rows += filter(None, [conditions_latex(conditions)])
    lines = r" \\[1ex] ".join(rf"\displaystyle {row}" for row in rows)
    return inline_math(rf"\begin{{array}}{{l}} {lines} \end{{array}}")


class Steps(tuple[Step, ...]):
    """The steps of a derivation, which show as a numbered list."""

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return Steps(found) if isinstance(index, slice) else found

    def __repr__(self) -> str:
        lines = []
        for number, step in enumerate(self, start=1):
            detail = "" if step.detail is None else f" [{text(step.detail)}]"
            lines.append(f"{number}. {step.rule}{detail}: {text(step.result)}")
        return "\n".join(lines)

    def _repr_markdown_(self) -> str:
        blocks = []
        for number, step in enumerate(self, start=1):
            detail = "" if step.detail is None else f", with {inline_math(latex(step.detail))}"
            result = notebook_math("", step.result, (), NOTEBOOK)
            blocks.append(f"**{number}.** {markdown_text(step.rule)}{detail}:\n\n$${result}$$")
        return "\n\n".join(blocks)


def inline_math(content: str) -> str:
    return rf"$\displaystyle {content}$"


def markdown_text(words: str) -> str:
    """Text that Markdown and its mathematics leave as it stands."""
    marked = re.sub(r"[\\`*_\[\]<>&#|~]", lambda found: f"&#{ord(found[0])};", " ".join(words.split()))
    return marked.replace("$", "<span>$</span>")
