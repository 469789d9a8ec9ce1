"""A verification report: each claim as it was read, its verdict, and what was probably meant."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby

import sympy as sp

from symcop.formulas.comparison import Disagreement, Verdict
from symcop.formulas.definition import left_side
from symcop.formulas.formula import Formula
from symcop.notation.write.text import text
from symcop.reports.documents.page import Page, prose, sentence
from symcop.reports.results import summary
from symcop.verification.assertion import MIRRORED, Assertion
from symcop.verification.verify import Result

MEANINGS = (
    "A claim is proved when an exact identity was found and the numbers agree, and confirmed when the numbers agree "
    "at every point tested. It is refuted at a point where the two sides differ by more than their error bounds. "
    "Undecided is never a pass."
)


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
        formulas = [side for each in assertions for side in (each.truth, each.claim) if isinstance(side, Formula)]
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
        page, claim, truth = self.page, assertion.claim, assertion.truth
        # What is no expression stands in the equation as a symbol, which is then given its own LaTeX.
        stand_ins: dict[sp.Symbol, str] = {}

        def side(part: sp.Expr | Formula, literal: str = "") -> sp.Expr:
            if isinstance(part, Formula):
                both = isinstance(claim, Formula) and isinstance(truth, Formula)
                literal = left_side(part, page.names) + both * rf" \text{{ of model {self.model(part)}}}"
            if not literal:
                return part
            stand_ins[symbol := sp.Symbol(f"side {len(stand_ins)}")] = "{" + literal + "{}" * len(stand_ins) + "}"
            return symbol

        right = side(claim, "" if assertion.places is None else _literal(claim, assertion.places))
        if assertion.relation == "copula":
            page.equation("", right, assertion.conditions, r"\quad \text{is a copula}", stand_ins)
        elif assertion.relation == "==" and isinstance(truth, Formula) and not isinstance(claim, Formula):
            page.equation(left_side(truth, page.names), right, assertion.conditions, names=stand_ins)
        else:
            relation = sp.Rel(side(truth), right, MIRRORED[assertion.relation], evaluate=False)
            page.equation("", relation, assertion.conditions, names=stand_ins)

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
            page.equation(left_side(truth, page.names) if isinstance(truth, Formula) else "", verdict.repair)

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
