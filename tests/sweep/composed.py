"""A Hypothesis strategy for generators that nobody listed. Each step keeps a generator valid."""

from dataclasses import dataclass

import mpmath
import sympy as sp
from hypothesis import strategies as st

from symcop import t, x

R = sp.Rational
theta = sp.Symbol("theta", positive=True)
THETA = R(7, 10)  # where the oracle puts it

shares = st.sampled_from([R(1, 2), R(1, 3), R(4, 5), R("0.6180339887498949"), 1 / (1 + theta)])
powers = st.sampled_from([R(2), R(3, 2), R(7, 3), R("1.3604747523819292"), 1 + theta])


def _phi_steps(phis):
    """Decreasing convex functions that end at 0 are closed under these."""
    concave = st.one_of(
        shares.map(lambda a: t**a), powers.map(lambda p: 1 - (1 - t) ** p), st.just(2 * t / (1 + t))
    )  # fmt: skip
    return st.one_of(
        st.builds(lambda f, p: f**p, phis, powers),
        st.builds(lambda f, g: f.subs(t, g), phis, concave),
        st.builds(lambda f, g, w: w * f + g, phis, phis, shares),
        st.builds(lambda f, g: f * g, phis, phis),
        st.builds(lambda f, p: sp.Max(f, p * (2 * f - 1), evaluate=False), phis, powers),
        phis.map(lambda f: sp.exp(f) - 1),
    )


def _psi_steps(psis):
    """And those that fall from 1 to 0 under these."""
    concave = st.one_of(shares.map(lambda a: x**a), st.just(sp.log(1 + x)), powers.map(lambda p: p * x))
    return st.one_of(
        st.builds(lambda f, p: f**p, psis, powers),
        st.builds(lambda f, g: f.subs(x, g), psis, concave),
        st.builds(lambda f, g, w: w * f + (1 - w) * g, psis, psis, shares),
        st.builds(lambda f, g: f * g, psis, psis),
    )


def _two_steps(bases, steps):
    first = st.one_of(st.sampled_from(bases), steps(st.sampled_from(bases)))
    return steps(first)


@dataclass(frozen=True)
class Composed:
    """One side of a generator, and its copula from mpmath and bisection alone."""

    side: str
    expr: sp.Expr

    def __repr__(self):
        return f"Composed({self.keys})"

    @property
    def keys(self):
        return {self.side: str(self.expr)} | ({"where": "theta > 0"} if self.expr.has(theta) else {})

    def cdf(self, *levels):
        variable = t if self.side == "phi" else x
        given = sp.lambdify(variable, self.expr.subs(theta, THETA), [{"max": max}, "mpmath"])
        with mpmath.workdps(60):
            levels = [mpmath.mpf(level) for level in levels]
            if self.side == "psi":
                return float(given(sum(_least(given, level, _on_half_line) for level in levels)))
            value = _least(given, sum(map(given, levels)), _in_unit_interval)
            return float(value) if value > 1e-12 else 0.0


def _on_half_line(s):
    return mpmath.exp(mpmath.sinh(s / 4))


def _in_unit_interval(s):
    return 1 / (1 + mpmath.exp(-s))


def _least(falling, level, place):
    """The first point at which the function is down to the level."""
    low, high = mpmath.mpf(-30), mpmath.mpf(30)
    for _ in range(80):
        middle = (low + high) / 2
        low, high = (middle, high) if falling(place(middle)) > level else (low, middle)
    return place(high)


PHIS = [-sp.log(t), 1 / t - 1, 1 - t, 1 - sp.sin(sp.pi * t / 2), sp.log(2 / t - 1), 1 - sp.sqrt(t)]
PSIS = [sp.exp(-x), 1 / (1 + x), sp.Max(1 - x, 0) ** 2, 2 / (1 + sp.exp(x)), sp.exp(1 - sp.sqrt(1 + x))]

generators = st.one_of(
    _two_steps(PHIS, _phi_steps).map(lambda f: Composed("phi", f)),
    _two_steps(PSIS, _psi_steps).map(lambda f: Composed("psi", f)),
)
