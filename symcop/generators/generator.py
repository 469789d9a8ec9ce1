"""The generator of an Archimedean copula."""

from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any, cast

import sympy as sp

from symcop.algebra.cases import singular_values
from symcop.core.domains.domain import Domain
from symcop.core.domains.points import Point
from symcop.core.errors import DomainError, ModelError, SymcopError
from symcop.core.nodes import (
    Inverse,
    NthDerivative,
    TaylorSum,
    differentiate,
    is_abstract,
    is_closed,
    substitute,
    substitute_or_nan,
)
from symcop.core.symbols import t, x
from symcop.formulas.calls import Params, by_symbol
from symcop.formulas.closing import close_nodes
from symcop.formulas.comparison import Verdict
from symcop.formulas.definition import ingredients_in_notebook, stated_ingredients
from symcop.generators.completion import Pair, from_phi, from_psi, generator_properties, require_phi
from symcop.generators.dimension import MaxDimension, Monotonicity
from symcop.generators.given import (
    Parametrised,
    declared_domain,
    narrowed,
    new_parameter,
    only_about,
    read_function,
    replacements,
    scale_factor,
    undefined_values,
)
from symcop.notation.write.text import conditions_text, text

VARIABLES = {"psi": x, "phi": t}


class Generator(Parametrised):
    """A generator and the domain of its parameters, from either of two inverse functions.

    psi falls from psi(0) = 1 to 0 on [0, oo); phi falls to phi(1) = 0 on (0, 1]. The one given is tested for being
    continuous, decreasing and convex across the domain.
    """

    _kind = "a generator"

    def __init__(self, *, psi: Any = None, phi: Any = None, where: Any = None, variable: Any = None) -> None:
        if (psi is None) == (phi is None):
            raise ModelError("Give exactly one of psi, with psi(0) = 1, and phi, with phi(1) = 0.")
        side = "psi" if phi is None else "phi"
        given = read_function(psi if phi is None else phi, VARIABLES[side], where, variable)

        def at(values: Point) -> None:
            expr = _function_of(side, substitute_or_nan(given.expr, values))
            if side == "phi":
                require_phi(expr, Domain())
            else:
                _complete(side, expr, Domain())

        def properties(part: Domain) -> Iterable[Verdict]:
            if side == "phi":
                return generator_properties(side, given.expr, _without_poles(given.expr, part))
            try:
                part = _without_poles(given.expr, part)
                return trusted_generator(side, _complete(side, given.expr, part), part)._properties()
            except SymcopError:  # the same refusal follows, with its cause
                return [Verdict("confirmed")]

        domain, notes = given.domain, cast(tuple[str, ...], ())
        if not is_abstract(given.expr):
            domain, notes = declared_domain(given, "a generator", at, properties)
        poles = [pole for pole in undefined_values(given.expr, domain) if not is_abstract(given.expr)]
        domain = domain.where(*(sp.Ne(symbol, value) for symbol, value in poles))
        self._side, self._pair, self._domain, self._notes = side, _complete(side, given.expr, domain), domain, notes
        for symbol, value in poles:  # each stands for its limit, which must then be a generator
            try:
                self._limit({symbol: value})
            except DomainError:
                raise ModelError(
                    f"{side} = {given.expr} is no generator at {symbol} = {value}: it has no value there, and its "
                    "limit is no generator. Leave that value out of the domain."
                ) from None

    def _properties(self) -> Iterable[Verdict]:
        return generator_properties(self._side, self._given, self.domain)

    def _like(self, pair: Pair, domain: Domain, notes: tuple[str, ...] = ()) -> "Generator":
        """A generator that needs no test, since it follows from this one."""
        return trusted_generator(self._side, pair, domain, notes)

    # What it is

    @cached_property
    def psi(self) -> sp.Expr:
        """psi in x, which is 0 from `end` on."""
        if self.end is not sp.oo and self._falling_base is not None:
            return self._pair.psi.xreplace({self._falling_base: sp.Max(self._falling_base, 0)})
        return sp.piecewise_fold(self(x)) if isinstance(self._pair.psi, sp.Piecewise) else self(x)

    @property
    def phi(self) -> sp.Expr:
        """The inverse of psi, in t."""
        return self._pair.phi

    @property
    def end(self) -> sp.Expr:
        """phi(0), the first zero of psi. It is infinite for a strict generator."""
        return self._pair.end

    @cached_property
    def strict(self) -> bool | sp.Basic:
        """Whether psi never reaches zero: True, False, or a condition on the parameters."""
        condition = self.per_case(lambda end: sp.Eq(end, sp.oo, evaluate=False) if end.has(sp.Limit) else end is sp.oo)
        return bool(condition) if condition in (sp.true, sp.false) else condition

    @cached_property
    def max_dimension(self) -> MaxDimension:
        """The largest dimension that the generator carries across its domain, and whether that is proved."""
        if is_abstract(self.phi):
            raise ModelError("An undefined function has no largest dimension. Ask it of a concrete generator.")
        return Monotonicity(self._pair, self.domain).max_dimension()

    # What models are written with

    def __call__(self, at: sp.Expr) -> sp.Expr:
        """psi at a point."""
        return self.cut(self.derivative(at, 0), at)

    def inverse(self, at: sp.Expr, order: int = 0) -> sp.Expr:
        """phi or a derivative of it at a point."""
        return substitute(differentiate(self.phi, t, order), {t: at})

    def derivative(self, at: sp.Expr, order: int = 1) -> sp.Expr:
        """A derivative of psi's smooth branch, at a point before `end`. One of high order is left unexpanded."""
        if order > 2:
            return NthDerivative.of(self._pair.psi, x, order, at)
        return substitute(_derivative(self._pair.psi, order), {x: at})

    def radial_survival(self, at: sp.Expr, dim: int) -> sp.Expr:
        """P(phi(U1) + ... + phi(Ud) > at), before `end`: the inverse Williamson transform."""
        return TaylorSum.of(self._pair.psi, x, dim - 1, at)

    def slope_at_level(self, level: sp.Expr) -> sp.Expr:
        """psi' at the point where psi equals `level`, through whichever of psi and phi is explicit."""
        return self.derivative(self.inverse(level)) if isinstance(self.phi, Inverse) else 1 / self.inverse(level, 1)

    @cached_property
    def has_kinks(self) -> bool:
        """Whether the generator's slope may jump: it is pieced together, or becomes so, as sqrt(f**2 + a) at a = 0."""
        given, variable = self._pair.psi if self._side == "psi" else self.phi, VARIABLES[self._side]
        roots = (power for power in given.atoms(sp.Pow) if power.base.is_Add and not power.exp.is_Integer)
        offsets = (power.base.as_independent(variable, as_Add=True)[0] for power in roots if power.base.has(variable))
        zeros = (zero for offset in offsets if offset.free_symbols for zero in singular_values(1 / offset, self.domain))
        versions = chain([given], (substitute(given, zero) for zero in zeros))
        return any(version.has(sp.Piecewise, sp.Max, sp.Min, sp.Abs) for version in versions)

    def cut(self, value: sp.Expr, at: sp.Expr, beyond: sp.Expr = sp.S.Zero, closed: bool = False) -> sp.Expr:
        """`value` while `at` is before `end` (or on it, if `closed`), and `beyond` after."""
        if self.end is sp.oo:
            return value
        before = sp.Le if closed else sp.Lt
        if self._falling_base is not None:
            inside = (sp.Ge if closed else sp.Gt)(substitute(self._falling_base, {x: at}), 0)
        else:
            inside = self.per_case(lambda end: end is sp.oo or before(at, end))
        return sp.Piecewise((value, inside), (beyond, True))

    def per_case(self, function: Callable[[sp.Expr], Any]) -> sp.Basic:
        """An expression or condition built from `end`, for each case of the parameters where it has several."""
        pieces = self.end.args if isinstance(self.end, sp.Piecewise) else ((self.end, sp.true),)
        results = [(sp.S(function(end)), condition) for end, condition in pieces]
        if isinstance(results[0][0], sp.Expr):
            return sp.Piecewise(*results)
        combined = results[-1][0]
        for result, condition in reversed(results[:-1]):
            combined = condition | combined if result is sp.true else (condition & result) | (~condition & combined)
        return combined

    @cached_property
    def _falling_base(self) -> sp.Expr | None:
        """The f in psi = f**p, if f is positive exactly up to `end`."""
        base = self._pair.psi.as_base_exp()[0]
        return base if base.is_Add and base.is_polynomial(x) and not base.diff(x).has(x) else None

    # New generators

    def subs(self, params: Params = None, /, **named: Any) -> "Generator":
        """Fix parameters at numbers, or replace them by other symbols. An excluded point gives the limit."""
        values = replacements(self.domain, by_symbol(self.parameters, params or named.pop("params", None), named))
        if not values:
            return self
        domain = self.domain.subs(values)
        if domain.is_empty:
            return self._limit(values)
        parts = [substitute_or_nan(part, values) for part in (self._pair.psi, self.phi, self.end)]
        if any(part.has(sp.nan, sp.zoo) for part in parts):
            return self._limit(values)
        if is_closed(self._given) and not all(map(is_closed, parts)):  # with numbers in it, the inverse may close
            return self._like(_complete(self._side, substitute(self._given, values), domain), domain)
        return self._like(Pair(*parts), domain)

    def _limit(self, values: Point) -> "Generator":
        expr, domain = self._given, self.domain
        for symbol, value in values.items():
            direct = substitute_or_nan(expr, {symbol: value})
            excluding = [c for c in domain.excluded if c.subs(symbol, value) is sp.false]
            domain = Domain.of(domain.symbols, (c for c in domain.conditions if c not in excluding))
            domain = domain.subs({symbol: value})
            if direct.has(sp.nan, sp.zoo) or not direct.has(VARIABLES[self._side]):
                side = "+" if self.domain.bounds(symbol).end > value else "-"
                region = domain.between(VARIABLES[self._side], sp.S.Zero, sp.oo if self._side == "psi" else sp.S.One)
                direct = close_nodes(sp.Limit(expr, symbol, value, side), region).expr
            expr = direct
        try:
            if not expr.has(sp.Limit):
                return self._like(_complete(self._side, expr, domain), domain)
        except SymcopError:
            pass
        shown = ", ".join(f"{symbol} = {value}" for symbol, value in values.items())
        raise DomainError(f"The generator has no limit at {shown}. Choose a value inside the domain ({self.domain}).")

    def where(self, conditions: Any, notes: tuple[str, ...] = ()) -> "Generator":
        """The same generator on a narrower domain."""
        domain = narrowed(self.domain, conditions)
        return self if domain == self.domain else self._like(self._pair, domain, (*self.notes, *notes))

    def within(self, domain: Domain) -> "Generator":
        """The generator narrowed to what a model's domain, which may hold other parameters too, allows."""
        own = only_about(domain, sp.Tuple(*self.parameters))
        return self.where([condition for condition in own.conditions if not self.domain.holds(condition)])

    def scaled(self, factor: Any, where: Any = None) -> "Generator":
        """psi(factor*x), which gives the same Archimedean copula."""
        m, domain = scale_factor(factor, where, self.domain)
        return self._like(
            Pair(self.derivative(m * x, 0), self.phi / m, self.per_case(lambda end: end if end is sp.oo else end / m)),
            domain,
        )

    def outer_power(self, power: Any, where: Any = None) -> "Generator":
        """phi(t)**power, which is a generator for every power >= 1."""
        p, domain = new_parameter(power, where, self.domain, lambda p: p >= 1)
        pair = Pair(
            self.derivative(x ** (1 / p), 0), self.phi**p, self.per_case(lambda end: end if end is sp.oo else end**p)
        )
        return self._like(pair if domain.holds(p >= 1) else _complete("phi", pair.phi, domain), domain)

    def inner_power(self, power: Any, where: Any = None) -> "Generator":
        """phi(t**power), which is a generator for every power in (0, 1]."""
        p, domain = new_parameter(power, where, self.domain, lambda p: (p > 0) & (p <= 1))
        pair = Pair(self.derivative(x, 0) ** (1 / p), self.inverse(t**p), self.end)
        if not domain.holds((p > 0) & (p <= 1)):
            _complete("phi", pair.phi, domain)
        return self._like(pair, domain)

    @property
    def _given(self) -> sp.Expr:
        return self.psi if self._side == "psi" else self.phi

    # Identity and display

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Generator) and (self._pair, self.domain) == (other._pair, other.domain)

    def __hash__(self) -> int:
        return hash((self._pair, self.domain))

    def __repr__(self) -> str:
        parts = [f"{side} = {text(expr)}" for side, expr in stated_ingredients(self._sides).items()]
        parts += [f"where {conditions_text(self.domain.stated)}"] if self.domain.stated else []
        return "\n".join([f"Generator({', '.join(parts)})", *self.notes])

    def _repr_latex_(self) -> str:
        return ingredients_in_notebook(self._sides, self.domain.stated)

    @property
    def _sides(self) -> dict[str, sp.Expr]:
        """Both functions, the given one first."""
        sides = [("psi(x)", self.psi), ("phi(t)", self.phi)]
        return dict(sides if self._side == "psi" else reversed(sides))


@lru_cache(maxsize=256)
def _complete(side: str, expr: sp.Expr, domain: Domain) -> Pair:
    return (from_psi if side == "psi" else from_phi)(_function_of(side, expr), domain)


def _without_poles(expr: sp.Expr, domain: Domain) -> Domain:
    return domain.where(*(sp.Ne(symbol, value) for symbol, value in undefined_values(expr, domain)))


def _function_of(side: str, expr: sp.Expr) -> sp.Expr:
    if expr.has(sp.nan, sp.zoo) or not expr.has(VARIABLES[side]):
        raise ModelError(f"{side} = {expr} is no generator: it must be a real function of {VARIABLES[side]}.")
    return expr


@lru_cache(maxsize=512)
def _derivative(psi: sp.Expr, order: int) -> sp.Expr:
    return psi if order == 0 else differentiate(_derivative(psi, order - 1), x)


def require_generator(candidate: object) -> Generator:
    if not isinstance(candidate, Generator):
        raise ModelError(
            f"A model takes a Generator, not {type(candidate).__name__}. "
            'Make one with Generator(psi=...), Generator(phi=...) or family("clayton").'
        )
    return candidate


def trusted_generator(side: str, pair: Pair, domain: Domain, notes: tuple[str, ...] = ()) -> Generator:
    """A generator that a theorem vouches for, so that its shape needs no test."""
    new = object.__new__(Generator)
    zeros = {
        p: sp.S.Zero for p in sp.Tuple(pair.psi, pair.phi).atoms(sp.Pow) if p.base == 0 and domain.sign(p.exp) == 1
    }
    pair = Pair(*(part.xreplace(zeros) for part in (pair.psi, pair.phi, pair.end)))
    end = domain.refine(pair.end)
    psi = domain.between(x, sp.S.Zero, end).refine(pair.psi) if is_closed(end) else pair.psi
    new._side, new._pair, new._domain, new._notes = side, Pair(psi, pair.phi, end), domain, notes
    return new
