"""A model's formula sheet, one formula's derivation, and a table of families or models."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from symcop.copulas.model import Model
from symcop.core.errors import EvaluationError
from symcop.core.nodes import is_abstract
from symcop.formulas.definition import left_side, require_known_names
from symcop.formulas.formula import Formula
from symcop.notation.write.latex import conditions_latex
from symcop.notation.write.lines import PAGE, TALL, width_of
from symcop.notation.write.text import number_text
from symcop.reports.documents.page import Page, prose, sentence
from symcop.reports.quantities import available, quantity_of

SHEET = (
    "survival", "margin1", "margin2", "tie_probability", "cdf", "pdf", "conditional", "kendall", "tau", "beta",
    "lambda_lower", "lambda_upper", "singular_mass",
)  # fmt: skip
OF_LIFETIMES = ("cdf", "tau", "lambda_lower", "lambda_upper")
DIGITS = 10
COLUMNS = ("phi", "tau", "lambda_lower", "lambda_upper")
PADDING = 12.0  # points between columns
LETTER = 6.0  # the width of a letter in a row's name, at most
LONGEST_NAME = 14
HEIGHT = 540.0  # of one tabular, which LaTeX cannot break across pages
MOST_COLUMNS = 8


def write_sheet(page: Page, model: Model, quantities: Sequence[str] | None, check: bool, steps: bool) -> str:
    """Returns the usual title, as every writer does."""
    formulas = _usual(model) if quantities is None else {name: quantity_of(model, name) for name in quantities}
    require_known_names(page.names, formulas.values(), re.findall(r"\w+", " ".join(model.ingredients)))
    page.paragraph("The model is built from")
    page.model(model.ingredients, model.domain.stated)
    for note in model.notes:
        page.small(note)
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
    found = available(model, SHEET)
    if "cdf" not in found:
        margins = () if "margin1" in found else getattr(model, "margins", ())
        found |= {f"margins[{index}]": margin for index, margin in enumerate(margins)}
        if isinstance(copula := getattr(model, "copula", None), Model):
            found |= {f"copula.{name}": formula for name, formula in available(copula, OF_LIFETIMES).items()}
    return found


def write_derivation(page: Page, formula: Formula, check: bool) -> str:
    ingredients = dict(formula.defined_by.ingredients)
    require_known_names(page.names, [formula], re.findall(r"\w+", " ".join(ingredients)))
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
        page.equation(left_side(formula, page.names) if number == 1 else "", step.result)
    page.paragraph("", "Result.")


def write_result(page: Page, formula: Formula, check: bool) -> None:
    page.equation(left_side(formula, page.names), formula.expr, ending=_approximation(formula))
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


@dataclass
class Cell:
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
    require_known_names(page.names, [formula for row in formulas for formula in row])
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
    header = [Cell(left_side(formula, page.names)) for formula in formulas[0]] + [Cell(r"\text{domain}")]
    table = [
        [*(Cell(page.math(f.expr), f) for f in row), Cell(conditions_latex(model.domain.stated, page.names))]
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
            page.equation(left_side(cell.formula, page.names), cell.formula.expr)


def _set_aside(header: Sequence[Cell], table: Sequence[Sequence[Cell]], room: float) -> None:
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
