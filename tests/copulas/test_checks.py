"""Checks confirm what is right and catch what is wrong. Most run on open forms, which test the theorems themselves."""

from dataclasses import replace

import pytest
import sympy as sp
from invented import GENERATORS
from references import load

import symcop as sc
from symcop.copulas.copula import Copula
from symcop.core.symbols import u, v
from symcop.formulas.comparison import Route, compare

ERROR = sp.Rational(1, 10**5)
USUAL = ("cdf", "pdf", "conditional", "kendall", "tau", "lambda_lower", "lambda_upper")
LINEAR = {"d1": "alpha*x", "d2": "beta*x", "where": "0 < alpha < 1, 0 < beta < 1"}
MODELS = {
    "archimedean": (sc.Archimedean, lambda: sc.family("nelsen8", theta=3), {}),
    "marshall_olkin": (sc.MarshallOlkin, lambda: sc.family("gumbel", theta=2), {"d1": "x/2", "d2": "x/3"}),
    "archimax": (sc.Archimax, lambda: sc.family("clayton", theta=2), {"pickands": "max(1 - t/2, 2/3 + t/3)"}),
}


def build(name, kind=None):
    usual_kind, generator, options = MODELS[name]
    return (kind or usual_kind)(generator(), **options)


def with_theorem(kind, name, change):
    """A subclass in which one theorem is changed, and nothing else."""
    right = getattr(kind, name)

    def theorem(model):
        stated = right.theorem(model)
        return tuple(change(sp.S(form)) for form in (stated if isinstance(stated, tuple) else (stated,)))

    return type("Planted", (kind,), {name: replace(right, theorem=theorem)})


def open_verdict(model, name):
    with sc.budget(seconds=0):
        return getattr(model, name).check()


def assert_confirmed(model, names):
    verdicts = {name: getattr(model, name).check() for name in names}
    assert {name: verdict for name, verdict in verdicts.items() if verdict.status != "confirmed"} == {}


@pytest.mark.parametrize(
    ("model", "name"),
    [
        pytest.param(model, name, marks=[] if model == "archimedean" else [pytest.mark.slow])
        for model, (kind, *_) in MODELS.items()
        for name in kind.quantities()
    ],
)
def test_small_error_in_any_quantity_is_refuted_and_the_right_theorem_confirmed(model, name):
    assert open_verdict(build(model), name).status == "confirmed"
    wrong = with_theorem(MODELS[model][0], name, lambda form: form + ERROR)
    verdict = open_verdict(build(model, wrong), name)
    assert verdict.status == "refuted"
    assert verdict.counterexample is not None


def test_wrong_kendall_theorem_is_caught_though_its_tau_is_integrated_correctly():
    class ForgetsTheShock(sc.MarshallOlkin):
        def _width(self, at):
            return at

        tau = Copula.tau  # the general integral of the Kendall function

    model = build("marshall_olkin", ForgetsTheShock)
    assert open_verdict(model, "cdf").status == "confirmed"
    assert open_verdict(model, "kendall").status == "refuted"
    quadrature, double_integral = open_verdict(model, "tau").routes
    assert (quadrature.digits, quadrature.disagreement) == (30, None)
    assert double_integral.disagreement and not double_integral.disagreement.rigorous


def test_error_on_one_side_of_the_singular_curve_is_refuted():
    for side in (u < v, v < u):
        wrong = with_theorem(
            sc.MarshallOlkin, "pdf", lambda form, side=side: form + sp.Piecewise((ERROR, side), (0, True))
        )
        assert open_verdict(build("marshall_olkin", wrong), "pdf").status == "refuted"


def test_error_in_one_part_of_the_domain_is_refuted():
    G = sc.family("clayton")
    (theta,) = G.parameters
    wrong = with_theorem(sc.Archimedean, "tau", lambda form: form + ERROR * sp.Min(theta, 0))
    assert open_verdict(wrong(G), "tau").counterexample["theta"] < 0


def test_closed_tau_wrong_in_the_twenty_fifth_place_is_refuted():
    f = sc.Archimedean(sc.family("gumbel")).tau
    (theta,) = f.parameters
    route = Route("quadrature", (f.definition,), absolute=True, by_mpmath=True)
    points = f.domain.points(2)
    assert compare(1 - 1 / theta, route, points).digits == 30
    assert compare(1 - 1 / theta + sp.Rational(1, 10**25), route, points).disagreement


def test_route_that_runs_out_of_work_decides_nothing():
    f = sc.Archimedean(sc.family("gumbel")).tau
    evidence = compare(sp.S.Zero, Route("quadrature", (f.definition,), seconds=1e-4), f.domain.points(2))
    assert (evidence.points, evidence.inconclusive, evidence.disagreement) == ((), 2, None)


def test_slow_tail_is_judged_by_its_limit_and_not_by_a_far_value():
    model = sc.MarshallOlkin(sc.family("gumbel", theta=3), "sqrt(x + 1) - 1", "(sqrt(4*x + 1) - 1)/4")
    far = model.lambda_lower_at.evaluate("1e-200", digits=10)
    assert 0.97 < far < 0.99
    for value, status in ((sp.S.One, "confirmed"), (sp.Rational(str(far)), "refuted")):
        stated = with_theorem(sc.MarshallOlkin, "lambda_lower", lambda form, value=value: value)
        assert open_verdict(stated(model.generator, *model.distortions), "lambda_lower").status == status


def test_clayton_is_confirmed_on_its_whole_domain():
    model = sc.Archimedean(sc.family("clayton"))
    assert_confirmed(model, USUAL)
    assert [route.digits for route in model.tau.check().routes] == [30, 8]


@pytest.mark.slow
@pytest.mark.parametrize("name", [row["name"] for row in load("families")])
def test_every_check_of_a_family_is_confirmed(name):
    model = sc.Archimedean(sc.family(name))
    assert_confirmed(model, USUAL)
    with sc.budget(seconds=0):
        assert_confirmed(model, [name for name in model.quantities() if name not in USUAL])


@pytest.mark.slow
@pytest.mark.parametrize("index", [12, 13, 22])
def test_generator_without_a_closed_inverse_is_confirmed(index):
    assert_confirmed(sc.Archimedean(sc.Generator(**GENERATORS[index])), USUAL)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "distortions"),
    [("clayton", LINEAR), ("nelsen2", {"d1": "x/2"}), ("gumbel", {"d1": "logarithmic", "d2": "root_complement"})],
)
def test_marshall_olkin_with_symbolic_parameters_is_confirmed(family, distortions):
    assert_confirmed(sc.MarshallOlkin(sc.family(family), **distortions), USUAL)
