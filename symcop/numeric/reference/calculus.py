"""Roots, integrals, derivatives and sums of functions on mpmath numbers.

A function takes its variable as something to call at any precision. It returns its value and the branches it took.
"""

import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache, lru_cache, partial
from itertools import count, pairwise
from typing import Any

from mpmath.calculus.quadrature import GaussLegendre

from symcop.core.errors import EvaluationError, PrecisionError
from symcop.numeric.reference.arithmetic import (
    EXACT,
    MP,
    Lost,
    Number,
    add,
    compare,
    magnitude,
    multiply,
    power,
    rational,
    subtract,
)

Lazy = Callable[[], Number]
Branching = Callable[[Lazy], tuple[Number, Hashable]]

GUARD = 48  # integrals and sums aim at this many bits fewer than the precision
MOST_BITS = 1 << 13
MOST_PIECES = 24
STEP = 0.25
OFFSET = 0.0371  # keeps nodes away from the round numbers where kinks lie


class Spent(PrecisionError):
    """The work allowed is used up."""


def _place(lower: Number, upper: Number, s: Any) -> tuple[Number, Number]:
    """The point of an interval that s on the whole line stands for, and its rate of change."""
    if MP.isinf(lower.mid) and MP.isinf(upper.mid):
        return Number(MP.sinh(s)), Number(MP.cosh(s))
    if MP.isinf(lower.mid) or MP.isinf(upper.mid):
        end, side = (lower, 1) if MP.isinf(upper.mid) else (upper, -1)
        distance = MP.exp(side * s)
        return add(end, Number(side * distance)), Number(distance)
    share, length = 1 / (1 + MP.exp(abs(s))), subtract(upper, lower)
    end, side = (lower, 1) if s < 0 else (upper, -1)
    return add(end, multiply(length, Number(side * share))), multiply(length, Number(share * (1 - share)))


def root(f: Branching, value: Number, lower: Number, upper: Number, direction: int) -> tuple[Number, Hashable]:
    """Where a monotone function takes the value, or the end nearest to that. The bracket's signs are certain."""

    def gap(z: Any) -> tuple[Any, Hashable]:
        """Rises with z, and is 0 where its sign is unknown."""
        with suppress(Lost):
            found, branches = f(lambda: Number(z))
            difference = subtract(found, value)
            return direction * difference.sign * abs(difference.mid), branches
        return 0, None

    def along(s: Any) -> Any:
        return gap(_place(lower, upper, s)[0].mid)[0]

    near = MP.mpf(OFFSET)
    at_near = along(near)
    side, end = (-1, lower) if at_near > 0 else (1, upper)
    try:
        if at_near and not MP.isinf(end.mid):
            short = direction * side * compare(value, f(lambda: end)[0])
            reach = MP.ldexp(abs(end.mid) or 1, -MP.prec // 2)
            if short > 0:
                return end, side
            if short == 0 and gap(end.mid - side * reach)[0]:  # and not flat there
                return Number(end.mid, magnitude(reach)), side
    except Spent:
        raise
    except EvaluationError:
        pass  # the function has no value at the end itself
    far, at_far = near, at_near
    while at_far * side < 0:
        near, at_near, far = far, at_far, far + side * (1 + abs(far))
        z = _place(lower, upper, far)[0].mid
        if abs(far) > 1 << 40:
            raise PrecisionError("A root is too far out for mpmath.")
        if end.mid and not MP.isinf(end.mid) and magnitude(z - end.mid) < magnitude(z) - MP.prec + 16:
            z = end.mid - side * MP.ldexp(abs(end.mid), 16 - MP.prec)
            if gap(z)[0] * side < 0:
                return Number(end.mid, max(end.error, magnitude(z - end.mid)) + 1), side
            at_far = MP.mpf(side)
        else:
            at_far = gap(z)[0]
    z = _place(lower, upper, _crossing(along, near, at_near, far, at_far))[0].mid
    spare = 8
    while spare < MP.prec:
        reach = MP.ldexp(abs(z), spare - MP.prec)
        below, above = (
            gap(at) if lower.mid < at < upper.mid else (way, way) for way in (-1, 1) for at in [z + way * reach]
        )
        if below[0] < 0 < above[0]:
            return Number(z, magnitude(reach)), (below[1], above[1])
        spare += max(8, spare // 2)
    raise Lost


def _crossing(g: Callable[[Any], Any], a: Any, at_a: Any, b: Any, at_b: Any) -> Any:
    """Secant steps while they stay in the bracket and shrink, else bisection."""
    other, steps = a, [MP.inf, MP.inf]
    rising = at_b > 0
    low, high = (other, b) if rising else (b, other)
    while at_b and magnitude(high - low) > max(magnitude(b), 0) - MP.prec + 2:
        step = at_b * (a - b) / (at_b - at_a) if at_a != at_b else MP.inf
        if abs(b - a) < 2.0**-20 and abs(step) < MP.ldexp(1 + abs(b), 2 - MP.prec):
            break
        if not (0 < (b + step - low) / (high - low) < 1 and 2 * abs(step) < steps[-2]) or abs(high - low) > 4:
            step = (low + high) / 2 - b
        steps.append(abs(step))
        a, at_a, b = b, at_b, b + step
        at_b = g(b)
        low, high = (low, b) if at_b > 0 else (b, high)
    return b


class _OtherBranches(Exception):
    """The integrand takes other branches at the second of two places than at the first."""


def integral(f: Branching, lower: Lazy, upper: Lazy, careful: bool) -> tuple[Number, Hashable]:
    """Split wherever the integrand changes its branches. A `careful` rule has more nodes, and goes nearer the ends."""
    order = compare(upper(), lower())
    if order <= 0:
        value, branches = integral(f, upper, lower, careful) if order else (rational(0), None)
        return subtract(rational(0), value), branches
    parts, taken, pending = [], [], [(lower, upper)]
    for _ in range(2 * MOST_PIECES):
        start, stop = pending.pop()
        piece = _Stretch(f, start, stop, careful)
        try:
            parts.append(piece.integral())
            taken.append(piece.branches)
        except _OtherBranches as switch:
            left, right, between = piece.cut(*switch.args)
            parts.append(between)
            pending += [(right, stop), (start, left)]
        if not pending:
            return add(*parts), tuple(taken)
    raise PrecisionError("An integrand has too many kinks for mpmath.")


@cache
def _rule(degree: int, bits: int) -> list[tuple[Any, Any]]:
    with MP.workprec(bits):
        return GaussLegendre(MP).calc_nodes(degree, bits)


@lru_cache(maxsize=1 << 12)
def _stretched(w: Any, bits: int) -> tuple[Any, Number]:
    return 2 * MP.sinh(w), Number(2 * MP.cosh(w))


class _Stretch:
    """The rules of `mpmath.quad`, tanh-sinh and then Gauss-Legendre, in a variable w that puts the ends far away.

    `quad` itself stops at a fixed distance from the ends, and so is wrong without warning at a strong singularity.
    """

    def __init__(self, f: Branching, lower: Lazy, upper: Lazy, careful: bool) -> None:
        self.f, self.lower, self.upper = f, lower, upper
        self.goal = MP.prec - GUARD
        self.careful, self.depth = careful, 300 if careful else 0.7 * self.goal
        self.negligible = EXACT
        self.branches: Hashable = None

    def _point(self, w: Any) -> tuple[Lazy, Lazy]:
        s, rate = _stretched(w, MP.prec)
        known: dict[int, tuple[Number, Number]] = {}

        def at() -> tuple[Number, Number]:
            if MP.prec not in known:
                known[MP.prec] = _place(self.lower(), self.upper(), s)
            return known[MP.prec]

        return (lambda: at()[0]), (lambda: multiply(at()[1], rate))

    def _sample(self, w: Any) -> tuple[Number, Hashable]:
        """The weighted integrand, at whatever precision makes its error negligible."""
        (point, weight), bits = self._point(w), MP.prec
        while bits <= MOST_BITS:
            with MP.workprec(bits), suppress(Lost):
                value, branches = self.f(point)
                term = multiply(value, weight())
                if term.bits > self.goal or term.error <= max(self.negligible, -8 * self.goal):
                    return term, branches
            bits *= 2
        raise PrecisionError("mpmath cannot give an integrand to enough digits.")

    def _term(self, w: Any) -> Number:
        term, branches = self._sample(w)
        if branches != self.branches:
            raise _OtherBranches(MP.mpf(OFFSET), w)
        return term

    def cut(self, same: Any, other: Any) -> tuple[Lazy, Lazy, Number]:
        """Points on both sides of a switch, and a bound on the integral between them."""
        self.negligible = math.inf
        while magnitude(other - same) > -self.goal - 24:
            middle = same + (other - same) * (0.5 - OFFSET)  # halves would hit a kink at the very centre
            same, other = (middle, other) if self._sample(middle)[1] == self.branches else (same, middle)
        height = max(self._sample(w)[0].size for w in (same, other))
        left, right = (self._point(w)[0] for w in sorted((same, other)))
        return left, right, Number(MP.zero, height + magnitude(other - same) + 12)

    def _outwards(self, side: int) -> list[Number]:
        """The terms up to where they are negligible, and the end is nearer than the digits sought."""
        terms: list[Number] = []
        last = math.inf
        for k in range(1, 64):
            terms.append(self._term(MP.mpf(OFFSET) + side * k * STEP))
            size = terms[-1].size
            self.negligible = max(self.negligible, size - self.goal - 4)
            if 2 * math.sinh(k * STEP) > self.depth and size <= min(max(last, -8 * self.goal), self.negligible):
                return terms
            last = size
        raise PrecisionError("An integral converges too slowly for mpmath, or not at all.")

    def integral(self) -> Number:
        middle, self.branches = self._sample(MP.mpf(OFFSET))
        self.negligible = middle.size - self.goal - 4
        before, after = self._outwards(-1), self._outwards(1)
        first, gaps, step = MP.mpf(OFFSET) - len(before) * STEP, len(before) + len(after), STEP
        total = multiply(add(*before, middle, *after), Number(MP.mpf(step)))
        for level in range(5):
            added = add(*(self._term(first + (k + 0.5) * step) for k in range(gaps)))
            coarse, gaps, step = total, 2 * gaps, step / 2
            total = add(multiply(coarse, Number(MP.mpf(0.5))), multiply(added, Number(MP.mpf(step))))
            change = magnitude(total.mid - coarse.mid)
            if change <= max(self.negligible + 4, total.error) and level >= 3 * self.careful:
                return Number(total.mid, max(change, total.error, self.negligible) + 1)
            if level and change > total.size + 4 - (self.goal >> (4 - level)):
                break  # each level doubles the digits at best
        return self._by_panels(first, first + gaps * step)

    def _by_panels(self, first: Any, last: Any) -> Number:
        degree, bits = 4 if self.goal > 64 else 3, -(-MP.prec // 64) * 64
        pending = list(pairwise(MP.linspace(first, last, math.ceil(last - first) + 1)))
        parts = [Number(MP.zero, self.negligible)]
        while pending:
            a, b = pending.pop()
            centre, half = (a + b) / 2, (b - a) / 2
            coarse, fine = (
                add(*(multiply(self._term(centre + half * at), Number(half * weight)) for at, weight in _rule(n, bits)))
                for n in (degree, degree + 1)
            )
            self.negligible = max(self.negligible, fine.size - self.goal - 4)
            change = magnitude(fine.mid - coarse.mid)
            if change <= max(self.negligible + 4, fine.error, coarse.error):
                parts.append(Number(fine.mid, max(change, fine.error, fine.size - self.goal - 8)))
            elif half < 2.0**-24:
                raise PrecisionError("mpmath's quadrature does not converge.")
            else:
                pending += [(a, centre), (centre, b)]
        return add(*parts)


def derivatives(f: Branching, at: Lazy, orders: range) -> list[Number]:
    """Central differences at two tiny steps, whose disagreement counts as error."""
    scale = min(0, magnitude(at().mid)) if at().mid else 0
    step = Number(MP.ldexp(1, int(scale) - MP.prec // 2 - 8))
    with MP.workprec(MP.prec + orders[-1] * (MP.prec // 2 + 16)):
        value = cache(lambda j: f(lambda: add(at(), multiply(step, rational(j))))[0])

        def difference(n: int, stride: int) -> Number:
            weights = {stride * (n - 2 * j): (-1) ** j * math.comb(n, j) for j in range(n + 1)}
            total = add(*(multiply(value(j), rational(weight)) for j, weight in weights.items()))
            return multiply(total, power(multiply(step, rational(2 * stride)), rational(-n)))

        pairs = [(difference(n, 1), difference(n, 2)) for n in orders]
        return [Number(fine.mid, max(fine.error, magnitude(fine.mid - coarse.mid))) for fine, coarse in pairs]


def series(f: Branching, first: Number, last: Number) -> Number:
    """A finite sum, or an infinite one whose terms fall fast."""
    start, stop = first.fraction, math.inf if last.mid == MP.inf else last.fraction
    if start is None or stop is None or stop < start - 1:
        raise PrecisionError("mpmath takes a sum only upwards, between rational ends.")
    total, quiet = rational(0), 0
    for k in count():
        if start + k > stop:
            break
        term = f(partial(rational, start + k))[0]
        total, rest = add(total, term), term.size + 2 * (k + 1).bit_length()
        quiet = quiet + 1 if stop == math.inf and total.mid and rest < total.size - MP.prec + GUARD else 0
        if quiet > 8 + k // 2:
            return add(total, Number(MP.zero, rest))
    return total
