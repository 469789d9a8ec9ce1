"""Polynomials in z, sines and cosines, times an exponential."""

import sympy as sp
from sympy.simplify.fu import TR8

from symcop.algebra.integral.shapes import line
from symcop.algebra.integral.terms import Span, Term

MAX_WAVES = 6


def wave_primitive(term: Term, span: Span) -> sp.Expr | None:
    """An antiderivative that vanishes at infinity if the interval reaches there, or None for any other integrand."""
    z, total = span.z, sp.S.Zero
    parts = span.summands(term)
    if not any(isinstance(node, sp.sin | sp.cos) and node.has(z) for node in term.expr.atoms(sp.Function)):
        return None
    for part in parts:
        constant, varying = span.split(part)
        degree, rate = varying.powers.get(z, sp.S.Zero), varying.powers.get(sp.exp(z), sp.S.Zero)
        waves = varying.without(z, sp.exp(z))
        counts = [degree, *waves.powers.values()]
        if not all(count.is_Integer and count >= 0 for count in counts) or sum(counts[1:]) > MAX_WAVES:
            return None
        if span.end is sp.oo and span.domain.sign(rate) != -1:
            return None
        for harmonic in sp.Add.make_args(_as_sum(waves.expr)):
            size, wave = harmonic.as_independent(z, as_Add=False)
            if wave != 1 and not (isinstance(wave, sp.sin | sp.cos) and line(wave.args[0], z)):
                return None
            total += constant.expr * size * _by_parts(z**degree, rate, wave, z)
    return total


def _as_sum(waves: sp.Expr) -> sp.Expr:
    """Products of sines and cosines as sums."""
    spread = sp.expand_mul(TR8(waves))
    return spread if spread == waves else _as_sum(spread)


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
