"""Tests of a function's shape on (0, end) across a parameter domain: by a certificate, the prover, or a search."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import chain, compress, islice, pairwise, product
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from symcop.algebra.proofs import STEPS, Proof, Question, prove
from symcop.core.domains.domain import Domain
from symcop.core.domains.points import COARSE, FAR, MODERATE, Point, along, bisect, place
from symcop.core.errors import EvaluationError, PrecisionError, UndefinedError
from symcop.core.nodes import NthDerivative, as_cases, is_abstract, is_closed, substitute
from symcop.core.steps import SYMPY_FAILURES
from symcop.formulas.closing import close_nodes
from symcop.formulas.comparison import Disagreement, Evidence, Route, Verdict, compare, named
from symcop.notation.write.text import number_text, text
from symcop.numeric.balls import precise
from symcop.verification.proving import answer, left_open, method, unconfirmed
from symcop.verification.ranges import IS_SEARCHING
from symcop.verification.search import Scan

WORK_A_POINT, WORK_A_TEST = 0.25, 0.5
FAR_LOGARITHMS, WORK_FAR_OUT = (10**3, 10**15), 0.003
QUICK_ORDER, QUICK_STEPS = 4, 60_000  # what the prover is asked, and allowed, while a model is built
SIDE_STEP, NEAR_STEP = sp.Rational(1, 10**24), sp.Rational(1, 10**12)
LONGEST_PROOF, MOST_KINKS = 8, 8


@dataclass(frozen=True)
class Fault:
    """A point where a property fails. `value` is None where the function is not real."""

    point: Point
    value: mpmath.mpf | None
    jump: bool = False

    @property
    def place(self) -> str:
        return ", ".join(f"{symbol} = {_shown(value)}" for symbol, value in reversed(self.point.items()))

    @property
    def number(self) -> str:
        if self.value is None or mpmath.isinf(self.value):
            return "undefined" if self.value is None else "infinite"
        return number_text(self.value, 6).removesuffix(".0")

    def of_derivative(self, order: int) -> str:
        """The fault in words, for a test of the derivative of that order."""
        order -= self.jump
        subject = ("it", "its derivative", "its second derivative", f"its derivative of order {order}")[min(order, 3)]
        return f"{subject} {'jumps by' if self.jump else 'is'} {self.number} at {self.place}"


@dataclass(frozen=True)
class Shape:
    expr: sp.Expr
    variable: sp.Symbol
    end: sp.Expr
    domain: Domain

    def proves(self, order: int, sign: int, strict: bool = False) -> bool:
        """Whether the derivative of that order is proved to have the sign throughout, with no kink on the way."""
        if self.switches or order > LONGEST_PROOF:
            return False
        derivative = self._derivative(order)
        derivative = derivative.written_out() if isinstance(derivative, NthDerivative) else derivative
        regions = (cell.between(self.variable, sp.S.Zero, self.end) for cell in self.domain.cells())
        return all(region.signs(derivative) <= ({sign} if strict else {sign, 0}) for region in regions)

    def fault(self, order: int, sign: int, strict: bool = False) -> Fault | None:
        """A point where the derivative of that order lacks the sign. `strict` also refuses a stretch of zeros."""
        derivative, proofs = self._derivative(order), self._quick_proofs(order, sign, strict)
        proved = order <= 2 and not is_closed(self.expr) and self.proves(order, sign, strict)  # where it is real
        if proofs and all(proof.holds for proof in proofs):
            return None
        witnesses = (proof.witness for proof in proofs if proof.witness is not None)
        return self._search(order, sign, strict, proved) or self._at(witnesses, derivative, sign)

    def _quick_proofs(self, order: int, sign: int, strict: bool) -> list[Proof]:
        if order > QUICK_ORDER or not is_closed(self.expr) or IS_SEARCHING.get():
            return []
        with suppress(*SYMPY_FAILURES):
            return [prove(question, QUICK_STEPS) for question in self._questions(order, sign, strict)]
        return []

    def _questions(self, order: int, sign: int, strict: bool) -> Iterator[Question]:
        relation = (">" if sign > 0 else "<") + "=" * (not strict)
        for end, part in cases(self.end, self.domain):
            region = part.between(self.variable, sp.S.Zero, end)
            yield Question(self.expr, relation, region, slope=(self.variable,) * order)

    def _holds_point(self, point: Point) -> bool:
        """A question leaves out an end that is infinite in some cases, so its witness may lie beyond that."""
        with suppress(PrecisionError):
            return self.end is sp.oo or bool((value_at(self.end - self.variable, point) or 0) > 0)
        return False

    def _at(self, points: Iterable[Point], derivative: sp.Expr, sign: int) -> Fault | None:
        for point in points:
            with suppress(PrecisionError):
                value = value_at(derivative, point) if self._holds_point(point) else None
                if value is not None and sign * value < 0:
                    return Fault(point, value)
        return None

    def _search(self, order: int, sign: int, strict: bool, proved: bool) -> Fault | None:
        derivative, allowed = self._derivative(order), precise.work_spent() + WORK_A_TEST
        for point in self._grid(COARSE) if proved else self._doubtful(derivative, sign, order):
            with suppress(PrecisionError):
                value = value_at(derivative, point)
                if value is None or sign * value < 0 or (strict and value == 0 and self._is_flat(derivative, point)):
                    return Fault(point, value)
            if precise.work_spent() > allowed:
                break
        for point in self._beyond_floats() if order <= 2 and not proved else ():
            with suppress(EvaluationError):
                far = precise.evaluate(derivative, point, 6, work=WORK_FAR_OUT)
                if far.rigorous and sign * far.mid < 0:
                    return Fault(point, far.mid)
        jumps = self.jumps(order - 1) if order else ()
        return next((jump for jump in jumps if sign * (jump.value or 0) < 0), None)

    def seems_wrong(self, order: int, sign: int, parameters: Point) -> bool:
        """Whether floats alone are sure of a wrong sign at these parameters. This is quick enough for a search."""
        for point, end in self._with_ends([parameters]):
            lines = self._scan.lines([point], [float(end)])
            return any(sure.size for sure, _ in self._scan.suspects(self._derivative(order), sign, lines, lines[:, :0]))
        return False

    def jumps(self, order: int) -> Iterator[Fault]:
        """The jumps in the derivative of that order, where the function changes from one case to another."""
        derivative = self._derivative(order) if self._kinks else sp.S.Zero
        for parameters, _, kink in self._kinks:
            steps = (-SIDE_STEP, SIDE_STEP, -NEAR_STEP, NEAR_STEP)
            points = [{**parameters, self.variable: kink * (1 + step)} for step in steps]
            with suppress(PrecisionError):
                values: list[Any] = [value_at(derivative, point, 15) for point in points]
                if None not in values:
                    # A difference that shrinks as the points close in is no jump, however steep the function.
                    near, far = values[1] - values[0], values[3] - values[2]
                    if abs(near) > max(1e-13 * abs(values[0]), abs(far) / 2):
                        yield Fault(points[1], near, jump=True)

    def wrong_value(self, end: sp.Expr, wanted: sp.Expr, at_least: bool = False) -> Fault | None:
        """A parameter point at which the function does not tend to `wanted` at an end of its interval."""
        if end is not sp.oo and not self.switches:  # a smooth function that has the value there needs no limit
            direct = substitute(self.expr, {self.variable: end})
            if direct == wanted:
                return None
        reached = limit_at(self.expr, self.variable, end, self.domain)
        for parameters in self._parameter_points:
            with suppress(PrecisionError):
                value, target = value_at(reached, parameters, 15), value_at(wanted, parameters, 15)
                if value is None or not (
                    mpmath.almosteq(value, target, 1e-14) or value == target or (at_least and value > target)
                ):
                    return Fault(parameters, value)
        return None

    # Verdicts, on demand

    @lru_cache(maxsize=256)  # noqa: B019 - a shape is a small value, and a model that is built again has the same
    def keeps_sign(self, words: str, order: int, sign: int, strict: bool = False) -> Verdict:
        """Whether the derivative of that order has the sign, as a measure: so the lower ones are continuous too."""

        def fault(proof: Proof) -> Fault | None:
            witnesses = [] if proof.witness is None else [proof.witness]
            found = self._at(witnesses, self._derivative(order), sign) or self._search(order, sign, strict, False)
            return found or next((jump for lower in range(order - 1) for jump in self.jumps(lower)), None)

        verdicts = []
        for question in self._questions(order, sign, strict):
            proof = answer(question, STEPS) if order <= LONGEST_PROOF else Proof(None)
            proof = proof if proof.witness is None or self._holds_point(proof.witness) else Proof(None)
            verdicts.append(_verdict(words, "0", question, proof, partial(fault, proof)))
        return Verdict.weakest(verdicts)

    @lru_cache(maxsize=256)  # noqa: B019
    def tends_to(self, words: str, end: sp.Expr, wanted: sp.Expr, at_least: bool = False) -> Verdict:
        """Whether the function has that limit at an end of its interval."""
        ends = ((self.variable, end, "+" if end == 0 else "-"),)
        if wanted is sp.oo:
            question = Question(1 / self.expr, "==", self.domain, ends=ends)
        else:
            question = Question(self.expr - wanted, ">=" if at_least else "==", self.domain, ends=ends)
        proof = answer(question, STEPS)

        def fault() -> Fault | None:
            found = self.wrong_value(end, wanted, at_least)
            if found is None and proof.witness is not None and wanted is not sp.oo:  # it misses by very little
                reached = limit_at(self.expr, self.variable, end, self.domain)
                with suppress(PrecisionError):
                    if value_at(reached - wanted, proof.witness):
                        return Fault(proof.witness, value_at(reached, proof.witness, 15))
            return found

        return _verdict(words, text(wanted), question, proof, fault)

    @cached_property
    def switches(self) -> list[sp.Expr]:
        """The expressions that change sign where the function changes case."""
        relations = sorted(as_cases(self.expr, self.variable).atoms(Relational), key=sp.default_sort_key)
        return [relation.lhs - relation.rhs for relation in relations if relation.has(self.variable)]

    def _derivative(self, order: int) -> sp.Expr:
        return NthDerivative.of(self.expr, self.variable, order, self.variable)

    def _is_flat(self, derivative: sp.Expr, point: Point) -> bool:
        nearby = ({**point, self.variable: point[self.variable] * (1 + step * NEAR_STEP)} for step in (-1, 1))
        return any(value_at(derivative, other) == 0 for other in nearby)

    # Where to look

    def _doubtful(self, derivative: sp.Expr, sign: int, order: int) -> Iterator[Point]:
        """The points that floats suspect, then those of a wide grid that they cannot clear."""
        grid = [*self._grid(COARSE), *self._beside_kinks(), *self._grid(FAR), *self._grid(MODERATE)]
        if not grid or self.expr.has(sp.Integral, sp.Sum, sp.Limit):
            yield from grid
            return
        inputs = self._scan.inputs
        columns = np.array([[float(point[symbol]) for point in grid] for symbol in inputs])
        found, certain = self._scan.signs(derivative, columns)
        yield from islice(compress(grid, certain & (found != sign)), 8)
        step = 1 + order // 20  # a point costs the square of the order
        lines = self._lines if order <= 4 else self._lines[:, : len(self._ends), ::step]
        for group in chain.from_iterable(self._scan.suspects(derivative, sign, lines, self._landmarks[:, ::step])):
            for column in group.T[np.argsort(np.abs(np.log(group[0])), kind="stable")[:4]]:
                values = [sp.Rational(repr(float(value))) for value in column]
                point = dict(zip((*inputs[1:], inputs[0]), (*values[1:], values[0]), strict=True))
                yield from [point] if self._scan.region.contains(point) else []
        yield from compress(grid, ~(certain & (found == sign)))

    @cached_property
    def _scan(self) -> Scan:
        region = self.domain.between(self.variable, sp.S.Zero, self.end if is_closed(self.end) else sp.oo)
        parameters = (symbol for symbol in self.domain.symbols if symbol != self.variable)
        return Scan(as_cases(self.expr, self.variable), (self.variable, *parameters), region)

    @cached_property
    def _lines(self) -> np.ndarray:
        """The variable's range at the usual parameter points, and at many more if the function is cheap."""
        ends = list(self._ends)
        if is_closed(self.expr) and is_closed(self.end):
            start, end = ends[0]
            more = self._scan.parameter_landmarks(start, float(min(end, 2)) / 2.1)
            ends += self._with_ends(point for point in more if self.domain.contains(point))
        return self._scan.lines([point for point, _ in ends], [float(end) for _, end in ends])

    @cached_property
    def _landmarks(self) -> np.ndarray:
        return self._scan.landmarks(self._lines[:, : len(self._ends)])

    @cached_property
    def _parameter_points(self) -> list[Point]:
        return spread(self.domain)

    @cached_property
    def _ends(self) -> list[tuple[Point, sp.Expr]]:
        return self._with_ends(self._parameter_points)

    def _with_ends(self, points: Iterable[Point]) -> list[tuple[Point, sp.Expr]]:
        """The parameter points, each with the interval's end there as a fraction just inside it."""
        found = []
        for point in points:
            with suppress(PrecisionError):
                end = self.end if self.end.is_Rational or self.end is sp.oo else value_at(self.end, point, 40)
                if isinstance(end, mpmath.mpf) and end > 1e-280:
                    end = sp.oo if end > 1e280 else sp.Rational(mpmath.nstr(end, 35)) * (1 - SIDE_STEP)
                found += [(point, end)] if isinstance(end, sp.Expr) else []
        return found

    def _grid(self, distances: Sequence[sp.Rational]) -> Iterator[Point]:
        return ({**point, self.variable: place(each, 0, end)} for each in distances for point, end in self._ends)

    def _beyond_floats(self) -> Iterator[Point]:
        """Far enough towards 0 and infinity for a power as slight as t**0.000001 to outweigh a logarithm."""
        for parameters, _ in self._ends if is_closed(self.expr) else ():
            for logarithm, side in product(FAR_LOGARITHMS, (-1, 1) if self.end is sp.oo else (-1,)):
                yield {**parameters, self.variable: sp.exp(side * logarithm)}

    def _beside_kinks(self) -> Iterator[Point]:
        steps = [sp.Rational(side, 10**k) for k in (2, 4, 8, 14, 20) for side in (-1, 1)]
        for parameters, end, kink in self._kinks:
            nearby = (kink * (1 + step) for step in steps)
            yield from ({**parameters, self.variable: at} for at in nearby if end is sp.oo or at < end)

    @cached_property
    def _kinks(self) -> list[tuple[Point, sp.Expr, sp.Rational]]:
        """Each change of case inside the interval: the parameters, the interval's end and the place."""
        found = []
        for (parameters, end), switch in product(self._ends if self.switches else (), self.switches):
            with suppress(PrecisionError):
                found += [(parameters, end, kink) for kink in self._sign_changes(switch, parameters, end)]
        return found

    def _sign_changes(self, switch: sp.Expr, parameters: Point, end: sp.Expr) -> Iterator[sp.Rational]:
        def is_positive(at: sp.Expr) -> bool:
            return bool((value_at(switch, {**parameters, self.variable: at}, 2) or 0) > 0)

        slope = switch.diff(self.variable)
        if not slope.has(self.variable):
            root = value_at(-substitute(switch, {self.variable: sp.S.Zero}) / slope, parameters, 35)
            if root is not None and 1e-280 < root < min(float(end) * (1 - 1e-14), 1e280):
                yield sp.Rational(mpmath.nstr(root, 35))
            return
        sides = pairwise((at, is_positive(at)) for at in along({*MODERATE, *FAR[:20]}, 0, end))
        for low, high, side in islice(((a, b, here) for (a, here), (b, there) in sides if here != there), MOST_KINKS):
            yield bisect(low, high, is_positive if side else lambda at: not is_positive(at), _hair)[0]


def _hair(at: sp.Expr) -> sp.Expr:
    return SIDE_STEP * at / 10


def _verdict(words: str, wanted: str, question: Question, proof: Proof, search: Callable[[], Fault | None]) -> Verdict:
    """The proof, or else what the search for a fault finds."""
    if is_abstract(question.expr):
        return Verdict("undecided", note=f"That {words} is assumed, since the function is not defined.")
    if proof.holds:
        return Verdict("proved", (Evidence(words, how=method(proof), is_proof=True),))
    if fault := search():
        number = f"{'a jump of ' * fault.jump}{fault.number}"
        found = Disagreement(named(fault.point), number, wanted, rigorous=not (fault.jump or question.ends))
        return Verdict("refuted", (Evidence(words, disagreement=found),))
    tested = Verdict("confirmed", (Evidence(words, how="no fault was found on a wide grid"),))
    if proof.witness is not None:
        return unconfirmed(tested, proof.witness)
    return replace(tested, note=f"That {words} is not proved. {left_open(question, proof)}")


def _shown(value: sp.Expr) -> str:
    """Six digits, unless they would turn a point beside 1 into 1 itself."""
    if isinstance(value, sp.exp):
        return f"exp({float(value.exp):.6g})"
    if value and not 1e-300 < abs(float(value)) < 1e300:
        return text(value)
    gap = float(value - 1)
    return f"1 {'-' if gap < 0 else '+'} {abs(gap):.3g}" if 0 < abs(gap) < 1e-5 else f"{float(value):.6g}"


def cases(expr: sp.Expr, domain: Domain) -> list[tuple[sp.Expr, Domain]]:
    """Each branch of a Piecewise in the parameters, with a part of the domain on which it holds."""
    found, left = [], sp.true
    for value, condition in expr.args if isinstance(expr, sp.Piecewise) else ((expr, sp.true),):
        options = sp.ordered(sp.Or.make_args(sp.to_dnf(condition & left)))
        found += [(value, domain.where(option)) for option in options]
        left &= ~condition
    return [(value, part) for value, part in found if not part.is_empty]


def spread(domain: Domain) -> list[Point]:
    """Parameter points in every cell, with the ends and the extremes of each parameter."""
    return domain.points(12 * len(domain.cells()) * len(domain.symbols) or 1, extreme=True)


def value_at(expr: sp.Expr, point: Point, digits: int = 6) -> mpmath.mpf | None:
    """The value, or None where it is not real."""
    try:
        return precise.evaluate(expr, point, digits, work=WORK_A_POINT).mid
    except UndefinedError:
        return None


def limit_at(expr: sp.Expr, variable: sp.Symbol, end: sp.Expr, domain: Domain) -> sp.Expr:
    """The limit from inside the interval that starts at 0: closed if the engine's answer stands up to numbers."""
    node = sp.Limit(expr, variable, end, "+" if end == 0 else "-")
    try:
        closed = close_nodes(node, domain).expr
    except UndefinedError:
        return sp.nan
    route = Route("the limit", (node,), digits=6, work=WORK_A_POINT)
    trusted = closed != node and not compare(closed, route, domain.points(4)).disagreement
    return closed if trusted else node
