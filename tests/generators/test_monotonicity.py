import math

import pytest
import sympy as sp

import symcop as sc
from symcop.core.errors import DomainWarning, ModelError

theta = sp.Symbol("theta")


def lower_end(generator, dim):
    with pytest.warns(DomainWarning, match="narrowed"):
        model = sc.Archimedean(generator, dim)
    assert "narrowed" in model.notes[-1]
    return model.domain.bounds(next(s for s in model.parameters if s.name == "theta")).start


@pytest.mark.parametrize(
    "name", ["independence", "gumbel", "joe", *(f"nelsen{n}" for n in (12, 14, 19, 20)), *(f"bb{n}" for n in "123678")]
)
def test_completely_monotone_families_are_proved_so(name):
    found = sc.family(name).max_dimension
    assert (found.value, found.proved) == (math.inf, True)


@pytest.mark.parametrize(
    "given",
    [
        {"phi": "-log((exp(-a*t) - 1)/(exp(-a) - 1))", "where": "a > 0"},
        {"psi": "(1 - a)/(exp(3*x) - a)", "where": "0 <= a < 1"},
        {"psi": "exp(-a*x)/(1 + x)**b", "where": "a > 0, b > 0"},
        {"psi": "(exp(-x) + 1/(1 + x))/2"},
        {"psi": "log(1 + x)/x"},
        {"psi": "erfc(sqrt(x))"},
    ],
    ids=str,
)
def test_closure_rules_prove_other_generators(given):
    found = sc.Generator(**given).max_dimension
    assert (found.value, found.proved) == (math.inf, True)


@pytest.mark.slow
def test_a_generator_that_no_rule_covers_is_said_to_be_only_tested():
    found = sc.Generator(psi="1/cosh(sqrt(x))").max_dimension
    assert (found.value, found.proved) == (math.inf, False)
    assert "tested" in repr(found)


@pytest.mark.parametrize(
    ("name", "value", "largest"),
    [
        ("clayton", "-1", 2), ("clayton", "-1/2", 3), ("clayton", "-0.5000001", 2), ("clayton", "-1/99", 100),
        ("clayton", "-1/999", 1000), ("nelsen15", "7.5", 8), ("nelsen2", "3", 2),
        ("frank", "-log(2)", 3), ("frank", "-0.69315", 2), ("frank", "-0.2374", 4), ("frank", "-0.2375", 3),
        ("amh", "sqrt(3) - 2", 3), ("amh", "-0.26795", 2), ("amh", "-0.101", 4), ("amh", "-0.1011", 3),
        ("nelsen9", "0.38196", 3), ("nelsen9", "0.38197", 2), ("nelsen17", "-5", 3), ("nelsen17", "-5.001", 2),
    ],
)  # fmt: skip
def test_the_largest_dimension_changes_at_the_known_boundaries(name, value, largest):
    assert sc.family(name, theta=value).max_dimension.value == largest


def test_a_fault_of_high_order_is_found():
    # The Eulerian polynomial of degree n has a root near -2**-n, and 2**-30 is just below 1e-9.
    assert sc.family("frank", theta="-1e-9").max_dimension.value == 30


@pytest.mark.parametrize(
    ("psi", "largest"),
    [
        ("max(1 - 2*x, (1 - x)/2, 0)", 2),
        ("max(1 - x, 0)**2.5/2 + exp(-x)/2", 3),
        ("max(1 - x, 0)**3/2 + exp(-x)/2", 4),
        ("(1 - x)**4*exp(-x)", 5),
        ("exp(-x) + 1e-15*exp(-1e12*(x - 4)**2)", 2),
    ],
)
def test_kinks_narrow_bumps_and_the_zero_of_psi_count(psi, largest):
    assert sc.Generator(psi=psi).max_dimension.value == largest


def test_a_dimension_too_large_is_refused_with_the_largest():
    with pytest.raises(ModelError, match="largest dimension that it can carry is 4"):
        sc.Archimedean(sc.family("frank", theta="-0.2"), 50)
    with pytest.raises(ModelError, match="largest dimension that it can carry is 2"):
        sc.Archimedean(sc.family("nelsen8"), 3)


@pytest.mark.parametrize("dim", [3, 7, 100])
def test_claytons_domain_is_narrowed_exactly(dim):
    assert lower_end(sc.family("clayton"), dim) == sp.Rational(-1, dim - 1)
    assert lower_end(sc.family("clayton").outer_power("beta"), dim) == sp.Rational(-1, dim - 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "dim", "end"), [("frank", 3, -sp.log(2)), ("amh", 4, 2 * sp.sqrt(6) - 5), ("frank", 100, 0)]
)
def test_other_domains_are_narrowed_to_their_simple_ends(name, dim, end):
    assert sp.expand(lower_end(sc.family(name), dim) - end) == 0


@pytest.mark.slow
def test_an_end_with_no_simple_form_is_rounded_inwards():
    root = max(sp.Poly([1, 26, 66, 26, 1], theta).real_roots())
    assert 0 < lower_end(sc.family("amh"), 5) - root < 1e-6


@pytest.mark.slow
def test_a_domain_is_narrowed_by_faults_far_from_the_ends_and_at_kinks():
    assert lower_end(sc.family("nelsen17"), 3) == -5
    assert lower_end(sc.Generator(psi="max(1 - x, 0)**theta/2 + exp(-x)/2", where="theta >= 1"), 4) == 3
