"""Exported source on the corner grids, against true values found apart from symcop."""

import grids
import numpy as np
import pytest
from exported import run

import symcop as sc

pytestmark = pytest.mark.slow
QUANTITIES = ("cdf", "pdf", "conditional")


def rights(folder, language, formula, settings, tables):
    """Whether each counted value is within 1e-10, for each setting of the parameters in turn."""
    u, v = (np.tile(column, len(settings)) for column in (grids.U, grids.V))
    values = [np.repeat([setting[str(symbol)] for setting in settings], 64) for symbol in formula.parameters]
    found = run(folder, language, formula.export(language, name="f"), "f", u, v, *values)
    true = np.concatenate([table[formula.name] for table in tables])
    assert np.all(grids.within(found, true, formula.name, 1e-8) | np.isnan(found)), "a miss must be NaN"
    return grids.within(found, true, formula.name, 1e-10)[grids.counted(true, formula.name)]


def report(label, results):
    right = np.concatenate(results)
    print(f"| {label} | {right.size} | {right.sum()} |")
    return right.mean()


@pytest.mark.parametrize("name", grids.PARAMETERS)
def test_every_family_in_python_and_c(name, tmp_path):
    model, settings = sc.Archimedean(sc.family(name)), grids.PARAMETERS[name]
    tables = [grids.archimedean(name, **setting) for setting in settings]
    for language in ("python", "c", *["r"] * (name in ("nelsen5", "nelsen20", "bb7"))):
        results = [rights(tmp_path, language, getattr(model, q), settings, tables) for q in QUANTITIES]
        assert report(f"{name} | {language}", results) >= (1 if name in ("nelsen4", "nelsen5", "nelsen6") else 0.95)


@pytest.mark.parametrize(
    ("name", "d1", "d2"), dict.fromkeys((name, d1, d2) for name, _, d1, d2 in grids.MARSHALL_OLKIN)
)
def test_marshall_olkin(name, d1, d2, tmp_path):
    model, settings = sc.MarshallOlkin(sc.family(name, where="theta > 0"), d1, d2), grids.CORNER[name]
    tables = [grids.marshall_olkin(name, d1, d2, **setting) for setting in settings]
    results = [rights(tmp_path, "python", getattr(model, q), settings, tables) for q in QUANTITIES]
    assert report(f"Marshall-Olkin {name} | python", results) >= 0.95
