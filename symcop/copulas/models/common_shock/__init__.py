"""Common-shock models: the shocks as input, and draws of the lifetimes, whose times are held as logarithms."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp

from symcop.copulas.models.archimedean import MAX_DIMENSION
from symcop.copulas.models.common_shock.system import Shock, System, linear_shocks
from symcop.copulas.models.marshall_olkin import hazard_properties, read_hazard
from symcop.copulas.models.nested import nesting_properties
from symcop.copulas.models.nested.model import Nested
from symcop.core.domains.domain import Domain
from symcop.core.errors import ModelError
from symcop.core.nodes import is_abstract, substitute
from symcop.core.symbols import t
from symcop.formulas.calls import Floats
from symcop.formulas.comparison import Verdict
from symcop.generators.generator import Generator, require_generator
from symcop.generators.given import (
    Given,
    announce,
    declared_domain,
    new_parameter,
    only_about,
    read_function,
    shared_domain,
)
from symcop.generators.shape import Shape
from symcop.notation.read import read
from symcop.notation.write.text import text
from symcop.sampling import LOG_X, Values, function_of
from symcop.sampling.radial import HUGE, IN_COORDINATE, INSIDE, settled
from symcop.sampling.table import CurveTable

RULE = "A shock's survival function must start at 1, be continuous, and fall strictly to 0 as t grows without bound."


def read_survivals(dependence: Any, survival: Any, where: Any) -> tuple[System, tuple[str, ...]]:
    sources = _listed(survival, "survival functions")
    copula = _read_dependence(dependence, len(sources))
    domain, shocks, notes = shared_domain(copula.domain, sources, where), [], copula.notes
    for k, source in enumerate(sources):
        given = read_function(source, t, known=domain)
        domain, new = _require_survival(given, f"The margin of shock {k}")
        shocks.append(Shock(given.expr))
        notes += new
    return _system(copula, shocks, domain), notes


def read_intensities(dependence: Any, intensities: Any, clock: Any, where: Any) -> tuple[System, tuple[str, ...]]:
    sources = _listed(intensities, "intensities")
    copula = _read_dependence(dependence, len(sources))
    domain, rates = shared_domain(copula.domain, [*sources, clock], where), []
    for source in sources:
        if read(source).is_positive is False:
            raise ModelError(f"The intensity {source} must be positive. Choose another.")
        rate, domain = new_parameter(source, None, domain, lambda rate: rate > 0)
        if not domain.holds(rate > 0):
            raise ModelError(f"The intensity {rate} must be positive. Choose another, or narrow the domain.")
        rates.append(rate)
    K, domain, notes = read_hazard(clock, "The clock", copula.generator, domain)
    return _system(copula, linear_shocks(copula._tree, rates, K, domain), domain), (*copula.notes, *notes)


def _system(copula: Nested, shocks: list[Shock], domain: Domain) -> System:
    return System(copula._tree.map(lambda G: G.within(domain)), tuple(enumerate(shocks)), domain, copula._caveats)


def _listed(sources: Any, what: str) -> list[Any]:
    if isinstance(sources, str | dict | set) or not isinstance(sources, Iterable):
        raise ModelError(f"Give the {what} as a list, with the systemic shock's first, not as {sources!r}.")
    found = list(sources)
    if not 2 <= len(found) <= MAX_DIMENSION:
        raise ModelError(f"Give 2 to {MAX_DIMENSION} {what}, the systemic shock's first. There are {len(found)}.")
    return found


def _read_dependence(dependence: Any, count: int) -> Nested:
    if not isinstance(dependence, Nested):
        strict, notes = _strict_part(require_generator(dependence).domain, [dependence])
        return Nested(dependence.where(strict.conditions, notes), range(count))
    if dependence.dim != count:
        raise ModelError(f"The tree has {dependence.dim} leaves, and there are {count} shocks. Give each leaf one.")
    strict, notes = _strict_part(dependence.domain, [node.generator for node in dependence._tree.nodes()])
    tree = dependence._tree.map(lambda G: G.within(strict))
    return Nested._trusted(tree, strict, dependence._caveats, (*dependence.notes, *notes))


def _strict_part(domain: Domain, generators: list[Generator]) -> tuple[Domain, tuple[str, ...]]:
    need, strict = "A common-shock model needs strict generators", domain
    for G in generators:
        if G.strict is not True:
            strict = strict.where(G.strict) if not isinstance(G.strict, sp.Or) else strict.where(sp.false)
            if strict.is_empty:
                raise ModelError(f"{need}, and psi = {text(G.psi)} reaches 0 at x = {G.end}. Choose one that does not.")
    return strict, () if strict == domain else announce(f"{need}, so the domain is narrowed to {strict}.")


def _require_survival(given: Given, name: str) -> tuple[Domain, tuple[str, ...]]:
    """The domain on which a margin is a survival function. It is searched for if a lone parameter has none."""

    def require(expr: sp.Expr, domain: Domain) -> None:
        fault = _survival_fault(expr, domain)
        if fault:
            raise ModelError(f"{name}, {text(expr)}, is no survival function: {fault}. {RULE}")

    if is_abstract(given.expr):
        return given.domain, ()
    domain, notes = declared_domain(
        given,
        "a survival function",
        lambda at: require(substitute(given.expr, at), Domain()),
        partial(_survival_properties, given.expr, name),
    )
    require(given.expr, only_about(domain, given.expr))
    return domain, notes


def system_properties(system: System) -> Iterator[Verdict]:
    """Sklar's theorem: a copula and margins make a law."""
    yield from nesting_properties(system.tree, system.domain)
    for k, shock in system.shocks:
        own = only_about(system.domain, shock.expr)
        if shock.generator is None:
            yield from _survival_properties(shock.expr, f"the margin of shock {k}", own)
        else:
            yield from hazard_properties(shock.expr, f"H{k}", sp.oo, own)


def _survival_properties(expr: sp.Expr, name: str, domain: Domain) -> Iterator[Verdict]:
    shape = Shape(expr, t, sp.oo, domain)
    yield shape.tends_to(f"{name} starts at 1", sp.S.Zero, sp.S.One)
    yield shape.keeps_sign(f"{name} is decreasing", 1, -1, strict=True)
    yield shape.tends_to(f"{name} tends to 0", sp.oo, sp.S.Zero)


@lru_cache(maxsize=1024)
def _survival_fault(expr: sp.Expr, domain: Domain) -> str | None:
    shape = Shape(expr, t, sp.oo, domain)
    for place, wanted, words in ((sp.S.Zero, sp.S.One, "starts at"), (sp.oo, sp.S.Zero, "tends to")):
        fault = shape.wrong_value(place, wanted)
        if fault:
            return f"it {words} {fault.number}{fault.place and ' for '}{fault.place}"
    fault = next(shape.jumps(0), None) or shape.fault(1, -1, strict=True)
    return fault.of_derivative(1) if fault else None


def log_lifetimes(system: System, lifetimes: Sequence[int], n: int, rng: np.random.Generator, values: Values) -> Floats:
    """A column for each lifetime."""
    tree = system.tree.renumbered({k: column for column, (k, _) in enumerate(system.shocks)})
    levels = Nested._trusted(tree, system.domain, system.caveats)._draw(n, rng, values).T
    times = {
        k: _table(shock.survival, system.domain, values, inverse=True)(level)
        for (k, shock), level in zip(system.shocks, levels, strict=True)
    }
    return np.column_stack([np.minimum(times[0], times[k]) for k in lifetimes])


def times_of(log_times: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.exp(log_times)


def levels_of(system: System, lifetimes: Sequence[int], log_times: Floats, values: Values) -> Floats:
    """Each lifetime's survival function at its column."""
    margins = (_table(system.lifetime_survival(k), system.domain, values, inverse=False) for k in lifetimes)
    levels = [margin(column) for margin, column in zip(margins, log_times.T, strict=True)]
    return np.clip(np.column_stack(levels), *INSIDE)


def _table(survival: sp.Expr, domain: Domain, values: Values, inverse: bool) -> CurveTable:
    own = only_about(domain, survival)
    return _tabulated(survival, own, tuple(values[symbol] for symbol in own.symbols), inverse)


@lru_cache(maxsize=256)
def _tabulated(survival: sp.Expr, domain: Domain, numbers: tuple[float, ...], inverse: bool) -> CurveTable:
    values = dict(zip(domain.symbols, numbers, strict=True))
    level = function_of(substitute(survival, {t: sp.exp(LOG_X)}), LOG_X, domain, values, absolute=True)
    span = settled(level, 0.0, limits=(-HUGE, HUGE), goals=(1.0, 0.0))
    if inverse:
        return CurveTable.of(lambda at: (level(at), at), *span, in_input=IN_COORDINATE)
    return CurveTable.of(lambda at: (at, level(at)), *span, in_output=IN_COORDINATE)
