"""Fitting a model to data: the choice of method, the likelihood, and what a fit returns."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Generic, TypeVar

import numpy as np

from symcop.core.errors import DomainError, DomainWarning, ModelError, PrecisionError, suggest
from symcop.fitting.calibration import loosely
from symcop.fitting.observations import (
    Data,
    Margin,
    Matching,
    Moment,
    Quadrants,
    Tau,
    inverted_tau,
    pairs_of,
    pseudo_observations,
    sums_above,
)
from symcop.fitting.unknowns import Bivariate, Estimate, Parametric, Unknowns, listed, slopes
from symcop.formulas.calls import Floats, Params, by_symbol, exact
from symcop.formulas.formula import Formula
from symcop.numeric.balls import precise
from symcop.sampling import Values

Fitted = TypeVar("Fitted", bound=Parametric)

TITLES = {"likelihood": "pseudo-likelihood", "tau": "inversion of tau", "measures": "matching dependence measures"}
FLOOR = -1e4  # the log-density that the search sees outside the support
DIFFERENCE = 1e-4
LEAST_REACH = 14.0
LEAST_CURVATURE = 1e-6  # for one row: what rounding can explain
SPARE_ROWS = 4  # beyond one for each unknown
FEW_RANKS = 40  # about the gap between two columns' ranks, below which pseudo-likelihood is visibly biased
CORNERS = np.array([1e-6, 0.013, 0.29, 0.53, 0.77, 0.991, 1 - 1e-6])


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Mapping[str, float], Generic[Fitted]):
    """The estimates by name, in alphabetical order, which is also that of `covariance`.

    `log_likelihood` is None unless the method is "likelihood". `on_edge` names the estimates on the domain's edge,
    whose standard errors are NaN.
    """

    _estimates: Mapping[str, float]
    _family: Fitted
    _fixed: Mapping[str, object]
    covariance: Floats
    log_likelihood: float | None
    method: str
    n: int
    converged: bool
    on_edge: tuple[str, ...]
    notes: tuple[str, ...]

    def __getitem__(self, name: object) -> float:
        return self._estimates[str(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    @property
    def standard_errors(self) -> dict[str, float]:
        return dict(zip(self, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    @property
    def aic(self) -> float | None:
        return None if self.log_likelihood is None else 2 * len(self) - 2 * self.log_likelihood

    @cached_property
    def model(self) -> Fitted:
        """The model with the estimates in place of its parameters."""
        return self._family.subs({**self._fixed, **self._estimates})

    def __repr__(self) -> str:
        width = max(map(len, self))
        lines = [f"{type(self._family).__name__} fitted to {self.n} rows by {TITLES[self.method]}"]
        for name, error in self.standard_errors.items():
            spread = "no standard error" if np.isnan(error) else f"standard error {error:.3g}"
            lines.append(f"  {name:<{width}} = {self[name]:.6g}  ({spread})")
        if self.log_likelihood is not None:
            lines.append(f"  log-likelihood {self.log_likelihood:.6g}")
        return "\n".join([*lines, *self.notes])


class Likelihood:
    def __init__(self, logpdf: Formula, ranks: Floats, unknowns: Unknowns) -> None:
        self._logpdf, self._ranks, self._unknowns = logpdf, np.asfortranarray(ranks), unknowns

    def terms(self, position: Floats, ranks: Floats | None = None) -> Floats:
        """The log-density at each row."""
        values = self._unknowns.values(position)
        if not self._unknowns.allows(values):
            return np.full(len(self._ranks), -np.inf)
        own = {symbol: values[symbol] for symbol in self._logpdf.parameters}
        return self._logpdf(self._ranks if ranks is None else ranks, params=own)

    def _floored(self, position: Floats, ranks: Floats | None = None) -> Floats:
        return np.nan_to_num(self.terms(position, ranks), nan=FLOOR, neginf=FLOOR, posinf=FLOOR)

    def _scores(self, position: Floats, ranks: Floats | None = None) -> Floats:
        return slopes(partial(self._floored, ranks=ranks), self._unknowns, position)

    def _gradient(self, position: Floats) -> Floats:
        return self._scores(position).mean(axis=0)

    def solve(self, start: Floats) -> Estimate:
        from scipy.optimize import minimize

        def loss(position: Floats) -> float:
            return -float(self._floored(position).mean())

        # Ranks are 1/n apart, so no maximum lies beyond a strength of about n squared, where densities are costly.
        reach = max(LEAST_REACH, 2 * np.log(len(self._ranks)))
        bounds = np.transpose(self._unknowns.box).clip(-reach, reach)
        start = min([start.clip(-reach, reach), *self._unknowns.starts()[: 2 * len(start)]], key=loss)
        options = {"ftol": 1e-13, "gtol": 1e-8, "maxiter": 200}
        position = minimize(
            loss, start, method="L-BFGS-B", jac=lambda at: -self._gradient(at), bounds=bounds, options=options
        ).x
        if not self._is_stationary(position):
            # The edge of a support makes the likelihood jump, which misleads a search by gradients.
            options = {"xatol": 1e-9, "fatol": 1e-12}
            position = minimize(loss, position, method="Nelder-Mead", bounds=bounds, options=options).x
        outside = np.count_nonzero(~np.isfinite(self.terms(position)))
        if outside:
            raise ModelError(
                f"At the best parameters found, the density is 0 or undefined at {outside} of the data's rows. "
                'Use method="measures", which needs no density.'
            )
        return Estimate(position, self._is_stationary(position))

    def _is_stationary(self, position: Floats) -> bool:
        """Whether one more step would move the estimate by under a hundredth of its standard error."""
        scores, (lower, upper) = self._scores(position), self._unknowns.box
        gradient = scores.mean(axis=0)
        free = ~(self._unknowns.on_edge(position) & (gradient * (position - (lower + upper) / 2) > 0))
        step = np.linalg.lstsq(scores[:, free], np.ones(len(scores)), rcond=LEAST_CURVATURE)[0]
        return bool(len(scores) * gradient[free] @ step < 1e-4 or np.abs(gradient).max() < 1e-8)

    def influence(self, position: Floats, free: np.ndarray) -> Floats | None:
        """Each row's influence on the free coordinates: through its own score, and through the others' ranks."""
        curvature = -slopes(self._gradient, self._unknowns, position, DIFFERENCE)[np.ix_(free, free)]
        curvature = (curvature + curvature.T) / 2
        if np.linalg.eigvalsh(curvature).min() < LEAST_CURVATURE:
            return None
        total = self._scores(position)
        for index, column in enumerate(self._ranks.T):
            gap, moved, sides = DIFFERENCE * column * (1 - column), self._ranks.copy(order="F"), []
            for side in (-1, 1):
                moved[:, index] = column + side * gap
                sides.append(self._scores(position, moved))
            total += sums_above(column, (sides[1] - sides[0]) / (2 * gap[:, None])) / len(column)
        return total[:, free] @ np.linalg.inv(curvature)


def fit(model: Fitted, data: Any, method: str | None, params: Params, named: Mapping[str, Any]) -> Fit[Fitted]:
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

    def __init__(self, model: Parametric, data: Data, unknowns: Unknowns) -> None:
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

    def solve(self, method: str) -> tuple[Likelihood | Matching, Estimate]:
        if method == "likelihood":
            return self._by_likelihood()
        return self._by_tau() if method == "tau" else self._by_measures()

    def _by_likelihood(self) -> tuple[Likelihood, Estimate]:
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

    def _by_tau(self) -> tuple[Matching, Estimate]:
        matching = Matching(self._taus, self._unknowns)
        if len(self._taus) < len(self._unknowns) or not matching.identifies():
            raise ModelError(
                f"Tau alone cannot determine {listed(self._unknowns.symbols)}. "
                'Give some parameters values, or use method="measures".'
            )
        if len(self._taus) == 1:
            return matching, inverted_tau(self._taus[0], self._quick)
        return matching, matching.solve(self._first_guess)

    def _by_measures(self) -> tuple[Matching, Estimate]:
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


def _is_singular(pair: Bivariate, values: Values) -> bool:
    point = {symbol: exact(values[symbol], symbol.name) for symbol in pair.parameters}
    try:
        return bool(precise.evaluate(pair.singular_mass.definition + 1, point, 8, work=2).mid > 1 + 1e-7)
    except PrecisionError:
        return bool(pair.singular_mass(params=point) > 1e-7)
