"""Boxes around inputs, rounded outwards so that nearby calls share one proof."""

import math
from typing import NamedTuple

Interval = tuple[float, float]
MARGINS: tuple[float, ...] = (2.0**-14, 2.0**-24, 2.0**-53)  # how near an argument's box comes to the ends of its range
COARSE, FINE = 2, 16  # parts of an octave in a parameter's box


class Axis(NamedTuple):
    """The closure of the values that an input may take."""

    lower: float
    upper: float

    def depth(self, low: float, high: float) -> int:
        """The index of the first margin that leaves these values inside, or the number of margins."""
        room = min(low - self.lower, self.upper - high) / min(self.upper - self.lower, 1.0)
        return 0 if room >= MARGINS[0] else 1 if room >= MARGINS[1] else 2 if room >= MARGINS[2] else 3

    def reach(self, low: float, high: float) -> float:
        """A power of 2 past the values, where the box ends if the axis does not."""
        if self.upper - self.lower < math.inf:
            return math.inf
        largest = max((abs(end) for end in (low, high) if abs(end) < 1e300), default=1.0)
        return math.ldexp(1.0, max(math.frexp(largest)[1], 0))

    def argument_box(self, reach: float, margin: float) -> Interval:
        width = min(self.upper - self.lower, 1.0) * margin
        return max(self.lower + width, -reach), min(self.upper - width, reach)

    def parameter_box(self, value: float, steps: int) -> Interval:
        """One of `steps` parts of an octave, in the distance from the nearest of zero and the ends."""
        lower, upper = self
        anchor = lower if value - lower < upper - value else upper
        anchor = anchor if abs(value - anchor) < abs(value) else 0.0
        fraction, exponent = math.frexp(value - anchor)
        if not 0 < abs(fraction) < 1 or exponent > 1000:
            return value, value
        width = math.ldexp(0.5 / steps, exponent)
        low = anchor + fraction * 2 * steps // 1 * width
        return (low, low + width) if lower <= low <= value <= low + width <= upper else (value, value)
