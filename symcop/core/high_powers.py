"""Keeps SymPy from hanging on a high power of a sum, such as (1 - t)**500.

To sign a sum, SymPy multiplies it out and isolates its roots, and it asks for signs in the constructors of exp, log
and powers, so no caller can avoid it. With this guard it answers "unknown" for high powers, which is always safe.
"""

import sympy as sp
from sympy.core import exprtools

MAX_DEGREE = 24

_by_roots = exprtools._monotonic_sign


def _monotonic_sign(expr: sp.Expr) -> sp.Expr | None:
    high = any(power.exp.is_Rational and abs(power.exp.p) > MAX_DEGREE for power in expr.atoms(sp.Pow))
    return None if high else _by_roots(expr)


def guard_sympy() -> None:
    exprtools._monotonic_sign = _monotonic_sign
