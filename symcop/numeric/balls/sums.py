"""Finite sums, and series by their first terms and an estimate of the rest from two starting points."""

import math
from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING

from flint import arb, ctx

from symcop.core.errors import DivergenceError, PrecisionError, UndefinedError
from symcop.numeric.balls import quadrature
from symcop.numeric.balls.effort import (
    GUARD,
    INF,
    NAN,
    ONE,
    ZERO,
    Real,
    Singular,
    is_infinite,
    precision,
    rung,
    sharpen,
    sign,
    two_to,
    widen,
)

if TYPE_CHECKING:
    from symcop.numeric.balls.interpreter import Function


def total(function: "Function", first: Real, last: Real) -> arb:
    """The sum over the integers from `first` to `last`. As in SymPy, a reversed range counts negatively."""
    start, stop = _index(first), _index(last)
    if start is None or stop is None:
        return NAN
    if start > stop:
        return -total(function, Real.of(arb(stop + 1)), Real.of(arb(start - 1)))
    if isinstance(start, int) and isinstance(stop, int):
        return sum((function(arb(k)) for k in range(start, stop + 1)), ZERO)
    function.run.rigorous = False
    if isinstance(start, int):
        return _series(function, start, 1)
    if isinstance(stop, int):
        return _series(function, stop, -1)
    return _series(function, 0, 1) + _series(function, -1, -1)


def _index(end: Real) -> int | float | None:
    ball = end()
    if is_infinite(ball):
        return math.inf * sign(ball)
    if not ball.contains_integer():
        raise UndefinedError("A sum runs between whole numbers. Give its ends whole values.")
    whole = ball.unique_fmpz() if ball.is_finite() else None
    return None if whole is None else int(whole)


def _series(function: "Function", start: int, direction: int) -> arb:
    goal = max(ctx.prec - GUARD, 16)
    order, bits = goal // 2 + 8, ctx.prec + 8 if function.heavy else rung(3 * goal + 64)

    def term(k: int) -> arb:
        with precision(bits):
            return function(arb(start + direction * k))

    with precision(rung(3 * goal + 64)):
        count = 2 * goal + 32
        terms = [term(k) for k in range(count)]
        size = sum(map(abs, terms), ZERO)
        if not size.is_finite():
            return sum(terms, ZERO)
        # Pairs of neighbours far out show whether anything is left, and whether the terms tend to zero.
        reach = min(function.span(), 256) + 40
        far = [(k, _size(function, start + direction * k)) for k in (count << j for j in range(0, reach, 2))]
        rest = sum((4 * k * bound for k, bound in far if bound is not None), ZERO)
        if far[0][1] is not None and rest <= size * two_to(-goal):
            return widen(sum(terms, ZERO), rest)
        (_, before), (_, after) = far[-2:]
        if before is None or after is None:
            raise PrecisionError("The terms of a series could not be computed far enough out.")
        if not after < before and not after.is_zero():
            raise DivergenceError("A series diverges: its terms do not tend to zero.")
        terms += [term(k) for k in range(count, 2 * count + order + 1)]
        partial = [ZERO, *accumulate(terms)]

        def twice(rest_from: Callable[[int], arb]) -> arb:
            early, late = (partial[k] + rest_from(k) for k in (count, 2 * count))
            return widen(late, 4 * abs(late - early))

        def by_integral(k: int) -> arb:
            with precision(goal + GUARD + 4):
                ends = Real.of(arb(start + direction * k)), Real.of(direction * INF)
                integral = direction * quadrature.integrate(function, *ends)
            return integral + _gregory(terms[k : k + order])

        signs = [sign(value) for value in terms[count:]]
        if len(set(signs)) == 1:
            try:
                return twice(by_integral)
            except UndefinedError as error:  # or else the terms are real at whole numbers only
                if isinstance(error, DivergenceError | Singular):
                    raise
            if not after * far[-1][0] < before * far[-2][0] * 0.999:
                raise DivergenceError("A series diverges: its terms fall no faster than 1/k.")
        elif not all(a * b < 0 for a, b in pairwise(signs)) or not after < before * 0.999:
            raise PrecisionError("A series converges too slowly and irregularly to be summed.")
        return twice(lambda k: _levin(terms[k : k + order], k))


def _size(function: "Function", k: int) -> arb | None:
    def good(ball: arb) -> bool:
        return ball.rel_accuracy_bits() > 16 or abs(ball) < two_to(-4 * ctx.prec)

    bits = GUARD + 24 if function.heavy else rung(64 + 2 * k.bit_length())
    ball = sharpen(lambda: abs(function(arb(k))) + abs(function(arb(k + 1))), good, bits, min(function.cap, 8 * bits))
    return None if ball is None else ball.abs_upper()


def _gregory(terms: list[arb]) -> arb:
    """The sum from the first term on less the integral from there, by Gregory's forward differences."""
    weights, correction = [ONE], ZERO
    while terms:
        weights.append(-sum(weight * (-1) ** j / (j + 1) for j, weight in enumerate(reversed(weights), 1)))
        correction += weights[-1] * terms[0]
        terms = [b - a for a, b in pairwise(terms)]
    return correction


def _levin(terms: list[arb], offset: int) -> arb:
    """The sum of the series that starts with these terms, by Levin's u-transform."""
    order = len(terms) - 1
    weights = [(-1) ** j * math.comb(order, j) * arb(offset + j) ** (order - 2) / term for j, term in enumerate(terms)]
    return sum(weight * value for weight, value in zip(weights, accumulate(terms), strict=True)) / sum(weights)
