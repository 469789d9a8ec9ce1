"""A proved program as a list of NumPy calls that write into a few reused, cache-sized buffers."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from symcop.numeric.arrays.rounding import NAMED
from symcop.numeric.program import Program

BLOCK = 16384

# Each operation on arrays, and on floats.
OPERATIONS: dict[str, tuple[np.ufunc, Callable[..., float]]] = {
    "add": (np.add, operator.add), "sub": (np.subtract, operator.sub), "mul": (np.multiply, operator.mul),
    "div": (np.divide, operator.truediv), "neg": (np.negative, operator.neg), "abs": (np.absolute, abs),
    "sqrt": (np.sqrt, math.sqrt), "pow": (np.power, math.pow), "exp": (np.exp, math.exp),
    "expm1": (np.expm1, math.expm1), "log": (np.log, math.log), "log1p": (np.log1p, math.log1p),
}  # fmt: skip


class Kernel:
    """Slots hold the inputs, the output, then scalars and buffers. What depends on no array is computed once."""

    def __init__(self, program: Program, arrays: Sequence[bool]) -> None:
        self.output = program.inputs
        self.slots: list[Any] = [None] * (program.inputs + 1)
        self.arrays = [slot for slot, is_array in enumerate(arrays) if is_array]
        self.buffers: list[int] = []
        self.hoisted: list[tuple[Callable[..., float], list[int], int]] = []
        self.steps: list[tuple[np.ufunc, Callable[[list], tuple]]] = []
        places: list[int] = []
        free: list[int] = []
        for position, step in enumerate(program.instructions):
            sources = [places[operand] for operand in step.operands]
            if not sources:
                places.append(step.data if step.op == "input" else self._new_slot(float(NAMED.get(step.op, step.data))))
            elif not any(source in self.arrays or source in self.buffers for source in sources):
                places.append(self._new_slot())
                self.hoisted.append((OPERATIONS[step.op][1], sources, places[-1]))
            else:
                done = {places[operand] for operand in step.operands if program.last_uses[operand] == position}
                free += sorted(done.intersection(self.buffers))
                if position == len(program.instructions) - 1:
                    free.append(self.output)
                elif not free:
                    self.buffers.append(self._new_slot())
                    free.append(self.buffers[-1])
                places.append(free.pop())
                self.steps.append((OPERATIONS[step.op][0], operator.itemgetter(*sources, places[-1])))
        self.result = places[-1]

    def _new_slot(self, value: float | None = None) -> int:
        self.slots.append(value)
        return len(self.slots) - 1

    def __call__(self, columns: Sequence[Any], out: np.ndarray) -> None:
        slots = [*columns, out, *self.slots[self.output + 1 :]]
        for function, sources, target in self.hoisted:
            slots[target] = function(*[slots[source] for source in sources])
        if self.result != self.output:
            out[...] = slots[self.result]
            return
        size = len(out)
        buffers = np.empty((len(self.buffers), min(size, BLOCK)))
        for start in range(0, size, BLOCK):
            if size > BLOCK:
                for slot in self.arrays:
                    slots[slot] = columns[slot][start : start + BLOCK]
                slots[self.output] = out[start : start + BLOCK]
            if start == 0 or size - start < BLOCK:
                for slot, buffer in zip(self.buffers, buffers[:, : size - start], strict=True):
                    slots[slot] = buffer
            for function, operands in self.steps:
                function(*operands(slots))
