"""Compare an expression with an independent route to the same value, point by point and with error bounds."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import mpmath
import sympy as sp

from symcop.core.domains.points import Point
from symcop.core.errors import PrecisionError, UndefinedError
from symcop.formulas.verdict import Disagreement, Evidence
from symcop.notation.write.text import number_text
from symcop.numeric import precise, reference

SHIFT = 4  # lifts a measure in [-1, 1] away from zero, so that its digits are decimal places
FEWEST_DIGITS = 6  # below these, a point decides nothing


@dataclass(frozen=True)
class Route:
    """Another way to a formula's value.

    `forms` are equal expressions, tried in turn at each point. `of` turns the formula into what is compared,
    `at` fixes some symbols, and `at_least` asks for an inequality. `absolute` counts decimal places, not digits.
    `work` bounds the work on one value. After `enough_work` in all, one point that agrees is enough.
    `optimistic` integrals are tried first, and a disagreement is then computed again with care.
    `by_mpmath` gives the forms to mpmath, which stops at `enough_work` whether or not a point agreed.
    A route that is not
    `independent` restates the definition, and so cannot confirm it. One that may not be valid at its points
    `refutes` nothing there.
    """

    name: str
    forms: tuple[sp.Expr, ...]
    digits: int = 30
    points: int = 12
    work: float = 10.0
    absolute: bool = False
    by_mpmath: bool = False
    at_least: bool = False
    of: Callable[[sp.Expr], sp.Expr] | None = None
    at: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    enough_work: float = math.inf
    optimistic: bool = False
    independent: bool = True
    refutes: bool = True


def compare(expr: sp.Expr, route: Route, points: Iterable[Point]) -> Evidence:
    """Stop at the first disagreement. A point decides nothing if it has not converged or the route has no value."""
    subject = route.of(expr) if route.of else expr
    agreed: list[dict[str, sp.Expr]] = []
    digits, inconclusive, disagreement = route.digits, 0, None
    start = _work()
    for point in ({**point, **route.at} for point in points):
        if (agreed or route.by_mpmath) and _work() - start > route.enough_work:
            break
        try:
            outcome = _at(point, subject, route, route.optimistic)
            if route.optimistic and isinstance(outcome, Disagreement):
                outcome = _at(point, subject, route, optimistic=False)
        except UndefinedError:
            continue
        except PrecisionError:
            inconclusive += 1
            continue
        if isinstance(outcome, Disagreement):
            if not route.refutes:
                inconclusive += 1
                continue
            disagreement = outcome
            break
        agreed.append(named(point))
        digits = min(digits, outcome)
    return Evidence(route.name, tuple(agreed), digits if agreed else 0, inconclusive, disagreement)


def agree(left: precise.Value, right: precise.Value) -> bool:
    """Whether the values are equal to the digits that both claim."""
    if mpmath.isinf(left.mid) or mpmath.isinf(right.mid):
        return bool(left.mid == right.mid)
    slack = max(abs(left.mid), abs(right.mid)) * mpmath.mpf(10) ** -min(left.digits, right.digits)
    return bool(abs(left.mid - right.mid) <= left.radius + right.radius + slack)


def _at(point: Point, subject: sp.Expr, route: Route, optimistic: bool) -> int | Disagreement:
    """The digits to which the subject agrees with the route, or how it does not."""
    expected = _first_value(route, point, optimistic)
    try:
        found = _value(subject, point, route, optimistic and not route.by_mpmath)
    except UndefinedError:
        return Disagreement(named(point), "undefined", _show(expected, route, 15), expected.rigorous)
    shared = min(found.digits, expected.digits)
    if agree(found, expected) or (route.at_least and found.mid > expected.mid):
        return shared
    shown = (_show(value, route, shared) for value in (found, expected))
    return Disagreement(named(point), next(shown), next(shown), found.rigorous and expected.rigorous)


def _first_value(route: Route, point: Point, optimistic: bool) -> precise.Value:
    for form in route.forms:
        try:
            return _value(form, point, route, optimistic, route.by_mpmath)
        except PrecisionError as error:
            failure = error
    raise failure


def _value(expr: sp.Expr, point: Point, route: Route, optimistic: bool, by_mpmath: bool = False) -> precise.Value:
    expr = expr + SHIFT if route.absolute else expr
    if by_mpmath:
        return reference.evaluate(
            expr, point, route.digits, work=route.work * (1 if optimistic else 8), careful=not optimistic
        )
    least = min(FEWEST_DIGITS, route.digits)
    return precise.evaluate(expr, point, route.digits, at_least=least, work=route.work, optimistic=optimistic)


def _work() -> float:
    return precise.work_spent() + reference.work_spent()


def named(point: Point) -> dict[str, sp.Expr]:
    return {symbol.name: value for symbol, value in point.items()}


def _show(value: precise.Value, route: Route, digits: int) -> str:
    return number_text(mpmath.fsub(value.mid, SHIFT, exact=True) if route.absolute else value.mid, digits)
