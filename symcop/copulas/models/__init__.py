"""One folder a model, and the keys that describe a model in a claim file or on the command line.

A folder's `model.py` holds its mathematics, and its `__init__.py` reads input and draws samples. Its `keys.toml` lists
the ways to describe it. Those are data, and this file loads no SymPy, so that --help is quick.
"""

import re
import tomllib
from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from typing import Any, Literal, NamedTuple

from symcop.core.errors import ParseError, SymcopError, suggest


class Holds(NamedTuple):
    """What a key may hold. On the command line it is given as `typed`, which `read` turns into that."""

    words: str
    accepts: Callable[[Any], bool]
    typed: Any = str
    read: Callable[[Any], Any] = lambda typed: typed


class Key(NamedTuple):
    """One with `help` is an option of the command line too."""

    name: str
    holds: Holds
    help: str = ""
    optional: bool = False


class Recipe(NamedTuple):
    """One way to describe a model. `call` is a class in the folder's `model.py`, or a method that makes one.

    It takes what the model is built `on`, and then the keys that were given and `where`, by name.
    """

    folder: str
    call: str
    keys: tuple[Key, ...]
    on: Literal["generator", "generator or tree", "nothing"] = "generator"

    @property
    def build(self) -> Callable[..., Any]:
        return attrgetter(self.call)(import_module(f"{__name__}.{self.folder}.model"))


@cache
def recipes() -> tuple[Recipe, ...]:
    found = []
    for path in sorted(Path(__file__).parent.glob("*/keys.toml")):
        for recipe in tomllib.loads(path.read_text("utf-8"))["recipe"]:
            keys = (Key(name, **key | {"holds": HOLDS[key["holds"]]}) for name, key in recipe.pop("keys").items())
            found.append(Recipe(path.parent.name, keys=tuple(keys), **recipe))
    return tuple(found)


def all_keys() -> dict[str, Key]:
    return {key.name: key for key in (*COMMON_KEYS, *(key for recipe in recipes() for key in recipe.keys))}


def either(first: Holds, second: Holds) -> Holds:
    return Holds(f"{first.words} or {second.words}", lambda value: first.accepts(value) or second.accepts(value))


def list_of(entry: Holds) -> Holds:
    words = f"a list in which each entry is {entry.words}"
    return Holds(words, lambda value: isinstance(value, list) and all(map(entry.accepts, value)), str, _entries)


def repeated(holds: Holds, read: Callable[[list[str]], Any] = list) -> Holds:
    """The option is given once for each entry."""
    return holds._replace(typed=list[str], read=read)


def require_keys(table: Mapping[str, Any], allowed: Mapping[str, Holds], place: str) -> None:
    for key, value in table.items():
        if key not in allowed:
            raise ParseError(f"Unknown key {key} in {place}. {suggest(key, allowed)}")
        if not allowed[key].accepts(value):
            raise ParseError(f"The key {key} in {place} must be {allowed[key].words}, not {repr(value)[:80]}.")


def _entries(words: str, separator: str = ",") -> list[str]:
    """The entries of a list, which may stand in brackets. A separator inside further brackets does not count."""
    entries, depth = [""], 0
    for character in words.strip():
        depth += (character in "([{") - (character in ")]}")
        if character == separator and depth == 0:
            entries.append("")
        else:
            entries[-1] += character
    if len(entries) == 1 and entries[0][:1] + entries[0][-1:] in ("()", "[]") and separator in entries[0]:
        return _entries(entries[0][1:-1], separator)
    return [entry.strip() for entry in entries]


def _rows(words: str) -> list[list[str]]:
    return [_entries(row) for row in _entries(words, ";" if ";" in words else ",")]


def _indices(words: str) -> list[int | str]:
    return [int(entry) if re.fullmatch(r"[0-9]{1,9}", entry) else entry for entry in _entries(words)]


def _assignment(words: str) -> tuple[str, str]:
    name, equals, value = (part.strip() for part in words.partition("="))
    if not (name and equals and value) or "=" in value:
        raise SymcopError(f"--set takes one name=value, as in --set theta=2, not {words!r}. Repeat it for more.")
    return name.removeprefix("\\"), value


TEXT = Holds("text in quotes", lambda value: isinstance(value, str))
WHOLE = Holds("a whole number", lambda value: type(value) is int, int)
FLAG = Holds("true or false", lambda value: isinstance(value, bool))
TABLE = Holds("a table", lambda value: isinstance(value, dict))
FORMULA = Holds("a number or a formula in quotes", either(TEXT, WHOLE).accepts)
CONDITIONS = repeated(either(TEXT, list_of(TEXT)))
VALUES = repeated(TABLE, lambda assignments: dict(map(_assignment, assignments)))
HOLDS = {
    "formula": FORMULA,
    "formulas": list_of(FORMULA),
    "repeated formulas": repeated(list_of(FORMULA)),
    "matrix": list_of(list_of(FORMULA))._replace(read=_rows),
}

TRANSFORMS = ("scaled", "inner_power", "outer_power")
COMMON_KEYS = (
    Key("psi", FORMULA, "The generator, with psi(0) = 1, as text or LaTeX."),
    Key("phi", FORMULA, "The inverse generator, with phi(1) = 0."),
    Key("family", TEXT, "A family, such as clayton. See: symcop families."),
    Key("generator", TABLE),
    Key("variable", TEXT, "The generator's variable, if it is not x, t, s, u or z."),
    Key("where", CONDITIONS, "Conditions on the parameters, such as 'theta > 0, 0 < a < 1'."),
    Key("set", VALUES, "Fix a parameter, as in theta=2. May be repeated."),
    *(Key(name, FORMULA) for name in TRANSFORMS),
    Key("compound", TEXT, "The parameter to compound over."),
    Key("density", FORMULA, "That parameter's density."),
    Key("support", list_of(FORMULA), "The two ends of the density's support, as in '2, 5'."),
    Key("law", TABLE),
    Key("dim", WHOLE, "The dimension, 2 by default."),
    Key("children", list_of(either(WHOLE, TABLE))),
    Key("pair", list_of(WHOLE)._replace(read=_indices), "Two lifetimes or coordinates, as in '1, 2'."),
)
