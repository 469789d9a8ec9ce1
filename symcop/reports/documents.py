"""Whole LaTeX documents, which need only amsmath: a formula sheet, a derivation, a table, or a report on claims."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import groupby
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symcop.copulas.model import Model
from symcop.copulas.models.archimedean.model import Archimedean
from symcop.core.errors import EvaluationError, ModelError
from symcop.core.nodes import is_abstract
from symcop.core.trees import rewritten
from symcop.fitting.estimation import Fit
from symcop.formulas.comparison import Disagreement, Verdict
from symcop.formulas.definition import left_side, require_known_names
from symcop.formulas.formula import Formula
from symcop.generators.families import family
from symcop.generators.generator import Generator
from symcop.notation.write.latex import Names, conditions_latex, latex
from symcop.notation.write.lines import PAGE, TALL, width_of
from symcop.notation.write.text import number_text, text
from symcop.reports.models import available, quantity_of
from symcop.reports.page import Page, prose, sentence
from symcop.verification.assertion import MIRRORED, ORDERINGS, Assertion
from symcop.verification.claims import Claim, Result, summary

SUBJECTS = "a model, a generator, a Formula, a list or dict of families or models, or the results of verify_claims"
OF_LIFETIMES = ("cdf", "tau", "lambda_lower", "lambda_upper")
DIGITS = 10
COLUMNS = ("phi", "tau", "lambda_lower", "lambda_upper")
PADDING = 12.0  # points between columns
LETTER = 6.0  # the width of a letter in a row's name, at most
LONGEST_NAME = 14
HEIGHT = 540.0  # of one tabular, which LaTeX cannot break across pages
MOST_COLUMNS = 8
MEANINGS = (
    "A claim is proved when an exact identity was found and the numbers agree, and confirmed when the numbers agree "
    "at every point tested. It is refuted at a point where the two sides differ by more than their error bounds. "
    "Undecided is never a pass."
)


def document(
    subject: Any,
    *,
    title: str | None = None,
    quantities: Iterable[str] | None = None,
    names: Names = None,
    check: bool = False,
    steps: bool = False,
) -> str:
    """The source of a LaTeX document.

    A model or a generator gives its formula sheet, a Formula its derivation, a list or dict of families, generators
    or models a table, and the results of `verify_claims` a report. `quantities` chooses those of a sheet or a table,
    `names` is as in `Formula.latex`, `check` adds each formula's verdict, and `steps` each derivation to a sheet.
    """
    page = Page(names)
    if not isinstance(quantities, Iterable | None):
        raise ModelError(f"quantities is a list of names, such as ['cdf', 'tau'], not {quantities!r}.")
    chosen = None if quantities is None else [quantities] if isinstance(quantities, str) else list(map(str, quantities))
    entries = _entries(subject)
    kinds = {isinstance(entry, Result) for _, entry in entries}
    if len(kinds) > 1:
        raise ModelError("A document is of verified claims or of models, and this has both. Make one of each.")
    is_report = kinds == {True}
    if chosen is not None and (is_report or isinstance(subject, Formula)):
        raise ModelError("quantities chooses the formulas of a sheet or a table. Leave it out here, or give a model.")
    if is_report:
        usual = write_report(page, [entry for _, entry in entries])
    elif isinstance(subject, Formula):
        usual = write_derivation(page, subject, check)
    elif isinstance(subject, Model | Generator | str):
        usual = write_sheet(page, _model(subject), chosen, check, steps)
    else:
        usual = write_table(page, [(name, _model(entry)) for name, entry in entries], chosen, check)
    return page.source(usual if title is None else str(title))


def _entries(subject: Any) -> list[tuple[str, Any]]:
    """The subject's items, each with a name for its row."""
    if isinstance(subject, Mapping) and not isinstance(subject, Fit):
        entries = [(str(name), entry) for name, entry in subject.items()]
    else:
        is_whole = isinstance(subject, str | bytes | Fit) or getattr(subject, "ndim", 1) != 1  # as a table of data is
        listed = subject if isinstance(subject, Iterable) and not is_whole else [subject]
        entries = [(entry if isinstance(entry, str) else str(n), entry) for n, entry in enumerate(listed, start=1)]
    if not entries:
        raise ModelError(f"There is nothing to write. Give {SUBJECTS}.")
    return entries


def _model(entry: Any) -> Model:
    entry = family(entry) if isinstance(entry, str) else entry
    if isinstance(entry, Claim):
        raise ModelError("These claims have no verdicts yet. Give document the results of verify_claims(claims).")
    if isinstance(entry, Fit):
        raise ModelError("A document cannot be made of a Fit, which holds estimates. Give its model: fit.model.")
    if isinstance(entry, Formula):
        raise ModelError("A document derives one Formula, and no list of them. Give a model, with quantities=[...].")
    if not isinstance(entry, Model | Generator):
        raise ModelError(f"A document cannot be made of {type(entry).__name__} here. Give {SUBJECTS}.")
    return entry if isinstance(entry, Model) else Archimedean(entry)


# A model's formula sheet, and one formula's derivation


def write_sheet(page: Page, model: Model, quantities: Sequence[str] | None, check: bool, steps: bool) -> str:
    """Returns the usual title, as every writer does."""
    formulas = _usual(model) if quantities is None else {name: quantity_of(model, name) for name in quantities}
    definitions = [formula.defined_by for formula in formulas.values()]
    require_known_names(page.names, definitions, re.findall(r"\w+", " ".join(model.ingredients)))
    page.paragraph("The model is built from")
    page.model(model.ingredients, model.domain.stated)
    for note in model.notes:
        page.small(note)
    if check:
        page.small(f"Validity of the model. {model.validity.evidence} {model.validity.note}")
    for name, formula in formulas.items():
        part = name.rpartition(".")[0]
        source = formula.defined_by.source
        title = formula.defined_by.title + (f" of {part}" if part not in ("", "copula") else "")
        if margin := re.fullmatch(r"margins\[(\d+)\]", name):
            title = f"the survival function of lifetime {int(margin[1]) + 1}"
        page.paragraph(prose(f"({source})") if source[:1].isupper() else "", sentence(title))
        if steps:
            write_steps(page, formula)
        write_result(page, formula, check)
    return f"Formula sheet: {_kind(model)} model"


def _usual(model: Model) -> dict[str, Formula]:
    """A model of lifetimes has its margins and its copula on the sheet too."""
    found = available(model, model._usual(on_sheet=True))
    if "cdf" not in found:
        margins = () if "margin1" in found else getattr(model, "margins", ())
        found |= {f"margins[{index}]": margin for index, margin in enumerate(margins)}
        if isinstance(copula := getattr(model, "copula", None), Model):
            found |= {f"copula.{name}": formula for name, formula in available(copula, OF_LIFETIMES).items()}
    return found


def write_derivation(page: Page, formula: Formula, check: bool) -> str:
    ingredients = dict(formula.defined_by.ingredients)
    require_known_names(page.names, [formula.defined_by], re.findall(r"\w+", " ".join(ingredients)))
    page.paragraph("The model is built from")
    page.model(ingredients, formula.domain.stated)
    write_steps(page, formula)
    write_result(page, formula, check)
    return f"Derivation of {formula.defined_by.title}"


def write_steps(page: Page, formula: Formula) -> None:
    steps = [step for step in formula.steps if step.rule != formula.note.rstrip(".")]
    for number, step in enumerate(steps, start=1):
        detail = None if step.detail is None else page.inline(step.detail)
        page.paragraph(
            prose(step.rule) + (":" if step.detail is None else f", with {detail}:" if detail else ", with"),
            f"{number}.",
        )
        if step.detail is not None and not detail:
            page.equation("", step.detail)
            page.blocks.append("which gives")
        page.equation(left_side(formula.defined_by, page.names) if number == 1 else "", step.result)
    page.paragraph("", "Result.")


def write_result(page: Page, formula: Formula, check: bool) -> None:
    page.equation(left_side(formula.defined_by, page.names), formula.expr, ending=_approximation(formula))
    if check:
        page.verdict(formula.check())
    elif formula.note:
        page.small(formula.note)


def _approximation(formula: Formula) -> str:
    if formula.parameters or formula.arguments or formula.expr.is_Integer or is_abstract(formula.expr):
        return ""
    with suppress(EvaluationError):
        digits = number_text(formula.evaluate(digits=DIGITS + 5), DIGITS)
        is_exact = formula.expr.is_Rational and formula.expr == sp.Rational(digits)
        power = re.sub(r"e\+?([-\d]+)", r" \\cdot 10^{\1}", digits).replace("(", "{").replace(")", "}")
        return ("= " if is_exact else r"\approx ") + power
    return ""


def _kind(model: Model) -> str:
    name = type(model).__name__
    return (
        "Marshall–Olkin" if name == "MarshallOlkin" else re.sub(r"(?<=[a-z])[A-Z]", lambda m: f" {m[0].lower()}", name)
    )


# A table of families or models


@dataclass
class TableEntry:
    """Mathematics, and the formula behind it unless it is the row's domain."""

    source: str
    formula: Formula | None = None
    below: bool = False

    @property
    def width(self) -> float:
        return 3 * LETTER + 8 if self.below else width_of(self.source)


def write_table(page: Page, rows: Sequence[tuple[str, Model]], quantities: Sequence[str] | None, check: bool) -> str:
    shared = [name for name in COLUMNS if all(name in model.quantities() for _, model in rows)]
    columns = shared if quantities is None else quantities
    formulas = [[quantity_of(model, name) for name in columns] for _, model in rows]
    require_known_names(page.names, [formula.defined_by for row in formulas for formula in row])
    for start in range(0, max(1, len(columns)), MOST_COLUMNS):
        _write_columns(page, rows, [row[start : start + MOST_COLUMNS] for row in formulas])
    for name, model in rows:
        if len(model.ingredients) > 2 or not {"psi", "phi"} & set(columns):
            page.paragraph("is built from", name)
            page.model(model.ingredients, ())
    if check:
        verdicts = {
            f"{f.name} of {name}": f.check() for (name, _), row in zip(rows, formulas, strict=True) for f in row
        }
        counts = Counter(verdict.status for verdict in verdicts.values())
        page.paragraph(prose(", ".join(f"{count} {status}" for status, count in counts.items()) + "."), "Checks.")
        for name, verdict in verdicts.items():
            if not verdict.holds:
                page.paragraph("", f"{name}:")
                page.verdict(verdict)
    return "Table of families"


def _write_columns(page: Page, rows: Sequence[tuple[str, Model]], formulas: Sequence[Sequence[Formula]]) -> None:
    page.ingredients = {}
    header = [TableEntry(left_side(formula.defined_by, page.names)) for formula in formulas[0]] + [
        TableEntry(r"\text{domain}")
    ]
    table = [
        [
            *(TableEntry(page.math(f.expr), f) for f in row),
            TableEntry(conditions_latex(model.domain.stated, page.names)),
        ]
        for (_, model), row in zip(rows, formulas, strict=True)
    ]
    name_width = LETTER * min(LONGEST_NAME, max(len(name) for name, _ in rows)) + LETTER
    _set_aside(header, table, PAGE - name_width - PADDING * (len(header) + 1))

    lines, aside = [], []
    for (name, _), cells in zip(rows, table, strict=True):
        shown = []
        for cell in cells:
            aside += [(name, cell)] * cell.below
            shown.append(f"({len(aside)})" if cell.below else cell.source and rf"$\displaystyle {cell.source}$")
        lines.append(" & ".join([rf"\raggedright {prose(name, LONGEST_NAME)}", *shown]))
    top = " & ".join(["", *(f"${cell.source}$" for cell in header)])
    for chunk in _pages(lines):
        body = "\n".join(rf"\rule{{0pt}}{{{_lift(line)}ex}}{line} \\[{_lift(line) - 2}ex]" for line in chunk)
        page.paragraph(
            f"\\begin{{center}}\n\\begin{{tabular}}{{p{{{name_width:g}pt}}{'l' * len(header)}}}\n\\hline\n"
            f"\\rule[-1ex]{{0pt}}{{3.5ex}}{top} \\\\\n\\hline\n{body}\n\\hline\n\\end{{tabular}}\n\\end{{center}}"
        )
    for number, (name, cell) in enumerate(aside, start=1):
        page.paragraph(f"({number}) {prose(name)}:")
        if cell.formula is None:
            page.blocks.append(", ".join(f"${part}$" for part in cell.source.split(r",\; ")))
        else:
            page.equation(left_side(cell.formula.defined_by, page.names), cell.formula.expr)


def _set_aside(header: Sequence[TableEntry], table: Sequence[Sequence[TableEntry]], room: float) -> None:
    """Move the widest cells below the table until it fits."""
    for cell in sorted((cell for row in table for cell in row), key=lambda cell: -cell.width):
        widths = [max(cell.width for cell in column) for column in zip(header, *table, strict=True)]
        cell.below = sum(widths) > room or r"\text{ where }" in cell.source


def _lift(line: str) -> int:
    """How far a row reaches above its baseline, in ex."""
    return 3 + bool(TALL.search(line)) + 2 * bool(re.search(r"\\begin|\\int", line))


def _pages(lines: Sequence[str]) -> list[list[str]]:
    pages: list[list[str]] = [[]]
    used = 0.0
    for line in lines:
        height = 9.0 * _lift(line) - 6 + 14 * line.count("\\\\") + 12 * (len(line.partition("&")[0]) // 40)
        if used + height > HEIGHT and pages[-1]:
            pages.append([])
            used = 0.0
        pages[-1].append(line)
        used += height
    return pages


# A report: each claim as it was read, its verdict, and what was probably meant


def write_report(page: Page, results: Sequence[Result]) -> str:
    page.paragraph(prose(f"{summary(results)} {MEANINGS}"))
    report = _Report(page)
    sources = {result.claim.source for result in results}
    for source, group in groupby(results, key=lambda result: result.claim.source):
        if source:
            page.heading(source, "section" if len(sources) > 1 else "subsection")
        for result in group:
            report.result(result)
    return "Verification report"


class _Report:
    """Models are numbered, and each is written out where it is first met."""

    def __init__(self, page: Page) -> None:
        self.page = page
        self.models: dict[str, int] = {}

    def result(self, result: Result) -> None:
        page, claim = self.page, result.claim
        surprise = "" if result.as_expected else " This is not as expected."
        doubt = " The source is unclear here." * claim.unclear
        page.blocks.append("\n\\medskip")
        page.paragraph(prose(sentence(result.verdict.status) + surprise + doubt), f"{claim.label}:")
        self.statement(claim.printed)
        self.verdict(result.verdict, claim.printed[0])
        if result.correction is not None:
            page.paragraph(rf"The correction is \textbf{{{result.correction.status}}}.")
            self.statement(claim.corrected, name_models=False)
            self.verdict(result.correction, claim.corrected[0])
        if claim.note:
            page.paragraph(rf"\emph{{Note.}} {prose(claim.note)}")

    def statement(self, assertions: Sequence[Assertion], name_models: bool = True) -> None:
        formulas = [formula for each in assertions for formula in each.quantities]
        known = len(self.models)
        numbers = list(dict.fromkeys(map(self.model, formulas)))
        about = f"For model{'s' * (len(numbers) > 1)} {' and '.join(map(str, numbers))}, it" if numbers else "It"
        self.page.blocks.append(f"{about if name_models or len(self.models) > known else 'It'} was read as")
        self.page.ingredients = {}
        for assertion in assertions:
            self.assertion(assertion)

    def model(self, formula: Formula) -> int:
        definition = formula.defined_by
        if definition.about not in self.models:
            number = self.models[definition.about] = len(self.models) + 1
            self.page.blocks.append(f"Model {number} ({prose(definition.about.partition('(')[0])}) has")
            self.page.model(dict(definition.ingredients), formula.domain.stated)
        return self.models[definition.about]

    def assertion(self, assertion: Assertion) -> None:
        page, claim, truth, written = self.page, assertion.claim, assertion.truth, assertion.as_written
        # What is no expression stands in the equation as a symbol, which is then given its own LaTeX.
        stand_ins: dict[sp.Symbol, str] = {}

        def stand_in(literal: str) -> sp.Symbol:
            stand_ins[symbol := sp.Symbol(f"side {len(stand_ins)}")] = "{" + literal + "{}" * len(stand_ins) + "}"
            return symbol

        def named(part: sp.Basic) -> sp.Basic:
            """With the letter of each quantity that stands in it."""
            quantities = {formula.name: formula.defined_by for formula in assertion.quantities if assertion.written}

            def letter(node: sp.Basic) -> sp.Basic | None:
                if not isinstance(node, sp.Symbol | AppliedUndef) or node.name not in quantities:
                    return None
                listed = ", ".join(latex(rewritten(a, letter), {**(page.names or {}), **stand_ins}) for a in node.args)
                label = left_side(replace(quantities[node.name], arguments=()), page.names)
                return stand_in(label + f"({listed})" * bool(listed))

            return rewritten(part, letter)

        def side(part: sp.Expr | Formula, shown: sp.Basic, literal: str = "") -> sp.Expr:
            if isinstance(part, Formula):
                both = isinstance(claim, Formula) and isinstance(truth, Formula) and not assertion.written
                literal = left_side(part.defined_by, page.names) + both * rf" \text{{ of model {self.model(part)}}}"
            return stand_in(literal) if literal else named(shown)

        right = side(claim, written[0], "" if assertion.places is None else _literal(claim, assertion.places))
        conditions = tuple(map(named, written[2:]))
        if assertion.relation == "copula":
            page.equation("", right, conditions, r"\quad \text{is a copula}", stand_ins)
        elif assertion.relation in ORDERINGS:
            ending = rf"\quad \text{{is {assertion.relation} in }} {latex(truth, page.names)}"
            page.equation("", right, conditions, ending, stand_ins)
        elif assertion.relation == "==" and isinstance(truth, Formula) and not isinstance(claim, Formula):
            page.equation(left_side(truth.defined_by, page.names), right, conditions, names=stand_ins)
        else:
            relation = sp.Rel(side(truth, written[1]), right, MIRRORED[assertion.relation], evaluate=False)
            page.equation("", relation, conditions, names=stand_ins)
        if assertion.hypotheses:
            page.blocks.append(prose(f"if {' and '.join(map(str, assertion.hypotheses))}."))

    def verdict(self, verdict: Verdict, assertion: Assertion) -> None:
        page = self.page
        for route in verdict.routes:
            if route.disagreement:
                page.blocks.append(self.counterexample(route.disagreement))
        if verdict.held_on:
            page.blocks.append(prose(f"It held {verdict.held_on}."))
        agreed = "; ".join(str(route) for route in verdict.routes if not route.disagreement)
        if remark := " ".join(filter(None, [agreed and sentence(agreed), verdict.note])):
            page.small(remark)
        if verdict.repair is not None:
            page.paragraph("This single edit verifies:")
            truth = assertion.truth
            page.equation(left_side(truth.defined_by, page.names) if isinstance(truth, Formula) else "", verdict.repair)

    def counterexample(self, failure: Disagreement) -> str:
        values = [sp.Eq(sp.Symbol(name), _short(value), evaluate=False) for name, value in failure.point.items()]
        place = ", ".join(self.page.inline(value) or prose(text(value)) for value in values)
        bounds = "rigorous" if failure.rigorous else "estimated"
        return (f"At {place} the" if place else "The") + (
            f" claim gives {_number(failure.found)} against {_number(failure.expected)} ({bounds} error bounds)."
        )


def _short(value: sp.Expr) -> sp.Expr:
    """As a decimal, where a short one is exact."""
    return (
        sp.Float(value) if value.is_Rational and value.q > 1 and 10**6 % value.q == 0 and abs(value) < 10**6 else value
    )


def _literal(number: sp.Rational, places: int) -> str:
    """A decimal with the places that it was printed to."""
    return _number(str(Decimal(f"{number * sp.Integer(10) ** places}e{-places}")).lower()).strip("$")


def _number(digits: str) -> str:
    found = re.fullmatch(r"(-?[\d.]{1,60})(?:e\+?(-?\d{1,20}))?", digits)
    return prose(digits) if not found else rf"${found[1]} \cdot 10^{{{found[2]}}}$" if found[2] else f"${found[1]}$"
