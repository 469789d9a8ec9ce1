"""Closed forms of implicit inverses."""

from collections.abc import Iterator
from itertools import chain, islice

import sympy as sp
from sympy.core.relational import Relational

from symcop.algebra.inverse.branch import Samples, smooth_pieces
from symcop.algebra.inverse.equations import Solution, Solver
from symcop.algebra.tidy import tidy
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Inverse, as_cases, fresh, is_abstract, is_closed, substitute
from symcop.core.steps import Closure, Step

__all__ = ["invert"]

SHORT_NUMBER = 24
MAX_CANDIDATES = 24


def invert(node: Inverse, domain: Domain, *, thorough: bool = False) -> Closure | None:
    """The inverse's smooth branch for values inside the function's range, or None if no rule finds it.

    `thorough` lets SymPy's solver propose candidates as well, which can take long.
    """
    own = node.args[0].free_symbols | node.lower.free_symbols | node.upper.free_symbols
    signs = domain.signs(node.value)
    if node.value.is_Symbol and node.value not in own:
        y = node.value
    else:
        y = fresh(sp.Symbol("y", positive=True) if signs == {1} else sp.Symbol("y", real=True), node, *domain.symbols)
    parameters = Domain.of(
        sorted(own, key=sp.default_sort_key), (c for c in domain.conditions if c.free_symbols <= own)
    )
    solution = _Inverter(y, signs, thorough).solve(node, parameters)
    if solution is None:
        return None
    expr = substitute(tidy(solution.expr, domain), {y: node.value})
    rule = ", then ".join(dict.fromkeys(solution.rules)) or "undo each operation, from the outside in"
    return Closure(expr, (Step(f"Invert {node.label}: {rule}", expr),))


def _with(node: Inverse, body: sp.Expr, *ends: sp.Expr) -> Inverse:
    return Inverse(sp.Lambda(node.variable, body), node.value, *(ends or node.args[2:4]), *node.args[4:])


class _Inverter:
    """Solves f(z) = y for a y that takes the signs given."""

    def __init__(self, y: sp.Symbol, signs: frozenset[int], thorough: bool) -> None:
        self.y, self.signs, self.thorough = y, signs, thorough

    def solve(self, node: Inverse, domain: Domain) -> Solution | None:
        z = node.variable
        node = _with(node, *(domain.refine(part) for part in (node.body, node.lower, node.upper)))
        if z not in node.body.free_symbols:
            return None
        candidates = Solver(domain).solve(node.body, z, self.y)
        first = list(islice(candidates, 1))
        if first and first[0].certain:
            return first[0]
        if is_abstract(node.body):
            return None
        cases = as_cases(as_cases(node.body, z), z)  # the first pass leaves a Max of three in the conditions
        if any(z in part.free_symbols for part in cases.atoms(sp.Piecewise)) and is_closed(cases):
            return self._by_cases(node, cases, domain)
        samples = Samples(node, domain, self.signs)
        for solution in chain(first, islice(candidates, MAX_CANDIDATES), self._from_sympy(node)):
            if samples.confirm(solution.expr, self.y):
                return self._with_closed_ends(solution, node, domain)
        cells = domain.cells()
        if len(cells) > 1 and first:
            return self._joined([(self.solve(node, cell), _added(cell, domain)) for cell in cells])
        return None

    def _from_sympy(self, node: Inverse) -> Iterator[Solution]:
        if self.thorough and is_closed(node.body):
            # SymPy clears roots by raising both sides to a power, so long numbers go in as symbols.
            long = (abs(n) for n in node.body.atoms(sp.Rational) if max(abs(n.p), n.q) > SHORT_NUMBER)
            names = {sp.Dummy(positive=True): number for number in sorted(set(long))}
            body = node.body.xreplace({side * n: side * name for name, n in names.items() for side in (1, -1)})
            try:
                found = sp.solve(body - self.y, node.variable, check=False, simplify=False, quartics=False)
            except (NotImplementedError, sp.PolynomialError):
                return
            for root in sorted((root.xreplace(names) for root in found), key=sp.default_sort_key):
                if not root.has(sp.I, sp.RootOf) and sp.count_ops(root) < 4 * sp.count_ops(node.body) + 20:
                    yield Solution(root, ("solve the equation",), False)

    def _with_closed_ends(self, solution: Solution, node: Inverse, domain: Domain) -> Solution | None:
        """At a closed end of the domain a formula may degenerate, and the end then gets a case of its own."""
        cases = []
        for face in domain.faces():
            there, end = substitute(node, face), domain.subs(face)
            formula = substitute(solution.expr, face)
            if there.body.has(sp.nan, sp.zoo) or not there.body.has(there.variable):
                continue
            if formula.has(sp.nan, sp.zoo) or not Samples(there, end, self.signs).confirm(formula, self.y):
                cases.append((self.solve(there, end), sp.And(*(sp.Eq(*pair) for pair in face.items()))))
        return self._joined([*cases, (solution, sp.true)])

    def _by_cases(self, node: Inverse, cases: sp.Expr, domain: Domain) -> Solution | None:
        z = node.variable
        folded = sp.piecewise_fold(cases)
        varying = {value for value, _ in folded.args if value.has(z)} if folded.is_Piecewise else {folded}
        if len(varying) == 1:
            found = next(Solver(domain).solve(next(iter(varying)), z, self.y), None)
            if found is None or found.certain:
                return found
        for test in sorted(cases.atoms(Relational), key=sp.default_sort_key):
            if not test.has(z):
                sides = ((_with(node, cases.xreplace({test: sp.S(side == test)})), side) for side in (test, ~test))
                return self._joined([(self.solve(part, domain.where(side)), side) for part, side in sides])
        pieces = smooth_pieces(node, cases, domain)
        if not pieces or any(piece.body.has(sp.Piecewise) for piece in pieces):
            return self.solve(_with(node, *varying), domain) if len(varying) == 1 else None
        within = sp.Le if node.direction == 1 else sp.Ge
        solutions = [self.solve(_with(node, piece.body, piece.lower, piece.upper), domain) for piece in pieces]
        tests = [within(self.y, substitute(piece.body, {z: piece.upper})) for piece in pieces[:-1]]
        return self._joined(list(zip(solutions, (*tests, sp.true), strict=True)))

    @staticmethod
    def _joined(cases: list[tuple[Solution | None, sp.Basic]]) -> Solution | None:
        """One formula from cases that together cover everything."""
        found = [(solution, condition) for solution, condition in cases if solution is not None]
        if len(found) < len(cases):
            return None
        expr = sp.Piecewise(
            *((solution.expr, condition) for solution, condition in found[:-1]), (found[-1][0].expr, True)
        )
        rules = ("take each case in turn",) * (len(found) > 1)
        return Solution(expr, rules + tuple(rule for solution, _ in found for rule in solution.rules), False)


def _added(cell: Domain, domain: Domain) -> sp.Basic:
    return sp.And(*(condition for condition in cell.conditions if condition not in domain.conditions))
