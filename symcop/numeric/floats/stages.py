"""Formulas of many arguments or high derivatives on arrays, in stages that are each a short program.

Like terms in different arguments, such as the phi(u) of a sum, run as one program on a table of those arguments, and
the nodes that differentiate one function at one point share one series.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, partial, reduce
from math import factorial
from typing import Any

import numpy as np
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.nodes import Inverse, NthDerivative, TaylorNode, renamed, substitute
from symcop.numeric.floats.bounded import UNKNOWN, Bounded
from symcop.numeric.floats.pointwise import run
from symcop.numeric.floats.rounding import doubles
from symcop.numeric.floats.taylor import coefficients
from symcop.numeric.floats.wide import Wide
from symcop.numeric.forms.rewriting import rewrite
from symcop.numeric.recurrences import expansion

MANY_ARGUMENTS = 6
LEAST_TABLE = 3
BLOCK = 2**16  # numbers in a table or a series
MOST_PARTS = 64  # a longer series is left to balls

ASSUMPTIONS = {1: "positive", -1: "negative", None: "real"}

Stage = Callable[["Block"], Wide]


class _Name(sp.Symbol):
    """A stage's value. Unlike a Dummy it is the same each time, so that programs are shared."""


def needs_stages(expr: sp.Expr, arguments: Sequence[sp.Symbol]) -> bool:
    return bool(expr.has(TaylorNode)) or len(arguments) >= MANY_ARGUMENTS


@lru_cache(maxsize=64)
def stages(expr: sp.Expr, inputs: tuple[sp.Symbol, ...], varying: int, domain: Domain, absolute: bool) -> "Stages":
    """The inputs after the first `varying` ones are parameters."""
    return Stages(expr, inputs, varying, domain, absolute)


class Block:
    """The inputs at some points, and the stages that have run on them."""

    def __init__(self, columns: dict[sp.Symbol, Any], count: int, stages: dict[sp.Symbol, Stage]) -> None:
        self.columns, self.count, self._stages = columns, count, stages
        self._values: dict[sp.Symbol, Wide] = {}

    def __getitem__(self, symbol: sp.Symbol) -> Wide:
        if symbol not in self._values:
            stage = self._stages.get(symbol)
            self._values[symbol] = stage(self) if stage else Wide.of(Bounded(self.columns[symbol], 0.0))
        return self._values[symbol]


class Stages:
    def __init__(
        self, expr: sp.Expr, inputs: tuple[sp.Symbol, ...], varying: int, domain: Domain, absolute: bool
    ) -> None:
        self.inputs, self.arguments, self.parameters = inputs, inputs[:varying], inputs[varying:]
        self.domain, self.absolute = domain, absolute
        self.stages: dict[sp.Symbol, Stage] = {}
        self._names: dict[Any, sp.Symbol] = {}
        self._nodes = expr.atoms(TaylorNode)
        self.step = max(BLOCK // max(16, varying, *(node.order for node in self._nodes)), 256)
        self.result = self.formula(expr)

    def refine(self, columns: Sequence[Any], out: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Fill `out` at the points, and return those at which the error bound does not keep the promise."""
        left = [points[:0]]
        for start in range(0, len(points), self.step):
            part = points[start : start + self.step]
            block = self.block([column[part] if np.ndim(column) else column for column in columns], len(part))
            out[part], good = self.result(block).result(self.absolute)
            left.append(part[~np.broadcast_to(good, part.shape)])
        return np.concatenate(left)

    def block(self, columns: Sequence[Any], count: int) -> Block:
        return Block(dict(zip(self.inputs, map(doubles, columns), strict=True)), count, self.stages)

    def formula(self, expr: sp.Expr) -> Stage:
        """The expression as a program in the inputs and in the stages that are cut out of it."""
        rest = expr.xreplace(self._cuts(expr, whole=True))
        if rest.has(TaylorNode):  # under an integral or a root
            return lambda _: Wide.of(UNKNOWN)
        used = rest.free_symbols
        varying = [symbol for symbol in (*self.arguments, *self.stages) if symbol in used]
        inputs = (*varying, *self.parameters)
        program = rewrite(rest, inputs, len(varying), self._domain_of(inputs))
        return lambda block: run(program, Wide, [block[symbol] for symbol in inputs])

    def _domain_of(self, symbols: Sequence[sp.Symbol]) -> Domain:
        return Domain.of(symbols, (c for c in self.domain.conditions if c.free_symbols <= set(symbols)))

    def name(self, key: Any, make: Callable[[], Stage], sign: int | None = None) -> sp.Expr:
        """A symbol for a stage's value. It carries the sign, which lets the rewriting find stable forms."""
        if key not in self._names:
            stage = make()
            self._names[key] = _Name(f"stage{len(self._names)}", **{ASSUMPTIONS[sign]: True})
            self.stages[self._names[key]] = stage
        return self._names[key]

    def _cuts(self, node: sp.Basic, whole: bool = False) -> dict[sp.Basic, sp.Expr]:
        if isinstance(node, sp.Lambda) or not node.args:
            return {}
        if isinstance(node, TaylorNode | Inverse) and node.free_symbols <= {*self.inputs, *self.stages}:
            if isinstance(node, TaylorNode):
                return {node: self.name(node, partial(self._node, node))}
            if not whole:  # so that a root is found once
                return {node: self.name(node, partial(self.formula, node), 1 if node.lower == 0 else None)}
        if (node.is_Add or node.is_Mul) and (shorter := self._with_tables(node)) is not None:
            return {node: shorter.xreplace(self._cuts(shorter))}
        return {old: new for part in node.args for old, new in self._cuts(part).items()}

    # Like terms

    def _with_tables(self, node: sp.Expr) -> sp.Expr | None:
        """The sum or product with each group of like terms as one symbol, or None if it has no such group."""
        if len(node.args) < LEAST_TABLE:
            return None
        arguments, known = set(self.arguments), set(self.inputs)
        owned: dict[sp.Symbol | None, list[sp.Expr]] = {None: []}
        for term in node.args:
            symbols = term.free_symbols
            alone = len(symbols & arguments) == 1 and symbols <= known and not term.has(TaylorNode)
            owned.setdefault((symbols & arguments).pop() if alone else None, []).append(term)
        others, first = owned.pop(None), self.arguments[0] if owned else None
        groups: dict[sp.Expr, list[sp.Symbol]] = {}
        for symbol, terms in owned.items():
            if self.domain.bounds(symbol) == self.domain.bounds(first):
                groups.setdefault(renamed(node.func(*terms), symbol, first), []).append(symbol)
        tables = {template: symbols for template, symbols in groups.items() if len(symbols) >= LEAST_TABLE}
        if not tables:
            return None
        tabled = {symbol for symbols in tables.values() for symbol in symbols}
        others += [term for symbol, terms in owned.items() if symbol not in tabled for term in terms]
        if node.is_Add and len(tables) == 1 and sp.Tuple(*others).free_symbols <= set(self.parameters):
            # SymPy gathers the -1 of every f(u) - 1, and that difference would then cancel.
            ((template, symbols),) = tables.items()
            tables, others = {template + sp.Add(*others) / len(symbols): symbols}, []
        for template, symbols in tables.items():
            signs = self._domain_of((first, *self.parameters)).signs(template) - {0}
            sign = min(signs) ** (len(symbols) if node.is_Mul else 1) if len(signs) == 1 else None
            make = partial(self._table, template, symbols, Wide.add if node.is_Add else Wide.mul)
            others.append(self.name((node.func, template, frozenset(symbols)), make, sign))
        return node.func(*others)

    def _table(self, template: sp.Expr, symbols: list[sp.Symbol], combine: Callable[[Wide, Wide], Wide]) -> Stage:
        inputs = (self.arguments[0], *self.parameters)
        program = rewrite(template, inputs, 1, self._domain_of(inputs))

        def stage(block: Block) -> Wide:
            table = np.empty((len(symbols), block.count))
            for row, symbol in zip(table, symbols, strict=True):
                row[...] = block.columns[symbol]
            values = run(program, Wide, [Wide.of(Bounded(table, 0.0)), *(block[s] for s in self.parameters)])
            return _folded(values, table.shape, combine)

        return stage

    # Derivatives

    def _node(self, node: TaylorNode) -> Stage:
        point = self.name(("point", node.at), partial(self.formula, node.at), 1 if node.variable.is_positive else None)
        order = max(other.order for other in self._nodes if (other.args[0], other.at) == (node.args[0], node.at))
        rows = self.name((node.args[0], node.at), partial(self.series, node.body, node.variable, order, point))
        if isinstance(node, NthDerivative):
            scale = Wide.constant(Fraction(factorial(node.order)))
            return lambda block: _rows(block[rows], node.order - 1, (order, block.count)).mul(scale)
        value = self.formula(substitute(node.body, {node.variable: point}))

        def total(block: Block) -> Wide:
            terms = _rows(scaled(block[rows], block[point], order), slice(node.order), (order, block.count))
            return value(block).add(_folded(terms, (node.order, block.count), Wide.add))

        return total

    def series(self, body: sp.Expr, variable: sp.Symbol, order: int, point: sp.Expr) -> Stage:
        """The Taylor coefficients from order 1, as rows."""
        series, weights = expansion(body, variable, order)
        if len(series.recurrences) > MOST_PARTS:
            return lambda _: Wide.of(UNKNOWN)
        formulas = [self.formula(substitute(weight, {variable: point})) for weight in weights]
        return lambda block: coefficients(series, [formula(block) for formula in formulas], block.count)


def scaled(rows: Wide, point: Wide, order: int) -> Wide:
    """Coefficients from order 1, each times that power of minus the point."""
    orders = np.arange(1.0, order + 1)[:, None]
    return rows.mul(point.pow(Wide.of(Bounded(orders, 0.0)))).mul(Wide.of(Bounded((-1) ** orders, 0.0)))


def _rows(table: Wide, which: int | slice, shape: tuple[int, int]) -> Wide:
    return table.map(lambda part: np.broadcast_to(part, shape)[which])


def _folded(table: Wide, shape: tuple[int, int], combine: Callable[[Wide, Wide], Wide]) -> Wide:
    """The rows combined by halves, so that each passes through few roundings."""
    (height, count), spare = shape, []
    while height:
        half = height // 2
        if height % 2:
            spare.append(_rows(table, height - 1, (height, count)))
        if half:
            halves = (_rows(table, slice(start, start + half), (height, count)) for start in (0, half))
            table = combine(*halves)
            table = Wide.of(table.mantissa, table.exponent, table.blur)
        height = half
    return reduce(combine, spare)
