"""A polylogarithm for use during a search. SymPy's own calls `simplify` on its argument each time that it is built."""

import sympy as sp

from symcop.core.steps import Closure, Step


class Polylog(sp.polylog):
    @classmethod
    def eval(cls, order: sp.Expr, argument: sp.Expr) -> sp.Expr | None:
        if order == 1:
            return -sp.log(1 - argument)
        known = sp.polylog(order, argument) if argument.is_Rational else None
        return None if isinstance(known, sp.polylog) else known

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        order, argument = self.args
        return Polylog(order - 1, argument) / argument if argindex == 2 else super().fdiff(argindex)


def with_sympy_polylogs(closure: Closure) -> Closure:
    def plain(expr: sp.Basic) -> sp.Basic:
        if isinstance(expr, sp.Eq):
            return sp.Eq(*map(plain, expr.args), evaluate=False)
        return expr.replace(Polylog, lambda *args: sp.polylog(*args, evaluate=False))

    steps = (Step(s.rule, plain(s.result), None if s.detail is None else plain(s.detail)) for s in closure.steps)
    return Closure(plain(closure.expr), tuple(steps))
