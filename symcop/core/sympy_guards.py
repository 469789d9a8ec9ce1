"""Guards on what SymPy's constructors do unasked, where no caller could avoid the fault.

Each makes SymPy answer "unknown", or leave a power as written, in one more case, which is always safe.
"""

import sympy as sp
from sympy.core import exprtools

MAX_DEGREE, MAX_ROOT = 24, 1000

_integer_power = sp.Integer._eval_power
_by_roots = exprtools._monotonic_sign
_lambert_is_real = sp.LambertW._eval_is_extended_real


def _monotonic_sign(expr: sp.Expr) -> sp.Expr | None:
    """To sign a sum, SymPy multiplies it out and isolates its roots, which hangs on (1 - t)**500."""
    high = any(power.exp.is_Rational and abs(power.exp.p) > MAX_DEGREE for power in expr.atoms(sp.Pow))
    return None if high else _by_roots(expr)


def _lambert_may_be_real(call: sp.LambertW) -> bool | None:
    """SymPy holds W(-u, -1) to be complex for every u > 0, though it is real up to 1/e."""
    answer = _lambert_is_real(call)
    return None if answer is False and (call.free_symbols or call.args[0] == -1 / sp.E) else answer


def _power_of_integer(base: sp.Integer, exponent: sp.Expr) -> sp.Expr | None:
    """SymPy's normal form of 2400**0.9999999 holds an integer with millions of digits."""
    if not (exponent.is_Rational and exponent.q > MAX_ROOT and base.p > 1):
        return _integer_power(base, exponent)
    whole = exponent.p // exponent.q  # products rely on a root's exponent lying in (0, 1)
    return base**whole * base ** (exponent - whole) if whole else None


def guard_sympy() -> None:
    sp.Integer._eval_power = _power_of_integer
    exprtools._monotonic_sign = _monotonic_sign
    sp.LambertW._prop_handler["extended_real"] = _lambert_may_be_real
