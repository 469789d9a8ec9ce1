"""Exact identities in a generator, its inverse and its derivatives.

Everything is written in psi and phi alone, and integrals are taken apart. What is then left of those is given a
symbol, and the whole must vanish for all values of the symbols.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import sympy as sp

from symcop.algebra.tidy.identity import is_zero
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Integral, Inverse, TaylorNode, substitute
from symcop.core.trees import rewritten
from symcop.verification.panel import generator_numbers
from symcop.verification.undefined import with_functions


class Jet(sp.Function):
    """A derivative of the function with that number: Jet(number, *orders, *arguments). Generators come first."""

    is_number = False

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        parts = list(self.args)
        parts[argindex - 1 - len(parts) // 2] += 1
        return Jet(*parts)


class PhiValue(sp.Function):
    """phi of the generator with that number."""

    is_number = False

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 1 / Jet(self.args[0], 1, self)


class Slot(sp.Symbol):
    """A bound variable, named by the depth of what it binds, so that equal nodes compare equal."""


OPAQUE = (Jet, PhiValue, sp.Integral, sp.Limit, sp.Sum, sp.Derivative, sp.Subs, Inverse, TaylorNode)


def identities(gaps: Sequence[sp.Expr], roles: Mapping[str, str | None], region: Domain) -> Iterator[bool]:
    """If one of the gaps is 0 wherever it has a value, yield whether that took the generators to be strict."""
    numbers = generator_numbers(roles)
    count = len(set(numbers.values()))
    functions = {name: partial(_jet, count + k) for k, name in enumerate(roles) if name not in numbers}
    inverses = {}
    for name, number in numbers.items():
        pair = partial(_jet, number), partial(PhiValue, number)
        functions[name], inverses[name] = pair if roles[name] == "psi" else pair[::-1]
    gaps = [with_functions(gap, functions, inverses) for gap in gaps]
    for strict in (False, True):
        if any(_vanishes(NormalForm(count, strict)(gap), region) for gap in gaps):
            yield strict
            return


def _jet(number: int, *arguments: sp.Expr) -> sp.Expr:
    return Jet(number, *[0] * len(arguments), *arguments)


def _vanishes(expr: sp.Expr, region: Domain) -> bool:
    names: dict[sp.Basic, sp.Symbol] = {}

    def name(node: sp.Basic) -> sp.Basic | None:
        return names.setdefault(node, sp.Symbol(f"part {len(names)}", real=True)) if isinstance(node, OPAQUE) else None

    return expr == 0 or (not expr.has(sp.nan, sp.zoo) and is_zero(rewritten(expr, name), region))


class NormalForm:
    """`generators` counts the functions that are a psi. Unless they are `strict`, phi does not undo psi."""

    def __init__(self, generators: int, strict: bool) -> None:
        self.generators, self.strict = generators, strict
        self.memo: dict[sp.Basic, sp.Basic] = {}

    def __call__(self, node: sp.Basic) -> sp.Basic:
        if node not in self.memo:
            self.memo[node] = self.normal(node) if node.has(*OPAQUE) else node
        return self.memo[node]

    def normal(self, node: sp.Basic) -> sp.Basic:
        if isinstance(node, Jet | PhiValue):
            return self.undone(node.func(*(sp.cancel(self(part)) for part in node.args)))
        if isinstance(node, sp.Integral):
            return self.integral(node)
        if isinstance(node, sp.Limit):
            return sp.Limit(*self.bound(node.args[0], node.args[1]), self(node.args[2]), node.args[3])
        if isinstance(node, Inverse):
            body, slot = self.bound(node.body, node.variable)
            value, lower, upper = (sp.cancel(self(part)) for part in node.args[1:4])
            return Inverse.of(body, slot, value, (lower, upper), node.direction)
        return node if isinstance(node, OPAQUE) else node.func(*map(self, node.args))

    def is_psi(self, node: sp.Basic, order: int = 0) -> bool:
        return isinstance(node, Jet) and node.args[0] < self.generators and node.args[1] == order

    def undone(self, call: sp.Expr) -> sp.Expr:
        number, at = call.args[0], call.args[-1]
        if self.is_psi(call):
            if isinstance(at, PhiValue) and at.args[0] == number:
                return at.args[1]
            return {sp.S.Zero: sp.S.One, sp.oo: sp.S.Zero}.get(at, call)
        if isinstance(call, PhiValue) and at == 1:
            return sp.S.Zero
        if isinstance(call, PhiValue) and self.strict:
            return at.args[2] if self.is_psi(at) and at.args[0] == number else sp.oo if at == 0 else call
        return call

    def bound(self, body: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, sp.Symbol]:
        own = sp.Dummy(real=True)
        return _slotted(sp.cancel(self(substitute(body, {variable: own}))), own)

    def integral(self, node: sp.Integral) -> sp.Expr:
        *inner, (variable, *ends) = node.limits
        if len(ends) != 2:
            return node
        own, body = sp.Dummy(real=True), Integral(node.function, *inner) if inner else node.function
        terms = sp.Add.make_args(_multiplied_out(self(substitute(body, {variable: own}))))
        lower, upper = (sp.cancel(self(end)) for end in ends)
        parts = (term.as_independent(own, as_Add=False) for term in terms if term != 0)
        return sp.Add(*(factor * self.term(rest, own, lower, upper) for factor, rest in parts))

    def term(self, body: sp.Expr, own: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
        """The integral of a product. One that holds phi(t) is taken over x, with t = psi(x)."""
        base, power = (own, sp.S.Zero) if body == 1 else body.as_base_exp()
        if base == own and power.is_Integer and power >= 0 and not sp.Tuple(lower, upper).has(sp.oo, -sp.oo):
            return (upper ** (power + 1) - lower ** (power + 1)) / (power + 1)
        if self.is_psi(body, 1) and body.args[2] == own:
            return self(_jet(body.args[0], upper) - _jet(body.args[0], lower))
        numbers = {call.args[0] for call in body.atoms(PhiValue) if call.args[1] == own}
        if self.strict and len(numbers) == 1:
            (number,), z = numbers, sp.Dummy(real=True)
            changed = -substitute(body, {own: _jet(number, z)}) * Jet(number, 1, z)
            return self.integral(Integral(changed, (z, PhiValue(number, upper), PhiValue(number, lower))))
        body, slot = _slotted(body, own)
        return Integral(body, (slot, lower, upper))


def _multiplied_out(expr: sp.Expr) -> sp.Expr:
    """Products of sums, at the top alone."""
    names: dict[sp.Basic, sp.Dummy] = {}

    def name(node: sp.Basic) -> sp.Basic | None:
        is_open = node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer and node.exp > 0)
        return None if is_open or node.is_Atom else names.setdefault(node, sp.Dummy())

    return sp.expand(rewritten(expr, name)).xreplace({dummy: node for node, dummy in names.items()})


def _slotted(body: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, sp.Symbol]:
    slot = Slot(f"slot {len(body.atoms(Slot))}", real=True)
    return substitute(body, {variable: slot}), slot
