import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import symcop as sc
from symcop.copulas.models.archimedean.model import Archimedean
from symcop.core.errors import EvaluationError
from symcop.reports.results import decimal_value

CLAYTON = ("--psi", "(1+x)^(-1/theta)", "--where", "theta > 0", "--budget", "90")
EVERY_MODEL = Path(__file__).parents[1] / "reports" / "every_model.toml"


def test_derive_gives_each_formula_with_its_verdict(symcop):
    status, out, err = symcop("derive", *CLAYTON)
    assert status == 0
    assert "tau = theta/(theta + 2)\n  confirmed to 30 digits" in out
    assert out.count("confirmed") == 6
    assert "[6/6]" in err


def test_json_has_the_value_where_no_symbol_is_left(symcop):
    _, out, _ = symcop("derive", *CLAYTON, "--set", "theta=1", "--format", "json", "tau", "kendall")
    tau, kendall = json.loads(out)["quantities"].values()
    assert (tau["expr"], tau["closed"], tau["status"]) == ("1/3", True, "confirmed")
    assert tau["value"].startswith("0." + "3" * 20)
    assert (kendall["value"], kendall["symbols"]) == (None, ["t"])


def test_a_value_that_is_zero_prints_as_0(symcop):
    _, out, _ = symcop("derive", "--family", "independence", "tau", "--no-check", "--format", "json")
    assert json.loads(out)["quantities"]["tau"]["value"] == "0"


def test_a_condition_on_the_arguments_reaches_the_claim(symcop):
    status, out, _ = symcop(
        "verify", "--family", "independence", "--where", "u < v", "--claim", "C(u, v) = min(u, v)*v"
    )
    assert status == 0
    assert "for u < v" in out


def test_latex_goes_to_a_file(symcop, tmp_path):
    status, out, _ = symcop("derive", *CLAYTON, "tau", "--format", "latex", "--steps", "-o", tmp_path / "tau.tex")
    assert (status, out) == (0, "")
    assert r"\frac{\theta}{\theta + 2}" in (tmp_path / "tau.tex").read_text()


def test_a_wrong_theorem_gives_status_1(symcop, monkeypatch):
    monkeypatch.setattr(Archimedean, "beta", replace(Archimedean.beta, theorem=lambda model: 1))
    assert symcop("derive", *CLAYTON, "beta")[0] == 1


@pytest.mark.parametrize(
    ("options", "quantity", "value"),
    [
        (("--family", "independence", "--d1", "x/2"), "singular_mass", "1/3"),
        (("--family", "independence", "--d1", "a*x", "--d2", "x/2", "--set", "a=1/2"), "tau", "1/3"),
        (("--family", "independence", "--pickands", "max(t, 1 - t)"), "lambda_upper", "1"),
        (("--family", "independence", "--matrix", "[[1, 0], [0, 1]]"), "cdf", "u*v"),
        (("--family", "independence", "--intensities", "1, 2, 3", "--pair", "1,2"), "tau", "1/6"),
        (("--family", "frank", "--set", "theta=0"), "cdf", "u*v"),
        (("--model", f"{EVERY_MODEL}:nested"), "pair(0, 2).tau", "1/2"),
        (("--model", f"{EVERY_MODEL}:clayton", "--set", "theta=2"), "tau", "1/2"),
    ],
)
def test_options_name_every_model(symcop, options, quantity, value):
    _, out, _ = symcop("derive", *options, quantity, "--no-check", "--format", "json", "--budget", 90)
    assert json.loads(out)["quantities"][quantity]["expr"] == value


def test_verify_shows_the_reading_the_counterexample_and_the_repair(symcop):
    status, out, _ = symcop("verify", "--family", "gumbel", "--claim", r"\tau = 1 + \frac1\theta", "--budget", 90)
    assert status == 1
    assert all(words in out for words in ("read as: tau = 1 + 1/theta", "refuted", "at theta =", "1 - 1/theta"))


@pytest.mark.parametrize(("options", "status"), [((), 0), (("--timeout", "0"), 3)])
def test_verify_exits_0_if_all_hold_and_3_if_one_is_undecided(symcop, options, status):
    code, out, _ = symcop("verify", "--claim", "log(1 + x) < x", "--format", "json", *options)
    assert (code, json.loads(out)["claims"][0]["as_expected"]) == (status, status == 0)


def test_families_lists_the_catalogue(symcop):
    assert len(json.loads(symcop("families", "--format", "json")[1])["families"]) == 29


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("derive", "--psi", "1 - x^2"), "not convex"),
        (("derive", "--psi", "-log(x)"), "Pass it as phi"),
        (("derive", "--psi", "exp(-x"), "("),
        (("derive", "--family", "gumble"), "gumbel"),
        (("derive", "--family", "gumbel", "--set", "theta=1/2"), "outside the domain"),
        (("derive", "--family", "gumbel", "--set", "alpha=2"), "Unknown parameter alpha"),
        (("derive", "--family", "gumbel", "tua"), "tau"),
        (("derive", "--family", "gumbel", "--d1", "2*x"), "distortion"),
        (("derive",), "exactly one of psi, phi and family"),
        (("derive", "--family", "gumbel", "TAU"), "Did you mean tau"),
        (("verify", "missing.toml"), "no file"),
        (("verify", "--claim", "1 < 2", "--quantity", "tau"), "needs a model"),
        (("verify", "--family", "gumbel", "--claim", "1/theta"), "Say what the claim is about"),
    ],
)
def test_bad_input_gives_status_2_and_its_cause(symcop, arguments, words):
    status, out, err = symcop(*arguments)
    assert (status, out) == (2, "")
    assert words in err
    assert "fault in symcop" not in err


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
@pytest.mark.parametrize("formula", ["9^9^9", "(" * 20_000 + "1" + ")" * 20_000], ids=["tower", "brackets"])
def test_a_formula_past_the_limits_is_refused_under_a_memory_cap(formula):
    capped = "import resource as r, runpy; r.setrlimit(r.RLIMIT_AS, (2**31,) * 2); runpy.run_module('symcop')"
    command = [sys.executable, "-c", capped, "verify", "--family", "gumbel", "--claim", f"tau = {formula}"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    assert done.returncode == 2
    assert "Traceback" not in done.stderr
    assert "fault in symcop" not in done.stderr


def test_a_value_that_has_no_25_digits_is_given_to_15(monkeypatch):
    tau = sc.Archimedean(sc.family("gumbel", theta=3)).tau
    evaluate = type(tau).evaluate

    def limited(formula, digits, params):
        if digits > 20:
            raise EvaluationError("Too many digits.")
        return evaluate(formula, digits=digits, params=params)

    monkeypatch.setattr(type(tau), "evaluate", limited)
    assert decimal_value(tau) == "0.666666666666667"
