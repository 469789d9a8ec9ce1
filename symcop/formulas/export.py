"""A formula as standalone source, under a header that says what it is and how accurate it was found to be."""

import textwrap
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from typing import Protocol

import numpy as np
import sympy as sp

from symcop.algebra.budget import budget, current_budget
from symcop.core import __version__
from symcop.core.domains.points import Point
from symcop.core.errors import EvaluationError, SymcopError, suggest
from symcop.core.nodes import TaylorNode, is_abstract, is_closed
from symcop.formulas.closing import close
from symcop.formulas.definition import Definition
from symcop.notation.write.text import text
from symcop.numeric.export import accuracy, mpmath
from symcop.numeric.export import printing as names
from symcop.numeric.export.languages import c_source, python_source, r_source
from symcop.numeric.export.mpmath import Exact
from symcop.numeric.export.passes import Unwritable, keeps_kinks
from symcop.numeric.export.planning import cases_of, plan
from symcop.numeric.export.printing import Listing, listing
from symcop.numeric.export.routine import SourceRoutine, Stratum, Task
from symcop.numeric.export.runtime import Real

EDGE_COUNTS = (16, 2, 0)  # points on each edge, by how deeply integrals and inverses are nested
MOST_COMPARED = 4  # of them, with the true value, which is itself a limit and costly
MOST_ARGUMENTS = 3  # for which the edges are examined
WIDTH, LONGEST_ENTRY = 110, 3000
TWIN = "by running the same operations in NumPy, so the last digits may differ in {}"
PRECISION = "that of mpmath.mp; pass decimals as text. Raises ArithmeticError if that is not reached."
ALIASES = {"numpy": "python", "c99": "c"}


class Exportable(Hashable, Protocol):
    """What export reads of a Formula. `expr` is asked for late, so that a bad request is refused before any closing."""

    defined_by: Definition

    @property
    def expr(self) -> sp.Expr: ...

    def subs(self, params: Point, /) -> "Exportable": ...


def _inputs(definition: Definition) -> tuple[sp.Symbol, ...]:
    return (*(argument.symbol for argument in definition.arguments), *sorted(definition.domain.symbols, key=str))


def exact_task(formula: Exportable) -> Task:
    definition = formula.defined_by
    domain, inputs, varying = definition.domain, _inputs(definition), len(definition.arguments)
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
        for s in inputs[varying:]
        if not any(c.has(s) for c in stated)
    ]
    edges = [Stratum((sp.S(value),), definition.region, {symbol: sp.S(end)}) for symbol, end, value in definition.edges]
    parts = (*edges, *limits, Stratum(_forms(formula), definition.region))
    return Task(inputs, varying, (*ranges, *stated, *free), parts, definition.logarithmic or not varying)


def measured_exact(task: Task, formula: Exportable) -> tuple[Exact, accuracy.Accuracy]:
    exact, stated = Exact.of(task), len(formula.defined_by.edges)
    failing = (edge for edge in _bare_edges(formula, task) if any(map(exact.fails, _rows(task, edge)[:2])))
    limits = [part for edge in failing if (part := _edge_limit(formula, edge))]
    with suppress(Unwritable):
        exact = Exact.of(replace(task, parts=(*task.parts[:stated], *limits[::-1], *task.parts[stated:])))
    return exact, accuracy.of_exact(task, exact) if exact.work <= mpmath.MOST_WORK else accuracy.TOO_SLOW


@lru_cache(maxsize=64)
def measured_routine(task: Task, formula: Exportable) -> tuple[SourceRoutine, accuracy.Accuracy]:
    routine = plan(task)
    edges = list(_bare_edges(formula, task))
    found = _values(routine, [row for edge in edges for row in _rows(task, edge)])
    for edge in edges:
        routine = _with_edge(routine, task, formula, edge, found)
    rows = accuracy.rows_beside_switches(task) + accuracy.rows_of(task, task.parts[-1])
    if not keeps_kinks(formula.expr, formula.defined_by.region):
        return routine, accuracy.of_doubles(task, routine, rows)
    found = _values(routine, rows)
    if all(np.isnan(found(*row)) for row in rows):
        raise Unwritable("an integral across more kinks than source can follow. Call .numeric() in Python")
    return routine, accuracy.of_doubles(task, found, rows)


def _values(routine: SourceRoutine, rows: Sequence[accuracy.Row]) -> Callable[..., Real]:
    """The routine at these rows alone. They are computed at once, since a call costs more than its points."""
    found = dict(zip(rows, np.ravel(routine(*np.array(rows).T)), strict=True)) if rows else {}
    return np.vectorize(lambda *row: found[row])


def _bare_edges(formula: Exportable, task: Task) -> Iterator[Stratum]:
    """The edges for which the model states no value."""
    for argument in formula.defined_by.arguments if task.varying <= MOST_ARGUMENTS else ():
        for end in (argument.lower, argument.upper):
            if end.is_finite and not any(part.fixed == {argument.symbol: end} for part in task.parts):
                yield Stratum((), task.parts[-1].domain, {argument.symbol: end})


def _rows(task: Task, edge: Stratum) -> list[accuracy.Row]:
    return accuracy.rows_of(task, edge, EDGE_COUNTS)


def _with_edge(
    routine: SourceRoutine, task: Task, formula: Exportable, edge: Stratum, found: Callable[..., Real]
) -> SourceRoutine:
    """Where the formula fails on an edge, its limit takes over. Without one, a wrong number is made NaN."""
    rows = _rows(task, edge)
    answered = [row for row in rows if not np.isnan(found(*row))]
    wrong = any(error > 1e-6 for error in accuracy.of_doubles(task, found, answered[:MOST_COMPARED]).errors)
    if (wrong or answered != rows) and (limit := _edge_limit(formula, edge)):
        with suppress(Unwritable):
            # The model's own edges come first, and decide at a corner.
            stated = sum(1 for part in task.parts[: len(formula.defined_by.edges)] for _ in cases_of(task, part))
            return replace(routine, cases=(*routine.cases[:stated], *cases_of(task, limit), *routine.cases[stated:]))
    off_edge = [sp.Ne(*pair, evaluate=False) for pair in edge.fixed.items() if wrong]
    return replace(routine, valid=(*routine.valid, *task.tests(off_edge)))


def _edge_limit(formula: Exportable, edge: Stratum) -> Stratum | None:
    ((symbol, end),) = edge.fixed.items()
    definition = formula.defined_by
    side = "+" if end == edge.domain.bounds(symbol).inf else "-"
    others = tuple(argument for argument in definition.arguments if argument.symbol != symbol)
    limit = replace(definition, forms=(sp.Limit(formula.expr, symbol, end, side),), arguments=others, edges=())
    with budget(current_budget() / 4):  # the four edges of a square share one budget
        value = close(limit).closure.expr
    return replace(edge, forms=(value,)) if is_closed(value) else None


def _forms(formula: Exportable) -> tuple[sp.Expr, ...]:
    forms = dict.fromkeys((formula.expr, *formula.defined_by.forms[:3]))
    if not (written_out := tuple(form for form in forms if not form.has(TaylorNode))):
        raise Unwritable("a derivative too long to write out. Lower the dimension, or call .numeric() in Python")
    return written_out


def _limits(formula: Exportable) -> Iterator[Stratum]:
    """The limiting formula at each excluded point that has one, and first where two such points meet."""
    excluded = formula.defined_by.domain.excluded_points
    for pairs in (*combinations(excluded, 2), *combinations(excluded, 1)):
        point = dict(pairs)
        if len(point) == len(pairs):
            try:
                limit = formula.subs(point)
            except SymcopError:
                continue
            yield Stratum(_forms(limit), limit.defined_by.region, point)


@dataclass(frozen=True)
class Language:
    comment: str
    words: set[str]  # that cannot name a variable
    calls: set[str]  # that cannot name the function either
    masked: set[str]  # that only the user may give it
    printer: Callable[[Listing], str] | None
    run_as: str


LANGUAGES = {
    "python": Language(
        "#", names.PYTHON_WORDS, names.PYTHON_CALLS, names.PYTHON_MASKED, python_source, "by running these operations"
    ),
    "c": Language("//", names.C_WORDS, names.C_CALLS, set(), c_source, TWIN.format("C")),
    "r": Language("#", names.R_WORDS, names.R_CALLS, names.R_MASKED, r_source, TWIN.format("R")),
    "mpmath": Language(
        "#",
        names.PYTHON_WORDS,
        names.MPMATH_CALLS,
        names.PYTHON_MASKED,
        None,
        f"by running these operations at mp.dps = {accuracy.DIGITS}",
    ),
}


def export(formula: Exportable, language: str, name: str | None = None) -> str:
    key = str(language).strip().lower()
    if (target := LANGUAGES.get(ALIASES.get(key, key))) is None:
        raise SymcopError(f"Unknown language {language}. {suggest(key, LANGUAGES)}")
    definition, reserved = formula.defined_by, target.words | target.calls
    usual = names.identifier(definition.name, reserved | target.masked)
    name = usual if name is None else names.function_name(name, reserved)
    if is_abstract(definition.forms[0]):
        raise SymcopError(
            f"{definition.name} holds an undefined function, so it has no numbers. Export a concrete model."
        )
    inputs = names.identifiers([symbol.name for symbol in _inputs(definition)], target.words)
    try:
        task = exact_task(formula)
        if target.printer is None:
            exact, measured = measured_exact(task, formula)
            code = mpmath.source(exact, name, inputs)
            limit, counts = "", accuracy.EXACT_SWITCH_COUNTS
        else:
            routine, measured = measured_routine(task, formula)
            code = target.printer(listing(routine, name, inputs))
            tolerance = max(case.tolerance for case in routine.cases)
            limit = f": where the estimated error passes {tolerance:g}" * bool(tolerance)
            counts = accuracy.SWITCH_COUNTS
    except Unwritable as error:
        raise EvaluationError(f"{definition.name} cannot be exported to {key}: it needs {error}.") from None
    entries = list(_description(definition, formula.expr, name, inputs))
    if target.printer is None:
        entries.append(("Precision", PRECISION))
    entries.append(("NaN", f"outside the domain, and where no value can be vouched for{limit}."))
    how = f" Measured {_where_measured(task, counts)}against symcop's ball arithmetic, {target.run_as}."
    entries.append(("Accuracy", f"{measured}." + f"{how} It is a sample, not a bound." * bool(measured.errors)))
    if keeps_kinks(formula.expr, definition.region):
        entries.append(("Kinks", "an integral runs across too many to be cut at each, and keeps about four digits."))
    return "".join(f"{target.comment} {line}".rstrip() + "\n" for line in _header(entries)) + "\n" + code


def _description(definition: Definition, expr: sp.Expr, name: str, inputs: list[str]) -> Iterator[tuple[str, str]]:
    call, symbols, domain = f"{name}({', '.join(inputs)})", _inputs(definition), definition.domain
    yield "Function", f"{call}, {definition.title}. Written by symcop {__version__}, which it does not need."
    if definition.about:
        yield "Model", definition.about
    yield "Formula", text(expr)
    renamed = [f"{word} is {s.name}" for s, word in zip(symbols, inputs, strict=True) if word != s.name]
    if renamed:
        yield "Names", ", ".join(renamed)
    ranges = [f"{a.lower} <= {a.symbol} <= {a.upper}" for a in definition.arguments]
    conditions = [*ranges, str(domain)] if domain.stated or not ranges else ranges
    excluded = any(isinstance(condition, sp.Ne) for condition in domain.stated)
    yield "Domain", ", ".join(conditions) + ". An excluded point gives the limit, if there is one" * excluded + "."


def _where_measured(task: Task, switch_counts: Sequence[int]) -> str:
    reach = ["arguments near the ends of their ranges"] * bool(task.varying)
    reach += ["parameters from 1e-8 off an end up to 500"] * (len(task.inputs) > task.varying)
    where = f"at points of a corner grid ({', '.join(reach)}), " if reach else ""
    switched = bool(accuracy.rows_beside_switches(task, switch_counts))
    return where + "and at points down to 1e-15 from where the formula changes case, as on a zero curve, " * switched


def _header(entries: Iterable[tuple[str, str]]) -> Iterator[str]:
    for label, words in entries:
        words = names.comment_text(words if len(words) <= LONGEST_ENTRY else words[:LONGEST_ENTRY] + " ... (cut short)")
        yield from textwrap.wrap(
            words,
            WIDTH,
            initial_indent=f"{label + ':':<11}",
            subsequent_indent=" " * 11,
            break_on_hyphens=False,
            break_long_words=False,
        )
