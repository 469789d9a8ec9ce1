"""Say on which part of its domain a refuted claim held."""

from collections.abc import Sequence
from itertools import groupby

import sympy as sp

from symcop.core.domain import Domain
from symcop.core.points import Point
from symcop.formulas.judging import Finding, Test
from symcop.formulas.probing import Probe
from symcop.notation.text import point_text, text

HALVINGS = 24


def held_on(test: Test, findings: Sequence[Finding], region: Domain, relations: Sequence[sp.Basic]) -> str:
    """A condition that parts the points that agreed from those that did not, or else a count. Empty if none agreed."""
    good = [finding.probe.point for finding in findings if finding.digits]
    bad = [finding.probe.point for finding in findings if finding.disagreement]
    if not good:
        return ""
    for relation in relations:
        for kind in (sp.Lt, sp.Gt, sp.Le, sp.Ge, sp.Ne):
            condition = kind(relation.lhs, relation.rhs)
            side = Domain.of((), [condition])
            if all(map(side.contains, good)) and not any(map(side.contains, bad)):
                return f"at the points tested with {text(condition)}"
    for symbol in region.symbols:
        found = _by_threshold(test, symbol, good, bad, region)
        if found:
            return found
    share = f"{len(good)} of {len(good) + len(bad)} points"
    if not any(finding.digits and finding.probe.ordinary for finding in findings):
        return f"at {share}, all of them extreme or on a boundary, where an error can be too small to see"
    return f"at {share}, such as {point_text(good[0])}"


def _by_threshold(test: Test, symbol: sp.Symbol, good: list[Point], bad: list[Point], region: Domain) -> str:
    if {point[symbol] for point in good} & {point[symbol] for point in bad}:
        return ""
    ordered = sorted([*good, *bad], key=lambda point: point[symbol])
    runs = [list(run) for _, run in groupby(ordered, good.__contains__)]
    held = [index for index, run in enumerate(runs) if run[0] in good]
    if len(held) > (2 if len(region.symbols) == 1 else 1):
        return ""
    parts = []
    for index in held:
        run = runs[index]
        if run[0][symbol] == run[-1][symbol]:
            parts.append(f"{symbol} = {run[0][symbol]}")
            continue
        lower = _edge(test, symbol, run[0], runs[index - 1][-1], region) if index else None
        upper = _edge(test, symbol, run[-1], runs[index + 1][0], region) if index + 1 < len(runs) else None
        parts.append(f"{symbol} > {lower}" if upper is None else f"{lower + ' < ' if lower else ''}{symbol} < {upper}")
    return "at the points tested with " + " or ".join(parts)


def _edge(test: Test, symbol: sp.Symbol, good: Point, bad: Point, region: Domain) -> str:
    inside, outside = good[symbol], bad[symbol]
    if inside * outside <= 0 and max(abs(inside), abs(outside)) < 1e-2:
        return "0"
    for _ in range(HALVINGS):
        middle = {**good, symbol: (inside + outside) / 2}
        finding = test(Probe(middle, False)) if region.contains(middle) else None
        if finding is None or not (finding.digits or finding.disagreement):
            break
        inside, outside = (middle[symbol], outside) if finding.digits else (inside, middle[symbol])
    return f"{round(float(inside + outside) / 2, 6) + 0:.5g}"
