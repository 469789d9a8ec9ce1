"""What the printers share: long conditions, and the translation of the runtime's part of Python to braces."""

import ast
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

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
