"""Expressions as float functions at given parameter values. A new value needs no new compilation."""

from collections.abc import Callable, Mapping
from types import MappingProxyType

import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.nodes import Bound
from symcop.formulas.inputs import Floats
from symcop.numeric.floats.compiled import compile_function

Values = Mapping[sp.Symbol, float]
NO_VALUES: Values = MappingProxyType({})

LOG_X = Bound("log_x", real=True)  # of a class that no parameter has


def function_of(
    expr: sp.Expr, argument: sp.Symbol, domain: Domain, values: Values, *, absolute: bool = False
) -> Callable[[Floats], Floats]:
    """A function of LOG_X, or else of an argument between 0 and 1."""
    region = domain.where(symbols=[argument]) if argument == LOG_X else domain.between(argument, sp.S.Zero, sp.S.One)
    compiled = compile_function(expr, (argument,), domain.symbols, region, absolute=absolute)
    numbers = [values[symbol] for symbol in domain.symbols]
    return lambda at: compiled(at, *numbers, threads=1)


def number_of(expr: sp.Expr, domain: Domain, values: Values) -> float:
    if expr.is_number:
        return float(expr)
    return float(compile_function(expr, (), domain.symbols, domain)(*(values[symbol] for symbol in domain.symbols)))
