"""Derived formulas and verified claims, as JSON and for a terminal, where formulas stay unwrapped for copying."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rich.console import Console
from rich.text import Text

from symcop.copulas.model import Model
from symcop.core.errors import EvaluationError
from symcop.core.steps import Step
from symcop.formulas.comparison import Verdict
from symcop.formulas.formula import Formula
from symcop.notation.write.text import conditions_text, number_text, sympy_text, text
from symcop.verification.claims import Result

FORMAT = 1
VALUE_DIGITS = (25, 15)  # a double integral may not give the first
COLOURS = {"proved": "green", "confirmed": "green", "refuted": "bold red", "undecided": "yellow"}


@dataclass(frozen=True)
class Derived:
    """A formula with its verdict, if it was checked, and its value, if it has no symbols."""

    name: str
    formula: Formula
    verdict: Verdict | None
    value: str | None


def decimal_value(formula: Formula) -> str | None:
    if not formula.expr.free_symbols and not formula.arguments:
        anywhere = formula.domain.points(1)[0]
        for digits in VALUE_DIGITS:
            with suppress(EvaluationError):
                return number_text(formula.evaluate(digits=digits + 2, params=anywhere), digits, keep_zeros=True)
    return None


def derived_json(model: Model, results: Sequence[Derived], steps: bool, check: bool) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "model": _model_json(model) | ({"validity": _validity_json(model.validity)} if check else {}),
        "quantities": {result.name: _quantity_json(result, steps) for result in results},
    }


def _model_json(model: Model) -> dict[str, Any]:
    return {
        "kind": type(model).__name__,
        "functions": {side: sympy_text(expr) for side, expr in model.ingredients.items()},
        "parameters": [str(symbol) for symbol in model.parameters],
        "where": str(model.domain) if model.domain.stated else None,
        "notes": list(model.notes),
    }


def _validity_json(verdict: Verdict) -> dict[str, Any]:
    return _verdict_json(verdict) | {"note": verdict.note or None}


def _verdict_json(verdict: Verdict) -> dict[str, Any]:
    point = verdict.counterexample
    routes = [
        {"route": route.route, "points": len(route.points), "digits": route.digits, "inconclusive": route.inconclusive}
        | ({"how": route.how, "proof": route.is_proof} if route.how else {})
        for route in verdict.routes
    ]
    counterexample = None if point is None else {name: sympy_text(value) for name, value in point.items()}
    entry = {"status": verdict.status, "digits": verdict.digits, "routes": routes, "counterexample": counterexample}
    return entry | {"evidence": verdict.evidence}


def _quantity_json(result: Derived, steps: bool) -> dict[str, Any]:
    formula = result.formula
    entry = {
        "expr": sympy_text(formula.expr),
        "symbols": [str(symbol) for symbol in (*formula.arguments, *formula.parameters)],
        "arguments": [str(symbol) for symbol in formula.arguments],
        "latex": formula.latex(),
        "closed": formula.closed,
        **({"status": "unchecked"} if result.verdict is None else _verdict_json(result.verdict)),
        "value": result.value,
        "note": formula.note or None,
    }
    return entry | ({"steps": list(map(_step_json, formula.steps))} if steps else {})


def _step_json(step: Step) -> dict[str, str | None]:
    detail = None if step.detail is None else sympy_text(step.detail)
    return {"rule": step.rule, "detail": detail, "result": sympy_text(step.result)}


def claims_json(results: Sequence[Result]) -> dict[str, Any]:
    claims = [
        {
            "label": result.claim.label,
            **_claim_verdict_json(result.verdict),
            "expected": result.claim.expected,
            "as_expected": result.as_expected,
            "unclear": result.claim.unclear,
            "about": result.claim.about,
            "correction": None if result.correction is None else _claim_verdict_json(result.correction),
        }
        for result in results
    ]
    return {"format": FORMAT, "claims": claims}


def _claim_verdict_json(verdict: Verdict) -> dict[str, Any]:
    failure = next((route.disagreement for route in verdict.routes if route.disagreement), None)
    return _verdict_json(verdict) | {
        "read_as": verdict.read_as,
        "values": failure and {"claimed": failure.found, "true": failure.expected, "rigorous": failure.rigorous},
        "held_on": verdict.held_on or None,
        "repair": None if verdict.repair is None else sympy_text(verdict.repair),
        "note": verdict.note or None,
    }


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


def show_validity(console: Console, verdict: Verdict) -> None:
    status = "tested, not proved" if verdict.status == "confirmed" else verdict.status
    say(console, "  validity: ", (status, COLOURS[verdict.status]))
    proved = ", ".join(dict.fromkeys(route.route for route in verdict.routes if route.is_proof))
    for line in filter(None, (proved, *(str(route) for route in verdict.routes if route.disagreement), verdict.note)):
        say(console, (f"    {line}", "dim" if line == proved else ""))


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
        status, read_as = result.verdict.status, result.verdict.read_as
        say(console, (result.claim.label, "bold"), ": ", (status, COLOURS[status]), (f"  {read_as}", "dim"))
        return
    say(console, (result.claim.label, "bold"), (surprise, "bold red"))
    if result.claim.about:
        say(console, (f"  of {result.claim.about}", "dim"))
    show_verdict(console, result.verdict)
    if result.correction is not None:
        say(console, "  The correction is")
        show_verdict(console, result.correction)
