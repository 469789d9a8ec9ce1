"""Whole LaTeX documents, which need only amsmath."""

from collections.abc import Iterable, Mapping
from typing import Any

from symcop.copulas.model import Model
from symcop.copulas.models.archimedean.model import Archimedean
from symcop.core.errors import ModelError
from symcop.fitting.estimation import Fit
from symcop.formulas.formula import Formula
from symcop.generators.families import family
from symcop.generators.generator import Generator
from symcop.notation.write.latex import Names
from symcop.reports.documents.claims import write_report
from symcop.reports.documents.formulas import write_derivation, write_sheet, write_table
from symcop.reports.documents.page import Page
from symcop.verification.verify import Claim, Result

SUBJECTS = "a model, a generator, a Formula, a list or dict of families or models, or the results of verify_claims"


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
