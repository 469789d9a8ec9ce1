"""Truncated asymptotic series whose coefficients and exponents hold parameters.

Terms are only partly ordered: x**-a and x**-b stand side by side until an operation needs the larger one.
Only then is the domain split. Every series carries bounds on what was cut, so a result is proved or refused.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import sympy as sp

from symcop.algebra import constants
from symcop.algebra.cases import UnknownSign
from symcop.algebra.field import canonical
from symcop.core.domains.domain import Domain
from symcop.core.steps import Stuck

MAX_WORK = 12_000  # products and comparisons of terms


# The scale of growth: products of powers, iterated logarithms and exponentials of a variable that tends to oo


@dataclass(frozen=True, eq=False)
class Blur:
    """The exponential of a function that is not known to within o(1). It equals only itself."""

    log: "Series"


# An integer k is the k-fold logarithm of the variable. A Monomial m, which tends to oo, is exp(m).
Factor: TypeAlias = "int | Monomial | Blur"


class Monomial:
    """A product of factors, each to a power that may hold parameters."""

    def __init__(self, powers: Mapping[Factor, sp.Expr]) -> None:
        self.powers = {factor: exponent for factor, exponent in powers.items() if exponent != 0}
        self._hash = hash(frozenset(self.powers.items()))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Monomial) and self.powers == other.powers

    def __mul__(self, other: "Monomial") -> "Monomial":
        powers = dict(self.powers)
        for factor, exponent in other.powers.items():
            powers[factor] = canonical(powers[factor] + exponent) if factor in powers else exponent
        return Monomial(powers)

    def __pow__(self, power: sp.Expr) -> "Monomial":
        return Monomial({factor: canonical(exponent * power) for factor, exponent in self.powers.items()})

    def __truediv__(self, other: "Monomial") -> "Monomial":
        return self * other**-1

    @property
    def levels(self) -> dict[int, sp.Expr] | None:
        """The exponent of each iterated logarithm, or None if there is an exponential factor."""
        levels = {factor: exponent for factor, exponent in self.powers.items() if isinstance(factor, int)}
        return levels if len(levels) == len(self.powers) else None

    @property
    def decay(self) -> sp.Expr:
        """The power of the variable's reciprocal."""
        return -self.powers.get(0, sp.S.Zero)

    @property
    def is_blurred(self) -> bool:
        return any(isinstance(factor, Blur) for factor in self.powers)

    @property
    def is_explicit(self) -> bool:
        """True if nothing is blurred, even inside an exponential."""
        return all(isinstance(f, int) or (isinstance(f, Monomial) and f.is_explicit) for f in self.powers)

    def exp(self) -> "Monomial":
        depth = next(iter(self.powers))
        return level(depth - 1) if isinstance(depth, int) and depth > 0 and self == level(depth) else _single(self)

    def as_expr(self, variable: sp.Expr) -> sp.Expr:
        """The monomial written out. It must be explicit."""
        result = sp.S.One
        for factor, exponent in self.powers.items():
            if isinstance(factor, Monomial):
                result *= sp.exp(exponent * factor.as_expr(variable))
            elif isinstance(factor, int):
                base, power = variable.as_base_exp()
                for _ in range(factor):
                    base, power = power * sp.log(base), 1
                result *= base ** (power * exponent)
        return result


def _single(factor: Factor) -> Monomial:
    return Monomial({factor: sp.S.One})


def level(depth: int) -> Monomial:
    """The variable, its logarithm, the logarithm of that, and so on."""
    return _single(depth)


ONE = Monomial({})


# Series


class Imprecise(Exception):
    """Cancellation has used up the terms that were kept. More terms may help."""


@dataclass
class Scale:
    """What one attempt knows: the domain, the number of terms to keep, and the comparisons made so far."""

    domain: Domain
    order: int
    work: int = 0
    growths: dict[Monomial, int | None] = field(default_factory=dict)

    def spend(self, work: int) -> None:
        self.work += work
        if self.work > MAX_WORK:
            raise Stuck

    def term(self, coefficient: sp.Expr, monomial: Monomial = ONE) -> "Series":
        return Series(self, {monomial: sp.S(coefficient)})

    def sign(self, constant: sp.Expr) -> int:
        if constant.is_Rational:
            return (constant.p > 0) - (constant.p < 0)
        constant = constants.normal(constant)
        if constants.is_undefined(constant) or constant.has(sp.I):
            raise Stuck
        sign = self.domain.sign(constant)
        if sign is None and constant.has(constants.UNIT):
            if (exact := constants.written_out(constant)) is None:
                raise Stuck
            return self.sign(exact)
        if sign is None and len(constant.free_symbols) == 1 and constant.is_rational_function():
            # After a split at a surd, only the linear factors show the sign.
            surds = [p for c in self.domain.conditions for p in c.atoms(sp.Pow) if p.exp == sp.S.Half and p.is_number]
            sign = self.domain.sign(sp.factor(constant, extension=surds)) if len(surds) == 1 else None
        if sign is None and not constants.cancels(constant, self.domain):
            raise UnknownSign(constant)
        return sign or 0

    def growth(self, monomial: Monomial) -> int:
        """1 if the monomial tends to oo, -1 if to 0, and 0 if to a positive number."""
        if (levels := monomial.levels) is not None:
            return next(filter(None, (self.sign(levels[depth]) for depth in sorted(levels))), 0)
        end = self.log(monomial).limit()
        return 1 if end is sp.oo else -1 if end is -sp.oo else 0

    def known_growth(self, monomial: Monomial) -> int | None:
        """The growth if it is the same on the whole domain, without asking for a split."""
        if monomial not in self.growths:
            try:
                self.growths[monomial] = self.growth(monomial)
            except (UnknownSign, Imprecise):
                self.growths[monomial] = None
        return self.growths[monomial]

    def is_small(self, monomial: Monomial) -> bool:
        return self.known_growth(monomial) == -1

    def is_within(self, monomial: Monomial, bounds: Iterable[Monomial]) -> bool:
        return any(self.known_growth(monomial / bound) in (-1, 0) for bound in bounds)

    def log(self, monomial: Monomial) -> "Series":
        total = self.term(0)
        for factor, exponent in monomial.powers.items():
            if isinstance(factor, Blur):
                total += factor.log * self.term(exponent)
            else:
                total += self.term(exponent, level(factor + 1) if isinstance(factor, int) else factor)
        return total


class Series:
    """A sum of terms, plus O(m) for each monomial m in `errors`."""

    def __init__(self, scale: Scale, terms: Mapping[Monomial, sp.Expr], errors: Iterable[Monomial] = ()) -> None:
        self.scale = scale
        self.errors: list[Monomial] = []
        for error in dict.fromkeys(errors):
            if not scale.is_within(error, self.errors):
                self.errors = [*(kept for kept in self.errors if not scale.is_within(kept, [error])), error]
        scale.spend(1 + len(terms) * len(self.errors))
        self.terms = {m: c for m, c in terms.items() if c != 0 and not scale.is_within(m, self.errors)}

    @property
    def monomials(self) -> list[Monomial]:
        return [*self.terms, *self.errors]

    def bound(self) -> "Series":
        """O(self)."""
        return Series(self.scale, {}, self.monomials)

    def without(self, monomial: Monomial) -> "Series":
        return Series(self.scale, {m: c for m, c in self.terms.items() if m != monomial}, self.errors)

    # Arithmetic

    def __add__(self, other: "Series") -> "Series":
        terms = dict(self.terms)
        for monomial, coefficient in other.terms.items():
            # A cancellation that went unseen would drag false large terms and errors through later products.
            terms[monomial] = constants.normal(terms[monomial] + coefficient) if monomial in terms else coefficient
        return Series(self.scale, terms, self.errors + other.errors)

    def __neg__(self) -> "Series":
        return Series(self.scale, {m: -c for m, c in self.terms.items()}, self.errors)

    def __sub__(self, other: "Series") -> "Series":
        return self + -other

    def __mul__(self, other: "Series") -> "Series":
        self.scale.spend(len(self.monomials) * len(other.monomials))
        errors = [e * m for one, two in ((self, other), (other, self)) for e in one.errors for m in two.monomials]
        terms: dict[Monomial, sp.Expr] = {}
        for first, a in self.terms.items():
            for second, b in other.terms.items():
                monomial = first * second
                terms[monomial] = terms.get(monomial, 0) + a * b
        return Series(self.scale, terms, errors)

    def __pow__(self, exponent: sp.Expr) -> "Series":
        if exponent.is_Integer and 0 < exponent <= 3:
            return self if exponent == 1 else self * self ** (exponent - 1)
        if self.is_zero():
            if self.scale.sign(exponent) <= 0:
                raise Stuck
            return self.scale.term(0)
        coefficient, monomial, rest = self.factored()
        if not exponent.is_integer and self.scale.sign(coefficient) < 0:
            raise Stuck
        head = self.scale.term(constants.power(coefficient, exponent, self.scale.domain), monomial**exponent)
        return head * rest.taylor(lambda k: sp.Mul(*((exponent - j) / (j + 1) for j in range(k))))

    def log(self) -> "Series":
        coefficient, monomial, rest = self.factored()
        if self.scale.sign(coefficient) < 0:
            raise Stuck
        head = self.scale.term(constants.logarithm(coefficient, self.scale.domain)) + self.scale.log(monomial)
        return head + rest.taylor(lambda k: sp.Rational(-((-1) ** k), k) if k else sp.S.Zero)

    def exp(self) -> "Series":
        return self.sharp_exp() or self.scale.term(1, Monomial({Blur(self): sp.S.One}))

    def sharp_exp(self) -> "Series | None":
        """The exponential, if each term is known to be large, constant or small, and what was cut is small."""
        scale, varying = self.scale, self.without(ONE)
        if not all(map(scale.is_small, self.errors)) or not all(map(scale.known_growth, varying.terms)):
            return None
        monomial, small = ONE, {}
        for m, c in varying.terms.items():
            if scale.is_small(m):
                small[m] = c
            else:
                monomial *= m.exp() ** constants.normal(c)
        head = scale.term(constants.exponential(constants.normal(self.terms.get(ONE, sp.S.Zero))), monomial)
        return head * Series(scale, small, self.errors).taylor(lambda k: 1 / sp.factorial(k))

    def sharpened(self) -> "Series":
        """The same series, with blurred factors resolved where they cancel each other well enough."""
        if not any(monomial.is_blurred for monomial in self.monomials):
            return self
        scale, total = self.scale, self.scale.term(0)
        for m in self.monomials:
            part = (scale.log(m).sharp_exp() if m.is_blurred else None) or scale.term(1, m)
            total += part * scale.term(self.terms[m]) if m in self.terms else part.bound()
        return total

    def taylor(self, coefficient: Callable[[int], sp.Expr]) -> "Series":
        """A convergent power series in this one, which must tend to 0."""
        scale = self.scale
        if not all(map(scale.is_small, self.monomials)):
            raise Imprecise
        total, power = scale.term(coefficient(0)), scale.term(1)
        if not self.monomials:
            return total
        cut = Series(scale, {}, (m ** (scale.order + 1) for m in self.bound().errors))
        for k in range(1, scale.order + 1):
            power = power * self + cut
            total += power * scale.term(coefficient(k))
        return total + cut

    # Leading behaviour

    def leaders(self) -> dict[Monomial, sp.Expr]:
        """The non-zero terms that no other is known to outgrow. What was cut is smaller than one of them."""
        scale, terms = self.scale, dict(self.terms)
        while True:
            top = {m: c for m, c in terms.items() if not any(scale.is_small(m / other) for other in terms)}
            vanishing = [m for m, c in top.items() if scale.sign(c) == 0]
            if not vanishing:
                break
            terms = {m: c for m, c in terms.items() if m not in vanishing}
        if not all(any(scale.is_small(error / m) for m in top) for error in self.errors):
            raise Imprecise
        return top

    def is_zero(self) -> bool:
        return not self.leaders()

    def leading(self) -> tuple[sp.Expr, Monomial]:
        top = list(self.leaders())
        if not top:
            raise Stuck
        if len(top) > 1:
            self.scale.growth(top[0] / top[1])  # raises UnknownSign if a split would tell them apart
            raise Imprecise
        return constants.normal(self.terms[top[0]]), top[0]

    def factored(self) -> tuple[sp.Expr, Monomial, "Series"]:
        """c, m and a small r with self = c*m*(1 + r)."""
        coefficient, monomial = self.leading()
        smaller = {m: c for m, c in self.terms.items() if self.scale.is_small(m / monomial)}  # the others vanish
        if any(self.scale.sign(c) for m, c in self.terms.items() if m != monomial and m not in smaller):
            raise Imprecise
        rest = Series(self.scale, smaller, self.errors) * self.scale.term(1 / coefficient, monomial**-1)
        return coefficient, monomial, rest

    def sign(self) -> int:
        """The sign that the series has in the end."""
        signs = {self.scale.sign(coefficient) for coefficient in self.leaders().values()}
        return self.scale.sign(self.leading()[0]) if len(signs) > 1 else next(iter(signs), 0)

    def limit(self) -> sp.Expr:
        scale, constant = self.scale, constants.normal(self.terms.get(ONE, sp.S.Zero))
        lasting = Series(
            scale,
            {m: c for m, c in self.terms.items() if m != ONE and not scale.is_small(m)},
            (error for error in self.errors if not scale.is_small(error)),
        )
        top = lasting.leaders()
        if not top:
            return constant
        if any(scale.known_growth(m) == 1 for m in top):
            return lasting.sign() * sp.oo
        coefficient, monomial = lasting.leading()
        return constants.normal(constant + coefficient * constants.exponential(scale.log(monomial).limit()))
