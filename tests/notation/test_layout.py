import re

import pytest
import sympy as sp
from sympy import Piecewise, exp, log, oo, sqrt
from typesetting import article, faults, needs_tex, typeset

from symcop.core.errors import ParseError
from symcop.core.nodes import Integral, Inverse
from symcop.notation.read import read_statement
from symcop.notation.write.latex import latex
from symcop.notation.write.lines import display, width_of
from symcop.numeric.balls.precise import evaluate

A, t, u, v, x, theta = sp.symbols("A t u v x theta")
POINT = dict(zip((A, t, u, v, x, theta), map(sp.Rational, ("3", "0.2", "0.3", "0.6", "0.7", "2.5")), strict=True))
total = (-log(u)) ** theta + (-log(v)) ** theta
gumbel = exp(-(total ** (1 / theta)))
long_sum = sum(k * u**k * v ** (theta + k) for k in range(1, 25))
root = Inverse.of(exp(-x) / 2 + 1 / (2 + 2 * x), x, u, (0, oo), -1, "psi")
LONG = {
    "repeats": gumbel.diff(u, v),
    "sum": long_sum,
    "product": sp.Mul(*(k + u**k for k in range(1, 15))) / (1 + v),
    "denominator": A / sp.Mul(*(k + u**k for k in range(1, 15))),
    "long exponents": A / sp.Mul(*(w ** sp.Rational(10901186880954823, 8401186880954823) for w in (t, u, v, x))),
    "inside": sqrt(log(1 + long_sum)) - theta,
    "numbers": u * sp.Rational(-(7**130), 3**220) + sp.Rational(7**130, 10**110),
    "exponent": u**long_sum,
    "cases": 1 + Piecewise((long_sum, gumbel.diff(u) > x), (gumbel.diff(v), True)),
    "conditions": Piecewise(
        (u, sp.And(*((u < k * v) | (theta > k * x) for k in range(1, 4)))),
        (v, sp.Or(*(u > v + k * x for k in range(1, 6)))),
        (x, sp.ITE(u < v, (u < x) & (v < x) & (t < x), sp.Max(u, v) > 2 * x)),
        (0, True),
    ),
    "cases in a test": Piecewise((u, Piecewise((u, u < v), (v, True)) < Piecewise((x, x < t), (t, True))), (v, True)),
    "integral": Integral(long_sum.subs(u, t) * log(1 + long_sum.subs(u, t)), (t, 0, u)),
    "inverse": (exp(-root) + root**2).diff(u, 2),
}


def test_a_short_equation_is_one_line_with_its_conditions():
    shown = display(r"\tau", theta / (theta + 2), [theta > 0, theta < 1])
    assert shown.splitlines()[1:-1] == [r"\tau = \frac{\theta}{\theta + 2}, \qquad 0 < \theta < 1"]


def test_a_repeated_part_is_named_by_a_letter_that_is_free():
    density = total ** (1 / theta - 2) * (total ** (1 / theta) + theta - 1) * gumbel
    assert r"\text{where } A &= (-\ln u)^{\theta} + (-\ln v)^{\theta}" in display("c", density)
    assert r"\text{where } D &= " in display("c", A * density, reserved=["B(t)"])


def test_a_part_in_u_is_named_with_its_twin_in_v():
    first, second = ((1 - (1 - w) ** theta) ** (1 / theta) + sqrt(w) for w in (u, v))
    shown = display("f", second**2 * first + log(second) + exp(second), width=250)
    assert "u" not in shown.splitlines()[1].replace(r"\quad", "") and r"A &= \sqrt{u}" in shown


@pytest.mark.parametrize("name", LONG)
def test_a_broken_equation_reads_back_with_its_side_and_its_conditions(name):
    statement = read_statement(display("c(u, v)", LONG[name], [theta >= 1], width=300, label="eq:c"))
    assert (statement.head.name, statement.conditions) == ("c", (theta >= 1,))
    assert float(evaluate(statement.expr, POINT, 15).mid) == pytest.approx(float(evaluate(LONG[name], POINT, 15).mid))


def test_a_label_cannot_carry_latex():
    with pytest.raises(ParseError, match="label"):
        display("f", x, label=r"a}\input{b")


@needs_tex
def test_long_formulas_fit_the_page_only_when_laid_out(tmp_path):
    laid_out = [display("c(u, v)", e, [theta >= 1], width=345, label=n) for n, e in LONG.items()]
    assert faults(article("\n\n".join(laid_out)), tmp_path) == []
    assert "Overfull" in faults(article(rf"\[{latex(long_sum)}\]"), tmp_path)[0]


@needs_tex
def test_widths_are_close_to_those_of_tex_and_never_short(tmp_path):
    shown = sorted({latex(part) for expr in LONG.values() for part in sp.preorder_traversal(expr) if part.args})
    shown = [each for each in shown if 40 < width_of(each) < 500]
    boxes = "\n".join(rf"\sbox0{{$\displaystyle {each}$}}\typeout{{width \the\wd0}}" for each in shown)
    measured = map(float, re.findall(r"width ([\d.]+)pt", typeset(article(boxes), tmp_path)))
    ratios = {each: width_of(each) / width for each, width in zip(shown, measured, strict=True)}
    assert len(ratios) > 50 and {each: ratio for each, ratio in ratios.items() if not 0.99 < ratio < 1.35} == {}
