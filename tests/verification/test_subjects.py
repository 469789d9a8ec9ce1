"""A model is the subject of a claim that names its quantities, and an ordering names its parameter."""

import re

import pytest
import sympy as sp

import symcop as sc
from symcop.verification.claims import Result

gumbel = sc.Archimedean(sc.family("gumbel"))
clayton = sc.Archimedean(sc.family("clayton", where="theta > 0"))
amh = sc.Archimedean(sc.family("amh"))
named_beta = sc.Archimedean(sc.family("gumbel", theta="beta"))
shocked = sc.MarshallOlkin(clayton.generator, "a*x", where="0 < a < 1")


def read(claim, subject=None, **options):
    return sc.claim("", subject, claim, **options).printed


def reading(claim, subject=None, **options):
    return "; ".join(map(str, read(claim, subject, **options)))


@pytest.mark.parametrize(
    ("claim", "read_as"),
    [
        (r"\tau \le \rho", "tau <= rho"),
        (r"\rho_S \ge \tau_\theta", "rho >= tau"),
        ("pdf >= 0", "pdf >= 0"),
        (r"2*pdf \ge 0", "2*pdf(u, v) >= 0"),
        (r"\lambda_U = 2 - 2^{1/\theta}", "lambda_upper = 2 - 2^(1/theta)"),
        ("0 <= tau < 1", "tau >= 0; tau < 1"),
        ("0 <= tau <= beta <= 1", "0 <= tau; tau <= beta; beta <= 1"),
        ("C(u,v) >= u*v", "cdf >= u*v"),
        ("C(u, v) = C(v, u)", "cdf = cdf(v, u)"),
        (r"C_\theta(u, 1; \theta) = u", "cdf(u, 1) = u"),
        ("3*tau - 2*beta <= 1", "3*tau - 2*beta <= 1"),
        (r"2\tau(\theta) \le 2", "2*tau <= 2"),
        (r"\lambda_U(t) \ge \lambda_U", "lambda_upper_at(t) >= lambda_upper"),
        (r"\tau = 3 - 4\int_0^1 K(s) ds", "tau = 3 - 4*Integral(kendall(s), (s, 0, 1))"),
        ("C(2*u, v) >= C(u, v)", "cdf <= cdf(2*u, v), for 2*u <= 1"),
        (r"K(t) = t - \varphi(t)/\varphi'(t)", "kendall = t - phi(t)/phi'(t)"),
        (r"\tau = \psi(1/\theta)", "tau = digamma(1/theta)"),
        ("u*v", "cdf = u*v"),
        ("F(a, b) = a*b^2", "cdf = u*v^2"),
        ("Piecewise((u, u < v), (v, True))", "cdf = Piecewise((u, u < v), (v, otherwise))"),
        ("C(u, v) >= c*u*v, 0 < c < 1", "cdf >= c*u*v, for 0 < c < 1"),
    ],
)
def test_a_claim_names_the_quantities_of_its_model(claim, read_as):
    assert reading(claim, gumbel) == read_as


def test_a_side_that_is_one_quantity_stays_a_formula_and_others_are_listed():
    (plain,), (inside,) = read(r"\tau \le \rho", gumbel), read("3*tau - 2*lambda_U <= 1", gumbel)
    assert (plain.truth, plain.relation, plain.claim, plain.formulas) == (gumbel.tau, ">=", gumbel.rho, ())
    assert inside.formulas == (gumbel.lambda_upper, gumbel.tau)
    assert inside.truth == 3 * gumbel.tau.expr - 2 * gumbel.lambda_upper.expr
    assert inside.region == gumbel.domain


def test_a_parameter_with_the_name_of_a_quantity_is_the_parameter():
    assert sc.verify("tau = 1 - 1/beta", named_beta)
    assert sc.verify("beta*tau = beta - 1", named_beta)
    assert read("beta >= tau", named_beta)[0].quantities == (named_beta.tau,)


@pytest.mark.parametrize(
    ("claim", "where", "holds"),
    [
        (r"\tau \le \lambda_U", None, True),
        (r"\tau \ge \lambda_U", None, False),
        ("2*tau >= 1", "theta >= 2", True),
        ("2*tau >= 1", None, False),
        ("lambda_U > 1/2", "tau > 1/2", True),
        ("C(u, u) = u^(2 - lambda_U)", None, True),
        ("C(u, u) = u^(1 + lambda_U)", None, False),
    ],
)
def test_claims_about_a_model_are_judged(claim, where, holds):
    verdict = sc.verify(claim, gumbel, where=where, repair=False)
    assert (verdict.holds, verdict.status == "refuted") == (holds, not holds)


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        (r"\tau(1 - \tau) \le 1", "Write * for a product"),
        (r"1 \ge \tau(2\theta)", "Write * for a product"),
        ("2*C(u) <= 1", "takes (u, v)"),
        ("2*tau <= a", "Unknown symbol a"),
        ("tau >= 0, beta >= 0", "claim of its own"),
        ("2*K(3) <= 2", "3 is outside"),
    ],
)
def test_what_cannot_be_meant_is_refused(claim, words):
    with pytest.raises(sc.SymcopError, match=re.escape(words)):
        read(claim, gumbel)


@pytest.mark.parametrize(
    ("claim", "other", "relation", "side", "parameter"),
    [
        (clayton.tau, "theta", "increasing", clayton.tau, "theta"),
        (clayton.tau, None, "decreasing", clayton.tau, "theta"),
        (r"\theta", clayton.tau, "increasing", clayton.tau, "theta"),
        (clayton, None, "increasing", clayton.cdf, "theta"),
        ("theta", clayton, "increasing", clayton.cdf, "theta"),
        ("tau", clayton, "increasing", clayton.tau, "theta"),
        (shocked, sp.Symbol("a"), "decreasing", shocked.cdf, "a"),
        (clayton.kendall, "t", "increasing", clayton.kendall, "t"),
        ("a/(a + 2), a > 0", None, "increasing", sp.Symbol("a") / (sp.Symbol("a") + 2), "a"),
        ("a", "a*b", "increasing", sp.Symbol("a") * sp.Symbol("b"), "a"),
    ],
)
def test_an_ordering_has_its_formula_and_its_parameter(claim, other, relation, side, parameter):
    (found,) = read(claim, other, relation=relation)
    assert (found.claim, found.relation, found.truth.name) == (side, relation, parameter)
    assert found.truth in found.region.symbols


@pytest.mark.parametrize(
    ("claim", "subject", "read_as"),
    [
        ("tau is increasing in theta", clayton, "tau of .* is increasing in theta"),
        (
            r"\tau \text{ decreases with } \theta \text{ for } \theta > 2",
            clayton.tau,
            "tau .* decreasing in theta, for theta > 2",
        ),
        ("C is non-decreasing", clayton, "cdf of .* is increasing in theta"),
        ("2*tau - lambda_L rises with theta", clayton, r"2\*tau - lambda_lower is increasing in theta"),
        ("x^2 is increasing in x", None, r"x\^2 is increasing in x"),
    ],
)
def test_an_ordering_is_read_from_words(claim, subject, read_as):
    assert re.fullmatch(read_as, reading(claim, subject))


@pytest.mark.parametrize(
    ("claim", "other", "relation", "words"),
    [
        (shocked, None, "increasing", "There are: a, theta"),
        (clayton.tau, "thta", "increasing", "Unknown parameter thta"),
        ("tau is increasing", clayton, "decreasing", "contradicts"),
        ("tau is strictly increasing", clayton, "==", "strictly"),
        ("rho is increasing", clayton.tau, "==", "names rho"),
    ],
)
def test_an_unclear_ordering_is_refused(claim, other, relation, words):
    with pytest.raises(sc.SymcopError, match=words):
        read(claim, other, relation=relation)


@pytest.mark.parametrize("side", [amh.tau, amh])
def test_two_values_of_a_parameter_are_compared(side):
    (found,) = read(side.subs(theta="a"), side.subs(theta="b"), relation="<=", where="a <= b")
    assert [str(symbol) for each in (found.claim, found.truth) for symbol in each.parameters] == ["a", "b"]
    a, b = (each.parameters[0] for each in (found.claim, found.truth))
    assert [found.region.contains({a: p, b: q}) for p, q in ((-1, 0), (0, -1), (-2, 0), (0, 2))] == [True] + [False] * 3


def test_a_report_writes_quantities_by_their_letters():
    claims = [("2*tau <= 1 + C(u, 1)", "=="), ("theta", "increasing")]
    records = [sc.claim("", clayton, claim, relation=relation) for claim, relation in claims]
    source = str(sc.document([Result(record, sc.Verdict("undecided")) for record in records]))
    assert r"\tau" in source and "C(u, 1)" in source and r"\text{is increasing in } \theta" in source


def test_a_claim_file_takes_several_quantities_and_orderings(tmp_path):
    entries = [
        r"printed = '\tau \le \lambda_U'",
        "printed = '2*tau <= 1'\ncorrected = '2*tau <= 2'",
        "printed = 'C(u, v) >= C(u, u)'",
        "printed = 'tau = theta'\ncorrected = '1 - 1/theta'",
        "printed = 'theta'\nrelation = 'increasing'\nquantity = 'tau'",
        "printed = 'theta'\nrelation = 'increasing'",
        "printed = 'lambda_U is decreasing in theta'",
    ]
    path = tmp_path / "claims.toml"
    head = "format = 1\n[models.m]\nfamily = 'gumbel'\nwhere = 'u < v'\n"
    path.write_text(head + "".join(f"[[claims]]\nmodel = 'm'\n{entry}\n" for entry in entries))
    assert [re.sub(r" of .*\)", "", str((each.corrected or each.printed)[0])) for each in sc.load_claims(path)] == [
        "tau <= lambda_upper",
        "2*tau <= 2",
        "cdf >= cdf(u, u), for u < v",
        "tau = 1 - 1/theta",
        "tau is increasing in theta",
        "cdf is increasing in theta, for u < v",
        "lambda_upper is decreasing in theta",
    ]


@pytest.mark.slow
def test_a_refuted_ordering_is_plotted_along_its_parameter():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    ax = sc.plot(sc.verify(clayton.tau, relation="decreasing"))
    assert ax.lines[0].get_label() == "claimed to be decreasing" and "theta" in ax.get_xlabel()
    pyplot.close("all")
