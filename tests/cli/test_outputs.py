import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

PAPER = 'format = 1\n[models.m]\nfamily = "independence"\n[[claims]]\nmodel = "m"\nprinted = "tau = 0"\n'
MODULE = """
from pathlib import Path
import symcop as sc
CLAIMS = [sc.claim("mine", printed=Path("data.txt").read_text())]
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("papers").mkdir()
    Path("papers/paper.toml").write_text(PAPER)
    Path("papers/claims.toml").write_text("format = 1\nmodules = ['mine']")
    Path("papers/mine.py").write_text(MODULE)
    Path("data.txt").write_text("1 < 2")
    Path("soft.png").symlink_to("papers/paper.toml")
    Path("hard").hardlink_to("papers/paper.toml")
    return tmp_path


@pytest.mark.parametrize(
    ("command", "output"),
    [
        ("verify papers/paper.toml", "papers/paper.toml"),
        ("verify papers/paper.toml", "papers/../papers/paper.toml"),
        ("verify soft.png", "papers/paper.toml"),
        ("verify papers/paper.toml", "hard"),
        ("verify papers", "soft.png"),
        ("verify papers", "papers/claims.toml"),
        ("verify papers", "papers/mine.py"),
        ("verify papers/mine.py", "data.txt"),
        ("verify --model papers/paper.toml --claim tau=0", "papers/paper.toml"),
        ("derive --model papers/paper.toml:m tau", "hard"),
        ("export --model papers/paper.toml tau", "papers/paper.toml"),
        ("plot --model papers/paper.toml:m cdf", "soft.png"),
    ],
)
def test_an_output_that_is_an_input_is_refused(symcop, folder, command, output):
    before = Path(output).read_bytes()
    status, _, err = symcop(*command.split(), "-o", output)
    assert (status, Path(output).read_bytes()) == (2, before)
    assert "would replace the input" in err


def test_an_earlier_report_in_the_folder_is_replaced(symcop, folder):
    Path("papers/report.json").write_text("old")
    assert symcop("verify", "papers", "--format", "json", "-o", "papers/report.json", "--budget", 90)[0] == 0
    assert len(json.loads(Path("papers/report.json").read_text())["claims"]) == 2


@pytest.mark.parametrize(
    "command", ["verify papers", "derive --family joe", "export --family joe cdf", "plot --family joe tau", "families"]
)
@pytest.mark.parametrize(
    ("output", "cause"),
    [("missing/a.png", "no folder"), ("data.txt/a.png", "Not a directory"), ("papers", "Is a directory")],
)
def test_an_output_that_cannot_be_written_is_refused_before_any_work(symcop, folder, command, output, cause):
    status, _, err = symcop(*command.split(), "-o", output)
    (message,) = err.splitlines()  # and no line of progress
    assert status == 2
    assert cause in message


@pytest.mark.skipif(sys.platform == "win32", reason="closes a pipe as POSIX does")
@pytest.mark.parametrize(
    "command",
    ["--help", "--version", "families -o /dev/stdout", pytest.param("verify --claim 1<2", marks=pytest.mark.slow)],
)
def test_a_closed_pipe_gives_status_141_in_silence(command):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "symcop", *command.split()], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.returncode == 141
    assert b"Error" not in done.stderr
