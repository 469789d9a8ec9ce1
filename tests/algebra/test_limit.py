import mpmath
import pytest
import sympy as sp
from sympy import E, EulerGamma, LambertW, Max, Piecewise, Rational, cos, exp, gamma, log, oo, pi, sin, sqrt, tan

from symcop.algebra.series import limit
from symcop.algebra.series.expansion import Expansion, approach
from symcop.algebra.series.series import Scale
from symcop.core.domains.domain import Domain
from symcop.core.errors import DivergenceError
from symcop.core.nodes import Inverse
from symcop.core.symbols import t, u, v, x

a, b, theta = sp.symbols("a b theta")
THIRD = Rational(1, 3)


def find(body, point, side="+", *conditions, variable=x):
    node = sp.Limit(body, variable, point, side)
    found = limit(node, Domain.of(sp.ordered(node.free_symbols), conditions))
    return found and found.expr


@pytest.mark.parametrize(
    ("body", "point", "expected"),
    [
        (x**x, 0, 1),
        ((1 + a / x) ** x, oo, exp(a)),
        ((3**x + 5**x) ** (1 / x), oo, 5),
        ((sin(tan(x)) - tan(sin(x))) / x**7, 0, Rational(-1, 30)),
        (log(log(x + 1)) / log(log(x**2)), oo, 1),
        (exp(sqrt(x + sqrt(x))) / exp(sqrt(x)), oo, sqrt(E)),
        (exp(exp(x + exp(-x))) / exp(exp(x)), oo, E),
        (x * sin(1 / x), 0, 0),
        (x + sin(x), oo, oo),
        (sp.Abs(1 - x) / x, oo, 1),
        (sp.Min(x, x**2) / x**2, 0, 1),
        (sp.uppergamma(2 - x, 2), 0, 3 * exp(-2)),
        (gamma(x + a) / gamma(x) / x**a, oo, 1),
        (gamma(x) - 1 / x, 0, -EulerGamma),
        (Inverse.of(t + exp(t), t, x, (0, oo), 1) - log(x), oo, 0),
        (Inverse.of(1 - t**2, t, x, (0, 1), -1), 2, 0),
    ],
    ids=str,
)
def test_known_limits(body, point, expected):
    assert find(body, point) == expected


@pytest.mark.parametrize(
    ("body", "point"),
    [
        *((f(x), oo) for f in (sp.tanh, sp.coth, sp.sech, sp.csch, sp.atan, sp.acot, sp.asinh, sp.acosh, sp.acoth)),
        *((f(-x), oo) for f in (sp.erf, sp.Ei)),
        *((f(x), oo) for f in (sp.erfc, sp.Ei, gamma, sp.loggamma, sp.digamma, sp.trigamma, LambertW)),
        *((f(x), 0) for f in (sp.cot, sp.csc, sp.coth, sp.csch, sp.asech, sp.Ei, gamma, sp.digamma, LambertW)),
        *((f(1 - x), 0) for f in (sp.asin, sp.acos, sp.atanh)),
        *((f(x - 1), 0) for f in (sp.asin, sp.acos, gamma)),
        *((f(index, x), end) for f in (sp.expint, sp.besselk) for index in (1, 2, 4 * THIRD) for end in (0, oo)),
        (sp.besselk(0, x), 0),
        *((f(THIRD, x), end) for f in (sp.uppergamma, sp.lowergamma) for end in (0, oo)),
        *((sp.polylog(index, z), 0) for index in (2, 3, 4 * THIRD) for z in (x, 1 - x)),
        *((sp.hyper((THIRD, 2 * THIRD), (c,), z), 0) for c in (1, Rational(1, 2), Rational(3, 2)) for z in (x, 1 - x)),
        (sp.hyper((THIRD, Rational(3, 4)), (2,), -x), oo),
        (sp.hyper((THIRD,), (2,), -x), oo),
        (sp.polylog(2, -x), oo),
        (sp.polylog(3, -x), oo),
        (sp.acosh(1 + x), 0),
        (tan(pi / 2 - x), 0),
        (LambertW(x - exp(-1)), 0),
        (LambertW(-x, -1), 0),
        (sp.erfinv(1 - x), 0),
    ],
    ids=str,
)
def test_series_at_singular_points_are_within_their_error_terms(body, point):
    scale = Scale(Domain(), 2)
    series = Expansion(scale, x, approach(scale, sp.S(point), 1))(body)
    kept = sum(coefficient * monomial.as_expr(t) for monomial, coefficient in series.terms.items())
    bound = sum(monomial.as_expr(t) for monomial in series.errors)
    exact = body.xreplace({x: t if point == oo else 1 / t})
    with mpmath.workdps(50 if body.has(sp.besselk, sp.polylog, sp.expint, sp.hyper) else 320):
        far = mpmath.mpf(25 if bound.has(exp) else 10**4)
        gap, allowed, size = sp.lambdify(t, (exact - kept, bound, exact), "mpmath")(far)
        assert abs(gap) <= 200 * allowed
        assert allowed < abs(size) / 10


def test_cases_follow_the_exponents():
    found = find(x**a * log(x) ** b, oo)
    values = {(1, -5): oo, (-1, 5): 0, (0, 1): oo, (0, -1): 0, (0, 0): 1}
    assert {point: found.subs(dict(zip((a, b), point, strict=True))) for point in values} == values


def test_a_symbolic_index_may_be_an_integer():
    assert find(sp.expint(a, x), 0, "+", a > 0) == Piecewise((1 / (a - 1), a > 1), (oo, True))
    deficit = 1 - (a - 1) * sp.expint(a, x)
    found = find(deficit.subs(x, 2 * x) / deficit, 0, "+", a > 1)
    assert [found.subs(a, value) for value in (4 * THIRD, 2, 3)] == [2**THIRD, 2, 2]


def test_the_point_may_be_symbolic_and_have_cases():
    slope, end = ((1 + theta * x) ** (-1 / theta)).diff(x), Piecewise((oo, theta > 0), (-1 / theta, True))
    assert find(slope, end, "-", theta >= -1, sp.Ne(theta, 0)) == Piecewise((-1, sp.Eq(theta, -1)), (0, True))


def test_a_cut_that_is_undefined_on_a_closed_end_is_settled_first():
    end = Piecewise((oo, sp.Eq(theta, 1)), (-log(1 - theta), True))
    body = Piecewise((1, -2 * log(theta * x + 1 - theta) < end), (0, True))
    assert find(body, 0, "+", theta > 0, theta <= 1) == Piecewise((1, sp.Eq(theta, 1)), (0, True))


@pytest.mark.parametrize(
    ("body", "point", "expected"),
    [
        (Max(u**-theta + v**-theta - 1, 0) ** (-1 / theta), 0, u * v),
        (-log(1 + (exp(-theta * u) - 1) * (exp(-theta * v) - 1) / (exp(-theta) - 1)) / theta, 0, u * v),
        (1 + 2 / (2 - theta) * (sp.digamma(2) - sp.digamma(2 / theta + 1)), 2, 2 - pi**2 / 6),
    ],
)
def test_limits_in_a_parameter_from_both_sides(body, point, expected):
    assert find(body, point, "+-", u < 1, v < 1, variable=theta) == expected


def test_huge_numeric_powers_are_never_written_out():
    psi = (1 + x / 10**9) ** -(10**9)
    assert find(psi, oo) == 0
    assert find((1 + x / 5000) ** 5000 / x**5000, oo) == Rational(1, 5000**5000)


@pytest.mark.parametrize("body", [sin(x), x * cos(x), sin(x) * cos(x), tan(x), exp(sin(log(x)))], ids=str)
def test_oscillation_is_reported(body):
    with pytest.raises(DivergenceError, match="no limit"):
        find(body, oo)


def test_a_jump_has_no_two_sided_limit():
    with pytest.raises(DivergenceError, match="1 from above and -1 from below"):
        find(sp.Abs(a) / a, 0, "+-", variable=a)


@pytest.mark.parametrize(
    "body", [sp.Function("f")(x), log(1 - x), sin(2 * x) - 2 * sin(x) * cos(x), a * sin(x), sp.floor(x) / x], ids=str
)
def test_what_is_not_proved_is_left_open(body):
    assert find(body, oo) is None


def test_a_split_may_fall_on_a_surd():
    found = find(x ** (a**2) / x**2, oo, "-", a > 0)
    assert [found.subs(a, value) for value in (1, sqrt(2), 2)] == [0, 1, oo]


def test_steps_show_the_branch_and_the_leading_terms():
    node = sp.Limit(sin(Max(t / 2, t**2)) ** a / (exp(t) - 1), t, 0)
    steps = limit(node, Domain.of([a], [a > 1])).steps
    assert [step.result for step in steps] == [sin(t / 2) ** a / (exp(t) - 1), t**a / 2**a, t, 0]


def test_an_inverse_of_the_variable_becomes_the_variable():
    root = Inverse.of(sp.expint(2, x), x, t, (0, oo), -1)
    found = limit(sp.Limit((1 - sp.expint(2, 2 * root)) / (1 - t), t, 1, "-"), Domain())
    assert found.expr == 2
    assert found.steps[0].detail.lhs == t
    assert not found.steps[0].result.has(Inverse)
