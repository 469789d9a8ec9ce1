"""Parameters at which measures such as tau take given values.

A measure is computed in floats for searching, and to more digits for the last step.
"""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import combinations, groupby, pairwise
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import along
from symcop.core.errors import DomainError, DomainWarning, EvaluationError, ModelError, PrecisionError, suggest
from symcop.core.nodes import is_closed
from symcop.core.symbols import v
from symcop.fitting.unknowns import Parametric, Unknowns, best_first, least_squares, listed, slopes
from symcop.formulas.calls import Floats, Params, by_symbol, exact
from symcop.formulas.formula import Formula
from symcop.numeric.floats import compile_function
from symcop.numeric.floats.square import over_square
from symcop.sampling import Values
from symcop.sampling.rosenblatt import quantiles

NEAR = 4.0 ** np.arange(-3, 5)  # the ladder on a half-line, and at the start of a long interval
ACROSS = [share / (1 - share) for share in (0.02, 0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.9, 0.98)]  # on a bounded one
FAR = 10.0 ** np.array([3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 50, 100, 200, 300])
ROUNDING = 4e-15
MATCHED = 1e-12
FEW = 1e-13  # the disagreement between two rules that counts as none


@lru_cache(maxsize=64)
def measure_of(model: Parametric, name: str) -> "Measure":
    return (Spearman if name == "rho" else Measure)(model, name)


def loosely(formula: Formula, values: Mapping[sp.Symbol, Any], *arguments: Floats) -> Floats:
    """A formula's definition to 12 decimal places, which is much cheaper near its zeros than 12 digits."""
    stated = formula.defined_by
    compiled = compile_function(
        formula.definition, formula.arguments, formula.parameters, stated.region, absolute=True, edges=stated.edges
    )
    return compiled(*arguments, *(values[symbol] for symbol in formula.parameters))


class Measure:
    error = 0.0  # of a float value, beyond rounding

    def __init__(self, model: Parametric, name: str) -> None:
        self.model, self.name = model, name
        self.formula: Formula = getattr(model, name)
        self._remembered = lru_cache(maxsize=256)(self._or_nan)  # every search starts on the same ladder

    @cached_property
    def expr(self) -> sp.Expr:
        """Only a limit waits for its closed form."""
        return self.formula._for_numbers if self.formula.definition.has(sp.Limit) else self.formula.definition

    def __call__(self, values: Values) -> float:
        """NaN where no value can be had."""
        return self._remembered(*(values[symbol] for symbol in self.formula.parameters))

    def _or_nan(self, *numbers: float) -> float:
        try:
            return self._rough(dict(zip(self.formula.parameters, numbers, strict=True)))
        except EvaluationError:
            return np.nan

    def _rough(self, values: Values) -> float:
        formula = self.formula
        if not any(values[symbol] == near for symbol, _, near in formula._excluded):
            found = float(compile_function(self.expr, (), formula.parameters, formula.domain)(*values.values()))
            if not np.isnan(found):
                return found
        return self.excess(values, sp.S.Zero)

    def excess(self, values: Values, target: sp.Expr) -> float:
        """The measure minus the target, with its digits even where they cancel."""
        return self._excess(values, target, 24)

    def _excess(self, values: Values, target: sp.Expr, digits: int) -> float:
        model, exact = self.model._settled({symbol: values[symbol] for symbol in self.model.parameters})
        value = getattr(model, self.name).evaluate(digits=digits, params=exact)
        return float(mpmath.fsub(value, target.evalf(40), exact=True))


class Spearman(Measure):
    """Rho by a fixed rule in floats, since balls take seconds a point."""

    error = 1e-5

    def _rough(self, values: Values) -> float:
        return self._by_rule(values, 1 / 4, 8.0)

    def excess(self, values: Values, target: sp.Expr) -> float:
        # A model with its own theorem for rho has a cdf that is costly, and an integral that is not.
        previous = np.nan
        for step in () if self.formula.defined_by.source else (1 / 12, 1 / 20, 1 / 32, 1 / 64):
            found = self._by_rule(values, step, 18.5)
            if abs(found - previous) < FEW:
                return found - float(target)
            previous = found
        try:
            return self._excess(values, target, 13)
        except PrecisionError:
            raise PrecisionError("This model's rho cannot be computed to 13 digits. Calibrate tau or beta.") from None

    def _by_rule(self, values: Values, step: float, reach: float) -> float:
        model, exact = self.model._settled({symbol: values[symbol] for symbol in self.model.parameters})
        pair, numbers = model._pair_of(0, 1), {symbol: float(value) for symbol, value in exact.items()}

        def kinks(us: Floats) -> list[Floats]:
            named = [loosely(curve, numbers, us) for curve in pair._kinks]
            return named + (_switches(pair.cdf, numbers, us) if pair._is_pieced else [])

        return 12 * over_square(lambda us, vs: loosely(pair.cdf, numbers, us, vs) - us * vs, kinks, step, reach)


def _switches(cdf: Formula, values: Values, us: Floats) -> list[Floats]:
    """At each u, a v at which each of the cdf's switches turns. A needless cut does no harm."""
    gaps = {node.lhs - node.rhs for node in cdf.definition.atoms(Relational)}
    gaps |= {a - b for node in cdf.definition.atoms(sp.Max, sp.Min) for a, b in combinations(node.args, 2)}
    gaps |= {node.args[0] for node in cdf.definition.atoms(sp.Abs)}
    numbers = [values[symbol] for symbol in cdf.parameters]

    def turn(gap: sp.Expr) -> Floats:
        height = compile_function(gap, cdf.arguments, cdf.parameters, cdf.defined_by.region, absolute=True)
        return np.nan_to_num(quantiles(lambda vs, rows: np.arctan(height(us[rows], vs, *numbers)), 0 * us))

    return [turn(gap) for gap in sorted(gaps, key=sp.default_sort_key) if gap.has(v) and is_closed(gap)]


class Crossings:
    """f on a ladder of points. The ladder goes on towards the open ends only if no solution is found before."""

    def __init__(self, function: Callable[[float], float], target: float, domain: Domain) -> None:
        (symbol,) = domain.symbols
        bounds = domain.bounds(symbol)
        self._function, self._target = function, target
        self._ends = float(bounds.start), float(bounds.end)
        closed = [end for end, is_open in zip(self._ends, bounds.args[2:], strict=True) if not is_open]
        excluded = [float(value) for _, value in domain.excluded_points]
        self.landmarks = {*closed, *(point for point in (*excluded, 0.0) if self._ends[0] < point < self._ends[1])}
        self.known: dict[float, float] = {}
        for point in self._ladder():
            self._try(point)
        if not self.known:
            raise EvaluationError(f"The measure has no value at any {symbol} that was tried. Choose another measure.")
        self._refine_extremes()
        if not self.solutions():
            for side in (0, 1):
                self._extend(side)
            self._refine_extremes()

    def solutions(self) -> list[tuple[float, float]]:
        """In order, the intervals across which f passes the target, and as (x, x) the points where it touches it."""
        runs = [(sign, list(run)) for sign, run in groupby(sorted(self.known), self._sign)]
        signed = [(sign, run) for sign, run in runs if sign]
        found = [(left[-1], right[0]) for (a, left), (b, right) in pairwise(signed) if a != b]
        for index, (sign, run) in enumerate(runs):
            if sign == 0 and not any(lower < run[0] < upper for lower, upper in found):
                # Towards an open end, a value that only rounds to the target is no solution.
                points = [point for point in run if point in self.landmarks or 0 < index < len(runs) - 1]
                found += [(point, point) for point in (points[-1:] if index == 0 else points[:1])]
        return sorted(found)

    def solve(self, lower: float, upper: float) -> float:
        from scipy.optimize import brentq

        exact = [point for point in self.landmarks if lower <= point <= upper and self.known.get(point) == self._target]
        if exact or lower == upper:
            return exact[0] if exact else lower

        def excess(point: float) -> float:
            value = self.known[point] if point in self.known else self._function(point)
            if np.isnan(value):
                raise EvaluationError(f"The measure has no value at {point:.10g}, near the solution. Choose another.")
            return 0.0 if abs(value - self._target) <= 2e-16 * abs(value) else value - self._target

        return float(brentq(excess, lower, upper, xtol=1e-320, rtol=1e-15, maxiter=1200))

    @property
    def is_constant(self) -> bool:
        return bool(np.ptp(list(self.known.values())) <= ROUNDING * max(map(abs, self.known.values())))

    @property
    def nearest(self) -> float:
        """The point that misses the target least."""
        return min(self.known, key=lambda point: (abs(self.known[point] - self._target), point not in self.landmarks))

    def reach(self, error: float) -> str:
        """The range of f, whose ends are open if f only tends to them."""
        points, shown = sorted(self.known), []
        for extreme in (min(self.known.values()), max(self.known.values())):
            at = [point for point in points if abs(self.known[point] - extreme) <= 1e-12 * abs(extreme)]
            attained = any(point in self.landmarks for point in at) or not {points[0], points[-1]} & set(at)
            shown.append((attained, f"{round(extreme, 5 if error else 8) + 0.0:.8g}"))
        (has_lower, lower), (has_upper, upper) = shown
        return f"{'(['[has_lower]}{lower}, {upper}{')]'[has_upper]}"

    def _sign(self, point: float) -> int:
        excess = self.known[point] - self._target
        return 0 if abs(excess) <= ROUNDING * abs(self._target) else 1 if excess > 0 else -1

    def _try(self, point: float) -> bool:
        value = self._function(float(point))
        if np.isfinite(value):
            self.known[float(point)] = value
        return bool(np.isfinite(value))

    def _ladder(self) -> list[float]:
        points = list(self.landmarks)
        for lower, upper in pairwise(sorted({*self._ends, *self.landmarks})):
            rungs = along(ACROSS if np.isfinite(upper - lower) else NEAR, lower, upper)
            points += rungs + list(lower + NEAR[rungs[0] - lower > 4 * NEAR] if np.isfinite(upper - lower) else ())
        return points

    def _extend(self, side: int) -> None:
        """Go towards an open end until f has passed the target, or has settled short of it."""
        end, last = self._ends[side], (min, max)[side](self.known)
        if end == last:
            return
        change = 0.0
        for point in end + (last - end) / FAR if np.isfinite(end) else last + np.copysign(FAR, end):
            if point == last:
                continue
            if point == end or not self._try(point) or self._sign(point) * self._sign(last) < 0:
                return
            change, before, last = abs(self.known[point] - self.known[last]), change, point
            if change <= min(before, 1e-9 * abs(self.known[point] - self._target)):
                return

    def _refine_extremes(self) -> None:
        from scipy.optimize import minimize_scalar

        points = sorted(self.known)
        for left, middle, right in zip(points, points[1:], points[2:], strict=False):
            rises = [self.known[point] - self.known[middle] for point in (left, right)]
            if rises[0] * rises[1] > 0 and min(map(abs, rises)) > 1e-12:
                sign = np.sign(rises[0])
                found = minimize_scalar(
                    lambda point, sign=sign: sign * self._function(float(point)),
                    bounds=(left, right),
                    options={"xatol": 1e-9 * (right - left)},
                )
                self._try(found.x)


def calibrate(model: Parametric, solve_for: Any, params: Params, named: Mapping[str, Any]) -> dict[str, float]:
    names = [] if solve_for is None else solve_for if _is_list(solve_for) else [solve_for]
    wanted = by_symbol(model.parameters, dict.fromkeys(names), {})
    targets = _targets(model, named, {*wanted, *by_symbol(model.parameters, params, {})})
    given = by_symbol(model.parameters, params, {name: named[name] for name in named if name not in targets})
    for symbol in wanted.keys() & given.keys():
        raise DomainError(f"{symbol} is both given a value and solved for. Drop one of the two.")
    model, fixed = model._settled(given)
    measures = [measure_of(model, name) for name in targets]
    free = [symbol for symbol in model.parameters if symbol not in fixed]
    needed = [symbol for symbol in free if symbol in wanted or any(measure.expr.has(symbol) for measure in measures)]
    _require_counts(free, needed, [*wanted], [*targets])
    idle = model.domain.subs(fixed).points(1)[0]
    unknowns = Unknowns(model.domain, fixed | {symbol: idle[symbol] for symbol in free if symbol not in needed})
    if len(unknowns) == 1:
        return _one(measures[0], targets[measures[0].name], unknowns)
    return _several(measures, [*targets.values()], unknowns)


def _is_list(candidate: Any) -> bool:
    return isinstance(candidate, Iterable) and not isinstance(candidate, str)


def _targets(model: Parametric, named: Mapping[str, Any], taken: set[sp.Symbol]) -> dict[str, sp.Expr]:
    """A name such as beta means the parameter, unless that is `taken` or nothing else is a target."""
    parameters, measures = {symbol.name: symbol for symbol in model.parameters}, model._measures()
    for name in (name for name in named if name not in measures and name not in parameters):
        if "cdf" not in model.quantities():
            raise ModelError(f"{type(model).__name__} has no {name}. Calibrate the copula of a pair.")
        raise DomainError(f"Unknown measure or parameter {name}. {suggest(name, [*measures, *parameters])}")
    possible = [name for name in named if name in measures]
    names = [name for name in possible if name not in parameters or parameters[name] in taken] or possible
    if not names:
        raise DomainError(f"Give a target, as in calibrate(tau=0.4). Choose from: {listed(measures)}.")
    targets = {name: exact(named[name], name) for name in names}
    for name, target in targets.items():
        if not target.is_finite:
            raise DomainError(f"{name} must be a finite number, not {target}.")
    return targets


def _require_counts(free: list[sp.Symbol], needed: list[sp.Symbol], wanted: list[sp.Symbol], names: list[str]) -> None:
    if not free:
        raise DomainError("The model has no free parameter to calibrate. Leave one without a value.")
    if not needed:
        raise DomainError(f"{listed(names)} does not depend on {listed(free)}. Choose another measure.")
    missing = [symbol for symbol in needed if wanted and symbol not in wanted]
    if missing:
        raise DomainError(f"Missing parameter {listed(missing)}. Pass a value by name, as in {missing[0]}=...")
    if len(needed) > len(names):
        raise DomainError(
            f"{listed(names)} cannot determine all of {listed(needed)}. Give one target for each, or name one with "
            "solve_for= and give the others values."
        )
    if len(needed) < len(names):
        raise DomainError(f"{listed(names)} are more targets than {listed(needed)} can meet. Give one for each.")


def scan(measure: Measure, target: float, unknowns: Unknowns) -> Crossings:
    (symbol,) = unknowns.symbols

    def function(point: float) -> float:
        values = unknowns.fixed | {symbol: point}
        if not unknowns.allows(values):
            return np.nan
        value = measure(values)
        # A rough value this near the target has no reliable side, and a closed end may be the solution.
        if abs(value - target) < measure.error:
            with suppress(PrecisionError):
                return round(measure.excess(values, sp.S.Zero), 15)
        return value

    return Crossings(function, target, unknowns.domain)


def _one(measure: Measure, target: sp.Expr, unknowns: Unknowns) -> dict[str, float]:
    (symbol,), found = unknowns.symbols, scan(measure, float(target), unknowns)
    goal = f"{measure.name} = {float(target):.15g}"
    if found.is_constant:
        value = found.known[found.nearest]
        raise DomainError(f"{measure.name} is {value:.10g} for every {symbol}. Choose another measure.")
    if not found.solutions():
        raise DomainError(
            f"{goal} cannot be reached: for {unknowns.domain if unknowns.domain.stated else f'real {symbol}'}, "
            f"{measure.name} ranges over {found.reach(measure.error)}. Choose a target inside that range."
        )
    roots = sorted(((found.solve(*bracket), bracket) for bracket in found.solutions()), key=lambda root: abs(root[0]))
    root, (lower, upper) = roots[0]
    if len(roots) > 1:
        others = listed([f"{other:.10g}" for other, _ in roots[1:]])
        message = f"{goal} also holds at {symbol} = {others}. To choose, narrow the domain with where=."
        warnings.warn(message, DomainWarning, stacklevel=4)
    if lower < root < upper and root not in found.landmarks:
        root = _polished(measure, target, unknowns, root, min(root - lower, upper - root))
    return {symbol.name: root + 0.0}


def _polished(measure: Measure, target: sp.Expr, unknowns: Unknowns, root: float, room: float) -> float:
    """Newton steps on exact values, for a measure that is rough in floats or too flat, as tau is near 1."""
    (symbol,), step = unknowns.symbols, min(1e-3 * abs(root), room)
    before, after = (measure(unknowns.fixed | {symbol: root + side * step}) for side in (-1, 1))
    if not abs(after - before) > 0:
        return root
    slope = (after - before) / (2 * step)
    if not measure.error and abs(slope * root) > 0.02 * abs(float(target)):
        return root
    start = root
    try:
        for _ in range(8):
            shift = measure.excess(unknowns.fixed | {symbol: root}, target) / slope
            if not abs(root - shift - start) < room:
                break
            root -= shift
            if abs(shift) < 1e-10 * abs(root):
                break
    except PrecisionError:
        if measure.error:
            raise
    return root


def _several(measures: Sequence[Measure], targets: Sequence[sp.Expr], unknowns: Unknowns) -> dict[str, float]:
    goals = np.array([float(target) for target in targets])

    def rough(values: Values) -> Floats:
        return np.array([measure(values) for measure in measures]) - goals

    def fine(position: Floats) -> Floats:
        values = unknowns.values(position)
        pairs = zip(measures, targets, strict=True)
        return np.array([m.excess(values, target) if m.error else m(values) - float(target) for m, target in pairs])

    nearest = []
    for start in best_first(rough, unknowns)[:4]:
        position = least_squares(rough, unknowns, [start], 1e-14).position
        left = rough(unknowns.values(position))
        nearest.append((float(np.abs(left).max()), tuple(left + goals)))
        if nearest[-1][0] < 1e-4:
            jacobian = slopes(lambda at: rough(unknowns.values(at)), unknowns, position)
            for _ in range(5):
                left = fine(position)
                if np.abs(left).max() < MATCHED / 100:
                    break
                position = np.clip(position - np.linalg.lstsq(jacobian, left)[0], *unknowns.box)
            if np.abs(fine(position)).max() < MATCHED:
                return unknowns.named(unknowns.values(position))
    asked, reached = (
        listed({measure.name: float(value) for measure, value in zip(measures, values, strict=True)})
        for values in (goals, min(nearest)[1])
    )
    raise DomainError(
        f"No values of {listed(unknowns.symbols)} were found that give {asked} together. The nearest reached is "
        f"{reached}. Choose targets nearer to that, or fix a parameter."
    )
