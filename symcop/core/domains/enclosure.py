"""The sign of an elementary expression at a point, without SymPy's exact arithmetic, which stalls on a huge power."""

import math
from collections.abc import Callable, Mapping
from functools import reduce

import sympy as sp
from flint import arb, fmpq

from symcop.core.functions import ELEMENTARY, RECORDS

CHEAP = (*ELEMENTARY, *(RECORDS[kind] for kind in (sp.erf, sp.erfc, sp.gamma)))
FUNCTIONS: dict[type, Callable[..., arb]] = {record.sympy: record.ball for record in CHEAP if record.ball}
FUNCTIONS |= {sp.Max: lambda *parts: reduce(arb.max, parts), sp.Min: lambda *parts: reduce(arb.min, parts)}
CONSTANTS = {sp.pi: arb.pi, sp.E: arb.const_e, sp.EulerGamma: arb.const_euler}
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


def strict_sign_at(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> int:
    """1 or -1 where fractions or balls prove that sign, and otherwise 0."""
    try:
        value = _number(expr, values)
    except (LookupError, ZeroDivisionError):
        return 0
    return (value > 0) - (value < 0)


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
    if expr.is_NumberSymbol:
        return CONSTANTS[expr]()
    return FUNCTIONS[expr.func](*(arb(_number(part, values)) for part in expr.args))
