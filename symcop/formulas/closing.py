"""Close a definition under the budget. A form is kept only once it agrees with the definition across the domain."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from symcop.algebra import budget
from symcop.algebra.closing import close_nodes
from symcop.algebra.tidy import tidy
from symcop.core.domain import Domain
from symcop.core.nodes import OPEN_NODES, Inverse, is_abstract, is_closed
from symcop.core.steps import Closure, Step
from symcop.formulas.comparison import Route, compare
from symcop.formulas.definition import Definition


@dataclass(frozen=True)
class Outcome:
    """The best form found. `ran_out_of` is the budget that was spent, if time ran out."""

    closure: Closure
    note: str = ""
    ran_out_of: float | None = None


def close(definition: Definition) -> Outcome:
    run = budget.run(improving_forms, definition)
    best = run.results[-1] if run.results else Closure(definition.forms[0], (_opening(definition, 0),))
    if run.timed_out:
        seconds = budget.current_budget()
        state = "was not tidied" if is_closed(best.expr) else "stays open"
        return Outcome(best, f"Time ran out after {seconds:g} s, so the form {state}. Raise the budget.", seconds)
    if is_closed(best.expr) or is_abstract(best.expr):
        return Outcome(best)
    cause = f"Closing failed ({run.failure})" if run.failure else "No closed form was found"
    return Outcome(best, f"{cause}, so the form stays open.")


def improving_forms(definition: Definition) -> Iterator[Closure]:
    """Ever better forms, so that the last one is the answer whenever time runs out."""
    best = Closure(definition.forms[0], (_opening(definition, 0),))
    for candidate in _candidates(definition):
        if _openness(candidate.expr) < _openness(best.expr) and _agrees(candidate.expr, definition):
            best = _tidied(candidate, definition) if not is_closed(candidate.expr) else candidate
            yield best
        if is_closed(best.expr):
            break
    yield _tidied(best, definition)


def _candidates(definition: Definition) -> Iterator[Closure]:
    # The last pass is the slow one, and has work only where an inverse is left.
    passes = [(index, False) for index in range(len(definition.forms))]
    passes += [(0, True)] if definition.forms[0].has(Inverse) else []
    for index, thorough in passes:
        closure = close_nodes(definition.forms[index], definition.region, thorough)
        if index == 0 or is_closed(closure.expr):
            steps = (_opening(definition, index), *closure.steps)
            last = () if steps[-1].result == closure.expr else (Step("Put the parts together", closure.expr),)
            yield Closure(closure.expr, (*steps, *last))


def _tidied(closure: Closure, definition: Definition) -> Closure:
    neat = tidy(closure.expr, definition.region)
    if neat == closure.expr or not _agrees(neat, definition, like=closure.expr):
        return closure
    return Closure(neat, (*closure.steps, Step("Simplify", neat)))


def _opening(definition: Definition, index: int) -> Step:
    source = f" ({definition.source})" if definition.source else ""
    return Step(f"Start from {definition.title}{source}", definition.forms[index])


def _openness(expr: sp.Expr) -> int:
    return len(expr.atoms(*OPEN_NODES))


def _agrees(expr: sp.Expr, definition: Definition, like: sp.Expr | None = None) -> bool:
    """No point may disagree, and some point must agree in every cell of the domain."""
    if is_abstract(expr):
        return True  # no numbers exist, and the engines leave undefined functions alone
    forms = definition.forms if like is None else (like,)
    route = Route("the definition", forms, digits=15, seconds=1.0, absolute=not definition.arguments)
    count = 14 * max(1, len(definition.domain.symbols)) if is_closed(expr) else 3
    cells: list[Domain] = definition.domain.cells()
    found = (compare(expr, route, definition.points(count, is_closed(expr), cell)) for cell in cells)
    return all(evidence.points and not evidence.disagreement for evidence in found)
