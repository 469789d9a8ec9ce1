"""Mulinacci's Archimedean-based Marshall-Olkin copulas, psi(max(D1(x) + y, x + D2(y))) with x = phi(u), y = phi(v)."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy as sp

from symcop.copulas import checks
from symcop.copulas.checks import phi_of, psi_of
from symcop.copulas.copula import Copula, along_u
from symcop.copulas.model import Model, quantity
from symcop.copulas.models.archimedean.model import tau_forms
from symcop.copulas.models.marshall_olkin import draw, hazard_properties, read_clock, read_hazards
from symcop.copulas.models.marshall_olkin.lifetimes import Lifetimes, Shocks, construct_distorted
from symcop.copulas.radial import Radial
from symcop.core.errors import ModelError
from symcop.core.nodes import Integral, Inverse, differentiate, is_abstract, substitute
from symcop.core.symbols import t, u, v, x
from symcop.formulas.calls import Floats
from symcop.formulas.comparison import Route, Verdict
from symcop.generators.completion import inverse_of
from symcop.generators.distortion import Distortion, distortion_properties, read_pair, trusted
from symcop.generators.generator import Generator, require_generator
from symcop.generators.given import only_about, scale_factor
from symcop.generators.monotonicity import monotone_properties
from symcop.numeric.lowering import plugged
from symcop.sampling import Values


def _check_singular_curve(model: "MarshallOlkin") -> Iterator[Route]:
    lead1, lead2 = (
        plugged(x - D.expr, {x: phi_of(model.generator, at)}) for D, at in zip(model.distortions, (u, v), strict=True)
    )
    tie = Inverse.of(lead2, v, lead1, (0, 1), -1)
    yield Route("root finding on where the cdf's two branches meet", (tie,), digits=20, points=8)


def _check_shock_mass(model: "MarshallOlkin") -> Iterator[Route]:
    return checks.mass_on_curves(model._own_law, model.singular_curve.definition)


class MarshallOlkin(Radial):
    """The survival copula of min(X1, X3) and min(X2, X3), for shocks X with an Archimedean survival copula.

    A distortion is a formula in x, a `Distortion`, or the name of one. Without `d2`, both are `d1`.
    """

    def __init__(self, generator: Generator, d1: Any, d2: Any = None, *, where: Any = None) -> None:
        self._distortions, domain, notes = read_pair(d1, d2, where, require_generator(generator))
        self._generator = generator.within(domain)
        self._hazards: tuple[sp.Expr, ...] | None = None
        D1, D2 = self.distortions
        super().__init__(partial(type(self), self.generator, D1.expr, D2.expr, where=domain), domain, notes)

    @classmethod
    def from_hazards(cls, generator: Generator, h1: Any, h2: Any, h3: Any, *, where: Any = None) -> "MarshallOlkin":
        """The copula of shocks with joint survival function psi(H1(t1) + H2(t2) + H3(t3))."""
        generator, hazards, domain, notes = read_hazards((h1, h2, h3), where, require_generator(generator))
        model = object.__new__(cls)
        model._generator, model._hazards = generator, hazards
        Model.__init__(model, partial(cls.from_hazards, generator, *hazards, where=domain), domain, notes)
        first, second = (trusted(model._shocks.distortion(index), generator.end, domain) for index in (1, 2))
        model._distortions = first, second
        return model

    @property
    def distortions(self) -> tuple[Distortion, Distortion]:
        return self._distortions

    def _properties(self) -> Iterator[Verdict]:
        """The shocks' law is one if psi is 3-monotone. From distortions, a convex psi is enough.

        On each side of the singular curve the cdf is psi of a sum of two falling terms, which is 2-increasing. On the
        curve it is the lesser of the two, and the slope of the sum in x drops from 1 to D1'(x), which gives mass.
        """
        yield from monotone_properties(self.generator, 2 if self._hazards is None else 3)
        for index, hazard in enumerate(self._hazards or (), start=1):
            yield from hazard_properties(hazard, f"H{index}", self.generator.end, self.domain)
        for index, D in enumerate(self.distortions if self._hazards is None else (), start=1):
            yield from distortion_properties(D.expr, D.end, D.domain, f"D{index}")

    @property
    def ingredients(self) -> dict[str, sp.Expr]:
        return super().ingredients | {f"D_{index}(x)": D.expr for index, D in enumerate(self.distortions, start=1)}

    @property
    def pickands(self) -> sp.Expr:
        """The Pickands function, in t, that makes a model with linear distortions an Archimax copula (Example 3.3)."""
        D1, D2 = self.distortions
        if any(sp.cancel(D.expr / x).has(x) for D in self.distortions):
            raise ModelError("Only linear distortions give an Archimax copula, so this model has no Pickands function.")
        return sp.Max(*(sp.collect(sp.expand(side), t) for side in (D1(t) + 1 - t, t + D2(1 - t))))

    def lifetimes(self, h3: Any = None, *, where: Any = None) -> Lifetimes:
        """The lifetimes with this copula and the systemic hazard `h3`: by default the model's own, or else t."""
        generator, clock, domain = read_clock(h3, where, self.generator, self.domain)
        if h3 is None and self._hazards is not None:
            return Lifetimes(generator, self._hazards, domain)
        return Lifetimes.from_distortions(generator, self.distortions, clock, domain)

    def rescaled(self, factor: Any, where: Any = None) -> "MarshallOlkin":
        """The same copula from psi(m*x) and the distortions D(m*x)/m (Mulinacci, Theorem 3.2)."""
        m, domain = scale_factor(factor, where, self.domain)
        d1, d2 = (D(m * x) / m for D in self.distortions)
        return MarshallOlkin(
            self.generator.scaled(m, only_about(domain, m).conditions), d1, d2, where=domain.conditions
        )

    def _draw(self, n: int, rng: np.random.Generator, values: Values) -> Floats:
        return draw(self.generator, self.distortions, self.singular_curve, n, rng, values)

    @cached_property
    def _shocks(self) -> Shocks:
        if self._hazards is not None:
            return Shocks(self._hazards, sp.oo, self.generator.end, self.domain)
        return Shocks.from_distortions(*self.distortions, self.generator.end, self.domain)

    @property
    def _construction(self) -> sp.Expr:
        G = self.generator
        a, b = phi_of(G, u), phi_of(G, v)
        if self._hazards is None:
            return psi_of(G, construct_distorted([D.expr for D in self.distortions], a, b))
        H1, H2, H3 = self._hazards
        first, second = (Inverse.of(H + H3, t, level, (0, sp.oo), 1) for H, level in ((H1, a), (H2, b)))
        latest = sp.Max(first, second, evaluate=False)
        return psi_of(G, plugged(H1, {t: first}) + plugged(H2, {t: second}) + plugged(H3, {t: latest}))

    def _width(self, at: sp.Expr) -> sp.Expr:
        return at - self._shocks.systemic_share(at)

    def _diagonal(self, at: sp.Expr) -> sp.Expr:
        D1, D2 = self.distortions
        return at + (D1(at) if D1 == D2 else sp.Max(D1(at), D2(at), evaluate=False))

    def _border(self, at: sp.Expr, end: sp.Expr) -> sp.Expr:
        D1, D2 = self.distortions
        undone = inverse_of(D2.expr, x, D2.end, 1, t, D2(end), self.domain, "D_2")
        room = end - at
        return sp.Piecewise((end - D1(at), D2(end - D1(at)) <= room), (substitute(undone, {t: room}), True))

    def _branches(self, tie_below: bool = False) -> sp.Expr:
        """The cdf below and above the singular curve. Its derivatives on the curve are those of the branch chosen."""
        G, (D1, D2) = self.generator, self.distortions
        a, b = G.inverse(u), G.inverse(v)
        before = sp.Le if tie_below else sp.Lt
        below = before(v, u) if D1 == D2 else before(a - D1(a), b - D2(b))
        return sp.Piecewise((G(D1(a) + b), below), (G(a + D2(b)), True))

    @Copula.cdf.by("Mulinacci, Definition 3.1")
    def cdf(self) -> sp.Expr:
        return self._branches()

    @Copula.reverse_conditional.by("the cdf's derivative in v")
    def reverse_conditional(self) -> sp.Expr:
        return differentiate(self._branches(tie_below=True), v)

    @Copula.kendall.by("Mulinacci, Theorem 4.1")
    def kendall(self) -> sp.Expr:
        G = self.generator
        return t - self._width(G.inverse(t)) * G.slope_at_level(t)

    @Copula.tau.by("Mulinacci, section 4.2")
    def tau(self) -> tuple[sp.Expr, ...]:
        G, H = self.generator, self._shocks
        by_level = Integral(G.derivative(x) ** 2 * H.systemic_share(x), (x, 0, G.end))
        by_time = self._over_time(G.derivative(H.total(t)) ** 2 * H.at(3, t) * differentiate(H.total(t), t))
        gains = (by_time, by_level) if H.total(t).has(Inverse) and not is_abstract(by_time) else (by_level, by_time)
        forms = tuple(undistorted + 4 * gain for undistorted in tau_forms(G) for gain in gains)
        return (*forms, 3 - 4 * Integral(self.kendall.definition, (t, 0, 1)))

    @quantity("the mass on the singular curve", r"m_F", _check_shock_mass, source="Mulinacci, equation 19")
    def shock_mass(self) -> sp.Expr:
        """The probability that the systemic shock ends both lifetimes."""
        G, H = self.generator, self._shocks
        return -self._over_time(G.derivative(H.total(t)) * differentiate(H.at(3, t), t))

    @Copula.singular_mass.by("Mulinacci, equation 19, with the zero curve")
    def singular_mass(self) -> sp.Expr:
        if self.generator.has_kinks:
            return 1 - self._mass_off_level_curves()
        return self.shock_mass.definition + self.zero_curve_mass.definition

    @quantity(
        "the singular curve", "h", _check_singular_curve, along_u, source="Mulinacci, Definition 3.1", is_kink=True
    )
    def singular_curve(self) -> sp.Expr:
        """The v at which both lifetimes end together. It is 0 where the curve has left the square."""
        G, (D1, D2) = self.generator, self.distortions
        if D1 == D2:
            return u
        time, lead = G.inverse(u) - D1(G.inverse(u)), x - D2.expr
        undone = inverse_of(
            lead, x, D2.end, 1, t, G.per_case(lambda end: end if end is sp.oo else end - D2(end)), self.domain, "Dhat_2"
        )
        inside = G.per_case(lambda end: end is sp.oo or time < end - D2(end))
        return sp.Piecewise((G.derivative(substitute(undone, {t: time}), 0), inside), (0, True))

    def _over_time(self, integrand: sp.Expr) -> sp.Expr:
        """The integral up to the time by which some shock has surely come."""
        return self.generator.per_case(lambda end: Integral(integrand, (t, 0, self._shocks.time_of_total(end))))
