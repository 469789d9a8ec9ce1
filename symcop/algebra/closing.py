"""Hand each open node of an expression to its engine, innermost first."""

from collections.abc import Callable
from functools import lru_cache

import sympy as sp
from sympy.core.relational import Relational
from sympy.polys.polyerrors import BasePolynomialError

from symcop.algebra.integral import integrate
from symcop.algebra.inverse import invert
from symcop.algebra.series import limit
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Integral, Inverse, TaylorNode, is_abstract, is_closed
from symcop.core.steps import Closure, Step

# What SymPy raises on a shape that it cannot treat. The node then stays open, and the other nodes are still tried.
SYMPY_FAILURES = (
    NotImplementedError, BasePolynomialError, ArithmeticError, RecursionError, AttributeError, TypeError, ValueError,
)  # fmt: skip


def close_nodes(expr: sp.Expr, domain: Domain, thorough: bool = False) -> Closure:
    """Close what can be closed. `thorough` lets inverses fall back on SymPy's solver."""
    steps: list[Step] = []

    def visit(node: sp.Basic, domain: Domain) -> sp.Basic:
        if is_closed(node):
            return node
        if isinstance(node, sp.Piecewise):
            return sp.Piecewise(*branches(node, domain))
        if isinstance(node, sp.Integral):
            return iterated(node, domain)
        if isinstance(node, sp.Limit):
            return attempt(limit, node, domain)
        if isinstance(node, Inverse):
            opened = Inverse(node.args[0], visit(node.value, domain), *node.args[2:])
            return attempt(_invert_thoroughly if thorough else invert, opened, domain)
        if isinstance(node, sp.Derivative | sp.Subs | sp.Sum | TaylorNode):
            return attempt(_carry_out, node, domain)
        return node.func(*(visit(part, domain) for part in node.args))

    def iterated(node: sp.Integral, domain: Domain) -> sp.Expr:
        *inner, outer = _easiest_order(node.limits)
        variable, lower, upper = (visit(part, domain) for part in outer)
        inside = domain.between(variable, lower, upper) if is_closed(lower + upper) else domain
        body = visit(Integral(node.function, *inner) if inner else node.function, inside)
        if inner and body == Integral(node.function, *inner):
            return node
        return attempt(integrate, Integral(body, (variable, lower, upper)), domain)

    def branches(node: sp.Piecewise, domain: Domain) -> list[tuple[sp.Basic, sp.Basic]]:
        found = []
        for value, condition in node.args:
            usable = [c for c in sp.And.make_args(condition) if isinstance(c, Relational) and is_closed(c)]
            usable = [c for c in usable if len(c.free_symbols) == 1 or (c.lhs - c.rhs).is_rational_function()]
            found.append((visit(value, domain.where(*usable)), visit(condition, domain)))
            if usable == [condition]:
                domain = domain.where(condition.negated)
        return found

    def attempt(engine: Callable[..., Closure | None], node: sp.Expr, domain: Domain) -> sp.Expr:
        closure = None if is_abstract(node) else _remembered(engine, node, domain)
        if closure is None:
            return node
        steps.extend(step for step in closure.steps if step not in steps)
        return closure.expr

    return Closure(visit(expr, domain), tuple(steps))


def _easiest_order(limits: tuple[sp.Tuple, ...]) -> list[sp.Tuple]:
    """Over a box, half-lines go first: the tables know most about them."""
    variables = [variable for variable, *_ in limits]
    is_box = not any(end.has(*variables) for _, *ends in limits for end in ends)
    return sorted(limits, key=lambda ends: is_box and not ends.has(sp.oo))


@lru_cache(maxsize=512)
def _remembered(engine: Callable[..., Closure | None], node: sp.Expr, domain: Domain) -> Closure | None:
    try:
        return engine(node, domain)
    except SYMPY_FAILURES:
        return None


def _invert_thoroughly(node: Inverse, domain: Domain) -> Closure | None:
    return invert(node, domain, thorough=True)


def _carry_out(node: sp.Expr, domain: Domain) -> Closure | None:
    result = domain.refine(node.written_out() if isinstance(node, TaylorNode) else node.doit())
    rule = "Sum the series" if isinstance(node, sp.Sum) else "Differentiate"
    return Closure(result, (Step(rule, result),)) if is_closed(result) else None
