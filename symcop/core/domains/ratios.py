"""Exact arithmetic on ratios of polynomials, with a bound on their length. FLINT does the work."""

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from symcop.core.steps import TooLarge

Ratio = tuple[fmpq_mpoly, fmpq_mpoly]  # numerator and denominator, with no common factor


def rational(number: fmpq) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


class Ratios:
    """Ratios in so many variables. An operation raises TooLarge where a polynomial would have over `max_terms`."""

    def __init__(self, variables: int, max_terms: int) -> None:
        self.ring = fmpq_mpoly_ctx.get(("k", max(variables, 1)))
        self.one, self.max_terms = self.ring.constant(1), max_terms

    def constant(self, number: sp.Rational) -> Ratio:
        return self.ring.constant(fmpq(number.p, number.q)), self.one

    def add(self, left: Ratio, right: Ratio) -> Ratio:
        (a, b), (c, d) = left, right
        common = b.gcd(d)
        b, d = b / common, d / common
        return self.cancel(self._times(a, d) + self._times(c, b), self._times(self._times(b, d), common))

    def multiply(self, left: Ratio, right: Ratio, count: int = 1) -> Ratio:
        """left * right**count"""
        (a, b), (c, d) = left, right if count > 0 else right[::-1]
        return self.cancel(self._times(a, c, abs(count)), self._times(b, d, abs(count)))

    def _times(self, left: fmpq_mpoly, right: fmpq_mpoly, count: int = 1) -> fmpq_mpoly:
        if len(right) <= 1:  # only a single term can have a huge exponent
            return left * right**count
        for _ in range(count):
            if len(left) * len(right) > 100 * self.max_terms:
                raise TooLarge
            left = left * right
        return left

    def cancel(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> Ratio:
        if denominator.is_zero() or max(len(numerator), len(denominator)) > self.max_terms:
            raise TooLarge
        common = numerator.gcd(denominator)
        return numerator / common, denominator / common
