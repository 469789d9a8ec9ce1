"""What each record claims, and what it leaves out. A new record is tested here with no further entry."""

import subprocess
import sys
from itertools import product
from math import inf, isinf

import numpy as np
import pytest
import sympy as sp
from flint import arb

from symcop.core.domains.domain import Domain
from symcop.core.errors import ParseError, UndefinedError
from symcop.core.functions import PRIMITIVES, RECORDS, SPECIAL, Sign
from symcop.notation.read import read
from symcop.notation.write.latex import latex
from symcop.notation.write.text import text
from symcop.numeric import reference
from symcop.numeric.balls import precise
from symcop.numeric.floats import compile_function

z = sp.Symbol("z", real=True)
POINTS = [sp.Rational(n, 16) for n in (-75, -21, -5, 3, 13, 23, 59)]
GAPS = {
    # Arrays of these go through balls, a point at a time.
    "floats": {"erfi", "zeta", "Si", "Ci", "Shi", "Chi"},
    # These export to mpmath alone.
    "source": {"Si", "Ci", "Shi", "Chi", "besseli"},
    # A document does not explain these letters, which its readers know.
    "legend": {"gamma", "zeta"},
}


def each(records):
    return pytest.mark.parametrize("record", [pytest.param(record, id=record.name) for record in records])


def operands(record, argument=z):
    return (argument, sp.S(2), sp.S(3)) if record.operands == 3 else (sp.S(2), argument)[-record.operands :]


def call(record, argument=z):
    return record.sympy(*operands(record, argument), evaluate=False)


def values(record):
    """At those of the points where the function is real."""
    found = {}
    for point in POINTS:
        try:
            found[point] = precise.evaluate(call(record), {z: point}, 20).mid
        except UndefinedError:
            continue
    assert found
    return found


def test_the_gaps_of_the_records_are_known():
    special = [record for record in SPECIAL if record.ball]
    assert {
        "floats": {record.name for record in special if not (record.floats or record.formula)},
        "source": {record.name for record in special if not (record.source or record.definition)},
        "legend": {record.name for record in SPECIAL if record.latex and not record.legend},
    } == GAPS


@each(RECORDS.values())
def test_a_function_is_read_by_each_of_its_names(record):
    expr = read(f"{record.name}({', '.join(map(str, operands(record)))})")
    for alias in record.aliases:
        assert read(f"{alias}({', '.join(map(str, operands(record)))})") == expr
    assert read(text(expr)) == read(latex(expr)) == expr


def test_a_number_of_operands_that_only_sympy_would_take_is_refused():
    with pytest.raises(ParseError, match="cannot take the 2 arguments"):
        read("lerchphi(z, 2)")


@each(RECORDS.values())
def test_floats_agree_with_balls_and_the_sign_is_true(record):
    found = values(record)
    compiled = compile_function(call(record), (z,), (), Domain.of([z]))
    assert compiled(np.array(list(found), float)) == pytest.approx(list(map(float, found.values())), rel=1e-12, abs=0)
    for point, value in found.items():
        assert {
            None: True,
            Sign.POSITIVE: value > 0,
            Sign.NEVER_NEGATIVE: value >= 0,
            Sign.OF_ARGUMENT: value * float(point) > 0,
            Sign.POSITIVE_IF_ARGUMENT_IS: value > 0 or point < 0,
        }[record.sign]


@each(record for record in SPECIAL if record.ball)
def test_balls_agree_with_mpmath_and_with_the_definition(record):
    for point, value in values(record).items():
        if record.domain[0] < point < record.domain[1]:
            assert abs(reference.evaluate(call(record), {z: point}, 20).mid / value - 1) < 1e-14
    if record.definition:
        given = (sp.S.One, sp.log(z)) if record.sympy is sp.LambertW else operands(record)
        point = {z: sp.Rational(13 if record.sympy is not sp.zeta else 59, 16)}
        defined, true = (precise.evaluate(expr, point, 16).mid for expr in (record.definition(*given), call(record)))
        assert abs(defined / true - 1) < 1e-14


@each(SPECIAL)
def test_the_derivative_of_a_function_is_in_functions_that_have_records(record):
    """A density needs it."""
    assert {type(part) for part in call(record).diff(z).atoms(sp.Function)} <= RECORDS.keys()


@each(record for record in PRIMITIVES.values() if record.ends)
def test_a_function_nears_the_limits_at_its_ends(record):
    for end, limit in record.ends.items():
        inward = sp.Rational(-1 if end == record.domain[1] else 1, 10**30)
        point = sp.S(10**4 if end > 0 else -(10**4)) if isinf(end) else end + inward
        value = precise.evaluate(call(record), {z: point}, 10).mid
        assert value * np.sign(limit) > 8 if isinf(limit) else abs(value - limit) < 1e-2


@each(record for record in PRIMITIVES.values() if record.identity_at_zero)
def test_a_function_said_to_be_the_identity_at_zero_is(record):
    assert abs(record.ball(arb(2) ** -80) * 2**80 - 1) < 1e-12


@each(PRIMITIVES.values())
def test_a_ball_routine_survives_operands_that_are_not_finite(record):
    for point in product(map(arb, (-inf, -0.25, 2, inf, "nan")), repeat=record.operands):
        try:
            assert isinstance(record.ball(*point), arb)
        except UndefinedError:
            continue


def test_reading_and_algebra_do_not_load_the_float_libraries():
    script = "import sys, symcop.notation.read, symcop.algebra.integral; print(*sys.modules)"
    assert not {"numpy", "scipy"} & set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
