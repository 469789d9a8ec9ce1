"""A formula as a short list of primitive operations, which every interpreter runs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import Any, TypeVar

# For some `either` and `select` instructions, by position: which operand replaces the instruction.
Choices = Mapping[int, int]
Item = TypeVar("Item")


@dataclass(frozen=True)
class Instruction:
    """One operation on the results of earlier instructions, named by their positions.

    Beside the functions in `lowering.FUNCTIONS`, `op` is one of:

    - `input` (data: its position), `constant` (data: a Fraction), `pi`, `euler_gamma`, `catalan`, `inf`, `nan`;
    - `add`, `sub`, `mul`, `div`, `neg`, `sqrt`, `pow`, `powi` (data: the integer exponent), `max`, `min`;
    - `lt`, `le`, `eq`, `and`, `or`, `not`, `select` (condition, then, otherwise);
    - `hyper` (the upper parameters, the lower ones, the argument; data: the two counts);
    - `root` (value, lower, upper), `integral` (lower, upper), `sum` (first, last) and `limit` (point), each
      followed by the operands that its `Body` captures;
    - `taylor` (the weights of a Series; data: that Series), which only balls run;
    - `either`, whose operands are equal in exact arithmetic, the cheapest first. Only `forms` makes it.
    """

    op: str
    operands: tuple[int, ...] = ()
    data: Any = None


@dataclass(frozen=True)
class Program:
    """Straight-line code whose last instruction is the result. It holds no SymPy object, and pickles."""

    inputs: int
    instructions: tuple[Instruction, ...]

    def choose(self, choices: Choices) -> "Program":
        """The program with the choices made, and without what only the other operands needed."""
        return extract(self.inputs, self.instructions, len(self.instructions) - 1, choices)

    def varying(self, arrays: Sequence[bool]) -> list[bool]:
        """For each instruction, whether it depends on one of the inputs marked in `arrays`."""
        varies: list[bool] = []
        for step in self.instructions:
            varies.append(arrays[step.data] if step.op == "input" else any(varies[i] for i in step.operands))
        return varies

    @cached_property
    def last_uses(self) -> dict[int, int]:
        """For each result but the final one, the position of the last instruction that reads it."""
        return {operand: position for position, step in enumerate(self.instructions) for operand in step.operands}


@dataclass(frozen=True)
class Body:
    """The function under a root, integral, sum or limit: its own variable first, then the captured operands.

    For a root, `direction` is 1 if the function increases and -1 if it decreases, and `slope` is its derivative.
    For a limit, `direction` is 1 from the right and -1 from the left.
    """

    program: Program
    direction: int = 1
    slope: Program | None = None


class Assembler:
    """Collects instructions, each distinct one once."""

    def __init__(self) -> None:
        self.instructions: list[Instruction] = []
        self._positions: dict[Instruction, int] = {}

    def emit(self, op: str, *operands: int, data: Any = None) -> int:
        instruction = Instruction(op, operands, data)
        position = self._positions.setdefault(instruction, len(self.instructions))
        if position == len(self.instructions):
            self.instructions.append(instruction)
        return position

    def fold(self, op: str, positions: Iterable[int]) -> int:
        return folded(partial(self.emit, op), list(positions))


def folded(combine: Callable[[Item, Item], Item], items: Sequence[Item]) -> Item:
    """Like `reduce`, but a long list goes by halves, which keeps chains and their rounding errors short."""
    if len(items) <= 8:
        return reduce(combine, items)
    half = len(items) // 2
    return combine(folded(combine, items[:half]), folded(combine, items[half:]))


def extract(inputs: int, instructions: Sequence[Instruction], result: int, choices: Choices | None = None) -> Program:
    """The program of the instructions that `result` needs."""
    choices = choices or {}
    kept: list[Instruction] = []
    moved: dict[int, int] = {}
    for position in needed(instructions, result, choices):
        step = instructions[position]
        if position in choices:
            moved[position] = moved[step.operands[choices[position]]]
        else:
            moved[position] = len(kept)
            kept.append(Instruction(step.op, tuple(moved[operand] for operand in step.operands), step.data))
    return Program(inputs, tuple(kept))


def needed(instructions: Sequence[Instruction], result: int, choices: Choices) -> list[int]:
    """The positions that `result` depends on, in order."""
    live = {result}
    for position in range(result, -1, -1):
        if position in live:
            operands = instructions[position].operands
            live.update([operands[choices[position]]] if position in choices else operands)
    return sorted(live)
