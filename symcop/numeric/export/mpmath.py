"""Python with mpmath, at any precision."""

import ast
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symcop.core.functions import PRIMITIVES, SPECIAL
from symcop.numeric.export import mpmath_runtime as runtime
from symcop.numeric.export.accuracy import TooSlow
from symcop.numeric.export.languages import definitions, with_support
from symcop.numeric.export.passes import cut_at_kinks, lacking
from symcop.numeric.export.printing import DoubleWriter
from symcop.numeric.export.routine import ARITHMETIC, DOUBLES, NUMBERS, Stratum, Task
from symcop.numeric.lowering import Lowerer
from symcop.numeric.program import Instruction, Program, extract

# mpmath's names, where they differ from a program's.
RENAMED = {op: record.mpmath for op, record in PRIMITIVES.items() if record.mpmath}
RENAMED |= {"euler_gamma": "euler", "pow": "power"}
TESTS = {"lt": "lt", "le": "le", "eq": "eq", "and": "and_", "or": "or_"}
FUNCTIONS = {*PRIMITIVES, "sqrt", "pow"}
STRUCTURE = {"input", "constant", "neg", "powi", "max", "min", "select", "hyper", "root", "integral"}
MOST_WORK = 100_000  # operations for one value, which take some seconds
PASSES = {"root": 50, "integral": 300}  # through the function, at 30 digits
CHEAP = {*STRUCTURE, *DOUBLES, *ARITHMETIC, *TESTS, *NUMBERS, "not"} - {"hyper", *(record.op for record in SPECIAL)}


class _AsPrinted(Lowerer):
    """Without the switches between stable forms, which only hide the formula where the precision can rise."""

    def excess(self, node: sp.Expr) -> int | None:
        return super().excess(node) if isinstance(node, sp.exp) else None

    def logarithm(self, node: sp.Expr) -> int:
        near_one = node.is_Add and node.as_coeff_Add()[0] == 1
        return self.emit("log1p", self.visit(node - 1)) if near_one else self.emit("log", self.visit(node))


@dataclass(frozen=True)
class Exact:
    """A task as one program for each part. Calling it does what its source does."""

    task: Task
    programs: tuple[Program, ...]

    @classmethod
    def of(cls, task: Task) -> "Exact":
        return cls(task, tuple(_program(task, part) for part in task.parts))

    @property
    def work(self) -> int:
        """About how many operations one value takes."""
        return _work(self.programs[-1])

    def fails(self, inputs: tuple[float, ...]) -> bool:
        """Whether the formula as it stands has no value here, in a single pass."""
        with runtime.own.workprec(64 if self.programs[-1].depth() else 1200):
            return bool(
                runtime.own.isnan(self.programs[-1].run([runtime.ball(x) for x in inputs], _BallArithmetic()).mid)
            )

    def __call__(self, *inputs: float) -> Any:
        """Raises TooSlow past twice MOST_WORK, where the source itself would go on."""
        at = dict(zip(self.task.inputs, inputs, strict=True))
        pairs = zip(self.task.parts, self.programs, strict=True)
        program = next(p for part, p in pairs if all(at[s] == float(value) for s, value in part.fixed.items()))
        count, apply = self.task.varying, _BallArithmetic(2 * MOST_WORK)
        return runtime.settled(lambda *xs: program.run(xs, apply), inputs[:count], inputs[count:], _doublings(program))


def source(exact: Exact, name: str, inputs: list[str]) -> str:
    task, writer = exact.task, _BallWriter(name)
    arguments, parameters = (", ".join(names) for names in (inputs[: task.varying], inputs[task.varying :]))

    def holds(conditions: Any) -> str:
        tests = (writer.expression(test, [f"_ball({word})" for word in inputs]) for test in task.tests(conditions))
        return ",\n        ".join(map(ast.unparse, tests))

    lines = [f"def {name}({', '.join(inputs)}):", "    _own.context.prec = mp.prec"]
    if task.conditions:
        lines += [f"    if not _hold(\n        {holds(task.conditions)},\n    ):", "        return mp.nan"]
    for part, program in zip(task.parts, exact.programs, strict=True):
        if part.fixed:
            ends = [sp.Eq(symbol, value, evaluate=False) for symbol, value in part.fixed.items()]
            lines.append(f"    if _hold({holds(ends)}):")
        purpose = "The value at an edge or at an excluded point." if part.fixed else "The formula."
        if len(program.instructions) == 1 and part.fixed:
            value = f"_ball({ast.unparse(writer.expression(program, inputs))}).mid"
        else:
            function = writer.function("limit" if part.fixed else "formula", purpose, program, inputs, "{}")
            value = f"_settled({function}, [{arguments}], [{parameters}], {_doublings(program)})"
        lines.append(f"    {'    ' * bool(part.fixed)}return mp.mpf({value})")
    functions = dict(sorted(writer.functions.items(), key=lambda item: not item[0].endswith("formula")))
    code = with_support("\n".join(lines), functions, definitions(runtime))
    return f"import operator\nimport threading\n\nfrom mpmath import mp\n\n\n{code}"


def _program(task: Task, part: Stratum) -> Program:
    programs, failure = [], None
    for form in part.forms:
        builder = _AsPrinted(task.inputs)
        result = builder.visit(cut_at_kinks(form, part.domain))
        program = extract(len(task.inputs), builder.instructions, result)
        unknown = program.operations - CHEAP - FUNCTIONS - STRUCTURE
        failure = lacking(min(unknown)) if unknown else failure
        programs += [] if unknown else [program]
    if failure and not programs:
        raise failure
    return min(programs, key=Program.depth)


def _work(program: Program) -> int:
    return sum(_passes(step) * _work(step.data.program) if step.op in PASSES else 1 for step in program.instructions)


def _passes(step: Instruction) -> int:
    """A root on a jump takes a pass for each bit."""
    may_jump = step.op == "root" and any(inner.op == "select" for inner in step.data.program.instructions)
    return PASSES[step.op] * (4 if may_jump else 1)


def _doublings(program: Program) -> int:
    """How often the precision may double, which costs little only with elementary functions."""
    if program.depth(["integral"]):
        return 2
    return 9 if not program.depth() and all(step.op in CHEAP for step in program.instructions) else 5


def _function(step: Instruction) -> tuple[str, Callable[..., Any]]:
    """A function's spelling, and the function."""
    if step.op == "hyper":
        return f"_hyper({step.data[0]})", runtime.hyper(step.data[0])
    if step.op in ("max", "min"):
        return step.op, max if step.op == "max" else min
    if step.op in ("lowergamma", "erfcinv"):
        return f"_{step.op}", getattr(runtime, step.op)
    name = RENAMED.get(step.op, step.op)
    return f"_own.{name}", getattr(runtime.own, name)


class _BallWriter(DoubleWriter):
    def spell(self, step: Instruction, operands: list[str]) -> str:
        op = step.op
        if op == "constant":
            return f"({step.data})" if step.data.denominator == 1 else f"_ball('{step.data}')"
        if op in NUMBERS:
            return f"_call(operator.pos, {_function(step)[0]})"
        if op in ("pow", "powi"):
            return f"({_as_ball(operands[0])} ** {operands[1] if op == 'pow' else f'({step.data})'})"
        if op in ARITHMETIC and not any(map(str.isalpha, "".join(operands))):
            return super().spell(step, [_as_ball(operands[0]), operands[1]])
        if op in ARITHMETIC or op == "neg":
            return super().spell(step, operands)
        if op in TESTS or op == "not":
            return f"_test(operator.{TESTS.get(op, 'eq')}, {operands[0]}, {operands[-1] if op in TESTS else 0})"
        if op in ("root", "integral"):
            return getattr(self, op)(step.data, operands)
        return (
            f"_where({', '.join(operands)})"
            if op == "select"
            else f"_call({_function(step)[0]}, {', '.join(operands)})"
        )


def _as_ball(text: str) -> str:
    """Python would divide two whole numbers into a float."""
    return text if any(map(str.isalpha, text)) else f"_ball({text})"


class _BallArithmetic:
    """Runs instructions as their source does, until it has run the number allowed."""

    def __init__(self, allowed: float = math.inf) -> None:
        self.allowed = allowed

    def __call__(self, step: Instruction, *operands: Any) -> runtime.Ball:
        self.allowed -= 1
        if self.allowed < 0:
            raise TooSlow
        op, data = step.op, step.data
        if op == "constant":
            return runtime.ball(int(data) if data.denominator == 1 else str(data))
        if op in NUMBERS:
            return runtime.call(operator.pos, _function(step)[1])
        if op in ARITHMETIC or op in ("neg", "powi"):
            function = getattr(operator, {"div": "truediv", "powi": "pow"}.get(op, op))
            return function(*operands, *[data] * (op == "powi"))
        if op in TESTS or op == "not":
            return runtime.test(getattr(operator, TESTS.get(op, "eq")), operands[0], operands[-1] if op in TESTS else 0)
        if op == "root":
            return runtime.root(
                self.body(data.program), self.body(data.slope), operands[3:], data.direction, *operands[:3]
            )
        if op == "integral":
            return runtime.integral(self.body(data.program), operands[2:], *operands[:2])
        return runtime.where(*operands) if op == "select" else runtime.call(_function(step)[1], *operands)

    def body(self, program: Program) -> runtime.Body:
        return lambda z, given: program.run([z, *given], self)
