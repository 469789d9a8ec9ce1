"""Exact sums of terms that lie too far apart for any precision, or beyond any exponent, such as exp(10**40000).

A term is a rational number times powers of atoms. An exponential is an atom whose exponent stays a term, and every
other atom has a ball. So what cancels is cancelled before anything is rounded, at any height of a tower. A function of
a sum is its Taylor polynomial in the small terms, with the remainder as one more atom. Every step is rigorous.
"""

from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from functools import cmp_to_key, partial
from typing import Any

from flint import arb, arb_series, ctx, fmpq

from symcop.numeric.balls.effort import NAN, Run, sign, two_to
from symcop.numeric.forms.terms import ONE, Atom, Powers, Product, Rational, collect, multiply

Sum = tuple[Product, ...]
STEPS_A_TERM = 60


class Unresolved(Exception):
    """A sign or a value that is not known at this precision and order."""


def rational(value: Rational) -> Sum:
    return (Product(value),) if value else ()


def as_rational(x: Sum) -> Fraction | None:
    return None if len(x) > 1 or (x and x[0].powers) else Fraction(x[0].coefficient if x else 0)


def negated(x: Sum) -> Sum:
    return tuple(term.scaled(-1) for term in x)


def fraction(ball: arb) -> Fraction:
    """The midpoint, which must be of an ordinary size."""
    mantissa, exponent = map(int, ball.mid().man_exp())
    return mantissa * Fraction(2) ** exponent


def _arb(value: Rational) -> arb:
    return arb(fmpq(value.numerator, value.denominator))


def _scale(term: Product) -> Product:
    """The exponentials among the factors."""
    return Product(1, tuple(power for power in term.powers if power[0].kind == "exp"))


class Scales:
    """Arithmetic on sums at the present precision. Series stop before the power `order`."""

    def __init__(self, order: int, run: Run) -> None:
        self.order, self.run = order, run
        self.most_terms = 2 + 2 * order**2
        self.small = two_to(-ctx.prec // 3)
        self._atoms: dict[Hashable, Atom] = {}
        self._balls: dict[Atom, arb] = {}
        self._plain: dict[Powers, arb] = {}
        self._exponentials: dict[Powers, arb] = {}

    # Atoms

    def atom(self, kind: str, parts: Sum, data: Any, compute: Callable[[], arb] | None = None) -> Product:
        """Each distinct atom is made once, and is turned to be positive if its sign is known."""
        key = (kind, parts, data)
        if key not in self._atoms:
            ball = compute() if compute else arb(1)
            if not ball.is_finite():
                raise Unresolved
            atom = Atom(len(self._atoms), kind, parts, data, True, bool(sign(ball)), sign(ball) or 1)
            self._atoms[key], self._balls[atom] = atom, ball * atom.flip
        return self._atoms[key].term.scaled(self._atoms[key].flip)

    def opaque(self, key: Hashable, compute: Callable[[], arb]) -> Sum:
        """A value of which only a ball is known."""
        (term,) = x = (self.atom("opaque", (), key, compute),)
        ball = self._balls[term.powers[0][0]] * term.coefficient
        is_plain = ball.is_zero() or (ball.is_exact() and two_to(-1100) < abs(ball) < two_to(1100))
        return rational(fraction(ball)) if is_plain else x

    def _lumped(self, kind: str, x: Sum) -> Product:
        """The sum as one term. Sums that differ by a factor that is rational or exponential share their atom."""
        if len(x) == 1:
            return x[0]
        lead = self._lead(x)
        scale = _scale(lead).scaled(lead.coefficient)
        parts = tuple(collect(multiply(term, scale.inverted()) for term in x))
        return multiply(scale, self.atom(kind, parts, None, lambda: sum(map(self._ball, parts))))

    # Sizes

    def _factor(self, term: Product) -> arb:
        """The value without its exponentials."""
        if term.powers not in self._plain:
            product = arb(1)
            for atom, power in term.powers:
                if atom.kind != "exp":
                    ball = self._balls[atom]
                    product *= ball ** _arb(power) if atom.positive else arb(0, ball.abs_upper() ** _arb(power))
            self._plain[term.powers] = product
        return self._plain[term.powers] * _arb(term.coefficient)

    def _exponential(self, scale: Product) -> arb:
        """NaN if it is too large for a ball."""
        if scale.powers not in self._exponentials:
            exponent = tuple(atom.parts[0].scaled(power) for atom, power in scale.powers)
            far = two_to(ctx.prec)
            value = arb(0, (-far).exp().abs_upper()) if self.exceeds(negated(exponent), far) else None
            self._exponentials[scale.powers] = self.ball(exponent).exp() if value is None else value
        return self._exponentials[scale.powers]

    def _ball(self, term: Product) -> arb:
        return self._factor(term) * self._exponential(_scale(term))

    def _ratio(self, a: Product, b: Product) -> arb:
        """A guide to |a/b|, which is not finite where that is too large."""
        self.run.spend(STEPS_A_TERM)
        scale = self._exponential(multiply(_scale(a), _scale(b).inverted()))
        return self._factor(a).abs_upper() * scale.abs_upper() / self._factor(b).abs_upper()

    def _larger_first(self, a: Product, b: Product) -> int:
        return 1 if self._ratio(a, b) <= 1 else -1

    def _lead(self, x: Sum) -> Product:
        lead = x[0]
        for term in x[1:]:
            lead = lead if self._ratio(term, lead) <= 1 else term
        return lead

    def _scaled(self, x: Sum) -> tuple[Product, arb]:
        """The exponentials of the largest term, and the sum divided by them."""
        scale = _scale(self._lead(x)) if x else ONE
        return scale, sum((self._ball(multiply(term, scale.inverted())) for term in x), arb(0))

    def ball(self, x: Sum) -> arb:
        scale, rest = self._scaled(x)
        return rest * self._exponential(scale) if scale.powers else rest

    def exceeds(self, x: Sum, bound: arb) -> bool:
        """Whether it is certain that x > bound."""
        scale, rest = self._scaled(x)
        return bool(rest > (bound * self._exponential(scale.inverted()) if scale.powers else bound))

    def sign(self, x: Sum) -> int:
        if x and not (found := sign(self._scaled(x)[1])):
            raise Unresolved
        return found if x else 0

    def _parted(self, x: Sum, beside: Product) -> tuple[Sum, Sum]:
        """The terms that count beside this one, and those that are small."""
        small = [self._ratio(term, beside) < self.small for term in x]
        pairs = list(zip(x, small, strict=True))
        return tuple(term for term, flag in pairs if not flag), tuple(term for term, flag in pairs if flag)

    def _grouped(self, x: Sum) -> Sum:
        """The same sum, in which only the first term is not small."""
        if len(x) < 2:
            return x
        large, small = self._parted(x, self._lead(x))
        return self._lumped("sum", large), *small

    # Arithmetic

    def total(self, terms: Iterable[Product]) -> Sum:
        """The smallest terms of a long sum become one."""
        x = collect(terms)
        self.run.spend(sum(STEPS_A_TERM + (term.coefficient.numerator.bit_length() / 500) ** 2 for term in x))
        if len(x) > self.most_terms:
            x.sort(key=cmp_to_key(self._larger_first))
            kept = self.most_terms - 1
            x = collect([*x[:kept], self._lumped("rest", tuple(collect(x[kept:])))])
        return tuple(x)

    def times(self, x: Sum, y: Sum) -> Sum:
        if as_rational(x) is None and as_rational(y) is None:
            x, y = self._grouped(x), self._grouped(y)
        return self.total(piece for a in x for b in y for piece in _opened(multiply(a, b)))

    def _split(self, x: Sum) -> tuple[Product, Sum]:
        """x as lead * (1 + small), where the sign of the lead is known."""
        if not x:
            raise Unresolved
        lead, *small = self._grouped(x)
        if not all(atom.positive for atom, _ in lead.powers):
            raise Unresolved
        return lead, tuple(collect(multiply(term, lead.inverted()) for term in small))

    def power(self, x: Sum, y: Sum) -> Sum:
        exponent = as_rational(y)
        if not x and self.sign(y) > 0:
            return ()
        if exponent == 2:
            return self.times(x, x)
        if exponent is None or exponent.denominator > 1:
            return self.exp(self.times(y, self.log(x)))
        lead, small = self._split(x)
        factors = (*self._number(abs(Fraction(lead.coefficient))), *lead.powers)
        turn = -1 if lead.coefficient < 0 and exponent % 2 else 1
        head = multiply(Product(turn, tuple((atom, power * exponent) for atom, power in factors)))
        return self.times((head,), self.exp(self.times(y, self.taylor("log", (ONE,), small))))

    def _number(self, value: Fraction) -> Powers:
        if value == 1:
            return ()
        above = max(value, 1 / value)
        return ((self.atom("number", (), above, lambda: _arb(above)).powers[0][0], 1 if value > 1 else -1),)

    def log(self, x: Sum) -> Sum:
        lead, small = self._split(x)
        if lead.coefficient < 0:
            raise Unresolved
        factors = (*self._number(Fraction(lead.coefficient)), *lead.powers)
        return self.total([*(self._log(a).scaled(power) for a, power in factors), *self.taylor("log", (ONE,), small)])

    def _log(self, atom: Atom) -> Product:
        if atom.kind == "exp":
            return atom.parts[0]
        is_number = atom.kind == "number"
        return self.atom("log", (), atom, _arb(atom.data - 1).log1p if is_number else self._balls[atom].log)

    def exp(self, x: Sum) -> Sum:
        large, small = self._parted(x, ONE)
        factors = [
            (term.atom.data, term.coefficient * term.atom.flip)
            if term.atom and term.atom.kind == "log"
            else (self.atom("exp", (Product(1, term.powers),), None).powers[0][0], term.coefficient)
            for term in large
        ]
        return self.times((multiply(Product(1, tuple(factors))),), self.taylor("exp", (), small))

    def analytic(self, name: str, x: Sum) -> Sum:
        """A function that arb has as a series."""
        return self.taylor(name, *self._parted(x, ONE))

    def taylor(self, name: str, centre: Sum, step: Sum) -> Sum:
        """The function at centre + step, with Lagrange's remainder."""

        def coefficient(at: arb, k: int) -> arb:
            try:
                return getattr(arb_series([at, 1], prec=k + 1), name)()[k] if at.is_finite() else NAN
            except ValueError:  # it has no series here
                return NAN

        at, terms, power = self.ball(centre), list[Product](), rational(1)
        for k in range(self.order if step else 1):
            power = self.times(power, step) if k else power
            terms += self.times(self.opaque((name, centre, k), partial(coefficient, at, k)), power)
        if step:
            between = at.union(at + self.ball(step))
            last = self.atom("remainder", step, (name, centre), lambda: coefficient(between, self.order))
            terms.append(multiply(last, *[self._lumped("rest", step)] * self.order))
        return self.total(terms)


def _opened(term: Product) -> list[Product]:
    """A term that is only a multiple of a lumped sum, as the terms of that sum, which may yet cancel."""
    others = [power for power in term.powers if power[0].kind != "exp"]
    if len(others) != 1 or others[0][0].kind != "sum" or others[0][1] != 1:
        return [term]
    return [multiply(term.without(others[0][0]), part) for part in others[0][0].summands]
