"""Maximum pseudo-likelihood, with the standard errors of Genest, Ghoudi and Rivest (1995)."""

from functools import partial

import numpy as np

from symcop.core.errors import ModelError
from symcop.fitting.observations import sums_above
from symcop.fitting.solving import Solution, slopes
from symcop.fitting.unknowns import Unknowns
from symcop.formulas.formula import Formula
from symcop.formulas.inputs import Floats

FLOOR = -1e4  # the log-density that the search sees outside the support
STEP = 1e-4
LEAST_REACH = 14.0
FLAT = 1e-6  # a curvature, for one row, that rounding can explain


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

    def solve(self, start: Floats) -> Solution:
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
        return Solution(position, self._is_stationary(position))

    def _is_stationary(self, position: Floats) -> bool:
        """Whether one more step would move the estimate by under a hundredth of its standard error."""
        scores, (lower, upper) = self._scores(position), self._unknowns.box
        gradient = scores.mean(axis=0)
        free = ~(self._unknowns.on_edge(position) & (gradient * (position - (lower + upper) / 2) > 0))
        step = np.linalg.lstsq(scores[:, free], np.ones(len(scores)), rcond=FLAT)[0]
        return bool(len(scores) * gradient[free] @ step < 1e-4 or np.abs(gradient).max() < 1e-8)

    def influence(self, position: Floats, free: np.ndarray) -> Floats | None:
        """Each row's influence on the free coordinates: through its own score, and through the others' ranks."""
        curvature = -slopes(self._gradient, self._unknowns, position, STEP)[np.ix_(free, free)]
        curvature = (curvature + curvature.T) / 2
        if np.linalg.eigvalsh(curvature).min() < FLAT:
            return None
        total = self._scores(position)
        for index, column in enumerate(self._ranks.T):
            gap, moved, sides = STEP * column * (1 - column), self._ranks.copy(order="F"), []
            for side in (-1, 1):
                moved[:, index] = column + side * gap
                sides.append(self._scores(position, moved))
            total += sums_above(column, (sides[1] - sides[0]) / (2 * gap[:, None])) / len(column)
        return total[:, free] @ np.linalg.inv(curvature)
