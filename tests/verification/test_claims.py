from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import pytest
import sympy as sp

import symcop as sc


@pytest.fixture(scope="module")
def claims():
    tau = sc.Archimedean(sc.family("gumbel")).tau
    return [
        sc.claim("right", tau, printed="1 - 1/theta"),
        sc.claim("misprint", tau, printed="1 + 1/theta", corrected="1 - 1/theta"),
        sc.claim("bad correction", tau, printed="1 + 1/theta", corrected="1 - 2/theta"),
        sc.claim("no misprint", tau, printed="1 - 1/theta", expected="refuted"),
    ]


EXPECTED = [True, True, False, False]


def test_each_claim_and_its_correction_is_verified(claims):
    seen = []
    results = sc.verify_claims(claims, on_result=seen.append)
    assert [result.as_expected for result in results] == EXPECTED
    assert len(seen) == len(claims)


def test_a_claim_that_hangs_or_fails_loses_no_other(claims):
    (assertion,) = claims[0].printed
    endless = sp.Pow(9, 9**9, evaluate=False)  # worked out when the worker unpickles it
    hangs, fails = (
        replace(claims[0], printed=(replace(assertion, **change),)) for change in ({"claim": endless}, {"region": None})
    )
    (late,) = sc.verify_claims([hangs], seconds=1)
    assert (late.verdict.status, late.as_expected) == ("undecided", False)
    assert "ran past" in late.verdict.note
    failed, fine = sc.verify_claims([fails, claims[0]])
    assert "failed" in failed.verdict.note
    assert fine.as_expected


@pytest.mark.slow
def test_claims_run_on_a_process_pool(claims):
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        assert [result.as_expected for result in sc.verify_claims(claims, pool)] == EXPECTED


@pytest.mark.slow
def test_claims_run_on_a_dask_cluster(claims):
    distributed = pytest.importorskip("dask.distributed", reason="Dask is an extra")
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, distributed.Client(cluster) as client:
        assert [result.as_expected for result in sc.verify_claims(claims, client.get_executor())] == EXPECTED
