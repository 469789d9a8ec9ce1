"""Calling formulas on floats and arrays."""

import pickle
import subprocess
import sys
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

import symcop as sc
from symcop.numeric import floats

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DATA = np.random.default_rng(0).random((200, 2))
U, V = DATA.T


@pytest.fixture(scope="module")
def clayton():
    return sc.Archimedean(sc.family("clayton"))


def cdf(u, v, theta):
    return (u**-theta + v**-theta - 1) ** (-1 / theta)


def close(expected):
    return pytest.approx(expected, rel=1e-12, abs=0, nan_ok=True)


@pytest.mark.parametrize("name", ["clayton", "gumbel", "frank", "joe", "nelsen2", "nelsen12", "nelsen19"])
def test_edges_are_exact(name):
    copula, levels = sc.Archimedean(sc.family(name)), np.array([0, 1e-300, 0.3, 1 - 1e-16, 1])
    assert copula.cdf(levels, 1, theta=2.5).tolist() == copula.cdf(1, levels, theta=2.5).tolist() == levels.tolist()
    assert copula.cdf(levels, 0, theta=2.5).tolist() == copula.cdf(0, levels, theta=2.5).tolist() == [0] * 5
    assert copula.conditional(levels[:, None], [0, 1], theta=2.5)[:-1].tolist() == [[0, 1]] * 4


def test_a_density_on_an_edge_is_its_limit(clayton):
    assert clayton.pdf([0, 1, 0.5, 1], [0.4, 0.4, 0, 1], theta=2) == close([0, 3 * 0.4**2, 0, 3])


def test_the_zero_region_is_exact(clayton):
    u, v = U / 4, V / 4
    for formula in (clayton.cdf, clayton.pdf, clayton.conditional):
        assert not formula(u, v, theta=-0.5).any()
    assert (clayton.logpdf(u, v, theta=-0.5) == -np.inf).all()


def test_nan_stays_at_its_own_point(clayton):
    u, theta = np.array([0.3, np.nan, 0.3, 0.3, np.nan]), np.array([2, 2, np.nan, 2, 2])
    value = cdf(0.3, 0.6, 2.0)
    assert clayton.cdf(u, [0.6, 0.6, 0.6, 0.6, 0], theta=theta) == close([value, np.nan, np.nan, value, np.nan])
    assert clayton.cdf(u, np.full(5, 0.6), theta=2.0) == close([value, np.nan, value, value, np.nan])
    assert np.isnan(clayton.cdf(np.nan, 0.5, theta=2.0))
    assert np.isnan(clayton.cdf(DATA, theta=np.nan)).all()


def test_a_masked_value_counts_as_nan(clayton):
    masked = np.ma.array([0.3, 7.0], mask=[False, True])
    assert clayton.cdf(masked, 0.6, theta=2) == close([cdf(0.3, 0.6, 2.0), np.nan])


def test_arguments_and_parameters_broadcast(clayton):
    u, v, theta = U[:3, None, None] / 2 + 0.5, V[:4, None] / 2 + 0.5, np.array([-0.5, 0.5, 2, 40])
    assert clayton.cdf(u, v, theta=theta) == close(cdf(u, v, theta))
    assert clayton.cdf(DATA.reshape(10, 20, 2), theta=2) == close(cdf(U, V, 2.0).reshape(10, 20))
    assert clayton.cdf(np.empty((0, 2)), theta=2).shape == (0,)
    assert isinstance(clayton.cdf(0.3, 0.6, theta=2.0), float)


def test_an_excluded_parameter_gives_the_limit(clayton):
    assert clayton.cdf(U, V, theta=0.0) == close(U * V)
    assert clayton.cdf.numeric()(U, V, theta=[[0], [2]]) == close(np.array([U * V, cdf(U, V, 2.0)]))


@pytest.mark.parametrize(
    "table", [DATA.astype(np.float32), np.asfortranarray(DATA), DATA[::-3], DATA.tolist(), DATA.astype(">f8")]
)
def test_any_layout_and_type_of_table_gives_float64(clayton, table):
    values = clayton.cdf(table, theta=2.5)
    assert values.dtype == np.float64
    assert values == close(cdf(*np.array(table, float).T, 2.5))


@pytest.mark.parametrize("theta", [2, "2", Fraction(2), np.float32(2), np.int64(2)])
def test_any_type_of_number_is_a_parameter(clayton, theta):
    assert clayton.cdf(DATA, theta=theta) == close(cdf(U, V, 2.0))


def test_inputs_are_left_alone_and_results_are_not_shared(clayton):
    data = DATA.copy()
    first = clayton.cdf(data, theta=2.0)
    clayton.cdf(data[::-1], theta=2.0)
    assert first == close(cdf(U, V, 2.0))
    assert (data == DATA).all()


@pytest.mark.parametrize(
    ("arguments", "named", "message"),
    [
        ((1.5, 0.5), {"theta": 2.0}, r"u must lie in \[0, 1\].*1.5"),
        ((U, V - 1), {"theta": 2.0}, "v must lie in"),
        ((np.array([np.nan, np.inf]), 0.5), {"theta": 2.0}, "u must lie in"),
        ((U, V[:3]), {"theta": 2.0}, r"u has shape \(200,\), v has shape \(3,\)"),
        ((U, V), {"theta": [1, 2]}, r"theta has shape \(2,\)"),
        ((np.full((5, 3), 0.5),), {"theta": 2.0}, r"shape \(n, 2\), not \(5, 3\)"),
        ((U, V, V), {"theta": 2.0}, "passed by name"),
        ((), {"theta": 2.0}, "got 0"),
        ((U, V), {}, "Missing parameter theta"),
        ((U, V), {"theat": 2.0}, "Did you mean theta"),
        ((U, V), {"theta": -2.0}, "theta = -2 is outside the domain"),
        ((U, V), {"theta": np.inf}, "outside the domain"),
        ((0.5, 0.5), {"theta": [2, -3, np.nan]}, "theta = -3 is outside"),
        ((0.5 + 1j, 0.5), {"theta": 2.0}, "u must be a real number"),
        ((0.5, None), {"theta": 2.0}, "v must be a real number"),
        ((["a"], 0.5), {"theta": 2.0}, "u must be a real number"),
        (([[0.1], [0.1, 0.2]], 0.5), {"theta": 2.0}, "u must be a real number"),
    ],
)
def test_bad_input_is_named(clayton, arguments, named, message):
    for function in (clayton.pdf, clayton.pdf.numeric()):
        with pytest.raises(sc.SymcopError, match=message):
            function(*arguments, **named)


def test_a_relation_between_parameters_is_checked_at_every_point():
    copula = sc.Archimedean(sc.family("bb1", where="theta < delta"))
    delta = np.linspace(2, 3, 200)
    assert np.isfinite(copula.cdf(DATA, theta=delta - 1e-9, delta=delta)).all()
    for theta in (2.5, np.where(delta < 3, 1, 3)):
        with pytest.raises(sc.SymcopError, match="outside the domain"):
            copula.cdf(DATA, theta=theta, delta=delta if np.ndim(theta) else 2.0)


def test_a_new_parameter_does_not_recompile(clayton, monkeypatch):
    function = clayton.logpdf.numeric()
    function(DATA, theta=2.0)
    monkeypatch.setattr(floats, "rewrite", None)
    monkeypatch.setattr(floats, "lower", None)
    for theta in (0.01, 1.7, 30.0, 900.0):
        assert function(DATA, theta=theta) == close(clayton.logpdf.numeric(theta=theta)(DATA))


def test_a_value_does_not_depend_on_earlier_calls():
    function = sc.Archimedean(sc.family("frank")).logpdf.numeric()
    first = function(DATA, theta=5.3)
    for theta in np.linspace(0.5, 30, 12):
        function(DATA, theta=theta)
    assert (function(DATA, theta=5.3) == first).all()


def test_threads_change_no_value_and_memory_stays_bounded(clayton):
    data = np.random.default_rng(1).random((3_000_000, 2), np.float32)
    alone = clayton.cdf.numeric(theta=2, threads=1)(data)
    tracemalloc.start()
    together = clayton.cdf.numeric(theta=2, threads=2)(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (alone == together).all()
    np.testing.assert_allclose(alone[::997], cdf(*data[::997].T.astype(float), 2.0), rtol=1e-12)
    assert peak - together.nbytes < 20e6


def test_callables_pickle_into_a_fresh_process_that_never_loads_dask(clayton):
    functions = [clayton.pdf.numeric(theta=2), sc.Archimedean(sc.Generator(phi="(1 - t)**2 - log(t)")).cdf.numeric()]
    expected = [float(function(0.3, 0.6)) for function in functions]
    script = (
        "import pickle, sys; print([float(f(0.3, 0.6)) for f in pickle.load(sys.stdin.buffer)], 'dask' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(functions), capture_output=True, check=True
    )
    assert done.stdout.decode().strip() == f"{expected} False"


def test_pandas_columns_and_frames_work(clayton):
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(DATA, columns=["a", "b"])
    assert clayton.cdf(frame, theta=2) == close(cdf(U, V, 2.0))
    assert clayton.cdf(frame.a, frame.b, theta=frame.a + 1) == close(cdf(U, V, U + 1))
    nullable = pd.DataFrame({"a": [0.3, None], "b": [0.6, 0.6]}, dtype="Float64")
    assert clayton.cdf(nullable, theta=2) == close([cdf(0.3, 0.6, 2.0), np.nan])


def test_dask_arrays_are_mapped_lazily(clayton):
    da = pytest.importorskip("dask.array")
    u, v, function = da.from_array(U, 64), da.from_array(V, 64), clayton.cdf.numeric(theta=2)
    for lazy in (
        function(u, v),
        da.map_blocks(function, u, v),
        function(da.from_array(DATA, (50, 1))),
        clayton.cdf(u, v.rechunk(30), theta=2),
        clayton.cdf(U, V, theta=da.full(200, 2.0, chunks=70)),
    ):
        assert isinstance(lazy, da.Array)
        assert lazy.compute() == close(cdf(U, V, 2.0))
    outside = function(u + 1, v)
    with pytest.raises(sc.SymcopError, match="u must lie in"):
        outside.compute()
    with pytest.raises(sc.SymcopError, match="shapes"):
        function(u, v[:7])


@pytest.mark.slow
def test_callables_run_on_a_cluster_of_processes(clayton):
    distributed, da = pytest.importorskip("dask.distributed"), pytest.importorskip("dask.array")
    u, v = da.from_array(U, 50), da.from_array(V, 50)
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster, cluster.get_client():
        assert da.map_blocks(clayton.cdf.numeric(theta=2), u, v).compute() == close(cdf(U, V, 2.0))
        assert clayton.cdf(u, v, theta=3).compute() == close(cdf(U, V, 3.0))
