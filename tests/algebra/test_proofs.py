"""The prover by itself, with no sampled verdict in front of it to catch a wrong proof."""

from fractions import Fraction

import pytest
import sympy as sp
from flint import arb
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from symcop.algebra.proofs import Question, prove
from symcop.core.domains.domain import Domain
from symcop.core.errors import EvaluationError
from symcop.core.functions import PRIMITIVES
from symcop.core.symbols import by_name, t, u, v, x
from symcop.notation.read import read, read_conditions
from symcop.numeric import reference
from symcop.numeric.balls.effort import precision
from symcop.numeric.balls.intervals import Interval, enclose
from symcop.numeric.lowering import lower

USUAL = {"x": x, "t": t, "u": u, "v": v}
AMH = "1 - 2*(theta + (1 - theta)^2*log(1 - theta))/(3*theta^2)"
FRANK = "1 - 4/theta + 4/theta^2*(pi^2/6 + theta*log(1 - exp(-theta)) - polylog(2, exp(-theta)))"
CLAYTON = "(u^(-theta) + v^(-theta) - 1)^(-1/theta)"
GUMBEL = "exp(-((-log(u))^theta + (-log(v))^theta)^(1/theta))"
PLACKETT = "(1 + (a - 1)*(u + v) - sqrt((1 + (a - 1)*(u + v))^2 - 4*u*v*a*(a - 1)))/(2*(a - 1))"


def question(words, relation, where=None, slope=""):
    expr = read(words, USUAL)
    symbols = by_name(expr)
    conditions = [*read_conditions(where, USUAL | symbols), *(each < 1 for each in (u, v) if expr.has(each))]
    return Question(expr, relation, Domain.of(symbols.values(), conditions), tuple(map(symbols.get, slope.split())))


@pytest.mark.parametrize(
    "row",
    [
        ("exp(a) - 1 - a", ">="),
        ("x - sin(x)", ">"),
        ("tan(x) - x", ">", "x < pi/2"),
        ("sin(x) - 2*x/pi", ">=", "x <= pi/2"),
        ("(1 + x)^a - 1 - a*x", ">=", "a >= 1"),
        ("(1 + 1/x)^x - exp(1)", "<"),
        ("(x - 1)/log(x) - sqrt(x)", ">="),
        ("(exp(a) - 1)/a", ">"),
        ("x^t + t^x - 1", ">"),
        ("gamma(x) - 0.885", ">"),
        ("erfc(x) - exp(-x^2)", "<"),
        ("x^p/p + t^(p/(p - 1))*(p - 1)/p - x*t", ">=", "p > 1"),
        ("Integral(exp(-t^2), (t, 0, x)) - x", "<"),
        ("Integral(exp(-x*t^2), (t, 0, 1)) - 1", "<"),
        ("Integral(t^t, (t, 1, 2)) - 2.05", ">"),
        ("1/t^2 + cos(2*pi*t)*a", ">", "t < 1, -1 < a < 3"),
        ("sqrt(x^2 - t^2) - x", "<", "x^2 + t^2 < 1, t < x"),
        (f"{FRANK} - 1", "<", "theta > 0"),
        (f"{GUMBEL} - Min(u, v)", "<=", "theta >= 1"),
        (AMH, ">", "-1 <= theta < 1", "theta"),
        (CLAYTON, ">=", "theta > 0", "theta"),
        ("Max(1 - t, 2 - 4*t)", ">=", None, "t t"),
        ("Max(u^(-theta) + v^(-theta) - 1, 0)^(-1/theta)", ">=", "-1 <= theta < 0", "u v"),
        ("Min(u^(1 - a)*v, u*v^(1 - b))", ">=", "0 <= a <= 1, 0 <= b <= 1", "u v"),
        (PLACKETT, ">=", "a > 1", "u v"),
    ],
    ids=lambda row: row[0][:40],
)
def test_a_true_statement_is_proved(row):
    assert prove(question(*row)).holds is True


@pytest.mark.parametrize(
    ("row", "witness"),
    [
        (("x - 1 - log(x)", ">"), lambda x: x == 1),
        (("x^2 + t^2 - 2*x*t", ">"), lambda x, t: x == t),
        (("(x^2 - 2)^2", ">"), lambda x: x == sp.sqrt(2)),
        (("(exp(a) - 1 - a)/a", ">", "a >= 0"), lambda a: a == 0),
        (("x^100*exp(-x) - 3.7*10^156", "<"), lambda x: 98 < x < 102),
        (("gamma(x) - 0.88561", ">"), lambda x: 1.45 < x < 1.47),
        (("log(log(log(x + 30))) - 3", "<"), lambda x: x > sp.exp(10**8)),
        (("exp(exp(-1)) - 10^-60 - x^(1/x)", ">="), lambda x: abs((x - sp.E).evalf(50)) < 1e-20),
        (("floor(x/10^9)", "=="), lambda x: x >= 10**9),
        (("asin(sin(x)) - x", "==", "x < 1.5708"), lambda x: x > sp.pi / 2),
        (("Piecewise((1, Eq(x^2, 3)), (0, True))", "=="), lambda x: x == sp.sqrt(3)),
        (("Min(1 - t, 2 - 4*t)", ">=", None, "t t"), lambda t: t == sp.Rational(1, 3)),
        (("Piecewise((x, x < 2), (x - 1/10^9, True))", ">=", None, "x"), lambda x: x == 2),
        (("Max(u, v)", ">=", None, "u v"), lambda u, v: u == v),
        (("u*v + Piecewise((v/10^9, u > 1/3), (0, True))*(-1)", ">=", None, "u v"), lambda u, v: 3 * u == 1),
    ],
    ids=lambda row: row[0][:40] if isinstance(row, tuple) else "",
)
def test_a_false_statement_gets_a_witness(row, witness):
    proof = prove(question(*row))
    assert proof.holds is False and witness(**{symbol.name: value for symbol, value in proof.witness.items()})


def test_a_region_where_the_expression_is_not_real_stays_open():
    proof = prove(question("sqrt((x - 3)^2 - 10^-12)", ">="))
    assert proof.holds is None and proof.open[x] == pytest.approx((2.999999, 3.000001), rel=1e-12)


def test_a_factor_of_zero_does_not_hide_an_integral_that_diverges():
    assert prove(question("x*Integral(t^-2, (t, x, 1)) - 1/2", "<", "x < 1")).holds is False


def test_effort_is_counted_in_steps_whatever_ran_before():
    asked = question("sin(x) + sin(sqrt(2)*x) - 2", "<")
    first, second = prove(asked, 40_000), prove(asked, 40_000)
    assert first == second and first.holds is None and first.steps <= 40_001


# Each is 0 at its least, or in the limit, so any dip or shift downwards makes it false.
SHARP = [
    ("x - 1 - log(x)", None, "1"),
    ("exp(-1) - x*exp(-x)", None, "1"),
    ("x*log(x) + exp(-1)", None, "exp(-1)"),
    ("(x^2 - 2)^2", None, "sqrt(2)"),
    ("x^x - exp(-exp(-1))", None, "exp(-1)"),
    ("x^a - 1 - a*(x - 1)", "a > 1", "1"),
    ("1/4 - x*(1 - x) + (t - x)^2", None, "1/2"),
    ("x - atan(x)", None, "0"),
    ("exp(1) - (1 + 1/x)^x", None, "10^60"),
]
DIPS = [
    "{depth}",
    "{depth}*exp(-10^{k}*(x - {at})^2)",
    "Max(0, {depth} - 10^{k}*Abs(x - {at}))",
    "{depth}/(1 + 10^{k}*(x - {at})^2)",
    "Piecewise(({depth}, Abs(x - {at}) < 10^-{k}), (0, True))",
    "{depth}*(1 - tanh(10^{k}*(x - {at}))^2)",
]


@settings(max_examples=30)
@given(st.sampled_from(SHARP), st.sampled_from(DIPS), st.integers(1, 40), st.integers(2, 14), st.booleans())
def test_a_sharp_bound_with_a_dip_or_a_shift_is_never_proved(sharp, dip, digits, k, is_far):
    words, where, at = sharp
    depth = f"10^-{digits}"
    if is_far and "{at}" in dip:  # a deep dip anywhere, instead of a shallow one where the sides touch
        depth, at = "10^9", f"{digits}/7"
    asked = question(f"{words} - {dip.format(depth=depth, k=k, at=at)}", ">=", where)
    assert prove(asked, 60_000).holds is not True


def expressions():
    leaves = st.sampled_from([x, x, t, sp.S.One, sp.Rational(1, 3), sp.Integer(-2)])
    ones = [
        sp.exp,
        sp.atan,
        sp.sin,
        sp.cos,
        sp.Abs,
        sp.erf,
        sp.tanh,
        lambda z: sp.log(1 + z**2),
        lambda z: 1 / (1 + z**2),
    ]
    twos = [sp.Add, sp.Mul, lambda a, b: a - b, lambda a, b: (1 + a**2) ** b, lambda a, b: sp.Max(a, b, evaluate=False)]

    def grown(parts):
        one = st.builds(lambda function, a: function(a), st.sampled_from(ones), parts)
        return one | st.builds(lambda function, a, b: function(a, b), st.sampled_from(twos), parts, parts)

    return st.recursive(leaves, grown, max_leaves=5).filter(lambda expr: expr.free_symbols)


def value(expr, point):
    """By mpmath, which shares nothing with the prover."""
    try:
        return reference.evaluate(expr, {symbol: sp.Rational(at) for symbol, at in point.items()}, 20).mid
    except EvaluationError:
        return assume(False)


PLACES = st.fractions(Fraction(1, 64), 4, max_denominator=64)


@settings(max_examples=30)
@given(expressions(), PLACES, PLACES)
def test_no_bound_is_proved_that_one_point_breaks(expr, first, second):
    level = sp.Rational(str(value(expr, {x: first, t: second})))
    domain, hair = Domain.of([x, t], [x < 5, t < 5]), (1 + abs(level)) / 10**9
    assert prove(Question(expr - level - hair, ">=", domain), 30_000).holds is not True
    assert prove(Question(expr - level + hair, "<=", domain), 30_000).holds is not True


@settings(max_examples=150)
@given(expressions(), st.lists(PLACES, min_size=3, max_size=3, unique=True).map(sorted), PLACES)
def test_an_interval_holds_every_value_in_its_box(expr, places, other):
    with precision(96):
        box = [Interval.between(places[0], places[2]), Interval.between(other, other)]
        found, true = enclose(lower(expr, (x, t)), box), arb(value(expr, {x: places[1], t: other}))
        slack = abs(true) * 1e-18
        assert found.lower <= true + slack and true - slack <= found.upper


@pytest.mark.parametrize("record", [record for record in PRIMITIVES.values() if record.slope], ids=lambda r: r.op)
def test_a_record_that_states_a_slope_has_it(record):
    lower_end, upper_end = (
        float(min(max(end, -4), 4)) for end in (record.smooth_on or [record.domain])[0][:1] + record.domain[1:]
    )
    for orders in ([arb(order)] * (record.operands - 1) for order in (0.25, 1, 3.5)):
        values = [record.ball(*orders, arb(lower_end + (upper_end - lower_end) * k / 20)) for k in range(1, 20)]
        assert all(record.slope * (after - before) > 0 for before, after in zip(values, values[1:], strict=False))
