"""An expression as a ratio of polynomials in its kernels: symbols, function values and unit powers.

u**(-2*theta - 1) is k**2/u for the kernel k = u**-theta. FLINT does the arithmetic.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache, reduce

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from symcop.algebra.tidy import estimate
from symcop.algebra.tidy.measure import TooLarge
from symcop.algebra.tidy.powers import factors, multiplied_out, power
from symcop.core.domains.domain import Domain

Ratio = tuple[fmpq_mpoly, fmpq_mpoly]
Kernel = tuple[sp.Expr, sp.Expr]  # base, exponent
Opens = Callable[[sp.Add], bool]
Piece = tuple[sp.Expr, sp.Expr, sp.Rational]  # base**(symbolic*count)

MAX_DEGREE, MAX_KERNELS = 16, 48
ONE = sp.S.One


def every_sum(_: sp.Add) -> bool:
    return True


def no_sum(_: sp.Add) -> bool:
    return False


def outer_sums(total: sp.Add) -> bool:
    """Those that have sums among the factors of their terms."""
    parts = (part.as_base_exp() for term in total.args for part in sp.Mul.make_args(term))
    return any(base.is_Add and exponent.is_Integer for base, exponent in parts)


class Field:
    """The kernels of one expression.

    `opens` says which sums inside products are multiplied out; the others are kernels too. Unless `upright`,
    u**-theta is preferred to u**theta where it is the more common.
    """

    def __init__(
        self, expr: sp.Expr, domain: Domain, opens: Opens = every_sum, upright: bool = False, max_terms: int = 600
    ) -> None:
        self.domain, self.opens, self.upright, self.max_terms = domain, opens, upright, max_terms
        self._pieces: dict[sp.Expr, list[Piece]] = {}
        self._counts: dict[Kernel, list[sp.Rational]] = {}
        self._ratios: dict[sp.Expr, Ratio] = {}
        self.sums: list[sp.Expr] = []
        self._collect(expr)
        self._spelling = dict(entry for kernel in self._counts for entry in self._spell(*kernel))
        units = ((piece[0], unit) for piece, parts in self._spelling.items() for unit, _ in parts)
        self.kernels = list(dict.fromkeys(unit for unit in units if unit[1] != 1 or not self._opens(unit[0])))
        if len(self.kernels) > MAX_KERNELS:
            raise TooLarge
        self.ring = fmpq_mpoly_ctx.get(("k", max(len(self.kernels), 1)))
        self.one = self.ring.constant(1)

    def _opens(self, base: sp.Expr) -> bool:
        return bool(base.is_Rational or base.is_Mul or (base.is_Add and self.opens(base)))

    def _collect(self, expr: sp.Expr) -> None:
        if expr.is_Add and expr not in self.sums:
            self.sums.append(expr)
        for term in sp.Add.make_args(expr):
            if term.is_Rational or term in self._pieces:
                continue
            self._pieces[term] = [piece for pair in factors(term, self.domain).items() for piece in self._cut(*pair)]
            for base, symbolic, count in self._pieces[term]:
                self._counts.setdefault((base, symbolic), []).append(count)
                if self._opens(base) and (symbolic == 1 or base.is_Add):
                    self._collect(base)

    def _cut(self, base: sp.Expr, exponent: sp.Expr) -> list[Piece]:
        if base.is_Add and exponent.is_Integer and not self.opens(base) and (-base, ONE) in self._counts:
            return [(-ONE, ONE, exponent % 2), (-base, ONE, exponent)]
        terms = _exponent_terms(exponent)
        # Where b can be 0, b**(p - 1) has a value that b**p/b lacks.
        if len(terms) > 1 and not base.is_number and estimate.signs(base, self.domain) == {0, 1}:
            return [(base, exponent, ONE)]
        return [(base, symbolic, count) for count, symbolic in terms]

    def _spell(self, base: sp.Expr, symbolic: sp.Expr) -> Iterator[tuple[Piece, list[tuple[sp.Expr, int]]]]:
        """Each power of the base as whole multiples of a few unit exponents."""
        counts = sorted(set(self._counts[base, symbolic]), key=lambda count: (abs(count), count))
        unit = abs(reduce(sp.gcd, counts, ONE if symbolic == 1 else counts[0]))
        if symbolic != 1 and not self.upright and sum(map(sp.sign, self._counts[base, symbolic])) < 0:
            unit = -unit
        regular = abs(counts[-1] / unit) <= MAX_DEGREE
        anchors: list[sp.Rational] = []
        for count in counts:
            if regular and symbolic == 1 and self._opens(base):
                parts = [(ONE, int(count)), (unit, (count - int(count)) / unit)]
            elif regular:
                parts = [(unit * symbolic, count / unit)]
            else:
                parts = [(step * symbolic, times) for step, times in _near_anchor(count, anchors)]
            yield (base, symbolic, count), [(step, int(times)) for step, times in parts if times]

    def ratio(self, expr: sp.Expr) -> Ratio:
        """Numerator and denominator, with no common factor, of the expression or a sum inside it."""
        if expr not in self._ratios:
            if expr.is_Rational:
                result = self.ring.constant(fmpq(expr.p, expr.q)), self.one
            elif expr.is_Add:
                result = reduce(self.add, map(self.ratio, expr.args))
            else:
                result = self.one, self.one
                for part, times in self.parts(expr):
                    result = self._multiply(result, part, times)
            self._ratios[expr] = result
        return self._ratios[expr]

    def parts(self, term: sp.Expr) -> list[tuple[Ratio, int]]:
        """The factors of a product, each with its multiplicity."""
        spelled = ((piece[0], *unit) for piece in self._pieces[term] for unit in self._spelling[piece])
        return [(self._kernel(base, unit), times) for base, unit, times in spelled]

    def _kernel(self, base: sp.Expr, unit: sp.Expr) -> Ratio:
        if unit == 1 and self._opens(base):
            return self.ratio(base)
        return self.ring.gen(self.kernels.index((base, unit))), self.one

    def add(self, left: Ratio, right: Ratio) -> Ratio:
        (a, b), (c, d) = left, right
        common = b.gcd(d)
        b, d = b / common, d / common
        return self.cancel(self._times(a, d) + self._times(c, b), self._times(self._times(b, d), common))

    def _multiply(self, left: Ratio, right: Ratio, times: int) -> Ratio:
        (a, b), (c, d) = left, right if times > 0 else right[::-1]
        for _ in range(abs(times)):
            a, b = self._times(a, c), self._times(b, d)
        return self.cancel(a, b)

    def _times(self, left: fmpq_mpoly, right: fmpq_mpoly) -> fmpq_mpoly:
        if len(left) * len(right) > 100 * self.max_terms:
            raise TooLarge
        return left * right

    def cancel(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> Ratio:
        if denominator.is_zero() or max(len(numerator), len(denominator)) > self.max_terms:
            raise TooLarge
        common = numerator.gcd(denominator)
        return numerator / common, denominator / common

    def reduced(self, expr: sp.Expr) -> Ratio:
        """The ratio, with the square of each square root replaced by what is under it, and so for other roots."""
        numerator, denominator = self.ratio(expr)
        for index, (base, unit) in enumerate(self.kernels):
            if unit.is_Rational and unit.p == 1 and 1 < unit.q <= MAX_DEGREE and self._opens(base):
                top, bottom = (self._without_powers(part, index) for part in (numerator, denominator))
                numerator, denominator = self._multiply(top, bottom, -1)
        return numerator, denominator

    def _without_powers(self, polynomial: fmpq_mpoly, index: int) -> Ratio:
        base, unit = self.kernels[index]
        total = 0 * self.one, self.one
        for degree, coefficient in self.coefficients(polynomial, [index]).items():
            whole, left = divmod(degree[0], unit.q)
            term = coefficient * self.ring.gen(index) ** left, self.one
            total = self.add(total, self._multiply(term, self.ratio(base), whole))
        return total

    def coefficients(self, polynomial: fmpq_mpoly, indices: list[int]) -> dict[tuple[int, ...], fmpq_mpoly]:
        """The polynomial's coefficient for each product of powers of the kernels listed."""
        groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = {}
        for degrees, number in polynomial.terms():
            others = tuple(0 if index in indices else degree for index, degree in enumerate(degrees))
            groups.setdefault(tuple(int(degrees[index]) for index in indices), {})[others] = number
        return {degrees: self.ring.from_dict(terms) for degrees, terms in groups.items()}

    def value(self, index: int) -> sp.Expr:
        return power(*self.kernels[index])

    def expression(self, polynomial: fmpq_mpoly) -> sp.Expr:
        """The polynomial, multiplied out."""
        terms = []
        for degrees, number in polynomial.terms():
            powers = (power(base, unit * int(n)) for (base, unit), n in zip(self.kernels, degrees, strict=False))
            terms.append(sp.Mul(sp.Rational(int(number.p), int(number.q)), *powers))
        return sp.Add(*terms)


@lru_cache(maxsize=1024)
def _exponent_terms(exponent: sp.Expr) -> list[tuple[sp.Rational, sp.Expr]]:
    powers = exponent.atoms(sp.Pow)
    simple = len(exponent.free_symbols) == 1 and all(node.exp in (-2, -1, 2) for node in powers)
    if simple and any(node.base.is_Add for node in powers) and exponent.is_rational_function():
        exponent = sp.apart(exponent)
    terms = (term.as_coeff_Mul(rational=True) for term in sp.Add.make_args(multiplied_out(exponent)))
    return [(count, symbolic) for count, symbolic in terms if count != 0]


def _near_anchor(count: sp.Rational, anchors: list[sp.Rational]) -> list[tuple[sp.Rational, sp.Rational]]:
    """An awkward exponent as a small multiple of an earlier one, plus a small integer: 20001 is 2*10000 + 1."""
    for anchor, times in [(ONE, 0), *((anchor, times) for anchor in anchors for times in (1, -1, 2, -2, 3, -3))]:
        rest = count - times * anchor
        if rest.is_Integer and abs(rest) <= 4:
            return [(anchor, times), (ONE, rest)]
    anchors.append(count)
    return [(count, ONE)]
