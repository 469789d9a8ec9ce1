"""Formulas and conditions from text, LaTeX, numbers or SymPy."""

import numbers
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p
from sympy.core.function import AppliedUndef

from symcop.core.errors import ParseError
from symcop.core.nodes import NthDerivative, substitute
from symcop.notation.conditions import ConditionBuilder, relations_of
from symcop.notation.defining import DefiningBuilder, is_definition
from symcop.notation.grammar import Node, parse
from symcop.notation.guard import MAX_DIGITS, exact
from symcop.notation.naming import Namer, defined_functions
from symcop.notation.scanning import Scanner
from symcop.notation.shaping import shape
from symcop.notation.source import MAX_NESTING, Source, Token
from symcop.notation.statements import separate, split

Symbols = Mapping[str, sp.Symbol]


@dataclass(frozen=True)
class Statement:
    """A formula with what was written round it.

    `name`, `variables` and `inverse` come from the left-hand side and `conditions` from a trailing range.
    `decimals` counts the places of a formula that is one decimal literal.
    """

    expr: sp.Expr
    name: str | None = None
    variables: tuple[sp.Symbol, ...] = ()
    inverse: bool = False
    conditions: tuple[sp.Basic, ...] = ()
    decimals: int | None = None


def read(source: Any, symbols: Symbols | None = None) -> sp.Expr:
    """The formula, with exact numbers. Names in `symbols` become those symbols, and others plain ones."""
    return read_statement(source, symbols).expr


def read_statement(source: Any, symbols: Symbols | None = None) -> Statement:
    """The formula with its left-hand side and its trailing range."""
    symbols = symbols or {}
    if isinstance(source, str):
        with _bounded_recursion():
            return _read_text(Source(source, symbols))
    if isinstance(source, sp.Lambda):
        variables = tuple(_adopt(variable, symbols) for variable in source.variables)
        return Statement(read(source.expr, symbols), variables=variables)
    if isinstance(source, sp.Eq) and isinstance(source.lhs, sp.Symbol | AppliedUndef):
        variables = tuple(_adopt(variable, symbols) for variable in source.lhs.args)
        if all(variable.is_Symbol for variable in variables):
            return Statement(read(source.rhs, symbols), source.lhs.name, variables)
    if isinstance(source, sp.Float):
        source = _decimal(source)
    if isinstance(source, sp.Expr) and not source.is_Matrix:
        return Statement(_adopt(source, symbols))
    if isinstance(source, numbers.Rational) and not isinstance(source, bool):
        return Statement(exact(Fraction(int(source.numerator), int(source.denominator))))
    if isinstance(source, numbers.Real | Decimal) and not isinstance(source, bool):
        number = Decimal(str(source))
        if number.is_nan():
            raise ParseError("NaN is not a number that a formula can hold.")
        if number.is_infinite():
            return Statement(sp.oo if number > 0 else -sp.oo)
        return Statement(exact(number), decimals=_places(str(source)))
    raise ParseError(f"A formula must be text, a number or a SymPy expression, not {type(source).__name__}.")


def read_conditions(source: Any, symbols: Symbols | None = None) -> tuple[sp.Basic, ...]:
    """The relations that must all hold, in the order given. One that is plainly false comes back as sp.false."""
    symbols = symbols or {}
    if source is None:
        return ()
    if isinstance(source, str):
        with _bounded_recursion():
            text = Source(source, symbols)
            tokens = separate(shape(text, Scanner(text).tokens()))
            builder = ConditionBuilder(text)
            return _relations(builder, _items(text, Namer(text, tokens), tokens))
    if isinstance(source, bool):
        return () if source else (sp.false,)
    if isinstance(source, sp.Basic) and not isinstance(source, sp.Tuple):
        adopted = (_adopt(relation, symbols) for relation in relations_of(source))
        return tuple(relation for relation in adopted if relation is not sp.true)
    if isinstance(source, Iterable) and not isinstance(source, Mapping | bytes):
        parts = sorted(source, key=str) if isinstance(source, set | frozenset) else source
        return tuple(relation for part in parts for relation in read_conditions(part, symbols))
    raise ParseError(f"Conditions must be text such as 'theta > 0', or SymPy relations, not {type(source).__name__}.")


def _read_text(source: Source) -> Statement:
    head, formula, tail = split(source)
    where = next((token.start for token in tail if token.text == "where"), len(source.text))
    tail = separate(tail)
    functions = defined_functions(tail)
    namer = Namer(source, [*formula, *tail], head.variables, functions)
    (tree,) = _items(source, namer, formula)
    trailing = _items(source, namer, tail)
    definitions = [node for node in trailing if is_definition(node, source, node.start > where)]
    builder = DefiningBuilder(source, definitions)
    expr = builder.caller.reveal(builder.value(tree))
    if any(node.args[1].is_Symbol for node in expr.atoms(NthDerivative)):
        source.refuse("The order of a derivative must be a number, or the index of a finite sum.", tree.start, tree.end)
    conditions = _relations(builder, [node for node in trailing if node not in definitions])
    literal = "".join(token.text if token.kind in ("SIGN", "NUMBER") else "?" for token in formula)
    return Statement(
        expr, head.name, tuple(map(builder.symbol, head.variables)), head.inverse, conditions, _places(literal)
    )


def _items(source: Source, namer: Namer, tokens: list[Token]) -> tuple[Node, ...]:
    return parse(source, namer.terminals(tokens)).children if tokens else ()


def _relations(builder: ConditionBuilder, nodes: Iterable[Node]) -> tuple[sp.Basic, ...]:
    conditions = builder.listed(list(nodes))
    return tuple(builder.caller.reveal(relation) for condition in conditions for relation in relations_of(condition))


def _places(literal: str) -> int | None:
    if not re.fullmatch(r"[-+]?(\d*\.\d+([eE][-+]?\d+)?|\d+[eE]-\d+)", literal):
        return None
    return -int(Decimal(literal).as_tuple().exponent)


def _decimal(number: sp.Float) -> Decimal:
    """The decimal that a SymPy Float was most likely made from."""
    _, _, exponent, bits = number._mpf_
    if abs(exponent + bits) > 4 * MAX_DIGITS:
        raise ParseError(f"A Float in the formula has more than {MAX_DIGITS:,} digits, which is the limit.")
    return Decimal(repr(float(number)) if number._prec == 53 and abs(exponent + bits) < 1000 else str(number))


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
