import contextlib

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symcop.core.errors import ParseError, SymcopError
from symcop.notation import NAMES
from symcop.notation.read import read, read_conditions
from symcop.notation.read.tokens import FIXED


def refusal(typed):
    with pytest.raises(ParseError) as caught:
        read(typed)
    return str(caught.value)


@pytest.mark.parametrize(
    "typed, first, second",
    [
        ("1/2x", "(1/2)*x", "1/(2x)"),
        ("x^2y", "(x^2)*y", "x^(2*y)"),
        ("e^-a t", "(e^-a)*t", "e^(-a*t)"),
        ("(1+x)^-1/a", "(1+x)^(-1/a)", "((1+x)^-1)/a"),
        (r"\ln 2x", r"\ln(2 x)", r"\ln(2)*x"),
        (r"\ln t/a", r"\ln(t)/a", r"\ln(t/a)"),
        ("$a^b^c$", "(a^{b})^{c}", "a^{b^{c}}"),
        ("$x^23$", "^{23}", "^{2} 3"),
        (r"2\frac12", r"2 + \frac12", r"2 * \frac12"),
        (r"\sum_{k=1}^3 k + k^2", r"(\sum_{k=1}^3 k) + k^2", "(k + k^2)"),
        ("(− ln t)θ", ")^(θ)", ")*θ"),
        ("(1 + 𝜃𝑥)−1/𝜃", ")^(−1/θ)", ") − 1/θ"),
        ("t−θ − 1", "t^(−θ)", "t − θ"),
        ("1 − e−x", "e^(−x)", "e − x"),
        ("1.2 × 10−3", "10^(−3)", "10 − 3"),
        (r"1 - u \wedge v", "taken first", "taken last"),
        (r"\theta^{(1)}", "a power", "an index"),
        ("D_1(x)", "debye", "written out"),
        (r"\psi(2x)", "digamma", "written out"),
    ],
)
def test_ambiguity_is_refused_with_both_readings(typed, first, second):
    message = refusal(typed)
    assert first in message and second in message


@pytest.mark.parametrize(
    "typed, words",
    [
        ("lgo(x)", "Did you mean log?"),
        ("LOG(x)", "Did you mean Log?"),
        (r"\THETA", r"Did you mean \Theta?"),
        ("foo(1 + x)", "foo is not a known function"),
        ("f(x)", "f is not a known function"),
        (r"\phi(u + v)", "not a known function"),
        (r"\thetta", r"Did you mean \theta?"),
        (r"(1+x)^{-1/\theta", "never closed"),
        ("(1 + x]", "does not match"),
        ("1 +", "ends too early"),
        ("", "empty"),
        ("(1-t)2", "sign is missing"),
        ("1,5", "condition"),
        ("x > 1", "is a condition"),
        ("1 - tau = x", "left-hand side"),
        ("tau = 1 - a = b", "one formula"),
        ("exp(1, 2)", "cannot take"),
        ("x/0", "divides by zero"),
        (r"\int_0^1 t", "differential"),
        ("A where A = B, B = A", "circle"),
        ("f(1) where f(t) = f(t) + 1", "circle"),
        ("f(t) where f(x) = Integral(x*t, (t, 0, 1))", "another name"),
        ("f^-1(u) where f(x) = exp(-x)", "decreases on"),
        (r"\frac{d}{dt} t^2", "derivative"),
        (r"\sum_{i=1}^d u_i", "whole numbers"),
        ("__import__('os').system('true')", "^"),
        ("x^{-1/\theta}", r"\theta becomes"),
        ("\frac{1}{2}", "single quotes in TOML"),
        ("x^\nu", r"\nu becomes"),
        ("\alpha + \beta", r"\alpha becomes"),
        (None, "NoneType"),
        (True, "bool"),
        (float("nan"), "NaN"),
    ],
)
def test_a_refusal_names_the_cause(typed, words):
    assert words in refusal(typed)


def test_a_refusal_points_at_the_place():
    excerpt, marks = refusal("θ² + lgo(x)").splitlines()[-2:]
    assert excerpt[marks.index("^") : len(marks)] == "lgo"


TOO_LARGE = [
    "9^9^9", "9^{9^{9}}", "exp(9**9*log(9))", "exp(x + 99999*log(99))", "1e999999999", "1e" + "9" * 30, "9" * 5000,
    "(1+x)^(10^9)", "(9x)^99999", "(9^x)^(10^9/x)", "9^(x + 10^9)*9^(-x)",
    "factorial(10^9)", "gamma(10^8)", "(10^9)!", "binomial(10^9, 10^8)",
    "uppergamma(10^6, x)", "exp(exp(exp(100)))", "(" * 20_000 + "x" + ")" * 20_000, "-" * 5000 + "x", "x^" * 5000 + "x",
    "ln " * 5000 + "x", r"\sqrt" * 5000 + " x", "|" * 5000, "x+" * 30_000 + "x", "*".join(["9e900"] * 500), 10**5000,
    sp.Float("1e99999") * sp.Symbol("x"), r"\prod_{k=1}^{99999} (x + k)",
    "f(" * 30 + "x" + ")" * 30 + " where f(t) = sin(t) + cos(t)",
]  # fmt: skip


@pytest.mark.parametrize("index", range(len(TOO_LARGE)))
def test_what_passes_a_limit_is_refused(index):
    assert any(word in refusal(TOO_LARGE[index]) for word in ("limit", "up to", "digits"))


def doubling(levels):
    """Written out, it has 5 * 2**levels - 4 parts."""
    return "a0 where " + ", ".join(f"a{n} = sin(a{n + 1}) + cos(a{n + 1})" for n in range(levels))


LIMITS = {
    "length": (lambda n: "x".ljust(n), 50_000, "50,000"),
    "brackets": (lambda n: "(" * n + "x" + ")" * n, 40, "40"),
    "functions": (lambda n: "exp(1 - 2*x*" * n + "x" + ")^2" * n, 40, "40"),
    "fractions": (lambda n: r"\frac{1}{1 + " * n + "x" + "}" * n, 40, "40"),
    "exponents": (lambda n: "x^{1 + " * n + "x" + "}" * n, 40, "40"),
    "bars": (lambda n: "|1 + " * n + "x" + "|" * n, 40, "40"),
    "digits typed": (lambda n: "9" * n, 1000, "1,000 digits"),
    "digits worked out": (lambda n: f"2^{n}", 3321, "1,000 digits"),
    "exponent": (lambda n: f"(1 + x)^{n}", 100_000, "100,000"),
    "order": (lambda n: f"besselk({n}, x)", 1000, "1,000"),
    "derivative": (lambda n: f"f^({n})(x) where f(t) = exp(-t^2)", 1000, "1,000"),
    "factorial": (lambda n: f"{n}!", 1000, "1,000"),
    "arguments": (lambda n: f"max({', '.join(f'a{k}' for k in range(n))})", 200, "200"),
    "rows": (lambda n: f"Piecewise({', '.join(f'({k}, x < {k + 1})' for k in range(n))})", 200, "200"),
    "terms": (lambda n: rf"\sum_{{i=1}}^{{{n}}} u_i", 5000, "5,000"),
    "uses": (lambda n: rf"f(2) + \sum_{{i=2}}^{{{n}}} u_i \text{{ where }} f(x) = x^2", 5000, "5,000"),
    "parts": (doubling, 14, "100,000 parts"),
    "cases": (lambda n: "Sum(" + "*".join(f"ifelse(k < {j}, 1, 2)" for j in range(n)) + ", (k, 1, 3))", 8, "256"),
}


@pytest.mark.parametrize("name", LIMITS)
def test_a_formula_is_read_up_to_each_limit(name):
    written, limit, words = LIMITS[name]
    assert isinstance(read(written(limit)), sp.Expr)
    assert words in refusal(written(limit + 1))


@pytest.mark.parametrize(
    "typed",
    [
        "sqrt(exp((a + b + c)^500))",
        "abs(1 + " + "*".join(f"(a{n} + b{n})" for n in range(30)) + ")",
        "max(1, Sum(sin(k)/k, (k, 1, oo)), Integral(sin(1/t), (t, 0, 1)))",
        "log(1 + " * 25 + "2" + ")" * 25,
    ],
    ids=["power", "product", "open", "nested"],
)
def test_costly_operands_are_kept_without_being_inspected(typed):
    assert not read(typed).has(sp.Dummy, sp.re)


PIECES = [
    *FIXED,
    *sorted(NAMES),
    *"xxttaa0129()(){}^^,,  ",
    "1e9",
    "0.5",
    r"\theta",
    "²",
    "√",
    r"\begin{cases}",
    r"\end{cases}",
]
ATOMS = st.sampled_from(["x", "a", "0", "1", "2", "-1", "1/2", "0.37", "999", "1e30", "pi", "oo", "e"])
FORMULAS = st.recursive(
    ATOMS,
    lambda inner: (
        st.builds("({}){}({})".format, inner, st.sampled_from("+-*/^^<"), inner)
        | st.builds(
            lambda name, parts: f"{name}({', '.join(parts)})",
            st.sampled_from(sorted(NAMES)),
            st.lists(inner, min_size=1, max_size=2),
        )
    ),
    max_leaves=8,
)


@settings(max_examples=200)
@given(st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=10).map(" ".join) | FORMULAS)
def test_any_text_gives_an_expression_or_a_refusal(typed):
    with contextlib.suppress(SymcopError):
        assert isinstance(read(typed), sp.Expr)
    with contextlib.suppress(SymcopError):
        assert all(item.is_Relational or item is sp.false for item in read_conditions(typed))
