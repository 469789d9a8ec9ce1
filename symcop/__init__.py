"""Derive, check, typeset and compile the formulas of Archimedean copulas."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from symcop.core import __version__ as __version__

if TYPE_CHECKING:
    from symcop._api import *  # noqa: F403


# The names load on first use, so that the command line and the worker process import only the layers they need.
def __getattr__(name: str) -> Any:
    if name == "__all__" or not name.startswith("_"):
        api = import_module("symcop._api")
        if name == "__all__" or name in api.__all__:
            globals()[name] = getattr(api, name)
            return globals()[name]
    raise AttributeError(f"module 'symcop' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "__version__"]
