"""Series at the ends of the interval: whether an integral converges, and the finite part of an antiderivative.

Parts of a convergent integral may diverge. Each is given its Hadamard finite part, which is its analytic continuation
in the exponents. Finite parts add up, and for a convergent integral the finite part is the integral.
"""

from contextlib import suppress

import sympy as sp

from symcop.algebra.cases import UnknownSign
from symcop.algebra.field import canonical, factored
from symcop.algebra.integral.shapes import Shape, pieces
from symcop.algebra.integral.terms import Span, Term
from symcop.core.errors import DivergenceError
from symcop.core.steps import Stuck

Series = dict[sp.Expr, sp.Expr]  # the coefficient, a polynomial in LOG, of each power of the distance to the end

LOG, DISTANCE = sp.Dummy("log"), sp.Dummy("s", positive=True)
MAX_ORDER = 8


class _Explodes(Stuck):
    """A term grows exponentially."""


def between_ends(primitive: sp.Expr, span: Span) -> sp.Expr:
    """The finite part of an antiderivative at the upper end, less that at the lower one."""
    terms = [piece for part in sp.Add.make_args(primitive) for piece in pieces(span.term(part), span)]
    total = sp.S.Zero
    for end, sign in ((_End(span, span.end), 1), (_End(span, sp.S.Zero), -1)):
        for term in terms:
            total += sign * end.series(term, sp.S.Zero).get(sp.S.Zero, sp.S.Zero).xreplace({LOG: sp.S.Zero})
    return total


def converges(term: Term, span: Span) -> bool:
    """True if convergence is proved."""
    with suppress(Stuck, UnknownSign, DivergenceError):
        require_convergence([term], span)
        return True
    return False


def require_convergence(terms: list[Term], span: Span) -> None:
    """Raise DivergenceError if the sum's integral diverges for all parameters, and Stuck if it may for some."""
    for term in terms:
        for base, power in Shape.of(term, span).powers.items():
            if power.is_negative and not span.is_positive(base):
                raise Stuck
    for place in (sp.S.Zero, span.end):
        end = _End(span, place)
        shift = 2 if place is sp.oo else 0  # dz = -ds/s**2
        total: Series = {}
        for term in terms:
            try:
                total = _plus(total, end.singular_part(term, shift - 1))
            except _Explodes:
                if len(terms) > 1 or span.domain.sign(span.split(term)[0].expr) is None:
                    raise
                raise DivergenceError("The integral diverges: its integrand grows exponentially.") from None
        left = {power: factored(size) for power, size in total.items() if span.term(size).number != 0}
        for power, size in left.items():
            if span.domain.holds(power <= shift - 1) and span.domain.sign(size.xreplace({LOG: sp.S.One})):
                raise DivergenceError("The integral diverges at an end of its range.")
        if left:
            raise Stuck


class _End:
    def __init__(self, span: Span, place: sp.Expr) -> None:
        self.span = span
        self.position = DISTANCE if place == 0 else 1 / DISTANCE if place is sp.oo else place - DISTANCE

    def singular_part(self, term: Term, limit: int) -> Series:
        """The powers that are not provably above the limit."""
        shape = Shape.of(term, self.span)
        if self._decays(shape):
            return {}
        order = self._leading(shape.powers)[0]
        depth = next((n for n in range(MAX_ORDER) if self.span.domain.holds(order + n > limit)), None)
        if depth is None and not (
            self.span.domain.holds(order <= limit) and set(shape.functions) <= {sp.log(self.span.z)}
        ):
            raise Stuck
        found = self._expand(shape, sp.S.Zero if depth is None else depth - sp.Rational(1, 1000))
        shifted = {canonical(order + power): size for power, size in found.items()}
        return {power: size for power, size in shifted.items() if not self.span.domain.holds(power > limit)}

    def series(self, term: Term, last: sp.Expr) -> Series:
        """The numeric powers up to `last`."""
        shape = Shape.of(term, self.span)
        if self._decays(shape):
            return {}
        order = self._leading(shape.powers)[0]
        found = self._expand(shape, last - order if order.is_Rational else sp.S.NegativeOne)
        return {order + power: size for power, size in found.items()}

    def _decays(self, shape: Shape) -> bool:
        if shape.exponent == 0:
            return False
        order, size = self._value(shape.exponent)
        if order >= 0:
            return False
        sign = self.span.domain.sign(size)
        if sign is None:
            raise UnknownSign(size)
        if sign > 0:
            raise _Explodes
        return True

    def _leading(self, powers: dict[sp.Expr, sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
        """A product of powers of polynomials as s**order times a function that is regular and not zero at s = 0."""
        order, regular = sp.S.Zero, sp.S.One
        for base, power in powers.items():
            local = sp.expand_mul(sp.expand_multinomial(base.xreplace({self.span.z: self.position})))
            sizes: Series = {}
            for part in sp.Add.make_args(local):
                size, degree = part.as_coeff_exponent(DISTANCE)
                sizes = _plus(sizes, {degree: size})
            sizes = {degree: size for degree, total in sizes.items() if (size := factored(total)) != 0}
            lowest = min(sizes)
            order += lowest * power
            regular *= sp.Add(*(size * DISTANCE ** (degree - lowest) for degree, size in sizes.items())) ** power
        return canonical(order), regular

    def _value(self, expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """The order and the coefficient of the leading term of an algebraic product."""
        shape = Shape.of(self.span.term(expr), self.span)
        order, regular = self._leading(shape.powers)
        if shape.functions or shape.exponent != 0 or not order.is_Rational:
            raise Stuck
        return order, shape.constant * regular.xreplace({DISTANCE: sp.S.Zero})

    def _expand(self, shape: Shape, depth: sp.Expr) -> Series:
        """The series of the shape over its leading power, up to s**depth."""
        if depth > MAX_ORDER:
            raise Stuck
        exponent = shape.exponent.xreplace({self.span.z: self.position})
        regular = shape.constant * self._leading(shape.powers)[1] * sp.exp(sp.together(exponent))
        result = _taylor(regular, depth)
        for function, count in shape.functions.items():
            series = self._function(function, depth)
            for _ in range(count):
                result = _times(result, series, depth)
        return result

    def _function(self, function: sp.Expr, depth: sp.Expr) -> Series:
        """A function's finite part, plus the integral of its derivative's series."""
        order, size = self._value(function.args[-1])
        result = {sp.S.Zero: _finite_value(function, order, size, self.span)}
        if depth < 0 or (depth == 0 and not isinstance(function, sp.log | sp.expint | sp.Ei | sp.polylog)):
            return result
        derivative = self.span.term(function.diff(self.span.z))
        speed, shift = self.position.diff(DISTANCE).as_coeff_exponent(DISTANCE)
        for term in pieces(derivative, self.span):
            for power, coefficient in self.series(term, depth - 1 - shift).items():
                result = _plus(result, {power + shift + 1: speed * _integral(coefficient, power + shift + 1)})
        return result


def _finite_value(function: sp.Expr, order: sp.Expr, size: sp.Expr, span: Span) -> sp.Expr:
    """The constant term of a function whose argument behaves as size * s**order."""
    *orders, _ = function.args
    if isinstance(function, sp.log):
        return sp.log(size)
    sign = span.domain.sign(size) if order != 0 else 1
    if sign is None and (order < 0 or isinstance(function, sp.Ei)):
        raise UnknownSign(size)
    if order > 0 and (isinstance(function, sp.Ei) or (isinstance(function, sp.expint) and orders == [1])):
        logarithm = sp.EulerGamma + sp.log((sign or 1) * size)
        return logarithm if isinstance(function, sp.Ei) else -logarithm
    if order < 0 and isinstance(function, sp.polylog) and sign == -1:
        (n,) = orders
        weights = ((k, 2 * sp.polylog(k, -1) if k else -1) for k in range(0, n + 1, 2))  # the inversion formula
        return sp.Add(*(weight * sp.log(-size) ** (n - k) / sp.factorial(n - k) for k, weight in weights))
    if order < 0 and isinstance(function, sp.expint) and sign == 1:
        return sp.S.Zero
    argument = factored(size) if order == 0 else sp.S.Zero if order > 0 else sign * sp.oo
    if isinstance(function, sp.hyper) and argument == 0:
        return sp.S.One
    value = function.func(*orders, argument)
    singular = {sp.hyper: 1, sp.expint: 0, sp.lowergamma: 0}.get(function.func)
    if argument == singular or value.has(sp.oo, -sp.oo, sp.zoo, sp.nan, sp.AccumBounds):
        raise Stuck
    return value


def _taylor(expr: sp.Expr, depth: sp.Expr) -> Series:
    result: Series = {}
    for n in range(sp.floor(depth) + 1):
        expr = expr.diff(DISTANCE) / n if n else expr
        result[sp.Integer(n)] = expr.xreplace({DISTANCE: sp.S.Zero})
    return result


def _integral(coefficient: sp.Expr, power: sp.Expr) -> sp.Expr:
    """The integral of coefficient * s**(power - 1), over s**power."""
    if coefficient == 0:
        return coefficient
    if power == 0:
        return sp.Poly(coefficient, LOG).integrate().as_expr() if coefficient.has(LOG) else coefficient * LOG
    return (coefficient - _integral(coefficient.diff(LOG), power)) / power


def _plus(left: Series, right: Series) -> Series:
    return {power: left.get(power, 0) + right.get(power, 0) for power in {**left, **right}}


def _times(left: Series, right: Series, depth: sp.Expr) -> Series:
    result: Series = {}
    for power, size in left.items():
        result = _plus(result, {power + other: size * right[other] for other in right if power + other <= depth})
    return result
