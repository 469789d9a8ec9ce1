"""A costly function of one varying value, as polynomials on short panels that are fitted when points first fall there.

Panels shrink towards 0 and towards 1, where formulas are singular. The error of a fit is estimated from its last
Chebyshev coefficients, as the error of a quadrature is from its last refinement.
"""

import threading
from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import chebyshev

from symcop.numeric.floats.bounded import Array, Bounded, capped
from symcop.numeric.floats.rounding import EPS
from symcop.numeric.program import Instruction, Program, extract, needed

COSTLY = {
    "root", "integral", "hyper", "polylog", "expint", "ei", "uppergamma", "lowergamma", "lambertw", "besselk",
    "besseli", "polygamma", "zeta", "erfi", "si", "ci", "shi", "chi", "sum",
}  # fmt: skip
SWITCHES = {"lt", "le", "eq", "select", "sign", "floor"}

PANELS, DEGREE = 8, 13  # panels in an octave, and the degree on each
REACH = 64  # octaves on each side of a distance of 1
NEAREST_TO_ONE = -36  # in octaves; nearer, the nodes would not be floats
NODES = np.rint(1024 * chebyshev.chebpts2(DEGREE + 1)) / 1024
LEBESGUE = 2.7  # how much interpolation at the nodes can magnify their errors
TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
TO_POWERS = np.array([np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, DEGREE - k)) for k in range(DEGREE + 1)]).T


class Table:
    """An octave is numbered by its anchor (0 or 1), its side of the anchor, and its distance from it."""

    def __init__(self, function: Callable[[np.ndarray], Bounded]) -> None:
        self._function, self._lock = function, threading.Lock()
        octaves = 4 * 2 * REACH + 1  # the last is never fitted, and takes the points that have no other
        self._wanted = np.arange(octaves) < octaves - 1
        self._powers = np.zeros((DEGREE + 1, octaves * PANELS))
        self._error, self._slope = np.full(octaves * PANELS, np.inf), np.zeros(octaves * PANELS)

    def __call__(self, at: Bounded) -> Bounded:
        near_one = (at.value >= 0.5) & (at.value < 2)
        offset = at.value - near_one
        fraction, exponent = np.frexp(np.abs(offset))
        known = (fraction >= 0.5) & (fraction < 1) & (exponent < REACH)
        known &= exponent >= np.where(near_one, NEAREST_TO_ONE, -REACH)
        octave = np.where(known, (2 * near_one + (offset < 0)) * 2 * REACH + exponent + REACH, len(self._wanted) - 1)
        if self._wanted[octave].any():
            self._fit(np.unique(octave))
        place = np.where(known, (2 * fraction - 1) * PANELS, 0)
        within = place.astype(np.intp)
        panel, position = octave * PANELS + within, 2 * (place - within) - 1
        value = self._powers[DEGREE][panel]
        for powers in self._powers[DEGREE - 1 :: -1]:
            value *= position
            value += powers[panel]
        error = self._error[panel]
        if not at.is_exact:
            error += self._slope[panel] * capped(at.absolute / np.abs(offset)) * (4 * PANELS)
        return Bounded(value, absolute=error).checked()

    def _fit(self, octaves: np.ndarray) -> None:
        with self._lock:
            octaves = octaves[self._wanted[octaves]]
            if not len(octaves):
                return
            (anchor, side), exponent = np.divmod(octaves // (2 * REACH), 2), octaves % (2 * REACH) - REACH
            fractions = (1 + (np.arange(PANELS) + (1 + NODES[:, None, None]) / 2) / PANELS) / 2
            points = anchor[:, None] + np.ldexp(1.0 - 2 * side, exponent)[:, None] * fractions
            found = self._function(points.ravel())
            values, errors = (_rows(part, points.size) for part in (found.value, found.absolute))
            series = TO_CHEBYSHEV @ (values - values[0])
            powers = TO_POWERS @ series
            powers[0] += values[0]
            sizes, orders = np.abs(powers), np.arange(DEGREE + 1)
            panels = (octaves[:, None] * PANELS + np.arange(PANELS)).ravel()
            self._powers[:, panels], self._slope[panels] = powers, orders @ sizes
            rounding = EPS * (2 * sizes[0] + 32 * orders @ sizes)
            self._error[panels] = LEBESGUE * errors.max(axis=0) + 2 * np.abs(series[-2:]).sum(axis=0) + rounding
            self._wanted[octaves] = False


def _rows(part: Array, size: int) -> np.ndarray:
    return np.broadcast_to(part, size).reshape(DEGREE + 1, -1)


def with_tables(program: Program, arrays: Sequence[bool], table: Callable[[Program], Table], whole: bool) -> Program:
    """The program with a `table` for each costly operation that the arrays reach through a single value.

    With `whole`, a table takes in all the smooth work before and after that operation, and so any cancellation in it.
    `table` gets the program to tabulate, with the single value as one more input.
    """
    steps, varies = program.instructions, program.varying(arrays)
    gates: list[set[int]] = []  # for each value, those that every path from the arrays to it goes through
    gate_of: dict[int, int] = {}
    for position, step in enumerate(steps):
        paths = [gates[operand] for operand in step.operands if varies[operand]]
        shared = set.intersection(*paths) if paths else set()
        gates.append(shared | {position})
        follows = whole and step.op not in SWITCHES and any(operand in gate_of for operand in step.operands)
        if shared and (step.op in COSTLY or follows):
            gate_of[position] = min(shared) if whole else max(shared)
    tabled = list(steps)
    for position, gate in gate_of.items():
        tabled[position] = Instruction("table", (gate,))
    for position in gate_of.keys() & needed(tabled, len(steps) - 1, {}):
        gate, cut = gate_of[position], list(steps)
        cut[gate] = Instruction("input", data=program.inputs)
        tabled[position] = Instruction("table", (gate,), table(extract(program.inputs + 1, cut, position)))
    return extract(program.inputs, tabled, len(steps) - 1)
