"""Plain text for the terminal."""

import sympy as sp


def text(expr: sp.Basic) -> str:
    return str(expr).replace("**", "^")
