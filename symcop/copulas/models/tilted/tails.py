"""Both tails of a tilted copula, for any matrix.

Far out, R follows a power law, and the coefficient is E[min(c1**k/E[c1**k], c2**k/E[c2**k])] for (c1, c2) = A*U. In
the lower tail P(R > x) falls like x**-k. In the upper tail P(R <= x) grows like x**-k, with k negative.
"""

from collections.abc import Callable

import sympy as sp

from symcop.copulas.models.archimedean.model import Archimedean
from symcop.copulas.models.tilted.cone import Axis, Cone, Kind, Place
from symcop.core.nodes import is_closed
from symcop.core.symbols import t, x
from symcop.formulas.closing import close
from symcop.formulas.definition import Definition
from symcop.generators.generator import Generator


def lower_tail(cone: Cone) -> sp.Expr:
    G = cone.generator

    def at_ratio(ratio: sp.Expr) -> sp.Expr:
        """`ratio` is the limit of psi(2*x)/psi(x), which is 2**-k."""
        if ratio == 0:
            return sp.S.Zero
        if ratio != 1:
            return _overlap(cone, sp.expand(-sp.expand_log(sp.log(ratio), force=True) / sp.log(2)))
        p1, p2 = (axis.margin(sp.S.Zero, -1) for axis in cone.axes)
        return (p1 + p2 - 1) / cone.first.domain.refine(sp.Max(p1, p2))

    ratio = Archimedean(G).lambda_lower.expr
    if is_closed(ratio):
        return _each_piece(ratio, at_ratio)
    far_out = sp.Limit(_overlap(cone, -x * G.derivative(x) / G.derivative(x, 0)), x, sp.oo)
    return sp.Piecewise((far_out, G.strict), (0, True))


def upper_tail(cone: Cone) -> sp.Expr:
    kinds = {axis.kind for axis in cone.axes}
    if Kind.NEGATIVE in kinds:
        return sp.S.Zero

    def at_index(index: sp.Expr) -> sp.Expr:
        if index in (0, sp.oo):
            return sp.S(int(index == 0))
        if Kind.ZERO not in kinds:
            return 2 - _overlap(cone, -index)
        # From index 1 on, an untilted coordinate is small because U is, and not because R is.
        below_one = cone.first.domain.holds(index < 1)
        if below_one is False:
            return sp.S.Zero
        return sp.Piecewise((2 - _overlap(cone, -index), below_one or index < 1), (0, True))

    index = _index_at_zero(cone.generator)
    if is_closed(index):
        return _each_piece(index, at_index)
    G = cone.generator
    if Kind.ZERO in kinds:
        return sp.Limit(2 - _overlap(cone, x * G.derivative(x) / (1 - G.derivative(x, 0))), x, 0, "+")
    return sp.Limit(2 - _overlap(cone, -_local_index(G)), x, 0, "+")


def _overlap(cone: Cone, k: sp.Expr) -> sp.Expr:
    """The mass of c1**k/E[c1**k] on one side of where it crosses c2**k/E[c2**k], and of the latter on the other."""
    symmetric = cone.first.tilt == cone.second.tilt
    scales = Place(*(sp.S.One if symmetric else _root(_moment(axis, k), k) for axis in cone.axes))
    radius = cone.radius(scales)
    c1, c2 = scales.first / radius, scales.second / radius
    return _share(cone.first, c1, k, cone.second, c2) + _share(cone.second, c2, k, cone.first, c1)


def _root(base: sp.Expr, k: sp.Expr) -> sp.Expr:
    # Under an exponent with a sum in its denominator, SymPy expands the base into real and imaginary parts.
    return sp.exp(sp.log(base) / k) if k.has(x) else base ** (1 / k)


def _floor(axis: Axis, k: sp.Expr) -> sp.Expr:
    return axis.tilt ** (k + 1) if axis.squeezed else sp.S.Zero


def _moment(axis: Axis, k: sp.Expr) -> sp.Expr:
    """E[c**k] over positive c."""
    if axis.kind is Kind.ONE:
        return sp.S.One
    return (-sp.log(axis.tilt) if k == -1 else (1 - _floor(axis, k)) / (k + 1)) / (1 - axis.tilt)


def _share(axis: Axis, c: sp.Expr, k: sp.Expr, other: Axis, other_c: sp.Expr) -> sp.Expr:
    """The part of E[c**k] that comes from below `c`."""
    if axis.kind is Kind.ONE:
        return (1 - other_c) / (1 - other.tilt)
    if k == -1:
        return 1 - sp.log(c) / sp.log(axis.tilt)
    return (c ** (k + 1) - _floor(axis, k)) / (1 - _floor(axis, k))


def _local_index(G: Generator) -> sp.Expr:
    """R has density x*psi''(x), so this tends to the index of P(R <= x) at 0."""
    return 2 + x * G.derivative(x, 3) / G.derivative(x, 2)


def _index_at_zero(G: Generator) -> sp.Expr:
    """Infinite where R stays away from 0. A closed end of the domain is taken apart, since psi'' may vanish there."""
    near_zero = G.derivative(x, 2).replace(lambda node: isinstance(node, sp.Piecewise), _first_branch)
    if near_zero == 0:
        return sp.oo
    slope, bend, twist = (G.inverse(t, order) for order in (1, 2, 3))
    forms = (
        sp.Limit(_local_index(G), x, 0, "+"),
        sp.Limit(2 + G.phi * (twist / bend - 3 * bend / slope) / slope, t, 1, "-"),
    )
    forms = forms if is_closed(G.psi) else forms[::-1]
    inside = close(Definition("index", "the index of R at 0", r"\kappa", forms, G.domain.interior())).closure.expr
    pieces = []
    for face in G.domain.faces():
        ((symbol, end),) = face.items()
        on_face = _index_at_zero(G.subs(face))
        if isinstance(inside, sp.Piecewise) or on_face != inside.xreplace(face):
            pieces.append((on_face, sp.Eq(symbol, end)))
    return sp.Piecewise(*pieces, (inside, True))


def _first_branch(node: sp.Piecewise) -> sp.Expr:
    """The branch that holds just right of x = 0, if the conditions tell."""
    verdicts = [(value, condition.xreplace({x: sp.Rational(1, 10**100)})) for value, condition in node.args]
    return sp.Piecewise(*verdicts)


def _each_piece(expr: sp.Expr, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    expr = sp.piecewise_fold(expr)
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((function(value), condition) for value, condition in expr.args))
    return function(expr)
