"""Arrays whose exponent is held apart from the mantissa, so that nothing overflows or underflows.

This does the work of a log domain without its loss: a logarithm of 5,000 has lost 12 bits, and a mantissa none.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from symcop.numeric.floats.bounded import (
    EPS,
    SMALL,
    TINY,
    TOLERANCE,
    Array,
    Bounded,
    capped,
    doubles,
    eps,
    largest,
    libm,
)

LN2_HIGH, LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10  # the first has 32 bits
EXACT_EXPONENT = 2.0**20  # up to here, an exponent times LN2_HIGH or half a float is exact
EXPONENT_OF_ZERO = -1e300
NEGLIGIBLE = 200  # in bits


def _two_to(exponent: Array, limit: int = 1000) -> Array:
    """Made from its bits, which is several times faster than `ldexp`."""
    biased = np.fmin(np.fmax(exponent, -limit), limit).astype(np.int64) + 1023
    return (biased << 52).view(np.float64)


def _scaled(number: Bounded, value: Array, factor: Array) -> Bounded:
    """The errors of `number`, for `value`, which is `factor` times as large."""
    return Bounded(value, number._relative, None if number._absolute is None else number._absolute * factor)


@dataclass(frozen=True, slots=True)
class WideBounded:
    """mantissa * 2**exponent * exp(+-log_error).

    `log_error` is the error of an exponential too large for any digit to be known. Its logarithm still has digits.
    """

    mantissa: Bounded
    exponent: Array
    log_error: Array = 0.0

    @classmethod
    def of(cls, number: Bounded, exponent: Array = 0.0, log_error: Array = 0.0) -> "WideBounded":
        value, shift = np.frexp(number.value)
        error = number._absolute
        if error is not None:
            error = error * _two_to(-shift) if largest(np.abs(shift)) <= 1000 else np.ldexp(error, -shift)
        exponent = exponent + shift
        if not np.all(value):
            exponent = np.where((value == 0) & (number.absolute == 0), EXPONENT_OF_ZERO, exponent)
        return cls(Bounded(value, number._relative, error), doubles(exponent), log_error)

    @classmethod
    def constant(cls, value: Fraction) -> "WideBounded":
        shift = value.numerator.bit_length() - value.denominator.bit_length()
        return cls.of(Bounded.constant(value / Fraction(2) ** shift), shift)

    @property
    def is_scalar(self) -> bool:
        return self.mantissa.is_scalar

    @property
    def is_sharp(self) -> bool:
        return not np.ndim(self.log_error) and self.log_error == 0

    def _clipped(self) -> Bounded:
        """As floats, with the exponent held within their range."""
        factor = _two_to(self.exponent, 930)
        number = _scaled(self.mantissa, self.mantissa.value * factor, factor)
        return number if self.is_sharp else number.widened(capped(self.log_error))

    def rounded(self) -> Bounded:
        """As floats, with nothing known where that is impossible."""
        inside = (np.abs(self.exponent) <= 930) | (self.exponent <= EXPONENT_OF_ZERO)
        return self._clipped() if np.all(inside) else self._clipped().widened(np.where(inside, 0, np.inf))

    def map(self, function: Callable[[Array], Array]) -> "WideBounded":
        rest = (function(part) if np.ndim(part) else part for part in (self.exponent, self.log_error))
        return WideBounded(self.mantissa.map(function), *rest)

    def where(self, condition: Array, other: "WideBounded") -> "WideBounded":
        log_error = 0.0 if self.is_sharp and other.is_sharp else np.where(condition, self.log_error, other.log_error)
        exponent = np.where(condition, self.exponent, other.exponent)
        return WideBounded(self.mantissa.where(condition, other.mantissa), exponent, log_error)

    def _patched(self, condition: Array, other: Callable[[], "WideBounded"]) -> "WideBounded":
        return other().where(condition, self) if np.any(condition) else self

    def uncertainty(self) -> Array:
        # Any log_error is better than a sign that is not known.
        return self.mantissa.uncertainty() + (0.0 if self.is_sharp else np.fmin(_squeezed(self.log_error), np.inf))

    def widened(self, error: Array) -> "WideBounded":
        return WideBounded(self.mantissa.widened(error), self.exponent, self.log_error)

    def sign(self) -> tuple[Array, Array]:
        return self.mantissa.sign()

    def magnitude(self) -> Array:
        return self.mantissa.magnitude() + self.exponent

    def result(self, absolute: bool) -> tuple[Array, Array]:
        mantissa, slack = self.mantissa, 1.5 * self.log_error
        value = np.ldexp(mantissa.value, np.clip(self.exponent, -3000, 3000).astype(np.int32))
        good = mantissa.relative + self.log_error <= TOLERANCE
        if not np.all(good):
            top = np.log2(mantissa.size + mantissa.absolute) + self.exponent + slack
            bottom = np.log2(mantissa.size - mantissa.absolute) + self.exponent - slack
            good = good | (top < -1076) | (bottom > 1025)
            if absolute:
                good = good | (np.log2(mantissa.absolute) + self.exponent < math.log2(TOLERANCE)) & (
                    self.log_error == 0
                )
        return value, good

    # Operations, named as in a program

    def neg(self) -> "WideBounded":
        return WideBounded(self.mantissa.neg(), self.exponent, self.log_error)

    def abs(self) -> "WideBounded":
        return WideBounded(self.mantissa.abs(), self.exponent, self.log_error)

    def mul(self, other: "WideBounded") -> "WideBounded":
        return WideBounded(
            self.mantissa.times(other.mantissa), self.exponent + other.exponent, self.log_error + other.log_error
        )

    def div(self, other: "WideBounded") -> "WideBounded":
        quotient = self.mantissa.over(other.mantissa)
        if not np.all(other.mantissa.value):
            quotient = quotient.widened(np.where(other.mantissa.value == 0, np.inf, 0))
        return WideBounded(quotient, self.exponent - other.exponent, self.log_error + other.log_error)

    def sub(self, other: "WideBounded") -> "WideBounded":
        return self.add(other.neg())

    def add(self, other: "WideBounded") -> "WideBounded":
        exponent = np.maximum(self.exponent, other.exponent)
        factors = [_two_to(operand.exponent - exponent, 2 * NEGLIGIBLE) for operand in (self, other)]
        left, right = self.mantissa, other.mantissa
        total = _scaled(left, left.value * factors[0], factors[0]).add(
            _scaled(right, right.value * factors[1], factors[1])
        )
        if self.is_sharp and other.is_sharp:
            return WideBounded.of(total, exponent)
        gap = self.exponent - other.exponent
        apart = np.abs(gap) > 1.5 * (self.log_error + other.log_error) + NEGLIGIBLE
        log_error = np.where(
            apart, np.where(gap > 0, self.log_error, other.log_error), np.maximum(self.log_error, other.log_error)
        )
        clear = apart | (log_error == 0) | (left.value * right.value > 0) & (left.relative + right.relative < np.inf)
        return WideBounded.of(total.widened(np.where(clear, 0, np.inf)), exponent, log_error)

    def exp(self) -> "WideBounded":
        argument = self._clipped()
        exponent = np.rint(argument.value / math.log(2))
        reduced = argument.value - exponent * LN2_HIGH - exponent * LN2_LOW
        error = argument.absolute + (libm(reduced) + eps(reduced))
        if largest(np.abs(exponent)) < EXACT_EXPONENT and largest(error) <= SMALL:
            return WideBounded(Bounded(np.exp(reduced), error), doubles(exponent))
        error = np.where(self.exponent < 900, error + 8 * EPS * argument.size * (argument.size > 7e5), np.inf)
        sharp = error <= SMALL
        known = np.where(sharp, error, np.where(error < np.inf, 0, np.inf))
        return WideBounded(
            Bounded(np.exp(np.clip(reduced, -1, 1)), known), doubles(exponent), np.where(sharp, 0, error)
        )

    def expm1(self) -> "WideBounded":
        argument = self._clipped()
        result = WideBounded.of(Bounded(np.clip(argument.value, -700, 600), absolute=argument.absolute).expm1())
        sure = self.mantissa.relative < np.inf
        least = self.exponent - 1.5 * self.log_error
        result = result._patched((argument.value < -2000) & sure & (least > 10), lambda: MINUS_ONE)
        return result._patched(argument.value > 600, self.exp)._patched(self.is_tiny(), lambda: self)

    def is_tiny(self) -> Array:
        return self.exponent + 1.5 * self.log_error < -NEGLIGIBLE

    def log(self) -> "WideBounded":
        ln2 = np.log(self.mantissa.value.dtype.type(2))
        near = np.where(np.abs(self.exponent) < NEGLIGIBLE, self.exponent, 0)
        value = np.log(self.mantissa.value * _two_to(near)) + (self.exponent - near) * ln2
        error = np.abs(value) * np.where(near == self.exponent, libm(value), 4 * eps(value))
        error = error + (self.mantissa.relative + self.log_error)
        return WideBounded.of(Bounded(value, absolute=error))

    def log1p(self) -> "WideBounded":
        huge = self.exponent - 1.5 * self.log_error > NEGLIGIBLE
        return WideBounded.of(self._clipped().log1p())._patched(huge, self.log)._patched(self.is_tiny(), lambda: self)

    def sqrt(self) -> "WideBounded":
        half = np.floor(self.exponent / 2)
        odd = 1 + (self.exponent - 2 * half)
        return WideBounded.of(_scaled(self.mantissa, self.mantissa.value * odd, odd).sqrt(), half, self.log_error / 2)

    def pow(self, other: "WideBounded") -> "WideBounded":
        power = other.rounded()
        halvings = int(np.clip(np.frexp(np.fmax.reduce(power.size, axis=None) / 1900)[1], 0, 8))
        result = self._power(_scaled(power, power.value / 2**halvings, 0.5**halvings))
        for _ in range(halvings):
            result = WideBounded.of(result.mantissa.times(result.mantissa), 2 * result.exponent)
        return result

    def _power(self, power: Bounded) -> "WideBounded":
        """(m * 2**e)**c is m**c * 2**(c*e). With m between 0.7 and 1.4, m**c is a float for c up to 1,900."""
        shift = np.frexp(self.mantissa.value * math.sqrt(2))[1] - 1
        base = self.mantissa.value * _two_to(-shift)
        is_zero = base == 0
        exponent = np.where(is_zero, 0, self.exponent + shift)
        high = doubles(np.float32(power.value))
        whole = np.rint(high * exponent)
        rest = (high * exponent - whole) + (power.value - high) * exponent
        value = np.power(base, power.value) * np.exp2(rest)
        error = power.size * (self.mantissa.relative + self.log_error + eps(rest) / 8) + 4 * libm(rest)
        if not power.is_exact:
            error = error + power.absolute * (0.7 * np.abs(exponent) + 1.2 * np.abs(base - 1))
        if not largest(np.abs(exponent)) < EXACT_EXPONENT:
            error = np.where(np.abs(exponent) < EXACT_EXPONENT, error, np.inf)
        return WideBounded.of(
            Bounded(value, capped(error)).checked(lambda: is_zero & (power.value > power.absolute)), whole
        )


class LongBounded(WideBounded):
    """Makes numbers with an np.longdouble mantissa. Operations keep that type, and bound their rounding by it."""

    @classmethod
    def of(cls, number: Bounded, exponent: Array = 0.0, log_error: Array = 0.0) -> WideBounded:
        return WideBounded.of(
            Bounded(np.longdouble(number.value), number._relative, number._absolute), exponent, log_error
        )

    @classmethod
    def constant(cls, value: Fraction) -> WideBounded:
        shift = value.numerator.bit_length() - value.denominator.bit_length()
        value /= Fraction(2) ** shift
        rest = value - Fraction(float(value))
        mantissa = np.longdouble(float(value)) + float(rest)
        return WideBounded.of(Bounded(mantissa, 1.01 * eps(mantissa) if rest else 0.0), shift)


MINUS_ONE = WideBounded.of(Bounded(np.float64(-1), TINY))


def _squeezed(log_error: Array) -> Array:
    """An increasing function that keeps small values and brings finite ones below 1."""
    return np.where(log_error < np.inf, np.minimum(log_error, SMALL) + np.log1p(log_error) / 1000, np.inf)
