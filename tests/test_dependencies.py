"""The declared bounds are versions that the tests run on."""

import re
import subprocess
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DECLARED = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
BOUNDS = [re.fullmatch(r"([\w-]+)>=([\d.]+)(?:,<([\d.]+))?", line).groups() for line in DECLARED]

# Between them these reach the parser, the command line, SciPy's root finder and functions, and every rung of floats.
SLICE = [
    "tests/numeric/test_library_bounds.py",
    "tests/numeric/test_corner_grids.py::test_inputs_that_defeat_other_libraries",
    "tests/numeric/test_corner_grids.py::test_a_long_sample_is_drawn_where_a_part_of_its_formula_turns_out_constant",
    "tests/cli/test_commands.py",
]


@pytest.mark.parametrize(("name", "upper"), [(name, upper) for name, _, upper in BOUNDS if upper])
def test_an_upper_bound_allows_no_later_series_than_the_one_under_test(name, upper):
    major, minor = map(int, version(name).split(".")[:2])
    assert upper == f"{major}.{minor + 1}"


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info >= (3, 13), reason="the oldest NumPy has no wheel for this Python")
def test_the_oldest_versions_that_are_allowed_work(tmp_path):
    def run(*command):
        done = subprocess.run(list(map(str, command)), cwd=ROOT, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    run(sys.executable, "-m", "venv", "--without-pip", tmp_path)
    python = tmp_path / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    oldest = [f"{name}=={lower}" for name, lower, _ in BOUNDS]
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "-q",
        "--no-compile",
        *oldest,
        "pytest",
        "hypothesis",
    )
    run(python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *SLICE)
