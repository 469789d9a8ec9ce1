"""What reduction can treat: powers of polynomials, times exp of a rational function, times logarithms."""

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symcop.algebra.cases import UnknownSign
from symcop.algebra.field import canonical, factored, shortest
from symcop.algebra.integral.terms import Polylog, Span, Term, unsigned
from symcop.algebra.tidy.powers import rationalise
from symcop.core.steps import Stuck

HALF = sp.S.Half
MAX_SHIFT = 12

# f(y) = y * pFq(upper; lower; sign * y**2)
ODD_SERIES = {sp.atan: ([HALF, 1], [3 * HALF], -1), sp.asin: ([HALF, HALF], [3 * HALF], 1)}


@dataclass(frozen=True)
class IntegrandShape:
    """constant * prod(p**e for p, e in powers) * exp(exponent) * prod(f**n for f, n in functions)"""

    constant: sp.Expr
    powers: dict[sp.Expr, sp.Expr]
    exponent: sp.Expr
    functions: dict[sp.Expr, int]

    @classmethod
    def of(cls, term: Term, span: Span) -> "IntegrandShape":
        fixed, varying = span.split(term)
        constant, powers, exponent, functions = fixed.expr, {}, sp.S.Zero, {}
        for base, power in varying.powers.items():
            if base.is_polynomial(span.z):
                powers[base] = power
            elif isinstance(base, sp.exp) and base.exp.is_rational_function(span.z):
                exponent += power * base.exp
            elif unsigned(base).is_Function and not isinstance(base, sp.exp) and power.is_Integer and power > 0:
                constant *= (base / unsigned(base)) ** power
                functions[unsigned(base)] = int(power)
            else:
                raise Stuck
        return cls(constant, powers, exponent, functions)

    @property
    def kernel(self) -> sp.Expr:
        """The powers and the exponential."""
        return sp.Mul(*(base**power for base, power in self.powers.items()), sp.exp(self.exponent))

    @property
    def tail(self) -> sp.Expr:
        """The logarithms and other functions."""
        return sp.Mul(*(function**power for function, power in self.functions.items()))

    @property
    def expr(self) -> sp.Expr:
        return self.constant * self.kernel * self.tail

    def power(self, base: sp.Expr) -> sp.Expr:
        return self.powers.get(base, sp.S.Zero)

    def logs(self, base: sp.Expr) -> int:
        return self.functions.get(sp.log(base), 0)


def pieces(term: Term, span: Span) -> list[Term]:
    """A term multiplied out, except for its polynomial factors."""
    return span.summands(term, lambda base: not base.is_polynomial(span.z))


def kind(term: Term, span: Span) -> frozenset[tuple[sp.Expr, sp.Expr]]:
    """What is left of a term when rational functions are ignored. Terms of one kind are reduced together."""
    powers = span.split(term)[1].powers.items()
    classes = ((base, fractional(power) if base.is_polynomial(span.z) else power) for base, power in powers)
    return frozenset(pair for pair in classes if pair[1] != 0)


def grouped(terms: list[Term], span: Span) -> list[Term]:
    """The sum of the terms of each kind."""
    groups: dict[frozenset[tuple[sp.Expr, sp.Expr]], list[Term]] = {}
    for term in terms:
        groups.setdefault(kind(term, span), []).append(term)
    return [total for total in map(span.add, groups.values()) if total.number != 0]


def fractional(exponent: sp.Expr) -> sp.Expr:
    return exponent - sp.floor(exponent.as_coeff_Add()[0])


@lru_cache(maxsize=1024)
def line(base: sp.Expr, z: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """The value at 0 and the slope, if the expression is linear."""
    slope = base.diff(z) if base.is_polynomial(z) else z
    return None if slope.has(z) or slope == 0 else (base.xreplace({z: sp.S.Zero}), slope)


# Recognising a hypergeometric series, and writing results with as few special functions as possible


@dataclass(frozen=True)
class PowerSeries:
    """factor * y**power * pFq(upper; lower; scale * y**stride)"""

    factor: sp.Expr
    upper: list[sp.Expr]
    lower: list[sp.Expr]
    scale: sp.Expr
    power: int = 0
    stride: int = 1


def as_series(shape: IntegrandShape, y: sp.Expr, span: Span, apart: sp.Expr | None = None) -> PowerSeries | None:
    """The one factor of the shape other than powers of the linear y, log(y) and `apart`, as a series in y."""
    start, slope = line(y, span.z) or (0, 1)
    variable = sp.Dummy(positive=True)

    def binomial(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        """(p, q, n) with expr = p + q*y**n, or n = 0."""
        local = expr.xreplace({span.z: (variable - start) / slope})
        if not local.is_polynomial(variable):
            return local, local, sp.S.Zero
        sizes = {n: size for (n,), c in sp.Poly(local, variable).terms() if (size := factored(c)) != 0}
        constant = sizes.pop(0, sp.S.Zero)
        return (constant, *next(iter(sizes.items()))[::-1]) if len(sizes) == 1 else (constant, constant, sp.S.Zero)

    powers = [(base, power) for base, power in shape.powers.items() if base not in (y, apart)]
    functions = [(function, count) for function, count in shape.functions.items() if function != sp.log(y)]
    if len(powers) + sum(count for _, count in functions) + (shape.exponent != 0) != 1:
        return None
    function = functions[0][0] if functions else None
    p, q, n = binomial(powers[0][0] if powers else shape.exponent if function is None else function.args[-1])
    if n == 0 or (powers and span.domain.sign(p) != 1 and not (powers[0][1].is_Integer and p != 0)):
        return None
    if powers:
        return PowerSeries(p ** powers[0][1], [-powers[0][1]], [], -q / p, stride=n)
    if function is None:
        return PowerSeries(sp.exp(p), [], [], q, stride=n)
    if isinstance(function, sp.log):
        return PowerSeries(q, [1, 1], [2], -q, n, n) if p == 1 else None
    if p != 0:
        return None
    if isinstance(function, sp.hyper):
        return PowerSeries(sp.S.One, list(function.ap), list(function.bq), q, stride=n)
    if type(function) in ODD_SERIES:
        upper, lower, sign = ODD_SERIES[type(function)]
        return PowerSeries(q, upper, lower, sign * q**2, n, 2 * n)
    return None


def hypergeometric(upper: list[sp.Expr], lower: list[sp.Expr], argument: sp.Expr) -> sp.Expr:
    """pFq, under its simpler name if it is a power, a logarithm or a polylogarithm."""
    upper, lower = ([canonical(sp.S(value)) for value in values] for values in (upper, lower))
    for value in list(upper):
        if value in lower:
            upper.remove(value)
            lower.remove(value)
    argument = shortest(argument)
    if not lower and len(upper) < 2:
        return (1 - argument) ** -upper[0] if upper else sp.exp(argument)
    if set(upper) == {1} and set(lower) == {2} and len(upper) == len(lower) + 1:
        return (Polylog(len(lower), argument) if lower[1:] else -sp.log(1 - argument)) / argument
    return sp.hyper(upper, lower, argument)


def sign_of(expr: sp.Expr, span: Span) -> int:
    """The sign of a constant. If it has none, the domain is split."""
    expr = factored(expr)
    sign = span.domain.sign(expr)
    if sign is None:
        raise UnknownSign(expr)
    return sign


def collected(expr: sp.Expr, span: Span) -> sp.Expr:
    """A result with its cancellations made, as a sum over its transcendental parts."""
    term = span.term(_with_common_arguments(expr))
    groups: dict[sp.Expr, list[sp.Expr]] = {}
    for part in span.summands(term, _is_transcendental):
        key = sp.Mul(*(base**power for base, power in part.powers.items() if _is_transcendental(base**power)))
        key = key.as_coeff_Mul()[1]
        groups.setdefault(key, []).append(part.expr / key)
    sizes = {key: span.term(sp.Add(*parts)).expr for key, parts in groups.items()}
    spread = sp.Add(*(key * next(rationalise(size, span.domain), size) for key, size in sizes.items()))
    return min(spread, term.expr, key=sp.count_ops)


def _is_transcendental(expr: sp.Expr) -> bool:
    return expr.has(sp.Function, sp.NumberSymbol) or any(not power.exp.is_Rational for power in expr.atoms(sp.Pow))


def _with_common_arguments(expr: sp.Expr) -> sp.Expr:
    """Gamma and polygamma functions whose arguments differ by whole numbers, written with one argument."""
    nodes = [*sp.ordered(expr.atoms(sp.gamma, sp.polygamma))]
    classes: dict[tuple[sp.Expr, ...], list[sp.Expr]] = {}
    for node in nodes:
        classes.setdefault((*node.args[:-1], fractional(canonical(node.args[-1]))), []).append(node)
    replacements = {}
    for (*order, fraction), members in classes.items():
        anchor = max((canonical(node.args[-1]) for node in members), key=lambda value: value - fraction)
        anchor = fraction if fraction.is_Rational and fraction != 0 and abs(anchor) < MAX_SHIFT else anchor
        for node in members:
            shift = canonical(node.args[-1]) - anchor
            if abs(shift) > MAX_SHIFT:
                continue
            sign, passed = sp.sign(shift), [anchor + n for n in range(min(shift, 0), max(shift, 0))]
            if order:
                steps = ((-1) ** order[0] * sp.factorial(order[0]) / value ** (order[0] + 1) for value in passed)
                replacements[node] = sp.polygamma(order[0], anchor) + sign * sp.Add(*steps)
            else:
                replacements[node] = sp.gamma(anchor) * sp.Mul(*passed) ** sign
    return expr.xreplace(replacements)
