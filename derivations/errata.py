"""Write docs/errata.md from a run of every claim: python derivations/errata.py"""

from itertools import groupby
from pathlib import Path

import mpmath

import symcop as sc

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "errata.md"
LONGEST = 500
OPENING = """# Errata

<!-- Written by derivations/errata.py. Change the claims, then run it. -->

These statements failed when symcop computed them. **The check was made by this software against an OCR transcription
of each paper, and the authors have not confirmed it.** A fault may lie in the transcription or in our reading of it.
Some statements are true under a condition that the paper leaves out.

A general statement is refuted on one concrete model, so its printed form appears here as it reads for that model.
The claims are in [`derivations/`](../derivations), and `symcop verify derivations` runs them.
"""
UNCLEAR = """## Unclear in the transcription

These are wrong as read, with no telling whose fault that is. They are not called the authors' errors.
"""


def errata(results):
    refuted = [result for result in results if result.verdict.status == "refuted"]
    parts = [OPENING, f"Of {len(results)} claims, {len(refuted)} are refuted and the others hold.\n"]
    for source, group in groupby((r for r in refuted if not r.claim.unclear), lambda r: r.claim.source):
        parts += [f"## {source}\n", *map(entry, group)]
    return "\n".join([*parts, UNCLEAR, *(entry(result) for result in refuted if result.claim.unclear)])


def entry(result):
    claim, verdict = result.claim, result.verdict
    failure = next(route.disagreement for route in verdict.routes if route.disagreement)
    lines = {
        "Model": claim.about and code(claim.about),
        "Printed": code(verdict.read_as),
        "Counterexample": evidence(failure, verdict),
        "Correction, verified": result.correction is not None and code(result.correction.read_as),
    }
    listed = "".join(f"- {name}: {words}\n" for name, words in lines.items() if words)
    note = claim.note.replace("*", r"\*")
    return f"### {claim.label}\n\n{note and note + chr(10) * 2}{listed}"


def evidence(failure, verdict):
    if failure.found == "equal":
        return "the two sides agree at every point tested"
    place = failure.place and f" at `{failure.place}`"
    if verdict.assertion.relation == "copula":
        return f"{verdict.routes[0].route} is {rounded(failure.found)}{place}"
    return f"the left side is {rounded(failure.expected)} and the right {rounded(failure.found)}{place}"


def rounded(number):
    return number if number == "undefined" or "^" in number else mpmath.nstr(mpmath.mpf(number), 6)


def code(words):
    return f"`{words}`" if len(words) <= LONGEST else f"`{words[:LONGEST]}` …"


if __name__ == "__main__":
    with sc.budget(90):  # so that the page does not depend on the machine's speed
        results = sc.verify_claims(sc.load_claims(HERE))
    surprises = [result.claim.label for result in results if not result.as_expected]
    if surprises:
        raise SystemExit(f"Not written, since these claims did not get their expected verdict: {', '.join(surprises)}")
    PAGE.write_text(errata(results), encoding="utf-8")
