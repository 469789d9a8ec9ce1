"""Generators that are pieced together, or that put mass on a curve. The true values are worked out by hand."""

import exported
import numpy as np
import pytest
import sympy as sp

import symcop as sc

BROKEN = sc.Generator(phi="Max(1 - t, 2 - 4*t)")
KINKED = sc.Generator(phi="Max(-log(t), -2*log(2*t))")
SPLICED = sc.Generator(psi="Max(1 - x, 0)^2/2 + Max(1 - x/2, 0)^2/2")


def test_a_case_that_does_not_apply_may_have_no_value():
    model = sc.Archimax(KINKED, "1 - t*(1 - t)*(1 + t)/3")  # at 1/2 the other branch of phi is 0, and A gets 0/0
    assert model.beta() == pytest.approx(2**0.25 - 1, rel=1e-14)
    assert model.lambda_lower_at.note == ""


def test_a_kendall_function_with_mass_at_zero_is_confirmed():
    assert sc.Archimedean(SPLICED, 3).kendall.check().status == "confirmed"


def test_the_cases_of_many_coordinates_are_not_multiplied_out():
    generator = sc.Generator(psi="Max(exp(-x), exp(-x/2)/2)")
    total = sum(generator.inverse(symbol) for symbol in sp.symbols("u1:13", positive=True))
    assert sp.count_ops(generator(total)) < 500


def test_the_cross_ratio_has_no_value_where_the_cdf_is_zero():
    ratio = sc.Archimax(sc.family("nelsen2", theta=2), "1 - t*(1 - t)/2").cross_ratio
    assert not ratio.definition.has(sp.zoo) and np.isnan(ratio(0.1, 0.1)) and np.isfinite(ratio(0.8, 0.9))


def test_a_quantile_on_the_zero_curve_needs_no_value_of_phi_at_zero():
    model = sc.Archimedean(sc.compound(sc.family("nelsen8"), "theta", density="1/2", support=(2, 4)))
    assert model.inverse_conditional(0.004, 0.03) == pytest.approx(model.zero_curve(0.004), rel=1e-12)


def test_a_singular_branch_leaves_an_independent_leaf_as_it_is():
    model = sc.Nested(sc.family("independence"), [sc.Nested(BROKEN, [0, 1]), 2])
    uniforms = np.random.default_rng(0).random((50, 3))
    draws = model.inverse_rosenblatt(uniforms)
    assert draws[:, 2] == pytest.approx(uniforms[:, 2])
    assert draws[:, :2] == pytest.approx(sc.Archimedean(BROKEN).inverse_rosenblatt(uniforms[:, :2]))


def test_no_law_is_given_after_coordinates_that_lie_on_a_curve():
    inner = sc.Generator(phi="Max(1/t - 1, 2/t - 4)")
    model = sc.Nested(sc.family("clayton", theta="1/2"), [sc.Nested(inner, [0, 1]), 2])
    with pytest.raises(sc.SymcopError, match="can lie on a singular curve"):
        model.inverse_rosenblatt([0.3, 0.4, 0.5])


@pytest.mark.parametrize("language", exported.LANGUAGES)
def test_an_exported_integral_is_cut_at_its_kinks(language, tmp_path):
    with sc.budget(0):
        source = sc.Archimedean(SPLICED).tau.export(language)
    assert "Integral" in source and exported.run(tmp_path, language, source, "tau") == pytest.approx(-1 / 6, abs=1e-13)


def test_exported_source_finds_a_quantile_on_a_jump(tmp_path):
    with sc.budget(0):
        source = sc.MarshallOlkin(sc.family("independence"), "x/2").inverse_conditional.export("mpmath", "f")
    assert exported.run(tmp_path, "mpmath", source, "f", 0.25, 0.4) == pytest.approx(0.25, rel=1e-15)


def test_a_tilted_copula_is_confirmed_at_a_level_where_its_margin_is_flat():
    model = sc.Tilted(BROKEN, [[2, 0], ["1/2", 1]])  # R is 2/3 or 2, so X2 is never between 2/3 and 1
    with sc.budget(0):
        assert model.beta.check().status == model.lambda_lower_at.at("1/2").check().status == "confirmed"


def test_a_generator_takes_a_number():
    assert sc.Generator(psi="(1 - x)^2")(sp.S.Half) == sp.Rational(1, 4)


@pytest.mark.slow
def test_rho_is_found_where_a_kink_of_phi_crosses_one_of_psi():
    with sc.budget(0):
        assert sc.MarshallOlkin(BROKEN, "x/2", "x/3").rho() == pytest.approx(431 / 1296, rel=1e-14)
