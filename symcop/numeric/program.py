"""A formula as a short list of primitive operations, which every interpreter runs."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial, reduce
from typing import Any, TypeVar

# For some `either` and `select` instructions, by position: which operand replaces the instruction.
Choices = Mapping[int, int]
# An arithmetic: the value of an instruction, from the instruction and the values of its operands.
Apply = Callable[..., Any]
# Sees a step's position, operands and value, and returns the value to go on with.
Review = Callable[[int, list[Any], Any], Any]
Item = TypeVar("Item")
Out = TypeVar("Out", bound="Assembler")

COMPARISONS = ("lt", "le", "eq")
OPEN = ("root", "integral", "sum", "limit")


@dataclass(frozen=True)
class Instruction:
    """One operation on the results of earlier instructions, named by their positions.

    Beside the functions in `core.functions.PRIMITIVES`, `op` is one of:

    - `input` (data: its position), `constant` (data: a Fraction), `pi`, `euler_gamma`, `catalan`, `inf`, `nan`;
    - `add`, `sub`, `mul`, `div`, `neg`, `sqrt`, `pow`, `powi` (data: the integer exponent), `max`, `min`;
    - `lt`, `le`, `eq`, `and`, `or`, `not`, `select` (condition, then, otherwise);
    - `hyper` (the upper parameters, the lower ones, the argument; data: the two counts);
    - `root` (value, lower, upper), `integral` (lower, upper), `sum` (first, last) and `limit` (point), each
      followed by the operands that its `Body` captures;
    - `taylor` (the weights of a TaylorRule; data: that rule), which only balls run;
    - `either`, whose operands are equal in exact arithmetic, the cheapest first. Only `forms` makes it.
    """

    op: str
    operands: tuple[int, ...] = ()
    data: Any = None

    @property
    def inner(self) -> tuple["Program", ...]:
        """The programs in its `Body`, if it has one."""
        return tuple(filter(None, (self.data.program, self.data.slope))) if isinstance(self.data, Body) else ()

    def data_with(self, change: Callable[["Program"], "Program"]) -> Any:
        """Its data, with each inner program changed."""
        changed = dict(zip(("program", "slope"), map(change, self.inner), strict=False))
        return replace(self.data, **changed) if changed else self.data


@dataclass(frozen=True)
class Program:
    """Straight-line code whose last instruction is the result. It holds no SymPy object, and pickles."""

    inputs: int
    instructions: tuple[Instruction, ...]

    def run(self, inputs: Sequence[Any], apply: Apply, review: Review | None = None) -> Any:
        """The result in an arithmetic. A value is let go after its last use."""
        values: list[Any] = []
        last_uses = self.last_uses
        for position, step in enumerate(self.instructions):
            operands = [values[operand] for operand in step.operands]
            value = inputs[step.data] if step.op == "input" else apply(step, *operands)
            values.append(review(position, operands, value) if review else value)
            for operand in step.operands:
                if last_uses[operand] == position:
                    values[operand] = None
        return values[-1]

    def trace(self, inputs: Sequence[Any], apply: Apply) -> list[Any]:
        """The value of every instruction."""
        values: list[Any] = []
        for step in self.instructions:
            values.append(inputs[step.data] if step.op == "input" else apply(step, *[values[i] for i in step.operands]))
        return values

    def map(self, rule: Callable[[Out, Instruction, list[int]], int | None], out: Out) -> "Program":
        """The program with each instruction replaced by what the rule emits for it into `out`, or kept for None.

        The rule gets the positions that the operands have in `out`.
        """
        moved: list[int] = []
        for step in self.instructions:
            operands = [moved[operand] for operand in step.operands]
            position = rule(out, step, operands)
            moved.append(out.emit(step.op, *operands, data=step.data) if position is None else position)
        return extract(self.inputs, out.instructions, moved[-1])

    def part(self, position: int) -> "Program":
        """The program whose result is the value at this position."""
        return extract(self.inputs, self.instructions, position)

    def choose(self, choices: Choices) -> "Program":
        """The program with the choices made, and without what only the other operands needed."""
        return extract(self.inputs, self.instructions, len(self.instructions) - 1, choices)

    def choose_by_sample(
        self, sample: Sequence[Any], apply: Apply, pick: Callable[[int, list[Any], Any], int | None]
    ) -> "Program":
        """The program with the form that `pick` names at each `either`, from its position, forms and value.

        Later forms are computed from those that were picked. None leaves the choice open.
        """
        choices = {}

        def review(position: int, forms: list[Any], value: Any) -> Any:
            if self.instructions[position].op != "either" or (choice := pick(position, forms, value)) is None:
                return value
            choices[position] = choice
            return forms[choice]

        self.run(sample, apply, review)
        return self.choose(choices)

    def varying(self, arrays: Sequence[bool]) -> list[bool]:
        """For each instruction, whether it depends on one of the inputs marked in `arrays`."""
        return self.trace(arrays, lambda _, *operands: any(operands))

    def steps(self) -> Iterator[Instruction]:
        """Every instruction, even those inside roots and integrals."""
        for step in self.instructions:
            yield step
            for inner in step.inner:
                yield from inner.steps()

    def depth(self, ops: Sequence[str] = OPEN) -> int:
        """How deeply these operations are nested."""
        return max(((s.op in ops) + inner.depth(ops) for s in self.instructions for inner in s.inner), default=0)

    @cached_property
    def operations(self) -> frozenset[str]:
        return frozenset(step.op for step in self.steps())

    @cached_property
    def last_uses(self) -> dict[int, int]:
        """For each result but the final one, the position of the last instruction that reads it."""
        return {operand: position for position, step in enumerate(self.instructions) for operand in step.operands}


@dataclass(frozen=True)
class Body:
    """The function under a root, integral, sum or limit: its own variable first, then the captured operands.

    For a root, `direction` is 1 if the function increases and -1 if it decreases, and `slope` is its derivative.
    For a limit, `direction` is 1 from the right and -1 from the left.
    Under a `call`, which only export makes, it is the special function `name` as a program of its operands.
    """

    program: Program
    direction: int = 1
    slope: Program | None = None
    name: str = ""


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

    def number(self, value: int | Fraction) -> int:
        return self.emit("constant", data=Fraction(value))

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
