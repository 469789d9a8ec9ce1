"""The same function on a domain, as an author would print it.

The expression is rebuilt from its leaves. At each node a table of rules proposes equal forms, and the smallest is kept.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import sympy as sp

from symcop.algebra.tidy import powers, rational, special
from symcop.algebra.tidy.conditions import assuming, tidy_cases, tidy_condition
from symcop.algebra.tidy.measure import TooLarge, size, smallest
from symcop.core.domain import Domain
from symcop.core.nodes import Inverse, is_abstract, substitute

__all__ = ["tidy"]

Rule = Callable[[sp.Expr, Domain], Iterator[sp.Expr]]

FACTORING: tuple[Rule, ...] = (rational.factor_outer, rational.factor_fully)
# Rules whose results are compared as they stand.
RULES: dict[type, tuple[Rule, ...]] = {
    sp.Add: FACTORING,
    sp.Mul: (powers.merge_powers, rational.factor_fully),
    sp.Pow: (powers.merge_powers,),
    sp.exp: (powers.merge_powers,),
    sp.Function: (special.undo_function,),
}
# Rules whose results may grow before they shrink, and are tidied before they are compared.
DETOURS: dict[type, tuple[Rule, ...]] = {
    sp.Add: (powers.join_logarithms, special.recurrences, special.trigonometry),
    sp.Mul: (special.recurrences, special.trigonometry),
    sp.log: (powers.split_logarithm,),
    sp.hyper: (special.elementary_hypergeometric,),
}
MAX_PASSES, MAX_NODES, MAX_SIZE = 3, 1500, 20000


def tidy(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """An equal expression that is no harder to read. The domain holds the arguments' ranges as well."""
    tidier = _Tidier()
    result = tidier.visit(sp.S(expr), domain)
    for _ in range(MAX_PASSES - 1):
        result = smallest((result, tidier.visit(result, domain)))
    return result


class _Tidier:
    """One run. Its effort is bounded by the number of nodes rewritten, so results never depend on the clock."""

    def __init__(self) -> None:
        self.done: dict[tuple[sp.Basic, Domain, bool], sp.Basic] = {}
        self.on_detour = False

    def visit(self, node: sp.Basic, domain: Domain) -> sp.Basic:
        if not node.args:
            return node
        key = node, domain, self.on_detour
        if key not in self.done:
            try:
                self.done[key] = self.done.get((node, domain, False)) or self._rewrite(
                    self._rebuild(node, domain), domain
                )
            except TooLarge:
                self.done[key] = node
        return self.done[key]

    def _rebuild(self, node: sp.Basic, domain: Domain) -> sp.Basic:
        """The node with its parts tidied."""
        if isinstance(node, sp.Piecewise):
            return tidy_cases(node, domain, self.visit)
        if node.is_Relational or node.is_Boolean:
            return tidy_condition(node, domain, self.visit)
        if isinstance(node, sp.Integral | sp.Sum | sp.Limit | sp.Subs | sp.Derivative | Inverse):
            return self._rebuild_open(node, domain)
        if type(node) in special.PLAIN:
            return self.visit(special.PLAIN[type(node)](*node.args), domain)
        parts = tuple(self.visit(part, domain) for part in node.args)
        if parts != node.args:
            node = powers.power(*parts) if node.is_Pow else node.func(*parts)
        return domain.refine(node) if isinstance(node, sp.Max | sp.Min | sp.Abs) else node

    def _rebuild_open(self, node: sp.Expr, domain: Domain) -> sp.Expr:
        if isinstance(node, sp.Derivative):
            return node
        if isinstance(node, sp.Subs):
            return sp.Subs(node.expr, node.variables, self.visit(node.point, domain))
        if isinstance(node, Inverse):
            value, *ends = (self.visit(part, domain) for part in node.args[1:4])
            body = self.visit(node.body, _inside(domain, node.variable, *ends))
            return Inverse(sp.Lambda(node.variable, body), value, *ends, *node.args[4:])
        if isinstance(node, sp.Limit):
            body, variable, point, side = node.args
            return sp.Limit(self.visit(body, _near(domain, variable, point, str(side))), variable, point, side)
        limits = []
        for variable, *ends in reversed(node.limits):
            limits.append((variable, *(self.visit(end, domain) for end in ends)))
            domain = _inside(domain, *limits[-1], closed=isinstance(node, sp.Sum))
        return node.func(self.visit(node.function, domain), *reversed(limits))

    def _rewrite(self, node: sp.Basic, domain: Domain) -> sp.Basic:
        if (
            len(self.done) > MAX_NODES
            or size(node) > MAX_SIZE
            or node.has(sp.oo, -sp.oo, sp.zoo, sp.nan)
            and (_is_infinite(node))
        ):
            return node
        node = _undo_inverses(node, domain)
        best = smallest((node, *_proposals(RULES, node, domain)))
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


def _is_infinite(node: sp.Basic) -> bool:
    """Whether infinity stands as a value, where it would break the rules of arithmetic, and not just as an end."""
    if isinstance(node, sp.Integral | sp.Sum | sp.Limit | Inverse):
        return False
    return node in (sp.oo, -sp.oo, sp.zoo, sp.nan) or any(map(_is_infinite, node.args))


def _without(domain: Domain, variable: sp.Symbol) -> Domain:
    """What is known outside says nothing about a bound variable of the same name."""
    kept = (condition for condition in domain.conditions if variable not in condition.free_symbols)
    return Domain.of((*(symbol for symbol in domain.symbols if symbol != variable), variable), kept)


def _inside(domain: Domain, variable: sp.Symbol, *ends: sp.Expr, closed: bool = False) -> Domain:
    inner = _without(domain, variable)
    if len(ends) != 2 or any(variable in end.free_symbols for end in ends):
        return inner
    lower, upper = ends
    if not (lower.is_zero and variable.is_positive) and not domain.holds(sp.Le(lower, upper)):
        return inner
    for relation, end in ((sp.Ge if closed else sp.Gt, lower), (sp.Le if closed else sp.Lt, upper)):
        inner = inner if end.has(sp.oo, -sp.oo, sp.Piecewise) else assuming(inner, relation(variable, end))
    return inner


def _near(domain: Domain, variable: sp.Symbol, point: sp.Expr, side: str) -> Domain:
    if point.is_infinite:
        return _without(domain, variable).where(sp.sign(point) * variable > 1)
    ends = {"+": (point, point + 1), "-": (point - 1, point)}.get(side, ())
    return _inside(domain, variable, *ends)


def _undo_inverses(node: sp.Basic, domain: Domain) -> sp.Basic:
    """f(f^-1(y)) is y where y is in the range of f."""
    for inverse in sorted(node.atoms(Inverse), key=sp.default_sort_key):
        if not inverse.value.free_symbols <= node.free_symbols:
            continue
        image = substitute(inverse.body, {inverse.variable: inverse})
        if node == image and (is_abstract(inverse.body) or _in_range(inverse, domain)):
            return inverse.value
    return node


def _in_range(inverse: Inverse, domain: Domain) -> bool:
    for end, side in ((inverse.lower, inverse.direction), (inverse.upper, -inverse.direction)):
        reached = substitute(inverse.body, {inverse.variable: end})
        if reached.has(sp.nan, sp.zoo, sp.AccumBounds) or not domain.holds(side * inverse.value >= side * reached):
            return False
    return True
