"""Expressions as fractions of polynomials in their irreducible parts, for fast exact factoring."""

from collections.abc import Iterator
from functools import lru_cache, reduce

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

Ratio = tuple[fmpq_mpoly, fmpq_mpoly]
Unit = tuple[sp.Expr, sp.Expr]  # a base, and its exponent up to a rational multiple

MAX_POWER, MAX_DEGREE, MAX_TERMS = 24, 48, 2000


class Stuck(Exception):
    """This route does not lead to a closed form."""


@lru_cache(maxsize=1024)
def canonical(exponent: sp.Expr) -> sp.Expr:
    """One spelling for an exponent, in which adding an integer changes only the constant term."""
    expanded = sp.expand_mul(exponent)
    if not any(power.base.is_Add and power.exp.is_negative for power in expanded.atoms(sp.Pow)):
        return expanded
    numerator, denominator = sp.cancel(exponent).as_numer_denom()
    if not (numerator.is_polynomial() and denominator.is_polynomial() and denominator.free_symbols):
        return sp.Add(*(term / denominator for term in sp.Add.make_args(numerator)))
    whole, rest = sp.div(numerator, denominator)
    content, denominator = denominator.as_content_primitive()
    return whole + sp.Add(*(term / content / denominator for term in sp.Add.make_args(rest)))


def monomials(exponent: sp.Expr) -> dict[sp.Expr, sp.Rational]:
    """An exponent's rational coefficients: 2 - 3/a gives {1: 2, 1/a: -3}."""
    pairs = (term.as_coeff_Mul(rational=True) for term in sp.Add.make_args(exponent))
    return {monomial: count for count, monomial in pairs if count}


def _is_arithmetic(expr: sp.Expr) -> bool:
    small_power = expr.is_Pow and expr.exp.is_Integer and (abs(expr.exp) <= MAX_POWER or not expr.base.is_Add)
    return bool(expr.is_Add or expr.is_Mul or small_power)


def _pieces(leaf: sp.Expr) -> Iterator[tuple[Unit, sp.Rational]]:
    base, exponent = (leaf.base, leaf.exp) if leaf.is_Pow or isinstance(leaf, sp.exp) else (leaf, sp.S.One)
    if exponent.is_Integer and base.is_Add:
        base, exponent = base ** abs(exponent), sp.sign(exponent)
    return (((base, monomial), count) for monomial, count in monomials(canonical(exponent)).items())


def _is_radical(unit: Unit) -> bool:
    """Whether whole powers of the base are spelled out, so that only a root of it is a generator."""
    return unit[1] == 1 and (unit[0].is_Rational or _is_arithmetic(unit[0]))


class Ring:
    """Polynomials in the parts of some expressions. Powers of one base share a generator: t**(2*a) is (t**a)**2."""

    def __init__(self, *expressions: sp.Expr) -> None:
        self.steps: dict[Unit, sp.Rational] = {}
        for expr in expressions:
            self._collect(expr)
        self.context = fmpq_mpoly_ctx.get(("g", max(len(self.steps), 1)), "lex")
        self.generators = dict(zip(self.steps, self.context.gens(), strict=False))
        self.one = self.context.constant(1)

    def _collect(self, expr: sp.Expr) -> None:
        if _is_arithmetic(expr):
            for part in expr.args:
                self._collect(part)
        elif not expr.is_Rational:
            for unit, count in _pieces(expr):
                if _is_radical(unit):
                    self._collect(unit[0])
                    count %= 1
                if count:
                    self.steps[unit] = self.steps.get(unit, abs(count)).gcd(count)

    def ratio(self, expr: sp.Expr) -> Ratio:
        if expr.is_Rational:
            return self.one * fmpq(expr.p, expr.q), self.one
        if expr.is_Add or expr.is_Mul:
            return reduce(_add if expr.is_Add else _multiply, map(self.ratio, expr.args))
        if _is_arithmetic(expr):
            return _power(self.ratio(expr.base), expr.exp)
        result = self.one, self.one
        for unit, count in _pieces(expr):
            if _is_radical(unit):
                whole, count = divmod(count, 1)
                result = _multiply(result, _power(self.ratio(unit[0]), whole))
            if count:
                result = _multiply(result, _power((self.generators[unit], self.one), count / self.steps[unit]))
        return result

    def expr(self, polynomial: fmpq_mpoly) -> sp.Expr:
        def term(degrees: tuple[int, ...], count: fmpq) -> sp.Expr:
            exponents: dict[sp.Expr, sp.Expr] = {}
            for ((base, monomial), step), degree in zip(self.steps.items(), degrees, strict=False):
                if degree:
                    exponents[base] = exponents.get(base, 0) + monomial * step * int(degree)
            return sp.Mul(sp.Rational(int(count.p), int(count.q)), *(b**e for b, e in exponents.items()))

        return sp.Add(*(term(degrees, count) for degrees, count in polynomial.terms()))

    def overflows(self, polynomial: fmpq_mpoly) -> bool:
        """Whether some root is raised high enough to give back its base."""
        degrees = zip(self.steps.items(), polynomial.degrees(), strict=False)
        return any(_is_radical(unit) and step * int(degree) >= 1 for (unit, step), degree in degrees)

    def on_circle(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """The polynomial, shortened by sin**2 + cos**2 = 1 where that helps."""
        for (base, monomial), sine in self.generators.items():
            partner = (sp.cos(*base.args), monomial) if isinstance(base, sp.sin) else None
            if partner in self.generators and monomial == self.steps[partner] == self.steps[base, monomial] == 1:
                pair = (sine, self.generators[partner])
                forms = (_without_square(polynomial, *order) for order in (pair, pair[::-1]))
                polynomial = min(polynomial, *forms, key=len)
        return polynomial


def _without_square(polynomial: fmpq_mpoly, first: fmpq_mpoly, second: fmpq_mpoly) -> fmpq_mpoly:
    high, low = divmod(polynomial, first**2)
    return low if high.is_zero() else low + _without_square(high * (1 - second**2), first, second)


def _add(left: Ratio, right: Ratio) -> Ratio:
    common = left[1].gcd(right[1])
    return _multiply((left[0] * (right[1] / common) + right[0] * (left[1] / common), left[1]), (common, right[1]))


def _multiply(left: Ratio, right: Ratio) -> Ratio:
    if len(left[0]) * len(right[0]) + len(left[1]) * len(right[1]) > 200 * MAX_TERMS:
        raise Stuck
    numerator, denominator = left[0] * right[0], left[1] * right[1]
    common = numerator.gcd(denominator)
    return numerator / common, denominator / common


def _power(ratio: Ratio, exponent: sp.Integer) -> Ratio:
    numerator, denominator = ratio if exponent >= 0 else ratio[::-1]
    count = abs(int(exponent))
    if denominator.is_zero() or max(map(len, ratio)) ** min(count, 4) > 200 * MAX_TERMS:
        raise Stuck
    return numerator**count, denominator**count


@lru_cache(maxsize=1024)
def factors(expr: sp.Expr, fully: bool = True) -> tuple[tuple[sp.Expr, int], ...]:
    """Factors and multiplicities. Unless `fully`, a polynomial in z**n is factored as one in z**n."""
    ring = Ring(expr)
    found: list[tuple[sp.Expr, int]] = []
    for whole, sign in zip(ring.ratio(expr), (1, -1), strict=True):
        polynomial = ring.on_circle(whole)
        if len(polynomial) > MAX_TERMS:
            raise Stuck
        if polynomial.is_zero():
            return ((sp.S.Zero, sign),)
        monomial = polynomial.term_content()
        polynomial /= monomial
        found.append((ring.expr(monomial), sign))
        if ring.overflows(polynomial) and (spelled := ring.expr(polynomial)) != expr:
            found += [(part, sign * count) for part, count in factors(spelled, fully)]
            continue
        deflated, strides = polynomial.deflation()
        if fully and max(polynomial.degrees()) <= MAX_DEGREE:
            deflated, strides = polynomial, [1] * len(strides)
        content, parts = deflated.factor() if max(deflated.degrees()) <= MAX_DEGREE else (fmpq(1), [(deflated, 1)])
        found.append((ring.expr(ring.one * content), sign))
        found += [(ring.expr(part.inflate(strides)), sign * int(count)) for part, count in parts]
    return tuple(pair for pair in found if pair[0] != 1)


def factored(expr: sp.Expr) -> sp.Expr:
    return sp.Mul(*(part**count for part, count in factors(expr)))


def is_zero(expr: sp.Expr) -> bool:
    return factored(expr) == 0


def shortest(expr: sp.Expr) -> sp.Expr:
    """The shorter of the factored and the expanded form."""
    product = factored(expr)
    return min(product, sp.expand_mul(product), key=sp.count_ops)
