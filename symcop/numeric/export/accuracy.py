"""How accurate an export is, measured against ball arithmetic, and the sentence that says so."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symcop.core.errors import EvaluationError, PrecisionError
from symcop.core.nodes import is_closed
from symcop.numeric import precise
from symcop.numeric.export import points, switches
from symcop.numeric.export.operations import depth
from symcop.numeric.export.routine import Part, Task
from symcop.numeric.export.runtime.multiprecision import own
from symcop.numeric.lowering import lower

Row = tuple[float, ...]

TOLERANCE = 1e-10
DIGITS = 30  # at which mpmath source is measured
COUNTS = (256, 24, 3)  # points, by how deeply integrals and inverses are nested
SWITCH_COUNTS, EXACT_SWITCH_COUNTS = (60, 10, 0), (6, 1, 0)  # further ones, where the formula changes case
EXACT_COUNTS = (24, 3, 1)
EFFORT = (0.05, 0.5, 3.0)  # what one true value may cost, in seconds' worth of steps
MOST_FAILURES = 12
TINY = np.finfo(float).tiny


@dataclass(frozen=True)
class Accuracy:
    """The errors at the points that had a true value; NaN where the source gave none."""

    errors: tuple[float, ...]
    tolerance: float
    absolute: bool
    excuse: str = "no true value was reached"

    @property
    def misses(self) -> int:
        return sum(not error <= self.tolerance for error in self.errors)

    def __str__(self) -> str:
        if not self.errors:
            return f"not measured, since {self.excuse}"
        count, found = len(self.errors), [error for error in self.errors if error == error]
        kind = "error, against max(1, |value|)," if self.absolute else "relative error"
        share = f"{count - self.misses} of {count} point{'s' * (count != 1)}"
        words = f"{kind} at most {self.tolerance:g} at {share} ({1000 * (count - self.misses) // count / 10:g}%)"
        if found:
            words += f"; the median is {np.median(found):.0e} and the largest {max(found):.0e}"
        return words + (f"; {count - len(found)} gave no number" if len(found) < count else "")


TOO_SLOW = Accuracy((), 0.0, False, "nested integrals or inverses make one value take from seconds to hours")


def true_values(task: Task, rows: Sequence[Row], digits: int = 15) -> Iterator[tuple[Row, Any]]:
    """Each row that has a value, with it. Only the last part's forms are read, so that edges get a second opinion."""
    forms = sorted(task.parts[-1].forms, key=lambda form: not is_closed(form))[:2]
    level, failures = _level(task, forms[0]), 0
    for row in rows:
        at = {symbol: sp.Rational(x) if np.isfinite(x) else sp.S(x) for symbol, x in zip(task.inputs, row, strict=True)}
        for form in forms:
            try:
                yield row, precise.evaluate(form, at, digits, work=EFFORT[level]).mid
                break
            except PrecisionError:
                failures += 1
            except EvaluationError:
                break
        if failures > MOST_FAILURES / (1 + level):
            return


def rows_of(task: Task, part: Part, counts: Sequence[int] = COUNTS) -> list[Row]:
    return _rows(task, points.corners(task, part), counts) if task.inputs else [()]


def rows_beside_switches(task: Task, counts: Sequence[int] = SWITCH_COUNTS) -> list[Row]:
    return _rows(task, switches.beside(task, task.parts[-1]), counts)


def _rows(task: Task, columns: Sequence[Any], counts: Sequence[int]) -> list[Row]:
    count = counts[min(_level(task, form) for form in task.parts[-1].forms)]
    return [tuple(map(float, row)) for row in zip(*columns, strict=True)][:count]


def of_doubles(task: Task, routine: Callable[..., Any], rows: Sequence[Row]) -> Accuracy:
    """A true value beyond the range of doubles counts only if the source fails to give 0 or infinity for it."""
    known = list(true_values(task, rows))
    found = np.ravel(routine(*np.array([row for row, _ in known]).T)) if known else np.array([])
    errors = []
    for value, (_, exact) in zip(found.tolist(), known, strict=True):
        true = float(exact)
        if TINY <= abs(true) < np.inf or (task.absolute and np.isfinite(true)):
            errors.append(abs(value - true) / max(abs(true), task.absolute))
        elif not (value == true or abs(true) < TINY > abs(value)):
            errors.append(np.inf if value == value else np.nan)
        elif exact == 0 or mpmath.isinf(exact):
            errors.append(0.0)
    return Accuracy(tuple(errors), TOLERANCE, task.absolute)


def of_exact(task: Task, function: Callable[..., Any]) -> Accuracy:
    errors, mp = [], own.context
    rows = rows_beside_switches(task, EXACT_SWITCH_COUNTS) + rows_of(task, task.parts[-1], EXACT_COUNTS)
    for row, true in true_values(task, rows, DIGITS + 3):
        with mp.workdps(DIGITS):
            try:
                value = function(*row)
            except ArithmeticError:
                value = mp.nan
        with mp.workdps(2 * DIGITS):
            true = mp.mpf(true)
            errors.append(0.0 if value == true else float(abs(value - true) / (abs(true) or 1)))
    return Accuracy(tuple(errors), 10.0 ** (1 - DIGITS), False)


def _level(task: Task, form: sp.Expr) -> int:
    return min(depth(lower(form, task.inputs)), len(COUNTS) - 1)
