"""Deep recursion gets room or a refusal, and leaves the process as it was."""

import sys

import pytest

from symcop.algebra.budget import budget, current_budget
from symcop.core.errors import EvaluationError
from symcop.core.trees import deep


def descend(levels):
    return max(descend(levels - 1) for _ in "x") if levels else current_budget()


def test_a_deep_call_is_finished_under_the_callers_budget():
    limit = sys.getrecursionlimit()
    with budget(7):
        assert deep(descend)(5000) == 7
    assert sys.getrecursionlimit() == limit


def test_an_endless_call_is_refused():
    limit = sys.getrecursionlimit()
    with pytest.raises(EvaluationError, match="nested too deeply"):
        deep(descend)(-1)
    assert sys.getrecursionlimit() == limit
