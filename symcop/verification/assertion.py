"""What a claim says, read against the formula that it is about."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom

from symcop.core.domains.domain import Domain
from symcop.core.errors import DomainError, ParseError, suggest
from symcop.core.nodes import substitute
from symcop.core.symbols import by_name, t, u, v, x
from symcop.formulas.formula import Formula
from symcop.notation import loosely
from symcop.notation.read import read_claim, read_comparisons, read_conditions, read_statement
from symcop.notation.read.heads import Head
from symcop.notation.read.source import Source
from symcop.notation.read.statement import MIRRORED, FormulaSide, Statement
from symcop.notation.write.text import conditions_text, text

RELATIONS = ("==", "!=", "<", "<=", ">", ">=", "copula")
USUAL_VARIABLES = {symbol.name: symbol for symbol in (x, t, u, v)}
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
    remarks: tuple[str, ...] = ()  # the comments and equation numbers in its text

    @property
    def defined(self) -> sp.Expr | None:
        """The name to which a lone equation merely gives a value, as v_1 = 0.58 and f(x) = 2x do."""
        if not self.alone or self.relation != "==":
            return None
        fixed = by_name(*(condition for condition in self.conditions if isinstance(condition, sp.Eq)))
        for name, value in ((self.truth, self.claim), (self.claim, self.truth)):
            if isinstance(name, sp.Symbol | AppliedUndef) and not sp.S(value).has(name) and name.name not in fixed:
                return name
        return None

    def __str__(self) -> str:
        claim, truth = (side.name if isinstance(side, Formula) else text(side) for side in (self.claim, self.truth))
        if isinstance(self.claim, Formula):
            claim += f" of {self.claim.defined_by.about}"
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
        if isinstance(truth, str):
            raise ParseError(f"A claim to be a copula is compared with nothing. Leave out {truth}.")
        return _assertions(claim, sp.S.Zero if truth is None else truth, where, relation)
    if truth is not None:
        return _assertions(claim, truth, where, relation)
    if not isinstance(claim, str | Relational | sp.And | BooleanAtom):
        raise ParseError("A claim needs a formula to be compared with, unless it is itself a comparison such as a < b.")
    links = _links(claim)
    _require_same_sign(relation, [sign for _, sign, _ in links])
    found = (each for left, sign, right in links for each in _assertions(right, left, where, MIRRORED[sign]))
    return tuple(replace(each, alone=True) for each in found)


def _require_same_sign(relation: str, signs: list[str]) -> None:
    if relation != "==" and set(signs) - {relation, MIRRORED.get(relation)}:
        raise ParseError(f"The claim has its own sign, which relation={relation!r} contradicts. Leave one out.")


def _links(chain: str | sp.Basic) -> list[tuple[Any, str, Any]]:
    """Each comparison in a chain. Text is read side by side where it can be, so that a decimal keeps its digits."""
    statements = read_comparisons(chain, USUAL_VARIABLES) if isinstance(chain, str) else []
    if links := [link for statement in statements for link in statement.links()]:
        _require_bearing([side for left, _, right in links for side in (left, right)])
        return links
    found = read_conditions(chain)
    if not found or sp.false in found:
        raise ParseError("This comparison was settled as it was read. Pass its two sides apart, with relation=.")
    return [(link.lhs, link.rel_op, link.rhs) for link in found]


def _assertions(claim: Any, truth: Any, where: Any, relation: str) -> tuple[Assertion, ...]:
    """One for each bound in the claim, and each left-hand side that orders the arguments in its own way."""
    claim, truth = (getattr(side, "cdf", side) for side in (claim, truth))  # models are compared by their cdfs
    if isinstance(truth, Formula):
        given = Statement((FormulaSide(sp.S.Zero),))
        region, arguments, name = truth.defined_by.region, truth.arguments, truth.name
    else:
        usual = claim._symbols if isinstance(claim, Formula) else {} if isinstance(truth, sp.Basic) else USUAL_VARIABLES
        given = _in_use(truth if isinstance(truth, Statement) else read_statement(truth, usual))
        name = next(filter(None, map(named_quantity, given.heads)), "")
        truth, region, arguments = given.expr, Domain.of(by_name(given.expr).values()), ()
    known = {symbol.name: symbol for symbol in region.symbols}
    if isinstance(claim, Formula):
        if arguments and claim.arguments and claim.arguments != arguments:
            raise DomainError(f"{claim.name} takes {claim.arguments}, which cannot be compared with {arguments}.")
        if given.heads:  # the text is the one with a left-hand side
            mirrored = _assertions(given, claim, where, MIRRORED[relation])
            return tuple(replace(a, claim=a.truth, truth=a.claim, relation=relation, places=None) for a in mirrored)
        claim = claim.subs({s: known[s.name] for s in claim.parameters if known.get(s.name, s) != s})
        region, arguments = claim.defined_by.region & region, arguments or claim.arguments
        return (_restricted(Assertion(claim, relation, truth, region, arguments, None, given.conditions), where),)

    claim = str(claim) if isinstance(claim, float | mpmath.mpf) else claim  # judged to the digits that it prints
    reader = read_statement if relation == "copula" else read_claim
    whole = claim if isinstance(claim, Statement) else reader(claim, USUAL_VARIABLES | known, [*map(str, arguments)])
    bounds = [(part, relation if sign == "==" else sign) for part, sign in _in_use(whole).bounds()]
    _require_same_sign(relation, [sign for _, sign in bounds])
    variables, found = arguments or given.variables, []
    _require_fitting(whole.heads, name, region.symbols, variables)
    for statement, sign in bounds:
        if not isinstance(truth, Formula) and not isinstance(claim, Statement):
            _require_bearing([statement, given])
        for renamed in _renamings(statement, variables, bool(arguments), known):
            stated = (*(substitute(condition, renamed) for condition in statement.conditions), *given.conditions)
            assertion = Assertion(
                substitute(statement.expr, renamed), sign, truth, region, arguments, statement.formula.decimals,
                tuple(dict.fromkeys(stated)), remarks=(*statement.remarks, *given.remarks),
            )  # fmt: skip
            found.append(_restricted(assertion, where))
    return tuple(dict.fromkeys(found))


def _in_use(statement: Statement) -> Statement:
    """All of a claim must bear on the verdict."""
    for part in statement.unused:
        raise ParseError(f"The formula makes no use of {part}. Make that a claim of its own, or delete it.")
    return statement


def _require_bearing(sides: list[Statement]) -> None:
    """An equation or a bound after the formula must be about one of its symbols, or it is a second claim."""
    conditions = [condition for side in sides for condition in side.conditions]
    names = set(by_name(*(side.expr for side in sides)))
    for _ in conditions:
        names = names.union(*(by_name(condition) for condition in conditions if names & set(by_name(condition))))
    for condition in conditions:
        is_claim = isinstance(condition, sp.Eq) or any(named_quantity(Head(name)) for name in by_name(condition))
        if is_claim and not names & set(by_name(condition)):
            raise ParseError(
                f"The formula makes no use of {text(condition)}. Make that a claim of its own, or delete it."
            )


def _restricted(assertion: Assertion, where: Any) -> Assertion:
    """The assertion on the part of its region that its own conditions and `where` leave."""
    claim, region, arguments = assertion.claim, assertion.region, assertion.arguments
    known = {symbol.name: symbol for symbol in region.symbols}
    mentioned = claim._symbols if isinstance(claim, Formula) else by_name(claim)
    conditions = (*assertion.conditions, *read_conditions(where, USUAL_VARIABLES | mentioned | known))
    if isinstance(assertion.truth, Formula):
        _require_known(claim, conditions, known)
    else:
        region = region.where(symbols=mentioned.values())
        arguments = arguments or tuple(s for s in region.symbols if re.fullmatch(r"[uv]|u_?\d+", s.name))
        region = region.where(*(c for symbol in arguments if symbol.name[0] in "uv" for c in (symbol > 0, symbol < 1)))
    region = region.where(*conditions)
    if region.is_empty:
        shown = "all of the conditions" if sp.false in conditions else conditions_text(conditions)
        raise DomainError(f"No point of the domain meets {shown}. Loosen the conditions.")
    return replace(assertion, region=region, arguments=arguments, conditions=conditions)


def _require_known(claim: sp.Expr | Formula, conditions: tuple[sp.Basic, ...], known: dict[str, sp.Symbol]) -> None:
    """A symbol that the model lacks is allowed only if the claim holds it and a condition gives its range."""
    own, ranged = {} if isinstance(claim, Formula) else by_name(claim), by_name(*conditions)
    for name in sorted((set(own) ^ set(ranged)) - set(known)):
        part = next((text(condition) for condition in conditions if name in by_name(condition)), "the claim")
        raise DomainError(f"Unknown symbol {name} in {part}. {suggest(name, known)}")


def _decimal(literal: sp.Rational, places: int) -> str:
    digits = str(abs(literal * 10 ** max(places, 0))).rjust(places + 1, "0")
    return "-" * bool(literal < 0) + (f"{digits[:-places]}.{digits[-places:]}" if places > 0 else digits)


def named_quantity(head: Head) -> str | None:
    """The quantity that a left-hand side stands for in every paper. Any other name is the author's own."""
    name = head.name if head.name in SETTLED else LETTERS.get(head.name or "")
    if name is None or (name == "kendall" and len(head.variables) > 1):  # K(u, v) is a kernel, or a copula
        return None
    if name in ("lambda_lower", "lambda_upper") and any(map(VARIABLE_NAME.fullmatch, head.variables)):
        name += "_at"
    return INVERSES.get(name, f"the inverse of {name}") if head.inverse else name


def _require_fitting(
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


def _renamings(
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
