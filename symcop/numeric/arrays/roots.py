"""The inverse of a monotone function at many points at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from symcop.numeric.arrays.bounded import Array, Bounded, capped
from symcop.numeric.arrays.rounding import eps
from symcop.numeric.program import Body, Program

Run = Callable[[Program, list], Any]

# Positions along an interval, spaced by 0.01 near the middle and reaching 1e-300 from each end.
GRID = 4 * np.sinh(np.linspace(-1, 1, 4097) * np.arcsinh(690 / 4))
MOST_STEPS = 12
HALVINGS = 50
BRACKETS = (2.0**-41, 2.0**-45, 2.0**-49)  # relative half-widths at which a bisected root is confirmed


def place(position: Array, lower: Array, upper: Array) -> Array:
    """The point of the interval at a position on the real line."""
    if np.all(np.isinf(lower)):
        return np.sinh(position) if np.all(np.isinf(upper)) else upper - np.exp(-position)
    return lower + (np.exp(position) if np.all(np.isinf(upper)) else (upper - lower) / (1 + np.exp(-position)))


def root(run: Run, body: Body, target: Any, lower: Any, upper: Any, *captured: Any) -> Any:
    """Bracket on a grid, then take Newton steps. The last step's size and error bound the error of the root."""
    assert body.slope is not None
    kind, ends = type(target), (lower.rounded(), upper.rounded())
    start, end = (np.where(np.abs(bound.value) > 1e270, bound.value * np.inf, bound.value) for bound in ends)

    def at(program: Program, point: Array) -> Any:
        return run(program, [kind.of(Bounded(point, 0.0)), *captured])

    def height(position: Array) -> Array:
        return body.direction * _order(at(body.program, place(position, start, end)))

    shared = all(number.is_scalar for number in (lower, upper, *captured))
    left, right, share = (_look_up if shared else _bisect)(height, body.direction * _order(target))
    point = place(left + np.clip(np.nan_to_num(share, nan=0.5), 0, 1) * (right - left), start, end)
    point = point.astype(target.sign()[0].dtype)
    low, high = place(left, start, end), place(right, start, end)
    for _ in range(MOST_STEPS):
        residual, slope = at(body.program, point).sub(target), at(body.slope, point)
        step, noise = _newton_step(residual, slope)
        room = np.minimum(point - start, end - point)
        error = noise + 2 * np.abs(step)
        value, unsettled = point, np.abs(step) > noise + 2 * eps(point) * np.abs(point)
        if not np.any(unsettled & (point - step >= low) & (point - step <= high)):
            break
        point = np.where(unsettled, np.clip(point - step, low, high), point)
    # The slope must hold over the whole error, which therefore has to be small beside the distance to an end.
    error = np.where(capped(error / np.minimum(room, np.abs(value))) < np.inf, error, np.inf)
    found = kind.of(Bounded(value, absolute=error))
    if np.all(error < np.inf):
        return found
    found = _with_ends(run, body, target, (lower, upper), captured, found)
    lost = ~(found.doubt() < np.inf) & (target.doubt() < np.inf)
    return _by_signs(run, body, (target, *captured), (low, high), lost).where(lost, found) if np.any(lost) else found


def _by_signs(run: Run, body: Body, operands: tuple, bracket: tuple[Array, Array], chosen: Array) -> Any:
    """Bisection at the chosen points. It needs no slope, and so finds where a function jumps across the target."""

    def picked(part: Array) -> Array:
        return np.broadcast_to(part, chosen.shape)[chosen]

    target, *captured = (operand.map(picked) for operand in operands)
    kind, (low, high) = type(target), map(picked, bracket)

    def side(point: Array) -> tuple[Array, Array]:
        gap, certain = run(body.program, [kind.of(Bounded(point, 0.0)), *captured]).sub(target).sign()
        return body.direction * gap, certain

    for _ in range(HALVINGS):
        middle = (low + high) / 2
        before = side(middle)[0] < 0
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    radius = np.full(low.shape, np.inf)
    for width in BRACKETS:
        reach = width * np.abs(high)
        (below, sure_below), (above, sure_above) = side(high - reach), side(high + reach)
        radius = np.where(sure_below & sure_above & (below < 0) & (above > 0), 1.5 * reach, radius)
    value, error = np.zeros(chosen.shape), np.zeros(chosen.shape)
    value[chosen], error[chosen] = high, radius
    return kind.of(Bounded(value[()], absolute=error[()]))


def _newton_step(residual: Any, slope: Any) -> tuple[Array, Array]:
    """residual/slope and its error, which is known even where the residual is only rounding."""
    if isinstance(residual, Bounded):
        top, bottom, scale, blur = residual, slope, 1.0, 0.0
    else:
        top, bottom, blur = residual.mantissa, slope.mantissa, residual.blur + slope.blur
        scale = np.exp2(residual.exponent - slope.exponent)
    noise = np.where((bottom.relative < np.inf) & (blur == 0), top.absolute / bottom.size * scale, np.inf)
    return top.value / bottom.value * scale, noise


def _with_ends(run: Run, body: Body, target: Any, ends: tuple, captured: tuple, found: Any) -> Any:
    """A target beyond the function's range gives the nearer end."""
    for end, side in zip(ends, (1, -1), strict=True):
        gap, certain = run(body.program, [end, *captured]).sub(target).sign()
        found = end.where(certain & (side * body.direction * gap >= 0), found)
    return found


def _order(number: Any) -> Array:
    """A float that increases with the number, and is linear in its logarithm."""
    return np.sign(number.sign()[0]) * np.clip(number.magnitude() + 2.0**22, 0, 1e300)


def _look_up(height: Callable[[Array], Array], goal: Array) -> tuple[Array, Array, Array]:
    heights = np.broadcast_to(height(GRID), GRID.shape)
    grid, heights = GRID[~np.isnan(heights)], np.maximum.accumulate(heights[~np.isnan(heights)])
    if len(grid) < 2:
        return GRID[0], GRID[-1], goal * np.nan
    index = np.clip(np.searchsorted(heights, goal), 1, len(grid) - 1)
    return grid[index - 1], grid[index], (goal - heights[index - 1]) / (heights[index] - heights[index - 1])


def _bisect(height: Callable[[Array], Array], goal: Array) -> tuple[Array, Array, Array]:
    index, width = np.zeros(np.shape(goal), int), len(GRID) - 1
    while width := width // 2:
        middle = index + width
        reached = height(GRID[middle])
        index = np.where(np.where(np.isnan(reached), GRID[middle] < 0, reached < goal), middle, index)
    return GRID[index], GRID[index + 1], np.float64(0.5)
