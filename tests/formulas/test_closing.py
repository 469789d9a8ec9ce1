"""No engine is trusted: a planted wrong answer must leave the form open."""

from dataclasses import replace

import pytest
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.nodes import Integral
from symcop.core.steps import Closure
from symcop.formulas import closing
from symcop.formulas.definition import Definition

a, z = sp.symbols("a z")
MEAN = Definition("m", "the mean", "m", (Integral(z**a, (z, 0, 1)),), Domain.of((a,), (a >= -sp.S.Half, sp.Ne(a, 0))))
RIGHT = 1 / (a + 1)
WRONG = [
    RIGHT + sp.Rational(1, 10**11),
    1 / (abs(a) + 1),
    sp.Piecewise((0, sp.Eq(a, -sp.S.Half)), (RIGHT, True)),
    sp.Piecewise((0, a > 10**4), (RIGHT, True)),
]


def test_a_right_form_is_kept():
    assert list(closing.improving_forms(MEAN))[-1].expr == RIGHT


@pytest.mark.parametrize("wrong", WRONG, ids=str)
def test_a_wrong_closed_form_is_dropped(monkeypatch, wrong):
    monkeypatch.setattr(closing, "close_nodes", lambda *_: Closure(wrong))
    assert not list(closing.improving_forms(MEAN))


def test_a_wrong_tidying_is_dropped(monkeypatch):
    monkeypatch.setattr(closing, "tidy", lambda *_: WRONG[0])
    assert list(closing.improving_forms(MEAN))[-1].expr == RIGHT


def test_a_form_that_is_wrong_only_in_a_corner_is_dropped(monkeypatch):
    b = sp.Symbol("b")
    mean = replace(MEAN, forms=(Integral(z ** (a + b), (z, 0, 1)),), domain=Domain.of((a, b), (a >= 0, b >= 0)))
    monkeypatch.setattr(closing, "close_nodes", lambda *_: Closure(1 / (a + b + 1) + sp.Max(0, 1 - 10**9 * (a + b))))
    assert not list(closing.improving_forms(mean))
