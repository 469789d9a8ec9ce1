"""One list of instances, through everything that a copula offers."""

import itertools
import pickle
from functools import cache

import numpy as np
import pytest

import symcop as sc
from symcop.reports.quantities import available


def clayton(theta=2):
    return sc.family("clayton", theta=theta)


def gumbel(theta=2):
    return sc.family("gumbel", theta=theta)


BUILDERS = {
    "archimedean": lambda: sc.Archimedean(sc.family("frank", theta=-3)),
    "not strict": lambda: sc.Archimedean(sc.family("nelsen2", theta="3/2")),
    "three dimensions": lambda: sc.Archimedean(clayton(), 3),
    "marshall-olkin": lambda: sc.MarshallOlkin(clayton(), "x - log(1 + x)", "x/3"),
    "marshall-olkin, not strict": lambda: sc.MarshallOlkin(sc.Generator(psi="(1 - x)^2"), "4*x/5", "x/5"),
    "archimax": lambda: sc.Archimax(clayton(), "1 - t*(1 - t)*(1 + t)/3"),
    "compound": lambda: sc.Archimedean(
        sc.compound(sc.family("nelsen8"), "theta", density="1/(theta*log(2))", support=(2, 4))
    ),
    "nested": lambda: sc.Nested(clayton(1), [1, sc.Nested(clayton(3), [0, 2])]),
    "tilted": lambda: sc.Tilted(clayton(), [[1, "1/20"], ["1/2", 1]]),
    "common shock": lambda: sc.CommonShock(clayton(), ["exp(-t)", "exp(-2*t)", "exp(-t/2)"]).copula,
    "systemic pair": lambda: sc.CommonShock.from_intensities(gumbel(), [1, 2, 3]).pair(0, 1),
    "nested shocks": lambda: sc.CommonShock.from_intensities(
        sc.Nested(gumbel(), [0, sc.Nested(gumbel(3), [1, 2])]), [1, 2, 3]
    ).pair(1, 2),
}
every_model = pytest.mark.parametrize("name", BUILDERS)


@cache
def instance(name):
    return BUILDERS[name]()


@every_model
def test_margins_are_uniform(name):
    model, levels = instance(name), np.array([0, 1e-9, 0.2, 0.77, 1])
    for kept in range(model.dim):
        assert model.cdf(*(levels if k == kept else 1.0 for k in range(model.dim))) == pytest.approx(levels, rel=1e-12)


@every_model
def test_no_rectangle_has_negative_mass(name):
    model = instance(name)
    masses = model.cdf(*np.meshgrid(*[np.linspace(0, 1, 12)] * model.dim, indexing="ij"))
    for axis in range(model.dim):
        masses = np.diff(masses, axis=axis)
    assert masses.min() > -1e-12
    assert masses.sum() == pytest.approx(1)


@pytest.mark.slow
@every_model
def test_samples_follow_the_cdf(name):
    model = instance(name)
    draws = model.sample(20_000, rng=1)
    for corner in itertools.product((0.3, 0.8), repeat=model.dim):
        assert (draws <= corner).all(axis=1).mean() == pytest.approx(model.cdf(*corner), abs=0.012)


@pytest.mark.slow
@every_model
def test_the_callable_pickles_and_the_source_stands_alone(name):
    model, source = instance(name), {}
    point = (0.55, 0.8, 0.7)[: model.dim]
    true = pytest.approx(float(model.cdf.evaluate(*point)), rel=1e-10)
    exec(model.cdf.export("python"), source)  # noqa: S102 - the source under test
    assert source["cdf"](*point) == true
    assert pickle.loads(pickle.dumps(model.cdf.numeric()))(*point) == true


@pytest.mark.slow
@every_model
def test_every_check_confirms(name):
    model = instance(name)
    with sc.budget(10):  # a check must confirm whether or not the form closes
        verdicts = {key: formula.check() for key, formula in available(model, model.quantities()).items()}
    assert {"cdf", "pdf", "conditional"} <= set(verdicts)
    assert {key: verdict for key, verdict in verdicts.items() if not verdict} == {}
