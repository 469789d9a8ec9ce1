"""Nested Archimedean copulas: a generator joins coordinates and other nested copulas."""

from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp

from symcop.copulas import checks
from symcop.copulas.copula import Copula
from symcop.copulas.model import all_premises
from symcop.copulas.models.archimedean.model import Archimedean
from symcop.copulas.models.nested import nesting_properties, read_children, read_tree, require_pair, require_whole
from symcop.copulas.models.nested.sampler import bearing_on, draw, tau_matrix, within_floats
from symcop.copulas.models.nested.tree import Tree, construct
from symcop.core.domains.domain import Domain
from symcop.core.errors import ModelError
from symcop.core.nodes import Integral, substitute
from symcop.formulas.calls import Floats, Params
from symcop.formulas.comparison import Route, Verdict
from symcop.formulas.formula import Formula
from symcop.generators.generator import Generator, require_generator
from symcop.sampling import Values
from symcop.sampling.rosenblatt import Law, uniform


def _check_cdf(model: "Nested") -> Iterator[Route]:
    yield from Copula.cdf.check(model)
    if not model._tree.branches and model.dim > 2:
        yield Route("the Archimedean copula that it is", (model._flat.cdf.definition,))


def _check_singular_mass(model: "Nested") -> Iterator[Route]:
    if not model._tree.branches:
        yield from Archimedean.singular_mass.check(model._flat)
        return
    place = {symbol: sp.Rational(index + 2, 2 * index + 5) for index, symbol in enumerate(model.coordinates)}
    for free in (model.coordinates[0], model.coordinates[-1]):
        given = [symbol for symbol in model.coordinates if symbol != free]
        ratio = model.pdf.definition / checks.margin_density(model._own_law, free)
        mass = Integral(substitute(ratio, {symbol: place[symbol] for symbol in given}), (free, 0, 1))
        yield Route(f"one minus the conditional density's integral in {free}", (1 - mass,), 12, 3, absolute=True)


def _flat_premises(model: "Nested") -> Iterable[Formula]:
    return () if model._tree.branches else all_premises(model._flat, "singular_mass")


def _check_kendall(model: "Nested") -> Iterable[Route]:
    return Archimedean.kendall.check(model._flat)


class Nested(Copula):
    """The copula whose generator joins `children`: coordinates, counted from 0, and other `Nested` copulas.

    Measures such as tau belong to a `pair`.
    """

    _tree: Tree
    _caveats: tuple[str, ...]  # the notes on what stays in doubt, which hold for any value of the parameters

    def __init__(self, generator: Generator, children: Iterable[Any], *, where: Any = None) -> None:
        generator, parts = require_generator(generator), read_children(children, Nested)
        inner = [part for part in parts if isinstance(part, Nested)]
        tree = Tree(generator, tuple(part._tree if isinstance(part, Nested) else part for part in parts))
        domain, notes, caveats = read_tree(tree, [generator.domain, *(part.domain for part in inner)], where)
        notes = (*(note for part in inner for note in part.notes if note not in part._caveats), *notes)
        caveats = (*(caveat for part in inner for caveat in part._caveats), *caveats)
        self._hold(tree.map(lambda G: G.within(domain)), domain, tuple(dict.fromkeys(caveats)), notes)

    def _hold(self, tree: Tree, domain: Domain, caveats: tuple[str, ...], notes: tuple[str, ...]) -> None:
        self._tree, self._caveats = tree, caveats
        super().__init__(partial(self._trusted, tree, domain, caveats), domain, dict.fromkeys((*notes, *caveats)))

    @classmethod
    def _trusted(cls, tree: Tree, domain: Domain, caveats: tuple[str, ...], notes: tuple[str, ...] = ()) -> "Nested":
        """A model that needs no test, since it follows from another."""
        new = object.__new__(cls)
        new._hold(tree, domain, caveats, notes)
        return new

    def _properties(self) -> Iterator[Verdict]:
        """McNeil (2008) gives a sufficient condition."""
        return nesting_properties(self._tree, self.domain)

    @property
    def generator(self) -> Generator:
        """The outermost generator."""
        return self._tree.generator

    @cached_property
    def dim(self) -> int:
        require_whole(self._tree)
        return len(self._tree.leaves)

    @property
    def ingredients(self) -> dict[str, sp.Expr]:
        return self._tree.ingredients

    def pair(self, first: int, second: int) -> Archimedean:
        """The copula of two coordinates, which is Archimedean."""
        require_pair(first, second, self.dim)
        return Archimedean(self._tree.joining(first, second).generator)

    def tau_matrix(self, params: Params = None, /, **named: Any) -> Floats:
        """Kendall's tau of every pair of coordinates."""
        model = self.subs(params, **named)
        return tau_matrix(model.dim, model._tree.joining, lambda node: Archimedean(node.generator))

    def _pair_of(self, first: int, second: int) -> Archimedean:
        return self.pair(first, second)

    def _draw(self, n: int, rng: np.random.Generator, values: Values) -> Floats:
        if self._tree.branches and (self._caveats or not within_floats(self._tree, values)):
            return super()._draw(n, rng, values)
        return draw(self._tree, self.dim, n, rng, values)

    def _law_given(self, earlier: Floats, values: Values) -> Law:
        if not self._tree.branches:
            return self._flat._law_given(earlier, values)
        leaves = bearing_on(self._tree, earlier.shape[1], values)
        if len(leaves) == self.dim:
            return super()._law_given(earlier, values)
        return _margin(self, leaves)._law_given(earlier[:, leaves[:-1]], values) if len(leaves) > 1 else uniform

    @cached_property
    def _flat(self) -> Archimedean:
        return Archimedean(self.generator, self.dim)

    @property
    def _pair(self) -> Copula:
        return self._flat if self.dim == 2 else super()._pair

    def _term(self, leaf: int, generator: Generator) -> sp.Expr:
        return generator.inverse(self.coordinates[leaf])

    @property
    def _construction(self) -> sp.Expr:
        return construct(self._tree, self.coordinates.__getitem__)

    def _without(self, symbol: sp.Symbol) -> Tree:
        return self._tree.margin([leaf for leaf, other in enumerate(self.coordinates) if other != symbol])

    def _conditional_of(self, free: sp.Symbol) -> sp.Expr:
        if not self._tree.branches:
            return self._flat._conditional_of(free)
        tree, margin = self._tree, self._without(free)
        # The given coordinates' slopes cancel, except where the margin has put a leaf under another generator.
        ratio = self._derivative(tree, margin.leaves) / self._derivative(margin, margin.leaves)
        if ratio.has(sp.nan, sp.zoo):
            raise ModelError(
                "The coordinates that are given have no density, so no derivative gives this law. Take a pair."
            )
        return tree.cut(ratio, self._term)

    def _derivative(self, tree: Tree, among: tuple[int, ...]) -> sp.Expr:
        slopes = (tree.joining(leaf).generator.inverse(self.coordinates[leaf], 1) for leaf in among)
        return sp.Mul(tree.derivative(self._term, among), *slopes)

    @Copula.cdf.by("each psi of the sum of its phi", check=_check_cdf)
    def cdf(self) -> sp.Expr:
        return self._tree(self._term)

    @Copula.pdf.by("Hofert and Pham, 2013")
    def pdf(self) -> sp.Expr:
        return self._tree.cut(self._derivative(self._tree, self._tree.leaves), self._term)

    @Copula.kendall.by("Genest and Rivest, 1993; Barbe et al., 1996", check=_check_kendall)
    def kendall(self) -> sp.Expr:
        if self._tree.branches:
            raise ModelError(f"Nested in {self.dim} dimensions has no kendall. Ask it of a pair.")
        return self._flat.kendall.definition

    @Copula.singular_mass.by("McNeil and Neslehova, 2009", check=_check_singular_mass, premises=_flat_premises)
    def singular_mass(self) -> sp.Expr:
        if not self._tree.branches:
            return self._flat.singular_mass.definition
        if any(node.generator.strict is not True or node.generator.has_kinks for node in self._tree.nodes()):
            raise ModelError("The singular mass of a tree needs smooth, strict generators. Ask it of a pair.")
        return sp.S.Zero


@lru_cache(maxsize=256)
def _margin(model: Nested, leaves: tuple[int, ...]) -> Nested:
    """The copula of some coordinates, which are numbered anew."""
    tree = model._tree.margin(leaves).renumbered({leaf: place for place, leaf in enumerate(leaves)})
    return Nested._trusted(tree, model.domain, model._caveats)
