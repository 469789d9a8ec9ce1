"""Hierarchical common-shock models."""

from typing import Any

from symcop.copulas.keys import FORMULA, Key, Recipe, list_of, repeated

EACH = "Repeat it for each, the systemic shock first."
SURVIVAL = (Key("survival", repeated(list_of(FORMULA)), f"A shock's survival function, in t. {EACH}"),)
INTENSITIES = (
    Key("intensities", list_of(FORMULA), "In place of survival functions: the shocks' intensities, as in '1, 2, 1/2'."),
    Key("clock", FORMULA, optional=True),
)


def _build(dependence: Any, **given: Any) -> Any:
    from symcop.copulas.models.common_shock.model import CommonShock

    return (CommonShock if "survival" in given else CommonShock.from_intensities)(dependence, **given)


RECIPES = (Recipe(_build, SURVIVAL, on_trees=True), Recipe(_build, INTENSITIES, on_trees=True))
