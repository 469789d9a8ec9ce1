"""Checks confirm what is right and catch what is wrong. Most run on open forms, which test the theorems themselves."""

import sys
from dataclasses import replace
from functools import partial

import pytest
import sympy as sp
from invented import GENERATORS
from references import load

import symcop as sc
from symcop.copulas.copula import Copula, along_u
from symcop.copulas.model import quantity
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Integral
from symcop.core.symbols import t, u, v
from symcop.formulas.comparison import Route, compare
from symcop.numeric import lowering, reference
from symcop.numeric.balls import operations

ERROR = sp.Rational(1, 10**5)
USUAL = ("cdf", "pdf", "conditional", "kendall", "tau", "lambda_lower", "lambda_upper")
LINEAR = {"d1": "alpha*x", "d2": "beta*x", "where": "0 < alpha < 1, 0 < beta < 1"}


def shocked(kind):
    return kind(sc.family("gumbel", theta=2), "x/2", "x/3")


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


def test_wrong_kendall_theorem_is_caught_though_its_tau_is_integrated_correctly():
    class ForgetsTheShock(sc.MarshallOlkin):
        def _width(self, at):
            return at

        @Copula.tau.by("the integral of the Kendall function")
        def tau(self):
            return 3 - 4 * Integral(self.kendall.definition, (t, 0, 1))

    model = shocked(ForgetsTheShock)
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
        assert open_verdict(shocked(wrong), "pdf").status == "refuted"


def test_wrong_cdf_refutes_the_density_in_many_dimensions():
    wrong = with_theorem(sc.Archimedean, "cdf", lambda form: form + ERROR)
    (premise,) = open_verdict(wrong(sc.family("clayton", theta=2), 12), "pdf").routes
    assert premise.disagreement and premise.route.startswith("the copula, by")


def test_error_in_one_part_of_the_domain_is_refuted():
    G = sc.family("clayton")
    (theta,) = G.parameters
    wrong = with_theorem(sc.Archimedean, "tau", lambda form: form + ERROR * sp.Min(theta, 0))
    assert open_verdict(wrong(G), "tau").counterexample["theta"] < 0


def forget_programs():
    for name, module in list(sys.modules.items()):
        for item in vars(module).values() if name.startswith("symcop.numeric") else ():
            if hasattr(item, "cache_clear"):
                item.cache_clear()


@pytest.mark.parametrize("place", ["lowering", "balls"])
def test_error_in_the_numeric_code_is_refuted_in_every_quantity_that_it_reaches(place, monkeypatch, request):
    """Either error gives Frank's copula with another parameter, which is consistent in itself."""
    model = sc.Archimedean(sc.Generator(phi="-log((exp(-asinh(3)*t) - 1)/(exp(-asinh(3)) - 1))"))
    assert open_verdict(sc.Archimedean(model.generator), "tau").status == "confirmed"
    forget_programs()
    request.addfinalizer(forget_programs)
    if place == "lowering":
        monkeypatch.setitem(lowering.FUNCTIONS, sp.asinh, "acosh")
    else:
        monkeypatch.setitem(operations.OPERATIONS, "asinh", operations.OPERATIONS["acosh"])
    for name in ("cdf", "pdf", "conditional", "kendall", "tau", "rho", "beta", "lambda_upper", "inverse_conditional"):
        (*_, last) = open_verdict(model, name).routes
        assert last.disagreement and "mpmath" in last.route


def test_peak_that_mpmath_misses_at_first_refutes_nothing():
    needle = Integral(1 + sp.exp(-(10**8) * (u - sp.Rational(1, 3)) ** 2), (u, 0, 1))
    route = Route("quadrature", (needle,), 12, by_mpmath=True, optimistic=True)
    assert abs(reference.evaluate(needle, {}, 12).mid - 1) < 1e-12
    assert compare(1 + sp.sqrt(sp.pi) / 10**4, route, [{}]).digits == 12


class Plain(Copula):
    """A model with no theorems, whose every quantity stands as its definition."""

    def __init__(self, cdf=(u * v + sp.Min(u, v)) / 2):  # noqa: B008
        self._cdf = cdf
        super().__init__(partial(type(self), cdf), Domain())

    @property
    def _construction(self):
        return self._cdf


class Ridged(Plain):
    @quantity("the singular curve", "h", lambda model: (), along_u, is_kink=True)
    def singular_curve(self):
        return u


SKEWED = u * v * (1 + u * (1 - u) * (1 - v) / 2)


@pytest.mark.parametrize(
    ("cdf", "name", "value"),
    [
        (SKEWED, "tau", 1 / 18),
        (SKEWED, "rho", 1 / 12),
        (SKEWED, "singular_mass", 0),
        (Plain()._construction, "tau", 5 / 12),
        (Plain()._construction, "singular_mass", 1 / 2),
    ],
)
def test_model_that_gives_only_its_cdf_has_every_measure_and_its_check(cdf, name, value):
    kind = Ridged if cdf.has(sp.Min) else Plain
    with sc.budget(seconds=0):
        assert float(getattr(kind(cdf), name).evaluate(digits=8)) == pytest.approx(value, abs=1e-8)
    assert open_verdict(kind(cdf), name).status == "confirmed"
    assert open_verdict(with_theorem(kind, name, lambda form: form + ERROR)(cdf), name).status == "refuted"


def test_kendall_function_of_a_plain_cdf_is_checked_across_the_other_coordinate():
    assert Plain(u * v).kendall(0.3) == pytest.approx(0.3 - 0.3 * float(sp.log(0.3)), rel=1e-12)
    assert open_verdict(Plain(SKEWED), "kendall").status == open_verdict(Plain(), "kendall").status == "confirmed"


def test_singular_mass_on_kinks_that_have_no_name_is_not_confirmed():
    assert open_verdict(Plain(), "singular_mass").status == "undecided"


@pytest.mark.parametrize("name", ["beta", "lambda_lower", "lambda_upper", "lambda_lower_at", "lambda_upper_at"])
def test_quantity_that_stands_as_its_definition_is_checked_by_another_formula(name):
    formula = getattr(Plain(), name)
    assert [route for route in formula._routes() if formula.definition in route.forms] == []
    assert open_verdict(Plain(), name).status == "confirmed"


def test_route_that_restates_the_definition_confirms_nothing():
    class Circular(Plain):
        beta = replace(Copula.beta, check=lambda model: [Route("itself", (model.beta.definition,))])

    verdict = open_verdict(Circular(), "beta")
    assert verdict.status == "undecided"
    assert "only its closing was checked" in verdict.note


@pytest.mark.parametrize("name", ["cdf", "logpdf", "inverse_conditional", "radial_cdf", "kendall"])
def test_formula_at_a_point_keeps_an_independent_route(name):
    wrong = with_theorem(sc.Archimedean, name, lambda form: form + ERROR)
    for kind, status in ((sc.Archimedean, "confirmed"), (wrong, "refuted")):
        formula = getattr(kind(sc.family("clayton", theta=2)), name)
        with sc.budget(seconds=0):
            assert formula.at(*["3/10", "3/5"][: len(formula.arguments)]).check().status == status


def test_true_formula_is_not_refuted_on_a_kink_or_an_edge():
    model = sc.MarshallOlkin(sc.family("gumbel", theta=2), "x/2")
    with sc.budget(seconds=0):
        for formula, point in (
            (model.conditional, ("1/2", "1/2")),
            (model.pdf, ("1/2", "1/2")),
            (model.conditional, (1, "1/2")),
        ):
            assert formula.at(*point).check().status == "undecided"


@pytest.mark.parametrize("given", [{"phi": "max(1 - t, 2 - 4*t)"}, {"psi": "max(1 - x, 1/2 - x/4, 0)"}])
def test_quantile_of_a_kinked_generator_is_confirmed(given):
    assert open_verdict(sc.Archimedean(sc.Generator(**given)), "inverse_conditional").status == "confirmed"


def test_closed_tau_wrong_in_the_twenty_fifth_place_is_refuted():
    f = sc.Archimedean(sc.family("gumbel")).tau
    (theta,) = f.parameters
    route = Route("quadrature", (f.definition,), absolute=True, by_mpmath=True)
    points = f.domain.points(2)
    assert compare(1 - 1 / theta, route, points).digits == 30
    assert compare(1 - 1 / theta + sp.Rational(1, 10**25), route, points).disagreement


def test_route_that_runs_out_of_work_decides_nothing():
    f = sc.Archimedean(sc.family("gumbel")).tau
    evidence = compare(sp.S.Zero, Route("quadrature", (f.definition,), work=1e-4), f.domain.points(2))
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
