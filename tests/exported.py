"""Run exported source as a user would, with nothing of symcop behind it."""

import runpy
import shutil
import subprocess

import mpmath
import numpy as np
import pytest

GCC = ["gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
LANGUAGES = ["python", "mpmath", "c", pytest.param("r", marks=pytest.mark.slow)]


def run(folder, language, source, name, *columns):
    """The function's values at the columns, which broadcast."""
    columns = np.broadcast_arrays(*(np.atleast_1d(np.asarray(column, float)) for column in columns))
    if language == "python":
        return np.atleast_1d(load(folder, source, name)(*columns))
    rows = list(zip(*(column.tolist() for column in columns), strict=True)) or [()]
    if language == "mpmath":
        function = load(folder, source, name)
        with mpmath.workdps(17):
            return np.array([float(function(*row)) for row in rows])
    printed = (_in_c if language == "c" else _in_r)(folder, source, name, rows)
    return np.array([float("nan" if word == "NA" else word) for word in printed.split()])


def load(folder, source, name):
    (folder / "exported.py").write_text(source)
    return runpy.run_path(str(folder / "exported.py"))[name]


def output(*command, stdin=""):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0 and not done.stderr, done.stderr
    return done.stdout


def _in_c(folder, source, name, rows):
    width = len(rows[0])
    (folder / "exported.c").write_text(source)
    (folder / "main.c").write_text(f"""#include <stdio.h>
double {name}({", ".join(["double"] * width) or "void"});
int main(void) {{
    double x[{width + 1}];
    for (int row = 0; row < {len(rows)}; row++) {{
        for (int i = 0; i != {width}; i++) if (scanf("%lf", x + i) != 1) return 1;
        printf("%.17g\\n", {name}({", ".join(f"x[{i}]" for i in range(width))}));
    }}
}}
""")
    output(*GCC, str(folder / "exported.c"), str(folder / "main.c"), "-o", str(folder / "main"), "-lm")
    return output(str(folder / "main"), stdin=" ".join(repr(x) for row in rows for x in row))


def _in_r(folder, source, name, rows):
    """The inputs go as bytes, since R does not read every decimal to its nearest double."""
    np.array(rows).T.tofile(folder / "inputs.bin")
    count = len(rows)
    columns = [f"given[{i * count} + 1:{count}]" for i in range(len(rows[0]))]
    (folder / "exported.R").write_text(f"""{source}
given <- readBin(commandArgs(TRUE), "double", {count * len(columns)})
cat(sprintf("%.17g", {name}({", ".join(columns)})))
""")
    return output("Rscript", "--vanilla", str(folder / "exported.R"), str(folder / "inputs.bin"))
