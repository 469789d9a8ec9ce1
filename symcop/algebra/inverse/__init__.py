"""Closed forms of implicit inverses."""

from collections.abc import Iterator
from itertools import islice

import sympy as sp

from symcop.algebra.inverse.branch import Samples
from symcop.algebra.inverse.equations import Solution, Solver
from symcop.algebra.tidy import tidy
from symcop.core.domain import Domain
from symcop.core.nodes import Inverse, fresh, is_abstract, substitute
from symcop.core.steps import Closure, Step

__all__ = ["invert"]

MAX_CANDIDATES = 24


def invert(node: Inverse, domain: Domain, *, thorough: bool = False) -> Closure | None:
    """The inverse's smooth branch for values inside the function's range, or None if no rule finds it."""
    own = (node.body.free_symbols - {node.variable}) | node.lower.free_symbols | node.upper.free_symbols
    signs = domain.signs(node.value)
    y = fresh(sp.Symbol("y", positive=True) if signs == {1} else sp.Symbol("y", real=True), node, *domain.symbols)
    node = Inverse(sp.Lambda(node.variable, domain.refine(node.body)), *node.args[1:])
    parameters = _about(domain, own)
    samples = Samples(node, parameters, signs)
    for solution in islice(_candidates(node, y, parameters), MAX_CANDIDATES):
        if solution.certain or (not is_abstract(node.body) and samples.confirm(solution.expr, y)):
            expr = substitute(solution.expr, {y: node.value})
            expr = tidy(expr, domain)
            rule = ", then ".join(dict.fromkeys(solution.rules)) or "undo each operation, from the outside in"
            return Closure(expr, (Step(f"Invert {node.label}: {rule}", expr),))
    return None


def _about(domain: Domain, symbols: set[sp.Symbol]) -> Domain:
    ordered = sorted(symbols, key=sp.default_sort_key)
    return Domain.of(ordered, (c for c in domain.conditions if c.free_symbols <= symbols))


def _candidates(node: Inverse, y: sp.Symbol, domain: Domain) -> Iterator[Solution]:
    if node.variable in node.body.free_symbols:
        yield from Solver(domain).solve(node.body, node.variable, y)
