import pytest
from hypothesis import HealthCheck, settings

import streetroute

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def helsinki():
    return streetroute.load_network("helsinki")


@pytest.fixture(scope="session")
def free_flow():
    """Helsinki with the times that can be worked out from its raw map."""
    return streetroute.load_network("helsinki", traffic="none")
