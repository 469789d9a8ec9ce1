"""Names in LaTeX: those that symbols have, made safe, and those that the user chooses instead."""

import re
from collections.abc import Mapping
from typing import Any

from symcop.core.errors import ParseError
from symcop.notation.alphabet import ACCENTS, GREEK, VARIANTS, escape, loosely, plain_name

Names = Mapping[Any, str] | None

LETTER = "|".join([*sorted(GREEK | VARIANTS.keys(), key=lambda name: (-len(name), name)), "[A-Za-z]"])
NAME = re.compile(
    rf"(?P<stem>{LETTER}|[A-Za-z]+?)(?P<accent>{'|'.join(ACCENTS)})?(?P<index>\d*|_[A-Za-z\d_,]*[A-Za-z\d])"
)


def name_latex(name: str) -> str:
    """theta as a Greek letter, u1 and a_max with a subscript, and a name that follows no such pattern as text."""
    found = NAME.fullmatch(plain_name(name))
    if not found or (found["accent"] and not re.fullmatch(LETTER, found["stem"])):
        return verbatim(name)
    stem = _letter(found["stem"], "mathit")
    stem = rf"\{found['accent']}{{{stem}}}" if found["accent"] else stem
    indices = [_letter(part, "mathrm") for part in re.split("[_,]+", found["index"]) if part]
    return f"{stem}_{{{','.join(indices)}}}" if indices else stem


def function_latex(name: str, chosen: Mapping[str, str]) -> str:
    """A function's name. The inverse generator is written with the open phi, as most books have it."""
    return chosen.get(loosely(name), name_latex(re.sub(r"^phi(?![A-Za-z])", "varphi", name)))


def verbatim(name: str) -> str:
    return rf"\{'mathit' if re.fullmatch(r'[A-Za-z0-9_]+', name) else 'text'}{{{escape(name)}}}"


def chosen_names(names: Names) -> dict[str, str]:
    """The user's choices as LaTeX, under any spelling of each old name. A choice is a name, or LaTeX of its own."""
    if not isinstance(names, Mapping | None):
        raise ParseError(f"names must map old names to new ones, such as {{'theta': 'alpha'}}, not {names!r}.")
    return {loosely(str(old)): _choice(old, new) for old, new in (names or {}).items()}


def require_distinct(spellings: Mapping[str, str]) -> None:
    seen: dict[str, str] = {}
    for name, spelling in spellings.items():
        if seen.setdefault(spelling, name) != name:
            raise ParseError(f"{seen[spelling]} and {name} would both be printed as {spelling}. Rename one of them.")


def _letter(name: str, font: str) -> str:
    if name in GREEK or name in VARIANTS:
        return "\\" + name.replace("lamda", "lambda")
    return name if len(name) == 1 or name.isdigit() else rf"\{font}{{{name}}}"


def _choice(old: Any, new: Any) -> str:
    new = str(getattr(new, "name", new)).strip()
    usual = name_latex(new)
    if new and (not re.search(r"[\\^{']", new) or not re.search(r"\\(math|text)", usual)):
        return usual
    bare = re.sub(r"\\[{}]", "", new)
    while (flatter := re.sub(r"\{([^{}]*)\}", r"\1", bare)) != bare:
        bare = flatter
    if not (bare.isascii() and re.fullmatch(r"[^{}%$&#\n]*[^{}%$&#\n\\^_]", bare)):
        raise ParseError(f"{new!r}, the name given for {old}, is not LaTeX for one symbol. Check its braces and signs.")
    return f"{{{new}}}" if re.search("[\\^']", new) else new
