"""The special functions that C lacks, written out as integrals and inverses."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache

import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.errors import EvaluationError
from symcop.core.nodes import Integral, Inverse
from symcop.numeric.export.operations import KNOWN, Callee, inner_mapped, mapped
from symcop.numeric.forms.rewriting import rewrite
from symcop.numeric.program import Assembler, Instruction, Program

s = sp.Symbol("s", positive=True)
w = sp.Symbol("w", real=True)
OPEN = {"limit": "a limit", "sum": "an infinite or symbolic sum"}


class Unwritable(EvaluationError):
    """Something that a formula needs and source cannot hold. The message names it, and then the cure."""


def lacking(op: str) -> Unwritable:
    if op in OPEN:
        return Unwritable(f"{OPEN[op]} that was not closed. Fix the parameters, or give closing a larger budget")
    return Unwritable(f"the function {op}. Export it to mpmath, or call .numeric() in Python")


def _where(value: sp.Expr, condition: sp.Basic) -> sp.Expr:
    return sp.Piecewise((value, condition), (sp.nan, True), evaluate=False)


def _expint(n: sp.Expr, z: sp.Expr) -> sp.Expr:
    end = sp.log(1 + (60 + 3 * abs(n)) / z)  # the integrand is negligible from here on
    return sp.exp(-z) * Integral(sp.exp(-z * (sp.exp(s) - 1) + (1 - n) * s), (s, 0, end))


def _ei(z: sp.Expr) -> sp.Expr:
    near_zero = sp.EulerGamma + sp.log(abs(z)) + Integral((sp.exp(z * s) - 1) / s, (s, 0, 1))
    return sp.Piecewise((near_zero, z > -1), (-_expint(sp.S.One, -z), True), evaluate=False)


def _zeta(n: sp.Expr, a: sp.Expr = sp.S.One) -> sp.Expr:
    return Integral(s ** (n - 1) * sp.exp(-s) / (1 - sp.exp(-s / a)), (s, 0, sp.oo)) / (a**n * sp.gamma(n))


def _polygamma(n: sp.Expr, z: sp.Expr) -> sp.Expr:
    digamma = sp.log(z) - Integral(sp.exp(-s) * (1 / (z * (1 - sp.exp(-s / z))) - 1 / s), (s, 0, sp.oo))
    higher = -sp.cos(sp.pi * n) * sp.gamma(n + 1) * _zeta(n + 1, z)
    return _where(sp.Piecewise((digamma, sp.Eq(n, 0)), (higher, True), evaluate=False), z > 0)


def _lambertw(sign: sp.Expr, level: sp.Expr, branch: sp.Expr | None = None) -> sp.Expr:
    """Of sign * exp(level), which may be too large to form. The root solves w + log|w| = level."""
    if branch is not None:
        lower = -Inverse.of(sp.log(s) - s, s, level, (1, sp.oo), -1)
        return _where(lower, (level <= -1) & (sign < 0) & sp.Eq(branch, -1))
    size = Inverse.of(sp.log(s) + sign * s, s, level, (0, sp.Piecewise((sp.oo, sign > 0), (1, True))), 1)
    return _where(sign * size, (sign > 0) | (level <= -1))


def _erfcinv(z: sp.Expr) -> sp.Expr:
    return _where(Inverse.of(sp.erfc(w), w, z, (-sp.oo, sp.oo), -1), (z >= 0) & (z <= 2))


def _erfinv(z: sp.Expr) -> sp.Expr:
    near_zero = Inverse.of(sp.erf(w), w, z, (-sp.oo, sp.oo), 1)
    return sp.Piecewise((near_zero, 2 * abs(z) < 1), (sp.sign(z) * _erfcinv(1 - abs(z)), True), evaluate=False)


def _euler(a: sp.Expr, c: sp.Expr, inner: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """The mean of a function under Beta(a, c - a). Each half has its pole at 0, where a substitution removes it."""

    def half(p: sp.Expr, q: sp.Expr, mirrored: bool) -> sp.Expr:
        near = s ** (1 / p) / 2
        return Integral((1 - near) ** (q - 1) * inner(1 - near if mirrored else near), (s, 0, 1)) / (p * 2**p)

    return (half(a, c - a, False) + half(c - a, a, True)) * sp.gamma(c) / (sp.gamma(a) * sp.gamma(c - a))


DEFINITIONS: dict[str, Callable[..., sp.Expr]] = {
    "expint": _expint,
    "ei": _ei,
    "uppergamma": lambda a, z: z**a * _expint(1 - a, z),
    "lowergamma": lambda a, z: _where(z**a / a * Integral(sp.exp(-z * s ** (1 / a)), (s, 0, 1)), a > 0),
    "polygamma": _polygamma,
    "zeta": _zeta,
    "polylog": lambda n, z: _where(
        z / sp.gamma(n) * Integral(s ** (n - 1) / (sp.exp(s) - z), (s, 0, sp.oo)), (z <= 1) & (n > 0)
    ),
    "lambertw": _lambertw,
    "erfinv": _erfinv,
    "erfcinv": _erfcinv,
    "erfi": lambda z: 2 * z / sp.sqrt(sp.pi) * Integral(sp.exp((z * s) ** 2), (s, 0, 1)),
    "besselk": lambda n, z: Integral(
        sp.exp(-z * sp.cosh(s)) * sp.cosh(n * s), (s, 0, sp.acosh(1 + (60 + 3 * abs(n)) / z))
    ),
    "hyp1f1": lambda a, c, z: _where(_euler(a, c, lambda at: sp.exp(z * at)), (a > 0) & (c > a)),
    "hyp2f1": lambda a, b, c, z: _where(_euler(b, c, lambda at: (1 - z * at) ** -a), (b > 0) & (c > b) & (z <= 1)),
}


@cache
def _callee(name: str, count: int) -> Callee:
    symbols = sp.symbols(f"a0:{count}", real=True)
    return Callee(name, portable(rewrite(DEFINITIONS[name](*symbols), symbols, count, Domain.of(symbols))))


def portable(program: Program) -> Program:
    """The program in operations that every language has. Raises Unwritable where that cannot be done."""
    return mapped(program, _portable)


def _portable(out: Assembler, step: Instruction, operands: list[int]) -> int:
    name = "hyp{}f{}".format(*step.data) if step.op == "hyper" else step.op
    if name == "constant" and max(map(abs, step.data.as_integer_ratio())) < 2**53 and float(step.data) != step.data:
        return out.emit("div", *(out.emit(name, data=Fraction(whole)) for whole in step.data.as_integer_ratio()))
    if name == "tan":  # its pole is then a zero, beside which a wide cosine keeps its digits
        return out.emit("div", out.emit("sin", *operands), out.emit("cos", *operands))
    if name in KNOWN:
        return out.emit(name, *operands, data=inner_mapped(step, portable))
    if name == "lambertw":
        operands = [out.emit("sign", operands[0]), out.emit("log", out.emit("abs", operands[0])), *operands[1:]]
    if name not in DEFINITIONS:
        raise lacking(name)
    orders = [operands, [operands[1], operands[0], *operands[2:]]] if name == "hyp2f1" else [operands]
    forms = [out.emit("call", *order, data=_callee(name, len(order))) for order in orders]
    return out.emit("either", *forms) if len(set(forms)) > 1 else forms[0]
