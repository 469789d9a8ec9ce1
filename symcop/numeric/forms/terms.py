"""The normal form: every value is a rational number times rational powers of atoms."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from math import prod
from typing import Any, NamedTuple

Rational = Fraction | int
Powers = tuple[tuple["Atom", Rational], ...]


@dataclass(eq=False)
class Atom:
    """A factor that does not split. It equals `flip` times what `kind` computes from `parts`.

    `kind` is an operation of a program, or one of:

    - `number` (data: a rational above 1), which carries irrational powers and logarithms of coefficients;
    - `sum`, whose `forms` are the equal ways to compute it, and `total`, which is added up as it stands;
    - `whole`, a product of unknown sign that a root or logarithm must not split;
    - `opaque` and the name of an operation, which keeps the rules for that name away from it.

    `flip` is chosen to make the atom `positive` (never negative) wherever its sign is known.
    """

    index: int
    kind: str
    parts: tuple["Product", ...]
    data: Any
    varies: bool
    positive: bool
    flip: int
    forms: tuple["Product", ...] = field(default=(), repr=False)

    def __lt__(self, other: "Atom") -> bool:
        return self.index < other.index

    @property
    def term(self) -> "Product":
        return Product(1, ((self, 1),))

    @property
    def summands(self) -> list["Product"]:
        return [part.scaled(self.flip) for part in self.parts]


class Product(NamedTuple):
    coefficient: Rational
    powers: Powers = ()

    @property
    def varies(self) -> bool:
        """False if the term depends on parameters only."""
        return any(atom.varies for atom, _ in self.powers)

    @property
    def sign(self) -> int | None:
        """1 if the term is never negative, -1 if it is never positive, None if that is not known."""
        if any(not atom.positive and exponent % 2 == 1 for atom, exponent in self.powers):
            return None
        return -1 if self.coefficient < 0 else 1

    @property
    def atom(self) -> Atom | None:
        """The atom that the term is a rational multiple of, if there is one."""
        return self.powers[0][0] if len(self.powers) == 1 and self.powers[0][1] == 1 else None

    def scaled(self, factor: Rational) -> "Product":
        return Product(self.coefficient * factor, self.powers) if factor else ZERO

    def inverted(self) -> "Product":
        return Product(1 / Fraction(self.coefficient), tuple((atom, -exponent) for atom, exponent in self.powers))

    def without(self, atom: Atom) -> "Product":
        return Product(self.coefficient, tuple(power for power in self.powers if power[0] is not atom))

    def split(self) -> tuple["Product", "Product"]:
        """The factor that depends on parameters only, and the rest."""
        fixed = tuple(power for power in self.powers if not power[0].varies)
        return Product(self.coefficient, fixed), Product(1, tuple(power for power in self.powers if power[0].varies))


ZERO, ONE, MINUS_ONE = Product(0), Product(1), Product(-1)
LARGEST_EXACT_POWER = 64


def multiply(*terms: Product) -> Product:
    coefficient = prod(term.coefficient for term in terms)
    if not coefficient:
        return ZERO
    exponents: dict[Atom, Rational] = {}
    for term in terms:
        for atom, exponent in term.powers:
            exponents[atom] = exponents.get(atom, 0) + exponent
    for atom, exponent in exponents.items():
        if atom.kind in ("number", "whole") and exponent % 1 == 0 and 0 < abs(int(exponent)) <= LARGEST_EXACT_POWER:
            inner = Product(atom.data) if atom.kind == "number" else atom.parts[0]
            rest = Product(coefficient, tuple(power for power in exponents.items() if power[0] is not atom))
            return multiply(rest, *[inner if exponent > 0 else inner.inverted()] * abs(int(exponent)))
    return Product(coefficient, tuple(sorted(power for power in exponents.items() if power[1])))


def collect(terms: Iterable[Product]) -> list[Product]:
    """The terms with like ones added up, in a fixed order."""
    coefficients: dict[Powers, Rational] = {}
    for term in terms:
        coefficients[term.powers] = coefficients.get(term.powers, 0) + term.coefficient
    return [Product(coefficients[powers], powers) for powers in sorted(coefficients) if coefficients[powers]]


def common_factor(terms: list[Product]) -> Product:
    """The lowest power of each atom that all the terms hold."""
    tables = [dict(term.powers) for term in terms]
    shared = [atom for atom in tables[0] if all(atom in table for table in tables)]
    return Product(1, tuple((atom, min(table[atom] for table in tables)) for atom in shared))


def common_sign(terms: Iterable[Product]) -> int | None:
    signs = {term.sign for term in terms}
    return signs.pop() if len(signs) == 1 else None


def flatten(term: Product) -> list[Product]:
    """The summands of a term, with sums multiplied out by the factors that depend on parameters only."""
    for atom, exponent in term.powers:
        if atom.kind == "sum" and exponent == 1 and not (atom.varies and term.without(atom).varies):
            rest = term.without(atom)
            return [piece for part in atom.summands for piece in flatten(multiply(rest, part))]
    return [term]
