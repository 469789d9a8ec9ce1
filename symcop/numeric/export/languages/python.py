"""Python with NumPy."""

import ast
import copy
from collections.abc import Mapping
from functools import lru_cache

from symcop.numeric.export import library
from symcop.numeric.export.languages.layout import SUPPORT, joined
from symcop.numeric.export.listing import Listing
from symcop.numeric.export.runtime import arrays, functions, solvers, wide


def source(listing: Listing) -> str:
    inputs = ", ".join(listing.inputs)
    lines = [f"def {listing.name}({inputs}):"]
    lines.append(f"    _inputs = [{inputs}] = _arrays({inputs})" if inputs else "    _inputs = []")
    lines.append(f"    _valid = {_all(listing.valid, 8)}")
    lines += ["    return _first_case(", "        _inputs,", f"        {listing.block},", "        _valid,"]
    for branch in listing.branches:
        value = branch.value if isinstance(branch.value, str) else ast.unparse(branch.value)
        lines.append(f"        ({_all(branch.tests, 12)}, {value}),")
    code = with_support(
        "\n".join([*lines, "    )"]), listing.functions, library.definitions(wide, functions, solvers, arrays)
    )
    return "import numpy as np\n" + "from scipy import special\n" * ("special." in code) + "\n\n" + code


def with_support(main: str, defined: Mapping[str, ast.stmt], runtime: Mapping[str, ast.stmt]) -> str:
    own = "\n\n\n".join([main, *map(_text, defined.values())])
    helpers = library.needed(own, runtime, str, lambda name: _text(runtime[name]))
    return "\n\n\n".join([own, f"# {SUPPORT}", *helpers.values()]) + "\n"


def _all(tests: list[ast.expr], indent: int) -> str:
    if len(tests) < 2:
        return ast.unparse(tests[0]) if tests else "True"
    text = joined([f"({ast.unparse(test)})" for test in tests], " &", indent)
    return f"({text})" if "\n" in text else text


@lru_cache(maxsize=256)
def _text(node: ast.stmt) -> str:
    """Without annotations, which name types that the export does not define."""
    node = copy.deepcopy(node)
    for part in ast.walk(node):
        if isinstance(part, ast.arg):
            part.annotation = None
        elif isinstance(part, ast.FunctionDef):
            part.returns = None
    return ast.unparse(node)
