"""Nested Archimedean copulas as input: whether the children form a tree, and whether its generators nest.

It is sufficient (McNeil, 2008) that the outer psi is monotone of the order of its number of leaves, and that the
derivatives of each link rho alternate in sign up to the number of leaves under it. It is not necessary, so a pair that
fails is refused only where its copula is seen to have negative mass.
"""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain, permutations, product
from numbers import Integral as WholeNumber
from typing import Any

import sympy as sp

from symcop.algebra.proofs import Proof
from symcop.copulas.models.archimedean import MAX_DIMENSION
from symcop.copulas.models.nested.tree import Tree, link
from symcop.core.domains.domain import Domain
from symcop.core.errors import ModelError
from symcop.core.nodes import is_abstract, substitute
from symcop.core.symbols import x
from symcop.formulas.comparison import Evidence, Verdict
from symcop.generators.dimension import BY_RULES, Rules
from symcop.generators.generator import Generator
from symcop.generators.given import announce, narrowed, only_about
from symcop.generators.monotonicity import monotone, monotone_properties
from symcop.generators.shape import Fault, Shape
from symcop.notation.write.text import text
from symcop.numeric.recurrences import like_terms
from symcop.verification.ranges import passing_part

MAX_DEPTH = 100
EVERY_ORDER = 4  # beyond this only a link's last derivative is tested, since the lower ones are its integrals
MOST_CONDITIONS = 3
SIBLING_SUMS = tuple(map(sp.Rational, ("1", "0.001", "30", "1e4", "1e12", "1e60")))
CAUTION = "The condition is sufficient, not necessary."


def read_tree(tree: Tree, domains: list[Domain], where: Any) -> tuple[Domain, tuple[str, ...], tuple[str, ...]]:
    """From the domains of the top generator and of the branches: the tree's domain, its notes and its caveats."""
    _require_tree(tree)
    return _nesting(tree, narrowed(_joined(domains), where))


def require_whole(tree: Tree) -> None:
    leaves = set(tree.leaves)
    missing = [str(leaf) for leaf in range(max(leaves)) if leaf not in leaves]
    if missing:
        shown = ", ".join(missing[:8]) + ", ..." * (len(missing) > 8)
        raise ModelError(f"The tree is missing leaf {shown}. A whole tree has each of 0 to {max(leaves)} once.")


def require_pair(first: Any, second: Any, count: int) -> None:
    if first == second or not all(_is_index(index) and index < count for index in (first, second)):
        raise ModelError(f"A pair is two different whole numbers from 0 to {count - 1}, not {first!r} and {second!r}.")


def _is_index(candidate: object) -> bool:
    return (
        isinstance(candidate, WholeNumber) and not isinstance(candidate, bool) and 0 <= int(candidate) < MAX_DIMENSION
    )


def read_children(children: Any, kind: type) -> list[Any]:
    if isinstance(children, str) or not isinstance(children, Iterable):
        raise ModelError(f"The children must be a list, as in [0, Nested(inner, [1, 2])], not {children!r}.")
    parts: list[Any] = []
    for part in children:
        if not (isinstance(part, kind) or _is_index(part)) or len(parts) == MAX_DIMENSION:
            raise ModelError(f"A child is a Nested copula or a leaf from 0 to {MAX_DIMENSION - 1}, not {part!r}.")
        parts.append(part if isinstance(part, kind) else int(part))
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


def _nesting(tree: Tree, domain: Domain) -> tuple[Domain, tuple[str, ...], tuple[str, ...]]:
    """Where the top node nests over its branches, with notes on what was narrowed and on what stays in doubt."""
    doubts: list[str] = []
    try:
        outer = monotone(tree.generator.within(domain), len(tree.leaves), f"A node above {len(tree.leaves)} leaves")
    except ModelError:
        count = len(tree.children)
        outer = monotone(tree.generator.within(domain), count, f"A node with {count} children")
        doubts += [f"The outer psi = {text(outer.psi)} is not {len(tree.leaves)}-monotone"]
    domain, notes = domain & outer.domain, outer.notes
    for node, branch in _edges(tree):
        above, order = outer if node is tree else node.generator, len(branch.leaves)
        own = only_about(domain, sp.Tuple(*above.parameters, *branch.generator.parameters))
        fault = _fault(above, branch.generator, order, own)
        part = fault and _passing_part(above, branch.generator, order, own)
        if part:
            added = ", ".join(text(c) for c in part.conditions if c not in own.conditions)
            domain &= part
            notes += announce(f"The nesting condition narrows the domain to {added}. {CAUTION}")
        elif fault:
            doubts += [f"The link rho = {text(link(above, branch.generator))} is at fault, since {fault[1]}"]
    for branch in tree.branches if doubts else ():
        _require_no_negative_mass(outer.within(domain), branch.generator.within(domain), tree, branch, domain)
    unproved = "No negative mass was found, but that the model is a copula is not proved."
    caveats = (announce(f"{doubt}, so the nesting condition fails. {CAUTION} {unproved}")[0] for doubt in doubts)
    return domain, notes, tuple(caveats)


def nesting_properties(tree: Tree, domain: Domain) -> Iterator[Verdict]:
    """Each node's generator, and the sufficient condition. Where that fails the tree may still be a copula."""
    for node in tree.nodes():
        yield from monotone_properties(node.generator, len(node.children))
        conditions = chain(
            monotone_properties(node.generator, len(node.leaves)) if node.branches else (), _links(node, domain)
        )
        for verdict in conditions:
            note = f"The nesting condition fails. {CAUTION}"
            yield replace(verdict, status="undecided", note=note) if verdict.status == "refuted" else verdict


def _links(tree: Tree, domain: Domain) -> Iterator[Verdict]:
    for node, branch in _edges(tree):
        own = only_about(domain, sp.Tuple(*node.generator.parameters, *branch.generator.parameters))
        shape = _link_shape(node.generator.within(own), branch.generator.within(own), own)
        words = f"the link to leaves {', '.join(map(str, branch.leaves))}"
        if shape is None:
            yield Verdict("proved", (Evidence(f"{words} is a Bernstein function", how=BY_RULES, is_proof=True),))
        for order in range(2, len(branch.leaves) + 1) if shape else ():
            yield shape.keeps_sign(f"derivative {order} of {words} has its sign", order, (-1) ** (order - 1))  # type: ignore[union-attr]


def _link_shape(outer: Generator, inner: Generator, domain: Domain) -> Shape | None:
    """None where the rules prove that all its derivatives alternate."""
    rho = link(outer, inner)
    if not is_abstract(rho) and inner.strict is True and _LinkRules(x, domain.where(symbols=[x])).rising(rho):
        return None
    return Shape(inner.cut(rho, x, beyond=outer.end) if outer.strict is False else rho, x, inner.end, domain)


def _edges(tree: Tree) -> Iterator[tuple[Tree, Tree]]:
    """Independence joins any copulas, so its links are tested only once it stands under another generator."""
    for branch in () if tree.is_product else tree.branches:
        yield tree, branch
        yield from _under_product(branch)


def _under_product(node: Tree) -> Iterator[tuple[Tree, Tree]]:
    for branch in node.branches if node.is_product else ():
        yield node, branch
        yield from _under_product(branch)


@lru_cache(maxsize=256)
def _fault(outer: Generator, inner: Generator, order: int, domain: Domain) -> tuple[Fault, str] | None:
    """A point where a derivative of the link has the wrong sign, and the same in words."""
    shape = _link_shape(outer.within(domain), inner.within(domain), domain)
    if shape is None or is_abstract(shape.expr):
        return None
    for n in sorted({*range(2, min(order, EVERY_ORDER) + 1), order}):
        fault = shape.fault(n, (-1) ** (n - 1)) or next(shape.jumps(n - 2), None)
        if fault:
            return fault, fault.of_derivative(n)
    return None


class _LinkRules(Rules):
    def _divisible(self, f: sp.Expr, depth: int) -> bool:
        """Sibuya's law is infinitely divisible, so 1 - (1 - D)**r is divisible with D, for r up to 1."""
        for power in (node for node in f.atoms(sp.Pow) if node.base.has(x) and not node.exp.has(x)):
            if not (self._at_least(power.exp, 0) and self._at_least(1, power.exp)):
                continue
            height = f.xreplace({power: sp.S.Zero})
            fits = not height.has(x) and sp.expand_mul(f.xreplace({power: x}) - height * (1 - x)) == 0
            if fits and super()._divisible(_decay(1 - power.base), depth):
                return True
        return super()._divisible(f, depth)


def _decay(expr: sp.Expr) -> sp.Expr:
    """Like terms as one product."""
    return sp.Add(*(factor * term for term, factor in like_terms(expr, x).items()))


def _passing_part(outer: Generator, inner: Generator, order: int, domain: Domain) -> Domain | None:
    """An interval for a lone parameter. Several are bound by the fewest comparisons that shut out every fault."""
    if len(domain.symbols) == 1:
        (symbol,) = domain.symbols

        def passes(value: sp.Expr) -> bool:
            fixed = (G.subs({symbol: value} if G.parameters else {}) for G in (outer, inner))
            return _fault(next(fixed), next(fixed), order, Domain()) is None

        part = passing_part(domain, passes)
        return part if part and not part.interior().is_empty else None
    queue: deque[tuple[sp.Basic, ...]] = deque([()])
    seen: set[frozenset[sp.Basic]] = set()
    while queue:
        chosen = queue.popleft()
        part = domain.where(*chosen)
        if frozenset(chosen) in seen or part.interior().is_empty:
            continue
        seen.add(frozenset(chosen))
        fault = _fault(outer, inner, order, part)
        if fault is None:
            return part
        if len(chosen) < MOST_CONDITIONS:
            queue += [(*chosen, c) for c in _comparisons(outer, inner) if substitute(c, fault[0].point) is sp.false]
    return None


def _comparisons(outer: Generator, inner: Generator) -> Iterator[sp.Basic]:
    for pair in product(inner.parameters, outer.parameters):
        yield from (first >= second for first, second in permutations(pair))
    for symbol in (*outer.parameters, *inner.parameters):
        yield from (symbol > 0, symbol >= 1, symbol <= 1)


class _Unproved(Shape):
    """Only a fault is of use here, and attempts at proof are slow."""

    def proves(self, order: int, sign: int, strict: bool = False) -> bool:
        return False

    def _quick_proofs(self, order: int, sign: int, strict: bool) -> list[Proof]:
        return []


def _require_no_negative_mass(outer: Generator, inner: Generator, tree: Tree, branch: Tree, domain: Domain) -> None:
    """With a sibling's term y, the derivatives of -psi'(rho(x) + y) in x must alternate: each is a margin's mass."""
    domain = only_about(domain, sp.Tuple(*outer.parameters, *inner.parameters))
    orders = product(range(1, min(len(tree.children), 3)), range(2, min(len(branch.children), 4) + 1))
    for (siblings, order), y in product(orders, SIBLING_SUMS):
        total = link(outer, inner) + outer.per_case(partial(_before, y))
        shape = _Unproved(outer.cut((-1) ** siblings * outer.derivative(total, siblings), total), x, inner.end, domain)
        fault = shape.fault(order, (-1) ** order) or next(shape.jumps(order - 2), None)
        if fault and fault.value is not None:
            cure = "Narrow the domain with where=." if domain.symbols else "Put the stronger dependence inside."
            raise ModelError(
                f"psi = {text(inner.psi)} does not nest inside psi = {text(outer.psi)}: a margin in {siblings + order} "
                f"dimensions has negative density or mass at {fault.place}, where x is the inner sum. {cure}"
            )


def _before(distance: sp.Expr, end: sp.Expr) -> sp.Expr:
    return distance if end is sp.oo else end * distance / (1 + distance)
