"""The same function on a domain, as an author would print it.

The expression is rebuilt from its leaves. At each node a table of rules proposes equal forms, and the smallest is kept.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import sympy as sp

from symcop.algebra.tidy import hypergeometric, powers, rational, special
from symcop.algebra.tidy.conditions import lift_cases, tidy_cases, tidy_condition
from symcop.algebra.tidy.measure import TooLarge, size, smallest
from symcop.algebra.tidy.open_nodes import tidy_inside, undo_inverses
from symcop.core.domain import Domain
from symcop.core.nodes import Inverse, TaylorNode

__all__ = ["tidy"]

Rule = Callable[[sp.Expr, Domain], Iterator[sp.Expr]]

# Rules whose results are compared as they stand.
RULES: dict[type, tuple[Rule, ...]] = {
    sp.Add: (rational.factor,),
    sp.Mul: (rational.factor, powers.merge_powers),
    sp.Pow: (rational.factor, powers.merge_powers, rational.factor_base),
    sp.exp: (powers.merge_powers,),
    sp.Function: (special.undo_function,),
}
# Rules whose results may grow before they shrink, and are tidied before they are compared.
DETOURS: dict[type, tuple[Rule, ...]] = {
    sp.Add: (powers.join_logarithms, special.recurrences, special.trigonometry),
    sp.Mul: (powers.absorb, special.recurrences, special.trigonometry),
    sp.log: (powers.split_logarithm,),
    sp.hyper: (hypergeometric.elementary,),
    sp.Expr: (lift_cases,),
}
MAX_PASSES, MAX_NODES, MAX_SIZE = 3, 1500, 20000


def tidy(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """An equal expression that is no harder to read. The domain holds the arguments' ranges as well."""
    tidier, expr = _Tidier(), sp.S(expr)
    domain = domain.where(symbols=sorted(expr.free_symbols, key=sp.default_sort_key))
    result = tidier.visit(expr, domain)
    for _ in range(MAX_PASSES - 1):
        result = smallest((result, tidier.visit(result, domain)))
    return result


class _Tidier:
    """One run. Its effort is bounded by the number of nodes rewritten, so results never depend on the clock."""

    def __init__(self) -> None:
        self.done: dict[tuple[sp.Basic, Domain, bool], sp.Basic] = {}
        self.on_detour = False

    def visit(self, node: sp.Basic, domain: Domain) -> sp.Basic:
        if not node.args or isinstance(node, TaylorNode):
            return node
        key = node, domain, self.on_detour
        if key not in self.done:
            result = self.done.get((node, domain, False))
            if result is None:
                try:
                    result = self._rewrite(self._rebuild(undo_inverses(node, domain), domain), domain)
                except TooLarge:
                    result = node
            self.done[key] = result
        return self.done[key]

    def _rebuild(self, node: sp.Basic, domain: Domain) -> sp.Basic:
        """The node with its parts tidied."""
        if isinstance(node, sp.Piecewise):
            return tidy_cases(node, domain, self.visit)
        if node.is_Relational or node.is_Boolean:
            return tidy_condition(node, domain, self.visit)
        if isinstance(node, sp.Integral | sp.Sum | sp.Limit | sp.Subs | sp.Derivative | Inverse):
            return tidy_inside(node, domain, self.visit)
        if type(node) in special.PLAIN:
            return self.visit(special.PLAIN[type(node)](*node.args), domain)
        parts = tuple(self.visit(part, domain) for part in node.args)
        if parts != node.args:
            node = powers.power(*parts) if node.is_Pow else node.func(*parts)
        return domain.refine(node) if isinstance(node, sp.Max | sp.Min | sp.Abs) else node

    def _rewrite(self, node: sp.Basic, domain: Domain) -> sp.Basic:
        if len(self.done) > MAX_NODES or size(node) > MAX_SIZE or special.is_infinite(node):
            return node
        node = undo_inverses(node, domain)
        best = smallest((*_proposals(RULES, node, domain), node))
        if not self.on_detour:
            self.on_detour = True
            detours = [form for form in dict.fromkeys(_proposals(DETOURS, best, domain)) if form != best]
            best = smallest((best, *(self.visit(form, domain) for form in detours)))
            self.on_detour = False
        return best


def _proposals(table: dict[type, tuple[Rule, ...]], node: sp.Basic, domain: Domain) -> Iterator[sp.Expr]:
    for rule in (rule for kind, rules in table.items() if isinstance(node, kind) for rule in rules):
        with suppress(TooLarge):
            yield from rule(node, domain)
