"""Check the claims behind the errata, and write docs/errata.md: python derivations/errata.py"""

import re
import textwrap
from itertools import count, groupby
from pathlib import Path

import sympy as sp
from findings import CHANGING, PAPERS, SLIPS, UNREADABLE

import symcop as sc

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "errata.md"
UNBROKEN = {"break_long_words": False, "break_on_hyphens": False}
OPENING = f"""# Errata

<!-- Written by derivations/errata.py from derivations/findings.py. Change that, then run it. -->

We checked the formulas of [four papers](../README.md#the-papers), and nearly all of them hold. This page lists the
places that we believe need a correction: [{len(CHANGING)} that change a result](#errata-that-change-a-result), and
[{len(SLIPS)} slips that change none](#slips-that-change-no-result). Each has a counterexample that can be checked by
hand, in the paper's own notation. Formulas are given as printed, and sentences in our words.

**We worked from OCR transcriptions, and the authors have not confirmed these.** Passages that the transcription may
have spoiled are [set apart](#could-not-be-read), and are not errata. Mulinacci's paper was read as a preprint, not in
its 2018 version, and Cherubini and Mulinacci's as the accepted manuscript. Pages are given where our text has them.

The claims named below are in [`derivations/`](../derivations), and `symcop verify derivations` runs them with all the
others. The counterexamples are computed apart from symcop.
"""
APART = """## Could not be read

These fail as transcribed, but a lost bar, sign or letter, or a repeated line, would explain it. They accuse nobody.

| Paper | Place | Our text has | What holds | Claim |
|---|---|---|---|---|"""


def errata():
    numbers, parts = count(1), [OPENING]
    for heading, group in (("Errata that change a result", CHANGING), ("Slips that change no result", SLIPS)):
        parts.append(f"## {heading}\n")
        for name, entries in groupby(group, paper):
            parts += [f"### {name}\n", *(entry(next(numbers), erratum) for erratum in entries)]
    rows = (f"| {paper(e)} | {e.place} | {e.transcribed} | {e.holds} | {labels(e)} |" for e in UNREADABLE)
    return "\n".join([*parts, APART, *rows, ""])


def entry(number, erratum):
    values = erratum.numbers()
    parts = {
        "Place": f"{erratum.place}.",
        "Printed": erratum.printed,
        "Counterexample": re.sub(r"@(\w+)", lambda name: shown(values[name[1]]), erratum.counterexample),
        "Correction": erratum.correction,
        "Claims": labels(erratum),
    }
    return f"#### {number}. {erratum.title}\n\n" + "".join(item(f"**{name}.** {text}") for name, text in parts.items())


def item(text):
    """A list item, wrapped between formulas only: Markdown could take a line that starts inside one for a list."""
    glued = re.sub(r"\$.*?\$", lambda formula: formula[0].replace(" ", "\0"), " ".join(text.split()))
    lines = textwrap.wrap(glued, 120, initial_indent="- ", subsequent_indent="  ", **UNBROKEN)
    return "\n".join(lines).replace("\0", " ") + "\n"


def shown(value):
    return "0/0" if value is sp.nan else sp.latex(value, full_prec=True, inv_trig_style="full")


def paper(finding):
    return PAPERS[finding.claims[0].partition(":")[0]]


def labels(finding):
    return ", ".join(f"`{label}`" for label in finding.claims)


if __name__ == "__main__":
    cited = {label for finding in (*CHANGING, *SLIPS, *UNREADABLE) for label in finding.claims}
    with sc.budget(90):  # so that the verdicts do not depend on the machine's speed
        results = sc.verify_claims(each for each in sc.load_claims(HERE) if each.label in cited)
    refuted = {result.claim.label for result in results if result.as_expected and result.verdict.status == "refuted"}
    if cited != refuted:
        raise SystemExit(f"Not written, since these claims are not refuted: {', '.join(sorted(cited - refuted))}")
    PAGE.write_text(errata(), encoding="utf-8")
