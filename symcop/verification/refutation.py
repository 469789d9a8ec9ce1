"""Say on which part of its domain a refuted claim held."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, combinations, groupby, islice

import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point, bisect
from symcop.core.errors import EvaluationError
from symcop.core.nodes import Inverse, is_closed, substitute
from symcop.formulas.comparison import Finding, Probe, Test, run
from symcop.notation.write.text import conditions_text, point_text
from symcop.numeric.balls.precise import nearest_float
from symcop.numeric.lowering import lower
from symcop.verification import judging
from symcop.verification.judging import Target, rounded, written_length

HALVINGS = 24
EDGE_DIGITS = 5
HAIR = sp.Rational(1, 10**15)  # how far inside its edge a part is tested
MOST_TRIED = 3

Part = tuple[sp.Basic, ...]
Edit = Callable[[sp.Expr, "Vocabulary"], Iterator[sp.Expr]]
Vocabulary = tuple[tuple[sp.Symbol, ...], tuple[sp.Expr, ...]]  # the symbols, and the factors of the true formula
MAX_CANDIDATES = {True: 12_000, False: 400}  # for a closed formula, and for one that needs quadrature
SMALL = (*map(sp.Integer, (1, 2, 3, 4, 5, 6, 8, 9, 12)), sp.S.Half)
CONFUSED = (
    (sp.Max, sp.Min),
    (sp.exp, sp.log),
    (sp.sin, sp.cos, sp.tan),
    (sp.sinh, sp.cosh, sp.tanh),
    (sp.asin, sp.acos, sp.atan),
)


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
        clear = (part for part in parts if not any(map(Domain.of((), part).contains, bad)))
        if kept := list(filter(trial.holds, clear)):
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
    values = {point[symbol] for point in bad}
    if values & {point[symbol] for point in good} or not all(
        is_closed(value) and value.is_comparable for value in values
    ):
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

    def agrees(value: sp.Expr) -> bool:
        point = {**start, symbol: value}
        return trial.region.contains(point) and bool(trial.test(Probe(point, False)).digits)

    return bisect(start[symbol], outside, agrees, lambda _: abs(outside - start[symbol]) / 2**HALVINGS)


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


def _sign(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    yield -node


def _reciprocal(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    yield 1 / node


def _constant(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    if node.is_Rational:
        yield from (node + step for step in (1, -1, 2, -2))
        yield from (sp.sign(node) * small / node.q for small in SMALL)
        yield from (node.p / small for small in SMALL)


def _symbol(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    if node.is_Atom:
        yield from words[0]
        yield from SMALL[:2]


def _exponent(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    base, exponent = node.as_base_exp()
    if not node.is_Rational:
        yield from (base ** (exponent + step) for step in (1, -1, 2, -2))
        yield from (node**power for power in (2, sp.S.Half, *words[0], *(1 / symbol for symbol in words[0])))


def _function(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    for group in (group for group in CONFUSED if node.func in group):
        yield from (other(*node.args) for other in group)
    if node.is_Function and len(node.args) == 1:
        yield node.args[0]


def _stray_part(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    if node.is_Add or node.is_Mul:
        yield from (node.func(*rest) for rest in combinations(node.args, len(node.args) - 1))


def _dropped_constant(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    if not node.is_Rational:
        yield from (node * small**power for small in SMALL[1:6] for power in (1, -1))
        yield from (node + step for step in (1, -1))


def _dropped_factor(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    yield from (node * factor**power for factor in words[0] for power in (1, -1))
    yield from (node * factor for factor in words[1])


# The likeliest slips come first, since the first edit that verifies is the one offered.
EDITS: tuple[Edit, ...] = (
    _sign, _reciprocal, _constant, _symbol, _exponent, _function, _stray_part, _dropped_constant, _dropped_factor,
)  # fmt: skip


def repairs(claim: sp.Expr, target: Target) -> Iterator[sp.Expr]:
    """The first single edit of the claim that holds on the whole region. It is a task for the budgeted worker."""
    symbols = target.region.symbols
    screens = [(probe, target.at(probe, 15)) for probe in target.probes(claim, 4) if probe.ordinary]
    known = [([float(probe.point[s]) for s in symbols], float(true.mid)) for probe, true in screens if true is not None]
    known.sort(key=lambda screen: screen[1] == 0)  # a zero region tells few edits apart

    def plausible(candidate: sp.Expr) -> bool:
        with suppress(EvaluationError):
            program = lower(candidate, symbols)
            return all(
                math.isclose(nearest_float(program, at), true, rel_tol=1e-9, abs_tol=1e-300) for at, true in known
            )
        return False

    candidates = islice(single_edits(claim, symbols, target.forms[0]), MAX_CANDIDATES[is_closed(claim)] if known else 0)
    for candidate in filter(plausible, candidates):
        findings = run(judging.equality(candidate, target), target.probes(candidate, 8))
        if judging.verdict_of("", findings, target.region, judging.ENOUGH_DIGITS).holds:
            yield candidate
            return


def single_edits(claim: sp.Expr, symbols: Sequence[sp.Symbol], true: sp.Expr) -> Iterator[sp.Expr]:
    products = true.atoms(sp.Mul) if is_closed(true) else ()
    factors = {factor for product in products for factor in product.args if not factor.is_Atom}
    words = tuple(symbols), tuple(sp.ordered(factors))[:12]
    seen = {claim}
    # SymPy multiplies out 2*(a + b) as it reads, so one printed slip may show in the factored form alone.
    shapes = tuple(dict.fromkeys((claim, sp.factor_terms(claim) if is_closed(claim) else claim)))
    swaps = (substitute(claim, {a: b, b: a}) for a, b in combinations(symbols, 2))
    edited = (candidate for edit in EDITS for shape in shapes for candidate in _anywhere(shape, edit, words))
    for candidate in (candidate for group in (edited, swaps) for candidate in group):
        if candidate not in seen and not candidate.has(sp.zoo, sp.nan, sp.I):
            seen.add(candidate)
            yield candidate


def _anywhere(node: sp.Basic, edit: Edit, words: Vocabulary) -> Iterator[sp.Basic]:
    """The expression with the edit made at one place."""
    if isinstance(node, sp.Expr) and node.is_finite is not False:
        with suppress(TypeError, ValueError):
            yield from edit(node, words)
    for index, part in enumerate(() if isinstance(node, Inverse) else node.args):
        for new in _anywhere(part, edit, words):
            # SymPy refuses some results, such as a changed variable of integration.
            with suppress(TypeError, ValueError, AttributeError, NotImplementedError):
                yield node.func(*node.args[:index], new, *node.args[index + 1 :])
