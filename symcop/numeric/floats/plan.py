"""For the inputs of a call: a box around them, the kernel that is proved on it, and a ladder for what is left."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from symcop.numeric.floats.boxes import COARSE, FINE, MARGINS, Axis, Interval
from symcop.numeric.floats.kernel import Kernel
from symcop.numeric.floats.ladder import Ladder
from symcop.numeric.floats.ranges import Box
from symcop.numeric.floats.tuning import Tuner, is_round
from symcop.numeric.program import Program

MANY_POINTS = 20_000


class Plan(NamedTuple):
    box: Box
    kernel: Kernel | None
    ladder: Ladder

    def holds(self, spans: Sequence[Interval]) -> bool:
        return all(a <= low and high <= b for (a, b), (low, high) in zip(self.box, spans, strict=True))


class Planner:
    """The plans of one program. The first `count` inputs are arguments, and those marked in `arrays` are arrays."""

    def __init__(self, program: Program, axes: Sequence[Axis], count: int, arrays: tuple[bool, ...], absolute: bool):
        self._tuner, self._arguments, self._parameters = Tuner(program, arrays, absolute), axes[:count], axes[count:]
        self._plan = lru_cache(maxsize=1024)(self._make_plan)

    def plan(self, spans: Sequence[Interval], size: int) -> Plan:
        """The plan for this many points in these intervals. Its box may leave out the points nearest the ends."""
        arguments = list(zip(self._arguments, spans, strict=False))
        depth = max((axis.depth(*span) for axis, span in arguments), default=0)
        reaches = [axis.reach(*span) for axis, span in arguments]
        coarse, fine = (self._parameter_box(spans[len(arguments) :], steps, size) for steps in (COARSE, FINE))
        if size > MANY_POINTS:
            searches = (Tuner.for_many_points, Tuner.in_log_domain)
            attempts = [(margin, fine, search) for search in searches for margin in MARGINS[1::-1]]
        else:
            steps = ((fine, Tuner.cheapest), (coarse, Tuner.best), (fine, Tuner.best))
            attempts = [(margin, cell, search) for margin in MARGINS[depth::-1] for cell, search in steps]
        for margin, parameters, search in attempts:
            box = tuple(axis.argument_box(reach, margin) for axis, reach in zip(self._arguments, reaches, strict=True))
            if (plan := self._plan(box + parameters, search)).kernel:
                return plan
        return self._plan(box + coarse, None)

    def _parameter_box(self, spans: Sequence[Interval], steps: int, size: int) -> Box:
        return tuple(
            (low, high)
            if low == high and steps == FINE and size > MANY_POINTS and is_round(low)
            else (axis.parameter_box(low, steps)[0], axis.parameter_box(high, steps)[1])
            for axis, (low, high) in zip(self._parameters, spans, strict=True)
        )

    def _make_plan(self, box: Box, search: Callable[[Tuner, Box], Program | None] | None) -> Plan:
        tuner = self._tuner
        proved = search(tuner, box) if search else None
        return Plan(box, Kernel(proved, tuner.arrays) if proved else None, Ladder(tuner.program, box, tuner.absolute))
