"""A derivation as a reader would follow it, and the dead ends of the search for one."""

from dataclasses import dataclass

import sympy as sp
from sympy.polys.polyerrors import BasePolynomialError

# What SymPy raises on a shape that it cannot treat. That route is then given up, and the others are still tried.
SYMPY_FAILURES = (
    NotImplementedError, BasePolynomialError, ArithmeticError, RecursionError, AttributeError, TypeError, ValueError,
)  # fmt: skip


@dataclass(frozen=True)
class Step:
    """One line of a derivation: the rule in words, and what it gave.

    `detail` is mathematics that belongs to the rule, such as the substitution made or the case in hand.
    """

    rule: str
    result: sp.Basic
    detail: sp.Basic | None = None

    def __str__(self) -> str:
        detail = "" if self.detail is None else f" [{self.detail}]"
        return f"{self.rule}{detail}: {self.result}"


@dataclass(frozen=True)
class Closure:
    """A closed form and the steps that led to it."""

    expr: sp.Expr
    steps: tuple[Step, ...] = ()


class Stuck(Exception):
    """This route leads nowhere: no rule applies, a value is not real, or the work allowed is spent."""


class TooLarge(Stuck):
    """A rewrite or a proof would cost more than it is worth."""


def equation(left: sp.Expr, right: sp.Expr) -> sp.Basic:
    return sp.Eq(left, right, evaluate=False)
