"""From the syntax tree of a formula to SymPy. What has two readings is refused here, with both."""

import re
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

import sympy as sp

from symcop.core.errors import ParseError
from symcop.notation import CONSTANTS, VARIABLE, VARIANTS
from symcop.notation.read.constructors import MAX_DIGITS, Caller, exact, is_condition, is_value
from symcop.notation.read.grammar import Node
from symcop.notation.read.source import Source, Token

# What SymPy raises for operands that it cannot take, such as a complex number in a maximum.
REJECTIONS = (TypeError, ValueError, ArithmeticError, NotImplementedError, sp.PoleError)
SIDES = {r"\downarrow": "+", r"\uparrow": "-", "^+": "+", "^-": "-", "_+": "+", "_-": "-"}
RELATIONS = {"<": "Lt", "<=": "Le", ">": "Gt", ">=": "Ge", "=": "Eq", "!=": "Ne"}
LOGICAL = ("chain", "negation")
SETS = "Write a set as an interval such as [1, oo), or R, less any points: [-1, oo) \\ {0}."


def unwrap(node: Node) -> Node:
    """The node inside any brackets that hold it alone."""
    while node.rule == "group" and len(items(node)) == 1:
        node = items(node)[0]
    return node


def items(group: Node) -> tuple[Node, ...]:
    return group.children[1].children if group.children[1] else ()


class FormulaBuilder:
    """One method for each rule of the grammar."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.caller = Caller()
        self.apply = self.caller.apply

    def build(self, node: Node) -> Any:
        try:
            return getattr(self, node.rule)(*node.children)
        except ParseError as error:
            if "\n" in str(error):  # it has its place already
                raise
            self.source.refuse(str(error), node.start, node.end)
        except REJECTIONS:
            self.source.refuse("This has no real value, or its arguments are of the wrong kind.", node.start, node.end)

    def value(self, node: Node) -> sp.Expr:
        result = self.build(node)
        if not is_value(result):
            found = "a list (decimals take a point)" if isinstance(result, tuple) else "a condition"
            self.source.refuse(f"A formula is needed here, and this is {found}. Give just one.", node.start, node.end)
        return result

    def shown(self, first: Node | Token, last: Node | Token | None = None) -> str:
        return self.source.text[first.start : (last or first).end]

    def halves(self, node: Node) -> tuple[str, str]:
        """A function or operator with its scripts, and what it acts on."""
        return self.source.text[node.start : node.children[2].start].strip(), self.shown(node.children[2])

    def number(self, token: Token) -> sp.Expr:
        try:
            return exact(Decimal(token.text))
        except InvalidOperation:
            raise ParseError(f"This number has more than {MAX_DIGITS:,} digits, which is the limit.") from None

    def symbol(self, name: str) -> sp.Symbol:
        given = self.source.symbol(name)
        stem, mark, subscript = name.lstrip("\\").partition("_")
        return (
            sp.Symbol(VARIANTS.get(stem, stem) + mark + subscript if name[0] == "\\" else name)
            if given is None
            else given
        )

    def name(self, token: Token) -> Any:
        symbol, bare = self.symbol(token.text), token.text.lstrip("\\")
        is_capital = token.text == "\\Pi" or (bare == "E" and self.source.is_latex)
        if token.text == "\\e" or (bare in CONSTANTS and self.source.symbol(bare) is None and not is_capital):
            return CONSTANTS[bare]
        return symbol

    def side(self, token: Token) -> str:
        return token.text

    def group(self, opener: Token, content: Node | None, closer: Token) -> Any:
        if opener.text in ("[)", "(]"):
            self.source.refuse(f"This bracket does not match the open {opener.text[0]}.", closer.start)
        parts = tuple(map(self.build, content.children if content else ()))
        return parts[0] if len(parts) == 1 else parts

    def sign(self, sign: Token, operand: Node) -> sp.Expr:
        if sign.text not in "+-":
            self.source.refuse("This joins sets, and can stand only after 'in'.", sign.start, sign.end)
        return self.value(operand) if sign.text == "+" else self.apply("times", sp.S.NegativeOne, self.value(operand))

    def sum(self, first: Node, *rest: Any) -> sp.Expr:
        nodes = (first, *rest[1::2])
        terms = [self.value(first), *map(self.sign, rest[::2], rest[1::2])]
        for index, node in enumerate(nodes[:-1]):
            while node.rule in ("term", "run", "sign"):
                node = node.children[-1]
            if node.rule == "series":
                variable = self.binding(node.children[0], node.children[1])[0]
                if any(variable in self.caller.reveal(term).free_symbols for term in terms[index + 1 :]):
                    head, body, tail = self.halves(node)[0], node.children[2], nodes[-1]
                    after = self.source.text[body.end : tail.end]
                    self.source.ambiguous(
                        node.start, tail.end, f"({self.shown(node)}){after}", f"{head} ({self.shown(body, tail)})"
                    )
        return self.apply("plus", *terms)

    def term(self, first: Node, *rest: Any) -> sp.Expr:
        factors = self.factors(first)
        for previous, operator, node in zip((first, *rest[1::2]), rest[::2], rest[1::2], strict=False):
            if operator.text == "*":
                factors += self.factors(node)
                continue
            self.check_division(previous, node)
            divisor, *others = self.factors(node)
            factors += [self.apply("inv", divisor), *others]
        return self.apply("times", *factors)

    def factors(self, node: Node) -> list[sp.Expr]:
        """Kept apart until the whole product is known, so that -(a + b)*c is not multiplied out."""
        if node.rule == "sign" and node.children[0].text == "-":
            inner = self.factors(node.children[1])
            return [*inner, sp.S.NegativeOne]
        if node.rule != "run":
            return [self.value(node)]
        for left, right in zip(node.children, node.children[1:], strict=False):
            self.check_neighbours(left, right)
        return [self.value(piece) for piece in node.children]

    def run(self, *pieces: Node) -> sp.Expr:
        return self.apply("times", *self.factors(Node("run", pieces, pieces[0].start, pieces[-1].end, 0)))

    def check_division(self, dividend: Node, divisor: Node) -> None:
        while divisor.rule == "sign":
            divisor = divisor.children[1]
        last = dividend
        while last.rule in ("run", "sign"):
            last = last.children[-1]
        top, bottom = self.shown(dividend), self.shown(divisor)
        if divisor.rule == "run" and not self.source.is_wolfram:
            head, tail = self.shown(divisor.children[0]), self.shown(divisor.children[1], divisor)
            self.source.ambiguous(dividend.start, divisor.end, f"({top}/{head})*{tail}", f"{top}/({bottom})")
        if last.rule == "prefix" and last.children[0].text != "sqrt" and divisor.rule != "prefix":
            function, argument = self.halves(last)
            self.source.ambiguous(
                last.start, divisor.end, f"{function}({argument})/{bottom}", f"{function}({argument}/{bottom})"
            )
        if (
            last.rule == "caret"
            and self.shown(last.children[1]) == "^"
            and self.shown(last.children[2]).lstrip("-−–") == "1"
        ):
            base, one = self.shown(last.children[0]), self.shown(last.children[2])
            self.source.ambiguous(last.start, divisor.end, f"{base}^({one}/{bottom})", f"({base}^{one})/{bottom}")

    def check_neighbours(self, left: Node, right: Node) -> None:
        """Two factors with nothing between them."""
        first, second, touching = self.shown(left), self.shown(right), left.end == right.start
        leading = right
        while leading.rule in ("caret", "superscript", "factorial", "part"):
            leading = leading.children[0]
        if left.rule == "prefix" and right.rule not in ("prefix", "series", "integral") and not _is_named_call(leading):
            function, argument = self.halves(left)
            self.source.ambiguous(
                left.start, right.end, f"{function}({argument} {second})", f"{function}({argument})*{second}"
            )
        if left.rule == "caret" and not self.source.is_wolfram:
            base, _, exponent = left.children
            doubts = touching + (exponent.rule == "sign") + (leading.rule != "group")
            if doubts > 1 and exponent.rule != "group":
                self.source.ambiguous(
                    left.start,
                    right.end,
                    f"({first})*{second}",
                    f"{self.shown(base)}^({self.shown(exponent)}*{second})",
                )
        if unwrap(right).rule == "number" or (leading.rule == "number" and left.rule == "number"):
            self.source.refuse(
                f"A sign is missing before {second}. Write * for a product, or ^ for a power.", right.start, right.end
            )
        is_mixed = left.rule == "number" and right.rule == "call" and right.children[0].text == "Rational"
        if is_mixed and all(unwrap(part).rule == "number" for part in items(right.children[2])):
            self.source.ambiguous(left.start, right.end, f"{first} + {second}", f"{first} * {second}")

    def caret(self, base: Node, caret: Token, exponent: Node) -> sp.Expr:
        # MATLAB, unlike the others, groups a tower of powers from the left.
        if base.rule == "superscript" or (exponent.rule == "caret" and self.shown(caret) == ".^"):
            self.source.ambiguous(base.start, exponent.end, "(a^b)^c", "a^(b^c)")
        return self.apply("pow", self.value(base), self.value(exponent))

    def superscript(self, base: Node, _: Token, exponent: Node) -> sp.Expr:
        if base.rule == "superscript":
            a, b, c = (self.shown(unwrap(node)) for node in (base.children[0], base.children[2], exponent))
            self.source.ambiguous(base.start, exponent.end, f"({a}^{{{b}}})^{{{c}}}", f"{a}^{{{b}^{{{c}}}}}")
        if base.rule == "name" and re.fullmatch(r"\^\{\(\d+\)\}", self.source.text[base.end : exponent.end]):
            self.source.ambiguous(base.start, exponent.end, "a power, with no brackets", "an index, as a subscript")
        return self.apply("pow", self.value(base), self.value(exponent))

    def factorial(self, operand: Node, _: Token) -> sp.Expr:
        if operand.rule == "factorial":
            raise ParseError("A double factorial cannot be read. Write it with Gamma, or write (n!)!.")
        return self.apply("factorial", self.value(operand))

    def part(self, operand: Node, mark: Token) -> sp.Expr:
        if mark.text[1:] != "+":
            self.source.refuse(f"{mark.text} needs an argument after it.", mark.start, mark.end)
        return self.apply("Max", self.value(operand), sp.S.Zero)

    def call(self, function: Token, scripts: Node, group: Node) -> Any:
        if group.children[0].text in ("[)", "(]"):
            self.build(group)
        return self.scripted(function, scripts, [self.build(item) for item in items(group)])

    def prefix(self, function: Token, scripts: Node, argument: Node) -> sp.Expr:
        return self.scripted(function, scripts, [self.value(argument)])

    def scripted(self, function: Token, scripts: Node, arguments: list[Any]) -> Any:
        index, _, power = scripts.children
        result = self.apply(function.text, *([self.value(index)] if index else []), *arguments)
        return self.apply("pow", result, self.value(power)) if power else result

    def integral(self, _: Token, scripts: Node, body: Node, differential: Token) -> sp.Expr:
        lower, _, upper = scripts.children
        if not (lower and upper):
            raise ParseError(r"An integral needs both ends, as in \int_0^1.")
        if unwrap(lower).rule == "chain":  # \int_{t=0}^1
            lower = unwrap(lower).children[-1]
        return self.apply(
            "Integral", self.value(body), (self.symbol(differential.text), self.value(lower), self.value(upper))
        )

    def series(self, operator: Token, scripts: Node, body: Node) -> sp.Expr:
        variable, relation, point = self.binding(operator, scripts)
        upper = scripts.children[2]
        if operator.text == r"\sum" and (relation, bool(upper)) in (("=", True), (">=", False)):
            return self.apply(
                "Sum", self.value(body), (variable, self.value(point), self.value(upper) if upper else sp.oo)
            )
        if operator.text == r"\lim" and not upper and (relation == "->" or relation in SIDES):
            side = SIDES.get(relation)
            if point.rule == "part":
                side, point = SIDES.get(point.children[1].text), point.children[0]
            end = self.value(point)
            # With no side given either will do, so take the one inside the unit interval.
            return self.apply("Limit", self.value(body), variable, end, side or ("-" if end == 1 else "+"))
        raise ParseError(r"Write a sum as \sum_{k=1}^{n}, and a limit as \lim_{t \to 0^+}.")

    def binding(self, operator: Token, scripts: Node) -> tuple[sp.Symbol, str, Node]:
        below = scripts.children[0] and unwrap(scripts.children[0])
        if not below or below.rule != "chain" or len(below.children) != 3 or below.children[0].rule != "name":
            self.source.refuse(
                r"Write a sum as \sum_{k=1}^{n}, and a limit as \lim_{t \to 0^+}.", operator.start, operator.end
            )
        name, relation, point = below.children
        return self.symbol(name.children[0].text), relation.text, point


def _is_named_call(node: Node) -> bool:
    """A named function ends the argument of the one before it, as in ln u ln(v). A fraction or a root does not."""
    return node.rule == "call" and node.children[0].text not in ("Rational", "sqrt", "root", "Abs")


class ConditionBuilder(FormulaBuilder):
    """The builder, with the rules that give conditions."""

    def condition(self, node: Node) -> sp.Basic:
        if node.rule == "group" and node.children[0].text != "cases" and items(node):
            return self.apply("And", *self.listed(items(node)))
        result = self.build(node)
        if not is_condition(result):
            self.source.refuse("A condition is needed here, such as theta > 0.", node.start, node.end)
        return result

    def group(self, opener: Token, content: Node | None, closer: Token) -> Any:
        if opener.text != "cases":
            return super().group(opener, content, closer)
        cells = content.children if content else ()
        for condition, unreached in zip(cells[1::2], cells[2::2], strict=False):
            if unwrap(condition).rule == "name":
                self.source.refuse("This row follows 'otherwise'. Put it before.", unreached.start, unreached.end)
        return self.apply("Piecewise", *zip(map(self.value, cells[::2]), map(self.condition, cells[1::2]), strict=True))

    def either(self, *parts: Node) -> sp.Basic:
        if self.joins_values(parts, (r"\vee", "∨")):
            return self.apply("Max", *map(self.value, parts))
        return self.apply("Or", *map(self.condition, parts))

    def both(self, *parts: Node) -> sp.Basic:
        if self.joins_values(parts, (r"\wedge", "∧")):
            return self.apply("Min", *map(self.value, parts))
        return self.apply("And", *self.listed(parts))

    def joins_values(self, parts: Sequence[Node], signs: tuple[str, ...]) -> bool:
        """Between values, the wedge is the minimum and the vee the maximum."""
        between = self.source.text[parts[0].end : parts[1].start]
        if not any(sign in between for sign in signs) or any(unwrap(part).rule in LOGICAL for part in parts):
            return False
        if any(part.rule in ("sum", "sign", "both") for part in parts):
            self.source.ambiguous(parts[0].start, parts[-1].end, f"with {signs[1]} taken first", "with it taken last")
        return True

    def negation(self, _: Token, operand: Node) -> sp.Basic:
        return self.apply("Not", self.condition(operand))

    def chain(self, *parts: Any) -> sp.Basic:
        return self.apply("And", *self.links(parts))

    def listed(self, nodes: Sequence[Node]) -> list[sp.Basic]:
        """Conditions joined by commas or "and", in order. Names listed before a relation share it: a, b > 0."""
        flat = [part for node in nodes for part in (node.children if node.rule == "both" else [node])]
        found: list[sp.Basic] = []
        names: list[Node] = []
        for index, node in enumerate(flat):
            if node.rule == "name" and not is_condition(self.build(node)):
                names.append(node)
            elif node.rule != "chain" or (names and node.children[0].rule != "name"):
                found += [self.condition(part) for part in (*names, node)]
            else:
                before = flat[index - len(names) - 1] if index > len(names) else None
                if before and self.is_shared_range(before, names, node, flat):
                    low, relation, first = before.children
                    found += [link for name in (*names, node.children[0]) for link in self.links((low, relation, name))]
                    names.insert(0, first)
                found += [
                    link for name in (*names, node.children[0]) for link in self.links((name, *node.children[1:]))
                ]
                names = []
        return found + [self.condition(name) for name in names]

    def is_shared_range(self, before: Node, between: Sequence[Node], after: Node, others: Sequence[Node]) -> bool:
        """Whether 0 < a, b < 1 bounds both names on both sides."""
        if not all(
            node.rule == "chain" and len(node.children) == 3 and "<" in node.children[1].text
            for node in (before, after)
        ):
            return False
        (low, _, first), (last, _, high) = before.children, after.children
        if (
            first.rule != "name"
            or last.rule != "name"
            or not (self.value(low).is_number and self.value(high).is_number)
        ):
            return False
        a, b = self.shown(first), self.shown(last)
        if between or (a != b and VARIABLE.fullmatch(a) and VARIABLE.fullmatch(b)):
            return True
        mentioned = [self.shown(side) for node in others if node.rule == "chain" for side in node.children[::2]]
        if mentioned.count(a) == mentioned.count(b) == 1 and self.value(low) < self.value(high):
            lower, upper = self.shown(low, before.children[1]), self.shown(after.children[1], high)
            flipped = f"{a} {before.children[1].text.replace('<', '>')} {self.shown(low)}"
            self.source.ambiguous(
                before.start, after.end, f"'{lower} {a} {upper}, {lower} {b} {upper}'", f"'{flipped}, {b} {upper}'"
            )
        return False

    def links(self, parts: Sequence[Any]) -> list[sp.Basic]:
        sides, relations = parts[::2], [token.text for token in parts[1::2]]
        if relations in (["in"], ["notin"]):
            members = items(sides[0]) if sides[0].rule == "group" else sides[:1]
            inside = [link for member in members for link in self.membership(self.value(member), sides[1])]
            return inside if relations == ["in"] else [self.apply("Not", self.apply("And", *inside))]
        for token in parts[1::2]:
            if token.text not in RELATIONS:
                self.source.refuse(
                    "This relation cannot stand here. Use <, <=, >, >=, = or !=.", token.start, token.end
                )
        run_together = any(side.rule == "run" and self.shown(side.children[0]) in ("0", "1") for side in sides[1:-1])
        if run_together or {"<", ">"} <= {relation[0] for relation in relations}:
            self.source.refuse(
                "These look like separate conditions. Put a comma between them.", sides[0].start, sides[-1].end
            )
        values = [self.value(side) for side in sides]
        try:
            return [
                self.apply(RELATIONS[relation], *pair)
                for relation, *pair in zip(relations, values, values[1:], strict=False)
            ]
        except TypeError:
            self.source.refuse("Only real numbers can be compared.", sides[0].start, sides[-1].end)

    def membership(self, member: sp.Expr, node: Node) -> list[sp.Basic]:
        if node.rule in ("superscript", "caret") and unwrap(node.children[2]).rule in ("number", "name"):  # [0, 1]^2
            return self.membership(member, node.children[0])
        if node.rule == "group" and node.children[0].text in ("{}", r"\{\}") and items(node):
            return [self.apply("Or", *(self.apply("Eq", member, self.value(point)) for point in items(node)))]
        first, *rest = node.children if node.rule == "sum" else (node,)
        lower, upper, brackets = self.interval(first)
        excluded: list[sp.Expr] = []
        for operator, part in zip(rest[::2], rest[1::2], strict=True):
            if (
                operator.text in ("-", r"\setminus")
                and part.rule == "group"
                and part.children[0].text in ("{}", r"\{\}")
            ):
                excluded += map(self.value, items(part))
                continue
            start, end, more = self.interval(part)
            if operator.text != r"\cup" or start != upper:
                self.source.refuse(SETS, operator.start, part.end)
            excluded += [start] * (brackets[1] + more[0] == ")(")
            upper, brackets = end, brackets[0] + more[1]
        bounds = [("Ge" if brackets[0] == "[" else "Gt", lower)] * (lower != -sp.oo)
        bounds += [("Le" if brackets[1] == "]" else "Lt", upper)] * (upper != sp.oo)
        return [
            self.apply(relation, member, end) for relation, end in (*bounds, *(("Ne", point) for point in excluded))
        ]

    def interval(self, node: Node) -> tuple[sp.Expr, sp.Expr, str]:
        if node.rule == "name" and node.children[0].text in ("R", r"\R", "Reals"):
            return -sp.oo, sp.oo, "()"
        if node.rule == "part" and node.children[0].rule == "name" and self.interval(node.children[0]):
            self.source.ambiguous(node.start, node.end, "a half-line with 0", "one without it, such as (0, oo)")
        if node.rule != "group" or len(items(node)) != 2 or node.children[0].text not in ("()", "[]", "[)", "(]"):
            self.source.refuse(SETS, node.start, node.end)
        lower, upper = map(self.value, items(node))
        return lower, upper, node.children[0].text


def relations_of(condition: sp.Basic) -> list[sp.Basic]:
    """The relations that must all hold. Those that are plainly true are left out."""
    if isinstance(condition, sp.And):
        return [relation for part in condition.args for relation in relations_of(part)]
    if isinstance(condition, sp.Not) and isinstance(condition.args[0], sp.Or):
        return [relation for part in condition.args[0].args for relation in relations_of(sp.Not(part))]
    if condition is sp.true:
        return []
    if condition is sp.false or condition.is_Relational:
        return [condition]
    raise ParseError(
        "Conditions must be relations that all hold, such as 0 < a < 1, b != 0. Give alternatives one at a time."
    )
