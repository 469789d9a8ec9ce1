"""Verify a formula as printed: is it true, and if not, where does it fail and what was probably meant?"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import sympy as sp

from symcop.algebra import budget
from symcop.algebra.tidy.identity import is_zero
from symcop.core.domains.domain import SATISFYING, Domain
from symcop.core.errors import ModelError, ParseError, SymcopError, suggest
from symcop.core.nodes import is_abstract, is_closed, substitute
from symcop.formulas.comparison import UNDEFINED, Disagreement, Evidence, Finding, Verdict, run
from symcop.formulas.formula import Formula
from symcop.notation.write.text import point_text, text
from symcop.verification import judging
from symcop.verification.abstract import judge_abstract
from symcop.verification.assertion import MIRRORED, Assertion, read_assertions
from symcop.verification.judging import Target, switches
from symcop.verification.refutation import Part, Trial, held_on, repairs

PROOF_SECONDS = 3.0
SHOWN_DIGITS = 8  # the fewest that either side of a disagreement has
SHARPER = 20  # further digits, which show an error that was just too small to see
BOX_SIDES = (sp.Rational(1, 2), sp.Rational(1, 10), sp.Rational(1, 10**8))
EXPECTATIONS = ("holds", "refuted")
CLAIM_SECONDS = 300.0


def verify(claim: Any, formula: Any = None, *, where: Any = None, relation: str = "==", repair: bool = True) -> Verdict:
    """Test that `claim` stands in `relation` to `formula` on the whole domain, which `where` narrows.

    Each side is text, LaTeX, SymPy, a Formula or a model. The relation "copula" needs no second side, and nor does
    a claim that is itself a comparison.
    """
    return judge(read_assertions(claim, formula, where, relation), repair)


def judge(assertions: tuple[Assertion, ...], repair: bool) -> Verdict:
    verdicts = [replace(_explained(assertion, repair), assertion=assertion) for assertion in assertions]
    verdict = _weakest(verdicts)
    remarks = ", ".join(dict.fromkeys(remark for assertion in assertions for remark in assertion.remarks))
    return replace(
        verdict,
        read_as="; ".join(map(str, assertions)),
        held_on=verdict.held_on if sum(not each.holds for each in verdicts) == 1 else "",  # another may fail there
        note=f"{verdict.note} Read as a comment or an equation's number: {remarks}".strip()
        if remarks
        else verdict.note,
    )


def _explained(assertion: Assertion, repair: bool) -> Verdict:
    name = assertion.defined
    if name is not None and not _from_both_sides(assertion, repair=False, explain=False).holds:
        return Verdict("undecided", note=f"This defines {text(name)}. To test it, give a formula to compare it with.")
    return _from_both_sides(assertion, repair, explain=True)


def _from_both_sides(assertion: Assertion, repair: bool, explain: bool) -> Verdict:
    """Points where the true side has no value are passed over, but a comparison on its own claims that side too."""
    verdict = _judge(assertion, repair, explain)
    if assertion.alone and verdict.status != "refuted" and any(route.inconclusive for route in verdict.routes):
        swapped = replace(assertion, claim=assertion.truth, truth=assertion.claim, places=None)
        mirrored = _judge(replace(swapped, relation=MIRRORED[assertion.relation]), False, explain)
        if any(route.disagreement and route.disagreement.found == UNDEFINED for route in mirrored.routes):
            routes = tuple(replace(route, route="the left and the right side") for route in mirrored.routes)
            return replace(mirrored, routes=routes)
    return verdict


def _judge(assertion: Assertion, repair: bool, explain: bool) -> Verdict:
    """`explain` asks for all that goes with a status: a proof, or else where the claim did hold."""
    relation, region = assertion.relation, assertion.region
    exact = relation == "==" and assertion.places is None
    claim = _forms(assertion.claim, exact)[0]
    target = Target(_forms(assertion.truth, exact), region, assertion.arguments)
    if is_abstract(claim) or is_abstract(target.forms[0]):
        return judge_abstract(assertion, partial(_from_both_sides, repair=False, explain=False))
    if relation == "copula":
        return _is_copula(claim, region, assertion.arguments)
    if relation == "!=":
        test = judging.equality(claim, target)
        findings = judging.plainest_first(test, run(test, target.probes(claim, 8), until_failure=True), target)
        return _negated(judging.verdict_of("equality", findings, region, judging.ENOUGH_DIGITS))
    if relation == "==" and assertion.places is not None and claim != target.forms[0]:
        return _printed_decimal(claim, assertion.places, target)
    if relation == "==":
        verdict, findings = _equal(claim, target, repair and not isinstance(assertion.claim, Formula))
    else:
        verdict, findings = _bounded(claim, relation, target, "the right and the left side")
    if explain and verdict.status == "refuted":
        return replace(verdict, held_on=_held_on(assertion, claim, target, findings))
    return _with_proof(verdict, claim - target.forms[0], relation, region) if explain else verdict


def _forms(side: sp.Expr | Formula, exact: bool) -> tuple[sp.Expr, ...]:
    """Closing is waited for where it saves quadrature at many points, replaces a limit, or can lead to a proof."""
    if not isinstance(side, Formula):
        return (side,)
    forms = side.defined_by.forms
    slow = forms[0].has(sp.Integral, sp.Sum) and (exact or forms[0].free_symbols)
    return tuple(dict.fromkeys((side.expr, *forms))) if slow or forms[0].has(sp.Limit) else forms


def _equal(claim: sp.Expr, target: Target, repair: bool) -> tuple[Verdict, list[Finding]]:
    test = judging.equality(claim, target)
    findings = judging.plainest_first(test, run(test, target.probes(claim, 8)), target)
    verdict = judging.verdict_of("claimed and true value", findings, target.region, judging.ENOUGH_DIGITS)
    if verdict.status != "refuted":
        return verdict, findings
    failure = next(finding for finding in findings if finding.disagreement)
    # A refutation that rests on a derived closed form must stand against the definition too.
    if (
        len(target.forms) > 1
        and judging.equality(claim, Target(target.forms[1:], target.region))(failure.probe).digits
        >= judging.OPEN_DIGITS
    ):
        place = point_text(failure.probe.point)
        return Verdict("undecided", note=f"The closed form and the definition differ at {place}."), findings
    mended = budget.run(repairs, claim, replace(target, values={})).results if repair else ()
    return replace(verdict, repair=next(iter(mended), None)), findings


def _printed_decimal(literal: sp.Rational, places: int, target: Target) -> Verdict:
    points = target.probes(literal, 8)
    test = judging.decimal(literal, places, target)
    findings = judging.plainest_first(test, run(test, points), target)
    verdict = judging.verdict_of("claimed and true value", findings, target.region, 1)
    note = f"The decimal was judged to its own {places} place{'s' * (places != 1)}"
    true = target.at(points[0], findings[0].digits + 5) if verdict.holds else None
    if true is not None:
        rounded, _ = judging.printed_from(literal, sp.Rational(10) ** -places, true)
        note += f", and is the true value {'rounded' if rounded else 'truncated'}"
    return replace(verdict, note=f"{note}. {verdict.note}".strip())


def _bounded(claim: sp.Expr, relation: str, target: Target, name: str) -> tuple[Verdict, list[Finding]]:
    test = judging.inequality(claim, relation, target)
    findings = run(test, target.probes(claim, 24))
    if not any(finding.disagreement for finding in findings):
        tight = sorted((f for f in findings if f.probe.ordinary and f.margin), key=lambda finding: finding.margin)
        steps = 80 if is_closed(claim) and is_closed(target.forms[0]) else 10
        findings += [judging.descend(test, start, target.region, steps) for start in tight[:3]]
    findings = judging.plainest_first(test, findings, target)
    return judging.verdict_of(name, findings, target.region, 1), findings


def _is_copula(cdf: sp.Expr, region: Domain, arguments: tuple[sp.Symbol, ...]) -> Verdict:
    if not 2 <= len(arguments) <= 5:
        raise ModelError(f"{text(cdf)} cannot be tested as a copula. Write it in u and v, or in u1 to u5.")
    verdicts = []
    for kept in arguments:
        ones = {other: sp.S.One for other in arguments if other != kept}
        for name, fixed, value in (
            (f"the margin in {kept}", ones, kept),
            (f"zero at {kept} = 0", {kept: sp.S.Zero}, 0),
        ):
            target = Target((sp.S(value),), region, arguments)
            on_edge = [replace(probe, point=probe.point | fixed) for probe in target.probes(cdf, 4)]
            test = judging.equality(cdf, target)
            findings = judging.plainest_first(test, run(test, on_edge), target)
            verdicts.append(judging.verdict_of(name, findings, Domain(), 15))
    for side in BOX_SIDES if all(verdicts) else ():
        corners = product(*(((symbol * (1 - side), -1), (symbol + (1 - symbol) * side, 1)) for symbol in arguments))
        mass = sp.Add(
            *(
                sp.prod(sign for _, sign in corner)
                * substitute(cdf, {s: end for s, (end, _) in zip(arguments, corner, strict=True)})
                for corner in corners
            )
        )
        name = f"the mass of a box of side {side} around the point"
        verdicts.append(_bounded(mass, ">=", Target((sp.S.Zero,), region, arguments), name)[0])
    return _weakest(verdicts)


def _negated(verdict: Verdict) -> Verdict:
    (route, *_) = verdict.routes or (Evidence(""),)
    if route.disagreement:
        return Verdict(
            "confirmed",
            (Evidence("a point where they differ", (route.disagreement.point,), SHOWN_DIGITS),),
            f"They differ: {route.disagreement}.",
        )
    if verdict.holds:
        same = Disagreement(route.points[0], "equal", "different", rigorous=False)
        return Verdict(
            "refuted",
            (replace(route, disagreement=same),),
            f"They agree to {route.digits} digits at all {len(route.points)} points.",
        )
    return verdict


def _weakest(verdicts: list[Verdict]) -> Verdict:
    worst = min(verdicts, key=lambda verdict: ("refuted", "undecided", "confirmed", "proved").index(verdict.status))
    return replace(worst, routes=worst.routes if not worst.holds else tuple(r for v in verdicts for r in v.routes))


def _held_on(assertion: Assertion, claim: sp.Expr, target: Target, findings: list[Finding]) -> str:
    def holds(part: Part) -> bool:
        region = target.region.where(*part)
        return not region.is_empty and _from_both_sides(replace(assertion, region=region), False, False).holds

    test, sharper = (
        judging.equality(claim, each)
        if assertion.relation == "=="
        else judging.inequality(claim, assertion.relation, each)
        for each in (target, replace(target, extra_digits=SHARPER))
    )
    cases = switches((claim, target.forms[0]), target.region.symbols)
    return held_on(Trial(test, sharper, holds, target.region), findings, cases)


def _with_proof(verdict: Verdict, gap: sp.Expr, relation: str, region: Domain) -> Verdict:
    if not verdict.holds or not is_closed(gap):
        return verdict
    with budget.budget(min(PROOF_SECONDS, budget.current_budget())):
        proved = gap == 0 or any(budget.run(_proofs, gap, relation, region).results)
    return replace(verdict, status="proved") if proved else verdict


def _proofs(gap: sp.Expr, relation: str, region: Domain) -> Iterator[bool]:
    yield is_zero(gap, region) if relation == "==" else region.signs(gap) <= SATISFYING[relation]


@dataclass(frozen=True)
class Claim:
    """A statement as printed, the verdict expected of it, and its correction if it has one."""

    label: str
    printed: tuple[Assertion, ...]
    corrected: tuple[Assertion, ...] = ()
    expected: str = "holds"
    unclear: bool = False
    note: str = ""
    source: str = ""  # the title of the file or module that it came from

    @property
    def about(self) -> str:
        """The model that the claim speaks of, generator and all, since a generator's scale can matter."""
        truth = self.printed[0].truth
        return truth.defined_by.about if isinstance(truth, Formula) else ""


@dataclass(frozen=True)
class Result:
    """A claim's verdict, and that of its correction."""

    claim: Claim
    verdict: Verdict
    correction: Verdict | None = None

    @property
    def outcomes(self) -> list[tuple[str, bool]]:
        """Each status, and whether it is the one expected."""
        first = self.verdict.holds if self.claim.expected == "holds" else self.verdict.status == "refuted"
        second = [] if self.correction is None else [(self.correction.status, self.correction.holds)]
        return [(self.verdict.status, first), *second]

    @property
    def as_expected(self) -> bool:
        return all(expected for _, expected in self.outcomes)


def claim(
    label: str,
    formula: Any = None,
    printed: Any = None,
    corrected: Any = None,
    *,
    where: Any = None,
    relation: str = "==",
    expected: str | None = None,
    unclear: bool = False,
    note: str = "",
) -> Claim:
    """Record that `printed` stands in `relation` to `formula`, each as `verify` takes it.

    With a correction, the printed form is expected to be refuted and the correction to hold. `unclear` marks a
    reading from a doubtful source, whose failure is not laid to the authors.
    """
    expected = expected or ("holds" if corrected is None else "refuted")
    try:
        if expected not in EXPECTATIONS:
            raise ParseError(f"Unknown expectation {expected}. {suggest(str(expected), EXPECTATIONS)}")
        if printed is None:
            raise ParseError("The printed form is missing. Give it as printed=...")
        mended = () if corrected is None else read_assertions(corrected, formula, where, relation)
        return Claim(str(label), read_assertions(printed, formula, where, relation), mended, expected, unclear, note)
    except SymcopError as error:
        raise type(error)(f"Claim {label}: {error}") from None


def verify_claims(
    claims: Iterable[Claim],
    executor: Executor | None = None,
    *,
    seconds: float = CLAIM_SECONDS,
    on_result: Callable[[Result], object] | None = None,
) -> list[Result]:
    """Verify claims side by side, by default in one local process per core, and give the results in order.

    A claim that fails or runs past `seconds` is undecided, and the others go on.
    """
    claims = list(claims)
    with ExitStack() as stack:
        if executor is None:
            # Each thread only waits on a worker process, which can be stopped where a pool's cannot.
            executor = ThreadPoolExecutor(_cores())
            stack.push(lambda kind, *_: kind and budget.stop_all())
            stack.callback(executor.shutdown, wait=False, cancel_futures=True)
        futures = {executor.submit(_run, each, seconds, budget.current_budget()): i for i, each in enumerate(claims)}
        results = {}
        for future in as_completed(futures):
            index = futures[future]
            error = future.exception()
            verdicts = future.result() if error is None else _filled(claims[index], (), f"It failed: {error}")
            results[index] = Result(claims[index], *verdicts)
            if on_result is not None:
                on_result(results[index])
    return [results[index] for index in range(len(claims))]


def _run(each: Claim, seconds: float, closing_seconds: float) -> tuple[Verdict, ...]:
    with budget.budget(seconds):
        done = budget.run(_verdicts, each, closing_seconds)
    reason = f"It ran past {seconds:g} s." if done.timed_out else f"It failed: {done.failure}"
    return _filled(each, done.results, reason)


def _verdicts(each: Claim, closing_seconds: float) -> Iterator[Verdict]:
    with budget.budget(closing_seconds):
        yield judge(each.printed, repair=each.expected == "holds")
        if each.corrected:
            yield judge(each.corrected, repair=False)


def _filled(each: Claim, verdicts: tuple[Verdict, ...], reason: str) -> tuple[Verdict, ...]:
    parts = [part for part in (each.printed, each.corrected) if part][len(verdicts) :]
    return (*verdicts, *(Verdict("undecided", note=reason, read_as="; ".join(map(str, part))) for part in parts))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
