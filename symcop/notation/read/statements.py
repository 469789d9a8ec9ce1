"""Taking a statement apart: its left-hand side, its formula, and the range or definitions that follow."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from symcop.notation.alphabet import GREEK, VARIANTS, loosely
from symcop.notation.functions import NAMES
from symcop.notation.read.naming import full_name, raised
from symcop.notation.read.scanning import Scanner
from symcop.notation.read.shaping import OPERAND_ENDS, shape, trim
from symcop.notation.read.source import Source, Token, at

WORD = r"\\?[A-Za-z][\w.]*\0?"
WORDS = rf"{WORD}(?:\s*,\s*{WORD})*"
# How R, Python, MATLAB, Julia and Mathematica start a function.
WRAPPERS = [
    r"(?:function|@|\\)\s*\((?P<arguments>[^()]*)\)",
    rf"lambda\s+(?P<arguments>{WORDS})\s*:(?!=)",
    rf"\(?(?P<arguments>{WORDS})\)?\s*(?:->|\\mapsto)",
]
HEADERS = [
    *(rf"(?:(?P<name>{WORD})\s*(?:<-|=|:)\s*)?{wrapper}" for wrapper in WRAPPERS),
    rf"def\s+(?P<name>{WORD})\s*\((?P<arguments>[^()]*)\)\s*(?:->\s*[\w.]+\s*)?:",
    rf"(?P<name>{WORD})\s*\[(?P<arguments>[^][]*_)\]\s*:?=",
    rf"(?P<name>{WORD}(?:\^\{{-1\}})?)\s*\(\s*\w+::[^,()]+,(?P<arguments>[^()]*)\)\s*=",
    rf"(?P<name>{WORD})\s*<-(?=\s)(?P<arguments>)",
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


def split(scanner: Scanner) -> tuple[list[Head], list[Token], list[Token]]:
    """The left-hand sides, the formula's tokens, and the tokens of what follows it."""
    source = scanner.source
    header, offset = _header(scanner.text)
    heads = [replace(header, written=source.text[: scanner.origins[offset]].strip(" $=:"))] if offset else []
    tokens = tokens_of(scanner, offset)
    if offset and len(tokens) == 1 and tokens[0].text == "{}":
        tokens = trim(tokens[0].parts)
    while (equals := _first_equals(tokens)) is not None:
        left = head_of(trim(tokens[:equals]), tokens[equals + 1 :])
        if left is None:
            what = (
                "one formula after the left-hand side" if heads else "a left-hand side such as phi(t) or tau, or none"
            )
            source.refuse(
                f"This equation cannot be read as a definition. Give {what}.", tokens[0].start, tokens[equals].end
            )
        heads.append(replace(left, written=source.text[tokens[0].start : tokens[equals].start].strip(" &")))
        tokens = trim(tokens[equals + 1 :])
    end = _formula_end(tokens)
    if not trim(tokens[:end]):
        source.refuse("The formula is empty.", len(source.text))
    return heads, trim(tokens[:end]), tokens[end:]


def tokens_of(scanner: Scanner, offset: int = 0) -> list[Token]:
    """Without the punctuation at the ends, or an equation number that is set off there: (4.2.1)."""
    source = scanner.source
    tokens = trim(shape(source, scanner.tokens(offset)))
    if len(tokens) > 1 and tokens[-1].text == "()":
        before, last = tokens[-2:]
        set_off = before.kind in ("GAP", "COMMA", "STOP") or (
            before.kind in OPERAND_ENDS and last.start > before.end + 1
        )
        number = source.text[last.start : last.end]
        if set_off and before.text not in NAMES - GREEK and re.fullmatch(r"\(\d+(\.\d+)*[a-z]?\)", number):
            scanner.remarks.append(number)
            return trim(tokens[:-1])
    return tokens


def split_comparisons(source: Source, tokens: Sequence[Token]) -> tuple[list[list[Token]], list[Token]]:
    """The comparisons that a text claims, and the tokens of the ranges and definitions that follow them."""
    end = _range_in_brackets(tokens)
    announced = min((token.start for token in tokens if token.kind == "WORD"), default=len(source.text))
    pieces: list[tuple[bool, list[Token]]] = [(False, [])]
    for token in separate(tokens[:end]):
        is_and = token.kind == "AND" and source.text[token.start : token.end] not in (r"\wedge", "∧")
        if token.kind == "COMMA" or is_and:
            pieces.append((is_and, []))
        else:
            pieces[-1][1].append(token)
    claimed: list[list[Token]] = []
    tail: list[Token] = []
    for after_and, piece in (entry for entry in pieces if entry[1]):
        if claimed and (piece[0].start > announced or (_qualifies(piece) and (tail or not after_and))):
            tail += [*piece, piece[-1].like("COMMA")]
        else:
            claimed.append(piece)
    return claimed, trim([*tail, *tokens[end:]])


def sides_of(tokens: Sequence[Token]) -> list[list[Token]]:
    """What stands between the signs of a chain."""
    cuts = [index for index, token in enumerate(tokens) if token.kind == "RELATION"]
    return [list(tokens[start + 1 : end]) for start, end in zip([-1, *cuts], [*cuts, len(tokens)], strict=True)]


def _qualifies(piece: Sequence[Token]) -> bool:
    """Whether it is a definition, or a range whose sides are names and numbers."""
    sides, signs = sides_of(piece), [token.text for token in piece if token.kind == "RELATION"]
    named = [side for side in sides if any(part.kind == "NAME" for token in side for part in token.walk())]
    if signs[:1] in (["in"], ["notin"]) or (signs[:1] == ["="] and head_of(sides[0], ()) is not None):
        return True
    return bool(named) and all([token.kind for token in side] in (["NAME"], ["NAME", "SUB"]) for side in named)


def separate(tokens: Sequence[Token]) -> list[Token]:
    """Conditions with commas between them, in place of words, wide spaces and line breaks."""
    separated: list[Token] = []
    related = False
    for index, token in enumerate(tokens):
        last = at(separated, len(separated) - 1)
        following = next((other for other in tokens[index + 1 : index + 9] if other.kind != "GAP"), token)
        next_starts = following.kind in ("NAME", "NUMBER", "GROUP", "APPLIED")
        if token.kind in ("WORD", "COMMA") or (
            token.kind == "GAP" and related and last.kind in OPERAND_ENDS and next_starts
        ):
            separated += [token.like("COMMA")] * (last.kind not in ("COMMA", "AND"))
            related = False
        elif token.kind != "GAP" and not (token.kind == "AND" and last.kind == "COMMA"):
            separated.append(token)
            related |= token.kind == "RELATION"
    return trim(separated)


def _header(text: str) -> tuple[Head, int]:
    if found := SLOPE.match(re.sub(r"[\0&]", " ", text[:400])):
        by = re.findall(r"partial\s*([uv](?:_\{?\d)?)", found["by"])
        name = "pdf" if len(set(by)) > 1 else "conditional" if by[0] == "u" or "1" in by[0] else "reverse_conditional"
        if len(by) == len(set(by)) == 1 + bool(found["twice"]):
            return Head(name), found.end()
    for header in HEADERS:
        if found := re.match(rf"[\s$\0]*{header}", text[:400]):
            arguments = (re.match(rf"\s*({WORD})", argument) for argument in found["arguments"].split(","))
            variables = tuple(word[1].rstrip("_\0") for word in arguments if word and word[1] != "self")
            name = re.sub(r"[\\\0]", "", found["name"] or "")
            return _named(name, variables, False) if name else Head(None, variables), found.end()
    return Head(), 0


def _named(name: str, variables: tuple[str, ...], inverse: bool) -> Head:
    if found := INVERSE_NAME.fullmatch(name):
        name, inverse = found[1] or found[2], not inverse
    stem, mark, subscript = name.partition("_")
    stem = VARIANTS.get(stem, stem)
    return Head(stem.lower() if stem.lower() in ("phi", "psi") else stem + mark + subscript, variables, inverse)


def _first_equals(tokens: Sequence[Token]) -> int | None:
    for index, token in enumerate(tokens):
        if token.kind in ("RELATION", "COMMA", "WORD") or (
            token.text == r"\quad" and at(tokens, index + 1).kind == "NAME"
        ):
            return index if token.text == "=" and index else None
    return None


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


def _formula_end(tokens: Sequence[Token]) -> int:
    gap = len(tokens)
    for index, token in enumerate(tokens):
        if token.kind in ("COMMA", "WORD"):
            return index
        if token.kind == "RELATION" and gap < len(tokens):
            return gap
        if token.kind == "GAP" and at(tokens, index + 1).kind not in ("TIMES", "RELATION"):
            gap = index
    return _range_in_brackets(tokens)


def _range_in_brackets(tokens: Sequence[Token]) -> int:
    """Where a final (theta > 0) starts, or else the end."""
    last = at(tokens, len(tokens) - 1)
    bracketed = last.text == "()" and any(part.kind == "RELATION" for part in last.parts)
    is_apart = len(tokens) > 1 and tokens[-2].end < last.start and tokens[-2].text not in NAMES - GREEK
    return len(tokens) - (bracketed and is_apart and tokens[-2].kind not in ("AND", "OR", "NOT"))
