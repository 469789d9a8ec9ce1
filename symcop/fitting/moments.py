"""Statistics that a model and its data can be matched on, with the influence of each row on them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from symcop.fitting.measures import Measure, loosely, measure_of
from symcop.fitting.observations import concordance
from symcop.formulas.formula import Formula
from symcop.formulas.inputs import Floats
from symcop.sampling.functions import Values

if TYPE_CHECKING:
    from symcop.copulas.copula import Copula
    from symcop.copulas.model import Model

Columns = Sequence[tuple[int, int]]

LEVELS = np.array([0.05, 0.15, 0.26, 0.38, 0.5, 0.62, 0.74, 0.85, 0.95])


def pairs_of(model: "Model", dim: int) -> list[tuple["Copula", Columns]]:
    """Each distinct bivariate copula of the model, with the pairs of columns that have it."""
    kinds: dict[Any, tuple[Copula, list[tuple[int, int]]]] = {}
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
    def __init__(self, pair: "Copula", columns: Columns, ranks: Floats) -> None:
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
