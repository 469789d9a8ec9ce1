"""Copulas of the form psi(l(phi(u), phi(v))), and what follows for all of them from two functions of x = phi(t).

The width W(x) gives the Kendall function, K(t) = t - psi'(x) W(x). The diagonal l(x, x) gives the tails.
"""

from abc import abstractmethod
from collections.abc import Iterator

import sympy as sp

from symcop.copulas.checks import JointLaw
from symcop.copulas.copula import Copula, along_u, at_level
from symcop.copulas.model import quantity
from symcop.core.nodes import Integral, Inverse, fresh, substitute
from symcop.core.symbols import t, u, v, x
from symcop.formulas.comparison import Route
from symcop.formulas.definition import Argument
from symcop.formulas.formula import Formula
from symcop.generators.generator import Generator
from symcop.numeric.lowering import plugged


def along_x(model: "Radial") -> tuple[Argument, ...]:
    return (Argument(x, upper=sp.oo),)


def _check_zero_curve(model: "Radial") -> Iterator[Route]:
    # The cdf is flat below the curve, so the root is taken of a step at its border.
    step = sp.Piecewise((v + 1, model._pair_cdf > 0), (v - 2, True))
    root = Inverse.of(step, v, 0, (0, 1), 1)
    low, height = plugged(model._pair_cdf, {v: sp.Rational(1, 10**12)}), sp.Dummy(real=True)
    if_low = plugged(sp.Piecewise((0, height > 0), (1, True)), {height: low})
    border = sp.Piecewise((if_low, model.generator.strict), (root, True))
    yield Route("the border of the cdf's zero region", (border,), digits=12, points=6, absolute=True)


def _check_zero_curve_mass(model: "Radial") -> Iterator[Route]:
    yield Route("the Kendall function near 0", (sp.Limit(model.kendall.definition, t, 0, "+"),), 12, 6, absolute=True)


def _kendall_unless_strict(model: "Radial") -> list[Formula]:
    return [] if model.generator.strict is True else [model.kendall]


def _check_psi(model: "Radial") -> Iterator[Route]:
    yield Route("root finding on phi", (Inverse.of(model.generator.phi, t, x, (0, 1), -1),))


def _check_phi(model: "Radial") -> Iterator[Route]:
    G = model.generator
    yield Route("root finding on psi", (Inverse.of(G.derivative(x, 0), x, t, (0, G.end), -1),))


class Radial(Copula):
    _generator: Generator

    @property
    def generator(self) -> Generator:
        return self._generator

    @property
    def ingredients(self) -> dict[str, sp.Expr]:
        return {"psi(x)": self.generator.psi, "phi(t)": self.generator.phi}

    @property
    def _law(self) -> JointLaw:
        """Where phi is a root, the coordinates are phi(u) and phi(v), and integrals need no root."""
        law = super()._law
        roots = [node for node in law.joint.atoms(Inverse) if (node.value, node.label, node.lower) == (u, "psi", 0)]
        if len(roots) != 1 or roots[0].body.has(u, v):
            return law
        phi, places = roots[0], tuple(fresh(sp.Symbol(name, positive=True), law.joint) for name in "xy")
        margins = tuple(substitute(phi.body, {phi.variable: place}) for place in places)
        flat = plugged(law.joint, {phi: places[0], phi.func(phi.args[0], v, *phi.args[2:]): places[1]})
        joint = plugged(flat, {u: margins[0], v: margins[1]})
        return JointLaw(places, joint, margins, ((phi.lower, phi.upper),) * 2, direction=-1)

    @abstractmethod
    def _width(self, at: sp.Expr) -> sp.Expr: ...

    @abstractmethod
    def _diagonal(self, at: sp.Expr) -> sp.Expr: ...

    @abstractmethod
    def _border(self, at: sp.Expr, end: sp.Expr) -> sp.Expr:
        """The y at which l(at, y) = end."""

    @Copula.lambda_lower.by("the generator's decay")
    def lambda_lower(self) -> tuple[sp.Expr, ...]:
        G = self.generator
        decay = sp.Limit(G.derivative(self._diagonal(x), 0) / G.derivative(x, 0), x, sp.oo)
        on_diagonal = sp.Limit(self.lambda_lower_at.definition, t, 0, "+")
        return self._tail_forms(sp.Piecewise((decay, G.strict), (0, True)), on_diagonal, sp.S.Zero)

    @Copula.lambda_upper.by("the generator's behaviour at 0")
    def lambda_upper(self) -> tuple[sp.Expr, ...]:
        G = self.generator
        growth = sp.Limit((1 - G.derivative(self._diagonal(x), 0)) / (1 - G.derivative(x, 0)), x, 0, "+")
        return self._tail_forms(2 - growth, sp.Limit(self.lambda_upper_at.definition, t, 1, "-"), sp.S.One)

    def _tail_forms(self, by_psi: sp.Expr, on_diagonal: sp.Expr, level: sp.Expr) -> tuple[sp.Expr, ...]:
        """Where the diagonal is linear, phi's index of variation gives the tail too (Charpentier and Segers, 2009)."""
        G, slope = self.generator, self._diagonal(x) / x
        if slope.has(x) or G.phi.has(Inverse) or self.domain.sign(slope - 1) != 1:
            return by_psi, on_diagonal
        power = sp.Limit(slope ** (G.phi / ((t - level) * G.inverse(t, 1))), t, level, "-" if level else "+")
        by_phi = 2 - power if level else power
        return (by_phi, by_psi, on_diagonal) if by_psi.has(Inverse) else (by_psi, by_phi, on_diagonal)

    @quantity("the generator", r"\psi", _check_psi, along_x)
    def psi(self) -> sp.Expr:
        return self.generator.psi

    @quantity("the inverse generator", r"\varphi", _check_phi, at_level)
    def phi(self) -> sp.Expr:
        return self.generator.phi

    @quantity("the zero curve", r"v_0", _check_zero_curve, along_u, is_kink=True)
    def zero_curve(self) -> sp.Expr:
        """The largest v with C(u, v) = 0. It is 0 for a strict generator."""
        G = self.generator
        return G.per_case(lambda end: 0 if end is sp.oo else G.derivative(self._border(G.inverse(u), end), 0))

    @quantity("the mass on the zero curve", r"m_0", _check_zero_curve_mass, premises=_kendall_unless_strict)
    def zero_curve_mass(self) -> sp.Expr:
        G = self.generator
        last_slope = sp.Limit(G.slope_at_level(t), t, 0, "+")
        return G.per_case(lambda end: 0 if end is sp.oo else -self._width(end) * last_slope)

    def _mass_off_level_curves(self) -> sp.Expr:
        """The continuous mass. It serves where psi has kinks, each of which puts mass on a level curve."""
        G = self.generator
        return Integral(G.derivative(x, 2) * self._width(x), (x, 0, G.end))

    def _diagonal_cdf(self) -> sp.Expr:
        return self.generator(self._diagonal(self.generator.inverse(t)))

    @Copula.lambda_lower_at.by("the diagonal")
    def lambda_lower_at(self) -> sp.Expr:
        return self._diagonal_cdf() / t

    @Copula.lambda_upper_at.by("the diagonal")
    def lambda_upper_at(self) -> sp.Expr:
        return (1 - 2 * t + self._diagonal_cdf()) / (1 - t)
