"""Which names are symbols and which are functions. The result is the flat list of terminals that the grammar reads."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from symcop.core.errors import nearest_name
from symcop.notation import ALIASES, GREEK, INDEXED, INVERSES, LETTERS, NAMES, OVERLOADS, PREFIXES, VARIABLE, loosely
from symcop.notation.read.source import NOTHING, Source, Token, at

BRACKETS = ("()", "[]", r"\{\}")
DEFINED = "@"  # marks the name of a function that the text defines


def full_name(tokens: Sequence[Token], index: int) -> tuple[Token, int]:
    """The name at `index` with its subscript, and the index after it."""
    name, script = tokens[index], at(tokens, index + 1)
    if script.kind != "SUB":
        return name, index + 1
    return replace(name, text=f"{name.text}_{script.spelling}", end=max(name.end, script.end)), index + 2


def defined_functions(clauses: Sequence[Token]) -> Iterator[str]:
    """The f of each clause that starts with f(...) =."""
    for index, token in enumerate(clauses):
        if token.kind == "NAME" and at(clauses, index - 1).kind in ("", "COMMA", "AND"):
            name, after = full_name(clauses, index)
            is_known = name.text in NAMES - GREEK
            if at(clauses, after).text == "()" and at(clauses, after + 1).text == "=" and not is_known:
                yield name.text


class Namer:
    def __init__(
        self, source: Source, tokens: Sequence[Token], declared: Iterable[str] = (), functions: Iterable[str] = ()
    ) -> None:
        self.source = source
        self.functions = {loosely(name): name.lstrip("\\") for name in functions}
        # A name that stands somewhere with no bracket after it is a symbol.
        self.standing = {loosely(name) for name in (*declared, *self.unapplied(tokens))}
        self.upright_d = any(part.text == "\\d" for token in tokens for part in token.walk())

    def unapplied(self, tokens: Sequence[Token]) -> Iterator[str]:
        for index, token in enumerate(tokens):
            yield from self.unapplied(token.parts)
            if token.kind == "NAME":
                name, after = full_name(tokens, index)
                while at(tokens, after).kind in ("SUP", "PRIME"):
                    after += 1
                if _bracket(at(tokens, after)) is NOTHING:
                    yield name.text

    def is_symbol(self, name: str) -> bool:
        return self.source.symbol(name) is not None or loosely(name) in self.standing

    def terminals(self, tokens: Sequence[Token]) -> Iterator[Token]:
        tokens = self.mark_differentials([token for token in tokens if token.kind != "GAP"])
        tokens = [self.inverse_name(token, at(tokens, index + 1)) for index, token in enumerate(tokens)]
        index = 0
        while index < len(tokens):
            token = tokens[index]
            if token.kind == "NAME":
                found, index = self.defined(tokens, index) or self.function(tokens, index) or self.symbol(tokens, index)
                for part in found:
                    yield from self.flatten(part)
            else:
                yield from self.flatten(token)
                index += 1

    def inverse_name(self, token: Token, following: Token) -> Token:
        """The bracket in (f^{-1})' as one name, if the caller knows that inverse."""
        if token.text == "()" and following.kind in ("PRIME", "SUP") and at(token.parts, 0).kind == "NAME":
            power, after = raised(token.parts, 1)
            name = f"{token.parts[0].text}^-1"
            if power.spelling == "-1" and after == len(token.parts) and self.source.function(name) is not None:
                return token.like("NAME", name)
        return token

    def flatten(self, token: Token) -> Iterator[Token]:
        if token.kind not in ("GROUP", "SUP", "SUB", "APPLIED"):
            yield token
            return
        parts = token.parts
        if token.kind == "APPLIED" or token.text == "cases":
            parts = tuple(item for part in parts for item in (part, part.like("COMMA")))[:-1]
        if token.kind != "GROUP":
            yield Token("CALL" if token.kind == "APPLIED" else token.kind, token.text, token.start, token.start + 1)
        yield token.like("OPEN", token.text if token.kind == "GROUP" else "{}")
        yield from self.terminals(parts)
        yield Token("CLOSE", "", token.end - 1, token.end)

    def symbol(self, tokens: Sequence[Token], index: int) -> tuple[list[Token], int]:
        name, after = full_name(tokens, index)
        following, bare = at(tokens, after), name.text.lstrip("\\")
        if following.kind == "PRIME":
            self.source.refuse("A prime cannot be read. Write the derivative out.", name.start, following.end)
        if following.text in ("()", "[]") and following.kind == "GROUP":
            is_letter = (
                name.text[0] == "\\"
                or re.fullmatch(r"[A-Za-z]\d*(_\w+)?", bare)
                or re.split(r"[_\d]", bare)[0] in GREEK
            )
            # Brackets round a sum, a fraction or a power's base have a reason; round anything else they mark a call.
            needed = any(part.kind in ("SIGN", "TIMES", "APPLIED") for part in following.parts) or at(
                tokens, after + 1
            ).kind in ("SUP", "CARET")
            is_constant = bare in ("e", "pi")
            is_generator = loosely(bare.partition("_")[0]) in ("phi", "psi", "Phi")
            if _count(following) > 1 or not (
                self.is_symbol(name.text) or is_constant or (is_letter and needed and not is_generator)
            ):
                nearest = nearest_name(bare, sorted(NAMES)) if len(bare) > 1 and not is_letter else None
                hint = f"Did you mean {nearest}?" if nearest else "Write the function out."
                self.source.refuse(
                    f"{bare} is not a known function. {hint} For a product, write {bare}*(...).", name.start, name.end
                )
        return [name], after

    def defined(self, tokens: Sequence[Token], index: int) -> tuple[list[Token], int] | None:
        """The caller's function, or one from after "where". A derivative's order, or -1, becomes its subscript."""
        name, after = full_name(tokens, index)
        own = self.functions.get(loosely(name.text))
        if own is None and self.source.function(name.text) is None:
            return None
        power, after = raised(tokens, after)
        bracket = _bracket(at(tokens, after))
        if bracket is NOTHING and own is None:
            return None
        if bracket is NOTHING:
            self.source.refuse(
                f"{name.spelling} is defined as a function, and needs its argument.", name.start, name.end
            )
        is_order = power.spelling == "-1" or [part.text for part in power.parts] == ["()"]
        scripts = [] if power is NOTHING else [replace(power, kind="SUB") if is_order else power]
        return [name.like("CALL", DEFINED + (own or name.text.lstrip("\\"))), *scripts, bracket], after + 1

    def function(self, tokens: Sequence[Token], index: int) -> tuple[list[Token], int] | None:
        """The function that starts at `index`, with its scripts and bracket, or None if the name is a symbol."""
        name = tokens[index]
        whole, after = full_name(tokens, index)
        subscript = tokens[index + 1] if after > index + 1 else NOTHING
        if name.text == "indicator" and subscript is not NOTHING:
            return [name.like("CALL"), subscript.like("GROUP", "()", subscript.parts)], after
        power, after = _power(tokens, after)
        bracket = _bracket(at(tokens, after))
        count, spelling = _count(bracket), name.text
        function = OVERLOADS.get((spelling, count), ALIASES.get(spelling, spelling))
        if subscript is not NOTHING:
            function = INDEXED.get(function, "") if count < 2 else ""
        elif (spelling, count) in LETTERS:
            function = LETTERS[spelling, count]
        elif function not in NAMES and not re.fullmatch(r"\dF\d", function):
            return None
        if not function or not self.is_call(whole, function, bracket, subscript):
            return None
        if function == "digamma" and [part.text for part in power.parts] == ["()"]:
            function, subscript, power = "polygamma", power.like("SUB", "_", power.parts), NOTHING
        elif power.spelling == "-1" and function in INVERSES:
            function, power = INVERSES[function], NOTHING
        elif power.spelling.strip("[]") == "-1" or [part.text for part in power.parts] == ["()"]:
            self.source.ambiguous(name.start, power.end, "a power", "an inverse or a derivative")
        scripts = [script for script in (subscript, power) if script is not NOTHING]
        if bracket is NOTHING:
            return [name.like("PREFIX", function), *scripts], after
        return [
            name.like("CALL", function),
            *scripts,
            replace(bracket, parts=_without_empty_lists(bracket.parts)),
        ], after + 1

    def is_call(self, name: Token, function: str, bracket: Token, subscript: Token) -> bool:
        given = self.source.symbol(name.text) is not None
        if bracket is NOTHING:
            if given or name.text.rstrip("0123456789") in GREEK or not (function in PREFIXES or function == "logbase"):
                if not given and name.text in ("max", "min", "abs"):
                    self.source.refuse(f"{name.text} needs its arguments in brackets.", name.start, name.end)
                return False
            return True
        if _count(bracket) > 1:
            return True
        if function == "beta":
            return False
        if name.text in ("gamma", "zeta", "Gamma") and self.is_symbol(name.text):
            # Code writes every product with a star, so there a bracket is a call.
            if "*" in self.source.text and bracket.start == name.end:
                return True
            if not given and bracket.start == name.end:
                inside = self.source.text[bracket.start : bracket.end]
                self.source.ambiguous(
                    name.start,
                    bracket.end,
                    f"the product {name.text}*{inside}",
                    "the function, in a formula with * in every product",
                )
            return False
        if given or (
            name.text.lstrip("\\") not in NAMES - GREEK and function != "logbase" and self.is_symbol(name.text)
        ):
            return False
        # Papers also write psi for a generator, D_1 for a distortion and K_C for a Kendall function.
        of_variable = any(VARIABLE.fullmatch(part.text) for part in bracket.walk() if part.kind == "NAME")
        if of_variable and (function == "debye" or name.text.lstrip("\\").startswith("psi")):
            spelled = "debye(n, ...)" if function == "debye" else "digamma(...)"
            self.source.ambiguous(
                name.start,
                bracket.end,
                f"the special function {spelled}",
                "a function of the model, which must be written out",
            )
        if function in ("besselk", "polygamma") and subscript.spelling[:1].isupper():
            self.source.refuse(
                f"{name.spelling} is not a known function. Write the function out.", name.start, name.end
            )
        return True

    def mark_differentials(self, tokens: list[Token]) -> list[Token]:
        """Turn the dt that ends each integral into DIFFERENTIAL t, moving it out of a numerator if it stands there."""
        marked: list[Token] = []
        integrals: list[Token] = []
        index = 0
        while index < len(tokens):
            token = tokens[index]
            if integrals and (found := self.differential(tokens, index)):
                marked.append(found[0])
                index = found[1]
                integrals.pop()
                continue
            if integrals and token.kind == "APPLIED" and token.text == "Rational":
                top, bottom = token.parts
                for start in range(max(0, len(top.parts) - 3), len(top.parts)):
                    if (found := self.differential(top.parts, start)) and found[1] == len(top.parts):
                        marked.append(
                            token.holding([top.holding(top.parts[:start] or [top.like("NUMBER", "1")]), bottom])
                        )
                        token = replace(found[0], end=token.end)
                        integrals.pop()
                        break
            integrals += [token] * (token.kind == "INTEGRAL")
            marked.append(token)
            index += 1
        if integrals:
            self.source.refuse(
                "This integral needs a differential at its end, such as dt.", integrals[-1].start, integrals[-1].end
            )
        return marked

    def differential(self, tokens: Sequence[Token], index: int) -> tuple[Token, int] | None:
        token = tokens[index]
        if token.text == ("\\d" if self.upright_d else "d") and at(tokens, index + 1).kind == "NAME":
            variable, after = full_name(tokens, index + 1)
            if at(tokens, after).kind != "SUP" and variable.text != "d" and variable.text not in NAMES - GREEK:
                return replace(variable, kind="DIFFERENTIAL"), after
        if (
            token.kind == "NAME"
            and token.text[0] == "d"
            and (VARIABLE.fullmatch(token.text[1:]) or token.text[1:] in GREEK)
        ):
            return token.like("DIFFERENTIAL", token.text[1:]), index + 1
        return None


def raised(tokens: Sequence[Token], index: int) -> tuple[Token, int]:
    """A function's superscript, where plain text may also write f^-1 or f^(4)."""
    caret, following = at(tokens, index), at(tokens, index + 1)
    if caret.kind != "CARET" or following.kind not in ("SIGN", "GROUP"):
        return _power(tokens, index)
    end = min(len(tokens), index + (2 if following.kind == "GROUP" else 3))
    return replace(caret, kind="SUP", end=tokens[end - 1].end, parts=tuple(tokens[index + 1 : end])), end


def _power(tokens: Sequence[Token], index: int) -> tuple[Token, int]:
    """The power written on a function's name, as in ln^2 t. Primes count as the order (n)."""
    token, following = at(tokens, index), at(tokens, index + 1)
    if token.kind == "SUP" and {part.kind for part in token.parts} != {"PRIME"}:
        return token, index + 1
    if token.kind == "CARET" and following.kind in ("NUMBER", "NAME"):
        return replace(token, kind="SUP", end=following.end, parts=(following,)), index + 2
    after = index + (token.kind == "SUP")
    while at(tokens, after).kind == "PRIME":
        after += 1
    primes = sum(part.kind == "PRIME" for mark in tokens[index:after] for part in mark.walk())
    order = token.like("GROUP", "()", [token.like("NUMBER", str(primes))])
    return (token.like("SUP", "^", [order]) if after > index else NOTHING), after


def _bracket(token: Token) -> Token:
    """The token as a list of arguments. Braces are invisible in print, so they count only round a bracket or a list."""
    if token.kind != "GROUP":
        return NOTHING
    if token.text == "{}" and len(token.parts) == 1:
        return _bracket(token.parts[0])
    return token if token.text in BRACKETS or (token.text == "{}" and _count(token) > 1) else NOTHING


def _count(bracket: Token) -> int:
    return 0 if bracket is NOTHING else 1 + sum(part.kind == "COMMA" for part in bracket.parts)


def _without_empty_lists(parts: Sequence[Token]) -> tuple[Token, ...]:
    """0F1(; b; z) has no upper parameters."""
    return tuple(
        part for index, part in enumerate(parts) if part.text != ";" or at(parts, index - 1).kind not in ("", "COMMA")
    )
