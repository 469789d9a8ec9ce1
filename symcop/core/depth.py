"""Room for the recursion that a deeply nested formula needs, such as the cdf of a tree with a hundred levels."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context
from functools import partial, wraps
from typing import ParamSpec, TypeVar

import sympy as sp

from symcop.core.errors import EvaluationError

MOST_CALLS, STACK_BYTES = 30_000, 200 << 20
_LOCK = threading.Lock()  # the recursion limit belongs to the whole process
_NAME = "symcop-deep"

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def deep(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A call that overflows Python's stack is made again on a larger one. The recursion limit is then put back."""

    @wraps(function)
    def guarded(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        try:
            return function(*arguments, **named)
        except RecursionError:
            if threading.current_thread().name == _NAME:
                raise
        try:
            return _on_large_stack(partial(function, *arguments, **named))
        except RecursionError:
            raise EvaluationError(
                f"The formula is nested too deeply: it needs over {MOST_CALLS} calls inside one another, or more than "
                "this Python allows. Use fewer levels, or simpler generators."
            ) from None

    return guarded


def _on_large_stack(call: Callable[[], Result]) -> Result:
    outcome: Future[Result] = Future()

    def run() -> None:
        with _LOCK:
            limit = sys.getrecursionlimit()
            sys.setrecursionlimit(max(limit, MOST_CALLS))
            try:
                outcome.set_result(call())
            except BaseException as error:  # noqa: BLE001 - raised again in the caller's thread
                outcome.set_exception(error)
            finally:
                sys.setrecursionlimit(limit)

    thread = threading.Thread(target=copy_context().run, args=(run,), name=_NAME, daemon=True)
    usual = threading.stack_size(STACK_BYTES)
    try:
        thread.start()
    finally:
        threading.stack_size(usual)
    thread.join()
    return outcome.result()


def inner_first(*expressions: sp.Basic) -> list[sp.Basic]:
    """Every part, after the parts inside it. Pickled ahead of the expressions, these spare pickle its recursion."""
    parts: dict[int, sp.Basic] = {}
    pending = [(expr, False) for expr in expressions]
    while pending:
        node, is_ready = pending.pop()
        if is_ready:
            parts[id(node)] = node
        elif id(node) not in parts:
            pending += [(node, True), *((part, False) for part in node.args)]
    return list(parts.values())
