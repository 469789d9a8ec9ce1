import exported
import pytest

from symcop.cli.main import main

GUMBEL = ["--family", "gumbel", "--budget", "90"]


def status(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([*map(str, arguments)])
    return stop.value.code


def test_export_prints_only_the_source(capsys, tmp_path):
    assert status("export", "tau", *GUMBEL, "--to", "python", "--name", "gumbel_tau") == 0
    assert exported.load(tmp_path, capsys.readouterr().out, "gumbel_tau")(4) == 0.75


def test_export_takes_the_language_from_the_file_name(capsys, tmp_path):
    assert status("export", "tau", *GUMBEL, "--output", tmp_path / "tau.c") == 0
    assert "double tau(double theta)" in (tmp_path / "tau.c").read_text() and not capsys.readouterr().out


def test_a_refused_export_leaves_the_old_file(capsys, tmp_path):
    (tmp_path / "tau.c").write_text("old")
    assert status("export", "tau", *GUMBEL, "--language", "fortran", "--output", tmp_path / "tau.c") == 2
    assert "Choose from: python, c, r, mpmath" in capsys.readouterr().err and (tmp_path / "tau.c").read_text() == "old"


@pytest.mark.parametrize(
    ("arguments", "file", "start"),
    [
        (["sample", "--set", "theta=2", "--size", "50"], "a.png", b"\x89PNG"),
        (["tau", "--span", "1", "4"], "a.pdf", b"%PDF"),
        (["claim", "--claim", "tau = 1 + 1/theta"], "a.svg", b"<?xml"),
    ],
)
def test_plot_writes_the_format_of_the_file_name(arguments, file, start, tmp_path):
    pytest.importorskip("matplotlib", reason="plots need the plot extra")
    assert status("plot", *arguments, *GUMBEL, "--output", tmp_path / file) == 0
    assert (tmp_path / file).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("kind", "file", "words"),
    [("tau", "a.doc", ".png"), ("claim", "a.png", "--claim"), ("pdf", "a.png", "--set theta=")],
)
def test_a_refused_plot_writes_nothing(kind, file, words, capsys, tmp_path):
    pytest.importorskip("matplotlib", reason="plots need the plot extra")
    assert status("plot", kind, *GUMBEL, "--output", tmp_path / file) == 2
    assert words in capsys.readouterr().err and not list(tmp_path.iterdir())
