"""An exported function before it is printed: a list of cases, and what running them in NumPy gives."""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial, reduce
from typing import Any, Literal

import numpy as np
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.functions import SPECIAL
from symcop.numeric.export import runtime
from symcop.numeric.export.runtime import Real, Truth, Wide, arrays, first_case
from symcop.numeric.lowering import lower
from symcop.numeric.program import Assembler, Instruction, Program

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
DOUBLES |= {record.op: f"special.{record.source}" for record in SPECIAL if record.source}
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


def finer(program: Program) -> Program:
    """The same program with twice the digits in its exponentials, logarithms and roots."""

    def emit(out: Assembler, step: Instruction, operands: list[int]) -> int:
        if step.op != "root":
            return out.emit(FINE.get(step.op, step.op), *operands, data=step.data_with(finer))
        rough = out.emit("root", *operands, data=step.data)
        return out.emit("polished", operands[0], rough, *operands[3:], data=step.data_with(finer))

    return program.map(emit, Assembler())


def inputs_used(program: Program) -> list[int]:
    return sorted({step.data for step in program.instructions if step.op == "input"})


def split(value: Fraction) -> tuple[float, int]:
    """A double and a power of 2 to scale it by, which is 0 unless the value is beyond the range of doubles."""
    shift = value.numerator.bit_length() - value.denominator.bit_length()
    return (float(value), 0) if abs(shift) < 1000 else (float(value / Fraction(2) ** shift), shift)


def run_plain(program: Program, inputs: Sequence[Real]) -> Real:
    with np.errstate(all="ignore"):
        return program.run(inputs, in_plain)


def run_wide(program: Program, inputs: Sequence[Wide]) -> Wide:
    with np.errstate(all="ignore"):
        return program.run(inputs, in_wide)


def _double(op: str) -> Callable[..., Real]:
    module, name = DOUBLES[op].split(".")
    if module == "np":
        return getattr(np, name)
    from scipy import special

    return getattr(special, name)


def in_plain(step: Instruction, *operands: Real) -> Real:
    if step.op == "constant":
        return np.ldexp(*split(step.data))
    if step.op in NUMBERS:
        return np.float64(NUMBERS[step.op])
    if step.op == "either":
        return operands[0]
    if step.op == "powi":
        return np.power(operands[0], float(step.data))
    return (_OPERATORS.get(step.op) or _double(step.op))(*operands)


def in_wide(step: Instruction, *operands: Any) -> Any:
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
class SourceRoutine:
    """NaN unless all of `valid` hold, and else the first case that gives a number."""

    valid: tuple[Program, ...]
    cases: tuple[Attempt, ...]

    @property
    def block(self) -> int:
        return BLOCKS[min(max(case.program.depth(["integral"]) for case in self.cases), len(BLOCKS) - 1)]

    def __call__(self, *given: Real) -> Real:
        inputs = arrays(*given)
        holds = partial(all_hold, inputs=inputs)
        return first_case(inputs, self.block, holds(self.valid), *((holds(case.tests), case) for case in self.cases))


def all_hold(tests: Sequence[Program], inputs: Sequence[Real]) -> Truth:
    return reduce(np.logical_and, (run_plain(test, inputs) for test in tests), np.True_)
