"""C99."""

import ast
from collections.abc import Mapping

from symcop.numeric.export import printing, runtime
from symcop.numeric.export.printing import ATOM, SUPPORT, Printed, Translator, identifier
from symcop.numeric.export.python import Listing

DECLARATIONS = {
    "Real": "double {}",
    "Truth": "int {}",
    "Wide": "w_Wide {}",
    "Given": "const w_Wide *{}",
    "Function": "double (*{})(double)",
    "Body": "w_Wide (*{})(w_Wide, const w_Wide *)",
}
ON_WIDE = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div"}
PRIMITIVES = {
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


def source(listing: Listing) -> str:
    known = printing.definitions(runtime)
    translator = _C({**known, **listing.functions})
    own = "\n\n".join([*map(translator.definition, listing.functions.values()), translator.main(listing)])
    helpers = printing.needed(
        own, known, translator.name, lambda n: PRIMITIVES.get(n) or translator.definition(known[n])
    )
    # The guards let several exports share one file.
    guarded = [f"#ifndef W{name}\n#define W{name}\n{text}\n#endif" for name, text in helpers.items()]
    return "\n\n".join(["#include <math.h>", f"// {SUPPORT}", *guarded, "// The formula.", own]) + "\n"


class _C(Translator):
    indent, comment, prefix = "    ", "//", "w_"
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
            case ast.Attribute(value=value, attr="m" | "low" | "e" | "error" as field):
                return f"{self.text(value, ATOM)}.{field}", ATOM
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
            value = f"{self.name(branch.value)}({inputs})" if isinstance(branch.value, str) else self.text(branch.value)
            pending = [ast.parse("np.isnan(_value)", mode="eval").body] if number else []
            tests = [*pending, *branch.tests]
            condition = f"if ({self.all_of(tests, 8)})" if tests else ""
            gap = "\n        " if len(condition + value) > 90 else " " * bool(tests)
            lines.append(f"    {condition}{gap}w_value = {value};")
        return "\n".join([*lines, "    return w_value;", "}"])
