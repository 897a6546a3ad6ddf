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
