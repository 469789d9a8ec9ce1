"""Whether a generator, a distortion or a model is one, on its whole domain."""

import pytest
import sympy as sp

import symcop as sc
from symcop.core.domains.domain import Domain
from symcop.generators.completion import Pair
from symcop.generators.distortion import trusted
from symcop.generators.families import FAMILIES
from symcop.generators.generator import trusted_generator

F = sc.family
t, x, a = sc.t, sc.x, sp.Symbol("a")


@pytest.mark.parametrize("name", [entry.name for entry in FAMILIES])
def test_every_family_is_proved_valid(name):
    assert F(name).validity.status == "proved"


@pytest.mark.slow
@pytest.mark.parametrize("name", [entry.name for entry in FAMILIES])
def test_and_so_it_is_when_scaled_and_renamed(name):
    renamed = F(name, **dict(zip(map(str, F(name).parameters), ("p", "alpha"), strict=False)))
    assert renamed.scaled("7/3").validity.status == renamed.scaled("m").validity.status == "proved"


@pytest.mark.parametrize(
    "build",
    [
        lambda: sc.Generator(psi="Max(1 - x, 0)^(a + 2)", where="a > 0"),
        lambda: sc.Generator(phi="Max(1 - t, (1 + a)*(1 - 2*t))", where="a > 0"),
        lambda: sc.Distortion.named("logarithmic"),
        lambda: sc.Archimedean(F("frank", where="theta >= -log(2)"), 3),
        lambda: sc.Archimedean(sc.Generator(phi="(1 - t)*(2 - log(t))/t"), 3),
        lambda: sc.Archimedean(F("gumbel"), 50),
        lambda: sc.MarshallOlkin(F("gumbel"), "a*x", "x - log(1 + x)", where="0 < a < 1"),
        lambda: sc.MarshallOlkin.from_hazards(F("gumbel"), "t", "t^2", "2*t").lifetimes(),
        lambda: sc.Archimax(F("gumbel"), "(t^a + (1 - t)^a)^(1/a)", where="a >= 1"),
        lambda: sc.Tilted(F("gumbel"), [[1, "1/20"], ["1/2", 1]]),
        lambda: sc.Nested(F("amh", theta="1/2"), [0, sc.Nested(F("clayton", theta=2), [1, 2])]),
        lambda: sc.CommonShock(F("gumbel"), ["exp(-t)", "(1 + t)^(-a)"], where="a > 0").pair(0, 1),
    ],
)
def test_each_kind_is_proved_valid(build):
    verdict = build().validity
    assert verdict.status == "proved" and all(route.is_proof for route in verdict.routes), verdict


def unchecked(phi, *conditions):
    """As if a theorem had vouched for it."""
    pair = Pair(sc.Generator(psi="exp(-x)").psi, phi, sp.oo)
    return trusted_generator("phi", pair, Domain.of(phi.free_symbols - {t}, conditions))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: unchecked(-sp.log(t) / t**a, a >= -sp.Rational(1, 10**9)), "phi is decreasing"),
        (lambda: unchecked(sp.Min(1 - t, 10 * (1 - t) ** 2)), "phi is convex"),
        (lambda: unchecked(sp.Rational(1, 10**30) - sp.log(t)), "phi(1) = 0"),
        (lambda: trusted(x ** sp.Rational(999999, 10**6) / 2, sp.oo, Domain()), "x - D is increasing"),
        (lambda: sc.Archimedean(unchecked((1 - t) ** a, a > sp.Rational(999, 1000))), "phi is convex"),
    ],
)
def test_a_planted_fault_is_refuted(build, words):
    verdict = build().validity
    assert verdict.status == "refuted" and verdict.routes[0].route == words


def test_an_undefined_generator_is_only_assumed():
    assert sc.Archimedean(sc.Generator(psi=sp.Function("psi"))).validity.status == "undecided"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("outer", "inner"),
    [(("frank", "2.000001"), ("frank", "2")), (("clayton", "1e-6"), ("gumbel", "30"))],
)
def test_a_nesting_that_only_just_fails_is_warned_about(outer, inner):
    top, below = (F(name, theta=theta) for name, theta in (outer, inner))
    with pytest.warns(sc.DomainWarning, match="nesting condition fails"):
        model = sc.Nested(top, [0, sc.Nested(below, [1, 2])])
    assert model.validity.status == "undecided"


@pytest.mark.slow
def test_a_domain_with_no_simple_ends_is_a_proved_inner_one():
    with pytest.warns(sc.DomainWarning, match="proved inner range"):
        generator = sc.Generator(phi="-log(t) + a*sin(pi*t)^2")
    # phi'' at t = 1 is 1 + 2*pi**2*a
    assert -1 / (2 * sp.pi**2) < generator.domain.bounds(a).start < -0.05 and generator.validity.status == "proved"


def test_a_psi_that_reaches_zero_for_some_parameters_is_strict_for_the_others():
    generator = sc.Generator(psi="exp(-x)*(1 + a*x)", where="a <= 1/2")
    for value in (0.3, -0.3):
        fixed = sc.Archimedean(sc.Generator(psi=f"exp(-x)*(1 + ({value})*x)"))
        assert sc.Archimedean(generator).cdf(0.5, 0.6, a=value) == pytest.approx(fixed.cdf(0.5, 0.6), rel=1e-12)
