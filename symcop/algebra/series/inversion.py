"""Asymptotic inversion: the large z at which a function takes a given small or large value."""

from collections.abc import Callable

import sympy as sp

from symcop.algebra.series.monomials import Monomial, level
from symcop.algebra.series.series import Imprecise, Series, Unsupported

MAX_REDUCTIONS = 5


def invert(function: Callable[[Series], Series], value: Series, reductions: int = MAX_REDUCTIONS) -> Series:
    """Solve function(z) = value, after reducing the function to one that varies regularly with a non-zero index."""
    scale = value.scale
    if reductions == 0:
        raise Unsupported
    series = function(scale.term(1, level(0)))
    coefficient, monomial = series.leading()
    levels = monomial.levels
    if levels is None:  # rapid variation: compare logarithms
        sign = scale.term(scale.sign(coefficient))
        return invert(lambda z: (function(z) * sign).log(), (value * sign).log(), reductions - 1)
    if scale.sign(levels.get(0, sp.S.Zero)) == 0:  # slow variation: solve for log(z)
        return invert(lambda y: function(y.exp()), value, reductions - 1).exp()
    return _revert(series, value, levels[0])


def _revert(series: Series, value: Series, index: sp.Expr) -> Series:
    """Iterate z = (value/slow(z))**(1/index), where the series is z**index*slow(z)."""
    scale = series.scale
    coefficient, monomial, rest = series.factored()
    rest = _without_exponentials(rest)
    logs = scale.term(1, monomial / level(0) ** index)
    value *= scale.term(1 / coefficient)

    def step(slow: Series, z: Series) -> Series:
        return (value * _compose(slow, z) ** sp.S.NegativeOne) ** (1 / index)

    # Logarithms of a rough root are right to within loglog(z)/log(z), which makes the first step an enclosure.
    drift = rest if monomial == level(0) ** index else rest + scale.term(1, level(2) / level(1))
    z = step(logs, value ** (1 / index))
    z *= scale.term(1) + _compose(drift.bound(), z)
    for _ in range(scale.order):
        z = step(logs * (scale.term(1) + rest), z)
    return z


def _without_exponentials(small: Series) -> Series:
    """Bound exponentially small terms by a power, which a small relative error in z does not disturb."""
    scale = small.scale
    errors = [error for error in small.errors if error.levels is not None]
    for monomial in (m for m in small.monomials if m.levels is None):
        bounds = (level(depth) ** -(scale.order + 1) for depth in range(3))
        bound = next((bound for bound in bounds if scale.is_within(monomial, [bound])), None)
        if bound is None:
            raise Imprecise
        errors.append(bound)
    return Series(scale, {m: c for m, c in small.terms.items() if m.levels is not None}, errors)


def _compose(series: Series, z: Series) -> Series:
    """A series in powers and logarithms, at z."""
    scale, logs = series.scale, [z]

    def at(monomial: Monomial) -> Series:
        product = scale.term(1)
        for depth, exponent in (monomial.levels or {}).items():
            while len(logs) <= depth:
                logs.append(logs[-1].log())
            product *= logs[depth] ** exponent
        return product

    parts = [*(at(m) * scale.term(c) for m, c in series.terms.items()), *(at(m).bound() for m in series.errors)]
    return sum(parts, scale.term(0))
