"""Run a program on numbers that carry their own errors."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from symcop.core.functions import PRIMITIVES
from symcop.numeric.floats.bounded import EPS, NAMED, TINY, UNKNOWN, Array, Bounded, capped, doubles, eps, special
from symcop.numeric.floats.wide import WideBounded
from symcop.numeric.program import Body, Instruction, Program, Review

Run = Callable[[Program, list], Any]

# Positions along an interval, spaced by 0.01 near the middle and reaching 1e-300 from each end.
GRID = 4 * np.sinh(np.linspace(-1, 1, 4097) * np.arcsinh(690 / 4))
STRIDE = 64
MOST_STEPS = 12
HALVINGS = 50
BRACKETS = (2.0**-41, 2.0**-45, 2.0**-49)  # relative half-widths at which a bisected root is confirmed
REACH = 4.5  # the outermost nodes are about 1e-61 from the ends
LEVELS = range(3, 8)  # the step is 2**-level
CELLS = 16384  # nodes times points in one pass
SMOOTH_ONLY = {"select", "abs", "sign", "floor", "integral"}  # the rule's error estimate can miss a kink
Number = Any  # a Bounded or a WideBounded
ARITHMETIC = {"add", "sub", "mul", "div", "neg", "abs", "sqrt", "pow", "exp", "expm1", "log", "log1p"}
COMPARISONS = {"lt": np.less, "le": np.less_equal, "eq": np.equal}
IDENTITY_AT_ZERO = {op for op, record in PRIMITIVES.items() if record.identity_at_zero}


class Equation(NamedTuple):
    """body(point, *captured) = target, where each operand is a scalar or a vector."""

    run: Run
    body: Body
    target: Any
    captured: Sequence[Any]

    def picked(self, points: np.ndarray) -> "Equation":
        target, *captured = (number.map(lambda part: part[points]) for number in (self.target, *self.captured))
        return Equation(self.run, self.body, target, captured)

    def at(self, program: Program, point: Array) -> Any:
        return self.run(program, [type(self.target).of(Bounded(point, 0.0)), *self.captured])

    def residual(self, point: Array) -> Any:
        return self.at(self.body.program, point).sub(self.target)

    def side(self, point: Array) -> tuple[Array, Array]:
        """Negative before the root and positive after it, and whether that is certain."""
        gap, certain = self.residual(point).sign()
        return self.body.direction * gap, certain


def root(run: Run, body: Body, *operands: Any) -> Any:
    """Bracket on a grid, then take Newton steps, and bisect where those do not settle."""
    shape = np.broadcast_shapes(*(np.shape(operand.sign()[0]) for operand in operands))
    target, lower, upper, *captured = (n.map(lambda part: np.broadcast_to(part, shape).ravel()) for n in operands)
    equation, kind, size = Equation(run, body, target, captured), type(target), int(np.prod(shape))
    start, end = (np.where(b.size > 1e270, b.value * np.inf, b.value) for b in (lower.rounded(), upper.rounded()))

    def height(position: Array) -> Array:
        return body.direction * _order(equation.at(body.program, _place(position, start, end)))

    shared = all(number.is_scalar for number in (lower, upper, *captured))
    goal = np.broadcast_to(body.direction * _order(target), size)
    left, right, share = (_look_up if shared else _bisect)(height, goal)
    guess = left + np.clip(np.nan_to_num(share, nan=0.5), 0, 1) * (right - left)
    value, low, high = (_place(position, start, end).astype(goal.dtype) for position in (guess, left, right))
    error = _by_newton(equation, value, low, high)
    # The slope must hold over the whole error, which therefore has to be small beside the distance to an end.
    room = np.minimum(np.minimum(value - start, end - value), np.abs(value))
    error[~(capped(np.abs(error / room)) < np.inf)] = np.inf
    found = kind.of(Bounded(value, absolute=error))
    if np.any(error == np.inf):
        beyond = [_is_beyond(equation, bound, side) for bound, side in ((lower, 1), (upper, -1))]
        lost = np.flatnonzero((error == np.inf) & ~beyond[0] & ~beyond[1] & (target.uncertainty() < np.inf))
        if len(lost):
            part = equation.picked(lost)
            lost = lost[(part.side(low[lost])[0] <= 0) & (part.side(high[lost])[0] >= 0)]
        if len(lost):
            value[lost], error[lost] = _by_signs(equation.picked(lost), low[lost], high[lost])
        found = upper.where(beyond[1], lower.where(beyond[0], kind.of(Bounded(value, absolute=error))))
    return found.map(lambda part: np.broadcast_to(part, size).reshape(shape)[()])


def _place(position: Array, lower: Array, upper: Array) -> Array:
    """The point of the interval at a position on the real line."""
    if np.all(np.isinf(lower)):
        return np.sinh(position) if np.all(np.isinf(upper)) else upper - np.exp(-position)
    return lower + (np.exp(position) if np.all(np.isinf(upper)) else (upper - lower) / (1 + np.exp(-position)))


def _by_newton(equation: Equation, value: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Improves `value` in place. The size and the error of the step not taken bound its error."""
    assert equation.body.slope is not None
    error, todo = np.empty_like(value), np.arange(len(value))
    for remaining in reversed(range(MOST_STEPS)):
        part, point = equation.picked(todo), value[todo]
        step, noise = _newton_step(part.residual(point), part.at(equation.body.slope, point))
        error[todo] = noise + 2 * np.abs(step)
        moved = np.clip(point - step, low[todo], high[todo])
        moving = np.abs(moved - point) > noise + 2 * eps(point) * np.abs(point)
        if not remaining or not len(todo := todo[moving]):
            break
        value[todo] = moved[moving]
    return error


def _newton_step(residual: Any, slope: Any) -> tuple[Array, Array]:
    """residual/slope and its error, which is known even where the residual is only rounding."""
    if isinstance(residual, Bounded):
        top, bottom, scale, log_error = residual, slope, 1.0, 0.0
    else:
        top, bottom, log_error = residual.mantissa, slope.mantissa, residual.log_error + slope.log_error
        scale = np.exp2(residual.exponent - slope.exponent)
    noise = np.where((bottom.relative < np.inf) & (log_error == 0), top.absolute / bottom.size * scale, np.inf)
    return top.value / bottom.value * scale, noise


def _by_signs(equation: Equation, low: np.ndarray, high: np.ndarray) -> tuple[Array, Array]:
    """Bisection needs no slope, and so finds where a function jumps across the target."""
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        if np.all(high - low <= 2.0**-52 * np.abs(middle)):
            break
        before = equation.side(middle)[0] < 0
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    error = np.full(low.shape, np.inf)
    for reach in (width * np.abs(high) for width in BRACKETS):
        (below, sure_below), (above, sure_above) = equation.side(high - reach), equation.side(high + reach)
        error = np.where(sure_below & sure_above & (below < 0) & (above > 0), 1.5 * reach, error)
    return high, error


def _is_beyond(equation: Equation, end: Any, side: int) -> Array:
    """Whether the target lies past the function's value at this end, which is then the root."""
    gap, certain = equation.run(equation.body.program, [end, *equation.captured]).sub(equation.target).sign()
    return certain & (side * equation.body.direction * gap >= 0)


def _order(number: Any) -> Array:
    """A float that increases with the number, and is linear in its logarithm. NaN where nothing is known."""
    order = np.sign(number.sign()[0]) * np.clip(number.magnitude() + 2.0**22, 0, 1e300)
    return np.where(number.uncertainty() < np.inf, order, np.nan)


def _look_up(height: Callable[[Array], Array], goal: Array) -> tuple[Array, Array, Array]:
    """In a coarse grid first, so that the function is evaluated finely only where there are roots."""
    left, right, _ = _cells(GRID[::STRIDE], height, goal)
    first, last = np.searchsorted(GRID, [left.min(), right.max()])
    return _cells(GRID[max(first - STRIDE, 0) : last + STRIDE + 1], height, goal)


def _cells(grid: np.ndarray, height: Callable[[Array], Array], goal: Array) -> tuple[Array, Array, Array]:
    """The ends of the cell of each goal, and how far across it the goal lies."""
    heights = np.broadcast_to(height(grid), grid.shape)
    known, heights = grid[~np.isnan(heights)], np.maximum.accumulate(heights[~np.isnan(heights)])
    if len(known) < 2:
        return np.full(goal.shape, grid[0]), np.full(goal.shape, grid[-1]), goal * np.nan
    index = np.clip(np.searchsorted(heights, goal), 1, len(known) - 1)
    return known[index - 1], known[index], (goal - heights[index - 1]) / (heights[index] - heights[index - 1])


def _bisect(height: Callable[[Array], Array], goal: Array) -> tuple[Array, Array, Array]:
    index, width = np.zeros(np.shape(goal), int), len(GRID) - 1
    while width := width // 2:
        middle = index + width
        reached = height(GRID[middle])
        index = np.where(np.where(np.isnan(reached), GRID[middle] < 0, reached < goal), middle, index)
    return GRID[index], GRID[index + 1], np.float64(0.5)


def integral(run: Run, body: Body, *operands: Any) -> Any:
    kind = type(operands[0])
    if any(step.op in SMOOTH_ONLY for step in body.program.instructions):
        return kind.of(UNKNOWN)
    shape = np.broadcast_shapes(*(np.shape(operand.sign()[0]) for operand in operands))
    operands = tuple(operand.map(np.ravel) for operand in operands)
    value, error = np.zeros(np.prod(shape, dtype=int)), np.full(np.prod(shape, dtype=int), np.inf)
    noise, todo = np.zeros_like(value), np.arange(len(value))
    for level in LEVELS:
        nodes = np.arange(-REACH, REACH + 1e-9, 2.0**-level)[:, None]
        nodes = nodes if level == LEVELS[0] else nodes[1::2]
        before = value[todo]
        for group in np.array_split(todo, -(-len(todo) * len(nodes) // CELLS)):
            terms = _terms(run, body, nodes, *(operand.map(lambda part, g=group: part[g]) for operand in operands))
            total, rounding = _added(terms, is_first=level == LEVELS[0])
            value[group] = value[group] / 2 + total * 2.0**-level
            noise[group] = noise[group] / 2 + rounding * 2.0**-level
        if level > LEVELS[0]:
            change = np.abs(value[todo] - before)
            error[todo] = noise[todo] + change
            todo = todo[change > noise[todo] + 8 * EPS * np.abs(before)]
        if not len(todo):
            break
    return kind.of(Bounded(value.reshape(shape)[()], absolute=error.reshape(shape)[()]).checked())


def _terms(run: Run, body: Body, nodes: Array, lower: Any, upper: Any, *captured: Any) -> Bounded:
    """The integrand times the weight, with a row for each node and a column for each point."""
    kind, position = type(lower), np.pi * np.sinh(nodes)
    ends = [end.rounded() for end in (lower, upper)]
    open_below, open_above = (bool(np.all(end.size > 1e270)) for end in ends)

    def number(value: Array) -> Any:
        return kind.of(Bounded(value, 4 * EPS))

    stretch = np.pi * np.cosh(nodes)
    if open_below and open_above:
        point, weight = number(np.sinh(position)), number(stretch * np.cosh(position) * np.sign(ends[1].value))
    elif open_below or open_above:
        way = np.sign(ends[open_above].value)
        point = (upper if open_below else lower).add(number(way * np.exp(position)))
        weight = number(stretch * np.exp(position) * (way if open_above else -way))
    else:
        width = upper.sub(lower)
        point = lower.add(width.mul(number(1 / (1 + np.exp(-position)))))
        weight = width.mul(number(stretch / (2 + 2 * np.cosh(position))))
    return run(body.program, [point, *captured]).mul(weight).rounded()


def _added(terms: Bounded, is_first: bool) -> tuple[Array, Array]:
    """The sum over the nodes, and its error. Terms that could not be computed must lie beyond negligible ones."""
    known = terms.absolute < np.inf
    value, error = np.where(known, terms.value, 0), np.where(known, terms.absolute, 0)
    size = np.abs(value) + error
    columns, count = np.arange(value.shape[1]), len(value)
    first, last = np.argmax(known, axis=0), count - 1 - np.argmax(known[::-1], axis=0)
    cut = (size[first, columns] + size[last, columns]) * (count if is_first else count / 2)
    whole = known.sum(axis=0) == last - first + 1
    rounding = error.sum(axis=0) + 16 * EPS * size.sum(axis=0) + cut + TINY
    return np.ascontiguousarray(value.T).sum(axis=1), np.where(whole, rounding, np.inf)


OPEN = {"root": root, "integral": integral}


class Truth(NamedTuple):
    """A condition as computed, and whether rounding cannot have changed it."""

    holds: Array
    certain: Array


def exact(kind: Any, columns: Sequence[Any]) -> list[Number]:
    """Floats as numbers of the arithmetic `kind`, with no error."""
    return [kind.of(Bounded(doubles(column), 0.0)) for column in columns]


def picked(columns: Sequence[Any], points: Any) -> list[Any]:
    """The inputs at some of the points. A scalar stands for them all."""
    return [column[points] if np.ndim(column) else column for column in columns]


def fill_in_blocks(
    compute: Callable[[list[Any], int], Number],
    columns: Sequence[Any],
    out: np.ndarray,
    points: np.ndarray | None,
    size: int,
    absolute: bool,
) -> np.ndarray:
    """Fill `out` at the points, or at all of them, and return those at which the bound does not keep the promise.

    `compute` gets the inputs at up to `size` points, and their number.
    """
    left, total = [np.empty(0, np.intp)], len(out if points is None else points)
    for start in range(0, total, size):
        block, count = slice(start, start + size), min(size, total - start)
        chosen = block if points is None else points[block]
        # Held through the next block, which keeps the allocator from giving the memory back and fetching it again.
        found = compute(picked(columns, chosen), count)
        out[chosen], good = found.result(absolute)
        failed = start + np.flatnonzero(~np.broadcast_to(good, count))
        left.append(failed if points is None else points[failed])
    return np.concatenate(left)


def run(program: Program, kind: Any, inputs: Sequence[Number], review: Review | None = None) -> Number:
    """The program's value in the arithmetic `kind`."""
    return program.run(inputs, partial(apply, kind), review)


def apply(kind: Any, step: Instruction, *operands: Any) -> Any:
    op = step.op
    if op in ARITHMETIC:
        return getattr(kind, op)(*operands)
    if op == "constant" or op in NAMED:
        return kind.constant(NAMED.get(op, step.data))
    if op == "inf":
        return kind.of(Bounded(np.float64(np.inf), 0.0, 0.0))
    if op in COMPARISONS:
        gap, certain = operands[0].sign()
        return Truth(COMPARISONS[op](gap, 0), certain)
    if op in RULES:
        return RULES[op](*operands)
    if op == "table":
        return kind.of(step.data(operands[0].rounded()))
    if op in OPEN:
        return OPEN[op](lambda program, inputs: run(program, kind, inputs), step.data, *operands)
    value = kind.of(special(op, [operand.rounded() for operand in operands], step.data) or UNKNOWN)
    if op in IDENTITY_AT_ZERO and len(operands) == 1 and isinstance(operands[0], WideBounded):
        return _pick(operands[0].is_tiny(), operands[0], value)
    return value


def _either(best: Number, *others: Number) -> Number:
    least = best.uncertainty()
    for other in others:
        rival = other.uncertainty()
        best, least = _pick(rival < least, other, best), np.minimum(rival, least)
    return best


def _pick(condition: Array, then: Number, otherwise: Number) -> Number:
    if not np.any(condition):
        return otherwise
    return then if np.all(condition) else then.where(condition, otherwise)


def _select(condition: Truth, then: Number, otherwise: Number) -> Number:
    result = _pick(condition.holds, then, otherwise)
    if np.all(condition.certain):
        return result
    # Either branch may be the true one, which does no harm where they meet, as at a kink.
    ratio = then.div(otherwise).rounded()
    jump = 2 * (np.abs(ratio.value - 1) + ratio.absolute)
    return result.widened(np.where(condition.certain, 0, np.where(jump < 1e-6, jump, np.inf)))


def _not(a: Truth) -> Truth:
    return Truth(~a.holds, a.certain)


def _or(a: Truth, b: Truth) -> Truth:
    return Truth(a.holds | b.holds, a.certain & (a.holds | b.certain) | b.certain & b.holds)


RULES: dict[str, Callable[..., Any]] = {
    "either": _either,
    "select": _select,
    "not": _not,
    "or": _or,
    "and": lambda a, b: _not(_or(_not(a), _not(b))),
}
