"""Generators that nobody listed, through the same uses as the listed ones."""

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import symcop as sc
from sweep.cells import Cell
from sweep.composed import THETA, generators
from sweep.instances import AX, CURVED, MO, TAWN, A, of
from sweep.laws import distribution, sampling
from sweep.test_sweep import BUDGET, right_or_refused
from sweep.uses import USES

pytestmark = pytest.mark.sweep
MODELS = [(A, {}), (A, {}), (MO, {"d1": CURVED, "d2": "x/3"}), (AX, {"pickands": TAWN})]
QUANTITIES = ["cdf", "pdf", "conditional", "kendall", "tau", "lambda_lower", "lambda_upper", "singular_mass"]


def run_through(composed, model, quantity, folder):
    plain = of(A, "composed", composed.keys).model
    values = {symbol: float(THETA) for symbol in plain.parameters}
    for point in ((0.6, 0.8), (0.95, 0.3)):
        assert plain.cdf(*point, params=values) == pytest.approx(composed.cdf(*point), rel=1e-11, abs=0)
    kind, keys = model
    cell = Cell(of(kind, "composed", composed.keys, **keys), quantity)
    distribution(cell.instance.model)
    sampling(cell.instance.model)
    for use in ("expr", "steps", "latex", "check", "evaluate", "floats", "pickling", "export_python", "derive_json"):
        right_or_refused(USES[use], cell, folder)


@pytest.mark.parametrize(
    ("start", "count"),
    [(0, 2), pytest.param(0, 8, marks=pytest.mark.slow), pytest.param(2, 24, marks=pytest.mark.exhaustive)],
)
def test_a_composed_generator(start, count, tmp_path):
    @seed(start)
    @settings(max_examples=count, phases=["generate"])  # shrinking would take many minutes
    @given(generators, st.sampled_from(MODELS), st.sampled_from(QUANTITIES))
    def one(composed, model, quantity):
        with sc.budget(BUDGET):
            run_through(composed, model, quantity, tmp_path)

    one()
