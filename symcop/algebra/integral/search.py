"""Expand an integrand and look each term up in the Beta and gamma tables."""

import sympy as sp

from symcop.core.domain import Domain
from symcop.core.steps import Closure, Step


def integrate(node: sp.Integral, domain: Domain) -> Closure | None:
    """The closed form of a definite integral in one variable, or None."""
    variable, lower, upper = node.limits[0]
    z, upper = sp.Symbol("z", positive=True), domain.refine(upper)
    if lower != 0 or upper not in (1, sp.oo):
        return None
    integrand = sp.powsimp(sp.together(node.function.xreplace({variable: z})))
    values = [_term(term, z, upper, domain) for term in sp.Add.make_args(sp.expand_mul(integrand, deep=False))]
    if None in values:
        return None
    result = sp.factor(sp.gammasimp(sp.Add(*values)))
    return Closure(result, (Step("Integrate term by term with the Beta and gamma integrals", result),))


def _term(term: sp.Expr, z: sp.Symbol, upper: sp.Expr, domain: Domain) -> sp.Expr | None:
    a, b, c, k, p, n = (sp.Wild(name, exclude=[z]) for name in "abckpn")
    constant, rest = sp.powsimp(term).as_independent(z, as_Add=False)
    if upper == 1:
        table = [(z**a * sp.log(z) ** n, (-1) ** n * sp.gamma(n + 1) / (a + 1) ** (n + 1), [a + 1, n + 1])]
    else:
        beta = c ** (-a - 1) * sp.gamma(a + 1) * sp.gamma(-a - b - 1) / sp.gamma(-b)
        table = [
            (z**a * (1 + c * z) ** b, beta, [a + 1, -a - b - 1, c]),
            (z**a * sp.exp(-k * z**p), sp.gamma((a + 1) / p) / (p * k ** ((a + 1) / p)), [a + 1, k, p]),
        ]
    for pattern, value, positive in table:
        found = rest.match(pattern)
        if found and all(domain.sign(part.xreplace(found)) == 1 for part in positive):
            return constant * value.xreplace(found)
    return None
