"""An exported function before it is printed: a list of cases, and what running them in NumPy gives."""

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial, reduce
from typing import Any, Literal

import numpy as np
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.numeric.export import runtime
from symcop.numeric.export.runtime import Real, Truth, Wide, arrays, first_case
from symcop.numeric.lowering import lower
from symcop.numeric.program import Assembler, Body, Instruction, Program, extract

Review = Callable[[int, list[Any], Any], Any]

ARITHMETIC = {"add": "+", "sub": "-", "gap": "-", "mul": "*", "div": "/"}
COMPARISONS = {"lt": "<", "le": "<=", "eq": "=="}
LOGIC = {"and": "&", "or": "|"}
NUMBERS = {
    "pi": np.pi, "euler_gamma": np.euler_gamma, "catalan": 0.915965594177219, "inf": np.inf, "nan": np.nan,
}  # fmt: skip
# The functions of doubles, which C and R have too.
_WAVES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
DOUBLES = {op: f"np.{op}" for op in ("abs", "sign", "floor", "sqrt", "exp", "expm1", "log", "log1p", *_WAVES)}
DOUBLES |= {f"a{op}": f"np.arc{op}" for op in _WAVES}
DOUBLES |= {"pow": "np.power", "max": "np.maximum", "min": "np.minimum", "select": "np.where"}
DOUBLES |= {"erf": "special.erf", "erfc": "special.erfc", "gamma": "special.gamma", "loggamma": "special.gammaln"}
# Those with a form of twice the digits, and all with a wide form. The others go through doubles.
FINE = {"exp": "fine_exp", "expm1": "fine_expm1", "log": "fine_log", "log1p": "fine_log1p", "pow": "fine_power"}
WIDE = {op: op for op in ("pi", "sign", "sqrt", "exp", "expm1", "log", "log1p", "gap", "hedged", "tied")}
WIDE |= {op: op for op in FINE.values()}
WIDE |= {"abs": "magnitude", "pow": "power", "select": "choose"}
_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": operator.add, "sub": operator.sub, "gap": operator.sub, "neg": operator.neg,
    "mul": operator.mul, "div": operator.truediv,
    "lt": np.less, "le": np.less_equal, "eq": np.equal, "and": operator.and_, "or": operator.or_, "not": operator.inv,
}  # fmt: skip
KNOWN = {*_OPERATORS, *NUMBERS, *DOUBLES, *WIDE, "input", "constant", "either", "root", "integral"}
BLOCKS = (8192, 32, 1)  # points at a time, by how deeply integrals are nested


@dataclass(frozen=True)
class Callee:
    """The data of a `call` instruction: a special function, as a program of its operands."""

    name: str
    program: Program


def inner_programs(step: Instruction) -> tuple[Program, ...]:
    if isinstance(step.data, Body) and step.data.slope is not None:
        return step.data.program, step.data.slope
    return (step.data.program,) if isinstance(step.data, Body | Callee) else ()


def all_steps(program: Program) -> Iterator[Instruction]:
    for step in program.instructions:
        yield step
        for inner in inner_programs(step):
            yield from all_steps(inner)


def mapped(program: Program, emit: Callable[[Assembler, Instruction, list[int]], int]) -> Program:
    """The program with each instruction replaced by what `emit` adds for it."""
    assembler, moved = Assembler(), list[int]()
    for step in program.instructions:
        moved.append(emit(assembler, step, [moved[operand] for operand in step.operands]))
    return extract(program.inputs, assembler.instructions, moved[-1])


def inner_mapped(step: Instruction, change: Callable[[Program], Program]) -> Any:
    """The instruction's data, with its inner programs changed."""
    inner = dict(zip(("program", "slope"), map(change, inner_programs(step)), strict=False))
    return replace(step.data, **inner) if inner else step.data


def finer(program: Program) -> Program:
    """The same program with twice the digits in its exponentials, logarithms and roots."""

    def emit(out: Assembler, step: Instruction, operands: list[int]) -> int:
        if step.op != "root":
            return out.emit(FINE.get(step.op, step.op), *operands, data=inner_mapped(step, finer))
        rough = out.emit("root", *operands, data=step.data)
        return out.emit("polished", operands[0], rough, *operands[3:], data=inner_mapped(step, finer))

    return mapped(program, emit)


def depth(program: Program, ops: Sequence[str] = ("root", "integral", "sum", "limit")) -> int:
    """How deeply these operations are nested."""
    steps = program.instructions
    return max(((s.op in ops) + depth(inner, ops) for s in steps for inner in inner_programs(s)), default=0)


def split(value: Fraction) -> tuple[float, int]:
    """A double and a power of 2 to scale it by, which is 0 unless the value is beyond the range of doubles."""
    shift = value.numerator.bit_length() - value.denominator.bit_length()
    return (float(value), 0) if abs(shift) < 1000 else (float(value / Fraction(2) ** shift), shift)


def run_plain(program: Program, inputs: Sequence[Real], review: Review | None = None) -> Real:
    return interpret(program, inputs, _plain, review)


def run_wide(program: Program, inputs: Sequence[Wide], review: Review | None = None) -> Wide:
    return interpret(program, inputs, _wide, review)


def interpret(program: Program, inputs: Sequence[Any], apply: Callable[..., Any], review: Review | None = None) -> Any:
    """`review` sees each step's position, operands and result, and returns the result to go on with."""
    values: list[Any] = []
    with np.errstate(all="ignore"):
        for position, step in enumerate(program.instructions):
            operands = [values[operand] for operand in step.operands]
            value = inputs[step.data] if step.op == "input" else apply(step, *operands)
            values.append(review(position, operands, value) if review else value)
    return values[-1]


def _double(op: str) -> Callable[..., Real]:
    module, name = DOUBLES[op].split(".")
    if module == "np":
        return getattr(np, name)
    from scipy import special

    return getattr(special, name)


def _plain(step: Instruction, *operands: Real) -> Real:
    if step.op == "constant":
        return np.ldexp(*split(step.data))
    if step.op in NUMBERS:
        return np.float64(NUMBERS[step.op])
    if step.op == "either":
        return operands[0]
    if step.op == "powi":
        return np.power(operands[0], float(step.data))
    return (_OPERATORS.get(step.op) or _double(step.op))(*operands)


def _wide(step: Instruction, *operands: Any) -> Any:
    op, data = step.op, step.data
    if op == "constant":
        value, shift = split(data)
        return runtime.scaled(
            value, 0.0, float(shift), 0.0 if not shift and value == data else runtime.EPS * abs(value)
        )
    if op in WIDE:
        return getattr(runtime, WIDE[op])(*operands)
    if op in NUMBERS:
        return runtime.rounded(NUMBERS[op])
    if op in COMPARISONS:
        return _OPERATORS[op]((operands[0] - operands[1]).m, 0)
    if op in _OPERATORS:
        return _OPERATORS[op](*operands)
    if op == "either":
        return reduce(runtime.best, operands)
    if op == "call":
        return run_wide(data.program, operands)
    if op == "root":
        return runtime.root(_body(data.program), _body(data.slope), operands[3:], data.direction, *operands[:3])
    if op == "polished":
        return runtime.polished(_body(data.program), _body(data.slope), operands[2:], *operands[:2])
    if op == "integral":
        return runtime.integral(_body(data.program), operands[2:], *operands[:2])
    if op == "gamma":
        return runtime.gamma(_double(op), _double("loggamma"), *operands)
    return runtime.through(_double(op), *operands)


def _body(program: Program) -> runtime.Body:
    return lambda z, given: run_wide(program, [z, *given])


@dataclass(frozen=True)
class Stratum:
    """Equal forms of the value where some inputs are `fixed`: at an edge, at an excluded point, or nowhere."""

    forms: tuple[sp.Expr, ...]
    domain: Domain
    fixed: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Task:
    """What to export. The first `varying` inputs are arguments, and the first part that applies gives the value.

    With `absolute`, errors count against max(1, |value|).
    """

    inputs: tuple[sp.Symbol, ...]
    varying: int
    conditions: tuple[sp.Basic, ...]
    parts: tuple[Stratum, ...]
    absolute: bool

    def tests(self, conditions: Sequence[sp.Basic]) -> tuple[Program, ...]:
        return tuple(lower(condition, self.inputs) for condition in conditions)


@dataclass(frozen=True)
class Attempt:
    """A program, and the tests under which it is tried.

    A `value` is an input or a constant. A `plain` program runs in doubles, and a `wide` one in wide numbers.
    A wide result is NaN, which passes the point on, if its error may exceed tolerance * max(floor, |value|).
    """

    kind: Literal["value", "plain", "wide"]
    tests: tuple[Program, ...]
    program: Program
    tolerance: float = 0.0
    floor: float = 0.0
    is_limit: bool = False

    def __call__(self, *inputs: Real) -> Real:
        if self.kind == "wide":
            return runtime.result(
                run_wide(self.program, [runtime.exact(x) for x in inputs]), self.tolerance, self.floor
            )
        value = run_plain(self.program, inputs)
        return value if self.kind == "value" else runtime.finite(value)


@dataclass(frozen=True)
class Routine:
    """NaN unless all of `valid` hold, and else the first case that gives a number."""

    valid: tuple[Program, ...]
    cases: tuple[Attempt, ...]

    @property
    def block(self) -> int:
        return BLOCKS[min(max(depth(case.program, ["integral"]) for case in self.cases), len(BLOCKS) - 1)]

    def __call__(self, *given: Real) -> Real:
        inputs = arrays(*given)
        holds = partial(all_hold, inputs=inputs)
        return first_case(inputs, self.block, holds(self.valid), *((holds(case.tests), case) for case in self.cases))


def all_hold(tests: Sequence[Program], inputs: Sequence[Real]) -> Truth:
    return reduce(np.logical_and, (run_plain(test, inputs) for test in tests), np.True_)
