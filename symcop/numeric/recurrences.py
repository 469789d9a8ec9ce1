"""From a smooth function to recurrences for its Taylor coefficients and those of its parts."""

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symcop.core.errors import EvaluationError
from symcop.core.nodes import Inverse, TaylorNode, TaylorSum, differentiate, substitute

MOST_PARTS = 2000


@dataclass(frozen=True)
class Convolution:
    """factor * the sum over 0 < j < k of a[j] b[k - j] (left*j + right*(k - j))/k.

    `a` and `b` are positions of recurrences, and the others are positions of weights.
    """

    a: int
    b: int
    factor: int
    left: int
    right: int


@dataclass(frozen=True)
class Recurrence:
    """Coefficient k >= 1 of a part: weighted coefficients k of earlier parts, and a convolution of lower ones."""

    terms: tuple[tuple[int, int], ...] = ()  # the positions of a weight and of a recurrence
    convolution: Convolution | None = None


@dataclass(frozen=True)
class TaylorRule:
    """The first recurrence is the variable's, and `result` the function's.

    The first weight is the point, and the second is the function's value there. Coefficients of order 0 occur only in
    weights, which are ordinary formulas, so that their digits and their range are the other interpreters' care.
    """

    recurrences: tuple[Recurrence, ...]
    result: int
    order: int
    summed: bool = False  # whether a TaylorSum is meant, or an NthDerivative

    @property
    def cost(self) -> int:
        """The work on balls, in elementary operations."""
        return self.order**2 * sum(step.convolution is not None for step in self.recurrences) // 2 + self.order


def series_of(node: TaylorNode) -> tuple[TaylorRule, tuple[sp.Expr, ...]]:
    """The node's series, and its weights at the node's point."""
    series, weights = expansion(node.body, node.variable, node.order, isinstance(node, TaylorSum))
    return series, tuple(substitute(weight, {node.variable: node.at}) for weight in weights)


@lru_cache(maxsize=256)
def expansion(
    body: sp.Expr, variable: sp.Symbol, order: int, summed: bool = False
) -> tuple[TaylorRule, tuple[sp.Expr, ...]]:
    builder = _RuleBuilder(body, variable)
    result = builder.part(body)
    for _ in range(order - 1):  # a special function's slope may be a new one each time, which matters one order later
        builder.link_slopes()
    return TaylorRule(tuple(builder.recurrences), result, order, summed), tuple(builder.weights)


def like_terms(node: sp.Expr, variable: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """The terms that hold the variable, with their factors added up, so that any cancellation is in a weight."""
    found: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(node):
        factor, rest = term.as_independent(variable, as_Add=False)
        if isinstance(rest, sp.exp):
            shift, exponent = rest.exp.as_independent(variable, as_Add=True)
            factor, rest = factor * sp.exp(shift), sp.exp(exponent)
        if rest.has(variable):
            found[rest] = found.get(rest, sp.S.Zero) + factor
    return found


def decaying(node: sp.Expr, variable: sp.Symbol) -> sp.Expr | None:
    """A power or logarithm of exp(x) + c, in terms of 1 + c*exp(-x), whose coefficients do not alternate."""
    base = node.args[0]
    terms = list(like_terms(base, variable)) if base.is_Add else []
    if len(terms) != 1 or not isinstance(terms[0], sp.exp) or terms[0].exp.could_extract_minus_sign():
        return None
    growth = terms[0].exp
    rest = sp.Add(*(sp.powsimp(term * sp.exp(-growth), combine="exp") for term in base.args))
    if node.is_Pow:
        return None if node.exp.has(variable) else sp.exp(node.exp * growth) * rest**node.exp
    return growth + sp.log(rest)


class _RuleBuilder:
    def __init__(self, body: sp.Expr, variable: sp.Symbol) -> None:
        self.variable = variable
        self.weights = [variable, body]
        self.recurrences = [Recurrence()]
        self.positions = {variable: 0}
        self.unlinked: list[tuple[int, int, sp.Expr]] = []

    def weight(self, value: sp.Expr | int) -> int:
        if value not in self.weights:
            self.weights.append(sp.S(value))
        return self.weights.index(value)

    def add(self, *terms: tuple[sp.Expr, int], convolution: Convolution | None = None) -> int:
        if len(self.recurrences) > MOST_PARTS:
            raise EvaluationError(f"The derivatives of {self.weights[1]} have too many parts. Lower their order.")
        self.recurrences.append(Recurrence(tuple((self.weight(w), part) for w, part in terms), convolution))
        return len(self.recurrences) - 1

    def convolution(self, a: int, b: int, *weights: sp.Expr | int) -> Convolution:
        return Convolution(a, b, *map(self.weight, weights))

    def part(self, node: sp.Expr) -> int:
        if node not in self.positions:
            self.positions[node] = self.translate(node)
        return self.positions[node]

    def translate(self, node: sp.Expr) -> int:
        terms = like_terms(node, self.variable)
        if terms != {node: 1}:
            return self.add(*((weight, self.part(term)) for term, weight in terms.items()))
        if node.is_Mul:
            left, right = node.as_two_terms()
            return self.product(left, right)
        if isinstance(node, Inverse) and not sp.Tuple(node.body, node.lower, node.upper).has(self.variable):
            slope = substitute(sp.together(1 / differentiate(node.body, node.variable)), {node.variable: node})
            return self.chain(node.value, slope)
        if isinstance(node, sp.log | sp.Pow) and (turned := decaying(node, self.variable)) is not None:
            return self.part(turned)
        if node.is_Pow:
            return self.power(node)
        moving = [index for index, argument in enumerate(node.args, 1) if argument.has(self.variable)]
        if node.is_Function and not isinstance(node, sp.Piecewise) and len(moving) == 1:
            return self.chain(node.args[moving[0] - 1], self.smooth(node.fdiff(moving[0])))
        return self.chain(self.variable, self.smooth(differentiate(node, self.variable)))

    def smooth(self, slope: sp.Expr) -> sp.Expr:
        if slope.has(sp.Derivative):
            raise EvaluationError(f"{slope} has no numeric value. Replace it with a known function.")
        return slope

    def product(self, left: sp.Expr, right: sp.Expr) -> int:
        a, b = self.part(left), self.part(right)
        return self.add((right, a), (left, b), convolution=self.convolution(a, b, 1, 1, 1))

    def power(self, node: sp.Pow) -> int:
        base, exponent = node.args
        if exponent.has(self.variable):
            return self.chain(exponent * sp.log(base), node)
        if exponent.is_Integer and exponent > 1:
            return self.product(base ** (exponent // 2), base ** (exponent - exponent // 2))
        if exponent.could_extract_minus_sign():
            return self.lowered_power(base, exponent)
        # A root's recurrence has terms of both signs, and that of its slope has not.
        slope = self.lowered_power(base, exponent - 1)
        a, first = self.part(base), exponent * base ** (exponent - 1)
        return self.add((first, a), convolution=self.convolution(a, slope, exponent, 1, 0))

    def lowered_power(self, base: sp.Expr, exponent: sp.Expr) -> int:
        """y = base**exponent, from base*y' = exponent*y*base'."""
        a = self.part(base)
        convolution = self.convolution(a, len(self.recurrences), 1 / base, exponent, -1)
        return self.add((exponent * base ** (exponent - 1), a), convolution=convolution)

    def chain(self, argument: sp.Expr, slope: sp.Expr) -> int:
        """y with y' = slope*argument'. The slope may hold y itself, so it is linked later."""
        a = self.part(argument)
        position = self.add((slope, a))
        if slope.has(self.variable):
            self.unlinked.append((position, a, slope))
        return position

    def link_slopes(self) -> None:
        waiting, self.unlinked = self.unlinked, []
        for position, a, slope in waiting:
            convolution = self.convolution(a, self.part(slope), 1, 1, 0)
            self.recurrences[position] = Recurrence(self.recurrences[position].terms, convolution)
