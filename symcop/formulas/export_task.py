"""What an export has to compute: a formula inside its domain, on its edges and at its excluded points."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from symcop.algebra.budget import budget, current_budget
from symcop.core.errors import SymcopError
from symcop.core.nodes import TaylorNode, is_closed
from symcop.formulas.closing import close
from symcop.numeric.export import accuracy
from symcop.numeric.export.kinks import keeps_kinks
from symcop.numeric.export.languages.mpmath import Exact
from symcop.numeric.export.planning import cases_of, plan
from symcop.numeric.export.routine import Part, Routine, Task
from symcop.numeric.export.special import Unwritable

if TYPE_CHECKING:
    from symcop.formulas.formula import Formula

EDGE_COUNTS = (16, 2, 0)  # points on each edge, by how deeply integrals and inverses are nested
MOST_COMPARED = 4  # of them, with the true value, which is itself a limit and costly
MOST_WORK = 100_000  # operations for one value in mpmath, which take some seconds
MOST_ARGUMENTS = 3  # for which the edges are examined


def exact_task(formula: "Formula") -> Task:
    definition = formula.defined_by
    domain = formula.domain
    limits = list(_limits(formula))
    settled = [sp.Ne(*pair) for part in limits for pair in part.fixed.items()]
    ranges = [
        sp.Le(*pair, evaluate=False)
        for a in definition.arguments
        for pair in ((a.lower, a.symbol), (a.symbol, a.upper))
    ]
    stated = [c for c in domain.stated if not (isinstance(c, sp.Ne) and sp.Ne(*c.args) in settled)]
    # A comparison is false for NaN, which a parameter with no condition would otherwise slip past.
    free = [
        sp.Lt(sp.Abs(s, evaluate=False), sp.oo, evaluate=False)
        for s in formula.parameters
        if not any(c.has(s) for c in stated)
    ]
    edges = [Part((sp.S(value),), definition.region, {symbol: sp.S(end)}) for symbol, end, value in definition.edges]
    parts = (*edges, *limits, Part(_forms(formula), definition.region))
    inputs = (*formula.arguments, *formula.parameters)
    absolute = definition.logarithmic or not formula.arguments
    return Task(inputs, len(formula.arguments), (*ranges, *stated, *free), parts, absolute)


def measured_routine(formula: "Formula") -> tuple[Routine, accuracy.Accuracy]:
    return _measured(exact_task(formula), formula)


def measured_exact(formula: "Formula") -> tuple[Exact, accuracy.Accuracy]:
    task = exact_task(formula)
    exact, stated = Exact.of(task), len(formula.defined_by.edges)
    failing = (edge for edge in _bare_edges(formula, task) if any(map(exact.fails, _rows(task, edge)[:2])))
    limits = [part for edge in failing if (part := _edge_limit(formula, edge))]
    with suppress(Unwritable):
        exact = Exact.of(replace(task, parts=(*task.parts[:stated], *limits[::-1], *task.parts[stated:])))
    return exact, accuracy.of_exact(task, exact) if exact.work <= MOST_WORK else accuracy.TOO_SLOW


@lru_cache(maxsize=64)
def _measured(task: Task, formula: "Formula") -> tuple[Routine, accuracy.Accuracy]:
    routine = plan(task)
    edges = list(_bare_edges(formula, task))
    rows = [row for edge in edges for row in _rows(task, edge)]  # at once, since a call costs more than its points
    found = dict(zip(rows, routine(*np.array(rows).T), strict=True)) if rows else {}
    for edge in edges:
        routine = _with_edge(routine, task, formula, edge, found)
    rows = accuracy.rows_beside_switches(task) + accuracy.rows_of(task, task.parts[-1])
    if keeps_kinks(formula.expr, formula.defined_by.region) and np.isnan(routine(*np.array(rows).T)).all():
        raise Unwritable("an integral across more kinks than source can follow. Call .numeric() in Python")
    return routine, accuracy.of_doubles(task, routine, rows)


def _bare_edges(formula: "Formula", task: Task) -> Iterator[Part]:
    """The edges for which the model states no value."""
    for argument in formula.defined_by.arguments if task.varying <= MOST_ARGUMENTS else ():
        for end in (argument.lower, argument.upper):
            if end.is_finite and not any(part.fixed == {argument.symbol: end} for part in task.parts):
                yield Part((), task.parts[-1].domain, {argument.symbol: end})


def _rows(task: Task, edge: Part) -> list[accuracy.Row]:
    return accuracy.rows_of(task, edge, EDGE_COUNTS)


def _with_edge(
    routine: Routine, task: Task, formula: "Formula", edge: Part, found: Mapping[accuracy.Row, float]
) -> Routine:
    """Where the formula fails on an edge, its limit takes over. Without one, a wrong number is made NaN."""
    rows = _rows(task, edge)
    answered = [row for row in rows if not np.isnan(found[row])]
    looked_up = np.vectorize(lambda *row: found[row])
    wrong = any(error > 1e-6 for error in accuracy.of_doubles(task, looked_up, answered[:MOST_COMPARED]).errors)
    if (wrong or answered != rows) and (limit := _edge_limit(formula, edge)):
        with suppress(Unwritable):
            # The model's own edges come first, and decide at a corner.
            stated = sum(1 for part in task.parts[: len(formula.defined_by.edges)] for _ in cases_of(task, part))
            return replace(routine, cases=(*routine.cases[:stated], *cases_of(task, limit), *routine.cases[stated:]))
    off_edge = [sp.Ne(*pair, evaluate=False) for pair in edge.fixed.items() if wrong]
    return replace(routine, valid=(*routine.valid, *task.tests(off_edge)))


def _edge_limit(formula: "Formula", edge: Part) -> Part | None:
    ((symbol, end),) = edge.fixed.items()
    definition = formula.defined_by
    side = "+" if end == edge.domain.bounds(symbol).inf else "-"
    others = tuple(argument for argument in definition.arguments if argument.symbol != symbol)
    limit = replace(definition, forms=(sp.Limit(formula.expr, symbol, end, side),), arguments=others, edges=())
    with budget(current_budget() / 4):  # the four edges of a square share one budget
        value = close(limit).closure.expr
    return replace(edge, forms=(value,)) if is_closed(value) else None


def _forms(formula: "Formula") -> tuple[sp.Expr, ...]:
    forms = dict.fromkeys((formula.expr, *formula.defined_by.forms[:3]))
    if not (written_out := tuple(form for form in forms if not form.has(TaylorNode))):
        raise Unwritable("a derivative too long to write out. Lower the dimension, or call .numeric() in Python")
    return written_out


def _limits(formula: "Formula") -> Iterator[Part]:
    """The limiting formula at each excluded point that has one, and first where two such points meet."""
    conditions = (*formula.domain.assumed, *formula.domain.conditions)
    excluded = [c.args for c in conditions if isinstance(c, sp.Ne) and c.lhs.is_Symbol and c.rhs.is_number]
    for pairs in (*combinations(dict.fromkeys(excluded), 2), *combinations(dict.fromkeys(excluded), 1)):
        point = dict(pairs)
        if len(point) == len(pairs):
            try:
                limit = formula.subs(point)
            except SymcopError:
                continue
            yield Part(_forms(limit), limit.defined_by.region, point)
