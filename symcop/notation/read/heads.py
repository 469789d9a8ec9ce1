"""Left-hand sides: the name of a formula and of its variables, as a paper or a program writes them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from symcop.notation import GREEK, NAMES, VARIANTS, loosely
from symcop.notation.read.names import full_name, raised
from symcop.notation.read.source import Token, at

WORD = r"\\?[A-Za-z][\w.]*\0?"
WORDS = rf"{WORD}(?:\s*,\s*{WORD})*"
# How R, Python, MATLAB, Julia and Mathematica start a function.
WRAPPERS = [
    r"(?:function|@|\\)\s*\((?P<arguments>[^()]*)\)",
    rf"lambda\s+(?P<arguments>{WORDS})\s*:(?!=)",
    rf"\(?(?P<arguments>{WORDS})\)?\s*(?:->|\\mapsto)",
]
ASSIGNMENT = rf"(?P<name>{WORD})\s*<-(?=\s)(?P<arguments>)"
HEADERS = [
    *(rf"(?:(?P<name>{WORD})\s*(?:<-|=|:)\s*)?{wrapper}" for wrapper in WRAPPERS),
    rf"def\s+(?P<name>{WORD})\s*\((?P<arguments>[^()]*)\)\s*(?:->\s*[\w.]+\s*)?:",
    rf"(?P<name>{WORD})\s*\[(?P<arguments>[^][]*_)\]\s*:?=",
    rf"(?P<name>{WORD}(?:\^\{{-1\}})?)\s*\(\s*\w+::[^,()]+,(?P<arguments>[^()]*)\)\s*=",
    ASSIGNMENT,
]
# A partial derivative of the copula as the left-hand side.
LISTED = r"(?:[\w\s,\\]|\{[\w\s,\\]*\})"
COPULA = (
    rf"C(?:\s*[_^](?:\\[A-Za-z]+|\w|\{{{LISTED}*\}}))*\s*(?:(?:\\left)?\(\s*u(?:_1|_\{{1\}})?\s*,(?:\s|\\[,; ])*"
    rf"(?:v|u_2|u_\{{2\}})\s*(?:[;,|]{LISTED}*|\\[a-z]+{LISTED}*)?\)\s*)?"
)
SLOPE = re.compile(
    rf"[\s$]*(?:\\\[|\\begin\{{\w+\*?\}})?\s*\\d?frac\s*\{{\s*\\partial\s*(?P<twice>\^\{{?2\}}?)?\s*(?:{COPULA})?\}}\s*"
    rf"\{{(?P<by>(?:\s*(?:\\,)?\s*\\partial\s*[uv](?:_\d|_\{{\d\}})?){{1,2}})\s*\}}\s*(?:{COPULA})?:?="
)
INVERSE_NAME = re.compile(r"(?:inv(?:erse)?[_.]?|i(?=P))(.+)|(.+?)(?:[_.]?[iI]nv(?:erse)?|\^\{-1\})")


@dataclass(frozen=True)
class Head:
    """A left-hand side. `computed` marks one that does more with a parameter than list it, as C(u, v; 2a) does."""

    name: str | None = None
    variables: tuple[str, ...] = ()
    inverse: bool = False
    computed: bool = False
    written: str = ""
    span: tuple[int, int] = (0, 0)


def header(text: str, bounds: bool) -> tuple[Head, int]:
    """A left-hand side that is not made of a formula's tokens, and its length. With `bounds`, a <- 1 is a < -1."""
    if found := SLOPE.match(re.sub(r"[\0&]", " ", text[:400])):
        by = re.findall(r"partial\s*([uv](?:_\{?\d)?)", found["by"])
        name = "pdf" if len(set(by)) > 1 else "conditional" if by[0] == "u" or "1" in by[0] else "reverse_conditional"
        if len(by) == len(set(by)) == 1 + bool(found["twice"]):
            return Head(name), found.end()
    for pattern in HEADERS:
        if found := re.match(rf"[\s$\0]*{pattern}", text[:400]):
            arguments = (re.match(rf"\s*({WORD})", argument) for argument in found["arguments"].split(","))
            variables = tuple(word[1].rstrip("_\0") for word in arguments if word and word[1] != "self")
            name = re.sub(r"[\\\0]", "", found["name"] or "")
            if bounds and pattern == ASSIGNMENT and "." not in name:
                break
            return _named(name, variables, False) if name else Head(None, variables), found.end()
    return Head(), 0


def _named(name: str, variables: tuple[str, ...], inverse: bool) -> Head:
    if found := INVERSE_NAME.fullmatch(name):
        name, inverse = found[1] or found[2], not inverse
    stem, mark, subscript = name.partition("_")
    stem = VARIANTS.get(stem, stem)
    return Head(stem.lower() if stem.lower() in ("phi", "psi") else stem + mark + subscript, variables, inverse)


def head_of(tokens: Sequence[Token], right: Sequence[Token]) -> Head | None:
    """A name with its scripts and variables, or None if the tokens are anything more."""
    if at(tokens, 0).text in ("ln", "log") and at(tokens, 1).text == "c":
        tokens = [tokens[0].like("NAME", "logpdf"), *tokens[2:]]
    if at(tokens, 0).kind != "NAME" or tokens[0].text in NAMES - GREEK:
        return None
    tokens = _with_raised_inverse(tokens)
    name, inverse, variables = tokens[0].spelling, False, []
    used = {loosely(part.text) for token in right for part in token.walk() if part.kind == "NAME"}
    computed = False
    for index, token in enumerate(tokens[1:], 1):
        if token.kind == "SUP" and token.spelling == "-1":
            inverse = True
        elif token.kind == "SUB" or (token.kind == "SUP" and token.spelling.isalpha()):
            # The parameters in C_\theta are no part of the name.
            names = [loosely(part.text).replace("ell", "l") for part in token.walk() if part.kind == "NAME"]
            are_parameters = bool(names) and all(part in GREEK or (part in used and part not in "ul") for part in names)
            if not are_parameters or (name, names) == ("rho", ["tau"]):
                name += f"_{token.spelling.replace('ell', 'l')}"
            else:
                is_power = token.kind == "SUP" and names[0] in used and tokens[-1].kind != "GROUP"
                computed |= is_power or _computes(token.parts)
        elif token.kind == "GROUP" and token.text in ("()", "[]") and index == len(tokens) - 1:
            listed = _variables(token.parts)
            if listed is None:
                return None
            variables, computed = (
                listed,
                computed or _computes(token.parts) or any(p.kind == "NUMBER" for p in token.parts),
            )
            bar = next((i for i, part in enumerate(token.parts) if part.kind == "BAR"), 0)
            if bar and len(listed) == 2 and at(token.parts, bar + 1).spelling not in GREEK:  # C(v | u)
                variables = sorted(listed)
                name = "reverse_conditional" if variables == listed else "conditional"
        elif (
            token.kind == "NAME"
            and token.start == tokens[index - 1].end
            and token.text.isalpha()
            and tokens[0].text.isalpha()
        ):
            name += token.text  # pdf, which LaTeX took for three letters
        elif token.kind == "NAME" and name in ("phi", "psi", "C") and index == 1 and token.spelling in GREEK:
            continue  # φθ(t), copied from a PDF without its subscript
        elif name == "lambda" and token.text in ("L", "U"):
            name += f"_{token.text}"
        else:
            return None
    return replace(_named(name, tuple(variables), inverse), computed=computed)


def _computes(tokens: Sequence[Token]) -> bool:
    """Whether they are more than a list of names and numbers. A name's own index may be worked out, as d - 1 is."""
    for index, token in enumerate(tokens):
        alone = {at(tokens, index - 1).kind, at(tokens, index + 1).kind} <= {"", "COMMA"}
        if token.kind == "SUB":
            if any(part.spelling in GREEK for part in token.walk()) and _computes(token.parts):
                return True
        elif token.kind not in ("NAME", "COMMA", "BAR", "STOP", "GAP") and not (
            alone and token.kind in ("NUMBER", "GROUP") and not _computes(token.parts)
        ):
            return True
    return False


def _with_raised_inverse(tokens: Sequence[Token]) -> Sequence[Token]:
    """phi^-1 and phi^(-1) as phi^{-1}."""
    for index, token in enumerate(tokens):
        if token.kind == "CARET":
            script, end = raised(tokens, index)
            return [*tokens[:index], script, *tokens[end:]]
    return tokens


def _variables(tokens: Sequence[Token]) -> list[str] | None:
    """The names in a list of arguments, up to the semicolon or bar that sets off the parameters."""
    names, index = [], 0
    while index < len(tokens) and tokens[index].text != ";":
        if tokens[index].kind != "NAME":
            return [] if tokens[index].kind == "STOP" else None  # u_1, ..., u_d keep their own names
        name, index = full_name(tokens, index)
        separator = at(tokens, index)
        if separator.kind not in ("", "COMMA", "BAR"):
            return None
        names.append(name.text)
        if separator.kind == "BAR" and at(tokens, index + 1).spelling in GREEK:
            break
        index += separator.text != ";"
    return names
