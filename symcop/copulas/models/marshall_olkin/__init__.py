"""Marshall-Olkin copulas and their lifetimes: cumulative hazards as input, and draws."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.errors import EvaluationError, ModelError
from symcop.core.nodes import differentiate, is_abstract, substitute
from symcop.core.symbols import t, x
from symcop.formulas.calls import Floats
from symcop.formulas.comparison import Verdict
from symcop.formulas.formula import Formula
from symcop.generators.completion import inverse_of
from symcop.generators.distortion import Distortion
from symcop.generators.generator import Generator
from symcop.generators.given import declared_domain, read_function, shared_domain
from symcop.generators.monotonicity import monotone
from symcop.generators.shape import Shape, cases
from symcop.sampling import LOG_X, Values, function_of, number_of
from symcop.sampling.radial import IN_COORDINATE, INSIDE, NEGLIGIBLE, log_shares, radial_law
from symcop.sampling.rosenblatt import quantiles
from symcop.sampling.table import CurveTable

RULE = "A cumulative hazard must start at 0, be continuous, and increase strictly up to the generator's end."


def for_shocks(generator: Generator) -> Generator:
    """The generator where it can join three shocks."""
    return monotone(generator, 3, "The shock construction")


def read_hazards(
    sources: Sequence[Any], where: Any, generator: Generator
) -> tuple[Generator, tuple[sp.Expr, ...], Domain, tuple[str, ...]]:
    """H1, H2 and H3, with the generator and the domain on which all four are valid."""
    domain = shared_domain(generator.domain, sources, where)
    generator = for_shocks(generator.within(domain))
    domain &= generator.domain
    hazards: list[sp.Expr] = []
    notes: tuple[str, ...] = ()
    for index, source in enumerate(sources, start=1):
        hazard, domain, new = read_hazard(source, f"H{index}", generator, domain)
        hazards.append(hazard)
        notes += new
    return generator, tuple(hazards), domain, notes


def read_clock(source: Any, where: Any, generator: Generator, known: Domain) -> tuple[Generator, sp.Expr, Domain]:
    """The systemic hazard of some lifetimes, which is t if none is given."""
    generator = for_shocks(generator)
    domain = shared_domain(known & generator.domain, () if source is None else (source,), where)
    clock, domain, _ = read_hazard(t if source is None else source, "H3", generator, domain)
    return generator.within(domain), clock, domain


def read_hazard(source: Any, name: str, generator: Generator, known: Domain) -> tuple[sp.Expr, Domain, tuple[str, ...]]:
    """A cumulative hazard in t, tested across its domain."""
    given = read_function(source, t, known=known)
    if is_abstract(given.expr):
        return given.expr, given.domain, ()

    def at(values: dict[sp.Symbol, sp.Expr]) -> None:
        _require_hazard(substitute(given.expr, values), name, sp.oo, Domain())

    domain, notes = declared_domain(
        given, "a cumulative hazard", at, partial(hazard_properties, given.expr, name, sp.oo)
    )
    _require_hazard(given.expr, name, generator.end, domain)
    return given.expr, domain, notes


def hazard_properties(expr: sp.Expr, name: str, end: sp.Expr, domain: Domain) -> Iterator[Verdict]:
    shape = Shape(expr, t, sp.oo, domain)
    yield shape.tends_to(f"{name}(0) = 0", sp.S.Zero, sp.S.Zero)
    yield shape.keeps_sign(f"{name} is increasing", 1, 1, strict=True)
    for value, part in cases(end, domain):
        yield Shape(expr, t, sp.oo, part).tends_to(f"{name} reaches the generator's end", sp.oo, value, at_least=True)


def _require_hazard(expr: sp.Expr, name: str, end: sp.Expr, domain: Domain) -> None:
    start, shape = f"{name} = {expr} is no cumulative hazard", Shape(expr, t, sp.oo, domain)
    fault = shape.wrong_value(sp.S.Zero, sp.S.Zero)
    if fault:
        raise ModelError(f"{start}: {name}(0) is {fault.number}{fault.place and ' at '}{fault.place}. {RULE}")
    fault = next(shape.jumps(0), None) or shape.fault(1, 1, strict=True)
    if fault:
        raise ModelError(f"{start}: {fault.of_derivative(1)}. {RULE}")
    for value, part in cases(end, domain):
        fault = Shape(expr, t, sp.oo, part).wrong_value(sp.oo, value, at_least=True)
        if fault:
            raise ModelError(f"{start}: it only rises to {fault.number}, short of the generator's end {value}. {RULE}")


def draw(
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


def draw_lifetimes(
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
