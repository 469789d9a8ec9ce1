"""Where a formula changes case, as on a zero curve, a singular curve or a kink: points there, and guards for them."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from symcop.numeric.export import points
from symcop.numeric.export.operations import COMPARISONS, depth, mapped, run_plain
from symcop.numeric.export.points import Reach
from symcop.numeric.export.routine import Part, Task
from symcop.numeric.export.runtime.wide import Real
from symcop.numeric.floats.bounded import Bounded
from symcop.numeric.floats.pointwise import run
from symcop.numeric.forms.rewriting import rewrite
from symcop.numeric.program import Assembler, Instruction, Program, extract, needed

DISTANCES = (1e-9, -1e-9, 1e-12, 1e-6, -1e-6, 1e-15, -1e-15, -1e-12, 1e-3, -1e-3)
CROSSINGS, MOST_SWITCHES = 6, 4  # places on each switch, and switches
CANCELLED = Fraction(1, 1000)  # doubles give up where less than this share of a sum's term is left
NUDGE = Fraction(1, 2**50)


@lru_cache(maxsize=64)
def beside(task: Task, part: Part) -> list[Real]:
    """A column for each input, of points at each of DISTANCES from a switch. Early ones cover all the switches."""
    program = min((rewrite(form, task.inputs, task.varying, part.domain) for form in part.forms), key=depth)
    sample = np.array(points.scattered(task, part, 200, Reach(1e-4, 10), Reach(1e-2, 10)))
    margins = (
        extract(program.inputs, program.instructions, step.operands[0])
        for step in program.instructions
        if step.op in (*COMPARISONS, "abs", "sign") and sample.size
    )
    searches = (_crossings(margin, sample) for margin in margins if not depth(margin, ("integral", "sum", "limit")))
    found = [rows for _, rows in zip(range(MOST_SWITCHES), filter(None, map(list, searches)), strict=False)]
    rows = [rows[index] for index in range(CROSSINGS * len(DISTANCES)) for rows in found if index < len(rows)]
    columns = zip(task.inputs, np.reshape(rows, (len(rows), len(task.inputs))).T, strict=True)
    return points.inside(task, part, [column.round() if symbol.is_integer else column for symbol, column in columns])


def _crossings(margin: Program, sample: Real) -> Iterator[Real]:
    """By bisection between points at which the margin has opposite signs."""

    def signs(columns: Real) -> Real:
        with np.errstate(all="ignore"):
            value = run(margin, Bounded, [Bounded(column, 0.0) for column in columns]).value
        return np.broadcast_to(np.sign(value), columns.shape[1:])

    known = signs(sample)
    count = min(CROSSINGS, np.sum(known < 0), np.sum(known > 0))
    low, high = (sample[:, known == side][:, :count] for side in (-1, 1))
    heading = high - low
    for _ in range(54 if count else 0):
        middle = (low + high) / 2
        is_past = signs(middle) > 0
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    for turn in range(len(DISTANCES)):
        for index in range(count):
            yield low[:, index] + DISTANCES[(turn + index) % len(DISTANCES)] * heading[:, index]


def guarded(program: Program, columns: Sequence[Real], absolute: bool) -> Program:
    """A program for doubles, which have no error estimate, that gives NaN near where a part of it changes sign.

    If only the absolute error counts, that is just the parts that choose a case.
    """
    values: list[Real] = []
    run_plain(program, columns, lambda _, __, value: values.append(value) or value)  # type: ignore[func-returns-value]
    steps, out = program.instructions, Assembler()
    margins = [step.operands[0] for step in steps if step.op in COMPARISONS]
    choosing = {position for margin in margins for position in needed(steps, margin, {})}
    out.instructions += steps
    share, normal = (out.emit("constant", data=value) for value in (CANCELLED, Fraction(1e-290)))
    faults = [out.emit("not", out.emit("lt", normal, out.emit("abs", i))) for i in margins]  # NaN, or underflow
    for position, step in enumerate(steps):
        if step.op not in ("add", "sub", "gap", "log") or all(_is_exact(steps[i]) for i in step.operands):
            continue
        crosses = np.any(values[position] < 0) and np.any(values[position] > 0)
        if position in margins or (crosses and (position in choosing or not absolute)):
            least = share if step.op == "log" else out.emit("mul", share, out.emit("abs", step.operands[0]))
            faults.append(out.emit("lt", out.emit("abs", position), least))
    if not faults:
        return program
    result = out.emit("select", out.fold("or", faults), out.emit("nan"), len(steps) - 1)
    return mapped(extract(program.inputs, out.instructions, result), _copied)


def _is_exact(step: Instruction) -> bool:
    return step.op == "input" or (step.op == "constant" and step.data.denominator.bit_count() == 1)


def _copied(out: Assembler, step: Instruction, operands: list[int]) -> int:
    return out.emit(step.op, *operands, data=step.data)


def hedged(program: Program) -> Program:
    """The same program, whose error takes in the other branch wherever rounding may have picked one."""

    def emit(out: Assembler, step: Instruction, operands: list[int]) -> int:
        return _hedged_choice(out, *operands) if step.op == "select" else _copied(out, step, operands)

    return mapped(program, emit)


def _hedged_choice(out: Assembler, condition: int, then: int, otherwise: int) -> int:
    """One comparison at a time, so that one which the others make idle costs nothing, even if it has no value."""
    test = out.instructions[condition]
    if test.op == "not":
        return _hedged_choice(out, test.operands[0], otherwise, then)
    if test.op in ("and", "or"):
        rest = _hedged_choice(out, test.operands[1], then, otherwise)
        return _hedged_choice(out, test.operands[0], *((rest, otherwise) if test.op == "and" else (then, rest)))
    chosen = out.emit("select", condition, then, otherwise)
    if test.op not in COMPARISONS:
        return chosen
    sides = [i for i in test.operands if out.instructions[i] != Instruction("constant", (), 0)]
    other = out.emit("select", condition, otherwise, then)
    return out.emit("hedged", out.fold("sub", sides or test.operands), chosen, other)


def with_ties(program: Program, varying: int) -> Program:
    """The same program, in which a point is on a switch if rounding hides its side, and its neighbours differ."""
    steps, out, margins = program.instructions, Assembler(), set()
    for step in steps:
        if step.op in COMPARISONS and steps[step.operands[0]].op not in ("constant", "input"):
            margin = step.operands[0]
            margins.add(steps[margin].operands[0] if steps[margin].op == "neg" else margin)
    copies: dict[int, list[int]] = {0: [], -1: [], 1: []}  # the point, and its neighbours
    for position, step in enumerate(steps):
        for side, moved in copies.items():
            moved.append(_copied(out, step, [moved[operand] for operand in step.operands]))
            if side and step.op == "input" and step.data < (varying or program.inputs):
                moved[-1] = out.emit("mul", moved[-1], out.emit("constant", data=1 + side * (step.data + 1) * NUDGE))
        if position in margins:
            copies[0][-1] = out.emit("tied", *(moved[-1] for moved in copies.values()))
    return extract(program.inputs, out.instructions, copies[0][-1])
