"""Limits by asymptotic series, with more terms on each attempt and a split wherever the answer changes."""

from collections.abc import Iterator

import sympy as sp

from symcop.algebra import constants
from symcop.algebra.cases import by_cases
from symcop.algebra.limit.expansion import Expansion, approach
from symcop.algebra.limit.series import Imprecise, Scale, Unsupported
from symcop.core.domain import Domain
from symcop.core.errors import DivergenceError
from symcop.core.steps import Closure, Step

ORDERS = (1, 2, 4, 7)
SIDES = {"+": (1,), "-": (-1,), "+-": (1, -1)}


def limit(node: sp.Limit, domain: Domain) -> Closure | None:
    """The limit on the whole domain, or None. It may be infinite, or have cases in the parameters.

    Raises DivergenceError if the limit provably does not exist.
    """
    return by_cases(_solve, node, domain, removable=False)


def _solve(node: sp.Limit, domain: Domain) -> Closure | None:
    found = [_one_sided(*node.args[:3], side, domain) for side in SIDES[str(node.args[3])]]
    first, last = found[0], found[-1]
    if first is None or last is None:
        return None
    if first.expr == last.expr or constants.is_zero(first.expr - last.expr, domain):
        return first
    if Scale(domain, 0).sign(first.expr - last.expr):
        raise DivergenceError(f"{node} does not exist: it is {first.expr} from above and {last.expr} from below.")
    return first


def _one_sided(body: sp.Expr, variable: sp.Symbol, point: sp.Expr, side: int, domain: Domain) -> Closure | None:
    for order in ORDERS:
        scale = Scale(domain, order)
        try:
            end = Expansion(scale, variable, scale.term(0)).constant(point)
            expand = Expansion(scale, variable, approach(scale, end, side))
            value = expand(body).limit() if expand.varies(body) else expand.constant(body)
        except Imprecise:
            continue
        except Unsupported:
            return None
        if constants.is_undefined(value):
            return None
        return Closure(value, (Step("Take the limit", value),))
    return None
