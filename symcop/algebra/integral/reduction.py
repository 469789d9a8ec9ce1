"""Integrate a sum of shapes: reduce each, remove its logarithms by parts, and look up the basic integrals."""

from collections.abc import Callable, Iterable, Iterator

import sympy as sp

from symcop.algebra.cases import UnknownSign
from symcop.algebra.integral import complete, primitives
from symcop.algebra.integral.complete import Rule
from symcop.algebra.integral.ends import between_ends, converges, require_convergence
from symcop.algebra.integral.hermite import hermite
from symcop.algebra.integral.ring import Stuck
from symcop.algebra.integral.shapes import Shape, grouped, pieces
from symcop.algebra.integral.special import collected
from symcop.algebra.integral.terms import Span, Term
from symcop.core.steps import Closure, Step

Solver = Callable[[Term], Closure | None]

# The functions that integration by parts removes, since their derivatives are simpler.
REMOVABLE = (sp.log, sp.atan, sp.asin, sp.acos, sp.erfc, sp.Ei, sp.expint, sp.polylog)
MAX_TERMS = 40


def _antiderivative(rule: Rule) -> Rule:
    def definite(shape: Shape, span: Span) -> sp.Expr | None:
        primitive = rule(shape, span)
        return None if primitive is None else between_ends(primitive, span)

    return definite


def _parts_with_series(shape: Shape, span: Span) -> sp.Expr | None:
    """A function times z**a * (p + q*z)**b, whose antiderivative is a 2F1."""
    primitive = primitives.incomplete_beta(shape, span) if sum(shape.functions.values()) == 1 else None
    if primitive is None or not primitive.has(sp.hyper):
        return None
    rest = Shape.of(span.term(primitive * shape.tail.diff(span.z)), span)
    value = complete.euler(rest, span)
    return None if value is None else between_ends(primitive * shape.tail, span) - rest.constant * value


ELEMENTARY: dict[str, Rule] = {
    "Integrate a power of a function against its derivative": _antiderivative(primitives.own_derivative),
    "Integrate the partial fraction": _antiderivative(primitives.simple_fraction),
    "Use the Beta integral, differentiated in an exponent for each logarithm": complete.beta,
    "Use the gamma integral, differentiated in its exponent for each logarithm": complete.gamma,
    "Use the polylogarithm": _antiderivative(primitives.polylogarithm),
    "Use the next polylogarithm": _antiderivative(primitives.next_polylogarithm),
    "Use the exponential integral": _antiderivative(primitives.exponential_integral),
    "Use the error function": _antiderivative(primitives.error_function),
    "Use the integral for the polygamma function": complete.digamma,
    "Use the integral for Tricomi's function": complete.stieltjes,
    "Use the integral for Bessel's K": complete.bessel,
}
HYPERGEOMETRIC: dict[str, Rule] = {
    "Use Euler's integral for the hypergeometric function": complete.euler,
    "Integrate the binomial series at infinity term by term": _antiderivative(primitives.series_at_infinity),
    "Integrate the hypergeometric series term by term": _antiderivative(primitives.power_series),
    "Integrate by parts, then use Euler's integral": _parts_with_series,
}


def equation(left: sp.Expr, right: sp.Expr) -> sp.Basic:
    return sp.Eq(left, right, evaluate=False)


def added(closures: Iterable[Closure], whole: sp.Expr, span: Span) -> Closure:
    parts = list(closures)
    value = collected(sp.Add(*(part.expr for part in parts)), span)
    steps = tuple(dict.fromkeys(step for part in parts for step in part.steps))
    return Closure(value, (*steps, Step("Add up", equation(span.integral(whole), value))) if len(parts) > 1 else steps)


def cost(closure: Closure) -> int:
    """Size, with a charge for each special function."""
    expr = closure.expr
    special = expr.atoms(sp.gamma, sp.polygamma, sp.expint, sp.Ei, sp.polylog, sp.besselk)
    return int(sp.count_ops(expr)) + 8 * len(special) + 25 * len(expr.atoms(sp.hyper))


def reduce_to_tables(term: Term, span: Span, solve: Solver) -> Closure:
    """The integral of a term that is a sum of shapes. `solve` is asked for the basic integrals that no table has."""
    span = span.full
    terms = _shapes(term.expr, span)
    require_convergence(terms, span)
    reduction = _Reduction(span, solve)
    found: list[Closure] = []
    for route in (reduction.reduced(terms, False), reduction.looked_up(terms), reduction.reduced(terms, True)):
        try:
            found.append(added(route, term.expr, span))
        except Stuck:
            continue
        if not found[-1].expr.has(sp.gamma, sp.polygamma, sp.expint, sp.hyper):
            break
    if not found:
        raise reduction.unknown or Stuck
    return min(found, key=cost)


def _vanishing_with_logarithm(primitive: sp.Expr, shape: Shape, span: Span) -> sp.Expr:
    """The antiderivative that is 0 where a logarithm is infinite, so that no divergent part is left."""
    z = span.z
    for base, end in ((z, sp.S.Zero), (1 - z, sp.S.One)):
        if shape.logs(base) and span.end == 1 and primitive.is_rational_function(z):
            term = span.full.term(primitive)
            if base not in term.powers:
                return primitive - term.expr.xreplace({z: end})
    return primitive


def _shapes(expr: sp.Expr, span: Span) -> list[Term]:
    terms = pieces(span.term(expr), span)
    for term in terms:
        for function in Shape.of(term, span).functions:
            indexed = len(function.args) > 1 and not function.args[0].is_Integer
            if not isinstance(function, REMOVABLE) or indexed:
                raise Stuck
            inner = Shape.of(span.term(function.args[-1]), span)
            if inner.functions or inner.exponent != 0 or not all(power.is_Rational for power in inner.powers.values()):
                raise Stuck
    return grouped(terms, span)


class _Reduction:
    def __init__(self, span: Span, solve: Solver) -> None:
        self.span, self.solve = span, solve
        self.basics: dict[sp.Expr, Closure | None] = {}
        self.unknown: UnknownSign | None = None

    def looked_up(self, terms: list[Term]) -> Iterator[Closure]:
        for term in terms:
            yield self._basic(term, search=False)

    def reduced(self, terms: list[Term], anchored: bool) -> Iterator[Closure]:
        span, z = self.span, self.span.z
        for _ in range(MAX_TERMS):
            if not terms:
                return
            term = max(terms, key=self._weight)
            terms = [other for other in terms if other is not term]
            shape = Shape.of(term, span)
            primitive, rest = hermite(shape, span, anchored)
            basics = [span.term(shape.constant * part * shape.tail) for part in rest]
            if primitive != 0:
                primitive = span.term(shape.constant * _vanishing_with_logarithm(primitive, shape, span)).expr
                left = _shapes(-primitive * shape.tail.diff(z), span)
                value = between_ends(primitive * shape.tail, span)
                yield Closure(value, (self._step(term, primitive * shape.tail, value, [*basics, *left]),))
                terms = grouped([*terms, *left], span)
            for basic in basics:
                yield self._basic(basic, search=True)
        raise Stuck

    def _step(self, term: Term, primitive: sp.Expr, value: sp.Expr, rest: list[Term]) -> Step:
        span = self.span
        rule = "Integrate by parts" if Shape.of(term, span).functions else "Split off an exact derivative"
        left = sp.Add(*(span.integral(part.expr) for part in rest))
        result = equation(span.integral(term.expr), collected(value, span) + left)
        return Step(rule if rest else "Use the antiderivative", result, primitive)

    def _weight(self, term: Term) -> int:
        functions = Shape.of(term, self.span).functions.items()
        return sum(count * (int(f.args[0]) if isinstance(f, sp.polylog) else 1) for f, count in functions)

    def _basic(self, term: Term, search: bool) -> Closure:
        constant, varying = self.span.split(term)
        key = varying.expr
        if key not in self.basics:
            self.basics[key] = self._from_table(varying, {**ELEMENTARY, **HYPERGEOMETRIC})
        found = self.basics[key]
        if search and (found is None or is_improvable(found.expr)) and converges(varying, self.span):
            better = self.solve(varying)
            found = self.basics[key] = min(filter(None, (found, better)), key=cost, default=None)
        if found is None:
            raise Stuck
        return Closure(constant.expr * found.expr, found.steps)

    def _from_table(self, term: Term, table: dict[str, Rule]) -> Closure | None:
        shape = Shape.of(term, self.span)
        for name, rule in table.items():
            try:
                value = rule(shape, self.span)
                if value is not None:
                    value = collected(shape.constant * value, self.span)
                    note = "" if converges(term, self.span) else ", keeping the finite part (what diverges cancels)"
                    return Closure(value, (Step(name + note, equation(self.span.integral(term.expr), value)),))
            except UnknownSign as unknown:
                self.unknown = self.unknown or unknown
            except Stuck:
                continue
        return None


def is_improvable(expr: sp.Expr) -> bool:
    """Whether a hypergeometric function has only simple fractions as parameters, and so may well be elementary."""
    return any(all(value.is_Rational and value.q <= 4 for value in (*f.ap, *f.bq)) for f in expr.atoms(sp.hyper))
