import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import symcop as sc
from symcop.algebra import budget
from symcop.formulas import closing

DERIVE = "import symcop as sc\nwith sc.budget(90): print(sc.Archimedean(sc.family('gumbel')).tau.closed)"
ENDLESS = """
import signal, time
signal.signal(signal.SIGINT, signal.default_int_handler)
import symcop as sc
from symcop.algebra import budget
with sc.budget(600):
    budget.run(map, int, [1])
    print("ready", flush=True)
    budget.run(map, {})
"""


def test_work_stuck_in_c_is_stopped_and_earlier_results_are_kept():
    assert budget.run(map, int, ["1"]).results == (1,)
    with sc.budget(1):
        run = budget.run(map, pow, [2, 9], [3, 9**9])
    assert (run.results, run.timed_out) == ((8,), True)
    assert budget.run(map, int, ["2"]).results == (2,)


def test_a_form_that_runs_out_of_time_stays_open_and_says_so():
    tau = sc.Archimedean(sc.family("gumbel")).tau
    with sc.budget(1e-4):
        assert not tau.closed
        assert "Time ran out" in tau.note
        assert float(tau.evaluate(theta=4)) == 0.75
    assert tau.closed


def test_a_search_that_runs_out_of_time_leaves_the_others_remembered(monkeypatch):
    assert sc.Archimedean(sc.family("nelsen2")).tau.closed
    with sc.budget(1e-4):
        assert not sc.Archimedean(sc.family("gumbel")).tau.closed
    monkeypatch.delattr(budget, "run")
    assert sc.Archimedean(sc.family("nelsen2")).tau.closed


def test_the_budget_works_in_a_thread():
    def closed():
        with sc.budget(90):
            return sc.Archimedean(sc.family("nelsen2")).tau.closed

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(closed).result()


def test_the_budget_works_in_a_script_with_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(DERIVE)
    assert subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True) == "True\n"


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize(("stop", "work"), [(signal.SIGINT, "pow, [9], [9**9]"), (signal.SIGTERM, "time.sleep, [500]")])
def test_an_interrupt_leaves_no_process_behind(stop, work):
    command = [sys.executable, "-c", ENDLESS.format(work)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        parent.stdout.readline()
        workers = psutil.Process(parent.pid).children()
        time.sleep(0.5)
        parent.send_signal(stop)
    _, alive = psutil.wait_procs(workers, timeout=15)
    alive = [worker for worker in alive if worker.status() != psutil.STATUS_ZOMBIE]
    for worker in alive:
        worker.kill()
    assert workers
    assert not alive


@pytest.fixture
def site_hook(tmp_path, monkeypatch):
    """Has the next worker run some code as Python starts."""
    monkeypatch.setattr(budget, "_idle", [])
    closing._kept_search.cache_clear()  # a form that is remembered needs no worker
    monkeypatch.syspath_prepend(tmp_path)
    yield (tmp_path / "sitecustomize.py").write_text
    for worker in budget._idle:
        worker.stop()


def test_what_is_printed_does_not_disable_the_worker(site_hook):
    site_hook("import os, sys; os.write(1, b'\\x80 no end of line'); print('held back'); print('no', file=sys.stderr)")
    assert budget.run(map, os.write, [1, 2], [b"noise", b"noise"]) == budget.Run((5, 5))
    assert sc.Archimedean(sc.family("nelsen2")).tau.closed


def test_a_worker_that_cannot_start_is_reported_as_such(site_hook, monkeypatch):
    site_hook("import os; os.write(2, b'no licence'); os._exit(3)")
    tau = sc.Archimedean(sc.family("gumbel")).tau
    assert tau.note == "Closing failed (the worker process did not start: no licence), so the form stays open."
    assert float(tau.evaluate(theta=4)) == 0.75
    monkeypatch.setattr(sys, "executable", "/no/such/python")
    assert "FileNotFoundError" in budget.run(map, int, ["1"]).failure


def test_a_worker_that_dies_is_reported_as_such():
    assert budget.run(map, os._exit, [7]) == budget.Run((), failure="the worker process ended with status 7")


def test_no_thread_waits_on_input_while_a_task_runs():
    """On Windows, importing NumPy beside a pending read deadlocks."""
    others = "[f.f_code.co_name for f in __import__('sys')._current_frames().values()]"
    (running,) = budget.run(map, eval, [others]).results
    assert sorted(running) in (["<module>", "_end_with"], ["<listcomp>", "_end_with"])


@pytest.mark.skipif(not budget.HAS_TIMER, reason="the budget is wall time here")
def test_waiting_for_a_core_is_not_charged_but_a_stuck_task_ends():
    with sc.budget(0.3):
        assert budget.run(map, time.sleep, [0.5]) == budget.Run((None,))
    with sc.budget(0.01):
        assert budget.run(map, time.sleep, [500]).timed_out


@pytest.mark.parametrize("seconds", [-1, float("nan"), "ten"])
def test_a_bad_budget_is_refused(seconds):
    with pytest.raises(sc.SymcopError, match="number of seconds"), sc.budget(seconds):
        pass


def test_a_model_is_the_same_under_any_budget():
    def build():
        mixture = sc.compound(sc.family("nelsen8"), "theta", density="1/(theta*log(2))", support=(2, 4))
        return mixture, sc.Tilted(sc.family("clayton", theta=2), [[1, "1/20"], ["1/2", 1]]).lambda_lower.definition

    with sc.budget(0):
        hurried = build()
    assert hurried == build()


def test_a_tail_that_numbers_cannot_reach_has_its_value_under_any_budget():
    tail = sc.Archimedean(sc.family("bb3", delta=1)).lambda_lower
    with sc.budget(0):
        assert (tail(theta=1.0001), tail.evaluate(theta=1.0001), tail.numeric()(theta=1.0001)) == (1, 1, 1)
        assert not tail.closed
