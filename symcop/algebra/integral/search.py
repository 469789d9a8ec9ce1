"""A search for a route to the tables, bounded by steps so that its result never depends on the machine."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import takewhile

import sympy as sp

from symcop.algebra.cases import UnknownSign
from symcop.algebra.integral.polylogs import with_sympy_polylogs
from symcop.algebra.integral.reduction import Solver, added, cost, equation, is_improvable, reduce_to_tables
from symcop.algebra.integral.ring import Stuck, shortest
from symcop.algebra.integral.shapes import grouped, pieces
from symcop.algebra.integral.special import collected
from symcop.algebra.integral.substitutions import LAYERS, Change, Rule, Y, fractions, powers, radicals
from symcop.algebra.integral.terms import Effort, Span, Term
from symcop.algebra.integral.waves import wave_integral
from symcop.core.domains.domain import Domain
from symcop.core.errors import DivergenceError
from symcop.core.nodes import Integral, fresh
from symcop.core.steps import Closure, Step

MAX_DEPTH, MAX_SIZE = 8, 400

PUT_BACK, SIMPLIFY, SUBSTITUTE = "Put back the constant factor", "Simplify the integrand", "Substitute"
Problem = tuple[Term, Span, Step]


class Search:
    """Depth first, over integrals whose parameters lie in one open cell."""

    def __init__(self, domain: Domain) -> None:
        self.domain, self.effort = domain, Effort()
        self.seen: dict[tuple[sp.Expr, sp.Expr], Closure | None] = {}
        self.unknown: UnknownSign | None = None

    def run(self, integrand: sp.Expr, z: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> Closure:
        term, span, step = self._changed(Integral(integrand, (z, lower, upper)), Change(z, Y, (lower, upper)))
        found = self._solve(term, span, 0)
        if found is None:
            raise self.unknown or Stuck
        substitutes = bool(found.steps) and found.steps[0].rule == SUBSTITUTE
        if step.rule == SIMPLIFY and (substitutes or sp.count_ops(term.expr) >= sp.count_ops(integrand)):
            steps = _from_the_start(step.result.lhs, span.split(term)[0].expr, found)
        else:
            steps = (step, *found.steps)
        return with_sympy_polylogs(Closure(found.expr, steps))

    def _solve(self, term: Term, span: Span, depth: int) -> Closure | None:
        constant, varying = span.split(term)
        if constant.number == 0:
            return Closure(sp.S.Zero)
        key = varying.expr.xreplace({span.z: Y}), span.end
        if key not in self.seen and depth <= MAX_DEPTH:
            self.seen[key] = None
            self.seen[key] = self._best(varying, span, depth)
        found = self.seen.get(key)
        if found is None or constant.expr == 1:
            return found
        value = collected(constant.expr * found.expr, span)
        earlier = found.steps[:-1] if found.steps and found.steps[-1].rule == PUT_BACK else found.steps
        return Closure(value, (*earlier, Step(PUT_BACK, equation(span.integral(term.expr), value))))

    def _best(self, term: Term, span: Span, depth: int) -> Closure | None:
        def part(summand: Term) -> Closure | None:
            with suppress(DivergenceError), self._trying():  # a part may diverge where the whole does not
                return self._solve(summand, span, depth + 1)
            return None

        def substituted(*rules: Rule, levels: int = 1) -> Closure | None:
            return self._substituted(term, span, depth + levels, rules)

        # Factoring a polynomial of high degree hides what a substitution would show.
        hidden = any(node.exp.is_Integer and node.exp > 2 for base in term.powers for node in base.atoms(sp.Pow))
        routes = (
            lambda: substituted(powers) if hidden else None,
            lambda: reduce_to_tables(term, span, part),
            lambda: _by_harmonics(term, span),
            lambda: substituted(*LAYERS),
            lambda: _term_by_term(term, span, part),
            lambda: substituted(fractions, levels=3),
        )
        for route in routes:
            with self._trying():
                if found := route():
                    other = substituted(radicals) if is_improvable(found.expr) else None
                    return min(found, other or found, key=cost)
        return None

    def _substituted(self, term: Term, span: Span, depth: int, rules: tuple[Rule, ...]) -> Closure | None:
        for rule in rules if depth <= MAX_DEPTH else ():
            for new, new_span, step in sorted(self._problems(rule, term, span), key=lambda p: _difficulty(*p[:2])):
                with self._trying():
                    if found := self._solve(new, new_span, depth):
                        return Closure(found.expr, (step, *found.steps))
        return None

    def _problems(self, rule: Rule, term: Term, span: Span) -> Iterator[Problem]:
        with self._trying():
            for change in rule(term, span):
                with self._trying():
                    yield self._changed(span.integral(term.expr), change)

    def _changed(self, integral: Integral, change: Change) -> Problem:
        """The integral in a new variable, scaled to run over (0, 1) or (0, oo)."""
        z, integrand = integral.limits[0][0], integral.function
        if any(end.has(sp.nan, sp.zoo, sp.I) for end in change.ends) or all(end.is_infinite for end in change.ends):
            raise Stuck
        first, last = change.ends
        direction = -1 if first.is_infinite or last == 0 else 1
        first, last = change.ends[::direction]
        scale = sp.sign(last) if last.is_infinite else last - first
        same = change.inner == z and (first, scale) == (0, 1)
        # With no assumptions, since SymPy would try to prove the sign of every sum in a positive variable.
        w = sp.Symbol(z.name) if same else fresh(sp.Symbol("z"), integral, *self.domain.symbols)
        span = Span(w, sp.oo if last.is_infinite else sp.S.One, self.domain, self.effort)
        y = {Y: first + scale * w}
        inverse = change.inverse.xreplace(y)
        known = {part: value.xreplace(y) for part, value in change.known.items()}
        term = span.term(direction * integrand.xreplace({**known, z: inverse}) * inverse.diff(w))
        if sp.count_ops(term.expr) > MAX_SIZE:
            raise Stuck
        result = equation(integral, span.integral(term.expr))
        if same:
            return term, span, Step(SIMPLIFY, result)
        return term, span, Step(SUBSTITUTE, result, equation(w, (change.inner - first) / shortest(scale)))

    @contextmanager
    def _trying(self) -> Iterator[None]:
        """Go on after a dead end. If a sign was wanted, splitting the domain there is the last resort."""
        try:
            yield
        except UnknownSign as unknown:
            self.unknown = self.unknown or unknown
        except Stuck:
            pass


def _from_the_start(integral: Integral, constant: sp.Expr, found: Closure) -> tuple[Step, ...]:
    """The steps in terms of the integral as given, for when its normal form would not help a reader."""
    steps = list(found.steps)
    if steps and steps[0].rule == SUBSTITUTE:
        steps[0] = replace(steps[0], result=equation(integral, constant * steps[0].result.rhs))
    if steps and steps[-1].rule == PUT_BACK:
        steps[-1] = replace(steps[-1], result=equation(integral, found.expr))
    return tuple(steps)


def _difficulty(term: Term, span: Span) -> int:
    """Layers of roots and functions count most, then the number and degree of the factors."""
    varying = span.split(term)[1].expr
    nodes = [node for node in varying.atoms(sp.Pow, sp.Function) if node.has(span.z)]
    layers = sum(not (node.is_Pow and node.exp.is_Integer) for node in nodes)
    return 4 * layers + varying.count(span.z) + sum(node.base == span.z for node in nodes if node.is_Pow)


def _by_harmonics(term: Term, span: Span) -> Closure | None:
    if (value := wave_integral(term, span)) is None:
        return None
    value = collected(value, span)
    rule = "Write products of sines and cosines as sums, and integrate each by parts or by its series"
    return Closure(value, (Step(rule, equation(span.integral(term.expr), value)),))


def _term_by_term(term: Term, span: Span, solve: Solver) -> Closure | None:
    terms = grouped(pieces(term, span), span)
    parts = list(takewhile(bool, map(solve, terms))) if len(terms) > 1 else []
    if len(parts) != len(terms):
        return None
    integrals = sp.Add(*(span.integral(part.expr) for part in terms))
    split = Step("Expand, and integrate term by term", equation(span.integral(term.expr), integrals))
    found = added(filter(None, parts), term.expr, span)
    return Closure(found.expr, (split, *found.steps))
