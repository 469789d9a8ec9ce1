"""A dense search in floats for places where a function has the wrong sign. It nominates points, and balls judge them.

A fault on a narrow range comes from some part of the formula that nearly vanishes there, such as the x - 5 of a spike
at 5. So the search zooms in on each dip in the size of each intermediate value, along the variable and the parameters.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, reduce
from itertools import islice, product

import numpy as np
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import DENSE, Point, along
from symcop.numeric.floats import compile_function
from symcop.numeric.floats.bounded import Bounded
from symcop.numeric.floats.pointwise import run
from symcop.numeric.floats.stages import stages
from symcop.numeric.floats.wide import WideBounded
from symcop.numeric.forms import rewrite
from symcop.numeric.program import Program

ZOOM = np.linspace(0, 1, 17)
WAVE_STEP, WAVE_POINTS = 0.1, 2_000_000
MOST_LEVELS, MOST_DIPS, LEAST_DEPTH = 13, 48, 0.02

Lines = np.ndarray  # for each input, for each line, its values along the line
Suspects = tuple[np.ndarray, np.ndarray]
Sizes = Callable[[Lines], list[np.ndarray]]


class Scan:
    """`inputs` are the variable, which runs from 0 to an end, and then the parameters.

    One that `is_brief` does not spend time on the forms that the region's signs would allow.
    """

    def __init__(self, expr: sp.Expr, inputs: tuple[sp.Symbol, ...], region: Domain, is_brief: bool = False) -> None:
        self.expr, self.inputs, self.region, self.is_brief = expr, inputs, region, is_brief

    def lines(self, parameters: Sequence[Point], ends: Sequence[float], step: int = 1) -> Lines:
        """The variable's whole range at each parameter point."""
        rows = [
            np.broadcast_arrays(_placed(0, end)[::step], *(float(point[symbol]) for symbol in self.inputs[1:]))
            for point, end in zip(parameters, ends, strict=True)
        ]
        return np.array(rows).swapaxes(0, 1)

    def landmarks(self, lines: Lines) -> np.ndarray:
        """Points, one a column, that close in on each dip of the function's parts."""
        return _columns([lines[:, :0], *_zooms(self._part_sizes, lines)])

    def parameter_landmarks(self, start: Point, at: float) -> Iterator[Point]:
        """Parameter points that close in on each dip, as one parameter at a time leaves its start."""
        fixed = [at, *(float(start[symbol]) for symbol in self.inputs[1:])]
        for index, symbol in enumerate(self.inputs[1:], start=1):
            values, zooms = self._across(fixed, index)
            for value in np.concatenate([values[64:-64:4], *(zoom[:8, ::5].ravel() for zoom in zooms[:8])]):
                yield {**start, symbol: sp.Rational(f"{value:.11g}")}

    def dips(self, start: Point) -> Iterator[Point]:
        """Points at each dip and beside it on several scales: along one symbol, and then where two dips cross."""
        fixed, bottoms = [float(start[symbol]) for symbol in self.inputs], []
        for index, symbol in enumerate(self.inputs):
            _, zooms = self._across(fixed, index)
            levels = [[{symbol: sp.Rational(repr(float(at)))} for at in zoom[:6, 9]] for zoom in zooms[::-3]]
            bottoms.append([{}, *(move for level in levels[:1] for move in level[:3])])
            yield from (start | move for level in levels for move in level)
        for moves in islice(product(*bottoms), MOST_DIPS):
            yield from [reduce(dict.__or__, moves, start)] if sum(map(bool, moves)) > 1 else []

    def troughs(self, start: Point, sign: int) -> Iterator[Point]:
        """Where a sum of waves is lowest, or highest for sign -1, among tens of thousands of its periods."""
        function = compile_function(self.expr, self.inputs, (), self.region)
        for symbol in self.inputs:
            bounds, waves = self.region.bounds(symbol), self.expr.atoms(sp.sin, sp.cos)
            if bounds.measure is not sp.oo or not any(wave.has(symbol) for wave in waves):
                continue
            origin, way = (bounds.sup, -1) if bounds.sup.is_finite else (bounds.inf if bounds.inf.is_finite else 0, 1)
            places, step = float(origin) + way * WAVE_STEP * np.arange(1, WAVE_POINTS), WAVE_STEP
            for kept in (4000, 200, 20, 3):
                with np.errstate(all="ignore"):
                    values = sign * function(*(places if s == symbol else float(start[s]) for s in self.inputs))
                best = places[np.argpartition(np.nan_to_num(values, nan=np.inf), kept)[:kept]]
                places = (best[:, None] + step * np.linspace(-0.6, 0.6, 25)).ravel()
                step /= 20
            yield from ({**start, symbol: sp.Rational(f"{at:.12g}")} for at in best)

    def _across(self, fixed: list[float], index: int) -> tuple[np.ndarray, list[np.ndarray]]:
        """One input's whole range, and its values along ever shorter lines across the dips."""
        bounds = self.region.bounds(self.inputs[index])
        values = _placed(float(bounds.inf), float(bounds.sup))
        line = np.array(np.broadcast_arrays(*fixed[:index], values, *fixed[index + 1 :]))[:, None]
        return values, [zoom[index] for zoom in _zooms(self._part_sizes, line)]

    def signs(self, expr: sp.Expr, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sign at each point as computed, NaN where there is no value, and whether it is certain."""
        value = self._value(expr, points)
        with np.errstate(all="ignore"):
            sign, certain = (np.broadcast_to(part, points.shape[1:]) for part in value.sign())
        return np.sign(sign), certain

    def suspects(self, expr: sp.Expr, sign: int, lines: Lines, more: np.ndarray) -> Iterator[Suspects]:
        """Points at which the sign is certainly wrong, and points with no value; then the same, closer to the dips."""

        def wrong(points: np.ndarray) -> Suspects:
            found, certain = self.signs(expr, points)
            moderate = (points[0] > 1e-3) & (points[0] < 1e3)
            return points[:, certain & (found == -sign)], points[:, np.isnan(found) & moderate]

        def sizes(lines: Lines) -> list[np.ndarray]:
            return [_size(self._value(expr, _columns([lines])), lines[0].size).reshape(lines.shape[1:])]

        yield wrong(_columns([lines, more]))
        if zooms := list(_zooms(sizes, lines, levels=5)):
            yield wrong(_columns(zooms))

    def _value(self, expr: sp.Expr, points: np.ndarray) -> WideBounded:
        staged = stages(expr, self.inputs, 1, self.region, False)
        with np.errstate(all="ignore"):
            return staged.result(staged.block(list(points), points.shape[1]))

    @cached_property
    def _program(self) -> Program:
        return rewrite(self.expr, self.inputs, 1, Domain.of(self.inputs) if self.is_brief else self.region)

    def _part_sizes(self, lines: Lines) -> list[np.ndarray]:
        sizes = []

        def review(position: int, _: list, value: WideBounded) -> WideBounded:
            if self._program.instructions[position].op in ("add", "sub", "sin", "cos", "log") and not value.is_scalar:
                sizes.append(_size(value, lines[0].size).reshape(lines.shape[1:]))
            return value

        with np.errstate(all="ignore"):
            run(
                self._program,
                WideBounded,
                [WideBounded.of(Bounded(column, 0.0)) for column in _columns([lines])],
                review,
            )
        return sizes


def _size(value: WideBounded, count: int) -> np.ndarray:
    """The logarithm of the size, and NaN where rounding may have made it what it is."""
    with np.errstate(all="ignore"):
        return np.broadcast_to(np.where(value.uncertainty() < 1e-4, value.magnitude(), np.nan), count)


def _columns(groups: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate([group.reshape(len(group), -1) for group in groups], axis=1)


def _placed(lower: float, upper: float) -> np.ndarray:
    return np.array(along(DENSE, lower, upper))


def _zooms(sizes: Sizes, lines: Lines, levels: int = MOST_LEVELS) -> Iterator[Lines]:
    """Ever shorter lines across the dips of the sizes."""
    for _ in range(levels):
        depth = np.zeros((lines.shape[1], lines.shape[2] - 2))
        for size in sizes(lines):
            left, middle, right = size[:, :-2], size[:, 1:-1], size[:, 2:]
            with np.errstate(invalid="ignore"):
                depth = np.fmax(depth, np.where((middle < left) & (middle <= right), left + right - 2 * middle, 0))
        deepest = np.argsort(-depth, axis=None, kind="stable")[:MOST_DIPS]
        row, place = np.unravel_index(deepest[depth.ravel()[deepest] > LEAST_DEPTH], depth.shape)
        if not len(row):
            return
        start, stop = lines[:, row, place, None], lines[:, row, place + 2, None]
        lines = start + (stop - start) * ZOOM
        yield lines
