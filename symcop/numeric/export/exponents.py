"""Exponentials held apart from their factors, for generators such as exp(t**-theta) that outgrow even wide numbers.

Every value becomes w * exp(L). A product adds the L, a sum takes out the largest, and a logarithm gets L back whole.
"""

from collections import Counter
from fractions import Fraction
from functools import reduce
from itertools import permutations
from typing import NamedTuple

from symcop.numeric.program import Assembler, Instruction, Program, extract

Exponent = tuple[tuple[int, int], ...]  # positions, each with how many times it is added


class Pair(NamedTuple):
    factor: int
    exponent: Exponent = ()


def held_apart(program: Program, varying: int) -> Program:
    """An equal program. The inputs after the first `varying` ones are parameters."""
    builder = _Builder()
    pairs: list[Pair] = []
    varies: list[bool] = []
    steep: list[bool] = []  # whether the value can grow faster than the logarithm of an argument
    for step in program.instructions:
        operands = [pairs[operand] for operand in step.operands]
        varies.append(step.data < varying if step.op == "input" else any(varies[i] for i in step.operands))
        inherited = any(steep[operand] for operand in step.operands)
        if step.op in ("log", "log1p"):
            steep.append(bool(operands[0].exponent))
        else:
            steep.append(varies[-1] if step.op in ("input", "exp", "expm1") else inherited)
        # An exponential of the parameters is often what a sum is compared with.
        if (step.op in ("exp", "expm1") and inherited) or (step.op == "exp" and not varies[-1]):
            pairs.append(builder.exponential(step.op, builder.whole(operands[0])))
        else:
            pairs.append(builder.apply(step, operands))
    result = builder.whole(pairs[-1])
    return extract(program.inputs, builder.instructions, result)


def _combined(first: Exponent, second: Exponent, sign: int) -> Exponent:
    counts = Counter(dict(first))
    counts.update({position: sign * count for position, count in second})
    return tuple(sorted((position, count) for position, count in counts.items() if count))


class _Builder(Assembler):
    def __init__(self) -> None:
        super().__init__()
        self.rivals: dict[int, set[int]] = {}  # for the larger of some exponents: those that it may be
        self.branches: dict[int, tuple[int, Exponent, Exponent]] = {}  # for the same: the condition, and each in parts

    def number(self, value: int | Fraction) -> int:
        return self.emit("constant", data=Fraction(value))

    def times(self, left: int, right: int) -> int:
        one = self.number(1)
        return right if left == one else left if right == one else self.emit("mul", left, right)

    def total(self, exponent: Exponent) -> int:
        """Exponents that may be equal are taken from each other first, before a smaller one is lost beside them."""
        counts, terms = dict(exponent), []
        for chosen in (position for position in counts if position in self.branches and abs(counts[position]) == 1):
            condition, *sides = self.branches[chosen]
            rest = tuple(entry for entry in exponent if entry[0] != chosen)
            cases = [_combined(rest, side, counts[chosen]) for side in sides]
            if any(len(side) > 1 and dict(side).keys() & dict(rest).keys() for side in sides):
                return self.emit("select", condition, *map(self.total, cases))  # parts cancel in one branch
        for a, b in permutations(counts, 2):
            shared = min(counts[a], -counts[b])
            if shared > 0 and self.rivals.get(a, {a}) & self.rivals.get(b, {b}):
                terms.append(self.times(self.number(shared), self.emit("gap", a, b)))
                counts[a], counts[b] = counts[a] - shared, counts[b] + shared
        for position, count in counts.items():
            if count:
                terms.append(self.emit("neg", position) if count == -1 else self.times(self.number(count), position))
        return reduce(lambda left, right: self.emit("add", left, right), terms) if terms else self.number(0)

    def whole(self, pair: Pair, without: Exponent = ()) -> int:
        """The value, divided by exp(without)."""
        exponent = _combined(pair.exponent, without, -1)
        return self.times(pair.factor, self.emit("exp", self.total(exponent))) if exponent else pair.factor

    def positive(self, position: int) -> int:
        return self.emit("lt", self.number(0), position)

    def exponential(self, op: str, argument: int) -> Pair:
        if op == "exp":
            return Pair(self.number(1), ((argument, 1),))
        grows = self.positive(argument)
        shrunk = self.emit("expm1", self.emit("neg", self.emit("abs", argument)))
        return Pair(
            self.emit("select", grows, self.emit("neg", shrunk), shrunk), self.select(grows, ((argument, 1),), ())
        )

    def select(self, condition: int, first: Exponent, second: Exponent) -> Exponent:
        if first == second:
            return first
        a, b = self.total(first), self.total(second)
        chosen = self.emit("select", condition, a, b)
        self.rivals[chosen] = self.rivals.get(a, {a}) | self.rivals.get(b, {b})
        return ((chosen, 1),)

    def sum(self, op: str, first: Pair, second: Pair) -> Pair:
        shared = tuple(entry for entry in first.exponent if entry in second.exponent)
        own = [_combined(pair.exponent, shared, -1) for pair in (first, second)]
        a, b = (((self.total(exponent), 1),) if exponent else () for exponent in own)
        condition = self.positive(self.emit("gap", self.total(a), self.total(b)))
        largest = self.select(condition, a, b)
        if a != b:
            self.branches[largest[0][0]] = (condition, own[0], own[1])
        scaled = self.whole(Pair(first.factor, a), largest), self.whole(Pair(second.factor, b), largest)
        return Pair(self.emit(op, *scaled), _combined(shared, largest, 1))

    def apply(self, step: Instruction, operands: list[Pair]) -> Pair:
        op, factors = step.op, [pair.factor for pair in operands]
        if not any(pair.exponent for pair in operands):
            return Pair(self.emit(op, *factors, data=step.data))
        first, last = operands[0], operands[-1]
        if op in ("mul", "div"):
            factor = self.times(*factors) if op == "mul" else self.emit(op, *factors)
            return Pair(factor, _combined(first.exponent, last.exponent, 1 if op == "mul" else -1))
        if op in ("neg", "abs"):
            return Pair(self.emit(op, *factors), first.exponent)
        if op in ("add", "sub"):
            return self.sum(op, first, last)
        if op == "either":
            return Pair(self.emit(op, *(self.whole(pair, first.exponent) for pair in operands)), first.exponent)
        if op == "select":
            return Pair(self.emit(op, *factors), self.select(first.factor, operands[1].exponent, last.exponent))
        if op in ("pow", "sqrt") and first.exponent:
            power = self.whole(last) if op == "pow" else self.number(Fraction(1, 2))
            return Pair(self.emit("pow", first.factor, power), ((self.times(power, self.total(first.exponent)), 1),))
        if op == "sign" or (op in ("lt", "le", "eq") and last.factor == self.number(0)):
            return Pair(self.emit(op, *factors))
        direct = self.emit(op, *map(self.whole, operands), data=step.data)
        if op not in ("log", "log1p"):
            return Pair(direct)
        inside = first if op == "log" else self.apply(Instruction("add"), [first, Pair(self.number(1))])
        split = self.emit("add", self.total(inside.exponent), self.emit("log", inside.factor))
        return Pair(self.emit("either", split, direct))
