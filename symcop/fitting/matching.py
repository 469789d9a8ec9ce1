"""Estimates that match a model's dependence measures to the data's."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from symcop.fitting.calibration import scan
from symcop.fitting.moments import Moment, Tau
from symcop.fitting.solving import Solution, best_first, least_squares, misses, slopes
from symcop.fitting.unknowns import Unknowns, listed
from symcop.formulas.inputs import Floats
from symcop.sampling.functions import Values

FLAT = 1e-7  # a slope that rounding can explain


class Matching:
    def __init__(self, moments: Sequence[Moment], unknowns: Unknowns) -> None:
        self.moments, self.unknowns = moments, unknowns

    def residuals(self, values: Values) -> Floats:
        return np.concatenate([m.weight * (m.expected(values) - m.observed) for m in self.moments])

    def cost(self, position: Floats) -> float:
        return float(np.sum(misses(self.residuals, self.unknowns, position) ** 2))

    def solve(self, start: Floats | None = None) -> Solution:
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


def inverted_tau(tau: Tau, referee: Matching) -> Solution:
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
    return Solution(min(positions, key=referee.cost) if len(roots) > 1 else positions[0], notes=tuple(notes))
