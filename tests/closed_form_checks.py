"""What the tests of closed forms share: values from mpmath alone, and the marks of a printable formula."""

import mpmath
import pytest
import sympy as sp

import symcop as sc
from symcop.core.nodes import is_closed

UNPRINTABLE = (sp.exp_polar, sp.DiracDelta, sp.Heaviside, sp.meijerg, sp.I, sp.Float, sp.Dummy)
FUNCTIONS = [{"polygamma": mpmath.psi}, "mpmath"]


def number(expr, values):
    """The expression at exact values, which are given by name."""
    point = {symbol: sp.Rational(values[symbol.name]) for symbol in expr.free_symbols}
    return float(sp.N(expr.subs(point), 25))


def closed(formula):
    assert formula.closed and not formula.note, formula.note
    assert not formula.expr.has(*UNPRINTABLE)
    return formula.expr


def tau_by_quadrature(generator, values):
    """From phi where it is elementary and undoes psi, else from psi. No rule of symcop's is trusted."""
    point = {symbol: sp.Rational(values[symbol.name]) for symbol in generator.parameters}
    with mpmath.workdps(30):
        psi, phi = generator.psi.subs(point), generator.phi.subs(point)
        if is_closed(phi) and not phi.has(sp.LambertW, sp.erfinv):
            assert not is_closed(psi) or float(psi.subs(sc.x, phi.subs(sc.t, 0.4))) == pytest.approx(0.4)
            ratio = sp.lambdify(sc.t, phi / phi.diff(sc.t), FUNCTIONS)
            return float(1 + 4 * mpmath.quad(ratio, [1e-12, 0.5, 1 - mpmath.mpf(1e-12)]))
        weight = sp.lambdify(sc.x, (sc.x * psi.diff(sc.x)) ** 2, FUNCTIONS)
        return float(1 - 4 * mpmath.quad(lambda s: weight(mpmath.exp(s)), [-40, -10, -2, 0, 2, 6, 16, 60, 400]))


def assert_tau_is_right(given):
    """Whether tau closed. Closed or not, its values must be those of quadrature."""
    generator = sc.Generator(**given)
    tau = sc.Archimedean(generator).tau
    for point in tau.domain.points(2):
        values = {symbol.name: value for symbol, value in point.items()}
        found = number(closed(tau), values) if tau.closed else float(tau.evaluate(digits=12, params=values))
        assert found == pytest.approx(tau_by_quadrature(generator, values), abs=1e-7), values
    return tau.closed
