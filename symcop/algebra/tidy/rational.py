"""Ways to write a ratio of polynomials: factored, collected, or split into a whole part and a remainder."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from math import prod

import sympy as sp
from flint import fmpq, fmpq_mpoly

from symcop.algebra.field import ONE, Field, Power, Spelling, monomials
from symcop.algebra.tidy import estimate
from symcop.algebra.tidy.measure import BRACKETS, LEAF, OPERATION, size, smallest, whole_root
from symcop.algebra.tidy.powers import factors, multiplied_out, power, product
from symcop.core.domains.domain import Domain
from symcop.core.domains.ratios import Ratio, rational
from symcop.core.steps import TooLarge

Opens = Callable[[sp.Add], bool]

MAX_DEGREE, MAX_KERNELS = 16, 48
MAX_PLANS = 60  # polynomials for which every way of collecting is tried
MAX_REMAINDER = 2  # a product completed at the price of a larger number is an accident
MAX_COLLECTED = 80  # terms


def every_sum(_: sp.Add) -> bool:
    return True


def no_sum(_: sp.Add) -> bool:
    return False


def outer_sums(total: sp.Add) -> bool:
    """Those that have sums among the factors of their terms."""
    parts = (part.as_base_exp() for term in total.args for part in sp.Mul.make_args(term))
    return any(base.is_Add and exponent.is_Integer for base, exponent in parts)


class RealField(Field):
    """The kernels of one expression, with powers taken apart as far as the domain's signs allow.

    `opens` says which sums inside products are multiplied out; the others are kernels too. Unless `upright`,
    u**-theta is preferred to u**theta where it is the more common.
    """

    def __init__(
        self, expr: sp.Expr, domain: Domain, opens: Opens = every_sum, upright: bool = False, max_terms: int = 600
    ) -> None:
        self.domain, self.opens, self.upright = domain, opens, upright
        self.sums: list[sp.Expr] = []  # as the author wrote them, under powers too
        super().__init__(expr, max_terms=max_terms)
        if len(self.kernels) > MAX_KERNELS:
            raise TooLarge

    def value(self, index: int) -> sp.Expr:
        return power(*self.kernels[index])

    def _collect(self, expr: sp.Expr) -> None:
        if expr.is_Add and expr not in self.sums:
            self.sums.append(expr)
        super()._collect(expr)

    def _split(self, term: sp.Expr) -> Iterator[Power]:
        for base, exponent in factors(term, self.domain).items():
            terms = _exponent_terms(exponent)
            if base.is_Add and exponent.is_Integer and not self.opens(base) and (-base, ONE) in self._counts:
                yield from ((-ONE, ONE, exponent % 2), (-base, ONE, exponent))
            elif len(terms) > 1 and not base.is_number and estimate.signs(base, self.domain) == {0, 1}:
                yield base, exponent, ONE  # where b can be 0, b**(p - 1) has a value that b**p/b lacks
            else:
                yield from ((base, symbolic, count) for symbolic, count in terms.items())

    def _note(self, base: sp.Expr, symbolic: sp.Expr, count: sp.Rational) -> None:
        super()._note(base, symbolic, count)
        if symbolic != 1 and base.is_Add and self.opens(base):
            self._collect(base)

    def _opens(self, base: sp.Expr) -> bool:
        return self.opens(base) if base.is_Add else super()._opens(base)

    def _unit(self, base: sp.Expr, symbolic: sp.Expr) -> sp.Rational:
        is_turned = symbolic != 1 and not self.upright and sum(map(sp.sign, self._counts[base, symbolic])) < 0
        return super()._unit(base, symbolic) * (-1 if is_turned else 1)

    def _spell(self, base: sp.Expr, symbolic: sp.Expr) -> Spelling:
        counts = self._distinct_counts(base, symbolic)
        if abs(counts[-1] / self._unit(base, symbolic)) <= MAX_DEGREE:
            yield from super()._spell(base, symbolic)
            return
        anchors: list[sp.Rational] = []
        for count in counts:
            yield (base, symbolic, count), [(step * symbolic, int(n)) for step, n in _near_anchor(count, anchors) if n]


@lru_cache(maxsize=1024)
def _exponent_terms(exponent: sp.Expr) -> dict[sp.Expr, sp.Rational]:
    powers = exponent.atoms(sp.Pow)
    simple = len(exponent.free_symbols) == 1 and all(node.exp in (-2, -1, 2) for node in powers)
    if simple and any(node.base.is_Add for node in powers) and exponent.is_rational_function():
        exponent = sp.apart(exponent)
    return monomials(multiplied_out(exponent))


def _near_anchor(count: sp.Rational, anchors: list[sp.Rational]) -> list[tuple[sp.Rational, sp.Rational]]:
    """An awkward exponent as a small multiple of an earlier one, plus a small integer: 20001 is 2*10000 + 1."""
    for anchor, times in [(ONE, 0), *((anchor, times) for anchor in anchors for times in (1, -1, 2, -2, 3, -3))]:
        rest = count - times * anchor
        if rest.is_Integer and abs(rest) <= 4:
            return [(anchor, times), (ONE, rest)]
    anchors.append(count)
    return [(count, ONE)]


@dataclass(frozen=True)
class Factored:
    """A number times powers of irreducible polynomials, each known by its text."""

    number: fmpq
    powers: dict[str, int]

    def times(self, other: "Factored", count: int) -> "Factored":
        powers = {key: self.powers.get(key, 0) + count * other.powers.get(key, 0) for key in self.powers | other.powers}
        return Factored(self.number * other.number**count, {key: n for key, n in powers.items() if n})


class Writer:
    """Turns polynomials back into short expressions, reusing the sums that the author wrote."""

    def __init__(self, field: RealField, whole: sp.Expr) -> None:
        self.field = field
        self.polynomials: dict[str, fmpq_mpoly] = {}
        self._factored: dict[str, Factored] = {}
        self._plans: dict[str, tuple[int, list[Factored] | None]] = {}
        self._written: dict[str, sp.Expr] = {}
        self._weights = [size(field.value(index)) + OPERATION for index in range(len(field.kernels))]
        self._index = {str(field.ring.gen(index)): index for index in range(len(field.kernels))}
        self._sums = [form for form in field.sums if form != whole]

    def factor(self, polynomial: fmpq_mpoly) -> Factored:
        key = str(polynomial)
        if key not in self._factored:
            number, parts = polynomial.factor()
            self.polynomials.update((str(part), part) for part, _ in parts)
            self._factored[key] = Factored(number, dict(sorted((str(part), int(count)) for part, count in parts)))
        return self._factored[key]

    def _factor_ratio(self, ratio: Ratio) -> Factored:
        return self.factor(ratio[0]).times(self.factor(ratio[1]), -1)

    # Estimated sizes choose the layout, because building every layout in SymPy is slow.

    def _cost(self, factored: Factored) -> int:
        parts = (self._plan(key)[0] + (abs(count) > 1) * (LEAF + OPERATION) for key, count in factored.powers.items())
        return sum(parts) + (abs(factored.number) != 1 or not factored.powers) * (LEAF + OPERATION)

    def _plan(self, key: str) -> tuple[int, list[Factored] | None]:
        """The least size of an irreducible polynomial, and the terms that reach it (None: multiplied out)."""
        if key not in self._plans:
            polynomial = self.polynomials[key]
            self._plans[key] = sum(self._term_cost(*term) for term in polynomial.terms()), None
            if 2 < len(polynomial) <= MAX_COLLECTED:
                for terms in self._layouts(polynomial):
                    brackets = sum(key not in self._index for term in terms for key in term.powers)
                    nested = sum(self._plan(key)[1] is not None for term in terms for key in term.powers)
                    cost = sum(map(self._cost, terms)) + BRACKETS * brackets + OPERATION * nested
                    if cost < self._plans[key][0]:
                        self._plans[key] = cost, terms
                    if len(self._plans) > MAX_PLANS:
                        break
        return self._plans[key]

    def _layouts(self, polynomial: fmpq_mpoly) -> Iterator[list[Factored]]:
        """Collect by one kernel, keeping any symmetry between kernels in sight, or complete a product."""
        kernels = self.field.ring.gens()
        present = [index for index, degree in enumerate(polynomial.degrees()) if degree]
        for index in present:
            twins = [other for other in present if self._is_symmetric(polynomial, index, other)]
            if index != twins[0]:
                continue
            by_coefficient: dict[str, fmpq_mpoly] = {}
            groups = self.field.coefficients(polynomial, twins)
            for degrees, coefficient in groups.items():
                monomial = prod(kernels[twin] ** degree for twin, degree in zip(twins, degrees, strict=True))
                key = str(coefficient) if len(twins) > 1 else str(degrees)
                by_coefficient[key] = by_coefficient.get(key, 0) + coefficient * monomial
            if len(by_coefficient) > 1:
                yield [self.factor(part) for part in by_coefficient.values()]
            powers = self.field.coefficients(polynomial, [index])
            remainder = polynomial % powers[max(powers)]
            if 0 < max(map(abs, remainder.coeffs()), default=0) <= MAX_REMAINDER and len(powers[max(powers)]) > 1:
                completed = self.factor(polynomial - remainder)
                spread = ([self.polynomials[key].degrees()[twin] for key in completed.powers] for twin in twins)
                if len({tuple(sorted(degrees)) for degrees in spread}) == 1 and not any(
                    remainder.degrees()[t] for t in twins
                ):
                    yield [completed, self.factor(remainder)]

    def _is_symmetric(self, polynomial: fmpq_mpoly, first: int, second: int) -> bool:
        if first == second or self._weights[first] != self._weights[second]:
            return first == second
        kernels = list(self.field.ring.gens())
        kernels[first], kernels[second] = kernels[second], kernels[first]
        return bool(polynomial.compose(*kernels) == polynomial)

    def _term_cost(self, degrees: tuple[int, ...], number: fmpq) -> int:
        parts = (weight + (n > 1) * (LEAF + OPERATION) for weight, n in zip(self._weights, degrees, strict=False) if n)
        return sum(parts) + (abs(number) != 1 or not any(degrees)) * (LEAF + OPERATION)

    # Writing

    def _irreducible(self, key: str) -> sp.Expr:
        if key not in self._written:
            terms = self._plan(key)[1] or self._terms(self.polynomials[key])
            self._written[key] = sp.Add(*map(self.write, terms))
        return self._written[key]

    def _terms(self, polynomial: fmpq_mpoly) -> list[Factored]:
        return [self.factor(self.field.ring.from_dict({degrees: number})) for degrees, number in polynomial.terms()]

    def write(self, factored: Factored) -> sp.Expr:
        factored, powers = self._with_known_sums(factored)
        for key, count in factored.powers.items():
            base, unit = self.field.kernels[self._index[key]] if key in self._index else (self._irreducible(key), 1)
            powers[base] = powers.get(base, sp.S.Zero) + unit * count
        number = rational(factored.number)
        return product(oriented(number, powers, self.field.domain), self.field.domain)

    def _with_known_sums(self, factored: Factored) -> tuple[Factored, dict[sp.Expr, sp.Expr]]:
        """Take out the author's sums: those that stand under a root or a power, and those that save ink."""
        taken: dict[sp.Expr, sp.Expr] = {}
        if all(key in self._index for key in factored.powers):
            return factored, taken
        bases = [self.field.kernels[self._index[key]][0] for key in factored.powers if key in self._index]
        for form in sorted(self._sums, key=lambda form: form not in bases):
            own = self._factor_ratio(self.field.ratio(form))
            sums = (key for key, count in own.powers.items() if key not in self._index and count == 1)
            main = max(sums, key=lambda key: len(self.polynomials[key]), default=None)
            if main not in factored.powers:
                continue
            count = factored.powers[main]
            rest = factored.times(own, -count)
            price = size(form) + OPERATION + (abs(count) > 1) * (LEAF + OPERATION)
            saves = form in bases or self._cost(rest) + price <= self._cost(factored) + OPERATION
            if saves and self._keeps_values(factored, rest, own, count):
                factored, taken[form] = rest, sp.Integer(count)
        return factored, taken

    def _keeps_values(self, before: Factored, after: Factored, taken: Factored, count: int) -> bool:
        """False if taking a sum out divides by something that may vanish and was no divisor before."""
        divisors = (key for key, n in taken.powers.items() if n > 0 and (count < 0 or after.powers.get(key, 0) < 0))
        new = (key for key in divisors if before.powers.get(key, 0) >= 0)
        values = (self.field.value(self._index[key]) if key in self._index else self._irreducible(key) for key in new)
        return all(0 not in estimate.signs(value, self.field.domain) for value in values)

    def product_form(self, term: sp.Expr) -> sp.Expr:
        """A product in lowest terms, for when it is too large to multiply out."""
        total = Factored(fmpq(1), {})
        for ratio, times in self.field.parts(term):
            if ratio[0].is_zero():
                raise TooLarge
            total = total.times(self._factor_ratio(ratio), times)
        return self.write(total)

    def forms(self, ratio: Ratio) -> Iterator[sp.Expr]:
        """The ratio in lowest terms, then as sums."""
        yield from self._short_forms(ratio)
        numerator, denominator = ratio
        kernels = self.field.kernels
        present = [index for index, degree in enumerate(numerator.degrees()[: len(kernels)]) if degree > 0]
        special = [index for index in present if not (kernels[index][0].is_Symbol and kernels[index][1] == 1)]
        groups = self.field.coefficients(numerator, special)
        if 1 < len(groups) <= 6:
            terms = []
            for degrees, coefficient in groups.items():
                for index, degree in zip(special, degrees, strict=True):
                    coefficient *= self.field.ring.gen(index) ** degree
                terms.append(smallest(self._short_forms(self.field.cancel(coefficient, denominator))))
            yield sp.Add(*terms)

    def _divided_through(self, whole: Factored) -> Iterator[sp.Expr]:
        """Divide a short sum by the power below it: (r - 1)/r is 1 - 1/r."""
        for key in (key for key, count in whole.powers.items() if count == 1 and 1 < len(self.polynomials[key]) <= 3):
            degrees = self.polynomials[key].degrees()
            shared = {
                k: -int(degrees[i]) for k, i in self._index.items() if degrees[i] and self.field.kernels[i][1] != 1
            }
            below = Factored(fmpq(1), {k: count for k, count in shared.items() if whole.powers.get(k, 0) <= count})
            if below.powers:
                total = sp.Add(*(self.write(term.times(below, 1)) for term in self._terms(self.polynomials[key])))
                rest = self.write(whole.times(below, -1).times(Factored(fmpq(1), {key: 1}), -1))
                number, rest = rest.as_coeff_Mul()
                yield product(oriented(number, {total: sp.S.One}, self.field.domain), self.field.domain) * rest

    def _short_forms(self, ratio: Ratio) -> Iterator[sp.Expr]:
        numerator, denominator = ratio
        whole = self._factor_ratio(ratio)
        yield self.write(whole)
        yield from self._divided_through(whole)
        below = self.factor(denominator)
        layouts = [[term.times(below, -1) for term in self._terms(numerator)]] if 1 < len(numerator) <= 8 else []
        quotient = numerator // denominator
        for part in (quotient, self.field.one, -self.field.one):
            remainder = numerator - part * denominator
            if not (part.is_zero() or remainder.is_zero()):
                layouts.append([self.factor(part), self._factor_ratio((remainder, denominator))])
        for layout in layouts:
            if sum(map(self._cost, layout)) <= self._cost(whole) + 2 * (LEAF + OPERATION):
                yield sp.Add(*map(self.write, layout))


def oriented(number: sp.Rational, powers: dict[sp.Expr, sp.Expr], domain: Domain) -> dict[sp.Expr, sp.Expr]:
    """The same product with each sum turned to its positive side, and a leading minus put in a sum of unknown sign."""
    turnable = [base for base, exponent in powers.items() if base.is_Add and exponent.is_Integer]
    signs = {base: estimate.usual(base, domain) for base in turnable}
    unknown = [base for base in turnable if len(signs[base]) != 1]
    turned = [base for base in turnable if (size(-base), signs[base] != {-1}) < (size(base), signs[base] == {-1})]
    number *= (-1) ** sum(powers[base] for base in turned)
    odd = [base for base in unknown if powers[base].is_odd and abs(size(-base) - size(base)) <= 1]
    if number < 0 and odd:
        number, turned = -number, [base for base in turnable if (base in turned) != (base == odd[0])]
    result: dict[sp.Expr, sp.Expr] = {}
    for base, exponent in (*powers.items(), (number, sp.S.One)):
        base = -base if base in turned else base
        result[base] = result.get(base, sp.S.Zero) + exponent
    return result


def _rational_forms(
    expr: sp.Expr, domain: Domain, opens: Opens = every_sum, upright: bool = False
) -> Iterator[sp.Expr]:
    field = RealField(expr, domain, opens, upright)
    writer = Writer(field, expr)
    try:
        ratio = field.reduced(expr)
    except TooLarge:
        if expr.is_Add:
            raise
        yield writer.product_form(expr)
    else:
        yield from [sp.S.Zero] if ratio[0].is_zero() else writer.forms(ratio)


def factor(expr: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    """Factor and collect: with the inner sums kept whole, then with more and more of them multiplied out."""
    parts = [part.as_base_exp() for term in sp.Add.make_args(expr) for part in sp.Mul.make_args(term)]
    sums = [base for base, exponent in parts if base.is_Add and (len(parts) > 1 or exponent.is_Integer)]
    for opens, wanted in ((every_sum, sums), (outer_sums, any(map(outer_sums, sums))), (no_sum, expr.is_Add or sums)):
        with suppress(TooLarge):
            yield from _rational_forms(expr, domain, opens) if wanted else ()


def factor_base(expr: sp.Pow, domain: Domain) -> Iterator[sp.Expr]:
    """Put what is under a power over one denominator, which may then leave the power."""
    if not expr.exp.is_Integer and any(part.as_base_exp()[0].is_Add for part in sp.Mul.make_args(expr.base)):
        base = next(_rational_forms(expr.base, domain, upright=True))
        yield product(factors(power(base, expr.exp), domain), domain)
        if (root := whole_root(expr)) != 1:
            yield power(root, sp.Integer(expr.exp.p)) * power(expr.base / root**expr.exp.q, expr.exp)
        content, primitive = expr.base.primitive()
        if content != 1 and expr.exp.could_extract_minus_sign() and 0 not in estimate.signs(primitive, domain):
            yield power(1 / content / primitive, -expr.exp)
