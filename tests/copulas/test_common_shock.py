from functools import cache

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from sympy.core.function import AppliedUndef

import symcop as sc
from symcop.copulas.models.common_shock.system import Bend, System
from symcop.core.errors import DomainWarning

N = 20_000
BAND = 2 / np.sqrt(N)  # four standard errors of a share
OUTER, INNER = sc.Generator(psi="1/(1 + x)"), sc.Generator(psi="1/(1 + sqrt(x))")
MARGINS = ["exp(-t)", "(1 + t)^(-2)", "exp(-t^2)"]
QUANTILES = [lambda w: -np.log(w), lambda w: w**-0.5 - 1, lambda w: np.sqrt(-np.log(w))]
PLACES = {"exchangeable": (), "inside": (0, 2), "outside": (1, 2)}  # the shocks under the inner generator


def tree(place, outer=OUTER, inner=INNER, where=None):
    under = PLACES[place]
    rest = [k for k in range(3) if k not in under]
    return sc.Nested(outer, [*rest, sc.Nested(inner, under)], where=where) if under else outer


@cache
def model(place):
    return sc.CommonShock(tree(place), MARGINS)


@cache
def gumbels(place):
    outer, inner = (sc.family("gumbel", theta=name) for name in ("phi", "theta"))
    return sc.CommonShock.from_intensities(tree(place, outer, inner, "theta >= phi"), ["a", "b", "c"], "t^phi")


def constructed_shocks(place):
    """From the frailties, with no help from the package."""
    rng = np.random.default_rng(1)
    outer = rng.exponential(size=N)
    inner = outer**2 / (2 * rng.standard_normal(N) ** 2)
    terms = (rng.exponential(size=N) for _ in range(3))
    terms = [np.sqrt(term / inner) if k in PLACES[place] else term / outer for k, term in enumerate(terms)]
    return np.column_stack([quantile(1 / (1 + term)) for quantile, term in zip(QUANTILES, terms, strict=True)])


def tau(first, second):
    return stats.kendalltau(first, second).statistic


@pytest.mark.parametrize("place", PLACES)
def test_the_law_agrees_with_the_construction_and_the_sampler(place):
    S, shocks = model(place), constructed_shocks(place)
    for times in (np.minimum(shocks[:, :1], shocks[:, 1:]), S.sample(N, rng=2)):
        for at in ((0.2, 0.5), (0.6, 0.1), (0, 0.4)):
            assert np.mean((times >= at).all(axis=1)) == pytest.approx(S.survival(*at), abs=BAND)
        assert np.mean(times[:, 0] == times[:, 1]) == pytest.approx(S.tie_probability(), abs=BAND)
    levels = np.column_stack([margin(column) for margin, column in zip(S.margins, times.T, strict=True)])
    assert np.allclose(levels, S.copula.sample(N, rng=2), atol=1e-9)
    for at in ((0.3, 0.6), (0.8, 0.5)):
        assert np.mean((levels <= at).all(axis=1)) == pytest.approx(S.copula.cdf(*at), abs=BAND)


@pytest.mark.slow
@pytest.mark.parametrize("place", PLACES)
def test_taus_and_kendall_functions_agree_with_the_construction(place):
    S, shocks = model(place), constructed_shocks(place)
    times = np.minimum(shocks[:, :1], shocks)
    assert np.allclose(S.tau_matrix(), [[tau(a, b) for a in times.T] for b in times.T], atol=BAND)
    kendall = float(S.copula.kendall.evaluate("0.3", digits=8))
    assert np.mean(S.survival(times[:, 1:]) <= 0.3) == pytest.approx(kendall, abs=BAND)


def test_two_lifetimes_give_the_marshall_olkin_copula():
    G = sc.family("clayton", theta=2)
    S = sc.CommonShock(G, [G(H) for H in (sc.t, sc.t**2, 2 * sc.t)])
    C = sc.MarshallOlkin(G, *S.distortions)
    for at in ((0.3, 0.6), (0.9, 0.2)):
        assert (S.copula.cdf(*at), S.copula.pdf(*at)) == pytest.approx((C.cdf(*at), C.pdf(*at)), 1e-12)
    assert S.tie_probability() == pytest.approx(C.singular_mass(), 1e-12)


def test_equal_generators_give_the_exchangeable_model():
    rescaled = sc.CommonShock(tree("inside", inner=OUTER.scaled(3)), MARGINS).copula
    assert rescaled.cdf(0.3, 0.6) == pytest.approx(model("exchangeable").copula.cdf(0.3, 0.6), 1e-12)
    assert rescaled.kendall.evaluate("0.3", digits=12) == pytest.approx(
        model("exchangeable").copula.kendall.evaluate("0.3", digits=12), 1e-11
    )


def test_a_pair_is_a_margin_of_the_copula_in_either_order():
    G = [sc.family("gumbel", theta=theta) for theta in ("3/2", 2, 3)]
    deep = sc.Nested(G[0], [3, sc.Nested(G[1], [sc.Nested(G[2], [2, 0]), 1])])
    S = sc.CommonShock(deep, ["exp(-t)", "exp(-2*t)", "exp(-t/2)", "exp(-3*t)"])
    assert S.copula.cdf(0.3, 1, 0.6) == pytest.approx(S.pair(1, 3).cdf(0.3, 0.6), 1e-12)
    assert S.copula.cdf(0.3, 0.6, 1) == pytest.approx(S.pair(2, 1).cdf(0.6, 0.3), 1e-12)
    times = S.sample(N, rng=1)
    ties = (times == np.roll(times, 1, axis=1)).T
    assert ties.all(axis=0).mean() == pytest.approx(S.tie_probability(), abs=BAND)
    assert ties.any(axis=0).mean() == pytest.approx(S.copula.singular_mass(), abs=BAND)
    assert tau(*S.pair(0, 2).sample(N, rng=1).T) == pytest.approx(S.pair(0, 2).tau(), abs=BAND)
    with pytest.raises(sc.SymcopError, match="Take a pair"):
        S.copula.rosenblatt([[0.2, 0.3, 0.4]])


def test_gumbel_with_linear_distortions_has_the_closed_forms():
    S = gumbels("exchangeable")
    assert sc.verify("1 - 1/phi + a/(a + b + c)/phi", S.pair(1, 2).tau).holds
    assert sc.verify("1 - 1/phi + a/(a + c)/phi", S.pair(0, 2).tau).holds
    assert S.margins[0](2, a=1, b=7, c=1, phi=3) == pytest.approx(np.exp(-4), 1e-12)
    assert S.distortions[1](sp.S.One).subs(dict(zip(S.parameters, (1, 2, 3, 2), strict=True))) == sp.Rational(3, 4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "rates", "value"),
    [("inside", (1, 1.5**1.5, 2**2.5), 0.49802735725033351), ("outside", (1, 2**1.5, 1.5**1.5), 0.67149857214232318)],
)
def test_nested_gumbel_taus_close(place, rates, value):
    f = gumbels(place).copula.tau
    assert f.closed
    values = dict(zip(f.parameters, (*rates, 1.5, 2.5), strict=True))
    assert float(f.expr.subs(values)) == pytest.approx(value, 1e-12)


@pytest.mark.parametrize("place", PLACES)
def test_abstract_generators_give_the_general_theorems(place):
    names = {"psi": 1 / (1 + sc.x), "chi": 1 / (1 + sp.sqrt(sc.x))}
    outer, inner = (sc.Generator(psi=sp.Function(name)(sc.x)) for name in names)
    C = sc.CommonShock(tree(place, outer, inner), [sp.Function(f"F_{k}")(sc.t) for k in range(3)]).copula
    for f in (C.kendall, C.tau):
        used = {call.name for call in f.definition.atoms(AppliedUndef)}
        assert used == {"psi", "F_0", "F_1", "F_2"} | ({"chi"} if PLACES[place] else set())


@pytest.mark.slow
@pytest.mark.parametrize("place", PLACES)
def test_every_quantity_checks(place):
    S = model(place)
    with sc.budget(0):  # the theorems themselves are on trial here, not their closed forms
        own = [getattr(S.copula, name) for name in ("cdf", "pdf", "kendall", "tau", "singular_mass", "singular_curve")]
        for f in (S.survival, S.margins[1], S.tie_probability, S.pair(0, 2).tau, *own):
            assert f.check().holds, f.name


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cdf", "pdf", "conditional", "reverse_conditional", "singular_mass"])
def test_the_copula_of_three_lifetimes_checks(name):
    S = sc.CommonShock(sc.Nested(OUTER, [1, sc.Nested(INNER, [3, 0]), 2]), [*MARGINS, "1/(1 + t)"])
    with sc.budget(0):
        assert getattr(S.copula, name).check().holds


@pytest.mark.slow
@pytest.mark.parametrize(
    ("owner", "method", "name"),
    [
        (Bend, "width", "kendall"),
        (Bend, "width", "tau"),
        (System, "all_tied", "singular_mass"),
        (System, "share", "cdf"),
    ],
)
def test_a_planted_error_is_caught(monkeypatch, owner, method, name):
    right = getattr(owner, method)
    monkeypatch.setattr(owner, method, lambda *given: right(*given) * sp.Rational(1001, 1000))
    with sc.budget(0):
        C = sc.CommonShock.from_intensities(tree("outside"), [1, 2, 3]).copula
        assert getattr(C, name).check().status == "refuted"


def test_a_family_is_narrowed_to_its_strict_part_aloud():
    with pytest.warns(DomainWarning, match="strict"):
        S = sc.CommonShock(sc.family("clayton"), ["exp(-t)"] * 3)
    with pytest.raises(sc.SymcopError):
        S.survival(1, 1, theta=-0.1)


@pytest.mark.parametrize(
    ("margin", "cause"),
    [
        ("1 - exp(-t)", "starts at 0"),
        ("(1 + exp(-t))/2", "tends to 0.5"),
        ("exp(-t)*(1 + 3*t)", "its derivative is"),
        ("max(1 - t, 0)", "its derivative is 0"),
        ("Piecewise((exp(-t), t < 1), (exp(-2*t), True))", "jumps"),
    ],
)
def test_a_margin_that_is_no_survival_function_is_refused(margin, cause):
    with pytest.raises(sc.SymcopError, match=f"shock 1.*no survival function.*{cause}"):
        sc.CommonShock(OUTER, ["exp(-t)", margin])


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        (lambda: sc.CommonShock(tree("inside"), MARGINS[:2]), "3 leaves"),
        (lambda: sc.CommonShock(sc.Nested(OUTER, [0, 1, 3]), MARGINS), "missing leaf 2"),
        (lambda: sc.CommonShock(sc.Generator(psi="(1 - x)^3"), MARGINS), "strict"),
        (lambda: sc.CommonShock("clayton", MARGINS), "Generator"),
        (lambda: sc.CommonShock(OUTER, "exp(-t)"), "as a list"),
        (lambda: sc.CommonShock.from_intensities(OUTER, [1, -2, 1]), "must be positive"),
        (lambda: sc.CommonShock.from_intensities(OUTER, [1, 0, 1]), "must be positive"),
        (lambda: sc.CommonShock.from_intensities(OUTER, [1, 2, 1], "1 + t"), "clock"),
        (lambda: model("inside").pair(1, 3), "from 0 to 2"),
        (lambda: model("inside").pair(1, 1), "two different"),
        (lambda: model("inside").survival(-1, 1), "must lie in"),
    ],
)
def test_bad_input_is_refused(use, cause):
    with pytest.raises(sc.SymcopError, match=cause):
        use()
