"""Integrals at many points at once, by the double-exponential rule."""

from typing import Any

import numpy as np

from symcop.numeric.floats.bounded import UNKNOWN, Array, Bounded
from symcop.numeric.floats.roots import Run
from symcop.numeric.floats.rounding import EPS, TINY
from symcop.numeric.program import Body

REACH = 4.5  # the outermost nodes are about 1e-61 from the ends
LEVELS = range(3, 8)  # the step is 2**-level
CELLS = 16384  # nodes times points in one pass
SMOOTH_ONLY = {"select", "abs", "sign", "floor", "integral"}  # the rule's error estimate can miss a kink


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
