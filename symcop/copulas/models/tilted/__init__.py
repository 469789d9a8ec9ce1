"""Matrix-tilted copulas: the matrix as input, with Hofert and Ziegel's assumption on it, and draws of X = R*A*U.

`sample_tilted` has the extensions that they propose in sections 4 and 5.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from symcop.copulas.models.tilted.cone import Cone, Row, x1, x2
from symcop.core.domains.domain import Domain
from symcop.core.errors import EvaluationError, ModelError
from symcop.core.symbols import by_name, u, v
from symcop.formulas.calls import Floats, exact, floats, require_all
from symcop.formulas.comparison import Evidence, Verdict
from symcop.generators.generator import Generator, require_generator
from symcop.generators.given import announce, narrowed, require_usable_names
from symcop.generators.monotonicity import monotone
from symcop.notation.read import read
from symcop.numeric.floats import compile_function
from symcop.sampling import random_source, sample_size
from symcop.sampling.radial import radial_rows, radii


def _square_rows(source: Any) -> list[list[Any]]:
    """The entries of a square matrix given as rows, a NumPy array or a SymPy matrix."""
    rows = source.tolist() if isinstance(source, np.ndarray | sp.MatrixBase) else source
    listed = isinstance(rows, list | tuple) and all(isinstance(row, list | tuple | np.ndarray) for row in rows)
    if not listed or len(rows) < 2 or any(len(row) != len(rows) for row in rows):
        raise ModelError(
            'The matrix must be square, with 2 rows or more. Give its rows, as in [[1, "1/20"], [0.5, 1]].'
        )
    return [list(row) for row in rows]


def read_matrix(source: Any, where: Any, known: Domain) -> tuple[sp.ImmutableMatrix, Domain, tuple[str, ...]]:
    """The matrix, the part of the domain on which it meets the assumption, and a note if that is a narrowing."""
    rows = _square_rows(source)
    if len(rows) != 2:
        raise ModelError(f"Tilted takes a 2 by 2 matrix, not {len(rows)} by {len(rows)}. sample_tilted takes any size.")
    symbols = by_name(*known.symbols)
    given = [entry for row in rows for entry in row]
    symbols = by_name(*(entry for entry in given if isinstance(entry, sp.Basic))) | symbols
    entries = [read(entry, symbols) for entry in given]
    _require_usable(entries, known)
    domain = narrowed(known.where(symbols=by_name(*entries).values()), where)
    matrix, added = sp.ImmutableMatrix(2, 2, entries), []
    for condition, fault in _assumption(matrix):
        if not domain.holds(condition):
            domain = domain.where(condition)
            if domain.is_empty:
                raise ModelError(f"The matrix {matrix.tolist()} is outside the model: {fault}. {_cure(matrix)}")
            added.append(str(condition))
    notes = announce(f"A tilting matrix needs {', '.join(added)}, so the domain is narrowed.") if added else ()
    return matrix, domain, notes


def _require_usable(entries: list[sp.Expr], known: Domain) -> None:
    names = by_name(*entries, *known.symbols)
    require_usable_names(names)
    for name in sorted({x1.name, x2.name} & set(names)):
        raise ModelError(f"A parameter cannot be called {name}, which is a variable of the results. Rename it.")
    for entry in entries:
        if entry.has(sp.nan, sp.zoo) or entry.is_real is False:
            raise ModelError(f"The matrix holds {entry}. Give finite real numbers or parameters.")


def _assumption(matrix: sp.ImmutableMatrix) -> Iterator[tuple[sp.Basic, str]]:
    """Assumption (CPD), for rows that are not yet divided by their diagonal entries."""
    a11, a12, a21, a22 = matrix
    yield a11 > 0, "its diagonal must be positive"
    yield a22 > 0, "its diagonal must be positive"
    yield a12 <= a11, f"a12 = {a12} must not exceed the diagonal entry of its row"
    yield a21 <= a22, f"a21 = {a21} must not exceed the diagonal entry of its row"
    if a12 == a21 and a11 == a22:  # the same condition, in its linear form
        yield from ((bound, "its determinant must be positive") for bound in (a12 > -a11, a12 < a11))
    else:
        yield a12 * a21 < a11 * a22, "its determinant must be positive"


def matrix_properties(matrix: sp.ImmutableMatrix, domain: Domain) -> Iterator[Verdict]:
    """The domain was narrowed to the assumption, so this fails only if its conditions cannot be compared."""
    is_met = all(domain.holds(condition) for condition, _ in _assumption(matrix))
    route = Evidence("the matrix meets the assumption", how="exact algebra", is_proof=True)
    yield Verdict("proved", (route,)) if is_met else Verdict("undecided", note="The matrix's assumption is not proved.")


def _cure(matrix: sp.ImmutableMatrix) -> str:
    if all(condition is sp.true for condition, _ in _assumption(matrix[:, ::-1])):
        return "Swap its columns, which leaves the law of X as it is."
    return "Choose a11, a22 > 0, a12 <= a11, a21 <= a22 and a12*a21 < a11*a22, or use sample_tilted."


def draw(cone: Cone, n: int, rng: np.random.Generator) -> Floats:
    """Copula draws. R*U is phi of an Archimedean pair, and stays inside one expression, since it may overflow."""
    G, square = cone.generator, Domain.of([u, v], [u < 1, v < 1])
    pairs = radial_rows(G, 2, n, rng)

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
    rows = _square_rows([*map(list, matrix.transpose(1, 2, 0))] if getattr(matrix, "ndim", 2) == 3 else matrix)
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
