"""What symcop answers, as one JSON file, so that a change to its structure can be shown to change nothing else.

    python benchmarks/snapshot.py before.json                      # on the old commit
    python benchmarks/snapshot.py after.json --against before.json

It uses public names only, so it runs on any commit. `--only` keeps the entries whose names match a pattern.
"""

import argparse
import hashlib
import json
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import symcop as sc

ROOT = Path(__file__).parents[1]
FAMILIES = [*(f"nelsen{k}" for k in range(1, 23)), "bb1", "bb2", "bb3", "bb6", "bb7", "bb8"]
OF_FAMILIES = ("cdf", "pdf", "conditional", "kendall", "tau", "beta", "lambda_lower", "lambda_upper", "singular_mass")
CLAYTON = partial(sc.Generator, psi="(1 + x)^(-1/theta)", where="theta > 0")
GUMBEL = partial(sc.family, "gumbel")
MODELS: dict[str, Callable[[], Any]] = {
    "archimedean-3": lambda: sc.Archimedean(GUMBEL(), dim=3),
    "kinked": lambda: sc.Archimedean(sc.Generator(phi="Max(1 - t, 2*(1 - 2*t))")),
    "no-phi": lambda: sc.Archimedean(sc.Generator(psi="(exp(-x) + 1/(1 + x))/2")),
    "compound": lambda: sc.Archimedean(sc.compound(sc.family("nelsen8"), "theta", density="1/2", support=(2, 4))),
    "marshall-olkin": lambda: sc.MarshallOlkin(GUMBEL(), "a*x", "b*x", where="0 < a < 1, 0 < b < 1"),
    "archimax": lambda: sc.Archimax(CLAYTON(), "1 - a*t*(1 - t)", where="0 <= a <= 1"),
    "tilted": lambda: sc.Tilted(CLAYTON(), [[1, "1/20"], ["1/2", 1]]),
    "nested": lambda: sc.Nested(GUMBEL(theta=2), [0, sc.Nested(GUMBEL(theta=3), [1, 2])]),
    "shocks": lambda: sc.CommonShock(CLAYTON(), ["exp(-t)", "(1 + t)^(-3)", "exp(-t^2)"]).pair(1, 2),
}
EXPORTED = ("nelsen1", "nelsen4", "nelsen5", "nelsen6", "nelsen20", "kinked", "no-phi", "marshall-olkin")
PLACES = np.array([[0.31, 0.83, 1e-9, 1 - 1e-9], [0.72, 0.57, 0.2, 1 - 1e-7], [0.55, 0.92, 0.4, 0.999]])

Entries = Iterator[tuple[str, Callable[[], Any]]]


@cache
def model(name: str) -> Any:
    return MODELS[name]() if name in MODELS else sc.Archimedean(sc.family(name))


def values_for(subject: Any) -> dict[Any, float]:
    return {symbol: float(value) for symbol, value in subject.domain.cells()[-1].points(1)[0].items()}


def verdict_entry(verdict: sc.Verdict) -> dict[str, str]:
    return {key: str(getattr(verdict, key)) for key in ("status", "counterexample", "repair", "held_on", "routes")}


def formula_entry(name: str, quantity: str) -> dict[str, Any]:
    formula = getattr(model(name), quantity)
    entry = {"expr": str(formula.expr), "latex": formula.latex(equation=True), "steps": list(map(str, formula.steps))}
    params = {symbol: value for symbol, value in values_for(model(name)).items() if symbol in formula.parameters}
    floats = np.atleast_1d(formula(*PLACES[: len(formula.arguments)], params=params))
    return entry | {"floats": [f"{value:.10g}" for value in floats]} | verdict_entry(formula.check())


def export_entry(name: str, quantity: str, language: str) -> dict[str, Any]:
    source = getattr(model(name), quantity).export(language)
    return {"header": source.partition("\n\n")[0], "sha1": hashlib.sha1(source.encode()).hexdigest()}


def sample_entry(name: str) -> dict[str, Any]:
    drawn = model(name).sample(3, rng=1, params=values_for(model(name)))
    return {"draws": [f"{value:.8g}" for value in drawn.ravel()]}


def claim_entry(claim: Any) -> dict[str, Any]:
    (result,) = sc.verify_claims([claim])
    return verdict_entry(result.verdict) | {"as_expected": result.as_expected}


def formulas() -> Entries:
    for name in (*FAMILIES, *MODELS):
        for quantity in OF_FAMILIES:
            yield f"formula/{name}/{quantity}", partial(formula_entry, name, quantity)
        yield f"sample/{name}", partial(sample_entry, name)
    for name in EXPORTED:
        for quantity, language in (("cdf", "python"), ("cdf", "r"), ("pdf", "c"), ("pdf", "mpmath")):
            yield f"export/{name}/{quantity}/{language}", partial(export_entry, name, quantity, language)


def claims(only: str) -> Entries:
    if not re.match(r"\^?(formula|sample|export)/", only):  # loading the papers builds all their models
        for claim in sc.load_claims(ROOT / "derivations"):
            yield f"claim/{claim.label}", partial(claim_entry, claim)


def take(only: str) -> dict[str, Any]:
    snapshot = {}
    for name, compute in (*formulas(), *claims(only)):
        if re.search(only, name):
            try:
                snapshot[name] = compute()
            except sc.SymcopError as refusal:
                snapshot[name] = {"refused": str(refusal)}
    return snapshot


def differences(before: dict[str, Any], after: dict[str, Any]) -> Iterator[str]:
    for name, entry in after.items():
        old = before.get(name, {})
        for key in sorted(entry.keys() | old.keys()):
            if entry.get(key) != old.get(key):
                yield f"{name} {key}\n  - {old.get(key)}\n  + {entry.get(key)}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("output", type=Path)
    parser.add_argument("--against", type=Path)
    parser.add_argument("--only", default="", metavar="PATTERN")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    snapshot = take(options.only)
    options.output.write_text(json.dumps(snapshot, indent=1), "utf-8")
    found = list(differences(json.loads(options.against.read_text("utf-8")), snapshot)) if options.against else []
    print(*found, f"{len(snapshot)} entries, {len(found)} differences", sep="\n")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main())
