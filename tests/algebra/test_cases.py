import pytest
import sympy as sp

from symcop.algebra.cases import UnknownSign, by_cases
from symcop.algebra.series import limit
from symcop.core.domains.domain import Domain
from symcop.core.errors import DivergenceError
from symcop.core.steps import Closure, Step

a, b = sp.symbols("a b")


def by_sign(above, on, below):
    """A solver whose answer depends on the sign of the expression it is given."""

    def solve(expr, domain):
        sign = domain.sign(expr)
        if sign is None:
            raise UnknownSign(expr)
        answer = {1: above, 0: on, -1: below}[sign]
        if answer is DivergenceError:
            raise DivergenceError("diverges")
        return None if answer is None else Closure(sp.S(answer), (Step("Solve", sp.S(answer)),))

    return solve


def test_a_decided_sign_needs_no_cases():
    assert by_cases(by_sign(1, 2, 3), a, Domain.of([a], [a > 0])) == Closure(1, (Step("Solve", 1),))


@pytest.mark.parametrize(("expr", "root"), [(a - 2, 2), (1 - 2 / a, 2), (sp.log(a), 1), (2**a - 2, 1), (a**2 - 4, 2)])
def test_splits_where_the_sign_changes(expr, root):
    found = by_cases(by_sign(1, 2, 3), expr, Domain.of([a], [a > 0])).expr
    assert [found.subs(a, value) for value in (5, root, sp.Rational(1, 2))] == [1, 2, 3]


def test_a_closed_end_and_an_excluded_value_are_cases_of_their_own():
    seen = []

    def solve(expr, domain):
        seen.append((expr, domain.bounds(a) if domain.symbols else None))
        return Closure(expr)

    assert by_cases(solve, a, Domain.of([a], [a >= -1, sp.Ne(a, 0)])).expr == a
    assert seen == [(a, sp.Interval.open(0, sp.oo)), (a, sp.Interval.open(-1, 0)), (-1, None)]


def test_a_boundary_joins_the_side_that_agrees_with_it():
    assert by_cases(by_sign(a, 2, 7), a - 2, Domain.of([a])).expr == sp.Piecewise((a, a >= 2), (7, True))


def test_mirrored_cases_become_a_maximum():
    domain = Domain.of([a, b], [a > 0, b > 0])
    assert by_cases(by_sign(2**-a, 2**-b, 2**-b), a - b, domain).expr == 2 ** -sp.Max(a, b)


def test_a_removable_point_is_absorbed_only_when_allowed_and_right():
    formula, domain = (sp.exp(a) - 1) / a, Domain.of([a])
    assert by_cases(by_sign(formula, 1, formula), a, domain, limit).expr == formula
    assert by_cases(by_sign(formula, 1, formula), a, domain).expr.subs(a, 0) == 1
    assert by_cases(by_sign(formula, 5, formula), a, domain, limit).expr.subs(a, 0) == 5


def test_steps_name_each_case():
    steps = by_cases(by_sign(1, 2, 3), a, Domain.of([a])).steps
    assert [step.result for step in steps if step.rule == "Case"] == [a > 0, a < 0, sp.Eq(a, 0)]


def test_one_unsolved_case_leaves_the_whole_unsolved():
    assert by_cases(by_sign(1, None, 3), a, Domain.of([a])) is None


def test_a_sign_that_no_split_settles_is_given_up():
    assert by_cases(by_sign(1, 2, 3), sp.cos(a) - a**3, Domain.of([a])) is None


def test_divergence_is_claimed_only_on_the_whole_domain():
    solve = by_sign(DivergenceError, DivergenceError, 3)
    assert by_cases(solve, a, Domain.of([a])) is None
    with pytest.raises(DivergenceError):
        by_cases(solve, a, Domain.of([a], [a >= 0]))
