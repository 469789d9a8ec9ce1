"""The guards leave users' SymPy as it was. Each test of SymPy's own fault fails once its guard can go."""

import math
import subprocess
import sys
from pathlib import Path

import pytest
import sympy as sp
from sympy.polys import polytools, polyutils

import symcop as sc
from symcop.algebra import budget
from symcop.core import sympy_guards as guards
from symcop.core.nodes import Inverse

guards.guard_sympy()
p = sp.Symbol("p", positive=True)


def longest(expr):
    return max(number.p.bit_length() for number in expr.atoms(sp.Rational))


def test_users_get_the_results_and_settings_of_plain_sympy():
    script = [sys.executable, "-P", str(Path(__file__).with_name("plain_sympy.py"))]
    plain, loaded = (subprocess.check_output(script + more, text=True, timeout=300) for more in ([], ["symcop"]))
    assert plain.splitlines()[:3] == ["True"] * 3
    assert loaded.splitlines() == plain.splitlines()


def test_sympy_gathers_a_root_into_a_huge_integer():
    assert longest(guards._plain_power(sp.Integer(12), sp.Rational(9265, 10001))) > 10**4


@pytest.mark.parametrize("base", [12, -12, 2400, 12 * (10**9 + 7)])
def test_a_root_that_sympy_cannot_gather_is_split_by_primes(base):
    exponent = sp.Rational("1.9604747523819293")
    power = sp.Integer(base) ** exponent
    assert longest(power) < 64
    assert complex(power) == pytest.approx(complex(base) ** float(exponent), rel=1e-13)
    assert sp.Integer(base**2) ** (exponent / 2) == abs(base) ** exponent


def test_symcops_own_roots_stay_readable():
    assert longest(sc.family("bb8", theta="1.961", delta="0.28").phi) < 64


def test_the_guards_hold_in_the_worker():
    (power,) = budget.run(map, pow, [sp.Integer(12)], [sp.Rational("0.9604747523819293")]).results
    assert longest(power) < 64


def test_sympy_isolates_roots_to_sign_a_high_power_and_the_guard_does_not(monkeypatch):
    degrees = []
    monkeypatch.setattr(polytools, "real_roots", lambda slope: degrees.append(sp.degree(slope)) or [])
    assert ((1 - p) ** 5000 - 1).is_positive is None
    assert ((1 + p) ** 5000 - 1).is_nonnegative
    assert max(degrees) < 3
    guards._plain_sign((1 - p) ** 40 - 1)
    assert max(degrees) == 39


@pytest.mark.parametrize("call", [sp.LambertW(-p, -1), sp.LambertW(-1 / sp.E - sp.Symbol("q", nonnegative=True))])
def test_sympy_calls_a_lambert_value_complex_that_may_be_real(call):
    assert guards._plain_lambert(call) is False
    assert call.is_extended_real is None


def test_sympy_takes_a_long_exponent_for_a_high_degree():
    power = p ** sp.Rational("1.360475")
    assert guards._plain_generator(power)[1] == 54419
    assert polyutils.decompose_power(power)[1] == 54419  # as it stays for users


def test_sympy_solves_the_conditions_of_cases_inside_a_condition(monkeypatch):
    solved = []
    monkeypatch.setattr(sp.StrictLessThan, "as_set", lambda relation: solved.append(relation) or sp.S.EmptySet)
    cases = sp.Piecewise((p > 3, p < 2), (p > 5, True))
    guards._plain_choice(cases, *cases.args)
    assert solved == [p < 2]


def test_sympy_raises_a_root_to_its_numerator_to_find_a_common_one(monkeypatch):
    seen = []
    monkeypatch.setattr(sp.core.add, "igcd", lambda *numbers: seen.extend(numbers) or math.gcd(*numbers))
    guards._plain_content(3 ** sp.Rational(1000, 1001) + 2 ** sp.Rational(1, 1001), radical=True)
    assert 3**1000 in seen


def test_sympy_multiplies_out_the_cases_within_a_condition():
    terms = (sp.Piecewise((2**k, sp.Symbol(f"q{k}") > 0), (p, True)) for k in range(3))
    assert len(guards._plain_fold(sp.Gt(sp.Add(*terms), p**2)).atoms(sp.StrictGreaterThan)) > 3 + 4


def test_sympy_fails_on_cases_that_it_cannot_lift_out_of_a_node():
    q = sp.Symbol("q", positive=True)
    total = Inverse.of(sp.Piecewise((q, q < 1), (q**2, True)), q, p, (0, sp.oo), 1) + 1
    cases = sp.Piecewise((p, total > 2), (0, True))
    assert sp.piecewise_fold(cases) == cases
    with pytest.raises(AssertionError):
        guards._plain_fold(cases)


def test_sympy_cannot_sort_nan():
    with pytest.raises(TypeError, match="NaN"):
        sorted([sp.Number.sort_key(sp.nan), sp.S.Zero.sort_key()])


def test_a_product_of_cases_prints_though_one_has_no_value():
    product = sp.Piecewise((0, p < 2), (3, True)) * sp.Piecewise((sp.nan, p < 1), (4, True))
    assert str(product) == "Piecewise((0, p < 2), (3, True))*Piecewise((nan, p < 1), (4, True))"
    assert "NaN" in sp.latex(product)
