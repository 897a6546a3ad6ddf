"""Keep a late route valid for the solvers, which know only limits that must hold."""

import math

import numpy as np

from streetroute.live.fleet.live_riders import ON_TIME, AllowedDelay
from streetroute.live.state import LiveState
from streetroute.model.pace import arrival


def allow_lateness(live: LiveState, vehicle: int) -> None:
    """Put off the limits of a route's riders, and the end of its shift, by no more than the route now needs."""
    plan, instance = live.plan, live.plan.instance
    shuttle = instance.vehicles[vehicle]
    visits = plan.visits(vehicle)
    for row in plan.riders.delays.keys() & plan.rows_of(visits):
        plan.riders.allow_delay(row, ON_TIME)
    shuttle["end_s"] = live.fleet.shifts[vehicle].vehicle.end_s
    if plan.refresh(vehicle) < math.inf:
        return
    time = shuttle["start_s"]
    stops = plan.stop_records(vehicle)
    pickups: dict[int, tuple[float, float]] = {}
    for stop, options in zip(stops, np.split(instance.options[visits["option"]], stops["first"][1:]), strict=True):
        time = float(max(arrival(plan.pace, time, stop["drive"]) + stop["dwell"], stop["release"]))
        for event, deadline_s in options[["event", "deadline"]].tolist():
            row, is_dropoff = divmod(event, 2)
            late_s = max(0.0, time - deadline_s)
            if is_dropoff:
                rider = instance.requests[row]
                pickup_s, pickup_late_s = pickups.get(row, (rider["picked_up"], 0.0))
                too_long_s = max(0.0, float(time - pickup_s - rider["max_ride"]))
                plan.riders.allow_delay(row, AllowedDelay(pickup_late_s, late_s, too_long_s))
            else:
                pickups[row] = time, late_s
    shuttle["end_s"] = max(shuttle["end_s"], time)
    plan.refresh(vehicle)
