"""The model of float64 that every error bound rests on."""

EPS = 2.0**-53  # the relative error of +, -, *, / and sqrt
LIBM = 2.5 * EPS  # of exp, log, expm1, log1p and pow, which libraries keep within one unit in the last place
SMALL = 1e-6  # errors are carried to first order, so a relative error above this counts as unbounded
TINY, HUGE = 2.0**-960, 2.0**1000  # between these, neither a value nor its error bound underflows or overflows
TOLERANCE = 0.99e-12  # the promise, less room for terms of second order
NEAR_ZERO = 2.0**-7  # nearer than this, exp(x) - 1 and log(1 + x) never stand in for expm1 and log1p

NAMED = {
    "pi": 3.141592653589793,
    "euler_gamma": 0.5772156649015329,
    "catalan": 0.915965594177219,
}
