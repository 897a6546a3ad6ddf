import pytest

import streetroute
from streetroute.jit.bundles import type_of
from streetroute.jit.workers import AsPart
from streetroute.runs.kernels_ahead import CALLS


@pytest.fixture(scope="module", autouse=True)
def every_kind_of_run(helsinki):
    trips = streetroute.generate_requests(helsinki, 8, duration=60)
    streetroute.plan_routes(helsinki, trips)
    streetroute.plan_routes(helsinki, trips, solver="altmin")
    streetroute.plan_routes(helsinki, trips, vehicles=2, iterations=10)
    streetroute.simulate(helsinki, trips)


@pytest.mark.parametrize("work", CALLS)
def test_what_is_compiled_ahead_is_what_a_run_needs(work):
    for call in CALLS[work]():
        kernel, signature = call[0], tuple(map(type_of, call[1:]))
        if isinstance(call, AsPart):
            assert kernel.part._cache.holds(signature, kernel.part.targetctx), kernel.__name__
        else:
            assert signature in kernel.entry.overloads, kernel.__name__
