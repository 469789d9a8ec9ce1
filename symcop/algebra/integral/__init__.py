"""Definite integrals in closed form. Cases in the parameters, switches and implicit inverses come off first."""

from collections.abc import Iterator

import sympy as sp
from sympy.core.relational import Relational

from symcop.algebra.cases import UnknownSign, by_cases
from symcop.algebra.constants import cancels
from symcop.algebra.field import canonical, factors
from symcop.algebra.integral.search import Search
from symcop.algebra.integral.shapes import hypergeometric, line
from symcop.algebra.inverse import invert
from symcop.algebra.series import limit
from symcop.algebra.tidy import powers
from symcop.core.domains.domain import SATISFYING, Domain
from symcop.core.domains.points import Point
from symcop.core.errors import EvaluationError
from symcop.core.nodes import Integral, Inverse, differentiate, fresh, is_abstract, is_closed, substitute
from symcop.core.steps import Closure, Step, Stuck, equation
from symcop.numeric.balls.precise import evaluate

SWITCHES = (Relational, sp.Max, sp.Min, sp.Abs, sp.sign)
POINTS, DIGITS = 4, 25


def integrate(node: sp.Integral, domain: Domain) -> Closure | None:
    """The closed form of a definite integral in one variable, or None.

    Raises DivergenceError if the integral diverges on the whole domain.
    """
    if len(node.limits) != 1 or len(node.limits[0]) != 3 or is_abstract(node):
        return None
    if any(part.atoms(sp.Integral, sp.Limit, sp.Sum, sp.Derivative) for part in node.args):
        return None
    solved: dict[sp.Expr, Closure] = {}

    def solve(case: sp.Integral, cell: Domain) -> Closure | None:
        try:
            z, lower, upper = case.limits[0]
            found = _in_cell(case.function, z, lower, upper, cell)
        except Stuck:
            return None
        return solved.setdefault(found.expr, found)

    domain = domain.where(symbols=sp.ordered(node.free_symbols))
    variable = node.limits[0][0]
    if variable in domain.symbols:  # the same letter, outside the integral
        new = fresh(variable, node, *domain.symbols)
        node = Integral(substitute(node.function, {variable: new}), (new, *node.limits[0][1:]))
    found = by_cases(solve, node, domain, limit)
    if found is None or (shorter := without_needless_cases(found.expr, domain)) == found.expr:
        return found
    return solved.get(shorter) or Closure(shorter, (*found.steps, Step("Join the cases that agree", shorter)))


def _in_cell(integrand: sp.Expr, z: sp.Symbol, lower: sp.Expr, upper: sp.Expr, domain: Domain) -> Closure:
    lower, upper = (_decided(end, domain) for end in (lower, upper))
    if lower == upper:
        return Closure(sp.S.Zero)
    if lower.is_infinite and upper.is_infinite:
        return _in_pieces([(integrand, lower, sp.S.Zero), (integrand, sp.S.Zero, upper)], z, domain)
    integrand = domain.refine(integrand)
    switches = [node for node in _outside_inverses(integrand) if isinstance(node, SWITCHES) and node.has(z)]
    if switches:
        return _in_pieces(_split(integrand, switches[0], z, lower, upper, domain), z, domain)
    integrand = _decided(integrand, domain)
    inverses = [node for node in _outside_inverses(integrand) if isinstance(node, Inverse) and z in node.free_symbols]
    if inverses:
        return _through_inverse(integrand, inverses[0], z, lower, upper, domain)
    return binomial_integral(integrand, z, lower, upper, domain) or Search(domain).run(integrand, z, lower, upper)


def _outside_inverses(expr: sp.Basic) -> Iterator[sp.Basic]:
    """Subexpressions, innermost first, but not the functions behind implicit inverses."""
    for part in (expr.value,) if isinstance(expr, Inverse) else expr.args:
        yield from _outside_inverses(part)
    yield expr


def _decided(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """The expression without its cases in the parameters, which ask for the domain to be split."""
    expr = domain.refine(expr)
    for node in _outside_inverses(expr):
        if isinstance(node, Relational | sp.Max | sp.Min | sp.Abs):
            raise UnknownSign(node.args[0] - sum(node.args[1:2]))
    return expr


def _in_pieces(pieces: list[tuple[sp.Expr, sp.Expr, sp.Expr]], z: sp.Symbol, domain: Domain) -> Closure:
    parts = [_in_cell(integrand, z, lower, upper, domain) for integrand, lower, upper in pieces]
    if len(parts) == 1:
        return parts[0]
    integrals = sp.Add(*(Integral(integrand, (z, lower, upper)) for integrand, lower, upper in pieces))
    value = sp.Add(*(part.expr for part in parts))
    steps = (step for part in parts for step in part.steps)
    return Closure(value, (Step("Split the range", integrals), *steps, Step("Add up", value)))


def _split(
    integrand: sp.Expr, switch: sp.Basic, z: sp.Symbol, lower: sp.Expr, upper: sp.Expr, domain: Domain
) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """The integrand on each side of the point at which a comparison changes."""

    def branch(sign: int) -> sp.Expr:
        return integrand.xreplace({switch: _settled(switch, sign)})

    inside, margin = domain.between(z, lower, upper), switch.args[0] - sum(switch.args[1:2])
    signs = inside.signs(margin)
    if len(signs - {0}) < 2 or isinstance(switch, sp.Eq | sp.Ne):
        return [(branch(max(signs, key=abs)), lower, upper)]
    gap, direction = _monotone_gap(margin, z, inside)
    ends = [direction * _at_end(gap, z, end, side, domain) for end, side in ((lower, "+"), (upper, "-"))]
    for value, side in zip(ends, (1, -1), strict=True):
        sign = sp.sign(value) if value.is_infinite else domain.sign(value)
        if sign is None and not domain.holds(side * value >= 0):
            raise UnknownSign(value)
        if sign != -side:
            return [(branch(side * direction), lower, upper)]
    root = _inverted(Inverse.of(gap, z, sp.S.Zero, (lower, upper), direction), domain)
    if not is_closed(root):
        raise Stuck
    return [(branch(-direction), lower, root), (branch(direction), root, upper)]


def _settled(switch: sp.Basic, sign: int) -> sp.Basic:
    """A comparison, kink or jump, given the sign of its first argument less its second."""
    if isinstance(switch, Relational):
        return sp.S(sign in SATISFYING[switch.rel_op])
    if isinstance(switch, sp.Abs | sp.sign):
        return sign * (switch.args[0] if isinstance(switch, sp.Abs) else sp.S.One)
    winner = switch.args[0 if (sign > 0) == isinstance(switch, sp.Max) else 1]
    return switch.func(winner, *switch.args[2:], evaluate=False)


def _monotone_gap(margin: sp.Expr, z: sp.Symbol, inside: Domain) -> tuple[sp.Expr, int]:
    """A monotone function with the margin's sign, and its direction."""
    gaps = [margin]
    signed = [(part, count, inside.sign(part)) for part, count in factors(margin)]
    gaps.append(sp.Mul(*((sign or part) ** sp.S(count % 2) for part, count, sign in signed)))
    terms = sp.Add.make_args(gaps[-1])
    gaps += [sp.Add(*(sp.powsimp(t * sign / term) for t in terms)) for term in terms if (sign := inside.sign(term))]
    for gap in gaps:
        if direction := inside.sign(differentiate(gap, z)):
            return gap, direction
    straight = line(gaps[1], z)
    raise UnknownSign(straight[1]) if straight else Stuck


def _through_inverse(
    integrand: sp.Expr, node: Inverse, z: sp.Symbol, lower: sp.Expr, upper: sp.Expr, domain: Domain
) -> Closure:
    """Take the implicit inverse as the new variable."""
    straight = line(node.value, z)
    if straight is None or z in node.args[0].free_symbols:
        raise Stuck
    w = fresh(sp.Symbol("z", **node.variable.assumptions0), integrand, lower, upper, *domain.symbols)
    body = substitute(node.body, {node.variable: w})
    edges = [_decided(edge, domain) for edge in (node.lower, node.upper)]
    levels = [_at_end(body, w, edge, side, domain) for edge, side in zip(edges, "+-", strict=True)]

    def preimage(end: sp.Expr) -> sp.Expr:
        value = straight[0] + straight[1] * end
        for edge, level in zip(edges, levels, strict=True):
            if level == value or (not (level.is_infinite or value.is_infinite) and cancels(level - value)):
                return edge
        low, high = levels[:: node.direction]
        if value.is_infinite or not (domain.holds(value >= low) and domain.holds(value <= high)):
            raise Stuck
        return _inverted(Inverse(node.args[0], value, *node.args[2:]), domain)

    orientation = node.direction * (domain.sign(straight[1]) or 0)
    if orientation == 0:
        raise UnknownSign(straight[1])
    old = (body - straight[0]) / straight[1]
    new = orientation * substitute(integrand.xreplace({node: w}), {z: old}) * differentiate(old, w)
    start, stop = [preimage(lower), preimage(upper)][::orientation]
    found = _in_cell(new, w, start, stop, domain)
    change = equation(Integral(integrand, (z, lower, upper)), Integral(new, (w, start, stop)))
    return Closure(found.expr, (Step("Substitute", change, equation(z, old)), *found.steps))


def _inverted(node: Inverse, domain: Domain) -> sp.Expr:
    found = invert(node, domain)
    return node if found is None else found.expr


def _at_end(expr: sp.Expr, z: sp.Symbol, end: sp.Expr, side: str, domain: Domain) -> sp.Expr:
    found = limit(sp.Limit(expr, z, end, side), domain)
    if found is None:
        raise Stuck
    return _decided(found.expr, domain)


# Binomial differentials between ends that are no roots of theirs. Rescaling such a range would only hide the shape.


def binomial_integral(
    integrand: sp.Expr, z: sp.Symbol, lower: sp.Expr, upper: sp.Expr, domain: Domain
) -> Closure | None:
    """z**(a - 1) * (p + q*z**n)**b with a, p and n positive, unless halves in the exponents make it elementary."""
    if upper.is_infinite or lower.is_infinite or domain.sign(lower) != 1 or domain.sign(upper) != 1:
        return None
    positive = domain.between(z, sp.S.Zero, sp.oo)
    constant, a, others = _by_bases(integrand, z, positive)
    if len(others) != 1:
        return None
    ((base, b),) = others.items()
    p, varying = base.as_independent(z, as_Add=True)
    q, n, left = _by_bases(varying, z, positive)
    a, b = canonical(a + 1), canonical(b)
    if left or sp.Tuple(constant, a, b, q, n).has(z) or any(domain.sign(value) != 1 for value in (a, p, n)):
        return None
    if (2 * b).is_Integer or canonical(a / n).is_Integer or any(cancels(base.xreplace({z: e})) for e in (lower, upper)):
        return None
    primitive = constant * p**b * z**a * hypergeometric([-b, a / n], [a / n + 1], -q * z**n / p) / a
    value = primitive.xreplace({z: upper}) - primitive.xreplace({z: lower})
    result = equation(Integral(integrand, (z, lower, upper)), value)
    return Closure(value, (Step("Integrate the binomial series term by term", result, primitive),))


def _by_bases(expr: sp.Expr, z: sp.Symbol, domain: Domain) -> tuple[sp.Expr, sp.Expr, dict[sp.Expr, sp.Expr]]:
    """The factor whose bases are constant, the power of z, and the other powers."""
    found = dict(powers.factors(expr, domain))
    constant = sp.Mul(*(base ** found.pop(base) for base in list(found) if not base.has(z)))
    return constant, found.pop(z, sp.S.Zero), found


# Cases of a result that another case's formula already covers


def without_needless_cases(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """The cases are values of one integral, and two routes to it may spell one analytic function differently.

    No identity relates such spellings in general, so they are compared as numbers.
    """
    if not isinstance(expr, sp.Piecewise):
        return expr
    cases: list[tuple[sp.Expr, sp.Basic, list[Point]]] = []
    for value, condition in expr.args:
        if not all(part.is_Relational or part is sp.true for part in sp.And.make_args(condition)):
            return expr
        points = domain.where(condition).points(POINTS * (1 + 2 * len(cases)))
        own = [point for point in points if not any(earlier.subs(point) for _, earlier, _ in cases)]
        cases.append((value, condition, own[:POINTS]))

    def covers(formula: sp.Expr, value: sp.Expr, points: list[Point]) -> bool:
        return formula == value or (bool(points) and all(_agree(formula, value, point) for point in points))

    general = [value for value, condition, _ in cases if not condition.has(sp.Eq)]
    for formula in sorted(general, key=sp.count_ops):
        if all(covers(formula, value, points) for value, _, points in cases):
            return formula
    if len(general) > 1:
        return expr
    kept = [(value, condition) for value, condition, points in cases[:-1] if not covers(general[0], value, points)]
    return sp.Piecewise(*kept, expr.args[-1])


def _agree(first: sp.Expr, second: sp.Expr, point: Point) -> bool:
    try:
        left, right = (evaluate(formula, point, DIGITS).mid for formula in (first, second))
    except EvaluationError:
        return False
    return bool(abs(left - right) <= abs(right) * 10 ** (3 - DIGITS))
