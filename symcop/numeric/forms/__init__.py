"""Rewriting for floats: cancel what cancels exactly, and offer each sum and power in several equal forms."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy as sp

from symcop.core.domains.domain import Domain
from symcop.core.functions import RECORDS
from symcop.core.nodes import Inverse, differentiate, fresh, substitute
from symcop.numeric.forms.algebra import Algebra
from symcop.numeric.forms.terms import ONE, ZERO, Atom, Product, Rational, multiply
from symcop.numeric.lowering import NodeWalker, binding, lower
from symcop.numeric.program import COMPARISONS, Assembler, Body, Program, extract

LARGEST_PRODUCT = 4  # higher integer powers are not written as products
FORMULAS = {kind: record.formula for kind, record in RECORDS.items() if record.formula and not record.floats}


class SignedAssembler(Assembler):
    """Spends as few operations as it can on the minus signs of the inputs marked in `arrays`."""

    def __init__(self, arrays: Sequence[bool]) -> None:
        super().__init__()
        self.arrays = arrays
        self.varies: list[bool] = []

    def emit(self, op: str, *operands: int, data: Any = None) -> int:
        simpler = self._absorb_negation(op, operands)
        position = super().emit(op, *operands, data=data) if simpler is None else simpler
        if position == len(self.varies):
            self.varies.append(self.arrays[data] if op == "input" else any(self.varies[i] for i in operands))
        return position

    def _absorb_negation(self, op: str, operands: tuple[int, ...]) -> int | None:
        """Move a minus sign outwards, until a sum or a factor that is computed only once takes it."""
        inner = [self._negated(operand) for operand in operands]
        if op == "neg":
            step = self.instructions[operands[0]]
            if step.op == "mul" and self.varies[step.operands[1]] and not self.varies[step.operands[0]]:
                return self.emit("mul", self.emit("neg", step.operands[0]), step.operands[1])
            return self.emit("sub", *step.operands[::-1]) if step.op == "sub" else inner[0]
        if op in ("add", "sub") and inner[1] is not None:
            return self.emit("sub" if op == "add" else "add", operands[0], inner[1])
        if op == "add" and inner[0] is not None:
            return self.emit("sub", operands[1], inner[0])
        if op in ("mul", "div"):
            bare = [i if j is None or not self.varies[i] else j for i, j in zip(operands, inner, strict=True)]
            if turned := sum(i != j for i, j in zip(operands, bare, strict=True)):
                return self.signed(self.emit(op, *bare), (-1) ** turned)
        return None

    def _negated(self, position: int) -> int | None:
        step = self.instructions[position]
        return step.operands[0] if step.op == "neg" else None

    def signed(self, position: int, sign: Rational) -> int:
        return self.emit("neg", position) if sign < 0 else position


class Emitter(SignedAssembler):
    def __init__(self, algebra: Algebra) -> None:
        super().__init__([index < algebra.varying for index in range(len(algebra.inputs))])
        self.algebra = algebra
        self.values: dict[Product, int] = {}

    def either(self, *positions: int) -> int:
        distinct = list(dict.fromkeys(positions))
        return self.emit("either", *distinct) if len(distinct) > 1 else distinct[0]

    def value(self, term: Product) -> int:
        if term not in self.values:
            self.values[term] = self._term(term)
        return self.values[term]

    def _term(self, term: Product) -> int:
        if not term.powers:
            return self.number(term.coefficient)
        if term.coefficient < 0:
            return self.emit("neg", self.value(term.scaled(-1)))
        if term.atom and term.coefficient == 1 and term.atom.kind != "exp":
            return self._atom(term.atom)
        smooth = Product(1, tuple((atom, e) for atom, e in term.powers if atom.kind == "exp" or e % 1))
        products = [self._product(term, whole) for whole in (round, int)]
        if len(smooth.powers) < 2 or term.varies != smooth.varies:
            return self.either(*products)
        merged = self.emit("exp", self.value(self.algebra.log(smooth)))
        rest = multiply(term, smooth.inverted())
        return self.either(*products, merged if rest == ONE else self.emit("mul", self.value(rest), merged))

    def _product(self, term: Product, whole_part: Callable[[Rational], int]) -> int:
        """Rounding exponents to the nearest integer shares the most work, and towards zero keeps ranges tight."""
        fixed, varying = term.split() if term.varies else (Product(term.coefficient), Product(1, term.powers))
        above: list[int] = []
        below: list[int] = []
        for atom, exponent in varying.powers:
            for position, count in self._factors(atom, exponent, whole_part):
                (above if count > 0 else below).append(self.fold("mul", [position] * abs(count)))
        scale = [] if fixed == ONE and above else [self.value(fixed)]
        if not below:
            return self.fold("mul", [*scale, self.fold("mul", above)])
        if not above:
            return self.emit("div", *scale, self.fold("mul", below))
        return self.fold("mul", [*scale, self.emit("div", self.fold("mul", above), self.fold("mul", below))])

    def _factors(self, atom: Atom, exponent: Rational, whole_part: Callable) -> list[tuple[int, int]]:
        """Values and small integer powers of them, whose product is atom**exponent."""
        if atom.kind == "exp":
            return [(self._exponential(atom.parts[0].scaled(exponent)), 1)]
        base = self.value(atom.term)
        # Powers that differ by an integer share the costly part.
        whole = int(exponent) if exponent % 1 == Fraction(1, 2) else whole_part(exponent)
        whole = whole if abs(whole) <= LARGEST_PRODUCT else 0
        rest = exponent - whole
        factors = [(base, whole)] if whole else []
        if abs(rest) == Fraction(1, 2):
            factors.append((self.emit("sqrt", base), int(2 * rest)))
        elif rest % 1 or (rest and atom.positive):
            factors.append((self._exponential(self.algebra.log(atom.term).scaled(rest)), 1))
        elif rest:
            factors.append((self.emit("pow", base, self.value(Product(rest))), 1))
        return factors

    def _exponential(self, exponent: Product) -> int:
        """The exponential shares its logarithm with other powers; `pow` stays accurate for a large exponent."""
        plain = self.emit("exp", self.value(exponent))
        logs = [atom for atom, power in exponent.powers if atom.kind == "log" and power == 1]
        log = next((atom for atom in logs if not exponent.without(atom).varies), None)
        if log is None:
            return plain
        power = self.value(exponent.without(log).scaled(log.flip))
        return self.either(plain, self.emit("pow", self.value(log.parts[0]), power))

    def _atom(self, atom: Atom) -> int:
        if atom.kind == "sum":
            return self.either(*map(self.value, atom.forms))
        if atom.kind == "total":
            return self._total(atom.summands)
        if atom.kind == "number":
            return self.value(Product(atom.data))
        if atom.kind == "whole":
            return self.value(atom.parts[0])
        if atom.kind == "log":
            return self.signed(self._logarithm(atom.parts[0].powers[0][0]), atom.flip)
        op = atom.kind.removeprefix("opaque ")
        return self.signed(self.emit(op, *map(self.value, atom.parts), data=atom.data), atom.flip)

    def _total(self, terms: list[Product]) -> int:
        added = [self.value(term) for term in terms if term.coefficient > 0]
        taken = [self.value(term.scaled(-1)) for term in terms if term.coefficient < 0]
        if not added or not taken:
            return self.signed(self.fold("add", added or taken), 1 if added else -1)
        return self.emit("sub", self.fold("add", added), self.fold("add", taken))

    def _logarithm(self, atom: Atom) -> int:
        forms = [self.emit("log", self.value(atom.term))]
        if atom.kind in ("sum", "number", "whole", "log"):
            excess = self.algebra.less_one(atom)
            if excess.sign or atom.kind != "sum" or any(not part.varies for part in atom.parts):
                forms.append(self.emit("log1p", self.value(excess)))
            if excess.sign == -1:  # accurate both near 0 and near 1
                ratio = self.emit("div", self.value(excess.scaled(-1)), self.value(atom.term))
                forms.append(self.emit("neg", self.emit("log1p", ratio)))
        return self.either(*forms)


@lru_cache(maxsize=256)
def rewrite(expr: sp.Expr, inputs: tuple[sp.Symbol, ...], varying: int, domain: Domain) -> Program:
    """A program equal to `expr` inside the domain. The inputs after the first `varying` ones are parameters."""
    reader = _Reader(inputs, varying, domain)
    term = reader.result(expr)
    emitter = Emitter(reader)
    return extract(len(inputs), emitter.instructions, emitter.value(term))


class _Reader(Algebra, NodeWalker[Product]):
    def __init__(self, inputs: tuple[sp.Symbol, ...], varying: int, domain: Domain) -> None:
        Algebra.__init__(self, inputs, varying, domain)
        NodeWalker.__init__(self, inputs)

    def result(self, expr: sp.Expr) -> Product:
        if isinstance(expr, sp.Piecewise):
            return self.cases(expr, outermost=True)
        return self.outer_log(self.visit(expr.args[0])) if isinstance(expr, sp.log) else self.visit(expr)

    def outer_log(self, term: Product) -> Product:
        """A log-density: a sum of logarithms is cheap, and the logarithm of the product does not cancel."""
        if cases := self.branches(term):
            return self.select(cases[0], self.outer_log(cases[1]), self.outer_log(cases[2]))
        expanded = self.log(term)
        return self.make("either", (expanded, self.make("opaque log", [term]))) if len(term.powers) > 1 else expanded

    def translate(self, node: sp.Basic) -> Product:
        if node.is_Add or node.is_Mul or node.is_Pow:
            parts = map(self.visit, node.args)
            return self.add(*parts) if node.is_Add else multiply(*parts) if node.is_Mul else self.raised(*parts)
        if type(node) in FORMULAS:
            return self.visit(FORMULAS[type(node)](*node.args))
        return self.cases(node) if isinstance(node, sp.Piecewise) else super().translate(node)

    def emit(self, op: str, *operands: Product, data: Any = None) -> Product:
        match op, operands:
            case "input", _:
                return self.make(op, data=data, sign=self.proved_sign(self.inputs[data]))
            case "constant", _:
                return Product(data)
            case "neg", (term,):
                return term.scaled(-1)
            case "abs", (term,) if term.sign:
                return term.scaled(term.sign)
            case "exp" | "log", (term,):
                return self.exp(term) if op == "exp" else self.log(term)
            case "max" | "min", (a, b):
                return self.extreme(a, b, op == "max")
        return self.comparison(op, *operands) if op in COMPARISONS else self.make(op, operands, data)

    def extreme(self, a: Product, b: Product, largest: bool) -> Product:
        gap = self.add(a, b.scaled(-1))
        if_below, if_above = (b, a) if largest else (a, b)
        if gap.sign:
            return if_above if gap.sign > 0 else if_below
        return self.select(self.make("lt", (gap, ZERO)), if_below, if_above)

    def comparison(self, op: str, left: Product, right: Product) -> Product:
        """Every comparison is of a difference with zero, so that the difference gets stable forms."""
        infinite = [side if side.atom and side.atom.kind == "inf" else ZERO for side in (left, right)]
        if infinite.count(ZERO) == 1:
            left, right = (Product(side.coefficient) for side in infinite)
        return self.make(op, (self.add(left, right.scaled(-1)), ZERO))

    def cases(self, node: sp.Piecewise, outermost: bool = False) -> Product:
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

    def open_node(self, node: sp.Basic) -> Product:
        op, body, bound, ends, direction = binding(node)
        variable = fresh(bound, body, *self.inputs, *self.domain.symbols)
        body = substitute(body, {bound: variable})
        if op in ("sum", "limit"):
            captured = tuple(symbol for symbol in self.inputs if symbol in body.free_symbols)
            function = Body(lower(body, (variable, *captured)), direction)
            return self.make(f"opaque {op}", [self.visit(part) for part in (*ends, *captured)], function)
        invariants = dict.fromkeys(_open_invariants(body, set(self.inputs)))
        numbered = enumerate(invariants, len(self.domain.symbols))
        names = {part: stand_in(f"captured{index}", self.visit(part).sign) for index, part in numbered}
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


class _StandIn(sp.Symbol):
    """Unlike a Dummy it is the same each time, so that equal formulas share one program."""


def stand_in(name: str, sign: int | None) -> sp.Symbol:
    """A symbol for a value that is computed apart. It carries the sign, which lets the rewriting find stable forms."""
    return _StandIn(name, **{{1: "positive", -1: "negative", None: "real"}[sign]: True})


def _open_invariants(node: sp.Basic, known: set[sp.Symbol]) -> Iterator[sp.Expr]:
    """The largest parts that hold a root or an integral and depend on the known symbols alone."""
    if node.has(Inverse, sp.Integral):
        if isinstance(node, sp.Expr) and not isinstance(node, sp.Lambda) and node.free_symbols <= known:
            yield node
        else:
            for part in node.args:
                yield from _open_invariants(part, known)
