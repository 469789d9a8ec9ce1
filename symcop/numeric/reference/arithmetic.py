"""mpmath numbers that carry an estimate of their error, since two precisions can agree on a wrong zero."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import mpmath
from mpmath import libmp

from symcop.core.errors import PrecisionError, UndefinedError

MP = mpmath.mp.clone()  # its precision is not the user's
EXACT = -math.inf
FARTHEST = 900  # bits in an exponent
LONGEST_FRACTION = 2048  # bits


class Lost(PrecisionError):
    """Too few digits are left at this precision."""

    def __init__(self) -> None:
        super().__init__("mpmath loses every digit here, or cannot settle a tie.")


class Number:
    """Within about 2**error of `mid`. A rational also keeps its `fraction`, which settles ties."""

    __slots__ = ("error", "fraction", "mid")

    def __init__(self, mid: Any, error: float = EXACT, fraction: Fraction | None = None) -> None:
        self.mid, self.error, self.fraction = mid, error, fraction

    @property
    def size(self) -> float:
        """A bound on the binary exponent."""
        return max(magnitude(self.mid), self.error)

    @property
    def bits(self) -> float:
        """How many leading bits are right."""
        return math.inf if self.error == EXACT else magnitude(self.mid) - self.error - 1

    @property
    def sign(self) -> int:
        if self.bits < 2:
            raise Lost
        return libmp.mpf_sign(self.mid._mpf_)


def magnitude(value: Any) -> float:
    _, mantissa, exponent, length = value._mpf_
    if exponent and not mantissa:
        raise PrecisionError("mpmath meets an infinity or an indeterminate form here.")
    return exponent + length if mantissa else EXACT


def rounded(value: Any, error: float = EXACT) -> Number:
    """The result of an operation, whose operands' errors add up to 2**error."""
    return Number(value, max(error, magnitude(value) - MP.prec) + 1)


# The operations below run millions of times, so they call mpmath's low-level functions, which convert nothing.


def rational(value: Fraction | int) -> Number:
    top, bottom, bits = value.numerator, value.denominator, MP.prec
    mid = MP.make_mpf(libmp.from_rational(top, bottom, bits, "n"))
    length = max(top.bit_length(), bottom.bit_length())
    error = EXACT if bottom & (bottom - 1) == 0 and length <= bits else magnitude(mid) - bits + 1
    return Number(mid, error, Fraction(value) if length <= LONGEST_FRACTION else None)


def add(*terms: Number) -> Number:
    fractions = [term.fraction for term in terms if term.fraction is not None]
    if len(fractions) == len(terms):
        return rational(sum(fractions))
    bits, error, mids = MP.prec, EXACT, []
    for term in terms:
        error = max(error, term.error, magnitude(term.mid) - bits)
        mids.append(term.mid._mpf_)
    return Number(MP.make_mpf(libmp.mpf_sum(mids, bits, "n")), error + len(terms).bit_length())


def subtract(left: Number, right: Number) -> Number:
    return add(
        left, Number(MP.make_mpf(libmp.mpf_neg(right.mid._mpf_)), right.error, right.fraction and -right.fraction)
    )


def multiply(product: Number, *factors: Number) -> Number:
    bits = MP.prec
    for factor in factors:
        if product.fraction is not None and factor.fraction is not None:
            product = rational(product.fraction * factor.fraction)
        else:
            a, b = product.error, factor.error
            mid = MP.make_mpf(libmp.mpf_mul(product.mid._mpf_, factor.mid._mpf_, bits, "n"))
            error = max(a + magnitude(factor.mid), b + magnitude(product.mid), a + b, magnitude(mid) - bits)
            product = Number(mid, error + 1)
    return product


def compare(left: Number, right: Number) -> int:
    """The sign of left - right."""
    if MP.isinf(left.mid) or MP.isinf(right.mid):
        return (left.mid > right.mid) - (left.mid < right.mid)
    return subtract(left, right).sign


def exp(z: Number) -> Number:
    if z.size > FARTHEST or z.error > -4:
        if z.sign < 0 and z.size > 40:
            return Number(MP.zero, -(1 << 38))
        raise Lost
    value = MP.make_mpf(libmp.mpf_exp(z.mid._mpf_, MP.prec, "n"))
    return rounded(value, magnitude(value) + z.error)


def log(z: Number) -> Number:
    if z.sign < 0:
        raise _not_real()
    if z.fraction == 1:
        return rational(0)
    return rounded(MP.make_mpf(libmp.mpf_log(z.mid._mpf_, MP.prec, "n")), -z.bits) if z.mid else Number(MP.ninf)


def power(base: Number, exponent: Number) -> Number:
    whole = exponent.fraction
    if base.error == EXACT and not base.mid:
        if exponent.sign < 0:
            raise PrecisionError("mpmath meets a pole or an indeterminate form here.")
        return rational(int(exponent.sign == 0))
    if whole is not None and whole.denominator == 1 and abs(n := whole.numerator) < 1 << 20:
        if base.fraction is not None and abs(n) <= 32:
            return rational(base.fraction**n)
        if base.bits > n.bit_length() + 2:
            value = base.mid**n
            return rounded(value, magnitude(value) - base.bits + n.bit_length())
        if n > 0:
            return Number(MP.zero, (base.size + 1) * n)
    return base if base.fraction == 1 else exp(multiply(exponent, log(base)))


def special(function: Callable[..., Any], operands: Sequence[Number]) -> Number:
    """Any other function. Its error shows when the operands move by theirs, at a second precision."""
    if any(operand.bits < 8 for operand in operands):
        raise Lost
    value = _real(function, [operand.mid for operand in operands])
    with MP.extraprec(24):
        moved = [
            operand.mid if operand.error == EXACT else operand.mid + MP.ldexp(MP.sqrt(k + 2), int(operand.error))
            for k, operand in enumerate(operands)
        ]
        change = _real(function, moved) - value
    if not value and any(operand.error != EXACT for operand in operands):
        raise Lost
    return rounded(value, magnitude(change) + 4)


def _real(function: Callable[..., Any], operands: list[Any]) -> Any:
    if any(magnitude(operand) > FARTHEST for operand in operands):
        raise PrecisionError("An argument is too large for mpmath.")
    try:
        value = function(*operands)
    except (ArithmeticError, ValueError, NotImplementedError, libmp.NoConvergence) as error:
        raise PrecisionError(f"mpmath has no value for a function here: {error}") from None
    if magnitude(MP.im(value)) > magnitude(MP.re(value)) - MP.prec // 2:
        raise _not_real()
    return MP.re(value)


def _not_real() -> UndefinedError:
    return UndefinedError("The expression has no real value here.")
