"""The catalogue's closed forms, derived from the generator alone, against the reference values."""

import os
import subprocess
import sys

import pytest
import sympy as sp
from closed_form_checks import closed, number
from references import load

import symcop as sc
from symcop.notation.read import read

ROWS = {row["name"]: row for row in load("families")}
QUICK = ("nelsen1", "nelsen4", "nelsen5", "nelsen9")
FAMILIES = [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in ROWS]
MEASURES = ("tau", "lambda_lower", "lambda_upper")


def assert_measures(copula, row, rename=str):
    for name in (name for name in MEASURES if row[name] is not None):
        expr, reference = closed(getattr(copula, name)), read(row[name])
        assert sp.count_ops(expr) <= 2 * sp.count_ops(reference), name
        for point in row["points"]:
            values = {rename(key): value for key, value in point["params"].items()}
            limit = any(special["when"].items() <= point["params"].items() for special in row["tau_special"])
            if not limit:
                assert number(expr, values) == pytest.approx(float(point[name]), abs=1e-14), (name, values)


@pytest.mark.parametrize("name", FAMILIES)
def test_tau_and_tails_close_and_are_short(name):
    assert_measures(sc.Archimedean(sc.family(name)), ROWS[name])


@pytest.mark.parametrize("name", FAMILIES)
def test_tails_are_right_on_closed_ends(name):
    copula = sc.Archimedean(sc.family(name))
    for face in copula.domain.faces():
        values = ROWS[name]["points"][0]["params"] | {symbol.name: value for symbol, value in face.items()}
        for tail in MEASURES[1:]:
            expected = number(read(ROWS[name][tail]), values)
            assert number(getattr(copula, tail).expr, values) == pytest.approx(expected, abs=1e-14), values


@pytest.mark.parametrize("name", FAMILIES)
def test_the_density_closes_and_is_short(name):
    density = closed(sc.Archimedean(sc.family(name)).pdf)
    assert sp.count_ops(density) < 130
    for point in ROWS[name]["points"]:
        for case in point["values"]:
            values = point["params"] | dict(zip("uv", case["at"], strict=True))
            assert number(density, values) == pytest.approx(float(case["pdf"]), rel=1e-13)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_rescaled_psi_with_renamed_parameters_gives_the_same(name):
    new = {"theta": "k", "delta": "w"}
    family = sc.family(name, **{old: new[old] for old in ROWS[name]["domain"]})
    symbols = {old: symbol for symbol in family.parameters for old in new if new[old] == symbol.name}
    psi = read(ROWS[name]["psi"], {"x": sc.x, **symbols}).subs(sc.x, 3 * sc.x)
    assert_measures(sc.Archimedean(sc.Generator(psi=psi, where=family.domain.conditions)), ROWS[name], new.get)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, row in ROWS.items() if row["tau"] and row["tau_special"]])
def test_tau_is_right_at_its_removable_singularities(name):
    tau = sc.Archimedean(sc.family(name)).tau
    assert tau.closed
    for special in ROWS[name]["tau_special"]:
        expected = number(read(special["tau"]), special["when"])
        assert float(tau.evaluate(**special["when"])) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(
    ("name", "quantity", "printed"),
    [
        ("clayton", "tau", "theta/(theta + 2)"),
        ("clayton", "beta", "4/(2**(theta + 1) - 1)**(1/theta) - 1"),
        ("gumbel", "kendall", "t - t*log(t)/theta"),
        ("frank", "beta", "4*log(cosh(theta/4))/theta"),
        ("frank", "cdf", "-log(1 - (1 - exp(-theta*u))*(1 - exp(-theta*v))/(1 - exp(-theta)))/theta"),
        ("amh", "beta", "theta/(4 - theta)"),
        ("nelsen2", "tau", "1 - 2/theta"),
    ],
)
def test_forms_are_those_that_an_author_prints(name, quantity, printed):
    assert str(getattr(sc.Archimedean(sc.family(name)), quantity).expr) == str(read(printed))


@pytest.mark.slow
def test_forms_do_not_depend_on_the_hash_seed():
    script = (
        "import symcop as sc\n"
        "with sc.budget(90): print([(C.tau.expr, C.pdf.expr) for C in [sc.Archimedean(sc.family('bb1'))]])"
    )
    runs = (
        subprocess.run(
            [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}, capture_output=True, check=True
        )
        for seed in "12"
    )
    first, second = (run.stdout for run in runs)
    assert first == second and b"Integral" not in first
