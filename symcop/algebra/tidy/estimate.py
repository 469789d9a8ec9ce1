"""Signs seen at a few points. They spare proofs that must fail, and settle matters of taste."""

from functools import lru_cache

import sympy as sp

from symcop.algebra.tidy.measure import size
from symcop.core.domains.domain import SATISFYING, Domain
from symcop.core.domains.points import Point, strict_sign_at
from symcop.core.domains.signs import ANY, Signs

MAX_PROVED = 500  # the size of the largest sum sent to the prover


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
    return frozenset(strict_sign_at(expr, place) for place in _places(domain)) - {0}


def usual(expr: sp.Expr, domain: Domain) -> Signs:
    """The signs seen, or for a function of both signs those seen with every symbol positive, as a reader takes them."""
    if len(seen(expr, domain)) < 2 or expr.is_rational_function():
        return seen(expr, domain)
    return frozenset(strict_sign_at(expr, place) for place in _places(domain) if min(place.values()) > 0) - {0}


@lru_cache(maxsize=256)
def _places(domain: Domain) -> list[Point]:
    plain = [condition for condition in domain.conditions if size(condition) < 40 and not condition.has(sp.Pow)]
    others = [condition for condition in domain.conditions if condition not in plain and condition.is_Relational]
    points = Domain.of(domain.symbols, plain).points(12)
    return [p for p in points if all(strict_sign_at(c.lhs - c.rhs, p) in SATISFYING[c.rel_op] - {0} for c in others)]
