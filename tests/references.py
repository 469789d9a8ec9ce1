"""The reference values in tests/reference, computed with mpmath apart from symcop."""

import json
from pathlib import Path

import sympy as sp


def load(name):
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text(encoding="utf-8"))


def family_conditions(row):
    """A family's domain as SymPy conditions on plain symbols."""
    conditions = []
    for name, interval in row["domain"].items():
        symbol = sp.Symbol(name)
        lower, upper = ({"oo": sp.oo, "-oo": -sp.oo}.get(end) or sp.Rational(end) for end in interval[1:-1].split(", "))
        if lower.is_finite:
            conditions.append(symbol >= lower if interval[0] == "[" else symbol > lower)
        if upper.is_finite:
            conditions.append(symbol <= upper if interval[-1] == "]" else symbol < upper)
        conditions += [sp.Ne(symbol, sp.Rational(value)) for value in row["exclude"].get(name, [])]
    return conditions
