"""What every copula has. A quantity stands here as its definition, until a model states a theorem for it."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np
import sympy as sp

from symcop.copulas import checks
from symcop.copulas.checks import JointLaw, double_integral
from symcop.copulas.model import Model, quantity
from symcop.core.errors import ModelError
from symcop.core.nodes import Integral, Inverse, differentiate, substitute
from symcop.core.symbols import coordinates, t, u, v
from symcop.core.trees import deep
from symcop.formulas.calls import Floats, Params
from symcop.formulas.comparison import Route, Verdict
from symcop.formulas.definition import Argument, Edge
from symcop.formulas.formula import Formula
from symcop.numeric.floats import compile_function
from symcop.sampling import Values, random_source
from symcop.sampling.rosenblatt import Law, forward, inverse, unit_rows
from symcop.verification.verify import verify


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


def _on_law(check: Callable[..., Iterable[Route]], *more: Any) -> Callable[["Copula"], Iterable[Route]]:
    return lambda model: check(model._own_law, *more)


def _on_pair(check: Callable[[JointLaw], Iterable[Route]]) -> Callable[["Copula"], Iterable[Route]]:
    return lambda model: check(model._pair._own_law)


class Copula(Model):
    """A subclass gives `_construction`, and has every quantity. It may state theorems, as @Copula.tau.by(source)."""

    _basis, _kind = "cdf", "a copula"

    @property
    def dim(self) -> int:
        return 2

    @property
    def coordinates(self) -> tuple[sp.Symbol, ...]:
        return coordinates(self.dim)

    def _properties(self) -> Iterator[Verdict]:
        """A model with a theorem on when it is a copula gives that theorem's conditions instead."""
        yield verify(self.cdf, relation="copula")

    @property
    def ingredients(self) -> dict[str, sp.Expr]:
        return {f"C({', '.join(map(str, self.coordinates))})": self._construction}

    @property
    @abstractmethod
    def _construction(self) -> sp.Expr:
        """The cdf straight from the model's construction, in code that no theorem uses."""

    @property
    def _pair(self) -> "Copula":
        """The bivariate copula that measures such as tau speak of."""
        if self.dim != 2:
            raise ModelError(f"This quantity belongs to a pair, and the model has {self.dim} coordinates. Pick two.")
        return self

    @property
    def _pair_cdf(self) -> sp.Expr:
        return self._pair.cdf.definition

    @property
    def _own_law(self) -> JointLaw:
        return JointLaw.of_cdf(self.cdf.definition, self.coordinates)

    @property
    def _law(self) -> JointLaw:
        """The pair's law, for integrals. A model whose cdf inverts its margins gives one in other coordinates."""
        return self._own_law if self._pair is self else self._pair._law

    @property
    def _kinks(self) -> list[Formula]:
        """The curves that the model names, along which its cdf may have a kink."""
        return [getattr(self, name) for name in self.quantities() if getattr(type(self), name).is_kink]

    @property
    def _is_pieced(self) -> bool:
        """Whether the cdf may have other kinks too. The cut of a psi at its end is the zero curve, which has a name."""
        functions = (expr for side, expr in self.ingredients.items() if side != "psi(x)")
        kinked = hasattr(self, "generator") and self.generator.has_kinks
        return kinked or any(expr.has(sp.Piecewise, sp.Max, sp.Min, sp.Abs) for expr in functions)

    # Functions

    def _check_cdf(self) -> Iterator[Route]:
        pair = None
        with suppress(ModelError):  # not every model has one pair that speaks for all
            pair = None if self._pair is self else self._pair_cdf
        return checks.cdf(self._own_law, self._construction, pair)

    @quantity("the copula", "C", _check_cdf, on_cube, _cdf_edges, shown="everywhere")
    def cdf(self) -> sp.Expr:
        return self._construction

    @quantity("the density", "c", _on_law(checks.pdf), on_cube, shown="everywhere")
    def pdf(self) -> sp.Expr:
        """The density of the continuous part."""
        return reduce(differentiate, self.coordinates, self.cdf.definition)

    def _check_logpdf(self) -> Iterator[Route]:
        return (replace(route, of=sp.exp) for route in type(self).pdf.check(self))

    @quantity("the log-density", r"\ln c", _check_logpdf, on_cube, logarithmic=True)
    def logpdf(self) -> sp.Expr:
        return _log_of_cases(self.pdf.definition)

    def _conditional_of(self, free: sp.Symbol) -> sp.Expr:
        return _conditional(self.cdf.definition, free, [symbol for symbol in self.coordinates if symbol != free])

    @quantity(
        "the conditional distribution",
        r"C_{2 \mid 1}",
        _on_law(checks.conditional, -1),
        on_cube,
        partial(_law_edges, -1),
        shown="on sheets",
    )
    def conditional(self) -> sp.Expr:
        """P(V <= v | U = u); in more dimensions, the last coordinate given the others."""
        return self._conditional_of(self.coordinates[-1])

    @quantity(
        "the reverse conditional distribution",
        r"C_{1 \mid 2}",
        _on_law(checks.conditional, 0),
        on_cube,
        partial(_law_edges, 0),
    )
    def reverse_conditional(self) -> sp.Expr:
        """P(U <= u | V = v); in more dimensions, the first coordinate given the others."""
        return self._conditional_of(self.coordinates[0])

    @quantity(
        "the inverse conditional distribution", r"C_{2 \mid 1}^{-1}", _on_pair(checks.inverse_conditional), on_square
    )
    def inverse_conditional(self) -> sp.Expr:
        """The least w with P(V <= w | U = u) >= v."""
        return Inverse.of(self._pair.conditional.definition, v, v, (0, 1), 1, "C")

    @quantity(
        "the Kendall function",
        "K",
        lambda model: checks.kendall(model._law),
        at_level,
        lambda model: ((t, sp.S.One, sp.S.One),),
        shown="everywhere",
    )
    def kendall(self) -> sp.Expr:
        """P(C(U, V) <= t), by slices at each v. The check slices at each u."""
        level_curve = Inverse.of(self._pair_cdf, u, t, (0, 1), 1, "C")
        return t + Integral(substitute(differentiate(self._pair_cdf, v), {u: level_curve}), (v, t, 1))

    # Measures. Each has a definition and, above it, a second formula that checks it and any model's theorem.
    # In an integral over the law, S is the joint function, and F and G are its margins.

    def _check_tau(self) -> Iterator[Route]:
        law = self._law
        value = 1 - 4 * law.integral(lambda S, F, G: law.d1(S) * law.d2(S))
        if value != self.tau.definition:
            yield double_integral(f"{law.title}'s partial derivatives over {law.region}", value)
        else:
            level = sp.Dummy("level", positive=True)
            mean = Integral(1 - law.below_level(level), (level, 0, 1))
            yield double_integral("E[C(U, V)] from the level curves", 4 * mean - 1)

    @quantity("Kendall's tau", r"\tau", _check_tau, shown="everywhere")
    def tau(self) -> sp.Expr:
        law = self._law
        return 1 - 4 * law.integral(lambda S, F, G: law.d1(S) * law.d2(S))

    def _check_rho(self) -> Iterator[Route]:
        law = self._law
        moment = law.integral(lambda S, F, G: F * law.d1(S) * law.d2(G))
        yield double_integral("E[UV] from the conditional law", 3 - 12 * moment)

    @quantity("Spearman's rho", r"\rho", _check_rho)
    def rho(self) -> sp.Expr:
        law = self._law
        return 12 * law.integral(lambda S, F, G: S * law.d1(F) * law.d2(G)) - 3

    def _check_corner(self, level: sp.Expr) -> tuple[str, sp.Expr]:
        return checks.corner(self._pair._own_law, self._pair._construction, level)

    def _check_beta(self) -> Iterator[Route]:
        how, middle = self._check_corner(sp.S.Half)
        discordant = 2 * (sp.S.Half - middle)
        yield Route(f"the quadrant masses, {how}", (1 - 2 * discordant,), absolute=True, enough_work=1.0)

    @quantity("Blomqvist's beta", r"\beta", _check_beta, shown="on sheets")
    def beta(self) -> sp.Expr:
        return 4 * substitute(self._pair_cdf, {u: sp.S.Half, v: sp.S.Half}) - 1

    @quantity("the cross-ratio", r"\operatorname{CR}", _on_pair(checks.cross_ratio), on_square)
    def cross_ratio(self) -> sp.Expr:
        """C*c divided by both partial derivatives of C. It has no value where C = 0."""
        pair = self._pair
        return _ratio_of_cases(
            *(f.definition for f in (pair.cdf, pair.pdf, pair.conditional, pair.reverse_conditional))
        )

    def _check_tail(self, upper: bool) -> Iterator[Route]:
        diagonal, end = substitute(self._pair_cdf, {u: t, v: t}), (1, "-") if upper else (0, "+")
        name, limit = "the diagonal", sp.Limit((1 - 2 * t + diagonal) / (1 - t) if upper else diagonal / t, t, *end)
        if limit == (self.lambda_upper if upper else self.lambda_lower).definition:
            slope = differentiate(diagonal, t)
            name, limit = "the diagonal's slope", sp.Limit(2 - slope if upper else slope, t, *end)
        yield Route(f"{name}, far out", (limit,), digits=12, points=6, work=5.0, absolute=True)

    @quantity("the lower tail coefficient", r"\lambda_L", partial(_check_tail, upper=False), shown="everywhere")
    def lambda_lower(self) -> sp.Expr:
        return sp.Limit(self.lambda_lower_at.definition, t, 0, "+")

    @quantity("the upper tail coefficient", r"\lambda_U", partial(_check_tail, upper=True), shown="everywhere")
    def lambda_upper(self) -> sp.Expr:
        return sp.Limit(self.lambda_upper_at.definition, t, 1, "-")

    def _check_tail_at(self, upper: bool) -> Iterator[Route]:
        how, corner = self._check_corner(t)
        value = 1 - (t - corner) / (1 - t) if upper else corner / t
        # The upper one is a difference from 1, which may be exactly 0 where a construction is only very near it.
        yield Route(f"the corner's mass, {how}", (value,), absolute=upper, enough_work=1.0)

    @quantity("the lower tail dependence at a level", r"\lambda_L", partial(_check_tail_at, upper=False), at_level)
    def lambda_lower_at(self) -> sp.Expr:
        """P(V <= t | U <= t)."""
        return substitute(self._pair_cdf, {u: t, v: t}) / t

    @quantity("the upper tail dependence at a level", r"\lambda_U", partial(_check_tail_at, upper=True), at_level)
    def lambda_upper_at(self) -> sp.Expr:
        """P(V > t | U > t)."""
        return (1 - 2 * t + substitute(self._pair_cdf, {u: t, v: t})) / (1 - t)

    def _check_singular_mass(self) -> Iterator[Route]:
        """A model with no theorem, and with kinks that it does not name, has no second route."""
        law = self._law
        missing = 1 - law.integral(lambda S, F, G: law.d2(law.d1(S)))
        if missing != self.singular_mass.definition:
            yield double_integral("one minus the density's integral", missing)
        elif self._kinks or not self._is_pieced:
            yield from checks.mass_on_curves(self._pair._own_law, *(curve.definition for curve in self._kinks))

    @quantity("the singular mass", r"m_{\mathrm{s}}", _check_singular_mass, shown="on sheets")
    def singular_mass(self) -> sp.Expr:
        """All the mass that the density lacks."""
        law = self._law
        return 1 - law.integral(lambda S, F, G: law.d2(law.d1(S)))

    # Draws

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


@lru_cache(maxsize=128)
def _leading_conditional(model: Copula, count: int) -> sp.Expr:
    """The law of one coordinate given those before it, with the later ones left out."""
    if count == model.dim:
        return model.conditional.definition
    *given, free = model.coordinates[:count]
    joint = substitute(model.cdf.definition, dict.fromkeys(model.coordinates[count:], sp.S.One))
    return _conditional(joint, free, given)


def _conditional(cdf: sp.Expr, free: sp.Symbol, given: Sequence[sp.Symbol]) -> sp.Expr:
    slope = reduce(differentiate, given, cdf)
    return slope if len(given) == 1 else slope / reduce(differentiate, given, substitute(cdf, {free: sp.S.One}))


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
