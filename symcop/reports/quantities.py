"""Finding a model's quantity by the name that a user or a paper gives it."""

import re
from dataclasses import replace
from typing import Any

from symcop.copulas.model import Model
from symcop.core.errors import ModelError, suggest
from symcop.formulas.formula import Formula
from symcop.notation.read import read_claim
from symcop.verification.assertion import LETTERS, named_quantity

PARTS = ("copula", "lifetimes", "pair", "margins")
PART = re.compile(r"(\w+)(?:[(\[]\s*(\d{1,9})\s*(?:,\s*(\d{1,9})\s*)?[)\]]|\(\))?")


def quantity_of(model: Model, name: str | None, printed: Any = None) -> Formula:
    """The quantity of that name, or the one that a printed formula's left-hand side names.

    A name may go through the model's parts as Python does: copula.cdf, pair(1, 2).tau, margins[0].
    """
    *path, last = (_left_side(printed) if name is None else name).strip().split(".")
    for step in path:
        model = _part(model, step)
        if not isinstance(model, Model):
            raise ModelError(f"{step} is a quantity, so nothing may follow it in {name}.")
    if last.startswith("margins") and hasattr(model, "margins"):
        return _part(model, last)
    key, known = last.replace("-", "_"), model.quantities()
    spelt = {getattr(type(model), name).spelling: name for name in reversed(known)} | LETTERS
    stems = spelt | {"cdf": "cdf", "pdf": "pdf"}  # an unknown subscript, as in tau_theta, is ignored
    key = key if key in known else spelt.get(key, stems.get(key.partition("_")[0], key))
    if key not in known:
        through = " Or name a part first, as in pair(1, 2).tau." * hasattr(model, "pair")
        raise ModelError(f"Unknown quantity {last}. {suggest(key, known)}{through}")
    return getattr(model, key)


def available(model: Model, names: tuple[str, ...]) -> dict[str, Formula]:
    """Those of the named quantities that the model has."""
    found = {}
    for name in (name for name in names if name in model.quantities()):
        try:
            found[name] = getattr(model, name)
        except ModelError:  # such as tau, which belongs to a pair
            continue
    return found


def _left_side(printed: Any) -> str:
    statement = read_claim(printed) if isinstance(printed, str) else None
    if statement is None or statement.head.name is None:
        raise ModelError("Say what the claim is about: begin it with a name, as in tau = ..., or give quantity.")
    stem = replace(statement.heads[0], name=statement.head.name.partition("_")[0])
    return next(filter(None, map(named_quantity, (*statement.heads, stem))), statement.head.name)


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
