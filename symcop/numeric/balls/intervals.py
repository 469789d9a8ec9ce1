"""A program's values over a box, by interval arithmetic on Arb's numbers.

A ball cannot hold a half-line, and forgets the sign of [1e-20, 1], so an interval keeps its two ends apart. It
encloses the values at those points of the box where every operation is real and no power has a negative base.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from flint import arb, fmpq

from symcop.core.errors import UndefinedError
from symcop.core.functions import PRIMITIVES, SPECIAL
from symcop.numeric.balls import hypergeometric
from symcop.numeric.balls.effort import INF, NAN, ONE, ZERO
from symcop.numeric.program import Instruction, Program

LARGEST_EXPONENT = arb(2) ** 60  # beyond it, Arb's exponential loses all its digits
TINY, HUGE = arb(2) ** -1000, arb(2) ** 40
COSTLY = {record.op for record in SPECIAL} - {"erf", "erfc", "lambertw", "loggamma"}


class Interval(NamedTuple):
    """The ends are exact, and may be infinite. If it is `open`, neither is attained."""

    lower: arb
    upper: arb
    open: bool = False

    @classmethod
    def of(cls, ball: arb) -> "Interval":
        return cls(ball.lower(), ball.upper()) if ball.is_finite() else WHOLE

    @classmethod
    def between(cls, lower: Fraction | float, upper: Fraction | float) -> "Interval":
        return cls(_down(_ball(lower)), _up(_ball(upper)), lower != upper)

    @property
    def signs(self) -> frozenset[int]:
        lower, upper, is_open = self
        vanishes = lower < 0 < upper if is_open else lower <= 0 <= upper
        return frozenset(sign for sign, met in ((-1, lower < 0), (0, vanishes), (1, upper > 0)) if met)

    @property
    def is_bounded(self) -> bool:
        return bool(self.lower.is_finite() and self.upper.is_finite())

    @property
    def ball(self) -> arb:
        return self.lower.union(self.upper)

    def hull(self, other: "Interval") -> "Interval":
        return Interval(min(self.lower, other.lower), max(self.upper, other.upper), self.open and other.open)


WHOLE = Interval(-INF, INF, True)
TRUE, FALSE, UNSURE = Interval(ONE, ONE), Interval(ZERO, ZERO), Interval(ZERO, ONE)


def enclose(program: Program, box: Sequence[Interval]) -> Interval:
    """At the working precision. What has no rule here, such as an integral, may have any value."""
    return program.trace(box, _apply)[-1]


def _ball(number: Fraction | float) -> arb:
    return arb(number) if isinstance(number, float) else arb(fmpq(number.numerator, number.denominator))


def _down(ball: arb) -> arb:
    return ball if ball.is_exact() and not ball.is_nan() else ball.lower() if ball.is_finite() else -INF


def _up(ball: arb) -> arb:
    return ball if ball.is_exact() and not ball.is_nan() else ball.upper() if ball.is_finite() else INF


def add(a: Interval, b: Interval) -> Interval:
    return Interval(_down(a.lower + b.lower), _up(a.upper + b.upper), a.open or b.open)


def subtract(a: Interval, b: Interval) -> Interval:
    return Interval(_down(a.lower - b.upper), _up(a.upper - b.lower), a.open or b.open)


def _negate(a: Interval) -> Interval:
    return Interval(a.upper.neg(exact=True), a.lower.neg(exact=True), a.open)


def multiply(a: Interval, b: Interval) -> Interval:
    is_open = (a.open and (b.open or b.lower > 0 or b.upper < 0)) or (b.open and (a.lower > 0 or a.upper < 0))
    if a.lower >= 0 and b.lower >= 0:
        return Interval(_down(a.lower * b.lower), _up(_times(a.upper, b.upper)), is_open)
    products = [_times(x, y) for x in a[:2] for y in b[:2]]
    return Interval(min(map(_down, products)), max(map(_up, products)), is_open)


def _times(x: arb, y: arb) -> arb:
    """An infinite end is never attained, so zero times it is zero."""
    return ZERO if x.is_zero() or y.is_zero() else x * y


def _reciprocal(a: Interval) -> Interval:
    if a.lower < 0:
        return _negate(_reciprocal(_negate(a))) if a.upper <= 0 else WHOLE
    if a.upper.is_zero():
        return WHOLE
    return Interval(_down(1 / a.upper), INF if a.lower.is_zero() else _up(1 / a.lower), a.open)


def _absolute(a: Interval) -> Interval:
    if a.lower >= 0 or a.upper <= 0:
        return a if a.lower >= 0 else _negate(a)
    return Interval(ZERO, max(a.lower.neg(exact=True), a.upper))


def _whole_power(a: Interval, count: int) -> Interval:
    if count <= 0:
        return _reciprocal(_whole_power(a, -count)) if count else TRUE
    lower, upper, is_open = a if count % 2 else _absolute(a)
    lower, upper = (end**count if end.is_finite() else end for end in (lower, upper))
    return Interval(_down(lower), _up(upper), is_open)


def _power(base: Interval, exponent: Interval) -> Interval:
    if exponent.lower == exponent.upper and exponent.lower.is_integer() and abs(exponent.lower) < 1 << 20:
        return _whole_power(base, int(exponent.lower.unique_fmpz()))
    if base.upper <= 0:
        return FALSE if base.upper.is_zero() and exponent.signs == {1} else WHOLE
    value = _exponential(multiply(exponent, _monotone("log", base)))
    return value if base.signs == {1} else Interval(ZERO if exponent.upper > 0 else value.lower, value.upper)


def _exponential(a: Interval, function: Callable[[arb], arb] = arb.exp, least: arb = ZERO) -> Interval:
    lower = least if a.lower < -LARGEST_EXPONENT else _down(function(min(a.lower, LARGEST_EXPONENT)))
    upper = INF if a.upper > LARGEST_EXPONENT else _up(function(max(a.upper, -LARGEST_EXPONENT)))
    return Interval(max(lower, least), upper, a.open)


def _monotone(op: str, *operands: Interval) -> Interval:
    """From the values at the argument's two ends, which are first brought inside the function's domain."""
    record, (*others, argument) = PRIMITIVES[op], operands
    first, last = map(arb, record.domain)
    argument = _moderate(argument) if op in COSTLY else argument
    if argument.upper < first or argument.lower > last:
        return WHOLE
    balls = [other.ball for other in others]

    def at(end: arb) -> arb:
        if end in (first, last) and float(end) in record.ends:
            return arb(record.ends[float(end)])
        is_singular = not end.is_finite() or (others and end in (first, last))
        return NAN if is_singular else _ball_of(op, [*balls, end])

    low, high = (at(max(argument.lower, first)), at(min(argument.upper, last)))[:: record.slope]
    lower, upper = _down(low), _up(high)
    is_open = argument.open and argument.lower >= first and argument.upper <= last
    return Interval(lower, upper, is_open) if lower < INF and upper > -INF else WHOLE


def _moderate(a: Interval) -> Interval:
    """A wider interval, with no end that is huge or tiny."""

    def lowered(end: arb) -> arb:
        return (ZERO if end >= 0 else -TINY) if abs(end) < TINY else -INF if end < -HUGE else min(end, HUGE)

    return Interval(lowered(a.lower), lowered(a.upper.neg(exact=True)).neg(exact=True), a.open)


def _ball_of(op: str, balls: list[arb]) -> arb:
    """Arb can take for ever over a special function of a huge or tiny number."""
    if op in COSTLY and not all(abs(ball) <= HUGE and not 0 < abs(ball) < TINY for ball in balls):
        return NAN
    try:
        return PRIMITIVES[op].ball(*balls)  # type: ignore[misc]
    except UndefinedError:
        return NAN


def _wave(function: Callable[[arb], arb], crest: arb, a: Interval) -> Interval:
    """For a sine or a cosine, whose crests lie `crest` half turns from 0."""
    if not a.is_bounded or max(abs(a.lower), abs(a.upper)) > 2**1000:
        return Interval(-ONE, ONE)
    turns = [(end / arb.pi() - crest) / 2 for end in a[:2]]
    top, bottom = ((turns[0] + shift).lower().ceil() <= (turns[1] + shift).upper() for shift in (0, 0.5))
    if not all(turn.rad() < 1e-3 for turn in turns):
        return Interval(-ONE, ONE)
    ends = Interval.of(function(a.lower)).hull(Interval.of(function(a.upper)))
    return Interval(-ONE if bottom else ends.lower, ONE if top else ends.upper, a.open and not (top or bottom))


def _divide(a: Interval, b: Interval) -> Interval:
    return multiply(a, _reciprocal(b))


def _compare(wanted: set[int], a: Interval, b: Interval) -> Interval:
    signs = subtract(a, b).signs
    return TRUE if signs <= wanted else UNSURE if signs & wanted else FALSE


def _select(condition: Interval, then: Interval, otherwise: Interval) -> Interval:
    return then if condition.lower == 1 else otherwise if condition.upper == 0 else then.hull(otherwise)


def _extreme(pick: Callable[[arb, arb], arb], a: Interval, b: Interval) -> Interval:
    return Interval(pick(a.lower, b.lower), pick(a.upper, b.upper), a.open and b.open)


sine, cosine = partial(_wave, arb.sin, arb(0.5)), partial(_wave, arb.cos, ZERO)
RULES: dict[str, Callable[..., Interval]] = {
    "add": add, "sub": subtract, "neg": _negate, "mul": multiply, "div": _divide, "abs": _absolute, "pow": _power,
    "sqrt": lambda a: _power(a, Interval(arb(0.5), arb(0.5))) if not a.lower > 0 else Interval(
        _down(a.lower.sqrt()), _up(a.upper.sqrt()) if a.upper.is_finite() else INF, a.open
    ),
    "exp": _exponential, "expm1": lambda a: _exponential(a, PRIMITIVES["expm1"].ball, -ONE),  # type: ignore[arg-type]
    "sin": sine, "cos": cosine, "tan": lambda a: _divide(sine(a), cosine(a)),
    "sign": lambda a: Interval(arb(min(a.signs)), arb(max(a.signs))),
    "floor": lambda a: Interval(_down(a.lower.floor()), _up(a.upper.floor())),
    "max": partial(_extreme, max), "min": partial(_extreme, min),
    "or": partial(_extreme, max), "and": partial(_extreme, min), "not": partial(subtract, TRUE),
    "lt": partial(_compare, {-1}), "le": partial(_compare, {-1, 0}), "eq": partial(_compare, {0}), "select": _select,
    "pi": lambda: Interval.of(arb.pi()), "euler_gamma": lambda: Interval.of(arb.const_euler()),
    "catalan": lambda: Interval.of(arb.const_catalan()),
}  # fmt: skip


def _apply(step: Instruction, *operands: Interval) -> Interval:
    op = step.op
    if op in RULES:
        return RULES[op](*operands)
    if op == "constant":
        return Interval.of(_ball(step.data))
    if op == "powi":
        return _whole_power(operands[0], step.data)
    record = PRIMITIVES.get(op)
    is_monotone = record and record.slope and len(operands) == record.operands
    if is_monotone and all(other.is_bounded and other.lower > 0 for other in operands[:-1]):
        return _monotone(op, *operands)
    if not (record or op == "hyper") or not all(operand.is_bounded for operand in operands):
        return WHOLE
    balls = [operand.ball for operand in operands]
    if record:
        return Interval.of(_ball_of(op, balls))
    is_moderate = all(abs(ball) < 1 << 20 for ball in balls)
    upper, lower = balls[: step.data[0]], balls[step.data[0] : -1]
    return Interval.of(hypergeometric.enclose(upper, lower, balls[-1])) if is_moderate else WHOLE
