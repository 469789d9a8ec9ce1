"""Other ways to compute a sum whose terms may cancel."""

from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from itertools import combinations, product
from math import prod

from symcop.numeric.forms.algebra import Algebra, overlap
from symcop.numeric.forms.terms import MINUS_ONE, ONE, ZERO, Atom, Rational, Term, collect, flatten, multiply

Group = tuple[Term, Term]  # a coefficient, and the product of varying atoms that it multiplies
MOST_ATOMS = 3000  # past this size, a sum gets no more forms
MOST_EXPANDED = 24


class StableAlgebra(Algebra):
    def forms_of_sum(self, terms: list[Term]) -> list[Term]:
        """The plain sum first. A form whose sign is known has no cancellation, and ends the search."""
        groups = self._groups(terms)
        plain = self.total(multiply(*group) for group in groups)
        forms = [plain]
        if plain.sign is None and len(self.atoms) < MOST_ATOMS:
            rules = (
                self._complement,
                self._as_one_log,
                self._as_ratio,
                self._paired,
                self._anchored,
                self._conjugate,
                self._expanded,
            )
            for rule in rules:
                for form in rule(groups):
                    if form.sign:
                        return [plain, form]
                    forms.append(form)
        return list(dict.fromkeys(forms))

    def collapsed(self, terms: list[Term]) -> Term | None:
        """The sum as a product, if multiplying it out leaves one: 1 - q/(1 + q) is 1/(1 + q)."""
        groups = self._groups(terms)
        if any(coefficient == ZERO for coefficient, _ in groups):
            return self.add(*(multiply(*group) for group in groups))
        pieces, outside = _multiplied_out(terms)
        return multiply(self.add(*pieces), outside) if _count_groups(pieces) < 2 <= _count_groups(terms) else None

    def _groups(self, terms: list[Term]) -> list[Group]:
        if not any(term.varies for term in terms):
            return [(Term(term.coefficient), Term(1, term.powers)) for term in terms]
        coefficients: dict[Term, list[Term]] = {}
        for term in terms:
            fixed, varying = term.split()
            coefficients.setdefault(varying, []).append(fixed)
        return sorted(((self.add(*parts), varying) for varying, parts in coefficients.items()), key=lambda g: g[1])

    def excess(self, term: Term) -> Term:
        """term - 1 for a positive term, from the excess of each factor: a*b - 1 = (a - 1) + a*(b - 1)."""
        plain = [(atom, exponent) for atom, exponent in term.powers if abs(exponent) == 1 and atom.kind != "exp"]
        smooth = Term(1, tuple(power for power in term.powers if power not in plain))
        above = [(atom.term, self.less_one(atom)) for atom, exponent in plain if exponent == 1]
        below = [(atom.term, self.less_one(atom)) for atom, exponent in plain if exponent == -1]
        if smooth != ONE:
            above.append((smooth, self.make("expm1", [self.log(smooth)])))
        above.append((Term(term.coefficient), Term(term.coefficient - 1)))
        numerator = self.total([self._telescope(above), self._telescope(below).scaled(-1)])
        return multiply(numerator, *(factor.inverted() for factor, _ in below))

    def _telescope(self, factors: list[tuple[Term, Term]]) -> Term:
        result = ZERO
        for factor, excess in reversed(factors):
            result = self.total([excess, multiply(factor, result)])
        return result

    def _as_ratio(self, groups: list[Group]) -> Iterator[Term]:
        """a - b = b*(a/b - 1)."""
        if len(groups) == 2:
            base, other = (multiply(*group) for group in groups)
            ratio = multiply(other, base.inverted()).scaled(-1)
            if ratio.sign == 1 and not _is_linear(ratio):
                yield multiply(base, self.excess(ratio)).scaled(-1)

    def _complement(self, groups: list[Group]) -> Iterator[Term]:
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

    def _as_one_log(self, groups: list[Group]) -> Iterator[Term]:
        """log(a) - log(b) = log1p(a/b - 1)."""
        terms = [piece for group in groups for piece in flatten(multiply(*group))]
        logs = [term for term in terms if term.atom and term.atom.kind == "log"]
        scales = {abs(Fraction(term.coefficient)) for term in logs}
        if len(scales) == 1 and all(term in logs or not term.powers for term in terms) and len(terms) <= 3:
            scale = scales.pop()
            ratio = multiply(*(self.exp(term.scaled(1 / scale)) for term in terms))
            yield self.make("log1p", [self.add(ratio, MINUS_ONE)]).scaled(scale)

    def _paired(self, groups: list[Group]) -> Iterator[Term]:
        """Four terms as two differences of one sign: a + b - a*b - c = a*(1 - b) + (b - c)."""
        terms, outside = _over_one_denominator([multiply(*group) for group in groups])
        above, below = ([term for term in terms if term.sign == sign] for sign in (1, -1))
        if len(terms) == 4 and len(above) == len(below) == 2:
            for partners in (below, below[::-1]):
                form = self.total(self.add(*pair) for pair in zip(above, partners, strict=True))
                if form.sign:
                    yield multiply(form, outside)

    def _anchored(self, groups: list[Group]) -> Iterator[Term]:
        """Around 1, and then around the exponentials in the coefficients: e**x + e**y - 2*e = e*(...)."""
        yield from self._around_one(groups)
        scales = [Term(1, tuple(power for power in fixed.powers if power[0].kind == "exp")) for fixed, _ in groups]
        if groups[0][1] == ONE and any(scale != ONE for scale in scales):
            moved = [
                (multiply(fixed, scale.inverted()), multiply(varying, scale, scales[0].inverted()))
                for (fixed, varying), scale in zip(groups, scales, strict=True)
            ]
            yield from (multiply(scales[0], form) for form in self._around_one(moved))

    def _around_one(self, groups: list[Group]) -> Iterator[Term]:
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

    def _conjugate(self, groups: list[Group]) -> Iterator[Term]:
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

    def _expanded(self, groups: list[Group]) -> Iterator[Term]:
        terms = [multiply(*group) for group in groups]
        pieces, outside = _multiplied_out(terms)
        if pieces is not terms:
            yield multiply(self.add(*pieces), outside)


def _count_groups(terms: list[Term]) -> int:
    varies = any(term.varies for term in terms)
    return len({(term.split()[1] if varies else term).powers for term in terms})


def _multiplied_out(given: list[Term]) -> tuple[list[Term], Term]:
    """Over a common denominator, multiply out the inner sums, outermost first, and keep the shortest stage at
    which terms combined. The result is that numerator and the factor outside it, or else the given terms."""
    varies = any(term.varies for term in given)

    def inner_sums(terms: list[Term]) -> list[tuple[Atom, Rational]]:
        powers = (power for term in terms for power in term.powers)
        return [(atom, e) for atom, e in powers if atom.kind == "sum" and atom.varies == varies and e % 1 == 0]

    lowest = dict(sorted((power for power in inner_sums(given) if power[1] < 0), key=lambda power: -power[1]))
    outside = Term(1, tuple(sorted(lowest.items())))
    terms, stages = [multiply(term, outside.inverted()) for term in given], []
    while atoms := [atom for atom, exponent in inner_sums(terms) if exponent > 0]:
        atom = max(atoms)
        counts = [int(e) if (e := dict(term.powers).get(atom, 0)) > 0 and e % 1 == 0 else 0 for term in terms]
        if sum(len(atom.parts) ** min(count, 8) for count in counts) > MOST_EXPANDED:
            break
        pieces = [
            [multiply(term, Term(1, ((atom, -count),)), *choice) for choice in product(atom.summands, repeat=count)]
            for term, count in zip(terms, counts, strict=True)
        ]
        terms = collect(piece for group in pieces for piece in group)
        if overlap(pieces) or _count_groups(terms) <= _count_groups(given):
            stages.append(terms)
    return (min(stages, key=_count_groups), outside) if stages else (given, ONE)


def _over_one_denominator(given: list[Term]) -> tuple[list[Term], Term]:
    """A short numerator with the sums in it multiplied out once, and the factor outside it."""
    outside = Term(1, tuple(sorted({p for term in given for p in term.powers if p[0].kind == "sum" and p[1] == -1})))
    pieces: list[Term] = []
    for term in (multiply(term, outside.inverted()) for term in given):
        sums = [atom for atom, exponent in term.powers if atom.kind == "sum" and exponent == 1]
        if len(pieces) + prod(len(atom.parts) for atom in sums) > 8:
            return given, ONE
        rest = reduce(Term.without, sums, term)
        pieces += [multiply(rest, *choice) for choice in product(*(atom.summands for atom in sums))]
    return collect(pieces), outside


def _is_linear(ratio: Term) -> bool:
    """Whether ratio - 1 has no better form than itself."""
    return ratio.atom is not None and ratio.atom.kind != "exp"
