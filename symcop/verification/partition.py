"""Say on which part of its domain a refuted claim held."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby, islice

import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.notation.write.text import conditions_text, point_text
from symcop.verification.judging import Finding, Test
from symcop.verification.probing import Probe, rounded, written_length

HALVINGS = 24
EDGE_DIGITS = 5
HAIR = sp.Rational(1, 10**15)  # how far inside its edge a part is tested
MOST_TRIED = 3

Part = tuple[sp.Basic, ...]


@dataclass(frozen=True)
class Trial:
    """A claim's `test`, a `sharper` one with more digits, and whether it `holds` when judged afresh on a part."""

    test: Test
    sharper: Test
    holds: Callable[[Part], bool]
    region: Domain


def held_on(trial: Trial, findings: Sequence[Finding], relations: Sequence[sp.Basic]) -> str:
    """A part of the domain on which the claim then verifies, or else a count. Empty if no point agreed."""
    good = [finding.probe.point for finding in findings if finding.digits]
    bad = [finding.probe.point for finding in findings if finding.disagreement]
    if not good:
        return ""
    thresholds = (_by_threshold(trial, symbol, good, bad) for symbol in trial.region.symbols)
    for parts in islice(filter(None, chain(_by_case(relations, good, bad), thresholds)), MOST_TRIED):
        if kept := list(filter(trial.holds, parts)):
            return "at the points tested with " + " or ".join(map(_shown, kept))
    share = f"{len(good)} of {len(good) + len(bad)} points"
    if not any(finding.digits and finding.probe.ordinary for finding in findings):
        return f"at {share}, all of them extreme or on a boundary, where an error can be too small to see"
    examples = (point for point in good[:MOST_TRIED] if trial.sharper(Probe(point, False)).digits)
    return f"at {share}" + next((f", such as {point_text(point)}" for point in examples), "")


def _by_case(relations: Sequence[sp.Basic], good: list[Point], bad: list[Point]) -> Iterator[list[Part]]:
    for relation in relations:
        for kind in (sp.Lt, sp.Gt, sp.Le, sp.Ge, sp.Ne):
            condition = kind(relation.lhs, relation.rhs)
            side = Domain.of((), [condition])
            if all(map(side.contains, good)) and not any(map(side.contains, bad)):
                yield [(condition,)]


def _by_threshold(trial: Trial, symbol: sp.Symbol, good: list[Point], bad: list[Point]) -> list[Part]:
    if {point[symbol] for point in good} & {point[symbol] for point in bad}:
        return []
    ordered = sorted([*good, *bad], key=lambda point: point[symbol])
    runs = [list(run) for _, run in groupby(ordered, good.__contains__)]
    held = [index for index, run in enumerate(runs) if run[0] in good]
    parts: list[Part] = []
    for index in held if len(held) <= (2 if len(trial.region.symbols) == 1 else 1) else ():
        run = runs[index]
        ends = [(sp.Gt, run[0], runs[index - 1][-1])] if index else []
        ends += [(sp.Lt, run[-1], runs[index + 1][0])] if index + 1 < len(runs) else []
        brackets = [_bracket(trial, symbol, start, beyond[symbol]) for _, start, beyond in ends]
        if {point[symbol] for point in run} | {inside for inside, _ in brackets} == {run[0][symbol]}:
            # At a very large or small value, an error may only have sunk out of sight.
            if written_length({symbol: run[0][symbol]}) <= EDGE_DIGITS and trial.sharper(Probe(run[0], False)).digits:
                parts.append((sp.Eq(symbol, run[0][symbol], evaluate=False),))
            continue
        starts = [*(start for _, start, _ in ends), *run[:MOST_TRIED]]
        edges = [_edge(trial, symbol, inside, outside, starts) for inside, outside in brackets]
        if None not in edges:
            parts.append(
                tuple(kind(symbol, edge, evaluate=False) for (kind, _, _), edge in zip(ends, edges, strict=True))
            )
    return parts


def _bracket(trial: Trial, symbol: sp.Symbol, start: Point, outside: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Two values close together, at the first of which the claim agrees."""
    inside = start[symbol]
    for _ in range(HALVINGS):
        middle = {**start, symbol: (inside + outside) / 2}
        agrees = trial.region.contains(middle) and trial.test(Probe(middle, False)).digits
        inside, outside = (middle[symbol], outside) if agrees else (inside, middle[symbol])
    return inside, outside


def _edge(trial: Trial, symbol: sp.Symbol, inside: sp.Expr, outside: sp.Expr, starts: list[Point]) -> sp.Expr | None:
    """A round number at which the claim starts to hold. There is none where its error has only sunk out of sight."""
    inward = sp.sign(inside - outside)
    nearest = sp.S.Zero if inside * outside <= 0 else rounded((inside + outside) / 2, EDGE_DIGITS)
    safe = rounded(inside + inward * abs(inside) / 10 ** (EDGE_DIGITS - 1), EDGE_DIGITS)
    for edge in (nearest, safe):
        points = [{**start, symbol: value} for start in starts for value in (edge + inward * HAIR, inside)]
        findings = [trial.sharper(Probe(point, False)) for point in points if trial.region.contains(point)]
        if any(finding.digits for finding in findings) and not any(finding.disagreement for finding in findings):
            return edge
    return None


def _shown(part: Part) -> str:
    return conditions_text(
        c.func(c.lhs, sp.Float(c.rhs), evaluate=False) if _is_short_decimal(c.rhs) else c for c in part
    )


def _is_short_decimal(number: sp.Expr) -> bool:
    return bool(number.is_Rational and number.q > 1 and rounded(number, EDGE_DIGITS) == number)
