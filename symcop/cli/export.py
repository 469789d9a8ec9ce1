"""symcop export"""

from typing import Annotated, Any

import typer

from symcop.algebra import budget
from symcop.cli.options import BudgetOption, OutputOption, progress, results_to, takes_model

SUFFIXES = {".c": "c", ".h": "c", ".r": "r"}


@takes_model
def export(
    description: dict[str, Any],
    quantity: Annotated[str, typer.Argument(help="What to export, such as cdf, pdf, conditional or tau.")],
    language: Annotated[
        str | None,
        typer.Option("--language", "--to", help="python, c, r or mpmath. By default, python or that of --output."),
    ] = None,
    name: Annotated[str | None, typer.Option(help="The function's name. By default, the quantity's.")] = None,
    output: OutputOption = None,
    seconds: BudgetOption = budget.DEFAULT_SECONDS,
) -> None:
    """Write a formula as standalone source code, with its measured accuracy."""
    budget.warm_up()
    from symcop.reports.models import build_model
    from symcop.reports.quantities import quantity_of

    if language is None:
        language = SUFFIXES.get(output.suffix.lower() if output else "", "python")
    with budget.budget(seconds), progress(f"Writing {quantity} and measuring its accuracy"):
        source = quantity_of(build_model(description), quantity).export(language, name)
    with results_to(output):
        print(source, end="")
