"""Archimax copulas: the Pickands function as input, and draws."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.errors import ModelError
from symcop.core.nodes import differentiate, is_abstract, substitute
from symcop.core.symbols import t
from symcop.formulas.calls import Floats
from symcop.formulas.comparison import Verdict
from symcop.generators.generator import Generator
from symcop.generators.given import NO_PARAMETERS, declared_domain, read_function, shared_domain
from symcop.generators.shape import Shape
from symcop.notation.read import read
from symcop.sampling import Values, function_of
from symcop.sampling.radial import IN_COORDINATE, LAST_LOGIT, log_shares, radial_law
from symcop.sampling.table import CurveTable

RULE = "A Pickands function is convex on [0, 1], is 1 at both ends, and is at least max(t, 1 - t)."


def read_pickands(source: Any, where: Any, known: Domain) -> tuple[sp.Expr, Domain, tuple[str, ...]]:
    """A in t, tested across its domain, which is searched for if a lone parameter has none."""
    domain = shared_domain(known, [source], where)
    notes: tuple[str, ...] = ()
    if isinstance(source, sp.Lambda) or read(source).free_symbols:
        given = read_function(source, t, known=domain)
        expr, domain = given.expr, given.domain
        if not is_abstract(expr):
            domain, notes = declared_domain(
                given,
                "a Pickands function",
                lambda values: _require_pickands(substitute(expr, values), NO_PARAMETERS),
                partial(pickands_properties, expr),
            )
    else:
        expr = read(source)
    _require_pickands(expr, domain)
    return expr, domain, notes


def pickands_properties(expr: sp.Expr, domain: Domain) -> Iterator[Verdict]:
    shape = Shape(expr, t, sp.S.One, domain)
    yield from (shape.tends_to(f"A({end}) = 1", end, sp.S.One) for end in (sp.S.Zero, sp.S.One))
    yield shape.keeps_sign("A is convex", 2, 1)
    yield from (Shape(expr - floor, t, sp.S.One, domain).keeps_sign(f"A >= {floor}", 0, 1) for floor in (t, 1 - t))


def _require_pickands(expr: sp.Expr, domain: Domain) -> None:
    if is_abstract(expr):
        return
    start, shape = f"A = {expr} is no Pickands function", Shape(expr, t, sp.S.One, domain)
    for end in (sp.S.Zero, sp.S.One):
        fault = shape.wrong_value(end, sp.S.One)
        if fault:
            raise ModelError(f"{start}: A({end}) is {fault.number}{fault.place and ' at '}{fault.place}. {RULE}")
    for fault, order in ((next(shape.jumps(0), None), 1), (shape.fault(2, 1), 2)):
        if fault:
            raise ModelError(f"{start}, as it is not convex: {fault.of_derivative(order)}. {RULE}")
    for floor in (t, 1 - t):
        fault = Shape(expr - floor, t, sp.S.One, domain).fault(0, 1)
        if fault:
            raise ModelError(f"{start}: it is below {floor} at {fault.place}. {RULE}")


def draw(G: Generator, pickands: sp.Expr, domain: Domain, n: int, rng: np.random.Generator, values: Values) -> Floats:
    law = radial_law(G, 2, values)
    border, ray = _tables(pickands, domain, tuple(values.items()))
    chances, log_radii = law.draw(n, rng)
    first = log_shares(2, n, rng)[0]
    second = np.minimum(border(np.exp(first)), first - ray(rng.random(n)))
    return np.column_stack([law.coordinates(chances, log_radii, part) for part in (first, second)])


@lru_cache(maxsize=32)
def _tables(pickands: sp.Expr, domain: Domain, values: tuple[tuple[sp.Symbol, float], ...]) -> list[CurveTable]:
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
