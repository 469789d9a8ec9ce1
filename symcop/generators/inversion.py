"""The inverse of a monotone function on (0, end): closed when a rule applies and the numbers agree, else implicit."""

import sympy as sp

from symcop.algebra.cases import singular_values
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Inverse, is_abstract, is_closed, substitute
from symcop.formulas.closing import close_nodes
from symcop.formulas.comparison import Route, compare
from symcop.generators.shape import WORK_A_POINT, spread

SHARES = tuple(map(sp.Rational, ("0.47", "0.03", "0.96")))


def inverse_of(
    function: sp.Expr,
    variable: sp.Symbol,
    end: sp.Expr,
    direction: int,
    value: sp.Symbol,
    top: sp.Expr,
    domain: Domain,
    label: str,
) -> sp.Expr:
    """The inverse as a function of `value`, which runs over (0, top)."""
    node = Inverse.of(function, variable, value, (sp.S.Zero, end), direction, label)
    if is_abstract(function):
        return node
    closed = close_nodes(node, domain.between(value, sp.S.Zero, top)).expr
    # Where the formula only tends to the inverse it is no use for a tail, since two limits need not commute.
    for special in singular_values(closed, domain) if is_closed(closed) else ():
        if special not in singular_values(function, domain) and substitute(function, special).has(variable):
            there, stop, highest = (substitute(sp.S(part), special) for part in (function, end, top))
            inverse = inverse_of(there, variable, stop, direction, value, highest, domain.subs(special), label)
            closed = sp.Piecewise(*((inverse, sp.Eq(*pair)) for pair in special.items()), (closed, True))
    if not is_closed(closed):
        return node
    # Go round from the side whose interval is known.
    if end == 1:
        trip, start, reach = substitute(closed, {value: function}), variable, end
    else:
        trip, start, reach = substitute(function, {variable: closed}), value, top
    points = [
        {**point, start: share * 7 if substitute(reach, point) is sp.oo else share * substitute(reach, point)}
        for index, point in enumerate(spread(domain))
        for share in (SHARES if index < 4 else SHARES[index % 3 :][:1])
    ]
    routes = (
        (trip, Route("round trip", (start,), digits=12, work=WORK_A_POINT)),
        (closed, Route("sign", (sp.S.Zero,), digits=6, work=WORK_A_POINT, at_least=True)),
    )
    evidence = [compare(expr, route, points) for expr, route in routes[: 1 if end == 1 else 2]]
    return closed if all(found.points and not found.disagreement for found in evidence) else node
