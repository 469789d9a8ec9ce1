"""A parameter with 17 digits, as every fit gives, closes like a short one. The worker's budget would stop a stall."""

import pytest

import symcop as sc
from symcop.generators.families import FAMILIES

A, B, C = 1.3604747523819292, 0.7182736451928374, 0.2845019283746551
TAWN = "(1 - a)*(1 - t) + (1 - b)*t + ((a*(1 - t))^r + (b*t)^r)^(1/r)"


def typed(**generator):
    return sc.Archimedean(sc.Generator(**generator))


def tawn(generator):
    return sc.Archimax(generator, TAWN, where="0 < a < 1, 0 < b < 1, r > 1")


CASES = {
    "subs": (lambda: sc.Archimedean(sc.family("clayton")).subs(theta=A).lambda_lower, 2 ** (-1 / A)),
    "literal": (lambda: typed(phi=f"(t^(-{A}) - 1)/{A}").tau, A / (A + 2)),
    "radical": (lambda: typed(psi=f"(1 + x - sqrt(x*(2 + x)))^{A}").lambda_lower, 2**-A),
    "root": (lambda: typed(phi=f"-log((1 - (1 - {B}*t)^{A})/(1 - (1 - {B})^{A}))").lambda_upper, 0),
    "kink": (lambda: typed(phi=f"Max((1 - t)^{A}, {B}*(1 - t))").lambda_upper, 0),
    "distortions": (
        lambda: sc.MarshallOlkin(sc.family("independence"), f"{B}*x", f"{C}*x").tau,
        (1 - B) * (1 - C) / (1 - B * C),
    ),
    "pickands": (lambda: tawn(sc.family("gumbel", theta=A)).lambda_lower.subs(a=B, b=C, r=A), 0),
}


@pytest.mark.parametrize("name", CASES)
def test_a_long_number_closes_however_it_came_in(name):
    build, expected = CASES[name]
    formula = build()
    assert formula.note == ""
    assert float(formula.expr) == pytest.approx(expected, rel=1e-14)
    assert len(formula.latex() + str(formula.steps)) < 20_000


def test_the_search_for_an_inverse_ends():
    assert sc.Tilted(sc.family("clayton", theta=A), [[1, C], [B, 1]]).cdf.note.startswith("No closed form")


@pytest.mark.parametrize(
    "name", [pytest.param(f.name, marks=() if f.name == "nelsen13" else pytest.mark.slow) for f in FAMILIES[1:]]
)
def test_a_family_closes_with_long_parameters(name):
    generator = sc.family(name)
    values = {s: next(v for v in (A, B, C, A + 1) if v in generator.domain.bounds(s)) for s in generator.parameters}
    model = sc.Archimedean(generator).subs(values)
    assert (model.lambda_lower.note, model.lambda_upper.note) == ("", "")
    assert model.tau.note.startswith("No closed form") if name == "bb3" else model.tau.note == ""
