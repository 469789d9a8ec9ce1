"""A bounded search through the rules for equations, and through changes of variable."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from symcop.algebra.inverse.equations import RULES, Equation, peel
from symcop.algebra.tidy.measure import TooLarge, size
from symcop.algebra.tidy.powers import factors, multiplied_out, power
from symcop.core.domains.domain import Domain
from symcop.core.nodes import substitute

MAX_EQUATIONS, MAX_CHANGES, MAX_SIZE = 120, 2, 1200


@dataclass(frozen=True)
class Solution:
    """`certain` says that every step was one-to-one, so that no branch was guessed."""

    expr: sp.Expr
    rules: tuple[str, ...] = ()
    certain: bool = True


class Solver:
    """A depth-first search with a fixed number of steps."""

    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        self.seen: set[Equation] = set()

    def solve(self, left: sp.Expr, z: sp.Symbol, y: sp.Expr, changes: int = MAX_CHANGES) -> Iterator[Solution]:
        if left == z:
            yield Solution(y)
            return
        if left.is_Add or left.is_Mul:
            constant, varying = left.as_independent(z, as_Add=left.is_Add)
            if varying != left:
                yield from self.solve(varying, z, y - constant if left.is_Add else y / constant, changes)
                return
        peeled = peel(left, z, y)
        for inner, value in peeled:
            for found in self.solve(inner, z, value, changes):
                yield Solution(found.expr, found.rules, found.certain and len(peeled) == 1)
        if peeled or (left, y) in self.seen or len(self.seen) > MAX_EQUATIONS or size(left) > MAX_SIZE:
            return
        self.seen.add((left, y))
        for name, rule in RULES.items():
            for inner, value in rule(left, z, y, self.domain):
                for found in self.solve(inner, z, value, changes):
                    yield Solution(found.expr, (name, *found.rules), False)
        yield from self._change_variable(left, z, y, changes)

    def _change_variable(self, left: sp.Expr, z: sp.Symbol, y: sp.Expr, changes: int) -> Iterator[Solution]:
        """Solve for an inner expression w first. Writing z in terms of w uses up one of the changes allowed."""
        options = []
        for inner in _inner_expressions(left, z):
            w = sp.Dummy("w", positive=True) if inner.is_Pow or isinstance(inner, sp.exp) else sp.Dummy("w", real=True)
            outer = left.xreplace({inner: w})
            if not outer.has(z):
                options.append((inner, w, outer, changes))
            elif changes and inner.count(z) == 1 and (back := next(self.solve(inner, z, w), None)):
                try:
                    options.append((inner, w, _denested(substitute(outer, {z: back.expr}), w), changes - 1))
                except TooLarge:
                    continue
        for inner, w, outer, left_over in sorted(options, key=lambda option: _difficulty(*option[1:])):
            for middle in self.solve(outer, w, y, left_over) if outer.has(w) else ():
                for found in self.solve(inner, z, middle.expr, left_over):
                    yield Solution(found.expr, ("solve for an inner expression", *middle.rules, *found.rules), False)


def _difficulty(w: sp.Symbol, outer: sp.Expr, changes_left: int) -> tuple[bool, int, int]:
    return not outer.is_rational_function(w), -changes_left, size(outer)


def _inner_expressions(left: sp.Expr, z: sp.Symbol) -> list[sp.Expr]:
    """The function values and non-trivial powers inside that hold the unknown."""
    nodes = (node for node in sp.preorder_traversal(left) if node != left and node.has(z))
    inner = (n for n in nodes if n.is_Function or (n.is_Pow and not (n.exp.is_Integer and n.base != z) and n.exp != -1))
    return list(dict.fromkeys(inner))[:6]


def _denested(expr: sp.Expr, w: sp.Symbol) -> sp.Expr:
    """Collapse powers and logarithms of w as if every factor were positive. Candidates are tested afterwards."""

    def visit(node: sp.Expr) -> sp.Expr:
        if not node.args or not node.has(w):
            return node
        parts = [visit(part) for part in node.args]
        node = power(*parts) if node.is_Pow else node.func(*parts)
        if isinstance(node, sp.log) and not node.args[0].is_Add:
            return sp.expand_log(node, force=True, deep=False)
        if isinstance(node, sp.sin | sp.cos):
            return sp.expand_trig(node) if all(abs(n) <= 4 for n in node.atoms(sp.Integer)) else node
        if node.is_Pow or node.is_Mul or isinstance(node, sp.exp):
            node = sp.exp(multiplied_out(node.args[0])) if isinstance(node, sp.exp) else node
            return sp.Mul(*(power(base, multiplied_out(e)) for base, e in factors(node, Domain()).items()))
        return multiplied_out(node) if node.is_Add else node

    return visit(expr)
