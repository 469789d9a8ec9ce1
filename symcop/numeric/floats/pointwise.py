"""Run a program on numbers that carry their own errors."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from symcop.numeric.floats.bounded import UNKNOWN, Array, Bounded
from symcop.numeric.floats.quadrature import integral
from symcop.numeric.floats.roots import root
from symcop.numeric.floats.rounding import NAMED
from symcop.numeric.floats.special import special
from symcop.numeric.floats.wide import Wide
from symcop.numeric.program import Instruction, Program

Number = Any  # a Bounded or a Wide
Review = Callable[[int, list[Number], Number], Number]

ARITHMETIC = {"add", "sub", "mul", "div", "neg", "abs", "sqrt", "pow", "exp", "expm1", "log", "log1p"}
COMPARISONS = {"lt": np.less, "le": np.less_equal, "eq": np.equal}
IDENTITY_AT_ZERO = {"sin", "tan", "asin", "atan", "asinh", "lambertw"}
OPEN = {"root": root, "integral": integral}


class Truth(NamedTuple):
    """A condition as computed, and whether rounding cannot have changed it."""

    holds: Array
    certain: Array


def run(program: Program, kind: Any, inputs: Sequence[Number], review: Review | None = None) -> Number:
    """The program's value in the arithmetic `kind`. `review` sees each step's operands, and may change its result."""
    values: dict[int, Any] = {}
    for position, step in enumerate(program.instructions):
        operands = [values[operand] for operand in step.operands]
        value = inputs[step.data] if step.op == "input" else _apply(step, kind, operands)
        values[position] = review(position, operands, value) if review else value
        for operand in step.operands:
            if program.last_uses[operand] == position:
                values.pop(operand, None)
    return values[len(program.instructions) - 1]


def _apply(step: Instruction, kind: Any, operands: list) -> Any:
    op = step.op
    if op in ARITHMETIC:
        return getattr(kind, op)(*operands)
    if op == "constant":
        return kind.constant(step.data)
    if op in NAMED:
        return kind.constant(NAMED[op])
    if op == "inf":
        return kind.of(Bounded(np.float64(np.inf), 0.0, 0.0))
    if op in COMPARISONS:
        gap, certain = operands[0].sign()
        return Truth(COMPARISONS[op](gap, 0), certain)
    if op in RULES:
        return RULES[op](*operands)
    if op == "table":
        return kind.of(step.data(operands[0].rounded()))
    if op in OPEN:
        return OPEN[op](lambda program, inputs: run(program, kind, inputs), step.data, *operands)
    value = kind.of(special(op, [operand.rounded() for operand in operands], step.data) or UNKNOWN)
    if op in IDENTITY_AT_ZERO and len(operands) == 1 and isinstance(operands[0], Wide):
        return _pick(operands[0].is_tiny(), operands[0], value)
    return value


def _either(best: Number, *others: Number) -> Number:
    doubt = best.doubt()
    for other in others:
        rival = other.doubt()
        best, doubt = _pick(rival < doubt, other, best), np.minimum(rival, doubt)
    return best


def _pick(condition: Array, then: Number, otherwise: Number) -> Number:
    if not np.any(condition):
        return otherwise
    return then if np.all(condition) else then.where(condition, otherwise)


def _select(condition: Truth, then: Number, otherwise: Number) -> Number:
    result = _pick(condition.holds, then, otherwise)
    if np.all(condition.certain):
        return result
    # Either branch may be the true one, which does no harm where they meet, as at a kink.
    ratio = then.div(otherwise).rounded()
    jump = 2 * (np.abs(ratio.value - 1) + ratio.absolute)
    return result.widened(np.where(condition.certain, 0, np.where(jump < 1e-6, jump, np.inf)))


def _not(a: Truth) -> Truth:
    return Truth(~a.holds, a.certain)


def _or(a: Truth, b: Truth) -> Truth:
    return Truth(a.holds | b.holds, a.certain & (a.holds | b.certain) | b.certain & b.holds)


RULES: dict[str, Callable[..., Any]] = {
    "either": _either,
    "select": _select,
    "not": _not,
    "or": _or,
    "and": lambda a, b: _not(_or(_not(a), _not(b))),
}
