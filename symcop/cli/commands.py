"""The commands. Each imports its layers late, so that --help is quick and the worker starts meanwhile."""

import io
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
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
    require_output,
    results_to,
    takes_model,
    write_whole,
)
from symcop.core.errors import SymcopError

if TYPE_CHECKING:
    from symcop.verification.claims import Claim, Result

SUFFIXES = {".c": "c", ".h": "c", ".r": "r"}
FORMATS = ("png", "pdf", "svg")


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
    from symcop.reports.documents import document
    from symcop.reports.models import available, build_model, quantity_of
    from symcop.reports.results import Derived, decimal_value, derived_json, show_derived, show_model, show_validity

    console, results = Console(), []
    with budget.budget(seconds), results_to(output):
        with progress("Reading and testing the model"):
            model = build_model(description)
            if quantities and quantities != ["all"]:
                formulas = {name: quantity_of(model, name) for name in quantities}
            else:
                formulas = available(model, model.quantities() if quantities else model._usual())
        if style is Format.text:
            show_model(console, model)
        with progress("Proving that the model is valid"):
            validity = model.validity if check else None
        if style is Format.text and validity is not None:
            show_validity(console, validity)
        for number, (name, formula) in enumerate(formulas.items(), start=1):
            with progress(f"[{number}/{len(formulas)}] Deriving{' and checking' * check} {name}"):
                value = None if style is Format.latex else decimal_value(formula)  # a document finds its own
                results.append(Derived(name, formula, formula.check() if check else None, value))
            if style is Format.text:
                show_derived(console, results[-1], steps)
        if style is Format.json:
            print(json.dumps(derived_json(model, results, steps, check), indent=2))
        elif style is Format.latex:
            print(document(model, quantities=formulas, check=check, steps=steps))
    verdicts = [result.verdict for result in results if result.verdict is not None]
    verdicts += [validity] if validity is not None and validity.status == "refuted" else []
    raise typer.Exit(exit_status((verdict.status, verdict.holds) for verdict in verdicts))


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
    relation: Annotated[
        str | None, typer.Option(help="How --claim stands to the quantity: <=, say, or increasing in that parameter.")
    ] = None,
    style: FormatOption = Format.text,
    output: OutputOption = None,
    seconds: BudgetOption = budget.DEFAULT_SECONDS,
    timeout: Annotated[float, typer.Option(min=0, help="Seconds after which one claim is given up.")] = 300,
    require_proof: Annotated[
        bool, typer.Option("--require-proof", help="Count what is only confirmed as undecided.")
    ] = False,
) -> None:
    """Verify formulas as printed: say whether each is true, and if not, where it fails."""
    if bool(paths) == bool(claims) or (paths and description):
        raise SymcopError("Give either claim files, or a model and --claim. See: symcop verify --help")
    if quantity is not None and (paths or (set(description) <= {"where"} and quantity != "copula")):
        raise SymcopError(f"--quantity {quantity} needs a model and --claim. Add them, or leave it out.")
    if relation is not None and paths:
        raise SymcopError("--relation goes with --claim. In a claim file, each claim has its own relation.")
    budget.warm_up()
    from symcop.reports.claim_files import load_claims

    with budget.budget(seconds):
        with _sparing_inputs(output, paths or []), progress("Reading the claims"):
            records = load_claims(*paths) if paths else _typed(claims or [], quantity, relation or "==", description)
        results = _verified([replace(r, require="proof") if require_proof else r for r in records], timeout)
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


def _typed(claims: list[str], quantity: str | None, relation: str, description: dict[str, Any]) -> list["Claim"]:
    from symcop.reports.models import build_model, on_arguments, subject_of
    from symcop.verification.claims import claim

    if set(description) <= {"where"}:  # a comparison that stands alone, or a cdf said to be a copula
        relation = "copula" if quantity == "copula" else relation
        return [claim(words, printed=words, where=description.get("where"), relation=relation) for words in claims]
    model = build_model(description)
    subjects = [subject_of(model, quantity, words, relation=relation) for words in claims]
    return [
        claim(words, subject, words, where=on_arguments(description, subject, words), relation=relation)
        for words, subject in zip(claims, subjects, strict=True)
    ]


def _verified(claims: list["Claim"], timeout: float) -> list["Result"]:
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
    from symcop.reports.documents import document
    from symcop.reports.results import claims_json, say, show_result
    from symcop.verification.claims import summary

    if style is Format.json:
        print(json.dumps(claims_json(results), indent=2))
    elif style is Format.latex:
        print(document(results))
    else:
        console = Console()
        for result in results:
            show_result(console, result, brief=len(results) > 10)
        say(console, "\n", summary(results))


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
    from symcop.reports.models import build_model, quantity_of

    if language is None:
        language = SUFFIXES.get(output.suffix.lower() if output else "", "python")
    with budget.budget(seconds), progress(f"Writing {quantity} and measuring its accuracy"):
        source = quantity_of(build_model(description), quantity).export(language, name)
    with results_to(output):
        print(source, end="")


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
    from symcop.reports.models import build_model, on_arguments, quantity_of, subject_of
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
            subject = subject_of(model, None if kind == "claim" else kind, claim)
            plots.plot(verify(claim, subject, where=on_arguments(description, subject, claim), repair=False), span=span)
    figure, picture = pyplot.gcf(), io.BytesIO()
    figure.savefig(picture, format=extension, dpi=200)
    pyplot.close(figure)
    write_whole(output, picture.getvalue())


def families(style: FormatOption = Format.text, output: OutputOption = None) -> None:
    """List the families: each is an inverse generator and a domain."""
    from symcop.generators.families import FAMILIES
    from symcop.reports.documents import document

    with results_to(output):
        if style is Format.json:
            rows = [{"name": f.name, "alias": f.alias, "phi": f.phi, "where": f.where} for f in FAMILIES]
            print(json.dumps({"format": 1, "families": rows}, indent=2))
        elif style is Format.latex:
            print(document([entry.name for entry in FAMILIES], quantities=["phi"]))
        else:
            width = max(len(entry.phi) for entry in FAMILIES)
            for entry in FAMILIES:
                name = entry.name + (f" ({entry.alias})" if entry.alias else "")
                print(f"{name:18} phi(t) = {entry.phi:{width}}  {entry.where or ''}".rstrip())
