"""From psi or phi to both, with the point where psi reaches zero; and the refusal of what is no generator."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symcop.algebra.cases import singular_values
from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import ModelError, PrecisionError
from symcop.core.nodes import Inverse, differentiate, factored, is_abstract, is_closed, substitute
from symcop.core.symbols import t, x
from symcop.formulas.closing import close_nodes
from symcop.formulas.comparison import Route, Verdict, compare
from symcop.generators.shape import SIDE_STEP, WORK_A_POINT, Fault, Shape, cases, limit_at, spread, value_at
from symcop.verification.ranges import simple_number

SHARES = tuple(map(sp.Rational, ("0.47", "0.03", "0.96")))


def inverse_of(
    function: sp.Expr,
    variable: sp.Symbol,
    end: sp.Expr,
    direction: int,
    value: sp.Symbol,
    top: sp.Expr,
    domain: Domain,
    label: str,
) -> sp.Expr:
    """The inverse as a function of `value`, which runs over (0, top)."""
    node = Inverse.of(function, variable, value, (sp.S.Zero, end), direction, label)
    if is_abstract(function):
        return node
    closed = close_nodes(node, domain.between(value, sp.S.Zero, top)).expr
    # Where the formula only tends to the inverse it is no use for a tail, since two limits need not commute.
    for special in singular_values(closed, domain) if is_closed(closed) else ():
        if special not in singular_values(function, domain) and substitute(function, special).has(variable):
            there, stop, highest = (substitute(sp.S(part), special) for part in (function, end, top))
            inverse = inverse_of(there, variable, stop, direction, value, highest, domain.subs(special), label)
            closed = sp.Piecewise(*((inverse, sp.Eq(*pair)) for pair in special.items()), (closed, True))
    if not is_closed(closed):
        return node
    # Go round from the side whose interval is known.
    if end == 1:
        trip, start, reach = substitute(closed, {value: function}), variable, end
    else:
        trip, start, reach = substitute(function, {variable: closed}), value, top
    points = [
        {**point, start: share * 7 if substitute(reach, point) is sp.oo else share * substitute(reach, point)}
        for index, point in enumerate(spread(domain))
        for share in (SHARES if index < 4 else SHARES[index % 3 :][:1])
    ]
    routes = (
        (trip, Route("round trip", (start,), digits=12, work=WORK_A_POINT)),
        (closed, Route("sign", (sp.S.Zero,), digits=6, work=WORK_A_POINT, at_least=True)),
    )
    evidence = [compare(expr, route, points) for expr, route in routes[: 1 if end == 1 else 2]]
    return closed if all(found.points and not found.disagreement for found in evidence) else node


RULE = "A generator must be continuous, decreasing and convex."


@dataclass(frozen=True)
class Pair:
    """psi on [0, end] without its cut, and its inverse phi on (0, 1]."""

    psi: sp.Expr
    phi: sp.Expr
    end: sp.Expr

    def at(self, values: Point) -> "Pair":
        return Pair(*(substitute(part, values) for part in (self.psi, self.phi, self.end)))


def from_phi(phi: sp.Expr, domain: Domain) -> Pair:
    if is_abstract(phi):
        return Pair(Inverse.of(phi, t, x, (0, 1), -1, _label(phi, "phi")), phi, sp.oo)
    phi = domain.between(t, sp.S.Zero, sp.S.One).refine(phi)
    require_phi(phi, domain)
    return from_valid_phi(phi, domain)


def require_phi(phi: sp.Expr, domain: Domain) -> None:
    shape = Shape(phi, t, sp.S.One, domain)
    fault = shape.wrong_value(sp.S.One, sp.S.Zero)
    if fault:
        if not shape.wrong_value(sp.S.Zero, sp.S.One) and not shape.fault(1, -1) and not shape.fault(0, 1):
            raise ModelError(f"phi(1) is {_told(fault)} and phi(0) = 1, so this looks like psi. Pass it as psi.")
        raise ModelError(f"phi = {phi} is no generator: phi(1) is {_told(fault)}, and must be 0.")
    _require_shape("phi", shape, strict=True)


def from_valid_phi(phi: sp.Expr, domain: Domain) -> Pair:
    end = _infinite_if_tested_so(limit_at(phi, t, sp.S.Zero, domain), domain)
    return Pair(inverse_of(phi, t, sp.S.One, -1, x, end, domain, "phi"), phi, end)


def from_psi(given: sp.Expr, domain: Domain) -> Pair:
    if is_abstract(given):
        return Pair(given, Inverse.of(given, x, t, (0, sp.oo), -1, _label(given, "psi")), sp.oo)
    psi, cut = _without_cut(domain.refine(given))
    fault = Shape(psi, x, sp.oo, domain).wrong_value(sp.S.Zero, sp.S.One)
    if fault:
        if not Shape(psi, x, sp.S.One, domain).wrong_value(sp.S.One, sp.S.Zero):
            raise ModelError(
                f"psi(0) is {_told(fault)} and psi(1) = 0, so this looks like the inverse generator. Pass it as phi."
            )
        raise ModelError(f"psi = {given} is no generator: psi(0) is {_told(fault)}, and must be 1.")
    phi = inverse_of(psi, x, sp.oo, -1, t, sp.S.One, domain, "psi")
    end = _first_zero(psi, phi, cut, domain)
    if not is_closed(end) and not all(_is_above_zero(end, point) for point in spread(domain)):
        raise ModelError(f"psi = {given} reaches 0 for only some of its parameters. Narrow the domain to one kind.")
    _require_shape("psi", Shape(psi, x, end, domain), strict=False)
    for value, part in cases(end, domain):
        fault = Shape(psi, x, value, part).wrong_value(value, sp.S.Zero) if is_closed(value) else None
        if fault:
            raise ModelError(
                f"psi = {given} is no generator: it tends to {_told(fault)} at x = {value}, and must fall to 0."
            )
    if psi != given and is_closed(end):
        _require_no_early_cut(given, end, domain)
        psi = domain.between(x, sp.S.Zero, end).refine(psi)
    return Pair(psi, phi if is_closed(phi) else Inverse.of(psi, x, t, (0, end), -1, "psi"), end)


def generator_properties(side: str, expr: sp.Expr, domain: Domain) -> Iterator[Verdict]:
    """Of phi, or of psi with its cut at 0."""
    shape = Shape(expr, t, sp.S.One, domain) if side == "phi" else Shape(expr, x, sp.oo, domain)
    if side == "phi":
        yield shape.tends_to("phi(1) = 0", sp.S.One, sp.S.Zero)
    else:
        yield shape.tends_to("psi(0) = 1", sp.S.Zero, sp.S.One)
        yield shape.tends_to("psi tends to 0", sp.oo, sp.S.Zero)
    yield shape.keeps_sign(f"{side} is decreasing", 1, -1, strict=side == "phi")
    yield shape.keeps_sign(f"{side} is convex", 2, 1)


def _require_shape(name: str, shape: Shape, strict: bool) -> None:
    start = f"{name} = {shape.expr} is not"
    fault = shape.fault(1, -1, strict)
    if fault:
        raise ModelError(f"{start} {'real' if fault.value is None else 'decreasing'}: {fault.of_derivative(1)}. {RULE}")
    fault = next(shape.jumps(0), None)
    if fault:
        raise ModelError(f"{start} continuous: {fault.of_derivative(1)}. {RULE}")
    fault = shape.fault(2, 1)
    if fault:
        raise ModelError(f"{start} convex: {fault.of_derivative(2)}. {RULE}")
    fault = shape.fault(0, 1)
    if fault:
        raise ModelError(
            f"{start} positive: {fault.of_derivative(0)}. If it is 0 from some point on, say so with max(..., 0)."
        )


def _require_no_early_cut(given: sp.Expr, end: sp.Expr, domain: Domain) -> None:
    fault = next(Shape(given, x, end * sp.Rational(999999, 1000000), domain).jumps(0), None)
    if fault:
        raise ModelError(f"psi = {given} is not continuous: {fault.of_derivative(1)}. {RULE}")


def _without_cut(psi: sp.Expr) -> tuple[sp.Expr, sp.Expr | None]:
    """psi without the 0 of Max(f, 0)**p or of a Piecewise's outermost case, and the place of that case if written."""
    if isinstance(psi, sp.Piecewise):
        *earlier, (last, _) = psi.args
        if earlier and last == 0 and (cut := _bound(earlier[-1][1], below=True)) is not None:
            return sp.Piecewise(*earlier[:-1], (earlier[-1][0], True)), cut
        if earlier and earlier[0][0] == 0 and (cut := _bound(earlier[0][1], below=False)) is not None:
            return sp.Piecewise(*psi.args[1:]), cut
    factors = []
    for base, exponent in (factor.as_base_exp() for factor in sp.Mul.make_args(psi)):
        is_cut = isinstance(base, sp.Max) and 0 in base.args
        factors.append((sp.Max(*(part for part in base.args if part != 0)) if is_cut else base) ** exponent)
    return sp.Mul(*factors), None


def _bound(condition: sp.Basic, below: bool) -> sp.Expr | None:
    """The c of x < c, or of x > c."""
    if not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        return None
    side, other = (condition.lts, condition.gts) if below else (condition.gts, condition.lts)
    return other if side == x and not other.has(x) else None


def _first_zero(psi: sp.Expr, phi: sp.Expr, cut: sp.Expr | None, domain: Domain) -> sp.Expr:
    if is_closed(phi):
        end = _infinite_if_tested_so(limit_at(phi, t, sp.S.Zero, domain), domain)
        # Where psi does not fall to zero its inverse has no positive limit, and the tests of shape say why.
        return end if all(_is_above_zero(end, point) for point in domain.points(4)) else sp.oo
    if cut is not None and not Shape(psi, x, cut, domain).fault(0, 1):
        return cut
    factors = sp.Mul.make_args(factored(psi) if psi.is_rational_function(x) else psi)
    bases = [factor.base if factor.is_Pow else factor for factor in factors]
    found = (_zero_of(base, domain) for base in bases if base.has(x) and domain.sign(base) is None)
    zeros = [zero for zero in found if zero is not None]
    return sp.Min(*zeros, evaluate=all(map(is_closed, zeros))) if len(zeros) > 1 else zeros[0] if zeros else sp.oo


def _zero_of(factor: sp.Expr, domain: Domain) -> sp.Expr | None:
    """Where a factor of psi first crosses or touches zero, if it does."""
    start = substitute(factor, {x: sp.S.Zero})
    if start.is_finite is not False and start is not sp.nan and domain.sign(start) == -1:
        factor, start = -factor, -start
    shape = Shape(factor, x, sp.oo, domain)
    if not (shape.fault(0, 1, strict=True) or shape.fault(1, -1)):
        return None
    slope = substitute(differentiate(factor, x), {x: sp.S.Zero})
    if slope.free_symbols and not slope.has(sp.nan, sp.zoo) and domain.holds(slope < 0) is None:
        falling, rising = domain.where(slope < 0), domain.where(slope >= 0)
        if not (falling.is_empty or rising.is_empty):  # it may have a zero for some parameters only
            zero = _zero_of(factor, falling)
            if zero is not None and not Shape(factor, x, sp.oo, rising).fault(0, 1, strict=True):
                return sp.Piecewise((zero, slope < 0), (sp.oo, True))
    root = inverse_of(factor, x, sp.oo, -1, t, start, domain, "psi") if start is not sp.nan else None
    if root is not None and is_closed(root):
        zero = limit_at(root, t, sp.S.Zero, domain)
    else:  # beyond its zero the factor may turn or be complex, so only its falling, positive part counts
        descent = sp.Piecewise((factor, (factor > 0) & (differentiate(factor, x) < 0)), (-1, True))
        zero = _recognised(Inverse.of(descent, x, 0, (0, sp.oo), -1), factor)
    with suppress(PrecisionError):
        near = (value_at(substitute(factor, {x: zero * (1 - SIDE_STEP)}), point) for point in domain.points(4))
        return zero if _is_above_zero(zero, domain.points(1)[0]) and any(abs(v or 0) < 1e-9 for v in near) else None
    return None


def _recognised(zero: sp.Expr, factor: sp.Expr) -> sp.Expr:
    """A root as the simple number, or multiple of pi, at which the factor is exactly zero."""
    with suppress(PrecisionError):
        value = 0.0 if zero.free_symbols else float(value_at(zero, {}, 15) or 0)
        for unit in (sp.S.One, sp.pi) if 0 < value < 1e9 else ():
            guess = simple_number(value / float(unit))
            if guess is not None and substitute(factor, {x: guess * unit}).expand() == 0:
                return guess * unit
    return zero


def _is_above_zero(expr: sp.Expr, point: dict[sp.Symbol, sp.Expr]) -> bool:
    with suppress(PrecisionError):
        return bool((value_at(expr, point) or 0) > 0)
    return True


def _infinite_if_tested_so(end: sp.Expr, domain: Domain) -> sp.Expr:
    """A limit that no rule closed counts as infinite if it is so at every test point that converges."""
    if not isinstance(end, sp.Limit):
        return end
    values = []
    for point in spread(domain):
        with suppress(PrecisionError):
            values.append(value_at(end, point))
    return sp.oo if values and all(value == float("inf") for value in values) else end


def _told(fault: Fault) -> str:
    return f"{fault.number} (at {fault.place})" if fault.point else fault.number


def _label(function: sp.Expr, default: str) -> str:
    return str(function.func) if isinstance(function, AppliedUndef) else default
