"""What a claim's left-hand side says: which quantity is meant, and what its arguments are called."""

import re
from collections.abc import Mapping, Sequence

import sympy as sp

from symcop.core.errors import ParseError
from symcop.core.symbols import by_name
from symcop.notation.alphabet import loosely
from symcop.notation.read.reading import Statement
from symcop.notation.read.statements import Head

# The quantities of a copula that papers have settled letters for. Those of others differ from paper to paper.
SETTLED = (
    "cdf", "pdf", "logpdf", "conditional", "reverse_conditional", "inverse_conditional", "kendall", "tau", "rho",
    "beta", "lambda_lower", "lambda_upper", "lambda_lower_at", "lambda_upper_at", "singular_mass",
)  # fmt: skip
LETTERS = {
    "C": "cdf", "c": "pdf", "C_21": "conditional", "C_12": "reverse_conditional", "K": "kendall", "K_C": "kendall",
    "rho_tau": "tau", "tau_K": "tau", "tau_C": "tau", "rho_S": "rho", "rho_s": "rho", "rho_C": "rho",
    "lambda_L": "lambda_lower", "lambda_l": "lambda_lower", "lambda_U": "lambda_upper", "lambda_u": "lambda_upper",
    "CR": "cross_ratio", "m_s": "singular_mass", "psi": "psi", "phi": "phi",
}  # fmt: skip
INVERSES = {"psi": "phi", "phi": "psi", "conditional": "inverse_conditional"}
ARGUMENT_ALIASES = {"u_1": "u", "u1": "u", "u_2": "v", "u2": "v"}
VARIABLE_NAME = re.compile(r"[s-z]_?\d*")


def named_quantity(head: Head) -> str | None:
    """The quantity that a left-hand side stands for in every paper. Any other name is the author's own."""
    name = head.name if head.name in SETTLED else LETTERS.get(head.name or "")
    if name is None or (name == "kendall" and len(head.variables) > 1):  # K(u, v) is a kernel, or a copula
        return None
    if name in ("lambda_lower", "lambda_upper") and any(map(VARIABLE_NAME.fullmatch, head.variables)):
        name += "_at"
    return INVERSES.get(name, f"the inverse of {name}") if head.inverse else name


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


def renaming(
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
