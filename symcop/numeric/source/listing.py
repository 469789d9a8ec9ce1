"""A routine as syntax trees, ready for any language."""

import ast
from dataclasses import dataclass

from symcop.numeric.source.routine import Routine
from symcop.numeric.source.writer import WideWriter, Writer

PLAIN = "The formula in doubles."
WIDE = "The formula in wide numbers, which cannot overflow. Of equal forms, the most accurate is taken at each point."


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
    plain = Writer(name)
    careful = WideWriter(name, plain.functions)
    branches = []
    for case in routine.cases:
        value: ast.expr | str
        if case.kind == "value":
            value = plain.expression(case.program, inputs)
        elif case.kind == "plain":
            value = plain.function("plain", PLAIN, case.program, inputs, "_finite({})")
        else:
            value = careful.function(
                "wide", WIDE, case.program, inputs, f"_result({{}}, {case.tolerance}, {case.floor})"
            )
        branches.append(Branch([plain.expression(test, inputs) for test in case.tests], value))
    valid = [plain.expression(test, inputs) for test in routine.valid]
    return Listing(name, inputs, valid, branches, plain.functions, routine.block)
