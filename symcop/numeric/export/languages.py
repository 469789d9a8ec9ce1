"""A listing as source in Python with NumPy, in C99 and in base R, with the helpers that it needs."""

import ast
import copy
import inspect
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from types import ModuleType

from symcop.numeric.export import runtime
from symcop.numeric.export.printing import Branch, Listing, identifier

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


@cache
def definitions(module: ModuleType) -> dict[str, ast.stmt]:
    """Functions, classes and values, in order. Each name gains a leading _, which no user's name has."""
    found: dict[str, ast.stmt] = {}
    for node in ast.parse(inspect.getsource(module)).body:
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


# Python


def python_source(listing: Listing) -> str:
    inputs = ", ".join(listing.inputs)
    lines = [f"def {listing.name}({inputs}):"]
    lines.append(f"    _inputs = [{inputs}] = _arrays({inputs})" if inputs else "    _inputs = []")
    lines.append(f"    _valid = {_all(listing.valid, 8)}")
    lines += ["    return _first_case(", "        _inputs,", f"        {listing.block},", "        _valid,"]
    for branch in listing.branches:
        value = branch.value if isinstance(branch.value, str) else ast.unparse(branch.value)
        lines.append(f"        ({_all(branch.tests, 12)}, {value}),")
    code = with_support("\n".join([*lines, "    )"]), listing.functions, definitions(runtime))
    return "import numpy as np\n" + "from scipy import special\n" * ("special." in code) + "\n\n" + code


def with_support(main: str, defined: Mapping[str, ast.stmt], runtime: Mapping[str, ast.stmt]) -> str:
    own = "\n\n\n".join([main, *map(_text, defined.values())])
    helpers = needed(own, runtime, str, lambda name: _text(runtime[name]))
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


# C and R


class TreePrinter(ABC):
    indent: str
    comment: str
    logic: dict[str, str] = {}
    constants: dict[str, str]  # for NumPy's and SciPy's names; any other keeps its last word
    prefix: str  # in place of the _ that helpers' names begin with
    member: str  # between a wide number and one of its parts
    primitives: dict[str, str]  # the helpers that are written out for the language, and not translated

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
            case ast.Attribute(value=value, attr=part):
                return self.text(value, ATOM) + self.member + part, ATOM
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

    def value(self, branch: Branch) -> str:
        return self.name(branch.value) if isinstance(branch.value, str) else self.text(branch.value)

    def helpers(self, source: str, names: Iterable[str]) -> dict[str, str]:
        known = definitions(runtime)
        return needed(source, names, self.name, lambda name: self.primitives.get(name) or self.definition(known[name]))

    @abstractmethod
    def definition(self, node: ast.stmt) -> str: ...

    @abstractmethod
    def loop(self, times: int) -> str: ...

    @abstractmethod
    def statement(self, node: ast.stmt) -> str: ...


DECLARATIONS = {
    "Real": "double {}",
    "Truth": "int {}",
    "Wide": "w_Wide {}",
    "Given": "const w_Wide *{}",
    "Function": "double (*{})(double)",
    "Body": "w_Wide (*{})(w_Wide, const w_Wide *)",
}
ON_WIDE = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div"}
C_PRIMITIVES = {
    "_Wide": """// The number (m + low +- error) * 2**e, where low is what rounding took from m.
typedef struct { double m, low, e, error; } w_Wide;""",
    "_exponent_of": """static double w_exponent_of(double x)
{
    int e = 0;
    if (isfinite(x)) (void)frexp(x, &e);
    return e;
}""",
    "_shifted": """// x * 2**e.
static double w_shifted(double x, double e)
{
    return ldexp(x, e > -2200 ? (e < 2200 ? (int)e : 2200) : -2200);
}""",
    "_node_sum": """// The terms at first, first + step, ... up to 5, added up.
static w_Wide w_node_sum(w_Wide (*f)(w_Wide, const w_Wide *), const w_Wide *given, w_Wide lower, w_Wide upper,
                         double first, double step)
{
    w_Wide total = w_exact(0.0);
    for (double s = first; s <= 5; s += step) total = w_add(total, w_term(f, given, lower, upper, s));
    return total;
}""",
}


def c_source(listing: Listing) -> str:
    known = definitions(runtime)
    printer = _C({**known, **listing.functions})
    own = "\n\n".join([*map(printer.definition, listing.functions.values()), printer.main(listing)])
    helpers = printer.helpers(own, known)
    # The guards let several exports share one file.
    guarded = [f"#ifndef W{name}\n#define W{name}\n{text}\n#endif" for name, text in helpers.items()]
    return "\n\n".join(["#include <math.h>", f"// {SUPPORT}", *guarded, "// The formula.", own]) + "\n"


class _C(TreePrinter):
    indent, comment, prefix, member = "    ", "//", "w_", "."
    primitives = C_PRIMITIVES
    logic = {"&": "&&", "|": "||"}
    constants = {
        "abs": "fabs", "power": "pow", "maximum": "fmax", "minimum": "fmin", "gamma": "tgamma", "gammaln": "lgamma",
        "all": "", "inf": "INFINITY", "nan": "NAN", "pi": "3.141592653589793",
    }  # fmt: skip

    def __init__(self, known: Mapping[str, ast.stmt]) -> None:
        self.results = {
            name: ast.unparse(f.returns) for name, f in known.items() if isinstance(f, ast.FunctionDef) and f.returns
        }
        self.results["_Wide"] = "Wide"
        self.types: dict[str, str] = {}
        self.spellings: dict[str, str] = {}

    def name(self, name: str) -> str:
        return self.spellings.get(name) or super().name(name)

    def type_of(self, node: ast.expr) -> str:
        match node:
            case ast.Name(id=name):
                return self.types.get(name, "Real")
            case ast.Call(func=ast.Name(id=name)):
                return "Wide" if self.types.get(name) == "Body" else self.results.get(name, "Real")
            case ast.Call(func=ast.Attribute(attr="isnan" | "isinf")) | ast.Compare():
                return "Truth"
            case ast.BinOp(left=operand) | ast.UnaryOp(operand=operand):
                return self.type_of(operand)
        return "Wide" if isinstance(node, ast.Subscript) else "Real"

    def printed(self, node: ast.expr) -> Printed:
        match node:
            case ast.Constant(value=int(value) | float(value)):
                return repr(float(value)), ATOM
            case ast.Subscript():
                return ast.unparse(node), ATOM
            case ast.List(elts=parts):
                return f"(const w_Wide[]){{{', '.join(map(self.text, parts))}}}" if parts else "0", ATOM
            case ast.Call(func=ast.Name(id="_Wide"), args=parts):
                return f"(w_Wide){{{', '.join(map(self.text, parts))}}}", ATOM
            case ast.Call(func=ast.Attribute(attr="where"), args=[condition, then, otherwise]):
                return f"{self.text(condition, 1)} ? {self.text(then, 1)} : {self.text(otherwise)}", 0
            case ast.Call(func=ast.Attribute(attr="sign"), args=[x]):
                return f"copysign({self.text(x, 4)} != 0, {self.text(x)})", ATOM
            case ast.BinOp(left=left, op=op, right=right) if self.type_of(left) == "Wide":
                return f"w_{ON_WIDE[type(op)]}({self.text(left)}, {self.text(right)})", ATOM
            case ast.UnaryOp(operand=operand) if self.type_of(operand) == "Wide":
                return f"w_neg({self.text(operand)})", ATOM
        return super().printed(node)

    def loop(self, times: int) -> str:
        return f"for (int pass = 0; pass < {times}; pass++)"

    def statement(self, node: ast.stmt) -> str:
        match node:
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                text, kind, before = self.text(value), self.type_of(value), self.types.get(name)
                if before == kind:
                    return f"{self.name(name)} = {text};"
                self.types[name] = kind
                self.spellings.pop(name, None)
                return f"{DECLARATIONS[kind].format(name)} = {text};"
            case ast.Return(value=ast.expr() as value):
                return f"return {self.text(value)};"
            case ast.If(test=ast.Call(args=[test]), body=[ast.Break()]):
                return f"if ({self.text(test)}) break;"
        raise NotImplementedError(ast.dump(node))

    def definition(self, node: ast.stmt) -> str:
        if isinstance(node, ast.Assign):
            return f"static const double {self.text(node.targets[0])} = {self.text(node.value)};"
        assert isinstance(node, ast.FunctionDef)
        self.types = {part.arg: ast.unparse(part.annotation) for part in node.args.args if part.annotation}
        words = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
        # A parameter that is made wide leaves its name to the wide number.
        self.spellings = {}
        for line in node.body:
            if (
                isinstance(line, ast.Assign)
                and self.types.get(name := ast.unparse(line.targets[0])) == "Real"
                and self.type_of(line.value) == "Wide"
            ):
                self.spellings[name] = identifier(f"{name}_in", {*words, *self.types, *self.spellings.values()})
        parameters = ", ".join(DECLARATIONS[kind].format(self.name(name)) for name, kind in self.types.items())
        head = "static " + DECLARATIONS[self.results[node.name]].format(
            f"{self.name(node.name)}({parameters or 'void'})"
        )
        unused = [f"    (void){name};" for name in self.types if name not in words]
        return "\n".join([*self.remark(node), head, "{", *unused, *self.block(node.body), "}"])

    def main(self, listing: Listing) -> str:
        self.types, self.spellings = {}, {}
        inputs = ", ".join(listing.inputs)
        lines = [f"double {listing.name}({', '.join(f'double {name}' for name in listing.inputs) or 'void'})", "{"]
        if listing.valid:
            lines.append(f"    if (!({self.all_of(listing.valid, 10)})) return NAN;")
        lines.append("    double w_value = NAN;")
        for number, branch in enumerate(listing.branches):
            value = self.value(branch) + f"({inputs})" * isinstance(branch.value, str)
            pending = [ast.parse("np.isnan(_value)", mode="eval").body] if number else []
            tests = [*pending, *branch.tests]
            condition = f"if ({self.all_of(tests, 8)})" if tests else ""
            gap = "\n        " if len(condition + value) > 90 else " " * bool(tests)
            lines.append(f"    {condition}{gap}w_value = {value};")
        return "\n".join([*lines, "    return w_value;", "}"])


R_PRIMITIVES = {
    "_first_case": """# At each valid point, the first case that applies and gives a number.
.w_first_case <- function(inputs, block, valid, ...) {
  n <- .w_length(inputs)
  values <- rep(NaN, n)
  for (case in list(...)) {
    points <- which(rep_len(valid & case[[1]], n) & is.na(values))
    if (is.function(case[[2]])) {
      for (part in split(points, ceiling(seq_along(points) / block))) {
        values[part] <- suppressWarnings(do.call(case[[2]], lapply(inputs, `[`, part)))
      }
    } else {
      values[points] <- rep_len(case[[2]], n)[points]
    }
  }
  values
}""",
    "_length": """.w_length <- function(vectors) if (any(lengths(vectors) == 0)) 0 else max(1, lengths(vectors))""",
    "_where": """# As ifelse, but as long as the longest operand, and with NA for false.
.w_where <- function(condition, yes, no) {
  n <- max(length(condition), length(yes), length(no))
  value <- rep_len(no, n)
  points <- which(rep_len(condition, n))
  value[points] <- rep_len(yes, n)[points]
  value
}""",
    "_erf": """.w_erf <- function(x) {
  .w_where(abs(x) < 1e-8, 1.1283791670955126 * x, sign(x) * stats::pgamma(x * x, 0.5))
}""",
    "_erfc": """.w_erfc <- function(x) 2 * stats::pnorm(-x * sqrt(2))""",
    "_Wide": """# The number (m + low +- error) * 2**e, where low is what rounding took from m.
.w_Wide <- function(m, low, e, error) {
  x <- list(m = m, low = low, e = e, error = error)
  class(x) <- "symcop_wide"
  x
}

Ops.symcop_wide <- function(a, b) {
  if (missing(b)) return(.w_neg(a))
  switch(.Generic, "+" = .w_add(a, b), "-" = .w_sub(a, b), "*" = .w_mul(a, b), "/" = .w_div(a, b))
}""",
    "_exponent_of": """.w_exponent_of <- function(x) {
  e <- floor(log2(x)) + 1
  e[!is.finite(e)] <- 0
  e
}""",
    "_shifted": """# x * 2**e, in steps that do not overflow by themselves.
.w_shifted <- function(x, e) {
  e <- pmax.int(pmin.int(e, 2200), -2200)
  third <- 2^trunc(e / 3)
  x * third * third * 2^(e - 2 * trunc(e / 3))
}""",
    "_node_sum": """# The terms at first, first + step, ... up to 5, added up.
.w_node_sum <- function(f, given, lower, upper, first, step) {
  n <- max(lengths(unlist(c(given, list(lower, upper)), recursive = FALSE)))
  terms <- .w_term(f, given, lower, upper, rep(seq(first, 5, step), each = n))
  e <- apply(matrix(terms$e, n), 1, max)
  total <- function(x) rowSums(matrix(.w_shifted(x, terms$e - e), n))
  .w_scaled(total(terms$m), 0, e, total(terms$error + 4 * .w_EPS * abs(terms$m)))
}""",
}


def r_source(listing: Listing) -> str:
    printer = _R()
    own = "\n\n".join([printer.main(listing), *map(printer.definition, listing.functions.values())])
    helpers = printer.helpers(own, [*R_PRIMITIVES, *definitions(runtime)])
    return "\n\n".join([own, f"# {SUPPORT}", *helpers.values()]) + "\n"


class _R(TreePrinter):
    indent, comment, prefix, member = "  ", "#", ".w_", "$"
    primitives = R_PRIMITIVES
    constants = {
        "where": ".w_where", "erf": ".w_erf", "erfc": ".w_erfc", "gammaln": "lgamma", "rint": "round",
        "maximum": "pmax", "minimum": "pmin", "isnan": "is.na", "isinf": "is.infinite",
        "inf": "Inf", "nan": "NaN", "pi": "3.141592653589793",
    }  # fmt: skip

    def printed(self, node: ast.expr) -> Printed:
        match node:
            case ast.Constant(value=value):
                return repr(value), ATOM
            case ast.Subscript(slice=ast.Constant(value=int(index))):
                return f"given[[{index + 1}]]", ATOM
            case ast.List(elts=parts):
                return f"list({', '.join(map(self.text, parts))})", ATOM
            case ast.Call(func=ast.Attribute(attr="power"), args=[base, exponent]):
                return f"{self.text(base, ATOM)}^{self.text(exponent, ATOM)}", ATOM - 1
            case ast.Call(func=ast.Attribute(attr="fmax" | "fmin" as name), args=[a, b]):
                return f"p{name[1:]}.int({self.text(a)}, {self.text(b)}, na.rm = TRUE)", ATOM
        return super().printed(node)

    def loop(self, times: int) -> str:
        return f"for (pass in 1:{times})"

    def statement(self, node: ast.stmt) -> str:
        match node:
            case ast.Assign(targets=[target], value=value):
                return f"{self.text(target)} <- {self.text(value)}"
            case ast.Return(value=ast.expr() as value):
                return self.text(value)
            case ast.If(test=test, body=[ast.Break()]):
                return f"if (isTRUE({self.text(test)})) break"
        raise NotImplementedError(ast.dump(node))

    def definition(self, node: ast.stmt) -> str:
        if not isinstance(node, ast.FunctionDef):
            return self.statement(node)
        head = f"{self.name(node.name)} <- function({', '.join(part.arg for part in node.args.args)}) {{"
        return "\n".join([*self.remark(node), head, *self.block(node.body), "}"])

    def main(self, listing: Listing) -> str:
        inputs = ", ".join(listing.inputs)
        lines = [f"{listing.name} <- function({inputs}) {{"]
        if inputs:
            lines.append(f"  .n <- .w_length(list({inputs}))")
            lines += [f"  {name} <- rep_len(as.double({name}), .n)" for name in listing.inputs]
        parts = [f"list({inputs})", str(listing.block), self.all_of(listing.valid, 6) if listing.valid else "TRUE"]
        for branch in listing.branches:
            parts.append(f"list({self.all_of(branch.tests, 9) if branch.tests else 'TRUE'}, {self.value(branch)})")
        return "\n".join([*lines, "  .w_first_case(", ",\n".join(f"    {part}" for part in parts), "  )", "}"])
