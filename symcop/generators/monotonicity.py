"""A generator on the part of its domain where it is d-monotone."""

from collections.abc import Iterator
from functools import lru_cache, partial

import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import ModelError
from symcop.core.nodes import differentiate, is_abstract, is_closed
from symcop.core.symbols import t, x
from symcop.formulas.comparison import Evidence, Verdict
from symcop.generators.completion import Pair
from symcop.generators.dimension import BY_RULES, Failure, Monotonicity, Part
from symcop.generators.generator import Generator
from symcop.generators.given import announce, only_about
from symcop.generators.shape import LONGEST_PROOF, Shape, spread
from symcop.notation.write.text import conditions_text, text
from symcop.verification.ranges import passing_part


def monotone(generator: Generator, dim: int, purpose: str) -> Generator:
    """The generator, on the part of its domain where it is `dim`-monotone. `purpose` names what needs that."""
    if dim <= 2 or is_abstract(generator.phi):
        return generator
    found = _valid_part(generator._pair, generator.domain, dim)
    if found == generator.domain:
        return generator
    need = f"{purpose} needs a {dim}-monotone generator"
    if isinstance(found, Domain):
        proved = all(part.carries_by_rule(dim) for part in Monotonicity(generator._pair, found).parts)
        how = "" if proved else ", as found by tests"
        note = f"{need}, so the domain is narrowed to {conditions_text(found.stated)}{how}."
        return generator.where(found.conditions, announce(note))
    cure = (
        " on this whole domain. Lower the dimension, or narrow the domain with where=" if generator.parameters else ""
    )
    raise ModelError(
        f"{need}, and psi = {text(generator.psi)} is not: {found.reason}. "
        f"The largest dimension that it can carry is {found.dim - 1}{cure}."
    )


def monotone_properties(generator: Generator, dim: int) -> Iterator[Verdict]:
    """That it is a generator, and `dim`-monotone. One order is enough, since the lower ones are its integrals."""
    yield generator.validity
    if dim <= 2 or is_abstract(generator.phi):
        return
    words, parts = f"psi is {dim}-monotone", Monotonicity(generator._pair, generator.domain).parts
    if all(part.carries_by_rule(dim) for part in parts):
        yield Verdict("proved", (Evidence(words, how=BY_RULES, is_proof=True),))
    elif not is_closed(generator.psi) and generator.strict is True and not generator.has_kinks and dim <= LONGEST_PROOF:
        slope, value = differentiate(generator.phi, t), t
        for _ in range(dim):
            value = differentiate(value, t) / slope  # a derivative of psi, at phi(t)
        yield Shape(value, t, sp.S.One, generator.domain).keeps_sign(words, 0, (-1) ** dim)
    else:
        yield Shape(generator.psi, x, sp.oo, generator.domain).keeps_sign(words, dim, (-1) ** dim)


@lru_cache(maxsize=256)
def _valid_part(pair: Pair, domain: Domain, dim: int) -> Domain | Failure:
    whole = Monotonicity(pair, domain)
    failure = whole.failure(dim)
    if failure is None:
        return domain
    for narrower in _candidates(pair, domain, whole.parts, dim):
        if not narrower.is_empty and Monotonicity(pair, narrower).failure(dim) is None:
            return narrower
    return whole.first_failure(failure)


def _candidates(pair: Pair, domain: Domain, parts: list[Part], dim: int) -> Iterator[Domain]:
    """Narrower domains to try: the exact one by rule, then those found along one parameter at a time."""
    failing = [part for part in parts if not part.carries_by_rule(dim)]
    ruled = [(part.bound, part.domain) for part in failing if part.bound is not None]
    if len(ruled) == len(failing):
        conditions = [condition for bound, cell in ruled for condition in _solved(bound >= dim, cell)]
        yield domain.where(*(c for c in conditions if all(part.domain.holds(c) is not False for part in parts)))
    tests = [partial(_passes_at_ends, failing), partial(_passes_in_floats, failing)]
    for passes in tests + [partial(_passes, pair)] * any(part.shape.switches for part in failing):
        for symbol in domain.symbols:
            found = passing_part(only_about(domain, symbol), partial(passes, domain, symbol, dim), widest=True)
            if found is not None and domain & found != domain:
                yield domain & found


def _solved(condition: sp.Basic, domain: Domain) -> list[sp.Basic]:
    """A condition on one parameter as the bounds that it adds to the domain."""
    if len(condition.free_symbols) != 1 or domain.where(condition).is_empty:
        return [condition]
    (symbol,) = condition.free_symbols
    bounds = sp.And.make_args(domain.where(condition).bounds(symbol).as_relational(symbol))
    added = [bound.canonical for bound in bounds if not domain.holds(bound)]
    return added if domain.where(*added).holds(condition) else [condition]


def _points(parts: list[Part], domain: Domain, symbol: sp.Symbol, value: sp.Expr) -> Iterator[tuple[Part, Point]]:
    points = [{**point, symbol: value} for point in spread(domain.subs({symbol: value}))]
    return ((part, point) for part in parts for point in points if part.domain.contains(point))


def _passes_at_ends(parts: list[Part], domain: Domain, symbol: sp.Symbol, dim: int, value: sp.Expr) -> bool:
    return not any(part.quick_failure(dim, point) for part, point in _points(parts, domain, symbol, value))


def _passes_in_floats(parts: list[Part], domain: Domain, symbol: sp.Symbol, dim: int, value: sp.Expr) -> bool:
    points = _points(parts, domain, symbol, value)
    return not any(part.quick_failure(dim, point) or part.seems_to_fail(dim, point) for part, point in points)


def _passes(pair: Pair, domain: Domain, symbol: sp.Symbol, dim: int, value: sp.Expr) -> bool:
    return Monotonicity(pair.at({symbol: value}), domain.subs({symbol: value})).failure(dim) is None
