"""The tilting matrix as the user gave it, and Hofert and Ziegel's assumption on it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.errors import ModelError
from symcop.core.symbols import by_name
from symcop.generators.given import narrowed, require_usable_names
from symcop.generators.search import announce
from symcop.notation.read import read

x1, x2 = sp.symbols("x1 x2", real=True)


def square_rows(source: Any) -> list[list[Any]]:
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
    rows = square_rows(source)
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


def _cure(matrix: sp.ImmutableMatrix) -> str:
    if all(condition is sp.true for condition, _ in _assumption(matrix[:, ::-1])):
        return "Swap its columns, which leaves the law of X as it is."
    return "Choose a11, a22 > 0, a12 <= a11, a21 <= a22 and a12*a21 < a11*a22, or use sample_tilted."
