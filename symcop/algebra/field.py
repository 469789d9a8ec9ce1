"""An expression as a ratio of polynomials in its kernels: symbols, function values and unit powers.

u**(2*theta - 1) is k**2/u for the kernel k = u**theta. Factoring and the test for 0 are then exact and fast.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, reduce

import sympy as sp
from flint import fmpq, fmpq_mpoly

from symcop.core.domains.ratios import Ratio, Ratios, rational

Kernel = tuple[sp.Expr, sp.Expr]  # base, exponent
Power = tuple[sp.Expr, sp.Expr, sp.Rational]  # base**(symbolic*count)
Spelling = Iterator[tuple[Power, list[tuple[sp.Expr, int]]]]  # each power as whole multiples of unit exponents

MAX_POWER, MAX_DEGREE, MAX_TERMS = 24, 48, 2000
ONE = sp.S.One


@lru_cache(maxsize=1024)
def canonical(exponent: sp.Expr) -> sp.Expr:
    """One spelling for an exponent, in which adding an integer changes only the constant term."""
    if not exponent.has(sp.Add):
        return exponent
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


class Field(Ratios):
    """The kernels of some expressions, in the order met. Powers of one base share a kernel: t**(2*a) is (t**a)**2.

    A high power of a sum is a kernel by itself. With `low_degrees`, so is any power whose exponent has long numbers.
    """

    def __init__(self, *expressions: sp.Expr, low_degrees: bool = False, max_terms: int = MAX_TERMS) -> None:
        self.low_degrees = low_degrees
        self._powers: dict[sp.Expr, list[Power]] = {}
        self._counts: dict[Kernel, list[sp.Rational]] = {}
        self._ratios: dict[sp.Expr, Ratio] = {}
        for expr in expressions:
            self._collect(expr)
        self._spelling = dict(entry for kernel in self._counts for entry in self._spell(*kernel))
        units = ((power[0], unit) for power, parts in self._spelling.items() for unit, _ in parts)
        self.kernels = list(dict.fromkeys(unit for unit in units if unit[1] != 1 or not self._opens(unit[0])))
        super().__init__(len(self.kernels), max_terms)

    # Finding the kernels

    def _collect(self, expr: sp.Expr) -> None:
        for term in sp.Add.make_args(expr):
            if not (term.is_Rational or term in self._powers):
                self._powers[term] = list(self._split(term))
                for power in self._powers[term]:
                    self._note(*power)

    def _split(self, term: sp.Expr) -> Iterator[Power]:
        for factor in sp.Mul.make_args(term):
            base, exponent = (factor.base, factor.exp) if isinstance(factor, sp.Pow | sp.exp) else (factor, ONE)
            for symbolic, count in monomials(canonical(exponent)).items():
                is_high = max(abs(count.p), count.q) > MAX_POWER
                if is_high and (self.low_degrees or (base.is_Add and exponent.is_Integer)):
                    symbolic, count = symbolic * abs(count), sp.sign(count)
                yield base, symbolic, count

    def _note(self, base: sp.Expr, symbolic: sp.Expr, count: sp.Rational) -> None:
        self._counts.setdefault((base, symbolic), []).append(count)
        if symbolic == 1 and self._opens(base):
            self._collect(base)

    def _opens(self, base: sp.Expr) -> bool:
        """Whether whole powers of the base are multiplied out, so that only a root of it is a kernel."""
        return bool(base.is_Rational or base.is_Mul or base.is_Add)

    def _unit(self, base: sp.Expr, symbolic: sp.Expr) -> sp.Rational:
        counts = self._counts[base, symbolic]
        numerator = 1 if symbolic == 1 else math.gcd(*(count.p for count in counts))
        return sp.Rational(numerator, math.lcm(*(count.q for count in counts)))

    def _distinct_counts(self, base: sp.Expr, symbolic: sp.Expr) -> list[sp.Rational]:
        return sorted(set(self._counts[base, symbolic]), key=lambda count: (abs(count), count))

    def _spell(self, base: sp.Expr, symbolic: sp.Expr) -> Spelling:
        unit = self._unit(base, symbolic)
        for count in self._distinct_counts(base, symbolic):
            whole = int(count) if symbolic == 1 and self._opens(base) else 0
            parts = ((ONE, whole), (unit * symbolic, int((count - whole) / unit)))
            yield (base, symbolic, count), [part for part in parts if part[1]]

    # From expressions to polynomials

    def ratio(self, expr: sp.Expr) -> Ratio:
        """One of the expressions, or a sum inside one."""
        if expr not in self._ratios:
            if expr.is_Rational:
                result = self.constant(expr)
            elif expr.is_Add:
                result = reduce(self.add, map(self.ratio, expr.args))
            else:
                result = self.one, self.one
                for part, times in self.parts(expr):
                    result = self.multiply(result, part, times)
            self._ratios[expr] = result
        return self._ratios[expr]

    def parts(self, term: sp.Expr) -> list[tuple[Ratio, int]]:
        """The factors of a product, each with its multiplicity."""
        spelled = ((power[0], *unit) for power in self._powers[term] for unit in self._spelling[power])
        return [(self._kernel(base, unit), times) for base, unit, times in spelled]

    def _kernel(self, base: sp.Expr, unit: sp.Expr) -> Ratio:
        if unit == 1 and self._opens(base):
            return self.ratio(base)
        return self.ring.gen(self.kernels.index((base, unit))), self.one

    def reduced(self, expr: sp.Expr) -> Ratio:
        """The ratio, with the square of each square root replaced by what is under it, and so for other roots."""
        ratio = self.ratio(expr)
        for index in range(len(self.kernels)):
            if any(self.overflows(part, index) for part in ratio):
                top, bottom = (self._without_powers(part, index) for part in ratio)
                ratio = self.multiply(top, bottom, -1)
        return ratio

    def overflows(self, polynomial: fmpq_mpoly, index: int) -> bool:
        """Whether that kernel is a root, and is raised high enough to give back its base."""
        base, unit = self.kernels[index]
        return bool(unit.is_Rational and unit.p == 1 and self._opens(base) and polynomial.degrees()[index] >= unit.q)

    def _without_powers(self, polynomial: fmpq_mpoly, index: int) -> Ratio:
        base, unit = self.kernels[index]
        total = 0 * self.one, self.one
        for degree, coefficient in self.coefficients(polynomial, [index]).items():
            whole, left = divmod(degree[0], unit.q)
            term = coefficient * self.ring.gen(index) ** left, self.one
            total = self.add(total, self.multiply(term, self.ratio(base), whole))
        return total

    # Polynomials

    def coefficients(self, polynomial: fmpq_mpoly, indices: list[int]) -> dict[tuple[int, ...], fmpq_mpoly]:
        """The polynomial's coefficient for each product of powers of the kernels listed."""
        groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = {}
        for degrees, number in polynomial.terms():
            others = tuple(0 if index in indices else degree for index, degree in enumerate(degrees))
            groups.setdefault(tuple(int(degrees[index]) for index in indices), {})[others] = number
        return {degrees: self.ring.from_dict(terms) for degrees, terms in groups.items()}

    def circles(self) -> Iterator[tuple[fmpq_mpoly, fmpq_mpoly]]:
        """The sine and the cosine of each angle that has both as kernels."""
        for base, unit in self.kernels:
            if isinstance(base, sp.sin) and unit == 1 and (sp.cos(*base.args), unit) in self.kernels:
                yield self._kernel(base, unit)[0], self._kernel(sp.cos(*base.args), unit)[0]

    def expression(self, polynomial: fmpq_mpoly, power: Callable[[sp.Expr, sp.Expr], sp.Expr] = pow) -> sp.Expr:
        """The polynomial multiplied out, with one power for each base in a term."""

        def term(degrees: tuple[int, ...], number: fmpq) -> sp.Expr:
            exponents: dict[sp.Expr, sp.Expr] = {}
            for (base, unit), degree in zip(self.kernels, degrees, strict=False):
                if degree:
                    exponents[base] = exponents.get(base, 0) + unit * int(degree)
            return sp.Mul(rational(number), *(power(*pair) for pair in exponents.items()))

        return sp.Add(*(term(*pair) for pair in polynomial.terms()))


def without_square(polynomial: fmpq_mpoly, first: fmpq_mpoly, second: fmpq_mpoly) -> fmpq_mpoly:
    """The polynomial with first**2 replaced by 1 - second**2."""
    high, low = divmod(polynomial, first**2)
    return low if high.is_zero() else low + without_square(high * (1 - second**2), first, second)


@lru_cache(maxsize=2048)
def factors(expr: sp.Expr, fully: bool = True, low_degrees: bool = False) -> tuple[tuple[sp.Expr, int], ...]:
    """Factors and multiplicities. Unless `fully`, a polynomial in z**n is factored as one in z**n."""
    field = Field(expr, low_degrees=low_degrees)
    found: list[tuple[sp.Expr, int]] = []
    for polynomial, sign in zip(field.ratio(expr), (1, -1), strict=True):
        for pair in field.circles():
            polynomial = min(polynomial, *(without_square(polynomial, *p) for p in (pair, pair[::-1])), key=len)
        if polynomial.is_zero():
            return ((sp.S.Zero, sign),)
        monomial = polynomial.term_content()
        polynomial = polynomial / monomial
        found.append((field.expression(monomial), sign))
        overflows = any(field.overflows(polynomial, index) for index in range(len(field.kernels)))
        if overflows and (spelled := field.expression(polynomial)) != expr:
            found += [(part, sign * count) for part, count in factors(spelled, fully, low_degrees)]
            continue
        deflated, strides = polynomial.deflation()
        if fully and max(polynomial.degrees()) <= MAX_DEGREE:
            deflated, strides = polynomial, [1] * len(strides)
        content, parts = deflated.factor() if max(deflated.degrees()) <= MAX_DEGREE else (fmpq(1), [(deflated, 1)])
        found.append((rational(content), sign))
        found += [(field.expression(part.inflate(strides)), sign * int(count)) for part, count in parts]
    return tuple(pair for pair in found if pair[0] != 1)


def factored(expr: sp.Expr, low_degrees: bool = False) -> sp.Expr:
    return sp.Mul(*(part**count for part, count in factors(expr, True, low_degrees)))


def shortest(expr: sp.Expr) -> sp.Expr:
    """The shorter of the factored and the expanded form."""
    product = factored(expr)
    return min(product, sp.expand_mul(product), key=sp.count_ops)
