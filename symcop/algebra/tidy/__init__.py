"""The same function on a domain, as an author would print it.

The expression is rebuilt from its leaves. At each node a table of rules proposes equal forms, and the smallest is kept.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache

import sympy as sp

from symcop.algebra.tidy import estimate, powers, rational, special
from symcop.algebra.tidy.conditions import Tidy, assuming, lift_cases, tidy_cases, tidy_condition
from symcop.algebra.tidy.measure import size, smallest
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Inverse, TaylorNode, is_abstract, substitute
from symcop.core.steps import TooLarge

Rule = Callable[[sp.Expr, Domain], Iterator[sp.Expr]]

# Rules whose results are compared as they stand.
RULES: dict[type, tuple[Rule, ...]] = {
    sp.Add: (powers.rationalise, rational.factor),
    sp.Mul: (powers.rationalise, rational.factor, powers.merge_powers),
    sp.Pow: (rational.factor, powers.merge_powers, rational.factor_base),
    sp.exp: (powers.merge_powers,),
    sp.Function: (special.undo_function,),
}
IDENTITIES = (special.recurrences, special.trigonometry, special.hyperbolic, special.transformed)
# Rules whose results may grow before they shrink, and are tidied before they are compared.
DETOURS: dict[type, tuple[Rule, ...]] = {
    sp.Add: (powers.join_logarithms, *IDENTITIES),
    sp.Mul: (powers.absorb, *IDENTITIES),
    sp.log: (powers.split_logarithm,),
    sp.hyper: (special.elementary,),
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
                    result = self._rewrite(self._rebuild(_undo_inverses(node, domain), domain), domain)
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
            return _tidy_inside(node, domain, self.visit)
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
        node = _undo_inverses(node, domain)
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


# Inside integrals, sums, limits and implicit inverses, which themselves stay


def _tidy_inside(node: sp.Expr, domain: Domain, tidy: Tidy) -> sp.Expr:
    if isinstance(node, sp.Derivative):
        return node
    if isinstance(node, sp.Subs):
        return sp.Subs(node.expr, node.variables, tidy(node.point, domain))
    if isinstance(node, Inverse):
        value, *ends = (tidy(part, domain) for part in node.args[1:4])
        body = tidy(node.body, _inside(domain, node.variable, *ends))
        return Inverse(sp.Lambda(node.variable, body), value, *ends, *node.args[4:])
    if isinstance(node, sp.Limit):
        body, variable, point, side = node.args
        return sp.Limit(tidy(body, _near(domain, variable, point, str(side))), variable, point, side)
    limits: list[tuple[sp.Expr, ...]] = []
    for variable, *ends in reversed(node.limits):
        limits.insert(0, (variable, *(tidy(end, domain) for end in ends)))
        domain = _inside(domain, *limits[0], closed=isinstance(node, sp.Sum))
    return node.func(tidy(node.function, domain), *limits)


def _without(domain: Domain, variable: sp.Symbol) -> Domain:
    """What is known outside says nothing about a bound variable of the same name."""
    kept = (condition for condition in domain.conditions if variable not in condition.free_symbols)
    return Domain.of((*(symbol for symbol in domain.symbols if symbol != variable), variable), kept)


def _inside(domain: Domain, variable: sp.Symbol, *ends: sp.Expr, closed: bool = False) -> Domain:
    inner = _without(domain, variable)
    if len(ends) != 2 or any(variable in end.free_symbols for end in ends):
        return inner
    lower, upper = ends
    in_order = upper is sp.oo or lower is -sp.oo or (lower.is_zero and variable.is_positive)
    if not (in_order or estimate.signs(upper - lower, domain) <= {0, 1}):
        return inner
    for relation, end in ((sp.Ge if closed else sp.Gt, lower), (sp.Le if closed else sp.Lt, upper)):
        inner = inner if end.has(sp.oo, -sp.oo, sp.Piecewise) else assuming(inner, relation(variable, end))
    return inner


def _near(domain: Domain, variable: sp.Symbol, point: sp.Expr, side: str) -> Domain:
    if point in (sp.oo, -sp.oo):
        return _without(domain, variable).where(sp.sign(point) * variable > 1)
    return _inside(domain, variable, *{"+": (point, point + 1), "-": (point - 1, point)}.get(side, ()))


def _undo_inverses(node: sp.Basic, domain: Domain) -> sp.Basic:
    """f(f^-1(y)) is y where y is in the range of f."""
    for inverse in sorted(node.atoms(Inverse) - {node}, key=sp.default_sort_key):
        image = substitute(inverse.body, {inverse.variable: inverse})
        among = (node.is_Add or node.is_Mul) and node.func == image.func and set(image.args) <= set(node.args)
        if (among or node == image) and (is_abstract(inverse.body) or _in_range(inverse, domain)):
            others = (part for part in node.args if part not in image.args)
            return node.func(inverse.value, *others) if among else inverse.value
    return node


def _in_range(inverse: Inverse, domain: Domain) -> bool:
    for end, side in ((inverse.lower, inverse.direction), (inverse.upper, -inverse.direction)):
        gap = side * (inverse.value - _value_at(inverse, end, domain))
        if gap is not sp.oo and not estimate.signs(gap, domain) <= {0, 1}:
            return False
    return True


def _value_at(inverse: Inverse, end: sp.Expr, domain: Domain) -> sp.Expr:
    """The function's value at an end, with parameters carrying their signs so that SymPy can settle 0**theta."""
    signed = {}
    for symbol in inverse.body.free_symbols - {inverse.variable}:
        if sign := estimate.sign(symbol, domain):
            signed[symbol] = sign * sp.Dummy(positive=True)
    value = substitute(substitute(inverse.body, signed), {inverse.variable: end})
    value = value.xreplace(
        {stand_in.as_coeff_Mul()[1]: stand_in.as_coeff_Mul()[0] * s for s, stand_in in signed.items()}
    )
    return sp.nan if value.has(sp.zoo, sp.AccumBounds) else value
