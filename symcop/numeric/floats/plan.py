"""For the inputs of a call: a box around them, the kernel that is proved on it, and a ladder for what is left."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

from numpy.lib.introspect import opt_func_info

from symcop.numeric.balls.operations import RATIONAL
from symcop.numeric.floats.ladder import Ladder
from symcop.numeric.floats.ranges import Box, RangeProof
from symcop.numeric.forms import SignedAssembler
from symcop.numeric.program import Choices, Instruction, Program, needed

Interval = tuple[float, float]
Backend = Callable[[Program, Sequence[bool]], Any]  # makes a kernel of a proved program, given which inputs are arrays
MARGINS: tuple[float, ...] = (2.0**-14, 2.0**-24, 2.0**-53)  # how near an argument's box comes to the ends of its range
COARSE, FINE = 2, 16  # parts of an octave in a parameter's box
# The time that an operation takes on an array, in additions.
COSTS = {
    "either": 0, "input": 0, "sqrt": 4, "exp": 12, "log": 12, "expm1": 24, "log1p": 24, "pow": 40,
    "expm1 by exp": 4, "log1p by log": 16,
}  # fmt: skip
EFFORT = 100_000  # instructions visited in one search
LARGEST_ROUND = 8
MANY_POINTS = 20_000


class InputRange(NamedTuple):
    """The closure of the values that an input may take."""

    lower: float
    upper: float

    def depth(self, low: float, high: float) -> int:
        """The index of the first margin that leaves these values inside, or the number of margins."""
        room = min(low - self.lower, self.upper - high) / min(self.upper - self.lower, 1.0)
        return 0 if room >= MARGINS[0] else 1 if room >= MARGINS[1] else 2 if room >= MARGINS[2] else 3

    def reach(self, low: float, high: float) -> float:
        """A power of 2 past the values, where the box ends if the axis does not."""
        if self.upper - self.lower < math.inf:
            return math.inf
        largest = max((abs(end) for end in (low, high) if abs(end) < 1e300), default=1.0)
        return math.ldexp(1.0, max(math.frexp(largest)[1], 0))

    def argument_box(self, reach: float, margin: float) -> Interval:
        width = min(self.upper - self.lower, 1.0) * margin
        return max(self.lower + width, -reach), min(self.upper - width, reach)

    def parameter_box(self, value: float, steps: int) -> Interval:
        """One of `steps` parts of an octave, in the distance from the nearest of zero and the ends."""
        lower, upper = self
        anchor = lower if value - lower < upper - value else upper
        anchor = anchor if abs(value - anchor) < abs(value) else 0.0
        fraction, exponent = math.frexp(value - anchor)
        if not 0 < abs(fraction) < 1 or exponent > 1000:
            return value, value
        width = math.ldexp(0.5 / steps, exponent)
        low = anchor + fraction * 2 * steps // 1 * width
        return (low, low + width) if lower <= low <= value <= low + width <= upper else (value, value)


class Tuner:
    """A program with alternative forms, and which of its inputs are arrays."""

    def __init__(self, program: Program, arrays: Sequence[bool], absolute: bool) -> None:
        self.program, self.arrays, self.absolute = program, arrays, absolute
        steps, varies = program.instructions, program.varying(arrays)
        self._costs = [COSTS.get(step.op, 1) * flag for step, flag in zip(steps, varies, strict=True)]
        # Scalars cost nothing, so the proof is left to take their most accurate forms.
        self._open = [position for position, step in enumerate(steps) if step.op == "either" and varies[position]]

    def cheapest(self, box: Box) -> Program | None:
        """The program in its cheapest forms, if those are proved. This takes one pass."""
        proof = RangeProof(self.program, box, self.absolute)
        return self._finished(proof.choices) if proof.holds(self._cheapest) else None

    def best(self, box: Box) -> Program | None:
        """The most accurate forms, then cheaper ones for as long as the proof holds."""
        proof = RangeProof(self.program, box, self.absolute)
        if not proof.holds({}):
            return self.cheapest(box)
        accurate = proof.choices
        if proof.holds(self._cheapest):
            return self._finished(proof.choices)
        return self._finished(self._descend(accurate, proof.holds))

    @cached_property
    def _cheapest(self) -> Choices:
        return self._descend(dict.fromkeys(self._open, 0), lambda _: True)

    def _descend(self, choices: Choices, allowed: Callable[[Choices], bool]) -> Choices:
        """Earlier forms are tried first whatever they cost, since they pay only once they share their parts."""
        steps = self.program.instructions
        trials = EFFORT // len(steps)
        live, cost = self._measured(choices)
        for by_cost in (False, True):
            for position in reversed(self._open):
                for form in range(len(steps[position].operands) if by_cost else choices[position]):
                    if position not in live or form == choices[position] or (trials := trials - 1) < 0:
                        continue
                    trial = {**choices, position: form}
                    trial_live, trial_cost = self._measured(trial)
                    if (trial_cost < cost if by_cost else form < choices[position]) and allowed(trial):
                        choices, live, cost = trial, trial_live, trial_cost
        return choices

    def _measured(self, choices: Choices) -> tuple[set[int], int]:
        live = needed(self.program.instructions, len(self._costs) - 1, choices)
        return set(live), sum(self._costs[position] for position in live)

    def _finished(self, choices: Choices) -> Program:
        """Signs that the choices have brought together cancel, which changes no rounding."""
        return self.program.choose(choices).map(lambda *_: None, SignedAssembler(self.arrays))

    def for_many_points(self, box: Box) -> Program | None:
        """Like `best`, with savings that repay a longer search only on many points."""
        program = _with_round_powers(self.program, box, self.arrays)
        program = program if _has_vector_log1p() else _with_patches(program, box, self.arrays)
        return Tuner(program, self.arrays, self.absolute).best(box)

    def in_log_domain(self, box: Box) -> Program | None:
        """Like `for_many_points`, for a program whose parts overflow on the box."""
        return Tuner(_with_log_domain(self.program, self.arrays), self.arrays, self.absolute).for_many_points(box)


def _with_log_domain(program: Program, arrays: Sequence[bool]) -> Program:
    """Offers the logarithm of a sum or product from those of its parts, which need not fit in a float themselves.

    That needs the parts to be positive. A proof of the new form shows it, as it takes their logarithms.
    """
    logs: dict[int, int] = {}

    def log(new: SignedAssembler, position: int) -> int:
        if position not in logs:
            logs[position] = split(new, position)
        return logs[position]

    def split(new: SignedAssembler, position: int) -> int:
        emit, step = new.emit, new.instructions[position]
        if step.op == "exp":
            return step.operands[0]
        if step.op == "expm1":
            return emit("add", *step.operands, emit("log", emit("neg", emit("expm1", emit("neg", *step.operands)))))
        if step.op not in ("either", "mul", "div", "add") or not new.varies[position]:
            return emit("log", position)
        parts = [log(new, operand) for operand in step.operands]
        if step.op != "add":
            return emit({"either": "either", "mul": "add", "div": "sub"}[step.op], *parts)
        gap = emit("abs", emit("sub", *parts))
        larger = emit("mul", new.number(Fraction(1, 2)), emit("add", emit("add", *parts), gap))
        return emit("add", larger, emit("log1p", emit("exp", emit("neg", gap))))

    def rule(new: SignedAssembler, step: Instruction, operands: list[int]) -> int | None:
        return new.emit("either", new.emit("log", *operands), log(new, *operands)) if step.op == "log" else None

    return program.map(rule, SignedAssembler(arrays))


def _with_patches(program: Program, box: Box, arrays: Sequence[bool]) -> Program:
    """Offers expm1 and log1p through exp and log, which take half the time, except at the points near zero."""
    proof = RangeProof(program, box, False)
    proof.holds({})

    def rule(new: SignedAssembler, step: Instruction, operands: list[int]) -> int | None:
        span = proof.values[step.operands[0]] if step.op in ("expm1", "log1p") and new.varies[operands[0]] else None
        if span is None or span.most < 0.5 or span.low < 0 < span.high:
            return None
        sign = 1 if span.low >= 0 else -1
        if step.op == "log1p":
            patched = new.emit("log1p by log", *operands, data=sign)
        else:
            patched = new.emit("expm1 by exp", *operands, new.emit("exp", *operands), data=sign)
        return new.emit("either", patched, new.emit(step.op, *operands))

    return program.map(rule, SignedAssembler(arrays))


def is_round(value: float | Fraction) -> bool:
    """Whether a power with this exponent is a few products and at most one square root."""
    return value != 0 and -LARGEST_ROUND <= value <= LARGEST_ROUND and 2 * value % 1 == 0


def _with_round_powers(program: Program, box: Box, arrays: Sequence[bool]) -> Program:
    """Powers written out, where the box fixes their exponents at round values."""

    def rational(step: Instruction, *operands: Fraction | None) -> Fraction | None:
        if step.op in RATIONAL and None not in operands:
            return RATIONAL[step.op](*operands)
        return step.data if step.op == "constant" else None

    fixed = [Fraction(low) if low == high and math.isfinite(low) else None for low, high in box]
    exact = program.trace(fixed, rational)

    def rule(new: SignedAssembler, step: Instruction, operands: list[int]) -> int | None:
        if step.op != "pow" or not is_round(exponent := exact[step.operands[1]] or 0):
            return None
        roots = [new.emit("sqrt", operands[0])] if exponent % 1 else []
        power = new.fold("mul", [operands[0]] * int(abs(exponent)) + roots)
        return power if exponent > 0 else new.emit("div", new.number(1), power)

    return program.map(rule, SignedAssembler(arrays))


@cache
def _has_vector_log1p() -> bool:
    loops = opt_func_info("^log1p$", "float64").get("log1p", {})
    return any(not loop["current"].startswith("baseline") for loop in loops.values())


class BoxPlan(NamedTuple):
    box: Box
    kernel: Any  # None where nothing is proved
    ladder: Ladder

    def holds(self, spans: Sequence[Interval]) -> bool:
        return all(a <= low and high <= b for (a, b), (low, high) in zip(self.box, spans, strict=True))


class Planner:
    """The plans of one program, whose first `count` inputs are arguments."""

    def __init__(self, tuner: Tuner, axes: Sequence[InputRange], count: int, backend: Backend) -> None:
        self._tuner, self._backend, self._arguments, self._parameters = tuner, backend, axes[:count], axes[count:]
        self._plan = lru_cache(maxsize=1024)(self._make_plan)

    def plan(self, spans: Sequence[Interval], size: int) -> BoxPlan:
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

    def _make_plan(self, box: Box, search: Callable[[Tuner, Box], Program | None] | None) -> BoxPlan:
        tuner = self._tuner
        proved = search and search(tuner, box)
        return BoxPlan(box, proved and self._backend(proved, tuner.arrays), Ladder(tuner.program, box, tuner.absolute))
