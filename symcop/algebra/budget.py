"""A hard time limit for symbolic work, which runs in a worker: only a process can be stopped reliably.

The budget is charged in the worker's processor time, so that a busy machine closes the same forms as an idle one.
"""

import atexit
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from numbers import Real
from queue import Empty, SimpleQueue
from typing import Any

from symcop.core.errors import SymcopError

DEFAULT_SECONDS = 10.0
MAX_SECONDS = 10**6
START_UP_SECONDS = 120  # a worker that is silent for so long has failed
HAS_TIMER = hasattr(signal, "setitimer")  # without one, as on Windows, the budget is wall time
SLOWEST = 10  # the wall clock ends a task that gets less than one part in so many of a core
GREETING = b"symcop worker ready\n"  # whatever comes before it was printed by Python or a site hook

_seconds: ContextVar[float] = ContextVar("budget", default=DEFAULT_SECONDS)
_timed: ContextVar[bool] = ContextVar("timed", default=False)


@contextmanager
def budget(seconds: float) -> Iterator[None]:
    """Allow each closed form `seconds` of work, in this thread and block. Zero leaves every form as defined."""
    if not isinstance(seconds, Real) or math.isnan(seconds) or seconds < 0:
        raise SymcopError(f"A budget is a number of seconds, zero or more, not {seconds!r}.")
    token = _seconds.set(min(float(seconds), MAX_SECONDS))
    try:
        yield
    finally:
        _seconds.reset(token)


def current_budget() -> float:
    return _seconds.get()


def ample() -> AbstractContextManager[None]:
    """For a form that a model or a number rests on. A small budget must not change those."""
    return budget(max(current_budget(), DEFAULT_SECONDS))


def longest_wait(seconds: float) -> float:
    return SLOWEST * seconds + 1 if HAS_TIMER else seconds


@contextmanager
def ending_after(seconds: float) -> Iterator[None]:
    """In a worker: have the system end the process after so much processor time, which works inside C libraries too."""
    if not HAS_TIMER:
        yield
        return
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGPROF])
    signal.setitimer(signal.ITIMER_PROF, seconds)
    _timed.set(True)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def _own_time_left() -> float:
    """A task that runs tasks of its own pays for them."""
    return signal.getitimer(signal.ITIMER_PROF)[0] if _timed.get() else math.inf


@dataclass(frozen=True)
class Run:
    """What a task yielded, and why it stopped early if it did."""

    results: tuple[Any, ...]
    timed_out: bool = False
    failure: str | None = None


def run(task: Callable[..., Iterator[Any]], *arguments: Any) -> Run:
    """Run a generator function under the budget, keeping all that it yields in time. Its refusals are raised here."""
    seconds = current_budget()
    if seconds == 0:
        return Run((), timed_out=True)
    try:
        request = pickle.dumps(task), pickle.dumps(arguments)
        worker = _take_worker()
    except (pickle.PicklingError, AttributeError, RecursionError, OSError) as error:
        return Run((), failure=f"{type(error).__name__}: {error}")
    try:
        return worker.perform(request, min(seconds, _own_time_left() + 0.1))
    finally:
        if _timed.get():
            signal.setitimer(signal.ITIMER_PROF, max(_own_time_left() - worker.spent, 1e-6))
        if worker.busy:
            worker.stop()
        else:
            _idle.append(worker)


def warm_up() -> None:
    """Start a worker now, so that its imports overlap with the caller's work."""
    with suppress(OSError):  # the first task will report it
        _idle.append(_take_worker())


class _Worker:
    def __init__(self) -> None:
        # A fixed hash seed makes SymPy's choices among equals the same on every run.
        environment = {
            "SYMPY_CACHE_SIZE": "20000",  # one derivation overruns SymPy's own 1,000 many times
            "OPENBLAS_NUM_THREADS": "1",  # idle threads spin as NumPy loads, and that is charged to a budget
            **os.environ,
            "PYTHONHASHSEED": "0",
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        }
        self.process = subprocess.Popen(
            [sys.executable or "", "-P", "-m", "symcop.algebra.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=environment,
        )
        self.ready = self.busy = False
        self.spent = 0.0  # on the latest task
        self.last_words = b""
        self.messages: SimpleQueue[tuple[str, bytes, float]] = SimpleQueue()
        _living.add(self)
        threading.Thread(target=self._listen, name="symcop-worker", daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            for line in stream:
                if line == GREETING:
                    self.messages.put(("ready", b"", 0.0))
                    while True:
                        self.messages.put(pickle.load(stream))
                self.last_words = line.strip() or self.last_words
        self.messages.put(("lost", b"", 0.0))

    def perform(self, request: tuple[bytes, bytes], seconds: float) -> Run:
        assert self.process.stdin is not None
        self.busy, self.spent = True, 0.0
        with suppress(Empty):
            self.ready = self.ready or self.messages.get(timeout=START_UP_SECONDS)[0] == "ready"
        if not self.ready:
            words = self.last_words.decode(errors="replace")[:200]
            return Run((), failure=f"the worker process did not start{words and ': '}{words}")
        with suppress(OSError):  # a worker that has ended is reported as lost
            pickle.dump((seconds, *request), self.process.stdin)
            self.process.stdin.flush()
        deadline = time.monotonic() + longest_wait(seconds)
        results: list[Any] = []
        with suppress(Empty):
            while True:
                kind, content, self.spent = self.messages.get(timeout=max(0.0, deadline - time.monotonic()))
                if kind == "lost" and not self._ended_by_timer():
                    return Run(
                        tuple(results), failure=f"the worker process ended with status {self.process.returncode}"
                    )
                if kind == "lost" or (kind == "result" and self.spent > seconds):  # the timer's ticks are coarse
                    break
                if kind == "result":
                    results.append(pickle.loads(content))
                    continue
                self.busy = False
                if kind == "refusal":
                    raise pickle.loads(content)
                return Run(tuple(results), failure=pickle.loads(content))
        self.spent = seconds
        return Run(tuple(results), timed_out=True)

    def _ended_by_timer(self) -> bool:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(timeout=5)
        self.stop()
        return HAS_TIMER and self.process.returncode == -signal.SIGPROF

    def stop(self) -> None:
        assert self.process.stdin is not None
        _living.discard(self)
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()


_idle: list[_Worker] = []
_living: set[_Worker] = set()


def _take_worker() -> _Worker:
    while True:
        try:
            worker = _idle.pop()
        except IndexError:
            return _Worker()
        if worker.process.poll() is None:
            return worker
        worker.stop()


@atexit.register
def stop_all() -> None:
    """End every worker. Tasks in hand report a failure."""
    for worker in list(_living):
        worker.stop()


def _forget_all() -> None:
    """A forked child must not talk to its parent's workers."""
    _idle.clear()
    _living.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_all)
