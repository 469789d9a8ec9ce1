"""Formulas of many arguments or high derivatives on arrays, in stages that are each a short program.

Like terms in different arguments, such as the phi(u) of a sum, run as one program on a table of those arguments, and
the nodes that differentiate one function at one point share one series.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial, reduce
from math import factorial
from typing import Any

import numpy as np
import sympy as sp
from flint import arb

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import EvaluationError
from symcop.core.nodes import Inverse, NthDerivative, TaylorNode, as_cases, renamed, substitute
from symcop.numeric import Value
from symcop.numeric.balls import precise
from symcop.numeric.balls import taylor as balls
from symcop.numeric.balls.effort import LOCK, from_mpf, precision, widen
from symcop.numeric.floats.bounded import EPS, TINY, UNKNOWN, Array, Bounded, doubles
from symcop.numeric.floats.pointwise import exact, fill_in_blocks, run
from symcop.numeric.floats.wide import WideBounded
from symcop.numeric.forms import rewrite, stand_in
from symcop.numeric.recurrences import Convolution, TaylorRule, expansion

STRETCH = 3  # in bits an order: it lifts 1/k! without letting a geometric series overflow
MANY_ARGUMENTS = 6
LEAST_TABLE = 3
BLOCK = 2**16  # numbers in a table or a series
MOST_PARTS = 64  # a longer series is left to balls
Stage = Callable[["Block"], WideBounded]
LOGARITHM = sp.Dummy("s", real=True)
TOLERANCE = 1e-11
DIGITS = (50, 150, 500, 2000)


@dataclass
class _Coefficients:
    values: np.ndarray
    errors: np.ndarray
    length: int = 1  # the rows from here on are zero


def coefficients(series: TaylorRule, weights: Sequence[WideBounded], count: int) -> WideBounded:
    """The coefficients from order 1 to the series' own, as rows of `count` points."""
    sizes, rate = _scales(series, weights)
    parts = [_Coefficients(*np.zeros((2, series.order + 1, count))) for _ in series.recurrences]
    parts[0].values[1], parts[0].length = 1, 2
    plans = []
    for size, part, recurrence in list(zip(sizes, parts, series.recurrences, strict=True))[1:]:
        terms = [(*_floats(weights[w], sizes[other] - size), parts[other]) for w, other in recurrence.terms]
        convolve = None
        if step := recurrence.convolution:
            factor = _floats(weights[step.factor], sizes[step.a] + sizes[step.b] - size - rate)
            convolve = _Convolver(parts[step.a], parts[step.b], factor, weights[step.left], weights[step.right])
        plans.append((part, terms, convolve))
    for k in range(1, series.order + 1):
        for part, terms, convolve in plans:
            found = [_times(w, e, other.values[k], other.errors[k]) for w, e, other in terms if k < other.length]
            found += convolve(k) if convolve else []
            if found:
                part.values[k], part.errors[k] = reduce(_plus, found)
                part.errors[k] += TINY  # for whatever underflowed
                part.length = k + 1
    result = parts[series.result]
    exponents = sizes[series.result] + np.arange(series.order)[:, None] * rate
    return WideBounded.of(Bounded(result.values[1:], absolute=result.errors[1:]), exponents)


def _scales(series: TaylorRule, weights: Sequence[WideBounded]) -> tuple[list[Array], Array]:
    """Each part's size is that of its first coefficient's largest term, and the rate is that of the fastest part."""
    sizes: list[Array] = [0.0]
    for recurrence in series.recurrences[1:]:
        sizes.append(reduce(np.maximum, (_exponent(weights[w]) + sizes[part] for w, part in recurrence.terms)))

    def rate(step: Convolution, size: Array) -> Array:
        steepness = np.maximum(_exponent(weights[step.left]), 0)
        return _exponent(weights[step.factor]) + sizes[step.a] + sizes[step.b] - size + steepness

    steps = zip(series.recurrences, sizes, strict=True)
    rates = [rate(recurrence.convolution, size) for recurrence, size in steps if recurrence.convolution]
    return sizes, reduce(np.maximum, rates) - STRETCH if rates else 0.0


def _exponent(weight: WideBounded) -> Array:
    """The size in bits. That of a zero is merely very small, so that sums of sizes stay exact."""
    return np.maximum(weight.exponent + np.frexp(weight.mantissa.value)[1], -(2.0**40))


def _floats(weight: WideBounded, shift: Array = 0.0) -> tuple[Array, Array]:
    """weight * 2**shift and its error."""
    exponent = np.clip(weight.exponent + shift, -1100, 1100).astype(np.int32)
    value, error = (np.ldexp(part, exponent) for part in (weight.mantissa.value, weight.mantissa.absolute))
    lost = np.where((np.abs(value) < TINY) & (weight.mantissa.value != 0), TINY, 0)
    return value, np.where((weight.log_error == 0) & (np.abs(shift) < 2.0**50), error + lost, np.inf)


def _times(a: Array, a_error: Array, b: Array, b_error: Array) -> tuple[Array, Array]:
    size = np.abs(a)
    return a * b, (size + a_error) * b_error + (a_error + EPS * size) * np.abs(b)


def _plus(a: tuple[Array, Array], b: tuple[Array, Array]) -> tuple[Array, Array]:
    total = a[0] + b[0]
    return total, a[1] + b[1] + EPS * np.abs(total)


class _Convolver:
    def __init__(
        self, a: _Coefficients, b: _Coefficients, factor: tuple[Array, Array], left: WideBounded, right: WideBounded
    ) -> None:
        self.a, self.b, self.factor = a, b, factor
        self.left, self.left_error = _floats(left)
        self.right = _floats(right)[0]

    def __call__(self, k: int) -> list[tuple[Array, Array]]:
        first, last = max(1, k - self.b.length + 1), min(k, self.a.length)
        if first >= last:
            return []
        j = np.arange(first, last)[:, None]
        rising, falling = slice(first, last), slice(k - first, k - last, -1)
        share = (self.left * j + self.right * (k - j)) / k
        roundings = 4 + (last - first - 1).bit_length()
        slack = (self.left_error + EPS * np.abs(self.left)) * j / k + roundings * EPS * np.abs(share)
        a, b, b_errors = self.a.values[rising] * share, self.b.values[falling], self.b.errors[falling]
        a_errors = self.a.errors[rising] * (np.abs(share) + slack) + np.abs(self.a.values[rising]) * slack
        error = np.einsum("jn,jn->n", a_errors, np.abs(b) + b_errors) + np.einsum("jn,jn->n", np.abs(a), b_errors)
        a *= b
        return [_times(*self.factor, _halving_sum(a), error + TINY)]


def _halving_sum(rows: np.ndarray) -> np.ndarray:
    """The sum of n rows, each of which passes through at most log2(n) roundings, rounded up. The rows are spoilt."""
    count = len(rows)
    while count > 1:
        half = count // 2
        count -= half
        rows[:half] += rows[count : count + half]
    return rows[0]


def needs_stages(expr: sp.Expr, arguments: Sequence[sp.Symbol]) -> bool:
    return bool(expr.has(TaylorNode)) or len(arguments) >= MANY_ARGUMENTS


@lru_cache(maxsize=64)
def stages(expr: sp.Expr, inputs: tuple[sp.Symbol, ...], varying: int, domain: Domain, absolute: bool) -> "Stages":
    """The inputs after the first `varying` ones are parameters."""
    return Stages(expr, inputs, varying, domain, absolute)


class Block:
    """The inputs at some points, and the stages that have run on them."""

    def __init__(self, columns: dict[sp.Symbol, Any], count: int, stages: dict[sp.Symbol, Stage]) -> None:
        self.columns, self.count, self._stages = columns, count, stages
        self._values: dict[sp.Symbol, WideBounded] = {}

    def __getitem__(self, symbol: sp.Symbol) -> WideBounded:
        if symbol not in self._values:
            stage = self._stages.get(symbol)
            self._values[symbol] = stage(self) if stage else WideBounded.of(Bounded(self.columns[symbol], 0.0))
        return self._values[symbol]


def _unknown(_: Block) -> WideBounded:
    return WideBounded.of(UNKNOWN)


class Stages:
    def __init__(
        self, expr: sp.Expr, inputs: tuple[sp.Symbol, ...], varying: int, domain: Domain, absolute: bool
    ) -> None:
        self.inputs, self.arguments, self.parameters = inputs, inputs[:varying], inputs[varying:]
        self.domain, self.absolute = domain, absolute
        self.stages: dict[sp.Symbol, Stage] = {}
        self._names: dict[Any, sp.Symbol] = {}
        self._nodes = expr.atoms(TaylorNode)
        self.step = max(BLOCK // max(16, varying, *(node.order for node in self._nodes)), 256)
        self.result = self.formula(expr)

    def refine(self, columns: Sequence[Any], out: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Fill `out` at the points, and return those at which the error bound does not keep the promise."""
        return fill_in_blocks(
            lambda *part: self.result(self.block(*part)), columns, out, points, self.step, self.absolute
        )

    def block(self, columns: Sequence[Any], count: int) -> Block:
        return Block(dict(zip(self.inputs, map(doubles, columns), strict=True)), count, self.stages)

    def formula(self, expr: sp.Expr) -> Stage:
        """The expression as a program in the inputs and in the stages that are cut out of it."""
        rest = expr.xreplace(self._cuts(expr, whole=True))
        if rest.has(TaylorNode):  # under an integral or a root
            return _unknown
        used = rest.free_symbols
        varying = [symbol for symbol in (*self.arguments, *self.stages) if symbol in used]
        inputs = (*varying, *self.parameters)
        program = rewrite(rest, inputs, len(varying), self._domain_of(inputs))
        return lambda block: run(program, WideBounded, [block[symbol] for symbol in inputs])

    def _domain_of(self, symbols: Sequence[sp.Symbol]) -> Domain:
        return Domain.of(symbols, (c for c in self.domain.conditions if c.free_symbols <= set(symbols)))

    def name(self, key: Any, make: Callable[[], Stage], sign: int | None = None) -> sp.Expr:
        """A symbol for a stage's value."""
        if key not in self._names:
            stage = make()
            self._names[key] = stand_in(f"stage{len(self._names)}", sign)
            self.stages[self._names[key]] = stage
        return self._names[key]

    def _cuts(self, node: sp.Basic, whole: bool = False) -> dict[sp.Basic, sp.Expr]:
        if isinstance(node, sp.Lambda) or not node.args:
            return {}
        if isinstance(node, TaylorNode | Inverse) and node.free_symbols <= {*self.inputs, *self.stages}:
            if isinstance(node, TaylorNode):
                return {node: self.name(node, partial(self._node, node))}
            if not whole:  # so that a root is found once
                return {node: self.name(node, partial(self.formula, node), 1 if node.lower == 0 else None)}
        if (node.is_Add or node.is_Mul) and (shorter := self._with_tables(node)) is not None:
            return {node: shorter.xreplace(self._cuts(shorter))}
        return {old: new for part in node.args for old, new in self._cuts(part).items()}

    # Like terms

    def _with_tables(self, node: sp.Expr) -> sp.Expr | None:
        """The sum or product with each group of like terms as one symbol, or None if it has no such group."""
        if len(node.args) < LEAST_TABLE:
            return None
        arguments, known = set(self.arguments), set(self.inputs)
        owned: dict[sp.Symbol | None, list[sp.Expr]] = {None: []}
        for term in node.args:
            symbols = term.free_symbols
            alone = len(symbols & arguments) == 1 and symbols <= known and not term.has(TaylorNode)
            owned.setdefault((symbols & arguments).pop() if alone else None, []).append(term)
        others, first = owned.pop(None), self.arguments[0] if owned else None
        groups: dict[sp.Expr, list[sp.Symbol]] = {}
        for symbol, terms in owned.items():
            if self.domain.bounds(symbol) == self.domain.bounds(first):
                groups.setdefault(renamed(node.func(*terms), symbol, first), []).append(symbol)
        tables = {template: symbols for template, symbols in groups.items() if len(symbols) >= LEAST_TABLE}
        if not tables:
            return None
        tabled = {symbol for symbols in tables.values() for symbol in symbols}
        others += [term for symbol, terms in owned.items() if symbol not in tabled for term in terms]
        if node.is_Add and len(tables) == 1 and sp.Tuple(*others).free_symbols <= set(self.parameters):
            # SymPy gathers the -1 of every f(u) - 1, and that difference would then cancel.
            ((template, symbols),) = tables.items()
            tables, others = {template + sp.Add(*others) / len(symbols): symbols}, []
        for template, symbols in tables.items():
            signs = self._domain_of((first, *self.parameters)).signs(template) - {0}
            sign = min(signs) ** (len(symbols) if node.is_Mul else 1) if len(signs) == 1 else None
            make = partial(self._table, template, symbols, WideBounded.add if node.is_Add else WideBounded.mul)
            others.append(self.name((node.func, template, frozenset(symbols)), make, sign))
        return node.func(*others)

    def _table(
        self, template: sp.Expr, symbols: list[sp.Symbol], combine: Callable[[WideBounded, WideBounded], WideBounded]
    ) -> Stage:
        inputs = (self.arguments[0], *self.parameters)
        program = rewrite(template, inputs, 1, self._domain_of(inputs))

        def stage(block: Block) -> WideBounded:
            table = np.empty((len(symbols), block.count))
            for row, symbol in zip(table, symbols, strict=True):
                row[...] = block.columns[symbol]
            values = run(program, WideBounded, [*exact(WideBounded, [table]), *(block[s] for s in self.parameters)])
            return _folded(values, table.shape, combine)

        return stage

    # Derivatives

    def _node(self, node: TaylorNode) -> Stage:
        point = self.name(("point", node.at), partial(self.formula, node.at), 1 if node.variable.is_positive else None)
        order = max(other.order for other in self._nodes if (other.args[0], other.at) == (node.args[0], node.at))
        rows = self.name((node.args[0], node.at), partial(self.series, node.body, node.variable, order, point))
        if isinstance(node, NthDerivative):
            scale = WideBounded.constant(Fraction(factorial(node.order)))
            return lambda block: _rows(block[rows], node.order - 1, (order, block.count)).mul(scale)
        value = self.formula(substitute(node.body, {node.variable: point}))

        def total(block: Block) -> WideBounded:
            terms = _rows(scaled(block[rows], block[point], order), slice(node.order), (order, block.count))
            return value(block).add(_folded(terms, (node.order, block.count), WideBounded.add))

        return total

    def series(self, body: sp.Expr, variable: sp.Symbol, order: int, point: sp.Expr) -> Stage:
        """The Taylor coefficients from order 1, as rows."""
        series, weights = expansion(body, variable, order)
        if len(series.recurrences) > MOST_PARTS:
            return _unknown
        formulas = [self.formula(substitute(weight, {variable: point})) for weight in weights]
        return lambda block: coefficients(series, [formula(block) for formula in formulas], block.count)


def scaled(rows: WideBounded, point: WideBounded, order: int) -> WideBounded:
    """Coefficients from order 1, each times that power of minus the point."""
    orders = np.arange(1.0, order + 1)[:, None]
    powers, signs = exact(WideBounded, [orders, (-1) ** orders])
    return rows.mul(point.pow(powers)).mul(signs)


def _rows(table: WideBounded, which: int | slice, shape: tuple[int, int]) -> WideBounded:
    return table.map(lambda part: np.broadcast_to(part, shape)[which])


def _folded(
    table: WideBounded, shape: tuple[int, int], combine: Callable[[WideBounded, WideBounded], WideBounded]
) -> WideBounded:
    """The rows combined by halves, so that each passes through few roundings."""
    (height, count), spare = shape, []
    while height:
        half = height // 2
        if height % 2:
            spare.append(_rows(table, height - 1, (height, count)))
        if half:
            halves = (_rows(table, slice(start, start + half), (height, count)) for start in (0, half))
            table = combine(*halves)
            table = WideBounded.of(table.mantissa, table.exponent, table.log_error)
        height = half
    return reduce(combine, spare)


def log_scaled_derivatives(
    function: sp.Expr, variable: sp.Symbol, order: int, logs: Any, values: Mapping[sp.Symbol, float], domain: Domain
) -> np.ndarray:
    """log(x**k |f^(k)(x)|/k!) at x = exp(logs), in rows from k = 0 to `order`. It is NaN where there is no value.

    The error is at most 1e-11 times the larger of 1 and the size. `values` holds the parameters.
    """
    parameters = tuple(symbol for symbol in domain.symbols if symbol in values)
    sides = (np.sign(values[symbol]).astype(int) * symbol > 0 for symbol in parameters if values[symbol])
    staged, value, rows = _stages(function, variable, max(order, 1), parameters, domain.where(*sides))
    logs = np.asarray(logs, float).ravel()
    out, good = np.empty((max(order, 1) + 1, len(logs))), np.empty((max(order, 1) + 1, len(logs)), bool)
    with np.errstate(all="ignore"):
        for start in range(0, len(logs), staged.step):
            part = slice(start, start + staged.step)
            block = staged.block([logs[part], *(values[symbol] for symbol in parameters)], len(logs[part]))
            higher = scaled(rows(block), staged.result(block), len(out) - 1)
            for place, found in ((0, value(block)), (slice(1, None), higher)):
                out[place, part], good[place, part] = _logarithm(found)
    point = {symbol: sp.Rational(float(values[symbol])) for symbol in parameters}
    for index in np.flatnonzero(~good.all(axis=0) & np.isfinite(logs)):
        out[:, index] = _by_balls(function, variable, len(out) - 1, point, float(logs[index]))
    return out[: order + 1]


def enclosed_coefficients(
    function: sp.Expr,
    variable: sp.Symbol,
    order: int,
    point: Point,
    enough: Callable[[list[arb]], bool],
    most_digits: int = DIGITS[-1],
) -> list[arb]:
    """Taylor coefficients from order 0, at the first precision that is `enough`, or else at the last one."""
    function = as_cases(function, variable)
    if function.has(sp.Integral) or any(isinstance(node, sp.Piecewise) for node in sp.preorder_traversal(function)):
        nodes = (NthDerivative.of(function, variable, k, variable) / sp.factorial(k) for k in range(order + 1))
        return [_ball(precise.evaluate(node, point, 14, work=2.0)) for node in nodes]
    series, weights = expansion(function, variable, order)
    for digits in DIGITS:
        values = [precise.evaluate(weight, point, digits, work=2.0) for weight in weights]
        with LOCK, precision(4 * digits):
            found = balls.coefficients(series, list(map(_ball, values)))
        if enough(found) or digits >= most_digits:
            break
    return found


def _ball(value: Value) -> arb:
    with LOCK, precision(4 * value.digits + 64):
        return widen(from_mpf(value.mid), from_mpf(value.radius))


@lru_cache(maxsize=64)
def _stages(
    function: sp.Expr, variable: sp.Symbol, order: int, parameters: tuple[sp.Symbol, ...], domain: Domain
) -> tuple[Stages, Stage, Stage]:
    staged = Stages(sp.exp(LOGARITHM), (LOGARITHM, *parameters), 1, domain, False)
    point = staged.name("point", lambda: staged.result, 1)
    value = staged.formula(substitute(function, {variable: point}))
    if function.has(sp.Piecewise, sp.Max, sp.Min, sp.Abs, sp.Integral):
        return staged, value, _unknown
    return staged, value, staged.series(function, variable, order, point)


def _logarithm(number: WideBounded) -> tuple[np.ndarray, np.ndarray]:
    found = number.abs().log().rounded()
    vanishes = (number.mantissa.value == 0) & (number.mantissa.absolute == 0)
    close = (found.absolute <= TOLERANCE * np.maximum(found.size, 1)) & np.isfinite(found.value)
    return np.where(vanishes, -np.inf, found.value), vanishes | close


def _by_balls(function: sp.Expr, variable: sp.Symbol, order: int, point: Point, log: float) -> list[float]:
    def sharp(ball: arb) -> bool:
        return bool(ball.rel_accuracy_bits() > 40)

    at = {**point, variable: sp.exp(sp.Rational(log))}
    try:
        found = enclosed_coefficients(function, variable, order, at, lambda found: all(map(sharp, found)))
    except EvaluationError:
        return [np.nan] * (order + 1)
    with LOCK, precision(128):
        return [
            -np.inf if ball.is_zero() else float(abs(ball).log() + k * arb(log)) if sharp(ball) else np.nan
            for k, ball in enumerate(found)
        ]
