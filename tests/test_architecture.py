"""The shape of the package: imports run one way, and a class name has one meaning."""

import ast
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "symcop"
LAYERS = [
    "core", "notation", "numeric", "algebra", "formulas", "verification", "generators", "sampling", "fitting",
    "copulas", "reports", "cli",
]  # fmt: skip


def parts_of(path):
    return path.relative_to(PACKAGE.parent).with_suffix("").parts


PATHS = {".".join(parts_of(path)).removesuffix(".__init__"): path for path in PACKAGE.rglob("*.py")}
NODES = {module: list(ast.walk(ast.parse(path.read_text("utf-8")))) for module, path in PATHS.items()}


def imported(nodes):
    """Wherever the import stands: at the top, inside a function, or under TYPE_CHECKING."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "relative imports would escape this test"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in PATHS else node.module for name in names)


IMPORTS = {module: {name for name in imported(nodes) if name in PATHS} for module, nodes in NODES.items()}


def circle(imports, group):
    graph = {}
    for module, targets in imports.items():
        graph.setdefault(group(module), set()).update({group(target) for target in targets} - {group(module)})
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def folder(module):
    return PATHS[module].parent


@pytest.mark.parametrize("group", [str, folder], ids=["modules", "folders"])
def test_no_import_runs_in_a_circle(group):
    assert circle(IMPORTS, group) is None


def test_a_planted_circle_is_found():
    nodes = ast.walk(ast.parse("if TYPE_CHECKING:\n    from symcop.numeric.balls import precise"))
    planted = IMPORTS | {"symcop.numeric.program": set(imported(nodes))}
    assert circle(planted, str) and circle(planted, folder)


def test_a_folder_imports_only_those_above_it():
    def rank(module):
        return LAYERS.index(module.split(".")[1])

    inner = {module: targets for module, targets in IMPORTS.items() if folder(module) != PACKAGE}
    assert [(module, target) for module in inner for target in inner[module] if rank(target) > rank(module)] == []


def test_no_class_name_has_two_meanings():
    names = Counter(n.name.lstrip("_") for nodes in NODES.values() for n in nodes if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
