"""Draws of X = R*A*U, with the extensions that Hofert and Ziegel (2021) propose in sections 4 and 5."""

from typing import Any

import numpy as np
import sympy as sp

from symcop.copulas.models.tilted.cone import Cone, Row
from symcop.copulas.models.tilted.given import square_rows
from symcop.core.domains.domain import Domain
from symcop.core.errors import EvaluationError, ModelError
from symcop.core.symbols import u, v
from symcop.formulas.calls import Floats, exact, floats, require_all
from symcop.generators.generator import Generator, require_generator
from symcop.generators.monotonicity import monotone
from symcop.numeric.floats.compiled import compile_function
from symcop.sampling.inputs import random_source, sample_size
from symcop.sampling.radial import archimedean, radii


def tilted(cone: Cone, n: int, rng: np.random.Generator) -> Floats:
    """Copula draws. R*U is phi of an Archimedean pair, and stays inside one expression, since it may overflow."""
    G, square = cone.generator, Domain.of([u, v], [u < 1, v < 1])
    pairs = archimedean(G, 2, n, rng)

    def coordinate(row: Row, own: Floats, other: Floats) -> Floats:
        at = G.inverse(u) + row.tilt * G.inverse(v)
        level = row.margin(at) if row.signs == (1,) else row.margin_anywhere(at)
        return compile_function(level, (u, v), (), square)(own, other)

    return np.column_stack([coordinate(cone.first, *pairs.T), coordinate(cone.second, *pairs.T[::-1])])


def sample_tilted(
    generator: Generator,
    matrix: Any,
    n: int,
    rng: Any = None,
    *,
    modulus: bool = False,
    dirichlet: Any = None,
    ranks: bool = False,
) -> Floats:
    """`n` rows of X = R*A*U, for any real d by d matrix. R is the generator's radial part in d dimensions.

    A random matrix is an array of shape (n, d, d), or rows in which an entry is an array of n values or a function
    of (rng, n) that draws them. `dirichlet` gives U these d Dirichlet parameters. `modulus` gives each coordinate of U
    a random sign, and returns |X|. `ranks` returns pseudo-observations of the survival copula in place of X.
    """
    generator = require_generator(generator)
    require_all(generator.parameters, {})
    n, random = sample_size(n), random_source(rng)
    rows = square_rows([*map(list, matrix.transpose(1, 2, 0))] if getattr(matrix, "ndim", 2) == 3 else matrix)
    dim = len(rows)
    # R and U come first, so that one seed shows the same points under different matrices.
    radius = radii(monotone(generator, dim, f"Dimension {dim}"), dim, n, random)
    shares = random.dirichlet(_concentrations(dirichlet, dim), n).T
    if not np.all((radius > 0) & np.isfinite(radius)):
        raise EvaluationError("R leaves the range of floats. Choose a milder generator, or use Tilted(...).sample.")
    if modulus:
        shares *= random.choice((-1.0, 1.0), shares.shape)
    directions = [
        sum(_entry(entry, n, random) * share for entry, share in zip(row, shares, strict=True)) for row in rows
    ]
    draws = radius[:, None] * np.column_stack(directions)
    draws = np.abs(draws) if modulus else draws
    return _pseudo_observations(draws) if ranks else draws


def _concentrations(given: Any, dim: int) -> Floats:
    if given is None:
        return np.ones(dim)
    listed = isinstance(given, list | tuple) or np.ndim(given) == 1
    values = np.array([float(exact(value, "dirichlet")) for value in given] if listed else [])
    if len(values) != dim or not np.all((values > 0) & np.isfinite(values)):
        raise ModelError(f"dirichlet takes {dim} positive numbers, one for each column of the matrix, not {given!r}.")
    return values


def _entry(given: Any, n: int, rng: np.random.Generator) -> Floats:
    name = "an entry of the matrix"
    if isinstance(given, str | sp.Basic):
        given = float(exact(given, name))
    values = floats(given(rng, n) if callable(given) else given, name)
    if values.shape not in ((), (n,)) or not np.all(np.isfinite(values)):
        raise ModelError(f"An entry of the matrix must be one finite number, or {n} of them: one for each draw.")
    return values


def _pseudo_observations(draws: Floats) -> Floats:
    from scipy.stats import rankdata

    return np.asarray(rankdata(-draws, axis=0) / (len(draws) + 1))
