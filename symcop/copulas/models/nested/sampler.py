"""Draws from a tree of generators, with no need to know a frailty's law.

Under a node with frailty V, the leaves' terms are the gaps between the arrivals of a Poisson process of rate V. An
inner frailty is a sum of jumps (McNeil, 2008). A jump first shows at rho^-1 of one of the outer node's arrivals, and
after its m-th arrival at x, it has no other before y with probability rho^(m)(y)/rho^(m)(x). By Faa di Bruno's
formula this holds whenever the derivatives alternate, even where no frailty exists.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np

from symcop.copulas.copula import Copula
from symcop.copulas.models.archimedean.model import Archimedean
from symcop.copulas.models.nested.tree import Tree, link
from symcop.core.errors import EvaluationError, ModelError
from symcop.core.symbols import x
from symcop.formulas.calls import Floats
from symcop.generators.generator import Generator
from symcop.numeric.floats.stages import log_scaled_derivatives
from symcop.sampling import Values, number_of
from symcop.sampling.radial import INSIDE, log_shares, radial_law, radial_rows

BLOCK = 2**18  # numbers drawn at a time
LARGEST_LOG = 1e7
TOLERANCE = 1e-9  # of a cell before its last halving, which gains another digit
MOST_CELLS = 200_000
NEWTON_STEPS = 4


def tau_matrix(count: int, kind: Callable[[int, int], Any], copula: Callable[[Any], Copula]) -> Floats:
    """The symmetric matrix of taus. Pairs of one `kind` share their copula, and so one evaluation."""
    matrix, known = np.ones((count, count)), {}
    for first, second in combinations(range(count), 2):
        key = kind(first, second)
        if key not in known:
            known[key] = copula(key).tau()
        matrix[first, second] = matrix[second, first] = known[key]
    return matrix


def bearing_on(tree: Tree, leaf: int, values: Values) -> tuple[int, ...]:
    """For the Rosenblatt transform: the leaves up to this one on which its law depends."""
    if tree.is_product:  # only the earlier leaves of the same branch matter
        return tuple(sorted(k for branch in tree.branches if leaf in branch.leaves for k in branch.leaves if k <= leaf))
    # The cdf's derivatives give a law only where the coordinates that are given have a density.
    for node in tree.nodes():
        G, given = node.generator, sum(other < leaf for other in node.leaves)
        if given > 1 and (G.has_kinks or G.strict is not True):
            own = {symbol: values[symbol] for symbol in G.parameters}
            if Archimedean(G, given).singular_mass(params=own) > 1e-12:
                raise ModelError(
                    f"The first {leaf} coordinates can lie on a singular curve, where the cdf's derivatives miss "
                    "the next one's law. Take a pair, or put the leaves of the singular generator last."
                )
    return tuple(range(leaf + 1))


def within_floats(tree: Tree, values: Values) -> bool:
    """Whether the logarithms of all terms keep enough digits for this method."""
    tables = (radial_law(node.generator, 2, values).psi for node in tree.nodes())
    return all(max(-psi.start, psi.end) < LARGEST_LOG for psi in tables)


def draw(tree: Tree, dim: int, n: int, rng: np.random.Generator, values: Values) -> Floats:
    if not tree.branches:
        return radial_rows(tree.generator, dim, n, rng, values)
    columns = _columns(tree, n, rng, values)
    return np.column_stack([columns[leaf] for leaf in range(dim)])


def _columns(tree: Tree, n: int, rng: np.random.Generator, values: Values) -> dict[int, Floats]:
    """A column of draws for each leaf."""
    if tree.is_product:
        columns = {leaf: np.clip(rng.random(n), *INSIDE) for leaf in tree.children if isinstance(leaf, int)}
        return columns | {k: draws for branch in tree.branches for k, draws in _columns(branch, n, rng, values).items()}
    count = len(tree.leaves)
    law, draws, rows = radial_law(tree.generator, count, values), np.empty((count, n)), BLOCK // count
    for first in range(0, n, rows):
        block = draws[:, first : first + rows]
        block[:] = _levels(tree, law.draw(block.shape[1], rng)[1], rng, values)
    return dict(zip(tree.leaves, np.clip(draws, *INSIDE, out=draws), strict=True))


def _levels(tree: Tree, log_radii: Floats, rng: np.random.Generator, values: Values) -> Floats:
    """A row for each leaf, given the node's last arrival."""
    gaps, parts = log_radii + log_shares(len(tree.leaves), len(log_radii), rng), []
    for child in tree.children:
        own, gaps = np.split(gaps, [len(child.leaves) if isinstance(child, Tree) else 1])
        if isinstance(child, Tree):
            numbers = tuple((s, values[s]) for s in (tree.generator.domain & child.generator.domain).symbols)
            last = _arrivals(tree.generator, child.generator, len(own), numbers).last(own, rng)
            parts.append(_levels(child, last, rng, values))
        else:
            parts.append(radial_law(tree.generator, 2, values).psi(own))
    return np.concatenate(parts)


@lru_cache(maxsize=128)
def _arrivals(outer: Generator, inner: Generator, count: int, numbers: tuple) -> "Arrivals":
    values, rho = dict(numbers), link(outer, inner)
    psi, end = radial_law(inner, 2, values).psi, np.log(number_of(inner.end, inner.domain, values))

    def curves(times: Floats) -> Floats:
        scaled = log_scaled_derivatives(rho, x, count, times, values, outer.domain & inner.domain)
        orders = np.arange(count)[:, None]
        with np.errstate(invalid="ignore"):
            sizes, slopes = orders * times - scaled[:-1], (orders + 1) * np.exp(np.diff(scaled, axis=0))
        sizes[0] *= -1
        return np.where(np.isfinite(sizes), [sizes, slopes], 0.0)

    # A later time would need a gap beyond psi's table, which has a negligible chance.
    last = psi.end + np.log(count) if end == np.inf else end - 1e-13 * max(1, abs(end))
    return Arrivals.of(curves, psi.start, last)


@dataclass(frozen=True)
class Arrivals:
    """Rising cubic splines over the logarithms of `times`: log rho, and then -log |rho^(m)| for each order m."""

    times: Floats
    sizes: Floats
    slopes: Floats

    @classmethod
    def of(cls, curves: Callable[[Floats], Floats], first: float, last: float) -> "Arrivals":
        """Cells are halved until every spline is right in the middle. One Taylor series gives all the orders."""
        times = np.sinh(np.linspace(np.arcsinh(first), np.arcsinh(last), 257))
        times[-1] = last
        known, cells = curves(times), np.arange(len(times) - 1)
        while cells.size:
            if len(times) > MOST_CELLS:
                raise EvaluationError("The link between two generators cannot be tabulated. Choose milder parameters.")
            middles, widths = (times[cells] + times[cells + 1]) / 2, times[cells + 1] - times[cells]
            found, left, right = curves(middles), known[..., cells], known[..., cells + 1]
            errors = (left[0] + right[0]) / 2 + widths * (left[1] - right[1]) / 8 - found[0]
            wrong = (np.abs(errors) > TOLERANCE + 1e-11 * np.abs(found[0])).any(axis=0)
            wrong &= widths > 1e-12 * np.maximum(np.abs(middles), 1)
            times, known = np.insert(times, cells + 1, middles), np.insert(known, cells + 1, found, axis=2)
            halves = (cells + np.arange(cells.size))[wrong]
            cells = np.column_stack([halves, halves + 1]).ravel()
        sizes = np.maximum.accumulate(known[0], axis=1)
        if not np.allclose(sizes, known[0], rtol=1e-8, atol=1e-8):
            raise EvaluationError("A high derivative of a link changes sign. Put fewer leaves under that generator.")
        return cls(times, sizes, known[1])

    def last(self, outer_gaps: Floats, rng: np.random.Generator) -> Floats:
        """The last of as many arrivals as there are outer gaps, for each column of these."""
        times = newest = self._time(0, np.logaddexp.accumulate(outer_gaps))
        for order in range(1, len(outer_gaps)):
            # Only an arrival before the last one so far can lead to an earlier one.
            places = np.nonzero(newest < times[-1])
            if not places[0].size:
                break
            sizes = self._size(order, newest[places]) + rng.standard_exponential(places[0].size)
            newest = np.full((places[0].max() + 1, times.shape[1]), np.inf)
            newest[places] = self._time(order, sizes)
            newest.sort(axis=0)
            times = np.sort(np.concatenate([times, newest]), axis=0)[: len(outer_gaps)]
        return times[-1]

    def _size(self, order: int, times: Floats) -> Floats:
        start, width, (a, b, c, d) = self._cubics(order, np.searchsorted(self.times, times))
        share = (times - start) / width
        return a + share * (b + share * (c + share * d))

    def _time(self, order: int, sizes: Floats) -> Floats:
        start, width, (a, b, c, d) = self._cubics(order, np.searchsorted(self.sizes[order], sizes))
        share = np.full_like(sizes, 0.5)
        for _ in range(NEWTON_STEPS):
            slope = np.maximum(b + share * (2 * c + 3 * share * d), 1e-200)
            share = np.clip(share + (sizes - a - share * (b + share * (c + share * d))) / slope, 0, 1)
        return start + share * width

    def _cubics(self, order: int, ends: np.ndarray) -> tuple[Floats, Floats, tuple[Floats, ...]]:
        """Each cell's start and width, and the spline there by powers of the share of the width."""
        ends = np.clip(ends, 1, len(self.times) - 1)
        (start, stop), (low, high), (first, second) = (
            (row.take(ends - 1), row.take(ends)) for row in (self.times, self.sizes[order], self.slopes[order])
        )
        width, rise = stop - start, high - low
        first, second = first * width, second * width
        return start, width, (low, first, 3 * rise - 2 * first - second, first + second - 2 * rise)
