"""mpmath numbers that carry an estimate of their error, and a loop that raises the precision until it is small."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from mpmath import mp

Number = Any  # an mpf, or anything that converts to one
Body = Callable[["Ball", Sequence["Ball"]], Any]


def arithmetic(function: Callable[..., Number]) -> tuple[Callable[..., "Ball"], Callable[..., "Ball"]]:
    return (lambda a, b: call(function, a, b)), (lambda a, b: call(function, b, a))


class Ball:
    """The number mid +- radius. It is `unsure` if rounding may have picked a branch on the way to it."""

    def __init__(self, mid: Number, radius: Number = 0, unsure: bool = False) -> None:
        self.mid, self.radius, self.unsure = mid, radius, unsure

    def __neg__(self) -> "Ball":
        return Ball(-self.mid, self.radius, self.unsure)

    __add__, __radd__ = arithmetic(operator.add)
    __sub__, __rsub__ = arithmetic(operator.sub)
    __mul__, __rmul__ = arithmetic(operator.mul)
    __truediv__, __rtruediv__ = arithmetic(operator.truediv)
    __pow__, __rpow__ = arithmetic(operator.pow)


def ball(x: Any) -> Ball:
    """Whole numbers, floats and mpf are exact. Text and fractions are rounded at the working precision."""
    if isinstance(x, Ball):
        return x
    mid, eps = mp.convert(x), +mp.eps
    with mp.extraprec(64):
        return Ball(mid, 0 if mp.convert(x) == mid else abs(mid) * eps)


def real(function: Callable[..., Number], arguments: Sequence[Number]) -> Number:
    try:
        value = function(*arguments)
    except (ArithmeticError, ValueError):
        return mp.nan
    return mp.re(value) if abs(mp.im(value)) <= 16 * mp.eps * abs(value) or mp.isinf(mp.re(value)) else mp.nan


def call(function: Callable[..., Number], *operands: Any) -> Ball:
    """The function's value, whose error is found by moving each operand to the ends of its own."""
    balls = [ball(x) for x in operands]
    mids = [x.mid for x in balls]
    value = mp.nan if any(mp.isnan(mid) for mid in mids) else real(function, mids)
    radius = 2 * mp.eps * abs(value) if mp.isfinite(value) else 0
    for index, x in enumerate(balls):
        if x.radius and not mp.isnan(value):
            step = x.radius + 2 * mp.eps * abs(x.mid)
            for moved in [x.mid + step] if step < abs(x.mid) * 1e-6 else [x.mid + step, x.mid - step]:
                other = real(function, [*mids[:index], moved, *mids[index + 1 :]])
                radius += 0 if other == value else mp.inf if mp.isnan(other) else abs(other - value)
    return Ball(value, radius, any(x.unsure for x in balls))


def test(function: Callable[..., Any], *operands: Any) -> Ball:
    """A comparison, or a logical operation on comparisons: 1 where it holds and 0 where not."""
    a, b = (ball(x) for x in operands)
    close = not abs(a.mid - b.mid) >= a.radius + b.radius and not mp.isinf(a.mid)
    return Ball(int(function(a.mid, b.mid)), 0, close or a.unsure or b.unsure)


def hold(*tests: Ball) -> bool:
    return all(each.mid for each in tests)


def where(condition: Ball, then: Any, otherwise: Any) -> Ball:
    chosen = ball(then if condition.mid else otherwise)
    return Ball(chosen.mid, chosen.radius, chosen.unsure or condition.unsure)


def hyper(upper: int) -> Callable[..., Number]:
    return lambda *operands: mp.hyper(operands[:upper], operands[upper:-1], operands[-1])


def lowergamma(a: Number, z: Number) -> Number:
    return mp.gammainc(a, 0, z)


def erfcinv(z: Number) -> Number:
    return mp.erfinv(mp.fsub(1, z, exact=True))


def root(f: Body, slope: Body, given: Sequence[Any], direction: int, target: Any, lower: Any, upper: Any) -> Ball:
    """Where a monotone f reaches the target, or else the nearer end: by bisection, then Newton's method."""
    given, low, high = [ball(x) for x in given], ball(lower), ball(upper)
    if low.mid < 0 < high.mid:
        past = direction * (ball(f(Ball(mp.zero), given)) - target).mid > 0
        low, high = (low, ball(0)) if past else (ball(0), high)

    def place(s: Number) -> Number:
        odds, a, b = mp.exp(mp.sinh(s)), low.mid, high.mid
        return a + odds if mp.isinf(b) else b - 1 / odds if mp.isinf(a) else (a + b * odds) / (1 + odds)

    s = mp.zero
    for halving in range(1, 41):
        miss = ball(f(Ball(place(s)), given)) - target
        s += mp.ldexp(12, -halving) * (1 if (direction * miss.mid if abs(miss.mid) > miss.radius else s) < 0 else -1)
    if abs(s) > 11.99:
        return high if s > 0 else low
    x = place(s)
    for _ in range(20):
        step = (ball(f(Ball(x), given)) - target) / slope(Ball(x), given)
        if not step.radius < abs(step.mid) < abs(x) * 1e-4:
            break
        x -= step.mid
    return Ball(x, abs(step.mid) + step.radius + mp.eps * abs(x))


def integral(f: Body, given: Sequence[Any], lower: Any, upper: Any) -> Ball:
    """By mpmath's quadrature. The integrand gets more digits, since it may cancel near an end."""
    given = [ball(x) for x in given]

    def integrand(z: Number) -> Number:
        with mp.extraprec(mp.prec):
            value = ball(f(Ball(z), given)).mid
        return value if mp.isfinite(value) else mp.zero

    value, error = mp.quad(integrand, [ball(lower).mid, ball(upper).mid], error=True)
    inherited = sum(x.radius / abs(x.mid) for x in given if x.mid)
    return Ball(value, error + abs(value) * (inherited + 4 * mp.eps))


def settled(formula: Callable[..., Any], arguments: Sequence[Any], parameters: Sequence[Any], doublings: int) -> Number:
    """The value to the current precision. At a 0/0 in the parameters, it is taken just beside them."""
    wanted, nudge, value = mp.prec, 0, Ball(mp.nan)
    for doubling in range(doublings + 1):
        with mp.workprec((wanted + 30) * 2**doubling):
            moved = [
                ball(x) + ball(mp.ldexp(index + 1, -nudge)) if nudge else ball(x) for index, x in enumerate(parameters)
            ]
            value = ball(formula(*(ball(x) for x in arguments), *moved))
        # A tie stays unsure at every precision.
        sure = not value.unsure or doubling >= min(doublings, 6)
        if sure and value.radius <= mp.ldexp(abs(value.mid), -wanted - 2):
            return +value.mid
        if mp.isnan(value.mid) and doubling >= min(doublings - 1, 1):
            nudge = wanted + 20
    if mp.isnan(value.mid):
        return mp.nan
    if abs(value.mid) <= value.radius < mp.ldexp(1, -2 * wanted):
        return mp.zero
    raise ArithmeticError("The value did not settle at any precision that was tried.")
