"""Each primitive operation on balls, and what it means where arb gives no finite answer."""

import operator
from collections.abc import Callable
from typing import Any

from flint import acb, arb

from symcop.core.errors import UndefinedError
from symcop.numeric.balls.effort import INF, NAN, ONE, ZERO, Singular, is_infinite, sign, two_to, widen

_VANISHING = two_to(-(1 << 30))


def _real(value: acb) -> arb:
    return value.real if value.imag.contains(0) else NAN


def _linear_near_zero(function: Callable[[arb], arb]) -> Callable[[arb], arb]:
    """For a function within z**2 of z near 0. arb loses its digits where z has an exponent beyond a machine word."""
    return lambda z: widen(z, z * z) if abs(z) < _VANISHING else function(z)


def _polygamma(order: arb, z: arb) -> arb:
    return z.digamma() if order.is_zero() else _real(acb(z).polygamma(order))


def _lambertw(z: arb, branch: arb = ZERO) -> arb:
    if not (branch.is_zero() or (branch == -1 and not z > 0)) or z < -(-ONE).exp():
        raise _not_real("lambertw")
    value = z.lambertw(0 if branch.is_zero() else -1)
    return value if value.is_finite() or not z < 0 else acb(z).lambertw(int(branch.unique_fmpz())).real


# Truth is the ball 1, falsehood 0 and an undecided comparison NaN.
ELEMENTARY: dict[str, Callable[..., arb]] = {
    "pi": arb.pi, "euler_gamma": arb.const_euler, "catalan": arb.const_catalan, "inf": lambda: INF, "nan": lambda: NAN,
    "add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv, "neg": operator.neg,
    "pow": operator.pow, "abs": abs, "max": arb.max, "min": arb.min, "not": lambda a: ONE - a,
    "lt": lambda a, b: ONE if a < b else ZERO if a >= b else NAN,
    "le": lambda a, b: ONE if a <= b else ZERO if a > b else NAN,
    "eq": lambda a, b: ONE if a == b else ZERO if a != b else NAN,
    "sign": lambda a: ONE if a > 0 else -ONE if a < 0 else ZERO if a.is_zero() else NAN,
    "floor": lambda a: whole if (whole := a.floor()).is_exact() else NAN,
    **{name: getattr(arb, name) for name in ("sqrt", "exp", "log", "log1p", "sin", "cos", "tan", "asin",
                                             "acos", "atan", "cosh", "asinh", "acosh", "atanh")},
    **{name: _linear_near_zero(getattr(arb, name)) for name in ("expm1", "sinh", "tanh")},
}  # fmt: skip

# These cost far more at a high precision.
SPECIAL: dict[str, Callable[..., arb]] = {
    "loggamma": arb.lgamma, "polygamma": _polygamma, "lambertw": _lambertw,
    "zeta": lambda s, a=None: s.zeta() if a is None else _real(acb(s).zeta(acb(a))),
    "polylog": lambda s, z: s.zeta() if z == ONE and s > ONE else z.polylog(s),
    "uppergamma": lambda a, z: z.gamma_upper(a), "lowergamma": lambda a, z: z.gamma_lower(a),
    "expint": lambda a, z: z.expint(a), "besselk": lambda a, z: z.bessel_k(a), "besseli": lambda a, z: z.bessel_i(a),
    **{name: getattr(arb, name) for name in ("gamma", "erf", "erfc", "erfi", "erfinv", "erfcinv", "ei", "si", "ci",
                                             "shi", "chi")},
}  # fmt: skip

OPERATIONS = ELEMENTARY | SPECIAL

# These near a constant as fast as exp(-|z|**power) falls, so their values do not show how many bits they hide.
SATURATING = {"expm1": 1.0, "tanh": 1.1, "erf": 2.0, "erfc": 2.0, "lowergamma": 1.0, "uppergamma": 1.0}

# These also run on rationals, which settles ties and exact zeros.
RATIONAL: dict[str, Callable[..., Any]] = {
    "add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": lambda a, b: a / b if b else None,
    "neg": operator.neg, "abs": abs, "max": max, "min": min,
}  # fmt: skip
COMPARISONS = {"lt": operator.lt, "le": operator.le, "eq": operator.eq}

# Where a function of its last operand is real.
_POSITIVE = ("sqrt", "log", "loggamma", "ci", "chi", "uppergamma", "lowergamma", "expint", "besselk", "besseli")
_DOMAINS = {
    **dict.fromkeys(_POSITIVE, (ZERO, INF)), **dict.fromkeys(("asin", "acos", "atanh", "erfinv"), (-ONE, ONE)),
    "log1p": (-ONE, INF), "acosh": (ONE, INF), "erfcinv": (ZERO, arb(2)), "polylog": (-INF, ONE),
}  # fmt: skip

# One-sided limits in the last operand.
_ENDS = {
    "log": ((ZERO, -INF), (INF, INF)), "log1p": ((-ONE, -INF), (INF, INF)), "atanh": ((-ONE, -INF), (ONE, INF)),
    "erf": ((-INF, -ONE), (INF, ONE)), "erfc": ((-INF, arb(2)), (INF, ZERO)), "ei": ((-INF, ZERO), (ZERO, -INF)),
    "erfinv": ((-ONE, -INF), (ONE, INF)), "erfcinv": ((ZERO, INF), (arb(2), -INF)),
    **dict.fromkeys(("uppergamma", "expint", "besselk"), ((INF, ZERO),)),
    **dict.fromkeys(("exp", "expm1", "sqrt", "gamma", "loggamma", "acosh"), ((INF, INF),)),
    **dict.fromkeys(("sinh", "asinh", "floor"), ((-INF, -INF), (INF, INF))),
    **dict.fromkeys(("abs", "cosh"), ((-INF, INF), (INF, INF))),
}  # fmt: skip


def _not_real(op: str) -> UndefinedError:
    return UndefinedError(f"The expression has no real value here: it takes {op} outside its real domain.")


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
            raise _not_real("a power")
        return NAN
    if base.is_zero() or is_infinite(base) or is_infinite(exponent):
        if base == ONE:
            raise singular()
        return (NAN, INF, ZERO)[sign(base - ONE) * sign(exponent)] if base >= 0 or base.abs_upper() < 1 else NAN
    if base.contains(0) and exponent > 0:
        return arb(0, (base.abs_upper() ** exponent).abs_upper())
    return NAN


_RULES: dict[str, Callable[..., arb]] = {
    "add": _add, "sub": lambda a, b: _add(a, -b), "mul": _multiply, "div": _divide, "pow": _power,
    "neg": operator.neg, "max": lambda a, b: a if a >= b else b, "min": lambda a, b: a if a <= b else b,
    "inf": lambda: INF,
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
    if op in _DOMAINS and (z < _DOMAINS[op][0] or z > _DOMAINS[op][1]):
        raise _not_real(op)
    for end, value in _ENDS.get(op, ()):
        if z == end:
            return value
    if op == "sqrt":
        return z.nonnegative_part().sqrt()
    pole = operands[0] == ONE if op == "zeta" else op in SPECIAL and z.is_integer() and z <= int(op == "polylog")
    if pole or any(map(is_infinite, operands)):
        raise singular()
    return NAN
