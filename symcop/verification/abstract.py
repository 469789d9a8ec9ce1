"""Statements about any generator."""

from collections.abc import Callable

from symcop.formulas.comparison import Verdict
from symcop.verification.assertion import Assertion


def judge_abstract(assertion: Assertion, judge: Callable[[Assertion], Verdict]) -> Verdict:
    """`judge` gives the verdict on an assertion that holds no undefined function, with no repair and no proof."""
    return Verdict("undecided", note="Undefined functions have no numbers. Verify it for concrete ones.")
