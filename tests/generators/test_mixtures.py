import json
from functools import cache

import mpmath
import numpy as np
import pytest
import sympy as sp
from references import load
from scipy.stats import kendalltau
from sympy import stats

import symcop as sc

positive = {name: sp.Symbol(name, positive=True) for name in ("alpha", "beta", "k")}


@cache
def mixture(description):
    model = json.loads(description)
    lower, upper = model["support"]
    base = sc.Generator(phi=model["phi"], where=f"{lower} < theta < {upper}")
    return sc.Archimedean(sc.compound(base, "theta", density=model["density"], support=(lower, upper)))


def marked(case):
    quick = "ex1_a2" in case["id"] or "ex2" in case["id"]
    return pytest.param(case, id=case["id"], marks=() if quick else pytest.mark.slow)


@pytest.mark.parametrize("case", [marked(case) for case in load("compound")])
def test_reference_values(case):
    formula = getattr(mixture(json.dumps(case["model"])), case["quantity"])
    with mpmath.workdps(40):
        true = mpmath.mpf(case["value"])
        assert abs(formula.evaluate(*case["at"], digits=23) - true) <= abs(true) * 1e-21
    assert formula(*(float(sp.Rational(a)) for a in case["at"])) == pytest.approx(float(true), rel=1e-11, abs=0)


@pytest.fixture(scope="module")
def reciprocal():
    G = sc.compound(sc.family("nelsen8"), "theta", density="1/(theta*log(b/a))", support=("a", "b"), where="1 <= a < b")
    return sc.Archimedean(G)


def test_the_first_example_closes_with_symbolic_ends(reciprocal):
    assert all(getattr(reciprocal, name).closed for name in ("phi", "psi", "cdf", "tau", "cross_ratio", "beta"))
    assert sc.verify("max((a*b*u*v - (1-u)*(1-v))/(a*b - (a-1)*(b-1)*(1-u)*(1-v)), 0)", reciprocal.cdf)
    assert float(reciprocal.tau.evaluate(a=2, b=5)) == pytest.approx(-0.100080945475913, abs=1e-15)


def test_a_generator_affine_in_its_parameter_returns_to_its_family():
    law = stats.Gamma("g", positive["alpha"], 1 / positive["beta"])
    G = sc.compound(sc.family("nelsen16"), "theta", law=law)
    assert sp.simplify(G.phi - (positive["alpha"] / positive["beta"] / sc.t + 1) * (1 - sc.t)) == 0


def test_a_point_mass_gives_the_member():
    assert sc.compound(sc.family("gumbel"), "theta", law={3: 1}).phi == sc.family("gumbel", theta=3).phi


@pytest.mark.parametrize(
    ("family", "law", "value"),
    [
        ("nelsen2", 1 + stats.Poisson("p", 2), 0.5 * np.exp(-1)),
        ("nelsen2", stats.Geometric("g", sp.S.Half), 1 / 3),
        ("nelsen2", stats.Die("d", 3), (1 / 2 + 1 / 4 + 1 / 8) / 3),
        ("nelsen2", 1 + stats.Exponential("e", 2), 1 / (2 + np.log(2))),
        ("clayton", {1: "1/4", 2: "3/4"}, 1 / 4 + 9 / 8),
    ],
)
def test_laws_from_sympy_stats_and_tables(family, law, value):
    assert sc.Archimedean(sc.compound(sc.family(family), "theta", law=law)).phi(0.5) == pytest.approx(value, rel=1e-12)


def test_other_parameters_stay_free():
    G = sc.compound(sc.family("bb1"), "delta", density="1", support=(1, 2))
    assert [str(symbol) for symbol in G.parameters] == ["theta"]
    assert sc.Archimedean(G).phi(0.25, theta=1) == pytest.approx(6 / np.log(3), rel=1e-12)


def test_members_that_are_not_strict_can_mix_to_a_strict_generator():
    clayton = sc.family("clayton")
    assert sc.compound(clayton, "theta", density="1", support=(-1, 0)).strict is True
    assert float(sc.compound(clayton, "theta", density="2", support=(-1, "-1/2")).end) == pytest.approx(np.log(4))


@pytest.mark.slow
def test_a_compound_works_inside_other_models():
    G = sc.compound(sc.family("gumbel"), "theta", density="1/2", support=(1, 3))
    for model in (sc.Archimedean(G), sc.MarshallOlkin(G, "x/2"), sc.Archimax(G, "1 - t*(1 - t)/2")):
        assert kendalltau(*model.sample(4000, rng=1).T).statistic == pytest.approx(model.tau(), abs=0.03)


@pytest.mark.parametrize(
    ("family", "law", "words"),
    [
        ("clayton", {"law": stats.Gamma("g", 2, 1)}, "diverges"),
        ("clayton", {"density": "100*exp(-100*theta)", "support": (0, "oo")}, "diverges"),
        ("gumbel", {"law": 1 + stats.Gamma("g", 2, sp.Rational(1, 20))}, "diverges"),
        ("nelsen16", {"density": "1/theta^2", "support": (1, "oo")}, "diverges"),
        ("gumbel", {"density": "1", "support": (1, 3)}, "must integrate to 1"),
        ("gumbel", {"density": "2*theta - 7/2", "support": (1, 3)}, "negative"),
        ("nelsen8", {"density": "1/(theta*log(10))", "support": ("1/2", 5)}, "outside the domain"),
        ("gumbel", {"law": stats.Poisson("p", 2)}, "outside the domain"),
        ("gumbel", {"density": "1/(b - 1)", "support": (1, "b")}, "State the domain of b"),
        ("gumbel", {"density": "1"}, "support"),
    ],
)
def test_bad_mixtures_are_refused(family, law, words):
    with pytest.raises(sc.SymcopError, match=words):
        sc.compound(sc.family(family), "theta", **law)


def test_the_williamson_transform_of_an_erlang_radius_is_independence():
    assert sc.williamson(density="r^2*exp(-r)/2", support=(0, "oo"), dim=3).psi == sp.exp(-sc.x)


def test_the_williamson_transform_goes_both_ways():
    model = sc.Archimedean(sc.williamson(density="1/2", support=(1, 3)))
    assert model.radial_cdf([0.5, 1.5, 2.5, 4]) == pytest.approx([0, 0.25, 0.75, 1], abs=1e-12)
    assert sc.Archimedean(sc.williamson(law={1: 1})).tau() == -1


def test_an_abstract_mixture_gives_the_general_tau():
    theta = sp.Symbol("theta", positive=True)
    G = sc.compound(
        sc.Generator(phi=sp.Function("f")(sc.t, theta)), theta, density=sp.Function("g")(theta), support=(0, 1)
    )
    general = sc.Archimedean(G).tau.expr
    concrete = general.replace(sp.Function("f"), lambda t, k: (k + 1) * (1 - t) ** 2).replace(
        sp.Function("g"), lambda k: 1
    )
    assert general.has(sp.Function("f"), sp.Function("g"))
    assert sp.simplify(concrete.doit()) == 0
