"""Powers of z times sines and cosines, and whole powers times an exponential as well."""

import sympy as sp
from sympy.simplify.fu import TR8

from symcop.algebra.integral.ring import Stuck, canonical
from symcop.algebra.integral.shapes import line
from symcop.algebra.integral.special import sign_of
from symcop.algebra.integral.terms import Span, Term

MAX_WAVES = 6


def wave_integral(term: Term, span: Span) -> sp.Expr | None:
    """The integral, or None for any other kind of integrand."""
    z, total = span.z, sp.S.Zero
    if not any(node.has(z) for node in term.expr.atoms(sp.sin, sp.cos)):
        return None
    divergent: list[sp.Expr] = []
    for part in span.summands(term):
        constant, varying = span.split(part)
        degree, rate = varying.powers.get(z, sp.S.Zero), varying.powers.get(sp.exp(z), sp.S.Zero)
        waves = varying.without(z, sp.exp(z))
        counts = list(waves.powers.values())
        if not all(count.is_Integer and count >= 0 for count in counts) or sum(counts) > MAX_WAVES:
            return None
        for harmonic in sp.Add.make_args(_as_sum(waves.expr)):
            size, wave = harmonic.as_independent(z, as_Add=False)
            if wave != 1 and not (isinstance(wave, sp.sin | sp.cos) and line(wave.args[0], z)):
                return None
            total += constant.expr * size * _harmonic(degree, rate, wave, span)
            divergent += _divergent_terms(degree, constant.expr * size * wave, span)
    return total if sp.expand(sp.Add(*divergent)) == 0 else None


def _as_sum(waves: sp.Expr) -> sp.Expr:
    """Products of sines and cosines as sums."""
    spread = sp.expand_mul(TR8(waves))
    return spread if spread == waves else _as_sum(spread)


def _divergent_terms(degree: sp.Expr, wave: sp.Expr, span: Span) -> list[sp.Expr]:
    """The terms of the series of z**degree * wave whose integrals may diverge at 0."""
    z = span.z
    count = next((n for n in range(MAX_WAVES) if span.domain.holds(degree + n > -1)), None)
    if count is None:
        raise Stuck
    return [wave.diff(z, n).xreplace({z: sp.S.Zero}) * z ** (degree + n) / sp.factorial(n) for n in range(count)]


def _harmonic(degree: sp.Expr, rate: sp.Expr, wave: sp.Expr, span: Span) -> sp.Expr:
    """The finite part of the integral of z**degree * exp(rate*z) * wave."""
    z = span.z
    if degree.is_Integer and degree >= 0 and (span.end == 1 or span.domain.sign(rate) == -1):
        primitive = _by_parts(z**degree, rate, wave, z)
        return (primitive.xreplace({z: span.end}) if span.end == 1 else 0) - primitive.xreplace({z: sp.S.Zero})
    if rate != 0 or span.end != 1:
        raise Stuck
    if wave == 1:
        return sp.S.Zero if degree == -1 else 1 / (degree + 1)
    speed, (size, slope) = wave.args[0].diff(z), wave.diff(z).as_independent(z, as_Add=False)
    if degree.is_Integer and degree < -1:
        taylor = wave.diff(z, -degree - 1).xreplace({z: sp.S.Zero}) / sp.factorial(-degree - 1)
        return (wave.xreplace({z: sp.S.One}) - taylor - size * _harmonic(degree + 1, rate, slope, span)) / (degree + 1)
    start, odd = wave.xreplace({z: sp.S.Zero}), size * slope.xreplace({z: sp.S.Zero}) / speed
    if degree == -1:
        height = sign_of(speed, span) * speed
        return odd * sp.Si(speed) + start * (sp.Ci(height) - sp.log(height) - sp.EulerGamma)
    return odd * speed * _series(degree + 2, 3, speed) + start * _series(degree + 1, 1, speed)


def _series(first: sp.Expr, order: int, speed: sp.Expr) -> sp.Expr:
    a = canonical(first / 2)
    return sp.hyper([a], [sp.Rational(order, 2), a + 1], -(speed**2) / 4) / first


def _by_parts(power: sp.Expr, rate: sp.Expr, wave: sp.Expr, z: sp.Symbol) -> sp.Expr:
    """The antiderivative of power * exp(rate*z) * wave."""
    size = rate**2 - sp.cancel(wave.diff(z, 2) / wave)
    if size == 0:
        return power * z / (sp.degree(power, z) + 1)
    total = sp.S.Zero
    while power != 0:
        wave = sp.expand_mul((rate * wave - wave.diff(z)) / size, deep=False)
        total, power = total + power * sp.exp(rate * z) * wave, -power.diff(z)
    return total
