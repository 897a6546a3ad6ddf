"""Find the requests that no vehicle could serve even alone, and say why."""

import numpy as np

from streetroute.jit import kernel, lean_kernel
from streetroute.model.drive_times import DriveTable
from streetroute.model.plan import Unserved
from streetroute.model.problem import Problem
from streetroute.solvers.drives import FROM, TO, drive, load_drives
from streetroute.solvers.instance import TOLERANCE_S, Instance

_TRIANGLES_A_SECOND = 2e10
_MOST_CHECKING_S = 2.0
_MOST_CLOSED_PLACES = 500


def screen(problem: Problem, instance: Instance) -> dict[int, Unserved]:
    """The hopeless requests, by row."""
    kinds = np.unique(instance.vehicles["kind"]).astype(int)
    most_seats = max(vehicle.capacity for vehicle in problem.vehicles)
    hopeless = {}
    for row, request in enumerate(problem.requests):
        if instance.requests["vehicle"][row] >= 0:
            continue
        if request.seats > most_seats:
            hopeless[row] = too_many_seats(request.id, request.seats, most_seats)
        elif not (len(request.pickup.places) and len(request.dropoff.places)):
            hopeless[row] = Unserved(request.id, "no_stop", "A window holds no place.")
        elif not fits_alone(instance, row, kinds):
            hopeless[row] = deadline(request.id)
    return hopeless


def too_many_seats(rider: str, seats: int, most_seats: int) -> Unserved:
    return Unserved(
        rider, "too_many_seats", f"The party needs {seats} seats, and the largest shuttle has {most_seats}."
    )


def deadline(rider: str) -> Unserved:
    return Unserved(rider, "deadline", "No shuttle could keep its time limits, even with nobody else to serve.")


def helped_by_company(instance: Instance, riders: list[int], seconds: float) -> list[int] | None:
    """Of riders who fail alone, those who might not if the shuttle called at other stops on the way.

    That takes a table which breaks the triangle inequality. None if there is no time to tell.
    """
    if not riders:
        return []
    options, table, pause = instance.options, instance.drives.table[FROM], instance.terms.stop_s
    origins = np.union1d(options["place"][np.isin(options["event"] >> 1, riders)], instance.vehicles["start"])
    if has_no_shortcut(instance, seconds, origins):
        return []
    if not 0 < len(table) <= _MOST_CLOSED_PLACES:
        return None
    quickest = table.astype(float)
    for via in np.unique(options["place"]):
        np.minimum(quickest, quickest[:, via, None] + pause + quickest[via], out=quickest)
    hopeful = instance._replace(drives=load_drives(DriveTable(quickest), np.arange(len(table))))
    return [rider for rider in riders if fits_alone(hopeful, rider, np.arange(len(instance.vehicles)))]


def has_no_shortcut(instance: Instance, seconds: float, origins: np.ndarray | None = None) -> bool | None:
    """Whether calling at a stop on the way never makes a drive quicker. None if that would take too long to check."""
    table = instance.drives.table[FROM]
    origins = np.arange(len(table)) if origins is None else origins.astype(int)
    if not 0 < len(origins) * table.size <= _TRIANGLES_A_SECOND * min(seconds + 0.01, _MOST_CHECKING_S):
        return None
    return _has_no_shortcut(table, origins, np.unique(instance.options["place"]), instance.terms.stop_s + 1e-5)


@lean_kernel
def _has_no_shortcut(table: np.ndarray, origins: np.ndarray, stops: np.ndarray, pause: float) -> bool:
    # A few origins at a time, so that their rows stay in the processor's cache.
    for first in range(0, len(origins), 16):
        quicker = np.int32(0)
        for via in stops:
            onward = table[via]
            for origin in origins[first : first + 16]:
                direct, lead = table[origin], np.float32(table[origin, via] + pause)
                for place in range(len(table)):
                    quicker = np.int32(quicker | (lead + onward[place] < direct[place] * np.float32(1 - 3e-7)))
        if quicker:
            return False
    return True


@kernel
def fits_alone(instance: Instance, rider: int, vehicles: np.ndarray) -> bool:
    """Whether one of the vehicles could serve the rider with nobody else, at some pair of stops."""
    record, pickup, dropoff = instance.requests[rider], instance.events[2 * rider], instance.events[2 * rider + 1]
    dwell = instance.terms.stop_s + record.boarding
    for vehicle in vehicles:
        shuttle = instance.vehicles[vehicle]
        if record.seats > shuttle.capacity:
            continue
        for on in instance.options[pickup.first : pickup.last]:
            approach = drive(instance.drives, TO, on.place, shuttle.start) + dwell
            soonest = max(shuttle.start_s + approach, on.release)
            if soonest > on.deadline + TOLERANCE_S:
                continue
            for off in instance.options[dropoff.first : dropoff.last]:
                ride = drive(instance.drives, FROM, on.place, off.place) + dwell
                home = drive(instance.drives, TO, shuttle.end, off.place) if shuttle.end >= 0 else 0.0
                arrival = max(soonest + ride, off.release)
                # With the pickup as late as it may be.
                ride = max(ride, arrival - on.deadline)
                late = max(arrival - off.deadline, arrival + home - shuttle.end_s)
                if max(late, ride - record.max_ride, approach + ride + home - shuttle.max_duration) <= TOLERANCE_S:
                    return True
    return False
