"""The cases of pFq that need no hypergeometric function, and other spellings of those that do."""

from collections.abc import Iterator
from itertools import permutations

import sympy as sp

from symcop.algebra.tidy import estimate
from symcop.algebra.tidy.powers import power
from symcop.core.domains.domain import Domain

MAX_ORDER = 8
ELEMENTARY = (sp.log, sp.exp, sp.atan, sp.atanh, sp.asin, sp.asinh, sp.polylog)


def elementary(expr: sp.hyper, domain: Domain) -> Iterator[sp.Expr]:
    above, below, z = list(expr.ap), list(expr.bq), expr.argument
    found = _terminating(above, below, z)
    if found is None and len(above) == len(below) + 1:
        if not below:
            found = power(1 - z, -above[0])
        elif len(below) == 1:
            found = _gauss(above[0], above[1], below[0], z, domain)
        if found is None:
            found = _tabulated(above, below, z, domain)
    if found is not None:
        yield found


def transformed(expr: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    """Take a series' first term in or out, or let Pfaff's transformation absorb a power beside it."""
    nodes = sorted(expr.atoms(sp.hyper), key=sp.default_sort_key)
    if len(nodes) != 1:
        return
    node = nodes[0]
    above, below, z = list(node.ap), list(node.bq), node.argument
    if expr.is_Add and 1 in above and 0 not in estimate.signs(z, domain):
        above.remove(1)
        above, below = ([value - 1 for value in values] for values in (above, below))
        if all(estimate.sign(value, domain) == 1 for value in (*above, *below)):
            rest = (sp.hyper([1, *above], below, z) - 1) * sp.Mul(*below) / (sp.Mul(*above) * z)
            yield expr.xreplace({node: rest})
    beside = any(part.is_Pow and not part.exp.is_Integer for part in expr.args)
    if expr.is_Mul and beside and (len(node.ap), len(node.bq)) == (2, 1) and estimate.sign(1 - z, domain) == 1:
        rest = sp.together(1 - z)
        for a, b in permutations(node.ap):
            yield expr.xreplace({node: power(rest, -a) * sp.hyper([a, node.bq[0] - b], node.bq, -z / rest)})


def _is_small_count(number: sp.Expr) -> bool:
    return bool(number.is_Integer and 0 <= number <= MAX_ORDER)


def _terminating(above: list[sp.Expr], below: list[sp.Expr], z: sp.Expr) -> sp.Expr | None:
    degree = min((-a for a in above if _is_small_count(-a)), default=None)
    if degree is None:
        return None
    ratios = (sp.Mul(*(sp.rf(a, n) for a in above), *(1 / sp.rf(b, n) for b in below)) for n in range(degree + 1))
    return sp.Add(*(ratio * z**n / sp.factorial(n) for n, ratio in enumerate(ratios)))


def _gauss(a: sp.Expr, b: sp.Expr, c: sp.Expr, z: sp.Expr, domain: Domain) -> sp.Expr | None:
    """Gauss's sum at 1, Euler's transformation to a polynomial, and Euler's integral of a polynomial."""
    if z == 1:
        converges = estimate.sign(c - a - b, domain) == 1
        return sp.gamma(c) * sp.gamma(c - a - b) / (sp.gamma(c - a) * sp.gamma(c - b)) if converges else None
    polynomial = _terminating([sp.expand_mul(c - a), sp.expand_mul(c - b)], [c], z)
    if polynomial is not None:
        return power(1 - z, c - a - b) * polynomial
    a, b = (a, b) if b.is_Integer else (b, a)
    if not (_is_small_count(b - 1) and _is_small_count(c - b - 1)) or 0 in estimate.signs(z, domain):
        return None
    w = sp.Dummy()  # 1 - z*s
    weight = sp.Poly((1 - w) ** (b - 1) * (w + z - 1) ** (c - b - 1), w)
    total = sp.S.Zero
    for (degree,), coefficient in weight.terms():
        exponent = degree + 1 - a
        if exponent != 0 and 0 in estimate.signs(exponent, domain):
            return None
        total += coefficient * (-sp.log(1 - z) if exponent == 0 else (1 - power(1 - z, exponent)) / exponent)
    below_one = estimate.sign(1 - z, domain) == 1
    return total * sp.gamma(c) / (sp.gamma(b) * sp.gamma(c - b) * z ** (c - 1)) if below_one else None


def _tabulated(above: list[sp.Expr], below: list[sp.Expr], z: sp.Expr, domain: Domain) -> sp.Expr | None:
    """SymPy's table, for small multiples of 1/2 and only where its answer is plainly real."""
    if len(below) > 2 or not all(_is_small_count(abs(2 * number)) for number in (*above, *below)):
        return None
    sign = estimate.sign(z, domain)
    if not sign or estimate.sign(1 - z, domain) != 1:
        return None
    w = sp.Dummy(positive=True)
    found = sp.hyperexpand(sp.hyper(above, below, sign * w)).replace(sp.exp_polar, sp.exp)
    real = not found.has(sp.I) and all(isinstance(node, ELEMENTARY) for node in found.atoms(sp.Function))
    found = found.xreplace({w: sign * z})
    roots = (node.args[0] for node in found.atoms(sp.log, sp.Pow) if not (node.is_Pow and node.exp.is_Integer))
    return found if real and all(estimate.sign(base, domain) == 1 for base in roots) else None
