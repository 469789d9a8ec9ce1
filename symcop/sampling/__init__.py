"""Random draws, for any model's sampler to build on.

This file has what a sampler is given: a size, a random source, and expressions as float functions at parameter values.
"""

from collections.abc import Callable, Mapping
from numbers import Integral
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.errors import DomainError
from symcop.core.nodes import Bound
from symcop.formulas.calls import Floats
from symcop.numeric.floats import compile_function

Values = Mapping[sp.Symbol, float]
NO_VALUES: Values = MappingProxyType({})
LOG_X = Bound("log_x", real=True)  # of a class that no parameter has


def sample_size(n: Any) -> int:
    if not isinstance(n, Integral) or isinstance(n, bool) or int(n) < 0:
        raise DomainError(f"The sample size must be a whole number, 0 or more, not {n!r}.")
    return int(n)


def random_source(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise DomainError(f"rng must be a NumPy Generator or a seed of 0 or more, not {rng!r}.") from None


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
