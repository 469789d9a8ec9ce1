"""Archimax copulas, psi((x + y)*A(x/(x + y))) with x = phi(u), y = phi(v) (Caperaa, Fougeres and Genest, 2000)."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy as sp

from symcop.copulas.checks import phi_of, psi_of
from symcop.copulas.copula import Copula
from symcop.copulas.models.archimax import draw, pickands_properties, read_pickands
from symcop.copulas.models.archimedean.model import Archimedean, tau_forms
from symcop.copulas.radial import Radial
from symcop.core.nodes import Integral, Inverse, differentiate, fresh, substitute
from symcop.core.symbols import t, u, v, x
from symcop.formulas.calls import Floats
from symcop.formulas.comparison import Verdict
from symcop.generators.generator import Generator, require_generator
from symcop.generators.given import only_about
from symcop.generators.shape import Shape
from symcop.numeric.lowering import plugged
from symcop.sampling import Values


class Archimax(Radial):
    """An Archimedean generator joined with the Pickands function A(t) of an extreme-value copula."""

    def __init__(self, generator: Generator, pickands: Any, *, where: Any = None) -> None:
        self._pickands, domain, notes = read_pickands(pickands, where, require_generator(generator).domain)
        self._generator = generator.within(domain)
        super().__init__(partial(type(self), self.generator, self.pickands, where=domain), domain, notes)

    @property
    def pickands(self) -> sp.Expr:
        """A in t."""
        return self._pickands

    def _properties(self) -> Iterator[Verdict]:
        """Caperaa, Fougeres and Genest (2000): any generator and any Pickands function give a copula."""
        yield self.generator.validity
        yield from pickands_properties(self.pickands, only_about(self.domain, self.pickands))

    @property
    def ingredients(self) -> dict[str, sp.Expr]:
        return super().ingredients | {"A(t)": self.pickands}

    def _draw(self, n: int, rng: np.random.Generator, values: Values) -> Floats:
        return draw(self.generator, self.pickands, self.domain, n, rng, values)

    def _stable_tail(self, a: sp.Expr, b: sp.Expr) -> sp.Expr:
        return (a + b) * substitute(self.pickands, {t: a / (a + b)})

    @property
    def _construction(self) -> sp.Expr:
        first, second = phi_of(self.generator, u), phi_of(self.generator, v)
        return psi_of(self.generator, plugged(x * self.pickands, {x: first + second, t: first / (first + second)}))

    def _over_shares(self, integrand: sp.Expr) -> sp.Expr:
        share = fresh(sp.Symbol("w", positive=True), integrand, self.generator.phi)
        return Integral(substitute(integrand, {t: share}), (share, 0, 1))

    @cached_property
    def _extreme_tau(self) -> sp.Expr:
        """The integral of t*(1 - t)/A against dA', taken by parts where kinks count."""
        A, slope = self.pickands, differentiate(self.pickands, t)
        if not self._is_kinked:
            return self._smooth_tau if slope != 0 else sp.S.Zero
        return self._over_shares(slope * (t * (1 - t) * slope - (1 - 2 * t) * A) / A**2)

    @cached_property
    def _smooth_tau(self) -> sp.Expr:
        """The same integral without the kinks."""
        return self._over_shares(t * (1 - t) * differentiate(self.pickands, t, 2) / self.pickands)

    @property
    def _is_kinked(self) -> bool:
        return bool(Shape(self.pickands, t, sp.S.One, self.domain).switches)

    def _width(self, at: sp.Expr) -> sp.Expr:
        return (1 - self._extreme_tau) * at

    def _diagonal(self, at: sp.Expr) -> sp.Expr:
        return 2 * substitute(self.pickands, {t: sp.S.Half}) * at

    def _border(self, at: sp.Expr, end: sp.Expr) -> sp.Expr:
        y = fresh(sp.Symbol("y", positive=True), self.pickands, at)
        return Inverse.of(self._stable_tail(at, y), y, end, (0, end), 1, "l")

    @Copula.cdf.by("Caperaa, Fougeres and Genest, 2000")
    def cdf(self) -> sp.Expr:
        G = self.generator
        return G(self._stable_tail(G.inverse(u), G.inverse(v)))

    @Copula.kendall.by("Caperaa, Fougeres and Genest, 2000")
    def kendall(self) -> sp.Expr:
        G = self.generator
        return t - self._width(G.inverse(t)) * G.slope_at_level(t)

    @Copula.tau.by("Caperaa, Fougeres and Genest, 2000")
    def tau(self) -> tuple[sp.Expr, ...]:
        return tuple(self._extreme_tau + (1 - self._extreme_tau) * form for form in tau_forms(self.generator))

    @Copula.singular_mass.by("the kinks of A, and the generator's own singular mass")
    def singular_mass(self) -> sp.Expr:
        on_rays = self._extreme_tau - self._smooth_tau if self._is_kinked else 0
        return on_rays + (1 - self._extreme_tau) * Archimedean(self.generator).singular_mass.definition
