"""Claims from files: TOML, which never runs code, and the Python modules that the user names."""

import codecs
import importlib.util
import re
import tomllib
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from symcop.copulas.model import Model
from symcop.core.errors import ParseError, SymcopError, suggest
from symcop.formulas.claims import Claim, claim
from symcop.reports.models import build_model, quantity_of

FORMAT = 1
MAX_BYTES = 2_000_000
INDEX = "claims.toml"
FILE_KEYS = {"format": int, "title": str, "modules": list, "models": dict, "claims": list}
FORMULA = str | int
CLAIM_KEYS = {
    "label": str, "model": str, "quantity": str, "at": list, "formula": FORMULA, "other": str, "printed": FORMULA,
    "corrected": FORMULA, "where": str | list, "relation": str, "expected": str, "unclear": bool, "note": str,
}  # fmt: skip
QUOTES = r"""Put LaTeX in single quotes, as in printed = '\frac{1}{\theta}': in double quotes, TOML reads \t and \f as control characters."""
# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def load_claims(paths: Iterable[str | Path]) -> list[Claim]:
    """The claims in files and folders. A module is imported only if it is named here, or by a folder's claims.toml."""
    claims: list[Claim] = []
    for path in map(Path, paths):
        found = (
            _from_folder(path) if path.is_dir() else _from_module(path) if path.suffix == ".py" else _from_toml(path)
        )
        if not found:
            raise ParseError(
                f"{path} holds no claims. Add a [[claims]] table; to run listed modules, name their folder."
            )
        claims += found
    return claims


def _from_folder(folder: Path) -> list[Claim]:
    claims = []
    for path in sorted(path for path in folder.iterdir() if path.suffix.lower() == ".toml" and path.name[0] != "."):
        content = _read(path)
        if set(content) & {"format", "models", "claims", "modules"}:  # other TOML files may live beside claim files
            claims += _from_toml(path)
        for name in content.get("modules", []) if path.name == INDEX else []:
            module = folder / f"{str(name).removesuffix('.py')}.py"
            if module.parent != folder:
                raise ParseError(f"{path}: the module {name} is not in this folder. List plain file names.")
            claims += _from_module(module)
    return claims


def _from_module(path: Path) -> list[Claim]:
    if not path.is_file():
        raise ParseError(f"There is no file {path}. Check the path.")
    spec = importlib.util.spec_from_file_location(f"symcop_claims_{path.stem}", path)
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:  # the user's own code, reported without a traceback
        raise ParseError(f"{path} could not be run. {type(error).__name__}: {error}") from error
    claims = getattr(module, "CLAIMS", None)
    if not isinstance(claims, list | tuple) or not all(isinstance(each, Claim) for each in claims):
        raise ParseError(f"{path} must define CLAIMS, a list of symcop.claim(...) records.")
    return list(claims)


def _from_toml(path: Path) -> list[Claim]:
    content = _read(path)
    try:
        if content.get("format") != FORMAT or content["format"] is True:
            found = f"has format {content['format']!r}" if "format" in content else "names no format"
            raise ParseError(
                f"The file {found}, and this symcop reads format {FORMAT}. Begin it with: format = {FORMAT}"
            )
        _require_keys(content, FILE_KEYS, "the file")
        descriptions = content.get("models", {})

        @cache
        def model(name: str) -> Model:
            if name not in descriptions:
                raise ParseError(f"Unknown model {name}. {suggest(name, descriptions)}")
            try:
                return build_model(descriptions[name])
            except SymcopError as error:
                raise type(error)(f"Model {name}: {error}") from None

        for name in descriptions:
            model(name)
        return [_claim(entry, number, model) for number, entry in enumerate(content.get("claims", []), start=1)]
    except SymcopError as error:
        raise type(error)(f"{path}: {error}") from None


def _claim(entry: Any, number: int, model: Any) -> Claim:
    _require_keys(entry, CLAIM_KEYS, f"claim {number}")
    label = entry.get("label", f"claim {number}")

    def side(key: str) -> Any:
        if "quantity" not in entry and "other" not in entry:
            return quantity_of(model(entry[key]), None, entry.get("printed"))
        found = quantity_of(model(entry[key]), entry.get("quantity", "cdf"))
        return found.at(*entry["at"]) if "at" in entry else found

    try:
        if {"model", "formula"} <= set(entry) or {"other", "printed"} <= set(entry):
            raise ParseError("Give one of model and formula, and one of printed and other.")
        if "model" not in entry and {"quantity", "at"} & set(entry):
            raise ParseError("A quantity needs a model. Name one with model = ...")
        formula = side("model") if "model" in entry else entry.get("formula")
        printed = side("other") if "other" in entry else entry.get("printed")
    except SymcopError as error:
        raise type(error)(f"Claim {label}: {error}") from None
    options = {
        key: entry[key] for key in ("corrected", "where", "relation", "expected", "unclear", "note") if key in entry
    }
    return claim(label, formula, printed, **options)


def _require_keys(table: Any, kinds: Mapping[str, Any], place: str) -> None:
    if not isinstance(table, dict):
        raise ParseError(f"{place.capitalize()} must be a table of keys. Begin it with [[claims]].")
    for key, value in table.items():
        if key not in kinds:
            raise ParseError(f"Unknown key {key} in {place}. {suggest(key, kinds)}")
        if not isinstance(value, kinds[key]) or (isinstance(value, bool) and kinds[key] is not bool):
            wanted = {bool: "true or false", list: "a list", dict: "a table"}.get(kinds[key], "text in quotes")
            raise ParseError(f"The key {key} in {place} must be {wanted}, not {value!r}.")


def _read(path: Path) -> dict[str, Any]:
    words = _decoded(path)
    try:
        # A decimal stays as written, since its digits say how finely it is to be judged.
        content = tomllib.loads(words, parse_float=lambda written: written.replace("_", ""))
    except (ValueError, RecursionError) as error:
        line = re.search(r"line (\d+)", str(error))
        source = words.split("\n")[int(line[1]) - 1] if line else ""
        hint = QUOTES if '"' in source and "\\" in source else "Mend it, and try again."
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise ParseError(f"{path} is not valid TOML: {cause}. {hint}") from None
    escaped = re.search(r"(?<!\\)\\n[a-z]", words)
    for value in _strings(content):
        if re.search(r"[\x00-\x08\x0b-\x1f\x7f]|\t[a-z]", value) or (
            escaped and re.search(r"\n(u\b|eq?\b|abla)", value)
        ):
            raise ParseError(f"{path}: the text {value!r} holds a control character. {QUOTES}")
    return content


def _decoded(path: Path) -> str:
    try:
        if not path.is_file():
            raise ParseError(f"There is no file {path}. Check the path.")
        with path.open("rb") as stream:
            raw = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise ParseError(f"{path} cannot be read: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise ParseError(f"{path} is larger than {MAX_BYTES:,} bytes, the limit for a claim file. Split it.")
    unmarked = "utf-16-le" if raw[1:2] == b"\0" else "utf-16-be" if raw[:1] == b"\0" else "utf-8"
    try:
        words = raw.decode(next((name for mark, name in MARKS if raw.startswith(mark)), unmarked))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ParseError(f"{path} is neither UTF-8 nor UTF-16 (see line {line}). Save it as UTF-8.") from None
    return re.sub(r"\r*\n|\r", "\n", words.lstrip("\ufeff").removesuffix("\x1a"))


def _strings(content: Any) -> list[str]:
    found, pending = [], [content]
    while pending:
        item = pending.pop()
        if isinstance(item, str):
            found.append(item)
        elif isinstance(item, dict | list):
            pending += [*item, *item.values()] if isinstance(item, dict) else item
    return found
