"""Integrals over the unit square in floats, by a product of tanh-sinh rules."""

from collections.abc import Callable, Sequence

import numpy as np


def over_square(
    integrand: Callable[[np.ndarray, np.ndarray], np.ndarray],
    kinks: Callable[[np.ndarray], Sequence[np.ndarray]],
    step: float,
    reach: float,
) -> float:
    """The integral of a Lipschitz function of (u, v), cut along both diagonals and at each v that `kinks` gives for u.

    It has no error bound: the caller compares two steps.
    """
    nodes, weights = _tanh_sinh(step, reach)
    cuts = np.sort(np.clip([0 * nodes, nodes, 1 - nodes, 0 * nodes + 1, *kinks(nodes)], 0, 1), axis=0)
    widths = np.diff(cuts, axis=0)
    piece, row = np.nonzero(~(widths < 1e-14))
    us, vs = nodes[row, None], cuts[piece, row, None] + widths[piece, row, None] * nodes
    return float(np.sum((integrand(us, vs) @ weights) * widths[piece, row] * weights[row]))


def _tanh_sinh(step: float, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """A rule on [0, 1]. The integrand is Lipschitz, so merging nodes beyond logit `reach` costs exp(-2*reach)."""
    positions = step * np.arange(-round(3.5 / step), round(3.5 / step) + 1)
    logits = np.pi * np.sinh(positions)
    weights = step * np.pi * np.cosh(positions) / (2 + 2 * np.cosh(logits))
    logits, place = np.unique(np.clip(logits, -reach, reach), return_inverse=True)
    return 1 / (1 + np.exp(-logits)), np.bincount(place, weights).astype(float)
