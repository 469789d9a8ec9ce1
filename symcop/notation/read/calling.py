"""Applying a function by name to its arguments."""

import inspect
import re
from typing import Any

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symcop.core.errors import ParseError
from symcop.core.nodes import Integral, NthDerivative, fresh
from symcop.core.trees import rewritten
from symcop.notation.functions import CLASSES, FORMULAS
from symcop.notation.read.guard import MAX_ARGUMENTS, MAX_ORDER, Guard, TooLarge

COMPARISONS = {"Eq": sp.Eq, "Ne": sp.Ne, "Lt": sp.Lt, "Le": sp.Le, "Gt": sp.Gt, "Ge": sp.Ge}
CONNECTIVES = {"And": sp.And, "Or": sp.Or, "Not": sp.Not, "ITE": sp.ITE}
USAGE = {
    "Piecewise": "Piecewise((value, condition), ...)", "ifelse": "ifelse(condition, value, other)",
    "indicator": "indicator(condition)", "Integral": "Integral(f, (t, a, b))", "Sum": "Sum(f, (k, a, b))",
    "Limit": "Limit(f, t, a, dir='+')", "hyper": "hyper((a, b), (c,), z)", "debye": "debye(n, z)", "pow": "pow(a, b)",
    "log": "log(z) or log(z, base)", "LambertW": "LambertW(z) or LambertW(z, -1)",
}  # fmt: skip


def is_value(item: Any) -> bool:
    return isinstance(item, sp.Expr)


def is_condition(item: Any) -> bool:
    return isinstance(item, Boolean) and not is_value(item)


class Caller(Guard):
    """Arguments are expressions, conditions, a limit's side, or tuples of those."""

    def apply(self, name: str, *arguments: Any) -> Any:
        result = self.numeric(name, arguments) if all(map(is_value, arguments)) else None
        result = self.structured(name, arguments) if result is None else result
        if result is None:
            given = f"{len(arguments)} argument{'s' * (len(arguments) != 1)}"
            usage = f"Write {USAGE[name]}." if name in USAGE else "Check their number and kind."
            raise ParseError(f"{name} cannot take the {given} given here. {usage}")
        if result in (sp.zoo, sp.nan) or isinstance(result, sp.AccumBounds):
            raise ParseError("This is undefined: it divides by zero, or takes a function where it has no value.")
        return result

    def numeric(self, name: str, arguments: tuple[sp.Expr, ...]) -> sp.Basic | None:
        call: tuple[Any, ...] = (name, *arguments)
        match call:
            case "times", *factors:
                return self.multiply(factors)
            case "plus", *terms:
                return self.add(terms)
            case "pow", base, exponent:
                return self.power(base, exponent)
            case "log", z, base:
                if z.is_Integer and not base.is_number:
                    raise ParseError(
                        "log(a, b) has two readings, log(a)/log(b) and Julia's log(b)/log(a). Write the one you mean."
                    )
                return self.apply("logbase", base, z)
            case "LambertW", z, branch:
                return self.call(sp.LambertW, [z, branch] if branch else [z]) if branch in (0, -1) else None
            case "debye", order, z:
                s = fresh(sp.Symbol("s"), self.reveal(order), self.reveal(z))
                integral = self.apply(
                    "Integral", self.apply("Rational", self.power(s, order), sp.exp(s) - 1), (s, sp.S.Zero, z)
                )
                return self.multiply([order, self.apply("pow", z, -order), integral])
            case _, left, right if name in COMPARISONS:
                return self.compare(COMPARISONS[name], left, right)
        if orders := re.fullmatch(r"(\d)F(\d)", name):
            p, q = int(orders[1]), int(orders[2])
            return (
                self.apply("hyper", arguments[:p], arguments[p:-1], arguments[-1])
                if len(arguments) == p + q + 1
                else None
            )
        if name in FORMULAS:
            parameters = list(inspect.signature(FORMULAS[name]).parameters.values())[1:]
            required = sum(parameter.default is parameter.empty for parameter in parameters)
            return FORMULAS[name](self.apply, *arguments) if required <= len(arguments) <= len(parameters) else None
        if name in CLASSES and arguments and (name in ("Max", "Min") or len(arguments) in CLASSES[name].nargs):
            return self.call(CLASSES[name], arguments)
        return None

    def structured(self, name: str, arguments: tuple[Any, ...]) -> sp.Basic | None:
        if len(arguments) > MAX_ARGUMENTS:
            raise TooLarge(f"This has more than {MAX_ARGUMENTS} parts, which is the limit.")
        match name, *arguments:
            case "indicator", condition:
                return self.structured("ifelse", (condition, sp.S.One, sp.S.Zero))
            case "ifelse", condition, value, other:
                return self.structured("Piecewise", ((value, condition), (other, sp.true)))
            case "Piecewise", _, *_ if all(_is_row(row) for row in arguments):
                relations = sum(condition.count(Relational) for _, condition in arguments)
                return self.seal(sp.Piecewise(*arguments, evaluate=relations < 7))
            case "Integral", sp.Expr() as body, *ranges if ranges and all(map(_is_range, ranges)):
                return self.seal(Integral(body, *ranges))
            case "Sum", sp.Expr() as body, *ranges if ranges and all(map(_is_range, ranges)):
                self.require_few_cases(body)
                if any(node.args[1] == ranges[0][0] for node in self.reveal(body).atoms(NthDerivative)):
                    terms = self.over_orders(self.reveal(body), *ranges[0])
                    return self.apply("Sum", terms, *ranges[1:]) if ranges[1:] else terms
                return self.seal(sp.Sum(self.operand(body), *ranges))
            case "Limit", sp.Expr() as body, sp.Symbol() as variable, sp.Expr() as point, *side if side in (
                [],
                ["+"],
                ["-"],
                ["+-"],
            ):
                return self.seal(sp.Limit(body, variable, point, *side))
            case "hyper", upper, lower, sp.Expr() as z:
                lists = [part if isinstance(part, tuple) else (part,) for part in (upper, lower)]
                if all(is_value(item) for part in lists for item in part):
                    return self.seal(
                        sp.hyper(
                            *([self.operand(item) for item in part] for part in lists), self.operand(z), evaluate=False
                        )
                    )
            case "Max" | "Min", tuple(items):
                return self.apply(name, *items)
            case _, _, *_ if name in CONNECTIVES and all(map(is_condition, arguments)):
                return CONNECTIVES[name](*arguments)
        return None

    def over_orders(self, term: sp.Expr, index: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
        """A sum over the orders of a derivative, term by term."""
        if not (lower.is_Integer and upper.is_Integer and 0 <= lower <= upper <= MAX_ORDER):
            raise ParseError(f"The orders of a derivative must run between whole numbers up to {MAX_ORDER:,}.")
        return self.add([self.seal(rewritten(term, {index: sp.S(k)}.get)) for k in range(lower, upper + 1)])


def _is_row(row: Any) -> bool:
    return isinstance(row, tuple) and len(row) == 2 and is_value(row[0]) and is_condition(row[1])


def _is_range(limits: Any) -> bool:
    return (
        isinstance(limits, tuple)
        and len(limits) == 3
        and all(map(is_value, limits))
        and type(limits[0]) is not sp.Dummy
        and limits[0].is_Symbol
    )
