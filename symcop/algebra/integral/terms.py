"""The normal form of an integrand: a product of powers of bases that are positive at a sample point."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import mul

import sympy as sp

from symcop.algebra.constants import spellings
from symcop.algebra.field import MAX_POWER, canonical, factors, monomials
from symcop.algebra.tidy.special import PRINCIPAL, QUOTIENTS
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Integral
from symcop.core.steps import Stuck

MAX_SUMMANDS, MAX_PROOF_SIZE = 200, 80
MAX_EFFORT = 2600  # for one integral in one cell; a unit takes about a millisecond

# Each function in terms of the few that the rules know.
SPELLINGS: dict[type, Callable[[sp.Expr], sp.Expr]] = {
    **QUOTIENTS,
    **spellings(sp.sinh, sp.cosh, sp.acot, sp.asec, sp.acsc, sp.acoth, sp.asech, sp.acsch),
    sp.asinh: lambda a: sp.log(a + sp.sqrt(a**2 + 1)),
    sp.acosh: lambda a: sp.log(a + sp.sqrt(a**2 - 1)),
    sp.atanh: lambda a: sp.log((1 + a) / (1 - a)) / 2,
    sp.erf: lambda a: 1 - sp.erfc(a),
}

# An inverse function, the function that it undoes, and the angles on which it does.
ARCS = {arc: (function, *ends) for (arc, function), ends in PRINCIPAL.items() if arc in (sp.atan, sp.asin, sp.acos)}


class Polylog(sp.polylog):
    """For use during a search. SymPy's own calls `simplify` on its argument each time that it is built."""

    @classmethod
    def eval(cls, order: sp.Expr, argument: sp.Expr) -> sp.Expr | None:
        if order == 1:
            return -sp.log(1 - argument)
        known = sp.polylog(order, argument) if argument.is_Rational else None
        return None if isinstance(known, sp.polylog) else known

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        order, argument = self.args
        return Polylog(order - 1, argument) / argument if argindex == 2 else super().fdiff(argindex)


@dataclass(frozen=True)
class Term:
    """A rational number times powers. A base whose exponent is no integer is positive throughout."""

    number: sp.Rational
    powers: dict[sp.Expr, sp.Expr]

    @classmethod
    def of(cls, number: sp.Rational | int, pairs: Iterable[tuple[sp.Expr, sp.Expr]] = ()) -> "Term":
        powers: dict[sp.Expr, sp.Expr] = {}
        for base, exponent in pairs:
            powers[base] = canonical(powers[base] + exponent) if base in powers else sp.S(exponent)
        for prime in [base for base in powers if base.is_Integer]:
            whole = sp.floor(powers[prime].as_coeff_Add()[0])
            number, powers[prime] = number * prime**whole, powers[prime] - whole
        return cls(sp.S(number), {base: exponent for base, exponent in powers.items() if exponent != 0 and number != 0})

    def __mul__(self, other: "Term") -> "Term":
        return Term.of(self.number * other.number, [*self.powers.items(), *other.powers.items()])

    def __pow__(self, power: sp.Expr | int) -> "Term":
        pairs = [(base, canonical(exponent * power)) for base, exponent in self.powers.items()]
        if self.number == 0 and not sp.S(power).is_positive:
            raise Stuck
        if sp.S(power).is_Integer or self.number == 0:
            return Term.of(self.number**power, pairs)
        return Term.of(1, [*pairs, *((prime, canonical(count * power)) for prime, count in _primes(self.number))])

    def where(self, keep: Callable[[sp.Expr], bool]) -> "Term":
        """The powers of some bases, without the number."""
        return Term(sp.S.One, {base: exponent for base, exponent in self.powers.items() if keep(base)})

    def without(self, *bases: sp.Expr) -> "Term":
        return Term(self.number, {base: exponent for base, exponent in self.powers.items() if base not in bases})

    @cached_property
    def expr(self) -> sp.Expr:
        powers = (sp.exp(b.exp * e) if isinstance(b, sp.exp) else b**e for b, e in self.powers.items())
        return sp.Mul(self.number, *powers)


def _primes(number: sp.Rational) -> list[tuple[sp.Expr, int]]:
    return [(sp.Integer(prime), count) for prime, count in sp.factorrat(number, limit=1000).items()]


def product(terms: Iterable[Term]) -> Term:
    return reduce(mul, terms, Term.of(1))


class Allowance:
    """A count of the work done on one integral."""

    def __init__(self) -> None:
        self.spent = 0

    def spend(self, amount: int) -> None:
        self.spent += amount
        if self.spent > MAX_EFFORT:
            raise Stuck


class Span:
    """A variable on (0, 1) or (0, oo), and the normal forms of expressions there.

    Unless `fully`, binomials such as 1 - (1 - z)**3 are kept whole, as they show which substitution to make.
    """

    def __init__(self, z: sp.Symbol, end: sp.Expr, domain: Domain, allowance: Allowance, fully: bool = False) -> None:
        self.z, self.end, self.domain, self.allowance, self.fully = z, end, domain, allowance, fully
        self.inside = domain.between(z, 0, end)
        point = {symbol: value.evalf(30) for point in domain.points(1) for symbol, value in point.items()}
        self.sample = {**point, z: sp.Float("0.3719", 30)}
        self.known: dict[sp.Expr, Term] = {}
        self.positive: set[sp.Expr] = set()

    @cached_property
    def full(self) -> "Span":
        if self.fully:
            return self
        twin = Span(self.z, self.end, self.domain, self.allowance, fully=True)
        twin.positive = self.positive
        return twin

    def integral(self, expr: sp.Expr) -> Integral:
        return Integral(expr, (self.z, 0, self.end))

    def is_positive(self, base: sp.Expr) -> bool:
        if base in self.positive or isinstance(base, sp.exp):
            return True
        self.allowance.spend(size := sp.count_ops(base))
        return size <= MAX_PROOF_SIZE and self.inside.sign(base) == 1

    def split(self, term: Term) -> tuple[Term, Term]:
        """The constant factor, and the rest."""
        varying = term.where(lambda base: base.has(self.z))
        return term.without(*varying.powers), varying

    def term(self, expr: sp.Expr) -> Term:
        if expr not in self.known:
            self.allowance.spend(1 + len(expr.args))
            self.known[expr] = self._convert(expr)
        return self.known[expr]

    def summands(self, term: Term, spread: Callable[[sp.Expr], bool] = lambda base: True) -> list[Term]:
        """Multiply out the whole positive powers of the sums that `spread` picks."""
        found = [term]
        for base, exponent in term.powers.items():
            if base.is_Add and exponent.is_Integer and exponent > 0 and spread(base):
                if (
                    exponent > MAX_POWER
                    or len(found) * sp.binomial(len(base.args) + exponent - 1, exponent) > MAX_SUMMANDS
                ):
                    raise Stuck
                parts = [self.term(part) for part in base.args]
                found = [
                    one * Term.of(count, [(base, -exponent)]) * product(map(pow, parts, degrees))
                    for one in found
                    for degrees, count in sp.multinomial_coefficients(len(parts), int(exponent)).items()
                ]
        return found

    def add(self, terms: Iterable[Term]) -> Term:
        """Take out the common powers, and factor what is left."""
        terms = [term for term in terms if term.number != 0]
        if len(terms) < 2:
            return terms[0] if terms else Term.of(0)
        bases = dict.fromkeys(base for term in terms for base in term.powers)
        common = Term.of(1, ((base, _lowest([term.powers.get(base, 0) for term in terms])) for base in bases))
        divisor = common**-1
        rest = sp.Add(*((term * divisor).expr for term in terms))
        if not rest.is_Add:
            return common * self.term(rest)
        parts = factors(rest, self.fully or not rest.has(self.z))
        if not self.fully and self._is_telling(rest, parts):
            content, primitive = rest.primitive()
            return common * Term.of(content) * self._base(primitive)
        return common * product((self._base(p) if p.is_Add else self.term(p)) ** count for p, count in parts)

    def _is_telling(self, total: sp.Expr, parts: tuple[tuple[sp.Expr, int], ...]) -> bool:
        """Whether a sum is a constant plus a power of a sum, which multiplying out would only hide."""
        varying = total.as_independent(self.z, as_Add=True)[1].as_independent(self.z, as_Add=False)[1]
        sums = [(part, count) for part, count in parts if part.is_Add and part.has(self.z)]
        powers = [power.base.is_Add and power.exp > 1 for power in varying.atoms(sp.Pow) if power.exp.is_Integer]
        return varying.is_Pow and any(powers) and bool(sums) and all(count == 1 for _, count in sums)

    def _convert(self, expr: sp.Expr) -> Term:
        if expr.is_Rational:
            return Term.of(expr)
        if expr.is_Number or expr in (sp.zoo, sp.I) or isinstance(expr, sp.Piecewise | sp.AccumBounds):
            raise Stuck
        if expr.is_Add:
            return self.add(map(self.term, expr.args))
        if expr.is_Mul:
            return product(map(self.term, expr.args))
        if isinstance(expr, sp.exp):
            return self._exp(expr.exp)
        if expr.is_Pow and expr.exp.has(self.z):
            return self._exp(expr.exp * sp.log(expr.base))
        if expr.is_Pow:
            base = self.term(expr.base)
            return (base if expr.exp.is_Integer else self._positive(base)) ** canonical(expr.exp)
        if isinstance(expr, sp.log):
            return self._log(self._positive(self.term(expr.args[0])))
        if type(expr) in SPELLINGS:
            return self.term(SPELLINGS[type(expr)](*expr.args))
        return self._function(expr) if expr.is_Function else self._base(expr)

    def _function(self, expr: sp.Expr) -> Term:
        *orders, argument = expr.args
        if type(expr) is sp.polylog:
            return self.term(Polylog(*expr.args))
        if isinstance(expr, sp.uppergamma):
            return self.term(argument ** orders[0] * sp.expint(1 - orders[0], argument))
        if isinstance(expr, sp.sin | sp.cos):
            argument = sp.expand_mul(self.term(argument).expr)
        elif argument.has(self.z) or type(expr) in ARCS:
            argument = self.term(argument).expr
        if type(expr) in ARCS:
            function, lower, upper = ARCS[type(expr)]
            for angle in sp.ordered(node.args[0] for node in argument.atoms(sp.sin, sp.cos)):
                within = sp.And(angle >= lower, angle <= upper)
                if self.term(function(angle)).expr == argument and self.inside.holds(within):
                    return self.term(angle)
        rebuilt = expr.func(*orders, argument)
        return self._base(rebuilt) if rebuilt.func == expr.func else self.term(rebuilt)

    def _base(self, expr: sp.Expr) -> Term:
        value = expr.xreplace(self.sample).evalf(15)
        sign = -1 if value.is_Number and value.is_negative else 1
        return Term.of(sign, [(sign * expr, 1)])

    def _positive(self, term: Term) -> Term:
        """A positive quantity as a product of positive bases. Those of unknown sign stay together."""
        if term.number < 0:
            raise Stuck
        unknown = term.where(lambda base: term.powers[base].is_Integer and not self.is_positive(base))
        if len(unknown.powers) > 1 or any(exponent.is_even for exponent in unknown.powers.values()):
            term = term.without(*unknown.powers) * Term.of(1, [(unknown.expr, 1)])
        self.positive.update(term.powers)
        return term

    def _log(self, term: Term) -> Term:
        if term.number == 0:
            raise Stuck
        pairs = [*_primes(term.number), *term.powers.items()]
        logs = ((self.term(b.exp) if isinstance(b, sp.exp) else self._plain_log(b), e) for b, e in pairs)
        return self.add(log * self.term(sp.S(exponent)) for log, exponent in logs)

    def _plain_log(self, base: sp.Expr) -> Term:
        return Term.of(1) if base is sp.E else self._base(sp.log(base, evaluate=False))

    def _exp(self, argument: sp.Expr) -> Term:
        result = Term.of(1)
        for whole in map(self.term, sp.Add.make_args(argument)):
            flat = [base for base, power in whole.powers.items() if power == 1]
            for part in self.summands(whole, flat.__contains__):
                constant, varying = self.split(part)
                powers = (varying if varying.powers else constant).powers
                logs = [base for base in powers if isinstance(unsigned(base), sp.log)]
                if len(logs) == 1 and powers[logs[0]] == 1 and len(varying.powers) <= 1:
                    log = unsigned(logs[0])
                    exponent = canonical(part.without(logs[0]).expr * logs[0] / log)
                    result *= self._positive(self.term(log.args[0])) ** exponent
                else:
                    base = sp.exp(varying.expr, evaluate=False) if varying.powers else sp.E
                    result *= Term.of(1, [(base, canonical(constant.expr))])
        return result


def unsigned(base: sp.Expr) -> sp.Expr:
    """A function without the minus sign that made it positive."""
    return -base if base.is_Mul and base.args[0] == -1 else base


def _lowest(exponents: list[sp.Expr]) -> sp.Expr:
    counts = [monomials(sp.S(exponent)) for exponent in exponents]
    kinds = dict.fromkeys(monomial for count in counts for monomial in count)
    return sp.Add(*(monomial * min(count.get(monomial, 0) for count in counts) for monomial in kinds))
