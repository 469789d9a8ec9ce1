"""A model's derived quantities, and their report as JSON."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from symcop.copulas.model import Model
from symcop.core.errors import EvaluationError
from symcop.core.steps import Step
from symcop.formulas.formula import Formula
from symcop.formulas.verdict import Verdict
from symcop.notation.write.text import number_text, sympy_text

FORMAT = 1
VALUE_DIGITS = 25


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
        with suppress(EvaluationError):
            value = formula.evaluate(digits=VALUE_DIGITS + 2, params=anywhere)
            return number_text(value, VALUE_DIGITS, keep_zeros=True)
    return None


def as_json(model: Model, results: Sequence[Derived], steps: bool) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "model": model_json(model),
        "quantities": {result.name: _quantity_json(result, steps) for result in results},
    }


def model_json(model: Model) -> dict[str, Any]:
    return {
        "kind": type(model).__name__,
        "functions": {side: sympy_text(expr) for side, expr in model.ingredients.items()},
        "parameters": [str(symbol) for symbol in model.parameters],
        "where": str(model.domain) if model.domain.stated else None,
        "notes": list(model.notes),
    }


def verdict_json(verdict: Verdict) -> dict[str, Any]:
    point = verdict.counterexample
    routes = [
        {"route": route.route, "points": len(route.points), "digits": route.digits, "inconclusive": route.inconclusive}
        for route in verdict.routes
    ]
    counterexample = None if point is None else {name: sympy_text(value) for name, value in point.items()}
    return {"status": verdict.status, "digits": verdict.digits, "routes": routes, "counterexample": counterexample}


def _quantity_json(result: Derived, steps: bool) -> dict[str, Any]:
    formula = result.formula
    entry = {
        "expr": sympy_text(formula.expr),
        "symbols": [str(symbol) for symbol in (*formula.arguments, *formula.parameters)],
        "arguments": [str(symbol) for symbol in formula.arguments],
        "latex": formula.latex(),
        "closed": formula.closed,
        **({"status": "unchecked"} if result.verdict is None else verdict_json(result.verdict)),
        "value": result.value,
        "note": formula.note or None,
    }
    return entry | ({"steps": list(map(_step_json, formula.steps))} if steps else {})


def _step_json(step: Step) -> dict[str, str | None]:
    detail = None if step.detail is None else sympy_text(step.detail)
    return {"rule": step.rule, "detail": detail, "result": sympy_text(step.result)}
