"""Generators that are in no catalogue."""

from random import Random

import pytest
import sympy as sp
from closed_form_checks import assert_tau_is_right
from invented import GENERATORS, LATER_GENERATORS

import symcop as sc
from symcop.algebra.tidy.measure import size

WITHOUT_CLOSED_FORM = ("cos(pi*t/2)/t", "(1 - t)*(1 - log(t))", "log(1 + theta*(1/t - 1)**2)")
t, a = sc.t, sp.Symbol("a", positive=True)
SEEDS = (
    -sp.log(t),
    1 - t,
    1 / t - 1,
    t**-a - 1,
    sp.cot(sp.pi * t / 2),
    sp.exp(1 / t) - sp.E,
    sp.log(1 / t + 1) - sp.log(2),
)


def composed(random):
    """A seed, put twice through operations that keep phi decreasing and convex."""
    phi = random.choice(SEEDS)
    for _ in range(2):
        k = sp.Rational(random.randint(4, 9), random.randint(2, 3))
        phi = random.choice(
            [
                phi**k,
                phi.subs(t, t ** (1 / k)),
                phi.subs(t, 1 - (1 - t) ** k),
                phi.subs(t, 2 * t / (1 + t)),
                (1 + phi) ** k - 1,
                phi + k * phi**2,
                phi + random.choice(SEEDS[:3]),
                phi / t,
            ]
        )
    return phi


@pytest.mark.parametrize(
    "given",
    [
        pytest.param(given, id=next(iter(given.values())), marks=pytest.mark.slow if index not in (0, 10, 24) else ())
        for index, given in enumerate(GENERATORS + LATER_GENERATORS)
    ],
)
def test_tau_closes_or_stays_an_integral_with_the_right_value(given):
    assert assert_tau_is_right(given) or given.get("phi") in WITHOUT_CLOSED_FORM


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 9))
def test_no_random_composition_gets_a_wrong_tau(seed):
    assert_tau_is_right({"phi": composed(Random(seed))})


def test_a_failed_search_says_so_and_keeps_a_short_integral():
    tau = sc.Archimedean(sc.Generator(phi="(1 - t)*(1 - log(t))")).tau
    assert not tau.closed and "No closed form was found" in tau.note
    assert size(tau.expr) <= size(tau.definition)
