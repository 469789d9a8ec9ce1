import math
import pickle

import mpmath
import numpy as np
import pytest
import references
import sympy as sp
from flint import arb, arb_series, ctx

import symcop as sc
from symcop.copulas.models.archimedean.model import Archimedean
from symcop.core.errors import DomainError, ModelError
from symcop.numeric.balls import taylor as balls

pytestmark = pytest.mark.filterwarnings("ignore::symcop.core.errors.DomainWarning")

CORNERS = [1e-300, 1e-100, 1e-12, 1e-4, 0.3, 0.7, 1 - 1e-4, 1 - 1e-12]


def power(base, exponent):
    return (base.log() * exponent).exp()


# psi and phi in FLINT's power series, which share no code with symcop's.
FLINT = {
    "clayton": (lambda s, a: power(1 + a * s, -1 / a), lambda u, a: (power(u, -a) - 1) / a),
    "gumbel": (lambda s, a: (-power(s, 1 / a)).exp(), lambda u, a: power(-u.log(), a)),
    "frank": (
        lambda s, a: -(1 + (-s).exp() * (-a).expm1()).log() / a,
        lambda u, a: -(((-a * u).exp() - 1) / (-a).expm1()).log(),
    ),
    "joe": (lambda s, a: 1 - power(1 - (-s).exp(), 1 / a), lambda u, a: -(1 - power(1 - u, a)).log()),
    "amh": (lambda s, a: (1 - a) / (s.exp() - a), lambda u, a: ((1 - a * (1 - u)) / u).log()),
}


def by_flint(name, theta, row):
    """logpdf and conditional at the row, and the Kendall function at its first entry."""
    (psi, phi), d, a = FLINT[name], len(row), arb(theta)
    saved = ctx.prec, ctx.cap
    try:
        for ctx.prec in (1500, 6000, 40000):
            ctx.cap = d + 1
            values, slopes = zip(*(phi(arb_series([u, 1], 2), a).coeffs() for u in row), strict=True)
            places = (sum(values), sum(values[:-1]), values[0])
            joint, margin, first = (psi(arb_series([s, 1], d + 1), a).coeffs() for s in places)
            found = {
                "logpdf": (joint[d] * arb.fac_ui(d) * math.prod(slopes)).log(),
                "conditional": joint[d - 1] / margin[d - 1],
                "kendall": sum(first[k] * (-values[0]) ** k for k in range(d)),
            }
            if all(ball.rel_accuracy_bits() > 60 for ball in found.values()):
                return {key: float(ball) for key, ball in found.items()}
    finally:
        ctx.prec, ctx.cap = saved
    raise AssertionError("the oracle did not converge")


def rows(dim):
    rng = np.random.default_rng(dim)
    near_diagonal = 0.4 + 1e-3 * rng.random(dim)
    return np.array([rng.random(dim), near_diagonal, rng.choice(CORNERS[2:6], dim), 1 - 1e-4 * rng.random(dim)])


def assert_promise(name, theta, table):
    C = sc.Archimedean(sc.family(name), table.shape[1])
    expected = [by_flint(name, theta, row) for row in table]
    for quantity, at in (("logpdf", table), ("conditional", table), ("kendall", table[:, 0])):
        true = np.array([values[quantity] for values in expected])
        scale = np.maximum(abs(true), 1 if quantity == "logpdf" else 1e-290)
        assert np.all(abs(getattr(C, quantity)(at, theta=theta) - true) <= 1e-12 * scale), quantity


@pytest.mark.parametrize(("name", "theta"), [("clayton", 500), ("gumbel", 1.8), ("joe", 50)])
def test_floats_keep_the_promise_in_twelve_dimensions(name, theta):
    assert_promise(name, theta, rows(12))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "theta"),
    [("clayton", 1e-8), ("clayton", 50), ("gumbel", 1 + 1e-8), ("gumbel", 500), ("frank", 500),
     ("joe", 2.5), ("amh", 0.99)],
)  # fmt: skip
def test_floats_keep_the_promise_in_a_hundred_dimensions(name, theta):
    assert_promise(name, theta, rows(100))


@pytest.mark.parametrize("name", ["clayton", "gumbel"])
def test_floats_keep_the_promise_in_the_far_corners(name):
    assert_promise(name, 2.0, np.random.default_rng(0).choice(CORNERS, (4, 12)))


@pytest.mark.parametrize(
    "case", [c for c in references.load("hard_inputs") if c["model"]["dim"] > 2], ids=lambda c: c["id"]
)
def test_hard_inputs_in_more_than_two_dimensions(case):
    model = case["model"]
    formula = getattr(sc.Archimedean(sc.family(model["family"], **model["parameters"]), model["dim"]), case["quantity"])
    assert mpmath.nstr(formula.evaluate(*case["at"], digits=25), 20, strip_zeros=False) == case["value"]
    assert formula(*map(float, case["at"])) == pytest.approx(float(case["value"]), rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    "given", [{"psi": "(1 - exp(-x))/x"}, {"psi": "1/cosh(sqrt(x))"}, {"phi": "1/t - 1 + log(t)**2"}], ids=str
)
def test_generators_with_no_closed_inverse_or_with_cancellation(given):
    G = sc.Generator(**given)
    dim = int(min(G.max_dimension.value, 40))
    C, table = sc.Archimedean(G, dim), rows(dim)
    expected = [float(C.logpdf.evaluate(*row, digits=17)) for row in table]
    np.testing.assert_allclose(C.logpdf(table), expected, rtol=1e-12, atol=1e-12)
    assert C.logpdf.check().holds


@pytest.mark.slow
def test_the_formula_is_written_out_in_few_dimensions_and_not_in_many():
    G = sc.family("gumbel")
    with sc.budget(seconds=60):
        assert sc.Archimedean(G, 5).pdf.closed
    many = sc.Archimedean(G, 100).kendall
    assert not many.closed
    assert "Derivative" in str(many.expr) and sp.count_ops(many.expr) < 20


@pytest.mark.parametrize("quantity", ["pdf", "logpdf", "conditional", "kendall", "radial_cdf"])
def test_checks_pass_in_twelve_dimensions(quantity):
    assert getattr(sc.Archimedean(sc.family("gumbel"), 12), quantity).check().holds


@pytest.mark.slow
@pytest.mark.parametrize("quantity", ["cdf", "logpdf", "kendall"])
def test_checks_pass_in_a_hundred_dimensions(quantity):
    assert getattr(sc.Archimedean(sc.family("clayton"), 100), quantity).check().holds


@pytest.mark.parametrize("quantity", ["pdf", "conditional", "kendall"])
def test_checks_catch_an_error_planted_in_the_taylor_arithmetic(quantity, monkeypatch):
    true = balls.coefficients

    def wrong(series, weights):
        return [coefficient * (1 + weights[1] / 10**6) for coefficient in true(series, weights)]

    monkeypatch.setattr(balls, "coefficients", wrong)
    assert getattr(sc.Archimedean(sc.family("clayton", theta=2), 12), quantity).check().status == "refuted"


def test_checks_catch_an_error_planted_in_the_theorem():
    class Wrong(Archimedean):
        @Archimedean.kendall.by("one term short")
        def kendall(self):
            return self.generator.radial_survival(self.generator.phi, self.dim - 1)

    assert Wrong(sc.family("clayton", theta=2), 13).kendall.check().status == "refuted"


def test_arrays_parameters_edges_and_pickles_in_many_dimensions():
    C, table = sc.Archimedean(sc.family("clayton"), 12), rows(12)
    plain = C.logpdf(table, theta=2)
    mixed = C.logpdf(table, theta=[2, 0, 2, 2])
    np.testing.assert_allclose(mixed, plain * [1, 0, 1, 1], atol=1e-12)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(C.logpdf.numeric(theta=2)))(table), plain)
    table[0, 3], table[1, 3], table[2, -1] = np.nan, 0, 1
    assert np.isnan(C.logpdf(table, theta=2)).tolist() == [True, False, False, False]
    assert (C.cdf(table, theta=2)[1], C.conditional(table, theta=2)[2]) == (0, 1)
    assert C.logpdf(np.full(12, 1e-9), theta=-0.05) == -np.inf
    with pytest.raises(DomainError, match="outside the domain"):
        C.logpdf(table, theta=-0.1)


def test_the_zero_set_has_mass_only_at_the_edge_of_the_domain():
    C = sc.Archimedean(sc.family("clayton"), 30)
    assert [C.singular_mass.evaluate(theta=value) for value in ("-1/29", "-1/30", 2)] == [1, 0, 0]


def test_the_radial_law_of_independence_is_a_gamma_law():
    found = sc.Archimedean(sc.family("independence"), 50).radial_cdf([5.0, 50.0])
    np.testing.assert_allclose(found, [float(mpmath.gammainc(50, 0, r, regularized=True)) for r in (5, 50)], rtol=1e-12)


@pytest.mark.parametrize("dim", [1, 2.0, True, "3", 10**6])
def test_a_bad_dimension_is_refused(dim):
    with pytest.raises(ModelError, match="whole number"):
        sc.Archimedean(sc.family("gumbel"), dim)


def test_tails_close_through_phi_where_psi_is_implicit():
    mixed = Archimedean(sc.compound(sc.family("gumbel"), "theta", density="1/2", support=(2, 4)))
    assert (mixed.lambda_lower.expr, mixed.lambda_upper.expr) == (0, 2 - sp.sqrt(2))
    assert Archimedean(sc.Generator(phi="a*(1 - t) - log(t)", where="a > 0")).lambda_upper.expr == 0
