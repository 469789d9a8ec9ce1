"""Walking and rebuilding an expression as it stands, with none of the evaluation that SymPy does as it builds."""

import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextvars import copy_context
from functools import lru_cache, partial, wraps
from typing import ParamSpec, TypeVar

import sympy as sp
from sympy.core.relational import Relational

from symcop.core.errors import EvaluationError
from symcop.core.nodes import Integral

MOST_CALLS, STACK_BYTES = 30_000, 200 << 20
_LOCK = threading.Lock()  # the recursion limit belongs to the whole process
_NAME = "symcop-deep"

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@lru_cache(maxsize=2048)
def size(expr: sp.Basic) -> int:
    """The nodes of the expression written out in full."""
    return 1 + sum(map(size, expr.args))


def unevaluated(node: sp.Basic, parts: Sequence[sp.Basic]) -> sp.Basic:
    """The node with other parts, kept as it stands."""
    if isinstance(node, sp.Integral):
        return Integral(*parts)
    if isinstance(node, sp.Sum | sp.Product):
        return series(type(node), *parts)
    if isinstance(node, sp.Add | sp.Mul | sp.Pow | sp.Function | sp.Max | sp.Min | Relational | sp.ITE):
        return node.func(*parts, evaluate=False)
    return node.func(*parts)


def series(kind: type[sp.Expr], *parts: sp.Basic) -> sp.Expr:
    """A Sum or a Product as it stands. SymPy's own constructor folds and multiplies out the term."""
    node = sp.Expr.__new__(kind, *parts)
    node.is_commutative = True
    return node


def bound_variables(expr: sp.Basic) -> set[sp.Symbol]:
    """The variables of the integrals, sums and limits."""
    found = {limit[0] for node in expr.atoms(sp.Integral, sp.Sum) for limit in node.limits}
    return found | {node.args[1] for node in expr.atoms(sp.Limit)}


def rewritten(expr: sp.Basic, rule: Callable[[sp.Basic], sp.Basic | None]) -> sp.Basic:
    """Replace, from the outside in and with no evaluation, each part for which the rule gives something."""
    memo: dict[sp.Basic, sp.Basic] = {}

    def visit(node: sp.Basic) -> sp.Basic:
        if node not in memo:
            new = rule(node)
            if new is None:
                parts = tuple(map(visit, node.args))
                new = node if parts == node.args else unevaluated(node, parts)
            memo[node] = new
        return memo[node]

    return visit(expr)


# Room for the recursion that a deeply nested formula needs, such as the cdf of a tree with a hundred levels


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
