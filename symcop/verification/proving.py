"""From the points' verdict to a proof, or to the failure that the points missed."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import chain, product

import sympy as sp

from symcop.algebra import budget
from symcop.algebra.proofs import Proof, Question, prove
from symcop.algebra.proofs.goals import JUMPING
from symcop.algebra.tidy.identity import is_zero
from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import EvaluationError, UndefinedError
from symcop.core.functions import RECORDS
from symcop.core.nodes import OPEN_NODES, Inverse, as_cases, is_closed, substitute
from symcop.core.trees import rewritten
from symcop.formulas.closing import close_nodes
from symcop.formulas.comparison import UNDEFINED, Evidence, Finding, Probe, Route, Test, Verdict, compare, run
from symcop.formulas.formula import Formula
from symcop.notation.write.text import point_text, text
from symcop.numeric.balls import precise
from symcop.verification import judging
from symcop.verification.assertion import MIRRORED, Assertion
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
        done = budget.run(_answers, question, steps)
    return done.results[0] if done.results else Proof(None, failure=done.failure or "it ran out of time")


def _answers(question: Question, steps: int) -> Iterator[Proof]:
    """The laws of special functions may show an identity that the cells do not, wherever its parts are real."""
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
        if (lower, upper) != (float(bounds.inf), float(bounds.sup)):
            low, high = (_outwards(end, side) for end, side in ((lower, -1), (upper, 1)))
            ranged = f"{f'{low} <= ' * math.isfinite(lower)}{symbol}{f' <= {high}' * math.isfinite(upper)}"
            parts.append(f"{symbol} = {lower:.10g}" if math.isclose(lower, upper, rel_tol=1e-14) else ranged)
    cause = f", since the prover cannot work with {question.obstacle}" if question.obstacle else ""
    cause = f", since the prover broke off ({proof.failure})" if proof.failure else cause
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
    relation, region = assertion.relation, target.region
    test = judging.test_of(claim, relation, target)
    test = _with_both_real(test, claim, target) if assertion.alone else test
    if steps and verdict.status == "refuted" and not any(f.disagreement and f.probe.ordinary for f in findings):
        # A narrow fault may show faintly at some extreme point, and plainly at its own place.
        dips = (Probe(point, False) for point in _dips(assertion, claim, target) if region.contains(point))
        if (found := run(test, dips, until_failure=True)) and found[-1].disagreement:
            return _refuted(verdict, test, [found[-1], *findings], target)
    if not steps or verdict.status == "refuted" or not any(finding.digits for finding in findings):
        return verdict, findings
    question, proof, rests_on = _attempted(assertion, target, steps)
    if proof.witness is not None and not (_is_usable(proof.witness, question) and _has_value(target, proof.witness)):
        proof = Proof(None, suspects=(proof.witness,))
    suspects = chain(proof.suspects, [] if proof.holds else _dips(assertion, claim, target))
    suspects = chain(suspects, _troughs(question) if proof.holds is None else [])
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


def _attempted(assertion: Assertion, target: Target, steps: int) -> tuple[Question, Proof, tuple[str, ...]]:
    """The question that a claim comes to, the prover's answer, and the closed forms that the answer takes as given."""
    sides, region = (assertion.claim, assertion.truth), target.region
    (left, first), (right, second) = map(exact_form, sides)
    formulas = [side for side in sides if isinstance(side, Formula)]
    jumps = any(formula.name not in CONTINUOUS and formula.definition.has(*JUMPING) for formula in formulas)
    question = Question(left - right, assertion.relation, region, apart_from=target.arguments * jumps)
    rests_on = (*first, *second, *premises(assertion))
    ordering = _as_ordering(left, right, question)
    if ordering and (proof := answer(ordering, steps)).holds:
        return ordering, proof, rests_on
    proof = Proof(True) if question.expr == 0 and question.relation == "==" else answer(question, steps)
    if proof.holds is None:
        pairs = zip(sides, (left, right), strict=True)
        closed = [expr if isinstance(side, Formula) else _closed(expr, region) for side, expr in pairs]
        other = replace(question, expr=closed[0] - closed[1])
        if other != question and (again := answer(other, steps)).holds is not None:
            question, proof, rests_on, (left, right) = other, again, (*rests_on, "the claim's integral"), closed
    if proof.holds:
        # Cells have read what stands in the difference. What cancelled, or went by the laws of powers, may not be real.
        own = [
            set() if isinstance(side, Formula) else _hazards(e) for side, e in zip(sides, (left, right), strict=True)
        ]
        hazards = own[0] | own[1] if assertion.alone else own[0] - _hazards(right)
        hazards -= _hazards(question.expr) if proof.cells else set()
        real = _realness(hazards, question, steps // 3)
        proof = proof if real.holds else real
    return question, proof, rests_on


def _as_ordering(left: sp.Expr, right: sp.Expr, question: Question) -> Question | None:
    """f(a) <= f(b) for a <= b follows from the slope of f on all that lies between them, with one symbol fewer."""
    region, only = question.domain, (left.free_symbols - right.free_symbols, right.free_symbols - left.free_symbols)
    if question.relation == "==" or not len(only[0]) == len(only[1]) == 1:
        return None
    (a,), (b,) = only
    order = region.signs(a - b)
    if substitute(left, {a: b}) != right or order >= {1, -1} or (0 in order and "=" not in question.relation):
        return None
    between, (first, second) = sp.Symbol(a.name), map(region.bounds, (a, b))
    ends = [between >= min(first.inf, second.inf), between <= max(first.sup, second.sup)]
    ends = [end if end.rhs in first | second else end.strict for end in ends if end.rhs.is_finite]
    others = [condition for condition in region.conditions if not condition.has(a, b)]
    domain = Domain.of([*(s for s in region.symbols if s not in (a, b)), between], [*others, *ends])
    relation = MIRRORED[question.relation] if -1 in order else question.relation
    return Question(substitute(left, {a: between}), relation, domain, slope=(between,))


def _hazards(expr: sp.Expr) -> set[sp.Expr]:
    """The outermost parts that could fail to be real."""
    record = RECORDS.get(type(expr))
    is_safe = expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer) or (record and record.entire)
    if is_safe or isinstance(expr, sp.Max | sp.Min | sp.Abs):
        return set().union(*map(_hazards, expr.args))
    return {expr} if expr.args and expr.free_symbols and is_closed(expr) else set()


def _realness(hazards: set[sp.Expr], question: Question, steps: int) -> Proof:
    """A case need only be real where it is taken, but it is far cheaper to show that it is so everywhere."""
    values = {part for hazard in hazards for part in _in_every_case(hazard)}
    proof = Proof(True)
    for parts in dict.fromkeys(map(frozenset, (values, hazards))):
        # Each under a function of its own, so that no two cancel.
        total = sp.Add(*(sp.atan(part, evaluate=False) for part in sp.ordered(parts)))
        proof = answer(replace(question, expr=total, relation="real"), steps) if parts else Proof(True)
        if proof.holds:
            break
    return proof


def _in_every_case(hazard: sp.Expr) -> set[sp.Expr]:
    if not isinstance(hazard, sp.Piecewise) or hazard.args[-1].cond is not sp.true:
        return {hazard}
    return {part for value, _ in hazard.args for inner in _hazards(value) for part in _in_every_case(inner)}


def _refuted(verdict: Verdict, test: Test, findings: list[Finding], target: Target) -> tuple[Verdict, list[Finding]]:
    findings = [*judging.plainest_first(test, findings[:1], target), *findings[1:]]
    verdict = judging.verdict_of(verdict.routes[0].route, findings, target.region, 1)
    (route,), point = verdict.routes, findings[0].probe.point
    roots = {symbol.name: value for symbol, value in point.items() if value.has(Inverse)}
    if roots and route.disagreement:  # a root that has only a definition is given by its digits
        digits = {name: sp.Float(precise.evaluate(value, {}, 30).mid, 30) for name, value in roots.items()}
        failure = replace(route.disagreement, point=route.disagreement.point | digits)
        zeros = {f"a zero of {text(node.body)}" for value in roots.values() for node in value.atoms(Inverse)}
        note = f"The point is rounded. It lies exactly at {' and '.join(sorted(zeros))}."
        verdict = replace(verdict, routes=(replace(route, disagreement=failure),), note=note)
    return verdict, findings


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


def _dips(assertion: Assertion, claim: sp.Expr, target: Target) -> Iterator[Point]:
    """A narrow fault comes from a part that nearly vanishes somewhere, so those places are tried."""
    sides = (claim, *(() if isinstance(assertion.truth, Formula) else target.forms[:1]))
    closed = (rewritten(side, lambda node: sp.pi if isinstance(node, OPEN_NODES) else None) for side in sides)
    for side, cell in product((side for side in closed if side.free_symbols), target.region.cells()):
        with suppress(EvaluationError):
            scan = Scan(as_cases(side), tuple(symbol for symbol in cell.symbols if side.has(symbol)), cell, True)
            yield from [point for start in cell.interior().points(1) for point in scan.dips(start)]


def _troughs(question: Question) -> Iterator[Point]:
    expr, region = question.expr, question.domain
    if question.relation != "==" and expr.has(sp.sin, sp.cos) and is_closed(expr):
        with suppress(EvaluationError):
            scan, sign = Scan(expr, region.symbols, region), 1 if ">" in question.relation else -1
            yield from [point for start in region.points(1) for point in scan.troughs(start, sign)]


def _downhill(test: Test, findings: Sequence[Finding], target: Target, is_cheap: bool) -> list[Finding]:
    tight = sorted((f for f in findings if f.probe.ordinary and f.margin), key=lambda finding: finding.margin)
    steps = 80 if is_cheap and is_closed(target.forms[0]) else 10
    return [judging.descend(test, start, target.region, steps) for start in tight[:3]]
