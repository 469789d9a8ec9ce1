"""Estimates that match a model's statistics to the data's, with the influence of each row on them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property, partial
from itertools import combinations
from typing import Any

import numpy as np

from symcop.fitting.calibration import scan
from symcop.fitting.measures import Measure, Pair, Parametric, loosely, measure_of
from symcop.fitting.observations import concordance
from symcop.fitting.unknowns import Estimate, Unknowns, best_first, least_squares, listed, misses, slopes
from symcop.formulas.calls import Floats
from symcop.formulas.formula import Formula
from symcop.sampling.inputs import Values

Columns = Sequence[tuple[int, int]]

LEVELS = np.array([0.05, 0.15, 0.26, 0.38, 0.5, 0.62, 0.74, 0.85, 0.95])
FLAT = 1e-7  # a slope that rounding can explain


def pairs_of(model: Parametric, dim: int) -> list[tuple[Pair, Columns]]:
    """Each distinct bivariate copula of the model, with the pairs of columns that have it."""
    kinds: dict[Any, tuple[Pair, list[tuple[int, int]]]] = {}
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
    def __init__(self, pair: Pair, columns: Columns, ranks: Floats) -> None:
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
