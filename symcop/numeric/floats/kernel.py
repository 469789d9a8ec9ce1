"""A proved program as a list of NumPy calls that write into a few reused, cache-sized buffers."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from symcop.numeric.floats.bounded import NAMED, NEAR_ZERO
from symcop.numeric.program import Program

BLOCK = 32768

Step = tuple[Callable[..., Any], int, int | None, int]  # a function, the slots of its operands, and its own


def _near_zero(sign: int, x: np.ndarray) -> np.ndarray:
    return (x < NEAR_ZERO if sign > 0 else x > -NEAR_ZERO).nonzero()[0]


def _expm1_by_exp(sign: int, x: np.ndarray, exponential: np.ndarray, out: np.ndarray | None) -> np.ndarray:
    points = _near_zero(sign, x)
    careful = np.expm1(x[points])
    result = np.subtract(exponential, 1.0, out)
    result[points] = careful
    return result


def _log1p_by_log(sign: int, x: np.ndarray, out: np.ndarray | None) -> np.ndarray:
    points = _near_zero(sign, x)
    careful = np.log1p(x[points])
    result = np.add(x, 1.0, out)
    np.log(result, result)[points] = careful
    return result


# Each operation on arrays, and on floats.
OPERATIONS: dict[str, tuple[Callable[..., np.ndarray], Callable[..., float]]] = {
    "add": (np.add, operator.add), "sub": (np.subtract, operator.sub), "mul": (np.multiply, operator.mul),
    "div": (np.divide, operator.truediv), "neg": (np.negative, operator.neg), "abs": (np.absolute, abs),
    "sqrt": (np.sqrt, math.sqrt), "pow": (np.power, math.pow), "exp": (np.exp, math.exp),
    "expm1": (np.expm1, math.expm1), "log": (np.log, math.log), "log1p": (np.log1p, math.log1p),
}  # fmt: skip

# On arrays, these take the sign of their first operand as data. A choice of forms can leave them a scalar operand.
PATCHED: dict[str, tuple[Callable[..., np.ndarray], Callable[..., float]]] = {
    "expm1 by exp": (_expm1_by_exp, lambda x, _: math.expm1(x)),
    "log1p by log": (_log1p_by_log, math.log1p),
}


def _step(function: Callable[..., Any], sources: list[int], target: int) -> Step:
    return function, sources[0], sources[1] if len(sources) > 1 else None, target


class Kernel:
    """Slots hold the inputs, then scalars and buffers. What depends on no array is computed once per call."""

    def __init__(self, program: Program, arrays: Sequence[bool]) -> None:
        self.inputs = program.inputs
        self.arrays = [slot for slot, is_array in enumerate(arrays) if is_array]
        self.slots: list[Any] = []
        self._wrapped: dict[int, int] = {}
        self.hoisted: list[Step] = []
        self.steps: list[Step] = []
        places: list[int] = []
        buffers: set[int] = set()
        free: list[int] = []
        for position, step in enumerate(program.instructions):
            sources = [places[operand] for operand in step.operands]
            if not sources:
                places.append(step.data if step.op == "input" else self._new_slot(float(NAMED.get(step.op, step.data))))
                continue
            on_arrays, on_floats = PATCHED.get(step.op) or OPERATIONS[step.op]
            if buffers.isdisjoint(sources) and set(self.arrays).isdisjoint(sources):
                places.append(self._new_slot())
                self.hoisted.append(_step(on_floats, sources, places[-1]))
                continue
            sources = [s if s in buffers or s in self.arrays else self._as_array(s) for s in sources]
            free += sorted(buffers & {places[i] for i in step.operands if program.last_uses[i] == position})
            places.append(free.pop() if free else self._new_slot())
            buffers.add(places[-1])
            function = partial(on_arrays, step.data) if step.op in PATCHED else on_arrays
            self.steps.append(_step(function, sources, places[-1]))
        self.result, self.buffers = places[-1], sorted(buffers)

    def _new_slot(self, value: Any = None) -> int:
        self.slots.append(value)
        return self.inputs + len(self.slots) - 1

    def _as_array(self, slot: int) -> int:
        """The slot of a scalar as an array without axes, which NumPy takes faster than a float."""
        if slot not in self._wrapped:
            constant = self.slots[slot - self.inputs] if slot >= self.inputs else None
            self._wrapped[slot] = self._new_slot(None if constant is None else np.array(constant))
            if constant is None:
                self.hoisted.append((np.array, slot, None, self._wrapped[slot]))
        return self._wrapped[slot]

    def values(self, columns: list[Any]) -> Any:
        """The values at few enough points for one block."""
        return self._run(self._prepared(columns))

    def fill(self, columns: list[Any], out: np.ndarray) -> None:
        slots = self._prepared(columns)
        for start in range(0, len(out), BLOCK):
            block = slice(start, start + BLOCK)
            if len(out) - start < BLOCK:
                for slot in self.buffers:
                    slots[slot] = None
            for slot in self.arrays:
                slots[slot] = columns[slot][block]
            if self.result in self.buffers:
                slots[self.result] = out[block]
                self._run(slots)
            else:
                out[block] = slots[self.result]

    def _prepared(self, columns: list[Any]) -> list[Any]:
        slots = columns + self.slots
        for function, first, second, target in self.hoisted:
            slots[target] = function(slots[first]) if second is None else function(slots[first], slots[second])
        return slots

    def _run(self, slots: list[Any]) -> Any:
        """A buffer starts as None, so that the first operation to write it allocates it."""
        for function, first, second, target in self.steps:
            if second is None:
                slots[target] = function(slots[first], slots[target])
            else:
                slots[target] = function(slots[first], slots[second], slots[target])
        return slots[self.result]
