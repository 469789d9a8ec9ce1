"""A process in which NumPy's AVX-512 kernels are off, since symcop picks other forms on such processors."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from unittest import mock

from numpy._core._multiarray_umath import __cpu_dispatch__, __cpu_features__

AVX512 = [name for name in __cpu_dispatch__ if name.startswith(("AVX512", "X86_V4"))]


def call(function, *arguments):
    return _pool().submit(function, *arguments).result()


@cache
def _pool():
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with mock.patch.dict(os.environ, NPY_DISABLE_CPU_FEATURES=" ".join(AVX512)):
        assert pool.submit(_kernels_in_use).result() == []
    return pool


def _kernels_in_use():
    return [name for name in AVX512 if __cpu_features__[name]]
