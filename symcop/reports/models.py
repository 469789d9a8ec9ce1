"""A model from its description in plain values, as the command line gives it."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symcop.copulas.archimedean import Archimedean
from symcop.copulas.marshall_olkin import MarshallOlkin
from symcop.copulas.model import Model
from symcop.core.errors import ModelError, suggest
from symcop.core.nodes import substitute
from symcop.core.symbols import by_name
from symcop.formulas.assertion import split_bound
from symcop.formulas.formula import Formula
from symcop.generators.distortion import NAMED
from symcop.generators.families import family
from symcop.generators.generator import Generator
from symcop.notation.reading import read, read_conditions, read_statement

HAZARDS = ("h1", "h2", "h3")
# How papers name the quantities. A subscript that is not listed, as in tau_theta, is ignored.
LEFT_SIDES = {
    "C": "cdf", "c": "pdf", "K": "kendall", "tau": "tau", "rho": "rho", "beta": "beta", "h": "singular_curve",
    "lambda_L": "lambda_lower", "lambda_l": "lambda_lower", "lambda_U": "lambda_upper", "lambda_u": "lambda_upper",
    "psi": "psi", "phi": "phi",
}  # fmt: skip
INVERSES = {"psi": "phi", "phi": "psi"}


def build_model(description: Mapping[str, Any]) -> Model:
    """Keys: one of psi, phi and family; variable, where, set, dim; d1 and d2, or h1, h2 and h3."""
    keys = {key: value for key, value in description.items() if value is not None}
    conditions = read_conditions(keys.get("where"))
    values = dict(keys.get("set", {}))
    # A fixed parameter needs no domain, so it goes in before anything is tested.
    early = {name: read(value) for name, value in values.items() if name not in by_name(*conditions)}
    for key in ("psi", "phi", "d1", "d2", *HAZARDS):
        if key in keys and keys[key] not in NAMED:
            keys[key], used = _fixed(keys[key], early)
            values = {name: value for name, value in values.items() if name not in used}
    distorted = any(key in keys for key in ("d1", "d2", *HAZARDS))
    generator = _generator(keys, conditions, alone=not distorted)
    own = {str(symbol): values.pop(str(symbol)) for symbol in generator.parameters if str(symbol) in values}
    fixed = {sp.Symbol(name): read(value) for name, value in own.items()}
    rest = [substitute(c, fixed) for c in conditions if not c.free_symbols <= set(generator.parameters)]
    unknown = [name for name in values if not distorted]
    generator = generator.subs({**own, **{name: values[name] for name in unknown}})
    return _distorted(generator, keys, rest).subs(values) if distorted else Archimedean(generator, keys.get("dim", 2))


def quantity_of(model: Model, name: str | None, printed: Any = None) -> Formula:
    """The quantity of that name, or the one that a printed formula's left-hand side names."""
    if name is None:
        statement = read_statement(split_bound(printed, "==")[0]) if isinstance(printed, str) else None
        if statement is None or statement.name is None:
            raise ModelError("Say what the claim is about: begin it with a name, as in tau = ..., or give quantity.")
        name = statement.name
        if statement.inverse and name in INVERSES:
            name = INVERSES[name]
    key = name.replace("-", "_")
    key = key if key in model.quantities() else LEFT_SIDES.get(key, LEFT_SIDES.get(key.partition("_")[0], key))
    if key not in model.quantities():
        raise ModelError(f"Unknown quantity {name}. {suggest(key, model.quantities())}")
    return getattr(model, key)


def _fixed(source: Any, values: Mapping[str, sp.Expr]) -> tuple[Any, set[str]]:
    """The function with values put in, and the names of those that it held."""
    statement = read_statement(source)
    present = by_name(statement.expr)
    used = (set(values) & set(present)) - set(by_name(*statement.conditions)) - {"x", "t"}
    expr = substitute(statement.expr, {present[name]: values[name] for name in used})
    if (
        not used
        or expr.has(sp.nan, sp.zoo)
        or len(set(present) - used) > len(expr.free_symbols)
        or statement.conditions
    ):
        return source, set()
    return (sp.Lambda(statement.variables[0], expr) if len(statement.variables) == 1 else expr), used


def _generator(keys: Mapping[str, Any], conditions: tuple[sp.Basic, ...], alone: bool) -> Generator:
    named = [key for key in ("psi", "phi", "family") if key in keys]
    if len(named) != 1:
        raise ModelError("Name the generator with exactly one of psi, phi and family.")
    (key,) = named
    symbols = set(
        family(keys[key]).parameters
        if key == "family"
        else keys[key].free_symbols
        if isinstance(keys[key], sp.Lambda)
        else read(keys[key]).free_symbols
    )
    where = [condition for condition in conditions if alone or condition.free_symbols <= symbols]
    if key == "family":
        return family(keys[key], where=where)
    return Generator(**{key: keys[key]}, where=where, variable=keys.get("variable"))


def _distorted(generator: Generator, keys: Mapping[str, Any], where: list[sp.Basic]) -> MarshallOlkin:
    if keys.get("dim", 2) != 2:
        raise ModelError("A Marshall-Olkin copula has two dimensions. Drop dim, or the distortions.")
    hazards = [keys[key] for key in HAZARDS if key in keys]
    if len(hazards) == 3 and "d1" not in keys and "d2" not in keys:
        return MarshallOlkin.from_hazards(generator, *hazards, where=where)
    if hazards or "d1" not in keys:
        raise ModelError("Give the distortion d1 (and d2, if it differs), or else all three hazards h1, h2 and h3.")
    return MarshallOlkin(generator, keys["d1"], keys.get("d2"), where=where)
