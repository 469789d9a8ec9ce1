"""A derivation as a reader would follow it."""

from dataclasses import dataclass

import sympy as sp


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
