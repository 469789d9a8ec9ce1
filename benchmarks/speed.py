"""The speed and memory of compiled formulas beside other libraries, as Markdown tables.

Install the `benchmark` extra and run `python benchmarks/speed.py` on a quiet machine. Libraries that are missing
are left out. Rivals take turns, and each time is the least of several runs. On a busy machine, `--cpu` counts process
time instead. Any other argument names a section to run alone.
"""

import math
import operator
import platform
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from importlib.util import find_spec
from statistics import geometric_mean

import numpy as np
import sympy as sp

import symcop as sc

POINTS = 1_000_000
ORDINARY = {"clayton": 2.0, "gumbel": 1.8, "frank": 4.0, "joe": 2.5}
OFFSET = 0.13  # moves a parameter off the round values, at which powers become products
CLOCK = time.process_time if "--cpu" in sys.argv else time.perf_counter
TABLE = np.random.default_rng(1).random((POINTS, 2))
U, V = np.ascontiguousarray(TABLE.T)

Calls = dict[str, Callable[[], object]]


def seconds(*calls: Callable[[], object] | None, clock: Callable[[], float] = CLOCK, runs: int = 9) -> list[float]:
    """The least time of each call over `runs` rounds. A call sits out once it has taken half a second."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(runs):
        for call, own in zip(calls, times, strict=True):
            if call and (len(own) < 2 or sum(own) < 0.5) and sum(own) < 2:
                start = clock()
                call()
                own.append(clock() - start)
    return [min(own, default=math.inf) for own in times]


def copul_calls(family: str, theta: float) -> Calls:
    import copul

    name = {"gumbel": "GumbelHougaard"}.get(family, family.title())
    copula = getattr(copul, name)(theta)
    density = sp.lambdify((copula.u, copula.v), _expression(copula.pdf), "numpy")
    return {"cdf": partial(copula.cdf_vectorized, U, V), "pdf": partial(density, U, V)}


def _expression(wrapped: object) -> sp.Expr:
    wrapped = wrapped if hasattr(wrapped, "func") else wrapped()
    return wrapped if isinstance(wrapped, sp.Expr) else wrapped.func


def statsmodels_copula(family: str, theta: float | None = None) -> object:
    from statsmodels.distributions.copula import api

    kind = getattr(api, f"{family.title()}Copula", None)
    return kind and kind(theta)


def statsmodels_calls(family: str, theta: float) -> Calls:
    copula = statsmodels_copula(family, theta)
    return {"cdf": partial(copula.cdf, TABLE), "pdf": partial(copula.pdf, TABLE)} if copula else {}


def copulae_calls(family: str, theta: float) -> Calls:
    import copulae

    kind = getattr(copulae, f"{family.title()}Copula", None)
    return {"cdf": partial(kind(theta).cdf, TABLE), "pdf": partial(kind(theta).pdf, TABLE)} if kind else {}


def pyvinecopulib_calls(family: str, theta: float) -> Calls:
    import pyvinecopulib as pv

    copula = pv.Bicop(family=getattr(pv.BicopFamily, family), parameters=np.array([[theta]]))
    table = np.asfortranarray(TABLE)
    return {"cdf": partial(copula.cdf, table), "pdf": partial(copula.pdf, table)}


def openturns_calls(family: str, theta: float) -> Calls:
    import openturns as ot

    ot.TBB.Disable()
    kind = getattr(ot, f"{family.title()}Copula", None)
    if kind is None:
        return {}
    copula, sample = kind(theta), ot.Sample(TABLE)
    return {"cdf": partial(copula.computeCDF, sample), "pdf": partial(copula.computePDF, sample)}


def lambdify_calls(family: str, theta: float) -> Calls:
    copula = sc.Archimedean(sc.family(family, theta=theta))
    functions = {name: sp.lambdify((sc.u, sc.v), getattr(copula, name).expr, cse=True) for name in ("cdf", "pdf")}
    return {name: partial(function, U, V) for name, function in functions.items()}


PEERS = {
    "copul": copul_calls,
    "statsmodels": statsmodels_calls,
    "copulae": copulae_calls,
    "pyvinecopulib": pyvinecopulib_calls,
    "openturns": openturns_calls,
}


def compiled(family: str, quantity: str, theta: float, threads: int = 1) -> Callable[..., np.ndarray]:
    return getattr(sc.Archimedean(sc.family(family)), quantity).numeric(theta=theta, threads=threads)


def nanoseconds(*calls: Callable[[], object] | None) -> list[float]:
    return [taken / POINTS * 1e9 for taken in seconds(*calls)]


def table(title: str, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    def cell(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        return "-" if value == math.inf else f"{value:.0f}" if value >= 100 else f"{value:.3g}"

    header = list(header)
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(cell, row)), "|", flush=True)


def target(text: str, value: float, met: bool) -> None:
    print(f"\n{text}: {value:.2f} ({'met' if met else 'MISSED'}).")


def against_peers() -> None:
    peers = {name: calls for name, calls in PEERS.items() if find_spec(name)}
    rows, leads, other_leads, gains = [], [], [], []
    for family, theta in ORDINARY.items():
        others = [calls(family, theta) for calls in (*peers.values(), lambdify_calls)]
        for quantity in ("cdf", "pdf"):
            settings = ((theta, 1), (theta + OFFSET, 1), (theta, 2))
            one, moved, two = (partial(compiled(family, quantity, *setting), U, V) for setting in settings)
            ours, off_round, *theirs, plain = nanoseconds(one, moved, *(calls.get(quantity) for calls in others))
            leads.append(min(theirs, default=math.inf) / ours)
            other_leads.append(leads[-1] * ours / off_round)
            gains.append(operator.truediv(*seconds(one, two, clock=time.perf_counter)))
            rows.append(
                [f"{family.title()}({theta:g}) {quantity}", ours, off_round, *theirs, plain, leads[-1], gains[-1]]
            )
    header = [
        "",
        "symcop",
        f"symcop at theta + {OFFSET}",
        *peers,
        "lambdify",
        "lead over fastest peer",
        "second thread",
    ]
    table("Nanoseconds per point, one thread", header, rows)
    if peers:
        target("Lead over the fastest peer, geometric mean, at least 2", mean := geometric_mean(leads), mean >= 2)
        target("Least lead, at least 0.9", min(leads), min(leads) >= 0.9)
        print(f"\nThe mean lead with symcop alone at theta + {OFFSET}: {geometric_mean(other_leads):.2f}.")
    target("Gain from a second thread, geometric mean, aiming at 1.5", mean := geometric_mean(gains), mean >= 1.5)


def strong_dependence() -> None:
    rows = []
    for family, ordinary in ORDINARY.items():
        for quantity in ("cdf", "pdf"):
            times = nanoseconds(*(partial(compiled(family, quantity, theta), U, V) for theta in (ordinary, 50, 500)))
            rows.append([f"{family.title()} {quantity}", *times, max(times) / times[0]])
    table("Strong dependence, nanoseconds per point", ["", "ordinary", "theta = 50", "theta = 500", "ratio"], rows)
    target("Largest ratio, at most 30", worst := max(row[-1] for row in rows), worst <= 30)


def optimiser_calls() -> None:
    data, rows = TABLE[:1000].copy(), []
    for family, ordinary in ORDINARY.items():
        logpdf = sc.Archimedean(sc.family(family)).logpdf
        peer = find_spec("statsmodels") and statsmodels_copula(family)
        mine, others = map(iter, [(np.random.default_rng(2).uniform(0.75, 1.25, (200, 20)) * ordinary).tolist()] * 2)
        ours, theirs = seconds(
            lambda f=logpdf, batches=mine: [f(data, theta=theta) for theta in next(batches)],
            peer and (lambda c=peer, batches=others: [c.logpdf(data, args=(theta,)) for theta in next(batches)]),
            runs=200,
        )
        rows.append([family.title(), ours / 20 * 1e6, theirs / 20 * 1e6])
    table("logpdf on 1,000 points with a new theta, microseconds per call", ["", "symcop", "statsmodels"], rows)
    if worst := max(ours / theirs for _, ours, theirs in rows):
        target("Largest ratio to statsmodels, at most 1", worst, worst <= 1)


def growth() -> None:
    large, rows = np.random.default_rng(3).random((10 * POINTS, 2)), []
    for family, theta in (("gumbel", 1.8), ("clayton", 500.0)):
        function = compiled(family, "pdf", theta, threads=2)
        times = seconds(partial(function, TABLE), partial(function, large), runs=3)
        tracemalloc.start()
        size = function(large).nbytes
        rows.append(
            [f"{family.title()}({theta:g}) pdf", times[1] / times[0], (tracemalloc.get_traced_memory()[1] - size) / 1e6]
        )
        tracemalloc.stop()
    table(
        "From a million to ten million points, two threads", ["", "growth in time", "MB beyond input and output"], rows
    )
    target("Largest growth, about 10", worst := max(row[1] for row in rows), worst <= 13)
    target("Most memory in MB, under 50", worst := max(row[2] for row in rows), worst < 50)


def numeric_inverse() -> None:
    models = {
        "phi = (1 - t)^2 - log(t)": sc.Generator(phi="(1 - t)**2 - log(t)"),
        "Joe, theta uniform on [1, 3]": sc.compound(sc.family("joe"), "theta", density="1/2", support=(1, 3)),
    }
    (gumbel,), rows = nanoseconds(partial(compiled("gumbel", "cdf", 1.8), U, V)), []
    for name, generator in models.items():
        call = partial(sc.Archimedean(generator).cdf.numeric(threads=1), U, V)
        first, later = (seconds(call, runs=1)[0] / POINTS * 1e9 for _ in range(2))
        rows.append([name, first, later, first / gumbel])
    table("A cdf with a numeric inverse, nanoseconds per point", ["", "first call", "later", "first over Gumbel"], rows)
    target("Largest ratio to Gumbel's cdf, under 100", worst := max(row[-1] for row in rows), worst < 100)


def first_calls() -> None:
    """Run before the others, while nothing is compiled."""
    rows = []
    for family, theta in ORDINARY.items():
        copula = sc.Archimedean(sc.family(family))
        calls = [lambda c=copula, q=name, t=theta: getattr(c, q)(TABLE[:1000], theta=t) for name in ("cdf", "logpdf")]
        rows.append([family.title(), *(1e3 * taken for taken in seconds(*calls, runs=1))])
    table("The first call, with deriving and compiling, milliseconds", ["", "cdf", "logpdf"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(
        f"{platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}, {POINTS:,} uniform points"
    )
    chosen = set(sys.argv[1:]) - {"--cpu"}
    for section in (first_calls, against_peers, strong_dependence, optimiser_calls, growth, numeric_inverse):
        if not chosen or section.__name__ in chosen:
            section()
