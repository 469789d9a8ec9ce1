"""Arithmetic on terms. Each rule holds wherever the expression is real, up to removable singularities."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.numeric.forms.terms import (
    MINUS_ONE,
    ONE,
    ZERO,
    Atom,
    Rational,
    Term,
    collect,
    common_factor,
    common_sign,
    flatten,
    magnitude,
    multiply,
)

NEVER_NEGATIVE = {"abs", "exp", "cosh", "erfc", "acos", "acosh", "besselk", "inf", "pi", "number"}
SIGN_KEEPING = {"expm1", "log1p", "asin", "atan", "sinh", "tanh", "asinh", "atanh", "erf", "erfinv", "erfi", "sign"}


class Algebra:
    """Makes each distinct atom once, and knows its sign on the domain. Subclasses say how a sum can be computed."""

    def __init__(self, inputs: Sequence[sp.Symbol], varying: int, domain: Domain) -> None:
        self.inputs, self.varying, self.domain = tuple(inputs), varying, domain
        self.atoms: dict[tuple, Atom] = {}
        self._under_way: set[tuple] = set()

    def forms_of_sum(self, terms: list[Term]) -> list[Term]:
        raise NotImplementedError

    def collapsed(self, terms: list[Term]) -> Term | None:
        raise NotImplementedError

    # Atoms

    def make(self, kind: str, parts: Sequence[Term] = (), data: Any = None, sign: int | None = None) -> Term:
        key = (kind, tuple(parts), data)
        if key not in self.atoms:
            varies = data < self.varying if kind == "input" else any(part.varies for part in parts)
            if kind in NEVER_NEGATIVE or kind in SIGN_KEEPING:
                sign = 1 if kind in NEVER_NEGATIVE else parts[0].sign
            self.atoms[key] = Atom(len(self.atoms), kind, tuple(parts), data, varies, sign is not None, sign or 1)
        atom = self.atoms[key]
        return atom.term.scaled(atom.flip)

    def input(self, symbol: sp.Symbol) -> Term:
        return self.make("input", data=self.inputs.index(symbol), sign=self.proved_sign(symbol))

    def proved_sign(self, expr: sp.Expr) -> int | None:
        signs = self.domain.signs(expr)
        return 1 if -1 not in signs else -1 if 1 not in signs else None

    def select(self, condition: Term, then: Term, otherwise: Term) -> Term:
        sign = common_sign(branch for branch in (then, otherwise) if branch != ZERO)
        return then if then == otherwise else self.make("select", (condition, then, otherwise), sign=sign)

    def branches(self, term: Term) -> tuple[Term, Term, Term] | None:
        """The condition and the two values of a term that has a case distinction as a factor."""
        for atom, exponent in term.powers:
            if atom.kind == "select" and exponent == 1:
                rest = term.without(atom).scaled(atom.flip)
                return atom.parts[0], multiply(rest, atom.parts[1]), multiply(rest, atom.parts[2])
        return None

    # Sums

    def total(self, terms: Iterable[Term]) -> Term:
        """The sum as it stands, with no rewriting."""
        parts = collect(terms)
        if len(parts) < 2:
            return parts[0] if parts else ZERO
        return self.make("total", parts, sign=common_sign(parts))

    def add(self, *given: Term) -> Term:
        terms = collect(given)
        if len(terms) < 2:
            return terms[0] if terms else ZERO
        common = common_factor(terms)
        if common != ONE:
            return multiply(common, self.add(*(multiply(term, common.inverted()) for term in terms)))
        pieces = [flatten(term) for term in terms]
        if any(len(group) > 1 for group in pieces) and overlap(pieces):
            known = len(self.atoms)
            result = self.add(*(piece for group in pieces for piece in group))
            is_new = result.atom is not None and result.atom.index >= known
            return self._learn(result, terms) if is_new and common_sign(terms) else result
        return self.collapsed(terms) or self._sum(terms)

    def _learn(self, result: Term, terms: list[Term]) -> Term:
        """Keep the sign and the stable form that a new sum had before it was multiplied out."""
        atom = result.atom
        if atom is None or atom.kind != "sum" or atom.positive:
            return result
        stable = self.total(terms).scaled(1 / Fraction(result.coefficient))
        turn = stable.sign or 1
        atom.forms = tuple(form.scaled(turn) for form in (atom.forms[0], stable))
        atom.positive, atom.flip = True, atom.flip * turn
        return result.scaled(turn)

    def _sum(self, terms: list[Term]) -> Term:
        # A sum and its negative are one atom, which faces the way that it was first met unless its sign is known.
        facing = 1 if terms[0].coefficient > 0 else -1
        parts = tuple(term.scaled(facing) for term in terms)
        key = ("sum", parts, None)
        if key in self._under_way:  # a form of this sum has led back to it
            return self.total(terms)
        if key not in self.atoms:
            self._under_way.add(key)
            forms = self.forms_of_sum(list(parts))
            self._under_way.remove(key)
            sign = next((form.sign for form in forms if form.sign), None) or self._polynomial_sign(parts)
            self.make("sum", parts, sign=sign)
            atom = self.atoms[key]
            atom.flip = sign or facing
            atom.forms = tuple(form.scaled(atom.flip) for form in forms)
        return self.make("sum", parts).scaled(facing)

    def _polynomial_sign(self, terms: Sequence[Term]) -> int | None:
        if len(terms) > 4 or any(atom.kind != "input" for term in terms for atom, _ in term.powers):
            return None
        products = (
            sp.Mul(sp.S(c), *((atom.flip * self.inputs[atom.data]) ** sp.S(exponent) for atom, exponent in powers))
            for c, powers in terms
        )
        return self.proved_sign(sp.Add(*products))

    # Powers

    def power(self, term: Term, exponent: Rational) -> Term:
        if term == ZERO:
            return ZERO if exponent > 0 else self.make("nan")
        if exponent % 1 == 0:
            sign = -1 if term.coefficient < 0 and exponent % 2 else 1
            factors = self._number(magnitude(term.coefficient)) + list(term.powers)
        elif cases := self.branches(term):
            return self.select(cases[0], self.power(cases[1], exponent), self.power(cases[2], exponent))
        else:
            sign, factors = 1, self._positive_factors(term)
        return multiply(Term(sign, tuple((atom, power * exponent) for atom, power in factors)))

    def raised(self, base: Term, exponent: Term) -> Term:
        if not exponent.powers:
            return self.power(base, exponent.coefficient)
        if base == ZERO:
            return self.make("pow", (base, exponent), sign=1)
        if cases := self.branches(base):
            return self.select(cases[0], self.raised(cases[1], exponent), self.raised(cases[2], exponent))
        return self.exp(multiply(exponent, self.log(base)))

    def _number(self, value: Rational) -> list[tuple[Atom, Rational]]:
        if value == 1:
            return []
        atom = self.make("number", data=max(Fraction(value), 1 / Fraction(value))).powers[0][0]
        return [(atom, 1 if value > 1 else -1)]

    def _positive_factors(self, term: Term) -> list[tuple[Atom, Rational]]:
        """Powers whose product is the term, and whose atoms are not negative wherever the term is not."""
        factors, doubtful = self._number(magnitude(term.coefficient)), []
        for atom, exponent in term.powers:
            if atom.positive or exponent % 1:
                factors.append((atom, exponent))
            elif exponent % 2:
                doubtful.append((atom, exponent))
            else:
                factors.append((self.make("abs", [atom.term]).powers[0][0], exponent))
        if term.coefficient > 0 and len(doubtful) < 2:
            return factors + doubtful
        return [*factors, *self.make("whole", [Term(1 if term.coefficient > 0 else -1, tuple(doubtful))]).powers]

    def exp(self, term: Term) -> Term:
        factors = []
        for piece in collect(flatten(term)):
            if piece.atom and piece.atom.kind == "log":
                base = piece.atom.parts[0].powers[0][0]
                factors.append(Term(1, ((base, piece.coefficient * piece.atom.flip),)))
            else:
                atom = self.make("exp", [Term(1, piece.powers)]).powers[0][0]
                factors.append(Term(1, ((atom, piece.coefficient),)))
        return multiply(*factors)

    def log(self, term: Term) -> Term:
        if term == ZERO:
            return self.make("inf").scaled(-1)
        return self.add(*(self._log(atom).scaled(exponent) for atom, exponent in self._positive_factors(term)))

    def _log(self, atom: Atom) -> Term:
        if atom.kind == "exp":
            return atom.parts[0]
        return self.make("log", [atom.term], sign=self.less_one(atom).sign)

    def less_one(self, atom: Atom) -> Term:
        return self.add(multiply(atom.term), MINUS_ONE)


def overlap(pieces: list[list[Term]]) -> bool:
    """Whether multiplying out would bring together like terms from different summands."""
    varies = any(piece.varies for group in pieces for piece in group)
    shapes = [{(piece.split()[1] if varies else piece).powers for piece in group} for group in pieces]
    return len(set().union(*shapes)) < sum(map(len, shapes))
