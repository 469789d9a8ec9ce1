import ast
import builtins
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import exported
import grids
import mpmath
import numpy as np
import pytest
import sympy as sp
from exported import LANGUAGES, run

import symcop as sc
from symcop.copulas.model import Quantity
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Integral, Inverse
from symcop.formulas import export
from symcop.formulas.definition import Argument, Definition
from symcop.formulas.export import exact_task
from symcop.numeric.balls.precise import evaluate
from symcop.numeric.export import accuracy
from symcop.numeric.export import printing as names
from symcop.numeric.export import runtime as wide
from symcop.numeric.export.passes import cut_at_kinks
from symcop.numeric.export.planning import plan
from symcop.numeric.lowering import lower

NAN = float("nan")
a = sp.Symbol("a", positive=True)


@cache
def family(name):
    return sc.Archimedean(sc.family(name))


def formula_of(expr, about=""):
    """Any function of t in [0, 1] and of its other symbols."""
    domain = Domain.of(sorted(expr.free_symbols - {sc.t}, key=str))
    return sc.Formula(Definition("f", "a test", "f", (expr,), domain, (Argument(sc.t),), about=about), tuple, None)


def measured_routine(formula):
    return export.measured_routine(exact_task(formula), formula)


def header_of(source):
    return " ".join(line.lstrip("#/ ") for line in source.partition("\n\n")[0].splitlines())


@pytest.mark.parametrize("language", LANGUAGES)
def test_edges_zero_regions_excluded_points_and_bad_inputs(language, tmp_path):
    rows = [
        (0.3, 0.7, 2, (0.3**-2 + 0.7**-2 - 1) ** -0.5),
        (1e-300, 1e-300, 500, 1e-300 * 2**-0.002),
        (0, 0.4, 2, 0), (0.4, 1, 2, 0.4), (1, 1, -0.5, 1),
        (0.1, 0.2, -0.5, 0), (0.75, 0.5, -1, 0.25),
        (0.3, 0.7, 0, 0.21),
        (1.5, 0.5, 2, NAN), (0.5, 0.5, -2, NAN), (NAN, 0.5, 2, NAN), (0, 0.5, NAN, NAN),
    ]  # fmt: skip
    *columns, expected = np.array(rows).T
    found = run(tmp_path, language, family("clayton").cdf.export(language), "cdf", *columns)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_measure_is_right_at_its_removable_singularity(language, tmp_path):
    tau, thetas = family("joe").tau, [1.0, 2.0, 2 + 1e-9, 3.5, 500.0]
    expected = [float(tau.evaluate(theta=theta)) for theta in thetas]
    np.testing.assert_allclose(run(tmp_path, language, tau.export(language), "tau", thetas), expected, atol=1e-11)


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_formula_with_no_inputs_is_a_function_of_none(language, tmp_path):
    source = family("gumbel").tau.subs(theta="1.8").export(language)
    assert run(tmp_path, language, source, "tau") == pytest.approx([4 / 9], rel=1e-15)


@cache
def implicit():
    return sc.Archimedean(sc.Generator(psi="(exp(-x) + 1/(1 + x))/2")).conditional


@pytest.mark.parametrize("language", LANGUAGES)
def test_an_implicit_inverse_is_solved(language, tmp_path):
    u, v = [0.3, 1e-100, 0.9999], [0.7, 1e-100, 1e-4]
    expected = [float(implicit().evaluate(*point)) for point in zip(u, v, strict=True)]
    np.testing.assert_allclose(
        run(tmp_path, language, implicit().export(language), "conditional", u, v), expected, 1e-10
    )


@pytest.mark.parametrize("language", ["python", "mpmath"])
def test_the_limit_is_given_on_an_edge_where_the_formula_fails(language, tmp_path):
    source = family("gumbel").conditional.subs(theta=2).export(language)
    found = run(tmp_path, language, source, "conditional", [0, 1, 0.5, 0.5], [0.5, 0.5, 0, 1])
    assert found.tolist() == [1, 0, 0, 1]


OPEN = formula_of(Integral(sp.exp(-a * sc.x**sc.x), (sc.x, 0, sc.t)))
SPECIAL = [
    sp.expint(a, sc.t), sp.Ei(sc.t - a), sp.uppergamma(a, sc.t), sp.lowergamma(a, sc.t), sp.polygamma(0, a + sc.t),
    sp.polygamma(2, a + sc.t), sp.polylog(3, -a * sc.t), sp.zeta(1 + a + sc.t), sp.LambertW(a * sc.t),
    sp.LambertW(-sc.t / 3), sp.LambertW(-sc.t / 3, -1), sp.erfinv(sc.t), sp.erfcinv(sc.t), sp.erfi(sc.t),
    sp.besselk(a, sc.t), sp.hyper([a], [a + 2], -sc.t), sp.hyper([1, a], [a + 1], -5 * sc.t),
    sp.erf(sc.t) + sp.erfc(a) + sp.gamma(a) + sp.loggamma(a) + sp.atan(sc.t) + sp.asinh(a) + sp.tan(sc.t),
]  # fmt: skip


def assert_agrees(formula, language, folder):
    rows = [(0.3, 1.5), (0.9, 0.25), (0.01, 7.0)]
    rows = [row[: 1 + len(formula.parameters)] for row in rows]
    expected = [float(formula.evaluate(t, digits=15, params=dict(zip("a", rest, strict=False)))) for t, *rest in rows]
    np.testing.assert_allclose(run(folder, language, formula.export(language), "f", *np.array(rows).T), expected, 1e-10)


@pytest.mark.parametrize("language", LANGUAGES)
def test_an_open_integral_is_computed(language, tmp_path):
    assert_agrees(OPEN, language, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("expr", SPECIAL, ids=str)
def test_special_functions_that_a_language_lacks_are_emitted(expr, tmp_path):
    formula = formula_of(expr)
    for language in ("c", "mpmath", *["r"] * (expr is SPECIAL[-1])):
        assert_agrees(formula, language, tmp_path)


def test_the_kinks_of_an_inverse_are_found_without_a_root_of_a_root():
    z = sp.Symbol("z", positive=True)
    inverse = Inverse.of(sp.Max(1 - z, (2 - z) / 3) * (1 + sc.x), z, sc.t, (0, 2), -1)
    formula = formula_of(Integral(sp.Max(inverse, 1 - sc.x), (sc.x, 0, 1)))
    domain = formula.defined_by.region
    cut = cut_at_kinks(formula.definition, domain)
    assert len(cut.args) > 1 and lower(cut, (sc.t,)).depth(["root"]) == 1
    for point in domain.points(3):
        assert float(evaluate(cut, point, 12).mid) == pytest.approx(float(evaluate(formula.definition, point, 12).mid))


def test_mpmath_source_finds_a_root_beside_a_flat_stretch(tmp_path):
    rise = sp.Piecewise(((sp.exp(sc.x / 1000) - sp.exp(sp.S.One / 3000)) ** 2, 3 * sc.x > 1), (0, True))
    with sc.budget(0):
        source = formula_of(Inverse.of(rise, sc.x, sc.t / 10**7, (0, 1), 1)).export("mpmath")
    assert run(tmp_path, "mpmath", source, "f", 1e-300) == pytest.approx([1 / 3], rel=1e-15)
    assert "(100%)" in header_of(source)


def test_mpmath_source_integrates_from_a_far_end_to_infinity(tmp_path):
    with sc.budget(0):
        source = formula_of(Integral(1 / (sc.x**2 + sp.exp(-sc.x)), (sc.x, 1 / sc.t, sp.oo))).export("mpmath")
    assert run(tmp_path, "mpmath", source, "f", [1e-12, 1e-4]) == pytest.approx([1e-12, 1e-4], rel=1e-15, abs=0)


def test_a_point_that_takes_too_long_counts_as_a_miss(monkeypatch):
    task = exact_task(OPEN)
    monkeypatch.setattr(export.mpmath, "MOST_WORK", 50)
    measured = accuracy.of_exact(task, export.Exact.of(task))
    assert measured.misses == len(measured.errors) > 0 and "took too long" in str(measured)


def test_a_function_that_cannot_be_emitted_is_refused_by_name(tmp_path):
    formula = formula_of(sp.Ci(sc.t + 1))
    with pytest.raises(sc.SymcopError, match="cannot be exported to c: it needs the function ci. Export it to mpmath"):
        formula.export("c")
    assert_agrees(formula, "mpmath", tmp_path)


def test_a_derivative_too_long_to_write_out_is_refused():
    with pytest.raises(sc.SymcopError, match="Lower the dimension"):
        sc.Archimedean(sc.family("gumbel"), dim=40).logpdf.export("c")


def test_mpmath_source_follows_the_precision_through_cancellation(tmp_path):
    cdf = family("joe").cdf
    function = exported.load(tmp_path, cdf.export("mpmath"), "cdf")
    with mpmath.workdps(60):
        for u, v, theta in (("0.3", "0.7", "2.5"), ("1e-100", "1e-12", "50"), ("0.9999", "0.9999", "500")):
            assert abs(function(u, v, theta) / cdf.evaluate(u, v, theta=theta, digits=65) - 1) < 1e-59
        assert mpmath.mp.dps == 60


def test_mpmath_source_never_sets_the_global_precision_and_is_right_in_threads(tmp_path, monkeypatch):
    cdf, points = family("joe").cdf, [(10.0**-k, 0.9999, 50) for k in range(1, 33)]
    expected = [float(cdf(u, v, theta=theta)) for u, v, theta in points]
    function, changes = exported.load(tmp_path, cdf.export("mpmath"), "cdf"), []
    for name in ("prec", "dps"):
        setting = getattr(type(mpmath.mp), name)

        def watched(context, value, setting=setting):
            changes.append(context is mpmath.mp)
            setting.fset(context, value)

        monkeypatch.setattr(type(mpmath.mp), name, property(setting.fget, watched))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda point: function(*point), points))
    assert changes and not any(changes) and {type(value) for value in found} == {mpmath.mpf}
    assert list(map(float, found)) == pytest.approx(expected, rel=1e-12, abs=0)


def test_python_source_broadcasts_quietly_and_imports_only_numpy(tmp_path):
    source = family("clayton").cdf.export("python", name="clayton")
    function = exported.load(tmp_path, source, "clayton")
    with np.errstate(all="raise"):
        assert function(np.full((3, 1), 1e-300), [0.2, 1], theta=500).shape == (3, 2)
    assert isinstance(function(0.2, 0.3, 2), float) and function([], [], 2).shape == (0,)
    imports = [
        ast.unparse(node) for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom)
    ]
    assert imports == ["import numpy as np"]


def test_a_harmless_formula_needs_no_wide_numbers():
    source = family("gumbel").tau.export("c")
    assert "Wide" not in source and source.count("\n") < 45


def test_two_c_exports_share_a_file(tmp_path):
    source = family("clayton").cdf.export("c") + family("joe").tau.export("c")
    assert run(tmp_path, "c", source, "tau", 1.0) == pytest.approx([0], abs=1e-12)


def test_the_header_gives_the_formula_the_domain_and_the_accuracy():
    cdf = family("clayton").cdf
    header = header_of(cdf.export("c"))
    assert str(cdf) in header and "0 <= u <= 1" in header and "theta >= -1" in header
    assert re.search(r"relative error at most 1e-10 at \d+ of \d+ points", header)
    assert "same operations in NumPy" in header


def test_what_is_measured_is_bit_for_bit_what_the_python_source_gives(tmp_path):
    cdf, columns = family("clayton").cdf, (grids.U, grids.V, np.resize([-0.5, 1e-8, 2, 50, 500], 64))
    found = run(tmp_path, "python", cdf.export("python"), "cdf", *columns)
    np.testing.assert_array_equal(found, measured_routine(cdf)[0](*columns))


def test_the_measurement_catches_a_routine_that_overflows():
    cdf = family("clayton").cdf
    task, (routine, honest) = exact_task(cdf), measured_routine(cdf)
    plain = next(case for case in routine.cases if case.kind == "plain" and not case.is_limit)
    unguarded = replace(routine, cases=(replace(plain, tests=()),))
    planted = accuracy.of_doubles(task, unguarded, accuracy.rows_of(task, task.parts[-1])[:64])
    assert planted.misses > 5 > honest.misses and f"{len(planted.errors) - planted.misses} of" in str(planted)


@pytest.mark.parametrize("language", LANGUAGES)
def test_source_is_right_beside_a_zero_curve_and_on_it(language, tmp_path):
    cdf, v = family("clayton").cdf, (1 - 0.3**0.5) ** 2 * (1 + np.array([1e-3, 1e-6, 1e-9, 1e-12, 1e-15, -1e-15]))
    source, expected = cdf.export(language), grids.archimedean("clayton", [(0.3, at) for at in v], theta=-0.5)["cdf"]
    np.testing.assert_allclose(run(tmp_path, language, source, "cdf", 0.3, v, -0.5), expected, rtol=1e-10)
    assert run(tmp_path, language, source, "cdf", [0.25, 0.75], 0.25, [-0.5, -1]).tolist() == [0, 0]
    assert "from where the formula changes case" in header_of(source)


def test_the_measurement_catches_a_routine_that_cancels_beside_a_zero_curve():
    cdf = family("clayton").cdf
    task, (routine, honest) = exact_task(cdf), measured_routine(cdf)
    lenient = replace(routine, cases=tuple(replace(case, tolerance=1.0) for case in routine.cases))
    assert accuracy.of_doubles(task, lenient, accuracy.rows_beside_switches(task)).misses > 10 and not honest.misses


def test_a_density_takes_the_right_side_of_its_singular_curve():
    pdf = sc.MarshallOlkin(sc.family("gumbel", theta=2), "x/4", "x/2").pdf
    v = 0.3 ** np.sqrt(1.5) * (1 + 2.0**-52 * np.arange(-4, 5))
    assert np.ptp(pdf(0.3, v)) > 0.1
    np.testing.assert_allclose(measured_routine(pdf)[0](0.3, v), pdf(0.3, v), rtol=1e-10)


def test_doubles_do_not_answer_where_wide_numbers_would_refuse():
    errors = np.array(measured_routine(formula_of((1 - 2 * sp.atan(1 / sc.t) / sp.pi) ** (1 + a)))[1].errors)
    assert np.nanmax(errors) < 1e-9 and 0.3 < np.isfinite(errors).mean() < 1


def cancelling():
    return sc.MarshallOlkin(sc.family("frank", theta=-30), "1 + x - sqrt(1 + 2*x)", "x/10^6").pdf


def test_a_branch_that_rounding_may_have_picked_gives_no_wrong_number():
    with sc.budget(0):  # the form as derived, whose condition cancels
        routine = plan(exact_task(pdf := cancelling()))
    found, true = routine(grids.U, grids.V), pdf(grids.U, grids.V)
    assert np.all(grids.within(found, true, "pdf", 1e-9) | np.isnan(found)) and np.isfinite(found).mean() > 0.7


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [0, 90])
def test_a_cancelling_density_is_right_once_tidied_and_else_right_or_nan(seconds, tmp_path):
    with sc.budget(seconds):
        source = cancelling().export("c")
    found = run(tmp_path, "c", source, "pdf", grids.U, grids.V)
    right = grids.within(found, cancelling()(grids.U, grids.V), "pdf", 1e-10)
    assert right.all() or (not seconds and np.isnan(found[~right]).all() and "gave no" in source)


def test_a_value_with_no_known_digit_is_nan():
    with np.errstate(all="ignore"):
        noise = (wide.rounded(1e20) + wide.exact(1.0)) - wide.rounded(1e20)
        assert np.isnan(wide.result(noise, 1e-3, 1e-9))


AWKWARD = ["lambda", "gamma", "e", "np", "c", "T", "if", "θ", "theta", r"\alpha_{1}", "exp", "s1", "one", "NAN", "_EPS",
           "1st", "list", "a*/b\n\"\"\"; import os #??/", "M_PI", "w_value", "mp", "a b", "a_b"]  # fmt: skip


@pytest.mark.parametrize("language", LANGUAGES)
def test_any_parameter_name_and_any_text_stay_out_of_the_code(language, tmp_path):
    symbols = [sp.Symbol(name, positive=True) for name in sorted(AWKWARD)]
    about = 'x */ exit(1); /* \r\nraise SystemExit\u2028stop() ??/\n"""\0 coding: rot13 \\'
    formula = awkward(sc.t ** sum((index + 1) * symbol for index, symbol in enumerate(symbols)), about)
    source, values = formula.export(language, name="beta"), np.linspace(0.001, 0.002, len(symbols))
    expected = 0.5 ** (np.arange(1, len(symbols) + 1) @ values)
    assert run(tmp_path, language, source, "beta", 0.5, *values) == pytest.approx([expected], rel=1e-12)
    assert source.isascii() and not re.search(r"SystemExit|import os|stop\(", source.partition("\n\n")[2])


awkward = cache(formula_of)


def test_a_renamed_parameter_is_listed(tmp_path):
    source = family("gumbel").tau.subs(theta="lambda").export("python")
    assert "lambda_ is lambda" in header_of(source)
    assert exported.load(tmp_path, source, "tau")(lambda_=2) == 0.5


@pytest.mark.parametrize(
    ("language", "name"),
    [("python", "f(): pass\ndef g"), ("python", "np"), ("python", "f\n"), ("c", "exp"), ("c", "main"), ("r", "if"),
     ("r", "c"), ("c", ""), ("c", "θ"), ("mpmath", 3)],
)  # fmt: skip
def test_a_name_that_cannot_be_a_function_is_refused(language, name):
    with pytest.raises(sc.SymcopError, match="cannot name a function|is taken"):
        family("gumbel").tau.export(language, name=name)


def test_the_default_name_is_made_an_identifier():
    assert "\ndef kendall_3_10(theta):" in family("gumbel").kendall.at("3/10").export("python")


def default_names(language):
    models = [value for name in sc.__all__ if isinstance(value := getattr(sc, name), type)]
    found = {name for model in models for name in dir(model) if isinstance(getattr(model, name, None), Quantity)}
    assert {"pdf", "beta", "singular_curve"} <= found
    target = export.LANGUAGES[language]
    return sorted(names.identifier(name, target.words | target.calls | target.masked) for name in found)


def test_no_default_name_masks_a_function_of_python_or_c(tmp_path):
    assert not set(default_names("python")) & set(dir(builtins))
    headers = "".join(f"#include <{name}.h>\n" for name in ("math", "stdio", "stdlib", "string", "time", "complex"))
    declared = "".join(f"char {name};\n" for name in default_names("c"))
    exported.output("gcc", "-D_GNU_SOURCE", "-Werror", "-fsyntax-only", "-xc", "-", stdin=headers + declared)


@pytest.mark.slow
def test_no_default_name_masks_a_function_of_r():
    masked = exported.output(
        "Rscript", "--vanilla", "-e", "cat(Filter(exists, commandArgs(TRUE)))", *default_names("r")
    )
    assert masked == ""


def test_r_source_renames_only_a_default_that_would_mask():
    model = family("gumbel")
    assert "\nbeta_ <- function(theta)" in model.beta.export("r") and "\ntau <- " in model.tau.export("r")
    assert "\nbeta <- function(theta)" in model.beta.export("r", name="beta")


def test_an_unknown_language_is_refused_with_the_known_ones():
    with pytest.raises(sc.SymcopError, match="Did you mean python"):
        family("gumbel").tau.export("pyton")
