"""Archimedean draws from the radial representation psi(R*S), with S uniform on the simplex.

R is held as its logarithm, since it overflows under strong dependence. Two tables stand for R's quantiles and for psi.

Draws from psi(l(phi(u), phi(v))) start from these too. Given X = phi(U) = x, the chance that Y = phi(V) exceeds y is
psi'(l)/psi'(x) times dl/dx. Both factors are survival functions of y, so Y is the less of two independent draws. The
first solves l(x, y) = R, where (x, R - x) is an Archimedean pair. The second holds the singular part.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from symcop.core.errors import EvaluationError
from symcop.core.nodes import Inverse
from symcop.core.symbols import t, x
from symcop.formulas.calls import Floats
from symcop.generators.generator import Generator
from symcop.sampling import LOG_X, NO_VALUES, Values, function_of, number_of
from symcop.sampling.table import BLOCK, CurveTable

Ends = tuple[float, float]

IN_PROBABILITY = 1e-10
IN_COORDINATE = 1e-12
NEGLIGIBLE = 1e-13  # the probability left beyond each end of a table
HUGE = 1e15  # a logarithm this large swallows that of any share
LEAST_LOGIT, LAST_LOGIT = -690.0, 36.0  # of floats between 0 and 1
INSIDE = (np.finfo(float).tiny, 1 - 2.0**-53)


def radial_rows(G: Generator, dim: int, n: int, rng: np.random.Generator, values: Values = NO_VALUES) -> Floats:
    law, draws = radial_law(G, dim, values), np.empty((n, dim))
    rows = max(2 * BLOCK // dim, 512)
    for first in range(0, n, rows):
        count = min(rows, n - first)
        columns = law.coordinates(*law.draw(count, rng), log_shares(dim, count, rng))
        np.stack([*columns], axis=1, out=draws[first : first + count])
    return draws


def radii(G: Generator, dim: int, n: int, rng: np.random.Generator, values: Values = NO_VALUES) -> Floats:
    """Draws of R, which are 0 or infinite beyond the range of floats."""
    with np.errstate(over="ignore"):
        return np.exp(radial_law(G, dim, values).draw(n, rng)[1])


def log_shares(dim: int, n: int, rng: np.random.Generator) -> Floats:
    """The logarithms of n points on the simplex, one in each column."""
    if dim == 2:
        shares = np.empty((2, n))
        rng.random(out=shares[0])
        shares[0] += 2.0**-55  # off 0, and too little to reach 1
        np.subtract(1, shares[0], out=shares[1])
        return np.log(shares, out=shares)
    shares = np.maximum(rng.standard_exponential((dim, n)), 2.0**-60)
    return np.log(shares / shares.sum(axis=0))


def radial_law(G: Generator, dim: int, values: Values) -> "RadialLaw":
    return _radial_law(G, dim, tuple(values[symbol] for symbol in G.parameters))


@lru_cache(maxsize=32)
def _radial_law(G: Generator, dim: int, numbers: tuple[float, ...]) -> "RadialLaw":
    return RadialLaw(G, dim, dict(zip(G.parameters, numbers, strict=True)))


class RadialLaw:
    """The curve of (x, psi(x), P(R >= x)) is followed along log x if psi is explicit, and else along logit psi."""

    def __init__(self, G: Generator, dim: int, values: Values) -> None:
        self._generator, self._dim, self._values = G, dim, values
        self._by_level = G.derivative(x, 0).has(Inverse)

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Uniform draws, and the log R that is exceeded with each of them as its probability."""
        chances = rng.random(n)
        return chances, self._quantiles(chances)

    def coordinates(self, chances: Floats, log_radii: Floats, log_shares: Floats) -> Floats:
        """psi(R*share)."""
        levels = self.psi(log_radii + log_shares)
        if max(-self.psi.start, self.psi.end) > HUGE / 2:
            # So far out, psi varies so slowly that P(R >= x) equals psi(x) to the last digit.
            levels = np.where(np.abs(log_radii) > HUGE / 2, chances, levels)
        return np.clip(levels, *INSIDE, out=levels)

    @cached_property
    def psi(self) -> CurveTable:
        """psi at log x."""
        level = _level if self._by_level else self._along(self._generator(sp.exp(LOG_X)))
        return CurveTable.of(lambda at: (self._log_x(at), level(at)), *self._reach(level), in_output=IN_COORDINATE)

    @cached_property
    def _quantiles(self) -> CurveTable:
        survival = self._along(_survival(self._generator, self._dim, self._by_level))
        lower, upper = self._reach(survival)
        last = np.array([lower, lower / 2])
        if self._by_level and lower == LEAST_LOGIT and min(np.ptp(survival(last)), np.ptp(self._log_x(last))) > 1e-10:
            raise EvaluationError("In this many dimensions the copula's values underflow. Give the generator as psi.")
        farthest = lower if self._by_level else upper  # it takes what probability is left, such as an atom at the end

        def curve(at: Floats) -> tuple[Floats, Floats]:
            return np.where(at == farthest, 0, survival(at)), self._log_x(at)

        return CurveTable.of(curve, lower, upper, in_input=IN_PROBABILITY)

    def _along(self, expr: sp.Expr) -> Callable[[Floats], Floats]:
        argument = t if self._by_level else LOG_X
        function = function_of(expr, argument, self._generator.domain, self._values, absolute=True)
        return (lambda at: function(_level(at))) if self._by_level else function

    def _log_x(self, at: Floats) -> Floats:
        return np.clip(self._along(sp.log(self._generator.phi))(at), -HUGE, HUGE) if self._by_level else at

    def _reach(self, probability: Callable[[Floats], Floats]) -> Ends:
        """The positions beyond which a monotone probability is negligibly far from 0 and 1, or floats give out."""
        if self._by_level:
            return settled(probability, 0.0, limits=(LEAST_LOGIT, LAST_LOGIT), goals=(0.0, 1.0))
        end = np.log(number_of(self._generator.end, self._generator.domain, self._values))
        last = min(end - 1e-15 * max(1, abs(end)), HUGE) if np.isfinite(end) else HUGE
        return settled(probability, min(last, 0.0), limits=(-HUGE, last), goals=(1.0, 0.0))


def _level(logit: Floats) -> Floats:
    return 1 / (1 + np.exp(-logit))


def settled(probability: Callable[[Floats], Floats], start: float, limits: Ends, goals: Ends) -> Ends:
    """On each side of `start`, where the probability has come to its goal, or else the limit."""
    distances = 2.0 ** np.arange(1.5, 52, 0.5)
    ladders = [start + np.copysign(distances[distances < abs(limit - start)], limit - start) for limit in limits]
    ends = list(limits)
    while any(map(len, ladders)):
        rungs = [ladder[:8] for ladder in ladders]
        # Both sides share a call, since its fixed cost outweighs that of so few points.
        for side, found in enumerate(np.split(probability(np.concatenate(rungs)), [len(rungs[0])])):
            there = np.abs(found - goals[side]) < NEGLIGIBLE
            ladders[side] = ladders[side][:0] if there.any() else ladders[side][8:]
            if there.any():
                ends[side] = float(rungs[side][there.argmax()])
    return ends[0], ends[1]


@lru_cache(maxsize=64)
def _survival(G: Generator, dim: int, by_level: bool) -> sp.Expr:
    """P(R >= x), in t = psi(x) or in log x."""
    if by_level:
        return G.radial_survival(G.phi, dim).xreplace({G.derivative(G.phi, 0): t})
    return G.cut(G.radial_survival(sp.exp(LOG_X), dim), sp.exp(LOG_X))
