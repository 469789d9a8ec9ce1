"""The single edits of a formula: the slips that a printed formula is most likely to carry."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations, islice

import sympy as sp

from symcop.core.errors import EvaluationError
from symcop.core.nodes import Inverse, is_closed, substitute
from symcop.numeric.lowering import lower
from symcop.numeric.precise import nearest_float
from symcop.verification import judging
from symcop.verification.judging import Target

Edit = Callable[[sp.Expr, "Vocabulary"], Iterator[sp.Expr]]
Vocabulary = tuple[tuple[sp.Symbol, ...], tuple[sp.Expr, ...]]  # the symbols, and the factors of the true formula

MAX_CANDIDATES = {True: 12_000, False: 400}  # for a closed formula, and for one that needs quadrature
SMALL = (*map(sp.Integer, (1, 2, 3, 4, 5, 6, 8, 9, 12)), sp.S.Half)
CONFUSED = (
    (sp.Max, sp.Min),
    (sp.exp, sp.log),
    (sp.sin, sp.cos, sp.tan),
    (sp.sinh, sp.cosh, sp.tanh),
    (sp.asin, sp.acos, sp.atan),
)


def _sign(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    yield -node


def _reciprocal(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    yield 1 / node


def _constant(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    if node.is_Rational:
        yield from (node + step for step in (1, -1, 2, -2))
        yield from (sp.sign(node) * small / node.q for small in SMALL)
        yield from (node.p / small for small in SMALL)


def _symbol(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    if node.is_Atom:
        yield from words[0]
        yield from SMALL[:2]


def _exponent(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    base, exponent = node.as_base_exp()
    if not node.is_Rational:
        yield from (base ** (exponent + step) for step in (1, -1, 2, -2))
        yield from (node**power for power in (2, sp.S.Half, *words[0], *(1 / symbol for symbol in words[0])))


def _function(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    for group in (group for group in CONFUSED if node.func in group):
        yield from (other(*node.args) for other in group)
    if node.is_Function and len(node.args) == 1:
        yield node.args[0]


def _stray_part(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    if node.is_Add or node.is_Mul:
        yield from (node.func(*rest) for rest in combinations(node.args, len(node.args) - 1))


def _dropped_constant(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    if not node.is_Rational:
        yield from (node * small**power for small in SMALL[1:6] for power in (1, -1))
        yield from (node + step for step in (1, -1))


def _dropped_factor(node: sp.Expr, words: Vocabulary) -> Iterator[sp.Expr]:
    yield from (node * factor**power for factor in words[0] for power in (1, -1))
    yield from (node * factor for factor in words[1])


# The likeliest slips come first, since the first edit that verifies is the one offered.
EDITS: tuple[Edit, ...] = (
    _sign, _reciprocal, _constant, _symbol, _exponent, _function, _stray_part, _dropped_constant, _dropped_factor,
)  # fmt: skip


def repairs(claim: sp.Expr, target: Target) -> Iterator[sp.Expr]:
    """The first single edit of the claim that holds on the whole region. It is a task for the budgeted worker."""
    symbols = target.region.symbols
    screens = [(probe, target.at(probe, 15)) for probe in target.probes(claim, 4) if probe.ordinary]
    known = [([float(probe.point[s]) for s in symbols], float(true.mid)) for probe, true in screens if true is not None]
    known.sort(key=lambda screen: screen[1] == 0)  # a zero region tells few edits apart

    def plausible(candidate: sp.Expr) -> bool:
        with suppress(EvaluationError):
            program = lower(candidate, symbols)
            return all(
                math.isclose(nearest_float(program, at), true, rel_tol=1e-9, abs_tol=1e-300) for at, true in known
            )
        return False

    candidates = islice(single_edits(claim, symbols, target.forms[0]), MAX_CANDIDATES[is_closed(claim)] if known else 0)
    for candidate in filter(plausible, candidates):
        findings = judging.run(judging.equality(candidate, target), target.probes(candidate, 8))
        if judging.verdict_of("", findings, target.region, judging.ENOUGH_DIGITS).holds:
            yield candidate
            return


def single_edits(claim: sp.Expr, symbols: Sequence[sp.Symbol], true: sp.Expr) -> Iterator[sp.Expr]:
    products = true.atoms(sp.Mul) if is_closed(true) else ()
    factors = {factor for product in products for factor in product.args if not factor.is_Atom}
    words = tuple(symbols), tuple(sp.ordered(factors))[:12]
    seen = {claim}
    # SymPy multiplies out 2*(a + b) as it reads, so one printed slip may show in the factored form alone.
    shapes = tuple(dict.fromkeys((claim, sp.factor_terms(claim) if is_closed(claim) else claim)))
    swaps = (substitute(claim, {a: b, b: a}) for a, b in combinations(symbols, 2))
    edited = (candidate for edit in EDITS for shape in shapes for candidate in _anywhere(shape, edit, words))
    for candidate in (candidate for group in (edited, swaps) for candidate in group):
        if candidate not in seen and not candidate.has(sp.zoo, sp.nan, sp.I):
            seen.add(candidate)
            yield candidate


def _anywhere(node: sp.Basic, edit: Edit, words: Vocabulary) -> Iterator[sp.Basic]:
    """The expression with the edit made at one place."""
    if isinstance(node, sp.Expr) and node.is_finite is not False:
        with suppress(TypeError, ValueError):
            yield from edit(node, words)
    for index, part in enumerate(() if isinstance(node, Inverse) else node.args):
        for new in _anywhere(part, edit, words):
            # SymPy refuses some results, such as a changed variable of integration.
            with suppress(TypeError, ValueError, AttributeError, NotImplementedError):
                yield node.func(*node.args[:index], new, *node.args[index + 1 :])
