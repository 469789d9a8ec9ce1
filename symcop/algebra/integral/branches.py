"""Drop the cases of a result that another case's formula already covers."""

import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import EvaluationError
from symcop.numeric.precise import evaluate

POINTS, DIGITS = 4, 25


def without_needless_cases(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """The cases are values of one integral, and two routes to it may spell one analytic function differently.

    No identity relates such spellings in general, so they are compared as numbers.
    """
    if not isinstance(expr, sp.Piecewise):
        return expr
    cases: list[tuple[sp.Expr, sp.Basic, list[Point]]] = []
    for value, condition in expr.args:
        if not all(part.is_Relational or part is sp.true for part in sp.And.make_args(condition)):
            return expr
        points = domain.where(condition).points(POINTS * (1 + 2 * len(cases)))
        own = [point for point in points if not any(earlier.subs(point) for _, earlier, _ in cases)]
        cases.append((value, condition, own[:POINTS]))

    def covers(formula: sp.Expr, value: sp.Expr, points: list[Point]) -> bool:
        return formula == value or (bool(points) and all(_agree(formula, value, point) for point in points))

    general = [value for value, condition, _ in cases if not condition.has(sp.Eq)]
    for formula in sorted(general, key=sp.count_ops):
        if all(covers(formula, value, points) for value, _, points in cases):
            return formula
    if len(general) > 1:
        return expr
    kept = [(value, condition) for value, condition, points in cases[:-1] if not covers(general[0], value, points)]
    return sp.Piecewise(*kept, expr.args[-1])


def _agree(first: sp.Expr, second: sp.Expr, point: Point) -> bool:
    try:
        left, right = (evaluate(formula, point, DIGITS).mid for formula in (first, second))
    except EvaluationError:
        return False
    return bool(abs(left - right) <= abs(right) * 10 ** (3 - DIGITS))
