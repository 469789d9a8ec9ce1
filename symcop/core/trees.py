"""Walking and rebuilding an expression as it stands, with none of the evaluation that SymPy does as it builds."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import sympy as sp
from sympy.core.relational import Relational

from symcop.core.nodes import Integral


@lru_cache(maxsize=2048)
def size(expr: sp.Basic) -> int:
    """The nodes of the expression written out in full."""
    return 1 + sum(map(size, expr.args))


def unevaluated(node: sp.Basic, parts: Sequence[sp.Basic]) -> sp.Basic:
    """The node with other parts, kept as it stands."""
    if isinstance(node, sp.Integral):
        return Integral(*parts)
    if isinstance(node, sp.Sum | sp.Product):
        return series(type(node), *parts)
    if isinstance(node, sp.Add | sp.Mul | sp.Pow | sp.Function | sp.Max | sp.Min | Relational | sp.ITE):
        return node.func(*parts, evaluate=False)
    return node.func(*parts)


def series(kind: type[sp.Expr], *parts: sp.Basic) -> sp.Expr:
    """A Sum or a Product as it stands. SymPy's own constructor folds and multiplies out the term."""
    node = sp.Expr.__new__(kind, *parts)
    node.is_commutative = True
    return node


def bound_variables(expr: sp.Basic) -> set[sp.Symbol]:
    """The variables of the integrals, sums and limits."""
    found = {limit[0] for node in expr.atoms(sp.Integral, sp.Sum) for limit in node.limits}
    return found | {node.args[1] for node in expr.atoms(sp.Limit)}


def rewritten(expr: sp.Basic, rule: Callable[[sp.Basic], sp.Basic | None]) -> sp.Basic:
    """Replace, from the outside in and with no evaluation, each part for which the rule gives something."""
    memo: dict[sp.Basic, sp.Basic] = {}

    def visit(node: sp.Basic) -> sp.Basic:
        if node not in memo:
            new = rule(node)
            if new is None:
                parts = tuple(map(visit, node.args))
                new = node if parts == node.args else unevaluated(node, parts)
            memo[node] = new
        return memo[node]

    return visit(expr)
