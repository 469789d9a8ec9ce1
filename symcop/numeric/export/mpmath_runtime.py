"""mpmath numbers that carry an estimate of their error, and a loop that raises the precision until it is small."""

import operator
import threading
from collections.abc import Callable, Sequence
from typing import Any

from mpmath import mp

Number = Any  # an mpf, or anything that converts to one
Body = Callable[["Ball", Sequence["Ball"]], Any]


class Context(threading.local):
    """An mpmath context for each thread, so that the precision of mp is only ever read."""

    def __init__(self) -> None:
        self.context = mp.clone()

    def __getattr__(self, name: str) -> Any:
        return getattr(self.context, name)


own = Context()


def arithmetic(function: Callable[..., Number]) -> tuple[Callable[..., "Ball"], Callable[..., "Ball"]]:
    return (lambda a, b: combined(function, a, ball(b))), (lambda a, b: combined(function, ball(b), a))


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
    if isinstance(x, int):
        return Ball(own.convert(x))
    mid, eps = own.convert(x), +own.eps
    with own.extraprec(64):
        return Ball(mid, 0 if own.convert(x) == mid else abs(mid) * eps)


def real(function: Callable[..., Number], arguments: Sequence[Number]) -> Number:
    if function in (own.exp, own.expm1) and own.isfinite(arguments[0]) and own.mag(arguments[0]) > 50_000:
        return function(-own.inf) if arguments[0] < 0 else own.nan  # the result's exponent would not fit in memory
    try:
        value = function(*arguments)
    except (ArithmeticError, ValueError):
        return own.nan
    if isinstance(value, own.mpf):
        return value
    return own.re(value) if abs(own.im(value)) <= 16 * own.eps * abs(value) or own.isinf(own.re(value)) else own.nan


def call(function: Callable[..., Number], *operands: Any) -> Ball:
    """The function's value, whose error is found by moving each operand to the ends of its own."""
    balls = [ball(x) for x in operands]
    mids = [x.mid for x in balls]
    value = own.nan if any(own.isnan(mid) for mid in mids) else real(function, mids)
    radius = 2 * own.eps * abs(value) if own.isfinite(value) else 0
    for index, x in enumerate(balls):
        if x.radius and not own.isnan(value):
            step = x.radius + 2 * own.eps * abs(x.mid)
            for moved in [x.mid + step] if step < abs(x.mid) * 1e-6 else [x.mid + step, x.mid - step]:
                other = real(function, [*mids[:index], moved, *mids[index + 1 :]])
                radius += 0 if other == value else own.inf if own.isnan(other) else abs(other - value)
    return Ball(value, radius, any(x.unsure for x in balls))


def combined(function: Callable[..., Number], a: Ball, b: Ball) -> Ball:
    """As `call`, but several times faster where the error of an operator has a simple bound."""
    if function is operator.mul:
        radius = a.radius * abs(b.mid) + b.radius * (abs(a.mid) + a.radius)
    elif function is operator.truediv and abs(b.mid) > 2 * b.radius:
        radius = (a.radius + b.radius * abs(a.mid / b.mid)) / (abs(b.mid) - b.radius)
    elif function in (operator.add, operator.sub):
        radius = a.radius + b.radius
    else:
        return call(function, a, b)
    value = function(a.mid, b.mid)
    radius += own.ldexp(abs(value), 2 - own.prec)
    return Ball(value, radius, a.unsure or b.unsure) if radius < own.inf else call(function, a, b)


def test(function: Callable[..., Any], *operands: Any) -> Ball:
    """A comparison, or a logical operation on comparisons: 1 where it holds and 0 where not."""
    a, b = (ball(x) for x in operands)
    close = not abs(a.mid - b.mid) >= a.radius + b.radius and not own.isinf(a.mid)
    return Ball(int(function(a.mid, b.mid)), 0, close or a.unsure or b.unsure)


def hold(*tests: Ball) -> bool:
    return all(each.mid for each in tests)


def where(condition: Ball, then: Any, otherwise: Any) -> Ball:
    chosen = ball(then if condition.mid else otherwise)
    return Ball(chosen.mid, chosen.radius, chosen.unsure or condition.unsure)


def hyper(upper: int) -> Callable[..., Number]:
    return lambda *operands: own.hyper(operands[:upper], operands[upper:-1], operands[-1])


def lowergamma(a: Number, z: Number) -> Number:
    return own.gammainc(a, 0, z)


def erfcinv(z: Number) -> Number:
    return own.erfinv(own.fsub(1, z, exact=True))


def root(f: Body, slope: Body, given: Sequence[Any], direction: int, target: Any, lower: Any, upper: Any) -> Ball:
    """Where a monotone f reaches the target, or else the nearer end: by bisection, then Newton's method."""
    given, low, high = [ball(x) for x in given], ball(lower), ball(upper)
    if low.mid < 0 < high.mid:
        past = direction * (ball(f(Ball(own.zero), given)) - target).mid > 0
        low, high = (low, ball(0)) if past else (ball(0), high)

    def place(s: Number) -> Number:
        odds, a, b = own.exp(own.sinh(s)), low.mid, high.mid
        return a + odds if own.isinf(b) else b - 1 / odds if own.isinf(a) else (a + b * odds) / (1 + odds)

    def halved(s: Number, first: int, last: int) -> Number:
        for halving in range(first, last + 1):
            miss = ball(f(Ball(place(s)), given)) - target
            is_before = (direction * miss.mid if abs(miss.mid) > miss.radius else s) < 0
            s += own.ldexp(12 if is_before else -12, -halving)
        return s

    def bracket(s: Number, halvings: int) -> Number:
        """The width around s within which f certainly passes the target, or 0."""
        ends = [place(s + own.ldexp(side, -halvings)) for side in (-24, 24)]
        before, after = ((ball(f(Ball(end), given)) - target) * direction for end in ends)
        return ends[1] - ends[0] if before.mid + before.radius < 0 < after.mid - after.radius else 0

    s = halved(own.zero, 1, 40)
    if abs(s) > 11.99:
        return high if s > 0 else low
    x = place(s)
    for _ in range(20):
        step = (ball(f(Ball(x), given)) - target) / slope(Ball(x), given)
        if not step.radius < abs(step.mid) < abs(x) * 1e-4:
            break
        x -= step.mid
    if not abs(step.mid) <= step.radius + abs(x) * own.sqrt(own.eps) and bracket(s, 40):
        s = halved(s, 41, own.prec - 8)  # f jumps across the target, or is flat beside it
        for halvings in (own.prec - 8, own.prec - 20, own.prec * 2 // 3):  # rounding may hide the last bits
            if width := bracket(s, halvings):
                return Ball(place(s), width)
    return Ball(x, abs(step.mid) + step.radius + own.eps * abs(x))


def integral(f: Body, given: Sequence[Any], lower: Any, upper: Any) -> Ball:
    """By mpmath's quadrature. The integrand gets more digits, since it may cancel near an end."""
    given, low, high = [ball(x) for x in given], ball(lower).mid, ball(upper).mid
    # The rule for a half-line looks for the mass within a few units of its end.
    unit = low if 1 < low < high == own.inf else 1

    def integrand(z: Number) -> Number:
        with own.extraprec(own.prec):
            value = ball(f(Ball(z * unit), given)).mid * unit
        return value if own.isfinite(value) else own.zero

    value, error = own.quad(integrand, [low / unit, high], error=True)
    inherited = sum(x.radius / abs(x.mid) for x in given if x.mid)
    return Ball(value, error + abs(value) * (inherited + 4 * own.eps))


def settled(formula: Callable[..., Any], arguments: Sequence[Any], parameters: Sequence[Any], doublings: int) -> Number:
    """The value to the current precision. At a 0/0 in the parameters, it is taken just beside them."""
    wanted, nudge, value = own.prec, 0, Ball(own.nan)
    for doubling in range(doublings + 1):
        with own.workprec((wanted + 30) * 2**doubling):
            moved = [
                ball(x) + ball(own.ldexp(index + 1, -nudge)) if nudge else ball(x) for index, x in enumerate(parameters)
            ]
            value = ball(formula(*(ball(x) for x in arguments), *moved))
        # A tie stays unsure at every precision.
        sure = not value.unsure or doubling >= min(doublings, 6)
        if sure and value.radius <= own.ldexp(abs(value.mid), -wanted - 2):
            return +value.mid
        if own.isnan(value.mid) and doubling >= min(doublings - 1, 1):
            nudge = wanted + 20
    if own.isnan(value.mid):
        return own.nan
    if abs(value.mid) <= value.radius < own.ldexp(1, -2 * wanted):
        return own.zero
    raise ArithmeticError("The value did not settle at any precision that was tried.")
