"""What a claim says, read against the formula that it is about."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom

from symcop.core.domains.domain import Domain
from symcop.core.errors import DomainError, ParseError, SymcopError, suggest
from symcop.core.nodes import is_abstract, is_closed, substitute
from symcop.core.symbols import by_name
from symcop.formulas.formula import Formula
from symcop.notation import loosely
from symcop.notation.read import read_claim, read_comparisons, read_conditions, read_names, read_statement
from symcop.notation.read.heads import Head
from symcop.notation.read.source import Source
from symcop.notation.read.statement import MIRRORED, FormulaSide, Statement
from symcop.notation.write.text import conditions_text, text
from symcop.verification.hypotheses import Hypothesis, Variation, split_hypotheses
from symcop.verification.left_sides import USUAL_VARIABLES, renamings, require_fitting
from symcop.verification.subjects import (
    VARIABLE_NAME,
    Subject,
    has_quantity,
    is_model,
    left_name,
    named_quantity,
    placeholder,
    quantity_called,
)

ORDERINGS = ("increasing", "decreasing")
RELATIONS = ("==", "!=", "<", "<=", ">", ">=", "copula", *ORDERINGS)
ORDERING = re.compile(
    r"(?P<subject>.+?)\s+(?:is\s+)?(?P<strictly>strictly\s+)?(?P<not>non-?)?(?P<way>increas|decreas|ris|fall)(?:ing|es|s)"
    r"(?:\s+(?:in|with)\s+(?P<parameter>\\?\w+(?:\{\w+\})?))?\s*(?:(?:,|\s(?:for|where|if|when)\s)(?P<range>.+))?",
    re.DOTALL,
)


@dataclass(frozen=True)
class Assertion:
    """`claim` stands in `relation` to `truth` on `region`. `places` is set for a claim that is one decimal literal.

    In an ordering, `truth` is the symbol in which the claim rises or falls.
    """

    claim: sp.Expr | Formula
    relation: str
    truth: sp.Expr | Formula
    region: Domain
    arguments: tuple[sp.Symbol, ...] = ()
    places: int | None = None
    conditions: tuple[sp.Basic, ...] = ()
    alone: bool = False  # both sides are the claimant's own
    remarks: tuple[str, ...] = ()  # the comments and equation numbers in its text
    formulas: tuple[Formula, ...] = ()  # the quantities that stand inside an expression or a condition
    written: tuple[tuple[sp.Basic | Formula, sp.Basic], ...] = ()  # sides and conditions, with the names in them
    hypotheses: tuple[Hypothesis, ...] = ()  # on the generator, where any one is meant

    @property
    def quantities(self) -> tuple[Formula, ...]:
        """Every Formula that the assertion speaks of."""
        return (*(side for side in (self.truth, self.claim) if isinstance(side, Formula)), *self.formulas)

    @property
    def as_written(self) -> list[Any]:
        """The claim, the truth and each condition, with a model's quantities and functions under their names."""
        parts, names = (self.claim, self.truth, *self.conditions), dict(self.written)
        if parts == tuple(part for part, _ in self.written):  # two parts may be equal, though written apart
            return [named for _, named in self.written]
        return [names.get(part, part) for part in parts]

    @property
    def defined(self) -> sp.Expr | None:
        """The name to which a lone equation merely gives a value, as v_1 = 0.58 and f(x) = 2x do."""
        if not self.alone or self.relation != "==":
            return None
        fixed = by_name(*(condition for condition in self.conditions if isinstance(condition, sp.Eq)))
        for name, value in ((self.truth, self.claim), (self.claim, self.truth)):
            is_name = isinstance(name, sp.Symbol | AppliedUndef) and all(part.is_Symbol for part in name.args)
            is_theorem = is_abstract(name) and (is_abstract(value) or self.hypotheses)
            if is_name and not is_theorem and not sp.S(value).has(name) and name.name not in fixed:
                return name
        return None

    def __str__(self) -> str:
        sides, stated = self.as_written[:2], self.as_written[2:]
        claim, truth = (side.name if isinstance(side, Formula) else text(side) for side in sides)
        if isinstance(sides[0], Formula):
            claim += f" of {sides[0].defined_by.about}"
        if self.places is not None and self.relation == "==":
            claim = _decimal(self.claim, self.places)
        conditions = [conditions_text(stated)] if stated else []
        given = f", if {' and '.join(map(str, self.hypotheses))}" * bool(self.hypotheses)
        where = "".join(f", for {part}" for part in conditions) + given
        if self.relation == "copula":
            return f"{claim} is a copula{where}"
        if self.relation in ORDERINGS:
            return f"{claim} is {self.relation} in {truth}{where}"
        return f"{truth} {MIRRORED[self.relation].replace('==', '=')} {claim}{where}"


def read_assertions(claim: Any, truth: Any, where: Any, relation: str) -> tuple[Assertion, ...]:
    """One assertion, or several if the claim is a chain of comparisons."""
    relation = "==" if relation == "=" else relation
    if relation not in RELATIONS:
        raise ParseError(f"Unknown relation {relation}. {suggest(str(relation), RELATIONS)}")
    (claim, where), hypotheses = split_hypotheses([claim, where])
    if relation in ORDERINGS or ordering_in(claim):
        found = _ordering(claim, truth, where, relation, hypotheses)
    else:
        found = _read(claim, truth, where, relation, hypotheses)
    for each in found if hypotheses else ():
        sides = (side.definition if isinstance(side, Formula) else side for side in (each.claim, each.truth))
        if not any(
            map(is_abstract, (*sides, *(part for f in each.quantities for _, part in f.defined_by.ingredients)))
        ):
            raise ParseError(f'The claim is not about any generator, so "{hypotheses[0]}" has no use. Drop it.')
    return tuple(replace(each, hypotheses=hypotheses) for each in found)


def _read(claim: Any, truth: Any, where: Any, relation: str, hypotheses: Sequence[Hypothesis]) -> tuple[Assertion, ...]:
    """By the first reading that fits. The generator's comes last, since psi is the digamma function's letter too."""
    owner = next((side for side in (truth, claim) if is_model(side) or isinstance(side, Formula)), None)
    subject = Subject(formula=owner) if isinstance(owner, Formula) else Subject(owner)
    with_functions = replace(subject, reads_functions=True)
    names = {loosely(name) for source in (claim, truth, *_listed(where)) for name in read_names(source)}
    functions = {loosely(name) for name in with_functions.names} - {loosely(name) for name in subject.names}
    bound = tuple(symbol for each in hypotheses if isinstance(each, Variation) for symbol in each.symbols)
    for symbol in (symbol for symbol in bound if symbol.name in subject.parameters):
        raise ParseError(f"The index {symbol} has the name of a parameter. Rename it.")
    subject, with_functions = (replace(each, indices=bound) for each in (subject, with_functions))
    if not names & functions:
        return _about(subject, claim, truth, where, relation)
    if not (hypotheses or subject.is_abstract):
        with suppress(SymcopError):
            return _about(subject, claim, truth, where, relation)
    return _about(with_functions, claim, truth, where, relation)


def _listed(where: Any) -> list[Any]:
    return [part for each in where for part in _listed(each)] if isinstance(where, list | tuple) else [where]


def _about(subject: Subject, claim: Any, truth: Any, where: Any, relation: str) -> tuple[Assertion, ...]:
    if relation == "copula":
        if isinstance(truth, str):
            raise ParseError(f"A claim to be a copula is compared with nothing. Leave out {truth}.")
        return _assertions(claim, sp.S.Zero if truth is None else truth, where, relation, subject)
    if is_model(truth) and isinstance(claim, str):
        return _about_model(subject, subject.plain(claim), where, relation)
    if truth is not None:
        return _assertions(claim, truth, where, relation, subject)
    if not isinstance(claim, str | Relational | sp.And | BooleanAtom):
        raise ParseError("A claim needs a formula to be compared with, unless it is itself a comparison such as a < b.")
    return tuple(replace(each, alone=True) for each in _compared(subject, claim, where, relation))


def _compared(subject: Subject, claim: Any, where: Any, relation: str) -> tuple[Assertion, ...]:
    links = _links(claim, subject)
    _require_same_sign(relation, [sign for _, sign, _ in links])
    return tuple(a for left, sign, right in links for a in _assertions(right, left, where, MIRRORED[sign], subject))


def _about_model(subject: Subject, claim: str, where: Any, relation: str) -> tuple[Assertion, ...]:
    """A formula for the quantity on its left-hand side, or for the cdf; or else a comparison of quantities."""
    model, name, ranged = subject.model, None, [word for part in _listed(where) for word in read_names(part)]
    with suppress(SymcopError):
        name = left_name(claim, subject.names)
        ranged += by_name(*read_claim(claim, subject.names).conditions)
    # A letter such as c or beta that has a range is the claim's own symbol, but beta is not so beside tau or rho.
    letters = {word for word in ranged if len(word) == 1 or (word == "beta" and name not in ("tau", "rho", "beta"))}
    subject = replace(subject, spared=frozenset(letters - {"C"}))
    if name is not None and loosely(name) not in map(loosely, subject.parameters) and has_quantity(model, name):
        try:
            return _assertions(claim, quantity_called(model, name), where, relation, subject)
        except SymcopError:
            with suppress(SymcopError):
                return _compared(subject, claim, where, relation)
            raise
    is_comparison = subject.quantities_in(claim) or (subject.reads_functions and name is None)
    if is_comparison and has_sign(claim):
        return _compared(subject, claim, where, relation)
    return _assertions(claim, quantity_called(model, "cdf"), where, relation, subject)


def has_sign(claim: str) -> bool:
    return bool(re.search(r"[<>=≤≥≠]|\\[lgn]eq?(slant)?(?![A-Za-z])", claim))


# Orderings in a parameter


def ordering_in(claim: Any) -> re.Match[str] | None:
    """The parts of a text such as "tau is increasing in theta"."""
    if not isinstance(claim, str) or len(claim) > 2000 or not re.search("creas|ris|fall", claim):
        return None
    words = " ".join(re.sub(r"\\(?:text|mbox)\s*\{([^{}]*)\}", r" \1 ", claim).replace("$", " ").split())
    found = ORDERING.fullmatch(words.rstrip("."))
    return found if found and not has_sign(found["subject"]) else None


def _ordering(
    claim: Any, truth: Any, where: Any, relation: str, hypotheses: Sequence[Hypothesis]
) -> tuple[Assertion, ...]:
    """The parameter is on either side, since a claim file has it as the printed form."""
    owner, subject, parameter = None, claim, truth
    if words := ordering_in(claim):
        stated = ORDERINGS[(words["way"] in ("decreas", "fall")) != bool(words["not"])]
        if relation not in ("==", stated):
            raise ParseError(f"The claim says {stated}, which relation={relation!r} contradicts. Leave one out.")
        if words["strictly"]:
            raise ParseError('Only "increasing" and "decreasing" are judged, which allow flat parts. Drop "strictly".')
        owner, subject, parameter, where, relation = (
            truth,
            words["subject"],
            words["parameter"],
            [where, words["range"]],
            stated,
        )
    elif is_model(truth) or isinstance(truth, Formula):
        is_parameter = claim is None or _symbol_called(claim, (*truth.parameters, *getattr(truth, "arguments", ())))
        is_quantity = is_model(truth) and Subject(truth).quantities_in(claim)
        owner, subject, parameter = (truth, claim, None) if is_quantity and not is_parameter else (None, truth, claim)
    elif truth is not None and not _is_name(truth) and _is_name(claim):
        subject, parameter = truth, claim
    # It is read as the left side of a comparison would be.
    if owner is None:
        (read,) = _read(sp.S.Zero, subject, where, "<=", hypotheses)
    else:
        (read,) = _read(f"{subject} >= 0", owner, where, "==", hypotheses)
    free = [symbol for symbol in read.region.symbols if symbol not in read.arguments] or list(read.region.symbols)
    if parameter is None and len(free) != 1:
        raise ParseError(f"Say in what it is {relation}. There are: {', '.join(sorted(map(str, free))) or 'none'}.")
    symbol = free[0] if parameter is None else _symbol_called(parameter, read.region.symbols)
    if symbol is None:
        raise DomainError(f"Unknown parameter {parameter}. {suggest(str(parameter), map(str, read.region.symbols))}")
    return (replace(read, claim=read.truth, relation=relation, truth=symbol),)


def _is_name(source: Any) -> bool:
    return isinstance(source, sp.Symbol) or (
        isinstance(source, str) and bool(re.fullmatch(r"[\s$]*\\?[^\W\d][\w{}]*[\s$]*", source))
    )


def _symbol_called(name: Any, symbols: Sequence[sp.Symbol]) -> sp.Symbol | None:
    return (
        Source("", {symbol.name: symbol for symbol in symbols}).symbol(str(name).strip(" $"))
        if _is_name(name)
        else None
    )


# Comparisons


def _require_same_sign(relation: str, signs: list[str]) -> None:
    if relation != "==" and set(signs) - {relation, MIRRORED.get(relation)}:
        raise ParseError(f"The claim has its own sign, which relation={relation!r} contradicts. Leave one out.")


def _links(chain: str | sp.Basic, subject: Subject) -> list[tuple[Any, str, Any]]:
    """Each comparison in a chain. Text is read side by side where it can be, so that a decimal keeps its digits."""
    statements = read_comparisons(chain, USUAL_VARIABLES | subject.names) if isinstance(chain, str) else []
    if links := [link for statement in statements for link in statement.links()]:
        _require_bearing([side for left, _, right in links for side in (left, right)])
        return links
    found = read_conditions(chain, subject.names)
    if not found or sp.false in found:
        raise ParseError("This comparison was settled as it was read. Pass its two sides apart, with relation=.")
    return [(link.lhs, link.rel_op, link.rhs) for link in found]


def _assertions(claim: Any, truth: Any, where: Any, relation: str, subject: Subject) -> tuple[Assertion, ...]:
    """One for each bound in the claim, and each left-hand side that orders the arguments in its own way."""
    claim, truth = (getattr(side, "cdf", side) for side in (claim, truth))  # models are compared by their cdfs
    if isinstance(truth, Formula):
        given = Statement((FormulaSide(sp.S.Zero),))
        region, arguments, name = truth.defined_by.region, truth.arguments, truth.name
    else:
        usual = claim._symbols if isinstance(claim, Formula) else {} if isinstance(truth, sp.Basic) else USUAL_VARIABLES
        given = _in_use(truth if isinstance(truth, Statement) else read_statement(truth, usual | subject.names))
        name = next(filter(None, map(named_quantity, given.heads)), "")
        truth, region, arguments = given.expr, Domain.of(by_name(given.expr).values()), ()
    known = {symbol.name: symbol for symbol in region.symbols}
    if isinstance(claim, Formula):
        if arguments and claim.arguments and claim.arguments != arguments:
            raise DomainError(f"{claim.name} takes {claim.arguments}, which cannot be compared with {arguments}.")
        if given.heads:  # the text is the one with a left-hand side
            mirrored = _assertions(given, claim, where, MIRRORED[relation], subject)
            return tuple(replace(a, claim=a.truth, truth=a.claim, relation=relation, places=None) for a in mirrored)
        claim = claim.subs({s: known[s.name] for s in claim.parameters if known.get(s.name, s) != s})
        region, arguments = claim.defined_by.region & region, arguments or claim.arguments
        return (
            _restricted(Assertion(claim, relation, truth, region, arguments, None, given.conditions), where, subject),
        )

    claim = str(claim) if isinstance(claim, float | mpmath.mpf) else claim  # judged to the digits that it prints
    reader = read_statement if relation == "copula" else read_claim
    whole = (
        claim
        if isinstance(claim, Statement)
        else reader(claim, USUAL_VARIABLES | subject.names | known, [*map(str, arguments)])
    )
    bounds = [(part, relation if sign == "==" else sign) for part, sign in _in_use(whole).bounds()]
    _require_same_sign(relation, [sign for _, sign in bounds])
    variables, found = arguments or given.variables, []
    require_fitting(whole.heads, name, region.symbols, variables)
    for statement, sign in bounds:
        if not isinstance(truth, Formula) and not isinstance(claim, Statement):
            _require_bearing([statement, given])
        for renamed in renamings(statement, variables, bool(arguments), known):
            stated = (*(substitute(condition, renamed) for condition in statement.conditions), *given.conditions)
            assertion = Assertion(
                substitute(statement.expr, renamed), sign, truth, region, arguments, statement.formula.decimals,
                tuple(dict.fromkeys(stated)), remarks=(*statement.remarks, *given.remarks),
            )  # fmt: skip
            found.append(_restricted(assertion, where, subject))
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


def _restricted(assertion: Assertion, where: Any, subject: Subject) -> Assertion:
    """The assertion on the part of its region that its own conditions and `where` leave."""
    for condition in (c for c in assertion.conditions if subject.formulas_in(subject.spelt_out(c))):
        raise ParseError(f"The formula makes no use of {text(condition)}. Make that a claim of its own, or a where=.")
    claim = assertion.claim
    mentioned = claim._symbols if isinstance(claim, Formula) else by_name(claim)
    known = {symbol.name: symbol for symbol in (*subject.indices, *assertion.region.symbols)}
    given = read_conditions(where, USUAL_VARIABLES | mentioned | known | subject.names)
    assertion = _filled(replace(assertion, conditions=(*assertion.conditions, *given)), subject)
    claim, region, arguments, conditions = assertion.claim, assertion.region, assertion.arguments, assertion.conditions
    known = {symbol.name: symbol for symbol in region.symbols}
    if isinstance(assertion.truth, Formula):
        _require_known(claim, conditions, known)
    elif subject.model and assertion.written:
        sides = (side for side in (claim, assertion.truth) if not isinstance(side, Formula))
        _require_known(sp.Tuple(*sides), conditions, subject.parameters | by_name(*arguments, *subject.indices))
    else:
        region = region.where(symbols=(claim._symbols if isinstance(claim, Formula) else by_name(claim)).values())
        named = (s for s in region.symbols if re.fullmatch(r"[uv]|u_?\d+", s.name))
        arguments = tuple(dict.fromkeys((*arguments, *named))) if subject.reads_functions else arguments or tuple(named)
        region = region.where(*(c for symbol in arguments if symbol.name[0] in "uv" for c in (symbol > 0, symbol < 1)))
    # A condition on an undefined function waits until a concrete one is put in.
    region = region.where(*(condition for condition in conditions if not is_abstract(condition)))
    if region.is_empty:
        shown = "all of the conditions" if sp.false in conditions else conditions_text(conditions)
        raise DomainError(f"No point of the domain meets {shown}. Loosen the conditions.")
    return replace(assertion, region=region, arguments=arguments)


def _filled(assertion: Assertion, subject: Subject) -> Assertion:
    """With what each name stands for put in, and each argument kept to the range of the function that takes it."""
    parts = (assertion.claim, assertion.truth, *assertion.conditions)
    spelt = {part: subject.spelt_out(part) for part in parts if not isinstance(part, Formula)}
    used = subject.formulas_in(*spelt.values())
    whole = {placeholder(formula): formula for formula in used}
    meant = {part: whole.get(named) or subject.filled(named) for part, named in spelt.items()}
    claim, truth, *conditions = (meant.get(part, part) for part in parts)
    written = {meant[part]: named for part, named in spelt.items() if meant[part] != named}
    shown = [spelt.get(part, part) for part in parts]
    for condition in (c for c in conditions if c in written and not (is_closed(c) or is_abstract(c))):
        raise DomainError(f"The condition {text(written[condition])} has no closed form. Give a range of parameters.")
    region, arguments = assertion.region, list(assertion.arguments)
    if written:
        kept = (symbol for symbol in region.symbols if not subject.quantity(symbol.name))
        region = subject.domain & Domain.of(kept, region.conditions)
    for argument, lower, upper in subject.ranges(*spelt.values()):
        if argument.is_Symbol and argument.name not in subject.parameters:
            region = region.between(argument, lower, upper)
            arguments += [argument] * (argument not in arguments)
        elif argument.free_symbols and not is_abstract(argument) and not subject.formulas_in(argument):
            variables = [symbol for symbol in by_name(argument).values() if VARIABLE_NAME.fullmatch(symbol.name)]
            arguments += [symbol for symbol in variables if symbol not in arguments]
            region = region.where(*(c for s in variables if s.name[0] in "uv" for c in (s > 0, s < 1)))
            needed = [c for c in (argument >= lower, argument <= upper) if c not in conditions and not region.holds(c)]
            conditions, shown = conditions + needed, shown + needed
    inside = subject.formulas_in(*(named for named in spelt.values() if named not in whole))
    if written and not used and subject.is_abstract and not assertion.quantities:
        inside = (getattr(subject.model, subject.model._basis),)  # from which the model can be built again
    pairs = tuple(zip((claim, truth, *conditions), shown, strict=True))
    return replace(
        assertion, claim=claim, truth=truth, region=region.where(symbols=subject.indices), arguments=tuple(arguments),
        conditions=tuple(conditions), formulas=inside, written=pairs if written else (),
    )  # fmt: skip


def _require_known(claim: sp.Expr | Formula, conditions: tuple[sp.Basic, ...], known: dict[str, sp.Symbol]) -> None:
    """A symbol that the model lacks is allowed only if the claim holds it and a condition gives its range."""
    own, ranged = {} if isinstance(claim, Formula) else by_name(claim), by_name(*conditions)
    for name in sorted((set(own) ^ set(ranged)) - set(known)):
        part = next((text(condition) for condition in conditions if name in by_name(condition)), "the claim")
        raise DomainError(f"Unknown symbol {name} in {part}. {suggest(name, known)}")


def _decimal(literal: sp.Rational, places: int) -> str:
    digits = str(abs(literal * 10 ** max(places, 0))).rjust(places + 1, "0")
    return "-" * bool(literal < 0) + (f"{digits[:-places]}.{digits[-places:]}" if places > 0 else digits)
