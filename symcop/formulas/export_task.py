"""What an export has to compute: a formula inside its domain, on its edges and at its excluded points."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import TYPE_CHECKING

import sympy as sp

from symcop.core.errors import EvaluationError, SymcopError
from symcop.core.nodes import is_closed
from symcop.formulas.closing import close
from symcop.numeric.source import accuracy
from symcop.numeric.source.planning import cases_of, plan
from symcop.numeric.source.routine import Part, Routine, Task

if TYPE_CHECKING:
    from symcop.formulas.formula import Formula

EDGE_COUNTS = (16, 2, 0)  # points on each edge, by how deeply integrals and inverses are nested
MOST_ARGUMENTS = 3  # for which the edges are examined


def exact_task(formula: "Formula") -> Task:
    definition = formula._definition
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


@lru_cache(maxsize=64)
def _measured(task: Task, formula: "Formula") -> tuple[Routine, accuracy.Accuracy]:
    routine = plan(task)
    for argument in formula._definition.arguments if task.varying <= MOST_ARGUMENTS else ():
        for end, side in ((argument.lower, "+"), (argument.upper, "-")):
            if end.is_finite and not any(part.fixed == {argument.symbol: end} for part in task.parts):
                routine = _with_edge(
                    routine, task, formula, Part((), task.parts[-1].domain, {argument.symbol: end}), side
                )
    main = task.parts[-1]
    return routine, accuracy.of_doubles(task, main, routine, accuracy.rows_of(task, main))


def _with_edge(routine: Routine, task: Task, formula: "Formula", edge: Part, side: str) -> Routine:
    """Where the formula fails on an edge, its limit takes over. Without one, a wrong number is made NaN."""
    rows = accuracy.rows_of(task, edge, EDGE_COUNTS)
    before = accuracy.of_doubles(task, edge, routine, rows)
    if not before.misses:
        return routine
    ((symbol, end),) = edge.fixed.items()
    definition = formula._definition
    others = tuple(argument for argument in definition.arguments if argument.symbol != symbol)
    limit = sp.Limit(formula.expr, symbol, end, side)
    value = close(replace(definition, forms=(limit,), arguments=others, edges=())).closure.expr
    if is_closed(value):
        try:
            cases = tuple(cases_of(task, replace(edge, forms=(value,))))
        except EvaluationError:
            cases = ()
        known = sum(case.kind == "value" and len(case.tests) == 1 for case in routine.cases[: len(definition.edges)])
        mended = replace(routine, cases=(*routine.cases[:known], *cases, *routine.cases[known:]))
        after = accuracy.of_doubles(task, edge, mended, rows)
        if after.misses < before.misses:
            routine, before = mended, after
    if any(error > 1e-6 for error in before.errors):
        return replace(routine, valid=(*routine.valid, *task.tests([sp.Ne(symbol, end, evaluate=False)])))
    return routine


def _forms(formula: "Formula") -> tuple[sp.Expr, ...]:
    return tuple(dict.fromkeys((formula.expr, *formula._definition.forms[:3])))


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
            yield Part(_forms(limit), limit._definition.region, point)
