"""Archimax copulas."""

from typing import Any

from symcop.copulas.keys import FORMULA, Key, Recipe


def _build(generator: Any, **given: Any) -> Any:
    from symcop.copulas.models.archimax.model import Archimax

    return Archimax(generator, **given)


RECIPES = (Recipe(_build, (Key("pickands", FORMULA, "The Pickands function of an Archimax copula, in t."),)),)
