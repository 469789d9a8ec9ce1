"""Ever more careful ways to compute the points that no proved kernel covers. Each bounds its own error."""

import threading
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from symcop.core.functions import SPECIAL
from symcop.numeric.balls.precise import nearest_float
from symcop.numeric.floats.bounded import EPS, HUGE, LONG_EPS, TINY, Array, Bounded, capped
from symcop.numeric.floats.pointwise import Number, Truth, apply, exact, fill_in_blocks, run
from symcop.numeric.floats.ranges import Box
from symcop.numeric.floats.wide import LongBounded, WideBounded
from symcop.numeric.program import Assembler, Instruction, Program, extract, needed

COSTLY = {record.op for record in SPECIAL if not (record.floats and record.floats.quick)}
COSTLY |= {"root", "integral", "sum", "hyper"}
SWITCHES = {"lt", "le", "eq", "select", "sign", "floor"}

PANELS, DEGREE = 8, 13  # panels in an octave, and the degree on each
REACH = 64  # octaves on each side of a distance of 1
NEAREST_TO_ONE = -36  # in octaves; nearer, the nodes would not be floats
NODES = np.rint(1024 * chebyshev.chebpts2(DEGREE + 1)) / 1024
LEBESGUE = 2.7  # how much interpolation at the nodes can magnify their errors
TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
TO_POWERS = np.array([np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, DEGREE - k)) for k in range(DEGREE + 1)]).T
BLOCK = 16_000  # larger arrays would each be fetched from the operating system
SAMPLE = 256
LEAST_FOR_TABLES = 2048
GOOD_ENOUGH = 256 * EPS
TIGHT, FAIR = 32 * EPS, 1024 * EPS  # errors at the nodes of a table


class ChebyshevTable:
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


def with_tables(
    program: Program, arrays: Sequence[bool], table: Callable[[Program], ChebyshevTable], whole: bool
) -> Program:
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


class Ladder:
    """The rungs are tables, floats, floats with a wide exponent, and those with a longer mantissa."""

    def __init__(self, program: Program, box: Box, absolute: bool) -> None:
        self.program, self.box, self.absolute = program, box, absolute

    def refine(self, columns: Sequence[Any], out: np.ndarray, points: np.ndarray | None) -> np.ndarray:
        """Fill `out` at the points, or at all of them, and return those at which no rung keeps the promise."""
        is_bulk = points is None or 2 * len(points) > len(out)
        for program, kind, least in self._rungs(columns, len(out) if is_bulk else 0):
            if len(out if points is None else points) < least:
                continue
            points = fill_in_blocks(_runner(program, kind, columns), columns, out, points, BLOCK, self.absolute)
            if not len(points):
                break
        assert points is not None
        return points

    def _rungs(self, columns: Sequence[Any], bulk: int) -> Iterator[tuple[Program, type, int]]:
        """Each with the least number of points that makes it worth its fixed cost."""
        if not self.program.operations.isdisjoint(COSTLY):
            scalars = tuple(None if np.ndim(column) else column for column in columns)
            for whole in (False, True) if bulk >= LEAST_FOR_TABLES else ():
                if "table" in (tabled := _tabled(self.program, scalars, whole)).operations:
                    yield from ((tabled, kind, SAMPLE if whole else 1) for kind in (Bounded, WideBounded))
            yield self.program, Bounded, 1
        elif bulk > SAMPLE:
            yield from self._rehearsed
        yield self.program, WideBounded, 1
        if LONG_EPS < EPS and "integral" not in self.program.operations:
            yield self.program, LongBounded, 2

    @cached_property
    def _rehearsed(self) -> list[tuple[Program, type, int]]:
        """The forms and the arithmetic that suit most of a sample of the box."""
        shares = np.random.default_rng(0).random((len(self.box), SAMPLE))
        sample = [low + share * (high - low) for (low, high), share in zip(self.box, shares, strict=True)]
        likely = self.program.choose_by_sample(exact(WideBounded, sample), partial(apply, WideBounded), _usual_form)
        share = np.mean(run(likely, Bounded, exact(Bounded, sample)).result(self.absolute)[1])
        suits = {Bounded: share > 0.5, WideBounded: share < 0.95 and likely != self.program}
        return [(likely, kind, 1) for kind in suits if suits[kind]]


def _usual_form(_: int, forms: list[Number], best: Number) -> int | None:
    """The cheapest form that is right for nearly all of a sample, if there is one."""
    enough = np.maximum(4 * best.uncertainty(), GOOD_ENOUGH)
    wins = [np.mean((form.uncertainty() <= enough) | (enough > 1)) for form in forms]
    return next(index for index, won in enumerate(wins) if won >= max(wins) - 0.002) if max(wins) >= 0.97 else None


def _first_forms(program: Program) -> Program:
    """The program with no `either` left, even inside roots and integrals, which spares balls the other forms."""

    def rule(out: Assembler, step: Instruction, operands: list[int]) -> int:
        return operands[0] if step.op == "either" else out.emit(step.op, *operands, data=step.data_with(_first_forms))

    return program.map(rule, Assembler())


def _runner(program: Program, kind: Any, columns: Sequence[Any]) -> Callable[..., Number]:
    """Runs it on part of these inputs. Balls recompute each poor scalar that an array goes on to use."""
    varies = program.varying([np.ndim(column) > 0 for column in columns])
    used = {i for step, flag in zip(program.instructions, varies, strict=True) if flag for i in step.operands}
    used = {position for position in used if not varies[position]}
    scalars = tuple(0.0 if np.ndim(column) else column for column in columns)

    def review(position: int, _: list[Number], value: Number) -> Number:
        if position not in used or isinstance(value, Truth) or value.uncertainty() <= 2 * GOOD_ENOUGH:
            return value
        nearest = _by_balls(program.part(position), scalars)
        return kind.of(Bounded(np.float64(nearest), 2 * EPS)) if TINY < abs(nearest) < HUGE else value

    return lambda inputs, _: run(program, kind, exact(kind, inputs), review)


@lru_cache(maxsize=1024)
def _by_balls(program: Program, scalars: tuple[float, ...]) -> float:
    return nearest_float(_first_forms(program), scalars)


@lru_cache(maxsize=8)
def _tabled(program: Program, scalars: tuple[float | None, ...], whole: bool) -> Program:
    """`scalars` has None for each array."""
    fixed = [scalar or 0.0 for scalar in scalars]
    tables = lru_cache(maxsize=None)(lambda part: ChebyshevTable(partial(_at_nodes, part, fixed)))
    return with_tables(program, [scalar is None for scalar in scalars], tables, whole)


def _at_nodes(program: Program, scalars: list[float], nodes: np.ndarray) -> Bounded:
    """A table's values, as accurate as they can be had at a fair price."""
    value, error, poor = np.zeros(len(nodes)), np.full(len(nodes), np.inf), np.arange(len(nodes))
    is_integral = "integral" in program.operations
    for kind, enough in (
        (Bounded, FAIR if is_integral else TIGHT),
        (WideBounded if is_integral else LongBounded, FAIR),
    ):
        if len(poor):
            columns = [*scalars, nodes[poor]]
            found = _runner(program, kind, columns)(columns, len(poor)).rounded()
            value[poor], error[poor] = found.value, found.absolute + EPS * found.size
            poor = poor[~(error[poor] <= enough * np.abs(value[poor]))]
    if not is_integral:
        plain = _first_forms(program)
        value[poor] = [nearest_float(plain, [*scalars, node]) for node in nodes[poor].tolist()]
        error[poor] = 2 * EPS * np.abs(value[poor])
    return Bounded(value, absolute=error).checked()
