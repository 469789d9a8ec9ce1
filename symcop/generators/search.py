"""Find the values of one parameter at which a test passes."""

import warnings
from collections.abc import Callable
from functools import cache
from itertools import groupby

import mpmath
import sympy as sp

from symcop.core.domain import Domain
from symcop.core.errors import DomainError, DomainWarning, SymcopError
from symcop.generators.given import Given

RUNGS = tuple(map(sp.Rational, ("1/10", "1/2", "1", "2", "3", "10", "200")))
NUDGE = sp.Rational(1, 10**7)


def passing_part(domain: Domain, passes: Callable[[sp.Expr], bool]) -> Domain | None:
    """The part of a one-parameter domain where the test passes, if that is one interval less isolated points."""
    (symbol,) = domain.symbols
    test = cache(passes)
    bounds = domain.bounds(symbol)
    ends = [end if end in bounds else end + step for end, step in ((bounds.start, NUDGE), (bounds.end, -NUDGE))]
    rungs = {*RUNGS, *(-rung for rung in RUNGS), sp.S.Zero, *(end for end in ends if end.is_finite)}
    ladder = sorted(value for value in rungs if domain.contains({symbol: value}))
    holes = [value for value in ladder[1:-1] if not test(value) and _passes_around(value, ladder, test)]
    ladder = [value for value in ladder if value not in holes]
    runs = [list(run) for passed, run in groupby(ladder, test) if passed]
    runs = [run for run in runs if len(run) > 1] or runs
    if len(runs) != 1:
        return None
    conditions = [sp.Ne(symbol, hole) for hole in holes]
    for last, step, relations in ((runs[0][0], -1, (sp.Gt, sp.Ge)), (runs[0][-1], 1, (sp.Lt, sp.Le))):
        beyond = ladder.index(last) + step
        if 0 <= beyond < len(ladder):
            end, closed = _boundary(last, ladder[beyond], test)
            conditions.append(relations[closed](symbol, end))
    return domain.where(*conditions)


def _passes_around(value: sp.Expr, ladder: list[sp.Expr], test: Callable[[sp.Expr], bool]) -> bool:
    index = ladder.index(value)
    return all(map(test, (ladder[index - 1], ladder[index + 1], value - 1000 * NUDGE, value + 1000 * NUDGE)))


def _boundary(good: sp.Expr, bad: sp.Expr, test: Callable[[sp.Expr], bool]) -> tuple[sp.Expr, bool]:
    """Where passing stops, and whether that point passes. An end with no simple form is rounded inwards."""
    outwards = sp.sign(bad - good)
    if not test(good + 100 * NUDGE * outwards):
        return good, True
    if test(bad - 100 * NUDGE * outwards):
        return bad, False
    while abs(bad - good) > NUDGE / 100:
        middle = (good + bad) / 2
        good, bad = (middle, bad) if test(middle) else (good, middle)
    simple = _simple_number(float(good))
    if simple is not None:
        return simple, test(simple)
    return outwards * sp.floor(outwards * good * 10**4) / 10**4, True


def _simple_number(value: float) -> sp.Expr | None:
    """A small fraction, the logarithm of one, or a quadratic surd that matches to eight digits."""
    fraction, power = (sp.Rational(number).limit_denominator(64) for number in (value, mpmath.fp.exp(min(value, 9))))
    guesses = [fraction, *([sp.log(power)] if power else [])]
    coefficients = mpmath.findpoly(value, 2, maxcoeff=20, tol=1e-8)
    if coefficients:
        guesses += sp.Poly(coefficients, sp.Symbol("z")).real_roots()
    return next((guess for guess in guesses if abs(float(guess) - value) < 1e-8), None)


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
