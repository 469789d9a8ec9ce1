"""Every derivative up to an order in one pass, at points whose logarithms are given."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symcop.core.domain import Domain
from symcop.core.errors import EvaluationError
from symcop.core.nodes import NthDerivative, substitute
from symcop.numeric import precise
from symcop.numeric.arrays.bounded import Bounded
from symcop.numeric.arrays.wide import Wide
from symcop.numeric.taylor.stages import Stage, Stages, scaled

LOGARITHM = sp.Dummy("s", real=True)
TOLERANCE = 1e-11


def log_scaled_derivatives(
    function: sp.Expr, variable: sp.Symbol, order: int, logs: Any, values: Mapping[sp.Symbol, float], domain: Domain
) -> np.ndarray:
    """log(x**k |f^(k)(x)|/k!) at x = exp(logs), in rows from k = 0 to `order`. It is NaN where there is no value.

    The error is at most 1e-11 times the larger of 1 and the size. `values` holds the parameters.
    """
    parameters = tuple(symbol for symbol in domain.symbols if symbol in values)
    sides = (np.sign(values[symbol]).astype(int) * symbol > 0 for symbol in parameters if values[symbol])
    staged, value, rows = _stages(function, variable, max(order, 1), parameters, domain.where(*sides))
    logs = np.asarray(logs, float).ravel()
    out, good = np.empty((max(order, 1) + 1, len(logs))), np.empty((max(order, 1) + 1, len(logs)), bool)
    with np.errstate(all="ignore"):
        for start in range(0, len(logs), staged.step):
            part = slice(start, start + staged.step)
            block = staged.block([logs[part], *(values[symbol] for symbol in parameters)], len(logs[part]))
            higher = scaled(rows(block), staged.result(block), len(out) - 1)
            for place, found in ((0, value(block)), (slice(1, None), higher)):
                out[place, part], good[place, part] = _logarithm(found)
    point = {symbol: sp.Rational(float(values[symbol])) for symbol in parameters}
    for k, index in zip(*np.nonzero(~good[: order + 1] & np.isfinite(logs)), strict=True):
        out[k, index] = _by_balls(function, variable, int(k), {**point, LOGARITHM: sp.Rational(float(logs[index]))})
    return out[: order + 1]


@lru_cache(maxsize=64)
def _stages(
    function: sp.Expr, variable: sp.Symbol, order: int, parameters: tuple[sp.Symbol, ...], domain: Domain
) -> tuple[Stages, Stage, Stage]:
    staged = Stages(sp.exp(LOGARITHM), (LOGARITHM, *parameters), 1, domain, False)
    point = staged.name("point", lambda: staged.result, 1)
    value = staged.formula(substitute(function, {variable: point}))
    if function.has(sp.Piecewise, sp.Max, sp.Min, sp.Abs, sp.Integral):
        return staged, value, lambda _: Wide.of(Bounded(np.float64(np.nan), np.inf))
    return staged, value, staged.series(function, variable, order, point)


def _logarithm(number: Wide) -> tuple[np.ndarray, np.ndarray]:
    found = number.abs().log().rounded()
    vanishes = (number.mantissa.value == 0) & (number.mantissa.absolute == 0)
    close = (found.absolute <= TOLERANCE * np.maximum(found.size, 1)) & np.isfinite(found.value)
    return np.where(vanishes, -np.inf, found.value), vanishes | close


def _by_balls(function: sp.Expr, variable: sp.Symbol, order: int, point: dict[sp.Symbol, sp.Expr]) -> float:
    try:
        found = precise.evaluate(_scaled_derivative(function, variable, order), point, 14, seconds=2.0).mid
    except EvaluationError:
        return np.nan
    return float(found.context.log(abs(found)))


@lru_cache(maxsize=512)
def _scaled_derivative(function: sp.Expr, variable: sp.Symbol, order: int) -> sp.Expr:
    at = sp.exp(LOGARITHM)
    return NthDerivative.of(function, variable, order, at) * at**order / sp.factorial(order)
