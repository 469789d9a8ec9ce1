"""Data, their ranks, and estimates that match a model's statistics to theirs, with the influence of each row."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations
from typing import Any

import numpy as np

from symcop.core.errors import DomainError, suggest
from symcop.fitting.calibration import Measure, loosely, measure_of, scan
from symcop.fitting.unknowns import (
    Bivariate,
    Estimate,
    Parametric,
    Unknowns,
    best_first,
    least_squares,
    listed,
    misses,
    slopes,
)
from symcop.formulas.calls import Floats
from symcop.formulas.formula import Formula
from symcop.sampling import Values, random_source

Columns = Sequence[tuple[int, int]]

TIES = ("average", "min", "max", "random")
LEVELS = np.array([0.05, 0.15, 0.26, 0.38, 0.5, 0.62, 0.74, 0.85, 0.95])
FLAT = 1e-7  # a slope that rounding can explain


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


def pairs_of(model: Parametric, dim: int) -> list[tuple[Bivariate, Columns]]:
    """Each distinct bivariate copula of the model, with the pairs of columns that have it."""
    kinds: dict[Any, tuple[Bivariate, list[tuple[int, int]]]] = {}
    for columns in combinations(range(dim), 2):
        pair = model._pair_of(*columns)
        kinds.setdefault(pair.cdf.definition, (pair, []))[1].append(columns)
    return list(kinds.values())


class Moment(ABC):
    """`weight` multiplies its misses, so that a mean over many pairs counts for more."""

    weight = 1.0

    @abstractmethod
    def expected(self, values: Values) -> Floats: ...

    @property
    @abstractmethod
    def observed(self) -> Floats: ...

    @abstractmethod
    def influence(self) -> Floats:
        """A row for each observation. To first order, the error of `observed` is that of the rows' mean."""


class PairMoment(Moment):
    def __init__(self, pair: Bivariate, columns: Columns, ranks: Floats) -> None:
        self.pair, self.weight = pair, len(columns) ** 0.5
        self._samples = [(ranks[:, first], ranks[:, second]) for first, second in columns]


class Tau(PairMoment):
    """Kendall's tau, corrected for ties."""

    @cached_property
    def measure(self) -> Measure:
        return measure_of(self.pair, "tau")

    def expected(self, values: Values) -> Floats:
        return np.array([self.measure(values)])

    @cached_property
    def observed(self) -> Floats:
        from scipy.stats import kendalltau

        return np.mean([[kendalltau(*sample).statistic] for sample in self._samples], axis=0)

    def influence(self) -> Floats:
        total = 0.0
        for sample in self._samples:
            untied = [len(column) - _equals(column) for column in sample]
            scores, means = concordance(*sample), np.mean(untied, axis=1)
            lost = scores.mean() * (untied[0] / means[0] + untied[1] / means[1])
            total += (2 * scores - lost) / np.sqrt(means.prod())
        return np.reshape(total / len(self._samples), (-1, 1))


def _equals(column: Floats) -> np.ndarray:
    _, place, counts = np.unique(column, return_inverse=True, return_counts=True)
    return counts[place]


class Quadrants(PairMoment):
    """The masses below a grid of points: Blomqvist's beta, taken off the centre too, where it sees asymmetry."""

    @cached_property
    def _masses(self) -> Floats:
        """With a last row and column for the level 1, which hold the margins."""
        size = len(LEVELS) + 1
        cells = (size * np.searchsorted(LEVELS, us) + np.searchsorted(LEVELS, vs) for us, vs in self._samples)
        counts = np.sum([np.bincount(cell, minlength=size**2) for cell in cells], axis=0).reshape(size, size)
        return counts.cumsum(axis=0).cumsum(axis=1) / counts.sum()

    @property
    def observed(self) -> Floats:
        return self._masses[:-1, :-1].ravel()

    def expected(self, values: Values) -> Floats:
        # Ties move mass across a level, so the model is asked at the margins that were observed.
        return loosely(self.pair.cdf, values, self._masses[:-1, -1:], self._masses[-1:, :-1]).ravel()

    def influence(self) -> Floats:
        total = np.zeros((len(self._samples[0][0]), len(LEVELS), len(LEVELS)))
        for us, vs in self._samples:
            left, low = us[:, None] <= LEVELS, vs[:, None] <= LEVELS
            in_u, in_v = _local_share(us, low), _local_share(vs, left).T
            total += (left[:, :, None] & low[:, None, :]) - in_u * left[:, :, None] - in_v * low[:, None, :]
        return np.reshape(total / len(self._samples), (-1, len(LEVELS) ** 2))


def _local_share(column: Floats, events: np.ndarray) -> Floats:
    """At each level, the share of each event among the nearest rows: a partial derivative of the copula."""
    distances = np.abs(column - LEVELS[:, None])
    near = distances <= np.maximum(len(column) ** -0.5, distances.min(axis=1, keepdims=True))
    return (near / near.sum(axis=1, keepdims=True)) @ events


class Margin(Moment):
    """A lifetime's survival function at the data's quantiles."""

    def __init__(self, survival: Formula, times: Floats) -> None:
        self._survival, self._quantiles = survival, np.quantile(times, LEVELS, method="lower")
        self._beyond = times[:, None] > self._quantiles

    def expected(self, values: Values) -> Floats:
        return loosely(self._survival, values, self._quantiles)

    @property
    def observed(self) -> Floats:
        return self._beyond.mean(axis=0)

    def influence(self) -> Floats:
        return self._beyond.astype(float)


class Matching:
    def __init__(self, moments: Sequence[Moment], unknowns: Unknowns) -> None:
        self.moments, self.unknowns = moments, unknowns

    def residuals(self, values: Values) -> Floats:
        return np.concatenate([m.weight * (m.expected(values) - m.observed) for m in self.moments])

    def cost(self, position: Floats) -> float:
        return float(np.sum(misses(self.residuals, self.unknowns, position) ** 2))

    def solve(self, start: Floats | None = None) -> Estimate:
        starts = best_first(self.residuals, self.unknowns)[: len(self.unknowns)] if start is None else [start]
        return least_squares(self.residuals, self.unknowns, starts, 1e-10)

    def slopes(self, position: Floats) -> Floats:
        return slopes(partial(misses, self.residuals, self.unknowns), self.unknowns, position)

    def identifies(self) -> bool:
        """Whether at some ordinary point, every move of the unknowns moves a moment."""
        ranks = (np.linalg.matrix_rank(self.slopes(start), FLAT) for start in self.unknowns.starts()[:3])
        return any(rank == len(self.unknowns) for rank in ranks)

    def influence(self, position: Floats, free: np.ndarray) -> Floats | None:
        """Each row's influence on the free coordinates, if the moments determine them."""
        jacobian = self.slopes(position)[:, free]
        if np.linalg.matrix_rank(jacobian, FLAT) < free.sum():
            return None
        sizes = np.cumsum([len(moment.observed) for moment in self.moments])
        parts = zip(self.moments, np.split(np.linalg.pinv(jacobian).T, sizes[:-1]), strict=True)
        return np.sum([moment.weight * moment.influence() @ part for moment, part in parts], axis=0)


def inverted_tau(tau: Tau, referee: Matching) -> Estimate:
    """One unknown from one tau. Where several values give that tau, the referee's moments choose."""
    unknowns, target = referee.unknowns, float(tau.observed[0])
    (symbol,), found = unknowns.symbols, scan(tau.measure, target, unknowns)
    roots, notes = [found.solve(*bracket) for bracket in found.solutions()], []
    if not roots:
        roots = [found.nearest]
        notes.append(f"The data's tau of {target:.4g} is outside the model's range, {found.reach(0)}.")
    elif len(roots) > 1:
        shown = listed([f"{root:.6g}" for root in roots])
        notes.append(f"{symbol} = {shown} all give the data's tau. The one nearest to its empirical copula is kept.")
    positions = [unknowns.position(unknowns.fixed | {symbol: root}) for root in roots]
    return Estimate(min(positions, key=referee.cost) if len(roots) > 1 else positions[0], notes=tuple(notes))
