"""The polylogarithm of a whole order on z <= 1, which SciPy lacks. The expansions are those of Wood (1992)."""

from functools import cache
from math import factorial

import mpmath
import numpy as np
from numpy.polynomial.polynomial import polyval

ORDERS = range(2, 9)
TERMS = 64, 24, 32  # about 0, 1 and -1: enough for a long mantissa


def polylogarithm(order: np.ndarray, z: np.ndarray) -> np.ndarray:
    """In the type of z. The order is one number, and a z above 1 counts as 1."""
    n, points = int(order), np.minimum(np.atleast_1d(z), 1)
    at_zero, at_one, at_minus_one, far_out, harmonic = (part.astype(points.dtype) for part in _coefficients(n))

    def near_one(z: np.ndarray) -> np.ndarray:
        log = np.log(z)
        singular = log ** (n - 1) * (harmonic - np.log(np.where(log == 0, 1, -log))) / factorial(n - 1)
        return polyval(log, at_one) + singular

    cases = [np.abs(points) <= 0.5, points > 0.5, (points < -0.5) & (points >= -2), points < -2]
    expansions = [
        lambda z: polyval(z, at_zero),
        near_one,
        lambda z: polyval(np.log(-z), at_minus_one),
        lambda z: polyval(np.log(-z), far_out) - (-1) ** n * polyval(1 / z, at_zero),
    ]
    return np.piecewise(points, cases, [*expansions, np.nan]).reshape(np.shape(z))[()]


@cache
def _coefficients(n: int) -> list[np.ndarray]:
    mp = mpmath.mp.clone()
    mp.dps = 30
    rows = (
        [0, *(mp.mpf(k) ** -n for k in range(1, TERMS[0]))],
        [0 if k == n - 1 else mp.zeta(n - k) / factorial(k) for k in range(TERMS[1])],
        [-mp.altzeta(n - k) / factorial(k) for k in range(TERMS[2])],
        [0 if (n - k) % 2 else -2 * mp.altzeta(n - k) / factorial(k) for k in range(n + 1)],
        [mp.harmonic(n - 1)],
    )
    return [np.array([np.longdouble(float(c)) + float(c - float(c)) for c in row]) for row in rows]
