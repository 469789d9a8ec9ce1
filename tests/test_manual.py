"""Every example in the README, the docs and the notebooks runs."""

import doctest
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import symcop as sc

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def named(path):
    return path.name


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::symcop.core.errors.DomainWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=named)
def test_the_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    namespace = {"__name__": "__main__"}
    for language, source in BLOCK.findall(page.read_text("utf-8")):
        if language == "toml" and (name := re.match(r"# (\S+\.toml)\n", source)):
            Path(name[1]).write_text(source, "utf-8")
        elif language == "python" and ">>>" in source:
            test = doctest.DocTestParser().get_doctest(source, namespace, page.name, str(page), 0)
            assert doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed == 0
            namespace = test.globs
        elif language == "python":
            exec(source, namespace)  # noqa: S102 - the manual's own examples
        elif language == "console":
            run_commands(source)


def run_commands(source):
    for command, shown in re.findall(r"^\$ symcop (.*)\n((?:(?!\$ ).*\n)*)", source.replace("\\\n", ""), re.MULTILINE):
        arguments = shlex.split(command, comments=True)
        arguments = arguments[: arguments.index(">")] if ">" in arguments else arguments
        arguments += ["--budget", "90"] * (arguments[0] in ("derive", "verify"))
        done = subprocess.run([sys.executable, "-m", "symcop", *arguments], capture_output=True, text=True)
        assert done.returncode == (1 if "(expected:" in shown else 0), done.stderr
        assert not shown.strip() or doctest.OutputChecker().check_output(shown, done.stdout, FLAGS), done.stdout


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\(((?!https?:)[\w./-]+)(?:#[\w-]+)?\)", BLOCK.sub("", page.read_text("utf-8")))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_public_name_is_documented():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in sc.__all__ if not re.search(rf"`{name}\b", reference)] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=named)
def test_a_notebook_is_stored_without_outputs(path):
    assert not any(cell.get("outputs") for cell in json.loads(path.read_text("utf-8"))["cells"])


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=named)
def test_a_notebook_runs_in_a_jupyter_kernel(path, tmp_path, monkeypatch):
    nbclient, nbformat = (pytest.importorskip(name, reason="needs the dev extra") for name in ("nbclient", "nbformat"))
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    assert any(cell.get("outputs") for cell in notebook.cells)
