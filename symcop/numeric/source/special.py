"""The special functions that C lacks, written out as integrals and inverses."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import sympy as sp

from symcop.core.domain import Domain
from symcop.core.errors import EvaluationError
from symcop.core.nodes import Integral, Inverse
from symcop.numeric.forms.rewriting import rewrite
from symcop.numeric.program import Assembler, Body, Instruction, Program, extract
from symcop.numeric.source.operations import KNOWN, Callee

s = sp.Symbol("s", positive=True)
w = sp.Symbol("w", real=True)
OPEN = {
    "limit": "a limit that was not closed",
    "sum": "a sum that was not closed",
    "taylor": "a derivative of high order",
}


def lacking(op: str) -> EvaluationError:
    return EvaluationError(OPEN.get(op, f"the function {op}"))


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


def _lambertw(z: sp.Expr, branch: sp.Expr | None = None) -> sp.Expr:
    interval, direction = ((-1, sp.oo), 1) if branch is None else ((-sp.oo, -1), -1)
    inside = sp.E * z + 1 >= 0 if branch is None else (sp.E * z + 1 >= 0) & (z <= 0) & sp.Eq(branch, -1)
    return _where(Inverse.of(w * sp.exp(w), w, z, interval, direction), inside)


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
    "erfinv": lambda z: _where(Inverse.of(sp.erf(w), w, z, (-sp.oo, sp.oo), 1), abs(z) <= 1),
    "erfcinv": lambda z: _where(Inverse.of(sp.erfc(w), w, z, (-sp.oo, sp.oo), -1), abs(z - 1) <= 1),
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
    return Callee(name, rewrite(DEFINITIONS[name](*symbols), symbols, count, Domain.of(symbols)))


def portable(program: Program) -> Program:
    """The program in operations that every language has. Raises EvaluationError where that cannot be done."""

    def calls(assembler: Assembler, step: Instruction, operands: list[int]) -> int:
        name = "hyp{}f{}".format(*step.data) if step.op == "hyper" else step.op
        if isinstance(step.data, Body) and name in KNOWN:
            slope = step.data.slope and portable(step.data.slope)
            return assembler.emit(
                name, *operands, data=replace(step.data, program=portable(step.data.program), slope=slope)
            )
        if name in KNOWN:
            return assembler.emit(name, *operands, data=step.data)
        if name not in DEFINITIONS:
            raise lacking(name)
        orders = [operands, [operands[1], operands[0], *operands[2:]]] if name == "hyp2f1" else [operands]
        forms = [assembler.emit("call", *order, data=_callee(name, len(order))) for order in orders]
        return assembler.emit("either", *forms) if len(set(forms)) > 1 else forms[0]

    assembler, moved = Assembler(), []
    for step in program.instructions:
        moved.append(calls(assembler, step, [moved[operand] for operand in step.operands]))
    return extract(program.inputs, assembler.instructions, moved[-1])
