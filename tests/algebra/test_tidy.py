import pytest
import sympy as sp
from sympy import LambertW, Piecewise, Rational, cos, cosh, exp, expint, gamma, hyper, log, sin, sqrt, tanh

from symcop.algebra.tidy import tidy
from symcop.algebra.tidy.identity import is_zero
from symcop.core.domains.domain import Domain

a, b, c, u, v = sp.symbols("a b c u v")
DOMAIN = Domain.of((a, b, c, u, v), (a > 0, b > 1, u > 0, u < 1, v > 0, v < 1))
HALF = Rational(1, 2)


@pytest.mark.parametrize(
    ("raw", "neat"),
    [
        (1 - 2 / (a + 2), a / (a + 2)),
        ((b - 2) / b, 1 - 2 / b),
        (1 - u - v + u * v, (1 - u) * (1 - v)),
        ((u**a) ** (1 / a), u),
        (exp(a * log(u)) * u, u ** (a + 1)),
        (b ** (log(u) / log(b) + 1), b * u),
        (log(exp(2 * a) + 1) - a - log(2), log(cosh(a))),
        ((exp(2 * a) - 1) / (exp(2 * a) + 1), tanh(a)),
        (sin(u) ** 2 + cos(u) ** 2 + a, a + 1),
        (gamma(a + 2) / gamma(a), a * (a + 1)),
        (exp(-b) - b * expint(a, b), a * expint(a + 1, b)),
        (u * hyper([1, 1], [2], u), -log(1 - u)),
        (1 + a * u * hyper([1, a + 1], [a + 2], u) / (a + 1), hyper([1, a], [a + 1], u)),
        (LambertW(a * exp(a)), a),
        (a * sp.exp_polar(u) + sp.DiracDelta(u - v), a * exp(u)),
        (Piecewise((u, a > 0), (v, True)), u),
        (Piecewise((1, sp.Eq(c, 0)), (u**c, True)), u**c),
        (Piecewise((u + c * v, sp.Ne(c, 0)), (u, True)), u + c * v),
    ],
    ids=str,
)
def test_a_form_becomes_the_one_in_print(raw, neat):
    assert tidy(raw, DOMAIN) == neat


@pytest.mark.parametrize(
    "form",
    [sqrt(c**2), LambertW(c * exp(c)), sp.asin(sin(b)), Piecewise((u + c * v, sp.Ne(c, 0)), (v, True))],
    ids=str,
)
def test_a_law_is_not_used_where_it_fails(form):
    for value in (-3, 0):
        point = {b: 3, c: value, u: HALF, v: Rational(1, 3)}
        assert float(tidy(form, DOMAIN).subs(point)) == pytest.approx(float(form.subs(point)))


IDENTITIES = [
    (log(u * v**a), log(u) + a * log(v)),
    (sin(2 * c), 2 * sin(c) * cos(c)),
    (sp.asinh(a), log(a + sqrt(a**2 + 1))),
    (sp.digamma(a + 1), sp.digamma(a) + 1 / a),
    (sp.beta(a, b), gamma(a) * gamma(b) / gamma(a + b)),
    (sp.Max(u, v) + sp.Min(u, v), u + v),
]


@pytest.mark.parametrize(("left", "right"), IDENTITIES, ids=str)
def test_an_identity_is_proved_and_a_near_miss_is_not(left, right):
    assert is_zero(left - right, DOMAIN)
    assert not is_zero(left - right * (1 + Rational(1, 10**30)), DOMAIN)


def test_an_identity_that_holds_on_part_of_the_domain_is_not_proved():
    assert is_zero(sqrt(a**2) - a, DOMAIN)
    assert not is_zero(sqrt((a - 1000) ** 2) - (1000 - a), DOMAIN)
