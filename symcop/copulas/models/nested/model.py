"""Nested Archimedean copulas: a generator joins coordinates and other nested copulas."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import combinations
from numbers import Integral as WholeNumber
from typing import Any

import numpy as np
import sympy as sp

from symcop.copulas import checks
from symcop.copulas.construction import joined
from symcop.copulas.copula import Copula
from symcop.copulas.models.archimedean.model import MAX_DIMENSION, Archimedean
from symcop.copulas.models.nested.given import nesting
from symcop.copulas.models.nested.sampler import nested, within_floats
from symcop.copulas.models.nested.tree import Tree, fixed, replaced
from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import ModelError
from symcop.core.nodes import Integral, substitute
from symcop.formulas.calls import Floats, Params
from symcop.formulas.comparison import Route
from symcop.formulas.formula import Formula
from symcop.generators.generator import Generator, require_generator
from symcop.generators.given import narrowed
from symcop.sampling.inputs import Values
from symcop.sampling.radial import archimedean
from symcop.sampling.rosenblatt import Law

MAX_DEPTH = 100


def _check_cdf(model: "Nested") -> Iterator[Route]:
    yield from checks.cdf(model)
    if not model._tree.branches and model.dim > 2:
        yield Route("the Archimedean copula that it is", (model._flat.cdf.definition,))


def _check_singular_mass(model: "Nested") -> Iterator[Route]:
    if not model._tree.branches:
        yield from Archimedean.singular_mass.check(model._flat)
        return
    place = {symbol: sp.Rational(index + 2, 2 * index + 5) for index, symbol in enumerate(model.coordinates)}
    for free in (model.coordinates[0], model.coordinates[-1]):
        given = [symbol for symbol in model.coordinates if symbol != free]
        ratio = model.pdf.definition / checks.margin_density(model, free)
        mass = Integral(substitute(ratio, {symbol: place[symbol] for symbol in given}), (free, 0, 1))
        yield Route(f"one minus the conditional density's integral in {free}", (1 - mass,), 12, 3, absolute=True)


def _check_kendall(model: "Nested") -> Iterable[Route]:
    return Archimedean.kendall.check(model._flat)


class Nested(Copula):
    """The copula whose generator joins `children`: coordinates, counted from 0, and other `Nested` copulas.

    Measures such as tau belong to a `pair`.
    """

    _tree: Tree
    _notes: tuple[str, ...]
    _caveats: tuple[str, ...]

    def __init__(self, generator: Generator, children: Iterable[Any], *, where: Any = None) -> None:
        generator, parts = require_generator(generator), _read_children(children)
        inner = [part for part in parts if isinstance(part, Nested)]
        tree = Tree.of(generator, [part._tree if isinstance(part, Nested) else int(part) for part in parts])
        _require_tree(tree)
        domain = narrowed(_joined([generator.domain, *(part.domain for part in inner)]), where)
        self._domain, notes, caveats = nesting(tree, domain)
        self._tree = tree.map(lambda G: G.within(self._domain))
        self._notes = tuple(dict.fromkeys((*(note for part in inner for note in part._notes), *notes)))
        self._caveats = tuple(dict.fromkeys((*(doubt for part in inner for doubt in part._caveats), *caveats)))

    @classmethod
    def _trusted(cls, tree: Tree, domain: Domain, caveats: tuple[str, ...]) -> "Nested":
        """A model that needs no test, since it follows from another."""
        new = object.__new__(cls)
        new._tree, new._domain, new._notes, new._caveats = tree, domain, (), caveats
        return new

    @property
    def generator(self) -> Generator:
        """The outermost generator."""
        return self._tree.generator

    @cached_property
    def dim(self) -> int:
        leaves = set(self._tree.leaves)
        missing = [str(leaf) for leaf in range(max(leaves)) if leaf not in leaves]
        if missing:
            shown = ", ".join(missing[:8]) + ", ..." * (len(missing) > 8)
            raise ModelError(f"The tree is missing leaf {shown}. A whole tree has each of 0 to {max(leaves)} once.")
        return len(leaves)

    @property
    def domain(self) -> Domain:
        return self._domain

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self._notes, *self._caveats)

    @property
    def ingredients(self) -> dict[str, sp.Expr]:
        return self._tree.ingredients

    def _with(self, values: Point) -> "Nested":
        return self._trusted(self._tree.map(lambda G: fixed(G, values)), replaced(self.domain, values), self._caveats)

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
        if not self._tree.branches:
            return archimedean(self.generator, self.dim, n, rng, values)
        if self._caveats or not within_floats(self._tree, values):
            return super()._draw(n, rng, values)
        columns = nested(self._tree, n, rng, values)
        return np.column_stack([columns[leaf] for leaf in range(self.dim)])

    def _law_given(self, earlier: Floats, values: Values) -> Law:
        if not self._tree.branches:
            return self._flat._law_given(earlier, values)
        if self._tree.is_product:
            return self._law_in_block(earlier, values)
        self._require_density(earlier.shape[1], values)
        if (count := earlier.shape[1] + 1) < self.dim:
            return self._leading[count]._law_given(earlier, values)
        return super()._law_given(earlier, values)

    def _law_in_block(self, earlier: Floats, values: Values) -> Law:
        """Under independence, only the earlier leaves of the same branch matter."""
        leaf = earlier.shape[1]
        block = sorted(k for branch in self._tree.branches if leaf in branch.leaves for k in branch.leaves if k <= leaf)
        if len(block) < 2:
            return lambda at, rows: at
        tree = self._tree.margin(block).renumbered({k: place for place, k in enumerate(block)})
        return self._trusted(tree, self.domain, self._caveats)._law_given(earlier[:, block[:-1]], values)

    def _require_density(self, count: int, values: Values) -> None:
        """The cdf's derivatives give a law only where the coordinates that are given have a density."""
        for node in self._tree.nodes():
            G, given = node.generator, sum(leaf < count for leaf in node.leaves)
            if given > 1 and (G.has_kinks or G.strict is not True):
                own = {symbol: values[symbol] for symbol in G.parameters}
                if Archimedean(G, given).singular_mass(params=own) > 1e-12:
                    raise ModelError(
                        f"The first {count} coordinates can lie on a singular curve, where the cdf's derivatives miss "
                        "the next one's law. Take a pair, or put the leaves of the singular generator last."
                    )

    @cached_property
    def _leading(self) -> dict[int, "Nested"]:
        """The margins of the first coordinates, by their number."""
        return {n: self._trusted(self._tree.margin(range(n)), self.domain, self._caveats) for n in range(2, self.dim)}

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
        return joined(self._tree, self.coordinates.__getitem__)

    def _premises(self, name: str) -> Iterator[Formula]:
        yield from super()._premises(name)
        if name == "singular_mass" and not self._tree.branches:
            yield from self._flat._premises(name)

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
            raise self._lacks("kendall")
        return self._flat.kendall.definition

    @Copula.singular_mass.by("McNeil and Neslehova, 2009", check=_check_singular_mass)
    def singular_mass(self) -> sp.Expr:
        if not self._tree.branches:
            return self._flat.singular_mass.definition
        if any(node.generator.strict is not True or node.generator.has_kinks for node in self._tree.nodes()):
            raise ModelError("The singular mass of a tree needs smooth, strict generators. Ask it of a pair.")
        return sp.S.Zero


def require_pair(first: Any, second: Any, count: int) -> None:
    if first == second or not all(_is_index(index) and index < count for index in (first, second)):
        raise ModelError(f"A pair is two different whole numbers from 0 to {count - 1}, not {first!r} and {second!r}.")


def tau_matrix(count: int, kind: Callable[[int, int], Any], copula: Callable[[Any], Copula]) -> Floats:
    """The symmetric matrix of taus. Pairs of one `kind` share their copula, and so one evaluation."""
    matrix, known = np.ones((count, count)), {}
    for first, second in combinations(range(count), 2):
        key = kind(first, second)
        if key not in known:
            known[key] = copula(key).tau()
        matrix[first, second] = matrix[second, first] = known[key]
    return matrix


def _is_index(candidate: object) -> bool:
    return (
        isinstance(candidate, WholeNumber) and not isinstance(candidate, bool) and 0 <= int(candidate) < MAX_DIMENSION
    )


def _read_children(children: Any) -> list[Any]:
    if isinstance(children, str) or not isinstance(children, Iterable):
        raise ModelError(f"The children must be a list, as in [0, Nested(inner, [1, 2])], not {children!r}.")
    parts: list[Any] = []
    for part in children:
        if not (isinstance(part, Nested) or _is_index(part)) or len(parts) == MAX_DIMENSION:
            raise ModelError(f"A child is a Nested copula or a leaf from 0 to {MAX_DIMENSION - 1}, not {part!r}.")
        parts.append(part)
    if len(parts) < 2:
        raise ModelError(
            f"A node joins two or more children, and this one has {len(parts)}. Add one, or drop the node."
        )
    return parts


def _require_tree(tree: Tree) -> None:
    leaf, count = Counter(tree.leaves).most_common(1)[0]
    if count > 1:
        raise ModelError(f"Leaf {leaf} is repeated. Each coordinate stands in the tree once.")
    if tree.depth > MAX_DEPTH:
        raise ModelError(f"A tree can have at most {MAX_DEPTH} levels. Join levels that are alike.")


def _joined(domains: list[Domain]) -> Domain:
    domain = Domain.of((s for part in domains for s in part.symbols), (c for part in domains for c in part.conditions))
    for name, count in Counter(symbol.name for symbol in domain.symbols).items():
        if count > 1:
            raise ModelError(f"Two different symbols are called {name}. Use one symbol for both, or rename one.")
    return domain
