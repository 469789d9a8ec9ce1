"""A routine as Python syntax trees, which every language is printed from. Names and comments are safe in all."""

import ast
import builtins
import keyword
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, reduce
from itertools import count

from symcop.core.errors import SymcopError
from symcop.numeric.export.routine import (
    ARITHMETIC,
    COMPARISONS,
    DOUBLES,
    FINE,
    LOGIC,
    NUMBERS,
    WIDE,
    Attempt,
    SourceRoutine,
    inputs_used,
    split,
)
from symcop.numeric.program import Body, Instruction, Program

LONGEST = 60
# Words that cannot name a variable, or that the code around a formula needs.
_EVERYWHERE = {*keyword.kwlist, "np", "special", "given"}  # all source passes through Python's syntax
PYTHON_WORDS = {*_EVERYWHERE, "mp", "operator", "max", "min"}
_ELEMENTARY = "floor sqrt exp expm1 log log1p sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh"
_C_WORDS = f"""auto break case char const continue default do double else enum extern float for goto if inline int long
    register restrict return short signed sizeof static struct switch typedef union unsigned void volatile while asm
    typeof bool true false linux unix errno NAN INFINITY NULL math_errhandling float_t double_t
    isnan isinf isfinite isnormal signbit fpclassify isgreater isgreaterequal isless islessequal islessgreater
    isunordered fabs pow fmax fmin copysign erf erfc tgamma lgamma {_ELEMENTARY}"""
_R_WORDS = "if else repeat while function for next break in TRUE FALSE NULL Inf NaN NA"
C_WORDS, R_WORDS = {*_EVERYWHERE, *_C_WORDS.split()}, {*_EVERYWHERE, *_R_WORDS.split()}
# Beginnings of macros in math.h, of R's typed constants, and of the helpers' names.
RESERVED_START = re.compile(r"M_|FP_|MATH_|HUGE|NA_|w_|W_")

# Functions that a helper calls, or that C's library declares, and which the exported function must not replace.
PYTHON_CALLS = {"abs", "all", "any", "callable", "enumerate", "float", "int", "isinstance", "len", "range", "sum"}
PYTHON_CALLS |= {"ArithmeticError", "ValueError"}
MPMATH_CALLS = {*PYTHON_CALLS, "getattr", "threading"}
_MATH_H = f"""atan2 exp2 frexp ilogb ldexp log10 log2 logb modf scalbn scalbln cbrt fabs hypot pow erf erfc lgamma
    tgamma ceil nearbyint rint lrint llrint round lround llround trunc fmod remainder remquo copysign nan nextafter
    nexttoward fdim fmax fmin fma gamma j0 j1 jn y0 y1 yn finite drem scalb significand {_ELEMENTARY}"""
C_CALLS = {name + suffix for name in _MATH_H.split() for suffix in ("", "f", "l")}
C_CALLS |= {"main", "abs", "labs", "abort", "exit", "free", "malloc", "calloc", "printf", "puts", "signgam"}
_R_CALLS = f"""c abs all any apply ceiling class gamma lgamma lapply length lengths list log2 matrix max missing pmax
    pmin rep rep_len round rowSums seq seq_along sign split suppressWarnings switch trunc unlist which isTRUE return
    {_ELEMENTARY}"""
R_CALLS = set(_R_CALLS.split())

# Names that a user may choose, but that no default takes, since it would mask the language's own function.
PYTHON_MASKED = {*dir(builtins)}
R_MASKED = {"beta", "pdf"}  # of the quantities' names; a test asks R about all of them

LONGEST_INLINE = 56
CONSTANT_NAMES = {Fraction(0): "zero", Fraction(1): "one", Fraction(2): "two", Fraction(1, 2): "half"}
PURPOSES = {
    "limit": "The value on an edge or at an excluded point.",
    "plain": "The formula in doubles, for ordinary inputs.",
    "wide": "The formula in wide numbers, which cannot overflow. Of equal forms, the best is taken at each point.",
    "fine": "The formula with twice the digits, for points where it cancels.",
}


def _ascii(text: str) -> str:
    """Greek letters by their names, and other letters without their accents."""

    def letter(character: str) -> str:
        greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)", unicodedata.name(character, ""))
        if greek is None:
            return character if character.isascii() else "" if unicodedata.combining(character) else "_"
        name = greek[2].lower().replace("lamda", "lambda")
        return name.title() if greek[1] == "CAPITAL" else name

    return "".join(map(letter, unicodedata.normalize("NFKD", text)))


def identifier(name: str, taken: Iterable[str]) -> str:
    """The name as nearly as an identifier can have it."""
    word = re.sub(r"[^A-Za-z0-9]+", "_", _ascii(name).replace("'", "_prime")).strip("_")[:LONGEST]
    if not word[:1].isalpha() or RESERVED_START.match(word):
        word = f"p_{word}".rstrip("_")
    taken = set(taken)
    while word in taken:
        word += "_"
    return word


def identifiers(names: list[str], reserved: set[str]) -> list[str]:
    """Distinct identifiers. Names that need no change have the first claim on themselves."""
    kept = [name for name in names if identifier(name, reserved) == name]
    found: list[str] = []
    for name in names:
        found.append(name if name in kept and name not in found else identifier(name, {*reserved, *kept, *found}))
    return found


def function_name(name: object, reserved: set[str]) -> str:
    if not isinstance(name, str) or not re.fullmatch(rf"[A-Za-z][A-Za-z0-9_]{{0,{LONGEST}}}", name):
        raise SymcopError(f"{name!r} cannot name a function. Use a letter, then up to {LONGEST} letters, digits and _.")
    if name in reserved or RESERVED_START.match(name):
        raise SymcopError(f"The name {name} is taken in this language. Choose another, such as copula_{name}.")
    return name


def comment_text(text: str) -> str:
    """One line of printable ASCII that cannot end a comment, continue it, or declare an encoding."""
    line = re.sub(r"[^ -~]|\\", " ", _ascii(text))
    line = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)|(?<=coding)(?=[:=])", " ", line)
    return line.rstrip()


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
        text = program.run(inputs, lambda step, *operands: self.spell(step, list(operands)))
        return ast.parse(text, mode="eval").body

    def function(self, role: str, purpose: str, program: Program, inputs: Sequence[str], wrapper: str) -> str:
        """Define a function of doubles, and return its name. `wrapper` is a format for the value returned."""
        lines, value = self.statements(program, inputs)
        entry = [f"{inputs[i]} = _exact({inputs[i]})" for i in inputs_used(program) if self.number == "Wide"]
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
            used = [index - 1 for index in inputs_used(program) if index]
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


def listing(routine: SourceRoutine, name: str, inputs: list[str]) -> Listing:
    plain = DoubleWriter(name)
    careful = WideWriter(name, plain.functions)

    @cache
    def value(case: Attempt) -> ast.expr | str:
        if case.kind == "value":
            return plain.expression(case.program, inputs)
        is_fine = case.program.operations & {*FINE.values(), "polished"}
        role = "limit" if case.is_limit else "fine" if is_fine else case.kind
        if case.kind == "plain":
            return plain.function(role, PURPOSES[role], case.program, inputs, "_finite({})")
        wrapper = f"_result({{}}, {case.tolerance}, {case.floor})"
        return careful.function(role, PURPOSES[role], case.program, inputs, wrapper)

    def written(tests: tuple[Program, ...]) -> list[ast.expr]:
        return [plain.expression(test, inputs) for test in tests]

    branches = [Branch(written(case.tests), value(replace(case, tests=()))) for case in routine.cases]
    return Listing(name, inputs, written(routine.valid), branches, plain.functions, routine.block)
