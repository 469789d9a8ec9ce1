"""LaTeX as an author would write it."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

ESCAPES = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
}  # fmt: skip


def escape(text: str) -> str:
    return "".join(ESCAPES.get(character, character) for character in text)


def latex(expr: sp.Basic, names: Mapping[Any, str] | None = None) -> str:
    return sp.latex(expr, ln_notation=True, symbol_names=dict(names or {}))


def conditions_latex(conditions: Iterable[sp.Basic], names: Mapping[Any, str] | None = None) -> str:
    return r",\; ".join(latex(condition, names) for condition in conditions)
