"""The model of float64 that every error bound rests on."""

from fractions import Fraction
from typing import Any

import numpy as np

EPS = 2.0**-53  # the relative error of +, -, *, / and sqrt
LIBM = 2.5 * EPS  # of exp, log, expm1, log1p and pow, which libraries keep within one unit in the last place
SMALL = 1e-6  # errors are carried to first order, so a relative error above this counts as unbounded
TINY, HUGE = 2.0**-960, 2.0**1000  # between these, neither a value nor its error bound underflows or overflows
TOLERANCE = 0.99e-12  # the promise, less room for terms of second order
NEAR_ZERO = 2.0**-7  # nearer than this, exp(x) - 1 and log(1 + x) never stand in for expm1 and log1p

# np.longdouble has at least 64 bits on x86 and on ARM under Linux. Elsewhere it is not relied on.
LONG_EPS = 2.0**-64 if np.finfo(np.longdouble).nmant in (63, 112) else EPS

NAMED = {
    "pi": Fraction("3.14159265358979323846264338327950288"),
    "euler_gamma": Fraction("0.57721566490153286060651209008240243"),
    "catalan": Fraction("0.91596559417721901505460351493238411"),
}


def doubles(value: Any) -> Any:
    """As float64, with the same shape. In older NumPy, np.float64 turns an array of one number into a scalar."""
    return np.asarray(value, np.float64)[()]


def eps(value: Any) -> float:
    """EPS for the type of this value."""
    return LONG_EPS if value.dtype.char == "g" else EPS


def libm(value: Any) -> float:
    """LIBM for the type of this value. The long routines are held to four units in the last place."""
    return 8 * LONG_EPS if value.dtype.char == "g" else LIBM
