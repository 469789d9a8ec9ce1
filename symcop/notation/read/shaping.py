"""TeX's own structure: the arguments of macros and scripts, bars, the rows of cases and line breaks."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from symcop.notation.functions import ALIASES, PREFIXES
from symcop.notation.read.source import DERIVATIVES, MAX_NESTING, Source, Token, at

OPERAND_ENDS = ("NUMBER", "NAME", "GROUP", "SUP", "SUB", "BANG", "PART", "APPLIED")
ENCLOSING = {r"\lvert\rvert": "Abs", r"\lfloor\rfloor": "floor", r"\lceil\rceil": "ceiling"}


def shape(source: Source, tokens: Sequence[Token], depth: int = 0) -> list[Token]:
    """Give each script its argument as `parts`, and turn fractions, roots and bars into APPLIED functions."""
    if depth > 2 * MAX_NESTING:
        source.refuse(
            f"The formula is nested more than {MAX_NESTING} deep, which is the limit.", tokens[0].start if tokens else 0
        )
    shaper = _Shaper(source, deque(_join_lines(source, tokens)), depth)
    shaped: list[Token] = []
    while shaper.queue:
        token = shaper.take()
        # A subscript belongs to the name even when it follows the power, as in \alpha^2_1 and (1-x)^\theta_+.
        lowered = token.kind == "SUB" or token.text == "_+"
        shaped.insert(len(shaped) - (lowered and at(shaped, len(shaped) - 1).kind == "SUP"), token)
    overs = [index for index, token in enumerate(shaped) if token.kind == "OVER"]
    if overs:
        over = shaped[overs[0]]
        return [
            applied(
                over,
                "Rational",
                *(over.like("GROUP", "{}", half) for half in (shaped[: overs[0]], shaped[overs[0] + 1 :])),
            )
        ]
    return _pair_bars(source, shaped)


def applied(place: Token, function: str, *arguments: Token) -> Token:
    start, end = min(token.start for token in (place, *arguments)), max(token.end for token in (place, *arguments))
    return Token("APPLIED", function, start, end, arguments)


def has_relation(tokens: Sequence[Token]) -> bool:
    return any(part.kind == "RELATION" or part.text in ("Eq", "Ne") for token in tokens for part in token.walk())


class _Shaper:
    def __init__(self, source: Source, queue: deque[Token], depth: int) -> None:
        self.source, self.queue, self.depth = source, queue, depth

    def take(self) -> Token:
        token = self.queue.popleft()
        match token.kind:
            case "GROUP":
                return self.group(token)
            case "SUP" | "SUB":
                return self.script(token)
            case "MACRO":
                return self.macro(token)
            case "NAME" if token.text[0] == "\\" and not self.source.is_latex and self.next.start == token.end:
                if self.next.text.isdigit():  # θ1
                    digits = self.queue.popleft()
                    return replace(token, text=token.text + digits.text, end=digits.end)
        return token

    @property
    def next(self) -> Token:
        return at(self.queue, 0)

    def group(self, token: Token) -> Token:
        if token.text == "cases":
            return token.holding(self.rows(token))
        inner = token.holding(shape(self.source, token.parts, self.depth + 1))
        if token.text in ENCLOSING:
            return applied(token, ENCLOSING[token.text], replace(inner, text="()"))
        if token.text == "{}" and [part.kind for part in inner.parts] == ["NAME"]:
            return token.like("NAME", inner.parts[0].text)
        return inner

    def rows(self, cases: Token) -> list[Token]:
        """Each row of cases as a value and a condition."""
        rows: list[list[Token]] = [[]]
        for token in cases.parts:
            if token.kind == "GAP" and token.text == "\\\\":
                rows.append([])
            elif token.text != "\n":
                rows[-1].append(token)
        cells = []
        for row in filter(None, rows):
            marks = [
                i
                for i, token in enumerate(row)
                if i and (token.kind in ("AMPERSAND", "WORD", "COMMA") or token.text == "otherwise")
            ]
            if not marks:
                self.source.refuse(
                    "This row of cases has no condition. Write: value & condition.", row[0].start, row[-1].end
                )
            for cell in (row[: marks[0]], row[marks[0] :]):
                shaped = shape(self.source, trim([token for token in cell if token.kind != "WORD"]), self.depth + 1)
                cells.append(Token("GROUP", "()", row[0].start, row[-1].end, tuple(shaped)))
        return cells

    def script(self, token: Token) -> Token:
        following = self.next
        if following.kind == "GROUP" and [part.kind for part in following.parts] == ["SIGN"]:
            return replace(token, kind="PART", text=token.text + self.queue.popleft().parts[0].text, end=following.end)
        if following.kind == "SIGN":
            # ^+ is the positive part, and ^- a limit's side, unless the sign starts an exponent.
            after = at(self.queue, 1)
            starts_exponent = after.kind in ("NUMBER", "NAME", "GROUP", "MACRO") and token.kind == "SUP"
            if not starts_exponent or (following.text == "+" and (self.source.is_latex or after.start > following.end)):
                return replace(token, kind="PART", text=token.text + self.queue.popleft().text, end=following.end)
        is_plain = not self.source.is_latex or following.kind in ("SIGN", "GROUP")
        if token.kind == "SUP" and following.text != "{}" and is_plain:
            return token.like("CARET")
        if following.kind == "NUMBER" and following.text.isdigit() and len(following.text) > 1:
            digits, mark = following.text, token.text
            self.source.ambiguous(
                token.start, following.end, f"{mark}{{{digits}}}", f"{mark}{{{digits[0]}}} {digits[1:]}"
            )
        argument = self.argument(token)
        return replace(token, end=argument.end, parts=argument.parts if argument.text == "{}" else (argument,))

    def macro(self, token: Token) -> Token:
        name = token.text[1:]
        if name == "sqrt":
            index = [self.argument(token)] if self.next.text == "[]" else []
            return applied(token, "root" if index else "sqrt", self.argument(token), *index)
        if name in ("frac", "binom"):
            top, bottom = self.digit(token), self.digit(token)
            if self.is_differential(top) and self.is_differential(bottom) and at(bottom.parts, 1).kind == "NAME":
                self.source.refuse(DERIVATIVES, token.start, bottom.end)
            return applied(token, "Rational" if name == "frac" else "binomial", top, bottom)
        letter = self.argument(token)
        if letter.kind != "NAME":
            self.source.refuse(f"{token.text} can stand only on a single letter.", token.start, letter.end)
        return replace(letter, text=letter.text + name, start=token.start)

    def is_differential(self, half: Token) -> bool:
        first = at(half.parts, 0) if half.parts else half
        return first.text == "\\d" or (first.text == "d" and self.source.symbol("d") is None)

    def digit(self, owner: Token) -> Token:
        """An argument of \\frac, where 12 is two of them."""
        number = self.next
        if number.text.isdigit() and len(number.text) > 1:
            self.queue[0] = replace(number, text=number.text[1:], start=number.start + 1)
            return replace(number, text=number.text[0], end=number.start + 1)
        return self.argument(owner)

    def argument(self, owner: Token) -> Token:
        while self.next.text == "\n":
            self.queue.popleft()
        if self.next.kind not in ("GROUP", "NAME", "NUMBER", "MACRO"):
            self.source.refuse(f"{owner.text} needs an argument here, such as {{x}}.", owner.start, owner.end)
        self.depth += 1
        if self.depth > 2 * MAX_NESTING:
            self.source.refuse(f"The formula is nested more than {MAX_NESTING} deep, which is the limit.", owner.start)
        argument = self.take()
        self.depth -= 1
        return argument


def trim(tokens: Sequence[Token]) -> list[Token]:
    """Without the punctuation and space at either end."""
    kept = [index for index, token in enumerate(tokens) if token.kind not in ("COMMA", "STOP", "GAP", "AMPERSAND")]
    return list(tokens[kept[0] : kept[-1] + 1]) if kept else []


def _join_lines(source: Source, tokens: Sequence[Token]) -> list[Token]:
    """Drop alignment marks, and the copy of a sign that a printed formula repeats after a line break."""
    joined: list[Token] = []
    last, broken = at(tokens, -1), False
    for token in tokens:
        if token.kind == "AMPERSAND":
            joined += [] if source.is_latex else [token.like("AND")]
        elif token.kind == "GAP":
            joined.append(token)
            broken |= token.text == "\\\\"
        else:
            if not (broken and token.kind in ("SIGN", "TIMES", "RELATION") and token.text == last.text):
                joined.append(token)
            last, broken = token, False
    return joined


def _pair_bars(source: Source, tokens: list[Token]) -> list[Token]:
    """A bar after an operand closes an open one, and between conditions it means "or"."""
    stack: list[list[Token]] = [[]]
    for index, token in enumerate(tokens):
        last = at(stack[-1], len(stack[-1]) - 1)
        after_operand = last.kind in OPERAND_ENDS and ALIASES.get(last.text, last.text) not in PREFIXES - {"sqrt"}
        if token.kind != "BAR":
            stack[-1].append(token)
        elif len(stack) > 1 and after_operand:
            opener, *content = stack.pop()
            stack[-1].append(applied(opener, "Abs", Token("GROUP", "()", opener.start, token.end, tuple(content))))
        elif last.kind == "OR":
            continue
        elif after_operand and not source.is_latex and _is_or(tokens, index):
            stack[-1].append(token.like("OR"))
        elif len(stack) > MAX_NESTING:
            source.refuse(f"The bars are nested more than {MAX_NESTING} deep, which is the limit.", token.start)
        else:
            stack.append([token])
    return [token for level in stack for token in level]


def _is_or(tokens: list[Token], index: int) -> bool:
    return at(tokens, index + 1).kind == "BAR" or (
        tokens[index - 1].kind == "GROUP" and has_relation(tokens[max(0, index - 2) : index])
    )
