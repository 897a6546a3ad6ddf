"""The live plan's riders: their rows of the Instance, what they were promised, and how late they may be."""

import dataclasses
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from streetroute.jit import lean_kernel
from streetroute.model.problem import Request, Service, Window
from streetroute.solvers.core.drives import focus
from streetroute.solvers.core.instance import Instance, option_at, put_request

# This row has no options, and is never given out.
_NOBODY = 0


class AllowedDelay(NamedTuple):
    """The seconds by which a rider's limits are put off, since they can no longer be kept."""

    pickup: float = 0.0
    dropoff: float = 0.0
    ride: float = 0.0


ON_TIME = AllowedDelay()


class LiveRiders:
    """Gives out the rows of an Instance to riders.

    A row keeps its block of options, whose size is a power of two. Once it is free, it goes to the next rider whose
    windows need a block of that size.
    """

    def __init__(self, instance: Instance, service: Service) -> None:
        self.instance = instance
        self._service = service
        self.delays: dict[int, AllowedDelay] = {}
        self.queue_length = 0
        self.widest_window = 1
        self._blocks = [range(0)]
        self._free: dict[int, list[int]] = defaultdict(list)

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
        self.delays.pop(row, None)
        self._free[len(self._blocks[row])].append(row)

    def queue_last(self, row: int) -> None:
        """Put a rider at the back of the queue by which position shifts are counted."""
        riders = self.instance.requests
        riders["queue"][row] = self.queue_length
        riders["overtaken"][row] = 0
        self.queue_length += 1

    def bind(self, row: int, vehicle: int) -> None:
        """Let only this vehicle serve a rider, or with -1 any."""
        self.instance.requests["vehicle"][row] = vehicle

    def promise(self, row: int, pickup: int, dropoff: Window, latest_arrival_s: float) -> None:
        """Fix a rider's pickup stop, and bring forward the deadline at each drop-off stop."""
        places = np.array(dropoff.places, int)
        walks = np.array(dropoff.walk_s, float)
        _narrow(self.instance, row, pickup, places, walks, latest_arrival_s)

    def allow_delay(self, row: int, delay: AllowedDelay) -> None:
        """Put off a rider's limits by this much, in place of any delay that was allowed before."""
        before = self.delays.pop(row, ON_TIME)
        if delay != ON_TIME:
            self.delays[row] = delay
        if delay == before:
            return
        for side in range(2):
            event = self.instance.events[2 * row + side]
            change = delay[side] - before[side]
            event["deadline"] += change
            self.instance.options["deadline"][event["first"] : event["last"]] += change
        self.instance.requests[row]["max_ride"] += delay.ride - before.ride

    def _free_row(self, size: int) -> int:
        if self._free[size]:
            return self._free[size].pop()
        instance = self.instance
        row = len(self._blocks)
        first = self._blocks[-1].stop
        self._blocks.append(range(first, first + size))
        if row >= len(instance.requests):
            rows = 2 * row + 32
            instance = instance._replace(
                requests=padded(instance.requests, rows), events=padded(instance.events, 2 * rows)
            )
        if first + size > len(instance.options):
            instance = instance._replace(options=padded(instance.options, 2 * (first + size)))
        self.instance = instance
        return row


@lean_kernel
def _unfocus(instance: Instance, row: int) -> None:
    """Drop what is remembered of a rider's windows, before they change."""
    drives = instance.drives
    slot = row % len(instance.drives.near_rider)
    if drives.near_rider[slot] == row and slot == _NOBODY:
        # With hub labels this wipes just the rider's own hubs, and not those of the whole city.
        focus(drives, instance.events, instance.options, _NOBODY)
    elif drives.near_rider[slot] == row:
        drives.near_rider[slot] = -1


@lean_kernel
def _narrow(instance: Instance, row: int, stop: int, places: np.ndarray, walks: np.ndarray, latest_s: float) -> None:
    _unfocus(instance, row)
    pickup = instance.events[2 * row]
    dropoff = instance.events[2 * row + 1]
    chosen = option_at(instance, 2 * row, stop)
    option = instance.options[chosen]
    pickup.first = chosen
    pickup.last = chosen + 1
    pickup.walk_cost = option.walk_cost
    pickup.release = option.release
    pickup.deadline = option.deadline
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
