"""Small models, the functions that their theorems are written with, and ways to make each of those wrong."""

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

import symcop as sc
from symcop import copulas
from symcop.copulas.models.common_shock.model import Lifetime
from symcop.core.errors import ModelError
from symcop.generators import distortion, generator

ERROR = sp.Rational(1, 10**5)
MODULES = [
    importlib.import_module(module.name)
    for module in pkgutil.walk_packages(copulas.__path__, "symcop.copulas.")
    if not module.ispkg and not module.name.endswith(".sampler")
]


def clayton(theta=1):
    return given(psi=f"(1 + x)^(-1/{theta})")


def gumbel(theta=2):
    return given(phi=f"(-log(t))^{theta}")


def given(**sides):
    """A new generator, since one remembers what its methods gave, from one that was tested while they were right."""
    return copy.copy(_tested(**sides))


@cache
def _tested(**sides):
    return sc.Generator(**sides)


def shocks(dependence=None):
    return sc.CommonShock(dependence or clayton(), ["1/(1 + t)", "1/(1 + t^2)", "1/(1 + 2*t)"])


def nested_shocks(children):
    return sc.CommonShock.from_intensities(sc.Nested(gumbel(), children), [1, 2, 3])


# The cheapest come first, since a function is made wrong in the first model that uses it.
BUILDERS = {
    "archimedean": lambda: sc.Archimedean(given(phi="(1 - t)/(1 + 2*t)")),
    "kinked in three dimensions": lambda: sc.Archimedean(given(psi="(max(1 - x, 0)^2 + 1/(1 + x))/2"), 3),
    "no phi": lambda: sc.Archimedean(given(psi="(exp(-x) + 1/(1 + x))/2")),
    "six dimensions": lambda: sc.Archimedean(clayton(), 6),
    "nested": lambda: sc.Nested(clayton(), [1, sc.Nested(clayton(2), [0, 2])]),
    "flat nested": lambda: sc.Nested(gumbel(), [0, 1]),
    "marshall-olkin": lambda: sc.MarshallOlkin(given(psi="(1 - x)^2"), "x/2", "x/3"),
    "kinked marshall-olkin": lambda: sc.MarshallOlkin(given(psi="(max(1 - x, 0) + 1/(1 + x))/2"), "x/2"),
    "from hazards": lambda: sc.MarshallOlkin.from_hazards(clayton(), "t", "2*t", "t/2"),
    "lifetimes": lambda: sc.MarshallOlkin(given(psi="(1 - x)^2"), "4*x/5", "x/5").lifetimes("t^2"),
    "archimax": lambda: sc.Archimax(clayton(), "max(1 - t/2, 1/2 + t/2)"),
    "smooth archimax": lambda: sc.Archimax(given(psi="(1 - x)^2"), "1 - t*(1 - t)*(1 + t)/3"),
    "common shock": shocks,
    "one lifetime": lambda: Lifetime(shocks()._system, 1),
    "shock pair": lambda: sc.CommonShock(clayton(), ["1/(1 + t)", "1/(1 + t^2)"]).pair(0, 1),
    "three lifetimes": lambda: sc.CommonShock.from_intensities(clayton(), [1, 2, 3, 4]).copula,
    "nested shocks": lambda: nested_shocks([0, sc.Nested(gumbel(3), [1, 2])]).copula,
    "bent shocks": lambda: shocks(sc.Nested(clayton(), [2, sc.Nested(clayton(2), [0, 1])])).pair(1, 2),
    "tilted": lambda: sc.Tilted(given(psi="1/(1 + x)"), [[1, "1/4"], [0, 1]]),
    "tilted both ways": lambda: sc.Tilted(given(psi="1/(1 + x)"), [[1, 1], ["-1/2", 1]]),
    "squeezed": lambda: sc.Tilted(given(psi="1/(1 + x)"), [[1, "1/4"], ["1/2", 1]]),
    "tilted in pieces": lambda: sc.Tilted(
        given(psi="max(1 - x, 0)^2/2 + max(1 - x/2, 0)^2/2"), [[1, "1/2"], ["1/2", 1]]
    ),
    "tilted with no psi": lambda: sc.Tilted(given(phi="1/t - t - log(t)"), [[1, "1/4"], [0, 1]]),
}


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
    if file in ("checks", "construction"):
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
    model, ran = BUILDERS[name](), set()
    forget()
    sys.setprofile(lambda frame, event, _: ran.add(frame.f_code) if event == "call" else None)
    try:
        found = formulas(model)
    finally:
        sys.setprofile(None)
    return model, found, {key for key, helper in HELPERS.items() if helper.function.__code__ in ran}
