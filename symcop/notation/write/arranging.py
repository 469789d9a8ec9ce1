"""The order in which an author writes terms, factors and conditions. Nothing here evaluates."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import takewhile
from typing import Any, NamedTuple

import sympy as sp

from symcop.core.trees import size
from symcop.notation.alphabet import VARIABLE
from symcop.notation.functions import ELEMENTARY

Power = tuple[sp.Expr, sp.Expr]
ELEMENTARY_CLASSES = tuple(function for function in ELEMENTARY.values() if function is not sp.exp)
# What runs on to its right, and so is written last.
TRAILING = (sp.Integral, sp.Sum, sp.Product, sp.Limit, sp.Piecewise)
MANY_ZEROS = 7
OUTCOMES = {">": {1}, ">=": {0, 1}, "<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}}


class SignedProduct(NamedTuple):
    """A signed product of powers over another. Every exponent below is positive."""

    negative: bool
    above: list[Power]
    below: list[Power]


def term_of(expr: sp.Expr) -> SignedProduct:
    factors = list(_flat(expr, sp.Mul))
    number = sp.Mul(*(factor for factor in factors if factor.is_Rational))
    others = [factor for factor in factors if not factor.is_Rational]
    negative = (number.p < 0) ^ bool(sum(map(_is_negative_number, others)) % 2)
    powers = sorted((_power(-factor if _is_negative_number(factor) else factor) for factor in others), key=_factor_key)
    alone = len(powers) == 1 and abs(number) == 1 and powers[0][1] != -1  # u^-2, where 1/u^2 would be taller
    sunk = [(base, power) for base, power in powers if power.is_Rational and power.p < 0 and not alone]
    above = _whole_number(abs(number.p)) + [p for p in powers if p not in sunk]
    below = _whole_number(number.q) + [(base, -power) for base, power in sunk]
    return SignedProduct(negative, above, below)


def terms_of(expr: sp.Expr) -> list[sp.Expr]:
    """Simple terms before long ones, and never a minus sign first if there is a choice: 1 - t, u + v - 1."""
    terms = sorted(_flat(expr, sp.Add), key=_term_key)
    minus = list(takewhile(_is_negative, terms))
    rest = terms[len(minus) :]
    plus = list(takewhile(lambda term: not _is_negative(term), rest))
    if plus and plus[0].is_Number:
        plus = plus[:1]
    return [*plus, *minus, *rest[len(plus) :]]


def extremes_of(expr: sp.Expr) -> list[sp.Expr]:
    """The arguments of a maximum or minimum, with the number last."""
    return sorted(expr.args, key=lambda part: (part.is_number, _term_key(part)))


def chains(conditions: Iterable[sp.Basic]) -> list[list[Any]]:
    """Sides and the signs between them, with bounds joined as in 0 < a < 1. Any other condition stands alone."""
    flat = [part for condition in conditions for part in _flat(sp.S(condition), sp.And)]
    found: list[list[Any]] = []
    while flat:
        first = flat.pop(0)
        if not _is_inequality(first):
            found.append(_single(first))
            continue
        chain = _rising(first)
        while links := [c for c in flat if _is_inequality(c) and _joined(chain, _rising(c))]:
            chain = _joined(chain, _rising(links[0]))
            flat = [condition for condition in flat if condition is not links[0]]
        found.append(chain if len(chain) > 3 else _single(first))
    return found


def rows_of(cases: sp.Piecewise) -> Iterator[tuple[sp.Expr, list[sp.Basic], bool]]:
    """Each value, its conditions, and whether it may overlap an earlier row, which then comes first."""
    earlier: list[list[sp.Basic]] = []
    for value, condition in (row.args for row in cases.args):
        own, overlaps = [] if condition is sp.true else list(sp.ordered(sp.And.make_args(condition))), False
        stated = list(own)
        for before in reversed(earlier if own else []):
            if any(_exclusive(one, other) for one in before for other in stated):
                continue
            if len(before) == 1 and _is_inequality(before[0]) and any(_same_side(before[0], c) for c in own):
                stated.insert(0, before[0].negated)
            else:
                overlaps = True
        earlier.append(own)
        yield value, stated, overlaps


def _whole_number(number: int) -> list[Power]:
    """With a long run of zeros as a power of ten."""
    zeros = sp.multiplicity(10, number) if number and number % 10**MANY_ZEROS == 0 else 0
    powers = [(sp.Integer(number // 10**zeros), sp.S.One), (sp.Integer(10), sp.Integer(zeros))]
    return [(base, power) for base, power in powers if base != 1 and power != 0]


def _flat(expr: sp.Basic, kind: type[sp.Basic]) -> Iterator[Any]:
    if isinstance(expr, kind):
        for part in expr.args:
            yield from _flat(part, kind)
    else:
        yield expr


def _is_negative_number(factor: sp.Expr) -> bool:
    return bool(factor.is_Number and factor.is_extended_negative)


def _is_negative(term: sp.Expr) -> bool:
    return bool(sum(map(_is_negative_number, _flat(term, sp.Mul))) % 2)


def _power(factor: sp.Expr) -> Power:
    return factor.args if factor.is_Pow else (factor, sp.S.One)


@lru_cache(maxsize=2048)
def _names(expr: sp.Basic) -> tuple[str, ...]:
    return (expr.name,) if expr.is_Symbol else tuple(sorted({name for part in expr.args for name in _names(part)}))


def _variables(expr: sp.Basic) -> tuple[int, list[str]]:
    """Padded, so that u2 comes before u10."""
    names = sorted(name[0] + name[1:].zfill(4) for name in _names(expr) if VARIABLE.fullmatch(name))
    return len(names), names


@lru_cache(maxsize=2048)
def _shape(expr: sp.Basic) -> tuple[Any, ...]:
    """Settles ties, the same way in every run."""
    if expr.is_Rational:
        return ("", expr, ())
    return (str(expr) if expr.is_Atom else type(expr).__name__, 0, tuple(sorted(map(_shape, expr.args))))


def _term_key(term: sp.Expr) -> tuple[Any, ...]:
    powers = [_power(factor) for factor in _flat(term, sp.Mul) if not factor.is_Number]
    weight = sum(size(base) + (power != 1) * size(power) for base, power in powers)
    tie = ([_shape(power) for _, power in powers], _shape(term))
    if term.has(*TRAILING):
        return (4, weight, tie)
    if not powers:
        return (3 if _is_negative(term) else 1, tie)
    if not _variables(term)[0] and all(b.is_Symbol and p.is_Integer and p > 0 for b, p in powers):
        return (0, -sum(power for _, power in powers), _names(term), tie)  # a polynomial in the parameters
    return (2, _variables(term), weight, _names(term), tie)


def _factor_key(power: Power) -> tuple[Any, ...]:
    base, exponent = power
    kinds = (sp.exp, sp.Function, ELEMENTARY_CLASSES, TRAILING)
    kind = max((rank for rank, classes in enumerate(kinds, 1) if isinstance(base, classes)), default=0)
    kind = kind or int(not (base.is_Atom or base.is_Add or base.is_Mul or base.is_Pow))
    is_capital = base.is_Symbol and base.name[:1].isupper()  # most often a part that was given a name
    varies = is_capital or bool(_variables(base)[0] + _variables(exponent)[0])
    simple = (not base.is_Number, is_capital, not base.is_Atom)
    return (kind, varies, simple, _variables(base), size(base), _names(base), _shape(base), _shape(exponent))


def _is_inequality(condition: sp.Basic) -> bool:
    return bool(condition.is_Relational) and condition.rel_op not in ("==", "!=")


def _rising(inequality: sp.Basic) -> list[Any]:
    return [inequality.lts, inequality.rel_op.replace(">", "<"), inequality.gts]


def _joined(chain: list[Any], link: list[Any]) -> list[Any]:
    for low, high in ((chain, link), (link, chain)):
        if low[-1] == high[0] and not high[0].is_number:
            return [*low, *high[1:]]
    return []


def _single(condition: sp.Basic) -> list[Any]:
    if not condition.is_Relational:
        return [condition]
    left, sign, right = condition.lhs, condition.rel_op, condition.rhs
    if not _names(left) and _names(right):
        return [right, sign.translate(str.maketrans("<>", "><")), left]
    return [left, sign, right]


def _same_side(one: sp.Basic, other: sp.Basic) -> bool:
    return _is_inequality(other) and _single(one)[0] == _single(other)[0]


def _exclusive(one: sp.Basic, other: sp.Basic) -> bool:
    """Whether two relations plainly cannot both hold."""
    if not (one.is_Relational and other.is_Relational):
        return False
    (a, first, low), (b, second, high) = _single(one), _single(other)
    if (a, low) == (high, b):
        return not OUTCOMES[first] & {-sign for sign in OUTCOMES[second]}
    if a != b or low == high:
        return a == b and not OUTCOMES[first] & OUTCOMES[second]
    if not (low.is_Rational and high.is_Rational):
        return False
    lower, upper = (first, second) if low < high else (second, first)
    return 1 not in OUTCOMES[lower] and -1 not in OUTCOMES[upper]
