"""Routes as kernels hold them, and the timetable and cost of one route.

A route is a row of visits, each an option. A visit that `joins` shares the stop of the one before it.
"""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.solvers.core.drives import FROM, TO, drive
from streetroute.solvers.core.earliest_times import choose_times, find_earliest_times, first_leg
from streetroute.solvers.core.instance import (
    NO_SHIFT_LIMIT,
    TOLERANCE_S,
    Instance,
    has_room,
    is_aboard,
    record,
    time_weight,
)
from streetroute.solvers.core.traffic_factor import driven, driven_until, most_speedup

# One event of a route. `leg` caches the drive to it from the place `leg_from`. It is `fresh` if that leg has changed
# since the route's stops were last chosen.
VISIT = record(ints="option joins leg_from fresh", floats="leg")
# One stop of a route:
#   first              the position of its first visit
#   load, wheelchairs  what is aboard on arrival
#   drive, leg         the drive from the stop before, by the table and in real seconds
#   busy               all driving and dwelling so far
#   weight             what it costs if the stop is left a second later
#   depart, leave      the earliest departure that keeps every rule, and the one that is costed
# For riders with appointments:
#   appointments       how many of them are aboard on arrival
#   fetched            how many of them board here
#   is_awaited         whether any other rider is served here
#   tried              a departure that is being tried
# For insertion:
#   idle               the wait before the earliest departure
#   slack              the forward time slack: the delay here that the deadlines allow
#   stretch            the detour before this stop that the ride limits allow
#   rate               the cost of a second's delay here, up to the stop `next_idle`, whose idle time absorbs it
STOP = record(
    ints="place first load wheelchairs cluster next_idle appointments fetched is_awaited",
    floats="drive leg dwell release deadline weight busy depart leave tried idle slack stretch rate",
)
# A route as a whole. The integers count its visits, stops, riders aboard at the start, and rides with a limit.
#   start_s, set_out_s  the earliest start that keeps every rule, and the one that is costed
#   ends_by_s           when the route must be over
#   constant            the part of the cost that no time changes
#   duty_cost           what the weight `duty` adds, with the delays that it brings about
HEAD = record(
    ints="visits stops aboard rides has_appointments", floats="cost start_s set_out_s ends_by_s constant duty_cost"
)
# A ride with a limit, by the numbers of its two stops.
RIDE = record(ints="pickup dropoff", floats="limit")


class Routes(NamedTuple):
    """A row for each vehicle, and a last one for trials. After a route's stops comes one for its end."""

    heads: np.ndarray
    visits: np.ndarray
    stops: np.ndarray
    rides: np.ndarray
    boarded_at: np.ndarray


def empty_routes(vehicles: int, riders: int, length: int) -> Routes:
    """Routes with room for `length` visits each."""
    return Routes(
        np.zeros(vehicles + 1, HEAD),
        np.zeros((vehicles + 1, length), VISIT),
        np.zeros((vehicles + 1, length + 1), STOP),
        np.zeros(length, RIDE),
        np.zeros(riders, np.int32),
    )


def visits_of(stops: list[list[int]]) -> np.ndarray:
    """The visits of a route given as the options of each stop."""
    rows = [(0.0, option, position > 0, -1, 1) for stop in stops for position, option in enumerate(stop)]
    return np.array(rows, VISIT)


def get_visits(routes: Routes, row: int) -> np.ndarray:
    return routes.visits[row, : routes.heads["visits"][row]].copy()


def set_visits(instance: Instance, routes: Routes, row: int, vehicle: int, visits: np.ndarray) -> float:
    """Put visits into a row, and return their cost."""
    routes.visits[row, : len(visits)] = visits
    routes.heads["visits"][row] = len(visits)
    return timetable(instance, routes, row, vehicle)


def cost_of(instance: Instance, vehicle: int, visits: np.ndarray) -> float:
    """The cost of one route on its own; infinite if it breaks a rule."""
    return set_visits(instance, empty_routes(0, len(instance.requests), len(visits)), 0, vehicle, visits)


@lean_kernel
def timetable(instance: Instance, routes: Routes, row: int, vehicle: int) -> float:
    """Work out a row's stops and times for a vehicle. Returns the cost: infinite if a rule is broken."""
    fits = lay_out(instance, routes, row, vehicle)
    head = routes.heads[row]
    stops = routes.stops[row]
    shuttle = instance.vehicles[vehicle]
    pace = instance.drives.pace
    head.cost = np.inf
    if head.visits == 0:
        _stand_by(instance, routes, row, vehicle)
    elif (
        fits
        and find_earliest_times(pace, shuttle, head, stops, routes.rides)
        and _keeps_position_shifts(instance, routes, row)
    ):
        head.cost = head.constant + choose_times(instance.terms, pace, head, stops, routes.rides)
        if stops[head.stops].leave - head.set_out_s > instance.terms.unpaid_pause_s:
            head.cost -= _saved_by_pauses(instance, shuttle, head, stops)
    return head.cost


@inline_kernel
def _saved_by_pauses(instance: Instance, shuttle: np.record, head: np.record, stops: np.ndarray) -> float:
    """What is saved if the empty shuttle spends its long pauses off duty, at its start."""
    terms = instance.terms
    pace = instance.drives.pace
    saved = 0.0
    for number in range(1, head.stops):
        before = stops[number - 1]
        stop = stops[number]
        arrive_s = stop.leave - stop.dwell
        if arrive_s - before.leave > terms.unpaid_pause_s and not stop.load and not stop.wheelchairs:
            home = driven(pace, before.leave, drive(instance.drives, TO, shuttle.start, before.place))
            out = driven_until(pace, arrive_s, drive(instance.drives, FROM, shuttle.start, stop.place))
            pause_s = arrive_s - out - (before.leave + home)
            if pause_s > terms.unpaid_pause_s:
                saved += terms.duty * pause_s - terms.driving * (home + out - stop.leg)
    return saved


@lean_kernel
def lay_out(instance: Instance, routes: Routes, row: int, vehicle: int) -> bool:
    """Gather the visits into stops, and list the rides that have a limit.

    Returns False if the vehicle is overloaded, or a rider would get on and off at one stop.
    """
    terms = instance.terms
    shuttle = instance.vehicles[vehicle]
    head = routes.heads[row]
    stops = routes.stops[row]
    count = 0
    rides = 0
    aboard = 0
    load = 0
    wheelchairs = 0
    fits = True
    place = as_int(shuttle.start)
    constant = shuttle.fixed_cost - terms.vehicle * shuttle.start_s
    appointments = head.has_appointments = 0
    for position in range(head.visits):
        visit = routes.visits[row, position]
        option = instance.options[visit.option]
        number = option.event >> 1
        rider = instance.requests[number]
        if position == 0 or not visit.joins:
            if visit.leg_from != place:
                visit.leg = drive(instance.drives, FROM, place, option.place)
                visit.leg_from = place
                visit.fresh = 1
            _open_stop(stops[count], option.place, position, load, wheelchairs, visit.leg)
            stops[count].dwell = terms.stop_s
            stops[count].cluster = instance.events[option.event].cluster
            stops[count].appointments = appointments
            place = option.place
            count += 1
        stop = stops[count - 1]
        stop.dwell += rider.boarding
        stop.release = max(stop.release, option.release)
        stop.deadline = min(stop.deadline, option.deadline)
        stop.weight += time_weight(instance, option.event)
        constant += option.walk_cost
        load += -rider.seats if option.event & 1 else rider.seats
        wheelchairs += -rider.wheelchairs if option.event & 1 else rider.wheelchairs
        if not rider.appointment:
            stop.is_awaited = True
        elif option.event & 1:
            # From the pickup to the appointment, a second aboard costs what a second of being early does.
            constant += terms.ride * instance.events[option.event].deadline
            appointments -= 1
        else:
            appointments += 1
            stop.fetched += 1
            head.has_appointments = True
        if not option.event & 1:
            routes.boarded_at[number] = count - 1
            constant -= rider.wait * rider.ready
        elif is_aboard(instance, number):
            stop.deadline = min(stop.deadline, rider.picked_up + rider.max_ride)
            constant -= terms.ride * rider.picked_up
            aboard += 1
        else:
            fits &= routes.boarded_at[number] < count - 1
            if rider.max_ride < np.inf:
                ride = routes.rides[rides]
                ride.pickup = routes.boarded_at[number]
                ride.dropoff = count - 1
                ride.limit = rider.max_ride
                rides += 1
    home = drive(instance.drives, FROM, place, shuttle.end) if shuttle.end >= 0 else 0.0
    _open_stop(stops[count], shuttle.end, head.visits, load, wheelchairs, home)
    stops[count].deadline = shuttle.end_s
    stops[count].weight = terms.vehicle
    # The route ends empty, so counts that end below 0 tell what was aboard at its start.
    for number, stop in enumerate(stops[: count + 1]):
        stop.load -= load
        stop.wheelchairs -= wheelchairs
        fits &= number == 0 or has_room(shuttle, as_int(stop.load), as_int(stop.wheelchairs))
    head.stops = count
    head.rides = rides
    head.aboard = aboard
    head.constant = constant
    return fits


@inline_kernel
def _open_stop(stop: np.record, place: int, first: int, load: int, wheelchairs: int, seconds: float) -> None:
    stop.place = place
    stop.first = first
    stop.load = load
    stop.wheelchairs = wheelchairs
    stop.drive = seconds
    stop.leg = seconds
    stop.cluster = -1
    stop.appointments = stop.fetched = stop.is_awaited = 0
    stop.dwell = 0.0
    stop.weight = 0.0
    stop.release = -np.inf
    stop.deadline = np.inf


@inline_kernel
def _stand_by(instance: Instance, routes: Routes, row: int, vehicle: int) -> None:
    """An unused vehicle costs nothing and does not drive to its end."""
    head = routes.heads[row]
    end = routes.stops[row, 0]
    head.cost = 0.0
    head.start_s = instance.vehicles[vehicle].start_s
    end.drive = end.leg = end.busy = 0.0
    end.depart = end.leave = head.set_out_s = head.start_s


@lean_kernel
def _keeps_position_shifts(instance: Instance, routes: Routes, row: int) -> bool:
    """Whether each event's position among the pickups or drop-offs is near enough its rider's in the queue."""
    terms = instance.terms
    head = routes.heads[row]
    if terms.pickup_shift == terms.dropoff_shift == NO_SHIFT_LIMIT:
        return True
    visits = routes.visits[row, : head.visits]
    pickups = pickups_before_stop = as_int(head.aboard)
    dropoffs = dropoffs_before_stop = 0
    for visit in visits:
        if not visit.joins:
            pickups_before_stop = pickups
            dropoffs_before_stop = dropoffs
        event = instance.options[visit.option].event
        rider = instance.requests[event >> 1]
        number = -rider.overtaken
        for other in visits:
            other_event = instance.options[other.option].event
            number += other_event & 1 and instance.requests[other_event >> 1].queue < rider.queue
        if event & 1:
            dropoffs += 1
            if abs(dropoffs_before_stop - number) > terms.dropoff_shift:
                return False
        else:
            pickups += 1
            if abs(pickups_before_stop - number) > terms.pickup_shift:
                return False
    return True


@lean_kernel
def refresh(instance: Instance, routes: Routes, vehicle: int) -> float:
    """`timetable` for a vehicle's own row, plus the figures that insertion reads."""
    cost = timetable(instance, routes, vehicle, vehicle)
    head = routes.heads[vehicle]
    stops = routes.stops[vehicle]
    pace = instance.drives.pace
    if len(pace) and head.visits and cost < np.inf:
        _count_real_busy(instance, head, stops)
    slack = np.inf
    rate = 0.0
    next_idle = head.stops + 1
    for number in range(head.stops, -1, -1):
        stop = stops[number]
        before = stops[number - 1].depart if number else instance.vehicles[vehicle].start_s
        stop.idle = stop.depart - stop.dwell - stop.leg - before
        stop.slack = min(slack, stop.deadline - stop.depart)
        stop.rate = rate + stop.weight
        stop.next_idle = next_idle
        stop.stretch = np.inf
        slack = stop.slack + stop.idle
        rate = stop.rate
        if len(pace):
            slack += stop.leg - driven_until(pace, stop.depart + stop.slack - stop.dwell, stop.drive)
        if stop.idle > TOLERANCE_S:
            rate = 0.0
            next_idle = number
    for ride in routes.rides[: head.rides if cost < np.inf else 0]:
        pickup = stops[ride.pickup]
        dropoff = stops[ride.dropoff]
        limit = ride.limit * most_speedup(pace, pickup.depart, dropoff.depart + dropoff.slack)
        for stop in stops[ride.pickup + 1 : ride.dropoff + 1]:
            stop.stretch = min(stop.stretch, limit - (dropoff.busy - pickup.busy))
    if instance.terms.duty > 0:
        head.duty_cost = instance.terms.duty * (stops[head.stops].leave - head.set_out_s)
        for stop in stops[: head.stops]:
            head.duty_cost += max(0.0, stop.weight) * (stop.leave - stop.depart)
    return cost


@inline_kernel
def _count_real_busy(instance: Instance, head: np.record, stops: np.ndarray) -> None:
    """Count `busy` in real seconds, with the first leg as it is costed."""
    first = stops[0]
    busy = 0.0
    _, first.leg = first_leg(
        instance.terms, instance.drives.pace, head.start_s, first.depart - first.dwell, first.drive
    )
    for stop in stops[: head.stops + 1]:
        busy += stop.leg + stop.dwell
        stop.busy = busy


@lean_kernel
def copy_visits(source: Routes, row: int, target: Routes, target_row: int) -> None:
    target.heads[target_row] = source.heads[row]
    for position in range(source.heads[row].visits):
        target.visits[target_row, position] = source.visits[row, position]


@lean_kernel
def remove_riders(instance: Instance, routes: Routes, row: int, vehicle_of: np.ndarray) -> None:
    """Take out the visits of riders whose `vehicle_of` is -1. The row's timetable is then out of date."""
    visits = routes.visits[row]
    kept = 0
    stop_is_new = True
    for position in range(routes.heads[row].visits):
        stop_is_new |= not visits[position].joins
        if vehicle_of[instance.options[visits[position].option].event >> 1] >= 0:
            visits[kept] = visits[position]
            visits[kept].joins = not stop_is_new
            stop_is_new = False
            kept += 1
    routes.heads[row].visits = kept
