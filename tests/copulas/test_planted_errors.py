"""An error in a theorem, or in anything that a theorem is written with, is refuted in every quantity that it changes.

Theorems and helpers are found by inspection, so a new one needs a model that uses it, and a planted error.
"""

import copy
import inspect
from dataclasses import replace

import pytest
import sympy as sp
from planting import ERROR, HELPERS, MODULES, PLANTED_IN, built, clayton, formulas, slightly_wrong, stated

import symcop as sc
from symcop.copulas.model import Model
from symcop.core.symbols import t
from symcop.formulas.comparison import Route, compare, points_for


def opposite(result, *_):
    return not result


def shortened(end, *_):
    return sp.Min(end, sp.Rational(1, 100))


def other_generator(model, *_):
    return sc.Archimedean(clayton(3), model.dim)


def other_pair(pair, model):
    return pair if pair is model else other_generator(pair)


def swapped_shocks(system, *_):
    keys, shocks = zip(*system.shocks, strict=True)
    return replace(system, shocks=tuple(zip(keys, shocks[::-1], strict=True)))


def larger_law(law, *_):
    patches = tuple(replace(patch, joint=slightly_wrong(patch.joint)) for patch in law.patches)
    return replace(law, joint=slightly_wrong(law.joint), patches=patches)


def slower_first_hazard(shocks, *_):
    return replace(shocks, hazards=(slightly_wrong(shocks.hazards[0]), *shocks.hazards[1:]))


def slower_lifetimes(model, *_):
    model._shocks = slower_first_hazard(model._shocks)
    return model


# The model to plant in and the error, where a result that is slightly larger will not do.
ERRORS = {
    "Archimax._is_kinked": ("archimax", opposite),
    "Archimax._stable_tail": (
        "smooth archimax",
        lambda _, model, a, b: (a + b) * model.pickands.subs(t, b / (a + b)),
    ),
    "Archimedean._pair": ("six dimensions", other_pair),
    "Radial._law": ("no phi", lambda law, *_: replace(law, ranges=((sp.S.Zero, sp.S(9)),) * 2)),
    "Copula._law": ("archimedean", larger_law),
    "Copula._own_law": ("archimedean", larger_law),
    "ShockCopula._law": ("shock pair", larger_law),
    "System.law_of_pair": ("shock pair", larger_law),
    "System.generator_of": ("bent shocks", lambda *_: clayton(3)),
    "System.margin": ("three lifetimes", swapped_shocks),
    "Tree.joining": ("nested", lambda _, tree, *leaves: tree),
    "common_shock._is_linear": ("shock pair", opposite),
    "common_shock._parts": ("nested shocks", lambda parts, *_: parts[:-1]),
    "System.groups": ("three lifetimes", lambda groups, *_: groups[:-1]),
    "System.retimed": ("three lifetimes", swapped_shocks),
    "Distortion.end": ("lifetimes", shortened),
    "Generator.has_kinks": ("kinked in three dimensions", opposite),
    "Generator.per_case": ("marshall-olkin", slightly_wrong),
    "Generator.strict": ("six dimensions", opposite),
    "Lifetimes.from_distortions": ("lifetimes", slower_lifetimes),
    "MarshallOlkin._shocks": ("from hazards", slower_first_hazard),
    "Nested._flat": ("flat nested", other_generator),
    "Nested._pair": ("flat nested", other_generator),
    "Nested._without": ("nested", lambda tree, *_: replace(tree, generator=clayton(3))),
    "Tree.margin": ("nested", lambda tree, *_: replace(tree, generator=clayton(3))),
    "Shocks.distortion": ("from hazards", slightly_wrong),
    "Shocks.from_distortions": ("marshall-olkin", slower_first_hazard),
    "marshall_olkin.complement_at_end": ("lifetimes", shortened),
    "Tilted._cases": ("tilted", lambda cases, *_: [(cone.mirrored, where) for cone, where in cases]),
    "Row.squeezed": ("tilted", lambda *_: False),
    "Cone.mirrored": ("tilted", lambda _, cone: cone),
    "tilted._first_branch": ("tilted in pieces", lambda *_: sp.S.Zero),
    "tilted._moment": ("squeezed", lambda moment, row, k: moment * (1 + row.tilt / 10)),
    "tilted._root": ("squeezed", lambda _, base, k: base),
    "Place.mirrored": ("tilted", lambda _, place: place),
}

# These hold no mathematics: they hand on what the user gave, name things, or refuse.
PLAIN = {
    "__init__", "__eq__", "__hash__", "__get__", "dim", "generator", "ingredients", "coordinates", "matrix",
    "pickands", "distortions", "expr", "rows", "branches", "leaves", "nodes", "sizes", "quantities", "nothing",
    "along_u", "along_x", "at_level", "on_cube", "on_square", "one_time", "two_times", "_all_times", "_arguments",
    "_by_leaf", "_two", "_summary", "require_generator", "_require_continuous_margins", "_radius_has_atoms",
    "_cdf_edges", "_law_edges", "length", "_hold", "_trusted", "__post_init__", "of_cdf",
}  # fmt: skip


# No quantity is stated with these: they test input, serve samplers or printing, or are abstract.
ELSEWHERE = {
    "Archimedean._width", "Shock.survival", "copulas._leading_conditional",
    "generators.read_distortion", "generators._function_of", "Generator._given", "Generator._sides",
    "Model._settled", "Radial._border", "Radial._diagonal", "Radial._width",
}  # fmt: skip


def is_for_checks(key):
    owner, _, name = key.partition(".")
    return owner.endswith("checks") or name.startswith(("_check", "_construction", "construct"))


SHARED_WITH_CHECKS = {f"copulas_checks.JointLaw.{name}" for name in ("integral", "d1", "d2")}
PLANTED = [
    key
    for key, helper in HELPERS.items()
    if key in ERRORS.keys() | SHARED_WITH_CHECKS
    or (helper.gives_expressions and not (helper.name in PLAIN or key in ELSEWHERE or is_for_checks(key)))
]
QUICK = {
    "Archimax._stable_tail", "Archimedean._mass_within", "copulas_checks.JointLaw.integral",
    "Generator.__call__", "Lifetimes.from_distortions",
    "MarshallOlkin._width", "nested.link",
}  # fmt: skip
MODELS = {
    kind
    for module in MODULES
    for kind in vars(module).values()
    if isinstance(kind, type) and issubclass(kind, Model) and not inspect.isabstract(kind)
}
THEOREMS = sorted((kind.__name__, name) for kind in MODELS for name in kind.quantities())


def slow_unless(is_quick, *values):
    return pytest.param(*values, marks=[] if is_quick else [pytest.mark.slow])


def status(formula):
    """Of the open form, which is the theorem itself."""
    with sc.budget(seconds=0):
        return formula.check().status


def outcome(model, key, change):
    """The quantities that an error refutes, and those whose value it changes and that are not refuted."""
    _, right, _ = stated(model)
    refuted, passed = [], []
    with HELPERS[key].changed(change):
        for name, formula in formulas(built(model)).items():
            if formula.definition != right[name].definition:
                (refuted if status(formula) == "refuted" else passed).append(formula)

    def is_wrong(formula):
        truth = Route("the truth", (right[formula.name].definition,), 8, absolute=True, optimistic=True)
        return compare(formula.definition, truth, points_for(formula.defined_by, 6)).disagreement

    return [formula.name for formula in refuted], [formula.name for formula in passed if is_wrong(formula)]


@pytest.mark.parametrize("key", [slow_unless(key in QUICK, key) for key in PLANTED])
def test_error_in_a_helper_is_refuted_in_every_quantity_that_it_changes(key):
    model, change = ERRORS.get(key, (None, slightly_wrong))
    for name in [model] if model else (name for name in PLANTED_IN if key in stated(name)[2]):
        refuted, passed = outcome(name, key, change)
        assert passed == []
        if refuted:
            assert status(stated(name)[1][refuted[0]]) == "confirmed"
            return
    pytest.fail("The error changes no model. Add one that uses this helper, or a larger error.")


@pytest.mark.slow
@pytest.mark.parametrize("model", ["six dimensions", "from hazards", "lifetimes", "nested", "shock pair", "tilted"])
@pytest.mark.parametrize("method", ["derivative", "inverse", "phi"])
def test_error_in_the_generator_is_refuted_in_every_model(method, model):
    refuted, passed = outcome(model, f"Generator.{method}", slightly_wrong)
    assert passed == []
    assert refuted or f"Generator.{method}" not in stated(model)[2]


@pytest.mark.parametrize(("kind", "name"), [slow_unless(pair[0] == "Archimedean", *pair) for pair in THEOREMS])
def test_error_in_a_theorem_is_refuted_and_the_right_one_confirmed(kind, name, monkeypatch):
    instances = (stated(model) for model, instance in PLANTED_IN.items() if instance.kind.__name__ == kind)
    model, found = next((model, found) for model, found, _ in instances if name in found)
    assert status(found[name]) == "confirmed"
    wrong = replace(getattr(type(model), name), theorem=lambda _: found[name].definition + ERROR)
    monkeypatch.setattr(type(model), name, wrong)
    model = copy.copy(model)
    del vars(model)[name]
    assert status(getattr(model, name)) == "refuted"


def test_every_name_that_is_listed_here_is_a_helper():
    assert {*ERRORS, *ELSEWHERE, *SHARED_WITH_CHECKS, *QUICK} - set(HELPERS) == set()


@pytest.mark.slow
def test_everything_that_states_a_theorem_has_a_planted_error():
    used = set().union(*(stated(model)[2] for model in PLANTED_IN))
    left = {key for key in used - set(PLANTED) if key.rpartition(".")[2] not in PLAIN}
    assert left == {
        "ShockCopula._times",  # new symbols
        "Shock.survival",  # only printed
        "Copula._pair",  # the model itself
    }
