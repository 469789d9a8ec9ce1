"""Formulas and conditions from plain text or SymPy."""

import ast
import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy as sp

from symcop.core.errors import ParseError
from symcop.core.nodes import substitute

Symbols = Mapping[str, sp.Symbol]
OPS: dict[type, Any] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv, ast.Pow: operator.pow,
    ast.USub: operator.neg, ast.UAdd: operator.pos, ast.Lt: sp.Lt, ast.LtE: sp.Le, ast.Gt: sp.Gt, ast.GtE: sp.Ge,
    ast.Eq: sp.Eq, ast.NotEq: sp.Ne, ast.BitAnd: sp.And, ast.BitOr: sp.Or,
}  # fmt: skip
CALLS = {name: getattr(sp, name, None) for name in (*sp.functions.__all__, "Integral", "Sum", "Limit", "Eq", "Ne", "Rational")}
CALLS |= {"max": sp.Max, "min": sp.Min, "abs": sp.Abs, "log1p": lambda z: sp.log(1 + z), "expm1": lambda z: sp.exp(z) - 1}
CONSTANTS = {"e": sp.E, "E": sp.E, "pi": sp.pi, "oo": sp.oo, "EulerGamma": sp.EulerGamma}


@dataclass(frozen=True)
class Statement:
    expr: sp.Expr
    name: str | None = None
    variables: tuple[sp.Symbol, ...] = ()
    inverse: bool = False
    conditions: tuple[sp.Basic, ...] = ()
    decimals: int | None = None


def _parse(text: str, symbols: Symbols) -> Any:
    def walk(node: Any) -> Any:
        match node:
            case ast.Constant(value=bool()):
                return sp.true if node.value else sp.false
            case ast.Constant(value=int() | float()):
                return sp.Rational(Fraction(ast.get_source_segment(code, node) or ""))
            case ast.Name():
                name = node.id.replace("lambda__", "lambda")
                return symbols.get(name, CONSTANTS.get(name, sp.Symbol(name)))
            case ast.BinOp():
                return OPS[type(node.op)](walk(node.left), walk(node.right))
            case ast.UnaryOp():
                return OPS[type(node.op)](walk(node.operand))
            case ast.Tuple() | ast.List():
                return tuple(map(walk, node.elts))
            case ast.Compare():
                sides = [walk(side) for side in (node.left, *node.comparators)]
                return sp.And(*(OPS[type(op)](a, b) for op, a, b in zip(node.ops, sides, sides[1:], strict=False)))
            case ast.Call(func=ast.Name(id=name)) if name in CALLS:
                return CALLS[name](*map(walk, node.args))
        raise ParseError(f"Cannot read {text!r}.")

    code = re.sub(r"\blambda\b", "lambda__", text.strip()).replace("^", "**")
    try:
        return walk(ast.parse(code, mode="eval").body)
    except (SyntaxError, KeyError, TypeError) as error:
        raise ParseError(f"Cannot read {text!r}.") from error


def read(source: Any, symbols: Symbols | None = None) -> sp.Expr:
    return read_statement(source, symbols).expr


def read_statement(source: Any, symbols: Symbols | None = None) -> Statement:
    symbols = symbols or {}
    if isinstance(source, sp.Basic):
        exact = source.xreplace({number: sp.Rational(Fraction(str(number))) for number in source.atoms(sp.Float)})
        return Statement(substitute(exact, {s: symbols[s.name] for s in exact.free_symbols if s.name in symbols}))
    if not isinstance(source, str | int | float | Fraction | Decimal):
        raise ParseError(f"Cannot read {source!r}.")
    left, _, right = str(source).replace("inf", "oo").rpartition(" = ")
    name, *variables = re.findall(r"\w+", left) or [None]
    decimal = re.fullmatch(r"-?\d*\.(\d+)", right.strip())
    arguments = tuple(symbols.get(v, sp.Symbol(v)) for v in variables)
    return Statement(_parse(right, symbols), name, arguments, decimals=len(decimal[1]) if decimal else None)


def read_conditions(source: Any, symbols: Symbols | None = None) -> tuple[sp.Basic, ...]:
    if source is None or source is sp.true or source is True or source == "":
        return ()
    if isinstance(source, str):
        return read_conditions(_parse(re.sub(r"(?<![<>!=])=(?!=)", "==", source).replace(" and ", ","), symbols or {}))
    if isinstance(source, sp.And):
        return read_conditions(source.args, symbols)
    if isinstance(source, sp.Basic):
        return (read(source, symbols),)
    return tuple(condition for part in source for condition in read_conditions(part, symbols))
