"""Arithmetic on terms. Each rule holds wherever the expression is real, up to removable singularities."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import combinations, product
from math import prod
from typing import Any

import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.functions import PRIMITIVES, Sign
from symcop.numeric.forms.terms import (
    MINUS_ONE,
    ONE,
    ZERO,
    Atom,
    Product,
    Rational,
    collect,
    common_factor,
    common_sign,
    flatten,
    multiply,
)

NEVER_NEGATIVE = {op for op, record in PRIMITIVES.items() if record.sign in (Sign.POSITIVE, Sign.NEVER_NEGATIVE)}
NEVER_NEGATIVE |= {"inf", "pi", "number"}
SIGN_KEEPING = {op for op, record in PRIMITIVES.items() if record.sign is Sign.OF_ARGUMENT}
Group = tuple[Product, Product]  # a coefficient, and the product of varying atoms that it multiplies
MOST_ATOMS = 3000  # past this size, a sum gets no more forms
MOST_EXPANDED = 24


class Algebra:
    """Makes each distinct atom once, and knows its sign on the domain and the ways to compute it."""

    def __init__(self, inputs: Sequence[sp.Symbol], varying: int, domain: Domain) -> None:
        self.inputs, self.varying, self.domain = tuple(inputs), varying, domain
        self.atoms: dict[tuple, Atom] = {}
        self._under_way: set[tuple] = set()

    # Atoms

    def make(self, kind: str, parts: Sequence[Product] = (), data: Any = None, sign: int | None = None) -> Product:
        key = (kind, tuple(parts), data)
        if key not in self.atoms:
            varies = data < self.varying if kind == "input" else any(part.varies for part in parts)
            if kind in NEVER_NEGATIVE or kind in SIGN_KEEPING:
                sign = 1 if kind in NEVER_NEGATIVE else parts[-1].sign
            self.atoms[key] = Atom(len(self.atoms), kind, tuple(parts), data, varies, sign is not None, sign or 1)
        atom = self.atoms[key]
        return atom.term.scaled(atom.flip)

    def proved_sign(self, expr: sp.Expr) -> int | None:
        signs = self.domain.signs(expr)
        return 1 if -1 not in signs else -1 if 1 not in signs else None

    def select(self, condition: Product, then: Product, otherwise: Product) -> Product:
        sign = common_sign(branch for branch in (then, otherwise) if branch != ZERO)
        return then if then == otherwise else self.make("select", (condition, then, otherwise), sign=sign)

    def branches(self, term: Product) -> tuple[Product, Product, Product] | None:
        """The condition and the two values of a term that has a case distinction as a factor."""
        for atom, exponent in term.powers:
            if atom.kind == "select" and exponent == 1:
                rest = term.without(atom).scaled(atom.flip)
                return atom.parts[0], multiply(rest, atom.parts[1]), multiply(rest, atom.parts[2])
        return None

    # Sums

    def total(self, terms: Iterable[Product]) -> Product:
        """The sum as it stands, with no rewriting."""
        parts = collect(terms)
        if len(parts) < 2:
            return parts[0] if parts else ZERO
        return self.make("total", parts, sign=common_sign(parts))

    def add(self, *given: Product) -> Product:
        terms = collect(given)
        if len(terms) < 2:
            return terms[0] if terms else ZERO
        common = common_factor(terms)
        if common != ONE:
            return multiply(common, self.add(*(multiply(term, common.inverted()) for term in terms)))
        pieces = [flatten(term) for term in terms]
        if any(len(group) > 1 for group in pieces) and _overlap(pieces):
            known = len(self.atoms)
            result = self.add(*(piece for group in pieces for piece in group))
            is_new = result.atom is not None and result.atom.index >= known
            return self._learn(result, terms) if is_new and common_sign(terms) else result
        return self._collapsed(terms) or self._sum(terms)

    def _learn(self, result: Product, terms: list[Product]) -> Product:
        """Keep the sign and the stable form that a new sum had before it was multiplied out."""
        atom = result.atom
        if atom is None or atom.kind != "sum" or atom.positive:
            return result
        stable = self.total(terms).scaled(1 / Fraction(result.coefficient))
        turn = stable.sign or 1
        atom.forms = tuple(form.scaled(turn) for form in (atom.forms[0], stable))
        atom.positive, atom.flip = True, atom.flip * turn
        return result.scaled(turn)

    def _sum(self, terms: list[Product]) -> Product:
        # A sum and its negative are one atom, which faces the way that it was first met unless its sign is known.
        facing = 1 if terms[0].coefficient > 0 else -1
        parts = tuple(term.scaled(facing) for term in terms)
        key = ("sum", parts, None)
        if key in self._under_way:  # a form of this sum has led back to it
            return self.total(terms)
        if key not in self.atoms:
            self._under_way.add(key)
            forms = self._forms_of_sum(list(parts))
            self._under_way.remove(key)
            sign = next((form.sign for form in forms if form.sign), None) or self._polynomial_sign(parts)
            self.make("sum", parts, sign=sign)
            atom = self.atoms[key]
            atom.flip = sign or facing
            atom.forms = tuple(form.scaled(atom.flip) for form in forms)
        return self.make("sum", parts).scaled(facing)

    def _polynomial_sign(self, terms: Sequence[Product]) -> int | None:
        if len(terms) > 4 or any(atom.kind != "input" for term in terms for atom, _ in term.powers):
            return None
        products = (
            sp.Mul(sp.S(c), *((atom.flip * self.inputs[atom.data]) ** sp.S(exponent) for atom, exponent in powers))
            for c, powers in terms
        )
        return self.proved_sign(sp.Add(*products))

    # Powers

    def power(self, term: Product, exponent: Rational) -> Product:
        if term == ZERO:
            return ZERO if exponent > 0 else self.make("nan")
        if exponent % 1 == 0:
            sign = -1 if term.coefficient < 0 and exponent % 2 else 1
            factors = self._size(term.coefficient) + list(term.powers)
        elif cases := self.branches(term):
            return self.select(cases[0], self.power(cases[1], exponent), self.power(cases[2], exponent))
        else:
            sign, factors = 1, self._positive_factors(term)
        return multiply(Product(sign, tuple((atom, power * exponent) for atom, power in factors)))

    def raised(self, base: Product, exponent: Product) -> Product:
        if not exponent.powers:
            return self.power(base, exponent.coefficient)
        if base == ZERO:
            return self.make("pow", (base, exponent), sign=1)
        if cases := self.branches(base):
            return self.select(cases[0], self.raised(cases[1], exponent), self.raised(cases[2], exponent))
        return self.exp(multiply(exponent, self.log(base)))

    def _size(self, coefficient: Rational) -> list[tuple[Atom, Rational]]:
        value = abs(Fraction(coefficient))
        if value == 1:
            return []
        atom = self.make("number", data=max(value, 1 / value)).powers[0][0]
        return [(atom, 1 if value > 1 else -1)]

    def _positive_factors(self, term: Product) -> list[tuple[Atom, Rational]]:
        """Powers whose product is the term, and whose atoms are not negative wherever the term is not."""
        factors, unsigned = self._size(term.coefficient), []
        for atom, exponent in term.powers:
            if atom.positive or exponent % 1:
                factors.append((atom, exponent))
            elif exponent % 2:
                unsigned.append((atom, exponent))
            else:
                factors.append((self.make("abs", [atom.term]).powers[0][0], exponent))
        if term.coefficient > 0 and len(unsigned) < 2:
            return factors + unsigned
        return [*factors, *self.make("whole", [Product(1 if term.coefficient > 0 else -1, tuple(unsigned))]).powers]

    def exp(self, term: Product) -> Product:
        factors = []
        for piece in collect(flatten(term)):
            if piece.atom and piece.atom.kind == "log":
                base = piece.atom.parts[0].powers[0][0]
                factors.append(Product(1, ((base, piece.coefficient * piece.atom.flip),)))
            else:
                atom = self.make("exp", [Product(1, piece.powers)]).powers[0][0]
                factors.append(Product(1, ((atom, piece.coefficient),)))
        return multiply(*factors)

    def log(self, term: Product) -> Product:
        if term == ZERO:
            return self.make("inf").scaled(-1)
        return self.add(*(self._log(atom).scaled(exponent) for atom, exponent in self._positive_factors(term)))

    def _log(self, atom: Atom) -> Product:
        if atom.kind == "exp":
            return atom.parts[0]
        return self.make("log", [atom.term], sign=self.less_one(atom).sign)

    def less_one(self, atom: Atom) -> Product:
        return self.add(multiply(atom.term), MINUS_ONE)

    # Equal forms of a sum

    def _forms_of_sum(self, terms: list[Product]) -> list[Product]:
        """The plain sum first. A form whose sign is known has no cancellation, and ends the search."""
        groups = self._groups(terms)
        plain = self.total(multiply(*group) for group in groups)
        forms = [plain]
        if plain.sign is None and len(self.atoms) < MOST_ATOMS:
            rules = (self._complement, self._as_one_log, self._as_ratio, self._paired, self._anchored, self._conjugate)
            for rule in (*rules, self._expanded):
                for form in rule(groups):
                    if form.sign:
                        return [plain, form]
                    forms.append(form)
        return list(dict.fromkeys(forms))

    def _collapsed(self, terms: list[Product]) -> Product | None:
        """The sum as a product, if multiplying it out leaves one: 1 - q/(1 + q) is 1/(1 + q)."""
        groups = self._groups(terms)
        if any(coefficient == ZERO for coefficient, _ in groups):
            return self.add(*(multiply(*group) for group in groups))
        pieces, outside = _multiplied_out(terms)
        return multiply(self.add(*pieces), outside) if _count_groups(pieces) < 2 <= _count_groups(terms) else None

    def _groups(self, terms: list[Product]) -> list[Group]:
        if not any(term.varies for term in terms):
            return [(Product(term.coefficient), Product(1, term.powers)) for term in terms]
        coefficients: dict[Product, list[Product]] = {}
        for term in terms:
            fixed, varying = term.split()
            coefficients.setdefault(varying, []).append(fixed)
        return sorted(((self.add(*parts), varying) for varying, parts in coefficients.items()), key=lambda g: g[1])

    def excess(self, term: Product) -> Product:
        """term - 1 for a positive term, from the excess of each factor: a*b - 1 = (a - 1) + a*(b - 1)."""
        plain = [(atom, exponent) for atom, exponent in term.powers if abs(exponent) == 1 and atom.kind != "exp"]
        smooth = Product(1, tuple(power for power in term.powers if power not in plain))
        above = [(atom.term, self.less_one(atom)) for atom, exponent in plain if exponent == 1]
        below = [(atom.term, self.less_one(atom)) for atom, exponent in plain if exponent == -1]
        if smooth != ONE:
            above.append((smooth, self.make("expm1", [self.log(smooth)])))
        above.append((Product(term.coefficient), Product(term.coefficient - 1)))
        numerator = self.total([self._telescope(above), self._telescope(below).scaled(-1)])
        return multiply(numerator, *(factor.inverted() for factor, _ in below))

    def _telescope(self, factors: list[tuple[Product, Product]]) -> Product:
        result = ZERO
        for factor, excess in reversed(factors):
            result = self.total([excess, multiply(factor, result)])
        return result

    def _as_ratio(self, groups: list[Group]) -> Iterator[Product]:
        """a - b = b*(a/b - 1)."""
        if len(groups) == 2:
            base, other = (multiply(*group) for group in groups)
            ratio = multiply(other, base.inverted()).scaled(-1)
            if ratio.sign == 1 and not _is_linear(ratio):
                yield multiply(base, self.excess(ratio)).scaled(-1)

    def _complement(self, groups: list[Group]) -> Iterator[Product]:
        """1 - erf(z) = erfc(z), and 1 - cos(z) = 2*sin(z/2)**2 with its shifts."""
        if len(groups) == 2:
            base, other = (multiply(*group) for group in groups)
            ratio = multiply(other, base.inverted())
            if ratio.atom and abs(ratio.coefficient) == 1 and ratio.atom.kind in ("erf", "sin", "cos"):
                kind, (z,), sign = ratio.atom.kind, ratio.atom.parts, ratio.coefficient * ratio.atom.flip
                if kind == "erf":
                    yield multiply(base, self.make("erfc", [z.scaled(-sign)]))
                    return
                angle = z if kind == "cos" else self.add(z, self.make("pi").scaled(Fraction(-1, 2)))
                half = self.make("sin" if sign < 0 else "cos", [angle.scaled(Fraction(1, 2))])
                yield multiply(base, half, half).scaled(2)

    def _as_one_log(self, groups: list[Group]) -> Iterator[Product]:
        """log(a) - log(b) = log1p(a/b - 1)."""
        terms = [piece for group in groups for piece in flatten(multiply(*group))]
        logs = [term for term in terms if term.atom and term.atom.kind == "log"]
        scales = {abs(Fraction(term.coefficient)) for term in logs}
        if len(scales) == 1 and all(term in logs or not term.powers for term in terms) and len(terms) <= 3:
            scale = scales.pop()
            ratio = multiply(*(self.exp(term.scaled(1 / scale)) for term in terms))
            yield self.make("log1p", [self.add(ratio, MINUS_ONE)]).scaled(scale)

    def _paired(self, groups: list[Group]) -> Iterator[Product]:
        """Four terms as two differences of one sign: a + b - a*b - c = a*(1 - b) + (b - c)."""
        terms, outside = _over_one_denominator([multiply(*group) for group in groups])
        above, below = ([term for term in terms if term.sign == sign] for sign in (1, -1))
        if len(terms) == 4 and len(above) == len(below) == 2:
            for partners in (below, below[::-1]):
                form = self.total(self.add(*pair) for pair in zip(above, partners, strict=True))
                if form.sign:
                    yield multiply(form, outside)

    def _anchored(self, groups: list[Group]) -> Iterator[Product]:
        """Around 1, and then around the exponentials in the coefficients: e**x + e**y - 2*e = e*(...)."""
        yield from self._around_one(groups)
        scales = [Product(1, tuple(power for power in fixed.powers if power[0].kind == "exp")) for fixed, _ in groups]
        if groups[0][1] == ONE and any(scale != ONE for scale in scales):
            moved = [
                (multiply(fixed, scale.inverted()), multiply(varying, scale, scales[0].inverted()))
                for (fixed, varying), scale in zip(groups, scales, strict=True)
            ]
            yield from (multiply(scales[0], form) for form in self._around_one(moved))

    def _around_one(self, groups: list[Group]) -> Iterator[Product]:
        """Write terms as 1 plus their excess: all of them, or a few whose ones cancel the constant."""
        constant = next((coefficient for coefficient, varying in groups if varying == ONE), None)
        rest = [group for group in groups if group[1] != ONE]
        movable = [g for g in rest if g[1].sign == 1 and all(atom.kind != "log" for atom, _ in g[1].powers)]
        if constant is None or len(rest) < 2:
            return
        few = (subset for size in range(1, len(movable)) for subset in combinations(movable, size))
        for moved in (tuple(movable), *(few if len(movable) <= 3 else ())):
            left = self.add(constant, *(coefficient for coefficient, _ in moved))
            if moved and (left == ZERO or len(moved) == len(rest)):
                excesses = (multiply(coefficient, self.excess(varying)) for coefficient, varying in moved)
                yield self.total([left, *excesses, *(multiply(*group) for group in rest if group not in moved)])

    def _conjugate(self, groups: list[Group]) -> Iterator[Product]:
        """r + s = (s**2 - r**2)/(s - r), where s is the one term with a square root."""
        terms = [multiply(*group) for group in groups]
        rooted = [term for term in terms if any(a.kind == "sum" and (2 * e) % 2 == 1 for a, e in term.powers)]
        if len(rooted) == 1 and len(terms) <= 6:
            scale = Fraction(rooted[0].coefficient)
            root = rooted[0].scaled(1 / scale)
            rest = self.add(*(term.scaled(1 / scale) for term in terms if term != rooted[0]))
            numerator = self.add(multiply(root, root), multiply(rest, rest).scaled(-1))
            if (denominator := self.total([root, rest.scaled(-1)])) != ZERO:
                yield multiply(numerator, denominator.inverted()).scaled(scale)

    def _expanded(self, groups: list[Group]) -> Iterator[Product]:
        terms = [multiply(*group) for group in groups]
        pieces, outside = _multiplied_out(terms)
        if pieces is not terms:
            yield multiply(self.add(*pieces), outside)


def _overlap(pieces: list[list[Product]]) -> bool:
    """Whether multiplying out would bring together like terms from different summands."""
    varies = any(piece.varies for group in pieces for piece in group)
    shapes = [{(piece.split()[1] if varies else piece).powers for piece in group} for group in pieces]
    return len(set().union(*shapes)) < sum(map(len, shapes))


def _count_groups(terms: list[Product]) -> int:
    varies = any(term.varies for term in terms)
    return len({(term.split()[1] if varies else term).powers for term in terms})


def _multiplied_out(given: list[Product]) -> tuple[list[Product], Product]:
    """Over a common denominator, multiply out the inner sums, outermost first, and keep the shortest stage at
    which terms combined. The result is that numerator and the factor outside it, or else the given terms."""
    varies = any(term.varies for term in given)

    def inner_sums(terms: list[Product]) -> list[tuple[Atom, Rational]]:
        powers = (power for term in terms for power in term.powers)
        return [(atom, e) for atom, e in powers if atom.kind == "sum" and atom.varies == varies and e % 1 == 0]

    lowest = dict(sorted((power for power in inner_sums(given) if power[1] < 0), key=lambda power: -power[1]))
    outside = Product(1, tuple(sorted(lowest.items())))
    terms, stages = [multiply(term, outside.inverted()) for term in given], []
    while atoms := [atom for atom, exponent in inner_sums(terms) if exponent > 0]:
        atom = max(atoms)
        counts = [int(e) if (e := dict(term.powers).get(atom, 0)) > 0 and e % 1 == 0 else 0 for term in terms]
        if sum(len(atom.parts) ** min(count, 8) for count in counts) > MOST_EXPANDED:
            break
        pieces = [
            [multiply(term, Product(1, ((atom, -count),)), *choice) for choice in product(atom.summands, repeat=count)]
            for term, count in zip(terms, counts, strict=True)
        ]
        terms = collect(piece for group in pieces for piece in group)
        if _overlap(pieces) or _count_groups(terms) <= _count_groups(given):
            stages.append(terms)
    return (min(stages, key=_count_groups), outside) if stages else (given, ONE)


def _over_one_denominator(given: list[Product]) -> tuple[list[Product], Product]:
    """A short numerator with the sums in it multiplied out once, and the factor outside it."""
    outside = Product(1, tuple(sorted({p for term in given for p in term.powers if p[0].kind == "sum" and p[1] == -1})))
    pieces: list[Product] = []
    for term in (multiply(term, outside.inverted()) for term in given):
        sums = [atom for atom, exponent in term.powers if atom.kind == "sum" and exponent == 1]
        if len(pieces) + prod(len(atom.parts) for atom in sums) > 8:
            return given, ONE
        rest = reduce(Product.without, sums, term)
        pieces += [multiply(rest, *choice) for choice in product(*(atom.summands for atom in sums))]
    return collect(pieces), outside


def _is_linear(ratio: Product) -> bool:
    """Whether ratio - 1 has no better form than itself."""
    return ratio.atom is not None and ratio.atom.kind != "exp"
