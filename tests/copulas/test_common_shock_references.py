import mpmath
import pytest
from references import load

import symcop as sc

CASES = load("common_shock") + [case for case in load("nested_archimax") if case["model"]["kind"] == "nested"]


def dependence(node):
    if isinstance(node, dict):
        return sc.Nested(sc.Generator(psi=node["psi"]), [dependence(child) for child in node["children"]])
    return node if isinstance(node, int) else sc.Generator(psi=node)


def formula(case):
    described = case["model"]
    if described["kind"] == "nested":
        return getattr(dependence(described), case["quantity"])
    model = sc.CommonShock(dependence(described["dependence"]), survival=described["survival"])
    if case["quantity"] == "survival":
        return model.survival
    return getattr(model.pair(*described["pair"]) if "pair" in described else model.copula, case["quantity"])


def marked(case):
    return pytest.param(case, id=case["id"], marks=[pytest.mark.slow] if case["quantity"] == "tau" else [])


@pytest.mark.parametrize("case", [marked(case) for case in CASES])
def test_reference_value_is_met_to_its_digits_and_in_floats(case):
    f, digits = formula(case), len(case["value"].replace(".", "").lstrip("0"))
    with mpmath.workdps(40):
        assert abs(f.evaluate(*case["at"], digits=digits + 1) / mpmath.mpf(case["value"]) - 1) < 10 ** (1 - digits)
    assert f(*map(float, case["at"])) == pytest.approx(float(case["value"]), rel=1e-11)
