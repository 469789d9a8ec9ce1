"""Claims as records, and many of them verified side by side."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, get_args

from symcop.algebra import budget
from symcop.core.errors import ParseError, SymcopError, suggest
from symcop.formulas.comparison import Status, Verdict
from symcop.verification.assertion import ORDERINGS, Assertion, read_assertions
from symcop.verification.verify import judge, requirement

EXPECTATIONS = ("holds", "refuted")
CLAIM_SECONDS = 300.0


@dataclass(frozen=True)
class Claim:
    """A statement as printed, the verdict expected of it, and its correction if it has one."""

    label: str
    printed: tuple[Assertion, ...]
    corrected: tuple[Assertion, ...] = ()
    expected: str = "holds"
    unclear: bool = False
    note: str = ""
    source: str = ""  # the title of the file or module that it came from
    require: str | None = None

    @property
    def about(self) -> str:
        """The model that the claim speaks of, generator and all, since a generator's scale can matter."""
        return next((formula.defined_by.about for formula in self.printed[0].quantities), "")


@dataclass(frozen=True)
class Result:
    """A claim's verdict, and that of its correction."""

    claim: Claim
    verdict: Verdict
    correction: Verdict | None = None

    @property
    def outcomes(self) -> list[tuple[str, bool]]:
        """Each status, and whether it is the one expected."""
        first = self.verdict.holds if self.claim.expected == "holds" else self.verdict.status == "refuted"
        second = [] if self.correction is None else [(self.correction.status, self.correction.holds)]
        return [(self.verdict.status, first), *second]

    @property
    def as_expected(self) -> bool:
        return all(expected for _, expected in self.outcomes)


def claim(
    label: str,
    formula: Any = None,
    printed: Any = None,
    corrected: Any = None,
    *,
    where: Any = None,
    relation: str = "==",
    expected: str | None = None,
    unclear: bool = False,
    note: str = "",
    require: str | None = None,
) -> Claim:
    """Record that `printed` stands in `relation` to `formula`, each as `verify` takes it.

    With a correction, the printed form is expected to be refuted and the correction to hold. `unclear` marks a
    reading from a doubtful source, whose failure is not laid to the authors.
    """
    expected = expected or ("holds" if corrected is None else "refuted")
    try:
        if expected not in EXPECTATIONS:
            raise ParseError(f"Unknown expectation {expected}. {suggest(str(expected), EXPECTATIONS)}")
        if printed is None and relation in ORDERINGS:  # a formula with one parameter needs no name for it
            printed, formula = formula, None
        if printed is None:
            raise ParseError("The printed form is missing. Give it as printed=...")
        mended = () if corrected is None else read_assertions(corrected, formula, where, relation)
        assertions = read_assertions(printed, formula, where, relation)
        return Claim(str(label), assertions, mended, expected, unclear, note, require=requirement(require))
    except SymcopError as error:
        raise type(error)(f"Claim {label}: {error}") from None


def verify_claims(
    claims: Iterable[Claim],
    executor: Executor | None = None,
    *,
    seconds: float = CLAIM_SECONDS,
    on_result: Callable[[Result], object] | None = None,
) -> list[Result]:
    """Verify claims side by side, by default in one local process per core, and give the results in order.

    A claim that fails or runs past `seconds` is undecided, and the others go on.
    """
    claims = list(claims)
    with ExitStack() as stack:
        if executor is None:
            # Each thread only waits on a worker process, which can be stopped where a pool's cannot.
            executor = ThreadPoolExecutor(_cores())
            stack.push(lambda kind, *_: kind and budget.stop_all())
            stack.callback(executor.shutdown, wait=False, cancel_futures=True)
        futures = {executor.submit(_run, each, seconds, budget.current_budget()): i for i, each in enumerate(claims)}
        results = {}
        for future in as_completed(futures):
            index = futures[future]
            error = future.exception()
            verdicts = future.result() if error is None else _filled(claims[index], (), f"It failed: {error}")
            results[index] = Result(claims[index], *verdicts)
            if on_result is not None:
                on_result(results[index])
    return [results[index] for index in range(len(claims))]


def _run(each: Claim, seconds: float, closing_seconds: float) -> tuple[Verdict, ...]:
    with budget.budget(seconds):
        done = budget.run(_verdicts, each, closing_seconds)
    reason = f"It ran past {seconds:g} s." if done.timed_out else f"It failed: {done.failure}"
    return _filled(each, done.results, reason)


def _verdicts(each: Claim, closing_seconds: float) -> Iterator[Verdict]:
    with budget.budget(closing_seconds):
        yield judge(each.printed, repair=each.expected == "holds", require=each.require)
        if each.corrected:
            yield judge(each.corrected, repair=False, require=each.require)


def _filled(each: Claim, verdicts: tuple[Verdict, ...], reason: str) -> tuple[Verdict, ...]:
    parts = [part for part in (each.printed, each.corrected) if part][len(verdicts) :]
    return (*verdicts, *(Verdict("undecided", note=reason, read_as="; ".join(map(str, part))) for part in parts))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def summary(results: Sequence[Result]) -> str:
    counts: Counter[str] = Counter(result.verdict.status for result in results)
    statuses = ", ".join(f"{counts[s]} {s}" for s in get_args(Status) if counts[s])
    surprises = sum(not result.as_expected for result in results)
    ending = f"{surprises} not as expected" if surprises else "All as expected"
    return f"{len(results)} claim{'s' * (len(results) != 1)}: {statuses}. {ending}."
