"""From text and LaTeX to SymPy, in one pass: source, tokens, names, grammar, expression, statement."""

import numbers
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import mpmath
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p
from sympy.core.function import AppliedUndef

from symcop.core.errors import ParseError
from symcop.core.nodes import substitute
from symcop.notation.read.constructors import MAX_DIGITS, exact
from symcop.notation.read.expression import relations_of
from symcop.notation.read.heads import Head
from symcop.notation.read.source import MAX_NESTING, Source
from symcop.notation.read.statement import (
    UNEQUAL,
    FormulaSide,
    Statement,
    comparisons,
    conditions,
    decimal_places,
    named_statement,
    written_names,
)

Symbols = Mapping[str, sp.Symbol]


def read(source: Any, symbols: Symbols | None = None) -> sp.Expr:
    """The formula, with exact numbers. Names in `symbols` become those symbols, and others plain ones."""
    return read_statement(source, symbols).expr


def read_statement(source: Any, symbols: Symbols | None = None, variables: Iterable[str] = ()) -> Statement:
    """The formula with its left-hand side and its trailing range. `variables` are its own, if it names none."""
    symbols = symbols or {}
    if isinstance(source, str):
        with _bounded_recursion():
            return named_statement(Source(source, symbols), variables, bounds=False)
    if isinstance(source, sp.Lambda):
        return _with_head(None, source.variables, source.expr, symbols)
    left = source.lhs if isinstance(source, sp.Eq) else None
    if isinstance(left, sp.Symbol | AppliedUndef) and all(variable.is_Symbol for variable in left.args):
        return _with_head(left.name, left.args, source.rhs, symbols)
    return Statement((_side(source, symbols),))


def read_claim(source: Any, symbols: Symbols | None = None, variables: Iterable[str] = ()) -> Statement:
    """As `read_statement`, but the left-hand side may also be bounded: tau >= 0, or 0 <= tau < 1."""
    if not isinstance(source, str):
        return read_statement(source, symbols)
    written = Source(source, symbols or {})
    with _bounded_recursion():
        try:
            return named_statement(written, variables, bounds=True)
        except ParseError:
            # A bound in plain text may borrow its sign from LaTeX: tau \ge 1e-3.
            with suppress(ParseError):
                plain = replace(written, borrows_signs=True)
                if plain.is_latex != written.is_latex:
                    statement = named_statement(plain, variables, bounds=True)
                    if UNEQUAL & set(statement.relations):
                        return statement
            raise


def read_comparisons(text: str, symbols: Symbols) -> list[Statement]:
    """The chains of formulas that the text claims. There are none if it is anything more than comparisons."""
    with _bounded_recursion():
        return comparisons(Source(text, symbols))


def read_names(text: Any) -> list[str]:
    """The names that stand in a text. There are none if it is no text, or cannot be read."""
    with suppress(ParseError), _bounded_recursion():
        return list(written_names(Source(text, {}))) if isinstance(text, str) else []
    return []


def read_conditions(source: Any, symbols: Symbols | None = None) -> tuple[sp.Basic, ...]:
    """The relations that must all hold, in the order given. One that is plainly false comes back as sp.false."""
    symbols = symbols or {}
    if source is None:
        return ()
    if isinstance(source, str):
        with _bounded_recursion():
            return conditions(Source(source, symbols))
    if isinstance(source, bool):
        return () if source else (sp.false,)
    if isinstance(source, sp.Basic) and not isinstance(source, sp.Tuple):
        adopted = (_adopt(relation, symbols) for relation in relations_of(source))
        return tuple(relation for relation in adopted if relation is not sp.true)
    if isinstance(source, Iterable) and not isinstance(source, Mapping | bytes):
        parts = sorted(source, key=str) if isinstance(source, set | frozenset) else source
        return tuple(relation for part in parts for relation in read_conditions(part, symbols))
    raise ParseError(f"Conditions must be text such as 'theta > 0', or SymPy relations, not {type(source).__name__}.")


def _with_head(name: str | None, written: Iterable[sp.Symbol], expr: sp.Basic, symbols: Symbols) -> Statement:
    variables = tuple(_adopt(variable, symbols) for variable in written)
    names = tuple(variable.name for variable in variables)
    head = Head(name, names, written=(name or "") + f"({', '.join(names)})" * bool(names))
    return Statement((head, FormulaSide(read(expr, symbols))), ("==",), variables=variables)


def _side(source: Any, symbols: Symbols) -> FormulaSide:
    """A number or a SymPy expression."""
    if isinstance(source, sp.Float):
        source = _decimal(source)
    if isinstance(source, sp.Expr) and not source.is_Matrix:
        return FormulaSide(_adopt(source, symbols))
    if isinstance(source, numbers.Rational) and not isinstance(source, bool):
        return FormulaSide(exact(Fraction(int(source.numerator), int(source.denominator))))
    if isinstance(source, mpmath.mpf) and mpmath.isnormal(source):
        return FormulaSide(exact(_all_digits(source)))
    if isinstance(source, numbers.Real | Decimal) and not isinstance(source, bool):
        number = Decimal(str(source))
        if number.is_nan():
            raise ParseError("NaN is not a number that a formula can hold.")
        if number.is_infinite():
            return FormulaSide(sp.oo if number > 0 else -sp.oo)
        return FormulaSide(exact(number), decimal_places(str(source)))
    raise ParseError(f"A formula must be text, a number or a SymPy expression, not {type(source).__name__}.")


def _decimal(number: sp.Float) -> Decimal:
    """The decimal that a SymPy Float was most likely made from."""
    _, _, exponent, bits = number._mpf_
    if abs(exponent + bits) > 4 * MAX_DIGITS:
        raise ParseError(f"A Float in the formula has more than {MAX_DIGITS:,} digits, which is the limit.")
    return Decimal(repr(float(number)) if number._prec == 53 and abs(exponent + bits) < 1000 else str(number))


def _all_digits(number: mpmath.mpf) -> Decimal | Fraction:
    """The decimal that an mpf was plainly made from, or else its exact value, whatever the precision is now."""
    sign, mantissa, exponent, bits = number._mpf_
    if max(abs(exponent), bits) > 8 * MAX_DIGITS:
        raise ParseError(f"This number has more than {MAX_DIGITS:,} digits, which is the limit.")
    precision = max(53, bits, mpmath.mp.prec)
    short = mpmath.nstr(number, 15 if precision == 53 else mpmath.libmp.prec_to_dps(precision) - 5)
    if mpmath.mpf(short, prec=precision) == number:
        return Decimal(short)
    return (-1) ** sign * int(mantissa) * Fraction(2) ** exponent


def _adopt(expr: sp.Basic, symbols: Symbols) -> sp.Basic:
    """A SymPy expression with exact numbers, in the caller's symbols."""
    if floats := expr.atoms(sp.Float):
        expr = expr.xreplace({number: exact(_decimal(number)) for number in floats})
    if expr.has(log1p, expm1):
        expr = expr.replace(log1p, lambda z: sp.log(1 + z)).replace(expm1, lambda z: sp.exp(z) - 1)
    names = Source("", symbols)
    swaps = {symbol: names.symbol(symbol.name) for symbol in expr.free_symbols if symbol.is_Symbol}
    swaps = {symbol: given for symbol, given in swaps.items() if given not in (None, symbol)}
    return substitute(expr, swaps) if swaps else expr


@contextmanager
def _bounded_recursion() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise ParseError(f"The formula is nested too deeply. The limit is {MAX_NESTING} levels.") from None
