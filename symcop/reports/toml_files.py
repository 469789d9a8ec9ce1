"""Reading TOML as people save it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from symcop.core.errors import ParseError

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
