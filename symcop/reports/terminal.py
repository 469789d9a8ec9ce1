"""Reports for a terminal. Formulas are never wrapped or marked up, so they can be copied as they stand."""

from rich.console import Console
from rich.text import Text

from symcop.copulas.model import Model
from symcop.formulas.verdict import Verdict
from symcop.notation.write.text import conditions_text, text
from symcop.reports.derivation import Derived
from symcop.verification.claims import Result

COLOURS = {"proved": "green", "confirmed": "green", "refuted": "bold red", "undecided": "yellow"}


def say(console: Console, *parts: str | tuple[str, str]) -> None:
    console.print(Text.assemble(*parts), soft_wrap=True)


def show_model(console: Console, model: Model) -> None:
    say(console, (type(model).__name__, "bold"))
    for side, expr in model.ingredients.items():
        say(console, f"  {side} = {text(expr)}")
    if model.domain.stated:
        say(console, f"  where {conditions_text(model.domain.stated)}")
    for note in model.notes:
        say(console, (f"  {note}", "yellow"))


def show_derived(console: Console, result: Derived, steps: bool) -> None:
    formula = result.formula
    arguments = f"({', '.join(map(str, formula.arguments))})" if formula.arguments else ""
    value = f" = {result.value}" if result.value and not formula.expr.is_Integer else ""
    say(console, "\n", (result.name + arguments, "bold"), f" = {formula}{value}")
    for number, step in enumerate(formula.steps if steps else (), start=1):
        detail = "" if step.detail is None else f" [{text(step.detail)}]"
        say(console, (f"  {number}. {step.rule}{detail}: ", "dim"), text(step.result))
    if result.verdict is not None:
        show_verdict(console, result.verdict)
    elif formula.note:
        say(console, (f"  {formula.note}", "yellow"))


def show_verdict(console: Console, verdict: Verdict) -> None:
    reached = f" to {verdict.digits} digits" if verdict.status == "confirmed" else ""
    say(console, "  ", (verdict.status, COLOURS[verdict.status]), reached)
    for line in verdict.details:
        say(console, (f"    {line}", "dim" if verdict.holds and line != verdict.note else ""))


def show_result(console: Console, result: Result, brief: bool) -> None:
    """`brief` cuts a claim that held as expected down to one line."""
    surprise = "" if result.as_expected else f" (expected: {result.claim.expected})"
    if brief and result.as_expected and result.verdict.holds:
        status = result.verdict.status
        say(
            console,
            (result.claim.label, "bold"),
            ": ",
            (status, COLOURS[status]),
            (f"  {result.verdict.read_as}", "dim"),
        )
        return
    say(console, (result.claim.label, "bold"), (surprise, "bold red"))
    if result.claim.about:
        say(console, (f"  of {result.claim.about}", "dim"))
    show_verdict(console, result.verdict)
    if result.correction is not None:
        say(console, "  The correction is")
        show_verdict(console, result.correction)
