"""Matrix-tilted Archimedean copulas."""

from typing import Any

from symcop.copulas.keys import MATRIX, Key, Recipe


def _build(generator: Any, **given: Any) -> Any:
    from symcop.copulas.models.tilted.model import Tilted

    return Tilted(generator, **given)


RECIPES = (Recipe(_build, (Key("matrix", MATRIX, "The tilting matrix by rows, as in '1, 1/20; 1/2, 1'."),)),)
