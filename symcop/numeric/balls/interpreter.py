"""Running a program on balls: lazily, with fixed work done once for each precision, and with ties decided."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from operator import methodcaller
from typing import Any

from flint import arb, ctx, fmpq

from symcop.core.errors import EvaluationError, UndefinedError
from symcop.numeric.balls import hypergeometric, limits, quadrature, search, taylor
from symcop.numeric.balls.effort import (
    INF,
    NAN,
    ONE,
    ZERO,
    Effort,
    Margins,
    Real,
    is_infinite,
    magnitude,
    precision,
    sign,
    two_to,
)
from symcop.numeric.balls.operations import COMPARISONS, OPERATIONS, RATIONAL, SATURATING, SPECIAL, extended, singular
from symcop.numeric.program import Program

_LONGEST_RATIONAL = 1 << 16
FAR_APART = 1 << 12  # bits between a formula's values, beyond which exact sums are cheaper than more precision
OPEN = {"root": 3, "integral": 2, "sum": 2, "limit": 1}  # the number of operands ahead of the captured ones
KINKS = {*COMPARISONS, "max", "min", "abs", "sign", "floor"}
_LAZY = {"select", "either", "and", "or", *OPEN}
_BY_FRAME = {"input", "hyper", "taylor", *_LAZY}

Step = tuple[int, Callable[..., arb], int | None, int | None]
Block = tuple[list[int], list[Step]]  # the fixed values that a value needs, and the steps from them to it
_plans: dict[tuple[int, bool], "Plan"] = {}


def plan_of(program: Program, bound: bool) -> "Plan":
    """The plan, cached by identity because hashing a program costs more than running it."""
    key = (id(program), bound)
    if key not in _plans:
        if len(_plans) > 512:
            _plans.clear()
        _plans[key] = Plan(program, bound)
    return _plans[key]


class Plan:
    """With `bound`, the first input is the variable of an open node, and what depends on it is `moving`.

    For each instruction, `nesting` counts the levels of integrals, sums and limits behind it, `kinked` says whether it
    may fail to be smooth, and `special` whether it needs a function that is costly at a high precision.
    """

    def __init__(self, program: Program, bound: bool) -> None:
        self.program, self.instructions = program, program.instructions
        self.result = len(self.instructions) - 1
        self.moving: list[bool] = []
        self.nesting: list[int] = []
        self.kinked: list[bool] = []
        self.special = False
        self.cost = 10
        self.height = 0  # the bits in the longest constant
        self.blocks: dict[tuple[int, int | None], Block] = {}
        self._kinks: dict[int, list[int]] = {}
        selects = [instruction.operands for instruction in self.instructions if instruction.op == "select"]
        self.seams = {operands[0] for operands in selects if self._is_seam(*operands[1:])}
        self.seams -= {operands[0] for operands in selects if not self._is_seam(*operands[1:])}
        for index, instruction in enumerate(self.instructions):
            op, operands = instruction.op, instruction.operands
            if op not in OPERATIONS and op not in _BY_FRAME and op not in ("constant", "powi"):
                raise EvaluationError(f"{op} has no high-precision value. Replace it with a known function.")
            body = plan_of(instruction.data.program, True) if op in OPEN else None
            inner = body.nesting[-1] + (op != "root") if body else 0
            special = op in SPECIAL or op == "hyper"
            self.moving.append((bound and op == "input" and instruction.data == 0) or self._any(self.moving, operands))
            self.nesting.append(max([inner, *(self.nesting[operand] for operand in operands)]))
            bends = op in KINKS and index not in self.seams
            bends |= op == "root" or (op == "integral" and bool(body and body.kinked[-1]))
            self.kinked.append(self.moving[-1] and (bends or self._any(self.kinked, operands)))
            self.special |= special or bool(body and body.special)
            self.cost += instruction.data.cost if op == "taylor" else 200 if op == "hyper" else 30 if special else 1
            if op == "constant":
                self.height = max(self.height, instruction.data.denominator.bit_length())
            self.height = max(self.height, body.height if body else 0)
        self.variable = self.moving.index(True) if any(self.moving) else None

    def _is_seam(self, then: int, otherwise: int) -> bool:
        """True for the choice that lowering makes between two ways to write one function, which is no kink."""
        first, second = self.instructions[then], self.instructions[otherwise]
        if (first.op, second.op) == ("expm1", "sub"):
            return self.instructions[second.operands[0]].op in ("pow", "powi", "sqrt")
        return (first.op, second.op) == ("log1p", "log")

    @staticmethod
    def _any(flags: list[bool], operands: tuple[int, ...]) -> bool:
        return any(flags[operand] for operand in operands)

    def fixed_exponents(self) -> Iterator[tuple[int, bool]]:
        """The fixed terms and factors of exponents, each with whether it is the whole exponent of a power."""
        linear: set[int] = set()
        for index in range(self.result, -1, -1):
            op, operands = self.instructions[index].op, self.instructions[index].operands
            if not self.moving[index]:
                yield from [(index, False)] if index in linear and not self.nesting[index] else []
            elif op == "pow" and not self.moving[operands[1]]:
                yield operands[1], True
            elif op in ("pow", "exp", *SATURATING):
                linear.add(operands[-1])
            elif index in linear and op in ("add", "sub", "neg", "mul"):
                linear.update(operands)

    def block(self, target: int, after: int | None) -> Block:
        """What `target` needs whatever its branches do, less what the value `after` has needed already."""
        needed = self._needed(target)
        if after is not None and self.moving[after] == self.moving[target]:
            needed -= self._needed(after)
        fixed = [index for index in sorted(needed) if self.moving[index] != self.moving[target]]
        found = self.blocks[target, after] = fixed, [self._step(index) for index in sorted(needed.difference(fixed))]
        return found

    def _needed(self, target: int) -> set[int]:
        needed = {target}
        for index in range(target, -1, -1):
            instruction = self.instructions[index]
            if index in needed and self.moving[index] == self.moving[target] and instruction.op not in _LAZY:
                needed.update(instruction.operands)
        return needed

    def _step(self, index: int) -> Step:
        """The function and up to two operands. With no operand, the function takes the frame."""
        instruction = self.instructions[index]
        op, data = instruction.op, instruction.data
        function: Any = OPERATIONS.get(op)
        if op == "select":
            return index, methodcaller("select", *instruction.operands), None, None
        if op == "constant":
            number = fmpq(data.numerator, data.denominator)
            return index, lambda _: arb(number), None, None
        if op in _BY_FRAME:
            return index, methodcaller("compound", index), None, None
        if not instruction.operands:
            return index, lambda _: function(), None, None
        if op == "powi":
            function = (lambda base: base * base) if data == 2 else (lambda base: base**data)
        first, second = (*instruction.operands, None, None)[:2]
        return index, function, first, second

    def kinks(self, target: int) -> list[int]:
        """The kinks, selects and open nodes that `target` needs whatever its branches do, innermost first."""
        if target not in self._kinks:
            needed, found = {target}, []
            for index in range(target, -1, -1):
                instruction = self.instructions[index]
                if index in needed and self.kinked[index]:
                    needed.update(instruction.operands[: 1 if instruction.op == "select" else None])
                    if instruction.op in (*KINKS, "select", "root", "integral") and index not in self.seams:
                        found.append(index)
            self._kinks[target] = found[::-1]
        return self._kinks[target]


class Evaluator:
    """A program with its inputs given: all of them, or with `bound` all but the first, as a `BallFunction`."""

    def __init__(self, program: Program, inputs: Sequence[Real], effort: Effort, bound: bool = False) -> None:
        self.plan, self.effort = plan_of(program, bound), effort
        self.inputs, self.bound = inputs, bound
        self.heavy = self.plan.nesting[-1] > 0
        self.kinked, self.key = self.plan.kinked[-1], id(self.plan)
        self.cap = max(8 * effort.bits, 1024 if self.heavy else 1 << 13 if self.plan.special else 1 << 17)
        self.bases: dict[int, Frame] = {}
        self.bodies: dict[int, Evaluator] = {}
        self.end_values: dict[Any, arb] = {}

    def base(self) -> "Frame":
        """The values that do not depend on the variable, at the present precision."""
        bits = ctx.prec
        if bits not in self.bases:
            self.bases[bits] = Frame(self, None, None)
        return self.bases[bits]

    def frame(self, point: arb | None) -> "Frame":
        base = self.bases.get(ctx.prec) or self.base()
        self.effort.spend(base.cost)
        return base if point is None else Frame(self, point, base)

    def __call__(self, point: arb | None = None) -> arb:
        return self.frame(point).value(self.plan.result)

    def margins(self, point: arb) -> Margins:
        found: Margins = {}
        self.frame(point).add_margins(self.plan.result, found)
        return found

    def is_estimate(self, margin: Any) -> bool:
        return isinstance(margin, tuple) and self.plan.instructions[margin[0]].op == "integral"

    def exponents(self) -> list[Callable[[arb], arb]]:
        found = [step.operands[0] for step in self.plan.instructions if step.op == "exp"]
        return [partial(self._part, i) for i in found if self.plan.moving[i] and not self.plan.nesting[i]]

    def _part(self, index: int, point: arb) -> arb:
        return self.frame(point).value(index)

    def span(self) -> int:
        spans = [base.span() for base in self.bases.values()] + [body.span() for body in self.bodies.values()]
        return max([self.plan.height, *spans])

    def steepness(self) -> int:
        found = [1, *(abs(step.data) for step in self.plan.instructions if step.op == "powi")]
        for index, is_power in self.plan.fixed_exponents():
            with suppress(UndefinedError):
                if (size := abs(self.base().value(index))) > 0:
                    found.append(math.ceil(float((size.max(1 / size) if is_power else 2 * size).min(two_to(60)))))
        return max([*found, *(body.steepness() for body in self.bodies.values())])


class Frame:
    """The values of a function's instructions at one point and one precision, computed as they are needed."""

    __slots__ = ("base", "cost", "function", "plan", "point", "rationals", "reals", "slots")

    def __init__(self, function: Evaluator, point: arb | None, base: "Frame | None") -> None:
        self.function, self.plan, self.point = function, function.plan, point
        self.base = base or self
        self.slots: list[Any] = base.slots.copy() if base else [None] * len(self.plan.instructions)
        self.cost: float = 0 if base else self.plan.cost * (1 + (ctx.prec / 600) ** 1.6)
        self.rationals: dict[int, fmpq | None] = {}
        self.reals: dict[int, Real] = {}
        if base and self.plan.variable is not None:
            self.slots[self.plan.variable] = point

    def value(self, target: int, after: int | None = None) -> arb:
        """`after` is a value that this frame has computed. Most of the time of an integral is spent in this loop."""
        slots, plan = self.slots, self.plan
        if slots[target] is not None:
            return slots[target]
        if self.base is not self and not plan.moving[target]:
            return self.base.value(target)
        fixed, steps = plan.blocks.get((target, after)) or plan.block(target, after)
        for index in fixed:
            if slots[index] is None:
                slots[index] = self.base.value(index)
        for index, function, first, second in steps:
            if slots[index] is None:
                if second is not None:
                    result = function(slots[first], slots[second])  # type: ignore[index]
                elif first is not None:
                    result = function(slots[first])
                else:
                    result = function(self)
                slots[index] = result if result.is_finite() else self._rescue(index, result)
        return slots[target]

    def compound(self, index: int) -> arb:
        instruction = self.plan.instructions[index]
        op, operands, data = instruction.op, instruction.operands, instruction.data
        if op == "input":
            return self.point if self.plan.moving[index] else self.function.inputs[data - self.function.bound]()
        if op == "either":
            return self._tightest(operands)
        if op in ("and", "or"):
            return self._connective(operands, ONE if op == "or" else ZERO)
        if op == "hyper":
            values = [self.slots[operand] for operand in operands]
            parts = values[: data[0]], values[data[0] : -1], values[-1]
            if data[0] > data[1] and (surcharge := hypergeometric.surcharge(values[:-1])):
                if (direct := hypergeometric.summed(*parts)).is_finite():
                    return direct
                self.function.effort.spend(surcharge)
            return hypergeometric.enclose(*parts)
        if op == "taylor":
            return taylor.enclose(data, [self.slots[operand] for operand in operands])
        body, ends = self._open(index)
        if op == "root":
            return search.invert(body, data.direction, ends[0](), *ends[1:])
        self.function.effort.rigorous &= op != "integral"
        if op == "limit":
            return limits.limit(body, ends[0], data.direction)
        return quadrature.integrate(body, *ends) if op == "integral" else quadrature.summed(body, *ends)

    def select(self, condition: int, then: int, otherwise: int) -> arb:
        holds = self.value(condition)
        if holds.is_finite():
            return self.value(otherwise if holds.is_zero() else then, condition)
        with suppress(UndefinedError):  # where the branches meet, it does not matter which is taken
            if not self.plan.nesting[then] and not self.plan.nesting[otherwise]:
                return self.value(then).union(self.value(otherwise))
        return NAN

    def _tightest(self, forms: Sequence[int]) -> arb:
        """The narrowest ball among equal forms."""
        balls = []
        for form in forms:
            with suppress(UndefinedError):
                balls.append(self.value(form))
        return min((ball for ball in balls if ball.is_finite()), key=arb.rad, default=NAN)

    def _connective(self, operands: Sequence[int], decisive: arb) -> arb:
        """One decisive operand is enough, even if the other has no value."""
        result, failure = ONE - decisive, None
        for operand in operands:
            try:
                value = self.value(operand)
            except UndefinedError as error:
                failure = error
                continue
            if value == decisive:
                return decisive
            result = result if value.is_finite() else NAN
        if failure and result.is_finite():
            raise failure
        return result

    def _open(self, index: int) -> tuple[Evaluator, list[Real]]:
        """An open node's body, which is kept for as long as what it captures stays the same, and its other operands."""
        instruction = self.plan.instructions[index]
        operands = [self._real(operand) for operand in instruction.operands]
        ends, captured = operands[: OPEN[instruction.op]], operands[OPEN[instruction.op] :]
        body = self.function.bodies.get(index)
        if body is None or body.inputs != captured:
            body = self.function.bodies[index] = Evaluator(
                instruction.data.program, captured, self.function.effort, True
            )
        return body, ends

    def _real(self, index: int) -> Real:
        instruction, function = self.plan.instructions[index], self.function
        if not self.plan.moving[index]:
            if instruction.op == "input":
                return function.inputs[instruction.data - function.bound]
            if self.base is not self:
                return self.base._real(index)
        if index not in self.reals:
            bits = ctx.prec

            def compute() -> arb:
                return (self if ctx.prec == bits else function.frame(self.point)).value(index)

            self.reals[index] = Real(compute, lambda: self.rational(index))
        return self.reals[index]

    def rational(self, index: int) -> fmpq | None:
        """The exact value of an instruction that has run, where rational arithmetic gives it."""
        if self.base is not self and not self.plan.moving[index]:
            return self.base.rational(index)
        if index not in self.rationals:
            value = self._rational(index)
            self.rationals[index] = None if value is None or value.height_bits() > _LONGEST_RATIONAL else value
        return self.rationals[index]

    def _rational(self, index: int) -> fmpq | None:
        instruction, ball = self.plan.instructions[index], self.slots[index]
        op, data = instruction.op, instruction.data
        if op == "constant":
            return fmpq(data.numerator, data.denominator)
        if op == "input" and not self.plan.moving[index] and (given := self._real(index).exact()) is not None:
            return given
        if ball is None or not ball.is_finite():
            return None
        if ball.is_exact():
            return ball.fmpq() if ball.is_zero() or abs(magnitude(ball)) < _LONGEST_RATIONAL else None
        if op == "select" and (holds := self.rational(instruction.operands[0])) is not None:
            return self.rational(instruction.operands[1 if holds else 2])
        if op not in RATIONAL and op != "powi":
            return None
        values: list[Any] = [self.rational(operand) for operand in instruction.operands]
        if any(value is None for value in values):
            return fmpq(0) if op == "mul" and any(value is not None and value == 0 for value in values) else None
        if op == "powi":
            return values[0] ** data if values[0].height_bits() * abs(data) < _LONGEST_RATIONAL else None
        return RATIONAL[op](*values)

    def span(self) -> int:
        """How many bits the values met so far lie from 1."""
        spans = [self.plan.height, 0 if self.point is None else self.point.bits()]
        for index, (ball, instruction) in enumerate(zip(self.slots, self.plan.instructions, strict=True)):
            if ball is None or not ball.is_finite() or ball.is_zero():
                continue
            if instruction.op == "exp" or not ball.contains(0):  # an exponential that holds 0 has underflowed
                spans.append(abs(magnitude(ball)))
            if instruction.op in SATURATING and (operand := self.value(instruction.operands[-1])).is_finite():
                bits = 1.45 * float(abs(operand).min(two_to(40))) ** SATURATING[instruction.op]
                spans.append(math.ceil(bits))
            if instruction.op == "input" and (value := self.rational(index)) is not None:
                spans.append(value.q.bit_length())
        return max(spans)

    def is_settled(self) -> bool:
        """True at a precision so far beyond every scale in sight that what still looks like a tie is taken for one."""
        floor = 4 * self.function.effort.bits + 1024
        return ctx.prec >= floor and ctx.prec >= floor + 3 * max(self.span(), self.function.span())

    def _rescue(self, index: int, result: arb) -> arb:
        """The value of an instruction for which arb gave no finite ball."""
        instruction, function = self.plan.instructions[index], self.function
        op = instruction.op
        if op in ("input", "select", "either", "and", "or", "taylor") or op in OPEN:
            return result
        values = [self.slots[operand] for operand in instruction.operands]
        if not all(value.is_finite() or is_infinite(value) for value in values):
            return NAN
        exact: list[Any] = [self.rational(operand) for operand in instruction.operands]
        if op in COMPARISONS and all(value is not None for value in exact):
            return ONE if COMPARISONS[op](*exact) else ZERO
        values = [ball if q is None or q.q != 1 else arb(q.p) for ball, q in zip(values, exact, strict=True)]
        result = self._extended(index, values)
        if is_infinite(result) or (result.is_finite() and (result.is_exact() or not result.contains(0))):
            return result
        if self.is_settled():
            function.effort.rigorous = False
            if op in COMPARISONS and (values[0] - values[1]).rad() < two_to(-ctx.prec // 4):
                return ONE if COMPARISONS[op](0, 0) else ZERO
            if op == "tan" and values[0].rad() < two_to(-ctx.prec // 4):
                raise singular()
            return self._extended(index, [_snapped(value) for value in values])
        if not (function.bound or function.heavy) and self.span() > FAR_APART:
            return result  # exact sums are tried before a higher precision
        if self.base is self and not self.plan.nesting[index] and 2 * ctx.prec <= max(function.cap, 1 << 13):
            with precision(2 * ctx.prec):  # here, rather than in all the integrals that may hang on this value
                return function.frame(None).value(index)
        return result

    def _extended(self, index: int, values: list[arb]) -> arb:
        instruction = self.plan.instructions[index]
        op, data = instruction.op, instruction.data
        if op == "hyper":
            effort, inputs = self.function.effort, [self._real(operand) for operand in instruction.operands]
            inputs = [Real.of(value) if value.is_exact() else real for value, real in zip(values, inputs, strict=True)]
            effort.rigorous = False
            effort.spend(20 * self.base.cost)
            upper, lower, z = values[: data[0]], values[data[0] : -1], values[-1]
            return hypergeometric.estimate(upper, lower, z, lambda program: Evaluator(program, inputs, effort)())
        if op == "powi":
            if values[0].is_zero() and data < 0:
                raise singular()
            op, values = "pow", [values[0], arb(data)]
        if op == "div" and values[1].is_zero() and sign(values[0]):
            divisor = self.plan.instructions[instruction.operands[1]]
            if divisor.op in ("pow", "sqrt", "exp"):  # such a zero has no negative side
                return INF * sign(values[0])
        result = OPERATIONS[op](*values)
        return result if result.is_finite() else extended(op, values)

    def add_margins(self, target: int, found: Margins) -> None:
        for index in self.plan.kinks(target):
            op, operands = self.plan.instructions[index].op, self.plan.instructions[index].operands
            if index in found:
                continue
            try:
                if op == "select":
                    holds = self.value(operands[0])
                    if holds.is_finite():
                        self.add_margins(operands[2 if holds.is_zero() else 1], found)
                elif op in KINKS:
                    margin = self.value(operands[0]) - (self.value(operands[1]) if operands[1:] else ZERO)
                    found[index] = margin.sin_pi() if op == "floor" else margin
                else:
                    found.update({(index, key): margin for key, margin in self._inner_margins(index).items()})
            except UndefinedError:  # the quadrature will meet it too, if it matters
                continue

    def _inner_margins(self, index: int) -> Margins:
        body, ends = self._open(index)
        if self.plan.instructions[index].op == "integral":
            return search.corner_margins(body, *ends)
        found = search.clamp_margins(body, ends[0](), *ends[1:])
        if body.kinked and (root := self.value(index)).is_finite():
            found.update(body.margins(root))
        return found


def _snapped(ball: arb) -> arb:
    whole = ball.unique_fmpz() if ball.is_finite() and ball.rad() < two_to(-ctx.prec // 4) else None
    return ball if whole is None else arb(whole)
