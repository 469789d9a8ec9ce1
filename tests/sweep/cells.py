"""A cell is one quantity of one instance, with its true values at a few points.

Truth is `evaluate` on the definition. `check` ties that to independent routes, and every other use is tied to it.
"""

import re
from dataclasses import dataclass
from functools import cached_property

import mpmath
import numpy as np
import sympy as sp

import symcop as sc
from symcop.core.errors import UndefinedError
from symcop.reports.models import quantity_of

PLACES = {
    (0, 1): [(0.31, 0.72, 0.55, 0.9, 0.64), (0.83, 0.57, 0.92, 0.76, 0.98), (0.97, 0.995, 0.9, 0.99, 0.95),
             (0.004, 0.03, 0.2, 0.06, 0.5)],
    (0, sp.oo): [(0.13, 0.21, 0.06), (0.4, 0.07, 0.3), (0.002, 0.011, 0.05), (1.7, 3.1, 0.9)],
    (-sp.oo, sp.oo): [(0.13, 0.21), (0.4, -0.07), (-0.02, 0.11), (1.7, 3.1)],
}  # fmt: skip

# The only refusals that a valid model may give. Any other fails, so that a refusal cannot hide a fault.
CAUSES = (
    r"belongs to a pair",
    r"Ask it of a pair",
    r"Take a pair",
    r"cannot be exported to \w+: it needs ",
    r"has no unique copula",
    r"A generator with kinks can add singular mass",
)


def names_a_cause(message):
    return any(re.search(cause, str(message)) for cause in CAUSES)


@dataclass(frozen=True, eq=False)
class Cell:
    instance: object
    quantity: str

    def __str__(self):
        return f"{self.instance.name}-{self.quantity}"

    @cached_property
    def formula(self):
        return quantity_of(self.instance.model, self.quantity)

    @cached_property
    def settings(self):
        """Values of the free parameters, as floats: one set from each part of the domain, and two at least."""
        cells = self.formula.domain.cells()
        points = [point for cell in cells for point in cell.points(1 if len(cells) > 1 else 2)]
        return [{symbol.name: float(point[symbol]) for symbol in self.formula.parameters} for point in points]

    @cached_property
    def rows(self):
        """Arguments, then parameters."""
        arguments = self.formula.defined_by.arguments
        places = [[PLACES[a.lower, a.upper][row][k] for k, a in enumerate(arguments)] for row in range(4)]
        rows = [(*place, *values.values()) for values in self.settings for place in places]
        return list(dict.fromkeys(rows))

    def split(self, row):
        count = len(self.formula.arguments)
        return row[:count], dict(zip(map(str, self.formula.parameters), row[count:], strict=True))

    def point(self, row):
        return dict(zip((*self.formula.arguments, *self.formula.parameters), map(sp.Rational, row), strict=True))

    def value(self, formula, row, digits):
        arguments, params = self.split(row)
        try:
            return formula.evaluate(*arguments, digits=digits, params=params)
        except UndefinedError:
            pair = self.instance.model._pair
            slopes = (law(*arguments, params=params) for law in (pair.cdf, pair.conditional, pair.reverse_conditional))
            assert self.quantity == "cross_ratio" and 0 in slopes, row
            return mpmath.nan

    @cached_property
    def truth(self):
        """From a fresh formula with no time to close, so that no closed form vouches for itself."""
        with sc.budget(0):
            unclosed = self.formula.subs({})
            unclosed = sc.Formula(unclosed.defined_by, unclosed._routes, unclosed._specialise)
            return np.array([float(self.value(unclosed, row, 14)) for row in self.rows])

    def assert_right(self, found, tolerance, chosen=slice(None)):
        """Relative error. That of a measure or a logarithm counts against 1, as the manual says."""
        found, truth = np.asarray(found, float), self.truth[chosen]
        floor = float(self.formula.defined_by.logarithmic or not self.formula.arguments)
        with np.errstate(invalid="ignore"):
            near = np.isfinite(truth) & (np.abs(found - truth) <= tolerance * np.maximum(np.abs(truth), floor))
        wrong = np.flatnonzero(~(near | (found == truth) | (np.isnan(found) & np.isnan(truth))))
        rows = np.array(self.rows)[chosen]
        assert not wrong.size, [(rows[k].tolist(), found[k], truth[k]) for k in wrong[:4]]
