"""The names and functions that a statement defines after its formula, as in "where f(t) = 1 - t"."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import sympy as sp

from symcop.core.errors import ParseError
from symcop.core.nodes import LONGEST_ORDER, Bound, Inverse, NthDerivative
from symcop.core.trees import bound_variables, size
from symcop.notation import VARIABLE, loosely
from symcop.notation.read.constructors import MAX_ORDER, OverLimit
from symcop.notation.read.expression import ConditionBuilder, items
from symcop.notation.read.grammar import Node
from symcop.notation.read.names import DEFINED
from symcop.notation.read.source import Source, Token

MAX_WRITTEN_OUT = 100_000
MAX_USES = 5000
SHORT = 100  # nodes in a function whose low derivatives are worked out as it is read
DIRECTIONS = {"increases": 1, "decreases": -1}


def is_definition(node: Node, source: Source, announced: bool, variables: Iterable[str]) -> bool:
    """An equation for a known parameter or variable is a condition, and so is t = 1 unless "where" announces it."""
    if node.rule != "chain" or node.children[1].text != "=":
        return False
    head, rest = node.children[0], node.children[3:]
    if head.rule == "name":
        name = head.children[0].text
        is_parameter = source.symbol(name) is not None and not VARIABLE.fullmatch(name)
        is_value = not any(part.rule == "name" for part in walk(node.children[2]))
        is_variable = loosely(name) in map(loosely, variables)
        return not rest and not is_parameter and not is_variable and (announced or not is_value)
    is_function = head.rule == "call" and head.children[0].text.startswith(DEFINED)
    return is_function and (not rest or (len(rest) == 2 and rest[0].text in DIRECTIONS))


def walk(node: Node) -> Iterator[Node]:
    yield node
    for child in node.children:
        if isinstance(child, Node):
            yield from walk(child)


class DefiningBuilder(ConditionBuilder):
    """The builder, with definitions. A function is built anew at each use, so that the limits on size apply."""

    def __init__(self, source: Source, definitions: Iterable[Node]) -> None:
        super().__init__(source)
        self.definitions: dict[str, Node] = {}
        self.parts: dict[str, sp.Expr] = {}
        self.arguments: dict[sp.Symbol, sp.Expr] = {}
        self.pending: list[str] = []
        self.uses = 0
        self.used: set[str] = set()
        self.inverted: set[str] = set()
        for node in definitions:
            if self.definitions.setdefault(self.key(node.children[0].children[0]), node) is not node:
                source.refuse("This name is defined twice.", node.start, node.children[0].end)

    def unused(self) -> Iterator[str]:
        """Each definition that nothing has needed, or the remark on its direction if that was not needed."""
        for key, node in self.definitions.items():
            if key not in self.used:
                yield self.shown(node)
            elif node.children[3:] and key not in self.inverted:
                yield self.shown(node.children[3], node)

    def key(self, token: Token) -> str:
        return token.text if token.text.startswith(DEFINED) else self.symbol(token.text).name

    def name(self, token: Token) -> Any:
        stem, _, subscript = token.text.partition("_")
        if subscript and (index := self.arguments.get(self.symbol(subscript))) is not None and index.is_Integer:
            token = token.like("NAME", f"{stem}_{index}")
        key = self.key(token)
        if self.symbol(token.text) in self.arguments:
            return self.arguments[self.symbol(token.text)]
        if key not in self.definitions:
            return super().name(token)
        if key not in self.parts:
            self.parts[key] = self.body(key, {})
        return self.parts[key]

    def call(self, function: Token, scripts: Node, group: Node) -> Any:
        if not function.text.startswith(DEFINED):
            return super().call(function, scripts, group)
        key, (order, _, power) = function.text, scripts.children
        if key not in self.definitions and self.source.function(key[1:]) is None:
            raise ParseError(f"Define {key[1:]} by one equation, such as {key[1:]}(t) = 1 - t.")
        given = [self.caller.operand(self.value(item)) for item in items(group)]
        if key not in self.definitions:
            result = self.caller.seal(self.undefined(key[1:], order, [*map(self.caller.reveal, given)]))
            return self.apply("pow", result, self.value(power)) if power else result
        variables = self.variables(key)
        if len(given) != len(variables) or (order and len(given) != 1):
            raise ParseError(
                f"{key[1:]} is defined with {len(variables)} arguments. Only a function of one has primes."
            )
        if order:
            result = self.caller.seal(self.derived(key, self.value(order), self.caller.reveal(given[0])))
        else:
            result = self.applied(key, dict(zip(variables, given, strict=True)))
        return self.apply("pow", result, self.value(power)) if power else result

    def undefined(self, name: str, script: Node | None, given: list[sp.Expr]) -> sp.Expr:
        """A call of one of the caller's functions, of its inverse, or of a derivative."""
        order = self.value(script) if script else sp.S.Zero
        function = self.source.function(name + "^-1" * (order == -1))
        if function is None:
            raise ParseError(f"The inverse of {name} is not known. Write it out.")
        if order in (0, -1):
            return function(*given)
        if len(given) != 1:
            raise ParseError("Only a function of one argument has primes.")
        if not (order.is_Symbol or (order.is_Integer and 0 < order <= LONGEST_ORDER)):
            raise ParseError(f"The order of a derivative of {name} is a whole number up to {LONGEST_ORDER}.")
        z = Bound("z", positive=True)
        # Not a Subs, which SymPy takes for any other whose point prints alike.
        return NthDerivative(sp.Lambda(z, function(z)), order, given[0])

    def series(self, operator: Token, scripts: Node, body: Node) -> sp.Expr:
        """A product, or a sum of names such as u_i, is written out term by term."""
        index, relation, first = self.binding(operator, scripts)
        subscripts = (part.children[0].text.partition("_")[2] for part in walk(body) if part.rule == "name")
        if operator.text != r"\prod" and not any(re.search(rf"\b{re.escape(index.name)}\b", s) for s in subscripts):
            return super().series(operator, scripts, body)
        ends = [self.value(end) for end in (first, scripts.children[2]) if end]
        if operator.text == r"\lim" or relation != "=" or [end.is_Integer for end in ends] != [True, True]:
            raise ParseError(
                r"A product, or a sum of names such as u_i, needs whole numbers at its ends: \sum_{i=1}^3."
            )
        outer, terms = self.arguments, []
        for value in range(ends[0], ends[1] + 1):
            self.count_use()
            self.arguments = outer | {index: sp.Integer(value)}
            terms.append(self.value(body))
        self.arguments = outer
        return self.caller.multiply(terms) if operator.text == r"\prod" else self.caller.add(terms)

    def count_use(self) -> None:
        self.uses += 1
        if self.uses > MAX_USES:
            raise OverLimit(f"Definitions and terms are written out more than {MAX_USES:,} times, which is the limit.")

    def variables(self, key: str) -> list[sp.Symbol]:
        head = self.definitions[key].children[0]
        listed = items(head.children[2])
        found = [self.symbol(item.children[0].text) for item in listed if item.rule == "name"]
        if len(set(found)) != len(listed) or not found or any(head.children[1].children):
            self.source.refuse("A function is defined on distinct names, as in f(s, t) = ...", head.start, head.end)
        return found

    def applied(self, key: str, arguments: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
        own = self.body(key, {variable: variable for variable in arguments})
        moved = [self.caller.reveal(value) for variable, value in arguments.items() if value != variable]
        bound = bound_variables(self.caller.reveal(own))
        if moved and (caught := bound & {*arguments, *sp.Tuple(*moved).free_symbols}):
            raise ParseError(f"{key[1:]} has its own use for {min(map(str, caught))}. Give that variable another name.")
        self.uses -= bool(moved)  # it is one use, though it is built twice
        return self.body(key, arguments) if moved else own

    def derived(self, key: str, order: sp.Expr, at: sp.Expr) -> sp.Expr:
        """A derivative, or for order -1 the inverse."""
        (variable,) = self.variables(key)
        body = self.caller.reveal(self.body(key, {variable: variable}))
        if order == -1:
            remark = self.definitions[key].children[3:]
            if not remark:
                raise ParseError(f"To invert {key[1:]}, end its definition with words such as: decreases on [0, oo).")
            self.inverted.add(key)
            lower, upper = map(self.caller.reveal, self.interval(remark[1])[:2])
            return Inverse.of(body, variable, at, (lower, upper), DIRECTIONS[remark[0].text], key[1:])
        if not (order.is_Symbol or (order.is_Integer and 0 <= order <= MAX_ORDER)):
            raise ParseError(f"The order of a derivative is a whole number up to {MAX_ORDER:,}.")
        if order.is_Integer and size(body) <= SHORT:
            return NthDerivative.of(body, variable, int(order), at)
        return NthDerivative(sp.Lambda(variable, body), order, at)

    def body(self, key: str, arguments: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
        self.count_use()
        self.used.add(key)
        if key in self.pending:
            raise ParseError("These definitions go round in a circle.")
        with self.inside(key, arguments):
            value = self.value(self.definitions[key].children[2])
        if size(self.caller.reveal(value)) > MAX_WRITTEN_OUT:
            raise OverLimit(f"Written out, this definition passes the limit of {MAX_WRITTEN_OUT:,} parts.")
        return self.caller.operand(value)

    @contextmanager
    def inside(self, key: str, arguments: dict[sp.Symbol, sp.Expr]) -> Iterator[None]:
        outer, self.arguments = self.arguments, arguments
        self.pending.append(key)
        yield
        self.arguments = outer
        self.pending.pop()
