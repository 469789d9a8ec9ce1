"""For a box of inputs: the proved kernel if there is one, and the stages that take the points it cannot."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from symcop.numeric.arrays.bounded import Bounded
from symcop.numeric.arrays.boxes import COARSE, FINE, MARGINS, Axis, Interval
from symcop.numeric.arrays.kernel import Kernel
from symcop.numeric.arrays.pointwise import Number, Truth, run
from symcop.numeric.arrays.ranges import Box
from symcop.numeric.arrays.rounding import EPS, TINY
from symcop.numeric.arrays.tuning import Tuner, is_round
from symcop.numeric.arrays.wide import Wide
from symcop.numeric.precise import nearest_float
from symcop.numeric.program import Body, Instruction, Program, extract

BLOCK = 8192
SAMPLE = 256
GOOD_ENOUGH = 256 * EPS
MANY_POINTS = 20_000


class Planner:
    """The plans of one program. The first `count` inputs are arguments, and those marked in `arrays` are arrays."""

    def __init__(self, program: Program, axes: Sequence[Axis], count: int, arrays: tuple[bool, ...], absolute: bool):
        self._tuner, self._arguments, self._parameters = Tuner(program, arrays, absolute), axes[:count], axes[count:]
        self._plan = lru_cache(maxsize=1024)(self._make_plan)

    def plan(self, spans: Sequence[Interval], size: int) -> "Plan":
        """The plan for this many points in these intervals. Its box may leave out the points nearest the ends."""
        arguments = list(zip(self._arguments, spans, strict=False))
        depth = max((axis.depth(*span) for axis, span in arguments), default=0)
        reaches = [axis.reach(*span) for axis, span in arguments]
        coarse, fine = (self._parameter_box(spans[len(arguments) :], steps, size) for steps in (COARSE, FINE))
        if size > MANY_POINTS:
            margins, searches = MARGINS[1::-1], [(fine, Tuner.for_many_points)]
        else:
            margins, searches = MARGINS[depth::-1], [(fine, Tuner.cheapest), (coarse, Tuner.best), (fine, Tuner.best)]
        for margin in margins:
            box = tuple(axis.argument_box(reach, margin) for axis, reach in zip(self._arguments, reaches, strict=True))
            for parameters, search in searches:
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

    def _make_plan(self, box: Box, search: Callable[[Tuner, Box], Program | None] | None) -> "Plan":
        tuner = self._tuner
        proved = search(tuner, box) if search else None
        return Plan(tuner.program, box, proved and Kernel(proved, tuner.arrays), any(tuner.arrays), tuner.absolute)


class Plan:
    def __init__(self, program: Program, box: Box, kernel: Kernel | None, on_arrays: bool, absolute: bool) -> None:
        self.program, self.box, self.kernel, self.on_arrays, self.absolute = program, box, kernel, on_arrays, absolute

    def holds(self, spans: Sequence[Interval]) -> bool:
        return all(a <= low and high <= b for (a, b), (low, high) in zip(self.box, spans, strict=True))

    @cached_property
    def stages(self) -> list[tuple[Program, type]]:
        """Ever more careful ways to compute a point, chosen by a rehearsal on a sample of the box."""
        if self.kernel or not self.on_arrays:
            return [(self.program, Wide)]
        shares = np.random.default_rng(0).random((len(self.box), SAMPLE))
        sample = [low + share * (high - low) for (low, high), share in zip(self.box, shares, strict=True)]
        likely = usual_forms(self.program, sample)
        _, good = run(likely, Bounded, [Bounded(column, 0.0) for column in sample]).result(self.absolute)
        share = np.mean(good)
        ladder = [(likely, Bounded)] * int(share > 0.5) + [(likely, Wide)] * int(share < 0.95)
        return list(dict.fromkeys([*ladder, (self.program, Wide)]))

    def refine(self, columns: Sequence[Any], out: np.ndarray, points: np.ndarray | None = None) -> np.ndarray:
        """Fill `out` at the points, by default all of them, and return those at which no stage keeps the promise."""
        for program, kind in self.stages:
            review = _scalars_by_balls(program, kind, columns)
            left = []
            for start in range(0, len(out if points is None else points), BLOCK):
                block = slice(start, start + BLOCK) if points is None else points[start : start + BLOCK]
                inputs = [kind.of(Bounded(c[block] if np.ndim(c) else np.float64(c), 0.0)) for c in columns]
                out[block], good = run(program, kind, inputs, review).result(self.absolute)
                failed = np.flatnonzero(~np.broadcast_to(good, out[block].shape))
                left.append(failed + start if points is None else block[failed])  # type: ignore[index]
            points = np.concatenate(left)
            if not len(points):
                break
        assert points is not None
        return points


def usual_forms(program: Program, sample: Sequence[np.ndarray], share: float = 0.97) -> Program:
    """The program with each choice made that is right for this share of the sample, in favour of the cheapest form."""
    choices = {}

    def review(position: int, operands: list[Number], value: Number) -> Number:
        if program.instructions[position].op != "either":
            return value
        enough = np.maximum(4 * value.doubt(), GOOD_ENOUGH)
        wins = [np.mean((form.doubt() <= enough) | (enough > 1)) for form in operands]
        if max(wins) < share:
            return value
        choices[position] = next(index for index, won in enumerate(wins) if won >= max(wins) - 0.002)
        return operands[choices[position]]

    run(program, Wide, [Wide.of(Bounded(column, 0.0)) for column in sample], review)
    return program.choose(choices)


def first_forms(program: Program) -> Program:
    """The program with no `either` left, even inside roots and integrals."""
    program = program.choose({position: 0 for position, step in enumerate(program.instructions) if step.op == "either"})

    def plain(data: Any) -> Any:
        if not isinstance(data, Body):
            return data
        return Body(first_forms(data.program), data.direction, data.slope and first_forms(data.slope))

    return Program(program.inputs, tuple(Instruction(s.op, s.operands, plain(s.data)) for s in program.instructions))


def _scalars_by_balls(program: Program, kind: Any, columns: Sequence[Any]) -> Callable[..., Number]:
    """A review that recomputes, once, each poor value of the parameters alone that an array goes on to use."""
    varies = program.varying([np.ndim(column) > 0 for column in columns])
    used = {i for step, flag in zip(program.instructions, varies, strict=True) if flag for i in step.operands}
    scalars = [0.0 if np.ndim(column) else column for column in columns]
    exact: dict[int, float] = {}

    def review(position: int, _: list[Number], value: Number) -> Number:
        if varies[position] or position not in used or isinstance(value, Truth) or value.doubt() <= 2 * GOOD_ENOUGH:
            return value
        if position not in exact:
            part = first_forms(extract(program.inputs, program.instructions, position))
            exact[position] = nearest_float(part, scalars)
        return kind.of(Bounded(np.float64(exact[position]), 1e-15)) if TINY < abs(exact[position]) < 1e300 else value

    return review
