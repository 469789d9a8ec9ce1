"""Values to any number of digits, in ball arithmetic."""

import math
import operator
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
import sympy as sp
from flint import arb, ctx, fmpq

from symcop.core.errors import EvaluationError, PrecisionError, UndefinedError
from symcop.numeric.lowering import lower
from symcop.numeric.program import Program

_LOCK = threading.RLock()
_OPS: dict[str, Any] = {
    "add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv, "neg": operator.neg,
    "pow": operator.pow, "abs": abs, "sign": arb.sgn, "max": arb.max, "min": arb.min, "pi": arb.pi, "inf": arb.pos_inf,
    "nan": arb.nan, "euler_gamma": arb.const_euler, "lt": operator.lt, "le": lambda a, b: not a > b, "eq": arb.overlaps,
    "and": operator.and_, "or": operator.or_, "not": operator.not_, "loggamma": arb.lgamma,
    "uppergamma": lambda a, z: z.gamma_upper(a), "lowergamma": lambda a, z: z.gamma_lower(a),
    "expint": lambda a, z: z.expint(a), "polylog": lambda a, z: z.polylog(a),
    "polygamma": lambda n, z: z.digamma() if n == 0 else (-1) ** (n + 1) * n.fac() * (n + 1).zeta(z),
}  # fmt: skip


@dataclass(frozen=True)
class Value:
    """A number and its error bound."""

    mid: Any
    radius: Any
    rigorous: bool
    digits: int


def _run(program: Program, inputs: Sequence[arb], bits: int) -> arb:
    slots: dict[int, Any] = {}

    def get(index: int) -> Any:
        if index not in slots:
            slots[index] = step(program.instructions[index])
        return slots[index]

    def step(instruction: Any) -> Any:
        op, data = instruction.op, instruction.data
        if op == "select":
            return get(instruction.operands[1 if get(instruction.operands[0]) else 2])
        args = [get(operand) for operand in instruction.operands]
        if op == "input":
            return inputs[data]
        if op == "constant":
            return arb(fmpq(data.numerator, data.denominator))
        if op == "powi":
            return args[0] ** data
        if op == "hyper":
            return args[-1].hypgeom(args[: data[0]], args[data[0] : -1])
        if op == "root":
            value, a, b, *rest = args
            low, high = arb(-2 * bits), arb(2 * bits)
            for _ in range(bits + 30):
                middle = ((low + high) / 2).mid()
                if data.direction * (_run(data.program, [_point(a, b, middle)[0], *rest], bits) - value) > 0:
                    high = middle
                else:
                    low = middle
            return _point(a, b, low)[0].union(_point(a, b, high)[0])
        if op == "integral":
            a, b, *rest = args
            terms = []
            for k in range(-144, 145):
                s = arb(k) / 32
                point, weight = _point(a, b, 3 * s.sinh())
                term = _run(data.program, [point, *rest], bits) * weight * 3 * s.cosh() / 32
                terms.append(term if term.is_finite() or abs(k) < 96 else arb(0))
            return arb(sum(terms), (sum(terms) - 2 * sum(terms[::2])) ** 2)
        if op in ("sum", "limit"):
            raise PrecisionError(f"The {op} did not converge.")
        return (_OPS.get(op) or getattr(arb, op))(*args)

    return get(len(program.instructions) - 1)


def _point(a: arb, b: arb, s: arb) -> tuple[arb, arb]:
    e = s.exp()
    if not a.is_finite():
        return (b + e * -1, e) if b.is_finite() else (s.sinh(), s.cosh())
    return (a + (b - a) * e / (1 + e), (b - a) * e / (1 + e) ** 2) if b.is_finite() else (a + e, e)


def _mpf(ball: arb) -> Any:
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(*map(int, ball.mid().man_exp())))


def evaluate(
    expr: sp.Expr,
    values: Mapping[sp.Symbol, sp.Expr],
    digits: int = 30,
    *,
    at_least: int | None = None,
    seconds: float | None = None,
) -> Value:
    """The value of `expr` to `digits` significant digits."""
    program = lower(sp.S(expr), tuple(values))
    bits = math.ceil(digits * 3.33) + 4
    for factor in (2, 4, 16):
        with _LOCK, ctx.workprec(factor * bits + 100):
            ball = _run(program, [_run(lower(sp.S(v), ()), [], bits) for v in values.values()], factor * bits // 2)
            rigorous = not sp.S(expr).has(sp.Integral)
            if ball.is_finite() and ball.rel_accuracy_bits() >= bits:
                return Value(_mpf(ball), _mpf(ball.rad()), rigorous, digits)
            if factor == 16 and ball.contains(0) and ball.rad() < arb(2) ** (-2 * bits):
                return Value(mpmath.mpf(0), _mpf(ball.rad()), rigorous, digits)
            if ball.is_finite() and not rigorous and not ball.contains(0):
                break
    if ball.is_nan():
        raise UndefinedError("The expression has no real value here.")
    raise PrecisionError("The digits were not reached.")


quadrature = evaluate


def nearest_float(program: Program, inputs: Sequence[float]) -> float:
    """The program's value as a float."""
    for bits in (128, 512, 4096):
        try:
            with _LOCK, ctx.workprec(bits):
                ball = _run(program, [arb(value) for value in inputs], 70)
        except EvaluationError:
            break
        if ball.rel_accuracy_bits() > 55:
            return float(ball)
    return math.nan
