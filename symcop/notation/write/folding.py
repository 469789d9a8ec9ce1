"""In many dimensions, like terms in u1, u2, ... are printed under one sum or product sign."""

import re
from collections import defaultdict
from collections.abc import Container

import sympy as sp

from symcop.core.trees import rewritten, series, size, unevaluated
from symcop.notation.alphabet import loosely

NUMBERED = re.compile(r"([stuvxyz])_?([1-9]\d*|0)")
FEWEST = 5
LONGEST = 40  # nodes in a term, which can no longer be broken or named


def folded(expr: sp.Basic, renamed: Container[str]) -> sp.Basic:
    """A variable that the user has `renamed` stays as it is."""
    names = {loosely(symbol.name) for symbol in expr.atoms(sp.Symbol)}
    index = next(
        (letter for letter in "ijkl" if not any(name.endswith(letter) and len(name) < 3 for name in names)), ""
    )

    def rule(node: sp.Basic) -> sp.Basic | None:
        if not (node.is_Add or node.is_Mul) or len(node.args) < FEWEST:
            return None
        by_pattern: dict[sp.Expr, list[tuple[int, sp.Expr]]] = defaultdict(list)
        for part in node.args:
            found = {s: m for s in part.atoms(sp.Symbol) if (m := NUMBERED.fullmatch(s.name))}
            if len(found) == 1 and size(part) <= LONGEST:
                ((symbol, match),) = found.items()
                if loosely(symbol.name) not in renamed:
                    pattern = rewritten(part, {symbol: sp.Symbol(f"{match[1]}_{index}")}.get)
                    by_pattern[pattern].append((int(match[2]), part))
        by_range: dict[tuple[int, int], list[sp.Expr]] = defaultdict(list)
        rest = list(node.args)
        for pattern, members in by_pattern.items():
            numbers = sorted(number for number, _ in members)
            if len(numbers) >= FEWEST and numbers == list(range(numbers[0], numbers[-1] + 1)):
                by_range[numbers[0], numbers[-1]].append(pattern)
                for _, part in members:
                    rest.remove(part)
        if not by_range:
            return None
        kind = sp.Sum if node.is_Add else sp.Product
        runs = [
            series(kind, unevaluated(node, like), sp.Tuple(sp.Symbol(index), *ends)) for ends, like in by_range.items()
        ]
        return unevaluated(node, [*(rewritten(part, rule) for part in rest), *runs])

    return rewritten(expr, rule) if index and len(names) >= FEWEST else expr


def is_folded(expr: sp.Basic) -> bool:
    """Whether the expression is such a sum or product, whose index stands only in subscripts."""
    return isinstance(expr, sp.Sum | sp.Product) and not expr.args[0].has(expr.args[1][0])
