import json
import re
import shlex
from pathlib import Path

import pytest
import sympy as sp

import symcop as sc
from symcop.core.nodes import Integral, Inverse, NthDerivative, TaylorSum
from symcop.core.steps import Step
from symcop.formulas.definition import Steps
from symcop.formulas.formula import Formula

README = (Path(__file__).parents[2] / "README.md").read_text("utf-8")
FIRST_COMMAND = shlex.split(re.search(r"&& python -m symcop (derive .*)", README)[1])
GUMBEL_SHOCKS = ("--psi", "exp(-x^(1/k))", "--d1", "a*x", "--d2", "b*x", "--where", "k >= 1, 0 < a < 1, 0 < b < 1")


def test_a_derivation_with_a_substitution_gives_a_checked_closed_form_as_json(symcop):
    status, out, _ = symcop("derive", *GUMBEL_SHOCKS, "--format", "json", "--steps", "--budget", 90, "tau")
    tau = json.loads(out)["quantities"]["tau"]
    assert (status, tau["closed"], tau["status"]) == (0, True, "confirmed")
    assert sp.sympify(tau["expr"]).subs({"k": 2, "a": "3/10", "b": "3/5"}) == sp.Rational(55, 82)
    assert any(step["rule"] == "Substitute" and step["detail"].startswith("Eq(") for step in tau["steps"])


@pytest.mark.slow
def test_the_readmes_first_command_gives_checked_closed_forms_in_each_format(symcop):
    runs = [symcop(*FIRST_COMMAND, "--steps", "--budget", 90, "--format", style) for style in ("text", "latex", "json")]
    assert [status for status, _, _ in runs] == [0, 0, 0]
    text, latex, report = (out for _, out, _ in runs)
    assert text.count("confirmed to 30 digits") == latex.count("Confirmed.") == 6
    assert [(q["closed"], q["status"]) for q in json.loads(report)["quantities"].values()] == [(True, "confirmed")] * 6


x, z = sp.symbols("x z", positive=True)
f = sp.Function("f")
NODES = [
    sp.S.Zero, sp.oo, sp.nan, sp.true, sp.false, sp.Float("0.25"), sp.Integer(7) ** 6000, x + sp.Rational(1, 3**10000),
    sp.Eq(z, sp.sqrt(x)), sp.Ne(x, 1), x < 1, (x > 1) & (x < 2), (x > 2) | (x < 1), ~((x > 1) & (z > 1)),
    sp.ITE(x > 1, z > 1, z < 1), sp.Tuple(x, z), sp.Piecewise((x, x < 1), (z, True)), sp.Max(x, z),
    Integral(sp.exp(-x), (x, 0, sp.oo)), sp.Limit(sp.sin(x) / x, x, 0), sp.Sum(x**-2, (x, 1, sp.oo)),
    sp.Derivative(f(x), x), sp.Subs(sp.Derivative(f(x), x), x, z), sp.hyper((1, x), (2,), z), sp.Dummy("w") ** 2,
    Inverse.of(x + sp.exp(x), x, z, (0, sp.oo), 1), NthDerivative.of(sp.exp(-sp.sqrt(x)), x, 5, z),
    TaylorSum.of(sp.exp(-sp.sqrt(x)), x, 5, z), sp.Eq(Integral(x, (x, 0, 1)), sp.S.Half, evaluate=False),
]  # fmt: skip


@pytest.mark.parametrize("style", ["text", "latex", "json"])
def test_every_kind_of_node_in_a_step_is_printed(symcop, monkeypatch, style):
    steps = Steps(Step(f"Rule{number}x", node, node) for number, node in enumerate(NODES))
    monkeypatch.setattr(Formula, "steps", steps)
    status, out, err = symcop("derive", "--family", "independence", "tau", "--steps", "--no-check", "--format", style)
    assert status == 0, err
    assert re.findall(r"Rule\d+x", out) == [step.rule for step in steps]
    if style == "json":
        shown = json.loads(out)["quantities"]["tau"]["steps"]
        assert all(isinstance(step["detail"], str) and step["detail"] == step["result"] for step in shown)
    else:
        shown = sc.Archimedean(sc.family("independence")).tau.steps
        assert (repr(shown) if style == "text" else shown._repr_markdown_()).count("Rule") == len(NODES)
