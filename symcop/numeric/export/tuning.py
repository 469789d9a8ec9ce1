"""Choosing among equal forms by the errors that they make on sample points."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from symcop.numeric.export.operations import COMPARISONS, depth, run_plain, run_wide
from symcop.numeric.export.runtime import wide
from symcop.numeric.export.runtime.wide import Real, Wide
from symcop.numeric.export.switches import guarded
from symcop.numeric.program import Instruction, Program, extract

HARMLESS = 5e-13  # an error that no form is kept to avoid
UNSURE_BRANCH = 6e-11  # the error charged where rounding may have picked the branch, as it must at a tie
PLAIN_ERROR = 5e-12  # the most that doubles may lose beyond what wide numbers do
VOUCHED = 1e-9  # doubles may not answer where wide numbers estimate a larger error
MOST_WORK = 60_000  # alternatives times instructions, beyond which trying each is too slow


def doubts(program: Program, columns: Sequence[Real], floor: float) -> Real:
    """The estimated error at each point, against max(floor, |value|). A value beyond all doubles needs no digits."""
    unsure: Any = False

    def watch(position: int, operands: list[Any], value: Any) -> Any:
        nonlocal unsure
        if program.instructions[position].op in COMPARISONS:
            unsure = unsure | wide.unsure(operands[0] - operands[1])
        return value

    with np.errstate(all="ignore"):
        value = run_wide(program, [wide.exact(column) for column in columns], watch)
        doubt = np.fmin(wide.relative(value), wide.shifted(value.error, value.e) / floor if floor else np.inf)
        doubt = np.where(np.isnan(value.m), np.inf, np.where(wide.beyond(value), 0, doubt))
    return np.broadcast_to(np.maximum(doubt, unsure * UNSURE_BRANCH), np.shape(columns[0]) if columns else 1)


def pruned(program: Program, columns: Sequence[Real], floor: float) -> Program:
    """The program without the alternatives that no point needs, the costliest tried first."""
    steps = list(program.instructions)
    options = [(at, operand) for at, step in enumerate(steps) if step.op == "either" for operand in step.operands]
    if not options or depth(program) or len(options) * len(steps) > MOST_WORK:
        return program
    before = doubts(program, columns, floor)
    allowed = np.where(before < 1e-3, np.maximum(3 * before, HARMLESS), np.inf)

    def assembled(steps: list[Instruction]) -> Program:
        single = {at: 0 for at, step in enumerate(steps) if step.op == "either" and len(step.operands) == 1}
        return extract(program.inputs, steps, len(steps) - 1, single)

    current = program
    for at, operand in reversed(options):
        rest = tuple(other for other in steps[at].operands if other != operand)
        if rest:
            fewer = [*steps[:at], Instruction("either", rest), *steps[at + 1 :]]
            trial = assembled(fewer)
            if trial == current or np.all(doubts(trial, columns, floor) <= allowed):
                steps, current = fewer, trial
    return current


def in_doubles(program: Program, columns: Sequence[Real], floor: float) -> tuple[Program, bool] | None:
    """One form of each value, such that doubles give the wide result at all these points, or at worst no number.

    It comes with whether they always gave a number. None if no such forms are found.
    """
    true: list[Any] = []
    choices: dict[int, int] = {}

    def record(position: int, operands: list[Any], value: Any) -> Any:
        true.append(value)
        return value

    def choose(position: int, operands: list[Real], value: Real) -> Real:
        if program.instructions[position].op != "either":
            return value
        losses = [_loss(operand, true[position]) for operand in operands]
        choices[position] = losses.index(min(losses))
        return operands[choices[position]]

    with np.errstate(all="ignore"):
        result = run_wide(program, [wide.exact(column) for column in columns], record)
        run_plain(program, columns, choose)
        chosen = program.choose(choices)
        safe = guarded(chosen, columns, bool(floor))
        value, expected = run_plain(safe, columns), wide.real(result)
        size, error = np.fmax(np.abs(expected), floor), wide.shifted(result.error, result.e)
        right = (np.abs(value - expected) <= PLAIN_ERROR * size + error + 3e-308) & np.isfinite(value)
        right &= error <= VOUCHED * size + 3e-308
        if not np.all(right | ~np.isfinite(value)) or np.mean(right) < 0.85:
            return None
    return safe, safe == chosen and bool(np.all(right | np.isnan(expected)))


def _loss(form: Real, true: Wide) -> float:
    """The digits lost beyond the first two, summed over the points that have a value."""
    error = np.fmin(np.abs(form / wide.real(true) - 1), 1)
    counted = (wide.relative(true) < 1e-6) & (form != wide.real(true))
    return float(np.sum(np.where(counted, np.log10(np.fmax(error, 1e-14) / 1e-14) ** 2, 0)))


def has_pole(program: Program, varying: int, columns: Sequence[Real]) -> bool:
    """Whether it divides by a function of the parameters that changes sign: no point need fall near that."""
    varies: list[bool] = []
    crossings = []

    def watch(position: int, operands: list[Any], value: Any) -> Any:
        step = program.instructions[position]
        varies.append(step.data < varying if step.op == "input" else any(varies[i] for i in step.operands))
        if step.op == "div" and not varies[step.operands[1]]:
            crossings.append(np.any(operands[1].m < 0) and np.any(operands[1].m > 0))
        return value

    with np.errstate(all="ignore"):
        run_wide(program, [wide.exact(column) for column in columns], watch)
    return any(crossings)
