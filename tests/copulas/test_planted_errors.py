"""An error in a theorem, or in anything that a theorem is written with, is refuted in every quantity that it changes.

Theorems and helpers are found by inspection, so a new one needs a model that uses it, and a planted error.
"""

import copy
import inspect
from dataclasses import replace

import pytest
import sympy as sp
from planting import BUILDERS, ERROR, HELPERS, MODULES, clayton, formulas, slightly_wrong, stated

import symcop as sc
from symcop.copulas.model import Model
from symcop.core.symbols import t
from symcop.formulas.comparison import Route, compare


def opposite(result, *_):
    return not result


def halved(result, *_):
    return result / 2


def other_generator(model, *_):
    return sc.Archimedean(clayton(3), model.dim)


def swapped_shocks(system, *_):
    keys, shocks = zip(*system.shocks, strict=True)
    return replace(system, shocks=tuple(zip(keys, shocks[::-1], strict=True)))


def slower_first_hazard(shocks, *_):
    return replace(shocks, hazards=(slightly_wrong(shocks.hazards[0]), *shocks.hazards[1:]))


def slower_lifetimes(model, *_):
    model._shocks = slower_first_hazard(model._shocks)
    return model


# The model to plant in and the error, where a result that is slightly larger will not do.
ERRORS = {
    "archimax.Archimax._is_kinked": ("archimax", opposite),
    "archimax.Archimax._stable_tail": (
        "smooth archimax",
        lambda _, model, a, b: (a + b) * model.pickands.subs(t, b / (a + b)),
    ),
    "archimedean.Archimedean._pair": ("six dimensions", other_generator),
    "common_shock_kendall._is_linear": ("shock pair", opposite),
    "common_shock_kendall._parts": ("nested shocks", lambda parts, *_: parts[:-1]),
    "common_shock_system.System.groups": ("three lifetimes", lambda groups, *_: groups[:-1]),
    "common_shock_system.System.retimed": ("three lifetimes", swapped_shocks),
    "distortion.Distortion.end": ("marshall-olkin", halved),
    "generator.Generator.has_kinks": ("kinked in three dimensions", opposite),
    "generator.Generator.per_case": ("marshall-olkin", slightly_wrong),
    "generator.Generator.strict": ("six dimensions", opposite),
    "lifetimes.Lifetimes.from_distortions": ("lifetimes", slower_lifetimes),
    "marshall_olkin.MarshallOlkin._shocks": ("from hazards", slower_first_hazard),
    "nested.Nested._flat": ("flat nested", other_generator),
    "nested.Nested._pair": ("flat nested", other_generator),
    "nested.Nested._without": ("nested", lambda tree, *_: replace(tree, generator=clayton(3))),
    "nested_tree.Tree.margin": ("nested", lambda tree, *_: replace(tree, generator=clayton(3))),
    "shocks.Shocks.distortion": ("from hazards", slightly_wrong),
    "shocks.Shocks.from_distortions": ("marshall-olkin", slower_first_hazard),
    "shocks.complement_at_end": ("marshall-olkin", halved),
    "tilted.Tilted._cases": ("tilted", lambda cases, *_: [(cone.mirrored, where) for cone, where in cases]),
    "tilted_cone.Axis.squeezed": ("tilted", lambda *_: False),
    "tilted_cone.Cone.mirrored": ("tilted", lambda _, cone: cone),
    "tilted_cone.Place.mirrored": ("tilted", lambda _, place: place),
}

# These hold no mathematics: they hand on what the user gave, name things, or refuse.
PLAIN = {
    "__init__", "__eq__", "__hash__", "__get__", "dim", "domain", "generator", "ingredients", "coordinates", "matrix",
    "pickands", "distortions", "expr", "axes", "branches", "leaves", "nodes", "of", "sizes", "quantities", "nothing",
    "along_u", "along_x", "at_level", "on_cube", "on_square", "one_time", "two_times", "_all_times", "_arguments",
    "_by_leaf", "_two", "_summary", "_lacks", "require_generator", "_require_continuous_margins", "_radius_has_atoms",
    "_cdf_edges", "_law_edges",
}  # fmt: skip

PLANTED = [key for key, helper in HELPERS.items() if helper.name not in PLAIN and (helper.gives_expressions or key in ERRORS)]


def status(formula):
    """Of the open form, which is the theorem itself."""
    with sc.budget(seconds=0):
        return formula.check().status


def passing(model, key, change):
    """The quantities that an error refutes, and those that it changes and that still pass."""
    _, right, _ = stated(model)
    refuted, passed = [], []
    with HELPERS[key].changed(change):
        for name, formula in formulas(BUILDERS[model]()).items():
            if formula.definition != right[name].definition:
                (refuted if status(formula) == "refuted" else passed).append(formula)
    truth = {f.name: Route("truth", (right[f.name].definition,), 8, absolute=True, hasty=True) for f in passed}
    return refuted, [f.name for f in passed if compare(f.definition, truth[f.name], f._definition.points(6)).disagreement]
