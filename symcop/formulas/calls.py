"""What users pass to a formula: matched to its symbols, made exact or made arrays, and checked against its domain."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from operator import itemgetter
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import NDArray

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import DomainError, suggest
from symcop.core.trees import deep
from symcop.notation.read import read
from symcop.notation.write.text import text
from symcop.numeric.floats import Compiled, compile_function
from symcop.numeric.floats.kernel import Kernel
from symcop.numeric.floats.plan import FINE, MANY_POINTS, MARGINS, InputRange

Floats = NDArray[np.float64]
Params = Mapping[Any, Any] | None
FLOAT = np.dtype(np.float64)
WIDE, NARROW, LEAST = MARGINS


def by_symbol(symbols: Sequence[sp.Symbol], params: Params, named: Mapping[str, Any]) -> dict[sp.Symbol, Any]:
    """The values given by name or in `params`, keyed by the parameters that they name."""
    if params is not None and not isinstance(params, Mapping):
        raise DomainError(f"params must map names to values, as in params={{'theta': 2}}, not {params!r}.")
    known = {symbol.name: symbol for symbol in symbols}
    values = {}
    for key, value in (*(params or {}).items(), *named.items()):
        name = str(key)
        if name not in known:
            raise DomainError(f"Unknown parameter {name}. {suggest(name, known)}")
        if known[name] in values:
            raise DomainError(f"The parameter {name} is given twice. Give it once.")
        values[known[name]] = value
    return values


def require_all(symbols: Sequence[sp.Symbol], values: Mapping[sp.Symbol, Any]) -> None:
    missing = [symbol.name for symbol in symbols if symbol not in values]
    if missing:
        raise DomainError(f"Missing parameter {', '.join(missing)}. Pass a value by name, as in {missing[0]}=...")


def exact(value: Any, name: str) -> sp.Expr:
    """A number, exactly. A float is the binary number that it is; text, fractions and decimals are read as written."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0):
        value = value.item()
    if isinstance(value, float) or (hasattr(value, "_mpf_") and not isinstance(value, sp.NumberSymbol)):
        binary = sp.Float(value) if isinstance(value, float) else sp.Float._new(value._mpf_, max(53, value._mpf_[3]))
        number = sp.Rational(binary) if mpmath.isfinite(value) else binary
    elif isinstance(value, str | int | Fraction | Decimal | sp.Expr):
        number = read(value)
    else:
        raise DomainError(
            f"{name} must be one number, not {type(value).__name__}. For arrays, call the formula itself."
        )
    if not (number.is_number and number.is_extended_real):
        raise DomainError(f"{name} must be a real number, not {value}.")
    return number


def floats(value: Any, name: str) -> Floats:
    """A float64 array, without a copy where it already is one."""
    return np.asarray(reals(value, name), dtype=np.float64)


def reals(value: Any, name: str) -> Any:
    """An array of real numbers, in their own type so that a large one is not copied. Missing values become NaN."""
    if isinstance(value, str | sp.Expr):
        value = float(exact(value, name))
    try:
        if is_lazy(value):
            return value.to_dask_array() if hasattr(value, "to_dask_array") else value
        if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "fiub":
            return np.ma.filled(value.astype(float), np.nan)
        array = np.asarray(value)
        if array.dtype.kind in "fiub":
            return array
        if array.dtype.kind in "OU" and value is not None:
            return np.asarray(np.where(value.isna(), np.nan, array) if hasattr(value, "isna") else array, np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise DomainError(f"{name} must be a real number or an array of real numbers, not {type(value).__name__}.")


def is_lazy(*values: Any) -> bool:
    """Whether one of the values is a Dask array, series or data frame."""
    return any(type(value).__module__.startswith("dask") and hasattr(value, "map_overlap") for value in values)


def require_inside(domain: Domain, values: Point) -> None:
    """Refuse exact values outside the domain. An excluded point passes, to be read as a limit."""
    finite = all(value.is_finite is not False for value in values.values())
    broken = domain.without_excluded().violated(values) if finite else sp.true
    if broken is not None:
        named = {s: value for s, value in values.items() if broken.has(s) or value.is_finite is False} or values
        shown = ", ".join(f"{symbol} = {_short(value)}" for symbol, value in named.items())
        whole = " and ".join(f"{symbol} an integer" for symbol in named if symbol.is_integer)
        raise DomainError(f"{shown} is outside the domain ({domain}{whole and '; '}{whole}). Choose a value inside it.")


class FloatBounds(NamedTuple):
    """A float strictly between its `ends` needs no exact test, unless one of the other conditions has `tied` it."""

    ends: dict[sp.Symbol, tuple[float, float]]
    excluded: dict[sp.Symbol, set[float]]
    tied: tuple[sp.Basic, ...]


@lru_cache(maxsize=256)
def float_bounds(domain: Domain) -> FloatBounds:
    ends = {symbol: (float(domain.bounds(symbol).start), float(domain.bounds(symbol).end)) for symbol in domain.symbols}
    excluded: dict[sp.Symbol, set[float]] = {symbol: set() for symbol in domain.symbols}
    tied = [sp.Eq(symbol, sp.floor(symbol, evaluate=False), evaluate=False) for symbol in ends if symbol.is_integer]
    for condition in (*domain.assumed, *domain.conditions):
        numbers = [side for side in condition.args if side.is_number]
        is_bound = len(numbers) == 1 and any(side.is_Symbol for side in condition.args)
        if is_bound and isinstance(condition, sp.Ne):
            excluded[condition.free_symbols.pop()].add(float(numbers[0]))
        elif not is_bound and not isinstance(condition, sp.Ne):
            tied.append(condition)
    return FloatBounds(ends, excluded, tuple(tied))


def require_floats_inside(domain: Domain, values: Mapping[sp.Symbol, Floats]) -> None:
    """The same for arrays. NaN passes, and gives NaN."""
    bounds = float_bounds(domain)
    for symbol, array in values.items():
        lower, upper = bounds.ends[symbol]
        if array.size:
            ends = (float(array),) if array.ndim == 0 else (np.fmin.reduce(array, None), np.fmax.reduce(array, None))
            for end in ends:
                if end <= lower or end >= upper:
                    _require_float_point(domain, (symbol,), (float(end),))
    for condition in bounds.tied:
        symbols = tuple(symbol for symbol in values if condition.has(symbol))
        if len(symbols) == len(condition.free_symbols):
            for row in _doubtful_rows(condition, symbols, [values[symbol] for symbol in symbols]):
                _require_float_point(domain, symbols, tuple(row))


def _doubtful_rows(condition: sp.Basic, symbols: tuple[sp.Symbol, ...], arrays: list[Floats]) -> list[list[float]]:
    """The distinct values at which floats do not show that the condition holds."""
    try:
        rows = np.stack(np.broadcast_arrays(*arrays), axis=-1).reshape(-1, len(symbols))
    except ValueError:
        shapes = ", ".join(f"{symbol} {array.shape}" for symbol, array in zip(symbols, arrays, strict=True))
        raise DomainError(f"The shapes do not broadcast together: {shapes}.") from None
    rows = rows[~np.isnan(rows).any(axis=1)]
    if len(rows) > 1 and not isinstance(condition, sp.Eq):
        room = compile_function(condition.gts - condition.lts, (), symbols, Domain.of(symbols))
        rows = rows[~(room(*rows.T) > 0)]
    return np.unique(rows, axis=0).tolist()


@lru_cache(maxsize=1024)
def _require_float_point(domain: Domain, symbols: tuple[sp.Symbol, ...], values: tuple[float, ...]) -> None:
    # The float nearest to a closed end such as 1/10 stands for that end, on whichever side it fell.
    def meant(symbol: sp.Symbol, value: float) -> sp.Expr:
        ends = (domain.bounds(symbol).start, domain.bounds(symbol).end)
        return next((end for end in ends if float(end) == value), None) or exact(value, symbol.name)

    require_inside(domain, {symbol: meant(symbol, value) for symbol, value in zip(symbols, values, strict=True)})


def _short(value: sp.Expr) -> str:
    is_float = value.is_Rational and value.q > 10**9 and 0 < abs(float(value)) < math.inf
    return repr(float(value)) if is_float else text(value)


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
            self._limits.append((symbol.name, lower, upper, bounds.excluded[symbol], InputRange(lower, upper)))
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
