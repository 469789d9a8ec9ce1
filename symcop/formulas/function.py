"""A formula compiled for NumPy, with its inputs checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy as sp

from symcop.core.depth import deep
from symcop.core.domains.domain import Domain
from symcop.core.errors import DomainError
from symcop.formulas.inputs import (
    Floats,
    Params,
    by_symbol,
    floats,
    is_lazy,
    reals,
    require_all,
    require_floats_inside,
)
from symcop.formulas.shortcut import Shortcut
from symcop.numeric.floats.compiled import Compiled


@dataclass(frozen=True, repr=False, eq=False)
class NumericFunction:
    """A picklable float64 function. Arguments are positional, and parameters go by name; all of them broadcast.

    Given a Dask array, it returns one, and computes nothing yet.
    """

    name: str
    compiled: Compiled
    arguments: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    domain: Domain
    fixed: Mapping[sp.Symbol, Floats]
    threads: int | None = None

    @deep
    def __call__(self, /, *arguments: Any, params: Params = None, **named: Any) -> Any:
        if params is None and (quick := self._shortcut.values(arguments, self._scalars | named)) is not None:
            return quick
        given = by_symbol(self.parameters, params, named)
        require_all(self.parameters, {**self.fixed, **given})
        lazy = {symbol: value for symbol, value in given.items() if is_lazy(value)}
        values = {**self.fixed, **{s: floats(value, s.name) for s, value in given.items() if s not in lazy}}
        if given:
            require_floats_inside(self.domain, {s: value for s, value in values.items() if s not in lazy})
        columns = columns_of(self.name, self.arguments, arguments)
        if lazy or is_lazy(*columns):
            return self._mapped(columns, values | lazy)
        return self.compiled(*columns, *(values[symbol] for symbol in self.parameters), threads=self.threads)

    def _mapped(self, columns: list[Any], values: dict[sp.Symbol, Any]) -> Any:
        from dask.array.core import elemwise

        operands = [reals(operand, self.name) for operand in (*columns, *(values[s] for s in self.parameters))]
        on_block = partial(_on_block, replace(self, fixed={}, threads=self.threads or 1))  # Dask has its own threads
        try:
            return elemwise(on_block, *operands, dtype=np.float64)
        except ValueError as error:
            raise DomainError(f"The shapes or chunks do not fit together: {error}") from None

    @cached_property
    def _shortcut(self) -> Shortcut:
        return Shortcut(self.compiled, len(self.arguments), self.parameters, self.domain)

    @cached_property
    def _scalars(self) -> dict[str, Any]:
        return {symbol.name: value[()] for symbol, value in self.fixed.items()}

    def __reduce__(self) -> tuple:
        fields = (self.name, self.compiled, self.arguments, self.parameters, self.domain, self.fixed, self.threads)
        return NumericFunction, fields

    def __repr__(self) -> str:
        free = [f"{symbol}=" for symbol in self.parameters if symbol not in self.fixed]
        return f"<numeric {self.name}({', '.join([*map(str, self.arguments), *free])})>"


def _on_block(function: NumericFunction, *operands: Any) -> Any:
    count = len(function.arguments)
    return function(*operands[:count], params=dict(zip(function.parameters, operands[count:], strict=True)))


def columns_of(name: str, symbols: Sequence[sp.Symbol], given: Sequence[Any]) -> list[Floats]:
    """One array per argument, from that many arrays or from one whose last axis holds them."""
    if len(given) == 1 and len(symbols) > 1:
        table = reals(given[0], "the argument")
        if table.ndim and table.shape[-1] == len(symbols):
            return [table[..., index] for index in range(len(symbols))]
        shape = f"(n, {len(symbols)})"
        raise DomainError(f"{name} takes {_listed(symbols)}, or one array of shape {shape}, not {table.shape}.")
    require_count(name, symbols, given)
    return [reals(value, symbol.name) for symbol, value in zip(symbols, given, strict=True)]


def require_count(name: str, symbols: Sequence[sp.Symbol], given: Sequence[Any]) -> None:
    if len(given) != len(symbols):
        raise DomainError(f"{name} takes {_listed(symbols)}, but got {len(given)}. Parameters are passed by name.")


def _listed(symbols: Sequence[sp.Symbol]) -> str:
    return f"the argument{'s' * (len(symbols) > 1)} ({', '.join(map(str, symbols))})" if symbols else "no arguments"
