"""Compare an expression with an independent route to the same value, point by point and with error bounds."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import mpmath
import sympy as sp

from symcop.core.errors import PrecisionError, UndefinedError
from symcop.core.points import Point
from symcop.formulas.verdict import Disagreement, Evidence
from symcop.numeric import precise

SHIFT = 4  # lifts a measure in [-1, 1] away from zero, so that its digits are decimal places


@dataclass(frozen=True)
class Route:
    """Another way to a formula's value.

    `forms` are equal expressions, tried in turn at each point. `of` turns the formula into what is compared,
    `at` fixes some symbols, and `at_least` asks for an inequality. `absolute` counts decimal places, not digits.
    """

    name: str
    forms: tuple[sp.Expr, ...]
    digits: int = 30
    points: int = 12
    seconds: float = 30.0
    absolute: bool = False
    by_mpmath: bool = False
    at_least: bool = False
    of: Callable[[sp.Expr], sp.Expr] | None = None
    at: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)


def compare(expr: sp.Expr, route: Route, points: Iterable[Point]) -> Evidence:
    """Stop at the first disagreement. A point decides nothing if it has not converged or the route has no value."""
    shift = SHIFT if route.absolute else 0
    subject = (route.of(expr) if route.of else expr) + shift
    agreed: list[dict[str, sp.Expr]] = []
    digits, inconclusive, disagreement = route.digits, 0, None
    for point in ({**point, **route.at} for point in points):
        named = {symbol.name: value for symbol, value in point.items()}
        try:
            expected = _first_value(route, shift, point)
        except UndefinedError:
            continue
        try:
            found = expected and _value(subject, point, route, by_mpmath=False)
        except PrecisionError:
            found = None
        except UndefinedError:
            assert expected is not None
            disagreement = Disagreement(named, "undefined", _show(expected, shift, 15), expected.rigorous)
            break
        if found is None or expected is None:
            inconclusive += 1
            continue
        shared = min(found.digits, expected.digits)
        if not (agree(found, expected) or (route.at_least and found.mid > expected.mid)):
            shown = (_show(value, shift, shared) for value in (found, expected))
            disagreement = Disagreement(named, next(shown), next(shown), found.rigorous and expected.rigorous)
            break
        agreed.append(named)
        digits = min(digits, shared)
    return Evidence(route.name, tuple(agreed), digits if agreed else 0, inconclusive, disagreement)


def agree(left: precise.Value, right: precise.Value) -> bool:
    """Whether the values are equal to the digits that both claim."""
    if mpmath.isinf(left.mid) or mpmath.isinf(right.mid):
        return bool(left.mid == right.mid)
    slack = max(abs(left.mid), abs(right.mid)) * mpmath.mpf(10) ** -min(left.digits, right.digits)
    return bool(abs(left.mid - right.mid) <= left.radius + right.radius + slack)


def _first_value(route: Route, shift: int, point: Point) -> precise.Value | None:
    for form in route.forms:
        try:
            return _value(form + shift, point, route, route.by_mpmath)
        except PrecisionError:
            continue
    return None


def _value(expr: sp.Expr, point: Point, route: Route, by_mpmath: bool) -> precise.Value:
    if by_mpmath:
        return precise.quadrature(expr, point, route.digits)
    return precise.evaluate(expr, point, route.digits, at_least=min(6, route.digits), seconds=route.seconds)


def _show(value: precise.Value, shift: int, digits: int) -> str:
    return str(mpmath.nstr(mpmath.fsub(value.mid, shift, exact=True) if shift else value.mid, digits))
