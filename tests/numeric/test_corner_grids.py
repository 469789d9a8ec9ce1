"""The promise of 1e-12, through the public interface, against values computed apart from symcop."""

from fractions import Fraction

import grids
import numpy as np
import pytest
import references
from grids import U, V
from invented import GENERATORS

import symcop as sc
from symcop.numeric import floats
from symcop.numeric.floats import kernel, plan, ranges
from symcop.numeric.program import Instruction, Program

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::symcop.core.errors.DomainWarning")


@pytest.fixture(params=[True, False], ids=["vector log1p", "scalar log1p"])
def either_processor(request, monkeypatch):
    """Long calls get other kernels where NumPy has no vector log1p, as on a processor without AVX-512."""
    monkeypatch.setattr(plan, "_has_vector_log1p", lambda: request.param)
    floats._compiled.cache_clear()
    yield
    floats._compiled.cache_clear()


def assert_right(copula, true, at=(U, V), **parameters):
    for quantity in grids.QUANTITIES:
        computed = getattr(copula, quantity)(*at, **parameters)
        wrong = ~grids.within(computed, true[quantity], quantity)
        assert not wrong.any(), (quantity, parameters, at[0][wrong], at[1][wrong], computed[wrong])


def fixed(name, parameters):
    """The family at the binary values that the floats are."""
    return sc.family(name, **{key: Fraction(value) for key, value in parameters.items()})


def test_the_corner_grid_has_the_values_on_which_libraries_are_compared():
    tables = [grids.archimedean(name, **values) for name, grid in grids.CORNER.items() for values in grid]
    assert sum(grids.counted(table[name], name).sum() for table in tables for name in ("cdf", "pdf")) == 1795


def test_the_oracle_agrees_with_the_reference_values():
    for row in references.load("families"):
        point = row["points"][0]
        parameters = {key: float(Fraction(value)) for key, value in point["params"].items()}
        true = grids.archimedean(row["name"], [case["at"] for case in point["values"]], **parameters)
        for quantity in ("cdf", "pdf"):
            assert true[quantity] == pytest.approx([float(case[quantity]) for case in point["values"]], rel=1e-12)


def test_the_grid_catches_a_formula_typed_as_printed():
    with np.errstate(all="ignore"):
        plain = (U**-50.0 + V**-50.0 - 1) ** (-1 / 50)
    right = grids.within(plain, grids.archimedean("clayton", theta=50.0)["cdf"], "cdf")
    assert right.any()
    assert not right.all()


@pytest.mark.parametrize("name", grids.PARAMETERS)
def test_every_family_is_right_on_its_grid(name):
    copula = sc.Archimedean(sc.family(name))
    for parameters in grids.PARAMETERS[name]:
        assert_right(copula, grids.archimedean(name, **parameters), **parameters)


@pytest.mark.slow
@pytest.mark.parametrize("name", grids.PARAMETERS)
def test_every_family_is_right_with_its_parameters_fixed(name):
    for parameters in grids.PARAMETERS[name]:
        assert_right(sc.Archimedean(fixed(name, parameters)), grids.archimedean(name, **parameters))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "parameters", "d1", "d2"), grids.MARSHALL_OLKIN)
@pytest.mark.parametrize("is_fixed", [False, True])
def test_marshall_olkin_is_right_on_its_grid(name, parameters, d1, d2, is_fixed):
    copula = sc.MarshallOlkin(fixed(name, parameters) if is_fixed else sc.family(name, where="theta > 0"), d1, d2)
    assert_right(copula, grids.marshall_olkin(name, d1, d2, **parameters), **({} if is_fixed else parameters))


def scattered(rng, size, depth):
    """Uniform points, and points up to 10**-depth from each end."""
    distance = np.where(rng.random(size) < 0.4, rng.random(size), 10.0 ** rng.uniform(-depth, 0, size))
    return np.where(rng.random(size) < 0.5, distance, np.clip(1 - distance, distance, 1 - 2.0**-53))


@pytest.mark.slow
@pytest.mark.parametrize("name", grids.PARAMETERS)
def test_random_points_and_parameters_agree_with_balls_by_every_route(name):
    """Short calls, scalars and long calls get different kernels, and each depth reaches a different box."""
    rng, copula = np.random.default_rng(sum(name.encode())), sc.Archimedean(sc.family(name))
    grid = grids.PARAMETERS[name]
    for depth, first, second in zip((4, 7, 15, 200), grid, grid[1:] + grid[:1], strict=False):
        share = rng.random() ** 3
        parameters = {key: first[key] + share * (second[key] - first[key]) for key in first}
        u, v = scattered(rng, (2, 40), depth)
        true = grids.archimedean(name, zip(u, v, strict=True), **parameters)
        assert_right(copula, true, (u, v), **parameters)
        for quantity in grids.QUANTITIES:
            formula = getattr(copula, quantity)
            assert grids.within(formula(u[0], v[0], **parameters), true[quantity][0], quantity)
        if depth < 10:
            many = {quantity: np.tile(values, 520) for quantity, values in true.items()}
            assert_right(copula, many, (np.tile(u, 520), np.tile(v, 520)), **parameters)


@pytest.mark.parametrize("name", grids.CORNER)
def test_kernels_for_many_points_are_right_up_to_the_corners_of_their_box(name, either_processor):
    copula = sc.Archimedean(sc.family(name))
    for theta in (2.0, 2.5, 3.7, 500.0):
        levels = [2.0**-24, 1e-5, 2.0**-7 / theta, 0.002, 0.01, 0.09, 0.5, 0.97, 1 - 1e-5, 1 - 2.0**-24]
        u, v = (axis.ravel() for axis in np.meshgrid(levels, levels))
        true = grids.archimedean(name, zip(u, v, strict=True), theta=theta)
        many = {quantity: np.tile(values, 210) for quantity, values in true.items()}
        assert_right(copula, many, (np.tile(u, 210), np.tile(v, 210)), theta=theta)


def test_a_long_sample_is_drawn_where_a_part_of_its_formula_turns_out_constant(either_processor):
    copula = sc.Tilted(sc.family("gumbel", theta=2), [[1, "1/20"], ["1/2", 1]])
    below = np.all(copula.sample(20001, rng=1) <= (0.4, 0.6), axis=1)
    assert below.mean() == pytest.approx(copula.cdf(0.4, 0.6), abs=0.015)


@pytest.mark.parametrize("op", ranges.RULES)
def test_every_operation_that_can_be_proved_gives_the_same_on_a_scalar_as_on_an_array(op):
    operands = (0, 1) if op in ("add", "sub", "mul", "div", "pow", "expm1 by exp") else (0,)
    program = Program(1, (Instruction("input", (), 0), Instruction("exp", (0,)), Instruction(op, operands, 1)))
    points = np.array([1e-9, 0.7])
    singly = [kernel.Kernel(program, [False]).values([point]) for point in points]
    assert kernel.Kernel(program, [True]).values([points]) == pytest.approx(singly, rel=1e-14, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("given", GENERATORS[:25], ids=lambda given: given.get("phi") or given["psi"])
def test_a_generator_from_no_catalogue_agrees_with_balls(given):
    copula = sc.Archimedean(sc.Generator(**given))
    parameters = {symbol.name: float(value) for symbol, value in copula.domain.points(1)[0].items()}
    for offset, quantity in enumerate(grids.QUANTITIES):
        formula = getattr(copula, quantity)
        computed = formula(U, V, **parameters)
        assert not np.isnan(computed).any()
        for point in range(offset, len(U), 3):
            true = float(formula.evaluate(U[point], V[point], digits=15, **parameters))
            assert grids.within(computed[point], true, quantity), (quantity, U[point], V[point])


@pytest.mark.parametrize("case", references.load("hard_inputs"), ids=lambda case: case["id"])
def test_inputs_that_defeat_other_libraries(case):
    model, at = case["model"], [float(value) for value in case["at"]]
    copula = sc.Archimedean(sc.family(model["family"]), dim=model["dim"])
    if case["quantity"] == "calibrate":
        values = [copula.calibrate(tau=case["at"][0])["theta"]]
    else:
        parameters = {key: float(Fraction(value)) for key, value in model["parameters"].items()}
        formula = getattr(copula, case["quantity"])
        values = [formula(*at, **parameters), formula.subs(model["parameters"])(*at)]
    assert values == pytest.approx([float(case["value"])] * len(values), rel=1e-12, abs=0)


@pytest.mark.parametrize("theta", [1e8, 1e12])
def test_cancellation_of_more_digits_than_balls_can_carry(theta):
    """The expected values drop only terms below exp(-theta/4)."""
    u, v = 0.75, 0.75 + np.array([-2, 0, 1]) / theta
    frank, joe = (sc.Archimedean(sc.family(name)) for name in ("frank", "joe"))
    logistic = 1 / (1 + np.exp(-theta * (v - u)))
    assert frank.conditional(u, v, theta=theta) == pytest.approx(logistic, rel=1e-12)
    assert frank.pdf(u, v, theta=theta) == pytest.approx(theta * logistic * (1 - logistic), rel=1e-12)
    power = np.exp(theta * np.log1p((u - v) / (1 - u)))
    assert joe.conditional(u, v, theta=theta) == pytest.approx((1 + power) ** (1 / theta - 1), rel=1e-12)
