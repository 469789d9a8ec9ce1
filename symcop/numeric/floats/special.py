"""The functions beyond exp and log. One that is missing here, or outside its trusted range, is left to balls."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from symcop.numeric.floats.bounded import EPS, SMALL, Array, Bounded, doubles, eps, largest
from symcop.numeric.floats.polylogarithm import ORDERS, polylogarithm


class Function(NamedTuple):
    """A routine whose error is at most `relative` times its size plus `absolute`, wherever `trusted` holds.

    Beside that, it may act as if its first operand had the relative error `backward`.
    """

    compute: Callable[..., Array]
    relative: float
    absolute: float = 0.0
    trusted: Callable[..., Array] | None = None
    backward: float = 0.0


def _scipy(name: str) -> Callable[..., Array]:
    def compute(*arguments: Array) -> Array:
        import scipy.special

        return getattr(scipy.special, name)(*arguments)

    return compute


def _incomplete_gamma(name: str) -> Function:
    def compute(a: Array, z: Array) -> Array:
        return _scipy(name)(a, z) * _scipy("gamma")(a)

    return Function(compute, 2.5e-13, trusted=lambda a, z: (a > 0.01) & (a < 20) & (z > 1e-10) & (z < 60))


def _lambertw(z: Array, branch: Array = 0) -> Array:
    """SciPy's value, then a Newton step in the type of z."""
    start = _scipy("lambertw")(doubles(z), np.int64(branch), 1e-14)
    value = np.where(start.imag == 0, start.real, np.nan).astype(z.dtype)
    return value - (value - z * np.exp(-value)) / (1 + value)


def _polygamma(order: Array, z: Array) -> Array:
    return _scipy("polygamma")(order, z) if np.any(order) else _scipy("psi")(z)


def _exponential_integral(order: Array, z: Array) -> Array:
    """By its continued fraction, from the far end."""
    tail = z + order + 200
    for k in range(100, 0, -1):
        tail = z + order + 2 * (k - 1) - k * (order + k - 1) / tail
    return np.where((z < 1.5) & (order == 1), _scipy("exp1")(z), np.exp(-z) / tail)


def _besselk(order: Array, z: Array) -> Array:
    """SciPy's series loses up to three digits as z nears 2. There K is an integral, by the trapezoid rule."""
    order, z = np.broadcast_arrays(order, z)
    value, near = np.array(_scipy("kv")(order, z)), (z > 0.25) & (z <= 2)
    order, z = order[near], z[near]
    value[near] = (np.exp(-z) / 2 + sum(np.exp(-z * np.cosh(k / 8)) * np.cosh(order * k / 8) for k in range(1, 57))) / 8
    return value[()]


# Each bound is about twice the worst error that a search against balls has found, or more. A test repeats the search.
FUNCTIONS = {
    "sin": Function(np.sin, 8 * EPS),
    "cos": Function(np.cos, 8 * EPS),
    "tan": Function(np.tan, 8 * EPS),
    "asin": Function(np.arcsin, 8 * EPS),
    "acos": Function(np.arccos, 8 * EPS),
    "atan": Function(np.arctan, 8 * EPS),
    "asinh": Function(np.arcsinh, 16 * EPS),
    "acosh": Function(np.arccosh, 16 * EPS),
    "sign": Function(np.sign, 0),
    "floor": Function(np.floor, 0),
    "erf": Function(_scipy("erf"), 16 * EPS),
    "erfc": Function(_scipy("erfc"), 32 * EPS, backward=4 * EPS),
    "erfinv": Function(_scipy("erfinv"), 16 * EPS),
    "erfcinv": Function(_scipy("erfcinv"), 16 * EPS, trusted=lambda z: np.abs(z - 1) > 0.1),
    "gamma": Function(_scipy("gamma"), 32 * EPS, trusted=lambda z: np.abs(z) < 30),
    "loggamma": Function(_scipy("gammaln"), 16 * EPS, 16 * EPS, lambda z: z > 0),
    "polygamma": Function(_polygamma, 32 * EPS, 8 * EPS, lambda n, z: (z > 0) & np.isin(n, range(6))),
    "ei": Function(_scipy("expi"), 128 * EPS, backward=8 * EPS),
    "expint": Function(
        _exponential_integral, 64 * EPS, trusted=lambda n, z: (n >= 0) & (n < 1e3) & (z > 0) & ((z >= 1.5) | (n == 1))
    ),
    "uppergamma": _incomplete_gamma("gammaincc"),
    "lowergamma": _incomplete_gamma("gammainc"),
    "besselk": Function(_besselk, 6e-14, trusted=lambda n, z: (np.abs(n) < 20) & (z > 1e-10) & (z < 100)),
    "besseli": Function(_scipy("iv"), 2e-13, trusted=lambda n, z: (n >= 0) & (n < 20) & (z > 1e-10) & (z < 100)),
    "lambertw": Function(
        _lambertw, 32 * EPS, trusted=lambda z, k=0: (z > -0.367879) & ((k == 0) | (k == -1)), backward=16 * EPS
    ),
}


def special(op: str, operands: list[Bounded], data: Any) -> Bounded | None:
    if op == "hyper":
        return _hypergeometric(operands[: data[0]], operands[data[0] : -1], operands[-1])
    if op == "polylog":
        return _polylogarithm(*operands)
    if op not in FUNCTIONS:
        return None
    function = FUNCTIONS[op]
    takes_long = isinstance(function.compute, np.ufunc) or function.compute is _lambertw
    return _perturbed(function, operands if takes_long else list(map(_short, operands)))


def _short(number: Bounded) -> Bounded:
    """In float64, which is all that SciPy takes."""
    value = doubles(number.value)
    if np.all(value == number.value) and number.is_exact:
        return Bounded(value, 0.0)
    return Bounded(value, absolute=doubles(number.absolute + np.abs(value - number.value)))


def _perturbed(function: Function, operands: list[Bounded]) -> Bounded:
    """The effect of an operand's error is measured, by moving the operand to each end of its bound."""
    arguments = [operand.value for operand in operands]
    trusted = function.trusted(*arguments) if function.trusted else True
    if not np.all(trusted):  # far outside its range, a routine may never return
        arguments[-1] = np.where(trusted, arguments[-1], 1)
    value = function.compute(*arguments)
    error = function.relative * eps(value) / EPS * np.abs(value) + function.absolute
    for index, operand in enumerate(operands):
        if function.backward and index == 0:
            operand = operand.widened(function.backward * eps(value) / EPS)
        if not operand.is_exact:
            step = np.where(operand.relative <= SMALL, operand.absolute + eps(value) * operand.size, np.nan)
            moved = ([*arguments[:index], arguments[index] + shift, *arguments[index + 1 :]] for shift in (step, -step))
            error = error + np.maximum(*(np.abs(function.compute(*point) - value) for point in moved))
    if not np.all(trusted):
        value, error = np.where(trusted, value, np.nan), np.where(trusted, error, np.inf)
    return Bounded(value, absolute=error).checked(lambda: (value == 0) & (arguments[-1] == 0))


MOST_TERMS = 400


def _whole(number: int) -> Bounded:
    return Bounded(np.float64(number), 0.0)


def _hypergeometric(upper: list[Bounded], lower: list[Bounded], z: Bounded) -> Bounded | None:
    if len(upper) > len(lower) + 1:
        return None
    lower = [*lower, _whole(1)]

    def ratio(k: int) -> Bounded:
        factor = _whole(1)
        for a in upper:
            factor = factor.times(a.add(_whole(k)))
        for b in lower:
            factor = factor.over(b.add(_whole(k)))
        return factor.times(z)

    def later_ratios(k: int) -> Array:
        bound = z.size
        for index, b in enumerate(lower):
            top = upper[index].size + k if index < len(upper) else 1.0
            bound = bound * np.where(b.value + k > 0, np.maximum(top / (b.value + k), index < len(upper)), np.inf)
        return bound

    return _series(_whole(1), ratio, later_ratios)


def _polylogarithm(order: Bounded, z: Bounded) -> Bounded:
    known = order.value if order.is_scalar and order.is_exact else None
    if known == 1:
        return z.neg().log1p().neg()
    if known in ORDERS:
        return _perturbed(Function(polylogarithm, 24 * EPS, trusted=lambda _, z: z <= 1), [order, z])

    def ratio(k: int) -> Bounded:
        return _whole(k + 1).div(_whole(k + 2)).pow(order).times(z)

    return _series(z, ratio, lambda k: z.size * (1 + 1 / (k + 1)) ** np.maximum(-order.value, 0))


def _series(term: Bounded, ratio: Callable[[int], Bounded], later_ratios: Callable[[int], Array]) -> Bounded:
    """A series given by the ratio of term k + 1 to term k, and a bound on all the ratios from k on."""
    total = term
    tail: Array = np.inf
    for k in range(MOST_TERMS):
        if k % 8 == 0:
            bound = later_ratios(k)
            tail = np.where(bound < 1, term.size * bound / (1 - bound), np.inf)
            if not largest(np.where(later_ratios(MOST_TERMS) < 1, tail > eps(total.value) * total.size, False)):
                break
        term = term.times(ratio(k))
        total = total.add(term)
    return Bounded(total.value, absolute=total.absolute + tail).checked(lambda: total.absolute == 0)
