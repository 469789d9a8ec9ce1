"""From a task to a routine: which forms to compute, in which arithmetic, and where."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from hashlib import blake2b
from typing import Any

import numpy as np
import sympy as sp

from symcop.numeric.export import runtime
from symcop.numeric.export.accuracy import WHOLE, Reach, beside, interval, scattered
from symcop.numeric.export.passes import (
    Unwritable,
    cut_at_kinks,
    guarded,
    hedged,
    held_apart,
    portable,
    varying_steps,
    with_ties,
)
from symcop.numeric.export.routine import (
    COMPARISONS,
    Attempt,
    SourceRoutine,
    Stratum,
    Task,
    finer,
    in_plain,
    in_wide,
    inputs_used,
    run_plain,
)
from symcop.numeric.export.runtime import Real, Wide
from symcop.numeric.forms import rewrite
from symcop.numeric.lowering import lower
from symcop.numeric.program import Assembler, Instruction, Program, extract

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
MOST_KEPT = 1500  # values of a sample, of up to 40 kB each


class Trials:
    """Points on which programs are tried in wide numbers. Rival programs share most steps, which are computed once.

    Errors count against max(floor, |value|).
    """

    def __init__(self, columns: Sequence[Real], floor: float) -> None:
        self.columns, self.floor = columns, floor
        self._forget()

    def _forget(self) -> None:
        self._steps = Assembler()
        self._values: dict[int, Any] = {}
        self._best: dict[int, int] = {}  # for a choice among forms, the first one that came out the same
        self._by_digest: dict[bytes, int] = {}

    def only(self, points: Any) -> "Trials":
        return Trials([column[points] for column in self.columns], self.floor)

    def trace(self, program: Program) -> list[Any]:
        """The value of every instruction."""
        return [self._values[position] for position in self._positions(program)]

    def errors(self, program: Program) -> Real:
        """The estimated error at each point. A value beyond all doubles needs no digits."""
        at, unsure = self._positions(program), np.False_
        value = self._values[at[-1]]
        with np.errstate(all="ignore"):
            for step in program.instructions:
                if step.op in COMPARISONS:
                    margin = self._computed(Instruction("sub"), *(at[operand] for operand in step.operands))
                    unsure = unsure | runtime.unsure(self._values[margin])
            absolute = runtime.shifted(value.error, value.e) / self.floor if self.floor else np.inf
            error = np.where(runtime.beyond(value), 0, np.fmin(runtime.relative(value), absolute))
        error = np.maximum(np.where(np.isnan(value.m), np.inf, error), unsure * UNSURE_BRANCH)
        return np.broadcast_to(error, np.shape(self.columns[0]) if self.columns else 1)

    def _positions(self, program: Program) -> list[int]:
        if len(self._values) > MOST_KEPT + len(program.instructions):
            self._forget()
        with np.errstate(all="ignore"):
            inputs = [self._computed(Instruction("input", data=index)) for index in range(program.inputs)]
            return program.trace(inputs, self._computed)

    def _computed(self, step: Instruction, *operands: int) -> int:
        at = self._steps.emit(step.op, *operands, data=step.data)
        if at not in self._values:
            given = (self._values[operand] for operand in operands)
            value = runtime.exact(self.columns[step.data]) if step.op == "input" else in_wide(step, *given)
            self._values[at] = value
            if step.op == "either":  # without a form that was never the best, what follows is as it was
                digest = blake2b(b"".join(np.asarray(part).tobytes() for part in vars(value).values())).digest()
                self._best[at] = self._by_digest.setdefault(digest, at)
        return self._best.get(at, at)


def plan(task: Task) -> SourceRoutine:
    """Raises Unwritable if no form of a part can be written."""
    return SourceRoutine(
        task.tests(task.conditions), tuple(case for part in task.parts for case in cases_of(task, part))
    )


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
    floor, programs = float(task.absolute), _writable(task, part)
    depth = min(map(Program.depth, programs))
    sample = _sample(task, part, WHOLE, WHOLE).only(slice(POINTS[min(depth, 1)]))
    first, *others = _ranked(programs, sample)
    pole = depth < 2 and _has_pole(first, task.varying, sample)
    if not depth and not pole and (ordinary := _ordinary(task, part, first, sample)):
        box, program, suffices = ordinary
        yield Attempt("plain", (*tests, *task.tests(box)), program)
        if suffices and not box:
            return
    stages = [_pruned(first, sample)]
    if depth < 2:
        has_switch = any(column.size for column in beside(task, part))
        rescues = list(_rescues(stages[0], others, sample, has_switch))
        # The last stage answers whatever its error, so the best closed form goes after the lesser ones.
        lesser = [program for program in rescues if not program.depth() and program != finer(stages[0])]
        stages = [*lesser, *stages, *(program for program in rescues if program not in lesser)]
    if pole:
        stages += [program for program in others if _is_open(program) and program not in stages][:1]
    yield from (Attempt("wide", tests, hedged(program), SETTLED, floor) for program in stages[:-1])
    usable = USABLE[min(stages[-1].depth(["integral"]), len(USABLE) - 1)]
    last = hedged(with_ties(stages[-1], task.varying))
    yield Attempt("wide", tests, last, usable, floor or SMALLEST)


def _sample(task: Task, part: Stratum, arguments: Reach, parameters: Reach) -> Trials:
    """Scattered points. Every twentieth lies beside a switch, for as long as there are such points within reach."""
    sample = scattered(task, part, POINTS[0], arguments, parameters)
    near, kept = beside(task, part), True
    for index, (symbol, column) in enumerate(zip(task.inputs, near, strict=True)):
        low, high = interval(symbol, part, arguments if index < task.varying else parameters)
        kept = kept & (low <= column) & (column <= high)
    for column, values in zip(sample, near, strict=True):
        values = values[kept][: len(column) // 20]
        column[: 20 * len(values) : 20] = values
    return Trials(sample, float(task.absolute))


def _writable(task: Task, part: Stratum) -> list[Program]:
    programs, failure = [], Unwritable("too many nested integrals and inverses. Call .numeric() in Python")
    for form in part.forms:
        try:
            programs.append(portable(rewrite(cut_at_kinks(form, part.domain), task.inputs, task.varying, part.domain)))
        except Unwritable as error:
            failure = error
    programs += [held_apart(program, task.varying) for program in programs if not program.depth() or _calls(program)]
    programs = [program for program in dict.fromkeys(programs) if program.depth() <= DEEPEST]
    if not programs:
        raise failure
    return programs


def _ranked(programs: list[Program], sample: Trials) -> list[Program]:
    """The cheapest kind first, then the most often accurate, then the shortest."""
    least, failures = min(map(Program.depth, programs)), {}
    if least < len(POINTS) and len(programs) > 1:
        failures = {p: float(np.mean(sample.errors(p) > SETTLED)) for p in programs if p.depth() == least}
    good_enough = min(failures.values(), default=0) + RARE

    def rank(program: Program) -> tuple[int, float, int]:
        return program.depth(), max(failures.get(program, 0), good_enough), sum(1 for _ in program.steps())

    return sorted(programs, key=rank)


def _rescues(first: Program, others: list[Program], sample: Trials, has_switch: bool) -> Iterator[Program]:
    """Further programs that earn their lines, each by settling points that those before it do not.

    Beside a switch there are always points that need more digits, however few of them are in the sample.
    """
    failed = sample.errors(first) > SETTLED
    more_digits = [] if first.depth(["integral"]) else [finer(first)]
    for program in (*more_digits, *(other for other in others if other.depth() < len(POINTS))):
        is_needed = has_switch and program in more_digits and program != first
        if np.mean(failed) <= RARE and not is_needed:
            return
        tried = np.flatnonzero(failed)[: POINTS[program.depth()]]
        settled = sample.only(tried).errors(program) <= SETTLED
        if is_needed or np.mean(failed) * np.mean(settled) > RARE:
            yield program if program in more_digits else _pruned(program, sample.only(failed))
            failed[tried[settled] if program.depth() == 0 else failed] = False


def _calls(program: Program) -> bool:
    return any(step.op == "call" for step in program.instructions)


def _is_open(program: Program) -> bool:
    """Whether it is a single integral, which lacks the poles that its closed form may have."""
    return program.depth() == program.depth(["integral"]) == 1 and not _calls(program)


def _ordinary(
    task: Task, part: Stratum, program: Program, whole: Trials
) -> tuple[list[sp.Basic], Program, bool] | None:
    """The widest box in which doubles will do, the program for it, and whether that always gave a number."""
    for arguments, parameters in BOXES:
        sample = whole if arguments == WHOLE else _sample(task, part, arguments, parameters)
        if sample.columns and not sample.columns[0].size:
            continue
        if found := _in_doubles(program, sample):
            reaches = [arguments if index < task.varying else parameters for index in range(len(task.inputs))]
            return [c for i in inputs_used(found[0]) for c in _within(task.inputs[i], part, reaches[i])], *found
    return None


def _within(symbol: sp.Symbol, part: Stratum, reach: Reach) -> Iterator[sp.Basic]:
    if reach != WHOLE and symbol not in part.fixed:
        ends = interval(symbol, part, reach)
        low, high = (sp.Rational(Fraction(f"{end:.15g}")) for end in ends if math.isfinite(end))
        yield from (sp.Le(low, symbol, evaluate=False), sp.Le(symbol, high, evaluate=False))


def _pruned(program: Program, sample: Trials) -> Program:
    """The program without the alternatives that no point needs, the costliest tried first."""
    steps = list(program.instructions)
    options = [(at, operand) for at, step in enumerate(steps) if step.op == "either" for operand in step.operands]
    if not options or program.depth() or len(options) * len(steps) > MOST_WORK:
        return program
    before = sample.errors(program)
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
            if trial == current or np.all(sample.errors(trial) <= allowed):
                steps, current = fewer, trial
    return current


def _in_doubles(program: Program, sample: Trials) -> tuple[Program, bool] | None:
    """One form of each value, such that doubles give the wide result at all these points, or at worst no number.

    It comes with whether they always gave a number. None if no such forms are found.
    """
    columns, floor, true = sample.columns, sample.floor, sample.trace(program)
    result = true[-1]

    def least_loss(position: int, forms: list[Real], value: Real) -> int:
        losses = [_loss(form, true[position]) for form in forms]
        return losses.index(min(losses))

    with np.errstate(all="ignore"):
        chosen = program.choose_by_sample(columns, in_plain, least_loss)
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


def _has_pole(program: Program, varying: int, sample: Trials) -> bool:
    """Whether it divides by a function of the parameters that changes sign: no point need fall near that."""
    values, varies = sample.trace(program), varying_steps(program, varying)
    divisors = (step.operands[1] for step in program.instructions if step.op == "div")
    return any(np.any(values[at].m < 0) and np.any(values[at].m > 0) for at in divisors if not varies[at])
