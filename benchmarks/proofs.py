"""The share of true statements that is proved and of false ones that is refuted, and the time that each takes."""

import json
import statistics
import time
from collections import Counter
from pathlib import Path

import symcop as sc
from symcop.generators.families import FAMILIES

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
SETS = ("statements.json", "more_statements.json")
STATUSES = ("proved", "confirmed", "refuted", "undecided")


def judged(row: dict) -> tuple[str, float]:
    """The closed form that a statement is about is derived outside the timing."""
    family, _, name = row.get("of", "").partition(".")
    formula = getattr(sc.Archimedean(sc.family(family)), name) if family else None
    assert formula is None or formula.expr is not None
    start = time.perf_counter()
    verdict = sc.verify(row["claim"], formula, where=row.get("where"), relation=row.get("relation", "=="), repair=False)
    return verdict.status, time.perf_counter() - start


def valid(name: str) -> tuple[str, float]:
    generator, start = sc.family(name), time.perf_counter()
    return generator.validity.status, time.perf_counter() - start


def line(title: str, results: list[tuple[str, float]]) -> str:
    counts, seconds = Counter(status for status, _ in results), [each for _, each in results]
    cells = (
        title,
        len(results),
        *(counts[s] for s in STATUSES),
        f"{statistics.median(seconds):.2f}",
        f"{max(seconds):.1f}",
    )
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    sc.verify("x > 0")  # starts the worker
    print(f"| Statements | Count | {' | '.join(STATUSES)} | Median s | Longest s |\n{'|---' * 8}|")
    for name in SETS:
        rows = json.loads((REFERENCE / name).read_text("utf-8"))
        for truth in (True, False):
            print(line(f"`{name}`, {str(truth).lower()}", [judged(row) for row in rows if row["true"] is truth]))
    print(line("The families' validity", [valid(entry.name) for entry in FAMILIES if entry.where]))
