"""SymPy's constructors, kept cheap. Reading runs in the user's process, where nothing can be interrupted.

SymPy evaluates as it builds: it works out powers of numbers, and expands or approximates an operand to learn its sign.
So sizes are bounded before each step, and an operand that would be costly to inspect is sealed: SymPy sees a dummy
symbol in its place, and the operand is put back at the end with no evaluation.
"""

import inspect
import math
import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cmp_to_key
from typing import Any

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symcop.core.errors import ParseError
from symcop.core.functions import RECORDS
from symcop.core.nodes import Integral, NthDerivative, fresh
from symcop.core.trees import rewritten, unevaluated
from symcop.notation import CLASSES, ELEMENTARY, FORMULAS

MAX_DIGITS = 1000
MAX_EXPONENT = 100_000
MAX_ORDER = 1000
MAX_ARGUMENTS = 200
MAX_CASES = 256
OPEN_COST = 64

Power = tuple[sp.Expr, float]
COMPARISONS = {"Eq": sp.Eq, "Ne": sp.Ne, "Lt": sp.Lt, "Le": sp.Le, "Gt": sp.Gt, "Ge": sp.Ge}
CONNECTIVES = {"And": sp.And, "Or": sp.Or, "Not": sp.Not, "ITE": sp.ITE}
USAGE = {
    "Piecewise": "Piecewise((value, condition), ...)", "ifelse": "ifelse(condition, value, other)",
    "indicator": "indicator(condition)", "Integral": "Integral(f, (t, a, b))", "Sum": "Sum(f, (k, a, b))",
    "Limit": "Limit(f, t, a, dir='+')", "hyper": "hyper((a, b), (c,), z)", "debye": "debye(n, z)", "pow": "pow(a, b)",
    "log": "log(z) or log(z, base)", "LambertW": "LambertW(z) or LambertW(z, -1)",
}  # fmt: skip


class OverLimit(ParseError):
    """A limit that the formula passes. The reader adds the place."""


def exact(number: Decimal | Fraction | int) -> sp.Rational:
    """The number as a Rational, if it is within the limit."""
    if isinstance(number, Decimal):
        _require_digits(max(len(number.as_tuple().digits), abs(number.adjusted()) + 1))
    fraction = Fraction(number)
    _require_digits(math.log10(max(abs(fraction.numerator), fraction.denominator)))
    return sp.Rational(fraction.numerator, fraction.denominator)


class Guard:
    def __init__(self) -> None:
        self.seals: dict[sp.Basic, sp.Dummy] = {}
        self.revealed: dict[sp.Basic, sp.Basic] = {}

    def add(self, terms: Sequence[sp.Expr]) -> sp.Expr:
        denominators = {part.as_coeff_Mul(rational=True)[0].q for term in terms for part in sp.Add.make_args(term)}
        common = 1
        for denominator in denominators:
            common = math.lcm(common, int(denominator))
            _require_digits(math.log10(common))
        return sp.Add(*terms)

    def multiply(self, factors: Sequence[sp.Expr]) -> sp.Expr:
        _require_small([power for factor in factors for power in _powers(factor)])
        product = sp.Mul(
            *(self.operand(factor) if factor.is_Add and len(factors) > 2 else factor for factor in factors)
        )
        for term in sp.Add.make_args(product):  # a number times a sum is multiplied out
            _require_digits(_digits(term.as_coeff_Mul(rational=True)[0]))
        return product

    def power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if base is sp.E:
            return self.call(sp.exp, [exponent])
        exponent = self.operand(exponent)
        size = _size(exponent)
        if exponent.is_number and size > MAX_EXPONENT:
            raise OverLimit(f"This exponent is above {MAX_EXPONENT:,}, which is the limit.")
        if base.is_Add or not exponent.is_Integer:
            base = self.operand(base)
        _require_small([(inner, scale * size) for inner, scale in _powers(base)])
        return sp.Pow(base, exponent)

    def call(self, function: Any, arguments: Sequence[sp.Expr]) -> sp.Expr:
        if len(arguments) > MAX_ARGUMENTS:
            raise OverLimit(f"This function has more than {MAX_ARGUMENTS} arguments, which is the limit.")
        record = RECORDS.get(function)
        places = record.orders if record else ()
        orders = [_size(part) for index, part in enumerate(arguments) if index in places and part.is_number]
        if max(orders, default=0) > MAX_ORDER:
            raise OverLimit(f"{function} is read only for arguments up to {MAX_ORDER:,}.")
        if record and record.exponential and arguments[0].is_number and _size(arguments[0]) > MAX_EXPONENT:
            raise OverLimit(f"{function} is read only for arguments up to {MAX_EXPONENT:,}.")
        arguments = [self.operand(argument) for argument in arguments]
        if function is sp.exp:
            _require_small(_powers(sp.exp(arguments[0], evaluate=False)))
        if function in ELEMENTARY.values():
            return function(*arguments)
        # On a symbol that may be complex, Abs would bring in re() and im().
        costly = (
            max(orders, default=0) > 30
            or len(arguments) > 6
            or (function is sp.Abs and not arguments[0].is_extended_real)
        )
        result = function(*arguments, evaluate=not costly)
        return self.seal(result) if costly or (result.is_number and result.has(function)) else result

    def compare(self, relation: type[Relational], left: sp.Expr, right: sp.Expr) -> sp.Basic:
        self.require_few_cases(left, right)
        return relation(self.operand(left), self.operand(right))

    def require_few_cases(self, *parts: sp.Basic) -> None:
        """SymPy multiplies out the cases under an integral or in a condition."""
        found = set().union(*(self.reveal(part).atoms(sp.Piecewise) for part in parts))
        if math.prod(len(cases.args) for cases in found) > MAX_CASES:
            raise OverLimit(f"The cases here combine in more than {MAX_CASES} ways, which is the limit.")

    def operand(self, expr: sp.Expr) -> sp.Expr:
        return self.seal(expr) if _cost(expr) > OPEN_COST else expr

    def seal(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Atom:
            return expr
        if expr not in self.seals:
            self.seals[expr] = sp.Dummy()
            self.revealed[self.seals[expr]] = self.reveal(expr)
        return self.seals[expr]

    def reveal(self, expr: sp.Basic) -> sp.Basic:
        """The expression with everything sealed put back, in SymPy's own order of terms."""
        if expr not in self.revealed:
            parts = tuple(map(self.reveal, expr.args))
            if parts == expr.args:
                whole = expr
            elif expr.is_Add or expr.is_Mul:
                flat = [inner for part in parts for inner in expr.func.make_args(part)]
                numbers = expr.func(*(part for part in flat if part.is_Number))
                others = sorted((part for part in flat if not part.is_Number), key=cmp_to_key(sp.Basic.compare))
                whole = expr.func(*[numbers] * (numbers is not expr.func.identity), *others, evaluate=False)
            else:
                whole = unevaluated(expr, parts)
            self.revealed[expr] = whole
        return self.revealed[expr]


def _cost(expr: sp.Basic) -> float:
    """Roughly how many terms SymPy would get by expanding into real and imaginary parts."""
    if not expr.args:
        return 2.0 if expr.is_Symbol else 1.0
    costs = [min(_cost(part), 1e3) for part in expr.args]
    if expr.is_Mul:
        return math.prod(costs)
    if expr.is_Pow and expr.exp.is_Rational:
        return 2 * costs[0] ** max(1, min(abs(expr.exp.p) // expr.exp.q, 10))
    return sum(costs) * (1 if expr.is_Add else 2)


def _size(expr: sp.Expr) -> float:
    """A bound on the number that the expression is, or could leave behind once its symbols cancel."""
    if expr.is_Rational:
        return abs(int(expr.p)) / int(expr.q) if abs(expr) < 10**300 else math.inf
    if expr.is_Add or expr.is_Mul:
        return (sum if expr.is_Add else math.prod)(map(_size, expr.args))
    return float(abs(expr.evalf(5))) if expr.is_number and expr.is_finite else 1.0


def _digits(number: sp.Rational) -> float:
    return math.log10(max(abs(int(number.p)), int(number.q)))


def _powers(expr: sp.Expr) -> list[Power]:
    """The factors of a product, each with the size of its exponent. exp(a*log(b)) counts as b^a."""
    if expr.is_Mul:
        return [power for factor in expr.args for power in _powers(factor)]
    if expr.is_Pow:
        pairs = [(expr.base, expr.exp)]
    elif isinstance(expr, sp.exp):
        pairs = [
            (log.args[0], term.xreplace({log: sp.S.One}) if log in sp.Mul.make_args(term) else _coefficients(term))
            for term in sp.Add.make_args(expr.exp)
            for log in term.atoms(sp.log)
        ]
    else:
        return [(expr, 1.0)]
    return [(inner, scale * _size(exponent)) for base, exponent in pairs for inner, scale in _powers(base)]


def _coefficients(expr: sp.Expr) -> sp.Expr:
    """For a logarithm deep in an exponent, which SymPy may still raise to any number that stands beside it."""
    return sp.Mul(*(part.as_coeff_Mul(rational=True)[0] for part in sp.preorder_traversal(expr) if part.is_Mul))


def _require_small(powers: Sequence[Power]) -> None:
    numbers = [(base, scale) for base, scale in powers if base.is_Rational and abs(base) not in (0, 1)]
    _require_digits(sum(_digits(base) * scale for base, scale in numbers))
    if any(scale > MAX_EXPONENT for base, scale in powers if base.is_number and not base.is_Rational):
        raise OverLimit(f"This exponent is above {MAX_EXPONENT:,}, which is the limit.")
    if any(scale > MAX_EXPONENT**2 for base, scale in powers if not base.is_number):
        raise OverLimit(f"The exponents here multiply to more than {MAX_EXPONENT**2:,}, which is the limit.")


def _require_digits(digits: float) -> None:
    if digits > MAX_DIGITS:
        raise OverLimit(f"This number has more than {MAX_DIGITS:,} digits, which is the limit.")


def is_value(item: Any) -> bool:
    return isinstance(item, sp.Expr)


def is_condition(item: Any) -> bool:
    return isinstance(item, Boolean) and not is_value(item)


class Caller(Guard):
    """Arguments are expressions, conditions, a limit's side, or tuples of those."""

    def apply(self, name: str, *arguments: Any) -> Any:
        result = self.numeric(name, arguments) if all(map(is_value, arguments)) else None
        result = self.structured(name, arguments) if result is None else result
        if result is None:
            given = f"{len(arguments)} argument{'s' * (len(arguments) != 1)}"
            usage = f"Write {USAGE[name]}." if name in USAGE else "Check their number and kind."
            raise ParseError(f"{name} cannot take the {given} given here. {usage}")
        if result in (sp.zoo, sp.nan) or isinstance(result, sp.AccumBounds):
            raise ParseError("This is undefined: it divides by zero, or takes a function where it has no value.")
        return result

    def numeric(self, name: str, arguments: tuple[sp.Expr, ...]) -> sp.Basic | None:
        call: tuple[Any, ...] = (name, *arguments)
        match call:
            case "times", *factors:
                return self.multiply(factors)
            case "plus", *terms:
                return self.add(terms)
            case "pow", base, exponent:
                return self.power(base, exponent)
            case "log", z, base:
                if z.is_Integer and not base.is_number:
                    raise ParseError(
                        "log(a, b) has two readings, log(a)/log(b) and Julia's log(b)/log(a). Write the one you mean."
                    )
                return self.apply("logbase", base, z)
            case "LambertW", z, branch:
                return self.call(sp.LambertW, [z, branch] if branch else [z]) if branch in (0, -1) else None
            case "debye", order, z:
                s = fresh(sp.Symbol("s"), self.reveal(order), self.reveal(z))
                integral = self.apply(
                    "Integral", self.apply("Rational", self.power(s, order), sp.exp(s) - 1), (s, sp.S.Zero, z)
                )
                return self.multiply([order, self.apply("pow", z, -order), integral])
            case _, left, right if name in COMPARISONS:
                return self.compare(COMPARISONS[name], left, right)
        if orders := re.fullmatch(r"(\d)F(\d)", name):
            p, q = int(orders[1]), int(orders[2])
            return (
                self.apply("hyper", arguments[:p], arguments[p:-1], arguments[-1])
                if len(arguments) == p + q + 1
                else None
            )
        if name in FORMULAS:
            parameters = list(inspect.signature(FORMULAS[name]).parameters.values())[1:]
            required = sum(parameter.default is parameter.empty for parameter in parameters)
            return FORMULAS[name](self.apply, *arguments) if required <= len(arguments) <= len(parameters) else None
        if name in CLASSES and arguments and (name in ("Max", "Min") or RECORDS[CLASSES[name]].takes(len(arguments))):
            return self.call(CLASSES[name], arguments)
        return None

    def structured(self, name: str, arguments: tuple[Any, ...]) -> sp.Basic | None:
        if len(arguments) > MAX_ARGUMENTS:
            raise OverLimit(f"This has more than {MAX_ARGUMENTS} parts, which is the limit.")
        match name, *arguments:
            case "indicator", condition:
                return self.structured("ifelse", (condition, sp.S.One, sp.S.Zero))
            case "ifelse", condition, value, other:
                return self.structured("Piecewise", ((value, condition), (other, sp.true)))
            case "Piecewise", _, *_ if all(_is_row(row) for row in arguments):
                relations = sum(condition.count(Relational) for _, condition in arguments)
                return self.seal(sp.Piecewise(*arguments, evaluate=relations < 7))
            case "Integral", sp.Expr() as body, *ranges if ranges and all(map(_is_range, ranges)):
                return self.seal(Integral(body, *ranges))
            case "Sum", sp.Expr() as body, *ranges if ranges and all(map(_is_range, ranges)):
                self.require_few_cases(body)
                if any(node.args[1] == ranges[0][0] for node in self.reveal(body).atoms(NthDerivative)):
                    terms = self.over_orders(self.reveal(body), *ranges[0])
                    return self.apply("Sum", terms, *ranges[1:]) if ranges[1:] else terms
                return self.seal(sp.Sum(self.operand(body), *ranges))
            case "Limit", sp.Expr() as body, sp.Symbol() as variable, sp.Expr() as point, *side if side in (
                [],
                ["+"],
                ["-"],
                ["+-"],
            ):
                return self.seal(sp.Limit(body, variable, point, *side))
            case "hyper", upper, lower, sp.Expr() as z:
                lists = [part if isinstance(part, tuple) else (part,) for part in (upper, lower)]
                if all(is_value(item) for part in lists for item in part):
                    return self.seal(
                        sp.hyper(
                            *([self.operand(item) for item in part] for part in lists), self.operand(z), evaluate=False
                        )
                    )
            case "Max" | "Min", tuple(items):
                return self.apply(name, *items)
            case _, _, *_ if name in CONNECTIVES and all(map(is_condition, arguments)):
                return CONNECTIVES[name](*arguments)
        return None

    def over_orders(self, term: sp.Expr, index: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
        """A sum over the orders of a derivative, term by term."""
        if not (lower.is_Integer and upper.is_Integer and 0 <= lower <= upper <= MAX_ORDER):
            raise ParseError(f"The orders of a derivative must run between whole numbers up to {MAX_ORDER:,}.")
        return self.add([self.seal(rewritten(term, {index: sp.S(k)}.get)) for k in range(lower, upper + 1)])


def _is_row(row: Any) -> bool:
    return isinstance(row, tuple) and len(row) == 2 and is_value(row[0]) and is_condition(row[1])


def _is_range(limits: Any) -> bool:
    return (
        isinstance(limits, tuple)
        and len(limits) == 3
        and all(map(is_value, limits))
        and type(limits[0]) is not sp.Dummy
        and limits[0].is_Symbol
    )
