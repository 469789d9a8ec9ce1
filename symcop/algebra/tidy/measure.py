"""How much ink a formula takes. Every choice between equal forms is made by this measure."""

from collections.abc import Iterable
from functools import lru_cache

import sympy as sp

LEAF, OPERATION, BRACKETS, MINUS = 4, 4, 1, 1
# What a reader pays for a function, beyond its arguments.
WEIGHTS = {
    sp.hyper: 160,
    sp.lerchphi: 160,
    sp.beta: 24,
    sp.gamma: 16,
    sp.polygamma: 16,
    sp.uppergamma: 24,
    sp.expint: 24,
    sp.Ei: 32,
    sp.polylog: 24,
    sp.Abs: 12,
}


class TooLarge(Exception):
    """A rewrite would cost more than it is worth, and is skipped."""


def smallest(forms: Iterable[sp.Basic]) -> sp.Basic:
    """The first of the smallest forms."""
    return min(forms, key=size)


@lru_cache(maxsize=65536)
def size(expr: sp.Basic) -> int:
    if expr.is_Rational:
        digits = (abs(expr.p).bit_length() + expr.q.bit_length()) // 8
        return LEAF + digits + (expr.q != 1) * OPERATION + (expr.p < 0) * MINUS
    if not expr.args:
        return LEAF
    if expr.is_Add:
        all_negative = all(term.as_coeff_Mul()[0].is_negative for term in expr.args)
        return sum(map(size, expr.args)) + OPERATION * (len(expr.args) - 1 + all_negative)
    if expr.is_Mul:
        parts = [part for part in expr.args if part is not sp.S.NegativeOne]
        return sum(map(_factor_size, parts)) + OPERATION * (len(parts) - 1) + MINUS * (len(expr.args) - len(parts))
    if expr.is_Pow:
        if expr.exp is sp.S.NegativeOne or expr.exp is sp.S.Half:
            return size(expr.base) + OPERATION + BRACKETS
        return size(expr.base) + size(expr.exp) + OPERATION
    if isinstance(expr, sp.log):
        # A logarithm of powers reads better as a sum, though the sum is longer.
        if any(part.as_base_exp()[1] not in (1, -1) for part in sp.Mul.make_args(expr.args[0])):
            return 2 * size(expr.args[0]) + 4 * OPERATION
    return sum(map(size, expr.args)) + WEIGHTS.get(type(expr), OPERATION)


def _factor_size(factor: sp.Expr) -> int:
    """In a product, dividing costs what multiplying does."""
    if factor.is_Pow and factor.exp.is_Rational and factor.exp.is_negative and not factor.base.is_Rational:
        factor = factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False)
    if factor.is_Rational and abs(factor.p) == 1:
        return size(factor) - OPERATION
    return size(factor) + BRACKETS * factor.is_Add
