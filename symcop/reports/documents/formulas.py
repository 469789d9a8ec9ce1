"""A model's formula sheet, and one formula's derivation."""

import re
from collections.abc import Sequence
from contextlib import suppress

import sympy as sp

from symcop.copulas.model import Model
from symcop.core.errors import EvaluationError
from symcop.core.nodes import is_abstract
from symcop.formulas.display import left_side, require_known_names
from symcop.formulas.formula import Formula
from symcop.notation.write.text import number_text
from symcop.reports.documents.page import Page, prose, sentence
from symcop.reports.quantities import available, quantity_of

SHEET = (
    "survival", "margin1", "margin2", "tie_probability", "cdf", "pdf", "conditional", "kendall", "tau", "beta",
    "lambda_lower", "lambda_upper", "singular_mass",
)  # fmt: skip
OF_LIFETIMES = ("cdf", "tau", "lambda_lower", "lambda_upper")
DIGITS = 10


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
