"""From text and LaTeX to SymPy."""

import numbers
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import mpmath
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p
from sympy.core.function import AppliedUndef

from symcop.core.errors import ParseError
from symcop.core.nodes import NthDerivative, substitute
from symcop.notation.read.constructors import MAX_DIGITS, exact
from symcop.notation.read.expression import RELATIONS, ConditionBuilder, relations_of
from symcop.notation.read.grammar import Node, parse
from symcop.notation.read.names import Namer, defined_functions
from symcop.notation.read.source import MAX_NESTING, Source, Token
from symcop.notation.read.statement import (
    DefiningBuilder,
    Head,
    head_of,
    is_definition,
    separate,
    sides_of,
    split,
    split_comparisons,
    tokens_of,
)
from symcop.notation.read.tokens import Scanner, shape

Symbols = Mapping[str, sp.Symbol]


@dataclass(frozen=True)
class Statement:
    """A formula with what was written round it.

    `name`, `variables` and `inverse` come from the left-hand side and `conditions` from a trailing range.
    `decimals` counts the places of a formula that is one decimal literal. `heads` has every left-hand side, `unused`
    the definitions that nothing needed, and `remarks` the comments and equation numbers.
    """

    expr: sp.Expr
    name: str | None = None
    variables: tuple[sp.Symbol, ...] = ()
    inverse: bool = False
    conditions: tuple[sp.Basic, ...] = ()
    decimals: int | None = None
    heads: tuple[Head, ...] = ()
    unused: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()


def read(source: Any, symbols: Symbols | None = None) -> sp.Expr:
    """The formula, with exact numbers. Names in `symbols` become those symbols, and others plain ones."""
    return read_statement(source, symbols).expr


def read_statement(source: Any, symbols: Symbols | None = None, variables: Iterable[str] = ()) -> Statement:
    """The formula with its left-hand side and its trailing range. `variables` are its own, if it names none."""
    symbols = symbols or {}
    if isinstance(source, str):
        with _bounded_recursion():
            return _read_text(Source(source, symbols), variables)
    if isinstance(source, sp.Lambda):
        return _with_head(None, source.variables, source.expr, symbols)
    left = source.lhs if isinstance(source, sp.Eq) else None
    if isinstance(left, sp.Symbol | AppliedUndef) and all(variable.is_Symbol for variable in left.args):
        return _with_head(left.name, left.args, source.rhs, symbols)
    if isinstance(source, sp.Float):
        source = _decimal(source)
    if isinstance(source, sp.Expr) and not source.is_Matrix:
        return Statement(_adopt(source, symbols))
    if isinstance(source, numbers.Rational) and not isinstance(source, bool):
        return Statement(exact(Fraction(int(source.numerator), int(source.denominator))))
    if isinstance(source, mpmath.mpf) and mpmath.isnormal(source):
        return Statement(exact(_all_digits(source)))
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


def read_comparisons(text: str, symbols: Symbols) -> list[tuple[Statement, str, Statement]]:
    """Each link of the chains that the text claims. Every side comes with the ranges that follow them all."""
    with _bounded_recursion():
        scanner = Scanner(source := Source(text, symbols))
        chains, tail = split_comparisons(source, tokens_of(scanner))
        signs = [[token.text for token in chain if token.kind == "RELATION"] for chain in chains]
        sides = [side for chain in chains for side in sides_of(chain)]
        if not (signs and all(signs) and all(sides) and {sign for each in signs for sign in each} <= set(RELATIONS)):
            return []
        try:
            found = iter(_read_formulas(scanner, sides, tail))
        except ParseError:
            head = head_of(sides[0], sides[1]) if signs[0][0] == "=" else None
            if head is None or not head.variables:
                raise
            others = _read_formulas(scanner, sides[1:], tail, head.variables)  # f(x) = ... defines a function
            call = sp.Function(head.name)(*map(ConditionBuilder(source).symbol, head.variables))
            found = iter([replace(others[0], expr=call, decimals=None), *others])
    links: list[tuple[Statement, str, Statement]] = []
    for chain_signs in signs:
        chain = [next(found) for _ in range(len(chain_signs) + 1)]
        links += zip(chain, chain_signs, chain[1:], strict=False)
    return links


def _with_head(name: str | None, written: Iterable[sp.Symbol], expr: sp.Basic, symbols: Symbols) -> Statement:
    variables = tuple(_adopt(variable, symbols) for variable in written)
    names = tuple(variable.name for variable in variables)
    head = Head(name, names, written=(name or "") + f"({', '.join(names)})" * bool(names))
    return Statement(read(expr, symbols), name, variables, heads=(head,))


def _read_text(source: Source, variables: Iterable[str]) -> Statement:
    scanner = Scanner(source)
    heads, formula, tail = split(scanner)
    head = next((head for head in heads if head.name), heads[0] if heads else Head())
    (statement,) = _read_formulas(scanner, [formula], separate(tail), head.variables, head.variables or variables)
    symbols = tuple(map(ConditionBuilder(source).symbol, head.variables))
    return replace(statement, name=head.name, variables=symbols, inverse=head.inverse, heads=tuple(heads))


def _read_formulas(
    scanner: Scanner,
    formulas: list[list[Token]],
    tail: list[Token],
    declared: Iterable[str] = (),
    variables: Iterable[str] = (),
) -> list[Statement]:
    """Formulas that share the ranges and definitions in `tail`."""
    source = scanner.source
    namer = Namer(source, [token for part in (*formulas, tail) for token in part], declared, defined_functions(tail))
    trees = [tree for formula in formulas for tree in _items(source, namer, formula)]
    trailing = _items(source, namer, tail)
    definitions = [node for node in trailing if is_definition(node, source, node.start > scanner.where, variables)]
    builder = DefiningBuilder(source, definitions)
    exprs = [builder.caller.reveal(builder.value(tree)) for tree in trees]
    for tree, expr in zip(trees, exprs, strict=True):
        if any(node.args[1].is_Symbol for node in expr.atoms(NthDerivative)):
            message = "The order of a derivative must be a number, or the index of a finite sum."
            source.refuse(message, tree.start, tree.end)
    conditions = _relations(builder, [node for node in trailing if node not in definitions])
    shared = Statement(sp.S.Zero, conditions=conditions, unused=tuple(builder.unused()), remarks=tuple(scanner.remarks))
    literals = ("".join(token.text if token.kind in ("SIGN", "NUMBER") else "?" for token in part) for part in formulas)
    return [replace(shared, expr=expr, decimals=_places(word)) for expr, word in zip(exprs, literals, strict=True)]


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
