import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

import symcop as sc

theta = sp.Symbol("theta", positive=True)
clayton = sc.Archimedean(sc.Generator(psi=(1 + sc.x) ** (-1 / theta)))


def test_a_result_is_in_the_users_own_symbols():
    assert clayton.tau.expr == theta / (theta + 2)
    assert (clayton.pdf.arguments, clayton.pdf.parameters) == ((sc.u, sc.v), (theta,))
    assert clayton.tau.latex() == r"\frac{\theta}{\theta + 2}"


def test_steps_lead_from_the_definition_to_the_result():
    first, *_, last = clayton.tau.steps
    assert first.result.has(sp.Integral)
    assert last.result == clayton.tau.expr


@pytest.mark.parametrize("value", ["1.8", "9/5", Fraction(9, 5), sp.Rational(9, 5)])
def test_text_and_fractions_are_exact(value):
    with mpmath.workdps(90):
        assert abs(clayton.tau.evaluate(digits=80, theta=value) * 19 - 9) < mpmath.mpf("1e-79")


def test_a_float_is_the_binary_number_that_it_is():
    with mpmath.workdps(50):
        binary = mpmath.mpf(1.8)
        assert abs(clayton.tau.evaluate(digits=40, params={theta: 1.8}) - binary / (binary + 2)) < 1e-39


def test_arguments_and_parameters_broadcast():
    grid = clayton.cdf(np.array([[0.2], [0.5]]), 0.5, theta=[1, 2, 3])
    assert grid.shape == (2, 3)
    assert grid[1, 0] == pytest.approx(1 / 3, rel=1e-14)
    assert clayton.cdf([[0.5, 0.5]], theta=1) == pytest.approx([1 / 3], rel=1e-14)
    assert clayton.tau(theta=np.arange(1, 41)) == pytest.approx(np.arange(1, 41) / np.arange(3, 43), rel=1e-13)


def test_an_excluded_point_gives_the_limiting_copula():
    frank = sc.Archimedean(sc.family("frank"))
    assert frank.cdf(0.5, 0.25, theta=0) == pytest.approx(0.125, rel=1e-14)
    assert frank.tau.evaluate(theta=0) == 0


def test_a_form_with_no_closed_inverse_prints_evaluates_checks_and_compiles():
    psi = sc.Generator(psi="(exp(-x) + 1/(1 + x)^2)/2")
    cdf = sc.Archimedean(psi).cdf
    assert not cdf.closed
    assert "^{-1}" in cdf.latex()
    level = float(psi.psi.subs(sc.x, 1))
    assert cdf(level, level) == pytest.approx(float(psi.psi.subs(sc.x, 2)), rel=1e-12)
    assert float(cdf.evaluate(level, level)) == pytest.approx(cdf(level, level), rel=1e-12)
    assert cdf.check().status == "confirmed"


def test_a_formula_pickles():
    assert pickle.loads(pickle.dumps(clayton.kendall))(0.5, theta=1) == pytest.approx(0.75)


@pytest.mark.parametrize("call", [clayton.cdf, clayton.cdf.evaluate], ids=["float", "evaluate"])
@pytest.mark.parametrize(
    ("arguments", "parameters", "words"),
    [
        ((0.5, 0.5), {}, "Missing parameter theta"),
        ((0.5, 0.5), {"theta": -1}, "outside the domain"),
        ((0.5, 0.5), {"thetta": 1}, "Did you mean theta"),
        ((0.5, 1.5), {"theta": 1}, r"v .*\[0, 1\]"),
        ((0.5, 0.5, 2), {}, "Parameters are passed by name"),
    ],
)
def test_bad_calls_are_refused(call, arguments, parameters, words):
    with pytest.raises(sc.SymcopError, match=words):
        call(*arguments, **parameters)
