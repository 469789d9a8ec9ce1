"""From the syntax tree of conditions to SymPy: chains, lists of names, intervals and the rows of cases."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from symcop.core.errors import ParseError
from symcop.notation.alphabet import VARIABLE
from symcop.notation.read.building import FormulaBuilder, items, unwrap
from symcop.notation.read.calling import is_condition
from symcop.notation.read.grammar import Node
from symcop.notation.read.source import Token

RELATIONS = {"<": "Lt", "<=": "Le", ">": "Gt", ">=": "Ge", "=": "Eq", "!=": "Ne"}
LOGICAL = ("chain", "negation")
SETS = "Write a set as an interval such as [1, oo), or R, less any points: [-1, oo) \\ {0}."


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
