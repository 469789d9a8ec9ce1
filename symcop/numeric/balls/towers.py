"""Exact sums of terms that lie too far apart for any precision, or beyond any exponent, such as exp(10**40000).

A term is a rational number times powers of atoms. An exponential is an atom whose exponent stays a term, and every
other atom has a ball. So what cancels is cancelled before anything is rounded, at any height of a tower. A function of
a sum is its Taylor polynomial in the small terms, with the remainder as one more atom. Every step is rigorous.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache, cmp_to_key, partial
from typing import Any

from flint import arb, arb_series, ctx, fmpq

from symcop.core.errors import UndefinedError
from symcop.numeric.balls.effort import (
    INF,
    NAN,
    ZERO,
    Effort,
    Real,
    precision,
    rung,
    sign,
    two_to,
)
from symcop.numeric.balls.interpreter import Evaluator
from symcop.numeric.balls.operations import COMPARISONS
from symcop.numeric.balls.search import Bracket, narrow
from symcop.numeric.forms.terms import ONE, Atom, Powers, Product, Rational, collect, multiply
from symcop.numeric.program import Body, Instruction, Program

Sum = tuple[Product, ...]
STEPS_A_TERM = 60
ATTEMPTS = ((1, 1), (2, 2), (6, 3), (16, 3))  # the multiple of the first precision, and the order of the series
REACH = 800  # of a search for a root, in the logarithm of its distance from an end
SERIES = {"sin", "cos", "tan", "asin", "acos", "atan", "erf", "erfc", "erfi", "gamma", "ei", "si", "shi", "lambertw"}
UNIT, HALF, MINUS_ONE = (Product(1),), (Product(Fraction(1, 2)),), (Product(-1),)
INFINITY: Sum = (Atom(-1, "inf", (), None, False, True, 1).term,)  # it is only compared, returned, or an end of a range
INFINITE = {INFINITY: 1, (INFINITY[0].scaled(-1),): -1}


class Unresolved(Exception):
    """A sign or a value that is not known at this precision and order."""


def rational(value: Rational) -> Sum:
    return (Product(value),) if value else ()


def as_rational(x: Sum) -> Fraction | None:
    return None if len(x) > 1 or (x and x[0].powers) else Fraction(x[0].coefficient if x else 0)


def negated(x: Sum) -> Sum:
    return tuple(term.scaled(-1) for term in x)


def fraction(ball: arb) -> Fraction:
    """The midpoint, which must be of an ordinary size."""
    mantissa, exponent = map(int, ball.mid().man_exp())
    return mantissa * Fraction(2) ** exponent


def _arb(value: Rational) -> arb:
    return arb(fmpq(value.numerator, value.denominator))


def _scale(term: Product) -> Product:
    """The exponentials among the factors."""
    return Product(1, tuple(power for power in term.powers if power[0].kind == "exp"))


class Scales:
    """Arithmetic on sums at the present precision. Series stop before the power `order`."""

    def __init__(self, order: int, effort: Effort) -> None:
        self.order, self.effort = order, effort
        self.most_terms = 2 + 2 * order**2
        self.small = two_to(-ctx.prec // 3)
        self._atoms: dict[Hashable, Atom] = {}
        self._balls: dict[Atom, arb] = {}
        self._plain: dict[Powers, arb] = {}
        self._exponentials: dict[Powers, arb] = {}

    # Atoms

    def atom(self, kind: str, parts: Sum, data: Any, compute: Callable[[], arb] | None = None) -> Product:
        """Each distinct atom is made once, and is turned to be positive if its sign is known."""
        key = (kind, parts, data)
        if key not in self._atoms:
            ball = compute() if compute else arb(1)
            if not ball.is_finite():
                raise Unresolved
            atom = Atom(len(self._atoms), kind, parts, data, True, bool(sign(ball)), sign(ball) or 1)
            self._atoms[key], self._balls[atom] = atom, ball * atom.flip
        return self._atoms[key].term.scaled(self._atoms[key].flip)

    def opaque(self, key: Hashable, compute: Callable[[], arb]) -> Sum:
        """A value of which only a ball is known."""
        (term,) = x = (self.atom("opaque", (), key, compute),)
        ball = self._balls[term.powers[0][0]] * term.coefficient
        is_plain = ball.is_zero() or (ball.is_exact() and two_to(-1100) < abs(ball) < two_to(1100))
        return rational(fraction(ball)) if is_plain else x

    def _lumped(self, kind: str, x: Sum) -> Product:
        """The sum as one term. Sums that differ by a factor that is rational or exponential share their atom."""
        if len(x) == 1:
            return x[0]
        lead = self._lead(x)
        scale = _scale(lead).scaled(lead.coefficient)
        parts = tuple(collect(multiply(term, scale.inverted()) for term in x))
        return multiply(scale, self.atom(kind, parts, None, lambda: sum(map(self._ball, parts))))

    # Sizes

    def _factor(self, term: Product) -> arb:
        """The value without its exponentials."""
        if term.powers not in self._plain:
            product = arb(1)
            for atom, power in term.powers:
                if atom.kind != "exp":
                    ball = self._balls[atom]
                    product *= ball ** _arb(power) if atom.positive else arb(0, ball.abs_upper() ** _arb(power))
            self._plain[term.powers] = product
        return self._plain[term.powers] * _arb(term.coefficient)

    def _exponential(self, scale: Product) -> arb:
        """NaN if it is too large for a ball."""
        if scale.powers not in self._exponentials:
            exponent = tuple(atom.parts[0].scaled(power) for atom, power in scale.powers)
            far = two_to(ctx.prec)
            value = arb(0, (-far).exp().abs_upper()) if self.exceeds(negated(exponent), far) else None
            self._exponentials[scale.powers] = self.ball(exponent).exp() if value is None else value
        return self._exponentials[scale.powers]

    def _ball(self, term: Product) -> arb:
        return self._factor(term) * self._exponential(_scale(term))

    def _ratio(self, a: Product, b: Product) -> arb:
        """A guide to |a/b|, which is not finite where that is too large."""
        self.effort.spend(STEPS_A_TERM)
        scale = self._exponential(multiply(_scale(a), _scale(b).inverted()))
        return self._factor(a).abs_upper() * scale.abs_upper() / self._factor(b).abs_upper()

    def _larger_first(self, a: Product, b: Product) -> int:
        return 1 if self._ratio(a, b) <= 1 else -1

    def _lead(self, x: Sum) -> Product:
        lead = x[0]
        for term in x[1:]:
            lead = lead if self._ratio(term, lead) <= 1 else term
        return lead

    def _scaled(self, x: Sum) -> tuple[Product, arb]:
        """The exponentials of the largest term, and the sum divided by them."""
        scale = _scale(self._lead(x)) if x else ONE
        return scale, sum((self._ball(multiply(term, scale.inverted())) for term in x), arb(0))

    def ball(self, x: Sum) -> arb:
        scale, rest = self._scaled(x)
        return rest * self._exponential(scale) if scale.powers else rest

    def exceeds(self, x: Sum, bound: arb) -> bool:
        """Whether it is certain that x > bound."""
        scale, rest = self._scaled(x)
        return bool(rest > (bound * self._exponential(scale.inverted()) if scale.powers else bound))

    def sign(self, x: Sum) -> int:
        if x and not (found := sign(self._scaled(x)[1])):
            raise Unresolved
        return found if x else 0

    def _parted(self, x: Sum, beside: Product) -> tuple[Sum, Sum]:
        """The terms that count beside this one, and those that are small."""
        small = [self._ratio(term, beside) < self.small for term in x]
        pairs = list(zip(x, small, strict=True))
        return tuple(term for term, flag in pairs if not flag), tuple(term for term, flag in pairs if flag)

    def _grouped(self, x: Sum) -> Sum:
        """The same sum, in which only the first term is not small."""
        if len(x) < 2:
            return x
        large, small = self._parted(x, self._lead(x))
        return self._lumped("sum", large), *small

    # Arithmetic

    def total(self, terms: Iterable[Product]) -> Sum:
        """The smallest terms of a long sum become one."""
        x = collect(terms)
        self.effort.spend(sum(STEPS_A_TERM + (term.coefficient.numerator.bit_length() / 500) ** 2 for term in x))
        if len(x) > self.most_terms:
            x.sort(key=cmp_to_key(self._larger_first))
            kept = self.most_terms - 1
            x = collect([*x[:kept], self._lumped("rest", tuple(collect(x[kept:])))])
        return tuple(x)

    def times(self, x: Sum, y: Sum) -> Sum:
        if as_rational(x) is None and as_rational(y) is None:
            x, y = self._grouped(x), self._grouped(y)
        return self.total(piece for a in x for b in y for piece in _opened(multiply(a, b)))

    def _split(self, x: Sum) -> tuple[Product, Sum]:
        """x as lead * (1 + small), where the sign of the lead is known."""
        if not x:
            raise Unresolved
        lead, *small = self._grouped(x)
        if not all(atom.positive for atom, _ in lead.powers):
            raise Unresolved
        return lead, tuple(collect(multiply(term, lead.inverted()) for term in small))

    def power(self, x: Sum, y: Sum) -> Sum:
        exponent = as_rational(y)
        if not x and self.sign(y) > 0:
            return ()
        if exponent == 2:
            return self.times(x, x)
        if exponent is None or exponent.denominator > 1:
            return self.exp(self.times(y, self.log(x)))
        lead, small = self._split(x)
        factors = (*self._number(abs(Fraction(lead.coefficient))), *lead.powers)
        turn = -1 if lead.coefficient < 0 and exponent % 2 else 1
        head = multiply(Product(turn, tuple((atom, power * exponent) for atom, power in factors)))
        return self.times((head,), self.exp(self.times(y, self.taylor("log", (ONE,), small))))

    def _number(self, value: Fraction) -> Powers:
        if value == 1:
            return ()
        above = max(value, 1 / value)
        return ((self.atom("number", (), above, lambda: _arb(above)).powers[0][0], 1 if value > 1 else -1),)

    def log(self, x: Sum) -> Sum:
        lead, small = self._split(x)
        if lead.coefficient < 0:
            raise Unresolved
        factors = (*self._number(Fraction(lead.coefficient)), *lead.powers)
        return self.total([*(self._log(a).scaled(power) for a, power in factors), *self.taylor("log", (ONE,), small)])

    def _log(self, atom: Atom) -> Product:
        if atom.kind == "exp":
            return atom.parts[0]
        is_number = atom.kind == "number"
        return self.atom("log", (), atom, _arb(atom.data - 1).log1p if is_number else self._balls[atom].log)

    def exp(self, x: Sum) -> Sum:
        large, small = self._parted(x, ONE)
        factors = [
            (term.atom.data, term.coefficient * term.atom.flip)
            if term.atom and term.atom.kind == "log"
            else (self.atom("exp", (Product(1, term.powers),), None).powers[0][0], term.coefficient)
            for term in large
        ]
        return self.times((multiply(Product(1, tuple(factors))),), self.taylor("exp", (), small))

    def analytic(self, name: str, x: Sum) -> Sum:
        """A function that arb has as a series."""
        return self.taylor(name, *self._parted(x, ONE))

    def taylor(self, name: str, centre: Sum, step: Sum) -> Sum:
        """The function at centre + step, with Lagrange's remainder."""

        def coefficient(at: arb, k: int) -> arb:
            try:
                return getattr(arb_series([at, 1], prec=k + 1), name)()[k] if at.is_finite() else NAN
            except ValueError:  # it has no series here
                return NAN

        at, terms, power = self.ball(centre), list[Product](), rational(1)
        for k in range(self.order if step else 1):
            power = self.times(power, step) if k else power
            terms += self.times(self.opaque((name, centre, k), partial(coefficient, at, k)), power)
        if step:
            between = at.union(at + self.ball(step))
            last = self.atom("remainder", step, (name, centre), lambda: coefficient(between, self.order))
            terms.append(multiply(last, *[self._lumped("rest", step)] * self.order))
        return self.total(terms)


def _opened(term: Product) -> list[Product]:
    """A term that is only a multiple of a lumped sum, as the terms of that sum, which may yet cancel."""
    others = [power for power in term.powers if power[0].kind != "exp"]
    if len(others) != 1 or others[0][0].kind != "sum" or others[0][1] != 1:
        return [term]
    return [multiply(term.without(others[0][0]), part) for part in others[0][0].summands]


# Running a program on such sums


def enclosures(function: Evaluator, bits: int, overflow: bool) -> Iterator[arb]:
    """Ever tighter balls for the value. With `overflow`, one that is too large for any float is infinite."""
    for multiple, order in ATTEMPTS:
        ball = NAN
        with precision(multiple * rung(2 * bits + 140)), suppress(Unresolved, UndefinedError):
            towers = _Towers(order, function)
            value = towers.value(function.plan.program, towers.inputs)
            if value in INFINITE:
                ball = INF * INFINITE[value]
            elif overflow and any(towers.exceeds(x, two_to(1024)) for x in (value, negated(value))):
                ball = INF * towers.sign(value)
            else:
                ball = towers.ball(value)
        yield ball


class _Towers(Scales):
    def __init__(self, order: int, function: Evaluator) -> None:
        super().__init__(order, function.effort)
        self.inputs = [self._input(index, given) for index, given in enumerate(function.inputs)]
        self._outermost = function.plan.instructions[-1].data
        self._applied = cache(self._apply)  # a search repeats whatever does not depend on its variable

    def _input(self, index: int, given: Real) -> Sum:
        if (exact := given.exact()) is not None:
            return rational(Fraction(int(exact.p), int(exact.q)))
        return self.opaque(index, given)

    def value(self, program: Program, inputs: Sequence[Sum]) -> Sum:
        """Only the branches that are taken are run."""
        values: dict[int, Sum] = {}
        waiting = [len(program.instructions) - 1]
        while waiting:
            step = program.instructions[waiting[-1]]
            needed = step.operands[:1] if step.op == "either" else step.operands
            if step.op == "select":
                needed = (needed[1 if values[needed[0]] else 2],) if needed[0] in values else needed[:1]
            if missing := [operand for operand in needed if operand not in values]:
                waiting += missing
            elif step.op in ("input", "select", "either"):
                values[waiting.pop()] = inputs[step.data] if step.op == "input" else values[needed[0]]
            else:
                values[waiting.pop()] = self._applied(Instruction(step.op, (), step.data), *(values[i] for i in needed))
        return values[len(program.instructions) - 1]

    def _apply(self, step: Instruction, *operands: Sum) -> Sum:
        op = step.op
        if op == "constant":
            return rational(step.data)
        if op == "inf" or (op == "log" and not operands[0]):
            return INFINITY if op == "inf" else negated(INFINITY)
        if op in COMPARISONS:
            return rational(int(COMPARISONS[op](self._order_of(*operands), 0)))
        if op in ("max", "min"):
            return operands[(self._order_of(*operands) < 0) == (op == "max")]
        if op == "root":
            return self._root(step.data, *operands)
        if op in ARITHMETIC and (op == "neg" or INFINITE.keys().isdisjoint(operands)):
            return ARITHMETIC[op](self, *operands, *([rational(step.data)] if op == "powi" else []))
        if op in SERIES and len(operands) == 1 and operands[0] not in INFINITE:
            with suppress(Unresolved):
                return self._inverse_tangent(*operands) if op == "atan" else self.analytic(op, *operands)
        return self._by_balls(step, operands)

    def _by_balls(self, step: Instruction, operands: Sequence[Sum]) -> Sum:
        count = len(operands)
        inputs = (Instruction("input", (), index) for index in range(count))
        program = Program(count, (*inputs, Instruction(step.op, tuple(range(count)), step.data)))
        return self.opaque((step, *operands), Evaluator(program, [self._real(x) for x in operands], self.effort))

    def _real(self, x: Sum) -> Real:
        if (value := as_rational(x)) is not None:
            return Real.rational(value)
        ball = INF * INFINITE[x] if x in INFINITE else self.ball(x)
        if not (ball.is_finite() or x in INFINITE):
            raise Unresolved
        return Real.of(ball)

    def _order_of(self, x: Sum, y: Sum) -> int:
        """Positive if x > y, negative if x < y."""
        if x in INFINITE or y in INFINITE:
            return INFINITE.get(x, 0) - INFINITE.get(y, 0)
        return self.sign(self.minus(x, y))

    def plus(self, x: Sum, y: Sum) -> Sum:
        return self.total([*x, *y])

    def minus(self, x: Sum, y: Sum) -> Sum:
        return self.plus(x, negated(y))

    def over(self, x: Sum, y: Sum) -> Sum:
        return self.times(x, self.power(y, MINUS_ONE))

    def hyperbolic(self, x: Sum, turn: int) -> Sum:
        return self.times(HALF, self.plus(self.exp(x), self.times(rational(turn), self.exp(negated(x)))))

    def _inverse_tangent(self, x: Sum) -> Sum:
        if abs(self.ball(x)) < 1 / self.small:
            return self.analytic("atan", x)
        quarter = self.times(rational(Fraction(self.sign(x), 2)), self._applied(Instruction("pi")))
        return self.minus(quarter, self.analytic("atan", self.over(UNIT, x)))

    # Roots

    def _root(self, body: Body, target: Sum, lower: Sum, upper: Sum, *captured: Sum) -> Sum:
        by_balls = partial(self._by_balls, Instruction("root", (), body), (target, lower, upper, *captured))
        if target in INFINITE or lower in INFINITE or body.slope is None:
            return by_balls()

        def residual(point: Sum, base: Sum = ()) -> arb:
            try:
                value = self.value(body.program, [point, *captured])
                return body.direction * self._excess(self.minus(value, base), self.minus(target, base))
            except (Unresolved, UndefinedError):
                return NAN

        def place(odds: Sum) -> Sum:
            width = UNIT if upper in INFINITE else self.over(self.minus(upper, lower), self.plus(UNIT, odds))
            return self.plus(lower, self.times(width, odds))

        # Under strong dependence a root lies nearer to an input than any ball can tell, so it is sought as an offset.
        for anchor in dict.fromkeys(self.inputs):
            below, above = (self.times(anchor, rational(1 + side * fraction(self.small))) for side in (-1, 1))
            if self._order_of(lower, below) < 0 < self._order_of(upper, above) and residual(below) < 0 < residual(
                above
            ):
                with suppress(Unresolved, UndefinedError):
                    if body is not self._outermost:
                        level, slope = (self.value(part, [anchor, *captured]) for part in (body.program, body.slope))
                        base = level if abs(residual(anchor)) < 1 else ()  # what both sides share would hide the rest
                        step = self.over(self.minus(target, level), slope)
                        return self._beside(anchor, step, partial(residual, base=base))
                return self._between(below, above)
        with suppress(Unresolved, UndefinedError):
            if self.ball(found := by_balls()).rel_accuracy_bits() > ctx.prec // 2:
                return found
        return self._searched(residual, place, REACH)

    def _excess(self, value: Sum, target: Sum) -> arb:
        """A ball with the sign of value - target. It is a logarithm if it can be, in which powers are lines."""
        gap = self.minus(value, target)
        if target and self.sign(value) == self.sign(target):
            gap = self.times(rational(self.sign(target)), self.log(self.over(value, target)))
        ball = self.ball(gap)
        if ball.is_finite() and (sign(ball) or not (self.exceeds(gap, ZERO) or self.exceeds(negated(gap), ZERO))):
            return ball
        return self.sign(gap) * two_to(-ctx.prec if ball.is_finite() else ctx.prec)

    def _beside(self, anchor: Sum, step: Sum, residual: Callable[[Sum], arb]) -> Sum:
        """The root as the anchor plus a multiple of Newton's step."""
        if not step:
            return anchor
        turn = self.sign(step)
        multiple = self._searched(lambda x: turn * residual(self.plus(anchor, self.times(x, step))), lambda x: x, 8)
        return self.plus(anchor, self.times(multiple, step))

    def _searched(self, residual: Callable[[Sum], arb], place: Callable[[Sum], Sum], reach: int) -> Sum:
        """The root of an increasing residual. `place` maps the positive numbers to its range."""

        def point(s: arb) -> Sum:
            return place(rational(fraction(s.exp())))

        found = narrow(lambda s: residual(point(s)), Bracket(None, None, ZERO, None), [arb(-REACH), arb(reach)])
        if found.low is None or found.high is None:
            raise Unresolved
        return self._between(point(found.low), point(found.high))

    def _between(self, low: Sum, high: Sum) -> Sum:
        return self.opaque(object(), lambda: self.ball(low).union(self.ball(high)))


def _hyperbolic_tangent(towers: _Towers, x: Sum) -> Sum:
    return towers.over(towers.hyperbolic(x, -1), towers.hyperbolic(x, 1))


def _area(shift: int, towers: _Towers, x: Sum) -> Sum:
    """log(x + sqrt(x**2 + shift)), which cancels for a negative x."""
    if shift > 0 > towers.sign(x):
        return negated(_area(shift, towers, negated(x)))
    return towers.log(towers.plus(x, towers.power(towers.plus(towers.times(x, x), rational(shift)), HALF)))


ARITHMETIC: dict[str, Callable[..., Sum]] = {
    "add": _Towers.plus, "sub": _Towers.minus, "mul": _Towers.times, "div": _Towers.over,
    "pow": _Towers.power, "powi": _Towers.power, "exp": _Towers.exp, "log": _Towers.log,
    "neg": lambda _, x: negated(x),
    "sign": lambda towers, x: rational(towers.sign(x)),
    "abs": lambda towers, x: negated(x) if towers.sign(x) < 0 else x,
    "sqrt": lambda towers, x: towers.power(x, HALF),
    "expm1": lambda towers, x: towers.minus(towers.exp(x), UNIT),
    "log1p": lambda towers, x: towers.log(towers.plus(UNIT, x)),
    "sinh": partial(_Towers.hyperbolic, turn=-1), "cosh": partial(_Towers.hyperbolic, turn=1),
    "tanh": _hyperbolic_tangent, "asinh": partial(_area, 1), "acosh": partial(_area, -1),
    "atanh": lambda towers, x: towers.times(HALF, towers.log(towers.over(towers.plus(UNIT, x), towers.minus(UNIT, x)))),
}  # fmt: skip
