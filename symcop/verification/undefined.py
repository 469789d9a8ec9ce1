"""Undefined functions in an expression: where they are called, and putting others in their place."""

from collections.abc import Callable, Iterator, Mapping

import sympy as sp
from sympy.core.function import AppliedUndef

from symcop.core.nodes import Inverse, NthDerivative, TaylorNode, differentiate, substitute
from symcop.core.trees import unevaluated


def free_calls(expr: sp.Basic) -> Iterator[tuple[str, tuple[sp.Expr, ...]]]:
    """The name and the arguments of each undefined function, derivative or inverse that holds no bound variable."""

    def calls(node: sp.Basic, bound: frozenset[sp.Symbol]) -> Iterator[tuple[str, tuple[sp.Expr, ...]]]:
        if isinstance(node, sp.Subs):
            moved = dict(zip(node.variables, node.point, strict=True))
            node = sp.Tuple(*(call.xreplace(moved) for call in sp.ordered(node.expr.atoms(AppliedUndef))))
        if isinstance(node, NthDerivative) and isinstance(node.body, AppliedUndef):
            node = substitute(node.body, {node.variable: node.at})
        if name := inverted(node):
            node = sp.Function(f"{name}^-1")(node.value)
        if isinstance(node, sp.Integral | sp.Sum | sp.Lambda | sp.Limit):
            bound |= {node.args[1]} if isinstance(node, sp.Limit) else set(node.variables)
        if isinstance(node, AppliedUndef) and not node.free_symbols & bound:
            yield node.name, node.args
        for part in node.args:
            yield from calls(part, bound)

    return calls(expr, frozenset())


def with_functions(
    expr: sp.Basic,
    functions: Mapping[str, Callable[..., sp.Expr]],
    inverses: Mapping[str, Callable[..., sp.Expr]] | None = None,
) -> sp.Basic:
    """Put functions in for the undefined ones of those names, and work out their derivatives.

    `inverses` gives what stands for a function's implicit inverse.
    """
    memo: dict[sp.Basic, sp.Basic] = {}

    def visit(node: sp.Basic) -> sp.Basic:
        if node not in memo:
            holds_any = any(call.name in functions for call in node.atoms(AppliedUndef))
            memo[node] = changed(node) if holds_any else node
        return memo[node]

    def changed(node: sp.Basic) -> sp.Basic:
        if isinstance(node, AppliedUndef) and node.name in functions:
            return functions[node.name](*map(visit, node.args))
        if inverses and (name := inverted(node)) and name in inverses:
            return inverses[name](visit(node.value))
        if isinstance(node, sp.Derivative):
            inner = {variable: sp.Dummy(positive=True) for variable, _ in node.variable_count}
            result = visit(node.expr.xreplace(inner))
            for variable, order in node.variable_count:
                result = differentiate(result, inner[variable], int(order))
            return substitute(result, {dummy: visit(variable) for variable, dummy in inner.items()})
        if isinstance(node, sp.Subs):
            return _at(visit(node.expr), dict(zip(node.variables, map(visit, node.point), strict=True)))
        if isinstance(node, NthDerivative) and node.args[1].is_Integer:
            own = sp.Dummy(positive=True)
            derivative = differentiate(visit(substitute(node.body, {node.variable: own})), own, node.order)
            return _at(derivative, {own: visit(node.at)})
        if isinstance(node, TaylorNode) and node.args[1].is_Integer:
            return node.of(visit(node.body), node.variable, node.order, visit(node.at))
        if isinstance(node, sp.Sum) and (terms := _terms(node)) is not None:
            return sp.Add(*map(visit, terms))
        parts = tuple(map(visit, node.args))
        # SymPy's own constructors would fold and compare the cases in these, at no bounded cost.
        compares = (isinstance(node, sp.Max | sp.Min) or node.is_Relational) and sp.Tuple(*parts).free_symbols
        return unevaluated(node, parts) if compares or isinstance(node, sp.Integral | sp.Sum) else node.func(*parts)

    return visit(expr)


def inverted(node: sp.Basic) -> str | None:
    """The name of f, if the node is the implicit inverse of an undefined f."""
    is_plain = isinstance(node, Inverse) and isinstance(node.body, AppliedUndef) and node.body.args == (node.variable,)
    return node.body.name if is_plain else None


def _at(derivative: sp.Expr, point: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """At an end where its formula has no value, a derivative is the limit from inside."""
    value = substitute(derivative, point)
    (variable, place), *others = point.items()
    if not others and place in (0, 1, sp.oo) and value.has(sp.nan, sp.zoo):
        return sp.Limit(derivative, variable, place, "+" if place == 0 else "-")
    return value


def _terms(node: sp.Sum) -> list[sp.Expr] | None:
    """A short sum term by term, so that the order of each derivative in it is a number."""
    (index, first, last), *others = node.limits
    if others or not (first.is_Integer and last.is_Integer and 0 <= last - first <= 20):
        return None
    return [substitute(node.function, {index: sp.Integer(k)}) for k in range(first, last + 1)]
