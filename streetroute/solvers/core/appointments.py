"""Put off the stops of riders with appointments, so that they arrive as late as the route allows.

A tour runs from a pickup of such a rider until none is aboard. It is put off as a whole, so that nobody sits in a
standing shuttle, and never so far that any other rider is served later.
"""

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel
from streetroute.solvers.core.instance import TOLERANCE_S
from streetroute.solvers.core.traffic_factor import driven, driven_until

_HALVINGS = 6


@lean_kernel
def put_off_tours(pace: np.ndarray, head: np.record, stops: np.ndarray, rides: np.ndarray) -> None:
    """Raise the `leave` of the tours' stops, from the last tour to the first, and that of the route's end."""
    last = as_int(head.stops) - 1
    ride_count = as_int(head.rides)
    while last >= 0:
        first = last
        while first > 0 and stops[first].appointments:
            first -= 1
        while ride_count and rides[ride_count - 1].dropoff > last:
            ride_count -= 1
        allowed_s = stops[first].leave
        tried_s = _last_start(pace, head, stops, first, last)
        if tried_s > allowed_s:
            # Later traffic may be slower, and then a ride limit allows only a part of the delay.
            if not _fits(pace, stops, rides[:ride_count], first, last, tried_s):
                for _ in range(_HALVINGS):
                    middle_s = (allowed_s + tried_s) / 2
                    if _fits(pace, stops, rides[:ride_count], first, last, middle_s):
                        allowed_s = middle_s
                    else:
                        tried_s = middle_s
                _fits(pace, stops, rides[:ride_count], first, last, allowed_s)
            for stop in stops[first : last + 1]:
                stop.leave = stop.tried
        last = first - 1
    before = stops[head.stops - 1]
    end = stops[head.stops]
    end.leave = before.leave + driven(pace, before.leave, end.drive)


@inline_kernel
def _last_start(pace: np.ndarray, head: np.record, stops: np.ndarray, first: int, last: int) -> float:
    """The last departure from a tour's first stop that keeps its deadlines, and delays nothing else."""
    time = stops[last + 1].leave if last + 1 < head.stops else head.ends_by_s
    for number in range(last, first - 1, -1):
        stop = stops[number]
        after = stops[number + 1]
        if time < np.inf:
            time -= after.dwell + driven_until(pace, time - after.dwell, after.drive)
        time = min(time, stop.leave if stop.is_awaited else stop.deadline)
    return time


@lean_kernel
def _fits(pace: np.ndarray, stops: np.ndarray, rides: np.ndarray, first: int, last: int, time: float) -> bool:
    """Note as `tried` the times of a tour that begins then. Returns whether they keep the limits on its rides."""
    stops[first].tried = time
    for stop in stops[first + 1 : last + 1]:
        time = stop.tried = max(stop.leave, time + driven(pace, time, stop.drive) + stop.dwell)
    for index in range(len(rides) - 1, -1, -1):
        ride = rides[index]
        if ride.dropoff < first:
            break
        if ride.pickup >= first and stops[ride.dropoff].tried - stops[ride.pickup].tried > ride.limit + TOLERANCE_S:
            return False
    return True
