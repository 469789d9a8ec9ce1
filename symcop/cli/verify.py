"""symcop verify"""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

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
from symcop.core.errors import SymcopError
from symcop.reports.files import require_output

if TYPE_CHECKING:
    from symcop.verification.claims import Claim, Result


@takes_model
def verify(
    description: dict[str, Any],
    paths: Annotated[list[Path] | None, typer.Argument(help="Claim files, Python modules, or folders of them.")] = None,
    claims: Annotated[
        list[str] | None,
        typer.Option("--claim", help="A formula as printed, such as 'tau = 1 - 1/theta'. May be repeated."),
    ] = None,
    quantity: Annotated[
        str | None, typer.Option(help="What --claim is about, if its left-hand side does not say.")
    ] = None,
    style: FormatOption = Format.text,
    output: OutputOption = None,
    seconds: BudgetOption = budget.DEFAULT_SECONDS,
    timeout: Annotated[float, typer.Option(min=0, help="Seconds after which one claim is given up.")] = 300,
) -> None:
    """Verify formulas as printed: say whether each is true, and if not, where it fails."""
    if bool(paths) == bool(claims) or (paths and description):
        raise SymcopError("Give either claim files, or a model and --claim. See: symcop verify --help")
    if quantity is not None and (paths or (set(description) <= {"where"} and quantity != "copula")):
        raise SymcopError(f"--quantity {quantity} needs a model and --claim. Add them, or leave it out.")
    budget.warm_up()
    from symcop.reports.claim_files import load_claims

    with budget.budget(seconds):
        with _sparing_inputs(output, paths or []), progress("Reading the claims"):
            records = load_claims(*paths) if paths else _typed(claims or [], quantity, description)
        results = _run(records, timeout)
    with results_to(output):
        _report(results, style)
    raise typer.Exit(exit_status(outcome for result in results for outcome in result.outcomes))


@contextmanager
def _sparing_inputs(output: Path | None, paths: list[Path]) -> Iterator[None]:
    """Refuse an output that is a file named, a folder's claim file or module, or whatever a module goes on to read."""
    if output is None or not output.is_file():
        yield
        return
    inside = (file for path in paths for file in path.glob("*") if file.suffix.lower() in (".toml", ".py"))
    require_output(output, (*paths, *inside))
    opened: list[Any] = []
    watching = [opened]

    def watch(event: str, details: tuple[Any, ...]) -> None:
        for names in watching if event == "open" and isinstance(details[0], str | Path) else ():
            names.append(os.path.abspath(details[0]))

    sys.addaudithook(watch)
    try:
        yield
    finally:
        watching.clear()  # a hook cannot be removed
    imported = (getattr(module, "__dict__", {}).get("__file__") for module in list(sys.modules.values()))
    require_output(output, (*opened, *filter(None, imported)))


def _typed(claims: list[str], quantity: str | None, description: dict[str, Any]) -> list["Claim"]:
    from symcop.reports.models import build_model, on_arguments
    from symcop.reports.quantities import quantity_of
    from symcop.verification.claims import claim

    if set(description) <= {"where"}:  # a comparison that stands alone, or a cdf said to be a copula
        relation = "copula" if quantity == "copula" else "=="
        return [claim(words, printed=words, where=description.get("where"), relation=relation) for words in claims]
    model = build_model(description)
    formulas = [quantity_of(model, quantity, words) for words in claims]
    return [
        claim(words, formula, words, where=on_arguments(description, formula))
        for words, formula in zip(claims, formulas, strict=True)
    ]


def _run(claims: list["Claim"], timeout: float) -> list["Result"]:
    from symcop.verification.claims import verify_claims

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Verifying", total=len(claims))

        def advance(result: "Result") -> None:
            bar.advance(task)
            if not console.is_terminal:
                done = f"[{bar.tasks[0].completed:.0f}/{len(claims)}] {result.claim.label}: {result.verdict.status}"
                console.print(done, markup=False, highlight=False, emoji=False, soft_wrap=True)

        return verify_claims(claims, seconds=timeout, on_result=advance)


def _report(results: list["Result"], style: Format) -> None:
    from symcop.reports import terminal, verification
    from symcop.reports.documents import document

    if style is Format.json:
        print(json.dumps(verification.as_json(results), indent=2))
    elif style is Format.latex:
        print(document(results))
    else:
        console = Console()
        for result in results:
            terminal.show_result(console, result, brief=len(results) > 10)
        terminal.say(console, "\n", verification.summary(results))
