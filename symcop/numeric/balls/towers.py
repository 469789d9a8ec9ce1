"""Running a program on exact sums, for the points at which its values lie further apart than balls can reach."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial

from flint import arb, ctx, fmpq

from symcop.core.errors import UndefinedError
from symcop.numeric.balls.effort import INF, NAN, ZERO, Real, precision, rung, sign, two_to
from symcop.numeric.balls.interpreter import Function
from symcop.numeric.balls.operations import COMPARISONS
from symcop.numeric.balls.roots import Bracket, search
from symcop.numeric.balls.scales import Scales, Sum, Unresolved, as_rational, fraction, negated, rational
from symcop.numeric.forms.terms import Atom
from symcop.numeric.program import Body, Instruction, Program

ATTEMPTS = ((1, 1), (2, 2), (6, 3), (16, 3))  # the multiple of the first precision, and the order of the series
REACH = 800  # of a search for a root, in the logarithm of its distance from an end
SERIES = {"sin", "cos", "tan", "asin", "acos", "atan", "erf", "erfc", "erfi", "gamma", "ei", "si", "shi", "lambertw"}
ONE, HALF, MINUS_ONE = rational(1), rational(Fraction(1, 2)), rational(-1)
INFINITY: Sum = (Atom(-1, "inf", (), None, False, True, 1).term,)  # it is only compared, returned, or an end of a range
INFINITE = {INFINITY: 1, negated(INFINITY): -1}


def enclosures(function: Function, bits: int, overflow: bool) -> Iterator[arb]:
    """Ever tighter balls for the value. With `overflow`, one that is too large for any float is infinite."""
    for multiple, order in ATTEMPTS:
        ball = NAN
        with precision(multiple * rung(2 * bits + 140)), suppress(Unresolved, UndefinedError):
            towers = _Towers(order, function)
            value = towers.value(function.plan.program, towers.inputs)
            if value in INFINITE:
                ball = INF * INFINITE[value]
            elif overflow and any(towers.exceeds(x, two_to(1024)) for x in (value, negated(value))):
                ball = INF * towers.sign(value)
            else:
                ball = towers.ball(value)
        yield ball


class _Towers(Scales):
    def __init__(self, order: int, function: Function) -> None:
        super().__init__(order, function.run)
        self.inputs = [self._input(index, given) for index, given in enumerate(function.inputs)]
        self._outermost = function.plan.instructions[-1].data
        self._applied = cache(self._apply)  # a search repeats whatever does not depend on its variable

    def _input(self, index: int, given: Real) -> Sum:
        if (exact := given.exact()) is not None:
            return rational(Fraction(int(exact.p), int(exact.q)))
        return self.opaque(index, given)

    def value(self, program: Program, inputs: Sequence[Sum]) -> Sum:
        """Only the branches that are taken are run."""
        values: dict[int, Sum] = {}
        waiting = [len(program.instructions) - 1]
        while waiting:
            step = program.instructions[waiting[-1]]
            needed = step.operands[:1] if step.op == "either" else step.operands
            if step.op == "select":
                needed = (needed[1 if values[needed[0]] else 2],) if needed[0] in values else needed[:1]
            if missing := [operand for operand in needed if operand not in values]:
                waiting += missing
            elif step.op in ("input", "select", "either"):
                values[waiting.pop()] = inputs[step.data] if step.op == "input" else values[needed[0]]
            else:
                values[waiting.pop()] = self._applied(Instruction(step.op, (), step.data), *(values[i] for i in needed))
        return values[len(program.instructions) - 1]

    def _apply(self, step: Instruction, *operands: Sum) -> Sum:
        op = step.op
        if op == "constant":
            return rational(step.data)
        if op == "inf" or (op == "log" and not operands[0]):
            return INFINITY if op == "inf" else negated(INFINITY)
        if op in COMPARISONS:
            return rational(int(COMPARISONS[op](self._order_of(*operands), 0)))
        if op in ("max", "min"):
            return operands[(self._order_of(*operands) < 0) == (op == "max")]
        if op == "root":
            return self._root(step.data, *operands)
        if op in ARITHMETIC and (op == "neg" or INFINITE.keys().isdisjoint(operands)):
            return ARITHMETIC[op](self, *operands, *([rational(step.data)] if op == "powi" else []))
        if op in SERIES and len(operands) == 1 and operands[0] not in INFINITE:
            with suppress(Unresolved):
                return self._inverse_tangent(*operands) if op == "atan" else self.analytic(op, *operands)
        return self._by_balls(step, operands)

    def _by_balls(self, step: Instruction, operands: Sequence[Sum]) -> Sum:
        count = len(operands)
        inputs = (Instruction("input", (), index) for index in range(count))
        program = Program(count, (*inputs, Instruction(step.op, tuple(range(count)), step.data)))
        return self.opaque((step, *operands), Function(program, [self._real(x) for x in operands], self.run))

    def _real(self, x: Sum) -> Real:
        if (value := as_rational(x)) is not None:
            exact = fmpq(value.numerator, value.denominator)
            return Real(lambda: arb(exact), lambda: exact)
        ball = INF * INFINITE[x] if x in INFINITE else self.ball(x)
        if not (ball.is_finite() or x in INFINITE):
            raise Unresolved
        return Real.of(ball)

    def _order_of(self, x: Sum, y: Sum) -> int:
        """Positive if x > y, negative if x < y."""
        if x in INFINITE or y in INFINITE:
            return INFINITE.get(x, 0) - INFINITE.get(y, 0)
        return self.sign(self.minus(x, y))

    def plus(self, x: Sum, y: Sum) -> Sum:
        return self.total([*x, *y])

    def minus(self, x: Sum, y: Sum) -> Sum:
        return self.plus(x, negated(y))

    def over(self, x: Sum, y: Sum) -> Sum:
        return self.times(x, self.power(y, MINUS_ONE))

    def hyperbolic(self, x: Sum, turn: int) -> Sum:
        return self.times(HALF, self.plus(self.exp(x), self.times(rational(turn), self.exp(negated(x)))))

    def _inverse_tangent(self, x: Sum) -> Sum:
        if abs(self.ball(x)) < 1 / self.small:
            return self.analytic("atan", x)
        quarter = self.times(rational(Fraction(self.sign(x), 2)), self._applied(Instruction("pi")))
        return self.minus(quarter, self.analytic("atan", self.over(ONE, x)))

    # Roots

    def _root(self, body: Body, target: Sum, lower: Sum, upper: Sum, *captured: Sum) -> Sum:
        by_balls = partial(self._by_balls, Instruction("root", (), body), (target, lower, upper, *captured))
        if target in INFINITE or lower in INFINITE or body.slope is None:
            return by_balls()

        def residual(point: Sum, base: Sum = ()) -> arb:
            try:
                value = self.value(body.program, [point, *captured])
                return body.direction * self._excess(self.minus(value, base), self.minus(target, base))
            except (Unresolved, UndefinedError):
                return NAN

        def place(odds: Sum) -> Sum:
            width = ONE if upper in INFINITE else self.over(self.minus(upper, lower), self.plus(ONE, odds))
            return self.plus(lower, self.times(width, odds))

        # Under strong dependence a root lies nearer to an input than any ball can tell, so it is sought as an offset.
        for anchor in dict.fromkeys(self.inputs):
            below, above = (self.times(anchor, rational(1 + side * fraction(self.small))) for side in (-1, 1))
            if self._order_of(lower, below) < 0 < self._order_of(upper, above) and residual(below) < 0 < residual(
                above
            ):
                with suppress(Unresolved, UndefinedError):
                    if body is not self._outermost:
                        level, slope = (self.value(part, [anchor, *captured]) for part in (body.program, body.slope))
                        base = level if abs(residual(anchor)) < 1 else ()  # what both sides share would hide the rest
                        step = self.over(self.minus(target, level), slope)
                        return self._beside(anchor, step, partial(residual, base=base))
                return self._between(below, above)
        with suppress(Unresolved, UndefinedError):
            if self.ball(found := by_balls()).rel_accuracy_bits() > ctx.prec // 2:
                return found
        return self._searched(residual, place, REACH)

    def _excess(self, value: Sum, target: Sum) -> arb:
        """A ball with the sign of value - target. It is a logarithm if it can be, in which powers are lines."""
        gap = self.minus(value, target)
        if target and self.sign(value) == self.sign(target):
            gap = self.times(rational(self.sign(target)), self.log(self.over(value, target)))
        ball = self.ball(gap)
        if ball.is_finite() and (sign(ball) or not (self.exceeds(gap, ZERO) or self.exceeds(negated(gap), ZERO))):
            return ball
        return self.sign(gap) * two_to(-ctx.prec if ball.is_finite() else ctx.prec)

    def _beside(self, anchor: Sum, step: Sum, residual: Callable[[Sum], arb]) -> Sum:
        """The root as the anchor plus a multiple of Newton's step."""
        if not step:
            return anchor
        turn = self.sign(step)
        multiple = self._searched(lambda x: turn * residual(self.plus(anchor, self.times(x, step))), lambda x: x, 8)
        return self.plus(anchor, self.times(multiple, step))

    def _searched(self, residual: Callable[[Sum], arb], place: Callable[[Sum], Sum], reach: int) -> Sum:
        """The root of an increasing residual. `place` maps the positive numbers to its range."""

        def point(s: arb) -> Sum:
            return place(rational(fraction(s.exp())))

        found = search(lambda s: residual(point(s)), Bracket(None, None, ZERO, None), [arb(-REACH), arb(reach)])
        if found.low is None or found.high is None:
            raise Unresolved
        return self._between(point(found.low), point(found.high))

    def _between(self, low: Sum, high: Sum) -> Sum:
        return self.opaque(object(), lambda: self.ball(low).union(self.ball(high)))


def _hyperbolic_tangent(towers: _Towers, x: Sum) -> Sum:
    return towers.over(towers.hyperbolic(x, -1), towers.hyperbolic(x, 1))


def _area(shift: int, towers: _Towers, x: Sum) -> Sum:
    """log(x + sqrt(x**2 + shift)), which cancels for a negative x."""
    if shift > 0 > towers.sign(x):
        return negated(_area(shift, towers, negated(x)))
    return towers.log(towers.plus(x, towers.power(towers.plus(towers.times(x, x), rational(shift)), HALF)))


ARITHMETIC: dict[str, Callable[..., Sum]] = {
    "add": _Towers.plus, "sub": _Towers.minus, "mul": _Towers.times, "div": _Towers.over,
    "pow": _Towers.power, "powi": _Towers.power, "exp": _Towers.exp, "log": _Towers.log,
    "neg": lambda _, x: negated(x),
    "sign": lambda towers, x: rational(towers.sign(x)),
    "abs": lambda towers, x: negated(x) if towers.sign(x) < 0 else x,
    "sqrt": lambda towers, x: towers.power(x, HALF),
    "expm1": lambda towers, x: towers.minus(towers.exp(x), ONE),
    "log1p": lambda towers, x: towers.log(towers.plus(ONE, x)),
    "sinh": partial(_Towers.hyperbolic, turn=-1), "cosh": partial(_Towers.hyperbolic, turn=1),
    "tanh": _hyperbolic_tangent, "asinh": partial(_area, 1), "acosh": partial(_area, -1),
    "atanh": lambda towers, x: towers.times(HALF, towers.log(towers.over(towers.plus(ONE, x), towers.minus(ONE, x)))),
}  # fmt: skip
