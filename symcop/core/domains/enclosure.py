"""The sign of an elementary expression at a point, without SymPy's exact arithmetic, which stalls on a huge power."""

import math
from collections.abc import Mapping

import sympy as sp
from flint import arb, fmpq

FUNCTIONS = {sp.exp: arb.exp, sp.log: arb.log, sp.Abs: abs}
EXACT_POWER = 16
HOPELESS_POWER = 10**4


def sign_at(left: sp.Expr, right: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> int | None:
    """The sign of left - right, or None where neither fractions nor balls settle it and exact arithmetic might.

    With a power too high for exact arithmetic, sides that balls cannot tell apart count as equal.
    """
    try:
        gap = _number(left, values) - _number(right, values)
        if gap > 0 or gap < 0 or gap == 0:
            return 1 if gap > 0 else -1 if gap < 0 else 0
        powers = (power for side in (left, right) for power in side.atoms(sp.Pow))
        return 0 if any(abs(_number(power.exp, values)) > HOPELESS_POWER for power in powers) else None
    except (LookupError, ZeroDivisionError):
        return None


def _number(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> fmpq | arb:
    if expr.is_Symbol:
        return _number(sp.S(values[expr]), {})
    if expr.is_Rational:
        return fmpq(expr.p, expr.q)
    if expr.is_Add or expr.is_Mul:
        return (sum if expr.is_Add else math.prod)(_number(part, values) for part in expr.args)
    if expr.is_Pow:
        base, power = _number(expr.base, values), _number(expr.exp, values)
        if isinstance(power, fmpq) and power.q == 1 and abs(power) <= EXACT_POWER:
            return base ** int(power.p)
        return arb(base) ** arb(power)
    return FUNCTIONS[expr.func](arb(_number(expr.args[0], values)))
