"""Integrals cut at their kinks, since the rules that source carries converge only on smooth stretches.

A cut anywhere leaves an integral as it was. So a sample may decide where to cut, and a missed kink costs only digits.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, pairwise

import sympy as sp
from sympy.core.relational import Relational

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import EvaluationError
from symcop.core.nodes import Integral, Inverse
from symcop.numeric import precise
from symcop.numeric.balls.preparation import plugged

MOST_PIECES, POINTS = 8, 6  # an integral in more pieces would take too long, and stays whole
ODDS = tuple(sp.Rational(odds) for odds in ("0.00001", "0.07", "0.9", "11", "100000"))  # where an interval is sampled


class _TooManyPieces(Exception):
    pass


def cut_at_kinks(expr: sp.Expr, domain: Domain) -> sp.Expr:
    return expr if keeps_kinks(expr, domain) else _if_few_pieces(expr, domain)


def keeps_kinks(expr: sp.Expr, domain: Domain) -> bool:
    return _if_few_pieces(expr, domain) is None


@lru_cache(maxsize=64)
def _if_few_pieces(expr: sp.Expr, domain: Domain) -> sp.Expr | None:
    try:
        return _cut(expr, domain.points(POINTS)) if expr.has(sp.Integral) else expr
    except _TooManyPieces:
        return None


def _cut(expr: sp.Basic, points: Sequence[Point]) -> sp.Expr:
    return plugged(expr, {node: _in_pieces(node, points) for node in _outermost(expr)})


def _outermost(expr: sp.Basic) -> set[sp.Integral]:
    if isinstance(expr, sp.Integral | sp.Lambda):
        return {expr} if isinstance(expr, sp.Integral) else set()
    return set().union(*map(_outermost, expr.args))


def _in_pieces(node: sp.Integral, points: Sequence[Point]) -> sp.Expr:
    *inner, (variable, lower, upper) = node.limits
    body = Integral(node.function, *inner) if inner else node.function
    if lower is -sp.oo or not any(_margins(body)):
        return node
    inside = [{**point, variable: at} for point in points[:2] for at in _places(lower, upper, point)]
    body = _cut(body, inside)
    margins = [margin for margin in dict.fromkeys(_margins(body)) if variable in margin.free_symbols]
    ends, index = [lower, upper], 0
    while index < len(ends) - 1:
        if (len(ends) - 1) * max(1, len(_outermost(body))) > MOST_PIECES:
            raise _TooManyPieces
        interval = ends[index], ends[index + 1]
        for margin in margins:
            if direction := _direction(margin, variable, interval, points):
                ends.insert(index + 1, Inverse.of(margin, variable, sp.S.Zero, interval, direction))
                break
        else:
            index += 1
    return sp.Add(*(Integral(body, (variable, *interval)) for interval in pairwise(ends)))


def _margins(node: sp.Basic) -> Iterator[sp.Expr]:
    """Expressions that change sign wherever the node may stop being smooth."""
    if isinstance(node, Inverse):
        yield from (plugged(margin, {node.variable: node}) for margin in _margins(node.body))
        yield from _margins(node.value)
    elif isinstance(node, sp.Integral):  # it bends where a kink of its integrand meets an end
        *inner, (variable, *ends) = node.limits
        for margin in dict.fromkeys(_margins(Integral(node.function, *inner) if inner else node.function)):
            crossed = (end for end in ends if not end.is_infinite and not _is_zero_of(margin, variable, end))
            yield from (plugged(margin, {variable: end}) for end in crossed)
    else:
        if isinstance(node, Relational | sp.Max | sp.Min):
            yield from (first - second for first, second in combinations(node.args, 2))
        elif isinstance(node, sp.Abs | sp.sign):
            yield node.args[0]
        for part in node.args:
            yield from _margins(part)


def _is_zero_of(margin: sp.Expr, variable: sp.Symbol, end: sp.Expr) -> bool:
    return isinstance(end, Inverse) and plugged(end.body, {end.variable: variable}) == margin


def _direction(margin: sp.Expr, variable: sp.Symbol, ends: tuple[sp.Expr, sp.Expr], points: Sequence[Point]) -> int:
    """1 or -1 if the margin is seen to rise or fall through zero, and has a value at every sample. Else 0."""
    changes = set()
    for point in points:
        values = [_value(margin, {**point, variable: at}) for at in _places(*ends, point)]
        if any(map(math.isnan, values)):
            return 0
        signs = [1 if value > 0 else -1 for value in values if value]
        changes |= {after for before, after in pairwise(signs) if before != after}
    return changes.pop() if len(changes) == 1 else 0


def _places(lower: sp.Expr, upper: sp.Expr, point: Point) -> list[sp.Expr]:
    low, high = (_value(end, point) for end in (lower, upper))
    if not high - low > 1e-9:
        return []
    start = sp.Rational(low)
    return [start + (odds if math.isinf(high) else sp.Rational(high - low) * odds / (1 + odds)) for odds in ODDS]


def _value(expr: sp.Expr, point: Point) -> float:
    try:
        return float(precise.evaluate(expr, point, 12, work=0.02).mid)
    except EvaluationError:
        return math.nan
