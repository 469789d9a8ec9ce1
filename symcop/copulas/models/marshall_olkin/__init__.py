"""Archimedean-based Marshall-Olkin copulas, and their lifetimes."""

from typing import Any

from symcop.copulas.keys import FORMULA, Key, Recipe

NAMED = "linear, logarithmic, root_complement or root"
DISTORTIONS = (
    Key("d1", FORMULA, f"The first Marshall-Olkin distortion: a formula in x, or {NAMED}."),
    Key("d2", FORMULA, "The second distortion, if it differs from the first.", optional=True),
)
HAZARDS = (
    Key("h1", FORMULA, "In place of distortions: the first shock's cumulative hazard, in t."),
    Key("h2", FORMULA, "The second shock's cumulative hazard."),
    Key("h3", FORMULA, "The systemic shock's cumulative hazard."),
)


def _build(generator: Any, **given: Any) -> Any:
    from symcop.copulas.models.marshall_olkin.model import MarshallOlkin

    return (MarshallOlkin if "d1" in given else MarshallOlkin.from_hazards)(generator, **given)


RECIPES = (Recipe(_build, DISTORTIONS), Recipe(_build, HAZARDS))
