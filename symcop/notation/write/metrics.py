"""How wide TeX sets a formula, in points at a 10 pt size. It knows what the printer writes, and errs wide."""

import re
from collections import deque
from functools import lru_cache

TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\\\(?:\[\w+\])?|\\[A-Za-z]+|\\?.", re.DOTALL)
DISPLAY, TEXT, SCRIPT, SMALLEST = range(4)
SCALES = (1.0, 1.0, 0.84, 0.74)  # small type is wider than its size suggests

# Computer Modern, rounded up, with the italic correction.
WIDTHS = {
    spelling: points
    for points, spellings in {
        0.0: r"\displaystyle \mathopen \!", 1.7: r"\,", 2.8: r"\; [ ] ! . ' : | \lvert \rvert", 3.9: r"( ) i l t \iota",
        4.5: ", ; c", 5.0: r"0 1 2 3 4 5 6 7 8 9 / b e o s \theta \delta \epsilon \ell",
        5.8: r"a d g h j k p q r u v x y z \tau \rho", 8.0: r"w \omega", 8.8: "m", 10.0: r"\infty \quad \Gamma",
        11.0: "M W", 20.0: r"\qquad", 12.0: r"\int", 16.2: r"\sum \prod", 15.0: r"\dots",
    }.items()
    for spelling in spellings.split()
}  # fmt: skip
OPERATORS = {"+": 7.8, "-": 7.8, r"\times": 7.8, r"\cdot": 2.8}
RELATIONS = {"=", "<", ">", r"\le", r"\ge", r"\ne", r"\approx", r"\to", r"\mid"}
NAMED = re.compile(r"\\(ln|exp|max|min|lim|(arc)?(sin|cos|tan|cot|sec|csc)h?)")
TALL = re.compile(r"\\(?:frac|int|sum|prod|lim|begin|binom)(?![a-z])")


@lru_cache(maxsize=2048)
def width_of(latex: str) -> float:
    return _run(deque(TOKEN.findall(latex)), DISPLAY)


def _run(tokens: deque[str], style: int, ends: tuple[str, ...] = ("}",)) -> float:
    """The width up to a token that ends the run, which is left in place."""
    total, after_operand = 0.0, False
    while tokens and not tokens[0].startswith(ends):
        token = tokens[0]
        if token.isspace() or token == r"\displaystyle":
            style = style if tokens.popleft().isspace() else DISPLAY
            continue
        total += _atom(tokens, style)
        if style < SCRIPT:
            total += 5.6 if token in RELATIONS else 4.5 * (token in OPERATORS and after_operand)
        after_operand = token not in (*OPERATORS, *RELATIONS, "(", ",")
    return total


def _atom(tokens: deque[str], style: int) -> float:
    token, scale = tokens.popleft() if tokens else "", SCALES[style]
    if token == "{":
        inner = _run(tokens, style)
        _drop(tokens, 1)
        return inner
    if token in ("^", "_"):
        return _scripts(tokens, style, token)
    if token in (r"\frac", r"\binom"):
        inner = max(_atom(tokens, min(style + 1, SMALLEST)) for _ in range(2))
        return inner + (2.4 if token == r"\frac" else 15.0)
    if token == r"\sqrt":
        return _atom(tokens, style) + 10.6 * scale
    if token == r"\left":
        return _fenced(tokens, style)
    if token.startswith(r"\begin"):
        return _table(tokens)
    if token in (r"\text", r"\operatorname", r"\mathrm", r"\mathit"):
        return _words(tokens) * scale + 3.4 * (token == r"\operatorname")
    if token in (r"\hat", r"\bar", r"\tilde"):
        return 0.0
    if NAMED.fullmatch(token):
        return (sum(map(_letter_width, token[1:])) + 3.4) * scale
    if token in OPERATORS or token in RELATIONS:
        return OPERATORS.get(token, 10.0 if token == r"\to" else 7.8) * scale
    return WIDTHS.get(token, 9.2 if token.lstrip("\\")[:1].isupper() else 6.9) * scale


def _scripts(tokens: deque[str], style: int, mark: str) -> float:
    """A subscript and a superscript lie one above the other."""
    inner = SCRIPT if style < SCRIPT else SMALLEST
    first = _atom(tokens, inner)
    if tokens and tokens[0] in ("^", "_") and tokens[0] != mark:
        _drop(tokens, 1)
        first = max(first, _atom(tokens, inner) + 2.0)
    return first + 0.5


def _fenced(tokens: deque[str], style: int) -> float:
    _drop(tokens, 1)
    before = list(tokens)
    inner = _run(tokens, style, (r"\right",))
    content = "".join(before[: len(before) - len(tokens)])
    _drop(tokens, 2)
    return inner + (
        19.4 if TALL.search(content + " ") or r"\frac" in content else 15.0 if r"\left" in content else 12.4
    )


def _table(tokens: deque[str]) -> float:
    columns: dict[int, float] = {}
    column = 0
    while tokens:
        columns[column] = max(columns.get(column, 0.0), _run(tokens, TEXT, ("&", "\\\\", r"\end")))
        mark = tokens.popleft() if tokens else ""
        if mark.startswith(r"\end"):
            break
        column = column + 1 if mark == "&" else 0
    return sum(columns.values()) + 10.0 * len(columns) + 2.0


def _words(tokens: deque[str]) -> float:
    total, depth = 0.0, 0
    while tokens:
        token = tokens.popleft()
        depth += (token == "{") - (token == "}")
        total += 0.0 if token in "{}" else _letter_width(token)
        if depth <= 0:
            break
    return total


def _letter_width(token: str) -> float:
    return 3.4 if token in " ilfj" else 4.0 if token in "rst" else 8.4 if token in "mw" or not token.islower() else 5.6


def _drop(tokens: deque[str], count: int) -> None:
    for _ in range(min(count, len(tokens))):
        tokens.popleft()
