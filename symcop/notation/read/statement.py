"""A statement: its sides, the relations between them, and the ranges and definitions that follow.

The tokens are cut into these parts first, since a left-hand side is no formula, and says which names are variables.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from symcop.core.errors import ParseError
from symcop.core.nodes import NthDerivative
from symcop.notation import GREEK, NAMES
from symcop.notation.read.definitions import DefiningBuilder, is_definition
from symcop.notation.read.expression import RELATIONS, ConditionBuilder, relations_of
from symcop.notation.read.grammar import Node, parse
from symcop.notation.read.heads import Head, head_of, header
from symcop.notation.read.names import Namer, defined_functions, full_name
from symcop.notation.read.source import Source, Token, at
from symcop.notation.read.tokens import OPERAND_ENDS, Scanner, shape, trim

MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
UNEQUAL = MIRRORED.keys() - {"=="}


@dataclass(frozen=True)
class FormulaSide:
    """A side that is a formula. `decimals` counts the places of one that is a single decimal literal."""

    expr: sp.Expr
    decimals: int | None = None
    span: tuple[int, int] = (0, 0)


@dataclass(frozen=True)
class Statement:
    """A chain such as 0 <= tau < 1, or a formula alone, with what was written round it.

    Each relation stands between two sides, and a side is a formula or a name for one. `conditions` come from a trailing
    range, and `definitions`, as written, are already put into the sides. `unused` holds those that nothing needed,
    `remarks` the comments and equation numbers, and `variables` the symbols of the left-hand side.
    """

    sides: tuple[Head | FormulaSide, ...]
    relations: tuple[str, ...] = ()
    conditions: tuple[sp.Basic, ...] = ()
    definitions: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    variables: tuple[sp.Symbol, ...] = ()

    @property
    def span(self) -> tuple[int, int]:
        """Where the chain starts and ends in the text."""
        return self.sides[0].span[0], self.sides[-1].span[1]

    @property
    def heads(self) -> tuple[Head, ...]:
        return tuple(side for side in self.sides if isinstance(side, Head))

    @property
    def head(self) -> Head:
        return _naming(self.heads)

    @property
    def formula(self) -> FormulaSide:
        """The last side that is no mere name."""
        return next(side for side in reversed(self.sides) if isinstance(side, FormulaSide))

    @property
    def expr(self) -> sp.Expr:
        return self.formula.expr

    def links(self) -> Iterator[tuple["Statement", str, "Statement"]]:
        """Each relation in a chain of formulas, between its two sides."""
        for (left, right), relation in zip(pairwise(self.sides), self.relations, strict=True):
            yield self._with_only(left), relation, self._with_only(right)

    def bounds(self) -> Iterator[tuple["Statement", str]]:
        """Each formula, and how it relates to what the left-hand sides name."""
        named = next((index for index, side in enumerate(self.sides) if isinstance(side, Head)), 0)
        for index, side in enumerate(self.sides):
            if isinstance(side, FormulaSide):
                between = self.relations[index:named] or map(MIRRORED.__getitem__, self.relations[named:index])
                yield self._with_only(side), next((sign for sign in between if sign != "=="), "==")

    def _with_only(self, side: Head | FormulaSide) -> "Statement":
        return replace(self, sides=(*self.heads, side), relations=("==",) * len(self.heads))


class _Chain(NamedTuple):
    """A statement's sides while its formulas are still tokens."""

    sides: list[Head | list[Token]]
    signs: list[str]


def named_statement(source: Source, variables: Iterable[str], bounds: bool) -> Statement:
    """A formula after any number of left-hand sides. With `bounds`, a name may stand in inequalities: 0 <= tau < 1."""
    scanner = Scanner(source)
    chain, tail = _cut_named(scanner, bounds)
    declared = _naming([side for side in chain.sides if isinstance(side, Head)]).variables
    (statement,) = _built(scanner, [chain], _separate(tail), declared, declared or variables)
    return replace(statement, variables=tuple(map(ConditionBuilder(source).symbol, declared)))


def comparisons(source: Source) -> list[Statement]:
    """The chains of formulas that the text claims, each with the ranges that follow them all. Other text has none."""
    scanner = Scanner(source)
    pieces, tail = _cut_comparisons(source, _tokens(scanner))
    chains = [_Chain([*_sides(piece)], _signs(piece)) for piece in pieces]
    if not chains or not all(signs and all(sides) and set(signs) <= set(RELATIONS) for sides, signs in chains):
        return []
    try:
        return _built(scanner, chains, tail)
    except ParseError:
        left, right, *_ = _sides(pieces[0])
        head = head_of(left, right) if chains[0].signs[0] == "=" else None
        if head is None or not head.variables:
            raise
    chains[0].sides[0] = head  # f(x) = ... defines a function
    first, *others = _built(scanner, chains, tail, head.variables)
    call = sp.Function(head.name)(*map(ConditionBuilder(source).symbol, head.variables))
    return [replace(first, sides=(FormulaSide(call, span=_span(left)), *first.sides[1:])), *others]


def conditions(source: Source) -> tuple[sp.Basic, ...]:
    """The relations of a text that holds nothing else."""
    tokens = _separate(shape(source, Scanner(source).tokens()))
    return _relations(DefiningBuilder(source, ()), _trees(Namer(source, tokens), tokens))


def written_names(source: Source) -> Iterator[str]:
    """Each name in the text with its subscript, as often as it stands there."""

    def within(tokens: Sequence[Token]) -> Iterator[str]:
        for index, token in enumerate(tokens):
            if token.kind == "NAME":
                yield full_name(tokens, index)[0].text.lstrip("\\")
            elif token.kind != "SUB" or at(tokens, index - 1).kind != "NAME":
                yield from within(token.parts)

    return within(shape(source, Scanner(source).tokens()))


def decimal_places(literal: str) -> int | None:
    if not re.fullmatch(r"[-+]?(\d*\.\d+([eE][-+]?\d+)?|\d+[eE]-\d+)", literal):
        return None
    return -int(Decimal(literal).as_tuple().exponent)


def _naming(heads: Sequence[Head]) -> Head:
    return next((head for head in heads if head.name), heads[0] if heads else Head())


# From tokens to SymPy


def _built(
    scanner: Scanner,
    chains: list[_Chain],
    tail: list[Token],
    declared: Iterable[str] = (),
    variables: Iterable[str] = (),
) -> list[Statement]:
    """Chains that share the ranges and definitions in `tail`. `declared` names are no functions."""
    source = scanner.source
    formulas = [side for chain in chains for side in chain.sides if isinstance(side, list)]
    namer = Namer(source, [token for part in (*formulas, tail) for token in part], declared, defined_functions(tail))
    trees = [tree for formula in formulas for tree in _trees(namer, formula)]
    trailing = _trees(namer, tail)
    definitions = [node for node in trailing if is_definition(node, source, node.start > scanner.where, variables)]
    builder = DefiningBuilder(source, definitions)
    built = iter([_side(builder, tree, formula) for tree, formula in zip(trees, formulas, strict=True)])
    ranges = _relations(builder, [node for node in trailing if node not in definitions])
    shared = ranges, tuple(map(builder.shown, definitions)), tuple(builder.unused()), tuple(scanner.remarks)
    return [
        Statement(
            tuple(side if isinstance(side, Head) else next(built) for side in sides),
            tuple("==" if sign == "=" else sign for sign in signs),
            *shared,
        )
        for sides, signs in chains
    ]


def _trees(namer: Namer, tokens: list[Token]) -> tuple[Node, ...]:
    return parse(namer.source, namer.terminals(tokens)).children if tokens else ()


def _side(builder: ConditionBuilder, tree: Node, tokens: list[Token]) -> FormulaSide:
    expr = builder.caller.reveal(builder.value(tree))
    if any(node.args[1].is_Symbol for node in expr.atoms(NthDerivative)):
        message = "The order of a derivative must be a number, or the index of a finite sum."
        builder.source.refuse(message, tree.start, tree.end)
    literal = "".join(token.text if token.kind in ("SIGN", "NUMBER") else "?" for token in tokens)
    return FormulaSide(expr, decimal_places(literal), _span(tokens))


def _relations(builder: ConditionBuilder, nodes: Iterable[Node]) -> tuple[sp.Basic, ...]:
    listed = builder.listed(list(nodes))
    return tuple(builder.caller.reveal(relation) for condition in listed for relation in relations_of(condition))


# Cutting the tokens


def _tokens(scanner: Scanner, offset: int = 0) -> list[Token]:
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


def _cut_named(scanner: Scanner, bounds: bool) -> tuple[_Chain, list[Token]]:
    """The chain, and the tokens of what follows it."""
    source = scanner.source
    head, offset = header(scanner.text, bounds)
    tokens = _tokens(scanner, offset)
    chain = _Chain([], [])
    if offset:
        end = scanner.origins[offset]
        chain = _Chain([replace(head, written=source.text[:end].strip(" $=:"), span=(0, end))], ["="])
        if len(tokens) == 1 and tokens[0].text == "{}":
            tokens = trim(tokens[0].parts)
    elif bounds and (found := _cut_bounds(source, tokens)):
        chain, tokens = found
        if len(chain.sides) > len(chain.signs):  # it ends in its name, as 0 < tau does
            return chain, tokens
    while (equals := _first_sign(tokens)) and tokens[equals].text == "=":
        left = _head(source, tokens[:equals], tokens[equals + 1 :])
        if left is None:
            what = "one formula after the left-hand side"
            what = what if chain.sides else "a left-hand side such as phi(t) or tau, or none"
            source.refuse(
                f"This equation cannot be read as a definition. Give {what}.", tokens[0].start, tokens[equals].end
            )
        chain, tokens = _Chain([*chain.sides, left], [*chain.signs, "="]), trim(tokens[equals + 1 :])
    end = _formula_end(tokens)
    if not trim(tokens[:end]):
        source.refuse("The formula is empty.", len(source.text))
    return _Chain([*chain.sides, trim(tokens[:end])], chain.signs), tokens[end:]


def _cut_bounds(source: Source, tokens: list[Token]) -> tuple[_Chain, list[Token]] | None:
    """The start of "tau >= 0", ">= 0", "0 <= tau" or "0 <= tau < 1", up to a formula after the name, and the rest."""
    first = _first_sign(tokens)
    if first is None or (sign := tokens[first].text) not in UNEQUAL:
        return None
    left, rest = trim(tokens[:first]), trim(tokens[first + 1 :])
    if name := _bounded_name(source, left, rest) if left else Head():
        return _Chain([name], [sign]), rest
    end = _formula_end(rest)
    second = next((index for index in range(end) if rest[index].kind == "RELATION"), end)
    name = _bounded_name(source, rest[:second], [*left, *rest[second:]])
    if name is None:
        if _formula_end(tokens) < first:  # the sign belongs to a range
            return None
        message = "Neither side is a name for the formula, as in tau >= 0. Write one, or give the comparison alone."
        source.refuse(message, tokens[0].start, tokens[first].end)
    if second == end:
        return _Chain([left, name], [sign]), rest[end:]
    if rest[second].text not in UNEQUAL:
        return None
    return _Chain([left, name], [sign, rest[second].text]), trim(rest[second + 1 :])


def _bounded_name(source: Source, tokens: list[Token], others: list[Token]) -> Head | None:
    """In an inequality a superscript is a power, and no part of a name."""
    return None if any(token.kind in ("SUP", "CARET") for token in tokens) else _head(source, tokens, others)


def _head(source: Source, tokens: list[Token], others: list[Token]) -> Head | None:
    head = head_of(tokens := trim(tokens), others)
    return head and replace(head, written=source.text[slice(*_span(tokens))], span=_span(tokens))


def _span(tokens: Sequence[Token]) -> tuple[int, int]:
    return tokens[0].start, max(token.end for token in tokens)


def _first_sign(tokens: Sequence[Token]) -> int | None:
    """The place of the first relation, unless something has ended the formula before it."""
    for index, token in enumerate(tokens):
        if token.kind == "RELATION":
            return index
        if token.kind in ("COMMA", "WORD") or (token.text == r"\quad" and at(tokens, index + 1).kind == "NAME"):
            break
    return None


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


def _cut_comparisons(source: Source, tokens: Sequence[Token]) -> tuple[list[list[Token]], list[Token]]:
    """The comparisons that a text claims, and the tokens of the ranges and definitions that follow them."""
    end = _range_in_brackets(tokens)
    announced = min((token.start for token in tokens if token.kind == "WORD"), default=len(source.text))
    pieces: list[tuple[bool, list[Token]]] = [(False, [])]
    for token in _separate(tokens[:end]):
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


def _sides(tokens: Sequence[Token]) -> list[list[Token]]:
    """What stands between the signs of a chain."""
    cuts = [index for index, token in enumerate(tokens) if token.kind == "RELATION"]
    return [list(tokens[start + 1 : end]) for start, end in zip([-1, *cuts], [*cuts, len(tokens)], strict=True)]


def _signs(tokens: Sequence[Token]) -> list[str]:
    return [token.text for token in tokens if token.kind == "RELATION"]


def _qualifies(piece: Sequence[Token]) -> bool:
    """Whether it is a definition, or a range whose sides are names and numbers."""
    sides, signs = _sides(piece), _signs(piece)
    named = [side for side in sides if any(part.kind == "NAME" for token in side for part in token.walk())]
    if signs[:1] in (["in"], ["notin"]) or (signs[:1] == ["="] and head_of(sides[0], ()) is not None):
        return True
    return bool(named) and all([token.kind for token in side] in (["NAME"], ["NAME", "SUB"]) for side in named)


def _separate(tokens: Sequence[Token]) -> list[Token]:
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
