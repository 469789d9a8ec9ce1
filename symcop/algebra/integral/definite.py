"""The entry point: cases in the parameters, switches in the integrand and implicit inverses come off first."""

import sympy as sp

from symcop.algebra.cases import by_cases
from symcop.algebra.integral.search import Search
from symcop.core.domain import Domain
from symcop.core.steps import Closure


def integrate(node: sp.Integral, domain: Domain) -> Closure | None:
    """The closed form of a definite integral in one variable, or None."""
    return by_cases(_solve, node, domain)


def _solve(node: sp.Integral, domain: Domain) -> Closure | None:
    z, lower, upper = map(domain.refine, node.limits[0])
    return Search(domain).run(node.function, z, lower, upper)
