import pickle
import re

import invented
import pytest
import sympy as sp

import symcop as sc
from symcop import t, x
from symcop.core.errors import DomainError, DomainWarning, ModelError
from symcop.core.nodes import is_closed, substitute
from symcop.numeric.balls import precise


def round_trip_error(G):
    at = {**G.domain.points(1)[0], t: sp.Rational(2, 7)}
    return abs(precise.evaluate(substitute(G.psi, {x: G.phi}) / t, at, 20).mid - 1)


def test_sympy_text_and_latex_give_one_generator():
    theta = sp.Symbol("theta")
    forms = [(-sp.log(t)) ** theta, "(-log(u))^theta", r"\varphi(y) = (-\ln y)^\theta"]
    (G,) = {sc.Generator(phi=form, where="theta >= 1") for form in forms}
    assert (G.psi, G.parameters, G.strict) == (sp.exp(-(x ** (1 / theta))), (theta,), True)
    assert pickle.loads(pickle.dumps(G)) == G


def test_assumptions_and_relations_make_the_domain():
    a = sp.Symbol("a", positive=True)
    assert sc.Generator(psi=(1 + x) ** -a).domain.bounds(a) == sp.Interval.open(0, sp.oo)
    G = sc.Generator(psi="(1 + x)^(a - b)", where="0 < a < b")
    with pytest.raises(DomainError, match="outside the domain"):
        G.subs(a=2, b=1)


@pytest.mark.parametrize("name", ["lambda", "gamma", "S", "z"])
def test_awkward_names_are_parameters(name):
    G = sc.Generator(psi=f"(1 + x)^(-{name})", where=f"{name} > 0")
    assert G.subs({name: 2}).psi == (1 + x) ** -2


@pytest.mark.parametrize(
    ("psi", "end"),
    [
        ("(1 - x)^2", 1),
        ("max(1 - x, 0)^2", 1),
        (sp.Piecewise((0, x > 1), ((1 - x) ** 2, True)), 1),
        (sp.Piecewise((1 - x, x < 2), (0, True)), 1),
        ("1 - sin(x)", sp.pi / 2),
        ("exp(-x)*cos(x)", sp.pi / 2),
        ("max(1 - 2*x, (1 - x)/2, 0)", 1),
        ("2*(acos(x) - x*sqrt(1 - x^2))/pi", 1),
        ("1 - 15*x/8 + 5*x^3/4 - 3*x^5/8", 1),
    ],
    ids=str,
)
def test_psi_is_zero_from_its_first_zero_on(psi, end):
    G = sc.Generator(psi=psi)
    assert (G.end, G.strict) == (end, False)
    assert G.psi.subs(x, 3) == 0
    assert round_trip_error(G) < 1e-18


def test_an_inverse_that_does_not_close_stays_implicit():
    G = sc.Generator(psi="(exp(-x) + 1/(1 + x))/2")
    assert not is_closed(G.phi)
    assert round_trip_error(G) < 1e-18


@pytest.mark.slow
@pytest.mark.parametrize("given", invented.GENERATORS, ids=str)
def test_invented_generators_are_accepted_and_inverted(given):
    assert round_trip_error(sc.Generator(**given)) < 1e-18


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"psi": "1 - x^2"}, "not convex: its second derivative is -2 at x = 0.5"),
        ({"psi": "exp(x)"}, "not decreasing"),
        ({"psi": "2*exp(-x)"}, r"psi\(0\) is 2"),
        ({"psi": "(1 + exp(-x))/2"}, "must fall to 0"),
        ({"psi": sp.Piecewise((1 - x, x < 0.5), (0, True))}, "not continuous: it jumps by -0.5 at x = 0.5"),
        ({"phi": "min(2 - 2*t, 3/2 - t)"}, "not convex: its derivative jumps by -1 at t = 0.5"),
        ({"psi": "-log(x)"}, "Pass it as phi"),
        ({"phi": "exp(-x)"}, "Pass it as psi"),
        ({"psi": "exp(-floor(x))"}, "endless cases"),
        ({"psi": "(1 + x)^(-1/a)", "where": "a >= 0"}, "no generator at a = 0"),
        ({"phi": "log((1 - a*(1 - t))/t)", "where": "0 <= a <= 1"}, "not decreasing.* a = 1"),
        ({"psi": "(1 + s)^(-t)", "where": "t > 0"}, "cannot be called t"),
        ({}, "exactly one of psi"),
    ],
    ids=str,
)
def test_a_refusal_names_the_property_and_a_point(given, message):
    with pytest.raises(ModelError, match=message):
        sc.Generator(**given)


@pytest.mark.parametrize(
    ("given", "symbol", "near", "within"),
    [
        ({"psi": "exp(-x) + 1e-9*exp(-1e10*(x - 5.123)^2)"}, "x", 5.123, 1e-4),
        ({"phi": "-log(t) + 1e-7*(1 - t)*exp(-1e8*(t - 0.3712)^2)"}, "t", 0.3712, 1e-3),
        ({"phi": "(-log(t))^a", "where": "a > 0.999"}, "a", 0.9995, 5e-4),
        ({"phi": "(-log(t))^(1/2 + 300*abs(a - 7))", "where": "a > 0"}, "a", 7, 2e-3),
    ],
    ids=str,
)
def test_a_fault_on_a_narrow_range_is_found(given, symbol, near, within):
    with pytest.raises(ModelError, match="not convex") as refusal:
        sc.Generator(**given)
    place = re.search(rf" {symbol} = ([\d.]*\d)", str(refusal.value))
    assert float(place[1]) == pytest.approx(near, abs=within)


def test_a_fault_beyond_the_range_of_floats_is_found():
    with pytest.raises(sc.SymcopError, match=r"not decreasing.*t = exp\(-1000\)"):
        sc.Generator(phi="-log(t)/t^(-1/250)")
    with pytest.raises(sc.SymcopError, match=r"not decreasing.*t = exp\(-1e\+15\)"):
        sc.Generator(phi="-log(t)/t^(-1/10^9)")
    with pytest.warns(sc.DomainWarning, match="proved, with exact ends"):
        assert str(sc.Generator(phi="-log(t)/t^theta").domain) == "theta >= 0"


def test_a_missing_domain_is_found_for_one_parameter_and_asked_for_otherwise():
    with pytest.warns(DomainWarning):
        G = sc.Generator(psi="(1 - x)^a")
    assert G.domain.bounds(G.parameters[0]) == sp.Interval(1, sp.oo)
    assert "No domain was given" in repr(G)
    with pytest.raises(DomainError, match="State the domain of a, b"):
        sc.Generator(psi="(1 + a*x)^(-b)")


def test_a_value_at_which_the_formula_divides_by_zero_stands_for_its_limit():
    assert sc.Generator(psi="(1 + a*x)^(-1/a)", where="a >= -1").subs(a=0).psi == sp.exp(-x)


def test_transforms_keep_psi_and_phi_inverse():
    G = sc.family("clayton")
    for new in (G.scaled("c"), G.outer_power("beta"), G.inner_power("alpha"), G.subs(theta=2).inner_power(3)):
        assert round_trip_error(new) < 1e-18
    assert G.subs(theta=1).scaled(2).psi == 1 / (1 + 2 * x)
    assert G.subs(theta=1).outer_power(2).phi == (1 / t - 1) ** 2


def test_a_transform_that_spoils_the_generator_is_refused():
    with pytest.raises(ModelError, match="not convex"):
        sc.family("nelsen2", theta=2).inner_power(3)
    with pytest.raises(DomainError, match="must be positive"):
        sc.family("gumbel").scaled(-2)


def test_an_undefined_function_gives_the_general_theorems():
    psi, phi = sp.Function("psi"), sp.Function("phi")
    by_psi, by_phi = sc.Archimedean(sc.Generator(psi=psi)), sc.Archimedean(sc.Generator(phi=phi(t)))
    assert by_phi.kendall.expr == t - phi(t) / phi(t).diff(t)
    (integral,) = by_psi.tau.expr.atoms(sp.Integral)
    assert integral.function.replace(psi, sp.Lambda(x, sp.exp(-x))).doit() == x * sp.exp(-2 * x)
    assert by_psi.tau.check().status == "undecided"
    with pytest.raises(sc.SymcopError, match="no numeric value"):
        by_psi.cdf(0.3, 0.4)
