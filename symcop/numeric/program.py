"""A formula as a short list of primitive operations, which every interpreter runs."""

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
      followed by the operands that its `Body` captures.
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
