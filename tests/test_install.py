import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def test_the_public_names_load_no_heavy_or_optional_package():
    script = "import sys; from symcop import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"scipy", "matplotlib", "dask", "pandas", "rich"} & set(loaded)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_outside_the_checkout_runs_the_readmes_main_job(source, tmp_path):
    def run(*command):
        return subprocess.check_output(list(map(str, command)), cwd=tmp_path, text=True)

    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", ROOT)
    elif not (ROOT / ".git").exists():
        pytest.skip("this copy is no git clone")
    target = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(sys.executable, "-m", "venv", "--without-pip", "fresh")
    python = tmp_path / "fresh" / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-compile", target)
    job = re.search(r"&& python (-m symcop derive .*)", (ROOT / "README.md").read_text("utf-8"))[1]
    assert run(python, *shlex.split(job)).count("confirmed to") == 6
    assert list(tmp_path.glob("fresh/**/symcop/py.typed"))
