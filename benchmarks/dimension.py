"""The cost of Archimedean copulas as the dimension grows. Run: python benchmarks/dimension.py"""

import math
import time
import warnings
from collections.abc import Callable

import numpy as np

import symcop as sc

DIMENSIONS = (10, 30, 100)
POINTS = 2000
CASES = (
    ("Clayton(2)", lambda: sc.family("clayton"), {"theta": 2.0}, POINTS),
    ("Gumbel(1.8)", lambda: sc.family("gumbel"), {"theta": 1.8}, POINTS),
    ("Frank(4)", lambda: sc.family("frank"), {"theta": 4.0}, POINTS),
    ("Joe(2.5)", lambda: sc.family("joe"), {"theta": 2.5}, POINTS),
    ("Gumbel(50)", lambda: sc.family("gumbel"), {"theta": 50.0}, POINTS),
    ("Gumbel(1.001)", lambda: sc.family("gumbel"), {"theta": 1.001}, 100),
    ("(exp(-x) + 1/(1 + x))/2", lambda: sc.Generator(psi="(exp(-x) + 1/(1 + x))/2"), {}, 100),
    ("log(1 + x)/x", lambda: sc.Generator(psi="log(1 + x)/x"), {}, 20),
)


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def measure(generator: sc.Generator, values: dict[str, float], dim: int, count: int) -> tuple[float, float, float]:
    """Seconds to build the model and for a first call, and microseconds a point after that."""
    data = np.random.default_rng(0).random((count, dim))
    models: list[sc.Archimedean] = []
    build = seconds(lambda: models.append(sc.Archimedean(generator, dim)))
    first = seconds(lambda: models[0].logpdf(data[:2], **values))
    logpdf = models[0].logpdf.numeric(threads=1, **values)
    return build, first, 1e6 * min(seconds(lambda: logpdf(data)) for _ in range(2)) / count


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    low, high = DIMENSIONS[0], DIMENSIONS[-1]
    heads = [f"µs a point, d = {dim}" for dim in DIMENSIONS]
    heads = ["Generator", *heads, "Power of d", f"Build, d = {high} (s)", f"First call, d = {high} (s)"]
    print("| " + " | ".join(heads) + " |\n" + "|---" * len(heads) + "|")
    for name, make, values, count in CASES:
        generator = make()
        found = {dim: measure(generator, values, dim, count) for dim in reversed(DIMENSIONS)}
        growth = math.log(found[high][2] / found[low][2]) / math.log(high / low)
        cells = [*(f"{found[dim][2]:.0f}" for dim in DIMENSIONS), *(f"{n:.1f}" for n in (growth, *found[high][:2]))]
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
