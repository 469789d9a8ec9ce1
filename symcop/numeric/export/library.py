"""The runtime's definitions as syntax trees, and which of them a piece of source needs."""

import ast
import inspect
import re
from collections.abc import Callable, Iterable
from functools import cache
from types import ModuleType


@cache
def definitions(*modules: ModuleType) -> dict[str, ast.stmt]:
    """Functions, classes and values, in order. Each name gains a leading _, which no user's name has."""
    found: dict[str, ast.stmt] = {}
    for node in (node for module in modules for node in ast.parse(inspect.getsource(module)).body):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            node.name = f"_{node.name}"
            found[node.name] = node
        elif isinstance(node, ast.Assign) and isinstance(node.value, ast.Constant | ast.Call):
            found[f"_{ast.unparse(node.targets[0])}"] = node
    for node in found.values():
        annotations = {id(part) for note in _annotations(node) for part in ast.walk(note)}
        for part in ast.walk(node):
            if isinstance(part, ast.Name) and f"_{part.id}" in found and id(part) not in annotations:
                part.id = f"_{part.id}"
    return found


def _annotations(node: ast.AST) -> list[ast.expr]:
    notes = (getattr(part, "annotation", None) or getattr(part, "returns", None) for part in ast.walk(node))
    return [note for note in notes if note is not None]


def needed(
    source: str, names: Iterable[str], spelled: Callable[[str], str], text: Callable[[str], str]
) -> dict[str, str]:
    """The text of each helper that the source reaches, in the order of `names`."""
    order = {spelled(name): name for name in names}
    found: dict[str, str] = {}
    waiting = [source]
    while waiting:
        for word in re.findall(r"(?<![\w.])\.?\w+", waiting.pop()):
            if word in order and order[word] not in found:
                found[order[word]] = text(order[word])
                waiting.append(found[order[word]])
    return {name: found[name] for name in order.values() if name in found}
