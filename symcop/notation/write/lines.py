"""Whole displayed equations: a left-hand side, conditions, named parts, and lines that fit the page."""

import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy as sp

from symcop.core.errors import ParseError
from symcop.core.trees import bound_variables, rewritten, size
from symcop.notation.write.latex import TALL, LatexPrinter, Names
from symcop.notation.write.order import TRAILING, Call, Clause, chains, folded, is_folded, term_of, terms_of
from symcop.notation.write.text import sign, unfolded

PAGE = 469.0  # points between one-inch margins on letter paper
PART_LETTERS = "ABDFGHLMNPQRSTUVXYZ"
WHERE = r"\text{where } "
INDENT = r"&\quad "
WORTH_A_NAME = 42.0  # points
LONG_NUMBER = 30  # digits
TWINS = {"u": "v", "v": "u"}
LABEL = re.compile(r"[A-Za-z0-9][A-Za-z0-9:._+/ -]*")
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


def display(
    lhs: str,
    expr: sp.Basic,
    conditions: Iterable[sp.Basic] = (),
    names: Names = None,
    width: float = PAGE,
    *,
    label: str | None = None,
    reserved: Iterable[str] = (),
    ending: str = "",
) -> str:
    """An environment that holds `lhs = expr`, or `expr` alone if `lhs` is empty. `width` is in points at 10 pt.

    A label numbers it. No part is named by a letter in `reserved`. `ending` is LaTeX to follow the formula.
    """
    if label is not None and not (isinstance(label, str) and LABEL.fullmatch(label)):
        raise ParseError(f"The label {label!r} would break LaTeX. Use letters, digits and the signs : . _ + / -")
    rows = Layout(lhs, expr, conditions, names, width - 30 * (label is not None), reserved, ending).rows
    body = rows[0].replace("&", "", 1).strip() if len(rows) == 1 else _stacked(rows)
    if label is None:
        return _environment("equation*" if len(rows) == 1 else "align*", body)
    body = body if len(rows) == 1 else _environment("aligned", body)
    return _environment("equation", f"\\label{{{label}}}\n{body}")


def notebook_math(lhs: str, expr: sp.Basic, conditions: Iterable[sp.Basic] = (), width: float = PAGE) -> str:
    """The same equation with no environment round it, to stand between dollar signs."""
    rows = Layout(lhs, expr, conditions, None, width).rows
    if len(rows) == 1:
        return rows[0].replace("&", "", 1).strip()
    return _environment("aligned", _stacked(rows)).replace("\n", " ")


def with_comma(latex: str) -> str:
    """After cases, the comma belongs to the last row."""
    return re.sub(r"( \\end\{cases\})?$", r",\1", latex, count=1)


def _environment(name: str, body: str) -> str:
    return f"\\begin{{{name}}}\n{body}\n\\end{{{name}}}"


def _stacked(rows: Sequence[str]) -> str:
    return " \\\\\n".join(rows)


class Layout:
    """The `rows` of an equation and of the clauses after it, each with one alignment mark."""

    def __init__(
        self,
        lhs: str,
        expr: sp.Basic,
        conditions: Iterable[sp.Basic],
        names: Names,
        width: float,
        reserved: Iterable[str] = (),
        ending: str = "",
    ) -> None:
        (expr, *stated), clauses, everything = unfolded([expr, *conditions])
        self.printer = LatexPrinter(everything, names)
        self.lhs, self.relation, self.width = lhs, "=", width
        if not lhs and expr.is_Relational and self.measure(expr.lhs) < width / 4:
            self.lhs, self.relation, expr = self.printer(expr.lhs), self.sign_of(expr), expr.rhs
        self.bound = bound_variables(sp.Tuple(*everything)).union(*(clause.head.arguments for clause in clauses))
        shown = " ".join([lhs, *reserved, *map(self.printer, everything)])
        self.letters = _free_letters(set(re.findall(r"(?<![\\A-Za-z])[A-Z](?![a-z])", shown)))
        self.clauses = [Clause(sp.S.Zero, rewritten(folded(expr, self.printer.chosen), _apart)), *clauses]
        self.named = 0

        for choose in (self.inner_cases, self.repeated_part, self.overlong_part):
            while (part := choose()) is not None:
                for each in self.with_twin(part):
                    (self.name if isinstance(each, sp.Expr) else self.shorten)(each)
        self.rows = self.written([self.printer.chain(chain) for chain in chains(stated)], ending)

    @property
    def room(self) -> float:
        """The width right of the equals signs."""
        heads = [width_of(WHERE + self.printer(clause.head)) for clause in self.clauses[1:]]
        return (
            self.width
            - max(width_of(self.lhs), *heads, width_of(WHERE + "M(t)") * bool(heads), 0)
            - width_of(r"\quad + ,")
        )

    def fits(self, latex: str) -> bool:
        return width_of(latex) <= self.room

    def measure(self, expr: sp.Basic) -> float:
        return width_of(self.printer(expr))

    def sign_of(self, relation: sp.Basic) -> str:
        return str(self.printer.SIGNS.get(relation.rel_op, relation.rel_op))

    # Naming

    @property
    def sides(self) -> list[sp.Basic]:
        bodies = [clause.body for clause in self.clauses]
        return [side for body in bodies for side in (body.args if body.is_Relational else [body])]

    def inner_cases(self) -> sp.Expr | None:
        """Cases stand right after an equals sign, never inside a formula."""
        return next((part for side in self.sides for part in _parts(side) if part.is_Piecewise), None)

    def repeated_part(self) -> sp.Expr | None:
        """The part whose name saves the most. A short one is named only if the formula is too long with it."""
        sides = self.sides
        counts = Counter(part for side in sides for part in _parts(side))
        least = 2 * WORTH_A_NAME if all(self.fits(self.printer(side)) for side in sides) else WORTH_A_NAME
        savings = {
            part: (count - 1) * (self.measure(part) - WORTH_A_NAME / 2)
            for part, count in counts.items()
            if count > 1 and self.measure(part) > least and not (part.is_Mul and term_of(part).negative)
        }
        if sum(map(self.measure, sides)) < self.room / 2 or not savings:
            return None
        # A sum reads better under a name than the power or the logarithm round it.
        return max(savings, key=lambda part: (savings[part] * (1.5 if part.is_Add else 1), self.printer(part)))

    def overlong_part(self) -> sp.Basic | None:
        """A part to take out of something that no line break can make fit, or else a condition to shorten."""
        for clause in self.clauses:
            for source, piece in self.pieces(clause.body):
                if self.fits(piece):
                    continue
                # A denominator cannot be broken, so in the end its factors are named as reciprocals.
                parts = list(_parts(source)) or [part for part in source.args if part.is_Pow]
                rows = [row.expr for cases in sp.preorder_traversal(source) if cases.is_Piecewise for row in cases.args]
                wide = [part for part in parts if self.measure(part) > WORTH_A_NAME]
                natural = [part for part in wide if part in rows or isinstance(part, (sp.Add, sp.Integer, *TRAILING))]
                conditions = [row.cond for row in source.args if _halves(row.cond)] if source.is_Piecewise else []
                if chosen := natural or wide or conditions or parts:
                    return max(chosen, key=lambda part: (self.measure(part), self.printer(part)))
        return None

    def with_twin(self, part: sp.Basic) -> list[sp.Basic]:
        """A part in u alone and the same one in v are named together, which keeps a formula symmetric."""
        names = {symbol.name for symbol in part.free_symbols}
        if len(names & TWINS.keys()) != 1:
            return [part]
        swap = {symbol: sp.Symbol(TWINS[symbol.name]) for symbol in part.free_symbols if symbol.name in TWINS}
        mirrored = self.printer(rewritten(part, swap.get))
        twins = [other for side in self.sides for other in _parts(side) if self.printer(other) == mirrored][:1]
        return [part, *twins] if "u" in names else [*twins, part]

    def name(self, part: sp.Expr) -> sp.Expr:
        """A part that holds a variable of integration, or the like, becomes a function of it."""
        variables = sorted(part.free_symbols & self.bound, key=str)
        letter = next(self.letters)
        head = Call.of(letter, 0, *variables) if variables else sp.Symbol(letter)
        self.printer.chosen.pop(letter, None)
        self.replace(part, head)
        self.named += 1
        self.clauses.insert(self.named, Clause(head, part))
        return head

    def shorten(self, condition: sp.Basic) -> None:
        """Part of a long "and" or "or" becomes A = 1, where A is 1 if that part holds and 0 otherwise."""
        kind, part, rest = _halves(condition)
        indicator = sp.Piecewise((1, part), (0, True), evaluate=False)
        head = next((clause.head for clause in self.clauses[1:] if clause.body == indicator), None)
        self.replace(condition, kind(sp.Eq(self.name(indicator) if head is None else head, 1, evaluate=False), *rest))

    def replace(self, old: sp.Basic, new: sp.Basic) -> None:
        self.clauses = [replace(clause, body=rewritten(clause.body, {old: new}.get)) for clause in self.clauses]

    # Breaking

    def pieces(self, expr: sp.Basic) -> Iterator[tuple[sp.Basic, str]]:
        """What may start a line, each with the expression that it comes from."""
        if self.fits(self.printer(expr)):
            yield expr, self.printer(expr)
        elif _is_long_number(expr):
            digits = str(expr)
            for start in range(0, len(digits), LONG_NUMBER // 2):
                end = min(start + LONG_NUMBER // 2, len(digits))
                scale = rf" \cdot 10^{{{len(digits) - end}}}" * (end < len(digits))
                yield expr, f"{'+ ' * bool(start)}{int(digits[start:end])}{scale}"
        elif expr.is_Relational:
            yield from self.pieces(expr.lhs)
            right = list(self.pieces(expr.rhs))
            yield from [(right[0][0], f"{self.sign_of(expr)} {right[0][1]}"), *right[1:]]
        elif expr.is_Add or expr.is_Mul:
            for index, term in enumerate(terms := terms_of(expr)):
                whole = self.printer.summand(term, index == 0, index == len(terms) - 1)
                split = [] if self.fits(whole) else self.factors(term, index == 0)
                yield from ((term, piece) for piece in (split if split and all(map(self.fits, split)) else [whole]))
        else:
            yield expr, self.printer(expr)

    def factors(self, product: sp.Expr, first: bool) -> list[str]:
        """A product in runs of factors that fit, the first of them over the denominator."""
        term, runs = term_of(product), list[str]()
        rest = term.above
        while rest or not runs:
            start = sign(term, first) if not runs else r"\times "
            below = [] if runs else term.below
            options = [
                start
                + (self.printer.fraction(rest[:n], below) if below else self.printer.run(rest[:n], n == len(rest)))
                for n in range(len(rest) + 1)
            ]
            taken = max((n for n, option in enumerate(options) if self.fits(option) and (n or below)), default=1)
            runs.append(options[min(taken, len(rest))])
            rest = rest[taken:]
        return runs

    def written(self, conditions: Sequence[str], ending: str) -> list[str]:
        rows: list[str] = []
        if conditions and self.fits(together := r",\; ".join(conditions)):
            conditions = [together]
        for index, clause in enumerate(self.clauses):
            head = WHERE * (index == 1) + self.printer(clause.head) if index else self.lhs
            pieces = [piece for _, piece in self.pieces(clause.body)]
            pieces += filter(None, [self.printer.remark(clause).strip() if index else ending])
            for number, condition in enumerate(() if index else conditions):
                pieces[-1] = with_comma(pieces[-1])
                pieces.append((r"\; " if number else r"\qquad ") + condition)
            if index < len(self.clauses) - 1:
                pieces[-1] = with_comma(pieces[-1])
            first, *others = self.lines(pieces)
            rows.append(f"{head} &{'=' if index else self.relation} {first}" if head else f"& {first}")
            rows += [INDENT + re.sub(r"^\\(qquad|;) ", "", line) for line in others]
        return rows

    def lines(self, pieces: Sequence[str]) -> list[str]:
        lines = [pieces[0]]
        for piece in pieces[1:]:
            # A term that follows a broken product on its line would seem to be one of its factors.
            after_factors = lines[-1].startswith(r"\times") and piece.startswith(("+", "-"))
            if self.fits(f"{lines[-1]} {piece}") and not after_factors:
                lines[-1] += f" {piece}"
            else:
                lines.append(piece)
        return lines


def _free_letters(used: set[str]) -> Iterator[str]:
    free = [letter for letter in PART_LETTERS if letter not in used] or ["Theta"]
    yield from free[:-1]
    index = 0
    while index := index + 1:
        yield f"{free[-1]}_{index}"


def _is_long_number(expr: sp.Basic) -> bool:
    return bool(expr.is_Integer) and expr.p > 0 and len(str(expr).rstrip("0")) > LONG_NUMBER


def _apart(node: sp.Basic) -> sp.Basic | None:
    """A long fraction as whole numbers, which can each be named and broken."""
    if not node.is_Rational or _is_long_number(node):
        return None
    top, bottom = sp.Integer(abs(node.p)), sp.Integer(node.q)
    below = [sp.Pow(bottom, -1, evaluate=False)] * (bottom != 1)
    is_long = _is_long_number(top) or _is_long_number(bottom)
    return sp.Mul(*[-1] * (node.p < 0), top, *below, evaluate=False) if is_long else None


def _halves(condition: sp.Basic) -> tuple[Any, ...]:
    """Its connective, a part that holds two or more relations, and the other operands. Empty if it has no such part."""
    whole = condition.to_nnf(simplify=False) if isinstance(condition, sp.ITE | sp.Not) else condition
    operands = list(sp.ordered(whole.args))[::-1] if isinstance(whole, sp.And | sp.Or) else []
    if compound := [operand for operand in operands if operand.is_Boolean and operand.args]:
        return whole.func, compound[0], [operand for operand in operands if operand != compound[0]]
    half = (len(operands) + 1) // 2
    return (whole.func, whole.func(*operands[:half]), operands[half:]) if half > 1 else ()


def _parts(expr: sp.Basic) -> Iterator[Any]:
    """Each occurrence of a proper part that could be given a name."""
    for part in () if is_folded(expr) else expr.args:
        is_reciprocal = part.is_Pow and part.exp.is_Rational and part.exp < 0
        is_name = isinstance(part, Call) and not part.order and all(argument.is_Atom for argument in part.arguments)
        if (
            isinstance(part, sp.Expr)
            and (size(part) > 1 or _is_long_number(part))
            and not is_reciprocal
            and not is_name
        ):
            yield part
        yield from _parts(part)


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
