"""The functions beyond exp and log. One that is missing here, or outside its trusted range, is left to balls."""

from collections.abc import Callable
from typing import Any

import numpy as np

from symcop.core.functions import PRIMITIVES, Routine
from symcop.core.functions.routines import POLYLOG_ORDERS
from symcop.numeric.floats.bounded import EPS, SMALL, Array, Bounded, doubles, eps, largest

ROUTINES = {op: record.floats for op, record in PRIMITIVES.items() if record.floats}


def special(op: str, operands: list[Bounded], data: Any) -> Bounded | None:
    if op == "hyper":
        return _hypergeometric(operands[: data[0]], operands[data[0] : -1], operands[-1])
    if op == "polylog":
        return _polylogarithm(*operands)
    if op not in ROUTINES:
        return None
    return _perturbed(ROUTINES[op], operands if ROUTINES[op].long else list(map(_short, operands)))


def _short(number: Bounded) -> Bounded:
    """In float64, which is all that SciPy takes."""
    value = doubles(number.value)
    if np.all(value == number.value) and number.is_exact:
        return Bounded(value, 0.0)
    return Bounded(value, absolute=doubles(number.absolute + np.abs(value - number.value)))


def _perturbed(function: Routine, operands: list[Bounded]) -> Bounded:
    """The effect of an operand's error is measured, by moving the operand to each end of its bound."""
    arguments = [operand.value for operand in operands]
    trusted = function.trusted(*arguments) if function.trusted else True
    if not np.all(trusted):  # far outside its range, a routine may never return
        arguments[-1] = np.where(trusted, arguments[-1], 1)
    value = function.compute(*arguments)
    error = function.relative * eps(value) / EPS * np.abs(value) + function.absolute
    for index, operand in enumerate(operands):
        if function.backward and index == 0:
            operand = operand.widened(function.backward * eps(value) / EPS)
        if not operand.is_exact:
            step = np.where(operand.relative <= SMALL, operand.absolute + eps(value) * operand.size, np.nan)
            moved = ([*arguments[:index], arguments[index] + shift, *arguments[index + 1 :]] for shift in (step, -step))
            error = error + np.maximum(*(np.abs(function.compute(*point) - value) for point in moved))
    if not np.all(trusted):
        value, error = np.where(trusted, value, np.nan), np.where(trusted, error, np.inf)
    return Bounded(value, absolute=error).checked(lambda: (value == 0) & (arguments[-1] == 0))


MOST_TERMS = 400


def _whole(number: int) -> Bounded:
    return Bounded(np.float64(number), 0.0)


def _hypergeometric(upper: list[Bounded], lower: list[Bounded], z: Bounded) -> Bounded | None:
    if len(upper) > len(lower) + 1:
        return None
    lower = [*lower, _whole(1)]

    def ratio(k: int) -> Bounded:
        factor = _whole(1)
        for a in upper:
            factor = factor.times(a.add(_whole(k)))
        for b in lower:
            factor = factor.over(b.add(_whole(k)))
        return factor.times(z)

    def later_ratios(k: int) -> Array:
        bound = z.size
        for index, b in enumerate(lower):
            top = upper[index].size + k if index < len(upper) else 1.0
            bound = bound * np.where(b.value + k > 0, np.maximum(top / (b.value + k), index < len(upper)), np.inf)
        return bound

    return _series(_whole(1), ratio, later_ratios)


def _polylogarithm(order: Bounded, z: Bounded) -> Bounded:
    known = order.value if order.is_scalar and order.is_exact else None
    if known == 1:
        return z.neg().log1p().neg()
    if known in POLYLOG_ORDERS:
        return _perturbed(ROUTINES["polylog"], [order, z])

    def ratio(k: int) -> Bounded:
        return _whole(k + 1).div(_whole(k + 2)).pow(order).times(z)

    return _series(z, ratio, lambda k: z.size * (1 + 1 / (k + 1)) ** np.maximum(-order.value, 0))


def _series(term: Bounded, ratio: Callable[[int], Bounded], later_ratios: Callable[[int], Array]) -> Bounded:
    """A series given by the ratio of term k + 1 to term k, and a bound on all the ratios from k on."""
    total = term
    tail: Array = np.inf
    for k in range(MOST_TERMS):
        if k % 8 == 0:
            bound = later_ratios(k)
            tail = np.where(bound < 1, term.size * bound / (1 - bound), np.inf)
            if not largest(np.where(later_ratios(MOST_TERMS) < 1, tail > eps(total.value) * total.size, False)):
                break
        term = term.times(ratio(k))
        total = total.add(term)
    return Bounded(total.value, absolute=total.absolute + tail).checked(lambda: total.absolute == 0)
