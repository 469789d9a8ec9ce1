from pathlib import Path

import pytest

import symcop as sc
from symcop.cli.options import write_whole


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    target = tmp_path / "out.tex"
    write_whole(target, "old")

    def half(path, data):
        path.write_text("ha")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", half)
    with pytest.raises(sc.SymcopError, match="No space left"):
        write_whole(target, "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.tex", "old")]


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(sc.SymcopError, match="cannot be written"):
        write_whole(tmp_path, "text")
