import pickle
from functools import cache

import numpy as np
import pytest
from scipy import optimize

import symcop as sc
from symcop.fitting.observations import concordance, pseudo_observations


@cache
def copula(name, dim=2):
    return sc.Archimedean(sc.family(name), dim)


def assert_recovered(model, usual, method=None, n=2000, **true):
    fit = model.fit(model.sample(n, rng=1, **true), method)
    assert (fit.method, fit.converged, fit.on_edge, list(fit)) == (method or usual, True, (), sorted(true))
    for name, value in true.items():
        assert abs(fit[name] - value) < 3.5 * fit.standard_errors[name] < 0.2 + 0.6 * abs(value)


def test_pseudo_observations_with_ties():
    data = [[3, 10], [1, 20], [3, np.inf], [2, -5]]
    assert (5 * pseudo_observations(data)).tolist() == [[3.5, 2], [1, 3], [3.5, 4], [2, 1]]
    assert (5 * pseudo_observations(data, "max")[:, 0]).tolist() == [4, 1, 4, 2]
    broken = {tuple(5 * pseudo_observations(data, "random", rng=seed)[:, 0]) for seed in range(12)}
    assert broken == {(3, 1, 4, 2), (4, 1, 3, 2)}


def test_concordance_counts_agree_with_all_pairs():
    xs, ys = np.random.default_rng(1).integers(0, 23, (2, 300))
    assert np.array_equal(concordance(xs, ys), (np.sign(xs[:, None] - xs) * np.sign(ys[:, None] - ys)).sum(axis=1))


@pytest.mark.parametrize("method", [None, "tau", "measures"])
@pytest.mark.parametrize(("name", "theta", "dim"), [("frank", -4, 2), ("frank", 100, 2), ("gumbel", 2, 4)])
def test_each_method_recovers_an_archimedean_parameter(name, theta, dim, method):
    assert_recovered(copula(name, dim), "likelihood", method, theta=theta)


def test_two_parameters_by_likelihood():
    assert_recovered(copula("bb1"), "likelihood", theta=0.7, delta=1.6)


@pytest.mark.parametrize(("name", "theta"), [("clayton", -0.5), ("nelsen2", 3)])
def test_a_limited_support_or_singular_part_is_fitted_by_tau(name, theta):
    assert_recovered(copula(name), "tau", theta=theta)


@pytest.mark.slow
def test_marshall_olkin_tells_its_two_distortions_apart():
    C = sc.MarshallOlkin(sc.family("clayton"), "alpha*x", "beta*x", where="0 < alpha < 1, 0 < beta < 1")
    assert_recovered(C, "measures", theta=2, alpha=0.3, beta=0.7)
    draws = C.sample(300, rng=1, theta=2, alpha=0.3, beta=0.7)
    with pytest.raises(sc.SymcopError, match="singular part"):
        C.fit(draws, "likelihood")
    with pytest.raises(sc.SymcopError, match="Tau alone cannot"):
        C.fit(draws, "tau")
    fit = C.fit(draws, alpha=0.3, beta=0.7)
    assert (list(fit), fit.method, fit.model.parameters) == (["theta"], "tau", ())


@pytest.mark.parametrize("method", [None, "tau"])
def test_nested_parameters_keep_their_order(method):
    inner = sc.Nested(sc.family("gumbel", theta="b"), [0, 2])
    C = sc.Nested(sc.family("gumbel", theta="a"), [1, inner], where="a <= b")
    assert_recovered(C, "likelihood", method, a=1.5, b=3)


@pytest.mark.slow
def test_common_shocks_by_the_matrix_of_taus():
    S = sc.CommonShock(sc.family("gumbel"), ["exp(-t)", "exp(-2*t)", "exp(-t/2)", "exp(-t)"])
    assert_recovered(S, "tau", theta=2)


def test_the_result_is_a_read_only_mapping_that_the_model_takes():
    C = copula("clayton")
    draws = C.sample(500, rng=1, theta=2)
    fit = C.fit(np.log(draws))
    assert fit == C.fit(draws) == pickle.loads(pickle.dumps(fit)) == {"theta": fit["theta"]}
    assert fit.log_likelihood == pytest.approx(C.logpdf(pseudo_observations(draws), **fit).sum())
    for step in (-1e-4, 1e-4):
        assert C.logpdf(pseudo_observations(draws), theta=fit["theta"] + step).sum() < fit.log_likelihood
    assert fit.model.tau() == pytest.approx(C.tau(**fit))
    assert "500 rows by pseudo-likelihood" in repr(fit)
    with pytest.raises(TypeError):
        fit["theta"] = 1


@pytest.mark.parametrize("method", ["likelihood", "tau", "measures"])
def test_an_estimate_on_the_edge_says_so(method):
    with pytest.warns(UserWarning, match="theta is on the edge"):
        fit = copula("gumbel").fit(copula("frank").sample(300, rng=1, theta=-4), method)
    assert (fit["theta"], fit.on_edge) == (1, ("theta",))
    assert np.isnan(fit.standard_errors["theta"])


@pytest.mark.parametrize("method", ["likelihood", "tau"])
def test_perfect_dependence_runs_to_the_edge(method):
    with pytest.warns(UserWarning, match="edge|converge"):
        assert copula("gumbel").fit(np.arange(100).reshape(50, 2), method)["theta"] > 1e6


def test_a_search_that_stops_short_says_so(monkeypatch):
    monkeypatch.setattr(optimize, "minimize", lambda loss, start, **_: optimize.OptimizeResult(x=start + 0.3))
    with pytest.warns(UserWarning, match="did not converge"):
        assert not copula("gumbel").fit(copula("gumbel").sample(300, rng=1, theta=2)).converged


def test_parameters_that_the_data_cannot_tell_apart_are_reported():
    C = sc.Archimedean(sc.Generator(psi="(1 + m*x)^(-1/theta)", where="theta > 0, m > 0"))
    with pytest.warns(UserWarning, match="do not determine"):
        assert np.isnan(C.fit(copula("clayton").sample(300, rng=1, theta=2)).standard_errors["m"])


GOOD = np.random.default_rng(1).random((20, 2))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.where(np.arange(40).reshape(20, 2) == 7, np.nan, GOOD), "Column 1 has NaN in row 3"),
        (np.ma.masked_equal(GOOD, GOOD[2, 0]), "Column 0 has NaN in row 2"),
        (GOOD * [0, 1], "Column 0 is constant"),
        (GOOD[:3], "at least 5 rows, and column 0 has 3"),
        (GOOD.T, "2 coordinates, but the data has 20 columns"),
        (GOOD[:, 0], r"shape \(20,\)"),
        ([[1, 2], [3]], "differ in length"),
        ([[1, 2], [3, "four"]], "Column 1 has 'four' in row 1"),
        (GOOD * 1j, "Column 0 has"),
        ("data.csv", "type str"),
    ],
)
def test_bad_data_is_named(data, message):
    with pytest.raises(sc.SymcopError, match=message):
        copula("clayton").fit(data)


def test_a_data_frame_is_named_by_its_labels():
    pd = pytest.importorskip("pandas", reason="pandas is in the test extra")
    frame = pd.DataFrame(GOOD, columns=["loss", "cost"])
    assert copula("frank").fit(frame) == copula("frank").fit(GOOD)
    with pytest.raises(sc.SymcopError, match="Column 'cost' is constant"):
        copula("frank").fit(frame.assign(cost=1))
    with pytest.raises(sc.SymcopError, match="Column 'loss' has '<NA>' in row 0"):
        copula("frank").fit(frame.assign(loss=pd.array([None, *range(19)], "Int64")))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["likelihood", "tau", "measures"])
def test_standard_errors_match_the_spread_of_repeated_fits(method):
    C = copula("clayton")
    fits = [C.fit(C.sample(400, rng=seed, theta=2), method) for seed in range(120)]
    spread = np.std([fit["theta"] for fit in fits])
    assert np.mean([fit.standard_errors["theta"] for fit in fits]) == pytest.approx(spread, rel=0.15)


@pytest.mark.slow
def test_archimax():
    C = sc.Archimax(sc.family("clayton", where="theta > 0"), "1 - a*t*(1 - t)", where="0 <= a <= 1")
    assert_recovered(C, "likelihood", theta=1, a=0.5)


@pytest.mark.slow
def test_tilted():
    C = sc.Tilted(sc.family("clayton", where="theta > 0"), [[1, "a"], ["b", 1]], where="0 < a < 1, 0 < b < 1")
    assert_recovered(C, "measures", n=5000, theta=1, a=0.2, b=0.5)


@pytest.mark.slow
def test_lifetimes_use_their_margins_for_a_scale_that_ranks_cannot_see():
    S = sc.CommonShock.from_intensities(sc.family("clayton", where="theta > 0"), ["c", "a", "b"])
    assert_recovered(S, "measures", theta=1, a=2, b=0.5, c=1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["clayton", "gumbel", "frank"])
def test_real_data_agrees_with_pyvinecopulib(name):
    pv = pytest.importorskip("pyvinecopulib", reason="pyvinecopulib is in the dev extra")
    datasets = pytest.importorskip("statsmodels.datasets", reason="statsmodels is in the dev extra")
    growth = np.log(datasets.macrodata.load_pandas().data[["realgdp", "realcons"]]).diff().dropna()
    for ours, theirs in (("likelihood", "mle"), ("tau", "itau")):
        peer = pv.Bicop(family=getattr(pv.BicopFamily, name))
        peer.fit(pv.to_pseudo_obs(growth.to_numpy()), pv.FitControlsBicop(parametric_method=theirs))
        assert copula(name).fit(growth, ours)["theta"] == pytest.approx(peer.parameters.item(), rel=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_columns_that_determine_each_other_have_no_maximum(sign):
    column = np.arange(50.0)
    data = np.column_stack([column, sign * column])
    with pytest.warns(sc.DomainWarning, match="did not converge"):
        assert "Columns 0 and 1 determine each other." in copula("frank").fit(data, "likelihood").notes
    with pytest.warns(sc.DomainWarning, match="edge of the domain"):
        assert copula("clayton").fit(data).method == "tau"


def test_one_swapped_pair_gives_a_finite_maximum():
    data = np.column_stack([np.arange(100), [1, 0, *range(2, 100)]])
    fit = copula("frank").fit(data)
    assert fit.converged
    assert fit["theta"] == pytest.approx(100 * 101 / 2, rel=0.01)  # n over the sum of the gaps between ranks
