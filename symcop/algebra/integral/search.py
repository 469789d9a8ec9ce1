"""A search for a route to the tables, bounded by steps so that its result never depends on the machine."""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from symcop.algebra.cases import UnknownSign
from symcop.algebra.integral.reduction import cost, is_improvable, reduce_to_tables
from symcop.algebra.integral.ring import Stuck, shortest
from symcop.algebra.integral.shapes import grouped, pieces
from symcop.algebra.integral.special import collected
from symcop.algebra.integral.substitutions import LAYERS, Change, Rule, Y, fractions, radicals
from symcop.algebra.integral.terms import Span, Term
from symcop.core.domain import Domain
from symcop.core.errors import DivergenceError
from symcop.core.nodes import fresh
from symcop.core.steps import Closure, Step

MAX_NODES, MAX_DEPTH, MAX_SIZE = 40, 8, 400

Problem = tuple[Term, Span, tuple[Step, ...]]


class Search:
    """Depth first, over integrals whose parameters lie in one open cell."""

    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        self.nodes = 0
        self.seen: dict[tuple[sp.Expr, sp.Expr], Closure | None] = {}
        self.unknown: UnknownSign | None = None

    def run(self, integrand: sp.Expr, z: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> Closure | None:
        try:
            term, span, steps = self._changed(integrand, z, Change(z, Y, (lower, upper)))
            found = self._solve(term, span, 0)
        except Stuck:
            return None
        if found is None and self.unknown is not None:
            raise self.unknown
        return found and Closure(found.expr, (*steps, *found.steps))

    def _solve(self, term: Term, span: Span, depth: int) -> Closure | None:
        constant, varying = span.split(term)
        if constant.number == 0:
            return Closure(sp.S.Zero)
        key = varying.expr.xreplace({span.z: Y}), span.end
        if key not in self.seen:
            if self.nodes >= MAX_NODES or depth > MAX_DEPTH:
                return None
            self.nodes += 1
            self.seen[key] = None
            self.seen[key] = self._best(varying, span, depth)
        found = self.seen[key]
        if found is None or constant.expr == 1:
            return found
        value = collected(constant.expr * found.expr, span)
        return Closure(value, (*found.steps, Step("Multiply by the constant factor", value, constant.expr)))

    def _best(self, term: Term, span: Span, depth: int) -> Closure | None:
        def basic(part: Term, _: Span) -> Closure | None:
            with suppress(DivergenceError):
                return self._solve(part, span, depth + 1)
            return None

        # Factoring a polynomial of high degree hides what a substitution would show.
        hidden = any(node.exp.is_Integer and node.exp > 2 for base in term.powers for node in base.atoms(sp.Pow))
        found = self._substituted(term, span, depth, LAYERS[:1]) if hidden else None
        if found is None:
            with suppress(Stuck), self._noting():
                found = reduce_to_tables(term, span, basic)
        if found is None:
            found = self._substituted(term, span, depth, LAYERS)
        elif is_improvable(found.expr):
            found = min(found, self._substituted(term, span, depth, (radicals,)) or found, key=cost)
        if found is None:
            with suppress(Stuck):
                terms = grouped(pieces(term, span), span)
                found = _sum(terms, span, basic) if len(terms) > 1 else None
        return found or self._substituted(term, span, depth + 2, (fractions,))

    def _substituted(self, term: Term, span: Span, depth: int, rules: tuple[Rule, ...]) -> Closure | None:
        for rule in rules:
            if self.nodes >= MAX_NODES or depth >= MAX_DEPTH:
                break
            for new, new_span, steps in sorted(self._problems(rule, term, span), key=lambda p: _difficulty(*p[:2])):
                with suppress(Stuck):
                    if found := self._solve(new, new_span, depth + 1):
                        return Closure(found.expr, (*steps, *found.steps))
        return None

    def _problems(self, rule: Rule, term: Term, span: Span) -> Iterator[Problem]:
        with suppress(Stuck), self._noting():
            for change in rule(term, span):
                with suppress(Stuck), self._noting():
                    yield self._changed(term.expr, span.z, change)

    def _changed(self, integrand: sp.Expr, z: sp.Symbol, change: Change) -> Problem:
        """The integral in a new variable, scaled to run over (0, 1) or (0, oo)."""
        if any(end.has(sp.nan, sp.zoo, sp.I) for end in change.ends) or all(end.is_infinite for end in change.ends):
            raise Stuck
        first, last = change.ends
        direction = -1 if first.is_infinite or last == 0 else 1
        first, last = change.ends[::direction]
        scale = sp.sign(last) if last.is_infinite else last - first
        same = change.inner == z and (first, scale) == (0, 1) and z.is_positive
        w = z if same else fresh(sp.Symbol("z", positive=True), integrand, z, *self.domain.symbols)
        span = Span(w, sp.oo if last.is_infinite else sp.S.One, self.domain)
        y = {Y: first + scale * w}
        inverse = change.inverse.xreplace(y)
        known = {part: value.xreplace(y) for part, value in change.known.items()}
        for node in integrand.atoms(sp.Pow):
            if node.exp.is_Rational and node.exp.q == 2 and sp.sqrt(node.base) in known:
                known[node] = known[sp.sqrt(node.base)] ** node.exp.p
        term = span.term(direction * integrand.xreplace({**known, z: inverse}) * inverse.diff(w))
        if sp.count_ops(term.expr) > MAX_SIZE:
            raise Stuck
        if same:
            return term, span, (Step("Simplify the integrand", span.integral(term.expr)),)
        meaning = sp.Eq(w, (change.inner - first) / shortest(scale), evaluate=False)
        return term, span, (Step("Substitute", span.integral(term.expr), meaning),)

    def _noting(self) -> "_Noting":
        return _Noting(self)


class _Noting:
    def __init__(self, search: Search) -> None:
        self.search = search

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind, error, trace):
        if isinstance(error, UnknownSign):
            self.search.unknown = self.search.unknown or error
            return True
        return False


def _difficulty(term: Term, span: Span) -> int:
    """Layers of roots and functions count most, then the number and degree of the factors."""
    varying = span.split(term)[1].expr
    nodes = [node for node in varying.atoms(sp.Pow, sp.Function) if node.has(span.z)]
    layers = sum(not (node.is_Pow and node.exp.is_Integer) for node in nodes)
    return 4 * layers + varying.count(span.z) + sum(node.base == span.z for node in nodes if node.is_Pow)


def _sum(terms, span, solve):
    parts = []
    for term in terms:
        if (part := solve(term, span)) is None:
            return None
        parts.append(part)
    value = collected(sp.Add(*(part.expr for part in parts)), span)
    split = Step("Expand, and integrate term by term", sp.Add(*(span.integral(term.expr) for term in terms)))
    return Closure(value, (split, *(step for part in parts for step in part.steps), Step("Add up", value)))
