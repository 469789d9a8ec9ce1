"""Proofs that a function is completely monotone, by closure rules (Schilling, Song and Vondracek, 2012).

A function is `rising` here if its derivative is completely monotone; a rising function that is never negative is a
Bernstein function. Every rule takes the function to be real and finite on the region, which other tests see to.
"""

from dataclasses import dataclass

import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.domains.signs import factored_terms
from symcop.core.nodes import differentiate, is_closed
from symcop.numeric.recurrences import decaying, like_terms


@dataclass(frozen=True)
class Rules:
    """`region` holds the variable, which is positive, and the parameters' conditions."""

    variable: sp.Symbol
    region: Domain

    def completely_monotone(self, f: sp.Expr, depth: int = 2) -> bool:
        if not f.has(self.variable):
            return self._at_least(f, 0)
        if isinstance(f, sp.Integral):
            variable, lower, upper = f.limits[-1]
            inner = Rules(self.variable, self.region.between(variable, lower, upper))
            fixed = len(f.limits) == 1 and not (lower + upper).has(self.variable)
            return fixed and inner.completely_monotone(f.function, depth)
        if f.is_Add and all(self.completely_monotone(term, depth) for term in f.args):
            return True
        if f.is_Mul and self._product(f, depth):
            return True
        if self._divisible(f, depth):
            return True
        if f.is_Pow and f.exp.is_Integer and f.exp > 0:
            return self.completely_monotone(f.base, depth)
        return depth > 0 and self._at_least(f, 0) and self.rising(-f, depth - 1)

    def rising(self, g: sp.Expr, depth: int = 2) -> bool:
        terms = like_terms(g, self.variable)
        if all(self._rising_term(factor, term, depth) for term, factor in terms.items()):
            return True
        if depth == 0 or not is_closed(g):
            return False
        return self.completely_monotone(factored_terms(differentiate(g, self.variable)), depth - 1)

    def _rising_term(self, factor: sp.Expr, term: sp.Expr, depth: int) -> bool:
        if term.is_Add:
            return self.rising(sp.Add(*(factor * part for part in term.args)), depth)
        if self._at_least(-factor, 0):
            return self.completely_monotone(term, depth) or (
                isinstance(term, sp.log) and self._divisible(term.args[0], depth)
            )
        if not self._at_least(factor, 0):
            return False
        if isinstance(term, sp.log):  # being real, a logarithm or a root has no negative argument
            return self.rising(term.args[0], depth)
        if term.is_Pow and not term.exp.has(self.variable):
            return self._at_least(term.exp, 0) and self._at_least(1, term.exp) and self.rising(term.base, depth)
        return bool(term == self.variable)

    def _bernstein(self, g: sp.Expr, depth: int) -> bool:
        return self.rising(g, depth) and self._at_least(g, 0)

    def _divisible(self, f: sp.Expr, depth: int) -> bool:
        """Whether f is exp(-g) with g rising, so that all its positive powers are completely monotone."""
        base, exponent = f.as_base_exp()
        if f.is_Mul:
            return all(self._divisible(factor, depth) for factor in f.args)
        if not base.has(self.variable):
            return self._at_least(base, 0) and self.rising(-exponent * sp.log(base), depth)
        if not f.is_Pow or exponent.has(self.variable):
            return False
        if self._at_least(exponent, 0):
            return self._divisible(base, depth)
        if self._at_least(0, exponent) and self._bernstein(base, depth):
            return True
        turned = decaying(f, self.variable)
        return turned is not None and self._divisible(turned, depth)

    def _product(self, f: sp.Expr, depth: int) -> bool:
        """A product of completely monotone factors, where one of them may be a Bernstein function over x."""
        constant, rest = f.as_independent(self.variable, as_Add=False)
        factors = list(sp.Mul.make_args(rest))
        if not self._at_least(constant, 0):  # the sign may belong to one of the factors
            flipped = [factor for factor in factors if self._at_least(0, factor)]
            if len(flipped) != 1 or not self._at_least(0, constant):
                return False
            factors[factors.index(flipped[0])] = -flipped[0]
        left = [factor for factor in factors if factor == f or not self.completely_monotone(factor, depth)]
        return not left or (len(left) == 1 and 1 / self.variable in factors and self._bernstein(left[0], depth))

    def _at_least(self, larger: sp.Expr | int, smaller: sp.Expr | int) -> bool:
        """What holds inside the region holds on its closed ends too, by continuity."""
        gap = sp.S(larger - smaller)
        regions = [self.region] if gap.has(sp.Piecewise, sp.sign) else [self.region, self.region.interior()]
        return any(-1 not in region.signs(gap) and not region.is_empty for region in regions)
