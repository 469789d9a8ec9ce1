"""The value at a point where a formula is singular as written: its limit there, if it has one."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from flint import arb, ctx

from symcop.core.errors import UndefinedError
from symcop.numeric.balls.effort import Real, Singular, is_infinite
from symcop.numeric.balls.interpreter import Function
from symcop.numeric.balls.limits import Approach, displaced


def limit_at_inputs(function: Function, edges: Mapping[int, int]) -> arb:
    """Move the fewest inputs that lift the singularity. `edges` gives the inward direction of those on an edge."""
    function.run.rigorous = False
    infinite = {index: 1 for index, value in enumerate(function.inputs) if is_infinite(value())}
    edges = dict(sorted({**edges, **infinite}.items()))
    for moved in _choices(len(function.inputs), list(edges)):
        try:
            return _limit(function, moved, edges)
        except Singular:
            continue
    raise UndefinedError("The expression has a pole or an indeterminate form here, and no limit.")


def _choices(count: int, edges: list[int]) -> Iterator[Sequence[int]]:
    others = [index for index in range(count) if index not in edges]
    groups = [*([index] for index in edges), edges, *([index] for index in others)]
    groups += [*([*edges, index] for index in others), [*edges, *others]]
    return iter(dict.fromkeys(tuple(group) for group in groups if group))


def _limit(function: Function, moved: Sequence[int], edges: Mapping[int, int]) -> arb:
    """The common limit along the paths on which the function is real: both ways, and at two slopes."""
    inward = all(index in edges for index in moved)
    values: list[arb] = []
    failure = None
    for way in (1, -1):
        for order in dict.fromkeys((tuple(moved), tuple(reversed(moved)))):
            ways = {index: edges.get(index, 1) * (1 if index in edges and not inward else way) for index in order}
            try:
                values.append(_along(function, {index: ways[index] / (1 + k * 0.618) for k, index in enumerate(order)}))
            except UndefinedError as error:
                if isinstance(error, Singular):
                    raise
                failure = error
        if values and inward:
            break
    if not values:
        raise failure or UndefinedError("The expression has no real value near this point.")
    result = values[0]
    for value in values[1:]:
        if result == value and (result.is_finite() or inward or failure):
            continue
        if not (result.is_finite() and value.is_finite() and result.overlaps(value)):
            raise UndefinedError("The expression has a pole or a jump here.")
        result = result.union(value)
    return result


def _along(function: Function, slopes: Mapping[int, float]) -> arb:
    def at(distance: arb) -> arb:
        inputs = list(function.inputs)
        for index, slope in slopes.items():
            inputs[index] = Real(partial(displaced, inputs[index], (slope * distance).mid()))
        moved = Function(function.plan.program, inputs, function.run)
        moved.cap = min(moved.cap, 4 * ctx.prec)
        return moved()

    points = [function.inputs[index]() for index in slopes]
    free = all(point.is_zero() or is_infinite(point) for point in points)
    return Approach(at, function, free).limit(2 * function.run.bits)
