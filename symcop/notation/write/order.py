"""The order in which an author writes terms, factors and conditions. Nothing here evaluates."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, count, takewhile
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.symbol import Str

from symcop.core.nodes import Bound, Integral, Inverse, TaylorNode, TaylorSum
from symcop.core.trees import rewritten, series, size, unevaluated
from symcop.notation import ELEMENTARY, VARIABLE, loosely

Power = tuple[sp.Expr, sp.Expr]
ELEMENTARY_CLASSES = tuple(function for function in ELEMENTARY.values() if function is not sp.exp)
# What runs on to its right, and so is written last.
TRAILING = (sp.Integral, sp.Sum, sp.Product, sp.Limit, sp.Piecewise)
MANY_ZEROS = 7
OUTCOMES = {">": {1}, ">=": {0, 1}, "<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}}
# Past this, a number is of no use written out, and Python soon refuses to write it.
LARGEST = 10**1000
ROUNDED_DIGITS = 30
BINDERS = (sp.Integral, sp.Sum, sp.Limit, sp.Lambda, sp.Subs)
NUMBERED = re.compile(r"([stuvxyz])_?([1-9]\d*|0)")
FEWEST = 5
LONGEST = 40  # nodes in a term, which can no longer be broken or named


class SignedProduct(NamedTuple):
    """A signed product of powers over another. Every exponent below is positive."""

    negative: bool
    above: list[Power]
    below: list[Power]


def term_of(expr: sp.Expr) -> SignedProduct:
    factors = list(_flat(expr, sp.Mul))
    number = sp.Mul(*(factor for factor in factors if factor.is_Rational))
    others = [factor for factor in factors if not factor.is_Rational]
    negative = (number.p < 0) ^ bool(sum(map(_is_negative_number, others)) % 2)
    powers = sorted((_power(-factor if _is_negative_number(factor) else factor) for factor in others), key=_factor_key)
    alone = len(powers) == 1 and abs(number) == 1 and powers[0][1] != -1  # u^-2, where 1/u^2 would be taller
    sunk = [(base, power) for base, power in powers if power.is_Rational and power.p < 0 and not alone]
    above = _whole_number(abs(number.p)) + [p for p in powers if p not in sunk]
    below = _whole_number(number.q) + [(base, -power) for base, power in sunk]
    return SignedProduct(negative, above, below)


def terms_of(expr: sp.Expr) -> list[sp.Expr]:
    """Simple terms before long ones, and never a minus sign first if there is a choice: 1 - t, u + v - 1."""
    terms = sorted(_flat(expr, sp.Add), key=_term_key)
    minus = list(takewhile(_is_negative, terms))
    rest = terms[len(minus) :]
    plus = list(takewhile(lambda term: not _is_negative(term), rest))
    if plus and plus[0].is_Number:
        plus = plus[:1]
    return [*plus, *minus, *rest[len(plus) :]]


def extremes_of(expr: sp.Expr) -> list[sp.Expr]:
    """The arguments of a maximum or minimum, with the number last."""
    return sorted(expr.args, key=lambda part: (part.is_number, _term_key(part)))


def chains(conditions: Iterable[sp.Basic]) -> list[list[Any]]:
    """Sides and the signs between them, with bounds joined as in 0 < a < 1. Any other condition stands alone."""
    flat = [part for condition in conditions for part in _flat(sp.S(condition), sp.And)]
    found: list[list[Any]] = []
    while flat:
        first = flat.pop(0)
        if not _is_inequality(first):
            found.append(_single(first))
            continue
        chain = _rising(first)
        while links := [c for c in flat if _is_inequality(c) and _joined(chain, _rising(c))]:
            chain = _joined(chain, _rising(links[0]))
            flat = [condition for condition in flat if condition is not links[0]]
        found.append(chain if len(chain) > 3 else _single(first))
    return found


def rows_of(cases: sp.Piecewise) -> Iterator[tuple[sp.Expr, list[sp.Basic], bool]]:
    """Each value, its conditions, and whether it may overlap an earlier row, which then comes first."""
    earlier: list[list[sp.Basic]] = []
    for value, condition in (row.args for row in cases.args):
        own, overlaps = [] if condition is sp.true else list(sp.ordered(sp.And.make_args(condition))), False
        stated = list(own)
        for before in reversed(earlier if own else []):
            if any(_exclusive(one, other) for one in before for other in stated):
                continue
            if len(before) == 1 and _is_inequality(before[0]) and any(_same_side(before[0], c) for c in own):
                stated.insert(0, before[0].negated)
            else:
                overlaps = True
        earlier.append(own)
        yield value, stated, overlaps


def _whole_number(number: int) -> list[Power]:
    """With a long run of zeros as a power of ten."""
    zeros = sp.multiplicity(10, number) if number and number % 10**MANY_ZEROS == 0 else 0
    powers = [(sp.Integer(number // 10**zeros), sp.S.One), (sp.Integer(10), sp.Integer(zeros))]
    return [(base, power) for base, power in powers if base != 1 and power != 0]


def _flat(expr: sp.Basic, kind: type[sp.Basic]) -> Iterator[Any]:
    if isinstance(expr, kind):
        for part in expr.args:
            yield from _flat(part, kind)
    else:
        yield expr


def _is_negative_number(factor: sp.Expr) -> bool:
    return bool(factor.is_Number and factor.is_extended_negative)


def _is_negative(term: sp.Expr) -> bool:
    return bool(sum(map(_is_negative_number, _flat(term, sp.Mul))) % 2)


def _power(factor: sp.Expr) -> Power:
    return factor.args if factor.is_Pow else (factor, sp.S.One)


@lru_cache(maxsize=2048)
def _names(expr: sp.Basic) -> tuple[str, ...]:
    return (expr.name,) if expr.is_Symbol else tuple(sorted({name for part in expr.args for name in _names(part)}))


def _variables(expr: sp.Basic) -> tuple[int, list[str]]:
    """Padded, so that u2 comes before u10."""
    names = sorted(name[0] + name[1:].zfill(4) for name in _names(expr) if VARIABLE.fullmatch(name))
    return len(names), names


@lru_cache(maxsize=2048)
def _shape(expr: sp.Basic) -> tuple[Any, ...]:
    """Settles ties, the same way in every run."""
    if expr.is_Rational:
        return ("", expr, ())
    return (str(expr) if expr.is_Atom else type(expr).__name__, 0, tuple(sorted(map(_shape, expr.args))))


def _term_key(term: sp.Expr) -> tuple[Any, ...]:
    powers = [_power(factor) for factor in _flat(term, sp.Mul) if not factor.is_Number]
    weight = sum(size(base) + (power != 1) * size(power) for base, power in powers)
    tie = ([_shape(power) for _, power in powers], _shape(term))
    if term.has(*TRAILING):
        return (4, weight, tie)
    if not powers:
        return (3 if _is_negative(term) else 1, tie)
    if not _variables(term)[0] and all(b.is_Symbol and p.is_Integer and p > 0 for b, p in powers):
        return (0, -sum(power for _, power in powers), _names(term), tie)  # a polynomial in the parameters
    return (2, _variables(term), weight, _names(term), tie)


def _factor_key(power: Power) -> tuple[Any, ...]:
    base, exponent = power
    kinds = (sp.exp, sp.Function, ELEMENTARY_CLASSES, TRAILING)
    kind = max((rank for rank, classes in enumerate(kinds, 1) if isinstance(base, classes)), default=0)
    kind = kind or int(not (base.is_Atom or base.is_Add or base.is_Mul or base.is_Pow))
    is_capital = base.is_Symbol and base.name[:1].isupper()  # most often a part that was given a name
    varies = is_capital or bool(_variables(base)[0] + _variables(exponent)[0])
    simple = (not base.is_Number, is_capital, not base.is_Atom)
    return (kind, varies, simple, _variables(base), size(base), _names(base), _shape(base), _shape(exponent))


def _is_inequality(condition: sp.Basic) -> bool:
    return bool(condition.is_Relational) and condition.rel_op not in ("==", "!=")


def _rising(inequality: sp.Basic) -> list[Any]:
    return [inequality.lts, inequality.rel_op.replace(">", "<"), inequality.gts]


def _joined(chain: list[Any], link: list[Any]) -> list[Any]:
    for low, high in ((chain, link), (link, chain)):
        if low[-1] == high[0] and not high[0].is_number:
            return [*low, *high[1:]]
    return []


def _single(condition: sp.Basic) -> list[Any]:
    if not condition.is_Relational:
        return [condition]
    left, sign, right = condition.lhs, condition.rel_op, condition.rhs
    if not _names(left) and _names(right):
        return [right, sign.translate(str.maketrans("<>", "><")), left]
    return [left, sign, right]


def _same_side(one: sp.Basic, other: sp.Basic) -> bool:
    return _is_inequality(other) and _single(one)[0] == _single(other)[0]


def _exclusive(one: sp.Basic, other: sp.Basic) -> bool:
    """Whether two relations plainly cannot both hold."""
    if not (one.is_Relational and other.is_Relational):
        return False
    (a, first, low), (b, second, high) = _single(one), _single(other)
    if (a, low) == (high, b):
        return not OUTCOMES[first] & {-sign for sign in OUTCOMES[second]}
    if a != b or low == high:
        return a == b and not OUTCOMES[first] & OUTCOMES[second]
    if not (low.is_Rational and high.is_Rational):
        return False
    lower, upper = (first, second) if low < high else (second, first)
    return 1 not in OUTCOMES[lower] and -1 not in OUTCOMES[upper]


class Call(sp.Expr):
    """A named function at its arguments. `order` counts derivatives, in a Tuple for each argument if they are
    partial, and is -1 for the inverse.
    """

    is_commutative = True

    @classmethod
    def of(cls, name: str, order: int | sp.Basic, *arguments: sp.Basic) -> "Call":
        return cls(Str(name), sp.S(order), *arguments)

    name = property(lambda self: self.args[0].name)
    order = property(lambda self: self.args[1])
    arguments = property(lambda self: self.args[2:])


@dataclass(frozen=True)
class Clause:
    """What follows "where". A function that is inverted has its `direction` on its `interval`."""

    head: sp.Expr
    body: sp.Expr
    direction: int = 0
    interval: tuple[sp.Expr, ...] = ()


def _partial(node: sp.Basic) -> Call | None:
    """A derivative, perhaps at a point, of an undefined function of several arguments."""
    points = dict(zip(node.variables, node.point, strict=True)) if isinstance(node, sp.Subs) else {}
    derivative = node.expr if points else node
    if not (isinstance(derivative, sp.Derivative) and isinstance(derivative.expr, AppliedUndef)):
        return None
    arguments, counts = derivative.expr.args, derivative.variable_count
    if len(arguments) < 2 or any([part for part in arguments if part.has(by)] != [by] for by, _ in counts):
        return None
    orders = sp.Tuple(*(sum(order for by, order in counts if by == part) for part in arguments))
    return Call.of(derivative.expr.name, orders, *(rewritten(part, points.get) for part in arguments))


def _is_complete_cases(expr: sp.Basic) -> bool:
    return isinstance(expr, sp.Piecewise) and expr.args[-1].cond is sp.true


class Unfolder:
    """Unfolds expressions that are printed together. `clauses` collects the functions that it names."""

    def __init__(self, exprs: Iterable[sp.Basic]) -> None:
        whole = sp.Tuple(*exprs)
        free = {symbol for symbol in whole.free_symbols if not isinstance(symbol, sp.Dummy | Bound)}
        self.taken = {loosely(part.name) for part in whole.atoms(sp.Symbol, AppliedUndef)}
        self.clauses: list[Clause] = []
        self.functions: dict[tuple[sp.Basic, ...], str] = {}
        self.renamed: dict[sp.Basic, sp.Basic] = {}
        loose = whole.free_symbols
        scopes = [node.atoms(sp.Symbol) | loose for node in whole.atoms(*BINDERS)] or [loose]
        given = {symbol: symbol.name for symbol in free}
        for symbol in sorted(whole.atoms(sp.Symbol) - free, key=lambda s: (type(s) is not sp.Symbol, s.sort_key())):
            # Two variables may share a letter if no integral, or the like, holds both.
            near = {loosely(given[other]) for scope in scopes if symbol in scope for other in scope if other in given}
            is_anonymous = isinstance(symbol, sp.Dummy) and symbol.name.startswith(("Dummy_", "xi_"))
            if is_anonymous or loosely(symbol.name) in near:
                self.renamed[symbol] = sp.Symbol(self.fresh(*"szwy"))
            given[symbol] = self.renamed.get(symbol, symbol).name

    def fresh(self, *wanted: str) -> str:
        """The first of the names that is still free, or else the first with a subscript."""
        numbered = (f"{wanted[0]}_{index}" for index in count(1))
        name = next(name for name in chain(wanted, numbered) if loosely(name) not in self.taken)
        self.taken.add(loosely(name))
        return name

    def __call__(self, expr: sp.Basic) -> sp.Basic:
        return rewritten(expr, self.rule)

    def rule(self, node: sp.Basic) -> sp.Basic | None:
        if node.is_Rational and max(abs(node.p), node.q) > LARGEST:
            return node.evalf(ROUNDED_DIGITS)
        if isinstance(node, AppliedUndef):
            return Call.of(node.name, 0, *map(self, node.args))
        if isinstance(node, Inverse):
            name = self.named(node.label, node.variable, node.body, node.direction, node.lower, node.upper)
            return Call.of(name, -1, self(node.value))
        if isinstance(node, sp.Integral) and term_of(node.function).negative:  # the sign goes in front
            inside = Integral(sp.Mul(-1, node.function, evaluate=False), *node.limits)
            return sp.Mul(-1, self(inside), evaluate=False)
        if isinstance(node, sp.Piecewise) and any(_is_complete_cases(row.expr) for row in node.args):
            rows = [
                (value, sp.And(row.cond, condition))
                for row in node.args
                for value, condition in (row.expr.args if _is_complete_cases(row.expr) else [(row.expr, sp.true)])
            ]
            return self(sp.Piecewise(*(row for row in rows if row[1] is not sp.false), evaluate=False))
        if isinstance(node, TaylorNode):
            name, at = self.named("f", node.variable, node.body), self(node.at)
            if not isinstance(node, TaylorSum):
                return Call.of(name, node.args[1], at)
            k = sp.Symbol(self.fresh(*"kjn"))
            power = sp.Pow(sp.Mul(-1, at, evaluate=False), k, evaluate=False)
            term = sp.Mul(power, 1 / sp.factorial(k), Call.of(name, k, at), evaluate=False)
            return series(sp.Sum, term, sp.Tuple(k, 0, node.order))
        if (partial := _partial(node)) is not None:
            return self(partial)
        if isinstance(node, sp.Derivative):
            *inner, (variable, order) = node.variable_count
            if not variable.is_Symbol:
                return None
            body = sp.Derivative(node.expr, *inner) if inner else node.expr
            return Call.of(self.named("f", variable, body), self(order), self(variable))
        if isinstance(node, sp.Subs):
            *inner, (variable, point) = zip(node.variables, node.point, strict=True)
            body, order = sp.Subs(node.expr, *zip(*inner, strict=True)) if inner else node.expr, 0
            if isinstance(body, sp.Derivative) and set(body.variables) == {variable}:
                body, order = body.expr, body.derivative_count
            return Call.of(self.named("f", variable, body), order, self(point))
        return self.renamed.get(node)

    def named(self, label: str, variable: sp.Symbol, body: sp.Expr, direction: int = 0, *interval: sp.Expr) -> str:
        if isinstance(body, AppliedUndef) and body.args == (variable,):
            return str(body.name)
        key = (variable, body, *interval)
        if key not in self.functions:
            name = self.functions[key] = self.fresh(*("fgh" if label == "f" else [label]))
            head = Call.of(name, 0, self(variable))
            self.clauses.append(Clause(head, self(body), direction, tuple(map(self, interval))))
        return self.functions[key]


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
