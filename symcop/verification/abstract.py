"""Statements about any generator: proved by an identity, or tried on a panel of concrete ones."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import islice, product

import sympy as sp

from symcop.algebra import budget
from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import ModelError, SymcopError
from symcop.core.nodes import Inverse, differentiate, is_abstract, substitute, substitute_or_nan
from symcop.core.symbols import x
from symcop.formulas.closing import close_nodes
from symcop.formulas.comparison import Evidence, Verdict, named
from symcop.formulas.formula import Formula
from symcop.verification.assertion import Assertion
from symcop.verification.hypotheses import COMPLETELY, STRICT, Property, Variation
from symcop.verification.identities import identities
from symcop.verification.panel import Instance, Member, generator_numbers, instances, roles_of
from symcop.verification.proving import BACKSTOP
from symcop.verification.subjects import Subject, with_quantities
from symcop.verification.undefined import free_calls, with_functions

MOST_GAPS = 6
NEAR = sp.Rational(1, 10**6)  # no member has a kink or an end so close to 0, 1 or oo
IDENTITY = "an exact identity in psi, its inverse and its derivatives"
REFUSED, UNFIT = "the model refuses", "the hypotheses rule out"
NO_VALUE = "an index at which the claim has no value rules out"
Judge = Callable[[Assertion], Verdict]
Tried = list[tuple[Instance, Verdict]]


def is_general(assertion: Assertion) -> bool:
    """Whether it is about an undefined function, though a formula such as 0 may not hold one."""
    parts = (assertion.claim, assertion.truth, *assertion.conditions, *(expr for _, expr in _ingredients(assertion)))
    return any(is_abstract(part.definition if isinstance(part, Formula) else part) for part in parts)


def judge_abstract(assertion: Assertion, judge: Judge) -> Verdict:
    """`judge` gives the verdict on an assertion that holds no undefined function, with no repair and no proof."""
    parts = [
        part for part in (assertion.claim, assertion.truth, *assertion.conditions) if not isinstance(part, Formula)
    ]
    roles = roles_of(parts, _ingredients(assertion))
    assertion = _within_range(assertion, parts, roles)
    takes_strict = _by_identity(assertion, roles)
    has_model = any(is_abstract(expr) for _, expr in _ingredients(assertion))
    is_strict = bool({STRICT, Property("monotone", COMPLETELY)} & set(assertion.hypotheses))
    # The formulas of a model are those of a strict generator, so that is what a claim about them speaks of.
    is_proved = takes_strict is False or (takes_strict is True and (has_model or is_strict))
    is_limited = bool(generator_numbers(roles)) and (has_model or bool(takes_strict))
    method = IDENTITY + ", for strict generators" * is_limited
    lacking = _without_panel(assertion, roles)
    tried, skipped = ([], Counter[str]()) if lacking else _on_panel(assertion, roles, judge, brief=is_proved)
    if is_limited and _rules_out_strict(assertion, tried):
        is_proved, takes_strict = False, None
    noun = "generator" if generator_numbers(roles) else next(iter(roles.values())) or ""
    failed = next(((instance, verdict) for instance, verdict in tried if verdict.status == "refuted"), None)
    if failed is not None and _holds_for_digamma(assertion, roles, judge):
        note = "It holds if psi is the digamma function, and fails if psi is a generator. Write digamma for the first."
        return Verdict("undecided", note=note)
    if failed is not None:
        is_outside = takes_strict is not None and not failed[0].is_regular
        return _refuted(*failed, " It is an identity for strict generators with no kinks." * is_outside)
    held = [verdict for _, verdict in tried if verdict.holds]
    points = tuple(point for verdict in held for route in verdict.routes for point in route.points)
    count = f"{len(held)} {noun}{'s' * (len(held) != 1)}"
    digits = min((verdict.digits for verdict in held), default=0)
    routes = (Evidence(f"a panel of {count}", points, digits),) if held else ()
    notes = [f"{reason.capitalize()} {number} of the panel." for reason, number in skipped.items()]
    notes += [f"For {instance} it is undecided. {verdict.note}".strip() for instance, verdict in tried if not verdict][
        :1
    ]
    if is_proved:
        scope = "It is proved for strict generators alone, wherever" if is_limited else "It is proved wherever"
        first = f"{scope} both sides have a value" + f", and confirmed on {count}" * bool(held) + "."
        names = " and ".join(dict.fromkeys(formula.name for formula in assertion.quantities))
        rests = [f"It rests on the model's formula for {names}."] * bool(names)
        return Verdict(
            "proved", (Evidence("identity", how=method, is_proof=True), *routes), " ".join([first, *rests, *notes])
        )
    if takes_strict:
        notes.append('For strict generators it is an identity: add where="psi is strict" for a proof.')
    if not held or len(held) < len(tried):
        first = lacking or (f"It held on {count}." if held else "No member of the panel decides it.")
        return Verdict("undecided", routes, " ".join([first, *notes]))
    return Verdict("confirmed", routes, " ".join([f"It is confirmed on {count}, and not proved.", *notes]))


def _ingredients(assertion: Assertion) -> list[tuple[str, sp.Expr]]:
    return [pair for formula in assertion.quantities for pair in formula.defined_by.ingredients]


def _within_range(assertion: Assertion, parts: list[sp.Basic], roles: dict[str, str | None]) -> Assertion:
    """A variable that a generator takes stays where the generator is defined."""
    region, arguments = assertion.region, list(assertion.arguments)
    for name, given in free_calls(sp.Tuple(*parts)):
        role = roles.get(name.removesuffix("^-1"))
        if role in ("psi", "phi") and given[0] in region.symbols and not _has_range(given[0], assertion):
            is_level = (role == "phi") != name.endswith("^-1")
            region = region.between(given[0], sp.S.Zero, sp.S.One if is_level else sp.oo)
            arguments += [given[0]] * (given[0] not in arguments)
    return replace(assertion, region=region, arguments=tuple(arguments))


def _has_range(symbol: sp.Symbol, assertion: Assertion) -> bool:
    """Whether a model gives it one, which may be wider: a tilted model's x1 can be negative."""
    return any(symbol in (*formula.parameters, *formula.arguments) for formula in assertion.quantities)


def _rules_out_strict(assertion: Assertion, tried: Tried) -> bool:
    """Whether the claim is about non-strict generators, of which an identity for strict ones says nothing."""
    ends = {instance.member.end for instance, _ in tried if instance.member is not None}
    return Property("strict", 0) in assertion.hypotheses or (bool(ends) and sp.oo not in ends)


def _by_identity(assertion: Assertion, roles: dict[str, str | None]) -> bool | None:
    """None if no identity is found, and else whether it takes the generator to be strict."""
    if assertion.relation not in ("==", "<=", ">="):
        return None
    sides = (
        side.defined_by.forms if isinstance(side, Formula) else (side,) for side in (assertion.claim, assertion.truth)
    )
    gaps = [claim - truth for claim, truth in islice(product(*sides), MOST_GAPS)]
    with budget.budget(BACKSTOP):
        return next(iter(budget.run(identities, gaps, roles, assertion.region).results), None)


def _without_panel(assertion: Assertion, roles: dict[str, str | None]) -> str:
    """Why nothing concrete can be put in, if that is so."""
    if unknown := [name for name, role in roles.items() if role is None]:
        return f"There is no panel for the undefined function {unknown[0]}. Verify the claim for a concrete one."
    is_tree = any(side.startswith("psi_") for side, _ in _ingredients(assertion))
    if len(set(generator_numbers(roles).values())) > 1 and not is_tree:
        return "There is no panel for two generators that are not nested. Make one of them concrete."
    if assertion.hypotheses and not generator_numbers(roles):
        return "The hypotheses are about an undefined generator, and the claim has none."
    return ""


def _holds_for_digamma(assertion: Assertion, roles: dict[str, str | None], judge: Judge) -> bool:
    """The letter has that meaning too, in an equation with nothing else to tell them apart."""
    if roles != {"psi": "psi"} or assertion.relation != "==" or assertion.quantities or assertion.hypotheses:
        return False
    claim, truth = (
        with_functions(side, {"psi": partial(sp.polygamma, 0)}) for side in (assertion.claim, assertion.truth)
    )
    if sp.Tuple(claim, truth).has(Inverse, sp.Integral, sp.Limit, sp.zoo, sp.nan):
        return False
    return judge(replace(assertion, claim=claim, truth=truth)).holds


def _refuted(instance: Instance, verdict: Verdict, remark: str) -> Verdict:
    member = instance.member
    traits = (
        []
        if member is None
        else ["is not strict"] * (member.end is not sp.oo) + ["has a kink"] * (not member.smoothness)
    )
    note = f"It fails for {instance}." + f" That generator {' and '.join(traits)}." * bool(traits) + remark
    routes = tuple(replace(route, route=f"for {instance}, {route.route}") for route in verdict.routes)
    return Verdict("refuted", routes, f"{note} {verdict.note}".strip())


# The panel


def _on_panel(
    assertion: Assertion, roles: dict[str, str | None], judge: Judge, brief: bool
) -> tuple[Tried, Counter[str]]:
    """Up to the first refutation. A `brief` trial guards a proof: it takes one regular member, and all the others."""
    tried: Tried = []
    skipped: Counter[str] = Counter()
    for instance in instances(roles):
        if brief and instance.is_regular and any(other.is_regular for other, _ in tried):
            continue
        indices = _indices(assertion, instance.member)
        try:
            concrete = UNFIT if indices is None else _concrete(assertion, instance, indices)
            if isinstance(concrete, str):
                skipped[concrete] += 1
                continue
            verdict = _with_indices(_judged(concrete, judge), indices or {})
        except SymcopError as error:
            verdict = Verdict("undecided", note=str(error))
        tried.append((instance, verdict))
        if verdict.status == "refuted":
            break
    return tried, skipped


def _judged(concrete: Assertion, judge: Judge) -> Verdict:
    if sp.Tuple(concrete.claim, concrete.truth).has(sp.Limit):  # numbers cannot follow a slowly varying function
        return Verdict("undecided", note="A limit in it has no closed form.")
    return judge(concrete)


def _with_indices(verdict: Verdict, indices: Point) -> Verdict:
    """A counterexample gives the index too."""
    routes = tuple(
        replace(route, disagreement=replace(failure, point=named(indices) | failure.point))
        if (failure := route.disagreement)
        else route
        for route in verdict.routes
    )
    return replace(verdict, routes=routes)


def _concrete(assertion: Assertion, instance: Instance, indices: Point) -> Assertion | str:
    """The assertion for one instance, with its models built again; or the reason why there is none."""
    region = assertion.region.subs(indices)
    if region.is_empty:
        return UNFIT
    try:
        rebuilt = {formula: formula._instance(instance) for formula in assertion.quantities}
    except ModelError:
        return REFUSED
    for formula in rebuilt.values():
        region &= formula.domain

    def concrete(part: sp.Basic | Formula, written: sp.Basic | Formula) -> sp.Basic:
        if isinstance(part, Formula):
            return _form(rebuilt[part])
        if assertion.written and rebuilt:
            functions = Subject(formula=next(iter(rebuilt.values())), reads_functions=True)
            part = with_quantities(functions.filled(written), tuple(rebuilt.values()), _form)
        # SymPy's cache can swap a Subs for one whose symbols have the same names and other assumptions.
        expr, own = instance.put(part), {symbol.name: symbol for symbol in reversed(assertion.region.symbols)}
        return substitute(expr, {s: own[s.name] for s in expr.free_symbols if own.get(s.name, s) != s})

    parts = (assertion.claim, assertion.truth, *assertion.conditions)
    exprs = [concrete(*pair) for pair in zip(parts, assertion.as_written, strict=True)]
    claim, truth, *conditions = fixed = [substitute_or_nan(expr, indices) for expr in exprs]
    region = region.where(*(_comparisons(_without_limits(c, region)) for c in conditions if c is not sp.nan))
    if region.is_empty:
        return UNFIT
    if any(new.has(sp.nan, sp.zoo) and not old.has(sp.nan, sp.zoo) for new, old in zip(fixed, exprs, strict=True)):
        return NO_VALUE
    return replace(
        assertion, claim=_without_limits(claim, region), truth=_without_limits(truth, region), region=region,
        conditions=(), formulas=(), written=(), hypotheses=(),
    )  # fmt: skip


def _comparisons(condition: sp.Basic) -> sp.Basic:
    """A condition such as C(u, v) > 0 on a cut psi, as the conditions of the one case that can meet it."""
    cases = next((side for side in condition.args if isinstance(side, sp.Piecewise)), None)
    if cases is None or not condition.is_Relational or len(cases.args) != 2:
        return condition
    (value, inside), (beyond, _) = cases.args
    within, outside = (condition.func(*(each if s == cases else s for s in condition.args)) for each in (value, beyond))
    return inside & within if outside is sp.false else condition


def _form(formula: Formula) -> sp.Expr:
    """Only a limit is worth closing for the few points of one member."""
    return formula.expr if formula.definition.has(sp.Limit) else formula.definition


def _without_limits(expr: sp.Basic, region: Domain) -> sp.Basic:
    return next(iter(budget.run(_closed, expr, region).results), expr) if expr.has(sp.Limit) else expr


def _closed(expr: sp.Basic, region: Domain) -> Iterator[sp.Basic]:
    yield close_nodes(expr, region).expr


# Hypotheses


def _indices(assertion: Assertion, member: Member | None) -> Point | None:
    """The value of each index that the hypotheses name, or None if the member does not meet them."""
    found: Point = {}
    for hypothesis in assertion.hypotheses if member is not None else ():
        assert member is not None
        if isinstance(hypothesis, Property):
            if not member.has(hypothesis):
                return None
            continue
        own = _index(replace(hypothesis, index=None), member, budget.current_budget())
        if own is None:
            return None
        wanted = own if hypothesis.index is None else substitute(hypothesis.index, found)
        if bool(own.is_infinite) != (hypothesis.index is not None and bool(wanted.is_infinite)):
            return None
        if wanted.free_symbols:
            (symbol,) = wanted.free_symbols
            roots = [root for root in sp.solve(wanted - own, symbol) if assertion.region.contains({symbol: root})]
            if len(roots) != 1:
                return None
            found[symbol] = roots[0]
        elif wanted != own and not own.is_infinite:
            return None
    return found


@lru_cache(maxsize=256)
def _index(variation: Variation, member: Member, seconds: float) -> sp.Expr | None:
    """The limit of the function's elasticity, if the limit engine finds one in so many seconds."""
    instance = Instance((("psi", "psi", member), ("phi", "phi", member)), ())
    place = variation.place
    near = Domain().between(
        x, *((1 / NEAR, place) if place is sp.oo else (1 - NEAR, place) if place else (place, NEAR))
    )
    function = near.refine(instance.put(variation.function))
    elasticity = (x if place is sp.oo else x - place) * differentiate(function, x) / function
    if elasticity.has(sp.nan, sp.zoo):
        return None
    index = _without_limits(sp.Limit(elasticity, x, place, "+" if place == 0 else "-"), Domain())
    return index if index.is_number and index.is_extended_real and not index.has(sp.Limit) else None
