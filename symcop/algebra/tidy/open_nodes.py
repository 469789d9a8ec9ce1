"""Tidying inside integrals, sums, limits and implicit inverses, which themselves stay."""

import sympy as sp

from symcop.algebra.tidy import estimate
from symcop.algebra.tidy.conditions import Tidy, assuming
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Inverse, is_abstract, substitute


def tidy_inside(node: sp.Expr, domain: Domain, tidy: Tidy) -> sp.Expr:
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


def undo_inverses(node: sp.Basic, domain: Domain) -> sp.Basic:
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
