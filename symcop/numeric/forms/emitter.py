"""From terms to instructions, with an `either` wherever a value has more than one useful form."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from symcop.numeric.forms.algebra import Algebra
from symcop.numeric.forms.terms import ONE, Atom, Rational, Term, multiply
from symcop.numeric.program import Assembler

LARGEST_PRODUCT = 4  # higher integer powers are not written as products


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
        self.values: dict[Term, int] = {}

    def either(self, *positions: int) -> int:
        distinct = list(dict.fromkeys(positions))
        return self.emit("either", *distinct) if len(distinct) > 1 else distinct[0]

    def value(self, term: Term) -> int:
        if term not in self.values:
            self.values[term] = self._term(term)
        return self.values[term]

    def _term(self, term: Term) -> int:
        if not term.powers:
            return self.emit("constant", data=Fraction(term.coefficient))
        if term.coefficient < 0:
            return self.emit("neg", self.value(term.scaled(-1)))
        if term.atom and term.coefficient == 1 and term.atom.kind != "exp":
            return self._atom(term.atom)
        smooth = Term(1, tuple((atom, e) for atom, e in term.powers if atom.kind == "exp" or e % 1))
        products = [self._product(term, whole) for whole in (round, int)]
        if len(smooth.powers) < 2 or term.varies != smooth.varies:
            return self.either(*products)
        merged = self.emit("exp", self.value(self.algebra.log(smooth)))
        rest = multiply(term, smooth.inverted())
        return self.either(*products, merged if rest == ONE else self.emit("mul", self.value(rest), merged))

    def _product(self, term: Term, whole_part: Callable[[Rational], int]) -> int:
        """Rounding exponents to the nearest integer shares the most work, and towards zero keeps ranges tight."""
        fixed, varying = term.split() if term.varies else (Term(term.coefficient), Term(1, term.powers))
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
            factors.append((self.emit("pow", base, self.value(Term(rest))), 1))
        return factors

    def _exponential(self, exponent: Term) -> int:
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
            return self.value(Term(atom.data))
        if atom.kind == "whole":
            return self.value(atom.parts[0])
        if atom.kind == "log":
            return self.signed(self._logarithm(atom.parts[0].powers[0][0]), atom.flip)
        op = atom.kind.removeprefix("opaque ")
        return self.signed(self.emit(op, *map(self.value, atom.parts), data=atom.data), atom.flip)

    def _total(self, terms: list[Term]) -> int:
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
