"""What a theorem asks of its generator: that it is strict, smooth, d-monotone, or regularly varying."""

import re
from dataclasses import dataclass
from typing import Any, Literal

import sympy as sp

from symcop.core.errors import ParseError
from symcop.core.nodes import is_abstract, substitute
from symcop.core.symbols import x
from symcop.notation.read import read
from symcop.notation.read.source import Source, to_ascii
from symcop.notation.write.text import text
from symcop.verification.subjects import GENERATOR, PHI, PSI

SMOOTH, COMPLETELY = 3, 8  # the orders to which "smooth" and "completely monotone" are asked for
NAME = r"\\?(?:psi|(?:var)?phi)"
INFINITY = r"(?:\+? ?\\?infty|oo|inf|infinity)"
PLACE = rf"(?:{INFINITY}|0|zero|1|one)(?: ?\^?\{{?[-+]\}}?)?"
PROPERTIES = {
    r"strict": ("strict", 1),
    r"(?:non-? ?|not )strict": ("strict", 0),
    r"smooth": ("smooth", SMOOTH),
    r"(?:continuously )?differentiable|(?:has |with )?no kinks?|without kinks|C\^?\{?1\}?": ("smooth", 1),
    r"twice (?:continuously )?differentiable|C\^?\{?2\}?": ("smooth", 2),
    r"convex|continuous": ("monotone", 2),  # as every generator is
    r"completely monoton(?:e|ic)": ("monotone", COMPLETELY),
} | {rf"{order}-monotone": ("monotone", order) for order in range(2, COMPLETELY)}
OWNER = rf"(?:(?:{NAME}|the generator) (?:is |\\?in )?)?(?:an? )?"
END = rf"\\?(?:var)?phi ?\(0(?:\^?\{{?\+\}}?)?\) ?(?P<sign>==?|<) ?{INFINITY}"
CLASS = r"(?:\\(?:mathcal|mathscr) ?\{?(?:RV|R)\}?|RV)"
SUPERSCRIPT = r"(?: ?\^ ?\{?(?P<%s>" + PLACE + r")\}?)?"
VARIATIONS = (
    rf"(?P<of>.+?) ?(?:\\in| in| is) ?{CLASS}{SUPERSCRIPT % 'before'} ?"
    rf"(?:_ ?\{{(?P<index>.+?)\}}|_\((?P<index2>.+?)\)|_ ?(?P<index3>-?\\?\w+)|\((?P<index4>.+?)\))"
    rf"{SUPERSCRIPT % 'after'}(?: ?\((?P<place>{PLACE})\)| at (?P<place2>{PLACE}))?",
    rf"(?P<of>.+?) (?:is (?P<how>regularly|slowly|rapidly) varying|varies (?P<how2>regularly|slowly|rapidly))"
    rf"(?: at (?P<place>{PLACE}))?(?: (?:with|of) (?:index|exponent) (?P<index>.+?))?(?: at (?P<place2>{PLACE}))?",
    rf"(?P<of>.+?) has (?:the )?index (?P<index>.+?)(?: at (?P<place>{PLACE}))?",
)
SEPARATOR = re.compile(r"(?<!\\)[,;]|\\q?quad(?![a-z])|\b(?:and|where|if|when|for)\b|[()\[\]{}]")


@dataclass(frozen=True)
class Property:
    """`order` counts the continuous derivatives, or is d, or says whether the generator is strict."""

    kind: Literal["strict", "smooth", "monotone"]
    order: int

    def __str__(self) -> str:
        if self.kind == "smooth":
            return "psi is " + ("differentiable", "twice differentiable", "smooth")[self.order - 1]
        if self.kind == "monotone":
            return f"psi is {'completely ' if self.order == COMPLETELY else f'{self.order}-'}monotone"
        return f"psi is {'not ' * (not self.order)}strict"


@dataclass(frozen=True)
class Variation:
    """`function` of x varies regularly at `place`: like x**index at 0 and at oo, and like (1 - x)**index at 1.

    With no `index`, any finite one will do.
    """

    function: sp.Expr
    place: sp.Expr
    index: sp.Expr | None

    @property
    def symbols(self) -> set[sp.Symbol]:
        return set() if self.index is None else self.index.free_symbols

    def __str__(self) -> str:
        if self.index is not None and self.index.is_infinite:
            return f"{text(self.function)} varies rapidly at {text(self.place)}"
        index = "" if self.index is None else f" with index {text(self.index)}"
        return f"{text(self.function)} varies regularly at {text(self.place)}{index}"


Hypothesis = Property | Variation
STRICT = Property("strict", 1)


def split_hypotheses(source: Any) -> tuple[Any, tuple[Hypothesis, ...]]:
    """Text, or a list of conditions, without the hypotheses on a generator; and those."""
    if isinstance(source, list | tuple):
        parts = [split_hypotheses(part) for part in source]
        return [rest for rest, _ in parts], tuple(each for _, found in parts for each in found)
    if not isinstance(source, str) or not re.search(
        r"p[sh]i|[ψφϕ]|strict|smooth|kink|monoton|convex|differentiable", source
    ):
        return source, ()
    written = _unwrapped(source)
    kept, found = "", []
    for separator, clause in _clauses(written):
        if (hypothesis := _hypothesis(" ".join(clause.split()).strip(" ."))) is not None:
            found.append(hypothesis)
        elif clause.strip():
            kept += separator * bool(kept) + clause
    return (kept or None, tuple(found)) if found else (source, ())


def _unwrapped(source: str) -> str:
    """Words as they would be in plain text."""
    written = to_ascii(Source(source, {}))[0].replace("\0", " ")
    written = re.sub(r"\\(?:mathrm|operatorname|text|mathit)\s*\{RV\}", " RV", written)
    return re.sub(r"\\(?:text|mbox|textrm)\s*\{([^{}]*)\}", r" \1 ", re.sub(r"\$|\\[,;! ]", " ", written))


def _clauses(written: str) -> list[tuple[str, str]]:
    """The parts between the separators that stand in no bracket, each with the separator before it."""
    clauses, start, before, depth = [], 0, "", 0
    for found in SEPARATOR.finditer(written):
        if found[0] in "()[]{}":
            depth += 1 if found[0] in "([{" else -1
        elif depth == 0:
            clauses.append((before, written[start : found.start()]))
            start, before = (
                found.end(),
                rf" \text{{ {found[0]} }} " if found[0].isalpha() and "\\" in written else found[0],
            )
    return [*clauses, (before, written[start:])]


def _hypothesis(clause: str) -> Hypothesis | None:
    if len(clause) > 200:
        return None
    for words, (kind, order) in PROPERTIES.items():
        if re.fullmatch(rf"{OWNER}(?:{words})(?:(?: Archimedean)? generators?)?", clause):
            return Property(kind, order)  # type: ignore[arg-type]
    if end := re.fullmatch(END, clause):
        return Property("strict", int(end["sign"] != "<"))
    for found in filter(None, (re.fullmatch(pattern, clause) for pattern in VARIATIONS)):
        return _variation({key.rstrip("234"): value for key, value in found.groupdict().items() if value})
    return None


def _variation(parts: dict[str, str]) -> Variation:
    """A function with no argument is of x. Only phi itself, or a derivative of it, is taken at 0 unless told."""
    bare = rf"({NAME}(?: ?\^ ?\{{?-1\}}?)?(?: ?'+)?)(?! ?[(^']| ?\\left)"
    function = read(re.sub(bare, r"\1(x)", parts["of"]), GENERATOR | {"x": x})
    if len(function.free_symbols) != 1 or not is_abstract(function):
        raise ParseError(f"{parts['of']} cannot vary regularly. Give a function of psi or phi in one variable.")
    function = substitute(function, dict.fromkeys(function.free_symbols, x))
    place = parts.get("place") or parts.get("before") or parts.get("after")
    if place is None:
        place = "0" if function.has(PHI(x)) and not function.has(PSI) else "oo"
    how = parts.get("how", "regularly")
    if how != "regularly" and "index" in parts:
        raise ParseError(f"A {how} varying function has its own index. Leave out {parts['index']}.")
    index = read(parts["index"]) if "index" in parts else {"slowly": sp.S.Zero, "rapidly": -sp.oo}.get(how)
    if index is not None and len(index.free_symbols) > 1:
        raise ParseError(f"The index {text(index)} can name one symbol at most.")
    end = sp.S.Zero if place[0] in "0z" else sp.S.One if place.startswith(("1", "one")) else sp.oo
    return Variation(function, end, index)
