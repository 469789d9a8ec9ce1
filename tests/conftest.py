import gc
import os

import pytest
from hypothesis import HealthCheck, settings

# The tests build the same expressions again and again. SymPy reads this as it loads, so symcop is imported later.
os.environ.setdefault("SYMPY_CACHE_SIZE", "50000")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads cost 0.3 s in each of hundreds of processes
gc.set_threshold(100_000, 20, 100)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def roomy_budget():
    """No result may depend on how fast the test machine is."""
    from symcop.algebra.budget import budget

    with budget(90):
        yield


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The tests of one family run together, so that its forms are closed and compiled once."""
    from symcop.generators.families import FAMILIES

    names = {name: entry.name for entry in FAMILIES for name in (entry.name, entry.alias) if name}
    for item in items:
        name = item.callspec.params.get("name") if hasattr(item, "callspec") else None
        if isinstance(name, str) and name in names and not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(names[name]))
