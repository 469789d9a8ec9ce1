"""symcop derive"""

import json
from typing import Annotated, Any

import typer
from rich.console import Console

from symcop.algebra import budget
from symcop.cli.options import (
    BudgetOption,
    Format,
    FormatOption,
    OutputOption,
    exit_status,
    progress,
    results_to,
    takes_model,
)


@takes_model
def derive(
    description: dict[str, Any],
    quantities: Annotated[
        list[str] | None,
        typer.Argument(help="Names, or 'all'. By default: cdf, pdf, kendall, tau and the tails."),
    ] = None,
    style: FormatOption = Format.text,
    output: OutputOption = None,
    seconds: BudgetOption = budget.DEFAULT_SECONDS,
    steps: Annotated[bool, typer.Option("--steps", help="Show each derivation.")] = False,
    check: Annotated[bool, typer.Option(help="Check each formula by independent routes.")] = True,
) -> None:
    """Derive a model's formulas, and check each one."""
    budget.warm_up()
    # Imported here, so that --help is quick and the worker starts meanwhile.
    from symcop.reports import derivation, terminal
    from symcop.reports.documents import document
    from symcop.reports.models import build_model
    from symcop.reports.quantities import USUAL, available, quantity_of

    console, results = Console(), []
    with budget.budget(seconds), results_to(output):
        with progress("Reading and testing the model"):
            model = build_model(description)
            if quantities and quantities != ["all"]:
                formulas = {name: quantity_of(model, name) for name in quantities}
            else:
                formulas = available(model, model.quantities() if quantities else USUAL)
        if style is Format.text:
            terminal.show_model(console, model)
        for number, (name, formula) in enumerate(formulas.items(), start=1):
            with progress(f"[{number}/{len(formulas)}] Deriving{' and checking' * check} {name}"):
                value = derivation.decimal_value(formula)
                results.append(derivation.Derived(name, formula, formula.check() if check else None, value))
            if style is Format.text:
                terminal.show_derived(console, results[-1], steps)
        if style is Format.json:
            print(json.dumps(derivation.as_json(model, results, steps), indent=2))
        elif style is Format.latex:
            print(document(model, quantities=formulas, check=check, steps=steps))
    raise typer.Exit(exit_status((r.verdict.status, r.verdict.holds) for r in results if r.verdict is not None))
