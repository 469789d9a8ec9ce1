"""The speed of the nested, common-shock, tilted, compound and Archimax models, as Markdown tables.

Run `python benchmarks/models.py` on a quiet machine. On a busy one, `--cpu` counts process time instead.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import symcop as sc

CLOCK = time.process_time if "--cpu" in sys.argv else time.perf_counter
POINTS, ROWS = 1_000_000, 10_000
EXPONENTIAL = ["exp(-t/2)", "exp(-t)", "exp(-3*t/4)"]
MIXED = ["exp(-t/2)", "(1 + t)^(-2)", "exp(-t^(3/2))"]


def timed(call: Callable[[], Any]) -> tuple[Any, float]:
    start = CLOCK()
    return call(), CLOCK() - start


def psi(text: str) -> sc.Generator:
    return sc.Generator(psi=text)


def gumbel(theta: float) -> sc.Generator:
    return sc.family("gumbel", theta=theta)


def clayton(theta: float) -> sc.Generator:
    return sc.family("clayton", theta=theta)


def shocks(outer: sc.Generator, inner: sc.Generator, under: list[int], margins: list[str]) -> Any:
    (other,) = {0, 1, 2} - set(under)
    return sc.CommonShock(sc.Nested(outer, [other, sc.Nested(inner, under)]), margins).copula


def mixture(family: str, density: str, *support: int) -> sc.Archimedean:
    generator = sc.family(family, where="theta >= 1")
    return sc.Archimedean(sc.compound(generator, "theta", density=density, support=support))


MODELS: dict[str, Callable[[], Any]] = {
    "common shock, Clayton": lambda: sc.CommonShock(clayton(2), MIXED).copula,
    "systemic inside, Gumbel": lambda: shocks(gumbel(1.5), gumbel(2.5), [0, 1], EXPONENTIAL),
    "systemic inside, Clayton": lambda: shocks(clayton(1), clayton(3), [0, 1], EXPONENTIAL),
    "systemic inside, AMH and Clayton": lambda: shocks(sc.family("amh", theta=0.5), clayton(2), [0, 1], MIXED),
    "systemic outside, Clayton": lambda: shocks(clayton(1), clayton(3), [1, 2], EXPONENTIAL),
    "systemic outside, Clayton and BB1": lambda: shocks(clayton(1), psi("1/(1 + sqrt(x))"), [1, 2], MIXED),
    "tilted Gumbel": lambda: sc.Tilted(gumbel(2), [[1, "1/20"], ["1/2", 1]]),
    "tilted Clayton, mixed signs": lambda: sc.Tilted(clayton(2), [[1, "1/3"], ["-1/2", 1]]),
    "compound Gumbel, uniform": lambda: mixture("gumbel", "1/2", 1, 3),
    "compound Clayton, log-uniform": lambda: mixture("clayton", "1/(theta*log(4))", 1, 4),
    "Archimax": lambda: sc.Archimax(clayton(2), pickands="1 - t*(1 - t)*(1 + t)/3"),
}
INVERTED = ["common shock, Clayton", "systemic outside, Clayton and BB1", "tilted Gumbel", "compound Gumbel, uniform"]


def table(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def taus() -> None:
    table("Kendall's tau to 15 digits (target: 5 s)", "model", "tau", "building (s)", "tau (s)")
    for name, build in MODELS.items():
        model, building = timed(build)
        value, seconds = timed(lambda model=model: model.tau.evaluate(digits=15))
        row(name, f"{float(value):.15f}", building, seconds)


def inverses() -> None:
    title = "A million cdf values through a numeric inverse, one thread (target: 100 times Gumbel's)"
    table(title, "model", "first call (s)", "later calls (s)", "times Gumbel's")
    points, unit = np.random.default_rng(1).random((2, POINTS)), None
    for name, model in {"Gumbel": sc.Archimedean(gumbel(1.8)), **{name: MODELS[name]() for name in INVERTED}}.items():
        call = partial(model.cdf.numeric(threads=1), *points)
        first = timed(call)[1]
        later = min(timed(call)[1] for _ in range(1 if unit else 9))
        unit = unit or later
        row(name, first, later, later / unit)


def blocks(count: int, size: int) -> sc.Nested:
    inner = (sc.Nested(gumbel(2 + k / 4), range(k * size, (k + 1) * size)) for k in range(count))
    return sc.Nested(gumbel(1.5), inner)


def dimensions() -> None:
    table(f"High dimensions, {ROWS:,} rows", "task", "building (s)", "first call (s)", "later calls (s)")
    points = np.random.default_rng(1).random((ROWS, 100))
    margins = [f"exp(-{1 + k % 10}*t/4)" for k in range(101)]

    def common_shock() -> sc.CommonShock:
        return sc.CommonShock(sc.Nested(gumbel(1.5), [blocks(10, 10), 100]), margins)

    tasks: dict[str, tuple[Callable[[], Any], Callable[[Any], Any]]] = {
        "nested cdf, 10 blocks of 10": (partial(blocks, 10, 10), lambda C: C.cdf(points)),
        "common-shock sample, 100 lifetimes in those blocks": (common_shock, lambda S: S.sample(ROWS, rng=1)),
        "nested logpdf, 2 blocks of 5": (partial(blocks, 2, 5), lambda C: C.logpdf(points[:, :10])),
    }
    for name, (build, task) in tasks.items():
        model, building = timed(build)
        row(name, building, *(timed(partial(task, model))[1] for _ in range(2)))


if __name__ == "__main__":
    taus()
    inverses()
    dimensions()
