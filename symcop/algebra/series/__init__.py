"""One-sided limits by asymptotic series, with more terms on each attempt and a split wherever the answer changes."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import sympy as sp

from symcop.algebra import constants
from symcop.algebra.cases import UnknownSign, by_cases
from symcop.algebra.series.expansion import KINKS, Expansion, approach
from symcop.algebra.series.series import ONE, Imprecise, Monomial, Scale, Series
from symcop.core.domains.domain import Domain
from symcop.core.errors import DivergenceError
from symcop.core.nodes import Inverse, fresh, substitute
from symcop.core.steps import Closure, Step, Stuck, equation

ORDERS = (1, 2, 4, 7)
WAVES = (sp.sin, sp.cos, sp.tan, sp.cot)
SIDES = {"+": (1,), "-": (-1,), "+-": (1, -1)}


def limit(node: sp.Limit, domain: Domain) -> Closure | None:
    """The limit on the whole domain, or None. It may be infinite, or have cases in the parameters.

    Raises DivergenceError if the limit provably does not exist.
    """
    return by_cases(_solve, node, domain)


def _solve(node: sp.Limit, domain: Domain) -> Closure | None:
    body, variable, point, direction = node.args
    found = [_one_sided(body, variable, point, side, domain) for side in SIDES[str(direction)]]
    first, last = found[0], found[-1]
    if first is None or last is None:
        return None
    if first.expr == last.expr or constants.cancels(first.expr - last.expr, domain):
        return first
    if Scale(domain, 0).sign(first.expr - last.expr):
        raise DivergenceError(f"{node} does not exist: it is {first.expr} from above and {last.expr} from below.")
    return first


def _one_sided(body: sp.Expr, variable: sp.Symbol, point: sp.Expr, side: int, domain: Domain) -> Closure | None:
    def solve(expr: sp.Expr) -> Closure | None:
        return _by_series(expr, variable, point, side, domain)

    found = _by_change_of_variable(body, variable, point, side, domain) or solve(body)
    if found is None and (values := _oscillation(body, variable, solve, domain)):
        raise DivergenceError(
            f"{body} has no limit as {variable} tends to {point}: it keeps coming near {values[0]} and {values[1]}."
        )
    return found


def _by_change_of_variable(
    body: sp.Expr, variable: sp.Symbol, point: sp.Expr, side: int, domain: Domain
) -> Closure | None:
    """Where the only implicit inverse is that of the variable itself, let it be the new variable."""
    nodes = [node for node in body.atoms(Inverse) if variable in node.free_symbols]
    if len(nodes) != 1 or nodes[0].value != variable or variable in nodes[0].args[0].free_symbols:
        return None
    (node,) = nodes
    root = fresh(sp.Symbol("z", **node.variable.assumptions0), body, node.lower, node.upper)
    function, side = substitute(node.body, {node.variable: root}), side * node.direction
    end = node.lower if side == 1 else node.upper
    edge = _by_series(function, root, end, side, domain)
    if edge is None or edge.expr != point or function.has(*KINKS):  # a kink may hide a flat stretch before the end
        return None
    changed = substitute(body.xreplace({node: root}), {variable: function})
    if (found := _by_series(changed, root, end, side, domain)) is None:
        return None
    change = Step(
        "Change the variable",
        sp.Limit(changed, root, end, "+" if side == 1 else "-"),
        equation(variable, function),
    )
    return Closure(found.expr, (change, *found.steps))


def _by_series(body: sp.Expr, variable: sp.Symbol, point: sp.Expr, side: int, domain: Domain) -> Closure | None:
    for order in ORDERS:
        scale = Scale(domain, order)
        try:
            end = Expansion(scale, variable, scale.term(0)).constant(point)
            expand = Expansion(scale, variable, approach(scale, end, side))
            value = constants.written_out(expand(body).limit() if expand.varies(body) else expand.constant(body))
        except Imprecise:
            continue
        except Stuck:
            break
        if value is None or constants.is_undefined(value):
            break
        large = sp.sign(end) * variable if end.is_infinite else 1 / (side * (variable - end))
        steps = [step for step in _explain(expand, body, large) if not step.result.has(constants.UNIT)]
        value = _neat(value)
        return Closure(value, (*steps, Step("Take the limit", value)))
    return None


def _oscillation(
    body: sp.Expr, variable: sp.Symbol, solve: Callable[[sp.Expr], Closure | None], domain: Domain
) -> tuple[sp.Expr, sp.Expr] | None:
    """Two different limits, taken along points at which an unbounded angle has made whole turns and a fixed part."""
    for angle in sp.ordered({wave.args[0] for wave in body.atoms(*WAVES) if wave.has(variable)}):
        if (found := solve(angle)) is None or not found.expr.is_infinite:
            continue
        frozen = (body.xreplace({wave(angle): wave(k * sp.pi / 4) for wave in WAVES}) for k in range(8))
        values = dict.fromkeys(along.expr for along in map(solve, frozen) if along is not None)
        for first, second in combinations(values, 2):
            if first.is_infinite or second.is_infinite or domain.sign(first - second):
                return first, second
    return None


def _neat(value: sp.Expr) -> sp.Expr:
    """Undo what spreading powers did to the look of a result: (3/2)**a for 3**a/2**a."""
    if value.is_Atom or value.has(constants.UNIT):
        return value
    bases: dict[sp.Expr, sp.Expr] = {}
    joined = sp.S.One
    for factor in sp.Mul.make_args(value):
        if factor.is_Pow and factor.base.is_Rational and factor.exp.free_symbols:
            sign = -1 if -factor.exp in bases else 1
            bases[sign * factor.exp] = bases.get(sign * factor.exp, 1) * factor.base**sign
        else:
            joined *= factor
    joined *= sp.Mul(*(base**exponent for exponent, base in bases.items()))
    return min((joined, sp.signsimp(joined)), key=sp.count_ops)


def _explain(expand: Expansion, body: sp.Expr, large: sp.Expr) -> Iterator[Step]:
    """The branch taken and the leading terms, written in the caller's variable through `large`, which tends to oo."""
    chosen = body
    while (inner := chosen.xreplace(expand.branches)) != chosen:
        chosen = inner
    if chosen != body:
        yield Step("Take the branch that applies near the limit", chosen)
    if not expand.varies(chosen):
        return
    if not expand(body).terms and all(error.is_explicit for error in expand(body).errors):
        yield Step("Bound it by a multiple of", sp.Add(*(error.as_expr(large) for error in expand(body).errors)))
        return
    below = [f for f in sp.Mul.make_args(body) if f.is_Pow and f.exp.could_extract_minus_sign() and expand.varies(f)]
    above = sp.Mul(*(factor for factor in sp.Mul.make_args(body) if factor not in below))
    parts = {"numerator": above, "denominator": sp.Mul(*(1 / factor for factor in below))} if below else {}
    with suppress(UnknownSign, Imprecise, Stuck):  # a limit can be known where a leading term is not
        leads = {name: expand(part).leading() for name, part in parts.items()}
        if leads and all(monomial.is_explicit for _, monomial in leads.values()):
            for name, (coefficient, monomial) in leads.items():
                yield Step(f"Keep the leading term of the {name}", _neat(coefficient) * monomial.as_expr(large))
            return
        coefficient, monomial = expand(body).leading()
        rule = "Keep the leading term"
        if not monomial.is_explicit:
            rule, (coefficient, monomial) = f"{rule} of the logarithm", expand.scale.log(monomial).leading()
        if monomial.is_explicit and monomial != ONE:
            yield Step(rule, _neat(coefficient) * monomial.as_expr(large))


# The first terms of a series, for the ends of an integral


class GrowsExponentially(Stuck):
    """No power of the distance to the point bounds the expression."""


@dataclass(frozen=True)
class Endpoint:
    """A point that a variable tends to, from above if `side` is 1. The distance to infinity is 1/variable.

    Its methods take a product of powers of polynomials, of an exponential, and of functions of rational powers.
    """

    variable: sp.Symbol
    point: sp.Expr
    side: int
    domain: Domain

    def up_to(self, expr: sp.Expr, last: int, numeric: bool = False) -> Series:
        """The terms, and the errors that more terms would not mend, whose power of the distance may be `last` or less.

        With `numeric`, powers that hold parameters are left out.
        """
        for order in ORDERS:
            with suppress(Imprecise):
                series = _series(expr, self, order)
                kept = [m for m in series.monomials if _may_reach(m, last, numeric, series.scale)]
                errors = [m for m in series.errors if m in kept]
                if not any(self.domain.holds(m.decay + ORDERS[-1] - order > last) for m in errors):
                    return Series(series.scale, {m: c for m, c in series.terms.items() if m in kept}, errors)
        raise Stuck

    def finite_part(self, expr: sp.Expr) -> sp.Expr:
        """The constant term, for exponents in general position."""
        for function in expr.atoms(sp.hyper, sp.expint):
            # At these points a second kind of power comes in, and an error of one kind could hide a term of the other.
            singular = (1, sp.oo, -sp.oo) if isinstance(function, sp.hyper) else (0,) * (function.args[0] != 1)
            if _series(function.args[-1], self, ORDERS[0]).limit() in singular:
                raise Stuck
        series = self.up_to(expr, 0, numeric=True)
        value = constants.written_out(series.terms.get(ONE, sp.S.Zero))
        if series.errors or value is None:
            raise Stuck
        return value


@lru_cache(maxsize=256)
def _series(expr: sp.Expr, near: Endpoint, order: int) -> Series:
    scale = Scale(near.domain, order)
    return Expansion(scale, near.variable, approach(scale, near.point, near.side))(expr)


def _may_reach(monomial: Monomial, last: int, numeric: bool, scale: Scale) -> bool:
    if monomial.levels is not None:
        return (monomial.decay.is_Rational or not numeric) and not scale.domain.holds(monomial.decay > last)
    if scale.growth(monomial) > 0:
        raise GrowsExponentially
    return False
