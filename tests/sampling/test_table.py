import numpy as np
import pytest
from scipy import special

import symcop as sc
from symcop.sampling.radial import radial_law
from symcop.sampling.table import CurveTable

CHANCES = np.random.default_rng(1).random(50_000)


def test_a_quantile_function_keeps_its_tolerance_between_the_tested_points():
    table = CurveTable.of(lambda at: (special.ndtr(at), at), -8, 8, in_input=1e-10)
    assert np.abs(special.ndtr(table(CHANCES)) - CHANCES).max() < 1e-10


def test_a_jump_becomes_an_atom_and_a_flat_stretch_a_gap():
    def law(at):
        return np.clip(at, 0, 0.25) + 0.5 * (at >= 0.7) + np.clip(at - 2, 0, 0.25), at

    true = np.select([CHANCES < 0.25, CHANCES < 0.75], [CHANCES, 0.7], CHANCES + 1.25)
    assert np.abs(CurveTable.of(law, 0, 2.25, in_input=1e-12)(CHANCES) - true).max() < 2e-12


def test_noise_within_a_compiled_formulas_promise_is_tolerated():
    table = CurveTable.of(lambda at: (at * (1 + 1e-12 * np.sin(1e13 * at)), at), 10, 20, in_output=1e-12)
    assert np.abs(table(10 + 10 * CHANCES) - 10 - 10 * CHANCES).max() < 2e-10


def test_inputs_beyond_the_range_give_the_ends():
    table = CurveTable.of(lambda at: (-at, np.exp(at)), 0, 1, in_output=1e-12)
    assert table(np.array([-np.inf, 5.0])) == pytest.approx([np.e, 1], abs=1e-12)


@pytest.mark.parametrize("heights", [lambda at: np.where(at > 0.5, np.nan, at), lambda at: at + np.sin(1e9 * at) / 1e6])
def test_a_curve_without_values_or_with_noise_is_refused(heights):
    with pytest.raises(sc.SymcopError, match="cannot be tabulated"):
        CurveTable.of(lambda at: (at, heights(at)), 0, 1, in_output=1e-12)


@pytest.mark.parametrize(("name", "theta"), [("clayton", -0.5), ("gumbel", 1.8), ("frank", -4.0), ("joe", 20.0)])
def test_the_radial_tables_keep_the_stated_accuracy(name, theta):
    C = sc.Archimedean(sc.family(name))
    law = radial_law(C.generator, 2, {C.parameters[0]: theta})
    chances, log_radii = law.draw(20_000, np.random.default_rng(2))
    levels = C.psi(np.exp(log_radii), theta=theta)
    assert np.abs(C.kendall(levels, theta=theta) - chances).max() < 1e-10
    assert np.abs(law.psi(log_radii) - levels).max() < 2e-12
