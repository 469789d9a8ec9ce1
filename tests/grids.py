"""Corner grids, and true values on them from the generators in tests/reference, by python-flint apart from symcop.

true = archimedean("clayton", theta=50.0)["pdf"]        # at the 64 points (U, V)
assert within(computed, true, "pdf")[counted(true, "pdf")].all()
"""

import math
import operator
from functools import cache, reduce

import numpy as np
import references
import sympy as sp
from flint import arb, ctx

from symcop.notation.read import read

LEVELS = (1e-300, 1e-100, 1e-12, 1e-4, 0.3, 0.7, 1 - 1e-4, 1 - 1e-12)
U, V = (axis.ravel() for axis in np.meshgrid(LEVELS, LEVELS, indexing="ij"))
QUANTITIES = ("cdf", "pdf", "conditional", "logpdf")
SMALLEST = np.finfo(float).tiny
NEAR_ONE = 1 + 1e-8


def _thetas(*values):
    return [{"theta": float(value)} for value in values]


def _pairs(*values):
    return [{"theta": float(theta), "delta": float(delta)} for theta, delta in values]


# The grid on which libraries are compared, for cdf and pdf.
CORNER = {
    "clayton": _thetas(1e-8, 2, 50, 500),
    "gumbel": _thetas(NEAR_ONE, 1.8, 50, 500),
    "frank": _thetas(1e-8, 4, 50, 500),
    "joe": _thetas(NEAR_ONE, 2.5, 50, 500),
}

# For each family: near independence or an end of the domain, ordinary, strong and extreme.
PARAMETERS = {
    "nelsen1": CORNER["clayton"] + _thetas(-1e-8, -0.5, -0.99),
    "nelsen2": _thetas(NEAR_ONE, 1.5, 50, 500),
    "nelsen3": _thetas(-1, -1e-8, 0.5, 1 - 1e-8),
    "nelsen4": CORNER["gumbel"],
    "nelsen5": CORNER["frank"] + _thetas(-1e-8, -4, -500),
    "nelsen6": CORNER["joe"],
    "nelsen7": _thetas(1e-8, 0.25, 1 - 1e-8, 1),
    "nelsen8": _thetas(NEAR_ONE, 1.5, 50, 500),
    "nelsen9": _thetas(1e-8, 0.25, 0.9, 1),
    "nelsen10": _thetas(1e-8, 0.25, 0.9, 1),
    "nelsen11": _thetas(1e-8, 0.01, 0.2, 0.5),
    "nelsen12": _thetas(NEAR_ONE, 1.5, 50, 500),
    "nelsen13": _thetas(1e-8, 0.5, 3, 500),
    "nelsen14": _thetas(NEAR_ONE, 1.5, 50, 500),
    "nelsen15": _thetas(NEAR_ONE, 1.5, 50, 500),
    "nelsen16": _thetas(1e-8, 0.1, 3, 500),
    "nelsen17": _thetas(-500, -5, 1e-8, 3, 500),
    "nelsen18": _thetas(2, 5, 50, 500),
    "nelsen19": _thetas(1e-8, 0.5, 50, 500),
    "nelsen20": _thetas(1e-8, 0.5, 1.5, 10),
    "nelsen21": _thetas(NEAR_ONE, 1.5, 50, 500),
    "nelsen22": _thetas(1e-8, 0.25, 0.9, 1),
    "bb1": _pairs((1e-8, NEAR_ONE), (0.5, 1.5), (50, 3), (2, 500)),
    "bb2": _pairs((1e-8, 1e-8), (0.5, 1.5), (10, 0.25), (2, 500)),
    "bb3": _pairs((NEAR_ONE, 1e-8), (1.5, 0.5), (50, 2), (3, 500)),
    "bb6": _pairs((NEAR_ONE, NEAR_ONE), (1.5, 1.5), (50, 2), (3, 500)),
    "bb7": _pairs((NEAR_ONE, 1e-8), (1.5, 0.5), (50, 2), (3, 500)),
    "bb8": _pairs((NEAR_ONE, 1e-8), (3, 0.7), (500, 0.4), (50, 1)),
}

# A family, its parameters and two distortions: sc.MarshallOlkin(sc.family(name, **parameters), d1, d2).
MARSHALL_OLKIN = [
    (name, parameters, d1, d2)
    for d1, d2 in (("3*x/10", "3*x/5"), ("x - log(1 + x)", "x - (sqrt(1 + 2*x) - 1)/2"))
    for name, grid in CORNER.items()
    for parameters in grid
]


def archimedean(name, /, at=None, **parameters):
    """Each quantity's nearest floats at the pairs `at`, by default the grid. Beyond their range: 0 or infinity."""
    return marshall_olkin(name, "x", "x", at, **parameters)


def marshall_olkin(name, d1, d2, /, at=None, **parameters):
    at = zip(U, V, strict=True) if at is None else at
    return _table(name, d1, d2, tuple((float(u), float(v)) for u, v in at), tuple(parameters.items()))


def counted(true, quantity):
    """The values that libraries are compared on: those in the normal range of float64."""
    return np.isfinite(true) & ((np.abs(true) >= SMALLEST) | (quantity == "logpdf"))


def within(computed, true, quantity, tolerance=1e-12):
    """Whether each value is right. Below the normal range any subnormal is, and above it only infinity."""
    with np.errstate(invalid="ignore"):
        scale = np.maximum(np.abs(true), 1.0 if quantity == "logpdf" else 0.0)
        close = np.isfinite(true) & (np.abs(computed - true) <= tolerance * scale)
    return close | (computed == true) | (np.abs(true) < SMALLEST) & (np.abs(computed) < SMALLEST)


@cache
def _table(name, d1, d2, at, parameters):
    rows = [_point(name, d1, d2, u, v, parameters) for u, v in at]
    return dict(zip(QUANTITIES, np.array(rows).T, strict=True))


def _point(name, d1, d2, u, v, parameters):
    for bits in (128 * 4**step for step in range(8)):
        with ctx.workprec(bits):
            values = _balls(name, d1, d2, u, v, parameters)
            if values and None not in (row := list(map(_nearest, values, QUANTITIES))):
                return row
    raise ArithmeticError(f"No true value for {name} {parameters} at {u}, {v}.")


def _balls(name, d1, d2, u, v, parameters):
    """The quantities of psi(max(D1(a) + b, a + D2(b))), or None if a comparison needs more bits."""
    phi, psi = _derivatives(_row(name)["phi"], "t", 1), _derivatives(_row(name)["psi"], "x", 2)
    known, end = {key: arb(value) for key, value in parameters}, _end(name, parameters)
    (a, a_slope), (b, b_slope) = (_values(phi, known | {"t": arb(level)}) for level in (u, v))
    (first, first_slope), (second, second_slope) = (
        _values(_derivatives(text, "x", 1), known | {"x": at}) for text, at in ((d1, a), (d2, b))
    )
    lead_a, lead_b = (_values(_derivatives(f"x - ({d})", "x", 0), known | {"x": at})[0] for d, at in ((d1, a), (d2, b)))
    if lead_a < lead_b:
        total, a_slope = first + b, a_slope * first_slope
    elif lead_a >= lead_b:
        total, b_slope = a + second, b_slope * second_slope
    else:
        return None
    if end is not None and not total < (limit := _values([end], known)[0]):
        return (arb(0), arb(0), arb(0), arb("-inf")) if total > limit else None
    cdf, slope, curvature = _values(psi, known | {"x": total})
    pdf = curvature * a_slope * b_slope
    return cdf, pdf, slope * a_slope, pdf.log()


def _nearest(ball, quantity):
    if ball.is_exact() or ball.is_finite() and ball.rel_accuracy_bits() > 60:
        return float(ball) if abs(ball) < 2**1024 else math.inf if ball > 0 else -math.inf
    return float(ball) if quantity == "logpdf" and ball.rad() < 1e-18 else None


@cache
def _row(name):
    aliases = {"clayton": "nelsen1", "amh": "nelsen3", "gumbel": "nelsen4", "frank": "nelsen5", "joe": "nelsen6"}
    return next(row for row in references.load("families") if row["name"] == aliases.get(name, name))


@cache
def _derivatives(text, variable, order):
    forms = [read(text)]
    for _ in range(order):
        forms.append(forms[-1].diff(sp.Symbol(variable)))
    return forms


@cache
def _end(name, parameters):
    """phi(0) in the parameters' symbols, or None where it is infinite."""
    end = read(_row(name)["phi0"])
    point = {sp.Symbol(key): sp.Rational(value) for key, value in parameters}
    end = next(value for value, case in end.args if case.subs(point)) if isinstance(end, sp.Piecewise) else end
    return None if end is sp.oo else end


def _values(expressions, known):
    @cache
    def value(node):
        if node.is_Symbol:
            return known[node.name]
        if node.is_Rational:
            return arb(node.p) / node.q
        if node.is_NumberSymbol:
            return {sp.pi: arb.pi, sp.E: arb.const_e}[node]()
        if node.is_Function:
            return getattr(value(node.args[0]), type(node).__name__)()
        return reduce(
            {sp.Add: operator.add, sp.Mul: operator.mul, sp.Pow: operator.pow}[type(node)], map(value, node.args)
        )

    return [value(expression) for expression in expressions]
