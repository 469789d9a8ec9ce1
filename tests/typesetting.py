"""Compiling LaTeX with pdflatex, and reading its log for what an author would not print."""

import re
import shutil
import subprocess

import pytest

needs_tex = pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not installed")

FAULT = re.compile(r"^(?:! .*|Overfull .*|Missing character.*|LaTeX (?:Font )?Warning: (?!Label\(s\)).*)", re.MULTILINE)


def typeset(source, folder, name="document"):
    """The log of one run. Fonts are never generated, so one that TeX's base install lacks is an error."""
    (folder / f"{name}.tex").write_text(source, encoding="ascii")
    command = [
        "pdflatex",
        "-interaction=nonstopmode",
        "-no-shell-escape",
        "-no-mktex=tfm",
        "-no-mktex=pk",
        f"{name}.tex",
    ]
    run = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=300, check=False)
    log = (folder / f"{name}.log").read_text(encoding="latin-1")
    return log + ("\n! pdflatex failed" if run.returncode else "")


def faults(source, folder, name="document"):
    """The errors, overfull lines, missing glyphs and warnings of a whole document."""
    return FAULT.findall(typeset(source, folder, name))


def article(body, options=""):
    preamble = f"\\documentclass[{options}]{{article}}\n\\usepackage{{amsmath}}\n"
    return f"{preamble}\\begin{{document}}\n{body}\n\\end{{document}}\n"
