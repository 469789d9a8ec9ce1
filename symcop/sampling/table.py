"""A monotone curve as piecewise polynomials, for a million look-ups after a few thousand evaluations.

The curve is given by a position along it, so a function and its inverse cost the same, and neither needs a root.
This extends the numerical inversion of Derflinger, Hormann and Leydold (2010) to jumps and flat stretches.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symcop.core.errors import EvaluationError
from symcop.formulas.calls import Floats

Curve = Callable[[Floats], tuple[Floats, Floats]]

DEGREE = 5
FIRST_WIDTH = 0.125  # in asinh(position)
PARTS = 4
MOST_PIECES = 50_000
WIDEST_GAP = 0.3  # of a piece's inputs; a wider one may hide a jump
ROUNDING = 3e-14  # relative, for values above 1
NOISE = 1e-11  # likewise: what a compiled formula's own error of 1e-12 can become in a polynomial's test
CLEAN_ROUNDS = 3  # a smooth piece gains 4**6 in accuracy a round, so what fails after these may be noise
CELLS = 2**14
LEAST_FOR_CELLS = 8192
BLOCK = 32768


@dataclass(frozen=True)
class CurveTable:
    """Outputs at inputs. An input beyond the table's range gives the output at the nearer end."""

    starts: Floats
    end: float
    coefficients: Floats  # by power of the share of the piece that lies before the input
    scales: Floats
    in_input: float
    in_output: float

    @classmethod
    def of(
        cls, curve: Curve, lower: float, upper: float, in_input: float = 0.0, in_output: float = 0.0
    ) -> "CurveTable":
        """The table of `curve`, which maps positions from `lower` to `upper` to inputs and outputs, both monotone.

        Pieces are split until each test point is off by at most `in_input` along the input, or `in_output` along
        the output, beyond the curve's own error.
        """
        ends = np.arcsinh([lower, upper])
        cuts = np.sinh(np.linspace(ends[0], ends[1], 2 + int((ends[1] - ends[0]) / FIRST_WIDTH)))
        cuts[0], cuts[-1] = lower, upper
        left, right = cuts[:-1], cuts[1:]
        done: list[Floats] = []
        while len(left):
            positions = left[:, None] + (right - left)[:, None] * _chebyshev(DEGREE)
            positions[:, -1] = right
            inputs, outputs = (np.reshape(part, positions.shape) for part in curve(positions.ravel()))
            if not np.isfinite([inputs, outputs]).all() or len(left) + sum(map(len, done)) > MOST_PIECES:
                raise EvaluationError("The model's functions cannot be tabulated in floats. Choose milder parameters.")
            backwards = inputs[:, :1] > inputs[:, -1:]
            inputs, outputs = (np.where(backwards, part[:, ::-1], part) for part in (inputs, outputs))
            indivisible = right - left <= 4 * PARTS * np.spacing(np.maximum(np.abs(left), 1e-3))
            noise = ROUNDING if len(done) < CLEAN_ROUNDS else NOISE
            coefficients, good = _fitted(inputs, outputs, (in_input, in_output), noise, indivisible)
            done.append(np.column_stack([inputs[:, 0], inputs[:, -1], coefficients])[good])
            cuts = np.linspace(left[~good], right[~good], PARTS + 1)
            left, right = cuts[:-1].ravel(), cuts[1:].ravel()
        return cls._sorted(np.concatenate(done), in_input, in_output)

    @classmethod
    def _sorted(cls, pieces: Floats, in_input: float, in_output: float) -> "CurveTable":
        wide = pieces[:, 1] - pieces[:, 0] > 1e-300
        constant = np.r_[pieces[0, 0], pieces[0, 0] + 1, pieces[0, 2], np.zeros(DEGREE)]
        pieces = pieces[wide][np.argsort(pieces[wide, 0])] if wide.any() else constant[None]
        # Rounding can make pieces overlap where the input hardly moves, and no input may pass its piece's end.
        starts, end = pieces[:, 0].copy(), float(pieces[-1, 1])
        scales = 1 / np.maximum(pieces[:, 1] - starts, np.diff(starts, append=end))
        return cls(starts, end, pieces[:, 2:].T.copy(), scales, in_input, in_output)

    @property
    def start(self) -> float:
        return float(self.starts[0])

    def __call__(self, inputs: Floats) -> Floats:
        flat = np.ravel(inputs)
        if len(flat) < LEAST_FOR_CELLS:
            return self._by_search(flat).reshape(np.shape(inputs))
        out = np.empty(len(flat))
        for first in range(0, len(flat), BLOCK):
            share = flat[first : first + BLOCK] - self.start
            share *= CELLS / (self.end - self.start)
            cell = np.floor(share.clip(0, CELLS, out=share))
            share -= cell
            _horner(self._cubics, cell.astype(np.intp), share, out[first : first + BLOCK])
        left = np.flatnonzero(np.isnan(out))
        out[left] = self._by_search(flat[left])
        return out.reshape(np.shape(inputs))

    def _by_search(self, inputs: Floats) -> Floats:
        inputs = np.clip(inputs, self.start, self.end)
        piece = np.searchsorted(self.starts, inputs, "right") - 1
        share = (inputs - self.starts[piece]) * self.scales[piece]
        return _horner(self.coefficients, piece, share, np.empty(len(inputs)))

    @cached_property
    def _cubics(self) -> Floats:
        """A cubic for each of many equal cells, which need no search. It is NaN where it strays from the pieces."""
        width, shares = (self.end - self.start) / CELLS, _chebyshev(3)
        outputs = np.array([self._by_search(self.start + width * (np.arange(CELLS) + share)) for share in shares])
        powers = shares[:, None] ** np.arange(4)
        heights = outputs - outputs[0]
        cubics = np.linalg.inv(powers[::2]) @ heights[::2]
        errors = np.abs(powers[1::2] @ cubics - heights[1::2]).max(axis=0)
        cubics[0] = outputs[0]
        allowed = self.in_output + self.in_input * np.abs(heights[-1]) / width
        # Finding the cell rounds the input at the scale of the whole range.
        errors += 4e-16 * CELLS * np.abs(heights[-1])
        return np.column_stack([np.where(4 * errors <= allowed, cubics, np.nan), np.full(4, np.nan)])


def _horner(coefficients: Floats, piece: np.ndarray, share: Floats, out: Floats) -> Floats:
    # Every index is in range, and "clip" is the mode that NumPy runs fastest.
    coefficients[-1].take(piece, out=out, mode="clip")
    for row in coefficients[-2::-1]:
        out *= share
        out += row.take(piece, mode="clip")
    return out


def _chebyshev(degree: int) -> Floats:
    """Points of [0, 1]. A polynomial goes through the even ones and is tested at the odd ones."""
    return (1 - np.cos(np.linspace(0, np.pi, 2 * degree + 1))) / 2


def _fitted(
    inputs: Floats, outputs: Floats, allowed: tuple[float, float], noise: float, indivisible: np.ndarray
) -> tuple[Floats, np.ndarray]:
    """Each row's polynomial, and whether it passes. A row that hardly moves along one axis gets a straight line."""
    sizes = [np.maximum(np.abs(part).min(axis=1), 1) for part in (inputs, outputs)]
    in_inputs, in_outputs = (error + noise * size for error, size in zip(allowed, sizes, strict=True))
    run, rise = inputs[:, -1] - inputs[:, 0], outputs[:, -1] - outputs[:, 0]
    straight = (run <= in_inputs) | (np.abs(rise) <= allowed[1] + ROUNDING * sizes[1]) | indivisible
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
