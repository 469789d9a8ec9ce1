"""Solve a problem case by case in its parameters, and join the answers with as few cases as will do."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, permutations

import sympy as sp
from sympy.core.relational import Relational

from symcop.algebra.constants import EVERYWHERE, cancels, is_undefined, normal
from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import DivergenceError
from symcop.core.nodes import substitute_or_nan
from symcop.core.steps import Closure, Step

Solver = Callable[[sp.Expr, Domain], Closure | None]
Boundary = tuple[sp.Expr, sp.Expr]  # where the first, usually a symbol, equals the second

MAX_SPLITS = 40
CASE, JOIN = "Case", "Join the cases"


class UnknownSign(Exception):
    """The answer depends on the sign of an expression in the parameters."""

    def __init__(self, expr: sp.Expr) -> None:
        super().__init__(expr)
        self.expr = expr


class _Unsolved(Exception):
    """One case has no answer, so the whole has none."""


@dataclass(frozen=True)
class _Case:
    condition: sp.Basic
    domain: Domain
    answer: Closure


def by_cases(solve: Solver, expr: sp.Expr, domain: Domain, limit: Solver | None = None) -> Closure | None:
    """Run `solve` on each cell and closed end of the domain, splitting again wherever it raises UnknownSign.

    Given a solver for a `limit`, a formula also stands for a case at which it only has the right limit.
    DivergenceError passes through if every case raises it.
    """
    try:
        return _Splitter(solve, limit).answer(expr, domain)
    except _Unsolved:
        return None


class _Splitter:
    def __init__(self, solve: Solver, limit: Solver | None) -> None:
        self.solve, self.limit, self.splits = solve, limit, 0

    def answer(self, expr: sp.Expr, domain: Domain) -> Closure:
        boundary = next(_stated_boundaries(expr, domain), None)
        if boundary is None:
            try:
                found = self.solve(expr, domain)
            except UnknownSign as unknown:
                boundary = next((b for b in _zeros(unknown.expr) if _cuts(b, domain)), None)
            else:
                if found is not None:
                    return found
        self.splits += 1
        if boundary is None or self.splits > MAX_SPLITS:
            raise _Unsolved
        return self.join(self.split(expr, domain, *boundary), boundary)

    def split(self, expr: sp.Expr, domain: Domain, left: sp.Expr, right: sp.Expr) -> list[_Case]:
        parts = [(side, expr, domain.where(side)) for side in (left > right, left < right)]
        if left.is_Symbol and not (face := domain.subs({left: right})).is_empty:
            parts.append((sp.Eq(left, right), _at(expr, left, right, face), face))
        cases, divergences = [], []
        for condition, problem, part in parts:
            if part.is_empty:
                continue
            if problem.has(sp.nan, sp.zoo):
                raise _Unsolved
            try:
                cases.append(_Case(condition, part, self.answer(problem, part)))
            except DivergenceError as error:
                divergences.append(error)
        if divergences and not cases:
            raise divergences[0]
        if divergences or not cases:
            raise _Unsolved
        return cases

    def join(self, cases: list[_Case], boundary: Boundary) -> Closure:
        if len(cases) == 1 and not isinstance(cases[0].condition, sp.Eq):
            return cases[0].answer
        sides = [case for case in cases if not isinstance(case.condition, sp.Eq)]
        on = next((case for case in cases if case not in sides), None)
        whole = _common_formula(*sides) if len(sides) == 2 else None
        pieces = [(whole, sp.true)] if whole is not None else [(s.answer.expr, s.condition) for s in sides]
        shown = sides[:1] if len(sides) == 2 and sides[0].answer == sides[1].answer else sides
        if on is not None:
            for index, (formula, condition) in enumerate(pieces):
                if self.extends(formula, boundary, on, sides if whole is not None else [sides[index]]):
                    closed = {sp.Gt: sp.Ge, sp.Lt: sp.Le}.get(type(condition))
                    pieces[index] = (formula, closed(*condition.args) if closed else condition)
                    break
            else:
                pieces.insert(0, (on.answer.expr, on.condition))
                shown = [*shown, on]
        result = _piecewise(pieces)
        if len(shown) == 1:
            return Closure(result, shown[0].answer.steps)
        steps = [step for case in shown for step in _headed(case)]
        return Closure(result, (*steps, Step(JOIN, result)))

    def extends(self, formula: sp.Expr, boundary: Boundary, on: _Case, sides: list[_Case]) -> bool:
        """Whether a formula found beside the boundary is right on it too."""
        value = _at(formula, *boundary, on.domain)
        if not is_undefined(value) and _equal(value, on.answer.expr, on.domain):
            return True
        if self.limit is None or on.answer.expr.is_infinite:
            return False
        for side in sides:
            direction = "+" if side.domain.holds(boundary[0] > boundary[1]) else "-"
            try:
                found = self.limit(sp.Limit(formula, *boundary, direction), on.domain)
            except DivergenceError:
                return False
            if found is None or not _equal(found.expr, on.answer.expr, on.domain):
                return False
        return True


def _at(expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr, domain: Domain) -> sp.Expr:
    """The expression on a boundary. Conditions are settled first, as a branch not taken may be undefined there."""
    put = partial(substitute_or_nan, values={symbol: value})
    settled = {test: truth for test in expr.atoms(Relational) if (truth := put(test)) in (sp.true, sp.false)}
    result = put(expr.xreplace(settled))
    return result.xreplace({p: sp.S.Zero for p in result.atoms(sp.Pow) if p.base == 0 and domain.sign(p.exp) == 1})


def _headed(case: _Case) -> list[Step]:
    """A case's steps, under a line that names it."""
    steps = [step for step in case.answer.steps if step.rule != JOIN]
    if steps and steps[0].rule == CASE:
        return [replace(s, result=_both(case.condition, s.result)) if s.rule == CASE else s for s in steps]
    return [Step(CASE, case.condition), *steps]


def _both(outer: sp.Basic, inner: sp.Basic) -> sp.Basic:
    """The conjunction, without an outer condition that the inner one's equations imply."""
    fixed = {part.lhs: part.rhs for part in sp.And.make_args(inner) if isinstance(part, sp.Eq)}
    return inner if outer.xreplace(fixed) in (True, sp.true) else sp.And(outer, inner)


# Where to split


def _stated_boundaries(expr: sp.Expr, domain: Domain) -> Iterator[Boundary]:
    """The excluded values and closed ends that bear on the expression."""
    free = expr.free_symbols
    for condition in (*domain.assumed, *domain.conditions):
        if isinstance(condition, sp.Ne) and condition.free_symbols <= free and _cuts(condition.args, domain):
            yield condition.args
    for face in domain.faces():
        ((symbol, value),) = face.items()
        if {symbol} | value.free_symbols <= free and not domain.subs(face).is_empty:
            yield symbol, value


def singular_values(expr: sp.Expr, domain: Domain) -> Iterator[Point]:
    """The values of a parameter, on a closed end or inside, at which a part of the expression is not finite."""
    parts = (n for n in expr.atoms(sp.Pow, sp.log, sp.LambertW) if not (n.is_Pow and n.exp.is_nonnegative))
    factors = {factor for node in parts for factor in sp.Mul.make_args(node.args[0])}
    own = (
        factor for factor in sp.ordered(factors) if factor.free_symbols and factor.free_symbols <= set(domain.symbols)
    )
    zeros = (zero for factor in own if not domain.sign(factor) for zero in _zeros(factor))
    for symbol, value in dict.fromkeys((*(pair for face in domain.faces() for pair in face.items()), *zeros)):
        if not domain.subs({symbol: value}).is_empty and _is_singular(expr, {symbol: value}):
            yield {symbol: value}


def _is_singular(expr: sp.Basic, values: Point) -> bool:
    if not expr.has(*values):
        return False
    if isinstance(expr, sp.Piecewise):
        for value, condition in expr.args:
            if _is_singular(condition, values):
                return True
            truth = substitute_or_nan(condition, values)
            if truth is not sp.false and _is_singular(value, values):
                return True
            if truth is sp.true:
                break
        return False
    if any(_is_singular(part, values) for part in expr.args):
        return True
    return isinstance(expr, sp.Pow | sp.Function) and substitute_or_nan(expr, values).has(sp.nan, sp.zoo, sp.oo, -sp.oo)


def _cuts(boundary: Boundary, domain: Domain) -> bool:
    left, right = boundary
    return domain.sign(left - right) is None and not domain.holds(left > right) and not domain.holds(left < right)


def _zeros(expr: sp.Expr) -> Iterator[Boundary]:
    """Places where the expression may change sign. A poor guess only wastes a split."""
    for factor in sp.Mul.make_args(normal(expr, shorter=False)):
        base = factor.as_base_exp()[0]
        yield from _roots(base)
        for kink in sp.ordered(base.atoms(sp.Max, sp.Min, sp.Abs)):
            yield from _zeros(kink.args[0] - sum(kink.args[1:2]))
        inner = [node for node in sp.preorder_traversal(base) if isinstance(node, sp.Expr) and node.free_symbols]
        symbols = sorted(base.free_symbols, key=sp.default_sort_key)
        guesses = [*(a - b for a, b in combinations(symbols, 2)), *(node - level for node in inner for level in (0, 1))]
        for guess in dict.fromkeys(guesses):
            yield from (root for root in _roots(guess) if cancels(_at(base, *root, EVERYWHERE)))


def _roots(expr: sp.Expr) -> Iterator[Boundary]:
    """Roots in a symbol that appears linearly, or in the only symbol of a quadratic."""
    symbols = sorted(expr.free_symbols, key=sp.default_sort_key)
    slopes = [(symbol, expr.diff(symbol)) for symbol in symbols if expr.is_polynomial(symbol)]
    for symbol, slope in sorted(slopes, key=lambda pair: not pair[1].is_number):
        if not slope.has(symbol) and slope != 0:
            yield symbol, normal(-expr.xreplace({symbol: sp.S.Zero}) / slope)
        elif len(symbols) == 1 and sp.degree(expr, symbol) == 2:
            yield from ((symbol, root) for root in sp.ordered(sp.roots(expr, symbol)) if root.is_real)


# How to join


def _equal(first: sp.Expr, second: sp.Expr, domain: Domain) -> bool:
    first, second = domain.refine(first), domain.refine(second)
    if first == second:
        return True
    for one, other in ((first, second), (second, first)):
        if isinstance(one, sp.Piecewise):
            return _equal_by_branch(one, other, domain)
    if first.is_infinite or second.is_infinite:
        return False
    for kink in sp.ordered((first - second).atoms(sp.Max, sp.Min)):
        if len(kink.args) == 2 and all(part.is_polynomial() for part in kink.args):
            beats = sp.Ge if isinstance(kink, sp.Max) else sp.Le
            return all(
                _equal(first.xreplace({kink: a}), second.xreplace({kink: a}), domain.where(beats(a, b)))
                for a, b in permutations(kink.args)
            )
    return cancels(first - second, domain)


def _equal_by_branch(cases: sp.Piecewise, other: sp.Expr, domain: Domain) -> bool:
    for value, condition in cases.args:
        part = domain.where(condition) if condition.is_Relational else domain
        if not _equal(value, other, part):
            return False
        domain = domain.where(~condition) if condition.is_Relational else domain
    return True


def _common_formula(above: _Case, below: _Case) -> sp.Expr | None:
    """One formula for both sides of a boundary: the one they share, or one with a Max or Min."""
    first, second = above.answer.expr, below.answer.expr
    if _equal(first, second, below.domain):
        return first
    return second if _equal(first, second, above.domain) else _envelope(first, second, above.domain, below.domain)


def _envelope(first: sp.Expr, second: sp.Expr, here: Domain, there: Domain) -> sp.Expr | None:
    """f(Max(a, b)) or f(Min(a, b)), from f(a) here and f(b) there."""
    if first.func != second.func and not (first.is_Atom and second.is_Atom):
        return _extremum(first, second, here, there) if first.is_Atom or second.is_Atom else None
    if first.has(sp.Piecewise):
        return None
    own = [[part for part in one.args if part not in other.args] for one, other in ((first, second), (second, first))]
    if len(own[0]) == len(own[1]) == 1 and len(first.args) == len(second.args):
        (a,), (b,) = own
        aligned = first.is_Add or first.is_Mul or first.args.index(a) == second.args.index(b)
        if aligned and isinstance(a, sp.Expr) and (inner := _envelope(a, b, here, there)) is not None:
            return first.func(*(inner if part == a else part for part in first.args))
    return _extremum(first, second, here, there)


def _extremum(first: sp.Expr, second: sp.Expr, here: Domain, there: Domain) -> sp.Expr | None:
    if first.is_infinite or second.is_infinite or (first - second).has(sp.Piecewise):
        return None
    sign = here.sign(first - second)
    if not sign or there.sign(first - second) != -sign:
        return None
    return (sp.Max if sign > 0 else sp.Min)(first, second)


def _piecewise(pieces: list[tuple[sp.Expr, sp.Basic]]) -> sp.Expr:
    """A flat Piecewise from pieces that cover the domain."""
    flat = []
    for index, (formula, condition) in enumerate(pieces, 1):
        outer = sp.true if index == len(pieces) else condition
        branches = formula.args if isinstance(formula, sp.Piecewise) else [(formula, sp.true)]
        flat += [(value, _both(outer, inner)) for value, inner in branches]
    return sp.Piecewise(*flat)
