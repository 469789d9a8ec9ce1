"""From text to tokens, nested by their brackets. Plain text, code and LaTeX share this one scanner."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

from symcop.core.errors import nearest_name
from symcop.notation import ALIASES, CONSTANTS, GREEK, NAMES, PREFIXES, VARIANTS, escape
from symcop.notation.read.source import DERIVATIVES, MAX_NESTING, NOTHING, Source, Token, at, has_italics, to_ascii

# Each kind of token with its spellings, the first of which stands for them all.
SPELLINGS = [
    ("SIGN", "+"), ("SIGN", "-"), ("TIMES", r"* .* \cdot \times \ast"), ("TIMES", r"/ ./ \div"), ("CARET", "** .^"),
    ("SUP", "^"), ("SUB", "_"), ("BANG", "!"), ("PRIME", r"' \prime"), ("COMMA", ","), ("COMMA", ";"),
    ("COMMA", r": \colon"), ("STOP", r". \ldots \dots \cdots"), ("RELATION", r"<= \le \leq \leqslant \leqq"),
    ("RELATION", r">= \ge \geq \geqslant \geqq"), ("RELATION", r"< \lt"), ("RELATION", r"> \gt"),
    ("RELATION", r"!= ~= <> \ne \neq \not="), ("RELATION", r"= == := \equiv \approx \simeq \coloneqq \triangleq"),
    ("RELATION", r"in \in"), ("RELATION", r"notin \notin"), ("RELATION", r"-> \to \rightarrow \longrightarrow \mapsto"),
    ("RELATION", r"\downarrow \searrow"), ("RELATION", r"\uparrow \nearrow"), ("AND", r"and && \land \wedge"),
    ("OR", r"or \lor \vee"), ("NOT", r"~ not \neg \lnot"), ("SIGN", r"\setminus \backslash \smallsetminus"),
    ("SIGN", r"\cup"), ("AMPERSAND", "&"), ("BAR", r"| \vert \mid"), ("WORD", r"if for when all \forall"),
    ("WORD", "where with"), ("NAME", "otherwise else elsewhere"), ("GAP", r"\quad \qquad"), ("GAP", "\\\\ \\cr"),
    ("NAME", r"oo \infty"), ("NAME", r"\R"), ("NAME", r"sqrt \surd"), ("INTEGRAL", r"\int"), ("SERIES", r"\sum"),
    ("SERIES", r"\prod"), ("SERIES", r"\lim"), ("OVER", r"\over"),
    ("MACRO", r"\frac \dfrac \tfrac \cfrac \nicefrac \sfrac"), ("MACRO", r"\binom \dbinom \tbinom"),
    ("MACRO", r"\sqrt"), ("MACRO", r"\hat \widehat"), ("MACRO", r"\bar \overline"), ("MACRO", r"\tilde \widetilde"),
    ("OPEN", "("), ("OPEN", r"[ \lbrack"), ("OPEN", "{"), ("OPEN", r"\{ \lbrace"), ("OPEN", r"\lvert"),
    ("OPEN", r"\lfloor"), ("OPEN", r"\lceil"), ("CLOSE", ")"), ("CLOSE", r"] \rbrack"), ("CLOSE", "}"),
    ("CLOSE", r"\} \rbrace"), ("CLOSE", r"\rvert"), ("CLOSE", r"\rfloor"), ("CLOSE", r"\rceil"),
]  # fmt: skip
FIXED = {spelling: (kind, words.split()[0]) for kind, words in SPELLINGS for spelling in words.split()}
PAIRS = {"()", "[]", "{}", r"\{\}", r"\lvert\rvert", r"\lfloor\rfloor", r"\lceil\rceil", "[)", "(]", "cases"}

BRACED = r"\{(?:\\.|\{(?:\\.|[^{}\\])*\}|[^{}\\])*\}"
SIZES = r"\\(?:left|right|middle|[bB]igg?[lrm]?)(?![a-zA-Z])"
PATTERNS = {
    "cases": r"\\begin\{d?cases\*?\}|\\left\s*\\\{\s*\\begin\{(?:array\}\s*\{[^{}]*\}|aligned\}|matrix\})",
    "end_cases": r"\\end\{d?cases\*?\}|\\end\{(?:array|aligned|matrix)\}\s*\\right\s*\.",
    "bar": r"\\(?:left|right|[bB]igg?[lr])\s*(?:\||\\vert(?![a-z]))",
    "hyper": r"(?:\{\s*\}\s*|(?<![\w}]))_(?:\d|\{\d\})\s*(?:F|\\mathrm\{F\})_(?:\d|\{\d\})",
    "wolfram": r"\\\[[A-Z][a-z]+\]",
    "indicator": r"\\(?:mathbb|mathbbm|mathbf|mathds)\s*(?:\{1\}|1)|\\mathbb\s*\{I\}",
    "monotone": r"\\text\{\s*(?:de|in)creases on\s*\}|\b(?:de|in)creases on\b",
    "else_if": r"\\text\{\s*else,? if\s*\}",
    "log_gamma": r"\\operatorname\{(?:ln|log)\\Gamma\}",
    "reals": r"\\mathbb\s*(?:\{R\}|R)",
    "minus_set": r"\\(?= ?\{ ?-?[\d.]+ ?\})",
    "remark": r"\\tag\*?\s*\{(?:[^{}]|\{[^{}]*\})*\}|(?<=\s)#\s.*",
    "matrix": r"\\begin\{[pbBvV]matrix\*?\}",
    "skip": r"\\begin\{(?:array|alignat\*?|alignedat)\}\s*\{[^{}]*\}|\\(?:text)?color\s*\{[^{}]*\}|"
    rf"[ \0$]+|\\[][(),;:! >\n]|{SIZES}(?:\s*\.)?|\\(?:begin|end)\{{[a-zA-Z]+\*?\}}|\{{\s*\}}"
    r"|\\(?:label|hspace\*?|[hv]?phantom)\s*\{(?:[^{}]|\{[^{}]*\})*\}|\breturn\b"
    r"|\\(?:(?:display|text|script)style|(?:no)?limits|nonumber|notag|boldsymbol|bm|mathbf|mathcal|boxed|enspace|thinspace"
    r"|math(?:op|open|close))(?![a-zA-Z])"
    r"|\b(?:np|numpy|jnp|torch|math|Math|Base|sp|sym|sympy|scipy|special|mp|mpmath|sc|self|G)\.(?=[A-Za-z\\])",
    "gap": r"\n|\\\\\*?(?:\[[-\d. ]+[a-z]{2}\])?",
    "words": rf"\\(?:text(?:rm|it|normal|up)?|mbox|math(?:rm|it|sf)|operatorname\*?)\s*{BRACED}|\{{\\rm\s[^{{}}]*\}}",
    "side": r"""(?:dir\s*=\s*)?(?:'[-+]{1,2}'|"[-+]{1,2}")""",
    "number": r"(?:\d+(?:\.\d+|\.(?![\^.]))?|\.\d+)(?:[eE][-+]?\d+)?",
    "command": r"\\not\s*=|\\[a-zA-Z]+|\\[{}]",
}
SIGNS = r"\*\*|\.[*/^]|[<>!=~:]=|<>|->|&&|."
PLAIN = {"subscript": r"_\w*[^\W_]", "letters": r"lambda_(?![\w{\\])|[A-Za-z][A-Za-z0-9]*", "sign": SIGNS}
LATEX = {"comment": r"(?<!\d)%.*", "tie": "~", "letters": r"[A-Za-z]+\d*", "sign": SIGNS}

WHOLE_WORDS = {*GREEK, *VARIANTS, *CONSTANTS, *FIXED, *NAMES} - {"E1", "Li2", "li", "kv", "Ei", "Si", "Ci"}
GLUED = re.compile(r"([a-z]??)(ln|log|exp|sqrt)([stuvx]?)")
OPERAND_ENDS = ("NUMBER", "NAME", "GROUP", "SUP", "SUB", "BANG", "PART", "APPLIED")
ENCLOSING = {r"\lvert\rvert": "Abs", r"\lfloor\rfloor": "floor", r"\lceil\rceil": "ceiling"}


class Scanner:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.text, self.origins = to_ascii(source)
        self.letters_multiply = source.is_latex or has_italics(source.text)
        self.remarks: list[str] = []  # comments and equation numbers, as written
        self.where = len(source.text)  # the place of the word that announces definitions

    def tokens(self, offset: int = 0) -> list[Token]:
        patterns = PATTERNS | (LATEX if self.source.is_latex else PLAIN)
        pattern = re.compile("|".join(f"(?P<{name}>{pattern})" for name, pattern in patterns.items()))
        tokens = self.nest([token for found in pattern.finditer(self.text, offset) for token in self.scan(found)])
        self.where = next((token.start for token in tokens if token.text == "where"), self.where)
        return tokens

    def token(self, kind: str, text: str, start: int, end: int) -> Token:
        return Token(kind, text, self.origins[start], self.origins[end - 1] + 1)

    def scan(self, found: re.Match[str]) -> Iterator[Token]:
        text = found[0]
        token = self.token("NAME", text, *found.span())
        match found.lastgroup:
            case "remark" | "comment":
                self.remarks.append(self.source.text[token.start : token.end].strip())
            case "matrix":
                self.source.refuse(r"A matrix cannot be read. Write brackets, bars or \binom.", token.start, token.end)
            case "cases":
                yield token.like("OPEN", "cases")
            case "end_cases":
                yield token.like("CLOSE", "")
            case "bar":
                yield token.like(*FIXED[r"\lvert" if re.match(r"\\(left|[bB]igg?l)", text) else r"\rvert"])
            case "hyper":
                yield token.like("NAME", "F".join(re.findall(r"\d", text)))
            case "wolfram":
                yield self.command(token.like("NAME", "\\" + text[2:-1].lower()))
            case "indicator":
                yield token.like("NAME", "indicator")
            case "monotone":
                yield token.like("RELATION", "decreases" if "decreases" in text else "increases")
            case "else_if":
                yield token.like("WORD", "if")
            case "log_gamma":
                yield token.like("NAME", "loggamma")
            case "reals":
                yield token.like("NAME", r"\R")
            case "minus_set":
                yield token.like("SIGN", r"\setminus")
            case "gap":
                yield token.like("GAP", text[:2])
            case "words":
                yield from self.words(token)
            case "side":
                yield token.like("SIDE", re.sub(r"[^-+]", "", text))
            case "number":
                if self.source.is_latex and (parts := re.fullmatch(r"(.*)e([-+].*)", text)):
                    self.source.ambiguous(
                        token.start, token.end, f"{parts[1]} e {parts[2]}", rf"{parts[1]} \cdot 10^{{{parts[2]}}}"
                    )
                yield token.like("NUMBER")
            case "subscript":
                index = token.like("NUMBER" if text[1:].isdigit() else "NAME", text[1:])
                yield from (token.like("SUB"), token.like("OPEN", "{"), index, token.like("CLOSE", "}"))
            case "letters":
                yield from self.letters(text, found.start(), self.text[found.end() : found.end() + 9])
            case "command":
                yield self.command(token.like("NAME", text.replace(" ", "")))
            case "sign" if text in FIXED:
                yield token.like(*FIXED[text])
            case "sign":
                self.source.refuse(f"The character {text} has no meaning here.", token.start)

    def command(self, token: Token) -> Token:
        name = token.text[1:]
        if token.text in FIXED:
            return token.like(*FIXED[token.text])
        if name in GREEK or name in VARIANTS:
            return token
        if name in NAMES or name in ("Li", "infinity"):
            return token.like("NAME", name)
        if name == "dd":
            return token.like("NAME", r"\d")
        if name == "partial":
            self.source.refuse(DERIVATIVES, token.start, token.end)
        known = sorted(
            {*(word for word in FIXED if word[0] == "\\"), *(f"\\{word}" for word in (*GREEK, *PREFIXES, "ln"))}
        )
        nearest = nearest_name(token.text, known, cutoff=0.8)
        hint = f"Did you mean {nearest}?" if nearest else "Write out what it stands for."
        return self.source.refuse(f"The command {token.text} is unknown. {hint}", token.start, token.end)

    def words(self, token: Token) -> Iterator[Token]:
        """The content of \\text, \\mathrm and their like: one name, or the words between formulas."""
        content = token.text.partition("{")[2][:-1].removeprefix("\\rm")
        names = {escape(name): name for name in self.source.symbols}
        if content in ("e", "d") or token.text.startswith(r"\mathit"):
            yield token.like("NAME", "\\" + names.get(content, content.replace("\\_", "_").strip()))
        elif content in names:
            yield token.like("NAME", names[content])
        else:
            words = re.findall(r"[\w.]*\w|\S", re.sub(r"\\[ ,;]|~", " ", content).replace("\\_", "_"))
            for word in words:
                if word not in FIXED and not (word.isidentifier() and len(words) == 1):
                    self.source.refuse("This text is not part of a formula. Delete it.", token.start, token.end)
                yield token.like(*FIXED.get(word, ("NAME", word)))

    def letters(self, run: str, start: int, following: str) -> Iterator[Token]:
        """A run of letters is one name in plain text, and a product in LaTeX unless it spells a known word."""
        called = bool(re.match(r"\s*(\\left)?[(\[]", following))
        stem = run.rstrip("0123456789")
        if run == "where" and called:
            parts = [ALIASES[run]]
        elif self.source.symbol(run) is not None or run in WHOLE_WORDS or stem in GREEK or (called and run in NAMES):
            parts = [run]
        elif (glued := GLUED.fullmatch(run)) and (self.letters_multiply or glued[1] in ("", *"stuvx")):
            parts = [part for part in glued.groups() if part]
        elif self.letters_multiply:
            misspelt = called and len(stem) > 2 and not any(map(self.source.symbol, stem))
            parts = [run] if misspelt or run == "Li" else re.findall(r"\D|\d+", run)
        elif not self.source.text.isascii() and all(map(self.source.symbol, run)):
            parts = list(run)
        else:
            parts = ["lambda" if run == "lambda_" else run]
        for part in parts:
            end = start + (len(part) if len(parts) > 1 else len(run))
            kind = "NUMBER" if part.isdigit() else "NAME"
            yield self.token(
                *FIXED.get(part, (kind, part)) if part not in self.source.symbols else (kind, part), start, end
            )
            start = end

    def nest(self, tokens: list[Token]) -> list[Token]:
        stack: list[tuple[Token, list[Token]]] = [(NOTHING, [])]
        for token in _turn_interval_ends(tokens):
            opener, content = stack[-1]
            if token.kind == "OPEN":
                if len(stack) > MAX_NESTING:
                    self.source.refuse(
                        f"The brackets are nested more than {MAX_NESTING} deep, which is the limit.", token.start
                    )
                stack.append((token, []))
            elif token.kind != "CLOSE":
                content.append(token)
            elif len(stack) == 1:
                self.source.refuse(
                    "This bracket closes nothing. Delete it, or add the one that opens it.", token.start, token.end
                )
            elif opener.text + token.text not in PAIRS or (opener.text == "cases") != (token.text == ""):
                self.source.refuse(f"This bracket does not match the open {opener.text}.", token.start, token.end)
            else:
                stack.pop()
                stack[-1][1].append(Token("GROUP", opener.text + token.text, opener.start, token.end, tuple(content)))
        if len(stack) > 1:
            self.source.refuse("This bracket is never closed.", stack[-1][0].start, stack[-1][0].end)
        return stack[0][1]


def _turn_interval_ends(tokens: list[Token]) -> Iterator[Token]:
    """The open ends of an interval may be written ]0, 1[."""
    inside = False
    for index, token in enumerate(tokens):
        if at(tokens, index - 1).text in ("in", r"\cup"):
            inside = token.text in ("[", "]", "(")
            yield token.like("OPEN", "(") if token.text == "]" else token
        else:
            yield token.like("CLOSE", ")") if inside and token.text == "[" else token
            inside &= token.kind not in ("OPEN", "CLOSE")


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
