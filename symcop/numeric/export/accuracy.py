"""How accurate an export is, measured against ball arithmetic, and the sentence that says so."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy as sp

from symcop.core.errors import EvaluationError, PrecisionError
from symcop.core.nodes import is_closed
from symcop.numeric.balls import precise
from symcop.numeric.export.mpmath_runtime import own
from symcop.numeric.export.routine import COMPARISONS, Stratum, Task, all_hold
from symcop.numeric.export.runtime import Real
from symcop.numeric.floats.bounded import Bounded
from symcop.numeric.floats.pointwise import run
from symcop.numeric.forms import rewrite
from symcop.numeric.lowering import lower
from symcop.numeric.program import Program

Interval = tuple[float, float]
SHARES = (1e-300, 1e-100, 1e-12, 1e-4, 0.3, 0.7, 1 - 1e-4, 1 - 1e-12)
TIMES = (1e-100, 1e-12, 1e-4, 0.3, 2.5, 40.0, 1e4, 1e12)
PARAMETER_SHARES = (1e-8, 0.01, 0.3, 0.5, 0.9, 1 - 1e-8)
PARAMETER_DISTANCES = (1e-8, 0.01, 1.0, 2.5, 9.0)
LARGE_PARAMETERS = (50.0, 500.0)
DISTANCES = (1e-9, -1e-9, 1e-12, 1e-6, -1e-6, 1e-15, -1e-15, -1e-12, 1e-3, -1e-3)
CROSSINGS, MOST_SWITCHES = 6, 4  # places on each switch, and switches
Row = tuple[float, ...]
TOLERANCE = 1e-10
DIGITS = 30  # at which mpmath source is measured
COUNTS = (256, 24, 3)  # points, by how deeply integrals and inverses are nested
SWITCH_COUNTS, EXACT_SWITCH_COUNTS = (60, 10, 0), (6, 1, 0)  # further ones, where the formula changes case
EXACT_COUNTS = (24, 3, 1)
EFFORT = (0.05, 0.5, 3.0)  # what one true value may cost, in seconds' worth of steps
MOST_FAILURES = 12
TINY = np.finfo(float).tiny


class Reach(NamedTuple):
    """How near a value may come to a finite end of its range, and how far it may go towards an infinite one."""

    near: float
    far: float


WHOLE = Reach(0.0, math.inf)
FARTHEST_ARGUMENT, FARTHEST_PARAMETER = Reach(1e-300, 1e30), Reach(1e-12, 1e4)


def interval(symbol: sp.Symbol, part: Stratum, reach: Reach = WHOLE) -> Interval:
    if symbol in part.fixed:
        return (float(part.fixed[symbol]),) * 2
    bounds = part.domain.bounds(symbol)
    low, high = float(bounds.inf), float(bounds.sup)
    near = reach.near * min(high - low, 1)
    return (
        low + near if low > -math.inf else min(-reach.far, high - reach.far / 2),
        high - near if high < math.inf else max(reach.far, low + reach.far / 2),
    )


def scattered(task: Task, part: Stratum, count: int, arguments: Reach = WHOLE, parameters: Reach = WHOLE) -> list[Real]:
    """A column for each input. Points crowd towards every end on every scale, and some lie on a diagonal."""
    rng, size = np.random.default_rng(0), 4 * count + 200
    columns: list[Real] = []
    for index, symbol in enumerate(task.inputs):
        reach, limit = (arguments, FARTHEST_ARGUMENT) if index < task.varying else (parameters, FARTHEST_PARAMETER)
        low, high = interval(symbol, part)
        inner = interval(symbol, part, Reach(max(reach.near, limit.near), min(reach.far, limit.far)))
        anchors = [end for end in (low, high) if math.isfinite(end)] + [0.0] * (low < 0 < high) or [low]
        # Decades from an anchor: most often a few, but up to hundreds.
        decades = rng.choice([1, 3, 12, 16 if index >= task.varying else 400], size) * rng.random(size)
        outwards = (rng.random(size) < 0.5) & math.isinf(high - low)
        distance = 10.0 ** np.where(outwards, np.minimum(decades, 90) / 3, -decades) * min(high - low, 1)
        anchor = rng.choice(anchors, size)
        side = np.where(anchor == low, 1, np.where(anchor == high, -1, rng.choice([-1, 1], size)))
        column = np.clip(anchor + side * distance, *inner) if low < high else np.full(size, low)
        if index < task.varying and symbol not in part.fixed:
            column = np.clip(column, np.nextafter(low, high), np.nextafter(high, low))
            if index and task.inputs[index - 1] not in part.fixed:
                column = np.where(rng.random(size) < 0.1, columns[-1], column)
                mirrored: Real = low + high - columns[-1] if math.isfinite(high - low) else column
                column = np.where(
                    (rng.random(size) < 0.1) & (low < mirrored) & (mirrored < high) & (reach == WHOLE), mirrored, column
                )
        elif reach == WHOLE:
            column = np.where(rng.random(size) < 0.05, anchor, column)
        columns.append(column.round() if symbol.is_integer else column)
    return [column[:count] for column in inside(task, part, columns)]


def corners(task: Task, part: Stratum) -> list[Real]:
    """Each argument at eight levels, for parameters from the ends of their ranges up to 500. The order is mixed."""
    rng = np.random.default_rng(0)
    levels = [_levels(*interval(symbol, part)) for symbol in task.inputs[: task.varying]]
    places = list(product(*levels)) if len(levels) < 3 else [tuple(map(rng.choice, levels)) for _ in range(48)]
    if len(levels) >= 3:
        places += [tuple(rng.choice(values[3:7] or values) for values in levels) for _ in range(16)]
    choices = [_parameter_levels(symbol, *interval(symbol, part)) for symbol in task.inputs[task.varying :]]
    settings = sorted({tuple(map(rng.choice, choices)) for _ in range(300)})
    settings = [settings[index] for index in rng.permutation(len(settings))]
    hard = {*LARGE_PARAMETERS, *(end for values in choices for end in (min(values), max(values)))}
    settings.sort(key=lambda values: hard.isdisjoint(values) if len(values) == 1 else False)
    middle = tuple(values[len(values) // 2] for values in levels)
    settings = [
        values
        for values in settings
        if not values or inside(task, part, [np.array([x]) for x in middle + values])[0].size
    ]
    rows = rng.permutation([place + values for values in settings[: 8 if levels else 32] for place in places])
    return inside(task, part, list(rows.reshape(len(rows), len(task.inputs)).T))


def _levels(low: float, high: float) -> list[float]:
    if math.isfinite(high - low):
        return sorted({low + (high - low) * share for share in SHARES})
    if low == high or math.isfinite(low):
        return sorted({low + time for time in TIMES})
    return [high - time for time in TIMES] if math.isfinite(high) else [s * t for t in TIMES[1::2] for s in (-1, 1)]


def _parameter_levels(symbol: sp.Symbol, low: float, high: float) -> list[float]:
    ends = [end for end in (low, high) if math.isfinite(end)]
    if len(ends) == 2:
        values = [low + (high - low) * share for share in PARAMETER_SHARES]
    else:
        anchors = ends + [0.0] * (low < 0 < high)
        values = [anchor + side * step for anchor in anchors for step in PARAMETER_DISTANCES for side in (-1, 1)]
        values += [side * size for size in LARGE_PARAMETERS for side in (-1, 1)]
    return [float(round(x)) if symbol.is_integer else x for x in values if low < x < high] or [low]


def inside(task: Task, part: Stratum, columns: Sequence[Real]) -> list[Real]:
    conditions = (*part.domain.assumed, *part.domain.conditions)
    kept = all_hold(task.tests([c for c in conditions if not c.has(*part.fixed)]), columns)
    return [column[np.broadcast_to(kept, column.shape)] for column in columns]


@lru_cache(maxsize=64)
def beside(task: Task, part: Stratum) -> list[Real]:
    """A column for each input, of points at each of DISTANCES from a switch. Early ones cover all the switches."""
    program = min((rewrite(form, task.inputs, task.varying, part.domain) for form in part.forms), key=Program.depth)
    sample = np.array(scattered(task, part, 200, Reach(1e-4, 10), Reach(1e-2, 10)))
    margins = (
        program.part(step.operands[0])
        for step in program.instructions
        if step.op in (*COMPARISONS, "abs", "sign") and sample.size
    )
    searches = (_crossings(margin, sample) for margin in margins if not margin.depth(("integral", "sum", "limit")))
    found = [rows for _, rows in zip(range(MOST_SWITCHES), filter(None, map(list, searches)), strict=False)]
    rows = [rows[index] for index in range(CROSSINGS * len(DISTANCES)) for rows in found if index < len(rows)]
    columns = zip(task.inputs, np.reshape(rows, (len(rows), len(task.inputs))).T, strict=True)
    return inside(task, part, [column.round() if symbol.is_integer else column for symbol, column in columns])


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


class TooSlow(Exception):
    """One value of the source takes too long to wait for."""


@dataclass(frozen=True)
class Accuracy:
    """The errors at the points that had a true value; NaN where the source gave none, or was `unfinished`."""

    errors: tuple[float, ...]
    tolerance: float
    absolute: bool
    excuse: str = "no true value was reached"
    unfinished: int = 0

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
        others = {"gave no number": count - len(found) - self.unfinished, "took too long to wait for": self.unfinished}
        return words + "".join(f"; {number} {what}" for what, number in others.items() if number)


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


def rows_of(task: Task, part: Stratum, counts: Sequence[int] = COUNTS) -> list[Row]:
    return _rows(task, corners(task, part), counts) if task.inputs else [()]


def rows_beside_switches(task: Task, counts: Sequence[int] = SWITCH_COUNTS) -> list[Row]:
    return _rows(task, beside(task, task.parts[-1]), counts)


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
    errors, mp, unfinished = [], own.context, 0
    rows = rows_beside_switches(task, EXACT_SWITCH_COUNTS) + rows_of(task, task.parts[-1], EXACT_COUNTS)
    for row, true in true_values(task, rows, DIGITS + 3):
        with mp.workdps(DIGITS):
            try:
                value = function(*row)
            except (ArithmeticError, TooSlow) as error:
                value, unfinished = mp.nan, unfinished + isinstance(error, TooSlow)
        with mp.workdps(2 * DIGITS):
            true = mp.mpf(true)
            errors.append(0.0 if value == true else float(abs(value - true) / (abs(true) or 1)))
    return Accuracy(tuple(errors), 10.0 ** (1 - DIGITS), False, unfinished=unfinished)


def _level(task: Task, form: sp.Expr) -> int:
    return min(lower(form, task.inputs).depth(), len(COUNTS) - 1)
