import pytest
import references
import sympy as sp

import symcop as sc
from symcop.core.errors import DomainError, DomainWarning, ModelError
from symcop.core.nodes import is_closed
from symcop.generators.families import BY_NAME
from symcop.notation.read import read
from symcop.numeric.balls import precise

ROWS = {row["name"]: row for row in references.load("families")}


def conditions(domain):
    return {condition.canonical for condition in domain.stated}


def expected_conditions(name):
    return {condition.canonical for condition in references.family_conditions(ROWS[name])}


@pytest.mark.parametrize("name", ROWS)
def test_a_family_has_the_reference_generator_and_domain(name):
    row, G = ROWS[name], sc.family(name)
    assert conditions(G.domain) == expected_conditions(name)
    assert is_closed(G.psi)
    level = sp.Rational(3, 10)
    for case in row["points"]:
        point = {sp.Symbol(key): sp.Rational(value) for key, value in case["params"].items()}
        phi = read(row["phi"], {"t": sc.t}).subs({**point, sc.t: level})
        assert abs(precise.evaluate(G.phi, {**point, sc.t: level}).mid / phi.evalf(30) - 1) < 1e-14
        assert abs(precise.evaluate(G.psi, {**point, sc.x: phi}).mid - 0.3) < 1e-15
        assert sp.simplify(G.end.subs(point)) == sp.simplify(read(row["phi0"]).subs(point))


@pytest.mark.slow
@pytest.mark.parametrize("name", ROWS)
def test_a_family_passes_the_tests_that_a_typed_generator_gets(name):
    assert sc.Generator(phi=BY_NAME[name].phi, where=BY_NAME[name].where) == sc.family(name)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in ROWS if name.startswith("nelsen")])
def test_the_domain_is_found_from_phi_alone(name):
    with pytest.warns(DomainWarning, match="No domain was given for theta"):
        G = sc.Generator(phi=ROWS[name]["phi"])
    assert conditions(G.domain) == expected_conditions(name)


def test_parameters_are_fixed_renamed_and_narrowed():
    G = sc.family("bb1", theta="a", delta=2, where="a < 3")
    (a,) = G.parameters
    assert (G.phi, G.domain.bounds(a)) == ((sc.t**-a - 1) ** 2, sp.Interval.open(0, 3))
    assert not sc.family("bb8", delta=1).psi.has(sp.Pow(0, sp.Symbol("theta"), evaluate=False))


@pytest.mark.parametrize("name", ["clayton", "frank"])
def test_an_excluded_point_gives_the_limit(name):
    assert sc.family(name, theta=0).psi == sp.exp(-sc.x)
    assert sc.family(name, theta="-a").subs(a=0).psi == sp.exp(-sc.x)


def test_unknown_names_and_values_outside_the_domain_are_refused():
    with pytest.raises(ModelError, match="Did you mean gumbel"):
        sc.family("gumble")
    with pytest.raises(DomainError, match="Unknown parameter alpha"):
        sc.family("gumbel", alpha=2)
    with pytest.raises(DomainError, match="theta = 1 is outside"):
        sc.family("amh", theta=1)
