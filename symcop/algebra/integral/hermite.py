"""Hermite reduction: write an integrand as a derivative plus a few basic integrands."""

from collections.abc import Iterator

import sympy as sp
from flint import fmpq_mpoly

from symcop.algebra.integral.ring import Ring, Stuck, canonical
from symcop.algebra.integral.shapes import Shape, fractional
from symcop.algebra.integral.terms import Span

MAX_DEGREE = 60

Row = tuple[fmpq_mpoly, fmpq_mpoly]  # a polynomial, and the combination of markers that gives it


def hermite(shape: Shape, span: Span, anchored: bool) -> tuple[sp.Expr, list[sp.Expr]]:
    """V and the basic integrands m with shape.kernel = V' + sum(m).

    Their exponents are those of the shape if `anchored`, and otherwise lie between -1 and 0 up to parameters.
    """
    z = span.z
    exponent_poles = span.term(shape.exponent.diff(z)).powers.items()
    poles = {base: -power for base, power in exponent_poles if base.has(z) and power < 0} if shape.exponent != 0 else {}
    anchor = {b: p if anchored else fractional(p) - 1 for b, p in shape.powers.items() if not p.is_Integer}
    bases = [*dict.fromkeys([*(b for b, p in shape.powers.items() if b in anchor or p < 0), *poles])]
    # Every integrand below is a polynomial times this product of powers.
    floor = {
        b: anchor[b] + min(shape.power(b) - anchor[b], 0) if b in anchor else min(shape.power(b), -1) for b in bases
    }

    def numerator(powers: dict[sp.Expr, sp.Expr]) -> sp.Expr:
        return sp.Mul(*(base ** (powers.get(base, 0) - floor.get(base, 0)) for base in {**floor, **powers}))

    degrees = {base: sp.degree(base, z) for base in {**shape.powers, **floor}}
    height = sum(degrees[base] * (shape.power(base) - floor.get(base, 0)) for base in degrees)
    spread = sum(degrees[base] * poles.get(base, 1) for base in bases)
    if height + spread > MAX_DEGREE:
        raise Stuck
    growth = sp.degree(sp.numer(sp.together(shape.exponent)), z) if shape.exponent != 0 else 0
    basics = list(_basics(anchor, {base: degrees[base] for base in bases}, z, spread + growth))
    lift = sp.Mul(*(base ** poles.get(base, 1) for base in bases))
    rate = shape.exponent.diff(z) + sp.Add(*(power * base.diff(z) / base for base, power in floor.items()))
    targets = [numerator(shape.powers), *(factor * numerator(anchor) for factor in basics)]
    # An antiderivative that tends to a constant at infinity has a higher degree than its derivative suggests.
    level = canonical(-spread - sum(degrees[base] * power for base, power in floor.items()) + sp.S.Zero)
    least = int(level) if level.is_Integer and level <= MAX_DEGREE and shape.exponent == 0 else -1
    trial, weights = _solve(targets, lift, lift.diff(z) + lift * rate, z, least)

    def kernel(powers: dict[sp.Expr, sp.Expr]) -> sp.Expr:
        return sp.Mul(*(base**power for base, power in powers.items()), sp.exp(shape.exponent))

    rest = [weight * factor * kernel(anchor) for weight, factor in zip(weights, basics, strict=True) if weight != 0]
    return trial * lift * kernel(floor), rest


def _basics(anchor: dict[sp.Expr, sp.Expr], degrees: dict[sp.Expr, int], z: sp.Symbol, count: int) -> Iterator[sp.Expr]:
    """The rational factors of the basic integrands, simplest first."""
    yield sp.S.One
    for base, degree in degrees.items():
        if base not in anchor:
            yield from (z**n / base for n in range(degree))
    yield from (base for base in anchor if degrees[base] == 1)
    yield from (z**n for n in range(1, count))


def _solve(
    targets: list[sp.Expr], lift: sp.Expr, drift: sp.Expr, z: sp.Symbol, least: int
) -> tuple[sp.Expr, list[sp.Expr]]:
    """A polynomial U and weights with targets[0] = U'*lift + U*drift + sum(weights * targets[1:])."""
    trial_marker, *markers = (sp.Dummy() for _ in range(len(targets) + 1))
    ring = Ring(z, trial_marker, *markers, *targets, lift, drift)

    def generator(symbol: sp.Symbol) -> fmpq_mpoly:
        return ring.ratio(symbol)[0]

    variable = generator(z)
    rows = [(top, bottom * generator(m)) for (top, bottom), m in zip(map(ring.ratio, targets), markers, strict=True)]
    (a, b), (c, d) = ring.ratio(lift), ring.ratio(drift)
    if any(tag.degrees()[0] > 0 for _, tag in rows) or d.degrees()[0] > 0:
        raise Stuck
    pivots: dict[int, Row] = {}
    reach = max(row[0].degrees()[0] for row in rows) - max(a.degrees()[0] - 1, c.degrees()[0])
    powers = [variable**n for n in range(max(reach, least) + 1)]
    images = [(u.derivative(0) * a * d + u * c * b, u * b * d * generator(trial_marker)) for u in powers]
    for row in (*images, *rows[1:]):
        polynomial, tag = _eliminate(row, pivots, variable)
        if not polynomial.is_zero():
            pivots[polynomial.degrees()[0]] = polynomial, tag
    polynomial, relation = _eliminate(rows[0], pivots, variable)
    if not polynomial.is_zero():
        raise Stuck
    trial, scale, *weights = (ring.expr(relation // generator(marker)) for marker in (trial_marker, *markers))
    return -trial / scale, [-weight / scale for weight in weights]


def _eliminate(row: Row, pivots: dict[int, Row], variable: fmpq_mpoly) -> Row:
    polynomial, tag = row
    while not polynomial.is_zero() and (degree := polynomial.degrees()[0]) in pivots:
        pivot, pivot_tag = pivots[degree]
        own, other = polynomial // variable**degree, pivot // variable**degree
        polynomial, tag = polynomial * other - pivot * own, tag * other - pivot_tag * own
        common = (own * other).gcd(polynomial).gcd(tag)
        polynomial, tag = polynomial / common, tag / common
    return polynomial, tag
