"""Closed forms of tau and both tail coefficients for the catalogue, by symcop and by plain SymPy.

Both start from phi and the parameters' domain; SymPy is also given psi, and the signs of the parameters. Each answer is
compared with the reference values. Run from a checkout: python benchmarks/closed_forms.py [seconds for SymPy]
"""

import json
import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import sympy as sp

import symcop as sc
from symcop.algebra import budget
from symcop.core.errors import EvaluationError
from symcop.core.nodes import is_closed
from symcop.notation.read import read
from symcop.numeric.balls.precise import evaluate

ROWS = json.loads((Path(__file__).parents[1] / "tests/reference/families.json").read_text(encoding="utf-8"))
QUANTITIES = ("tau", "lambda_lower", "lambda_upper")
SYMPY_SECONDS = 3.0


def plain_sympy(row: dict, quantity: str) -> Iterator[sp.Expr]:
    """The textbook formulas, handed to integrate and limit."""
    t, x = sp.symbols("t x", positive=True)
    names = {
        name: sp.Symbol(name, real=True) if interval[1] == "-" else sp.Symbol(name, positive=True)
        for name, interval in row["domain"].items()
    }
    phi, psi = (read(row[side], {"t": t, "x": x, **names}) for side in ("phi", "psi"))
    if quantity == "tau":
        yield 1 + 4 * sp.integrate(sp.simplify(phi / phi.diff(t)), (t, 0, 1))
    elif quantity == "lambda_lower":
        yield sp.S.Zero if row["strict"] is False else sp.limit(psi.subs(x, 2 * x) / psi, x, sp.oo)
    else:
        yield 2 - sp.limit((1 - psi.subs(x, 2 * x)) / (1 - psi), x, 0, "+")


def is_right(expr: sp.Expr, row: dict, quantity: str) -> bool:
    for point in row["points"]:
        values = {symbol: sp.Rational(point["params"][symbol.name]) for symbol in expr.free_symbols}
        try:
            value = complex(evaluate(expr + 4, values, 15).mid) - 4
        except EvaluationError:  # SymPy's own answers may need SymPy's own evaluation
            value = expr.subs(values).evalf(20)
            value = complex(value) if value.is_number and value.is_finite else complex("nan")
        if not abs(value - float(point[quantity])) < 1e-10:
            return False
    return True


def by_symcop(row: dict, quantity: str) -> tuple[sp.Expr, float]:
    formula = getattr(sc.Archimedean(sc.family(row["name"])), quantity)
    start = time.perf_counter()
    return formula.expr, time.perf_counter() - start


def by_sympy(row: dict, quantity: str) -> tuple[sp.Expr | None, float]:
    from closed_forms import plain_sympy  # under its module's name, so that the worker can import it

    with sc.budget(60):  # an attempt that ran out of time ended its worker, and the next start is not charged to SymPy
        budget.run(plain_sympy, ROWS[1], "lambda_lower")
    start = time.perf_counter()
    with sc.budget(float(sys.argv[1]) if sys.argv[1:] else SYMPY_SECONDS):
        results = budget.run(plain_sympy, row, quantity).results
    return next(iter(results), None), time.perf_counter() - start


def main() -> None:
    _ = sc.Archimedean(sc.family("independence")).tau.expr  # starts the worker
    print("| quantity | by | closed and right | closed and wrong | open | median s | longest s |")
    print("|---|---|---|---|---|---|---|")
    for name, close in (("symcop", by_symcop), ("SymPy", by_sympy)):
        for quantity in QUANTITIES:
            exprs, seconds = zip(*(close(row, quantity) for row in ROWS), strict=True)
            pairs = [(expr, row) for expr, row in zip(exprs, ROWS, strict=True) if expr is not None and is_closed(expr)]
            right = sum(is_right(expr, row, quantity) for expr, row in pairs)
            counts = f"{right} | {len(pairs) - right} | {len(ROWS) - len(pairs)}"
            print(f"| {quantity} | {name} | {counts} | {statistics.median(seconds):.2f} | {max(seconds):.1f} |")


if __name__ == "__main__":
    main()
