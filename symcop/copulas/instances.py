"""The parts of a model, with concrete functions in place of its undefined ones."""

from dataclasses import fields, is_dataclass, replace
from typing import Any

import sympy as sp

from symcop.core.errors import ModelError
from symcop.core.nodes import is_abstract
from symcop.core.symbols import t
from symcop.generators.completion import Pair
from symcop.generators.generator import Generator, trusted_generator
from symcop.generators.monotonicity import monotone
from symcop.verification.panel import Instance


def concrete(part: Any, instance: Instance) -> Any:
    """Anything that a model is made of. A tree or a system of shocks is made with no test, so it is tested here."""
    if isinstance(part, Generator):
        return _generator(part, instance)
    if isinstance(part, sp.Basic):
        return instance.put(part)
    if isinstance(part, tuple | list):
        return type(part)(concrete(item, instance) for item in part)
    if not is_dataclass(part) or isinstance(part, type) or hasattr(part, "conditions"):
        return part
    new: Any = replace(part, **{field.name: concrete(getattr(part, field.name), instance) for field in fields(part)})
    if hasattr(new, "leaves"):
        monotone(new.generator, len(new.leaves), "A tree")
        for branch in new.branches:
            _require_power(new.generator, branch.generator)
    if hasattr(new, "shocks") and any(node.generator.strict is not True for node in new.tree.nodes()):
        raise ModelError("A common-shock model needs strict generators.")
    return new


def _generator(generator: Generator, instance: Instance) -> Generator:
    if not is_abstract(generator.phi):
        return generator
    phi = instance.put(generator.phi)
    for _, _, member in instance.generators:
        if phi == member.phi:
            return trusted_generator("phi", Pair(member.psi, phi, member.end), generator.domain)
    return Generator(phi=phi, where=generator.domain.conditions, variable=t)


def _require_power(outer: Generator, inner: Generator) -> None:
    """A link x**p with p <= 1 has a completely monotone derivative, and so nests."""
    levels = (sp.Rational(1, 7), sp.Rational(2, 5), sp.Rational(5, 6), sp.Rational(29, 30))
    logs = [[sp.log(G.inverse(level)).evalf(30) for level in levels] for G in (outer, inner)]
    powers = [(b - logs[1][0]) / (a - logs[0][0]) for a, b in zip(logs[0][1:], logs[1][1:], strict=True)]
    if not all(power.is_number and power >= 1 and abs(power - powers[0]) < 1e-20 for power in powers):
        raise ModelError("The inner phi is no power of the outer one, so the two are not known to nest.")
