"""The two promises: programs written against release b8eff47 keep working, and its files keep opening.

Everything in this folder passes on that release, and is frozen. If a test here fails, mend symcop and leave the test.
A later release adds files of its own. `saved/` holds what b8eff47 wrote for the commands in `saved/commands.toml`.
"""

import runpy
import shlex
import sys
from pathlib import Path

import pytest


@pytest.fixture
def run(capsys, monkeypatch):
    """`python -m symcop`, in this process and this folder. It gives the exit status and the output."""

    def command(line):
        monkeypatch.chdir(Path(__file__).parent)
        monkeypatch.setattr(sys, "argv", ["symcop", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            runpy.run_module("symcop", run_name="__main__")
        return stop.value.code, capsys.readouterr().out

    return command
