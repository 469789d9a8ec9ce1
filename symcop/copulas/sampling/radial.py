"""Archimedean draws from the radial representation psi(R*S), with S uniform on the simplex."""

import numpy as np
import sympy as sp

from symcop.core.domain import Domain
from symcop.core.nodes import Inverse
from symcop.core.symbols import t, u
from symcop.formulas.inputs import Floats
from symcop.generators.generator import Generator
from symcop.numeric.compiled import compile_function

UNIT_SQUARE = Domain.of([t, u], [t < 1, u < 1])


def levels(G: Generator, dim: int, n: int, rng: np.random.Generator) -> Floats:
    """Draws of psi(R), whose law is the Kendall function."""
    y = G.inverse(u)
    kendall = (
        u - y * G.slope_at_level(u) + sp.Add(*((-y) ** k * G.derivative(y, k) / sp.factorial(k) for k in range(2, dim)))
    )
    return compile_function(Inverse.of(kendall, u, t, (0, 1), 1), (t,), (), UNIT_SQUARE)(rng.random(n))


def radii(G: Generator, dim: int, n: int, rng: np.random.Generator) -> Floats:
    return compile_function(G.phi, (t,), (), UNIT_SQUARE)(levels(G, dim, n, rng))


def archimedean(G: Generator, dim: int, n: int, rng: np.random.Generator) -> Floats:
    shares = rng.standard_exponential((n, dim))
    shares /= shares.sum(axis=1, keepdims=True)
    # One compiled expression, since the radius alone may overflow.
    coordinate = compile_function(G.derivative(u * G.phi, 0), (t, u), (), UNIT_SQUARE)
    return coordinate(levels(G, dim, n, rng)[:, None], shares)
