"""How much ink a formula takes. Every choice between equal forms is made by this measure."""

from collections.abc import Iterable
from functools import lru_cache

import sympy as sp

from symcop.core.nodes import Inverse

LEAF, OPERATION, BRACKETS, MINUS = 4, 4, 1, 1
AWKWARD = 10  # brackets in brackets, a base written twice, a square under a root, a fraction of sums inside a sum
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
    sp.Piecewise: 40,
}


def smallest(forms: Iterable[sp.Basic]) -> sp.Basic:
    """The first of the smallest forms."""
    return min(forms, key=size)


@lru_cache(maxsize=2048)
def size(expr: sp.Basic) -> int:
    if expr.is_Rational:
        digits = (abs(expr.p).bit_length() + expr.q.bit_length()) // 8
        return (
            LEAF + digits + (expr.q != 1) * (OPERATION + (LEAF if abs(expr.p) > 1 else BRACKETS)) + (expr.p < 0) * MINUS
        )
    if not expr.args:
        return LEAF
    return _node_size(expr) + 4 * AWKWARD * (isinstance(expr, sp.Expr) and any(part.is_Piecewise for part in expr.args))


def _node_size(expr: sp.Basic) -> int:
    if expr.is_Add:
        return _sum_size(expr)
    if expr.is_Mul:
        return _product_size(expr)
    if isinstance(expr, Inverse):
        return size(expr.value) + size(expr.body) // 8 + 2 * OPERATION  # it prints as its label
    if expr.is_Pow:
        exponent = BRACKETS if expr.exp in (-1, sp.S.Half) else size(expr.exp)
        return size(expr.base) + exponent + OPERATION + AWKWARD * (whole_root(expr) != 1)
    if isinstance(expr, sp.log) and _reads_better_split(expr.args[0]):
        return 2 * size(expr.args[0]) + 4 * OPERATION
    return sum(map(size, expr.args)) + WEIGHTS.get(type(expr), OPERATION)


def _reads_better_split(argument: sp.Expr) -> bool:
    """A logarithm of powers, or of a long factor and a short one, reads better as a sum, though that is longer."""
    bases, exponents = zip(*(factor.as_base_exp() for factor in sp.Mul.make_args(argument)), strict=True)
    lengths = sorted(size(base) for base in bases if not base.is_number) or [0]
    return not set(exponents) <= {1, -1} or lengths[-1] > lengths[0] + 12 * LEAF


def whole_root(power: sp.Pow) -> sp.Integer:
    """The number that can leave a root of a sum: 2 for sqrt(4*a + 12)."""
    if not (power.base.is_Add and power.exp.is_Rational and power.exp.q in (2, 3)):
        return sp.S.One
    content = power.base.primitive()[0].p
    return sp.root(content, power.exp.q).as_coeff_Mul()[0] if content < 10**9 else sp.S.One


def _sum_size(expr: sp.Add) -> int:
    numbers = [term.as_coeff_Mul()[0] for term in expr.args]
    if numbers[0].is_Rational and abs(numbers[0]) != 1 and len(set(map(abs, numbers))) == 1:
        return (
            size(expr / abs(numbers[0])) + LEAF + OPERATION
        )  # SymPy multiplies the number out, and a printer need not
    minuses = sum(bool(number.is_negative) for number in numbers)
    exponents = ({part.as_base_exp()[1] for part in sp.Mul.make_args(t) if _is_bracketed(part)} for t in expr.args)
    fractions = sum(1 in found and -1 in found for found in exponents)
    operations = len(numbers) - 1 + (minuses == len(numbers))
    return sum(map(size, expr.args)) + OPERATION * operations - MINUS * minuses + AWKWARD * fractions


def _product_size(expr: sp.Mul) -> int:
    parts = [part for part in expr.args if part is not sp.S.NegativeOne]
    bases = [part.as_base_exp()[0] for part in parts if not part.is_Rational]
    bare_fraction = all(part.is_Pow and part.exp.is_Rational and part.exp.is_negative for part in parts)
    extras = MINUS * (len(expr.args) - len(parts)) + AWKWARD * (len(bases) - len(set(bases))) + BRACKETS * bare_fraction
    extras += BRACKETS * _is_undivided(parts)
    return sum(map(_factor_size, parts)) + OPERATION * (len(parts) - 1 + bare_fraction) + extras


def _is_undivided(parts: list[sp.Expr]) -> bool:
    """Whether a product is (a + 2)/a, which ties with 1 + 2/a."""
    return len(parts) == 2 and any(
        total.is_Add and {1 / other, -1 / other} & set(total.args) for total, other in (parts, parts[::-1])
    )


def _depth(expr: sp.Expr) -> int:
    """How deep brackets nest, not counting those of functions and powers."""
    inner = (part for term in expr.args for part in sp.Mul.make_args(term) if part.is_Add)
    return 1 + max(map(_depth, inner), default=0)


def _is_bracketed(factor: sp.Expr) -> bool:
    return bool(factor.is_Add or (factor.is_Pow and factor.base.is_Add))


def _factor_size(factor: sp.Expr) -> int:
    """In a product, dividing costs what multiplying does."""
    if factor.is_Pow and factor.exp.is_Rational and factor.exp.is_negative and not factor.base.is_Rational:
        factor = factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False)
    if factor.is_Rational and abs(factor.p) == 1:
        return size(factor) - OPERATION - BRACKETS
    if not factor.is_Add:
        return size(factor)
    nested = (_depth(factor) - 1) ** 2
    return (
        size(factor)
        + BRACKETS * (not factor.is_polynomial())
        + AWKWARD // 2 * (nested + (factor.primitive()[0].p != 1))
    )
