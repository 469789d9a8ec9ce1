"""True formulas are corrupted as text, by edits that know nothing of the repair's own."""

import random
import re

import mpmath
import pytest
import sympy as sp

import symcop as sc
from symcop.notation.read import read

early = pytest.mark.xdist_group("mutations")  # groups start first, so that this long one does not run alone at the end
TRUE = [
    ("clayton", "theta > 0", "tau", "theta/(theta + 2)"),
    ("clayton", "theta > 0", "cdf", "(u^(-theta) + v^(-theta) - 1)^(-1/theta)"),
    ("clayton", "theta > 0", "pdf", "(1 + theta)*(u*v)^(-1 - theta)*(u^(-theta) + v^(-theta) - 1)^(-2 - 1/theta)"),
    ("clayton", "theta > 0", "kendall", "t + t*(1 - t^theta)/theta"),
    ("gumbel", None, "lambda_upper", "2 - 2^(1/theta)"),
    ("gumbel", None, "kendall", "t - t*log(t)/theta"),
    ("gumbel", None, "cdf", "exp(-((-log(u))^theta + (-log(v))^theta)^(1/theta))"),
    ("amh", None, "cdf", "u*v/(1 - theta*(1 - u)*(1 - v))"),
    ("amh", None, "tau", "1 - 2*(theta + (1 - theta)^2*log(1 - theta))/(3*theta^2)"),
    ("frank", None, "cdf", "-log(1 + (exp(-theta*u) - 1)*(exp(-theta*v) - 1)/(exp(-theta) - 1))/theta"),
    ("joe", None, "cdf", "1 - ((1 - u)^theta + (1 - v)^theta - (1 - u)^theta*(1 - v)^theta)^(1/theta)"),
    ("nelsen8", None, "tau", "(theta - 4)/(3*theta)"),
    ("nelsen14", None, "tau", "(2*theta - 1)/(2*theta + 1)"),
    ("bb1", None, "tau", "1 - 2/(delta*(theta + 2))"),
    ("bb1", None, "lambda_lower", "2^(-1/(theta*delta))"),
]
EACH = 24


def corruptions(text):
    names = sorted(set(re.findall(r"\b(?:theta|delta|[tuv])\b", text)))
    atom = r"\b(?:theta|delta|[tuv]|\d+)\b"
    edits = [
        (r" \+ ", lambda old: [" - "]),
        (r" - ", lambda old: [" + "]),
        (r"(?<![\w)] )-", lambda old: [""]),
        (r"\d+", lambda old: [str(int(old) + 1), str(int(old) + 2)]),
        (r"\b(?:theta|delta|[tuv])\b", lambda old: [*names, f"({old}^2)", f"(1/{old})", f"(-{old})", f"(2*{old})"]),
        (rf"{atom}\*|[*/^]{atom}", lambda old: [""]),
        (r"\*", lambda old: ["/"]),
        (r"/", lambda old: ["*"]),
    ]
    found = {
        text[: match.start()] + new + text[match.end() :]
        for pattern, replacements in edits
        for match in re.finditer(pattern, text)
        for new in replacements(match[0])
    }
    return sorted(found)


def differs(wrong, right):
    point = {"theta": "0.7", "delta": "1.9", "t": "0.35", "u": "0.45", "v": "0.8"}
    gap = (read(wrong) - read(right)).subs({sp.Symbol(name): sp.Float(value, 40) for name, value in point.items()})
    return not gap.is_finite or abs(gap.evalf(40)) > mpmath.mpf("1e-25")


def formula_of(family, where, quantity):
    return getattr(sc.Archimedean(sc.family(family, where=where)), quantity)


@pytest.mark.slow
@early
def test_no_corruption_is_accepted_and_most_are_repaired():
    chosen, accepted, unrepaired = 0, [], []
    for family, where, quantity, text in TRUE:
        formula = formula_of(family, where, quantity)
        pool = [wrong for wrong in corruptions(text) if differs(wrong, text)]
        for wrong in random.Random(0).sample(pool, min(EACH, len(pool))):
            verdict = sc.verify(wrong, formula)
            chosen += 1
            accepted += [wrong] * (verdict.status != "refuted")
            if verdict.repair is None:
                unrepaired.append(wrong)
            else:
                assert not differs(str(verdict.repair), text)
    print(f"{chosen} corruptions, {len(accepted)} not refuted, {chosen - len(unrepaired)} repaired", unrepaired)
    assert chosen >= 300
    assert not accepted
    assert len(unrepaired) <= chosen / 5


@pytest.mark.slow
@early
@pytest.mark.parametrize(("family", "where", "quantity", "text"), TRUE)
def test_no_equivalent_form_is_refuted(family, where, quantity, text):
    formula, expr = formula_of(family, where, quantity), read(text)
    forms = {expr, sp.together(expr), sp.expand_mul(expr), expr.rewrite(sp.cosh), sp.factor_terms(expr)}
    for form in sp.ordered(forms):
        assert sc.verify(form, formula), form
