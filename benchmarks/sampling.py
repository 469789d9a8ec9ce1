"""The time to draw a million points beside other libraries, and the cost of calibrating and fitting, in Markdown.

Install the `benchmark` extra and run `python benchmarks/sampling.py` on a quiet machine. Libraries that are missing
are left out. On a busy machine, `--cpu` counts process time instead.
"""

import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from itertools import count

import numpy as np
from speed import ORDINARY, POINTS, seconds, statsmodels_copula

import symcop as sc

Draw = Callable[[int], object] | None

STEPS = count()
SHORT = 2_000  # points that a peer draws first; one that is far behind is timed on these alone


def with_copul(family: str, theta: float) -> Draw:
    import copul

    return getattr(copul, {"gumbel": "GumbelHougaard"}.get(family, family.title()))(theta).rvs


def with_statsmodels(family: str, theta: float) -> Draw:
    copula = statsmodels_copula(family, theta)
    return copula and (lambda n: copula.rvs(n, (), np.random.default_rng(1)))


def with_copulae(family: str, theta: float) -> Draw:
    import copulae

    kind = getattr(copulae, f"{family.title()}Copula", None)
    return kind and kind(theta).random


def with_pyvinecopulib(family: str, theta: float) -> Draw:
    import pyvinecopulib as pv

    return pv.Bicop(family=getattr(pv.BicopFamily, family), parameters=np.array([[theta]])).simulate


def with_openturns(family: str, theta: float) -> Draw:
    import openturns as ot

    ot.TBB.Disable()
    kind = getattr(ot, f"{family.title()}Copula", None)
    return kind and kind(theta).getSample


PEERS = {
    "copul": with_copul,
    "statsmodels": with_statsmodels,
    "copulae": with_copulae,
    "pyvinecopulib": with_pyvinecopulib,
    "openturns": with_openturns,
}


def per_point(ours: Draw, *peers: Draw) -> list[float]:
    """The samplers take turns. A slow peer is timed on a short sample."""
    short = seconds(*(draw and partial(draw, SHORT) for draw in peers), runs=3)
    sizes = [POINTS, *(SHORT if time / SHORT > 3e-6 else POINTS for time in short)]
    times = seconds(*(draw and partial(draw, size) for draw, size in zip((ours, *peers), sizes, strict=True)))
    return [time / size for time, size in zip(times, sizes, strict=True)]


def renewed(call: Callable[..., object], name: str, start: float) -> Callable[..., object]:
    """The call with a parameter that is new each time, so that no table is reused."""
    return lambda *given: call(*given, **{name: start + 1e-9 * next(STEPS)})


def at_new_values(call: Callable[..., object], name: str, start: float) -> float:
    call(**{name: start})  # compiles
    return seconds(renewed(call, name, start), runs=5)[0]


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def head(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def main() -> None:
    warnings.simplefilter("ignore")
    peers = {name: make for name, make in PEERS.items() if find_spec(name)}
    models = {family: sc.Archimedean(sc.family(family)) for family in ORDINARY}
    head("ns per point", "symcop", *peers, "symcop / fastest peer")
    for family, theta in ORDINARY.items():
        draw = renewed(partial(models[family].sample, rng=1), "theta", theta)
        draw(SHORT)  # compiles
        ours, *theirs = per_point(draw, *(make(family, theta) for make in peers.values()))
        cells = (f"{1e9 * time:,.0f}" if time < np.inf else "" for time in (ours, *theirs))
        row(f"{family.title()}({theta:g})", *cells, f"{ours / min(theirs):.2f}" if theirs else "")
    head("ms", "100 points", "a million at theta = 500", "10,000 in 100 dimensions", "calibrate", "fit 2,000 rows")
    for family, theta in ORDINARY.items():
        C, wide = models[family], sc.Archimedean(sc.family(family, where="theta > 1"), 100)
        times = (
            at_new_values(partial(C.sample, 100), "theta", theta),
            at_new_values(partial(C.sample, POINTS), "theta", 500),
            at_new_values(partial(wide.sample, 10_000), "theta", theta),
            at_new_values(C.calibrate, "tau", 0.4),
            seconds(partial(C.fit, C.sample(2000, rng=1, theta=theta)), runs=3)[0],
        )
        row(family.title(), *(f"{1e3 * time:,.0f}" for time in times))


if __name__ == "__main__":
    main()
