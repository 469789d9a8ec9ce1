"""Plain text as an author would type it. The reader takes it back."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import mpmath
import sympy as sp

from symcop.core.trees import deep
from symcop.notation import ALIASES, loosely, plain_name
from symcop.notation.write.order import (
    LARGEST,
    MANY_ZEROS,
    Call,
    Clause,
    Power,
    SignedProduct,
    Unfolder,
    chains,
    extremes_of,
    rows_of,
    term_of,
    terms_of,
)

SPELLINGS = {"Max": "max", "Min": "min", "Abs": "abs"}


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


@deep
def text(expr: sp.Basic) -> str:
    (ready,), clauses, everything = unfolded([expr])
    printer = TextPrinter(everything)
    return printer(ready) + printer.where(clauses)


def conditions_text(conditions: Iterable[sp.Basic]) -> str:
    """Conditions that all hold, with bounds joined into chains."""
    ready, clauses, everything = unfolded(conditions)
    printer = TextPrinter(everything)
    return ", ".join(map(printer.chain, chains(ready))) + printer.where(clauses)


@deep
def sympy_text(expr: sp.Basic) -> str:
    """As `str` gives it, exactly. An integer that Python may refuse to write in decimal is in hexadecimal."""
    return str(_ExactPrinter().doprint(expr))


class _ExactPrinter(sp.StrPrinter):
    def _print_Rational(self, number: sp.Rational) -> str:
        above, below = (hex(n) if abs(n) > LARGEST**4 else str(n) for n in (number.p, number.q))
        return above if number.q == 1 else f"{above}/{below}"

    _print_Integer = _print_Rational


def number_text(number: mpmath.mpf, digits: int, keep_zeros: bool = False) -> str:
    """A decimal, or a power of ten where the exponent alone would take mpmath hours to write out."""
    if not number:
        return "0"
    if not mpmath.isfinite(number) or abs(mpmath.mag(number)) < 10**18:
        # mpmath would write out the whole mantissa first, which may be too long for Python.
        return str(mpmath.nstr(mpmath.fadd(number, 0, dps=digits + 20), digits, strip_zeros=not keep_zeros))
    return f"{'-' * (number < 0)}10^({number_text(mpmath.mag(number) * mpmath.log10(2), min(digits, 12))})"


def point_text(point: Mapping[object, sp.Expr] | Mapping[str, sp.Expr]) -> str:
    """Exact values, with those very near 0 or 1 in a form that needs no counting of digits."""
    return ", ".join(f"{name} = {_coordinate(value)}" for name, value in point.items())


def _coordinate(value: sp.Expr) -> str:
    for start, gap in (("", value), ("1 - ", 1 - value)) if value.is_Rational else ():
        if 0 < gap < 1e-7 and sp.Rational(short := f"{float(gap):.6g}") == gap:
            return start + short
    is_long_decimal = value.is_Rational and value.q > 10**4 and 1e-4 < abs(value) < 1e9
    return short if is_long_decimal and sp.Rational(short := f"{float(value):.15g}") == value else text(value)


class TextPrinter(Printer):
    SIGNS = {"==": "="}
    CONSTANTS = {
        sp.E: ("e", "exp(1)"),
        sp.pi: ("pi", "acos(-1)"),
        sp.oo: ("oo", "infinity"),
        sp.I: ("sqrt(-1)", ""),
        sp.EulerGamma: ("EulerGamma", "euler_gamma"),
    }

    def symbol(self, name: str) -> str:
        return plain_name(name) if "\\" in name or "{" in name else name

    def words(self, words: str) -> str:
        return words

    def bracketed(self, content: str) -> str:
        return f"({content})"

    def product(self, term: SignedProduct) -> str:
        above, below = ("*".join(map(self.power, powers)) for powers in (term.above, term.below))
        return (above or "1") + (below and "/" + (f"({below})" if len(term.below) > 1 else below))

    def power(self, power: Power) -> str:
        base, exponent = power
        if exponent == sp.S.Half:
            return f"sqrt({self(base)})"
        return self.tight(base) + ("" if exponent == 1 else "^" + self.tight(exponent))

    def tight(self, expr: sp.Expr) -> str:
        """Bracketed unless it is a name, a plain number or a call."""
        shown = self(expr)
        loose = (
            expr.is_Add
            or expr.is_Mul
            or expr.is_Pow
            or (expr.is_Number and (shown[0] == "-" or "/" in shown or "^" in shown))
        )
        return f"({shown})" if loose else shown

    def node(self, expr: sp.Basic) -> str:
        name, parts = type(expr).__name__, expr.args
        if isinstance(expr, Call):
            order = order_marks(expr, "^-1", f"^({self(expr.order)})")
            signs = "".join(f"d_{by}{f'^{n}' * (n != 1)} " for by, n in self.partials(expr))
            return f"{signs}{self.symbol(expr.name)}{order}({self.listed(expr.arguments)})"
        if isinstance(expr, sp.Piecewise):
            rows = (f"({self(value)}, {self.all_of(stated) or 'otherwise'})" for value, stated, _ in rows_of(expr))
            return f"Piecewise({', '.join(rows)})"
        if isinstance(expr, sp.Limit):
            side = "" if parts[2].is_infinite else f", dir='{parts[3]}'"
            return f"Limit({self.listed(parts[:3])}{side})"
        if isinstance(expr, sp.Tuple):
            return f"({self.listed(parts)}{',' * (len(parts) == 1)})"
        if not parts or not isinstance(expr, sp.Expr):
            return str(sp.sstr(expr, full_prec=False))
        if isinstance(expr, sp.Max | sp.Min):
            parts = extremes_of(expr)
        if isinstance(expr, sp.polygamma) and parts[0] == 0:
            name, parts = "digamma", parts[1:]
        return f"{self.free_spelling(SPELLINGS.get(name, name), name)}({self.listed(parts)})"

    def listed(self, parts: Iterable[sp.Basic]) -> str:
        return ", ".join(map(self, parts))
