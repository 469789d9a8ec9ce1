"""From a task to a routine: which forms to compute, in which arithmetic, and where."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from symcop.numeric.export import runtime
from symcop.numeric.export.accuracy import WHOLE, Reach, beside, interval, scattered
from symcop.numeric.export.passes import Unwritable, cut_at_kinks, guarded, hedged, held_apart, portable, with_ties
from symcop.numeric.export.routine import (
    COMPARISONS,
    Attempt,
    Routine,
    Stratum,
    Task,
    all_steps,
    depth,
    finer,
    run_plain,
    run_wide,
)
from symcop.numeric.export.runtime import Real, Wide
from symcop.numeric.forms.rewriting import rewrite
from symcop.numeric.lowering import lower
from symcop.numeric.program import Instruction, Program, extract

SETTLED = 5e-11  # a result with a larger error goes on to another form, if there is one
USABLE = (1e-9, 1e-6, 1e-3)  # the last form gives NaN beyond this error, by how deeply integrals are nested
SMALLEST = 1e-300  # errors count against no less than this
POINTS = (1200, 96)  # to judge forms by: closed ones, and those with one integral or inverse
RARE = 0.003  # a share of the points that is not worth a longer program
DEEPEST = 3
# Where doubles are tried, the widest first: how far the arguments reach, and how far the parameters.
BOXES = (
    (WHOLE, WHOLE),
    (Reach(1e-12, 1e3), Reach(1e-6, 1e3)),
    (Reach(1e-6, 50), Reach(1e-3, 20)),
    (Reach(1e-4, 10), Reach(1e-2, 10)),
    (Reach(1e-2, 5), Reach(0.1, 4)),
)

HARMLESS = 5e-13  # an error that no form is kept to avoid
UNSURE_BRANCH = 6e-11  # the error charged where rounding may have picked the branch, as it must at a tie
PLAIN_ERROR = 5e-12  # the most that doubles may lose beyond what wide numbers do
VOUCHED = 1e-9  # doubles may not answer where wide numbers estimate a larger error
MOST_WORK = 60_000  # alternatives times instructions, beyond which trying each is too slow


def plan(task: Task) -> Routine:
    """Raises Unwritable if no form of a part can be written."""
    return Routine(task.tests(task.conditions), tuple(case for part in task.parts for case in cases_of(task, part)))


def cases_of(task: Task, part: Stratum) -> Iterator[Attempt]:
    at = [sp.Eq(symbol, value, evaluate=False) for symbol, value in part.fixed.items()]
    simple = next((form for form in part.forms if form.is_Atom or form.is_infinite), None)
    if simple is not None:
        yield Attempt("value", task.tests(at), lower(simple, task.inputs))
        return
    # The sides of an excluded value have their own stable forms.
    for cell in part.domain.cells():
        side = [condition for condition in cell.conditions if condition not in part.domain.conditions]
        for case in _cases(task, replace(part, domain=cell), task.tests([*at, *side])):
            yield replace(case, is_limit=bool(at))


def _cases(task: Task, part: Stratum, tests: tuple[Program, ...]) -> Iterator[Attempt]:
    floor = float(task.absolute)
    sample = _sample(task, part, WHOLE, WHOLE)
    first, *others = _ranked(task, part, sample)
    sample = [column[: POINTS[min(depth(first), 1)]] for column in sample]
    pole = depth(first) < 2 and has_pole(first, task.varying, sample)
    if not depth(first) and not pole and (ordinary := _ordinary(task, part, first)):
        box, program, suffices = ordinary
        yield Attempt("plain", (*tests, *task.tests(box)), program)
        if suffices and not box:
            return
    stages = [pruned(first, sample, floor)]
    if depth(first) < 2:
        has_switch = any(column.size for column in beside(task, part))
        rescues = list(_rescues(stages[0], others, sample, floor, has_switch))
        # The last stage answers whatever its error, so the best closed form goes after the lesser ones.
        lesser = [program for program in rescues if not depth(program) and program != finer(stages[0])]
        stages = [*lesser, *stages, *(program for program in rescues if program not in lesser)]
    if pole:
        stages += [program for program in others if _is_open(program) and program not in stages][:1]
    yield from (Attempt("wide", tests, hedged(program), SETTLED, floor) for program in stages[:-1])
    usable = USABLE[min(depth(stages[-1], ["integral"]), len(USABLE) - 1)]
    last = hedged(with_ties(stages[-1], task.varying))
    yield Attempt("wide", tests, last, usable, floor or SMALLEST)


def _sample(task: Task, part: Stratum, arguments: Reach, parameters: Reach) -> list[Real]:
    """Scattered points. Every twentieth lies beside a switch, for as long as there are such points within reach."""
    sample = scattered(task, part, POINTS[0], arguments, parameters)
    near, kept = beside(task, part), True
    for index, (symbol, column) in enumerate(zip(task.inputs, near, strict=True)):
        low, high = interval(symbol, part, arguments if index < task.varying else parameters)
        kept = kept & (low <= column) & (column <= high)
    for column, values in zip(sample, near, strict=True):
        values = values[kept][: len(column) // 20]
        column[: 20 * len(values) : 20] = values
    return sample


def _ranked(task: Task, part: Stratum, sample: Sequence[Real]) -> list[Program]:
    """The forms that can be written: the cheapest kind first, then the most often accurate, then the shortest."""
    programs, failure = [], Unwritable("too many nested integrals and inverses. Call .numeric() in Python")
    for form in part.forms:
        try:
            programs.append(portable(rewrite(cut_at_kinks(form, part.domain), task.inputs, task.varying, part.domain)))
        except Unwritable as error:
            failure = error
    programs += [held_apart(program, task.varying) for program in programs if not depth(program) or _calls(program)]
    programs = [program for program in dict.fromkeys(programs) if depth(program) <= DEEPEST]
    if not programs:
        raise failure
    least, failures = min(map(depth, programs)), {}
    if least < len(POINTS) and len(programs) > 1:
        columns = [column[: POINTS[least]] for column in sample]
        failures = {p: _failures(p, columns, task.absolute) for p in programs if depth(p) == least}
    good_enough = min(failures.values(), default=0) + RARE

    def rank(program: Program) -> tuple[int, float, int]:
        return depth(program), max(failures.get(program, 0), good_enough), sum(1 for _ in all_steps(program))

    return sorted(programs, key=rank)


def _failures(program: Program, columns: Sequence[Real], floor: float) -> float:
    return float(np.mean(estimated_errors(program, columns, floor) > SETTLED))


def _rescues(
    first: Program, others: list[Program], sample: Sequence[Real], floor: float, has_switch: bool
) -> Iterator[Program]:
    """Further programs that earn their lines, each by settling points that those before it do not.

    Beside a switch there are always points that need more digits, however few of them are in the sample.
    """
    failed = estimated_errors(first, sample, floor) > SETTLED
    more_digits = [] if depth(first, ["integral"]) else [finer(first)]
    for program in (*more_digits, *(other for other in others if depth(other) < len(POINTS))):
        is_needed = has_switch and program in more_digits and program != first
        if np.mean(failed) <= RARE and not is_needed:
            return
        tried = np.flatnonzero(failed)[: POINTS[depth(program)]]
        settled = estimated_errors(program, [column[tried] for column in sample], floor) <= SETTLED
        if is_needed or np.mean(failed) * np.mean(settled) > RARE:
            yield program if program in more_digits else pruned(program, [c[failed] for c in sample], floor)
            failed[tried[settled] if depth(program) == 0 else failed] = False


def _calls(program: Program) -> bool:
    return any(step.op == "call" for step in program.instructions)


def _is_open(program: Program) -> bool:
    """Whether it is a single integral, which lacks the poles that its closed form may have."""
    return depth(program) == depth(program, ["integral"]) == 1 and not _calls(program)


def _ordinary(task: Task, part: Stratum, program: Program) -> tuple[list[sp.Basic], Program, bool] | None:
    """The widest box in which doubles will do, the program for it, and whether that always gave a number."""
    for arguments, parameters in BOXES:
        sample = _sample(task, part, arguments, parameters)
        if sample and not sample[0].size:
            continue
        if found := in_doubles(program, sample, task.absolute):
            used = {step.data for step in found[0].instructions if step.op == "input"}
            reaches = [arguments if index < task.varying else parameters for index in range(len(task.inputs))]
            return [c for i in sorted(used) for c in _within(task.inputs[i], part, reaches[i])], *found
    return None


def _within(symbol: sp.Symbol, part: Stratum, reach: Reach) -> Iterator[sp.Basic]:
    if reach != WHOLE and symbol not in part.fixed:
        ends = interval(symbol, part, reach)
        low, high = (sp.Rational(Fraction(f"{end:.15g}")) for end in ends if math.isfinite(end))
        yield from (sp.Le(low, symbol, evaluate=False), sp.Le(symbol, high, evaluate=False))


def estimated_errors(program: Program, columns: Sequence[Real], floor: float) -> Real:
    """The estimated error at each point, against max(floor, |value|). A value beyond all doubles needs no digits."""
    unsure: Any = False

    def watch(position: int, operands: list[Any], value: Any) -> Any:
        nonlocal unsure
        if program.instructions[position].op in COMPARISONS:
            unsure = unsure | runtime.unsure(operands[0] - operands[1])
        return value

    with np.errstate(all="ignore"):
        value = run_wide(program, [runtime.exact(column) for column in columns], watch)
        error = np.fmin(runtime.relative(value), runtime.shifted(value.error, value.e) / floor if floor else np.inf)
        error = np.where(np.isnan(value.m), np.inf, np.where(runtime.beyond(value), 0, error))
    return np.broadcast_to(np.maximum(error, unsure * UNSURE_BRANCH), np.shape(columns[0]) if columns else 1)


def pruned(program: Program, columns: Sequence[Real], floor: float) -> Program:
    """The program without the alternatives that no point needs, the costliest tried first."""
    steps = list(program.instructions)
    options = [(at, operand) for at, step in enumerate(steps) if step.op == "either" for operand in step.operands]
    if not options or depth(program) or len(options) * len(steps) > MOST_WORK:
        return program
    before = estimated_errors(program, columns, floor)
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
            if trial == current or np.all(estimated_errors(trial, columns, floor) <= allowed):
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
        result = run_wide(program, [runtime.exact(column) for column in columns], record)
        run_plain(program, columns, choose)
        chosen = program.choose(choices)
        safe = guarded(chosen, columns, bool(floor))
        value, expected = run_plain(safe, columns), runtime.real(result)
        size, error = np.fmax(np.abs(expected), floor), runtime.shifted(result.error, result.e)
        right = (np.abs(value - expected) <= PLAIN_ERROR * size + error + 3e-308) & np.isfinite(value)
        right &= error <= VOUCHED * size + 3e-308
        if not np.all(right | ~np.isfinite(value)) or np.mean(right) < 0.85:
            return None
    return safe, safe == chosen and bool(np.all(right | np.isnan(expected)))


def _loss(form: Real, true: Wide) -> float:
    """The digits lost beyond the first two, summed over the points that have a value."""
    error = np.fmin(np.abs(form / runtime.real(true) - 1), 1)
    counted = (runtime.relative(true) < 1e-6) & (form != runtime.real(true))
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
        run_wide(program, [runtime.exact(column) for column in columns], watch)
    return any(crossings)
