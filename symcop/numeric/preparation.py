"""Equal expressions that are cheaper to integrate. They are for lowering only, and are never shown."""

from collections.abc import Mapping
from functools import cache

import sympy as sp
from sympy.core.relational import Relational
from sympy.functions.elementary.piecewise import ExprCondPair

from symcop.core.nodes import Integral, substitute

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
