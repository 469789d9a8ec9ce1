"""Cheap, bounded algebra on expressions in the parameters: a normal form, a zero test, and real powers and logs."""

from collections.abc import Callable
from functools import lru_cache

import sympy as sp

from symcop.algebra.field import factored
from symcop.core.domains.domain import Domain
from symcop.core.functions import RECORDS
from symcop.core.steps import TooLarge

MAX_SIZE, MAX_EXPONENT, MAX_BITS = 250, 1000, 10**6
EVERYWHERE = Domain()
# Stands for 1 in the exponent of a number such as 2**(10**9), which SymPy would otherwise write out.
UNIT = sp.Dummy("unit", positive=True)


def spellings(*kinds: type) -> dict[type, Callable[..., sp.Expr]]:
    """Those functions in terms of others, as their records give them."""
    return {kind: formula for kind in kinds if (formula := RECORDS[kind].formula)}


def is_undefined(expr: sp.Expr) -> bool:
    return expr.has(sp.nan, sp.zoo, sp.AccumBounds)


def cancels(expr: sp.Expr, domain: Domain = EVERYWHERE) -> bool:
    """True only if the normal form shows that the expression vanishes on the domain."""
    return not is_undefined(expr) and (normal(expr) == 0 or normal(denest(expr, domain)) == 0)


@lru_cache(maxsize=1024)
def normal(expr: sp.Expr, shorter: bool = True) -> sp.Expr:
    """Factored as a rational function of its powers and function values; with `shorter`, only if that is shorter."""
    if not expr.has(sp.Add) or expr.has(sp.oo, -sp.oo, sp.nan, sp.zoo) or (size := sp.count_ops(expr)) > MAX_SIZE:
        return expr
    try:
        result = factored(expr, low_degrees=True)
    except TooLarge:
        return expr
    return expr if is_undefined(result) or (shorter and sp.count_ops(result) >= size) else result


def denest(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """Spread powers and logarithms over the factors that the domain makes positive."""
    if not isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.log):
        return expr
    parts = [denest(part, domain) for part in expr.args]
    if isinstance(expr, sp.log):
        return logarithm(parts[0], domain)
    if isinstance(expr, sp.exp):
        return exponential(parts[0])
    return power(parts[0], parts[1], domain) if expr.is_Pow else expr.func(*parts)


def power(base: sp.Expr, exponent: sp.Expr, domain: Domain) -> sp.Expr:
    if base == 1 or (exponent.is_Integer and abs(exponent) <= MAX_EXPONENT and not base.has(UNIT)):
        return base**exponent
    if base == 0 and domain.sign(exponent) == 1:
        return base
    factors, rest = _positive_factors(base, domain)
    return sp.Mul(*(_raise(factor, normal(inner * exponent)) for factor, inner in factors)) * rest**exponent


def logarithm(value: sp.Expr, domain: Domain) -> sp.Expr:
    factors, rest = _positive_factors(value, domain)
    return sp.Add(*(inner.xreplace({UNIT: sp.S.One}) * sp.log(factor) for factor, inner in factors)) + sp.log(rest)


def exponential(value: sp.Expr) -> sp.Expr:
    result = sp.S.One
    for term in sp.Add.make_args(sp.expand_mul(value) if value.has(sp.log) else value):
        logs = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, sp.log)]
        result *= _raise(logs[0].args[0], term / logs[0]) if len(logs) == 1 else sp.exp(term)
    return result


def _raise(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    exponent = exponent.xreplace({UNIT: sp.S.One})
    is_huge = base.is_Rational and exponent.is_Rational and abs(exponent) > MAX_EXPONENT
    return base ** (exponent * UNIT if is_huge else exponent)


def written_out(expr: sp.Expr) -> sp.Expr | None:
    """The expression with its huge powers computed, or None if they are too long to hold."""
    for huge in (power for power in expr.atoms(sp.Pow) if power.base.is_Rational and power.exp.has(UNIT)):
        size = huge.exp.xreplace({UNIT: sp.S.One})
        if size.is_number and abs(size) * max(huge.base.p, huge.base.q).bit_length() > MAX_BITS:
            return None
    return expr.xreplace({UNIT: sp.S.One})


def _positive_factors(value: sp.Expr, domain: Domain) -> tuple[list[tuple[sp.Expr, sp.Expr]], sp.Expr]:
    """Pairs (positive base, exponent) and a remainder, whose product is the value."""
    factors, rest = [], sp.S.One
    for factor in sp.Mul.make_args(normal(value)):
        base, exponent = (factor.base, factor.exp) if isinstance(factor, sp.Pow | sp.exp) else (factor, sp.S.One)
        sign = domain.sign(base)
        if not sign or (sign < 0 and not exponent.is_Integer):
            rest *= factor
            continue
        rest *= sp.S(sign) ** exponent
        if base.is_Rational and max(abs(base.p), base.q) < 10**9:
            factors += [(sp.S(prime), count * exponent) for prime, count in sp.factorrat(abs(base)).items()]
        else:
            factors.append((sign * base, exponent))
    return factors, rest
