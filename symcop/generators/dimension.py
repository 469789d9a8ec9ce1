"""Whether a generator is d-monotone, which is what dimension d needs (McNeil and Neslehova, 2009).

Its derivatives up to order d - 2 must be continuous, at its kinks and at its zero too, and alternate in sign, and the
last of them must be monotone and convex. Rules settle that where they can, and tests look for a fault elsewhere.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from flint import arb

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.domains.signs import factored_terms
from symcop.core.errors import EvaluationError
from symcop.core.nodes import differentiate, is_closed
from symcop.core.symbols import x
from symcop.generators.completion import Pair
from symcop.generators.shape import Fault, Shape, cases, spread, value_at
from symcop.numeric.balls.effort import to_mpf
from symcop.numeric.floats.stages import enclosed_coefficients
from symcop.numeric.recurrences import decaying, like_terms


@dataclass(frozen=True)
class Rules:
    """Proofs that a function is completely monotone, by closure rules (Schilling, Song and Vondracek, 2012).

    A function is `rising` here if its derivative is completely monotone; a rising function that is never negative is a
    Bernstein function. Every rule takes the function to be real and finite on the region, which other tests see to.
    `region` holds the variable, which is positive, and the parameters' conditions.
    """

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


TESTED_DIMENSION = 100
BY_RULES = "the closure rules of Bernstein functions"
STEPS = (3, 8, 24)  # a low order is cheap, and usually shows the fault of a high one
NEAR_ZERO, NEAR_END = sp.Rational(1, 10**12), sp.Rational(1, 10**20)


@dataclass(frozen=True)
class MaxDimension:
    """The largest dimension in which a generator gives a copula for every value of its parameters.

    `value` is a whole number, or infinity. It is `proved`, or else rests on tests that found no fault up to it.
    """

    value: float
    proved: bool
    reason: str

    def __repr__(self) -> str:
        return f"{self.value} ({'proved' if self.proved else 'tested'}): {self.reason}"


@dataclass(frozen=True)
class Failure:
    """Why the generator cannot carry `dim` dimensions, or more."""

    dim: int
    reason: str


@dataclass(frozen=True)
class Part:
    """psi on a part of its domain where its end has one form."""

    psi: sp.Expr
    end: sp.Expr
    domain: Domain

    @cached_property
    def bound(self) -> sp.Expr | None:
        """By rule, an expression that the dimension may reach and not pass."""
        rules = Rules(x, self.domain.where(symbols=[x]))
        if self.shape.switches:
            return None
        if self.end is sp.oo:
            return sp.oo if rules.rising(-self.psi) else None
        # (c - y)**p, cut at 0, is d-monotone just for p >= d - 1, and stays so when y is a Bernstein function.
        factor, rest = self.psi.as_independent(x, as_Add=False)
        base, power = rest.as_base_exp()
        usable = not power.has(x) and self.domain.sign(factor) == self.domain.sign(power) == 1
        return power + 1 if usable and is_closed(base) and rules.rising(-base) else None

    @cached_property
    def shape(self) -> Shape:
        return Shape(self.psi, x, self.end, self.domain)

    def carries_by_rule(self, dim: int) -> bool:
        return self.bound is not None and (self.bound is sp.oo or bool(self.domain.holds(self.bound >= dim)))

    def proves(self, dim: int) -> bool:
        """For a strict generator one order is enough, since the lower derivatives are its integrals."""
        by_sign = (self.end is sp.oo or dim == 2) and self.bound is None
        return self.carries_by_rule(dim) or (by_sign and self.shape.proves(dim, (-1) ** dim))

    def failure(self, dim: int) -> Failure | None:
        if dim <= 2 or self.carries_by_rule(dim):
            return None
        quick = (self.quick_failure(dim, point) for point in spread(self.domain))
        return next(filter(None, quick), None) or self._at_kinks(dim) or self._anywhere(dim)

    def quick_failure(self, dim: int, point: Point) -> Failure | None:
        """A fault next to either end of the interval, which is where most generators first fail."""
        with suppress(EvaluationError):
            return self._at_zero_of_psi(dim, point) or self._near_origin(dim, point)
        return None

    def seems_to_fail(self, dim: int, point: Point) -> bool:
        return any(self.shape.seems_wrong(order, (-1) ** order, point) for order in _ladder(dim))

    def _at_zero_of_psi(self, dim: int, point: Point) -> Failure | None:
        if self.end is sp.oo:
            return None
        if self.bound is not None:
            power = value_at(self.bound - 1, point, 20)
        else:  # the power with which psi vanishes, from its logarithmic slope
            at = {**point, x: self.end.xreplace(point) * (1 - NEAR_END)}
            power = value_at(-x * NEAR_END * differentiate(self.psi, x) / self.psi, at, 15)
        if power is None or power >= dim - 1 - 1e-13 * dim:
            return None
        place = Fault({**point, x: sp.Float(value_at(self.end, point))}, None).place
        reason = f"it meets 0 like a power {float(power):.6g} at {place}, and that power must be at least d - 1"
        return Failure(max(3, math.floor(power * (1 + 1e-13)) + 2), reason)

    def _near_origin(self, dim: int, point: Point) -> Failure | None:
        def first_wrong(found: list[arb]) -> int | None:
            return next((k for k, ball in enumerate(found) if k > 2 and (ball > 0 if k % 2 else ball < 0)), None)

        def decided(found: list[arb]) -> bool:
            return not any(ball.contains(0) and not ball.is_zero() for ball in found[: first_wrong(found)])

        if self.bound is not None or self.psi.has(sp.Integral):
            return None
        at = {**point, x: NEAR_ZERO * (1 if self.end is sp.oo else sp.Rational(str(value_at(self.end, point))))}
        for order in _ladder(dim if not self.shape.switches else min(dim, STEPS[1])):
            found = enclosed_coefficients(self.psi, x, order, at, decided, most_digits=150)
            if k := first_wrong(found):
                return Failure(k, Fault(at, to_mpf(found[k]) * math.factorial(k)).of_derivative(k))
        return None

    def _at_kinks(self, dim: int) -> Failure | None:
        jumps = (Failure(k + 2, jump.of_derivative(k + 1)) for k in range(1, dim - 1) for jump in self.shape.jumps(k))
        return next(jumps, None)

    def _anywhere(self, dim: int) -> Failure | None:
        faults = ((order, self.shape.fault(order, (-1) ** order)) for order in _ladder(dim))
        return next((Failure(order, fault.of_derivative(order)) for order, fault in faults if fault), None)


class Monotonicity:
    def __init__(self, pair: Pair, domain: Domain) -> None:
        self.parts = [
            Part(part.refine(pair.psi), end, part) for cell in domain.cells() for end, part in cases(pair.end, cell)
        ]

    def failure(self, dim: int) -> Failure | None:
        return next(filter(None, (part.failure(dim) for part in self.parts)), None)

    def first_failure(self, known: Failure) -> Failure:
        """The failure in the fewest dimensions. Trying one fewer is usually all that it takes."""
        carried, trial = 2, known.dim - 1
        while carried < known.dim - 1:
            found = self.failure(trial)
            carried, known = (carried, found) if found else (trial, known)
            trial = (carried + known.dim) // 2
        return known

    def max_dimension(self) -> MaxDimension:
        if all(part.bound is sp.oo for part in self.parts):
            return MaxDimension(math.inf, True, "psi is completely monotone")
        finite = any(part.end is not sp.oo for part in self.parts)
        failure = self.failure(TESTED_DIMENSION)
        if failure is None and finite:
            failure = next(filter(None, (part.failure(10**9) for part in self.parts if part.bound is not None)), None)
        if failure is None:
            value = TESTED_DIMENSION if finite else math.inf
            return MaxDimension(value, False, f"no fault was found up to dimension {TESTED_DIMENSION}")
        failure = self.first_failure(failure)
        proved = all(part.proves(failure.dim - 1) for part in self.parts)
        return MaxDimension(failure.dim - 1, proved, f"psi is not {failure.dim}-monotone, as {failure.reason}")


def _ladder(dim: int) -> list[int]:
    return [*(order for order in STEPS if order < dim), dim]
