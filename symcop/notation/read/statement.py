"""Taking a statement apart: its left-hand side, its formula, and the range or definitions that follow."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symcop.core.errors import ParseError
from symcop.core.nodes import Inverse, NthDerivative
from symcop.core.trees import bound_variables, size
from symcop.notation import GREEK, NAMES, VARIABLE, VARIANTS, loosely
from symcop.notation.read.constructors import MAX_ORDER, TooLarge
from symcop.notation.read.expression import ConditionBuilder, items
from symcop.notation.read.grammar import Node
from symcop.notation.read.names import DEFINED, full_name, raised
from symcop.notation.read.source import Source, Token, at
from symcop.notation.read.tokens import OPERAND_ENDS, Scanner, shape, trim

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
MAX_WRITTEN_OUT = 100_000
MAX_USES = 5000
SHORT = 100  # nodes in a function whose low derivatives are worked out as it is read
DIRECTIONS = {"increases": 1, "decreases": -1}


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


def is_definition(node: Node, source: Source, announced: bool, variables: Iterable[str]) -> bool:
    """An equation for a known parameter or variable is a condition, and so is t = 1 unless "where" announces it."""
    if node.rule != "chain" or node.children[1].text != "=":
        return False
    head, rest = node.children[0], node.children[3:]
    if head.rule == "name":
        name = head.children[0].text
        is_parameter = source.symbol(name) is not None and not VARIABLE.fullmatch(name)
        is_value = not any(part.rule == "name" for part in walk(node.children[2]))
        is_variable = loosely(name) in map(loosely, variables)
        return not rest and not is_parameter and not is_variable and (announced or not is_value)
    is_function = head.rule == "call" and head.children[0].text.startswith(DEFINED)
    return is_function and (not rest or (len(rest) == 2 and rest[0].text in DIRECTIONS))


def walk(node: Node) -> Iterator[Node]:
    yield node
    for child in node.children:
        if isinstance(child, Node):
            yield from walk(child)


class DefiningBuilder(ConditionBuilder):
    """The builder, with definitions. A function is built anew at each use, so that the limits on size apply."""

    def __init__(self, source: Source, definitions: Iterable[Node]) -> None:
        super().__init__(source)
        self.definitions: dict[str, Node] = {}
        self.parts: dict[str, sp.Expr] = {}
        self.arguments: dict[sp.Symbol, sp.Expr] = {}
        self.pending: list[str] = []
        self.uses = 0
        self.used: set[str] = set()
        self.inverted: set[str] = set()
        for node in definitions:
            if self.definitions.setdefault(self.key(node.children[0].children[0]), node) is not node:
                source.refuse("This name is defined twice.", node.start, node.children[0].end)

    def unused(self) -> Iterator[str]:
        """Each definition that nothing has needed, or the remark on its direction if that was not needed."""
        for key, node in self.definitions.items():
            if key not in self.used:
                yield self.shown(node)
            elif node.children[3:] and key not in self.inverted:
                yield self.shown(node.children[3], node)

    def key(self, token: Token) -> str:
        return token.text if token.text.startswith(DEFINED) else self.symbol(token.text).name

    def name(self, token: Token) -> Any:
        stem, _, subscript = token.text.partition("_")
        if subscript and (index := self.arguments.get(self.symbol(subscript))) is not None and index.is_Integer:
            token = token.like("NAME", f"{stem}_{index}")
        key = self.key(token)
        if self.symbol(token.text) in self.arguments:
            return self.arguments[self.symbol(token.text)]
        if key not in self.definitions:
            return super().name(token)
        if key not in self.parts:
            self.parts[key] = self.body(key, {})
        return self.parts[key]

    def call(self, function: Token, scripts: Node, group: Node) -> Any:
        if not function.text.startswith(DEFINED):
            return super().call(function, scripts, group)
        key, (order, _, power) = function.text, scripts.children
        if key not in self.definitions:
            raise ParseError(f"Define {key[1:]} by one equation, such as {key[1:]}(t) = 1 - t.")
        variables, given = self.variables(key), [self.caller.operand(self.value(item)) for item in items(group)]
        if len(given) != len(variables) or (order and len(given) != 1):
            raise ParseError(
                f"{key[1:]} is defined with {len(variables)} arguments. Only a function of one has primes."
            )
        if order:
            result = self.caller.seal(self.derived(key, self.value(order), self.caller.reveal(given[0])))
        else:
            result = self.applied(key, dict(zip(variables, given, strict=True)))
        return self.apply("pow", result, self.value(power)) if power else result

    def series(self, operator: Token, scripts: Node, body: Node) -> sp.Expr:
        """A product, or a sum of names such as u_i, is written out term by term."""
        index, relation, first = self.binding(operator, scripts)
        subscripts = (part.children[0].text.partition("_")[2] for part in walk(body) if part.rule == "name")
        if operator.text != r"\prod" and not any(re.search(rf"\b{re.escape(index.name)}\b", s) for s in subscripts):
            return super().series(operator, scripts, body)
        ends = [self.value(end) for end in (first, scripts.children[2]) if end]
        if operator.text == r"\lim" or relation != "=" or [end.is_Integer for end in ends] != [True, True]:
            raise ParseError(
                r"A product, or a sum of names such as u_i, needs whole numbers at its ends: \sum_{i=1}^3."
            )
        outer, terms = self.arguments, []
        for value in range(ends[0], ends[1] + 1):
            self.count_use()
            self.arguments = outer | {index: sp.Integer(value)}
            terms.append(self.value(body))
        self.arguments = outer
        return self.caller.multiply(terms) if operator.text == r"\prod" else self.caller.add(terms)

    def count_use(self) -> None:
        self.uses += 1
        if self.uses > MAX_USES:
            raise TooLarge(f"Definitions and terms are written out more than {MAX_USES:,} times, which is the limit.")

    def variables(self, key: str) -> list[sp.Symbol]:
        head = self.definitions[key].children[0]
        listed = items(head.children[2])
        found = [self.symbol(item.children[0].text) for item in listed if item.rule == "name"]
        if len(set(found)) != len(listed) or not found or any(head.children[1].children):
            self.source.refuse("A function is defined on distinct names, as in f(s, t) = ...", head.start, head.end)
        return found

    def applied(self, key: str, arguments: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
        own = self.body(key, {variable: variable for variable in arguments})
        moved = [self.caller.reveal(value) for variable, value in arguments.items() if value != variable]
        bound = bound_variables(self.caller.reveal(own))
        if moved and (caught := bound & {*arguments, *sp.Tuple(*moved).free_symbols}):
            raise ParseError(f"{key[1:]} has its own use for {min(map(str, caught))}. Give that variable another name.")
        self.uses -= bool(moved)  # it is one use, though it is built twice
        return self.body(key, arguments) if moved else own

    def derived(self, key: str, order: sp.Expr, at: sp.Expr) -> sp.Expr:
        """A derivative, or for order -1 the inverse."""
        (variable,) = self.variables(key)
        body = self.caller.reveal(self.body(key, {variable: variable}))
        if order == -1:
            remark = self.definitions[key].children[3:]
            if not remark:
                raise ParseError(f"To invert {key[1:]}, end its definition with words such as: decreases on [0, oo).")
            self.inverted.add(key)
            lower, upper = map(self.caller.reveal, self.interval(remark[1])[:2])
            return Inverse.of(body, variable, at, (lower, upper), DIRECTIONS[remark[0].text], key[1:])
        if not (order.is_Symbol or (order.is_Integer and 0 <= order <= MAX_ORDER)):
            raise ParseError(f"The order of a derivative is a whole number up to {MAX_ORDER:,}.")
        if order.is_Integer and size(body) <= SHORT:
            return NthDerivative.of(body, variable, int(order), at)
        return NthDerivative(sp.Lambda(variable, body), order, at)

    def body(self, key: str, arguments: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
        self.count_use()
        self.used.add(key)
        if key in self.pending:
            raise ParseError("These definitions go round in a circle.")
        with self.inside(key, arguments):
            value = self.value(self.definitions[key].children[2])
        if size(self.caller.reveal(value)) > MAX_WRITTEN_OUT:
            raise TooLarge(f"Written out, this definition passes the limit of {MAX_WRITTEN_OUT:,} parts.")
        return self.caller.operand(value)

    @contextmanager
    def inside(self, key: str, arguments: dict[sp.Symbol, sp.Expr]) -> Iterator[None]:
        outer, self.arguments = self.arguments, arguments
        self.pending.append(key)
        yield
        self.arguments = outer
        self.pending.pop()
