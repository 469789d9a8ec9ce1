"""Every part of a claim bears on its verdict, or the claim is refused with that part named."""

import re

import mpmath
import numpy as np
import pytest
import sympy as sp

import symcop as sc

clayton = sc.Archimedean(sc.family("clayton"))
product = sc.Archimedean(sc.family("independence"))
TAU = r"\frac{\theta}{\theta+2}"


def reading(claim, formula=None, **options):
    return "; ".join(map(str, sc.claim("", formula, claim, **options).printed))


@pytest.mark.parametrize(
    ("tail", "part"),
    [
        (r", \quad \rho = 17\theta", r"\rho = 17\theta"),
        (r"\quad \rho = 17\theta", r"\rho = 17\theta"),
        (r"; \tau = 2\theta", r"\tau = 2\theta"),
        (r"\text{ where } f(t) = 2t", "f(t) = 2t"),
        (r", \rho = 17", "rho = 17"),
        (r", \rho > 17", "rho > 17"),
        (r"\\ \rho = 17\theta", r"\rho ="),
        (r"\text{ and } \rho = 17\theta", r"\rho ="),
        (r"\quad \text{is false}", "is false"),
        (r"f(1) \text{ where } f(t) = t \text{ decreases on } [0, 1]", "decreases on"),
        (r"\begin{cases} 1 & \text{otherwise} \\ 17 & \theta > 1 \end{cases}", "follows 'otherwise'"),
        (r"\begin{pmatrix} 2 - 1 \end{pmatrix}", "pmatrix"),
    ],
)
def test_what_follows_the_formula_is_not_dropped(tail, part):
    with pytest.raises(sc.SymcopError, match=re.escape(part)):
        reading(rf"\tau = {TAU} {tail}", clayton.tau)


@pytest.mark.parametrize(
    "left",
    [r"\theta", r"\tau = \theta", r"\tau = \rho", r"\rho_S", r"\beta", "K(t)", r"\tau^{-1}", r"\tau^\theta", "pi",
     r"\tau_{2\theta}", r"\tau_{\theta=2}", r"\tau(C_{\theta+1})", r"\tau(\theta; 2)", r"g^{-1}(\theta)"],
)  # fmt: skip
def test_a_left_side_that_is_not_the_measure_is_refused(left):
    with pytest.raises(sc.SymcopError, match=re.escape("left side " + left.split(" = ")[-1])):
        reading(f"{left} = {TAU}", clayton.tau)


@pytest.mark.parametrize(
    "left", ["C(u, u)", "C(u)", "C(u, v, w)", "C(a, b)", "c(u, v)", "ln c(u, v)", "C^-1(u, v)", "u", "C(u, v; 2*theta)"]
)
def test_a_left_side_that_is_not_the_function_is_refused(left):
    with pytest.raises(sc.SymcopError, match=re.escape("left side " + left)):
        reading(f"{left} = u*v", clayton.cdf)


@pytest.mark.parametrize("inner", ["C(v, u)", "C(u, u)", "C(u, v)^2", "C + 17", r"C(u, v; 2+\theta)"])
def test_a_derivative_of_something_else_is_refused(inner):
    with pytest.raises(sc.SymcopError, match="Write this derivative out"):
        reading(rf"\frac{{\partial {inner}}}{{\partial u}} = v", product.conditional)


@pytest.mark.parametrize(
    "left",
    [r"\rho_\tau", r"\tau(\theta)", r"\tau(X, Y)", r"\tau(C_\theta)", r"\tau_\theta = \tau_C", r"\tau^{\psi}", "T"],
)
def test_a_name_for_the_measure_is_accepted(left):
    assert reading(f"{left} = {TAU}", clayton.tau) == "tau = theta/(theta + 2)"


@pytest.mark.parametrize(
    ("claim", "formula", "read_as"),
    [
        ("def C(v, u, theta): return u*v**2", clayton.cdf, "cdf = u^2*v"),
        ("def C(a, b, unused): return a*b**2", clayton.cdf, "cdf = u*v^2"),
        (r"C_{\theta,2}(\mathbf{u}) = u_1 u_2^2", clayton.cdf, "cdf = u*v^2"),
        ("C(u, v) = C(v, u) = u*v^2", clayton.cdf, "cdf = u*v^2; cdf = u^2*v"),
        ("K(t) = 2*t where t = 1/2", clayton.kendall, "kendall = 2*t, for t = 1/2"),
        ("0 <= tau < 1/2 for theta < 2", clayton.tau, "tau >= 0, for theta < 2; tau < 1/2, for theta < 2"),
        (r"0 \le C(u, v) \le \min\{u, v\}", clayton.cdf, "cdf >= 0; cdf <= min(u, v)"),
        ("0 < tau < 1 (theta > 2)", clayton.tau, "tau > 0, for theta > 2; tau < 1, for theta > 2"),
        ("0 < tau < A where A = theta", clayton.tau, "tau > 0; tau < theta"),
        (r"tau \ge 1e-3", clayton.tau, "tau >= 1/1000"),
        (r"\min(u, v) \ge C_\theta(u, v)", clayton.cdf, "cdf <= min(u, v)"),
        ("1/theta for 2 < theta", clayton.tau, "tau = 1/theta, for theta > 2"),
        ("a", "abs(a), a > 0", "abs(a) = a, for a > 0"),
        ("f(t) = 2*t", "f(x) = x", "x = 2*x"),
        ("a^2 > a, a > 1", None, "a^2 > a, for a > 1"),
        ("a^2 > a if a + 1 > 2", None, "a^2 > a, for a + 1 > 2"),
        ("x + 1 > x, exp(x) < x", None, "1 + x > x; exp(x) < x"),
        ("a + 1 > a and a < 0", None, "a + 1 > a; a < 0"),
        ("A^2 >= 0 where A = x - 1", None, "(x - 1)^2 >= 0"),
        (r"\sum_{k=1}^\infty 1/k^2 = 1.6440", None, "Sum(k^(-2), (k, 1, oo)) = 1.6440"),
        (np.float64(0.25), clayton.tau, "tau = 0.25"),
        (mpmath.mpf(1) / 3, clayton.tau, "tau = 0.333333333333333"),
    ],
)
def test_arguments_and_ranges_are_taken_as_written(claim, formula, read_as):
    assert reading(claim, formula) == read_as


@pytest.mark.parametrize(
    ("claim", "formula", "options", "words"),
    [
        ("C(1, v) <= 1", product.cdf, {}, "Neither side is a name"),
        ("u^v <= 1", product.cdf, {}, "Neither side is a name"),
        ("u <= v", product.cdf, {}, "left side u"),
        (r"\psi(t) = \phi(t) = e^{-t}", product.psi, {}, "its inverse"),
        (r"\lambda_U(t) = 0", product.lambda_upper, {}, "names lambda_upper_at"),
        ("inverse_conditional = v", product.conditional, {}, "names inverse_conditional"),
        (clayton.tau, "rho = theta/(theta + 2)", {}, "names rho"),
        ("a", "a, b = 2*a", {}, "b = 2*a"),
        ("a, rho = 3", "a", {}, "rho = 3"),
        ("x + 1 > x, a = 2*b", None, {}, "a = 2*b"),
        ("1 < 2", None, {"relation": ">="}, "contradicts"),
        ("tau >= 0", clayton.tau, {"relation": "!="}, "contradicts"),
        ("u*v", "17", {"relation": "copula"}, "Leave out 17"),
    ],
)
def test_other_parts_that_would_be_lost_are_refused(claim, formula, options, words):
    with pytest.raises(sc.SymcopError, match=re.escape(words)):
        sc.verify(claim, formula, **options)


@pytest.mark.parametrize("remark", ["% + 17", r"\tag{17}", r"\qquad (17)"])
def test_comments_and_equation_numbers_are_named_in_the_note(remark):
    assert "17" in sc.verify(rf"\tau = 0 {remark}", product.tau).note


@pytest.mark.parametrize(
    "claim",
    ["v_1 = 0.5788953", "0.57 = v_1", "y = 2*x + 1", "a := 2", "f(x) = x^2", r"\psi(x) = e^{-x}", rf"\tau = {TAU}",
     "v_1 = 1/3 = 0.333", sp.Eq(sp.Symbol("a"), 2)],
)  # fmt: skip
def test_a_definition_is_undecided(claim):
    verdict = sc.verify(claim)
    assert (verdict.status, verdict.note[:12]) == ("undecided", "This defines")


@pytest.mark.parametrize(
    ("claim", "where", "holds"),
    [("x = x + 1", None, False), ("v_1 = 1/3 = 0.4", None, False), ("a = 3", "a = 2", False), ("a = 2", "a = 2", True)],
)
def test_an_equation_that_says_more_than_a_definition_is_judged(claim, where, holds):
    verdict = sc.verify(claim, where=where, repair=False)
    assert (verdict.holds, verdict.status == "refuted") == (holds, not holds)
