"""Boxes around inputs, rounded outwards so that nearby calls share one proof."""

import math
from typing import NamedTuple

Interval = tuple[float, float]
USUAL_MARGIN, LEAST_MARGIN = 2.0**-24, 2.0**-53


class Axis(NamedTuple):
    """The closure of the values that an input may take."""

    lower: float
    upper: float

    def argument_box(self, low: float, high: float, margin: float) -> Interval:
        """All of the axis but a margin at each finite end; towards an infinite end, a power of 2 past the data."""
        width = min(self.upper - self.lower, 1.0) * margin
        if self.upper - self.lower < math.inf:
            return self.lower + width, self.upper - width
        reach = max((abs(end) for end in (low, high) if abs(end) < 1e300), default=1.0)
        reach = math.ldexp(1.0, max(math.frexp(reach)[1], 0))
        return max(self.lower + width, -reach), min(self.upper - width, reach)

    def parameter_box(self, value: float, steps: int) -> Interval:
        """One of `steps` parts of an octave, in the distance from the nearest of zero and the ends."""
        anchor = min(0.0, self.lower, self.upper, key=lambda end: abs(value - end))
        fraction, exponent = math.frexp(value - anchor)
        if not 0 < abs(fraction) < 1 or exponent > 1000:
            return value, value
        step = math.floor(fraction * 2 * steps)
        low = anchor + math.ldexp(step / (2 * steps), exponent)
        high = anchor + math.ldexp((step + 1) / (2 * steps), exponent)
        return min(max(low, self.lower), value), max(min(high, self.upper), value)
