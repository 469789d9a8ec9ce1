"""Fitting a model to data: the choice of method, and the report."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from symcop.core.errors import DomainError, DomainWarning, ModelError, PrecisionError, suggest
from symcop.fitting.likelihood import Likelihood
from symcop.fitting.matching import Matching, inverted_tau
from symcop.fitting.measures import loosely
from symcop.fitting.moments import Margin, Moment, Quadrants, Tau, pairs_of
from symcop.fitting.observations import Data, pseudo_observations
from symcop.fitting.result import TITLES, Fit
from symcop.fitting.solving import Solution, slopes
from symcop.fitting.unknowns import Unknowns, listed
from symcop.formulas.inputs import Floats, Params, by_symbol, exact
from symcop.numeric import precise
from symcop.sampling.functions import Values

if TYPE_CHECKING:
    from symcop.copulas.copula import Copula
    from symcop.copulas.model import Model

SPARE_ROWS = 4  # beyond one for each unknown
FEW_RANKS = 40  # about the gap between two columns' ranks, below which pseudo-likelihood is visibly biased
CORNERS = np.array([1e-6, 0.013, 0.29, 0.53, 0.77, 0.991, 1 - 1e-6])


def fit(model: "Model", data: Any, method: str | None, params: Params, named: Mapping[str, Any]) -> Fit:
    if method is not None and (not isinstance(method, str) or method not in TITLES):
        raise DomainError(f"Unknown method {method}. {suggest(str(method), TITLES)}")
    model, fixed = model._settled(by_symbol(model.parameters, params, named))
    unknowns, table = Unknowns(model.domain, fixed), Data.of(data)
    if not unknowns:
        raise DomainError("The model has no free parameter to fit. Leave one without a value.")
    problem = Problem(model, table, unknowns)
    method = method or problem.usual_method()
    estimator, solution = problem.solve(method)
    position, count = solution.position, len(table.rows)
    estimates = unknowns.named(unknowns.values(position))
    edge = unknowns.on_edge(position)
    on_edge = tuple(sorted(symbol.name for symbol, hit in zip(unknowns.symbols, edge, strict=True) if hit))
    influence = np.empty((count, 0)) if edge.all() else estimator.influence(position, ~edge)
    faults = list(solution.notes)
    if on_edge:
        faults.append(f"The estimate of {listed(on_edge)} is on the edge of the domain ({unknowns.domain}).")
    if not solution.converged:
        faults.append("The search did not converge, so the estimates are only the best that it found.")
    if influence is None:
        faults.append(f"The data do not determine {listed(list(estimates))} here. Give a parameter a value.")
    if faults:
        warnings.warn(" ".join(faults), DomainWarning, stacklevel=3)
    covariance = _covariance(influence, unknowns, position)
    for index in (list(estimates).index(name) for name in on_edge):
        covariance[index, :] = covariance[:, index] = np.nan
    covariance.flags.writeable = False
    total = float(estimator.terms(position).sum()) if isinstance(estimator, Likelihood) else None
    given, notes = {symbol.name: value for symbol, value in fixed.items()}, (*faults, *problem.notes)
    return Fit(estimates, model, given, covariance, total, method, count, solution.converged, on_edge, notes)


def _covariance(influence: Floats | None, unknowns: Unknowns, position: Floats) -> Floats:
    if influence is None:
        return np.full((len(unknowns), len(unknowns)), np.nan)
    stretch = slopes(lambda at: np.array([*unknowns.named(unknowns.values(at)).values()]), unknowns, position)
    effects = influence @ stretch[:, ~unknowns.on_edge(position)].T
    return np.atleast_2d(np.cov(effects, rowvar=False)) / len(effects)


class Problem:
    """A model and its data. A model that is no copula describes lifetimes, whose survival copula is fitted."""

    def __init__(self, model: "Model", data: Data, unknowns: Unknowns) -> None:
        self._model: Any = model
        self._unknowns, self._is_copula = unknowns, "cdf" in model.quantities()
        data.require(getattr(model, "dim", 2), len(unknowns) + SPARE_ROWS)
        self._ranks = np.asfortranarray(pseudo_observations(data.rows if self._is_copula else -data.rows))
        pairs = pairs_of(model, len(data.names))
        if not pairs:
            raise ModelError("One lifetime has no dependence to fit. Give the model two or more.")
        self._taus = [Tau(pair, columns, self._ranks) for pair, columns in pairs]
        self._data = data
        self._quick = Matching([Quadrants(pair, columns, self._ranks) for pair, columns in pairs], unknowns)
        tied = [name for name, c in zip(data.names, self._ranks.T, strict=True) if len(np.unique(c)) < 0.9 * len(c)]
        self.notes = [f"Many values are tied in column {listed(tied)}, which can bias the estimates."] * bool(tied)
        self._lockstep = _lockstep(self._ranks, data.names)
        self.notes += [self._lockstep] * bool(self._lockstep)

    def usual_method(self) -> str:
        if self._is_copula and not self._lockstep and not self._obstacle:
            return "likelihood"
        return "tau" if len(self._unknowns) == 1 and Matching(self._taus, self._unknowns).identifies() else "measures"

    def solve(self, method: str) -> tuple[Likelihood | Matching, Solution]:
        if method == "likelihood":
            return self._by_likelihood()
        return self._by_tau() if method == "tau" else self._by_measures()

    def _by_likelihood(self) -> tuple[Likelihood, Solution]:
        obstacle = self._obstacle if self._is_copula else "a singular part"
        if "singular" in obstacle:
            raise ModelError(f'The model has {obstacle}, which a likelihood would miss. Use method="measures".')
        if obstacle:
            self.notes.append(f"The model has {obstacle}, so the standard errors may mislead.")
        closest = np.sort(np.abs(np.corrcoef(self._ranks, rowvar=False)), axis=None)[-len(self._data.names) - 1]
        if closest > 0.9 and len(self._ranks) ** 2 * (1 - closest) < FEW_RANKS**2:
            self.notes.append(
                "Dependence this strong is blurred by the ranks of so few rows, which biases a likelihood. "
                'Compare method="tau".'
            )
        likelihood = Likelihood(self._model.logpdf, self._ranks, self._unknowns)
        return likelihood, likelihood.solve(self._first_guess)

    def _by_tau(self) -> tuple[Matching, Solution]:
        matching = Matching(self._taus, self._unknowns)
        if len(self._taus) < len(self._unknowns) or not matching.identifies():
            raise ModelError(
                f"Tau alone cannot determine {listed(self._unknowns.symbols)}. "
                'Give some parameters values, or use method="measures".'
            )
        if len(self._taus) == 1:
            return matching, inverted_tau(self._taus[0], self._quick)
        return matching, matching.solve(self._first_guess)

    def _by_measures(self) -> tuple[Matching, Solution]:
        if not self._is_copula and not self._quick.identifies():
            self._quick = Matching([*self._quick.moments, *self._margins()], self._unknowns)
            self.notes.append("The ranks do not determine every parameter, so the lifetimes' margins are matched too.")
        matching = Matching([*self._taus, *self._quick.moments], self._unknowns)
        return matching, matching.solve(self._first_guess)

    def _margins(self) -> Sequence[Moment]:
        for name, times in zip(self._data.names, self._data.rows.T, strict=True):
            if times.min() < 0 or times.max() == np.inf:
                raise DomainError(f"Column {name} holds lifetimes, which must be finite and 0 or more. Correct it.")
        return list(map(Margin, self._model.margins, self._data.rows.T))

    @cached_property
    def _first_guess(self) -> Floats:
        return self._quick.solve().position

    @cached_property
    def _obstacle(self) -> str:
        """What stands in the way of a likelihood near the data, if anything."""
        # The ends of a domain are often degenerate, and say nothing of the values beside them.
        lower, upper = self._unknowns.box
        values = self._unknowns.values(np.clip(self._first_guess, lower + 1e-3, upper - 1e-3))
        if any(_is_singular(tau.pair, values) for tau in self._taus):
            return "a singular part"
        gaps = (loosely(tau.pair.logpdf, values, CORNERS[:, None], CORNERS * (1 - 1e-7)) for tau in self._taus)
        return "a limited support" if any(np.isneginf(gap).any() for gap in gaps) else ""


def _lockstep(ranks: Floats, names: Sequence[str]) -> str:
    """Words for two columns whose ranks are equal or opposite, if there are such."""
    seen: dict[bytes, str] = {}
    for name, doubled in zip(names, np.rint(2 * (len(ranks) + 1) * ranks.T), strict=True):
        for key in (doubled.tobytes(), (2 * (len(ranks) + 1) - doubled).tobytes()):
            if seen.setdefault(key, name) != name:
                return f"Columns {seen[key]} and {name} determine each other."
    return ""


def _is_singular(pair: "Copula", values: Values) -> bool:
    point = {symbol: exact(values[symbol], symbol.name) for symbol in pair.parameters}
    try:
        return bool(precise.evaluate(pair.singular_mass.definition + 1, point, 8, work=2).mid > 1 + 1e-7)
    except PrecisionError:
        return bool(pair.singular_mass(params=point) > 1e-7)
