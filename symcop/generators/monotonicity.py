"""Which dimensions a generator can carry: it needs to be d-monotone (McNeil and Neslehova, 2009)."""

import sympy as sp

from symcop.core.errors import ModelError
from symcop.core.nodes import is_abstract
from symcop.core.symbols import x
from symcop.generators.generator import Generator
from symcop.generators.search import announce, passing_part
from symcop.generators.shape import Shape


def monotone(generator: Generator, dim: int, purpose: str) -> Generator:
    """The generator, on the part of its domain where it is `dim`-monotone. `purpose` names what needs that."""
    fault = _fault(generator, dim)
    if fault is None:
        return generator
    need = f"{purpose} needs a {dim}-monotone generator"
    if len(generator.parameters) == 1:
        (symbol,) = generator.parameters
        part = passing_part(generator.domain, lambda value: _fault(generator.subs({symbol: value}), dim) is None)
        if part is not None:
            return generator.where(part.conditions, announce(f"{need}, so the domain is narrowed to {part}."))
    cure = "Narrow the domain with where=." if generator.parameters else "Choose another generator or parameter."
    raise ModelError(f"{need}, and psi = {generator.psi} is not: {fault}. {cure}")


def _fault(generator: Generator, dim: int) -> str | None:
    if dim <= 2 or is_abstract(generator.phi):
        return None
    smooth = Shape(generator.derivative(x, 0), x, generator.end, generator.domain)
    with_cut = Shape(generator(x), x, sp.oo, generator.domain)
    for order in range(3, dim + 1):
        fault = smooth.fault(order, (-1) ** order)
        if fault:
            return fault.of_derivative(order)
        fault = next(with_cut.jumps(order - 2), None)
        if fault:
            return fault.of_derivative(order - 1)
    return None
