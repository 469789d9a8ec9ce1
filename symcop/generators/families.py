"""The catalogue: each family is its phi and its domain. Numbering follows Nelsen (2006) and Joe (1997)."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from symcop.core.errors import ModelError, suggest
from symcop.core.symbols import t
from symcop.formulas.calls import Params, by_symbol
from symcop.generators.completion import from_valid_phi
from symcop.generators.generator import Generator, trusted_generator
from symcop.generators.given import narrowed, read_function, replacements


@dataclass(frozen=True)
class Family:
    name: str
    phi: str
    where: str | None = None
    alias: str | None = None


FAMILIES = (
    Family("independence", "-log(t)"),
    Family("nelsen1", "(t**(-theta) - 1)/theta", "theta >= -1, theta != 0", alias="clayton"),
    Family("nelsen2", "(1 - t)**theta", "theta >= 1"),
    Family("nelsen3", "log((1 - theta*(1 - t))/t)", "-1 <= theta < 1", alias="amh"),
    Family("nelsen4", "(-log(t))**theta", "theta >= 1", alias="gumbel"),
    Family("nelsen5", "-log((exp(-theta*t) - 1)/(exp(-theta) - 1))", "theta != 0", alias="frank"),
    Family("nelsen6", "-log(1 - (1 - t)**theta)", "theta >= 1", alias="joe"),
    Family("nelsen7", "-log(theta*t + 1 - theta)", "0 < theta <= 1"),
    Family("nelsen8", "(1 - t)/(1 + (theta - 1)*t)", "theta >= 1"),
    Family("nelsen9", "log(1 - theta*log(t))", "0 < theta <= 1"),
    Family("nelsen10", "log(2*t**(-theta) - 1)", "0 < theta <= 1"),
    Family("nelsen11", "log(2 - t**theta)", "0 < theta <= 1/2"),
    Family("nelsen12", "(1/t - 1)**theta", "theta >= 1"),
    Family("nelsen13", "(1 - log(t))**theta - 1", "theta > 0"),
    Family("nelsen14", "(t**(-1/theta) - 1)**theta", "theta >= 1"),
    Family("nelsen15", "(1 - t**(1/theta))**theta", "theta >= 1"),
    Family("nelsen16", "(theta/t + 1)*(1 - t)", "theta >= 0"),
    Family("nelsen17", "-log(((1 + t)**(-theta) - 1)/(2**(-theta) - 1))", "theta != 0"),
    Family("nelsen18", "exp(theta/(t - 1))", "theta >= 2"),
    Family("nelsen19", "exp(theta/t) - exp(theta)", "theta > 0"),
    Family("nelsen20", "exp(t**(-theta)) - exp(1)", "theta > 0"),
    Family("nelsen21", "1 - (1 - (1 - t)**theta)**(1/theta)", "theta >= 1"),
    Family("nelsen22", "asin(1 - t**theta)", "0 < theta <= 1"),
    Family("bb1", "(t**(-theta) - 1)**delta", "theta > 0, delta >= 1"),
    Family("bb2", "exp(delta*(t**(-theta) - 1)) - 1", "theta > 0, delta > 0"),
    Family("bb3", "exp(delta*(-log(t))**theta) - 1", "theta >= 1, delta > 0"),
    Family("bb6", "(-log(1 - (1 - t)**theta))**delta", "theta >= 1, delta >= 1"),
    Family("bb7", "(1 - (1 - t)**theta)**(-delta) - 1", "theta >= 1, delta > 0"),
    Family("bb8", "-log((1 - (1 - delta*t)**theta)/(1 - (1 - delta)**theta))", "theta >= 1, 0 < delta <= 1"),
)
BY_NAME = {name: entry for entry in FAMILIES for name in (entry.alias, entry.name) if name}


def family(name: str, /, *, where: Any = None, params: Params = None, **named: Any) -> Generator:
    """A family's generator. A number fixes a parameter, a name renames it, and `where` narrows the domain."""
    key = str(name).strip().lower()
    if key not in BY_NAME:
        raise ModelError(f"Unknown family {name}. {suggest(key, BY_NAME)}")
    whole = _generator(BY_NAME[key])
    values = replacements(whole.domain, by_symbol(whole.parameters, params, named))
    numbers = {symbol: value for symbol, value in values.items() if value.is_number}
    renamed = whole.subs({symbol: value for symbol, value in values.items() if symbol not in numbers})
    return renamed.within(narrowed(renamed.domain, where)).subs(numbers)


@cache
def _generator(entry: Family) -> Generator:
    """The test suite vouches for the catalogue's shapes, so they are not tested on every use."""
    given = read_function(entry.phi, t, entry.where)
    return trusted_generator("phi", from_valid_phi(given.expr, given.domain), given.domain)
