"""A sample, with the curves that carry mass and those that bound the support."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
import sympy as sp

from symcop.copulas.copula import Copula
from symcop.copulas.model import Model
from symcop.core.errors import DomainError
from symcop.core.symbols import lifetimes
from symcop.formulas.inputs import Floats, floats, require_all
from symcop.reports.plots import axes
from symcop.reports.plots.axes import Axes

CURVES = {
    "zero_curve": ("zero curve", "black", "--"),
    "singular_curve": ("singular curve", axes.ALERT, "-"),
    "support_lower": ("support boundary", "black", "-"),
    "support_upper": ("support boundary", "black", "-"),
}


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
    curves = list(_curves(model, given)) if dim == 2 and isinstance(model, Copula) else []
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


def _curves(model: Copula, given: dict[sp.Symbol, Any]) -> Iterator[tuple[str, Floats]]:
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
