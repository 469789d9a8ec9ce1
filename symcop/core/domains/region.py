"""Inequalities put in triangular form: each symbol between bounds in the symbols before it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product

import sympy as sp


@dataclass(frozen=True)
class Side:
    """The inequality `expr > 0`, or `expr >= 0` if `closed`. As a bound on a symbol, `expr` is the end itself."""

    expr: sp.Expr
    closed: bool


@dataclass(frozen=True)
class Region:
    """A set that holds the solutions, and equals them once the `unsolved` inequalities are imposed."""

    symbols: tuple[sp.Symbol, ...]
    lower: dict[sp.Symbol, list[Side]]
    upper: dict[sp.Symbol, list[Side]]
    unsolved: tuple[Side, ...]
    contradictory: bool


def triangulate(symbols: Sequence[sp.Symbol], sides: Iterable[Side]) -> Region:
    """Fourier-Motzkin elimination, from the last symbol to the first."""
    pending = list(dict.fromkeys(simple for side in sides for simple in _solve_univariate(side)))
    signed = _signed_stand_ins(pending)
    lower: dict[sp.Symbol, list[Side]] = {}
    upper: dict[sp.Symbol, list[Side]] = {}
    unsolved = []
    for symbol in reversed(symbols):
        here = [side for side in pending if side.expr.has(symbol)]
        pending = [side for side in pending if side not in here]
        found: dict[int, list[Side]] = {1: [], -1: []}
        for side in (simple for whole in here for simple in _solve_univariate(whole)):
            isolated = _isolate(side.expr, symbol, signed)
            if isolated is not None:
                found[isolated[0]].append(Side(isolated[1], side.closed))
            elif side.expr.has(symbol):
                unsolved.append(side)
            else:
                pending.append(side)
        lower[symbol], upper[symbol] = _tightest(found[1], 1), _tightest(found[-1], -1)
        for low, high in product(lower[symbol], upper[symbol]):
            pending.append(Side(high.expr - low.expr, low.closed and high.closed))
    violated = (side.expr.is_extended_negative or (side.expr.is_zero and not side.closed) for side in pending)
    return Region(tuple(symbols), lower, upper, tuple(unsolved), any(violated))


def _signed_stand_ins(sides: Iterable[Side]) -> dict[sp.Symbol, sp.Symbol]:
    """Symbols that carry the sign which a numeric bound gives them."""
    stand_ins = {}
    for side in sides:
        if len(side.expr.free_symbols) == 1:
            (symbol,) = side.expr.free_symbols
            if not (slope := side.expr.diff(symbol)).is_number or slope == 0:
                continue
            rest = side.expr.xreplace({symbol: sp.S.Zero})
            if rest.is_negative or (rest.is_zero and not side.closed):
                stand_ins[symbol] = sp.Dummy(positive=True) if slope > 0 else sp.Dummy(negative=True)
    return stand_ins


def _isolate(expr: sp.Expr, symbol: sp.Symbol, signed: dict[sp.Symbol, sp.Symbol]) -> tuple[int, sp.Expr] | None:
    """(1, end) if expr > 0 means symbol > end, and (-1, end) if it means symbol < end."""
    for numerator, denominator in ((expr, sp.S.One), expr.as_numer_denom()):
        if not numerator.is_polynomial(symbol):
            continue
        slope = numerator.diff(symbol)
        known = (slope * denominator).xreplace(signed)
        if not slope.has(symbol) and (known.is_positive or known.is_negative):
            return (1 if known.is_positive else -1), -numerator.xreplace({symbol: sp.S.Zero}) / slope
    return None


def _solve_univariate(side: Side) -> list[Side]:
    """A polynomial inequality in one symbol as linear ones, where its solutions are an interval."""
    if len(side.expr.free_symbols) != 1:
        return [side]
    (symbol,) = side.expr.free_symbols
    if not side.expr.is_polynomial(symbol) or side.expr.diff(symbol).is_number:
        return [side]
    polynomial = sp.Poly(side.expr, symbol)
    if polynomial.degree() != 2 or not (polynomial.domain.is_QQ or polynomial.domain.is_ZZ):
        return [side]
    solutions = sp.Union(*sp.solve_poly_inequality(polynomial, ">=" if side.closed else ">"))
    if solutions.is_empty:
        return [Side(sp.S.NegativeOne, False)]
    if not isinstance(solutions, sp.Interval):
        return [side]
    ends = (symbol - solutions.start, solutions.end - symbol)
    return [Side(end, side.closed) for end in ends if not end.has(sp.oo)]


def _tightest(bounds: list[Side], direction: int) -> list[Side]:
    """The symbolic bounds, then the one numeric bound that implies the other numeric ones."""
    numeric = [bound for bound in bounds if bound.expr.is_number]
    symbolic = list(dict.fromkeys(bound for bound in bounds if not bound.expr.is_number))
    if not numeric:
        return symbolic
    return [*symbolic, max(numeric, key=lambda bound: (direction * bound.expr, not bound.closed))]
