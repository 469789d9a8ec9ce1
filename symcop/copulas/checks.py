"""What checks are made of: a model's joint law, and routes that use that law alone, never a theorem.

The law is a premise of every route. It is itself checked against the model's construction, which is written with the
functions at the end of this file.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product

import sympy as sp

from symcop.core.nodes import Integral, Inverse, differentiate, substitute
from symcop.core.symbols import t, u, v, x
from symcop.formulas.comparison import Route
from symcop.generators.generator import Generator
from symcop.numeric.lowering import plugged

Interval = tuple[sp.Expr, sp.Expr]
Limits = tuple[tuple[sp.Symbol, sp.Expr, sp.Expr], ...]

STEP = sp.Rational(1, 10**25)  # a central difference errs by about its square
MAX_CORNERS = 6  # a mixed difference has 2**n terms, so further coordinates are differentiated exactly
UNIT = (sp.S.Zero, sp.S.One)


@dataclass(frozen=True)
class Patch:
    """A part of a pair's range, with the branches of the joint function and of the margins that hold there.

    `chart` writes the coordinates in the variables of `limits`, and `area` is its Jacobian. The patch counts where
    the parameters meet `case`.
    """

    joint: sp.Expr
    margins: tuple[sp.Expr, ...]
    limits: Limits
    chart: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    area: sp.Expr = sp.S.One
    case: sp.Basic = sp.true


@dataclass(frozen=True)
class JointLaw:
    """A law with the model's copula, in coordinates where no margin has to be inverted: `joint` is C(`margins`).

    These are distribution functions if `direction` is 1, and survival functions if it is -1. Integrals run over the
    `patches`, which spare the search for kinks, or else over the whole of the `ranges`.
    """

    coordinates: tuple[sp.Symbol, ...]
    joint: sp.Expr
    margins: tuple[sp.Expr, ...]
    ranges: tuple[Interval, ...]
    direction: int = 1
    patches: tuple[Patch, ...] = ()
    title: str = "the cdf"
    region: str = "the square"

    @classmethod
    def of_cdf(cls, cdf: sp.Expr, coordinates: tuple[sp.Symbol, ...] = (u, v)) -> "JointLaw":
        return cls(coordinates, cdf, coordinates, (UNIT,) * len(coordinates))

    def d1(self, expr: sp.Expr) -> sp.Expr:
        return differentiate(expr, self.coordinates[0])

    def d2(self, expr: sp.Expr) -> sp.Expr:
        return differentiate(expr, self.coordinates[1])

    def integral(self, integrand: Callable[[sp.Expr, sp.Expr, sp.Expr], sp.Expr]) -> sp.Expr:
        """Of a function of a pair's joint function and its two margins."""
        whole = tuple((symbol, *ends) for symbol, ends in zip(self.coordinates, self.ranges, strict=True))
        cases: dict[sp.Basic, dict[tuple[sp.Expr, Limits], list[sp.Expr]]] = {}
        for patch in self.patches or (Patch(self.joint, self.margins, whole[::-1]),):
            value = integrand(patch.joint, *patch.margins)
            # Patches with one chart's range share an integral, and so its nodes.
            terms = cases.setdefault(patch.case, {}).setdefault((patch.area, patch.limits), [])
            terms.append(substitute(value, patch.chart) if patch.chart else value)
        totals = [
            sp.Add(*(Integral(area * sp.Add(*terms), *limits) for (area, limits), terms in integrals.items()))
            for integrals in cases.values()
        ]
        return sp.Piecewise(*zip(totals, [*cases][:-1] + [sp.true], strict=True))

    def quantile(self, index: int, level: sp.Expr) -> sp.Expr:
        """The coordinate at which its margin has that level."""
        margin, coordinate = self.margins[index], self.coordinates[index]
        if margin == coordinate:
            return level
        return Inverse.of(margin, coordinate, level, self.ranges[index], self.direction)

    def below_level(self, level: sp.Expr) -> sp.Expr:
        """P(C(U, V) <= level): the chance that U is that small, and for larger U the mass under the level curve."""
        (first, second), (lower, upper), reach = self.coordinates, self.ranges[0], self.quantile(0, level)
        curve = Inverse.of(self.joint, second, level, self.ranges[1], self.direction)
        ends = (reach, upper) if self.direction == 1 else (lower, reach)
        return level + self.direction * Integral(plugged(self.d1(self.joint), {second: curve}), (first, *ends))


def difference(expr: sp.Expr, symbols: Sequence[sp.Symbol], step: sp.Expr = STEP) -> sp.Expr:
    """The mixed central difference quotient, with steps relative to each symbol."""
    for symbol in symbols[MAX_CORNERS:]:
        expr = differentiate(expr, symbol)
    symbols = symbols[:MAX_CORNERS]
    corners = (
        sp.prod(signs) * plugged(expr, {s: s * (1 + sign * step) for s, sign in zip(symbols, signs, strict=True)})
        for signs in product((1, -1), repeat=len(symbols))
    )
    return sp.Add(*corners) / sp.prod(2 * step * symbol for symbol in symbols)


def double_integral(name: str, expr: sp.Expr) -> Route:
    return Route(name, (expr,), digits=8, points=3, work=60, absolute=True, enough_work=0.5, optimistic=True)


def single_integral(name: str, expr: sp.Expr, points: int = 4, absolute: bool = False) -> Route:
    return Route(name, (expr,), 12, points, absolute=absolute, enough_work=0.5, optimistic=True)


# Routes to the functions of a copula. The law is that of the copula itself, except in `quantiles` and `kendall`.


def cdf(law: JointLaw, construction: sp.Expr, pair: sp.Expr | None) -> Iterator[Route]:
    """`pair` is the cdf of the first two coordinates, where another model states it."""
    symbols = law.coordinates
    yield Route("root finding on the construction", (construction,), enough_work=1.0)
    for kept in (symbols[0], symbols[-1]):
        others = {symbol: sp.S.One for symbol in symbols if symbol != kept}
        yield Route(f"the uniform margin in {kept}", (kept,), points=6, at=others)
    yield Route("rectangle masses", (sp.S.Zero,), 15, 16, at_least=True, of=partial(_box_mass, symbols))
    if pair is not None:
        form, others = plugged(pair, {u: symbols[0], v: symbols[1]}), dict.fromkeys(symbols[2:], sp.S.One)
        yield Route("the pair that the measures belong to", (form,), points=6 if others else 12, at=others)


def _box_mass(symbols: Sequence[sp.Symbol], cdf: sp.Expr) -> sp.Expr:
    """The mass of a box just below the point, up to a positive factor."""
    shrunk = plugged(cdf, {symbol: symbol * sp.Rational(4, 5) for symbol in symbols[:MAX_CORNERS]})
    return difference(shrunk, symbols[:MAX_CORNERS], sp.Rational(1, 4))


def quantiles(law: JointLaw) -> Iterator[Route]:
    """To the cdf, from a law in other coordinates."""
    places = {law.coordinates[index]: law.quantile(index, level) for index, level in enumerate((u, v))}
    yield Route("the lifetimes' law at its margins' quantiles", (plugged(law.joint, places),), enough_work=0.5)


def pdf(law: JointLaw) -> Iterator[Route]:
    yield Route("differences of the cdf", (difference(law.joint, law.coordinates),))


def conditional(law: JointLaw, position: int) -> Iterator[Route]:
    free = law.coordinates[position]
    given = [symbol for symbol in law.coordinates if symbol != free]
    margin = margin_density(law, free) if len(given) > 1 else 1
    yield Route("differences of the cdf", (difference(law.joint, given) / margin,))


def margin_density(law: JointLaw, without: sp.Symbol) -> sp.Expr:
    others = [symbol for symbol in law.coordinates if symbol != without]
    return difference(plugged(law.joint, {without: sp.S.One}), others)


def inverse_conditional(law: JointLaw) -> Iterator[Route]:
    """v lies between the conditional distribution just below and just above the quantile, even where that jumps."""
    slope = difference(law.joint, (u,), sp.Rational(1, 10**30))

    def margin(side: int, quantile: sp.Expr) -> sp.Expr:
        return side * (plugged(slope, {v: quantile * (1 + side * (1 - quantile) / 10**14)}) - v)

    for side, word in ((-1, "below"), (1, "above")):
        name = f"differences of the cdf just {word} the quantile"
        yield Route(name, (sp.S.Zero,), 20, 6, absolute=True, at_least=True, of=partial(margin, side))


def cross_ratio(law: JointLaw) -> Iterator[Route]:
    C = law.joint
    ratio = C * difference(C, (u, v)) / (difference(C, (u,)) * difference(C, (v,)))
    yield Route("differences of the cdf", (sp.Piecewise((ratio, C > 0)),))


def kendall(law: JointLaw) -> Iterator[Route]:
    yield single_integral("the mass under the level curve", law.below_level(t))


def corner(law: JointLaw, construction: sp.Expr, level: sp.Expr) -> tuple[str, sp.Expr]:
    """A way to P(U <= level, V <= level) that does not evaluate the cdf there, and its name."""
    if construction != law.joint:
        return "by root finding", plugged(construction, {u: level, v: level})
    return "from the conditional law", Integral(plugged(law.d1(law.joint), {v: level}), (u, 0, level))


def mass_on_curves(law: JointLaw, *curves: sp.Expr) -> Iterator[Route]:
    """The mass on each v = curve(u) is the integral of the conditional distribution's jump across it."""
    slope, gap, total = law.d1(law.joint), sp.Rational(1, 10**60), sp.S.Zero
    for curve in dict.fromkeys(curves):
        above, below = (substitute(slope, {v: curve * (1 + side * gap * (1 - curve))}) for side in (1, -1))
        total += Integral(sp.Piecewise((above - below, curve > 0), (0, True)), (u, 0, 1))
    yield Route("the conditional distribution's jumps", (total,), digits=12, points=3, absolute=True)


# Constructions take a generator from the function that was given, and use no method that a theorem is written with.


def psi_of(G: Generator, at: sp.Expr) -> sp.Expr:
    if G._side == "phi":
        return Inverse.of(G._pair.phi, t, at, (0, 1), -1, "root")
    return before_end(G, plugged(G._pair.psi, {x: at}), at)


def phi_of(G: Generator, level: sp.Expr) -> sp.Expr:
    if G._side == "psi":
        return Inverse.of(G._pair.psi, x, level, (0, G._pair.end), -1, "root")
    return plugged(G._pair.phi, {t: level})


def before_end(G: Generator, value: sp.Expr, at: sp.Expr) -> sp.Expr:
    """`value` until psi reaches 0, and 0 from there on."""
    if G._pair.end is sp.oo:
        return value
    inner, place = sp.Dummy(), sp.Dummy()
    return plugged(sp.Piecewise((inner, place < G._pair.end), (0, True)), {inner: value, place: at})
