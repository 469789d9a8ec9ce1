"""What is asked of a model, the parameters to be found, their domain as a box, and least squares."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Protocol, Self

import numpy as np
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.domains.region import Side
from symcop.core.errors import EvaluationError, ModelError
from symcop.formulas.calls import Floats, Params
from symcop.formulas.formula import Formula
from symcop.sampling import Values

INSET = 1e-9  # how near a search comes to an open end
FARTHEST = 40.0  # exp of this is beyond 2**53, where a measure no longer moves
Residuals = Callable[[Values], Floats]
MISS = 1e3  # stands for a residual that has no value, so that the search turns back


class Parametric(Hashable, Protocol):
    """What calibrating and fitting ask of a model. Its quantities are attributes."""

    @property
    def domain(self) -> Domain: ...
    @property
    def parameters(self) -> tuple[sp.Symbol, ...]: ...
    def quantities(self) -> tuple[str, ...]: ...
    def subs(self, params: Params = None, /) -> Self: ...
    def _measures(self) -> tuple[str, ...]: ...
    def _settled(self, given: Mapping[sp.Symbol, Any]) -> tuple[Self, Point]: ...
    def _pair_of(self, first: int, second: int) -> "Bivariate": ...


class Bivariate(Parametric, Protocol):
    """The copula of two of a model's columns."""

    @property
    def cdf(self) -> Formula: ...
    @property
    def logpdf(self) -> Formula: ...
    @property
    def singular_mass(self) -> Formula: ...
    @property
    def _kinks(self) -> list[Formula]: ...
    @property
    def _is_pieced(self) -> bool: ...


class Unknowns:
    """Each has one coordinate: its share of a bounded interval, log1p of its distance from one end, or its asinh.

    An interval's ends may depend on the unknowns before it.
    """

    def __init__(self, domain: Domain, fixed: Point) -> None:
        self.fixed = {symbol: float(value) for symbol, value in fixed.items()}
        self.domain: Domain = domain.subs(fixed)
        self._region = self.domain.without_excluded()._region
        self.symbols = self._region.symbols
        for symbol in self.symbols:
            if symbol.is_integer:
                raise ModelError(f"{symbol} is an integer, so it cannot be solved for. Give it a value.")

    def __len__(self) -> int:
        return len(self.symbols)

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        ends = []
        for symbol in self.symbols:
            sides = [side for side in (self._region.lower[symbol], self._region.upper[symbol]) if side]
            insets = [0.0 if all(bound.closed for bound in side) else INSET for side in sides]
            ends.append((insets[0] if sides else -FARTHEST, 1 - insets[1] if len(sides) == 2 else FARTHEST))
        lower, upper = np.array(ends).T
        return lower, upper

    def values(self, position: Floats) -> dict[sp.Symbol, float]:
        """All of the model's parameters, fixed ones too."""
        values = dict(self.fixed)
        for symbol, at in zip(self.symbols, position, strict=True):
            lower, upper = self._interval(symbol, values)
            if np.isfinite(upper - lower):
                values[symbol] = upper if at == 1 else float(lower + at * (upper - lower))
            elif np.isfinite(lower) or np.isfinite(upper):
                values[symbol] = float(lower + np.expm1(at) if np.isfinite(lower) else upper - np.expm1(at))
            else:
                values[symbol] = float(np.sinh(at))
        return values

    def position(self, values: Mapping[sp.Symbol, float]) -> Floats:
        position = []
        for symbol in self.symbols:
            (lower, upper), value = self._interval(symbol, values), values[symbol]
            if np.isfinite(upper - lower):
                position.append((value - lower) / (upper - lower) if lower < upper else 0.0)
            else:
                distance = min(value - lower, upper - value)
                position.append(np.log1p(distance) if np.isfinite(distance) else np.arcsinh(value))
        return np.clip(position, *self.box)

    def starts(self) -> list[Floats]:
        points = self.domain.points(4 + 3 * len(self))
        return [self.position({symbol: float(value) for symbol, value in point.items()}) for point in points]

    def allows(self, values: Mapping[sp.Symbol, float]) -> bool:
        """Whether the conditions that are no bound on any one unknown hold too."""
        return all(_number(side, values) >= 0 for side in self._region.unsolved)

    def on_edge(self, position: Floats) -> np.ndarray:
        lower, upper = self.box
        return (position <= lower + INSET) | (position >= upper - INSET)

    def named(self, values: Mapping[sp.Symbol, float]) -> dict[str, float]:
        return {symbol.name: float(values[symbol]) + 0.0 for symbol in sorted(self.symbols, key=str)}

    def _interval(self, symbol: sp.Symbol, values: Mapping[sp.Symbol, float]) -> tuple[float, float]:
        return (
            max((_number(side, values) for side in self._region.lower[symbol]), default=-np.inf),
            min((_number(side, values) for side in self._region.upper[symbol]), default=np.inf),
        )


def _number(side: Side, values: Mapping[sp.Symbol, float]) -> float:
    return float(side.expr.xreplace({symbol: sp.Float(values[symbol]) for symbol in side.expr.free_symbols}))


def listed(items: Sequence[object] | Mapping[str, float]) -> str:
    if isinstance(items, Mapping):
        return ", ".join(f"{name} = {value:.10g}" for name, value in items.items())
    return ", ".join(map(str, items))


@dataclass(frozen=True)
class Estimate:
    position: Floats
    converged: bool = True
    notes: tuple[str, ...] = ()


def slopes(function: Callable[[Floats], Floats], unknowns: Unknowns, position: Floats, step: float = 1e-5) -> Floats:
    """Central differences, one-sided on the box's edge, with the coordinates along the last axis."""
    columns = []
    for index, shift in enumerate(step * np.eye(len(position))):
        before, after = (np.clip(position + side * shift, *unknowns.box) for side in (-1, 1))
        columns.append((function(after) - function(before)) / (after - before)[index])
    return np.stack(columns, axis=-1)


def misses(residuals: Residuals, unknowns: Unknowns, position: Floats) -> Floats:
    values = unknowns.values(position)
    if unknowns.allows(values):
        return np.nan_to_num(residuals(values), nan=MISS, posinf=MISS, neginf=MISS)
    return np.full_like(residuals(unknowns.values(unknowns.starts()[0])), MISS)


def best_first(residuals: Residuals, unknowns: Unknowns) -> list[Floats]:
    return sorted(unknowns.starts(), key=lambda start: float(np.sum(misses(residuals, unknowns, start) ** 2)))


def least_squares(residuals: Residuals, unknowns: Unknowns, starts: Sequence[Floats], tolerance: float) -> Estimate:
    """The best of the searches from each start."""
    from scipy import optimize

    function = partial(misses, residuals, unknowns)
    searches = [
        optimize.least_squares(function, start, bounds=unknowns.box, xtol=tolerance, ftol=tolerance, gtol=1e-15)
        for start in starts
    ]
    best = min(searches, key=lambda search: search.cost)
    if np.any(best.fun == MISS):
        raise EvaluationError("The model's measures have no value at the points tried. Narrow its domain with where=.")
    # The search stays strictly inside the box, so an end that is as good is tried by hand.
    position, cost = best.x, np.sum(best.fun**2)
    for index in range(len(position)):
        for end in (ends[index] for ends in unknowns.box if abs(ends[index] - position[index]) < 1e-3):
            moved = np.where(np.arange(len(position)) == index, end, position)
            if np.sum(function(moved) ** 2) <= cost * (1 + 1e-9):
                position = moved
    return Estimate(position, best.status > 0)
