"""Put off the tours that serve only appointments, so that their riders arrive as late as the route allows.

A tour runs from one moment at which the shuttle is empty to the next. One that carries any other rider stays as it is,
since that rider would have to wait.
"""

import dataclasses
import itertools
from collections.abc import Mapping

from streetroute.model.pace import arrival, latest_departure
from streetroute.model.plan import Route, Stop
from streetroute.model.problem import Problem, Request, Vehicle
from streetroute.model.rules import leg_times

_HALVINGS = 12
_ROUNDING_S = 1e-6


def as_late_as_allowed(problem: Problem, routes: list[Route]) -> list[Route]:
    requests = {request.id: request for request in problem.requests}
    if not any(request.appointment for request in problem.requests):
        return routes
    vehicles = {vehicle.id: vehicle for vehicle in problem.vehicles}
    return [_Timetable(problem, requests, vehicles[route.vehicle], route).put_off() for route in routes]


class _Timetable:
    """`drives` has the table's time to each stop, and last to the route's end."""

    def __init__(self, problem: Problem, requests: Mapping[str, Request], vehicle: Vehicle, route: Route) -> None:
        self.pace, self.requests, self.vehicle, self.route = problem.pace, requests, vehicle, route
        self.drives = leg_times(problem, vehicle, [stop.place for stop in route.stops]).tolist()
        self.departs = [stop.depart_s for stop in route.stops]
        self.dwells = [problem.service.stop_s + sum(r.boarding_s for r in self._riders(stop)) for stop in route.stops]

    def put_off(self) -> Route:
        route, pace = self.route, self.pace
        for tour in reversed(self._tours()):
            if all(rider.appointment for number in tour for rider in self._riders(route.stops[number])):
                self._put_off_tour(tour)
        start_s = route.start_s
        if self.departs[0] > route.stops[0].depart_s:
            start_s = latest_departure(pace, self.departs[0] - self.dwells[0], self.drives[0])
        *arrivals, end_s = map(arrival, itertools.repeat(pace), [start_s, *self.departs], self.drives)
        stops = (
            dataclasses.replace(stop, arrive_s=arrive_s, depart_s=depart_s)
            for stop, arrive_s, depart_s in zip(route.stops, arrivals, self.departs, strict=True)
        )
        return dataclasses.replace(route, start_s=start_s, end_s=end_s, stops=tuple(stops))

    def _riders(self, stop: Stop) -> list[Request]:
        return [self.requests[rider] for rider in (*stop.pickups, *stop.dropoffs)]

    def _tours(self) -> list[range]:
        """But for one that is under way."""
        changes = (len(stop.pickups) - len(stop.dropoffs) for stop in self.route.stops)
        loads = itertools.accumulate(changes, initial=len(self.vehicle.aboard))
        return [range(*ends) for ends in itertools.pairwise(number for number, load in enumerate(loads) if not load)]

    def _put_off_tour(self, tour: range) -> None:
        """Later traffic may be slower, so a ride limit can allow only a part of the delay that the deadlines do."""
        allowed_s, tried_s = self.departs[tour.start], self._last_start(tour)
        if tried_s <= allowed_s:
            return
        if not self._keeps_ride_limits(tour, tried_s):
            for _ in range(_HALVINGS):
                middle_s = (allowed_s + tried_s) / 2
                if self._keeps_ride_limits(tour, middle_s):
                    allowed_s = middle_s
                else:
                    tried_s = middle_s
            tried_s = allowed_s
        self.departs[tour.start : tour.stop] = self._departures(tour, tried_s)

    def _last_start(self, tour: range) -> float:
        """The last departure from the tour's first stop that keeps its deadlines, and delays nothing after it."""
        if tour.stop < len(self.departs):
            arrive_s = self.departs[tour.stop] - self.dwells[tour.stop]
        else:
            arrive_s = min(self.vehicle.end_s, self.route.start_s + self.vehicle.max_duration_s)
        for number in reversed(tour):
            depart_s = min(latest_departure(self.pace, arrive_s, self.drives[number + 1]), self._deadline(number))
            arrive_s = depart_s - self.dwells[number]
        return depart_s

    def _deadline(self, number: int) -> float:
        stop = self.route.stops[number]
        at_the_door = (self.requests[rider].dropoff for rider in stop.dropoffs)
        deadlines = [window.latest_s - (window.walk_to(stop.place) or 0.0) for window in at_the_door]
        return min([*deadlines, *(self.requests[rider].pickup.latest_s for rider in stop.pickups)])

    def _departures(self, tour: range, first_s: float) -> list[float]:
        times = [first_s]
        for number in tour[1:]:
            ready_s = arrival(self.pace, times[-1], self.drives[number]) + self.dwells[number]
            times.append(max(ready_s, self.departs[number]))
        return times

    def _keeps_ride_limits(self, tour: range, first_s: float) -> bool:
        picked_up: dict[str, float] = {}
        for number, time in zip(tour, self._departures(tour, first_s), strict=True):
            stop = self.route.stops[number]
            if any(time - picked_up[rider] > self.requests[rider].max_ride_s + _ROUNDING_S for rider in stop.dropoffs):
                return False
            picked_up |= dict.fromkeys(stop.pickups, time)
        return True
