"""The text being read, its tokens, and refusals that point into it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NoReturn

import sympy as sp

from symcop.core.errors import ParseError
from symcop.notation.alphabet import loosely

MAX_LENGTH = 50_000
MAX_NESTING = 40
DERIVATIVES = "Write this derivative out, or with a prime, as in f'(t) where f(t) = ..."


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
    text: str
    symbols: Mapping[str, sp.Symbol]

    @cached_property
    def is_latex(self) -> bool:
        return bool(re.search(r"\\[A-Za-z\])]|\$|[_^]\{", self.text))

    @cached_property
    def is_wolfram(self) -> bool:
        """Mathematica gives a space the precedence of *, which settles 1/a b."""
        return bool(re.search(r"\b(Log|Exp|Sqrt)\[|_\]\s*:=", self.text))

    @cached_property
    def _by_loose_name(self) -> dict[str, sp.Symbol]:
        return {loosely(name): symbol for name, symbol in sorted(self.symbols.items())}

    def symbol(self, name: str) -> sp.Symbol | None:
        """The caller's symbol for any spelling of its name."""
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
