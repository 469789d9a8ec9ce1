"""Plots of models, formulas and refuted claims. They need matplotlib, which is imported on use."""

from typing import TYPE_CHECKING, Any

from symcop.copulas.model import Model
from symcop.core.errors import DomainError, SymcopError, suggest
from symcop.fitting.estimation import Fit
from symcop.formulas.calls import Params, by_symbol
from symcop.formulas.comparison import Verdict
from symcop.formulas.formula import Formula
from symcop.generators.generator import Generator
from symcop.reports.plots.axes import checked_span, require_matplotlib
from symcop.reports.plots.models import draw_formula, draw_sample
from symcop.reports.plots.refutations import draw_refutation
from symcop.reports.quantities import quantity_of
from symcop.verification.verify import Claim, Result, judge

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OPTIONS = ("kind", "ax", "params", "span", "size", "rng", "columns")
CURES = {
    Generator: " For a generator G, plot Archimedean(G).",
    Fit: " For a fit, plot fit.model.",
    str: " For a family, plot Archimedean(family(name)).",
    list: " Plot its entries one at a time.",
}


def plot(
    subject: Any,
    kind: str | None = None,
    *,
    ax: "Axes | None" = None,
    params: Params = None,
    span: tuple[float, float] | None = None,
    size: int = 2000,
    rng: Any = 0,
    columns: tuple[int, int] = (0, 1),
    **named: Any,
) -> "Axes":
    """Draw a model, a Formula or a refuted claim on `ax`, or on new axes, and return the axes.

    For a model, `kind` is "sample" (the default; see `size`, `rng` and `columns`) or the name of a quantity.
    A formula is drawn against its arguments, and a measure against the parameters that are given no value.
    A list of values gives a curve for each. For a claim, `kind` names the symbol to vary.
    `span` is the range of the variable.
    """
    require_matplotlib(ax)
    span = checked_span(span)
    if isinstance(subject, Model | Formula):
        _require_keywords(named, list(map(str, subject.parameters)))
    if isinstance(subject, Claim | Result | Verdict):
        if params or named:
            given = ", ".join(named) or "params"
            raise SymcopError(
                f"A claim is drawn through its counterexample, and takes no parameter values. Drop {given}."
            )
        verdict = judge(subject.printed, repair=True) if isinstance(subject, Claim) else subject
        return draw_refutation(verdict.verdict if isinstance(verdict, Result) else verdict, kind, span, ax)
    if isinstance(subject, Model):
        if kind in (None, "sample"):
            return draw_sample(subject, by_symbol(subject.parameters, params, named), size, rng, columns, ax)
        subject = quantity_of(subject, str(kind))
    elif not isinstance(subject, Formula):
        cure = next((words for kind, words in CURES.items() if isinstance(subject, kind)), "")
        raise SymcopError(f"plot takes a model, a formula or a refuted claim, not {type(subject).__name__}.{cure}")
    elif kind is not None:
        raise SymcopError(f"A formula has one plot, so leave out the kind {kind!r}.")
    return draw_formula(subject, by_symbol(subject.parameters, params, named), span, ax)


def _require_keywords(named: dict[str, Any], parameters: list[str]) -> None:
    for name in (name for name in named if name not in parameters):
        cure = "To show data, draw it on the axes that plot returns. " * (name == "data")
        raise DomainError(
            f"plot has no option {name}, and there is no such parameter. {cure}{suggest(name, (*parameters, *OPTIONS))}"
        )
