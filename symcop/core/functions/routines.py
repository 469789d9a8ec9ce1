"""Float routines for the functions that SciPy lacks, or gives with too few digits."""

from functools import cache
from math import factorial

import mpmath
import numpy as np
from numpy.polynomial.polynomial import polyval

from symcop.core.functions.record import Deferred

special = Deferred("scipy.special")

POLYLOG_ORDERS = range(2, 9)
TERMS = 64, 24, 32  # of the polylogarithm about 0, 1 and -1: enough for a long mantissa


def lambertw(z: np.ndarray, branch: int = 0) -> np.ndarray:
    """SciPy's value, then a Newton step in the type of z."""
    start = special.lambertw(np.asarray(z, np.float64), np.int64(branch), 1e-14)
    value = np.where(start.imag == 0, start.real, np.nan).astype(z.dtype)
    return value - (value - z * np.exp(-value)) / (1 + value)


def polygamma(order: np.ndarray, z: np.ndarray) -> np.ndarray:
    return special.polygamma(order, z) if np.any(order) else special.psi(z)


def expint(order: np.ndarray, z: np.ndarray) -> np.ndarray:
    """By its continued fraction, from the far end."""
    tail = z + order + 200
    for k in range(100, 0, -1):
        tail = z + order + 2 * (k - 1) - k * (order + k - 1) / tail
    return np.where((z < 1.5) & (order == 1), special.exp1(z), np.exp(-z) / tail)


def besselk(order: np.ndarray, z: np.ndarray) -> np.ndarray:
    """SciPy's series loses up to three digits as z nears 2. There K is an integral, by the trapezoid rule."""
    order, z = np.broadcast_arrays(order, z)
    value, near = np.array(special.kv(order, z)), (z > 0.25) & (z <= 2)
    order, z = order[near], z[near]
    value[near] = (np.exp(-z) / 2 + sum(np.exp(-z * np.cosh(k / 8)) * np.cosh(order * k / 8) for k in range(1, 57))) / 8
    return value[()]


def polylog(order: np.ndarray, z: np.ndarray) -> np.ndarray:
    """By the expansions of Wood (1992), in the type of z. The order is one number, and a z above 1 counts as 1."""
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
