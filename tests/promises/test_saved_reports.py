"""Today's JSON has every key, type and meaning of the reports that b8eff47 saved."""

import json
import tomllib
from pathlib import Path

import pytest
import sympy as sp

import symcop as sc

SAVED = Path(__file__).with_name("saved")
COMMANDS = tomllib.loads((SAVED / "commands.toml").read_text("utf-8"))
HOLDS = ("proved", "confirmed")
REMARKS = ("note", "held_on", "detail")  # text or null, and free to say more
MODELS = {
    "symbolic": lambda: sc.Generator(psi="(1 + x)^(-1/theta)", where="theta > 0"),
    "values": lambda: sc.family("gumbel", theta=2),
    "open": lambda: sc.Generator(phi="(1 - t)*(1 - log(t))"),
}

pytestmark = pytest.mark.slow


def reports(run, name):
    saved = json.loads((SAVED / f"{name}.json").read_text("utf-8"))
    today = json.loads(run(f"{COMMANDS[name]} --format json{' --budget 90' * (name != 'families')}")[1])
    assert_same_shape(saved, today)
    assert today["format"] == 1
    return saved, today


def assert_same_shape(saved, today, key=""):
    if key in REMARKS:
        assert isinstance(today, str | None), key
        return
    assert type(today) is type(saved), key
    if isinstance(saved, dict):
        assert saved.keys() <= today.keys(), key
        for inner in saved:
            assert_same_shape(saved[inner], today[inner], inner)
    elif isinstance(saved, list) and saved:
        assert today, key
        for old, new in zip(saved, today, strict=False):
            assert_same_shape(old, new, key)


def same(saved, today, *keys):
    return [saved[key] for key in keys] == [today[key] for key in keys]


def number(written):
    """By SymPy alone, at one point."""
    point = {"theta": "1.7", "u": "0.3", "v": "0.6", "t": "0.4", "x": "0.8"}
    return float(sp.sympify(written).subs({name: sp.Rational(value) for name, value in point.items()}).evalf())


def test_the_families_are_still_listed(run):
    saved, today = reports(run, "families")
    rows = {row["name"]: row for row in today["families"]}
    for row in saved["families"]:
        assert same(row, rows[row["name"]], "alias", "phi", "where")


@pytest.mark.parametrize("name", MODELS)
def test_a_derivation_means_what_it_did_and_reads_back(run, name):
    saved, today = reports(run, name)
    assert same(saved["model"], today["model"], "kind", "parameters", "where")
    assert number(today["model"]["functions"]["phi(t)"]) == pytest.approx(number(saved["model"]["functions"]["phi(t)"]))
    model = sc.Archimedean(MODELS[name]())
    for quantity, old in saved["quantities"].items():
        new = today["quantities"][quantity]
        assert same(old, new, "symbols", "arguments", "status")
        assert new["closed"] >= old["closed"]
        assert new.get("digits", 0) >= old.get("digits", 0)
        assert number(new["expr"]) == pytest.approx(number(old["expr"]), rel=1e-12)
        assert old["value"] is None or abs(sp.Rational(new["value"]) - sp.Rational(old["value"])) < 1e-24
        for written in (old["expr"], old["latex"]):
            assert sc.verify(written, getattr(model, quantity)).holds


def test_the_claims_of_a_file_keep_their_verdicts(run):
    saved, today = reports(run, "paper")
    for old, new in zip(saved["claims"], today["claims"], strict=True):
        assert same(old, new, "label", "expected", "as_expected", "unclear")
        assert new["as_expected"]
        assert new["status"] in (HOLDS if old["status"] in HOLDS else [old["status"]])
        assert old["correction"] is None or new["correction"]["status"] in HOLDS


def test_a_refutation_means_what_it_did(run):
    saved, today = reports(run, "repaired")
    for report in (saved, today):
        wrong, bound = report["claims"]
        theta = sp.Rational(wrong["counterexample"]["theta"])
        assert (wrong["status"], wrong["as_expected"], wrong["values"]["rigorous"]) == ("refuted", False, True)
        assert float(wrong["values"]["claimed"]) == pytest.approx(float(1 + 1 / theta))
        assert float(wrong["values"]["true"]) == pytest.approx(float(1 - 1 / theta))
        assert sc.verify(wrong["read_as"], "1 + 1/theta").holds
        assert sc.verify(wrong["repair"], "1 - 1/theta").holds
        assert sp.Rational(bound["counterexample"]["theta"]) >= 2
        assert bound["held_on"].endswith("theta < 2")
