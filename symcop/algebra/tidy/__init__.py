"""The same function on a domain, as an author would print it.

The expression is rebuilt from its leaves. At each node a table of rules proposes equal forms, and the smallest is kept.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache

import sympy as sp

from symcop.algebra.tidy import hypergeometric, powers, rational, special
from symcop.algebra.tidy.conditions import lift_cases, tidy_cases, tidy_condition
from symcop.algebra.tidy.measure import TooLarge, size, smallest
from symcop.algebra.tidy.open_nodes import tidy_inside, undo_inverses
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Inverse, TaylorNode

__all__ = ["tidy"]

Rule = Callable[[sp.Expr, Domain], Iterator[sp.Expr]]

# Rules whose results are compared as they stand.
RULES: dict[type, tuple[Rule, ...]] = {
    sp.Add: (powers.rationalise, rational.factor),
    sp.Mul: (powers.rationalise, rational.factor, powers.merge_powers),
    sp.Pow: (rational.factor, powers.merge_powers, rational.factor_base),
    sp.exp: (powers.merge_powers,),
    sp.Function: (special.undo_function,),
}
IDENTITIES = (special.recurrences, special.trigonometry, special.hyperbolic, hypergeometric.transformed)
# Rules whose results may grow before they shrink, and are tidied before they are compared.
DETOURS: dict[type, tuple[Rule, ...]] = {
    sp.Add: (powers.join_logarithms, *IDENTITIES),
    sp.Mul: (powers.absorb, *IDENTITIES),
    sp.log: (powers.split_logarithm,),
    sp.hyper: (hypergeometric.elementary,),
    sp.Expr: (lift_cases,),
}
MAX_SIZE = 20000
MAX_EFFORT = {False: 60000, True: 9000}  # the sizes of the nodes rewritten, outside detours and on them


def tidy(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """An equal expression that is no harder to read. The domain holds the arguments' ranges as well."""
    tidier, expr = _Tidier(), sp.S(expr)
    domain = domain.where(symbols=sorted(expr.free_symbols, key=sp.default_sort_key))
    result = tidier.visit(expr, domain)  # a first pass without detours shrinks the expression cheaply
    tidier.direct = False
    result = tidier.visit(result, domain)
    return smallest((result, tidier.visit(result, domain)))


class _Tidier:
    """One run. Its effort is bounded by the nodes rewritten, so results never depend on the clock."""

    def __init__(self) -> None:
        self.done: dict[tuple[sp.Basic, Domain, bool], sp.Basic] = {}
        self.direct, self.on_detour = True, False
        self.spent = {False: 0, True: 0}

    def visit(self, node: sp.Basic, domain: Domain) -> sp.Basic:
        if not node.args or isinstance(node, TaylorNode):
            return node
        key = node, domain, self.direct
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
        if self._is_spent(self.on_detour) or size(node) > MAX_SIZE or special.is_infinite(node):
            return node
        self.spent[self.on_detour] += size(node)
        node = undo_inverses(node, domain)
        best = smallest((*_proposals(RULES, node, domain), node))
        if not (self.direct or self._is_spent(True)):
            self.direct = self.on_detour = True
            detours = [form for form in dict.fromkeys(_proposals(DETOURS, best, domain)) if form != best]
            best = smallest((best, *(self.visit(form, domain) for form in detours)))
            self.direct = self.on_detour = False
        return best

    def _is_spent(self, on_detour: bool) -> bool:
        return self.spent[on_detour] > MAX_EFFORT[on_detour]


def _proposals(table: dict[type, tuple[Rule, ...]], node: sp.Basic, domain: Domain) -> Iterator[sp.Expr]:
    for rule in (rule for kind, rules in table.items() if isinstance(node, kind) for rule in rules):
        yield from _results(rule, node, domain)


@lru_cache(maxsize=1024)
def _results(rule: Rule, node: sp.Expr, domain: Domain) -> list[sp.Expr]:
    found: list[sp.Expr] = []
    with suppress(TooLarge):
        found.extend(rule(node, domain))
    return found
