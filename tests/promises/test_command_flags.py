"""Every command, flag and exit status in the manual of b8eff47."""

import json
import runpy
import shlex

import pytest
import sympy as sp

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("options", "quantity", "expr"),
    [
        ("--psi '1/(1 + y)' --variable y --dim 3", "cdf", "1/(1/u1 + 1/u2 + 1/u3 - 2)"),
        ("--phi '(1 - t)^a' --where 'a >= 1' --set a=2", "phi", "(1 - t)**2"),
        ("--family independence --d1 x/2 --d2 x/2", "singular_mass", "1/3"),
        ("--family independence --h1 t --h2 2*t --h3 3*t", "lifetimes.tie_probability", "1/2"),
        ("--family independence --pickands 'max(t, 1 - t)'", "lambda_upper", "1"),
        ("--family independence --matrix '1, 0; 0, 1'", "cdf", "u*v"),
        ("--family independence --intensities '1, 2, 3' --pair '1, 2'", "tau", "1/6"),
        ("--family independence --survival exp(-t) --survival exp(-t) --survival exp(-t)", "margins[0]", "exp(-2*t)"),
        ("--family nelsen16 --compound theta --density 1 --support '1, 2'", "phi", "(1 - t)*(1 + 3/(2*t))"),
        ("--model paper/claims.toml:clayton --set theta=2", "beta", "4/sqrt(7) - 1"),
    ],
)
def test_the_options_that_name_a_model(run, options, quantity, expr):
    status, out = run(f"derive {options} {quantity} --no-check --format json --budget 90")
    assert status == 0
    assert sp.simplify(sp.sympify(json.loads(out)["quantities"][quantity]["expr"]) - sp.sympify(expr)) == 0


def test_derive(run, tmp_path):
    status, out = run("derive --family gumbel lambda_upper --steps --check --format text")
    assert status == 0
    assert all(words in out for words in ("lambda_upper = 2 - 2^(1/theta)", "1. ", "confirmed"))
    assert run(f"derive --family gumbel beta --format latex -o {shlex.quote(str(tmp_path))}/a.tex") == (0, "")
    assert r"\begin{document}" in (tmp_path / "a.tex").read_text()
    assert len(json.loads(run("derive --family independence all --no-check --format json")[1])["quantities"]) >= 21


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ("--family independence --quantity tau --claim 0", 0),
        ("--claim 'x < 1' --where 'x > 2' --format latex", 1),
        ("--family gumble --claim 'tau = 0'", 2),
        ("--claim 'log(1 + x) < x' --timeout 0", 3),
    ],
)
def test_verify_and_its_exit_status(run, options, status):
    assert run(f"verify {options}")[0] == status


def test_export(run, tmp_path):
    folder = shlex.quote(str(tmp_path))
    assert run(f"export tau --family gumbel --name mine --language python --output {folder}/a.txt") == (0, "")
    assert runpy.run_path(str(tmp_path / "a.txt"))["mine"](4) == 0.75
    assert run(f"export tau --family gumbel --output {folder}/a.c")[0] == 0
    assert "double tau(double theta)" in (tmp_path / "a.c").read_text()
    assert "mine <- function(theta)" in run("export tau --family gumbel --to r --name mine")[1]


@pytest.mark.parametrize(
    ("options", "name", "start"),
    [
        ("sample --family independence --size 20 --seed 1 --columns 1 0", "a.png", b"\x89PNG"),
        ("claim --family gumbel --claim 'tau = 1 + 1/theta' --span 1 6", "a.pdf", b"%PDF"),
        ("kendall --family independence", "a.svg", b"<?xml"),
    ],
)
def test_plot(run, tmp_path, options, name, start):
    assert run(f"plot {options} --output {shlex.quote(str(tmp_path / name))}")[0] == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_families_and_version(run):
    assert "nelsen1 (clayton)" in run("families")[1]
    assert run("--version")[1].startswith("symcop ")
