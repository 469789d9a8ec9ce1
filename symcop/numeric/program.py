"""A formula as a short list of primitive operations, which every interpreter runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any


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


def extract(
    inputs: int, instructions: Sequence[Instruction], result: int, choose: Callable[[int], int] | None = None
) -> Program:
    """The program of the instructions that `result` needs. `choose` gives the operand to keep of each `either`."""
    kept: list[Instruction] = []
    moved: dict[int, int] = {}
    for position in needed(instructions, result, choose):
        step = instructions[position]
        if choose and step.op == "either":
            moved[position] = moved[step.operands[choose(position)]]
        else:
            moved[position] = len(kept)
            kept.append(Instruction(step.op, tuple(moved[operand] for operand in step.operands), step.data))
    return Program(inputs, tuple(kept))


def needed(instructions: Sequence[Instruction], result: int, choose: Callable[[int], int] | None = None) -> list[int]:
    """The positions that `result` depends on, in order."""
    live = {result}
    for position in range(result, -1, -1):
        if position in live:
            step = instructions[position]
            live.update([step.operands[choose(position)]] if choose and step.op == "either" else step.operands)
    return sorted(live)
