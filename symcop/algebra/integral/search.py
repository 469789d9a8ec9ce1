"""A search for a route to the tables, bounded by steps so that its result never depends on the machine."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import takewhile

import sympy as sp
from sympy.simplify.fu import TR8

from symcop.algebra.cases import UnknownSign
from symcop.algebra.field import canonical, shortest
from symcop.algebra.integral.reduction import Solver, added, cost, is_improvable, reduce_to_tables
from symcop.algebra.integral.shapes import collected, grouped, line, pieces, sign_of
from symcop.algebra.integral.substitutions import LAYERS, Change, Rule, Y, fractions, powers, radicals
from symcop.algebra.integral.terms import Allowance, Polylog, Span, Term
from symcop.core.domains.domain import Domain
from symcop.core.errors import DivergenceError
from symcop.core.nodes import Integral, fresh
from symcop.core.steps import Closure, Step, Stuck, equation

MAX_DEPTH, MAX_SIZE = 8, 400

PUT_BACK, SIMPLIFY, SUBSTITUTE = "Put back the constant factor", "Simplify the integrand", "Substitute"
Problem = tuple[Term, Span, Step]
MAX_WAVES = 6


class Search:
    """Depth first, over integrals whose parameters lie in one open cell."""

    def __init__(self, domain: Domain) -> None:
        self.domain, self.allowance = domain, Allowance()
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
        return _with_sympy_polylogs(Closure(found.expr, steps))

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
        span = Span(w, sp.oo if last.is_infinite else sp.S.One, self.domain, self.allowance)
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
    if (value := _wave_integral(term, span)) is None:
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


def _with_sympy_polylogs(closure: Closure) -> Closure:
    def plain(expr: sp.Basic) -> sp.Basic:
        if isinstance(expr, sp.Eq):
            return equation(*map(plain, expr.args))
        return expr.replace(Polylog, lambda *args: sp.polylog(*args, evaluate=False))

    steps = (Step(s.rule, plain(s.result), None if s.detail is None else plain(s.detail)) for s in closure.steps)
    return Closure(plain(closure.expr), tuple(steps))


# Powers of z times sines and cosines, and whole powers times an exponential as well


def _wave_integral(term: Term, span: Span) -> sp.Expr | None:
    """The integral, or None for any other kind of integrand."""
    z, total = span.z, sp.S.Zero
    if not any(node.has(z) for node in term.expr.atoms(sp.sin, sp.cos)):
        return None
    divergent: list[sp.Expr] = []
    for part in span.summands(term):
        constant, varying = span.split(part)
        degree, rate = varying.powers.get(z, sp.S.Zero), varying.powers.get(sp.exp(z), sp.S.Zero)
        waves = varying.without(z, sp.exp(z))
        counts = list(waves.powers.values())
        if not all(count.is_Integer and count >= 0 for count in counts) or sum(counts) > MAX_WAVES:
            return None
        for harmonic in sp.Add.make_args(_as_sum(waves.expr)):
            size, wave = harmonic.as_independent(z, as_Add=False)
            if wave != 1 and not (isinstance(wave, sp.sin | sp.cos) and line(wave.args[0], z)):
                return None
            total += constant.expr * size * _harmonic(degree, rate, wave, span)
            divergent += _divergent_terms(degree, constant.expr * size * wave, span)
    return total if sp.expand(sp.Add(*divergent)) == 0 else None


def _as_sum(waves: sp.Expr) -> sp.Expr:
    """Products of sines and cosines as sums."""
    spread = sp.expand_mul(TR8(waves))
    return spread if spread == waves else _as_sum(spread)


def _divergent_terms(degree: sp.Expr, wave: sp.Expr, span: Span) -> list[sp.Expr]:
    """The terms of the series of z**degree * wave whose integrals may diverge at 0."""
    z = span.z
    count = next((n for n in range(MAX_WAVES) if span.domain.holds(degree + n > -1)), None)
    if count is None:
        raise Stuck
    return [wave.diff(z, n).xreplace({z: sp.S.Zero}) * z ** (degree + n) / sp.factorial(n) for n in range(count)]


def _harmonic(degree: sp.Expr, rate: sp.Expr, wave: sp.Expr, span: Span) -> sp.Expr:
    """The finite part of the integral of z**degree * exp(rate*z) * wave."""
    z = span.z
    if degree.is_Integer and degree >= 0 and (span.end == 1 or span.domain.sign(rate) == -1):
        primitive = _by_parts(z**degree, rate, wave, z)
        return (primitive.xreplace({z: span.end}) if span.end == 1 else 0) - primitive.xreplace({z: sp.S.Zero})
    if rate != 0 or span.end != 1:
        raise Stuck
    if wave == 1:
        return sp.S.Zero if degree == -1 else 1 / (degree + 1)
    speed, (size, slope) = wave.args[0].diff(z), wave.diff(z).as_independent(z, as_Add=False)
    if degree.is_Integer and degree < -1:
        taylor = wave.diff(z, -degree - 1).xreplace({z: sp.S.Zero}) / sp.factorial(-degree - 1)
        return (wave.xreplace({z: sp.S.One}) - taylor - size * _harmonic(degree + 1, rate, slope, span)) / (degree + 1)
    start, odd = wave.xreplace({z: sp.S.Zero}), size * slope.xreplace({z: sp.S.Zero}) / speed
    if degree == -1:
        height = sign_of(speed, span) * speed
        return odd * sp.Si(speed) + start * (sp.Ci(height) - sp.log(height) - sp.EulerGamma)
    return odd * speed * _series(degree + 2, 3, speed) + start * _series(degree + 1, 1, speed)


def _series(first: sp.Expr, order: int, speed: sp.Expr) -> sp.Expr:
    a = canonical(first / 2)
    return sp.hyper([a], [sp.Rational(order, 2), a + 1], -(speed**2) / 4) / first


def _by_parts(power: sp.Expr, rate: sp.Expr, wave: sp.Expr, z: sp.Symbol) -> sp.Expr:
    """The antiderivative of power * exp(rate*z) * wave."""
    size = rate**2 - sp.cancel(wave.diff(z, 2) / wave)
    if size == 0:
        return power * z / (sp.degree(power, z) + 1)
    total = sp.S.Zero
    while power != 0:
        wave = sp.expand_mul((rate * wave - wave.diff(z)) / size, deep=False)
        total, power = total + power * sp.exp(rate * z) * wave, -power.diff(z)
    return total
