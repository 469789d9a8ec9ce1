"""Every error bound that is assumed of NumPy and SciPy, against Arb, wherever the bound is claimed."""

import numpy as np
import pytest
from flint import arb, ctx

from symcop.core.functions import PRIMITIVES
from symcop.numeric.balls.operations import OPERATIONS
from symcop.numeric.floats import bounded
from symcop.numeric.floats.bounded import Bounded

ELEMENTARY = {"exp": 1, "expm1": 1, "log": 1, "log1p": 1, "sqrt": 1, "pow": 2}
ROUTINES = [op for op in bounded.ROUTINES if op != "polylog"]  # it takes one order at a time, and has its own test
CASES = [*((op, count) for op in ROUTINES for count in PRIMITIVES[op].sympy.nargs), *ELEMENTARY.items()]


def scattered(rng, size):
    """Numbers of every size and either sign, with a share at or near whole numbers and halves."""
    sizes = np.choose(
        rng.integers(4, size=size),
        [
            10 ** rng.uniform(-290, 290, size),
            10 ** rng.uniform(-12, 3, size),
            *(top * rng.random(size) for top in (3, 100)),
        ],
    )
    halves = rng.integers(rng.choice([5, 60], size)) / 2
    near = halves + rng.choice([-1, 0, 1], size) * 10 ** rng.uniform(-16, 0, size)
    return np.where(rng.random(size) < 0.3, near, sizes) * rng.choice([-1, 1, 1], size)


def computed(op, columns):
    operands = [Bounded(column, 0.0) for column in columns]
    with np.errstate(all="ignore"):
        found = getattr(Bounded, op)(*operands) if op in ELEMENTARY else bounded.special(op, operands, None)
        return found.value, np.broadcast_to(found.absolute, found.value.shape)


def exact(number):
    mantissa, exponent = np.frexp(number)
    return (arb(float(mantissa)) + arb(float(mantissa - float(mantissa)))) * arb(2) ** int(exponent)


def share_of_bound(op, point, value, bound):
    for bits in (128, 512, 2048):
        with ctx.workprec(bits):
            error = abs(OPERATIONS[op](*map(exact, point)) - exact(value))
            if error.rad() <= exact(bound) / 100:
                return 0.0 if error.is_zero() else float(error / exact(bound))
    raise AssertionError(f"{op} has a bound but no true value at {point}")


def worst(op, count, kind, size):
    """The largest share of its bound that an error takes: at random points, and then around the worst of them."""
    rng, found = np.random.default_rng(0), []
    points = scattered(rng, (count, 200 * size))
    for spread in (0.3, 0.03, 1e-3, None):
        values, bounds = computed(op, points.astype(kind))
        for i in np.flatnonzero(bounds < np.inf)[:size]:
            found.append((share_of_bound(op, points[:, i], values[i], bounds[i]), *points[:, i]))
        found.sort(reverse=True)
        points = np.array(found[:8])[rng.integers(8, size=size // 2), 1:].T
        points = points * (1 + (spread or 0) * rng.normal(size=points.shape) * (rng.random(points.shape) < 0.7))
    assert len(found) >= size
    return found[0]


def test_every_routine_of_the_table_is_measured():
    assert {op for op, _ in CASES} >= set(ROUTINES)


@pytest.mark.parametrize("size", [120, pytest.param(1500, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("op", "count"), CASES)
def test_a_library_routine_stays_well_within_its_bound(op, count, size):
    """The elementary functions are held to the one unit in the last place that their libraries promise."""
    is_long = computed(op, np.ones((count, 1), np.longdouble))[0].dtype != np.float64
    for kind in (np.float64, *[np.longdouble] * is_long):
        share, *point = worst(op, count, kind, size)
        assert share <= (1 if op in ELEMENTARY else 0.6), (kind, point)


@pytest.mark.parametrize(
    ("op", "point"),
    [
        ("besselk", (0.8977948792702732, 1.9792167813192778)),
        ("lowergamma", (14.412598987630062, 1.2390525506241206e-08)),
        ("uppergamma", (0.5000619889711795, 1.0955131789888115)),
    ],
)
def test_the_worst_points_that_longer_searches_found_are_within_their_bounds(op, point):
    values, bounds = computed(op, np.array(point)[:, None])
    assert share_of_bound(op, point, values[0], bounds[0]) <= 0.6 and bounds[0] < 3e-13 * values[0]
