import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symcop.core.domains.domain import Domain
from symcop.core.errors import DomainError
from symcop.core.symbols import t, x

a, b, theta = sp.symbols("a b theta")
MIXED = Domain.of([theta], [theta >= -1, sp.Ne(theta, 0)])
ORDERED = Domain.of([a, b], [a >= 1, a < b])
UNIT = Domain.of([a, b], [a > 0, a < 1, b > 0, b < 1])
POSITIVE = Domain.of([theta], [theta > 0])


@pytest.mark.parametrize(
    ("domain", "expr", "signs"),
    [
        (MIXED, theta + 2, {1}),
        (MIXED, theta + 1, {0, 1}),
        (MIXED, theta, {-1, 1}),
        (MIXED.between(t, 0, 1), (t**-theta - 1) / theta, {1}),
        (MIXED, (sp.exp(-theta) - 1) / theta, {-1}),
        (ORDERED, sp.log(b / a), {1}),
        (ORDERED, a * b - 1, {1}),
        (UNIT, 1 - a * b, {1}),
        (UNIT, a + b - a * b, {1}),
        (UNIT, a - b, {-1, 0, 1}),
        (POSITIVE, 1 + x - sp.sqrt(1 + 2 * x), {1}),
        (POSITIVE, x - sp.log(1 + theta * x) / theta, {1}),
        (POSITIVE, 1 + sp.exp(-x) * (sp.exp(-theta) - 1), {1}),
        (POSITIVE.between(t, 0, 1), sp.exp(theta / t) - sp.exp(theta), {1}),
        (Domain.of([theta], [theta < 0]).between(x, 0, -1 / theta), 1 + theta * x, {1}),
        (Domain.of().between(x, 0, sp.pi / 2), sp.cos(x), {1}),
        (Domain.of([a, b], [sp.Eq(a + b, 2), a > 0, b > 0]), a + b - 2, {0}),
        (Domain.of([a], [a**2 < 1]), 1 - a, {1}),
    ],
)
def test_signs_are_proved(domain, expr, signs):
    assert domain.signs(expr) == signs


EXPRESSIONS = st.recursive(
    st.sampled_from([a, b, t, theta, sp.S.One, sp.S.Half, sp.S(2)]),
    lambda parts: st.one_of(
        st.builds(lambda p, q: p - q, parts, parts),
        st.builds(lambda p, q: p + q, parts, parts),
        st.builds(lambda p, q: p * q, parts, parts),
        st.builds(lambda p, q: p / q, parts, parts),
        st.builds(lambda p: t**p - 1, parts),
        st.builds(lambda p: sp.exp(-p) - 1, parts),
        st.builds(lambda p: sp.log(1 + p**2), parts),
    ),
    max_leaves=6,
)


@settings(max_examples=150)
@given(EXPRESSIONS)
def test_proved_signs_hold_at_sample_points(expr):
    domain = (MIXED & ORDERED).between(t, 0, 1)
    signs = domain.signs(expr)
    for point in domain.points(6):
        value = expr.evalf(20, subs=point)
        if value.is_real and abs(value) > 1e-15:
            assert int(sp.sign(value)) in signs


def test_points_cover_each_cell_and_the_closed_end():
    values = [point[theta] for point in MIXED.points(24, extreme=True)]
    assert -1 in values and max(values) > 1000 and 0 not in values
    assert any(-1e-3 < value < 0 for value in values) and any(0 < value < 1e-2 for value in values)


def test_points_respect_relations():
    domain = Domain.of([a, b], [a > 0, b > 0, a * b < 1, a + b > 3])
    points = domain.points(5)
    assert len(points) == 5 and all(p[a] * p[b] < 1 and p[a] + p[b] > 3 for p in points)


def test_assumptions_count_as_conditions():
    rate = sp.Symbol("rate", positive=True)
    domain = Domain.of([rate])
    assert str(domain) == "rate > 0" and not domain.contains({rate: -1})
    assert domain.subs({rate: sp.S(-1)}).is_empty
    assert str(domain.where(rate >= 1)) == "rate >= 1"


def test_contradictions_are_empty():
    assert ORDERED.where(b < 1).is_empty and not ORDERED.where(b < 2).is_empty


def test_bounds_follow_relations():
    assert ORDERED.bounds(b) == sp.Interval.open(1, sp.oo)


def test_refine_drops_decided_branches():
    assert ORDERED.refine(sp.Max(a, b) + sp.Abs(1 - b) + sp.Piecewise((0, a > b), (a, True))) == a + 2 * b - 1


def test_a_condition_must_be_a_comparison():
    with pytest.raises(DomainError, match="not a comparison"):
        Domain.of([a], [(a > 1) | (a < 0)])


def test_excluded_values_are_found_whichever_way_they_are_written():
    p, q, r = sp.Symbol("p"), sp.Symbol("q"), sp.Symbol("r", nonzero=True)
    domain = Domain.of([p, q, r], [p > -1, sp.Ne(p, 0), sp.Ne(2, q), sp.Ne(p, q)])
    assert len(domain.excluded) == 4
    assert domain.excluded_points == ((r, 0), (p, 0), (q, 2))
    assert domain.without_excluded(of=[q]).conditions == (p > -1, sp.Ne(p, 0))
    assert domain.without_excluded(of=[]) == domain
    assert domain.without_excluded().conditions == (p > -1,)
