"""The Rosenblatt transform and its inverse, from the law of each coordinate given the earlier ones."""

from collections.abc import Callable
from typing import Any

import numpy as np

from symcop.core.errors import DomainError
from symcop.formulas.calls import Floats, floats

Law = Callable[[Floats, np.ndarray], Floats]  # distribution functions, at points, for the rows with these indices

ENDS = np.arcsinh([-700.0, 36.5])  # of asinh(logit(w))
LawGiven = Callable[[Floats], Law]
STEP = 1e-9  # in logit(w): how far to each side a jump is looked for


def uniform(at: Floats, rows: np.ndarray) -> Floats:
    """The law of a coordinate that is independent of the earlier ones."""
    return at


def quantiles(law: Law, chances: Floats) -> Floats:
    """For each row, the least w at which its law reaches its chance. Jumps and flat stretches are allowed."""
    from scipy.optimize.elementwise import find_root

    def excess(position: Floats, rows: np.ndarray) -> Floats:
        rows = rows.astype(np.intp)
        return law(_point(position), rows) - chances[rows]

    if not len(chances):
        return np.empty(0)
    found = find_root(excess, tuple(ENDS), args=(np.arange(len(chances)),), tolerances={"xatol": 4e-15, "fatol": 0})
    first, last = found.f_bracket
    beyond = np.where(first > 0, 0.0, np.where(last < 0, 1.0, np.nan))
    points = np.select([found.x == end for end in ENDS], [0.0, 1.0], _point(found.x))
    return np.where(found.status == 0, points, np.where(found.status == -1, beyond, np.nan))


def _point(position: Floats) -> Floats:
    return 1 / (1 + np.exp(-np.sinh(position)))


def unit_rows(data: Any, dim: int) -> Floats:
    """One row or a table of them, in the unit cube."""
    rows = floats(data, "data")
    if rows.ndim not in (1, 2) or rows.shape[-1] != dim:
        raise DomainError(f"The data must have one column for each of {dim} coordinates, but has shape {rows.shape}.")
    outside = np.argwhere(np.atleast_2d((rows < 0) | (rows > 1)))
    if len(outside):
        row, column = outside[0]
        raise DomainError(
            f"Column {column} must lie in [0, 1], but row {row} has {np.atleast_2d(rows)[row, column]}. "
            "Use pseudo_observations for raw data."
        )
    return rows


def forward(law_given: LawGiven, points: Floats, rng: np.random.Generator | None) -> Floats:
    table = np.atleast_2d(points)
    chances, rows = table.copy(), np.arange(len(table))
    for index in range(1, table.shape[1]):
        law, at = law_given(table[:, :index]), table[:, index]
        if rng is None:
            chances[:, index] = law(at, rows)
        else:
            gap = np.maximum(STEP * at * (1 - at), 1e-11)
            below, above = (law(np.clip(at + side * gap, 0, 1), rows) for side in (-1, 1))
            chances[:, index] = below + rng.random(len(at)) * (above - below)
    return np.clip(chances, 0, 1).reshape(points.shape)


def inverse(law_given: LawGiven, chances: Floats) -> Floats:
    points = np.atleast_2d(chances).copy()
    for index in range(1, points.shape[1]):
        points[:, index] = quantiles(law_given(points[:, :index]), points[:, index])
    return points.reshape(chances.shape)
