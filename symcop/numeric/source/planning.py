"""From a task to a routine: which forms to compute, in which arithmetic, and where."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
import sympy as sp

from symcop.core.errors import EvaluationError
from symcop.numeric.forms.rewriting import rewrite
from symcop.numeric.lowering import lower
from symcop.numeric.program import Program
from symcop.numeric.source import points, tuning
from symcop.numeric.source.exponents import held_apart
from symcop.numeric.source.operations import all_steps, depth
from symcop.numeric.source.points import WHOLE, Reach
from symcop.numeric.source.routine import Case, Part, Routine, Task
from symcop.numeric.source.runtime.wide import Real
from symcop.numeric.source.special import portable

SETTLED = 1e-11  # a result with a larger error goes on to another form, if there is one
USABLE, NEGLIGIBLE = 1e-3, 1e-9  # the last form gives NaN only if its error passes USABLE * max(NEGLIGIBLE, |value|)
POINTS = (2000, 32)  # to judge forms by: closed ones, and those with one integral or inverse
DEEPEST = 3
# Where doubles are tried, the widest first: how far the arguments reach, and how far the parameters.
BOXES = (
    (WHOLE, WHOLE),
    (Reach(1e-12, 1e3), Reach(1e-6, 1e3)),
    (Reach(1e-6, 50), Reach(1e-3, 20)),
    (Reach(1e-4, 10), Reach(1e-2, 10)),
    (Reach(1e-2, 5), Reach(0.1, 4)),
)


def plan(task: Task) -> Routine:
    """Raises EvaluationError, with what is lacking as its message, if no form of a part can be written."""
    return Routine(task.tests(task.conditions), tuple(case for part in task.parts for case in cases_of(task, part)))


def cases_of(task: Task, part: Part) -> Iterator[Case]:
    at = [sp.Eq(symbol, value, evaluate=False) for symbol, value in part.fixed.items()]
    simple = next((form for form in part.forms if form.is_Atom or form.is_infinite), None)
    if simple is not None:
        yield Case("value", task.tests(at), lower(simple, task.inputs))
        return
    # The sides of an excluded value have their own stable forms.
    for cell in part.domain.cells():
        side = [condition for condition in cell.conditions if condition not in part.domain.conditions]
        yield from _cases(task, replace(part, domain=cell), task.tests([*at, *side]))


def _cases(task: Task, part: Part, tests: tuple[Program, ...]) -> Iterator[Case]:
    floor = float(task.absolute)
    sample = points.scattered(task, part, POINTS[0])
    first, *others = _ranked(task, part, sample)
    light = depth(first) == 0
    few = sample if light else [column[: POINTS[1]] for column in sample]
    pole = depth(first) < 2 and tuning.has_pole(first, task.varying, few)
    rescue = next((program for program in others if _rescues(program, first, few, floor, pole)), None)
    if light:
        apart = held_apart(first, task.varying)
        ordinary = None if pole else _ordinary(task, part, first)
        if ordinary:
            box, program, suffices = ordinary
            yield Case("plain", (*tests, *task.tests(box)), program)
            if suffices and not box and rescue is None:
                return
        if _failures(apart, sample, floor) < _failures(first, sample, floor) - 0.001:
            first = apart
        first = tuning.pruned(first, sample, floor)
    if rescue is not None:
        yield Case("wide", tests, first, SETTLED, floor)
    yield Case("wide", tests, rescue or first, USABLE, NEGLIGIBLE)


def _ranked(task: Task, part: Part, sample: Sequence[Real]) -> list[Program]:
    """The forms that can be written: the cheapest kind first, then the most often accurate, then the shortest."""
    programs, failure = [], EvaluationError("integrals and inverses that are nested too deeply")
    for form in part.forms:
        try:
            programs.append(portable(rewrite(form, task.inputs, task.varying, part.domain)))
        except EvaluationError as error:
            failure = error
    programs = [program for program in dict.fromkeys(programs) if depth(program) <= DEEPEST]
    if not programs:
        raise failure
    least = min(map(depth, programs))

    def rank(program: Program) -> tuple[int, float, int]:
        failures = 0.0
        if depth(program) == least < len(POINTS) and len(programs) > 1:
            columns = [column[: POINTS[least]] for column in sample]
            forms = [program] if least else [program, held_apart(program, task.varying)]
            failures = min(_failures(form, columns, task.absolute) for form in forms)
        return depth(program), round(failures, 2), sum(1 for _ in all_steps(program))

    return sorted(programs, key=rank)


def _failures(program: Program, columns: Sequence[Real], floor: float) -> float:
    return float(np.mean(tuning.doubts(program, columns, floor) > SETTLED))


def _rescues(program: Program, first: Program, sample: Sequence[Real], floor: float, pole: bool) -> bool:
    """Whether a second form earns its lines, by settling points that the first does not."""
    if depth(program) > 1:
        return False
    if pole:
        return depth(program, ["integral"]) > 0 and not any(step.op == "call" for step in all_steps(program))
    failed = tuning.doubts(first, sample, floor) > SETTLED
    if np.mean(failed) < 0.02:
        return False
    columns = [column[failed][: POINTS[depth(program)]] for column in sample]
    return np.mean(failed) * (1 - _failures(program, columns, floor)) > 0.02


def _ordinary(task: Task, part: Part, program: Program) -> tuple[list[sp.Basic], Program, bool] | None:
    """The widest box in which doubles will do, the program for it, and whether that always gave a number."""
    for arguments, parameters in BOXES:
        sample = points.scattered(task, part, POINTS[0], arguments, parameters)
        if sample and not sample[0].size:
            continue
        if found := tuning.in_doubles(program, sample, task.absolute):
            used = {step.data for step in found[0].instructions if step.op == "input"}
            reaches = [arguments if index < task.varying else parameters for index in range(len(task.inputs))]
            return [c for i in sorted(used) for c in _within(task.inputs[i], part, reaches[i])], *found
    return None


def _within(symbol: sp.Symbol, part: Part, reach: Reach) -> Iterator[sp.Basic]:
    if reach != WHOLE and symbol not in part.fixed:
        ends = points.interval(symbol, part, reach)
        low, high = (sp.Rational(Fraction(f"{end:.15g}")) for end in ends if math.isfinite(end))
        yield from (sp.Le(low, symbol, evaluate=False), sp.Le(symbol, high, evaluate=False))
