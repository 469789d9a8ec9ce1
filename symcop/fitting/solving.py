"""Differences and least squares in the coordinates of the unknowns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from symcop.core.errors import EvaluationError
from symcop.fitting.unknowns import Unknowns
from symcop.formulas.inputs import Floats
from symcop.sampling.functions import Values

Residuals = Callable[[Values], Floats]

MISS = 1e3  # stands for a residual that has no value, so that the search turns back


@dataclass(frozen=True)
class Solution:
    position: Floats
    converged: bool = True
    notes: tuple[str, ...] = ()


def slopes(function: Callable[[Floats], Floats], unknowns: Unknowns, position: Floats, step: float = 1e-5) -> Floats:
    """Central differences, one-sided on the box's edge, with the coordinates along the last axis."""
    columns = []
    for index, shift in enumerate(step * np.eye(len(position))):
        before, after = (np.clip(position + side * shift, *unknowns.box) for side in (-1, 1))
        columns.append((function(after) - function(before)) / (after - before)[index])
    return np.stack(columns, axis=-1)


def misses(residuals: Residuals, unknowns: Unknowns, position: Floats) -> Floats:
    values = unknowns.values(position)
    if unknowns.allows(values):
        return np.nan_to_num(residuals(values), nan=MISS, posinf=MISS, neginf=MISS)
    return np.full_like(residuals(unknowns.values(unknowns.starts()[0])), MISS)


def best_first(residuals: Residuals, unknowns: Unknowns) -> list[Floats]:
    return sorted(unknowns.starts(), key=lambda start: float(np.sum(misses(residuals, unknowns, start) ** 2)))


def least_squares(residuals: Residuals, unknowns: Unknowns, starts: Sequence[Floats], tolerance: float) -> Solution:
    """The best of the searches from each start."""
    from scipy import optimize

    function = partial(misses, residuals, unknowns)
    searches = [
        optimize.least_squares(function, start, bounds=unknowns.box, xtol=tolerance, ftol=tolerance, gtol=1e-15)
        for start in starts
    ]
    best = min(searches, key=lambda search: search.cost)
    if np.any(best.fun == MISS):
        raise EvaluationError("The model's measures have no value at the points tried. Narrow its domain with where=.")
    # The search stays strictly inside the box, so an end that is as good is tried by hand.
    position, cost = best.x, np.sum(best.fun**2)
    for index in range(len(position)):
        for end in (ends[index] for ends in unknowns.box if abs(ends[index] - position[index]) < 1e-3):
            moved = np.where(np.arange(len(position)) == index, end, position)
            if np.sum(function(moved) ** 2) <= cost * (1 + 1e-9):
                position = moved
    return Solution(position, best.status > 0)
