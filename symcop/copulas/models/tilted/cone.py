"""The law of X = R*A*U for A = [[1, a12], [a21, 1]], once it is known which case each entry is in.

X lies in the cone between the columns of A, with density psi''(R)/det(A). Outside the cone its survival function is
a Frechet bound of the margins. This is Theorem 1 of Hofert and Ziegel (2021), arranged by quadrant.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from itertools import pairwise

import sympy as sp

from symcop.copulas.models.archimedean.model import Archimedean
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Integral, Inverse, differentiate, is_closed, substitute
from symcop.core.symbols import t, u, v, x
from symcop.formulas.closing import close
from symcop.formulas.definition import Definition
from symcop.generators.completion import inverse_of
from symcop.generators.generator import Generator

x1, x2 = sp.symbols("x1 x2", real=True)


class Entry(Enum):
    """The cases of an off-diagonal entry."""

    NEGATIVE = "a < 0"
    ZERO = "a = 0"
    FRACTION = "0 < a < 1"
    ONE = "a = 1"


@dataclass(frozen=True)
class Row:
    """One coordinate, R*c, where c is uniform between `tilt` and 1."""

    generator: Generator
    tilt: sp.Expr
    kind: Entry
    domain: Domain
    label: str = "Fbar"

    @property
    def squeezed(self) -> bool:
        """Whether the tilt is positive."""
        return self.kind in (Entry.FRACTION, Entry.ONE)

    @property
    def signs(self) -> tuple[int, ...]:
        """The signs that the coordinate takes."""
        return (1, -1) if self.kind is Entry.NEGATIVE else (1,)

    def edge(self, at: sp.Expr) -> sp.Expr:
        """The term that the far edge of the cone brings in."""
        return self.tilt * self.generator(at / self.tilt) / (1 - self.tilt)

    def excess(self, at: sp.Expr) -> sp.Expr:
        return self.edge(at) if self.kind is Entry.FRACTION else sp.S.Zero

    def margin(self, at: sp.Expr, sign: int = 1) -> sp.Expr:
        """P(X > at), for `at` of the sign given."""
        if sign < 0:
            return 1 + self.edge(at) if self.kind is Entry.NEGATIVE else sp.S.One
        if self.kind is Entry.ONE:
            return radius_survival(self.generator, at)
        return self.generator(at) / (1 - self.tilt) - self.excess(at)

    def margin_anywhere(self, at: sp.Expr) -> sp.Expr:
        return sp.Piecewise((self.margin(at), at > 0), (self.margin(at, -1), True))

    def slope(self, at: sp.Expr, sign: int = 1) -> sp.Expr:
        """The margin's derivative, inside its support."""
        G = self.generator
        if self.kind is Entry.ONE:
            return -at * G.derivative(at, 2)
        return (G.derivative(at if sign > 0 else at / self.tilt) - self.far_slope(at)) / (1 - self.tilt)

    def far_slope(self, at: sp.Expr) -> sp.Expr:
        """psi' at the largest R that lets the coordinate be `at`."""
        if self.kind is not Entry.FRACTION:
            return sp.S.Zero
        return self.generator.cut(self.generator.derivative(at / self.tilt), at / self.tilt)

    def quantile(self, level: sp.Expr, sign: int = 1) -> sp.Expr:
        """The point of the sign given at which the margin equals `level`."""
        G, a = self.generator, self.tilt
        if sign < 0:
            return a * G.inverse((1 - a) * (level - 1) / a)
        return substitute(self._inverse, {t: level}) if self.squeezed else G.inverse((1 - a) * level)

    @cached_property
    def _inverse(self) -> sp.Expr:
        end = self.generator.end
        inside = self.domain.between(x, sp.S.Zero, end).refine(self.margin(x))
        return inverse_of(inside, x, end, -1, t, sp.S.One, self.domain, self.label)

    def by_side(self, level: sp.Expr, value: Callable[[int], sp.Expr]) -> sp.Expr:
        """The value for the sign that the quantile of `level` has."""
        if self.kind is not Entry.NEGATIVE:
            return value(1)
        return sp.Piecewise((value(1), level < 1 / (1 - self.tilt)), (value(-1), True))


@dataclass(frozen=True)
class Place:
    """A point whose coordinates have known signs."""

    first: sp.Expr
    second: sp.Expr
    signs: tuple[int, int] = (1, 1)

    @property
    def mirrored(self) -> "Place":
        return Place(self.second, self.first, (self.signs[1], self.signs[0]))


Cases = list[tuple["Cone", sp.Basic]]  # each with its condition on the parameters


def by_case(cases: Cases, value: Callable[["Cone"], sp.Expr]) -> sp.Expr:
    *others, (last, _) = cases
    return sp.Piecewise(*((value(cone), condition) for cone, condition in others), (value(last), True))


def radius_survival(G: Generator, at: sp.Expr) -> sp.Expr:
    """P(R > at), the inverse of the Williamson transform."""
    return G.cut(G.derivative(at, 0) - at * G.derivative(at), at)


def overlap_by_psi(G: Generator, a: sp.Expr) -> sp.Expr:
    """E[psi(Y/a)], where Y has the survival function psi."""
    return -a * Integral(G.derivative(x, 0) * G.derivative(a * x), (x, 0, G.end))


def overlap_by_phi(G: Generator, a: sp.Expr) -> sp.Expr:
    return 1 - Integral(G.derivative(a * G.inverse(t), 0), (t, 0, 1))


@dataclass(frozen=True)
class Cone:
    first: Row
    second: Row

    @property
    def generator(self) -> Generator:
        return self.first.generator

    @property
    def rows(self) -> tuple[Row, Row]:
        return self.first, self.second

    @property
    def mirrored(self) -> "Cone":
        return Cone(self.second, self.first)

    @property
    def determinant(self) -> sp.Expr:
        return 1 - self.first.tilt * self.second.tilt

    @property
    def weight(self) -> sp.Expr:
        return self.determinant / ((1 - self.first.tilt) * (1 - self.second.tilt))

    def radius(self, at: Place) -> sp.Expr:
        """The R of a point in the cone."""
        a, b = self.first.tilt, self.second.tilt
        if Entry.ONE in (self.first.kind, self.second.kind):
            return at.first if self.first.kind is Entry.ONE else at.second
        return ((1 - b) * at.first + (1 - a) * at.second) / self.determinant

    # Inside and outside the cone

    def split(self, at: Place, inside: Callable[[Place], sp.Expr], bounds: tuple[sp.Expr, ...]) -> sp.Expr:
        """`inside` within the cone. Outside, one of `bounds`: in place of F1, of F2, or of F1 + F2 - 1."""
        of_first, of_second, opposed = bounds
        pieces = []
        for row, place, alone in ((self.first, at, of_second), (self.second, at.mirrored, of_first)):
            if place.signs[0] < 0 and (place.signs[1] < 0 or row.kind is not Entry.NEGATIVE):
                return opposed
            if place.signs[0] < 0 or (row.squeezed and place.signs[1] > 0):
                pieces.append((alone if row.squeezed else opposed, place.first <= row.tilt * place.second))
        return sp.Piecewise(*pieces, (inside(at), True))

    def over_levels(
        self, inside: Callable[[Place], sp.Expr], bounds: tuple[sp.Expr, ...], levels: tuple[sp.Expr, sp.Expr] = (u, v)
    ) -> sp.Expr:
        """`split` at the quantiles of two levels."""

        def quadrant(sign1: int, sign2: int) -> sp.Expr:
            quantiles = self.first.quantile(levels[0], sign1), self.second.quantile(levels[1], sign2)
            return self.split(Place(*quantiles, (sign1, sign2)), inside, bounds)

        return self.first.by_side(levels[0], lambda s1: self.second.by_side(levels[1], lambda s2: quadrant(s1, s2)))

    def survival_in_quadrant(self, at: Place) -> sp.Expr:
        F1, F2 = self.first.margin(at.first, at.signs[0]), self.second.margin(at.second, at.signs[1])
        return self.split(at, self.survival, (F1, F2, F1 + F2 - 1))

    def survival_anywhere(self, first: sp.Expr, second: sp.Expr) -> sp.Expr:
        """At positive multiples of x1 and x2."""

        def by_sign(symbol: sp.Symbol, value: Callable[[int], sp.Expr]) -> sp.Expr:
            return sp.Piecewise((value(1), symbol > 0), (value(-1), True))

        return by_sign(x1, lambda s1: by_sign(x2, lambda s2: self.survival_in_quadrant(Place(first, second, (s1, s2)))))

    # Inside the cone

    def survival(self, at: Place) -> sp.Expr:
        G = self.generator
        if self.second.kind is Entry.ONE:
            return self.mirrored.survival(at.mirrored)
        if self.first.kind is Entry.ONE:
            tangent = G.derivative(at.first, 0) + (at.second - at.first) * G.derivative(at.first)
            return G.cut(tangent, at.first) / (1 - self.second.tilt) - self.second.excess(at.second)
        return self.weight * G(self.radius(at)) - self.first.excess(at.first) - self.second.excess(at.second)

    def copula_density(self, at: Place) -> sp.Expr:
        G, R = self.generator, self.radius(at)
        slopes = self.first.slope(at.first, at.signs[0]) * self.second.slope(at.second, at.signs[1])
        return G.cut(G.derivative(R, 2) / (self.determinant * slopes), R)

    def conditional(self, at: Place) -> sp.Expr:
        """P(X2 >= x2 | X1 = x1)."""
        G, row, R = self.generator, self.first, self.radius(at)
        if row.kind is Entry.ONE:
            return (1 - at.second / at.first) / (1 - self.second.tilt)
        beyond = (G.derivative(R) - row.far_slope(at.first)) / (1 - row.tilt)
        return G.cut(beyond / row.slope(at.first, at.signs[0]), R, closed=True)

    # The support, as the range of v at each u

    def highest_level(self) -> sp.Expr:
        def side(sign: int) -> sp.Expr:
            at, a, b = self.first.quantile(u, sign), self.first.tilt, self.second.tilt
            return (
                self.second.margin(b * at, 1 if self.second.squeezed else -1)
                if sign > 0
                else self.second.margin(at / a)
            )

        return self.first.by_side(u, side)

    def lowest_level(self) -> sp.Expr:
        a, b, other = self.first.tilt, self.second.tilt, self.second

        def side(sign: int, end: sp.Expr) -> sp.Expr:
            at = self.first.quantile(u, sign)
            on_edge = other.margin(at / a) if self.first.squeezed else sp.S.Zero
            if end is sp.oo or self.first.kind is Entry.ONE:
                return on_edge
            last = (self.determinant * end - (1 - b) * at) / (1 - a)
            at_end = other.margin_anywhere(last)
            return sp.Piecewise((on_edge, at < a * end), (at_end, True)) if self.first.squeezed else at_end

        return self.generator.per_case(lambda end: self.first.by_side(u, lambda sign: side(sign, end)))

    # Expectations

    def tau(self, untilted: sp.Expr, overlap: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """4*E[S(X)] - 1, term by term, from the tau of psi itself."""
        fractions = [row.tilt for row in self.rows if row.kind is Entry.FRACTION]
        excess = sp.Add(*(4 * a * (overlap(a) - a / 2) / (1 - a) ** 2 for a in fractions))
        free = [row.tilt for row in self.rows if row.kind is not Entry.ONE]
        main = self.weight * (1 + untilted) if len(free) == 2 else (1 + untilted) / (1 - free[0]) + (1 - untilted) / 2
        return main - 1 - excess

    def rho(self) -> sp.Expr:
        """12*E[F1(X1)*F2(X2)] - 3, by parts along each ray, so that R may have atoms."""
        total = self.first.margin(sp.S.Zero, -1) * self.second.margin(sp.S.Zero, -1)
        for share, ray in self._sectors():
            both = self.first.margin(x * ray.first, ray.signs[0]) * self.second.margin(x * ray.second, ray.signs[1])
            integrand = differentiate(both, x) * radius_survival(self.generator, x)
            total += share * Integral(integrand, (x, 0, self.generator.end), (u, 0, 1))
        return 12 * total - 3

    def _sectors(self) -> Iterator[tuple[sp.Expr, Place]]:
        """For each quadrant that the cone meets, its probability and A*U there, as u runs from 0 to 1."""
        a, b, zero = self.first.tilt, self.second.tilt, sp.S.Zero
        stops, signs = [(zero, a, sp.S.One)], [(1, 1)]
        if self.first.kind is Entry.NEGATIVE:
            stops, signs = [*stops, (-a / (1 - a), zero, self.determinant / (1 - a))], [(-1, 1), *signs]
        if self.second.kind is Entry.NEGATIVE:
            stops, signs = [*stops, (1 / (1 - b), self.determinant / (1 - b), zero)], [*signs, (1, -1)]
        for (start, stop), quadrant in zip(pairwise([*stops, (sp.S.One, sp.S.One, b)]), signs, strict=True):
            c1, c2 = (
                sp.factor_terms(p if p == q else (1 - u) * p + u * q) for p, q in zip(start[1:], stop[1:], strict=True)
            )
            yield stop[0] - start[0], Place(c1, c2, quadrant)

    def kendall(self) -> sp.Expr:
        """P(S(X) <= t)."""
        G, kinds = self.generator, (self.first.kind, self.second.kind)
        if not self.first.squeezed and not self.second.squeezed:  # S(X) is a function of R
            return sp.Piecewise((radius_survival(G, G.inverse(t / self.weight)), t < self.weight), (1, True))
        if Entry.NEGATIVE not in kinds:  # S falls along each ray
            ((_, ray),) = self._sectors()
            reach = Inverse.of(self.survival(Place(x * ray.first, x * ray.second)), x, t, (sp.S.Zero, G.end), -1, "S")
            return Integral(G.derivative(reach, 0) - reach * G.derivative(reach), (u, 0, 1))
        return self._kendall_by_slices() if self.first.squeezed else self.mirrored._kendall_by_slices()

    def _kendall_by_slices(self) -> sp.Expr:
        """With a21 < 0 < a12, S may rise along a ray. But at a fixed X1 = x, its level curve is explicit."""
        G, row, a, b = self.generator, self.first, self.first.tilt, self.second.tilt
        if row.kind is Entry.ONE:
            share = G.derivative(x, 2) * (G.derivative(x, 0) / (1 - b) - t) / G.derivative(x)
        else:
            share = (row.far_slope(x) - G.slope_at_level((t + row.excess(x)) / self.weight)) / (1 - a)
        highest = self.survival(Place(x, b * x))
        integrand = sp.Piecewise((share, highest > t), (-row.slope(x), True))

        def beyond(start: sp.Expr) -> sp.Expr:
            return Integral(integrand, (x, start, G.end))

        return sp.Piecewise((beyond(a * G.inverse((1 - b) * t)), t < 1 / (1 - b)), (beyond(sp.S.Zero), True))


# Both tails, for any matrix
#
# Far out, R follows a power law, and the coefficient is E[min(c1**k/E[c1**k], c2**k/E[c2**k])] for (c1, c2) = A*U. In
# the lower tail P(R > x) falls like x**-k. In the upper tail P(R <= x) grows like x**-k, with k negative.


def lower_tail(cone: Cone) -> sp.Expr:
    G = cone.generator

    def at_ratio(ratio: sp.Expr) -> sp.Expr:
        """`ratio` is the limit of psi(2*x)/psi(x), which is 2**-k."""
        if ratio == 0:
            return sp.S.Zero
        if ratio != 1:
            return _overlap(cone, sp.expand(-sp.expand_log(sp.log(ratio), force=True) / sp.log(2)))
        p1, p2 = (row.margin(sp.S.Zero, -1) for row in cone.rows)
        return (p1 + p2 - 1) / cone.first.domain.refine(sp.Max(p1, p2))

    ratio = Archimedean(G).lambda_lower.expr
    if is_closed(ratio):
        return _each_piece(ratio, at_ratio)
    far_out = sp.Limit(_overlap(cone, -x * G.derivative(x) / G.derivative(x, 0)), x, sp.oo)
    return sp.Piecewise((far_out, G.strict), (0, True))


def upper_tail(cone: Cone) -> sp.Expr:
    kinds = {row.kind for row in cone.rows}
    if Entry.NEGATIVE in kinds:
        return sp.S.Zero

    def at_index(index: sp.Expr) -> sp.Expr:
        if index in (0, sp.oo):
            return sp.S(int(index == 0))
        if Entry.ZERO not in kinds:
            return 2 - _overlap(cone, -index)
        # From index 1 on, an untilted coordinate is small because U is, and not because R is.
        below_one = cone.first.domain.holds(index < 1)
        if below_one is False:
            return sp.S.Zero
        return sp.Piecewise((2 - _overlap(cone, -index), below_one or index < 1), (0, True))

    index = _index_at_zero(cone.generator)
    if is_closed(index):
        return _each_piece(index, at_index)
    G = cone.generator
    if Entry.ZERO in kinds:
        return sp.Limit(2 - _overlap(cone, x * G.derivative(x) / (1 - G.derivative(x, 0))), x, 0, "+")
    return sp.Limit(2 - _overlap(cone, -_local_index(G)), x, 0, "+")


def _overlap(cone: Cone, k: sp.Expr) -> sp.Expr:
    """The mass of c1**k/E[c1**k] on one side of where it crosses c2**k/E[c2**k], and of the latter on the other."""
    symmetric = cone.first.tilt == cone.second.tilt
    scales = Place(*(sp.S.One if symmetric else _root(_moment(row, k), k) for row in cone.rows))
    radius = cone.radius(scales)
    c1, c2 = scales.first / radius, scales.second / radius
    return _share(cone.first, c1, k, cone.second, c2) + _share(cone.second, c2, k, cone.first, c1)


def _root(base: sp.Expr, k: sp.Expr) -> sp.Expr:
    # Under an exponent with a sum in its denominator, SymPy expands the base into real and imaginary parts.
    return sp.exp(sp.log(base) / k) if k.has(x) else base ** (1 / k)


def _floor(row: Row, k: sp.Expr) -> sp.Expr:
    return row.tilt ** (k + 1) if row.squeezed else sp.S.Zero


def _moment(row: Row, k: sp.Expr) -> sp.Expr:
    """E[c**k] over positive c."""
    if row.kind is Entry.ONE:
        return sp.S.One
    return (-sp.log(row.tilt) if k == -1 else (1 - _floor(row, k)) / (k + 1)) / (1 - row.tilt)


def _share(row: Row, c: sp.Expr, k: sp.Expr, other: Row, other_c: sp.Expr) -> sp.Expr:
    """The part of E[c**k] that comes from below `c`."""
    if row.kind is Entry.ONE:
        return (1 - other_c) / (1 - other.tilt)
    if k == -1:
        return 1 - sp.log(c) / sp.log(row.tilt)
    return (c ** (k + 1) - _floor(row, k)) / (1 - _floor(row, k))


def _local_index(G: Generator) -> sp.Expr:
    """R has density x*psi''(x), so this tends to the index of P(R <= x) at 0."""
    return 2 + x * G.derivative(x, 3) / G.derivative(x, 2)


def _index_at_zero(G: Generator) -> sp.Expr:
    """Infinite where R stays away from 0. A closed end of the domain is taken apart, since psi'' may vanish there."""
    near_zero = G.derivative(x, 2).replace(lambda node: isinstance(node, sp.Piecewise), _first_branch)
    if near_zero == 0:
        return sp.oo
    slope, bend, twist = (G.inverse(t, order) for order in (1, 2, 3))
    forms = (
        sp.Limit(_local_index(G), x, 0, "+"),
        sp.Limit(2 + G.phi * (twist / bend - 3 * bend / slope) / slope, t, 1, "-"),
    )
    forms = forms if is_closed(G.psi) else forms[::-1]
    inside = close(Definition("index", "the index of R at 0", r"\kappa", forms, G.domain.interior())).closure.expr
    pieces = []
    for face in G.domain.faces():
        ((symbol, end),) = face.items()
        on_face = _index_at_zero(G.subs(face))
        if isinstance(inside, sp.Piecewise) or on_face != inside.xreplace(face):
            pieces.append((on_face, sp.Eq(symbol, end)))
    return sp.Piecewise(*pieces, (inside, True))


def _first_branch(node: sp.Piecewise) -> sp.Expr:
    """The branch that holds just right of x = 0, if the conditions tell."""
    verdicts = [(value, condition.xreplace({x: sp.Rational(1, 10**100)})) for value, condition in node.args]
    return sp.Piecewise(*verdicts)


def _each_piece(expr: sp.Expr, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    expr = sp.piecewise_fold(expr)
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((function(value), condition) for value, condition in expr.args))
    return function(expr)
