"""From a SymPy expression to a Program, and equal expressions that are cheaper to lower but are never shown."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cache, lru_cache, partial
from typing import Any, Generic, TypeVar

import sympy as sp
from sympy.core.relational import Relational
from sympy.functions.elementary.piecewise import ExprCondPair

from symcop.core.errors import EvaluationError
from symcop.core.functions import PRIMITIVES, RECORDS
from symcop.core.nodes import Integral, Inverse, TaylorNode, differentiate, substitute
from symcop.numeric.program import Assembler, Body, Program, extract, folded
from symcop.numeric.recurrences import series_of

Value = TypeVar("Value")

FUNCTIONS = {record.sympy: op for op, record in PRIMITIVES.items()} | {sp.Not: "not"}
# What is a short expression in the primitive operations.
SPELLINGS: dict[type, Callable[..., sp.Basic]] = {
    **{kind: record.formula for kind, record in RECORDS.items() if record.formula and not record.ball},
    sp.Ne: lambda a, b: sp.Not(sp.Eq(a, b, evaluate=False), evaluate=False),
    sp.ITE: lambda a, b, c: (a & b) | (~a & c),
}

CONSTANTS = {
    sp.pi: "pi",
    sp.EulerGamma: "euler_gamma",
    sp.Catalan: "catalan",
    sp.oo: "inf",
    sp.nan: "nan",
    sp.zoo: "nan",
}
FOLDS = {sp.Max: "max", sp.Min: "min", sp.And: "and", sp.Or: "or"}
COMPARISONS = {sp.Lt: "lt", sp.Le: "le", sp.Gt: "lt", sp.Ge: "le", sp.Eq: "eq"}


@lru_cache(maxsize=1024)
def lower(expr: sp.Basic, inputs: tuple[sp.Symbol, ...]) -> Program:
    """The program that computes `expr` from `inputs`, with every shared subexpression computed once."""
    lowerer = Lowerer(inputs)
    result = lowerer.visit(expr)
    return extract(len(inputs), lowerer.instructions, result)


class NodeWalker(ABC, Generic[Value]):
    """Turns each distinct part of an expression into operations. Arithmetic and cases are left to a subclass."""

    def __init__(self, inputs: Sequence[sp.Symbol]) -> None:
        self.inputs = tuple(inputs)
        self.visited: dict[sp.Basic, Value] = {}

    @abstractmethod
    def emit(self, op: str, *operands: Value, data: Any = None) -> Value: ...

    @abstractmethod
    def open_node(self, node: sp.Basic) -> Value: ...

    def joined(self, op: str, parts: Sequence[sp.Basic]) -> Value:
        return folded(partial(self.emit, op), list(map(self.visit, parts)))

    def visit(self, node: sp.Basic) -> Value:
        if node not in self.visited:
            self.visited[node] = self.translate(node)
        return self.visited[node]

    def translate(self, node: sp.Basic) -> Value:
        kind = type(node)
        if node in self.inputs:
            return self.emit("input", data=self.inputs.index(node))
        if node in CONSTANTS:
            return self.emit(CONSTANTS[node])
        if node.is_Rational or node.is_Float:
            exact = sp.Rational(node)
            return self.emit("constant", data=Fraction(int(exact.p), int(exact.q)))
        if node is sp.E:
            return self.emit("exp", self.visit(sp.S.One))
        if node is -sp.oo:
            return self.emit("neg", self.emit("inf"))
        if node is sp.true or node is sp.false:
            return self.emit("le" if node else "lt", self.visit(sp.S.Zero), self.visit(sp.S.Zero))
        if kind in FOLDS:
            return self.joined(FOLDS[kind], node.args)
        if kind in COMPARISONS:
            sides = node.args[::-1] if kind in (sp.Gt, sp.Ge) else node.args
            return self.emit(COMPARISONS[kind], *map(self.visit, sides))
        if kind in FUNCTIONS:
            return self.emit(FUNCTIONS[kind], *map(self.visit, node.args))
        if kind in SPELLINGS:
            return self.visit(SPELLINGS[kind](*node.args))
        if kind is sp.hyper:
            operands = map(self.visit, (*node.ap, *node.bq, node.argument))
            return self.emit("hyper", *operands, data=(len(node.ap), len(node.bq)))
        return self.open_node(node)


class Lowerer(Assembler, NodeWalker[int]):
    def __init__(self, inputs: Sequence[sp.Symbol]) -> None:
        Assembler.__init__(self)
        NodeWalker.__init__(self, inputs)

    def translate(self, node: sp.Basic) -> int:
        if node.is_Add:
            return self.sum(node)
        if node.is_Mul:
            return self.product(node)
        if node.is_Pow:
            return self.power(*node.args)
        if isinstance(node, sp.log):
            return self.logarithm(node.args[0])
        return self.cases(node) if isinstance(node, sp.Piecewise) else super().translate(node)

    def cases(self, node: sp.Piecewise) -> int:
        result = self.emit("nan")
        for value, condition in reversed(node.args):
            branch = self.visit(value)
            result = branch if condition is sp.true else self.emit("select", self.visit(condition), branch, result)
        return result

    def sum(self, node: sp.Expr) -> int:
        constant, rest = node.as_coeff_Add()
        terms = sp.Add.make_args(rest)
        for term in terms if constant else ():
            coefficient, factor = term.as_coeff_Mul()
            if coefficient == -constant and (excess := self.excess(factor)) is not None:
                parts = [self.scaled(coefficient, excess), *(self.visit(other) for other in terms if other is not term)]
                return self.fold("add", parts)
        added = [term for term in node.args if not term.could_extract_minus_sign()]
        taken = [-term for term in node.args if term.could_extract_minus_sign()]
        if not added:
            return self.emit("neg", self.joined("add", taken))
        total = self.joined("add", added)
        return self.emit("sub", total, self.joined("add", taken)) if taken else total

    def scaled(self, coefficient: sp.Expr, position: int) -> int:
        if abs(coefficient) == 1:
            return position if coefficient == 1 else self.emit("neg", position)
        return self.emit("mul", self.visit(coefficient), position)

    def product(self, node: sp.Expr) -> int:
        if node.args[0] == -1:
            return self.emit("neg", self.visit(-node))
        divisors = [factor for factor in node.args if factor.is_Pow and factor.exp == -1]
        top = self.joined("mul", [factor for factor in node.args if factor not in divisors] or [sp.S.One])
        return self.emit("div", top, self.joined("mul", [factor.base for factor in divisors])) if divisors else top

    def power(self, base: sp.Expr, exponent: sp.Expr) -> int:
        if exponent.is_Integer:
            return self.emit("powi", self.visit(base), data=int(exponent))
        if exponent is sp.S.Half:
            return self.emit("sqrt", self.visit(base))
        return self.emit("pow", self.visit(base), self.visit(exponent))

    def excess(self, node: sp.Expr) -> int | None:
        """node - 1 for an exponential or a power, in a form that keeps its digits where the node is near 1."""
        if isinstance(node, sp.exp):
            return self.emit("expm1", self.visit(node.args[0]))
        if not node.is_Pow or (node.exp.is_Integer and not node.base.is_Add):
            return None
        stable = self.emit("expm1", self.emit("mul", self.visit(node.exp), self.logarithm(node.base)))
        plain = self.emit("sub", self.visit(node), self.visit(sp.S.One))
        return self.emit("select", self.emit("lt", self.visit(sp.S.Zero), self.visit(node.base)), stable, plain)

    def logarithm(self, node: sp.Expr) -> int:
        plain = self.emit("log", self.visit(node))
        if not node.is_Add or node.as_coeff_Add()[0] != 1:
            return plain
        rest = self.visit(node - 1)
        # The switch is at a point that round inputs do not hit.
        near_one = self.emit("lt", self.visit(sp.Rational(-53, 97)), rest)
        return self.emit("select", near_one, self.emit("log1p", rest), plain)

    def open_node(self, node: sp.Basic) -> int:
        if isinstance(node, TaylorNode):
            series, weights = series_of(node)
            return self.emit("taylor", *map(self.visit, weights), data=series)
        op, body, variable, ends, direction = binding(node)
        captured = tuple(symbol for symbol in self.inputs if symbol != variable and symbol in body.free_symbols)
        inputs = (variable, *captured)
        slope = lower(differentiate(body, variable), inputs) if op == "root" else None
        return self.emit(op, *map(self.visit, (*ends, *captured)), data=Body(lower(body, inputs), direction, slope))


def binding(node: sp.Basic) -> tuple[str, sp.Expr, sp.Symbol, tuple[sp.Expr, ...], int]:
    """An open node's operation, body, variable, leading operands and direction."""
    if isinstance(node, Inverse):
        return "root", node.body, node.variable, (node.value, node.lower, node.upper), node.direction
    if isinstance(node, sp.Integral | sp.Sum) and len(node.limits[-1]) == 3:
        variable, *ends = node.limits[-1]
        body = node.func(node.function, *node.limits[:-1]) if len(node.limits) > 1 else node.function
        return "integral" if isinstance(node, sp.Integral) else "sum", body, variable, tuple(ends), 1
    if isinstance(node, sp.Limit):
        body, variable, point, side = node.args
        return "limit", body, variable, (point,), -1 if str(side) == "-" else 1
    raise EvaluationError(f"{node} has no numeric value. Replace it with a known function or a number.")


_AS_WRITTEN = (sp.Piecewise, ExprCondPair, Relational)


def plugged(expr: sp.Basic, values: Mapping[sp.Basic, sp.Expr]) -> sp.Expr:
    """Replace symbols or whole nodes at once. Cases stay as written: SymPy folds them at great cost, or without end."""
    memo: dict[sp.Basic, sp.Basic] = dict(values)
    symbols = {key: value for key, value in values.items() if key.is_Symbol}
    in_play = set(symbols).union(*(value.free_symbols for value in values.values()))

    def visit(node: sp.Basic) -> sp.Basic:
        if node.args and node not in memo:
            if _bound_by(node) & in_play:
                memo[node] = substitute(node, symbols)
            elif (parts := tuple(map(visit, node.args))) != node.args:
                memo[node] = _rebuilt(node, parts)
        return memo.setdefault(node, node)

    return visit(expr)


def _bound_by(node: sp.Basic) -> set[sp.Basic]:
    if isinstance(node, sp.Limit):
        return {node.args[1]}
    return (
        set(node.variables) if isinstance(node, sp.Lambda | sp.Subs | sp.Integral | sp.Sum | sp.Derivative) else set()
    )


def _rebuilt(node: sp.Basic, parts: tuple[sp.Basic, ...]) -> sp.Basic:
    if isinstance(node, _AS_WRITTEN):
        return sp.Basic.__new__(type(node), *parts)
    if isinstance(node, sp.Max | sp.Min | sp.polylog | sp.log | sp.exp | sp.Pow):
        return node.func(*parts, evaluate=False)
    return node.func(*parts)


def split_squares(expr: sp.Expr) -> sp.Expr:
    """Integrals over a square as two triangles, or twice one: ridges like the diagonal, and the rule likes ends."""
    squares = {
        node: _triangles(node)
        for node in expr.atoms(sp.Integral)
        if len(node.limits) == 2 and len(node.limits[0]) == 3 and node.limits[0][1:] == node.limits[1][1:]
    }
    return plugged(expr, squares) if squares else expr


def _triangles(square: sp.Integral) -> sp.Expr:
    (inner, lower, upper), (outer, *_) = square.limits
    if inner == outer or {inner, outer} & (lower.free_symbols | upper.free_symbols):
        return square
    function = square.function
    below, above = Integral(function, (inner, lower, outer)), Integral(function, (inner, outer, upper))
    return Integral(2 * below if _is_symmetric(function, inner, outer) else below + above, (outer, lower, upper))


def _is_symmetric(expr: sp.Basic, first: sp.Symbol, second: sp.Symbol) -> bool:
    """Whether swapping the symbols changes nothing but the order of terms and factors."""
    numbers: dict[object, int] = {}

    @cache
    def number(node: sp.Basic, swapped: bool) -> int:
        if not node.args:
            return numbers.setdefault({first: second, second: first}.get(node, node) if swapped else node, len(numbers))
        parts = [number(part, swapped) for part in node.args]
        return numbers.setdefault((type(node), *(sorted(parts) if node.is_Add or node.is_Mul else parts)), len(numbers))

    return number(expr, True) == number(expr, False)
