"""Claims about a whole function: that it is a copula, or that it is monotone in a parameter."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import product

import sympy as sp

from symcop.algebra.proofs import Proof, Question
from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import ModelError
from symcop.core.nodes import differentiate, fresh, substitute
from symcop.formulas.comparison import Evidence, Probe, Verdict, run
from symcop.notation.write.text import conditions_text, text
from symcop.verification import judging
from symcop.verification.assertion import Assertion
from symcop.verification.judging import Target
from symcop.verification.proving import answer, exact_form, left_open, method, premises, unconfirmed
from symcop.verification.ranges import proved_range

BOX_SIDES = (sp.Rational(1, 2), sp.Rational(1, 10), sp.Rational(1, 10**8))
NARROW = tuple(sp.Rational(1, 10**k) for k in (2, 4, 8, 16, 40))  # the sizes of a step around a witness


def is_copula(assertion: Assertion, cdf: sp.Expr, steps: int) -> Verdict:
    region, arguments = assertion.region, assertion.arguments
    if not 2 <= len(arguments) <= 5:
        raise ModelError(f"{text(cdf)} cannot be tested as a copula. Write it in u and v, or in u1 to u5.")
    verdict = Verdict.weakest(_at_points(cdf, region, arguments))
    if steps and verdict.holds:
        verdict = _by_proof(verdict, cdf, region, arguments, steps)
    free = [symbol for symbol in region.symbols if symbol not in arguments]
    if steps and verdict.status == "refuted" and len(free) == 1 and not assertion.conditions:
        return replace(verdict, held_on=_range(cdf, region, arguments, free[0], steps))
    return verdict


def _edges(arguments: tuple[sp.Symbol, ...]) -> Iterator[tuple[str, Point, sp.Expr]]:
    for kept in arguments:
        yield f"the margin in {kept}", {other: sp.S.One for other in arguments if other != kept}, kept
        yield f"zero at {kept} = 0", {kept: sp.S.Zero}, sp.S.Zero


def _at_points(cdf: sp.Expr, region: Domain, arguments: tuple[sp.Symbol, ...]) -> Iterator[Verdict]:
    for name, fixed, value in _edges(arguments):
        target = Target((value,), region, arguments)
        on_edge = [replace(probe, point=probe.point | fixed) for probe in target.probes(cdf, 4)]
        test = judging.equality(cdf, target)
        yield judging.verdict_of(name, judging.plainest_first(test, run(test, on_edge), target), Domain(), 15)
    for side in BOX_SIDES:
        mass = _mass(cdf, {symbol: (symbol * (1 - side), symbol + (1 - symbol) * side) for symbol in arguments})
        name = f"the mass of a box of side {side} around the point"
        yield judging.at_points(mass, ">=", Target((sp.S.Zero,), region, arguments), name)[0]


def _mass(cdf: sp.Expr, box: dict[sp.Symbol, tuple[sp.Expr, sp.Expr]]) -> sp.Expr:
    corners = product(*(((lower, -1), (upper, 1)) for lower, upper in box.values()))
    terms = ((sp.prod(sign for _, sign in corner), [end for end, _ in corner]) for corner in corners)
    return sp.Add(*(sign * substitute(cdf, dict(zip(box, ends, strict=True))) for sign, ends in terms))


def _questions(cdf: sp.Expr, region: Domain, arguments: tuple[sp.Symbol, ...]) -> Iterator[tuple[str, Question]]:
    yield f"{len(arguments)}-increasing", Question(cdf, ">=", region, slope=arguments)
    for name, fixed, value in _edges(arguments):
        others = [condition for condition in region.conditions if not condition.has(*fixed)]
        rest = Domain.of((symbol for symbol in region.symbols if symbol not in fixed), others)
        ends = tuple((symbol, end, "-" if end else "+") for symbol, end in fixed.items())
        yield name, Question(cdf - value, "==", rest, ends=ends)


def _by_proof(verdict: Verdict, cdf: sp.Expr, region: Domain, arguments: tuple[sp.Symbol, ...], steps: int) -> Verdict:
    routes, notes = [], []
    for name, question in _questions(cdf, region, arguments):
        proof = answer(question, steps)
        if proof.holds:
            routes.append(Evidence(name, how=method(proof), is_proof=True))
            continue
        if question.ends:
            fixed = {symbol: end for symbol, end, _ in question.ends}
            trials = [(name, question.expr, "==", fixed)]
        else:
            trials = [("the density", reduce(differentiate, arguments, cdf), ">=", {})]
            for side in NARROW:
                box = {s: (s * (1 - side * (1 - s)), s * (1 + side * (1 - s))) for s in arguments}
                trials.append(
                    (f"the mass of a box of side {float(side):g} around the point", _mass(cdf, box), ">=", {})
                )
        if refuted := _refuted(trials, proof, Target((sp.S.Zero,), region)):
            return refuted[0]
        if proof.witness is not None:
            return unconfirmed(verdict, proof.witness)
        notes.append(f"Not proved: {name}. {left_open(question, proof)}")
    status = verdict.status if notes else "proved"
    return replace(
        verdict, status=status, routes=(*verdict.routes[-1 if not notes else 0 :], *routes), note=" ".join(notes[:1])
    )


def _refuted(trials: list[tuple[str, sp.Expr, str, Point]], proof: Proof, zero: Target) -> list[Verdict]:
    """The first trial whose expression fails against 0, at the witness or at a suspect. Some symbols may be fixed."""
    probes = [Probe(point, False) for point in proof.suspects] if proof.witness is None else [Probe(proof.witness)]
    for name, expr, relation, fixed in trials if proof.witness is not None else trials[::2]:
        test = judging.inequality(expr, relation, zero)
        moved = (replace(probe, point=probe.point | fixed) for probe in probes)
        failures = [finding for finding in run(test, moved, until_failure=True) if finding.disagreement]
        if failures and (proof.witness is not None or name != "the density"):  # on a kink it has no meaning
            return [judging.verdict_of(name, judging.plainest_first(test, failures, zero), zero.region, 1)]
    return []


def _range(cdf: sp.Expr, region: Domain, arguments: tuple[sp.Symbol, ...], symbol: sp.Symbol, steps: int) -> str:
    """The values of a lone parameter for which the function is a copula."""

    def holds(part: Domain) -> bool | None:
        value = part.bounds(symbol)
        fixed = {symbol: value.inf} if value.measure == 0 else {}
        expr = substitute(cdf, fixed)
        questions = _questions(expr, region.subs(fixed) if fixed else region & part, arguments)
        found: set[bool | None] = {False} if expr.has(sp.nan, sp.zoo) else set()
        for _, question in () if found else questions:
            found.add(answer(question, steps // 4 if fixed else steps).holds)
            if False in found:
                break
        return False if False in found else None if None in found else True

    found = proved_range(
        Domain.of([symbol]), lambda value: holds(Domain.of([symbol], [sp.Eq(symbol, value)])) is not False, holds
    )
    if found is None or not found.is_proved:
        return ""
    return f"for {conditions_text(found.domain.stated)}, which is {found.standing}"


def is_monotone(assertion: Assertion, form: sp.Expr, steps: int) -> Verdict:
    """The values at two settings of the parameter are compared, and the proof is of the slope."""
    symbol, region = sp.S(assertion.truth), assertion.region
    later = fresh(sp.Symbol(f"{symbol.name}_2", **symbol.assumptions0), *region.symbols)
    relation = ">=" if assertion.relation == "increasing" else "<="
    pairs = (region & region.subs({symbol: later})).where(symbol < later)
    target = Target((form,), pairs, assertion.arguments)
    name = f"the values at {later} and at {symbol}"
    verdict, _ = judging.at_points(substitute(form, {symbol: later}), relation, target, name)
    if not steps or verdict.status == "refuted":
        return verdict
    expr, rests_on = exact_form(assertion.claim)
    question = Question(expr, relation, region, slope=(symbol,))
    proof = answer(question, steps)
    if proof.holds:
        routes = (*verdict.routes, Evidence("proof", how=method(proof), is_proof=True))
        return Verdict("proved", routes, rests_on=(*rests_on, *premises(assertion)))
    test = judging.inequality(substitute(form, {symbol: later}), relation, target)
    for point, side in product(proof.suspects if proof.witness is None else [proof.witness], NARROW):
        step = side * (abs(point[symbol]) or 1)
        around = point | {symbol: point[symbol] - step, later: point[symbol] + step}
        if pairs.contains(around) and (finding := test(Probe(around, proof.witness is not None))).disagreement:
            return judging.verdict_of(name, judging.plainest_first(test, [finding], target), pairs, 1)
    if proof.witness is not None:
        return unconfirmed(verdict, proof.witness)
    return replace(verdict, note=f"{verdict.note} {left_open(question, proof)}".strip())
