"""Formulas as float64 functions on arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symcop.core.domain import Domain
from symcop.core.errors import DomainError
from symcop.numeric.lowering import lower
from symcop.numeric.precise import nearest_float


@dataclass(frozen=True)
class Compiled:
    expr: sp.Expr
    arguments: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    domain: Domain
    absolute: bool = False
    edges: tuple = ()

    def __call__(self, *arrays: Any, threads: int | None = None) -> Any:
        inputs = self.arguments + self.parameters
        columns = np.broadcast_arrays(*(np.asarray(array, float) for array in arrays))
        for symbol, column in zip(self.arguments, columns, strict=False):
            bounds = self.domain.bounds(symbol)
            if np.any((column < float(bounds.inf)) | (column > float(bounds.sup))):
                raise DomainError(f"{symbol} must lie in {bounds.closure}.")
        out = np.empty(columns[0].shape if columns else ())
        for index in np.ndindex(out.shape):
            point = [float(column[index]) for column in columns]
            expr = next((e for a, end, e in self.edges if point[inputs.index(a)] == float(end)), self.expr)
            out[index] = np.nan if np.isnan(point).any() else nearest_float(lower(sp.S(expr), inputs), point)
        return out[()]


compile_function = Compiled
