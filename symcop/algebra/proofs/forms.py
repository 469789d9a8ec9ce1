"""An analytic expression on a cell as a product of irreducible polynomials in its powers, logarithms and functions.

A base or a logarithm's argument has no zero in the cell, so neither have its factors, and one point gives the sign of
each. That is all that the laws of powers and logarithms need, and it makes the form exact with no search for proofs.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import sympy as sp
from flint import fmpq_mpoly

from symcop.algebra.proofs.bounds import NODE_STEPS, Bounds
from symcop.algebra.proofs.cells import Box, Cell, variables
from symcop.core.domains.ratios import Ratio, Ratios, rational
from symcop.core.steps import TooLarge
from symcop.core.trees import size, unevaluated

MOST_TERMS, MOST_DEGREE, MOST_EXPONENTS, LONGEST_FACTORED = 600, 128, 12, 10**12

Product = tuple[sp.Rational, dict[sp.Expr, int]]  # a number, and each factor with its multiplicity
Unit = tuple[sp.Expr, sp.Expr]  # a base and an exponent, whose whole powers are the powers of one kernel


@dataclass(frozen=True, eq=False)
class Quotient:
    """A ratio of polynomials, whose variables stand for the `kernels`."""

    kernels: tuple[sp.Expr, ...]
    top: fmpq_mpoly
    bottom: fmpq_mpoly

    def terms(self, polynomial: fmpq_mpoly) -> Iterator[sp.Expr]:
        for powers, number in polynomial.terms():
            yield sp.Mul(rational(number), *(k ** int(n) for k, n in zip(self.kernels, powers, strict=False) if n))

    def written(self, polynomial: fmpq_mpoly) -> sp.Expr:
        return sp.Add(*self.terms(polynomial))

    def coefficients(self, kernel: sp.Expr) -> dict[int, sp.Expr]:
        """The numerator as a polynomial in one kernel."""
        index, found = self.kernels.index(kernel), defaultdict(dict)  # type: ignore[var-annotated]
        for powers, number in self.top.terms():
            found[int(powers[index])][(*powers[:index], 0, *powers[index + 1 :])] = number
        ring = self.top.context()
        return {degree: self.written(ring.from_dict(terms) / self.bottom) for degree, terms in sorted(found.items())}

    @cached_property
    def product(self) -> Product:
        number, factors = sp.S.One, defaultdict(int)  # type: ignore[var-annotated]
        for polynomial, side in ((self.top, 1), (self.bottom, -1)):
            content, parts = polynomial.factor()
            number *= rational(content) ** side
            for part, count in parts:
                factors[self.written(part)] += side * int(count)
        return number, dict(factors)


def is_positive(kernel: sp.Expr) -> bool:
    """Whether it is an exponential, or a power whose base must be positive."""
    return isinstance(kernel, sp.exp) or kernel is sp.E or bool(kernel.is_Pow and not kernel.exp.is_Integer)


@lru_cache(maxsize=4096)
def quotient(expr: sp.Expr, again: bool = True) -> Quotient:
    """Powers of one base share a kernel where they can: t**(2*a) is the square of t**a."""
    counts: dict[Unit, set[sp.Rational]] = defaultdict(set)
    for leaf in _leaves(expr):
        for unit, count in _powers(leaf)[1]:
            counts[unit].add(count)
    steps = {unit: _steps(unit, found) for unit, found in counts.items()}
    names = {(unit, step): unit[0] ** (unit[1] * step) for unit, each in steps.items() for step in each.values()}
    kernels = tuple(sorted(set(names.values()), key=_order))
    ratios, memo = Ratios(len(kernels), MOST_TERMS), {}

    def convert(node: sp.Expr) -> Ratio:
        if node not in memo:
            if node.is_Rational:
                memo[node] = ratios.constant(node)
            elif node.is_Add or node.is_Mul:
                memo[node] = reduce(ratios.add if node.is_Add else ratios.multiply, map(convert, node.args))
            else:
                (base, whole), powers = _powers(node)
                memo[node] = ratios.multiply(ratios.constant(sp.S.One), convert(base), whole)
                for unit, count in powers:
                    step = steps[unit][count]
                    kernel = ratios.ring.gen(kernels.index(names[unit, step])), ratios.one
                    memo[node] = ratios.multiply(memo[node], kernel, int(count / step))
        return memo[node]

    found = Quotient(kernels, *convert(expr))
    degrees = map(max, found.top.degrees(), found.bottom.degrees())
    roots = (
        k.is_Pow and k.exp.is_Rational and 1 < k.exp.q <= n and _is_compound(k.base)
        for k, n in zip(kernels, degrees, strict=False)
    )
    if again and any(roots):  # SymPy takes the square of a square root as it writes it
        return quotient(found.written(found.top) / found.written(found.bottom), False)
    return found


@lru_cache(maxsize=4096)
def _order(kernel: sp.Expr) -> tuple[int, object]:
    return -size(kernel), kernel.sort_key()


def _is_compound(base: sp.Expr) -> bool:
    return bool(base.is_Add or base.is_Mul or base.is_Rational)


def _leaves(node: sp.Expr) -> Iterator[sp.Expr]:
    if node.is_Add or node.is_Mul:
        for part in node.args:
            yield from _leaves(part)
    elif not node.is_Rational:
        yield node
        yield from _leaves(_powers(node)[0][0])


@lru_cache(maxsize=4096)
def _powers(leaf: sp.Expr) -> tuple[tuple[sp.Expr, int], tuple[tuple[Unit, sp.Rational], ...]]:
    """The leaf as a whole power of a sum, which is multiplied out, times rational powers of units."""
    base, exponent = (leaf.base, leaf.exp) if leaf.is_Pow or isinstance(leaf, sp.exp) else (leaf, sp.S.One)
    shift, rest = exponent.as_coeff_Add(rational=True)
    whole = shift.p // shift.q if _is_compound(base) and abs(shift) <= MOST_DEGREE // 4 else 0
    terms = (term.as_coeff_Mul(rational=True) for term in (shift - whole, *sp.Add.make_args(rest)) if term != 0)
    return (base if whole else sp.S.One, whole), tuple(((base, unit), count) for count, unit in terms)


def _steps(unit: Unit, counts: set[sp.Rational]) -> dict[sp.Rational, sp.Rational]:
    """For each count, the one that it is taken as a multiple of. Those far apart get kernels of their own."""
    whole = {sp.S.One} if unit[1] == 1 and unit[0] is not sp.E and not _is_compound(unit[0]) else set()
    groups: list[list[sp.Rational]] = []
    for count in sorted(counts | whole, key=lambda count: (count.q, abs(count), count)):
        group = next((g for g in groups if max(map(abs, (*g, count))) <= MOST_DEGREE * _divisor([*g, count])), None)
        groups.append([count]) if group is None else group.append(count)
    return {count: _divisor(group) for group in groups for count in group}


def _divisor(numbers: list[sp.Rational]) -> sp.Rational:
    return sp.Rational(math.gcd(*(n.p for n in numbers)), math.lcm(*(n.q for n in numbers)))


class Forms(Bounds):
    def __init__(self, steps: int) -> None:
        super().__init__(steps)
        self._canonical: dict[tuple[sp.Expr, Box], sp.Expr] = {}

    def product(self, expr: sp.Expr, cell: Cell) -> Product:
        found = self.quotient(expr, cell)
        self.spend_once((found.kernels, expr), NODE_STEPS * (len(found.top) + len(found.bottom)) * len(found.kernels))
        return found.product if found.top != 0 else (sp.S.Zero, {})

    def quotient(self, expr: sp.Expr, cell: Cell) -> Quotient:
        expr = self.canonical(expr, cell)
        self.spend_once(expr, NODE_STEPS * size(expr))
        return quotient(expr)

    def canonical(self, expr: sp.Expr, cell: Cell) -> sp.Expr:
        """With logarithms and powers of irreducible polynomials only."""
        if not expr.args or not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function):
            return expr
        key = expr, cell.whole.box(expr)
        if key not in self._canonical:
            self.spend(3 * NODE_STEPS)
            try:
                self._canonical[key] = self._rewritten(expr, cell)
            except TooLarge:
                self._canonical[key] = expr
        return self._canonical[key]

    def _rewritten(self, expr: sp.Expr, cell: Cell) -> sp.Expr:
        if isinstance(expr, sp.log):
            return self.logarithm(expr.args[0], cell)
        if is_positive(expr):
            return self._exponential(self.logarithm(expr, cell), cell)
        if isinstance(expr, sp.hyper):
            return expr
        parts = [self.canonical(part, cell) for part in expr.args]
        if expr.is_Function:
            found = map(quotient, parts)
            return unevaluated(expr, [each.written(each.top) / each.written(each.bottom) for each in found])
        return expr.func(*parts)

    def logarithm(self, expr: sp.Expr, cell: Cell) -> sp.Expr:
        """log|expr|, of an expression that has no zero in the cell."""
        if is_positive(expr):
            base, exponent = expr.as_base_exp()
            return self.canonical(exponent, cell) * (1 if base is sp.E else self.logarithm(base, cell))
        number, factors = self.product(expr, cell)
        if number == 0:
            raise TooLarge
        primes = sp.factorrat(abs(number)) if abs(number.p * number.q) < LONGEST_FACTORED else {abs(number): 1}
        terms = [count * sp.log(prime, evaluate=False) for prime, count in primes.items()]
        for factor, count in factors.items():
            if is_positive(factor):
                terms.append(count * self.logarithm(factor, cell))
            else:
                terms.append(count * sp.log(self.sign_of_nonzero(factor, cell) * factor, evaluate=False))
        return sp.Add(*terms)

    def balance(self, kernel: sp.Expr, coefficients: dict[int, sp.Expr], cell: Cell) -> sp.Expr:
        """What has the sign of |a*K**m| - |b*K**n|, for m > n and coefficients with no zero, without that power."""
        (low, constant), (high, leading) = coefficients.items()
        if kernel.is_Pow and kernel.exp.is_Rational and kernel.exp.q == 2:
            return leading**2 * kernel ** (2 * (high - low)) - constant**2
        power, first, second = (self.logarithm(part, cell) for part in (kernel ** (high - low), leading, constant))
        return power + first - second

    def _exponential(self, exponent: sp.Expr, cell: Cell) -> sp.Expr:
        """A factor for each term of the exponent. A term with one logarithm gives a power."""
        found = quotient(exponent)
        scale = found.bottom.leading_coefficient()
        whole, rest = divmod(found.top / scale, found.bottom / scale)
        if len(whole) + len(rest) > MOST_EXPONENTS:
            raise TooLarge
        below = found.written(found.bottom / scale)
        factors = []
        for term in (*found.terms(whole), *(each / below for each in found.terms(rest))):
            logarithms = [part for part in sp.Mul.make_args(term) if isinstance(part, sp.log)]
            logarithms = [part for part in logarithms if variables(part)] or logarithms
            base, power = (logarithms[0].args[0], term / logarithms[0]) if len(logarithms) == 1 else (sp.E, term)
            if base.is_Rational and power.is_Rational and max(abs(power.p), power.q) > 1000:
                raise TooLarge  # SymPy would work the number out
            factors.append(base**power)
        return sp.Mul(*factors)
