"""Integrate a sum of shapes: reduce each, remove its logarithms by parts, and look up the basic integrals."""

from collections.abc import Callable, Iterable, Iterator

import sympy as sp
from flint import fmpq_mpoly

from symcop.algebra.cases import UnknownSign
from symcop.algebra.field import Field, canonical
from symcop.algebra.integral.ends import between_ends, converges, require_convergence
from symcop.algebra.integral.shapes import IntegrandShape, collected, fractional, grouped, pieces
from symcop.algebra.integral.tables import RULES
from symcop.algebra.integral.terms import Span, Term
from symcop.core.steps import Closure, Step, Stuck, equation

Solver = Callable[[Term], Closure | None]

# The functions that integration by parts removes, since their derivatives are simpler.
REMOVABLE = (sp.log, sp.atan, sp.asin, sp.acos, sp.erfc, sp.Ei, sp.expint, sp.polylog)
MAX_TERMS = 40
MAX_DEGREE = 60

Row = tuple[fmpq_mpoly, fmpq_mpoly]  # a polynomial, and the combination of markers that gives it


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


def _vanishing_with_logarithm(primitive: sp.Expr, shape: IntegrandShape, span: Span) -> sp.Expr:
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
        for function in IntegrandShape.of(term, span).functions:
            indexed = len(function.args) > 1 and not function.args[0].is_Integer
            if not isinstance(function, REMOVABLE) or indexed:
                raise Stuck
            inner = IntegrandShape.of(span.term(function.args[-1]), span)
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
            shape = IntegrandShape.of(term, span)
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
        rule = "Integrate by parts" if IntegrandShape.of(term, span).functions else "Split off an exact derivative"
        left = sp.Add(*(span.integral(part.expr) for part in rest))
        result = equation(span.integral(term.expr), collected(value, span) + left)
        return Step(rule if rest else "Use the antiderivative", result, primitive)

    def _weight(self, term: Term) -> int:
        functions = IntegrandShape.of(term, self.span).functions.items()
        return sum(count * (int(f.args[0]) if isinstance(f, sp.polylog) else 1) for f, count in functions)

    def _basic(self, term: Term, search: bool) -> Closure:
        constant, varying = self.span.split(term)
        key = varying.expr
        if key not in self.basics:
            self.basics[key] = self._from_table(varying)
        found = self.basics[key]
        if search and (found is None or is_improvable(found.expr)) and converges(varying, self.span):
            better = self.solve(varying)
            found = self.basics[key] = min(filter(None, (found, better)), key=cost, default=None)
        if found is None:
            raise Stuck
        return Closure(constant.expr * found.expr, found.steps)

    def _from_table(self, term: Term) -> Closure | None:
        shape = IntegrandShape.of(term, self.span)
        for name, rule in RULES.items():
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


# Hermite reduction: an integrand as a derivative plus a few basic integrands


def hermite(shape: IntegrandShape, span: Span, anchored: bool) -> tuple[sp.Expr, list[sp.Expr]]:
    """V and the basic integrands m with shape.kernel = V' + sum(m).

    Their exponents are those of the shape if `anchored`, and otherwise lie between -1 and 0 up to parameters.
    """
    z = span.z
    exponent_poles = span.term(shape.exponent.diff(z)).powers.items()
    poles = {base: -power for base, power in exponent_poles if base.has(z) and power < 0} if shape.exponent != 0 else {}
    anchor = {b: p if anchored else fractional(p) - 1 for b, p in shape.powers.items() if not p.is_Integer}
    bases = [*dict.fromkeys([*(b for b, p in shape.powers.items() if b in anchor or p < 0), *poles])]
    # Every integrand below is a polynomial times this product of powers.
    floor = {
        b: anchor[b] + min(shape.power(b) - anchor[b], 0) if b in anchor else min(shape.power(b), -1) for b in bases
    }

    def numerator(powers: dict[sp.Expr, sp.Expr]) -> sp.Expr:
        return sp.Mul(*(base ** (powers.get(base, 0) - floor.get(base, 0)) for base in {**floor, **powers}))

    degrees = {base: sp.degree(base, z) for base in {**shape.powers, **floor}}
    height = sum(degrees[base] * (shape.power(base) - floor.get(base, 0)) for base in degrees)
    spread = sum(degrees[base] * poles.get(base, 1) for base in bases)
    if height + spread > MAX_DEGREE:
        raise Stuck
    growth = sp.degree(sp.numer(sp.together(shape.exponent)), z) if shape.exponent != 0 else 0
    basics = list(_basics(anchor, {base: degrees[base] for base in bases}, z, spread + growth))
    lift = sp.Mul(*(base ** poles.get(base, 1) for base in bases))
    rate = shape.exponent.diff(z) + sp.Add(*(power * base.diff(z) / base for base, power in floor.items()))
    targets = [numerator(shape.powers), *(factor * numerator(anchor) for factor in basics)]
    # An antiderivative that tends to a constant at infinity has a higher degree than its derivative suggests.
    level = canonical(-spread - sum(degrees[base] * power for base, power in floor.items()) + sp.S.Zero)
    least = int(level) if level.is_Integer and level <= MAX_DEGREE and shape.exponent == 0 else -1
    trial, weights = _solve(targets, lift, lift.diff(z) + lift * rate, z, least)

    def kernel(powers: dict[sp.Expr, sp.Expr]) -> sp.Expr:
        return sp.Mul(*(base**power for base, power in powers.items()), sp.exp(shape.exponent))

    rest = [weight * factor * kernel(anchor) for weight, factor in zip(weights, basics, strict=True) if weight != 0]
    return trial * lift * kernel(floor), rest


def _basics(anchor: dict[sp.Expr, sp.Expr], degrees: dict[sp.Expr, int], z: sp.Symbol, count: int) -> Iterator[sp.Expr]:
    """The rational factors of the basic integrands, simplest first."""
    yield sp.S.One
    for base, degree in degrees.items():
        if base not in anchor:
            yield from (z**n / base for n in range(degree))
    yield from (base for base in anchor if degrees[base] == 1)
    yield from (z**n for n in range(1, count))


def _solve(
    targets: list[sp.Expr], lift: sp.Expr, drift: sp.Expr, z: sp.Symbol, least: int
) -> tuple[sp.Expr, list[sp.Expr]]:
    """A polynomial U and weights with targets[0] = U'*lift + U*drift + sum(weights * targets[1:])."""
    trial_marker, *markers = (sp.Dummy() for _ in range(len(targets) + 1))
    field = Field(z, trial_marker, *markers, *targets, lift, drift)

    def generator(symbol: sp.Symbol) -> fmpq_mpoly:
        return field.ratio(symbol)[0]

    variable = generator(z)
    rows = [(top, bottom * generator(m)) for (top, bottom), m in zip(map(field.ratio, targets), markers, strict=True)]
    (a, b), (c, d) = field.ratio(lift), field.ratio(drift)
    if any(tag.degrees()[0] > 0 for _, tag in rows) or d.degrees()[0] > 0:
        raise Stuck
    pivots: dict[int, Row] = {}
    reach = max(row[0].degrees()[0] for row in rows) - max(a.degrees()[0] - 1, c.degrees()[0])
    powers = [variable**n for n in range(max(reach, least) + 1)]
    images = [(u.derivative(0) * a * d + u * c * b, u * b * d * generator(trial_marker)) for u in powers]
    for row in (*images, *rows[1:]):
        polynomial, tag = _eliminate(row, pivots, variable)
        if not polynomial.is_zero():
            pivots[polynomial.degrees()[0]] = polynomial, tag
    polynomial, relation = _eliminate(rows[0], pivots, variable)
    if not polynomial.is_zero():
        raise Stuck
    trial, scale, *weights = (field.expression(relation // generator(marker)) for marker in (trial_marker, *markers))
    return -trial / scale, [-weight / scale for weight in weights]


def _eliminate(row: Row, pivots: dict[int, Row], variable: fmpq_mpoly) -> Row:
    polynomial, tag = row
    while not polynomial.is_zero() and (degree := polynomial.degrees()[0]) in pivots:
        pivot, pivot_tag = pivots[degree]
        own, other = polynomial // variable**degree, pivot // variable**degree
        polynomial, tag = polynomial * other - pivot * own, tag * other - pivot_tag * own
        common = (own * other).gcd(polynomial).gcd(tag)
        polynomial, tag = polynomial / common, tag / common
    return polynomial, tag
