"""A hard time limit for symbolic work, which runs in a worker: only a process can be stopped reliably."""

import atexit
import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from numbers import Real
from queue import Empty, SimpleQueue
from typing import Any

from symcop.core.errors import SymcopError

DEFAULT_SECONDS = 10.0
MAX_SECONDS = 10**6
START_UP_GRACE = 0.8  # this much of a new worker's start is not charged to the budget

_seconds: ContextVar[float] = ContextVar("budget", default=DEFAULT_SECONDS)


@contextmanager
def budget(seconds: float) -> Iterator[None]:
    """Allow each closed form `seconds` of wall time, in this thread and block. Zero leaves every form as defined."""
    if not isinstance(seconds, Real) or math.isnan(seconds) or seconds < 0:
        raise SymcopError(f"A budget is a number of seconds, zero or more, not {seconds!r}.")
    token = _seconds.set(min(float(seconds), MAX_SECONDS))
    try:
        yield
    finally:
        _seconds.reset(token)


def current_budget() -> float:
    return _seconds.get()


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
        request = pickle.dumps((task, arguments))
    except (pickle.PicklingError, AttributeError, RecursionError) as error:
        return Run((), failure=f"{type(error).__name__}: {error}")
    worker = _take_worker()
    try:
        return worker.perform(request, seconds)
    finally:
        if worker.busy:
            worker.stop()
        else:
            _idle.append(worker)


def warm_up() -> None:
    """Start a worker now, so that its imports overlap with the caller's work."""
    _idle.append(_take_worker())


class _Worker:
    def __init__(self) -> None:
        # A fixed hash seed makes SymPy's choices among equals the same on every run.
        environment = {
            **os.environ,
            "PYTHONHASHSEED": "0",
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        }
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "symcop.algebra.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
        )
        self.ready = self.busy = False
        self.messages: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        _living.add(self)
        threading.Thread(target=self._listen, name="symcop-worker", daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self.messages.put(pickle.load(stream))
        self.messages.put(("lost", "the worker process ended"))

    def perform(self, request: bytes, seconds: float) -> Run:
        assert self.process.stdin is not None
        start = time.monotonic()
        results: list[Any] = []
        try:
            if not self.ready:
                self.messages.get(timeout=seconds + START_UP_GRACE)
                self.ready = True
            deadline = min(time.monotonic(), start + START_UP_GRACE) + seconds
            self.busy = True
            pickle.dump((seconds, request), self.process.stdin)
            self.process.stdin.flush()
            while True:
                kind, content = self.messages.get(timeout=max(0.0, deadline - time.monotonic()))
                if kind != "result":
                    break
                results.append(pickle.loads(content))
        except Empty:
            return Run(tuple(results), timed_out=True)
        except OSError:
            return Run((), failure="the worker process ended")
        self.busy = kind == "lost"
        if kind == "refusal":
            raise content
        return Run(tuple(results), failure=content)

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
