"""An exported function before it is printed: a list of cases, and what running them in NumPy gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Literal

import numpy as np
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.numeric.export.operations import depth, run_plain, run_wide
from symcop.numeric.export.runtime import wide
from symcop.numeric.export.runtime.arrays import arrays, first_case
from symcop.numeric.export.runtime.wide import Real, Truth
from symcop.numeric.lowering import lower
from symcop.numeric.program import Program

BLOCKS = (8192, 32, 1)  # points at a time, by how deeply integrals are nested


@dataclass(frozen=True)
class Part:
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
    parts: tuple[Part, ...]
    absolute: bool

    def tests(self, conditions: Sequence[sp.Basic]) -> tuple[Program, ...]:
        return tuple(lower(condition, self.inputs) for condition in conditions)


@dataclass(frozen=True)
class Case:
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
            return wide.result(run_wide(self.program, [wide.exact(x) for x in inputs]), self.tolerance, self.floor)
        value = run_plain(self.program, inputs)
        return value if self.kind == "value" else wide.finite(value)


@dataclass(frozen=True)
class Routine:
    """NaN unless all of `valid` hold, and else the first case that gives a number."""

    valid: tuple[Program, ...]
    cases: tuple[Case, ...]

    @property
    def block(self) -> int:
        return BLOCKS[min(max(depth(case.program, ["integral"]) for case in self.cases), len(BLOCKS) - 1)]

    def __call__(self, *given: Real) -> Real:
        inputs = arrays(*given)
        holds = partial(all_hold, inputs=inputs)
        return first_case(inputs, self.block, holds(self.valid), *((holds(case.tests), case) for case in self.cases))


def all_hold(tests: Sequence[Program], inputs: Sequence[Real]) -> Truth:
    return reduce(np.logical_and, (run_plain(test, inputs) for test in tests), np.True_)
