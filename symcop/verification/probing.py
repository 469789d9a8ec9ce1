"""Where to test a claim: every cell of the domain, its ends and extremes, and each branch of a piecewise formula."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

import sympy as sp
from sympy.core.relational import Relational

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.nodes import as_cases, is_closed
from symcop.formulas.comparison import Probe

MAX_SWITCHES = 12
MAX_NUMBERS = 4
CORNER_DIGITS = (9, 100)
RUNGS = 48  # shared among the symbols, from 0.01 to 1000
PLAIN_LEVELS = (*product((1, 2, 3), (0, 1, -1)), *product((4, 6, 9, 12, 20, 30, 50, 75, 100), (0,)))  # digits, push
FAR_OUT = sp.Integer(10**9 + 7)


def probes(
    region: Domain, arguments: tuple[sp.Symbol, ...], expressions: Sequence[sp.Expr], density: int
) -> list[Probe]:
    """`density` is the number of ordinary points in each cell. Those come first."""
    cells = region.cells()
    ordinary = [point for cell in cells for point in cell.points(density)]
    others = region.points(min(2 * density, 16) * len(cells) * (len(region.symbols) + 1), extreme=True)
    for part in _branches(region, arguments, expressions):
        others += part.points(min(density, 4), extreme=True)
    for symbol in (symbol for symbol in region.symbols if symbol not in arguments):
        others += [point for far in (symbol > FAR_OUT, symbol < -FAR_OUT) for point in region.where(far).points(1)]
    others += [point for digits in CORNER_DIGITS if density >= 8 for point in region.corners(digits)]
    others += _along_axes(region, ordinary[:1], expressions, rungs=(density >= 8) * RUNGS)
    found: dict[frozenset[object], Probe] = {}
    for index, point in enumerate((*ordinary, *others)):
        # Equal arguments are left out: that is where a kink's value is a matter of convention.
        if len({point[symbol] for symbol in arguments}) == len(arguments) or len(arguments) > 4:
            found.setdefault(frozenset(point.items()), Probe(point, index < len(ordinary)))
    return list(found.values())


def written_length(point: Point) -> float:
    """The digits of the longest coordinate, as a fraction. Final zeros count half."""
    return max(map(_length, point.values()), default=0)


def plainer(point: Point, moved: Sequence[sp.Symbol]) -> Iterator[Point]:
    """Points that are shorter to write, the shortest first: rounded, and less close to 0 or to 1."""
    seen = [point]
    for level, push in PLAIN_LEVELS:
        near = {symbol: _plainer(point[symbol], level, push) for symbol in moved}
        if (new := point | {s: value for s, value in near.items() if _length(value) < _length(point[s])}) not in seen:
            seen.append(new)
            yield new


def rounded(value: sp.Expr, digits: int) -> sp.Rational:
    """To that many significant digits."""
    return sp.Rational(str(value.evalf(digits)))


def _plainer(value: sp.Expr, level: int, push: int) -> sp.Expr:
    """`push` steps up or down first, since the nearest round number may be the very edge of a failure."""
    anchor = next((end for end in (1, -1) if abs(value - end) < sp.Rational(1, 100)), 0)
    gap, least = value - anchor, sp.Rational(1, 10**level)
    return anchor + (sp.sign(gap) * least if abs(gap) < least else rounded(gap * (1 + 10 * least) ** push, level))


def _length(value: sp.Expr) -> float:
    parts = (abs(int(value.p)), int(value.q)) if value.is_Rational and value else ()
    return sum(math.log10(part) + 1 - sp.multiplicity(10, part) / 2 for part in parts)


def _along_axes(region: Domain, starts: list[Point], expressions: Sequence[sp.Expr], rungs: int) -> Iterator[Point]:
    """Move one symbol at a time up a geometric ladder, and next to each number that the first expression holds."""
    numbers = sorted({abs(number) for number in expressions[0].atoms(sp.Rational)} - {0, 1, 2})[-MAX_NUMBERS:]
    sizes = [number * sp.Rational(10007, 10000) for number in numbers]
    count = rungs // max(1, len(region.symbols))
    sizes += [sp.Rational(f"{0.0113 * 1e5 ** (k / count):.3g}") * sp.Rational(1009, 1000) for k in range(count)]
    moves = ({**start, s: sign * size} for start in starts for s in start for size in sizes for sign in (1, -1))
    return filter(region.contains, moves)


def switches(expressions: Iterable[sp.Expr], symbols: Iterable[sp.Symbol]) -> list[Relational]:
    """The comparisons of the symbols at which any of the expressions changes case."""
    known = set(symbols)
    relations = set().union(*(as_cases(expr).atoms(Relational) for expr in expressions))
    usable = (relation for relation in relations if relation.free_symbols <= known and is_closed(relation))
    return list(sp.ordered(usable))[:MAX_SWITCHES]


def _branches(region: Domain, arguments: tuple[sp.Symbol, ...], expressions: Iterable[sp.Expr]) -> Iterator[Domain]:
    expressions = list(expressions)
    relations = switches(expressions, region.symbols)
    for relation in relations:
        yield region.where(relation.lhs < relation.rhs)
        yield region.where(relation.lhs > relation.rhs)
        if not relation.has(*arguments):
            yield region.where(sp.Eq(relation.lhs, relation.rhs))
    windows = set().union(*(expr.atoms(sp.And) for expr in expressions))
    yield from (region.where(window) for window in sp.ordered(windows) if set(window.args) <= set(relations))
