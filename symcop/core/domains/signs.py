"""Proofs of an expression's sign on an open region.

The main certificate writes every symbol, and every function of the symbols, in new positive variables that sweep its
range. A polynomial in those whose coefficients share one sign has that sign.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import islice, product

import sympy as sp
from flint import fmpq_mpoly

from symcop.core.domains.ratios import Ratio, Ratios, rational
from symcop.core.domains.region import Region, Side
from symcop.core.functions import RECORDS, Sign
from symcop.core.nodes import Inverse, differentiate, is_closed, substitute
from symcop.core.steps import TooLarge

Signs = frozenset[int]

ANY, POSITIVE, NEGATIVE, ZERO = frozenset({-1, 0, 1}), frozenset({1}), frozenset({-1}), frozenset({0})
ARCHES = {sp.sin: (0, sp.pi), sp.cos: (-sp.pi / 2, sp.pi / 2), sp.tan: (0, sp.pi / 2), sp.cot: (0, sp.pi / 2)}

MAX_TERMS, MAX_POWER, MAX_STEPS, MAX_SIZE, MAX_SLOPE_SIZE = 3000, 24, 600, 400, 16
MAX_EXACT, MAX_VARIABLES = 1000, 24
MAX_DEGREE, MAX_WORK = 120, 400_000  # of a certificate; terms times degrees, over all those of one proof


def times(left: Signs, right: Signs) -> Signs:
    return frozenset(a * b for a in left for b in right)


def plus(left: Signs, right: Signs) -> Signs:
    return ANY if -1 in times(left, right) else frozenset(a or b for a in left for b in right)


def factored_terms(expr: sp.Expr, together: bool = False) -> sp.Expr:
    """High powers stay whole, since SymPy would pull numbers out of their bases and raise those exactly."""
    powers = (power for power in expr.atoms(sp.Pow) if power.exp.is_Rational and not power.base.is_Symbol)
    masks = {power: sp.Dummy() for power in powers if max(abs(power.exp.p), power.exp.q) > MAX_EXACT}
    masked = expr.xreplace(masks)
    factored = sp.factor_terms(sp.together(masked) if together else masked)
    return factored.xreplace({mask: power for power, mask in masks.items()})


class Certifier:
    """Signs on the interior of a region, wherever the expression is real. Effort is bounded by steps."""

    def __init__(self, region: Region, facts: tuple[sp.Expr, ...]) -> None:
        self.region = region
        self.facts = facts  # known to be positive
        self.known: dict[sp.Expr, Signs] = {}
        self.steps = self.work = 0

    def signs(self, expr: sp.Expr, depth: int = 2) -> Signs:
        if expr not in self.known:
            self.steps += 1
            if self.steps > MAX_STEPS:
                return ANY
            self.known[expr] = ANY  # a proof may not rest on itself
            self.known[expr] = self._prove(expr, depth)
        return self.known[expr]

    def _prove(self, expr: sp.Expr, depth: int) -> Signs:
        if expr.is_extended_positive or expr.is_extended_negative or expr.is_zero:
            return POSITIVE if expr.is_extended_positive else NEGATIVE if expr.is_extended_negative else ZERO
        if expr.is_number:
            return ANY
        result = self._by_structure(expr, depth)
        if len(result) == 1 or expr.is_Mul:
            return result
        for fact in self.facts:
            for sign in (1, -1):
                if (sign * expr - fact).is_nonnegative:
                    return frozenset({sign})
        if not (expr.is_Add or expr.is_Symbol) or sp.count_ops(expr) > MAX_SIZE:
            return result
        for method in (
            self._by_certificate,
            self._by_factoring,
            self._by_logarithms,
            self._by_monotonicity,
            self._by_one_term,
        ):
            if len(result) > 1:
                result &= method(expr, depth)
        return result or ANY

    def _by_structure(self, expr: sp.Expr, depth: int) -> Signs:
        if expr.is_Add or expr.is_Mul:
            combine, result = (plus, ZERO) if expr.is_Add else (times, POSITIVE)
            for part in expr.args:
                result = combine(result, self.signs(part, depth))
            return result
        if expr.is_Pow:
            base = self.signs(expr.base, depth)
            base = (base - ZERO or ANY) if expr.exp.is_negative else base
            if expr.exp.is_odd or base == POSITIVE:
                return base
            if expr.exp.is_even or expr.exp.is_integer is False or -1 not in base:
                return POSITIVE | (base & ZERO)
            return ANY
        if isinstance(expr, sp.Piecewise):
            return frozenset().union(*(self.signs(value, depth) for value, _ in expr.args))
        if isinstance(expr, sp.Max | sp.Min):
            pick = max if isinstance(expr, sp.Max) else min
            return frozenset(map(pick, product(*(self.signs(part, depth) for part in expr.args))))
        if isinstance(expr, Inverse):
            return POSITIVE | ZERO if self.signs(expr.lower, depth) <= POSITIVE | ZERO else ANY
        return self._of_function(expr, depth) if expr.is_Function else ANY

    def _of_function(self, expr: sp.Expr, depth: int) -> Signs:
        argument, rule = expr.args[-1], RECORDS[expr.func].sign if expr.func in RECORDS else None

        def within(lower: sp.Expr, upper: sp.Expr) -> bool:
            return self.signs(argument - lower, depth) == self.signs(upper - argument, depth) == POSITIVE

        if rule is Sign.POSITIVE:
            return POSITIVE
        if rule is Sign.OF_ARGUMENT or (isinstance(expr, sp.LambertW) and len(expr.args) == 1):
            return self.signs(argument, depth)
        if isinstance(expr, sp.LambertW):
            return NEGATIVE
        if isinstance(expr, sp.zeta) and len(expr.args) == 1:
            return POSITIVE if self.signs(argument - 1, depth) == POSITIVE else ANY
        if isinstance(expr, sp.log):
            return self.signs(argument - 1, depth)
        if isinstance(expr, sp.Abs | sp.acos | sp.acosh):
            root = argument if isinstance(expr, sp.Abs) else argument - 1
            return POSITIVE | (self.signs(root, depth) & ZERO)
        if rule is Sign.NEVER_NEGATIVE:
            return POSITIVE | ZERO
        if rule is Sign.POSITIVE_IF_ARGUMENT_IS:
            return POSITIVE if self.signs(argument, depth) == POSITIVE else ANY
        return POSITIVE if type(expr) in ARCHES and within(*ARCHES[type(expr)]) else ANY

    def _by_factoring(self, expr: sp.Expr, depth: int) -> Signs:
        factored = factored_terms(expr, together=True)
        return self.signs(factored, depth) if factored.is_Mul else ANY

    def _by_logarithms(self, expr: sp.Expr, depth: int) -> Signs:
        """a - b has the sign of log(a) - log(b)."""
        if len(expr.args) != 2 or not expr.has(sp.Pow, sp.exp):
            return ANY
        total = sp.S.Zero
        signs = [self.signs(term, depth) for term in expr.args]
        if set(signs) != {POSITIVE, NEGATIVE}:
            return ANY
        for term, (sign,) in zip(expr.args, signs, strict=True):
            for factor in sp.Mul.make_args(sign * term):
                base, exponent = factor.as_base_exp()
                if self.signs(base, depth) != POSITIVE:
                    return ANY
                total += sign * exponent * sp.log(base)
        return self.signs(factored_terms(total), depth)

    def _by_one_term(self, expr: sp.Expr, depth: int) -> Signs:
        """A positive power of a sum of positive terms exceeds that power of each: (a**r + b**r)**(1/r) > a."""
        for term in expr.args if depth else ():
            factor, power = term.as_coeff_Mul()
            if not (power.is_Pow and power.base.is_Add) or power.exp.is_Integer:
                continue
            if all(self.signs(part, depth) == POSITIVE for part in (power.exp, *power.base.args)):
                side = POSITIVE if factor > 0 else NEGATIVE
                for part in power.base.args:
                    pairs = [each.as_base_exp() for each in sp.Mul.make_args(part)]
                    if all(self.signs(base, depth) == POSITIVE for base, _ in pairs):
                        bound = sp.Mul(factor, *(base ** (inner * power.exp) for base, inner in pairs))
                        if self.signs(expr - term + bound, depth - 1) <= side | ZERO:
                            return side
        return ANY

    def _by_monotonicity(self, expr: sp.Expr, depth: int) -> Signs:
        """A monotone function lies beyond its value at an end. Only for functions with no pole or jump."""
        last = next((symbol for symbol in reversed(self.region.symbols) if expr.has(symbol)), None)
        if depth == 0 or last is None or expr.is_rational_function(last) or not self._is_smooth(expr, last):
            return ANY
        if any(side.expr.has(last) for side in self.region.unsolved) or sp.count_ops(expr) > MAX_SLOPE_SIZE:
            return ANY
        lower, upper = self.region.lower[last], self.region.upper[last]
        if len(lower) > 1 or len(upper) > 1:  # the walk from one bound may cross another, so let the others go
            wider = replace(
                self.region, lower=self.region.lower | {last: lower[:1]}, upper=self.region.upper | {last: upper[:1]}
            )
            return Certifier(wider, ()).signs(expr, depth)
        slope = self.signs(differentiate(expr, last), depth - 1)
        for bounds, away in ((lower, slope), (upper, times(slope, NEGATIVE))):
            if bounds and away != ANY:
                start = substitute(expr, {last: bounds[0].expr})
                if not start.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds):
                    result = plus(self.signs(start, depth - 1), away)
                    if result != ANY:
                        return result
        return ANY

    def _is_smooth(self, expr: sp.Expr, symbol: sp.Symbol) -> bool:
        for node in expr.atoms(sp.Pow, sp.Function):
            if (
                not node.has(symbol)
                or (node.func in RECORDS and RECORDS[node.func].entire)
                or (node.is_Pow and node.exp.is_Integer and node.exp > 0)
            ):
                continue
            if not (node.is_Pow or isinstance(node, sp.log)) or self.signs(node.args[0], 0) not in (POSITIVE, NEGATIVE):
                return False
        return is_closed(expr)

    def _by_certificate(self, expr: sp.Expr, depth: int) -> Signs:
        result = ANY
        for chart in islice(self._charts(expr), 6):
            try:
                numerator, denominator = _Sweep(self, chart, depth).ratio(expr)
            except TooLarge:
                return result
            result &= times(_polynomial_signs(numerator), _polynomial_signs(denominator) - ZERO)
            if len(result) == 1:
                break
        return result

    def _charts(self, expr: sp.Expr) -> Iterator[dict[sp.Symbol, tuple[Side | None, Side | None]]]:
        """Each choice of one bound a side for the symbols that the expression rests on."""
        needed, choices = set(expr.free_symbols), {}
        for symbol in reversed(self.region.symbols):
            if symbol in needed:
                lower, upper = self.region.lower[symbol], self.region.upper[symbol]
                needed.update(*(bound.expr.free_symbols for bound in (*lower, *upper)))
                lows: list[Side | None] = [*lower] or [None]
                highs: list[Side | None] = [*upper] or [None]
                choices[symbol] = list(product(lows, highs))
        return (dict(zip(choices, choice, strict=True)) for choice in product(*choices.values()))


class _Sweep(Ratios):
    """An expression as a ratio of polynomials in positive variables."""

    def __init__(self, prover: Certifier, chart: dict[sp.Symbol, tuple[Side | None, Side | None]], depth: int) -> None:
        super().__init__(MAX_VARIABLES, MAX_TERMS)
        self.prover, self.chart, self.depth = prover, chart, depth
        self.spare = list(self.ring.gens())
        self.done: dict[sp.Expr, Ratio] = {}

    def cancel(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> Ratio:
        degree = numerator.total_degree() + denominator.total_degree()
        self.prover.work += (len(numerator) + len(denominator)) * degree
        if degree > MAX_DEGREE or self.prover.work > MAX_WORK:
            raise TooLarge
        return super().cancel(numerator, denominator)

    def ratio(self, expr: sp.Expr) -> Ratio:
        if expr not in self.done:
            self.done[expr] = self._convert(expr)
        return self.done[expr]

    def _convert(self, expr: sp.Expr) -> Ratio:
        if expr.is_Rational:
            return self.constant(expr)
        if expr.is_Add or expr.is_Mul:
            return reduce(self.add if expr.is_Add else self.multiply, map(self.ratio, expr.args))
        if expr.is_Symbol:
            return self._between(*(bound and bound.expr for bound in self.chart.get(expr, (None, None))))
        if expr.is_number:
            if not (expr.is_real and expr.is_comparable):
                raise TooLarge
            if not 1e-300 < abs(value := expr.evalf(12)) < 1e300:  # as a fraction it could have millions of digits
                return self._atom(expr)
            near = sp.Rational(value)
            return self._between(near - abs(near) / 10**9, near + abs(near) / 10**9)
        base, exponent = expr.as_base_exp()
        if exponent != 1 and (exponent.is_Integer or self.prover.signs(base, self.depth) == POSITIVE):
            return self._power(expr, base, exponent)
        return self._atom(expr)

    def _power(self, expr: sp.Expr, base: sp.Expr, exponent: sp.Expr) -> Ratio:
        """Powers of one base share their atoms: t**(1 - 2*a) is t/(t**a)**2."""
        result = self.one, self.one
        for term in sp.Add.make_args(sp.expand_mul(exponent)):
            count = term.as_coeff_Mul(rational=True)[0].p
            count = count if abs(count) <= MAX_POWER else count // abs(count)
            unit = base ** (term / count)
            result = self.multiply(result, self._atom(unit) if unit == expr else self.ratio(unit), count)
        return result

    def _atom(self, expr: sp.Expr) -> Ratio:
        signs = self.prover.signs(expr, self.depth)
        if signs == POSITIVE:
            base, exponent = expr.as_base_exp()
            above_one = NEGATIVE if isinstance(expr, sp.tanh | sp.erf) else ANY
            if exponent != 1 and self.prover.signs(base, self.depth) == POSITIVE:
                above_one = times(self.prover.signs(exponent, self.depth), self.prover.signs(base - 1, self.depth))
            return self._between(sp.S(int(above_one == POSITIVE)), sp.S.One if above_one == NEGATIVE else None)
        return self._between(None, sp.S.Zero if signs == NEGATIVE else None)

    def _between(self, lower: sp.Expr | None, upper: sp.Expr | None) -> Ratio:
        if len(self.spare) < 2:
            raise TooLarge
        p = self.spare.pop()
        if lower is None and upper is None:
            return p - self.spare.pop(), self.one
        if lower is None or upper is None:
            a, b = self.ratio(upper if lower is None else lower)
            return self.cancel(a - p * b if lower is None else a + p * b, b)
        (a, b), (c, d) = self.ratio(lower), self.ratio(upper)
        return self.cancel(a * d + p * c * b, b * d * (1 + p))


def _polynomial_signs(polynomial: fmpq_mpoly) -> Signs:
    """The signs of a polynomial where all its variables are positive."""

    def of_coefficients(part: fmpq_mpoly) -> Signs:
        signs = frozenset(1 if coefficient > 0 else -1 for coefficient in part.coeffs()) or ZERO
        return signs if len(signs) == 1 else ANY

    if of_coefficients(polynomial) != ANY or len(polynomial) > MAX_TERMS // 10:
        return of_coefficients(polynomial)
    content, factors = polynomial.factor()
    result = POSITIVE if content > 0 else NEGATIVE
    for factor, multiplicity in factors:
        signs = of_coefficients(factor)
        if signs == ANY and sum(degree > 0 for degree in factor.degrees()) == 1:
            terms = {(int(sum(powers)),): rational(c) for powers, c in factor.terms()}
            univariate = sp.Poly.from_dict(terms, sp.Symbol("p"))
            if univariate.count_roots(0) == 0:
                signs = POSITIVE if univariate.LC() > 0 else NEGATIVE
        result = times(result, signs if multiplicity % 2 else frozenset(map(abs, signs)))
    return result
