import numpy as np
import pytest
from invented import GENERATORS
from scipy import stats

import symcop as sc
from symcop.generators.families import FAMILIES

N = 20_000
GRID = np.array([0.02, 0.2, 0.5, 0.8, 0.98])
CLAYTON = sc.Archimedean(sc.family("clayton"))


def surprise(events, chances):
    """The largest miss of the events' shares, in standard errors."""
    spread = np.sqrt((chances * (1 - chances) + 1 / len(events)) / len(events))
    return np.max(np.abs(events.mean(axis=0) - chances) / spread)


def misfit(C, draws, **values):
    corners = np.random.default_rng(0).random((30, C.dim)) ** (2 / C.dim)
    return surprise((draws[:, None] <= corners).all(axis=2), C.cdf(corners, **values))


def checked_sample(C, n=N, **values):
    draws = C.sample(n, rng=1, **values)
    assert draws.shape == (n, C.dim)
    assert np.all((draws > 0) & (draws < 1))
    assert min(stats.kstest(column, "uniform").pvalue for column in draws.T) > 0.001 / C.dim
    assert misfit(C, draws, **values) < 4
    return draws


def test_the_measure_of_misfit_sees_a_wrong_parameter():
    assert misfit(CLAYTON, CLAYTON.sample(N, rng=1, theta=2), theta=1.5) > 4


@pytest.mark.parametrize(
    ("name", "theta"),
    [("joe", 20), ("clayton", -0.5), ("clayton", 0), ("clayton", 500), ("frank", -500), ("gumbel", 1), ("joe", 500)],
)
def test_margins_tau_and_kendall_function(name, theta):
    C = sc.Archimedean(sc.family(name))
    draws, tau = checked_sample(C, theta=theta), C.tau(theta=theta)
    assert stats.kendalltau(*draws.T).statistic == pytest.approx(tau, abs=4 * np.sqrt((1 - tau**2) / N))
    assert surprise(C.cdf(draws, theta=theta)[:, None] <= GRID, C.kendall(GRID, theta=theta)) < 4


def test_the_countermonotone_end_lies_on_the_antidiagonal():
    assert checked_sample(CLAYTON, 2000, theta=-1).sum(axis=1) == pytest.approx(1, abs=1e-11)


def test_an_atom_at_the_end_lies_on_the_zero_curve():
    us, vs = checked_sample(sc.Archimedean(sc.family("nelsen2")), 5000, theta=4).T
    assert surprise(np.abs((1 - us) ** 4 + (1 - vs) ** 4 - 1) < 1e-10, 1 / 4) < 4


def test_a_kink_puts_its_mass_on_a_level_curve():
    C = sc.Archimedean(sc.Generator(psi="max(1 - x, (1 - x/3)/2, 0)"))
    radii = C.phi(checked_sample(C, 5000)).sum(axis=1)
    on_kink, on_end = np.abs(radii - 3 / 5) < 1e-10, np.abs(radii - 3) < 1e-10
    assert np.all(on_kink | on_end)
    assert surprise(on_kink, 1 / 2) < 4


def test_a_radius_whose_logarithm_overflows():
    draws = sc.Archimedean(sc.family("nelsen20")).sample(N, rng=1, theta=500)
    assert stats.kstest(draws[:, 0], "uniform").pvalue > 0.001
    assert np.abs(draws[:, 0] - draws[:, 1]).max() < 0.02


@pytest.mark.parametrize("given", [{"psi": "(exp(-x) + 1/(1 + x))/2"}, {"phi": "1/t - 1 - log(t) + (1 - t)^2/4"}])
def test_generators_with_no_closed_inverse(given):
    checked_sample(sc.Archimedean(sc.Generator(**given), 3))


@pytest.mark.parametrize(("name", "theta", "dim"), [("clayton", "-1/3", 4), ("gumbel", 2, 100), ("frank", 5, 12)])
def test_many_dimensions(name, theta, dim):
    G = sc.family(name, theta=theta)
    draws = sc.Archimedean(G, dim).sample(5000, rng=1)
    for count in (1, 2, dim):
        levels = GRID ** (1 / count)
        diagonal = sc.Archimedean(G).psi(count * sc.Archimedean(G).phi(levels))
        assert surprise(draws[:, -count:].max(axis=1, keepdims=True) <= levels, diagonal) < 4


@pytest.mark.parametrize("theta", [2, -0.7, 500])
def test_marshall_olkin_ties_lie_on_the_singular_curve(theta):
    C = sc.MarshallOlkin(sc.family("clayton"), "3*x/10", "7*x/10")
    us, vs = checked_sample(C, theta=theta).T
    assert surprise(np.abs(C.singular_curve(us, theta=theta) - vs) < 1e-14, C.shock_mass(theta=theta)) < 4


def test_marshall_olkin_with_curved_distortions():
    C = sc.MarshallOlkin(sc.family("gumbel", theta=2), "x - log(1 + x)", "sqrt(x + 1) - 1")
    us, vs = checked_sample(C).T
    assert surprise(np.abs(C.singular_curve(us) - vs) < 1e-14, C.shock_mass()) < 4


def test_a_distortion_that_cancels_under_a_radius_far_below_the_floats():
    C = sc.MarshallOlkin(sc.family("nelsen18", theta=3), "x/5", "x - log(1 + x)")
    assert stats.kstest(C.sample(1000, rng=1)[:, 1], "uniform").pvalue > 0.001


def test_lifetimes_tie_as_often_as_the_systemic_shock_comes_first():
    L = sc.MarshallOlkin.from_hazards(sc.family("clayton", theta=2), "t", "t^2", "t/2").lifetimes()
    times, corners = L.sample(N, rng=1), np.array([[0.1, 2], [1, 1], [3, 0.2], [0, 5]])
    assert surprise((times[:, None] > corners).all(axis=2), L.survival(corners)) < 4
    assert surprise(times[:, 0] == times[:, 1], L.tie_probability()) < 4


@pytest.mark.parametrize("theta", [2, -0.5])
def test_archimax_with_a_smooth_pickands_function(theta):
    checked_sample(sc.Archimax(sc.family("clayton"), "1 - t*(1 - t)*(1/2 + t/5)"), theta=theta)


def test_a_kinked_pickands_function_puts_mass_on_a_ray():
    C = sc.Archimax(sc.family("joe", theta=2), "max(1 - t/2, 1 - (1 - t)/4)")
    xs, ys = C.phi(checked_sample(C)).T
    assert surprise(np.abs(ys / xs - 2) < 1e-7, C.singular_mass()) < 4


def test_a_seed_or_a_generator_repeats_the_sample():
    first = CLAYTON.sample(5, rng=7, theta=2)
    assert np.array_equal(first, CLAYTON.sample(5, rng=np.random.default_rng(7), params={"theta": "2"}))
    assert CLAYTON.subs(theta=2).sample(5, rng=7) == pytest.approx(first, abs=1e-8)
    assert CLAYTON.sample(0, theta=2).shape == (0, 2)


def test_a_new_parameter_value_builds_no_model(monkeypatch):
    monkeypatch.setattr(sc.Generator, "subs", None)
    assert CLAYTON.sample(3, theta=2.345).shape == (3, 2)


@pytest.mark.parametrize(
    ("n", "named", "message"),
    [
        (-1, {"theta": 2}, "whole number"),
        (2.5, {"theta": 2}, "whole number"),
        (5, {}, "Missing parameter theta"),
        (5, {"theta": -2}, "outside the domain"),
        (5, {"theta": np.inf}, "outside the domain"),
        (5, {"theta": np.nan}, "theta must be a real number"),
        (5, {"theta": [1, 2]}, "one number"),
        (5, {"theta": 2, "rng": "seed"}, "rng must be"),
    ],
)
def test_bad_input_is_named(n, named, message):
    with pytest.raises(sc.SymcopError, match=message):
        CLAYTON.sample(n, **named)


@pytest.mark.slow
@pytest.mark.parametrize("given", [{"phi": entry.phi, "where": entry.where} for entry in FAMILIES] + GENERATORS)
def test_every_generator_across_its_domain(given):
    C = sc.Archimedean(sc.Generator(**given))
    for point in C.domain.points(4, extreme=True):
        assert misfit(C, C.sample(5000, rng=1, params=point), params=point) < 4.5


@pytest.mark.slow
def test_a_compound_generator_that_stays_an_integral():
    G = sc.compound(sc.family("gumbel"), "theta", density="1/(theta*log(2))", support=(1, 2))
    checked_sample(sc.Archimedean(G))


@pytest.mark.slow
@pytest.mark.parametrize("theta", [2, -0.6, 50])
@pytest.mark.parametrize("distortion", ["x - log(1 + x)", "log(1 + x)", "x - asinh(x)", "max(x/4, x/2 - 1/8)"])
def test_marshall_olkin_with_any_distortion_on_either_side(distortion, theta):
    for pair in (("x/5", distortion), (distortion, "x/5")):
        checked_sample(sc.MarshallOlkin(sc.family("clayton"), *pair), 5000, theta=theta)
