"""Closed forms of the other models, with symbolic parameters."""

import pytest
import sympy as sp
from closed_form_checks import closed, number

import symcop as sc
from symcop.algebra.tidy.identity import is_zero
from symcop.notation.read import read

pytestmark = pytest.mark.slow
t, x = sc.t, sc.x
theta, c, gamma, alpha = sp.symbols("theta c gamma alpha", positive=True)
TABLE = 1 + x - sp.sqrt(1 + 2 * x)


def assert_is(formula, text):
    expr = closed(formula)
    printed = read(text, {symbol.name: symbol for symbol in (*formula.parameters, *formula.arguments)})
    assert is_zero(expr - printed, formula.defined_by.region), expr
    assert sp.count_ops(expr) <= 2 * sp.count_ops(printed), expr


@pytest.mark.parametrize(
    ("own", "where", "printed"),
    [
        (t / (2 * c), None, "theta/(theta + 2) + c/(c + 1)*2/(2 + theta)"),
        ((sp.exp(t / gamma) - t - 1) / 2, "gamma <= 1", "(theta**2 + 2*theta + 4*gamma)/(2 + theta)**2"),
        (
            ((t / gamma + 1) ** alpha - 1 - t) / 2,
            "alpha > 1, gamma <= 1",
            "(theta + 4*gamma/(alpha*(2 + theta) - theta))/(theta + 2)",
        ),
        (9 * t**2 / 8 + t, None, "(3*theta**2 + 12*theta + 8)/(3*(2 + theta)*(4 + theta))"),
    ],
    ids=str,
)
def test_clayton_with_shocks(own, where, printed):
    clayton = sc.Generator(psi=(1 + x) ** (-1 / theta))
    assert_is(sc.MarshallOlkin.from_hazards(clayton, own, own, t, where=where).tau, printed)


@pytest.mark.parametrize(("scale", "printed"), [(2, "pi/4"), (1, "1/3 + 2*pi/(9*sqrt(3))")])
def test_the_scale_of_a_generator_matters_under_distortion(scale, printed):
    assert_is(sc.MarshallOlkin(sc.Generator(psi=1 / sp.sqrt(1 + scale * x)), TABLE).tau, printed)


def test_gumbel_with_linear_distortions():
    model = sc.MarshallOlkin(sc.family("gumbel"), "a*x", "b*x", where="0 < a < 1, 0 < b < 1")
    assert_is(model.tau, "1 - (a + b - 2*a*b)/(theta*(1 - a*b))")
    assert_is(model.shock_mass, "(1 - a)*(1 - b)/(1 - a*b)")
    assert_is(model.lambda_upper, "2 - (1 + Max(a, b))**(1/theta)")


def test_a_log_uniform_compound():
    density = "1/(theta*log(b/a))"
    G = sc.compound(sc.family("nelsen8"), "theta", density=density, support=("a", "b"), where="1 <= a < b")
    model = sc.Archimedean(G)
    assert number(closed(model.tau), {"a": 2, "b": 5}) == pytest.approx(-0.100080945475913, rel=1e-13)
    assert_is(model.beta, "4*(a*b - 1)/(4*a*b - (a - 1)*(b - 1)) - 1")
    assert not closed(model.cdf).has(sp.log)


@pytest.mark.filterwarnings("ignore:The nesting condition")
@pytest.mark.parametrize(("inner", "expected"), [((0, 1), 0.498027357250334), ((1, 2), 0.671498572142323)])
def test_nested_gumbel_taus_close_with_gauss_function(inner, expected):
    (alone,) = {0, 1, 2} - set(inner)
    tree = sc.Nested(sc.family("gumbel", theta="phi"), [sc.Nested(sc.family("gumbel"), list(inner)), alone])
    model = sc.CommonShock(tree, survival=["exp(-a*t)", "exp(-b*t)", "exp(-c*t)"], where="a > 0, b > 0, c > 0")
    tau = closed(model.pair(1, 2).tau)
    assert tau.has(sp.hyper)
    values = {"phi": "3/2", "theta": "5/2", "a": 1, "b": 2, "c": "3/2"}
    assert number(tau, values) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("pickands", "where", "printed"),
    [
        ("(t**r + (1 - t)**r)**(1/r)", "r >= 1", "1 - 1/(r*theta)"),
        ("max(1 - a*t, 1 - b*(1 - t))", "0 < a < 1, 0 < b < 1", "1 - (1 - a*b/(a + b - a*b))/theta"),
    ],
)
def test_archimax_tau(pickands, where, printed):
    assert_is(sc.Archimax(sc.family("gumbel"), pickands=pickands, where=where).tau, printed)
