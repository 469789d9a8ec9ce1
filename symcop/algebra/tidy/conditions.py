"""Conditions and the cases that they select."""

from collections.abc import Callable, Iterator

import sympy as sp
from sympy.core.relational import Relational

from symcop.algebra.tidy import estimate
from symcop.algebra.tidy.measure import size, smallest
from symcop.algebra.tidy.powers import factors, logarithm_of, product
from symcop.algebra.tidy.rational import RealField, Writer
from symcop.core.domains.domain import Domain
from symcop.core.nodes import is_abstract, is_closed, substitute
from symcop.core.steps import TooLarge

Tidy = Callable[[sp.Expr, Domain], sp.Expr]
Case = tuple[sp.Expr, sp.Basic]

MAX_CASES = 16
INCREASING = (sp.log, sp.exp, sp.sinh, sp.asinh, sp.tanh, sp.atanh, sp.atan, sp.asin, sp.erf)


def assuming(domain: Domain, condition: sp.Basic) -> Domain:
    """The domain narrowed by those parts of the condition that its prover can use."""

    def usable(part: sp.Basic) -> bool:
        if not isinstance(part, Relational) or part.has(sp.Piecewise) or not is_closed(part) or is_abstract(part):
            return False
        difference = part.lhs - part.rhs
        linear = all(term.is_number or term.as_coeff_Mul()[1].is_Symbol for term in sp.Add.make_args(difference))
        return linear or part.rel_op in ("<", ">")

    return domain.where(*filter(usable, sp.And.make_args(condition)))


def _negation(condition: sp.Basic) -> sp.Basic:
    return sp.Not(condition).to_nnf(simplify=False) if isinstance(condition, sp.And | sp.Or) else sp.Not(condition)


def tidy_cases(expr: sp.Piecewise, domain: Domain, tidy: Tidy) -> sp.Expr:
    """Drop decided cases, flatten nested ones, and merge those that agree."""
    cases: list[tuple[sp.Expr, sp.Basic, Domain]] = []
    left = domain
    failed: dict[sp.Basic, sp.Basic] = {}
    for value, raw in expr.args:
        condition = tidy_condition(raw, left, tidy)
        value = value if has_binder(value) else value.xreplace({**failed, raw: sp.true})
        failed[raw] = sp.false
        if condition is not sp.false:
            inside = assuming(left, condition)
            cases.append((tidy(value, inside), condition, inside))
            if condition is sp.true:
                break
            left = assuming(left, _negation(condition))
    if not cases:
        return expr
    if len(cases) == 2 and cases[1][1] is sp.true and _reaches(cases[0][0], cases[0][1], cases[1][0], left, tidy):
        return cases[0][0]
    kept: list[Case] = []
    for value, condition, inside in reversed(cases):
        if not (kept and kept[0][1] is sp.true and _agree(value, kept[0][0], inside, tidy)):
            kept[:0] = _flattened(value, condition)
    return sp.Piecewise(*kept)


def has_binder(expr: sp.Basic) -> bool:
    return expr.has(sp.Integral, sp.Sum, sp.Limit, sp.Lambda, sp.Subs)


def lift_cases(expr: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    """Move a choice between cases to the outside."""
    if expr.is_Piecewise or not expr.has(sp.Piecewise) or has_binder(expr):
        return
    nodes = [node for node in sp.preorder_traversal(expr) if node.is_Piecewise]
    conditions = [condition for _, condition in nodes[0].args]
    alike = [node for node in nodes if [condition for _, condition in node.args] == conditions]
    values = [expr.xreplace({node: node.args[index].expr for node in alike}) for index in range(len(conditions))]
    if len(conditions) <= MAX_CASES and not any(value.has(sp.nan, sp.zoo) for value in values):
        yield sp.Piecewise(*zip(values, conditions, strict=True))


def _flattened(value: sp.Expr, condition: sp.Basic) -> list[Case]:
    if isinstance(value, sp.Piecewise) and value.args[-1].cond is sp.true and len(value.args) <= MAX_CASES:
        return [(inner, condition & own) for inner, own in value.args]
    return [(value, condition)]


def _pins(domain: Domain) -> dict[sp.Symbol, sp.Expr]:
    """The symbols that the domain fixes at small numbers."""
    equations = (c for c in domain.conditions if isinstance(c, sp.Eq) and c.lhs.is_Symbol and c.rhs.is_Rational)
    return {c.lhs: c.rhs for c in equations if abs(c.rhs.p) + c.rhs.q < 100}


def _reaches(value: sp.Expr, condition: sp.Basic, exception: sp.Expr, rest: Domain, tidy: Tidy) -> bool:
    """Whether a formula is also right where its condition fails, which happens only at one value of a parameter."""
    pins = _pins(rest)
    if isinstance(condition, sp.Gt | sp.Lt) and len(condition.free_symbols) == 1:
        whole = Domain.of(rest.symbols, (c for c in rest.conditions if c != _negation(condition)))
        faces = [face for face in whole.faces() if substitute(condition.gts - condition.lts, face) == 0]
        pins = faces[0] if len(faces) == 1 and estimate.holds(condition, whole.interior()) else {}
        rest = whole
    if not pins or not is_closed(value):
        return False
    there = substitute(value, pins)
    return not there.has(sp.nan, sp.zoo) and tidy(there, rest.subs(pins)) == substitute(exception, pins)


def _agree(value: sp.Expr, general: sp.Expr, inside: Domain, tidy: Tidy) -> bool:
    """Whether the formula of the last case serves in this one too."""
    value, general = (substitute(form, _pins(inside)) for form in (value, general))
    if general.has(sp.nan, sp.zoo):
        return False
    return value == general or (general.free_symbols == value.free_symbols and tidy(general, inside) == value)


def tidy_condition(condition: sp.Basic, domain: Domain, tidy: Tidy) -> sp.Basic:
    if isinstance(condition, sp.ITE):
        test, then, otherwise = condition.args
        return tidy_condition((test & then) | (_negation(test) & otherwise), domain, tidy)
    if isinstance(condition, sp.Not) and isinstance(condition.args[0], sp.And | sp.Or | sp.ITE):
        return tidy_condition(condition.to_nnf(simplify=False), domain, tidy)
    if isinstance(condition, sp.And | sp.Or):
        return _tidy_junction(condition, domain, tidy)
    return _tidy_relation(condition, domain, tidy) if isinstance(condition, Relational) else condition


def _tidy_junction(junction: sp.And | sp.Or, domain: Domain, tidy: Tidy) -> sp.Basic:
    """Each part matters only where the simpler ones leave the answer open."""
    is_and = isinstance(junction, sp.And)
    parts, undecided = [], domain
    for raw in sorted(junction.args, key=lambda part: (size(part), sp.default_sort_key(part))):
        parts.append(tidy_condition(raw, undecided, tidy))
        undecided = assuming(undecided, parts[-1] if is_and else _negation(parts[-1]))
    for part in list(parts):
        others = junction.func(*(other for other in parts if other is not part))
        if estimate.holds(others, assuming(domain, _negation(part) if is_and else part)) is (not is_and):
            parts.remove(part)
    return junction.func(*parts)


def _tidy_relation(relation: Relational, domain: Domain, tidy: Tidy) -> sp.Basic:
    pinned = substitute(sp.Tuple(*relation.args), _pins(domain))
    lhs, rhs = (tidy(side, domain) for side in (relation.args if pinned.has(sp.nan, sp.zoo) else pinned))
    relation = relation.func(lhs, rhs)
    for side in relation.args:
        if isinstance(side, sp.Piecewise) and side.args[-1].cond is sp.true:
            (value, test), rest = side.args[0], sp.Piecewise(*side.args[1:])
            split = sp.ITE(test, relation.xreplace({side: value}), relation.xreplace({side: rest}))
            return tidy_condition(split, domain, tidy)
    answer = estimate.holds(relation, domain)
    if answer is not None:
        return sp.S(answer)
    if relation.has(sp.oo, -sp.oo):
        return relation
    forms = [relation]
    for _ in range(4):
        try:
            simpler = _cleared(forms[-1], domain, tidy)
        except TooLarge:
            break
        if simpler in forms or not isinstance(simpler, Relational):
            break
        forms.append(simpler)
    return smallest(forms)


def _cleared(relation: Relational, domain: Domain, tidy: Tidy) -> sp.Basic:
    """One step towards a plain comparison: undo a function on both sides, or drop factors of known sign."""
    difference = relation.lhs - relation.rhs
    field = RealField(difference, domain)
    ratio = field.reduced(difference)
    if ratio[0].is_zero():
        return relation
    sign, unknown = 1, {}
    for base, exponent in factors(next(Writer(field, difference).forms(ratio)), domain).items():
        known = estimate.sign(base, domain)
        if known == 1 or (known == -1 and exponent.is_Integer):
            sign *= known**exponent
        else:
            unknown[base] = exponent
    terms = sp.Add.make_args(sign * tidy(product(unknown, domain), domain))
    negative = [term for term in terms if term.as_coeff_Mul()[0].is_negative]
    sides = sp.Add(*(term for term in terms if term not in negative)), -sp.Add(*negative)
    lhs, rhs = smallest((sp.Tuple(*sides), _undone(*sides, domain)))
    result = relation.func(tidy(lhs, domain), tidy(rhs, domain))
    return result.reversed if isinstance(result, Relational) and result.lhs.is_number else result


def _undone(lhs: sp.Expr, rhs: sp.Expr, domain: Domain) -> sp.Tuple:
    """Two sides that compare as these do, with an increasing function taken off."""
    if isinstance(lhs, INCREASING) and lhs.func == rhs.func:
        return sp.Tuple(lhs.args[0], rhs.args[0])
    terms = sp.Add.make_args(lhs - rhs)
    if all(isinstance(term.as_coeff_Mul()[1], sp.log) and abs(term.as_coeff_Mul()[0]) == 1 for term in terms):
        above, below = ([log.args[0] for log in (sign * term for term in terms) if log.is_Function] for sign in (1, -1))
        return sp.Tuple(sp.Mul(*above), sp.Mul(*below))
    if not (lhs.is_Add or rhs.is_Add) and estimate.sign(lhs, domain) == estimate.sign(rhs, domain) == 1:
        powers = {base: exponent for base, exponent in factors(lhs / rhs, domain).items() if base != 1}
        if all(base.is_number for base in powers):
            return sp.Tuple(logarithm_of(lhs, domain), logarithm_of(rhs, domain))
        unit = next(iter(powers.values()), sp.S.One)
        if estimate.sign(unit, domain) and all(estimate.sign(base, domain) == 1 for base in powers):
            roots = {base: exponent / unit * estimate.sign(unit, domain) for base, exponent in powers.items()}
            top, bottom = ({b: abs(e) for b, e in roots.items() if e.is_Number and s * e > 0} for s in (1, -1))
            if len(top) + len(bottom) == len(roots):
                return sp.Tuple(product(top, domain), product(bottom, domain))
    return sp.Tuple(lhs, rhs)
