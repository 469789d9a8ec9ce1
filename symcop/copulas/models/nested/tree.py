"""A tree of generators, and the function of its leaves that it stands for.

Each node sums its children on its own scale: a leaf u counts as phi(u), and an inner node with sum s as rho(s), where
the link rho is the outer phi after the inner psi.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import sympy as sp
from sympy.functions.combinatorial.numbers import nT

from symcop.copulas.checks import phi_of, psi_of
from symcop.core.domains.domain import Domain
from symcop.core.errors import ModelError
from symcop.core.nodes import NthDerivative, substitute
from symcop.core.symbols import t, x
from symcop.generators.generator import Generator

Leaf = Callable[[int, Generator], sp.Expr]  # a leaf's term on the scale of the generator above it
Weights = dict[int, sp.Expr]
MAX_TERMS = 50_000  # of a density
MAX_LENGTH = 10_000  # terms of a cdf when it is written out


@dataclass(frozen=True)
class Tree:
    generator: Generator
    children: tuple["int | Tree", ...]

    def __post_init__(self) -> None:
        """A child with the same generator is no level of its own, so its children move up."""
        merged: list[int | Tree] = []
        for child in self.children:
            same = isinstance(child, Tree) and child.generator.phi == self.generator.phi
            merged += child.children if isinstance(child, Tree) and same else [child]
        object.__setattr__(self, "children", tuple(merged))

    @cached_property
    def branches(self) -> tuple["Tree", ...]:
        return tuple(child for child in self.children if isinstance(child, Tree))

    @cached_property
    def leaves(self) -> tuple[int, ...]:
        return tuple(leaf for child in self.children for leaf in (child.leaves if isinstance(child, Tree) else [child]))

    @cached_property
    def depth(self) -> int:
        return 1 + max((branch.depth for branch in self.branches), default=0)

    @cached_property
    def is_product(self) -> bool:
        """Whether psi is exponential, so that the children are independent."""
        return not (self.generator.phi / sp.log(t)).has(t)

    def nodes(self) -> Iterator["Tree"]:
        """Every node, each before those below it."""
        yield self
        for branch in self.branches:
            yield from branch.nodes()

    def joining(self, *leaves: int) -> "Tree":
        """The lowest node above all of these leaves."""
        below = (branch for branch in self.branches if all(leaf in branch.leaves for leaf in leaves))
        return next((branch.joining(*leaves) for branch in below), self)

    def margin(self, leaves: Collection[int]) -> "Tree":
        """The tree of some leaves alone."""
        top = self.joining(*leaves)
        children: list[int | Tree] = []
        for child in top.children:
            kept = [leaf for leaf in (child.leaves if isinstance(child, Tree) else [child]) if leaf in leaves]
            children += [child.margin(kept)] if isinstance(child, Tree) and len(kept) > 1 else kept
        return Tree(top.generator, tuple(children))

    def map(self, change: Callable[[Generator], Generator]) -> "Tree":
        children = [child.map(change) if isinstance(child, Tree) else child for child in self.children]
        return Tree(change(self.generator), tuple(children))

    def renumbered(self, numbers: Mapping[int, int]) -> "Tree":
        children = (child.renumbered(numbers) if isinstance(child, Tree) else numbers[child] for child in self.children)
        return Tree(self.generator, tuple(children))

    @property
    def ingredients(self) -> dict[str, sp.Expr]:
        """Each psi. An inner one is named by the leaves under it."""
        names = ("psi" if node is self else "_".join(map(str, ["psi", *node.leaves])) for node in self.nodes())
        return {f"{name}(x)": node.generator.psi for name, node in zip(names, self.nodes(), strict=True)}

    def __call__(self, leaf: Leaf) -> sp.Expr:
        return self.cut(self.generator.derivative(self.total(leaf), 0), leaf)

    def total(self, leaf: Leaf) -> sp.Expr:
        """The argument of this node's psi."""
        if self.length > MAX_LENGTH:
            raise ModelError(
                f"Written out, this tree's cdf has over {MAX_LENGTH} terms, since each level repeats the sum below it. "
                "Use fewer levels, or work with its pairs and samples."
            )
        G = self.generator
        inner = (substitute(link(G, branch.generator), {x: branch.total(leaf)}) for branch in self.branches)
        return sp.Add(*inner, *(leaf(child, G) for child in self.children if isinstance(child, int)))

    def cut(self, value: sp.Expr, leaf: Leaf) -> sp.Expr:
        """`value`, or 0 once any psi has reached zero. Inner sums are tested first, as the outer ones rest on them."""
        for node in self.nodes():
            if node.generator.end is not sp.oo:
                value = node.generator.cut(value, node.total(leaf))
        return value

    def derivative(self, leaf: Leaf, among: Collection[int]) -> sp.Expr:
        """The smooth branch's mixed derivative in some leaves' terms (Hofert and Pham, 2013)."""
        if self.sizes.total() > MAX_TERMS:
            raise ModelError(
                f"This tree's density has over {MAX_TERMS} terms. Use fewer levels or leaves, or work with its pairs."
            )
        total, weights = self.total(leaf), self.weights(leaf, among)
        return sp.Add(*(self.generator.derivative(total, order) * weight for order, weight in weights.items()))

    def weights(self, leaf: Leaf, among: Collection[int]) -> Weights:
        """The w[k] for which the mixed derivative of any f(total) is the sum of w[k] times f's k-th derivative."""
        weights: Weights = {sum(child in among for child in self.children if isinstance(child, int)): sp.S.One}
        for branch in self.branches:
            rho, total = link(self.generator, branch.generator), branch.total(leaf)
            lifted = _collected(
                (k, weight * substitute(_bell(rho, order, k), {x: total}))
                for order, weight in branch.weights(leaf, among).items()
                for k in range(min(1, order), order + 1)
            )
            weights = _collected((j + k, a * b) for (j, a), (k, b) in product(weights.items(), lifted.items()))
        return weights

    @cached_property
    def length(self) -> int:
        """How many leaves' terms the total holds. A link that has x twice doubles those below it."""
        inner = (link(self.generator, branch.generator).count(x) * branch.length for branch in self.branches)
        return sum(inner) + len(self.children) - len(self.branches)

    @cached_property
    def sizes(self) -> Counter[int]:
        """About how many terms each of the density's weights has, found without building it."""
        sizes = Counter({len(self.children) - len(self.branches): 1})
        for branch in self.branches:
            lifted: Counter[int] = Counter()
            for order, size in branch.sizes.items():
                lifted.update({k: size + int(nT(order, k)) for k in range(1, order + 1)})
            pairs, sizes = product(sizes.items(), lifted.items()), Counter()
            for (j, a), (k, b) in pairs:
                sizes[j + k] += a + b
        return sizes


def construct(tree: Tree, level: Callable[[int], sp.Expr]) -> sp.Expr:
    """For checks: the tree's copula at each leaf's level, with no link worked out."""
    G = tree.generator
    levels = [level(child) if isinstance(child, int) else construct(child, level) for child in tree.children]
    levels = [part for part in levels if part != 1]
    return psi_of(G, sp.Add(*(phi_of(G, part) for part in levels))) if len(levels) > 1 else sp.Mul(*levels)


def _collected(terms: Iterator[tuple[int, sp.Expr]]) -> Weights:
    groups: dict[int, list[sp.Expr]] = {}
    for order, term in terms:
        groups.setdefault(order, []).append(term)
    return {order: sp.Add(*group) for order, group in groups.items()}


@lru_cache(maxsize=4096)
def _bell(rho: sp.Expr, order: int, k: int) -> sp.Expr:
    """The factor of f's k-th derivative in that order's derivative of f(rho(x)), by Faa di Bruno's formula."""
    if order == 0:
        return sp.S.One
    slopes = sp.symbols(f"r1:{order - k + 2}", cls=sp.Dummy)
    derivatives = {slope: NthDerivative.of(rho, x, n, x) for n, slope in enumerate(slopes, start=1)}
    return sp.bell(order, k, slopes).xreplace(derivatives)


@lru_cache(maxsize=1024)
def link(outer: Generator, inner: Generator) -> sp.Expr:
    """rho(x), the outer phi of the inner psi, up to the inner generator's end."""
    if outer.phi == inner.phi:
        return x
    region = (outer.domain & inner.domain).between(x, sp.S.Zero, inner.end)
    return composed(outer.inverse(inner.derivative(x, 0)), x, region)


def composed(expr: sp.Expr, variable: sp.Symbol, domain: Domain) -> sp.Expr:
    """A real expression with the powers, exponentials and logarithms that undo each other taken out."""

    region = domain.interior().where(symbols=[variable])

    def positive(part: sp.Expr) -> bool:
        return bool(region.signs(part) <= {0, 1})

    def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if isinstance(base, sp.exp):
            return sp.exp(base.exp * exponent)
        if base.is_Pow and positive(base.base):
            return power(base.base, base.exp * exponent)
        if base.is_Mul and all(map(positive, base.args)):
            return sp.Mul(*(power(factor, exponent) for factor in base.args))
        return base**exponent

    def logarithm(argument: sp.Expr) -> sp.Expr:
        if isinstance(argument, sp.exp):
            return argument.exp
        if argument.is_Pow and positive(argument.base):
            return argument.exp * logarithm(argument.base)
        return sp.log(argument)

    def exponential(exponent: sp.Expr) -> sp.Expr:
        logs = [factor for factor in sp.Mul.make_args(exponent) if isinstance(factor, sp.log) and factor.has(variable)]
        rest = exponent / logs[0] if logs else exponent
        return sp.exp(exponent) if rest.has(variable) or not logs else power(logs[0].args[0], rest)

    def visit(node: sp.Expr) -> sp.Expr:
        if not isinstance(node, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.log):
            return node
        result = rules.get(type(node), node.func)(*map(visit, node.args))
        if result.is_Mul:
            free, rest = result.as_independent(variable, as_Add=False)
            return free * sp.powsimp(rest, combine="exp")
        return _gathered(result, variable) if result.is_Add else result

    rules: dict[type, Callable[..., sp.Expr]] = {sp.Pow: power, sp.log: logarithm, sp.exp: exponential}
    return visit(expr)


def _gathered(total: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """A sum of multiples of one function as a single multiple of it."""
    factors, functions = zip(*(term.as_independent(variable, as_Add=False) for term in total.args), strict=True)
    return sp.Add(*factors) * functions[0] if len(set(functions)) == 1 else total
