"""A monotone curve as piecewise polynomials, for a million look-ups after a few thousand evaluations.

The curve is given by a position along it, so a function and its inverse cost the same, and neither needs a root.
This extends the numerical inversion of Derflinger, Hormann and Leydold (2010) to jumps and flat stretches.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from symcop.core.errors import EvaluationError
from symcop.formulas.inputs import Floats

Curve = Callable[[Floats], tuple[Floats, Floats]]

DEGREE = 5
# Chebyshev points of [0, 1]. A polynomial goes through the even ones and is tested at the odd ones.
POINTS = (1 - np.cos(np.linspace(0, np.pi, 2 * DEGREE + 1))) / 2
FIRST_WIDTH = 0.125  # in asinh(position)
PARTS = 4
MOST_PIECES = 50_000
WIDEST_GAP = 0.3  # of a piece's inputs; a wider one may hide a jump
ROUNDING = 3e-14  # relative, for values above 1
CELLS = 2**15
BLOCK = 8192


@dataclass(frozen=True)
class Table:
    """Outputs at inputs. An input beyond the table's range gives the output at the nearer end."""

    starts: Floats
    end: float
    coefficients: Floats  # by power of the share of the piece that lies before the input
    scales: Floats
    guide: np.ndarray  # the piece in which each of CELLS equal cells starts, or -1 if more than two meet it

    @classmethod
    def of(cls, curve: Curve, lower: float, upper: float, in_input: float = 0.0, in_output: float = 0.0) -> "Table":
        """The table of `curve`, which maps positions from `lower` to `upper` to inputs and outputs, both monotone.

        Pieces are split until each test point is off by at most `in_input` along the input, or `in_output` along
        the output, beyond rounding.
        """
        ends = np.arcsinh([lower, upper])
        cuts = np.sinh(np.linspace(ends[0], ends[1], 2 + int((ends[1] - ends[0]) / FIRST_WIDTH)))
        cuts[0], cuts[-1] = lower, upper
        left, right = cuts[:-1], cuts[1:]
        done: list[Floats] = []
        while len(left):
            positions = left[:, None] + (right - left)[:, None] * POINTS
            positions[:, -1] = right
            inputs, outputs = (np.reshape(part, positions.shape) for part in curve(positions.ravel()))
            if not np.isfinite([inputs, outputs]).all() or len(left) + sum(map(len, done)) > MOST_PIECES:
                raise EvaluationError("The model's functions cannot be tabulated in floats. Choose milder parameters.")
            backwards = inputs[:, :1] > inputs[:, -1:]
            inputs, outputs = (np.where(backwards, part[:, ::-1], part) for part in (inputs, outputs))
            indivisible = right - left <= 4 * PARTS * np.spacing(np.maximum(np.abs(left), 1e-3))
            coefficients, good = _fitted(inputs, outputs, in_input, in_output, indivisible)
            done.append(np.column_stack([inputs[:, 0], inputs[:, -1], coefficients])[good])
            cuts = np.linspace(left[~good], right[~good], PARTS + 1)
            left, right = cuts[:-1].ravel(), cuts[1:].ravel()
        return cls._indexed(np.concatenate(done))

    @classmethod
    def _indexed(cls, pieces: Floats) -> "Table":
        wide = pieces[:, 1] - pieces[:, 0] > 1e-300
        pieces = pieces[wide] if wide.any() else np.r_[pieces[0, 0], pieces[0, 0] + 1, pieces[0, 2], [0] * DEGREE][None]
        pieces = pieces[np.argsort(pieces[:, 0])]
        # Rounding can make pieces overlap where the input hardly moves, and no input may pass its piece's end.
        starts, end = pieces[:, 0].copy(), float(pieces[-1, 1])
        scales = 1 / np.maximum(pieces[:, 1] - starts, np.diff(starts, append=end))
        guide = np.searchsorted(_cell(starts, starts[0], end), np.arange(CELLS + 2)) - 1
        guide = np.where(np.diff(guide) > 1, -1, guide[:-1])
        return cls(np.append(starts, np.inf), end, pieces[:, 2:].T.copy(), scales, guide)

    @property
    def start(self) -> float:
        return float(self.starts[0])

    def __call__(self, inputs: Floats) -> Floats:
        flat = np.ravel(inputs)
        out = np.empty(len(flat))
        for first in range(0, len(flat), BLOCK):
            self._fill(flat[first : first + BLOCK], out[first : first + BLOCK])
        return out.reshape(np.shape(inputs))

    def _fill(self, inputs: Floats, out: Floats) -> None:
        share = np.clip(inputs, self.start, self.end)
        # Every index is in range, and "clip" is the mode that NumPy runs fastest.
        piece = self.guide.take(_cell(share, self.start, self.end), mode="clip")
        crowded = np.flatnonzero(piece < 0)
        piece[crowded] = np.searchsorted(self.starts, share[crowded], "right") - 1
        piece += share >= self.starts[1:].take(piece, mode="clip")
        share -= self.starts.take(piece, mode="clip")
        share *= self.scales.take(piece, mode="clip")
        self.coefficients[-1].take(piece, out=out, mode="clip")
        for row in self.coefficients[-2::-1]:
            out *= share
            out += row.take(piece, mode="clip")


def _cell(inputs: Floats, start: float, end: float) -> np.ndarray:
    return ((inputs - start) * (CELLS / (end - start))).astype(np.intp)


def _fitted(
    inputs: Floats, outputs: Floats, in_input: float, in_output: float, indivisible: np.ndarray
) -> tuple[Floats, np.ndarray]:
    """Each row's polynomial, and whether it passes. A row that hardly moves along one axis gets a straight line."""
    in_inputs, in_outputs = (
        allowed + ROUNDING * np.maximum(np.abs(part).min(axis=1), 1)
        for allowed, part in ((in_input, inputs), (in_output, outputs))
    )
    run, rise = inputs[:, -1] - inputs[:, 0], outputs[:, -1] - outputs[:, 0]
    straight = (run <= in_inputs) | (np.abs(rise) <= in_outputs) | indivisible
    with np.errstate(all="ignore"):
        shares = (inputs - inputs[:, :1]) / run[:, None]
        gaps = np.diff(shares)
        even = ~straight & (gaps.max(axis=1) < WIDEST_GAP) & (gaps.min(axis=1) > 1e-3)
    powers = shares[even, :, None] ** np.arange(DEGREE + 1)
    heights = (outputs - outputs[:, :1])[even]
    solved = np.linalg.solve(powers[:, ::2], heights[:, ::2, None])
    errors = np.abs((powers[:, 1::2] @ solved)[..., 0] - heights[:, 1::2])
    slopes = np.abs(np.diff(heights[:, ::2]) / np.diff(inputs[even, ::2]))
    coefficients, good = np.zeros((len(inputs), DEGREE + 1)), straight.copy()
    coefficients[:, 1] = rise
    coefficients[even] = solved[..., 0]
    coefficients[:, 0] = outputs[:, 0]
    # Half of the allowance is kept for the points between those that are tested.
    good[even] = (2 * errors <= in_outputs[even, None] + in_inputs[even, None] * slopes).all(axis=1)
    return coefficients, good
