"""LaTeX as an author would write it. It needs only amsmath, and the reader takes it back."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import sympy as sp

from symcop.core.errors import ParseError
from symcop.core.functions import RECORDS
from symcop.core.trees import deep, size
from symcop.notation import ACCENTS, GREEK, INDEXED, LETTERS, VARIANTS, escape, loosely, plain_name
from symcop.notation.write.order import (
    ELEMENTARY_CLASSES,
    TRAILING,
    Call,
    Power,
    SignedProduct,
    chains,
    extremes_of,
    folded,
    rows_of,
    term_of,
)
from symcop.notation.write.text import Printer, order_marks, sign, unfolded

Names = Mapping[Any, str] | None

LETTER = "|".join([*sorted(GREEK | VARIANTS.keys(), key=lambda name: (-len(name), name)), "[A-Za-z]"])
NAME = re.compile(
    rf"(?P<stem>{LETTER}|[A-Za-z]+?)(?P<accent>{'|'.join(ACCENTS)})?(?P<index>\d*|_[A-Za-z\d_,]*[A-Za-z\d])"
)

COMMANDS = ("ln", "exp", "sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth", "arcsin", "arccos",
            "arctan", "max", "min")  # fmt: skip
# A function's letter or name, and whether its first argument is a subscript.
SPECIAL = {record.name: (record.latex, record.indexed) for record in RECORDS.values() if record.latex}
SPECIAL |= {"Max": ("max", False), "Min": ("min", False)}
FENCES = {sp.Abs: (r"\lvert", r"\rvert"), sp.floor: (r"\lfloor", r"\rfloor"), sp.ceiling: (r"\lceil", r"\rceil")}
# Letters that would be taken for a function before a bracket.
FUNCTION_LETTERS = {r"\phi", r"\varphi", *INDEXED, *(letter for letter, count in LETTERS if count == 1)}
TALL = re.compile(r"\\(?:frac|int|sum|prod|lim|begin|binom)(?![a-z])")
RAISED = re.compile(r"\^|\\sqrt|\\left")
RUNNING_ON = (sp.Sum, sp.Product, sp.Limit, sp.Piecewise)  # an integral is closed by its differential
SMALL = 5  # nodes in a denominator that is set before a long numerator, as in (1/theta) ln(...)


def name_latex(name: str) -> str:
    """theta as a Greek letter, u1 and a_max with a subscript, and a name that follows no such pattern as text."""
    found = NAME.fullmatch(plain_name(name))
    if not found or (found["accent"] and not re.fullmatch(LETTER, found["stem"])):
        return verbatim(name)
    stem = _letter(found["stem"], "mathit")
    stem = rf"\{found['accent']}{{{stem}}}" if found["accent"] else stem
    indices = [_letter(part, "mathrm") for part in re.split("[_,]+", found["index"]) if part]
    return f"{stem}_{{{','.join(indices)}}}" if indices else stem


def function_latex(name: str, chosen: Mapping[str, str]) -> str:
    """A function's name. The inverse generator is written with the open phi, as most books have it."""
    return chosen.get(loosely(name), name_latex(re.sub(r"^phi(?![A-Za-z])", "varphi", name)))


def verbatim(name: str) -> str:
    return rf"\{'mathit' if re.fullmatch(r'[A-Za-z0-9_]+', name) else 'text'}{{{escape(name)}}}"


def chosen_names(names: Names) -> dict[str, str]:
    """The user's choices as LaTeX, under any spelling of each old name. A choice is a name, or LaTeX of its own."""
    if not isinstance(names, Mapping | None):
        raise ParseError(f"names must map old names to new ones, such as {{'theta': 'alpha'}}, not {names!r}.")
    return {loosely(str(old)): _choice(old, new) for old, new in (names or {}).items()}


def require_distinct(spellings: Mapping[str, str]) -> None:
    seen: dict[str, str] = {}
    for name, spelling in spellings.items():
        if seen.setdefault(spelling, name) != name:
            raise ParseError(f"{seen[spelling]} and {name} would both be printed as {spelling}. Rename one of them.")


def _letter(name: str, font: str) -> str:
    if name in GREEK or name in VARIANTS:
        return "\\" + name.replace("lamda", "lambda")
    return name if len(name) == 1 or name.isdigit() else rf"\{font}{{{name}}}"


def _choice(old: Any, new: Any) -> str:
    new = str(getattr(new, "name", new)).strip()
    usual = name_latex(new)
    if new and (not re.search(r"[\\^{']", new) or not re.search(r"\\(math|text)", usual)):
        return usual
    bare = re.sub(r"\\[{}]", "", new)
    while (flatter := re.sub(r"\{([^{}]*)\}", r"\1", bare)) != bare:
        bare = flatter
    if not (bare.isascii() and re.fullmatch(r"[^{}%$&#\n]*[^{}%$&#\n\\^_]", bare)):
        raise ParseError(f"{new!r}, the name given for {old}, is not LaTeX for one symbol. Check its braces and signs.")
    return f"{{{new}}}" if re.search("[\\^']", new) else new


@deep
def latex(expr: sp.Basic, names: Names = None) -> str:
    """`names` gives other names, or LaTeX, for symbols and functions. An implicit inverse adds a "where" clause."""
    (ready,), clauses, everything = unfolded([expr])
    printer = LatexPrinter(everything, names)
    return printer(folded(ready, printer.chosen)) + printer.where(clauses)


def conditions_latex(conditions: Iterable[sp.Basic], names: Names = None) -> str:
    """Conditions that all hold, with bounds joined into chains."""
    ready, clauses, everything = unfolded(conditions)
    printer = LatexPrinter(everything, names)
    return r",\; ".join(map(printer.chain, chains(ready))) + printer.where(clauses)


class LatexPrinter(Printer):
    SIGNS = {"==": "=", "!=": r"\ne", "<=": r"\le", ">=": r"\ge"}
    CONSTANTS = {
        sp.E: ("e", r"\mathrm{e}"),
        sp.pi: (r"\pi", r"\arccos(-1)"),
        sp.oo: (r"\infty", r"\infty"),
        sp.I: (r"\sqrt{-1}", ""),
        sp.EulerGamma: (r"\gamma_{\mathrm{E}}", r"\mathrm{EulerGamma}"),
        sp.nan: (r"\text{undefined}", ""),
        sp.zoo: (r"\text{undefined}", ""),
    }

    def __init__(self, exprs: Sequence[sp.Basic], names: Names = None) -> None:
        super().__init__(exprs)
        self.chosen = chosen_names(names)
        self.spellings = Counter(map(name_latex, self.symbols))
        require_distinct({name: self.symbol(name) for name in self.symbols})
        self.taken = {loosely(self.symbol(name)) for name in self.symbols}
        self.in_script = False
        self.memo: dict[tuple[sp.Basic, bool], str] = {}

    def __call__(self, expr: sp.Basic) -> str:
        key = (expr, self.in_script)
        if key not in self.memo:
            self.memo[key] = super().__call__(expr)
        return self.memo[key]

    def symbol(self, name: str) -> str:
        usual = name_latex(name)
        return self.chosen.get(loosely(name), verbatim(name) if self.spellings[usual] > 1 else usual)

    def words(self, words: str) -> str:
        return rf"{' ' * words.startswith(' ')}\text{{{words}}}{' ' * words.endswith(' ')}"

    def script(self, expr: sp.Basic) -> str:
        outer, self.in_script = self.in_script, True
        shown = self(expr)
        self.in_script = outer
        return f"{{{shown}}}"

    def fenced(self, content: str, left: str = "(", right: str = ")") -> str:
        content = f" {content} " if len(left) > 1 else content
        grows = TALL.search(content) or (RAISED.search(content) and not self.in_script) or left == "["
        return rf"\left{left}{content}\right{right}" if grows else left + content + right

    def bracketed(self, content: str) -> str:
        """Square brackets go round round ones."""
        is_second_level = "(" in content and r"\left[" not in content and not self.in_script
        return self.fenced(content, *"[]" if is_second_level else "()")

    # Products

    def summand(self, expr: sp.Expr, first: bool, last: bool) -> str:
        term = term_of(expr)
        shown = self.product(term)
        runs_on = any(isinstance(base, RUNNING_ON) and power == 1 for base, power in term.above)
        return sign(term, first) + (self.fenced(shown) if runs_on and not last else shown)

    def product(self, term: SignedProduct) -> str:
        above, below = term.above, term.below
        if not below:
            return self.run(above)
        if self.in_script:
            divisor = self.fenced(self.run(below)) if len(below) > 1 else self.run(below, ends=False)
            return f"{self.run(above, ends=False)}/{divisor}"
        if any(isinstance(base, TRAILING) for base, _ in below):
            return self.fraction(above, below)
        small = sum(size(base) for base, _ in below) <= SMALL
        after = [power for power in above if isinstance(power[0], TRAILING) or (small and self.is_bulky(power))]
        return self.fraction([power for power in above if power not in after], below, after)

    def is_bulky(self, power: Power) -> bool:
        return bool(TALL.search(self.power(power))) or (isinstance(power[0], sp.log) and size(power[0]) > 2 * SMALL)

    def fraction(self, above: Sequence[Power], below: Sequence[Power], after: Sequence[Power] = ()) -> str:
        top, bottom = (
            self(powers[0][0]) if len(powers) == 1 and powers[0][1] == 1 else self.run(powers)
            for powers in (above, below)
        )
        return self.run(after, start=rf"\frac{{{top}}}{{{bottom}}}")

    def run(self, powers: Sequence[Power], ends: bool = True, start: str = "") -> str:
        """Factors side by side. `ends` tells that nothing follows which ln t or a sum could be taken to cover."""
        shown, previous = start, None
        for index, (base, exponent) in enumerate(powers):
            following = powers[index + 1 :]
            is_last = ends and not following
            if isinstance(base, TRAILING) and exponent == 1 and not is_last:
                factor = self.fenced(self(base))
            else:
                named = all(_is_elementary(power) for power in following)
                factor = self.power((base, exponent), bare=ends and named)
            shown += (self.joint(previous, factor) if shown else "") + factor
            previous = factor
        return shown or "1"

    def joint(self, left: str | None, right: str) -> str:
        opens = right.startswith(("(", r"\left(", r"\left["))
        if right[0].isdigit() or right.startswith(r"\begin") or (left and opens and _is_function_letter(left)):
            return r" \cdot "
        if left and r"\begin" in right and opens:
            return r" \cdot "
        is_word = any(side.startswith((r"\mathit", r"\text", r"\mathrm")) for side in (left or "", right))
        return r" \, " if is_word or right.startswith("{}") else " "

    def power(self, power: Power, bare: bool = True) -> str:
        base, exponent = power
        if exponent == sp.S.Half:
            return rf"\sqrt{{{self(base)}}}"
        if _is_elementary(power):
            return self.elementary(base, "" if exponent == 1 else "^" + self.script(exponent), bare)
        shown = self(base)
        is_compound = base.is_Add or base.is_Mul or (base.is_Number and not re.fullmatch(r"[\d.]+|\\infty", shown))
        if exponent == 1:
            return self.bracketed(shown) if is_compound else shown
        is_operator = isinstance(base, (sp.exp, sp.factorial, *ELEMENTARY_CLASSES, *TRAILING))
        is_operator |= shown.startswith(r"\partial")
        if is_compound or base.is_Pow or is_operator:
            shown = self.bracketed(shown)
        return f"{shown}^{self.script(exponent)}"

    # Functions

    def elementary(self, call: sp.Function, raised: str = "", bare: bool = True) -> str:
        name, (argument,) = type(call).__name__, call.args[:1]
        usual = re.sub("^a(?=.*h$)", "ar", name) if name.endswith("h") else re.sub("^a", "arc", name)
        head, shown = self.operator(SPECIAL.get(name, (usual,))[0], name) + raised, self(argument)
        if bare and argument.is_Atom and re.fullmatch(r"\\?\w+(_\{\w+\})?", shown):
            return f"{head} {shown}"
        return f"{head} {shown}" if bare and name == "log" and _is_one_fraction(shown) else head + self.fenced(shown)

    def operator(self, usual: str, function: str) -> str:
        name = self.free_spelling(usual, function)
        if name in COMMANDS:
            return "\\" + name
        return name if len(name) == 1 or name[0] == "\\" else rf"\operatorname{{{escape(name)}}}"

    def arguments(self, parts: Iterable[sp.Basic]) -> str:
        return self.fenced(", ".join(map(self, parts)))

    def node(self, expr: sp.Basic) -> str:
        parts = expr.args
        if isinstance(expr, Call):
            order = order_marks(expr, "^{-1}", f"^{{({self(expr.order)})}}")
            signs = (rf"\partial_{{{by}}}{f'^{self.script(n)}' * (n != 1)} " for by, n in self.partials(expr))
            return "".join(signs) + function_latex(expr.name, self.chosen) + order + self.arguments(expr.arguments)
        if isinstance(expr, sp.exp):
            is_plain = not parts[0].has(sp.Function, Call, *TRAILING) and "^" not in self(parts[0])
            if is_plain and size(parts[0]) <= 3 * SMALL:
                return f"{self(sp.E)}^{self.script(parts[0])}"
            return r"\exp" + self.arguments(parts)
        if isinstance(expr, ELEMENTARY_CLASSES):
            return self.elementary(expr)
        if type(expr) in FENCES:
            return self.fenced(self(parts[0]), *FENCES[type(expr)])
        if isinstance(expr, TRAILING):
            return self.cases(expr) if isinstance(expr, sp.Piecewise) else self.binder(expr)
        if isinstance(expr, sp.Tuple):
            return self.arguments(parts)
        if expr.is_Float:
            return re.sub(r"e\+?(.+)", r" \\cdot 10^{\1}", sp.sstr(expr, full_prec=False))
        if isinstance(expr, sp.Expr):
            return self.special(expr) if parts else rf"\mathrm{{{expr}}}"
        return str(sp.latex(expr, symbol_names={s: self(s) for s in expr.atoms(sp.Symbol)}))

    def special(self, call: sp.Expr) -> str:
        name, parts = type(call).__name__, list(call.args)
        if isinstance(call, sp.hyper):
            lists = (", ".join(map(self, part)) for part in (*parts[:2], parts[2:]))
            return f"{{}}_{{{len(parts[0])}}}F_{{{len(parts[1])}}}" + self.fenced("; ".join(lists))
        if isinstance(call, sp.factorial):
            return (self(parts[0]) if parts[0].is_Symbol else self.arguments(parts)) + "!"
        if isinstance(call, sp.binomial):
            return rf"\binom{{{self(parts[0])}}}{{{self(parts[1])}}}"
        if isinstance(call, sp.erfinv | sp.erfcinv):
            return rf"\operatorname{{{name.removesuffix('inv')}}}^{{-1}}" + self.arguments(parts)
        usual, indexed = SPECIAL.get(name, (name, False))
        if isinstance(call, sp.Max | sp.Min):
            parts = extremes_of(call)
        if isinstance(call, sp.loggamma) and "Gamma" not in self.taken:
            return r"\operatorname{ln\Gamma}" + self.arguments(parts)
        head = self.operator(usual, name)
        if loosely(usual) in self.taken or (indexed and loosely(usual + self.script(parts[0])) in self.taken):
            head = self.operator(name, name)
        elif isinstance(call, sp.polygamma):
            order = parts.pop(0)
            head += "'" * int(order) if order in (0, 1, 2) else f"^{{({self.script(order)[1:-1]})}}"
        elif indexed or (isinstance(call, sp.LambertW) and len(parts) > 1):
            head += "_" + self.script(parts.pop(0 if indexed else 1))
        return head + self.arguments(parts)

    def binder(self, expr: sp.Expr) -> str:
        body = expr.args[0]
        shown = self(body)
        if body.is_Add or (shown[0] == "-" and not isinstance(expr, sp.Limit)):
            shown = self.bracketed(shown)
        if isinstance(expr, sp.Limit):
            _, variable, point, side = expr.args
            mark = "" if point.is_infinite or str(side) == "+-" else f"^{{{side}}}"
            target = self.script(point)[1:-1]
            target = f"({target})" if mark and not (point.is_Symbol or (point.is_Integer and point >= 0)) else target
            return rf"\lim_{{{self(variable)} \to {target}{mark}}} {shown}"
        for variable, *ends in expr.limits:
            lower, upper = (self.script(end)[1:-1] for end in ends) if len(ends) == 2 else ("", "")
            if not isinstance(expr, sp.Integral):
                operator = r"\sum" if isinstance(expr, sp.Sum) else r"\prod"
                shown = rf"{operator}_{{{self(variable)} = {lower}}}^{{{upper}}} {shown}"
            else:
                d = r"\mathrm{d}" if any(name.startswith("d") and name != "delta" for name in self.taken) else "d"
                shown = rf"\int{f'_{{{lower}}}^{{{upper}}}' if lower else ''} {shown} \, {d}{self(variable)}"
        return shown

    def cases(self, expr: sp.Piecewise) -> str:
        rows = []
        for value, stated, overlaps in rows_of(expr):
            cells = [self(value), self.opening(overlaps) + self.all_of(stated) if stated else r"\text{otherwise}"]
            rows.append(" & ".join(r"\displaystyle " * bool(TALL.search(cell)) + cell for cell in cells))
        heights = [min(2, len(TALL.findall(row))) for row in rows]
        gaps = [above + max(below, bool(above)) for above, below in pairwise(heights)]
        ends = [rf", \\[{gap}ex]" if gap else r", \\" for gap in gaps]
        body = " ".join(row + end for row, end in zip(rows, [*ends, ""], strict=True))
        body = re.sub(r"(\\text\{[a-z ]+\} )-", r"\1\\mathopen{}-", body)  # a sign, and no subtraction
        return rf"\begin{{cases}} {body} \end{{cases}}"


def _is_elementary(power: Power) -> bool:
    """Whether it starts with a function's name, as ln t and ln^2 t do."""
    return isinstance(power[0], ELEMENTARY_CLASSES) and bool(power[1].is_Integer and power[1] > 0)


def _is_function_letter(factor: str) -> bool:
    return re.split(r"[_^]", factor)[0] in FUNCTION_LETTERS


def _is_one_fraction(shown: str) -> bool:
    while (flatter := re.sub(r"\{[^{}]*\}", "#", shown)) != shown:
        shown = flatter
    return shown == r"\frac##"
