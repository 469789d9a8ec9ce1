"""What all plots share: the axes, the range of a variable, labels and contours."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.errors import DomainError, SymcopError
from symcop.formulas.calls import Floats
from symcop.notation.write.latex import latex

Axes = Any  # matplotlib is optional
Span = tuple[float, float]

WIDE, SQUARE = (5.0, 3.5), (4.2, 4.2)  # in inches
REACH = 10.0  # how much of a half-line is shown
ALERT = "#c1272d"


def require_matplotlib(ax: Axes = None) -> None:
    try:
        import matplotlib.axes
    except ImportError:
        raise SymcopError('Plots need matplotlib. In a clone of symcop, run: pip install ".[plot]"') from None
    if ax is not None and not isinstance(ax, matplotlib.axes.Axes):
        raise SymcopError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")


def ready(ax: Axes, size: tuple[float, float]) -> Axes:
    """The user's axes, or new ones. They are made last, so that a refusal leaves no empty figure behind."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def checked_span(span: Any) -> Span | None:
    if span is None:
        return None
    try:
        low, high = map(float, span)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf:
        raise DomainError(f"span must be two finite numbers, the smaller first, not {span!r}.")
    return low, high


def span_of(symbol: sp.Symbol, domain: Domain, reach: float = REACH) -> Span:
    """The symbol's interval, with an infinite end brought in."""
    bounds = domain.bounds(symbol)
    low, high = float(bounds.inf), float(bounds.sup)
    if math.isinf(low):
        low = min(-reach, high - reach / 2)
    return low, max(reach, low + reach / 2) if math.isinf(high) else high


def steps(span: Span, count: int, whole: bool = False) -> Floats:
    """Points that crowd towards the ends, where curves are steep, and stop just short of them."""
    low, high = span
    if whole:
        return np.unique(np.linspace(math.floor(low) + 1, math.ceil(high) - 1, count).round())
    return low + (high - low) * (1 - np.cos(np.linspace(0.002, np.pi - 0.002, count))) / 2


def typeset(source: str, plain: str) -> str:
    """A label as mathematics, or as plain text where matplotlib cannot set it."""
    from matplotlib.mathtext import MathTextParser

    try:
        MathTextParser("path").parse(f"${source}$")
    except ValueError:
        return plain.replace("$", r"\$")
    return f"${source}$"


def symbol_label(symbol: sp.Symbol) -> str:
    return typeset(latex(symbol), symbol.name)


def values_label(values: Mapping[sp.Symbol, Any]) -> str:
    return ", ".join(typeset(f"{latex(s)} = {float(v):.4g}", f"{s} = {float(v):.4g}") for s, v in values.items())


def contours(ax: Axes, grid: tuple[Floats, Floats], heights: Floats) -> None:
    """Labelled level curves over a light wash of the same levels."""
    levels = _levels(heights[np.isfinite(heights)])
    ax.set_box_aspect(1)
    if len(levels) < 2:
        constant = np.nanmedian(heights) if np.isfinite(heights).any() else math.nan
        words = "undefined" if math.isnan(constant) else f"constant at {constant:.4g}"
        ax.text(0.5, 0.5, words, ha="center", va="center", transform=ax.transAxes)
    else:
        from matplotlib import colormaps

        heights = np.clip(heights, levels[0] - 1e6, levels[-1] + 1e6)
        shades = colormaps["Blues"](np.linspace(0, 0.62, len(levels) + 1))
        ax.contourf(*grid, heights, levels, colors=shades, extend="both")
        lines = ax.contour(*grid, heights, levels, colors="#1b2a41", linewidths=0.6, linestyles="solid")
        ax.clabel(lines, fmt="%g", fontsize=7, manual=_label_places(lines.allsegs, grid))


def _label_places(levels: list[list[Floats]], grid: tuple[Floats, Floats]) -> list[Floats]:
    """On each curve, the point that is clearest of the frame and of other labels, if there is room at all."""
    corner, size = np.array([axis[0] for axis in grid]), np.array([np.ptp(axis) for axis in grid])
    places: list[Floats] = []
    for curve in ((curve - corner) / size for level in levels for curve in level if len(curve) > 1):
        room = np.minimum(curve, 1 - curve).min(axis=1)
        for place in places:
            room = np.minimum(room, np.hypot(*(curve - place).T) / 2)
        if room.max() > 0.025 and np.hypot(*np.ptp(curve, axis=0)) > 0.12:
            places.append(curve[room.argmax()])
    return [corner + place * size for place in places]


def _levels(heights: Floats) -> Floats:
    """Round levels: evenly spaced, or by ratios for a density that climbs steeply in a corner."""
    from matplotlib.ticker import MaxNLocator

    if not heights.size or np.ptp(heights) <= 1e-9 * np.abs(heights).max():
        return np.array([])
    body = heights[heights != 0]
    low, high = np.quantile(body, [0.03, 0.97])
    if heights.min() >= 0 and heights.max() > 1.001 and high > 8 * low:
        ladder = np.outer(10.0 ** np.arange(-2, 7), [1, 2, 5]).ravel()
        ladder = np.sort(np.append(ladder, 1.5))
        return ladder[(ladder >= max(low, high / 150)) & (ladder <= 2 * high)]
    if heights.min() >= 0 and 0.9 < heights.max() <= 1.001:
        low, high = heights.min(), 1
    levels = MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(low, high)
    return np.array([level for level in levels if heights.min() < level < heights.max()])
