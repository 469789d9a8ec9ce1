"""What reduction can treat: powers of polynomials, times exp of a rational function, times logarithms."""

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symcop.algebra.integral.ring import Stuck
from symcop.algebra.integral.terms import Span, Term, unsigned


@dataclass(frozen=True)
class Shape:
    """constant * prod(p**e for p, e in powers) * exp(exponent) * prod(f**n for f, n in functions)"""

    constant: sp.Expr
    powers: dict[sp.Expr, sp.Expr]
    exponent: sp.Expr
    functions: dict[sp.Expr, int]

    @classmethod
    def of(cls, term: Term, span: Span) -> "Shape":
        fixed, varying = span.split(term)
        constant, powers, exponent, functions = fixed.expr, {}, sp.S.Zero, {}
        for base, power in varying.powers.items():
            if base.is_polynomial(span.z):
                powers[base] = power
            elif isinstance(base, sp.exp) and base.exp.is_rational_function(span.z):
                exponent += power * base.exp
            elif unsigned(base).is_Function and not isinstance(base, sp.exp) and power.is_Integer and power > 0:
                constant *= (base / unsigned(base)) ** power
                functions[unsigned(base)] = int(power)
            else:
                raise Stuck
        return cls(constant, powers, exponent, functions)

    @property
    def kernel(self) -> sp.Expr:
        """The powers and the exponential."""
        return sp.Mul(*(base**power for base, power in self.powers.items()), sp.exp(self.exponent))

    @property
    def tail(self) -> sp.Expr:
        """The logarithms and other functions."""
        return sp.Mul(*(function**power for function, power in self.functions.items()))

    @property
    def expr(self) -> sp.Expr:
        return self.constant * self.kernel * self.tail

    def power(self, base: sp.Expr) -> sp.Expr:
        return self.powers.get(base, sp.S.Zero)

    def logs(self, base: sp.Expr) -> int:
        return self.functions.get(sp.log(base), 0)


def pieces(term: Term, span: Span) -> list[Term]:
    """A term multiplied out, except for its polynomial factors."""
    return span.summands(term, lambda base: not base.is_polynomial(span.z))


def kind(term: Term, span: Span) -> frozenset[tuple[sp.Expr, sp.Expr]]:
    """What is left of a term when rational functions are ignored. Terms of one kind are reduced together."""
    powers = span.split(term)[1].powers.items()
    classes = ((base, fractional(power) if base.is_polynomial(span.z) else power) for base, power in powers)
    return frozenset(pair for pair in classes if pair[1] != 0)


def grouped(terms: list[Term], span: Span) -> list[Term]:
    """The sum of the terms of each kind."""
    groups: dict[frozenset[tuple[sp.Expr, sp.Expr]], list[Term]] = {}
    for term in terms:
        groups.setdefault(kind(term, span), []).append(term)
    return [total for total in map(span.add, groups.values()) if total.number != 0]


def fractional(exponent: sp.Expr) -> sp.Expr:
    return exponent - sp.floor(exponent.as_coeff_Add()[0])


@lru_cache(maxsize=1024)
def line(base: sp.Expr, z: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """The value at 0 and the slope, if the expression is linear."""
    slope = base.diff(z) if base.is_polynomial(z) else z
    return None if slope.has(z) or slope == 0 else (base.xreplace({z: sp.S.Zero}), slope)
