"""Find the values of one parameter at which a test passes, and prove that the whole range does."""

import math
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from itertools import groupby

import mpmath
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import bisect

# Between round numbers stand others, since a power may be real at whole exponents alone.
RUNGS = tuple(map(sp.Rational, ("1/10", "1/2", "1", "1.43", "2", "3", "10.7", "200.3", "2309.3")))
FARTHEST = sp.Rational("1000003.7")
INNER_DIGITS = (5, 2)  # to which an end that cannot be proved is drawn in
NUDGE, CLOSE = sp.Rational(1, 10**7), sp.Rational(1, 10**10)
# A search tries dozens of values at the very edge of validity, where attempts at proof are slow and seldom succeed.
IS_SEARCHING: ContextVar[bool] = ContextVar("is_searching", default=False)

Test = Callable[[sp.Expr], bool]


@dataclass(frozen=True)
class FoundRange:
    """It `is_exact` if each end is a simple number just beyond which the test fails, and no end was drawn in."""

    domain: Domain
    is_proved: bool
    is_exact: bool

    @property
    def standing(self) -> str:
        if not self.is_proved:
            return "a range found by tests, and not proved"
        return "proved, with exact ends" if self.is_exact else "a proved inner range: the true one may be wider"


def proved_range(domain: Domain, passes: Test, holds: Callable[[Domain], bool | None]) -> FoundRange | None:
    """The part of a one-parameter domain on which a statement holds. Tests find its ends, and `holds` is the prover.

    Where that refutes what the tests passed, it takes their place, and the ends are drawn in until nothing is refuted.
    """
    (symbol,) = domain.symbols
    found = passing_part(domain, passes)
    proof = found and holds(found)
    if found is not None and proof is False:
        found = passing_part(domain, lambda at: passes(at) and holds(domain.where(sp.Eq(symbol, at))) is not False)
        proof = found and holds(found)
    if found is None:
        return None
    bounds = found.bounds(symbol)
    ends = [(end, side) for end, side in ((bounds.inf, 1), (bounds.sup, -1)) if end.is_finite]
    if proof:
        return FoundRange(found, True, all(end == 0 or simple_number(float(end)) is not None for end, _ in ends))
    for digits in INNER_DIGITS if ends else ():
        inner = found.where(
            *((sp.Ge if side > 0 else sp.Le)(symbol, _drawn_in(end, side, digits)) for end, side in ends)
        )
        if not inner.is_empty and (inside := holds(inner)) is not False and (inside or proof is False):
            return FoundRange(inner, bool(inside), False)
    return FoundRange(found, False, False) if proof is None else None


def _drawn_in(end: sp.Expr, side: int, digits: int) -> sp.Rational:
    unit = sp.Integer(10) ** (math.floor(math.log10(abs(end) or 1)) - digits)
    return side * (sp.floor(side * end / unit) + 1) * unit


def passing_part(domain: Domain, passes: Test, widest: bool = False) -> Domain | None:
    """The part of a one-parameter domain where the test passes, if that is one interval less isolated points.

    With `widest`, it is the widest of several intervals, and may lie farther out.
    """
    (symbol,) = domain.symbols
    excluded = [value for _, value in domain.excluded_points]

    @cache
    def test(value: sp.Expr) -> bool:
        token = IS_SEARCHING.set(True)
        try:
            return domain.contains({symbol: value}) and passes(value)
        finally:
            IS_SEARCHING.reset(token)

    ladder = _ladder(domain, symbol, excluded, (*RUNGS, FARTHEST) if widest else RUNGS)
    holes = [value for value in ladder[1:-1] if not test(value) and _passes_around(value, ladder, test)]
    ladder = [value for value in ladder if value not in holes]
    runs = [list(run) for passed, run in groupby(ladder, test) if passed]
    if len(runs) > 1:
        runs = [run for run in runs if len(run) > 1 or test(run[0] + NUDGE) or test(run[0] - NUDGE)]
    runs = sorted(runs, key=len)[-1:] if widest else runs
    if len(runs) != 1:
        return None
    conditions = [sp.Ne(symbol, hole) for hole in holes]
    for last, step, relations in ((runs[0][0], -1, (sp.Gt, sp.Ge)), (runs[0][-1], 1, (sp.Lt, sp.Le))):
        beyond = ladder.index(last) + step
        if 0 <= beyond < len(ladder):
            between = [(value, True) for value in excluded if (value - last) * (value - ladder[beyond]) < 0]
            end, closed = between[0] if between else _boundary(last, ladder[beyond], test)
            conditions.append(relations[closed](symbol, end))
    return domain.where(*conditions)


def _ladder(domain: Domain, symbol: sp.Symbol, excluded: list[sp.Expr], sizes: Sequence[sp.Expr]) -> list[sp.Expr]:
    bounds = domain.bounds(symbol)
    ends = [end if end in bounds else end + step for end, step in ((bounds.start, NUDGE), (bounds.end, -NUDGE))]
    rungs = {*sizes, *(-size for size in sizes), sp.S.Zero, *(end for end in ends if end.is_finite)}
    rungs |= {value + step for value in excluded for step in (NUDGE, -NUDGE)}
    return sorted(value for value in rungs if domain.contains({symbol: value}))


def _passes_around(value: sp.Expr, ladder: list[sp.Expr], test: Test) -> bool:
    index = ladder.index(value)
    return all(map(test, (ladder[index - 1], ladder[index + 1], value - NUDGE, value + NUDGE)))


def _boundary(good: sp.Expr, bad: sp.Expr, test: Test) -> tuple[sp.Expr, bool]:
    """Where passing stops, and whether that point passes. An end with no simple form is rounded inwards."""
    outwards = sp.sign(bad - good)
    if not test(good + outwards * CLOSE * (abs(good) or 1)):
        return good, True
    if test(bad - outwards * CLOSE * (abs(bad) or 1)):
        return bad, False
    good, bad = bisect(good, bad, test, lambda at: CLOSE * max(abs(at), NUDGE))
    simple = simple_number(float(good))
    if simple is not None and (test(simple) or test(simple - outwards * CLOSE**2)):
        return simple, test(simple)
    unit = sp.Integer(10) ** (math.floor(math.log10(abs(good) or 1)) - 5)
    return outwards * sp.floor(outwards * good / unit) * unit, True


def simple_number(value: float) -> sp.Expr | None:
    """A small fraction or a quadratic surd, or the logarithm of one, that matches to nine digits."""
    guesses = _algebraic(value)
    if abs(value) < 9:
        guesses += [sp.log(number) for number in _algebraic(math.exp(value)) if number > 0]
    return next((guess for guess in guesses if abs(float(guess) - value) <= 1e-9 * abs(value)), None)


def _algebraic(value: float) -> list[sp.Expr]:
    fraction = sp.Rational(value).limit_denominator(1000)
    coefficients = abs(value) > 1e-3 and mpmath.findpoly(value, 2, maxcoeff=30, tol=1e-9)
    return [fraction] * (abs(fraction.p * fraction.q) < 10**5) + [
        *(sp.Poly(coefficients, sp.Symbol("z")).real_roots() if coefficients else ())
    ]
