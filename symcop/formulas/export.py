"""A formula as standalone source, under a header that says what it is and how accurate it was found to be."""

import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import sympy as sp

from symcop import __version__
from symcop.core.errors import EvaluationError, SymcopError, suggest
from symcop.core.nodes import is_abstract
from symcop.formulas.export_task import exact_task, measured_exact, measured_routine
from symcop.notation.write.text import text
from symcop.numeric.export import accuracy, names
from symcop.numeric.export.kinks import keeps_kinks
from symcop.numeric.export.languages import c, mpmath, python, r
from symcop.numeric.export.listing import Listing, listing
from symcop.numeric.export.special import Unwritable

if TYPE_CHECKING:
    from symcop.formulas.formula import Formula

WIDTH, LONGEST_ENTRY = 110, 3000


@dataclass(frozen=True)
class Language:
    comment: str
    words: set[str]  # that cannot name a variable
    calls: set[str]  # that cannot name the function either
    masked: set[str]  # that only the user may give it
    printer: Callable[[Listing], str] | None
    run_as: str


TWIN = "by running the same operations in NumPy, so the last digits may differ in {}"
LANGUAGES = {
    "python": Language(
        "#", names.PYTHON_WORDS, names.PYTHON_CALLS, names.PYTHON_MASKED, python.source, "by running these operations"
    ),
    "c": Language("//", names.C_WORDS, names.C_CALLS, set(), c.source, TWIN.format("C")),
    "r": Language("#", names.R_WORDS, names.R_CALLS, names.R_MASKED, r.source, TWIN.format("R")),
    "mpmath": Language(
        "#",
        names.PYTHON_WORDS,
        names.MPMATH_CALLS,
        names.PYTHON_MASKED,
        None,
        f"by running these operations at mp.dps = {accuracy.DIGITS}",
    ),
}
ALIASES = {"numpy": "python", "c99": "c"}


def export(formula: "Formula", language: str, name: str | None = None) -> str:
    key = str(language).strip().lower()
    if (target := LANGUAGES.get(ALIASES.get(key, key))) is None:
        raise SymcopError(f"Unknown language {language}. {suggest(key, LANGUAGES)}")
    reserved = target.words | target.calls
    name = (
        names.identifier(formula.name, reserved | target.masked)
        if name is None
        else names.function_name(name, reserved)
    )
    if is_abstract(formula.definition):
        raise SymcopError(f"{formula.name} holds an undefined function, so it has no numbers. Export a concrete model.")
    symbols = (*formula.arguments, *formula.parameters)
    inputs = names.identifiers([symbol.name for symbol in symbols], target.words)
    try:
        if target.printer is None:
            exact, measured = measured_exact(formula)
            code = mpmath.source(exact, name, inputs)
            limit, counts = "", accuracy.EXACT_SWITCH_COUNTS
        else:
            routine, measured = measured_routine(formula)
            code = target.printer(listing(routine, name, inputs))
            tolerance = max(case.tolerance for case in routine.cases)
            limit = f": where the estimated error passes {tolerance:g}" * bool(tolerance)
            counts = accuracy.SWITCH_COUNTS
    except Unwritable as error:
        raise EvaluationError(f"{formula.name} cannot be exported to {key}: it needs {error}.") from None
    switched = bool(accuracy.rows_beside_switches(exact_task(formula), counts))
    entries = [*_entries(formula, target, f"{name}({', '.join(inputs)})", inputs, measured, limit, switched)]
    if keeps_kinks(formula.expr, formula.defined_by.region):
        entries.append(("Kinks", "an integral runs across too many to be cut at each, and keeps about four digits."))
    return "".join(f"{target.comment} {line}".rstrip() + "\n" for line in _header(entries)) + "\n" + code


def _entries(
    formula: "Formula",
    target: Language,
    call: str,
    inputs: list[str],
    measured: accuracy.Accuracy,
    limit: str,
    switched: bool,
) -> Iterator[tuple[str, str]]:
    definition, symbols = formula.defined_by, (*formula.arguments, *formula.parameters)
    yield "Function", f"{call}, {definition.title}. Written by symcop {__version__}, which it does not need."
    if definition.about:
        yield "Model", definition.about
    yield "Formula", text(formula.expr)
    renamed = [f"{word} is {s.name}" for s, word in zip(symbols, inputs, strict=True) if word != s.name]
    if renamed:
        yield "Names", ", ".join(renamed)
    ranges = [f"{a.lower} <= {a.symbol} <= {a.upper}" for a in definition.arguments]
    conditions = [*ranges, str(formula.domain)] if formula.domain.stated or not ranges else ranges
    excluded = any(isinstance(condition, sp.Ne) for condition in formula.domain.stated)
    yield "Domain", ", ".join(conditions) + ". An excluded point gives the limit, if there is one" * excluded + "."
    if target.printer is None:
        yield "Precision", "that of mpmath.mp; pass decimals as text. Raises ArithmeticError if that is not reached."
    yield "NaN", f"outside the domain, and where no value can be vouched for{limit}."
    reach = ["arguments near the ends of their ranges"] * bool(formula.arguments)
    reach += ["parameters from 1e-8 off an end up to 500"] * bool(formula.parameters)
    where = f"at points of a corner grid ({', '.join(reach)}), " if reach else ""
    where += "and at points down to 1e-15 from where the formula changes case, as on a zero curve, " * switched
    how = f"Measured {where}against symcop's ball arithmetic, {target.run_as}. It is a sample, not a bound."
    yield "Accuracy", f"{measured}. {how}" if measured.errors else f"{measured}."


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
