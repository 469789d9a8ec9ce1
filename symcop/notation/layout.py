"""Whole displayed equations."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from symcop.notation.latex import conditions_latex, latex


def display(
    lhs: str,
    expr: sp.Basic,
    conditions: Iterable[sp.Basic] = (),
    names: Mapping[Any, str] | None = None,
    width: float = 469,
) -> str:
    stated = conditions_latex(conditions, names)
    tail = rf", \qquad {stated}" if stated else ""
    return f"\\begin{{equation*}}\n{lhs} = {latex(expr, names)}{tail}\n\\end{{equation*}}"
