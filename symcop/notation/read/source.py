"""The text being read, its tokens, and refusals that point into it."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import NoReturn

import sympy as sp
from sympy.core.function import UndefinedFunction

from symcop.core.errors import ParseError
from symcop.notation import greek_name, loosely

MAX_LENGTH = 50_000
MAX_NESTING = 40
DERIVATIVES = "Write this derivative out, or with a prime, as in f'(t) where f(t) = ..."
# Ends a command without counting as a space.
JOINT = "\0"
COMMANDS = {
    "√": "surd", "∛": "cbrt", "∞": "infty", "∈": "in", "∉": "notin", "∫": "int", "∑": "sum", "→": "to", "↦": "mapsto",
    "↓": "downarrow", "↑": "uparrow", "∖": "setminus", "∪": "cup", "ℝ": "R", "⌊": "lfloor", "⌋": "rfloor", "⌈": "lceil",
    "⌉": "rceil", "∧": "land", "∨": "lor", "∀": "forall", "ℓ": "ell", "≈": "approx", "≡": "equiv", "∏": "prod",
    "∂": "partial",
}  # fmt: skip
SIGNS = {
    "‐‑‒–—―−﹣": "-", "·⋅∙×∗•⁎": "*", "÷⁄∕": "/", "≤⩽≦": "<=", "≥⩾≧": ">=", "≠": "!=", "≔": ":=", "∣│": "|", "′’": "'",
    "ˆ": "^", "〖": "{", "〗": "}", "\u200b\u200c\u200d\u2060\u2061\u2062\ufeff\u00ad": JOINT,
}  # fmt: skip
ASCII = {character: sign for characters, sign in SIGNS.items() for character in characters}
# What Python and TOML make of a LaTeX command in an ordinary string.
SWALLOWED = re.compile(
    r"[\a\b\f\v\x1b][a-z]*|\t(?:heta|au|imes|ext[a-z]*|frac|anh?|o|ilde|ag)(?![a-z])|\r(?:ho|ight|m|floor|ceil|vert)(?![a-z])"
    r"|\n(?:u|eq|e(?= )|onumber|otag|otin)(?![a-z])"
)
CONTROLS = dict(zip("\a\b\f\v\x1b\t\r\n", "abfvetrn", strict=True))
# Copying from a PDF drops superscripts to the line: e−x, (1 − t)θ, tθ, 10−3, and t−θ where other signs are spaced.
GREEK_LETTER = "[α-ωϑϵ]"
FLATTENED = re.compile(
    rf"(?<![a-z])e(?=−[a-z(α-ω])|(?:[)\]]|(?<![a-z])[stuvx])(?={GREEK_LETTER})|(?<=[×·] )10(?=−\d)|(?<=[×·])10(?=−\d)"
)
UNSPACED = re.compile(rf"(?:[)\]]|(?<![a-z])[stuvx])(?=−(?:{GREEK_LETTER}|1/))")


@dataclass(frozen=True)
class Token:
    """A piece of the text. A GROUP's text is its two brackets; a group or a script holds its content as `parts`."""

    kind: str
    text: str
    start: int
    end: int
    parts: tuple["Token", ...] = ()

    def like(self, kind: str, text: str | None = None, parts: Sequence["Token"] = ()) -> "Token":
        """Another token at the same place."""
        return Token(kind, self.text if text is None else text, self.start, self.end, tuple(parts))

    def holding(self, parts: Sequence["Token"]) -> "Token":
        return replace(self, parts=tuple(parts))

    def walk(self) -> Iterator["Token"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    @property
    def spelling(self) -> str:
        """The letters and digits of a subscript, or of a name."""
        return "".join(token.text.lstrip("\\") for token in self.walk() if token.kind in ("NAME", "NUMBER", "SIGN"))


NOTHING = Token("", "", -1, -1)


def at(tokens: Sequence[Token], index: int) -> Token:
    return tokens[index] if 0 <= index < len(tokens) else NOTHING


@dataclass(frozen=True)
class Source:
    """`symbols` holds the caller's symbols, and any undefined functions of theirs, with an inverse under "f^-1"."""

    text: str
    symbols: Mapping[str, sp.Symbol]
    borrows_signs: bool = False  # then dollars and signs such as \le do not make it LaTeX

    @cached_property
    def is_latex(self) -> bool:
        text = re.sub(r"\$|\\[lgn]eq?(slant)?(?![A-Za-z])", "", self.text) if self.borrows_signs else self.text
        return bool(re.search(r"\\[A-Za-z\])]|\$|[_^]\{", text))

    @cached_property
    def is_wolfram(self) -> bool:
        """Mathematica gives a space the precedence of *, which settles 1/a b."""
        return bool(re.search(r"\b(Log|Exp|Sqrt)\[|_\]\s*:=", self.text))

    @cached_property
    def _by_loose_name(self) -> dict[str, sp.Symbol]:
        return {loosely(name): symbol for name, symbol in sorted(self.symbols.items())}

    def symbol(self, name: str) -> sp.Symbol | None:
        """The caller's symbol for any spelling of its name."""
        found = self._given(name)
        return None if isinstance(found, UndefinedFunction) else found

    def function(self, name: str) -> UndefinedFunction | None:
        found = self._given(name)
        return found if isinstance(found, UndefinedFunction) else None

    def _given(self, name: str) -> sp.Symbol | UndefinedFunction | None:
        return self.symbols.get(name.lstrip("\\"), self._by_loose_name.get(loosely(name)))

    def refuse(self, message: str, start: int, end: int | None = None) -> NoReturn:
        """Raise the message, with the place underlined on an excerpt of the text."""
        first, last = max(0, start - 50), start + 50
        excerpt = "".join(character if character.isprintable() else " " for character in self.text[first:last])
        before, after = "..." * (first > 0), "..." * (last < len(self.text))
        marks = " " * (len(before) + start - first) + "^" * max(1, min(end or 0, last) - start)
        raise ParseError(f"{message}\n    {before}{excerpt}{after}\n    {marks}") from None

    def ambiguous(self, start: int, end: int, first: str, second: str) -> NoReturn:
        self.refuse(
            f"{self.text[start:end]} has two readings, {first} and {second}. Write the one you mean.", start, end
        )


ASCII |= {character: f"\\{name}{JOINT}" for character, name in COMMANDS.items()}


def to_ascii(source: Source) -> tuple[str, list[int]]:
    """The text in ASCII, and for each of its characters (and its end) the position in the original."""
    _check(source)
    _check_superscripts(source)
    pieces: list[tuple[str, int]] = []
    for script, run in groupby(enumerate(source.text), key=lambda item: _script(item[1])):
        items = [(_spell(source, character, position), position) for position, character in run]
        pieces += [(script + "{", items[0][1]), *items, ("}", items[-1][1])] if script else items
    origins = [position for piece, position in pieces for _ in piece]
    return "".join(piece for piece, _ in pieces), [*origins, len(source.text)]


def has_italics(text: str) -> bool:
    """Mathematical italic letters multiply when they stand together, as LaTeX's do."""
    return any("\U0001d400" <= character <= "\U0001d6a3" for character in text)


def _check(source: Source) -> None:
    if len(source.text) > MAX_LENGTH:
        source.refuse(f"The formula has {len(source.text):,} characters, and the limit is {MAX_LENGTH:,}.", MAX_LENGTH)
    if found := SWALLOWED.search(source.text):
        command = "\\" + CONTROLS[found[0][0]] + found[0][1:]
        source.refuse(
            f"The text holds a control character, which is what {command} becomes in an ordinary string. "
            'Use a raw string in Python (r"..."), and single quotes in TOML.'
            + " If it is a line break, put a space after it."
            * (found[0][0] == "\n"),
            *found.span(),
        )


def _check_superscripts(source: Source) -> None:
    if any(character in "^*\\" or _script(character) == "^" for character in source.text):
        return
    plain = "".join(c if len(form := unicodedata.normalize("NFKC", c)) != 1 else form for c in source.text)
    if found := FLATTENED.search(plain) or (re.search(" [+−] ", plain) and UNSPACED.search(plain)):
        rest = re.match(r"−?[^\s+−)\],]*", plain[found.end() :])
        base, raised = found[0], rest[0] if rest else ""
        kept = f"{base} − {raised[1:]}" if raised[0] == "−" else f"{base}*{raised}"
        power = f"{base}^({raised}), whose superscript was lost in copying,"
        source.ambiguous(found.start(), found.end() + len(raised), power, kept)


def _script(character: str) -> str:
    form = unicodedata.decomposition(character)
    return "^" if form.startswith("<super>") or character == "ᐟ" else "_" if form.startswith("<sub>") else ""


def _spell(source: Source, character: str, position: int) -> str:
    if character.isspace():
        return "\n" if character == "\n" else " "
    if character.isascii() and character.isprintable():
        return character
    if character in ASCII:
        return ASCII[character]
    plain = "/" if character == "ᐟ" else unicodedata.normalize("NFKC", character)
    if unicodedata.decomposition(character).startswith("<fraction>"):
        return "\\frac{" + plain.replace("⁄", "}{") + "}"
    if plain != character:
        return "".join(_spell(source, part, position) for part in plain)
    if name := greek_name(character):
        return f"\\{name}{JOINT}"
    described = unicodedata.name(character, "a control character").lower()
    return source.refuse(f"U+{ord(character):04X} ({described}) has no meaning in a formula. Retype it.", position)
