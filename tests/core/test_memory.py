"""A process that builds and drops models levels off: only small caches hold what they leave."""

import functools
import gc
import weakref

import sympy as sp

import symcop as sc
from symcop.numeric.balls import interpreter

LARGEST = 4096


def use_a_model(theta):
    model = sc.Archimedean(sc.Generator(phi=f"(t^(-{theta}) - 1)/{theta}"))
    with sc.budget(0):
        model.cdf(0.3, 0.4), model.tau(), model.pdf.latex(), model.sample(3, rng=1)
    return weakref.ref(model)


def caches():
    found = (each for each in gc.get_objects() if type(each) is functools._lru_cache_wrapper)
    return [each for each in found if str(each.__module__).startswith("symcop")]


def clear_small_caches():
    """In a function of its own, as the loop's variable would keep alive a cache that belongs to a dropped object."""
    for cache in caches():
        if (cache.cache_info().maxsize or LARGEST + 1) <= LARGEST:
            cache.cache_clear()


def test_dropped_models_are_held_only_by_small_caches():
    def left_over():
        clear_small_caches()
        interpreter._plans.clear()
        sp.core.cache.clear_cache()
        while gc.collect():  # what one pass frees can leave more for the next
            pass
        numbers = (each for each in gc.get_objects() if type(each) is sp.Rational)
        return sorted(number for number in numbers if 1013 in (number.p, number.q))

    models = [use_a_model(f"(1013/{below})") for below in (700, 800)]
    assert left_over() == []
    assert [model() for model in models] == [None, None]
