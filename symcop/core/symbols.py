"""The variables that formulas are written in."""

import sympy as sp

x, t, u, v = sp.symbols("x t u v", positive=True)


def coordinates(dim: int) -> tuple[sp.Symbol, ...]:
    """A copula's arguments: (u, v) in two dimensions, else u1 to ud."""
    return (u, v) if dim == 2 else sp.symbols(f"u1:{dim + 1}", positive=True)


def lifetimes(dim: int) -> tuple[sp.Symbol, ...]:
    """A survival function's arguments, t1 to td."""
    return sp.symbols(f"t1:{dim + 1}", positive=True)


def by_name(*expressions: sp.Basic) -> dict[str, sp.Symbol]:
    """The free symbols of the expressions, in alphabetical order."""
    symbols = set().union(*(expression.free_symbols for expression in expressions))
    return {symbol.name: symbol for symbol in sorted(symbols, key=lambda symbol: symbol.name)}
