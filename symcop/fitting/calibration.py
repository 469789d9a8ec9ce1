"""Parameters at which measures such as tau take given values."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from symcop.core.errors import DomainError, DomainWarning, ModelError, PrecisionError, suggest
from symcop.fitting.measures import Measure, measure_of
from symcop.fitting.scan import Scan
from symcop.fitting.solving import best_first, least_squares, slopes
from symcop.fitting.unknowns import Unknowns, listed
from symcop.formulas.inputs import Floats, Params, by_symbol, exact
from symcop.sampling.functions import Values

if TYPE_CHECKING:
    from symcop.copulas.model import Model

MEASURES = ("tau", "rho", "beta", "lambda_lower", "lambda_upper", "singular_mass")
MATCHED = 1e-12


def calibrate(model: "Model", solve_for: Any, params: Params, named: Mapping[str, Any]) -> dict[str, float]:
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


def _targets(model: "Model", named: Mapping[str, Any], taken: set[sp.Symbol]) -> dict[str, sp.Expr]:
    """A name such as beta means the parameter, unless that is `taken` or nothing else is a target."""
    parameters = {symbol.name: symbol for symbol in model.parameters}
    for name in named:
        if name not in MEASURES and name not in parameters:
            raise DomainError(f"Unknown measure or parameter {name}. {suggest(name, [*MEASURES, *parameters])}")
    possible = [name for name in named if name in MEASURES]
    names = [name for name in possible if name not in parameters or parameters[name] in taken] or possible
    if not names:
        raise DomainError(f"Give a target, as in calibrate(tau=0.4). Choose from: {listed(MEASURES)}.")
    targets = {name: exact(named[name], name) for name in names}
    for name, target in targets.items():
        if name not in model.quantities():
            raise ModelError(f"{type(model).__name__} has no {name}. Calibrate the copula of a pair.")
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


def scan(measure: Measure, target: float, unknowns: Unknowns) -> Scan:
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

    return Scan(function, target, unknowns.domain)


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
