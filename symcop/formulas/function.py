"""A formula compiled for NumPy, with its inputs checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symcop.core.domain import Domain
from symcop.core.errors import DomainError
from symcop.formulas.inputs import Floats, Params, by_symbol, floats, require_all, require_floats_inside
from symcop.numeric.compiled import Compiled


@dataclass(frozen=True, repr=False)
class NumericFunction:
    """A picklable float64 function. Arguments are positional, and parameters go by name; all of them broadcast."""

    name: str
    compiled: Compiled
    arguments: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    domain: Domain
    fixed: Mapping[sp.Symbol, Floats]
    threads: int | None = None

    def __call__(self, /, *arguments: Any, params: Params = None, **named: Any) -> Any:
        values = self.fixed
        if params or named:
            given = by_symbol(self.parameters, params, named)
            values = {**values, **{symbol: floats(value, symbol.name) for symbol, value in given.items()}}
            require_floats_inside(self.domain, values)
        require_all(self.parameters, values)
        columns = columns_of(self.name, self.arguments, arguments)
        return self.compiled(*columns, *(values[symbol] for symbol in self.parameters), threads=self.threads)

    def __repr__(self) -> str:
        free = [f"{symbol}=" for symbol in self.parameters if symbol not in self.fixed]
        return f"<numeric {self.name}({', '.join([*map(str, self.arguments), *free])})>"


def columns_of(name: str, symbols: Sequence[sp.Symbol], given: Sequence[Any]) -> list[Floats]:
    """One array per argument, from that many arrays or from one whose last axis holds them."""
    if len(given) == 1 and len(symbols) > 1:
        table = floats(given[0], "the argument")
        if table.ndim and table.shape[-1] == len(symbols):
            return [table[..., index] for index in range(len(symbols))]
        shape = f"(n, {len(symbols)})"
        raise DomainError(f"{name} takes {_listed(symbols)}, or one array of shape {shape}, not {table.shape}.")
    require_count(name, symbols, given)
    return [floats(value, symbol.name) for symbol, value in zip(symbols, given, strict=True)]


def require_count(name: str, symbols: Sequence[sp.Symbol], given: Sequence[Any]) -> None:
    if len(given) != len(symbols):
        raise DomainError(f"{name} takes {_listed(symbols)}, but got {len(given)}. Parameters are passed by name.")


def _listed(symbols: Sequence[sp.Symbol]) -> str:
    return f"the argument{'s' * (len(symbols) > 1)} ({', '.join(map(str, symbols))})" if symbols else "no arguments"
