"""Whether a rider could be served even alone, and if not, why. Plans and the live service both ask here."""

from collections.abc import Collection

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.model.plan import Reason, Unserved
from streetroute.model.problem import Problem, Vehicle
from streetroute.solvers.core.drives import FROM, TO, drive
from streetroute.solvers.core.earliest_times import find_earliest_times
from streetroute.solvers.core.instance import TOLERANCE_S, Instance, has_room, vehicle_records
from streetroute.solvers.core.route_arrays import Routes, empty_routes, lay_out
from streetroute.solvers.core.traffic_factor import driven, most_speedup

_TRIANGLES_A_SECOND = 2e10
_MOST_CHECKING_S = 2.0
_MOST_CLOSED_PLACES = 500
# Why a rider cannot be served in time even alone.
UNTIMELY: dict[Reason, str] = {
    "deadline": "Its own times cannot be kept, even by an empty shuttle that stands ready at its stop.",
    "off_duty": "No shuttle that fits the party is in service for the time of this ride.",
    "too_far": "No shuttle that is in service, and fits the party, is near enough to come in time.",
}
# As a vehicle's start, this stands for whichever stop the rider is picked up at.
_AT_THE_STOP = -1
_LONG_AGO_S = -1e9


def screen(problem: Problem, instance: Instance) -> dict[int, Unserved]:
    """The requests that no vehicle could serve even alone, by row, each with its reason."""
    kinds = np.unique(instance.vehicles["kind"]).astype(int)
    sizes = {(vehicle.capacity, vehicle.wheelchairs) for vehicle in problem.vehicles}
    hopeless = {}
    for row, request in enumerate(problem.requests):
        if instance.requests["vehicle"][row] >= 0:
            continue
        if too_large := fits_no_shuttle(request.id, request.seats, request.wheelchairs, sizes):
            hopeless[row] = too_large
        elif not (len(request.pickup.places) and len(request.dropoff.places)):
            hopeless[row] = Unserved(request.id, "no_stop", "A window holds no place.")
        elif not fits_alone(instance, row, kinds):
            hopeless[row] = untimely(request.id, instance, row, instance.vehicles[kinds])
    return hopeless


def fits_no_shuttle(rider: str, seats: int, wheelchairs: int, sizes: Collection[tuple[int, int]]) -> Unserved | None:
    """Why a party fits none of the shuttles, whose `sizes` are (seats, wheelchair spaces). None if it fits one."""
    most_seats = max(capacity for capacity, _ in sizes)
    if seats > most_seats:
        detail = f"The party needs {seats} seats, and the largest shuttle has {most_seats}."
        return Unserved(rider, "too_many_seats", detail)
    if any(seats <= capacity and wheelchairs <= spaces for capacity, spaces in sizes):
        return None
    needs = "a wheelchair space" if wheelchairs == 1 else f"{wheelchairs} wheelchair spaces"
    if any(wheelchairs <= spaces for _, spaces in sizes):
        needs += " and a seat" if seats == 1 else f" and {seats} seats"
    return Unserved(rider, "no_wheelchair_space", f"No shuttle has {needs}, as the party needs.")


def untimely(rider: str, instance: Instance, row: int, fleet: np.ndarray, now: float = _LONG_AGO_S) -> Unserved:
    """Why none of the `fleet`'s vehicles could serve a rider alone: the first of UNTIMELY that is cause enough."""
    party = instance.requests[row]
    ideal = vehicle_records([Vehicle(id="", start=_AT_THE_STOP, capacity=party["seats"], start_s=now)])
    ideal["wheelchairs"] = party["wheelchairs"]
    near = fleet.copy()
    near["start"] = _AT_THE_STOP

    def could_serve(vehicles: np.ndarray) -> bool:
        return fits_alone(instance._replace(vehicles=vehicles), row, np.arange(len(vehicles)))

    reason: Reason = "too_far" if could_serve(near) else "off_duty" if could_serve(ideal) else "deadline"
    return Unserved(rider, reason, UNTIMELY[reason])


def served_by_shortcuts(instance: Instance, riders: list[int], seconds: float) -> list[int] | None:
    """Of riders who fail alone, those who might be served if the shuttle called at other stops on the way.

    That takes a table which breaks the triangle inequality. Returns None if there is no time to tell.
    """
    if not riders:
        return []
    options = instance.options
    origins = np.union1d(options["place"][np.isin(options["event"] >> 1, riders)], instance.vehicles["start"])
    if has_no_shortcut(instance, seconds, origins):
        return []
    if not 0 < instance.drives.table.shape[1] <= _MOST_CLOSED_PLACES:
        return None
    table = instance.drives.table[FROM].astype(float)
    take_shortcuts(table, np.unique(options["place"]), _least_stop_time(instance))
    hopeful = instance._replace(drives=instance.drives._replace(table=np.array([table, table.T], np.float32)))
    return [rider for rider in riders if fits_alone(hopeful, rider, np.arange(len(instance.vehicles)))]


def take_shortcuts(table: np.ndarray, vias: np.ndarray, stop_s: float) -> None:
    """Lower a table of times to the quickest ways with stops at some places, by Floyd and Warshall's method."""
    for via in vias:
        np.minimum(table, table[:, via, None] + stop_s + table[via], out=table)


def _least_stop_time(instance: Instance) -> float:
    """The shortest stop, in seconds of the table: the slower the traffic, the less driving it is worth."""
    return instance.terms.stop_s / float(max(instance.drives.pace["factor"], default=1.0))


def riders_at_shortcuts(problem: Problem) -> np.ndarray:
    """The rows of the riders at whose stops a call might make a drive quicker."""
    shortcuts = problem.drive_s.shortcuts()
    places = (np.append(request.pickup.places, request.dropoff.places).astype(int) for request in problem.requests)
    return np.flatnonzero([shortcuts[own].any() for own in places])


def has_no_shortcut(instance: Instance, seconds: float, origins: np.ndarray | None = None) -> bool | None:
    """Whether calling at a stop on the way never makes a drive quicker. None if that would take too long to check."""
    table = instance.drives.table[FROM]
    origins = np.arange(len(table)) if origins is None else origins.astype(int)
    if not 0 < len(origins) * table.size <= _TRIANGLES_A_SECOND * min(seconds + 0.01, _MOST_CHECKING_S):
        return None
    return _has_no_shortcut(table, origins, np.unique(instance.options["place"]), _least_stop_time(instance) + 1e-5)


@lean_kernel
def _has_no_shortcut(table: np.ndarray, origins: np.ndarray, stops: np.ndarray, pause: float) -> bool:
    # A few origins at a time, so that their rows stay in the processor's cache.
    for first in range(0, len(origins), 16):
        quicker = np.int32(0)
        for via in stops:
            onward = table[via]
            for origin in origins[first : first + 16]:
                direct = table[origin]
                lead = np.float32(table[origin, via] + pause)
                for place in range(len(table)):
                    quicker = np.int32(quicker | (lead + onward[place] < direct[place] * np.float32(1 - 3e-7)))
        if quicker:
            return False
    return True


def fits_alone(instance: Instance, rider: int, vehicles: np.ndarray) -> bool:
    """Whether one of the vehicles could serve the rider with nobody else, at some pair of stops."""
    return _fits_alone(instance, empty_routes(0, rider + 1, 2), rider, vehicles)


@lean_kernel
def _fits_alone(instance: Instance, trial: Routes, rider: int, vehicles: np.ndarray) -> bool:
    """Without traffic the sums here are exact. With it they only rule pairs of stops out, and a timetable decides."""
    party = instance.requests[rider]
    pickup = instance.events[2 * rider]
    dropoff = instance.events[2 * rider + 1]
    dwell = instance.terms.stop_s + party.boarding
    pace = instance.drives.pace
    for vehicle in vehicles:
        shuttle = instance.vehicles[vehicle]
        if not has_room(shuttle, as_int(party.seats), as_int(party.wheelchairs)):
            continue
        speedup = most_speedup(pace, shuttle.start_s, shuttle.end_s)
        at_the_stop = shuttle.start == _AT_THE_STOP
        for first in range(pickup.first, pickup.last):
            on = instance.options[first]
            if at_the_stop:
                shuttle.start = on.place
            approach = driven(pace, shuttle.start_s, drive(instance.drives, TO, on.place, shuttle.start)) + dwell
            soonest = max(shuttle.start_s + approach, on.release)
            if soonest > on.deadline + TOLERANCE_S:
                continue
            for second in range(dropoff.first, dropoff.last):
                off = instance.options[second]
                ride = driven(pace, soonest, drive(instance.drives, FROM, on.place, off.place)) + dwell
                arrival = max(soonest + ride, off.release)
                home = drive(instance.drives, TO, shuttle.end, off.place) if shuttle.end >= 0 else 0.0
                home = driven(pace, arrival, home)
                # With the pickup as late as it may be.
                ride = max(ride / speedup, arrival - on.deadline)
                late = max(arrival - off.deadline, arrival + home - shuttle.end_s)
                over = max(ride - party.max_ride, (approach + home) / speedup + ride - shuttle.max_duration)
                if max(late, over) <= TOLERANCE_S and (
                    not len(pace) or _keeps_limits(instance, trial, vehicle, first, second)
                ):
                    return True
    return False


@inline_kernel
def _keeps_limits(instance: Instance, trial: Routes, vehicle: int, pickup: int, dropoff: int) -> bool:
    """Whether a route of just these two options has times that keep every rule."""
    head = trial.heads[0]
    visits = trial.visits[0]
    head.visits = 2
    visits[0].option = pickup
    visits[1].option = dropoff
    visits[0].leg_from = visits[1].leg_from = -1
    lay_out(instance, trial, as_int(0), vehicle)
    return find_earliest_times(instance.drives.pace, instance.vehicles[vehicle], head, trial.stops[0], trial.rides)
