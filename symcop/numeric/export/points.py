"""Points of the domain: random ones to choose forms by, and a grid of corners to measure the result on."""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import sympy as sp

from symcop.numeric.export.routine import Part, Task, all_hold
from symcop.numeric.export.runtime.wide import Real

Interval = tuple[float, float]


class Reach(NamedTuple):
    """How near a value may come to a finite end of its range, and how far it may go towards an infinite one."""

    near: float
    far: float


WHOLE = Reach(0.0, math.inf)
FARTHEST_ARGUMENT, FARTHEST_PARAMETER = Reach(1e-300, 1e30), Reach(1e-12, 1e4)

SHARES = (1e-300, 1e-100, 1e-12, 1e-4, 0.3, 0.7, 1 - 1e-4, 1 - 1e-12)
TIMES = (1e-100, 1e-12, 1e-4, 0.3, 2.5, 40.0, 1e4, 1e12)
PARAMETER_SHARES = (1e-8, 0.01, 0.3, 0.5, 0.9, 1 - 1e-8)
PARAMETER_DISTANCES = (1e-8, 0.01, 1.0, 2.5, 9.0)
LARGE_PARAMETERS = (50.0, 500.0)


def interval(symbol: sp.Symbol, part: Part, reach: Reach = WHOLE) -> Interval:
    if symbol in part.fixed:
        return (float(part.fixed[symbol]),) * 2
    bounds = part.domain.bounds(symbol)
    low, high = float(bounds.inf), float(bounds.sup)
    near = reach.near * min(high - low, 1)
    return (
        low + near if low > -math.inf else min(-reach.far, high - reach.far / 2),
        high - near if high < math.inf else max(reach.far, low + reach.far / 2),
    )


def scattered(task: Task, part: Part, count: int, arguments: Reach = WHOLE, parameters: Reach = WHOLE) -> list[Real]:
    """A column for each input. Points crowd towards every end on every scale, and some lie on a diagonal."""
    rng, size = np.random.default_rng(0), 4 * count + 200
    columns: list[Real] = []
    for index, symbol in enumerate(task.inputs):
        reach, limit = (arguments, FARTHEST_ARGUMENT) if index < task.varying else (parameters, FARTHEST_PARAMETER)
        low, high = interval(symbol, part)
        inner = interval(symbol, part, Reach(max(reach.near, limit.near), min(reach.far, limit.far)))
        anchors = [end for end in (low, high) if math.isfinite(end)] + [0.0] * (low < 0 < high) or [low]
        # Decades from an anchor: most often a few, but up to hundreds.
        decades = rng.choice([1, 3, 12, 16 if index >= task.varying else 400], size) * rng.random(size)
        outwards = (rng.random(size) < 0.5) & math.isinf(high - low)
        distance = 10.0 ** np.where(outwards, np.minimum(decades, 90) / 3, -decades) * min(high - low, 1)
        anchor = rng.choice(anchors, size)
        side = np.where(anchor == low, 1, np.where(anchor == high, -1, rng.choice([-1, 1], size)))
        column = np.clip(anchor + side * distance, *inner) if low < high else np.full(size, low)
        if index < task.varying and symbol not in part.fixed:
            column = np.clip(column, np.nextafter(low, high), np.nextafter(high, low))
            if index and task.inputs[index - 1] not in part.fixed:
                column = np.where(rng.random(size) < 0.1, columns[-1], column)
                mirrored: Real = low + high - columns[-1] if math.isfinite(high - low) else column
                column = np.where(
                    (rng.random(size) < 0.1) & (low < mirrored) & (mirrored < high) & (reach == WHOLE), mirrored, column
                )
        elif reach == WHOLE:
            column = np.where(rng.random(size) < 0.05, anchor, column)
        columns.append(column.round() if symbol.is_integer else column)
    return [column[:count] for column in inside(task, part, columns)]


def corners(task: Task, part: Part) -> list[Real]:
    """Each argument at eight levels, for parameters from the ends of their ranges up to 500. The order is mixed."""
    rng = np.random.default_rng(0)
    levels = [_levels(*interval(symbol, part)) for symbol in task.inputs[: task.varying]]
    places = list(product(*levels)) if len(levels) < 3 else [tuple(map(rng.choice, levels)) for _ in range(48)]
    if len(levels) >= 3:
        places += [tuple(rng.choice(values[3:7] or values) for values in levels) for _ in range(16)]
    choices = [_parameter_levels(symbol, *interval(symbol, part)) for symbol in task.inputs[task.varying :]]
    settings = sorted({tuple(map(rng.choice, choices)) for _ in range(300)})
    settings = [settings[index] for index in rng.permutation(len(settings))]
    hard = {*LARGE_PARAMETERS, *(end for values in choices for end in (min(values), max(values)))}
    settings.sort(key=lambda values: hard.isdisjoint(values) if len(values) == 1 else False)
    middle = tuple(values[len(values) // 2] for values in levels)
    settings = [
        values
        for values in settings
        if not values or inside(task, part, [np.array([x]) for x in middle + values])[0].size
    ]
    rows = rng.permutation([place + values for values in settings[: 8 if levels else 32] for place in places])
    return inside(task, part, list(rows.reshape(len(rows), len(task.inputs)).T))


def _levels(low: float, high: float) -> list[float]:
    if math.isfinite(high - low):
        return sorted({low + (high - low) * share for share in SHARES})
    if low == high or math.isfinite(low):
        return sorted({low + time for time in TIMES})
    return [high - time for time in TIMES] if math.isfinite(high) else [s * t for t in TIMES[1::2] for s in (-1, 1)]


def _parameter_levels(symbol: sp.Symbol, low: float, high: float) -> list[float]:
    ends = [end for end in (low, high) if math.isfinite(end)]
    if len(ends) == 2:
        values = [low + (high - low) * share for share in PARAMETER_SHARES]
    else:
        anchors = ends + [0.0] * (low < 0 < high)
        values = [anchor + side * step for anchor in anchors for step in PARAMETER_DISTANCES for side in (-1, 1)]
        values += [side * size for size in LARGE_PARAMETERS for side in (-1, 1)]
    return [float(round(x)) if symbol.is_integer else x for x in values if low < x < high] or [low]


def inside(task: Task, part: Part, columns: Sequence[Real]) -> list[Real]:
    conditions = (*part.domain.assumed, *part.domain.conditions)
    kept = all_hold(task.tests([c for c in conditions if not c.has(*part.fixed)]), columns)
    return [column[np.broadcast_to(kept, column.shape)] for column in columns]
