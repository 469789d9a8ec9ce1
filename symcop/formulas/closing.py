"""Close a definition under the budget. A form is kept only once it agrees with the definition across the domain."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations, islice

import sympy as sp
from sympy.core.relational import Relational

from symcop.algebra import budget
from symcop.algebra.cases import singular_values
from symcop.algebra.integral import integrate
from symcop.algebra.inverse import invert
from symcop.algebra.series import limit
from symcop.algebra.tidy import tidy
from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.nodes import OPEN_NODES, Integral, Inverse, TaylorNode, is_abstract, is_closed
from symcop.core.steps import SYMPY_FAILURES, Closure, Step
from symcop.formulas.comparison import Route, compare
from symcop.formulas.definition import Definition

ORDINARY_POINTS, EXTREME_POINTS = 4, 14  # in each cell of the domain; the second for each parameter
MOST_CORNERS = 15
FARTHEST = 200  # beyond this, cancellation and slow convergence make numbers a poor judge


@dataclass(frozen=True)
class Outcome:
    """The best form found. `ran_out_of` is the budget that was spent, if time ran out."""

    closure: Closure
    note: str = ""
    ran_out_of: float | None = None


def close(definition: Definition) -> Outcome:
    if definition.unexpanded:
        note = "" if is_closed(definition.forms[0]) else "In this many dimensions the derivatives stay unexpanded."
        return Outcome(_opening(definition), note)
    kept = _kept_search(definition, budget.current_budget())
    run = kept[0] if kept else budget.run(improving_forms, definition)
    if not (run.failure or run.timed_out):  # or the next try may go better
        kept[:] = [run]
    best = run.results[-1] if run.results else _opening(definition)
    if run.timed_out:
        seconds = budget.current_budget()
        state = "was not tidied" if is_closed(best.expr) else "stays open"
        return Outcome(best, f"Time ran out after {seconds:g} s, so the form {state}. Raise the budget.", seconds)
    if is_closed(best.expr) or is_abstract(best.expr):
        return Outcome(best, f"Tidying failed ({run.failure})." if run.failure else "")
    cause = f"Closing failed ({run.failure})" if run.failure else "No closed form was found"
    return Outcome(best, f"{cause}, so the form stays open.")


@lru_cache(maxsize=64)
def _kept_search(definition: Definition, seconds: float) -> list[budget.Run]:
    """The place where a finished search is kept, since a model that is built again has the same definitions."""
    return []


def improving_forms(definition: Definition) -> Iterator[Closure]:
    """Ever better forms, so that the last one is the answer whenever time runs out."""
    best = _opening(definition)
    for candidate in _candidates(definition):
        if _openness(candidate.expr) < _openness(best.expr) and _agrees(candidate.expr, definition):
            best = candidate
            yield best
        if is_closed(best.expr):
            break
    neat = tidy(best.expr, definition.region).xreplace({sp.zoo: sp.nan})  # a case that divides by 0 has no value
    if neat != best.expr and _agrees(neat, replace(definition, forms=(best.expr,))):
        yield Closure(neat, (*best.steps, Step("Simplify", neat)))


def _candidates(definition: Definition) -> Iterator[Closure]:
    """Forms that avoid an inverse come first. Substitution would only turn the later ones back into them."""
    first = definition.forms[0]
    explicit = [form for form in definition.forms if not form.has(Inverse, sp.LambertW, sp.erfinv)]
    is_enough = any(not any(map(_is_iterated, form.atoms(sp.Integral))) for form in explicit)
    passes = [(form, False) for form in dict.fromkeys((*explicit, *((first,) if is_enough else definition.forms)))]
    for form, thorough in passes + [(first, True)] * first.has(Inverse):
        closure = close_nodes(form, definition.region, thorough)
        if form == first or is_closed(closure.expr):
            steps = (*_opening(definition, form).steps, *closure.steps)
            last = () if steps[-1].result == closure.expr else (Step("Put the parts together", closure.expr),)
            yield Closure(closure.expr, (*steps, *last))


def _opening(definition: Definition, form: sp.Expr | None = None) -> Closure:
    form = definition.forms[0] if form is None else form
    source = f" ({definition.source})" if definition.source else ""
    return Closure(form, (Step(f"Start from {definition.title}{source}", form),))


def _openness(expr: sp.Expr) -> int:
    return len(expr.atoms(*OPEN_NODES))


def _agrees(expr: sp.Expr, definition: Definition) -> bool:
    """No point may disagree, and some point must agree in every cell of the domain.

    Ordinary points come first, then the special values, then extremes while they are cheap.
    """
    if is_abstract(expr) or is_abstract(definition.forms[0]):
        return True  # no numbers exist, and the engines leave undefined functions alone
    absolute = not definition.arguments or definition.logarithmic
    digits = 15 if is_closed(expr) and not any(map(_is_iterated, definition.forms[0].atoms(sp.Integral))) else 8
    route = Route(
        "the definition", definition.forms, digits, work=3, absolute=absolute, enough_work=0.6, optimistic=True
    )
    brief, longer = replace(route, work=0.15, enough_work=0.15), replace(route, digits=8, work=0.5)
    for cell in definition.domain.cells():
        evidence = compare(expr, route, definition.points(ORDINARY_POINTS, domain=cell))
        if evidence.disagreement or not evidence.points:
            return False
        extremes = definition.points(EXTREME_POINTS * max(1, len(cell.symbols)), True, cell)
        extremes = [point for point in extremes if max(map(abs, point.values()), default=0) < FARTHEST]
        if not is_closed(expr):
            continue
        for point in _special_points(expr, definition, cell):
            evidence = compare(expr, brief, [point])
            if (compare(expr, longer, [point]) if evidence.inconclusive else evidence).disagreement:
                return False
        if compare(expr, brief, extremes).disagreement:
            return False
    return True


def _is_iterated(integral: sp.Integral) -> bool:
    return len(integral.limits) > 1 or bool(integral.function.has(sp.Integral))


def _special_points(expr: sp.Expr, definition: Definition, cell: Domain) -> Iterator[Point]:
    """A point on each closed end and corner of the cell, at each pole of the form, and in each of its cases."""
    ends = [sp.Eq(*pair) for face in (*cell.faces(), *singular_values(expr, cell)) for pair in face.items()]
    corners = (sp.And(*pair) for pair in islice(combinations(ends, 2), MOST_CORNERS))
    cases = (condition for node in sp.ordered(expr.atoms(sp.Piecewise)) for _, condition in node.args)
    for condition in dict.fromkeys((*ends, *corners, *cases)):
        comparisons = all(part.is_Relational for part in sp.And.make_args(condition))
        if comparisons and condition.free_symbols <= set(cell.symbols):
            yield from definition.points(1, domain=cell.where(condition))


# Handing each open node to its engine, innermost first


def close_nodes(expr: sp.Expr, domain: Domain, thorough: bool = False) -> Closure:
    """Close what can be closed. `thorough` lets inverses fall back on SymPy's solver."""
    steps: list[Step] = []

    def visit(node: sp.Basic, domain: Domain) -> sp.Basic:
        if is_closed(node):
            return node
        if isinstance(node, sp.Piecewise):
            return sp.Piecewise(*branches(node, domain))
        if isinstance(node, sp.Integral):
            return iterated(node, domain)
        if isinstance(node, sp.Limit):
            return attempt(limit, node, domain)
        if isinstance(node, Inverse):
            opened = Inverse(node.args[0], visit(node.value, domain), *node.args[2:])
            return attempt(_invert_thoroughly if thorough else invert, opened, domain)
        if isinstance(node, sp.Derivative | sp.Subs | sp.Sum | TaylorNode):
            return attempt(_carry_out, node, domain)
        return node.func(*(visit(part, domain) for part in node.args))

    def iterated(node: sp.Integral, domain: Domain) -> sp.Expr:
        *inner, outer = _easiest_order(node.limits)
        variable, lower, upper = (visit(part, domain) for part in outer)
        inside = domain.between(variable, lower, upper) if is_closed(lower + upper) else domain
        body = visit(Integral(node.function, *inner) if inner else node.function, inside)
        if inner and body == Integral(node.function, *inner):
            return node
        return attempt(integrate, Integral(body, (variable, lower, upper)), domain)

    def branches(node: sp.Piecewise, domain: Domain) -> list[tuple[sp.Basic, sp.Basic]]:
        found = []
        for value, condition in node.args:
            usable = [c for c in sp.And.make_args(condition) if isinstance(c, Relational) and is_closed(c)]
            usable = [c for c in usable if len(c.free_symbols) == 1 or (c.lhs - c.rhs).is_rational_function()]
            found.append((visit(value, domain.where(*usable)), visit(condition, domain)))
            if usable == [condition]:
                domain = domain.where(condition.negated)
        return found

    def attempt(engine: Callable[..., Closure | None], node: sp.Expr, domain: Domain) -> sp.Expr:
        closure = None if is_abstract(node) else _remembered(engine, node, domain)
        if closure is None:
            return node
        steps.extend(step for step in closure.steps if step not in steps)
        return closure.expr

    return Closure(visit(expr, domain), tuple(steps))


def _easiest_order(limits: tuple[sp.Tuple, ...]) -> list[sp.Tuple]:
    """Over a box, half-lines go first: the tables know most about them."""
    variables = [variable for variable, *_ in limits]
    is_box = not any(end.has(*variables) for _, *ends in limits for end in ends)
    return sorted(limits, key=lambda ends: is_box and not ends.has(sp.oo))


@lru_cache(maxsize=512)
def _remembered(engine: Callable[..., Closure | None], node: sp.Expr, domain: Domain) -> Closure | None:
    try:
        return engine(node, domain)
    except SYMPY_FAILURES:
        return None


def _invert_thoroughly(node: Inverse, domain: Domain) -> Closure | None:
    return invert(node, domain, thorough=True)


def _carry_out(node: sp.Expr, domain: Domain) -> Closure | None:
    result = domain.refine(node.written_out() if isinstance(node, TaylorNode) else node.doit())
    rule = "Sum the series" if isinstance(node, sp.Sum) else "Differentiate"
    return Closure(result, (Step(rule, result),)) if is_closed(result) else None
