"""Values to any number of digits: every digit returned is right, or there is an error."""

import math
import re
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import sympy as sp
from flint import arb, ctx

from symcop.core.errors import EvaluationError, PrecisionError, UndefinedError
from symcop.numeric import Value
from symcop.numeric.balls.effort import (
    GUARD,
    LOCK,
    ZERO,
    Effort,
    Real,
    Singular,
    is_infinite,
    precision,
    rung,
    sign,
    to_mpf,
    two_to,
)
from symcop.numeric.balls.interpreter import FAR_APART, Evaluator, plan_of
from symcop.numeric.balls.limits import Approach, displaced
from symcop.numeric.balls.towers import enclosures
from symcop.numeric.lowering import lower, split_squares
from symcop.numeric.program import Program

_WORK = 60.0  # up to MANY_DIGITS
_MOST_WORK = 300.0  # what an open form may be expected to take beyond those
MANY_DIGITS = 100
_spent = threading.local()
_BITS_PER_DIGIT = math.log2(10)
_UNDERFLOW, _OVERFLOW = two_to(-1075), two_to(1024)


def evaluate(
    expr: sp.Expr,
    values: Mapping[sp.Symbol, sp.Expr],
    digits: int = 30,
    *,
    at_least: int | None = None,
    work: float | None = None,
    optimistic: bool = False,
) -> Value:
    """`expr` at exact `values`, to `digits` digits; with `at_least`, to as many as are reached if that many are.

    At a removable singularity, or on the edge of a variable's range, the value is the limit.
    Raises UndefinedError, DivergenceError or PrecisionError. `work` replaces the usual bound on the work, which is
    counted in steps and not by the clock. An `optimistic` value can confirm, but never refute.
    """
    if digits > 2 * MANY_DIGITS and work is None:
        _require_within_reach(expr, values, digits)
    effort = Effort(_bits(digits), _WORK * max(1, digits / MANY_DIGITS) ** 2 if work is None else work, optimistic)
    expr, used = _prepared(_exact(expr))
    numbers = {symbol: _exact(values[symbol]) for symbol in used if symbol in values}
    program = lower(expr, tuple(numbers))
    edges = {index: way for index, item in enumerate(numbers.items()) if (way := _inward(*item))}
    least = digits if at_least is None else min(at_least, digits)
    best = None
    with LOCK:
        inputs = [_real(number, effort) for number in numbers.values()]
        function = Evaluator(program, inputs, effort)
        try:
            # Fewer digits come much cheaper, and are something to fall back on.
            for wanted in sorted({least, digits}) if function.heavy else [digits]:
                effort.bits = _bits(max(wanted, 5))
                for ball, is_zero in _attempts(function, edges, effort.bits):
                    value = _value(ball, is_zero, wanted if is_zero else digits, effort.rigorous)
                    if value and (best is None or value.digits >= best.digits):
                        best = value
                    if best and best.digits >= wanted:
                        break
                if not best or not wanted <= best.digits < digits:
                    break
        except PrecisionError:
            if best is None or best.digits < least:
                raise
        finally:
            _spent.work = work_spent() + effort.work_spent
    if best is None or best.digits < least:
        reached = best.digits if best else 0
        cure = "Ask for fewer digits." if reached else "Try less extreme values, or call the formula on floats."
        raise PrecisionError(f"Only {reached} of the {least} digits asked for were reached. {cure}")
    return best


def work_spent() -> float:
    """A clock that counts the work of this thread's evaluations, and so reads the same under any load."""
    return getattr(_spent, "work", 0.0)


def nearest_float(program: Program, inputs: Sequence[float], unreached: Any = math.nan) -> Any:
    """The value as a float: 0 or infinite beyond their range, NaN if there is none, and else `unreached`."""
    if any(map(math.isnan, inputs)):
        return math.nan
    edges = {index: 1 if value == 0 else -1 for index, value in enumerate(inputs) if value in (0, 1)}
    with LOCK:
        try:
            is_nested = plan_of(program, False).nesting[-1] > 1  # no array method precedes this one for those
            effort = Effort(54, _WORK if is_nested else _WORK / 10 * max(1, len(inputs) / 10))
            function = Evaluator(program, [Real.of(arb(float(value))) for value in inputs], effort)
            for ball, is_zero in _attempts(function, edges, 54, overflow=True):
                if ball.rel_accuracy_bits() >= 54:
                    return float(ball)
                if is_zero or ball.abs_upper() < _UNDERFLOW:
                    return 0.0
                if ball.abs_lower() > _OVERFLOW:
                    return math.inf * sign(ball)
        except PrecisionError:
            pass
        except EvaluationError:
            return math.nan
    return unreached


def _require_within_reach(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr], digits: int) -> None:
    """Refuse at once what a trial shows would take too long. Each level of integration adds a power of the digits."""
    if nesting := _nesting(expr):
        trial, start = MANY_DIGITS // nesting**2, work_spent()
        evaluate(expr, values, trial)
        reach = trial * (_MOST_WORK / max(work_spent() - start, 1e-9)) ** (1 / (1.4 + nesting))
        if digits > reach:
            raise PrecisionError(
                f"The form is open, and {digits} digits of it are more than five minutes' work. "
                f"Ask for {int(float(f'{0.9 * reach:.2g}'))} or fewer."
            )


def _nesting(expr: sp.Expr) -> int:
    """How deeply integrals, sums and limits lie within one another."""
    if not (expr := _exact(expr)).has(sp.Integral, sp.Sum, sp.Limit):
        return 0
    return plan_of(lower(expr, tuple(sp.ordered(expr.free_symbols))), False).nesting[-1]


@lru_cache(maxsize=256)
def _prepared(expr: sp.Expr) -> tuple[sp.Expr, list[sp.Symbol]]:
    """What is lowered, and its symbols. Finding them again at each point would cost more than most values do."""
    return split_squares(expr), sorted(expr.free_symbols, key=sp.default_sort_key)


def _attempts(
    function: Evaluator, edges: Mapping[int, int], bits: int, overflow: bool = False
) -> Iterator[tuple[arb, bool]]:
    """Ever tighter balls, each with whether it has stayed around zero for long enough to be zero."""
    compute: Callable[[], arb] = function
    estimated, nested = function.heavy, function.plan.nesting[-1] > 1
    working = bits + GUARD + 5 if estimated else rung(bits + 40)
    previous, by_sums = None, enclosures(function, bits, overflow)
    while working <= function.cap or _is_deep(function, working):
        with precision(working):
            try:
                ball = compute()
            except Singular:
                compute, estimated, working = lambda: _limit_at_inputs(function, edges), True, bits + GUARD + 5
                continue
            vanishes = ball.is_finite() and ball.contains(0) and not ball.is_zero()
            if vanishes and function.base().rational(function.plan.result) == 0:
                ball, vanishes = ZERO, False
            settled = vanishes and function.base().is_settled()
        if not estimated:
            yield ball, settled and ball.rad() < two_to(-working // 4)
            if working > 2 * bits + 100 and function.span() > FAR_APART:
                yield from ((ball, False) for ball in by_sums)
            working *= 2
            continue
        # Estimates are too costly to follow as far as closed forms.
        zero_bits = 2 * bits + (0 if nested or not vanishes else min(2 * function.span() + 32, 512))
        yield ball, vanishes and working >= zero_bits + GUARD and ball.rad() < two_to(-2 * bits)
        if previous is not None and previous.is_finite() and not ball.rad() < previous.rad() / 4:
            return
        previous = ball
        if vanishes and working < zero_bits + GUARD:
            working = zero_bits + GUARD + 5
        else:
            working += working if vanishes or not ball.is_finite() else bits - ball.rel_accuracy_bits() + 12


def _is_deep(function: Evaluator, bits: int) -> bool:
    """Whether a closed form holds terms so far apart that only this many bits can show their difference."""
    deepest = 0 if function.heavy else 1 << 14 if function.plan.special else 1 << 19
    return function.span() < deepest and bits <= 8 * function.span()


def _value(ball: arb, is_zero: bool, digits: int, rigorous: bool) -> Value | None:
    if is_infinite(ball) or ball.is_exact() and ball.is_finite():
        return Value(to_mpf(ball), to_mpf(ZERO), rigorous, digits)
    if is_zero:
        return Value(to_mpf(ZERO), to_mpf(ball.abs_upper()), rigorous, digits)
    if not ball.is_finite() or ball.contains(0):
        return None
    reached = int(min(ball.rel_accuracy_bits() - 1, 4 * digits + 4) / _BITS_PER_DIGIT)
    return Value(to_mpf(ball), to_mpf(ball.rad()), rigorous, max(0, min(digits, reached)))


def _bits(digits: int) -> int:
    return math.ceil(digits * _BITS_PER_DIGIT) + 1


def _exact(value: Any) -> sp.Expr:
    return sp.sympify(value, strict=True)


def _real(number: sp.Expr, effort: Effort) -> Real:
    if number.is_Rational or number.is_Float:
        return Real.rational(sp.Rational(number))
    return Real(Evaluator(lower(number, ()), (), effort))


def _inward(symbol: sp.Symbol, value: sp.Expr) -> int:
    """The direction into a variable's range from its edge, or 0 off the edge."""
    if value == 0 and symbol.is_nonnegative:
        return 1
    return -1 if value == 1 and symbol.is_positive and re.fullmatch(r"[tuv]|u\d+", symbol.name) else 0


# The value at a point where a formula is singular as written: its limit there, if it has one


def _limit_at_inputs(function: Evaluator, edges: Mapping[int, int]) -> arb:
    """Move the fewest inputs that lift the singularity. `edges` gives the inward direction of those on an edge."""
    function.effort.rigorous = False
    infinite = {index: 1 for index, value in enumerate(function.inputs) if is_infinite(value())}
    edges = dict(sorted({**edges, **infinite}.items()))
    for moved in _choices(len(function.inputs), list(edges)):
        try:
            return _limit(function, moved, edges)
        except Singular:
            continue
    raise UndefinedError("The expression has a pole or an indeterminate form here, and no limit.")


def _choices(count: int, edges: list[int]) -> Iterator[Sequence[int]]:
    others = [index for index in range(count) if index not in edges]
    groups = [*([index] for index in edges), edges, *([index] for index in others)]
    groups += [*([*edges, index] for index in others), [*edges, *others]]
    return iter(dict.fromkeys(tuple(group) for group in groups if group))


def _limit(function: Evaluator, moved: Sequence[int], edges: Mapping[int, int]) -> arb:
    """The common limit along the paths on which the function is real: both ways, and at two slopes."""
    inward = all(index in edges for index in moved)
    values: list[arb] = []
    failure = None
    for way in (1, -1):
        for order in dict.fromkeys((tuple(moved), tuple(reversed(moved)))):
            ways = {index: edges.get(index, 1) * (1 if index in edges and not inward else way) for index in order}
            try:
                values.append(_along(function, {index: ways[index] / (1 + k * 0.618) for k, index in enumerate(order)}))
            except UndefinedError as error:
                if isinstance(error, Singular):
                    raise
                failure = error
        if values and inward:
            break
    if not values:
        raise failure or UndefinedError("The expression has no real value near this point.")
    result = values[0]
    for value in values[1:]:
        if result == value and (result.is_finite() or inward or failure):
            continue
        if not (result.is_finite() and value.is_finite() and result.overlaps(value)):
            raise UndefinedError("The expression has a pole or a jump here.")
        result = result.union(value)
    return result


def _along(function: Evaluator, slopes: Mapping[int, float]) -> arb:
    def at(distance: arb) -> arb:
        inputs = list(function.inputs)
        for index, slope in slopes.items():
            inputs[index] = Real(partial(displaced, inputs[index], (slope * distance).mid()))
        moved = Evaluator(function.plan.program, inputs, function.effort)
        moved.cap = min(moved.cap, 4 * ctx.prec)
        return moved()

    points = [function.inputs[index]() for index in slopes]
    free = all(point.is_zero() or is_infinite(point) for point in points)
    return Approach(at, function, free).limit(2 * function.effort.bits)
