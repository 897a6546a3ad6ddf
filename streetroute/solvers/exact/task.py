"""One shuttle's problem in contiguous tables of only the stops in play.

A unit is what a move serves at the least: one event, or one given cluster. Units are sorted with drop-offs
first and then by their riders' numbers, so that serving a stop's events one by one in that order keeps
within seats and position shifts whenever the whole stop does.
"""

from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.solvers.core.drives import drive_table
from streetroute.solvers.core.instance import NO_SHIFT_LIMIT, TOLERANCE_S, Instance, Terms, is_aboard, option_at, record
from streetroute.solvers.core.traffic_factor import driven, steps_of
from streetroute.solvers.exact.traffic_bounds import between, easiest, erosion, horizons, may_pay_to_wait

# Serving a unit changes the load by `seats` and `wheelchairs`, and the cost of a second by `rate` when busy and
# by `standing_rate` when idle.
# It may be served while the counts of pickups and of drop-offs so far lie between
# its `..._from` and `..._to`. Times and walks are the most (or for `horizon`, least) favourable of its area.
UNIT = record(
    ints="pickups dropoffs seats wheelchairs pickups_from pickups_to dropoffs_from dropoffs_to",
    floats="boarding rate standing_rate walk_cost release horizon deadline least_leg",
    keys="key",
)
# A unit at one place. Outside its area, `walk_cost` is infinite.
SPOT = record(floats="walk_cost release deadline")
# A rider's two units; `pickup` is -1 for one who is aboard.
TRIP = record(ints="pickup dropoff", floats="least_ride max_ride")
# `load` and `wheelchairs` are aboard, of `capacity` and `spaces`. A second costs `parked_rate` before setting out.
# The rest is about the pace: no factor is above `slowest` or below `cheapest`, nor below `quickest` while any label
# is under way. For `erosion` and `late_s`, see traffic.py.
START = record(
    ints="load wheelchairs pickups capacity spaces may_join",
    floats="time cost rate standing_rate parked_rate end_s slowest quickest cheapest erosion late_s",
)
EXACT_KEYS = 63


class Task(NamedTuple):
    """`drive` has a last row for the shuttle's start and a last column for its end. `before[u]` holds, as
    bits, the units that must be served at earlier stops than u. `reach[p, u]` is a lower bound on the time
    from leaving p to arriving in u's area by any route, which needs no triangle inequality. Both are before the
    `pace`. That is empty, and folded into them, if it cannot change while the shuttle is out."""

    terms: Terms
    start: np.ndarray
    units: np.ndarray
    spots: np.ndarray
    trips: np.ndarray
    before: np.ndarray
    drive: np.ndarray
    reach: np.ndarray
    pace: np.ndarray
    easiest: np.ndarray


def new_task(instance: Instance, vehicle: int, units: list[list[int]], places: np.ndarray, *, may_join: bool) -> Task:
    """`units` lists the events of each unit, and `places` the stops in play."""
    members = np.array([(unit, event) for unit, events in enumerate(units) for event in events])
    spots = np.empty((len(units), len(places)), SPOT)
    _fill_spots(instance, members, places, spots)
    return task_with_spots(instance, vehicle, members, places, spots, may_join)


def task_with_spots(
    instance: Instance, vehicle: int, members: np.ndarray, places: np.ndarray, spots: np.ndarray, may_join: bool
) -> Task:
    """`members` pairs each event with its unit."""
    count, shuttle = len(spots), instance.vehicles[vehicle]
    task = Task(
        instance.terms,
        np.zeros(1, START),
        np.zeros(count, UNIT),
        spots,
        np.zeros(np.count_nonzero(members[:, 1] & 1), TRIP),
        np.zeros((count, (count + 63) // 64), np.int64),
        drive_table(instance.drives, np.append(places, shuttle["start"]), np.append(places, shuttle["end"])),
        np.zeros((len(places) + 1, count), np.float32),
        instance.drives.pace[:0],
        instance.drives.pace[:0],
    )
    task.start["may_join"] = may_join
    if count <= EXACT_KEYS:
        task.units["key"] = 1 << np.arange(count)
    else:
        task.units["key"] = np.random.default_rng(0).integers(1 << 63, size=count)
    _fill_units(instance, task, members, vehicle)
    if len(instance.drives.pace):
        has_limits = min(task.trips["max_ride"].min(), shuttle["max_duration"]) < np.inf
        task = _with_pace(task, instance.drives.pace, has_limits)
    _fill_reach(
        task, np.full(task.reach.shape, np.inf, np.float32), np.full((count, count), np.inf), places.astype(int)
    )
    return task


def _with_pace(task: Task, pace: np.ndarray, has_limits: bool) -> Task:
    """With limits on rides or the route, a plan may have to wait for traffic to ease, and branches make labels late."""
    start = task.start[0]
    must_end_s, will_end_s, start["late_s"] = horizons(pace, task.units, task.terms.stop_s, task.drive, start)
    usual = between(pace, start["time"], must_end_s if has_limits else will_end_s)
    steps = between(pace, start["time"], must_end_s) if may_pay_to_wait(task.terms) else usual
    factors = steps["factor"]
    if len(usual) == 1 and factors.min() == factors[0]:
        return task._replace(drive=(task.drive * factors[0]).astype(np.float32))
    start["slowest"], start["quickest"], start["cheapest"] = factors.max(), usual["factor"].min(), factors.min()
    start["erosion"] = erosion(usual)
    return task._replace(pace=steps_of(steps["from_s"], factors), easiest=easiest(steps))


@inline_kernel
def travel(task: Task, rates: np.record, time: float, drive_s: float) -> tuple[float, float]:
    """The cost and the real seconds of a drive, under a record's `rate` and `idle_rate`.

    A shuttle might stand until the pace eases. So what driving costs beyond idling is priced at the easiest pace.
    """
    if not len(task.pace):
        return (rates.rate + task.terms.driving) * drive_s, drive_s
    leg, extra = driven(task.pace, time, drive_s), rates.rate - rates.idle_rate + task.terms.driving
    return rates.idle_rate * leg + (extra * driven(task.easiest, time, drive_s) if extra > 0 else 0.0), leg


@inline_kernel
def least_drive_rate(task: Task, rates: np.record) -> float:
    """The least that `travel` can cost for each second of the table."""
    start = task.start[0]
    return (rates.rate + task.terms.driving) * start.cheapest + rates.idle_rate * (start.quickest - start.cheapest)


def units_of(instance: Instance, riders: np.ndarray) -> list[list[int]]:
    """The events still to serve for these riders, by given cluster or else one by one, in the units' order."""
    records = instance.requests[riders]
    order = np.argsort(records["queue"])
    events = np.concatenate([2 * riders[order] + 1, 2 * riders[order][np.isnan(records["picked_up"][order])]])
    units: dict[int, list[int]] = {}
    for event, cluster in zip(events.tolist(), instance.events["cluster"][events].tolist(), strict=True):
        units.setdefault(cluster if cluster >= 0 else -1 - event, []).append(event)
    return list(units.values())


def area_of(instance: Instance, events: list[int]) -> np.ndarray:
    """The places common to the windows of some events."""
    area = None
    for first, last in instance.events[["first", "last"]][events].tolist():
        places = instance.options["place"][first:last]
        area = places if area is None else np.intersect1d(area, places, assume_unique=True)
    assert area is not None
    return area.astype(int)


@lean_kernel
def _fill_spots(instance: Instance, members: np.ndarray, places: np.ndarray, spots: np.ndarray) -> None:
    for unit in range(len(spots)):
        for spot in spots[unit]:
            spot.walk_cost, spot.release, spot.deadline = 0.0, -np.inf, np.inf
    for index in range(len(members)):
        event = members[index, 1]
        rider = instance.requests[event >> 1]
        for place in range(len(places)):
            spot, found = spots[members[index, 0], place], option_at(instance, event, places[place])
            if found < 0:
                spot.walk_cost = np.inf
                continue
            option = instance.options[found]
            spot.walk_cost += option.walk_cost
            spot.release, spot.deadline = max(spot.release, option.release), min(spot.deadline, option.deadline)
            if is_aboard(instance, event >> 1):
                spot.deadline = min(spot.deadline, rider.picked_up + rider.max_ride)


@lean_kernel
def _fill_units(instance: Instance, task: Task, members: np.ndarray, vehicle: int) -> None:
    terms, start, shuttle = instance.terms, task.start[0], instance.vehicles[vehicle]
    start.time, start.cost = shuttle.start_s, shuttle.fixed_cost
    start.capacity, start.spaces = shuttle.capacity, shuttle.wheelchairs
    start.parked_rate = terms.vehicle
    start.slowest = start.quickest = start.cheapest = 1.0
    horizon = shuttle.start_s
    for number in range(len(task.units)):
        unit = task.units[number]
        unit.walk_cost, unit.release, unit.horizon, unit.deadline = np.inf, np.inf, -np.inf, -np.inf
        unit.pickups_to = unit.dropoffs_to = NO_SHIFT_LIMIT
        for spot in task.spots[number]:
            if spot.walk_cost < np.inf:
                unit.walk_cost, unit.release = min(unit.walk_cost, spot.walk_cost), min(unit.release, spot.release)
                unit.horizon, unit.deadline = max(unit.horizon, spot.release), max(unit.deadline, spot.deadline)
        horizon = max(horizon, unit.horizon)
    # Nothing is gained by setting out after the last release, and the last change of pace.
    if len(instance.drives.pace):
        horizon = max(horizon, instance.drives.pace[-1].from_s)
    start.end_s = min(shuttle.end_s, horizon + shuttle.max_duration)
    trips = 0
    for index in range(len(members)):
        unit, event = task.units[members[index, 0]], members[index, 1]
        rider, aboard = instance.requests[event >> 1], is_aboard(instance, event >> 1)
        place_in_queue, pickup = -rider.overtaken, -1
        for other in range(len(members)):
            beside = members[other, 1]
            place_in_queue += beside & 1 and instance.requests[beside >> 1].queue < rider.queue
            pickup = members[other, 0] if beside == event - 1 else pickup
        # Idle time with a rider aboard might be spent before the pickup instead, at the cheaper weight.
        idle_ride = terms.ride if aboard else min(terms.ride, rider.wait)
        unit.boarding += rider.boarding
        if event & 1:
            unit.dropoffs, unit.seats = unit.dropoffs + 1, unit.seats - rider.seats
            unit.wheelchairs -= rider.wheelchairs
            unit.rate, unit.standing_rate = unit.rate - terms.ride, unit.standing_rate - idle_ride
            unit.dropoffs_from = max(unit.dropoffs_from, place_in_queue - terms.dropoff_shift)
            unit.dropoffs_to = min(unit.dropoffs_to, place_in_queue + terms.dropoff_shift)
            trip = task.trips[trips]
            trip.pickup, trip.dropoff, trip.max_ride, trips = pickup, members[index, 0], rider.max_ride, trips + 1
        else:
            unit.pickups, unit.seats = unit.pickups + 1, unit.seats + rider.seats
            unit.wheelchairs += rider.wheelchairs
            unit.rate += terms.ride - rider.wait
            unit.standing_rate += idle_ride - rider.wait
            unit.pickups_from = max(unit.pickups_from, place_in_queue - terms.pickup_shift)
            unit.pickups_to = min(unit.pickups_to, place_in_queue + terms.pickup_shift)
            start.parked_rate += rider.wait
            start.cost += rider.wait * (start.time - rider.ready)
        if aboard:
            start.load, start.pickups = start.load + rider.seats, start.pickups + 1
            start.wheelchairs += rider.wheelchairs
            start.parked_rate += terms.ride
            start.cost += terms.ride * (start.time - rider.picked_up)
    start.rate = start.standing_rate = start.parked_rate + terms.duty


@lean_kernel
def _fill_reach(task: Task, direct: np.ndarray, apart: np.ndarray, area: np.ndarray) -> None:
    """Fill `reach` from the shortest paths between whole areas, then what follows from it. The rest is scratch."""
    count, places, stop_s = len(task.units), task.spots.shape[1], task.terms.stop_s
    for unit in range(count):
        size = 0
        for place in range(places):
            area[size], size = place, size + (task.spots[unit, place].walk_cost < np.inf)
        for origin in range(places + 1):
            for place in area[:size]:
                direct[origin, unit] = min(direct[origin, unit], task.drive[origin, place])
    for unit in range(count):
        task.units[unit].least_leg = direct[places, unit]
    for unit in range(count):
        for place in range(places):
            for other in range(count if task.spots[unit, place].walk_cost < np.inf else 0):
                apart[unit, other] = min(apart[unit, other], direct[place, other])
                if other != unit:
                    task.units[other].least_leg = min(task.units[other].least_leg, direct[place, other])
    # A stop between two areas is a real one, unless its events can join a stop in either.
    call = stop_s / task.start[0].slowest
    pause = 0.0 if task.start[0].may_join else call
    for via in range(count):
        for unit in range(count):
            for other in range(count):
                apart[unit, other] = min(apart[unit, other], apart[unit, via] + pause + apart[via, other])
    for origin in range(places + 1):
        for unit in range(count):
            least = np.float64(direct[origin, unit])
            for via in range(count):
                least = min(least, direct[origin, via] + call + apart[via, unit])
            task.reach[origin, unit] = least * (1 - 1e-6)
    for trip in task.trips:
        if trip.pickup >= 0:
            task.before[trip.dropoff, trip.pickup >> 6] |= 1 << (trip.pickup & 63)
            trip.least_ride = np.inf
            for place in range(places):
                if task.spots[trip.pickup, place].walk_cost < np.inf:
                    least = task.reach[place, trip.dropoff] * task.start[0].quickest
                    trip.least_ride = min(trip.least_ride, least + stop_s + task.units[trip.dropoff].boarding)
    for unit in range(count):
        for other in range(count):
            if other != unit and task.units[unit].release > task.units[other].deadline + 2 * TOLERANCE_S:
                task.before[unit, other >> 6] |= 1 << (other & 63)
