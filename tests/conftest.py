import pytest
from hypothesis import HealthCheck, settings

from symcop.algebra.budget import budget

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def roomy_budget():
    """The budget is wall time, and no result may depend on how busy the test machine is."""
    with budget(90):
        yield
