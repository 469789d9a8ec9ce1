from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from references import load
from sympy import Abs, Limit, Max, Piecewise, Rational, Sum, exp, log, oo, sqrt
from sympy.codegen.cfunctions import expm1, log1p

import symcop as sc
from symcop.core.errors import ParseError
from symcop.core.functions import RECORDS
from symcop.core.nodes import Integral
from symcop.notation.read import read, read_claim, read_comparisons, read_conditions, read_statement

a, b, k, s, t, u, v, x, y, th, theta, alpha_1 = sp.symbols("a b k s t u v x y th theta alpha_1")
beta, gamma = sp.symbols("beta gamma")
clayton = (1 + theta * x) ** (-1 / theta)

READINGS = {
    "(1+theta*x)^(-1/theta)": clayton,
    "(1 + θx)^(−1/θ)": clayton,
    "(1 + 𝜃𝑥)^(−1/𝜃)": clayton,
    "(1\u00a0+\u2009θ·x)**(–1∕θ)": clayton,
    "(1+theta.*x).^(-1./theta);": clayton,
    "np.power(1 + theta*x, -1/theta)": clayton,
    r"$(1+\theta x)^{-1/\theta}$.": clayton,
    r"\[ \Bigl(1+\vartheta\,x\Bigr)^{-\frac1\vartheta} \]": clayton,
    r"(1+\theta x)^(-1/\theta)": clayton,
    r"(1 + \[Theta] x)^(-1/\[Theta])": clayton,
    "\\begin{equation}\\label{eq:a}\n\\psi(x) &= (1+\\theta x)^{-1/\\theta}, \\tag{3} % C\n\\end{equation}": clayton,
    r"(1+\theta x)^{-1/\theta} \qquad (4.2.1)": clayton,
    r"\begin{aligned} f &= a - \\ &\quad - b \end{aligned}": a - b,
    r"\left( a \right. \\ \left. + b \right) x": (a + b) * x,
    "t⁻¹ − x²y": 1 / t - x**2 * y,
    "α₁ + ½": alpha_1 + Rational(1, 2),
    "2x + 1e-3 + .5": 2 * x + Rational(501, 1000),
    "-x^2": -(x**2),
    "a^b^x": a ** (b**x),
    "t^-theta - 1": t**-theta - 1,
    "x^2 y + x^2(1-x)": x**2 * y + x**2 * (1 - x),
    "e^sqrt(x)": exp(sqrt(x)),
    "a/b/x*y": a * y / (b * x),
    "a/-b": -a / b,
    "theta(1-t)": theta * (1 - t),
    "th(1-t) + th": th * (1 - t) + th,
    "(−lnt)^θ": (-log(t)) ** theta,
    "ln^2 t + log(t)^3": log(t) ** 2 + log(t) ** 3,
    "log(x, 2) + Log[3, x]": log(x) / log(2) + log(x) / log(3),
    "-1/theta Log[1 - x]": -log(1 - x) / theta,
    "pmax(1 - x, 0)": Max(1 - x, 0),
    "ifelse(x < 1, 1 - x, 0)": Piecewise((1 - x, x < 1), (0, True)),
    "expm1(x) + math.log1p(t)": exp(x) - 1 + log(1 + t),
    "√x/2 + √(1+x)": sqrt(x) / 2 + sqrt(1 + x),
    "||x| - 1| + |a||b|": Abs(Abs(x) - 1) + Abs(a) * Abs(b),
    "beta(1-t) + beta(a, b) + gamma(x)": beta * (1 - t) + sp.beta(a, b) + sp.gamma(x),
    "2^0.123456789": 2 ** Rational(123456789, 10**9),
    r"\frac12 + \dfrac{a}b + {x \over y}": Rational(1, 2) + a / b + x / y,
    r"\sqrt[3]{x} \sqrt2": x ** Rational(1, 3) * sqrt(2),
    r"\mathrm{e}^{-x} + {\rm e}^t + \exp\{-y\}": exp(-x) + exp(t) + exp(-y),
    r"uv e^{\theta\ln u\ln v}": u * v * exp(theta * log(u) * log(v)),
    r"\ln t^\theta": log(t**theta),
    r"\ln^2 t + \log_2 x + \ln\ln y": log(t) ** 2 + log(x) / log(2) + log(log(y)),
    r"\log{\left(x \right)}^{2}": log(x) ** 2,
    r"\left(-ln\left(t\right)\right)^{theta}": (-log(t)) ** theta,
    r"\ln|x| + \left|t\right|": log(Abs(x)) + Abs(t),
    r"\tan^{-1} x + \operatorname{arsinh}(t)": sp.atan(x) + sp.asinh(t),
    r"x^2y + \alpha^2_1 + \alpha_{1}": x**2 * y + alpha_1**2 + alpha_1,
    r"(1-x)_+^\theta + (1-t)^+ + [1-y]^a_{+}": Max(1 - x, 0) ** theta + Max(1 - t, 0) + Max(1 - y, 0) ** a,
    r"\gamma(1-t) + \gamma(a, x) + \Gamma(a, x)": gamma * (1 - t) + sp.lowergamma(a, x) + sp.uppergamma(a, x),
    r"\operatorname{Li}_2(x) + E_1(x) + W_{-1}(x)": sp.polylog(2, x) + sp.expint(1, x) + sp.LambertW(x, -1),
    r"{}_2F_1(1, a; b; x) + \,_0F_1(;b;x)": sp.hyper((1, a), (b,), x) + sp.hyper((), (b,), x),
    r"\psi(1 + 2/\theta) - \psi'(a)": sp.polygamma(0, 1 + 2 / theta) - sp.polygamma(1, a),
    r"D_1(\theta)": Integral(s / (exp(s) - 1), (s, 0, theta)) / theta,
    r"1 + 4\int_0^1 t\ln t\,dt": 1 + 4 * Integral(t * log(t), (t, 0, 1)),
    r"\int_0^\infty \frac{t\,\mathrm{d}t}{e^t-1}": Integral(t / (exp(t) - 1), (t, 0, oo)),
    r"\int_0^1\int_0^u uv \, dv \, du": Integral(u * v, (v, 0, u), (u, 0, 1)),
    r"1 - \sum_{k=1}^\infty \frac{x^k}{k!} + a": 1 - Sum(x**k / sp.factorial(k), (k, 1, oo)) + a,
    r"\lim_{t\to 1^-} \frac{\ln t}{1-t}": Limit(log(t) / (1 - t), t, 1, "-"),
    r"(1-x)\mathbf{1}_{\{x<1\}}": (1 - x) * Piecewise((1, x < 1), (0, True)),
    r"\begin{cases} 1-x, & \text{if } 0 \le x \le 1, \\ 0 & \text{otherwise.} \end{cases}": Piecewise(
        (1 - x, (x >= 0) & (x <= 1)), (0, True)
    ),
    r"\left\{\begin{array}{ll} a & x<1 \\[2pt] b & x \geq 1 \end{array}\right.": Piecewise((a, x < 1), (b, x >= 1)),
    r"A(1 + B), \text{ where } A = B^2, \quad B = 1 - x": (1 - x) ** 2 * (2 - x),
    r"g(u) g(v)/g(1) \text{ with } g(t) = t^a + b": (u**a + b) * (v**a + b) / (1 + b),
    r"f(u, 2), \quad f(x, y) = x y + g(1), \quad g(t) = t + x": 2 * u + 1 + x,
    "f''(u) + f^2(v) where f(t) = t^3": 6 * u + v**6,
    r"u v^a \wedge v": sp.Min(u * v**a, v),
    "(u + v − 1) ∨ 0": Max(u + v - 1, 0),
    r"\prod_{k=1}^{2} (1 + k a) + \sum_{i=1}^1 \alpha_i": (1 + a) * (1 + 2 * a) + alpha_1,
    r"\begin{array}{l} f = \textcolor{red}{a} + {_2F_1}(1, a; b; x) \end{array}": a + sp.hyper((1, a), (b,), x),
    "1 − θ(1−t)": 1 - theta * (1 - t),
}


@pytest.mark.parametrize("typed", READINGS)
def test_spellings_are_read_as_meant(typed):
    assert read(typed) == READINGS[typed]


@pytest.mark.parametrize("row", load("typed"), ids=lambda row: row["id"])
def test_generators_as_people_type_them(row):
    expr = read(row["typed"])
    values = {symbol: Rational(row["parameters"].get(symbol.name, row["at"])) for symbol in expr.free_symbols}
    assert len(values) == len(row["parameters"]) + 1
    assert abs(expr.subs(values).evalf(25) - Rational(row["value"])) < 1e-18


def sympy_forms():
    for function, record in RECORDS.items():
        if function not in (log1p, expm1):
            yield function(*(a, b, x)[: record.operands])
    yield from (sp.hyper((1, a), (b,), x), sp.hyper((), (b,), x), sp.LambertW(x, -1), sp.zeta(a, x), sp.Min(a, b, 1))
    yield from (Limit(x**x, x, 0), Limit(1 / x, x, oo), Sum(x**k, (k, 0, oo)), Integral(x * y, (x, 0, y), (y, 0, 1)))
    yield Piecewise((a, sp.Eq(a, 1) | ((b > 0) & sp.Ne(x, 2))), (b, (a < 0) | (b < 0)), (sp.nan, True))
    yield sp.E * sp.pi + sp.EulerGamma - sp.Catalan + sp.erf(1) * sqrt(2)


@pytest.mark.parametrize("expr", list(sympy_forms()), ids=str)
def test_sympy_str_reads_back(expr):
    assert read(str(expr)) == expr


@pytest.mark.parametrize(
    "typed, name, variables, inverse",
    [
        (r"\varphi_\theta(t) = t", "phi", (t,), False),
        (r"\varphi^{[-1]}_{\theta}(s) := s", "phi", (s,), True),
        ("φ⁻¹(t; θ) = t", "phi", (t,), True),
        ("psi^-1(t) = t", "psi", (t,), True),
        ("phi_inv(t) = t", "phi", (t,), True),
        (r"\psi(x) = \phi^{-1}(x) = x", "psi", (x,), False),
        (r"C_{\theta,\delta}(u,v) = uv", "C", (u, v), False),
        (r"\lambda_{U} = 0", "lambda_U", (), False),
        (r"\lambda_\ell = 0", "lambda_l", (), False),
        (r"C(u_1, \dots, u_9) = 0", "C", (), False),
        ("λU = 0", "lambda_U", (), False),
        (r"C_{2|1}(v \mid u; \theta) = v", "conditional", (u, v), False),
        (r"h(u | v) = u", "reverse_conditional", (u, v), False),
        (r"\frac{\partial C_\theta(u, v)}{\partial u} = v", "conditional", (), False),
        (r"\frac{\partial^2}{\partial u\,\partial v} C(u, v) = 1", "pdf", (), False),
        (r"\ln c(u, v) = 0", "logpdf", (u, v), False),
        ("lambda_upper = 0", "lambda_upper", (), False),
        (r"pdf = \theta", "pdf", (), False),
        ("psi <- function(t, th) { return(t^th) }", "psi", (t, th), False),
        ("lambda t, theta: t**theta", None, (t, theta), False),
        ("def phi(t, theta=2):\n    return t**theta", "phi", (t, theta), False),
        ("phi = @(t) 1 - t;", "phi", (t,), False),
        ("t -> 1 - t", None, (t,), False),
        ("ϕ(G::Clayton, t) = t^G.θ", "phi", (t,), False),
        ("gen[x_, a_] := a x", "gen", (x, a), False),
        (sp.Lambda(t, 1 - t), None, (t,), False),
    ],
)
def test_left_hand_sides_are_kept(typed, name, variables, inverse):
    statement = read_statement(typed)
    assert (statement.head.name, statement.variables, statement.head.inverse) == (name, variables, inverse)


@pytest.mark.parametrize(
    "tail",
    [
        r", \quad \theta \ge 1.",
        r"\qquad \theta\in[1,\infty)",
        r"\text{ for all } \theta\geq1",
        r"\quad (\theta \ge 1)",
        "; θ ≥ 1",
    ],
)
def test_a_trailing_range_is_kept(tail):
    statement = read_statement(r"\phi(t) = (-\ln t)^\theta" + tail)
    assert (statement.expr, statement.conditions) == ((-log(t)) ** theta, (theta >= 1,))


def test_an_equation_for_a_known_parameter_is_a_condition():
    statement = read_statement("theta/(theta + x) where theta = 2, x = 1 + u", {"theta": theta, "x": x})
    assert (statement.expr, statement.conditions) == (theta / (theta + u + 1), (sp.Eq(theta, 2),))


def test_a_chain_keeps_each_side_with_its_place_in_the_text():
    typed = r"A^2 = x x = \frac{x^3}{x} \le 0.50 \text{ where } A = x, x < 1/2"
    (statement,) = read_comparisons(typed, {"x": x})
    assert [typed[slice(*side.span)] for side in statement.sides] == ["A^2", "x x", r"\frac{x^3}{x}", "0.50"]
    assert [side.expr for side in statement.sides] == [x**2, x**2, x**2, sp.S.Half]
    assert (statement.relations, statement.span) == (("==", "==", "<="), (0, typed.index(r" \text")))
    assert (statement.definitions, statement.conditions) == (("A = x",), (x < sp.S.Half,))


def test_a_name_may_stand_between_its_bounds():
    statement = read_claim(r"0 \le \tau(\theta) < 1")
    assert (statement.head.written, statement.relations) == (r"\tau(\theta)", ("<=", "<"))
    assert [(bound.expr, sign) for bound, sign in statement.bounds()] == [(0, "<="), (1, ">")]


def test_a_decimal_literal_keeps_its_places():
    typed = ["tau = 0.380", "-.5", "1.5e-3", 0.25, Decimal("0.10"), "3", "0.5*x", "0.5 + 0.25", Fraction(1, 2)]
    assert [read_statement(item).formula.decimals for item in typed] == [3, 1, 4, 2, 2, None, None, None, None]


def test_numbers_are_exact():
    for number in (1.8, "1.8", Decimal("1.8"), Fraction(9, 5), sp.Float(1.8), sp.Float("1.8", 40), np.float32(1.8)):
        assert read(number) == Rational(9, 5)
    assert read(0.1 * x + log1p(x)) == x / 10 + log(1 + x)
    assert (read(np.int64(3)), read(float("inf"))) == (3, oo)


def test_an_mpf_keeps_its_digits_at_any_working_precision():
    with mpmath.workdps(60):
        third, decimal, near_one = mpmath.mpf(4) / 3, mpmath.mpf("1.8"), 1 + mpmath.ldexp(1, -100)
    assert read(decimal) == read(mpmath.mpf("1.8")) == Rational(9, 5)
    assert read(near_one) == 1 + Rational(1, 2**100)
    for generator in (sc.family("gumbel", theta=third), sc.family("gumbel").subs(theta=third)):
        assert abs(generator.phi.as_base_exp()[1] - Rational(4, 3)) < 1e-60


def test_given_symbols_settle_names():
    given = {name: sp.Symbol(name, positive=True) for name in ("alpha1", "e", "E", "gamma", "W", "th", "lambda", "x")}
    alpha1, e, big_e, rate, w, named, keyword, z = given.values()
    assert (
        read(r"\alpha_1 + e^x + \mathrm{e}^x + W(1+x) + 2th", given) == alpha1 + e**z + exp(z) + w * (1 + z) + 2 * named
    )
    assert read("E + gamma(1 - x) + lambda", given) == big_e + rate * (1 - z) + keyword
    assert read("gamma*gamma(x)", given) == rate * sp.gamma(z)
    assert read(x + y, given) == z + y
    assert read("S + N + I") == sum(sp.symbols("S N I"))


CONDITIONS = {
    "0 < a < 1, b != 0": (sp.Lt(0, a), a < 1, sp.Ne(b, 0)),
    "a >= 1 and b = 2": (a >= 1, sp.Eq(b, 2)),
    "a, b > 0": (a > 0, b > 0),
    "(a > 0) & (b > 0)": (a > 0, b > 0),
    "a > 0\nb > 0": (a > 0, b > 0),
    "0 < a, a < 1": (sp.Lt(0, a), a < 1),
    "0 ≤ u, v ≤ 1": (sp.Le(0, u), sp.Le(0, v), u <= 1, v <= 1),
    "theta in [1, oo)": (theta >= 1,),
    "a, b in ]0, 1[": (a > 0, a < 1, b > 0, b < 1),
    r"\theta \in [-1,\infty) \setminus \{0\}": (theta >= -1, sp.Ne(theta, 0)),
    r"theta in R \ {0}": (sp.Ne(theta, 0),),
    "θ ∈ (−∞, 0) ∪ (0, ∞)": (sp.Ne(theta, 0),),
    r"(u,v) \in (0,1]^2": (u > 0, u <= 1, v > 0, v <= 1),
    "1 > 2": (sp.false,),
    " ": (),
}


@pytest.mark.parametrize("typed", CONDITIONS)
def test_conditions(typed):
    assert read_conditions(typed) == CONDITIONS[typed]


def test_conditions_from_sympy_and_lists():
    assert read_conditions([a > 0.5, "b < 1", None, (x > 0) & (y > 0), True]) == (
        a > Rational(1, 2),
        b < 1,
        x > 0,
        y > 0,
    )


@pytest.mark.parametrize(
    "typed", ["a", "a > 0 or b > 0", "a > 0 b > 0", "0 < a, b < 1", "a in (1, 2, 3)", a, 3, {"a": 1}]
)
def test_what_is_no_condition_is_refused(typed):
    with pytest.raises(ParseError):
        read_conditions(typed)
