"""A measure as a function of the parameters: in floats for searching, and to more digits for the last step."""

from collections.abc import Hashable, Mapping
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any, Protocol, Self

import mpmath
import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import EvaluationError, PrecisionError
from symcop.core.nodes import is_closed
from symcop.core.symbols import v
from symcop.formulas.calls import Floats, Params
from symcop.formulas.formula import Formula
from symcop.numeric.floats.compiled import compile_function
from symcop.sampling.inputs import Values
from symcop.sampling.rosenblatt import quantiles

CURVES = ("zero_curve", "singular_curve", "support_lower", "support_upper")  # where a cdf may have a kink
FEW = 1e-13  # the disagreement between two rules that counts as none


class Parametric(Hashable, Protocol):
    """What calibrating and fitting ask of a model. Its quantities are attributes."""

    @property
    def domain(self) -> Domain: ...
    @property
    def parameters(self) -> tuple[sp.Symbol, ...]: ...
    def quantities(self) -> tuple[str, ...]: ...
    def subs(self, params: Params = None, /) -> Self: ...
    def _measures(self) -> tuple[str, ...]: ...
    def _settled(self, given: Mapping[sp.Symbol, Any]) -> tuple[Self, Point]: ...
    def _pair_of(self, first: int, second: int) -> "Pair": ...


class Pair(Parametric, Protocol):
    """The copula of two of a model's columns."""

    @property
    def cdf(self) -> Formula: ...
    @property
    def logpdf(self) -> Formula: ...
    @property
    def singular_mass(self) -> Formula: ...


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
    """Rho by a product of tanh-sinh rules, cut along the diagonals and the cdf's kinks. Balls take seconds a point."""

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
        nodes, weights = _tanh_sinh(step, reach)
        curves = [loosely(getattr(pair, name), numbers, nodes) for name in CURVES if name in pair.quantities()]
        curves += _kinks(pair.cdf, numbers, nodes) if _is_pieced(pair) else []
        cuts = np.sort(np.clip([0 * nodes, nodes, 1 - nodes, 0 * nodes + 1, *curves], 0, 1), axis=0)
        widths = np.diff(cuts, axis=0)
        piece, row = np.nonzero(~(widths < 1e-14))
        us, vs = nodes[row, None], cuts[piece, row, None] + widths[piece, row, None] * nodes
        inner = (loosely(pair.cdf, numbers, us, vs) - us * vs) @ weights
        return float(12 * np.sum(inner * widths[piece, row] * weights[row]))


def _is_pieced(pair: Any) -> bool:
    """Whether the cdf has kinks beyond the named curves. The cut of psi at its end is the zero curve."""
    others = (expr for side, expr in pair.ingredients.items() if side != "psi(x)")
    return pair.generator.has_kinks or any(expr.has(sp.Piecewise, sp.Max, sp.Min, sp.Abs) for expr in others)


def _kinks(cdf: Formula, values: Values, us: Floats) -> list[Floats]:
    """At each u, a v at which each of the cdf's switches turns. A needless cut does no harm."""
    gaps = {node.lhs - node.rhs for node in cdf.definition.atoms(Relational)}
    gaps |= {a - b for node in cdf.definition.atoms(sp.Max, sp.Min) for a, b in combinations(node.args, 2)}
    gaps |= {node.args[0] for node in cdf.definition.atoms(sp.Abs)}
    numbers = [values[symbol] for symbol in cdf.parameters]

    def turn(gap: sp.Expr) -> Floats:
        height = compile_function(gap, cdf.arguments, cdf.parameters, cdf.defined_by.region, absolute=True)
        return np.nan_to_num(quantiles(lambda vs, rows: np.arctan(height(us[rows], vs, *numbers)), 0 * us))

    return [turn(gap) for gap in sorted(gaps, key=sp.default_sort_key) if gap.has(v) and is_closed(gap)]


def _tanh_sinh(step: float, reach: float) -> tuple[Floats, Floats]:
    """A rule on [0, 1]. The integrand is Lipschitz, so merging nodes beyond logit `reach` costs exp(-2*reach)."""
    positions = step * np.arange(-round(3.5 / step), round(3.5 / step) + 1)
    logits = np.pi * np.sinh(positions)
    weights = step * np.pi * np.cosh(positions) / (2 + 2 * np.cosh(logits))
    logits, place = np.unique(np.clip(logits, -reach, reach), return_inverse=True)
    return 1 / (1 + np.exp(-logits)), np.bincount(place, weights).astype(float)
