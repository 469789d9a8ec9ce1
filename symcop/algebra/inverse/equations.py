"""Candidate solutions of f(z) = y. Each rule turns the equation into simpler ones, one for each branch."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy as sp

from symcop.algebra.tidy.measure import size
from symcop.algebra.tidy.powers import factors, multiplied_out, power
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Inverse, substitute
from symcop.core.steps import TooLarge

Equation = tuple[sp.Expr, sp.Expr]  # left = right, with the unknown on the left only
Rule = Callable[[sp.Expr, sp.Symbol, sp.Expr, Domain], Iterator[Equation]]

pi = sp.pi

# The values of z with f(z) = y, the principal one first.
BRANCHES: dict[type, Callable[[sp.Expr], list[sp.Expr]]] = {
    sp.exp: lambda y: [sp.log(y)],
    sp.log: lambda y: [sp.exp(y)],
    sp.sin: lambda y: [sp.asin(y), pi - sp.asin(y), -pi - sp.asin(y), 2 * pi + sp.asin(y)],
    sp.cos: lambda y: [sp.acos(y), -sp.acos(y), 2 * pi - sp.acos(y)],
    sp.tan: lambda y: [sp.atan(y), pi + sp.atan(y), sp.atan(y) - pi],
    sp.cot: lambda y: [sp.acot(y), pi / 2 - sp.atan(y), -pi / 2 - sp.atan(y)],
    sp.sec: lambda y: BRANCHES[sp.cos](1 / y),
    sp.csc: lambda y: BRANCHES[sp.sin](1 / y),
    sp.asin: lambda y: [sp.sin(y)],
    sp.acos: lambda y: [sp.cos(y)],
    sp.atan: lambda y: [sp.tan(y)],
    sp.acot: lambda y: [sp.cot(y)],
    sp.asec: lambda y: [1 / sp.cos(y)],
    sp.acsc: lambda y: [1 / sp.sin(y)],
    sp.sinh: lambda y: [sp.asinh(y)],
    sp.cosh: lambda y: [sp.acosh(y), -sp.acosh(y)],
    sp.tanh: lambda y: [sp.atanh(y)],
    sp.coth: lambda y: [sp.atanh(1 / y)],
    sp.sech: lambda y: BRANCHES[sp.cosh](1 / y),
    sp.csch: lambda y: [sp.asinh(1 / y)],
    sp.asinh: lambda y: [sp.sinh(y)],
    sp.acosh: lambda y: [sp.cosh(y)],
    sp.atanh: lambda y: [sp.tanh(y)],
    sp.acoth: lambda y: [1 / sp.tanh(y)],
    sp.asech: lambda y: [1 / sp.cosh(y)],
    sp.acsch: lambda y: [1 / sp.sinh(y)],
    sp.erf: lambda y: [sp.erfinv(y)],
    sp.erfc: lambda y: [sp.erfinv(1 - y)],
    sp.erfinv: lambda y: [sp.erf(y)],
    sp.erfcinv: lambda y: [sp.erfc(y)],
    sp.LambertW: lambda y: [y * sp.exp(y)],
    sp.Abs: lambda y: [y, -y],
}
HYPERBOLIC = (sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch)
MAX_EQUATIONS, MAX_CHANGES, MAX_SIZE = 120, 2, 1200


def peel(left: sp.Expr, z: sp.Symbol, y: sp.Expr) -> list[Equation]:
    """Undo the outermost operation, if only one of its operands holds the unknown."""
    if isinstance(left, Inverse):
        return [] if left.args[0].has_free(z) else [(left.value, substitute(left.body, {left.variable: y}))]
    holders = [part for part in left.args if z in part.free_symbols]
    if len(holders) != 1:
        return []
    (inner,) = holders
    rest = [part for part in left.args if part is not inner]
    if left.is_Add:
        return [(inner, y - sp.Add(*rest))]
    if left.is_Mul:
        return [(inner, y / sp.Mul(*rest))]
    if left.is_Pow and inner is left.exp:
        return [(inner, sp.log(y) / sp.log(left.base))]
    if left.is_Pow:
        return [(inner, root) for root in _roots(y, left.exp)]
    if isinstance(left, sp.Max | sp.Min):
        return [(inner, y)]
    return [(inner, value) for value in BRANCHES[type(left)](y)] if type(left) in BRANCHES else []


def _roots(y: sp.Expr, exponent: sp.Expr) -> list[sp.Expr]:
    if not exponent.is_integer or exponent == -1:
        return [_root(y, exponent)]
    return [_root(y, exponent), -_root(y if exponent.is_even else -y, exponent)]


def _root(y: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    try:
        return power(y, 1 / exponent)
    except TooLarge:
        return sp.exp(sp.log(y) / exponent)


def _coefficients(expr: sp.Expr, z: sp.Symbol, degree: int) -> list[sp.Expr] | None:
    """Those of a polynomial of at most this degree, the constant first."""
    if not expr.is_polynomial(z) or any(node.exp > 8 for node in expr.atoms(sp.Pow) if node.base.has(z)):
        return None
    found = [expr.xreplace({z: 0})]
    for order in range(1, degree + 2):
        expr = expr.diff(z) / order
        found.append(expr.xreplace({z: 0}))
    if sp.expand(expr) != 0:
        return None
    while len(found) > 1 and sp.expand(found[-1]) == 0:
        found.pop()
    return found


def _polynomial_roots(expr: sp.Expr, z: sp.Symbol, domain: Domain) -> Iterator[sp.Expr]:
    match _coefficients(expr, z, 3):
        case [b, a]:
            yield -b / a
        case [c, b, a]:
            a, b, c = (-a, -b, -c) if a.could_extract_minus_sign() else (a, b, c)
            radical = sp.sqrt(b**2 - 4 * a * c)
            usual = [(sign * radical - b) / (2 * a) for sign in (1, -1)]
            conjugate = [-2 * c / (b + sign * radical) for sign in (1, -1)]
            # The conjugate form also holds where the equation degenerates to a linear one.
            yield from [*conjugate, *usual] if 0 in domain.signs(a) and b != 0 else [*usual, *conjugate]
        case [d, c, b, a]:
            p, q = sp.factor(c / a - b**2 / (3 * a**2)), 2 * b**3 / (27 * a**3) - b * c / (3 * a**2) + d / a
            yield from (root - b / (3 * a) for root in _depressed_cubic_roots(p, q, domain))


def _depressed_cubic_roots(p: sp.Expr, q: sp.Expr, domain: Domain) -> list[sp.Expr]:
    """The real roots of z**3 + p*z + q, in forms that never pass through complex numbers."""
    sign = domain.sign(p)
    if not sign:
        return _roots(-q, sp.Integer(3)) if p == 0 else []
    radius = 2 * sp.sqrt(sign * p / 3)
    if sign == 1:
        return [-radius * sp.sinh(sp.asinh(3 * q / (p * radius)) / 3)]
    return [-radius * sp.sin((sp.asin(3 * q / (p * radius)) + 2 * pi * turn) / 3) for turn in (0, 1, -1)]


def _cleared(left: sp.Expr, y: sp.Expr) -> sp.Expr:
    numerator, denominator = left.as_numer_denom()
    return numerator - y * denominator


def rational(left: sp.Expr, z: sp.Symbol, y: sp.Expr, domain: Domain) -> Iterator[Equation]:
    """Clear the denominator and solve a polynomial equation."""
    if left.is_rational_function(z) and all(abs(node.exp) <= 8 for node in left.atoms(sp.Pow) if node.base.has(z)):
        numerator, denominator = left.as_numer_denom()
        lowest = sp.cancel(left) if denominator.has(z) and sp.degree(numerator * denominator, z) > 2 else left
        yield from ((z, root) for root in _polynomial_roots(_cleared(lowest, y), z, domain))


def radical(left: sp.Expr, z: sp.Symbol, y: sp.Expr, domain: Domain) -> Iterator[Equation]:
    """Isolate the one square root, and square."""
    roots = [node for node in left.atoms(sp.Pow) if node.base.has(z) and (node.exp - sp.S.Half).is_Integer]
    if len({node.base for node in roots}) != 1:
        return
    base, r = roots[0].base, sp.Dummy()
    flat = left.xreplace({node: r * base ** (node.exp - sp.S.Half) for node in roots})
    if flat.is_rational_function(z, r) and base.is_rational_function(z):
        match _coefficients(_cleared(flat, y), r, 2):
            case [a, b, *square]:
                squared = sp.factor((a + sum(square) * base) ** 2 - b**2 * base).as_numer_denom()[0]
                for part in sp.Mul.make_args(squared):
                    if part.has(z) and part.free_symbols >= y.free_symbols:
                        yield from ((z, root) for root in _polynomial_roots(part.as_base_exp()[0], z, domain))


def lambert(left: sp.Expr, z: sp.Symbol, y: sp.Expr, domain: Domain) -> Iterator[Equation]:
    """Bring the equation to a*z + c + b*exp(k*z) = 0 or to c + (a*z + b)*exp(k*z) = 0."""
    exponentials = [node for node in left.atoms(sp.exp) if node.has(z)]
    exponent = _coefficients(exponentials[0].args[0], z, 1) if len(exponentials) == 1 else None
    if exponent is None or len(exponent) != 2:
        return
    e, k = sp.Dummy(), exponent[1]
    flat = left.xreplace({exponentials[0]: sp.exp(exponent[0]) * e})
    line, p = (flat / e).as_base_exp()
    if not (line.has(e) or p.has(z)):
        flat, k, y = line * e, k / p, _root(y, p)
    match [_coefficients(part, z, 1) for part in _coefficients(_cleared(flat, y), e, 1) or ()]:
        case [[c, a], [b]]:
            yield from ((z, -c / a - w / k) for w in _lambert_branches(k * b / a * sp.exp(-k * c / a)))
        case [[c], [b, a]]:
            yield from ((z, w / k - b / a) for w in _lambert_branches(-k * c / a * sp.exp(k * b / a)))


def _lambert_branches(argument: sp.Expr) -> list[sp.Expr]:
    return [sp.LambertW(argument), sp.LambertW(argument, -1)]


def _multiples(values: list[sp.Expr]) -> tuple[sp.Expr, list[sp.Expr]] | None:
    """A unit of which the values are small whole multiples, and those multiples."""
    ratios = [sp.cancel(value / values[0]) for value in values]
    if not all(ratio.is_Rational for ratio in ratios):
        return None
    common = sp.ilcm(1, *(ratio.q for ratio in ratios))
    counts = [ratio * common for ratio in ratios]
    return (values[0] / common, counts) if max(map(abs, counts)) <= 4 else None


def logarithms(left: sp.Expr, z: sp.Symbol, y: sp.Expr, domain: Domain) -> Iterator[Equation]:
    """Exponentiate a sum of logarithms."""
    constant, varying = multiplied_out(left).as_independent(z, as_Add=True)
    pairs = [term.as_independent(z, as_Add=False) for term in sp.Add.make_args(varying)]
    weights = [weight for weight, part in pairs if isinstance(part, sp.log)]
    if len(pairs) > 1 and weights and (found := _multiples(weights)):
        unit = found[0]
        parts = (
            part.args[0] ** sp.cancel(c / unit) if isinstance(part, sp.log) else sp.exp(c * part / unit)
            for c, part in pairs
        )
        yield sp.Mul(*parts), sp.exp((y - constant) / unit)


def common_power(left: sp.Expr, z: sp.Symbol, y: sp.Expr, domain: Domain) -> Iterator[Equation]:
    """Take a root of a product of powers, or the logarithm of a product of exponentials."""
    if not (left.is_Mul or left.is_Pow):
        return
    bases, exponents = zip(*(part.as_base_exp() for part in sp.Mul.make_args(left)), strict=True)
    if all(exponent.has(z) for exponent in exponents):
        yield sp.Add(*(e * sp.log(base) for base, e in zip(bases, exponents, strict=True))), sp.log(y)
    elif not any(e.has(z) for e in exponents) and (found := _multiples(list(exponents))) and abs(found[0]) != 1:
        inner = sp.Mul(*(base**count for base, count in zip(bases, found[1], strict=True)))
        yield from ((inner, root) for root in _roots(y, found[0]))


def exponentials(left: sp.Expr, z: sp.Symbol, y: sp.Expr, domain: Domain) -> Iterator[Equation]:
    """Write hyperbolic functions as exponentials."""
    nodes = [node for node in left.atoms(*HYPERBOLIC) if node.has(z)]
    if nodes:
        yield left.xreplace({node: node.rewrite(sp.exp) for node in nodes}), y


RULES: dict[str, Rule] = {
    "solve the polynomial equation": rational,
    "isolate the square root and square": radical,
    "use Lambert's W": lambert,
    "take a common root or logarithm": common_power,
    "exponentiate": logarithms,
    "write hyperbolic functions as exponentials": exponentials,
}


# A bounded search through the rules, and through changes of variable


@dataclass(frozen=True)
class Solution:
    """`certain` says that every step was one-to-one, so that no branch was guessed."""

    expr: sp.Expr
    rules: tuple[str, ...] = ()
    certain: bool = True


class Solver:
    """A depth-first search with a fixed number of steps."""

    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        self.seen: set[Equation] = set()

    def solve(self, left: sp.Expr, z: sp.Symbol, y: sp.Expr, changes: int = MAX_CHANGES) -> Iterator[Solution]:
        if left == z:
            yield Solution(y)
            return
        if left.is_Add or left.is_Mul:
            constant, varying = left.as_independent(z, as_Add=left.is_Add)
            if varying != left:
                yield from self.solve(varying, z, y - constant if left.is_Add else y / constant, changes)
                return
        peeled = peel(left, z, y)
        for inner, value in peeled:
            for found in self.solve(inner, z, value, changes):
                yield Solution(found.expr, found.rules, found.certain and len(peeled) == 1)
        if peeled or (left, y) in self.seen or len(self.seen) > MAX_EQUATIONS or size(left) > MAX_SIZE:
            return
        self.seen.add((left, y))
        for name, rule in RULES.items():
            for inner, value in rule(left, z, y, self.domain):
                for found in self.solve(inner, z, value, changes):
                    yield Solution(found.expr, (name, *found.rules), False)
        yield from self._change_variable(left, z, y, changes)

    def _change_variable(self, left: sp.Expr, z: sp.Symbol, y: sp.Expr, changes: int) -> Iterator[Solution]:
        """Solve for an inner expression w first. Writing z in terms of w uses up one of the changes allowed."""
        options = []
        for inner in _inner_expressions(left, z):
            w = sp.Dummy("w", positive=True) if inner.is_Pow or isinstance(inner, sp.exp) else sp.Dummy("w", real=True)
            outer = left.xreplace({inner: w})
            if not outer.has(z):
                options.append((inner, w, outer, changes))
            elif changes and inner.count(z) == 1 and (back := next(self.solve(inner, z, w), None)):
                try:
                    options.append((inner, w, _denested(substitute(outer, {z: back.expr}), w), changes - 1))
                except TooLarge:
                    continue
        for inner, w, outer, left_over in sorted(options, key=lambda option: _difficulty(*option[1:])):
            for middle in self.solve(outer, w, y, left_over) if outer.has(w) else ():
                for found in self.solve(inner, z, middle.expr, left_over):
                    yield Solution(found.expr, ("solve for an inner expression", *middle.rules, *found.rules), False)


def _difficulty(w: sp.Symbol, outer: sp.Expr, changes_left: int) -> tuple[bool, int, int]:
    return not outer.is_rational_function(w), -changes_left, size(outer)


def _inner_expressions(left: sp.Expr, z: sp.Symbol) -> list[sp.Expr]:
    """The function values and non-trivial powers inside that hold the unknown."""
    nodes = (node for node in sp.preorder_traversal(left) if node != left and node.has(z))
    inner = (n for n in nodes if n.is_Function or (n.is_Pow and not (n.exp.is_Integer and n.base != z) and n.exp != -1))
    return list(dict.fromkeys(inner))[:6]


def _denested(expr: sp.Expr, w: sp.Symbol) -> sp.Expr:
    """Collapse powers and logarithms of w as if every factor were positive. Candidates are tested afterwards."""

    def visit(node: sp.Expr) -> sp.Expr:
        if not node.args or not node.has(w):
            return node
        parts = [visit(part) for part in node.args]
        node = power(*parts) if node.is_Pow else node.func(*parts)
        if isinstance(node, sp.log) and not node.args[0].is_Add:
            return sp.expand_log(node, force=True, deep=False)
        if isinstance(node, sp.sin | sp.cos):
            return sp.expand_trig(node) if all(abs(n) <= 4 for n in node.atoms(sp.Integer)) else node
        if node.is_Pow or node.is_Mul or isinstance(node, sp.exp):
            node = sp.exp(multiplied_out(node.args[0])) if isinstance(node, sp.exp) else node
            return sp.Mul(*(power(base, multiplied_out(e)) for base, e in factors(node, Domain()).items()))
        return multiplied_out(node) if node.is_Add else node

    return visit(expr)
