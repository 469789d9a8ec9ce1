"""From an expression to its asymptotic series, one rule for each kind of node."""

from collections.abc import Callable, Iterator
from functools import lru_cache, reduce
from operator import add, mul

import sympy as sp
from sympy.core.relational import Relational

from symcop.algebra import constants
from symcop.algebra.cases import UnknownSign
from symcop.algebra.series.functions import FUNCTIONS, REWRITES, SMOOTH, Remainder
from symcop.algebra.series.series import ONE, Imprecise, Monomial, Scale, Series, level
from symcop.core.domains.domain import SATISFYING
from symcop.core.nodes import Inverse, differentiate, substitute
from symcop.core.steps import Stuck

MAX_DEPTH = 80
LAST_ORDER_WITHOUT_SPLIT = 2  # until then an undecided Max or Min goes into a coefficient
KINKS = (sp.Piecewise, sp.Max, sp.Min, sp.Abs, sp.sign)
SLOT = sp.Dummy("slot", real=True)
MAX_REDUCTIONS = 5


class Expansion:
    """The series of expressions in a variable whose own series is given."""

    def __init__(self, scale: Scale, variable: sp.Symbol, series: Series, depth: int = 0) -> None:
        self.scale, self.variable, self.depth = scale, variable, depth
        self.known: dict[sp.Expr, Series] = {variable: series}
        self.exponentials: dict[sp.Expr, Series] = {}
        self.branches: dict[sp.Expr, sp.Expr] = {}  # what each Piecewise, Max and Min came to

    def __call__(self, expr: sp.Expr) -> Series:
        if expr not in self.known:
            if self.depth > MAX_DEPTH:
                raise Stuck
            self.depth += 1
            try:
                self.known[expr] = self._expand(expr)
            finally:
                self.depth -= 1
        return self.known[expr]

    def _expand(self, expr: sp.Expr) -> Series:
        if not self.varies(expr) and not isinstance(expr, Remainder):
            return self.scale.term(self.finite(expr))
        rule = next((rule for kind, rule in RULES if isinstance(expr, kind)), None)
        if rule is None:
            raise Stuck
        return rule(self, expr)

    def of(self, variable: sp.Symbol, series: Series) -> "Expansion":
        return Expansion(self.scale, variable, series, self.depth)

    def varies(self, expr: sp.Basic) -> bool:
        return self.variable in expr.free_symbols

    def constant(self, expr: sp.Expr) -> sp.Expr:
        """An expression in the parameters, with its cases settled. It may be infinite."""
        while (cases := next(_outermost_cases(expr), None)) is not None:
            expr = expr.xreplace({cases: self.branch(cases)})
        if constants.is_undefined(expr) or expr.has(sp.I):
            raise Stuck
        return constants.denest(self.scale.domain.refine(expr), self.scale.domain)

    def finite(self, expr: sp.Expr) -> sp.Expr:
        value = self.constant(expr)
        if _holds_infinity(value):
            raise Stuck
        return value

    def branch(self, cases: sp.Piecewise) -> sp.Expr:
        """The branch that applies in the end."""
        for value, condition in cases.args:
            if self.holds(condition):
                self.branches[cases] = value
                return value
        raise Stuck

    def holds(self, condition: sp.Basic) -> bool:
        if condition in (sp.true, sp.false):
            return bool(condition)
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(self.holds, condition.args))
        if isinstance(condition, sp.Not | sp.ITE):
            return self.holds(condition.to_nnf())
        if not isinstance(condition, Relational):
            raise Stuck
        if not self.varies(condition) and (known := self.scale.domain.holds(condition)) is not None:
            return known
        left, right = (side if self.varies(side) else self.constant(side) for side in condition.args)
        if left.is_infinite or right.is_infinite:
            return bool(condition.func(*(side if side.is_infinite else sp.S.Zero for side in (left, right))))
        return self(left - right).sign() in SATISFYING[condition.rel_op]


def approach(scale: Scale, point: sp.Expr, side: int) -> Series:
    """A variable that tends to the point, from above if `side` is 1 and from below if it is -1."""
    if point in (sp.oo, -sp.oo):
        return scale.term(sp.sign(point), level(0))
    if _holds_infinity(point):
        raise Stuck
    return scale.term(point) + scale.term(side, level(0) ** -1)


def _holds_infinity(value: sp.Expr) -> bool:
    if isinstance(value, sp.Add | sp.Mul | sp.Pow | sp.Function):
        return any(map(_holds_infinity, value.args))
    return value in (sp.oo, -sp.oo)


def _outermost_cases(expr: sp.Basic) -> Iterator[sp.Piecewise]:
    if isinstance(expr, sp.Piecewise):
        yield expr
    elif isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.Function | sp.Max | sp.Min):
        for part in expr.args:
            yield from _outermost_cases(part)


def _power(expand: Expansion, expr: sp.Pow) -> Series:
    if not expand.varies(expr.exp):
        return expand(expr.base) ** expand.finite(expr.exp)
    if expand(expr.base).is_zero() and expand(expr.exp).sign() > 0:
        return expand.scale.term(0)
    return _exponential(expand, expr.exp * sp.log(expr.base))


def _exponential(expand: Expansion, argument: sp.Expr) -> Series:
    if sharp := expand(argument).sharp_exp():
        return sharp
    # One blurred factor for each term, shared by its multiples, so that it can cancel exactly elsewhere.
    product = expand.scale.term(1)
    for term in sp.Add.make_args(argument):
        multiple, core = term.as_independent(expand.variable, as_Add=False)
        if core not in expand.exponentials:
            expand.exponentials[core] = expand(core).exp()
        product *= expand.exponentials[core] ** expand.finite(multiple)
    return product


def _extremum(expand: Expansion, expr: sp.Max | sp.Min) -> Series:
    scale, wanted = expand.scale, 1 if isinstance(expr, sp.Max) else -1

    def better(first: Series, second: Series) -> Series:
        gap = second - first
        try:
            if gap.terms:
                return second if gap.sign() == wanted else first
        except UnknownSign:
            if scale.order > LAST_ORDER_WITHOUT_SPLIT:
                raise
            # Choose between the coefficients of the largest term that differs. The rest moves the choice by O(rest).
            m = next(m for m in gap.terms if not any(scale.is_small(m / other) for other in gap.terms))
            own, rival = (constants.normal(series.terms.get(m, sp.S.Zero)) for series in (first, second))
            return first.without(m) + scale.term(expr.func(own, rival), m) + gap.without(m).bound()
        return first + gap

    parts = [part if expand.varies(part) else expand.constant(part) for part in expr.args]
    candidates = {expand(part): part for part in parts if part != -wanted * sp.oo}
    best = reduce(better, candidates)
    if best in candidates:
        expand.branches[expr] = candidates[best]
    return best


def _absolute(expand: Expansion, expr: sp.Abs) -> Series:
    inner = expand(expr.args[0])
    return inner * expand.scale.term(inner.sign()) if inner.terms else inner


def _inverse(expand: Expansion, node: Inverse) -> Series:
    scale = expand.scale
    if expand.varies(sp.Tuple(node.args[0], node.lower, node.upper)):
        raise Stuck
    value = expand(node.value)
    target = value.limit()
    for end, side in ((expand.constant(node.lower), 1), (expand.constant(node.upper), -1)):
        edge = expand.of(node.variable, approach(scale, end, side))(node.body).limit()
        if edge.is_infinite and edge != target:
            continue
        offset = sp.S.Zero if edge.is_infinite else edge
        gap = value - scale.term(offset)
        if not edge.is_infinite and gap.sign() != side * node.direction:
            return expand(end)
        if edge.is_infinite or (not target.is_infinite and scale.sign(target - edge) == 0):
            return _inverse_near_end(expand, node.body - offset, node.variable, gap, end, side)
    root = node.func(node.args[0], target, *node.args[2:])
    if node.body.has(*KINKS) or scale.sign(substitute(node.body.diff(node.variable), {node.variable: root})) == 0:
        raise Stuck
    return _taylor(expand, node.func(node.args[0], SLOT, *node.args[2:]), value, target)


def _inverse_near_end(
    expand: Expansion, body: sp.Expr, variable: sp.Symbol, value: Series, end: sp.Expr, side: int
) -> Series:
    def place(large: Series) -> Series:
        if end.is_infinite:
            return large * expand.scale.term(sp.sign(end))
        return expand.scale.term(end) + expand.scale.term(side) * large**sp.S.NegativeOne

    return place(_invert(lambda large: expand.of(variable, place(large))(body), value))


def _function(expand: Expansion, expr: sp.Function) -> Series:
    """A function of the table: by its own formula at a singular point, and by Taylor's elsewhere."""
    scale = expand.scale
    if type(expr) in REWRITES:
        return expand(REWRITES[type(expr)](*expr.args))
    kind = next((kind for kind in FUNCTIONS if isinstance(expr, kind)), None)
    place = 0 if kind is sp.LambertW else len(expr.args) - 1
    argument, indices = expr.args[place], expr.args[:place] + expr.args[place + 1 :]
    if kind is None:
        raise Stuck
    if expand.varies(sp.Tuple(*indices)):
        return _by_continuity(expand, expr)
    series = expand(argument)
    point = series.limit()
    for where, formula in FUNCTIONS[kind]:
        if _is_at(scale, point, where):
            return expand(formula(argument, scale.order, *indices))
    if point.is_infinite:
        raise Stuck
    return _taylor(expand, expr.func(*expr.args[:place], SLOT, *expr.args[place + 1 :]), series, point)


def _by_continuity(expand: Expansion, expr: sp.Function) -> Series:
    """A function whose indices vary too: its value in the limit, to within the changes in its arguments."""
    scale, changes = expand.scale, []

    def settle(argument: sp.Basic) -> sp.Basic:
        if isinstance(argument, sp.Tuple):
            return sp.Tuple(*map(settle, argument))
        point = expand(argument).limit()
        if point.is_infinite:
            raise Stuck
        changes.append(expand(argument).without(ONE).bound())
        return point

    points = [settle(argument) for argument in expr.args]
    if type(expr) not in SMOOTH or not expand.holds(SMOOTH[type(expr)](*points)):
        raise Stuck
    return sum(changes, scale.term(expand.finite(expr.func(*points))))


def _is_at(scale: Scale, point: sp.Expr, where: sp.Expr | Callable[[sp.Expr], sp.Expr]) -> bool:
    if callable(where):
        return not point.is_infinite and scale.sign(where(point)) == 0
    return point == where if point.is_infinite or sp.S(where).is_infinite else scale.sign(point - where) == 0


def _taylor(expand: Expansion, function: sp.Expr, argument: Series, point: sp.Expr) -> Series:
    def coefficient(order: int) -> sp.Expr:
        value = substitute(_derivative(function, order), {SLOT: point})
        if value.has(sp.Derivative, sp.I):
            raise Stuck
        return expand.finite(value) / sp.factorial(order)

    if expand.scale.sign(argument.terms.get(ONE, sp.S.Zero) - point) != 0:
        raise Imprecise
    return argument.without(ONE).taylor(coefficient)


@lru_cache(maxsize=1024)
def _derivative(function: sp.Expr, order: int) -> sp.Expr:
    return differentiate(_derivative(function, order - 1), SLOT) if order else function


# Asymptotic inversion: the large z at which a function takes a given small or large value


def _invert(function: Callable[[Series], Series], value: Series, reductions: int = MAX_REDUCTIONS) -> Series:
    """Solve function(z) = value, after reducing the function to one that varies regularly with a non-zero index."""
    scale = value.scale
    if reductions == 0:
        raise Stuck
    series = function(scale.term(1, level(0)))
    coefficient, monomial = series.leading()
    levels = monomial.levels
    if levels is None:  # rapid variation: compare logarithms
        sign = scale.term(scale.sign(coefficient))
        return _invert(lambda z: (function(z) * sign).log(), (value * sign).log(), reductions - 1)
    if scale.sign(levels.get(0, sp.S.Zero)) == 0:  # slow variation: solve for log(z)
        return _invert(lambda y: function(y.exp()), value, reductions - 1).exp()
    return _revert(series, value, levels[0])


def _revert(series: Series, value: Series, index: sp.Expr) -> Series:
    """Iterate z = (value/slow(z))**(1/index), where the series is z**index*slow(z)."""
    scale = series.scale
    coefficient, monomial, rest = series.factored()
    rest = _without_exponentials(rest)
    logs = scale.term(1, monomial / level(0) ** index)
    value *= scale.term(1 / coefficient)

    def step(slow: Series, z: Series) -> Series:
        return (value * _compose(slow, z) ** sp.S.NegativeOne) ** (1 / index)

    # Logarithms of a rough root are right to within loglog(z)/log(z), which makes the first step an enclosure.
    drift = rest if monomial == level(0) ** index else rest + scale.term(1, level(2) / level(1))
    z = step(logs, value ** (1 / index))
    z *= scale.term(1) + _compose(drift.bound(), z)
    for _ in range(scale.order):
        z = step(logs * (scale.term(1) + rest), z)
    return z


def _without_exponentials(small: Series) -> Series:
    """Bound exponentially small terms by a power, which a small relative error in z does not disturb."""
    scale = small.scale
    errors = [error for error in small.errors if error.levels is not None]
    for monomial in (m for m in small.monomials if m.levels is None):
        bounds = (level(depth) ** -(scale.order + 1) for depth in range(3))
        bound = next((bound for bound in bounds if scale.is_within(monomial, [bound])), None)
        if bound is None:
            raise Imprecise
        errors.append(bound)
    return Series(scale, {m: c for m, c in small.terms.items() if m.levels is not None}, errors)


def _compose(series: Series, z: Series) -> Series:
    """A series in powers and logarithms, at z."""
    scale, logs = series.scale, [z]

    def at(monomial: Monomial) -> Series:
        product = scale.term(1)
        for depth, exponent in (monomial.levels or {}).items():
            while len(logs) <= depth:
                logs.append(logs[-1].log())
            product *= logs[depth] ** exponent
        return product

    parts = [*(at(m) * scale.term(c) for m, c in series.terms.items()), *(at(m).bound() for m in series.errors)]
    return sum(parts, scale.term(0))


RULES: tuple[tuple[type, Callable[[Expansion, sp.Expr], Series]], ...] = (
    (sp.Add, lambda expand, expr: reduce(add, map(expand, expr.args))),
    (sp.Mul, lambda expand, expr: reduce(mul, map(expand, expr.args)).sharpened()),
    (sp.Pow, _power),
    (sp.exp, lambda expand, expr: _exponential(expand, expr.exp)),
    (sp.log, lambda expand, expr: expand(expr.args[0]).log()),
    (sp.Piecewise, lambda expand, expr: expand(expand.branch(expr))),
    (sp.Max, _extremum),
    (sp.Min, _extremum),
    (sp.Abs, _absolute),
    (sp.sign, lambda expand, expr: expand.scale.term(expand(expr.args[0]).sign())),
    (Remainder, lambda expand, expr: expand(expr.args[0]).bound()),
    (Inverse, _inverse),
    (sp.Function, _function),
)
