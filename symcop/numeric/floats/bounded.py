"""Float64 arrays that carry an error bound for each point."""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Any, Self

import numpy as np

from symcop.core.functions import EPS, PRIMITIVES, FloatRoutine
from symcop.core.functions.routines import POLYLOG_ORDERS

LIBM = 2.5 * EPS  # of exp, log, expm1, log1p and pow, which libraries keep within one unit in the last place
SMALL = 1e-6  # errors are carried to first order, so a relative error above this counts as unbounded
TINY, HUGE = 2.0**-960, 2.0**1000  # between these, neither a value nor its error bound underflows or overflows
TOLERANCE = 0.99e-12  # the promise, less room for terms of second order
NEAR_ZERO = 2.0**-7  # nearer than this, exp(x) - 1 and log(1 + x) never stand in for expm1 and log1p

# np.longdouble has at least 64 bits on x86 and on ARM under Linux. Elsewhere it is not relied on.
LONG_EPS = 2.0**-64 if np.finfo(np.longdouble).nmant in (63, 112) else EPS

NAMED = {
    "pi": Fraction("3.14159265358979323846264338327950288"),
    "euler_gamma": Fraction("0.57721566490153286060651209008240243"),
    "catalan": Fraction("0.91596559417721901505460351493238411"),
}
ROUTINES = {op: record.floats for op, record in PRIMITIVES.items() if record.floats}
MOST_TERMS = 400  # of a series
Array = Any  # an ndarray or a NumPy scalar


def doubles(value: Any) -> Any:
    """As float64, with the same shape. In older NumPy, np.float64 turns an array of one number into a scalar."""
    return np.asarray(value, np.float64)[()]


def eps(value: Any) -> float:
    """EPS for the type of this value."""
    return LONG_EPS if value.dtype.char == "g" else EPS


def libm(value: Any) -> float:
    """LIBM for the type of this value. The long routines are held to four units in the last place."""
    return 8 * LONG_EPS if value.dtype.char == "g" else LIBM


def largest(values: Array) -> float:
    """The maximum, NaN if any value is."""
    return np.maximum.reduce(values, axis=None) if np.ndim(values) else values


def capped(error: Array) -> Array:
    """A relative error, made infinite where it is too large to carry to first order."""
    return error if largest(error) <= SMALL else np.where(error <= SMALL, error, np.inf)


class Bounded:
    """Computed values and their errors, given in absolute or relative form; the other is derived on use.

    An error that is infinite or NaN says that nothing is known at that point.
    """

    __slots__ = ("_absolute", "_relative", "_size", "value")

    def __init__(self, value: Array, relative: Array = None, absolute: Array = None, size: Array = None) -> None:
        self.value, self._relative, self._absolute, self._size = value, relative, absolute, size

    @classmethod
    def of(cls, value: "Bounded") -> "Bounded":
        return value

    @classmethod
    def constant(cls, value: Fraction) -> "Bounded":
        if value and not TINY < abs(value) < HUGE:
            return UNKNOWN
        return cls(np.float64(value), 0.0 if float(value) == value else EPS)

    @property
    def size(self) -> Array:
        if self._size is None:
            self._size = np.abs(self.value)
        return self._size

    @property
    def absolute(self) -> Array:
        if self._absolute is None:
            self._absolute = 0.0 if self.is_exact else self.size * self._relative
        return self._absolute

    @property
    def relative(self) -> Array:
        if self._relative is None:
            ratio = self._absolute / self.size
            if not largest(ratio) <= SMALL:
                ratio = np.where(ratio <= SMALL, ratio, np.where(self._absolute == 0, 0.0, np.inf))
            self._relative = ratio
        return self._relative

    @property
    def is_exact(self) -> bool:
        return isinstance(self._relative, float) and self._relative == 0

    @property
    def is_scalar(self) -> bool:
        return not np.ndim(self.value)

    def rounded(self) -> "Bounded":
        return self

    def map(self, function: Callable[[Array], Array]) -> "Bounded":
        """The same values, rearranged or picked out by `function`."""
        parts = (self.value, self._relative, self._absolute)
        return Bounded(*(function(part) if np.ndim(part) else part for part in parts))

    def checked(self, is_zero: Callable[[], Array] | None = None) -> Self:
        """Give up on the points that have left the range of floats. `is_zero` finds those that are truly zero."""
        low, high = -largest(-self.value) if self.is_scalar else self.value.min(), largest(self.value)
        if low > TINY and high < HUGE:
            self._size = self.value
        elif not (low > -HUGE and high < HUGE and (high < -TINY or np.min(self.size) > TINY)):
            fine = (self.size > TINY) & (self.size < HUGE)
            fine = fine if is_zero is None else fine | is_zero()
            errors = (self._relative, self._absolute)
            self._relative, self._absolute = (e if e is None else np.where(fine, e, np.inf) for e in errors)
        return self

    def where(self, condition: Array, other: "Bounded") -> "Bounded":
        """These values where the condition holds, and the others elsewhere."""
        value = np.where(condition, self.value, other.value)
        if self._absolute is None and other._absolute is None:
            return Bounded(value, np.where(condition, self._relative, other._relative))
        return Bounded(value, absolute=np.where(condition, self.absolute, other.absolute))

    def uncertainty(self) -> Array:
        """A measure of the error that orders two forms of one value, even where both have cancelled."""
        if self._absolute is None:
            return np.fmin(self._relative, np.inf)
        return np.fmin(self._absolute / np.maximum(self.size, 5e-324), np.inf)

    def widened(self, error: Array) -> "Bounded":
        """The same values with a further relative error."""
        return Bounded(self.value, absolute=np.where(error == 0, 0, error * self.size + error * TINY) + self.absolute)

    def sign(self) -> tuple[Array, Array]:
        """Numbers with the signs of the values, and whether each sign is certain."""
        return self.value, (self.size > self.absolute) | (self.absolute == 0) & (self.value == 0)

    def magnitude(self) -> Array:
        """The logarithm to base 2 of the size."""
        return np.log2(self.size)

    def result(self, absolute: bool) -> tuple[Array, Array]:
        """The values, and whether each keeps the promise."""
        if absolute:
            return self.value, (self.absolute <= TOLERANCE * np.maximum(self.size, 1)) & (self.absolute < np.inf)
        return self.value, self.relative <= TOLERANCE

    # Operations, named as in a program

    def neg(self) -> "Bounded":
        return Bounded(-self.value, self._relative, self._absolute, self._size)

    def abs(self) -> "Bounded":
        return Bounded(self.size, self._relative, self._absolute, self.size)

    def add(self, other: "Bounded") -> "Bounded":
        return _summed(self.value + other.value, self, other)

    def sub(self, other: "Bounded") -> "Bounded":
        return _summed(self.value - other.value, self, other)

    def mul(self, other: "Bounded") -> "Bounded":
        return self.times(other).checked(lambda: (self.value == 0) | (other.value == 0))

    def div(self, other: "Bounded") -> "Bounded":
        return self.over(other).checked(lambda: (self.value == 0) & (other.value != 0))

    def times(self, other: "Bounded") -> "Bounded":
        def absolute() -> Array:
            return self.absolute * (other.size + other.absolute) + self.size * other.absolute

        return _multiplied(self.value * other.value, self, other, absolute)

    def over(self, other: "Bounded") -> "Bounded":
        def absolute() -> Array:
            return (self.absolute + (self.size + self.absolute) * other.relative) / other.size

        return _multiplied(self.value / other.value, self, other, absolute)

    def sqrt(self) -> "Bounded":
        return Bounded(np.sqrt(self.value), self.relative / 2 + eps(self.value)).checked(lambda: self.value == 0)

    def exp(self) -> "Bounded":
        return Bounded(np.exp(self.value), capped(self.absolute + libm(self.value))).checked()

    def expm1(self) -> "Bounded":
        value = np.expm1(self.value)
        size = np.abs(value)
        error = (value + (1 + EPS * 2)) * capped(self.absolute) + libm(value) * size
        return Bounded(value, absolute=error, size=size).checked(lambda: self.value == 0)

    def log(self) -> "Bounded":
        value = np.log(self.value)
        if self.is_exact:
            return Bounded(value, libm(value)).checked(lambda: self.value == 1)
        size = np.abs(value)
        return Bounded(value, absolute=libm(value) * size + self.relative, size=size)

    def log1p(self) -> "Bounded":
        value = np.log1p(self.value)
        size = np.abs(value)
        error = capped(self.absolute / (1 + self.value)) + libm(value) * size
        return Bounded(value, absolute=error, size=size).checked(lambda: self.value == 0)

    def pow(self, other: "Bounded") -> "Bounded":
        value = np.power(self.value, other.value)
        error = other.size * self.relative + libm(value)
        if not other.is_exact:
            error = error + other.absolute * np.abs(np.log(np.where(self.value == 0, 1, self.value)))
        return Bounded(value, capped(error)).checked(lambda: (self.value == 0) & (other.value > other.absolute))


UNKNOWN = Bounded(np.float64(np.nan), np.inf)


def _multiplied(value: Array, left: Bounded, right: Bounded, absolute: Callable[[], Array]) -> Bounded:
    """Relative errors add up. A factor that has cancelled has none, and passes on its `absolute` error instead."""
    relative = reduce(np.add, sorted((left.relative, right.relative, eps(value)), key=np.ndim))
    if (left._absolute is None and right._absolute is None) or largest(relative) < np.inf:
        return Bounded(value, relative)
    size = np.abs(value)
    error = np.where(relative < np.inf, size * relative, absolute() + eps(value) * size + TINY)
    return Bounded(value, relative, error, size)


def _summed(value: Array, left: Bounded, right: Bounded) -> Bounded:
    size = np.abs(value)
    error = eps(value) * size
    for operand in (left, right):
        if not operand.is_exact:
            error += operand.absolute
    return Bounded(value, absolute=error, size=size)


def special(op: str, operands: list[Bounded], data: Any) -> Bounded | None:
    """A function beyond exp and log. One that has no routine, or is outside its trusted range, is left to balls."""
    if op == "hyper":
        return _hypergeometric(operands[: data[0]], operands[data[0] : -1], operands[-1])
    if op == "polylog":
        return _polylogarithm(*operands)
    if op not in ROUTINES:
        return None
    return _perturbed(ROUTINES[op], operands if ROUTINES[op].long else list(map(_short, operands)))


def _short(number: Bounded) -> Bounded:
    """In float64, which is all that SciPy takes."""
    value = doubles(number.value)
    if np.all(value == number.value) and number.is_exact:
        return Bounded(value, 0.0)
    return Bounded(value, absolute=doubles(number.absolute + np.abs(value - number.value)))


def _perturbed(function: FloatRoutine, operands: list[Bounded]) -> Bounded:
    """The effect of an operand's error is measured, by moving the operand to each end of its bound."""
    arguments = [operand.value for operand in operands]
    trusted = function.trusted(*arguments) if function.trusted else True
    if not np.all(trusted):  # far outside its range, a routine may never return
        arguments[-1] = np.where(trusted, arguments[-1], 1)
    value = function.compute(*arguments)
    error = function.relative * eps(value) / EPS * np.abs(value) + function.absolute
    for index, operand in enumerate(operands):
        if function.backward and index == 0:
            operand = operand.widened(function.backward * eps(value) / EPS)
        if not operand.is_exact:
            step = np.where(operand.relative <= SMALL, operand.absolute + eps(value) * operand.size, np.nan)
            moved = ([*arguments[:index], arguments[index] + shift, *arguments[index + 1 :]] for shift in (step, -step))
            error = error + np.maximum(*(np.abs(function.compute(*point) - value) for point in moved))
    if not np.all(trusted):
        value, error = np.where(trusted, value, np.nan), np.where(trusted, error, np.inf)
    return Bounded(value, absolute=error).checked(lambda: (value == 0) & (arguments[-1] == 0))


def _whole(number: int) -> Bounded:
    return Bounded(np.float64(number), 0.0)


def _hypergeometric(upper: list[Bounded], lower: list[Bounded], z: Bounded) -> Bounded | None:
    if len(upper) > len(lower) + 1:
        return None
    lower = [*lower, _whole(1)]

    def ratio(k: int) -> Bounded:
        factor = _whole(1)
        for a in upper:
            factor = factor.times(a.add(_whole(k)))
        for b in lower:
            factor = factor.over(b.add(_whole(k)))
        return factor.times(z)

    def later_ratios(k: int) -> Array:
        bound = z.size
        for index, b in enumerate(lower):
            top = upper[index].size + k if index < len(upper) else 1.0
            bound = bound * np.where(b.value + k > 0, np.maximum(top / (b.value + k), index < len(upper)), np.inf)
        return bound

    return _series(_whole(1), ratio, later_ratios)


def _polylogarithm(order: Bounded, z: Bounded) -> Bounded:
    known = order.value if order.is_scalar and order.is_exact else None
    if known == 1:
        return z.neg().log1p().neg()
    if known in POLYLOG_ORDERS:
        return _perturbed(ROUTINES["polylog"], [order, z])

    def ratio(k: int) -> Bounded:
        return _whole(k + 1).div(_whole(k + 2)).pow(order).times(z)

    return _series(z, ratio, lambda k: z.size * (1 + 1 / (k + 1)) ** np.maximum(-order.value, 0))


def _series(term: Bounded, ratio: Callable[[int], Bounded], later_ratios: Callable[[int], Array]) -> Bounded:
    """A series given by the ratio of term k + 1 to term k, and a bound on all the ratios from k on."""
    total = term
    tail: Array = np.inf
    for k in range(MOST_TERMS):
        if k % 8 == 0:
            bound = later_ratios(k)
            tail = np.where(bound < 1, term.size * bound / (1 - bound), np.inf)
            if not largest(np.where(later_ratios(MOST_TERMS) < 1, tail > eps(total.value) * total.size, False)):
                break
        term = term.times(ratio(k))
        total = total.add(term)
    return Bounded(total.value, absolute=total.absolute + tail).checked(lambda: total.absolute == 0)
