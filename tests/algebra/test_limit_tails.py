"""Tail coefficients as limits: against the reference tables, and against numbers far out in the tail."""

from random import Random

import mpmath
import pytest
import sympy as sp
from references import family_conditions, load
from sympy import E, Max, Rational, acos, asin, asinh, atan, cos, cosh, exp, log, oo, pi, sin, sinh, sqrt, tan, tanh

from symcop.algebra.series import limit
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Inverse, substitute
from symcop.core.symbols import t, x
from symcop.notation.read import read, read_conditions

a, b, w, theta = sp.symbols("a b w theta")
WITH_CASES = ("nelsen1", "nelsen7", "nelsen16", "bb3", "bb8")
FAMILIES = [
    pytest.param(row, id=row["name"], marks=() if row["name"] in WITH_CASES else pytest.mark.slow)
    for row in load("families")
]


def parsed(text):
    return read(text, {"x": x, "t": t})


def lower_tail(psi, domain, step=x):
    return limit(sp.Limit(substitute(psi, {x: x + step}) / psi, x, oo), domain).expr


def upper_tail(psi, domain, step=x):
    return 2 - limit(sp.Limit((1 - substitute(psi, {x: x + step})) / (1 - psi), x, 0), domain).expr


def diagonal_tails(diagonal, domain):
    lower = limit(sp.Limit(diagonal / t, t, 0), domain).expr
    return lower, 2 - limit(sp.Limit((1 - diagonal) / (1 - t), t, 1, "-"), domain).expr


def assert_same(found, expected, domain):
    assert sp.count_ops(found) <= 2 * sp.count_ops(expected)
    for point in domain.points(12, extreme=True):
        if all(value == 0 or 0.01 < abs(value) < 200 for value in point.values()):
            assert float(found.subs(point)) == pytest.approx(float(expected.subs(point)), abs=1e-14), point


@pytest.mark.parametrize("row", FAMILIES)
def test_family_tails_by_every_route(row):
    domain = Domain.of(map(sp.Symbol, row["domain"]), family_conditions(row))
    phi, psi, lower, upper = (parsed(row[key]) for key in ("phi", "psi", "lambda_lower", "lambda_upper"))
    is_strict = {"True": [sp.true], "False": [sp.false]}.get(row["strict"]) or read_conditions(row["strict"])
    end, strict = limit(sp.Limit(phi, t, 0), domain).expr, domain.where(*is_strict)
    for point in domain.points(4) + [face for face in domain.faces() if len(domain.symbols) == 1]:
        assert end.subs(point).evalf(10) == parsed(row["phi0"]).subs(point).evalf(10)
    for generator in (psi, substitute(psi, {x: 3 * x}), Inverse.of(phi, t, x, (0, 1), -1)):
        assert_same(upper_tail(generator, domain), upper, domain)
        if not strict.is_empty:
            assert_same(lower_tail(generator, strict), lower, strict)
    diagonal = sp.Piecewise((substitute(psi, {x: 2 * phi}), 2 * phi < end), (0, True))
    for found, expected in zip(diagonal_tails(diagonal, domain), (lower, upper), strict=True):
        assert_same(found, expected, domain)


@pytest.mark.parametrize(
    "case", [case for case in load("marshall_olkin") if "lambda" in case["quantity"]], ids=lambda case: case["id"]
)
def test_distorted_tails_match_the_reference(case):
    psi, first, second = (parsed(case["model"][key]) for key in ("psi", "d1", "d2"))
    step = Max(first, second)
    if case["quantity"] == "lambda_upper":
        found = upper_tail(psi, Domain(), step)
    else:
        phi = Inverse.of(psi, x, t, (0, 1 if psi.has(Max) else oo), -1)
        found, _ = diagonal_tails(substitute(substitute(psi, {x: x + step}), {x: phi}), Domain())
    assert float(found) == pytest.approx(float(case["value"]), abs=1e-15)


def test_linear_distortions_give_the_larger_slope():
    domain, step = Domain.of([theta, a, b], [theta >= 1, a > 0, a < 1, b > 0, b < 1]), Max(a * x, b * x)
    assert lower_tail((1 + x) ** (-1 / theta), domain, step) == (1 + Max(a, b)) ** (-1 / theta)
    assert upper_tail(exp(-(x ** (1 / theta))), domain, step) == 2 - (1 + Max(a, b)) ** (1 / theta)


def test_a_stretched_exponential_tail_splits_at_two():
    step = Max(*((sqrt(s * x + 1) - 1) / s for s in (a, b)))
    found = lower_tail(exp(-(x ** (1 / theta))), Domain.of([theta, a, b], [theta >= 1, a > 0, b > 0]), step)
    assert [found.subs({a: 9, b: 4, theta: value}) for value in (1, 1.5, 2, 3)] == [0, 0, exp(Rational(-1, 4)), 1]


def test_a_distortion_may_be_an_implicit_inverse():
    step = Inverse.of(t * (1 + a) + log(1 + t), t, x, (0, oo), 1)
    domain = Domain.of([a], [a > 0])
    assert lower_tail(1 / (1 + x), domain, step).subs(a, 1) == Rational(2, 3)
    assert upper_tail(1 / (1 + x), domain, step).subs(a, 1) == Rational(2, 3)


def test_the_heavier_part_of_a_sum_decides():
    psi = Inverse.of(t**-a + t**-b - 2, t, x, (0, 1), -1)
    assert lower_tail(psi, Domain.of([a, b], [a > 0, b > 0])) == 2 ** (-1 / Max(a, b))


def test_a_mixture_keeps_only_the_cases_it_needs():
    psi = w * (1 + x) ** -a + (1 - w) * (1 + x) ** -b
    assert lower_tail(psi, Domain.of([a, b, w], [a > 0, b >= 1, w > 0, w < 1])) == 2 ** -sp.Min(a, b)


# Decreasing functions in no catalogue, for a > 0, b >= 1 and 0 <= w <= 1: phi in t, or psi in x.
UNSEEN = [
    sp.cot(pi * t / 2) ** b,
    cos(pi * t / 2) / t**a,
    -log(sin(pi * t / 2)),
    (1 / sin(pi * t / 2) - 1) ** b,
    tan(pi * (1 - t) / 2) - log(t),
    acos(t) ** (2 * b) / t,
    -log(4 * atan(t) / pi),
    (sp.coth(a * t) - sp.coth(a)) ** b,
    -log(tanh(a * t) / tanh(a)),
    -log(sinh(a * t) / sinh(a)),
    sinh(-a * log(t)),
    cosh(a * log(t)) - 1,
    sp.acosh(1 / t) ** (2 * b),
    asinh(1 / t - 1) ** b,
    (1 - t) ** 2 - log(t),
    (1 - t) ** b + (-log(t)) ** (1 + a),
    w * (1 / t - 1) - (1 - w) * log(t),
    -log(t) / t**a,
    (1 - t) * (-log(t)) ** a,
    exp(1 / t) + 1 / t - E - 1,
    exp(-1 / (1 - t)) / t,
    (1 - t) * exp(log(t) ** 2),
    log(1 - log(t)) - a * log(t),
    (t**-a - 1 + w) ** b - w**b,
    (1 - t) ** b / log(1 + t),
    sp.gamma(t) - 1,
    (exp(-x) + 1 / (1 + x)) / 2,
    w * (1 + x) ** -a + (1 - w) * (1 + x) ** -b,
    (exp(-x) + exp(-(x ** (1 / b)))) / 2,
    exp(-w * x) / (1 + x) ** a,
    exp(-(x ** (1 / b))) / (1 + x),
    exp(w ** (1 / b) - (w + x) ** (1 / b)),
    (1 + (w + x) ** (1 / b) - w ** (1 / b)) ** -a,
    (1 / log(E + x) + exp(-x)) / 2,
    2 / (1 + exp(x ** (1 / b))),
    sp.sech(sqrt(x)) ** a,
    sqrt(x) / sinh(sqrt(x)),
    tanh(sqrt(x)) / sqrt(x),
    1 - 2 * atan(x ** (1 / b)) / pi,
    2 * asin(exp(-x)) / pi,
    (log(1 + x) / x) ** a,
    (1 - exp(-x)) / x,
    sp.erfc(sqrt(x)),
    exp(x) * sp.erfc(sqrt(x)),
    (sp.LambertW(x) / x) ** a,
    sp.expint(2, x),
    sp.uppergamma(1 / b, x) / sp.gamma(1 / b),
]
DOMAIN = Domain.of([a, b, w], [a > 0, b >= 1, w >= 0, w <= 1])
POINTS = [{a: Rational(7, 10), b: Rational(8, 5), w: Rational(1, 3)}, {a: 2, b: 1, w: 1}, {a: 3, b: 2, w: 0}]


def numeric_tails(generator):
    """Both coefficients at the level 1e-60, where even a logarithmic error is about 1%."""
    variable = t if generator.has(t) else x
    f = sp.lambdify(variable, generator, "mpmath")

    def crossing(ratio, low, high):
        for _ in range(11):
            middle = (low + high) / 2
            low, high = (middle, high) if ratio(middle) > 0 else (low, middle)
        return low

    with mpmath.workdps(200):
        one, tiny = mpmath.mpf(1), mpmath.mpf(10) ** -60
        if variable == x:
            return float(f(2 / tiny) / f(1 / tiny)), float(2 - (1 - f(2 * tiny)) / (1 - f(tiny)))
        lower = crossing(lambda r: f(r * tiny) - 2 * f(tiny), 0 * one, one)
        return float(lower), float(2 - crossing(lambda r: 2 * f(1 - tiny) - f(1 - r * tiny), one, 2 * one))


def assert_tails_match_numbers(generator):
    if generator.has(t):
        psi = Inverse.of(generator, t, x, (0, 1), -1)
        routes = [(lower_tail(psi, DOMAIN), upper_tail(psi, DOMAIN))]
    else:
        diagonal = substitute(generator, {x: 2 * Inverse.of(generator, x, t, (0, oo), -1)})
        routes = [(lower_tail(generator, DOMAIN), upper_tail(generator, DOMAIN)), diagonal_tails(diagonal, DOMAIN)]
    for point in POINTS if generator.free_symbols - {t, x} else POINTS[:1]:
        expected = numeric_tails(generator.subs(point))
        for tails in routes:
            assert [float(tail.subs(point)) for tail in tails] == pytest.approx(expected, abs=0.02), point


@pytest.mark.slow
@pytest.mark.parametrize("generator", UNSEEN, ids=str)
def test_unseen_generators_match_numbers_far_out(generator):
    assert_tails_match_numbers(generator)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_random_compositions_match_numbers_far_out(seed):
    random = Random(seed)
    outer = [exp(-x), (1 + x) ** -a, (1 - exp(-x)) / x, 1 - (x / (1 + x)) ** (1 / b), 2 / (1 + sqrt(1 + x))]
    inner = [x, x ** (1 / b), a * x + sqrt(x), (1 + x) ** (1 / b) - 1, x + log(1 + x), x + 1 - exp(-x)]
    first, second = (substitute(random.choice(outer), {x: random.choice(inner)}) for _ in range(2))
    assert_tails_match_numbers(random.choice([first * second, (first + 2 * second) / 3, first**a]))
