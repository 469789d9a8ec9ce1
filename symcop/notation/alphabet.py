"""Letters and names, as the reader and the printers both know them."""

import re
import unicodedata
from functools import lru_cache

GREEK = frozenset([
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu", "xi",
    "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega", "Gamma", "Delta", "Theta", "Lambda", "Xi",
    "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega", "ell",
])  # fmt: skip
VARIANTS = {f"var{name}": name for name in ("epsilon", "theta", "rho", "sigma", "phi", "kappa")} | {"lamda": "lambda"}
ACCENTS = ("hat", "bar", "tilde")
VARIABLE = re.compile(r"[stuvxyz]_?\d*")

ESCAPES = {character: "\\" + character for character in "#%&_{}"} | {
    "$": r"\ensuremath{\$}", "`": "{`}",
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "–": "--", "—": "---", "−": "-", "’": "'",
    "‘": "`", "“": "``", "”": "''", '"': "''", "…": r"\ldots{}", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}",
    "ł": r"\l{}", "Ł": r"\L{}", "æ": r"\ae{}", "§": r"\ensuremath{\S}", "≤": r"\ensuremath{\le}",
    "≥": r"\ensuremath{\ge}", "≠": r"\ensuremath{\ne}", "∞": r"\ensuremath{\infty}", "×": r"\ensuremath{\times}",
    "·": r"\ensuremath{\cdot}", "∈": r"\ensuremath{\in}", "→": r"\ensuremath{\to}", "±": r"\ensuremath{\pm}",
    "√": r"\ensuremath{\surd}",
}  # fmt: skip
TEXT_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def greek_name(character: str) -> str | None:
    """The name of a Greek letter that LaTeX has a command for."""
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not found:
        return None
    name = found[2].lower().replace("lamda", "lambda")
    name = name if found[1] == "SMALL" else name.capitalize()
    return name if name in GREEK else None


def plain_name(name: str) -> str:
    """A symbol's name in ASCII, where it is Greek or LaTeX for a letter: θ₁ gives theta1, and \\hat{a}_{1} ahat_1."""
    name = "".join(greek_name(character) or character for character in unicodedata.normalize("NFKC", name))
    name = re.sub(r"\\([A-Za-z]+)", lambda found: found[1] if found[1] in (*GREEK, *VARIANTS) else found[0], name)
    name = re.sub(rf"\\({'|'.join(ACCENTS)})\s*(?:\{{(\w+)\}}|([A-Za-z]+))", r"\2\3\1", name)
    return re.sub(r"_\{([\w,]+)\}", r"_\1", name)


@lru_cache(maxsize=4096)
def loosely(name: str) -> str:
    """What the spellings of one name share: alpha1, alpha_1, α₁ and \\alpha_{1} all give alpha1."""
    bare = re.sub(r"[\\_{}, ]", "", plain_name(name))
    return re.sub("|".join(VARIANTS), lambda found: VARIANTS[found[0]], bare)


def escape(text: str) -> str:
    """Text that LaTeX prints as it stands. A character that pdflatex has no glyph for is shown by its code point."""
    return "".join(map(_escape_character, unicodedata.normalize("NFC", text)))


def _escape_character(character: str) -> str:
    if character in ESCAPES:
        return ESCAPES[character]
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    letter, *marks = list(unicodedata.normalize("NFKD", character))
    if not marks and (name := greek_name(letter)):
        return rf"\ensuremath{{\{name}}}"
    if letter.isascii() and letter.isalnum() and len(marks) < 2 and set(marks) <= TEXT_ACCENTS.keys():
        return rf"\{TEXT_ACCENTS[marks[0]]}{{{letter}}}" if marks else letter
    return f"(U+{ord(character):04X})"
