"""Claims from files: TOML, which never runs code, and the Python modules that the user names."""

import codecs
import importlib.util
import re
import sys
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any
from warnings import warn

from symcop.copulas.model import Model
from symcop.copulas.models import CONDITIONS, FLAG, FORMULA, TABLE, TEXT, WHOLE, list_of, require_keys
from symcop.core.errors import ParseError, SymcopError, suggest
from symcop.reports.models import build_model, on_arguments, quantity_of, subject_of
from symcop.verification.claims import Claim, claim

FILE_FORMAT = 1
INDEX = "claims.toml"
MAX_PARTS = 2000  # the models and coordinates that one model is put together from
MAX_DEPTH = 100  # models, each built on the next
FILE_KEYS = {"format": WHOLE, "title": TEXT, "modules": list_of(TEXT), "models": TABLE, "claims": list_of(TABLE)}
CLAIM_KEYS = {
    **dict.fromkeys(("label", "model", "quantity", "other", "relation", "expected", "require", "note"), TEXT),
    **dict.fromkeys(("formula", "printed", "corrected"), FORMULA),
    "at": list_of(FORMULA),
    "where": CONDITIONS,
    "unclear": FLAG,
}
MAX_BYTES = 2_000_000
QUOTES = (
    r"Put LaTeX in single quotes, as in printed = '\frac{1}{\theta}': "
    r"in double quotes, TOML reads \t and \f as control characters."
)
# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def load_claims(*paths: str | Path) -> list[Claim]:
    """The claims in files and folders. A module is imported only if it is named here, or by a folder's claims.toml."""
    claims: list[Claim] = []
    for path in map(Path, paths):
        if path.is_dir():
            found = _from_folder(path)
        else:
            found = _from_module(path) if path.suffix == ".py" else _from_toml(path, read_toml(path))
        if not found:
            raise ParseError(
                f"{path} holds no claims. Add a [[claims]] table; to run listed modules, name their folder."
            )
        claims += found
    return claims


def _from_folder(folder: Path) -> list[Claim]:
    claims = []
    for path in sorted(path for path in folder.iterdir() if path.suffix.lower() == ".toml" and path.name[0] != "."):
        content = read_toml(path)
        # Other TOML files may live beside claim files.
        if set(map(str.lower, content)) & {"format", "models", "claims", "claim", "modules"}:
            claims += _from_toml(path, content, path.name == INDEX)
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
        with redirect_stdout(sys.stderr):  # standard output is kept for the results
            spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:  # the user's own code, reported without a traceback
        raise ParseError(f"{path} could not be run. {type(error).__name__}: {error}") from error
    claims = getattr(module, "CLAIMS", None)
    if not isinstance(claims, list | tuple) or not all(isinstance(each, Claim) for each in claims):
        raise ParseError(f"{path} must define CLAIMS, a list of symcop.claim(...) records.")
    return [replace(each, source=str(getattr(module, "TITLE", ""))) for each in claims]


def description_in(path: Path, name: str | None) -> dict[str, Any]:
    """A model of a claim file, complete in itself. The name may be left out if the file has one model."""
    content = read_toml(path)
    with _within(str(path)):
        descriptions = _models_of(content)
        if name is None and len(descriptions) != 1:
            raise ParseError(f"Name one of the file's models ({', '.join(descriptions)}), as in {path.name}:NAME.")
        return _resolved(name or next(iter(descriptions)), descriptions)


def _from_toml(path: Path, content: dict[str, Any], runs_modules: bool = False) -> list[Claim]:
    with _within(str(path)):
        descriptions = _models_of(content)
        if content.get("modules") and not runs_modules:
            left = ", ".join(content["modules"])
            warn(f"The modules of {path} ({left}) are not run. Name a folder whose {INDEX} lists them.", stacklevel=1)

        # All are resolved before any is built, so that a limit is met at once.
        resolved, models = {name: _resolved(name, descriptions) for name in descriptions}, {}
        for name, description in resolved.items():
            with _within(f"Model {name}"):
                models[name] = build_model(description)
        entries = enumerate(content.get("claims", []), start=1)
        claims = [_claim(entry, number, models, descriptions) for number, entry in entries]
        return [replace(each, source=content.get("title", "")) for each in claims]


def _models_of(content: dict[str, Any]) -> dict[str, Any]:
    if content.get("format") != FILE_FORMAT:
        found = f"has format = {content['format']!r}" if "format" in content else "names no format"
        line = f"format = {FILE_FORMAT}" + ", a whole number with no quotes" * isinstance(content.get("format"), str)
        raise ParseError(f"The file {found}, and this symcop reads format {FILE_FORMAT}. Begin it with: {line}")
    require_keys(content, FILE_KEYS, "the file")
    descriptions = content.get("models", {})
    require_keys(descriptions, dict.fromkeys(descriptions, TABLE), "models")
    return descriptions


def _named(name: str, models: dict[str, Any]) -> Any:
    if name not in models:
        raise ParseError(f"Unknown model {name}. {suggest(name, models)}")
    return models[name]


def _resolved(name: str, descriptions: dict[str, Any]) -> dict[str, Any]:
    """The description with each model that it names, as its generator or as a child, written in its place."""
    count = 0

    def expand(part: Any, within: tuple[str | None, ...]) -> Any:
        nonlocal count
        count += bool(within)
        named = part if isinstance(part, str) else None
        if named is not None:
            part = _named(named, descriptions)
            if named in within:
                circle = " -> ".join(filter(None, (*within[within.index(named) :], named)))
                raise ParseError(f"Model {named} is built from itself: {circle}. Check the names in it.")
        if count > MAX_PARTS:
            raise ParseError(f"Model {name} has more than {MAX_PARTS:,} parts, which is the limit. Use fewer.")
        if not isinstance(part, dict):
            return part
        if len(within) > MAX_DEPTH:
            raise ParseError(f"Model {name} is built on a chain of models over {MAX_DEPTH} deep, which is the limit.")
        part, within = dict(part), (*within, named)
        if "generator" in part:
            part["generator"] = expand(part["generator"], within)
        if isinstance(part.get("children"), list):
            part["children"] = [expand(child, within) for child in part["children"]]
        return part

    return expand(name, ())


def _claim(entry: dict[str, Any], number: int, models: dict[str, Model], descriptions: dict[str, Any]) -> Claim:
    require_keys(entry, CLAIM_KEYS, f"claim {number}")
    label = entry.get("label", f"claim {number}")

    def side(key: str) -> Any:
        quantity = entry.get("quantity", "cdf" if "other" in entry else None)
        model, printed = _named(entry[key], models), entry.get("printed")
        if "at" in entry:
            return quantity_of(model, quantity, printed).at(*entry["at"])
        return subject_of(model, quantity, printed, entry.get("corrected"), entry.get("relation", "=="))

    with _within(f"Claim {label}"):
        if {"model", "formula"} <= set(entry) or {"other", "printed"} <= set(entry):
            raise ParseError("Give one of model and formula, and one of printed and other.")
        if "model" not in entry and {"quantity", "at"} & set(entry):
            raise ParseError("A quantity needs a model. Name one with model = ...")
        formula: Any = side("model") if "model" in entry else entry.get("formula")
        printed = side("other") if "other" in entry else entry.get("printed")
    options = {
        key: entry[key] for key in ("corrected", "relation", "expected", "require", "unclear", "note") if key in entry
    }
    narrowing = on_arguments(descriptions[entry["model"]], formula, printed) if "model" in entry else []
    return claim(label, formula, printed, where=[*narrowing, entry.get("where")], **options)


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except SymcopError as error:
        raise type(error)(f"{place}: {error}") from None


def read_toml(path: Path) -> dict[str, Any]:
    words = _without_fence(_decoded(path))
    try:
        # A decimal stays as written, since its digits say how finely it is to be judged.
        content = tomllib.loads(words, parse_float=lambda written: written.replace("_", ""))
    except (ValueError, RecursionError) as error:
        line = re.search(r"line (\d+)", str(error))
        source = words.split("\n")[int(line[1]) - 1] if line else ""
        hint = QUOTES if '"' in source and "\\" in source else "Mend it, and try again."
        hint = "That line holds a no-break space. Type a plain one." if "\xa0" in source else hint
        hint = "Keep only what stands between the code fences." if re.search(r"(?m)^\s*(```|~~~)", words) else hint
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise ParseError(f"{path} is not valid TOML: {cause}. {hint}") from None
    escaped = re.search(r"(?<!\\)\\n[a-z]", words)
    for value in _strings(content):
        if re.search(r"[\x00-\x08\x0b-\x1f\x7f]|\t[a-z]", value) or (
            escaped and re.search(r"\n(u\b|eq?\b|abla)", value)
        ):
            raise ParseError(f"{path}: the text {value!r} holds a control character. {QUOTES}")
    return content


def _without_fence(words: str) -> str:
    """A file pasted with its Markdown code fence. The lines keep their numbers."""
    opening = re.match(r"\s*(`{3,}|~{3,})[^\n`]*", words)
    if opening is None:
        return words
    return "\n" * opening[0].count("\n") + words[opening.end() :].rstrip().removesuffix(opening[1])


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
