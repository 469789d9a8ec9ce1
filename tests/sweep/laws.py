"""What is asked of a model as a whole: that it is a distribution, and that its samples follow it."""

import itertools

import numpy as np
import pytest

from sweep import other_process
from symcop.copulas.copula import Copula
from symcop.numeric.floats import plan
from symcop.sampling import table

SIZES = (0, 1, table.LEAST_FOR_CELLS - 1, table.LEAST_FOR_CELLS, plan.MANY_POINTS + 1, table.BLOCK + 1)


def settings(model):
    return [
        {s.name: float(point[s]) for s in model.parameters} for cell in model.domain.cells() for point in cell.points(1)
    ]


def distribution(model):
    """A copula has uniform margins, a survival function starts at 1, and neither gives a box negative mass."""
    for params in settings(model):
        if isinstance(model, Copula):
            levels = np.array([0, 1e-9, 0.2, 0.77, 1])
            for kept in range(model.dim):
                margin = model.cdf(*(levels if k == kept else 1.0 for k in range(model.dim)), params=params)
                assert margin == pytest.approx(levels, rel=1e-12, abs=0)
            function, grid = model.cdf, np.linspace(0, 1, 9 if model.dim < 4 else 4)
        else:
            function, grid = model.survival, np.array([np.inf, 3, 1, 0.4, 0.1, 0.02, 0])
        count = len(function.arguments)
        masses = function(*np.meshgrid(*[grid] * count, indexing="ij"), params=params)
        for axis in range(count):
            masses = np.diff(masses, axis=axis)
        assert masses.min() > -1e-11 and masses.sum() == pytest.approx(1)


def sampling(model, call=lambda function, *arguments: function(*arguments)):
    for params in settings(model):
        samples = call(_samples, model, params)
        assert [len(draws) for draws in samples] == list(SIZES)
        for draws in samples[2:]:
            assert_follows(model, params, draws)


def sampling_without_avx512(model):
    sampling(model, other_process.call)


def _samples(model, params):
    return [model.sample(size, rng=size, params=params) for size in SIZES]


def assert_follows(model, params, draws):
    """The share of the draws in each orthant is within five standard errors of its probability."""
    assert np.isfinite(draws).all() and (draws > 0).all()
    count, is_copula = draws.shape[1], isinstance(model, Copula)
    levels = (0.3, 0.8) if is_copula else (0.03, 0.2)
    for corner in itertools.islice(itertools.product(levels, repeat=count), 0, None, max(1, 2**count // 8)):
        chance = (model.cdf if is_copula else model.survival)(*corner, params=params)
        share = (draws <= corner if is_copula else draws > corner).all(axis=1).mean()
        assert abs(share - chance) <= 5 * np.sqrt(chance * (1 - chance) / len(draws)), corner


def rosenblatt(model):
    """Uniforms through the inverse transform follow the model, and come back unless they fell on a jump."""
    for params in settings(model) if isinstance(model, Copula) else ():
        uniforms = np.random.default_rng(0).random((400, model.dim))
        draws = model.inverse_rosenblatt(uniforms, params=params)
        assert_follows(model, params, draws)
        back = model.rosenblatt(draws, rng=1, params=params)
        assert np.abs(back.mean(axis=0) - 0.5).max() < 0.08 and np.abs(back.std(axis=0) - 12**-0.5).max() < 0.04


LAWS = {law.__name__: law for law in (distribution, sampling, sampling_without_avx512, rosenblatt)}
