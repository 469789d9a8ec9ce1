"""Formulas as float64 functions on arrays, with a relative error of at most 1e-12."""

import math
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.errors import DomainError
from symcop.core.trees import deep, inner_first
from symcop.numeric.balls.precise import nearest_float
from symcop.numeric.floats.kernel import Kernel
from symcop.numeric.floats.plan import MANY_POINTS, BoxPlan, InputRange, Interval, Planner, Tuner
from symcop.numeric.floats.pointwise import picked
from symcop.numeric.floats.stages import needs_stages, stages
from symcop.numeric.forms import rewrite
from symcop.numeric.lowering import lower
from symcop.numeric.program import Program

Edge = tuple[sp.Symbol, Any, Any]
Column = Any  # a float, or a contiguous vector of them

CHUNK = 2**18  # numbers, over all inputs, that one thread takes at a time; this bounds the memory
MOST_THREADS = 4
NUDGES = (2.0**-200, -(2.0**-300))
UNREACHED = "A value was not reached with the work allowed, and is given as NaN. Try less extreme values."


def compile_function(
    expr: sp.Expr,
    arguments: Sequence[sp.Symbol],
    parameters: Sequence[sp.Symbol],
    domain: Domain,
    *,
    absolute: bool = False,
    edges: Iterable[Edge] = (),
) -> "Compiled":
    """A function of the arguments, then the parameters, which are floats or arrays that broadcast.

    `domain` holds the parameters' conditions and the arguments' open ranges. With `absolute`, the error is at most
    1e-12 * max(1, |value|). Each of `edges` is an argument, an end of its range and the value there; the first wins.
    """
    return _compiled(sp.S(expr), tuple(arguments), tuple(parameters), domain, absolute, tuple(edges))


class Compiled:
    """Each point is computed by the first of these that can vouch for it: a kernel proved on a box of inputs,
    floats with error bounds, floats with a wide exponent, balls."""

    def __init__(
        self,
        expr: sp.Expr,
        arguments: tuple[sp.Symbol, ...],
        parameters: tuple[sp.Symbol, ...],
        domain: Domain,
        absolute: bool,
        edges: tuple[Edge, ...],
    ) -> None:
        self._recipe = (expr, arguments, parameters, domain, absolute, edges)
        self._expr, self._domain, self._absolute = expr, domain, absolute
        self._inputs, self._count = arguments + parameters, len(arguments)
        self._exact = lower(expr, self._inputs)
        self._axes = [InputRange(float(bounds.inf), float(bounds.sup)) for bounds in map(domain.bounds, self._inputs)]
        self._edges = [(arguments.index(argument), float(end), sp.S(value)) for argument, end, value in edges]
        self._staged = needs_stages(expr, arguments)
        self._planner = lru_cache(maxsize=64)(self._make_planner)

    def __reduce__(self) -> tuple:
        return _unpickled, (inner_first(self._expr), self._recipe)

    def __call__(self, *values: Any, threads: int | None = None) -> Any:
        if len(values) != len(self._inputs):
            names = ", ".join(map(str, self._inputs)) or "nothing"
            raise DomainError(f"This function takes {len(self._inputs)} values ({names}), but got {len(values)}.")
        arrays = [_real(symbol, value) for symbol, value in zip(self._inputs, values, strict=True)]
        out = np.empty(self._shape(arrays))
        flat = out.reshape(-1)
        step = CHUNK // max(sum(array.size > 1 for array in arrays) // 2, 1)

        def work(start: int) -> None:
            part = flat[start : start + step]
            with np.errstate(all="ignore"):
                self._fill([_column(array, out.shape, start, len(part)) for array in arrays], part)

        starts = range(0, out.size, step)
        workers = min(len(starts), threads or _cores()) if len(starts) > 1 else 1
        if workers > 1:
            with ThreadPoolExecutor(workers) as pool:
                list(pool.map(work, starts))
        else:
            for start in starts:
                work(start)
        return out if out.ndim else out[()]

    def kernel_on_cube(
        self, margin: float, parameters: list[float], cells: list[Interval], on_arrays: bool
    ) -> Kernel | None:
        """The kernel for a short call, if it is proved up to this margin of the unit cube and on the cells around
        the parameters."""
        if self._staged or set(self._axes[: self._count]) != {InputRange(0.0, 1.0)}:
            return None
        cube, arrays = [(margin, 1 - margin)] * self._count, (on_arrays,) * self._count + (False,) * len(parameters)
        plan = self._plan(cube + [(value, value) for value in parameters], arrays, MANY_POINTS)
        return (
            plan.kernel if plan.kernel and plan.holds(cube + cells) and (plan.kernel.steps or not on_arrays) else None
        )

    def _shape(self, arrays: list[np.ndarray]) -> tuple[int, ...]:
        shapes = {array.shape for array in arrays} - {()}
        try:
            return shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        except ValueError:
            given = ", ".join(f"{name} has shape {a.shape}" for name, a in zip(self._inputs, arrays, strict=True))
            raise DomainError(f"The shapes do not broadcast: {given}.") from None

    def _fill(self, columns: list[Column], out: np.ndarray) -> None:
        spans = [self._span(index, column) for index, column in enumerate(columns)]
        if (parts := self._parts(columns, spans)) is not None:
            out[...] = np.nan
            for part in parts:
                self._fill_part(columns, out, part)
        elif self._staged:
            staged = stages(self._expr, self._inputs, self._count, self._signed(self._signs(spans)), self._absolute)
            self._last_resort(columns, out, staged.refine(columns, out, self._fill_edges(columns, out, None)))
        else:
            self._fill_by_plan(columns, out, spans)

    def _parts(self, columns: list[Column], spans: list[Interval]) -> list[np.ndarray] | None:
        """Masks that leave out NaN, or keep apart a parameter's signs. None if the points need no splitting."""
        for index, (column, (low, high)) in enumerate(zip(columns, spans, strict=True)):
            if math.isnan(low):
                return [] if isinstance(column, float) else [~np.isnan(column)]
            if index >= self._count and low < high and low <= 0 <= high:
                return [column < 0, column == 0, column > 0]
        return None

    def _fill_by_plan(self, columns: list[Column], out: np.ndarray, spans: list[Interval]) -> None:
        arrays = tuple(not isinstance(column, float) for column in columns)
        plan = self._plan(spans, arrays, len(out))
        inside = plan.holds(spans)
        points = None
        if plan.kernel and inside:
            plan.kernel.fill(columns, out)
            return
        if plan.kernel and any(arrays):
            outside = np.zeros(len(out), bool)
            for column, (low, high) in zip(columns, plan.box, strict=True):
                outside |= (column < low) | (column > high)
            if len(points := np.flatnonzero(outside)) < len(out):
                plan.kernel.fill(columns, out)
        if not inside:
            points = self._fill_edges(columns, out, points)
        if points is None or len(points):
            self._last_resort(columns, out, plan.ladder.refine(columns, out, points))

    def _fill_part(self, columns: list[Column], out: np.ndarray, points: np.ndarray) -> None:
        part = out[points]
        if len(part):
            self._fill(picked(columns, points), part)
            out[points] = part

    def _span(self, index: int, column: Column) -> Interval:
        """The least and greatest value, NaN if there is one. Refuses an argument outside its range."""
        if isinstance(column, float):
            low = high = least = most = column
        else:
            low, high = least, most = float(np.minimum.reduce(column)), float(np.maximum.reduce(column))
            if low != low:
                least, most = np.fmin.reduce(column), np.fmax.reduce(column)
        lower, upper = self._axes[index]
        if index < self._count and (least < lower or most > upper):
            name, value = self._inputs[index], least if least < lower else most
            raise DomainError(f"{name} must lie in [{lower:g}, {upper:g}], but one value is {value}.")
        return low, high

    def _signs(self, spans: list[Interval]) -> tuple[int, ...]:
        return tuple((low > 0) - (high < 0) for low, high in spans[self._count :])

    def _plan(self, spans: list[Interval], arrays: tuple[bool, ...], size: int) -> BoxPlan:
        return self._planner(self._signs(spans), arrays).plan(spans, size)

    def _make_planner(self, signs: tuple[int, ...], arrays: tuple[bool, ...]) -> Planner:
        return Planner(Tuner(self.program(signs), arrays, self._absolute), self._axes, self._count, Kernel)

    def program(self, signs: Sequence[int]) -> Program:
        """The rewritten program for parameters with these signs. A sign of 0 assumes nothing."""
        return rewrite(self._expr, self._inputs, self._count, self._signed(signs))

    def _signed(self, signs: Sequence[int]) -> Domain:
        sides = (sign * symbol > 0 for symbol, sign in zip(self._inputs[self._count :], signs, strict=True) if sign)
        return self._domain.where(*sides) if all(signs) else self._domain.without_excluded().where(*sides)

    def _fill_edges(self, columns: list[Column], out: np.ndarray, points: np.ndarray | None) -> np.ndarray:
        """Fill the points that lie on an edge with a known value, and return the others."""
        points = np.arange(len(out)) if points is None else points
        for index, end, value in self._edges:
            on_edge = np.broadcast_to(columns[index], out.shape)[points] == end
            if on_edge.any():
                inputs = picked(columns, points[on_edge])
                if value in self._inputs or value.is_Integer:
                    out[points[on_edge]] = float(value) if value.is_Integer else inputs[self._inputs.index(value)]
                else:
                    out[points[on_edge]] = _compiled(value, *self._recipe[1:-1], ())(*inputs, threads=1)
                points = points[~on_edge]
        return points

    def _last_resort(self, columns: list[Column], out: np.ndarray, points: np.ndarray) -> None:
        if len(points) > 8:
            points = self._across_zero(columns, out, points)
        known: dict[tuple[float, ...], float] = {}
        routes: list[Callable[..., float | None]] = [self._as_derived, self._by_stable_forms]
        for point in points:
            inputs = tuple(map(float, picked(columns, point)))
            if inputs not in known:
                if (value := routes[0](inputs)) is None or math.isnan(value):
                    routes.reverse()  # failing is slow, and the next point is likely to be of the same kind
                    value = other if (other := routes[0](inputs)) is not None else value
                if value is None and self._is_inside(inputs):
                    warnings.warn(UNREACHED, RuntimeWarning, stacklevel=1)
                known[inputs] = math.nan if value is None else value
            out[point] = known[inputs]
            if len(known) > 10_000:
                known.clear()

    def _is_inside(self, inputs: tuple[float, ...]) -> bool:
        return all(low < value < high for (low, high), value in zip(self._axes[: self._count], inputs, strict=False))

    def _as_derived(self, inputs: tuple[float, ...]) -> float | None:
        return nearest_float(self._exact, inputs, None)

    def _by_stable_forms(self, inputs: tuple[float, ...]) -> float | None:
        """Balls on the rewritten program, for a formula that cancels by more digits than balls can carry."""
        is_inside = all(low < value < high for (low, high), value in zip(self._axes, inputs, strict=True))
        if self._staged or not is_inside or 0 in inputs[self._count :]:
            return None
        value = nearest_float(self.program(self._signs([(value, value) for value in inputs])), inputs)
        return None if math.isnan(value) else value

    def _across_zero(self, columns: list[Column], out: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Where a parameter is at an excluded 0, take the limit as the value that both sides agree on."""
        for index in range(self._count, len(columns)):
            lower, upper = self._axes[index]
            if lower < 0 < upper and not np.any(columns[index]) and self._domain.holds(sp.Ne(self._inputs[index], 0)):
                inputs = picked(columns, points)
                right, left = (self(*inputs[:index], nudge, *inputs[index + 1 :], threads=1) for nudge in NUDGES)
                out[points] = right
                scale = np.maximum(np.abs(right), float(self._absolute))
                return points[np.broadcast_to(~(np.abs(right - left) <= 1e-12 * scale), points.shape)]
        return points


@lru_cache(maxsize=256)
def _compiled(*recipe: Any) -> Compiled:
    return Compiled(*recipe)


def _real(symbol: sp.Symbol, value: Any) -> np.ndarray:
    try:
        array = np.asarray(value)
        if array.dtype.kind in "fiubO":
            return array.astype(float) if array.dtype.kind == "O" else array
    except (TypeError, ValueError, OverflowError):
        pass
    raise DomainError(f"{symbol} must be a real number or an array of them.")


def _column(array: np.ndarray, shape: tuple[int, ...], start: int, count: int) -> Column:
    """Part of the array as it would be once broadcast and flattened, without making all of that."""
    if array.size == 1:
        return float(array.item())
    if array.shape == shape and (array.ndim == 1 or array.flags.c_contiguous):
        return np.ascontiguousarray(array.reshape(-1)[start : start + count], float)
    pieces = np.nditer(np.broadcast_to(array, shape), ["external_loop", "buffered", "ranged"], order="C")
    pieces.iterrange = (start, start + count)  # type: ignore[misc]
    return np.concatenate([np.array(piece, float) for piece in pieces])


def _cores() -> int:
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(available or 1, MOST_THREADS)


@deep
def _unpickled(parts: list[sp.Basic], recipe: tuple) -> Compiled:
    return _compiled(*recipe)
