from functools import cache

import mpmath
import pytest
from references import load

import symcop as sc


@cache
def model(psi, d1, d2):
    return sc.MarshallOlkin(sc.Generator(psi=psi), d1, d2)


def marked(case):
    slow = case["quantity"] not in ("cdf", "pdf", "kendall")
    return pytest.param(case, id=case["id"], marks=[pytest.mark.slow] if slow else [])


@pytest.mark.parametrize("case", [marked(case) for case in load("marshall_olkin")])
def test_reference_value_is_met_to_its_digits_and_in_floats(case):
    f = getattr(model(*(case["model"][key] for key in ("psi", "d1", "d2"))), case["quantity"])
    digits = max(15, len(case["value"].replace(".", "").lstrip("0")))
    with mpmath.workdps(40):
        true = mpmath.mpf(case["value"])
        assert abs(f.evaluate(*case["at"], digits=digits + 1) - true) <= abs(true) * mpmath.mpf(10) ** (1 - digits)
    assert f(*map(float, case["at"])) == pytest.approx(float(true), rel=1e-11, abs=0)
