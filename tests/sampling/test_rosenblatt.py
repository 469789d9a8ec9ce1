import numpy as np
import pytest
import sympy as sp
from scipy import stats

import symcop as sc
from symcop.formulas.comparison import compare

CLAYTON = sc.Archimedean(sc.family("clayton"))
SHOCKED = sc.MarshallOlkin(sc.family("clayton", theta=2), "x/3", "x/2")


def uniforms(n, dim):
    return np.random.default_rng(1).random((n, dim))


def assert_independent_uniforms(rows):
    assert min(stats.kstest(column, "uniform").pvalue for column in rows.T) > 0.001
    assert np.abs(np.corrcoef(rows.T) - np.eye(rows.shape[1])).max() < 4 / np.sqrt(len(rows))


@pytest.mark.parametrize("theta", [2, -0.4, 500])
def test_the_inverse_conditional_undoes_the_conditional(theta):
    us, vs = uniforms(200, 2).T
    found = CLAYTON.inverse_conditional(us, vs, theta=theta)
    assert CLAYTON.conditional(us, found, theta=theta) == pytest.approx(vs, abs=1e-9)
    assert CLAYTON.inverse_rosenblatt(np.c_[us, vs], theta=theta)[:, 1] == pytest.approx(found, rel=1e-12)


def test_a_jump_of_the_conditional_gives_the_singular_curve():
    curve = SHOCKED.singular_curve(0.4)
    middle = np.mean(SHOCKED.conditional(0.4, [curve - 1e-9, curve + 1e-9]))
    assert SHOCKED.inverse_conditional(0.4, middle) == pytest.approx(curve, rel=1e-12)
    assert SHOCKED.inverse_rosenblatt([0.4, middle]) == pytest.approx([0.4, curve], rel=1e-12)


def test_the_check_passes_the_quantile_and_catches_a_shifted_one():
    formula = CLAYTON.subs(theta=2).inverse_conditional
    assert formula.closed
    assert formula.check().holds
    assert SHOCKED.inverse_conditional.check().holds
    for factor in (1 + sp.Rational(side, 10**10) for side in (-1, 1)):
        found = (compare(factor * formula.expr, route, formula.defined_by.points(2)) for route in formula._routes())
        assert any(evidence.disagreement for evidence in found)


@pytest.mark.parametrize(
    "model",
    [
        lambda: sc.Archimedean(sc.family("gumbel", theta=3), 6),
        lambda: sc.Archimedean(sc.family("clayton", theta="-1/4"), 3),
        lambda: sc.Nested(sc.family("clayton", theta=1), [1, sc.Nested(sc.family("clayton", theta=4), [0, 2, 3])]),
    ],
)
def test_the_transform_makes_a_sample_independent_and_is_undone(model):
    C = model()
    draws = C.sample(2000, rng=2)
    chances = C.rosenblatt(draws)
    assert_independent_uniforms(chances)
    assert C.inverse_rosenblatt(chances[:100]) == pytest.approx(draws[:100], abs=1e-9)


@pytest.mark.slow
def test_a_singular_part_is_spread_across_its_jump_only_with_an_rng():
    draws = SHOCKED.sample(1500, rng=2)
    assert_independent_uniforms(SHOCKED.rosenblatt(draws, rng=3))
    assert stats.kstest(SHOCKED.rosenblatt(draws[:400])[:, 1], "uniform").pvalue < 0.05


def test_nan_stays_in_its_row_and_the_ends_are_kept():
    rows = [[0.5, 0], [0.5, 1], [np.nan, 0.5], [0.5, np.nan]]
    for transform in (CLAYTON.rosenblatt, CLAYTON.inverse_rosenblatt):
        np.testing.assert_array_equal(transform(rows, theta=2)[:, 1], [0, 1, np.nan, np.nan])
        assert transform(np.empty((0, 2)), theta=2).shape == (0, 2)


@pytest.mark.parametrize(("data", "message"), [([[0.1, 0.2, 0.3]], "each of 2"), ([[0.1, 7]], "Column 1 must lie")])
def test_bad_data_is_named(data, message):
    with pytest.raises(sc.SymcopError, match=message):
        CLAYTON.rosenblatt(data, theta=2)


@pytest.mark.slow
def test_forty_dimensions():
    C = sc.Archimedean(sc.family("joe", theta=2), 40)
    assert_independent_uniforms(C.rosenblatt(C.sample(500, rng=1))[:, ::13])
