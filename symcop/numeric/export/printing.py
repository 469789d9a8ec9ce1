"""Identifiers and comments that are safe in every language, whatever the user typed."""

import ast
import builtins
import inspect
import keyword
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from types import ModuleType

from symcop.core.errors import SymcopError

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
WIDTH = 84
SUPPORT = "General helpers. They are the same in every export."
# Each operator's sign in C and R, and how tightly it binds in both.
OPERATORS: dict[type, tuple[str, int]] = {
    ast.BitOr: ("|", 1), ast.BitAnd: ("&", 2),
    ast.Lt: ("<", 3), ast.LtE: ("<=", 3), ast.Gt: (">", 3), ast.GtE: (">=", 3), ast.Eq: ("==", 3), ast.NotEq: ("!=", 3),
    ast.Add: ("+", 4), ast.Sub: ("-", 4), ast.Mult: ("*", 5), ast.Div: ("/", 5),
}  # fmt: skip
UNARY, ATOM = 6, 7
Printed = tuple[str, int]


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


@cache
def definitions(*modules: ModuleType) -> dict[str, ast.stmt]:
    """Functions, classes and values, in order. Each name gains a leading _, which no user's name has."""
    found: dict[str, ast.stmt] = {}
    for node in (node for module in modules for node in ast.parse(inspect.getsource(module)).body):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            node.name = f"_{node.name}"
            found[node.name] = node
        elif isinstance(node, ast.Assign) and isinstance(node.value, ast.Constant | ast.Call):
            found[f"_{ast.unparse(node.targets[0])}"] = node
    for node in found.values():
        annotations = {id(part) for note in _annotations(node) for part in ast.walk(note)}
        for part in ast.walk(node):
            if isinstance(part, ast.Name) and f"_{part.id}" in found and id(part) not in annotations:
                part.id = f"_{part.id}"
    return found


def _annotations(node: ast.AST) -> list[ast.expr]:
    notes = (getattr(part, "annotation", None) or getattr(part, "returns", None) for part in ast.walk(node))
    return [note for note in notes if note is not None]


def needed(
    source: str, names: Iterable[str], spelled: Callable[[str], str], text: Callable[[str], str]
) -> dict[str, str]:
    """The text of each helper that the source reaches, in the order of `names`."""
    order = {spelled(name): name for name in names}
    found: dict[str, str] = {}
    waiting = [source]
    while waiting:
        for word in re.findall(r"(?<![\w.])\.?\w+", waiting.pop()):
            if word in order and order[word] not in found:
                found[order[word]] = text(order[word])
                waiting.append(found[order[word]])
    return {name: found[name] for name in order.values() if name in found}


def joined(parts: Sequence[str], operator: str, indent: int) -> str:
    """The parts with the operator between them, broken after it where a line is full."""
    lines = [parts[0]]
    for part in parts[1:]:
        if len(lines[-1]) + len(part) > WIDTH:
            lines[-1] += operator
            lines.append(part)
        else:
            lines[-1] += f"{operator} {part}"
    return ("\n" + " " * indent).join(lines)


class Translator(ABC):
    indent: str
    comment: str
    logic: dict[str, str] = {}
    constants: dict[str, str]  # for NumPy's and SciPy's names; any other keeps its last word
    prefix: str  # in place of the _ that helpers' names begin with

    def name(self, name: str) -> str:
        return self.prefix + name[1:] if name.startswith("_") else name

    def text(self, node: ast.expr, binding: int = 0) -> str:
        text, own = self.printed(node)
        return f"({text})" if own < binding else text

    def printed(self, node: ast.expr) -> Printed:
        match node:
            case ast.Name(id=name):
                return self.name(name), ATOM
            case ast.Attribute(value=ast.Name(id="np" | "special"), attr=name):
                return self.constants.get(name, name.replace("arc", "a")), ATOM
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return f"-{self.text(operand, ATOM)}", UNARY
            case ast.UnaryOp(op=ast.Invert(), operand=operand):
                return f"!{self.text(operand, ATOM)}", 0
            case ast.BinOp(left=left, op=op, right=right) | ast.Compare(left=left, ops=[op], comparators=[right]):
                sign, binding = OPERATORS[type(op)]
                # Compilers want brackets around an "and" inside an "or".
                inner = binding + 1 + (sign == "|")
                first = binding if sign != "|" or isinstance(getattr(left, "op", None), ast.BitOr) else inner
                return f"{self.text(left, first)} {self.logic.get(sign, sign)} {self.text(right, inner)}", binding
            case ast.Call(func=function, args=arguments):
                return f"{self.text(function)}({', '.join(map(self.text, arguments))})", ATOM
        raise NotImplementedError(ast.dump(node))

    def all_of(self, tests: Sequence[ast.expr], indent: int) -> str:
        parts = [self.text(test, 3 if len(tests) > 1 else 0) for test in tests]
        return joined(parts, f" {self.logic.get('&', '&')}", indent)

    def remark(self, function: ast.FunctionDef) -> list[str]:
        return [f"{self.comment} {line}" for line in (ast.get_docstring(function) or "").splitlines()]

    def block(self, statements: Sequence[ast.stmt]) -> Iterator[str]:
        for statement in statements:
            match statement:
                case ast.Expr(value=ast.Constant()):
                    continue
                case ast.For(iter=ast.Call(args=[ast.Constant(value=int(times))]), body=body):
                    lines = [f"{self.loop(times)} {{", *self.block(body), "}"]
                case _:
                    lines = [self.statement(statement)]
            yield from (self.indent + line for line in lines)

    @abstractmethod
    def loop(self, times: int) -> str: ...

    @abstractmethod
    def statement(self, node: ast.stmt) -> str: ...
