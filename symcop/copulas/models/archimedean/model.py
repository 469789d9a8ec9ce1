"""Archimedean copulas, psi(phi(u1) + ... + phi(ud))."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import sympy as sp

from symcop.copulas.checks import phi_of, psi_of
from symcop.copulas.copula import Copula
from symcop.copulas.model import quantity
from symcop.copulas.models.archimedean import checks, law_given, read_dimension
from symcop.copulas.radial import Radial, along_x
from symcop.core.nodes import (
    EXPANDED_ORDER,
    Integral,
    Inverse,
    TaylorNode,
    differentiate,
    is_closed,
    renamed,
    substitute,
)
from symcop.core.symbols import t, u, v, x
from symcop.formulas.calls import Floats
from symcop.formulas.comparison import Verdict
from symcop.formulas.formula import Formula
from symcop.generators.generator import Generator, require_generator
from symcop.generators.monotonicity import monotone, monotone_properties
from symcop.generators.shape import cases
from symcop.sampling import Values
from symcop.sampling.radial import radial_rows
from symcop.sampling.rosenblatt import Law

SMALL_DIMENSION = 6


class Archimedean(Radial):
    """In more than two dimensions, tau, rho, beta, the cross-ratio and the tails are those of any pair."""

    def __init__(self, generator: Generator, dim: int = 2) -> None:
        self._dim = read_dimension(dim)
        self._generator = monotone(require_generator(generator), self._dim, f"Dimension {dim}")
        super().__init__(partial(type(self), self.generator, self.dim), self.generator.domain)

    @property
    def dim(self) -> int:
        return self._dim

    def _properties(self) -> Iterator[Verdict]:
        """McNeil and Neslehova (2009): it is a copula just when psi is d-monotone."""
        return monotone_properties(self.generator, self.dim)

    @property
    def ingredients(self) -> dict[str, sp.Expr]:
        return super().ingredients | ({"d": sp.Integer(self.dim)} if self.dim > 2 else {})

    @cached_property
    def _pair(self) -> "Archimedean":
        return self if self.dim == 2 else Archimedean(self.generator)

    @cached_property
    def _small(self) -> "Archimedean":
        """The same theorems, in few enough coordinates to be tested with every check."""
        return type(self)(self.generator, SMALL_DIMENSION)

    @property
    def _construction(self) -> sp.Expr:
        return psi_of(self.generator, sp.Add(*(phi_of(self.generator, symbol) for symbol in self.coordinates)))

    def _premises(self, name: str) -> Iterator[Formula]:
        if name != "cdf":
            yield (self if self.dim <= SMALL_DIMENSION else self._small).cdf

    def _draw(self, n: int, rng: np.random.Generator, values: Values) -> Floats:
        return radial_rows(self.generator, self.dim, n, rng, values)

    def _law_given(self, earlier: Floats, values: Values) -> Law:
        return law_given(self.generator, earlier, values)

    def _sum(self, without: sp.Symbol | None = None) -> sp.Expr:
        return sp.Add(*(renamed(self.generator.phi, t, symbol) for symbol in self.coordinates if symbol != without))

    def _width(self, at: sp.Expr) -> sp.Expr:
        return at

    def _diagonal(self, at: sp.Expr) -> sp.Expr:
        return 2 * at

    def _border(self, at: sp.Expr, end: sp.Expr) -> sp.Expr:
        return end - at

    def _mass_within(self, radius: sp.Expr) -> sp.Expr:
        """The density's mass on phi(u1) + ... + phi(ud) < radius."""
        d = self.dim
        return Integral(
            (-1) ** d * self.generator.derivative(x, d) * x ** (d - 1) / sp.factorial(d - 1), (x, 0, radius)
        )

    def _conditional_of(self, free: sp.Symbol) -> sp.Expr:
        G, s, order = self.generator, self._sum(), self.dim - 1
        if self.dim == 2:
            (given,) = (symbol for symbol in self.coordinates if symbol != free)
            return G.cut(G.derivative(s) * G.inverse(given, 1), s, closed=True)
        return G.cut(G.derivative(s, order) / G.derivative(self._sum(without=free), order), s, closed=True)

    @Copula.cdf.by("psi of the sum of phi")
    def cdf(self) -> sp.Expr:
        return self.generator(self._sum())

    @Copula.pdf.by("the cdf's mixed derivative", check=checks.pdf)
    def pdf(self) -> sp.Expr:
        G, s = self.generator, self._sum()
        slope = G.inverse(t, 1)
        return G.cut(G.derivative(s, self.dim) * sp.Mul(*(renamed(slope, t, w) for w in self.coordinates)), s)

    conditional = replace(Copula.conditional, check=partial(checks.conditional, position=-1))
    reverse_conditional = replace(Copula.reverse_conditional, check=partial(checks.conditional, position=0))

    @Copula.inverse_conditional.by("the level at which psi' is v times its value at u")
    def inverse_conditional(self) -> tuple[sp.Expr, ...]:
        G = self.generator
        level = Inverse.of(-G.slope_at_level(t), t, -v * G.slope_at_level(u), (0, 1), 1, "g")
        radius = Inverse.of(-G.derivative(x), x, -v * G.slope_at_level(u), (0, G.end), -1, "g")
        reach = G.inverse(level)
        if G.strict is not True and G.inverse(sp.S.Zero).has(sp.nan):  # a quantile on the zero curve has the level 0
            reach = sp.Piecewise((reach, level > 0), (G.end, True))
        by_slope = (G.derivative(at - G.inverse(u), 0) for at in (reach, radius))
        return *by_slope, Inverse.of(self._pair.conditional.definition, v, v, (0, 1), 1, "C")

    @Copula.kendall.by("Genest and Rivest, 1993; Barbe et al., 1996", check=checks.kendall)
    def kendall(self) -> sp.Expr:
        G, y = self.generator, self.generator.inverse(t)
        if self.dim - 1 > EXPANDED_ORDER:
            return G.radial_survival(y, self.dim)
        higher = ((-y) ** k * G.derivative(y, k) / sp.factorial(k) for k in range(2, self.dim))
        return t - y * G.slope_at_level(t) + sp.Add(*higher)

    @Copula.tau.by("Genest and MacKay, 1986")
    def tau(self) -> tuple[sp.Expr, ...]:
        return tau_forms(self.generator)

    @Copula.cross_ratio.by("Oakes, 1989")
    def cross_ratio(self) -> sp.Expr:
        G, s = self.generator, self._pair._sum()
        return G.cut(G.derivative(s, 0) * G.derivative(s, 2) / G.derivative(s) ** 2, s, beyond=sp.nan)

    @Radial.zero_curve_mass.by("McNeil and Neslehova, 2009")
    def zero_curve_mass(self) -> sp.Expr:
        return self.generator.per_case(lambda end: 0 if end is sp.oo else self._mass_at(end))

    def _mass_at(self, end: sp.Expr) -> sp.Expr:
        """The jump of the radial law at the zero of psi."""
        G, order = self.generator, self.dim - 1
        factor, rest = G.derivative(x, 0).as_independent(x, as_Add=False)
        base, power = rest.as_base_exp()
        if order > 1 and not power.has(x) and is_closed(base) and not G.has_kinks:
            slope = substitute(differentiate(base, x), {x: end})
            parts = (part for value, part in cases(G.end, G.domain) if value == end)
            if not slope.has(sp.zoo, sp.nan) and all(part.sign(slope) == -1 for part in parts):  # a simple zero
                return sp.Piecewise((factor * (-end * slope) ** order, sp.Eq(power, order)), (0, True))
        last = G.slope_at_level(t) if order == 1 else G.derivative(G.inverse(t), order)
        last = last.written_out() if isinstance(last, TaylorNode) else last
        return (-end) ** order * sp.Limit(last, t, 0, "+") / sp.factorial(order)

    @Copula.singular_mass.by(
        "McNeil and Neslehova, 2009", check=checks.singular_mass, premises=checks.singular_premises
    )
    def singular_mass(self) -> sp.Expr:
        G = self.generator
        return 1 - self._mass_within(G.end) if G.has_kinks else self.zero_curve_mass.definition

    @quantity("the law of the radius", "F_R", checks.radial_cdf, along_x, source="McNeil and Neslehova, 2009")
    def radial_cdf(self) -> sp.Expr:
        """The distribution function of R = phi(U1) + ... + phi(Ud): the inverse Williamson transform."""
        G = self.generator
        return G.cut(1 - G.radial_survival(x, self.dim), x, beyond=sp.S.One)

    @Radial.zero_curve.by("the zero curve")
    def singular_curve(self) -> sp.Expr:
        return self.zero_curve.definition


def tau_forms(G: Generator) -> tuple[sp.Expr, sp.Expr]:
    """Kendall's tau of the Archimedean copula through phi and through psi, the explicit one first."""
    by_phi = 1 + 4 * Integral(G.phi / G.inverse(t, 1), (t, 0, 1))
    by_psi = 1 - 4 * Integral(x * G.derivative(x) ** 2, (x, 0, G.end))
    return (by_psi, by_phi) if G.phi.has(Inverse) else (by_phi, by_psi)
