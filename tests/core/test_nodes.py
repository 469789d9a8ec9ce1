import pickle

import sympy as sp

from symcop.core.nodes import Inverse, differentiate, is_closed, substitute
from symcop.core.symbols import t, x

a = sp.Symbol("a")
CUBIC = Inverse.of(x**3 + a * x, x, t, (0, sp.oo), 1)


def test_equal_inverses_are_equal_whatever_their_variable():
    assert Inverse.of(t**3 + a * t, t, t, (0, sp.oo), 1) == CUBIC == pickle.loads(pickle.dumps(CUBIC))
    assert CUBIC.free_symbols == {a, t} and not is_closed(CUBIC)


def test_an_inverse_differentiates_implicitly():
    assert CUBIC.diff(t) == 1 / (3 * CUBIC**2 + a)
    assert CUBIC.diff(a) == -CUBIC / (3 * CUBIC**2 + a)


def test_substitution_leaves_bound_variables_and_avoids_capture():
    integral = sp.Integral(a * x, (x, 0, x))
    assert substitute(integral, {x: sp.S(2)}).doit() == 2 * a
    assert substitute(integral, {a: x}).doit() == x**3 / 2


def test_kinks_differentiate_to_cases():
    second = differentiate(sp.Max(1 - x, 0) ** 2, x, 2)
    assert not second.has(sp.DiracDelta, sp.Heaviside)
    assert [second.subs(x, point) for point in (sp.S.Half, 2)] == [2, 0]
