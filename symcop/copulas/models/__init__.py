"""One folder a model. A folder's `RECIPES` say how claim files and the command line describe it.

The command line reads them before SymPy is loaded, so a recipe imports its model only when it builds one.
"""

import pkgutil
from functools import cache
from importlib import import_module

from symcop.copulas.keys import COMMON_KEYS, Key, Recipe


@cache
def recipes() -> tuple[Recipe, ...]:
    folders = (import_module(found.name) for found in pkgutil.iter_modules(__path__, f"{__name__}."))
    return tuple(recipe for folder in folders for recipe in getattr(folder, "RECIPES", ()))


def all_keys() -> dict[str, Key]:
    return {key.name: key for key in (*COMMON_KEYS, *(key for recipe in recipes() for key in recipe.keys))}
