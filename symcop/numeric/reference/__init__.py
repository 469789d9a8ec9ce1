"""A second opinion on a value: the SymPy tree itself, walked in mpmath. It uses no lowering, stable form or ball."""

import math
import operator
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import combinations
from typing import Any

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from symcop.core.errors import PrecisionError, UndefinedError
from symcop.core.nodes import Integral, Inverse, NthDerivative, TaylorNode, differentiate
from symcop.numeric import Value
from symcop.numeric.reference import calculus
from symcop.numeric.reference.arithmetic import (
    EXACT,
    MP,
    Lost,
    Number,
    add,
    compare,
    exp,
    log,
    multiply,
    power,
    rational,
    rounded,
    special,
    subtract,
)
from symcop.numeric.reference.calculus import GUARD, MOST_BITS, Branching, Lazy, Spent

STEPS_A_UNIT = 5e4  # a unit of work is about a second on an ordinary machine
_LOCK = threading.RLock()
_spent = threading.local()

ARITHMETIC: dict[type, Callable[..., Number]] = {sp.Add: add, sp.Mul: multiply, sp.Pow: power, sp.exp: exp, sp.log: log}
CONSTANTS = {sp.pi: MP.pi, sp.E: MP.e, sp.EulerGamma: MP.euler, sp.Catalan: MP.catalan, sp.GoldenRatio: MP.phi}
RELATIONS = {
    sp.Lt: operator.lt, sp.Le: operator.le, sp.Gt: operator.gt, sp.Ge: operator.ge, sp.Eq: operator.eq,
    sp.Ne: operator.ne,
}  # fmt: skip

# Every other function has SymPy's name in mpmath, but for its capitals.
RENAMED: dict[str, Callable[..., Any]] = {
    "uppergamma": lambda a, z: MP.gammainc(a, z),
    "lowergamma": lambda a, z: MP.gammainc(a, 0, z),
    "polygamma": lambda n, z: MP.psi(int(n), z) if MP.isint(n) else MP.nan,
    "erfcinv": lambda z: MP.erfinv(MP.fsub(1, z, exact=True)),
    "harmonic": lambda z, order=1: MP.harmonic(z) if order == 1 else MP.zeta(order) - MP.zeta(order, z + 1),
}
COSTS = {  # in steps
    **dict.fromkeys(("hyper", "uppergamma", "lowergamma", "expint", "zeta", "polygamma", "erfinv", "erfcinv"), 100),
    "LambertW": 30, "besseli": 50, "besselk": 1000, "polylog": 1000, "lerchphi": 30_000,
}  # fmt: skip


def evaluate(
    expr: sp.Expr,
    values: Mapping[sp.Symbol, sp.Expr],
    digits: int = 30,
    *,
    work: float = 10.0,
    careful: bool = False,
) -> Value:
    """`expr` at exact `values`, to `digits` digits, with an estimated error. `work` is counted in steps.

    A PrecisionError means no opinion: at a limit, an indeterminate form, a tie or a zero that is not rational, or when
    the work is spent. A `careful` value searches its integrals for narrow peaks and thin layers.
    """
    wanted = math.ceil(digits * math.log2(10)) + 1
    walk = _Walk(work * STEPS_A_UNIT, careful)
    constants = _Scope(walk, {})
    scope = _Scope(walk, {symbol: partial(constants.value, sp.S(value)) for symbol, value in values.items()})
    bits = wanted + GUARD + 12
    try:
        while bits <= max(MOST_BITS, 4 * wanted):
            missing: float = bits
            with _LOCK, MP.workprec(bits), suppress(Lost):
                found = scope.value(sp.S(expr))
                if found.bits >= wanted:
                    radius = MP.zero if found.error == EXACT else MP.ldexp(1, int(found.error) + 1)
                    return Value(mpmath.mp.make_mpf(found.mid._mpf_), mpmath.mp.make_mpf(radius._mpf_), False, digits)
                missing = wanted - found.bits + 16 if found.bits > 0 else bits
            bits += int(missing)
    finally:
        _spent.work = work_spent() + walk.steps / STEPS_A_UNIT
    raise Lost


def work_spent() -> float:
    """The work of this thread's evaluations, which reads the same under any load."""
    return getattr(_spent, "work", 0.0)


class _Subtree:
    """A distinct node of the tree, with what is slow to ask SymPy at every point: its hash, kind and free symbols."""

    __slots__ = ("cost", "free", "node", "operands", "operation")

    def __init__(self, node: sp.Basic, walk: "_Walk") -> None:
        self.node, self.operation, self.cost = node, ARITHMETIC.get(type(node)), 1 + len(node.args) / 4
        is_leaf = not node.args or isinstance(node, sp.Integral | sp.Sum | sp.Lambda | sp.Limit)
        self.operands = [] if is_leaf else [walk.part(operand) for operand in node.args]
        # SymPy's own `free_symbols` visits a shared part once for each use.
        self.free: frozenset[sp.Basic] = frozenset(node.free_symbols if is_leaf else ()).union(
            *(operand.free for operand in self.operands)
        )


class _Walk:
    """What the scopes of one evaluation share."""

    def __init__(self, allowed: float, careful: bool) -> None:
        self.allowed, self.careful, self.steps = allowed, careful, 0.0
        self._parts: dict[sp.Basic, _Subtree] = {}

    def spend(self, steps: float) -> None:
        self.steps += steps * (1 + (MP.prec / 700) ** 2)
        if self.steps > self.allowed:
            raise Spent("mpmath did not reach the digits asked for with the work allowed.")

    def part(self, node: sp.Basic) -> _Subtree:
        return self._parts.get(node) or self._parts.setdefault(node, _Subtree(node, self))


class _Scope:
    """Values for some symbols. A part that holds none of them is left to the scope outside, which remembers it."""

    def __init__(self, walk: _Walk, symbols: Mapping[sp.Symbol, Lazy], outer: "_Scope | None" = None) -> None:
        self.walk, self.symbols, self.outer = walk, symbols, outer
        self.own = frozenset(symbols)
        self.known: dict[tuple[_Subtree, int], Number] = {}
        self.branches: dict[sp.Basic, Hashable] = {}

    def value(self, node: sp.Basic) -> Number:
        return self._value(self.walk.part(node), MP.prec)

    def _value(self, part: _Subtree, bits: int) -> Number:
        scope = self
        while scope.outer is not None and part.free.isdisjoint(scope.own):
            scope = scope.outer
        found = scope.known.get((part, bits))
        if found is None:
            scope.walk.spend(part.cost)
            if part.operation:
                found = part.operation(*[scope._value(operand, bits) for operand in part.operands])
            else:
                found = scope._computed(part.node)
            scope.known[part, bits] = found
        return found

    def _computed(self, node: sp.Basic) -> Number:
        if node in self.symbols:
            return self.symbols[node]()
        if not node.args:
            return _constant(node)
        if isinstance(node, sp.Piecewise | sp.Max | sp.Min | sp.Abs | sp.sign | sp.floor | sp.ceiling):
            found, self.branches[node] = self._chosen(node)
            return found
        if isinstance(node, Inverse | TaylorNode | sp.Integral | sp.Sum):
            found, self.branches[node] = self._open(node)
            return found
        name = type(node).__name__
        self.walk.spend(COSTS.get(name, 10))
        if isinstance(node, sp.hyper):
            p = len(node.ap)
            operands = [self.value(part) for part in (*node.ap, *node.bq, node.argument)]
            return special(lambda *z: MP.hyper(z[:p], z[p:-1], z[-1], maxterms=2000), operands)
        function = RENAMED.get(name) or getattr(MP, name.lower(), None)
        if function is None or isinstance(node, AppliedUndef) or not isinstance(node, sp.Function):
            raise PrecisionError(f"mpmath has no opinion on a {name}.")
        return special(function, [self.value(part) for part in node.args])

    def _holds(self, condition: sp.Basic) -> bool:
        if type(condition) in RELATIONS:
            return RELATIONS[type(condition)](compare(*map(self.value, condition.args)), 0)
        if isinstance(condition, sp.And | sp.Or):
            # A part may have no value where another one settles the whole.
            settling, failure = isinstance(condition, sp.Or), None
            for part in condition.args:
                try:
                    if self._holds(part) == settling:
                        return settling
                except (UndefinedError, PrecisionError) as error:
                    failure = error
            if failure:
                raise failure
            return not settling
        if isinstance(condition, sp.ITE):
            return self._holds(condition.args[1 if self._holds(condition.args[0]) else 2])
        if isinstance(condition, sp.Not):
            return not self._holds(condition.args[0])
        if condition not in (sp.true, sp.false):
            raise PrecisionError(f"mpmath has no opinion on the condition {condition}.")
        return bool(condition)

    def _chosen(self, node: sp.Basic) -> tuple[Number, Hashable]:
        """The value of a node with branches, and which one applies."""
        if isinstance(node, sp.Piecewise):
            for index, (value, condition) in enumerate(node.args):
                if self._holds(condition):
                    return self.value(value), index
            return _constant(sp.nan), None
        parts = [self.value(part) for part in node.args]
        if isinstance(node, sp.Max | sp.Min):
            way, best = 1 if isinstance(node, sp.Max) else -1, 0
            for index in range(1, len(parts)):
                try:
                    best = index if compare(parts[index], parts[best]) == way else best
                except Lost:
                    if self.outer is not None:  # an integral must know its branch
                        raise
                    parts[best] = Number(parts[best].mid, subtract(parts[index], parts[best]).size + 1)
            return parts[best], best
        (z,) = parts
        if isinstance(node, sp.Abs | sp.sign):
            return multiply(rational(z.sign), z if isinstance(node, sp.Abs) else rational(1)), z.sign
        nearest = int(MP.nint(z.mid)) if z.size < MP.prec else 0
        side = compare(z, rational(nearest))
        if z.size >= MP.prec:
            raise Lost
        whole = nearest + (min(side, 0) if isinstance(node, sp.floor) else max(side, 0))
        return rational(whole), whole

    def _function(self, body: sp.Expr, variable: sp.Symbol, peaks: bool = False) -> Branching:
        """With `peaks`, the two sides of a peak in an exponent or a switch count as branches."""
        slopes = (
            [(self.walk.part(node), differentiate(part, variable)) for node, part in _watched(body)] if peaks else []
        )

        def at(point: Lazy) -> tuple[Number, Hashable]:
            self.walk.spend(6)
            inner = _Scope(self.walk, {variable: point}, self)
            value = inner.value(body)
            rising = tuple(inner.value(slope).sign for part, slope in slopes if (part, MP.prec) in inner.known)
            return value, (frozenset(inner.branches.items()), rising)

        return at

    def _open(self, node: Any) -> tuple[Number, Hashable]:
        if isinstance(node, Inverse):
            level, low, high = map(self.value, (node.value, node.lower, node.upper))
            return calculus.root(self._function(node.body, node.variable), level, low, high, node.direction)
        if isinstance(node, TaylorNode):
            orders = range(node.order if isinstance(node, NthDerivative) else 0, node.order + 1)
            self.walk.spend(len(orders) * node.order**2 / 4)
            found = calculus.derivatives(self._function(node.body, node.variable), partial(self.value, node.at), orders)
            if isinstance(node, NthDerivative):
                return found[0], None
            back = subtract(rational(0), self.value(node.at))
            weights = (multiply(power(back, rational(k)), rational(Fraction(1, math.factorial(k)))) for k in orders)
            return add(*map(multiply, weights, found)), None
        *inner, (variable, *ends) = node.limits
        if len(ends) != 2:
            raise PrecisionError("mpmath has no opinion on an indefinite integral.")
        kind = Integral if isinstance(node, sp.Integral) else sp.Sum
        body, careful = kind(node.function, *inner) if inner else node.function, self.walk.careful
        lower, upper = (partial(self.value, end) for end in ends)
        if kind is sp.Sum:
            return calculus.series(self._function(body, variable), lower(), upper()), None
        return calculus.integral(self._function(body, variable, careful), lower, upper, careful)


def _watched(body: sp.Expr) -> Iterator[tuple[sp.Basic, sp.Expr]]:
    """The nodes that can hide a narrow feature, each with the functions at whose peaks it would lie."""
    for node in sp.ordered(body.atoms(sp.exp, sp.Abs, sp.sign, sp.Max, sp.Min, sp.Piecewise)):
        if isinstance(node, sp.Piecewise):
            relations = sp.Tuple(*(condition for _, condition in node.args)).atoms(*RELATIONS)
            yield from ((node, relation.lhs - relation.rhs) for relation in sp.ordered(relations))
        else:
            yield from ((node, a - b) for a, b in combinations((*node.args, sp.S.Zero)[: max(2, len(node.args))], 2))


def _constant(node: sp.Basic) -> Number:
    if node.is_Rational or node.is_Float:
        return rational(Fraction(*map(int, sp.Rational(node).as_numer_denom())))
    if node in CONSTANTS:
        return rounded(+CONSTANTS[node])
    if node in (sp.oo, -sp.oo):
        return Number(MP.inf if node is sp.oo else MP.ninf)
    if node in (sp.nan, sp.zoo):
        raise UndefinedError("The expression has no value here: no case of it applies.")
    raise PrecisionError(f"mpmath has no value for {node}.")
