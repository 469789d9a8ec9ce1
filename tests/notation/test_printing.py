import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from sympy import Limit, Max, Piecewise, Rational, Sum, exp, log, oo, sqrt
from typesetting import article, faults, needs_tex

from symcop.core.errors import ParseError
from symcop.core.nodes import Integral, Inverse, NthDerivative, TaylorSum
from symcop.core.symbols import by_name
from symcop.notation import CLASSES
from symcop.notation.read import read, read_conditions
from symcop.notation.write.latex import conditions_latex, latex
from symcop.notation.write.lines import display
from symcop.notation.write.text import conditions_text, text
from symcop.numeric.balls import precise

a, b, k, t, u, v, x, z, theta, alpha = sp.symbols("a b k t u v x z theta alpha")
psi = sp.Function("psi")
PRINTERS = [latex, text]

AS_PRINTED = [
    ((u**-theta + v**-theta - 1) ** (-1 / theta), r"\left(u^{-\theta} + v^{-\theta} - 1\right)^{-1/\theta}"),
    (1 - t, "1 - t"),
    (1 + theta * x, r"1 + \theta x"),
    (theta / (theta + 2), r"\frac{\theta}{\theta + 2}"),
    ((1 - theta) / (exp(x) - theta), r"\frac{1 - \theta}{e^{x} - \theta}"),
    (u * v / (1 - theta * (1 - u) * (1 - v)), r"\frac{u v}{1 - \theta (1 - u) (1 - v)}"),
    (-log((exp(-theta * t) - 1) / (exp(-theta) - 1)), r"-\ln \frac{e^{-\theta t} - 1}{e^{-\theta} - 1}"),
    (
        exp(-(((-log(u)) ** theta + (-log(v)) ** theta) ** (1 / theta))),
        r"\exp\left(-\left[(-\ln u)^{\theta} + (-\ln v)^{\theta}\right]^{1/\theta}\right)",
    ),
    (t - t * log(t) / theta, r"t - \frac{t \ln t}{\theta}"),
    (4 * 2**-theta * log(t) ** 2, r"4 \cdot 2^{-\theta} \ln^{2} t"),
    (1 + 4 * Integral(-t * log(t), (t, 0, 1)), r"1 - 4 \int_{0}^{1} t \ln t \, dt"),
    (2 - Limit(t**t, t, 1, "-"), r"2 - \lim_{t \to 1^{-}} t^{t}"),
    (sp.polygamma(0, a) + sp.polylog(2, x), r"\Psi(a) + \operatorname{Li}_{2}(x)"),
    (Max(0, 1 - x) ** a, r"\max(1 - x, 0)^{a}"),
    (
        Piecewise((a, x < 1), (b, x < 2), (0, True)),
        r"\begin{cases} a & \text{if } x < 1, \\ b & \text{if } 1 \le x < 2, \\ 0 & \text{otherwise} \end{cases}",
    ),
    (
        Piecewise((a, x < 1), (b, t < 2)),
        r"\begin{cases} a & \text{if } x < 1, \\ b & \text{else if } t < 2 \end{cases}",
    ),
    (psi(x).diff(x, 2).subs(x, Inverse.of(psi(x), x, u, (0, oo), -1, "psi")), r"\psi''\left(\psi^{-1}(u)\right)"),
    (x * psi(x).diff(x) ** 2 + psi(x).diff(x, 5), r"\psi^{(5)}(x) + x \psi'(x)^{2}"),
    (
        Integral(psi(t, a).diff(t), (a, 0, 1)) / Integral(psi(t, a).diff(t, 2).subs(t, 2 * u), (a, 0, 1)),
        r"\frac{\int_{0}^{1} \partial_{t} \psi(t, a) \, da}{\int_{0}^{1} \partial_{1}^{2} \psi(2 u, a) \, da}",
    ),
    (sp.Dummy("x") + x + sp.Dummy(), "s + x + z"),
]


@pytest.mark.parametrize("expr, printed", AS_PRINTED, ids=[printed for _, printed in AS_PRINTED])
def test_latex_is_what_an_author_writes(expr, printed):
    assert latex(expr) == printed


def test_text_is_what_an_author_types():
    assert text((u**-theta + v**-theta - 1) ** (-1 / theta)) == "(u^(-theta) + v^(-theta) - 1)^(-1/theta)"
    assert text(Piecewise((1 - x, (x > 0) & (x < 1)), (0, True))) == "Piecewise((1 - x, 0 < x < 1), (0, otherwise))"


def test_a_number_too_long_to_write_out_is_rounded():
    expr = x / (1 - Rational(3**10_000 + 1, 2 * 3**10_000)) + t ** Rational(-(7**6000), 7**6000 + 1)
    for printed in (text(expr), latex(expr), display("f", expr)):
        assert len(printed) < 200 and value(read(printed)) == pytest.approx(value(2 * x + 1 / t))


def test_bounds_are_joined_into_chains():
    conditions = (alpha > 0, sp.Le(1, theta), alpha < 1, b > a, a >= 1, sp.Ne(k, 0))
    assert conditions_latex(conditions) == r"0 < \alpha < 1,\; \theta \ge 1,\; 1 \le a < b,\; k \ne 0"
    for printed in (conditions_latex(conditions), conditions_text(conditions)):
        assert {c.canonical for c in read_conditions(printed)} == {c.canonical for c in conditions}


def value(expr):
    """At a point that depends on the symbols' names alone."""
    point = {symbol: Rational(3 + sum(name.encode()) % 17, 23) for name, symbol in by_name(expr).items()}
    if expr.has(sp.erfcinv, Integral, Limit, Sum, Inverse, NthDerivative, TaylorSum):
        return complex(precise.evaluate(expr, point, 15).mid)
    return complex(expr.xreplace(point).evalf(30))


def reads_back(expr, printed):
    return value(read(printed, by_name(expr))) == pytest.approx(value(expr), rel=1e-12)


def test_a_wrong_bracket_would_be_noticed():
    assert reads_back(log(t) ** a, r"(\ln t)^{a}") and not reads_back(log(t) ** a, r"\ln t^{a}")


def every_function():
    for function in set(CLASSES.values()):
        count = 2 if function in (sp.beta, sp.Max, sp.Min) else next(iter(function.nargs)) or 1
        arguments = (x, 2, a) if function is sp.lerchphi else (2, x) if function is sp.polygamma else (a, x)[-count:]
        yield b * function(*arguments) ** 2 * log(t) + function(*arguments)


falling = exp(-x) / 2 + 1 / (2 + 2 * x) ** 1
inverse = Inverse.of(falling, x, u, (0, oo), -1, "psi")
FORMS = [
    *sorted(every_function(), key=str),
    sp.hyper((1, a), (b,), x) * a + sp.hyper((), (b,), x) + sp.LambertW(-x / 9, -1) + sp.zeta(2 + a, x),
    sp.E * sp.pi + sp.EulerGamma - sp.Catalan + sp.polygamma(4, x) + sp.polygamma(1, x) + sp.polygamma(0, x),
    sp.Float("1.5e-20") * x + sp.Float("0.25") ** x - sp.Float(2.5),
    sp.Mul(-1, 2, a + b, Rational(1, 3), sp.Pow(3, -1, evaluate=False), evaluate=False),
    Sum(x**k / sp.factorial(k), (k, 0, oo)) * Sum(k + x, (k, 1, 3)) + Sum(k, (k, 1, 4)) ** 2 + Integral(t, (t, 0, x)),
    Limit(sp.sin(t) / t + x, t, 0) * a + Limit(t / (1 + t), t, oo) + Limit(t**2, t, a / 2, "-"),
    Integral(-t * z + sp.Symbol("d"), (t, 0, z), (z, -a, 1)) / a + exp(Integral(-log(t), (t, 0, x))),
    a * Piecewise((1, (x > 2) | ((a > 0) & sp.Ne(b, 1))), (2, ~((x > 0) & (a < b))), (3, True)) ** 2,
    Piecewise((Piecewise((a, a < b), (b, True)) + 1, sp.ITE(a < b, x < 1, t > 2)), (t, t < 1), (x, True)),
    inverse * z + Inverse.of(falling**2, x, inverse / 9, (0, oo), -1, "psi"),
    Inverse.of(x + Inverse.of(t**3 + t * x, t, u, (0, 5), 1), x, 1 + v, (0, 9), 1),
    Integral(Inverse.of(x**3 + t * x + x, x, u, (0, 1), 1), (t, 0, 1)),
    NthDerivative.of((1 + x) ** (-1 / theta), x, 12, u + v) + TaylorSum.of(exp(-sqrt(x)), x, 6, u + v),
]


@pytest.mark.parametrize("printer", PRINTERS)
@pytest.mark.parametrize("index", range(len(FORMS)))
def test_every_form_reads_back(index, printer):
    assert reads_back(FORMS[index], printer(FORMS[index]))


def test_like_terms_in_many_variables_stand_under_one_sign():
    us = sp.symbols("u1:8")
    density = sp.Mul(*(w**-a * log(w) for w in us[1:])) * (sum(w**-a for w in us) - 6) ** b
    assert latex(density) == (
        r"\left[\left(\sum_{i = 1}^{7} u_{i}^{-a}\right) - 6\right]^{b} \prod_{i = 2}^{7} u_{i}^{-a} \ln u_{i}"
    )
    assert reads_back(density, latex(density)) and reads_back(density, display("c", density, width=150))
    assert r"\sum" not in latex(sum(us) - us[3]) + latex(sum(us), {"u4": "w"})


NAMES = [
    "e", "d", "E", "W", "B", "S", "N", "I", "pi", "gamma", "Gamma", "zeta", "beta", "lambda", "psi", "Psi", "phi",
    "D_1", "E_1", "K", "rate", "th", "max", "u1", "u_1", "a_max", "theta_12", "thetahat", "θ", r"\kappa", r"\alpha_{1}",
    r"\hat{\mu}", "a_b_c",
]  # fmt: skip


def among_functions(symbol):
    functions = sp.gamma(x) + sp.zeta(2 + x) + sp.LambertW(x) + sp.beta(a, x) + sp.expint(1, x) + sp.polygamma(0, x)
    return symbol * (1 - x) + symbol**x * exp(x) * sp.pi * Max(x, t) + functions + sp.Symbol("u1") * sp.E


@pytest.mark.parametrize("printer", PRINTERS)
@pytest.mark.parametrize("name", NAMES)
def test_a_symbol_is_never_taken_for_a_function_or_a_constant(name, printer):
    expr = among_functions(sp.Symbol(name))
    assert reads_back(expr, printer(expr))


ODD_NAMES = ["50% & more", r"\input{secret}", "$x", "größe", "a^b", "}{", "#1"]


@pytest.mark.parametrize("name", ODD_NAMES)
def test_an_odd_name_stays_text(name):
    expr = sp.Symbol(name) ** 2 + x
    assert r"\text{" in latex(expr) and r"\input" not in latex(expr)
    assert read(latex(expr), by_name(expr)) == expr


def test_names_follow_the_user():
    names = {"theta": "alpha", u: r"\boldsymbol{u}^*", "psi": "G"}
    assert latex(psi(u**theta), names) == r"G\left({\boldsymbol{u}^*}^{\alpha}\right)"


@pytest.mark.parametrize("names", [{"a": "b"}, {"a": r"\hat{"}, {"a": r"\alpha%"}, {"a": ""}, ["a"]], ids=str)
def test_names_that_would_change_the_formula_or_break_latex_are_refused(names):
    with pytest.raises(ParseError):
        latex(a + b, names)


LEAVES = st.sampled_from([a, t, u, x, theta, sp.E, sp.pi, *map(Rational, ("1", "2", "-1", "-3", "1/2", "-2/3", "10"))])
UNARY = [exp, log, sqrt, sp.atan, sp.Abs, sp.erf, sp.sin, lambda p: -p, lambda p: 1 / p, lambda p: p**2]
BINARY = [
    sp.Add, sp.Mul, sp.Pow, lambda p, q: p - q, lambda p, q: p / q, lambda p, q: sp.Mul(p, q, evaluate=False),
    lambda p, q: sp.Add(p, q, evaluate=False), lambda p, q: Piecewise((p, x < u), (q, True)),
]  # fmt: skip
EXPRESSIONS = st.recursive(
    LEAVES,
    lambda inner: (
        st.builds(lambda f, p: f(p), st.sampled_from(UNARY), inner)
        | st.builds(lambda f, p, q: f(p, q), st.sampled_from(BINARY), inner, inner)
        | st.builds(lambda p, q, r, s: p * q / r + s, inner, inner, inner, inner)
    ),
    max_leaves=12,
)


@settings(max_examples=100)
@given(EXPRESSIONS)
def test_whatever_is_printed_reads_back(expr):
    assume(not expr.has(sp.nan, sp.zoo, sp.re, sp.im, sp.arg, sp.conjugate) and expr.free_symbols)
    assume(1e-6 < abs(value(expr)) < 1e30)
    for printed in (latex(expr), text(expr), display("f", expr, width=150)):
        assert reads_back(expr, printed), printed


@needs_tex
def test_all_of_it_compiles_with_amsmath_alone(tmp_path):
    named = [among_functions(sp.Symbol(name)) for name in NAMES + ODD_NAMES]
    exprs = [*FORMS, *named, *(expr for expr, _ in AS_PRINTED)]
    body = "\n\n".join(display("f", expr, width=345) for expr in exprs)
    assert faults(article(body), tmp_path) == []
