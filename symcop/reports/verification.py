"""The results of claims as JSON, and in a line of summary."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from symcop.formulas.verdict import Verdict
from symcop.notation.write.text import sympy_text
from symcop.reports.derivation import FORMAT, verdict_json
from symcop.verification.claims import Result


def as_json(results: Sequence[Result]) -> dict[str, Any]:
    claims = [
        {
            "label": result.claim.label,
            **_verdict_json(result.verdict),
            "expected": result.claim.expected,
            "as_expected": result.as_expected,
            "unclear": result.claim.unclear,
            "about": result.claim.about,
            "correction": None if result.correction is None else _verdict_json(result.correction),
        }
        for result in results
    ]
    return {"format": FORMAT, "claims": claims}


def _verdict_json(verdict: Verdict) -> dict[str, Any]:
    failure = next((route.disagreement for route in verdict.routes if route.disagreement), None)
    return verdict_json(verdict) | {
        "read_as": verdict.read_as,
        "values": failure and {"claimed": failure.found, "true": failure.expected, "rigorous": failure.rigorous},
        "held_on": verdict.held_on or None,
        "repair": None if verdict.repair is None else sympy_text(verdict.repair),
        "note": verdict.note or None,
    }


def summary(results: Sequence[Result]) -> str:
    counts = Counter(result.verdict.status for result in results)
    statuses = ", ".join(f"{counts[s]} {s}" for s in ("proved", "confirmed", "refuted", "undecided") if counts[s])
    surprises = sum(not result.as_expected for result in results)
    ending = f"{surprises} not as expected" if surprises else "All as expected"
    return f"{len(results)} claim{'s' * (len(results) != 1)}: {statuses}. {ending}."
