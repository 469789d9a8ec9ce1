"""A refuted claim beside the truth, through its counterexample."""

import math
from typing import Any

import numpy as np
import sympy as sp

from symcop.core.domains.points import Point
from symcop.core.errors import EvaluationError, SymcopError, suggest
from symcop.core.nodes import is_closed
from symcop.formulas.calls import Floats
from symcop.formulas.comparison import Verdict
from symcop.formulas.formula import Formula
from symcop.numeric import precise
from symcop.reports.plots import axes
from symcop.reports.plots.axes import Axes, Span
from symcop.reports.plots.models import label_of, trim_poles
from symcop.verification.assertion import Assertion

CLAIMED = {"==": "claimed", "!=": "claimed to differ", "<": "claimed lower bound", ">": "claimed upper bound"}
RING: dict[str, Any] = {"marker": "o", "markerfacecolor": "white", "color": "black", "zorder": 4, "clip_on": False}


def draw_refutation(verdict: Verdict, along: str | None, span: Span | None, ax: Axes) -> Axes:
    assertion, named = verdict.assertion, verdict.counterexample
    if named is None:
        raise SymcopError(f"This verdict is {verdict.status}, so it has no counterexample. Plot the formula itself.")
    if assertion is None:
        raise SymcopError("This verdict is a formula's own check. Plot the result of verify(claim, formula).")
    symbols = {s.name: s for s in (*assertion.arguments, *assertion.region.symbols) if s.name in named}
    if along is not None and along not in symbols:
        raise SymcopError(f"The claim has no symbol {along} to vary. {suggest(str(along), symbols)}")
    point = {symbol: named[name] for name, symbol in symbols.items()}
    if assertion.relation == "copula":
        return _claimed_copula(assertion, point, ax)
    if not point:
        return _two_numbers(assertion, ax)
    return _two_curves(assertion, point, symbols[along or next(iter(symbols))], span, ax)


def _form(side: sp.Expr | Formula) -> sp.Expr:
    if not isinstance(side, Formula):
        return side
    return side.definition if is_closed(side.definition) else side.expr


def _value(side: sp.Expr | Formula, point: Point) -> float:
    """By balls, since a false claim may well be complex or undefined, which must show as a gap."""
    try:
        return float(precise.evaluate(_form(side), point, 5).mid)
    except EvaluationError:
        return math.nan


def _labels(assertion: Assertion) -> tuple[str, str]:
    """The quantity's name, and what the claim says of it."""
    name = label_of(assertion.truth) if isinstance(assertion.truth, Formula) else "value"
    return name, CLAIMED.get(assertion.relation) or CLAIMED[assertion.relation[0]]


def _two_curves(assertion: Assertion, point: Point, variable: sp.Symbol, span: Span | None, ax: Axes) -> Axes:
    others = {symbol: value for symbol, value in point.items() if symbol != variable}
    at = float(point[variable])
    if span is None:
        region = assertion.region.without_excluded().subs(others)
        low, high = axes.span_of(variable, region, max(axes.REACH / 2, 1.5 * abs(at)))
        span = min(low, at), max(high, at)

    def curve(side: sp.Expr | Formula) -> tuple[Floats, Floats]:
        grid = axes.steps(span, 200 if is_closed(_form(side)) else 16, bool(variable.is_integer))
        places = sorted([*map(sp.Rational, grid), point[variable]], key=float)
        return np.array(places, float), np.array([_value(side, {**others, variable: place}) for place in places])

    true, claimed = curve(assertion.truth), curve(assertion.claim)
    ends = [_value(assertion.truth, point), _value(assertion.claim, point)]
    name, saying = _labels(assertion)
    ax = axes.ready(ax, axes.WIDE)
    ax.plot(*true, color="#1b2a41", label="true")
    ax.plot(*claimed, "--", color=axes.ALERT, label=saying + (" (undefined)" if np.isnan(claimed[1]).all() else ""))
    where = f"counterexample, {axes.values_label({variable: at})}"
    ax.plot([at, at], ends, linestyle=":", linewidth=1, label=where, **RING)
    ax.set(xlabel=axes.symbol_label(variable), ylabel=name, xlim=span, title=axes.values_label(others))
    trim_poles(ax, [np.interp(np.linspace(*span, 200), *side) for side in (true, claimed)], ends)
    ax.legend(frameon=False)
    return ax


def _two_numbers(assertion: Assertion, ax: Axes) -> Axes:
    values = [_value(assertion.truth, {}), _value(assertion.claim, {})]
    name, saying = _labels(assertion)
    ax = axes.ready(ax, (axes.WIDE[0], 1.8))
    digits = next((n for n in range(4, 16) if len({f"{value:.{n}g}" for value in values}) > 1), 4)
    for row, value, color in zip((1, 0), values, ("#1b2a41", axes.ALERT), strict=True):
        ax.plot([value], [row], "o", color=color)
        ax.annotate(f"{value:.{digits}g}", (value, row), xytext=(0, 6), textcoords="offset points", ha="center")
    ax.set_yticks([1, 0], ["true", saying])
    ax.margins(x=0.3)
    ax.set(xlabel=name, ylim=(-0.6, 1.9))
    return ax


def _claimed_copula(assertion: Assertion, point: Point, ax: Axes) -> Axes:
    """There is no true curve, so the claim's own contours are drawn."""
    first, second = assertion.arguments[:2]
    grid = np.linspace(0.002, 0.998, 41)
    places = [sp.Rational(place) for place in grid]
    heights = np.array([[_value(assertion.claim, {**point, first: a, second: b}) for a in places] for b in places])
    ax = axes.ready(ax, axes.SQUARE)
    axes.contours(ax, (grid, grid), heights)
    ax.plot(float(point[first]), float(point[second]), linestyle="", label="counterexample", **RING)
    others = {symbol: value for symbol, value in point.items() if symbol not in (first, second)}
    ax.set(xlabel=axes.symbol_label(first), ylabel=axes.symbol_label(second), title=axes.values_label(others))
    ax.set(xlim=(0, 1), ylim=(0, 1))
    ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.14), borderaxespad=0)
    return ax
