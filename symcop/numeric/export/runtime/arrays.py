"""Choosing among the cases of a formula, point by point."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from symcop.numeric.export.runtime.wide import Real, Truth


def arrays(*inputs: Any) -> Sequence[Real]:
    return np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in inputs))


def first_case(inputs: Sequence[Real], block: int, valid: Truth, *cases: tuple[Truth, Any]) -> Real:
    """At each valid point, the first case that applies and gives a number. A function gets a block at a time."""
    shape = np.shape(inputs[0]) if inputs else ()
    values, columns = np.full(shape, np.nan).ravel(), [np.ravel(x) for x in inputs]
    with np.errstate(all="ignore"):
        for condition, case in cases:
            points = np.flatnonzero(valid & condition & np.isnan(values).reshape(shape))
            if callable(case):
                for start in range(0, len(points), block):
                    part = points[start : start + block]
                    values[part] = case(*(column[part] for column in columns))
            else:
                values[points] = np.broadcast_to(case, shape).flat[points]
    return values.reshape(shape)[()]
