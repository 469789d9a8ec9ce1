"""Ways to write a ratio of polynomials: factored, collected, or split into a whole part and a remainder."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp
from flint import fmpq, fmpq_mpoly

from symcop.algebra.tidy.field import Field, Ratio
from symcop.algebra.tidy.measure import LEAF, OPERATION, size, smallest
from symcop.algebra.tidy.powers import product
from symcop.core.domain import Domain

MAX_PLANS = 150  # polynomials for which every way of collecting is tried
MAX_COLLECTED = 80  # terms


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

    def __init__(self, field: Field, whole: sp.Expr) -> None:
        self.field = field
        self.polynomials: dict[str, fmpq_mpoly] = {}
        self._factored: dict[str, Factored] = {}
        self._plans: dict[str, tuple[int, int | None]] = {}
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

    def _plan(self, key: str) -> tuple[int, int | None]:
        """The least size of an irreducible polynomial, and the kernel to collect by (None: multiplied out)."""
        if key not in self._plans:
            polynomial = self.polynomials[key]
            options: list[tuple[int, int | None]] = [(sum(self._term_cost(*term) for term in polynomial.terms()), None)]
            self._plans[key] = options[0]
            if 2 < len(polynomial) <= MAX_COLLECTED:
                for index in (index for index, degree in enumerate(polynomial.degrees()) if degree):
                    if len(self._plans) < MAX_PLANS or len(options) == 1:
                        options.append((sum(map(self._cost, self._collected(polynomial, index))) + 1, index))
            self._plans[key] = min(options, key=lambda option: option[0])
        return self._plans[key]

    def _term_cost(self, degrees: tuple[int, ...], number: fmpq) -> int:
        parts = (weight + (n > 1) * (LEAF + OPERATION) for weight, n in zip(self._weights, degrees, strict=False) if n)
        return sum(parts) + (abs(number) != 1 or not any(degrees)) * (LEAF + OPERATION)

    def _collected(self, polynomial: fmpq_mpoly, index: int) -> list[Factored]:
        kernel = self.factor(self.field.ring.gen(index))
        groups = self.field.coefficients(polynomial, [index])
        return [self.factor(coefficient).times(kernel, degree) for (degree,), coefficient in groups.items()]

    # Writing

    def _irreducible(self, key: str) -> sp.Expr:
        if key not in self._written:
            polynomial, index = self.polynomials[key], self._plan(key)[1]
            terms = self._terms(polynomial) if index is None else self._collected(polynomial, index)
            self._written[key] = sp.Add(*map(self.write, terms))
        return self._written[key]

    def _terms(self, polynomial: fmpq_mpoly) -> list[Factored]:
        return [self.factor(self.field.ring.from_dict({degrees: number})) for degrees, number in polynomial.terms()]

    def write(self, factored: Factored) -> sp.Expr:
        factored, powers = self._with_known_sums(factored)
        for key, count in factored.powers.items():
            base, unit = self.field.kernels[self._index[key]] if key in self._index else (self._irreducible(key), 1)
            powers[base] = powers.get(base, sp.S.Zero) + unit * count
        number = sp.Rational(int(factored.number.p), int(factored.number.q))
        return product(oriented(number, powers, self.field.domain))

    def _with_known_sums(self, factored: Factored) -> tuple[Factored, dict[sp.Expr, sp.Expr]]:
        """Take out the author's sums: those that stand under a root or a power, and those that save ink."""
        taken: dict[sp.Expr, sp.Expr] = {}
        if all(key in self._index for key in factored.powers):
            return factored, taken
        bases = [self.field.kernels[self._index[key]][0] for key in factored.powers if key in self._index]
        for form in sorted(self._sums, key=lambda form: form not in bases) if self.field.deep else ():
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
        return all(0 not in self.field.domain.signs(value) for value in values)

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

    def _short_forms(self, ratio: Ratio) -> Iterator[sp.Expr]:
        numerator, denominator = ratio
        whole = self._factor_ratio(ratio)
        yield self.write(whole)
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
    """The same product with each sum turned to its positive side, and a leading minus put into a sum of unknown sign."""
    turnable = [base for base, exponent in powers.items() if base.is_Add and exponent.is_Integer]
    signs = {base: domain.signs(base) for base in turnable}
    unknown = [base for base in turnable if signs[base] >= {-1, 1}]
    turned = [base for base in turnable if (size(-base) < size(base) if base in unknown else 1 not in signs[base])]
    number *= (-1) ** sum(powers[base] for base in turned)
    odd = [base for base in unknown if powers[base].is_odd and abs(size(-base) - size(base)) <= 1]
    if number < 0 and odd:
        number, turned = -number, [base for base in turnable if (base in turned) != (base == odd[0])]
    result: dict[sp.Expr, sp.Expr] = {}
    for base, exponent in (*powers.items(), (number, sp.S.One)):
        base = -base if base in turned else base
        result[base] = result.get(base, sp.S.Zero) + exponent
    return result


def _rational_forms(expr: sp.Expr, domain: Domain, deep: bool) -> Iterator[sp.Expr]:
    field = Field(expr, domain, deep)
    ratio = field.reduced(expr)
    yield from [sp.S.Zero] if ratio[0].is_zero() else Writer(field, expr).forms(ratio)


def factor_outer(expr: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    """Factor and collect, keeping the inner sums whole."""
    yield from _rational_forms(expr, domain, deep=False)


def factor_fully(expr: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    """Multiply the inner sums out first, so that what can cancel does."""
    bases = (part.as_base_exp()[0] for term in sp.Add.make_args(expr) for part in sp.Mul.make_args(term))
    if any(base.is_Add for base in bases):
        yield from _rational_forms(expr, domain, deep=True)
