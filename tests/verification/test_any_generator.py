"""A statement about any generator is proved by an identity, or tried on the panel."""

import pickle
import re

import pytest
import sympy as sp

import symcop as sc
from symcop import t, x
from symcop.verification.hypotheses import COMPLETELY, split_hypotheses
from symcop.verification.identities import identities
from symcop.verification.panel import OTHERS, members

psi = sc.Generator(psi=sp.Function("psi")(x))
model = sc.Archimedean(psi)
by_phi = sc.Archimedean(sc.Generator(phi=sp.Function("g")(t)))
shocked = sc.MarshallOlkin(psi, sp.Function("D")(x))
TAU = r"1 - 4 \int_0^\infty x \psi'(x)^2 dx"


def has_identity(claim):
    """None, or whether the identity needs a strict generator."""
    (found,) = sc.claim("", None, claim).printed
    return next(identities([found.claim - found.truth], {"psi": "psi", "phi": "phi"}, found.region), None)


@pytest.mark.parametrize(
    ("claim", "needs_strict"),
    [
        (r"\psi(\psi^{-1}(u)) = u", False),
        (r"(\psi^{-1})'(t) \psi^{\prime}(\varphi(t)) = 1", False),
        (r"\varphi''(t) = -\psi''(\varphi(t))/\psi'(\varphi(t))^3", False),
        (r"\psi(\varphi(u) + \varphi(1)) = u", False),
        (r"\int_0^x \psi'(s) ds = \psi(x) - 1", False),
        (r"\int_0^1 (2\varphi(t) + t) dt = 1/2 + 2\int_0^1 \varphi(s) ds", False),
        (r"\varphi(\psi(x)) = x", True),
        (r"\int_0^1 \varphi(t)/\varphi'(t) dt = -\int_0^\infty x \psi'(x)^2 dx", True),
        (r"\psi(\varphi(u)) = u + 10^{-50}", None),
        (r"\psi(2\varphi(u)) = u^2", None),
        (r"\varphi'(t) = 1/\psi'(t)", None),
        (r"\int_0^1 \varphi(t)/\varphi'(t) dt = \int_0^\infty x \psi'(x)^2 dx", None),
        (r"\int_0^1 \varphi(t) dt = \int_0^1 \psi(x) dx", None),
        (r"\int_0^x \psi''(s) ds = \psi'(x) - \psi'(0)", None),
        (r"\int_0^x s \psi(s) ds = x \int_0^x \psi(s) ds", None),
        (r"\int_0^1 \int_0^1 s \psi(s + 2y) ds dy = \int_0^1 \int_0^1 y \psi(s + 2y) ds dy", None),
    ],
)
def test_an_identity_is_found_only_where_there_is_one(claim, needs_strict):
    assert has_identity(claim) is needs_strict


def test_a_proof_names_its_method():
    verdict = sc.verify(r"\psi(\psi^{-1}(u)) = u")
    assert verdict.status == "proved" and "identity" in verdict.routes[0].route
    assert "strict" not in repr(verdict)


@pytest.mark.parametrize("subject", [model, by_phi], ids=["psi", "phi"])
def test_a_proof_about_a_model_says_that_it_is_for_strict_generators(subject):
    verdict = sc.verify(rf"\tau = {TAU}", subject)
    assert verdict.status == "proved" and "for strict generators" in verdict.evidence


@pytest.mark.parametrize(
    ("claim", "subject", "given", "hypothesis", "trait"),
    [
        (r"\varphi(\psi(x)) = x", None, None, "psi is strict", "not strict"),
        ("zero_curve_mass = 0", model, None, r"\varphi(0) = \infty", "not strict"),
        ("singular_mass = 0", model, "psi is strict", "psi has no kinks", "kink"),
    ],
)
def test_a_theorem_is_refuted_without_its_hypothesis(claim, subject, given, hypothesis, trait):
    verdict = sc.verify(claim, subject, where=given)
    assert verdict.status == "refuted" and re.search(f"It fails for psi.* That generator .*{trait}", verdict.note)
    assert sc.verify(claim, subject, where=[given, hypothesis]).status == "proved"


def test_an_identity_for_strict_generators_proves_nothing_of_the_others():
    assert sc.verify(r"\varphi(\psi(x)) = x", where="x < 1/1000").status == "confirmed"
    assert sc.verify(r"\varphi(\psi(x)) = x", where=r"x < \varphi(0), psi is not strict").status == "confirmed"
    assert sc.verify(rf"\tau = {TAU}", model, where="psi is not strict").status == "confirmed"


@pytest.mark.parametrize(
    ("claim", "subject", "where"),
    [
        (r"\psi(\varphi(u)) = u^{1.0001}", None, None),
        (r"\psi(\varphi(u) + \varphi(v)) \ge uv", None, None),
        (r"\psi(2x) \ge \psi(x)^2", None, "psi is strict and smooth"),
        (r"K(t) = t + \varphi(t)/\varphi'(t)", model, None),
        (r"\tau = 1 - 4 \int_0^\infty \psi'(x)^2 dx", model, None),
        (r"\tau = 1 - 4 \int_0^1 x \psi'(x)^2 dx", model, None),
        (r"2 \tau \ge 0", model, None),
        (r"\lambda_L = 2^{-1/\alpha}", model, r"\psi \in RV_{-\alpha}"),
        (r"\lambda_L > 0", model, "psi is completely monotone"),
        (r"\lambda_L < 1", model, "psi is regularly varying"),
        (r"C(u, u) = \psi(2 \varphi(u) - D(\varphi(u)))", shocked, None),
        (sp.Eq(psi(2 * psi.inverse(t)), t**2), None, None),
    ],
)
def test_a_planted_error_is_refuted_by_a_named_generator(claim, subject, where):
    verdict = sc.verify(claim, subject, where=where)
    assert verdict.status == "refuted" and verdict.counterexample is not None
    assert "for psi(x) = " in verdict.routes[0].route


@pytest.mark.parametrize(
    ("claim", "where", "count"),
    [
        (r"\lambda_L = 2^{-\alpha}", r"\psi \in RV_{-\alpha}", 5),
        (r"\lambda_L = 2^{-1/a}", "phi in RV(-a) at 0, a > 0", 4),
        (r"\lambda_U = 2 - 2^{1/m}", "phi is regularly varying at 1 with index m", 11),
        (r"\lambda_L = 1", "psi is slowly varying", 1),
    ],
)
def test_an_index_is_each_members_own(claim, where, count):
    verdict = sc.verify(claim, model, where=where)
    assert verdict.status == "confirmed" and f"confirmed on {count} generator" in verdict.note


def test_members_that_the_model_refuses_are_counted():
    verdict = sc.verify("kendall(1/2) >= 1/2", sc.Archimedean(psi, 3))
    assert "confirmed on 7 generators" in verdict.note and "model refuses 4" in verdict.note


def test_other_functions_have_panels_of_their_own():
    extreme = sc.Archimax(sc.family("independence"), sp.Function("A")(t))
    assert "confirmed on 4 Pickands functions" in sc.verify("beta >= 0", extreme).note
    assert "It fails for A(t) = " in sc.verify("beta >= 1/2", extreme).note


@pytest.mark.parametrize(
    ("claim", "other", "where", "words"),
    [
        (model.beta, sc.Archimedean(sc.Generator(psi=sp.Function("chi")(x))).beta, None, "two generators"),
        (sp.Function("f")(x), 2, None, "no panel"),
        (r"\psi(x + 1) = \psi(x) + 1/x", None, None, "digamma"),
        ("lambda_L = 0", model, "psi in RV(-17)", "No member"),
    ],
)
def test_what_the_panel_cannot_try_is_undecided(claim, other, where, words):
    verdict = sc.verify(claim, other, where=where)
    assert verdict.status == "undecided" and words in verdict.note


@pytest.mark.parametrize(
    ("where", "rest", "read_as"),
    [
        ("a > 0 and psi is strict and smooth", "a > 0", "psi is strict; psi is smooth"),
        (r"\psi \text{ is 3-monotone}, \quad a \in [0, 1)", r"a \in [0, 1)", "psi is 3-monotone"),
        ("phi(0) < oo", "", "psi is not strict"),
        ("ψ ∈ RV_{-α}", "", "psi(x) varies regularly at oo with index -alpha"),
        (r"\psi' \in \mathrm{RV}_{-\alpha}(0^+)", "", "psi'(x) varies regularly at 0 with index -alpha"),
        (r"\psi^{-1} \in \mathcal{R}_{-1/a}", "", "phi(x) varies regularly at 0 with index -1/a"),
        (r"\varphi(1 - 1/s) \in RV_{-m}", "", "phi(1 - 1/x) varies regularly at oo with index -m"),
        ("1 - psi has index g at zero", "", "1 - psi(x) varies regularly at 0 with index g"),
        ("psi varies rapidly", "", "psi(x) varies rapidly at oo"),
        ("phi > 1, psi_0 < 2", "phi > 1, psi_0 < 2", ""),
    ],
)
def test_hypotheses_are_read_as_papers_write_them(where, rest, read_as):
    left, found = split_hypotheses(where)
    assert ((left or "").strip(), "; ".join(map(str, found))) == (rest, read_as)


@pytest.mark.parametrize(
    ("claim", "subject", "where", "words"),
    [
        ("tau >= 0", sc.Archimedean(sc.family("gumbel")), "psi is strict", "not about any generator"),
        ("lambda_L = 2^(-m)", sc.Archimedean(psi.scaled("m")), "psi in RV(-m)", "name of a parameter"),
        ("lambda_L = 0", model, "psi in RV(a*b)", "one symbol"),
        (r"\varphi(2) < \psi(x)", None, None, "2 is outside"),
    ],
)
def test_a_hypothesis_or_argument_that_cannot_apply_is_refused(claim, subject, where, words):
    with pytest.raises(sc.SymcopError, match=words):
        sc.verify(claim, subject, where=where)


def test_psi_at_a_parameter_is_still_the_digamma_function():
    assert "digamma" in str(sc.claim("", None, r"\psi(a + 1) = \psi(a) + 1/a").printed[0])


def test_a_claim_about_any_generator_can_go_to_a_worker():
    record = sc.claim("", model, r"2 \lambda_L = 2^{1 - \alpha}", where=r"\psi \in RV_{-\alpha}")
    assert str(pickle.loads(pickle.dumps(record)).printed[0]) == str(record.printed[0])


@pytest.mark.slow
def test_the_panel_is_valid_and_knows_itself():
    for member in members():
        G = sc.Generator(phi=member.phi)
        assert G.end == member.end and sc.verify(member.psi_at(x), G.psi)
        assert member.monotonicity == next((d - 1 for d in range(3, COMPLETELY + 1) if refuses(G, d)), COMPLETELY)
    for source in OTHERS["distortion"]:
        sc.Distortion(source)
    for source in OTHERS["Pickands function"]:
        sc.Archimax(sc.family("independence"), source)


def refuses(generator, dim):
    try:
        sc.Archimedean(generator, dim)
    except sc.SymcopError:
        return True
    return False
