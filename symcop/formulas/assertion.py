"""What a claim says, read against the formula that it is about."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom

from symcop.core.domain import Domain
from symcop.core.errors import DomainError, ParseError, suggest
from symcop.core.nodes import substitute
from symcop.core.symbols import by_name, t, u, v, x
from symcop.formulas.formula import Formula
from symcop.notation.reading import read, read_conditions, read_statement
from symcop.notation.text import conditions_text, text

RELATIONS = ("==", "!=", "<", "<=", ">", ">=", "copula")
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
SPELLINGS = {"=": "==", "≤": "<=", "≥": ">=", "≠": "!=", r"\l": "<=", r"\g": ">=", r"\n": "!="}  # by how they begin
UNEQUAL = r"<=|>=|!=|[<>≤≥≠]|\\(?:[lg]eq?(?:slant)?|neq?)(?![A-Za-z])"
NAME = r"\\?[^\W\d]\w*(?:_?\{[\w\\]*\})?(?:\([\w\s,]*\))?"
# A quantity's name, perhaps with arguments, in an inequality: "tau >= 0", "K(t) \le 1" or "0 <= tau < 1".
BOUND = re.compile(rf"\s*(?P<side>{NAME})?\s*(?P<relation>{UNEQUAL})(?P<rest>.*)", re.DOTALL)
FIRST_BOUND = re.compile(
    rf"(?P<bound>[^,=<>≤≥]+?)(?P<relation>{UNEQUAL})\s*(?P<side>{NAME})\s*"
    rf"(?P<second>(?:{UNEQUAL})[^,]*)?(?P<range>,.*)?\.?",
    re.DOTALL,
)
# Left-hand sides that mean one quantity in every paper.
UNMISTAKABLE = {
    **{name: name for name in ("tau", "rho", "cdf", "pdf", "conditional", "reverse_conditional")},
    "rho_tau": "tau", "C_21": "conditional", "C_12": "reverse_conditional",
    "lambda_L": "lambda_lower", "lambda_l": "lambda_lower", "lambda_U": "lambda_upper", "lambda_u": "lambda_upper",
}  # fmt: skip
USUAL_VARIABLES = {symbol.name: symbol for symbol in (x, t, u, v)}
ARGUMENT_ALIASES = {"u_1": "u", "u1": "u", "u_2": "v", "u2": "v"}


@dataclass(frozen=True)
class Assertion:
    """`claim` stands in `relation` to `truth` on `region`. `places` is set for a claim that is one decimal literal."""

    claim: sp.Expr | Formula
    relation: str
    truth: sp.Expr | Formula
    region: Domain
    arguments: tuple[sp.Symbol, ...] = ()
    places: int | None = None
    conditions: tuple[sp.Basic, ...] = ()
    alone: bool = False  # both sides are the claimant's own

    def __str__(self) -> str:
        claim, truth = (side.name if isinstance(side, Formula) else text(side) for side in (self.claim, self.truth))
        if isinstance(self.claim, Formula):
            claim += f" of {self.claim._definition.about}"
        if self.places is not None and self.relation == "==":
            claim = _decimal(self.claim, self.places)
        where = f", for {conditions_text(self.conditions)}" if self.conditions else ""
        if self.relation == "copula":
            return f"{claim} is a copula{where}"
        return f"{truth} {MIRRORED[self.relation].replace('==', '=')} {claim}{where}"


def read_assertions(claim: Any, truth: Any, where: Any, relation: str) -> tuple[Assertion, ...]:
    """One assertion, or several if the claim is a chain of comparisons that stands alone."""
    relation = "==" if relation == "=" else relation
    if relation not in RELATIONS:
        raise ParseError(f"Unknown relation {relation}. {suggest(str(relation), RELATIONS)}")
    if relation == "copula":
        return (_assertion(claim, sp.S.Zero if truth is None else truth, where, relation),)
    if truth is not None:
        return tuple(_assertion(part, truth, where, sign) for part, sign in split_bounds(claim, relation))
    if not isinstance(claim, str | Relational | sp.And | BooleanAtom):
        raise ParseError("A claim needs a formula to be compared with, unless it is itself a comparison such as a < b.")
    return tuple(replace(_assertion(left, right, where, sign), alone=True) for left, sign, right in _links(claim))


def _links(chain: str | sp.Basic) -> list[tuple[Any, str, Any]]:
    """Each comparison in a chain. Text is cut at its signs where it can be, so that a decimal keeps its digits."""
    parts = re.split(f"({UNEQUAL}|==?)", chain.replace("$", "")) if isinstance(chain, str) else []
    with suppress(ParseError):
        if parts[1:] and not any(read_statement(part).conditions for part in parts[::2]):
            links = [(parts[i - 1], _spelt(parts[i]), parts[i + 1]) for i in range(1, len(parts), 2)]
            return [(right, MIRRORED[sign], left) for left, sign, right in links]
    found = read_conditions(chain)
    if not found or sp.false in found:
        raise ParseError("This comparison was settled as it was read. Pass its two sides apart, with relation=.")
    return [(link.rhs, MIRRORED[link.rel_op], link.lhs) for link in found]


def split_bounds(claim: Any, relation: str) -> list[tuple[Any, str]]:
    """For "tau >= 0": the statement "tau = 0", and how that value relates to the quantity. A chain gives two."""
    words = claim.replace("$", "") if isinstance(claim, str) else ""
    if match := BOUND.match(words):
        statement = f"{match['side']} = {match['rest']}" if match["side"] else match["rest"]
        return [(statement, MIRRORED[_spelt(match["relation"])])]
    if match := FIRST_BOUND.fullmatch(words.strip()):
        side, second, span = match["side"], match["second"], match["range"] or ""
        first = (f"{side} = {match['bound']}{span}", _spelt(match["relation"]))
        return [first, *(split_bounds(side + second + span, relation) if second else ())]
    return [(claim, relation)]


def _spelt(relation: str) -> str:
    return SPELLINGS.get(relation[:2], relation)


def _assertion(claim: Any, truth: Any, where: Any, relation: str) -> Assertion:
    claim, truth = (getattr(side, "cdf", side) for side in (claim, truth))  # models are compared by their cdfs
    if isinstance(truth, Formula):
        region, arguments = truth._definition.region, truth.arguments
    else:
        truth = read(
            truth,
            claim._symbols if isinstance(claim, Formula) else {} if isinstance(truth, sp.Basic) else USUAL_VARIABLES,
        )
        region, arguments = Domain.of(by_name(truth).values()), ()
    known = {symbol.name: symbol for symbol in region.symbols}
    places, stated = None, ()
    if isinstance(claim, Formula):
        if arguments and claim.arguments and claim.arguments != arguments:
            raise DomainError(f"{claim.name} takes {claim.arguments}, which cannot be compared with {arguments}.")
        claim = claim.subs({s: known[s.name] for s in claim.parameters if known.get(s.name, s) != s})
        region, arguments = claim._definition.region & region, arguments or claim.arguments
    else:
        statement = read_statement(repr(claim) if isinstance(claim, float) else claim, USUAL_VARIABLES | known)
        if isinstance(truth, Formula) and truth.name in UNMISTAKABLE.values():
            named = UNMISTAKABLE.get(statement.name or "", truth.name)
            if named != truth.name:
                raise ParseError(f"The left side names {named}, but the formula is {truth.name}. Change one.")
        renamed = _renaming(statement.variables, by_name(statement.expr, *statement.conditions), arguments, known)
        claim, places = substitute(statement.expr, renamed), statement.decimals
        stated = tuple(substitute(condition, renamed) for condition in statement.conditions)
    mentioned = claim._symbols if isinstance(claim, Formula) else by_name(claim)
    conditions = (*stated, *read_conditions(where, USUAL_VARIABLES | mentioned | known))
    if isinstance(truth, Formula):
        _require_known(claim, conditions, {symbol.name: symbol for symbol in region.symbols})
    else:
        region = region.where(symbols=mentioned.values())
        arguments = arguments or tuple(s for s in region.symbols if re.fullmatch(r"[uv]|u_?\d+", s.name))
        region = region.where(*(c for symbol in arguments if symbol.name[0] in "uv" for c in (symbol > 0, symbol < 1)))
    region = region.where(*conditions)
    if region.is_empty:
        raise DomainError(f"No point of the domain meets {', '.join(map(str, conditions))}. Loosen the conditions.")
    return Assertion(claim, relation, truth, region, arguments, places, conditions)


def _renaming(
    written: tuple[sp.Symbol, ...],
    present: dict[str, sp.Symbol],
    arguments: tuple[sp.Symbol, ...],
    known: dict[str, sp.Symbol],
) -> dict[sp.Symbol, sp.Symbol]:
    """The claim's names for the arguments: those on its left-hand side, or u_1 and u_2 for u and v."""
    if arguments and len(written) == len(arguments) and all(s in arguments or s.name not in known for s in written):
        return dict(zip(written, arguments, strict=True))
    aliases = ARGUMENT_ALIASES if "u" not in present and "v" not in present else {}
    return {
        symbol: known[aliases[name]]
        for name, symbol in present.items()
        if name not in known and aliases.get(name) in known
    }


def _require_known(claim: sp.Expr | Formula, conditions: tuple[sp.Basic, ...], known: dict[str, sp.Symbol]) -> None:
    """A symbol that the model lacks is allowed only if the claim holds it and a condition gives its range."""
    own, ranged = {} if isinstance(claim, Formula) else by_name(claim), by_name(*conditions)
    for name in sorted((set(own) ^ set(ranged)) - set(known)):
        raise DomainError(f"Unknown symbol {name} in the claim. {suggest(name, known)}")


def _decimal(literal: sp.Rational, places: int) -> str:
    digits = str(abs(literal * 10 ** max(places, 0))).rjust(places + 1, "0")
    return "-" * bool(literal < 0) + (f"{digits[:-places]}.{digits[-places:]}" if places > 0 else digits)
