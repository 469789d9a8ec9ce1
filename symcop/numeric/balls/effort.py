"""Precision, the bounds on work, and numbers and functions that can be had at any precision."""

import math
import threading
from collections.abc import Callable
from functools import cache, lru_cache
from numbers import Rational
from typing import Any, Protocol

import mpmath
from flint import arb, ctx, fmpq

from symcop.core.errors import PrecisionError, UndefinedError

STEPS_A_UNIT = 2e6  # a unit of work is about a second on an ordinary machine
GUARD = 32  # integrals, sums and limits aim at this many bits fewer than the precision
ZERO, ONE, NAN, INF = arb(0), arb(1), arb.nan(), arb.pos_inf()
LOCK = threading.RLock()  # python-flint has one precision for all threads

Margins = dict[Any, arb]  # values that change sign wherever a function may stop being smooth


class Singular(UndefinedError):
    """A pole or an indeterminate form. The expression as a whole may still have a limit there."""


class Exhausted(PrecisionError):
    """The work allowed is used up, so no other method should be tried."""


class precision:
    """A context that sets the working precision, in bits."""

    __slots__ = ("bits", "saved")

    def __init__(self, bits: int) -> None:
        self.bits = bits

    def __enter__(self) -> None:
        self.saved, ctx.prec = ctx.prec, self.bits

    def __exit__(self, *_: object) -> None:
        ctx.prec = self.saved


class Effort:
    """What the parts of one evaluation share. Work is counted in steps, so that no result depends on the load.

    An optimistic one trusts its integrals to double their digits with each refinement, and looks for no surprises.
    """

    def __init__(self, bits: int, work: float, optimistic: bool = False) -> None:
        self.bits = bits
        self.work = self.allowed = work * STEPS_A_UNIT
        self.optimistic = optimistic
        self.rigorous = True
        self.depth = 0  # the number of integrals under way
        self.negligible = ZERO  # an error that the enclosing integral would not notice
        self.warm_starts: dict[int, tuple[arb, arb | None]] = {}

    def spend(self, work: float) -> None:
        self.work -= work
        if self.work < 0:
            raise Exhausted("The digits asked for were not reached with the work allowed. Ask for fewer digits.")

    @property
    def work_spent(self) -> float:
        return (self.allowed - max(self.work, 0)) / STEPS_A_UNIT


class Real:
    """A number that is computed again when a higher precision asks for it. `exact` gives its value, if rational."""

    __slots__ = ("ball", "bits", "compute", "exact")

    def __init__(self, compute: Callable[[], arb], exact: Callable[[], fmpq | None] = lambda: None) -> None:
        self.compute, self.exact = compute, exact
        self.ball, self.bits = NAN, 0

    @classmethod
    def of(cls, ball: arb) -> "Real":
        return cls(lambda: ball)

    @classmethod
    def rational(cls, value: Rational) -> "Real":
        exact = fmpq(value.numerator, value.denominator)
        return cls(lambda: arb(exact), lambda: exact)

    def __call__(self) -> arb:
        if ctx.prec > self.bits:
            self.ball, self.bits = self.compute(), ctx.prec
        return self.ball


class BallFunction(Protocol):
    """What roots, integrals, sums and limits need of a function of one variable."""

    effort: Effort
    heavy: bool  # it holds an integral, a sum or a limit, so its cost grows steeply with the precision
    kinked: bool  # it may fail to be smooth
    cap: int  # the highest precision worth trying
    key: int  # shared by the functions that differ only in their fixed values
    end_values: dict[Any, arb]

    def __call__(self, point: arb) -> arb: ...

    def margins(self, point: arb) -> Margins: ...

    def is_estimate(self, margin: Any) -> bool:
        """Whether the margin with this key comes from an inner integral."""

    def exponents(self) -> list[Callable[[arb], arb]]:
        """The arguments of the exponentials in it that vary, and are cheap."""

    def span(self) -> int:
        """How many bits the fixed values met so far lie from 1: the scale at which surprises may hide."""

    def steepness(self) -> int:
        """The largest fixed exponent. A power that high can hide a term until its base has that many bits."""


def goal_bits() -> int:
    """The bits that an integral, a sum or a limit aims at."""
    return max(ctx.prec - GUARD, 16)


def sharpen(compute: Callable[[], arb], good: Callable[[arb], bool], bits: int, cap: int) -> arb | None:
    """The first good ball as the precision doubles from `bits`, or None if there is none up to `cap`."""
    while bits <= cap:
        with precision(bits):
            ball = compute()
        if good(ball):
            return ball
        bits *= 2
    return None


@lru_cache(maxsize=1024)
def rung(bits: float) -> int:
    """The next of 128, 192, 256, 384, ...: few distinct precisions let work that is cached for each be reused."""
    power = 1 << (max(128, math.ceil(bits)) - 1).bit_length()
    return power * 3 // 4 if 128 < bits <= power * 3 // 4 else power


@lru_cache(maxsize=1024)
def two_to(exponent: int) -> arb:
    return arb((1, exponent))


def magnitude(ball: arb) -> int:
    """The least e with |ball| < 2**e, for a finite ball other than zero."""
    mantissa, exponent = ball.abs_upper().man_exp()
    return int(exponent) + mantissa.bit_length()


def widen(ball: arb, error: arb) -> arb:
    return ball + arb(0, error.abs_upper())


def sign(ball: arb) -> int:
    """1 or -1 where that is certain, else 0."""
    return 1 if ball > ZERO else -1 if ball < ZERO else 0


def is_infinite(ball: arb) -> bool:
    """True for an infinity itself, as opposed to an unknown value or an overflow."""
    return not ball.is_finite() and sign(ball) != 0


def to_mpf(ball: arb, context: Any = mpmath.mp) -> Any:
    """The midpoint with all its digits, whatever the context's precision."""
    if is_infinite(ball):
        return context.inf * sign(ball)
    return context.make_mpf(mpmath.libmp.from_man_exp(*map(int, ball.mid().man_exp())))


def from_mpf(number: Any) -> arb:
    negative, mantissa, exponent, _ = number._mpf_
    if exponent and not mantissa:
        return NAN
    return arb((int(-mantissa if negative else mantissa), int(exponent)))


@cache
def private_mpmath() -> Any:
    """An mpmath context whose precision may be set without touching the user's."""
    return mpmath.mp.clone()
