import pickle
import sys

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import stats

import symcop as sc
from symcop.copulas.models.nested import tree as nested_tree
from symcop.core.errors import DomainWarning

N = 20_000


def family(name, theta):
    return sc.family(name, theta=theta)


def two_levels(outer, inner, count=2, where=None):
    return sc.Nested(family(*outer), [0, sc.Nested(family(*inner), range(1, count + 1))], where=where)


def three_levels():
    inner = sc.Nested(family("gumbel", 4), [4, 0])
    return sc.Nested(family("gumbel", "3/2"), [2, sc.Nested(family("gumbel", "5/2"), [1, inner, 3])])


def assert_follows_the_cdf(C, draws):
    points = np.random.default_rng(0).random((25, C.dim)) ** (2 / C.dim)
    true, seen = C.cdf(points), np.array([(draws <= point).all(axis=1).mean() for point in points])
    assert np.all(np.abs(seen - true) <= 4 * np.sqrt(true * (1 - true) / len(draws)) + 1e-4)


def test_a_pair_has_the_generator_that_joins_it():
    C = three_levels()
    assert [C.pair(*pair).tau() for pair in ((0, 4), (0, 3), (2, 1))] == pytest.approx([3 / 4, 3 / 5, 1 / 3])
    assert C.cdf(0.3, 1, 1, 0.6, 1) == pytest.approx(C.pair(0, 3).cdf(0.3, 0.6), 1e-12)
    assert C.tau_matrix()[0] == pytest.approx([1, 3 / 5, 1 / 3, 3 / 5, 3 / 4])


def test_equal_generators_give_the_archimedean_copula():
    G = family("clayton", 2)
    flat, point = sc.Archimedean(G, 3), (0.2, 0.7, 0.5)
    for inner in (G, G.scaled(3)):
        C = sc.Nested(G, [1, sc.Nested(inner, [0, 2])])
        assert (C.cdf(*point), C.pdf(*point)) == pytest.approx((flat.cdf(*point), flat.pdf(*point)), 1e-12)
        assert_follows_the_cdf(flat, C.sample(N, rng=1))


def test_the_density_of_three_levels_is_the_mixed_derivative():
    def cdf(a, b, c, d, e):
        def join(theta, *levels):
            return mpmath.exp(-(sum((-mpmath.log(w)) ** theta for w in levels) ** (1 / mpmath.mpf(theta))))

        return join(1.5, c, join(2.5, b, d, join(4, a, e)))

    point = (0.3, 0.5, 0.7, 0.45, 0.35)
    assert three_levels().pdf(*point) == pytest.approx(float(mpmath.diff(cdf, point, (1,) * 5)), 1e-11)


@pytest.mark.parametrize(
    ("outer", "inner", "count"),
    [
        (("clayton", 50), ("clayton", 500), 2),
        (("amh", "1/2"), ("clayton", 2), 3),
        (("independence", None), ("clayton", "-1/2"), 2),
        (("clayton", "-1/5"), ("clayton", 2), 2),
        pytest.param(("frank", 2), ("frank", 6), 4, marks=pytest.mark.slow),
        pytest.param(("joe", 2), ("joe", 5), 3, marks=pytest.mark.slow),
        pytest.param(("clayton", "-1/4"), ("clayton", "-1/10"), 2, marks=pytest.mark.slow),
        pytest.param(("clayton", 1), ("clayton", 3), 40, marks=pytest.mark.slow),
    ],
)
def test_draws_follow_the_cdf(outer, inner, count):
    G = sc.family(outer[0]) if outer[1] is None else family(*outer)
    C = sc.Nested(G, [0, sc.Nested(family(*inner), range(1, count + 1))])
    assert_follows_the_cdf(C, C.sample(N, rng=1))


def test_draws_from_three_levels_have_every_tau():
    C = three_levels()
    draws = C.sample(N, rng=1)
    assert_follows_the_cdf(C, draws)
    seen = [[stats.kendalltau(first, second).statistic for first in draws.T] for second in draws.T]
    assert np.allclose(seen, C.tau_matrix(), atol=0.015)


def test_the_frailty_construction_gives_the_cdf():
    rng = np.random.default_rng(1)
    outer = rng.exponential(size=N)
    inner = outer**2 / (2 * rng.standard_normal(N) ** 2)  # its Laplace transform is exp(-outer*sqrt(x))
    terms = rng.exponential(size=(3, N)) / [outer, inner, inner]
    C = sc.Nested(sc.Generator(psi="1/(1 + x)"), [0, sc.Nested(sc.Generator(psi="1/(1 + sqrt(x))"), [1, 2])])
    assert_follows_the_cdf(C, 1 / (1 + terms.T ** [1, 0.5, 0.5]))


def test_parameters_may_be_given_when_sampling():
    C = two_levels(("gumbel", "a"), ("gumbel", "b"), where="a <= b")
    for a, b in ((1.5, 3), (2, 2), (1, 2)):
        assert_follows_the_cdf(C.subs(a=a, b=b), C.sample(N, rng=1, a=a, b=b))
    assert C.sample(0, a=2, b=3).shape == (0, 3)
    with pytest.raises(sc.SymcopError):
        C.sample(5, a=3, b=2)


@pytest.mark.slow
def test_the_rosenblatt_transform_of_draws_is_uniform():
    C = three_levels()
    free = C.rosenblatt(C.sample(2000, rng=1))
    assert all(stats.kstest(column, "uniform").pvalue > 0.001 for column in free.T)
    assert np.allclose(np.corrcoef(free.T), np.eye(5), atol=0.08)


def test_a_symbolic_domain_is_narrowed_aloud():
    with pytest.warns(DomainWarning, match="b >= a.*sufficient, not necessary"):
        C = two_levels(("joe", "a"), ("joe", "b"))
    with pytest.raises(sc.SymcopError):
        C.cdf(0.5, 0.5, 0.5, a=3, b=2)


@pytest.mark.parametrize(
    ("outer", "inner"),
    [(("clayton", 3), ("clayton", 1)), (("clayton", 1), ("gumbel", 3)), (("nelsen2", 2), ("nelsen2", 3))],
)
def test_generators_with_negative_mass_are_refused(outer, inner):
    with pytest.raises(sc.SymcopError, match="does not nest.*negative"):
        two_levels(outer, inner)


def test_independence_joins_anything_only_at_the_top():
    blocks = sc.Nested(sc.family("independence"), [0, sc.Nested(family("clayton", "-1/2"), [1, 2])])
    assert not blocks.notes
    with pytest.warns(DomainWarning, match="not proved"):
        sc.Nested(family("clayton", "-1/10"), [3, blocks])


@pytest.mark.parametrize(
    ("children", "cause"),
    [
        ([0, 0], "Leaf 0 is repeated"),
        ([0], "two or more"),
        ([0, -1], "not -1"),
        ([0, 1.0], "not 1.0"),
        ("01", "a list"),
    ],
)
def test_bad_children_are_refused(children, cause):
    with pytest.raises(sc.SymcopError, match=cause):
        sc.Nested(family("gumbel", 2), children)


def test_a_gap_is_refused_only_at_the_root():
    inner = sc.Nested(family("gumbel", 3), [0, 2])
    assert sc.Nested(family("gumbel", 2), [inner, 1]).dim == 3
    with pytest.raises(sc.SymcopError, match="Leaf 2 is repeated"):
        sc.Nested(family("gumbel", 2), [inner, 2])
    for use in (lambda: inner.cdf, lambda: inner.sample(3), lambda: inner.pair(0, 2)):
        with pytest.raises(sc.SymcopError, match="missing leaf 1"):
            use()


def test_a_density_too_long_to_write_is_refused():
    with pytest.raises(sc.SymcopError, match="terms"):
        two_levels(("gumbel", 2), ("gumbel", 3), count=60).pdf(np.full((1, 61), 0.5))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cdf", "pdf", "logpdf", "conditional", "reverse_conditional", "singular_mass"])
def test_every_quantity_checks(name):
    assert getattr(two_levels(("amh", "1/2"), ("clayton", 2)), name).check().holds


def test_a_planted_error_in_the_density_is_caught(monkeypatch):
    right = nested_tree._bell
    monkeypatch.setattr(nested_tree, "_bell", lambda rho, n, k: right(rho, n, k) * (1 + sp.Rational(n - k, 1000)))
    with sc.budget(0):
        assert two_levels(("gumbel", 2), ("gumbel", 3)).pdf.check().status == "refuted"


@pytest.mark.slow
def test_a_lone_parameter_is_narrowed_through_huge_exponents():
    with pytest.warns(DomainWarning, match="b >= 1/2"):
        two_levels(("amh", "1/2"), ("clayton", "b"))


def chain(family, depth):
    model = sc.Nested(sc.family(family, theta=depth + 1), [depth - 1, depth])
    for leaf in reversed(range(depth - 1)):
        model = sc.Nested(sc.family(family, theta=leaf + 2), [leaf, model])
    return model


@pytest.mark.slow
def test_the_deepest_tree_gives_numbers_text_and_pickles():
    model, limit, value = chain("joe", 100), sys.getrecursionlimit(), mpmath.mpf("0.01")
    for theta in range(101, 1, -1):  # 1 - C, level by level
        own, inner = mpmath.mpf("0.01") ** theta, value**theta
        value = (own + inner - own * inner) ** (mpmath.mpf(1) / theta)
    point, true = [0.99] * 101, pytest.approx(float(1 - value), rel=1e-12)
    assert model.cdf(*point) == true
    assert float(model.cdf.evaluate(*point)) == true
    assert "u101" in str(model.cdf)
    assert pickle.loads(pickle.dumps(model)).cdf.arguments == model.cdf.arguments
    assert pickle.loads(pickle.dumps(model.cdf.numeric()))(*point) == true
    assert sys.getrecursionlimit() == limit
    with pytest.raises(sc.SymcopError, match="at most 100 levels"):
        sc.Nested(sc.family("joe", theta="3/2"), [101, model])


@pytest.mark.slow
def test_a_cdf_that_doubles_with_each_level_is_refused_by_its_length():
    with pytest.raises(sc.SymcopError, match="over 10000 terms"):
        chain("frank", 14).cdf.evaluate(*[0.99] * 15)
