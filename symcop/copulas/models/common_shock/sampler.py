"""Draws of lifetimes min(X_0, X_k), from draws of the shocks' copula. Times are held as logarithms."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import sympy as sp

from symcop.copulas.models.common_shock.system import System
from symcop.copulas.models.nested.model import Nested
from symcop.core.domains.domain import Domain
from symcop.core.nodes import substitute
from symcop.core.symbols import t
from symcop.formulas.calls import Floats
from symcop.generators.given import only_about
from symcop.sampling.inputs import LOG_X, Values, function_of
from symcop.sampling.radial import HUGE, IN_COORDINATE, INSIDE, settled
from symcop.sampling.table import CurveTable


def log_lifetimes(system: System, lifetimes: Sequence[int], n: int, rng: np.random.Generator, values: Values) -> Floats:
    """A column for each lifetime."""
    tree = system.tree.renumbered({k: column for column, (k, _) in enumerate(system.shocks)})
    levels = Nested._trusted(tree, system.domain, system.caveats)._draw(n, rng, values).T
    times = {
        k: _table(shock.survival, system.domain, values, inverse=True)(level)
        for (k, shock), level in zip(system.shocks, levels, strict=True)
    }
    return np.column_stack([np.minimum(times[0], times[k]) for k in lifetimes])


def levels_of(system: System, lifetimes: Sequence[int], log_times: Floats, values: Values) -> Floats:
    """Each lifetime's survival function at its column."""
    margins = (_table(system.lifetime_survival(k), system.domain, values, inverse=False) for k in lifetimes)
    levels = [margin(column) for margin, column in zip(margins, log_times.T, strict=True)]
    return np.clip(np.column_stack(levels), *INSIDE)


def _table(survival: sp.Expr, domain: Domain, values: Values, inverse: bool) -> CurveTable:
    own = only_about(domain, survival)
    return _tabulated(survival, own, tuple(values[symbol] for symbol in own.symbols), inverse)


@lru_cache(maxsize=256)
def _tabulated(survival: sp.Expr, domain: Domain, numbers: tuple[float, ...], inverse: bool) -> CurveTable:
    values = dict(zip(domain.symbols, numbers, strict=True))
    level = function_of(substitute(survival, {t: sp.exp(LOG_X)}), LOG_X, domain, values, absolute=True)
    span = settled(level, 0.0, limits=(-HUGE, HUGE), goals=(1.0, 0.0))
    if inverse:
        return CurveTable.of(lambda at: (level(at), at), *span, in_input=IN_COORDINATE)
    return CurveTable.of(lambda at: (at, level(at)), *span, in_output=IN_COORDINATE)
