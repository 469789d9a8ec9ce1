from fractions import Fraction

import mpmath
import pytest
from references import load

import symcop as sc

ROWS = [pytest.param(row, id=row["name"]) for row in load("families")]
DIGITS = 25


def assert_meets(formula, arguments, params, reference):
    with mpmath.workdps(40):
        true = mpmath.mpf(reference)
        found = formula.evaluate(*arguments, digits=DIGITS + 1, **params)
        assert abs(found - true) <= abs(true) * mpmath.mpf(10) ** (1 - DIGITS)
    floats = {name: float(Fraction(value)) for name, value in params.items()}
    assert formula(*map(float, arguments), **floats) == pytest.approx(float(true), rel=1e-11, abs=0)


@pytest.mark.parametrize("row", ROWS)
def test_cdf_density_and_tau_meet_the_references(row):
    C = sc.Archimedean(sc.family(row["name"]))
    for point in row["points"]:
        assert_meets(C.tau, (), point["params"], point["tau"])
        for values in point["values"]:
            for name in ("cdf", "pdf"):
                assert_meets(getattr(C, name), values["at"], point["params"], values[name])


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS)
def test_tails_meet_the_references(row):
    C = sc.Archimedean(sc.family(row["name"]))
    for point in row["points"]:
        for name in ("lambda_lower", "lambda_upper"):
            assert_meets(getattr(C, name), (), point["params"], point[name])
