"""Python with NumPy."""

import ast
import copy
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, lru_cache, reduce
from itertools import count

from symcop.numeric.export import printing, runtime
from symcop.numeric.export.printing import SUPPORT, identifier, joined
from symcop.numeric.export.routine import (
    ARITHMETIC,
    COMPARISONS,
    DOUBLES,
    FINE,
    LOGIC,
    NUMBERS,
    WIDE,
    Attempt,
    Routine,
    all_steps,
    split,
)
from symcop.numeric.program import Body, Instruction, Program

LONGEST_INLINE = 56
CONSTANT_NAMES = {Fraction(0): "zero", Fraction(1): "one", Fraction(2): "two", Fraction(1, 2): "half"}
PURPOSES = {
    "limit": "The value on an edge or at an excluded point.",
    "plain": "The formula in doubles, for ordinary inputs.",
    "wide": "The formula in wide numbers, which cannot overflow. Of equal forms, the best is taken at each point.",
    "fine": "The formula with twice the digits, for points where it cancels.",
}


class DoubleWriter:
    """Collects the functions of one export, each after those that it calls. This class computes in doubles."""

    number = "Real"
    names_constants = False

    def __init__(self, prefix: str, functions: dict[str, ast.FunctionDef] | None = None) -> None:
        self.prefix = prefix
        self.functions = {} if functions is None else functions
        self._written: dict[tuple[Program, str], str] = {}

    def expression(self, program: Program, inputs: Sequence[str]) -> ast.expr:
        """The whole of a small program on one line."""
        texts: list[str] = []
        for step in program.instructions:
            texts.append(
                inputs[step.data] if step.op == "input" else self.spell(step, [texts[i] for i in step.operands])
            )
        return ast.parse(texts[-1], mode="eval").body

    def function(self, role: str, purpose: str, program: Program, inputs: Sequence[str], wrapper: str) -> str:
        """Define a function of doubles, and return its name. `wrapper` is a format for the value returned."""
        lines, value = self.statements(program, inputs)
        used = sorted({step.data for step in program.instructions if step.op == "input"})
        entry = [f"{inputs[index]} = _exact({inputs[index]})" for index in used if self.number == "Wide"]
        signature = f"({', '.join(f'{name}: Real' for name in inputs)}) -> Real"
        return self._define(role, signature, purpose, [*entry, *lines, f"return {wrapper.format(value)}"])

    def statements(self, program: Program, inputs: Sequence[str]) -> tuple[list[str], str]:
        """Assignments for the values that are shared or long, and the result."""
        uses = Counter(operand for step in program.instructions for operand in step.operands)
        letter = next(
            word
            for word in ("s", "k", *(f"s{n}_" for n in range(len(inputs) + 1)))
            if not any(name.startswith(word) for name in inputs)
        )
        serial, taken, lines = count(1), set(inputs), []
        texts: list[str] = []
        for position, step in enumerate(program.instructions):
            operands = [texts[operand] for operand in step.operands]
            text = inputs[step.data] if step.op == "input" else self.spell(step, operands)
            is_leaf = step.op == "input" or not (operands or (self.names_constants and step.data in CONSTANT_NAMES))
            shared = uses[position] > 1 or len(text) > LONGEST_INLINE
            if shared and not is_leaf and position < len(program.instructions) - 1:
                if step.op == "log" and operands[0] in inputs:
                    name = identifier(f"log_{operands[0]}", taken)
                else:
                    name = f"{letter}{next(serial)}" if operands else identifier(CONSTANT_NAMES[step.data], taken)
                taken.add(name)
                lines.append(f"{name} = {text}")
                text = name
            texts.append(text)
        return lines, texts[-1]

    def spell(self, step: Instruction, operands: list[str]) -> str:
        op = step.op
        if op == "constant":
            value, shift = split(step.data)
            return _literal(step.data) if not shift else f"({value!r} * np.power(2.0, {shift}))"
        if op in NUMBERS:
            return f"np.{op}" if op in ("pi", "inf", "nan") else repr(NUMBERS[op])
        if op in ("neg", "not"):
            return f"({'-' if op == 'neg' else '~'}{operands[0]})"
        if op == "powi":
            return f"np.power({operands[0]}, {float(step.data)})"
        if sign := (ARITHMETIC | COMPARISONS | LOGIC).get(op):
            return f"({operands[0]} {sign} {operands[1]})"
        return f"{DOUBLES[op]}({', '.join(operands)})"

    def body(self, role: str, purpose: str, program: Program, captured: Sequence[str]) -> str:
        """Define the function under an integral or an inverse. `captured` spells what it is given, in the caller."""
        if (program, role) not in self._written:
            inputs: list[str] = []
            for text in captured:
                inputs.append(identifier(text if text.isidentifier() else "a", inputs))
            variable = identifier("z", inputs)
            lines, value = self.statements(program, [variable, *inputs])
            used = sorted({step.data - 1 for step in program.instructions if step.op == "input" and step.data})
            lines = [*(f"{inputs[index]} = given[{index}]" for index in used), *lines, f"return {value}"]
            signature = f"({variable}: Wide, given: Given) -> Wide"
            self._written[program, role] = self._define(role, signature, purpose, lines)
        return self._written[program, role]

    def callee(self, name: str, program: Program) -> str:
        if (program, name) not in self._written:
            inputs = [*"abc"[: program.inputs - 1], "x"]
            lines, value = self.statements(program, inputs)
            signature = f"({', '.join(f'{word}: Wide' for word in inputs)}) -> Wide"
            purpose = f"The special function {name}."
            self._written[program, name] = self._define(name, signature, purpose, [*lines, f"return {value}"])
        return self._written[program, name]

    def root(self, body: Body, operands: list[str]) -> str:
        return f"_root({self._with_slope(body, operands[3:])}, {body.direction}, {', '.join(operands[:3])})"

    def polished(self, body: Body, operands: list[str]) -> str:
        return f"_polished({self._with_slope(body, operands[2:])}, {', '.join(operands[:2])})"

    def _with_slope(self, body: Body, captured: list[str]) -> str:
        assert body.slope is not None
        function = self.body("inverted", "A function whose inverse is found numerically.", body.program, captured)
        slope = self.body("slope", "The derivative of a function that is inverted.", body.slope, captured)
        return f"{function}, {slope}, [{', '.join(captured)}]"

    def integral(self, body: Body, operands: list[str]) -> str:
        function = self.body("integrand", "An integrand.", body.program, operands[2:])
        return f"_integral({function}, [{', '.join(operands[2:])}], {', '.join(operands[:2])})"

    def _define(self, role: str, signature: str, purpose: str, lines: list[str]) -> str:
        names = (f"_{self.prefix}_{role}{f'_{number}' * (number > 1)}" for number in count(1))
        name = next(name for name in names if name not in self.functions)
        (function,) = ast.parse("\n    ".join([f"def {name}{signature}:", repr(purpose), *lines])).body
        assert isinstance(function, ast.FunctionDef)
        self.functions[name] = function
        return name


class WideWriter(DoubleWriter):
    number = "Wide"
    names_constants = True

    def spell(self, step: Instruction, operands: list[str]) -> str:
        op = step.op
        if op == "constant":
            value, shift = split(step.data)
            if shift:
                return f"_scaled({value!r}, 0, {shift}, _EPS * {abs(value)!r})"
            return f"{'_exact' if value == step.data else '_rounded'}({_literal(step.data)})"
        if op in WIDE:
            return f"_{WIDE[op]}({', '.join(operands)})"
        if op in NUMBERS:
            return f"_rounded({super().spell(step, operands)})"
        if op in COMPARISONS:
            return f"(({operands[0]} - {operands[1]}).m {COMPARISONS[op]} 0)"
        if op == "either":
            return reduce(lambda first, second: f"_best({first}, {second})", operands)
        if op == "call":
            return f"{self.callee(step.data.name, step.data.program)}({', '.join(operands)})"
        if op in ("root", "polished", "integral"):
            return getattr(self, op)(step.data, operands)
        if op == "gamma":
            return f"_gamma({DOUBLES[op]}, {DOUBLES['loggamma']}, {operands[0]})"
        return f"_through({DOUBLES[op]}, {operands[0]})" if op in DOUBLES else super().spell(step, operands)


def _literal(value: Fraction) -> str:
    """The nearest double, as briefly as it can be written."""
    if value.denominator == 1 and abs(value) < 10**9:
        return f"({value})" if value < 0 else str(value)
    decimal = repr(float(value))
    return f"({value})" if len(str(value)) + 8 < len(decimal) else f"({decimal})"


@dataclass(frozen=True)
class Branch:
    """Where all the tests hold, the value is an expression, or the result of the function of that name."""

    tests: list[ast.expr]
    value: ast.expr | str


@dataclass(frozen=True)
class Listing:
    name: str
    inputs: list[str]
    valid: list[ast.expr]
    branches: list[Branch]
    functions: dict[str, ast.FunctionDef]
    block: int


def listing(routine: Routine, name: str, inputs: list[str]) -> Listing:
    plain = DoubleWriter(name)
    careful = WideWriter(name, plain.functions)

    @cache
    def value(case: Attempt) -> ast.expr | str:
        if case.kind == "value":
            return plain.expression(case.program, inputs)
        is_fine = any(step.op in (*FINE.values(), "polished") for step in all_steps(case.program))
        role = "limit" if case.is_limit else "fine" if is_fine else case.kind
        if case.kind == "plain":
            return plain.function(role, PURPOSES[role], case.program, inputs, "_finite({})")
        wrapper = f"_result({{}}, {case.tolerance}, {case.floor})"
        return careful.function(role, PURPOSES[role], case.program, inputs, wrapper)

    def written(tests: tuple[Program, ...]) -> list[ast.expr]:
        return [plain.expression(test, inputs) for test in tests]

    branches = [Branch(written(case.tests), value(replace(case, tests=()))) for case in routine.cases]
    return Listing(name, inputs, written(routine.valid), branches, plain.functions, routine.block)


def source(listing: Listing) -> str:
    inputs = ", ".join(listing.inputs)
    lines = [f"def {listing.name}({inputs}):"]
    lines.append(f"    _inputs = [{inputs}] = _arrays({inputs})" if inputs else "    _inputs = []")
    lines.append(f"    _valid = {_all(listing.valid, 8)}")
    lines += ["    return _first_case(", "        _inputs,", f"        {listing.block},", "        _valid,"]
    for branch in listing.branches:
        value = branch.value if isinstance(branch.value, str) else ast.unparse(branch.value)
        lines.append(f"        ({_all(branch.tests, 12)}, {value}),")
    code = with_support("\n".join([*lines, "    )"]), listing.functions, printing.definitions(runtime))
    return "import numpy as np\n" + "from scipy import special\n" * ("special." in code) + "\n\n" + code


def with_support(main: str, defined: Mapping[str, ast.stmt], runtime: Mapping[str, ast.stmt]) -> str:
    own = "\n\n\n".join([main, *map(_text, defined.values())])
    helpers = printing.needed(own, runtime, str, lambda name: _text(runtime[name]))
    return "\n\n\n".join([own, f"# {SUPPORT}", *helpers.values()]) + "\n"


def _all(tests: list[ast.expr], indent: int) -> str:
    if len(tests) < 2:
        return ast.unparse(tests[0]) if tests else "True"
    text = joined([f"({ast.unparse(test)})" for test in tests], " &", indent)
    return f"({text})" if "\n" in text else text


@lru_cache(maxsize=256)
def _text(node: ast.stmt) -> str:
    """Without annotations, which name types that the export does not define."""
    node = copy.deepcopy(node)
    for part in ast.walk(node):
        if isinstance(part, ast.arg):
            part.annotation = None
        elif isinstance(part, ast.FunctionDef):
            part.returns = None
    return ast.unparse(node)
