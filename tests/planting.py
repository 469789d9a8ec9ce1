"""The functions that the models' theorems are written with, and ways to make each of those wrong."""

import copy
import importlib
import inspect
import pkgutil
import sys
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, cached_property
from types import FunctionType, GeneratorType

import pytest
import sympy as sp
from sweep.instances import FOR_PLANTING

import symcop as sc
from symcop import copulas
from symcop.core.errors import ModelError
from symcop.generators import distortion, generator

ERROR = sp.Rational(1, 10**5)
PLANTED_IN = {instance.name: instance for instance in FOR_PLANTING}
MODULES = [
    importlib.import_module(module.name)
    for module in pkgutil.walk_packages(copulas.__path__, "symcop.copulas.")
    if not module.ispkg and not module.name.endswith(".sampler")
]


def clayton(theta):
    return given(psi=f"(1 + x)^(-1/{theta})")


def given(where=(), **named):
    """A new generator, since one remembers what its methods gave, from one that was tested while they were right."""
    return copy.copy(_tested(tuple(where), **named))


@cache
def _tested(where, **named):
    return sc.Generator(where=list(where), **named)


def built(name):
    """A new model, which has stated nothing yet."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("symcop.reports.models.Generator", given)
        return PLANTED_IN[name].build()[1]


def formulas(model):
    """The model's quantities by name, without those that it refuses."""
    found = {}
    for name in model.quantities():
        with suppress(ModelError):
            found[name] = getattr(model, name)
    return found


@dataclass(frozen=True)
class Helper:
    """A function, method or property of the package."""

    owner: object
    name: str

    @property
    def member(self):
        return vars(self.owner)[self.name]

    @property
    def function(self):
        member = self.member
        inner = next((getattr(member, key) for key in ("fget", "func", "__func__") if hasattr(member, key)), member)
        return inspect.unwrap(inner)

    @property
    def gives_expressions(self):
        return "Expr" in str(self.function.__annotations__.get("return"))

    @contextmanager
    def changed(self, change):
        """While this lasts, `change` is applied to the helper's result and arguments."""
        member, right = self.member, self.function

        def wrong(*arguments, **named):
            return change(right(*arguments, **named), *arguments)

        with pytest.MonkeyPatch.context() as patch:
            if isinstance(self.owner, type):
                kind = property if isinstance(member, cached_property) else type(member)
                patch.setattr(self.owner, self.name, wrong if kind is FunctionType else kind(wrong))
            for module in (self.owner, *MODULES):
                if vars(module).get(self.name) is member:
                    patch.setattr(module, self.name, wrong)
            forget()
            try:
                yield
            finally:
                forget()


def slightly_wrong(result, *_):
    """Every expression in a result, a little larger."""
    if isinstance(result, sp.Expr):
        return result * (1 + ERROR)
    if isinstance(result, dict):
        return {key: slightly_wrong(value) for key, value in result.items()}
    if isinstance(result, tuple | list | GeneratorType):
        return tuple(map(slightly_wrong, result))
    if isinstance(result, FunctionType):
        return lambda *arguments: slightly_wrong(result(*arguments))
    return result


def _helpers():
    for module in (*MODULES, generator, distortion):
        own = [
            (name, item) for name, item in vars(module).items() if getattr(item, "__module__", "") == module.__name__
        ]
        for name, item in own:
            members = [Helper(item, key) for key in vars(item)] if isinstance(item, type) else [Helper(module, name)]
            yield from (
                helper
                for helper in members
                if isinstance(helper.function, FunctionType) and helper.function.__module__ == module.__name__
            )


def _key(function):
    """A method goes by its class and a function by its folder, so that neither depends on its file."""
    *_, folder, file = function.__module__.split(".")
    if file == "checks":
        return f"{folder}_{file}.{function.__qualname__}"
    return function.__qualname__ if "." in function.__qualname__ else f"{folder}.{function.__name__}"


HELPERS = {_key(helper.function): helper for helper in _helpers()}


def forget():
    """Empty the caches that hold what a theorem computed."""
    for module in MODULES:
        for item in vars(module).values():
            if hasattr(item, "cache_clear") and item.__module__ == module.__name__:
                item.cache_clear()


@cache
def stated(name):
    """A model, its formulas, and the helpers that ran to state them."""
    model, ran = built(name), set()
    forget()
    sys.setprofile(lambda frame, event, _: ran.add(frame.f_code) if event == "call" else None)
    try:
        found = formulas(model)
    finally:
        sys.setprofile(None)
    return model, found, {key for key, helper in HELPERS.items() if helper.function.__code__ in ran}
