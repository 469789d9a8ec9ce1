"""The laws of powers and logarithms, applied where the domain proves the signs that they need.

Formulas are real: the base of a power whose exponent is no integer is never negative where the formula has a value.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache

import sympy as sp

from symcop.algebra.tidy import estimate
from symcop.algebra.tidy.measure import size, smallest
from symcop.core.domains.domain import Domain
from symcop.core.steps import TooLarge

Powers = Mapping[sp.Expr, sp.Expr]  # base: exponent

MAX_BITS = 2000  # of a number that a rewrite may compute
SHORT_BASE = 24  # longer sums share a power only with their like
MAX_EXPANDED = 600  # the size of an exponent that may be multiplied out


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base**exponent, unless SymPy would work out a huge number on the way."""
    if exponent.is_Rational:
        for number in (part.as_base_exp()[0] for part in sp.Mul.make_args(base)):
            if number.is_Rational and (abs(number.p * number.q).bit_length() - 1) * abs(exponent.p) > MAX_BITS:
                raise TooLarge
    return base**exponent


@lru_cache(maxsize=1024)
def factors(expr: sp.Expr, domain: Domain) -> Powers:
    """The expression as a product of powers, with products and powers inside a base taken apart."""
    found: dict[sp.Expr, sp.Expr] = {}
    for base, exponent in _split(expr, sp.S.One, domain):
        found[base] = found.get(base, sp.S.Zero) + exponent
    return found


def _split(node: sp.Expr, exponent: sp.Expr, domain: Domain) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    if isinstance(node, sp.exp):
        yield from _split_exponential(node.args[0] * exponent, domain)
    elif node.is_Pow and _in_logarithms_to_base(node):
        yield from _split_exponential(multiplied_out(node.exp) * sp.log(node.base) * exponent, domain)
    elif node.is_Pow and (exponent.is_integer or _denests(node, domain)):
        yield from _split(node.base, node.exp * exponent, domain)
    elif node.is_Pow and node.exp.is_even and estimate.signs(node.base, domain) <= {-1, 0}:
        yield from _split(-node.base, node.exp * exponent, domain)
    elif node.is_Mul and exponent.is_integer:
        for part in node.args:
            yield from _split(part, exponent, domain)
    elif node.is_Mul:
        yield from _split_product(node, exponent, domain)
    elif node.is_Rational and not exponent.is_Rational and 0 < node.p * node.q < 10**6:
        yield from ((sp.Integer(prime), count * exponent) for prime, count in sorted(sp.factorrat(node).items()))
    else:
        yield node, exponent


def _in_logarithms_to_base(node: sp.Pow) -> bool:
    """Whether the power is b**(log(y)/log(b)), which is y."""
    return bool(node.exp.has(sp.log) and node.exp.has(1 / sp.log(node.base)) and node.exp.count(sp.log) > 1)


def _denests(node: sp.Pow, domain: Domain) -> bool:
    if node.exp.is_integer:
        return estimate.signs(node.base, domain) <= {0, 1}
    return -1 not in estimate.seen(node.base, domain)


def _split_exponential(argument: sp.Expr, domain: Domain) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    for term in sp.Add.make_args(multiplied_out(argument) if argument.has(sp.log) else argument):
        logarithms = [part for part in sp.Mul.make_args(term) if part.has(sp.log)]
        if len(logarithms) == 1 and isinstance(logarithms[0], sp.log):
            yield from _split(logarithms[0].args[0], term / logarithms[0], domain)
        else:
            yield sp.E, term


def _split_product(node: sp.Mul, exponent: sp.Expr, domain: Domain) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    signed, rest = signed_factors(node, domain)
    if [*signed.items()] == [(node, 1)] or not signed:
        yield node, exponent
        return
    for base, inner in signed.items():
        yield from [(base, inner * exponent)] if base.is_Mul else _split(base, inner * exponent, domain)
    if rest != 1:
        yield rest, exponent


def signed_factors(expr: sp.Expr, domain: Domain) -> tuple[Powers, sp.Expr]:
    """Powers of positive bases, and the factor that is left."""
    positive: dict[sp.Expr, sp.Expr] = {}
    rest = sp.S.One
    for base, exponent in factors(expr, domain).items():
        sign = estimate.sign(base, domain)
        if sign == 1 or (sign == -1 and exponent.is_Integer):
            rest *= sp.Integer(sign) ** exponent
            if sign * base != 1:
                positive[sign * base] = positive.get(sign * base, sp.S.Zero) + exponent
        else:
            rest *= power(base, exponent)
    return positive, rest


@lru_cache(maxsize=1024)
def multiplied_out(expr: sp.Expr) -> sp.Expr:
    """Distribute products over sums, leaving denominators, powers and the arguments of functions as they are."""
    if not (expr.is_Add or expr.is_Mul) or size(expr) > MAX_EXPANDED:
        return expr
    if expr.is_Add:
        return sp.Add(*map(multiplied_out, expr.args))
    terms = [sp.S.One]
    for part in expr.args:
        terms = [term * other for term in terms for other in sp.Add.make_args(multiplied_out(part))]
        if len(terms) > 64:
            return expr
    return sp.Add(*terms)


@lru_cache(maxsize=1024)
def _short(exponent: sp.Expr) -> sp.Expr:
    if not exponent.args:
        return exponent
    expanded = multiplied_out(exponent)
    return smallest((expanded, exponent, sp.factor_terms(expanded)))


def product(powers: Powers, domain: Domain) -> sp.Expr:
    """Multiply the powers, with one power for each base and one for each group of like bases that share an exponent."""
    merged = {base: _short(exponent) for base, exponent in powers.items()}
    coefficient = sp.S.One
    for base, exponent in list(merged.items()):
        if base.is_Rational and exponent.is_Integer:
            coefficient *= power(base, merged.pop(base))
        elif exponent.is_Integer and -base in merged and (base.is_Add or not merged[-base].is_Integer):
            coefficient *= (-1) ** exponent
            merged[-base] = _short(merged[-base] + merged.pop(base))
    groups: dict[tuple[sp.Expr, int], list[tuple[sp.Expr, int]]] = {}
    alone = []
    for base, exponent in merged.items():
        if base.is_Integer and base > 1 and abs(coefficient) in (base, 1 / base) and not exponent.is_Rational:
            exponent += 1 if abs(coefficient) == base else -1
            coefficient = sp.sign(coefficient)
        if exponent.is_Integer or base is sp.E or -1 in estimate.seen(base, domain):
            alone.append(power(base, exponent))
        else:
            side = -1 if exponent.as_coeff_Add()[1].could_extract_minus_sign() or exponent.is_negative else 1
            kind = size(base) if size(base) > SHORT_BASE and base.is_Add else 0
            groups.setdefault((_short(side * exponent), kind), []).append((base, side))
    return sp.Mul(coefficient, *alone, *(_grouped(members, exponent) for (exponent, _), members in groups.items()))


def _grouped(members: list[tuple[sp.Expr, int]], exponent: sp.Expr) -> sp.Expr:
    apart = sp.Mul(*(power(base, _short(side * exponent)) for base, side in members))
    if len(members) == 1:
        return apart
    turn = max(side for _, side in members)
    base = sp.Mul(*(base ** (side * turn) for base, side in members))
    return smallest((power(base, _short(turn * exponent)), apart))


def merge_powers(expr: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    yield product(factors(expr, domain), domain)


def rationalise(expr: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    """A number made with one square root, as a + b*sqrt(n)."""
    roots = [node for node in expr.atoms(sp.Pow) if not node.exp.is_Integer] if expr.is_number else []
    is_quadratic = len(roots) == 1 and roots[0].exp == sp.S.Half and roots[0].base.is_Integer
    if is_quadratic and size(expr) < MAX_EXPANDED and not expr.has(sp.Function, sp.NumberSymbol):
        yield sp.expand(sp.radsimp(expr))


def absorb(expr: sp.Mul, domain: Domain) -> Iterator[sp.Expr]:
    """Multiply a factor into a sum that divides by it: (exp(a) - 1)*exp(-a) is 1 - exp(-a)."""
    for total in (part for part in expr.args if part.is_Add):
        inner = [pair for term in total.args for pair in factors(term, domain).items()]
        related = []
        for part in expr.args:
            base, exponent = part.as_base_exp()
            if not (base.is_Rational or base.is_Add) and (not exponent.is_Rational or exponent > 0):
                related += [part] * any(b == base and (e + exponent == 0 or base is sp.E) for b, e in inner)
        for moved in dict.fromkeys((*related[:3], sp.Mul(*related))) if related else ():
            terms = (product(factors(term * moved, domain), domain) for term in total.args)
            yield sp.Mul(*(part for part in expr.args if part is not total)) / moved * sp.Add(*terms)


def logarithm_of(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """log(expr) as a sum over the factors that are proved positive."""
    positive, rest = signed_factors(expr, domain)
    unsigned = factors(rest, domain)
    rooted = {b: e for b, e in unsigned.items() if not e.is_integer and -1 not in estimate.seen(b, domain)}
    rest = product({base: exponent for base, exponent in unsigned.items() if base not in rooted}, domain)
    if rest.is_number and not rest.is_positive:
        return sp.log(expr)
    return sp.Add(sp.log(rest), *(exponent * sp.log(base) for base, exponent in (*positive.items(), *rooted.items())))


def split_logarithm(expr: sp.log, domain: Domain) -> Iterator[sp.Expr]:
    argument = expr.args[0]
    if not argument.is_Add:
        yield logarithm_of(argument, domain)
        yield -sp.log(product(factors(1 / argument, domain), domain))


def join_logarithms(expr: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    """c*log(a) - c*log(b) is c*log(a/b). The way back may also reveal terms that cancel."""
    if sum(term.has(sp.log) for term in expr.args) < 2:
        return
    groups: dict[sp.Expr, list[sp.Expr]] = {}
    others = []
    for term in expr.args:
        logarithms = [part for part in sp.Mul.make_args(term) if isinstance(part, sp.log)]
        if len(logarithms) != 1:
            others.append(term)
            continue
        weight, argument = _short(term / logarithms[0]), logarithms[0].args[0]
        if _short(-weight) in groups and (len(expr.args) == 2 or max(map(size, expr.args)) < 4 * SHORT_BASE):
            weight, argument = _short(-weight), 1 / argument
        groups.setdefault(weight, []).append(argument)
    yield sp.Add(*others, *(weight * sp.log(sp.Mul(*arguments)) for weight, arguments in groups.items()))
    products = [node for node in expr.atoms(sp.log) if node.args[0].is_Mul or node.args[0].is_Rational]
    yield expr.xreplace({node: expanded_logarithm(node.args[0], domain) for node in products})


def expanded_logarithm(argument: sp.Expr, domain: Domain) -> sp.Expr:
    """Like logarithm_of, with small rationals taken apart into primes."""

    def by_primes(node: sp.log) -> sp.Expr:
        number = node.args[0]
        if not (number.is_Rational and 0 < number.p * number.q < 10**12):
            return node
        return sp.Add(*(count * sp.log(prime) for prime, count in sp.factorrat(number).items()))

    return logarithm_of(argument, domain).replace(lambda node: isinstance(node, sp.log), by_primes)
