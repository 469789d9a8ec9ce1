"""The stated limits of models from just inside, and the dimensions at which the code changes its path.

Clayton's copula has short formulas in every dimension, which give the true values.
"""

import pickle

import mpmath
import numpy as np
import pytest

import symcop as sc
from symcop.copulas.models.archimedean import MAX_DIMENSION
from symcop.copulas.models.common_shock.model import MAX_TIE_DIMENSION
from symcop.core.nodes import EXPANDED_ORDER, LONGEST_ORDER
from symcop.formulas.formula import MAX_DIGITS
from symcop.numeric.floats.stages import MANY_ARGUMENTS

pytestmark = pytest.mark.sweep
CLAYTON = sc.family("clayton", theta=2)
DIMENSIONS = sorted({last + above for last in (EXPANDED_ORDER, MANY_ARGUMENTS, LONGEST_ORDER) for above in (0, 1, 2)})


@pytest.mark.parametrize("dim", [*DIMENSIONS, pytest.param(MAX_DIMENSION, marks=pytest.mark.slow)])
def test_every_dimension_has_the_right_numbers(dim):
    model, point = sc.Archimedean(CLAYTON, dim), np.linspace(0.3, 0.9, dim)
    total, before = (np.sum(part**-2.0 - 1) + 1 for part in (point, point[:-1]))
    logpdf = np.log(1 + 2 * np.arange(dim)).sum() - 3 * np.log(point).sum() - (dim + 0.5) * np.log(total)
    true = {"cdf": total**-0.5, "logpdf": logpdf, "conditional": (total / before) ** (0.5 - dim)}
    for name, value in true.items():
        assert pickle.loads(pickle.dumps(getattr(model, name).numeric()))(*point) == pytest.approx(value, rel=1e-10)
    terms = (mpmath.rf(0.5, k) / mpmath.factorial(k) * 0.96**k for k in range(dim))
    assert model.kendall(0.2) == pytest.approx(float(0.2 * sum(terms)), rel=1e-11)


def test_a_dimension_beyond_the_limit_is_refused():
    with pytest.raises(sc.SymcopError, match="from 2 to 1000"):
        sc.Archimedean(CLAYTON, MAX_DIMENSION + 1)


@pytest.mark.slow
def test_the_most_digits_come_from_the_closed_form():
    tau = sc.Archimedean(sc.family("frank")).tau
    found = tau.evaluate(digits=MAX_DIGITS, theta=2)
    with mpmath.workdps(MAX_DIGITS + 10):
        ratio, power, tail = mpmath.exp(-2), mpmath.mpf(1), 0
        for k in range(1, 11_600):  # Debye's integral beyond 2, term by term
            power *= ratio
            tail += power * (2 * k + 1) / k**2
        assert abs(found - (mpmath.pi**2 / 6 - tail - 1)) < mpmath.mpf(10) ** -MAX_DIGITS
    with pytest.raises(sc.SymcopError, match="from 1 to 10000"):
        tau.evaluate(digits=MAX_DIGITS + 1, theta=2)


@pytest.mark.slow
def test_the_chance_of_a_tie_among_the_most_lifetimes():
    def ties(count):
        return sc.CommonShock.from_intensities(sc.family("independence"), [1] * (count + 1)).copula.singular_mass

    # There is none only if the systemic shock is the last of all, or the last but one.
    assert ties(MAX_TIE_DIMENSION)() == pytest.approx(1 - 2 / (MAX_TIE_DIMENSION + 1), rel=1e-12)
    with pytest.raises(sc.SymcopError, match="up to 8 lifetimes"):
        ties(MAX_TIE_DIMENSION + 1)
