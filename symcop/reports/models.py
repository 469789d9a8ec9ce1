"""Building a model from its keys, and finding its quantities by the names that a user or a paper gives them."""

import re
from collections.abc import Mapping
from typing import Any
from warnings import warn

import sympy as sp

from symcop.copulas.model import Model
from symcop.copulas.models import FORMULA, TRANSFORMS, Recipe, all_keys, recipes, require_keys
from symcop.copulas.models.archimedean.model import Archimedean
from symcop.copulas.models.nested.model import Nested
from symcop.core.errors import DomainError, ModelError, ParseError, SymcopError, suggest
from symcop.core.nodes import substitute
from symcop.core.symbols import by_name
from symcop.formulas.formula import Formula
from symcop.generators.distortion import NAMED
from symcop.generators.families import family
from symcop.generators.generator import Generator
from symcop.generators.given import RESERVED_NAMES
from symcop.generators.mixtures import compound
from symcop.notation.read import read, read_conditions, read_statement
from symcop.verification.assertion import ORDERINGS, has_sign, ordering_in
from symcop.verification.subjects import Subject, left_name, quantity_called

SOURCES = ("psi", "phi", "family", "generator")
KEYS = {name: key.holds for name, key in all_keys().items()}


def build_model(description: Mapping[str, Any]) -> Model:
    """The keys are those of `KEYS`. `where` and `set` reach every part of the model."""
    builder = _ModelBuilder(description)
    model = builder.model()
    known = [*map(str, model.parameters), *builder.used]
    for name in sorted({*builder.values, *by_name(*builder.conditions)} - {*known, *builder.seen}):
        raise DomainError(f"Unknown parameter {name}. {suggest(name, known)}")
    return model


def on_arguments(description: Mapping[str, Any], subject: Formula | Model, printed: Any = None) -> list[sp.Basic]:
    """The conditions on the formula's arguments, such as u < v. A model has no use for them, but a claim has."""
    own = by_name(*(read(description[side]) for side in ("psi", "phi") if side in description))  # with its own range
    names = [] if isinstance(subject, Formula) else Subject(subject).quantities_in(printed) or ["cdf"]
    formulas = [subject] if isinstance(subject, Formula) else available(subject, tuple(names)).values()
    arguments = {symbol.name for formula in formulas for symbol in formula.arguments} - set(own)
    conditions = [c for c in read_conditions(description.get("where")) if arguments & set(by_name(c))]
    fixed = {name: value for name, value in description.items() if name not in KEYS} | description.get("set", {})
    return [substitute(c, {sp.Symbol(name): read(value) for name, value in fixed.items()}) for c in conditions]


class _ModelBuilder:
    """Builds from the generator outwards. Each layer takes the conditions and values of the parameters that it has."""

    def __init__(self, description: Mapping[str, Any], outer: "_ModelBuilder | None" = None) -> None:
        self.keys = _checked(description)
        self.used: set[str] = outer.used if outer else set()
        self.seen: set[str] = outer.seen if outer else set(RESERVED_NAMES)
        own = {name: read(value) for name, value in self.keys.get("set", {}).items()}
        self.values: dict[str, sp.Expr] = (outer.values if outer else {}) | own
        self.conditions: list[sp.Basic] = list(outer.conditions if outer else ())
        for condition in read_conditions(self.keys.get("where")):
            fixed = substitute(condition, {sp.Symbol(name): value for name, value in self.values.items()})
            if fixed is sp.false and not isinstance(condition, sp.Ne):
                shown = ", ".join(f"{name} = {self.values[name]}" for name in by_name(condition)) or "Every value"
                raise DomainError(f"{shown} is outside the domain ({condition}). Choose a value inside it.")
            self.conditions += [fixed] * bool(fixed.free_symbols)

    def model(self) -> Model:
        model = self._fix(self._kind())
        if "pair" not in self.keys:
            return model
        if not hasattr(model, "pair") or len(self.keys["pair"]) != 2:
            raise ModelError("pair takes two coordinates of a nested copula or of a common-shock model.")
        return model.pair(*self.keys["pair"])

    def _kind(self) -> Model:
        for recipe, names in _recipes_in(self.keys).items():
            base = () if recipe.on == "nothing" else (self._generator_or_tree(),)
            return recipe.build(*base, **{name: self._get(name) for name in names}, where=self.conditions)
        joined = self._generator_or_tree()
        return joined if isinstance(joined, Nested) else Archimedean(joined, self.keys.get("dim", 2))

    def _generator_or_tree(self) -> Generator | Nested:
        return self._nested(self.generator()) if "children" in self.keys else self.generator()

    def generator(self) -> Generator:
        keys = self.keys
        if "generator" in keys:
            G = self._part(keys["generator"], "generator").generator()
        elif "family" in keys:
            G = family(keys["family"], where=self._about(*family(keys["family"]).parameters))
        else:
            side = "psi" if "psi" in keys else "phi"
            source = self._get(side)
            G = Generator(**{side: source}, where=self._about(source), variable=keys.get("variable"))
        G = self._fix(G)
        for name in (name for name in TRANSFORMS if name in keys):
            G = getattr(G, name)(self._get(name), self._about(self._get(name), *G.parameters))
        if "compound" in keys:
            self.seen.add(keys["compound"])
            density, support = self._get("density"), self._get("support")
            law = {self._put(value): self._put(mass) for value, mass in keys.get("law", {}).items()} or None
            sources = (density or 0, *(support or ()), *(law or ()), *(law or {}).values(), *G.parameters)
            where = [c for c in self._about(*sources) if keys["compound"] not in by_name(c)]
            G = compound(G, keys["compound"], density=density, support=support, law=law, where=where)
        return self._fix(G)

    def _nested(self, G: Generator) -> Nested:
        children, symbols = [], list(G.parameters)
        for child in self.keys["children"]:
            if isinstance(child, Mapping):
                part = self._part(child, "children")
                child = part._nested(part.generator())
                symbols += child.parameters
            children.append(child)
        return Nested(G, children, where=self._about(*symbols))

    def _part(self, description: Mapping[str, Any], key: str) -> "_ModelBuilder":
        part = _ModelBuilder(description, self)
        if _recipes_in(description) or ("children" in description) != (key == "children"):
            wanted = "a generator alone" if key == "generator" else "a coordinate, or a generator with its own children"
            raise ModelError(f"Each entry under {key} must be {wanted}.")
        for name in sorted({"dim", "pair"} & set(description)):
            warn(f"The key {name} of a model under {key} has no effect there.", stacklevel=1)
        return part

    def _about(self, *sources: Any) -> list[sp.Basic]:
        names = set(by_name(*(source if isinstance(source, sp.Basic) else read(source) for source in sources)))
        self.seen |= names
        return [condition for condition in self.conditions if set(by_name(condition)) <= names]

    def _fix(self, subject: Any) -> Any:
        values = {str(s): self.values[str(s)] for s in subject.parameters if str(s) in self.values}
        self.used |= set(values)
        return subject.subs(values)

    def _get(self, key: str) -> Any:
        return self._put(self.keys.get(key))

    def _put(self, source: Any) -> Any:
        """The formula with values put in, since a fixed parameter needs no domain. A limit is left for later."""
        if isinstance(source, list):
            return [self._put(entry) for entry in source]
        if not (self.values and isinstance(source, str)) or source in NAMED:
            return source
        statement = read_statement(source)
        present = by_name(statement.expr)
        used = (set(self.values) & set(present)) - {*by_name(*statement.conditions), *RESERVED_NAMES}
        expr = substitute(statement.expr, {present[name]: self.values[name] for name in used})
        if not used or statement.conditions or expr.has(sp.nan, sp.zoo) or set(present) - used - set(by_name(expr)):
            return source
        self.used |= used
        return sp.Lambda(statement.variables[0], expr) if len(statement.variables) == 1 else expr


def _recipes_in(description: Mapping[str, Any]) -> dict[Recipe, list[str]]:
    """Each recipe of which the description has some keys, with their names."""
    found = {recipe: [key.name for key in recipe.keys if key.name in description] for recipe in recipes()}
    return {recipe: names for recipe, names in found.items() if names}


def _checked(description: Mapping[str, Any]) -> dict[str, Any]:
    keys = dict(description)
    if isinstance(keys.get("family"), str):  # as in Python, a family's parameter is a key of its own
        named = {str(s): keys.pop(str(s)) for s in family(keys["family"]).parameters if str(s) in keys}
        for name in sorted(set(named) & set(keys["set"])) if isinstance(keys.get("set"), dict) else ():
            warn(f"{name} is fixed twice. The value under set is used, and not {named[name]}.", stacklevel=1)
        keys |= {"set": named | keys.get("set", {})} if named and isinstance(keys.get("set", {}), dict) else {}
    require_keys(keys, KEYS, "the model")
    for name in ("set", "law"):
        require_keys(keys.get(name, {}), dict.fromkeys(keys.get(name, {}), FORMULA), name)
    given = _recipes_in(keys)
    kinds = [names[0] for names in given.values()]
    if any(recipe.on == "nothing" for recipe in given):
        kinds += [key for key in (*SOURCES, *TRANSFORMS, "compound") if key in keys]
    elif sum(key in keys for key in SOURCES) != 1:
        raise ModelError("Name the generator with exactly one of psi, phi and family.")
    if "variable" in keys and not {"psi", "phi"} & set(keys):
        warn("The key variable has no effect without psi or phi.", stacklevel=1)
    kinds += ["children"] * ("children" in keys and not any(recipe.on == "generator or tree" for recipe in given))
    if kinds[1:]:
        raise ModelError(f"{kinds[0]} and {kinds[1]} belong to different models. Drop one of them.")
    if kinds and keys.get("dim", 2) != 2:
        raise ModelError(f"A model with {kinds[0]} has its own dimension. Drop dim.")
    needs = [(kinds[0], key.name) for recipe in given for key in recipe.keys if not key.optional]
    for name, needed in (*needs, *((name, "compound") for name in ("density", "support", "law"))):
        if name in keys and needed not in keys:
            raise ModelError(f"{name} needs {needed} too. Add it.")
    return keys


PARTS = ("copula", "lifetimes", "pair", "margins")
PART = re.compile(r"(\w+)(?:[(\[]\s*(\d{1,9})\s*(?:,\s*(\d{1,9})\s*)?[)\]]|\(\))?")


def quantity_of(model: Model, name: str | None, printed: Any = None) -> Formula:
    """The quantity of that name, or the one that a printed formula's left-hand side names.

    A name may go through the model's parts as Python does: copula.cdf, pair(1, 2).tau, margins[0].
    """
    *path, last = (_left_side(model, printed) if name is None else name).strip().split(".")
    for step in path:
        model = _part(model, step)
        if not isinstance(model, Model):
            raise ModelError(f"{step} is a quantity, so nothing may follow it in {name}.")
    if last.startswith("margins") and hasattr(model, "margins"):
        return _part(model, last)
    return quantity_called(model, last)


def subject_of(
    model: Model, name: str | None, printed: Any, corrected: Any = None, relation: str = "=="
) -> Formula | Model:
    """The one quantity that a claim is about. It is the model, for a claim that names several or is an ordering."""
    if name is not None:
        return quantity_of(model, name)
    if relation in ORDERINGS or ordering_in(printed):
        return model
    subject = Subject(model)
    named, mended = subject.quantities_in(printed), subject.quantities_in(corrected)
    try:
        formula = quantity_of(model, None, printed)
    except SymcopError:
        if not named or not has_sign(printed):
            raise
        if corrected is not None and not mended:
            raise ModelError(
                "The correction must be a whole statement, with its quantities, as the claim is."
            ) from None
        return model
    return model if (named[1:] or mended[1:]) and (corrected is None or mended) else formula


def available(model: Model, names: tuple[str, ...]) -> dict[str, Formula]:
    """Those of the named quantities that the model has."""
    found = {}
    for name in (name for name in names if name in model.quantities()):
        try:
            found[name] = getattr(model, name)
        except ModelError:  # such as tau, which belongs to a pair
            continue
    return found


def _left_side(model: Model, printed: Any) -> str:
    try:
        name = left_name(printed)
    except ParseError:  # the right side may hold the model's functions
        name = left_name(printed, Subject(model, reads_functions=True).names)
    if name is None:
        raise ModelError("Say what the claim is about: begin it with a name, as in tau = ..., or give quantity.")
    return name


def _part(model: Any, step: str) -> Any:
    match, known = PART.fullmatch(step.strip()), [part for part in PARTS if hasattr(type(model), part)]
    if match is None or match[1] not in known:
        raise ModelError(f"{type(model).__name__} has no part {step}. {suggest(step, known)}")
    numbers = [int(number) for number in match.groups()[1:] if number]
    if match[1] == "margins":
        if len(numbers) != 1 or numbers[0] >= len(model.margins):
            raise ModelError(f"Name one margin, from margins[0] to margins[{len(model.margins) - 1}].")
        return model.margins[numbers[0]]
    if len(numbers) != (2 if match[1] == "pair" else 0):
        raise ModelError(f"{step} is not understood. Write copula, lifetimes or pair(1, 2).")
    part = getattr(model, match[1])
    return part if isinstance(part, Model) else part(*numbers)
