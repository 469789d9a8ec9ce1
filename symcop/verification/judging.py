"""Judge a claimed value, bound or decimal at many points: in every cell, at the ends, and on each branch."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import mpmath
import sympy as sp
from sympy.core.relational import Relational

from symcop.core.domains.domain import SATISFYING, Domain
from symcop.core.domains.points import Point
from symcop.core.errors import PrecisionError, UndefinedError
from symcop.core.nodes import as_cases, is_closed, substitute
from symcop.core.trees import unevaluated
from symcop.formulas.comparison import (
    UNDEFINED,
    Evidence,
    Finding,
    Probe,
    Route,
    Test,
    Verdict,
    agreement,
    is_doubtful,
    run,
    told_apart,
)
from symcop.notation.write.text import number_text
from symcop.numeric import Value
from symcop.numeric.balls import precise

MAX_SWITCHES = 12
MAX_NUMBERS = 4
CORNER_DIGITS = (9, 100)
RUNGS = 48  # shared among the symbols, from 0.01 to 1000
PLAIN_LEVELS = (*product((1, 2, 3), (0, 1, -1)), *product((4, 6, 9, 12, 20, 30, 50, 75, 100), (0,)))  # digits, push
BEYOND_FRACTIONS = 200  # a number whose logarithm is larger is written as an exponential
FAR_OUT = sp.Integer(10**9 + 7)


def probes(
    region: Domain, arguments: tuple[sp.Symbol, ...], expressions: Sequence[sp.Expr], density: int
) -> list[Probe]:
    """`density` is the number of ordinary points in each cell. Those come first."""
    cells = region.cells()
    ordinary = [point for cell in cells for point in cell.points(density)]
    others = region.points(min(2 * density, 16) * len(cells) * (len(region.symbols) + 1), extreme=True)
    for part in _branches(region, arguments, expressions):
        others += part.points(min(density, 4), extreme=True)
    for symbol in (symbol for symbol in region.symbols if symbol not in arguments):
        others += [point for far in (symbol > FAR_OUT, symbol < -FAR_OUT) for point in region.where(far).points(1)]
    others += [point for digits in CORNER_DIGITS if density >= 8 for point in region.corners(digits)]
    others += _along_axes(region, ordinary[:1], expressions, rungs=(density >= 8) * RUNGS)
    found: dict[frozenset[object], Probe] = {}
    for index, point in enumerate((*ordinary, *others)):
        # Equal arguments are left out: that is where a kink's value is a matter of convention.
        if len({point[symbol] for symbol in arguments}) == len(arguments) or len(arguments) > 4:
            found.setdefault(frozenset(point.items()), Probe(point, index < len(ordinary)))
    return list(found.values())


def written_length(point: Point) -> float:
    """The digits of the longest coordinate, as a fraction. Final zeros count half."""
    return max(map(_length, point.values()), default=0)


def plainer(point: Point, moved: Sequence[sp.Symbol]) -> Iterator[Point]:
    """Points that are shorter to write, the shortest first: rounded, and less close to 0 or to 1."""
    seen = [point]
    for level, push in PLAIN_LEVELS:
        near = {symbol: _plainer(point[symbol], level, push) for symbol in moved}
        if (new := point | {s: value for s, value in near.items() if _length(value) < _length(point[s])}) not in seen:
            seen.append(new)
            yield new


def rounded(value: sp.Expr, digits: int) -> sp.Rational:
    """To that many significant digits."""
    return sp.Rational(str(value.evalf(digits)))


def _plainer(value: sp.Expr, level: int, push: int) -> sp.Expr:
    """`push` steps up or down first, since the nearest round number may be the very edge of a failure."""
    factor, power = value.as_coeff_Mul()
    if isinstance(power, sp.exp) and power.exp.is_Rational and abs(power.exp) > BEYOND_FRACTIONS:
        size = sp.sign(power.exp) * min(abs(power.exp), 10**level)
        return sp.sign(factor) * sp.exp(rounded(size * (1 + sp.Rational(10, 10**level)) ** push, level))
    if not value.is_Rational:
        found = precise.evaluate(value, {}, 120).mid
        if not found or abs(mpmath.log(abs(found))) > BEYOND_FRACTIONS:
            return value
        value = sp.Rational(mpmath.nstr(found, 120))
    anchor = next((end for end in (1, -1) if abs(value - end) < sp.Rational(1, 100)), 0)
    gap, least = value - anchor, sp.Rational(1, 10**level)
    return anchor + (sp.sign(gap) * least if abs(gap) < least else rounded(gap * (1 + 10 * least) ** push, level))


def _length(value: sp.Expr) -> float:
    if not value.is_Rational:  # sqrt(2) reads well, and a root that has only a definition does not
        return sum(map(_length, value.args)) + 1 if is_closed(value) else math.inf
    parts = (abs(int(value.p)), int(value.q)) if value else ()
    return sum(math.log10(part) + 1 - sp.multiplicity(10, part) / 2 for part in parts)


def _along_axes(region: Domain, starts: list[Point], expressions: Sequence[sp.Expr], rungs: int) -> Iterator[Point]:
    """Move one symbol at a time up a geometric ladder, and next to each number that the first expression holds."""
    numbers = sorted({abs(number) for number in expressions[0].atoms(sp.Rational)} - {0, 1, 2})[-MAX_NUMBERS:]
    sizes = [number * sp.Rational(10007, 10000) for number in numbers]
    count = rungs // max(1, len(region.symbols))
    sizes += [sp.Rational(f"{0.0113 * 1e5 ** (k / count):.3g}") * sp.Rational(1009, 1000) for k in range(count)]
    moves = ({**start, s: sign * size} for start in starts for s in start for size in sizes for sign in (1, -1))
    return filter(region.contains, moves)


def switches(expressions: Iterable[sp.Expr], symbols: Iterable[sp.Symbol]) -> list[Relational]:
    """The comparisons of the symbols at which any of the expressions changes case."""
    known = set(symbols)
    relations = set().union(*(as_cases(expr).atoms(Relational) for expr in expressions))
    usable = (relation for relation in relations if relation.free_symbols <= known and is_closed(relation))
    return list(sp.ordered(usable))[:MAX_SWITCHES]


def _branches(region: Domain, arguments: tuple[sp.Symbol, ...], expressions: Iterable[sp.Expr]) -> Iterator[Domain]:
    expressions = list(expressions)
    relations = switches(expressions, region.symbols)
    for relation in relations:
        yield region.where(relation.lhs < relation.rhs)
        yield region.where(relation.lhs > relation.rhs)
        if not relation.has(*arguments):
            yield region.where(sp.Eq(relation.lhs, relation.rhs))
    windows = set().union(*(expr.atoms(sp.And) for expr in expressions))
    yield from (region.where(window) for window in sp.ordered(windows) if set(window.args) <= set(relations))


DIGITS, OPEN_DIGITS = 40, 30
ENOUGH_DIGITS = 22  # an error of 1e-20 must have been visible before a claim is confirmed
READABLE = 8.5  # digits in a fraction, above and below together
BEYOND_DECIMALS = mpmath.mpf(10) ** 3000  # larger than any that the reader takes, and its reciprocal smaller


@dataclass(frozen=True)
class Target:
    """The true quantity, as equal forms with the most tractable first, on the region where the claim is made."""

    forms: tuple[sp.Expr, ...]
    region: Domain
    arguments: tuple[sp.Symbol, ...] = ()
    values: dict[tuple[object, ...], Value | None] = field(default_factory=dict, compare=False)
    extra_digits: int = 0

    @cached_property
    def digits(self) -> int:
        return (DIGITS if is_closed(self.forms[0]) else OPEN_DIGITS) + self.extra_digits

    def route(self, digits: int) -> Route:
        return Route("the true value", self.forms, digits, work=30.0, fewest_digits=8)

    def at(self, probe: Probe, digits: int) -> Value | None:
        """The true value, or None where there is none or it has not converged."""
        key = (digits, *probe.point.items())
        if key not in self.values:
            self.values[key] = None
            for form in self.forms if probe.ordinary else self.forms[:1]:
                with suppress(PrecisionError, UndefinedError):
                    self.values[key] = self.route(digits).value_of(form, probe)
                    break
        return self.values[key]

    def probes(self, claim: sp.Expr, density: int) -> list[Probe]:
        slow = not (is_closed(claim) and is_closed(self.forms[0]))
        return probes(self.region, self.arguments, (claim, self.forms[0]), max(2, density // 4) if slow else density)


def equality(claim: sp.Expr, target: Target) -> Test:
    route = target.route(target.digits if is_closed(claim) else OPEN_DIGITS + target.extra_digits)

    def test(probe: Probe) -> Finding:
        true = target.at(probe, target.digits)
        if true is None:
            return Finding(probe)
        if not claim.has(sp.I):  # as sqrt(-x) does once it is read
            finding = agreement(claim, route, probe, true)
            if not finding.disagreement or finding.disagreement.found != UNDEFINED:
                return finding
        return _through_complex_numbers(claim, probe, true)

    return test


def _through_complex_numbers(claim: sp.Expr, probe: Probe, true: Value) -> Finding:
    """A formula whose imaginary parts cancel is real, though real arithmetic cannot follow it."""
    if claim.has(sp.I) and not is_closed(claim):
        return Finding(probe)
    if is_closed(claim):
        grows = any(
            isinstance(f, sp.Pow) and f.exp.free_symbols or f.is_Function and not isinstance(f, sp.log)
            for f in claim.atoms(sp.Pow, sp.Function)
        )
        reach = 10**2 if grows else 10**35
        if not all(
            value == 0 or (is_closed(value) and 1 / reach < abs(value) < reach) for value in probe.point.values()
        ):
            return Finding(probe)  # SymPy's arithmetic is not to be trusted this far out
        with suppress(ArithmeticError, TypeError, ValueError):
            value = _complex_value(claim, probe.point)
            if value.is_number and value.is_finite and abs(value - sp.Float(true.mid, DIGITS)) <= abs(true.mid) * 1e-25:
                return Finding(probe, 25)
    return Finding.failed(probe, UNDEFINED, number_text(true.mid, 15), true.rigorous)


def _complex_value(expr: sp.Basic, point: Point) -> sp.Basic:
    """From the inside out. SymPy's own evalf works each level out afresh, at a cost that doubles with the depth."""
    if isinstance(expr, sp.Piecewise):
        return _complex_value(next((e for e, c in expr.args if substitute(c, point) is sp.true), sp.nan), point)
    value = (
        unevaluated(expr, [_complex_value(part, point) for part in expr.args]) if expr.args else point.get(expr, expr)
    )
    return value.evalf(5 * DIGITS) if isinstance(value, sp.Expr) and not value.is_Integer else value


def decimal(literal: sp.Rational, places: int, target: Target) -> Test:
    """A printed decimal holds if it is the true value rounded or truncated."""
    unit = sp.Rational(10) ** -places
    significant = max(1, len(str(abs(literal / unit))))

    def test(probe: Probe) -> Finding:
        true = target.at(probe, significant + 5)
        if true is None or true.digits <= significant:
            return Finding(probe)
        if mpmath.isfinite(true.mid) and any(printed_from(literal, unit, true)):
            return Finding(probe, significant)
        printed = str(sp.Float(literal, significant))
        return Finding.failed(probe, printed, number_text(true.mid, true.digits), true.rigorous)

    return test


def printed_from(literal: sp.Rational, unit: sp.Rational, true: Value) -> tuple[bool, bool]:
    """Whether the literal is the value rounded, and whether it is the value truncated."""
    if abs(true.mid) > BEYOND_DECIMALS:
        return False, False
    value, slack = (
        sp.Rational(sp.Float(part, true.digits + 10)) if abs(part) * BEYOND_DECIMALS > 1 else sp.S.Zero
        for part in (true.mid, true.radius)
    )
    slack += abs(value) / 10**true.digits
    excess = abs(value) - abs(literal)
    return abs(value - literal) <= unit / 2 + slack, bool(value * literal >= 0 and -slack <= excess < unit - slack)


def inequality(claim: sp.Expr, relation: str, target: Target) -> Test:
    """claim `relation` target."""
    allowed, route = SATISFYING[relation], target.route(15)

    def test(probe: Probe) -> Finding:
        true = target.at(probe, 15)
        if true is None:
            return Finding(probe)
        try:
            gap = route.value_of(claim - target.forms[0], probe)
        except PrecisionError:
            return Finding(probe)
        except UndefinedError:
            return Finding.failed(probe, UNDEFINED, number_text(true.mid, 15), true.rigorous)
        if int(mpmath.sign(gap.mid)) in allowed:
            return Finding(probe, gap.digits, margin=float(abs(gap.mid) / (abs(true.mid) or 1)))
        if is_doubtful(claim - target.forms[0], gap, probe):
            return Finding(probe)
        own = mpmath.fadd(true.mid, gap.mid, dps=60)
        if abs(own) < abs(true.mid) / 10:  # the sum has cancelled digits
            try:
                own = route.value_of(claim, probe).mid
            except (PrecisionError, UndefinedError):
                difference = f"a difference of {number_text(gap.mid, 6)}"
                return Finding.failed(probe, difference, number_text(true.mid, 10), False)
        found, expected = told_apart(own, true.mid, 15)
        if found == expected and gap.mid:
            found += f" {'+' if gap.mid > 0 else '-'} {number_text(abs(gap.mid), 6)}"
        return Finding.failed(probe, found, expected, gap.rigorous and true.rigorous)

    return test


def at_points(claim: sp.Expr, relation: str, target: Target, name: str = "") -> tuple[Verdict, list[Finding]]:
    """The verdict that the usual points give."""
    test = test_of(claim, relation, target)
    findings = plainest_first(test, run(test, target.probes(claim, 8 if relation == "==" else 24)), target)
    name = name or ("claimed and true value" if relation == "==" else "the right and the left side")
    return verdict_of(name, findings, target.region, ENOUGH_DIGITS if relation == "==" else 1), findings


def test_of(claim: sp.Expr, relation: str, target: Target) -> Test:
    return equality(claim, target) if relation == "==" else inequality(claim, relation, target)


def descend(test: Test, start: Finding, region: Domain, steps: int) -> Finding:
    """Follow an inequality's margin downhill, since it may fail only in a pocket between the test points."""
    best, step = start, sp.Rational(1, 2)
    while steps > 0 and step > 1e-4 and not best.disagreement:
        point = best.probe.point
        moves = ({**point, s: rounded(value * f, 7)} for s, value in point.items() for f in (1 + step, 1 / (1 + step)))
        trials = [test(Probe(move, False)) for move in moves if region.contains(move)]
        better = [trial for trial in trials if trial.disagreement or (trial.digits and trial.margin < best.margin)]
        steps -= max(1, len(trials))
        if better:
            best = min(better, key=lambda trial: (not trial.disagreement, trial.margin))
        else:
            step /= 3
    return best


def plainest_first(test: Test, findings: list[Finding], target: Target) -> list[Finding]:
    """With a failure in front whose point is easy to read and to try by hand, if one can be found."""
    failures = [finding for finding in findings if finding.disagreement]
    if not failures or written_length(failures[0].probe.point) <= READABLE:
        return findings
    best = min(failures, key=lambda finding: written_length(finding.probe.point))
    symbols = [symbol for symbol, value in best.probe.point.items() if target.region.contains({symbol: value})]
    for moved in dict.fromkeys((tuple(symbols), *((symbol,) for symbol in symbols))):
        for point in plainer(best.probe.point, moved) if written_length(best.probe.point) > READABLE else ():
            arguments = [point[symbol] for symbol in symbols if symbol in target.arguments]
            usable = len(set(arguments)) == len(arguments) and target.region.contains({s: point[s] for s in symbols})
            if usable and (trial := test(Probe(point, False))).disagreement:
                best = trial
                break
    return [best, *(finding for finding in findings if finding is not best)]


def verdict_of(name: str, findings: Sequence[Finding], region: Domain, enough: int) -> Verdict:
    """Confirmed needs enough digits in every cell of the domain, and most points decided."""
    evidence = Evidence.of(name, findings, enough)
    if evidence.disagreement:
        return Verdict("refuted", (evidence,))
    agreed = [finding for finding in findings if finding.digits]
    sharp = [finding for finding in agreed if finding.digits >= enough]
    covered = all(any(cell.contains(finding.probe.point) for finding in sharp) for cell in region.cells())
    if findings and covered and 2 * len(agreed) >= len(findings):
        return Verdict("confirmed", (evidence,))
    reason = f"the numbers reached fewer than {enough} digits" if agreed and not sharp else "too few points converged"
    reason = reason if findings else "points with equal arguments are not tested"
    return Verdict("undecided", (evidence,), f"Nothing disagreed, but {reason}.")
