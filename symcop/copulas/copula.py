"""What every copula has. A quantity stands here as its definition, until a model states a theorem for it."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp

from symcop.copulas import checks
from symcop.copulas.model import Model, quantity
from symcop.core.depth import deep
from symcop.core.errors import ModelError
from symcop.core.nodes import Integral, Inverse, differentiate, substitute
from symcop.core.symbols import coordinates, t, u, v
from symcop.formulas.calls import Floats, Params
from symcop.formulas.comparison import Route
from symcop.formulas.definition import Argument, Edge
from symcop.formulas.formula import Formula
from symcop.numeric.floats.compiled import compile_function
from symcop.sampling.inputs import Values, random_source
from symcop.sampling.rosenblatt import Law, forward, inverse, unit_rows


def on_cube(model: "Copula") -> tuple[Argument, ...]:
    return tuple(map(Argument, model.coordinates))


def on_square(model: Model) -> tuple[Argument, ...]:
    return Argument(u), Argument(v)


def at_level(model: Model) -> tuple[Argument, ...]:
    return (Argument(t),)


def along_u(model: Model) -> tuple[Argument, ...]:
    return (Argument(u),)


def _cdf_edges(model: "Copula") -> tuple[Edge, ...]:
    grounded = tuple((symbol, sp.S.Zero, sp.S.Zero) for symbol in model.coordinates)
    return grounded + (((u, sp.S.One, v), (v, sp.S.One, u)) if model.dim == 2 else ())


def _law_edges(position: int, model: "Copula") -> tuple[Edge, ...]:
    return tuple((model.coordinates[position], end, end) for end in (sp.S.One, sp.S.Zero))


def _check_inverse_conditional(model: "Copula") -> Iterator[Route]:
    """v lies between the conditional distribution just below and just above the quantile, even where that jumps."""
    slope = checks.difference(model._pair_cdf, (u,), sp.Rational(1, 10**30))

    def margin(side: int, quantile: sp.Expr) -> sp.Expr:
        return side * (checks.plugged(slope, {v: quantile * (1 + side * (1 - quantile) / 10**14)}) - v)

    for side, word in ((-1, "below"), (1, "above")):
        name = f"differences of the cdf just {word} the quantile"
        yield Route(name, (sp.S.Zero,), 20, 6, absolute=True, at_least=True, of=partial(margin, side))


class Copula(Model):
    """A subclass gives `cdf`, `_construction` and the theorems that have no general form."""

    @property
    def dim(self) -> int:
        return 2

    @property
    def coordinates(self) -> tuple[sp.Symbol, ...]:
        return coordinates(self.dim)

    @property
    @abstractmethod
    def _construction(self) -> sp.Expr:
        """The cdf straight from the model's construction, in code that no theorem uses: see `construction.py`."""

    def _premises(self, name: str) -> Iterator[Formula]:
        if name != "cdf":
            yield self.cdf

    @property
    def _pair(self) -> "Copula":
        """The bivariate copula that measures such as tau speak of."""
        if self.dim != 2:
            raise ModelError(f"This quantity belongs to a pair, and the model has {self.dim} coordinates. Pick two.")
        return self

    @property
    def _pair_cdf(self) -> sp.Expr:
        return self._pair.cdf.definition

    def _conditional_of(self, free: sp.Symbol) -> sp.Expr:
        joint = self.cdf.definition
        margin = substitute(joint, {free: sp.S.One}) if self.dim > 2 else None
        for symbol in (symbol for symbol in self.coordinates if symbol != free):
            joint, margin = differentiate(joint, symbol), margin and differentiate(margin, symbol)
        return joint if self.dim == 2 else joint / margin

    @quantity("the copula", "C", checks.cdf, on_cube, _cdf_edges)
    def cdf(self) -> sp.Expr:
        return self._construction

    @quantity("the density", "c", checks.pdf, on_cube)
    def pdf(self) -> sp.Expr:
        """The density of the continuous part."""
        density = self.cdf.definition
        for symbol in self.coordinates:
            density = differentiate(density, symbol)
        return density

    @quantity("the log-density", r"\ln c", checks.logpdf, on_cube, logarithmic=True)
    def logpdf(self) -> sp.Expr:
        return _log_of_cases(self.pdf.definition)

    @quantity("the conditional distribution", r"C_{2 \mid 1}", checks.conditional, on_cube, partial(_law_edges, -1))
    def conditional(self) -> sp.Expr:
        """P(V <= v | U = u); in more dimensions, the last coordinate given the others."""
        return self._conditional_of(self.coordinates[-1])

    @quantity(
        "the reverse conditional distribution",
        r"C_{1 \mid 2}",
        checks.reverse_conditional,
        on_cube,
        partial(_law_edges, 0),
    )
    def reverse_conditional(self) -> sp.Expr:
        """P(U <= u | V = v); in more dimensions, the first coordinate given the others."""
        return self._conditional_of(self.coordinates[0])

    @quantity("the inverse conditional distribution", r"C_{2 \mid 1}^{-1}", _check_inverse_conditional, on_square)
    def inverse_conditional(self) -> sp.Expr:
        """The least w with P(V <= w | U = u) >= v."""
        return Inverse.of(self._pair.conditional.definition, v, v, (0, 1), 1, "C")

    @quantity("the Kendall function", "K", checks.kendall, at_level, lambda model: ((t, sp.S.One, sp.S.One),))
    def kendall(self) -> sp.Expr:
        """P(C(U, V) <= t)."""
        raise self._lacks("kendall")

    @quantity("Kendall's tau", r"\tau", checks.tau)
    def tau(self) -> sp.Expr:
        return 3 - 4 * Integral(self._pair.kendall.definition, (t, 0, 1))

    @quantity("Spearman's rho", r"\rho", checks.rho)
    def rho(self) -> sp.Expr:
        return 12 * checks.over_square(self._pair_cdf) - 3

    @quantity("Blomqvist's beta", r"\beta", checks.beta)
    def beta(self) -> sp.Expr:
        return 4 * substitute(self._pair_cdf, {u: sp.S.Half, v: sp.S.Half}) - 1

    @quantity("the cross-ratio", r"\operatorname{CR}", checks.cross_ratio, on_square)
    def cross_ratio(self) -> sp.Expr:
        """C*c divided by both partial derivatives of C. It has no value where C = 0."""
        pair = self._pair
        return _ratio_of_cases(
            *(f.definition for f in (pair.cdf, pair.pdf, pair.conditional, pair.reverse_conditional))
        )

    @quantity("the lower tail coefficient", r"\lambda_L", partial(checks.tail, upper=False))
    def lambda_lower(self) -> sp.Expr:
        return sp.Limit(self.lambda_lower_at.definition, t, 0, "+")

    @quantity("the upper tail coefficient", r"\lambda_U", partial(checks.tail, upper=True))
    def lambda_upper(self) -> sp.Expr:
        return sp.Limit(self.lambda_upper_at.definition, t, 1, "-")

    @quantity("the lower tail dependence at a level", r"\lambda_L", checks.lambda_lower_at, at_level)
    def lambda_lower_at(self) -> sp.Expr:
        """P(V <= t | U <= t)."""
        return substitute(self._pair_cdf, {u: t, v: t}) / t

    @quantity("the upper tail dependence at a level", r"\lambda_U", checks.lambda_upper_at, at_level)
    def lambda_upper_at(self) -> sp.Expr:
        """P(V > t | U > t)."""
        return (1 - 2 * t + substitute(self._pair_cdf, {u: t, v: t})) / (1 - t)

    @quantity("the singular mass", r"m_{\mathrm{s}}", checks.singular_mass)
    def singular_mass(self) -> sp.Expr:
        """All the mass that the density lacks."""
        raise self._lacks("singular_mass")

    @deep
    def rosenblatt(self, data: Any, /, rng: Any = None, params: Params = None, **named: Any) -> Floats:
        """Each column's distribution function given the columns before it: independent uniforms, under the model.

        A singular part makes those functions jump. With `rng`, a point on a jump gets a random value across it.
        """
        model, values = self._at(params, named)
        random = None if rng is None else random_source(rng)
        return forward(partial(model._law_given, values=values), unit_rows(data, self.dim), random)

    @deep
    def inverse_rosenblatt(self, data: Any, /, params: Params = None, **named: Any) -> Floats:
        """Rows of the copula from independent uniforms, or from quasi-random points."""
        model, values = self._at(params, named)
        return inverse(partial(model._law_given, values=values), unit_rows(data, self.dim))

    def _draw(self, n: int, rng: np.random.Generator, values: Values) -> Floats:
        return inverse(partial(self._law_given, values=values), rng.random((n, self.dim)))

    def _law_given(self, earlier: Floats, values: Values) -> Law:
        """For each row, the law of the coordinate that follows the `earlier` ones."""
        count = earlier.shape[1] + 1
        region = self.cdf.defined_by.region
        law = compile_function(_leading_conditional(self, count), self.coordinates[:count], self.parameters, region)
        return lambda at, rows: law(*earlier[rows].T, at, *(values[symbol] for symbol in self.parameters))

    def _pair_of(self, first: int, second: int) -> "Copula":
        return self._pair

    def _lacks(self, name: str) -> ModelError:
        return ModelError(f"{type(self).__name__} in {self.dim} dimensions has no {name}. Ask it of a pair.")


@lru_cache(maxsize=128)
def _leading_conditional(model: Copula, count: int) -> sp.Expr:
    """The law of one coordinate given those before it, with the later ones left out."""
    if count == model.dim:
        return model.conditional.definition
    *given, free = model.coordinates[:count]
    joint = substitute(model.cdf.definition, dict.fromkeys(model.coordinates[count:], sp.S.One))
    margin = substitute(joint, {free: sp.S.One})
    for symbol in given:
        joint, margin = differentiate(joint, symbol), differentiate(margin, symbol)
    return joint if count == 2 else joint / margin


def _log_of_cases(density: sp.Expr) -> sp.Expr:
    if isinstance(density, sp.Piecewise):
        return sp.Piecewise(*((_log_of_cases(value), condition) for value, condition in density.args))
    is_short = len(density.free_symbols) < 100  # SymPy would seek the sign of a long sum at great cost
    return -sp.oo if density == 0 else sp.log(density, evaluate=is_short)


def _ratio_of_cases(*parts: sp.Expr) -> sp.Expr:
    """The first two parts over the other two, case by case where they share their cases."""
    conditions = {tuple(c for _, c in part.args) if isinstance(part, sp.Piecewise) else () for part in parts}
    if len(conditions) == 1 and (shared := conditions.pop()):
        values = zip(*([value for value, _ in part.args] for part in parts), strict=True)
        return sp.Piecewise(*zip((_ratio_of_cases(*case) for case in values), shared, strict=True))
    return (parts[0] * parts[1] / (parts[2] * parts[3])).xreplace({sp.zoo: sp.nan})
