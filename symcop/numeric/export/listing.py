"""A routine as syntax trees, ready for any language."""

import ast
from dataclasses import dataclass, replace
from functools import cache

from symcop.numeric.export.operations import FINE, all_steps
from symcop.numeric.export.routine import Case, Routine
from symcop.numeric.export.writer import WideWriter, Writer
from symcop.numeric.program import Program

PURPOSES = {
    "limit": "The value on an edge or at an excluded point.",
    "plain": "The formula in doubles, for ordinary inputs.",
    "wide": "The formula in wide numbers, which cannot overflow. Of equal forms, the best is taken at each point.",
    "fine": "The formula with twice the digits, for points where it cancels.",
}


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

    @cache
    def value(case: Case) -> ast.expr | str:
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
