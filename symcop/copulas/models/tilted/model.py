"""Hofert and Ziegel's matrix-tilted Archimedean copulas: the survival copulas of X = R*A*U."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from symcop.copulas.checks import JointLaw
from symcop.copulas.copula import Copula, along_u
from symcop.copulas.model import quantity
from symcop.copulas.models.archimedean.model import Archimedean, tau_forms
from symcop.copulas.models.tilted import checks, draw, matrix_properties, read_matrix
from symcop.copulas.models.tilted.cone import (
    Cases,
    Cone,
    Entry,
    Row,
    by_case,
    lower_tail,
    overlap_by_phi,
    overlap_by_psi,
    upper_tail,
    x1,
    x2,
)
from symcop.core.domains.domain import Domain
from symcop.core.errors import ModelError
from symcop.core.nodes import is_abstract, is_closed
from symcop.core.symbols import t, u, v
from symcop.formulas.calls import Floats
from symcop.formulas.comparison import Route, Verdict
from symcop.formulas.definition import Argument
from symcop.formulas.formula import Formula
from symcop.generators.generator import Generator, require_generator
from symcop.sampling import Values

ZERO, ONE = sp.S.Zero, sp.S.One
THEOREM = "Hofert and Ziegel, Theorem 1"
SUPPORT = "Hofert and Ziegel, Proposition 1"


def _on_reals(*symbols: sp.Symbol) -> Callable[[Any], tuple[Argument, ...]]:
    return lambda model: tuple(Argument(symbol, -sp.oo, sp.oo) for symbol in symbols)


def _check_rows(*rows: int) -> Callable[["Tilted"], Iterator[Route]]:
    return lambda model: checks.survival(model.generator, model.matrix, *rows)


def _check_boundary(upper: bool) -> Callable[["Tilted"], Iterator[Route]]:
    return lambda model: checks.boundary(model._cases, upper)


def _kinds(tilt: sp.Expr, domain: Domain) -> Iterator[tuple[Entry, sp.Expr, sp.Basic]]:
    """The cases that an entry may be in, each with the entry's value there and its condition."""
    cases = (
        (Entry.ZERO, ZERO, sp.Eq(tilt, 0)),
        (Entry.ONE, ONE, sp.Eq(tilt, 1)),
        (Entry.NEGATIVE, tilt, tilt < 0),
        (Entry.FRACTION, tilt, (tilt > 0) & (tilt < 1)),
    )
    for kind, value, condition in cases:
        parts = [part for part in sp.And.make_args(condition) if not domain.holds(part)]
        if domain.holds(condition) is not False:
            yield kind, value, sp.And(*parts)


class Tilted(Copula):
    """The survival copula of X = R*A*U, where R*U has the survival function psi(x1 + x2).

    A has a positive diagonal and determinant, and no entry above the diagonal entry of its row.
    """

    def __init__(self, generator: Generator, matrix: Any, *, where: Any = None) -> None:
        self._matrix, domain, notes = read_matrix(matrix, where, require_generator(generator).domain)
        self._generator = generator.within(domain)
        super().__init__(partial(type(self), self.generator, self.matrix.tolist(), where=domain), domain, notes)

    @property
    def generator(self) -> Generator:
        return self._generator

    @property
    def matrix(self) -> sp.ImmutableMatrix:
        return self._matrix

    def _properties(self) -> Iterator[Verdict]:
        """It is the copula of R*A*U, and the theorems hold where the matrix meets Assumption (CPD)."""
        yield self.generator.validity
        yield from matrix_properties(self.matrix, self.domain)

    @property
    def ingredients(self) -> dict[str, sp.Expr]:
        entries = dict(zip(("a_11", "a_12", "a_21", "a_22"), self.matrix, strict=True))
        return {"psi(x)": self.generator.psi, "phi(t)": self.generator.phi} | entries

    # The cases of Theorem 1

    @cached_property
    def _cases(self) -> Cases:
        a11, a12, a21, a22 = self.matrix
        cases = []
        for pair in product(_kinds(a12 / a11, self.domain), _kinds(a21 / a22, self.domain)):
            condition = pair[0][2] & pair[1][2]
            domain = self.domain.where(condition)
            if not domain.is_empty:
                labels = ("Fbar", "Fbar") if pair[0][1] == pair[1][1] else ("Fbar_1", "Fbar_2")
                rows = (
                    Row(self.generator, tilt, kind, domain, label)
                    for (kind, tilt, _), label in zip(pair, labels, strict=True)
                )
                cases.append((Cone(*rows), condition))
        return cases

    def _of_copula(self, theorem: Callable[[Cone], sp.Expr]) -> sp.Expr:
        self._require_continuous_margins()
        return by_case(self._cases, theorem)

    def _require_continuous_margins(self) -> None:
        if any(row.kind is Entry.ONE for cone, _ in self._cases for row in cone.rows) and self._radius_has_atoms:
            raise ModelError(
                "A row with equal entries makes a coordinate proportional to R, which has an atom under this "
                "generator, so X has no unique copula. Keep a12 < a11 and a21 < a22, or use `survival` and `margins`."
            )

    @cached_property
    def _radius_has_atoms(self) -> bool:
        G = self.generator
        if is_abstract(G.phi) or (G.strict is True and not G.has_kinks):
            return False
        mass = Archimedean(G).singular_mass
        return any(mass.evaluate(digits=6, params=point) != 0 for point in G.domain.points(8, extreme=True))

    # The law of X

    @quantity(
        "the joint survival function",
        r"\bar H",
        _check_rows(0, 1),
        _on_reals(x1, x2),
        source=THEOREM,
        shown="everywhere",
    )
    def survival(self) -> sp.Expr:
        """P(X1 > x1, X2 > x2)."""
        first, second = x1 / self.matrix[0, 0], x2 / self.matrix[1, 1]
        return by_case(self._cases, lambda cone: cone.survival_anywhere(first, second))

    @property
    def margins(self) -> tuple[Formula, Formula]:
        """The survival functions of X1 and X2."""
        return self.margin1, self.margin2

    @quantity("the first margin", r"\bar F_1", _check_rows(0), _on_reals(x1), source=THEOREM, shown="on sheets")
    def margin1(self) -> sp.Expr:
        return self._margin(0, x1)

    @quantity("the second margin", r"\bar F_2", _check_rows(1), _on_reals(x2), source=THEOREM, shown="on sheets")
    def margin2(self) -> sp.Expr:
        return self._margin(1, x2)

    def _margin(self, row: int, at: sp.Symbol) -> sp.Expr:
        scale = self.matrix[row, row]
        pieces = [
            (Row(self.generator, tilt, kind, self.domain).margin_anywhere(at / scale), condition)
            for kind, tilt, condition in _kinds(self.matrix[row, 1 - row] / scale, self.domain)
        ]
        return sp.Piecewise(*pieces[:-1], (pieces[-1][0], True))

    # Its copula

    @property
    def _construction(self) -> sp.Expr:
        return checks.construction(self.generator, self.matrix, self.margin1.definition, self.margin2.definition)

    @property
    def _law(self) -> JointLaw:
        return checks.law(self._cases)

    def _premises(self, name: str) -> Iterator[Formula]:
        if name in ("survival", "margin1", "margin2"):
            yield Archimedean(self.generator).cdf  # the routes take psi as it was derived
        else:
            yield from (*self.margins, self.survival) if name == "cdf" else super()._premises(name)

    @Copula.cdf.by(THEOREM)
    def cdf(self) -> sp.Expr:
        return self._of_copula(lambda cone: cone.over_levels(cone.survival, (u, v, u + v - 1)))

    @Copula.pdf.by("the density of X over those of its margins")
    def pdf(self) -> sp.Expr:
        return self._of_copula(lambda cone: cone.over_levels(cone.copula_density, (ZERO, ZERO, ZERO)))

    def _conditional_of(self, free: sp.Symbol) -> sp.Expr:
        def given_the_other(cone: Cone) -> sp.Expr:
            cone, levels = (cone, (u, v)) if free == v else (cone.mirrored, (v, u))
            return cone.over_levels(cone.conditional, (ONE, ZERO, ONE), levels)

        return self._of_copula(given_the_other)

    @quantity(
        "the support's lower boundary", r"v_{\min}", _check_boundary(upper=False), along_u, source=SUPPORT, is_kink=True
    )
    def support_lower(self) -> sp.Expr:
        """At each u, no mass lies below this v."""
        return self._of_copula(Cone.lowest_level)

    @quantity(
        "the support's upper boundary", r"v_{\max}", _check_boundary(upper=True), along_u, source=SUPPORT, is_kink=True
    )
    def support_upper(self) -> sp.Expr:
        """At each u, no mass lies above this v."""
        return self._of_copula(Cone.highest_level)

    @Copula.kendall.by("the law of the survival function at X")
    def kendall(self) -> sp.Expr:
        return self._of_copula(Cone.kendall)

    @Copula.tau.by("the mean of the survival function at X")
    def tau(self) -> tuple[sp.Expr, ...]:
        G = self.generator
        overlaps = (overlap_by_psi, overlap_by_phi) if is_closed(G.psi) else (overlap_by_phi, overlap_by_psi)
        return tuple(
            self._of_copula(partial(Cone.tau, untilted=untilted, overlap=partial(overlap, G)))
            for overlap, untilted in product(overlaps, tau_forms(G))
        )

    @Copula.rho.by("the mean product of the margins at X")
    def rho(self) -> sp.Expr:
        return self._of_copula(Cone.rho)

    @Copula.lambda_lower.by("Hofert and Ziegel, Proposition 2, for any matrix")
    def lambda_lower(self) -> tuple[sp.Expr, ...]:
        return self._of_copula(lower_tail), sp.Limit(self.lambda_lower_at.definition, t, 0, "+")

    @Copula.lambda_upper.by("Hofert and Ziegel, Proposition 2, for any matrix")
    def lambda_upper(self) -> tuple[sp.Expr, ...]:
        return self._of_copula(upper_tail), sp.Limit(self.lambda_upper_at.definition, t, 1, "-")

    @Copula.singular_mass.by("the atoms of R, which the matrix only moves")
    def singular_mass(self) -> sp.Expr:
        self._require_continuous_margins()
        return Archimedean(self.generator).singular_mass.definition

    def _draw(self, n: int, rng: np.random.Generator, values: Values) -> Floats:
        self._require_continuous_margins()
        ((cone, _),) = self.subs(values)._cases
        return draw(cone, n, rng)
