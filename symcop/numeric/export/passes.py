"""What a formula goes through on its way to source. Each pass gives an equal formula or program."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache, lru_cache, reduce
from itertools import combinations, pairwise, permutations
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import EvaluationError
from symcop.core.functions import PRIMITIVES, only_where
from symcop.core.nodes import Integral, Inverse
from symcop.numeric.balls import precise
from symcop.numeric.export.routine import COMPARISONS, KNOWN, in_plain
from symcop.numeric.export.runtime import Real
from symcop.numeric.forms import rewrite
from symcop.numeric.lowering import plugged
from symcop.numeric.program import Assembler, Body, Instruction, Program, extract, needed

MOST_PIECES, POINTS = 8, 6  # an integral in more pieces would take too long, and stays whole
ODDS = tuple(sp.Rational(odds) for odds in ("0.00001", "0.07", "0.9", "11", "100000"))  # where an interval is sampled
s = sp.Symbol("s", positive=True)
OPEN = {"limit": "a limit", "sum": "an infinite or symbolic sum"}
Exponent = tuple[tuple[int, int], ...]  # positions, each with how many times it is added
CANCELLED = Fraction(1, 1000)  # doubles give up where less than this share of a sum's term is left
NUDGE = Fraction(1, 2**50)


# Integrals cut at their kinks, since the rules that source carries converge only on smooth stretches. A cut anywhere
# leaves an integral as it was. So a sample may decide where to cut, and a missed kink costs only digits.


class _TooManyPieces(Exception):
    pass


def cut_at_kinks(expr: sp.Expr, domain: Domain) -> sp.Expr:
    return expr if keeps_kinks(expr, domain) else _if_few_pieces(expr, domain)


def keeps_kinks(expr: sp.Expr, domain: Domain) -> bool:
    return _if_few_pieces(expr, domain) is None


@lru_cache(maxsize=64)
def _if_few_pieces(expr: sp.Expr, domain: Domain) -> sp.Expr | None:
    try:
        return _cut(expr, domain.points(POINTS)) if expr.has(sp.Integral) else expr
    except _TooManyPieces:
        return None


def _cut(expr: sp.Basic, points: Sequence[Point]) -> sp.Expr:
    return plugged(expr, {node: _in_pieces(node, points) for node in _outermost(expr)})


def _outermost(expr: sp.Basic) -> set[sp.Integral]:
    if isinstance(expr, sp.Integral | sp.Lambda):
        return {expr} if isinstance(expr, sp.Integral) else set()
    return set().union(*map(_outermost, expr.args))


def _in_pieces(node: sp.Integral, points: Sequence[Point]) -> sp.Expr:
    *inner, (variable, lower, upper) = node.limits
    body = Integral(node.function, *inner) if inner else node.function
    if lower is -sp.oo or not any(_margins(body)):
        return node
    inside = [{**point, variable: at} for point in points[:2] for at in _places(lower, upper, point)]
    body = _cut(body, inside)
    margins = [margin for margin in dict.fromkeys(_margins(body)) if variable in margin.free_symbols]
    margins = list(dict.fromkeys([*(_unnested(margin, variable) for margin in margins), *margins]))
    ends, index = [lower, upper], 0
    while index < len(ends) - 1:
        if (len(ends) - 1) * max(1, len(_outermost(body))) > MOST_PIECES:
            raise _TooManyPieces
        interval = ends[index], ends[index + 1]
        lines = [[{**point, variable: at} for at in _places(*interval, point)] for point in points]
        for margin in margins:
            if direction := _direction(margin, lines):
                ends.insert(index + 1, Inverse.of(margin, variable, sp.S.Zero, interval, direction))
                break
        else:
            index += 1
    return sp.Add(*(Integral(body, (variable, *interval)) for interval in pairwise(ends)))


def _margins(node: sp.Basic) -> Iterator[sp.Expr]:
    """Expressions that change sign wherever the node may stop being smooth."""
    if isinstance(node, Inverse):
        yield from (plugged(margin, {node.variable: node}) for margin in _margins(node.body))
        yield from _margins(node.value)
    elif isinstance(node, sp.Integral):  # it bends where a kink of its integrand meets an end
        *inner, (variable, *ends) = node.limits
        for margin in dict.fromkeys(_margins(Integral(node.function, *inner) if inner else node.function)):
            crossed = (end for end in ends if not end.is_infinite and not _is_zero_of(margin, variable, end))
            yield from (plugged(margin, {variable: end}) for end in crossed)
    else:
        if isinstance(node, Relational | sp.Max | sp.Min):
            yield from (first - second for first, second in combinations(node.args, 2))
        elif isinstance(node, sp.Abs | sp.sign):
            yield node.args[0]
        for part in node.args:
            yield from _margins(part)


def _is_zero_of(margin: sp.Expr, variable: sp.Symbol, end: sp.Expr) -> bool:
    cut_by = plugged(end.body, {end.variable: variable}) if isinstance(end, Inverse) else None
    return cut_by is not None and cut_by in (margin, _unnested(margin, variable))


def _unnested(margin: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """f(z) - y for a margin that is linear in f^-1(y) and vanishes at z. A root of a root takes 50 times as long."""
    inverses = [node for node in margin.atoms(Inverse) if variable in node.free_symbols]
    if len(inverses) != 1:
        return margin
    node, z = inverses[0], sp.Dummy("z")
    line = plugged(margin, {node: z})
    if line.has(sp.Piecewise, sp.Integral) or (slope := line.diff(z)) == 0 or slope.has(z):
        return margin
    return plugged(node.body, {node.variable: -plugged(line, {z: sp.S.Zero}) / slope}) - node.value


def _direction(margin: sp.Expr, lines: Sequence[Sequence[Point]]) -> int:
    """1 or -1 if the margin is seen to rise or fall through zero, and has a value at every sample. Else 0."""
    changes = set()
    for line in lines:
        values = [_value(margin, point) for point in line]
        if any(map(math.isnan, values)):
            return 0
        signs = [1 if value > 0 else -1 for value in values if value]
        changes |= {after for before, after in pairwise(signs) if before != after}
    return changes.pop() if len(changes) == 1 else 0


def _places(lower: sp.Expr, upper: sp.Expr, point: Point) -> list[sp.Expr]:
    low, high = (_value(end, point) for end in (lower, upper))
    if not high - low > 1e-9:
        return []
    start = sp.Rational(low)
    return [start + (odds if math.isinf(high) else sp.Rational(high - low) * odds / (1 + odds)) for odds in ODDS]


def _value(expr: sp.Expr, point: Point) -> float:
    try:
        return float(precise.evaluate(expr, point, 12, work=0.02).mid)
    except EvaluationError:
        return math.nan


# Functions that a language lacks


class Unwritable(EvaluationError):
    """Something that a formula needs and source cannot hold. The message names it, and then the cure."""


def lacking(op: str) -> Unwritable:
    if op in OPEN:
        return Unwritable(f"{OPEN[op]} that was not closed. Fix the parameters, or give closing a larger budget")
    return Unwritable(f"the function {op}. Export it to mpmath, or call .numeric() in Python")


def _euler(a: sp.Expr, c: sp.Expr, inner: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """The mean of a function under Beta(a, c - a). Each half has its pole at 0, where a substitution removes it."""

    def half(p: sp.Expr, q: sp.Expr, mirrored: bool) -> sp.Expr:
        near = s ** (1 / p) / 2
        return Integral((1 - near) ** (q - 1) * inner(1 - near if mirrored else near), (s, 0, 1)) / (p * 2**p)

    return (half(a, c - a, False) + half(c - a, a, True)) * sp.gamma(c) / (sp.gamma(a) * sp.gamma(c - a))


DEFINITIONS: dict[str, Callable[..., sp.Expr]] = {
    **{op: record.definition for op, record in PRIMITIVES.items() if record.definition},
    "hyp1f1": lambda a, c, z: only_where(_euler(a, c, lambda at: sp.exp(z * at)), (a > 0) & (c > a)),
    "hyp2f1": lambda a, b, c, z: only_where(_euler(b, c, lambda at: (1 - z * at) ** -a), (b > 0) & (c > b) & (z <= 1)),
}


@cache
def _callee(name: str, count: int) -> Body:
    symbols = sp.symbols(f"a0:{count}", real=True)
    return Body(portable(rewrite(DEFINITIONS[name](*symbols), symbols, count, Domain.of(symbols))), name=name)


def portable(program: Program) -> Program:
    """The program in operations that every language has. Raises Unwritable where that cannot be done."""
    return program.map(_portable, Assembler())


def _portable(out: Assembler, step: Instruction, operands: list[int]) -> int:
    name = "hyp{}f{}".format(*step.data) if step.op == "hyper" else step.op
    if name == "constant" and max(map(abs, step.data.as_integer_ratio())) < 2**53 and float(step.data) != step.data:
        return out.emit("div", *map(out.number, step.data.as_integer_ratio()))
    if name == "tan":  # its pole is then a zero, beside which a wide cosine keeps its digits
        return out.emit("div", out.emit("sin", *operands), out.emit("cos", *operands))
    if name in KNOWN:
        return out.emit(name, *operands, data=step.data_with(portable))
    if name == "lambertw":
        operands = [out.emit("sign", operands[0]), out.emit("log", out.emit("abs", operands[0])), *operands[1:]]
    if name not in DEFINITIONS:
        raise lacking(name)
    orders = [operands, [operands[1], operands[0], *operands[2:]]] if name == "hyp2f1" else [operands]
    forms = [out.emit("call", *order, data=_callee(name, len(order))) for order in orders]
    return out.emit("either", *forms) if len(set(forms)) > 1 else forms[0]


# Exponents held apart from their factors, so that those which are equal cancel exactly


class Exponential(NamedTuple):
    factor: int
    exponent: Exponent = ()


def held_apart(program: Program, varying: int) -> Program:
    """An equal program. The inputs after the first `varying` ones are parameters."""
    builder = _ExponentAssembler()
    pairs: list[Exponential] = []
    steep: list[bool] = []  # whether the value can grow faster than the logarithm of an argument
    for step, varies in zip(program.instructions, varying_steps(program, varying), strict=True):
        operands = [pairs[operand] for operand in step.operands]
        inherited = any(steep[operand] for operand in step.operands)
        if step.op in ("log", "log1p"):
            steep.append(bool(operands[0].exponent))
        else:
            steep.append(varies if step.op in ("input", "exp", "expm1") else inherited)
        # An exponential of the parameters is often what a sum is compared with.
        if (step.op in ("exp", "expm1") and inherited) or (step.op == "exp" and not varies):
            pairs.append(builder.exponential(step.op, builder.whole(operands[0])))
        else:
            pairs.append(builder.apply(step, operands))
    result = builder.whole(pairs[-1])
    return extract(program.inputs, builder.instructions, result)


def varying_steps(program: Program, varying: int) -> list[bool]:
    return program.varying([index < varying for index in range(program.inputs)])


def _combined(first: Exponent, second: Exponent, sign: int) -> Exponent:
    counts = Counter(dict(first))
    counts.update({position: sign * count for position, count in second})
    return tuple(sorted((position, count) for position, count in counts.items() if count))


class _ExponentAssembler(Assembler):
    def __init__(self) -> None:
        super().__init__()
        self.rivals: dict[int, set[int]] = {}  # for the larger of some exponents: those that it may be
        self.branches: dict[int, tuple[int, Exponent, Exponent]] = {}  # for the same: the condition, and each in parts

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

    def whole(self, pair: Exponential, without: Exponent = ()) -> int:
        """The value, divided by exp(without)."""
        exponent = _combined(pair.exponent, without, -1)
        return self.times(pair.factor, self.emit("exp", self.total(exponent))) if exponent else pair.factor

    def positive(self, position: int) -> int:
        return self.emit("lt", self.number(0), position)

    def exponential(self, op: str, argument: int) -> Exponential:
        if op == "exp":
            return Exponential(self.number(1), ((argument, 1),))
        grows = self.positive(argument)
        shrunk = self.emit("expm1", self.emit("neg", self.emit("abs", argument)))
        return Exponential(
            self.emit("select", grows, self.emit("neg", shrunk), shrunk), self.select(grows, ((argument, 1),), ())
        )

    def select(self, condition: int, first: Exponent, second: Exponent) -> Exponent:
        if first == second:
            return first
        a, b = self.total(first), self.total(second)
        chosen = self.emit("select", condition, a, b)
        self.rivals[chosen] = self.rivals.get(a, {a}) | self.rivals.get(b, {b})
        return ((chosen, 1),)

    def sum(self, op: str, first: Exponential, second: Exponential) -> Exponential:
        shared = tuple(entry for entry in first.exponent if entry in second.exponent)
        own = [_combined(pair.exponent, shared, -1) for pair in (first, second)]
        a, b = (((self.total(exponent), 1),) if exponent else () for exponent in own)
        condition = self.positive(self.emit("gap", self.total(a), self.total(b)))
        largest = self.select(condition, a, b)
        if a != b:
            self.branches[largest[0][0]] = (condition, own[0], own[1])
        scaled = self.whole(Exponential(first.factor, a), largest), self.whole(Exponential(second.factor, b), largest)
        return Exponential(self.emit(op, *scaled), _combined(shared, largest, 1))

    def apply(self, step: Instruction, operands: list[Exponential]) -> Exponential:
        op, factors = step.op, [pair.factor for pair in operands]
        if not any(pair.exponent for pair in operands):
            return Exponential(self.emit(op, *factors, data=step.data))
        first, last = operands[0], operands[-1]
        if op in ("mul", "div"):
            factor = self.times(*factors) if op == "mul" else self.emit(op, *factors)
            return Exponential(factor, _combined(first.exponent, last.exponent, 1 if op == "mul" else -1))
        if op in ("neg", "abs"):
            return Exponential(self.emit(op, *factors), first.exponent)
        if op in ("add", "sub"):
            return self.sum(op, first, last)
        if op == "either":
            return Exponential(self.emit(op, *(self.whole(pair, first.exponent) for pair in operands)), first.exponent)
        if op == "select":
            return Exponential(self.emit(op, *factors), self.select(first.factor, operands[1].exponent, last.exponent))
        if op in ("pow", "sqrt") and first.exponent:
            power = self.whole(last) if op == "pow" else self.number(Fraction(1, 2))
            return Exponential(
                self.emit("pow", first.factor, power), ((self.times(power, self.total(first.exponent)), 1),)
            )
        if op == "sign" or (op in ("lt", "le", "eq") and last.factor == self.number(0)):
            return Exponential(self.emit(op, *factors))
        direct = self.emit(op, *map(self.whole, operands), data=step.data)
        if op not in ("log", "log1p"):
            return Exponential(direct)
        inside = first if op == "log" else self.apply(Instruction("add"), [first, Exponential(self.number(1))])
        split = self.emit("add", self.total(inside.exponent), self.emit("log", inside.factor))
        return Exponential(self.emit("either", split, direct))


# Guards against cancellation, and against a branch that rounding picks


def guarded(program: Program, columns: Sequence[Real], absolute: bool) -> Program:
    """A program for doubles, which have no error estimate, that gives NaN near where a part of it changes sign.

    If only the absolute error counts, that is just the parts that choose a case.
    """
    with np.errstate(all="ignore"):
        values = program.trace(columns, in_plain)
    steps, out = program.instructions, Assembler()
    margins = [step.operands[0] for step in steps if step.op in COMPARISONS]
    choosing = {position for margin in margins for position in needed(steps, margin, {})}
    out.instructions += steps
    share, normal = out.number(CANCELLED), out.number(Fraction(1e-290))
    faults = [out.emit("not", out.emit("lt", normal, out.emit("abs", i))) for i in margins]  # NaN, or underflow
    for position, step in enumerate(steps):
        if step.op not in ("add", "sub", "gap", "log") or all(_is_exact(steps[i]) for i in step.operands):
            continue
        crosses = np.any(values[position] < 0) and np.any(values[position] > 0)
        if position in margins or (crosses and (position in choosing or not absolute)):
            least = share if step.op == "log" else out.emit("mul", share, out.emit("abs", step.operands[0]))
            faults.append(out.emit("lt", out.emit("abs", position), least))
    if not faults:
        return program
    result = out.emit("select", out.fold("or", faults), out.emit("nan"), len(steps) - 1)
    return extract(program.inputs, out.instructions, result).map(lambda *_: None, Assembler())  # without repeats


def _is_exact(step: Instruction) -> bool:
    return step.op == "input" or (step.op == "constant" and step.data.denominator.bit_count() == 1)


def hedged(program: Program) -> Program:
    """The same program, whose error takes in the other branch wherever rounding may have picked one."""
    return program.map(lambda out, step, at: _hedged_choice(out, *at) if step.op == "select" else None, Assembler())


def _hedged_choice(out: Assembler, condition: int, then: int, otherwise: int) -> int:
    """One comparison at a time, so that one which the others make idle costs nothing, even if it has no value."""
    test = out.instructions[condition]
    if test.op == "not":
        return _hedged_choice(out, test.operands[0], otherwise, then)
    if test.op in ("and", "or"):
        rest = _hedged_choice(out, test.operands[1], then, otherwise)
        return _hedged_choice(out, test.operands[0], *((rest, otherwise) if test.op == "and" else (then, rest)))
    chosen = out.emit("select", condition, then, otherwise)
    if test.op not in COMPARISONS:
        return chosen
    sides = [i for i in test.operands if out.instructions[i] != Instruction("constant", (), 0)]
    other = out.emit("select", condition, otherwise, then)
    return out.emit("hedged", out.fold("sub", sides or test.operands), chosen, other)


def with_ties(program: Program, varying: int) -> Program:
    """The same program, in which a point is on a switch if rounding hides its side, and its neighbours differ."""
    steps, out, margins = program.instructions, Assembler(), set()
    for step in steps:
        if step.op in COMPARISONS and steps[step.operands[0]].op not in ("constant", "input"):
            margin = step.operands[0]
            margins.add(steps[margin].operands[0] if steps[margin].op == "neg" else margin)
    copies: dict[int, list[int]] = {0: [], -1: [], 1: []}  # the point, and its neighbours
    for position, step in enumerate(steps):
        for side, moved in copies.items():
            moved.append(out.emit(step.op, *(moved[operand] for operand in step.operands), data=step.data))
            if side and step.op == "input" and step.data < (varying or program.inputs):
                moved[-1] = out.emit("mul", moved[-1], out.number(1 + side * (step.data + 1) * NUDGE))
        if position in margins:
            copies[0][-1] = out.emit("tied", *(moved[-1] for moved in copies.values()))
    return extract(program.inputs, out.instructions, copies[0][-1])
