"""symcop derive"""

import json
from typing import Annotated, Any

import typer
from rich.console import Console

from symcop.algebra import budget
from symcop.cli.options import BudgetOption, Format, FormatOption, exit_status, progress, takes_model


@takes_model
def derive(
    description: dict[str, Any],
    quantities: Annotated[
        list[str] | None,
        typer.Argument(help="What to derive, or 'all'. By default: cdf, pdf, kendall, tau and the tails."),
    ] = None,
    output: FormatOption = Format.text,
    seconds: BudgetOption = budget.DEFAULT_SECONDS,
    steps: Annotated[bool, typer.Option("--steps", help="Show each derivation.")] = False,
    check: Annotated[bool, typer.Option(help="Check each formula by independent routes.")] = True,
) -> None:
    """Derive a model's formulas, and check each one."""
    budget.warm_up()
    # Imported here, so that --help is quick and the worker starts meanwhile.
    from symcop.reports import derivation, terminal
    from symcop.reports.models import build_model
    from symcop.reports.quantities import USUAL, available, quantity_of

    console, results = Console(), []
    with budget.budget(seconds):
        with progress("Reading and testing the model"):
            model = build_model(description)
            if quantities and quantities != ["all"]:
                formulas = {name: quantity_of(model, name) for name in quantities}
            else:
                formulas = available(model, model.quantities() if quantities else USUAL)
        if output is Format.text:
            terminal.show_model(console, model)
        for number, (name, formula) in enumerate(formulas.items(), start=1):
            with progress(f"[{number}/{len(formulas)}] Deriving{' and checking' * check} {name}"):
                value = derivation.decimal_value(formula)
                results.append(derivation.Derived(name, formula, formula.check() if check else None, value))
            if output is Format.text:
                terminal.show_derived(console, results[-1], steps)
        if output is Format.json:
            print(json.dumps(derivation.as_json(model, results, steps), indent=2))
        elif output is Format.latex:
            print(derivation.as_latex(model, results, steps))
    raise typer.Exit(exit_status((r.verdict.status, r.verdict.holds) for r in results if r.verdict is not None))
