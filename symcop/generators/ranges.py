"""Find the values of one parameter at which a test passes."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from itertools import groupby

import mpmath
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import bisect
from symcop.core.errors import DomainError, DomainWarning, SymcopError
from symcop.generators.given import Given

# Between round numbers stand others, since a power may be real at whole exponents alone.
RUNGS = tuple(map(sp.Rational, ("1/10", "1/2", "1", "1.43", "2", "3", "10.7", "200.3", "2309.3")))
FARTHEST = sp.Rational("1000003.7")
NUDGE, CLOSE = sp.Rational(1, 10**7), sp.Rational(1, 10**10)

Test = Callable[[sp.Expr], bool]


def passing_part(domain: Domain, passes: Test, widest: bool = False) -> Domain | None:
    """The part of a one-parameter domain where the test passes, if that is one interval less isolated points.

    With `widest`, it is the widest of several intervals, and may lie farther out.
    """
    (symbol,) = domain.symbols
    excluded = [value for _, value in domain.excluded_points]
    test = cache(lambda value: domain.contains({symbol: value}) and passes(value))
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


def declared_domain(
    given: Given, what: str, build: Callable[[dict[sp.Symbol, sp.Expr]], object]
) -> tuple[Domain, tuple[str, ...]]:
    """The user's domain, or the one found for a lone parameter without one, with a note that says so."""
    if not given.undeclared:
        return given.domain, ()
    symbol = given.undeclared[0]

    def builds(value: sp.Expr) -> bool:
        try:
            build({symbol: value})
        except SymcopError:
            return False
        return True

    alone = {other for other in given.domain.symbols if given.expr.has(other)} == {symbol}
    found = passing_part(Domain.of([symbol]), builds) if alone else None
    if found is None:
        names = ", ".join(map(str, given.undeclared))
        tried = f"No interval of {symbol} was found on which {given.expr} is {what}. " if alone else ""
        raise DomainError(f'{tried}State the domain of {names}, as in where="{symbol} > 0".')
    note = f"No domain was given for {symbol}. Tests found {given.expr} to be {what} under: {found}."
    return given.domain & found, announce(note)


def announce(note: str) -> tuple[str, ...]:
    """Say that a domain is not the one that the user wrote, and return the note for reports to repeat."""
    warnings.warn(note, DomainWarning, stacklevel=4)
    return (note,)
