"""Where a check looks, and its first half: whether a formula is its definition, and its numbers are computed rightly.

Neither says that the model's theorem is true. That is left to the model's own routes.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import sympy as sp

from symcop.core.domains.points import Point
from symcop.core.nodes import is_closed
from symcop.formulas.comparison import Route, compare, named
from symcop.formulas.definition import Definition
from symcop.formulas.verdict import Evidence
from symcop.numeric.balls.preparation import plugged

INSIDE = sp.Rational(29, 83)


def points_for(definition: Definition, count: int) -> list[Point]:
    """Test points, of which two in three are drawn towards the corner where a generator is far from its end.

    At ordinary times, and at ordinary points in many dimensions, every formula of a model may be 0.
    """
    points = [dict(point) for point in definition.points(count)]
    for point, factor in zip(points, cycle((17, 1, 1021))):
        for argument in definition.arguments:
            if argument.upper is sp.oo:
                point[argument.symbol] /= factor
            elif len(definition.arguments) > 2:
                point[argument.symbol] = 1 - (1 - point[argument.symbol]) / factor
    return points


def against_definition(expr: sp.Expr, definition: Definition) -> Iterator[Evidence]:
    """mpmath evaluates one side, so that an error in the lowering or in the balls cannot cancel.

    The points at which it has no opinion are left to balls.
    """
    forms, absolute = definition.forms, not definition.arguments or definition.logarithmic
    integrals = forms[0].atoms(sp.Integral)
    iterated = any(len(node.limits) > 1 or node.function.has(sp.Integral) for node in integrals)
    points = points_for(definition, 3 if iterated else 4 if integrals else 12)
    quick = Route("", forms[:1], work=0.5, absolute=absolute, by_mpmath=True, enough_work=0.2, optimistic=True)
    second = Evidence("")
    if integrals and not iterated:
        route = replace(quick, name="mpmath quadrature of the definition", work=2.5, enough_work=0.5)
        second = compare(expr, route, points)
    elif not integrals and not forms[0].has(sp.Limit):
        second = compare(expr, replace(quick, name="the definition, in mpmath"), points)
    left = [point for point in points if named(point) not in second.points]
    if second.points or second.disagreement:
        yield replace(second, inconclusive=0)
    if left and expr != forms[0] and (is_closed(expr) or (integrals and not iterated)):
        first = compare(expr, Route("the definition", forms, 10 if iterated else 30, absolute=absolute), left)
        if first.points or first.disagreement or not second.points:
            yield first
    if not second.points:
        name = "the same formula, in mpmath" if is_closed(expr) else "its integrands and other parts, in mpmath"
        last = compare(_inside(expr), replace(quick, name=name, forms=(_inside(expr),)), points)
        if last.points or last.disagreement:
            yield last


def _inside(expr: sp.Expr) -> sp.Expr:
    """The expression with each integral and limit replaced by its function's value at an ordinary point."""

    def value(node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.Limit):
            body, variable, end, side = node.args
            step = -INSIDE if str(side) == "-" else INSIDE
            return plugged(_inside(body), {variable: end + step if end.is_finite else sp.sign(end) / INSIDE})
        body = _inside(node.function)
        for variable, lower, upper in node.limits:
            start = sp.Min(upper, 0, evaluate=False) - 1 if lower is -sp.oo else lower
            body = plugged(body, {variable: start + INSIDE * sp.Min(upper - start, 1, evaluate=False)})
        return body

    return plugged(expr, {node: value(node) for node in expr.atoms(sp.Integral, sp.Limit)})
