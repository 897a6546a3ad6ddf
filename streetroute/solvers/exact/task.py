"""The problem of one shuttle and a set of riders, in dense tables of only the places in play.

A **unit** is the least that a stop serves: one event, or one given cluster. Its **area** is the places where it can be
served. Units are sorted with drop-offs first and then by their riders' places in the queue. So serving a stop's units
one by one, in that order, keeps within the seats and the position shifts whenever the whole stop does.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.solvers.core.drives import drive_table
from streetroute.solvers.core.instance import NO_SHIFT_LIMIT, TOLERANCE_S, Instance, Terms, is_aboard, option_at, record
from streetroute.solvers.core.traffic_factor import driven, steps_of
from streetroute.solvers.exact.traffic_bounds import between, easiest, erosion, horizons, may_pay_to_wait

#   pickups, dropoffs     how many of its events are of each kind
#   seats, wheelchairs    by how much serving it changes the load
#   rate, standing_rate   by how much it changes the cost of a busy second, and of an idle one
#   ..._from, ..._to      the numbers of pickups and of drop-offs so far between which it may be served
#   walk_cost, release, deadline  the most favourable in its area
#   horizon               the latest release in its area
#   least_leg             the shortest drive to it
#   key                   its part of a state's hash key
UNIT = record(
    ints="pickups dropoffs seats wheelchairs pickups_from pickups_to dropoffs_from dropoffs_to",
    floats="boarding rate standing_rate walk_cost release horizon deadline least_leg",
    keys="key",
)
# A unit at one place. Outside its area, `walk_cost` is infinite.
SPOT = record(floats="walk_cost release deadline")
# A rider's two units. `pickup` is -1 for one who is aboard.
TRIP = record(ints="pickup dropoff", floats="least_ride max_ride")
# The shuttle before it sets out:
#   load, wheelchairs  what is aboard, of its `capacity` and its wheelchair `spaces`
#   may_join           whether several units may share a stop
#   parked_rate        the cost of a second until it sets out
#   slowest, cheapest  the greatest and the least factor of traffic that a plan can meet
#   quickest           the least that a label can meet, as it never waits for traffic to ease
#   erosion, late_s    see traffic_bounds.py
START = record(
    ints="load wheelchairs pickups capacity spaces may_join",
    floats="time cost rate standing_rate parked_rate end_s slowest quickest cheapest erosion late_s",
)
# With up to so many units, a state's key is its bits. With more, it is a sum of random numbers (Zobrist hashing).
EXACT_KEYS = 63


class Task(NamedTuple):
    """The tables that the dynamic programme, AltMin and the MIP work on.

    Attributes:
        terms: The service's rules and weights.
        start, units, spots, trips: Records of the types above. `spots` has a row for each unit.
        before: `before[u]` holds, as bits, the units that must be served at earlier stops than u.
        drive: The drives before traffic, with a last row for the shuttle's start and a last column for its end.
        reach: `reach[p, u]` is a lower bound on the drive from p into u's area, by way of any other stops.
        pace: The traffic. If it cannot change while the shuttle is out, it is empty and is folded into the drives.
        easiest: The pace that has, at each time, the least factor still to come.
    """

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


def new_task(
    instance: Instance,
    vehicle: int,
    units: list[list[int]],
    places: np.ndarray,
    *,
    may_join: bool,
    spots: np.ndarray | None = None,
) -> Task:
    """`units` lists the events of each unit. `spots` stands in for the walks and times that their options have."""
    members = np.array([(unit, event) for unit, events in enumerate(units) for event in events])
    count = len(units)
    shuttle = instance.vehicles[vehicle]
    no_pace = instance.drives.pace[:0]
    if spots is None:
        spots = np.empty((count, len(places)), SPOT)
        _fill_spots(instance, members, places, spots)
    task = Task(
        instance.terms,
        np.zeros(1, START),
        np.zeros(count, UNIT),
        spots,
        np.zeros(np.count_nonzero(members[:, 1] & 1), TRIP),
        np.zeros((count, (count + 63) // 64), np.int64),
        drive_table(instance.drives, np.append(places, shuttle["start"]), np.append(places, shuttle["end"])),
        np.full((len(places) + 1, count), np.inf, np.float32),
        no_pace,
        no_pace,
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
    _fill_reach(task, np.full((count, count), np.inf), np.empty(len(places), int))
    return task


def _with_pace(task: Task, pace: np.ndarray, has_limits: bool) -> Task:
    """The task with the traffic that it can meet. With limits on rides or the route, a plan may wait much longer."""
    start = task.start[0]
    must_end_s, will_end_s, start["late_s"] = horizons(pace, task.units, task.terms.stop_s, task.drive, start)
    usual = between(pace, start["time"], must_end_s if has_limits else will_end_s)
    steps = between(pace, start["time"], must_end_s) if may_pay_to_wait(task.terms) else usual
    factors = steps["factor"]
    if len(usual) == 1 and factors.min() == factors[0]:
        return task._replace(drive=(task.drive * factors[0]).astype(np.float32))
    start["slowest"] = factors.max()
    start["quickest"] = usual["factor"].min()
    start["cheapest"] = factors.min()
    start["erosion"] = erosion(usual)
    return task._replace(pace=steps_of(steps["from_s"], factors), easiest=easiest(steps))


@inline_kernel
def travel(task: Task, rates: np.record, time: float, drive_s: float) -> tuple[float, float]:
    """The cost and the real seconds of a drive, under a record's `rate` and `idle_rate`.

    A shuttle might stand until the pace eases. So what driving costs beyond idling is priced at the easiest pace.
    """
    if not len(task.pace):
        return (rates.rate + task.terms.driving) * drive_s, drive_s
    leg = driven(task.pace, time, drive_s)
    extra = rates.rate - rates.idle_rate + task.terms.driving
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
    windows = (
        instance.options["place"][first:last] for first, last in instance.events[["first", "last"]][events].tolist()
    )
    return reduce(np.intersect1d, windows).astype(int)


@lean_kernel
def _fill_spots(instance: Instance, members: np.ndarray, places: np.ndarray, spots: np.ndarray) -> None:
    for unit in range(len(spots)):
        for spot in spots[unit]:
            spot.walk_cost = 0.0
            spot.release = -np.inf
            spot.deadline = np.inf
    for unit, event in members:
        rider = instance.requests[event >> 1]
        for place, spot in enumerate(spots[unit]):
            found = option_at(instance, event, places[place])
            if found < 0:
                spot.walk_cost = np.inf
                continue
            option = instance.options[found]
            spot.walk_cost += option.walk_cost
            spot.release = max(spot.release, option.release)
            spot.deadline = min(spot.deadline, option.deadline)
            if is_aboard(instance, event >> 1):
                spot.deadline = min(spot.deadline, rider.picked_up + rider.max_ride)


@lean_kernel
def _fill_units(instance: Instance, task: Task, members: np.ndarray, vehicle: int) -> None:
    terms = instance.terms
    start = task.start[0]
    shuttle = instance.vehicles[vehicle]
    start.time = shuttle.start_s
    start.cost = shuttle.fixed_cost
    start.capacity = shuttle.capacity
    start.spaces = shuttle.wheelchairs
    start.parked_rate = terms.vehicle
    start.slowest = start.quickest = start.cheapest = 1.0
    horizon = shuttle.start_s
    for number, unit in enumerate(task.units):
        unit.walk_cost = np.inf
        unit.release = np.inf
        unit.horizon = -np.inf
        unit.deadline = -np.inf
        unit.pickups_to = unit.dropoffs_to = NO_SHIFT_LIMIT
        for spot in task.spots[number]:
            if spot.walk_cost < np.inf:
                unit.walk_cost = min(unit.walk_cost, spot.walk_cost)
                unit.release = min(unit.release, spot.release)
                unit.horizon = max(unit.horizon, spot.release)
                unit.deadline = max(unit.deadline, spot.deadline)
        horizon = max(horizon, unit.horizon)
    # Nothing is gained by setting out after the last release, and the last change of pace.
    if len(instance.drives.pace):
        horizon = max(horizon, instance.drives.pace[-1].from_s)
    start.end_s = min(shuttle.end_s, horizon + shuttle.max_duration)
    trips = 0
    for number, event in members:
        unit = task.units[number]
        rider = instance.requests[event >> 1]
        aboard = is_aboard(instance, event >> 1)
        place_in_queue = -rider.overtaken
        pickup = -1
        for other_unit, other in members:
            place_in_queue += other & 1 and instance.requests[other >> 1].queue < rider.queue
            if other == event - 1:
                pickup = other_unit
        # Idle time with a rider aboard might be spent before the pickup instead, at the cheaper weight.
        idle_ride = terms.ride if aboard else min(terms.ride, rider.wait)
        unit.boarding += rider.boarding
        if event & 1:
            unit.dropoffs += 1
            unit.seats -= rider.seats
            unit.wheelchairs -= rider.wheelchairs
            unit.rate -= terms.ride
            unit.standing_rate -= idle_ride
            unit.dropoffs_from = max(unit.dropoffs_from, place_in_queue - terms.dropoff_shift)
            unit.dropoffs_to = min(unit.dropoffs_to, place_in_queue + terms.dropoff_shift)
            trip = task.trips[trips]
            trip.pickup = pickup
            trip.dropoff = number
            trip.max_ride = rider.max_ride
            trips += 1
        else:
            unit.pickups += 1
            unit.seats += rider.seats
            unit.wheelchairs += rider.wheelchairs
            unit.rate += terms.ride - rider.wait
            unit.standing_rate += idle_ride - rider.wait
            unit.pickups_from = max(unit.pickups_from, place_in_queue - terms.pickup_shift)
            unit.pickups_to = min(unit.pickups_to, place_in_queue + terms.pickup_shift)
            start.parked_rate += rider.wait
            start.cost += rider.wait * (start.time - rider.ready)
        if aboard:
            start.load += rider.seats
            start.pickups += 1
            start.wheelchairs += rider.wheelchairs
            start.parked_rate += terms.ride
            start.cost += terms.ride * (start.time - rider.picked_up)
    start.rate = start.standing_rate = start.parked_rate + terms.duty


@lean_kernel
def _fill_reach(task: Task, apart: np.ndarray, area: np.ndarray) -> None:
    """Fill `reach` from the shortest paths between whole areas, and then what follows from it. The rest is scratch."""
    count = len(task.units)
    places = task.spots.shape[1]
    stop_s = task.terms.stop_s
    reach = task.reach
    for number, unit in enumerate(task.units):
        size = 0
        for place, spot in enumerate(task.spots[number]):
            area[size] = place
            size += spot.walk_cost < np.inf
        for origin in range(places + 1):
            for place in area[:size]:
                reach[origin, number] = min(reach[origin, number], task.drive[origin, place])
        unit.least_leg = reach[places, number]
        for other in range(count):
            for place, spot in enumerate(task.spots[other]):
                if spot.walk_cost < np.inf:
                    apart[other, number] = min(apart[other, number], reach[place, number])
            if other != number:
                unit.least_leg = min(unit.least_leg, apart[other, number])
                if unit.release > task.units[other].deadline + 2 * TOLERANCE_S:
                    _must_precede(task, other, number)
    # A stop between two areas is a real one, unless its events can join a stop in either.
    call = stop_s / task.start[0].slowest
    pause = 0.0 if task.start[0].may_join else call
    for via, one, other in np.ndindex(count, count, count):
        apart[one, other] = min(apart[one, other], apart[one, via] + pause + apart[via, other])
    for drives in reach:
        for number in range(count):
            least = np.float64(drives[number])
            for via in range(count):
                least = min(least, drives[via] + call + apart[via, number])
            drives[number] = least * (1 - 1e-6)
    for trip in task.trips:
        if trip.pickup >= 0:
            _must_precede(task, trip.pickup, trip.dropoff)
            shortest = np.inf
            for place, spot in enumerate(task.spots[trip.pickup]):
                if spot.walk_cost < np.inf:
                    shortest = min(shortest, reach[place, trip.dropoff])
            trip.least_ride = shortest * task.start[0].quickest + stop_s + task.units[trip.dropoff].boarding


@inline_kernel
def _must_precede(task: Task, first: int, second: int) -> None:
    task.before[second, first >> 6] |= 1 << (first & 63)
