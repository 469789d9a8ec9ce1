"""Before printing: a name of its own for every symbol, and for each function that is inverted or differentiated."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, count

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.symbol import Str

from symcop.core.nodes import Bound, Integral, Inverse, TaylorNode, TaylorSum
from symcop.core.trees import rewritten, series
from symcop.notation.alphabet import loosely
from symcop.notation.write.arranging import term_of

# Past this, a number is of no use written out, and Python soon refuses to write it.
LARGEST = 10**1000
ROUNDED_DIGITS = 30
BINDERS = (sp.Integral, sp.Sum, sp.Limit, sp.Lambda, sp.Subs)


class Call(sp.Expr):
    """A named function at its arguments. `order` counts derivatives, in a Tuple for each argument if they are
    partial, and is -1 for the inverse.
    """

    is_commutative = True

    @classmethod
    def of(cls, name: str, order: int | sp.Basic, *arguments: sp.Basic) -> "Call":
        return cls(Str(name), sp.S(order), *arguments)

    name = property(lambda self: self.args[0].name)
    order = property(lambda self: self.args[1])
    arguments = property(lambda self: self.args[2:])


@dataclass(frozen=True)
class Clause:
    """What follows "where". A function that is inverted has its `direction` on its `interval`."""

    head: sp.Expr
    body: sp.Expr
    direction: int = 0
    interval: tuple[sp.Expr, ...] = ()


def _partial(node: sp.Basic) -> Call | None:
    """A derivative, perhaps at a point, of an undefined function of several arguments."""
    points = dict(zip(node.variables, node.point, strict=True)) if isinstance(node, sp.Subs) else {}
    derivative = node.expr if points else node
    if not (isinstance(derivative, sp.Derivative) and isinstance(derivative.expr, AppliedUndef)):
        return None
    arguments, counts = derivative.expr.args, derivative.variable_count
    if len(arguments) < 2 or any([part for part in arguments if part.has(by)] != [by] for by, _ in counts):
        return None
    orders = sp.Tuple(*(sum(order for by, order in counts if by == part) for part in arguments))
    return Call.of(derivative.expr.name, orders, *(rewritten(part, points.get) for part in arguments))


def _is_complete_cases(expr: sp.Basic) -> bool:
    return isinstance(expr, sp.Piecewise) and expr.args[-1].cond is sp.true


class Unfolder:
    """Unfolds expressions that are printed together. `clauses` collects the functions that it names."""

    def __init__(self, exprs: Iterable[sp.Basic]) -> None:
        whole = sp.Tuple(*exprs)
        free = {symbol for symbol in whole.free_symbols if not isinstance(symbol, sp.Dummy | Bound)}
        self.taken = {loosely(part.name) for part in whole.atoms(sp.Symbol, AppliedUndef)}
        self.clauses: list[Clause] = []
        self.functions: dict[tuple[sp.Basic, ...], str] = {}
        self.renamed: dict[sp.Basic, sp.Basic] = {}
        loose = whole.free_symbols
        scopes = [node.atoms(sp.Symbol) | loose for node in whole.atoms(*BINDERS)] or [loose]
        given = {symbol: symbol.name for symbol in free}
        for symbol in sorted(whole.atoms(sp.Symbol) - free, key=lambda s: (type(s) is not sp.Symbol, s.sort_key())):
            # Two variables may share a letter if no integral, or the like, holds both.
            near = {loosely(given[other]) for scope in scopes if symbol in scope for other in scope if other in given}
            is_anonymous = isinstance(symbol, sp.Dummy) and symbol.name.startswith(("Dummy_", "xi_"))
            if is_anonymous or loosely(symbol.name) in near:
                self.renamed[symbol] = sp.Symbol(self.fresh(*"szwy"))
            given[symbol] = self.renamed.get(symbol, symbol).name

    def fresh(self, *wanted: str) -> str:
        """The first of the names that is still free, or else the first with a subscript."""
        numbered = (f"{wanted[0]}_{index}" for index in count(1))
        name = next(name for name in chain(wanted, numbered) if loosely(name) not in self.taken)
        self.taken.add(loosely(name))
        return name

    def __call__(self, expr: sp.Basic) -> sp.Basic:
        return rewritten(expr, self.rule)

    def rule(self, node: sp.Basic) -> sp.Basic | None:
        if node.is_Rational and max(abs(node.p), node.q) > LARGEST:
            return node.evalf(ROUNDED_DIGITS)
        if isinstance(node, AppliedUndef):
            return Call.of(node.name, 0, *map(self, node.args))
        if isinstance(node, Inverse):
            name = self.named(node.label, node.variable, node.body, node.direction, node.lower, node.upper)
            return Call.of(name, -1, self(node.value))
        if isinstance(node, sp.Integral) and term_of(node.function).negative:  # the sign goes in front
            inside = Integral(sp.Mul(-1, node.function, evaluate=False), *node.limits)
            return sp.Mul(-1, self(inside), evaluate=False)
        if isinstance(node, sp.Piecewise) and any(_is_complete_cases(row.expr) for row in node.args):
            rows = [
                (value, sp.And(row.cond, condition))
                for row in node.args
                for value, condition in (row.expr.args if _is_complete_cases(row.expr) else [(row.expr, sp.true)])
            ]
            return self(sp.Piecewise(*(row for row in rows if row[1] is not sp.false), evaluate=False))
        if isinstance(node, TaylorNode):
            name, at = self.named("f", node.variable, node.body), self(node.at)
            if not isinstance(node, TaylorSum):
                return Call.of(name, node.args[1], at)
            k = sp.Symbol(self.fresh(*"kjn"))
            power = sp.Pow(sp.Mul(-1, at, evaluate=False), k, evaluate=False)
            term = sp.Mul(power, 1 / sp.factorial(k), Call.of(name, k, at), evaluate=False)
            return series(sp.Sum, term, sp.Tuple(k, 0, node.order))
        if (partial := _partial(node)) is not None:
            return self(partial)
        if isinstance(node, sp.Derivative):
            *inner, (variable, order) = node.variable_count
            if not variable.is_Symbol:
                return None
            body = sp.Derivative(node.expr, *inner) if inner else node.expr
            return Call.of(self.named("f", variable, body), self(order), self(variable))
        if isinstance(node, sp.Subs):
            *inner, (variable, point) = zip(node.variables, node.point, strict=True)
            body, order = sp.Subs(node.expr, *zip(*inner, strict=True)) if inner else node.expr, 0
            if isinstance(body, sp.Derivative) and set(body.variables) == {variable}:
                body, order = body.expr, body.derivative_count
            return Call.of(self.named("f", variable, body), order, self(point))
        return self.renamed.get(node)

    def named(self, label: str, variable: sp.Symbol, body: sp.Expr, direction: int = 0, *interval: sp.Expr) -> str:
        if isinstance(body, AppliedUndef) and body.args == (variable,):
            return str(body.name)
        key = (variable, body, *interval)
        if key not in self.functions:
            name = self.functions[key] = self.fresh(*("fgh" if label == "f" else [label]))
            head = Call.of(name, 0, self(variable))
            self.clauses.append(Clause(head, self(body), direction, tuple(map(self, interval))))
        return self.functions[key]
