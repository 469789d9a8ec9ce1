"""The scale of growth: products of powers, iterated logarithms and exponentials of a variable that tends to oo."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, TypeAlias

import sympy as sp

if TYPE_CHECKING:
    from symcop.algebra.series.series import Series


@dataclass(frozen=True, eq=False)
class Blur:
    """The exponential of a function that is not known to within o(1). It equals only itself."""

    log: "Series"


# An integer k is the k-fold logarithm of the variable. A Monomial m, which tends to oo, is exp(m).
Factor: TypeAlias = "int | Monomial | Blur"


class Monomial:
    """A product of factors, each to a power that may hold parameters."""

    def __init__(self, powers: Mapping[Factor, sp.Expr]) -> None:
        self.powers = {factor: exponent for factor, exponent in powers.items() if exponent != 0}
        self._hash = hash(frozenset(self.powers.items()))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Monomial) and self.powers == other.powers

    def __mul__(self, other: "Monomial") -> "Monomial":
        powers = dict(self.powers)
        for factor, exponent in other.powers.items():
            powers[factor] = _canonical(powers[factor] + exponent) if factor in powers else exponent
        return Monomial(powers)

    def __pow__(self, power: sp.Expr) -> "Monomial":
        return Monomial({factor: _canonical(exponent * power) for factor, exponent in self.powers.items()})

    def __truediv__(self, other: "Monomial") -> "Monomial":
        return self * other**-1

    @property
    def levels(self) -> dict[int, sp.Expr] | None:
        """The exponent of each iterated logarithm, or None if there is an exponential factor."""
        levels = {factor: exponent for factor, exponent in self.powers.items() if isinstance(factor, int)}
        return levels if len(levels) == len(self.powers) else None

    @property
    def is_blurred(self) -> bool:
        return any(isinstance(factor, Blur) for factor in self.powers)

    @property
    def is_explicit(self) -> bool:
        """True if nothing is blurred, even inside an exponential."""
        return all(isinstance(f, int) or (isinstance(f, Monomial) and f.is_explicit) for f in self.powers)

    def exp(self) -> "Monomial":
        depth = next(iter(self.powers))
        return level(depth - 1) if isinstance(depth, int) and depth > 0 and self == level(depth) else _single(self)

    def as_expr(self, variable: sp.Expr) -> sp.Expr:
        """The monomial written out. It must be explicit."""
        result = sp.S.One
        for factor, exponent in self.powers.items():
            if isinstance(factor, Monomial):
                result *= sp.exp(exponent * factor.as_expr(variable))
            elif isinstance(factor, int):
                base, power = variable.as_base_exp()
                for _ in range(factor):
                    base, power = power * sp.log(base), 1
                result *= base ** (power * exponent)
        return result


def _single(factor: Factor) -> Monomial:
    return Monomial({factor: sp.S.One})


def level(depth: int) -> Monomial:
    """The variable, its logarithm, the logarithm of that, and so on."""
    return _single(depth)


@lru_cache(maxsize=1024)
def _canonical(exponent: sp.Expr) -> sp.Expr:
    """Equal rational functions get one spelling, so that like terms meet."""
    if not exponent.has(sp.Add):
        return exponent
    has_fraction = any(power.base.is_Add for power in exponent.atoms(sp.Pow))
    return sp.expand_mul(sp.cancel(exponent) if has_fraction else exponent)


ONE = Monomial({})
