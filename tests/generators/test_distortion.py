import pytest
import sympy as sp

import symcop as sc
from symcop.core.errors import DomainError, DomainWarning, ModelError
from symcop.generators.distortion import NAMED


@pytest.mark.parametrize("name", NAMED)
def test_the_named_distortions_stay_between_zero_and_the_identity(name):
    assert 0 < sc.Distortion.named(name, alpha="1/2")(sp.S(3)) < 3


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"expr": "x/2 + 1"}, r"D\(0\) is 1"),
        ({"expr": "x^2"}, "x - D is not increasing: its derivative is -1 at x = 1"),
        ({"expr": "x/2 + sin(x)"}, "as D is not increasing"),
        ({"expr": "x/(1 + x)"}, "D is bounded"),
        ({"expr": "a*x", "where": "0 < a <= 1"}, "a = 1"),
        ({"expr": "x/2 + 1e-6*(erf(1e7*(x - 3)) + erf(3e7))"}, "at x = 3"),
        ({"expr": "x/2", "end": -1}, "must be positive"),
    ],
    ids=str,
)
def test_a_refusal_names_the_property_and_a_point(given, message):
    with pytest.raises(ModelError, match=message):
        sc.Distortion(**given)


@pytest.mark.parametrize("power", ["0.999999", "1.000001"])
def test_a_power_that_overtakes_x_beyond_the_range_of_floats_is_refused(power):
    with pytest.raises(sc.SymcopError, match="x - D is not increasing"):
        sc.Distortion(f"x^{power}/2")


def test_a_bounded_function_serves_on_a_bounded_interval():
    assert sc.Distortion("x/(1 + x)", end=1).end == 1


def test_relations_between_parameters_are_kept():
    D = sc.Distortion("a*x + b*log(1 + x)", where="a > 0, b > 0, a + b < 1")
    assert D.subs(a="1/2", b="1/4").expr == sc.x / 2 + sp.log(1 + sc.x) / 4
    with pytest.raises(DomainError, match="outside the domain"):
        D.subs(a="1/2", b="3/4")


def test_a_missing_domain_is_found():
    with pytest.warns(DomainWarning):
        D = sc.Distortion("a*x")
    assert D.domain.bounds(D.parameters[0]) == sp.Interval.open(0, 1)


def test_undefined_functions_give_the_general_kendall_function():
    psi, D = sp.Function("psi"), sp.Function("D")
    kendall = sc.MarshallOlkin(sc.Generator(psi=psi(sc.x)), D(sc.x), D(sc.x)).kendall
    assert kendall.expr.has(psi) and kendall.expr.has(D) and not kendall.closed
