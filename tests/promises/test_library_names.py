"""Every name in the API page of b8eff47, with the members and keywords that its manual documents."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp
from pytest import approx

import symcop as sc

slow = pytest.mark.slow
x, t, u, v = sc.x, sc.t, sc.u, sc.v
NAMES = """x t u v Generator family compound williamson Archimedean MarshallOlkin Distortion Archimax Nested CommonShock
Tilted sample_tilted Formula budget verify Verdict claim verify_claims load_claims document plot pseudo_observations
SymcopError DomainWarning"""


@pytest.fixture(scope="module")
def gumbel():
    return sc.Archimedean(sc.family("gumbel"))


@pytest.fixture(scope="module")
def product():
    return sc.family("independence")


def at(expr, **values):
    return float(expr.subs({symbol: values[symbol.name] for symbol in expr.free_symbols}))


def test_every_name_is_there():
    assert set(NAMES.split()) <= set(sc.__all__)
    assert issubclass(sc.SymcopError, Exception) and issubclass(sc.DomainWarning, Warning)


@slow
def test_generators(product):
    G = sc.Generator(phi=r"(-\ln y)^\theta", where="theta >= 1", variable="y")
    (theta,) = G.parameters
    assert (G.strict, G.end, G.notes, G.domain.bounds(theta)) == (True, sp.oo, (), sp.Interval(1, sp.oo))
    assert G.subs(theta=2).psi == G.subs({"theta": 2}).psi == sp.exp(-sp.sqrt(x))
    assert sc.Generator(psi=sp.exp(-x)).phi == -sp.log(t)
    assert sc.Generator(psi="1 - x").end == 1
    assert at(sc.family("bb1", theta="a", delta=2, where="a < 3").phi, t=0.5, a=2) == 9
    assert product.scaled(2).psi == sp.exp(-2 * x)
    assert at(product.outer_power("b", where="b >= 2").inner_power("1/2").phi, t=math.exp(-4), b=3) == approx(8)
    found = product.max_dimension
    assert (found.value, found.proved, type(found.reason)) == (math.inf, True, str)
    with pytest.raises(sc.SymcopError, match="convex"):
        sc.Generator(psi="1 - x^2")
    with pytest.warns(sc.DomainWarning):
        assert sc.Archimedean(sc.family("clayton"), dim=3).notes


@slow
def test_mixtures():
    base = sc.family("nelsen16")
    by_density = sc.compound(base, "theta", density="1/b", support=(0, "b"), where="b > 0")
    by_law = sc.compound(generator=base, parameter="theta", law={1: "1/4", 2: "3/4"})
    assert (at(by_density.phi, t=0.5, b=2), at(by_law.phi, t=0.5)) == approx((1.5, 2.25))
    radial = sc.williamson(density="s*exp(-s)", support=(0, "oo"), dim=2, where=None, variable="s")
    assert at(radial.psi, x=1) == approx(math.exp(-1))
    assert at(sc.williamson(law={1: 1}, dim=3).psi, x=0.5) == 0.25


@slow
def test_formulas(gumbel):
    tau, cdf = gumbel.tau, gumbel.cdf
    (theta,) = tau.parameters
    assert isinstance(tau, sc.Formula)
    with sc.budget(seconds=90):
        assert (tau.expr, tau.closed, tau.note, tau.name, cdf.arguments) == (1 - 1 / theta, True, "", "tau", (u, v))
    assert tau.definition.has(sp.Integral) and tau.domain.bounds(theta).start == 1
    assert (type(tau.steps[0].rule), tau.steps[-1].result) == (str, tau.expr)
    assert tau.subs(theta=2).expr == sp.S.Half
    assert mpmath.nstr(tau.evaluate(theta="1.8", digits=40), 35) == "0." + "4" * 35
    middle = 2 ** -math.sqrt(2)
    assert float(cdf.at("1/2", "1/2").evaluate(params={theta: 2})) == approx(middle)
    assert cdf([0.5, 1], 0.5, theta=2) == approx([middle, 0.5])
    assert cdf(np.full((3, 2), 0.5), params={"theta": [[1], [2]]})[:, 0] == approx([0.25, middle])
    assert pickle.loads(pickle.dumps(cdf.numeric(theta=2, threads=1)))(0.5, 0.5) == approx(middle)
    assert gumbel.beta.check().status == "confirmed"
    assert tau.latex() == r"1 - \frac{1}{\theta}"
    equation = tau.latex(equation=True, label="eq:tau", width=230, names={"theta": "alpha"})
    assert r"\label{eq:tau}" in equation and r"\frac{1}{\alpha}" in equation
    for language in ("python", "c", "r", "mpmath"):
        assert "mine" in tau.export(language, name="mine")
    with pytest.raises(sc.SymcopError):
        cdf(0.5, 0.5, theta=0.5)


@slow
def test_the_quantities_of_a_copula(product):
    C = sc.Archimedean(product, dim=2)
    measures = ("tau", "rho", "beta", "lambda_lower", "lambda_upper", "singular_mass", "zero_curve_mass")
    expected = {
        (): dict.fromkeys(measures, 0),
        (0.5,): {
            "kendall": 0.5 + math.log(2) / 2, "radial_cdf": 1 - 1.5 * math.exp(-0.5), "lambda_lower_at": 0.5,
            "lambda_upper_at": 0.5, "zero_curve": 0, "psi": math.exp(-0.5), "phi": math.log(2),
        },
        (0.5, 0.25): {
            "cdf": 0.125, "pdf": 1, "logpdf": 0, "conditional": 0.25, "reverse_conditional": 0.5, "cross_ratio": 1,
            "inverse_conditional": 0.25,
        },
    }  # fmt: skip
    for point, values in expected.items():
        assert set(values) <= set(C.quantities())
        assert {name: getattr(C, name)(*point) for name in values} == approx(values, abs=1e-12)


@slow
def test_sampling_and_fitting(gumbel):
    data = gumbel.sample(300, rng=1, theta=2)
    assert np.array_equal(data, gumbel.sample(300, rng=np.random.default_rng(1), params={"theta": 2}))
    assert gumbel.inverse_rosenblatt(gumbel.rosenblatt(data[:3], rng=1, theta=2), theta=2) == approx(data[:3])
    assert (
        gumbel.calibrate(tau=0.5) == gumbel.calibrate(tau="0.5", solve_for="theta", params={}) == approx({"theta": 2})
    )
    fit = gumbel.fit(data, method="likelihood")
    assert abs(fit["theta"] - 2) < 4 * fit.standard_errors["theta"] == approx(4 * math.sqrt(fit.covariance[0, 0]))
    assert (fit.method, fit.n, fit.converged, fit.on_edge, fit.notes) == ("likelihood", 300, True, (), ())
    assert fit.aic == approx(2 - 2 * fit.log_likelihood)
    assert (fit.model.parameters, gumbel.sample(2, **fit).shape) == ((), (2, 2))
    for method in ("tau", "measures"):
        assert gumbel.fit(data, method=method)["theta"] == approx(2, abs=0.4)
    tied = [[1, 5], [1, 6], [2, 7]]
    assert sc.pseudo_observations(tied)[:, 0] == approx([0.375, 0.375, 0.75])
    assert [sc.pseudo_observations(tied, ties=ties)[0, 0] for ties in ("min", "max")] == [0.25, 0.5]
    assert sorted(sc.pseudo_observations(tied, ties="random", rng=1)[:, 0]) == [0.25, 0.5, 0.75]


@slow
def test_marshall_olkin_and_archimax(product):
    D = sc.Distortion("a*x", where="0 < a < 1", end=sp.oo).subs(a="1/4")
    assert D.expr == sc.Distortion.named("linear", alpha="1/4").expr == x / 4
    M = sc.MarshallOlkin(generator=product, d1=D, d2="b*x", where="0 < b < 1").subs(b="2/5")
    same = sc.MarshallOlkin.from_hazards(product, "t", "2*t", "3*t")
    assert [each.expr for each in same.distortions] == [x / 4, 2 * x / 5]
    assert (M.shock_mass(), M.singular_curve(0.5)) == approx((0.5, 0.5**1.25))
    A = sc.Archimax(M.generator, pickands=M.pickands, where=None)
    assert A.cdf(0.3, 0.6) == approx(M.rescaled(2).cdf(0.3, 0.6)) == approx(0.3 * 0.6**0.4)
    life = M.lifetimes(h3="3*t")
    assert (len(life.hazards), life.sample(4, rng=1).shape, life.tie_probability()) == (3, (4, 2), approx(0.5))
    assert (life.survival(1, 2), life.margins[0](1)) == approx((math.exp(-11), math.exp(-4)))
    assert (life.density(1, 2), life.singular_part(1)) == approx((5 * math.exp(-11), (1 - math.exp(-6)) / 2))


@slow
def test_trees_and_common_shocks(gumbel, product):
    outer, inner = (gumbel.generator.subs(theta=theta) for theta in (2, 4))
    tree = sc.Nested(outer, [1, sc.Nested(generator=inner, children=[0, 2])], where=None)
    assert (tree.cdf(0.3, 1, 1), tree.pair(0, 2).tau(), tree.tau_matrix()[0][1]) == approx((0.3, 0.75, 0.5))
    assert tree.sample(3, rng=1).shape == (3, 3)
    S = sc.CommonShock(dependence=product, survival=["exp(-t)", "exp(-2*t)", "exp(-3*t)"])
    assert (S.survival(1, 2), S.margins[0](1)) == approx((math.exp(-10), math.exp(-3)))
    assert (S.tie_probability(), S.pair(1, 2).tau(), S.tau_matrix()[1][2]) == approx((1 / 6,) * 3)
    assert (len(S.distortions), S.sample(3, rng=1).shape) == (2, (3, 2))
    linear = sc.CommonShock.from_intensities(product, intensities=[1, 2, 3], clock="t^2")
    assert linear.copula.cdf(0.3, 0.6) == approx(S.copula.cdf(0.3, 0.6))


@slow
def test_tilting(product):
    C = sc.Tilted(product, matrix=[[1, "a"], [0, 1]], where="0 <= a < 1").subs(a=0)
    assert (C.survival(1, 2), C.margins[1](2), C.cdf(0.5, 0.4)) == approx((math.exp(-3), math.exp(-2), 0.2))
    assert (C.support_lower(0.5), C.support_upper(0.5), C.sample(3, rng=1).shape) == (0, 1, (3, 2))
    plain = sc.sample_tilted(product, [[1, 0], [0, 1]], 20, rng=1)
    assert sc.sample_tilted(product, [[1, 1], [0, 1]], n=20, rng=1)[:, 0] == approx(plain.sum(axis=1))
    random = [[1, 0], [lambda rng, n: rng.random(n), 1]]
    assert sc.sample_tilted(product, random, 20, rng=1, modulus=True, ranks=True).max() == approx(20 / 21)
    assert sc.sample_tilted(product, np.eye(2), 20, rng=1, dirichlet=[2, "1/2"]).shape == (20, 2)


@slow
def test_verdicts_claims_and_documents(gumbel):
    tau = gumbel.tau
    right, wrong = sc.verify(r"\tau = 1 - \frac1\theta", formula=tau), sc.verify("1 + 1/theta", tau, repair=True)
    assert isinstance(right, sc.Verdict)
    assert (right.status, right.holds, right.read_as, right.note) == ("proved", True, "tau = 1 - 1/theta", "")
    assert right.digits >= 22 and right.routes
    assert (wrong.status, wrong.repair, wrong.held_on) == ("refuted", tau.expr, "")
    assert wrong.counterexample["theta"] >= 1
    assert sc.verify("1/2", tau, where="theta < 2", relation=">", repair=False).holds
    record = sc.claim(
        "table 1", tau.subs(theta="1.8"), printed="0.375", corrected="4/9", where=None, relation="==",
        expected="refuted", unclear=False, note="A note",
    )  # fmt: skip
    seen = []
    with ThreadPoolExecutor(1) as executor:
        (result,) = sc.verify_claims([record], executor, seconds=300, on_result=seen.append)
    assert (seen, result.claim, result.verdict.status) == ([result], record, "refuted")
    assert result.correction.holds and result.as_expected
    assert len(sc.load_claims(Path(__file__).parent / "paper" / "appendix.py")) == 1
    sheet = sc.document(gumbel, title="Mine", quantities=["beta"], names={"theta": "alpha"}, check=True, steps=True)
    assert all(words in sheet for words in ("Mine", r"\alpha", "Confirmed"))
    for subject in (tau, [result]):
        assert sc.document(subject).startswith(r"\documentclass")
    assert "Gumbel" in sc.document({"Gumbel": gumbel, "Product": "independence"}, quantities=["phi"])


@slow
def test_plots(gumbel):
    from matplotlib.figure import Figure

    axes = Figure().subplots(1, 4)
    assert sc.plot(gumbel, "sample", ax=axes[0], theta=2, size=20, rng=1, columns=(1, 0)) is axes[0]
    assert sc.plot(gumbel, kind="kendall", ax=axes[1], params={"theta": [1, 2]}).lines
    assert sc.plot(gumbel.tau, ax=axes[2], span=(1, 3)).get_xlim() == (1, 3)
    assert sc.plot(sc.verify("1 + 1/theta", gumbel.tau, repair=False), "theta", ax=axes[3]).lines


@pytest.mark.parametrize(
    ("printed", "quantity"),
    [
        (
            r"C_\theta(u_1, u_2) = \exp\left(-[(-\ln u_1)^\theta + (-\ln u_2)^\theta]^{1/\theta}\right) \qquad (4.2.4)",
            "cdf",
        ),
        (r"\varphi^{[-1]}(s) = e^{-s^{1/\theta}}", "psi"),
        (r"\psi^{-1}(t) = \phi(t) = g(t)^\theta, \text{ where } g(z) = -\ln z.", "phi"),
        ("def phi(y): return (-np.log(y))**theta", "phi"),
        ("K(t) = t − t ln(t)/θ, θ ≥ 1", "kendall"),
        (r"$0 \le \lambda_U < 1$", "lambda_upper"),
        (r"\beta(C_\theta) = 2^{2 - 2^{1/\theta}} - 1 % Blomqvist", "beta"),
    ],
)
@slow
def test_a_true_claim_still_holds(gumbel, printed, quantity):
    assert sc.verify(printed, getattr(gumbel, quantity)).holds
