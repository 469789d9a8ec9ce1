"""Exact proofs that an expression vanishes on a domain.

Every function is brought to one spelling, and what is left is a ratio of polynomials whose numerator must be 0.
"""

from functools import lru_cache

import sympy as sp
from sympy.core.relational import Relational

from symcop.algebra.field import without_square
from symcop.algebra.tidy import estimate, special, tidy
from symcop.algebra.tidy.conditions import assuming, has_binder
from symcop.algebra.tidy.measure import size
from symcop.algebra.tidy.powers import expanded_logarithm, factors, multiplied_out, power
from symcop.algebra.tidy.rational import RealField
from symcop.core.domains.domain import SATISFYING, Domain
from symcop.core.domains.ratios import rational
from symcop.core.nodes import as_cases, substitute
from symcop.core.steps import TooLarge

MAX_SPLITS, MAX_TERMS, MAX_SIZE = 3, 5000, 40000

AS_LOGARITHMS = (sp.asinh, sp.acosh, sp.atanh, sp.acoth)
AS_EXPONENTIALS = (sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch)


def is_zero(expr: sp.Expr, domain: Domain) -> bool:
    """True only if exact rewriting proves that the expression is 0 wherever on the domain it has a real value."""
    expr = sp.S(expr)
    symbols = sorted(expr.free_symbols, key=sp.default_sort_key)
    for symbol in symbols if not has_binder(expr) else ():
        expr = as_cases(expr, symbol)
    return _vanishes(expr, domain.where(symbols=symbols), MAX_SPLITS)


def _vanishes(expr: sp.Expr, domain: Domain, splits: int) -> bool:
    if expr == 0:
        return True
    if expr.has(sp.nan, sp.zoo) or size(expr) > MAX_SIZE or estimate.seen(expr, domain):
        return False
    if _cancels(expr, domain):
        return True
    expr = tidy(expr, domain)
    if _cancels(expr, domain):
        return True
    relations = sorted(expr.atoms(Relational), key=lambda relation: (size(relation), sp.default_sort_key(relation)))
    return bool(splits and relations) and not has_binder(expr) and _by_sign(expr, relations, domain, splits - 1)


def _by_sign(expr: sp.Expr, relations: list[Relational], domain: Domain, splits: int) -> bool:
    """Prove the three cases of the simplest comparison."""
    gap = relations[0].lhs - relations[0].rhs
    sides = {r: side for r in relations for side in (1, -1) if r.lhs - r.rhs == side * gap}
    for sign in sorted(estimate.signs(gap, domain)):
        case = expr.xreplace({r: sp.S(side * sign in SATISFYING[r.rel_op]) for r, side in sides.items()})
        if sign:
            narrower = assuming(domain, sign * gap > 0)
        else:
            root = _linear_root(gap)
            case, narrower = substitute(case, root), domain.subs(root)
        if not _vanishes(case, narrower, splits):
            return False
    return True


def _linear_root(gap: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
    for symbol in sorted(gap.free_symbols, key=sp.default_sort_key):
        slope = gap.diff(symbol)
        if slope.is_Rational and slope != 0 and gap.is_polynomial(symbol):
            return {symbol: -gap.xreplace({symbol: sp.S.Zero}) / slope}
    return {}


def _cancels(expr: sp.Expr, domain: Domain) -> bool:
    if expr == 0 or expr.is_infinite:
        return expr == 0
    try:
        expr = special.aligned(_canonical(special.common_functions(expr, domain), domain))
        expr = special.squares_replaced(special.reflected(expr), sp.cos)
        return not special.is_infinite(expr) and _numerator_vanishes(expr, domain)
    except TooLarge:
        return False


def _numerator_vanishes(expr: sp.Expr, domain: Domain) -> bool:
    field = RealField(expr, domain, upright=True, max_terms=MAX_TERMS)
    numerator = field.reduced(expr)[0]
    for sine, cosine in field.circles():
        numerator = without_square(numerator, cosine, sine)
    return bool(numerator.is_zero())


@lru_cache(maxsize=1024)
def _canonical(node: sp.Basic, domain: Domain) -> sp.Basic:
    """Powers and logarithms of irreducible polynomials only, and other functions of arguments in lowest terms."""
    if not node.args or not (node.is_Add or node.is_Mul or node.is_Pow or node.is_Function) or node.is_Piecewise:
        return node
    if isinstance(node, sp.hyper):
        lists = ([_factored(_canonical(part, domain), domain) for part in group] for group in (node.ap, node.bq))
        return sp.hyper(*lists, _factored(_canonical(node.argument, domain), domain))
    if not all(isinstance(part, sp.Expr) for part in node.args) or special.is_infinite(node):
        return node
    parts = [_canonical(part, domain) for part in node.args]
    if node.is_Add or node.is_Mul:
        return node.func(*parts)
    if node.is_Pow and parts[1].is_Integer:
        return power(*parts)
    parts = [_factored(part, domain) for part in parts]
    if isinstance(node, sp.log):
        return expanded_logarithm(parts[0], domain)
    if node.is_Pow or isinstance(node, sp.exp):
        whole = power(*parts) if node.is_Pow else sp.exp(multiplied_out(parts[0]))
        return sp.Mul(*(power(base, exponent) for base, exponent in factors(whole, domain).items()))
    node = node.func(*map(multiplied_out, parts))
    respelled = _respelled(node)
    return node if respelled == node else _canonical(respelled, domain)


def _respelled(node: sp.Expr) -> sp.Expr:
    if type(node) in special.PLAIN:
        return special.PLAIN[type(node)](*node.args)
    if isinstance(node, AS_EXPONENTIALS):
        return node.rewrite(type(node), sp.exp, deep=False)
    if isinstance(node, AS_LOGARITHMS):
        return node.rewrite(type(node), sp.log, deep=False)
    if isinstance(node, sp.acos):
        return sp.pi / 2 - sp.asin(node.args[0])
    if isinstance(node, sp.sin | sp.cos):
        counts = [abs(term.as_coeff_Mul()[0].numerator) for term in sp.Add.make_args(node.args[0])]
        return sp.expand_trig(node, deep=False) if sum(counts) <= 6 else node
    return special.as_sines(node)


def _factored(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """A product of powers of irreducible polynomials, each multiplied out and with a fixed sign."""
    if not expr.has(sp.Add):
        return expr
    field = RealField(expr, domain, upright=True)
    result = []
    for polynomial, side in zip(field.reduced(expr), (1, -1), strict=True):
        number, parts = polynomial.factor()
        result.append(rational(number) ** side)
        for part, count in parts:
            written = field.expression(part, power)
            sign = -1 if written.could_extract_minus_sign() else 1
            result += [sp.Integer(sign) ** count, (sign * written) ** (side * count)]
    return sp.Mul(*result)
