"""The integral engine, one shape for each rule, against mpmath's quadrature."""

import mpmath
import pytest
import sympy as sp
from closed_form_checks import number
from sympy import Max, Min, Rational, asin, atan, cos, exp, log, oo, pi, sin, sqrt

from symcop.algebra.integral import integrate
from symcop.core.domains.domain import Domain
from symcop.core.errors import DivergenceError
from symcop.core.nodes import Integral, Inverse, is_closed
from symcop.formulas.closing import close_nodes

a, b, y, z = sp.symbols("a b y z")
POSITIVE = Domain.of((a, b), (a > 0, b > 0))
VALUES = {"a": "13/10", "b": "7/10"}
THIRD = Rational(1, 3)


def quadrature(integrand, lower, upper, values=VALUES):
    point = {symbol: Rational(values[symbol.name]) for symbol in (a, b)}
    lower, upper = (float(sp.S(end).subs(point)) for end in (lower, upper))
    with mpmath.workdps(30):
        middle = (lower + min(upper, lower + 2)) / 2
        return float(mpmath.quad(sp.lambdify(z, integrand.subs(point), "mpmath"), [lower, middle, upper]))


@pytest.mark.parametrize(
    ("integrand", "lower", "upper", "rule"),
    [
        (z**a * (1 - z) ** b * log(z), 0, 1, "Beta"),
        (z**a * exp(-b * z**2), 0, oo, "gamma"),
        (log(z) / (1 + a * z), 0, 1, "polylogarithm"),
        (exp(-a * z) / (1 + z) ** b, 0, oo, "exponential integral"),
        (exp(-(z**2) - a * z), 0, oo, "error function"),
        (z**a / (1 + z), 0, 1, "polygamma"),
        (z**a * exp(-z) / (1 + z), 0, oo, "Tricomi"),
        (z**a * exp(-z - b / z), 0, oo, "Bessel"),
        (z**a * (1 - z) ** b * (1 + z) ** -THIRD, 0, 1, "Euler"),
        ((1 + z) ** (-a) / (3 + z), 0, 1, "at infinity"),
        (z**a * (1 + z**2) ** b, 1, 2, "binomial series"),
        (z * atan(z), 0, a, "by parts"),
        (z * asin(z), 0, 1, "by parts"),
        (z * sin(z) * cos(2 * z) * exp(-a * z), 0, oo, "sines"),
        (z**a * sin(pi * z), 0, 1, "sines"),
        ((1 - cos(a * z)) ** 2 / z**3, 0, 1, "sines"),
        (sin(z) ** a, 0, pi / 2, "Substitute"),
        (1 / (1 + sqrt(1 + z**2)), 0, 1, "Substitute"),
        ((z * (1 - z)) ** a / (z ** (a + 1) + (1 - z) ** (a + 1)) ** 2, 0, 1, "Substitute"),
        ((1 - z**a) / (1 - z), 0, 1, "Beta"),  # SymPy's own answer is oo + I*pi
    ],
    ids=str,
)
def test_each_rule_gives_the_value_of_quadrature(integrand, lower, upper, rule):
    found = integrate(Integral(integrand, (z, lower, upper)), POSITIVE)
    assert any(rule in step.rule for step in found.steps)
    assert number(found.expr, VALUES) == pytest.approx(quadrature(integrand, lower, upper), rel=1e-11)


def test_every_line_of_a_derivation_is_a_true_equation():
    integrand = z * (1 - a * log(z)) * log(1 - a * log(z))
    found = integrate(Integral(integrand, (z, 0, 1)), POSITIVE)

    def value(side):
        parts = {n: quadrature(n.function.subs(n.variables[0], z), *n.limits[0][1:]) for n in side.atoms(sp.Integral)}
        return number(sp.S(side.xreplace(parts)), VALUES)

    assert found.steps[0].rule == "Substitute" and found.steps[0].result.lhs.function.count(log) == 3
    for step in found.steps:
        assert value(step.result.lhs) == pytest.approx(value(step.result.rhs), rel=1e-10), step


@pytest.mark.parametrize(
    ("integrand", "expected"),
    [
        (abs(2 * z - 1), Rational(1, 2)),
        (Max(z, 1 - z, 2 * THIRD), Rational(7, 9)),
        (Min(z, z**2 * 2), Rational(11, 24)),
    ],
    ids=str,
)
def test_the_range_is_split_at_kinks(integrand, expected):
    assert integrate(Integral(integrand, (z, 0, 1)), Domain()).expr == expected


def test_the_domain_is_split_where_the_answer_changes():
    found = integrate(Integral(Min(z, a), (z, 0, 1)), POSITIVE).expr
    assert (found.subs(a, 2), found.subs(a, THIRD)) == (Rational(1, 2), Rational(5, 18))


def test_an_implicit_inverse_becomes_the_variable():
    root = Inverse.of(y + y**5, y, z, (0, 1), 1)
    assert integrate(Integral(root, (z, 0, 2)), Domain()).expr == Rational(4, 3)


def test_a_double_integral_is_taken_in_the_order_that_closes():
    found = close_nodes(Integral(z * exp(-z * sqrt(1 + y**2)), (y, 0, 1), (z, 0, oo)), Domain()).expr
    assert found == pi / 4


@pytest.mark.parametrize(
    ("integrand", "upper"),
    [
        (1 / z, 1),
        (z ** (-1 - a), 1),
        (1 / (1 + z), oo),
        (exp(a * z), oo),
        (1 / (1 - z) ** 2, 1),
        (exp(z) / z ** (1 + a), 1),
    ],
    ids=str,
)
def test_divergence_is_reported(integrand, upper):
    with pytest.raises(DivergenceError, match="diverges"):
        integrate(Integral(integrand, (z, 0, upper)), POSITIVE)


@pytest.mark.parametrize(("integrand", "upper"), [(1 / (2 * z - 1) ** 2, 1), (z**-a, 1), (sin(z), oo)], ids=str)
def test_an_integral_that_may_not_exist_gets_no_value(integrand, upper):
    try:
        found = close_nodes(Integral(integrand, (z, 0, upper)), POSITIVE).expr
    except DivergenceError:
        return
    assert not is_closed(found)


def test_an_exponential_that_a_function_cancels_is_no_divergence():
    integrand = exp(z) * sp.expint(1, z) / ((b + z) * (1 + z))
    assert integrate(Integral(integrand, (z, 0, oo)), POSITIVE) is None
