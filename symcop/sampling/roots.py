"""Quantiles of laws on [0, 1] that differ from row to row."""

from collections.abc import Callable

import numpy as np

from symcop.formulas.inputs import Floats

Law = Callable[[Floats, np.ndarray], Floats]  # distribution functions, at points, for the rows with these indices

ENDS = np.arcsinh([-700.0, 36.5])  # of asinh(logit(w))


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
