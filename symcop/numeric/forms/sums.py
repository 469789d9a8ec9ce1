"""Other ways to compute a sum whose terms may cancel."""

from collections.abc import Iterator
from itertools import combinations, product
from math import prod

from symcop.numeric.forms.algebra import Algebra
from symcop.numeric.forms.terms import ONE, ZERO, Powers, Term, collect, multiply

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
            for rule in (self._as_ratio, self._around_one, self._conjugate, self._expanded):
                for form in rule(groups):
                    if form.sign:
                        return [plain, form]
                    forms.append(form)
        return list(dict.fromkeys(forms))

    def collapsed(self, terms: list[Term]) -> Term | None:
        """The sum as a product, if multiplying it out leaves one: 1 - q/(1 + q) is 1/(1 + q)."""
        pieces, denominator = _multiplied_out(terms)
        varies = any(term.varies for term in terms)
        if pieces and len({(piece.split()[1] if varies else piece).powers for piece in collect(pieces)}) < 2:
            return multiply(self.add(*pieces), denominator)
        return None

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

    def _around_one(self, groups: list[Group]) -> Iterator[Term]:
        """Write terms as 1 plus their excess: all of them, or a few whose ones cancel the constant."""
        constant = next((coefficient for coefficient, varying in groups if varying == ONE), None)
        rest = [group for group in groups if group[1] != ONE]
        movable = [group for group in rest if group[1].sign == 1]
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
        if len(rooted) == 1 and len(terms) <= 4:
            rest = [term.scaled(-1) for term in terms if term != rooted[0]]
            squares = (multiply(left, right).scaled(-1) for left, right in product(rest, rest))
            numerator = self.add(multiply(rooted[0], rooted[0]), *squares)
            yield multiply(numerator, self.total([*rooted, *rest]).inverted())

    def _expanded(self, groups: list[Group]) -> Iterator[Term]:
        """Over a common denominator, with inner sums multiplied out, if some terms then combine."""
        pieces, denominator = _multiplied_out([multiply(*group) for group in groups])
        if len(collect(pieces)) < len(pieces):
            yield multiply(self.add(*pieces), denominator)


def _multiplied_out(terms: list[Term]) -> tuple[list[Term], Term]:
    """The terms of the numerator, and the factor outside it. No terms if there is nothing to do, or too much."""
    varies = any(term.varies for term in terms)

    def inner_sums(term: Term) -> Powers:
        return tuple((a, e) for a, e in term.powers if a.kind == "sum" and a.varies == varies and e % 1 == 0)

    falling = sorted((power for term in terms for power in inner_sums(term) if power[1] < 0), key=lambda p: -p[1])
    outside = Term(1, tuple(sorted(dict(falling).items())))
    terms = [multiply(term, outside.inverted()) for term in terms]
    size = sum(prod(len(atom.parts) ** min(int(e), 8) for atom, e in inner_sums(term)) for term in terms)
    if not len(terms) < size <= MOST_EXPANDED:
        return [], ONE
    return [piece for term in terms for piece in _expand(term, inner_sums(term))], outside


def _is_linear(ratio: Term) -> bool:
    """Whether ratio - 1 has no better form than itself."""
    return ratio.atom is not None and ratio.atom.kind != "exp"


def _expand(term: Term, powers: Powers) -> Iterator[Term]:
    rest = multiply(term, Term(1, powers).inverted())
    for choice in product(*(atom.summands for atom, exponent in powers for _ in range(int(exponent)))):
        yield multiply(rest, *choice)
