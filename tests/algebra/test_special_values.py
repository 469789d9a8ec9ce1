"""A tail jumps where a term of the generator vanishes, so its value there is not the limit of those beside it."""

import math

import pytest

import symcop as sc

KINKED = {"phi": "Max(-log(t), a*(1/t - 1))", "where": "0 <= a <= 1"}
INSIDE = {"phi": "-log(t) + (a - 1)^2*(1/t - 1)", "where": "0 <= a <= 2"}
UNDEFINED = {"phi": "-log(t) - a*log(a)*(1/t - 1)", "where": "0 <= a <= 1"}
UPPER = {"phi": "Max((1 - t)^2, a*(1 - t))", "where": "0 <= a <= 1"}
CORNER = {"phi": "a*(1/t - 1) + b*(1/t^2 - 1) + 1 - t", "where": "0 <= a <= 1, 0 <= b <= 1"}


@pytest.mark.parametrize(
    ("generator", "name", "values", "expected"),
    [
        (KINKED, "lambda_lower", {"a": 0}, 0),
        (KINKED, "lambda_lower", {"a": 0.5}, 0.5),
        (INSIDE, "lambda_lower", {"a": 1}, 0),
        (UPPER, "lambda_upper", {"a": 0}, 2 - 2**0.5),
        pytest.param(CORNER, "lambda_lower", {"a": 0, "b": 0}, 0, marks=pytest.mark.slow),
    ],
)
def test_a_tail_is_right_at_a_special_value(generator, name, values, expected):
    formula = getattr(sc.Archimedean(sc.Generator(**generator)), name)
    with sc.budget(0):
        assert formula(**values) == pytest.approx(expected)
    assert formula.closed
    assert float(formula.expr.subs({s: values[s.name] for s in formula.parameters})) == pytest.approx(expected)


def test_where_the_generator_is_only_a_limit_that_limit_is_taken_before_the_tail():
    tail = sc.Archimedean(sc.Generator(**UNDEFINED)).lambda_lower
    assert (tail(a=0), tail.subs(a=0)(), tail(a=0.5)) == (0, 0, 0.5)


@pytest.mark.slow
def test_a_kink_that_appears_only_on_a_closed_end_has_its_mass():
    generator = sc.Generator(phi="-2*log(t) + sqrt((log(t) + 1)^2 + a) - sqrt(1 + a)", where="0 <= a <= 1")
    jump_of_kendall = math.exp(-1) * (1 - 1 / 3)  # of -phi/phi' at t = 1/e, where phi is 1 and -t*phi' goes from 3 to 1
    assert sc.Archimedean(generator).singular_mass(a=0) == pytest.approx(jump_of_kendall)


@pytest.mark.slow
def test_a_light_lower_tail_stays_light_under_tawns_function():
    pickands = "(1 - a)*(1 - t) + (1 - b)*t + ((a*(1 - t))^r + (b*t)^r)^(1/r)"
    assert sc.Archimax(sc.family("gumbel"), pickands, where="0 < a <= 1, 0 < b <= 1, r >= 1").lambda_lower.expr == 0
