"""Draws from psi(l(phi(u), phi(v))), for the Archimax and Marshall-Olkin choices of l.

Given X = phi(U) = x, the chance that Y = phi(V) exceeds y is psi'(l)/psi'(x) times dl/dx. Both factors are survival
functions of y, so Y is the less of two independent draws. The first solves l(x, y) = R, where (x, R - x) is an
Archimedean pair. The second holds the singular part.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.errors import EvaluationError
from symcop.core.nodes import differentiate, substitute
from symcop.core.symbols import t, x
from symcop.formulas.calls import Floats
from symcop.formulas.formula import Formula
from symcop.generators.distortion import Distortion
from symcop.generators.generator import Generator
from symcop.generators.inversion import inverse_of
from symcop.sampling.inputs import LOG_X, Values, function_of, number_of
from symcop.sampling.radial import IN_COORDINATE, INSIDE, LAST_LOGIT, NEGLIGIBLE, log_shares, radial_law
from symcop.sampling.rosenblatt import quantiles
from symcop.sampling.table import CurveTable


def archimax(
    G: Generator, pickands: sp.Expr, domain: Domain, n: int, rng: np.random.Generator, values: Values
) -> Floats:
    law = radial_law(G, 2, values)
    border, ray = _archimax_tables(pickands, domain, tuple(values.items()))
    chances, log_radii = law.draw(n, rng)
    first = log_shares(2, n, rng)[0]
    second = np.minimum(border(np.exp(first)), first - ray(rng.random(n)))
    return np.column_stack([law.coordinates(chances, log_radii, part) for part in (first, second)])


@lru_cache(maxsize=32)
def _archimax_tables(
    pickands: sp.Expr, domain: Domain, values: tuple[tuple[sp.Symbol, float], ...]
) -> list[CurveTable]:
    """log y at x on the curve l(x, y) = 1, and log(x/y) at dl/dx."""
    slope = pickands + (1 - t) * differentiate(pickands, t)
    A, dl_dx = (function_of(expr, t, domain, dict(values), absolute=True) for expr in (pickands, slope))

    def border(logit: Floats) -> tuple[Floats, Floats]:
        share = 1 / (1 + np.exp(-logit))
        height = A(share)
        return share / height, -np.log1p(np.exp(logit)) - np.log(height)

    def ray(logit: Floats) -> tuple[Floats, Floats]:
        return np.where(logit == -LAST_LOGIT, 0, dl_dx(1 / (1 + np.exp(-logit)))), logit

    return [CurveTable.of(curve, -LAST_LOGIT, LAST_LOGIT, in_input=IN_COORDINATE) for curve in (border, ray)]


def marshall_olkin(
    G: Generator,
    distortions: tuple[Distortion, Distortion],
    curve: Formula,
    n: int,
    rng: np.random.Generator,
    values: Values,
) -> Floats:
    """l is max(D1(x) + y, x + D2(y)). Its slope in x drops from 1 to D1'(x) on the singular `curve`."""
    law, (D1, D2) = radial_law(G, 2, values), distortions
    kept, slope, log_kept = (
        function_of(substitute(expr, {x: sp.exp(LOG_X)}), LOG_X, curve.domain, values, absolute=True)
        for expr in (D1.expr / x, differentiate(D1.expr, x), sp.log(D2.expr / x))
    )
    last = min(law.psi.end, *(np.log(number_of(D.end, curve.domain, values)) - 1e-14 for D in distortions))
    lower, upper = (
        _steady(lambda at: np.array([kept(at), slope(at), np.exp(log_kept(at))]), min(last, 0.0), limit)
        for limit in (law.psi.start, last)
    )

    def undoing(log_y: Floats) -> tuple[Floats, Floats]:
        """log D2(y), and what takes it back to log y."""
        lost = -log_kept(log_y)
        return log_y - lost, lost

    restored = CurveTable.of(undoing, lower, upper, in_output=IN_COORDINATE)
    chances, log_radii = law.draw(n, rng)
    first, rest = log_shares(2, n, rng)
    log_x = np.clip(log_radii + first, lower, upper)
    second = np.minimum(np.log1p(-np.exp(first) * kept(log_x)), rest + restored(log_radii + rest))
    us, vs = (law.coordinates(chances, log_radii, part) for part in (first, second))
    shocked = rng.random(n) > slope(log_x)
    tied = curve(us[shocked], params=values)
    unknown = np.isnan(tied)
    tied[unknown] = _tied_by_roots(G, distortions, curve.domain, us[shocked][unknown], values)
    vs[shocked] = np.clip(tied, vs[shocked], INSIDE[1])
    return np.column_stack([us, vs])


def _tied_by_roots(
    G: Generator, distortions: tuple[Distortion, Distortion], domain: Domain, us: Floats, values: Values
) -> Floats:
    """The singular curve from x - D1(x) = y - D2(y), for where its closed form leaves the range of numbers."""
    if not len(us):
        return us
    first, second = (function_of(sp.log(G.phi - D(G.phi)), t, domain, values, absolute=True) for D in distortions)
    leads = first(us)
    return quantiles(lambda vs, rows: np.arctan(leads[rows] - second(vs)), np.zeros(len(us)))


def _steady(ratios: Callable[[Floats], Floats], start: float, limit: float) -> float:
    """The log x, on the way to `limit`, beyond which the ratios no longer move. Far out they can be costly."""
    distance = 64.0
    while 2 * distance < abs(limit - start):
        near, far = ratios(start + np.copysign([distance, 2 * distance], limit - start)).T
        if not np.abs(far - near).max() > NEGLIGIBLE:
            return float(start + np.copysign(distance, limit - start))
        distance *= 2
    return limit


def lifetimes(
    G: Generator, hazards: tuple[sp.Expr, ...], domain: Domain, n: int, rng: np.random.Generator, values: Values
) -> Floats:
    """min(X1, X3) and min(X2, X3), where the shocks' hazards H(X) are R times a point on the simplex."""
    log_hazards = radial_law(G, 3, values).draw(n, rng)[1] + log_shares(3, n, rng)
    *own, systemic = (
        function_of(_time_at(hazard, G.end, domain), LOG_X, domain, values)(drawn)
        for hazard, drawn in zip(hazards, log_hazards, strict=True)
    )
    times = np.column_stack([np.minimum(time, systemic) for time in own])
    if not np.all((times > 0) & np.isfinite(times)):
        raise EvaluationError("The lifetimes leave the range of floats. Sample their copula instead.")
    return times


@lru_cache(maxsize=64)
def _time_at(hazard: sp.Expr, end: sp.Expr, domain: Domain) -> sp.Expr:
    return substitute(inverse_of(hazard, t, sp.oo, 1, x, end, domain, "H"), {x: sp.exp(LOG_X)})
