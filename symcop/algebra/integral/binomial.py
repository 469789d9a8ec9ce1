"""Binomial differentials between ends that are no roots of theirs. Rescaling such a range would only hide the shape."""

import sympy as sp

from symcop.algebra.integral.reduction import equation
from symcop.algebra.integral.ring import canonical, is_zero
from symcop.algebra.integral.special import hypergeometric
from symcop.algebra.tidy.powers import factors
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Integral
from symcop.core.steps import Closure, Step


def binomial_integral(
    integrand: sp.Expr, z: sp.Symbol, lower: sp.Expr, upper: sp.Expr, domain: Domain
) -> Closure | None:
    """z**(a - 1) * (p + q*z**n)**b with a, p and n positive, unless halves in the exponents make it elementary."""
    if upper.is_infinite or lower.is_infinite or domain.sign(lower) != 1 or domain.sign(upper) != 1:
        return None
    positive = domain.between(z, sp.S.Zero, sp.oo)
    constant, a, others = _split(integrand, z, positive)
    if len(others) != 1:
        return None
    ((base, b),) = others.items()
    p, varying = base.as_independent(z, as_Add=True)
    q, n, left = _split(varying, z, positive)
    a, b = canonical(a + 1), canonical(b)
    if left or sp.Tuple(constant, a, b, q, n).has(z) or any(domain.sign(value) != 1 for value in (a, p, n)):
        return None
    if (2 * b).is_Integer or canonical(a / n).is_Integer or any(is_zero(base.xreplace({z: e})) for e in (lower, upper)):
        return None
    primitive = constant * p**b * z**a * hypergeometric([-b, a / n], [a / n + 1], -q * z**n / p) / a
    value = primitive.xreplace({z: upper}) - primitive.xreplace({z: lower})
    result = equation(Integral(integrand, (z, lower, upper)), value)
    return Closure(value, (Step("Integrate the binomial series term by term", result, primitive),))


def _split(expr: sp.Expr, z: sp.Symbol, domain: Domain) -> tuple[sp.Expr, sp.Expr, dict[sp.Expr, sp.Expr]]:
    """The factor whose bases are constant, the power of z, and the other powers."""
    powers = dict(factors(expr, domain))
    constant = sp.Mul(*(base ** powers.pop(base) for base in list(powers) if not base.has(z)))
    return constant, powers.pop(z, sp.S.Zero), powers
