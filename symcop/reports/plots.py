"""Plots of models, formulas and refuted claims. They need matplotlib, which is imported on use."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle, product
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from symcop.copulas.copula import Copula
from symcop.copulas.model import Model
from symcop.core.domains.points import Point
from symcop.core.errors import DomainError, EvaluationError, SymcopError, suggest
from symcop.core.nodes import is_abstract, is_closed
from symcop.core.symbols import lifetimes
from symcop.fitting.estimation import Fit
from symcop.formulas.calls import Floats, Params, by_symbol, exact, floats, require_all, require_floats_inside
from symcop.formulas.comparison import Verdict
from symcop.formulas.formula import Formula
from symcop.generators.generator import Generator
from symcop.notation.write.latex import latex
from symcop.numeric.balls import precise
from symcop.reports import axes
from symcop.reports.axes import Axes, Span, checked_span, require_matplotlib
from symcop.reports.models import quantity_of
from symcop.verification.assertion import ORDERINGS, Assertion
from symcop.verification.claims import Claim, Result
from symcop.verification.verify import judge

if TYPE_CHECKING:
    import matplotlib.axes

OPTIONS = ("kind", "ax", "params", "span", "size", "rng", "columns")
CURES = {
    Generator: " For a generator G, plot Archimedean(G).",
    Fit: " For a fit, plot fit.model.",
    str: " For a family, plot Archimedean(family(name)).",
    list: " Plot its entries one at a time.",
}
Values = dict[sp.Symbol, Any]

DASHES = ("-", "--", "-.", ":")  # so that curves stay apart in a grey print
SHORT_REACH = 4.0  # of a lifetime, and of each of two parameters
CURVES = {
    "zero_curve": ("zero curve", "black", "--"),
    "singular_curve": ("singular curve", axes.ALERT, "-"),
    "support_lower": ("support boundary", "black", "-"),
    "support_upper": ("support boundary", "black", "-"),
}
CLAIMED = {"==": "claimed", "!=": "claimed to differ", "<": "claimed lower bound", ">": "claimed upper bound"}
RING: dict[str, Any] = {"marker": "o", "markerfacecolor": "white", "color": "black", "zorder": 4, "clip_on": False}


def plot(
    subject: Any,
    kind: str | None = None,
    *,
    ax: "matplotlib.axes.Axes | None" = None,
    params: Params = None,
    span: tuple[float, float] | None = None,
    size: int = 2000,
    rng: Any = 0,
    columns: tuple[int, int] = (0, 1),
    **named: Any,
) -> "matplotlib.axes.Axes":
    """Draw a model, a Formula or a refuted claim on `ax`, or on new axes, and return the axes.

    For a model, `kind` is "sample" (the default; see `size`, `rng` and `columns`) or the name of a quantity.
    A formula is drawn against its arguments, and a measure against the parameters that are given no value.
    A list of values gives a curve for each. For a claim, `kind` names the symbol to vary.
    `span` is the range of the variable.
    """
    require_matplotlib(ax)
    span = checked_span(span)
    if isinstance(subject, Model | Formula):
        _require_keywords(named, list(map(str, subject.parameters)))
    if isinstance(subject, Claim | Result | Verdict):
        if params or named:
            given = ", ".join(named) or "params"
            raise SymcopError(
                f"A claim is drawn through its counterexample, and takes no parameter values. Drop {given}."
            )
        verdict = judge(subject.printed, repair=True) if isinstance(subject, Claim) else subject
        return draw_refutation(verdict.verdict if isinstance(verdict, Result) else verdict, kind, span, ax)
    if isinstance(subject, Model):
        if kind in (None, "sample"):
            return draw_sample(subject, by_symbol(subject.parameters, params, named), size, rng, columns, ax)
        subject = quantity_of(subject, str(kind))
    elif not isinstance(subject, Formula):
        cure = next((words for kind, words in CURES.items() if isinstance(subject, kind)), "")
        raise SymcopError(f"plot takes a model, a formula or a refuted claim, not {type(subject).__name__}.{cure}")
    elif kind is not None:
        raise SymcopError(f"A formula has one plot, so leave out the kind {kind!r}.")
    return draw_formula(subject, by_symbol(subject.parameters, params, named), span, ax)


def _require_keywords(named: dict[str, Any], parameters: list[str]) -> None:
    for name in (name for name in named if name not in parameters):
        cure = "To show data, draw it on the axes that plot returns. " * (name == "data")
        raise DomainError(
            f"plot has no option {name}, and there is no such parameter. {cure}{suggest(name, (*parameters, *OPTIONS))}"
        )


# A formula against its one or two variables


def draw_formula(formula: Formula, given: Values, span: Span | None, ax: Axes) -> Axes:
    if formula.arguments:
        require_all(formula.parameters, given)
    variables = formula.arguments or tuple(symbol for symbol in formula.parameters if symbol not in given)
    if not variables:
        raise DomainError(f"{formula.name} is one number here. Leave a parameter free to plot against it.")
    if len(variables) > 2:
        cure = "Plot it for a pair of coordinates" if formula.arguments else "Give values to all but one or two"
        raise DomainError(f"{formula.name} depends on {', '.join(map(str, variables))}. {cure}.")
    lists = [np.ravel(floats(value, symbol.name)) for symbol, value in given.items()]
    settings = [dict(zip(given, values, strict=True)) for values in product(*lists)]
    if not settings or (len(variables) == 2 and len(settings) > 1):
        raise DomainError("Give each parameter one value. Only a curve can be drawn for a list of them.")
    for setting in settings:
        require_floats_inside(formula.domain, {symbol: np.asarray(value) for symbol, value in setting.items()})
    if len(variables) == 1:
        return _curves(formula, variables[0], settings, span, ax)
    return _surface(formula, variables, settings[0], span, ax)


def label_of(formula: Formula) -> str:
    arguments = f"({', '.join(map(latex, formula.arguments))})" if formula.arguments else ""
    return axes.typeset(formula.defined_by.label + arguments, formula.name)


def is_costly(formula: Formula) -> bool:
    """Whether each value takes a quadrature."""
    return bool(formula.definition.has(sp.Integral, sp.Limit, sp.Sum)) and not formula.closed


def values_of(formula: Formula, point: Values) -> Floats:
    """The formula at arrays of arguments and parameters, and NaN where the parameters break a relation."""
    columns = dict(zip(point, np.broadcast_arrays(*point.values()), strict=True))
    inside = np.ones(next(iter(columns.values())).shape, bool)
    for condition in formula.domain.without_excluded().conditions:
        if len(condition.free_symbols) > 1:
            inside &= _holds(condition, columns)
    values = np.full(inside.shape, np.nan)
    kept = {s: column[inside] if np.ndim(point[s]) else point[s] for s, column in columns.items()}
    function: Callable[..., Floats] = formula.numeric()
    values[inside] = function(*(kept[s] for s in formula.arguments), params={s: kept[s] for s in formula.parameters})
    return values


def _holds(condition: sp.Basic, columns: Values) -> Any:
    symbols = list(condition.free_symbols)
    test = np.vectorize(lambda *row: condition.xreplace(dict(zip(symbols, map(sp.Rational, row), strict=True))))
    return test(*(columns[symbol] for symbol in symbols)) == sp.true


def _span(formula: Formula, symbol: sp.Symbol, setting: Values) -> Span:
    if symbol in formula.arguments:
        return axes.span_of(symbol, formula.defined_by.region, SHORT_REACH)
    fixed = {other: exact(value, other.name) for other, value in setting.items()}
    reach = axes.REACH if len(formula.parameters) - len(fixed) == 1 else SHORT_REACH
    return axes.span_of(symbol, formula.domain.without_excluded().subs(fixed), reach)


def _curves(formula: Formula, variable: sp.Symbol, settings: list[Values], span: Span | None, ax: Axes) -> Axes:
    spans = [span or _span(formula, variable, setting) for setting in settings]
    grids = [axes.steps(ends, 25 if is_costly(formula) else 300, bool(variable.is_integer)) for ends in spans]
    curves = [values_of(formula, {**setting, variable: grid}) for setting, grid in zip(settings, grids, strict=True)]
    ax = axes.ready(ax, axes.WIDE)
    drawn = sum(not line.get_label().startswith("_") for line in ax.lines)
    if formula.name == "kendall" and not ax.lines:
        ax.plot([0, 1], [0, 1], color="0.7", linewidth=0.7)  # K(t) = t, the comonotone bound
    dashes = cycle(np.roll(DASHES, -drawn))
    for setting, grid, curve in zip(settings, grids, curves, strict=True):
        ax.plot(grid, curve, next(dashes), label=axes.values_label(setting) or label_of(formula))
    low, high = min(low for low, _ in spans), max(high for _, high in spans)
    ax.set(xlabel=axes.symbol_label(variable), ylabel=label_of(formula), xlim=(low, high))
    ax.locator_params("x", nbins=6)
    even = np.linspace(low, high, 200)
    trim_poles(ax, [np.interp(even, grid, curve) for grid, curve in zip(grids, curves, strict=True)])
    if settings[0] or drawn:
        ax.legend(frameon=False)
    return ax


def trim_poles(ax: Axes, curves: Sequence[Floats], keep: Sequence[float] = ()) -> None:
    """Keep a pole from flattening everything else. The curves are sampled evenly, and `keep` stays in view."""
    values = np.concatenate(curves)
    values = values[np.isfinite(values)]
    if values.size:
        low, high = np.quantile(values, [0.04, 0.96])
        low, high = np.nanmin([low, *keep]), np.nanmax([high, *keep])
        bottom, top = ax.get_ylim()
        if top - bottom > max(4 * (high - low), 3) and high > low:
            room = (high - low) / 4
            ax.set_ylim(max(values.min(), low - room) - room / 5, min(values.max(), high + room) + room / 5)


def _surface(formula: Formula, variables: Sequence[sp.Symbol], setting: Values, span: Span | None, ax: Axes) -> Axes:
    spans = [span or _span(formula, symbol, setting) for symbol in variables]
    count = 10 if is_costly(formula) else 200 if formula.arguments else 50
    # Evenly spaced, since the levels are chosen from the values; and unequal, to keep off a diagonal kink.
    first, second = (
        np.linspace(low, high, count + extra) * (1 - 2e-3) + (low + high) * 1e-3
        for extra, (low, high) in enumerate(spans)
    )
    heights = values_of(formula, {**setting, variables[0]: first[None, :], variables[1]: second[:, None]})
    ax = axes.ready(ax, axes.SQUARE)
    axes.contours(ax, (first, second), heights)
    title = ", ".join(filter(None, (label_of(formula), axes.values_label(setting))))
    ax.set(xlabel=axes.symbol_label(variables[0]), ylabel=axes.symbol_label(variables[1]), title=title)
    ax.set(xlim=spans[0], ylim=spans[1])
    return ax


# A sample, with the curves that carry mass or bound it


def draw_sample(model: Model, given: dict[sp.Symbol, Any], size: int, rng: Any, columns: Any, ax: Axes) -> Axes:
    require_all(model.parameters, given)
    setting = {symbol: floats(value, symbol.name) for symbol, value in given.items()}
    if any(value.ndim for value in setting.values()):
        raise DomainError("A sample needs one value for each parameter. Draw each on axes of its own.")
    rows = model.sample(size, rng=rng, params=given)
    dim = rows.shape[1]
    pair = tuple(columns) if isinstance(columns, tuple | list) else ()
    if len(set(pair)) != 2 or len(pair) != 2 or not all(isinstance(i, Integral) and i in range(dim) for i in pair):
        raise DomainError(f"columns must be two different whole numbers from 0 to {dim - 1}, not {columns!r}.")
    curves = list(_kinks(model, given)) if dim == 2 and isinstance(model, Copula) else []
    ax = axes.ready(ax, axes.SQUARE)
    dot = float(np.clip(6000 / max(size, 1), 1, 9))
    ax.scatter(rows[:, pair[0]], rows[:, pair[1]], s=dot, color="#2b6ca3", alpha=0.6, linewidths=0, zorder=2)
    for name, curve in curves:
        label, color, dash = CURVES[name]
        known = label in ax.get_legend_handles_labels()[1]
        ax.plot(*curve[list(pair)], dash, color=color, linewidth=0.9, zorder=3, label=None if known else label)
    names = model.coordinates if isinstance(model, Copula) else lifetimes(dim)
    ax.set(xlabel=axes.symbol_label(names[pair[0]]), ylabel=axes.symbol_label(names[pair[1]]))
    ax.set_title(axes.values_label(setting))
    ax.set_box_aspect(1)
    if isinstance(model, Copula):
        ax.set(xlim=(0, 1), ylim=(0, 1))
    if curves:
        # Below the axes, since a sample leaves no corner empty for certain.
        ax.legend(frameon=False, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.14), borderaxespad=0)
    return ax


def _kinks(model: Copula, given: dict[sp.Symbol, Any]) -> Iterator[tuple[str, Floats]]:
    """Each curve as two rows, without the parts that run along the square's border or repeat another curve."""
    grid = axes.steps((0, 1), 400)
    seen: list[Floats] = []
    for name in (name for name in CURVES if name in model.quantities()):
        heights = np.broadcast_to(getattr(model, name)(grid, params=given), grid.shape)
        inside = (heights > 0) & (heights < 1)
        if inside.any() and not any(np.allclose(heights, other, equal_nan=True) for other in seen):
            seen.append(heights)
            reached = np.convolve(inside, [1, 1, 1], "same") > 0
            yield name, np.array([grid, np.where(reached, heights, np.nan)])


# A refuted claim beside the truth, through its counterexample


def draw_refutation(verdict: Verdict, along: str | None, span: Span | None, ax: Axes) -> Axes:
    assertion, named = verdict.assertion, verdict.counterexample
    if named is None:
        raise SymcopError(f"This verdict is {verdict.status}, so it has no counterexample. Plot the formula itself.")
    if assertion is None:
        raise SymcopError("This verdict is a formula's own check. Plot the result of verify(claim, formula).")
    if any(is_abstract(_form(side)) for side in (assertion.claim, assertion.truth)):
        raise SymcopError("This claim is about any generator. To plot it, verify it for the one that refutes it.")
    symbols = {s.name: s for s in (*assertion.arguments, *assertion.region.symbols) if s.name in named}
    if along is not None and along not in symbols:
        raise SymcopError(f"The claim has no symbol {along} to vary. {suggest(str(along), symbols)}")
    point = {symbol: named[name] for name, symbol in symbols.items()}
    if assertion.relation == "copula":
        return _claimed_copula(assertion, point, ax)
    if assertion.relation in ORDERINGS:
        return _claimed_ordering(assertion, point, span, ax)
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


def _span_round(assertion: Assertion, point: Point, variable: sp.Symbol) -> Span:
    others, at = {symbol: value for symbol, value in point.items() if symbol != variable}, float(point[variable])
    region = assertion.region.without_excluded().subs(others)
    low, high = axes.span_of(variable, region, max(axes.REACH / 2, 1.5 * abs(at)))
    return min(low, at), max(high, at)


def _curve_through(side: sp.Expr | Formula, point: Point, variable: sp.Symbol, span: Span) -> tuple[Floats, Floats]:
    grid = axes.steps(span, 200 if is_closed(_form(side)) else 16, bool(variable.is_integer))
    places = sorted([*map(sp.Rational, grid), point[variable]], key=float)
    return np.array(places, float), np.array([_value(side, {**point, variable: place}) for place in places])


def _claimed_ordering(assertion: Assertion, point: Point, span: Span | None, ax: Axes) -> Axes:
    """The one curve, along its parameter. The counterexample is marked if it gives that parameter a value."""
    side, variable, is_marked = assertion.claim, assertion.truth, assertion.truth in point
    point = (assertion.region.subs(point).points(1) or assertion.region.points(1))[0] | point
    span, at = span or _span_round(assertion, point, variable), float(point[variable])
    ax = axes.ready(ax, axes.WIDE)
    ax.plot(*_curve_through(side, point, variable, span), color="#1b2a41", label=f"claimed to be {assertion.relation}")
    if is_marked:
        where = f"counterexample, {axes.values_label({variable: at})}"
        ax.plot([at], [_value(side, point)], linestyle="", label=where, **RING)
    others = axes.values_label({symbol: value for symbol, value in point.items() if symbol != variable})
    name = label_of(side) if isinstance(side, Formula) else "value"
    ax.set(xlabel=axes.symbol_label(variable), ylabel=name, xlim=span, title=others)
    ax.legend(frameon=False)
    return ax


def _two_curves(assertion: Assertion, point: Point, variable: sp.Symbol, span: Span | None, ax: Axes) -> Axes:
    others = {symbol: value for symbol, value in point.items() if symbol != variable}
    span, at = span or _span_round(assertion, point, variable), float(point[variable])
    true, claimed = (_curve_through(side, point, variable, span) for side in (assertion.truth, assertion.claim))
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
