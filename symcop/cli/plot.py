"""symcop plot"""

import io
from pathlib import Path
from typing import Annotated, Any

import typer

from symcop.algebra import budget
from symcop.cli.options import BudgetOption, progress, takes_model
from symcop.core.errors import SymcopError

FORMATS = ("png", "pdf", "svg")


@takes_model
def plot(
    description: dict[str, Any],
    kind: Annotated[str, typer.Argument(help="'sample', 'claim', or a quantity such as pdf, cdf, kendall or tau.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The file to write: .png, .pdf or .svg.")],
    claim: Annotated[str | None, typer.Option(help="A formula as printed, such as 'tau = 1 + 1/theta'.")] = None,
    span: Annotated[tuple[float, float] | None, typer.Option(help="The range of the variable.")] = None,
    size: Annotated[int, typer.Option(min=0, max=10**6, help="The number of points in a sample.")] = 2000,
    seed: Annotated[int, typer.Option(min=0, help="The seed of a sample.")] = 0,
    columns: Annotated[tuple[int, int], typer.Option(help="The columns of a sample to show, from 0.")] = (0, 1),
    seconds: BudgetOption = budget.DEFAULT_SECONDS,
) -> None:
    """Plot a model's sample or one of its formulas, or a refuted claim beside the truth."""
    extension = output.suffix.lower().removeprefix(".")
    if extension not in FORMATS:
        raise SymcopError(f"The name {output} does not say which format to write. End it with .png, .pdf or .svg.")
    if kind == "claim" and claim is None:
        raise SymcopError("Give the formula to plot, as in --claim 'tau = 1 + 1/theta'.")
    budget.warm_up()
    from symcop.reports import plots
    from symcop.reports.files import write_whole
    from symcop.reports.models import build_model, on_arguments
    from symcop.reports.quantities import quantity_of
    from symcop.verification.verify import verify

    plots.require_matplotlib()
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    with budget.budget(seconds), progress(f"Plotting {kind}"):
        model = build_model(description)
        if claim is None:
            if model.parameters and (kind == "sample" or quantity_of(model, kind).arguments):
                example = " ".join(f"--set {symbol}=..." for symbol in model.parameters)
                raise SymcopError(f"This plot needs a value for each parameter. Add {example}")
            plots.plot(model, kind, span=span, size=size, rng=seed, columns=columns)
        else:
            formula = quantity_of(model, None if kind == "claim" else kind, claim)
            plots.plot(verify(claim, formula, where=on_arguments(description, formula), repair=False), span=span)
    figure, picture = pyplot.gcf(), io.BytesIO()
    figure.savefig(picture, format=extension, dpi=200)
    pyplot.close(figure)
    write_whole(output, picture.getvalue())
