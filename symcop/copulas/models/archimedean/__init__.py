"""Archimedean copulas: their dimension as input, and the laws of their Rosenblatt transform in floats."""

from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from symcop.core.errors import ModelError
from symcop.core.symbols import u, v
from symcop.formulas.calls import Floats
from symcop.generators.generator import Generator
from symcop.numeric.floats import Compiled, compile_function
from symcop.sampling import Values
from symcop.sampling.rosenblatt import Law

MAX_DIMENSION = 1000


def read_dimension(dim: Any) -> int:
    if not isinstance(dim, int | np.integer) or not 2 <= dim <= MAX_DIMENSION:
        raise ModelError(f"dim must be a whole number from 2 to {MAX_DIMENSION}, not {dim!r}.")
    return int(dim)


def law_given(G: Generator, earlier: Floats, values: Values) -> Law:
    """The earlier coordinates matter only through their copula's value, so the law always has two arguments."""
    numbers = [values[symbol] for symbol in G.parameters]
    join, law = _compiled(G, earlier.shape[1])
    level = reduce(lambda left, right: join(left, right, *numbers), earlier.T)
    return lambda at, rows: law(level[rows], at, *numbers)


@lru_cache(maxsize=1024)
def _compiled(G: Generator, order: int) -> list[Compiled]:
    before, after = G.inverse(u), G.inverse(u) + G.inverse(v)
    law = G.cut(G.derivative(after, order) / G.derivative(before, order), after, closed=True)
    square = G.domain.between(u, sp.S.Zero, sp.S.One).between(v, sp.S.Zero, sp.S.One)
    return [
        compile_function(G(after), (u, v), G.parameters, square, edges=((u, 0, 0), (v, 0, 0))),
        compile_function(law, (u, v), G.parameters, square, edges=((v, 1, 1), (v, 0, 0))),
    ]
