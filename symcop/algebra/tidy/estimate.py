"""Signs seen in floating point. They spare proofs that must fail, and settle matters of taste; they prove nothing."""

import math
from collections.abc import Callable
from functools import lru_cache

import sympy as sp

from symcop.algebra.tidy.measure import size
from symcop.core.domains.domain import SATISFYING, Domain
from symcop.core.domains.signs import ANY, Signs

Place = tuple[tuple[sp.Symbol, float], ...]

MAX_PROVED = 500  # the size of the largest sum sent to the prover
NAMES = ("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh")
FLOATS: dict[type, Callable[..., float]] = {
    **{getattr(sp, name): getattr(math, name) for name in (*NAMES, "erf", "erfc", "gamma")},
    sp.Mul: lambda *parts: math.prod(parts),
    sp.Pow: math.pow,
    sp.Max: max,
    sp.Min: min,
    sp.Abs: abs,
}


def signs(expr: sp.Expr, domain: Domain) -> Signs:
    """A proved superset of the signs, as Domain.signs gives, with no effort spent on hopeless cases."""
    if expr.is_Rational:
        return frozenset({int(sp.sign(expr))})
    return ANY if len(seen(expr, domain)) > 1 or size(expr) > MAX_PROVED else domain.signs(expr)


def sign(expr: sp.Expr, domain: Domain) -> int | None:
    found = signs(expr, domain)
    return next(iter(found)) if len(found) == 1 else None


def holds(condition: sp.Basic, domain: Domain) -> bool | None:
    if isinstance(condition, sp.And | sp.Or):
        decisive, answers = isinstance(condition, sp.Or), [holds(part, domain) for part in condition.args]
        return decisive if decisive in answers else None if None in answers else not decisive
    compares = condition.is_Relational and not condition.has(sp.oo, -sp.oo) and condition not in domain.conditions
    return None if compares and signs(condition.lhs - condition.rhs, domain) == ANY else domain.holds(condition)


@lru_cache(maxsize=1024)
def seen(expr: sp.Expr, domain: Domain) -> Signs:
    """The signs, other than 0, at a few points of the domain."""
    return frozenset(_sign_at(expr, place) for place in _places(domain)) - {0}


def usual(expr: sp.Expr, domain: Domain) -> Signs:
    """The signs seen, or for a function of both signs those seen with every symbol positive, as a reader takes them."""
    if len(seen(expr, domain)) < 2 or expr.is_rational_function():
        return seen(expr, domain)
    return frozenset(_sign_at(expr, place) for place in _places(domain) if min(value for _, value in place) > 0) - {0}


def _sign_at(expr: sp.Expr, place: Place) -> int:
    value = _value(expr, place)
    return (value > 0) - (value < 0)


@lru_cache(maxsize=256)
def _places(domain: Domain) -> list[Place]:
    plain = [condition for condition in domain.conditions if size(condition) < 40 and not condition.has(sp.Pow)]
    others = [condition for condition in domain.conditions if condition not in plain and condition.is_Relational]
    points = Domain.of(domain.symbols, plain).points(12)
    places = (tuple((symbol, float(value)) for symbol, value in point.items()) for point in points)
    return [p for p in places if all(_sign_at(c.lhs - c.rhs, p) in SATISFYING[c.rel_op] - {0} for c in others)]


@lru_cache(maxsize=2048)
def _value(expr: sp.Expr, place: Place) -> float:
    """NaN where floats cannot tell."""
    if expr.is_Symbol:
        return next((value for symbol, value in place if symbol == expr), math.nan)
    if expr.is_Number or expr.is_NumberSymbol:
        return float(expr)
    if not (expr.is_Add or type(expr) in FLOATS):
        return math.nan
    parts = [_value(part, place) for part in expr.args]
    if not all(map(math.isfinite, parts)):
        return math.nan
    if expr.is_Add:
        return sum(parts) if abs(sum(parts)) > 1e-7 * max(map(abs, parts)) else math.nan
    try:
        return FLOATS[type(expr)](*parts)
    except (ValueError, OverflowError):
        return math.nan
