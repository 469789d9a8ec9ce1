"""Every derivative up to an order in one pass: on arrays of points, and in balls at one point."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from flint import arb

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import EvaluationError
from symcop.core.nodes import NthDerivative, as_cases, substitute
from symcop.numeric import precise
from symcop.numeric.balls import taylor as balls
from symcop.numeric.balls.effort import from_mpf, precision, widen
from symcop.numeric.floats.bounded import Bounded
from symcop.numeric.floats.stages import Stage, Stages, scaled
from symcop.numeric.floats.wide import Wide
from symcop.numeric.recurrences import expansion

LOGARITHM = sp.Dummy("s", real=True)
TOLERANCE = 1e-11
DIGITS = (50, 150, 500, 2000)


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
    for index in np.flatnonzero(~good.all(axis=0) & np.isfinite(logs)):
        out[:, index] = _by_balls(function, variable, len(out) - 1, point, float(logs[index]))
    return out[: order + 1]


def enclosed_coefficients(
    function: sp.Expr,
    variable: sp.Symbol,
    order: int,
    point: Point,
    enough: Callable[[list[arb]], bool],
    most_digits: int = DIGITS[-1],
) -> list[arb]:
    """Taylor coefficients from order 0, at the first precision that is `enough`, or else at the last one."""
    function = as_cases(function, variable)
    if function.has(sp.Integral) or any(isinstance(node, sp.Piecewise) for node in sp.preorder_traversal(function)):
        nodes = (NthDerivative.of(function, variable, k, variable) / sp.factorial(k) for k in range(order + 1))
        return [_ball(precise.evaluate(node, point, 14, work=2.0)) for node in nodes]
    series, weights = expansion(function, variable, order)
    for digits in DIGITS:
        values = [precise.evaluate(weight, point, digits, work=2.0) for weight in weights]
        with precise._LOCK, precision(4 * digits):
            found = balls.coefficients(series, list(map(_ball, values)))
        if enough(found) or digits >= most_digits:
            break
    return found


def _ball(value: precise.Value) -> arb:
    with precise._LOCK, precision(4 * value.digits + 64):
        return widen(from_mpf(value.mid), from_mpf(value.radius))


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


def _by_balls(function: sp.Expr, variable: sp.Symbol, order: int, point: Point, log: float) -> list[float]:
    def sharp(ball: arb) -> bool:
        return bool(ball.rel_accuracy_bits() > 40)

    at = {**point, variable: sp.exp(sp.Rational(log))}
    try:
        found = enclosed_coefficients(function, variable, order, at, lambda found: all(map(sharp, found)))
    except EvaluationError:
        return [np.nan] * (order + 1)
    with precise._LOCK, precision(128):
        return [
            -np.inf if ball.is_zero() else float(abs(ball).log() + k * arb(log)) if sharp(ball) else np.nan
            for k, ball in enumerate(found)
        ]
