"""Text and LaTeX in, LaTeX out."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy as sp

from symcop.core.functions import RECORDS

GREEK = frozenset([
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu", "xi",
    "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega", "Gamma", "Delta", "Theta", "Lambda", "Xi",
    "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega", "ell",
])  # fmt: skip
VARIANTS = {f"var{letter}": letter for letter in ("epsilon", "theta", "rho", "sigma", "phi", "kappa")} | {
    "lamda": "lambda"
}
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

# The functions of one argument that LaTeX writes by name, with or without brackets.
CIRCULAR = ["sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth", "sech", "csch"]
ELEMENTARY = {name: getattr(sp, name) for name in ("exp", "log", *CIRCULAR, *(f"a{name}" for name in CIRCULAR))}
# Functions that are a formula in the others. The first argument applies a function by name, under the size limits.
HALF = sp.S.Half
FORMULAS: dict[str, Callable[..., sp.Expr]] = {
    "sqrt": lambda f, z: f("pow", z, HALF),
    "cbrt": lambda f, z: f("pow", z, sp.Rational(1, 3)),
    "root": lambda f, z, n: f("pow", z, f("inv", n)),
    "inv": lambda f, z: f("pow", z, sp.S.NegativeOne),
    "square": lambda f, z: f("pow", z, sp.Integer(2)),
    "Rational": lambda f, p, q=sp.S.One: f("times", p, f("inv", q)),
    "log1p": lambda f, z: f("log", 1 + z),
    "expm1": lambda f, z: f("exp", z) - 1,
    "log1pexp": lambda f, z: f("log", 1 + f("exp", z)),
    "logbase": lambda f, base, z: f("Rational", f("log", z), f("log", base)),
    "log2": lambda f, z: f("logbase", sp.Integer(2), z),
    "log10": lambda f, z: f("logbase", sp.Integer(10), z),
    "digamma": lambda f, z: f("polygamma", sp.S.Zero, z),
    "trigamma": lambda f, z: f("polygamma", sp.S.One, z),
    "E1": lambda f, z: f("expint", sp.S.One, z),
    "Li2": lambda f, z: f("polylog", sp.Integer(2), z),
    "lambertbranch": lambda f, branch, z: f("LambertW", z, branch),
    "debye1": lambda f, z: f("debye", sp.S.One, z),
    "debye2": lambda f, z: f("debye", sp.Integer(2), z),
}
# SymPy's classes by their own names.
CLASSES: dict[str, Any] = {record.name: kind for kind, record in RECORDS.items() if record.name not in FORMULAS}
CLASSES |= {"Max": sp.Max, "Min": sp.Min}
# Forms whose arguments are not all numbers: they hold conditions, lists or a bound variable.
FORMS = [
    "Piecewise", "ifelse", "indicator", "Integral", "Sum", "Limit", "hyper", "debye", "pow", "Eq", "Ne", "Lt", "Le",
    "Gt", "Ge", "And", "Or", "Not", "ITE",
]  # fmt: skip
ALIASES = {
    "SQRT": "sqrt", "Sqrt": "sqrt", "power": "pow", "Power": "pow", "Pow": "pow", "max": "Max", "pmax": "Max",
    "fmax": "Max", "maximum": "Max", "min": "Min", "pmin": "Min", "fmin": "Min", "minimum": "Min", "exp1": "E1",
    "hyp2f1": "2F1", "Hypergeometric2F1": "2F1", "hyp1f1": "1F1", "Hypergeometric1F1": "1F1",
    "HypergeometricPFQ": "hyper", "where": "ifelse", "If": "ifelse", "integrate": "Integral", "Integrate": "Integral",
    "summation": "Sum", "limit": "Limit", "Fraction": "Rational", "Integer": "Rational",
}  # fmt: skip
# A spelling whose meaning depends on the number of arguments.
OVERLOADS = {
    ("Gamma", 2): "uppergamma", ("PolyGamma", 1): "digamma", ("Log", 2): "logbase", ("expint", 1): "E1",
    ("ProductLog", 2): "lambertbranch",
}  # fmt: skip
# A letter before a bracket, by the number of arguments. A backslash marks a letter that was typeset.
LETTERS = {
    ("\\beta", 2): "beta", ("\\zeta", 2): "zeta", ("\\Psi", 1): "digamma", ("\\psi", 1): "digamma",
    ("psi", 1): "digamma",
}  # fmt: skip
# A name whose subscript is its first argument.
INDEXED = {"log": "logbase", "W": "lambertbranch", "D": "debye", "\\psi": "polygamma"}

for _name in CIRCULAR:
    ALIASES |= {_name.capitalize(): _name}
    ALIASES |= dict.fromkeys((f"arc{_name}", f"ar{_name}", f"Arc{_name.capitalize()}"), f"a{_name}")
for _record in RECORDS.values():
    if _record.indexed:
        INDEXED[_record.latex] = _record.name
    elif len(_record.latex) > 1 and _record.latex.isalpha():
        ALIASES[_record.latex] = _record.name
    elif _record.latex:
        LETTERS[_record.latex, _record.operands] = _record.name
    ALIASES |= dict.fromkeys(_record.aliases, _record.name)

INVERSES = {name: f"a{name}" for name in CIRCULAR} | {"erf": "erfinv", "erfc": "erfcinv"}
NAMES = frozenset({*CLASSES, *FORMULAS, *FORMS, *ALIASES})
# These may stand before their argument with no bracket, as in ln t.
PREFIXES = frozenset({*ELEMENTARY, "sqrt", "cbrt", "log2", "log10", "erf", "erfc", "sign"})
CONSTANTS = {
    "e": sp.E, "E": sp.E, "pi": sp.pi, "Pi": sp.pi, "EulerGamma": sp.EulerGamma, "euler_gamma": sp.EulerGamma,
    "gamma_E": sp.EulerGamma, "Catalan": sp.Catalan, "GoldenRatio": (1 + sp.sqrt(5)) / 2, "nan": sp.nan,
    "undefined": sp.nan, "True": sp.true, "TRUE": sp.true, "False": sp.false, "otherwise": sp.true,
} | dict.fromkeys(("oo", "inf", "Inf", "infinity", "Infinity"), sp.oo)  # fmt: skip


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
