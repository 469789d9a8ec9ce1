"""What the two printers share: sums, conditions, clauses after "where", and spellings that no symbol has taken."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import sympy as sp

from symcop.notation.alphabet import loosely
from symcop.notation.functions import ALIASES
from symcop.notation.write.arranging import MANY_ZEROS, SignedProduct, chains, term_of, terms_of
from symcop.notation.write.unfolding import Call, Clause, Unfolder


class Printer(ABC):
    """Prints unfolded expressions. It is given them all at the start, to learn which names their symbols hold."""

    SIGNS: ClassVar[Mapping[str, str]]
    # The usual spelling of each constant, and one for when a symbol has that name.
    CONSTANTS: ClassVar[Mapping[sp.Basic, tuple[str, str]]]

    def __init__(self, exprs: Iterable[sp.Basic]) -> None:
        self.symbols = sorted({symbol.name for symbol in sp.Tuple(*exprs).atoms(sp.Symbol)})
        self.taken = set(map(loosely, self.symbols))

    @abstractmethod
    def symbol(self, name: str) -> str: ...

    @abstractmethod
    def words(self, words: str) -> str: ...

    @abstractmethod
    def bracketed(self, content: str) -> str: ...

    @abstractmethod
    def product(self, term: SignedProduct) -> str:
        """The term without its sign."""

    @abstractmethod
    def node(self, expr: sp.Basic) -> str:
        """A function, integral, sum, limit or set of cases."""

    def __call__(self, expr: sp.Basic) -> str:
        if expr.is_Symbol:
            return self.symbol(expr.name)
        if expr in self.CONSTANTS:
            usual, other = self.CONSTANTS[expr]
            return other if loosely(usual.replace(r"\mathrm", "")) in self.taken else usual
        if expr.is_Add:
            return " ".join(self.summands(expr))
        if expr.is_Integer and (expr.p % 10**MANY_ZEROS or not expr.p):
            return str(expr)
        if expr.is_Mul or expr.is_Pow or expr.is_Rational or expr is -sp.oo:
            term = term_of(expr)
            return "-" * term.negative + self.product(term)
        if expr.is_Relational or isinstance(expr, sp.And):
            return self.all_of([expr])
        if isinstance(expr, sp.Or):
            parts = sorted((self.operand(part) for part in expr.args), key=lambda part: (len(part), part))
            return self.words(" or ").join(parts)
        if isinstance(expr, sp.Not):
            return self.words("not ") + self.bracketed(self(expr.args[0]))
        if isinstance(expr, sp.ITE):
            return self(expr.to_nnf(simplify=False))
        if expr in (sp.true, sp.false):
            return self.words(str(expr))
        return self.node(expr)

    def summands(self, expr: sp.Expr) -> list[str]:
        terms = terms_of(expr)
        return [self.summand(term, index == 0, index == len(terms) - 1) for index, term in enumerate(terms)]

    def summand(self, expr: sp.Expr, first: bool, last: bool) -> str:
        term = term_of(expr)
        return sign(term, first) + self.product(term)

    def all_of(self, conditions: Iterable[sp.Basic]) -> str:
        found = chains(conditions)
        return self.words(" and ").join(self.chain(chain, len(found) == 1) for chain in found)

    def chain(self, chain: list[Any], alone: bool = False) -> str:
        if len(chain) == 1:
            return self(chain[0]) if alone else self.operand(chain[0])
        return " ".join(self.SIGNS.get(part, part) if isinstance(part, str) else self(part) for part in chain)

    def operand(self, condition: sp.Basic) -> str:
        is_simple = not isinstance(condition, sp.Or | sp.ITE) and len(chains([condition])) == 1
        return self(condition) if is_simple else self.bracketed(self(condition))

    def partials(self, call: Call) -> list[tuple[str, sp.Expr]]:
        """Each argument that a partial derivative is taken by, as its symbol or else its place, with the order."""
        orders = call.order if isinstance(call.order, sp.Tuple) else ()
        return [
            (self(part) if part.is_Symbol and call.arguments.count(part) == 1 else str(place), order)
            for place, (part, order) in enumerate(zip(call.arguments, orders, strict=False), start=1)
            if order != 0
        ]

    def opening(self, overlaps: bool) -> str:
        return self.words("else if " if overlaps else "if ")

    def remark(self, clause: Clause) -> str:
        """How a function that is inverted runs, which settles the branch of its inverse."""
        if not clause.direction:
            return ""
        lower, upper = clause.interval
        interval = f"{'(' if lower is -sp.oo else '['}{self(lower)}, {self(upper)}{')' if upper is sp.oo else ']'}"
        return self.words(f" {'increases' if clause.direction > 0 else 'decreases'} on ") + interval

    def where(self, clauses: Iterable[Clause]) -> str:
        stated = ", ".join(f"{self(clause.head)} = {self(clause.body)}{self.remark(clause)}" for clause in clauses)
        return stated and "," + self.words(" where ") + stated

    def free_spelling(self, usual: str, function: str) -> str:
        """A function's usual name, or another that the reader knows if a symbol has that one."""
        spellings = (usual, function, *(alias for alias, meant in ALIASES.items() if meant == function))
        return next((spelling for spelling in spellings if loosely(spelling) not in self.taken), usual)


def sign(term: SignedProduct, first: bool) -> str:
    return "-" * term.negative if first else "- " if term.negative else "+ "


def order_marks(call: Call, inverse: str, high: str) -> str:
    if isinstance(call.order, sp.Tuple):
        return ""
    return inverse if call.order == -1 else "'" * int(call.order) if call.order in range(4) else high


def unfolded(exprs: Iterable[Any]) -> tuple[list[sp.Basic], list[Clause], list[sp.Basic]]:
    """The expressions ready to print, the clauses that they need, and all that a printer of them will meet."""
    given = [sp.sympify(expr, strict=True) for expr in exprs]
    unfolder = Unfolder(given)
    ready = list(map(unfolder, given))
    parts = [part for clause in unfolder.clauses for part in (clause.head, clause.body, *clause.interval)]
    return ready, unfolder.clauses, ready + parts
