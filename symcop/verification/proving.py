"""From the points' verdict to a proof, or to the failure that the points missed."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from symcop.algebra import budget
from symcop.algebra.proofs import Proof, Question, prove
from symcop.algebra.proofs.goals import JUMPING
from symcop.algebra.tidy.identity import is_zero
from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import EvaluationError, UndefinedError
from symcop.core.nodes import Inverse, as_cases, is_closed
from symcop.formulas.closing import close_nodes
from symcop.formulas.comparison import UNDEFINED, Evidence, Finding, Probe, Route, Test, Verdict, compare, run
from symcop.formulas.formula import Formula
from symcop.notation.write.text import point_text
from symcop.verification import judging
from symcop.verification.assertion import Assertion
from symcop.verification.judging import Target
from symcop.verification.search import Scan

BACKSTOP = 60.0  # seconds, against a hang inside SymPy. The steps that bound a proof take a tenth of them at most.
BRIEF_STEPS = 60_000
CONTINUOUS = ("cdf", "survival")  # of other functions, the value on a jump is a matter of convention


@lru_cache(maxsize=256)
def answer(question: Question, steps: int) -> Proof:
    """The prover's answer, from the worker."""
    if question.obstacle:
        return Proof(None)
    with budget.budget(BACKSTOP * max(1, steps / 10**6)):
        return next(iter(budget.run(_answers, question, steps).results), Proof(None))


def _answers(question: Question, steps: int) -> Iterator[Proof]:
    """The laws of special functions may show an identity that the cells do not. Its open cells are still tested."""
    expr = question.expr
    if question.relation == "==" and is_closed(expr) and not (question.slope or question.ends):
        brief = prove(question, min(steps, BRIEF_STEPS))
        if brief.holds is not None or is_zero(expr, question.domain):
            yield brief if brief.holds is not None else Proof(True, suspects=brief.suspects)
            return
    yield prove(question, steps // 3 if question.relation == "==" else steps)  # an identity has no use for boxes


def method(proof: Proof) -> str:
    def counted(count: int, one: str, many: str) -> str:
        return f"{count:,} {one if count == 1 else many}"

    if proof.boxes:
        return f"exact algebra and interval bounds on {counted(proof.boxes, 'box', 'boxes')}"
    return f"exact algebra on {counted(proof.cells, 'cell', 'cells')}" if proof.cells else "an exact identity"


def left_open(question: Question, proof: Proof) -> str:
    """Where a narrow failure was not ruled out."""
    parts = []
    for symbol, (lower, upper) in proof.open.items():
        bounds = question.domain.bounds(symbol)
        if (lower, upper) != (float(bounds.start), float(bounds.end)):
            low, high = (_outwards(end, side) for end, side in ((lower, -1), (upper, 1)))
            ranged = f"{f'{low} <= ' * math.isfinite(lower)}{symbol}{f' <= {high}' * math.isfinite(upper)}"
            parts.append(f"{symbol} = {lower:.10g}" if math.isclose(lower, upper, rel_tol=1e-14) else ranged)
    cause = f", since the prover cannot work with {question.obstacle}" if question.obstacle else ""
    return f"The region that stayed open is {', '.join(parts) or 'the whole domain'}{cause}."


def _outwards(end: float, side: int) -> str:
    if not math.isfinite(end) or float(f"{end:.6g}") == end:
        return f"{end:.6g}"
    unit = 10.0 ** (math.floor(math.log10(abs(end))) - 5)
    return f"{side * math.ceil(side * end / unit) * unit:.6g}"


def exact_form(side: sp.Expr | Formula) -> tuple[sp.Expr, tuple[str, ...]]:
    """The expression to prove things of, and the name of the closed form that it is, if it is not the definition."""
    if not isinstance(side, Formula):
        return side, ()
    if is_closed(side.definition) or (side.definition.has(Inverse) and not side.definition.has(sp.Integral, sp.Limit)):
        return side.definition, ()
    with budget.ample():
        return side.expr, (side.name,) * (side.expr != side.definition)


def premises(assertion: Assertion) -> tuple[str, ...]:
    """The closed forms that stand in a claim's expressions."""
    return tuple(each.name for each in assertion.formulas if not is_closed(each.definition))


def settled(
    assertion: Assertion, claim: sp.Expr, target: Target, verdict: Verdict, findings: list[Finding], steps: int
) -> tuple[Verdict, list[Finding]]:
    """Prove what the points did not refute. Failing that, search the places that the proof could not close."""
    relation, truth = assertion.relation, assertion.truth
    test = judging.test_of(claim, relation, target)
    test = _with_both_real(test, claim, target) if assertion.alone else test
    if steps and verdict.status == "refuted" and not any(f.disagreement and f.probe.ordinary for f in findings):
        # A narrow fault may show faintly at some extreme point, and plainly at its own place.
        dips = (Probe(point, False) for point in _dips(claim, target, assertion.alone) if target.region.contains(point))
        if (found := run(test, dips, until_failure=True)) and found[-1].disagreement:
            return _refuted(verdict, test, [found[-1], *findings], target)
    if not steps or verdict.status == "refuted" or not any(finding.digits for finding in findings):
        return verdict, findings
    (left, first), (right, second) = map(exact_form, (assertion.claim, truth))
    formulas = [side for side in (assertion.claim, truth) if isinstance(side, Formula)]
    jumps = any(formula.name not in CONTINUOUS and formula.definition.has(*JUMPING) for formula in formulas)
    question = Question(left - right, relation, target.region, apart_from=target.arguments * jumps)
    rests_on = (*first, *second, *premises(assertion))
    proof = Proof(True) if question.expr == 0 and relation == "==" else answer(question, steps)
    if proof.holds is None and (closed := _closed(left, target.region)) != left:
        again = answer(replace(question, expr=closed - right), steps)
        proof, rests_on = (again, (*rests_on, "the claim's integral")) if again.holds is not None else (proof, rests_on)
    if proof.witness is not None and not (_is_usable(proof.witness, question) and _has_value(target, proof.witness)):
        proof = Proof(None, suspects=(proof.witness,))
    suspects = [*proof.suspects, *([] if proof.holds else _dips(claim, target, assertion.alone))]
    more = run(test, (Probe(point, False) for point in suspects if _is_usable(point, question)), until_failure=True)
    if proof.holds is None and relation != "==" and not any(finding.disagreement for finding in more):
        more += _downhill(test, findings, target, is_closed(claim))
    failure = next((finding for finding in more if finding.disagreement), None)
    if failure is None and proof.witness is not None:
        # A difference can be too small for the digits of either side.
        tests = (test, judging.inequality(claim, relation, target))
        test, failure = next(((t, f) for t in tests if (f := t(Probe(proof.witness))).disagreement), (test, None))
        if failure is None:
            return unconfirmed(verdict, proof.witness), findings
    if failure is not None:
        return _refuted(verdict, test, [failure, *findings], target)
    if proof.holds:
        routes = (*verdict.routes, Evidence("proof", how=method(proof), is_proof=True))
        return replace(verdict, status="proved", routes=routes, note="", rests_on=rests_on), findings
    return replace(verdict, note=f"{verdict.note} {left_open(question, proof)}".strip()), findings


def _refuted(verdict: Verdict, test: Test, findings: list[Finding], target: Target) -> tuple[Verdict, list[Finding]]:
    findings = [*judging.plainest_first(test, findings[:1], target), *findings[1:]]
    return judging.verdict_of(verdict.routes[0].route, findings, target.region, 1), findings


def unconfirmed(verdict: Verdict, witness: Point) -> Verdict:
    """A refutation must show by a second road, and what the prover doubts does not hold."""
    note = f"The prover finds a failure at {point_text(witness)}, which the numbers there could not confirm."
    return replace(verdict, status="undecided", note=note)


def _with_both_real(test: Test, claim: sp.Expr, target: Target) -> Test:
    """A comparison on its own also fails where its other side has no value, which `test` passes over."""
    mirrored = judging.equality(target.forms[0], Target((claim,), target.region))

    def both(probe: Probe) -> Finding:
        finding = test(probe)
        failure = None if finding.digits or finding.disagreement else mirrored(probe).disagreement
        if failure is None or failure.found != UNDEFINED:
            return finding
        return Finding(probe, disagreement=replace(failure, found=failure.expected, expected=UNDEFINED))

    return both


def _has_value(target: Target, point: Point) -> bool:
    try:
        target.route(6).value(Probe(point, False))
    except EvaluationError as error:
        return not isinstance(error, UndefinedError)
    return True


def _is_usable(point: Point, question: Question) -> bool:
    return question.domain.contains(point) and len({point[s] for s in question.apart_from}) == len(question.apart_from)


def _closed(expr: sp.Expr, region: Domain) -> sp.Expr:
    """With the integrals and sums of a claim closed, where the rules do that and the numbers agree."""
    if not expr.has(sp.Integral, sp.Sum) or expr.has(Inverse):
        return expr
    with budget.budget(BACKSTOP), suppress(EvaluationError):
        return next(iter(budget.run(_closings, expr, region).results), expr)
    return expr


def _closings(expr: sp.Expr, region: Domain) -> Iterator[sp.Expr]:
    closed = close_nodes(expr, region).expr
    if is_closed(closed):
        evidence = compare(closed, Route("", (expr,), 15, work=2), region.points(4 * len(region.cells())))
        yield from [closed] if evidence.points and not evidence.disagreement else []


def _dips(claim: sp.Expr, target: Target, both: bool) -> list[Point]:
    """A narrow fault comes from a part that nearly vanishes somewhere, so those places are tried."""
    sides = [side for side in (claim, target.forms[0])[: 1 + both] if is_closed(side) and side.free_symbols]
    found: list[Point] = []
    for side, cell in ((side, cell) for side in sides for cell in target.region.cells()):
        with suppress(EvaluationError):
            scan = Scan(
                as_cases(side), tuple(symbol for symbol in cell.symbols if side.has(symbol)), cell, is_brief=True
            )
            found += [point for start in cell.interior().points(1) for point in scan.dips(start)]
    return found


def _downhill(test: Test, findings: Sequence[Finding], target: Target, is_cheap: bool) -> list[Finding]:
    tight = sorted((f for f in findings if f.probe.ordinary and f.margin), key=lambda finding: finding.margin)
    steps = 80 if is_cheap and is_closed(target.forms[0]) else 10
    return [judging.descend(test, start, target.region, steps) for start in tight[:3]]
