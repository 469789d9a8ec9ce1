"""What a claim is about, and so what its names stand for: a model's quantities, its functions, or any generator.

A name is read as an undefined function or a symbol, and what it stands for is put in afterwards.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symcop.core.domains.domain import Domain
from symcop.core.errors import DomainError, ModelError, ParseError, suggest
from symcop.core.nodes import Inverse, is_abstract, substitute
from symcop.core.symbols import t, x
from symcop.formulas.formula import Formula
from symcop.notation import loosely
from symcop.notation.read import read_claim, read_names
from symcop.notation.read.heads import Head
from symcop.notation.read.source import Source
from symcop.notation.write.text import text
from symcop.verification.undefined import free_calls, with_functions

# The quantities of a copula that papers have settled letters for. Those of others differ from paper to paper.
SETTLED = (
    "cdf", "pdf", "logpdf", "conditional", "reverse_conditional", "inverse_conditional", "kendall", "tau", "rho",
    "beta", "lambda_lower", "lambda_upper", "lambda_lower_at", "lambda_upper_at", "singular_mass",
)  # fmt: skip
LETTERS = {
    "C": "cdf", "c": "pdf", "C_21": "conditional", "C_12": "reverse_conditional", "K": "kendall", "K_C": "kendall",
    "rho_tau": "tau", "tau_K": "tau", "tau_C": "tau", "rho_S": "rho", "rho_s": "rho", "rho_C": "rho",
    "lambda_L": "lambda_lower", "lambda_l": "lambda_lower", "lambda_U": "lambda_upper", "lambda_u": "lambda_upper",
    "CR": "cross_ratio", "m_s": "singular_mass", "psi": "psi", "phi": "phi",
}  # fmt: skip
INVERSES = {"psi": "phi", "phi": "psi", "conditional": "inverse_conditional"}
VARIABLE_NAME = re.compile(r"[s-z]_?\d*")
PSI, PHI = sp.Function("psi"), sp.Function("phi")
GENERATOR = {"psi": PSI, "phi": PHI, "psi^-1": PHI, "phi^-1": PSI}
SIGNS = {"le": "<=", "ge": ">=", "ne": "!="}


def named_quantity(head: Head) -> str | None:
    """The quantity that a left-hand side stands for in every paper. Any other name is the author's own."""
    name = head.name if head.name in SETTLED else LETTERS.get(head.name or "")
    if name is None or (name == "kendall" and len(head.variables) > 1):  # K(u, v) is a kernel, or a copula
        return None
    if name in ("lambda_lower", "lambda_upper") and any(map(VARIABLE_NAME.fullmatch, head.variables)):
        name += "_at"
    return INVERSES.get(name, f"the inverse of {name}") if head.inverse else name


def is_model(side: Any) -> bool:
    return hasattr(side, "quantities")


def left_name(printed: Any, names: Mapping[str, Any] | None = None) -> str | None:
    """The name on the left-hand side of a claim, if it has one."""
    statement = read_claim(printed, names) if isinstance(printed, str) else None
    if statement is None or statement.head.name is None:
        return None
    stem = replace(statement.heads[0], name=statement.head.name.partition("_")[0])
    return next(filter(None, map(named_quantity, (*statement.heads, stem))), statement.head.name)


def _spellings(model: Any) -> dict[str, str]:
    known = model.quantities()
    spelt = {getattr(type(model), name).spelling: name for name in reversed(known)} | LETTERS
    return spelt | {name: name for name in known}


def _key(model: Any, name: str) -> str:
    """An unknown subscript, as in tau_theta, is ignored."""
    key, spelt = name.replace("-", "_"), _spellings(model)
    stem = key.partition("_")[0]
    return spelt.get(key, spelt.get(stem, key))


def has_quantity(model: Any, name: str) -> bool:
    return _key(model, name) in model.quantities()


def quantity_called(model: Any, name: str) -> Formula:
    """By its name, or by the letter that a paper gives it."""
    key, known = _key(model, name), model.quantities()
    if key not in known:
        through = " Or name a part first, as in pair(1, 2).tau." * hasattr(model, "pair")
        raise ModelError(f"Unknown quantity {name}. {suggest(key, known)}{through}")
    return getattr(model, key)


@dataclass(frozen=True)
class Subject:
    """A model lends its quantities to a claim, and a model or a Formula its `functions`, such as psi and D_1.

    With neither, psi and phi are any generator. `reads_functions` is off where psi may be the digamma function.
    """

    model: Any = None
    formula: Formula | None = None
    reads_functions: bool = False
    spared: frozenset[str] = frozenset()  # names that the claim has its own use for
    indices: tuple[sp.Symbol, ...] = ()  # the symbols that stand for an index of regular variation

    @property
    def domain(self) -> Domain:
        owner = self.model or self.formula
        return owner.domain if owner else Domain()

    @cached_property
    def parameters(self) -> dict[str, sp.Symbol]:
        return {symbol.name: symbol for symbol in sorted(self.domain.symbols, key=str)}

    @cached_property
    def functions(self) -> dict[str, sp.Lambda]:
        """The model's functions of one variable, by name."""
        given = (
            self.model.ingredients if self.model else dict(self.formula.defined_by.ingredients if self.formula else ())
        )
        heads = ((re.fullmatch(r"(\w+)\(([xt])\)", side), expr) for side, expr in given.items())
        found = {head[1]: sp.Lambda(x if head[2] == "x" else t, expr) for head, expr in heads if head}
        if "psi" in found and "phi" not in found:
            found["phi"] = sp.Lambda(t, Inverse.of(found["psi"].expr, x, t, (0, sp.oo), -1, _label(found["psi"].expr)))
        return found

    @property
    def is_abstract(self) -> bool:
        return any(map(is_abstract, self.functions.values()))

    @cached_property
    def _quantities(self) -> dict[str, str]:
        """Each way to write a quantity, loosely. A parameter may stand under its letter, as in C_theta."""
        known = set(self.model.quantities() if self.model else ()) - {"psi", "phi"}
        spelt = _spellings(self.model) | {"lambda_ell": "lambda_lower"} if known else {}
        below = ("", *self.parameters, "".join(self.parameters), "psi", "phi")
        found = {loosely(key + mark): name for mark in reversed(below) for key, name in spelt.items() if name in known}
        taken = set(map(loosely, (*self.parameters, *self.spared, *map(str, self.indices))))
        return {key: name for key, name in found.items() if key not in taken}

    def quantity(self, name: str) -> str | None:
        return self._quantities.get(loosely(name))

    @cached_property
    def names(self) -> dict[str, Any]:
        """The symbols and functions, for the reader."""
        found = {key: sp.Function(name) for key, name in self._quantities.items()}
        if self.reads_functions and not (self.model or self.formula):
            found |= GENERATOR
        functions = self.functions if self.reads_functions else {}
        # The author's own letter, as in psi(x) = G(x), comes before ours.
        own = {
            f.expr.name: name
            for name, f in reversed(functions.items())
            if f.expr.args == f.variables and isinstance(f.expr, AppliedUndef)
        }
        ours = {name + mark: name for name in functions for mark in ("", *(f"_{symbol}" for symbol in self.parameters))}
        for spelling, name in (ours | own).items():
            found[spelling] = sp.Function(name)
            found |= {f"{spelling}^-1": GENERATOR[f"{name}^-1"]} if name in GENERATOR else {}
        taken = set(map(loosely, self.parameters))
        return {key: function for key, function in found.items() if loosely(key) not in taken} | self.parameters

    def quantities_in(self, source: Any) -> list[str]:
        """The quantities that a text names, as often as it does."""
        return [name for name in map(self.quantity, read_names(self.plain(source))) if name]

    def plain(self, source: Any) -> Any:
        """A name such as pdf stays one word where only the signs are LaTeX."""
        if not isinstance(source, str) or not self.model or Source(source, {}, borrows_signs=True).is_latex:
            return source
        if not set(re.findall(r"\w+", source)) & set(self.model.quantities()):
            return source
        return re.sub(r"\\([lgn]e)q?(slant)?(?![A-Za-z])", lambda sign: SIGNS[sign[1]], source).replace("$", "")

    def spelt_out(self, expr: sp.Basic) -> sp.Basic:
        """With each quantity under its own name: a measure as a symbol, and a function with its arguments."""
        bare = {s: sp.Function(name)() for s in expr.free_symbols if (name := self.quantity(s.name))}
        calls = {name: self._call(name) for name in set(self._quantities.values())}
        has_any = bare or any(call.name in calls for call in expr.atoms(AppliedUndef))
        return with_functions(expr.xreplace(bare), calls) if has_any else expr

    def _call(self, name: str) -> Callable[..., sp.Expr]:
        def call(*given: sp.Expr) -> sp.Expr:
            own = (*self.parameters.values(), sp.Function("cdf")(*getattr(self.model, "coordinates", ())))
            formula = getattr(self.model, name)
            if not formula.arguments and given and given[0] not in own and hasattr(type(self.model), f"{name}_at"):
                formula = getattr(self.model, f"{name}_at")
            count = len(formula.arguments)
            if (given and len(given) < count) or not set(given[count:]) <= set(own):
                takes = f"takes ({', '.join(map(str, formula.arguments))})" if count else "takes no argument"
                raise ParseError(
                    f"{formula.name} {takes}, and has ({', '.join(map(text, given))}). "
                    "Write * for a product, and change a parameter with subs."
                )
            return placeholder(formula, *given[:count])

        return call

    def formulas_in(self, *exprs: sp.Basic) -> tuple[Formula, ...]:
        """The quantities in expressions that are spelt out."""
        parts = sp.Tuple(*exprs)
        names = {
            part.name
            for part in (*parts.free_symbols, *parts.atoms(AppliedUndef))
            if part not in self.parameters.values()
        }
        return tuple(getattr(self.model, name) for name in sorted(names & set(self._quantities.values())))

    def filled(self, expr: sp.Basic) -> sp.Basic:
        """An expression that is spelt out, with the model's own formulas in it."""
        return with_quantities(with_functions(expr, self._functions_in_use), self.formulas_in(expr))

    @property
    def _functions_in_use(self) -> dict[str, Callable[..., sp.Expr]]:
        return {name: _applying(function) for name, function in self.functions.items() if self.reads_functions}

    def ranges(self, *exprs: sp.Basic) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
        """Each argument of a quantity or of a generator, with the ends between which it must lie."""
        ends = {f.name: [(a.lower, a.upper) for a in f.defined_by.arguments] for f in self.formulas_in(*exprs)}
        ends |= {name: [(0, sp.oo)] for name in self.functions if self.reads_functions}
        ends |= {"psi": [(0, sp.oo)], "phi": [(0, 1)], "A": [(0, 1)]} if self.reads_functions else {}
        for expr in exprs:
            for name, arguments in free_calls(expr):
                if name in ends and len(arguments) != len(ends[name]):
                    raise ParseError(f"{name} takes {len(ends[name])} argument, and has {len(arguments)}.")
                for argument, (lower, upper) in zip(arguments, ends.get(name, ()), strict=False):
                    if argument.is_number and (argument < lower or argument > upper):
                        raise DomainError(f"{name} takes values in [{lower}, {upper}], and {argument} is outside.")
                    yield argument, sp.S(lower), sp.S(upper)


def _label(psi: sp.Expr) -> str:
    return psi.name if isinstance(psi, AppliedUndef) else "psi"


def _applying(function: sp.Lambda) -> Callable[..., sp.Expr]:
    def call(*given: sp.Expr) -> sp.Expr:
        if len(given) != 1:
            raise ParseError(f"A function of the model takes one argument, and has ({', '.join(map(text, given))}).")
        (variable,), (at,) = function.variables, given
        value = substitute(function.expr, {variable: at})
        return sp.Limit(function.expr, variable, at) if at.is_number and value.has(sp.nan, sp.zoo) else value

    return call


def placeholder(formula: Formula, *arguments: sp.Expr) -> sp.Expr:
    """What stands for a quantity in a claim as it is written."""
    name = formula.name
    return sp.Function(name)(*(arguments or formula.arguments)) if formula.arguments else sp.Symbol(name)


def with_quantities(
    expr: sp.Basic, formulas: tuple[Formula, ...], form: Callable[[Formula], sp.Expr] = lambda formula: formula.expr
) -> sp.Basic:
    """With a form of each quantity where its placeholder stood."""

    def applying(formula: Formula) -> Callable[..., sp.Expr]:
        def call(*given: sp.Expr) -> sp.Expr:
            point = dict(zip(formula.arguments, given, strict=True))
            on_edge = (value for symbol, end, value in formula.defined_by.edges if point[symbol] == end)
            return substitute(next(on_edge, form(formula)), point)

        return call

    measures = {formula.name: formula for formula in formulas if not formula.arguments}
    called = expr.xreplace({sp.Symbol(name): sp.Function(name)() for name in measures})
    return with_functions(called, {formula.name: applying(formula) for formula in formulas})
