"""What can be worked out about a program before it runs: its order, what varies, where it has kinks, its cost."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from flint import arb, fmpq

from symcop.core.errors import EvaluationError
from symcop.numeric.balls.operations import COMPARISONS, OPERATIONS, SATURATING, SPECIAL
from symcop.numeric.program import Program

OPEN = {"root": 3, "integral": 2, "sum": 2, "limit": 1}  # the number of operands ahead of the captured ones
KINKS = {*COMPARISONS, "max", "min", "abs", "sign", "floor"}
_LAZY = {"select", "either", "and", "or", *OPEN}
_BY_FRAME = {"input", "hyper", "taylor", *_LAZY}

Step = tuple[int, Callable[..., arb] | None, int | None, int | None]
_plans: dict[tuple[int, bool], "Plan"] = {}


def plan_of(program: Program, bound: bool) -> "Plan":
    """The plan, cached by identity because hashing a program costs more than running it."""
    key = (id(program), bound)
    if key not in _plans:
        if len(_plans) > 512:
            _plans.clear()
        _plans[key] = Plan(program, bound)
    return _plans[key]


class Plan:
    """With `bound`, the first input is the variable of an open node, and what depends on it is `moving`.

    For each instruction, `nesting` counts the levels of integrals, sums and limits behind it, `kinked` says whether it
    may fail to be smooth, and `special` whether it needs a function that is costly at a high precision.
    """

    def __init__(self, program: Program, bound: bool) -> None:
        self.program, self.instructions = program, program.instructions
        self.result = len(self.instructions) - 1
        self.moving: list[bool] = []
        self.nesting: list[int] = []
        self.kinked: list[bool] = []
        self.special = False
        self.cost = 10
        self.height = 0  # the bits in the longest constant
        self._blocks: dict[int, tuple[list[int], list[Step]]] = {}
        self._kinks: dict[int, list[int]] = {}
        selects = [instruction.operands for instruction in self.instructions if instruction.op == "select"]
        self.seams = {operands[0] for operands in selects if self._is_seam(*operands[1:])}
        self.seams -= {operands[0] for operands in selects if not self._is_seam(*operands[1:])}
        for index, instruction in enumerate(self.instructions):
            op, operands = instruction.op, instruction.operands
            if op not in OPERATIONS and op not in _BY_FRAME and op not in ("constant", "powi"):
                raise EvaluationError(f"{op} has no high-precision value. Replace it with a known function.")
            body = plan_of(instruction.data.program, True) if op in OPEN else None
            inner = body.nesting[-1] + (op != "root") if body else 0
            special = op in SPECIAL or op == "hyper"
            self.moving.append((bound and op == "input" and instruction.data == 0) or self._any(self.moving, operands))
            self.nesting.append(max([inner, *(self.nesting[operand] for operand in operands)]))
            bends = op in KINKS and index not in self.seams
            bends |= op == "root" or (op == "integral" and bool(body and body.kinked[-1]))
            self.kinked.append(self.moving[-1] and (bends or self._any(self.kinked, operands)))
            self.special |= special or bool(body and body.special)
            self.cost += instruction.data.cost if op == "taylor" else 200 if op == "hyper" else 30 if special else 1
            if op == "constant":
                self.height = max(self.height, instruction.data.denominator.bit_length())
            self.height = max(self.height, body.height if body else 0)
        self.variable = self.moving.index(True) if any(self.moving) else None

    def _is_seam(self, then: int, otherwise: int) -> bool:
        """True for the choice that lowering makes between two ways to write one function, which is no kink."""
        first, second = self.instructions[then], self.instructions[otherwise]
        if (first.op, second.op) == ("expm1", "sub"):
            return self.instructions[second.operands[0]].op in ("pow", "powi", "sqrt")
        return (first.op, second.op) == ("log1p", "log")

    @staticmethod
    def _any(flags: list[bool], operands: tuple[int, ...]) -> bool:
        return any(flags[operand] for operand in operands)

    def exponents(self) -> Iterator[tuple[int, bool]]:
        """The fixed terms and factors of exponents, each with whether it is the whole exponent of a power."""
        linear: set[int] = set()
        for index in range(self.result, -1, -1):
            op, operands = self.instructions[index].op, self.instructions[index].operands
            if not self.moving[index]:
                yield from [(index, False)] if index in linear and not self.nesting[index] else []
            elif op == "pow" and not self.moving[operands[1]]:
                yield operands[1], True
            elif op in ("pow", "exp", *SATURATING):
                linear.add(operands[-1])
            elif index in linear and op in ("add", "sub", "neg", "mul"):
                linear.update(operands)

    def block(self, target: int) -> tuple[list[int], list[Step]]:
        """The fixed values that `target` needs whatever its branches do, and the steps from them to it."""
        if target not in self._blocks:
            needed = {target}
            for index in range(target, -1, -1):
                instruction = self.instructions[index]
                if index in needed and self.moving[index] == self.moving[target] and instruction.op not in _LAZY:
                    needed.update(instruction.operands)
            fixed = [index for index in sorted(needed) if self.moving[index] != self.moving[target]]
            self._blocks[target] = fixed, [self._step(index) for index in sorted(needed.difference(fixed))]
        return self._blocks[target]

    def _step(self, index: int) -> Step:
        """The function and up to two operands. With no function, the frame runs the instruction itself."""
        instruction = self.instructions[index]
        op, data = instruction.op, instruction.data
        function: Any = OPERATIONS.get(op)
        if op in _BY_FRAME:
            return index, None, None, None
        if op == "constant":
            function = partial(arb, fmpq(data.numerator, data.denominator))
        elif op == "powi":
            function = (lambda base: base * base) if data == 2 else (lambda base: base**data)
        first, second = (*instruction.operands, None, None)[:2]
        return index, function, first, second

    def kinks(self, target: int) -> list[int]:
        """The kinks, selects and open nodes that `target` needs whatever its branches do, innermost first."""
        if target not in self._kinks:
            needed, found = {target}, []
            for index in range(target, -1, -1):
                instruction = self.instructions[index]
                if index in needed and self.kinked[index]:
                    needed.update(instruction.operands[: 1 if instruction.op == "select" else None])
                    if instruction.op in (*KINKS, "select", "root", "integral") and index not in self.seams:
                        found.append(index)
            self._kinks[target] = found[::-1]
        return self._kinks[target]
