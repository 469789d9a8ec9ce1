import pytest
import sympy as sp
from closed_form_checks import number
from sympy import Max, Rational, cos, exp, log, oo, pi, sinh, sqrt

from symcop.algebra.inverse import invert
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Inverse

a, y, z = sp.symbols("a y z")
DOMAIN = Domain.of((a, y), (a > 0, y > 0))


@pytest.mark.parametrize(
    ("function", "upper", "direction"),
    [
        ((1 - log(z)) ** a - 1, 1, -1),
        ((a / z + 1) * (1 - z), 1, -1),  # the first root from SymPy's solve is the wrong one
        (cos(pi * z / 2) ** a, 1, -1),
        (1 + z - sqrt(1 + 2 * z), oo, 1),
        (z * exp(a * z), oo, 1),
        (z - 1 - log(z), 1, -1),
        (z**-a - z**a, 1, -1),
        (z**3 + a * z, oo, 1),
        (log(1 + z) + log(1 + a * z), oo, 1),
        (sinh(z) + exp(z) - 1, oo, 1),
        (Max(z / 4, z - Rational(1, 2)), oo, 1),
    ],
    ids=str,
)
def test_the_inverse_leads_back(function, upper, direction):
    inverse = invert(Inverse.of(function, z, y, (0, upper), direction), DOMAIN).expr
    for start in ("1/5", "9/10"):
        back = number(inverse.subs(y, function), {"a": "7/4", "z": start})
        assert back == pytest.approx(Rational(start), rel=1e-13)


def test_an_equation_with_no_closed_solution_stays_implicit():
    assert invert(Inverse.of(z + z**5 + exp(z) - 1, z, y, (0, oo), 1), DOMAIN) is None
