"""Each primitive operation on balls, and what it means where arb gives no finite answer."""

import operator
from collections.abc import Callable
from typing import Any

from flint import arb

from symcop.core import functions
from symcop.core.errors import UndefinedError
from symcop.core.functions import PRIMITIVES, not_real
from symcop.numeric.balls.effort import INF, NAN, ONE, ZERO, Singular, is_infinite, sign

# Truth is the ball 1, falsehood 0 and an undecided comparison NaN.
OPERATIONS: dict[str, Callable[..., arb]] = {
    "pi": arb.pi, "euler_gamma": arb.const_euler, "catalan": arb.const_catalan, "inf": lambda: INF, "nan": lambda: NAN,
    "add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv, "neg": operator.neg,
    "pow": operator.pow, "sqrt": arb.sqrt, "max": arb.max, "min": arb.min, "not": lambda a: ONE - a,
    "lt": lambda a, b: ONE if a < b else ZERO if a >= b else NAN,
    "le": lambda a, b: ONE if a <= b else ZERO if a > b else NAN,
    "eq": lambda a, b: ONE if a == b else ZERO if a != b else NAN,
    **{op: record.ball for op, record in PRIMITIVES.items() if record.ball},
}  # fmt: skip
SPECIAL = {record.op for record in functions.SPECIAL}
SATURATING = {op: record.saturation for op, record in PRIMITIVES.items() if record.saturation}

# These also run on rationals, which settles ties and exact zeros.
RATIONAL: dict[str, Callable[..., Any]] = {
    "add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": lambda a, b: a / b if b else None,
    "neg": operator.neg, "abs": abs, "max": max, "min": min,
}  # fmt: skip
COMPARISONS = {"lt": operator.lt, "le": operator.le, "eq": operator.eq}


def singular() -> Singular:
    return Singular("The expression has a pole or an indeterminate form here.")


def _add(a: arb, b: arb) -> arb:
    if is_infinite(a) and is_infinite(b) and sign(a) != sign(b):
        raise singular()
    return INF * sign(a) if is_infinite(a) else INF * sign(b) if is_infinite(b) else NAN


def _multiply(a: arb, b: arb) -> arb:
    if a.is_zero() or b.is_zero():
        raise singular()
    return INF * (sign(a) * sign(b))


def _divide(a: arb, b: arb) -> arb:
    if b.is_zero() or is_infinite(b):
        raise singular()
    return INF * (sign(a) * sign(b))


def _power(base: arb, exponent: arb) -> arb:
    if base < 0:
        if is_infinite(base) and exponent.is_integer():
            return _power(INF, exponent) * (-ONE) ** exponent
        if is_infinite(exponent) or not exponent.contains_integer():
            raise not_real("a power")
        return NAN
    if base.is_zero() or is_infinite(base) or is_infinite(exponent):
        if base == ONE:
            raise singular()
        return (NAN, INF, ZERO)[sign(base - ONE) * sign(exponent)] if base >= 0 or base.abs_upper() < 1 else NAN
    if base.contains(0) and exponent > 0:
        return arb(0, (base.abs_upper() ** exponent).abs_upper())
    return NAN


def _root(z: arb) -> arb:
    if z < 0:
        raise not_real("sqrt")
    return INF if is_infinite(z) else z.nonnegative_part().sqrt()


_RULES: dict[str, Callable[..., arb]] = {
    "add": _add, "sub": lambda a, b: _add(a, -b), "mul": _multiply, "div": _divide, "pow": _power,
    "neg": operator.neg, "max": lambda a, b: a if a >= b else b, "min": lambda a, b: a if a <= b else b,
    "sqrt": _root, "inf": lambda: INF,
}  # fmt: skip


def extended(op: str, operands: list[arb]) -> arb:
    """The value of an operation that arb leaves open: infinite, a ball that touches zero, unknown, or an error."""
    if op == "nan":
        raise UndefinedError("The expression has no value here: no case of it applies.")
    if not all(operand.is_finite() or is_infinite(operand) for operand in operands) or op in COMPARISONS:
        return NAN
    if op in _RULES:
        return _RULES[op](*operands)
    z = operands[0 if op == "lambertw" else -1]  # its last operand is the branch
    if record := PRIMITIVES.get(op):
        if z < record.domain[0] or z > record.domain[1]:
            raise not_real(op)
        for end, value in record.ends.items():
            if z == end:
                return arb(value)
    pole = operands[0] == ONE if op == "zeta" else op in SPECIAL and z.is_integer() and z <= int(op == "polylog")
    if pole or any(map(is_infinite, operands)):
        raise singular()
    return NAN
