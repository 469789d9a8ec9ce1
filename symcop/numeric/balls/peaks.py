"""Peaks so narrow that they could lie unseen between two nodes. The exponent shows them where the integrand cannot."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from flint import arb

from symcop.core.errors import UndefinedError
from symcop.numeric.balls.chart import Chart
from symcop.numeric.balls.effort import NAN, Real
from symcop.numeric.balls.switches import SKEW

if TYPE_CHECKING:
    from symcop.numeric.balls.interpreter import Function

_GRID = [arb(math.pi * math.sinh(SKEW + k / 2)) for k in range(-6, 7)]
_NARROW = 1 / 32  # of the chart's coordinate, or of its size where that exceeds 1


def find(function: "Function", chart: Chart) -> list[Real]:
    """The tops of the narrow peaks of the exponentials in an integrand, in order."""
    plan = function.plan
    exponents = [step.operands[0] for step in plan.instructions if step.op == "exp"]
    moving = [index for index in exponents if plan.moving[index] and not plan.nesting[index]]
    tops = sorted(top for index in moving for top in _tops(function, chart, index))
    return [Real.of(chart.place(top, 64)) for top in tops]


def _tops(function: "Function", chart: Chart, exponent: int) -> Iterator[arb]:
    def sample(s: arb) -> tuple[arb, arb]:
        try:
            return s, function.frame(chart.place(s, 64)).value(exponent)
        except UndefinedError:  # it belongs to a branch that is not taken here
            return s, NAN

    samples = [sample(s) for s in _GRID]
    for left, middle, right in zip(samples, samples[1:], samples[2:], strict=False):
        if not (middle[1] > left[1] and middle[1] > right[1]):
            continue
        for _ in range(2 * function.run.bits):
            if not middle[1] - left[1].min(right[1]) > 4:
                break
            leftwards = middle[0] - left[0] > right[0] - middle[0]
            probe = sample((middle[0] + 0.382 * ((left if leftwards else right)[0] - middle[0])).mid())
            if probe[1] > middle[1]:
                left, middle, right = (left, probe, middle) if leftwards else (middle, probe, right)
            else:
                left, right = (probe, right) if leftwards else (left, probe)
        if right[0] - left[0] < _NARROW * abs(middle[0]).max(arb(1)):
            yield middle[0]
