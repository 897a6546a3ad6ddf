import pytest
from numba import typeof

import streetroute
from streetroute.runs.kernels_ahead import CALLS
from streetroute.solvers.search.insertion import _try_pickup_stops


@pytest.fixture(scope="module", autouse=True)
def every_kind_of_run(helsinki):
    trips = streetroute.generate_requests(helsinki, 8, duration=60)
    streetroute.plan_routes(helsinki, trips)
    streetroute.plan_routes(helsinki, trips, vehicles=2, iterations=10)
    streetroute.simulate(helsinki, trips)


@pytest.mark.parametrize("work", CALLS)
def test_what_is_compiled_ahead_is_what_a_run_needs(work):
    for kernel, *arguments in CALLS[work]():
        assert kernel is _try_pickup_stops or tuple(map(typeof, arguments)) in kernel.entry.overloads, kernel.__name__
