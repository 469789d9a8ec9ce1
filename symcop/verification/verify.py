"""Verify a formula as printed: is it true, and if not, where does it fail and what was probably meant?"""

from dataclasses import replace
from typing import Any

import sympy as sp

from symcop.algebra import budget
from symcop.algebra.proofs import STEPS
from symcop.core.errors import ParseError, suggest
from symcop.formulas.comparison import UNDEFINED, Disagreement, Evidence, Finding, Verdict, run
from symcop.formulas.formula import Formula
from symcop.notation.write.text import point_text, text
from symcop.verification import judging
from symcop.verification.abstract import is_general, judge_abstract
from symcop.verification.assertion import MIRRORED, ORDERINGS, Assertion, read_assertions
from symcop.verification.judging import Target, switches
from symcop.verification.properties import is_copula, is_monotone
from symcop.verification.proving import settled
from symcop.verification.refutation import Part, Trial, held_on, repairs

SHOWN_DIGITS = 8  # the fewest that either side of a disagreement has
SHARPER = 20  # further digits, which show an error that was just too small to see
EFFORT_FOR_PROOF = 8  # times the usual, where a proof is required


def verify(
    claim: Any,
    formula: Any = None,
    *,
    where: Any = None,
    relation: str = "==",
    repair: bool = True,
    require: str | None = None,
) -> Verdict:
    """Test that `claim` stands in `relation` to `formula` on the whole domain, which `where` narrows.

    Each side is text, LaTeX, SymPy, a Formula or a model. The relation "copula" needs no second side, and nor does
    a claim that is itself a comparison. With require="proof", what is only confirmed comes back undecided.
    """
    require = requirement(require)
    return judge(read_assertions(claim, formula, where, relation), repair, require)


def requirement(require: Any) -> str | None:
    if require not in (None, "proof"):
        raise ParseError(f"Unknown requirement {require}. {suggest(str(require), ['proof'])}")
    return require


def judge(assertions: tuple[Assertion, ...], repair: bool, require: str | None = None) -> Verdict:
    steps = STEPS * (EFFORT_FOR_PROOF if require else 1)
    verdicts = [replace(_explained(assertion, repair, steps), assertion=assertion) for assertion in assertions]
    verdict = Verdict.weakest(verdicts)
    notes = [verdict.note]
    if require and verdict.status == "confirmed":
        notes.insert(0, f"A proof was required. {verdict.evidence}")
        verdict = replace(verdict, status="undecided")
    if remarks := ", ".join(dict.fromkeys(remark for assertion in assertions for remark in assertion.remarks)):
        notes.append(f"Read as a comment or an equation's number: {remarks}")
    return replace(
        verdict,
        read_as="; ".join(map(str, assertions)),
        held_on=verdict.held_on if sum(not each.holds for each in verdicts) == 1 else "",  # another may fail there
        note=" ".join(filter(None, notes)),
    )


def _explained(assertion: Assertion, repair: bool, steps: int) -> Verdict:
    name = assertion.defined
    if name is not None and not _from_both_sides(assertion).holds:
        return Verdict("undecided", note=f"This defines {text(name)}. To test it, give a formula to compare it with.")
    return _from_both_sides(assertion, repair, steps, explain=True)


def _from_both_sides(assertion: Assertion, repair: bool = False, steps: int = 0, explain: bool = False) -> Verdict:
    """Points where the true side has no value are passed over, but a comparison on its own claims that side too."""
    verdict = _judge(assertion, repair, steps, explain)
    if assertion.alone and verdict.status != "refuted" and any(route.inconclusive for route in verdict.routes):
        swapped = replace(assertion, claim=assertion.truth, truth=assertion.claim, places=None)
        mirrored = _judge(replace(swapped, relation=MIRRORED[assertion.relation]), False, 0, explain)
        if any(route.disagreement and route.disagreement.found == UNDEFINED for route in mirrored.routes):
            routes = tuple(replace(route, route="the left and the right side") for route in mirrored.routes)
            return replace(mirrored, routes=routes)
    return verdict


def _judge(assertion: Assertion, repair: bool, steps: int, explain: bool) -> Verdict:
    """`steps` is the effort for a proof, and 0 asks for none. `explain` asks where a refuted claim did hold."""
    if is_general(assertion):
        return judge_abstract(assertion, _from_both_sides)
    relation, region = assertion.relation, assertion.region
    exact = relation == "==" and assertion.places is None
    claim = _forms(assertion.claim, exact)[0]
    target = Target(_forms(assertion.truth, exact), region, assertion.arguments)
    if relation == "copula":
        return is_copula(assertion, claim, steps)
    if relation in ORDERINGS:
        return is_monotone(assertion, claim, steps)
    if relation == "==" and assertion.places is not None and claim != target.forms[0]:
        verdict = _printed_decimal(claim, assertion.places, target)
        if (
            verdict.holds and steps and target.forms[0].free_symbols
        ):  # it must stay within a unit between the points too
            unit = sp.Rational(10) ** -assertion.places
            for bound, sign in ((claim - unit, "<="), (claim + unit, ">=")):
                within = _judge(replace(assertion, claim=bound, relation=sign, places=None), False, steps // 3, False)
                verdict = within if within.status == "refuted" else verdict
        return verdict
    if relation == "!=":
        test = judging.equality(claim, target)
        findings = judging.plainest_first(test, run(test, target.probes(claim, 8), until_failure=True), target)
        verdict = judging.verdict_of("equality", findings, region, judging.ENOUGH_DIGITS)
        return _negated(settled(replace(assertion, relation="=="), claim, target, verdict, findings, steps)[0])
    verdict, findings = settled(assertion, claim, target, *judging.at_points(claim, relation, target), steps)
    if verdict.status == "refuted" and relation == "==":
        verdict = _mended(verdict, findings, claim, target, repair and not isinstance(assertion.claim, Formula))
    if explain and verdict.status == "refuted":
        return replace(verdict, held_on=_held_on(assertion, claim, target, findings, steps))
    return verdict


def _forms(side: sp.Expr | Formula, exact: bool) -> tuple[sp.Expr, ...]:
    """Closing is waited for where it saves quadrature at many points, replaces a limit, or can lead to a proof."""
    if not isinstance(side, Formula):
        return (side,)
    forms = side.defined_by.forms
    slow = forms[0].has(sp.Integral, sp.Sum) and (exact or forms[0].free_symbols)
    return tuple(dict.fromkeys((side.expr, *forms))) if slow or forms[0].has(sp.Limit) else forms


def _mended(verdict: Verdict, findings: list[Finding], claim: sp.Expr, target: Target, repair: bool) -> Verdict:
    failure = next(finding for finding in findings if finding.disagreement)
    # A refutation that rests on a derived closed form must stand against the definition too.
    definition = Target(target.forms[1:], target.region)
    if definition.forms and judging.equality(target.forms[0], definition)(failure.probe).disagreement:
        place = point_text(failure.probe.point)
        return Verdict("undecided", note=f"The closed form and the definition differ at {place}.")
    mended = budget.run(repairs, claim, replace(target, values={})).results if repair else ()
    return replace(verdict, repair=next(iter(mended), None))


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


def _negated(verdict: Verdict) -> Verdict:
    (route, *_) = verdict.routes or (Evidence(""),)
    if route.disagreement:
        is_proof = route.disagreement.rigorous
        found = Evidence("a point where they differ", (route.disagreement.point,), SHOWN_DIGITS, is_proof=is_proof)
        return Verdict("proved" if is_proof else "confirmed", (found,), f"They differ: {route.disagreement}.")
    if verdict.holds:
        same = Disagreement(route.points[0], "equal", "different", rigorous=verdict.status == "proved")
        return Verdict(
            "refuted",
            (replace(route, disagreement=same),),
            f"They agree to {route.digits} digits at all {len(route.points)} points.",
        )
    return verdict


def _held_on(assertion: Assertion, claim: sp.Expr, target: Target, findings: list[Finding], steps: int) -> str:
    def holds(part: Part) -> bool:
        region = target.region.where(*part)
        return not region.is_empty and _from_both_sides(replace(assertion, region=region), steps=steps // 8).holds

    test, sharper = (
        judging.test_of(claim, assertion.relation, each) for each in (target, replace(target, extra_digits=SHARPER))
    )
    cases = switches((claim, target.forms[0]), target.region.symbols)
    return held_on(Trial(test, sharper, holds, target.region), findings, cases)
