"""Compare an expression with an independent route to the same value, point by point and with error bounds."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle
from typing import Any, Literal

import mpmath
import sympy as sp

from symcop.core.domains.points import Point
from symcop.core.errors import PrecisionError, UndefinedError
from symcop.core.nodes import is_closed
from symcop.formulas.definition import Definition, inline_math, markdown_text
from symcop.notation.write.latex import latex
from symcop.notation.write.text import number_text, point_text, text
from symcop.numeric import Value, reference
from symcop.numeric.balls import precise
from symcop.numeric.lowering import plugged

Status = Literal["proved", "confirmed", "refuted", "undecided"]
SHIFT = 4  # lifts a measure in [-1, 1] away from zero, so that its digits are decimal places
WORK_AT_EXTREMES, WORK_AT_AN_EXTREME = 8.0, 0.5
UNDEFINED = "undefined"
INSIDE = sp.Rational(29, 83)


@dataclass(frozen=True)
class Disagreement:
    """A point where two values differ by more than their error bounds. A missing value reads "undefined"."""

    point: dict[str, sp.Expr]
    found: str
    expected: str
    rigorous: bool

    @property
    def place(self) -> str:
        return point_text(self.point)

    def __str__(self) -> str:
        bounds = "rigorous" if self.rigorous else "estimated"
        return f"{self.found} against {self.expected}{self.place and ' at '}{self.place} ({bounds} error bounds)"


@dataclass(frozen=True)
class Probe:
    """A test point. An `ordinary` one must be decided, while numbers may well fail at an extreme one."""

    point: Point
    ordinary: bool = True


@dataclass(frozen=True)
class Finding:
    """The outcome at one point: the digits that agreed, or a disagreement, or neither."""

    probe: Probe
    digits: int = 0
    disagreement: Disagreement | None = None
    margin: float = 0.0  # how far an inequality is from failing
    undefined: bool = False  # the true side has no value here

    @classmethod
    def failed(cls, probe: Probe, found: str, expected: str, rigorous: bool) -> "Finding":
        return cls(probe, disagreement=Disagreement(named(probe.point), found, expected, rigorous))


Test = Callable[[Probe], Finding]


@dataclass(frozen=True)
class Evidence:
    """One route's comparisons: the points where it agreed, and the fewest digits reached at any of them.

    A route that does not go by points says `how` it went instead, and whether that `is_proof`.
    """

    route: str
    points: tuple[dict[str, sp.Expr], ...] = ()
    digits: int = 0
    inconclusive: int = 0
    disagreement: Disagreement | None = None
    how: str = ""
    is_proof: bool = False

    @classmethod
    def of(cls, route: str, findings: Sequence[Finding], enough: int = 1) -> "Evidence":
        """Points that reached fewer than `enough` digits count as inconclusive, unless all did."""
        agreed = [finding for finding in findings if finding.digits]
        agreed = [finding for finding in agreed if finding.digits >= enough] or agreed
        failures = [finding.disagreement for finding in findings if finding.disagreement]
        points = tuple(named(finding.probe.point) for finding in agreed)
        digits = min((finding.digits for finding in agreed), default=0)
        return cls(route, points, digits, len(findings) - len(failures) - len(agreed), next(iter(failures), None))

    def __str__(self) -> str:
        if self.disagreement or self.how:
            return f"{self.route}: {self.disagreement or self.how}"
        count = len(self.points)
        agreed = f"{self.digits} digits at {count} point{'s' * (count != 1)}" if count else "no point decided"
        return f"{self.route}: {agreed}" + (f", {self.inconclusive} inconclusive" if self.inconclusive else "")


@dataclass(frozen=True, repr=False)
class Verdict:
    """The outcome of a check. `undecided` is never a pass.

    For a claim, `read_as` is how it was read, `held_on` tells where a refuted one did hold, and `repair` is a
    single edit of it that verifies. A proof `rests_on` the closed forms that it took as given.
    """

    status: Status
    routes: tuple[Evidence, ...] = ()
    note: str = ""
    repair: sp.Expr | None = None
    read_as: str = ""
    held_on: str = ""
    assertion: Any = field(default=None, compare=False)  # what was claimed, for plots and reports
    rests_on: tuple[str, ...] = ()

    @classmethod
    def of(cls, routes: tuple[Evidence, ...], note: str = "") -> "Verdict":
        """Refuted if any route disagrees, and confirmed only if every route agreed somewhere."""
        if any(route.disagreement for route in routes):
            return cls("refuted", routes, note)
        return cls("confirmed" if routes and all(route.points for route in routes) else "undecided", routes, note)

    @classmethod
    def weakest(cls, verdicts: Iterable["Verdict"]) -> "Verdict":
        """The verdict on several statements together. None is looked at after one that is refuted."""
        found = []
        for verdict in verdicts:
            found.append(verdict)
            if verdict.status == "refuted":
                break
        worst = min(found, key=lambda verdict: ("refuted", "undecided", "confirmed", "proved").index(verdict.status))
        if not worst.holds:
            return worst
        routes = tuple(route for verdict in found for route in verdict.routes)
        notes = dict.fromkeys(verdict.note for verdict in found if verdict.note)
        rests_on = tuple(dict.fromkeys(name for verdict in found for name in verdict.rests_on))
        return replace(worst, routes=routes, note=" ".join(notes), rests_on=rests_on)

    @property
    def evidence(self) -> str:
        """What kind of evidence the verdict rests on, in a line for a referee's report."""
        failure = next((route.disagreement for route in self.routes if route.disagreement), None)
        if self.status == "refuted":
            bounds = "rigorous" if failure and failure.rigorous else "estimated"
            place = f" at {failure.place}" if failure and failure.place else ""
            return f"Refuted by a counterexample{place}, with {bounds} error bounds."
        if self.status == "undecided":
            return "Undecided: it was neither established nor refuted."
        if self.status == "confirmed":
            count = sum(len(route.points) for route in self.routes)
            tests = (
                f"at {count} point{'s' * (count != 1)}, to as many as {self.digits} digits" if count else "on a grid"
            )
            return f"Not proved, but confirmed numerically {tests}."
        methods = " and ".join(
            dict.fromkeys(re.sub(r" on \d.*", "", r.how or r.route) for r in self.routes if r.is_proof)
        )
        line = f"Proved on the whole domain by {methods or 'an exact identity'}."
        if self.rests_on:
            line += (
                f" The proof takes symcop's closed form of {' and of '.join(self.rests_on)} as given, and is as strong"
                " as that, which was derived by exact rules and confirmed numerically against its definition."
            )
        return line

    @property
    def holds(self) -> bool:
        return self.status in ("proved", "confirmed")

    def __bool__(self) -> bool:
        return self.holds

    @property
    def counterexample(self) -> dict[str, sp.Expr] | None:
        """The refuting values by name: empty if the formula has no symbols, and None unless refuted."""
        return next((route.disagreement.point for route in self.routes if route.disagreement), None)

    @property
    def digits(self) -> int:
        """The digits reached by the most precise route."""
        return max((route.digits for route in self.routes), default=0)

    @property
    def details(self) -> list[str]:
        """All that stands behind the status, a line each."""
        repair = "" if self.repair is None else f"This single edit verifies: {text(self.repair)}"
        lines = (
            self.read_as and f"read as: {self.read_as}",
            *map(str, self.routes),
            self.note,
            self.read_as and self.holds and self.evidence,
            self.held_on and f"It held {self.held_on}.",
            repair,
        )
        return [line for line in lines if line]

    def __repr__(self) -> str:
        return "\n  ".join([self.status, *self.details])

    def _repr_markdown_(self) -> str:
        lines = [markdown_text(line) for line in self.details]
        if self.repair is not None:
            lines[-1] = lines[-1].replace(markdown_text(text(self.repair)), inline_math(latex(self.repair)))
        return "\n".join([f"**{self.status}**", "", *(f"- {line}" for line in lines)]).rstrip()


@dataclass(frozen=True)
class Route:
    """Another way to a formula's value.

    `forms` are equal expressions, tried in turn at each point. `of` turns the formula into what is compared,
    `at` fixes some symbols, and `at_least` asks for an inequality. `absolute` counts decimal places, not digits.
    `work` bounds the work on one value. After `enough_work` in all, one point that agrees is enough.
    `optimistic` integrals are tried first, and a disagreement is then computed again with care.
    `by_mpmath` gives the forms to mpmath, which stops at `enough_work` whether or not a point agreed.
    A route that is not `independent` restates the definition, and so cannot confirm it. One that may not be valid
    at its points `refutes` nothing there. Below `fewest_digits`, a point decides nothing.
    """

    name: str
    forms: tuple[sp.Expr, ...]
    digits: int = 30
    points: int = 12
    work: float = 10.0
    absolute: bool = False
    by_mpmath: bool = False
    at_least: bool = False
    of: Callable[[sp.Expr], sp.Expr] | None = None
    at: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    enough_work: float = math.inf
    optimistic: bool = False
    independent: bool = True
    refutes: bool = True
    fewest_digits: int = 6

    def value(self, probe: Probe) -> Value:
        """From the first form that converges. At an extreme point only the first is tried."""
        for form in self.forms if probe.ordinary else self.forms[:1]:
            try:
                return self.value_of(form, probe, self.by_mpmath)
            except PrecisionError as error:
                failure = error
        raise failure

    def value_of(self, expr: sp.Expr, probe: Probe, by_mpmath: bool = False) -> Value:
        """Any expression, to this route's digits and within its work."""
        expr, point = expr + SHIFT if self.absolute else expr, probe.point
        work = self.work if probe.ordinary else min(self.work, WORK_AT_AN_EXTREME)
        if by_mpmath:
            careful = not self.optimistic
            return reference.evaluate(expr, point, self.digits, work=work * (8 if careful else 1), careful=careful)
        least, optimistic = min(self.fewest_digits, self.digits), self.optimistic and not self.by_mpmath
        return precise.evaluate(expr, point, self.digits, at_least=least, work=work, optimistic=optimistic)


def compare(expr: sp.Expr, route: Route, points: Iterable[Point]) -> Evidence:
    """Stop at the first disagreement. A point decides nothing if it has not converged or the route has no value."""
    subject = route.of(expr) if route.of else expr

    def test(probe: Probe) -> Finding:
        finding = agreement(subject, route, probe)
        if finding.disagreement and route.optimistic:
            finding = agreement(subject, replace(route, optimistic=False), probe)
        return finding if route.refutes or not finding.disagreement else Finding(probe)

    probes = (Probe({**point, **route.at}) for point in points)
    findings = run(test, probes, until_failure=True, enough_work=route.enough_work, must_agree=not route.by_mpmath)
    return Evidence.of(route.name, [finding for finding in findings if not finding.undefined])


def run(
    test: Test,
    probes: Iterable[Probe],
    *,
    until_failure: bool = False,
    enough_work: float = math.inf,
    must_agree: bool = True,
) -> list[Finding]:
    """The findings at the ordinary points until `enough_work` is done, and at as many extreme ones as are affordable.

    With `must_agree` the work is not enough until a point has agreed. Work does not depend on the clock.
    """
    findings: list[Finding] = []
    start, at_extremes = _work(), 0.0
    for probe in probes:
        before = _work()
        if before - start > enough_work and (not must_agree or any(finding.digits for finding in findings)):
            break
        findings.append(test(probe) if probe.ordinary or at_extremes < WORK_AT_EXTREMES else Finding(probe))
        at_extremes += 0 if probe.ordinary else _work() - before
        if until_failure and findings[-1].disagreement:
            break
    return findings


def agreement(subject: sp.Expr, route: Route, probe: Probe, expected: Value | None = None) -> Finding:
    """The one comparison of two values at a point. `expected` is the route's value, if that is known already."""
    try:
        expected = expected or route.value(probe)
    except (PrecisionError, UndefinedError) as error:
        return Finding(probe, undefined=isinstance(error, UndefinedError))
    shift = SHIFT * route.absolute
    true = mpmath.fsub(expected.mid, shift, exact=True) if shift else expected.mid
    try:
        found = route.value_of(subject, probe)
    except PrecisionError:
        return Finding(probe)
    except UndefinedError:
        return Finding.failed(probe, UNDEFINED, number_text(true, 15), expected.rigorous)
    digits = min(found.digits, expected.digits)
    if _overlap(found, expected) or (route.at_least and found.mid > expected.mid):
        return Finding(probe, digits)
    if is_doubtful(subject, found, probe) or is_doubtful(route.forms[0], expected, probe):
        return Finding(probe)
    own = mpmath.fsub(found.mid, shift, exact=True) if shift else found.mid
    return Finding.failed(probe, *told_apart(own, true, digits), found.rigorous and expected.rigorous)


def _overlap(left: Value, right: Value) -> bool:
    """Whether the values are equal to the digits that both claim."""
    if mpmath.isinf(left.mid) or mpmath.isinf(right.mid):
        return bool(left.mid == right.mid)
    slack = max(abs(left.mid), abs(right.mid)) * mpmath.mpf(10) ** -min(left.digits, right.digits)
    return bool(abs(left.mid - right.mid) <= left.radius + right.radius + slack)


def is_doubtful(expr: sp.Expr, value: Value, probe: Probe) -> bool:
    """Far out, an estimated limit may be unsettled, and a value taken for 0 or infinity may be lost digits."""
    if probe.ordinary or value.rigorous:
        return False
    return bool(value.mid == 0 or mpmath.isinf(value.mid) or is_closed(expr) or expr.has(sp.Limit))


def told_apart(left: mpmath.mpf, right: mpmath.mpf, most: int) -> tuple[str, str]:
    """Both numbers, with digits enough to show that they differ."""
    digits = next((n for n in range(6, most + 1) if number_text(left, n) != number_text(right, n)), most)
    return number_text(left, min(digits + 4, most)), number_text(right, min(digits + 4, most))


def _work() -> float:
    return precise.work_spent() + reference.work_spent()


def named(point: Point) -> dict[str, sp.Expr]:
    return {symbol.name: value for symbol, value in point.items()}


def points_for(definition: Definition, count: int) -> list[Point]:
    """Test points, of which two in three are drawn towards the corner where a generator is far from its end.

    At ordinary times, and at ordinary points in many dimensions, every formula of a model may be 0.
    """
    points = [dict(point) for point in definition.points(count)]
    for point, factor in zip(points, cycle((17, 1, 1021))):
        for argument in definition.arguments:
            if argument.upper is sp.oo:
                point[argument.symbol] /= factor
            elif len(definition.arguments) > 2:
                point[argument.symbol] = 1 - (1 - point[argument.symbol]) / factor
    return points


def against_definition(expr: sp.Expr, definition: Definition) -> Iterator[Evidence]:
    """mpmath evaluates one side, so that an error in the lowering or in the balls cannot cancel.

    The points at which it has no opinion are left to balls.
    """
    forms, absolute = definition.forms, not definition.arguments or definition.logarithmic
    integrals = forms[0].atoms(sp.Integral)
    iterated = any(len(node.limits) > 1 or node.function.has(sp.Integral) for node in integrals)
    points = points_for(definition, 3 if iterated else 4 if integrals else 12)
    quick = Route("", forms[:1], work=0.5, absolute=absolute, by_mpmath=True, enough_work=0.2, optimistic=True)
    second = Evidence("")
    if integrals and not iterated:
        route = replace(quick, name="mpmath quadrature of the definition", work=2.5, enough_work=0.5)
        second = compare(expr, route, points)
    elif not integrals and not forms[0].has(sp.Limit):
        second = compare(expr, replace(quick, name="the definition, in mpmath"), points)
    left = [point for point in points if named(point) not in second.points]
    if second.points or second.disagreement:
        yield replace(second, inconclusive=0)
    if left and expr != forms[0] and (is_closed(expr) or (integrals and not iterated)):
        first = compare(expr, Route("the definition", forms, 10 if iterated else 30, absolute=absolute), left)
        if first.points or first.disagreement or not second.points:
            yield first
    if not second.points:
        name = "the same formula, in mpmath" if is_closed(expr) else "its integrands and other parts, in mpmath"
        last = compare(_inside(expr), replace(quick, name=name, forms=(_inside(expr),)), points)
        if last.points or last.disagreement:
            yield last


def _inside(expr: sp.Expr) -> sp.Expr:
    """The expression with each integral and limit replaced by its function's value at an ordinary point."""

    def value(node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.Limit):
            body, variable, end, side = node.args
            step = -INSIDE if str(side) == "-" else INSIDE
            return plugged(_inside(body), {variable: end + step if end.is_finite else sp.sign(end) / INSIDE})
        body = _inside(node.function)
        for variable, lower, upper in node.limits:
            start = sp.Min(upper, 0, evaluate=False) - 1 if lower is -sp.oo else lower
            body = plugged(body, {variable: start + INSIDE * sp.Min(upper - start, 1, evaluate=False)})
        return body

    return plugged(expr, {node: value(node) for node in expr.atoms(sp.Integral, sp.Limit)})
