"""Identifiers and comments that are safe in every language, whatever the user typed."""

import builtins
import keyword
import re
import unicodedata
from collections.abc import Iterable

from symcop.core.errors import SymcopError

LONGEST = 60
# Words that cannot name a variable, or that the code around a formula needs.
_EVERYWHERE = {*keyword.kwlist, "np", "special", "given"}  # all source passes through Python's syntax
PYTHON_WORDS = {*_EVERYWHERE, "mp", "operator", "max", "min"}
_ELEMENTARY = "floor sqrt exp expm1 log log1p sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh"
_C_WORDS = f"""auto break case char const continue default do double else enum extern float for goto if inline int long
    register restrict return short signed sizeof static struct switch typedef union unsigned void volatile while asm
    typeof bool true false linux unix errno NAN INFINITY NULL math_errhandling float_t double_t
    isnan isinf isfinite isnormal signbit fpclassify isgreater isgreaterequal isless islessequal islessgreater
    isunordered fabs pow fmax fmin copysign erf erfc tgamma lgamma {_ELEMENTARY}"""
_R_WORDS = "if else repeat while function for next break in TRUE FALSE NULL Inf NaN NA"
C_WORDS, R_WORDS = {*_EVERYWHERE, *_C_WORDS.split()}, {*_EVERYWHERE, *_R_WORDS.split()}
# Beginnings of macros in math.h, of R's typed constants, and of the helpers' names.
RESERVED_START = re.compile(r"M_|FP_|MATH_|HUGE|NA_|w_|W_")

# Functions that a helper calls, or that C's library declares, and which the exported function must not replace.
PYTHON_CALLS = {"abs", "all", "any", "callable", "enumerate", "float", "int", "isinstance", "len", "range", "sum"}
PYTHON_CALLS |= {"ArithmeticError", "ValueError"}
MPMATH_CALLS = {*PYTHON_CALLS, "getattr", "threading"}
_MATH_H = f"""atan2 exp2 frexp ilogb ldexp log10 log2 logb modf scalbn scalbln cbrt fabs hypot pow erf erfc lgamma
    tgamma ceil nearbyint rint lrint llrint round lround llround trunc fmod remainder remquo copysign nan nextafter
    nexttoward fdim fmax fmin fma gamma j0 j1 jn y0 y1 yn finite drem scalb significand {_ELEMENTARY}"""
C_CALLS = {name + suffix for name in _MATH_H.split() for suffix in ("", "f", "l")}
C_CALLS |= {"main", "abs", "labs", "abort", "exit", "free", "malloc", "calloc", "printf", "puts", "signgam"}
_R_CALLS = f"""c abs all any apply ceiling class gamma lgamma lapply length lengths list log2 matrix max missing pmax
    pmin rep rep_len round rowSums seq seq_along sign split suppressWarnings switch trunc unlist which isTRUE return
    {_ELEMENTARY}"""
R_CALLS = set(_R_CALLS.split())

# Names that a user may choose, but that no default takes, since it would mask the language's own function.
PYTHON_MASKED = {*dir(builtins)}
R_MASKED = {"beta", "pdf"}  # of the quantities' names; a test asks R about all of them


def _ascii(text: str) -> str:
    """Greek letters by their names, and other letters without their accents."""

    def letter(character: str) -> str:
        greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)", unicodedata.name(character, ""))
        if greek is None:
            return character if character.isascii() else "" if unicodedata.combining(character) else "_"
        name = greek[2].lower().replace("lamda", "lambda")
        return name.title() if greek[1] == "CAPITAL" else name

    return "".join(map(letter, unicodedata.normalize("NFKD", text)))


def identifier(name: str, taken: Iterable[str]) -> str:
    """The name as nearly as an identifier can have it."""
    word = re.sub(r"[^A-Za-z0-9]+", "_", _ascii(name).replace("'", "_prime")).strip("_")[:LONGEST]
    if not word[:1].isalpha() or RESERVED_START.match(word):
        word = f"p_{word}".rstrip("_")
    taken = set(taken)
    while word in taken:
        word += "_"
    return word


def identifiers(names: list[str], reserved: set[str]) -> list[str]:
    """Distinct identifiers. Names that need no change have the first claim on themselves."""
    kept = [name for name in names if identifier(name, reserved) == name]
    found: list[str] = []
    for name in names:
        found.append(name if name in kept and name not in found else identifier(name, {*reserved, *kept, *found}))
    return found


def function_name(name: object, reserved: set[str]) -> str:
    if not isinstance(name, str) or not re.fullmatch(rf"[A-Za-z][A-Za-z0-9_]{{0,{LONGEST}}}", name):
        raise SymcopError(f"{name!r} cannot name a function. Use a letter, then up to {LONGEST} letters, digits and _.")
    if name in reserved or RESERVED_START.match(name):
        raise SymcopError(f"The name {name} is taken in this language. Choose another, such as copula_{name}.")
    return name


def comment_text(text: str) -> str:
    """One line of printable ASCII that cannot end a comment, continue it, or declare an encoding."""
    line = re.sub(r"[^ -~]|\\", " ", _ascii(text))
    line = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)|(?<=coding)(?=[:=])", " ", line)
    return line.rstrip()
