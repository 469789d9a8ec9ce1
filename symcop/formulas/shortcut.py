"""The short calls that an optimiser or an integrator makes, in which every microsecond of bookkeeping shows."""

from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.formulas.inputs import float_bounds
from symcop.numeric.floats.boxes import FINE, MARGINS, Axis
from symcop.numeric.floats.compiled import Compiled
from symcop.numeric.floats.kernel import Kernel
from symcop.numeric.floats.plan import MANY_POINTS

FLOAT = np.dtype(np.float64)
WIDE, NARROW, LEAST = MARGINS


class Shortcut:
    """Takes floats, short float64 vectors or one short table straight to a proved kernel.

    Any other call gets None, and so does one that needs a closer look, such as a value on an edge or a NaN.
    """

    def __init__(self, compiled: Compiled, count: int, parameters: Sequence[sp.Symbol], domain: Domain) -> None:
        bounds = float_bounds(domain)
        self._compiled, self._count = compiled, -1 if bounds.tied or count == 0 else count
        self._columns = itemgetter(*((slice(None), index) for index in range(max(count, 2))))
        self._limits = []
        for symbol in parameters:
            lower, upper = bounds.ends[symbol]
            self._limits.append((symbol.name, lower, upper, bounds.excluded[symbol], Axis(lower, upper)))
        self._kernels: dict[tuple, Kernel | None] = {}

    def values(self, arguments: tuple[Any, ...], named: Mapping[str, Any]) -> Any:
        if len(named) != len(self._limits) or not arguments:
            return None
        first = arguments[0]
        on_arrays = type(first) is np.ndarray
        if not on_arrays:
            columns, shape = [*arguments], None
        elif not 0 < first.size <= MANY_POINTS:
            return None
        elif len(shape := first.shape) == 1:
            columns = [*arguments]
        elif len(shape) == 2 and shape[1] == self._count > 1 == len(arguments):
            columns = [*self._columns(first)]
        else:
            return None
        if len(columns) != self._count:
            return None
        margin = WIDE
        for array in arguments:
            if type(array) is np.ndarray and array.dtype is FLOAT and array.shape == shape:
                low, high = array.item(array.argmin()), array.item(array.argmax())
            elif isinstance(array, float) and not on_arrays:
                low = high = array
            else:
                return None
            while not margin <= low <= high <= 1 - margin:
                if margin == LEAST:
                    return None
                margin = NARROW if margin == WIDE else LEAST
        key: tuple = (on_arrays, margin)
        for name, lower, upper, excluded, axis in self._limits:
            value = named.get(name)
            if not (isinstance(value, float) or (type(value) is int and abs(value) < 2**53)):
                return None
            columns.append(value := float(value))
            if not lower < value < upper or value in excluded:
                return None
            key += (axis.parameter_box(value, FINE),)
        kernel = self._kernels.get(key) or self._kernel(key, columns[self._count :])
        return kernel and (kernel.values(columns) if on_arrays else np.float64(kernel.values(columns)))

    def _kernel(self, key: tuple, parameters: list[float]) -> Kernel | None:
        if key not in self._kernels:
            if len(self._kernels) > 4096:
                self._kernels.clear()
            on_arrays, margin, *cells = key
            self._kernels[key] = self._compiled.kernel_on_cube(margin, parameters, cells, on_arrays)
        return self._kernels.get(key)
