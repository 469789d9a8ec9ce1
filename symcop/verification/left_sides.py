"""A claim's left-hand side: whether it fits the formula, and what it calls the arguments."""

from collections.abc import Iterator, Mapping, Sequence

import sympy as sp

from symcop.core.errors import ParseError
from symcop.core.symbols import by_name, t, u, v, x
from symcop.notation import loosely
from symcop.notation.read.heads import Head
from symcop.notation.read.source import Source
from symcop.notation.read.statement import Statement
from symcop.verification.subjects import SETTLED, VARIABLE_NAME, named_quantity

USUAL_VARIABLES = {symbol.name: symbol for symbol in (x, t, u, v)}
ARGUMENT_ALIASES = {"u_1": "u", "u1": "u", "u_2": "v", "u2": "v"}


def require_fitting(
    heads: Sequence[Head], name: str, symbols: Sequence[sp.Symbol], arguments: Sequence[sp.Symbol]
) -> None:
    """Each left-hand side must be a name for the true side: the quantity `name`, or an unnamed formula."""
    quantity, parameters = name.partition("(")[0], set(symbols) - set(arguments)
    is_number = bool(name) and not arguments
    taken = {*(loosely(symbol.name) for symbol in symbols), "e", "pi"}
    taken -= {"v"} if quantity == "inverse_conditional" else set()
    if {"psi", "phi"} <= set(map(named_quantity, heads)):
        raise ParseError(f"{' = '.join(head.written for head in heads)} equates a generator and its inverse. Drop one.")
    for head in heads:
        named = named_quantity(head)
        if (head.computed and parameters) or (head.inverse and is_number and not named):
            raise ParseError(
                f"The left side {head.written} does more than name the formula. "
                "Write it with plain names, and fix a parameter by a condition or with subs."
            )
        if named in (quantity, quantity.removesuffix("_at")) or {named, quantity} == {"psi", "phi"}:
            continue  # papers swap the two letters of a generator
        if named and (quantity in (*SETTLED, "psi", "phi") or (is_number and named in SETTLED)):
            raise ParseError(f"The left side {head.written} names {named}, but the formula is {name}. Change one.")
        if loosely(head.name or "") in taken and not head.variables:
            raise ParseError(
                f"The left side {head.written} has its own meaning here, and cannot name the formula. "
                "Rename it, or give a comparison of two formulas on its own."
            )


def renamings(
    statement: Statement, variables: Sequence[sp.Symbol], required: bool, known: Mapping[str, sp.Symbol]
) -> Iterator[dict[sp.Symbol, sp.Symbol]]:
    """One for each left-hand side. Unless the `variables` are `required`, one of another length is not about them."""
    names = Source("", USUAL_VARIABLES | by_name(statement.expr) | dict(known))
    for head in [head for head in statement.heads if head.variables] or [Head()]:
        written = [names.symbol(word) or sp.Symbol(word.lstrip("\\")) for word in head.variables]
        yield _renaming(
            head, written, statement, variables if required or len(variables) == len(written) else (), known
        )


def _renaming(
    head: Head,
    written: Sequence[sp.Symbol],
    statement: Statement,
    arguments: Sequence[sp.Symbol],
    known: Mapping[str, sp.Symbol],
) -> dict[sp.Symbol, sp.Symbol]:
    """The claim's names for the arguments: those on its left-hand side, or u_1 and u_2 for u and v."""
    present = by_name(statement.expr)
    listed = [symbol for symbol in written if symbol in arguments or symbol.name not in known]
    if len(listed) > len(arguments):  # the others are parameters that the model has fixed
        listed = [symbol for symbol in listed if VARIABLE_NAME.fullmatch(symbol.name) or symbol.name in present]
    is_vector = len(listed) == 1 < len(arguments) and listed[0].name not in present
    if arguments and listed and not is_vector:
        if len(set(listed)) != len(listed) or len(listed) != len(arguments):
            raise ParseError(
                f"The left side {head.written} does not fit the formula, which takes "
                f"({', '.join(map(str, arguments))}). Give each argument one name of its own."
            )
        for stray in (symbol for symbol in arguments if symbol.name in present and symbol not in listed):
            raise ParseError(f"The formula holds {stray}, which its left side {head.written} lacks. Change one.")
        return dict(zip(listed, arguments, strict=True))
    present |= by_name(*statement.conditions)
    aliases = ARGUMENT_ALIASES if "u" not in present and "v" not in present else {}
    return {
        symbol: known[aliases[name]]
        for name, symbol in present.items()
        if name not in known and aliases.get(name) in known
    }
