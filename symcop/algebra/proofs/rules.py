"""The sign of an analytic expression on a cell, by exact rules.

The expression is factored, and each factor is tried by its bounds, by a certificate, in logarithms, and by its slope:
a function that rises lies above its limit at the lower end. The last rule is what settles sides that touch. Taken
again and again it is a Taylor form, and it works as well at an end that is singular or infinite.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from math import prod

import sympy as sp
from flint import arb, fmpq, fmpq_mpoly

from symcop.algebra.proofs.bounds import NODE_STEPS
from symcop.algebra.proofs.cells import LINE, Box, Cell, Edge, coordinate, number, plug, variables
from symcop.algebra.proofs.forms import Quotient, is_positive
from symcop.algebra.proofs.reading import NoValue, Reading
from symcop.algebra.proofs.splitting import Splitting
from symcop.algebra.series import limit
from symcop.algebra.tidy.identity import is_zero
from symcop.core.domains.domain import Domain
from symcop.core.domains.signs import ANY, POSITIVE, ZERO, Signs, plus, times
from symcop.core.errors import SymcopError
from symcop.core.functions import RECORDS, Sign
from symcop.core.nodes import is_closed
from symcop.core.steps import SYMPY_FAILURES, Stuck
from symcop.core.trees import size

LIMIT_STEPS, IDENTITY_STEPS = 250, 300  # for each node
MOST_COEFFICIENTS, MOST_DIVISORS, LONGEST_SLOPE = 5000, 4, 1500


class SignRules(Splitting):
    def __init__(self, steps: int) -> None:
        super().__init__(steps)
        self._known: dict[sp.Expr, list[tuple[Box, Signs]]] = defaultdict(list)
        self._tried: dict[tuple[sp.Expr, Box], int] = {}
        self._facts: dict[object, dict[sp.Expr, bool]] = {}
        self._limits: dict[tuple[sp.Limit, Domain], sp.Expr | None] = {}

    def signs(self, expr: sp.Expr, cell: Cell, depth: int) -> Signs:
        """`depth` is how many derivatives a proof may take."""
        if expr.is_Rational:
            return frozenset({int(sp.sign(expr))})
        box, found = cell.box(expr), ANY
        for outer, signs in self._known[expr]:
            if all(a <= c and d <= b for (a, b), (c, d) in zip(outer, box, strict=True)):
                found &= signs
        if len(found) == 1 or self._tried.get((expr, box), -1) >= depth:
            return found
        before, self._tried[expr, box] = self._tried.get((expr, box), -1), depth  # a proof may not rest on itself
        try:
            found &= self.enclosure(expr, box).signs
            with suppress(Stuck):
                if len(found) > 1 and len(self.seen(expr, cell)) < 2:
                    found &= self._by_factors(expr, cell, depth)
        except BaseException:
            self._tried[expr, box] = before
            raise
        if found != ANY:
            self._known[expr].append((box, found))
        return found or ANY

    def _by_factors(self, expr: sp.Expr, cell: Cell, depth: int) -> Signs:
        constant, factors = self.product(expr, cell)
        facts = self._facts_on(cell)
        if constant == 0 or any(facts.get(factor) for factor in factors) or (len(factors) > 1 and facts.get(expr)):
            return ZERO
        if not self.seen(expr, cell):
            return self._identity(expr, factors, cell, depth)
        if len(factors) == 1 and abs(next(iter(factors.values()))) == 1 and next(iter(factors)) in (expr, -expr):
            return self._of_factor(expr, cell, depth) if expr not in facts else self._nonzero(expr, cell)
        result = frozenset({int(sp.sign(constant))})
        for factor, count in sorted(factors.items(), key=lambda item: size(item[0])):
            if count < 0 or factor in facts or is_positive(factor):
                signs = POSITIVE if is_positive(factor) or count % 2 == 0 else self._nonzero(factor, cell)
            elif count % 2 and len(self.seen(factor, cell)) == 2:
                return self._by_parts(expr, factor, cell, depth)
            else:
                signs = self.signs(factor, cell, depth if count % 2 else min(depth, 1))
            result = times(result, signs if count % 2 else frozenset(map(abs, signs)))
            if result == ANY:
                break
        return result

    def _nonzero(self, factor: sp.Expr, cell: Cell) -> Signs:
        return frozenset({self.sign_of_nonzero(factor, cell)})

    def _facts_on(self, cell: Cell) -> dict[sp.Expr, bool]:
        """Whether a factor is 0 throughout or nowhere, for those of which that is known."""
        whole = cell.whole
        key = whole.facts, tuple(whole.ranges.items())
        if key not in self._facts:
            found: dict[sp.Expr, bool] = {}
            for expr, vanishes in whole.facts:
                with suppress(Stuck):
                    factors = [f for f, count in self.product(expr, whole)[1].items() if count > 0]
                    if vanishes:
                        factors = [
                            f for f in factors if not is_positive(f) and 0 in self.enclosure(f, whole.box(f)).signs
                        ]
                    if not vanishes or len(factors) == 1:
                        found |= {side * factor: vanishes for factor in factors for side in (1, -1)}
            self._facts[key] = found
        return self._facts[key]

    def _identity(self, expr: sp.Expr, factors: dict[sp.Expr, int], cell: Cell, depth: int) -> Signs:
        """For what looks like 0 and does not cancel: a function with no slope is 0 if it is so somewhere."""
        if not expr.has(sp.Integral):
            value = self.at(expr, cell.centre(), 400 if variables(expr) else 4000)
            if 0 not in value.signs or not value.is_bounded:
                return ANY if variables(expr) else value.signs
        blank = [factor for factor, count in factors.items() if count > 0 and not self.seen(factor, cell)]
        for factor in blank if depth else ():
            for symbol in variables(factor):
                for divisor, slope in self._slopes(factor, symbol, cell):
                    if size(slope) > LONGEST_SLOPE or self.signs(slope, cell, min(depth - 1, 1)) != ZERO:
                        continue
                    for end in (*cell.ranges[symbol], cell.middle(symbol)):
                        if self._at_end(factor / divisor, symbol, end, cell, depth - 1) == ZERO:
                            return ZERO
            if is_closed(factor) and all(abs(n.p) + n.q < 10**6 for n in factor.atoms(sp.Rational)):
                self.spend_once(("identity", factor), IDENTITY_STEPS * size(factor))
                with suppress(*SYMPY_FAILURES):
                    if is_zero(factor, cell.domain):
                        return ZERO
        return ANY

    def _by_parts(self, expr: sp.Expr, switch: sp.Expr, cell: Cell, depth: int) -> Signs:
        found: Signs = frozenset()
        for part in self.split(switch, cell.afresh()) if depth else ():
            found |= self.signs(plug(expr, part.origin), part, depth - 1)
            if found >= {1, -1}:
                return ANY
        return found or ANY

    def _of_factor(self, factor: sp.Expr, cell: Cell, depth: int) -> Signs:
        if not factor.is_Add:
            return self._of_kernel(factor, cell, depth)
        found = self._by_certificate(self.quotient(factor, cell), cell)
        for rule in (self._by_balance, self._by_slope):
            with suppress(Stuck):
                if len(found) > 1:
                    found &= rule(factor, cell, depth)
        return found

    def _of_kernel(self, kernel: sp.Expr, cell: Cell, depth: int) -> Signs:
        sign, kernel = kernel.as_coeff_Mul()
        record, found = RECORDS.get(type(kernel)), ANY
        if isinstance(kernel, sp.log):
            found = self.signs(kernel.args[0] - 1, cell, depth)
        elif isinstance(kernel, sp.Integral):
            found = self._of_integral(kernel, cell, depth)
        elif isinstance(kernel, sp.polygamma) and kernel.args[0].is_Integer and kernel.args[0] > 0:
            found = frozenset({-((-1) ** int(kernel.args[0]))})  # it is read for positive arguments only
        elif record and record.sign is Sign.OF_ARGUMENT:
            found = self.signs(kernel.args[-1], cell, depth)
        elif record and record.sign in (Sign.POSITIVE, Sign.POSITIVE_IF_ARGUMENT_IS):
            is_known = record.sign is Sign.POSITIVE or self.signs(kernel.args[-1], cell, depth) == POSITIVE
            found = POSITIVE if is_known else ANY
        if len(found) > 1:
            found &= self._by_slope(kernel, cell, depth)
        return times(found, frozenset({int(sp.sign(sign))}))

    def _of_integral(self, node: sp.Integral, cell: Cell, depth: int) -> Signs:
        """An integral has the sign of its integrand, which has been read as analytic between its ends."""
        (variable, start, stop), inner = node.limits[0], coordinate(100 + len(cell.ranges))
        direction = 1 if start is -sp.oo or stop is sp.oo else self.sign(stop - start, cell)
        wider = Cell({**cell.ranges, inner: LINE}, {variable: inner}, cell.facts)
        wider = wider.between(inner, *(start, stop)[:: direction or 1])
        integrand = Reading(self, wider).value(node.function) if direction else sp.S.Zero
        return times(self.signs(integrand, wider, depth), frozenset({direction}))

    def _by_certificate(self, found: Quotient, cell: Cell) -> Signs:
        """With each kernel's range mapped to the positive numbers, a polynomial whose coefficients share one sign."""
        polynomial, ring = found.top, found.top.context()
        degrees = polynomial.degrees()
        if prod(degree + 1 for degree in degrees) > MOST_COEFFICIENTS or not found.bottom.is_constant():
            return ANY
        maps, bounded, attained = [], [], False
        for kernel, generator, degree in zip(found.kernels, ring.gens(), degrees, strict=True):
            if kernel.is_Symbol:
                lower, upper = (
                    fmpq(e.numerator, e.denominator) if isinstance(e, Fraction) else None for e in cell.ranges[kernel]
                )
            else:
                values = self.enclosure(kernel, cell.box(kernel))
                lower, upper = _rounded(values.lower, -1), _rounded(values.upper, 1)
                ends = [(lower, values.lower)] * (lower != 0 or not is_positive(kernel)) + [(upper, values.upper)]
                attained |= not values.open and any(end is not None and arb(end) == exact for end, exact in ends)
            if lower is None and upper is None and degree:
                return ANY
            bounded.append(lower is not None and upper is not None)
            if bounded[-1]:
                maps.append(lower + (upper - lower) * generator)  # type: ignore[operator]
            else:
                maps.append(generator + (lower or 0) if upper is None else upper - generator)
        self.spend(5 * NODE_STEPS + prod(degree + 1 for degree in degrees) // 2)
        polynomial = _beyond_one(polynomial.compose(*maps), bounded, degrees) / found.bottom
        signs = frozenset(1 if coefficient > 0 else -1 for coefficient in polynomial.coeffs())
        return ANY if len(signs) != 1 else signs | ZERO if attained else signs

    def _by_balance(self, factor: sp.Expr, cell: Cell, depth: int) -> Signs:
        """Two terms of opposite signs in a positive kernel are compared in logarithms, or by their squares."""
        found = self.quotient(factor, cell)
        for kernel in (kernel for kernel in found.kernels if is_positive(kernel) and variables(kernel)):
            coefficients = found.coefficients(kernel)
            if len(coefficients) != 2 or max(len(sp.Add.make_args(c)) for c in coefficients.values()) > 4:
                continue
            constant, leading = coefficients.values()
            if any(len(self.seen(part, cell)) != 1 for part in (constant, leading)):
                continue
            first, second = (self.signs(part, cell, max(depth - 1, 0)) for part in (leading, constant))
            if first == second != ANY:
                return first
            if times(first, second) == {-1}:
                fresh = cell.afresh()
                total = self.balance(kernel, coefficients, fresh)
                with self.within(self.allowed // 3):
                    if (signs := self.signs(total, fresh, depth)) != ANY:
                        return times(first, signs)
                break
        return ANY

    def _slopes(self, factor: sp.Expr, symbol: sp.Symbol, cell: Cell) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        """Divisors that rid the derivative of a term, each with what has the sign of the quotient's derivative."""
        found = self.quotient(factor, cell)
        moving = [k for k in found.kernels if symbol in variables(k)]
        divisors = [sp.S.One]
        for kernel in (k for k in moving if not is_positive(k) and k != symbol):
            coefficients = found.coefficients(kernel)
            divisors.append(self._moving_part(coefficients[max(coefficients)], symbol, cell))
        powers = {sp.Mul(*(f for f in sp.Mul.make_args(t) if is_positive(f) and f.has(symbol))) for t in factor.args}
        for term in factor.args if len(factor.args) <= MOST_DIVISORS and any(map(is_positive, moving)) else ():
            powers.add(self._moving_part(term, symbol, cell))
        divisors += sorted(powers, key=lambda power: (size(power), power.sort_key())) if factor.is_Add else ()
        for divisor in list(dict.fromkeys(divisors))[: 1 + MOST_DIVISORS]:
            with suppress(Stuck):
                slope = self.slope(factor, symbol) * divisor - factor * self.slope(divisor, symbol)
                if any(not isinstance(f, sp.exp | sp.log | sp.sin | sp.cos) for f in slope.atoms(sp.Function)):
                    slope = Reading(self, cell.afresh()).value(slope)  # its formula may divide by 0
                yield divisor, slope

    def _moving_part(self, expr: sp.Expr, symbol: sp.Symbol, cell: Cell) -> sp.Expr:
        return sp.Mul(*(f**count for f, count in self.product(expr, cell)[1].items() if symbol in variables(f)))

    def _by_slope(self, factor: sp.Expr, cell: Cell, depth: int) -> Signs:
        if not depth or len(self.seen(factor, cell)) != 1:
            return ANY
        options = []
        for symbol in variables(factor):
            for divisor, slope in self._slopes(factor, symbol, cell):
                if size(slope) <= LONGEST_SLOPE:
                    with suppress(Stuck):
                        turns = len(self.seen(slope, cell)) == 2 or len(self.seen(divisor, cell)) == 2
                        options.append(
                            (turns, 0 if turns and depth < 2 else self._difficulty(slope, cell), symbol, divisor, slope)
                        )
        for turns, _, symbol, divisor, slope in sorted(options, key=lambda option: option[:2]):
            with suppress(Stuck):
                if not turns:
                    found = self._monotone(factor, divisor, slope, symbol, cell, depth)
                elif depth > 1:
                    found = self._turning(factor, divisor, slope, symbol, cell, depth)
                else:
                    continue
                if found != ANY:
                    return found
        return ANY

    def _difficulty(self, slope: sp.Expr, cell: Cell) -> int:
        sums = (f for f, count in self.product(slope, cell)[1].items() if count > 0 and f.is_Add)
        return sum(size(f) for f in sums if len(self.enclosure(f, cell.box(f)).signs) > 1)

    def _monotone(
        self, f: sp.Expr, divisor: sp.Expr, slope: sp.Expr, symbol: sp.Symbol, cell: Cell, depth: int
    ) -> Signs:
        scale = self.signs(divisor, cell, depth - 1)
        if scale not in ({1}, {-1}):
            return self._by_parts(f, divisor, cell, depth)
        rising = self.signs(slope, cell, depth - 1)
        if rising >= {1, -1}:
            return ANY
        wanted = times(self.seen(f, cell), scale)
        end = cell.ranges[symbol][not rising <= wanted | ZERO]
        start = self._at_end(f / divisor, symbol, end, cell, depth - 1)
        if not start <= wanted | ZERO:
            return ANY
        # The zeros of an analytic slope that holds no other coordinate are isolated, unless it is 0 throughout.
        is_strict = 0 not in rising & start or (self.seen(slope, cell) and self._isolated_zeros(slope, symbol, cell))
        return times(wanted, scale) | (frozenset() if is_strict else ZERO)

    def _isolated_zeros(self, slope: sp.Expr, symbol: sp.Symbol, cell: Cell) -> bool:
        weak = [f for f, count in self.product(slope, cell)[1].items() if count > 0 and 0 in self.signs(f, cell, 0)]
        return all(variables(f) == (symbol,) and is_closed(f) and self.seen(f, cell) for f in weak)

    def _turning(
        self, f: sp.Expr, divisor: sp.Expr, slope: sp.Expr, symbol: sp.Symbol, cell: Cell, depth: int
    ) -> Signs:
        """A function that rises and then falls lies above its lower end. Any other is split where it turns."""
        scale = self.signs(divisor, cell, depth - 1)
        if scale not in ({1}, {-1}):
            return self._by_parts(f, divisor, cell, depth)
        constant, factors = self.product(slope, cell)
        if divisor == 1 and not any(symbol in variables(each) for each in factors):  # a straight line
            first, last = (self._at_end(f, symbol, end, cell, depth - 1) for end in cell.ranges[symbol])
            if not first | last >= {1, -1}:
                return plus(first, last) if all(isinstance(end, Fraction) for end in cell.ranges[symbol]) else ANY
        mixed = [each for each, count in factors.items() if count % 2 and len(self.seen(each, cell)) == 2]
        if len(mixed) == 1:
            wanted = times(self.seen(f, cell), scale)
            rest = sp.Mul(constant, *(each**count for each, count in factors.items() if each != mixed[0]))
            for each, bend in self._slopes(mixed[0], symbol, cell) if factors[mixed[0]] == 1 else ():
                looks = times(times(self.seen(bend, cell), self.seen(rest, cell)), self.seen(each, cell))
                if times(looks, wanted) == {-1}:
                    proved = (self.signs(part, cell, depth - 2) for part in (bend, rest, each))
                    ends = (self._at_end(f / divisor, symbol, end, cell, depth - 1) for end in cell.ranges[symbol])
                    is_arch = times(times(next(proved), next(proved)), next(proved)) == looks
                    if is_arch and all(signs <= wanted | ZERO for signs in ends):
                        return times(wanted, scale)
        return self._by_parts(f, mixed[0], cell, depth) if mixed else ANY

    def _at_end(self, expr: sp.Expr, symbol: sp.Symbol, end: Edge, cell: Cell, depth: int) -> Signs:
        """The signs of the limit on a face. Its thin parts are not read: by continuity they can add no sign but 0."""
        face, found = cell.face(symbol, end), frozenset()  # type: ignore[var-annotated]
        parts = [] if isinstance(end, float) else list(self.read(expr, face))
        if not parts or any(isinstance(v, NoValue) and len(part.ranges) == len(face.ranges) for part, v in parts):
            side = "+" if end == cell.ranges[symbol][0] else "-"
            plain, integrals = expr.as_independent(sp.Integral, as_Add=True)  # the series know few integrals
            reached = self.limit(sp.Limit(plain, symbol, number(end), side), face.domain)
            if reached is None or (integrals != 0 and (isinstance(end, float) or reached.has(sp.oo, -sp.oo))):
                return ANY
            parts = list(self.read(signed(reached) + integrals, face))
        for part, value in parts:
            if len(part.ranges) < len(face.ranges):
                found |= ZERO
                continue
            found |= (
                ANY
                if isinstance(value, Stuck)
                else self.signs(value, part, max(depth, 1) + 1 if variables(value) else 1)
            )
            if found >= {1, -1}:
                return ANY
        return found or ANY

    def limit(self, node: sp.Limit, domain: Domain) -> sp.Expr | None:
        if (node, domain) not in self._limits:
            self.spend(LIMIT_STEPS * (20 + size(node)))
            try:
                found = limit(node, domain)
            except (SymcopError, Stuck, *SYMPY_FAILURES):
                found = None
            self._limits[node, domain] = found and found.expr
        return self._limits[node, domain]


def signed(limit: sp.Expr) -> sp.Expr:
    """With the sign in place of an infinite value."""
    if isinstance(limit, sp.Piecewise):
        return sp.Piecewise(*((signed(value), condition) for value, condition in limit.args))
    return sp.sign(limit) if limit in (sp.oo, -sp.oo) else limit


def _rounded(end: arb, side: int) -> fmpq | None:
    """A short fraction at the end or beyond it, or None for an infinite one."""
    if not end.is_finite() or side * end > 2**200:
        return None
    if abs(end) < 2.0**-200 or abs(end) > 2**200:
        return fmpq(side, 2**200) if side * end > 0 else fmpq(0) if abs(end) < 1 else fmpq(-side * 2**200)
    mantissa, exponent = map(int, end.man_exp())
    extra = max(0, abs(mantissa).bit_length() - 24)
    return fmpq(-side * (-side * mantissa >> extra)) * fmpq(2) ** (exponent + extra)


def _beyond_one(polynomial: fmpq_mpoly, bounded: list[bool], degrees: tuple[int, ...]) -> fmpq_mpoly:
    """With 1/(1 + s) for each variable that runs over (0, 1), cleared of its denominators."""
    ring = polynomial.context()
    turned = {
        tuple(
            degree - power if turn else power for power, degree, turn in zip(powers, degrees, bounded, strict=True)
        ): c
        for powers, c in polynomial.terms()
    }
    return ring.from_dict(turned).compose(*(g + int(turn) for g, turn in zip(ring.gens(), bounded, strict=True)))
