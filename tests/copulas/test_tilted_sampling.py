import numpy as np
import pytest
from scipy import stats

import symcop as sc

N = 4000
BAND = 2 / np.sqrt(N)  # four standard errors of a share
GUMBEL, CLAYTON = sc.family("gumbel", theta=2), sc.Generator(psi="(1 + x)^(-1/2)")
FIGURE = [[1, "1/20"], ["1/2", 1]]


def tau(draws):
    return stats.kendalltau(*draws.T).statistic


@pytest.mark.parametrize(
    ("G", "matrix"),
    [
        (GUMBEL, FIGURE),
        (CLAYTON, [[2, -1], ["-1/4", 1]]),
        (GUMBEL, [[1, "-1/2"], [1, 1]]),
        (sc.Generator(psi="1 - sqrt(x)"), [[1, "1/2"], ["-1/4", 1]]),
    ],
)
def test_formulas_agree_with_draws_from_the_construction(G, matrix):
    C, X = sc.Tilted(G, matrix), sc.sample_tilted(G, matrix, N, rng=1)
    for at in (np.quantile(X, 0.2, axis=0), np.median(X, axis=0)):
        assert np.mean((at < X).all(axis=1)) == pytest.approx(C.survival(*at), abs=BAND)
    U = C.sample(N, rng=2)
    for at in ((0.3, 0.6), (0.9, 0.5), (1, 0.4), (0.7, 1)):
        assert np.mean((at >= U).all(axis=1)) == pytest.approx(C.cdf(*at), abs=BAND)
    assert tau(X) == pytest.approx(C.tau(), abs=1.5 * BAND)
    assert np.mean(C.survival(X) <= 0.3) == pytest.approx(C.kendall(0.3), abs=BAND)
    first, second = U[:200].T
    assert np.all((C.support_lower(first) - 1e-9 <= second) & (second <= C.support_upper(first) + 1e-9))


def test_the_copula_samples_where_the_radius_overflows():
    G = sc.Generator(psi="(1 + x)^(-1/500)")
    U = sc.Tilted(G, [[1, "1/3"], ["-1/2", 1]]).sample(300, rng=1)
    assert all(stats.kstest(column, "uniform").pvalue > 0.001 for column in U.T)
    with pytest.raises(sc.SymcopError, match="range of floats"):
        sc.sample_tilted(G, FIGURE, 300, rng=1)


def test_one_seed_tilts_the_same_points_in_any_dimension():
    A = np.array([[1, 0.2, -3], [0, 1, 2], [0.5, 0.5, 1]])
    plain = sc.sample_tilted(CLAYTON, np.eye(3), N, rng=1)
    assert np.mean((plain > 1).all(axis=1)) == pytest.approx(0.5, abs=BAND)
    assert np.allclose(sc.sample_tilted(CLAYTON, A, N, rng=1), plain @ A.T, rtol=1e-9)


def test_random_entries_are_drawn_for_each_row():
    drawn = sc.sample_tilted(GUMBEL, [[1, "1/20"], [lambda rng, n: rng.random(n), 1]], N, rng=1)
    assert tau(drawn) == pytest.approx(0.701, abs=BAND)
    matrices = np.random.default_rng(0).random((50, 2, 2))
    expected = np.einsum("nij,nj->ni", matrices, sc.sample_tilted(GUMBEL, np.eye(2), 50, rng=1))
    assert np.allclose(sc.sample_tilted(GUMBEL, matrices, 50, rng=1), expected)


def test_the_modulus_mixes_the_matrix_with_its_reflection():
    first, second = sc.sample_tilted(GUMBEL, np.eye(2), N, rng=1).T
    X = sc.sample_tilted(GUMBEL, [[1, 0.5], [0, 1]], N, rng=1, modulus=True)
    agree = np.isclose(X[:, 0], first + second / 2, rtol=1e-12, atol=0)
    assert np.allclose(X[~agree, 0], abs(first - second / 2)[~agree])
    assert agree.mean() == pytest.approx(0.5, abs=BAND)


def test_dirichlet_parameters_shape_the_direction():
    X = sc.sample_tilted(GUMBEL, np.eye(2), N, rng=1, dirichlet=["1/2", 3])
    assert stats.kstest(X[:, 0] / X.sum(axis=1), stats.beta(0.5, 3).cdf).pvalue > 0.001


def test_ranks_estimate_the_survival_copula():
    U = sc.sample_tilted(GUMBEL, FIGURE, N, rng=1, ranks=True)
    assert np.mean((U <= (0.4, 0.5)).all(axis=1)) == pytest.approx(0.37397549, abs=BAND)
    assert np.corrcoef(U[:, 0], stats.rankdata(sc.sample_tilted(GUMBEL, FIGURE, N, rng=1)[:, 0]))[0, 1] < -0.999


@pytest.mark.parametrize(
    ("G", "matrix", "options", "cause"),
    [
        (sc.family("gumbel"), FIGURE, {}, "theta"),
        (sc.Generator(psi="1 - x"), np.eye(3), {}, "3-monotone"),
        (GUMBEL, np.ones((2, 3)), {}, "square"),
        (GUMBEL, [[1, np.ones(3)], [0, 1]], {}, "one for each draw"),
        (GUMBEL, [[1, np.nan], [0, 1]], {}, "finite"),
        (GUMBEL, FIGURE, {"dirichlet": [1, 0]}, "2 positive numbers"),
        (GUMBEL, FIGURE, {"dirichlet": 2}, "2 positive numbers"),
        (GUMBEL, FIGURE, {"rng": "seed"}, "rng"),
    ],
)
def test_bad_input_is_refused(G, matrix, options, cause):
    with pytest.raises(sc.SymcopError, match=cause):
        sc.sample_tilted(G, matrix, 10, **options)
