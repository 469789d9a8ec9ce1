import pytest
import sympy as sp

import symcop as sc

clayton = sc.Archimedean(sc.family("clayton"))
gumbel = sc.Archimedean(sc.family("gumbel"))
frank = sc.Archimedean(sc.family("frank"))


def test_an_identity_is_proved():
    verdict = sc.verify(r"\tau = \frac{\theta}{\theta + 2}.", clayton.tau)
    assert (verdict.status, verdict.counterexample, verdict.repair) == ("proved", None, None)
    assert verdict.read_as == "tau = theta/(theta + 2)"


def test_a_misprint_is_refuted_and_repaired():
    verdict = sc.verify("1 + 1/theta", gumbel.tau)
    assert verdict.status == "refuted"
    assert not verdict.holds
    assert verdict.counterexample["theta"] >= 1
    assert verdict.repair == 1 - 1 / sp.Symbol("theta")


def test_a_formula_far_from_the_truth_gets_no_repair():
    assert sc.verify("sin(theta)^2/7 + exp(-theta)", gumbel.tau).repair is None


@pytest.mark.parametrize(
    "claim",
    [
        "theta/(theta + 2) + 10^(-20)",
        "theta/(theta + 2) + max(theta - 100, 0)/10^9",
        "theta/(theta + 2)*(1 + exp(-100*(theta - 40)^2))",
        "abs(theta)/(theta + 2)",
        "Piecewise((0, (theta > 7) & (theta < 7.001)), (theta/(theta + 2), True))",
        "Piecewise((0, theta < -0.9999), (theta/(theta + 2), True))",
        "sqrt(theta)^3/(sqrt(abs(theta))*(theta + 2))",
    ],
)
def test_an_error_that_hides_is_found(claim):
    assert sc.verify(claim, clayton.tau, repair=False).status == "refuted"


def test_a_partial_truth_says_where_it_held():
    verdict = sc.verify("2^(-1/theta)", clayton.lambda_lower)
    assert verdict.status == "refuted"
    assert verdict.held_on == "at the points tested with theta > 0"
    assert sc.verify("2^(-1/theta)", clayton.lambda_lower, where="theta > 0")
    assert sc.verify(r"\lambda_L = 2^{-1/\theta}, \quad \theta > 0", clayton.lambda_lower)


def test_a_forgotten_zero_region_is_found():
    assert sc.verify("(u^(-theta) + v^(-theta) - 1)^(-1/theta)", clayton.cdf, repair=False).status == "refuted"


def test_digits_lost_at_a_huge_parameter_refute_nothing():
    assert sc.verify("-log(1 + (exp(-theta*u) - 1)*(exp(-theta*v) - 1)/(exp(-theta) - 1))/theta", frank.cdf)


@pytest.mark.parametrize(
    ("literal", "status", "words"),
    [("0.67", "confirmed", "rounded"), ("0.666", "confirmed", "truncated"), ("0.6700", "refuted", "4 places")],
)
def test_a_decimal_is_judged_to_its_own_digits(literal, status, words):
    verdict = sc.verify(literal, gumbel.tau.subs(theta=3))
    assert verdict.status == status
    assert words in verdict.note


def test_a_claim_may_hold_an_integral_or_a_sum():
    debye = r"1 - \frac{4}{\theta}\left(1 - \frac{1}{\theta}\int_0^\theta \frac{s}{e^s - 1}\,ds\right)"
    assert sc.verify(debye, frank.tau)
    series = r"1 - 4\sum_{k=1}^\infty \frac{1}{k(\theta k + 2)(\theta(k - 1) + 2)}"
    assert sc.verify(series, sc.Archimedean(sc.family("joe")).tau)


def test_inequalities_and_orderings():
    assert sc.verify("tau >= 0", gumbel.tau)
    assert sc.verify(r"0 \le \tau < 1", gumbel.tau).read_as == "tau >= 0; tau < 1"
    assert sc.verify("0 <= tau < 1/2, theta < 2", gumbel.tau)
    assert sc.verify("0 <= tau < 1/2", gumbel.tau).status == "refuted"
    assert sc.verify("tau >= 0", clayton.tau).status == "refuted"
    assert sc.verify(gumbel.subs(theta=2), gumbel.subs(theta=3), relation="<=")
    assert sc.verify(gumbel.subs(theta=2), gumbel.subs(theta=3), relation=">=").status == "refuted"


def test_a_comparison_stands_alone():
    assert sc.verify("x/(1 + x) < log(1 + x) < x")
    assert sc.verify("pi/4 = 0.78539").read_as == "pi/4 = 0.78539"
    assert sc.verify("pi/4 = 0.78539")
    assert sc.verify("exp(pi) < pi^e").status == "refuted"


def test_a_failure_in_a_corner_is_found():
    assert sc.verify("1 + 1.01*(1 - 2*u)*(1 - 2*v) >= 0").status == "refuted"
    assert sc.verify(clayton.subs(theta="1/10"), gumbel.subs(theta=4), relation="<=").status == "refuted"


def test_a_comparison_is_refuted_where_either_side_has_no_value():
    assert sc.verify(r"\int_0^1 t^a dt = \frac{1}{a + 1}").status == "refuted"
    assert sc.verify(r"\int_0^1 t^a dt = \frac{1}{a + 1}", where="a > -1")


def test_being_a_copula():
    fgm = "u*v*(1 + a*(1 - u)*(1 - v))"
    assert sc.verify(fgm, relation="copula", where="-1 <= a <= 1")
    assert sc.verify(fgm, relation="copula", where="-1 <= a <= 1.00001").status == "refuted"
    assert sc.verify("u*v^2", relation="copula").status == "refuted"


def test_a_copula_is_tested_in_up_to_five_dimensions():
    assert sc.verify("u1*u2*u3*u4*u5", relation="copula")
    with pytest.raises(sc.SymcopError, match="u1 to u5"):
        sc.verify("u1*u2*u3*u4*u5*u6", relation="copula")


def test_models_are_equal_or_differ():
    rescaled = sc.Archimedean(gumbel.generator.scaled(3))
    assert sc.verify(rescaled, gumbel)
    assert sc.verify(rescaled, gumbel, relation="!=").status == "refuted"
    assert sc.verify(clayton.subs(theta=2), gumbel.subs(theta=2), relation="!=")


def test_a_function_with_no_panel_is_undecided():
    verdict = sc.verify("1/2", sp.Function("f")(sc.x))
    assert verdict.status == "undecided"
    assert not verdict


@pytest.mark.parametrize(
    ("claim", "options", "words"),
    [
        ("1 - 1/theeta", {}, "Did you mean theta"),
        ("rho = 1 - 1/theta", {}, "names rho"),
        ("1 - 1/theta", {"where": "theta < 0"}, "No point"),
        ("1 - 1/theta", {"relation": "=<"}, "Unknown relation"),
    ],
)
def test_bad_claims_are_refused(claim, options, words):
    with pytest.raises(sc.SymcopError, match=words):
        sc.verify(claim, gumbel.tau, **options)


def test_unequal_models_are_told_apart_despite_kinks_at_huge_parameters():
    shocked = sc.MarshallOlkin(sc.family("clayton", where="theta > 0"), "a*x", "b*x", where="0 < a < 1, 0 < b < 1")
    verdict = sc.verify(shocked, sc.Archimedean(shocked.generator))
    assert verdict.status == "refuted"
    assert "all of them extreme" in verdict.held_on


@pytest.mark.parametrize(
    ("claim", "place"),
    [
        ("v - u < 0.9", "u = 1/100, v = 99/100"),
        ("u*v < 1 - 10^-20", "u = 1 - 1e-30, v = 1 - 1e-50"),
        ("Piecewise((0, x > 10^400), (x, True)) >= x", "x = 2*10^400"),
    ],
)
def test_a_counterexample_is_short_and_fails(claim, place):
    verdict = sc.verify(claim)
    assert f"at {place} (" in str(verdict)
    assert not sp.sympify(claim, rational=True).subs(verdict.counterexample)


@pytest.mark.parametrize(
    ("claim", "formula", "part"),
    [
        ("x^2 > 2", None, "x > 1.4144"),
        ("exp(x) < 3", None, "x < 1.0986"),
        ("x*(x - 1)*(x - 2) > 0", None, "x < 1 or x > 2"),
        ("x", "x + exp(-x)", None),  # too small to see from x = 90 on, and an error all the same
        ("x", "x + x^12", None),
        ("x > t/10^7", None, None),
        ("0 < x - 1 < 1", None, None),  # each link fails where the other holds
    ],
)
def test_a_part_is_named_only_if_the_claim_holds_on_it(claim, formula, part):
    verdict = sc.verify(claim, formula, repair=False)
    assert (verdict.status, verdict.held_on.partition("tested with ")[2] or None) == ("refuted", part)


@pytest.mark.parametrize("quantity", ["cdf", "pdf", "conditional"])
def test_a_derivative_on_the_left_must_be_the_formulas(quantity):
    with pytest.raises(sc.SymcopError, match="names reverse_conditional"):
        sc.verify(r"\frac{\partial C}{\partial v} = u", getattr(clayton, quantity))


@pytest.mark.parametrize(
    ("claim", "formula", "words"),
    [
        ("Piecewise((exp(exp(x)), x > 1000), (x, True))", "x", "10^("),
        ("exp(theta)", frank.pdf, "against"),
        ("x^1000 < 10^-999", None, "1.0e-999 against"),
        ("0.5", "exp(x)", "against"),
        ("0.5", "exp(-x)", "against"),
    ],
)
def test_astronomical_values_are_compared_and_shown(claim, formula, words):
    verdict = sc.verify(claim, formula, repair=False)
    assert verdict.status == "refuted"
    assert words in str(verdict)


def test_imaginary_parts_may_cancel():
    assert sc.verify("sqrt(1 - x)*atanh(sqrt(1 - x))", "-sqrt(x - 1)*atan(sqrt(x - 1))", where="1 < x < 10")
    assert sc.verify("x*sqrt(-x)", "x").status == "refuted"
    assert sc.verify("log(1 - 2*" * 40 + "x" + ")" * 40, "x", where="x = 2", repair=False).status == "refuted"
