"""The live plan's riders: their rows of the Instance, what they were promised, and how late they may be."""

import dataclasses
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from streetroute.jit import lean_kernel
from streetroute.model.problem import Request, Service
from streetroute.solvers.core.drives import focus
from streetroute.solvers.core.instance import Instance, option_at, put_request

# This row has no options, and is never given out.
_NOBODY = 0


class Slip(NamedTuple):
    """The seconds by which a rider's limits are put off, since they can no longer be kept."""

    pickup: float = 0.0
    dropoff: float = 0.0
    ride: float = 0.0


ON_TIME = Slip()


class LiveRiders:
    """A row keeps its block of options for good, and is given out again to a rider whose windows fit in it."""

    def __init__(self, instance: Instance, service: Service) -> None:
        self.instance, self._service = instance, service
        self.slips: dict[int, Slip] = {}
        self.queue_length = 0
        self.widest_window = 1
        self._blocks = [range(0)]
        self._free: dict[int, list[int]] = defaultdict(list)
        self._grow()

    def add(self, request: Request, now: float) -> int:
        """Enter a request. Its rider learns where to walk only now, however long ago the wait began."""
        sizes = (len(request.pickup.places), len(request.dropoff.places))
        self.widest_window = max(self.widest_window, *sizes)
        row = self._free_row(1 << (sum(sizes) - 1).bit_length())
        told_now = request if now <= request.request_s else dataclasses.replace(request, request_s=now)
        put_request(self.instance, self._service, row, told_now, self._blocks[row].start)
        self.instance.requests["ready"][row] = request.ready_s
        self.queue_last(row)
        return row

    def remove(self, row: int) -> None:
        _unfocus(self.instance, row)
        self.slips.pop(row, None)
        self._free[len(self._blocks[row])].append(row)

    def queue_last(self, row: int) -> None:
        riders = self.instance.requests
        riders["queue"][row], riders["overtaken"][row] = self.queue_length, 0
        self.queue_length += 1

    def bind(self, row: int, vehicle: int) -> None:
        self.instance.requests["vehicle"][row] = vehicle

    def promise(self, row: int, request: Request, pickup: int, latest_arrival_s: float) -> None:
        """Fix a rider's pickup stop, and bring forward the deadline at each drop-off stop."""
        places, walks = np.array(request.dropoff.places, int), np.array(request.dropoff.walk_s, float)
        _narrow(self.instance, row, int(pickup), places, walks, float(latest_arrival_s))

    def option(self, event: int, place: int) -> int:
        record = self.instance.events[event]
        first = int(record["first"])
        return first + int(self.instance.options["place"][first : record["last"]].searchsorted(place))

    def let_slip(self, row: int, slip: Slip) -> None:
        """In place of the rider's present slip."""
        before = self.slips.pop(row, ON_TIME)
        if slip != ON_TIME:
            self.slips[row] = slip
        if slip == before:
            return
        for side in range(2):
            event, change = self.instance.events[2 * row + side], slip[side] - before[side]
            event["deadline"] += change
            self.instance.options["deadline"][event["first"] : event["last"]] += change
        self.instance.requests[row]["max_ride"] += slip.ride - before.ride

    def _free_row(self, size: int) -> int:
        if self._free[size]:
            return self._free[size].pop()
        first = self._blocks[-1].stop
        self._blocks.append(range(first, first + size))
        self._grow()
        return len(self._blocks) - 1

    def _grow(self) -> None:
        instance, rows, options = self.instance, len(self._blocks), self._blocks[-1].stop
        if rows > len(instance.requests):
            requests, events = padded(instance.requests, 2 * rows + 30), padded(instance.events, 4 * rows + 60)
            self.instance = instance = instance._replace(requests=requests, events=events)
        if options > len(instance.options):
            self.instance = instance._replace(options=padded(instance.options, 2 * options))


@lean_kernel
def _unfocus(instance: Instance, row: int) -> None:
    """Drop what is remembered of a rider's windows, before they change."""
    drives, slot = instance.drives, row % len(instance.drives.near_rider)
    if drives.near_rider[slot] == row and slot == _NOBODY:
        # With hub labels this wipes just the rider's own hubs, and not those of the whole city.
        focus(drives, instance.events, instance.options, _NOBODY)
    elif drives.near_rider[slot] == row:
        drives.near_rider[slot] = -1


@lean_kernel
def _narrow(instance: Instance, row: int, stop: int, places: np.ndarray, walks: np.ndarray, latest_s: float) -> None:
    _unfocus(instance, row)
    pickup, dropoff, chosen = instance.events[2 * row], instance.events[2 * row + 1], option_at(instance, 2 * row, stop)
    option = instance.options[chosen]
    pickup.first, pickup.last = chosen, chosen + 1
    pickup.walk_cost, pickup.release, pickup.deadline = option.walk_cost, option.release, option.deadline
    dropoff.deadline = -np.inf
    for index in range(len(places)):
        found = option_at(instance, 2 * row + 1, places[index])
        if found >= 0:
            later = instance.options[found]
            later.deadline = min(later.deadline, latest_s - walks[index])
            dropoff.deadline = max(dropoff.deadline, later.deadline)


def padded(array: np.ndarray, *sizes: int) -> np.ndarray:
    """An array with zeros added along its first axes, up to these sizes."""
    larger = np.zeros((*sizes, *array.shape[len(sizes) :]), array.dtype)
    larger[tuple(map(slice, array.shape))] = array
    return larger
