"""What the keys of a table may hold."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from symcop.core.errors import ParseError, suggest


class Kind(NamedTuple):
    words: str
    accepts: Callable[[Any], bool]


def either(first: Kind, second: Kind) -> Kind:
    return Kind(f"{first.words} or {second.words}", lambda value: first.accepts(value) or second.accepts(value))


def list_of(kind: Kind) -> Kind:
    words = f"a list in which each entry is {kind.words}"
    return Kind(words, lambda value: isinstance(value, list) and all(map(kind.accepts, value)))


TEXT = Kind("text in quotes", lambda value: isinstance(value, str))
WHOLE = Kind("a whole number", lambda value: type(value) is int)
FLAG = Kind("true or false", lambda value: isinstance(value, bool))
TABLE = Kind("a table", lambda value: isinstance(value, dict))
FORMULA = Kind("a number or a formula in quotes", either(TEXT, WHOLE).accepts)


def require_keys(table: Mapping[str, Any], kinds: Mapping[str, Kind], place: str) -> None:
    for key, value in table.items():
        if key not in kinds:
            raise ParseError(f"Unknown key {key} in {place}. {suggest(key, kinds)}")
        if not kinds[key].accepts(value):
            raise ParseError(f"The key {key} in {place} must be {kinds[key].words}, not {repr(value)[:80]}.")
