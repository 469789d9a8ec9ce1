"""One scalar pass that bounds a program's rounding error on a whole box of inputs."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from symcop.numeric.floats.bounded import EPS, HUGE, LIBM, NAMED, NEAR_ZERO, SMALL, TINY, TOLERANCE
from symcop.numeric.program import COMPARISONS, Choices, Instruction, Program, needed

Box = tuple[tuple[float, float], ...]
INF = math.inf


class Range(NamedTuple):
    """Where the computed values lie, their least and greatest size, and bounds on their errors."""

    low: float
    high: float
    least: float
    most: float
    relative: float
    absolute: float


def _range(low: float, high: float, relative: float, absolute: float) -> Range | None:
    least, most = low if low > 0 else -high if high < 0 else 0.0, max(high, -low)
    if not most < HUGE:
        return None
    if least:
        relative = min(relative, absolute / least)
    if relative <= SMALL:
        return Range(low, high, least, most, relative, min(absolute, relative * most))
    return Range(low, high, least, most, INF, absolute) if absolute < INF else None


def _rounded(values: Sequence[float], relative: float, absolute: float, rounding: float) -> Range | None:
    """The result of an operation that may underflow."""
    low, high = min(values), max(values)
    relative = relative + rounding if low > TINY or high < -TINY else INF
    return _range(low, high, relative, absolute + rounding * max(high, -low) + TINY)


ZERO = Range(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


def _constant(value: Fraction) -> Range | None:
    return _rounded([float(value)], 0.0, 0.0, 0.0 if float(value) == value else EPS) if value else ZERO


def _neg(a: Range) -> Range:
    return Range(-a.high, -a.low, *a[2:])


def _add(a: Range, b: Range) -> Range | None:
    low, high = a.low + b.low, a.high + b.high
    relative = INF
    if a.low >= 0 <= b.low or a.high <= 0 >= b.high:
        relative = max(a.relative, b.relative)
    if low > 0 or high < 0:
        relative = min(relative, _share(a, b) + _share(b, a))
    return _range(low, high, relative + EPS, a.absolute + b.absolute + EPS * max(high, -low))


def _share(a: Range, b: Range) -> float:
    """What the error of a adds to the relative error of a + b. The ratio a/(a + b) is largest at a corner."""
    by_absolute = a.absolute / min(abs(a.low + b.low), abs(a.high + b.high))
    if a.relative in (0, INF):
        return by_absolute
    return min(by_absolute, a.relative * max(abs(x / (x + y)) for x in a[:2] for y in b[:2]))


def _mul(a: Range, b: Range, rounding: float = EPS) -> Range | None:
    if ZERO in (a, b):
        return ZERO
    absolute = a.most * b.absolute + (b.most + b.absolute) * a.absolute
    corners = (a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high)
    return _rounded(corners, a.relative + b.relative, absolute, rounding)


def _div(a: Range, b: Range) -> Range | None:
    inverse = _range(1 / b.high, 1 / b.low, b.relative, INF) if b.least else None
    return inverse and _mul(a, inverse)


def _exp(a: Range) -> Range | None:
    values = (math.exp(a.low), math.exp(a.high))
    return _rounded(values, a.absolute, _through_exp(a), LIBM) if a.absolute <= SMALL else None


def _expm1(a: Range) -> Range | None:
    values = (math.expm1(a.low), math.expm1(a.high))
    relative = a.relative * (1 + max(a.high, 0))
    return _rounded(values, relative, _through_exp(a), LIBM) if a.absolute <= SMALL else None


def _through_exp(a: Range) -> float:
    """What the error of x adds to that of exp(x). Below zero, |x|*exp(x) is at most 1/e."""
    high = math.exp(a.high)
    return min(high * a.absolute, a.relative * max(1 / math.e, a.high * high))


def _expm1_by_exp(a: Range, exponential: Range) -> Range | None:
    exact = _expm1(a)
    return exact and _range(
        *exact[:2], exact.relative + LIBM / NEAR_ZERO + LIBM, exact.absolute + LIBM * exponential.most
    )


def _log1p_by_log(a: Range) -> Range | None:
    exact = _log1p(a)
    return exact and _range(*exact[:2], exact.relative + EPS / NEAR_ZERO + EPS, exact.absolute + EPS)


def _log(a: Range) -> Range | None:
    low, high = math.log(a.low), math.log(a.high)
    relative = a.relative / min(abs(low), abs(high)) if low * high > 0 else INF if a.relative else 0.0
    return _range(low, high, relative + LIBM, a.relative + LIBM * max(high, -low))


def _log1p(a: Range) -> Range | None:
    low, high = math.log1p(a.low), math.log1p(a.high)
    absolute = min(a.absolute / (1 + a.low), a.relative * max(abs(x / (1 + x)) for x in a[:2]))
    relative = a.relative
    if low < 0 < relative < INF:
        # Towards -1 errors grow, but past `knee` the absolute bound is the tighter one.
        knee = max(-a.absolute / relative, a.low)
        relative = relative * knee / (1 + knee) / math.log1p(knee)
        relative = max(relative, a.absolute / (1 + a.low) / -low) if knee > a.low else relative
    return _rounded((low, high), relative, absolute, LIBM) if absolute <= SMALL else None


def _pow(a: Range, b: Range) -> Range | None:
    if a == ZERO:
        return ZERO if b.low > b.absolute else None
    relative = b.most * a.relative + b.absolute * max(abs(math.log(a.low)), abs(math.log(a.high)))
    return _rounded([x**y for x in a[:2] for y in b[:2]], relative, INF, LIBM)


def _sqrt(a: Range) -> Range | None:
    return _range(math.sqrt(a.low), math.sqrt(a.high), a.relative / 2 + EPS, INF)


RULES: dict[str, Callable[..., Range | None]] = {
    "add": _add, "sub": lambda a, b: _add(a, _neg(b)), "neg": _neg, "mul": _mul, "div": _div, "sqrt": _sqrt,
    "exp": _exp, "expm1": _expm1, "log": _log, "log1p": _log1p, "pow": _pow,
    "expm1 by exp": _expm1_by_exp, "log1p by log": _log1p_by_log, "abs": lambda a: Range(a.least, a.most, *a[2:]),
}  # fmt: skip


def _compare(op: str, gap: Range) -> bool | None:
    if gap == ZERO:
        return op != "lt"
    return None if gap.least <= gap.absolute and not (gap.least and gap.relative < 1) else op != "eq" and gap.high < 0


def _logic(op: str, truths: list[bool | None]) -> bool | None:
    decisive = op == "or"
    if op == "not":
        return None if truths[0] is None else not truths[0]
    return decisive if decisive in truths else None if None in truths else not decisive


class RangeProof:
    """The ranges of a program's values on a box. None stands for a value about which nothing is proved."""

    def __init__(self, program: Program, box: Box, absolute: bool) -> None:
        self.program, self.box, self.absolute = program, box, absolute
        self.choices: dict[int, int] = {}
        self.values: dict = {}
        self._known: dict[tuple, Range | bool | None] = {}

    def holds(self, choices: Choices) -> bool:
        """Whether the promise is proved with these choices. Others are made on the way, and left in `self.choices`."""
        instructions = self.program.instructions
        self.values, self.choices = {}, dict(choices)
        values = self.values
        for position in needed(instructions, len(instructions) - 1, choices):
            step = instructions[position]
            if position not in self.choices and step.op == "either":
                self.choices[position] = _most_accurate([values[operand] for operand in step.operands])
            elif position not in self.choices and step.op == "select" and values[step.operands[0]] is not None:
                self.choices[position] = 1 if values[step.operands[0]] else 2
            if position in self.choices:
                values[position] = values[step.operands[self.choices[position]]]
                continue
            key = (position, *[values[operand] for operand in step.operands])
            if key not in self._known:
                self._known[key] = self._step(step, list(key[1:]))
            values[position] = self._known[key]
        result = values[len(instructions) - 1]
        if result is None:
            return False
        return result.relative <= TOLERANCE or (self.absolute and result.absolute <= TOLERANCE * max(1, result.least))

    def _step(self, step: Instruction, operands: list) -> Range | bool | None:
        if step.op in ("and", "or", "not"):
            return _logic(step.op, operands)
        if None in operands:
            return None
        try:
            if step.op == "input":
                return _range(self.box[step.data][0], self.box[step.data][1], 0.0, 0.0)
            if step.op == "constant" or step.op in NAMED:
                return _constant(NAMED.get(step.op, step.data))
            if step.op in COMPARISONS:
                return _compare(step.op, operands[0])
            return RULES[step.op](*operands) if step.op in RULES else None
        except (OverflowError, ValueError, ZeroDivisionError):  # the box leaves the function's range or domain
            return None


def _most_accurate(forms: list[Range | None]) -> int:
    errors = [(INF, INF) if form is None else (form.relative, form.absolute) for form in forms]
    return errors.index(min(errors))
