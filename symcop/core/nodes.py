"""The implicit inverse, unexpanded derivatives, and operations that respect the variables bound by open nodes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import _Inequality as Inequality
from sympy.core.symbol import Str
from sympy.logic.boolalg import Boolean

from symcop.core.sympy_guards import guard_sympy

guard_sympy()  # every layer that builds expressions imports this module, in the worker too

EXPANDED_ORDER = 3  # derivatives up to this order are always written out
LONGEST_ORDER, MOST_TERMS = 10, 30  # and beyond these, never unless the user asks
Powers = frozenset[tuple[sp.Expr, sp.Expr]]  # bases that hold the variable, and exponents that do not
Terms = dict[Powers, sp.Expr]


class Bound(sp.Symbol):
    """The variable inside an implicit inverse. Its own class keeps it apart from a user's symbol of the same name."""


def _bind(body: sp.Expr, variable: sp.Symbol, positive: bool) -> sp.Lambda:
    """Bind `variable` under a name fixed by the nesting depth, so that equal nodes compare equal."""
    depth = len(body.atoms(Bound) - {variable})
    bound = Bound(f"z{depth or ''}", **{"positive" if positive else "real": True})
    return sp.Lambda(bound, substitute(body, {variable: bound}))


class _Binder(sp.Expr):
    is_number = False  # keeps SymPy's constructors from calling evalf on it
    hides_cases = True

    def has(self, *patterns: Any) -> bool:
        """Hide inner cases from `piecewise_fold`, which would lift them out of their bound variable's scope."""
        return patterns != (sp.Piecewise,) and bool(super().has(*patterns))

    def _rewrite(self, pattern: Any, rule: Any, method: str, **hints: Any) -> sp.Basic:
        """Inside a condition, SymPy would take the inner cases for conditions too."""
        return self if rule is sp.ITE else super()._rewrite(pattern, rule, method, **hints)


class Integral(_Binder, sp.Integral):
    """A definite integral kept as written. SymPy's own constructor folds and simplifies cases, at no bounded cost."""

    def __new__(cls, function: sp.Expr, *limits: Any) -> "Integral":
        if isinstance(function, sp.Integral):
            function, limits = function.function, (*function.limits, *limits)
        node = sp.Expr.__new__(cls, sp.S(function), *(sp.Tuple(*limit) for limit in limits))
        node.is_commutative = True
        return node

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """Without rebuilding the integrand, as SymPy's own does."""
        free = self.function.free_symbols
        for variable, *ends in self.limits:
            free = (free - {variable} if ends else free | {variable}).union(*(end.free_symbols for end in ends))
        return free


class Inverse(_Binder):
    """The point of [lower, upper] at which a continuous monotone function takes `value`.

    A value beyond the function's range gives the nearer end, as a generator's pseudo-inverse does.
    `direction` is 1 for an increasing function and -1 for a decreasing one; `label` names the function in print.
    """

    is_commutative = True
    is_extended_real = True

    @classmethod
    def of(
        cls,
        body: sp.Expr,
        variable: sp.Symbol,
        value: sp.Expr,
        interval: tuple[sp.Expr, sp.Expr],
        direction: int,
        label: str = "f",
    ) -> sp.Expr:
        if body == variable:  # SymPy would collapse the Lambda
            return sp.Min(sp.Max(value, interval[0]), interval[1])
        function = _bind(body, variable, bool(sp.S(interval[0]).is_extended_nonnegative))
        return cls(function, sp.S(value), sp.S(interval[0]), sp.S(interval[1]), sp.Integer(direction), Str(label))

    variable = property(lambda self: self.args[0].variables[0])
    body = property(lambda self: self.args[0].expr)
    value = property(lambda self: self.args[1])
    lower = property(lambda self: self.args[2])
    upper = property(lambda self: self.args[3])
    direction = property(lambda self: int(self.args[4]))
    label = property(lambda self: self.args[5].name)

    def _eval_is_extended_nonnegative(self) -> bool | None:
        return True if self.lower.is_extended_nonnegative else None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        at_root = {self.variable: self}
        drift = substitute(differentiate(self.body, symbol), at_root)
        slope = substitute(differentiate(self.body, self.variable), at_root)
        return (differentiate(self.value, symbol) - drift) / slope

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        return f"Inverse({', '.join(printer._print(part) for part in self.args[:4])})"


class TaylorNode(_Binder):
    """Derivatives of a function at a point, left unexpanded. Numbers come from the function's Taylor series."""

    is_commutative = True
    is_extended_real = True

    @classmethod
    def of(cls, body: sp.Expr, variable: sp.Symbol, order: int, at: sp.Expr) -> sp.Expr:
        """The node, taken inside cases and integrals so that it holds a smooth function."""
        body = as_cases(body, variable)
        cases = [node for node in sp.preorder_traversal(body) if _switches(node, variable)]
        if cases and not any(node.has(cases[0]) for node in body.atoms(Inverse, sp.Integral)):
            branches = ((body.xreplace({cases[0]: value}), condition) for value, condition in cases[0].args)
            return sp.Piecewise(*((cls.of(f, variable, order, at), substitute(c, {variable: at})) for f, c in branches))
        factor, rest = body.as_independent(variable, as_Add=False)
        if isinstance(rest, sp.Integral) and not sp.Tuple(*rest.limits).has(variable, *at.free_symbols):
            return factor * Integral(cls.of(rest.function, variable, order, at), *rest.limits)
        if order <= EXPANDED_ORDER or not body.has(variable) or rest == variable or isinstance(rest, AppliedUndef):
            return cls._expanded(body, variable, order, at)
        return cls(_bind(body, variable, bool(variable.is_positive)), sp.Integer(order), at)

    variable = property(lambda self: self.args[0].variables[0])
    body = property(lambda self: self.args[0].expr)
    order = property(lambda self: int(self.args[1]))
    at = property(lambda self: self.args[2])

    @classmethod
    def _expanded(cls, body: sp.Expr, variable: sp.Symbol, order: int, at: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _along(self) -> sp.Expr:
        """The node's derivative with respect to its point."""
        raise NotImplementedError

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        drift = self.of(differentiate(self.body, symbol), self.variable, self.order, self.at)
        return drift + self._along() * differentiate(self.at, symbol)

    def doit(self, **hints: Any) -> sp.Expr:
        """Written out, however long that is."""
        return self._expanded(self.body, self.variable, self.order, self.at)

    def written_out(self) -> sp.Expr:
        """Written out if that is short enough to read, else the node itself."""
        explicit = self.order <= LONGEST_ORDER and is_closed(self.body)
        return self.doit() if explicit and _is_short(self.body, self.variable, self.order, MOST_TERMS) else self


class NthDerivative(TaylorNode):
    """The derivative of that order, at the point."""

    @classmethod
    def _expanded(cls, body: sp.Expr, variable: sp.Symbol, order: int, at: sp.Expr) -> sp.Expr:
        return substitute(_derivative(body, variable, order), {variable: at})

    def _along(self) -> sp.Expr:
        return NthDerivative(self.args[0], self.args[1] + 1, self.at)

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        body, z, at = map(printer._print, (self.body, self.variable, self.at))
        return f"Subs(Derivative({body}, ({z}, {self.order})), {z}, {at})"

    def _latex(self, printer: Any) -> str:
        body, z, at = map(printer._print, (self.body, self.variable, self.at))
        return rf"\left.\frac{{d^{{{self.order}}}}}{{d{z}^{{{self.order}}}}}\left({body}\right)\right|_{{{z} = {at}}}"


class TaylorSum(TaylorNode):
    """The Taylor polynomial of that order about the point, read at 0: the sum of (-at)**k f^(k)(at)/k!."""

    @classmethod
    def _expanded(cls, body: sp.Expr, variable: sp.Symbol, order: int, at: sp.Expr) -> sp.Expr:
        terms = ((-variable) ** k * _derivative(body, variable, k) / sp.factorial(k) for k in range(order + 1))
        return substitute(sp.Add(*terms), {variable: at})

    def _along(self) -> sp.Expr:
        following = NthDerivative(self.args[0], self.args[1] + 1, self.at)
        return (-self.at) ** self.order * following / sp.factorial(self.order)

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        body, z, at, k = map(printer._print, (self.body, self.variable, self.at, fresh(sp.Symbol("k"), self)))
        terms = f"(-{z})**{k}*Derivative({body}, ({z}, {k}))/factorial({k})"
        return f"Subs(Sum({terms}, ({k}, 0, {self.order})), {z}, {at})"

    def _latex(self, printer: Any) -> str:
        body, z, at, k = map(printer._print, (self.body, self.variable, self.at, fresh(sp.Symbol("k"), self)))
        terms = rf"\frac{{(-{z})^{{{k}}}}}{{{k}!}} \frac{{d^{{{k}}}}}{{d{z}^{{{k}}}}}\left({body}\right)"
        return rf"\left.\sum_{{{k}=0}}^{{{self.order}}} {terms}\right|_{{{z} = {at}}}"


def _switches(node: sp.Basic, variable: sp.Symbol) -> bool:
    return isinstance(node, sp.Piecewise) and node.has(variable)


@lru_cache(maxsize=512)
def _derivative(body: sp.Expr, variable: sp.Symbol, order: int) -> sp.Expr:
    if order > 2 and is_closed(body) and not is_abstract(body):
        return _gathered_derivative(body, variable, order)
    return differentiate(_derivative(body, variable, order - 1), variable) if order else body


OPEN_NODES = (sp.Integral, sp.Limit, sp.Sum, sp.Derivative, Inverse, TaylorNode)


def is_closed(expr: sp.Basic) -> bool:
    """True when no integral, limit, sum, derivative or implicit inverse is left."""
    return not expr.has(*OPEN_NODES)


def is_abstract(expr: sp.Basic) -> bool:
    """True when the expression holds an undefined function, and so has no numeric value."""
    return expr.has(AppliedUndef)


def substitute(expr: sp.Basic, values: Mapping[sp.Symbol, sp.Basic]) -> sp.Basic:
    """Replace free symbols all at once. Bound variables stay, and are renamed where a value would be captured."""
    memo: dict[sp.Basic, sp.Basic] = {}

    def visit(node: sp.Basic) -> sp.Basic:
        if not node.args:
            return sp.S(values.get(node, node))
        if node not in memo:
            if isinstance(node, sp.Integral | sp.Sum | sp.Limit | sp.Lambda | sp.Subs):
                memo[node] = _substitute_under_binder(node, values)
            elif isinstance(node, sp.Derivative):
                memo[node] = _substitute_in_derivative(node, values)
            elif isinstance(node, sp.Piecewise):
                cases = tuple(reachable(node))
                memo[node] = node if cases == tuple(case.args for case in node.args) else sp.Piecewise(*cases)
            else:
                parts = tuple(visit(part) for part in node.args)
                memo[node] = node if parts == node.args else _rebuilt(node, parts)
        return memo[node]

    def reachable(node: sp.Piecewise) -> Iterator[tuple[sp.Basic, sp.Basic]]:
        """A case that is ruled out is not looked at, since it may have no value here."""
        for value, condition in node.args:
            holds = visit(condition)
            yield sp.nan if holds is sp.false else visit(value), holds
            if holds is sp.true:
                return

    return visit(sp.S(expr))


def substitute_or_nan(expr: sp.Basic, values: Mapping[sp.Symbol, sp.Basic]) -> sp.Basic:
    """For values at which the expression may be undefined."""
    try:
        return substitute(expr, values)
    except (TypeError, ValueError):  # SymPy's refusal of an undefined value in a comparison, Max or Min
        return sp.nan


def renamed(expr: sp.Basic, old: sp.Symbol, new: sp.Symbol) -> sp.Basic:
    """Like `substitute` for a new symbol with the old one's assumptions, but without evaluating each function again."""
    if expr == old or not expr.has(old):
        return new if expr == old else expr
    if expr.is_Add or expr.is_Mul:
        return expr.func(*(renamed(part, old, new) for part in expr.args))
    if isinstance(expr, sp.Pow | sp.exp | sp.log):
        return expr.func(*(renamed(part, old, new) for part in expr.args), evaluate=False)
    return substitute(expr, {old: new})


def _rebuilt(node: sp.Basic, parts: tuple[sp.Basic, ...]) -> sp.Basic:
    if isinstance(node, Inequality | sp.Max | sp.Min) and any(part in (sp.nan, sp.zoo) for part in parts):
        return sp.false if node.is_Relational else sp.nan  # where SymPy would raise
    # These constructors compare their arguments through `simplify`, at no bounded cost.
    if isinstance(node, sp.polylog | sp.Max | sp.Min) and any(
        sp.count_ops(part) > 4 and part.free_symbols for part in parts
    ):
        return node.func(*parts, evaluate=False)
    return node.func(*parts)


def _substitute_in_derivative(node: sp.Derivative, values: Mapping[sp.Symbol, sp.Basic]) -> sp.Basic:
    moved = [variable for variable, _ in node.variable_count if values.get(variable, variable) != variable]
    others = {symbol: value for symbol, value in values.items() if symbol not in moved}
    derivative = sp.Derivative(substitute(node.expr, others), *node.variable_count)
    return sp.Subs(derivative, moved, [values[variable] for variable in moved]) if moved else derivative


def _substitute_under_binder(node: sp.Basic, values: Mapping[sp.Symbol, sp.Basic]) -> sp.Basic:
    free = node.free_symbols
    values = {symbol: sp.S(value) for symbol, value in values.items() if symbol in free}
    if not values:
        return node
    if isinstance(node, sp.Subs):
        inner = {symbol: value for symbol, value in values.items() if symbol not in node.variables}
        return sp.Subs(substitute(node.expr, inner), node.variables, substitute(node.point, values))
    if isinstance(node, sp.Lambda):
        variable, body = node.variables[0], node.expr
    elif isinstance(node, sp.Limit):
        body, variable = node.args[:2]
    else:
        variable = node.limits[-1][0]
        body = node.func(node.function, *node.limits[:-1]) if len(node.limits) > 1 else node.function
    inner = {symbol: value for symbol, value in values.items() if symbol != variable}
    if any(variable in value.free_symbols for value in inner.values()):
        inner[variable] = variable = fresh(variable, body, *inner.values())
    body = substitute(body, inner)
    if isinstance(node, sp.Lambda):
        return sp.Lambda(variable, body)
    if isinstance(node, sp.Limit):
        return sp.Limit(body, variable, substitute(node.args[2], values), node.args[3])
    kind = Integral if isinstance(node, sp.Integral) else node.func
    return kind(body, (variable, *(substitute(end, values) for end in node.limits[-1][1:])))


def fresh(like: sp.Symbol, *expressions: sp.Basic) -> sp.Symbol:
    """A symbol with the assumptions of `like`, under a name that none of the expressions uses."""
    taken = {symbol.name for expression in expressions for symbol in expression.atoms(sp.Symbol)}
    names = (like.name, *"swyz", *(f"{like.name}{index}" for index in range(1, len(taken) + 2)))
    return type(like)(next(name for name in names if name not in taken), **like.assumptions0)


def differentiate(expr: sp.Expr, variable: sp.Symbol, order: int = 1) -> sp.Expr:
    """The derivative of each smooth branch: kinks give cases, never Heaviside or DiracDelta."""
    result = as_cases(expr, variable, values_only=True) if order else expr
    for _ in range(order):
        result = result.diff(variable)
    return result


def as_cases(expr: sp.Expr, variable: sp.Symbol | None = None, values_only: bool = False) -> sp.Expr:
    """Write the Max, Min, Abs and sign as Piecewise: all of them, or those that depend on `variable`.

    `values_only` spares conditions and inverted functions. SymPy multiplies out the cases that a condition holds.
    """

    kinks = (sp.Max, sp.Min, sp.Abs, sp.sign)
    if not expr.has(*kinks):
        return expr
    spared = (Inverse, Boolean) if values_only else ()

    @cache
    def visit(node: sp.Basic) -> sp.Basic:
        if isinstance(node, spared) or not node.has(*kinks) or not (variable is None or node.has(variable)):
            return node
        parts = tuple(map(visit, node.args))
        if isinstance(node, kinks):
            return _kink_as_cases(node.func, parts, node.args if values_only else parts)
        return node if parts == node.args else node.func(*parts)

    return visit(expr)


def _kink_as_cases(kind: type, values: tuple[sp.Expr, ...], compared: tuple[sp.Expr, ...]) -> sp.Expr:
    """The arguments come twice: as they are to stand in the cases' values, and in their conditions."""
    if kind in (sp.Abs, sp.sign):
        size = values[0] if kind is sp.Abs else sp.S.One
        return sp.Piecewise((size, compared[0] >= 0), (-size, True))
    if len(values) == 1:
        return values[0]
    margin = kind(*compared[1:], evaluate=False) if compared[2:] else compared[1]
    wins = compared[0] >= margin if kind is sp.Max else compared[0] <= margin
    return sp.Piecewise((values[0], wins), (_kink_as_cases(kind, values[1:], compared[1:]), True))


# Repeated derivatives with like terms gathered at each step, which keeps their length polynomial in the order


@lru_cache(maxsize=1024)
def _gathered_derivative(body: sp.Expr, variable: sp.Symbol, order: int) -> sp.Expr:
    """The derivative as a sum of products of powers, each with a factored coefficient."""
    terms = _terms(body, variable, order).items()
    return sp.Add(*(factored(factor) * sp.Mul(*(base**power for base, power in powers)) for powers, factor in terms))


def factored(expr: sp.Expr) -> sp.Expr:
    """Factored with functions and roots as opaque. SymPy takes exp(1187/5000) for a polynomial of degree 1187."""
    opaque = [node for node in expr.atoms(sp.Function, sp.Pow) if not (node.is_Pow and node.exp.is_Integer)]
    names = {node: sp.Dummy() for node in sp.ordered(opaque)}
    return sp.factor(expr.xreplace(names)).xreplace({name: node for node, name in names.items()})


def _is_short(body: sp.Expr, variable: sp.Symbol, order: int, most_terms: int) -> bool:
    """Whether no derivative up to that order has more terms than that. It stops at the first that has."""
    return all(len(_terms(body, variable, k)) <= most_terms for k in range(order + 1))


@lru_cache(maxsize=1024)
def _terms(body: sp.Expr, variable: sp.Symbol, order: int) -> Terms:
    found: Terms = defaultdict(lambda: sp.S.Zero)
    for powers, factor in _derived(body, variable, order) if order else _split(body, variable):
        exponents: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for base, power in powers:
            exponents[base] += power
        found[frozenset((base, power) for base, power in exponents.items() if power != 0)] += factor
    expanded = ((powers, sp.expand_mul(factor)) for powers, factor in found.items())
    return {powers: factor for powers, factor in expanded if factor != 0}


def _derived(body: sp.Expr, variable: sp.Symbol, order: int) -> Iterator[tuple[list, sp.Expr]]:
    for powers, factor in _terms(body, variable, order - 1).items():
        for base, power in powers:
            for more, slope in _terms(base.diff(variable), variable, 0).items():
                yield [*powers, (base, sp.S.NegativeOne), *more], factor * power * slope


def _split(expr: sp.Expr, variable: sp.Symbol) -> Iterator[tuple[list, sp.Expr]]:
    for term in sp.Add.make_args(expr):
        factor, rest = term.as_independent(variable, as_Add=False)
        powers = []
        for part in sp.Mul.make_args(rest) if rest.has(variable) else ():
            if isinstance(part, sp.exp):  # exp(c - 2*x) is exp(c)*exp(x)**-2
                shift, exponent = part.exp.as_independent(variable, as_Add=True)
                whole, exponent = exponent.as_coeff_Mul()
                factor, part = factor * sp.exp(shift), sp.Pow(sp.exp(exponent), whole, evaluate=False)
            powers.append(part.args if part.is_Pow and not part.exp.has(variable) else (part, sp.S.One))
        yield powers, factor if powers else term
