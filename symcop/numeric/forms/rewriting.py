"""From a SymPy expression and its domain to a program with alternative forms."""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.nodes import Inverse, differentiate, fresh, substitute
from symcop.numeric.forms.emitter import Emitter
from symcop.numeric.forms.sums import StableAlgebra
from symcop.numeric.forms.terms import MINUS_ONE, ONE, ZERO, Term, multiply
from symcop.numeric.lowering import COMPARISONS, CONSTANTS, FUNCTIONS, SPELLINGS, binding, lower
from symcop.numeric.program import Body, Program, extract, folded

# Functions whose exponentials and logarithms can cancel against others, or leave the range of floats.
ELEMENTARY = {
    "log1p": lambda z: sp.log(1 + z),
    "expm1": lambda z: sp.exp(z) - 1,
    "sinh": lambda z: (sp.exp(z) - sp.exp(-z)) / 2,
    "cosh": lambda z: (sp.exp(z) + sp.exp(-z)) / 2,
    "tanh": lambda z: (1 - sp.exp(-2 * z)) / (1 + sp.exp(-2 * z)),
    "atanh": lambda z: (sp.log(1 + z) - sp.log(1 - z)) / 2,
}


@lru_cache(maxsize=256)
def rewrite(expr: sp.Expr, inputs: tuple[sp.Symbol, ...], varying: int, domain: Domain) -> Program:
    """A program equal to `expr` inside the domain. The inputs after the first `varying` ones are parameters."""
    reader = _Reader(inputs, varying, domain)
    term = reader.result(expr)
    emitter = Emitter(reader)
    return extract(len(inputs), emitter.instructions, emitter.value(term))


class _Reader(StableAlgebra):
    def __init__(self, inputs: tuple[sp.Symbol, ...], varying: int, domain: Domain) -> None:
        super().__init__(inputs, varying, domain)
        self.visited: dict[sp.Basic, Term] = {}

    def result(self, expr: sp.Expr) -> Term:
        if isinstance(expr, sp.Piecewise):
            return self.cases(expr, outermost=True)
        return self.outer_log(self.visit(expr.args[0])) if isinstance(expr, sp.log) else self.visit(expr)

    def outer_log(self, term: Term) -> Term:
        """A log-density: a sum of logarithms is cheap, and the logarithm of the product does not cancel."""
        if cases := self.branches(term):
            return self.select(cases[0], self.outer_log(cases[1]), self.outer_log(cases[2]))
        expanded = self.log(term)
        return self.make("either", (expanded, self.make("opaque log", [term]))) if len(term.powers) > 1 else expanded

    def visit(self, node: sp.Basic) -> Term:
        if node not in self.visited:
            self.visited[node] = self.translate(node)
        return self.visited[node]

    def translate(self, node: sp.Basic) -> Term:
        kind = type(node)
        if node in self.inputs:
            return self.input(node)
        if node in CONSTANTS:
            return self.make(CONSTANTS[node])
        if node.is_Rational or node.is_Float:
            exact = sp.Rational(node)
            return Term(Fraction(int(exact.p), int(exact.q)))
        if node is sp.E:
            return self.exp(ONE)
        if node is -sp.oo:
            return self.make("inf").scaled(-1)
        if kind in SPELLINGS or FUNCTIONS.get(kind) in ELEMENTARY:
            return self.visit((SPELLINGS.get(kind) or ELEMENTARY[FUNCTIONS[kind]])(*node.args))
        if kind is sp.Piecewise:
            return self.cases(node)
        if kind in COMPARISONS or node in (sp.true, sp.false):
            return self.comparison(node)
        if kind is sp.hyper:
            parts = [self.visit(part) for part in (*node.ap, *node.bq, node.argument)]
            return self.make("hyper", parts, (len(node.ap), len(node.bq)))
        if kind in FUNCTIONS or kind in (sp.Add, sp.Mul, sp.Pow, sp.Max, sp.Min, sp.And, sp.Or):
            return self.apply(kind, [self.visit(part) for part in node.args])
        return self.open_node(node)

    def apply(self, kind: type, parts: list[Term]) -> Term:
        rules = {sp.Add: self.add, sp.Mul: multiply, sp.Pow: self.raised, sp.exp: self.exp, sp.log: self.log}
        if kind in rules:
            return rules[kind](*parts)  # type: ignore[operator]
        if kind in (sp.Max, sp.Min):
            return folded(lambda a, b: self.extreme(a, b, kind is sp.Max), parts)
        if kind in (sp.And, sp.Or):
            return folded(lambda a, b: self.make(kind.__name__.lower(), (a, b)), parts)
        if kind is sp.Abs and parts[0].sign:
            return parts[0].scaled(parts[0].sign)
        return self.make(FUNCTIONS[kind], parts)

    def extreme(self, a: Term, b: Term, largest: bool) -> Term:
        gap = self.add(a, b.scaled(-1))
        if_below, if_above = (b, a) if largest else (a, b)
        if gap.sign:
            return if_above if gap.sign > 0 else if_below
        return self.select(self.make("lt", (gap, ZERO)), if_below, if_above)

    def comparison(self, node: sp.Basic) -> Term:
        """Every comparison is of a difference with zero, so that the difference gets stable forms."""
        if node in (sp.true, sp.false):
            return self.make("lt", (MINUS_ONE if node else ONE, ZERO))
        left, right = map(self.visit, node.args[::-1] if isinstance(node, sp.Gt | sp.Ge) else node.args)
        infinite = [side if side.atom and side.atom.kind == "inf" else ZERO for side in (left, right)]
        if infinite.count(ZERO) == 1:
            left, right = (Term(side.coefficient) for side in infinite)
        return self.make(COMPARISONS[type(node)], (self.add(left, right.scaled(-1)), ZERO))

    def cases(self, node: sp.Piecewise, outermost: bool = False) -> Term:
        live, result = [], self.make("nan")
        for value, condition in node.args:
            holds = self.domain.holds(condition)
            if holds is not False:
                branch = self.result(value) if outermost else self.visit(value)
                if holds:
                    result = branch
                    break
                live.append((self.visit(condition), branch))
        for truth, branch in reversed(live):
            result = self.select(truth, branch, result)
        return result

    def open_node(self, node: sp.Basic) -> Term:
        op, body, bound, ends, direction = binding(node)
        variable = fresh(bound, body, *self.inputs, *self.domain.symbols)
        body = substitute(body, {bound: variable})
        if op in ("sum", "limit"):
            captured = tuple(symbol for symbol in self.inputs if symbol in body.free_symbols)
            function = Body(lower(body, (variable, *captured)), direction)
            return self.make(f"opaque {op}", [self.visit(part) for part in (*ends, *captured)], function)
        invariants = dict.fromkeys(_open_invariants(body, set(self.inputs)))
        names = {part: self.name(part, index) for index, part in enumerate(invariants)}
        body = body.xreplace(names)
        outside = [*names, *(symbol for symbol in self.inputs if symbol in body.free_symbols)]
        outside.sort(key=lambda part: not self.visit(part).varies)
        inputs = (variable, *(names.get(part, part) for part in outside))
        varying = 1 + sum(self.visit(part).varies for part in outside)
        domain = self.domain.where(symbols=inputs)
        if all(end.is_Number for end in ends[-2:]):
            domain = domain.between(variable, *sorted(ends[-2:]))
        slope = rewrite(differentiate(body, variable), inputs, varying, domain) if op == "root" else None
        function = Body(rewrite(body, inputs, varying, domain), direction, slope)
        parts = [self.visit(part) for part in (*ends, *outside)]
        return self.make(op, parts, function, sign=1 if op == "root" and parts[1].sign == 1 else None)

    def name(self, part: sp.Expr, index: int) -> sp.Symbol:
        """A symbol for a part of the body. Equal bodies get equal symbols, so that they share one program."""
        assumption = {1: "positive", -1: "negative", None: "real"}[self.visit(part).sign]
        return _Captured(f"captured{len(self.domain.symbols) + index}", **{assumption: True})


class _Captured(sp.Symbol):
    """A value that is computed outside a root or an integral, and used inside it."""


def _open_invariants(node: sp.Basic, known: set[sp.Symbol]) -> Iterator[sp.Expr]:
    """The largest parts that hold a root or an integral and depend on the known symbols alone."""
    if node.has(Inverse, sp.Integral):
        if isinstance(node, sp.Expr) and not isinstance(node, sp.Lambda) and node.free_symbols <= known:
            yield node
        else:
            for part in node.args:
                yield from _open_invariants(part, known)
