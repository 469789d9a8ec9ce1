import pytest
import sympy as sp
from sympy import exp, log, sin

from symcop.core.domains.domain import Domain

a, b, t = sp.symbols("a b t")
DOMAIN = Domain.of((a, b, t), (a > 0, b > a, t > 0, t < 1))


@pytest.mark.parametrize(
    "expr",
    [1 - t**a, b**2 - a * b, t**a - t**b, t - 1 - log(t), exp(a) - 1 - a, sin(t), 1 - t + exp(-(10**7))],
    ids=str,
)
def test_a_sign_is_proved(expr):
    assert (DOMAIN.sign(expr), DOMAIN.sign(-expr)) == (1, -1)


def test_a_power_of_a_sum_exceeds_that_of_one_term_but_not_of_all():
    norm = (a**t + b**t) ** (1 / t)
    assert (DOMAIN.sign(norm - b), DOMAIN.sign(b - norm)) == (1, -1)
    assert DOMAIN.signs(norm - 3 * b) >= {-1, 1}


@pytest.mark.parametrize("expr", [10**9 - a, (t - sp.S.Half) ** 2 - sp.Rational(1, 10**20), sin(a), t**a - t], ids=str)
def test_a_change_of_sign_is_never_missed(expr):
    assert DOMAIN.signs(expr) >= {-1, 1}
