"""The mpmath evaluator is right within its radius, or has no opinion."""

import ast
from pathlib import Path

import mpmath
import pytest
import sympy as sp
from sympy import Max, Piecewise, exp, log, oo, pi, sqrt
from sympy import Rational as R

from symcop.core.errors import PrecisionError, UndefinedError
from symcop.core.nodes import Integral, Inverse, NthDerivative, TaylorSum
from symcop.notation import CLASSES
from symcop.numeric import reference
from symcop.numeric.balls import precise

x, y, a = sp.symbols("x y a", positive=True)
k = sp.Symbol("k", integer=True, nonnegative=True)
UNIT, THIRD = (x, 0, 1), R(1, 3)


def assert_right(expr, true, **options):
    found = reference.evaluate(expr, {a: 1000}, 30, **options)
    with mpmath.workdps(70):
        true = mpmath.mpf(sp.N(true, 70))
        assert abs(found.mid - true) <= found.radius + abs(true) * 1e-65
        assert found.radius <= abs(true) * 1e-29


def cases(table):
    return pytest.mark.parametrize(("expr", "true"), table.values(), ids=table)


@cases(
    {
        "absorbed term": (1 - (1 - exp(-2 * a)) ** THIRD, exp(-2000) / 3),
        "rational tie": (Piecewise((1, sp.Eq(a / 3 + 2 * a / 7, R(13000, 21))), (2, True)), 1),
        "strong singularity": (Integral(x ** R(-99, 100), UNIT), 100),
        "0/0 at an end": (Integral(x / (exp(x) - 1), (x, 0, oo)), pi**2 / 6),
        "kink": (Integral(abs(x - THIRD), UNIT), R(5, 18)),
        "kink at the centre": (Integral(Max(x, 1 - x), UNIT), R(3, 4)),
        "jump": (Integral(Piecewise((1, x**2 < R(1, 2)), (0, True)), UNIT), sqrt(2) / 2),
        "reversed": (Integral(x, (x, 2, 1)), -R(3, 2)),
        "root far out": (Inverse.of(log(1 + y), y, a, (0, oo), 1), exp(1000) - 1),
        "root beyond the range": (1 + Inverse.of(1 - y, y, a, (0, 1), -1), 1),
        "root at a jump": (Inverse.of(Piecewise((y, y < THIRD), (y + 1, True)), y, 1, (0, 1), 1), THIRD),
        "derivative": (NthDerivative.of(1 / (1 + x), x, 8, a), sp.factorial(8) / 1001**9),
        "Taylor sum": (TaylorSum.of(1 / (1 + x), x, 5, a), 1 - R(1000, 1001) ** 6),
        "sum": (sp.Sum(3**k / sp.factorial(k), (k, 0, oo)), exp(3)),
        "hypergeometric": (sp.hyper([1, 1], [2], -a), log(1001) / 1000),
    }
)
def test_value_is_within_its_radius(expr, true):
    assert_right(expr, true)


@pytest.mark.slow
@cases(
    {
        "window": (Integral(Max(R(1, 10**8) - (x - THIRD) ** 2, 0), UNIT), R(4, 3 * 10**12)),
        "needle": (Integral(1 + exp(-(10**12) * (x - THIRD) ** 2), UNIT), 1 + sqrt(pi) / 10**6),
        "layer": (Integral(1 + 10**40 * exp(-(10**40) * (1 - x)), UNIT), 2),
    }
)
def test_careful_integral_finds_a_narrow_feature(expr, true):
    assert_right(expr, true, careful=True)


@pytest.mark.parametrize("name", CLASSES)
def test_every_function_of_the_notation_agrees_with_balls(name):
    function, values = CLASSES[name], {x: R(7, 5) if name in ("acosh", "acoth", "asec", "acsc") else R(3, 7)}
    count = {"Max": 2, "Min": 2, "beta": 2, "lerchphi": 3}.get(name) or function.nargs.inf
    expr = function(*{1: (x,), 2: (3, x), 3: (x, 2, THIRD)}[count])
    ours, theirs = reference.evaluate(expr, values, 20), precise.evaluate(expr, values, 20)
    assert abs(ours.mid - theirs.mid) <= ours.radius + theirs.radius


@pytest.mark.parametrize(
    "expr",
    [sp.Limit(x, x, 0), Integral(1 / x, UNIT), sqrt(1 + exp(-100 * a)) - 1, (exp(a - 1000) - 1) / (a - 1000)],
    ids=["limit", "divergent", "cancellation too deep", "0/0"],
)
def test_no_opinion_is_given_out_of_reach(expr):
    with pytest.raises(PrecisionError):
        reference.evaluate(expr, {a: 1000})


def test_a_function_that_mpmath_knows_by_its_name_needs_no_entry():
    for expr in (sp.airyai(a), sp.besselj(2, a), sp.LambertW(-a, -1)):
        assert type(expr).__name__ not in reference.RENAMED
        found = reference.evaluate(expr, {a: sp.Rational(1, 5)}, 20).mid
        assert float(found) == pytest.approx(float(expr.subs(a, sp.Rational(1, 5))), rel=1e-14)


def test_value_outside_the_reals_is_undefined():
    with pytest.raises(UndefinedError):
        reference.evaluate(log(1 - a), {a: 2})


def test_nothing_of_the_lowering_or_the_balls_is_imported():
    trees = (ast.parse(path.read_text()) for path in Path(reference.__file__).parent.glob("*.py"))
    imports = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    numeric = {(node.module, name.name) for node in imports for name in node.names if ".numeric" in node.module}
    assert {pair for pair in numeric if ".reference" not in pair[0]} == {("symcop.numeric", "Value")}
