"""The grammar of formulas and conditions, over the terminals that the scanner and the namer settle."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

from symcop.notation.read.source import MAX_NESTING, Source, Token

GRAMMAR = """
items: either (_COMMA either)* _COMMA?
?either: both (_OR both)*
?both: negated (_AND negated)*
?negated: chain | NOT negated -> negation
?chain: sum (RELATION sum)*
?sum: term (SIGN term)*
?term: signed (TIMES signed)*
?signed: run | SIGN signed -> sign
?run: piece+
?piece: power
    | PREFIX scripts piece -> prefix
    | SERIES scripts term -> series
?power: postfix | postfix CARET exponent -> caret
?exponent: power | SIGN exponent -> sign
?postfix: atom
    | postfix SUP group -> superscript
    | postfix BANG -> factorial
    | postfix PART -> part
?atom: group
    | NUMBER -> number
    | NAME -> name
    | SIDE -> side
    | CALL scripts group -> call
    | INTEGRAL scripts sum DIFFERENTIAL -> integral
scripts: [_SUB group] [SUP group]
group: OPEN [items] CLOSE

%declare NUMBER NAME SIDE SIGN TIMES CARET SUP _SUB BANG PART RELATION NOT _AND _OR _COMMA OPEN CLOSE
%declare CALL PREFIX SERIES INTEGRAL DIFFERENTIAL
"""
UNKEPT = ("SUB", "AND", "OR", "COMMA")


@dataclass(frozen=True)
class Node:
    """A rule of the grammar with what it matched: nodes, tokens, and None for an optional part that is absent."""

    rule: str
    children: tuple[Any, ...]
    start: int
    end: int
    depth: int


@cache
def _parser() -> Any:
    from lark import Lark
    from lark.lexer import Lexer

    class Fed(Lexer):
        """Stands in for a lexer: the terminals are fed to the parser one by one."""

        def __init__(self, *_: Any) -> None: ...
        def lex(self, *_: Any) -> Any: ...

    return Lark(GRAMMAR, start="items", parser="lalr", lexer=Fed)


def parse(source: Source, terminals: Iterable[Token]) -> Node:
    """The syntax tree of a list of formulas or conditions."""
    import lark

    parser = _parser().parse_interactive("")
    last = Token("", "", 0, 0)
    try:
        for last in terminals:
            terminal = lark.Token("_" * (last.kind in UNKEPT) + last.kind, last.kind)
            terminal.value = last
            parser.feed_token(terminal)
    except lark.UnexpectedToken:
        shown = source.text[last.start : last.end] if last.kind != "CLOSE" else "The closing bracket"
        source.refuse(
            f"{shown[:20]} cannot stand here. Look for a missing or extra term or sign.", last.start, last.end
        )
    try:
        tree = parser.feed_eof()
    except lark.UnexpectedToken:
        source.refuse("The formula ends too early: a term is missing.", last.end)

    nodes: dict[int, Node] = {}
    for branch in tree.iter_subtrees():
        children = tuple(
            nodes[id(child)] if isinstance(child, lark.Tree) else child and child.value for child in branch.children
        )
        present = [child for child in children if child is not None]
        start, end = (
            min((child.start for child in present), default=len(source.text)),
            max((child.end for child in present), default=0),
        )
        depth = max((child.depth for child in present if isinstance(child, Node)), default=0)
        depth += branch.data not in ("group", "items", "scripts")  # the scanner has counted the brackets
        if depth > 5 * MAX_NESTING + 1:
            source.refuse(f"The formula is nested too deeply. The limit is {MAX_NESTING} levels.", start)
        nodes[id(branch)] = Node(str(branch.data), children, start, end, depth)
    return nodes[id(tree)]
