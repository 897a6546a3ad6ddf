"""What every plan must satisfy, whichever solver made it."""

from collections import Counter

import pytest

from streetroute import evaluate
from tests.solvers.exhaustive import best_plan


def close_to(cost):
    return pytest.approx(cost, rel=1e-5, abs=0.01)


def stops_of(plan):
    """(place, pickups, drop-offs) for each stop of a plan's only route."""
    (route,) = plan.routes
    return [(stop.place, "".join(stop.pickups), "".join(stop.dropoffs)) for stop in route.stops]


def assert_sound(problem, plan):
    """No rule is broken, the cost is as stated, and each rider appears once."""
    checked = evaluate(problem, plan)
    assert checked.broken == ()
    assert plan.cost == close_to(checked.cost)
    served = [rider for route in plan.routes for stop in route.stops for rider in stop.dropoffs]
    assert Counter(served + [entry.id for entry in plan.unserved]) == Counter(r.id for r in problem.requests)
    assert all(entry.detail for entry in plan.unserved)


def assert_claims_hold(problem, plan, best=None):
    """The plan is no better than exhaustive search allows, and its status and bound are true."""
    assert_sound(problem, plan)
    served, cost = best or best_plan(problem)
    assert plan.served <= served
    if plan.served == served:
        assert plan.cost >= cost - 0.01
        assert plan.bound is None or plan.bound <= cost * (1 + 1e-5) + 0.01
    if plan.status == "optimal":
        assert (plan.served, plan.cost) == (served, close_to(cost))
