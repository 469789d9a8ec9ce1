"""Plain text as an author would type it. The reader takes it back."""

from collections.abc import Iterable, Mapping

import mpmath
import sympy as sp

from symcop.core.depth import deep
from symcop.notation.alphabet import plain_name
from symcop.notation.write.arranging import Power, SignedProduct, chains, extremes_of, rows_of
from symcop.notation.write.printing import Printer, order_marks, unfolded
from symcop.notation.write.unfolding import LARGEST, Call

SPELLINGS = {"Max": "max", "Min": "min", "Abs": "abs"}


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
    return text(value)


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
