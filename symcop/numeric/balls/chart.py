"""A coordinate that stretches an interval over the whole line, and is logarithmic towards both ends."""

import math
from typing import NamedTuple

from flint import arb, ctx

from symcop.core.errors import PrecisionError
from symcop.numeric.balls.effort import ONE, Real, is_infinite, magnitude, precision, rung, sharpen, sign

DEEPEST = 1 << 16  # the bits that a point may need to tell it from an end
_FAR = 1 << 60


def width(lower: Real, upper: Real) -> arb:
    """upper - lower to most of the working precision. Ends that cannot be told apart are equal."""
    if is_infinite(lower()) or is_infinite(upper()):
        ends = (sign(end) if is_infinite(end) else 0 for end in (lower(), upper()))
        return arb.pos_inf() * direction if (direction := -next(ends) + next(ends)) else arb(0)
    bits = ctx.prec
    length = upper() - lower()
    if length.rel_accuracy_bits() >= bits - 24:
        return length
    if (start := lower.exact()) is not None and (stop := upper.exact()) is not None:
        return arb(stop - start)
    cap = max(1 << 13, 8 * bits)
    length = sharpen(lambda: upper() - lower(), lambda ball: ball.rel_accuracy_bits() >= bits - 24, 2 * bits, cap)
    if length is None and not (upper() - lower()).rad() < arb((1, -cap // 4)):
        raise PrecisionError("The ends of an interval could not be computed to enough digits.")
    return arb(0) if length is None else length


class Spot(NamedTuple):
    """A coordinate, the signed offset that it gives from the nearer end of a unit interval, and that offset's slope."""

    coordinate: float
    offset: arb
    slope: arb


def spot(s: arb, finite_ends: int) -> Spot:
    coordinate = float(s)
    if finite_ends == 0:
        return Spot(coordinate, *s.sinh_cosh())
    if finite_ends == 1:
        return Spot(coordinate, offset := s.exp(), offset)
    small = (-abs(s)).exp()
    whole = ONE + small
    share = small / whole
    return Spot(coordinate, -share if coordinate > 0 else share, share / whole)


class Chart:
    """Points of (lower, upper) by their coordinate s. Side 0 is the lower end and side 1 the upper one."""

    def __init__(self, lower: Real, upper: Real) -> None:
        self.ends = (lower, upper)
        self.width = width(lower, upper)
        self.finite = [end().is_finite() for end in self.ends]
        unit = magnitude(self.width) if self.width.is_finite() and not self.width.is_zero() else 0
        # Beside 0 or infinity a point needs no more bits than any other; elsewhere it needs these and 1.44 |s| more.
        self.excess = [
            max(-_FAR, min(magnitude(end()) - unit, _FAR)) if finite and not end().is_zero() else None
            for end, finite in zip(self.ends, self.finite, strict=True)
        ]

    def depth(self, s: float) -> float:
        """The leading bits that the point at s shares with the nearer end."""
        excess = self.excess[s > 0]
        return 0 if excess is None else max(0, excess + 1.45 * abs(s))

    def reach(self, side: int, bits: int) -> float:
        """The largest |s| on that side whose depth is at most `bits`."""
        excess = self.excess[side]
        return math.inf if excess is None else max(8.0, (bits - excess) / 1.45)

    def place(self, s: arb, bits: int) -> arb:
        """An exact point, whose distance from the nearer end is right to `bits`."""
        return self.put(spot(s, self.finite[0] + self.finite[1]), bits)[0]

    def put(self, place: Spot, bits: int) -> tuple[arb, arb]:
        """The same point from its spot, with its derivative in the coordinate."""
        s, offset, slope = place
        if not self.finite[0]:
            if not self.finite[1]:
                return offset.mid(), slope
            side, offset, slope = True, -1 / offset, 1 / slope
        elif self.finite[1]:
            side, offset, slope = s > 0, offset * self.width, slope * self.width
        else:
            side = False
        offset, excess, end = offset.mid(), self.excess[side], self.ends[side]
        if excess is None:
            return offset, slope
        needed = bits + max(0, excess if (s > 0) != side else self.depth(s))
        point = end() + offset
        if needed < ctx.prec and point.rel_accuracy_bits() >= needed:
            return point.mid(), slope
        working = rung(needed + 8)
        while working <= max(4 * DEEPEST, 8 * bits):
            with precision(working):
                point = end() + offset
            if point.rel_accuracy_bits() >= needed or point.rad() < abs(offset) * arb((1, -bits)):
                return point.mid(), slope
            working *= 2
        raise PrecisionError("A point is too near the end of its interval to be told from it.")
