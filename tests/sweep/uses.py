"""Everything that can be done with a formula. Each use asserts that what it gets is right."""

import io
import json
import pickle
import re
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import lru_cache, partial
from unittest import mock

import exported
import mpmath
import numpy as np
import sympy as sp
from closed_form_checks import UNPRINTABLE

import symcop as sc
from sweep import other_process
from sweep.cells import names_a_cause
from symcop.algebra.budget import current_budget
from symcop.cli.main import main
from symcop.core.errors import PrecisionError
from symcop.core.nodes import is_closed
from symcop.formulas.formula import FEW_POINTS
from symcop.notation.read import read
from symcop.numeric import reference
from symcop.numeric.balls import precise
from symcop.numeric.floats import CHUNK, kernel, ladder, plan
from symcop.reports import models, results

PROMISE, EXPORTED = 1e-12, 1e-10
LONGEST_READ = 10_000  # characters; the grammar has limits that the printer has not
THRESHOLDS = (8, FEW_POINTS, ladder.SAMPLE, ladder.LEAST_FOR_TABLES - 1, ladder.BLOCK, plan.MANY_POINTS, kernel.BLOCK)
SIZES = [size + above for size in THRESHOLDS for above in (0, 1)]


def expr(cell, folder):
    formula = cell.formula
    assert formula.expr.free_symbols <= {*formula.arguments, *formula.parameters}
    assert not formula.expr.has(*UNPRINTABLE, sp.zoo) and "failed" not in formula.note, repr(formula)
    assert formula.closed or formula.note
    assert formula.name in repr(formula) and formula._repr_latex_()
    if formula.expr != formula.definition:
        assert_means_the_same(cell, formula.expr)


def assert_means_the_same(cell, expression):
    defined = np.flatnonzero(~np.isnan(cell.truth))
    by_name = [{symbol.name: value for symbol, value in cell.point(cell.rows[k]).items()} for k in defined]
    points = [{s: values[s.name.replace("_", "")] for s in expression.free_symbols} for values in by_name]
    cell.assert_right([_value(expression, point) for point in points], PROMISE, defined)


def _value(expression, point):
    """A closed form goes to mpmath, unless that has no opinion."""
    with suppress(PrecisionError):
        if is_closed(expression):
            return reference.evaluate(expression, point, 14).mid
    return precise.evaluate(expression, point, 14).mid


def steps(cell, folder):
    found = cell.formula.steps
    assert found[0].rule.startswith("Start from") and found[-1].result == cell.formula.expr
    assert all(str(step).startswith(step.rule) for step in found)
    assert repr(found) and "Dummy" not in found._repr_markdown_()


def latex(cell, folder):
    formula = cell.formula
    assert r"\begin{" in formula.latex(equation=True)
    if formula.closed and not formula.expr.has(sp.nan) and len(formula.latex()) < LONGEST_READ:
        assert_means_the_same(cell, read(formula.latex()))


def check(cell, folder):
    verdict = cell.formula.check()
    assert verdict.status == "confirmed", verdict


def evaluate(cell, folder):
    cell.formula.expr  # noqa: B018 - once a closed form is there, numbers come from it
    digits = 30 if cell.formula.closed else 14
    cell.assert_right([cell.value(cell.formula, row, digits) for row in cell.rows], 1e-13)


def floats(cell, folder):
    assert_floats(cell, call_at_every_size(cell.formula, cell.rows, sizes_for(cell)))


def floats_without_avx512(cell, folder):
    assert_floats(cell, other_process.call(call_at_every_size, cell.formula, cell.rows, sizes_for(cell)))


def sizes_for(cell):
    """Beyond the size for tables, only a closed form can change its path. The cdf tries all sizes anyway."""
    if cell.quantity == cell.instance.kind.quantities()[0]:
        return [*SIZES, CHUNK, CHUNK + 1]
    return [size for size in SIZES if size <= ladder.LEAST_FOR_TABLES or is_closed(cell.formula.definition)]


def call_at_every_size(formula, rows, sizes):
    """Pairs of the rows' indices and the values there: for scalars, arrays of arguments, and arrays of parameters."""
    count, table = len(formula.arguments), np.array(rows)

    def call(function, columns):
        return function(*columns[:count], params=dict(zip(formula.parameters, columns[count:], strict=True)))

    results = [(np.arange(len(rows)), [call(formula, row) for row in rows])]
    alike = np.flatnonzero((table[:, count:] == table[0, count:]).all(axis=1))
    for size in sizes if count else ():
        chosen = np.resize(alike, size)
        results.append((chosen, call(formula, [*table[chosen, :count].T, *table[0, count:]])))
    for size in (FEW_POINTS, FEW_POINTS + 1) if formula.parameters else ():
        chosen = np.resize(np.arange(len(rows)), size if count or formula.closed or size > FEW_POINTS else len(rows))
        results.append((chosen, call(formula, table[chosen].T)))
    return results


def assert_floats(cell, results):
    for chosen, found in results:
        cell.assert_right(found, PROMISE, chosen)


def pickling(cell, folder):
    formula, model = pickle.loads(pickle.dumps((cell.formula, cell.instance.model)))
    function = pickle.loads(pickle.dumps(cell.formula.numeric()))
    assert formula.note == cell.formula.note and repr(model) == repr(cell.instance.model)
    arguments, params = cell.split(cell.rows[0])
    cell.assert_right([function(*arguments, params=params), cell.value(formula, cell.rows[0], 14)], PROMISE, [0, 0])


def export(language, cell, folder):
    """Source is held to 1e-10, unless its header admits to less."""
    source = cell.formula.export(language, "quantity")
    header = " ".join(source.partition("\n\n")[0].replace("#", " ").replace("//", " ").split())
    if "take from seconds to hours" in header:
        assert language == "mpmath" and callable(exported.load(folder, source, "quantity"))
        return
    chosen = np.flatnonzero(~np.isnan(cell.truth))[: 1 if language == "mpmath" and not cell.formula.closed else None]
    found = exported.run(folder, language, source, "quantity", *np.array([cell.rows[k] for k in chosen]).T)
    cell.assert_right(found, 1e-4 if "keeps about four digits" in header else EXPORTED, chosen)


_decimal_value = lru_cache(1)(results.decimal_value)  # of a double integral, it can take half a minute


def derive(style, cell, folder):
    """The command builds the model anew. Its formula is then swapped for the cell's, so as to be checked once."""

    def shared(model, name, *rest, find=models.quantity_of):
        assert find(model, name, *rest).defined_by == cell.formula.defined_by
        return cell.formula

    name = cell.instance.path(cell.quantity)
    out, err = io.StringIO(), io.StringIO()
    once = mock.patch.object(models, "quantity_of", shared), mock.patch.object(results, "decimal_value", _decimal_value)
    with once[0], once[1], redirect_stdout(out), redirect_stderr(err):
        try:
            main(
                [
                    "derive",
                    *options(cell.instance.keys, folder),
                    f"--budget={current_budget()}",
                    "--steps",
                    "--format",
                    style,
                    name,
                ]
            )
        except SystemExit as stop:
            status = stop.code
    if status == 2 and names_a_cause(err.getvalue()):
        raise sc.SymcopError(err.getvalue())
    assert status == 0, err.getvalue() + out.getvalue()
    return out.getvalue()


def options(keys, folder):
    if "children" in keys:
        (folder / "model.toml").write_text(f"format = 1\n[models]\nmodel = {toml(keys)}\n")
        return ["--model", f"{folder / 'model.toml'}:model"]
    words = {
        "set": lambda values: [f"{name}={value}" for name, value in values.items()],
        "matrix": lambda rows: ["; ".join(map(", ".join, rows))],
        "survival": list,
    }
    listed = lambda value: [", ".join(value) if isinstance(value, list) else value]  # noqa: E731
    return [f"--{key}={word}" for key, value in keys.items() for word in words.get(key, listed)(value)]


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(entry)}" for key, entry in value.items()) + "}"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


def derive_text(cell, folder):
    printed = derive("text", cell, folder)
    assert "confirmed" in printed and "".join(str(cell.formula).split()) in "".join(printed.split())


def derive_json(cell, folder):
    (entry,) = json.loads(derive("json", cell, folder))["quantities"].values()
    formula = cell.formula
    assert (entry["expr"], entry["closed"], entry["status"]) == (str(formula.expr), formula.closed, "confirmed")
    assert len(entry["steps"]) == len(formula.steps)
    if not (formula.arguments or formula.parameters):
        cell.assert_right([mpmath.mpf(entry["value"])], 1e-13)


def derive_latex(cell, folder):
    source = derive("latex", cell, folder)
    assert source.isascii() and source.rstrip().endswith(r"\end{document}") and "onfirmed" in source
    assert sorted(re.findall(r"\\begin(\{\w+\*?\})", source)) == sorted(re.findall(r"\\end(\{\w+\*?\})", source))


USES = {
    **{use.__name__: use for use in (expr, steps, latex, check, evaluate, floats, floats_without_avx512, pickling)},
    **{f"export_{language}": partial(export, language) for language in ("python", "c", "r", "mpmath")},
    **{use.__name__: use for use in (derive_text, derive_json, derive_latex)},
}
