"""Repeated derivatives with like terms gathered at each step, which keeps their length polynomial in the order."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import sympy as sp

Monomial = frozenset[tuple[sp.Expr, sp.Expr]]  # bases that hold the variable, and exponents that do not
Terms = dict[Monomial, sp.Expr]


@lru_cache(maxsize=1024)
def gathered_derivative(body: sp.Expr, variable: sp.Symbol, order: int) -> sp.Expr:
    """The derivative as a sum of products of powers, each with a factored coefficient."""
    terms = _terms(body, variable, order).items()
    return sp.Add(*(factored(factor) * sp.Mul(*(base**power for base, power in powers)) for powers, factor in terms))


def factored(expr: sp.Expr) -> sp.Expr:
    """Factored with functions and roots as opaque. SymPy takes exp(1187/5000) for a polynomial of degree 1187."""
    opaque = [node for node in expr.atoms(sp.Function, sp.Pow) if not (node.is_Pow and node.exp.is_Integer)]
    names = {node: sp.Dummy() for node in sp.ordered(opaque)}
    return sp.factor(expr.xreplace(names)).xreplace({name: node for node, name in names.items()})


def is_short(body: sp.Expr, variable: sp.Symbol, order: int, most_terms: int) -> bool:
    """Whether no derivative up to that order has more terms than that. It stops at the first that has."""
    return all(len(_terms(body, variable, k)) <= most_terms for k in range(order + 1))


@lru_cache(maxsize=1024)
def _terms(body: sp.Expr, variable: sp.Symbol, order: int) -> Terms:
    found: Terms = defaultdict(lambda: sp.S.Zero)
    for powers, factor in _derived(body, variable, order) if order else _split(body, variable):
        exponents: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for base, power in powers:
            exponents[base] += power
        found[frozenset((base, power) for base, power in exponents.items() if power != 0)] += factor
    expanded = ((powers, sp.expand_mul(factor)) for powers, factor in found.items())
    return {powers: factor for powers, factor in expanded if factor != 0}


def _derived(body: sp.Expr, variable: sp.Symbol, order: int) -> Iterator[tuple[list, sp.Expr]]:
    for powers, factor in _terms(body, variable, order - 1).items():
        for base, power in powers:
            for more, slope in _terms(base.diff(variable), variable, 0).items():
                yield [*powers, (base, sp.S.NegativeOne), *more], factor * power * slope


def _split(expr: sp.Expr, variable: sp.Symbol) -> Iterator[tuple[list, sp.Expr]]:
    for term in sp.Add.make_args(expr):
        factor, rest = term.as_independent(variable, as_Add=False)
        powers = []
        for part in sp.Mul.make_args(rest) if rest.has(variable) else ():
            if isinstance(part, sp.exp):  # exp(c - 2*x) is exp(c)*exp(x)**-2
                shift, exponent = part.exp.as_independent(variable, as_Add=True)
                whole, exponent = exponent.as_coeff_Mul()
                factor, part = factor * sp.exp(shift), sp.Pow(sp.exp(exponent), whole, evaluate=False)
            powers.append(part.args if part.is_Pow and not part.exp.has(variable) else (part, sp.S.One))
        yield powers, factor if powers else term
