"""One-sided limits, judged from points as far out as balls can go.

The distance from the point is 2**-n. Towards 0 or infinity n itself can have thousands of bits, which leaves behind
every plateau and turns convergence like a power of the logarithm into geometric convergence.
"""

from collections.abc import Callable, Iterable
from itertools import pairwise

from flint import arb, ctx

from symcop.core.errors import PrecisionError, UndefinedError
from symcop.numeric.balls.effort import (
    GUARD,
    INF,
    ZERO,
    BallFunction,
    Exhausted,
    Real,
    Singular,
    goal_bits,
    is_infinite,
    precision,
    rung,
    sharpen,
    sign,
    two_to,
    widen,
)

_MANTISSA, _OTHER_MANTISSA = arb(0.7390851332151607), arb(0.5671432904097838)  # in step with no likely oscillation
_NOT_REACHED = "A limit was not reached: it converges too slowly, or does not exist."


def limit(function: BallFunction, point: Real, direction: int) -> arb:
    """The limit from the right (direction 1) or the left (-1), with its estimated error in the radius."""
    end = point()
    if not end.is_finite() and not is_infinite(end):
        return end
    if end.is_finite() and (value := _by_continuity(function, end)) is not None:
        return value
    function.effort.rigorous = False
    free = is_infinite(end) or end.is_zero()
    side = 1 if is_infinite(end) else direction
    return Approach(lambda distance: function(displaced(point, side * distance).mid()), function, free).limit(2048)


def _by_continuity(function: BallFunction, end: arb) -> arb | None:
    """The range on a ball around the point, if that is tight. It holds the limit from either side."""
    bits = ctx.prec
    if function.heavy or function.kinked or bits > 3 * function.effort.bits + 512:  # ties would be assumed
        return None
    try:
        with precision(bits + 64):
            value = function(widen(end, two_to(-bits - 32)))
    except UndefinedError:
        return None
    return value if value.is_finite() and value.rel_accuracy_bits() >= bits - GUARD else None


def displaced(point: Real, distance: arb) -> arb:
    """The point at a small signed distance; from an infinite one, the reciprocal."""
    end = point()
    return sign(end) / abs(distance) if is_infinite(end) else end + distance


class Approach:
    """A function of a distance that tends to 0. It is `free` if a smaller distance needs no more bits to write."""

    def __init__(self, at: Callable[[arb], arb], function: BallFunction, free: bool) -> None:
        self.at, self.function, self.free = at, function, free
        self.goal = goal_bits()
        self.cap = function.cap if function.heavy else max(min(function.cap, 1 << 16), 8 * self.goal)
        self.span, self.need = 0, self.goal + 12

    def limit(self, depth: int) -> arb:
        """No verdict is taken before n reaches `depth`, unless the precision runs out first."""
        self._values([12], self.cap // 8)  # shows the scales of the fixed values
        self.span = max(self.function.span(), self.function.steepness())
        if not self.function.heavy:
            self.need = self.goal + 48 + min(self.span, self.cap // 8)
        with precision(2 * self.need + 64):
            value = self._far() if self.free and not self.function.heavy else None
            if value is None:
                value = self._near(max(depth // 8 if self.function.heavy else depth, 4 * self.span))
        if value is None:
            raise PrecisionError(_NOT_REACHED)
        return value

    def _value(self, n: int, cap: int, mantissa: arb = _MANTISSA) -> arb | None:
        bits = self.need + GUARD + (n.bit_length() if self.free else n)
        negligible = two_to(-2 * self.need - min(n, self.cap // 8))

        def good(ball: arb) -> bool:
            return (
                ball.rel_accuracy_bits() >= self.need
                or is_infinite(ball)
                or abs(ball) < negligible
                and ball.contains(0)
            )

        try:
            return sharpen(
                lambda: self.at(mantissa * two_to(-n)), good, bits if self.function.heavy else rung(bits), cap
            )
        except Exhausted:
            raise
        except PrecisionError:
            return None

    def _values(self, ladder: Iterable[int], cap: int) -> list[arb]:
        """The values up to the first that is out of reach."""
        values = []
        for n in ladder:
            try:
                value = self._value(n, cap)
            except Singular:
                raise
            except UndefinedError:
                break
            if value is None:
                break
            values.append(value)
        return values

    def _far(self) -> arb | None:
        """The limit from n = 2**k with k in the hundreds or thousands, or None if the function cannot go there."""
        best, reached = None, False
        for stride in (48, 384, 3072):
            ladder = [1 << (stride * j + self.span.bit_length()) for j in range(1, 12)]
            cap = min(self.cap, 8 * rung(self.need + GUARD + 11 * stride))
            values = self._values(ladder[:4], cap)
            if len(values) < 4 or self._value(ladder[-1], cap) is None:
                break
            reached = True
            values = values + self._values(ladder[4:], cap)
            if len(values) == len(ladder):
                best = _better(best, self._judge(values, ladder[-1]))
            if best is not None and self._is_enough(best):
                break
        if reached and best is None:
            raise PrecisionError(_NOT_REACHED)
        return best

    def _near(self, depth: int) -> arb | None:
        """The limit from n = 2**k with small k; failing that, from evenly spaced n, which suits a small power."""
        values: list[arb] = []
        n = 2
        while n < 1 << 20:
            try:
                value = self._value(2 * n, self.cap)
            except UndefinedError as error:  # the function need be real only near the point
                if isinstance(error, Singular) or n >= min(depth, self.cap // 8):
                    raise
                values, n = [], 2 * n
                continue
            if value is None:
                break
            values, n = [*values, value], 2 * n
            if n >= depth and len(values) >= 4:
                verdict = self._judge(values, n)
                if verdict is not None and self._is_enough(verdict):
                    return verdict
        if len(values) < 4 or n < self.span:
            return None
        even = self._values([n * j // 16 for j in range(4, 17)], self.cap) if n >= 16 else []
        return _better(self._judge(values, n), _extrapolated(even) if len(even) == 13 else None)

    def _is_enough(self, value: arb) -> bool:
        return value.rel_accuracy_bits() >= self.goal or value.contains(0) and value.rad() < two_to(-2 * self.goal)

    def _judge(self, values: list[arb], n: int) -> arb | None:
        """What the last values say, where each step out multiplied n by the same factor."""
        last = values[-4:]
        if not all(value.is_finite() for value in last):
            return last[-1] if last[-1] == last[-2] else None
        other = self._value(n, self.cap, _OTHER_MANTISSA)
        if other is None:
            return None
        sizes, steps = [value.abs_upper() for value in last], [b - a for a, b in pairwise(last)]
        tiny = two_to(-2 * self.need)
        falling = all(b.contains(0) or 256 * abs(b) < a for a, b in zip(sizes[1:], last[2:], strict=False))
        if falling and sizes[-1] < tiny and abs(other) < tiny:
            return ZERO
        if all(sign(step) == sign(other - last[-2]) == sign(last[-1]) != 0 for step in steps):
            before, after = steps[1] / steps[0], steps[2] / steps[1]
            slack = 1 - two_to(24 - self.need)
            if (after > slack and after > slack * before) or (after > 256 and sizes[-1] * tiny > 1):
                return INF * sign(last[-1])
        if (other - last[-1]).abs_lower() > steps[-1].abs_upper() + abs(last[-1]) * two_to(-self.need):
            return None
        noise = abs(last[-1]) * two_to(4 - self.need)
        settled = all(b.contains(0) or 4 * abs(b) < abs(a) for a, b in pairwise(steps))
        direct = widen(last[-1], 1024 * steps[-1].abs_lower() + 4 * steps[-1].rad() + noise) if settled else None
        return direct if direct is not None and self._is_enough(direct) else _better(direct, _extrapolated(values))


def _better(first: arb | None, second: arb | None) -> arb | None:
    if first is None or second is None:
        return second if first is None else first
    return first if first.rad() < second.rad() else second


def _extrapolated(values: list[arb]) -> arb | None:
    """Wynn's extrapolation of a sequence that closes in from one side, if it gains much and three windows agree."""
    steps = [b - a for a, b in pairwise(values[-6:])]
    if len(steps) < 5 or not all(0 < b / a < 1 for a, b in pairwise(steps)):
        return None
    best = None
    before, column = [ZERO] * len(values), values
    for order in range(1, len(values) - 2):
        before, column = column, [c + 1 / (b - a) for c, (a, b) in zip(before[1:], pairwise(column), strict=False)]
        if order % 2 == 0 and all(value.is_finite() for value in column[-3:]):
            best = _better(best, widen(column[-1], 256 * (abs(column[-1] - column[-2]) + abs(column[-1] - column[-3]))))
    return best if best is not None and best.rad() < abs(steps[-1]) * two_to(-8) else None
