"""Data as columns of numbers, and their ranks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from symcop.core.errors import DomainError, suggest
from symcop.formulas.calls import Floats
from symcop.sampling.inputs import random_source

TIES = ("average", "min", "max", "random")


@dataclass(frozen=True)
class Data:
    """`names` are the columns' labels in a data frame, or else their indices, as a message shows them."""

    rows: Floats
    names: tuple[str, ...]

    @classmethod
    def of(cls, data: Any) -> "Data":
        labels = getattr(data, "columns", None)
        try:
            table = np.asarray(np.ma.filled(data.astype(object), np.nan) if np.ma.isMaskedArray(data) else data)
        except ValueError:
            raise DomainError("The data's rows differ in length. Give a table with one column a variable.") from None
        if table.ndim != 2:
            found = f"shape {table.shape}" if table.ndim else f"type {type(data).__name__}"
            raise DomainError(f"The data must be an array or data frame with one column a variable, but has {found}.")
        names = tuple(map(str, range(table.shape[1]))) if labels is None else tuple(repr(str(name)) for name in labels)
        rows = np.empty(table.shape)
        for index, name in enumerate(names):
            rows[:, index] = _numbers(table[:, index], name)
        return cls(rows, names)

    def require(self, columns: int, rows: int) -> None:
        if len(self.names) != columns:
            shown = ", ".join(self.names[:12]) + ", ..." * (len(self.names) > 12)
            raise DomainError(
                f"The model has {columns} coordinates, but the data has {len(self.names)} columns ({shown}). "
                "Give one column for each coordinate, and one row for each observation."
            )
        if len(self.rows) < rows:
            shown = f"column {self.names[0]} has {len(self.rows)}, like the others"
            raise DomainError(f"This fit needs at least {rows} rows, and {shown}. Give more data.")
        for name, column in zip(self.names, self.rows.T, strict=True):
            if column.min() == column.max():
                raise DomainError(f"Column {name} is constant, so it says nothing about dependence. Drop it.")


def _numbers(column: np.ndarray, name: str) -> Floats:
    numbers = np.empty(len(column))
    if column.dtype.kind in "fiub":
        numbers[:] = column
    else:
        for row, entry in enumerate(column):
            try:
                # Text is converted, since one word in a list makes NumPy hold all of its numbers as text.
                numbers[row] = np.nan if column.dtype.kind in "cmM" else float(entry)
            except (TypeError, ValueError, OverflowError):
                numbers[row] = np.nan
    missing = np.flatnonzero(np.isnan(numbers))
    if len(missing):
        entry = str(column[missing[0]])[:40]
        raise DomainError(
            f"Column {name} has {'NaN' if entry == 'nan' else repr(entry)} in row {missing[0]}, and no real number in "
            f"{len(missing)} of {len(column)} rows. Drop or fill those rows."
        )
    return numbers


def pseudo_observations(data: Any, ties: str = "average", rng: Any = None) -> Floats:
    """Each column's ranks over n + 1. Equal values share their "average", "min" or "max" rank, or go at "random"."""
    from scipy.stats import rankdata

    if not isinstance(ties, str) or ties not in TIES:
        raise DomainError(f"Unknown rule for ties {ties}. {suggest(str(ties), TIES)}")
    rows = Data.of(data).rows
    if ties != "random":
        return rankdata(rows, ties, axis=0) / (len(rows) + 1)
    order = np.lexsort((random_source(rng).random(rows.shape), rows), axis=0)
    return (np.argsort(order, axis=0) + 1) / (len(rows) + 1)


def sums_above(column: Floats, weights: Floats) -> Floats:
    """For each entry, the sum of the weights' rows at entries that are at least as large."""
    order = np.argsort(column)
    return np.cumsum(weights[order][::-1], axis=0)[::-1][np.searchsorted(column[order], column)]


def concordance(first: Floats, second: Floats) -> Floats:
    """For each point, the number of points concordant with it less the number discordant, in n log(n)**2 steps."""
    across, up = (np.unique(column, return_inverse=True)[1] for column in (first, second))
    total, size = np.zeros(len(up)), up.max() + 1
    # Two points with different `across` are compared once, at the highest bit in which those differ.
    for bit in range(int(across.max()).bit_length()):
        group = across >> bit
        order = np.argsort(group * size + up)
        keys, group = (group * size + up)[order], group[order]
        base = (group ^ 1) * size
        start, low, high, end = (np.searchsorted(keys, base + at) for at in (0, up[order], up[order] + 1, size))
        total[order] += (2 * (group & 1) - 1) * ((low - start) - (end - high))
    return total
